"""The rule on removing the momentum, by propellant or magnetorquers. NASA SP-8024, 3.2(1)."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from mpcc.actuators.thrusters import thruster_propellant
from mpcc.criteria.actuators import NO_FIELD, NO_INTERVAL, against, sized
from mpcc.criteria.gaps_in_burns import unstated_cone, unstated_draw
from mpcc.criteria.registry import (
    UNKNOWN,
    Evidence,
    Flown,
    Ruling,
    exceeds,
    flight_rule,
    percent,
    rule,
)
from mpcc.criteria.slack import Shortfall, Slack
from mpcc.errors import listed
from mpcc.model.findings import AS_GIVEN, Gap
from mpcc.model.quantities import YEAR
from mpcc.model.sizing import Use

LONG_MISSION = 15 * YEAR  # what is allowed for where an orbit states no duration


def _manoeuvre_slack(flown: Flown, slack: Slack) -> float:
    """N m s, that the flight's burns and slews could take besides."""
    design, settings, more = flown.result.design, flown.settings, 0.0
    for name, result in design.burns.items() if design else ():
        if result.propellant is not None:
            more += slack.centre * settings.burns[name].total_impulse
    for name, turned in design.slews.items() if design else ():
        slew = settings.slews[name]
        each = slack.at_three_sigma * slew.peak_rate * (2 + abs(slew.angle) / 3)
        more += each * slew.count * (turned.propellant is not None)
    return more


def _gaps_in_burns(flown: Flown, names: Collection[str] | None = None) -> Iterator[Shortfall]:
    """Of those named or, by default, of those that take propellant."""
    for name, result in flown.result.design.burns.items() if flown.result.design else ():
        if result.propellant is not None if names is None else name in names:
            yield from unstated_cone(flown, name)
            if worst := result.at_worst_draw:
                offset = (worst.torque - result.torque) / flown.settings.burns[name].thrust
                yield unstated_draw(flown, Slack(centre=max(offset, 0.0)))


def _each_at_its_worst(shortfalls: Iterable[Shortfall]) -> tuple[Shortfall, ...]:
    worst: dict[Gap, Slack] = defaultdict(Slack)
    for gap, slack in shortfalls:
        worst[gap] |= slack or Slack()
    return tuple(Shortfall(*each) for each in worst.items())


def _propellant(flights: Sequence[Flown], what: str, needed: float) -> Ruling:
    settings, unloading = flights[0].settings, flights[0].settings.unloading
    assert unloading is not None
    carried, rate = unloading.propellant or 0.0, thruster_propellant(settings) or 0.0
    # Where magnetorquers unload, only a burn or a slew takes propellant.
    steady = [f for f in flights if f.result.design and f.result.design.propellant_case]
    orbits = {each.mode.orbit: settings.orbits[each.mode.orbit] for each in steady}
    share = flights[0].mode.share if len(flights) == 1 else None
    seconds = sum(each.duration for each in orbits.values()) * (1.0 if share is None else share)
    by_mode = {each.mode_name: each for each in flights}.values()
    once = _most_by_mode(flights)[1]

    def worst(slack: Slack) -> float:
        more = slack.mean_torque * seconds * rate
        more_once = sum(_manoeuvre_slack(each, slack) for each in by_mode) * rate
        stretched = ((needed - once) * (1 + slack.share) + more) * (1 + slack.stretch)
        return stretched + once + more_once

    remedy = "Carry more, lengthen the arm, or lessen the secular torque"
    if once:
        what += f", of which burns and slews take {once:.3g} kg,"
        remedy += " or the thrust's offset"
    lacks = _each_at_its_worst(gap for each in flights for gap in _gaps_in_burns(each))
    ruling = replace(
        against(settings, what, needed, carried, "kg", remedy),
        bears=lambda slack: worst(slack) <= carried,
        fails_despite=lambda slack: needed - (worst(slack) - needed) > carried,
        lacks=lacks,
    )
    if untimed := [name for name, o in orbits.items() if "duration" not in o.model_fields_set]:
        text = f"orbit {listed(untimed)} has no duration, so a year is taken"
        slack = Slack(stretch=LONG_MISSION / YEAR - 1)
        ruling = ruling.lacking("duration", text, 'Add one, as duration = "5 year"', slack)
    # Unloaded at every moment, nothing would cancel.
    torques = [
        each.result.design.total.peak_torque
        for each in steady
        if each.result.design and each.result.actuators != "thrusters"
        if not (unloading.every or (each.mode.spins and each.mode.correction_every))
    ]
    if torques:
        ruling = ruling.lacking(*NO_INTERVAL, Slack(torque=np.full(2, max(torques))))
    return ruling


def _by_thrusters(flown: Flown) -> Ruling:
    design, unloading = flown.result.design, flown.settings.unloading
    assert design is not None
    if design.propellant is not None and unloading and unloading.propellant is not None:
        return _propellant([flown], "The propellant", design.propellant)
    keys = [key for key in ("arm", "isp", "propellant") if getattr(unloading, key, None) is None]
    return replace(UNKNOWN, value=design.propellant, unit="kg").lacking(
        "unloading", "the propellant cannot be judged", f"Add {' and '.join(keys)} to [unloading]"
    )


def _transfer(flown: Flown) -> Ruling:
    settings, design, unloading = flown.settings, flown.result.design, flown.settings.unloading
    holder = flown.result.actuators
    by = holder if holder in ("thrusters", "magnetorquers") else unloading and unloading.by
    if by is None:
        text = "nothing removes the secular momentum"
        return UNKNOWN.lacking("unloading", text, "Add [unloading]")
    if design is None:
        return UNKNOWN
    if by == "thrusters":
        return _by_thrusters(flown)
    if design.magnetorquers:
        return sized(
            flown,
            "The momentum to unload in an orbit",
            design.magnetorquers,
            "N m s",
            "Fit stronger magnetorquers or more axes of them, or lessen the secular torque",
            lambda slack: slack.mean_torque * flown.result.period,
        )
    if not settings.magnetorquers:
        text = "unloading is by magnetorquers, but there are none"
        return UNKNOWN.lacking("unloading", text, "Add [magnetorquers]")
    return UNKNOWN if flown.result.missing else NO_FIELD


def _left_to_rods(flown: Flown) -> Iterator[Ruling]:
    """What burns leave stored, spread over the mode's orbits, in the weakest direction."""
    design, settings = flown.result.design, flown.settings
    stored = {
        name: result
        for name, result in (design.burns.items() if design else ())
        if "momentum" in result.uses and result.propellant is None
    }
    if not (design and stored and settings.unloading and settings.unloading.by == "magnetorquers"):
        return
    if not (rods := design.magnetorquers) or not rods.least_capacity:
        text = "magnetorquers do not unload this mode, so nothing removes what its burns store"
        yield UNKNOWN.lacking("unloading", text, 'Give the burns held_by = "thrusters"')
        return
    period, reach = flown.result.period, rods.least_capacity
    orbits = settings.orbits[flown.mode.orbit].duration * (flown.mode.share or 1.0) / period
    burns = [(settings.burns[name], result) for name, result in stored.items()]
    pushed = sum(burn.total_impulse for burn, _ in burns) / orbits
    demand = rods.share * reach + sum(r.impulse * burn.count for burn, r in burns) / orbits
    ruling = sized(
        flown,
        "With the burns', the momentum to unload in an orbit",
        Use(demand=demand, capacity=reach, margin=None, least_capacity=reach),
        "N m s",
        "Fit stronger magnetorquers, or hold the burns by thrusters",
        lambda slack: slack.mean_torque * period + slack.centre * pushed,
    )
    yield replace(ruling, lacks=_each_at_its_worst(_gaps_in_burns(flown, stored)))


@flight_rule("momentum-transfer")
def momentum_transfer(flown: Flown) -> Iterator[Ruling]:
    design, ruling = flown.result.design, None
    # A spinner that is never corrected is judged by its drift instead.
    if flown.mode.control == "three_axis" or (flown.mode.spins and flown.settings.unloading):
        yield (ruling := _transfer(flown))
    fires = design and any(each.held_by == "thrusters" for each in design.manoeuvres)
    if fires and not (ruling and ruling.unit == "kg"):
        yield replace(_by_thrusters(flown), item="burns and slews")
    yield from (replace(each, item="burns' momentum") for each in _left_to_rods(flown))


def _most_by_mode(flights: Sequence[Flown]) -> tuple[dict[str, float], float]:
    """Over its configurations: each mode's steady propellant, and that of all the manoeuvres."""
    steady: dict[str, float] = {}
    once: dict[tuple[str, int], float] = defaultdict(float)
    for flown in flights:
        if (design := flown.result.design) and design.propellant is not None:
            own = design.propellant - design.manoeuvre_propellant
            steady[flown.mode_name] = max(own, steady.get(flown.mode_name, 0.0))
            for index, each in enumerate(design.manoeuvres):
                key = flown.mode_name, index
                once[key] = max(once[key], each.propellant or 0.0)
    return steady, sum(once.values())


def mission_propellant(evidence: Evidence) -> float | None:
    """Over all orbits. Time that no mode claims as its share goes to the thirstiest of the rest."""
    (thirst, total), modes = _most_by_mode(list(evidence.flights())), evidence.settings.modes
    unshared: dict[str, float] = defaultdict(float)
    for name, propellant in thirst.items():
        if modes[name].share is None:
            unshared[modes[name].orbit] = max(propellant, unshared[modes[name].orbit])
        else:
            total += propellant
    for orbit, propellant in unshared.items():
        total += propellant * (1 - sum(m.share or 0 for m in modes.values() if m.orbit == orbit))
    return total if thirst else None


@rule("momentum-transfer")
def momentum_transfer_over_mission(evidence: Evidence) -> Iterator[Ruling]:
    total, unloading = mission_propellant(evidence), evidence.settings.unloading
    flights = list(evidence.flights())
    several = len({flown.mode_name for flown in flights}) > 1
    if total is not None and unloading and unloading.propellant is not None and several:
        ruling = _propellant(flights, "The whole mission's propellant", total)
        yield replace(ruling, item="mission", scopes=tuple(each.scope for each in flights))


@rule("momentum-transfer")
def all_the_time_is_paid_for(evidence: Evidence) -> Iterator[Ruling]:
    if mission_propellant(evidence) is None:
        return
    modes = {flown.mode_name: flown.mode for flown in evidence.flights()}.values()
    for orbit in sorted({mode.orbit for mode in modes}):
        shares = [mode.share for mode in modes if mode.orbit == orbit]
        if None not in shares and exceeds(1, claimed := sum(filter(None, shares))):
            text = (
                f"The modes' shares cover {percent(claimed)} of the time in orbit {orbit}, and the "
                "rest takes no propellant. Leave one mode without a share, to take it up."
            )
            yield Ruling(
                "warn",
                text,
                claimed,
                1,
                "fraction",
                "lower",
                item=f"shares of {orbit}",
                needs=AS_GIVEN,
            )

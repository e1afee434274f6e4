"""Rules that hold the design budget against the actuators. NASA SP-8024, 3.2(1)."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from mpcc.actuators.reaction_wheels import MOST_WHEELS, spans_three_axes
from mpcc.actuators.registry import stores_momentum
from mpcc.actuators.thrusters import STANDARD_GRAVITY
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
from mpcc.criteria.slack import Slack
from mpcc.errors import listed
from mpcc.model.findings import AS_GIVEN
from mpcc.model.quantities import YEAR
from mpcc.model.results import Demand
from mpcc.model.spacecraft import Settings

LONG_MISSION = 15 * YEAR  # what is allowed for where an orbit states no duration
_NO_INTERVAL = "unloading", "[unloading] does not say how often", 'Add that, as every = "1 day"'
More = Callable[[Slack], float]  # what some slack adds to a demand


def _against(
    settings: Settings, what: str, demand: float, capacity: float, unit: str, remedy: str
) -> Ruling:
    wanted = settings.policy.actuator_margin[settings.milestone]
    if not demand:
        return Ruling("pass", f"{what} is zero.", demand, capacity, unit)
    margin = (
        f"{percent(capacity / demand - 1)} margin"
        if capacity < 11 * demand
        else "over 1,000 % margin"
    )
    asked = f"{settings.milestone} asks for {percent(wanted)}"
    if exceeds(demand, capacity):
        text = f"{what} is beyond what is available ({margin}). {remedy}."
        return Ruling("fail", text, demand, capacity, unit)
    if exceeds(demand * (1 + wanted), capacity):
        return Ruling("warn", f"{what} leaves {margin}; {asked}. {remedy}.", demand, capacity, unit)
    return Ruling("pass", f"{what} leaves {margin}; {asked}.", demand, capacity, unit)


def _sized(flown: Flown, what: str, asked: Demand, unit: str, remedy: str, more: More) -> Ruling:
    def bears(slack: Slack) -> bool:
        """What is added can lie along the weakest direction."""
        least = asked.least_capacity or asked.capacity / 2
        return (
            asked.demand * (1 + slack.share) + more(slack) * asked.capacity / least
            <= asked.capacity
        )

    ruling = _against(flown.settings, what, asked.demand, asked.capacity, unit, remedy)
    return replace(ruling, bears=bears if asked.capacity else None)


def _wheel_rulings(
    flown: Flown, what: str, demands: Sequence[Demand | None], unit: str, remedy: str, more: More
) -> Iterator[Ruling]:
    whole, one_failed = demands
    if whole:
        yield _sized(flown, what, whole, unit, remedy, more)
    if one_failed:
        what = f"With {one_failed.failed_wheel or 'a wheel'} failed, {what.lower()}"
        if not one_failed.capacity:
            remedy = "The other wheels do not span three axes; skew them"
        yield replace(_sized(flown, what, one_failed, unit, remedy, more), item="one wheel failed")


def _unfit(flown: Flown, value: float | None, unit: str) -> Ruling:
    """Why the actuators cannot be judged."""
    wheels, ruling = flown.settings.wheels, replace(UNKNOWN, value=value, unit=unit)
    if flown.result.design is None:
        return UNKNOWN
    if flown.result.actuators == "thrusters":
        text = "the thrusters need thrust and arm"
        return ruling.lacking("actuators", text, "Add them to [unloading]")
    if not wheels:
        remedy = "Add [wheels], or thrust and arm to [unloading]"
        return ruling.lacking("actuators", "there are no actuators to judge", remedy)
    if len(wheels) > MOST_WHEELS:
        text = f"there are {len(wheels)} wheels, and {MOST_WHEELS} is the most that can be judged"
        return ruling.lacking("actuators", text, "Give those that share an axis as one")
    assert not spans_three_axes(wheels)
    text = f"The wheels ({listed(list(wheels))}) do not span three axes. Add or turn a wheel."
    return Ruling("fail", text, value, 0, unit)


def _turning(flown: Flown, slack: Slack) -> tuple[float, float]:
    """The torque and the momentum that following the command takes, for the slack in inertia."""
    design, moments = flown.result.design, flown.evidence.configurations[flown.configuration]
    if not (design and design.gyroscopic and moments.principal_moments and slack.at_three_sigma):
        return 0.0, 0.0
    share = slack.at_three_sigma / (
        float(np.mean(moments.principal_moments)) or slack.at_three_sigma
    )
    return share * design.gyroscopic.peak_torque, share * design.gyroscopic.peak_momentum


@flight_rule("peak-torque")
def peak_torque(flown: Flown) -> Iterator[Ruling]:
    design = flown.result.design
    if flown.mode.control != "three_axis":
        return
    if design is None or design.torque is None:
        yield _unfit(flown, design.total.peak_torque if design else None, "N m")
        return
    rulings = list(
        _wheel_rulings(
            flown,
            "The peak torque",
            (design.torque, design.torque_one_failed),
            "N m",
            f"Fit stronger {flown.result.actuators}, or lessen the {design.dominant} torque",
            lambda slack: slack.torque[0] + _turning(flown, slack)[0],
        )
    )
    yield from rulings
    motors = design.motor_torque
    if motors and rulings[0].status == "pass" and exceeds(motors.demand, motors.capacity):
        text = (
            "Turning the stored momentum with the spacecraft takes more torque than the wheels' "
            "motors have. Unload more often, or fit stronger wheels."
        )
        ruling = Ruling("warn", text, motors.demand, motors.capacity, "N m", item="stored momentum")
        yield replace(ruling, needs=AS_GIVEN)


@flight_rule("momentum-storage")
def momentum_storage(flown: Flown) -> Iterator[Ruling]:
    design, unloading, period = flown.result.design, flown.settings.unloading, flown.result.period
    if not stores_momentum(flown.settings, flown.mode):
        return
    if design is None or design.momentum is None:
        yield _unfit(flown, design.storage if design else None, "N m s")
        return
    every = unloading.every if unloading else None
    for ruling in _wheel_rulings(
        flown,
        "The stored momentum",
        (design.momentum, design.momentum_one_failed),
        "N m s",
        f"Unload more often, fit larger wheels, or lessen the {design.dominant_impulse} torque",
        lambda slack: slack.impulse(every or period, period) + 2 * _turning(flown, slack)[1],
    ):
        yield ruling if every else ruling.lacking(*_NO_INTERVAL)


def _propellant(flights: Sequence[Flown], what: str, needed: float) -> Ruling:
    settings, unloading = flights[0].settings, flights[0].settings.unloading
    assert unloading is not None
    carried, exhaust = unloading.propellant or 0.0, (unloading.isp or 0.0) * STANDARD_GRAVITY
    orbits = {each.mode.orbit: settings.orbits[each.mode.orbit] for each in flights}
    share = flights[0].mode.share if len(flights) == 1 else None
    seconds = sum(each.duration for each in orbits.values()) * (1.0 if share is None else share)

    def bears(slack: Slack) -> bool:
        more = slack.torque[1] * seconds / ((unloading.arm or 0.0) * exhaust)
        return bool((needed * (1 + slack.share) + more) * (1 + slack.stretch) <= carried)

    remedy = "Carry more, lengthen the arm, or lessen the secular torque"
    ruling = replace(_against(settings, what, needed, carried, "kg", remedy), bears=bears)
    if untimed := [name for name, o in orbits.items() if "duration" not in o.model_fields_set]:
        text = f"orbit {listed(untimed)} has no duration, so a year is taken"
        slack = Slack(stretch=LONG_MISSION / YEAR - 1)
        ruling = ruling.lacking("duration", text, 'Add one, as duration = "5 year"', slack)
    # Unloaded at every moment, nothing would cancel.
    torques = [
        each.result.design.total.peak_torque
        for each in flights
        if each.result.design and each.result.actuators != "thrusters"
        if not (unloading.every or each.mode.correction_every)
    ]
    if torques:
        ruling = ruling.lacking(*_NO_INTERVAL, Slack(torque=np.full(2, max(torques))))
    return ruling


def _transfer(flown: Flown) -> Ruling:
    settings, design, unloading = flown.settings, flown.result.design, flown.settings.unloading
    if unloading is None:
        return UNKNOWN.lacking(
            "unloading", "nothing removes the secular momentum", "Add [unloading]"
        )
    if design is None:
        return UNKNOWN
    if design.magnetorquers:
        return _sized(
            flown,
            "The momentum to unload in an orbit",
            design.magnetorquers,
            "N m s",
            "Fit stronger magnetorquers or more axes of them, or lessen the secular torque",
            lambda slack: slack.torque[1] * flown.result.period,
        )
    if design.propellant is not None and unloading.propellant is not None:
        return _propellant([flown], "The propellant", design.propellant)
    if unloading.by == "thrusters" or flown.result.actuators == "thrusters":
        keys = [key for key in ("arm", "isp", "propellant") if getattr(unloading, key) is None]
        return replace(UNKNOWN, value=design.propellant, unit="kg").lacking(
            "unloading",
            "the propellant cannot be judged",
            f"Add {' and '.join(keys)} to [unloading]",
        )
    if not settings.magnetorquers:
        text = "unloading is by magnetorquers, but there are none"
        return UNKNOWN.lacking("unloading", text, "Add [magnetorquers]")
    no_field = Ruling("fail", "There is no magnetic field to unload against. Use thrusters.")
    return UNKNOWN if flown.result.missing else no_field


@flight_rule("momentum-transfer")
def momentum_transfer(flown: Flown) -> Iterator[Ruling]:
    # A spinner that is never corrected is judged by its drift instead.
    if flown.mode.control == "three_axis" or (flown.mode.spins and flown.settings.unloading):
        yield _transfer(flown)


def mission_propellant(evidence: Evidence) -> float | None:
    """Over all orbits. Time that no mode claims as its share goes to the thirstiest of the rest."""
    thirst: dict[str, float] = {}
    for flown in evidence.flights():
        if (design := flown.result.design) and design.propellant is not None:
            thirst[flown.mode_name] = max(design.propellant, thirst.get(flown.mode_name, 0.0))
    modes, total = evidence.settings.modes, 0.0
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

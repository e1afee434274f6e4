"""Rules that hold burns and slews against the actuators."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from mpcc.actuators.momentum_bias import rests_on_bias
from mpcc.budget.manoeuvres import ONE_FAILED
from mpcc.criteria.actuators import More, if_unloaded, sized, stored_slack, torque_slack, unfit
from mpcc.criteria.catalogue import TENSOR
from mpcc.criteria.gaps_in_burns import unstated_cone, unstated_draw
from mpcc.criteria.gaps_in_flight import turned_torque
from mpcc.criteria.registry import (
    UNKNOWN,
    Evidence,
    Flown,
    Ruling,
    exceeds,
    fails_anyhow,
    flight_rule,
    rule,
)
from mpcc.criteria.slack import Slack
from mpcc.dynamics.fills import mass_drawn
from mpcc.model.findings import AS_GIVEN
from mpcc.model.manoeuvres import Burn, Slew
from mpcc.model.sizing import BurnResult, Manoeuvre, SlewResult

# For each use: what is asked of the actuators, its unit, and its word in a finding's item.
_USES = {
    "torque": ("torque", "N m", ""),
    "momentum": ("momentum", "N m s", " momentum"),
    "gimbal": ("gimbal angle", "rad", ""),
    "tilt": ("tilt of the bias axis", "rad", " tilt"),
}


def _rulings(
    flown: Flown, kind: str, name: str, result: Manoeuvre, remedy: str, more: dict[str, More]
) -> Iterator[tuple[str, Ruling]]:
    for key, use in result.uses.items():
        load = key.removesuffix(ONE_FAILED)
        asked, unit, item = _USES[load]
        what, item, advice = f"The {asked} in {kind} {name}", name + item, remedy
        if key != load:
            what, item = f"With {use.failed_wheel} failed, t{what[1:]}", f"{item}, one wheel failed"
            advice = (
                remedy if use.capacity else "The other wheels do not span three axes; skew them"
            )
        if load == "tilt":
            advice = 'A bias holds two axes only gently. Give it held_by = "thrusters"'
        ruling = replace(sized(flown, what, use, unit, advice, more[load]), item=item)
        if flown.result.bias and flown.result.bias.drift is not None and result.held_by == "wheels":
            ruling = _if_tilt_is_judged(result, ruling)
        # A slew turns what is stored, so its torque rests on that as well.
        if kind == "slew" or load in ("momentum", "tilt"):
            ruling = if_unloaded(flown, ruling)
        yield key, ruling


def _if_tilt_is_judged(result: Manoeuvre, ruling: Ruling) -> Ruling:
    if "tilt" in result.uses:
        return ruling
    return ruling.lacking("limit", "the bias axis has no limit", "Give the mode max_drift or error")


def _unheld(flown: Flown, what: str, result: Manoeuvre) -> Ruling:
    if result.held_by == "magnetorquers":
        text = (
            f"Magnetorquers give no torque along the field, so they cannot hold {what}. Give it "
            "held_by, with wheels or thrusters."
        )
        return fails_anyhow(text, result.torque, 0, "N m")
    if result.held_by == "wheels" and rests_on_bias(flown.settings.wheels):
        text = (
            f"The wheels turn the body only about their bias, so they cannot make {what}. Give it "
            'that axis, or held_by = "thrusters".'
        )
        return fails_anyhow(text, result.torque, 0, "N m")
    if result.held_by is None and flown.mode.control != "three_axis":
        ruling = replace(UNKNOWN, value=result.torque, unit="N m")
        return ruling.lacking("actuators", f"nothing is said to hold {what}", "Give it held_by")
    return unfit(flown, result.torque, "N m", result.held_by)


def _tilt_slack(flown: Flown, momentum: More, slack: Slack) -> float:
    bias = flown.result.bias
    return momentum(slack) / max((bias and bias.least_momentum) or 0.0, 1e-30)


def _burn_rulings(flown: Flown, name: str, burn: Burn, result: BurnResult) -> Iterator[Ruling]:
    def momentum(use: str, slack: Slack) -> float:
        seconds = max(result.seconds_held.get(use, 0.0), burn.duration)
        return burn.thrust * slack.centre * seconds + stored_slack(flown, slack)

    more: dict[str, More] = {
        "torque": lambda slack: burn.thrust * slack.centre + torque_slack(flown, slack),
        "momentum": partial(momentum, "momentum"),
        "tilt": partial(_tilt_slack, flown, partial(momentum, "tilt")),
        "gimbal": lambda slack: slack.centre / max(result.arm[0] - slack.centre, 1e-30),
    }
    larger = "a wider gimbal" if burn.gimbal else f"larger {result.held_by}"
    larger += ", burn in shorter pieces" * ("momentum" in result.uses)
    remedy = f"Fit {larger}, align the engine better, or move the centre, which is "
    remedy += f"{1e3 * result.offset:.3g} mm"
    remedy += " off the thrust line before its errors, with mpcc balance --goal thrust"
    for key, ruling in _rulings(flown, "burn", name, result, remedy, more):
        lacks = [*ruling.lacks, *unstated_cone(flown, name)]
        if (worst := result.at_worst_draw) and result.uses[key].capacity:
            use = max(worst.uses[key].share - result.uses[key].share, 0.0)
            lacks.append(unstated_draw(flown, Slack(use=use)))
        yield replace(ruling, lacks=tuple(lacks), needs=TENSOR if burn.gimbal else None)


@flight_rule("burn-torque")
def burn_torque(flown: Flown) -> Iterator[Ruling]:
    design = flown.result.design
    for name in dict.fromkeys(flown.mode.burns):
        if design is None:
            yield replace(UNKNOWN, item=name)
        elif (result := design.burns[name]).uses:
            yield from _burn_rulings(flown, name, flown.settings.burns[name], result)
        else:
            yield replace(_unheld(flown, f"burn {name}", result), item=name)


def _off_the_modes_attitude(
    flown: Flown, name: str, slew: Slew, key: str, ruling: Ruling
) -> Ruling:
    """The disturbances are known only within the mode's pointing error."""
    design, beyond = flown.result.design, abs(slew.angle) - (flown.mode.error or 0.0)
    assert design is not None
    use = design.slews[name].uses[key]
    if flown.mode.point is None or beyond <= 0 or not use.least_capacity:
        return ruling
    peak = turned_torque(flown)[0] * min(beyond, 1.0)
    load = key.removesuffix(ONE_FAILED)
    more = peak if load == "torque" else peak * slew.duration
    if load == "tilt":
        more = _tilt_slack(flown, lambda _: more, Slack())
    return ruling.lacking(
        "attitude",
        f"slew {name} leaves the attitude for which the disturbances are known",
        "List it in a mode whose attitude is open, or whose error covers its angle",
        Slack(use=more / use.least_capacity),
    )


def _slew_rulings(flown: Flown, name: str, slew: Slew, result: SlewResult) -> Iterator[Ruling]:
    def momentum(slack: Slack) -> float:
        return slack.at_three_sigma * slew.peak_rate + stored_slack(flown, slack)

    def torque(slack: Slack) -> float:
        own = slack.at_three_sigma * (slew.acceleration + slew.peak_rate**2)
        return own + torque_slack(flown, slack) + slew.peak_rate * stored_slack(flown, slack)

    def tilting(slack: Slack) -> float:
        """The torque steps by four times itself in all."""
        return momentum(slack) + 4 * slack.at_three_sigma * slew.acceleration * result.ringing

    more: dict[str, More] = {
        "torque": torque,
        "momentum": momentum,
        "tilt": partial(_tilt_slack, flown, tilting),
    }
    first = "Take longer" if result.quickest else "Unload more often"
    remedy = f"{first}, or fit larger {result.held_by}"
    for key, ruling in _rulings(flown, "slew", name, result, remedy, more):
        quickest = result.quickest_one_failed if key.endswith(ONE_FAILED) else result.quickest
        agility = f"The quickest that fits takes {quickest:,.4g} s." if quickest else "None fits."
        ruling = replace(ruling, message=f"{ruling.message} {agility}")
        yield _off_the_modes_attitude(flown, name, slew, key, ruling)


@flight_rule("slew")
def slew(flown: Flown) -> Iterator[Ruling]:
    design = flown.result.design
    for name in dict.fromkeys(flown.mode.slews):
        if design is None:
            yield replace(UNKNOWN, item=name)
        elif flown.mode.spins:
            text = f"slew {name} is in a spinning mode, whose precession is not modelled"
            yield replace(UNKNOWN, item=name).lacking("model", text, "List it in a three_axis mode")
        elif (result := design.slews[name]).uses:
            yield from _slew_rulings(flown, name, flown.settings.slews[name], result)
        else:
            yield replace(_unheld(flown, f"slew {name}", result), item=name)


def _is_flown(evidence: Evidence, kind: str, name: str, event: Burn | Slew) -> Iterator[Ruling]:
    """A warning if it is judged nowhere, or there is no time for it."""
    flights = [each for each in evidence.flights() if name in getattr(each.mode, f"{kind}s")]
    orbits = (evidence.settings.orbits[each.mode.orbit] for each in flights)
    seconds, longest = event.count * event.duration, max((o.duration for o in orbits), default=0)
    if not flights:
        text = (
            f"No configuration flies {kind} {name}, so it is not judged. List it in a mode that is."
        )
        yield Ruling("warn", text, item=f"{name} unused", needs=AS_GIVEN)
    elif exceeds(seconds, longest):
        text = f"With its count, {kind} {name} outlasts its orbit's duration. Check both."
        yield Ruling("warn", text, seconds, longest, "s", item=f"{name} duration", needs=AS_GIVEN)


@rule("burn-torque")
def each_burn_can_be_fired(evidence: Evidence) -> Iterator[Ruling]:
    for name, burn in evidence.settings.burns.items():
        yield from _is_flown(evidence, "burn", name, burn)
        held = [
            sum(kg for tank, kg in each.masses.liquid.items() if tank in (burn.tanks or [tank]))
            for each in evidence.flights()
            if name in each.mode.burns
        ]
        drawn = mass_drawn(burn, burn.isp or math.inf)
        if held and evidence.settings.tanks and exceeds(drawn, max(held)):
            text = (
                f"Burn {name} draws more than its tanks hold wherever it is flown. Check its isp, "
                "count and tanks, and the fills."
            )
            yield Ruling("warn", text, drawn, max(held), "kg", item=f"{name} feed", needs=AS_GIVEN)


@rule("slew")
def each_slew_is_flown(evidence: Evidence) -> Iterator[Ruling]:
    for name, each in evidence.settings.slews.items():
        yield from _is_flown(evidence, "slew", name, each)

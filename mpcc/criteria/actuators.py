"""Rules that hold the design torque and momentum against the actuators. NASA SP-8024, 3.2(1)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mpcc.actuators.actuator import Holder
from mpcc.actuators.reaction_wheels import MOST_WHEELS
from mpcc.actuators.registry import stores_momentum
from mpcc.criteria.registry import (
    UNKNOWN,
    Flown,
    Ruling,
    bears_any,
    exceeds,
    fails_anyhow,
    flight_rule,
    percent,
)
from mpcc.criteria.slack import Slack
from mpcc.errors import listed
from mpcc.model.findings import AS_GIVEN
from mpcc.model.sizing import Use
from mpcc.model.spacecraft import Settings

NO_INTERVAL = "unloading", "[unloading] does not say how often", 'Add that, as every = "1 day"'
NO_FIELD = fails_anyhow("There is no magnetic field to work against. Use thrusters.")
More = Callable[[Slack], float]  # what some slack adds to a demand


def against(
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


def sized(flown: Flown, what: str, asked: Use, unit: str, remedy: str, more: More) -> Ruling:
    least = asked.least_capacity or asked.capacity / 2  # what is added can lie along the weakest

    def bears(slack: Slack) -> bool:
        return asked.share * (1 + slack.share) + more(slack) / least + slack.use <= 1

    ruling = against(flown.settings, what, asked.demand, asked.capacity, unit, remedy)
    if not asked.capacity:
        return replace(ruling, fails_despite=bears_any)
    return replace(ruling, bears=bears, fails_despite=lambda s: asked.share - more(s) / least > 1)


def _wheel_rulings(
    flown: Flown, what: str, demands: Sequence[Use | None], unit: str, remedy: str, more: More
) -> Iterator[Ruling]:
    whole, one_failed = demands
    if whole:
        yield sized(flown, what, whole, unit, remedy, more)
    if one_failed:
        what = f"With {one_failed.failed_wheel or 'a wheel'} failed, {what.lower()}"
        if not one_failed.capacity:
            remedy = "The other wheels do not span three axes; skew them"
        yield replace(sized(flown, what, one_failed, unit, remedy, more), item="one wheel failed")


def unfit(flown: Flown, value: float | None, unit: str, held_by: Holder = None) -> Ruling:
    """Why the mode's actuators, or those named, cannot be judged."""
    settings, ruling = flown.settings, replace(UNKNOWN, value=value, unit=unit)
    held_by = held_by or flown.result.actuators
    if flown.result.design is None:
        return UNKNOWN
    if held_by == "thrusters":
        text = "the thrusters need thrust and arm"
        return ruling.lacking("actuators", text, "Add them to [unloading]")
    if held_by is None:
        remedy = "Add [wheels] or [gyros], or thrust and arm to [unloading]"
        remedy += ', or give the mode actuators = "magnetorquers"' * bool(settings.magnetorquers)
        return ruling.lacking("actuators", "there are no actuators to judge", remedy)
    if not (units := list(getattr(settings, held_by))):
        return ruling.lacking("actuators", f"there are no {held_by} to judge", f"Add [{held_by}]")
    if held_by == "wheels" and len(units) > MOST_WHEELS:
        text = f"there are {len(units)} wheels, and {MOST_WHEELS} is the most that can be judged"
        return ruling.lacking("actuators", text, "Give those that share an axis as one")
    if held_by == "magnetorquers" and not flown.result.design.magnetorquers:
        return ruling if flown.result.missing else NO_FIELD
    remedy = "Add or turn one" + ", or give one a bias" * (held_by == "wheels")
    text = f"The {held_by} ({listed(units)}) do not span three axes. {remedy}."
    return fails_anyhow(text, value, 0, unit)


def _turning(flown: Flown, slack: Slack) -> tuple[float, float]:
    """The torque and the momentum that following the command takes, for the slack in inertia."""
    design, moments = flown.result.design, flown.masses
    alike, (torque, momentum, _) = slack.at_three_sigma - slack.rearranged, slack.turning.tolist()
    if not (design and design.gyroscopic and moments.principal_moments and alike):
        return torque, momentum
    share = alike / (float(np.mean(moments.principal_moments)) or alike)
    own = design.gyroscopic
    return share * own.peak_torque + torque, share * own.peak_momentum + momentum


def torque_slack(flown: Flown, slack: Slack) -> float:
    return float(slack.torque[0]) + _turning(flown, slack)[0]


def stored_slack(flown: Flown, slack: Slack, seconds: float | None = None) -> float:
    """What could gather besides between unloadings, or in so many seconds."""
    unloading, period = flown.settings.unloading, flown.result.period
    seconds = seconds or (unloading.every if unloading else None) or period
    return slack.impulse(seconds, period) + 2 * _turning(flown, slack)[1]


def if_unloaded(flown: Flown, ruling: Ruling) -> Ruling:
    """Nothing bounds what the mode stores, until it is said how often that is unloaded."""
    unloading = flown.settings.unloading
    is_bounded = (unloading and unloading.every) or not stores_momentum(flown.settings, flown.mode)
    return ruling if is_bounded else ruling.lacking(*NO_INTERVAL)


@flight_rule("peak-torque")
def peak_torque(flown: Flown) -> Iterator[Ruling]:
    design = flown.result.design
    if flown.mode.control != "three_axis":
        return
    if design is None or design.torque is None:
        yield unfit(flown, design.total.peak_torque if design else None, "N m")
        return
    rulings = list(
        _wheel_rulings(
            flown,
            "The peak torque",
            (design.torque, design.torque_one_failed),
            "N m",
            f"Fit stronger {flown.result.actuators}, or lessen the {design.dominant} torque",
            partial(torque_slack, flown),
        )
    )
    yield from rulings
    motors = design.motor_torque
    if motors and rulings[0].status == "pass" and exceeds(motors.demand, motors.capacity):
        text = (
            "Turning the stored momentum with the spacecraft takes more torque than the "
            f"{flown.result.actuators} have. Unload more often, or fit stronger ones."
        )
        ruling = Ruling("warn", text, motors.demand, motors.capacity, "N m", item="stored momentum")
        yield replace(ruling, needs=AS_GIVEN)


@flight_rule("momentum-storage")
def momentum_storage(flown: Flown) -> Iterator[Ruling]:
    design = flown.result.design
    if not stores_momentum(flown.settings, flown.mode):
        return
    if design is None or design.momentum is None:
        yield unfit(flown, design.storage if design else None, "N m s")
        return
    for ruling in _wheel_rulings(
        flown,
        "The stored momentum" + ", counted from the bias," * bool(flown.result.bias),
        (design.momentum, design.momentum_one_failed),
        "N m s",
        f"Unload more often, fit larger {flown.result.actuators}, or lessen the "
        f"{design.dominant_impulse} torque",
        partial(stored_slack, flown),
    ):
        yield if_unloaded(flown, ruling)

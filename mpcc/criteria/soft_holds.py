"""Rules for attitudes that are held on some axes only: by a momentum bias, or by magnetorquers."""

import math
from collections.abc import Iterator
from dataclasses import replace

from mpcc.actuators.momentum_bias import drift_allowed
from mpcc.actuators.registry import drifts_on_bias
from mpcc.criteria.actuators import if_unloaded, stored_slack, torque_slack
from mpcc.criteria.allowances import NO_INERTIA, TINY, in_degrees, within
from mpcc.criteria.catalogue import TENSOR
from mpcc.criteria.registry import UNKNOWN, Flown, Ruling, bears_any, exceeds, flight_rule
from mpcc.criteria.slack import Slack
from mpcc.model.sizing import BiasResult

# Nutation, in orbit rates, from which the bias outweighs the body's own turning and gravity.
STIFF_FROM = 10
PLAIN_LAW = 4  # times the least swing, that a real controller may leave


def _drift(flown: Flown, bias: BiasResult) -> Ruling:
    mode, design = flown.mode, flown.result.design
    assert design is not None
    across, least = bias.momentum_across or 0.0, bias.least_momentum or 0.0
    drift, nutation = bias.drift or 0.0, bias.nutation_angle or 0.0

    def worst(slack: Slack) -> float:
        left = least - stored_slack(flown, slack) - slack.share * (bias.momentum - least)
        pushed = across * (1 + slack.share) + stored_slack(flown, slack, bias.correction_interval)
        torque = 1 + slack.share + torque_slack(flown, slack) / max(design.total.peak_torque, TINY)
        inertia = 1 + slack.at_three_sigma / max(max(flown.masses.principal_moments or [0]), TINY)
        return (
            math.atan2(pushed, left) + nutation * torque * inertia * (least / max(left, 1e-30)) ** 2
        )

    ruling = within(
        f"The bias axis's drift between corrections, {in_degrees(drift)} with "
        f"{in_degrees(nutation)} of nutation,",
        drift + nutation,
        drift_allowed(mode),
        "rad",
        "max_drift" if mode.max_drift is not None or mode.error is None else "the mode's error",
        "Correct more often with correction_every, raise the bias, or lay it on an axis that "
        "stands still among the stars",
        worst,
    )
    return if_unloaded(flown, ruling)


@flight_rule("momentum-bias")
def momentum_bias(flown: Flown) -> Iterator[Ruling]:
    bias = flown.result.bias
    if not drifts_on_bias(flown.settings, flown.mode):
        return
    if bias is None or bias.nutation is None:
        yield NO_INERTIA
        return
    rates, drift = bias.nutation * flown.result.period / (2 * math.pi), _drift(flown, bias)
    text = f"The nutation is at {bias.nutation:.3g} rad/s, or {rates:,.1f} orbit rates."
    ruling = Ruling("pass", text, rates, STIFF_FROM, "orbit rates", "lower", "nutation")
    if exceeds(STIFF_FROM, rates):
        ruling = replace(ruling, status="warn", message=f"{text} Raise the bias.")
        drift = drift.lacking(
            "stiffness", "the bias is too weak for its drift to be known", "Raise the bias"
        )
    elif (bears := drift.bears) and (moments := flown.masses.principal_moments):
        spare = (rates / STIFF_FROM - 1) * min(moments)
        drift = replace(drift, bears=lambda slack: slack.inertia <= spare and bears(slack))
    yield replace(drift, item="drift")
    yield replace(ruling, bears=bears_any, needs=TENSOR)


@flight_rule("magnetic-pointing")
def magnetic_pointing(flown: Flown) -> Iterator[Ruling]:
    design, error, moments = flown.result.design, flown.mode.error, flown.masses.principal_moments
    if flown.result.actuators != "magnetorquers" or flown.mode.point is None:
        return
    if design is None or design.torque is None:
        yield UNKNOWN.lacking("actuators", "the magnetorquers cannot be judged", "See peak-torque")
        return
    if design.swing is None or moments is None:
        yield NO_INERTIA
        return
    swing, rate = design.swing, 2 * math.pi / flown.result.period

    def worst(slack: Slack) -> float:
        """A torque that comes once an orbit turns a body by its size over I n²."""
        more = torque_slack(flown, slack) / (min(moments) * rate**2)
        return (swing * (1 + slack.share) + more) / max(1 - slack.spread / min(moments), TINY)

    what = f"The least swing that the torque along the field leaves, {in_degrees(swing)},"
    remedy = "Allow a larger error, lessen the torques, or add a wheel with a bias"
    ruling = within(what, swing, error, "rad", "the mode's error", remedy, worst)
    if ruling.status == "fail":  # gravity's or the air's stiffness may yet help
        ruling = replace(ruling, status="open", message=f"{what} exceeds the mode's error.")
        ruling = ruling.lacking("pointing", "the budget holds only within that error", remedy)
    elif error is not None and exceeds(PLAIN_LAW * swing, error):
        text = f"{ruling.message} A real controller may leave {PLAIN_LAW} times as much. {remedy}."
        ruling = replace(ruling, status="warn", message=text)
    yield ruling

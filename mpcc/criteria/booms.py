"""Rules on booms, and on resonance. NASA SP-8024, 3.2(2) and 3.2(3)."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from mpcc.criteria.allowances import within
from mpcc.criteria.registry import (
    Evidence,
    Flown,
    Ruling,
    exceeds,
    flight_rule,
    percent,
    rule,
)
from mpcc.criteria.slack import Slack
from mpcc.dynamics.booms import LINEAR_UP_TO
from mpcc.model.findings import AS_GIVEN

BOOM_MASS_MISMATCH = 0.25  # leaves room for growth


def _boom_load(value: float, length: float, slack: Slack) -> float:
    """Gravity's pull grows with the distance from the centre, whose mean is half the length."""
    return value * (1 + slack.share + 2 * slack.centre / length)


@flight_rule("boom-deflection")
def boom_deflection(flown: Flown) -> Iterator[Ruling]:
    remedy = "Stiffen or shorten it, or lay it along an orbit axis"
    for name, result in flown.result.booms.items():
        boom = flown.settings.booms[name]
        if result.tip_deflection is None:
            yield Ruling("fail", f"The spin overcomes {name}'s stiffness. Stiffen it.", item=name)
            continue
        checks = {
            "root moment": (result.root_moment, boom.max_root_moment, "N m", "max_root_moment"),
            "tip deflection": (
                result.tip_deflection,
                boom.max_tip_deflection,
                "m",
                "max_tip_deflection",
            ),
        }
        stated = {what: check for what, check in checks.items() if check[1] is not None}
        for what, check in (stated or checks).items():
            worst = partial(_boom_load, check[0], boom.length)
            ruling = within(f"The {what} of {name}", *check, remedy, worst)
            if not result.is_linear:
                text = f"{name} bends by over {percent(LINEAR_UP_TO)} of its length"
                ruling = ruling.lacking(
                    "linear theory", text, "That is past linear theory: stiffen it"
                )
            yield replace(ruling, item=f"{name} {what}")


@rule("boom-deflection")
def boom_matches_its_parts(evidence: Evidence) -> Iterator[Ruling]:
    """A boom whose mass is in the parts table is described twice, and the two can drift apart."""
    rollup = evidence.rollup
    for name, boom in evidence.settings.booms.items():
        held = float(rollup.leaves.mass[rollup.parts.under(boom.parts)[rollup.leaves.rows]].sum())
        if boom.parts and exceeds(gap := abs(held / boom.mass - 1), BOOM_MASS_MISMATCH):
            text = (
                f"{name} is analysed as {boom.mass:.4g} kg, but its parts come to {held:.4g} kg. "
                "Update one."
            )
            yield Ruling(
                "warn",
                text,
                gap,
                BOOM_MASS_MISMATCH,
                "fraction",
                item=f"{name} mass",
                needs=AS_GIVEN,
            )


@flight_rule("resonance")
def resonance(flown: Flown) -> Iterator[Ruling]:
    result, band = flown.result, flown.settings.policy.resonance_band
    orbit_rate = 2 * math.pi / result.period
    forcing = {"the orbit rate": orbit_rate, "twice the orbit rate": 2 * orbit_rate}
    if flown.mode.spin_rate:
        forcing["the spin rate"] = abs(flown.mode.spin_rate)
    natural = {f"{name} bending": boom.bending_frequency for name, boom in result.booms.items()}
    if result.spin and result.spin.nutation is not None:
        natural["nutation"] = result.spin.nutation
    if result.bias and result.bias.nutation is not None and result.bias.drift is not None:
        natural["nutation"] = result.bias.nutation
    if (passive := result.passive) and passive.pitch_frequency and passive.roll_yaw_frequencies:
        natural["pitch libration"] = passive.pitch_frequency
        natural["slow roll-yaw libration"] = passive.roll_yaw_frequencies[0]
        natural["fast roll-yaw libration"] = passive.roll_yaw_frequencies[1]
    for name, frequency in natural.items():
        gap, nearest = min((abs(frequency / rate - 1), label) for label, rate in forcing.items())
        text = f"The {name}, at {frequency:.3g} rad/s, is {percent(gap)} from {nearest}."
        near = exceeds(band, gap)
        text += " Detune it, or show with mpcc simulate that damping holds it." * near
        yield Ruling("warn" if near else "pass", text, gap, band, "fraction", "lower", name)

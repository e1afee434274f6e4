"""Rules for spinners, gravity-stabilised craft and booms."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mpcc.criteria.catalogue import LOADS
from mpcc.criteria.measured import confirmed
from mpcc.criteria.registry import (
    UNKNOWN,
    Evidence,
    Flown,
    Ruling,
    bears_any,
    exceeds,
    flight_rule,
    percent,
    rule,
)
from mpcc.criteria.slack import Slack
from mpcc.dynamics.booms import LINEAR_UP_TO
from mpcc.mass.tensors import NOISE, axes_about, to_matrix
from mpcc.mass.uncertainty import SIGMAS
from mpcc.model.assurance import TERMS
from mpcc.model.dynamics import SpinResult
from mpcc.model.findings import AS_GIVEN
from mpcc.model.frozen import unit
from mpcc.model.hardware import ROOT_FRAME
from mpcc.model.mission import TURNS_WITH_ORBIT
from mpcc.model.parts import PRODUCTS, SIGMA_INERTIA
from mpcc.model.policy import has_reached

# NASA SP-8024, 4.2.1
DAMPER_NEEDS, RATIO_AT_LEAST, RATIO_AT_MOST = 1.02, 1.03, 1.07
STEADY_ABOVE_ORBIT_RATES = 10
BEARING_SKEW = math.radians(0.1)  # allows for directions typed to three digits
BOOM_MASS_MISMATCH = 0.25  # leaves room for growth
_FIRM_UP = "Move mass out from the spin axis, or measure the moments."
NO_INERTIA = UNKNOWN.lacking(
    "inertia", "the inertia is not known", "Give the parts positions and sizes"
)
_TINY = 1e-300


def _degrees(angle: float) -> str:
    return f"{math.degrees(angle):.3g} deg"


def _within(
    what: str,
    value: float,
    limit: float | None,
    unit: str,
    key: str,
    remedy: str,
    worst: Callable[[Slack], float],
) -> Ruling:
    """`worst` is what the value could be, with some slack."""
    if limit is None:
        ruling = Ruling("open", f"{what} has no limit to be judged by.", value, None, unit)
        return ruling.lacking("limit", f"{key} is not given", f"Add {key}")
    if exceeds(value, limit):
        return Ruling("fail", f"{what} exceeds {key}. {remedy}.", value, limit, unit)
    ruling = Ruling("pass", f"{what} is within {key}.", value, limit, unit)
    return replace(ruling, bears=lambda slack: not exceeds(worst(slack), limit))


def _ratio_slack(spin: SpinResult, inertia: float) -> float:
    """By how much a ratio of moments could be off, either way."""
    return inertia * max(spin.mean_ratio or 0, 1) / max(spin.transverse_moments[0], _TINY)


def _stays_stable(spin: SpinResult, slack: Slack) -> bool:
    return (spin.least_ratio or 0.0) - _ratio_slack(spin, slack.at_three_sigma) > 1


def _tilted(tilt: float, difference: float, slack: Slack) -> float:
    """A principal axis tilts by a product over a difference of moments."""
    product = tilt * difference + slack.product + slack.inertia / 2
    return product / max(difference - slack.inertia, _TINY) if product else 0.0


def _once_balanced(flown: Flown, ruling: Ruling) -> Ruling:
    """A tilt is judged on the predicted products while they are guesses, which balancing will null.

    It must hold at 3σ once the spacecraft is due to be measured, or the products state sigmas.
    """
    evidence, settings = flown.evidence, flown.settings
    covariance = evidence.rollup.whole(flown.scope.aboard, cautious=True).covariance[0].copy()
    for each in confirmed(evidence):
        if each.term in PRODUCTS and each.frame == ROOT_FRAME:
            term = TERMS.index(each.term)
            covariance[term] = covariance[:, term] = 0.0
            covariance[term, term] = (abs(each.residual or 0.0) / SIGMAS + each.sigma_measured) ** 2
    # The products that tilt an axis are those between it and the two across it.
    aims, product = [aim.axis for aim in (flown.mode.point, flown.mode.then) if aim], 0.0
    aims = aims[:1] if flown.mode.spins else aims
    for axis in map(unit, aims or np.eye(3)):
        slopes = axes_about(axis)[:, :2].T @ (to_matrix(np.eye(6)) @ axis).T
        variance = np.linalg.eigvalsh(slopes @ covariance[4:, 4:] @ slopes.T)[-1]
        product = max(product, SIGMAS * math.sqrt(max(variance, 0.0)))
    if product <= NOISE * abs(evidence.rollup.whole(flown.scope.aboard).values[0, 4:7].sum()):
        return ruling
    is_due = has_reached(settings.milestone, settings.policy.measured_from)
    is_due |= bool(evidence.rollup.parts.any_given(SIGMA_INERTIA[3:]).any())
    text = f"the products of inertia are as predicted, though in doubt by {product:.2g} kg m^2 (3σ)"
    remedy = "Balance the spacecraft, and record its measured products"
    return ruling.lacking("balance", text, remedy, Slack(product=product * is_due))


def _may_tumble(flown: Flown) -> bool:
    """Whether a single spinning body is off its major axis anywhere within 3σ."""
    spin = flown.result.spin
    is_single = flown.mode.control == "spin" and spin is not None
    return is_single and not exceeds((spin and spin.least_ratio) or 0.0, 1)


def _if_stable(flown: Flown, ruling: Ruling) -> Ruling:
    spin, bears = flown.result.spin, ruling.bears
    if _may_tumble(flown):
        return ruling.lacking("stability", "the spin is not stable at 3σ", _FIRM_UP.rstrip("."))
    if spin and bears and flown.mode.control == "spin":
        return replace(ruling, bears=lambda slack: _stays_stable(spin, slack) and bears(slack))
    return ruling


@flight_rule("spin-axis")
def spin_axis(flown: Flown) -> Iterator[Ruling]:
    spin = flown.result.spin
    if flown.mode.control != "spin":
        return
    if spin is None or spin.ratio is None:
        yield NO_INERTIA
    elif not exceeds(spin.ratio, 1):
        text = (
            "The spin is not about the major axis, so it will tumble. Move mass out from the axis."
        )
        yield Ruling("fail", text, spin.ratio, 1, "ratio", "lower")
    elif _may_tumble(flown):
        text = f"Within 3σ the spin is not about the major axis, so it may tumble. {_FIRM_UP}"
        yield Ruling("fail", text, spin.least_ratio, 1, "ratio", "lower")
    else:
        what = f"The major axis's nominal tilt from the spin axis, {_degrees(spin.tilt)},"
        limit = 0.0 if flown.mode.error is None and spin.tilt < 1e-9 else flown.mode.error
        remedy = "Null the products with mpcc balance --goal products"
        tilt, difference = round(spin.tilt, 12), spin.spin_moment - spin.transverse_moments[1]
        worst = partial(_tilted, tilt, difference)
        ruling = _within(what, tilt, limit, "rad", "the mode's error", remedy, worst)
        yield _once_balanced(flown, _if_stable(flown, ruling))


@flight_rule("spin-ratio")
def spin_ratio(flown: Flown) -> Iterator[Ruling]:
    spin = flown.result.spin
    if flown.mode.control != "spin":
        return
    if spin is None or spin.ratio is None or spin.mean_ratio is None:
        yield NO_INERTIA
        return
    spread = "" if spin.sigma_ratio is None else f" ± {3 * spin.sigma_ratio:.3f} (3σ)"
    text = f"The inertia ratio is {spin.ratio:.3f}{spread}"
    least, most = spin.ratio, -math.inf if spin.on_orbit_normal else spin.mean_ratio

    def bears(slack: Slack) -> bool:
        off = _ratio_slack(spin, slack.inertia)
        is_out = exceeds(DAMPER_NEEDS, least - off) or exceeds(most + off, RATIO_AT_MOST)
        return not is_out and _stays_stable(spin, slack)

    low = Ruling("pass", f"{text}.", spin.ratio, RATIO_AT_LEAST, "ratio", "lower", bears=bears)
    if exceeds(DAMPER_NEEDS, spin.ratio):
        text += ", too low for a wobble damper to work. Move mass out from the spin axis."
        yield replace(low, status="fail", message=text, limit=DAMPER_NEEDS)
    elif _may_tumble(flown):
        lowest = spin.least_ratio or 0.0
        text += f", and can be {lowest:.3f}, at which the spin is unstable. {_FIRM_UP}"
        yield replace(low, status="fail", message=text, limit=1 + spin.ratio - lowest)
    elif exceeds(spin.mean_ratio, RATIO_AT_MOST) and not spin.on_orbit_normal:
        text += (
            f", and {spin.mean_ratio:.3f} on the mean transverse moment, so gravity precesses the "
            "axis needlessly. Move mass along the spin axis, or spin about the orbit normal."
        )
        yield replace(low, status="fail", message=text, limit=RATIO_AT_MOST, worse="higher")
    elif exceeds(RATIO_AT_LEAST, spin.ratio):
        text += ", which leaves no room for a 1 % error. Move mass out from the spin axis."
        yield replace(low, status="warn", message=text)
    else:
        yield low


def _spin_left(flown: Flown, spin: SpinResult, slack: Slack) -> float:
    """The least share of the spin's momentum that is there."""
    return max(1 - slack.at_three_sigma * abs(flown.mode.spin_rate or 0.0) / spin.momentum, _TINY)


@flight_rule("spin-precession")
def spin_precession(flown: Flown) -> Iterator[Ruling]:
    spin = flown.result.spin
    if not flown.mode.spins:
        return
    if spin is None or spin.drift_per_day is None:
        yield NO_INERTIA
        return
    nutation = "" if spin.nutation is None else f"; nutation {spin.nutation:.3g} rad/s"
    moving = spin.target_motion_per_day
    target = f", while its target moves {_degrees(moving)}" * (moving > 1e-9)
    facts = f"{_degrees(spin.drift_per_day)} a day{target}{nutation}"
    if spin.drift_between_corrections is None:
        text = f"The spin axis drifts by up to {facts}."
        yield Ruling("open", text, spin.drift_per_day, None, "rad").lacking(
            "limit",
            "the mode does not say how it is corrected",
            "Add correction_every and max_drift",
        )
        return
    drift = spin.drift_between_corrections

    def worst(slack: Slack) -> float:
        pushed = slack.impulse(flown.mode.correction_every or 0.0, flown.result.period)
        return (drift * (1 + slack.share) + pushed / spin.momentum) / _spin_left(flown, spin, slack)

    ruling = _within(
        f"The spin axis's drift between corrections ({facts})",
        drift,
        flown.mode.max_drift,
        "rad",
        "max_drift",
        "Correct more often"
        if moving > spin.drift_per_day
        else "Spin faster or correct more often",
        worst,
    )
    yield _if_stable(flown, ruling)


@flight_rule("spin-ripple")
def spin_ripple(flown: Flown) -> Iterator[Ruling]:
    spin, limit = flown.result.spin, flown.mode.max_ripple
    if spin is None or not spin.is_lopsided:
        return
    rates, remedy = spin.spin_in_orbit_rates, "Spin faster, or equalise the transverse moments"
    text = f"The transverse moments differ, and the spin is {rates:,.1f} orbit rates."
    steady = exceeds(rates, STEADY_ABOVE_ORBIT_RATES) and spin.ripple is not None
    ruling = Ruling(
        "pass" if steady else "warn",
        text if steady else f"{text} {remedy}.",
        rates,
        STEADY_ABOVE_ORBIT_RATES,
        "orbit rates",
        "lower",
        bears=bears_any,
    )
    yield _if_stable(flown, ruling)
    if limit is not None and spin.ripple is None:
        text = f"The spin is no faster than the orbit, so its ripple has no bound. {remedy}."
        yield Ruling("fail", text, None, limit, "fraction", item="ripple")
    elif limit is not None and spin.ripple is not None:
        ripple, rate = spin.ripple, abs(flown.mode.spin_rate or 0.0)

        def worst(slack: Slack) -> float:
            more = float(slack.torque[0]) / (rate * spin.momentum)
            return (ripple * (1 + slack.share) + more) / _spin_left(flown, spin, slack)

        ruling = _within("The ripple", ripple, limit, "fraction", "max_ripple", remedy, worst)
        yield replace(_if_stable(flown, ruling), item="ripple")


@flight_rule("gyrostat")
def gyrostat(flown: Flown) -> Iterator[Ruling]:
    spin, damper = flown.result.spin, flown.mode.damper
    if flown.mode.control != "dual_spin":
        return
    if spin is None or None in (spin.stability_ratio, spin.rotor_ratio, spin.mean_ratio):
        yield NO_INERTIA
        return
    ratios = (
        f"The rotor's ratio is {spin.rotor_ratio:.2f} (1.4 to 1.7 is advised) and the whole "
        f"vehicle's {spin.mean_ratio:.2f} (near 1 is advised)."
    )
    ruling = Ruling(
        "pass", f"The damper is despun. {ratios}", spin.stability_ratio, 1, "ratio", "lower"
    )
    needed = not exceeds(spin.least_ratio or 0.0, 1)
    # Only with its one damper on the rotor can the moments make it fail.
    ruling = replace(ruling, bears=partial(_stays_stable, spin) if damper == "rotor" else bears_any)
    if needed and exceeds(spin.stability_ratio or 0.0, 1):
        ratios = f"Within 3σ the rotor's spin moment is under the transverse one. {ratios}"
    if damper is None:
        yield replace(ruling, status="open", message=ratios).lacking(
            "damper", "the mode does not say where the damper is", "Add damper"
        )
    elif damper == "rotor" and needed:
        text = f"A damper on the rotor makes nutation grow. Move it to the despun part. {ratios}"
        yield replace(ruling, status="fail", message=text)
    elif damper == "both" and needed:
        text = (
            f"Nutation decays only if the despun damper outweighs the rotor's. Show that. {ratios}"
        )
        yield replace(ruling, status="warn", message=text)
    elif damper == "rotor":
        text = f"The spin is stable, but the damper works best on the despun part. {ratios}"
        yield replace(ruling, status="warn", message=text)
    elif damper == "both":
        yield replace(ruling, message=f"The spin is stable wherever it is damped. {ratios}")
    else:
        yield ruling


@flight_rule("gyrostat")
def rotor_runs_true(flown: Flown) -> Iterator[Ruling]:
    spin = flown.result.spin
    if spin is None or spin.bearing_skew is None:
        return
    if spin.bearing_skew > BEARING_SKEW:
        text = (
            f"The rotor's hinge is {_degrees(spin.bearing_skew)} off point.axis, which is the spin "
            "axis. Make them agree."
        )
        yield Ruling(
            "fail", text, spin.bearing_skew, BEARING_SKEW, "rad", item="bearing", needs=AS_GIVEN
        )
    elif spin.tilt > 1e-9:
        what = f"The coning from the rotor's unbalance, {_degrees(spin.tilt)},"
        remedy = "Null the rotor's products, and put its centre of mass on its hinge"
        spun = spin.momentum / abs(flown.mode.spin_rate or 1.0)
        difference = abs(math.sqrt(abs(math.prod(spin.transverse_moments))) - spun)
        worst = partial(_tilted, spin.tilt, difference)
        ruling = _within(
            what, spin.tilt, flown.mode.error, "rad", "the mode's error", remedy, worst
        )
        yield replace(_once_balanced(flown, ruling), item="unbalance")


@flight_rule("passive-stability")
def passive_stability(flown: Flown) -> Iterator[Ruling]:
    passive, mode = flown.result.passive, flown.mode
    if mode.control != "passive":
        return
    if any(
        aim.at not in (*TURNS_WITH_ORBIT, "orbit_normal") for aim in (mode.point, mode.then) if aim
    ):
        text = "Gravity can only hold an attitude that turns with the orbit. Aim at the vertical."
        yield Ruling("fail", text)
        return
    if passive is None:
        yield NO_INERTIA
        return
    yaw, roll, pitch = passive.moments
    spread = f" (3σ up to {3 * max(passive.sigma_moments):.2g})" if passive.sigma_moments else ""
    text = (
        f"The pitch, roll and yaw moments are {pitch:.4g}, {roll:.4g} and {yaw:.4g} kg m^2{spread}"
    )
    ruling = Ruling("pass", f"{text}.", min(pitch - roll, roll - yaw), 0, "kg m^2", "lower")
    ruling = replace(
        ruling, bears=lambda slack: slack.at_three_sigma < (passive.least_difference or 0.0)
    )
    remedy = "Rearrange so that pitch > roll > yaw."
    if passive.region == "unstable":
        yield replace(ruling, status="fail", message=f"{text}, which is unstable. {remedy}")
        return
    region = passive.worst_region or passive.region
    if region != passive.region:
        text, remedy = f"{text}; within 3σ", "Set them further apart, or measure them."
        ruling = replace(ruling, limit=3 * max(passive.sigma_moments or (0,)))
    if region == "unstable":
        yield replace(ruling, status="fail", message=f"{text} that is unstable. {remedy}")
        return
    if region == "undamped_only":
        text += " that is" if region != passive.region else ","
        ruling = replace(ruling, status="warn", message=f"{text} stable only undamped. {remedy}")
    yield ruling
    if passive.eccentricity_libration is None:
        text = (
            "Pitch librates at the orbit rate, so any eccentricity tumbles it. Change the moments."
        )
        yield Ruling("fail", text, item="pointing")
        return
    shares = (
        passive.product_offset,
        passive.torque_offset or 0.0,
        passive.torque_libration or 0.0,
        passive.eccentricity_libration,
    )
    what = (
        "The nominal offset (products {}, steady torques {}, periodic torques {}, eccentricity {})"
    )
    remedy = "Null the products, lengthen the boom, add damping or circularise the orbit"
    # With one axis commanded, a turn about it is no error, and only it need stand apart.
    difference = min(roll - yaw, abs(pitch - roll) if mode.then else math.inf)
    stiffness = difference * (2 * math.pi / flown.result.period) ** 2

    def worst(slack: Slack) -> float:
        offset = _tilted(sum(shares) * (1 + slack.share), difference, slack)
        return offset + float(slack.torque[0]) / max(stiffness, _TINY)

    what = what.format(*map(_degrees, shares))
    offset = _within(what, sum(shares), mode.error, "rad", "the mode's error", remedy, worst)
    yield replace(_once_balanced(flown, offset), item="pointing", needs=LOADS)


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
            ruling = _within(f"The {what} of {name}", *check, remedy, worst)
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

"""Rules for spinners and dual-spinners."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from mpcc.criteria.allowances import NO_INERTIA, TINY, in_degrees, once_balanced, tilted, within
from mpcc.criteria.registry import (
    Flown,
    Ruling,
    bears_any,
    exceeds,
    flight_rule,
)
from mpcc.criteria.slack import Slack
from mpcc.criteria.transfer import LONG_MISSION
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.spin import most_precession, spins_on_orbit_normal
from mpcc.model.dynamics import SpinResult
from mpcc.model.findings import AS_GIVEN
from mpcc.model.mission import Mode
from mpcc.model.quantities import YEAR

# NASA SP-8024, 4.2.1
DAMPER_NEEDS, RATIO_AT_LEAST, RATIO_AT_MOST = 1.02, 1.03, 1.07
# Gravity's precession over a whole mission is negligible under this share of max_drift, and under
# this angle in any case.
NEGLIGIBLE_SHARE, NEGLIGIBLE_PRECESSION = 0.1, math.radians(0.01)
STEADY_ABOVE_ORBIT_RATES = 10
BEARING_SKEW = math.radians(0.1)  # allows for directions typed to three digits
_FIRM_UP = "Move mass out from the spin axis, or measure the moments."


def _ratio_slack(spin: SpinResult, inertia: float) -> float:
    """By how much a ratio of moments could be off, either way."""
    return inertia * max(spin.mean_ratio or 0, 1) / max(spin.transverse_moments[0], TINY)


def _stays_stable(spin: SpinResult, slack: Slack) -> bool:
    return (spin.least_ratio or 0.0) - _ratio_slack(spin, slack.at_three_sigma) > 1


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
        what = f"The major axis's nominal tilt from the spin axis, {in_degrees(spin.tilt)},"
        limit = 0.0 if flown.mode.error is None and spin.tilt < 1e-9 else flown.mode.error
        remedy = "Null the products with mpcc balance --goal products"
        tilt, difference = round(spin.tilt, 12), spin.spin_moment - spin.transverse_moments[1]
        worst = partial(tilted, tilt, difference)
        ruling = within(what, tilt, limit, "rad", "the mode's error", remedy, worst)
        yield once_balanced(flown, _if_stable(flown, ruling))


def _negligible_precession(mode: Mode) -> float:
    return max(NEGLIGIBLE_SHARE * (mode.max_drift or 0.0), NEGLIGIBLE_PRECESSION)


def _is_timed(flight: Flight) -> bool:
    return "duration" in flight.settings.orbits[flight.mode.orbit].model_fields_set


def _precession(flight: Flight, untimed: float) -> tuple[float, str]:
    """The most in the mission, or in `untimed` seconds if it has no duration; and that in words."""
    seconds = flight.orbit.duration if _is_timed(flight) else untimed
    angle, span = most_precession(flight, seconds), "the whole mission"
    if not _is_timed(flight):
        span = "a year" if seconds == YEAR else f"{seconds / YEAR:g} years"
    return angle, f"{in_degrees(angle)} in {span}"


def why_ratio_is_uncapped(flight: Flight) -> str | None:
    """Why `RATIO_AT_MOST` does not apply, or None if it may. It limits gravity's precession.

    That is summed over the whole mission, since corrections only pay for it in propellant. No mass
    property enters, and a duration, `error` or `max_drift` that is left out counts as its worst.
    """
    if spins_on_orbit_normal(flight):
        return "gravity does not precess an axis on the orbit normal"
    angle, words = _precession(flight, LONG_MISSION)
    if angle > _negligible_precession(flight.mode):
        return None
    return f"gravity can precess the axis by only {words}"


def _too_high(flight: Flight, ruling: Ruling) -> Ruling:
    """A failure, unless it takes a longer mission than the budget's year, and none is stated."""
    negligible, (angle, words) = _negligible_precession(flight.mode), _precession(flight, YEAR)
    if is_undecided := angle <= negligible:
        words = _precession(flight, LONG_MISSION)[1]
    text = (
        f"{ruling.message} That is over {RATIO_AT_MOST}, and gravity can precess the axis by "
        f"{words}, where up to {in_degrees(negligible)} would be negligible."
    )
    ruling = replace(ruling, limit=RATIO_AT_MOST, worse="higher")
    if is_undecided:
        gap = f"orbit {flight.mode.orbit} has no duration"
        ruling = replace(ruling, status="open", message=text)
        return ruling.lacking("duration", gap, 'Add one, as duration = "5 year"')
    text += " Move mass along the spin axis, or spin about the orbit normal."
    return replace(ruling, status="fail", message=text)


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
    flight = flown.evidence.flight(flown.configuration, flown.mode_name)
    uncapped, is_high = why_ratio_is_uncapped(flight), exceeds(spin.mean_ratio, RATIO_AT_MOST)
    least, most = spin.ratio, -math.inf if uncapped else spin.mean_ratio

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
    elif is_high and not uncapped:
        text += f", and {spin.mean_ratio:.3f} on the mean transverse moment."
        yield _too_high(flight, replace(low, message=text))
    elif exceeds(RATIO_AT_LEAST, spin.ratio):
        text += ", which leaves no room for a 1 % error. Move mass out from the spin axis."
        yield replace(low, status="warn", message=text)
    elif is_high:
        text += f". The upper bound of {RATIO_AT_MOST} does not apply, since {uncapped}."
        yield replace(low, message=text)
    else:
        yield low


def _spin_left(flown: Flown, spin: SpinResult, slack: Slack) -> float:
    """The least share of the spin's momentum that is there."""
    return max(1 - slack.at_three_sigma * abs(flown.mode.spin_rate or 0.0) / spin.momentum, TINY)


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
    target = f", while its target moves {in_degrees(moving)}" * (moving > 1e-9)
    facts = f"{in_degrees(spin.drift_per_day)} a day{target}{nutation}"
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

    ruling = within(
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

        ruling = within("The ripple", ripple, limit, "fraction", "max_ripple", remedy, worst)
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
            f"The rotor's hinge is {in_degrees(spin.bearing_skew)} off point.axis, which is the "
            "spin axis. Make them agree."
        )
        yield Ruling(
            "fail", text, spin.bearing_skew, BEARING_SKEW, "rad", item="bearing", needs=AS_GIVEN
        )
    elif spin.tilt > 1e-9:
        what = f"The coning from the rotor's unbalance, {in_degrees(spin.tilt)},"
        remedy = "Null the rotor's products, and put its centre of mass on its hinge"
        spun = spin.momentum / abs(flown.mode.spin_rate or 1.0)
        difference = abs(math.sqrt(abs(math.prod(spin.transverse_moments))) - spun)
        worst = partial(tilted, spin.tilt, difference)
        ruling = within(what, spin.tilt, flown.mode.error, "rad", "the mode's error", remedy, worst)
        yield replace(once_balanced(flown, ruling), item="unbalance")

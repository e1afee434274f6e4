"""The rule for a spacecraft that gravity, or the air, holds. NASA SP-8024, 4.1.5."""

import math
from collections.abc import Iterator
from dataclasses import replace

from mpcc.criteria.allowances import NO_INERTIA, TINY, in_degrees, once_balanced, tilted, within
from mpcc.criteria.catalogue import LOADS
from mpcc.criteria.gaps_in_flight import DISPERSED_AIR, has_dispersion, no_dispersion
from mpcc.criteria.registry import (
    Flown,
    Ruling,
    exceeds,
    fails_anyhow,
    flight_rule,
    percent,
)
from mpcc.criteria.slack import Shortfall, Slack
from mpcc.disturbances.registry import SOURCES
from mpcc.dynamics.air_survey import NO_GROWTH
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.pointing import as_flown
from mpcc.dynamics.small_motion import ROLL, open_axis
from mpcc.dynamics.trim import AIR
from mpcc.errors import listed
from mpcc.mass.uncertainty import RIGID_FLOOR
from mpcc.model.dynamics import AirResult, PassiveResult
from mpcc.model.findings import Gap
from mpcc.model.frozen import Vector
from mpcc.model.mission import TURNS_WITH_ORBIT, Mode

_IN_ORDER = "Rearrange so that pitch > roll > yaw."


def _moments(passive: PassiveResult) -> str:
    yaw, roll, pitch = passive.moments
    spread = f" (3σ up to {3 * max(passive.sigma_moments):.2g})" if passive.sigma_moments else ""
    return (
        f"The pitch, roll and yaw moments are {pitch:.4g}, {roll:.4g} and {yaw:.4g} kg m^2{spread}"
    )


def _body_axis(direction: Vector) -> str:
    for name, part in zip("xyz", direction, strict=True):
        if abs(part) > 0.999:
            return f"{'+' if part > 0 else '-'}{name}"
    return str([round(part, 2) + 0.0 for part in direction])


def _as_it_rests(mode: Mode, passive: PassiveResult) -> str:
    """Which attitude is judged, where the mode leaves that to the torques."""
    if passive.attitude is None:
        return ""
    (x, y, z), track, _ = passive.attitude
    is_rolled = passive.air and open_axis(mode) == ROLL
    down = "at any roll" if is_rolled else f"{_body_axis((-x, -y, -z))} to the nadir"
    way = f"{_body_axis(track)} ahead and {down}"
    keys = "then" if mode.point else "point and then"
    return f" That is as it can come to rest, with {way}; give {keys} to judge another attitude."


def _by_gravity(passive: PassiveResult) -> Ruling:
    (yaw, roll, pitch), text, remedy = passive.moments, _moments(passive), _IN_ORDER
    ruling = Ruling("pass", f"{text}.", min(pitch - roll, roll - yaw), 0, "kg m^2", "lower")
    ruling = replace(
        ruling, bears=lambda slack: slack.at_three_sigma < (passive.least_difference or 0.0)
    )
    if passive.region == "unstable":
        return replace(ruling, status="fail", message=f"{text}, which is unstable. {remedy}")
    region = passive.worst_region or passive.region
    if region != passive.region:
        text, remedy = f"{text}; within 3σ", "Set them further apart, or measure them."
        ruling = replace(ruling, limit=3 * max(passive.sigma_moments or (0,)))
    if region == "unstable":
        return replace(ruling, status="fail", message=f"{text} that is unstable. {remedy}")
    if region == "undamped_only":
        text += " that is" if region != passive.region else ","
        return replace(ruling, status="warn", message=f"{text} stable only undamped. {remedy}")
    return ruling


def _why_unstable(passive: PassiveResult, air: AirResult) -> str:
    """The cause, and its remedy."""
    axis, is_nominal = air.weakest_axis, passive.region == "unstable"
    if (air.difference if is_nominal else passive.least_difference or 0.0) > 0:
        return (
            "libration grows, by flutter or as the air comes and goes round the orbit (parametric "
            "resonance). Add damping, or change the moments or the centre of pressure."
        )
    if axis == "roll":
        return "gravity overturns the roll. Make the pitch moment exceed the yaw moment."
    least = (air.yaw_stiffness if axis == "yaw" else air.pitch_stiffness)[0]
    cause = "the air overturns" if least < 0 else "neither gravity nor the air holds"
    return (
        f"{cause} the {axis}. Move the centre of mass ahead of the centre "
        "of pressure, or set the moments further apart, with pitch > roll > yaw."
    )


def _in_air(passive: PassiveResult, air: AirResult) -> Ruling:
    """Its value is the difference of moments that would hold the weakest axis as firmly."""
    least, region = passive.least_difference or 0.0, passive.worst_region
    text = (
        f"{_moments(passive)}, and the air's least stiffness is {air.pitch_stiffness[0]:.2g} "
        f"N m/rad in pitch and {air.yaw_stiffness[0]:.2g} in yaw."
    )

    def bears(slack: Slack) -> bool:
        # The air may be denser by this share, or thinner by the same factor.
        by_air = slack.share * max(air.upsetting_share, air.steadying_share / (1 + slack.share))
        by_masses = slack.at_three_sigma / max(least, TINY) + slack.centre / air.centre_margin
        return by_air + by_masses < 1

    ruling = Ruling("pass", text, air.difference, 0, "kg m^2", "lower", bears=bears)
    if region == "unstable":
        where = "That is"
        if passive.region != region:
            where = "Within 3σ and the dispersion that is"
            ruling = replace(ruling, limit=air.difference - min(least, 0.0))
        text += f" {where} unstable: {_why_unstable(passive, air)}"
        return replace(ruling, status="fail", message=text)
    if region == "undamped_only":
        text += f" That may be stable only undamped. {_IN_ORDER}"
        return replace(ruling, status="warn", message=text)
    if region == "neutral":
        text += " Pitch and yaw are held, but within 3σ nothing holds the roll."
        yaw, _, pitch = passive.moments
        room = pitch - yaw + RIGID_FLOOR * max(passive.moments)  # before gravity overturns it
        return replace(
            ruling,
            status="warn",
            message=text,
            bears=lambda slack: bears(slack) and slack.inertia <= max(room, 0.0),
        )
    return ruling


def _may_be_held(flight: Flight, passive: PassiveResult) -> bool:
    """Whether a torque that is not known could hold what is unstable without it.

    The air can, and so can sunlight where it turns with the orbit. Neither has any stiffness about
    the line of its own flow.
    """
    (yaw, roll, pitch), unknown = passive.moments, flight.coverage.unknown
    least = -RIGID_FLOOR * max(passive.moments)
    by_light = "solar" in unknown and flight.orbit.body.near == "sun" and pitch - roll >= least
    return by_light or (AIR in unknown and pitch - yaw >= least)


def _gaps_in_stiffness(flown: Flown, flight: Flight, passive: PassiveResult) -> Iterator[Shortfall]:
    """What could change the stiffness: any torque that is unknown, and any doubt in the air's."""
    unknown = tuple(f"{SOURCES[name].label} torque" for name in flight.coverage.unknown)
    for text in flight.coverage.missing:
        if text in passive.air_missing or text.startswith(unknown):
            remedy = "Add that to the settings"
            yield Shortfall(Gap(need="disturbances", text=text, remedy=remedy, extent=1))
    if passive.air is None:
        return
    if not has_dispersion(flown.evidence, flown.mode.orbit):
        yield Shortfall(no_dispersion(flown.mode.orbit), Slack(share=DISPERSED_AIR))
    if passive.air.assumed:
        text = f"the budget takes {'; '.join(passive.air.assumed)}"
        gap = Gap(need="air and sunlight", text=text, remedy="State the values", extent=1)
        # The whole force again, at the farthest plate.
        yield Shortfall(gap, Slack(centre=flown.evidence.exposure(flown.scope).arm))


def _if_damped(passive: PassiveResult, ruling: Ruling) -> Ruling:
    """Slow growth is no failure while the mode's damping is unknown, and no pass either."""
    if ruling.status == "fail" or passive.air is None or passive.air.growth <= NO_GROWTH:
        return ruling
    text = f"undamped, libration can grow by {percent(math.expm1(passive.air.growth))} an orbit"
    return ruling.lacking("damping", text, "Add the mode's damping")


def _if_outweighed(passive: PassiveResult, ruling: Ruling) -> Ruling:
    if not passive.outweighed_by:
        return ruling
    by = "gravity's and the air's" if passive.air else "gravity's"
    text = (
        f"the stiffness of the {listed(passive.outweighed_by)} torque could outweigh {by}, "
        "and is not judged"
    )
    return ruling.lacking("stiffness", text, "Show the motion with mpcc simulate, and waive this")


def _pointing(flown: Flown, passive: PassiveResult) -> Ruling:
    mode = flown.mode
    if passive.eccentricity_libration is None:
        text = (
            "Pitch librates at the orbit rate, so any eccentricity tumbles it. Change the moments."
        )
        return Ruling("fail", text)
    if passive.steady_error == math.pi:
        text = (
            "Within 3σ it settles on no steady swing: the torques are more than it can balance, or "
            "libration grows about it. Stiffen it by boom or fins, add damping, or measure the "
            "centre of mass."
        )
        return Ruling("fail", text, math.pi, mode.error, "rad")
    shares = (
        passive.product_offset,
        passive.torque_offset or 0.0,
        passive.torque_libration or 0.0,
        passive.eccentricity_libration,
    )
    steady = sum(shares) if passive.steady_error is None else passive.steady_error
    what = (
        "The steady pointing error, with the centre of mass at 3σ (predicted products {}, steady "
        "torques {}, periodic torques {}, eccentricity {}),"
    )
    stiffen = "stiffen it by boom or fins" if passive.air else "lengthen the boom"
    remedy = (
        f"Null the products, {stiffen}, add damping, circularise the orbit, or measure the centre "
        "of mass"
    )
    # With one axis commanded, a turn about it is no error, and only it need stand apart.
    yaw, roll, pitch = passive.moments
    difference = min(roll - yaw, abs(pitch - roll) if mode.then else math.inf)
    if passive.air:
        difference = abs(passive.air.difference)
    stiffness = difference * (2 * math.pi / flown.result.period) ** 2

    def worst(slack: Slack) -> float:
        offset = tilted(steady * (1 + slack.share), difference, slack)
        return offset + float(slack.torque[0]) / max(stiffness, TINY)

    what = what.format(*map(in_degrees, shares))
    offset = within(what, steady, mode.error, "rad", "the mode's error", remedy, worst)
    if offset.status == "pass" and exceeds(peak := passive.release_error or 0.0, mode.error or 0.0):
        text = (
            f"{offset.message} But released at rest in the commanded attitude, it first swings to "
            f"{in_degrees(peak)}. Allow time to settle, add damping, or measure the centre of mass."
        )
        offset = replace(offset, status="warn", message=text)
    if passive.worst_region == "neutral" and mode.point:
        offset = offset.lacking(
            "stiffness",
            "the roll is commanded, but nothing is sure to hold it",
            "Make the pitch moment exceed the yaw moment at 3σ, or give only point, at along_track",
        )
    return replace(once_balanced(flown, offset), needs=LOADS)


@flight_rule("passive-stability")
def passive_stability(flown: Flown) -> Iterator[Ruling]:
    if flown.mode.control != "passive":
        return
    passive, mode = flown.result.passive, as_flown(flown.settings, flown.mode)
    if any(
        aim.at not in (*TURNS_WITH_ORBIT, "orbit_normal") for aim in (mode.point, mode.then) if aim
    ):
        text = "Gravity can only hold an attitude that turns with the orbit. Aim at the vertical."
        yield fails_anyhow(text)
        return
    if passive is None:
        yield NO_INERTIA
        return
    flight = flown.evidence.flight(flown.configuration, flown.mode_name)
    ruling = _in_air(passive, passive.air) if passive.air else _by_gravity(passive)
    is_held = ruling.status != "fail"
    if passive.outweighed_by or (not is_held and _may_be_held(flight, passive)):
        alone = "Gravity and the air" if passive.air else "Gravity"
        text = f"{_moments(passive)}. {alone} alone would {'' if is_held else 'not '}hold it at 3σ."
        ruling = replace(ruling, status="open", message=text)
    ruling = replace(
        ruling,
        message=ruling.message + _as_it_rests(mode, passive),
        lacks=tuple(_gaps_in_stiffness(flown, flight, passive)),
    )
    if is_held and passive.steady_error == math.pi:
        text = "it is stable in small motion, but settles on no steady swing"
        ruling = ruling.lacking("stability", text, "Add damping, or stiffen it")
    yield _if_outweighed(passive, _if_damped(passive, ruling))
    # Sunlight that turns with the orbit can hold the attitude, and then gravity's figure is void.
    if is_held and not (passive.outweighed_by and flight.orbit.body.near == "sun"):
        pointing = replace(_pointing(flown, passive), item="pointing")
        yield _if_outweighed(passive, _if_damped(passive, pointing))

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
    flight_rule,
    percent,
)
from mpcc.criteria.slack import Shortfall, Slack
from mpcc.dynamics.aerostability import NO_GROWTH
from mpcc.mass.uncertainty import RIGID_FLOOR
from mpcc.model.dynamics import AirResult, PassiveResult
from mpcc.model.findings import Gap
from mpcc.model.mission import TURNS_WITH_ORBIT

_IN_ORDER = "Rearrange so that pitch > roll > yaw."


def _moments(passive: PassiveResult) -> str:
    yaw, roll, pitch = passive.moments
    spread = f" (3σ up to {3 * max(passive.sigma_moments):.2g})" if passive.sigma_moments else ""
    return (
        f"The pitch, roll and yaw moments are {pitch:.4g}, {roll:.4g} and {yaw:.4g} kg m^2{spread}"
    )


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
        f"{cause} the {axis}, over the mode's error. Move the centre of mass ahead of the centre "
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


def _gaps_in_air(flown: Flown, passive: PassiveResult) -> Iterator[Shortfall]:
    """What could change the air's stiffness. The other torques' gaps cannot."""
    for text in passive.air_missing:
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


def _pointing(flown: Flown, passive: PassiveResult) -> Ruling:
    mode = flown.mode
    if passive.eccentricity_libration is None:
        text = (
            "Pitch librates at the orbit rate, so any eccentricity tumbles it. Change the moments."
        )
        return Ruling("fail", text)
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
    yaw, roll, pitch = passive.moments
    difference = min(roll - yaw, abs(pitch - roll) if mode.then else math.inf)
    if passive.air:
        difference = abs(passive.air.difference)
        remedy = (
            "Null the products, stiffen it by boom or fins, add damping or circularise the orbit"
        )
    stiffness = difference * (2 * math.pi / flown.result.period) ** 2

    def worst(slack: Slack) -> float:
        offset = tilted(sum(shares) * (1 + slack.share), difference, slack)
        return offset + float(slack.torque[0]) / max(stiffness, TINY)

    what = what.format(*map(in_degrees, shares))
    offset = within(what, sum(shares), mode.error, "rad", "the mode's error", remedy, worst)
    if passive.worst_region == "neutral" and mode.point:
        offset = offset.lacking(
            "stiffness",
            "the roll is commanded, but nothing is sure to hold it",
            "Make the pitch moment exceed the yaw moment at 3σ, or give only point, at along_track",
        )
    return replace(once_balanced(flown, offset), needs=LOADS)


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
    ruling = _in_air(passive, passive.air) if passive.air else _by_gravity(passive)
    yield _if_damped(passive, replace(ruling, lacks=tuple(_gaps_in_air(flown, passive))))
    if ruling.status != "fail":
        yield _if_damped(passive, replace(_pointing(flown, passive), item="pointing"))

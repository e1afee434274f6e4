"""The rule for a spacecraft that gravity holds. NASA SP-8024, 4.1.5."""

import math
from collections.abc import Iterator
from dataclasses import replace

from mpcc.criteria.allowances import NO_INERTIA, TINY, in_degrees, once_balanced, tilted, within
from mpcc.criteria.catalogue import LOADS
from mpcc.criteria.registry import (
    Flown,
    Ruling,
    flight_rule,
)
from mpcc.criteria.slack import Slack
from mpcc.model.mission import TURNS_WITH_ORBIT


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
        offset = tilted(sum(shares) * (1 + slack.share), difference, slack)
        return offset + float(slack.torque[0]) / max(stiffness, TINY)

    what = what.format(*map(in_degrees, shares))
    offset = within(what, sum(shares), mode.error, "rad", "the mode's error", remedy, worst)
    yield replace(once_balanced(flown, offset), item="pointing", needs=LOADS)

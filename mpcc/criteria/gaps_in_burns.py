"""What the settings leave unsaid of a burn, and the most that it could move the thrust line."""

import math

from mpcc.budget.burns import LEAST_ISP
from mpcc.criteria.registry import Flown
from mpcc.criteria.slack import Shortfall, Slack
from mpcc.errors import listed
from mpcc.model.findings import Gap

WORST_MISALIGNMENT = math.radians(2)


def unstated_cone(flown: Flown, name: str) -> list[Shortfall]:
    """Its slack is the offset of the centre that would do as much."""
    if flown.settings.burns[name].misalignment is not None or flown.result.design is None:
        return []
    text, remedy = f"burn {name} has no misalignment", 'Add one, as misalignment = "0.5 deg"'
    offset = flown.result.design.burns[name].arm[1] * math.sin(WORST_MISALIGNMENT)
    gap = Gap(need="misalignment", text=text, remedy=remedy, extent=1)
    return [Shortfall(gap, Slack(centre=offset))]


def unstated_draw(flown: Flown, slack: Slack) -> Shortfall:
    """`slack` is what it would add if the burns had the least specific impulse."""
    settings = flown.settings
    modes = settings.configuration(flown.configuration).modes or ()
    names = {b for m in modes for b in settings.modes[m].burns if settings.burns[b].isp is None}
    text = f"burn {listed(sorted(names))} has no isp, and would draw the most at {LEAST_ISP:g} s"
    gap = Gap(need="fills", text=text, remedy='Add one, as isp = "220 s"', extent=len(names))
    return Shortfall(gap, slack)

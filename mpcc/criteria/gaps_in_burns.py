"""What the settings leave unsaid of a burn, and the most that it could move the thrust line."""

import math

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
    """`slack` is what it would add if they drew the most, on the worst tanks."""
    settings, has_choice = flown.settings, len(flown.masses.liquid) > 1
    modes = settings.configuration(flown.configuration).modes or ()
    lacks = {
        f"burn {name} has no {key}"
        for name in (each for mode in modes for each in settings.modes[mode].burns)
        for key in ("isp", "tanks")[: 1 + has_choice]
        if getattr(settings.burns[name], key) is None
    }
    text = f"{listed(sorted(lacks))}, so the fills after it are not known"
    remedy = 'Say what it draws, as isp = "220 s"' + ' and tanks = ["NAME"]' * has_choice
    return Shortfall(Gap(need="fills", text=text, remedy=remedy, extent=len(lacks)), slack)

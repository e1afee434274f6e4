"""Which configurations stay on the ground, and which parts therefore never fly."""

import re
from dataclasses import dataclass

import numpy as np

from mpcc.mass.leaves import Tally
from mpcc.mass.rollup import RollUp
from mpcc.model.frozen import Flags
from mpcc.model.mission import Configuration
from mpcc.model.spacecraft import Settings

_OF_THE_GROUND = re.compile(r"weigh(?!tless)|ground|gse|scale|stand(?![a-z])", re.IGNORECASE)
_OF_FLIGHT = re.compile(r"launch|lift|flight|stow|stack|orbit", re.IGNORECASE)


def is_on_ground(settings: Settings, name: str) -> bool:
    """As `ground` says. Else only what has no mode or limit can be: by its name, or by being
    measured, unless it opens the mission, when it may hold hardware that is later jettisoned."""
    if (stated := settings.configurations[name].ground) is not None:
        return stated
    is_limited = any(each.configuration == name for each in settings.limits.values())
    if settings.configuration(name).modes or is_limited:
        return False
    is_measured = any(each.configuration == name for each in settings.measurements.values())
    may_fly = name == settings.sequence[0] or _OF_FLIGHT.search(name)
    return bool(_OF_THE_GROUND.search(name) or (is_measured and not may_fly))


@dataclass(frozen=True, eq=False)
class FlightHardware:
    configurations: tuple[str, ...]  # those that fly
    equipment: tuple[str, ...]  # the ids of what is aboard only on the ground
    leaves: Flags  # aboard in some configuration that flies

    @classmethod
    def of(cls, rollup: RollUp) -> "FlightHardware":
        settings, index = rollup.settings, rollup.parts.index
        flown = [name for name in settings.sequence if not is_on_ground(settings, name)]
        absent = {name: rollup.absent(settings.configuration(name)) for name in settings.sequence}
        never = np.logical_and.reduce([absent[name] for name in flown or absent])
        grounded = never & ~np.logical_and.reduce(list(absent.values()))
        ids = {part for each in settings.configurations.values() for part in each.without}
        equipment = sorted(part for part in ids if grounded[index[part]])
        return cls(tuple(flown or absent), tuple(equipment), ~never[rollup.leaves.rows])

    def of_configuration(self, configuration: Configuration) -> Configuration:
        """The same without its ground equipment."""
        without = tuple(dict.fromkeys(configuration.without + self.equipment))
        return configuration.model_copy(update={"without": without})

    def equipment_mass(self, rollup: RollUp, configuration: Configuration) -> float:
        if not self.equipment:
            return 0.0
        aboard = ~rollup.absent(configuration)[rollup.leaves.rows]
        return float(rollup.leaves.mass[aboard & ~self.leaves].sum())

    def dry_mass(self, rollup: RollUp) -> float:
        """Predicted, of all that flies at some time."""
        extras = rollup.extras(rollup.settings.configuration(self.configurations[0])).values()
        booms = sum(each.tallies[0, Tally.BASIC] for each in extras)
        return float(rollup.leaves.mass[self.leaves].sum() + booms)

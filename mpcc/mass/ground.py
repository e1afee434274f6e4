"""Which configurations stay on the ground, and which parts therefore never fly."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mpcc.mass.leaves import Tally
from mpcc.mass.rollup import RollUp
from mpcc.model.frozen import Flags
from mpcc.model.mission import Configuration
from mpcc.model.spacecraft import Settings

_GROUND_WORDS = re.compile(
    r"weigh(ing|ed|in)?|ground|gse|scales?|stand|test|moi|balanc(e|ing)|fixture"
)
_FLIGHT_WORDS = re.compile(r"launch|lift(off)?|flight|stack(ed)?|ascent|orbit")


def where_it_is(settings: Settings, name: str) -> Literal["flight", "ground", "either"]:
    """As `ground` says. Else only what has no mode or limit can be on the ground."""
    if (stated := settings.configurations[name].ground) is not None:
        return "ground" if stated else "flight"
    is_limited = any(each.configuration == name for each in settings.limits.values())
    if settings.configuration(name).modes or is_limited:
        return "flight"
    words = [word.casefold() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
    says_flight = any(map(_FLIGHT_WORDS.fullmatch, words))
    if any(map(_GROUND_WORDS.fullmatch, words)):
        return "either" if says_flight else "ground"
    is_measured = any(each.configuration == name for each in settings.measurements.values())
    # What opens the mission may well hold hardware that is later jettisoned.
    return (
        "either" if is_measured and not says_flight and name != settings.sequence[0] else "flight"
    )


@dataclass(frozen=True, eq=False)
class FlightHardware:
    configurations: tuple[str, ...]  # those that fly
    equipment: tuple[str, ...]  # the ids of what is aboard only on the ground
    leaves: Flags  # aboard in some configuration that flies

    @classmethod
    def of(cls, rollup: RollUp) -> "FlightHardware":
        settings, index = rollup.settings, rollup.parts.index
        flown = [name for name in settings.sequence if where_it_is(settings, name) == "flight"]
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

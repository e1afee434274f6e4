"""Each configuration's and assembly's mass status: flight hardware, as predicted or as weighed."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mpcc.mass.as_measured import AsMeasured
from mpcc.mass.ground import FlightHardware
from mpcc.mass.rollup import RollUp
from mpcc.mass.summary import (
    assembly_results,
    configuration_result,
    less_unexplained,
    mass_properties,
)
from mpcc.model.mission import Configuration
from mpcc.model.results import Comparison, ConfigurationResult, MassProperties


class MassStatus:
    def __init__(self, rollup: RollUp, comparisons: Sequence[Comparison]) -> None:
        self.rollup, self.flight = rollup, FlightHardware.of(rollup)
        self.measured = AsMeasured(rollup, comparisons)

    @cached_property
    def as_flown(self) -> dict[str, MassProperties]:
        """Each configuration without its ground equipment."""
        return {name: self._as_flown(name) for name in self.rollup.settings.sequence}

    def _as_flown(self, name: str) -> MassProperties:
        settings = self.rollup.settings
        flown = self.flight.of_configuration(settings.configuration(name))
        heavier = (each.change[0] for each in self.measured.corrections(flown))
        result = mass_properties(settings, self.rollup.whole(flown))
        return less_unexplained(result, float(max(heavier, default=0.0)))

    def configuration(self, name: str) -> ConfigurationResult:
        rollup, stated = self.rollup, self.rollup.settings.configuration(name)
        result = configuration_result(rollup, name, rollup.whole(stated), self.measured.corrections)
        margins = self.as_flown[name].model_dump(
            include={"margin", "margin_fraction", "unexplained"}
        )
        equipment = self.flight.equipment_mass(rollup, stated)
        return result.model_copy(update={**margins, "ground_equipment": equipment})

    def assemblies(
        self, configuration: Configuration, rows: set[int] | None = None
    ) -> dict[str, MassProperties]:
        """A weighing counts against an allocation that holds all that was weighed."""
        rollup, parts = self.rollup, self.rollup.parts
        found = assembly_results(rollup, configuration, rows)
        for name in set(parts.ids[parts.given("allocation")]) & set(found):
            within = rollup.inside(configuration, name)[rollup.leaves.rows]
            mass = self.measured.unexplained_within(within, ~self.flight.leaves)
            found[name] = less_unexplained(found[name], mass)
        return found

    def holds_alone(self, name: str) -> bool:
        """Whether a configuration has parts that are in none of the others."""
        settings = self.rollup.settings
        absent = {n: self.rollup.absent(settings.configuration(n)) for n in settings.sequence}
        return len(absent) > 1 and bool(np.all([~absent.pop(name), *absent.values()], axis=0).any())

    @property
    def all_that_flies(self) -> Configuration:
        settings = self.rollup.settings
        first = settings.configuration(self.flight.configurations[0])
        return first.model_copy(update={"without": self.flight.equipment})

    def allocations(self) -> dict[str, MassProperties]:
        rows = set(np.flatnonzero(self.rollup.parts.given("allocation")).tolist())
        return dict(sorted(self.assemblies(self.all_that_flies, rows).items())) if rows else {}

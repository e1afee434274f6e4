"""The figures of one orbit, each with the case that makes it worst."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from mpcc.actuators.actuator import Envelope, FieldLaw, Sizing
from mpcc.actuators.registry import sizings
from mpcc.budget.along_field import Commands, Swings
from mpcc.budget.coefficients import Coefficients, Table
from mpcc.budget.loads import LOADS, Orbits, Uncached
from mpcc.budget.measures import Measure, Peak, Worst
from mpcc.budget.search import Effort, worst_of
from mpcc.budget.space import Space, snapped
from mpcc.dynamics import cases as layout
from mpcc.dynamics.body import Terms
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import History
from mpcc.mass.tensors import principal
from mpcc.model.frozen import Floats

# By which a figure is raised for what the search, or a sum over some dates, may have missed.
ALLOWANCE = 0.02
# Efforts and seeds trade time against the shortfall from brute force: see docs/validation.md.
ORBIT_EFFORT = {
    "smooth": Effort(starts=(2, 1, 1), dates={1: 12}, settled=0.02),
    "hilly": Effort(starts=(3, 2, 1), dates={1: 24}),
    "rough": Effort(starts=(6, 6, 4, 3, 2, 2), dates={2: 100, 4: 30}),
}
ORBIT_DATES_A_STEP = 2  # one orbit feels the time of day, which an interval mostly averages
# Seeds in which everything varies, by the number of axes about which the attitude is open.
ORBIT_SEEDS = {0: 300, 1: 600, 3: 1800}
FEW_SEEDS = 32  # where only the pointing error and the orbit vary

Key = tuple[str | None, str]  # a source, or None for the total, and the figure's name


def faces_of(sizing: Sizing) -> Floats | None:
    return sizing.reach.faces if isinstance(sizing.reach, Envelope | FieldLaw) else None


class WorstOrbits:
    def __init__(self, flight: Flight) -> None:
        self.flight, self.space, self.coefficients = flight, Space(flight), Coefficients(flight)
        settings, mode, sources = flight.settings, flight.mode, flight.coverage.computed
        self.sizings = sizings(settings, mode, sources)
        self.total = Orbits(self.coefficients)

    def allowance(self, table: Table) -> float:
        """With many hills the search can miss a narrow one, and a sum can miss some hours."""
        is_sampled = self.space.terrain == "rough" or table.is_daily or self.space.has_ridges
        return ALLOWANCE * (is_sampled and (table.is_dated or table.sums_dates))

    def _raised(self, worst: Worst) -> Worst:
        return worst.times(1 + self.allowance(worst.measure.table))

    def _found(self, measures: Sequence[Measure], seeds: Floats, effort: Effort) -> list[Worst]:
        # Only figures that carry an allowance can afford a search with rounded masses.
        may_round = self.allowance(self.total) and not isinstance(measures[0].table, Uncached)
        rounded = self.coefficients.rounded if may_round else None
        return [
            self._raised(each) for each in worst_of(self.space, measures, seeds, effort, rounded)
        ]

    def _bound_attitudes(self) -> Floats:
        """With no attitude given, those that put the vertical midway between two principal axes."""
        if self.flight.mode.point is not None:
            return self.space.at_dates(np.zeros(0))
        from scipy.spatial.transform import Rotation

        least, middle, most = principal(self.flight.inertia)[1]
        ups = (least + np.outer([1, -1, 1, -1], most)) / math.sqrt(2)
        turned = [[up, np.cross(middle, up), middle] for up in ups[:2]]
        tilted = [[middle, np.cross(up, middle), up] for up in ups[2:]]
        cases = self.space.at_dates(np.zeros(4))
        cases[:, layout.TURN] = Rotation.from_matrix(turned + tilted).as_rotvec()
        if "inertial" in (ways := list(self.flight.steerings)):
            cases[2:, layout.HELD] = ways.index("inertial")
        return snapped(cases)

    def _in_orbits(self, measures: Sequence[Measure]) -> list[Worst]:
        space = self.space
        hours = space.dates(ORBIT_DATES_A_STEP)
        count = ORBIT_SEEDS[len(space.turn_axes)] if space.terrain == "rough" else FEW_SEEDS
        seeds = np.vstack(
            [space.at_dates(hours), space.varied(hours, count), self._bound_attitudes()]
        )
        return self._found(measures, seeds, ORBIT_EFFORT[space.terrain])

    def _orbit_measures(self, *, frozen: bool) -> dict[Key, Measure]:
        sources = self.flight.coverage.computed
        tables = [Orbits(self.coefficients, frozen=True) if frozen else self.total]
        tables += [Orbits(self.coefficients, s, frozen=frozen) for s in sources if len(sources) > 1]
        return {(t.source, name): Peak(t, signal) for t in tables for name, signal in LOADS.items()}

    @cached_property
    def nominal(self) -> dict[Key, Worst]:
        """The loads with no errors, in the first orbit as it stands at the epoch."""
        measures, case = self._orbit_measures(frozen=True), self.space.nominal[None]
        rows = {}
        for table in dict.fromkeys(each.table for each in measures.values()):
            rows[table] = table.rows(case, fine=True).weighted(table.weights[:1])
        return {key: Worst.of(each, case, rows[each.table]) for key, each in measures.items()}

    @cached_property
    def per_orbit(self) -> dict[Key, Worst]:
        measures = self._orbit_measures(frozen=False)
        for each in self.sizings:
            if each.load == "torque" and not each.lost_with:
                measures[None, each.field] = Peak(self.total, "demand", faces_of(each))
            elif isinstance(each.reach, FieldLaw):
                commands = Commands(self.coefficients, each.reach)
                measures[None, each.field] = Peak(commands, "command", each.reach.faces)
                if swing := Swings(self.coefficients, each.reach).measure():
                    measures[None, "swing"] = swing
            elif each.field == "momentum":
                measures[None, "drift"] = Peak(self.total, "drift", faces_of(each))
        worst = dict(zip(measures, self._in_orbits(list(measures.values())), strict=True))
        for key, nominal in self.nominal.items():  # which is more finely sampled
            if nominal.value > worst[key].value:
                worst[key] = nominal
        return worst

    def largest(
        self,
        sources: Sequence[str],
        terms: Terms,
        signals: Callable[[History], Mapping[str, Floats]],
        names: Sequence[str],
    ) -> dict[str, tuple[float, History]]:
        """The peaks of signals that are not affine in the masses, and so cannot be kept."""
        table = Uncached(self.coefficients, sources, terms, signals)
        found = self._in_orbits([Peak(table, name) for name in names])
        return {
            name: (each.value, table.history(each.circumstances[None], table.arc(fine=True)))
            for name, each in zip(names, found, strict=True)
        }

    def loads(self, worst: Mapping[Key, Worst], source: str | None) -> dict[str, Worst]:
        """A lone source is the total."""
        return {name: worst.get((source, name)) or worst[None, name] for name in LOADS}

"""Every design figure of one flight, each with the case that makes it worst."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from mpcc.actuators.actuator import Envelope, FieldEnvelope, Sizing
from mpcc.actuators.registry import holder, sizings, stores_momentum
from mpcc.actuators.thrusters import propellant_per_impulse
from mpcc.budget.coefficients import Coefficients, Table
from mpcc.budget.loads import LOADS, Orbits, Uncached
from mpcc.budget.measures import Measure, Peak, Worst
from mpcc.budget.propellant import FEW_UNITS, Mission, Summed, Unloadings, lap_hours
from mpcc.budget.search import Effort, worst_of
from mpcc.budget.space import Space, snapped
from mpcc.budget.storage import Dumped, Storage, Stored
from mpcc.disturbances.registry import SOURCES
from mpcc.dynamics import cases as layout
from mpcc.dynamics.body import Terms
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import History
from mpcc.mass.tensors import principal
from mpcc.model.frozen import Floats
from mpcc.model.quantities import DAY, HOUR

# By which a figure is raised for what the search, or a sum over some dates, may have missed.
ALLOWANCE = 0.02
# Efforts and seeds trade time against the shortfall from brute force: see docs/validation.md.
ORBIT_EFFORT = {
    "smooth": Effort(starts=(2, 1, 1), dates={1: 12}, settled=0.02),
    "hilly": Effort(starts=(3, 2, 1), dates={1: 24}),
    "rough": Effort(starts=(6, 6, 4, 3, 2, 2), dates={2: 100, 4: 30}),
}
INTERVAL_EFFORT = {
    "smooth": Effort(starts=(1, 1), dates={1: 6}, settled=0.03),
    "hilly": Effort(starts=(3, 2, 1), dates={1: 16}),
    "rough": Effort(starts=(4, 3, 2, 2, 1), dates={2: 30}),
}
ORBIT_DATES_A_STEP = 2  # one orbit feels the time of day, which an interval mostly averages
# Seeds in which everything varies, by the number of axes about which the attitude is open.
ORBIT_SEEDS, INTERVAL_SEEDS = {0: 300, 1: 600, 3: 1800}, {0: 40, 1: 80, 3: 240}
MOSTLY_DAILY = (
    0.35  # of the impulse; under it, the plain tables then err by less than the allowance
)
FEW_SEEDS = 32  # where only the pointing error and the orbit vary

Key = tuple[str | None, str]  # a source, or None for the total, and the figure's name


def faces_of(sizing: Sizing) -> Floats | None:
    return sizing.reach.faces if isinstance(sizing.reach, Envelope) else None


class WorstCases:
    def __init__(self, flight: Flight) -> None:
        self.flight, self.space, self.coefficients = flight, Space(flight), Coefficients(flight)
        settings, mode, sources = flight.settings, flight.mode, flight.coverage.computed
        self.sizings = sizings(settings, mode, sources)
        self.stores = stores_momentum(settings, mode)
        self.propellant_rate = propellant_per_impulse(settings, mode, holder(settings, mode))
        self.total = Orbits(self.coefficients)

    def allowance(self, table: Table) -> float:
        """With many hills the search can miss a narrow one, and a sum can miss some hours."""
        is_sampled = self.space.terrain == "rough" or table.is_daily or self.space.has_ridges
        return ALLOWANCE * (is_sampled and (table.is_dated or isinstance(table, Mission)))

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
        cases[2:, layout.HELD] = 1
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
        return {
            (source, name): measure
            for source in (None, *(sources if len(sources) > 1 else ()))
            for table in [
                Orbits(self.coefficients, source, frozen=frozen) if source or frozen else self.total
            ]
            for name, measure in table.measures().items()
        }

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
            elif each.field == "momentum":
                measures[None, "drift"] = Peak(self.total, "drift", faces_of(each))
        worst = dict(zip(measures, self._in_orbits(list(measures.values())), strict=True))
        for key, nominal in self.nominal.items():  # which is more finely sampled
            if nominal.value > worst[key].value:
                worst[key] = nominal
        return worst

    @cached_property
    def _is_mostly_daily(self) -> bool:
        """Whether what comes and goes as Earth turns is much of the impulse."""
        impulses = {
            s: self.loads(self.per_orbit, s)["impulse"].value for s in self.flight.coverage.computed
        }
        daily = sum(SOURCES[source].daily * impulse for source, impulse in impulses.items())
        return self.total.is_daily and daily > MOSTLY_DAILY * self.per_orbit[None, "impulse"].value

    def _interval_measures(self, unloadings: Unloadings) -> dict[str, Measure]:
        flight, measures = self.flight, dict[str, Measure]()
        fields = [each.reach for each in self.sizings if isinstance(each.reach, FieldEnvelope)]
        thorough = self._is_mostly_daily
        storage = Storage(
            self.coefficients, flight.unloading_interval, *fields[:1], thorough=thorough
        )
        if self.stores:
            measures["storage"] = Stored(storage)
        for each in self.sizings:
            if each.load == "momentum" and not each.lost_with:
                measures[each.field] = Stored(storage, faces_of(each))
            elif each.load == "unloading":
                measures[each.field] = Dumped(storage)
        if flight.mode.spins:
            day = min(DAY, flight.orbit.duration)
            measures["drift_per_day"] = Stored(
                Storage(self.coefficients, day, follows=False, thorough=thorough)
            )
            if flight.mode.correction_every:
                measures["drift"] = Stored(storage)
        if self.propellant_rate is not None or flight.mode.spins:
            if self.space.is_open:  # what is left open may be at its worst in every interval
                measures["worst_interval"] = Summed(unloadings)
            if not self.space.is_open or unloadings.units < FEW_UNITS:
                measures["unloaded"] = Summed(Mission(unloadings))
        return measures

    def _interval_seeds(self, unloadings: Unloadings) -> Floats:
        """The sum's own dates where they serve, whose surroundings are then computed once."""
        space, corner = self.space, min(1, len(self.flight.corners) - 1)
        hours = space.dates(1)
        if unloadings.dates >= len(hours) - len(space.swift_hours) - 1:
            sampled = unloadings.sample(corner, unloadings.dates)[0] * HOUR
            own = lap_hours(sampled, self.flight.corners[corner].period)
            hours = np.concatenate([[0.0], own[own <= space.last_hour], space.swift_hours])
        hints = [
            self.per_orbit[None, name].circumstances
            for name in ("impulse", "cyclic", "drift")
            if (None, name) in self.per_orbit
        ]
        count = INTERVAL_SEEDS[len(space.turn_axes)] if space.terrain == "rough" else 0
        return np.vstack([space.at_dates(hours), space.varied(hours, count), *hints])

    @cached_property
    def per_interval(self) -> dict[str, Worst]:
        """`unloaded` is the whole mission's sum, in N m s."""
        flight, space = self.flight, self.space
        continuous = flight.mode.control == "three_axis" and not self.stores
        unloadings = Unloadings(
            self.coefficients,
            flight.unloading_interval,
            continuous=continuous,
            thorough=self._is_mostly_daily,
        )
        if not (measures := self._interval_measures(unloadings)):
            return {}
        seeds, effort = self._interval_seeds(unloadings), INTERVAL_EFFORT[space.terrain]
        worst = dict(
            zip(measures, self._found(list(measures.values()), seeds, effort), strict=True)
        )
        if sums := list(self._mission_sums(worst, unloadings)):
            worst["unloaded"] = max(sums, key=lambda each: each.value)
        for each in self.sizings:
            if each.load == "motor_torque":  # it only warns, so it has no search of its own
                storage = measures["momentum"].table
                assert isinstance(storage, Storage)
                tried = [worst["momentum"], self.per_orbit[None, "torque"]]
                cases = np.array([found.circumstances for found in tried])
                motors = Stored(storage, faces_of(each), motors=True)
                worst[each.field] = self._raised(Worst.among(motors, cases))
        return worst

    def _mission_sums(self, worst: dict[str, Worst], unloadings: Unloadings) -> Iterator[Worst]:
        if each := worst.pop("worst_interval", None):
            unit = unloadings.unit(int(each.circumstances[layout.CORNER]))
            yield each.times(max(self.flight.orbit.duration / unit, 1.0))
        if whole := worst.get("unloaded"):
            yield whole
            # The unloadings can keep step with the nominal orbit, and with no corner of it.
            if (
                whole.circumstances[layout.CORNER]
                and not unloadings.continuous
                and not unloadings.is_long
            ):
                case = whole.circumstances.copy()
                case[layout.CORNER] = 0
                yield self._raised(Worst.among(whole.measure, case[None]))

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

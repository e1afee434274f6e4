"""The figures of the whole mission, each with the case that makes it worst."""

from collections.abc import Iterator, Mapping
from functools import cached_property, partial

import numpy as np

from mpcc.actuators.actuator import FieldEnvelope
from mpcc.actuators.momentum_bias import faces_across
from mpcc.actuators.registry import drifts_on_bias, holder, stores_momentum
from mpcc.actuators.thrusters import propellant_per_impulse
from mpcc.budget.intervals import Storage
from mpcc.budget.measures import Measure, Worst
from mpcc.budget.propellant import FEW_UNITS, Mission, Summed
from mpcc.budget.search import Effort
from mpcc.budget.storage import Dumped, Stored
from mpcc.budget.unloadings import Unloadings, lap_hours
from mpcc.budget.worst_orbit import WorstOrbits, faces_of
from mpcc.disturbances.registry import SOURCES
from mpcc.dynamics import cases as layout
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import History
from mpcc.dynamics.schedule import correction_interval, unloading_interval
from mpcc.model.frozen import Floats
from mpcc.model.quantities import DAY, HOUR

# An interval costs several orbits, and its search also starts from the worst of those.
INTERVAL_EFFORT = {
    "smooth": Effort(starts=(1, 1), dates={1: 6}, settled=0.03),
    "hilly": Effort(starts=(3, 2, 1), dates={1: 16}),
    "rough": Effort(starts=(4, 3, 2, 2, 1), dates={2: 30}),
}
INTERVAL_SEEDS = {0: 40, 1: 80, 3: 240}
# Of the impulse. Under it, the plain tables err by less than the allowance.
MOSTLY_DAILY = 0.35
STILL = 0.02  # rad in an orbit, within which a bias axis stands still


class WorstCases(WorstOrbits):
    def __init__(self, flight: Flight) -> None:
        super().__init__(flight)
        settings, mode = flight.settings, flight.mode
        self.stores, self.drifts = stores_momentum(settings, mode), drifts_on_bias(settings, mode)
        self.propellant_rate = propellant_per_impulse(settings, mode, holder(settings, mode))

    @cached_property
    def _is_mostly_daily(self) -> bool:
        """Whether what comes and goes as Earth turns is much of the impulse."""
        impulses = {
            s: self.loads(self.per_orbit, s)["impulse"].value for s in self.flight.coverage.computed
        }
        daily = sum(SOURCES[source].daily * impulse for source, impulse in impulses.items())
        return self.total.is_daily and daily > MOSTLY_DAILY * self.per_orbit[None, "impulse"].value

    def _unloadings(self) -> dict[str, Unloadings]:
        """A bias's axis may be corrected at other times than its wheel is unloaded."""
        flight = self.flight
        table = partial(Unloadings, self.coefficients, thorough=self._is_mostly_daily)
        every, corrections = unloading_interval(flight), correction_interval(flight)
        if self.drifts and corrections != every:
            # What is along an axis that turns comes to lie across it, so both then pay for all.
            bias = History.nominal(flight).bias[:, 0]
            turns = self.space.is_open or np.ptp(bias, axis=1).max() > STILL * np.abs(bias).max()
            return {
                "unloaded": table(every, part=None if turns else "along"),
                "corrected": table(corrections, part=None if turns else "across"),
            }
        continuous = flight.mode.control == "three_axis" and not self.stores
        return {"unloaded": table(every, continuous=continuous)}

    def _interval_measures(self, sums: Mapping[str, Unloadings]) -> dict[str, Measure]:
        flight, measures = self.flight, dict[str, Measure]()
        fields = [each.reach for each in self.sizings if isinstance(each.reach, FieldEnvelope)]
        thorough = self._is_mostly_daily
        storage = Storage(
            self.coefficients, unloading_interval(flight), *fields[:1], thorough=thorough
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
        if self.drifts:
            table = Storage(self.coefficients, correction_interval(flight), thorough=thorough)
            measures["drift"] = Stored(table, faces_across(flight.bias))
        is_summed = self.propellant_rate is not None or flight.mode.spins
        for name, unloadings in sums.items() if is_summed else ():
            if self.space.is_open:  # what is left open may be at its worst in every interval
                measures[f"worst {name}"] = Summed(unloadings)
            if not self.space.is_open or unloadings.units < FEW_UNITS:
                measures[name] = Summed(Mission(unloadings))
        return measures

    def _interval_seeds(self, unloadings: Unloadings) -> Floats:
        """The sum's own dates where they serve, whose surroundings are then computed once."""
        space, corner = self.space, self.space.lowest_corner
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
        """`unloaded` and `corrected` are the whole mission's sums, in N m s."""
        tables = self._unloadings()
        if not (measures := self._interval_measures(tables)):
            return {}
        seeds, effort = (
            self._interval_seeds(tables["unloaded"]),
            INTERVAL_EFFORT[self.space.terrain],
        )
        worst = dict(
            zip(measures, self._found(list(measures.values()), seeds, effort), strict=True)
        )
        for name, table in tables.items():
            if sums := list(self._mission_sums(worst, name, table)):
                worst[name] = max(sums, key=lambda each: each.value)
        for each in self.sizings:
            if each.load == "motor_torque":  # it only warns, so it has no search of its own
                storage = measures["momentum"].table
                assert isinstance(storage, Storage)
                tried = [worst["momentum"], self.per_orbit[None, "torque"]]
                cases = np.array([found.circumstances for found in tried])
                motors = Stored(storage, faces_of(each), motors=True)
                worst[each.field] = self._raised(Worst.among(motors, cases))
        return worst

    def _mission_sums(
        self, worst: dict[str, Worst], name: str, unloadings: Unloadings
    ) -> Iterator[Worst]:
        if each := worst.pop(f"worst {name}", None):
            unit = unloadings.unit(int(each.circumstances[layout.CORNER]))
            yield each.times(max(self.flight.orbit.duration / unit, 1.0))
        if whole := worst.get(name):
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

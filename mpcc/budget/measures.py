"""What is sought in a table, and where it was found worst."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from mpcc.budget.coefficients import Coefficients, Rows, Table
from mpcc.budget.ellipsoid import Extreme
from mpcc.dynamics import cases as layout
from mpcc.mass.tensors import to_matrix
from mpcc.model.frozen import Floats, as_matrix, as_vector
from mpcc.model.quantities import HOUR
from mpcc.model.results import Case


@dataclass(frozen=True, eq=False)
class Measure(ABC):
    """One figure for each case of a table, over all masses within 3σ. More is worse."""

    table: Table

    @abstractmethod
    def values(self, rows: Rows) -> Floats:
        """Closely enough to rank the cases."""

    @abstractmethod
    def extreme(self, rows: Rows) -> Extreme: ...

    @property
    def identity(self) -> Hashable:
        _, *others = vars(self).values()
        own = (each.tobytes() if isinstance(each, np.ndarray) else each for each in others)
        return type(self), self.table.name, *own


@dataclass(frozen=True, eq=False)
class Peak(Measure):
    """A signal's largest magnitude or, with `faces`, its nearest approach to one."""

    signal: str
    faces: Floats | None = None

    def values(self, rows: Rows) -> Floats:
        return rows.ellipsoids(self.signal).peaks(self.faces)

    def extreme(self, rows: Rows) -> Extreme:
        return rows.ellipsoids(self.signal).extreme(self.faces)


@dataclass(frozen=True, eq=False)
class Worst:
    """`rows` holds the one case, for the one set of mass properties, at which it is worst."""

    measure: Measure
    circumstances: Floats
    extreme: Extreme
    rows: Rows
    factor: float = 1.0  # by which both have been raised

    @classmethod
    def among(cls, measure: Measure, cases: Floats) -> "Worst":
        return cls.of(measure, cases, measure.table.rows(cases, fine=True))

    @classmethod
    def of(cls, measure: Measure, cases: Floats, rows: Rows) -> "Worst":
        found = measure.extreme(rows)
        weights = (found.mix @ rows.weights)[None]
        one = Rows(rows.arrays, rows.slots[found.row, None], weights, fine=True)
        return cls(measure, measure.table.canonical(cases)[found.row], found, one)

    def times(self, factor: float) -> "Worst":
        if factor == 1:
            return self
        found = replace(
            self.extreme, value=self.value * factor, vector=self.extreme.vector * factor
        )
        rows = self.rows.weighted(self.rows.weights * factor)
        return replace(self, extreme=found, rows=rows, factor=self.factor * factor)

    def value_for(self, coefficients: Coefficients) -> float:
        """For other masses, in the same case and with the same errors."""
        table, mix = self.measure.table.of(coefficients), self.extreme.mix
        rows = table.rows(self.circumstances[None], fine=True)
        weights = self.factor * mix @ rows.weights[: len(mix)]
        return self.measure.extreme(rows.weighted(weights[None])).value

    @property
    def value(self) -> float:
        return self.extreme.value

    @property
    def errors(self) -> Floats:
        """Of the centre and the six entries of the tensor, with tracking joints as stated."""
        table, vehicle = self.measure.table, self.measure.table.flight.vehicle
        terms = (
            vehicle.terms_at(self.circumstances[layout.SWEEP])
            if vehicle.swept
            else vehicle.stated_terms
        )
        mix = self.extreme.mix
        errors: Floats = mix[1:] @ terms[table.half_axes[1 : len(mix)]]
        return errors

    @property
    def case(self) -> Case:
        flight, case, errors = self.measure.table.flight, self.circumstances, self.errors
        orbit = flight.corners[int(case[layout.CORNER])]
        joints = flight.vehicle.joint_values(case[None, layout.SWEEP])
        return Case(
            date=orbit.date(case[layout.HOUR] * HOUR),
            periapsis_altitude=orbit.periapsis - orbit.body.radius,
            apoapsis_altitude=orbit.apoapsis - orbit.body.radius,
            inclination=orbit.inclination,
            pointing_error=as_vector(case[layout.ERROR] * (flight.mode.error or 0.0)),
            attitude=None if flight.mode.attitude_is_given else as_vector(case[layout.TURN]),
            held=list(flight.steerings)[int(case[layout.HELD])],
            joints={name: value.item() for name, value in joints.items()},
            inertia_error=as_matrix(to_matrix(errors[3:])),
            centre_error=as_vector(errors[:3]),
            unloaded_at=self.extreme.start,
        )

    def by_axis(self, signal: str) -> Floats:
        largest: Floats = np.abs(self.rows.signal(signal)[:, 0, 0]).max(axis=-1)
        return largest

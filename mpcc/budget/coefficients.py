"""Tables of the coefficients of the mass properties, which fill as their cases are asked for.

Every torque, and so every integral of one, is affine in the centre and the tensor. A case's
coefficients depend on the orbit, the mode and the surfaces alone: they are computed once, and
serve every configuration and update. Only where a joint or rotor moves mass do they depend on it,
and there a table holds that one vehicle's terms, and shares the surroundings with others.
"""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mpcc.actuators.registry import drifts_on_bias
from mpcc.budget.ellipsoid import Ellipsoids
from mpcc.disturbances.registry import SOURCES
from mpcc.dynamics import cases as layout
from mpcc.dynamics.arcs import Arc
from mpcc.dynamics.body import UNIT_COUNT, Terms
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import BATCH_SAMPLES, History
from mpcc.environment.cache import Arrays, look_up, token
from mpcc.mass.tensors import NOISE
from mpcc.model.frozen import Floats, Indices

# What of a mode moves the torques.
_STEERING = {"control", "point", "then", "hold", "error", "track", "rotor"}
# Rounded masses keep each term to this share of itself, and no finer than the least step of the
# radius of gyration, or of the largest product or difference of moments.
_STEP, _LEAST_STEP = 1 / 24, 1 / 400


class Rows:
    """Some cases of a table. `weights` turn its terms into the nominal and the half-axes."""

    def __init__(self, arrays: Arrays, slots: Indices, weights: Floats, *, fine: bool) -> None:
        self.arrays, self.slots, self.weights, self.fine = arrays, slots, weights, fine
        self._ellipsoids: dict[str, Ellipsoids] = {}

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.arrays[name].take(self.slots, axis=-2)

    def at(self, slots: Indices) -> "Rows":
        return Rows(self.arrays, slots, self.weights, fine=self.fine)

    def weighted(self, weights: Floats) -> "Rows":
        return Rows(self.arrays, self.slots, weights, fine=self.fine)

    def samples(self, name: str, samples: Indices) -> NDArray[Any]:
        """(..., cases, n), at (cases, n) samples."""
        array = self.arrays[name]
        flat = array.reshape(*array.shape[:-2], -1)
        taken: NDArray[Any] = flat.take(self.slots[:, None] * array.shape[-1] + samples, axis=-1)
        return taken

    def weighed(self, terms: Floats) -> Floats:
        """From the table's terms, along the second axis, to the vehicle's."""
        flat = self.weights.astype(terms.dtype) @ terms.reshape(*terms.shape[:2], -1)
        return flat.reshape(3, -1, *terms.shape[2:])

    def signal(self, name: str) -> Floats:
        return self.weighed(self[name])

    def ellipsoids(self, name: str) -> Ellipsoids:
        if name not in self._ellipsoids:
            self._ellipsoids[name] = Ellipsoids(self.signal(name))
        return self._ellipsoids[name]


def kept(arrays: Arrays, *, fine: bool) -> Arrays:
    """A search keeps single precision, which halves its memory and most of its time."""
    if fine:
        return arrays
    return {name: a.astype(np.float32) if a.dtype == float else a for name, a in arrays.items()}


class Coefficients:
    """What the tables of one flight have in common."""

    def __init__(self, flight: Flight) -> None:
        self.flight, vehicle = flight, flight.vehicle
        self.terms: Terms = "unit" if vehicle.is_rigid else "errors"
        mode = flight.mode.model_dump(include=_STEERING)
        bias = flight.bias.tobytes(), drifts_on_bias(flight.settings, flight.mode)
        shared = token(flight.corners, flight.weather, repr(mode), vehicle.outside, bias)
        self.token = shared if vehicle.is_rigid else token(shared, vehicle.inside)

    @cached_property
    def weights(self) -> Floats:
        """(1 + half-axes, terms of a table)."""
        terms = self.flight.vehicle.stated_terms
        if self.terms != "unit":
            return np.eye(len(terms))
        return np.hstack([np.eye(len(terms), 1), terms])

    @cached_property
    def rounded(self) -> "Coefficients | None":
        """The same with the masses on a lattice, if the tables' weights are all that they enter."""
        if self.terms != "unit" or self.flight.mode.spins:
            return None
        weights, mass = self.weights.copy(), self.flight.vehicle.mass
        mean = weights[0, 4:7].mean()
        weights[0, 4:7] -= mean  # gravity feels only the differences
        lengths, moments = np.sqrt(abs(mean / mass)), np.abs(weights[0, 4:]).max()
        least = np.repeat([0, lengths, max(moments, NOISE * mean)], [1, 3, 6]) * _LEAST_STEP
        steps = np.maximum(np.abs(weights) * _STEP, least)
        steps[0, :4] = least[:4]  # the centre matters by its distance from the plates
        weights[:, 1:] = _on_lattice(weights[:, 1:], steps[:, 1:])
        weights[0, 4:7] += _on_lattice(mean, mean * _STEP)
        other = copy(self)
        other.weights = weights
        return other


def _on_lattice(values: Floats, steps: Floats) -> Floats:
    """With each step lowered to a power of two."""
    steps = np.exp2(np.floor(np.log2(np.maximum(steps, 1e-300))))
    result: Floats = np.rint(values / steps) * steps + 0.0
    return result


class Table:
    """One kind of result, for each case that is asked for. Cases that cannot differ share a row.

    A search works on coarse rows, and what is reported comes from fine ones.
    """

    sums_dates = False  # whether a row holds a sample of the mission's dates, rather than one

    def __init__(
        self, coefficients: Coefficients, sources: Sequence[str], *identity: object
    ) -> None:
        self.coefficients, self.flight, self.sources = coefficients, coefficients.flight, sources
        self.name: tuple[object, ...] = type(self), tuple(sources), *identity
        self.terms = coefficients.terms
        self._arcs: dict[bool, Arc] = {}
        flight, acting = self.flight, [SOURCES[name] for name in sources]
        self.is_daily = any(each.daily for each in acting) and flight.orbit.body_name == "earth"
        self.is_dated = flight.is_dated(sources)
        self.feels_joints = any(each.affine_in for each in acting)

    @cached_property
    def weights(self) -> Floats:
        """(1 + half-axes, the table's terms)."""
        return self.coefficients.weights

    @property
    def half_axes(self) -> Indices:
        """Which of the vehicle's terms the rows of `weights` are."""
        return np.arange(len(self.weights))

    def of(self, coefficients: Coefficients) -> Self:
        """The same table, for other masses."""
        other = copy(self)
        other.coefficients, other.flight = coefficients, coefficients.flight
        vars(other).pop("weights", None)
        return other

    def new_arc(self, *, fine: bool) -> Arc:
        raise NotImplementedError

    def arc(self, *, fine: bool) -> Arc:
        if fine not in self._arcs:
            self._arcs[fine] = self.new_arc(fine=fine)
        return self._arcs[fine]

    def build(self, cases: Floats, *, fine: bool) -> Arrays:
        raise NotImplementedError

    def batch(self, *, fine: bool) -> int:
        numbers: int = self.arc(fine=fine).time.shape[1] * self.coefficients.weights.shape[1]
        return max(BATCH_SAMPLES * UNIT_COUNT // numbers, 1)

    def history(self, cases: Floats, arc: Arc) -> History:
        return History(self.flight, arc, cases, self.sources, self.terms)

    def canonical(self, cases: Floats) -> Floats:
        cases = cases.copy()
        if not self.is_dated:
            cases[:, layout.HOUR] = 0.0
        if not self.feels_joints:
            cases[:, layout.SWEEP] = self.flight.vehicle.stated_sweep
        return cases

    def rows(self, cases: Floats, *, fine: bool) -> Rows:
        arrays, slots = look_up(
            (self.coefficients.token, *self.name, fine),
            self.canonical(cases),
            lambda lacking: kept(self.build(lacking, fine=fine), fine=fine),
            self.batch(fine=fine),
        )
        return Rows(arrays, slots, self.weights, fine=fine)

"""The worst over the 3σ ellipsoid of mass properties.

A signal is (3, terms, cases, samples). Its first term is the nominal vector v, and the others G are
its changes along the ellipsoid's half-axes, so it can be v + G u for any |u| ≤ 1. Along a
direction f the most of that is f·v + √(fᵀG Gᵀf), exactly. A magnitude is the most over all f.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpcc.model.frozen import Floats, Indices
from mpcc.model.vectors import apply, dot

# A search needs only the ranking of magnitudes, and a result needs them SETTLED.
RANKING_STEPS, MOST_STEPS, RANKED_WITHIN, SETTLED = 1, 50, 3e-3, 1e-6
_MOST_NUMBERS = 500_000  # faces times samples, at a time
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Extreme:
    """Where a signal is worst. `mix` is (1, u), which gives the signal there from its terms."""

    value: float
    row: int
    mix: Floats
    vector: Floats
    face: int = 0
    start: float = 0.0  # the true anomaly at which the wheels were emptied


def first_best(values: Floats) -> int:
    """Near ties go by order, so that rounding cannot pick the case."""
    return int((values.ravel() >= values.max() * (1 - 1e-9)).argmax())


def _scaled(signal: Floats) -> tuple[Floats, float]:
    """Single precision has too little range to square a torque twice."""
    if signal.dtype != np.float32:
        return signal, 1.0
    size = max(float(signal.max()), -float(signal.min()), _TINY)
    return (signal, 1.0) if 1e-6 < size < 1e6 else (signal / np.float32(size), size)


def _unit(vectors: Floats) -> Floats:
    return vectors / (np.sqrt(dot(vectors, vectors)) + _TINY)


def _farthest(nominal: Floats, spread: Floats, steps: int) -> tuple[Floats, Floats]:
    """The magnitude, and the direction, of the farthest point of each of n ellipsoids.

    The farthest point along any direction lies in a better one. This begins between the nominal
    vector and the ellipsoid's longest axis, on the nominal's side.
    """
    diagonal = spread[[0, 1, 2], [0, 1, 2]]
    longest = spread[diagonal.argmax(axis=0), :, np.arange(nominal.shape[1])].T
    longest = longest / (np.sqrt(diagonal.max(axis=0)) + _TINY)
    point, size = nominal + longest * np.copysign(1, dot(nominal, longest)), nominal[0] * 0
    for step in range(steps):
        pulled = apply(spread, point)
        point = nominal + pulled / (np.sqrt(np.abs(dot(pulled, point))) + _TINY)
        before, size = size, np.sqrt(dot(point, point))
        if step and (size <= before * (1 + SETTLED)).all():
            break
    return size, point


class Ellipsoids:
    """Those of a signal, one at each sample of each case.

    `faces` is (faces, 3), and a result is then the share of the way to the nearest. With None it
    is the magnitude.
    """

    def __init__(self, signal: Floats) -> None:
        self.signal, self.shape = signal, signal.shape[2:]
        flat, self._scale = _scaled(signal.reshape(3, signal.shape[1], -1))
        self._nominal, self._changes = flat[:, 0], flat[:, 1:]

    @cached_property
    def _spread(self) -> Floats:
        """G Gᵀ."""
        spread: Floats = np.einsum("ign,jgn->ijn", self._changes, self._changes)
        return spread

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats]:
        """Of the magnitude. The lower is along the nominal vector."""
        square = dot(self._nominal, self._nominal)
        size = np.sqrt(square)
        if not self._changes.size:
            return size, size
        along = np.einsum("ign,in->gn", self._changes, self._nominal)
        along = np.sqrt(np.einsum("gn,gn->n", along, along))
        widest = np.einsum("ign,ign->n", self._changes, self._changes)
        return size + along / (size + _TINY), np.sqrt(square + 2 * along + widest)

    def _by_faces(self, faces: Floats) -> Floats:
        size = float(np.abs(faces).max())
        faces, most = (faces / size).astype(self._nominal.dtype), []
        batch = max(_MOST_NUMBERS // self._nominal.shape[1], 1)
        for some in (faces[at : at + batch] for at in range(0, len(faces), batch)):
            use = np.abs(some @ self._nominal)
            if self._changes.size:
                pairs = (some[:, :, None] * some[:, None]).reshape(-1, 9)
                variance = pairs @ self._spread.reshape(9, -1)
                use += np.sqrt(np.abs(variance, out=variance), out=variance)
            most.append(use.max(axis=0))
        result: Floats = np.maximum.reduce(most).astype(float) * size
        return result

    def uses(self, faces: Floats | None) -> Floats:
        """(cases, samples). For a magnitude it is an upper bound, close if the errors are small."""
        most = self._bounds[1].astype(float) if faces is None else self._by_faces(faces)
        return most.reshape(self.shape) * self._scale

    def _solved(self, points: Indices, steps: int) -> tuple[Floats, Floats]:
        changes = self._changes.take(points, axis=-1)
        spread = np.einsum("ign,jgn->ijn", changes, changes)
        return _farthest(self._nominal.take(points, axis=-1), spread, steps)

    def magnitudes(self) -> Floats:
        """(cases, samples), exactly."""
        sizes = _farthest(self._nominal, self._spread, MOST_STEPS)[0]
        return sizes.reshape(self.shape) * self._scale

    def peaks(self, faces: Floats | None) -> Floats:
        """The worst of each case, closely enough to rank them."""
        if faces is not None:
            result: Floats = self.uses(faces).max(axis=1)
            return result
        lower, upper = self._bounds
        likeliest = upper.reshape(self.shape).argmax(axis=1) + np.arange(
            0, len(upper), self.shape[1]
        )
        most: Floats = lower.reshape(self.shape).max(axis=1)
        if (upper[likeliest] > most * (1 + RANKED_WITHIN)).any():
            most = np.maximum(most, self._solved(likeliest, RANKING_STEPS)[0])
        return most.astype(float) * self._scale

    def extreme(self, faces: Floats | None) -> Extreme:
        """The worst of all cases and samples."""
        face = 0
        if faces is None:
            lower, upper = self._bounds
            at = first_best(lower)
            direction = self._nominal[:, at]
            if len(doubtful := np.flatnonzero(upper > lower[at] * (1 + SETTLED))):
                sizes, points = self._solved(doubtful, MOST_STEPS)
                if sizes[best := first_best(sizes)] > lower[at]:
                    at, direction = int(doubtful[best]), points[:, best]
        else:
            at = first_best(self._by_faces(faces))
            along, across = faces @ self._nominal[:, at], faces @ self._changes[..., at]
            face = first_best(np.abs(along) + np.sqrt(np.vecdot(across, across)))
            direction = faces[face] * (-1 if along[face] < 0 else 1)
        u = _unit(direction @ self._changes[..., at])
        vector = self._nominal[:, at] + self._changes[..., at] @ u
        value = np.sqrt(vector @ vector) if faces is None else direction @ vector
        return Extreme(float(value), at // self.shape[1], np.append(1.0, u), vector, face)


def largest_sums(signal: Floats, *, exact: bool) -> tuple[Floats, Floats]:
    """For each case, the most that its samples' magnitudes can sum to, and the u that gives it.

    That sum is convex in u, so moving u to where its slope points never loses. This begins from
    both ends of the half-axis that matters most.
    """
    signal, scale = _scaled(signal)
    _, terms, cases, samples = signal.shape
    flat = signal.transpose(2, 1, 0, 3).reshape(cases, terms, -1)
    nominal, changes, each = flat[:, :1], flat[:, 1:], np.arange(cases)
    u = np.zeros((cases, 1, 0), signal.dtype)
    if changes.size:
        longest = changes[each, np.vecdot(changes, changes).argmax(axis=1), None]
        u = (longest @ changes.mT) * np.array([[1], [-1]], signal.dtype)
    most = np.zeros(cases)
    for steps_left in reversed(range(MOST_STEPS if exact else RANKING_STEPS + 1)):
        u = u / (np.sqrt(np.vecdot(u, u))[..., None] + _TINY)
        vectors = (nominal + u @ changes).reshape(cases, -1, 3, samples)
        sizes = np.sqrt(np.einsum("nkis,nkis->nks", vectors, vectors))
        total = sizes.sum(axis=-1)
        before, most = most, total.max(axis=1)
        if not steps_left or (most <= before * (1 + SETTLED)).all():
            break
        u = (vectors / (sizes[:, :, None] + _TINY)).reshape(cases, -1, 3 * samples) @ changes.mT
    return most.astype(float) * scale, u[each, total.argmax(axis=1)]

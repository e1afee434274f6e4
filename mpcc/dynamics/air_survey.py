"""Where a body rests in gravity and air, and how firmly, over masses, orbit and date."""

from dataclasses import dataclass
from functools import cached_property
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from mpcc.dynamics import cases as layout
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import History, nominal_cases, one_orbit
from mpcc.dynamics.small_motion import REGIONS, ROLL, floquet_growth
from mpcc.dynamics.trim import AIR, LEAST_SECANT, Trial, Trim
from mpcc.mass.frames import sweep_grid
from mpcc.mass.tensors import NOISE, rotation
from mpcc.model.dynamics import Region
from mpcc.model.frozen import Flags, Floats, Indices
from mpcc.model.quantities import HOUR
from mpcc.model.vectors import normalised, spread

# Of libration in an orbit. Under the first it counts as none. Up to the second, damping that the
# mode does not state may well stop it.
NO_GROWTH, SLOW_GROWTH = 0.01, 0.1
# Where the air is away for a stretch, its return undoes a runaway by more than e only if timed to a
# nicety. Such a narrow band of stability does not count.
MOST_DIVERGENCE = 1.0
_STEPS, _DATES = 72, 24  # round the orbit, and through the mission
_TURNS = 24  # tried about an open axis
_WEAKEST = 4  # cases for each axis, in which the masses' worst errors are sought
_BETWEEN = 128  # cases between the extremes, where a band of parametric resonance can lie


def _among(count: int, fractions: Floats) -> Indices:
    return (count * fractions).astype(np.intp)


def _firmness(trim: Trim) -> Floats:
    """(cases, 3): each axis's mean stiffness on its weaker side, as the other two give way."""
    stiffness = trim.motion.mean(trim.motion.stiffness)
    own, after = np.einsum("pii->pi", stiffness), np.array([1, 2, 0])
    i, j = after, after[after]
    minors = own[:, i] * own[:, j] - stiffness[:, i, j] * stiffness[:, j, i]
    yielding = np.linalg.det(stiffness)[:, None] / np.where(minors > 0, minors, 1.0)
    firmness: Floats = np.where(minors > 0, np.minimum(own, yielding), own) - trim.one_sided
    return firmness


class Judged(NamedTuple):
    """Some cases, a row each. An axis that is free counts as infinitely firm."""

    trial: Trial
    trim: Trim
    firmness: Floats
    growth: Floats
    region: Region  # the worst of them

    @property
    def air(self) -> Floats:
        """(cases, 3): its mean stiffness about each axis."""
        air: Floats = np.einsum("pii->pi", self.trim.motion.mean(self.trim.air))
        return air


@dataclass(frozen=True, eq=False)
class Survey:
    """`axes` is the attitude that is commanded, or in which gravity alone would settle.

    A turn about the orbit axis `free` is not judged. The air's stiffness is taken over `secant`.
    """

    flight: Flight
    axes: Floats
    free: int | None
    secant: float = LEAST_SECANT

    def _trial(self, cases: Floats, attitudes: Floats, errors: Floats | None = None) -> Trial:
        arc = one_orbit(self.flight, _STEPS, frozen=True)
        return Trial(History(self.flight, arc, cases, [AIR]), attitudes, errors, self.secant)

    @cached_property
    def weathers(self) -> Trial:
        """Each corner of the dispersion on each date, the nominal orbit's first."""
        flight = self.flight
        hours = np.append(0, spread(_DATES - 1, 1) * flight.orbit.duration // HOUR)
        cases = nominal_cases(flight, _DATES * len(flight.corners))
        cases[:, [layout.CORNER, layout.HOUR]] = list(product(range(len(flight.corners)), hours))
        return self._trial(cases, self.axes[None])

    def extremes(self, count: int | None, attitudes: Floats) -> Trial:
        """The least and most air of the first `count` weathers, in every posture and attitude."""
        vehicle, pressure = self.flight.vehicle, self.weathers.mean_pressure[:count]
        postures = np.vstack([vehicle.stated_sweep, sweep_grid(len(vehicle.swept))])
        ends = self.weathers.history.cases[[pressure.argmin(), pressure.argmax()]]
        end, posture, attitude = np.indices((2, len(postures), len(attitudes))).reshape(3, -1)
        cases = ends[end]
        cases[:, layout.SWEEP] = postures[posture]
        return self._trial(cases, attitudes[attitude])

    @cached_property
    def rests(self) -> Floats:
        """(n, 3, 3): the attitudes in which it can come to rest, of those that the mode allows."""
        if self.free is not None:
            angles = np.arange(_TURNS)[:, None] * 2 * np.pi / _TURNS
            turned = rotation(angles * np.eye(3)[self.free]) @ self.axes
            if self.free == ROLL:  # the air prefers none, and the least torque can turn it
                return turned[::2]
            trial = self.extremes(None, turned)
            torque = trial.trimmed(self.free).unbalanced[:, self.free].reshape(-1, _TURNS)
            ahead, noise = np.roll(torque, -1, axis=1), NOISE * trial.inertia.max()
            row, before = np.nonzero((torque > -noise) & (ahead < noise))
            nearer = (before + (np.abs(ahead) < np.abs(torque))[row, before]) % _TURNS
            return turned[np.unique(nearer)] if len(nearer) else turned
        if self.flight.mode.point is None:
            ways = product(permutations(range(3)), product((1, -1), repeat=3))
            every: Floats = np.array(
                [np.diag(signs) @ self.axes[list(order)] for order, signs in ways]
            )
            turned = np.compress(np.linalg.det(every) > 0, every, axis=0)
            trial = self.extremes(None, turned)
            is_held = _firmness(trial.trimmed(None)) > -NOISE * trial.inertia.max()
            if (can := is_held.reshape(-1, len(turned), 3).all(axis=(0, 2))).any():
                return turned.compress(can, axis=0)
        return self.axes[None]

    def through(self, count: int | None) -> Trial:
        """The first `count` weathers, with the attitudes of rest in turn."""
        cases = self.weathers.history.cases[:count]
        return self._trial(cases, self.rests[np.arange(len(cases)) % len(self.rests)])

    def joined(self, *parts: Trial) -> Trial:
        errors = [each.errors for each in parts if each.errors is not None]
        return self._trial(
            np.vstack([each.history.cases for each in parts]),
            np.vstack([each.commanded for each in parts]),
            np.vstack(errors) if errors else None,
        )

    def _judged(self, *parts: Trial) -> Judged:
        trial = self.joined(*parts)
        trim = trial.trimmed(self.free)
        firmness = np.where(np.arange(3) == self.free, np.inf, _firmness(trim))
        is_lost = firmness <= NOISE * trim.motion.inertia.max(axis=(1, 2))[:, None]
        is_held = ~is_lost.any(axis=1)
        growth = floquet_growth(trim.motion.steps(is_held * self.damping))
        divergence = trim.motion.divergence() * is_held
        growth = np.where(divergence > MOST_DIVERGENCE, np.maximum(growth, divergence), growth)
        # Gyroscopic coupling can hold two axes that have no stiffness, until energy is lost.
        is_pushed = np.einsum("pii->pi", trim.motion.mean(trim.motion.stiffness)) < 0
        is_coupled = (is_lost.sum(axis=1) == 2) & (is_lost == is_pushed).all(axis=1)
        allowed = np.where(is_held & (not self.damping), SLOW_GROWTH, NO_GROWTH)
        region: Region = "stable" if is_held.all() else "undamped_only"
        if not ((is_held | is_coupled) & (growth <= allowed)).all():
            region = "unstable"
        return Judged(trial, trim, firmness, growth, region)

    @cached_property
    def nominal(self) -> Judged:
        """The nominal masses and orbit, through the mission."""
        return self._judged(self.through(_DATES), self.extremes(_DATES, self.rests))

    def _worst_errors(self, cases: Floats, attitudes: Floats) -> Floats:
        """(cases, 3, k): for each axis, the point at 3σ that takes most from its stiffness."""
        count = self.flight.vehicle.posture_errors().shape[1]
        if not count:
            return np.zeros((len(cases), 3, 0))
        steps = np.vstack([np.eye(count), -np.eye(count)])
        case, step = np.indices((len(cases), len(steps))).reshape(2, -1)
        trim = self._trial(cases[case], attitudes[case], steps[step]).trimmed(self.free)
        up, down = _firmness(trim).reshape(len(cases), 2, count, 3).transpose(1, 0, 3, 2)
        # Measured from the middle, so that what weakens it either way, as a product does, counts.
        middle = _firmness(self._trial(cases, attitudes).trimmed(self.free))[..., None]
        loss = np.maximum(middle - np.minimum(up, down), 0.0) * np.where(up < down, 1, -1)
        return normalised(loss)

    @cached_property
    def weakest(self) -> tuple[Trial, Floats, Trial]:
        """The extremes; the worst errors of the weakest few; and those few with those errors."""
        ends = self.extremes(None, self.rests)
        ranked = np.argsort(_firmness(ends.trimmed(self.free)), axis=0, kind="stable")
        weak = np.unique(ranked[:_WEAKEST])
        cases, attitudes = ends.history.cases[weak], ends.commanded[weak]
        errors = self._worst_errors(cases, attitudes)
        case, axis = np.indices(errors.shape[:2]).reshape(2, -1)
        return ends, errors, self._trial(cases[case], attitudes[case], errors[case, axis])

    @cached_property
    def lost(self) -> Flags:
        """(3,): the axes that have no mean stiffness, somewhere within 3σ and the dispersion."""
        pressed = self.weakest[2]
        firmness = _firmness(pressed.trimmed(self.free)).min(axis=0)
        lost: Flags = (firmness <= NOISE * pressed.inertia.max()) & (np.arange(3) != self.free)
        return lost

    @cached_property
    def worst(self) -> Judged:
        """Within 3σ and the dispersion: where each axis is weakest, and a spread between."""
        ends, errors, pressed = self.weakest
        cube, weathers = spread(_BETWEEN, 5), self.weathers.history.cases
        end = _among(len(ends.commanded), cube[:, 0])
        mixed = weathers[_among(len(weathers), cube[:, 1])]
        mixed[:, layout.SWEEP] = ends.history.cases[end, layout.SWEEP]
        within = np.vecmat(2 * cube[:, 2:] - 1, errors[_among(len(errors), cube[:, 0])])
        within /= np.maximum(np.linalg.norm(within, axis=1, keepdims=True), 1.0)
        return self._judged(pressed, self._trial(mixed, ends.commanded[end], within))

    @property
    def regions(self) -> tuple[Region, Region]:
        """Nominal, and at worst."""
        return self.nominal.region, max(self.nominal.region, self.worst.region, key=REGIONS.index)

    @property
    def damping(self) -> float:
        return (self.flight.mode.damping or 0.0) / self.flight.orbit.mean_motion

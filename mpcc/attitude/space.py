"""The circumstances that can vary in a flight, and evenly spread cases among them."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mpcc.attitude import cases as layout
from mpcc.environment.orbits import Elements
from mpcc.environment.sky import HOUR
from mpcc.model.frozen import Floats
from mpcc.model.quantities import YEAR

DATE_SPACING = math.radians(9)  # of the fastest of node, periapsis and season
MOST_DATES = 500
ROUGH_SEEDS = 1200
LARGE_ERROR = math.radians(4)  # beyond it, torques are far from linear in the error


@lru_cache(maxsize=32)
def spread(count: int, dimensions: int) -> Floats:
    """Evenly scattered points of the unit cube: steps of the square roots of the primes."""
    primes = [n for n in range(2, 12 * dimensions) if all(n % d for d in range(2, n))]
    points: Floats = np.outer(np.arange(1, count + 1), np.sqrt(primes[:dimensions])) % 1
    return points


def normalised(vectors: Floats) -> Floats:
    result: Floats = vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
    return result


@dataclass(frozen=True, eq=False)
class Space:
    """`nominal` is the case that the others vary."""

    nominal: Floats
    orbit: Elements
    corners: int
    ways: int
    turn_axes: Floats  # (0, 1 or 3, 3)
    error: float
    inertia_axes: int
    dated: bool
    hourly: bool  # the planet's turning matters
    swept: int
    tracks: bool  # a joint that stops at the end of its range makes ridges
    unloads: bool
    dates_each_step: int = 1

    @property
    def last_hour(self) -> int:
        return int(self.orbit.duration / HOUR) if self.dated else 0

    @property
    def is_rough(self) -> bool:
        return bool(len(self.turn_axes) or self.swept or self.tracks or self.error > LARGE_ERROR)

    @property
    def balls(self) -> list[slice]:
        inertia = slice(layout.INERTIA.start, layout.INERTIA.start + self.inertia_axes)
        return [layout.ERROR] * bool(self.error) + [inertia] * bool(self.inertia_axes)

    @property
    def date_step(self) -> float:
        """Hours."""
        rates = abs(self.orbit.raan_rate) + 2 * np.pi / YEAR, abs(self.orbit.argument_rate)
        return max(DATE_SPACING / max(rates), self.orbit.duration / MOST_DATES) / HOUR

    def dates(self) -> Floats:
        if not self.dated:
            return np.zeros(1)
        steps = max(math.ceil(self.last_hour / self.date_step), 48) * self.dates_each_step
        hours = np.linspace(0, self.last_hour, min(steps, self.last_hour) + 1)
        if self.hourly and self.last_hour > 48:
            hours[1:-1] = hours[1:-1] // 24 * 24 + 24 * spread(len(hours[1:-1]), 1)[:, 0]
        return np.minimum(hours.round(), self.last_hour)

    def turns(self, cube: Floats) -> Floats:
        """Rotation vectors spread evenly over the open turns, from (n, 3) of the unit cube."""
        if len(self.turn_axes) < 3:
            return (2 * cube[:, : len(self.turn_axes)] - 1) * np.pi @ self.turn_axes
        radii, phases = np.sqrt([1 - cube[:, 0], cube[:, 0]]), 2 * np.pi * cube[:, 1:].T
        w, *vector = np.concatenate([radii * np.cos(phases), radii * np.sin(phases)])
        turns: Floats = normalised(np.array(vector).T) * 2 * np.arccos(np.abs(w))[:, None]
        return turns

    def seeds(self) -> Floats:
        """Each date at the lowest orbit, then a spread in which everything varies."""
        dates = self.dates()
        plain = np.tile(self.nominal, (len(dates), 1))
        plain[:, layout.HOUR], plain[:, layout.CORNER] = dates, min(1, self.corners - 1)
        count = ROUGH_SEEDS if self.is_rough else max(24, len(plain) // 4)
        if len(self.turn_axes) == 3 and self.dated:
            count *= 3
        return np.vstack([plain, self._varied(plain, count)])

    def variations(self, cases: Floats) -> Floats:
        """Each keeps one of these cases' dates, and about half its other circumstances."""
        count = ROUGH_SEEDS * (2 if len(self.turn_axes) == 3 else 1)
        varied, coins = self._varied(cases, count), spread(count, 24)[:, -5:] < 0.45
        kept = cases[np.arange(count) % len(cases)]
        groups = (
            slice(layout.START, layout.START + 1),
            layout.TURN,
            layout.ERROR,
            layout.INERTIA,
            layout.SWEEP,
        )
        for columns, coin in zip(groups, coins.T, strict=True):
            varied[:, columns] = np.where(coin[:, None], kept[:, columns], varied[:, columns])
        varied[:, layout.HELD] = np.where(coins[:, 1], kept[:, layout.HELD], varied[:, layout.HELD])
        return varied

    def _varied(self, bases: Floats, count: int) -> Floats:
        cube = spread(count, layout.SWEEP.start + self.swept)
        varied: Floats = bases[
            np.arange(count) % len(bases)
            if count >= len(bases)
            else np.linspace(0, len(bases) - 1, count).astype(int)
        ]
        varied[:, layout.TURN] = self.turns(cube[:, layout.TURN])
        varied[:, layout.HELD] = (cube[:, layout.HELD] * self.ways).astype(int)
        varied[:, layout.START] = cube[:, layout.START] * self.unloads
        if self.swept:  # stretched a little, since the worst is often at an end of the range
            varied[:, layout.SWEEP] = np.clip(1.2 * cube[:, layout.SWEEP] - 0.1, 0, 1)
        for ball in self.balls:
            varied[:, ball] = normalised(cube[:, ball] - 0.5)
        if self.error > LARGE_ERROR:
            varied[:, layout.ERROR] *= np.minimum(1.3 * np.cbrt(cube[:, [layout.CORNER]]), 1)
        return varied

    def are_alike(self, cases: Floats) -> Floats:
        """(n, n): whether two cases are so near that they would climb the same hill."""
        scales = np.full(cases.shape[1], np.inf)
        scales[[layout.HOUR, layout.HELD]] = 2.5 * self.date_step, 1
        scales[layout.TURN], scales[layout.SWEEP], scales[layout.ERROR] = 0.5, 0.2, 1.2
        scales[layout.INERTIA] = np.inf if self.dated else 1.2
        scaled = (cases / scales)[:, np.isfinite(scales)]
        alike: Floats = np.abs(scaled[:, None] - scaled).max(axis=-1) < 1
        return alike

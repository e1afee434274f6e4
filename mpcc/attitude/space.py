"""The circumstances that can vary in a flight, and evenly spread cases among them."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mpcc.attitude import cases as layout
from mpcc.attitude.pointing import Steering
from mpcc.environment.orbits import Elements
from mpcc.environment.passes import Passes
from mpcc.environment.sky import HOUR, Sky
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


def date_step(orbit: Elements) -> float:
    """Hours."""
    rates = abs(orbit.raan_rate) + 2 * np.pi / YEAR, abs(orbit.argument_rate)
    return max(DATE_SPACING / max(rates), orbit.duration / MOST_DATES) / HOUR


@lru_cache(maxsize=48)
def swift_hours(sky: Sky, steering: Steering) -> tuple[float, ...]:
    """Closer dates wherever the attitude swings round, as it does when two targets pass close."""
    if not steering.moves_with_date:
        return ()
    orbit, found = sky.corners[0], list[float]()
    step = date_step(orbit)
    starts = np.arange(0, orbit.duration / HOUR, step)
    while len(starts) and step > 2 and len(found) < MOST_DATES:
        before, after = (
            steering.attitude(Passes(orbit, sky.weather, hours * HOUR, np.zeros(1)))[..., 0]
            for hours in (starts, starts + step)
        )
        swift = starts[np.einsum("ijn,ijn->n", before, after) < 1 + 2 * math.cos(3 * DATE_SPACING)]
        step /= 3
        starts = (swift[:, None] + step * np.arange(3)).ravel()
        found += starts.round().tolist()
    return tuple(sorted(set(found)))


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
    swift_hours: tuple[float, ...] = ()  # when the attitude changes too quickly for the steps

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
        return date_step(self.orbit)

    def dates(self) -> Floats:
        if not self.dated:
            return np.zeros(1)
        steps = max(math.ceil(self.last_hour / self.date_step), 48) * self.dates_each_step
        hours = np.linspace(0, self.last_hour, min(steps, self.last_hour) + 1)
        if self.hourly and self.last_hour > 48:
            hours[1:-1] = hours[1:-1] // 24 * 24 + 24 * spread(len(hours[1:-1]), 1)[:, 0]
        dates: Floats = np.append(hours.round(), self.swift_hours).clip(0, self.last_hour)
        return dates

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
        plain[:, layout.START] = spread(len(plain), 2)[:, 1] * self.unloads
        bases = plain[np.linspace(0, len(plain) - 1, count).round().astype(int)]
        cube = spread(count, layout.SWEEP.start + self.swept)
        if self.corners > 1:
            bases[:, layout.CORNER] = 1 + (cube[:, layout.HOUR] * (self.corners - 1)).astype(int)
        return np.vstack([plain, self._varied(bases, cube)])

    def offspring(self, parents: Floats, count: int, generation: int, stream: int) -> Floats:
        """Each circumstance is a parent's own, nudged, another parent's or drawn anew."""
        # numpy never changes RandomState's numbers, so results repeat across its versions.
        random = np.random.RandomState([stream, generation])
        children, mates = parents[random.randint(len(parents), size=(2, count))]
        fresh = self._varied(
            children, random.random_sample((count, layout.SWEEP.start + self.swept))
        )
        dates = self.dates()
        fresh[:, layout.HOUR] = dates[random.randint(len(dates), size=count)]
        fresh[:, layout.CORNER] = random.randint(self.corners, size=count)
        reach = 0.35 * 0.85**generation
        nudged = children + reach * (fresh - fresh[::-1])
        days = np.rint(random.normal(0, 3 * reach * self.date_step / 24, count))
        hours = 24 * days + random.randint(-12, 13, count) * self.hourly
        nudged[:, layout.HOUR] = np.clip(children[:, layout.HOUR] + hours, 0, self.last_hour)
        nudged[:, [layout.CORNER, layout.HELD]] = children[:, [layout.CORNER, layout.HELD]]
        nudged[:, layout.START] %= 1
        nudged[:, layout.SWEEP] = np.clip(nudged[:, layout.SWEEP], 0, 1)
        for ball in self.balls:
            nudged[:, ball] = normalised(nudged[:, ball])
            mates[::2, ball] *= -1  # the opposite error is often another hill
        groups: tuple[list[int] | slice, ...] = (
            [layout.HOUR],
            [layout.CORNER],
            [layout.START],
            [layout.HELD, *range(layout.TURN.start, layout.TURN.stop)],
            layout.ERROR,
            layout.INERTIA,
            layout.SWEEP,
        )
        for columns in groups:
            choice = random.choice(4, (count, 1), p=(0.4, 0.35, 0.1, 0.15))
            options = [each[:, columns] for each in (children, nudged, mates, fresh)]
            children[:, columns] = np.choose(choice, options)
        bred: Floats = children
        return bred

    def _varied(self, bases: Floats, cube: Floats) -> Floats:
        """The bases' dates and orbits, with all else from points of the unit cube."""
        varied = bases.copy()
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

"""Finding the worst case of several quantities at once, without trying every case.

A screen covers the mission's dates and, where the mode leaves much open, a quasi-random spread of
attitudes and joints. From each quantity's best few, every circumstance is then probed on its own,
and all the gains are tried together, with shrinking steps. Nothing is random between runs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mpcc.attitude import cases as layout
from mpcc.environment.orbits import Elements
from mpcc.environment.sky import HOUR
from mpcc.mass.tensors import rotation
from mpcc.model.frozen import Floats, Indices
from mpcc.model.quantities import YEAR

Evaluate = Callable[[Floats], Floats]  # (cases, columns) to (cases, quantities)

DATE_SPACING = math.radians(12)  # of the fastest of node, periapsis and season
MOST_DATES = 400
ROUGH_SEEDS = 1200
LARGE_ERROR = math.radians(4)  # beyond it, torques are far from linear in the error
_SLOPE_STEP = 0.05


@dataclass(frozen=True, eq=False)
class Space:
    """Which circumstances can matter. `nominal` is the case that the others vary."""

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
    unloads: bool

    @property
    def last_hour(self) -> int:
        return int(self.orbit.duration / HOUR) if self.dated else 0

    @property
    def is_rough(self) -> bool:
        return bool(len(self.turn_axes) or self.swept or self.error > LARGE_ERROR)

    @property
    def balls(self) -> list[slice]:
        inertia = slice(layout.INERTIA.start, layout.INERTIA.start + self.inertia_axes)
        return [layout.ERROR] * bool(self.error) + [inertia] * bool(self.inertia_axes)

    @property
    def date_step(self) -> float:
        """Hours."""
        rates = abs(self.orbit.raan_rate) + 2 * np.pi / YEAR, abs(self.orbit.argument_rate)
        return max(DATE_SPACING / max(rates), self.orbit.duration / MOST_DATES) / HOUR


@lru_cache(maxsize=32)
def _spread(count: int, dimensions: int) -> Floats:
    """Evenly scattered points of the unit cube: the additive sequence of the harmonious numbers."""
    root = 2.0
    for _ in range(40):
        root = (1 + root) ** (1 / (dimensions + 1))
    points: Floats = np.outer(np.arange(1, count + 1), root ** -np.arange(1.0, dimensions + 1))
    return (0.5 + points) % 1


def _dates(space: Space) -> Floats:
    if not space.dated:
        return np.zeros(1)
    count = max(math.ceil(space.last_hour / space.date_step), min(space.last_hour, 48)) + 1
    hours = np.linspace(0, space.last_hour, count)
    if space.hourly and space.last_hour > count * 24:
        hours[1:-1] = hours[1:-1] // 24 * 24 + 24 * _spread(count - 2, 1)[:, 0]
    return hours.round()


def _normalised(vectors: Floats) -> Floats:
    result: Floats = vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
    return result


def rotation_vector(matrices: Floats) -> Floats:
    from scipy.spatial.transform import Rotation

    return Rotation.from_matrix(matrices.reshape(-1, 3, 3)).as_rotvec()


def _any_turns(axes: Floats, cube: Floats) -> Floats:
    """Rotation vectors spread evenly over the turns about `axes`, from (n, 3) of the unit cube."""
    if len(axes) < 3:
        return (2 * cube[:, : len(axes)] - 1) * np.pi @ axes
    radii, phases = np.sqrt([1 - cube[:, 0], cube[:, 0]]), 2 * np.pi * cube[:, 1:].T
    w, *vector = np.concatenate([radii * np.cos(phases), radii * np.sin(phases)])
    turns: Floats = _normalised(np.array(vector).T) * 2 * np.arccos(w)[:, None]
    return turns


def seeds(space: Space) -> Floats:
    dates = _dates(space)
    plain = np.tile(space.nominal, (len(dates), 1))
    plain[:, layout.HOUR] = dates
    plain[:, layout.CORNER] = min(1, space.corners - 1)
    count = ROUGH_SEEDS if space.is_rough else max(24, len(dates) // 3)
    if len(space.turn_axes) == 3 and space.dated:
        count *= 3
    cube = _spread(count, 6 + 9 + space.swept)
    varied = plain[(cube[:, 0] * len(plain)).astype(int)]
    varied[:, layout.TURN] = _any_turns(space.turn_axes, cube[:, 1:4])
    varied[:, layout.HELD] = np.arange(count) % space.ways
    varied[:, layout.START] = cube[:, 4] * space.unloads
    if space.swept:
        # Stretched a little, since the worst is often at an end of the range.
        varied[:, layout.SWEEP] = np.clip(1.2 * cube[:, 5 : 5 + space.swept] - 0.1, 0, 1)
    for ball in space.balls:
        first = 5 + space.swept + ball.start - layout.ERROR.start
        varied[:, ball] = _normalised(cube[:, first : first + ball.stop - ball.start] - 0.5)
    if space.error > LARGE_ERROR:
        varied[:, layout.ERROR] *= np.minimum(1.3 * np.cbrt(cube[:, -1:]), 1)
    return np.vstack([plain, varied])


def _ranked(values: Floats) -> Indices:
    """Best first along the first axis. Near ties go by order, so rounding cannot pick the case."""
    return np.argsort(-values.astype(np.float32), axis=0, kind="stable")


def _moves(space: Space, best: Floats, level: int, others: Floats) -> list[tuple[slice, Floats]]:
    """For each circumstance but the balls, its columns and (tries, starts, width) values to try."""
    shrink, both = 0.5**level, np.array([-1.0, 1.0])[:, None, None]

    def at(column: int, values: Floats) -> tuple[slice, Floats]:
        tried = np.broadcast_to(values, (len(values), len(best), 1))
        return slice(column, column + 1), tried

    def offsets(column: int, steps: Floats) -> Floats:
        result: Floats = best[:, [column]] + np.concatenate([-steps, steps])[:, None, None]
        return result

    moves = []
    if space.corners > 1 and level != 1:
        moves.append(at(layout.CORNER, np.arange(1.0, space.corners)[:, None, None]))
    if space.dated:
        days = np.unique(np.ceil(space.date_step / 24 * np.array([1, 0.4]) * shrink)) * 24
        hours = np.array([[4, 8, 12], [2, 6, 11], [1, 3, 5]][min(level, 2)]) * space.hourly
        tried = offsets(layout.HOUR, np.concatenate([days, hours[hours > 0]]))
        if level < 3:
            tried = np.concatenate([tried, others[level::3, :, None]])
        moves.append(at(layout.HOUR, np.clip(tried, 0, space.last_hour)))
    if space.unloads:
        steps = np.array([[3, 6, 9, 12], [2, 4, 12], [1, 2]][min(level, 2)]) / 24
        moves.append(at(layout.START, offsets(layout.START, steps / max(1, level - 1)) % 1))
    for column in range(layout.SWEEP.start, layout.SWEEP.start + space.swept):
        tried = offsets(column, np.array([0.12 * shrink]))
        if level in (0, 2):
            anywhere = np.linspace(0, 1, 9)[:, None, None] + 0 * tried[:1]
            tried = np.concatenate([tried, anywhere])
        moves.append(at(column, np.clip(tried, 0, 1)))
    for axis in space.turn_axes:
        moves.append((layout.TURN, both * axis * 0.25 * shrink))
    return moves


def _turned(turns: Floats, steps: Floats, freedoms: int) -> Floats:
    if freedoms < 3:
        return turns + steps
    product = rotation(turns) @ rotation(steps)
    return rotation_vector(product).reshape(product.shape[:-1])


class _Climb:
    """Several starts at once; `quantity` says which quantity each one is after."""

    def __init__(self, space: Space, evaluate: Evaluate, best: Floats, quantity: Indices) -> None:
        self.space, self._evaluate = space, evaluate
        self.best, self.quantity = best, quantity
        self.value = np.full(len(best), -np.inf)
        self._each = np.arange(len(best))

    def _values(self, tries: Floats) -> Floats:
        values = self._evaluate(tries.reshape(-1, tries.shape[-1]))
        return values.reshape(len(tries), len(self.best), -1)[:, self._each, self.quantity]

    def _with(self, columns: slice, values: Floats) -> Floats:
        tries = np.repeat(self.best[None], len(values), axis=0)
        if columns == layout.TURN:
            values = _turned(self.best[:, columns], values, len(self.space.turn_axes))
        tries[:, :, columns] = values
        return tries

    def _accept(self, tries: Floats, values: Floats) -> None:
        winner = _ranked(values)[0]
        found = values[winner, self._each]
        better = found > self.value * (1 + 1e-7)
        self.best = np.where(better[:, None], tries[winner, self._each], self.best)
        self.value = np.where(better, found, self.value)

    def _ball_probes(self, ball: slice, level: int) -> Floats:
        axes = np.eye(ball.stop - ball.start)[:, None]
        if level == 0 and not self.space.is_rough:
            return self._with(ball, np.concatenate([axes, -axes]))
        return self._with(ball, self.best[:, ball] + _SLOPE_STEP * axes)

    def step(self, level: int, other_dates: Floats) -> None:
        space = self.space
        moves = _moves(space, self.best, level, other_dates)
        groups = [self._with(columns, values) for columns, values in moves]
        groups += [self._ball_probes(ball, level) for ball in space.balls]
        tries = np.concatenate([self.best[None], *groups])
        values = self._values(tries)
        here, *found = np.split(values, np.cumsum([1, *map(len, groups)])[:-1])
        here = here[0]

        together, turn = self.best.copy(), np.zeros((len(self.best), 3))
        for (columns, options), group, gains in zip(moves, groups, found, strict=False):
            winner = _ranked(gains)[0]
            helps = (gains[winner, self._each] > here * (1 + 1e-7))[:, None]
            if columns == layout.TURN:
                turn += options[winner, 0] * helps
            else:
                chosen = group[winner, self._each][:, columns]
                together[:, columns] = np.where(helps, chosen, together[:, columns])
        if turn.any():
            together[:, layout.TURN] = _turned(
                self.best[:, layout.TURN], turn, len(space.turn_axes)
            )

        jumps = np.array([together, together, self.best, together])
        for ball, gains in zip(space.balls, found[len(moves) :], strict=True):
            slope = gains - here
            if len(slope) > ball.stop - ball.start:  # probed both ways from the centre
                ahead, behind = np.split(slope, 2)
                slope = np.where(ahead >= behind, 1, -1) * np.maximum(np.maximum(ahead, behind), 0)
            edge = _normalised(np.where(np.abs(slope) > 1e-9 * here, slope, 0).T)
            jumps[[0, 2], :, ball] = edge
            is_curved = ball == layout.ERROR and space.error > LARGE_ERROR
            part = together[:, ball] + (edge - together[:, ball]) * 0.4 * 0.6**level
            jumps[3, :, ball] = part if is_curved else edge if ball == layout.INERTIA else -edge

        allowed = np.ones(values.shape, dtype=bool)
        for ball in space.balls:
            allowed &= np.linalg.norm(tries[..., ball], axis=-1) <= 1 + 1e-9
        self._accept(tries, np.where(allowed, values, -np.inf))
        self._accept(jumps, self._values(jumps))

    def keep_best(self, most: int) -> Indices:
        """Drop all but the `most` best starts of each quantity; returns those kept."""
        quantities = self.quantity.max() + 1
        ranks = _ranked(self.value.reshape(-1, quantities))[:most]
        kept: Indices = (ranks * quantities + np.arange(quantities)).ravel()
        self.best, self.value = self.best[kept], self.value[kept]
        self.quantity, self._each = self.quantity[kept], np.arange(len(kept))
        return kept


def worst_cases(space: Space, evaluate: Evaluate, hints: Floats) -> Floats:
    """Candidates, (n, columns), among which each quantity's worst is found."""
    tried = np.vstack([seeds(space), hints])
    ranks = _ranked(evaluate(tried))
    starts_by_level = (8, 8, 4, 3, 2, 2, 1) if space.is_rough else (2, 2, 1, 1)
    starts, quantities = ranks[: starts_by_level[0]], ranks.shape[1]
    climb = _Climb(
        space, evaluate, tried[starts.ravel()], np.tile(np.arange(quantities), len(starts))
    )
    other_dates = np.tile(tried[ranks[:12], layout.HOUR], len(starts))
    for level, most in enumerate(starts_by_level):
        if level:
            other_dates = other_dates[:, climb.keep_best(most)]
        climb.step(level, other_dates)
    return climb.best

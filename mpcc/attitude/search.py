"""Finding the worst case of several quantities at once, without trying every case.

A screen covers the mission's dates and, where the mode leaves much open, a spread of attitudes and
joints. From each quantity's best few, every circumstance is then probed on its own and all the
gains are tried together, with shrinking steps. Partway, the dates are screened again as the best
case has turned out. Where much is open there are many hills, so the screen is also bred for some
generations and climbed from again, until that gains no more. Nothing is random between runs.
"""

from collections.abc import Callable

import numpy as np

from mpcc.attitude import cases as layout
from mpcc.attitude.space import LARGE_ERROR, Space, normalised
from mpcc.mass.tensors import rotation
from mpcc.model.frozen import Floats, Indices

Evaluate = Callable[[Floats], Floats]  # (cases, columns) to (cases, quantities)

# How many starts each quantity keeps at each step.
SMOOTH_STARTS, ROUGH_STARTS = (5, 4, 3, 2), (8, 8, 4, 3, 2, 2)
# Generations, parents for each quantity, and children for each parent.
SMOOTH_BREEDING, ROUGH_BREEDING = (3, 10, 6), (10, 20, 12)
MOST_ROUNDS, SETTLED = 4, 1.005
_RESCREEN_AFTER = 1
_SLOPE_STEP = 0.05
_BETTER = 1 + 1e-7


def rotation_vector(matrices: Floats) -> Floats:
    from scipy.spatial.transform import Rotation

    return Rotation.from_matrix(matrices.reshape(-1, 3, 3)).as_rotvec()


def _ranked(values: Floats) -> Indices:
    """Best first along the first axis. Near ties go by order, so rounding cannot pick the case."""
    return np.argsort(-values.astype(np.float32), axis=0, kind="stable")


def _unlike_best(space: Space, cases: Floats, values: Floats, count: int) -> Indices:
    """The `count` best rows, passing over any that is like a better one while others remain."""
    ranks = _ranked(values)[: 12 * count]
    is_repeat = np.tril(space.are_alike(cases[ranks]), -1).any(axis=1)
    return np.resize(ranks[np.argsort(is_repeat, kind="stable")], count)


def _moves(space: Space, best: Floats, level: int, is_last: bool) -> list[tuple[slice, Floats]]:
    """For each circumstance but the balls, its columns and (tries, starts, width) values to try."""
    shrink, moves = 0.6**level, []

    def at(column: int, values: Floats) -> None:
        tried = np.broadcast_to(values.reshape(len(values), -1, 1), (len(values), len(best), 1))
        moves.append((slice(column, column + 1), tried))

    def offsets(column: int, steps: Floats) -> Floats:
        result: Floats = best[:, column] + np.concatenate([-steps, steps])[:, None]
        return result

    if space.corners > 1 and (level == 0 or is_last):
        at(layout.CORNER, np.arange(1.0, space.corners))
    if space.dated:
        days = np.unique(np.ceil(space.date_step / 24 * np.array([1, 0.4]) * shrink)) * 24
        # Even without the planet's turning, an eclipse season begins within hours.
        by_level = (
            [[4, 8, 12], [2, 6], [1, 3, 10], [1, 2]] if space.hourly else [[], [], [12], [3, 7]]
        )
        hours = np.array(by_level[min(level, 3)])
        at(layout.HOUR, np.clip(offsets(layout.HOUR, np.append(days, hours)), 0, space.last_hour))
    if space.unloads:
        steps = np.array([[6, 12, 18, 24], [3, 9, 21], [2, 15], [1, 4]][min(level, 3)]) / 48
        at(layout.START, offsets(layout.START, steps) % 1)
    for column in range(layout.SWEEP.start, layout.SWEEP.start + space.swept):
        anywhere = np.linspace(0, 1, 11 * (level in (0, 2)))[:, None] + np.zeros(len(best))
        at(column, np.clip(np.vstack([offsets(column, np.array([0.1 * shrink])), anywhere]), 0, 1))
    for axis in space.turn_axes:
        moves.append((layout.TURN, np.array([-0.25, 0.25])[:, None, None] * axis * shrink))
    return moves


class _Climb:
    """Several starts at once. Start i is after quantity i modulo `quantities`."""

    def __init__(self, space: Space, evaluate: Evaluate, best: Floats, quantities: int) -> None:
        self.space, self._evaluate, self._quantities = space, evaluate, quantities
        self.best, self.value = best, np.full(len(best), -np.inf)

    @property
    def _each(self) -> Indices:
        return np.arange(len(self.best))

    def _values(self, tries: Floats) -> Floats:
        """Quantities often share a start, and so its tries."""
        rows = np.ascontiguousarray(tries.reshape(-1, tries.shape[-1]))
        whole_rows = rows.view(np.dtype((np.void, rows.strides[0]))).ravel()
        _, first, inverse = np.unique(whole_rows, return_index=True, return_inverse=True)
        values = self._evaluate(rows[first])
        return values[inverse.reshape(len(tries), -1), self._each % self._quantities]

    def _turned(self, steps: Floats) -> Floats:
        turns = self.best[:, layout.TURN]
        if len(self.space.turn_axes) < 3:
            return turns + steps
        product = rotation(turns) @ rotation(steps)
        return rotation_vector(product).reshape(product.shape[:-1])

    def _with(self, columns: slice, values: Floats) -> Floats:
        tries = np.repeat(self.best[None], len(values), axis=0)
        tries[:, :, columns] = self._turned(values) if columns == layout.TURN else values
        return tries

    def _accept(self, tries: Floats, values: Floats) -> None:
        winner = _ranked(values)[0]
        found = values[winner, self._each]
        better = found > self.value * _BETTER
        self.best = np.where(better[:, None], tries[winner, self._each], self.best)
        self.value = np.where(better, found, self.value)

    def _together(
        self, moves: list[tuple[slice, Floats]], gains: list[Floats], here: Floats
    ) -> Floats:
        """Each start with the best move of every circumstance, where that gains."""
        together, turn = self.best.copy(), np.zeros((len(self.best), 3))
        for (columns, options), values in zip(moves, gains, strict=True):
            winner = _ranked(values)[0]
            helps = (values[winner, self._each] > here * _BETTER)[:, None]
            if columns == layout.TURN:
                turn += options[winner, 0] * helps
            else:
                together[:, columns] = np.where(
                    helps, options[winner, self._each], together[:, columns]
                )
        if turn.any():
            together[:, layout.TURN] = self._turned(turn)
        return together

    def step(self, level: int, *, is_last: bool) -> None:
        space = self.space
        moves = _moves(space, self.best, level, is_last)
        groups = [self._with(columns, values) for columns, values in moves]
        # From a ball's centre the slope may be flat, so the first probes go right to its edge.
        from_centre = level == 0 and not space.is_rough
        for ball in space.balls:
            axes = np.eye(ball.stop - ball.start)[:, None]
            probes = (
                np.concatenate([axes, -axes])
                if from_centre
                else self.best[:, ball] + _SLOPE_STEP * axes
            )
            groups.append(self._with(ball, probes))
        tries = np.concatenate([self.best[None], *groups])
        values = self._values(tries)
        (here,), *found = np.split(values, np.cumsum([1, *map(len, groups)])[:-1])

        together = self._together(moves, found[: len(moves)], here)
        jumps = np.array([together, together, self.best, together])
        for ball, probed in zip(space.balls, found[len(moves) :], strict=True):
            slope = probed - here
            if from_centre:
                ahead, behind = np.split(slope, 2)
                rise = np.maximum(np.maximum(ahead, behind) - (ahead + behind).min(axis=0) / 2, 0)
                slope = np.where(ahead >= behind, rise, -rise)
            edge = normalised(np.where(np.abs(slope) > 1e-9 * here, slope, 0).T)
            jumps[[0, 2], :, ball] = edge
            if ball != layout.ERROR:
                jumps[3, :, ball] = edge
            elif space.error > LARGE_ERROR:
                jumps[3, :, ball] += (edge - together[:, ball]) * 0.4 * 0.7**level
            else:
                jumps[3, :, ball] = -edge

        allowed = np.ones(values.shape, dtype=bool)
        for ball in space.balls:
            allowed &= np.linalg.norm(tries[..., ball], axis=-1) <= 1 + 1e-9
        self._accept(tries, np.where(allowed, values, -np.inf))
        self._accept(jumps, self._values(jumps))

    def keep_best(self, most: int) -> None:
        ranks = _ranked(self.value.reshape(-1, self._quantities))[:most]
        kept = (ranks * self._quantities + np.arange(self._quantities)).ravel()
        self.best, self.value = self.best[kept], self.value[kept]

    def screen_again(self, dates: Floats) -> None:
        """Each quantity's best case, on its promising (dates, quantities), joins the starts."""
        others = self.best, self.value
        self.keep_best(1)
        tries = self._with(slice(layout.HOUR, layout.HOUR + 1), dates[..., None])
        values = self._values(tries)
        rows = np.array(
            [_unlike_best(self.space, tries[:, q], values[:, q], 3) for q in self._each]
        ).T
        chosen = rows, self._each
        self.best = np.vstack([others[0], *tries[chosen]])
        self.value = np.concatenate([others[1], *values[chosen]])


def _climbed(space: Space, evaluate: Evaluate, tried: Floats, values: Floats) -> Floats:
    schedule = ROUGH_STARTS if space.is_rough else SMOOTH_STARTS
    starts = np.array([_unlike_best(space, tried, each, schedule[0]) for each in values.T]).T
    climb = _Climb(space, evaluate, tried[starts.ravel()], values.shape[1])
    for level, most in enumerate(schedule):
        if level:
            climb.keep_best(most)
        if level == _RESCREEN_AFTER + 1 and space.dated:
            dates = tried[_ranked(values)[: len(tried) // 8], layout.HOUR]
            if space.is_rough:  # the first screen ranked attitudes more than dates
                dates = np.tile(space.dates()[:, None], values.shape[1])
            climb.screen_again(dates)
        climb.step(level, is_last=level == len(schedule) - 1)
    return climb.best


def _bred(
    space: Space, evaluate: Evaluate, cases: Floats, values: Floats, stream: int
) -> tuple[Floats, Floats]:
    """Each quantity's best unlike cases, after some generations of their offspring."""
    generations, parents, litter = ROUGH_BREEDING if space.is_rough else SMOOTH_BREEDING
    for generation in range(generations):
        most = max(parents - generation, parents // 2)
        kept = np.unique([_unlike_best(space, cases, each, most) for each in values.T])
        children = space.offspring(cases[kept], litter * len(kept), generation, stream)
        cases = np.vstack([cases[kept], children])
        values = np.vstack([values[kept], evaluate(children)])
    return cases, values


def worst_cases(space: Space, evaluate: Evaluate, hints: Floats) -> Floats:
    """Candidates, (n, columns), among which each quantity's worst is found."""
    cases = np.vstack([space.seeds(), hints])
    values = evaluate(cases)
    if space.dated and space.unloads and not space.is_rough:
        cases, values = _bred(space, evaluate, cases, values, 0)
    found = _climbed(space, evaluate, cases, values)
    if not (space.is_rough and space.dated):
        return found
    best = evaluate(found)
    for stream in range(MOST_ROUNDS):
        if stream:
            cases, values = np.vstack([found, cases]), np.vstack([best, values])
        bred, theirs = _bred(space, evaluate, cases, values, stream)
        found = _climbed(space, evaluate, np.vstack([found, bred]), np.vstack([best, theirs]))
        before, best = best, evaluate(found)
        if (best.max(axis=0) <= SETTLED * before.max(axis=0)).all():
            break
    return found

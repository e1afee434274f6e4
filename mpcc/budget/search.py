"""Finding the worst date, orbit, attitude and joints of several measures at once.

The masses need no search: each case's value is already the worst over them. A screen of seeds
gives each measure a few unlike starts. At each step every circumstance of a start is probed on its
own, and then all the gains are tried together, with the pointing error moved to where its slope
points. The steps shrink, and the dates are screened again as the best case turns out. Nothing is
random, and nothing depends on an earlier search.

The measures advance in step, so that one pass over the arrays serves hundreds of cases. That is why
this is not left to scipy's optimisers, which take one function and one point at a time.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpcc.budget.coefficients import Coefficients, Table
from mpcc.budget.measures import Measure, Worst
from mpcc.budget.space import LARGE_ERROR, Space, snapped
from mpcc.dynamics import cases as layout
from mpcc.environment.cache import Arrays, look_up
from mpcc.model.frozen import Floats, Indices, Scalar
from mpcc.model.vectors import normalised

SHRINK = 0.55  # of every step, from one level to the next
FIRST_TURN, FIRST_SWEEP = 0.25, 0.1  # rad, and of a joint's range: half the reach of a seed
FIRST_DATE = 0.5  # of the spacing of the screen's dates
# Hours that are tried either way at each level, where Earth's turning matters. A day's hill is
# about twelve wide.
DAILY_STEPS = ((4, 10), (2, 7), (1, 3), (1,))
SLOPE_STEP = 0.125  # of the pointing error, by which its slope is taken
BATCHES = 12  # of a table, whose rows are in hand at once; that bounds the memory
# Single precision leaves this much noise in a value. A smaller gain is none.
NOISE = 1e-5
# Coarse samples can overshoot at an eclipse's edge. Where fine ones give this much less, so many
# other dates are tried with them too.
MISLED_BY, RUNNERS_UP = 0.015, 6
# A case found with rounded masses stands if the true ones change its value by under this share.
# The coarse samples of a search account for up to half of that.
ROUNDING_MOVES = 0.04


@dataclass(frozen=True)
class Effort:
    starts: tuple[int, ...]  # kept for each measure, at each level
    dates: Mapping[int, int]  # by level: on how many of its best dates a measure's best is tried
    # A measure is done once a step gains under this share, besides what another orbit gains.
    settled: float = 0.0


def _ranked(values: Floats) -> Indices:
    """Best first along the first axis. Near ties go by order, so rounding cannot pick the case."""
    scale = np.maximum(values.max(axis=0), 1e-300) * NOISE
    return np.argsort(-np.rint(values / scale), axis=0, kind="stable")


def _picked(array: NDArray[Scalar], rows: Indices) -> NDArray[Scalar]:
    """Along the first axis, for each of what the others hold."""
    return np.take_along_axis(array, rows.reshape(rows.shape + (1,) * (array.ndim - rows.ndim)), 0)


class _Search:
    """Arrays of cases are (..., measures, columns), and those of values (..., measures)."""

    def __init__(self, space: Space, measures: Sequence[Measure]) -> None:
        self.space, self.measures = space, measures
        self.tables: dict[Table, list[int]] = {}
        for index, measure in enumerate(measures):
            self.tables.setdefault(measure.table, []).append(index)
        self.is_dated = any(table.is_dated for table in self.tables)
        self.is_daily = any(table.is_daily for table in self.tables)

    def _of_table(self, table: Table, cases: Floats) -> Floats:
        """Of (n, its measures) cases, or of (n, 1) that they all have."""
        rows, width = table.rows(cases.reshape(-1, cases.shape[-1]), fine=False), cases.shape[1]
        values = np.empty((len(cases), len(self.tables[table])))
        for column, index in enumerate(self.tables[table]):
            if column < width:
                wanted = rows.slots[column::width].tolist()
                place = {slot: at for at, slot in enumerate(dict.fromkeys(wanted))}
                unlike, back = rows.at(np.fromiter(place, np.intp)), [place[s] for s in wanted]
            values[:, column] = self.measures[index].values(unlike)[back]
        return values

    def values(self, cases: Floats) -> Floats:
        flat = cases.reshape(-1, *cases.shape[-2:])
        values = np.empty((len(flat), len(self.measures)))
        for table, indices in self.tables.items():
            own = flat[:, indices] if flat.shape[1] > 1 else flat
            count = max(BATCHES * table.batch(fine=False) // own.shape[1], 1)
            for at in range(0, len(own), count):
                values[at : at + count, indices] = self._of_table(table, own[at : at + count])
        return values.reshape(*cases.shape[:-2], -1)

    def best_unlike(self, cases: Floats, values: Floats, count: int) -> tuple[Floats, Floats]:
        """Of (n, measures) cases, passing over those like a better one while others remain."""
        ranks = _ranked(values)[: 8 * count]
        alike = self.space.are_alike(_picked(cases, ranks).swapaxes(0, 1))
        is_repeat = np.tril(alike, -1).any(axis=-1).T
        chosen = _picked(ranks, np.argsort(is_repeat, axis=0, kind="stable")[:count])
        return _picked(cases, chosen), _picked(values, chosen)

    def _moves(self, starts: Floats, level: int, *, is_last: bool) -> list[Floats]:
        """For each circumstance but the pointing error, (tries, *starts.shape) cases."""
        space, moves, shrink = self.space, [], SHRINK**level

        def add(column: int, values: Floats) -> None:
            tries = np.repeat(starts[None], len(values), axis=0)
            tries[..., column] = values
            moves.append(tries)

        def either_way(column: int, steps: Sequence[float]) -> Floats:
            result: Floats = (
                starts[..., column] + np.array([*steps, *np.negative(steps)])[:, None, None]
            )
            return result

        if (corners := len(space.flight.corners)) > 1 and (level == 0 or is_last):
            first = int(space.terrain == "smooth")  # else the nominal orbit can be worse than any
            add(layout.CORNER, np.arange(first, corners, dtype=float)[:, None, None])
        if self.is_dated:
            hours = FIRST_DATE * space.date_step * shrink
            steps = [max(round(hours / 24) * 24 if self.is_daily else round(hours), 1)]
            if self.is_daily:
                steps += DAILY_STEPS[min(level, len(DAILY_STEPS) - 1)]
            add(layout.HOUR, either_way(layout.HOUR, steps).round().clip(0, space.last_hour))
        for column in range(layout.SWEEP.start, starts.shape[-1]):
            add(column, either_way(column, [FIRST_SWEEP * shrink]).clip(0, 1))
            moves[-1] = snapped(moves[-1])
        for axis in space.turn_axes:
            step = np.zeros(starts.shape[-1])
            step[layout.TURN] = FIRST_TURN * shrink * axis
            moves.append(snapped(np.array([starts + step, starts - step])))
        return moves

    def _error_probes(self, starts: Floats, *, from_centre: bool) -> Floats:
        """At no error the slope may be flat, or kinked, so the first probes go to the edge."""
        axes = np.eye(3)[:, None, None]
        probes = np.repeat(starts[None], (6 if from_centre else 3) * bool(self.space.error), axis=0)
        if len(probes):
            near = starts[..., layout.ERROR] + SLOPE_STEP * axes
            probes[..., layout.ERROR] = np.concatenate([axes, -axes]) if from_centre else near
        return probes

    def _jumps(self, starts: Floats, together: Floats, gains: Floats, level: int) -> Floats:
        """With the pointing error at the edge to which the probes' `gains` point."""
        if len(gains) == 6:
            ahead, behind = gains[:3], gains[3:]
            rise = np.maximum(np.maximum(ahead, behind) - (ahead + behind).min(axis=0) / 2, 0)
            gains = np.where(ahead >= behind - NOISE, rise, -rise)
        error = starts[..., layout.ERROR]
        slope = np.moveaxis(np.where(np.abs(gains) > NOISE, gains, 0), 0, -1)
        edge = np.where(slope.any(axis=-1, keepdims=True), normalised(slope), error)
        # The opposite error is often another hill. A large one can overshoot its own.
        is_large = self.space.error > LARGE_ERROR and level > 0
        other = error + (edge - error) * SHRINK**level if is_large else -edge
        jumps = np.array(
            [together, starts, together] + [together] * (self.space.terrain == "rough")
        )
        jumps[:2, ..., layout.ERROR], jumps[2, ..., layout.ERROR] = edge, other
        return jumps

    def step(
        self, starts: Floats, here: Floats, level: int, *, is_last: bool
    ) -> tuple[Floats, Floats, Floats]:
        """Each start's best case and its value; and what each measure's best orbit alone gave."""
        moves = self._moves(starts, level, is_last=is_last)
        from_centre = level == 0 and self.space.terrain != "rough"
        probes = self._error_probes(starts, from_centre=from_centre)
        tries = np.concatenate([*moves, probes])
        if not len(tries):
            return starts, here, here.max(axis=0)
        values = self.values(tries)
        *moved, probed = np.split(values, np.cumsum([len(move) for move in moves], dtype=int))
        is_orbit = (tries[..., layout.CORNER] != starts[..., layout.CORNER]) * values
        together, by_orbit = starts.copy(), np.maximum(is_orbit.max(axis=0), here).max(axis=0)
        for options, found in zip(moves, moved, strict=True):
            best = _ranked(np.concatenate([here[None], found]))[:1]
            together += _picked(np.concatenate([starts[None], options]), best)[0] - starts
        jumps = together[None]
        if len(probes):
            gains = (probed - here) / np.maximum(np.maximum(here, probed.max(axis=0)), 1e-300)
            jumps = self._jumps(starts, together, gains, level)
        jumps = snapped(jumps)
        kept = len(tries) - len(probes) * (not from_centre)  # a slope's probes may be out of bounds
        cases = np.concatenate([starts[None], jumps, tries[:kept]])
        values = np.concatenate([here[None], self.values(jumps), values[:kept]])
        best = _ranked(values)[:1]
        return _picked(cases, best)[0], _picked(values, best)[0], by_orbit


class _Found(NamedTuple):
    """For each measure: its worst case, the coarse value there, and its other best hours."""

    cases: Floats
    values: Floats
    hours: Floats


def _searched(space: Space, measures: Sequence[Measure], seeds: Floats, effort: Effort) -> _Found:
    search, active = _Search(space, measures), np.arange(len(measures))
    screened = search.values(seeds[:, None])
    cases, values = np.broadcast_to(seeds[:, None], (*screened.shape, seeds.shape[1])), screened
    cases, values = search.best_unlike(cases, values, max(RUNNERS_UP, effort.starts[0]))
    found = _Found(cases[0].copy(), values[0].copy(), cases[:RUNNERS_UP, :, layout.HOUR].T)
    for level, count in enumerate(effort.starts):
        if search.is_dated and level in effort.dates:
            hours = seeds[_ranked(screened[:, active])[: effort.dates[level]], layout.HOUR]
            tries = np.repeat(_picked(cases, _ranked(values)[:1]), len(hours), axis=0)
            tries[..., layout.HOUR] = hours
            cases = np.concatenate([cases, tries])
            values = np.concatenate([values, search.values(tries)])
        if level:
            cases, values = search.best_unlike(cases, values, count)
        is_last = level == len(effort.starts) - 1
        cases, values, before = search.step(cases[:count], values[:count], level, is_last=is_last)
        best = _ranked(values)[:1]
        found.cases[active] = _picked(cases, best)[0]
        found.values[active] = _picked(values, best)[0]
        goes_on = found.values[active] >= before * (1 + effort.settled - NOISE)
        if not goes_on.any():
            break
        active, cases, values = active[goes_on], cases[:, goes_on], values[:, goes_on]
        search = _Search(space, [measures[index] for index in active.tolist()])
    return found


def _evaluated(measures: Sequence[Measure], found: _Found) -> list[Worst]:
    for table in dict.fromkeys(each.table for each in measures):  # in one batch
        table.rows(found.cases[[each.table is table for each in measures]], fine=True)
    worst = []
    for measure, case, value, hours in zip(measures, *found, strict=True):
        worst.append(Worst.among(measure, case[None]))
        if worst[-1].value < (1 - MISLED_BY) * value:
            others = np.tile(case, (len(hours) + 1, 1))
            others[1:, layout.HOUR] = hours
            worst[-1] = Worst.among(measure, others)
    return worst


def worst_of(
    space: Space,
    measures: Sequence[Measure],
    seeds: Floats,
    effort: Effort,
    rounded: Coefficients | None = None,
) -> list[Worst]:
    """With `rounded` masses, the cases are sought for those, and evaluated for the true ones.

    Where a peak lies barely depends on the last per cent of the masses. So configurations and
    updates that round alike share one search, and yet no result depends on which came first.
    """
    if rounded is None:
        return _evaluated(measures, _searched(space, measures, seeds, effort))

    def search(_: Floats) -> Arrays:
        tables = {each.table: each.table.of(rounded) for each in measures}
        steered = [replace(each, table=tables[each.table]) for each in measures]
        found = _searched(space, steered, seeds, effort)
        return {name: each.reshape(len(each), 1, -1) for name, each in found._asdict().items()}

    key = np.concatenate([rounded.weights.ravel(), seeds.ravel()])[None]
    name = rounded.token, len(seeds), *(each.identity for each in measures)
    arrays, (slot,) = look_up(name, key, search, 1)
    found = _Found(arrays["cases"][:, slot], arrays["values"][:, slot, 0], arrays["hours"][:, slot])
    worst = _evaluated(measures, found)
    moved = np.abs([each.value for each in worst] - found.values) > ROUNDING_MOVES * found.values
    if indices := np.flatnonzero(moved).tolist():
        again = worst_of(space, [measures[index] for index in indices], seeds, effort)
        for index, each in zip(indices, again, strict=True):
            worst[index] = max(worst[index], each, key=lambda one: one.value)
    return worst

"""Subtotals that nothing marks, found by their sums, with the odds that those are chance."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from mpcc.formats.sheets.amounts import BASIC, PREDICTED, ROUNDING, Amounts, divided
from mpcc.model.frozen import Flags, Floats, Indices
from mpcc.model.parts import POSITION

MOST_ROWS = 20_000  # that are searched for runs
MOST_SCATTERED = 40  # rows that are searched for sets
_EXACT = 1e-9


@dataclass(frozen=True)
class Rollups:
    """Each row's members, and how often chance would give a table as many such sums."""

    members: dict[int, list[int]]
    chance: float
    rows: int  # that were searched

    @property
    def is_whole(self) -> bool:
        """Several sums account for every row."""
        covered = {row for head, rest in self.members.items() for row in (head, *rest)}
        return len(self.members) > 1 and len(covered) == self.rows

    @property
    def has_grand_total(self) -> bool:
        return any(len(rest) == self.rows - 1 > 2 for rest in self.members.values())


def _step(amounts: Amounts, rows: Indices) -> float:
    """The usual last digit, in kg: that of 0.1 for 41.2, and of 50 for 250."""
    role, steps = str(amounts.base), np.outer(10.0 ** np.arange(-9, 7), (1, 5)).ravel()
    written = amounts.cells.numbers(amounts.reading.by_role[role]).values[rows[:500]]
    size = divided(amounts.as_written[role].values[rows[:500]], written)
    counts = written[:, None] / steps
    divides = np.abs(counts - counts.round()) < 1e-9 * counts
    last_digits = (np.where(divides, steps, steps[0]).max(axis=1) * size)[size > 0]
    return float(np.quantile(last_digits, 0.4, method="lower")) if len(last_digits) else np.inf


def _poisson_tail(found: int, expected: float) -> float:
    below = (k * math.log(expected + 1e-300) - expected - math.lgamma(k + 1) for k in range(found))
    return max(1 - sum(map(math.exp, below)), 0.0)


def _could_sum(amounts: Amounts, row: int, members: list[int]) -> bool:
    """A subtotal is of one copy, and lies at its members' centre if it has a position at all."""
    mass = amounts.basic[members]
    for axis in (amounts.values(name) for name in POSITION):
        miss = abs(axis[row] - axis[members] @ mass / mass.sum())
        if miss > 0.02 * np.abs(axis[members]).max() + 1e-9:
            return False
    return bool(amounts.copies[row] == 1)


def _runs(
    amounts: Amounts, order: list[int], mass: list[float], slack: list[float]
) -> dict[int, list[int]]:
    """Rows that sum those just before them in `order`, or the subtotals that stand for those."""
    members: dict[int, list[int]] = {}

    def leaves(rows: list[int]) -> list[int]:
        return [leaf for row in rows for leaf in members.get(row, [row])]

    def collapsed(order: list[int]) -> list[int]:
        tops: list[int] = []
        for row in order:
            gap, room, count = mass[row], slack[row], 0
            while gap > room and count < len(tops) and row not in members:
                count += 1
                gap, room = gap - mass[tops[-count]], room + slack[tops[-count]]
            if count > 1 and abs(gap) <= room and _could_sum(amounts, row, leaves(tops[-count:])):
                members[row] = leaves(tops[-count:])
                del tops[-count:]
            tops.append(row)
        return tops

    tops = collapsed(order)
    if members:  # only then may two equal rows be a part and its subtotal, and not twins
        for part, row in zip(tops.copy(), tops[1:], strict=False):
            is_free = part not in members and row not in members and part in tops
            if (
                is_free
                and abs(mass[row] - mass[part]) <= slack[row]
                and _could_sum(amounts, row, [part])
            ):
                members[row] = [part]
                tops.remove(part)
        collapsed(tops)
    return members


def _sets(
    amounts: Amounts, rows: Indices, mass: Floats, step: float, largest: int
) -> Iterator[Rollups]:
    """Rows that sum a few others from anywhere in the table, as in a list sorted by name."""
    members: dict[int, list[int]] = {}
    expected = 0.0
    slack = step * (step < 1e-5 * np.median(mass[rows]))  # a program's output, rounded as printed
    for size in range(2, min(largest + 1, len(rows))):
        sets = np.array(list(combinations(rows.tolist(), size)))
        sums = mass[sets].sum(axis=1)
        for row in rows.tolist():
            gaps = np.abs(sums - mass[row])
            near = int((gaps < mass[row] / 4).sum())
            expected += (
                min(near * max(step, 2 * slack * size) / (mass[row] / 2), 1.0) if near else 0.0
            )
            exact = (
                each.tolist() for each in sets[gaps <= max(_EXACT * mass[row], slack * size)][:20]
            )
            if found := next((each for each in exact if _could_sum(amounts, row, each)), None):
                members.setdefault(row, found)
        if members:
            yield Rollups(dict(members), _poisson_tail(len(members), expected), len(rows))


def rollups(
    amounts: Amounts, counted: Flags, *, scattered: bool = False, deep: bool = False
) -> Iterator[Rollups]:
    """Each way in which some of the counted rows could be sums of others.

    A `scattered` sum is of up to three rows from anywhere, or five if the search is `deep`.
    """
    rows = np.flatnonzero(counted & (amounts.basic > 0))
    if not 2 < len(rows) <= (MOST_SCATTERED if scattered else MOST_ROWS):
        return
    series, step = amounts.series, _step(amounts, rows)
    if scattered:
        yield from _sets(amounts, rows, series[:, BASIC], step, 3 + 2 * deep)
        return
    grown = not np.array_equal(series[:, BASIC], series[:, PREDICTED])
    for mass in (series[:, BASIC], series[:, PREDICTED])[: 1 + grown]:
        for slack in (_EXACT * mass, series[:, ROUNDING]):
            width = max(step, 6 * float(np.median(slack[rows])))  # of the sums that would match
            expected = (len(rows) - 2) * min(width / float(mass[rows].mean()), 1.0)
            for order in (rows[::-1].tolist(), rows.tolist()):
                if members := _runs(amounts, order, mass.tolist(), slack.tolist()):
                    found = sum(len(rest) > 1 for rest in members.values())
                    yield Rollups(members, _poisson_tail(found, expected), len(rows))

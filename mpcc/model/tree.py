"""The breakdown of parts into assemblies, walked a level at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpcc.model.frozen import Flags, Floats, Indices

MOST_LEVELS = 5000


@dataclass(frozen=True, eq=False)
class Tree:
    parent: Indices  # -1 at the top

    @cached_property
    def is_assembly(self) -> Flags:
        flags = np.zeros(len(self.parent), dtype=bool)
        flags[self.parent[self.parent >= 0]] = True
        return flags

    @cached_property
    def depth(self) -> Indices:
        """Levels below the top, by pointer doubling; -1 for a row on or below a cycle."""
        above, depth = self.parent.copy(), (self.parent >= 0).astype(np.intp)
        climbing = np.flatnonzero(above >= 0)
        for _ in range(len(above).bit_length()):
            depth[climbing] += depth[above[climbing]]
            above[climbing] = above[above[climbing]]
            climbing = climbing[above[climbing] >= 0]
        depth[climbing] = -1
        return depth

    @cached_property
    def levels(self) -> list[Indices]:
        """The rows of each level below the top, shallowest first, siblings together."""
        rows = np.flatnonzero(self.depth > 0)
        rows = rows[np.argsort(self.depth[rows] * len(self.parent) + self.parent[rows])]
        return np.split(rows, np.flatnonzero(np.diff(self.depth[rows])) + 1) if len(rows) else []

    def nearest(self, marked: Indices) -> Indices:
        """For each row, the closest marked row at or above it, or -1."""
        found = np.full(len(self.parent), -1)
        found[marked] = marked
        for rows in self.levels if len(marked) else ():
            found[rows] = np.where(found[rows] >= 0, found[rows], found[self.parent[rows]])
        return found

    def sum_up(self, values: Floats) -> Floats:
        """Each row's value plus those of all rows below it, along the first axis."""
        totals = np.array(values, dtype=float)
        for rows in reversed(self.levels):
            self.add_to_parents(totals, rows, totals[rows])
        return totals

    def add_to_parents(self, totals: Floats, level: Indices, values: Floats) -> None:
        parents = self.parent[level]
        starts = run_starts(parents)
        totals[parents[starts]] += np.add.reduceat(values, starts)

    def outline_order(self) -> Indices:
        """Rows with each assembly just before its contents, siblings in table order."""
        size = self.sum_up(np.ones(len(self.parent))).astype(np.intp)
        siblings = np.argsort(self.parent, kind="stable")
        before = np.cumsum(size[siblings]) - size[siblings]
        starts = run_starts(self.parent[siblings])
        place = np.empty_like(size)
        place[siblings] = before - np.repeat(before[starts], np.diff(starts, append=len(size)))
        for rows in self.levels:
            place[rows] += place[self.parent[rows]] + 1
        return np.argsort(place)


def run_starts(keys: Indices) -> Indices:
    """Where each run of equal keys begins."""
    begins = np.ones(len(keys), dtype=bool)
    np.not_equal(keys[1:], keys[:-1], out=begins[1:])
    return np.flatnonzero(begins)

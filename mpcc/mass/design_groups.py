"""Parts of one design, and the errors that they share.

A design group is an original with its copies, and all parts of one part number and one mass. Its
error in mass, and in each term of its own tensor, is the same in every member.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mpcc.mass.moments import shift
from mpcc.mass.uncertainty import SIGMAS, half_axes
from mpcc.model.frozen import Flags, Floats, Indices
from mpcc.model.part_numbers import part_number_columns, part_numbers
from mpcc.model.parts import Parts, categories
from mpcc.model.tree import run_starts

SHARED_TERMS = [0, 4, 5, 6, 7, 8, 9]  # of the ten: each member has a position of its own
_GROUPS_AT_A_TIME = 1024


def _is_repeated(keys: Indices) -> Flags:
    repeated: Flags = np.bincount(keys)[keys] > 1
    return repeated


def originals(parts: Parts) -> Indices:
    """Each row's first original, or itself. One that is not in the table is past its last row."""
    names, code = parts.coded("copy_of")
    rows = parts.rows_of(names)
    rows = np.where(rows < 0, len(parts) + np.arange(len(names)), rows)
    return np.where(parts.given("copy_of"), rows[code], np.arange(len(parts)))


def design_groups(parts: Parts, rows: Indices) -> Indices | None:
    """For each of these leaves, its group's number, or -1. None if there is no group."""
    is_numbered = bool(part_number_columns(parts))
    if not is_numbered and "copy_of" not in parts.columns:
        return None
    design = originals(parts)[rows]
    if is_numbered:
        source = np.where(design < len(parts), design, rows)
        fraction, power = np.frexp(parts["mass"][source])  # rounded, for a change of units
        weight = np.unique(np.ldexp(fraction.round(9), power), return_inverse=True)[1]
        # Reading a part number is slow, and only those of equal masses matter.
        alike = np.flatnonzero(_is_repeated(weight) & ~np.isnan(fraction))
        numbers = part_numbers(parts, source[alike])
        alike, numbers = alike[numbers != ""], numbers[numbers != ""]
        design[alike] = -1 - (categories(numbers)[1] * len(rows) + weight[alike])
    group = np.unique(design, return_inverse=True)[1]
    is_shared = _is_repeated(group)
    return np.where(is_shared, group, -1) if is_shared.any() else None


@dataclass(frozen=True, eq=False)
class GroupErrors:
    """What each design group's errors do, at 1σ, to the ten moments of each body that has members.

    The first axis runs over pairs of a body and a group, since most bodies have few groups.
    """

    body: Indices
    group: Indices
    effect: Floats  # (pairs, k, 10), for k independent errors

    def take(self, chosen: Flags) -> "GroupErrors":
        if chosen.all():
            return self
        return GroupErrors(self.body[chosen], self.group[chosen], self.effect[chosen])

    def mapped(self, maps: Floats) -> "GroupErrors":
        """By a 10×10 map for each pair."""
        return replace(self, effect=self.effect @ np.ascontiguousarray(maps.mT))

    def shifted(self, offsets: Floats) -> "GroupErrors":
        """With each pair's mass moved by its offset. An error that is in no mass stays as it is."""
        effect, moves = self.effect.copy(), self.effect[..., :4].any(axis=(0, 2))
        effect[:, moves] = effect[:, moves] @ shift(offsets).mT
        return replace(self, effect=effect)

    def joined(self, other: "GroupErrors") -> "GroupErrors":
        if not len(self.body) or not len(other.body):
            return self if len(self.body) else other
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return GroupErrors(*map(np.concatenate, pairs))

    def merged(self) -> "GroupErrors":
        """With each pair once, in the order of the bodies."""
        key = self.body * (self.group.max(initial=0) + 1) + self.group
        _, first, pair = np.unique(key, return_index=True, return_inverse=True)
        # `reduceat` takes several times as long over so many short runs.
        shape, size = self.effect.shape[1:], math.prod(self.effect.shape[1:])
        sums = np.bincount((pair[:, None] * size + np.arange(size)).ravel(), self.effect.ravel())
        effect = sums.reshape(len(first), *shape).astype(float, copy=False)
        return GroupErrors(self.body[first], self.group[first], effect)

    @property
    def spans(self) -> Flags:
        """Whether the pair's group has members in another body too. They must be merged."""
        return _is_repeated(self.group)

    def add_to(self, covariance: Floats) -> None:
        """Each body's own (10, 10), with no regard to the others. They must be merged."""
        for begin, end in pairwise([*run_starts(self.body).tolist(), None]):
            effects = self.effect[begin:end].reshape(-1, 10)
            covariance[self.body[begin]] += effects.T @ effects

    def as_one_group(self) -> "GroupErrors":
        """The same joint covariance, from ten errors a body at most. They must be merged."""
        bodies, column = np.unique(self.body, return_inverse=True)
        row = np.unique(self.group, return_inverse=True)[1]
        joint = np.zeros((10 * len(bodies),) * 2)
        for begin in range(0, row.max() + 1, _GROUPS_AT_A_TIME):
            chosen = (row >= begin) & (row < begin + _GROUPS_AT_A_TIME)
            rows = row[chosen] - begin
            dense = np.zeros((rows.max() + 1, self.effect.shape[1], len(bodies), 10))
            dense[rows, :, column[chosen]] = self.effect[chosen]
            dense = dense.reshape(-1, len(joint))
            joint += dense.T @ dense
        effect = (half_axes(joint) / SIGMAS).reshape(-1, len(bodies), 10).swapaxes(0, 1)
        return GroupErrors(bodies, np.zeros_like(bodies), effect)

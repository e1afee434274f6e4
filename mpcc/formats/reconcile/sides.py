"""A model beside a record, and the value that says which is which.

An instance is a row of the model: a placed part, or a whole assembly. A part is a recorded leaf.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mpcc.formats.reconcile.labels import stem, telling
from mpcc.model.cad import CadModel
from mpcc.model.frozen import Floats, Indices
from mpcc.model.part_numbers import label
from mpcc.model.parts import Parts
from mpcc.model.reconciliation import Match
from mpcc.model.tree import Tree

# What stands in place of a part's row.
UNMATCHED, IS_NEW, IS_LEFT_OUT, IS_OPEN = -1, -2, -3, -4

Rows = list[int]


@dataclass(frozen=True, eq=False)
class Sides:
    """A model and a record. `positions` (parts, 3) are the recorded ones, in the model's axes."""

    where: str
    model: CadModel
    parts: Parts
    positions: Floats
    earlier: Sequence[Match] = ()

    @cached_property
    def tree(self) -> Tree:
        return Tree(Parts(self.model.ids, {}).rows_of(self.model.parents))

    @cached_property
    def centres(self) -> Floats:
        """Of assemblies too: of mass, or where a solid has none, of volume."""
        model = self.model
        is_solid = ~np.isnan(model.centre[:, :1])
        moments = np.column_stack([model.centre, np.ones(len(is_solid))])
        by_mass, by_volume = (
            self.tree.sum_up(np.where(is_solid, weight[:, None] * moments, 0))
            for weight in (model.mass, model.volume)
        )
        sums = np.where(by_mass[:, 3:] > 0, by_mass, by_volume)
        centres: Floats = sums[:, :3] / np.where(sums[:, 3:] > 0, sums[:, 3:], np.nan)
        return centres

    @cached_property
    def leaves(self) -> dict[str, int]:
        rows = np.flatnonzero(~self.parts.tree.is_assembly)
        return dict(zip(self.parts.ids[rows].tolist(), rows.tolist(), strict=True))

    @cached_property
    def before(self) -> dict[str, Match]:
        """Last time's match of each instance, by its id, if that part is still recorded."""
        still = (each for each in self.earlier if each.part in self.leaves)
        return {instance: each for each in still for instance in each.instances}

    def recorded_labels(self, row: int) -> set[str]:
        return {telling(label(self.parts.ids[row])), label(self.parts["name"][row])} - {""}

    def modelled_labels(self, row: int) -> set[str]:
        name, own = self.model.names[row], self.model.instance_names[row]
        return {label(name), stem(name), label(own), label(self.model.part_numbers[row])} - {""}

    @cached_property
    def assemblies(self) -> dict[str, Rows]:
        """The recorded ones, by label."""
        found = defaultdict(list)
        for row in np.flatnonzero(self.parts.tree.is_assembly).tolist():
            for each in self.recorded_labels(row):
                found[each].append(row)
        return dict(found)

    @cached_property
    def contexts(self) -> tuple[list[frozenset[str]], list[frozenset[str]]]:
        """For each instance and each part, the labels of the assemblies above it."""

        def above(tree: Tree, labels: Callable[[int], set[str]]) -> list[frozenset[str]]:
            found, inner = [frozenset[str]()] * len(tree.parent), {}
            for row in (row for level in tree.levels for row in level.tolist()):
                if (parent := int(tree.parent[row])) not in inner:
                    inner[parent] = found[parent] | (labels(parent) & self.assemblies.keys())
                found[row] = inner[parent]
            return found

        return above(self.tree, self.modelled_labels), above(self.parts.tree, self.recorded_labels)


@dataclass(frozen=True, eq=False)
class Matching:
    """For each instance: the row of its part, or a code; and how that is known."""

    sides: Sides
    claims: Indices
    by: list[str]
    swapped: Rows = field(default_factory=list)

    @cached_property
    def owners(self) -> Indices:
        """Each instance's own claim, or else that of the nearest assembly above it with one."""
        nearest = self.sides.tree.nearest(np.flatnonzero(self.claims != UNMATCHED))
        return np.where(nearest >= 0, self.claims[nearest], UNMATCHED)

    @property
    def enclosing(self) -> Indices:
        """The owner of each instance's assembly."""
        return np.append(self.owners, UNMATCHED)[self.sides.tree.parent]

    @cached_property
    def instances(self) -> dict[int, Rows]:
        """Those of each matched part, in the record's order."""
        found = defaultdict(list)
        for row in np.flatnonzero(self.claims >= 0).tolist():
            found[int(self.claims[row])].append(row)
        return dict(sorted(found.items()))

"""Sums of parts, as stacks of rigid bodies, with first-order uncertainty (SAWE paper 3360).

Every sum is taken about a point inside the body, so large station coordinates cannot cancel.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from mpcc.mass import moments as algebra
from mpcc.mass.design_groups import GroupErrors
from mpcc.mass.leaves import Leaves, Sigmas, Tally
from mpcc.mass.tensors import NOISE
from mpcc.model.frozen import Flags, Floats, Indices
from mpcc.model.tree import Tree, run_starts

CHUNK = 32768  # parts at a time: small enough to stay in the processor's cache
LONG_RUN = 64


@dataclass(frozen=True, eq=False)
class Bodies:
    """The first axis runs over bodies. `row` is where each hangs in the parts tree, or -1."""

    frame: Indices
    row: Indices
    placed: Flags
    reference: Floats
    moments: Floats  # about the reference
    covariance: Floats  # of the errors that are the body's own
    common: Floats  # (bodies, k, 10): what each error that all share does to the moments, at 1σ
    tallies: Floats
    alike: GroupErrors | None = None  # of the design groups that have members in several bodies

    @classmethod
    def joined(cls, stacks: Sequence["Bodies"]) -> "Bodies":
        """Only the first may have design groups."""
        if len(stacks) == 1:
            return stacks[0]
        shared = max(each.common.shape[1] for each in stacks)
        stacks = [
            s if s.common.size else replace(s, common=np.zeros((len(s.row), shared, 10)))
            for s in stacks
        ]
        arrays = {f.name: np.concatenate([getattr(s, f.name) for s in stacks]) for f in _ARRAYS}
        return cls(**arrays, alike=stacks[0].alike)

    def take(self, chosen: Flags) -> "Bodies":
        if chosen.all():
            return self
        if alike := self.alike:
            alike = alike.take(chosen[alike.body])
            alike = replace(alike, body=(np.cumsum(chosen) - 1)[alike.body])
        return Bodies(**{f.name: getattr(self, f.name)[chosen] for f in _ARRAYS}, alike=alike)

    def sharing(self, rotations: Floats) -> "Bodies":
        """With the common errors along the axes that `rotations` take each frame into.

        Along the frames' own, they would cancel between parts written in opposite frames.
        """
        if not self.common.size or (rotations == np.eye(3)).all():
            return self
        return replace(self, common=algebra.turn_errors(rotations)[self.frame] @ self.common)

    def moved(self, rotations: Floats, origins: Floats) -> "Bodies":
        """With each frame's bodies re-expressed by that frame's rotation and origin."""
        if (rotations == np.eye(3)).all():
            return replace(self, reference=self.reference + origins[self.frame])
        reference = np.matvec(rotations[self.frame], self.reference) + origins[self.frame]
        return replace(self.mapped(algebra.turn(rotations)[self.frame]), reference=reference)

    def mapped(self, maps: Floats) -> "Bodies":
        """With each one's moments, and their errors, under its 10×10 map."""
        moments, own, common = _mapped(maps, *self.sums)
        alike = self.alike and self.alike.mapped(maps[self.alike.body])
        return replace(self, moments=moments, covariance=own, common=common, alike=alike)

    @property
    def sums(self) -> tuple[Floats, Floats, Floats]:
        """What adds from body to body, about one point."""
        return self.moments, self.covariance, self.common


_ARRAYS = [field for field in fields(Bodies) if field.name != "alike"]


def _mapped(maps: Floats, moments: Floats, covariance: Floats, common: Floats) -> list[Floats]:
    transposed = np.ascontiguousarray(maps.mT)
    return [np.matvec(maps, moments), maps @ covariance @ transposed, common @ transposed]


def _ratio(sums: Floats, weights: Floats) -> Floats:
    result: Floats = np.divide(sums, weights, out=np.zeros_like(sums), where=weights != 0)
    return result


def _run_products(a: Floats, b: Floats, starts: Indices) -> Floats:
    """Σ a bᵀ over each run of the last axis."""
    if a.shape[1] >= LONG_RUN * len(starts):
        runs = pairwise([*starts.tolist(), None])
        return np.array([a[:, begin:end] @ b[:, begin:end].T for begin, end in runs])
    return np.ascontiguousarray(np.add.reduceat(a[:, None] * b, starts, axis=2).transpose(2, 0, 1))


def sum_leaves(leaves: Leaves, sigma: Sigmas | None, frame: Indices, row: Indices) -> Bodies:
    """Sum the leaves that share a frame and a row of the tree, and are all placed or all not."""
    group = (row * (frame.max() + 1) + frame) * 2 + leaves.placed
    order = None if (group[1:] >= group[:-1]).all() else np.argsort(group, kind="stable")
    stacks, runs = [], []
    for begin in range(0, len(group), CHUNK):
        chunk = slice(begin, begin + CHUNK) if order is None else order[begin : begin + CHUNK]
        starts = run_starts(group[chunk])
        mass, position = leaves.mass[chunk], leaves.position[:, chunk]
        tallies = np.zeros((len(Tally), len(starts)))
        for tally, values in leaves.tallies.items():
            tallies[tally] = np.add.reduceat(values[chunk], starts, dtype=float)
        weighted = _run_products(np.abs(mass)[None], position, starts)[:, 0].T
        reference = _ratio(weighted, tallies[Tally.SIZE])
        lengths = np.diff(starts, append=len(mass))
        about = reference if len(starts) == 1 else np.repeat(reference, lengths, axis=1)
        points = algebra.monomials(position - about)
        moments = _run_products(mass[None], points, starts)[:, 0]
        own = np.add.reduceat(leaves.inertia[:, chunk], starts, axis=1)
        moments[:, 4:] += (algebra.INERTIA_TO_SECOND @ own).T
        placed = leaves.placed[chunk]
        covariance, common = np.zeros((len(starts), 10, 10)), np.zeros((len(starts), 0, 10))
        if sigma:
            covariance = _covariance(mass * placed, points, sigma.own[:, chunk], starts)
        if sigma and sigma.common is not None:
            common = _common(mass * placed, points, sigma.common[:, chunk], starts)
        labels = frame[chunk][starts], row[chunk][starts], placed[starts]
        stacks.append(Bodies(*labels, reference.T, moments, covariance, common, tallies.T))
        runs.append(lengths)
    bodies = Bodies.joined(stacks)
    if sigma is None or sigma.alike is None:
        return bodies
    body = np.empty_like(group)
    each = np.repeat(np.arange(len(bodies.row)), np.concatenate(runs))
    body[slice(None) if order is None else order] = each
    return _with_groups(bodies, leaves, sigma.alike, body)


def _with_groups(bodies: Bodies, leaves: Leaves, sigma: Floats, body: Indices) -> Bodies:
    """A design group that lies within one body is one more of that body's own errors."""
    assert leaves.groups is not None
    chosen = np.flatnonzero(sigma.any(axis=0))
    points = algebra.monomials(leaves.position[:, chosen] - bodies.reference[body[chosen]].T)
    # The six errors of the own tensor ride as plain sigmas, until there are fewer to expand.
    packed = np.vstack([points * sigma[0, chosen], sigma[1:, chosen]]).T
    pairs = GroupErrors(body[chosen], leaves.groups[chosen], packed).merged()
    terms = np.flatnonzero(pairs.effect[:, 10:].any(axis=0))
    effect = np.zeros((len(pairs.body), 1 + len(terms), 10))
    effect[:, 0] = pairs.effect[:, :10]
    effect[:, 1:, 4:] = pairs.effect[:, 10 + terms, None] * algebra.INERTIA_TO_SECOND.T[terms]
    pairs = replace(pairs, effect=effect)
    pairs.take(~pairs.spans).add_to(bodies.covariance)
    pairs = pairs.take(pairs.spans)
    if 10 * len(np.unique(pairs.body)) ** 2 < len(pairs.body):  # a few bodies, with many groups
        pairs = pairs.as_one_group()
    return replace(bodies, alike=pairs if len(pairs.body) else None)


def _covariance(mass: Floats, points: Floats, sigma: Floats, starts: Indices) -> Floats:
    by_mass = points * sigma[0]
    by_position = _run_products((mass * sigma[1:4]) ** 2, points, starts).reshape(-1, 30)
    by_inertia = np.add.reduceat(sigma[4:] ** 2, starts, axis=1).T
    others = np.hstack([by_position, by_inertia]) @ algebra.ERROR_TERMS
    return _run_products(by_mass, by_mass, starts) + others.reshape(-1, 10, 10)


def _common(mass: Floats, points: Floats, sigma: Floats, starts: Indices) -> Floats:
    common = np.zeros((len(starts), 10, 10))
    common[:, :1] = _run_products(sigma[:1], points, starts)
    common[:, 1:4] = np.matvec(algebra.SLOPES, _run_products(mass * sigma[1:4], points, starts))
    own = np.add.reduceat(sigma[4:], starts, axis=1).T
    common[:, 4:, 4:] = own[..., None] * algebra.INERTIA_TO_SECOND.T
    return common


@dataclass(frozen=True, eq=False)
class Totals:
    """Mass properties about the centre of mass, one row a total.

    `values` and `covariance` run over mass, centre and the six tensor entries. The centre is NaN
    where no mass has a position.
    """

    values: Floats
    independent: Floats  # the covariance of the parts' own errors
    common: Floats  # (totals, k, 10), as of `Bodies`
    placed_mass: Floats
    tallies: Floats

    @cached_property
    def covariance(self) -> Floats:
        shared = self.common.mT @ self.common if self.common.size else 0.0
        return self.independent + shared


ONE_NODE = Tree(np.array([-1]))


def total(bodies: Bodies) -> Totals:
    return add_up(bodies, np.zeros(len(bodies.row), dtype=np.intp), ONE_NODE)


def _climbing(bodies: Bodies, node: Indices, tree: Tree, centre: Floats) -> Iterator[GroupErrors]:
    """The design groups' errors in the nodes, about each one's `centre`, a level at a time."""
    assert bodies.alike is not None
    pairs, hung = bodies.alike, node[bodies.alike.body]

    def onto(each: GroupErrors, origin: Floats, to: Indices) -> GroupErrors:
        offset = (origin - centre[to]) * (each.group % 2)[:, None]
        return replace(each.shifted(offset), body=to)

    # What has no position is at every node's centre, so it climbs apart, under an even number.
    pairs = replace(pairs, group=2 * pairs.group + bodies.placed[pairs.body])
    pairs = onto(pairs, bodies.reference[pairs.body], hung)
    level = pairs.take(np.zeros(len(hung), dtype=bool))
    for depth in range(tree.depth[hung].max(initial=-1), -1, -1):
        level = onto(level, centre[level.body], tree.parent[level.body])
        level = level.joined(pairs.take(tree.depth[hung] == depth)).merged()
        whole = replace(level, group=level.group // 2)
        yield whole if bodies.placed.all() else whole.merged()


def add_up(bodies: Bodies, node: Indices, tree: Tree, *, jointly: bool = False) -> Totals:
    """The total of every node of `tree`, from bodies in common axes that each hang on `node`.

    `jointly`, for a few nodes side by side, keeps the errors that they share among the `common`.
    """
    plain = replace(bodies, alike=None)
    placed, loose = plain.take(bodies.placed), plain.take(~bodies.placed)
    placed_node = node[bodies.placed]
    size = np.abs(placed.moments[:, :1]) + placed.tallies[:, [Tally.SIZE]]
    sums = np.hstack([placed.moments[:, :1], size, size * placed.reference])
    sums[:, 2:] += placed.moments[:, 1:4]
    mass, sizes, middle = np.split(_gather(sums, placed_node, tree), [1, 2], axis=1)
    middle = _ratio(middle, sizes)

    maps = algebra.shift(placed.reference - middle[placed_node])
    totals = [_scatter(each, placed_node, len(middle)) for each in _mapped(maps, *placed.sums)]
    for level in reversed(tree.levels):
        maps = algebra.shift(middle[level] - middle[tree.parent[level]])
        for whole, moved in zip(totals, _mapped(maps, *(t[level] for t in totals)), strict=True):
            tree.add_to_parents(whole, level, moved)

    mass = np.where(np.abs(mass) > NOISE * sizes, mass, 0.0)
    offset = _ratio(totals[0][:, 1:4], mass)
    totals = _mapped(algebra.shift(-offset), *totals)
    if len(loose.row):  # what has no position sits at the centre of the rest
        for whole, each in zip(totals, loose.sums, strict=True):
            whole[:] += _gather(each, node[~bodies.placed], tree)
    for level_errors in _climbing(bodies, node, tree, middle + offset) if bodies.alike else ():
        is_joint = level_errors.spans & jointly
        level_errors.take(~is_joint).add_to(totals[1])
        if is_joint.any():
            joint = level_errors.take(is_joint).as_one_group()
            totals[2] = np.hstack([totals[2], _scatter(joint.effect, joint.body, len(mass))])

    to_terms = np.zeros((len(mass), 10, 10))
    to_terms[:, 0, 0], to_terms[:, 4:, 4:] = 1.0, algebra.SECOND_TO_INERTIA
    to_terms[:, [1, 2, 3], [1, 2, 3]] = _ratio(np.ones_like(mass), mass)
    values, covariance, common = _mapped(to_terms, *totals)
    values[:, 1:4] = np.where(mass != 0, middle + offset, np.nan)
    return Totals(values, covariance, common, mass[:, 0], _gather(bodies.tallies, node, tree))


def _scatter(values: Floats, node: Indices, nodes: int) -> Floats:
    sums = np.zeros((nodes, *values.shape[1:]))
    if len(node):
        starts = run_starts(node)
        runs = values if len(starts) == len(node) else np.add.reduceat(values, starts)
        if (np.diff(node[starts]) > 0).all():
            sums[node[starts]] = runs
        else:
            np.add.at(sums, node[starts], runs)
    return sums


def _gather(values: Floats, node: Indices, tree: Tree) -> Floats:
    return tree.sum_up(_scatter(values, node, len(tree.parent)))

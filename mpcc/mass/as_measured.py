"""The roll-up as the measurements correct it.

A reading's residual is put on the hardware that was measured, and goes wherever that goes.
Measurements of the same hardware do not add, so there may be several corrections to choose from.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mpcc.mass.design_groups import originals
from mpcc.mass.moments import INERTIA_TO_SECOND, SECOND_TO_INERTIA, monomials, shift, turn
from mpcc.mass.rollup import RollUp
from mpcc.mass.specimen import PENDULUM, Specimen
from mpcc.mass.summary import Correction
from mpcc.mass.tensors import to_six, transfer
from mpcc.model.assurance import TERMS
from mpcc.model.frozen import Flags, Floats, unit
from mpcc.model.hardware import ROOT_FRAME
from mpcc.model.mission import Configuration
from mpcc.model.results import Comparison


@dataclass(frozen=True, eq=False)
class _Test:
    """The readings of one measurement that count."""

    specimen: Specimen
    readings: Sequence[Comparison]
    copies: float = 1.0  # that it speaks for

    @cached_property
    def residuals(self) -> Floats:
        """Of the ten terms, in the measurement's frame. NaN where there is no reading."""
        found = np.full(len(TERMS), np.nan)
        for each in self.readings:
            if each.term != PENDULUM:
                found[TERMS.index(each.term)] = each.residual
            elif (pendulum := self.specimen.measurement.pendulum) and np.isnan(found[4:]).all():
                along = to_six(np.outer(*[unit(pendulum.axis)] * 2))
                found[4:] = np.where(along != 0, along * (each.residual or 0.0), np.nan)
        return found

    @property
    def kind(self) -> tuple[object, ...]:
        """The same for like measurements of a part's several copies, and else its own."""
        rollup, item = self.specimen.rollup, self.specimen.measurement.item
        if item and rollup.copies(item) > 1:
            return item, *np.isnan(self.residuals)
        return (self.readings[0].measurement,)

    def moments(self, configuration: Configuration, about: Floats, more: float) -> Floats:
        """The ten moments that it adds to a configuration, about a point in spacecraft axes."""
        specimen, rollup = self.specimen, self.specimen.rollup
        predicted, residual = specimen.totals.values[0], np.nan_to_num(self.residuals)
        residual[0] += more
        added = (predicted[0] + residual[0]) * monomials(residual[1:4, None])[:, 0]
        added[0] = residual[0]
        if np.isnan(predicted[1]) or np.isnan(about[0]):
            return np.append(added[0] * self.copies, np.zeros(9))
        added[4:] += INERTIA_TO_SECOND @ residual[4:]
        riding = np.unique(rollup.leaf_frames[specimen.leaves])
        home = rollup.frame_names[riding[0]] if len(riding) == 1 else ROOT_FRAME
        then = rollup.poses(specimen.configuration)
        pose = rollup.poses(configuration)[home].then(then[home].inverse())
        pose = pose.then(then[specimen.measurement.frame])
        arm = pose.place(predicted[1:4]) - about
        moved: Floats = shift(arm[None])[0] @ turn(pose.rotation[None])[0] @ added
        return moved * self.copies


def _compatible(ordered: Sequence[_Test], leaves: int) -> tuple[_Test, ...]:
    """Each in turn, unless an earlier one has read the same term of the same part."""
    taken, chosen = np.zeros((len(TERMS), leaves), dtype=bool), list[_Test]()
    for test in dict.fromkeys(ordered):
        read = np.ix_(
            np.flatnonzero(~np.isnan(test.residuals)), np.flatnonzero(test.specimen.leaves)
        )
        if not taken[read].any() or any(each.kind == test.kind for each in chosen):
            taken[read] = True
            chosen.append(test)
    return tuple(sorted(chosen, key=ordered.index))


def _with_copies(tests: Sequence[_Test]) -> Iterator[_Test]:
    """Copies that were not measured are as the mean of the rest, but are never taken as lighter."""
    kinds = defaultdict(list)
    for test in tests:
        kinds[test.kind].append(test)
    for alike in kinds.values():
        rollup, item = alike[0].specimen.rollup, alike[0].specimen.measurement.item
        each = (rollup.copies(item) if item else 1.0) / len(alike)
        is_lighter = sum(test.residuals[0] for test in alike) < 0
        yield from (replace(test, copies=min(each, 1.0) if is_lighter else each) for test in alike)


class _Twins(NamedTuple):
    """The weighings of one design, and its members that none of them holds."""

    tests: Sequence[_Test]
    leaves: Flags

    def copies(self, kept: Flags) -> float:
        """Among `kept`, that each weighing speaks for. As with a quantity, none if lighter."""
        if sum(test.residuals[0] for test in self.tests) <= 0:
            return 0.0
        weighed = sum(test.specimen.totals.values[0, 0] for test in self.tests)
        mass = self.tests[0].specimen.rollup.leaves.mass
        return float(mass[self.leaves & kept].sum() / weighed) if weighed > 0 else 0.0

    def heavier(self, kept: Flags) -> float:
        return float(self.copies(kept) * sum(test.residuals[0] for test in self.tests))

    def moments(self, configuration: Configuration, about: Floats, kept: Flags) -> Floats:
        """As `_Test.moments`, with each member's share at its own place."""
        rollup, chosen = self.tests[0].specimen.rollup, self.leaves & kept
        at, is_placed = (each[chosen] for each in rollup.leaf_positions(configuration))
        mass = rollup.leaves.mass[chosen]
        moments: Floats = monomials(np.nan_to_num(at - about).T * is_placed) @ mass
        return moments * self.heavier(kept) / (mass.sum() or 1.0)


def _twins(rollup: RollUp, tests: Sequence[_Test]) -> Iterator[_Twins]:
    """A part's are its design group, and an assembly's are its copies."""
    weighings = [t for t in tests if t.specimen.measurement.item and not np.isnan(t.residuals[0])]
    parts, leaves = rollup.parts, rollup.leaves
    if not weighings or leaves.groups is None:
        return
    design, by_design = originals(parts), defaultdict(list)
    design[leaves.rows] = np.where(leaves.groups < 0, design[leaves.rows], -1 - leaves.groups)
    for test in weighings:
        by_design[design[parts.index[test.specimen.measurement.item or ""]]].append(test)
    for key, alike in by_design.items():
        members = parts.under(parts.ids[design == key].tolist())[leaves.rows]
        # What was not on the scale, having been jettisoned, is not spoken for in a copy either.
        weighed = np.logical_or.reduce([test.specimen.leaves for test in alike])
        members &= np.isin(design[leaves.rows], design[leaves.rows][weighed])
        yield _Twins(alike, members & ~weighed)


def _weighed(tests: Sequence[_Test], leaves: int) -> Flags:
    held = [test.specimen.leaves for test in tests if not np.isnan(test.residuals[0])]
    found: Flags = np.logical_or.reduce([np.zeros(leaves, dtype=bool), *held])
    return found


class AsMeasured:
    def __init__(self, rollup: RollUp, comparisons: Sequence[Comparison]) -> None:
        self._rollup = rollup
        counted = [each for each in comparisons if each.counts and each.residual is not None]
        self._deleted = [
            each
            for each in counted
            if each.term == "mass" and (each.deleted or (each.piece and each.is_heavier))
        ]
        counted = [each for each in counted if not each.piece]
        tests = [
            _Test(Specimen(rollup, measurement), readings)
            for name, measurement in rollup.settings.measurements.items()
            if (readings := [e for e in counted if e.measurement == name and not e.deleted])
        ]
        self._tests = list(_with_copies(tests))
        # The largest first, since a part's weighing adds nothing to that of its assembly.
        self._twins = sorted(_twins(rollup, self._tests), key=lambda each: -each.leaves.sum())

    def _unweighed(self, tests: Sequence[_Test], kept: Flags) -> Iterator[tuple[_Twins, Flags]]:
        """Each design, with the leaves that neither `tests` nor an earlier design speak for."""
        kept = kept & ~_weighed(tests, len(kept))
        for each in self._twins:
            yield each, kept
            if each.copies(kept):
                kept = kept & ~each.leaves

    def _tare(self, test: _Test, kept: Flags) -> tuple[float, float]:
        """For what was weighed along with `kept`: by how much it is lighter than predicted, and
        the variance of that. Unless it was weighed itself, it is taken without its growth."""
        leaves, outside = self._rollup.leaves, test.specimen.leaves & ~kept
        if np.isnan(test.residuals[0]) or not outside.any():
            return 0.0, 0.0
        own = [t for t in self._inside(outside) if not np.isnan(t.residuals[0])]
        own.sort(key=lambda each: -each.specimen.leaves.sum())
        lighter = variance = 0.0
        for each in _compatible(own, len(outside)):
            outside = outside & ~each.specimen.leaves
            lighter -= each.copies * each.residuals[0]
            variance += (each.copies * (each.specimen.measurement.sigma_mass or 0.0)) ** 2
        lighter += np.maximum(leaves.mass - leaves.basic_mass, 0)[outside].sum()
        if leaves.cautious_sigma is not None:
            sigma = leaves.cautious_sigma[0, outside]
            group = np.full(len(sigma), -1) if leaves.groups is None else leaves.groups[outside]
            variance += (sigma[group < 0] ** 2).sum()
            variance += (np.bincount(group[group >= 0], sigma[group >= 0]) ** 2).sum()
        return lighter / (test.copies or 1.0), variance

    def _inside(self, leaves: Flags) -> list[_Test]:
        return [test for test in self._tests if not (test.specimen.leaves & ~leaves).any()]

    def _choices(self, tests: Sequence[_Test]) -> Iterator[tuple[_Test, ...]]:
        """Led by each whole's measurement, by the largest items' and by the smallest items'."""
        by_size = sorted(tests, key=lambda test: -test.specimen.leaves.sum())
        items = [test for test in by_size if test.specimen.measurement.item]
        orders = [[lead, *by_size] for lead in by_size if lead not in items]
        leaves = len(self._rollup.leaves.rows)
        found = (_compatible(order, leaves) for order in (*orders, items, items[::-1]))
        return iter({frozenset(each): each for each in found if each}.values())

    def corrections(self, configuration: Configuration) -> list[Correction]:
        if not (self._tests or self._deleted):
            return []
        aboard = ~self._rollup.absent(configuration)[self._rollup.leaves.rows]
        tests = [test for test in self._tests if (test.specimen.leaves & aboard).any()]
        choices = list(self._choices(tests))
        if not choices and any(each.copies(aboard) for each in self._twins):
            choices = [()]
        found = [self._correction(each, configuration, aboard) for each in choices]
        nothing = np.zeros(len(TERMS))
        return found + [
            Correction((each.measurement,), np.eye(len(TERMS))[0] * each.residual, nothing, nothing)
            for each in self._deleted
        ]

    def _correction(
        self, tests: Sequence[_Test], configuration: Configuration, aboard: Flags
    ) -> Correction:
        whole = self._rollup.whole(configuration).values[0]
        tares = {test: self._tare(test, aboard) for test in tests}
        added = np.zeros(10)
        for test in tests:
            added += test.moments(configuration, whole[1:4], tares[test][0])
        copies = {test: test.copies for test in tests}
        for twins, kept in self._unweighed(tests, aboard):
            if more := twins.copies(kept):
                added += twins.moments(configuration, whole[1:4], kept)
                copies |= {test: copies.get(test, 0.0) + more for test in twins.tests}
        mass = whole[0] + added[0]
        centre = added[1:4] / (mass or 1.0)
        inertia = SECOND_TO_INERTIA @ added[4:] - mass * to_six(transfer(centre))
        replaced, variance = np.zeros((2, len(TERMS)))
        guess = max(self._rollup.settings.policy.sigma_mass.values())
        variance[0] += sum(tare[1] for tare in tares.values())
        design = {test: twins.tests[0] for twins in self._twins for test in twins.tests}
        predictions: dict[_Test, Floats] = defaultdict(lambda: np.zeros(len(TERMS)))
        for test, count in copies.items():
            for each in test.readings:
                is_direct = each.item is None and each.frame == ROOT_FRAME and each.term in TERMS
                if each.term == "mass" or is_direct:
                    term = TERMS.index(each.term)
                    predictions[design.get(test, test)][term] += count * (each.sigma_predicted or 0)
                    since = min(guess * abs(each.carried), each.sigma_predicted or np.inf)
                    spread = np.hypot(each.sigma_measured, since)
                    variance[term] += (count * spread) ** 2
        replaced += sum(each**2 for each in predictions.values())  # a design errs as one
        names = tuple(sorted(test.readings[0].measurement for test in copies))
        return Correction(names, np.concatenate([added[:1], centre, inertia]), replaced, variance)

    def unexplained_within(self, leaves: Flags, ground: Flags) -> float:
        """The most by which these parts are heavier than predicted, by weighings of nothing else
        but what stays on the `ground`."""
        tests = [t for t in self._inside(leaves | ground) if (t.specimen.leaves & leaves).any()]
        masses = (
            sum(t.copies * np.nan_to_num(t.residuals[0] + self._tare(t, leaves)[0]) for t in chosen)
            + sum(twins.heavier(kept) for twins, kept in self._unweighed(chosen, leaves))
            for chosen in list(self._choices(tests)) or [()]
        )
        return float(max([0.0, *masses]))

"""What each part adds to a quantity, and to its variance."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mpcc.advice.quantities import Function, Links, Question, function_of
from mpcc.errors import Refused
from mpcc.mass.design_groups import SHARED_TERMS
from mpcc.mass.leaves import Leaves, Tally
from mpcc.mass.moments import (
    INERTIA_TO_SECOND,
    SECOND_TO_INERTIA,
    SLOPES,
    monomials,
    shift,
    turn_errors,
)
from mpcc.mass.rollup import Link, RollUp
from mpcc.mass.tensors import to_matrix, transfer
from mpcc.model.frozen import Flags, Floats, Indices, Texts
from mpcc.model.parts import SIGMAS

_STEP = 1e-5
_POWERS_OF_LENGTH = np.array([0, 1, 1, 1, 2, 2, 2, 2, 2, 2])


class Errors(NamedTuple):
    """What each item's errors do to the quantity."""

    variance: Floats  # from those that are its own
    common: Floats  # (10, items): at 1σ of each that the parts share
    alike: Floats  # (7, items): the same of each that its design group shares

    @property
    def total(self) -> Floats:
        """Each item's variance, were it alone."""
        total: Floats = self.variance + (np.vstack([self.common, self.alike]) ** 2).sum(axis=0)
        return total

    def by_design(self, design: Indices) -> tuple[Floats, Floats]:
        """`variance` and `common`, with each design group as one item."""
        variance, *sums = (np.bincount(design, each) for each in np.vstack(self))
        common, alike = np.split(np.array(sums, dtype=float), [len(self.common)])
        return variance + (alike**2).sum(axis=0), common


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """`drive` is the change in the quantity for each item growing by its own mass, to first order.

    For a mass, an inertia term or a gravity torque, the drives add up to the quantity.
    """

    value: float
    items: Texts
    mass: Floats
    drive: Floats
    design: Indices  # the same for the members of a design group, and else the item's own
    errors: Errors
    errors_if_measured: Errors


def _with_moments(link: Link, added: Floats) -> Link:
    """The link with ten more moments, taken about its own centre."""
    mass = link.mass + added[0]
    moved = added[1:4] / mass if added[1:4].any() else np.zeros(3)
    inertia = link.inertia + to_matrix(SECOND_TO_INERTIA @ added[4:]) - mass * transfer(moved)
    return replace(link, mass=mass, centre=link.centre + moved, inertia=inertia)


def _gradients(function: Function, links: Links) -> Floats:
    """(frames, 10): the function's slope with each moment of each link, by central differences."""
    total = sum(abs(link.mass) + abs(link.unplaced_mass) for link in links.values())
    length = np.sqrt(max(sum(np.trace(link.inertia) for link in links.values()) / total, 1e-4))
    gradients = np.zeros((len(links), 10))
    for row, (frame, link) in enumerate(links.items()):
        steps = _STEP * (abs(link.mass) or total) * length**_POWERS_OF_LENGTH
        for moment in range(10) if link.mass else range(4, 10) if link.inertia.any() else ():
            added = np.eye(10)[moment] * steps
            ahead, behind = (
                function({**links, frame: _with_moments(link, s * added)}) for s in (1, -1)
            )
            gradients[row, moment] = (ahead - behind) / (2 * steps[moment])
    return gradients


def sensitivity(rollup: RollUp, question: Question) -> Sensitivity:
    stated, leaves = rollup.settings.configuration(question.configuration), rollup.estimated
    function, links = function_of(rollup, question), rollup.links(stated)
    gradients, centres = _gradients(function, links), np.array([k.centre for k in links.values()])
    is_mass = question.is_mass
    if is_mass:  # exactly, and also for what has no position
        gradients[:] = np.eye(10)[0]

    aboard = ~rollup.absent(stated)[leaves.rows]
    frame, mass, placed = rollup.leaf_frames[aboard], leaves.mass[aboard], leaves.placed[aboard]
    slope = gradients[frame].T
    points = monomials(leaves.position[:, aboard] - centres[frame].T) * (placed | is_mass)
    by_mass, by_inertia = (slope * points).sum(axis=0), INERTIA_TO_SECOND.T @ slope[4:]
    by_position = (
        np.einsum("in,kij,jn->kn", slope, SLOPES[:, :, :4], points[:4], optimize=True) * mass
    )
    drive = by_mass * mass + (by_inertia * leaves.inertia[:, aboard]).sum(axis=0)

    slopes = np.vstack([by_mass, by_position, by_inertia])
    rotations = np.array([rollup.poses(stated)[name].rotation for name in links])
    turns = turn_errors(rotations)
    now, measured = (
        _errors(e, aboard, slopes, turns, frame) for e in (leaves, _as_measured(leaves))
    )
    is_better = measured.total < now.total
    measured = Errors(*(np.where(is_better, a, b) for a, b in zip(measured, now, strict=True)))

    extras = rollup.extras(stated)
    rows = []
    for name, body in extras.items():
        gradient = gradients[body.frame[0]] @ shift(body.reference - centres[body.frame])[0]
        gradient *= question.quantity != "dry-mass" or not name.startswith("liquid")
        variance = gradient @ body.covariance[0] @ gradient
        rows.append([body.moments[0, 0], gradient @ body.moments[0], variance])
    masses, drives, variances = np.reshape(rows, (-1, 3)).T
    design = -1 - np.arange(len(mass) + len(rows))[::-1]
    if leaves.groups is not None:
        np.copyto(design[: len(mass)], leaves.groups[aboard], where=leaves.groups[aboard] >= 0)
    return Sensitivity(
        function(links),
        np.append(rollup.parts.ids[leaves.rows[aboard]], list(extras)).astype(object),
        np.append(mass, masses),
        np.append(drive, drives),
        np.unique(design, return_inverse=True)[1],
        *(
            Errors(
                np.append(own, variances), *(np.pad(a, ((0, 0), (0, len(rows)))) for a in shared)
            )
            for own, *shared in (now, measured)
        ),
    )


def _errors(leaves: Leaves, aboard: Flags, slopes: Floats, turns: Floats, frame: Indices) -> Errors:
    """`turns` take the common errors from each frame's axes to the spacecraft's."""
    own, common, alike = (None,) * 3 if leaves.sigma is None else leaves.split(leaves.sigma)
    alike = slopes[SHARED_TERMS] * (0 if alike is None else alike[:, aboard])
    own, common = (slopes * (0 if each is None else each[:, aboard]) for each in (own, common))
    for index in np.unique(frame[frame > 0]):
        common[:, frame == index] = turns[index] @ common[:, frame == index]
    return Errors((own**2).sum(axis=0), common, alike)


def _as_measured(leaves: Leaves) -> Leaves:
    parts = leaves.parts
    blank = {name: np.full(len(parts), np.nan) for name in SIGMAS}
    weighed = parts.with_columns({**blank, "maturity": np.full(len(parts), "A6", dtype=object)})
    return replace(leaves, parts=weighed)


@dataclass(frozen=True)
class Candidate:
    """`sigma_after` is what is left once this item and those before it are measured.

    A design group is one candidate: its first member, and those that are `alike`.
    """

    item: str
    sigma: float
    share: float
    sigma_after: float
    alike: tuple[str, ...] = ()


@dataclass(frozen=True)
class MeasurementPlan:
    quantity: str
    configuration: str
    mode: str | None
    unit: str
    value: float
    sigma: float
    mass_without_sigmas: float
    candidates: tuple[Candidate, ...]
    manoeuvre: str | None = None


def measurement_plan(rollup: RollUp, question: Question, top: int) -> MeasurementPlan:
    """A measured part is taken to keep the policy's sigmas for maturity A6."""
    if rollup.leaves.sigma is None:
        raise Refused.because("parts", "none has a sigma or a maturity", "Add either, to rank them")
    if not question.is_mass:
        rollup.require_no_estimate(question.configuration)
    found = sensitivity(rollup, question)
    (variance, shared), (variance_after, shared_after) = (
        each.by_design(found.design) for each in (found.errors, found.errors_if_measured)
    )
    own, common = variance.sum(), shared.sum(axis=1)
    # Each design's covariance with the whole. They add up to the whole's variance.
    shares = variance + common @ shared
    total, candidates = float(shares.sum()), []
    for row in np.argsort(-shares, kind="stable")[:top]:
        if shares[row] > 1e-12 * total:
            own += variance_after[row] - variance[row]
            common += shared_after[:, row] - shared[:, row]
            sigma = float(variance[row] + shared[:, row] @ shared[:, row]) ** 0.5
            left = max(float(own + common @ common), 0.0) ** 0.5
            item, *alike = found.items[found.design == row].tolist()
            candidates.append(
                Candidate(item, sigma, float(shares[row]) / total, left, tuple(alike))
            )
    unstated = rollup.whole(rollup.settings.configuration(question.configuration)).tallies[
        0, Tally.NO_SIGMAS
    ]
    return MeasurementPlan(
        **vars(question),
        unit=question.unit,
        value=found.value,
        sigma=total**0.5,
        mass_without_sigmas=float(unstated),
        candidates=tuple(candidates),
    )

"""The estimate for parts with no position: their mass is spread evenly through the envelope."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpcc.mass.frames import poses
from mpcc.mass.leaves import Leaves, Tally
from mpcc.mass.moments import INERTIA_TO_SECOND, SECOND_TO_INERTIA
from mpcc.mass.tensors import NOISE, reexpression
from mpcc.model.frozen import Flags, Floats, Indices
from mpcc.model.parts import POSITION
from mpcc.model.spacecraft import Settings

DENSEST = 5000.0  # kg/m³: about twice solid aluminium, and over three times a full CubeSat


@dataclass(frozen=True, eq=False)
class Spread:
    """The leaves that the envelope holds. Arrays run over those alone, in spacecraft axes."""

    leaves: Indices
    free: Floats  # (3, n): how far the centre can lie from `offset`; zero along a given coordinate
    offset: Floats  # (3, n), from the middle of the envelope
    second: Floats  # (6, n): second moments for each kg, about the part's own centre
    position: Floats  # these two are in the part's frame, as those of `Leaves`
    inertia: Floats


def spread(
    settings: Settings, leaves: Leaves, frames: Sequence[str], leaf_frames: Indices
) -> Spread | None:
    """None if the envelope holds no part.

    It holds none that a joint moves, that is a copy (which lies where its frame takes the
    original), that is a negative correction, or that a coordinate or its own inertia shows not to
    fit. One that is too small for their mass holds none.
    """
    if settings.envelope is None:
        return None
    middle, half = np.array([settings.envelope.center, settings.envelope.box])[..., None]
    half, loose = half / 2, ~leaves.placed & (leaves.mass > 0)
    loose &= ~leaves.parts.given("copy_of")[leaves.rows]
    if leaves.basic_mass[loose].sum() > DENSEST * np.prod(2 * half):
        return None
    joints = {name: 0.0 for name, frame in settings.frames.items() if frame.is_joint}
    placed, found = poses(settings, joints), []
    for index in np.unique(leaf_frames[loose]):
        if joints.keys() & settings.frame_chain(frames[index]):
            continue
        pose, chosen = placed[frames[index]], np.flatnonzero(loose & (leaf_frames == index))
        stated, mass = leaves.parts.stack(POSITION, leaves.rows[chosen]), leaves.mass[chosen]
        is_free = (np.abs(pose.rotation) > NOISE) @ np.isnan(stated)
        offset = (pose.place(np.nan_to_num(stated).T).T - middle) * ~is_free
        second = INERTIA_TO_SECOND @ reexpression(pose.rotation) @ leaves.inertia[:, chosen] / mass
        fits = (offset**2 + second[:3] <= half**2 * (1 + NOISE)).all(axis=0)
        # A part's own extent is some of the spread, and is not added to it.
        second[:3] = np.where(is_free, np.maximum(second[:3], half**2 / 3), second[:3])
        position = pose.inverse().place((middle + offset).T).T
        inertia = reexpression(pose.rotation.T) @ SECOND_TO_INERTIA @ second * mass
        arrays = chosen, half * is_free, offset, second, position, inertia
        found.append([each[..., fits] for each in arrays])
    if not any(len(each[0]) for each in found):
        return None
    return Spread(*(np.concatenate(each, axis=-1) for each in zip(*found, strict=True)))


@dataclass(frozen=True, eq=False)
class EstimatedLeaves(Leaves):
    """The leaves, with those that are spread placed and sized so. They still tally as unplaced."""

    given: Leaves
    spread: Spread

    def _with(self, given: Floats, estimates: Floats) -> Floats:
        values = given.copy()
        values[:, self.spread.leaves] = estimates
        return values

    @cached_property
    def is_spread(self) -> Flags:
        return np.isin(np.arange(len(self.rows)), self.spread.leaves)

    @cached_property
    def placed(self) -> Flags:
        return self.given.placed | self.is_spread

    @cached_property
    def position(self) -> Floats:
        return self._with(self.given.position, self.spread.position)

    @cached_property
    def inertia(self) -> Floats:
        return self._with(self.given.inertia, self.spread.inertia)

    @cached_property
    def tallies(self) -> dict[Tally, Floats | Flags]:
        return {**self.given.tallies, Tally.SPREAD: self.mass * self.is_spread}

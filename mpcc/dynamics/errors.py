"""How the centre and the tensor can be in error, as the half-axes of their 3σ ellipsoid.

An error in what rides on a joint turns with it: in a wing that tracks the Sun, a misplaced centre
gives a torque that is steady among the stars. So each link keeps half-axes of its own.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from mpcc.mass.bodies import Totals
from mpcc.mass.frames import Pose
from mpcc.mass.tensors import COLUMN, ROW, to_matrix
from mpcc.mass.uncertainty import SIGMAS, floor_axes, half_axes
from mpcc.model.frozen import EMPTY, Floats
from mpcc.model.vectors import leading


@dataclass(frozen=True, eq=False)
class Stance:
    """The vehicle with its joints set. Arrays have their components last."""

    poses: Mapping[str, Pose]
    centre: Floats
    inertia: Floats
    joints: Mapping[str, Floats] = EMPTY  # the values of those that move

    @property
    def centre_term(self) -> Floats:
        """(3, 1, passes, samples)."""
        return leading(self.centre, 1)[:, None]

    @property
    def inertia_term(self) -> Floats:
        """(6, 1, passes, samples)."""
        return leading(self.inertia, 2)[ROW, COLUMN, None]


def joined(terms: Sequence[Floats]) -> Floats:
    """Along the second axis. Each may have one pass, or one sample, in place of all."""
    last = np.broadcast_shapes(*(each.shape[2:] for each in terms))
    return np.concatenate([np.broadcast_to(a, (*a.shape[:2], *last)) for a in terms], axis=1)


@dataclass(frozen=True, eq=False)
class LinkErrors:
    """`axes` is (k, 10): mass, centre and tensor, in the coordinates of `frame`."""

    frame: str
    mass: float
    centre: Floats
    axes: Floats

    def _moved(self, pose: Pose, about: Floats) -> tuple[Floats, Floats, Floats]:
        """The link's rotation, its arm from a point, and each half-axis's first moment there."""
        arm, turn = leading(pose.place(self.centre) - about, 1)[:, None], leading(pose.rotation, 2)
        shift = self.mass * self.axes[:, 1:4] @ turn.reshape(3, 3, -1)
        return turn, arm, shift.reshape(3, -1, *turn.shape[2:]) + self.axes[:, :1, None] * arm

    def first_moments(self, pose: Pose, about: Floats) -> Floats:
        """(3, k, passes, samples). Over the whole's mass, they are the errors of its centre."""
        return self._moved(pose, about)[2]

    def inertias(self, pose: Pose, about: Floats) -> Floats:
        """(6, k, passes, samples): the errors in the tensor about a point."""
        turn, arm, moment = self._moved(pose, about)
        pairs = (turn[ROW, :, None] * turn[COLUMN, None]).reshape(6, 9, -1)
        own = (to_matrix(self.axes[:, 4:]).reshape(-1, 9) @ pairs).reshape(6, -1, *turn.shape[2:])
        lever = moment - self.axes[:, :1, None] / 2 * arm
        inertia, along = np.empty((6, *lever.shape[1:])), 2 * arm * lever
        for entry, (i, j) in enumerate(zip(ROW, COLUMN, strict=True)):
            added = (
                along[i - 1] + along[i - 2] if i == j else -arm[i] * lever[j] - arm[j] * lever[i]
            )
            np.add(own[entry], added, out=inertia[entry])
        return inertia


@dataclass(frozen=True, eq=False)
class Errors:
    """The half-axes that the links share, each link's own in turn, and three for the floor."""

    links: Sequence[LinkErrors]
    shared: int  # how many of each link's first axes are its part in errors common to all
    least_accuracy: float

    @classmethod
    def of(cls, frames: Sequence[str], totals: Totals, least_accuracy: float) -> "Errors":
        common, own = SIGMAS * totals.common, totals.independent
        if len(frames) == 1:
            common, own = common[:, :0], totals.covariance
        common = common[:, common.any(axis=(0, 2))]
        rows = zip(frames, totals.placed_mass, totals.values, common, own, strict=True)
        links = [
            LinkErrors(frame, mass, np.nan_to_num(values[1:4]), np.vstack([axes, half_axes(rest)]))
            for frame, mass, values, axes, rest in rows
        ]
        return cls(links, common.shape[1], least_accuracy)

    def in_order(self, by_link: Sequence[Floats]) -> list[Floats]:
        """From (components, axes, ...) arrays of links, with the shared errors summed."""
        if not self.shared:
            return list(by_link)
        shared = reduce(np.add, (each[:, : self.shared] for each in by_link))
        return [shared, *(each[:, self.shared :] for each in by_link)]

    def centres(self, stance: Stance) -> list[Floats]:
        floor, mass = np.zeros((3, 3, 1, 1)), sum(link.mass for link in self.links)
        moved = (
            k.first_moments(stance.poses[k.frame], stance.centre) for k in self.links if len(k.axes)
        )
        return [*self.in_order([each / mass for each in moved]), floor]

    def inertias(self, stance: Stance) -> list[Floats]:
        """Without the floor's."""
        if len(self.links) == 1:  # the whole, whose errors are already about its centre
            return [self.links[0].axes.T[4:, :, None, None]]
        return self.in_order(
            [k.inertias(stance.poses[k.frame], stance.centre) for k in self.links if len(k.axes)]
        )

    def floor(self, still: Stance) -> Floats:
        """(6, 3, passes, 1): what raises each principal moment's 3σ to the least accuracy.

        NASA SP-8024, 4.1.4. `still` has its tracking joints as stated.
        """
        inertia, *errors = joined([still.inertia_term, *self.inertias(still)])[..., 0].swapaxes(
            0, 1
        )
        stated = np.reshape(errors, (-1, *inertia.shape)).transpose(2, 0, 1)
        return floor_axes(to_matrix(inertia.T), stated, self.least_accuracy).T[..., None]

"""How the centre and the tensor can be in error, as the half-axes of their 3σ ellipsoid.

An error in what rides on a joint turns with it: in a wing that tracks the Sun, a misplaced centre
gives a torque that is steady among the stars. So each link keeps half-axes of its own.
"""

from dataclasses import dataclass

import numpy as np

from mpcc.mass.frames import Pose
from mpcc.mass.tensors import COLUMN, ROW, to_matrix
from mpcc.model.frozen import Floats
from mpcc.model.vectors import dot, leading


@dataclass(frozen=True, eq=False)
class LinkErrors:
    """`axes` is (k, 10): mass, centre and tensor, in the coordinates of `frame`."""

    frame: str
    mass: float
    centre: Floats
    axes: Floats

    def of_whole(self, pose: Pose, about: Floats, whole_mass: float) -> Floats:
        """(9, k, passes, samples): the errors of the whole's centre, and of its tensor there."""
        arm, turn = leading(pose.place(self.centre) - about, 1)[:, None], leading(pose.rotation, 2)
        mass, shape = self.axes[:, :1, None], (-1, len(self.axes), *turn.shape[2:])
        moment = (self.mass * self.axes[:, 1:4] @ turn.reshape(3, 3, -1)).reshape(shape)
        pairs = (turn[ROW, :, None] * turn[COLUMN, None]).reshape(6, 9, -1)
        own = (to_matrix(self.axes[:, 4:]).reshape(-1, 9) @ pairs).reshape(shape)
        lever = moment + mass * arm / 2
        inertia = own - arm[ROW] * lever[COLUMN] - lever[ROW] * arm[COLUMN]
        inertia[:3] += 2 * dot(arm, lever)
        return np.concatenate([(moment + mass * arm) / whole_mass, inertia])

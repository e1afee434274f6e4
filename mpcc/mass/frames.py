"""Where each frame stands, for given joint values."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from mpcc.mass.tensors import skew
from mpcc.model.frozen import Floats, unit
from mpcc.model.hardware import ROOT_FRAME, Frame
from mpcc.model.spacecraft import Settings

MOST_STEPS = 37  # of one swept joint: 10° apart round a whole turn
MOST_POSTURES = 700  # of several together, each of which costs a roll-up


@dataclass(frozen=True, eq=False)
class Pose:
    """p_S = rotation @ p_F + origin. Leading axes, if any, run over joint values."""

    rotation: Floats
    origin: Floats
    handedness: int = 1

    def place(self, point: Floats) -> Floats:
        if point.ndim == 1:  # one product then serves all the poses
            turned = (self.rotation.reshape(-1, 3) @ point).reshape(self.rotation.shape[:-1])
        else:
            turned = np.matvec(self.rotation, point)
        placed: Floats = turned + self.origin
        return placed

    def inverse(self) -> "Pose":
        back = self.rotation.mT
        return Pose(back, -np.matvec(back, self.origin), self.handedness)

    def then(self, inner: "Pose") -> "Pose":
        handedness = self.handedness * inner.handedness
        return Pose(self.rotation @ inner.rotation, self.place(inner.origin), handedness)


IDENTITY = Pose(np.eye(3), np.zeros(3))


@lru_cache(maxsize=1024)
def mounting(frame: Frame) -> Pose:
    """The frame in its parent, at joint value zero."""
    return Pose(frame.axes(), np.array(frame.origin), -1 if frame.left_handed else 1)


def articulated(at_zero: Pose, frame: Frame, value: Floats | float) -> Pose:
    """The frame's pose once its joint has moved by `value`."""
    travel = np.asarray(value, dtype=float)[..., None]
    if frame.slide:
        return Pose(
            at_zero.rotation, at_zero.place(travel * unit(frame.slide.axis)), at_zero.handedness
        )
    if frame.hinge is None:
        return at_zero
    # In mirrored coordinates the usual formula would turn the contents left-handedly.
    k = skew(unit(frame.hinge.axis)) * at_zero.handedness
    turn = np.eye(3) + np.sin(travel)[..., None] * k + (1 - np.cos(travel))[..., None] * (k @ k)
    through = np.array(frame.hinge.through)
    return at_zero.then(Pose(turn, through - turn @ through))


def sweep_grid(joints: int) -> Floats:
    """(postures, joints): fractions of each swept joint's range, with both ends. None without."""
    steps = max(2, min(MOST_STEPS, int(MOST_POSTURES ** (1 / max(joints, 1)))))
    grid = list(product(np.linspace(0, 1, steps), repeat=joints)) if joints else []
    return np.reshape(grid, (len(grid), joints))


def outward_order(settings: Settings) -> list[str]:
    """Frame names, each after its parent."""
    return sorted(settings.frames, key=lambda name: len(settings.frame_chain(name)))


def poses(settings: Settings, joints: Mapping[str, float]) -> dict[str, Pose]:
    found = {ROOT_FRAME: IDENTITY}
    for name in outward_order(settings):
        frame = settings.frames[name]
        at_zero = found[frame.parent].then(mounting(frame))
        found[name] = articulated(at_zero, frame, joints[name]) if frame.is_joint else at_zero
    return found

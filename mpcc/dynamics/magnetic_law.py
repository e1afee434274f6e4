"""A control law for magnetorquers alone: a linear-quadratic regulator that looks ahead.

Rods reach every axis only as the field turns, so a law that ignores the field to come can lose the
body. This one is linearised about the command, and knows the nominal disturbances.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import expm

from mpcc.dynamics.timeline import Command
from mpcc.mass.tensors import rotation, skew
from mpcc.model.frozen import Floats, unit

LOOK_AHEAD = 2  # orbits
STIFFNESS = 100  # the torque that costs as much as a radian of error, in mean moments times n²
_NUDGE = 1e-2  # rad, either way, for the slope of the torques


def _motion(inertia: Floats, command: Command, torque: Callable[[Floats], Floats]) -> Floats:
    """(7, 7): the rate of (error, rate beyond the command's, 1). `torque` is of an attitude."""
    ahead, behind = (
        np.array([torque(command.attitude @ turn) for turn in rotation(side * _NUDGE * np.eye(3))])
        for side in (1, -1)
    )
    turning, momentum = skew(command.rate), inertia @ command.rate
    steady = (ahead + behind).mean(axis=0) / 2 - turning @ momentum - inertia @ command.acceleration
    torques = [(ahead - behind).T / (2 * _NUDGE), skew(momentum) - turning @ inertia, steady]
    motion = np.zeros((7, 7))
    motion[:3, :6] = np.hstack([-turning, np.eye(3)])
    motion[3:6] = np.linalg.solve(inertia, np.column_stack(torques))
    return motion


def gains(
    inertia: Floats,
    mean_motion: float,
    times: Floats,
    commands: list[Command],
    fields: Floats,
    torque: Callable[[int, Floats], Floats],
) -> Floats:
    """(times, 3, 7): from (error, rate beyond the command's, 1) to the torque to take up.

    `fields` are inertial, and `torque` is of a time's index and an attitude. This is Riccati's
    recursion, back from the last time.
    """
    scale = STIFFNESS * np.trace(inertia) / 3 * mean_motion**2
    cost, found = np.zeros((7, 7)), np.zeros((len(times), 3, 7))
    for at in reversed(range(len(times) - 1)):
        command, step = commands[at], times[at + 1] - times[at]
        field, system = unit(fields[at] @ command.attitude), np.zeros((10, 10))
        system[:7, :7] = _motion(inertia, command, partial(torque, at))
        system[3:6, 7:] = scale * np.linalg.solve(inertia, np.eye(3) - np.outer(field, field))
        free, pushed = np.split(expm(system * step)[:7], [7], axis=1)
        gain = np.linalg.solve(step * np.eye(3) + pushed.T @ cost @ pushed, pushed.T @ cost @ free)
        closed = free - pushed @ gain
        cost = closed.T @ cost @ closed + step * (gain.T @ gain + np.diag([1.0] * 3 + [0] * 4))
        found[at] = scale * gain
    return found

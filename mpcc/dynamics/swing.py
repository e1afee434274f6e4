"""The motion that repeats each orbit, with every torque taken at the attitude that is reached.

Angles are (cases, samples, 3), about the orbit axes. Units are those of `small_motion.py`.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mpcc.dynamics.small_motion import floquet_growth
from mpcc.dynamics.trim import Trial, Trim
from mpcc.mass.tensors import rotation
from mpcc.model.frozen import Flags, Floats

_NEWTON_STEPS, _LONGEST_STEP = 12, 0.2  # rad
# Newton's last step, as a share of the swing. It can hop to and fro where a plate turns edge-on.
_SETTLED, _NEARLY_SETTLED = 5e-3, 0.05
_FREE_SECANT = math.radians(1)  # for libration about the swing, which smooths over such plates
_RELEASE_ORBITS = 6


def _torque(trial: Trial, trim: Trim, angles: Floats) -> Floats:
    """All that acts at these angles from the trim, about axes that have turned with the body."""
    attitude = rotation(angles) @ trim.attitude[:, None]
    in_body = np.moveaxis(trial.torque(attitude)[:, 0], 0, -1)
    in_body += np.vecmat(np.add(*trial.own_torques(attitude)), attitude)
    torque: Floats = in_body @ trim.attitude.mT
    return torque


def _turned(trial: Trial, trim: Trim, angles: Floats, by: float) -> Floats:
    """(cases, samples, 3, 3): the torque after a further turn about each axis, in columns."""
    return np.stack([_torque(trial, trim, angles + by * axis) for axis in np.eye(3)], axis=-1)


@dataclass(frozen=True, eq=False)
class Swing:
    """It is not turned about the axis `free`. `damping` is α over n."""

    trial: Trial
    trim: Trim
    free: int | None
    damping: float
    angles: Floats  # from the trim
    is_found: Flags  # (cases,): if not, the torques are more than it can balance

    @classmethod
    def of(cls, trial: Trial, free: int | None, damping: float) -> "Swing":
        """By Newton's method on the harmonic balance."""
        trim, turning = trial.trimmed(free), np.arange(3) != free
        motion, angles = trim.motion, np.zeros(trim.air.shape[:-1])
        for step in range(_NEWTON_STEPS):
            torque = _torque(trial, trim, angles)
            if step:  # the first goes by the trim's stiffness, which is known to hold it
                lost = torque[..., None] - _turned(trial, trim, angles, trial.secant)
                motion = replace(motion, stiffness=lost / trial.secant).released(free)
            forcing = np.moveaxis(torque + np.matvec(motion.stiffness, angles), -1, 0)[:, None]
            response = np.add(*motion.compliance(damping)(forcing))[:, 0]
            change = np.moveaxis(response, 0, -1) * turning - angles
            size = np.abs(change).max(axis=(1, 2))
            angles = angles + change / np.maximum(size / _LONGEST_STEP, 1.0)[:, None, None]
            unsettled = size / np.maximum(np.abs(angles).max(axis=(1, 2)), 1e-6)
            if unsettled.max() < _SETTLED:
                break
        return cls(trial, trim, free, damping, angles, unsettled < _NEARLY_SETTLED)

    @property
    def error(self) -> Floats:
        """The angles from the commanded attitude."""
        return self.angles + self.trim.turn[:, None]

    @cached_property
    def _steps(self) -> Floats:
        """Of free libration about the swing."""
        secant = max(self.trial.secant, _FREE_SECANT)
        back, on = (_turned(self.trial, self.trim, self.angles, by) for by in (-secant, secant))
        motion = replace(self.trim.motion, stiffness=(back - on) / (2 * secant))
        return motion.released(self.free).steps(np.full(len(self.angles), self.damping))

    @property
    def growth(self) -> Floats:
        return floquet_growth(self._steps)

    def after_release(self) -> Floats:
        """The error over the first orbits, from rest at periapsis in the commanded attitude."""
        error, time = self.error, self.trim.motion.time
        rate = (error[:, 1] - error[:, -2]) / (time[:, [1]] + time[:, [-1]] - time[:, [-2]])
        state, found = -np.hstack([error[:, 0], rate]), []
        for _ in range(_RELEASE_ORBITS):
            for step, steady in zip(self._steps, error.swapaxes(0, 1)[1:], strict=True):
                state = np.matvec(step, state)
                found.append(steady + state[:, :3])
        return np.stack(found, axis=1)

"""The actuators as the simulation flies them: each takes up what it can of a torque.

Vectors are in body axes. `taper`, in 1/s, brings stored momentum smoothly to its limit: no more
torque is taken up than `taper` times the room that is left.
"""

import math
from collections.abc import Collection

import numpy as np

from mpcc.model.frozen import Floats, unit
from mpcc.model.hardware import Gyros, Magnetorquer, Wheel


def cross3(a: Floats, b: Floats) -> Floats:
    """Of two single vectors, for which np.cross takes longer than all the rest of a step."""
    (ax, ay, az), (bx, by, bz) = a.tolist(), b.tolist()
    return np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])


def _within(vector: Floats, radius: float) -> Floats:
    return vector * (radius / max(math.hypot(*vector), radius))


def _share_out(axes: Floats, wanted: Floats, low: Floats, high: Floats) -> Floats:
    """Least-squares wheel torques. What one wheel cannot give is asked of the others."""
    torques, free = np.zeros(len(axes)), np.ones(len(axes), dtype=bool)
    while free.any():
        torques[free] = np.linalg.lstsq(axes[free].T, wanted - torques[~free] @ axes[~free])[0]
        over = np.maximum(torques - high, low - torques) * free
        if over.max() <= 0:
            break
        worst = np.argmax(over)
        torques[worst], free[worst] = np.clip(torques[worst], low[worst], high[worst]), False
    return torques


class Drive:
    """It stores one momentum along each of `axes`, and begins with `start`, in N m s."""

    axes: Floats = np.zeros((0, 3))
    start: Floats = np.zeros(0)

    def take_up(
        self, torque: Floats, stored: Floats, taper: float, field: Floats
    ) -> tuple[Floats, Floats]:
        """The external torque that opposes `torque`, and the rate of each stored momentum."""
        raise NotImplementedError

    def limited(self, stored: Floats) -> Floats:
        """Between its steps the solver interpolates, and can overshoot a limit."""
        return stored


class WheelDrive(Drive):
    def __init__(self, wheels: Collection[Wheel], *, biased: bool) -> None:
        self.axes = np.array([unit(wheel.axis) for wheel in wheels]).reshape(-1, 3)
        self.start = np.array([wheel.bias * biased for wheel in wheels])
        self._torques = np.array([wheel.torque for wheel in wheels])
        self._momenta = np.array([wheel.momentum for wheel in wheels])

    def take_up(
        self, torque: Floats, stored: Floats, taper: float, field: Floats
    ) -> tuple[Floats, Floats]:
        high = np.minimum(self._torques, taper * (self._momenta - stored))
        low = np.maximum(-self._torques, -taper * (self._momenta + stored))
        return np.zeros(3), _share_out(self.axes, torque, low, high)

    def limited(self, stored: Floats) -> Floats:
        return stored.clip(-self._momenta, self._momenta)


class GyroDrive(Drive):
    """Control-moment gyros, within the spheres that their steering laws guarantee."""

    axes, start = np.eye(3), np.zeros(3)

    def __init__(self, clusters: Collection[Gyros]) -> None:
        self._torque = sum(cluster.torque for cluster in clusters)
        self._momentum = sum(cluster.momentum for cluster in clusters)

    def take_up(
        self, torque: Floats, stored: Floats, taper: float, field: Floats
    ) -> tuple[Floats, Floats]:
        aimed_at = self.limited(stored + _within(torque, self._torque) / taper)
        return np.zeros(3), taper * (aimed_at - stored)

    def limited(self, stored: Floats) -> Floats:
        return _within(stored, self._momentum)


class ThrusterDrive(Drive):
    """Throttled, with no pulses and no net force, up to `most` N m about any axis."""

    def __init__(self, most: float) -> None:
        self._most = most

    def take_up(
        self, torque: Floats, stored: Floats, taper: float, field: Floats
    ) -> tuple[Floats, Floats]:
        return -_within(torque, self._most), np.zeros(0)


class MagnetorquerDrive(Drive):
    """The cross-product law, m = B × τ / B², scaled down until every rod can give its share."""

    def __init__(self, rods: Collection[Magnetorquer]) -> None:
        self._rods = np.array([unit(rod.axis) for rod in rods])
        self._shares = np.linalg.pinv(self._rods.T)
        self._dipoles = np.array([rod.dipole for rod in rods])

    def take_up(
        self, torque: Floats, stored: Floats, taper: float, field: Floats
    ) -> tuple[Floats, Floats]:
        dipoles = self._shares @ cross3(field, -torque) / (field @ field)
        dipoles /= max(1.0, np.abs(dipoles / self._dipoles).max())
        return cross3(dipoles @ self._rods, field), np.zeros(0)

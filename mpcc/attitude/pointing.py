"""The commanded attitude along a pass, and the rates that following it takes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mpcc.attitude.vectors import column, cross, dot, norm
from mpcc.environment.passes import Passes
from mpcc.mass.tensors import axes_about
from mpcc.model.frozen import Floats, unit
from mpcc.model.mission import TURNS_WITH_ORBIT, Aim, Mode, Target

# The second target is kept at least this far from the line of the first, where they would meet.
CLEARANCE = math.radians(5)
_NORMAL = column((0.0, 0.0, 1.0))
_ANOMALY_STEP = 1e-3


def direction(target: Target, passes: Passes) -> Floats:
    """The unit vector to a target, in orbit axes."""
    if not isinstance(target, str):
        return passes.from_j2000(unit(target))
    if target == "sun":
        return passes.sun / norm(passes.sun)
    return {
        "zenith": passes.zenith,
        "nadir": -passes.zenith,
        "along_track": cross(_NORMAL, passes.zenith),
        "orbit_normal": _NORMAL,
        "periapsis": column((1.0, 0.0, 0.0)),
    }[target]


def moves_with_date(target: Target) -> bool:
    """Whether the target moves, in orbit axes, as the mission goes on."""
    return not isinstance(target, str) or target == "sun"


@dataclass(frozen=True)
class Steering:
    """A pair of aims that fixes an attitude."""

    point: Aim
    then: Aim

    @property
    def _turning(self) -> list[bool]:
        return [aim.at in TURNS_WITH_ORBIT for aim in (self.point, self.then)]

    @property
    def is_mixed(self) -> bool:
        """One target turns with the orbit and the other stands still, so the two can meet."""
        return sum(self._turning) == 1 and "orbit_normal" not in (self.point.at, self.then.at)

    @property
    def moves_with_date(self) -> bool:
        return moves_with_date(self.point.at) or moves_with_date(self.then.at)

    def attitude(self, passes: Passes) -> Floats:
        """(3, 3, passes, samples) rotations from body axes to orbit axes."""
        first, second = direction(self.point.at, passes), direction(self.then.at, passes)
        if self.is_mixed:
            second = _kept_clear(first, second, first_turns=self._turning[0])
        across = cross(first, second)
        for fallback in np.eye(3)[:2]:  # two fixed targets can be parallel on one date
            across = np.where(norm(across) > 1e-9, across, cross(first, column(fallback)))
        across = across / norm(across)
        triad = np.array(np.broadcast_arrays(cross(across, first), across, first))
        body = axes_about(unit(self.point.axis), unit(self.then.axis))
        rotations = np.einsum("ki...,jk->ij...", triad, body)
        return np.broadcast_to(rotations, (3, 3, len(passes.elapsed), len(passes.anomaly)))

    def motion(self, passes: Passes) -> Floats:
        """The attitude's nine entries, its body rate by anomaly, and that rate's slope."""
        now = self.attitude(passes)
        before, after = (
            self.attitude(replace(passes, anomaly=passes.anomaly + step))
            for step in (-_ANOMALY_STEP, _ANOMALY_STEP)
        )

        def axial(change: Floats) -> Floats:
            matrix = np.einsum("ki...,kj...->ij...", now, change)
            vector: Floats = matrix[[2, 0, 1], [1, 2, 0]] - matrix[[1, 2, 0], [2, 0, 1]]
            return vector / 2

        rate = axial(after - before) / (2 * math.sin(_ANOMALY_STEP))
        slope = axial(after - 2 * now + before) / _ANOMALY_STEP**2
        # Rounding in the second difference must not pass for a torque.
        return np.concatenate([now.reshape(9, *now.shape[2:]), rate, slope.round(8)])


def _kept_clear(first: Floats, second: Floats, *, first_turns: bool) -> Floats:
    """Lift the second target out of the orbit plane, so that it never meets the first."""
    still = second if first_turns else first
    elevation = np.arcsin(np.clip(still[2], -1, 1))
    side = np.where(elevation < 0, -1.0, 1.0)
    lift = side * np.maximum(CLEARANCE - np.abs(elevation), 0.0)
    wanted = elevation + lift if first_turns else -lift
    level = second * column((1.0, 1.0, 0.0))
    lifted = level / np.maximum(norm(level), 1e-300) * np.cos(wanted) + _NORMAL * np.sin(wanted)
    return np.where(lift != 0, lifted, second)


def _aim(axis: Floats, at: Target) -> Aim:
    return Aim.model_construct(axis=tuple(axis.tolist()), at=at)


def steerings(mode: Mode) -> dict[str | None, Steering]:
    """The mode's steering or, where it leaves a turn open, one for each way of holding it."""
    x, _, z = np.eye(3)
    if mode.point is None:
        return {
            "orbit": Steering(_aim(x, "zenith"), _aim(z, "orbit_normal")),
            "inertial": Steering(_aim(x, "periapsis"), _aim(z, "orbit_normal")),
        }
    if mode.then and mode.control != "spin":
        return {None: Steering(mode.point, mode.then)}
    across = axes_about(unit(mode.point.axis))[:, 0]
    if mode.point.at != "orbit_normal":
        return {None: Steering(mode.point, _aim(across, "orbit_normal"))}
    inertial = Steering(mode.point, _aim(across, "periapsis"))
    if mode.control == "spin":
        return {None: inertial}
    return {"orbit": Steering(mode.point, _aim(across, "along_track")), "inertial": inertial}


def facing_angle(axis: Floats, face: Floats, target: Floats) -> Floats:
    """The right-handed turn about `axis` that brings `face` nearest to `target`."""
    sine = dot(column(np.cross(axis, face)), target)
    return np.arctan2(sine, dot(column(face - axis * (axis @ face)), target))

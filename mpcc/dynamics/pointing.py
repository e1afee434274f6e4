"""The commanded attitude along a pass, and the rates that following it takes."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mpcc.environment.bodies import central_body
from mpcc.environment.passes import Passes
from mpcc.mass.tensors import NOISE, axes_about
from mpcc.model.frozen import Floats, Vector, unit
from mpcc.model.mission import TURNS_WITH_ORBIT, Aim, Mode, Target
from mpcc.model.spacecraft import Settings
from mpcc.model.vectors import across, column, cross, dot, norm

# The second target is kept at least this far from the line of the first, where they would meet.
CLEARANCE = math.radians(5)
_ANOMALY_STEP = 1e-3  # for rates by differences: rounding and curvature then both cost about 1e-7


def direction(target: Target, passes: Passes) -> Floats:
    """The unit vector to a target, in the passes' axes."""
    match target:
        case "sun":
            return passes.sun / norm(passes.sun)
        case "zenith":
            return passes.zenith
        case "nadir":
            return -passes.zenith
        case "along_track":
            return cross(passes.normal, passes.zenith)
        case "orbit_normal":
            return passes.normal
        case "periapsis":
            return passes.in_plane(0.0)
    return passes.from_j2000(column(unit(target)))


def as_flown(settings: Settings, mode: Mode) -> Mode:
    """In orbit about the Sun, the Sun is the nadir: it turns with the orbit."""
    if central_body(settings, settings.orbits[mode.orbit].primary).near != "sun":
        return mode
    aims = {"point": mode.point, "then": mode.then}
    sunward = {key: aim for key, aim in aims.items() if aim and aim.at == "sun"}
    return mode.model_copy(
        update={key: aim.model_copy(update={"at": "nadir"}) for key, aim in sunward.items()}
    )


def moves_with_date(target: Target) -> bool:
    """Whether the target moves, in orbit axes, as the mission goes on."""
    return not isinstance(target, str) or target == "sun"


@dataclass(frozen=True)
class Steering:
    """A pair of aims that fixes an attitude. If `inertial`, it stays as it was at the start."""

    point: Aim
    then: Aim
    inertial: bool = False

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

    def _targets(self, passes: Passes) -> tuple[Floats, Floats]:
        passes = replace(passes, frozen=True) if self.inertial else passes
        return direction(self.point.at, passes), direction(self.then.at, passes)

    def elevation(self, passes: Passes) -> Floats:
        """The sine of the angle by which the target that stands still is above the orbit plane."""
        return dot(self._targets(passes)[self._turning[0]], passes.normal)

    def attitude(self, passes: Passes, near: Passes | None = None) -> Floats:
        """(3, 3, passes, samples) rotations from body axes to the passes' axes.

        A yaw flip changes sides as a target crosses the orbit plane. `near` keeps it on theirs.
        """
        first, second = self._targets(passes)
        if self.is_mixed:
            side = np.where(self.elevation(near or passes) < -NOISE, -1.0, 1.0)
            second = _kept_clear(first, second, side * passes.normal, first_turns=self._turning[0])
        third = cross(first, second)
        for fallback in np.eye(3)[:2]:  # two fixed targets can be parallel on one date
            if (size := norm(third)).min() <= NOISE:
                third = np.where(size > NOISE, third, cross(first, column(fallback)))
        third /= norm(third)
        triad = np.empty((3, 3, len(passes.elapsed), len(passes.anomaly)))
        triad[:, 0], triad[:, 1], triad[:, 2] = cross(third, first), third, first
        body = _body_triad(self.point.axis, self.then.axis)
        return (body @ triad.reshape(3, 3, -1)).reshape(triad.shape)

    def motion(self, passes: Passes) -> Floats:
        """(15, passes, samples): the attitude's nine entries, then its rate and acceleration.

        Those are in body axes, in rad/s and rad/s².
        """
        now = self.attitude(passes)
        before, after = (
            self.attitude(replace(passes, anomaly=passes.anomaly + step), passes)
            for step in (-_ANOMALY_STEP, _ANOMALY_STEP)
        )

        def axial(change: Floats) -> Floats:
            pairs = ((2, 1), (0, 2), (1, 0))
            twice = [dot(now[:, i], change[:, j]) - dot(now[:, j], change[:, i]) for i, j in pairs]
            return np.array(twice) / 2

        by_anomaly = axial(after - before) / (2 * math.sin(_ANOMALY_STEP))
        # Rounding in the second difference must not pass for a torque.
        slope = (axial(after + before) / _ANOMALY_STEP**2).round(8)
        speed = passes.orbit.anomaly_rate(passes.anomaly)
        acceleration = by_anomaly * passes.orbit.anomaly_acceleration(passes.anomaly)
        rates = by_anomaly * speed, acceleration + slope * speed**2
        return np.concatenate([now.reshape(9, *now.shape[2:]), *rates])


@lru_cache(maxsize=64)
def _body_triad(first: Vector, second: Vector) -> Floats:
    return axes_about(unit(first), unit(second))


def _kept_clear(first: Floats, second: Floats, up: Floats, *, first_turns: bool) -> Floats:
    """A second target that is never in line with the first.

    The one that stands still is lifted out of the orbit plane, whose normal on its side is `up`.
    The first must be held exactly, so if that is the one, the second is made square to its image.
    """
    still = second if first_turns else first
    level = across(still, up)
    lifted = level / np.maximum(norm(level), 1e-300) * math.cos(CLEARANCE) + up * math.sin(
        CLEARANCE
    )
    image = np.where(dot(still, up) < math.sin(CLEARANCE), lifted, still)
    return image if first_turns else across(second, image)


def _aim(axis: Floats, at: Target) -> Aim:
    return Aim.model_construct(axis=tuple(axis.tolist()), at=at)


def steerings(mode: Mode) -> dict[str | None, Steering]:
    """The mode's steering or, where it leaves a turn open, one for each way that it may be held."""
    ways = _every_way(mode)
    return {mode.hold: ways[mode.hold]} if mode.hold and mode.hold in ways else ways


def _every_way(mode: Mode) -> dict[str | None, Steering]:
    x, _, z = np.eye(3)
    if mode.point is None:
        return {
            "orbit": Steering(_aim(x, "zenith"), _aim(z, "orbit_normal")),
            "inertial": Steering(_aim(x, "periapsis"), _aim(z, "orbit_normal"), inertial=True),
        }
    if mode.then and mode.control != "spin":
        return {None: Steering(mode.point, mode.then)}
    side = axes_about(unit(mode.point.axis))[:, 0]
    if mode.point.at != "orbit_normal":
        return {None: Steering(mode.point, _aim(side, "orbit_normal"))}
    inertial = Steering(mode.point, _aim(side, "periapsis"))
    if mode.control == "spin":
        return {None: inertial}
    return {"orbit": Steering(mode.point, _aim(side, "along_track")), "inertial": inertial}


def open_axes(mode: Mode) -> Floats:
    """(0, 1 or 3, 3): the body axes about which the mode leaves the attitude open."""
    if mode.point is None:
        return np.eye(3)
    return unit(mode.point.axis)[None][: not mode.attitude_is_given]


def open_turns(axes: Floats, cube: Floats) -> Floats:
    """Rotation vectors, uniform over the turns about these axes, from (n, 3) of the unit cube."""
    if len(axes) < 3:
        return (2 * cube[:, : len(axes)] - 1) * np.pi @ axes
    radii, phases = np.sqrt([1 - cube[:, 0], cube[:, 0]]), 2 * np.pi * cube[:, 1:].T
    w, *vector = np.concatenate([radii * np.cos(phases), radii * np.sin(phases)])
    found: Floats = (np.array(vector) * 2 / np.sinc(np.arccos(np.abs(w)) / np.pi)).T
    return found


def facing_angle(axis: Floats, face: Floats, target: Floats) -> Floats:
    """The right-handed turn about `axis` that brings `face` nearest to `target`."""
    sine = dot(column(np.cross(axis, face)), target)
    return np.arctan2(sine, dot(column(face - axis * (axis @ face)), target))

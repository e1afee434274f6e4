"""The torque of a thrust that misses the centre of mass: (r − c) × F.

It is the worst over the centre's 3σ ellipsoid, the cone of misalignment, the tanks' fills and
wherever the swept and tracking joints stand.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np

from mpcc.budget.ellipsoid import Ellipsoids, Extreme
from mpcc.budget.manoeuvres import ONE_FAILED, Hold, Reach, margins, shared
from mpcc.dynamics.fills import Drain, Fill, centre_terms
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.schedule import fastest_rate
from mpcc.dynamics.vehicle import Vehicle
from mpcc.mass.tensors import axes_about
from mpcc.model.frozen import Floats, Indices, read_only, unit
from mpcc.model.manoeuvres import Burn
from mpcc.model.sizing import BurnResult, Use
from mpcc.model.vectors import apply, column, cross, dot, leading, norm

_RIM = np.linspace(0, 2 * np.pi, 120, endpoint=False)  # misses 0.03 % of the cone
_CASES_TRIED = 6  # round the whole rim, of those that a bound ranks first


@lru_cache(maxsize=64)
def _forces(burn: Burn) -> Floats:
    """(3, samples), round the rim of its cone, in its frame's axes."""
    cone, rim = burn.misalignment or 0.0, _RIM if burn.misalignment else _RIM[:1]
    about_z = np.array(
        [np.sin(cone) * np.cos(rim), np.sin(cone) * np.sin(rim), np.cos(cone) + 0 * rim]
    )
    return read_only(burn.thrust * axes_about(unit(burn.direction)) @ about_z)


class ThrustLine:
    """One burn on one vehicle. Its cases are those of `centre_terms`, the fills fastest."""

    def __init__(self, burn: Burn, vehicle: Vehicle, fills: Sequence[Fill]) -> None:
        self.fills = fills
        self.burn, self.cone, stance = burn, burn.misalignment or 0.0, vehicle.any_posture[0]
        pose, arms = stance.poses[burn.frame], -centre_terms(vehicle, stance, fills, burn)
        engine, axes = leading(pose.place(np.array(burn.position)), 1), leading(pose.rotation, 2)
        shape = np.broadcast_shapes(arms.shape[2:], engine.shape[1:])
        arms = arms + np.zeros(shape)
        arms[:, 0] += engine
        self.arms = arms.reshape(3, arms.shape[1], -1, 1)  # from the centre to the engine
        self._axes = np.broadcast_to(axes, (3, 3, *shape)).reshape(3, 3, -1, 1)
        self.direction = apply(self._axes, column(unit(burn.direction)))

    @cached_property
    def misses(self) -> Ellipsoids:
        """The torque of a unit thrust with no misalignment, whose size is the centre's offset."""
        return Ellipsoids(cross(self.arms, self.direction[:, None]))

    @property
    def lengths(self) -> Floats:
        lengths: Floats = norm(self.arms[:, 0, :, 0])
        return lengths

    def torques(self, cases: Indices) -> Floats:
        """(3, terms, cases, samples), with the thrust round the rim of its cone."""
        forces = _forces(self.burn)
        return cross(
            self.arms[:, :, cases], apply(self._axes[:, :, cases], forces[:, None])[:, None]
        )

    def worst(self, faces: Floats | None) -> Extreme:
        slope = 1.0 if faces is None else np.linalg.norm(faces, axis=1).max()
        bound = self.misses.peaks(faces) + slope * self.lengths * math.sin(self.cone)
        cases = np.argsort(-bound, kind="stable")[:_CASES_TRIED]
        found = Ellipsoids(self.torques(cases)).extreme(faces)
        return replace(found, row=int(cases[found.row]))

    @cached_property
    def largest(self) -> Extreme:
        return self.worst(None)

    @cached_property
    def least_arms(self) -> Floats:
        """Along the thrust, at 3σ."""
        along = dot(self.arms, self.direction[:, None])[..., 0]
        least: Floats = np.maximum(np.abs(along[0]) - norm(along[1:]), 1e-12)
        return least

    def gimbal_angle(self) -> float:
        """That puts the thrust through the centre."""
        slopes = Ellipsoids(self.misses.signal / self.least_arms[:, None])
        return math.atan(slopes.extreme(None).value) + self.cone


def _seconds_held(burn: Burn, hold: Hold, reach: Reach) -> float:
    """Of thrust between two unloadings, with its firings spread evenly; weighted for nutation."""
    if reach.load == "torque":
        return 1.0
    seconds = burn.duration
    if reach.interval:
        firings = math.ceil(burn.count * reach.interval / hold.seconds - 1e-9)
        seconds = min(seconds * max(firings, 1), reach.interval)
    # Starting and stopping each set off a nutation, which together come to the tilt at most.
    return seconds + min(2 * reach.ringing, reach.aspect * burn.duration)


def _own_share(line: ThrustLine, hold: Hold, reach: Reach, seconds: float) -> tuple[float, int]:
    """The burn's share of a reach, and the face that it is on."""
    steepest = int(reach.slopes.argmax())
    share = most = line.largest.value * reach.slopes[steepest]
    if reach.faces is not None:
        found = line.worst(reach.faces)
        share, steepest = found.value, found.face
    if reach.load == "momentum":  # which stays among the stars, while the body turns with its mode
        lasts = seconds if line.burn.count == 1 else 2 * (reach.interval or seconds)
        share = min(share + most * fastest_rate(hold.flight) * lasts / 2, most)
    return share * seconds, steepest


def _result(line: ThrustLine, hold: Hold) -> BurnResult:
    burn, torque, uses = line.burn, line.largest.value, dict[str, Use]()
    arms, bearable = (float(line.least_arms.min()), float(line.lengths.max())), []
    seconds_held = {}
    if burn.gimbal:
        angle = line.gimbal_angle()
        margin = burn.gimbal / angle - 1 if angle else None
        uses["gimbal"] = Use(
            demand=angle, capacity=burn.gimbal, margin=margin, least_capacity=burn.gimbal
        )
        bearable.append(burn.thrust * arms[0] * math.tan(burn.gimbal))
    for name, reach in hold.reaches():
        seconds = _seconds_held(burn, hold, reach)
        if reach.load == "momentum":
            seconds_held[name] = seconds
        own, face = _own_share(line, hold, reach, seconds)
        uses[name] = reach.use(own + reach.taken, face)
        if not name.endswith(ONE_FAILED):
            bearable.append(max(1 - reach.taken, 0.0) / reach.slopes.max() / seconds)
    return BurnResult(
        torque=torque,
        impulse=torque * burn.duration,
        held_by=hold.name,
        propellant=hold.propellant(torque * burn.duration * burn.count),
        offset=norm(line.misses.signal[:, 0]).max(),
        arm=arms,
        bearable_torque=min(bearable, default=None),
        fill_after={tank: min(each[tank] for each in line.fills) for tank in line.fills[0]},
        seconds_held=seconds_held,
        **margins(uses),
    )


def _lines(burn: Burn, flight: Flight) -> list[ThrustLine]:
    """With the fills as they are stated and, if that differs, with the burns' draw at its worst."""
    drain = Drain(flight.rollup, flight.configuration)
    stated, doubtful = drain.fills(), drain.fills(at_worst=True)
    return [
        ThrustLine(burn, flight.vehicle, each)
        for each in (stated, doubtful)[: 1 + (doubtful != stated)]
    ]


def burn_result(burn: Burn, hold: Hold) -> BurnResult:
    lines = shared(hold.flight, burn, partial(_lines, burn, hold.flight))
    result, *at_worst = (_result(line, hold) for line in lines)
    return result.model_copy(update={"at_worst_draw": at_worst[0]}) if at_worst else result

"""Where gravity and the air's mean torque balance, and the stiffness of both about there.

An attitude is (cases, 3, 3), from body axes to orbit axes. Units are those of `small_motion.py`.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mpcc.disturbances.registry import SOURCES
from mpcc.dynamics import cases as layout
from mpcc.dynamics.body import PosedBody, Terms
from mpcc.dynamics.errors import joined
from mpcc.dynamics.history import History
from mpcc.dynamics.small_motion import PITCH, ROLL, YAW, SmallMotion, in_orbit_axes, orbit_mean
from mpcc.mass.tensors import NOISE, rotation, skew, to_matrix
from mpcc.model.frozen import Floats
from mpcc.model.vectors import dot

AIR = "aero"
LEAST_SECANT = math.radians(0.1)
MOST_TRIM = math.radians(30)  # a balance that lies further off is another attitude
_NEWTON_STEPS, _SETTLED = 4, 1e-4  # rad
_UP, _AHEAD, _NORMAL = np.eye(3)


class Trim(NamedTuple):
    attitude: Floats
    turn: Floats  # (cases, 3): the rotation vector to it from the commanded one
    motion: SmallMotion
    air: Floats  # (cases, samples, 3, 3): the air's part of the stiffness
    one_sided: Floats  # (cases, 3): by how much each axis's mean stiffness is less on its weak side
    unbalanced: Floats  # (cases, 3): the mean torque that is left


def _stiffness(inertia: Floats, axis: Floats) -> Floats:
    """Of the torque a × I a, for an orbit axis a."""
    return (skew(inertia @ axis) - skew(axis) @ inertia) @ skew(axis)


@dataclass(frozen=True, eq=False)
class Trial:
    """The cases of `history`, each at its `commanded` attitude.

    `errors` are (cases, k): where the masses lie in the 3σ ellipsoid of the stated sigmas. A plate
    that is edge-on has no one slope, so the air's stiffness is taken over the angle `secant`.
    """

    history: History
    commanded: Floats
    errors: Floats | None = None
    secant: float = LEAST_SECANT
    is_balanced: bool = False  # the errors leave the products as predicted

    @property
    def _sweep(self) -> Floats:
        return self.history.cases[:, layout.SWEEP]

    @cached_property
    def shares(self) -> Floats:
        arc, corner = self.history.arc, self.history.corner
        shares: Floats = arc.seconds[corner] / arc.period[corner, None]
        return shares

    @cached_property
    def _orbit(self) -> Floats:
        """(3, cases, samples): the gravity gradient, and the vertical's rate and acceleration."""
        arc, n = self.history.arc, self.history.flight.orbit.mean_motion
        rows = [
            (
                orbit.tidal_mu / orbit.radius(at) ** 3 / n**2,
                orbit.anomaly_rate(at) / n,
                orbit.anomaly_acceleration(at) / n**2,
            )
            for orbit, at in zip(arc.corners, arc.anomaly, strict=True)
        ]
        return np.array(rows)[self.history.corner].swapaxes(0, 1)

    @cached_property
    def _ambient(self) -> dict[str, Floats]:
        """What each source acts through: (3, cases, samples) in orbit axes."""
        history = self.history
        return {name: in_orbit_axes(history, history.ambient(name)) for name in history.sources}

    @cached_property
    def pressure(self) -> Floats:
        """The air's ½ρv², over n²."""
        return (
            dot(self._ambient[AIR], self._ambient[AIR]) / self.history.flight.orbit.mean_motion**2
        )

    @property
    def mean_pressure(self) -> Floats:
        return orbit_mean(self.shares, self.pressure)

    def _in_error(self, nominal: Floats, half_axes: list[Floats]) -> Floats:
        """From (components, terms, passes, samples) to the same with the components last."""
        if self.errors is not None:
            terms = joined([nominal, *half_axes])[:, 1 : 1 + self.errors.shape[1]]
            nominal = nominal + (terms * self.errors.T[..., None]).sum(axis=1, keepdims=True)
        return np.moveaxis(nominal[:, 0], 0, -1)

    @cached_property
    def inertia(self) -> Floats:
        """In body axes, with tracking joints as stated."""
        vehicle = self.history.flight.vehicle
        stance = vehicle.stance(self._sweep, None)
        six = self._in_error(stance.inertia_term, vehicle.errors.inertias(stance))
        tensors = to_matrix(six[:, 0])
        if self.is_balanced:
            predicted, axes = to_matrix(stance.inertia_term[:, 0, :, 0].T), self.commanded
            tensors = (
                predicted + axes.mT @ (axes @ (tensors - predicted) @ axes.mT * np.eye(3)) @ axes
            )
        moments, axes = np.linalg.eigh(tensors)
        moments = np.maximum(moments, NOISE * moments.max())  # a wide sigma can reach below zero
        inertia: Floats = axes * moments[:, None] @ axes.mT
        return inertia

    def _through(
        self, ambient: Iterable[tuple[str, Floats]], attitude: Floats, terms: Terms
    ) -> Floats:
        """(3, terms, cases, samples) N m in body axes, at (cases, samples or 1, 3, 3) attitudes."""
        history, vehicle = self.history, self.history.flight.vehicle

        def seen(vectors: Floats) -> Floats:
            result: Floats = np.einsum("psji,jps->ips", attitude, vectors)
            return result

        stance = vehicle.stance(
            self._sweep, lambda target: seen(in_orbit_axes(history, history.towards(target)))
        )
        if self.errors is not None:
            centre = self._in_error(stance.centre_term, vehicle.errors.centres(stance))
            stance = replace(stance, centre=centre)
        body = PosedBody(vehicle, stance, self._sweep, terms)
        total, *others = sorted(
            (SOURCES[name].torque(seen(vector), body) for name, vector in ambient),
            key=lambda torque: -torque.shape[1],
        )
        for torque in others:  # one that no mass property enters has only the first term
            total[:, : torque.shape[1]] += torque
        return total

    def torque(self, attitude: Floats, terms: Terms = "nominal") -> Floats:
        """Of the history's sources, over n². The shapes are those of `_through`."""
        torque = self._through(self._ambient.items(), attitude, terms)
        return torque / self.history.flight.orbit.mean_motion**2

    def _head_on(self, attitude: Floats, turn: Floats) -> Floats:
        """(cases, samples or 1, 3): the air's torque for a unit pressure, once it is turned.

        It is in the orbit axes as they were, turned with the body. The wind is taken along track:
        its swing is a forcing, which a weathervane follows.
        """
        samples = self.pressure.shape[1] if self.history.flight.mode.track else 1
        wind = np.broadcast_to(_AHEAD[:, None, None], (3, len(attitude), samples))
        turned = rotation(turn) @ attitude
        torque = self._through([(AIR, wind)], turned[:, None], "nominal")[:, 0].transpose(1, 2, 0)
        return torque @ attitude.mT

    def _air(self, attitude: Floats) -> tuple[Floats, Floats, Floats]:
        """Its torque, its stiffness between the two sides, and each axis's on the weaker side."""
        wide, torque = self.secant, self._head_on(attitude, np.zeros(3))
        # By side, over the least angle and then the wide one. A roll about the wind does nothing.
        secants = np.zeros((4, *torque.shape, 3))
        for side, angle in zip(secants, (-LEAST_SECANT, LEAST_SECANT, -wide, wide), strict=True):
            for axis in (YAW, PITCH):
                turned = self._head_on(attitude, angle * np.eye(3)[axis])
                side[..., axis] = (torque - turned) / angle
        slope, secant = secants[:2].mean(axis=0), secants[2:].mean(axis=0)
        secant[..., ROLL, :] = slope[..., ROLL, :]
        # The skew part drives flutter, which matters only as far as it both starts in small motion
        # and lasts out to the wide angle.
        skews = [0 * slope, slope - slope.mT, secant - secant.mT]
        stiffness = (secant + secant.mT + np.median(skews, axis=0)) / 2
        pressure = self.pressure[..., None]
        sides = np.einsum("kpsii->kpsi", secants[2:])
        weakest = np.min([orbit_mean(self.shares, pressure * side) for side in sides], axis=0)
        # What overturns it works against gravity, whose own secant is only sin 2θ/2θ of its slope.
        weakest = np.minimum(weakest, weakest / np.sinc(2 * wide / np.pi))
        return torque * pressure, stiffness * pressure[..., None], weakest

    def own_torques(self, attitude: Floats) -> tuple[Floats, Floats]:
        """(cases, samples, 3) in orbit axes: gravity's less ω × Iω, and the eccentricity's −Iω̇.

        Here the attitude is (cases, samples or 1, 3, 3).
        """
        gradient, rate, acceleration = self._orbit[..., None]
        inertia = attitude @ self.inertia[:, None] @ attitude.mT
        tidal, spun = (inertia @ axis @ skew(-axis) for axis in (_UP, _NORMAL))
        return 3 * gradient * tidal - rate**2 * spun, -acceleration * (inertia @ _NORMAL)

    def _about(self, turn: Floats) -> Trim:
        attitude = rotation(turn) @ self.commanded
        gradient, rate, acceleration = self._orbit[..., None, None]
        inertia, turning = (attitude @ self.inertia @ attitude.mT)[:, None], skew(_NORMAL)
        tidal, spun = (_stiffness(inertia, axis) for axis in (_UP, _NORMAL))
        drag, air, weakest = self._air(attitude)
        torque = drag + np.add(*self.own_torques(attitude[:, None]))
        stiffness = 3 * gradient * tidal - rate**2 * spun + acceleration * (inertia @ turning) + air
        # Torque that is out of balance turns with the axes, and would pass for a source of energy.
        stiffness += skew(torque) / 2
        gyroscopic = rate * (inertia @ turning + turning @ inertia - skew(inertia @ _NORMAL))
        time = self.history.time * self.history.flight.orbit.mean_motion
        motion = SmallMotion(time, self.shares, inertia[:, 0], gyroscopic, stiffness)
        one_sided = np.einsum("pii->pi", motion.mean(air)) - weakest
        return Trim(attitude, turn, motion, air, one_sided, motion.mean(torque))

    def trimmed(self, free: int | None) -> Trim:
        """By Newton's method, from the commanded attitude. It does not turn about `free`."""
        turn, turning = np.zeros((len(self.commanded), 3)), np.arange(3) != free
        for step in range(_NEWTON_STEPS + 1):
            trim = self._about(turn)
            trim = trim._replace(motion=trim.motion.released(free))
            if step == _NEWTON_STEPS:
                break
            # With a trace of stiffness, an axis that nothing holds or pushes stays where it is.
            stiffness = trim.motion.mean(trim.motion.stiffness) + NOISE * trim.motion.inertia
            change = np.linalg.solve(stiffness, (trim.unbalanced * turning)[..., None])[..., 0]
            change *= (
                np.abs(change).max(axis=1, keepdims=True) > _SETTLED
            )  # each case stops by itself
            if not change.any():
                break
            turn = turn + change
            turn *= MOST_TRIM / np.maximum(np.linalg.norm(turn, axis=1, keepdims=True), MOST_TRIM)
        return trim

"""Nonlinear rigid-body motion under the budget's torque models. NASA SP-8024, 4.1.5.

The state is the true anomaly, the attitude quaternion (scalar last, body to the orbit's inertial
axes), the total angular momentum in body axes, and each wheel's momentum.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
from scipy.integrate import DOP853
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from mpcc.actuators.reaction_wheels import spans_three_axes
from mpcc.disturbances.gravity_gradient import point_mass_torque
from mpcc.disturbances.registry import SOURCES
from mpcc.dynamics.body import PosedBody
from mpcc.dynamics.errors import Stance
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import NOMINAL_STEPS, History
from mpcc.dynamics.pointing import direction
from mpcc.environment.orbits import anomaly_grid
from mpcc.environment.passes import Passes
from mpcc.errors import Refused, choices
from mpcc.mass.rollup import RollUp
from mpcc.mass.tensors import NOISE, rotation, transfer
from mpcc.model.frozen import Floats, Vector, unit
from mpcc.model.mission import Target
from mpcc.model.progress import Progress
from mpcc.model.vectors import column, peak

MOST_ORBITS, MOST_TURNS, MOST_POINTS = 200, 10_000, 200_000
USUAL_ORBITS, USUAL_TURNS = 2, 100
BANDWIDTH = 40  # of the wheels' critically damped loop, in periapsis rates
HELD_WITHIN = math.radians(1)


@dataclass(frozen=True, kw_only=True)
class Run:
    """`offset` (a rotation vector) and `rate` are in body axes, relative to what is commanded.

    `wheels` defaults to true for a three-axis mode. `damping`, in N m s, opposes the rate relative
    to the orbiting frame, and defaults to the mode's. `sources` defaults to all the budget's.
    """

    orbits: float | None = None
    seconds: float | None = None
    offset: Vector = (0.0, 0.0, 0.0)
    rate: Vector = (0.0, 0.0, 0.0)
    wheels: bool | None = None
    damping: float | None = None
    exact_gravity: bool = False
    sources: Sequence[str] | None = None
    points: int = 1001


def _cross(a: Floats, b: Floats) -> Floats:
    """np.cross takes longer than all the rest of a step."""
    (ax, ay, az), (bx, by, bz) = a.tolist(), b.tolist()
    return np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])


def _matrix(quaternion: Floats) -> Floats:
    x, y, z, w = quaternion.tolist()
    turn = [
        [-y * y - z * z, x * y - w * z, x * z + w * y],
        [x * y + w * z, -x * x - z * z, y * z - w * x],
        [x * z - w * y, y * z + w * x, -x * x - y * y],
    ]
    result: Floats = np.eye(3) + 2 / (x * x + y * y + z * z + w * w) * np.array(turn)
    return result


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


class Simulation:
    def __init__(self, rollup: RollUp, configuration: str, mode: str, run: Run) -> None:
        self.flight = flight = Flight(rollup, configuration, mode)
        self.rollup, self.configuration, self.run = rollup, configuration, run
        self.orbit, self.vehicle = flight.orbit, flight.vehicle
        self.damping = (flight.mode.damping if run.damping is None else run.damping) or 0.0
        self.sources = flight.coverage.computed if run.sources is None else list(run.sources)
        self.holds = flight.mode.control == "three_axis" if run.wheels is None else run.wheels
        wheels = list(flight.settings.wheels.values()) * self.holds
        self.axes = np.array([unit(wheel.axis) for wheel in wheels]).reshape(-1, 3)
        self.torques, self.momenta = (
            np.array([(w.torque, w.momentum) for w in wheels]).reshape(-1, 2).T
        )
        self.bandwidth = BANDWIDTH * float(self.orbit.anomaly_rate(np.zeros(1))[0])
        self._still = self.vehicle.stated

        spin = (flight.mode.spin_rate or 0.0) * (
            np.zeros(3) if self.vehicle.spin_axis is None else self.vehicle.spin_axis
        )
        self.spin, self.rotor_momentum = spin, np.zeros(3)
        if flight.mode.rotor:
            self.spin, self.rotor_momentum = np.zeros(3), spin * self.vehicle.spin_moment
        self._require_sensible()
        needed = self._bandwidth_to_hold()
        self._stiffened, self.bandwidth = needed > self.bandwidth, max(self.bandwidth, needed)
        self.duration = self._duration()

    def _require_sensible(self) -> None:
        run, flight = self.run, self.flight
        for source in set(self.sources) - set(flight.coverage.computed):
            cause = (
                f"there is no {source} torque in this mode"
                if source in SOURCES
                else f"'{source}' is no torque"
            )
            raise Refused.because(
                "--torques", cause, choices(source, [*flight.coverage.computed, "none"])
            )
        if self.holds and (flight.mode.spins or not spans_three_axes(flight.settings.wheels)):
            cause = "holding takes a mode that does not spin, and wheels that span three axes"
            raise Refused.because("simulate", cause, "Add [wheels], or let it fly free (--free)")
        moments = np.linalg.eigvalsh(flight.inertia)
        if not moments[0] > NOISE * moments[2]:
            raise Refused.because("simulate", "a principal moment is zero", "Give the parts sizes")
        if not (np.isfinite([*run.offset, *run.rate, self.damping]).all() and self.damping >= 0):
            raise Refused.because(
                "simulate",
                "the offset, rate or damping is out of range",
                "Give finite values, and no negative damping",
            )
        if self.damping > 100 * moments[0] * self.bandwidth:
            raise Refused.because(
                "--damper", "it would lock the body to the orbit at once", "Give a weaker one"
            )
        if not 2 <= run.points <= MOST_POINTS:
            raise Refused.because(
                "--points", f"{run.points} is out of range", f"Give 2 to {MOST_POINTS:,}"
            )

    def _bandwidth_to_hold(self) -> float:
        """On a slow orbit, the disturbances set how stiff the loop must be."""
        if not self.holds or not self.sources:
            return 0.0
        flight = self.flight
        torque = peak(History.nominal(flight, self.sources).torque).item()
        return math.sqrt(torque / np.linalg.eigvalsh(flight.inertia)[0] / HELD_WITHIN)

    def _duration(self) -> float:
        period, run = self.orbit.period, self.run
        turning = float(np.linalg.norm(self.spin + run.rate)) + self.bandwidth * self._stiffened
        turning += (
            float(np.linalg.norm(self.rotor_momentum)) / np.linalg.eigvalsh(self.flight.inertia)[0]
        )
        turn = 2 * np.pi / max(turning, 1e-30)
        if run.orbits is not None and run.seconds is not None:
            raise Refused.because(
                "simulate", "the length is given twice", "Give --orbits or --duration"
            )
        asked = run.seconds if run.orbits is None else run.orbits * period
        if asked is None:
            return float(min(USUAL_ORBITS * period, USUAL_TURNS * turn))
        longest = min(MOST_ORBITS * period, MOST_TURNS * turn)
        if not 0 < asked <= longest:
            cause = (
                f"a run lasts above zero and at most {MOST_ORBITS} orbits and {MOST_TURNS:,} "
                "turns of the body"
            )
            raise Refused.because(
                "simulate", cause, f"Give at most {longest / period:.3g} orbits ({longest:.0f} s)"
            )
        return asked

    @cached_property
    def _passes(self) -> Passes:
        turns = math.ceil(self.duration / self.orbit.period)
        anomaly = anomaly_grid(self.orbit.eccentricity, NOMINAL_STEPS, turns)[0]
        return Passes(self.orbit, self.flight.weather, np.zeros(1), anomaly, frozen=True)

    def _along(self, values: Floats) -> Callable[[float], Floats]:
        anomaly = self._passes.anomaly
        return CubicSpline(anomaly, np.broadcast_to(values[:, 0], (len(values), len(anomaly))).T)

    @cached_property
    def _commanded(self) -> Callable[[float], Floats]:
        """A turn that the mode leaves open is taken at its zero."""
        return self._along(next(iter(self.flight.steerings.values())).motion(self._passes))

    @cached_property
    def _flows(self) -> dict[str, Callable[[float], Floats]]:
        """Of every source but gravity, which is worked out exactly at each step."""
        others = (name for name in self.sources if name != "gravity")
        return {name: self._along(SOURCES[name].ambient(self._passes)) for name in others}

    @cached_property
    def _targets(self) -> dict[Target, Callable[[float], Floats]]:
        return {
            t.at: self._along(direction(t.at, self._passes))
            for t in self.flight.mode.track.values()
        }

    @cached_property
    def _points(self) -> tuple[Floats, Floats, Floats]:
        """Masses, their offsets from the centre, and their tensor. The rest stays first-order."""
        stated = self.rollup.settings.configuration(self.configuration)
        position, counted = self.rollup.leaf_positions(stated)
        masses, places = [self.rollup.leaves.mass[counted]], [position[counted]]
        nodes, weights = np.polynomial.legendre.leggauss(4)
        for boom in (each for each in self.vehicle.booms.values() if each.add_mass):
            out = np.append(nodes + 1, 2)[:, None] / 2 * boom.length * unit(boom.direction)
            masses.append(
                np.append(weights / 2 * boom.mass_per_length * boom.length, boom.tip_mass)
            )
            places.append(self.rollup.poses(stated)[boom.frame].place(boom.root + out))
        mass, offsets = np.concatenate(masses), np.vstack(places) - self._still.centre.reshape(3)
        return mass, offsets, np.einsum("n,nij->ij", mass, transfer(offsets))

    def _stance(self, anomaly: float, attitude: Floats) -> Stance:
        if not self._targets:
            return self._still
        sweep = self.vehicle.stated_sweep[None]
        return self.vehicle.stance(sweep, lambda at: column(self._targets[at](anomaly) @ attitude))

    def _torque(self, anomaly: float, attitude: Floats, stance: Stance) -> Floats:
        torque, inertia = np.zeros(3), stance.inertia.reshape(3, 3)
        if "gravity" in self.sources:
            up = math.cos(anomaly) * attitude[0] + math.sin(anomaly) * attitude[1]
            radius, mu = float(self.orbit.radius(np.asarray(anomaly))), self.orbit.tidal_mu
            if self.run.exact_gravity:
                masses, offsets, theirs = self._points
                torque, inertia = (
                    point_mass_torque(mu, radius * up, masses, offsets),
                    inertia - theirs,
                )
            torque = torque + 3 * mu / radius**3 * _cross(up, inertia @ up)
        if self._flows:
            body = self._still_body if stance is self._still else self._body(stance)
            for name, flow in self._flows.items():
                seen = column(flow(anomaly) @ attitude)
                torque = torque + SOURCES[name].torque(seen, body).ravel()
        return torque

    def _body(self, stance: Stance) -> PosedBody:
        return PosedBody(self.vehicle, stance, self.vehicle.stated_sweep[None], averaged=False)

    @cached_property
    def _still_body(self) -> PosedBody:
        return self._body(self._still)

    def _command(self, anomaly: float) -> tuple[Floats, Floats, Floats]:
        """Attitude, rate and acceleration."""
        motion = self._commanded(anomaly)
        return motion[:9].reshape(3, 3), motion[9:12], motion[12:]

    def _wheel_torques(
        self, state: Floats, attitude: Floats, inertia: Floats, rate: Floats
    ) -> Floats:
        wanted, wanted_rate, acceleration = self._command(state[0])
        relative, gain = attitude.T @ wanted, self.bandwidth
        error = Rotation.from_matrix(relative.T).as_rotvec()
        feedback = gain**2 * error + 2 * gain * (rate - relative @ wanted_rate)
        needed = inertia @ (feedback - relative @ acceleration) - _cross(rate, state[5:8])
        high = np.minimum(self.torques, gain * (self.momenta - state[8:]))
        low = np.maximum(-self.torques, -gain * (self.momenta + state[8:]))
        return _share_out(self.axes, needed, low, high)

    def _motion(self, state: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Attitude, inertia, rate and the disturbance torque."""
        attitude = _matrix(state[1:5])
        stance = self._stance(state[0], attitude)
        inertia = stance.inertia.reshape(3, 3)
        rate = np.linalg.solve(inertia, state[5:8] - state[8:] @ self.axes - self.rotor_momentum)
        return attitude, inertia, rate, self._torque(state[0], attitude, stance)

    def _slope(self, _time: float, state: Floats) -> Floats:
        attitude, inertia, rate, torque = self._motion(state)
        speed, vector = self.orbit.anomaly_rate(state[:1]), state[1:4]
        if self.damping:
            torque = torque - self.damping * (rate - attitude[2] * speed)
        return np.concatenate(
            [
                speed,
                (state[4] * rate + _cross(vector, rate)) / 2,
                [-(vector @ rate) / 2],
                torque - _cross(rate, state[5:8]),
                self._wheel_torques(state, attitude, inertia, rate) if self.holds else [],
            ]
        )

    def _start(self) -> Floats:
        wanted, wanted_rate, _ = self._command(0.0)
        offset = rotation(np.array(self.run.offset, dtype=float))
        attitude, rate = wanted @ offset, offset.T @ wanted_rate + self.spin + self.run.rate
        momentum = self._stance(0.0, attitude).inertia.reshape(3, 3) @ rate + self.rotor_momentum
        return np.concatenate(
            [[0.0], Rotation.from_matrix(attitude).as_quat(), momentum, 0 * self.momenta]
        )

    def states(self, times: Floats, progress: Progress | None) -> Floats:
        start = self._start()
        # Shadow edges, edge-on plates and saturation are kinks, which defeat a high order.
        tolerance = 1e-8 if self._flows or self.holds else 1e-12
        momentum = max(
            float(np.linalg.norm(start[5:8])),
            np.trace(self.flight.inertia) * self.orbit.mean_motion,
        )
        scale = np.concatenate([np.ones(5), np.full(len(start) - 5, momentum)])
        solver = DOP853(
            self._slope, 0.0, start, times[-1], rtol=tolerance, atol=cast(float, tolerance * scale)
        )
        found = [start]
        while solver.status == "running":
            if failure := solver.step():
                raise Refused.because(
                    "simulate", f"the integration failed ({failure})", "Try a smaller rate"
                )
            if len(due := times[len(found) : np.searchsorted(times, solver.t, side="right")]):
                found.extend(solver.dense_output()(due).T)
                if progress:
                    progress(len(found), len(times), "integrating")
        return np.array(found)

    def history(self, progress: Progress | None = None) -> dict[str, Floats]:
        """In SI. Vectors are in body axes, but `momentum` in the orbit's inertial ones."""
        times = np.linspace(0, self.duration, self.run.points)
        states = self.states(times, progress)
        # Between its steps the solver interpolates, and can overshoot where a wheel saturates.
        states[:, 8:] = states[:, 8:].clip(-self.momenta, self.momenta)
        attitude, inertia, rate, torque = map(
            np.array, zip(*map(self._motion, states), strict=True)
        )
        relative = np.array([self._command(anomaly)[0] for anomaly in states[:, 0]]).mT @ attitude
        error = Rotation.from_matrix(relative).as_rotvec()
        if (axis := self.vehicle.spin_axis) is not None and self.flight.mode.control == "spin":
            tipped = np.cross(axis, relative @ axis)
            sine = np.linalg.norm(tipped, axis=1, keepdims=True)
            error = (
                tipped
                / np.maximum(sine, 1e-300)
                * np.arctan2(sine, (relative @ axis @ axis)[:, None])
            )
        vectors = {
            "error": error,
            "rate": rate,
            "torque": torque,
            "wheel_momentum": states[:, 8:] @ self.axes,
            "momentum": np.matvec(attitude, states[:, 5:8]),
        }
        quaternion = states[:, 1:5] / np.linalg.norm(states[:, 1:5], axis=1, keepdims=True)
        return {
            "time": times,
            "true_anomaly": states[:, 0],
            **{f"q_{name}": values for name, values in zip("xyzw", quaternion.T, strict=True)},
            "pointing_error": np.linalg.norm(error, axis=1),
            **{
                f"{name}_{axis}": v[:, i]
                for name, v in vectors.items()
                for i, axis in enumerate("xyz")
            },
            "energy": np.vecdot(rate, np.matvec(inertia, rate)) / 2,
        }

"""Nonlinear rigid-body motion under the budget's torque models. NASA SP-8024, 4.1.5.

The state is the true anomaly, the attitude quaternion (scalar last, body to the orbit's inertial
axes), the total angular momentum in body axes, and each momentum that the actuators store.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import cast

import numpy as np
from scipy.integrate import DOP853
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from mpcc.disturbances.gravity_gradient import point_mass_torque
from mpcc.disturbances.registry import SOURCES
from mpcc.dynamics.actuation import cross3
from mpcc.dynamics.body import PosedBody
from mpcc.dynamics.control import Control, Motion, usual_bandwidth
from mpcc.dynamics.errors import Stance
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import NOMINAL_STEPS
from mpcc.dynamics.magnetic_law import LOOK_AHEAD, gains
from mpcc.dynamics.pointing import direction
from mpcc.dynamics.timeline import Command, Timeline
from mpcc.environment.orbits import anomaly_grid
from mpcc.environment.passes import Passes
from mpcc.errors import Refused, choices
from mpcc.mass.rollup import RollUp
from mpcc.mass.tensors import NOISE, rotation, transfer
from mpcc.model.frozen import Floats, Vector, unit
from mpcc.model.mission import Target
from mpcc.model.progress import Progress
from mpcc.model.vectors import column

MOST_ORBITS, MOST_TURNS, MOST_POINTS = 200, 10_000, 200_000
_LAW_STRIDE = 2  # of the samples round an orbit, at which the magnetorquers' gains are found
USUAL_ORBITS, USUAL_TURNS = 2, 100
USUAL_MANOEUVRES = 1.1  # a run's default length, in durations of its burn or slew


@dataclass(frozen=True, kw_only=True)
class Run:
    """`offset` (a rotation vector) and `rate` are in body axes, relative to what is commanded.

    `wheels` says whether the attitude is held, by whatever actuators: by default it is in a
    three-axis mode. `damping`, in N m s, opposes the rate relative to the orbiting frame, and
    defaults to the mode's. `sources` defaults to all the budget's. `burn` and `slew` name ones of
    the settings, which begin at time zero.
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
    burn: str | None = None
    slew: str | None = None


def _matrix(quaternion: Floats) -> Floats:
    x, y, z, w = quaternion.tolist()
    turn = [
        [-y * y - z * z, x * y - w * z, x * z + w * y],
        [x * y + w * z, -x * x - z * z, y * z - w * x],
        [x * z - w * y, y * z + w * x, -x * x - y * y],
    ]
    result: Floats = np.eye(3) + 2 / (x * x + y * y + z * z + w * w) * np.array(turn)
    return result


class Simulation:
    def __init__(self, rollup: RollUp, configuration: str, mode: str, run: Run) -> None:
        self.flight = flight = Flight(rollup, configuration, mode)
        self.rollup, self.configuration, self.run = rollup, configuration, run
        self.orbit, self.vehicle = flight.orbit, flight.vehicle
        self.damping = (flight.mode.damping if run.damping is None else run.damping) or 0.0
        self.sources = flight.coverage.computed if run.sources is None else list(run.sources)
        self._still = self.vehicle.stated

        spin = (flight.mode.spin_rate or 0.0) * (
            np.zeros(3) if self.vehicle.spin_axis is None else self.vehicle.spin_axis
        )
        self.spin, self.rotor_momentum = spin, np.zeros(3)
        if flight.mode.rotor:
            self.spin, self.rotor_momentum = np.zeros(3), spin * self.vehicle.spin_moment
        self._require_sensible()
        self.timeline = Timeline(flight, run.burn, run.slew)
        self.control = Control(flight, self.timeline, run.wheels, self.sources)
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
        moments = np.linalg.eigvalsh(flight.inertia)
        if not moments[0] > NOISE * moments[2]:
            raise Refused.because("simulate", "a principal moment is zero", "Give the parts sizes")
        if not (np.isfinite([*run.offset, *run.rate, self.damping]).all() and self.damping >= 0):
            raise Refused.because(
                "simulate",
                "the offset, rate or damping is out of range",
                "Give finite values, and no negative damping",
            )
        if self.damping > 100 * moments[0] * usual_bandwidth(flight):
            place = "the mode's damping" if run.damping is None else "--damper"
            raise Refused.because(place, "it would lock the body to the orbit at once", "Give less")
        if not 2 <= run.points <= MOST_POINTS:
            raise Refused.because(
                "--points", f"{run.points} is out of range", f"Give 2 to {MOST_POINTS:,}"
            )

    def _duration(self) -> float:
        period, run, control = self.orbit.period, self.run, self.control
        turning = math.hypot(*(self.spin + run.rate)) + control.bandwidth * control.is_stiffened
        # No nutation about a rotor or a bias is faster than this.
        turning += (
            math.hypot(*(self.rotor_momentum + control.nutating))
            / np.linalg.eigvalsh(self.flight.inertia)[0]
        )
        turn = 2 * np.pi / max(turning, 1e-30)
        if run.orbits is not None and run.seconds is not None:
            raise Refused.because(
                "simulate", "the length is given twice", "Give --orbits or --duration"
            )
        asked = run.seconds if run.orbits is None else run.orbits * period
        if asked is None and self.timeline.durations:
            asked = USUAL_MANOEUVRES * max(self.timeline.durations.values())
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
        turns += LOOK_AHEAD * (self.control.name == "magnetorquers")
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
    def _field(self) -> Callable[[float], Floats]:
        """Tesla, in inertial axes. It is worked out only for magnetorquers."""
        if "magnetorquers" not in self.control.drives:
            return lambda _: np.zeros(3)
        return self._along(self._passes.field())

    @cached_property
    def _law(self) -> Callable[[float], Floats | None]:
        if self.control.name != "magnetorquers":
            return lambda _: None
        anomaly, time = self._passes.anomaly[::_LAW_STRIDE], self._passes.time[::_LAW_STRIDE]

        def torque(at: int, attitude: Floats) -> Floats:
            return self._torque(anomaly[at], attitude, self._stance(anomaly[at], attitude))

        commands = list(map(self._command, time, anomaly, time))
        fields = np.array([self._field(each) for each in anomaly])
        found = gains(self.flight.inertia, self.orbit.mean_motion, time, commands, fields, torque)
        return CubicSpline(anomaly, found)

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
            torque = torque + 3 * mu / radius**3 * cross3(up, inertia @ up)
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

    def _command(self, time: float, anomaly: float, during: float) -> Command:
        motion = self._commanded(anomaly)
        own = Command(motion[:9].reshape(3, 3), motion[9:12], motion[12:])
        return self.timeline.slewed(own, time, during)

    def _stored(self, stored: Floats) -> Floats:
        """The whole momentum of the wheels and gyros, in body axes."""
        return stored @ self.control.axes + self.control.coasting

    def _motion(self, state: Floats, during: float) -> Motion:
        attitude, momentum = _matrix(state[1:5]), state[5:8]
        stance = self._stance(state[0], attitude)
        inertia = stance.inertia.reshape(3, 3)
        own = momentum - self._stored(state[8:]) - self.rotor_momentum
        rate = cast(Floats, np.linalg.solve(inertia, own))
        burn = self.timeline.burn_torque(during, stance)
        torque = self._torque(state[0], attitude, stance) + burn
        return Motion(attitude, inertia, rate, momentum, torque, burn)

    def _slope(self, during: float, time: float, state: Floats) -> Floats:
        now, anomaly = self._motion(state, during), state[0]
        rate, torque, storing = now.rate, now.torque, np.zeros(0)
        speed, vector = self.orbit.anomaly_rate(state[:1]), state[1:4]
        if self.damping:
            torque = torque - self.damping * (rate - now.attitude[2] * speed)
        if self.control.drives:
            command, field = self._command(time, anomaly, during), self._field(anomaly)
            external, storing = self.control.respond(
                command, now, state[8:], field @ now.attitude, self._law(anomaly), during
            )
            torque = torque + external
        return np.concatenate(
            [
                speed,
                (state[4] * rate + cross3(vector, rate)) / 2,
                [-(vector @ rate) / 2],
                torque - cross3(rate, now.momentum),
                storing,
            ]
        )

    def _start(self) -> Floats:
        wanted, stored = self._command(0.0, 0.0, 0.0), self.control.start
        offset = rotation(np.array(self.run.offset, dtype=float))
        attitude = wanted.attitude @ offset
        rate = offset.T @ wanted.rate + self.spin + self.run.rate
        momentum = self._stance(0.0, attitude).inertia.reshape(3, 3) @ rate
        momentum += self.rotor_momentum + self._stored(stored)
        return np.concatenate([[0.0], Rotation.from_matrix(attitude).as_quat(), momentum, stored])

    @cached_property
    def _edges(self) -> list[float]:
        """Of the stretches over which the burn and the command are smooth."""
        return [0.0, *(t for t in self.timeline.breaks if t < self.duration), self.duration]

    def _times(self) -> Floats:
        """Even samples, and the edges, since a manoeuvre's momentum peaks at one."""
        even = np.linspace(0, self.duration, self.run.points)
        apart = np.abs(even[:, None] - self._edges).min(axis=1) > NOISE * self.duration
        return np.union1d(even[apart], self._edges)

    def _require_no_runaway(self, time: float, state: Floats) -> None:
        """A burn that is not held can spin the body up past all that `_duration` foresaw."""
        rate = math.hypot(*self._motion(state, time).rate)
        if rate * (self.duration - time) > 2 * np.pi * MOST_TURNS:
            cause = (
                f"the burn is not held: by {time:.4g} s the body turns at "
                f"{math.degrees(rate):.4g} deg/s, and a run lasts at most {MOST_TURNS:,} turns"
            )
            raise Refused.because("simulate", cause, "Give a run that ends by then (--duration)")

    def _steps(self, state: Floats) -> Iterator["DOP853[np.float64]"]:
        """The solver after each step. It starts afresh at each edge, and so steps over none."""
        # Shadow edges, edge-on plates and saturation are kinks, which defeat a high order.
        tolerance = 1e-8 if self._flows or self.control.drives else 1e-12
        # A slow orbit's rate is no measure of a manoeuvre's momentum: a degree in its time is.
        rate = max(self.orbit.mean_motion, math.radians(1) * self.timeline.pace(0.0))
        momentum = max(float(np.linalg.norm(state[5:8])), np.trace(self.flight.inertia) * rate)
        scale = np.concatenate([np.ones(5), np.full(len(state) - 5, momentum)])
        for begin, end in pairwise(self._edges):
            slope = partial(self._slope, (begin + end) / 2)
            solver = DOP853(
                slope, begin, state, end, rtol=tolerance, atol=cast(float, tolerance * scale)
            )
            while solver.status == "running":
                if failure := solver.step():
                    raise Refused.because(
                        "simulate", f"the integration failed ({failure})", "Try a smaller rate"
                    )
                if self.timeline.burn:
                    self._require_no_runaway(solver.t, solver.y)
                yield solver
            state = solver.y

    def states(self, times: Floats, progress: Progress | None) -> Floats:
        found = [self._start()]
        for solver in self._steps(found[0]):
            if len(due := times[len(found) : np.searchsorted(times, solver.t, side="right")]):
                found.extend(solver.dense_output()(due).T)
                if progress:
                    progress(len(found), len(times), "integrating")
        return np.array(found)

    def history(self, progress: Progress | None = None) -> dict[str, Floats]:
        """In SI. Vectors are in body axes, but `momentum` in the orbit's inertial ones."""
        times = self._times()
        states = self.states(times, progress)
        states[:, 8:] = [self.control.limited(stored) for stored in states[:, 8:]]
        attitude, inertia, rate, momentum, torque, _ = map(
            np.array, zip(*map(self._motion, states, times), strict=True)
        )
        commands = map(self._command, times, states[:, 0], times)
        relative = np.array([command.attitude for command in commands]).mT @ attitude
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
            "wheel_momentum": self._stored(states[:, 8:]),
            "momentum": np.matvec(attitude, momentum),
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

"""Torque and momentum over an orbit, for many cases at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from mpcc.attitude import cases as layout
from mpcc.attitude.pointing import Steering, direction
from mpcc.attitude.torques import Plates, gravity_torque, magnetic_torque
from mpcc.attitude.vectors import apply, apply_transposed, cross, leading, norm
from mpcc.attitude.vehicle import Stance
from mpcc.environment.cache import PassCache
from mpcc.environment.passes import Passes
from mpcc.environment.sky import Sky
from mpcc.mass.tensors import rotation, spin_average
from mpcc.model.frozen import Floats, Indices
from mpcc.model.mission import Target

if TYPE_CHECKING:
    from mpcc.attitude.flight import Flight


@lru_cache(maxsize=48)
def motions(sky: Sky, steering: Steering) -> PassCache:
    return sky.cached(steering.motion)


@lru_cache(maxsize=24)
def directions(sky: Sky, target: Target) -> PassCache:
    def compute(passes: Passes) -> Floats:
        shape = 3, len(passes.elapsed), len(passes.anomaly)
        return np.broadcast_to(direction(target, passes), shape)

    return sky.cached(compute)


@dataclass(frozen=True, eq=False)
class History:
    """Vectors are (3, cases, samples). `torque` is the sum of `sources`, raised by `allowance`."""

    flight: "Flight"
    sky: Sky
    cases: Floats
    sources: Sequence[str]
    allowance: float

    @cached_property
    def corner(self) -> Indices:
        return self.cases[:, layout.CORNER].astype(np.intp)

    @cached_property
    def _keys(self) -> Indices:
        return self.sky.key(self.cases[:, layout.HOUR].astype(np.intp), self.corner)

    @cached_property
    def _plane_keys(self) -> Indices:
        """For what depends on the orbit's plane and not on its size."""
        tilts = [each.inclination for each in self.sky.corners]
        first_alike = np.array([tilts.index(tilt) for tilt in tilts])
        return self.sky.key(self.cases[:, layout.HOUR].astype(np.intp), first_alike[self.corner])

    @cached_property
    def time(self) -> Floats:
        return self.sky.time[self.corner]

    @property
    def period(self) -> Floats:
        return self.time[:, -1]

    @cached_property
    def gradient(self) -> Floats:
        return self.sky.gradient[self.corner]

    @cached_property
    def _motion(self) -> Floats:
        held = self.cases[:, layout.HELD].astype(np.intp)
        ways = [
            motions(self.sky, way)(
                self._plane_keys if way.moves_with_date else np.zeros(1, np.intp)
            )
            for way in self.flight.steerings.values()
        ]
        return ways[0] if len(ways) == 1 else np.where(held[:, None] == 0, *ways)

    @cached_property
    def _offset(self) -> Floats:
        """From body axes to those of the steering: the open turn, then the pointing error."""
        offset = rotation(self.cases[:, layout.ERROR] * (self.flight.mode.error or 0.0))
        if not self.flight.mode.attitude_is_given:
            offset = rotation(self.cases[:, layout.TURN]) @ offset
        return leading(offset[:, None], 2)

    @cached_property
    def attitude(self) -> Floats:
        """From body axes to orbit axes."""
        steered = self._motion[:9].reshape(3, 3, *self._motion.shape[1:])
        attitude: Floats = np.einsum("ij...,jk...->ik...", steered, self._offset)
        return attitude

    def to_body(self, vectors: Floats) -> Floats:
        return apply_transposed(self.attitude, vectors)

    @cached_property
    def zenith(self) -> Floats:
        return self.to_body(self.sky.zenith)

    @cached_property
    def field(self) -> Floats:
        return self.to_body(self.sky.field(self._keys))

    @cached_property
    def stance(self) -> Stance:
        def aim(target: Target) -> Floats:
            return self.to_body(directions(self.sky, target)(self._plane_keys))

        return self.flight.vehicle.stance(self.cases[:, layout.SWEEP], aim)

    @cached_property
    def inertia(self) -> Floats:
        inertia = self.stance.inertia + self.flight.inertia_error(self.cases)[:, None]
        axis = self.flight.vehicle.spin_axis
        if self.flight.mode.control == "spin" and axis is not None:
            inertia = spin_average(inertia, axis)
        return leading(inertia, 2)

    def _torque_of(self, source: str) -> Floats:
        vehicle = self.flight.vehicle
        if source == "gravity":
            return gravity_torque(self.gradient, self.zenith, self.inertia)
        if source == "magnetic":
            return magnetic_torque(vehicle.dipole, self.field)
        law, flow = (
            (Plates.air, self.sky.wind) if source == "aero" else (Plates.light, self.sky.sunlight)
        )
        return vehicle.plate_torque(self.stance, law, self.to_body(flow(self._keys)))

    @cached_property
    def by_source(self) -> dict[str, Floats]:
        return {source: self._torque_of(source) for source in self.sources}

    @cached_property
    def torque(self) -> Floats:
        first, *others = self.by_source.values()
        total = sum(others, first)
        return total * (1 + self.allowance) if self.allowance else total

    def running_integral(self, values: Floats) -> Floats:
        """∫ dt from periapsis to each sample, by the trapezoid rule."""
        steps = values * self.sky.step[self.corner]
        running: Floats = np.cumsum(steps, axis=-1)
        running -= (steps + steps[..., :1]) / 2
        return running

    @cached_property
    def weights(self) -> Floats:
        """The seconds that each sample stands for in a whole orbit's integral."""
        weights: Floats = self.sky.step[self.corner]
        weights[:, [0, -1]] /= 2
        return weights

    def integral(self, values: Floats) -> Floats:
        integral: Floats = np.vecdot(values, self.weights)
        return integral

    @cached_property
    def momentum(self) -> Floats:
        """∫ L dt in the orbit's inertial axes, with no gyroscopic term. NASA SP-8024, 2.7."""
        return self.running_integral(apply(self.attitude, self.torque))

    @property
    def impulse(self) -> Floats:
        return self.momentum[..., -1]

    @cached_property
    def cyclic(self) -> Floats:
        """The momentum less its steady drift, about its mean."""
        wobble = self.momentum - self.momentum[..., -1:] * (self.time / self.time[:, -1:])
        return wobble - (self.integral(wobble) / self.period)[..., None]

    @cached_property
    def _rate_by_anomaly(self) -> Floats:
        return apply_transposed(self._offset, self._motion[9:12])

    @cached_property
    def rate(self) -> Floats:
        result: Floats = self._rate_by_anomaly * self.sky.rate[self.corner]
        return result

    @cached_property
    def acceleration(self) -> Floats:
        result: Floats = self._rate_by_anomaly * self.sky.acceleration[self.corner]
        if self._motion[12:].any():
            slope = apply_transposed(self._offset, self._motion[12:])
            result = result + slope * self.sky.rate[self.corner] ** 2
        return result

    @cached_property
    def body_momentum(self) -> Floats:
        return apply(self.inertia, self.rate)

    @cached_property
    def gyroscopic(self) -> Floats:
        """−(I ω̇ + ω × I ω): what following the commanded attitude adds to the actuators' load."""
        return cross(self.body_momentum, self.rate) - apply(self.inertia, self.acceleration)

    @cached_property
    def demand(self) -> Floats:
        """The torque that the actuators must take up: ḣ + ω × h."""
        return self.torque + self.gyroscopic

    @cached_property
    def start(self) -> Indices:
        """The sample at which the wheels were last emptied."""
        steps = self.time.shape[1] - 1
        result: Indices = np.rint(self.cases[:, layout.START] * steps).astype(np.intp) % steps
        return result

    @cached_property
    def waited(self) -> Floats:
        """Seconds from the last unloading until each sample is first reached."""
        since = self.time - self.time[np.arange(len(self.cases)), self.start][:, None]
        return since + self.period[:, None] * (since < 0)

    @cached_property
    def drift(self) -> Floats:
        """What each further orbit adds to the wheels' momentum, in body axes."""
        return self.to_body(self.momentum[..., -1:])

    @cached_property
    def _gained(self) -> Floats:
        """h = H − Iω in body axes, over the orbit in which the wheels were emptied."""
        case = np.arange(len(self.cases))
        own = apply(self.attitude[:, :, case, self.start], self.body_momentum[:, case, self.start])
        since = self.momentum + (own - self.momentum[:, case, self.start])[..., None]
        return self.to_body(since) - self.body_momentum

    @cached_property
    def first_lap(self) -> Floats:
        """The wheels' momentum when each sample is first reached after an unloading."""
        return self._gained + self.drift * (np.arange(self.time.shape[1]) < self.start[:, None])

    def stored_after(self, case: Indices, seconds: Floats) -> tuple[Floats, Indices]:
        """The wheels' momentum so long after an unloading, and the next sample."""
        time = self.time[case]
        laps, phase = np.divmod(self.time[case, self.start[case]] + seconds, time[:, -1])
        after = np.clip((time <= phase[:, None]).sum(axis=1), 1, time.shape[1] - 1)
        ends = np.array([after - 1, after])
        early, late = self.time[case, ends]
        a, b = (self._gained[:, case, ends] + self.drift[:, case, ends] * laps).swapaxes(0, 1)
        return a + (b - a) * (phase - early) / (late - early), after

    @cached_property
    def stored(self) -> Floats:
        """The wheels' momentum between two unloadings.

        The drift is linear, so the most is in the first orbit or the last: the samples are those
        of the first, then those of the last. Each orbit is taken to be like this one.
        """
        unloading = self.flight.settings.unloading
        period, case = self.period[:, None], np.arange(len(self.cases))
        interval = (unloading and unloading.every) or period
        laps = np.floor((interval - self.waited) / period + 1e-9)
        first = self.first_lap * (laps >= 0)
        last = first + self.drift * np.maximum(laps, 0)
        # The interval ends between samples, and on a slow orbit it may hold none at all.
        at_end, after = self.stored_after(case, np.ravel(interval))
        last[:, case, after] = at_end
        return np.concatenate([first, last], axis=-1)

    @cached_property
    def motor_torque(self) -> Floats:
        """ḣ alone, with the wheels at their fullest: the motors must also turn what is stored."""
        return self.demand - cross(self.rate, self.stored[..., self.time.shape[1] :])

    @cached_property
    def spent(self) -> Floats:
        """∫|demand| dt over an orbit: what thrusters give when nothing is stored."""
        return self.integral(norm(self.demand))

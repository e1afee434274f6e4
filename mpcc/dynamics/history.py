"""Attitude, torque and momentum along an arc of the mission, for many cases at once."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from mpcc.actuators.registry import drifts_on_bias
from mpcc.disturbances.registry import SOURCES
from mpcc.dynamics import cases as layout
from mpcc.dynamics.arcs import Arc, arc_of
from mpcc.dynamics.body import UNIT_COUNT, UNIT_TERMS, PosedBody, Terms
from mpcc.dynamics.errors import Stance
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.pointing import direction
from mpcc.environment.cache import Arrays, look_up
from mpcc.environment.passes import Passes
from mpcc.mass.tensors import rotation
from mpcc.model.frozen import Floats, Indices
from mpcc.model.mission import Target
from mpcc.model.quantities import HOUR
from mpcc.model.vectors import apply, apply_transposed, column, cross, leading

BATCH_SAMPLES = 8000  # computed at a time, to stay in the processor's cache
NOMINAL_STEPS = 360
YAW_FLIP_DETAIL = 3  # a flip is over in a few degrees of orbit


def nominal_cases(flight: Flight, count: int = 1) -> Floats:
    cases = np.zeros((count, layout.SWEEP.start + len(flight.vehicle.swept)))
    cases[:, layout.SWEEP] = flight.vehicle.stated_sweep
    return cases


def one_orbit(flight: Flight, steps: int, *, frozen: bool = False) -> Arc:
    return arc_of(flight.corners, steps, ((0,),) * len(flight.corners), frozen)


class Largest(Protocol):
    """The budget's search: the peak of each named signal, and the one case that has it."""

    def __call__(
        self,
        sources: Sequence[str],
        terms: Terms,
        signals: Callable[["History"], Mapping[str, Floats]],
        names: Sequence[str],
    ) -> Mapping[str, tuple[float, "History"]]: ...


@dataclass(frozen=True, eq=False)
class History:
    """Vectors are (3, cases, samples), or (3, terms, cases, samples) if they depend on the masses.

    They are in body axes, unless said to be inertial: the orbit's axes at the case's date.
    """

    flight: Flight
    arc: Arc
    cases: Floats
    sources: Sequence[str]
    terms: Terms = "nominal"

    @classmethod
    def nominal(
        cls, flight: Flight, sources: Sequence[str] | None = None, hour: float = 0.0
    ) -> "History":
        """One orbit, with the plane and the Sun as they stand at its start."""
        steps = NOMINAL_STEPS * (YAW_FLIP_DETAIL if flight.flips_yaw else 1)
        cases, arc = nominal_cases(flight), one_orbit(flight, steps, frozen=True)
        cases[:, layout.HOUR] = hour
        return cls(flight, arc, cases, sources or flight.coverage.computed)

    @cached_property
    def corner(self) -> Indices:
        return self.cases[:, layout.CORNER].astype(np.intp)

    @cached_property
    def time(self) -> Floats:
        return self.arc.time[self.corner]

    @cached_property
    def _passes(self) -> dict[bytes, Passes]:
        """Of the dates that have had to be computed, which are mostly the same for everything."""
        return {}

    def _surrounding(self, name: Hashable, of: Callable[[Passes], Floats]) -> Floats:
        """What depends on the date and the orbit alone, and so is shared by many cases."""
        arc, weather = self.arc, self.flight.weather

        def compute(keys: Floats) -> Arrays:
            corners, parts = keys[:, layout.CORNER].astype(int), []
            for corner in sorted(set(corners.tolist())):
                own, anomaly = keys[corners == corner], arc.anomaly[corner]
                new = Passes(
                    arc.corners[corner], weather, own[:, layout.HOUR] * HOUR, anomaly, arc.frozen
                )
                values = of(self._passes.setdefault(own.tobytes(), new))
                parts.append(np.broadcast_to(values, (len(values), len(own), len(anomaly))))
            order = np.argsort(np.argsort(corners, kind="stable"))
            return {"values": parts[0] if len(parts) == 1 else np.concatenate(parts, 1)[:, order]}

        keys, batch = self.cases[:, : layout.HELD], max(BATCH_SAMPLES // arc.time.shape[1], 1)
        arrays, slots = look_up((arc, weather, name), keys, compute, batch)
        return arrays["values"].take(slots, axis=1)

    @cached_property
    def _motion(self) -> Floats:
        ways = [self._surrounding(way, way.motion) for way in self.flight.steerings.values()]
        return ways[0] if len(ways) == 1 else np.where(self.cases[:, [layout.HELD]] == 0, *ways)

    @cached_property
    def _offset(self) -> Floats:
        """From body axes to those of the steering: the open turn, then the pointing error."""
        offset = rotation(self.cases[:, layout.ERROR] * (self.flight.mode.error or 0.0))
        if not self.flight.mode.attitude_is_given:
            offset = rotation(self.cases[:, layout.TURN]) @ offset
        return leading(offset[:, None], 2)

    @property
    def _steered(self) -> Floats:
        return self._motion[:9].reshape(3, 3, *self._motion.shape[1:])

    @cached_property
    def attitude(self) -> Floats:
        """(3, 3, cases, samples), from body axes to inertial ones."""
        attitude: Floats = np.einsum("ij...,jk...->ik...", self._steered, self._offset)
        return attitude

    @cached_property
    def rate(self) -> Floats:
        return apply_transposed(self._offset, self._motion[9:12])

    @cached_property
    def acceleration(self) -> Floats:
        return apply_transposed(self._offset, self._motion[12:])

    def to_body(self, vectors: Floats) -> Floats:
        return apply_transposed(self.attitude, vectors)

    def _direction(self, target: Target) -> Floats:
        return self._surrounding(("target", target), partial(direction, target))

    def towards(self, target: Target) -> Floats:
        return self.to_body(self._direction(target))

    def ambient(self, source: str) -> Floats:
        return self.to_body(self._surrounding(source, SOURCES[source].ambient))

    @cached_property
    def stance(self) -> Stance:
        return self.flight.vehicle.stance(self.cases[:, layout.SWEEP], self.towards)

    @cached_property
    def body(self) -> PosedBody:
        return PosedBody(self.flight.vehicle, self.stance, self.cases[:, layout.SWEEP], self.terms)

    def _terms_of(self, affine_in: str | None) -> slice:
        return UNIT_TERMS[affine_in] if self.terms == "unit" or not affine_in else slice(None)

    def _blank(self) -> Floats:
        count = UNIT_COUNT if self.terms == "unit" else self.body.centre.shape[1]
        return np.zeros((3, count, *self.time.shape))

    def torque_of(self, source: str) -> Floats:
        """With only the terms that it depends on."""
        return SOURCES[source].torque(self.ambient(source), self.body)

    @cached_property
    def torque(self) -> Floats:
        total = self._blank()
        for source in self.sources:
            total[:, self._terms_of(SOURCES[source].affine_in)] += self.torque_of(source)
        return total

    def running_integral(self, torque: Floats) -> Floats:
        """∫ L dt in inertial axes, with no gyroscopic term. NASA SP-8024, 2.7."""
        return self.arc.running_integral(apply(self.attitude, torque), self.corner)

    def _of_inertia(self, values: Floats) -> Floats:
        whole = self._blank()
        whole[:, self._terms_of("inertia")] = values
        return whole

    @cached_property
    def _body_momentum(self) -> Floats:
        return apply(self.body.inertia, self.rate)

    @property
    def body_momentum(self) -> Floats:
        return self._of_inertia(self._body_momentum)

    @cached_property
    def gyroscopic(self) -> Floats:
        """−(I ω̇ + ω × (I ω + bias)): what following the command adds to the actuators' load."""
        turning = cross(self._body_momentum, self.rate)
        torque = self._of_inertia(turning - apply(self.body.inertia, self.acceleration))
        if self.flight.bias.any():
            torque[:, 0] += cross(self.to_body(self.bias), self.rate)
        return torque

    @cached_property
    def bias(self) -> Floats:
        """The wheels' bias, in inertial axes.

        Where it alone holds the attitude, its tilt is the drift, so no pointing error is added.
        """
        flight = self.flight
        if not drifts_on_bias(flight.settings, flight.mode):
            return apply(self.attitude, column(flight.bias))
        turned = rotation(self.cases[:, layout.TURN]) @ flight.bias
        return apply(self._steered, turned.T[..., None])

    @cached_property
    def gathered(self) -> Floats:
        """H − Iω, less any bias, in inertial axes. Wheels hold its change since their unloading.

        A spinner's own momentum is kept on its target. That is one more term, for each N m s of it.
        """
        gathered = self.running_integral(self.torque)
        if not self.flight.mode.spins:
            gathered[:, self._terms_of("inertia")] -= apply(self.attitude, self._body_momentum)
            if self.flight.bias.any():
                gathered[:, 0] -= self.bias
            return gathered
        assert self.flight.mode.point is not None
        target = self._direction(self.flight.mode.point.at)
        return np.concatenate([gathered, -target[:, None]], axis=1)

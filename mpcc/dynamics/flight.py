"""One configuration in one mode: its vehicle, orbits and steering, and the torques that act."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from mpcc.actuators.registry import bias_momentum
from mpcc.disturbances.coverage import Coverage, coverage, weather
from mpcc.disturbances.registry import SOURCES
from mpcc.disturbances.shading.shade import Flow
from mpcc.disturbances.source import Situation
from mpcc.dynamics.pointing import CLEARANCE, as_flown, direction, moves_with_date, steerings
from mpcc.dynamics.vehicle import Vehicle
from mpcc.environment.orbits import dispersed, elements
from mpcc.environment.passes import Passes
from mpcc.mass.rollup import RollUp
from mpcc.mass.tensors import to_matrix
from mpcc.model.frozen import Floats
from mpcc.model.mission import TURNS_WITH_ORBIT
from mpcc.model.quantities import DAY, HOUR, YEAR
from mpcc.model.vectors import apply_transposed, norm

_UNSTATED_ERROR = math.radians(1)  # within which the shading is checked
_TARGET_DATES = 100  # at which the motion of a spin axis's target is taken


class Flight:
    def __init__(self, rollup: RollUp, configuration: str, mode: str) -> None:
        self.rollup, self.configuration = rollup, configuration
        self.settings = settings = rollup.settings
        self.mode = as_flown(settings, settings.modes[mode])
        totals = rollup.placed_whole(configuration)
        self.inertia = to_matrix(totals.values[0, 4:])
        self.covariance = totals.covariance[0, 4:, 4:]
        self.vehicle = Vehicle(
            rollup, settings.configuration(configuration), self.mode, flows=self.flows
        )
        orbit = settings.orbits[self.mode.orbit]
        self.corners = dispersed(elements(settings, orbit), orbit.dispersion)
        self.orbit = self.corners[0]
        self.weather = weather(settings, self.mode, self.orbit)
        self.steerings = steerings(self.mode)
        self.bias = bias_momentum(settings, self.mode)
        self.coverage = self._coverage()

    def is_dated(self, sources: Iterable[str]) -> bool:
        """Whether these torques, or the attitude that they act on, change with the date."""
        aims = (self.mode.point, self.mode.then, *self.mode.track.values())
        is_steered = any(moves_with_date(aim.at) for aim in aims if aim)
        return is_steered or any(SOURCES[name].seasonal for name in sources)

    @cached_property
    def flips_yaw(self) -> bool:
        return any(steering.is_mixed for steering in self.steerings.values())

    @cached_property
    def wing_jumps(self) -> bool:
        """Whether a tracking joint has stops, between which it goes back in no time."""
        spans = (self.vehicle.range_of(joint) for joint in self.mode.track)
        return any(high - low < 2 * np.pi for low, high in spans)

    @cached_property
    def air_steps(self) -> float:
        """Steps an orbit that are one σ of the pass through a stated scale height, or zero."""
        height = self.weather.scale_height
        return max(each.steps_through(height) for each in self.corners) if height else 0.0

    def flows(self) -> Iterator[Flow]:
        """Where what presses on the surfaces comes from, at some moments of the nominal mission."""
        mode, vehicle, dates = self.mode, self.vehicle, np.linspace(0, self.orbit.duration, 5)
        if mode.spins or mode.point is None:
            return
        passes = Passes(self.orbit, self.weather, dates, 2 * np.pi * (np.arange(7) + 0.3) / 7)
        attitude = next(iter(self.steerings.values())).attitude(passes)
        stance = vehicle.stance(
            vehicle.stated_sweep[None], lambda at: apply_transposed(attitude, direction(at, passes))
        )
        for name in (
            each for each in self.coverage.computed if SOURCES[each].affine_in == "centre"
        ):
            flow = apply_transposed(attitude, SOURCES[name].ambient(passes))
            if (acts := norm(flow) > 0).any():
                joints = {n: np.broadcast_to(v, acts.shape)[acts] for n, v in stance.joints.items()}
                error = _UNSTATED_ERROR if mode.error is None else mode.error
                yield Flow(flow[:, acts] / norm(flow)[acts], joints, error)

    def _coverage(self) -> Coverage:
        settings, vehicle = self.settings, self.vehicle
        found = coverage(
            Situation(settings.environment, self.weather, self.corners, vehicle.surfaces)
        )
        if any(SOURCES[name].affine_in == "centre" for name in found.computed):
            found.missing += vehicle.open_sides()
        stated = settings.orbits[self.mode.orbit]
        needs_date = self.is_dated(found.computed) and not stated.tle
        keys = ("epoch",) if stated.local_time or stated.at else ("inclination", "epoch")
        for key in keys if needs_date else ():
            if getattr(stated, key) is None:
                found.missing.append(f"orbit {self.mode.orbit} needs its {key}")
        found.notes += self._notes(found)
        return found

    def _notes(self, found: Coverage) -> Iterator[str]:
        orbit, stated = self.orbit, self.settings.orbits[self.mode.orbit]
        if self.flips_yaw:
            yield (
                "Where the two targets would become parallel, the second is kept "
                f"{math.degrees(CLEARANCE):.0f} deg clear of the first, out of the orbit plane."
            )
        if self.weather.air_density and "aero" not in (*found.computed, *found.unknown):
            yield "[environment] air_density does not apply here: the orbit is above any air."
        if stated.at:
            yield (
                f"The spacecraft is at {stated.at} itself, with no halo. An orbit is a year, the "
                "nadir is the Sun, and altitudes are above the Sun."
            )
        if stated.local_time and stated.dispersion and (tilt := stated.dispersion.inclination):
            drift = abs(orbit.raan_rate * math.tan(orbit.inclination)) * tilt * YEAR  # rad a year
            yield (
                "The local time is taken to be maintained. Left alone, the dispersion in "
                f"inclination would move it by {drift / (2 * math.pi) * DAY / 60:.1f} min a year."
            )

    @property
    def fastest_anomaly_rate(self) -> float:
        return max(float(each.anomaly_rate(np.array(-each.start))) for each in self.corners)

    @property
    def axis_circles(self) -> bool:
        """Whether a spin axis is aimed at what turns with the orbit, and so always pushed."""
        point = self.mode.point
        return self.mode.spins and point is not None and point.at in TURNS_WITH_ORBIT

    @cached_property
    def target_rate(self) -> float:
        """The fastest that the direction which a spin axis is aimed at moves among the stars."""
        if self.axis_circles:
            return self.fastest_anomaly_rate
        if not self.mode.spins or self.mode.point is None:
            return 0.0
        if not isinstance(target := self.mode.point.at, str):
            return 0.0

        def aimed(dates: Floats) -> Floats:
            passes = Passes(self.orbit, self.weather, dates, np.zeros(1))
            found: Floats = np.matvec(
                self.orbit.to_j2000(dates), direction(target, passes)[..., 0].T
            )
            return found

        dates = np.linspace(0, self.orbit.duration, _TARGET_DATES)
        return float(np.linalg.norm(aimed(dates + HOUR) - aimed(dates), axis=1).max() / HOUR)

"""Bounds on what missing evidence could hide, in the mass properties and then in the torques."""

from dataclasses import dataclass, field
from functools import lru_cache
from operator import add
from typing import NamedTuple

import numpy as np

from mpcc.disturbances.registry import SOURCES
from mpcc.disturbances.surfaces import USUAL_DRAG_COEFFICIENT, farthest, most_drag_area
from mpcc.dynamics.flight import Flight
from mpcc.environment.orbits import Elements
from mpcc.environment.passes import Passes, Weather
from mpcc.model.findings import Gap
from mpcc.model.frozen import Floats
from mpcc.model.vectors import dot

_DATES, _PLACES = 12, 12  # in the mission and round the orbit, at which the pressure is sought


@dataclass(frozen=True, eq=False)
class Slack:
    """How far the truth could lie from what was computed. SI, and spacecraft axes."""

    # Of mass, centre and tensor, each at least zero.
    rise: Floats = field(default_factory=lambda: np.zeros(10))
    fall: Floats = field(default_factory=lambda: np.zeros(10))
    covariance: Floats = field(default_factory=lambda: np.zeros((10, 10)))  # to be added
    inertia: float = 0.0  # of any predicted moment, or of the difference of any two
    unseen: float = 0.0  # of that, what is error and not growth
    rearranged: float = 0.0  # of that, what is unlike the prediction, which is an envelope's
    spread: float = 0.0  # the same as `inertia`, of its 3σ
    centre: float = 0.0
    product: float = 0.0  # at 3σ, for what is judged on the predicted products
    torque: Floats = field(default_factory=lambda: np.zeros(2))  # at its peak, and its orbit mean
    # What it takes to turn `rearranged` as commanded: peak torque, momentum, and mean torque.
    turning: Floats = field(default_factory=lambda: np.zeros(3))
    share: float = 0.0  # by which every load could be larger
    use: float = 0.0  # the share of the actuators' reach that could be taken besides
    stretch: float = 0.0  # the same of the mission's length

    def __add__(self, other: "Slack") -> "Slack":
        return Slack(*map(add, vars(self).values(), vars(other).values()))

    def __or__(self, other: "Slack") -> "Slack":
        """The larger of each."""
        return Slack(*map(np.maximum, vars(self).values(), vars(other).values()))

    def __bool__(self) -> bool:
        return any(map(np.count_nonzero, vars(self).values()))

    @property
    def at_three_sigma(self) -> float:
        return self.inertia + self.spread

    @property
    def mean_torque(self) -> float:
        return float(self.torque[1] + self.turning[2])

    def impulse(self, seconds: float, period: float) -> float:
        peak, mean = self.torque.tolist()
        return float(min(peak * seconds, mean * (seconds + period)))


class Shortfall(NamedTuple):
    gap: Gap
    slack: Slack | None = None  # None where nothing bounds it


@lru_cache(maxsize=64)
def _pressure(orbit: Elements, weather: Weather, source: str) -> tuple[float, float]:
    """At its peak, and as the mean of its worst orbit."""
    anomaly = np.linspace(0, 2 * np.pi, _PLACES, endpoint=False)
    passes = Passes(orbit, weather, np.linspace(0, orbit.duration, _DATES), anomaly)
    pressure = dot(*[SOURCES[source].ambient(passes)] * 2) + np.zeros((1, _PLACES))
    mean = np.average(pressure, axis=1, weights=1 / orbit.anomaly_rate(anomaly))
    return pressure.max(), mean.max()


class Exposure(NamedTuple):
    """The most that one flight meets, each at its peak and as an orbit's mean."""

    gradient: Floats  # μ/R³
    force: Floats  # of air and sunlight
    arm: float  # of the farthest plate

    @classmethod
    def of(cls, flight: Flight) -> "Exposure":
        orbit, vehicle = min(flight.corners, key=lambda each: each.periapsis), flight.vehicle
        gradient, force = np.array([orbit.peak_gradient, orbit.mean_gradient]), np.zeros(2)
        pressing = [n for n in flight.coverage.computed if SOURCES[n].affine_in == "centre"]
        if not pressing:
            return cls(gradient, force, 0.0)
        for source in pressing:
            force += _pressure(orbit, flight.weather, source)
        # No mirror doubles what air does.
        force *= most_drag_area(vehicle.surfaces.values(), USUAL_DRAG_COEFFICIENT)
        placed = [(each, vehicle.pose(each.frame)) for each in vehicle.surfaces.values()]
        return cls(gradient, force, farthest(placed, vehicle.stated.centre.reshape(3)))

    def torque(self, slack: Slack) -> Floats:
        """Of the gradient times a difference of moments, gravity gives 3/2 and turning 1/2.

        Another half covers what the design value adds: its floor on sigmas, and its allowance.
        What is rearranged is too large to be so generous with, and has its turning apart.
        """
        inertia = 2.5 * (slack.at_three_sigma - slack.rearranged) + 1.75 * slack.rearranged
        return self.gradient * inertia + self.force * slack.centre

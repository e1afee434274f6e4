"""The circumstances that can vary in a flight, and evenly spread cases among them."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from mpcc.dynamics import cases as layout
from mpcc.dynamics.arcs import slow_rate
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import nominal_cases
from mpcc.dynamics.pointing import Steering, moves_with_date, open_axes, open_turns
from mpcc.environment.orbits import Elements
from mpcc.environment.passes import Passes, Weather
from mpcc.mass.tensors import NOISE
from mpcc.model.frozen import Flags, Floats
from mpcc.model.mission import Aim
from mpcc.model.quantities import HOUR
from mpcc.model.vectors import normalised, spread

# Of the fastest of node, periapsis and season. What comes twice a turn is then within 6 % of its
# peak on some date, from which the search climbs.
DATE_SPACING = math.radians(20)
LEAST_DATES, MOST_DATES = 48, 400
FEW_DATES = 80  # over more, the seasons and the node come round often, and give many like peaks
SMALL_ERROR = math.radians(0.5)  # within it, the pointing error hardly moves the worst date
LARGE_ERROR = math.radians(4)  # beyond it, torques are far from linear in the pointing error
# Cases lie on a lattice, so that configurations and updates meet the same ones. It costs under
# 0.1 % of a peak: the error's direction is kept to 2°, a turn to 0.2° and a joint to 1/512.
ERROR_LATTICE, TURN_LATTICE, SWEEP_LATTICE = 16, 256, 512
# Cases nearer than this, in every circumstance, would climb the same hill.
ALIKE_DATE_STEPS, ALIKE_TURN, ALIKE_SWEEP, ALIKE_ERROR = 1.5, 0.5, 0.2, 1.2
_SWIFT_TURN = 2.5  # times what the season and the node explain, beyond which more dates are taken
_CROSSING_DETAIL = 30  # dates to each of the screen's, which place a crossing to minutes
_LAPS_BEFORE = np.array([0.25, 0.5, 0.75, 1.0, 1.25])  # so that one has it between the two flips

Terrain = Literal["smooth", "hilly", "rough"]  # how many hills there are to climb


def date_count(orbit: Elements) -> int:
    return min(
        max(math.ceil(orbit.duration * slow_rate(orbit) / DATE_SPACING), LEAST_DATES), MOST_DATES
    )


@lru_cache(maxsize=48)
def _swift_hours(orbit: Elements, weather: Weather, steering: Steering) -> tuple[float, ...]:
    """Closer dates wherever the attitude swings round, as it does when two targets pass close."""
    if not steering.moves_with_date:
        return ()
    found, step = list[float](), orbit.duration / HOUR / date_count(orbit)
    starts = np.arange(0, orbit.duration / HOUR, step)
    usual = max(DATE_SPACING, slow_rate(orbit) * step * HOUR)
    least_trace = 1 + 2 * math.cos(min(_SWIFT_TURN * usual, math.pi))
    while len(starts) and step > 2 and len(found) < MOST_DATES:
        before, after = (
            steering.attitude(Passes(orbit, weather, hours * HOUR, np.zeros(1)))[..., 0]
            for hours in (starts, starts + step)
        )
        swift = starts[np.einsum("ijn,ijn->n", before, after) < least_trace]
        step /= 3
        starts = (swift[:, None] + step * np.arange(3)).ravel()
        found += starts.round().tolist()
    return tuple(sorted(set(found)))


@lru_cache(maxsize=48)
def _reversal_hours(orbit: Elements, weather: Weather, steering: Steering) -> tuple[float, ...]:
    """Just before a target crosses the orbit plane, where a yaw flip is followed by its reverse."""
    if not (steering.is_mixed and steering.moves_with_date):
        return ()
    dates = np.linspace(0, orbit.duration, _CROSSING_DETAIL * date_count(orbit))
    height = steering.elevation(Passes(orbit, weather, dates, np.zeros(1))).ravel()
    before = np.flatnonzero(height[:-1] * height[1:] < -(NOISE**2))
    crossings = dates[before] + dates[1] * height[before] / (height[before] - height[before + 1])
    hours = (crossings[:, None] - orbit.period * _LAPS_BEFORE).ravel() / HOUR
    return tuple(hours[hours >= 0].tolist())


@dataclass(frozen=True, eq=False)
class Space:
    flight: Flight

    @cached_property
    def nominal(self) -> Floats:
        nominal: Floats = nominal_cases(self.flight)[0]
        return nominal

    @cached_property
    def turn_axes(self) -> Floats:
        return open_axes(self.flight.mode)

    @property
    def error(self) -> float:
        return (self.flight.mode.error or 0.0) if self.flight.mode.point else 0.0

    @property
    def is_open(self) -> bool:
        """Whether the attitude or a joint is left for the spacecraft to choose."""
        return bool(len(self.turn_axes) or self.flight.vehicle.swept)

    @cached_property
    def terrain(self) -> Terrain:
        if self.is_open or self.error > LARGE_ERROR:
            return "rough"
        is_long = date_count(self.flight.orbit) > FEW_DATES
        return "hilly" if self.error > SMALL_ERROR or self.has_ridges or is_long else "smooth"

    @property
    def has_ridges(self) -> bool:
        """A tracking joint makes them where it stops or swings round, and so does a yaw flip."""
        return bool(self.flight.mode.track) or self.flight.flips_yaw

    @property
    def lowest_corner(self) -> int:
        return min(1, len(self.flight.corners) - 1)

    @property
    def last_hour(self) -> int:
        """At a Lagrange point each year is like the first, and begins at the epoch's place."""
        flight = self.flight
        repeats = flight.settings.orbits[flight.mode.orbit].at
        return 0 if repeats else int(flight.orbit.duration / HOUR)

    @cached_property
    def date_step(self) -> float:
        """Hours between dates or, where a long mission spreads them thin, what they should be."""
        orbit = self.flight.orbit
        return min(orbit.duration / date_count(orbit), DATE_SPACING / slow_rate(orbit)) / HOUR

    def dates(self, per_step: int) -> Floats:
        """Hours through the mission, at all times of day, and wherever something swings round."""
        steps = min(date_count(self.flight.orbit) * per_step, MOST_DATES, self.last_hour)
        hours = np.linspace(0, self.last_hour, steps + 1)
        if self.last_hour > 24 * steps:
            hours[1:-1] = hours[1:-1] // 24 * 24 + 24 * spread(len(hours[1:-1]), 1)[:, 0]
        return np.append(hours.round(), self.swift_hours).clip(0, self.last_hour)

    @cached_property
    def swift_hours(self) -> list[float]:
        """Of the attitude, and of a wing on the usual hinge, whose target nears the normal."""
        flight, normal = self.flight, Aim(axis=(0, 0, 1), at="orbit_normal")
        swinging = [
            Steering(Aim(axis=(1, 0, 0), at=each.at), normal)
            for each in flight.mode.track.values()
            if moves_with_date(each.at)
        ]
        if flight.mode.then and not flight.mode.spins:
            swinging.append(flight.steerings[None])
        hours = {h for s in swinging for h in _swift_hours(flight.orbit, flight.weather, s)}
        lowest = flight.corners[self.lowest_corner]
        for steering in flight.steerings.values():
            hours.update(_reversal_hours(lowest, flight.weather, steering))
        return sorted(hours)

    def at_dates(self, hours: Floats) -> Floats:
        """The nominal case on each, but in the lowest orbit."""
        cases = np.tile(self.nominal, (len(hours), 1))
        cases[:, layout.HOUR], cases[:, layout.CORNER] = hours, self.lowest_corner
        return cases

    def varied(self, hours: Floats, count: int) -> Floats:
        """So many cases on these dates, with all else spread evenly."""
        cases = self.at_dates(hours[np.linspace(0, len(hours) - 1, count).round().astype(int)])
        cube, corners = spread(count, len(self.nominal)), len(self.flight.corners)
        if corners > 1:  # the lowest is most often the worst
            other = (2 * cube[:, layout.CORNER] * (corners - 1)).astype(int)
            cases[:, layout.CORNER] += other * (other < corners - 1)
        cases[:, layout.HELD] = (cube[:, layout.HELD] * len(self.flight.steerings)).astype(int)
        cases[:, layout.TURN] = open_turns(self.turn_axes, cube[:, layout.TURN])
        # Stretched a little, since the worst is often at an end of a joint's range.
        cases[:, layout.SWEEP] = np.clip(1.2 * cube[:, layout.SWEEP] - 0.1, 0, 1)
        if self.error:
            cases[:, layout.ERROR] = normalised(cube[:, layout.ERROR] - 0.5)
        return snapped(cases)

    def are_alike(self, cases: Floats) -> Flags:
        """(..., n, n), of (..., n, columns) cases."""
        scales = np.full(cases.shape[-1], np.inf)
        scales[[layout.HOUR, layout.HELD]] = ALIKE_DATE_STEPS * self.date_step, 1
        scales[layout.TURN], scales[layout.SWEEP] = ALIKE_TURN, ALIKE_SWEEP
        scales[layout.ERROR] = ALIKE_ERROR
        scaled = np.moveaxis(cases / scales, -1, 0)
        alike: Flags = (np.abs(scaled[..., :, None] - scaled[..., None, :]) < 1).all(axis=0)
        return alike


def snapped(cases: Floats) -> Floats:
    """To the lattice. An error near the edge of its ball, or beyond, is put on the edge."""
    cases = cases.copy()
    error = np.rint(cases[..., layout.ERROR] * ERROR_LATTICE) / ERROR_LATTICE
    is_out = np.linalg.norm(error, axis=-1, keepdims=True) > 1 - 1 / ERROR_LATTICE
    cases[..., layout.ERROR] = np.where(is_out, normalised(error), error)
    cases[..., layout.SWEEP] = np.rint(cases[..., layout.SWEEP] * SWEEP_LATTICE) / SWEEP_LATTICE
    turn = cases[..., layout.TURN]  # by its length, if it must stay on its axis
    size = np.linalg.norm(turn, axis=-1, keepdims=True)
    cases[..., layout.TURN] = (
        normalised(turn) * np.rint(size * TURN_LATTICE) / TURN_LATTICE
    ).round(6)
    return cases

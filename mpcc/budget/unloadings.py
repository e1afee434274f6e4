"""What is unloaded from the intervals of one lap, and which laps stand for the mission."""

import math
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from mpcc.budget.coefficients import Coefficients
from mpcc.budget.intervals import Intervals
from mpcc.budget.loads import DIPPING
from mpcc.budget.space import date_count
from mpcc.dynamics import cases as layout
from mpcc.dynamics.arcs import Arc, slow_rate
from mpcc.dynamics.history import History
from mpcc.environment.cache import Arrays
from mpcc.model.frozen import Floats
from mpcc.model.quantities import HOUR
from mpcc.model.vectors import across, norm

LEAST_LAPS = 400  # flown for a sum, so that short intervals, which vary more, get more dates
THOROUGH_LAPS = 2000  # the same where they vary with the day
MOST_TIMED = 4000  # intervals in all the laps that are flown; more sample an orbit evenly enough
# Intervals of p/q orbits begin at only q places in it, while that ratio holds. Under smooth torques
# other q change the sum by 3 % at most. A yaw flip or a swift periapsis can tell with any.
_SMOOTH_LOCKS, _SHARP_LOCKS = (2, 3, 4, 6, 8, 12), range(2, 25)
_MOST_LOCKS = 10  # those with the fewest places are the worst
_SHIFTS = 0.05  # orbits by which dispersion must move the last unloading, for its place to be open
_LONG_STRIDE = 2  # of the samples of a lap, in the starts of a long interval
_ENDS_A_LAP = 12  # tried where the dispersion leaves open the place in the orbit of the end
_CHOICES = 16  # of the units round the middle of each share of the mission
_GOLDEN = (5**0.5 - 1) / 2


class Lock(NamedTuple):
    """Intervals of so many `orbits` begin at so many `places`, tried at so many `offsets`."""

    orbits: float
    places: int
    offsets: int


class Unloadings(Intervals):
    """What is unloaded from the intervals that begin in one lap. A case's date is the first's.

    Each signal's samples are already weighted, so their magnitudes add up to the sum. In `timed`,
    the intervals begin when they do in that orbit. In `spread` they begin anywhere with equal
    chance, which stands for the other orbits of the dispersion; it has one run of samples for each
    of `ends` places at which those put the end. `locked` is for orbits of the dispersion with which
    the unloadings keep step: it has a run of starts for each of `locks`.

    If `continuous`, nothing is stored, and the sum is over each small step of one orbit. With
    `part`, it is of only what lies along a momentum bias, or across it.
    """

    def __init__(
        self,
        coefficients: Coefficients,
        seconds: float | None,
        *,
        continuous: bool = False,
        thorough: bool = False,
        part: Literal["along", "across"] | None = None,
    ) -> None:
        super().__init__(
            coefficients, None if continuous else seconds, continuous, part, thorough=thorough
        )
        self.continuous, self.part = continuous, part
        self.orbits = np.array([(self.seconds or c.period) / c.period for c in self.flight.corners])
        self.ends = min(max(math.ceil(np.ptp(self.orbits) * _ENDS_A_LAP), 1), _ENDS_A_LAP)
        self.is_short = self.continuous or bool(self.orbits.max() <= 1)
        self._stride = _LONG_STRIDE if self.is_long else 1

    @property
    def starts(self) -> int:
        """The samples in a run of `spread`."""
        steps = self.arc(fine=False).steps
        return 2 * steps if self.continuous else steps // self._stride + 1

    def new_arc(self, *, fine: bool) -> Arc:
        return super().new_arc(fine=False)

    def build(self, cases: Floats, *, fine: bool) -> Arrays:
        return self.signals(cases, fine=fine)

    @cached_property
    def units(self) -> int:
        """The most whole ones that the mission has, in any of its orbits."""
        return max(map(self.whole_units, range(len(self.flight.corners))))

    @cached_property
    def locks(self) -> list[Lock]:
        orbit, low, high = self.flight.orbit, self.orbits.min(), self.orbits.max()
        intervals = orbit.duration / (self.seconds or orbit.period)
        if self.continuous or (high - low) * intervals < _SHIFTS:
            return []
        found, steps = [], self.arc(fine=False).steps
        is_sharp = self.flight.flips_yaw or orbit.eccentricity > DIPPING
        for places in _SHARP_LOCKS if is_sharp else _SMOOTH_LOCKS:
            # The step may be kept with the Sun or the node, and need last only through the mission.
            near = 2 * high * slow_rate(orbit) / orbit.mean_motion + 1 / (places * intervals)
            first, last = math.ceil((low - near) * places), math.floor((high + near) * places)
            found += [
                Lock(min(max(parts / places, low), high), places, math.ceil(steps / places))
                for parts in range(max(first, 1), min(last + 1, first + places))
                if math.gcd(parts, places) == 1
            ]
        return found[:_MOST_LOCKS]

    def _flown(self, cases: Floats) -> tuple[History, Floats, Floats]:
        """From the last periapsis; and (cases, 1) seconds from it to the date, and to the end."""
        arc, laps, date = self.arc(fine=False), cases.copy(), cases[:, [layout.HOUR]] * HOUR
        period = arc.period[cases[:, layout.CORNER].astype(np.intp), None]
        laps[:, [layout.HOUR]] = lap_hours(date, period)
        begun = laps[:, [layout.HOUR]] * HOUR
        left = np.maximum(self.flight.orbit.duration - begun, 0.0)
        return self.history(laps, arc), np.maximum(date - begun, 0.0), left

    def one_interval(self, cases: Floats) -> Floats:
        history, first, _ = self._flown(cases)
        whole = np.diff(_gathered(history, first + self.length(history) * [0.0, 1.0]))
        return self._own_part(history, whole)

    def _own_part(self, history: History, momentum: Floats) -> Floats:
        if self.part is None:
            return momentum
        bias = history.bias[:, None, :, [history.bias.shape[-1] // 2]]
        sideways = across(momentum, bias / norm(bias))
        return sideways if self.part == "across" else momentum - sideways

    def signals(self, cases: Floats, *, fine: bool) -> dict[str, Floats]:
        """(3, terms, cases, samples) each."""
        history, first, left = self._flown(cases)
        steps, length = history.arc.steps, self.length(history)
        time, period = history.time[:, : steps + 1], history.time[:, [steps]]
        if self.continuous:
            halves = np.stack([time[:, :-1], (time[:, :-1] + time[:, 1:]) / 2], axis=-1)
            time = np.hstack([halves.reshape(len(time), -1), period])
            return {"spread": np.diff(_gathered(history, np.minimum(time, left)))}
        time, at_start = time[:, :: self._stride], history.gathered[..., : steps + 1 : self._stride]
        edges = np.hstack([0 * period, (time[:, 1:] + time[:, :-1]) / 2, period])
        shares = (
            np.diff(np.minimum(edges, left)) / length if self.is_short else np.diff(edges) / period
        )
        span = min(np.ptp(self.orbits), 1 - 1 / self.ends)
        lengths = self.orbits.min() + np.linspace(0, span, self.ends) if self.ends > 1 else [None]
        ends = [
            (self._at_end(history, time + length, each) - at_start) * shares for each in lengths
        ]
        signals = {"spread": np.concatenate(ends, axis=-1)}
        if fine and self.locks:
            locked = [self._locked(history, each) for each in self.locks]
            signals["locked"] = np.concatenate(locked, axis=-1) * shares.sum(axis=1, keepdims=True)
        most = math.ceil(1 / self.orbits.min())
        if not self.is_short:
            signals["timed"] = np.diff(_gathered(history, first + length * [0.0, 1.0]))
        elif most * min(self.dates, self.units + 1) <= MOST_TIMED:
            times = first + length * np.arange(most + 1)
            unloaded = np.diff(_gathered(history, np.minimum(times, np.minimum(left, 2 * period))))
            signals["timed"] = unloaded * (times[:, :-1] < period * (1 - 1e-9))
        return {name: self._own_part(history, each) for name, each in signals.items()}

    def _locked(self, history: History, lock: Lock) -> Floats:
        """Each place's share of the mean interval, by place and then by offset."""
        period, count = history.arc.period[history.corner, None], lock.places * lock.offsets
        starts = period * np.arange(count) / count
        ends = self._at_end(history, starts + self.length(history), lock.orbits)
        return (ends - _gathered(history, starts)) / lock.places

    def _at_end(self, history: History, time: Floats, orbits: float | None) -> Floats:
        """With the end moved round to where so many `orbits` put it, but the same drift."""
        if orbits is None:
            return _gathered(history, time)
        period, own = history.arc.period[history.corner, None], self.orbits[history.corner, None]
        first = np.floor(own * (1 - 1e-12)) * period
        drift = np.diff(_gathered(history, first + period * [0.0, 1.0])) / period
        moved = first + (time + (orbits - own) * period) % period
        ends: Floats = _gathered(history, moved) - drift * (moved - time)
        return ends

    def unit(self, corner: int) -> float:
        """The seconds that a row stands for."""
        period = self.flight.corners[corner].period
        return period if self.is_short else self.seconds or period

    def whole_units(self, corner: int) -> int:
        return int(self.flight.orbit.duration / self.unit(corner) + 1e-9)

    def sample(self, corner: int, count: int) -> tuple[Floats, Floats]:
        """The hours of `count` rows, and how many of the mission's whole units each stands for.

        One is taken from each equal share of the mission, such that together they go evenly round
        the day or, where that does not matter, the orbit. The mission's last, part lap is one more.
        """
        orbit, unit = self.flight.corners[corner], self.unit(corner)
        units = self.whole_units(corner)
        if units <= count:
            chosen = np.minimum(np.arange(count), max(units - 1, 0))
            weights = (np.arange(count) < units).astype(float)
        else:
            choices = min(units // count, _CHOICES)
            offsets = np.arange(choices) - (choices - 1) / 2
            near = ((np.arange(count)[:, None] + 0.5) * units / count + offsets).astype(int)
            rate = (
                orbit.body.rotation_rate - orbit.raan_rate if self.is_daily else orbit.mean_motion
            )
            phase = near * unit * rate / (2 * np.pi) - _GOLDEN * np.arange(count)[:, None]
            miss = np.abs((phase + 0.5) % 1 - 0.5) + np.abs(offsets) / _CHOICES**2
            chosen = near[np.arange(count), miss.argmin(axis=1)]
            weights = np.full(count, units / count)
        if not self.is_short:
            return chosen * unit / HOUR, weights
        every, begun = self.seconds or unit, np.append(chosen, units) * unit
        return np.ceil(begun / every - 1e-9) * every / HOUR, np.append(weights, 1.0)

    @cached_property
    def dates(self) -> int:
        """How many rows stand for the mission."""
        laps: int = self.arc(fine=False).laps.shape[1]
        enough = max(
            date_count(self.flight.orbit), (THOROUGH_LAPS if self.thorough else LEAST_LAPS) // laps
        )
        return max(min(self.units, enough), 1)


def _gathered(history: History, time: Floats) -> Floats:
    return history.arc.interpolated(history.gathered, history.corner, time)


def lap_hours(seconds: Floats, period: Floats | float) -> Floats:
    """Of the last periapsis."""
    return np.floor(seconds / period + 1e-9) * period / HOUR

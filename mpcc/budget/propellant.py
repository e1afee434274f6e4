"""The sum, over all the intervals of the mission, of what is held at each one's end."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpcc.budget import ellipsoid
from mpcc.budget.coefficients import Coefficients, Rows, Table
from mpcc.budget.ellipsoid import Extreme
from mpcc.budget.measures import Measure
from mpcc.budget.space import date_count
from mpcc.budget.storage import LONG_INTERVAL, Intervals
from mpcc.dynamics import cases as layout
from mpcc.dynamics.arcs import Arc
from mpcc.dynamics.history import BATCH_SAMPLES, History
from mpcc.environment.cache import Arrays
from mpcc.model.frozen import Floats
from mpcc.model.quantities import HOUR

SEARCH_DATES = 7  # enough to find the worst pointing error and orbit, if not the sum itself
LEAST_LAPS = 400  # flown for a sum, so that short intervals, which vary more, get more dates
MOST_TIMED = 16  # intervals in an orbit; more than that sample it evenly, whenever they begin
_LONG_STRIDE = 3  # of the samples of a lap, in the starts of a long interval
_ENDS_A_LAP = 12  # tried where the dispersion leaves open the place in the orbit of the end
_CHOICES = 16  # of the units round the middle of each share of the mission
_GOLDEN = (5**0.5 - 1) / 2


class Unloadings(Intervals):
    """What is unloaded from the intervals that begin in one lap. A case's date is the first's.

    Each signal's samples are already weighted, so their magnitudes add up to the sum. In `timed`,
    the intervals begin when they do in that orbit. In `spread` they begin anywhere with equal
    chance, which stands for the other orbits of the dispersion; it has one run of samples for each
    of `ends` places at which those put the end.

    If `continuous`, nothing is stored, and the sum is over each small step of one orbit.
    """

    def __init__(
        self, coefficients: Coefficients, seconds: float | None, *, continuous: bool = False
    ) -> None:
        super().__init__(coefficients, None if continuous else seconds, continuous)
        self.continuous = continuous
        self.orbits = np.array([(self.seconds or c.period) / c.period for c in self.flight.corners])
        self.ends = min(max(math.ceil(np.ptp(self.orbits) * _ENDS_A_LAP), 1), _ENDS_A_LAP)
        self.is_short = self.continuous or bool(self.orbits.max() <= 1)

    def new_arc(self, *, fine: bool) -> Arc:
        return super().new_arc(fine=False)

    def build(self, cases: Floats, *, fine: bool) -> Arrays:
        return self.signals(cases)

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
        return np.diff(_gathered(history, first + self.length(history) * [0.0, 1.0]))

    def signals(self, cases: Floats) -> dict[str, Floats]:
        """(3, terms, cases, samples) each."""
        history, first, left = self._flown(cases)
        steps, length = history.arc.steps, self.length(history)
        time, period = history.time[:, : steps + 1], history.time[:, [steps]]
        if self.continuous:
            halves = np.stack([time[:, :-1], (time[:, :-1] + time[:, 1:]) / 2], axis=-1)
            time = np.hstack([halves.reshape(len(time), -1), period])
            return {"spread": np.diff(_gathered(history, np.minimum(time, left)))}
        stride = _LONG_STRIDE if self.orbits.min() > LONG_INTERVAL else 1
        time, at_start = time[:, ::stride], history.gathered[..., : steps + 1 : stride]
        edges = np.hstack([0 * period, (time[:, 1:] + time[:, :-1]) / 2, period])
        shares = (
            np.diff(np.minimum(edges, left)) / length if self.is_short else np.diff(edges) / period
        )
        ends = [(end - at_start) * shares for end in self._at_ends(history, time + length)]
        signals = {"spread": np.concatenate(ends, axis=-1)}
        if not self.is_short:
            signals["timed"] = np.diff(_gathered(history, first + length * [0.0, 1.0]))
        elif (count := math.ceil(1 / self.orbits.min())) <= MOST_TIMED:
            times = first + length * np.arange(count + 1)
            unloaded = np.diff(_gathered(history, np.minimum(times, np.minimum(left, 2 * period))))
            signals["timed"] = unloaded * (times[:, :-1] < period * (1 - 1e-9))
        return signals

    def _at_ends(self, history: History, time: Floats) -> list[Floats]:
        """With the end moved round the orbit as other periods would, but for the same drift."""
        if self.ends == 1:
            return [_gathered(history, time)]
        period, own = history.arc.period[history.corner, None], self.orbits[history.corner, None]
        first = np.floor(own * (1 - 1e-12)) * period
        drift = np.diff(_gathered(history, first + period * [0.0, 1.0])) / period
        low, span = self.orbits.min(), min(np.ptp(self.orbits), 1 - 1 / self.ends)
        moved = [
            first + (time + (orbits - own) * period) % period
            for orbits in np.linspace(low, low + span, self.ends)
        ]
        return [_gathered(history, at) - drift * (at - time) for at in moved]

    def unit(self, corner: int) -> float:
        """The seconds that a row stands for."""
        period = self.flight.corners[corner].period
        return period if self.is_short else self.seconds or period

    def sample(self, corner: int, count: int) -> tuple[Floats, Floats]:
        """The hours of `count` rows, and how many of the mission's whole units each stands for.

        One is taken from each equal share of the mission, such that together they go evenly round
        the day or, where that does not matter, the orbit. The mission's last, part lap is one more.
        """
        orbit, unit = self.flight.corners[corner], self.unit(corner)
        units = int(orbit.duration / unit + 1e-9)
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
        corners, laps = range(len(self.flight.corners)), self.arc(fine=False).laps.shape[1]
        units = max(int(self.flight.orbit.duration / self.unit(each) + 1e-9) for each in corners)
        enough: int = max(date_count(self.flight.orbit), LEAST_LAPS // laps)
        return max(min(units, enough), 1)


def _gathered(history: History, time: Floats) -> Floats:
    return history.arc.interpolated(history.gathered, history.corner, time)


def lap_hours(seconds: Floats, period: Floats | float) -> Floats:
    """Of the last periapsis."""
    return np.floor(seconds / period + 1e-9) * period / HOUR


class Mission(Table):
    """The rows of `Unloadings` that stand for a whole mission, side by side in one."""

    def __init__(self, unloadings: Unloadings) -> None:
        identity = unloadings.seconds, unloadings.continuous
        super().__init__(unloadings.coefficients, unloadings.sources, *identity)
        self.unloadings, self.ends, self.is_dated = unloadings, unloadings.ends, False

    @cached_property
    def weights(self) -> Floats:
        return self.unloadings.of(self.coefficients).weights

    def batch(self, *, fine: bool) -> int:
        samples = self.unloadings.arc(fine=False).time.shape[1]
        return 1 if fine else max(BATCH_SAMPLES // (SEARCH_DATES * samples), 1)

    def _last_interval(self, cases: Floats) -> Floats | None:
        """What is unloaded at the end of the mission, where that cuts a long interval short."""
        table, duration = self.unloadings, self.flight.orbit.duration
        if (
            table.is_short
            or (rest := duration - int(duration / table.unit(0) + 1e-9) * table.unit(0)) < 1
        ):
            return None
        cases = cases.copy()
        cases[:, layout.HOUR] = (duration - rest) / HOUR
        return Unloadings(self.coefficients, rest).one_interval(cases)

    def build(self, cases: Floats, *, fine: bool) -> Arrays:
        table = self.unloadings
        count = table.dates if fine else min(table.dates, SEARCH_DATES)
        corners = cases[:, layout.CORNER].astype(int).tolist()
        samples = {corner: table.sample(corner, count) for corner in set(corners)}
        hours, weights = np.stack([samples[corner] for corner in corners], axis=1)
        dated = np.repeat(cases, hours.shape[1], axis=0)
        dated[:, layout.HOUR], batch = hours.ravel(), table.batch(fine=False)
        parts = [table.signals(dated[at : at + batch]) for at in range(0, len(dated), batch)]
        last, arrays = self._last_interval(cases) if count == table.dates else None, {}
        for name in parts[0]:
            values = np.concatenate([each[name] for each in parts], axis=2)
            runs = self.ends if name == "spread" else 1
            values = values.reshape(*values.shape[:2], *weights.shape, runs, -1)
            values = (values * weights[..., None, None]).swapaxes(3, 4)
            values = values.reshape(*values.shape[:4], -1)  # (3, terms, cases, runs, samples)
            if last is not None:
                values = np.concatenate([values, np.repeat(last[..., None, :], runs, 3)], axis=-1)
            arrays[name] = values.reshape(*values.shape[:3], -1)
        return arrays


@dataclass(frozen=True, eq=False)
class Summed(Measure):
    """In N m s, for one set of mass properties throughout. The extreme has no vector."""

    table: Unloadings | Mission

    def _spread(self, rows: Rows, *, exact: bool) -> tuple[Floats, Floats]:
        signal, runs = rows.signal("spread"), self.table.ends
        apart = signal.reshape(*signal.shape[:2], len(rows.slots) * runs, -1)
        sums, u = ellipsoid.largest_sums(apart, exact=exact)
        best = np.arange(len(rows.slots)) * runs + sums.reshape(-1, runs).argmax(axis=1)
        return sums[best], u[best]

    def values(self, rows: Rows) -> Floats:
        return self._spread(rows, exact=False)[0]

    def extreme(self, rows: Rows) -> Extreme:
        found = [self._spread(rows, exact=True)]
        if "timed" in rows.arrays:
            found.append(ellipsoid.largest_sums(rows.signal("timed"), exact=True))
        sums, u = map(np.concatenate, zip(*found, strict=True))
        best = ellipsoid.first_best(sums)
        return Extreme(
            float(sums[best]), best % len(rows.slots), np.append(1.0, u[best]), np.zeros(3)
        )

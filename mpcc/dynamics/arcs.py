"""Where a stretch of the mission is sampled, and how to integrate and interpolate along it."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from mpcc.environment.orbits import Elements, anomaly_grid
from mpcc.model.frozen import Floats, Indices
from mpcc.model.quantities import YEAR

Laps = tuple[tuple[int, ...], ...]  # for each corner, the orbits that are sampled, from zero

# Between sampled laps, the node, periapsis or Sun moves at most this far. Interpolating then
# loses 1.5 % of what comes twice a turn, and less of the rest.
SLOW_STEP = math.radians(12)
_DAILY_HARMONICS = np.arange(1, 5)[:, None]  # each is taken to be as strong as one over its square
MOST_LAPS = 100
_MATRIX_UP_TO = 200  # samples a lap, up to which a product is quicker than a running sum


def slow_rate(orbit: Elements) -> float:
    """rad/s: the faster of the node against the Sun, and the periapsis."""
    return max(abs(orbit.raan_rate) + 2 * np.pi / YEAR, abs(orbit.argument_rate))


def _lap_weights(laps: Sequence[int]) -> Floats:
    """(laps, laps): what each sampled lap stands for, of all the laps before each."""
    every = np.arange(laps[-1] + 1)
    shares = np.array([np.interp(every, laps, one) for one in np.eye(len(laps))])
    before: Floats = (np.cumsum(shares, axis=1) - shares)[:, laps]
    return before


def _spread_laps(last: int, count: int) -> tuple[int, ...]:
    return (*np.linspace(0, last, count - 1).round().astype(int).tolist(), last + 1)


def _daily_error(orbit: Elements, laps: Sequence[int]) -> float:
    """Of summing these laps for all, in a term that turns with the planet: as a share of its
    amplitude times the laps."""
    turn = _DAILY_HARMONICS * (orbit.body.rotation_rate - orbit.raan_rate) * orbit.period
    waves = np.exp(1j * turn * np.arange(laps[-1] + 1))
    exact = (np.cumsum(waves, axis=1) - waves)[:, laps]
    error = np.abs(waves[:, laps] @ _lap_weights(laps) - exact) / _DAILY_HARMONICS**2
    return float(error.max() / laps[-1])


@lru_cache(maxsize=64)
def laps_over(corners: tuple[Elements, ...], seconds: float | None, daily_error: float) -> Laps:
    """The fewest laps that stand for an interval, of one orbit if None, begun in the first lap.

    They include the two in which it can end.
    """
    whole = [int((seconds or each.period) / each.period * (1 - 1e-12)) for each in corners]
    fewest = 2 + math.ceil(slow_rate(corners[0]) * max(whole) * corners[0].period / SLOW_STEP)
    for count in range(min(fewest, MOST_LAPS), min(min(whole) + 2, MOST_LAPS + 1)):
        laps = tuple(_spread_laps(last, count) for last in whole)
        errors = map(_daily_error, corners, laps) if daily_error < math.inf else ()
        if count == MOST_LAPS or all(each <= daily_error for each in errors):
            return laps
    return (tuple(range(max(whole) + 2)),) * len(corners)


class Arc:
    """Laps from periapsis to periapsis, both included, one after another along the last axis.

    Arrays are (corners, samples). Arguments named `corner` give one for each pass.
    """

    def __init__(self, corners: tuple[Elements, ...], steps: int, laps: Laps, frozen: bool) -> None:
        self.corners, self.frozen, self.laps = corners, frozen, np.array(laps)
        grid, step = anomaly_grid(corners[0].eccentricity, steps)
        self.steps = len(grid) - 1  # in a lap
        self.period = np.array([each.period for each in corners])
        self.anomaly = (2 * np.pi * self.laps[..., None] + grid).reshape(len(corners), -1)
        self.time = np.array([c.time(at) for c, at in zip(corners, self.anomaly, strict=True)])
        self._step = np.array([step / each.anomaly_rate(grid) for each in corners])  # seconds
        self._before = np.array([_lap_weights(each) for each in laps])

    @cached_property
    def seconds(self) -> Floats:
        """(corners, steps + 1): the time that each sample of a lap stands for."""
        seconds = self._step.copy()
        seconds[:, [0, -1]] /= 2
        return seconds

    @cached_property
    def mean_seconds(self) -> Floats:
        """What each sample stands for in the mean lap."""
        shares = self._before[..., -1] / np.maximum(self.laps[:, -1:], 1)
        result: Floats = (shares[..., None] * self.seconds[:, None]).reshape(len(self.corners), -1)
        return result

    @cached_property
    def _lap_matrix(self) -> Floats:
        return _running_sum(np.eye(self.steps + 1))

    def running_integral(self, values: Floats, corner: Indices) -> Floats:
        """∫ dt from the first sample to each, of (..., passes, samples) values.

        The laps that are left out are interpolated between those on either side.
        """
        steps = values.reshape(*values.shape[:-1], -1, self.steps + 1) * self._step[corner, None]
        if self.steps < _MATRIX_UP_TO:
            running = (steps.reshape(-1, self.steps + 1) @ self._lap_matrix).reshape(steps.shape)
        else:
            running = _running_sum(steps)
        if self.laps.shape[1] > 1:
            running += np.einsum("...pl,plm->...pm", running[..., -1], self._before[corner])[
                ..., None
            ]
        result: Floats = running.reshape(values.shape)
        return result

    def interpolated(self, values: Floats, corner: Indices, time: Floats) -> Floats:
        """(..., passes, samples) values at (passes, n) times within sampled laps, by cubics."""
        width, first = self.time.shape[1], corner[:, None] * self.time.shape[1]
        apart = 2 * self.time.max()  # so that one search serves all the corners
        ordered = np.maximum.accumulate(self.time + apart * np.arange(len(self.time))[:, None], 1)
        found = np.searchsorted(ordered.ravel(), time + apart * corner[:, None] + 1e-12 * apart)
        lap, sample = np.divmod(np.clip(found - 1 - first, 0, width - 1), self.steps + 1)
        near = lap * (self.steps + 1) + np.clip(sample - 1, 0, self.steps - 3)
        near = near + np.arange(4)[:, None, None]
        nodes = self.time.take(near + first)
        others = nodes[[[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]]
        weights = ((time - others) / (nodes[:, None] - others)).prod(axis=1)
        flat = values.reshape(*values.shape[:-2], -1)
        taken = flat.take(near + width * np.arange(len(corner))[:, None], axis=-1)
        result: Floats = np.einsum("...kpn,kpn->...pn", taken, weights)
        return result


def _running_sum(steps: Floats) -> Floats:
    """The trapezoid rule with Euler and Maclaurin's first term, which is nil over a whole lap."""
    rise = np.diff(steps)
    slope = (rise + np.roll(rise, 1, axis=-1)) / 2
    running: Floats = np.cumsum(steps, axis=-1) - (steps + steps[..., :1]) / 2
    running[..., :-1] -= (slope - slope[..., :1]) / 12
    return running


arc_of = lru_cache(maxsize=128)(Arc)

"""What gathers between two unloadings, whenever in the orbit and the mission they fall."""

import math
from functools import cached_property

import numpy as np

from mpcc.actuators.actuator import FieldEnvelope
from mpcc.budget.coefficients import Coefficients, Table
from mpcc.budget.loads import COARSE_STEPS, steps_of
from mpcc.dynamics import cases as layout
from mpcc.dynamics.arcs import Arc, arc_of, laps_over
from mpcc.dynamics.history import History
from mpcc.environment.cache import Arrays
from mpcc.model.frozen import Floats, Indices
from mpcc.model.quantities import HOUR
from mpcc.model.vectors import apply, combine

FINE_STEPS = 72  # a swing that comes twice an orbit is then missed by at most 0.4 %
# Over so many orbits it is the drift that tells, and fewer steps find that to 0.6 %.
LONG_INTERVAL, LONG_STEPS = 8, 24
# By which the laps that are flown may sum the day's terms wrongly, in a plain and a thorough table.
DAILY_ERROR = {False: 0.06, True: 0.005}
_ALL_SAMPLES_UP_TO = 3  # laps; over more the drift tells, and a search keeps every other sample
# Planes round the magnetorquers' reach, which they then overstate by about 2 % and 0.1 %.
_FIELD_FACES = {False: 100, True: 2000}


class Intervals(Table):
    """The laps of an interval of `seconds`, or of one orbit, that begins anywhere in the first.

    A spinner's table has the momentum of its spin as a last term. It counts if the axis `follows`
    its target. A `thorough` table is for torques that mostly come and go with the day.
    """

    def __init__(
        self,
        coefficients: Coefficients,
        seconds: float | None,
        *identity: object,
        follows: bool = True,
        thorough: bool = False,
    ) -> None:
        flight = coefficients.flight
        super().__init__(coefficients, flight.coverage.computed, seconds, thorough, *identity)
        self.seconds, self.thorough = seconds, thorough
        self.is_long = (seconds or 0.0) > LONG_INTERVAL * flight.orbit.period
        self.is_dated = self.is_dated or flight.orbit.raan_rate != 0
        self.follows = follows and not flight.axis_circles

    @cached_property
    def weights(self) -> Floats:
        flight, weights = self.flight, self.coefficients.weights
        if not flight.mode.spins:
            return weights
        spin = flight.vehicle.spin_moments * (flight.mode.spin_rate or 0.0) * self.follows
        return np.column_stack([weights, spin])

    def new_arc(self, *, fine: bool) -> Arc:
        flight, coarse = self.flight, LONG_STEPS if self.is_long else COARSE_STEPS
        steps = steps_of(self, FINE_STEPS if fine else coarse)
        laps = laps_over(
            flight.corners, self.seconds, DAILY_ERROR[self.thorough] if self.is_daily else math.inf
        )
        return arc_of(flight.corners, steps, laps, False)

    def length(self, history: History) -> Floats:
        """(cases, 1) seconds."""
        period = history.arc.period[history.corner, None]
        return period if self.seconds is None else np.full_like(period, self.seconds)

    @property
    def last_start(self) -> float:
        """Seconds from the epoch to the last unloading that has some of the mission after it."""
        duration, every = self.flight.orbit.duration, self.seconds or self.flight.orbit.period
        return max(duration - every, every * float(np.ceil(duration / every - 1 - 1e-9)))


class Storage(Intervals):
    """A row's moments are samples of each lap, then the end of the interval from each start.

    | array | at each moment |
    |---|---|
    | gathered | H − Iω in inertial axes. The starts are the moments of the first lap |
    | to_body | (3, 3, ...). For a spinner it keeps only what is across the axis |
    | within | (starts, ...): whether it lies in the interval from each start |
    | typical | what is held, from the mean start or, at an end, from its own |
    """

    def __init__(
        self,
        coefficients: Coefficients,
        seconds: float | None,
        field: FieldEnvelope | None = None,
        *,
        follows: bool = True,
        thorough: bool = False,
    ) -> None:
        super().__init__(
            coefficients, seconds, field and field.settings, follows=follows, thorough=thorough
        )
        self.field = field

    def samples(self, *, fine: bool) -> Indices:
        """(laps, starts): the samples of the arc that are kept."""
        arc = self.arc(fine=fine)
        laps = np.arange(arc.laps.shape[1])[:, None]
        stride = 1 if fine or len(laps) <= _ALL_SAMPLES_UP_TO else 2
        return laps * (arc.steps + 1) + np.arange(0, arc.steps, stride)

    def build(self, cases: Floats, *, fine: bool) -> Arrays:
        history, kept = self.history(cases, arc := self.arc(fine=fine)), self.samples(fine=fine)
        begins, length = history.time[:, kept[0]], self.length(history)
        starts = kept.shape[1]

        def at_moments(values: Floats) -> Floats:
            ends = arc.interpolated(values, history.corner, begins + length)
            return np.concatenate([values.take(kept.ravel(), axis=-1), ends], axis=-1)

        gathered, to_body = (
            at_moments(history.gathered),
            at_moments(history.attitude).swapaxes(0, 1),
        )
        if (axis := self.flight.vehicle.spin_axis) is not None:
            to_body = combine(np.eye(3) - np.outer(axis, axis), to_body)
        waited = (
            np.hstack([history.time[:, kept.ravel()], begins + length])[:, None] - begins[..., None]
        )
        is_flown = cases[:, [layout.HOUR]] * HOUR + begins <= self.last_start + 1.0
        is_flown[:, 0] = True
        within = (waited >= 0) & (waited <= length[..., None] * (1 + 1e-9)) & is_flown[..., None]

        shares = within / np.maximum(within.sum(axis=1, keepdims=True), 1)
        shares[..., -starts:] = np.eye(starts) * is_flown[..., None]
        by_case = gathered.reshape(-1, *gathered.shape[2:]).swapaxes(0, 1)
        at_start = (by_case[..., :starts] @ shares).swapaxes(0, 1).reshape(gathered.shape)
        arrays = {
            "gathered": gathered,
            "to_body": to_body,
            "within": within.swapaxes(0, 1),
            "typical": apply(to_body * shares.any(axis=1), gathered - at_start),
        }
        if fine and axis is None:
            arrays["demand"] = at_moments(history.torque + history.gyroscopic)
            arrays["rate"] = at_moments(history.rate)
        if self.field:
            seconds, ambient = arc.mean_seconds[history.corner], history.ambient(self.field.source)
            faces = self.field.faces(history.attitude, ambient, seconds, _FIELD_FACES[fine])
            # Each start's momentum, times the number of intervals that it stands for in an orbit.
            counts = np.diff(begins, append=arc.period[history.corner, None]) / length
            counts = (counts + np.roll(counts, 1, axis=1)) / 2
            arrays["dumped"] = (gathered[..., -starts:] - gathered[..., :starts]) * counts
            arrays["faces"] = faces.swapaxes(0, 1)
        return arrays

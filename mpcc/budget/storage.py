"""What gathers between two unloadings, whenever in the orbit and the mission they fall."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mpcc.actuators.actuator import FieldEnvelope
from mpcc.budget.coefficients import Coefficients, Rows, Table
from mpcc.budget.ellipsoid import Ellipsoids, Extreme, first_best, largest_sums
from mpcc.budget.loads import COARSE_STEPS, steps_of
from mpcc.budget.measures import Measure
from mpcc.dynamics import cases as layout
from mpcc.dynamics.arcs import Arc, arc_of, laps_over
from mpcc.dynamics.history import History
from mpcc.environment.cache import Arrays
from mpcc.model.frozen import Floats, Indices
from mpcc.model.quantities import HOUR, YEAR
from mpcc.model.vectors import apply, combine, cross, norm

FINE_STEPS = 72  # a swing that comes twice an orbit is then missed by at most 0.4 %
# Over so many orbits it is the drift that tells, and fewer steps find that to 0.6 %.
LONG_INTERVAL, LONG_STEPS = 8, 24
# By which the laps that are flown may sum the day's terms wrongly, in a plain and a thorough table.
DAILY_ERROR = {False: 0.06, True: 0.005}
_ALL_SAMPLES_UP_TO = 3  # laps; over more the drift tells, and a search keeps every other sample
# The orbit is cut into so many sectors, in a search and for a result. Every start is tried with
# the moment in each sector that is worst from the mean start.
_SECTORS = {False: 2, True: 4}
_PAIRED_FACES = 12  # the nearest, against which every moment is tried with every start
# Planes round the magnetorquers' reach, which they then overstate by about 2 % and 0.1 %.
_FIELD_FACES = {False: 100, True: 2000}
_SATURATION_STARTS = 12
NEVER = 1000 * YEAR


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


def held(rows: Rows, moments: Indices, starts: Indices) -> Floats:
    """The signal, in body axes, at (cases, m) moments from (cases, n) starts: m by n samples."""
    gathered = rows.weighed(rows.samples("gathered", np.hstack([moments, starts])))
    count, each = moments.shape[1], np.arange(len(moments))[:, None]
    within = rows.samples("within", moments)[starts, each].swapaxes(1, 2)
    since = (gathered[..., :count, None] - gathered[..., None, count:]) * within
    to_body = np.repeat(rows.samples("to_body", moments), starts.shape[1], axis=-1)
    return apply(to_body, since.reshape(*since.shape[:3], -1))


@dataclass(frozen=True, eq=False)
class Stored(Measure):
    """The most that is held, as a magnitude or against `faces`.

    With `motors`, it is rather the torque that they give: ḣ, which also turns what is held.
    """

    table: Storage
    faces: Floats | None = None
    motors: bool = False

    def _felt(self, rows: Rows, momentum: Floats, moments: Indices) -> Floats:
        if not self.motors:
            return momentum
        at = np.repeat(moments, momentum.shape[-1] // moments.shape[1], axis=1)
        return rows.weighed(rows.samples("demand", at)) - cross(rows.samples("rate", at), momentum)

    def _every(self, rows: Rows, axis: int) -> Indices:
        """Moment, or start."""
        return np.arange(rows.arrays["within"].shape[axis]) + 0 * rows.slots[:, None]

    def _farthest_moments(self, rows: Rows) -> list[Indices]:
        """Of all pairs of moment and start: by the terms' root sum square, then by the faces."""
        gathered, within = rows.signal("gathered"), rows["within"].transpose(1, 2, 0)
        count = within.shape[-1]
        gathered -= gathered[..., :1]
        gathered /= max(float(np.abs(gathered).max()), 1e-30)
        flat = gathered.reshape(-1, *gathered.shape[2:]).transpose(1, 2, 0)
        squares = np.vecdot(flat, flat)
        apart = squares[..., None] + squares[:, None, :count] - 2 * flat @ flat[:, :count].mT
        sizes = [apart * within]
        if self.faces is not None:
            nearest = self.faces[np.argsort(-norm(self.faces.T).astype(np.float32))[:_PAIRED_FACES]]
            reach = combine((nearest / norm(nearest[0])).astype(flat.dtype), rows["to_body"])
            nominal = gathered[:, 0]
            since = reach.transpose(0, 2, 3, 1) @ nominal[..., :count].swapaxes(0, 1)
            since -= apply(reach, nominal)[..., None]
            sizes.append(np.abs(since, out=since).max(axis=0) * within)
        return [each.reshape(len(each), -1).argmax(axis=1) // count for each in sizes]

    def _tried(self, rows: Rows) -> Ellipsoids:
        """Every start, with the likeliest moment of each sector, the worst end and the farthest."""
        typical = rows.ellipsoids("typical")
        if self.motors:
            typical = Ellipsoids(self._felt(rows, typical.signal, self._every(rows, -1)))
        use, starts = typical.uses(self.faces), self._every(rows, 0)
        count, sectors = starts.shape[1], _SECTORS[rows.fine]
        laps = np.arange(use.shape[1] - count).reshape(-1, sectors, count // sectors)
        by_sector = laps.swapaxes(0, 1).reshape(sectors, -1)
        moments = by_sector[np.arange(sectors), use[:, by_sector].argmax(axis=-1)]
        others = [laps.size + use[:, -count:].argmax(axis=1)]
        # Over a long interval the drift leads to the worst moment, unless the day's swing hides it.
        if not self.motors and (rows.fine or self.table.thorough or not self.table.is_long):
            others += self._farthest_moments(rows)
        moments = np.column_stack([moments, *others])
        return Ellipsoids(self._felt(rows, held(rows, moments, starts), moments))

    def values(self, rows: Rows) -> Floats:
        return self._tried(rows).peaks(self.faces)

    def signal(self, rows: Rows, starts: Indices) -> Floats:
        """At every moment, from one start for each case."""
        moments = self._every(rows, -1)
        return self._felt(rows, held(rows, moments, starts[:, None]), moments)

    def worst_starts(self, rows: Rows) -> Indices:
        use = self._tried(rows).uses(self.faces).astype(np.float32)
        starts: Indices = use.argmax(axis=1) % len(rows.arrays["within"])
        return starts

    def extreme(self, rows: Rows) -> Extreme:
        starts = self.worst_starts(rows)
        found = Ellipsoids(self.signal(rows, starts)).extreme(self.faces)
        return replace(found, start=self.table.arc(fine=True).anomaly[0, starts[found.row]])


@dataclass(frozen=True, eq=False)
class Dumped(Measure):
    """The share of their reach over an orbit that magnetorquers need, to empty the wheels.

    The extreme's vector has as its length all that they remove in that orbit.
    """

    table: Storage

    def values(self, rows: Rows) -> Floats:
        signal, faces = rows.signal("dumped"), rows["faces"]
        each = (
            Ellipsoids(signal[:, :, [row]]).uses(faces[:, row]) for row in range(len(rows.slots))
        )
        return np.array([use.sum() for use in each])

    def extreme(self, rows: Rows) -> Extreme:
        row = first_best(values := self.values(rows))
        size, u = largest_sums(rows.signal("dumped")[:, :, [row]], exact=True)
        return Extreme(float(values[row]), row, np.append(1.0, u[0]), size)


def time_to_saturation(rows: Rows, time: Floats, faces: Floats) -> float:
    """Seconds from empty until a wheel is full, at the soonest, if every orbit were this one.

    `rows` has one case of a `Storage` for one orbit, and one set of mass properties. `time` is that
    of its moments.
    """
    steps = len(time) // 2
    gathered, reach = rows.signal("gathered")[:, 0, 0], combine(faces, rows["to_body"][:, :, 0])
    starts = np.arange(0, steps, max(steps // _SATURATION_STARTS, 1))[:, None]
    moments = starts + np.arange(steps + 1)
    first, drift = (
        apply(reach[..., moments], gathered[:, later] - gathered[:, starts])
        for later in (moments, starts + steps)
    )
    room = np.where(np.abs(first) >= 1, 0.0, 1 - np.sign(drift) * first)
    laps = np.ceil(room / np.maximum(np.abs(drift), 1e-30))[..., 1:]
    # The limit is passed in the step before the first sample that is beyond it.
    late, early = (np.abs(first[..., at] + laps * drift[..., at]) for at in (np.s_[1:], np.s_[:-1]))
    back = np.clip((late - 1) / np.maximum(late - early, 1e-30), 0, 1) * np.diff(time[moments])
    return float(((time[moments] - time[starts])[:, 1:] + laps * time[steps] - back).min())

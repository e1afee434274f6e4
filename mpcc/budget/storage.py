"""What gathers between two unloadings, whenever in the orbit and the mission they fall."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mpcc.actuators.actuator import FieldEnvelope
from mpcc.budget import ellipsoid
from mpcc.budget.coefficients import Coefficients, Rows, Table, as_rows
from mpcc.budget.ellipsoid import Extreme
from mpcc.budget.loads import COARSE_STEPS, steps_of
from mpcc.dynamics import cases as layout
from mpcc.dynamics.arcs import Arc, arc_of, laps_over
from mpcc.dynamics.history import YAW_FLIP_DETAIL, History
from mpcc.environment.cache import Arrays
from mpcc.model.frozen import Flags, Floats, Indices
from mpcc.model.quantities import HOUR, YEAR
from mpcc.model.vectors import apply, cross

FINE_STEPS = 72  # a swing that comes twice an orbit is then missed by at most 0.4 %
_ALL_SAMPLES_UP_TO = 3  # laps; over more the drift tells, and a search keeps every other sample
# The orbit is cut into so many sectors, in a search and for a result. Every start is tried with
# the moment in each sector that is worst from the mean start.
_SECTORS = {False: 2, True: 8}
# Planes round the magnetorquers' reach, which they then overstate by about 2 % and 0.1 %.
_FIELD_FACES = {False: 100, True: 2000}
_SATURATION_STARTS = 24
NEVER = 1000 * YEAR


class Intervals(Table):
    """The laps of an interval of `seconds`, or of one orbit, that begins anywhere in the first.

    A spinner's table has the momentum of its spin as a last term. It counts if the axis `follows`
    its target.
    """

    def __init__(
        self,
        coefficients: Coefficients,
        seconds: float | None,
        *identity: object,
        follows: bool = True,
    ) -> None:
        flight = coefficients.flight
        super().__init__(coefficients, flight.coverage.computed, seconds, *identity)
        self.seconds = seconds
        self.is_dated = self.is_dated or flight.orbit.raan_rate != 0
        self._follows = follows and not flight.axis_circles

    @cached_property
    def weights(self) -> Floats:
        flight, weights = self.flight, self.coefficients.weights
        if not flight.mode.spins:
            return weights
        spin = flight.vehicle.spin_moments * (flight.mode.spin_rate or 0.0) * self._follows
        return np.column_stack([weights, spin])

    @cached_property
    def _arcs(self) -> dict[bool, Arc]:
        flight, detail = self.flight, YAW_FLIP_DETAIL if self.flight.flips_yaw else 1
        laps = laps_over(flight.corners, self.seconds, daily=self.is_daily)
        return {
            fine: arc_of(flight.corners, detail * steps_of(self, steps), laps, False)
            for fine, steps in ((False, COARSE_STEPS), (True, FINE_STEPS))
        }

    def arc(self, *, fine: bool) -> Arc:
        return self._arcs[fine]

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

    | array | for each case |
    |---|---|
    | gathered | (moments, terms, 3): H − Iω in inertial axes. The starts are the first lap's |
    | to_body | (moments, 3, 3). For a spinner it keeps only what is across the axis |
    | within | (moments, starts): whether the moment lies in the interval from that start |
    | typical | what is held at each moment, from the mean start or, at an end, from its own |
    """

    def __init__(
        self,
        coefficients: Coefficients,
        seconds: float | None,
        field: FieldEnvelope | None = None,
        *,
        follows: bool = True,
    ) -> None:
        super().__init__(coefficients, seconds, field and field.settings, follows=follows)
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

        gathered = at_moments(history.gathered).transpose(2, 3, 1, 0)
        to_body = at_moments(history.attitude).transpose(2, 3, 1, 0)
        if (axis := self.flight.vehicle.spin_axis) is not None:
            to_body = (np.eye(3) - np.outer(axis, axis)) @ to_body
        time = np.hstack([history.time[:, kept.ravel()], begins + length])
        waited = time[:, :, None] - begins[:, None]
        is_flown = cases[:, [layout.HOUR]] * HOUR + begins <= max(self.last_start, 0.0) + 1.0
        is_flown[:, 0] = True
        within = (waited >= 0) & (waited <= length[..., None] * (1 + 1e-9)) & is_flown[:, None]

        shares = within / np.maximum(within.sum(axis=-1, keepdims=True), 1)
        shares[:, -starts:] = np.eye(starts) * is_flown[:, None]
        flat = np.ascontiguousarray(gathered).reshape(*time.shape, -1)
        held = flat * shares.any(axis=-1, keepdims=True) - shares @ flat[:, :starts]
        typical = held.reshape(gathered.shape) @ to_body.mT
        precision = float if fine else np.float32
        arrays = {
            "gathered": flat.reshape(gathered.shape).astype(precision),
            "to_body": to_body.astype(precision),
            "within": within,
            "typical": typical.transpose(0, 2, 3, 1).astype(precision, order="C"),
        }
        if fine and axis is None:
            demand = at_moments(history.torque + history.gyroscopic)
            arrays["demand"] = as_rows(demand, fine=True)
            arrays["rate"] = at_moments(history.rate).swapaxes(0, 1)
        if self.field:
            seconds = arc.mean_seconds[history.corner]
            ambient = history.ambient(self.field.source)
            arrays["faces"] = self.field.faces(history.attitude, ambient, seconds, _FIELD_FACES[fine])
            # Each start's momentum, times the number of intervals that it stands for in an orbit.
            shares = np.diff(begins, append=arc.period[history.corner, None]) / length
            shares = (shares + np.roll(shares, 1, axis=1)) / 2
            dumped = (gathered[:, -starts:] - gathered[:, :starts]) * shares[..., None, None]
            arrays["dumped"] = dumped.transpose(0, 2, 3, 1).astype(precision, order="C")
        return arrays


def held(rows: Rows, moments: Indices, starts: Indices) -> Floats:
    """The signal, in body axes, at (cases, m) moments from (cases, n) starts: m by n samples."""
    arrays, slots = rows.arrays, rows.slots[:, None]

    def gathered(at: Indices) -> Floats:
        return rows.weighed(arrays["gathered"][slots, at].transpose(0, 2, 3, 1))

    since = gathered(moments)[..., None] - gathered(starts)[..., None, :]
    within: Flags = arrays["within"][slots[..., None], moments[..., None], starts[:, None]]
    signal = np.einsum("nmij,ntjms->ntims", arrays["to_body"][slots, moments], since)
    signal *= within[:, None, None]
    return signal.reshape(*signal.shape[:3], -1)  # type: ignore[no-any-return]


@dataclass(frozen=True, eq=False)
class Stored:
    """The most that is held, as a magnitude or against `faces`.

    With `motors`, it is rather the torque that they give: ḣ, which also turns what is held.
    """

    table: Storage
    faces: Floats | None = None
    motors: bool = False

    def _felt(self, rows: Rows, momentum: Floats, moments: Indices) -> Floats:
        if not self.motors:
            return momentum
        repeats = momentum.shape[-1] // moments.shape[1]
        at = np.repeat(moments, repeats, axis=1)[:, None]
        rate = np.take_along_axis(rows["rate"], at, axis=-1).swapaxes(0, 1)[:, :, None]
        demand = np.take_along_axis(rows.signal("demand"), at[:, None], axis=-1)
        return demand - cross(rate, momentum.transpose(2, 0, 1, 3)).transpose(1, 2, 0, 3)

    def _every(self, rows: Rows, axis: int) -> Indices:
        count = rows.arrays["within"].shape[axis]
        return np.broadcast_to(np.arange(count), (len(rows.slots), count))

    def _tried(self, rows: Rows) -> Floats:
        """Every start, with the likeliest moment of each sector and the worst end."""
        typical = self._felt(rows, rows.signal("typical"), self._every(rows, 1))
        use, starts = ellipsoid.uses(typical, self.faces), self._every(rows, 2)
        count, sectors = starts.shape[1], _SECTORS[rows.fine]
        laps = np.arange(use.shape[1] - count).reshape(-1, sectors, count // sectors)
        by_sector = laps.swapaxes(0, 1).reshape(sectors, -1)
        moments = by_sector[np.arange(sectors), use[:, by_sector].argmax(axis=-1)]
        moments = np.column_stack([moments, laps.size + use[:, -count:].argmax(axis=1)])
        return self._felt(rows, held(rows, moments, starts), moments)

    def values(self, rows: Rows) -> Floats:
        return ellipsoid.peaks(self._tried(rows), self.faces)

    def signal(self, rows: Rows, starts: Indices) -> Floats:
        """At every moment, from one start for each case."""
        moments = self._every(rows, 1)
        return self._felt(rows, held(rows, moments, starts[:, None]), moments)

    def worst_starts(self, rows: Rows) -> Indices:
        use = ellipsoid.uses(self._tried(rows), self.faces).astype(np.float32)
        starts: Indices = use.argmax(axis=1) % rows.arrays["within"].shape[2]
        return starts

    def extreme(self, rows: Rows) -> Extreme:
        starts = self.worst_starts(rows)
        found = ellipsoid.extreme(self.signal(rows, starts), self.faces)
        sample = self.table.samples(fine=rows.fine)[0, starts[found.row]]
        return replace(found, start=self.table.arc(fine=rows.fine).anomaly[0, sample])


@dataclass(frozen=True, eq=False)
class Dumped:
    """The share of their reach over an orbit that magnetorquers need, to empty the wheels.

    The extreme's vector has as its length all that they remove in that orbit.
    """

    table: Storage

    def values(self, rows: Rows) -> Floats:
        return ellipsoid.uses(rows.signal("dumped"), rows["faces"]).sum(axis=1)  # type: ignore[no-any-return]

    def extreme(self, rows: Rows) -> Extreme:
        values, signal = self.values(rows), rows.signal("dumped")
        row = ellipsoid.first_best(values)
        size, u = ellipsoid.farthest(signal[[row]], exact=True)
        return Extreme(float(values[row]), row, np.append(1.0, u[0]), size)


def time_to_saturation(table: Storage, case: Floats, weights: Floats, faces: Floats) -> float:
    """Seconds from empty until a wheel is full, at the soonest, if every orbit were this one.

    `table` is that of one orbit, and `weights` those of one set of mass properties.
    """
    rows, arc = table.rows(case[None], fine=True), table.arc(fine=True)
    steps, corner = arc.steps, int(case[layout.CORNER])
    gathered, to_body = (weights @ rows["gathered"][0])[: 2 * steps], rows["to_body"][0, : 2 * steps]
    time = arc.time[corner, table.samples(fine=True).ravel()]
    starts = np.arange(0, steps, max(steps // _SATURATION_STARTS, 1))[:, None]
    moments = starts + np.arange(steps + 1)
    reach = np.moveaxis((faces @ to_body)[moments], (2, 3), (0, 1))
    first, drift = (
        apply(reach, np.moveaxis(gathered[later] - gathered[starts], -1, 0))
        for later in (moments, starts + steps)
    )
    room = np.where(np.abs(first) >= 1, 0.0, 1 - np.sign(drift) * first)
    laps = np.ceil(room / np.maximum(np.abs(drift), 1e-30))[..., 1:]
    # The limit is passed in the step before the first sample that is beyond it.
    late, early = (np.abs(first[..., at] + laps * drift[..., at]) for at in (np.s_[1:], np.s_[:-1]))
    back = np.clip((late - 1) / np.maximum(late - early, 1e-30), 0, 1) * np.diff(time[moments])
    return float(((time[moments] - time[starts])[:, 1:] + laps * arc.period[corner] - back).min())

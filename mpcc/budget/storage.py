"""The most that is held between two unloadings, and how soon the wheels would fill."""

from dataclasses import dataclass, replace

import numpy as np

from mpcc.budget.coefficients import Rows
from mpcc.budget.ellipsoid import Ellipsoids, Extreme, first_best, largest_sums
from mpcc.budget.intervals import Storage
from mpcc.budget.measures import Measure
from mpcc.model.frozen import Floats, Indices
from mpcc.model.quantities import YEAR
from mpcc.model.vectors import apply, combine, cross, norm

# The orbit is cut into so many sectors, in a search and for a result. Every start is tried with
# the moment in each sector that is worst from the mean start.
_SECTORS = {False: 2, True: 4}
_PAIRED_FACES = 12  # the nearest, against which every moment is tried with every start
_SATURATION_STARTS = 12
NEVER = 1000 * YEAR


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

"""The sum, over all the intervals of the mission, of what is held at each one's end."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpcc.budget.coefficients import Rows, Table
from mpcc.budget.ellipsoid import Ellipsoids, Extreme, first_best, largest_sums
from mpcc.budget.measures import Measure
from mpcc.budget.unloadings import Unloadings
from mpcc.dynamics import cases as layout
from mpcc.dynamics.history import BATCH_SAMPLES
from mpcc.environment.cache import Arrays
from mpcc.model.frozen import Floats
from mpcc.model.quantities import HOUR

SEARCH_DATES = 7  # enough to find the worst pointing error and orbit, if not the sum itself
FEW_UNITS = 50  # in a mission, under which its last, part one can matter


class Mission(Table):
    """The rows of `Unloadings` that stand for a whole mission, side by side in one."""

    sums_dates = True

    def __init__(self, unloadings: Unloadings) -> None:
        identity = unloadings.seconds, unloadings.continuous, unloadings.thorough, unloadings.part
        super().__init__(unloadings.coefficients, unloadings.sources, *identity)
        self.unloadings, self.is_dated = unloadings, False

    @cached_property
    def weights(self) -> Floats:
        return self.unloadings.of(self.coefficients).weights

    def batch(self, *, fine: bool) -> int:
        samples = self.unloadings.arc(fine=False).time.shape[1]
        return 1 if fine else max(BATCH_SAMPLES // (SEARCH_DATES * samples), 1)

    def _last_interval(self, cases: Floats) -> Floats | None:
        """What is unloaded at the end of the mission, where that cuts a long interval short."""
        table, duration = self.unloadings, self.flight.orbit.duration
        rest = duration - table.whole_units(0) * table.unit(0)
        if table.is_short or rest < 1:
            return None
        cases = cases.copy()
        cases[:, layout.HOUR] = (duration - rest) / HOUR
        last = Unloadings(self.coefficients, rest, thorough=table.thorough, part=table.part)
        return last.one_interval(cases)

    def build(self, cases: Floats, *, fine: bool) -> Arrays:
        table = self.unloadings
        count = table.dates if fine else min(table.dates, SEARCH_DATES)
        corners = cases[:, layout.CORNER].astype(int).tolist()
        samples = {corner: table.sample(corner, count) for corner in set(corners)}
        hours, weights = np.stack([samples[corner] for corner in corners], axis=1)
        dated = np.repeat(cases, hours.shape[1], axis=0)
        dated[:, layout.HOUR], batch = hours.ravel(), table.batch(fine=False)
        batches = (dated[at : at + batch] for at in range(0, len(dated), batch))
        parts = [table.signals(each, fine=fine) for each in batches]
        arrays = {}
        for name in parts[0]:
            values = np.concatenate([each[name] for each in parts], axis=2)
            values = values.reshape(*values.shape[:2], *weights.shape, -1) * weights[..., None]
            arrays[name] = values.reshape(*values.shape[:3], -1)
        if count < table.dates:  # a few of them would only add noise
            arrays.pop("timed", None)
        if (fine or table.units < FEW_UNITS) and (last := self._last_interval(cases)) is not None:
            arrays["last"] = last
        return arrays


@dataclass(frozen=True, eq=False)
class Summed(Measure):
    """In N m s, for one set of mass properties throughout. The extreme has no vector."""

    table: Unloadings | Mission

    def _ways(self, rows: Rows) -> Iterator[Floats]:
        """(3, terms, cases, ways, samples): each way in which the unloadings can fall."""
        table = self.table.unloadings if isinstance(self.table, Mission) else self.table
        spread = rows.signal("spread")
        shape = *spread.shape[:3], -1
        yield (
            spread.reshape(*shape, table.ends, table.starts)
            .swapaxes(3, 4)
            .reshape(*shape[:3], table.ends, -1)
        )
        if "timed" in rows.arrays:
            yield rows.signal("timed")[:, :, :, None]
        if "locked" not in rows.arrays:
            return
        counts = [lock.places * lock.offsets for lock in table.locks]
        locked = rows.signal("locked").reshape(*shape, sum(counts))
        for lock, run in zip(
            table.locks, np.split(locked, np.cumsum(counts)[:-1], -1), strict=True
        ):
            # On each date, the places are offset to where they are worst.
            signal = run.reshape(*run.shape[:4], lock.places, lock.offsets)
            sizes = Ellipsoids(signal.reshape(shape)).uses(None).reshape(signal.shape[2:])
            worst = sizes.sum(axis=2, keepdims=True).argmax(axis=3, keepdims=True)
            yield np.take_along_axis(signal, worst[None, None], axis=5).reshape(*shape[:3], 1, -1)

    def _sums(self, rows: Rows, *, exact: bool) -> tuple[Floats, Floats]:
        """(cases, ways) sums, and (cases, ways, half-axes) errors that give them."""
        found = []
        for signal in self._ways(rows):
            cases, ways = signal.shape[2:4]
            if "last" in rows.arrays:
                last = np.repeat(rows.signal("last")[:, :, :, None], ways, axis=3)
                signal = np.concatenate([signal, last], axis=-1)
            sums, u = largest_sums(signal.reshape(*signal.shape[:2], cases * ways, -1), exact=exact)
            found.append((sums.reshape(cases, ways), u.reshape(cases, ways, u.shape[-1])))
        sums, u = (np.concatenate(each, axis=1) for each in zip(*found, strict=True))
        return sums, u

    def values(self, rows: Rows) -> Floats:
        most: Floats = self._sums(rows, exact=False)[0].max(axis=1)
        return most

    def extreme(self, rows: Rows) -> Extreme:
        sums, u = self._sums(rows, exact=True)
        row, way = divmod(first_best(sums), sums.shape[1])
        return Extreme(float(sums[row, way]), row, np.append(1.0, u[row, way]), np.zeros(3))

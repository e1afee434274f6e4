"""What the record knows of each measurement's past, for the next analysis."""

from collections.abc import Sequence

from sqlalchemy import Connection

from mpcc.editing.changes import Delta
from mpcc.editing.staleness import touches
from mpcc.mass.measurements import Past, compare
from mpcc.mass.rollup import RollUp
from mpcc.model.results import Analysis, Comparison
from mpcc.model.spacecraft import Spacecraft
from mpcc.store import revisions
from mpcc.store.snapshots import load_settings, load_snapshot


def _at(connection: Connection, number: int) -> Spacecraft:
    return load_snapshot(connection, number).spacecraft


def _anchored(connection: Connection, number: int, spacecraft: Spacecraft) -> Sequence[Comparison]:
    """For results from before 0.4.0, which kept no past: each goes back to where it was entered."""
    changed, stale = {}, set()
    for name, measurement in spacecraft.settings.measurements.items():
        entered = number
        while entered > 1:
            before = load_settings(connection, entered - 1).measurements.get(name)
            if before is None or before.date != measurement.date:
                break
            entered -= 1
        rows = revisions.shown(connection, entered).measurements
        if any(each.stale for each in rows if each.measurement == name):
            entered = min(entered, revisions.last_on(connection, measurement.date))
        changed[name] = _at(connection, entered), spacecraft
        if touches(Delta(*changed[name]), measurement):
            stale.add(name)
    return compare(RollUp(spacecraft), stale, Past(revision=number, changed=changed))


def carried_to(
    connection: Connection | None, old: Analysis | None, delta: Delta
) -> tuple[set[str], Past]:
    """The measurements that a change makes stale, and the past of all. `old` is of `delta.old`.

    Values entered along with a measurement, or with its explanation, describe what was measured.
    Any other change is one to the hardware, whatever its reason.
    """
    if connection is None or old is None or old.revision is None or delta.old is None:
        return set(), Past(revision=1)
    earlier: Sequence[Comparison] = old.measurements
    if any(each.anchor is None for each in earlier):
        earlier = _anchored(connection, old.revision, delta.old)
    known, stale, changed = Past(earlier), set(), {}
    for name, measurement in delta.new.settings.measurements.items():
        since = delta
        if not known.of(name, measurement):
            then = revisions.last_on(connection, measurement.date)
            if measurement.explanation or then >= old.revision:
                continue
            changed[name] = _at(connection, then), delta.old
            since = Delta(*changed[name])
        if touches(since, measurement):
            stale.add(name)
    return stale, Past(earlier, old.revision + 1, changed)

"""What the record knows of each measurement's past, and analysing a revision again with it."""

import math
from collections.abc import Sequence

from sqlalchemy import Connection

from mpcc.analysis import analyse
from mpcc.editing.changes import Delta
from mpcc.editing.lineage import former_ids, renames
from mpcc.editing.staleness import touches
from mpcc.errors import Refused, choices
from mpcc.mass.measurements import Past, compare
from mpcc.mass.rollup import RollUp
from mpcc.mass.specimen import Specimen
from mpcc.model.assurance import Measurement
from mpcc.model.policy import MILESTONES, Milestone
from mpcc.model.results import Analysis, Comparison
from mpcc.model.spacecraft import Spacecraft
from mpcc.store import revisions
from mpcc.store.snapshots import load_settings, load_snapshot, part_versions


def _at(connection: Connection, number: int) -> Spacecraft:
    return load_snapshot(connection, number).spacecraft


def _recovered(connection: Connection, number: int, spacecraft: Spacecraft) -> Sequence[Comparison]:
    """The past that older results did not keep, with the measurements that have been deleted."""
    ends = {last for last, _ in revisions.last_findings(connection, number, ["measured"])}
    deleted: Sequence[Comparison] = ()
    for last in sorted(ends - {number}):
        found = _anchored(connection, last, _at(connection, last), deleted)
        kept = load_settings(connection, last + 1).measurements
        deleted = [each for each in found if each.deleted or each.measurement not in kept]
    return _anchored(connection, number, spacecraft, deleted)


def _anchored(
    connection: Connection, number: int, spacecraft: Spacecraft, earlier: Sequence[Comparison]
) -> Sequence[Comparison]:
    """Each measurement of a revision, carried from where it was entered."""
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
            entered = min(entered, _when_measured(connection, measurement, number, spacecraft))
        changed[name] = _at(connection, entered), spacecraft
        if touches(Delta(*changed[name]), measurement):
            stale.add(name)
    return compare(RollUp(spacecraft), stale, Past(earlier, number, changed))


def _when_measured(
    connection: Connection, measurement: Measurement, head: int, now: Spacecraft
) -> int:
    """The revision that stood on its date. An item was there before it was first listed."""
    if measurement.explanation:
        return head
    then = revisions.last_on(connection, measurement.date)
    if measurement.item is None:
        return then
    item, came = measurement.item, head + 1
    while True:  # back through its renames
        versions = part_versions(connection, item)[1]
        pairs = [
            p for p in zip(versions["revision"], versions["removed"], strict=True) if p[0] < came
        ]
        last_gone = max((number for number, removed in pairs if removed), default=0)
        came = min((n for n, _ in pairs if n > last_gone), default=came)
        if came <= then or not now.parts.given("former_ids").any():
            break
        step = Delta(_at(connection, came - 1), _at(connection, came) if came <= head else now)
        if not (before := {new: old for old, new in renames(step.successions).items()}.get(item)):
            break
        item = before
    return int(max(then, min(came, head)))


def _named_as(now: Spacecraft, earlier: Spacecraft) -> Spacecraft:
    return Delta(earlier, now).followed.old or earlier


def _unless_explained(
    earlier: Sequence[Comparison], name: str, measurement: Measurement, now: Spacecraft
) -> Sequence[Comparison]:
    """A new explanation starts a measurement afresh only if there is something to explain:
    a failure, or edits that have brought the prediction towards the reading."""
    rows = [each for each in earlier if each.measurement == name]
    if all(each.explanation == measurement.explanation for each in rows):
        return earlier
    predicted = Specimen(RollUp(now), measurement).predicted
    is_explained = measurement.explanation and any(
        each.failure
        or abs(each.measured - predicted.get(each.term, (math.inf,))[0])
        < abs(each.residual or 0.0) - each.sigma_measured
        for each in rows
    )
    reworded = {"explanation": measurement.explanation}
    return [e.model_copy(update=reworded) if e in rows and not is_explained else e for e in earlier]


def _is_still_stale(
    connection: Connection, rows: Sequence[Comparison], measurement: Measurement, delta: Delta
) -> bool:
    """A change can also put the hardware back as it was measured."""
    was_stale, anchor = any(each.stale for each in rows), rows[0].anchor
    is_touched = touches(delta, measurement)
    if not (was_stale and is_touched and anchor and not anchor.stale):
        return was_stale or is_touched
    return touches(Delta(_at(connection, anchor.revision), delta.new), measurement)


def _heirs(delta: Delta) -> dict[str, str]:
    """The new id of each part that is renamed, or merged into another."""
    found = renames(delta.successions)
    parts = delta.new.parts
    for (heir,) in (each.new for each in delta.successions if len(each.new) == 1 < len(each.old)):
        found |= {key: heir for key in former_ids(parts, heir) if key not in parts.index}
    return found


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
    if not any(each.rests_on for each in old.findings):  # computed before 0.4.0
        earlier = _recovered(connection, old.revision, delta.old)
    if ids := _heirs(delta):
        earlier = [
            each.model_copy(update={"item": ids.get(each.item or "", each.item)})
            for each in earlier
        ]
    for name, measurement in delta.new.settings.measurements.items():
        earlier = _unless_explained(earlier, name, measurement, delta.new)
    known, stale, changed = Past(earlier), set(), {}
    for name, measurement in delta.new.settings.measurements.items():
        if rows := known.of(name, measurement).values():
            is_stale = _is_still_stale(connection, list(rows), measurement, delta)
        elif (
            then := _when_measured(connection, measurement, old.revision, delta.new)
        ) < old.revision:
            changed[name] = (
                _named_as(delta.new, _at(connection, then)),
                _named_as(delta.new, delta.old),
            )
            is_stale = touches(Delta(*changed[name]), measurement)
        else:
            is_stale = False
        if is_stale:
            stale.add(name)
    return stale, Past(earlier, old.revision + 1, changed)


def milestone_named(given: str) -> Milestone:
    for each in MILESTONES:
        if each == given.upper():
            return each
    raise Refused.because("--milestone", f"'{given}' is unknown", choices(given, MILESTONES))


def afresh(connection: Connection, stored: Analysis, milestone: str) -> Analysis:
    """A revision as this mpcc judges it at a milestone, without waivers."""
    spacecraft = _at(connection, stored.revision or 1)
    stale, past = carried_to(connection, stored, Delta(spacecraft, spacecraft))
    found = analyse(spacecraft.at(milestone_named(milestone)), stale=stale, past=past)
    return found.model_copy(update={"revision": stored.revision, "digest": stored.digest})

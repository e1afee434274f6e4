"""What an update would make of the record: laid on the head, merged, or put in the past."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import Connection

from mpcc.api.stale import WorkingCopy, outdated
from mpcc.editing.apply import apply_update, checked
from mpcc.editing.cautions import Caution
from mpcc.editing.changes import Delta
from mpcc.editing.merge import TOGETHER, WHOLE_BODY, Merge
from mpcc.editing.undoing import Undone
from mpcc.editing.update import Update
from mpcc.errors import Refused, listed, refuse_if_any
from mpcc.model.frozen import FrozenDict
from mpcc.model.people import person
from mpcc.model.reconciliation import Reconciliation
from mpcc.model.records import SourceFile
from mpcc.model.results import Analysis
from mpcc.model.spacecraft import Spacecraft
from mpcc.store import revisions, schema
from mpcc.store.snapshots import Snapshot, load_snapshot


class Head:
    """The latest revision, within one transaction. With no connection, that of a new database."""

    def __init__(self, connection: Connection | None) -> None:
        self.connection = connection
        self.number = revisions.head(connection) if connection else 0
        self._snapshots: dict[int, Snapshot] = {}

    def snapshot(self, number: int | None) -> Snapshot | None:
        if not number or self.connection is None:
            return None
        if number not in self._snapshots:
            self._snapshots[number] = load_snapshot(self.connection, number)
        return self._snapshots[number]

    def at(self, number: int | None) -> Spacecraft | None:
        snapshot = self.snapshot(number)
        return snapshot.spacecraft if snapshot else None

    def analysis(self, number: int) -> Analysis | None:
        return revisions.shown(self.connection, number) if self.connection and number else None

    def merged(
        self, base: Spacecraft | None, mine: Spacecraft, *, of_a_model: bool = False
    ) -> Spacecraft:
        """`mine`, which was made from `base`, with all that has been recorded since."""
        theirs = self.at(self.number)
        if theirs is None or theirs is base:
            return mine
        merge = Merge(base, theirs, mine, WHOLE_BODY if of_a_model else TOGETHER)
        refuse_if_any(merge.conflicts)
        return checked(merge.spacecraft(), f"merged with revision {self.number}")


@dataclass(frozen=True, eq=False)
class Intent:
    """The spacecraft that someone wants recorded, where it came from, and what it undoes."""

    spacecraft: Spacecraft
    notes: tuple[str, ...] = ()
    sources: Sequence[SourceFile] = ()
    working_copy: str | None = None
    undoes: tuple[Undone, ...] = ()
    reconciliations: tuple[Reconciliation, ...] = ()
    as_of: date | None = None
    follows: int | None = None  # the revision that it is held against, if that is not the head


def _held_against(update: Update, head: Head, number: int) -> Update:
    """A model's tensors are scaled to one revision's masses, and are made again for another."""
    if update.against is None or update.reconciliations[0].compared_with == number:
        return update
    return update.against(head.at(number), number)


def _from_revision(update: Update, head: Head, number: int, working_copy: str | None) -> Intent:
    """The update is applied to the revision that it came from, and then merged."""
    base, update = head.at(number), _held_against(update, head, number)
    assert head.connection is not None
    # What this very file has already brought in counts as its base, not as a change.
    for made in revisions.made_from_copy(head.connection, working_copy) if working_copy else ():
        if made > number:
            brought = head.at(made)
            assert base is not None
            assert brought is not None
            base = Merge(head.at(made - 1), base, brought, together=()).spacecraft()
    mine, notes, _ = apply_update(update, base)
    if number != head.number:
        notes += (
            f"It starts from revision {number}, and is merged with those since: a value left "
            "as it was there yields to a later one.",
        )
    merged = head.merged(base, mine, of_a_model=bool(update.reconciliations))
    return Intent(merged, notes, update.sources, working_copy, (), update.reconciliations)


def _in_the_past(update: Update, head: Head, day: date, dates: Mapping[int, date]) -> Intent:
    """Laid over the revision that stood on that day, or else the earliest."""
    assert head.connection is not None
    entered = revisions.in_history_alone(head.connection)
    by_date = sorted(dates, key=dates.__getitem__)
    number = [by_date[0], *(each for each in by_date if dates[each] <= day)][-1]
    update, present = _held_against(update, head, number), head.at(head.number)
    assert present is not None
    # Under today's ids, which the former ones reach too.
    then, notes, _ = apply_update(update, Delta(head.at(number), present).followed.old)
    if later := sorted({str(dates[each]) for each in entered if dates[each] > day}):
        notes += (
            Caution(
                f"The entries as of {listed(later)} were made before this one, and do not take its "
                "figures. If they should, enter those again, with these rows too."
            ),
        )
    made = FrozenDict({n: m for n, m in then.settings.measurements.items() if m.date <= day})
    then = Spacecraft(then.settings.model_copy(update={"measurements": made}), then.parts)
    notes += (
        f"It goes into the history as of {day}, laid over revision {number} ({dates[number]}). "
        f"The present figures stay those of revision {head.number}.",
    )
    return Intent(then, notes, update.sources, schema.ASIDE, as_of=day, follows=number)


def intent_of(update: Update, head: Head, user: str, *, merge: bool = False) -> Intent:
    """What is back-dated replaces later figures and says so, or else goes into the history."""
    day, connection = update.as_of, head.connection
    dates = revisions.days(connection) if update.history and connection else {}
    if day and day < max(dates.values(), default=day):
        return _in_the_past(update, head, day, dates)
    intent = back_dated(_on_the_head(update, head, user, merge), head, day)
    latest = (Caution("Nothing is of a later date, so these are the present figures."),)
    return replace(intent, notes=intent.notes + latest * bool(dates))


def back_dated(intent: Intent, head: Head, day: date | None) -> Intent:
    if day is None or head.connection is None or not head.number:
        return replace(intent, as_of=day)
    delta = Delta(head.at(head.number), intent.spacecraft)
    if not (later := outdated(head.connection, head.number, day, delta)):
        return replace(intent, as_of=day)
    note = Caution(
        f"These figures are as of {day}, yet they become the present ones, in place of later "
        "ones. An old report can go into the history alone (--history)."
    )
    undoes = {each.revision: each for each in (*later, *intent.undoes)}
    return replace(
        intent,
        notes=(*intent.notes, note),
        undoes=tuple(undoes[number] for number in sorted(undoes)),
        as_of=day,
    )


def _on_the_head(update: Update, head: Head, user: str, merge: bool) -> Intent:
    """An export is merged. Another source is taken as it stands or, if stale and asked, merged."""
    origin, connection = update.origin, head.connection
    if origin and connection and (number := revisions.with_digest(connection, origin.digest)):
        key = hashlib.sha256(f"{origin.copy} {person(user)}".encode()).hexdigest()
        return _from_revision(update, head, number, key if origin.copy else None)
    update = _held_against(update, head, head.number)
    mine, notes, is_whole = apply_update(update, now := head.at(head.number))
    if origin and now:
        notes += ("It was exported from another database, so it is taken as it stands.",)
    copy, delta = WorkingCopy.of(update, user, is_whole=is_whole), Delta(now, mine)
    undoes = copy.undone(connection, head.number, delta, delta) if connection and now else ()
    if not (merge and undoes):
        return Intent(mine, notes, update.sources, copy.label(), undoes, update.reconciliations)
    if undoes[0].revision == 1:
        cause = "it undoes revision 1, so there is no revision that it could be merged from"
        raise Refused.because(update.name, cause, "Export the head, and make the change there")
    return _from_revision(update, head, undoes[0].revision - 1, copy.label(merged=True))

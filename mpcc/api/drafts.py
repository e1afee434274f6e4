"""A change on its way into the database: merged with the head, analysed, and then recorded."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from sqlalchemy import Connection, Table

from mpcc.analysis import analyse
from mpcc.api.carrying import carried_to
from mpcc.api.pending import mass_change
from mpcc.editing.apply import apply_update, checked
from mpcc.editing.changes import Delta
from mpcc.editing.impact import Impact, impact
from mpcc.editing.merge import Merge
from mpcc.editing.update import Update
from mpcc.errors import refuse_if_any
from mpcc.model.progress import Progress
from mpcc.model.records import SourceFile
from mpcc.model.results import Analysis
from mpcc.model.spacecraft import Spacecraft
from mpcc.store import revisions, schema
from mpcc.store.ledger import Columns, append, by_column, next_number
from mpcc.store.results import result_details
from mpcc.store.snapshots import Changeset, Snapshot, load_snapshot

MOST_CHANGES_LISTED = 2000


@dataclass(frozen=True)
class Outcome:
    """What a change did, or would do. `revision` or `proposal` is what it was recorded as."""

    changed: bool
    analysis: Analysis
    impact: Impact
    notes: tuple[str, ...] = ()
    revision: int | None = None
    proposal: int | None = None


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

    @cached_property
    def analysis(self) -> Analysis | None:
        return (
            revisions.shown(self.connection, self.number)
            if self.connection and self.number
            else None
        )

    def merged(self, base: Spacecraft | None, mine: Spacecraft) -> Spacecraft:
        """`mine`, which was made from `base`, with all that has been recorded since."""
        theirs = self.at(self.number)
        if theirs is None or theirs is base:
            return mine
        merge = Merge(base, theirs, mine)
        refuse_if_any(merge.conflicts)
        return checked(merge.spacecraft(), f"merged with revision {self.number}")


@dataclass(frozen=True, eq=False)
class Intent:
    """The spacecraft that someone wants recorded, and where it came from."""

    spacecraft: Spacecraft
    notes: tuple[str, ...] = ()
    sources: Sequence[SourceFile] = ()
    working_copy: str | None = None


def intent_of(update: Update, head: Head, user: str) -> Intent:
    """An export is applied to the revision that it came from, and then merged."""
    origin, connection, notes = update.origin, head.connection, []
    number = revisions.with_digest(connection, origin.digest) if origin and connection else None
    base, working_copy = head.at(number or head.number), None
    if origin and connection and number and origin.copy:
        working_copy = hashlib.sha256(f"{origin.copy} {user.casefold()}".encode()).hexdigest()
        # What this very file has already brought in counts as its base, not as a change.
        for made in revisions.made_from_copy(connection, working_copy):
            brought = head.at(made)
            assert base is not None
            assert brought is not None
            base = Merge(head.at(made - 1), base, brought).spacecraft()
    if number and number != head.number:
        notes.append(
            f"It starts from revision {number}, and is merged with those since: a value left "
            "as it was there yields to a later one."
        )
    elif origin and not number and head.number:
        notes.append("It was exported from another database, so it is taken as it stands.")
    mine, read_notes = apply_update(update, base)
    return Intent(head.merged(base, mine), (*read_notes, *notes), update.sources, working_copy)


class Draft:
    def __init__(
        self, head: Head, intent: Intent, reason: str | None, progress: Progress | None
    ) -> None:
        self.intent, self.reason, self.base = intent, reason, head.number
        before = head.snapshot(head.number)
        delta = Delta(head.at(head.number), intent.spacecraft)
        self._changeset = Changeset.between(before, delta)
        if head.analysis and not delta:
            self._analysis = shown = head.analysis
        else:
            # What is analysed is what will read back, to the last digit and in the same order.
            stored = self._changeset.applied_to(before).spacecraft
            stale, past = carried_to(head.connection, head.analysis, delta)
            self._analysis = shown = analyse(stored, stale=stale, past=past, progress=progress)
            if head.connection:
                shown = revisions.judged(head.connection, shown, head.number + 1)
        effect = impact(delta, head.analysis, shown, MOST_CHANGES_LISTED)
        self.outcome = Outcome(bool(delta), shown, effect, intent.notes)
        self._delta = delta

    def _details(self, revision: int | None) -> dict[Table, Columns]:
        return {
            **self._changeset.details(revision),
            **result_details(self._analysis, revision),
            schema.source_file: by_column(revisions.source_rows(self.intent.sources)),
        }

    def _row(self, **cells: Any) -> Columns:
        return by_column(
            [{"reason": self.reason, "working_copy": self.intent.working_copy, **cells}]
        )

    def commit(
        self,
        connection: Connection,
        author: str,
        message: str,
        approver: str | None = None,
        proposal: int | None = None,
    ) -> Outcome:
        if not self.outcome.changed:
            return self.outcome
        number = self.base + 1
        row = self._row(
            number=number, milestone=self._analysis.milestone, approver=approver, proposal=proposal
        )
        digest = append(
            connection, "revision", author, message, {schema.revision: row, **self._details(number)}
        )
        analysis = self.outcome.analysis.model_copy(update={"revision": number, "digest": digest})
        return replace(self.outcome, analysis=analysis, revision=number, proposal=proposal)

    def propose(self, connection: Connection, author: str, message: str) -> Outcome:
        if not self.outcome.changed:
            return self.outcome
        number = next_number(connection, schema.proposal)
        row = self._row(
            number=number,
            base=self.base or None,
            mass_change=mass_change(self._delta.old, self._delta.new),
        )
        append(
            connection, "proposal", author, message, {schema.proposal: row, **self._details(None)}
        )
        return replace(self.outcome, proposal=number)

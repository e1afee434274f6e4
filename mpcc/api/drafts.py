"""A change on its way into the database: analysed, shown, and then recorded."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from sqlalchemy import Connection, Table

from mpcc.analysis import analyse
from mpcc.api.carrying import carried_to
from mpcc.api.intents import Head, Intent
from mpcc.api.pending import mass_change
from mpcc.editing.cautions import Caution, envelope_left, growth_left
from mpcc.editing.changes import Delta
from mpcc.editing.impact import Impact, impact
from mpcc.editing.twins import out_of_step
from mpcc.editing.undoing import Undone, cautions
from mpcc.errors import Fault, Refused, listed
from mpcc.model.progress import Progress
from mpcc.model.reconciliation import Reconciliation
from mpcc.model.results import Analysis
from mpcc.store import revisions, schema
from mpcc.store.ledger import Columns, append, by_column, next_number
from mpcc.store.reconciliations import reconciliation_columns
from mpcc.store.results import result_details
from mpcc.store.snapshots import Changeset, load_settings

MOST_CHANGES_LISTED = 2000


@dataclass(frozen=True)
class Outcome:
    """What a change did, or would do. `revision` or `proposal` is what it was recorded as.

    `base` is the head that it was worked out on. The `notes` tell of all that it `undoes`. Its
    `reconciliations` are recorded even if nothing is `changed`.
    """

    changed: bool
    analysis: Analysis
    impact: Impact
    notes: tuple[str, ...] = ()
    revision: int | None = None
    proposal: int | None = None
    undoes: tuple[Undone, ...] = ()
    base: int = 0
    reconciliations: tuple[Reconciliation, ...] = ()
    as_of: date | None = None
    is_history: bool = False  # it is for the trend alone, and the next revision restores the head


class Unconfirmed(Refused):
    """Nothing was recorded, because nobody has agreed to `outcome` yet."""

    def __init__(self, cause: str, outcome: Outcome) -> None:
        super().__init__([Fault("change", cause, "Look at what it would do now, and try again")])
        self.outcome = outcome


class Draft:
    def __init__(
        self, head: Head, intent: Intent, reason: str | None, progress: Progress | None
    ) -> None:
        self.intent, self.reason, self.base = intent, reason, head.number
        before, follows = head.snapshot(head.number), intent.follows or head.number
        delta, earlier = Delta(head.at(follows), intent.spacecraft), head.analysis(follows)
        on_head = delta if follows == head.number else Delta(head.at(head.number), delta.new)
        self._changeset = Changeset.between(before, on_head)
        if earlier and not delta and follows == head.number:
            self._analysis = shown = earlier
        else:
            # What is analysed is what will read back, to the last digit and in the same order.
            stored = self._changeset.applied_to(before).spacecraft
            stale, past = carried_to(head.connection, earlier, delta)
            if intent.follows and intent.as_of and delta:  # later tests had not been made
                past = replace(past, earlier=[e for e in past.earlier if e.date <= intent.as_of])
            self._analysis = shown = analyse(stored, stale=stale, past=past, progress=progress)
            if head.connection:
                shown = revisions.judged(head.connection, shown, head.number + 1)
        effect = impact(delta, earlier, shown, MOST_CHANGES_LISTED)
        notes = (
            *intent.notes,
            *growth_left(delta.followed, reason),
            *map(Caution, out_of_step(delta)),
            *envelope_left(delta),
        )
        notes += (*cautions(intent.undoes),)
        self.outcome = Outcome(
            bool(delta) or intent.follows is not None,
            shown,
            effect,
            notes,
            undoes=intent.undoes,
            base=head.number,
            reconciliations=intent.reconciliations,
            as_of=intent.as_of,
            is_history=intent.follows is not None,
        )
        self._delta = delta

    def require_consent(self, seen: int | None, confirm: bool) -> None:
        """`seen` is the `base` of the outcome that someone agreed to, if they have."""
        if seen is not None and seen != self.base:
            cause = f"revision {self.base} was recorded after it was shown"
            raise Unconfirmed(cause, self.outcome)
        if seen is None and confirm and self.outcome.undoes:
            numbers = listed([str(each.revision) for each in self.outcome.undoes])
            raise Unconfirmed(f"it would undo revision {numbers}", self.outcome)

    def _details(self, connection: Connection, revision: int | None) -> dict[Table, Columns]:
        return {
            **self._changeset.details(connection, revision),
            **result_details(self._analysis, revision),
        }

    def _sources(self, revision: int | None, **review: Any) -> dict[Table, Columns]:
        found = self.intent.reconciliations
        return {
            schema.source_file: by_column(revisions.source_rows(self.intent.sources)),
            schema.reconciliation: reconciliation_columns(found, revision, **review),
        }

    def _row(self, **cells: Any) -> Columns:
        as_of, copy = self.intent.as_of, self.intent.working_copy
        stated = {"reason": self.reason, "working_copy": copy, "as_of": as_of and as_of.isoformat()}
        return by_column([stated | cells])

    def commit(
        self,
        connection: Connection,
        author: str,
        message: str,
        approver: str | None = None,
        proposal: int | None = None,
    ) -> Outcome:
        number = self.base + self.outcome.changed
        sources = self._sources(number, approver=approver, proposal=proposal)
        if not self.outcome.changed:
            if self.intent.reconciliations:
                append(connection, "reconciliation", author, message, sources)
            return self.outcome
        row = self._row(
            number=number, milestone=self._analysis.milestone, approver=approver, proposal=proposal
        )
        details = {schema.revision: row, **self._details(connection, number), **sources}
        digest = append(connection, "revision", author, message, details)
        if self._changeset.settings:  # what cannot be read back must not be committed
            load_settings(connection, number)
        analysis = self.outcome.analysis.model_copy(update={"revision": number, "digest": digest})
        return replace(self.outcome, analysis=analysis, revision=number, proposal=proposal)

    def propose(self, connection: Connection, author: str, message: str) -> Outcome:
        if not (self.outcome.changed or self.intent.reconciliations):
            return self.outcome
        number = next_number(connection, schema.proposal)
        row = self._row(
            number=number,
            base=self.base or None,
            mass_change=mass_change(self._delta.old, self._delta.new),
        )
        details = {schema.proposal: row, **self._details(connection, None), **self._sources(None)}
        append(connection, "proposal", author, message, details)
        return replace(self.outcome, proposal=number)

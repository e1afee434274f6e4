"""Changing the spacecraft: commits, proposals and their review."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection

from mpcc.api.drafts import Draft, Outcome
from mpcc.api.intents import Head, Intent, back_dated, intent_of
from mpcc.api.reading import PathLike, Reader, clean_text
from mpcc.api.stale import WorkingCopy
from mpcc.criteria.standing import under
from mpcc.editing.apply import checked
from mpcc.editing.changes import Delta
from mpcc.editing.update import Table, Update
from mpcc.errors import Fault, Refused, choices, refuse_if_any
from mpcc.formats.options import ReadOptions
from mpcc.model.frozen import FrozenDict
from mpcc.model.progress import Progress
from mpcc.model.records import REASONS, Proposal
from mpcc.model.spacecraft import Spacecraft
from mpcc.store import control, revisions, schema
from mpcc.store.connection import Access
from mpcc.store.formats import opened
from mpcc.store.ledger import append, by_column
from mpcc.store.reconciliations import of_record
from mpcc.store.results import load_findings
from mpcc.store.revisions import Rev
from mpcc.store.snapshots import load_changeset

if TYPE_CHECKING:
    from mpcc.advice.mitigation import Mitigation

Source = PathLike | Spacecraft | Update
_CHANGE = "change the spacecraft"


def _reason(given: str | None) -> str | None:
    if given is None:
        return None
    reason = " ".join(given.casefold().replace("-", " ").replace("_", " ").split())
    if reason not in REASONS:
        raise Refused.because(
            "--reason", f"'{given}' is no reason on the list", choices(reason, REASONS)
        )
    return reason


def _dated(update: Update, as_of: date | str | None, history: bool) -> Update:
    if isinstance(as_of, str):
        try:
            as_of = date.fromisoformat(as_of.strip())
        except ValueError:
            cause = f"'{as_of}' is no date"
            raise Refused.because("--as-of", cause, "Write it as 2028-01-31") from None
    day = as_of.date() if isinstance(as_of, datetime) else as_of or update.as_of
    if day and not date(1950, 1, 1) <= day <= max(date.today(), datetime.now(UTC).date()):
        cause = f"{day} is in the future, or before 1950"
        raise Refused.because("--as-of", cause, "Give the day that the figures describe")
    if (history := history or update.history) and not day:
        raise Refused.because("--history", "it has no date to go under", "Give one (--as-of)")
    return replace(update, as_of=day, history=history)


def _proposal(connection: Connection, number: int, *, still_open: bool = True) -> Proposal:
    known = {each.proposal: each for each in control.proposals(connection)}
    if number not in known:
        raise Refused.because(
            f"proposal {number}", "there is none", "List them with mpcc proposals"
        )
    if still_open and known[number].status != "open":
        cause = f"it has been {known[number].status} already"
        raise Refused.because(f"proposal {number}", cause, "Propose any further change anew")
    return known[number]


def _proposed(connection: Connection, head: Head, number: int) -> tuple[Any, Intent]:
    (row,) = control.entries(connection, schema.proposal, schema.proposal.c.number == number)
    wanted = load_changeset(connection, row.record).applied_to(head.snapshot(row.base)).spacecraft
    notes = (
        () if (row.base or 0) == head.number else (f"It is merged with revision {head.number}.",)
    )
    files, found = revisions.sources(connection, row.record), of_record(connection, row.record)
    merged = head.merged(head.at(row.base), wanted, of_a_model=bool(found))
    intent = Intent(merged, notes, files, row.working_copy, reconciliations=found)
    if row.base and (copy := WorkingCopy.of_proposal(row, files)):
        then, now = Delta(head.at(row.base), wanted), Delta(head.at(head.number), merged)
        intent = replace(intent, undoes=copy.undone(connection, row.base, then, now))
    return row, back_dated(intent, head, revisions.as_of(row))


def _refuse_under_review(connection: Connection, instead: str) -> None:
    if control.review_is_on(connection):
        raise Refused.because("database", "review is on, so every change needs approval", instead)


def _restore(connection: Connection, user: str, number: int) -> None:
    """After an entry in the history: as that revision was, with its measurements' standing."""
    head = Head(connection)
    present, day = head.at(number), max(revisions.days(connection).values())
    assert present is not None
    draft = Draft(
        head, Intent(present, working_copy=schema.ASIDE, as_of=day, follows=number), None, None
    )
    draft.commit(connection, user, f"Return to the present figures, of revision {number}")


def _reversal(connection: Connection, rev: Rev, only: bool) -> Draft:
    head, number = Head(connection), revisions.resolve(connection, rev)
    undoes_one = only or number == head.number
    if undoes_one and number in set(connection.scalars(schema.aside)):
        cause = "it belongs to an entry in the history, which left the present figures as they were"
        raise Refused.because(f"revision {number}", cause, "Enter that date again to correct it")
    wanted = head.at(number - undoes_one)
    if wanted is None:
        raise Refused.because("revision 1", "there is nothing before it", "Commit a correction")
    note = f"Restored revision {number}, undoing all that came after it."
    if undoes_one:
        wanted = head.merged(head.at(number), wanted)
        note = f"Undid the changes of revision {number}."
    return Draft(head, Intent(wanted, (note,)), None, None)


class Editor(Reader):
    @contextmanager
    def _writing(self, action: str | None, access: Access = "write") -> Iterator[Connection]:
        with opened(self._where, access) as connection:
            if action:
                control.require_role(connection, self.user, action)
            yield connection

    def prepare(
        self,
        source: Source,
        options: ReadOptions | None = None,
        *,
        drop_others: bool = False,
        progress: Progress | None = None,
    ) -> Update:
        """The source as it is now, to preview and then record even if its files change."""
        if isinstance(source, Spacecraft):
            name = source.settings.name
            source = Update(name, Table.exact(source.parts, name), source.settings, name)
        elif not isinstance(source, Update):
            from mpcc.formats.source import read_source

            source = read_source(source, options, self.recorded(), progress)
        return replace(source, replace=drop_others or source.replace)

    def _draft(
        self,
        connection: Connection | None,
        update: Update,
        reason: str | None,
        merge: bool,
        progress: Progress | None,
    ) -> Draft:
        head = Head(connection)
        return Draft(head, intent_of(update, head, self.user, merge=merge), reason, progress)

    def _review(
        self,
        connection: Connection,
        number: int,
        action: str,
        message: str,
        revision: int | None = None,
    ) -> None:
        row = {"proposal": number, "action": action, "revision": revision}
        append(connection, "review", self.user, message, {schema.review: by_column([row])})

    def preview(
        self,
        source: Source,
        options: ReadOptions | None = None,
        *,
        reason: str | None = None,
        replace: bool = False,
        merge: bool = False,
        as_of: date | str | None = None,
        history: bool = False,
        progress: Progress | None = None,
    ) -> Outcome:
        """What `commit` would do, with nothing recorded."""
        reason = _reason(reason)
        update = self.prepare(source, options, drop_others=replace, progress=progress)
        update = _dated(update, as_of, history)
        with self._reading() if self.state() else nullcontext() as connection:
            return self._draft(connection, update, reason, merge, progress).outcome

    def commit(
        self,
        source: Source,
        message: str,
        options: ReadOptions | None = None,
        *,
        reason: str | None = None,
        replace: bool = False,
        merge: bool = False,
        confirm: bool = False,
        seen: int | None = None,
        as_of: date | str | None = None,
        history: bool = False,
        progress: Progress | None = None,
    ) -> Outcome:
        """Record a revision and its analysis, creating the database if need be.

        A project replaces everything. A bare table changes the rows and columns that it names and,
        with `replace`, drops the other rows. A change of nothing makes no revision. A STEP model is
        reconciled with the head, which is recorded even if nothing changes.

        A stale source undoes later revisions and says so, unless `merge` keeps them or `confirm`
        raises `Unconfirmed`. So does a head other than `seen`, the `base` of an agreed outcome.

        `as_of` is the date that the figures describe. Those that replace later ones undo them too,
        unless `history` puts them into the trend alone: a second revision then restores the head.
        """
        message, reason = clean_text("message", message), _reason(reason)
        update, draft = self.prepare(source, options, drop_others=replace, progress=progress), None
        update = _dated(update, as_of, history)
        if self._where.is_absent:  # bad input must not leave an empty database behind
            draft = self._draft(None, update, reason, merge, progress)
            draft.require_consent(seen, confirm)
        with self._writing(_CHANGE, "create") as connection:
            _refuse_under_review(connection, "Use mpcc propose, and have a reviewer approve it")
            if draft is None or revisions.head(connection):
                draft = self._draft(connection, update, reason, merge, progress)
                draft.require_consent(seen, confirm)
            outcome = draft.commit(connection, self.user, message)
            if outcome.is_history:
                _restore(connection, self.user, outcome.base)
            return outcome

    def propose(
        self,
        source: Source,
        message: str,
        options: ReadOptions | None = None,
        *,
        reason: str | None = None,
        replace: bool = False,
        merge: bool = False,
        confirm: bool = False,
        seen: int | None = None,
        as_of: date | str | None = None,
        progress: Progress | None = None,
    ) -> Outcome:
        """Store a change and its computed impact for review, without applying it. See `commit`."""
        message, reason = clean_text("message", message), _reason(reason)
        update = self.prepare(source, options, drop_others=replace, progress=progress)
        if (update := _dated(update, as_of, False)).history:
            cause = "an entry for the history alone cannot be proposed"
            raise Refused.because("change", cause, "Commit it, while review is off")
        with self._writing(_CHANGE) as connection:
            draft = self._draft(connection, update, reason, merge, progress)
            draft.require_consent(seen, confirm)
            return draft.propose(connection, self.user, message)

    def preview_revert(self, rev: Rev, *, only: bool = False) -> Outcome:
        with self._reading() as connection:
            return _reversal(connection, rev, only).outcome

    def revert(
        self,
        rev: Rev,
        message: str,
        *,
        only: bool = False,
        propose: bool = False,
        seen: int | None = None,
    ) -> Outcome:
        """Append a revision that restores `rev`, undoing all that came after it.

        With `only`, or if `rev` is the head, undo that one revision's own changes instead.
        """
        message = clean_text("message", message)
        with self._writing(_CHANGE) as connection:
            if not propose:
                _refuse_under_review(
                    connection, "Propose it (--propose), and have a reviewer approve it"
                )
            draft = _reversal(connection, rev, only)
            draft.require_consent(seen, confirm=False)
            return (draft.propose if propose else draft.commit)(connection, self.user, message)

    def record_study(self, study: "Mitigation", conclusion: str) -> Outcome:
        """Add a mitigation study to the settings: as a revision or, under review, as a proposal."""
        conclusion = clean_text("conclusion", conclusion)
        with self._writing(_CHANGE) as connection:
            head = Head(connection)
            now = head.at(revisions.resolve(connection, "head"))
            assert now is not None
            entry = study.as_study(conclusion, datetime.now(UTC).date())
            studies = FrozenDict(
                {**now.settings.studies, f"{study.configuration}-{study.mode}": entry}
            )
            wanted = checked(
                Spacecraft(now.settings.model_copy(update={"studies": studies}), now.parts), "study"
            )
            draft = Draft(head, Intent(wanted), None, None)
            record = draft.propose if control.review_is_on(connection) else draft.commit
            return record(
                connection,
                self.user,
                f"Record the mitigation study of {study.configuration} / {study.mode}",
            )

    def preview_proposal(self, number: int) -> Outcome:
        """What approving would do now or, once it is closed, what it would have done when made."""
        with self._reading() as connection:
            proposal, head = _proposal(connection, number, still_open=False), Head(connection)
            if proposal.status != "open":
                head.number = proposal.base or 0
            row, intent = _proposed(connection, head, number)
            return replace(Draft(head, intent, row.reason, None).outcome, proposal=number)

    def comment(self, number: int, message: str) -> None:
        with self._writing("comment") as connection:
            _proposal(connection, number, still_open=False)
            self._review(connection, number, "comment", clean_text("message", message))

    def reject(self, number: int, message: str) -> None:
        """A proposal's own author withdraws it, and needs no reviewer's role for that."""
        with self._writing(None) as connection:
            is_own = control.same_person(_proposal(connection, number).author, self.user)
            control.require_role(
                connection, self.user, "comment" if is_own else "review a proposal"
            )
            self._review(
                connection,
                number,
                "withdraw" if is_own else "reject",
                clean_text("message", message),
            )

    def approve(
        self,
        number: int,
        message: str = "",
        *,
        accept: Collection[str] = (),
        confirm: bool = False,
        seen: int | None = None,
        progress: Progress | None = None,
    ) -> Outcome:
        """Apply a proposal as a revision that names its author and this user.

        A failure that neither the proposal nor the head showed stops it, unless `accept` names
        its rule. `confirm` and `seen` are as for `commit`.
        """
        message = clean_text("message", message, required=False)
        with self._writing("review a proposal") as connection:
            proposal, head = _proposal(connection, number), Head(connection)
            if control.same_person(proposal.author, self.user):
                cause = "nobody may approve their own change"
                raise Refused.because(f"proposal {number}", cause, "Ask another reviewer")
            row, intent = _proposed(connection, head, number)
            draft = Draft(head, intent, row.reason, progress)
            then = control.Standings(connection, until=row.record).at((row.base or 0) + 1)
            stored = load_findings(connection, row.record)
            shown = under(then, draft.outcome.analysis.milestone, stored)
            known = {finding.key for finding in shown if finding.status == "fail"}
            refuse_if_any(
                Fault(
                    f"proposal {number}",
                    f"merged with revision {head.number}, it newly fails {each.rule} "
                    f"({each.scope}): {each.message.rstrip('.')}",
                    f"See what proposal {number} would do now, then accept the failure "
                    f"(--accept {each.rule})",
                )
                for each in draft.outcome.impact.appeared
                if each.status == "fail" and each.key not in known and each.rule not in accept
            )
            draft.require_consent(seen, confirm)
            self._review(
                connection,
                number,
                "approve",
                message,
                head.number + 1 if draft.outcome.changed else None,
            )
            return draft.commit(connection, proposal.author, proposal.message, self.user, number)

"""Holding a source that is no export against the record, to find whose work it would undo."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, get_args

from sqlalchemy import Connection

from mpcc.editing.changes import Delta
from mpcc.editing.undoing import (
    Extent,
    Fate,
    Lineage,
    Step,
    Undone,
    effects,
    missed,
    part_steps,
    steps_of,
)
from mpcc.editing.update import Update
from mpcc.model.records import SourceFile
from mpcc.store import schema
from mpcc.store.control import entries, same_person
from mpcc.store.history import first_ids, load_history, made_from
from mpcc.store.revisions import days

# How many of a revision's parts are looked at, to tell whether a source keeps most of it.
SAMPLE = 200
_MERGED = "merged"


@dataclass(frozen=True)
class WorkingCopy:
    """A source as one user hands it in. `key` tells it from others, but not from its editions."""

    extent: Extent
    key: str
    user: str
    files: Sequence[SourceFile]

    @classmethod
    def of(cls, update: Update, user: str, *, is_whole: bool) -> "WorkingCopy":
        is_whole &= not update.reconciliations  # a model says nothing of how old its masses are
        extent: Extent = "project" if update.settings else "table" if is_whole else "rows"
        key = hashlib.sha256((update.location or "").encode(errors="replace")).hexdigest()
        return cls(extent, key, user, update.sources)

    def label(self, *, merged: bool = False) -> str:
        """What a revision or a proposal keeps as its `working_copy`."""
        return f"{_MERGED if merged else self.extent} {self.key}"

    @classmethod
    def of_proposal(cls, row: Any, files: Sequence[SourceFile]) -> "WorkingCopy | None":
        """None for what undoes nothing unawares: an export, a merged source or a revert."""
        unlabelled = "project " * bool(files)  # as release 0.1.0 left a folder or a table
        extent, _, key = (row.working_copy or unlabelled).partition(" ")
        kind: Any = extent
        return cls(kind, key, row.author, files) if extent in get_args(Extent) else None

    def lineage(self, connection: Connection, until: int) -> Lineage:
        labels = {f"{kind} {self.key}": kind for kind in (*get_args(Extent), _MERGED)}
        own, whole = set(), []
        for made in made_from(connection, until, list(labels)):
            kind, is_own = labels[made.working_copy], same_person(made.author, self.user)
            own |= {made.revision} if is_own else set()
            # People share a folder, but each has their own download or upload of a table.
            if self.files and (kind == "project" or (kind == "table" and is_own)):
                whole.append(made)
        # An old edition, put back in the same place, is as old as it was then.
        same = [made for made in whole if made.digests == {file.digest for file in self.files}]
        if not whole:
            return Lineage(self.extent, own)
        last = (same or whole)[-1]
        return Lineage(self.extent, own | {last.revision}, last.compared_with)

    def undone(
        self, connection: Connection, base: int, intended: Delta, actual: Delta
    ) -> tuple[Undone, ...]:
        """`intended` starts from revision `base`, and `actual` is the same at the head."""
        source, old, new = self.lineage(connection, base), intended.old_parts, intended.new.parts
        if source.last == base or not actual:
            return ()
        ids = {*new.ids[intended.touched], *old.ids[intended.removed]}
        columns = {*old.columns, *new.columns}
        steps = steps_of(load_history(connection, base, ids, columns), intended.new)
        if not any(map(source.may_have_missed, steps)):
            return ()
        others = first_ids(connection, base, SAMPLE) - ids
        steps += part_steps(load_history(connection, base, others, columns), new)
        return _undone(connection, missed(steps, source), actual)


def _undone(
    connection: Connection, lost: dict[int, list[Step]], delta: Delta
) -> tuple[Undone, ...]:
    rows = {row.number: row for row in entries(connection, schema.revision)}
    return tuple(
        Undone(number, rows[number].author, rows[number].message, items, tuple(changes))
        for number, items, changes in effects(lost, delta)
    )


def outdated(connection: Connection, head: int, day: date, delta: Delta) -> tuple[Undone, ...]:
    """The revisions of a later date than `day` whose values a change to the head would replace."""
    dates = days(connection)
    if not delta or max(dates.values()) <= day:
        return ()
    old, new = delta.old_parts, delta.new.parts
    ids = {*new.ids[delta.touched], *old.ids[delta.removed]}
    history = load_history(connection, head, ids, {*old.columns, *new.columns})
    latest = {step[1:4]: step for step in steps_of(history, delta.new)}
    lost = defaultdict(list)
    for step in sorted(latest.values(), key=lambda step: step.revision):
        if step.fate != Fate.KEPT and dates[step.revision] > day:
            lost[step.revision].append(step)
    return _undone(connection, lost, delta)

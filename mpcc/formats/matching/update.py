"""From a file's table to the update that it means: recorded ids, parents, and what is dropped."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpcc.editing.cautions import Caution, with_masses
from mpcc.editing.update import Table, Update
from mpcc.errors import Refused, counted, listed
from mpcc.formats.matching.asking import Asking, Terms
from mpcc.formats.matching.newcomers import mistaken_ids
from mpcc.formats.matching.pairing import Pairing
from mpcc.formats.matching.record import Record
from mpcc.formats.matching.scope import paired
from mpcc.formats.matching.uses import Uses
from mpcc.model.frozen import Flags, Texts
from mpcc.model.spacecraft import Spacecraft

MOST_DROPPED_NAMED = 200


class Matched(NamedTuple):
    """`table` is None while a question is open."""

    pairing: Pairing
    table: Table | None = None
    removed: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def _parents(pairing: Pairing) -> Texts:
    """Within an assembly, a row with no parent stays where it is or, if new, goes under it."""
    stated, head, at, scope = pairing.stated, pairing.head, pairing.at, pairing.scope
    above = stated.tree.parent
    parents: Texts = np.where(above >= 0, pairing.ids[above], stated["parent"])
    is_unknown = (above < 0) & (parents != "") & ((head.rows_of(parents) < 0) | (scope >= 0))
    for row in np.flatnonzero(is_unknown).tolist():
        parents[row] = pairing.parent(row)
    if scope < 0:
        return parents
    recorded = np.where(at >= 0, head["parent"][at], head.ids[scope])
    parents = np.where(parents == "", recorded, parents)
    is_outside = ~np.append(pairing.inside, True)[head.rows_of(parents)]
    is_moved = np.where(at == scope, parents != recorded, is_outside) & ~pairing.left_out
    for row in np.flatnonzero(is_moved).tolist():
        cause = f"its parent {parents[row]} would change what is outside {head.ids[scope]}"
        pairing.refuse(row, cause, "Correct or clear the parent, or move the part by another table")
    return parents


def _gone(pairing: Pairing, table: Table) -> tuple[Flags, Flags]:
    """The recorded rows that the table marks as removed, and those of its scope that it lacks."""
    head, record = pairing.head, pairing.record
    marked = head.under(table.parts.ids[table.removed].tolist())
    marked[[row for row in head.rows_of(table.parts.ids[~table.removed]) if row >= 0]] = False
    lacking = pairing.inside & ~pairing.taken & record.is_part & ~marked
    lacking[pairing.scope] = False
    return marked & ~record.is_copy, lacking & (pairing.scope >= 0)


def _emptied(pairing: Pairing, table: Table, gone: Flags) -> Flags:
    """The assemblies that have no part left, and get none."""
    head, record, rows = pairing.head, pairing.record, pairing.head.rows_of(table.parts.ids)
    stays = ~record.is_assembly & ~gone & ~np.append(gone, False)[head.rows_of(head["copy_of"])]
    has_parent = table.parts.given("parent") & ~table.removed
    stays[rows[has_parent & (rows >= 0)]] = False
    holders = head.rows_of(table.parts["parent"][has_parent])
    stays[holders[holders >= 0]] = True
    emptied: Flags = record.is_assembly & (head.tree.sum_up(stays.astype(float)) == 0)
    if pairing.scope < 0:
        emptied &= head.tree.sum_up(gone.astype(float)) > 0
    return emptied & pairing.inside & ~record.is_copy & ~gone


def _told(pairing: Pairing, table: Table, marked: Flags, lacking: Flags) -> Iterator[str]:
    head, stated, record = pairing.head, pairing.stated, pairing.record
    if pairs := [f"{stated.ids[row]} is now {pairing.ids[row]}" for row in pairing.by_former_id]:
        yield Caution(f"The table uses former ids, and reaches their parts: {listed(pairs, 8)}.")
    if unknown := table.parts.ids[table.removed & (head.rows_of(table.parts.ids) < 0)].tolist():
        yield Caution(f"Marked as removed, but not in the record: {listed(unknown, 8)}.")
    if len(rows := np.flatnonzero(marked & record.is_part)):
        yield Caution(f"Removed {with_masses(head, rows, MOST_DROPPED_NAMED)}.")
    is_new = (pairing.at < 0) & ~pairing.left_out & ~pairing.table.removed
    if pairing.scope < 0:
        lost = np.flatnonzero(record.is_part & ~pairing.taken)
        if pairing.is_whole and 2 * len(lost) > record.is_part.sum():
            yield Caution(f"The table replaces most of the record: {with_masses(head, lost)}.")
        is_loose = is_new & (record.is_assembly.any() and "parent" not in stated.columns)
        if names := listed(pairing.ids[is_loose & ~stated.given("former_ids")].tolist()):
            yield f"Added {names} in no assembly, since the table names none (--within)."
        return
    scope = head.ids[pairing.scope]
    added = f", and adds {listed(pairing.ids[is_new].tolist(), 8)}" * bool(is_new.any())
    yield f"The table is {'the whole' if pairing.is_whole else 'a part'} of {scope}{added}."
    is_kept = (pairing.at >= 0) & ~pairing.table.keyed_by_name & (pairing.ids != stated.ids)
    if pairs := [f"{stated.ids[row]} is {pairing.ids[row]}" for row in np.flatnonzero(is_kept)]:
        yield f"The recorded ids stay: {listed(pairs, 8)}."
    if len(rows := np.flatnonzero(lacking)):
        mass = np.nansum(head["mass"][rows] * record.qty[rows])
        verb = "Dropped" if pairing.is_whole else "Kept"
        yield Caution(
            f"{verb} {counted(len(rows), 'part')} of {scope} that the table lacks, with "
            f"{mass:.8g} kg: {with_masses(head, rows, MOST_DROPPED_NAMED)}."
        )


def _check_what_it_leaves(pairing: Pairing) -> None:
    record, at, scope = pairing.record, pairing.at, pairing.scope
    for row in np.flatnonzero(pairing.table.removed & (at >= 0) & record.is_copy[at]).tolist():
        cause = f"{pairing.ids[row]} is a copy, which goes only with its original"
        pairing.refuse(row, cause, "Remove the original, or the copy in the settings")
    is_unnamed = (at < 0) & pairing.table.keyed_by_name
    if scope >= 0 and is_unnamed.all() and re.fullmatch(r"row \d+", pairing.stated.ids[0]):
        pairing.refuse(
            0, "the table has no names or ids to find its parts by", "Add a column of them"
        )
    has_parts = ((at != scope) & ~pairing.left_out & ~pairing.table.removed).any()
    if scope >= 0 and pairing.is_whole and record.is_assembly[scope] and not has_parts:
        cause = f"the table lists no part of {pairing.head.ids[scope]}, so all would be dropped"
        pairing.refuse(0, cause, "List its parts, or do not give it as the whole of an assembly")


def match(table: Table, head: Spacecraft, terms: Terms, *, replacing: bool) -> Matched:
    """The questions and faults are the pairing's."""
    asking = Asking(terms.answers, terms.recalled)
    pairing = paired(table, Record(head.parts), asking, replacing=replacing)
    uses = Uses(pairing, head.settings.policy)
    uses.settle()
    pairing.faults += mistaken_ids(pairing) if pairing.scope < 0 else ()
    if pairing.asking.questions():
        return Matched(pairing)
    _check_what_it_leaves(pairing)
    table = uses.spread(_parents(pairing))
    marked, lacking = _gone(pairing, table)
    notes = [*_told(pairing, table, marked, lacking), *uses.notes]
    if (gone := marked | (lacking & pairing.is_whole)).any() or (
        pairing.scope >= 0 and pairing.is_whole
    ):
        emptied = _emptied(pairing, table, gone)
        names = listed(head.parts.ids[emptied].tolist(), 8)
        notes += [f"Dropped assembly {names}, which is left empty."] * bool(names)
        gone |= emptied
    is_gone = np.append(gone, False)[head.parts.rows_of(table.parts.ids)] | table.removed
    table = table.take(~is_gone) if is_gone.any() else table
    return Matched(pairing, table, tuple(head.parts.ids[gone]), tuple(notes))


def matched(update: Update, head: Spacecraft, *, terms: Terms, path: str) -> Update:
    """As `Update.match`. `path` is the file's, for the remedy of an open question."""
    assert update.table is not None
    pairing, table, removed, notes = match(update.table, head, terms, replacing=update.replace)
    path += " --replace" * update.replace
    if faults := [*(each.refusal(path) for each in pairing.asking.questions()), *pairing.faults]:
        raise Refused([*update.faults, *faults])
    return replace(
        update,
        table=table,
        replace=pairing.is_whole and pairing.scope < 0,
        removed=(*update.removed, *removed),
        within=head.parts.ids[pairing.scope] if pairing.scope >= 0 else None,
        notes=(*update.notes, *notes),
    )

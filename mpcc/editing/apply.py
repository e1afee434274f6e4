"""From an update to the spacecraft that it describes, or to every fault in it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpcc.editing.bare_table import laid_over, succeeded
from mpcc.editing.cautions import (
    Caution,
    frames_assumed,
    remarks,
    short_totals,
    unlisted,
    unlisted_in,
    uses_left,
)
from mpcc.editing.check_meshes import mesh_cautions
from mpcc.editing.check_parts import PartChecks, duplicates, faults_at
from mpcc.editing.check_settings import SettingsChecks
from mpcc.editing.copies import originals, overruled, unplaced, with_copies
from mpcc.editing.lineage import traced
from mpcc.editing.own_inertia import about_own_centres, unshiftable, with_needed_rounding
from mpcc.editing.update import Table, Update
from mpcc.errors import Fault, Refused, listed, refuse_if_any
from mpcc.mass.growth import allowance
from mpcc.model.frozen import Floats, Indices
from mpcc.model.hardware import ROOT_FRAME
from mpcc.model.parts import INERTIA, NO_PARTS, OWN_INERTIA, POSITION, Parts
from mpcc.model.spacecraft import Settings, Spacecraft

_FROM_PARTS = ("qty", "mass", *POSITION, *OWN_INERTIA)


def _tidied(parts: Parts) -> Parts:
    """One form for one meaning, and nothing on an assembly that comes from its parts."""
    assembly, columns = parts.tree.is_assembly, {}
    if assembly.any():
        for name in set(_FROM_PARTS) & set(parts.columns):
            columns[name] = np.where(assembly, np.nan, parts[name])
    columns["qty"] = np.where(assembly | (parts["qty"] == 1), np.nan, parts["qty"])
    if ROOT_FRAME in parts.coded("frame")[0]:
        columns["frame"] = np.where(parts["frame"] == ROOT_FRAME, "", parts["frame"])
    return parts.with_columns(columns).without_blank_columns()


class Applied(NamedTuple):
    """The spacecraft after an update, and the notes for its author."""

    spacecraft: Spacecraft
    notes: tuple[str, ...]
    names_every_part: bool


def _overruled(table: Table, before: Parts, after: Parts) -> Iterator[Caution]:
    """An export lists the copies, whose rows go out of date as its originals are edited."""
    found = list(overruled(table.parts, before, after))
    remedy = "Update the original, which reaches every copy; or detach the copy first"
    refuse_if_any(
        Fault(table.place(row), cause, remedy)
        for row, cause in found
        if not table.parts["copy_of"][row]
    )
    if found:
        causes = listed([cause for _, cause in found], 3)
        yield Caution(f"What a copy's own row says is not taken: {causes}. {remedy}.")


def apply_update(update: Update, head: Spacecraft | None) -> Applied:
    recorded = head.parts if head else NO_PARTS
    if update.within and not head:
        cause = f"there is no record here that has {update.within}"
        remedy = "Commit the spacecraft first; then read, commit or propose the table"
        raise Refused.because("--within", cause, remedy)
    if head and update.table and update.settings is None:
        update = update.match(update, head) if update.match else update
        update, head = succeeded(update, head)
    table, faults, notes = update.table, list(update.faults), list(update.notes)
    settings = update.settings or (head.settings if head else Settings(name=update.name))
    checks = SettingsChecks(settings, None, update.settings_file, update.broken)
    if table is None:
        raise Refused([*faults, *(checks.all() if update.settings else ())])

    if table.removed.any():  # with no record to drop them from, they are just left out
        table = table.take(~table.removed)
    over = head.parts if head and update.settings is None else None
    if over is not None and update.reconciliations and update.replace:
        update = replace(update, replace=False)
        notes.append("A model drops no part, since it may lack the harness and the like.")
    faults += duplicates(table.parts, table.place)
    is_copy = table.parts.given("copy_of")
    if over is not None and "copy_of" in over.columns:
        is_copy |= np.append(over.given("copy_of"), False)[over.rows_of(table.parts.ids)]
    if of_copies := table.take(is_copy) if is_copy.any() else None:
        table = table.take(~is_copy)
        if not any(section == "copies" for section, _ in update.broken):
            faults += unplaced(of_copies.parts, settings, of_copies.place)
    parts, rows = table.parts, np.arange(len(table.parts))
    if head and over is not None:
        parts, rows, more = laid_over(update, table, head)
        notes += more
    if settings.copies:
        rows = (np.cumsum(~parts.given("copy_of")) - 1)[rows]
        try:
            parts = with_copies(parts, settings, update.settings_file)
        except Refused as refusal:  # an earlier fault is likely to be its cause
            raise Refused(faults or refusal.faults) from None

    if not len(parts):
        raise Refused.because(update.name, "no part would be left", "Keep at least one")
    source = np.full(len(parts), -1)
    source[rows] = np.arange(len(rows))
    ids, table_place = parts.ids, table.place

    def place(row: int) -> str:
        return table_place(source[row]) if source[row] >= 0 else f"recorded part {ids[row]}"

    def lacking(assembly: int) -> str:
        return unlisted_in(assembly, parts, unlisted(table, parts, rows))

    mass_rounding, inertia_rounding = np.zeros((2, len(parts)))
    mass_rounding[rows], inertia_rounding[rows] = table.mass_rounding, table.inertia_rounding
    shifted = rows[table.about_origin & table.parts.any_given(INERTIA)]
    shifted = shifted[~parts.tree.is_assembly[shifted]]
    if not table.unread & {"mass", *POSITION, *INERTIA}:
        faults += unshiftable(parts, shifted, table.parts.take(source[shifted]), place)
    faults += _false_assumptions(table, parts, rows, settings)
    faults += _faults(PartChecks(parts, place, table.unread, lacking), checks, mass_rounding)
    if not faults and not (np.abs(parts["mass"] * np.nan_to_num(parts["qty"], nan=1)) > 0).any():
        faults.append(Fault(update.name, "no part has a mass yet", "Fill in the mass column"))
    refuse_if_any(faults)

    notes += remarks(parts, settings, rows)
    if head and over is not None:
        notes += short_totals(table, parts, rows, over)
        notes += uses_left(over, parts, rows)
        notes += frames_assumed(table, parts, rows, head) if update.blanks == "keep" else ()
    names_every_part = bool(((source >= 0) | parts.tree.is_assembly | parts.given("copy_of")).all())
    names_every_part |= bool(update.match and update.removed)  # or it would seem to undo revision 1
    has_size = parts.given("shape") | parts.tree.is_assembly
    if (sizeless := table.cleared.get("ixx", False) & ~has_size[rows]).any():
        notes.append(f"{listed(table.parts.ids[sizeless].tolist())}: no inertia, so a point mass.")
    parts = about_own_centres(parts, shifted, inertia_rounding)
    parts, inferred = traced(recorded, with_needed_rounding(parts, inertia_rounding))
    if inferred:
        pairs = [f"{old} to {new}" for old, new in inferred.items()]
        notes.append(f"Taken as renamed, so that the history goes on: {listed(pairs)}.")
    parts = _tidied(with_copies(parts, settings, update.settings_file))
    notes += _overruled(of_copies, recorded, parts) if of_copies else ()
    spacecraft = Spacecraft(settings, parts)
    if update.settings and update.sources:  # else they come from the record, and were checked
        known = head.settings.meshes if head else ()
        notes += mesh_cautions(spacecraft, known, update.settings_file)
    return Applied(spacecraft, tuple(notes), names_every_part)


def _false_assumptions(
    table: Table, parts: Parts, rows: Indices, settings: Settings
) -> Iterator[Fault]:
    """A sheet's totals were read without the quantity or growth that the part turns out to have."""
    if table.assumes("one copy").any():
        copies = np.nan_to_num(parts["qty"][rows], nan=1.0)
        yield from faults_at(
            table.assumes("one copy") & (copies != 1),
            table.place,
            lambda row: f"the growth could be that of one copy or of the {copies[row]:g} recorded",
            "Add a qty column, or give the growth in per cent",
        )
    if table.assumes("no growth").any():
        growth = allowance(parts, settings.policy)[rows]
        yield from faults_at(
            table.assumes("no growth") & (np.abs(growth) > 0),
            table.place,
            lambda row: f"the mass includes growth, yet {100 * growth[row]:g} % would be added",
            "Give the basic mass, or add an mga column",
        )


def _faults(checks: PartChecks, of_settings: SettingsChecks, mass_rounding: Floats) -> list[Fault]:
    policy = of_settings.settings.policy
    policy_was_read = not any(section == "policy" for section, _ in of_settings.broken)
    faults = list(checks.structure())
    is_tree = not faults and "id" not in checks.unread
    faults += checks.names(of_settings.names("frames"), policy if policy_was_read else None)
    faults += [*checks.signs(), *checks.wholeness(), *checks.assemblies()]
    if is_tree:
        faults += checks.subtotals(mass_rounding, policy)
    known_parts = None if "id" in checks.unread else checks.parts
    return [*faults, *replace(of_settings, parts=known_parts).all()]


def checked(spacecraft: Spacecraft, where: str) -> Spacecraft:
    """For a spacecraft that came of a merge, whose two sides can each be sound alone."""
    update = Update(
        where, Table.exact(originals(spacecraft.parts), where), spacecraft.settings, where
    )
    return apply_update(update, None).spacecraft

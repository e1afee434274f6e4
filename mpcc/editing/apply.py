"""From an update to the spacecraft that it describes, or to every fault in it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpcc.editing.cautions import Caution, short_totals, unlisted, unlisted_in
from mpcc.editing.check_meshes import mesh_cautions
from mpcc.editing.check_parts import PartChecks, duplicates, faults_at
from mpcc.editing.check_settings import SettingsChecks
from mpcc.editing.copies import originals, overruled, unplaced, with_copies
from mpcc.editing.lineage import former_ids, pieces, renamed, traced
from mpcc.editing.overlay import matched_by_name, mistaken_ids, overlaid
from mpcc.editing.regrouping import handed_down, sizes_lost
from mpcc.editing.update import Table, Update
from mpcc.errors import Fault, Refused, choices, counted, listed, refuse_if_any
from mpcc.mass.growth import allowance
from mpcc.mass.tensors import impossible, to_six, transfer
from mpcc.model.frozen import Flags, Floats, Indices
from mpcc.model.hardware import ROOT_FRAME
from mpcc.model.parts import INERTIA, MOMENTS, NO_PARTS, OWN_INERTIA, POSITION, PRODUCTS, Parts
from mpcc.model.spacecraft import Settings, Spacecraft

Place = Callable[[int], str]
# Mass and position are taken as good to this fraction when the transfer term is removed.
TRANSFER_ROUNDING = 2.5e-4
_FROM_PARTS = ("qty", "mass", *POSITION, *OWN_INERTIA)


def _about_own_centres(parts: Parts, rows: Indices, rounding: Floats) -> Parts:
    """Removes the transfer term from `rows`, and adds what that can lose to `rounding`."""
    if not len(rows):
        return parts
    moved = to_six(transfer(parts.stack(POSITION, rows).T)).T * parts["mass"][rows]
    rounding[rows] += TRANSFER_ROUNDING * np.abs(moved[:3].sum(axis=0))
    inertia = parts.stack(INERTIA)
    inertia[:, rows] = np.nan_to_num(inertia[:, rows]) - moved
    return parts.with_columns(dict(zip(INERTIA, inertia, strict=True)))


def _with_needed_rounding(parts: Parts, rounding: Floats) -> Parts:
    """Keeps the input's rounding only where it decides whether a tensor is a real body's."""
    rows = np.flatnonzero((rounding > 0) & parts.given("ixx"))
    six = np.nan_to_num(parts.stack(INERTIA, rows), copy=False)
    six *= np.where(parts["mass"][rows] < 0, -1, 1)
    needed = (impossible(six, 0 * rounding[rows]) > 0) & ~parts.given("inertia_rounding")[rows]
    if not needed.any():
        return parts
    column = parts["inertia_rounding"].copy()
    column[rows[needed]] = rounding[rows[needed]]
    return parts.with_columns({"inertia_rounding": column})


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


def _remarks(parts: Parts, settings: Settings, rows: Indices) -> list[str]:
    """What was taken in a way that the user might not expect, among the rows just read."""
    leaf, notes = ~parts.tree.is_assembly, []

    def tell(flags: Flags, text: str) -> None:
        if found := parts.ids[rows[flags[rows]]].tolist():
            notes.append(text.format(listed(found)))

    def lacks_some(columns: tuple[str, ...]) -> Flags:
        result: Flags = ~np.logical_and.reduce([parts.given(name) for name in columns])
        return result

    tell(
        leaf & parts.any_given(POSITION) & lacks_some(POSITION),
        "Only part of a position is given for {}, so it adds nothing to the tensor, nor to the "
        "centre if any part has a whole one.",
    )
    tell(
        leaf & parts.any_given(MOMENTS) & lacks_some(PRODUCTS),
        "Blank products of inertia are taken as zero for {}.",
    )
    tell(
        ~leaf & parts.any_given((*POSITION, *INERTIA, "mga")),
        "The centre, inertia and growth of assembly {} come from its parts, not from its own row.",
    )
    if (classed := leaf & parts.any_given(("category", "maturity"))).any():
        tell(
            classed & np.isnan(allowance(parts, settings.policy)),
            "No growth is allowed for {}: the table needs both category and maturity.",
        )
    return notes


def _laid_over(update: Update, table: Table, head: Parts) -> tuple[Parts, Indices, list[str]]:
    if update.must_match and table.parts.ids[0] not in head.index:
        name = table.parts.ids[0]
        remedy = f"Say which part it updates or adds (--part). {choices(name, head.ids)}"
        raise Refused.because(table.place(0), f"no part is called '{name}'", remedy)
    parts, rows, notes = overlaid(update, table, head)
    if update.replace or update.removed:
        kept = np.full(len(parts), not update.replace)
        kept[parts.rows_of(update.removed)] = False
        kept[rows] = True
        kept |= parts.given("copy_of")  # they are made afresh
        if update.replace and "parent" not in table.parts.columns:
            kept = parts.tree.sum_up(kept.astype(float)) > 0  # a flat list keeps the breakdown
        orphaned = kept & ~np.append(kept, True)[parts.tree.parent] & ~parts.given("copy_of")
        refuse_if_any(
            Fault(
                update.name,
                f"assembly {name} is dropped, but not its parts",
                "Move or drop them too",
            )
            for name in dict.fromkeys(parts["parent"][orphaned])
        )
        return parts.take(kept), (np.cumsum(kept) - 1)[rows], notes
    absent = ~parts.tree.is_assembly if update.blanks == "keep" else np.ones(len(parts), dtype=bool)
    absent[rows] = False
    absent &= ~parts.given("copy_of")
    # A table with most of the parts is likely to be meant as all of them.
    is_whole = update.blanks == "clear" or (
        update.blanks == "keep" and 1 < len(rows) >= absent.sum()
    )
    if is_whole and absent.any():
        names = listed(parts.ids[absent].tolist())
        notes.append(
            f"Kept {counted(int(absent.sum()), 'row')} that the table lacks or leaves out "
            f"({names}); they can be dropped (--replace)."
        )
    return parts, rows, notes


class Applied(NamedTuple):
    """The spacecraft after an update, and the notes for its author."""

    spacecraft: Spacecraft
    notes: tuple[str, ...]
    names_every_part: bool


def _succeeded(update: Update, head: Spacecraft) -> tuple[Update, Spacecraft]:
    """A bare table's new `former_ids` rename a recorded part, or drop those that it replaces."""
    assert update.table is not None
    stated, parts, heirs = update.table.parts, head.parts, defaultdict(list)
    for key in stated.ids[stated.given("former_ids") & ~stated.given("copy_of")]:
        for source in set(former_ids(stated, key)) - set(former_ids(parts, key)):
            if source in parts.index and source not in stated.index:
                heirs[source].append(key)
    for assembly in set(heirs) & set(stated["parent"]):
        del heirs[assembly]
    sources = Counter(key for keys in heirs.values() for key in keys)
    ids = {
        source: keys[0]
        for source, keys in heirs.items()
        if len(keys) == sources[keys[0]] == 1 and keys[0] not in parts.index
    }
    gone = [key for key in heirs if key not in ids and not parts.tree.is_assembly[parts.index[key]]]
    return replace(update, removed=(*update.removed, *gone)), renamed(head, ids)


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
    if head and update.table and update.settings is None:
        update, head = _succeeded(update, head)
    table, faults, notes = update.table, list(update.faults), list(update.notes)
    settings = update.settings or (head.settings if head else Settings(name=update.name))
    checks = SettingsChecks(settings, None, update.settings_file, update.broken)
    if table is None:
        raise Refused([*faults, *(checks.all() if update.settings else ())])

    over = head.parts if head and update.settings is None else None
    if over is not None and update.reconciliations and update.replace:
        update = replace(update, replace=False)
        notes.append("A model drops no part, since it may lack the harness and the like.")
    if over is not None:
        table, unmatched = matched_by_name(table, over, replacing=update.replace)
        faults += unmatched
        faults += (
            mistaken_ids(table, over, replacing=update.replace) if update.blanks == "keep" else ()
        )
    faults += duplicates(table.parts, table.place)
    is_copy = table.parts.given("copy_of")
    if over is not None and "copy_of" in over.columns:
        is_copy |= np.append(over.given("copy_of"), False)[over.rows_of(table.parts.ids)]
    if of_copies := table.take(is_copy) if is_copy.any() else None:
        table = table.take(~is_copy)
        if not any(section == "copies" for section, _ in update.broken):
            faults += unplaced(of_copies.parts, settings, of_copies.place)
    parts, rows = table.parts, np.arange(len(table.parts))
    if over is not None:
        parts, rows, more = _laid_over(update, table, over)
        notes += more
        if (is_piece := pieces(over, parts)).any():
            parts = handed_down(over, parts, is_piece, settings.policy)
            notes += sizes_lost(over, parts, is_piece)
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
        faults += _unshiftable(parts, shifted, table.parts.take(source[shifted]), place)
    faults += _false_assumptions(table, parts, rows, settings)
    faults += _faults(PartChecks(parts, place, table.unread, lacking), checks, mass_rounding)
    if not faults and not (np.abs(parts["mass"] * np.nan_to_num(parts["qty"], nan=1)) > 0).any():
        faults.append(Fault(update.name, "no part has a mass yet", "Fill in the mass column"))
    refuse_if_any(faults)

    notes += _remarks(parts, settings, rows)
    notes += short_totals(table, parts, rows, over) if over is not None else ()
    names_every_part = bool(((source >= 0) | parts.tree.is_assembly | parts.given("copy_of")).all())
    has_size = parts.given("shape") | parts.tree.is_assembly
    if (sizeless := table.cleared.get("ixx", False) & ~has_size[rows]).any():
        notes.append(f"{listed(table.parts.ids[sizeless].tolist())}: no inertia, so a point mass.")
    parts = _about_own_centres(parts, shifted, inertia_rounding)
    parts, inferred = traced(recorded, _with_needed_rounding(parts, inertia_rounding))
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


def _unshiftable(parts: Parts, rows: Indices, stated: Parts, place: Place) -> list[Fault]:
    lacking = np.zeros(len(parts), dtype=bool)
    lacking[rows] = np.isnan(parts.stack(("mass", *POSITION), rows)).any(axis=0)
    lacking[rows] |= np.isnan(stated.stack(INERTIA)).any(axis=0)
    cause = "inertia about the origin cannot be moved to the part's centre with values missing"
    return list(faults_at(lacking, place, cause, "Give mass, x, y, z and all six inertia terms"))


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

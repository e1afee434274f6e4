"""What a bare table does to the recorded breakdown: the rows that it renames, drops and splits."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mpcc.editing.cautions import with_masses
from mpcc.editing.lineage import as_cell, former_ids, pieces, renamed
from mpcc.editing.overlay import overlaid
from mpcc.editing.regrouping import handed_down, sizes_lost
from mpcc.editing.update import Table, Update
from mpcc.errors import Fault, Refused, choices, counted, listed, refuse_if_any
from mpcc.model.frozen import Indices
from mpcc.model.parts import POSITION, Parts
from mpcc.model.policy import Policy
from mpcc.model.references import REFERENCES
from mpcc.model.spacecraft import Settings, Spacecraft


def succeeded(update: Update, head: Spacecraft) -> tuple[Update, Spacecraft]:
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


def _still_named(settings: Settings, old: Parts, new: Parts, where: str) -> Iterator[Fault]:
    """Settings that name a part which the table drops."""
    for section, field, target in REFERENCES:
        for name, item in getattr(settings, section).items() if target == "parts" else ():
            value = getattr(item, field) or ()
            for key in [value] if isinstance(value, str) else value:
                if key in old.index and key not in new.index:
                    yield Fault(
                        where,
                        f"{key} would be dropped, but {section}.{name} names it under {field}",
                        f"Take it out of that setting first, or list {key} with a qty of 0",
                    )


def _without_dropped(
    update: Update, table: Table, parts: Parts, rows: Indices
) -> tuple[Parts, Indices]:
    kept = np.full(len(parts), not update.replace)
    kept[parts.rows_of(update.removed)] = False
    kept[rows] = True
    kept |= parts.given("copy_of")  # they are made afresh
    if update.replace and "parent" not in table.parts.columns:
        kept = parts.tree.sum_up(kept.astype(float)) > 0  # a flat list keeps the breakdown
    orphaned = kept & ~np.append(kept, True)[parts.tree.parent] & ~parts.given("copy_of")
    refuse_if_any(
        Fault(
            update.name, f"assembly {name} is dropped, but not its parts", "Move or drop them too"
        )
        for name in dict.fromkeys(parts["parent"][orphaned])
    )
    return parts.take(kept), (np.cumsum(kept) - 1)[rows]


def _kept_though_absent(update: Update, parts: Parts, rows: Indices) -> Iterator[str]:
    absent = ~parts.tree.is_assembly if update.blanks == "keep" else np.ones(len(parts), dtype=bool)
    absent[rows] = False
    absent &= ~parts.given("copy_of")
    # A table with most of the parts is likely to be meant as all of them.
    is_whole = update.blanks == "clear" or (
        update.blanks == "keep" and 1 < len(rows) >= absent.sum()
    )
    if is_whole and absent.any():
        yield (
            f"Kept {counted(int(absent.sum()), 'row')} that the table lacks or leaves out "
            f"({listed(parts.ids[absent].tolist())}); they can be dropped (--replace)."
        )


def _broken_down(old: Parts, new: Parts, policy: Policy) -> tuple[Parts, list[str]]:
    """A part that has become an assembly hands down to its pieces, however deep they lie."""
    if not (is_piece := pieces(old, new)).any():
        return new, []
    whole = new.tree.nearest(np.unique(new.tree.parent[is_piece]))
    is_piece = (whole >= 0) & (old.rows_of(new.ids) < 0) & ~new.tree.is_assembly
    flat = new.with_columns({"parent": np.where(is_piece, new.ids[whole], new["parent"])})
    flat = handed_down(old, flat, is_piece, policy)
    sources = flat["former_ids"].copy()
    for row in np.flatnonzero(is_piece & (whole != new.tree.parent) & (sources == "")).tolist():
        sources[row] = as_cell([new.ids[whole[row]]])
    notes = list(sizes_lost(old, flat, is_piece))
    return flat.with_columns({"parent": new["parent"], "former_ids": sources}), notes


def _as_assembly(key: str, table: Table, old: Parts, new: Parts) -> tuple[Parts, Parts, list[str]]:
    """The old and new parts, once the table has filled `key`, which may have been a single part.

    New parts move with the others, and an estimate gives way to their sum.
    """
    was, row = old.index[key], new.index.get(key, -1)
    if row < 0 or not new.tree.is_assembly[row]:
        return old, new, []
    columns = {name: new[name].copy() for name in ("frame", "mass", "qty")}
    frames = set(old["frame"][old.under([key]) & ~old.tree.is_assembly & ~old.given("copy_of")])
    is_added = (old.rows_of(new.ids) < 0) & ~new.tree.is_assembly & ~new.given("frame")
    if len(frames) == 1:  # a piece with no position takes its frame with the whole's position
        columns["frame"][is_added & (old.tree.is_assembly[was] | new.any_given(POSITION))] = (
            frames.pop()
        )
    columns["qty"][row] = np.nan
    if key not in table.parts.ids[table.parts.given("mass")]:
        columns["mass"][row] = np.nan
    if old.tree.is_assembly[was]:
        return old, new.with_columns(columns), []
    leaves = new.under([key]) & ~new.tree.is_assembly
    total = np.nansum((new["mass"] * np.nan_to_num(new["qty"], nan=1.0))[leaves])
    note = (
        f"{with_masses(old, np.array([was]))} was one part, and is now an assembly of "
        f"{total:.8g} kg. Its parts take the position and growth that they do not state."
    )
    masses = old["mass"].copy()
    masses[was] = np.nan_to_num(masses[was])  # one of unknown mass hands down too
    return old.with_columns({"mass": masses}), new.with_columns(columns), [note]


def laid_over(update: Update, table: Table, head: Spacecraft) -> tuple[Parts, Indices, list[str]]:
    """The parts after the update, the row there of each of the table's, and what to tell."""
    old = head.parts
    if update.must_match and table.parts.ids[0] not in old.index:
        name = table.parts.ids[0]
        remedy = f"Say which part it updates or adds (--part). {choices(name, old.ids)}"
        raise Refused.because(table.place(0), f"no part is called '{name}'", remedy)
    parts, rows, notes = overlaid(update, table, old)
    if update.replace or update.removed:
        parts, rows = _without_dropped(update, table, parts, rows)
        if update.match:
            refuse_if_any(_still_named(head.settings, old, parts, update.name))
    elif not update.within:
        notes += _kept_though_absent(update, parts, rows)
    if update.within:
        old, parts, more = _as_assembly(update.within, table, old, parts)
        notes += more
    parts, more = _broken_down(old, parts, head.settings.policy)
    return parts, rows, notes + more

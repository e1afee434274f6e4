"""Changes that are valid, but record another mass than their author is likely to think."""

from collections.abc import Iterator
from shlex import quote

import numpy as np

from mpcc.editing.changes import MASS_STATEMENT, Delta, differs
from mpcc.editing.update import Table
from mpcc.errors import listed
from mpcc.mass.frames import poses
from mpcc.mass.growth import allowance
from mpcc.model.frozen import Flags, Floats, Indices
from mpcc.model.hardware import ROOT_FRAME
from mpcc.model.part_numbers import part_number_columns, part_numbers
from mpcc.model.parts import INERTIA, MOMENTS, POSITION, PRODUCTS, Parts
from mpcc.model.spacecraft import Settings, Spacecraft
from mpcc.model.tree import Tree

MOST_PARTS_NAMED = MOST_TOTALS_TOLD = 8


class Caution(str):
    """A note that must not be overlooked among the others."""


class NoDensity(str):
    """A note that parts of a model have no mass. It is idle where the record has their masses."""


def _basic(parts: Parts) -> Floats:
    copies = np.nan_to_num(parts["qty"], nan=1.0) * ~parts.tree.is_assembly
    basic: Floats = np.nan_to_num(parts["mass"]) * copies
    return basic


def unlisted(table: Table, parts: Parts, rows: Indices) -> Flags:
    """The parts that have a mass, though the table, laid over them at `rows`, gives them none."""
    lacking: Flags = (_basic(parts) != 0) & ~parts.given("copy_of")
    lacking[rows[table.parts.given("mass")]] = False
    return lacking


def with_masses(parts: Parts, rows: Indices, most: int = MOST_PARTS_NAMED) -> str:
    """As "P2 (Filter, 2 kg)", with the basic mass of all its copies."""
    texts = []
    for row in rows[:most].tolist():
        key, name, qty = parts.ids[row], parts["name"][row], parts["qty"][row]
        mass = parts["mass"][row] * (1 if np.isnan(qty) else qty)
        unknown = "an assembly" if parts.tree.is_assembly[row] else "no mass"
        figure = unknown if np.isnan(mass) else f"{mass:.8g} kg"
        texts.append(f"{key} ({f'{name}, ' * (name not in ('', key))}{figure})")
    return listed(texts, most, of=len(rows))


def unlisted_in(assembly: int, parts: Parts, lacking: Flags) -> str:
    """Those of one assembly, or with -1 of all, in words. Empty if there are none."""
    basic, parent = _basic(parts), parts.tree.parent + 1
    rows = np.flatnonzero(lacking & (parts.under([parts.ids[assembly]]) if assembly >= 0 else True))
    # A part whose fellows are listed is the likeliest to have been forgotten, so it comes first.
    fellows = np.bincount(parent, basic != 0)[parent[rows]]
    share = np.bincount(parent, lacking)[parent[rows]] / fellows
    return with_masses(parts, rows[np.argsort(share, kind="stable")])


def enclosing(tree: Tree, rows: Indices) -> int:
    """The smallest assembly that holds all the rows, or -1."""
    above = np.unique(tree.parent[rows])
    while len(above) > 1 and above[0] >= 0:
        depth = tree.depth[above]
        above = np.unique(np.where(depth == depth.max(), tree.parent[above], above))
    return int(above[0])


def short_totals(table: Table, parts: Parts, rows: Indices, recorded: Parts) -> Iterator[Caution]:
    """A total of the sheet's rows is taken as that of the smallest assembly which holds them."""
    if not table.totals or not (lacking := unlisted(table, parts, rows)).any():
        return
    basic, tree = _basic(parts), parts.tree
    # A new part with no parent says nothing of where the sheet belongs.
    is_placed = ~tree.is_assembly & ((tree.parent >= 0) | (recorded.rows_of(parts.ids) >= 0))
    amounts = np.column_stack([basic, lacking, lacking & (table.parts.rows_of(parts.ids) < 0)])
    sums = np.vstack([tree.sum_up(amounts), amounts.sum(axis=0)])
    short = {}
    for total in sorted(table.totals, key=lambda each: len(each.rows)):
        members = rows[total.rows][is_placed[rows[total.rows]]]
        if len(members) and sums[assembly := enclosing(tree, members), 1]:
            short[assembly] = total
    names = {row: parts.ids[row] if row >= 0 else "the spacecraft" for row in short}
    for assembly, total in list(short.items())[:MOST_TOTALS_TOLD]:
        flag = f"--within {quote(names[assembly])}" if assembly >= 0 else "--replace"
        remedy = f"If it is gone, say that the sheet is the whole of {names[assembly]} ({flag})."
        yield Caution(
            f"{total.place}: the total agrees only because the sheet lacks the recorded "
            f"{unlisted_in(assembly, parts, lacking)}. What it lacks is kept, so the basic mass of "
            f"{names[assembly]} comes to {sums[assembly, 0]:.8g} kg. "
            + (remedy if sums[assembly, 2] else "Give its mass, or a qty of 0 if it is gone.")
        )
    if rest := list(names.values())[MOST_TOTALS_TOLD:]:
        yield Caution(f"The totals of {listed(rest)} lack recorded parts too.")


def remarks(parts: Parts, settings: Settings, rows: Indices) -> list[str]:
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


def frames_assumed(table: Table, parts: Parts, rows: Indices, old: Spacecraft) -> Iterator[Caution]:
    """New coordinates that name no frame, for parts in a frame that is displaced or turned."""
    if "frame" not in parts.columns or not table.parts.any_given(POSITION).any():
        return
    before = np.append(old.parts.stack(POSITION), np.full((3, 1), np.nan), axis=1)
    now = parts.stack(POSITION, rows)
    moved = differs(before[:, old.parts.rows_of(table.parts.ids)], now).any(axis=0)
    moved &= table.parts.any_given(POSITION) & ~table.parts.given("frame")
    at_rest = poses(old.settings, dict.fromkeys(old.settings.frames, 0.0))
    for name in sorted(set(parts["frame"][rows[moved]]) & set(old.settings.frames)):
        pose, own = at_rest[name], np.flatnonzero(moved & (parts["frame"][rows] == name))
        if np.allclose(pose.rotation, np.eye(3)) and np.allclose(pose.origin, 0):
            continue
        places = [
            f"{parts.ids[rows[row]]} at {_point(pose.place(now[:, row]))}"
            for row in own[:MOST_PARTS_NAMED]
            if not np.isnan(now[:, row]).any()
        ]
        is_jointed = any(old.settings.frames[f].is_joint for f in old.settings.frame_chain(name))
        where = f" In the spacecraft frame{', with joints at zero,' * is_jointed} that puts "
        yield Caution(
            f"The table names no frame for {listed(table.parts.ids[own].tolist())}, so the "
            f"coordinates are taken in the recorded one, {name}."
            + f"{where}{listed(places, MOST_PARTS_NAMED)}."
            * bool(places)
            + f" If they are the spacecraft's, convert them to {name}, or add a frame column "
            f"with '{ROOT_FRAME}', which takes the part out of {name}."
        )


def _point(point: Floats) -> str:
    return f"[{', '.join(f'{each:.6g}' for each in point.round(9) + 0.0)}] m"


def uses_left(old: Parts, new: Parts, rows: Indices) -> Iterator[Caution]:
    """Parts that have a new mass, while others of the same part number have another."""
    if not part_number_columns(new):
        return
    was = np.append(old["mass"], np.nan)[old.rows_of(new.ids[rows])]
    reweighed = rows[differs(was, new["mass"][rows]) & new.given("mass")[rows]]
    if not len(reweighed):
        return
    numbers, is_other = part_numbers(new), ~new.tree.is_assembly & ~new.given("copy_of")
    is_other[reweighed] = False
    others = set(numbers[is_other]) - {""}
    shared = {numbers[row]: row for row in reweighed.tolist() if numbers[row] in others}
    told = 0
    for number, row in shared.items():
        left = np.flatnonzero(is_other & (numbers == number))
        if len(left := left[differs(new["mass"][left], new["mass"][[row]])]):
            yield Caution(
                f"{new.ids[row]} is now {new['mass'][row]:.8g} kg each, but the same part number "
                f"stays as it was in {with_masses(new, left)}. A table of part numbers and masses "
                "reaches every use."
            )
            if (told := told + 1) == MOST_PARTS_NAMED:
                yield Caution("Other part numbers may differ between their uses too.")
                return


def envelope_left(delta: Delta) -> Iterator[Caution]:
    """A surface that was the envelope's very box, and changes without it."""
    old, new = delta.old and delta.old.settings, delta.new.settings
    if not (old and old.envelope and old.envelope == new.envelope):
        return
    box = old.envelope.box, old.envelope.center
    for name in sorted(set(old.surfaces) & set(new.surfaces)):
        before, after = ((s.surfaces[name].box, s.surfaces[name].center) for s in (old, new))
        if before == box != after:
            yield Caution(
                f"Surface {name} changes, but the envelope does not. Parts with no position are "
                "still taken to lie within the old box, so change the envelope too if they may not."
            )


def growth_left(delta: Delta, reason: str | None) -> Iterator[Caution]:
    """Parts that the change calls measured, by its reason or their maturity, yet that grow."""
    parts = delta.new.parts
    restated = [flags for name, flags in delta.by_column.items() if name in MASS_STATEMENT]
    measured = np.logical_or.reduce([delta.added, *restated])
    if reason != "measured":
        measured &= parts["maturity"] == "A6"
    if not measured.any():
        return
    growth, basic = np.nan_to_num(allowance(parts, delta.new.settings.policy)), _basic(parts)
    rows = np.flatnonzero(measured & (growth * basic != 0))
    rows = rows[np.argsort(-np.abs(growth * basic)[rows], kind="stable")]
    is_stated, maturity = parts.given("mga"), parts["maturity"]
    texts = [
        f"{parts.ids[row]} ({100 * growth[row]:.3g} % by "
        f"{'its stated mga' if is_stated[row] else f'maturity {maturity[row]}'}, so "
        f"{basic[row]:.6g} kg counts as {basic[row] * (1 + growth[row]):.6g} kg)"
        for row in rows[:MOST_PARTS_NAMED].tolist()
    ]
    remedies = ["set maturity to A6"] * bool((maturity[rows] != "A6").any())
    remedies += ["clear mga with TBD"] * bool(is_stated[rows].any())
    if named := listed(texts, MOST_PARTS_NAMED, of=len(rows)):
        yield Caution(
            f"Measured, but still with an estimate's growth: {named}. If the "
            f"flight hardware was weighed, {' and '.join(remedies)}."
        )

"""Changes that are valid, but record another mass than their author is likely to think."""

from collections.abc import Iterator

import numpy as np

from mpcc.editing.changes import MASS_STATEMENT, Delta
from mpcc.editing.update import Table
from mpcc.errors import listed
from mpcc.mass.growth import allowance
from mpcc.model.frozen import Flags, Floats, Indices
from mpcc.model.parts import Parts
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


def unlisted_in(assembly: int, parts: Parts, lacking: Flags) -> str:
    """Those of one assembly, or with -1 of all, in words. Empty if there are none."""
    basic, parent = _basic(parts), parts.tree.parent + 1
    rows = np.flatnonzero(lacking & (parts.under([parts.ids[assembly]]) if assembly >= 0 else True))
    # A part whose fellows are listed is the likeliest to have been forgotten, so it comes first.
    fellows = np.bincount(parent, basic != 0)[parent[rows]]
    share = np.bincount(parent, lacking)[parent[rows]] / fellows
    texts = []
    for row in rows[np.argsort(share, kind="stable")[:MOST_PARTS_NAMED]].tolist():
        key, name = parts.ids[row], parts["name"][row]
        texts.append(f"{key} ({f'{name}, ' * (name not in ('', key))}{basic[row]:.8g} kg)")
    return listed(texts, MOST_PARTS_NAMED, of=len(rows))


def _enclosing(tree: Tree, rows: Indices) -> int:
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
    amounts = np.column_stack([basic, lacking])
    sums = np.vstack([tree.sum_up(amounts), amounts.sum(axis=0)])
    short = {}
    for total in sorted(table.totals, key=lambda each: len(each.rows)):
        members = rows[total.rows][is_placed[rows[total.rows]]]
        if len(members) and sums[assembly := _enclosing(tree, members), 1]:
            short[assembly] = total
    names = {row: parts.ids[row] if row >= 0 else "the spacecraft" for row in short}
    for assembly, total in list(short.items())[:MOST_TOTALS_TOLD]:
        yield Caution(
            f"{total.place}: the total agrees only because the sheet lacks the recorded "
            f"{unlisted_in(assembly, parts, lacking)}. What it lacks is kept, so the basic mass of "
            f"{names[assembly]} comes to {sums[assembly, 0]:.8g} kg. If a part is gone, list it "
            "with a qty of 0."
        )
    if rest := list(names.values())[MOST_TOTALS_TOLD:]:
        yield Caution(f"The totals of {listed(rest)} lack recorded parts too.")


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

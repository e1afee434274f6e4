"""Holding a reading against the sheet's own arithmetic: rows' totals, subtotals and assemblies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpcc.formats.sheets.amounts import (
    BASIC,
    PREDICTED,
    ROUNDING,
    TOTAL_ROUNDING,
    Amounts,
    Figure,
    divided,
)
from mpcc.formats.sheets.outline import Outline
from mpcc.formats.sheets.reading import Column, RowClass, Total
from mpcc.model.frozen import Flags, Floats
from mpcc.model.parts import POSITION
from mpcc.model.tree import Tree

LEAST_GROWTH = -0.01  # a predicted mass may be below the basic by rounding, and no more


class Mismatch(NamedTuple):
    """A cell that says `stated` kg, where the rest of the sheet makes it `worked_out`."""

    row: int
    column: Column
    stated: float
    worked_out: float


@dataclass(frozen=True)
class Check:
    """`against` is the cell that states the whole sum, if one does and agrees."""

    basic_mass: float
    parts_without_mass: int
    against: str | None
    agreeing: int  # how many of the sheet's totals do
    remarks: tuple[str, ...]
    totals: tuple[Total, ...]  # those of them that are no assembly's own row


def fits(sums: Floats, figures: Sequence[Figure], scale: float = 1.0) -> Flags:
    """For each of (n, series) sums, whether all the figures state it, within their rounding."""
    found: Flags = sums[:, ROUNDING] > 0
    for figure in figures:
        gap = np.abs(sums[:, figure.series] - figure.value * scale).min(axis=1)
        found &= gap <= sums[:, ROUNDING] + figure.rounding * scale
    return found & bool(figures)


def agrees(amounts: Amounts, total: Total) -> bool:
    sums = amounts.series[total.members].sum(axis=0, keepdims=True)
    return bool(fits(sums, amounts.figures(total.row), total.scale)[0])


def row_mismatches(amounts: Amounts, parts: Flags) -> Iterator[Mismatch]:
    """A row's own totals, against its mass, quantity and growth."""
    of_all, grown = amounts.copies, amounts.grown
    scales = {"mass_total": of_all, "predicted": of_all * grown, "predicted_each": grown}
    for role in [role for role in scales if role in amounts.stated and role != amounts.base]:
        column, expected = amounts.stated[role], amounts.mass * scales[role]
        slack = np.minimum(column.rounding, TOTAL_ROUNDING * np.abs(expected))
        wrong = np.abs(column.values - expected) > slack + amounts.rounding * grown
        if role != "mass_total" and "mga" not in amounts.stated:
            wrong |= amounts.growth < LEAST_GROWTH
            expected = np.where(wrong, expected / np.where(grown, grown, 1), expected)
        for row in np.flatnonzero(wrong & parts).tolist():
            yield Mismatch(row, amounts.reading.by_role[role], column.values[row], expected[row])


def assembly_checks(amounts: Amounts, tree: Outline) -> Iterator[tuple[Mismatch, bool]]:
    """For each assembly that states a mass: that, its parts' sum, and whether they agree."""
    nodes = Tree(tree.parent)
    entries = np.flatnonzero(nodes.is_assembly & (tree.row >= 0))
    entries = entries[~np.isnan(amounts.mass[tree.row[entries]])]
    if not len(entries) or (nodes.depth < 0).any():
        return
    sums = nodes.sum_up(amounts.series[tree.row] * ~nodes.is_assembly[:, None])
    for entry in entries.tolist():
        figures = amounts.figures(row := int(tree.row[entry]))
        found = Mismatch(row, figures[0].column, figures[0].value, sums[entry, BASIC])
        yield found, bool(fits(sums[[entry]], figures)[0]) or found.stated == found.worked_out


def _centre_misses(amounts: Amounts, total: Total) -> Iterator[str]:
    masses = amounts.series[total.members][:, [BASIC, PREDICTED]]
    for name in POSITION:
        axis = amounts.values(name)
        centres = divided(axis[total.members] @ masses, masses.sum(axis=0))
        slack = 0.01 * np.abs(axis[total.members]).max() + 1e-3
        if np.abs(centres - axis[total.row]).min() > slack:
            yield (
                f"The total in row {amounts.cells.number_of(total.row)} agrees in mass, but its "
                f"{name} is {axis[total.row]:.5g} m and the parts' {centres[0]:.5g} m."
            )
            return


def check(amounts: Amounts, tree: Outline) -> Check:
    reading, cells = amounts.reading, amounts.cells
    parts = (reading.classes == RowClass.PART) & (np.abs(amounts.basic) > 0)
    mass, count = float(amounts.basic[parts].sum()), int(parts.sum())
    totals = [each for each in reading.totals if agrees(amounts, each)]
    assemblies = [found for found, agree in assembly_checks(amounts, tree) if agree]
    # A total vouches for the sum only if it is of these parts and of nothing else.
    whole = amounts.series[parts].sum(axis=0, keepdims=True)
    rows = [(each.row, each.scale) for each in totals if parts[each.members].sum() == count]
    rows += [(each.row, 1.0) for each in assemblies if np.isclose(each.worked_out, mass, 1e-12, 0)]
    cells_of_whole = (
        cells.address(row, figure.column)
        for row, scale in rows
        for figure in amounts.figures(row)
        if fits(whole, [figure._replace(series=(BASIC, PREDICTED))], scale)[0]
    )
    remarks = tuple(remark for each in totals for remark in _centre_misses(amounts, each))
    unknown = int(((reading.classes == RowClass.PART) & np.isnan(amounts.mass)).sum())
    against, agreeing = next(cells_of_whole, None), len(totals) + len(assemblies)
    return Check(mass, unknown, against, agreeing, remarks, tuple(totals))

"""Evidence on whether a mass is of one copy or of all, from beyond the table's own totals."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mpcc.formats.sheets.amounts import BASIC, PREDICTED, ROUNDING, TOTAL_ROUNDING, Amounts, divided
from mpcc.formats.sheets.grid import letter
from mpcc.formats.sheets.guess.bounds import Bounds
from mpcc.formats.sheets.guess.labels import TOTAL, is_parameter
from mpcc.formats.sheets.numbers import parse_number
from mpcc.formats.sheets.words import has
from mpcc.formats.units import UnitError, unit_for
from mpcc.model.frozen import Flags

ROWS_AROUND = 15  # of the header, in which a total outside the table is looked for
_SAMPLE = 300
_IN_PROPORTION = "moment[soi]?|m[xyz]|share|percent|fraction|of total"  # to a line's mass


class Testimony(NamedTuple):
    objections: float
    total: str | None  # the cell outside the table that agrees with its sum


def _totals_outside(table: Bounds, mark: str) -> Iterator[tuple[str, float, float, str]]:
    """The cell, figure, rounding and unit of such as "Total mass: 1080 g"."""
    start, inside = max(table.top - ROWS_AROUND, 0), {each.index for each in table.headings}
    for number, row in enumerate(table.grid.rows(start, table.first + ROWS_AROUND), start):
        cells = [(i, c) for i, c in enumerate(row) if c and (number < table.top or i not in inside)]
        for place, (index, label) in enumerate(cells):
            if has(TOTAL, label) and not is_parameter(label):
                own = [(index, re.split("[:=]", label)[-1].strip()), *cells[place + 1 : place + 2]]
                for column, text in own:
                    if figure := parse_number(text, mark):
                        yield f"{letter(column)}{number + 1}", *figure


def _by_outside_totals(table: Bounds, amounts: Amounts, parts: Flags) -> Testimony:
    sums, column = amounts.series[parts].sum(axis=0), amounts.reading.by_role[str(amounts.base)]
    stated = list(_totals_outside(table, amounts.reading.mark))
    for cell, value, rounding, unit in stated:
        for name in [unit] if unit else [column.unit or "kg", "kg"]:
            try:
                size = float(unit_for(name, "kg").size)
            except UnitError:
                continue
            slack = sums[ROUNDING] + min(rounding, TOTAL_ROUNDING * abs(value)) * size
            if value and np.abs(sums[[BASIC, PREDICTED]] - value * size).min() <= slack:
                return Testimony(0.0, cell)
    return Testimony(0.5 * bool(stated), None)  # it may well be of something else


def _is_of_all(amounts: Amounts, parts: Flags) -> bool:
    """Whether the mass column is shown to have the quantity in it already.

    Its formulas multiply by the quantity, or a share, a moment or a subtotal follows from it
    without.
    """
    cells, column = amounts.cells, amounts.reading.by_role["mass"]
    rows = np.flatnonzero(parts & (amounts.mass > 0))[:_SAMPLE]
    several = rows[amounts.copies[rows] > 1].tolist()
    if not several:
        return False
    factors = cells.grid.factors(column.index)
    if 2 * sum(
        amounts.copies[r] in factors.get(r + cells.reading.first, ()) for r in several
    ) > len(several):
        return True
    others = [each for each in cells.reading.columns if each.role in (None, "x", "y", "z")]
    numbers = [cells.numbers(each).values[rows] for each in others]
    is_varied = len(set(amounts.copies[rows])) > 1
    for each, values in zip(others, numbers, strict=True):
        if np.isclose(np.nansum(values), cells.numbers(column).values[rows].sum(), 1e-9, 0):
            return bool(np.isnan(values).any())  # a column of subtotals
        if is_varied and (has(_IN_PROPORTION, each.heading) or "%" in each.heading):
            for arm in [np.ones(len(rows)), *(other for other in numbers if other is not values)]:
                ratios = divided(values, amounts.mass[rows] * arm)
                if ratios[0] > 0 and np.allclose(ratios, ratios[0], rtol=0.03, atol=0):
                    return True
    return False


def held_against_the_rest(table: Bounds, amounts: Amounts, parts: Flags) -> Testimony:
    if amounts.base is None:
        return Testimony(0.0, None)
    found = _by_outside_totals(table, amounts, parts)
    is_belied = amounts.base == "mass" and "qty" in amounts.stated and _is_of_all(amounts, parts)
    return found._replace(objections=found.objections + is_belied)

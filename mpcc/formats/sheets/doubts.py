"""What can be read, but so likely means something else that the user must say."""

import math
import re
from collections.abc import Iterator

import numpy as np

from mpcc.errors import Fault, listed
from mpcc.formats.sheets.amounts import Amounts
from mpcc.formats.sheets.cells import Cells
from mpcc.formats.sheets.grid import letter
from mpcc.formats.sheets.headings import MASS_ROLES, meaning, resembles
from mpcc.formats.sheets.rows import Rows
from mpcc.formats.sheets.totals import MOST_ROWS_SEARCHED, leading_sums
from mpcc.model.frozen import Indices
from mpcc.model.parts import POSITION

# Chance sums are common among round figures. These ask for long odds, over most of the table.
LEAST_ODDS, LEAST_COVERED = 50, 0.75


def unplaced_columns(cells: Cells) -> Iterator[Fault]:
    """Columns of numbers that look like one of ours, which the table otherwise lacks."""
    layout = cells.layout
    present = {*cells.by_role, *(["mass"] if layout.has_mass else [])}
    present |= {"mga"} if "predicted" in present else set()
    for heading in layout.headings:
        if heading.role or heading.is_text or meaning(heading.text):
            continue
        role, sample = resembles(heading.text), layout.sample(heading)
        numbers = sum(bool(re.match(r"[-+−]?[.,]?\d", cell)) for cell in sample)
        if role and role not in present and numbers > len(sample) / 2:
            remedy = (
                f'Give --column {role}="{heading.text}" if it is, or --text-column '
                f'"{heading.text}" if not'
            )
            place = f"{cells.grid.where}, column {letter(heading.index)}"
            yield Fault(place, f"'{heading.text}' might be {role}", remedy)


def _settled_by(cells: Cells, rows: Indices, what: str) -> str:
    def flags(name: str) -> str:
        return " ".join(f"--{name}-row {cells.number_of(row)}" for row in rows[:12].tolist())

    return f"Give {flags('skip')} to leave out {what}, or {flags('keep')} to count them"


def struck_rows(cells: Cells, rows: Rows) -> Iterator[Fault]:
    """A line through a part usually deletes it, yet the spreadsheet's own sums still count it."""
    columns = {h.index for role, h in cells.by_role.items() if role in ("id", "name", *MASS_ROLES)}
    struck = cells.numbered([row + 1 for row, column in cells.grid.struck if column in columns])
    struck &= rows.is_part & ~cells.numbered(list(cells.options.keep_rows))
    if len(found := np.flatnonzero(struck)):
        cause = f"{listed(rows.labels[found].tolist())} is struck through"
        yield Fault(cells.place(found[0]), cause, _settled_by(cells, found, "deleted parts"))


def _is_at_centre(amounts: Amounts, row: int, members: Indices) -> bool:
    """Also true where a position is missing, since that tells nothing."""
    mass = (amounts.mass * amounts.copies)[members]
    for axis in (amounts.columns[name] for name in POSITION if name in amounts.columns):
        miss = abs(axis[row] - axis[members] @ mass / mass.sum())
        if miss > 0.02 * np.abs(axis[members]).max() + 1e-9:
            return False
    return True


def _odds(amounts: Amounts, row: int, parts: Indices) -> float:
    """Against a row's being a sum by chance: its mass in the table's smallest steps."""
    if "mass" in amounts.stated and np.isnan(amounts.stated["mass"].values[row]):
        return LEAST_ODDS  # it has only a total, where parts have a mass of their own
    milligrams = np.minimum(amounts.mass * amounts.copies, 1e12) * 1e6
    step = np.gcd.reduce(np.rint(milligrams[parts]).astype(np.int64))
    return float(milligrams[row] / max(step, 1))


def unmarked_subtotals(cells: Cells, amounts: Amounts, rows: Rows) -> Iterator[Fault]:
    """Rows that equal the sum of those under or over them, as with bold or grouped rows."""
    key = cells.by_role.get("id")
    parts = np.flatnonzero(rows.is_part & (amounts.mass * amounts.copies > 0))
    if rows.confirmed or (key and key.is_ours) or len(parts) > MOST_ROWS_SEARCHED:
        return
    kept = cells.numbered(list(cells.options.keep_rows))
    for order in (parts, parts[::-1]):
        basic = (amounts.mass * amounts.copies)[order]
        blocks = [
            (order[first], order[first + 1 : stop])
            for first, stop in leading_sums(basic, 1e-9 * basic)
            if amounts.copies[order[first]] == 1 and not kept[order[first]]
            if _is_at_centre(amounts, order[first], order[first + 1 : stop])
        ]
        odds = math.prod(_odds(amounts, row, parts) for row, rest in blocks if len(rest) > 1)
        covered = sum(len(members) + 1 for _, members in blocks)
        if odds >= LEAST_ODDS and covered >= LEAST_COVERED * len(parts):
            found = np.sort([row for row, _ in blocks])
            names = listed(rows.labels[found].tolist())
            cause = f"the rows next to {names} add up to {'each' if len(found) > 1 else 'it'}"
            yield Fault(cells.place(found[0]), cause, _settled_by(cells, found, "subtotals"))
            return

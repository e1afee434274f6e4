"""Saying how a table was read, so that nothing which changes the answer goes unsaid."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from mpcc.errors import counted, listed
from mpcc.formats.sheets.amounts import Amounts
from mpcc.formats.sheets.cells import Cells
from mpcc.formats.sheets.grid import letter
from mpcc.formats.sheets.reading import ROLES, RowClass

MOST_ROWS_TOLD = 30
_GROWTH = {"mass-of-one": "a mass for each copy", "mass-of-all": "a mass for all copies"}


def _rows(cells: Cells, rows: Sequence[int], *, named: bool = True) -> str:
    runs = np.split(np.add(rows, cells.number_of(0)), np.flatnonzero(np.diff(rows) > 1) + 1)
    spans = [f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs]
    numbers = listed(spans, MOST_ROWS_TOLD)
    labels = [label[:40] for label in cells.labels[list(rows)] if label and named]
    return f"row{'s' * (len(rows) > 1)} {numbers}" + f" ({listed(labels, 4)})" * bool(labels)


def _columns(amounts: Amounts) -> Iterator[str]:
    reading = amounts.reading
    taken = [
        f"'{each.heading}' as {each.role}"
        + f" in {each.unit}" * bool(each.unit and ROLES[each.role])
        for each in reading.columns
        if each.role and each.heading.removesuffix(f" [{each.unit}]") != each.role
    ]
    taken += [f"{c.role} in {c.unit}" for c in reading.columns if c.unit and c.heading == c.role]
    if taken:
        yield f"Took {listed(taken, 12)}."
    if kept := [each.heading for each in reading.columns if each.text and not each.role]:
        yield f"Kept as text: {listed(kept, 12)}."
    unheaded = [each.index for each in reading.columns if not each.text and not each.role]
    if ignored := [letter(index) for index in (*unheaded, *reading.beside)]:
        yield f"Left out column {listed(ignored, 12)}: outside the table."


def notes_on(amounts: Amounts) -> Iterator[str]:
    reading, cells, grid = amounts.reading, amounts.cells, amounts.cells.grid
    facts = [counted(int(reading.listed.sum()), "row")]
    facts += ["with decimal commas"] * (reading.mark == ",")
    facts += [f"breakdown from the {reading.breakdown}"] * bool(reading.breakdown)
    if "qty" in reading.by_role and amounts.base and (amounts.copies[reading.listed] != 1).any():
        is_of_one = amounts.base in ("mass", "predicted_each")
        facts += [f"the mass being that of {'one copy' if is_of_one else 'all copies'}"]
    if reading.growth and reading.growth != "percent":
        facts += [f"growth as {_GROWTH.get(reading.growth, f'a {reading.growth}')}"]
    facts += [f"{written} as {meant}" for written, meant in reading.unit_meanings.items()]
    yield f"{grid.where}: read {', '.join(facts)}."
    yield from _columns(amounts)

    parts = reading.classes == RowClass.PART
    numeric = {each.index for each in reading.columns if each.role in amounts.as_written}
    worked = cells.among(row for row, column in grid.worked_out if column in numeric)
    if len(rows := np.flatnonzero(parts & cells.among(grid.hidden))):
        yield f"Counted hidden {_rows(cells, rows.tolist())}."
    if len(rows := np.flatnonzero(parts & worked)):
        yield f"Worked out the formulas of {_rows(cells, rows.tolist())}: no values were saved."
    if reading.inherited_growth:
        yield f"Gave {_rows(cells, sorted(reading.inherited_growth))} the growth of their group."
    by_reason = defaultdict[tuple[bool, str], list[int]](list)
    for row, reason in sorted(reading.reasons.items()):
        by_reason[bool(reading.listed[row]), reason].append(row)
    for (is_listed, reason), found in by_reason.items():
        verb = "Counted" if is_listed else "Left out"
        has_names = "header" not in reason and "no name" not in reason
        yield f"{verb} {_rows(cells, found, named=has_names)}: {reason}."
    if reading.stop < len(grid):
        yield f"The table ends at row {reading.stop}; rows down to {len(grid)} are not in it."

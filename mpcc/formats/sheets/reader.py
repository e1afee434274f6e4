"""Reading one table file: choosing the sheet and the reading, and saying what was understood."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from mpcc.editing.update import Origin, Table
from mpcc.errors import Fault, Refused, choices, counted, listed
from mpcc.formats.options import ReadOptions
from mpcc.formats.sheets.amounts import readings
from mpcc.formats.sheets.cells import Cells
from mpcc.formats.sheets.grid import SEPARATORS, Grid, letter, text_grid
from mpcc.formats.sheets.layout import SEARCHED_ROWS, Layout, find_layout, no_table, with_roles
from mpcc.formats.sheets.values import Interpretation, interpret
from mpcc.formats.sheets.workbook import Workbook
from mpcc.model.parts import COLUMNS, EXTRA

# The two sheets of an exported workbook.
PARTS_SHEET, ABOUT_SHEET = "Parts", "About this export"
MOST_ROWS_TOLD = 30


@dataclass(frozen=True)
class Sheet:
    table: Table
    notes: tuple[str, ...]
    faults: tuple[Fault, ...] = ()
    origin: Origin | None = None


def read_text_table(name: str, text: str, options: ReadOptions, *, exported: bool = False) -> Sheet:
    declared = re.match(r'"?sep=(.)"?\n', text)
    looks = [
        text_grid(name, text, separator, rows=SEARCHED_ROWS)
        for separator in (declared[1] if declared else SEPARATORS)
        if separator in text[:100_000] or separator == ","
    ]
    found = list(filter(None, (find_layout(grid, options) for grid in looks)))
    if not found:
        raise no_table(name, looks)
    separator = max(found, key=lambda layout: layout.score).grid.separator or ","
    layout = find_layout(text_grid(name, text, separator), options)
    if layout is None:
        raise no_table(name, looks)
    return _read(layout, options, None, exported=exported)


def _origin(about: Grid) -> Origin:
    stated = {row[0]: row[1] for row in about.rows(0, 30) if len(row) > 1}
    if not stated.get("Revision", "").isdecimal() or not stated.get("Digest"):
        cause = "the revision and digest that it was exported from have been changed"
        raise Refused.because(about.where, cause, "Restore them, or export again")
    return Origin(int(stated["Revision"]), stated["Digest"], stated.get("Export"))


def read_workbook(book: Workbook, options: ReadOptions) -> Sheet:
    origin = _origin(book.grid(ABOUT_SHEET)) if ABOUT_SHEET in book.sheets else None
    names = [name for name in book.visible if name != ABOUT_SHEET]
    if wanted := options.sheet or (PARTS_SHEET if origin and PARTS_SHEET in names else None):
        names = [
            name for name in book.sheets if name.strip().casefold() == wanted.strip().casefold()
        ]
        if not names:
            raise Refused.because(
                book.name, f"there is no sheet '{wanted}'", choices(wanted, book.sheets)
            )
    grids = {name: book.grid(name) for name in names}
    found = {name: layout for name, grid in grids.items() if (layout := find_layout(grid, options))}
    found = {name: layout for name, layout in found.items() if layout.has_mass} or found
    if not found:
        raise no_table(book.name, list(grids.values()))
    if len(found) > 1:
        cause = f"sheets {listed(list(found), 10)} each hold a parts table"
        raise Refused.because(book.name, cause, "Choose one with --sheet")
    return _read(next(iter(found.values())), options, origin, exported=origin is not None)


def _ambiguity(cells: Cells, a: Interpretation, b: Interpretation) -> Fault:
    if a.reading.mark != b.reading.mark:
        cause = "a figure such as 1,234 or 1.234 could be a little over one or over a thousand"
        return Fault(cells.grid.where, cause, "Give --decimal point or --decimal comma")
    if a.reading.mass_is_of_all != b.reading.mass_is_of_all:
        text = cells.by_role["mass"].text
        remedy = f'Give --column mass="{text}" for one, or --column mass_total="{text}" for all'
        return Fault(cells.grid.where, f"'{text}' could be of one copy or of all", remedy)
    text = cells.by_role["mga"].text
    cause = f"'{text}' could be growth as a {a.reading.growth} or as a {b.reading.growth}"
    remedy = f"Give --growth-unit {a.reading.growth} or --growth-unit {b.reading.growth}"
    return Fault(cells.grid.where, cause, remedy)


def _settled(cells: Cells, *, exported: bool) -> tuple[Interpretation, list[Fault]]:
    """The least doubtful reading that the sheet's own totals do not contradict."""
    likeliest: Interpretation | None = None
    for doubt, equals in groupby(readings(cells), key=lambda reading: reading.doubt):
        tried = [interpret(cells, reading, exported=exported) for reading in equals]
        likeliest = likeliest or tried[0]
        standing = [
            each for each in tried if not each.contradictions and not (doubt and each.faults)
        ]
        if standing:
            first, *others = sorted(standing, key=lambda each: bool(each.faults))
            rivals = [
                each for each in others if not each.faults and each.table.parts != first.table.parts
            ]
            return first, first.faults + [_ambiguity(cells, first, each) for each in rivals[:1]]
    assert likeliest is not None
    return likeliest, likeliest.faults + likeliest.contradictions


def _ranges(numbers: Sequence[int]) -> str:
    return (
        f"row{'s' * (len(numbers) > 1)} "
        f"{listed([str(number) for number in numbers], MOST_ROWS_TOLD)}"
    )


def _understood(cells: Cells, read: Interpretation) -> Iterator[str]:
    layout, where, table = cells.layout, cells.grid.where, read.table
    columns = []
    for role, heading in cells.by_role.items():
        unit = read.units.get(role)
        if heading.text.removesuffix(f" [{unit}]") != role and (
            role in read.units or role not in cells.numeric
        ):
            columns.append(f"'{heading.text}' as {role}" + (f" in {unit}" if unit else ""))
        elif unit and not heading.unit:
            columns.append(f"{role} in {unit}")
    units = dict.fromkeys(unit for role, unit in read.units.items() if unit and role in COLUMNS)
    facts = [counted(len(table.parts), "row")]
    facts += [f"in {', '.join(units)}"] * bool(units)
    facts += ["with decimal commas"] * (read.reading.mark == ",")
    facts += [f"breakdown from {read.outline.source}"] * bool(read.outline.source)
    facts += ["the mass being that of all copies"] * read.reading.mass_is_of_all
    yield f"{where}: read {', '.join(facts)}."
    if columns:
        yield f"Took {listed(columns, 12)}."
    if extras := [
        name.removeprefix(EXTRA) for name in table.parts.columns if name.startswith(EXTRA)
    ]:
        yield f"Kept as text: {listed(extras, 12)}."
    unheaded = [h for h in layout.headings if not h.text and not h.role]
    if ignored := [letter(heading.index) for heading in (*unheaded, *layout.beside)]:
        yield f"Left out column {listed(ignored, 12)}: outside the table."
    hidden = np.flatnonzero(read.rows.is_part & cells.numbered([n + 1 for n in cells.grid.hidden]))
    if len(hidden):
        numbers = _ranges([cells.number_of(row) for row in hidden.tolist()])
        yield f"Counted hidden {numbers} ({listed(read.rows.labels[hidden].tolist(), 4)})."
    by_reason: dict[str, list[int]] = {}
    for row, reason in sorted(read.rows.left_out.items()):
        by_reason.setdefault(reason, []).append(row)
    for reason, rows in by_reason.items():
        labels = [
            label[:40] for label in read.rows.labels[rows] if label and "header" not in reason
        ]
        named = f" ({listed(labels, 4)})" if labels else ""
        yield f"Left out {_ranges([cells.number_of(row) for row in rows])}{named}: {reason}."


def _read(layout: Layout, options: ReadOptions, origin: Origin | None, *, exported: bool) -> Sheet:
    layout, faults = with_roles(layout, options)
    cells = Cells(layout, options)
    if not len(cells) or not cells.filled(*layout.headings).any():
        raise Refused.because(
            cells.grid.where, "there is a header and no part with a mass", "Add rows under it"
        )
    read, more = _settled(cells, exported=exported)
    if not len(read.table.parts):
        raise Refused(
            [*faults, *more, Fault(cells.grid.where, "no row is a part with a mass", "Add one")]
        )
    return Sheet(read.table, tuple(_understood(cells, read)), (*faults, *more), origin)

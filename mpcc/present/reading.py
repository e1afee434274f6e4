"""A file as it was read: a role over each column, and a class beside each row."""

from collections.abc import Iterator

from mpcc.formats.reading import ColumnRead, Reading, TableRead
from mpcc.formats.reconcile.reading import ModelReading
from mpcc.formats.sheets.reading import TEXT
from mpcc.present.reconciling import model_table, summary
from mpcc.present.table import Cell, Figure, Table

LONGEST_CELL = 24
MOST_TEXT_COLUMNS = 3  # unless all is asked for


def remarks(reading: Reading) -> list[str]:
    """The notes that neither the grid nor the verdict repeats."""
    repeated = ("Took ", "Kept as text: ", reading.verdict)
    return [note for note in reading.notes if not note.startswith(repeated)]


def matching_verdict(reading: Reading) -> list[str]:
    """For a model beside a record, once no question is open."""
    if isinstance(reading, ModelReading) and reading.has_record and not reading.questions:
        return [summary(reading.reconciliation)]
    return []


def role_of(column: ColumnRead) -> str:
    return column.role + f" [{column.unit}]" * bool(column.unit)


def shown(cell: str) -> str:
    """A workbook's 0.30000000000000004 is 0.3."""
    cell = " ".join(cell.split())
    if len(cell) > 14 and cell.replace(".", "", 1).lstrip("-").isdecimal() and "." in cell:
        return f"{float(cell):.10g}"
    return cell if len(cell) <= LONGEST_CELL else cell[: LONGEST_CELL - 1] + "…"


def _short(column: ColumnRead) -> str:
    """The end of a long heading is what tells it from its neighbours."""
    heading = column.heading.replace(f" [{column.unit}]", "").removeprefix(
        f"column {column.column}"
    )
    return heading if len(heading) <= LONGEST_CELL else "…" + heading[1 - LONGEST_CELL :]


def _table(table: TableRead, most: int | None, *, has_unit: bool) -> Table:
    """Columns that have a role come first, so that a narrow screen shows them together."""
    rows = list(table.rows(most))
    columns = sorted(enumerate(table.columns), key=lambda each: each[1].role == TEXT)
    spare = (
        [each.column for _, each in columns if each.role == TEXT][MOST_TEXT_COLUMNS:]
        if most
        else []
    )
    columns = columns[: len(columns) - len(spare)]
    lines: list[list[Cell]] = [
        [
            f"{row.row} {row.row_class}",
            Figure(row.basic_mass, "" if row.basic_mass is None else f"{row.basic_mass:.8g}"),
            *(shown(row.cells[index]) for index, _ in columns),
        ]
        for row in rows
    ]
    headings = [f"{role_of(each)}\n{each.column}: {_short(each)}" for _, each in columns]
    cut = f"{len(rows):,} of its {table.row_count:,} rows are shown." * (
        len(rows) < table.row_count
    )
    cut += f" Columns {', '.join(spare)} are text too." * bool(spare)
    counts = "counts [kg]" if has_unit else "counts"
    return Table(f"{table.where}, {table.range}", ["row", counts, *headings], lines, cut.strip())


def reading_tables(reading: Reading, most: int | None = None) -> Iterator[Table]:
    yield Table(reading.file, ("", "As read"), reading.figures)
    if isinstance(reading, ModelReading):
        yield model_table(reading, most)
    for table in reading.tables:
        yield _table(table, most, has_unit=reading.has_unit)

"""Any table file as columns of text."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import islice, zip_longest
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from mpcc.errors import Refused
from mpcc.model.frozen import Flags, Indices

Strings = Any  # a pyarrow array of strings; pyarrow has no type stubs
MOST_ROWS, MOST_COLUMNS, MOST_CELLS = 2_000_000, 1_000, 80_000_000
SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
UNCALCULATED = "#UNCALCULATED"  # stands for a formula that has no saved value
MOST_TURNED = 50  # rows
_BLOCK = 20_000


Cell = tuple[int, int]  # row and column, from zero


class Span(NamedTuple):
    """Merged cells, from zero and with both ends included."""

    top: int
    left: int
    bottom: int
    right: int


class Doubt(NamedTuple):
    """A cell that shows one thing and holds another, or whose formula has no value.

    `cause` follows the cell's name, as in "holds 5000 and shows 5.0 kg". `meanings` are the texts
    that it may stand for, likeliest first and with decimal points; the grid holds the first.
    """

    cause: str
    meanings: tuple[str, ...]


def _no_formulas(column: int) -> dict[int, Any]:
    return {}


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells as they are shown, but with all their digits: 15%, 950 g, #REF!.

    `typed` marks, by column, the cells that a workbook holds as numbers; these have decimal points.
    `sums(column)` gives each row whose formula there adds up other rows, and those rows.
    `derived` gives the rows whose formula takes in a range of that column, and `factors` what
    each of the first formulas multiplies.
    """

    where: str
    columns: Sequence[Strings]
    separator: str | None = None
    widths: Indices | None = None  # of each row of a text file
    sheet: str = ""
    typed: Sequence[Flags] = field(default_factory=list)
    struck: Collection[Cell] = ()  # wholly struck through
    bold: Collection[Cell] = ()
    hidden: Collection[int] = ()  # rows
    merged: Sequence[Span] = ()
    doubts: Mapping[Cell, Doubt] = field(default_factory=dict)
    worked_out: Collection[Cell] = ()  # formulas with no saved value, which mpcc calculated
    sums: Callable[[int], Mapping[int, Sequence[int]]] = _no_formulas
    derived: Callable[[int], Collection[int]] = _no_formulas
    factors: Callable[[int], Mapping[int, Sequence[float]]] = _no_formulas

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def turned(self) -> "Grid":
        """With rows for columns, for parts that run across a small sheet. Empty for a large one."""
        is_plain = len(self) <= MOST_TURNED and not (self.struck or self.doubts)
        rows = self.rows(0, len(self) * is_plain)
        columns = [pa.array(row, pa.string()) for row in rows]
        typed = list(np.transpose(self.typed)) if self.typed and rows else []
        return Grid(
            f"{self.where}, turned on its side", columns, self.separator, None, self.sheet, typed
        )

    def rows(self, start: int, stop: int) -> list[list[str]]:
        columns = [column[start:stop].to_pylist() for column in self.columns]
        return [[cell.strip() for cell in row] for row in zip(*columns, strict=True)]


def letter(column: int) -> str:
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def column_number(letters: str) -> int:
    return reduce(lambda number, c: 26 * number + ord(c) - ord("A") + 1, letters.upper(), 0) - 1


def require_size(where: str, rows: int, columns: int) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        cause = (
            f"it spans {rows:,} rows by {columns:,} columns; the most is {MOST_ROWS:,} rows, "
            f"{MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells"
        )
        raise Refused.because(where, cause, "Delete stray cells, or split it into several tables")


def columns_of(where: str, rows: Iterable[Sequence[str]]) -> tuple[list[Strings], Indices]:
    """Converted a block at a time, so that a large table is never held as Python strings."""
    blocks: list[list[Strings]] = []
    widths: list[int] = []
    remaining = iter(rows)
    while block := list(islice(remaining, _BLOCK)):
        widths += map(len, block)
        require_size(where, len(widths), max(widths[-len(block) :]))
        padded = zip_longest(*(row or ("",) for row in block), fillvalue="")
        blocks.append([pa.array(cells, pa.string()) for cells in padded])

    def cells(block: list[Strings], index: int) -> Strings:
        return block[index] if index < len(block) else pa.repeat("", len(block[0]))

    width = max(map(len, blocks), default=0)
    columns = [
        pa.concat_arrays([cells(block, index) for block in blocks]) for index in range(width)
    ]
    return columns, np.array(widths, dtype=np.intp)


def _records(where: str, text: str, separator: str, *, strict: bool) -> Iterator[list[str]]:
    padded = f'{separator} "' in text  # otherwise spaces are kept, since they may be an outline
    lines = (
        io.StringIO(text)
        if len(text) < 2**24
        else io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")
    )
    reader = csv.reader(lines, delimiter=separator, strict=strict, skipinitialspace=padded)
    began = 1
    try:
        for record in reader:
            yield record
            began = reader.line_num + 1
    except csv.Error as error:
        remedy = "Close the quote, or double any quote that is part of the text"
        raise Refused.because(f"{where}, line {began}", f"bad quoting ({error})", remedy) from None


def _regular_grid(where: str, text: str, separator: str) -> Grid | None:
    """Ten times quicker than the csv module, for text with no quotes and rows of one length."""
    width = text[: text.find("\n")].count(separator) + 1
    if '"' in text or width > MOST_COLUMNS:
        return None
    require_size(where, text.count("\n"), width)
    names = [letter(index) for index in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(text.encode()),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except ValueError:
        return None
    columns = [column.combine_chunks() for column in table.columns]
    return Grid(where, columns, separator, np.full(len(table), width))


def text_grid(where: str, text: str, separator: str, *, rows: int | None = None) -> Grid:
    """With `rows`, only a lenient first look at that many."""
    if rows:
        text = "\n".join(text[:100_000].split("\n")[:rows])
    elif regular := _regular_grid(where, text, separator):
        return regular
    else:
        require_size(where, text.count("\n"), 1)
        if '" ' in text:
            text = re.sub(
                rf'(?m)((?:^|{re.escape(separator)}) *"[^"\n]*") +(?={re.escape(separator)}|$)',
                r"\1",
                text,
            )
    columns, widths = columns_of(where, _records(where, text, separator, strict=not rows))
    return Grid(where, columns, separator, widths)

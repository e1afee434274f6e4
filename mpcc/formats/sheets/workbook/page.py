"""What a sheet holds, in the same terms for every format."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from mpcc.formats.sheets.grid import Cell, Span, column_number, require_size
from mpcc.formats.text import cleaned

_ADDRESS = re.compile(r"\$?([A-Za-z]{0,3})\$?([0-9]*)")
LAST = 2**24  # beyond the last row or column of any sheet


class Style(NamedTuple):
    code: str = ""  # the number format, in Excel's notation
    struck: bool = False
    bold: bool = False
    indent: int = 0


class Run(NamedTuple):
    """A stretch of a cell's text in one font."""

    text: str
    struck: bool | None = None  # None where it follows the cell's style
    shift: int = 0  # 1 is raised, -1 lowered


class Formula(NamedTuple):
    """In Excel's notation. Cells that share a formula have it as it was written for `origin`."""

    text: str
    origin: Cell


UNKNOWN = Formula("", (0, 0))


class Rule(NamedTuple):
    """Conditional formatting: `style` applies in `spans` wherever `test` is true."""

    spans: Sequence[Span]
    test: Formula
    style: Style
    is_last: bool = False  # once it applies, later rules do not


class Page:
    """Arrays by row and column. A cell holds a number, or else NaN and a text."""

    def __init__(self, where: str, name: str, height: int, width: int) -> None:
        require_size(where, height, width)
        self.name = name
        self.numbers = np.full((height, width), np.nan, order="F")
        self.texts = np.empty((height, width), dtype=object, order="F")
        self.texts.fill("")
        self.style_of = np.zeros((height, width), dtype=np.int32, order="F")
        self.formulas = np.empty((height, width), dtype=object, order="F")  # see `formula`
        self.unsaved = np.zeros((height, width), dtype=bool, order="F")  # formulas with no value
        self.styles: Sequence[Style] = [Style()]
        self.runs: dict[Cell, Sequence[Run]] = {}
        self.rules: list[Rule] = []
        self.hidden: set[int] = set()
        self.merged: list[Span] = []
        self.is_stale = False  # the file asks to be recalculated when it is opened
        self.counts_from_1904 = False

    def put(self, cell: Cell, value: float | str) -> None:
        is_text = isinstance(value, str)
        self.numbers[cell], self.texts[cell] = (np.nan, value) if is_text else (value, "")

    def value(self, cell: Cell) -> float | str:
        number = float(self.numbers[cell])
        return number if number == number else str(self.texts[cell])

    def formula(self, cell: Cell) -> Formula | None:
        """One that is the cell's own is kept as bare text, which is much cheaper."""
        kept: Formula | str | None = self.formulas[cell]
        return Formula(kept, cell) if isinstance(kept, str) else kept

    def fill_from_array(self, span: Span) -> None:
        """An array formula fills the span, though only its first cell says so."""
        is_empty = np.isnan(self.numbers[area(span)]) & (self.texts[area(span)] == "")
        self.unsaved[area(span)] |= is_empty & self.unsaved[span[:2]]
        if is_empty.size > 1:
            self.formulas[area(span)].fill(UNKNOWN)


class Reader(Protocol):
    sheets: dict[str, bool]  # whether each worksheet is visible

    def page(self, sheet: str, where: str) -> Page: ...


def span_of(reference: str) -> Span:
    """From B2, B2:C9, B:C or 2:9."""
    ends = [_ADDRESS.fullmatch(end) for end in reference.split(":")]
    first, last = ends[0], ends[-1]
    if (
        not (first and last and first[0] and last[0])
        or min(int(e[2] or 1) for e in (first, last)) < 1
    ):
        raise ValueError(f"'{reference}' is no cell's address")
    top, bottom = sorted((int(first[2] or 1) - 1, int(last[2] or LAST) - 1))
    left, right = sorted((column_number(first[1] or "A"), column_number(last[1] or "XFD")))
    return Span(top, left, bottom, right)


def area(span: Span) -> tuple[slice, slice]:
    return slice(span.top, span.bottom + 1), slice(span.left, span.right + 1)


def cells_where(flags: np.ndarray, top: int = 0, left: int = 0) -> list[Cell]:
    rows, columns = np.nonzero(flags)
    return list(zip((rows + top).tolist(), (columns + left).tolist(), strict=True))


def joined(runs: Iterable[Run]) -> str:
    return cleaned("".join(run.text for run in runs))


def comparison(subject: str, operator: str, operands: Sequence[str]) -> str:
    """The formula of a rule such as "cell value is between 1 and 5"; empty if it is malformed."""
    if operator in ("between", "notbetween") and len(operands) == 2:
        ends = ",".join(operands)
        test = f"AND({subject}>=MIN({ends}),{subject}<=MAX({ends}))"
        return test if operator == "between" else f"NOT({test})"
    return f"{subject}{operator}({operands[0]})" if operator and operands else ""

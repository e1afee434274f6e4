"""Works out simple formulas as Excel would, and gives up on whatever it is not sure of."""

import math
import operator
import re
from collections.abc import Callable, Sequence
from decimal import ROUND_DOWN, ROUND_HALF_UP, ROUND_UP, Decimal
from functools import partial, reduce

import numpy as np

from mpcc.errors import Refused
from mpcc.formats.sheets.grid import UNCALCULATED, Cell, Doubt, Span
from mpcc.formats.sheets.workbook.formulas import Call, Node, Reference, Unworkable, parsed
from mpcc.formats.sheets.workbook.number_formats import COMPARISONS
from mpcc.formats.sheets.workbook.page import UNKNOWN, Formula, Page, area, cells_where

Value = float | str | bool | None  # None is an empty cell
DEEPEST = 50  # formulas that wait on one another
MOST_STEPS = 3_000_000  # for one sheet: some seconds, but the same outcome on every machine
_ERROR = re.compile(r"#[A-Z][A-Z/0_]*[!?]|#N/A|#ERROR")
_NEVER = "is a formula, but the workbook was never calculated, so its formulas have no saved values"
_PLACEHOLDER = "is a formula whose saved value may only be a placeholder, as if never calculated"


def _to_places(mode: str, number: float, places: float = 0) -> float:
    return float(Decimal(f"{number:.15g}").quantize(Decimal(1).scaleb(-int(places)), mode))


_OF_NUMBERS: dict[str, Callable[..., float]] = {
    "+": lambda *terms: reduce(operator.add, terms),
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "POWER": math.pow,
    "ABS": abs,
    "INT": math.floor,
    "MOD": operator.mod,
    "SQRT": math.sqrt,
    "PI": lambda: math.pi,
    "SIN": math.sin,
    "COS": math.cos,
    "RADIANS": math.radians,
    "ROUND": partial(_to_places, ROUND_HALF_UP),
    "ROUNDUP": partial(_to_places, ROUND_UP),
    "ROUNDDOWN": partial(_to_places, ROUND_DOWN),
}
_OF_RANGES: dict[str, Callable[[list[float]], float]] = {
    "SUM": math.fsum,
    "PRODUCT": lambda numbers: math.prod(numbers) if numbers else 0,
    "AVERAGE": lambda numbers: math.fsum(numbers) / len(numbers),
    "MIN": lambda numbers: min(numbers, default=0),
    "MAX": lambda numbers: max(numbers, default=0),
}


class _CellError(Exception):
    """An error value, such as #DIV/0!, on its way up through a formula."""


class Calculator:
    def __init__(self, sheets: Sequence[str], page: Callable[[str], Page]) -> None:
        self._sheets = {name.casefold(): name for name in sheets}
        self._page = page
        self._pending: dict[Page, np.ndarray] = {}
        self._settled: dict[Page, tuple[set[Cell], dict[Cell, Doubt]]] = {}
        self._trusted: set[Page] = set()  # those in which some formula has a real saved value
        self._waiting: set[tuple[Page, Cell]] = set()
        self._steps = 0

    def complete(self, page: Page) -> tuple[set[Cell], dict[Cell, Doubt]]:
        """Fills in the page. Returns the cells that were worked out, and doubts about the rest."""
        self._steps = 0
        for cell in cells_where(self._suspects(page)):
            self._settle(page, cell)
        self._steps = 0
        return self._settled[page]

    def holds(self, test: Formula, page: Page, cell: Cell) -> bool | None:
        """Whether a conditional format's test is true of the cell; None if there is no telling."""
        try:
            return bool(self._number(parsed(test), page, cell))
        except _CellError:
            return False
        except (Unworkable, RecursionError):
            return None

    def _suspects(self, page: Page) -> np.ndarray:
        """Formulas with no value, or with the 0 or "" that a writer saves in place of one."""
        if page not in self._pending:
            is_formula = page.formulas.astype(bool)
            is_void = is_formula & (page.numbers == 0)
            is_text = is_formula & np.isnan(page.numbers)
            is_void[is_text] = page.texts[is_text] == ""
            if (is_formula & ~is_void).any():
                self._trusted.add(page)
                is_void &= page.is_stale
            self._pending[page], self._settled[page] = is_void | page.unsaved, (set(), {})
        return self._pending[page]

    def _settle(self, page: Page, cell: Cell) -> None:
        if not self._pending[page][cell]:
            return
        if (page, cell) in self._waiting or len(self._waiting) > DEEPEST:
            raise Unworkable
        self._waiting.add((page, cell))
        value: float | str | None
        try:
            result = self._value(parsed(page.formula(cell) or UNKNOWN), page, cell)
            if isinstance(result, bool | str):
                value = result if isinstance(result, str) else str(result).upper()
            else:
                value = float(f"{result or 0:.15g}")
        except _CellError as error:
            value = str(error)
        except (Unworkable, RecursionError):
            value = None
        self._waiting.remove((page, cell))
        self._pending[page][cell] = False
        worked_out, doubts = self._settled[page]
        saved = None if page.unsaved[cell] else page.value(cell)
        if value is not None:
            if value != saved:
                page.put(cell, value)
                worked_out.add(cell)
        elif saved is None or (page.is_stale and page not in self._trusted):
            page.put(cell, UNCALCULATED)
            doubts[cell] = Doubt(_NEVER, ())
        elif saved == 0:
            doubts[cell] = Doubt(_PLACEHOLDER, ("0",))

    def _cells(self, reference: Reference, page: Page, cell: Cell) -> tuple[Page, Span]:
        """Where the reference points, with the formulas there worked out."""
        if reference.sheet:
            try:
                page = self._page(self._sheets[reference.sheet.casefold()])
            except (KeyError, Refused):
                raise Unworkable from None
        span = reference.seen_from(cell)
        pending = self._suspects(page)[area(span)]
        self._spend(1 + pending.size // 20)
        if np.count_nonzero(pending):
            for each in cells_where(pending, span.top, span.left):
                self._settle(page, each)
        if (doubts := self._settled[page][1]) and pending.size:
            self._spend(pending.size // 4)
            if any(each in doubts for each in cells_where(~pending, span.top, span.left)):
                raise Unworkable
        return page, span

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MOST_STEPS:
            raise Unworkable

    def _range(self, reference: Reference, page: Page, cell: Cell) -> tuple[Page, Span]:
        page, span = self._cells(reference, page, cell)
        for text in set(page.texts[area(span)].flat):
            if _ERROR.fullmatch(text):
                raise _CellError(text)
        return page, span

    def _number(self, node: Node, page: Page, cell: Cell) -> float:
        value = self._value(node, page, cell)
        if isinstance(value, str):  # whether "1,5" is a number depends on where Excel runs
            raise Unworkable
        return float(value or 0)

    def _value(self, node: Node, page: Page, cell: Cell) -> Value:
        if isinstance(node, Reference):
            page, span = self._cells(node, page, cell)
            if span[:2] != span[2:]:
                raise Unworkable
            if not page.numbers[area(span)].size:
                return None
            value = page.value(span[:2])
            if not isinstance(value, str):
                return value
            if _ERROR.fullmatch(value):
                raise _CellError(value)
            is_empty = not value and not page.formula(span[:2])
            return None if is_empty else {"TRUE": True, "FALSE": False}.get(value, value)
        if not isinstance(node, Call):
            return node
        self._spend(1)
        try:
            result = self._call(node, page, cell)
        except ZeroDivisionError:
            raise _CellError("#DIV/0!") from None
        except (ArithmeticError, ValueError, TypeError):  # or the wrong number of arguments
            raise Unworkable from None
        if isinstance(result, float) and not math.isfinite(result):
            raise _CellError("#NUM!")
        return result

    def _call(self, call: Call, page: Page, cell: Cell) -> Value:
        name, arguments = call
        if name in _OF_NUMBERS:
            return float(_OF_NUMBERS[name](*(self._number(a, page, cell) for a in arguments)))
        if name in _OF_RANGES:
            numbers = [n for each in arguments for n in self._numbers(each, page, cell)]
            return float(_OF_RANGES[name](numbers))
        value, number = (partial(f, page=page, cell=cell) for f in (self._value, self._number))
        match name, arguments:
            case "SUBTOTAL", (9.0 | 109.0, *ranges):
                return math.fsum(n for r in ranges for n in self._subtotalled(r, page, cell))
            case "SUMPRODUCT", (_, *_):
                return self._sum_of_products(arguments, page, cell)
            case _, (left, right) if name in COMPARISONS:
                return COMPARISONS[name](*_comparable(value(left), value(right)))
            case "IF", (test, chosen, *other):
                return value(chosen) if number(test) else value(other[0]) if other else False
            case "IFERROR", (tried, other):
                try:
                    return value(tried)
                except _CellError:
                    return value(other)
            case "AND" | "OR", (_, *_):
                truths = list(map(value, arguments))
                if not all(isinstance(truth, bool | float) for truth in truths):
                    raise Unworkable
                return all(truths) if name == "AND" else any(truths)
            case "NOT", (test,):
                return not number(test)
            case "TRUE" | "FALSE", ():
                return name == "TRUE"
            case "ISBLANK", (tested,):
                return value(tested) is None
        raise Unworkable

    def _numbers(self, node: Node, page: Page, cell: Cell) -> list[float]:
        if not isinstance(node, Reference):
            return [self._number(node, page, cell)]
        page, span = self._range(node, page, cell)
        numbers = page.numbers[area(span)]
        return list(numbers[~np.isnan(numbers)].tolist())

    def _subtotalled(self, node: Node, page: Page, cell: Cell) -> list[float]:
        """SUBTOTAL passes over other subtotals, and rows hidden in some ways but not in others."""
        if not isinstance(node, Reference):
            raise Unworkable
        page, span = self._range(node, page, cell)
        cells = cells_where(~np.isnan(page.numbers[area(span)]), span.top, span.left)
        self._spend(len(cells))
        if any(row in page.hidden for row, _ in cells):
            raise Unworkable
        return [
            float(page.numbers[each])
            for each in cells
            if "SUBTOTAL(" not in (page.formula(each) or UNKNOWN).text.upper()
        ]

    def _sum_of_products(self, factors: Sequence[Node], page: Page, cell: Cell) -> float:
        """Text counts as zero in a range that is an argument, and as an error in A1:A9*B1:B9."""
        arrays, shapes = [], set()
        left = [(factor, False) for factor in factors]
        while left:
            node, is_strict = left.pop()
            if isinstance(node, Call) and node.name == "*":
                left += [(factor, True) for factor in node.arguments]
                continue
            if not isinstance(node, Reference):
                raise Unworkable
            source, span = self._range(node, page, cell)
            shapes.add((span.bottom - span.top, span.right - span.left))
            if len(shapes) > 1 or (is_strict and any(source.texts[area(span)].flat)):
                raise Unworkable
            arrays.append(np.nan_to_num(source.numbers[area(span)]))
        # Ranges end early where they run off a sheet's last cell, and the rest is zeros.
        height, width = np.min([array.shape for array in arrays], axis=0)
        with np.errstate(all="ignore"):
            return math.fsum(np.prod([array[:height, :width] for array in arrays], axis=0).flat)


def _comparable(left: Value, right: Value) -> list[tuple[int, float | str]]:
    """Numbers sort before text, whose case is ignored, and text before TRUE and FALSE."""

    def key(value: Value, other: Value) -> tuple[int, float | str]:
        if value is None:  # an empty cell equals 0, "" and FALSE alike
            value = 0.0 if other is None else type(other)()
        if isinstance(value, str):
            return 1, value.casefold()
        return 2 * isinstance(value, bool), float(f"{value:.15g}")

    return [key(left, right), key(right, left)]

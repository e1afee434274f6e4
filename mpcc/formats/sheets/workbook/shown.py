"""From what a page holds to what a person sees in it."""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import cache, lru_cache, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpcc.formats.sheets.grid import Cell, Doubt, Grid, Span, Strings
from mpcc.formats.sheets.workbook.calculation import Calculator
from mpcc.formats.sheets.workbook.formulas import derived, factors, is_same_along_rows, sums
from mpcc.formats.sheets.workbook.number_formats import (
    Shown,
    alters_text,
    digits,
    is_plain,
    shown_number,
    shown_text,
)
from mpcc.formats.sheets.workbook.page import Page, area, cells_where
from mpcc.formats.sheets.workbook.runs import read_runs

_DEEPEST_INDENT = 250  # Excel's own limit


def shown_grid(where: str, page: Page, calculator: Calculator) -> Grid:
    worked_out, uncalculated = calculator.complete(page)
    view = _View(page)
    view.read_runs()
    view.apply_number_formats()
    view.apply_rules(calculator)
    merged = view.cover_merged()
    view.indent()
    with ThreadPoolExecutor(2) as pool:  # Arrow writes digits without holding the interpreter
        columns = list(pool.map(view.column, range(page.numbers.shape[1])))
    return Grid(
        where,
        columns,
        sheet=page.name,
        typed=list(view.typed.T),
        struck=set(cells_where(view.struck & view.is_filled)),
        bold=set(cells_where(view.styled([s.bold for s in page.styles]) & view.is_filled)),
        hidden={row for row in page.hidden if row < len(page.numbers)},
        merged=merged,
        doubts=view.doubts | uncalculated,
        worked_out=worked_out,
        sums=cache(partial(sums, page)),
        derived=cache(partial(derived, page)),
        factors=cache(partial(factors, page)),
    )


class _View:
    """A typed cell with no text stands for its number's digits, which Arrow writes at the end."""

    def __init__(self, page: Page) -> None:
        self.page = page
        self.texts = page.texts.copy(order="F")
        self.is_number = ~np.isnan(page.numbers)
        self.typed = self.is_number.copy(order="F")
        self.is_filled = self.is_number | self.texts.astype(bool)
        self.struck = self.styled([style.struck for style in page.styles])
        self.doubts: dict[Cell, Doubt] = {}
        self.read: dict[Cell, Shown] = {}  # cells with runs, before any number format

    def styled(self, by_style: list[bool]) -> np.ndarray:
        if not any(by_style):
            return np.zeros_like(self.is_number)
        return np.asarray(np.array(by_style)[self.page.style_of])

    def show(self, cell: Cell, shown: Shown) -> None:
        self.texts[cell], self.typed[cell] = shown.text, shown.is_number
        if shown.doubt:
            self.doubts[cell] = shown.doubt
        else:
            self.doubts.pop(cell, None)

    def formatted(self, cell: Cell, code: str) -> Shown:
        value = self.page.value(cell)
        if not isinstance(value, str):
            return shown_number(value, code, self.page.counts_from_1904)
        read = self.read.get(cell, Shown(value, False))
        return read if read.doubt else shown_text(read.text, code)

    def read_runs(self) -> None:
        for cell, runs in self.page.runs.items():
            text, self.struck[cell], doubt = read_runs(runs, bool(self.struck[cell]))
            self.read[cell] = Shown(text, False, doubt)
            self.show(cell, self.read[cell])

    def apply_number_formats(self) -> None:
        page = self.page
        codes = [style.code for style in page.styles]
        is_text = self.is_filled & ~self.is_number
        for cell in cells_where(self.styled(list(map(alters_text, codes))) & is_text):
            self.show(cell, self.formatted(cell, codes[page.style_of[cell]]))
        rows, columns = np.nonzero(self.styled([not is_plain(c) for c in codes]) & self.is_number)
        if len(rows):
            once = cache(lambda n, style: shown_number(n, codes[style], page.counts_from_1904))
            cells = rows, columns
            shown = list(map(once, page.numbers[cells].tolist(), page.style_of[cells].tolist()))
            self.texts[cells] = np.array([each.text for each in shown], dtype=object)
            self.typed[cells] = [each.is_number for each in shown]
            places = zip(rows.tolist(), columns.tolist(), shown, strict=True)
            self.doubts |= {(row, column): s.doubt for row, column, s in places if s.doubt}

    def apply_rules(self, calculator: Calculator) -> None:
        """A rule that may apply strikes the cell through, or puts its number format in doubt."""
        page = self.page
        matters = np.zeros_like(self.is_filled)
        for rule in page.rules:
            for span in rule.spans if rule.style.struck or rule.style.code else ():
                matters[area(span)] = self.is_filled[area(span)]
        codes: dict[Cell, list[str]] = defaultdict(list)  # that may apply, by priority
        decided: set[Cell] = set()  # one of those is sure to
        interrupted: set[Cell] = set()  # an earlier rule may have been the last
        for rule in page.rules:
            if not (rule.style.struck or rule.style.code or rule.is_last):
                continue
            test = lru_cache(1)(partial(calculator.holds, rule.test, page))
            is_by_row = is_same_along_rows(rule.test)  # so one answer serves a whole row
            for span in rule.spans:
                for cell in cells_where(matters[area(span)], span.top, span.left):
                    holds = test((cell[0], 0) if is_by_row else cell)
                    if holds is False:
                        continue
                    self.struck[cell] |= rule.style.struck
                    if rule.style.code and cell not in decided:
                        codes[cell].append(rule.style.code)
                        if holds and cell not in interrupted:
                            decided.add(cell)
                    if rule.is_last:
                        matters[cell] = not holds
                        interrupted.add(cell)
        for cell, possible in codes.items():
            own = [] if cell in decided else [page.styles[page.style_of[cell]].code]
            ways = [self.formatted(cell, code) for code in own + possible]
            if len(texts := dict.fromkeys(way.text for way in ways)) > 1:
                held = [meaning for way in ways if way.doubt for meaning in way.doubt.meanings]
                cause = f"shows {' or '.join(texts)}, depending on a format that may apply"
                ways[0] = ways[0]._replace(doubt=Doubt(cause, tuple(texts | dict.fromkeys(held))))
            self.show(cell, ways[0])

    def cover_merged(self) -> list[Span]:
        """A merge shows its first cell alone, but the others may still hold values."""
        height, width = self.texts.shape
        spans = [
            span._replace(bottom=min(span.bottom, height - 1), right=min(span.right, width - 1))
            for span in self.page.merged
            if span.top < height and span.left < width
        ]
        for span in spans:
            for cell in cells_where(self.is_filled[area(span)], span.top, span.left):
                if cell != span[:2]:
                    held = self.texts[cell] or digits(float(self.page.numbers[cell]))
                    doubt = Doubt(f"holds {held}, hidden under a merged cell", ("", held))
                    self.show(cell, Shown("", False, doubt))
        return spans

    def indent(self) -> None:
        levels = np.array([style.indent for style in self.page.styles]).clip(0, _DEEPEST_INDENT)
        if levels.any():
            chosen = (levels > 0)[self.page.style_of] & ~self.is_number & (self.texts != "")
            spaces = np.array(["  " * level for level in levels], dtype=object)
            self.texts[chosen] = spaces[self.page.style_of[chosen]] + self.texts[chosen]

    def column(self, index: int) -> Strings:
        numbers, texts = self.page.numbers[:, index] + 0.0, self.texts[:, index]
        is_bare = self.typed[:, index] & ~texts.astype(bool)
        if not is_bare.any():
            return pa.array(texts, pa.string())
        # Arrow would write a long part number with an exponent.
        is_long = is_bare & (abs(numbers) >= 1e9)
        texts[is_long] = np.array(list(map(digits, numbers[is_long].tolist())), dtype=object)
        written = pa.array(numbers).cast(pa.string())
        is_own = ~(is_bare & ~is_long)
        return pc.replace_with_mask(written, is_own, pa.array(texts[is_own], pa.string()))

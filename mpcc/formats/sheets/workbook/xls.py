"""An Excel 97-2003 workbook.

xlrd gives values and styles. It passes over formulas and conditional formats, so those records
are read here; their layout is in Microsoft's [MS-XLS].
"""

import io
import math
import struct
from collections.abc import Iterator

import xlrd
from xlrd.formula import FMLA_TYPE_CELL, FMLA_TYPE_SHARED, decompile_formula

from mpcc.formats.sheets.grid import Cell, Span, letter
from mpcc.formats.sheets.workbook.number_formats import BUILT_IN
from mpcc.formats.sheets.workbook.page import UNKNOWN, Formula, Page, Rule, Run, Style, comparison
from mpcc.formats.text import cleaned

_FORMULA, _BEGIN, _END, _UNCALCED, _SHARED = 0x06, 0x809, 0x0A, 0x5E, 0x4BC
_RANGES, _RULE = 0x1B0, 0x1B1
_OPERATORS = ("", "between", "notbetween", "=", "<>", ">", "<", ">=", "<=")
_EMPTY_RESULT = b"\x03\x00\x00\x00\x00\x00\xff\xff"


class Xls:
    def __init__(self, data: bytes) -> None:
        # On demand, the book keeps its stream of records.
        self._book = book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, on_demand=True, logfile=io.StringIO()
        )
        states = zip(book.sheet_names(), book._sheet_visibility, strict=True)
        self.sheets: dict[str, bool] = {name: not state for name, state in states}
        codes = BUILT_IN | {key: f.format_str for key, f in book.format_map.items() if f.format_str}
        self._styles = [
            Style(
                codes.get(each.format_key, ""),
                bool(book.font_list[each.font_index].struck_out),
                book.font_list[each.font_index].weight >= 600,
                each.alignment.indent_level,
            )
            for each in book.xf_list
        ] or [Style()]

    def page(self, sheet: str, where: str) -> Page:
        source = self._book.sheet_by_name(sheet)
        records = list(self._records(source.number))
        values = {
            (row, column): _value(kind, source.cell_value(row, column))
            for row in range(source.nrows)
            for column, kind in enumerate(source.row_types(row))
            if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)
        }
        height, width = (max((cell[axis] for cell in values), default=-1) + 1 for axis in (0, 1))
        page = Page(where, sheet, height, width)
        page.styles, page.counts_from_1904 = self._styles, bool(self._book.datemode)
        for cell, value in values.items():
            page.put(cell, value)
            page.style_of[cell] = source.cell_xf_index(*cell)
        if page.style_of.max(initial=0) >= len(page.styles):
            raise ValueError("a cell's style is missing")
        for cell, starts in source.rich_text_runlist_map.items():
            page.runs[cell] = self._runs(source.cell_value(*cell), starts)
        page.hidden = {row for row, info in source.rowinfo_map.items() if info.hidden}
        page.merged = [Span(t, left, b - 1, r - 1) for t, b, left, r in source.merged_cells]
        self._add_formulas(page, records)
        page.rules = list(self._rules(records))
        return page

    def _runs(self, text: str, starts: list[tuple[int, int]]) -> list[Run]:
        edges = [start for start, _ in starts] + [len(text)]
        runs = [Run(text[: edges[0]])]
        for (start, index), end in zip(starts, edges[1:], strict=True):
            font = self._book.font_list[index]
            shift = {1: 1, 2: -1}.get(font.escapement, 0)
            runs.append(Run(text[start:end], bool(font.struck_out), shift))
        return runs

    def _records(self, index: int) -> Iterator[tuple[int, bytes]]:
        """The sheet's own, without those of the charts that lie on it."""
        stream, position, depth = self._book.mem, self._book._sh_abs_posn[index], 0
        while self._book.biff_version >= 80:
            kind, size = struct.unpack_from("<HH", stream, position)
            position += 4 + size
            depth += (kind == _BEGIN) - (kind == _END)
            if depth <= 0:
                return
            if depth == 1:
                yield kind, stream[position - size : position]

    def _text(self, tokens: bytes, kind: int, cell: Cell) -> str:
        try:
            return decompile_formula(self._book, tokens, len(tokens), kind, *cell) or ""
        except Exception:  # xlrd knows only some tokens, and fails in many ways on the rest
            return ""

    def _add_formulas(self, page: Page, records: list[tuple[int, bytes]]) -> None:
        cell, formulas, sharing, shared, empty = (0, 0), {}, {}, {}, []
        for kind, data in records:
            if kind == _FORMULA:
                row, column, _, result, _, _, size = struct.unpack_from("<HHH8sHIH", data)
                cell, tokens = (row, column), data[22 : 22 + size]
                if tokens[:1] == b"\x01":  # names the first cell of a shared or array formula
                    sharing[cell] = struct.unpack_from("<HH", tokens, 1)
                formulas[cell] = Formula(self._text(tokens, FMLA_TYPE_CELL, cell), cell)
                empty += [cell] * (result == _EMPTY_RESULT)
            elif kind == _SHARED:
                shared[cell] = Formula(self._text(data[10:], FMLA_TYPE_SHARED, cell), cell)
            elif kind == _UNCALCED:
                page.is_stale = True
        formulas |= {cell: shared.get(first, UNKNOWN) for cell, first in sharing.items()}
        for cell, formula in formulas.items():
            page.formulas[cell] = formula
        if len(empty) == len(formulas):  # xlwt saves "" for all, which takes quotes in earnest
            for cell in empty:
                page.unsaved[cell] = '""' not in formulas[cell].text

    def _rules(self, records: list[tuple[int, bytes]]) -> Iterator[Rule]:
        spans: list[Span] = []
        for kind, data in records:
            if kind == _RANGES:
                ranges = struct.iter_unpack("<4H", data[14:])
                spans = [Span(top, left, bottom, right) for top, bottom, left, right in ranges]
            elif kind == _RULE and spans:
                how, operator, first, second = struct.unpack_from("<BBHH", data)
                origin, start = min(spans)[:2], len(data) - first - second
                operands = [
                    self._text(tokens, FMLA_TYPE_SHARED, origin)
                    for tokens in (data[start : start + first], data[start + first :])
                    if tokens
                ]
                subject = f"{letter(origin[1])}{origin[0] + 1}"
                test = (
                    comparison(subject, _OPERATORS[operator], operands) if how == 1 else operands[0]
                )
                yield Rule(spans, Formula(test, origin), self._rule_style(data[6:]))

    def _rule_style(self, data: bytes) -> Style:
        """From a DXFN structure: flags, then a number format and a font if the flags say so."""
        flags, more = struct.unpack_from("<IH", data)
        code, position = "", 6
        if flags & 1 << 25 and more & 1:
            size, length, is_wide = struct.unpack_from("<HHB", data, position)
            code = data[11 : 11 + length * (1 + is_wide)].decode(
                "utf-16-le" if is_wide else "latin-1"
            )
            position += size
        elif flags & 1 << 25:
            known = self._book.format_map.get(data[7])
            code, position = (known and known.format_str) or "General", position + 2
        if not flags & 1 << 26:
            return Style(code)
        (font,), (unchanged,) = (struct.unpack_from("<I", data, position + at) for at in (68, 88))
        return Style(code, bool(font & ~unchanged & 0x80))


def _value(kind: int, value: float | str) -> float | str:
    if kind == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(value, "#ERROR"))
    if kind == xlrd.XL_CELL_BOOLEAN:
        return "TRUE" if value else "FALSE"
    if isinstance(value, str):
        return cleaned(value)
    return value if math.isfinite(value) else "#NUM!"

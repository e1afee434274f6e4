"""An OpenDocument spreadsheet."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from xml.etree.ElementTree import Element, iterparse, parse
from zipfile import ZipFile

from mpcc.formats.sheets.grid import MOST_COLUMNS, Span
from mpcc.formats.sheets.workbook.ods_styles import Styles, formula_text, spans_of, test_of
from mpcc.formats.sheets.workbook.page import Formula, Page, Rule, Run, area, cells_where, joined
from mpcc.formats.sheets.workbook.xml_stream import TRUE, local, localized

_ODF = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}"
_TABLE, _OFFICE, _TEXT = _ODF % "table", _ODF % "office", _ODF % "text"
_LIBRE_KIND = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_CELLS = (_TABLE + "table-cell", _TABLE + "covered-table-cell")
_KIND, _VALUE = _OFFICE + "value-type", _OFFICE + "value"
_FORMULA, _STYLE = _TABLE + "formula", _TABLE + "style-name"
_REPEATED = _TABLE + "number-columns-repeated"
_SPANS = {
    f"{_TABLE}number-{kind}{axis}-spanned"
    for kind, axis in product(("", "matrix-"), ("rows", "columns"))
}
_NO_NUMBER = re.compile("#[A-Z]|Err:|TRUE$|FALSE$")
_NUMERIC = {"float": "", "currency": "", "percentage": "0%"}  # and the format, if no style has one


@dataclass
class _Table:
    """Rows and cells repeat, up to a million times, so they are expanded only once measured."""

    blocks: list[tuple[tuple[int, int, int, int], float | str, int]] = field(default_factory=list)
    extras: dict[int, tuple[list[Run], str, bool]] = field(default_factory=dict)  # by block
    column_styles: list[str] = field(default_factory=list)
    hidden: list[range] = field(default_factory=list)
    merged: list[Span] = field(default_factory=list)
    arrays: list[Span] = field(default_factory=list)
    conditional: list[Element] = field(default_factory=list)
    rows: int = 0


class Ods:
    def __init__(self, archive: ZipFile) -> None:
        self.sheets: dict[str, bool] = {}
        self._tables: dict[str, _Table] = {}
        self._used: dict[tuple[str, str], int] = {("", ""): 0}  # a style's name, and a format
        if "META-INF/manifest.xml" in archive.namelist():
            manifest = parse(archive.open("META-INF/manifest.xml"))
            if manifest.find(".//{*}encryption-data") is not None:
                raise ValueError("it is protected by a password")
        has_styles = "styles.xml" in archive.namelist()
        common = localized(
            parse(archive.open("styles.xml")).getroot() if has_styles else Element("")
        )
        self._styles, table = Styles(common), _Table()
        row_tag, column_tag, table_tag = (
            _TABLE + t for t in ("table-row", "table-column", "table")
        )
        styles_tag = _OFFICE + "automatic-styles"
        for _, element in (events := iterparse(archive.open("content.xml"))):
            if (tag := element.tag) == row_tag:
                self._read_row(table, element)
                element.clear()
            elif tag == column_tag:
                times = min(_count(element, "number-columns-repeated"), MOST_COLUMNS)
                table.column_styles += [element.get(_TABLE + "default-cell-style-name", "")] * times
            elif tag == styles_tag:
                own = Element("")
                own.append(localized(element))
                self._styles = Styles(common, own)
            elif tag == table_tag:
                name = element.get(_TABLE + "name") or f"Sheet{len(self.sheets) + 1}"
                style = self._styles.properties(element.get(_STYLE, ""))
                self.sheets[name] = style.get("display") != "false"
                groups = element.iterfind("{*}conditional-formats/*")
                table.conditional = list(map(localized, groups))
                self._tables[name], table = table, _Table()
        if events.root.find(f"{_OFFICE}body/{_OFFICE}spreadsheet") is None:  # type: ignore[attr-defined]
            raise ValueError("it is a document, not a spreadsheet")

    def _read_row(self, table: _Table, row: Element) -> None:
        top, right, row_style = table.rows, -1, row.get(_TABLE + "default-cell-style-name")
        table.rows += _count(row, "number-rows-repeated")
        if row.get(_TABLE + "visibility", "visible") != "visible":
            table.hidden.append(range(top, table.rows))
        for cell in (each for each in row if each.tag in _CELLS):
            left, right = right + 1, right + max(int(cell.get(_REPEATED, 1)), 1)
            if not _SPANS.isdisjoint(cell.attrib):
                for kind, spans in (("", table.merged), ("matrix-", table.arrays)):
                    rows = _count(cell, f"number-{kind}rows-spanned")
                    columns = _count(cell, f"number-{kind}columns-spanned")
                    if rows * columns > 1:
                        spans.append(Span(top, left, top + rows - 1, left + columns - 1))
            value, runs = self._content(cell)
            formula = cell.get(_FORMULA, "")
            if value == "" and not formula:
                continue
            name = cell.get(_STYLE) or row_style or "".join(table.column_styles[left : left + 1])
            key = name, _NUMERIC.get(cell.get(_KIND, ""), "")
            if formula or runs:
                is_saved = value != "" or len(cell) > 0 or _OFFICE + "string-value" in cell.attrib
                table.extras[len(table.blocks)] = runs, formula, is_saved
            style = self._used.setdefault(key, len(self._used))
            table.blocks.append(((top, left, table.rows - 1, right), value, style))

    def _content(self, cell: Element) -> tuple[float | str, list[Run]]:
        kind, is_error = cell.get(_KIND), cell.get(_LIBRE_KIND) == "error"
        held = cell.get(_VALUE)
        if kind in _NUMERIC and held and not is_error and math.isfinite(number := float(held)):
            # An error or a truth may be saved as 0 or 1, and then only its text tells.
            if number not in (0, 1) or not _NO_NUMBER.match(cell.findtext(_TEXT + "p", "")):
                return number, []
        elif kind == "boolean":
            return "TRUE" if cell.get(_OFFICE + "boolean-value") in TRUE else "FALSE", []
        elif kind in ("date", "time") and (moment := cell.get(f"{_OFFICE}{kind}-value")):
            if clock := re.fullmatch(r"(-?)PT(\d+)H(\d+)M(\d+)[\d.]*S", moment):
                moment = "{}{}:{}:{}".format(*clock.groups())
            return moment.removesuffix("T00:00:00").replace("T", " "), []
        runs: list[Run] = []
        for paragraph in cell.findall(_TEXT + "p"):
            runs += [Run("\n")] * bool(runs) + list(self._runs(paragraph, Run("")))
        text = joined(runs or [Run(cell.get(_OFFICE + "string-value", ""))])
        if is_error or (text.startswith("Err:") and cell.get(_FORMULA)):
            return "#" + (text.removeprefix("#") or "ERROR"), []
        return text, runs if any(run.shift or run.struck is not None for run in runs) else []

    def _runs(self, element: Element, font: Run) -> Iterator[Run]:
        yield Run(element.text or "", font.struck, font.shift)
        for child in element:
            name = local(child.tag)
            if name in ("s", "tab", "line-break"):
                spaces = " " * min(int(child.get(_TEXT + "c", 1)), 500)
                yield font._replace(text={"tab": "\t", "line-break": "\n"}.get(name, spaces))
            elif name not in ("ruby-text", "annotation", "note"):
                style = child.get(_TEXT + "style-name", "")
                yield from self._runs(child, self._styles.run("", style, font))
            yield font._replace(text=child.tail or "")

    def page(self, sheet: str, where: str) -> Page:
        table = self._tables[sheet]
        spans = [*(block[0] for block in table.blocks), *table.arrays]
        height, width = (max((span[end] for span in spans), default=-1) + 1 for end in (2, 3))
        page = Page(where, sheet, height, width)
        page.styles = [self._styles.cell(name) for name, _ in self._used]
        page.styles = [
            style._replace(code=style.code or code)
            for style, (_, code) in zip(page.styles, self._used, strict=True)
        ]
        for (top, left, bottom, right), value, style in table.blocks:
            cells = (
                (top, left)
                if (top, left) == (bottom, right)
                else area(Span(top, left, bottom, right))
            )
            (page.texts if isinstance(value, str) else page.numbers)[cells] = value
            page.style_of[cells] = style
        for block, (runs, formula, is_saved) in table.extras.items():
            top, left, bottom, right = table.blocks[block][0]
            for cell in product(range(top, bottom + 1), range(left, right + 1)):
                if runs:
                    page.runs[cell] = runs
                if formula:
                    page.formulas[cell] = Formula(formula_text(formula), cell)
                    page.unsaved[cell] = not is_saved
        for span in table.arrays:
            page.fill_from_array(span)
        page.hidden = {
            row for rows in table.hidden for row in range(height)[rows.start : rows.stop]
        }
        page.merged, page.rules = table.merged, list(self._rules(table, page))
        return page

    def _rules(self, table: _Table, page: Page) -> Iterator[Rule]:
        """LibreOffice lists them with the table; the standard puts them in styles."""
        groups = [(spans_of(g.get("target-range-address", "")), list(g)) for g in table.conditional]
        for index, (name, _) in enumerate(() if groups else self._used):
            if conditions := self._styles.conditions(name):
                cells = cells_where(page.style_of == index)
                groups.append(([Span(*cell, *cell) for cell in cells], conditions))
        for spans, conditions in groups:
            for each in conditions:
                style = self._styles.cell(each.get("apply-style-name") or each.get("style") or "")
                if each.tag in ("condition", "map", "date-is"):
                    yield Rule(spans, test_of(each), style, is_last=len(groups) == 1)


def _count(element: Element, attribute: str) -> int:
    return max(int(element.get(_TABLE + attribute, 1)), 1)

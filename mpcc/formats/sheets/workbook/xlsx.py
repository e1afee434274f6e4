"""An xlsx workbook: its parts, styles and conditional formats."""

import posixpath
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from urllib.parse import unquote
from xml.etree.ElementTree import Element, fromstring
from zipfile import ZipFile

import numpy as np

from mpcc.formats.sheets.grid import Span, letter
from mpcc.formats.sheets.workbook.number_formats import BUILT_IN
from mpcc.formats.sheets.workbook.page import (
    UNKNOWN,
    Formula,
    Page,
    Rule,
    Style,
    cells_where,
    comparison,
    span_of,
)
from mpcc.formats.sheets.workbook.xlsx_cells import Cells, SharedStrings, unescaped
from mpcc.formats.sheets.workbook.xml_stream import TRUE, localized

_OPERATORS = {
    "equal": "=",
    "notEqual": "<>",
    "lessThan": "<",
    "lessThanOrEqual": "<=",
    "greaterThan": ">",
    "greaterThanOrEqual": ">=",
    "between": "between",
    "notBetween": "notbetween",
}


class Xlsx:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._entries = {_folded(name): name for name in archive.namelist()}
        main = dict(self._links("").values())
        path = main.get("officeDocument", "xl/workbook.xml")
        if path.endswith(".bin"):
            raise ValueError("it is in the binary format, xlsb")
        if _folded(path) not in self._entries or (book := self._tree(path)).tag != "workbook":
            raise ValueError("it is a zip file with no workbook in it")
        links = self._links(path)
        # Some writers leave out the links to these two, and put them in the usual place.
        usual = {kind: f"xl/{kind}.xml" for kind in ("styles", "sharedStrings")}
        self._parts = {kind: part for kind, part in usual.items() if _folded(part) in self._entries}
        self._parts |= dict(links.values())
        self._paths: dict[str, str] = {}
        self.sheets: dict[str, bool] = {}
        for sheet in book.iterfind("sheets/sheet"):
            kind, part = links[sheet.attrib["id"]] if sheet.get("id") else ("", "")
            if kind == "worksheet":
                name = unescaped(sheet.attrib["name"])
                self._paths[name] = part
                self.sheets[name] = sheet.get("state", "visible") == "visible"
        self._is_stale = _is_set(book.find("calcPr"), "fullCalcOnLoad")
        self._counts_from_1904 = _is_set(book.find("workbookPr"), "date1904")

    def _read(self, path: str) -> bytes:
        if _folded(path) not in self._entries:
            raise ValueError(f"its part {path} is missing")
        return self._archive.read(self._entries[_folded(path)])

    def _tree(self, path: str) -> Element:
        return localized(fromstring(self._read(path)))

    def _links(self, source: str) -> dict[str, tuple[str, str]]:
        """The kind and path of each part that `source` refers to, by id."""
        folder, name = posixpath.split(source)
        path = posixpath.join(folder, "_rels", f"{name}.rels")
        return {
            link.get("Id", ""): (
                link.get("Type", "").rpartition("/")[2],
                posixpath.join(folder, link.get("Target", "").replace("\\", "/")),
            )
            for link in (self._tree(path) if _folded(path) in self._entries else ())
        }

    @cached_property
    def _strings(self) -> SharedStrings:
        path = self._parts.get("sharedStrings", "")
        return SharedStrings(self._read(path) if _folded(path) in self._entries else b"<sst/>")

    @cached_property
    def _style_sheet(self) -> Element:
        return self._tree(self._parts["styles"]) if "styles" in self._parts else Element("")

    @cached_property
    def _styles(self) -> list[Style]:
        codes = BUILT_IN | {
            int(each.attrib["numFmtId"]): each.get("formatCode", "")
            for each in self._style_sheet.iterfind("numFmts/numFmt")
        }
        fonts = [_font(each) for each in self._style_sheet.iterfind("fonts//font")] or [Style()]
        return [
            fonts[int(each.get("fontId", 0))]._replace(
                code=codes.get(int(each.get("numFmtId", 0)), ""),
                indent=sum(int(a.get("indent", 0)) for a in each.iterfind("alignment")),
            )
            for each in self._style_sheet.iterfind("cellXfs//xf")
        ] or [Style()]

    def page(self, sheet: str, where: str) -> Page:
        with ThreadPoolExecutor(1) as pool:  # zlib inflates the sheet while the strings are parsed
            xml, strings = pool.submit(self._read, self._paths[sheet]), self._strings
        cells = Cells(xml.result())
        del xml  # the largest thing in memory
        page, rest = cells.page(where, sheet, strings), cells.rest
        page.styles = self._styles
        if page.style_of.max(initial=0) >= len(page.styles):
            raise ValueError("a cell's style is missing")
        page.is_stale = self._is_stale or _is_set(rest.find("sheetCalcPr"), "fullCalcOnLoad")
        page.counts_from_1904 = self._counts_from_1904
        page.merged = [span_of(each.attrib["ref"]) for each in rest.iter("mergeCell")]
        page.rules = [rule for _, rule in sorted(self._rules(rest), key=lambda pair: pair[0])]
        page.rules += _inherited(page, cells)
        page.style_of.clip(0, out=page.style_of)
        return page

    def _rules(self, sheet: Element) -> Iterator[tuple[int, Rule]]:
        """With priorities. Excel 2010's extension has its ranges and styles as child elements."""
        styles = self._style_sheet.findall("dxfs//dxf")
        for group in sheet.iter("conditionalFormatting"):
            ranges = group.get("sqref") or group.findtext("sqref") or ""
            spans = list(map(span_of, ranges.split()))
            for rule in group.iterfind("cfRule") if spans else ():
                given = styles[int(rule.attrib["dxfId"])] if rule.get("dxfId") else rule
                style = _font(given.find(".//font"))
                for each in given.iter("numFmt"):
                    code = each.get("formatCode") or BUILT_IN.get(int(each.get("numFmtId", 0)))
                    style = style._replace(code=code or "General")
                top, left = min(s.top for s in spans), min(s.left for s in spans)
                operands = [each.text or "" for each in rule if each.tag in ("formula", "f")]
                test = operands[0] if operands else ""
                if rule.get("type") == "cellIs":
                    operator = _OPERATORS.get(rule.get("operator", ""), "")
                    test = comparison(f"{letter(left)}{top + 1}", operator, operands)
                elif rule.get("type") in ("top10", "aboveAverage") or (top, left) != spans[0][:2]:
                    test = ""  # programs disagree about which corner references start from
                found = Rule(spans, Formula(test, (top, left)), style, _is_set(rule, "stopIfTrue"))
                yield int(rule.get("priority", 0)), found


def _inherited(page: Page, cells: Cells) -> list[Rule]:
    """Excel shows a cell with no style plainly; LibreOffice gives it its row's or its column's."""
    matters = [bool(style.struck or style.code) for style in page.styles]
    columns = [each for each in cells.rest.iterfind("cols/col") if each.get("style")]
    if not (any(matters) and (columns or cells.row_styles)):
        return []
    around = np.zeros_like(page.style_of)
    for each in columns:
        around[:, int(each.attrib["min"]) - 1 : int(each.attrib["max"])] = int(each.attrib["style"])
    for row, style in cells.row_styles.items():
        around[row : row + 1] = style
    around[page.style_of >= 0] = 0
    return [
        Rule([Span(*cell, *cell) for cell in cells_where(around == i)], UNKNOWN, page.styles[i])
        for i in np.unique(around).tolist()
        if 0 < i < len(matters) and matters[i]
    ]


def _folded(path: str) -> str:
    return posixpath.normpath(unquote(path).replace("\\", "/")).lstrip("/").lower()


def _is_set(element: Element | None, attribute: str) -> bool:
    return element is not None and element.get(attribute) in TRUE


def _font(font: Element | None) -> Style:
    given = {each.tag for each in (() if font is None else font) if each.get("val", "1") in TRUE}
    return Style(struck="strike" in given, bold="b" in given)

"""What an xlsx sheet shows that calamine does not pass on."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

from mpcc.formats.sheets.grid import MOST_CELLS, UNCALCULATED, column_number, require_size
from mpcc.formats.units import is_common_unit

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_CELL = rb'<c r="([A-Z]+)(\d+)"'
_LITERAL = r'"([^"]*)"|\\(.)'
_TRUE = ("1", "true")


@dataclass(frozen=True)
class Style:
    is_percent: bool = False
    unit: str = ""
    indent: int = 0
    is_struck: bool = False

    def shown(self, value: Any) -> Any:
        """A number becomes text with an exponent, which no decimal mark can make ambiguous."""
        if isinstance(value, str):
            return "  " * self.indent + value if value else value
        if not isinstance(value, int | float) or not (self.is_percent or self.unit):
            return value
        if self.is_percent:
            return f"{value * 100:.13e}%"
        digits = repr(value).removesuffix(".0")
        return f"{digits}{'e+0' * ('e' not in digits)} {self.unit}"


def _shown_unit(code: str) -> str:
    code = code.partition(";")[0]
    text = "".join(map("".join, re.findall(_LITERAL, code))).strip()
    is_scaled = re.search(r"[0#],(?![0#])", code)  # a trailing comma shows thousands
    return text if not is_scaled and is_common_unit(text) else ""


def styles_of(part: Element) -> dict[int, Style]:
    """The styles that change what a cell means, by index."""
    codes = _BUILT_IN_FORMATS | {
        each.get("numFmtId", ""): each.get("formatCode", "")
        for each in part.findall(".//{*}numFmts/{*}numFmt")
    }
    struck = {
        str(index)
        for index, font in enumerate(part.findall(".//{*}fonts/{*}font"))
        if any(each.get("val", "1") in _TRUE for each in font.findall("{*}strike"))
    }
    found = {}
    for index, each in enumerate(part.findall(".//{*}cellXfs/{*}xf")):
        code = codes.get(each.get("numFmtId", ""), "")
        indents = [a.get("indent", "") for a in each.findall("{*}alignment")]
        found[index] = Style(
            "%" in re.sub(_LITERAL, "", code),
            _shown_unit(code),
            sum(min(int(indent), 250) for indent in indents if indent.isdecimal()),
            each.get("fontId") in struck,
        )
    return {index: style for index, style in found.items() if style != Style()}


def _cells(xml: bytes, pattern: bytes) -> Iterator[tuple[int, int, re.Match[bytes]]]:
    for match in re.finditer(_CELL + pattern, xml):
        yield int(match[2]) - 1, column_number(match[1].decode()), match


def styled_cells(xml: bytes, styles: dict[int, Style]) -> Iterator[tuple[int, int, Style]]:
    if styles:
        indices = b"|".join(b"%d" % index for index in styles)
        for row, column, match in _cells(xml, rb'[^>]* s="(%s)"' % indices):
            yield row, column, styles[int(match[3])]


def broken_cells(xml: bytes) -> Iterator[tuple[int, int, str]]:
    """Errors, and formulas that were never worked out. Both would read as blanks."""
    if b't="e"' in xml:
        yield from ((row, column, "#ERROR") for row, column, _ in _cells(xml, rb'[^>]* t="e"'))
    if b"<f" in xml:
        unworked = rb'(?![^>]* t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
        yield from ((row, column, UNCALCULATED) for row, column, _ in _cells(xml, unworked))


def hidden_rows(xml: bytes) -> list[int]:
    found = re.findall(rb'<row (?=[^>]*\bhidden="(?:1|true)")[^>]*\br="(\d+)"', xml)
    return [int(number) - 1 for number in found]


def require_small(where: str, xml: bytes) -> None:
    """One stray value in a far corner would have the whole rectangle allocated."""
    stated = re.search(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"', xml[:4000])
    if stated and (column_number(stated[1].decode()) + 1) * int(stated[2]) <= MOST_CELLS:
        return
    rows = columns = 0
    for row, column, _ in _cells(xml, rb"[^>/]*>"):
        rows, columns = max(rows, row + 1), max(columns, column + 1)
    require_size(where, rows, columns)

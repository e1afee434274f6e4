"""The visible sheets of an xlsx, xls or ods workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property
from typing import Any
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from mpcc.errors import Refused
from mpcc.formats.sheets.grid import MOST_CELLS, Grid, column_number, columns_of, require_size
from mpcc.formats.text import File, cleaned

LARGEST_UNPACKED = 2**30
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BUILT_IN_PERCENT = {"9", "10"}
_CELL = rb'<c r="([A-Z]+)(\d+)"'


def is_workbook(file: File) -> bool:
    return file.data.startswith((_ZIP, _OLE))


def _shown(cell: Any) -> str:
    if isinstance(cell, str):
        return cleaned(cell)
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return str(cell).upper() if isinstance(cell, bool) else str(cell)


class Workbook:
    def __init__(self, file: File) -> None:
        self.name = file.name
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(file.data)) if file.data[:4] == _ZIP else None
            if self._zip and sum(e.file_size for e in self._zip.infolist()) > LARGEST_UNPACKED:
                cause = "the workbook unpacks to over 1 GiB"
                raise Refused.because(self.name, cause, "Save the table alone, as CSV")
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
        except (CalamineError, zipfile.BadZipFile) as error:
            raise self._unreadable(error) from None
        self.sheets = self._book.sheet_names
        self.visible = [
            sheet.name
            for sheet in self._book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible
        ]

    def _unreadable(self, error: Exception) -> Refused:
        remedy = "Open it and save it again, as xlsx with no password, or as CSV"
        return Refused.because(self.name, f"the workbook cannot be read ({error})", remedy)

    def grid(self, sheet: str) -> Grid:
        where = f"{self.name}, sheet '{sheet}'"
        try:
            xml = self._sheet_xml(sheet)
            _require_small(where, xml)
            rows: list[list[Any]] = self._book.get_sheet_by_name(sheet).to_python(False)
            for row, column, text in self._marks(xml, rows):
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = text
        except (CalamineError, zipfile.BadZipFile, ElementTree.ParseError, KeyError) as error:
            raise self._unreadable(error) from None
        columns, _ = columns_of(where, (list(map(_shown, row)) for row in rows))
        typed = np.zeros((len(columns), len(rows)), dtype=bool)
        for index, cells in enumerate(rows):
            typed[: len(cells), index] = [not isinstance(cell, str) for cell in cells]
        return Grid(where, columns, typed=list(typed), shows_percent=bool(xml))

    def _part(self, name: str) -> ElementTree.Element:
        assert self._zip is not None
        return ElementTree.fromstring(self._zip.read(name))

    def _sheet_xml(self, sheet: str) -> bytes:
        """Empty unless the workbook is an xlsx."""
        if not self._zip or "xl/workbook.xml" not in self._zip.namelist():
            return b""
        entries = self._part("xl/workbook.xml").findall(".//{*}sheet")
        entry = entries[self.sheets.index(sheet)]
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        targets = {
            e.get("Id"): e.get("Target", "") for e in self._part("xl/_rels/workbook.xml.rels")
        }
        target = targets[link]
        return self._zip.read(target[1:] if target.startswith("/") else f"xl/{target}")

    @cached_property
    def _percent_styles(self) -> list[bytes]:
        if not self._zip or "xl/styles.xml" not in self._zip.namelist():
            return []
        styles = self._part("xl/styles.xml")
        formats = _BUILT_IN_PERCENT | {
            each.get("numFmtId")
            for each in styles.findall(".//{*}numFmts/{*}numFmt")
            if "%" in re.sub(r'"[^"]*"|\\.', "", each.get("formatCode", ""))
        }
        used = enumerate(styles.findall(".//{*}cellXfs/{*}xf"))
        return [b"%d" % index for index, style in used if style.get("numFmtId") in formats]

    def _marks(self, xml: bytes, rows: list[list[Any]]) -> Iterator[tuple[int, int, str]]:
        """What calamine does not pass on: errors, formulas never worked out, and per cents."""

        def cells(pattern: bytes) -> Iterator[tuple[int, int]]:
            for match in re.finditer(_CELL + pattern, xml):
                yield int(match[2]) - 1, column_number(match[1].decode())

        if b't="e"' in xml:
            yield from ((*at, "#ERROR") for at in cells(rb'[^>]* t="e"'))
        if b"<f" in xml:
            unworked = rb'(?![^>]* t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
            yield from ((*at, "#UNCALCULATED") for at in cells(unworked))
        if xml and self._percent_styles:
            for row, column in cells(rb'[^>]* s="(?:%s)"' % b"|".join(self._percent_styles)):
                value = rows[row][column] if row < len(rows) and column < len(rows[row]) else ""
                if isinstance(value, int | float):
                    yield row, column, f"{value * 100:.13e}%"


def _require_small(where: str, xml: bytes) -> None:
    """One stray value in a far corner would have the whole rectangle allocated."""
    stated = re.search(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"', xml[:4000])
    if stated and (column_number(stated[1].decode()) + 1) * int(stated[2]) <= MOST_CELLS:
        return
    rows = columns = 0
    for match in re.finditer(_CELL + rb"[^>/]*>", xml):
        rows, columns = max(rows, int(match[2])), max(columns, column_number(match[1].decode()) + 1)
    require_size(where, rows, columns)

"""The visible sheets of an xlsx, xls or ods workbook."""

import io
import zipfile
from functools import cached_property
from typing import Any
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from mpcc.errors import Refused
from mpcc.formats.sheets.formatting import (
    Style,
    broken_cells,
    hidden_rows,
    require_small,
    styled_cells,
    styles_of,
)
from mpcc.formats.sheets.grid import Grid, columns_of
from mpcc.formats.text import File, cleaned

LARGEST_UNPACKED = 2**30
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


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
            require_small(where, xml)
            page = self._book.get_sheet_by_name(sheet)
            rows: list[list[Any]] = page.to_python(False)
            struck = self._apply_formats(xml, rows)
        except (CalamineError, zipfile.BadZipFile, ElementTree.ParseError, KeyError) as error:
            raise self._unreadable(error) from None
        columns, _ = columns_of(where, (list(map(_shown, row)) for row in rows))
        typed = np.zeros((len(columns), len(rows)), dtype=bool)
        for index, cells in enumerate(rows):
            typed[: len(cells), index] = [not isinstance(cell, str) for cell in cells]
        spans = page.merged_cell_ranges or ()
        return Grid(
            where,
            columns,
            typed=list(typed),
            shows_percent=bool(xml),
            struck=struck,
            hidden=hidden_rows(xml),
            merged=[(column, top, end) for (top, column), (end, _) in spans if end > top],
        )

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
    def _styles(self) -> dict[int, Style]:
        if not self._zip or "xl/styles.xml" not in self._zip.namelist():
            return {}
        return styles_of(self._part("xl/styles.xml"))

    def _apply_formats(self, xml: bytes, rows: list[list[Any]]) -> list[tuple[int, int]]:
        """Makes the cells read as they are shown. Returns those that are struck through."""
        struck = []
        for row, column, style in styled_cells(xml, self._styles):
            if row < len(rows) and column < len(rows[row]) and rows[row][column] != "":
                rows[row][column] = style.shown(rows[row][column])
                struck += [(row, column)] * style.is_struck
        for row, column, text in broken_cells(xml):
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
        return struck

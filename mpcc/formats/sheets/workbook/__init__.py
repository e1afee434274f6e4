"""The sheets of an xlsx, xls or ods workbook, as grids.

Each format's reader gives a `Page`, which is what a sheet holds. `calculation` fills in formulas
that have no saved value, and `shown` turns the page into the `Grid` that a person sees.
Each is imported only when a file needs it.
"""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from mpcc.errors import Refused
from mpcc.formats.sheets.grid import Grid
from mpcc.formats.sheets.workbook.page import Page, Reader
from mpcc.formats.text import File

LARGEST_UNPACKED = 2**30
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(file: File) -> bool:
    return file.data.startswith((_ZIP, _OLE))


class Workbook:
    """`sheets` names the worksheets, and `visible` those that are not hidden."""

    def __init__(self, file: File) -> None:
        from mpcc.formats.sheets.workbook.calculation import Calculator

        self.name = file.name
        with _refusing_damage(self.name):
            self._reader = self._open(file.data)
            if not self._reader.sheets:
                raise ValueError("it has no worksheet")
        self.sheets = list(self._reader.sheets)
        self.visible = [sheet for sheet, is_shown in self._reader.sheets.items() if is_shown]
        self._pages: dict[str, Page] = {}
        self._grids: dict[str, Grid] = {}
        self._calculator = Calculator(self.sheets, self._page)

    def grid(self, sheet: str) -> Grid:
        from mpcc.formats.sheets.workbook.shown import shown_grid

        if sheet not in self._grids:
            page = self._page(sheet)
            self._grids[sheet] = shown_grid(self._where(sheet), page, self._calculator)
        return self._grids[sheet]

    def _where(self, sheet: str) -> str:
        return f"{self.name}, sheet '{sheet}'"

    def _page(self, sheet: str) -> Page:
        if sheet not in self._pages:
            with _refusing_damage(self._where(sheet)):
                self._pages[sheet] = self._reader.page(sheet, self._where(sheet))
        return self._pages[sheet]

    def _open(self, data: bytes) -> Reader:
        if data.startswith(_OLE):
            if "EncryptedPackage".encode("utf-16-le") in data:
                raise ValueError("it is protected by a password")
            from mpcc.formats.sheets.workbook.xls import Xls

            return Xls(data)
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(entry.file_size for entry in archive.infolist()) > LARGEST_UNPACKED:
            cause = "the workbook unpacks to over 1 GiB"
            raise Refused.because(self.name, cause, "Save the table alone, as CSV")
        if any(entry.flag_bits & 1 for entry in archive.infolist()):
            raise ValueError("it is protected by a password")
        if "content.xml" in archive.namelist():
            from mpcc.formats.sheets.workbook.ods import Ods

            return Ods(archive)
        from mpcc.formats.sheets.workbook.xlsx import Xlsx

        return Xlsx(archive)


@contextmanager
def _refusing_damage(place: str) -> Iterator[None]:
    try:
        yield
    except Refused:
        raise
    except Exception as error:  # zipfile, zlib, expat and xlrd raise a dozen kinds between them
        detail = error if str(error) and not isinstance(error, LookupError) else "it is damaged"
        remedy = "Open it and save it again, as xlsx with no password, or as CSV"
        raise Refused.because(place, f"the workbook cannot be read ({detail})", remedy) from None

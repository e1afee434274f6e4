"""The review package: one HTML page, a PDF and a workbook, built with no network or browser."""

import io
import json
import re
from pathlib import Path
from typing import Any

import jinja2
import typst
import xlsxwriter

from mpcc.api.forecasting import Forecaster
from mpcc.api.reading import PathLike
from mpcc.formats.export.bundle import write_files
from mpcc.formats.export.tables import TEXT_STAYS_TEXT
from mpcc.present.contents import Contents, contents
from mpcc.present.markup import html_cell, html_table, stylesheet
from mpcc.present.svg import to_svg
from mpcc.present.table import SI, UNKNOWN, Badge, Figure, Table, Units
from mpcc.resources import shipped_folder

_TEMPLATES = shipped_folder("reports") / "templates"
_LONGEST_SHEET_NAME = 31


def _html(package: Contents) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    page = environment.get_template("package.html").render(
        package=package,
        badge=html_cell(Badge(package.verdict)),
        css=stylesheet(),
        table=html_table,
        svg=to_svg,
    )
    return page.encode()


def _for_typst(table: Table) -> dict[str, Any]:
    def breakable(text: str) -> str:
        return re.sub(r"(\S{66})(?=\S)", "\\1\u200b", text)

    longest = [
        max((len(str(row[index])) for row in table.rows), default=0)
        for index in range(len(table.columns))
    ]
    return {
        "title": table.title,
        "note": table.note if table.rows else "None.",
        "columns": [
            {"name": name, "number": table.is_numeric(index), "prose": longest[index] > 36}
            for index, name in enumerate(table.columns)
        ],
        "cells": [
            {
                "text": breakable(str(cell)),
                "status": cell.status if isinstance(cell, Badge) else None,
            }
            for row in table.rows
            for cell in row
        ],
    }


def _pdf(package: Contents) -> bytes:
    """The content goes in as data, so none of it is ever read as Typst's markup."""
    sections = [
        {
            "title": s.title,
            "tables": list(map(_for_typst, s.tables)),
            "charts": list(map(to_svg, s.charts)),
        }
        for s in package.sections
    ]
    data = {**vars(package), "badge": str(Badge(package.verdict)), "sections": sections}
    pdf: bytes = typst.compile(
        str(_TEMPLATES / "package.typ"), sys_inputs={"package": json.dumps(data)}
    )
    return pdf


def _workbook(package: Contents) -> bytes:
    data, names = io.BytesIO(), set[str]()
    with xlsxwriter.Workbook(data, TEXT_STAYS_TEXT) as book:
        title, heading = (
            book.add_format({"bold": True, "font_size": 12}),
            book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EDF2", "text_wrap": True}),
        )
        for number, section in enumerate(package.sections, 1):
            name = re.sub(r"[\s\[\]:*?/\\']+", " ", section.title)[:_LONGEST_SHEET_NAME].strip()
            name = f"{name[:26]} {number}" if name.casefold() in names else name
            names.add(name.casefold())
            sheet, line = book.add_worksheet(name), 2
            sheet.set_column(0, 20, 18)
            sheet.write_string(
                0,
                0,
                f"{section.title}. {package.name}, revision {package.revision}: "
                f"{package.verdict}. Digest {package.digest}",
            )
            for table in section.tables:
                sheet.write_string(line, 0, table.title, title)
                for column, text in enumerate(table.columns):
                    sheet.write_string(line + 1, column, text, heading)
                for offset, row in enumerate(table.rows, line + 2):
                    for column, cell in enumerate(row):
                        # A figure with its own unit stays text, to keep the unit.
                        if (
                            isinstance(cell, Figure)
                            and cell.value is not None
                            and " " not in cell.text
                        ):
                            sheet.write_number(offset, column, cell.value)
                        elif str(cell) not in ("", UNKNOWN):
                            sheet.write_string(offset, column, str(cell))
                line += len(table.rows) + 4
                sheet.write_string(line - 2, 0, table.note if table.rows else "None.")
    return data.getvalue()


def package_files(db: Forecaster, rev: int | str = "head", units: Units = SI) -> dict[str, bytes]:
    package = contents(db, rev, units)
    stem = f"review-{package.revision}"
    return {
        f"{stem}.html": _html(package),
        f"{stem}.pdf": _pdf(package),
        f"{stem}.xlsx": _workbook(package),
    }


def review_package(
    db: Forecaster, rev: int | str = "head", *, to: PathLike, us_units: bool = False
) -> list[Path]:
    """Write a revision's review package into the folder `to`."""
    return write_files(
        Path(to), package_files(db, rev, Units("US" if us_units else "SI")), overwrite=True
    )

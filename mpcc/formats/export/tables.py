"""The parts table as a file that reads back to the same parts."""

import csv
import io
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mpcc.errors import Refused
from mpcc.formats.export.stamp import Stamp
from mpcc.formats.reader import ABOUT_SHEET, PARTS_SHEET
from mpcc.formats.sheets.guess.headings import meaning, resembles
from mpcc.formats.text import defused
from mpcc.model.parts import COLUMNS, EXTRA, INERTIA, POSITION, Column, Parts, in_column_order
from mpcc.model.quantities import FRACTION

USUAL_COLUMNS = ("name", "parent", "frame", "qty", "mass", *POSITION, *INERTIA, "mga")
_BLOCK = 10_000
MOST_WORKBOOK_ROWS, LONGEST_WORKBOOK_TEXT = 1_048_575, 32_767
# Without these, a workbook turns text that looks like a formula, a link or a number into one.
TEXT_STAYS_TEXT = {
    "strings_to_formulas": False,
    "strings_to_urls": False,
    "strings_to_numbers": False,
}


def _as_percent(fractions: Column) -> Column:
    short = (fractions * 100).round(10)
    return np.where(short / 100 == fractions, short, fractions * 100)


def written_columns(parts: Parts, always: Sequence[str] = USUAL_COLUMNS) -> dict[str, Column]:
    """By heading, in outline order. Every part states its quantity, which marks it as no total."""
    order, is_leaf = parts.tree.outline_order(), ~parts.tree.is_assembly
    columns = {"id": parts.ids}
    for name in in_column_order({*always, *parts.columns}):
        unit, values = COLUMNS.get(name), parts[name]
        if name.startswith(EXTRA):
            label = name.removeprefix(EXTRA)
            is_plain = (
                not (meaning(label) or resembles(label))
                and defused(label) == label
                and not label[:1].isdigit()
            )
            columns[label if is_plain else f"{EXTRA} {label}"] = values
        elif unit == FRACTION:
            columns[f"{name} [%]"] = _as_percent(values)
        else:
            values = (
                np.where(is_leaf, np.nan_to_num(values, nan=1.0), np.nan)
                if name == "qty"
                else values
            )
            columns[f"{name} [{unit}]" if unit else name] = values
        if name == INERTIA[-1]:
            columns["products"] = np.where(parts.given("ixx"), "tensor", "").astype(object)
    return {heading: values[order] for heading, values in columns.items()}


def _rows(columns: dict[str, Column]) -> Iterator[Sequence[Any]]:
    """With None for a blank number."""
    for begin in range(0, len(columns["id"]), _BLOCK):
        block = (values[begin : begin + _BLOCK] for values in columns.values())
        yield from zip(
            *([None if v != v else v for v in cells.tolist()] for cells in block), strict=True
        )


def csv_text(rows: Iterator[Sequence[Any]] | Sequence[Sequence[Any]]) -> str:
    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return repr(value + 0.0).removesuffix(".0")
        return defused(value) if isinstance(value, str) else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return text.getvalue()


def parts_csv(parts: Parts, always: Sequence[str] = USUAL_COLUMNS) -> str:
    """`always` lists the columns that are written even if blank."""
    columns = written_columns(parts, always)
    return csv_text([list(columns)]) + csv_text(_rows(columns))


def parts_workbook(parts: Parts, stamp: Stamp) -> bytes:
    import xlsxwriter

    columns, data = written_columns(parts), io.BytesIO()
    longest = max(len(text) for v in columns.values() if v.dtype == object for text in v)
    if len(parts) > MOST_WORKBOOK_ROWS or longest > LONGEST_WORKBOOK_TEXT:
        raise Refused.because("export", "the table is too large for a workbook", "Export a folder")
    with xlsxwriter.Workbook(data, TEXT_STAYS_TEXT) as book:
        sheet = book.add_worksheet(PARTS_SHEET)
        heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EDF2"})
        text, strong = (
            book.add_format({"num_format": "@", "bold": bold}) for bold in (False, True)
        )
        for index, (name, values) in enumerate(columns.items()):
            is_text = values.dtype == object
            width = max([len(name) + 4, *(len(t) + 2 for t in values[:200] if is_text)])
            sheet.set_column(index, index, min(max(width, 10), 40), text if is_text else None)
            sheet.write_string(0, index, name, heading)
        is_assembly = parts.tree.is_assembly[parts.tree.outline_order()]
        for number, row in enumerate(_rows(columns), 1):
            for index, value in enumerate(row):
                if isinstance(value, float):
                    sheet.write_number(number, index, value)
                elif value:
                    sheet.write_string(
                        number, index, value, strong if is_assembly[number - 1] else text
                    )
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, len(parts), len(columns) - 1)
        at = list(columns).index("products")
        sheet.data_validation(
            1, at, MOST_WORKBOOK_ROWS, at, {"validate": "list", "source": ["tensor", "integral"]}
        )

        about = book.add_worksheet(ABOUT_SHEET)
        about.set_column(0, 0, 14, strong)
        about.set_column(1, 1, 110, text)
        facts = {
            "Spacecraft": stamp.name,
            "Revision": str(stamp.revision),
            "Digest": stamp.digest,
            "Export": stamp.export,
            "Values": (
                "Each is for one copy, in the part's own frame. Inertia is about the part's "
                "centre of mass."
            ),
            "Products": "tensor: ixy is −∫xy dm. integral: ixy is +∫xy dm.",
            "To update": (
                "Edit the Parts sheet and commit this file. Changes made since by others are kept."
            ),
            "To remove": "Delete the row, and commit with --replace. Keep this sheet as it is.",
        }
        for number, fact in enumerate(facts.items()):
            for index, words in enumerate(fact):
                about.write_string(number, index, words)
    return data.getvalue()

"""Workbooks written for a test, by a library or as raw XML, and their grids."""

import io
import zipfile
from pathlib import Path

import xlsxwriter

from mpcc.formats.sheets.workbook import Workbook
from mpcc.formats.text import File

DATA = Path(__file__).parents[1] / "data"
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
STRICT = "http://purl.oclc.org/ooxml/spreadsheetml/main"
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
STYLES = """<fonts><font/><font><strike/></font><font><strike val="0"/><b/></font></fonts>
<cellXfs><xf/><xf numFmtId="9"/><xf fontId="1"/><xf fontId="2"/></cellXfs>"""


def opened(data):
    return Workbook(File(Path("book.xlsx"), data))


def first(data):
    book = opened(data)
    return book.grid(book.sheets[0])


def cells(grid):
    return [list(row) for row in zip(*(each.to_pylist() for each in grid.columns), strict=True)]


def meanings(grid):
    return {cell: doubt.meanings for cell, doubt in grid.doubts.items()}


def zipped(parts):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return data.getvalue()


def by_hand(rows, before="", after="", strings="", namespace=MAIN, sheet=None):
    """With none of its parts in the usual place."""

    def links(**targets):
        each = (
            f'<Relationship Id="{k}" Type="{LINKS}/{k}" Target="{v}"/>' for k, v in targets.items()
        )
        return f"<Relationships>{''.join(each)}</Relationships>"

    ns = f'xmlns="{namespace}"'
    return zipped(
        {
            "_rels/.rels": links(officeDocument="/a/book.xml"),
            "a/_rels/book.xml.rels": links(
                worksheet="../b/My%20Page.xml", styles="/looks.xml", sharedStrings="words.xml"
            ),
            "a/book.xml": f'<workbook {ns} xmlns:q="{LINKS}"><sheets>'
            '<sheet q:id="worksheet" name="S"/></sheets></workbook>',
            "b/my page.xml": sheet
            or f"<worksheet {ns}>{before}<sheetData>{rows}</sheetData>{after}</worksheet>",
            "looks.xml": f"<styleSheet {ns}>{STYLES}</styleSheet>",
            "a/words.xml": f"<sst {ns}>{strings}</sst>",
        }
    )


def written(fill):
    """XlsxWriter saves 0 for every formula, and asks for recalculation."""
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        fill(book.add_worksheet("S"), book)
    return first(data.getvalue())


def ods(rows, styles=""):
    names = ("office", "table", "text", "style")
    ns = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in names)
    content = f"""<office:document-content {ns}>
    <office:automatic-styles>{styles}</office:automatic-styles><office:body><office:spreadsheet>
    <table:table table:name="S">{rows}</table:table>
    </office:spreadsheet></office:body></office:document-content>"""
    return zipped({"content.xml": content})

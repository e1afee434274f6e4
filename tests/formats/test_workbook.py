"""The xlsx, xls and ods formats, however they are spelt or damaged."""

import io
import random
import zipfile

import pytest
from workbooks import (
    DATA,
    MAIN,
    STRICT,
    by_hand,
    cells,
    first,
    meanings,
    ods,
    opened,
    zipped,
)

from mpcc.errors import Refused
from mpcc.formats.sheets.grid import Span
from mpcc.formats.sheets.workbook import Workbook, xlsx_cells
from mpcc.formats.text import File


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_every_format_reads_alike(suffix):
    book = Workbook(File.read(DATA / "workbooks" / f"shapes.{suffix}"))
    assert book.sheets[:3] == ["Parts", "Sums", "Old"]
    assert "Old" not in book.visible
    grid = book.grid("Parts")
    assert grid is book.grid("Parts")
    assert (grid.where, grid.sheet) == (f"shapes.{suffix}, sheet 'Parts'", "Parts")
    shown = dict(cells(grid))
    assert shown == {
        "Part": "kg m^2",
        "plain": "1.2345678901234",
        "per cent": "7%",
        "unit": "950 g",
        "scaled": "5 kg",
        "sections": "1.5 kg",
        "hidden": "",
        "flipped": "3",
        "bracketed": "-170",
        "date": "2023-03-15",
        "time": "12:00:00",
        "    boolean": "TRUE",
        "struck": "2",
        "footnote": "12",
        "error": "#DIV/0!",
        "merged": "",
        "hidden row": "",
    }
    assert meanings(grid) == {
        (4, 1): ("5 kg", "5000"),
        (5, 1): ("1.5 kg", "1500"),
        (6, 1): ("", "4"),
        (7, 1): ("3", "-3"),
        (12, 1): ("2",),
        (13, 1): ("12",),
    }
    assert list(grid.typed[1].nonzero()[0]) == [1, 2, 3, 4, 5, 7, 8]
    assert (grid.bold, grid.struck, grid.hidden) == ({(0, 0)}, {(12, 0)}, {16})
    assert grid.merged == [Span(15, 0, 15, 1)]
    sums = book.grid("Sums")
    assert {row: list(rows) for row, rows in sums.sums(1).items()} == {3: [0, 1, 2], 4: [0, 2]}
    assert list(sums.sums(3)[3]) == [0, 1, 2]
    assert sums.struck == {(1, 0), (1, 1)}
    assert cells(sums)[2][2] == ("60" if suffix == "xls" else "60 g")


def test_a_chart_sheet_is_no_worksheet():
    assert Workbook(File.read(DATA / "workbooks" / "shapes.xlsx")).visible == ["Parts", "Sums"]


USUAL = """<row r="1"><c r="A1" t="s"><v>0</v></c><c r="B1" s="1"><v>0.15</v></c></row>
<row r="2" hidden="1"><c r="A2" s="3"/><c r="B2" s="2"><v>4</v></c></row>"""
BARE = """<row><c t="inlineStr"><is><t>Bus</t></is></c><c s="1"><v>0.15</v></c></row>
<row hidden="true"><c/><c s="2"><v>4</v></c></row>"""
PREFIXED = f"<sheetData>{USUAL}</sheetData>".replace("<", "<x:").replace("<x:/", "</x:")


@pytest.mark.parametrize(
    "spelling",
    [
        {"rows": USUAL},
        {"rows": BARE},
        {"rows": USUAL, "namespace": STRICT},
        {"rows": USUAL, "before": '<dimension ref="1:3"/>'},
        {"rows": USUAL.replace('r="B1" s="1"', "s = '1'\n r='B1'")},
        {"rows": USUAL.replace("><", ">\n  <").replace("0.15", " 1.5E-1 ")},
        {"rows": USUAL.replace("<v>4", '<!-- <c r="C9"> --><v><![CDATA[4]]>')},
        {"rows": USUAL.replace('<row r="2"', f'<row xmlns="{MAIN}" r="2"')},
        {"rows": USUAL + '<row r="1048576"><c r="XFD1048576" s="1"/></row>'},
        {
            "rows": "",
            "sheet": f'<x:worksheet xmlns:x="{MAIN}">{PREFIXED}</x:worksheet>',
        },
    ],
)
def test_how_the_xml_is_spelt_changes_nothing(spelling):
    phonetic = '<si><t>Bus</t><rPh sb="0" eb="1"><t>バス</t></rPh></si>'
    grid = first(by_hand(strings=phonetic, **spelling))
    assert cells(grid) == [["Bus", "15%"], ["", "4"]]
    assert (grid.struck, grid.hidden, grid.bold, grid.doubts) == ({(1, 1)}, {1}, set(), {})


def test_rows_without_addresses_keep_their_count_through_a_long_sheet(monkeypatch):
    rows = "".join(f"<row><c/><c><v>{number}</v></c></row><row/>" for number in range(2000))
    monkeypatch.setattr(xlsx_cells, "_BATCHES_IN_BLOCK", 3)
    assert cells(first(by_hand(rows)))[::2] == [["", str(number)] for number in range(2000)]


def test_an_empty_sheet_is_an_empty_grid():
    assert len(first(by_hand(""))) == len(first(ods(""))) == 0


def test_a_style_that_only_a_column_has_is_a_doubt():
    rows = '<row><c><v>0.15</v></c></row><row><c s="0"><v>2</v></c></row>'
    grid = first(by_hand(rows, before='<cols><col min="1" max="9" style="1"/></cols>'))
    assert meanings(grid) == {(0, 0): ("0.15", "15%")}


def test_numbers_keep_all_their_digits():
    texts = ["0.30000000000000004", "0.00001", "123456789012", "1e+16", "-2.5", "0", "0.0001"]
    grid = first(by_hand("".join(f"<row><c><v>{text}</v></c></row>" for text in texts)))
    assert grid.columns[0].to_pylist() == texts


def test_an_ods_from_another_writer():
    styles = """<style:style style:name="out" style:family="table-cell">
    <style:text-properties style:text-line-through-style="solid"/></style:style>
    <style:style style:name="maybe" style:family="table-cell">
    <style:map style:condition="cell-content()&gt;3" style:apply-style-name="out"/></style:style>"""
    rows = """<table:table-row table:number-rows-repeated="2">
    <table:table-cell office:value-type="percentage" office:value="0.15"/>
    <table:table-cell table:formula="of:=SUM([.$A$1:.$A$2];4)" table:style-name="maybe"/>
    <table:table-cell table:formula="of:=X()" office:value-type="float" office:value="0">
    <text:p>Err:502</text:p></table:table-cell>
    <table:table-cell><text:p><text:s text:c="2"/>Bus</text:p></table:table-cell>
    </table:table-row><table:table-row table:number-rows-repeated="1048574">
    <table:table-cell table:number-columns-repeated="16384"/></table:table-row>"""
    grid = first(ods(rows, styles))
    assert cells(grid) == [["15%", "4.3", "#Err:502", "  Bus"]] * 2
    assert grid.struck == grid.worked_out == {(0, 1), (1, 1)}


FAR_ODS = """<table:table-row table:number-rows-repeated="1000000">
<table:table-cell table:number-columns-repeated="16384" office:value-type="float" office:value="1"/>
</table:table-row>"""


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (by_hand('<row><c r="XFD1000000"><v>1</v></c></row>'), "1,000,000 rows by 16,384 columns"),
        (ods(FAR_ODS), "1,000,000 rows by 16,384 columns"),
        (zipped({"notes.txt": "hello"}), "no workbook in it"),
        (by_hand(USUAL)[:-40], "cannot be read"),
        (by_hand("<row><c>"), "sheet 'S': the workbook cannot be read"),
        (by_hand('<row><c t="s"><v>9</v></c></row>'), "it is damaged"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "protected by a password"),
    ],
    ids=range(7),
)
def test_refusals(data, words):
    with pytest.raises(Refused, match=words):
        first(data)


def damaged(data, rng):
    """A zip is damaged inside one of its parts, or else its checksum would catch everything."""
    if data.startswith(b"PK") and rng.random() < 0.85:
        archive = zipfile.ZipFile(io.BytesIO(data))
        parts = {name: archive.read(name) for name in archive.namelist()}
        name = rng.choice([n for n in parts if any(w in n for w in ("sheet", "style", "content"))])
        pieces = parts[name].split(b'"')
        for _ in range(3):
            odd = [
                b"",
                b"-1",
                b"0",
                b"99999999999",
                b"A0",
                b"1e999",
                b"x",
                rng.choice(pieces[1::2]),
            ]
            pieces[rng.randrange(1, len(pieces), 2)] = rng.choice(odd)
        return zipped(parts | {name: b'"'.join(pieces)})
    changed = bytearray(data[: rng.choice([None, None, None, rng.randrange(8, len(data))])])
    for _ in range(3):
        changed[rng.randrange(4, len(changed))] = rng.randrange(256)
    return bytes(changed)


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_damage_never_ends_in_a_traceback(suffix):
    data = (DATA / "workbooks" / f"shapes.{suffix}").read_bytes()
    for seed in range(60):
        try:
            book = opened(damaged(data, random.Random(seed)))
            for sheet in book.sheets:
                book.grid(sheet).sums(1)
        except Refused:
            continue

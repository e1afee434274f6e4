"""From a workbook file to a grid. Expected values are worked by hand, from Excel's rules."""

import io
import random
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from mpcc.errors import Refused
from mpcc.formats.sheets.grid import UNCALCULATED, Span
from mpcc.formats.sheets.workbook import Workbook, xlsx_cells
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


@pytest.mark.parametrize(
    ("value", "code", "expected"),  # a tuple is a doubt's meanings
    [
        (1234.567, "#,##0", "1234.567"),
        (0.07, "0%", "7%"),
        (0.1 + 0.05, "0.0%", "15%"),
        (15, '0"%"', "15%"),
        (950, r"0\ \g", "950 g"),
        (2, '0.0" mm"', "2 mm"),
        (2, 'General" lbs"', "2 lbs"),
        (2, "0.0 [$kg-409]", "2 kg"),
        (12, '"$"#,##0.00', "$12"),
        (1500, "0.00E+00", "1500"),
        (1.5, "# ?/?", "1.5"),
        (7, "@", "7"),
        (0, '_(* #,##0_);_(* (#,##0);_(* "-"_);_(@_)', "0"),
        (-4, '_(* #,##0_);_(* (#,##0);_(* "-"_);_(@_)', "-4"),
        (-4, '+0" g";[Red]-0" g"', "-4 g"),
        (-4, "0;0-", "-4"),
        (-0.1, "0%;(0%)", "-10%"),
        (950, '[>1000]0.0," kg";0" g"', "950 g"),
        (-950, '[>1000]0.0," kg";0" g"', "-950 g"),
        (2500000, '#,##0.0,," t"', ("2.5 t", "2500000")),
        (1500, r"0\.000", ("1.5", "1500")),
        (5, '0"000"', ("5000", "5")),
        (5, "-0", ("-5", "5")),
        (-5, "0;[Red]0", ("5", "-5")),
        (-5, "0;", ("", "-5")),
        (0, '0;-0;"TBD"', ("TBD", "0")),
        (3, '[=3]"n/a";0', ("n/a", "3")),
        ("5", '@" g"', "5 g"),
        ("5", ";;;", ("", "5")),
        (45000.5, "d/m/yy h:mm", "2023-03-15 12:00:00"),
        (45000, "[$-409]mmm", "2023-03-15"),
        (1.5, "[h]:mm", "36:00:00"),
        (1e300, "h:mm", ("########", "1e+300")),
        (-1e9, "yyyy", ("########", "-1000000000")),
    ],
)
def test_a_number_format_is_read_as_it_shows(value, code, expected):
    grid = written(
        lambda page, book: page.write(0, 0, value, book.add_format({"num_format": code}))
    )
    is_doubt = isinstance(expected, tuple)
    assert cells(grid) == [[expected[0] if is_doubt else expected]]
    assert meanings(grid) == ({(0, 0): expected} if is_doubt else {})


@pytest.mark.parametrize(
    ("runs", "expected"),  # ~ is struck, ^ raised and _ lowered
    [
        (["~1", "2"], ("2",)),
        (["~4.5", " 5.1 kg"], ("5.1 kg",)),
        (["12", "^1"], ("12",)),
        (["12", "^a", " kg"], ("12 kg",)),
        (["12 kg", "^2"], ("12 kg",)),
        (["^1", "12"], ("12",)),
        (["12", "_1"], ("12",)),
        (["10", "^3"], ("10", "1e3")),
        (["1.2×10", "^-3"], "1.2e-3"),
        (["I", "_xx", " [kg m", "^2", "]"], "Ixx [kg m^2]"),
        (["Mass", "^2", " [kg]"], "Mass [kg]"),
        (["N", "_2", "H", "_4"], "N2H4"),
        (["2", "^nd", " stage"], "2nd stage"),
    ],
)
def test_runs_inside_a_cell(runs, expected):
    fonts = {"~": {"font_strikeout": True}, "^": {"font_script": 1}, "_": {"font_script": 2}}

    def fill(page, book):
        pairs = [(book.add_format(fonts.get(run[0], {})), run.lstrip("~^_")) for run in runs]
        page.write_rich_string(0, 0, *(each for pair in pairs for each in pair))

    grid, is_doubt = written(fill), isinstance(expected, tuple)
    assert cells(grid) == [[expected[0] if is_doubt else expected]]
    assert meanings(grid) == ({(0, 0): expected} if is_doubt else {})
    assert not grid.struck


@pytest.mark.parametrize(
    ("rule", "rows"),
    [
        ({"type": "cell", "criteria": ">", "value": 1}, {1, 2}),
        ({"type": "cell", "criteria": "not between", "minimum": 2, "maximum": 9}, {0, 2}),
        ({"type": "formula", "criteria": '=$A1="OUT"'}, {1}),
        ({"type": "formula", "criteria": "=AND($B1>$B$1,B1<10)"}, {1}),
        ({"type": "formula", "criteria": "=COUNTIF(A:A,A1)>5"}, {0, 1, 2}),  # there is no telling
    ],
)
def test_conditional_striking(rule, rows):
    def fill(page, book):
        page.write_column("A1", ["in", "out", "in"])
        page.write_column("B1", [1, 2, 30])
        page.conditional_format("B1:B99", rule | {"format": book.add_format({"font_strikeout": 1})})

    assert written(fill).struck == {(row, 1) for row in rows}


def test_a_rule_in_the_newer_notation_strikes_too():
    rule = """<extLst><ext xmlns:n="urn:n" xmlns:m="urn:m"><n:conditionalFormatting>
    <n:cfRule type="expression"><m:f>S!A1=2</m:f><n:dxf><font><strike/></font></n:dxf></n:cfRule>
    <m:sqref>A1:B1</m:sqref></n:conditionalFormatting></ext></extLst>"""
    assert first(by_hand("<row><c><v>1</v></c><c><v>2</v></c></row>", after=rule)).struck == {
        (0, 1)
    }


def test_a_conditional_number_format_that_may_apply_is_a_doubt():
    def fill(page, book):
        page.write("A1", 950)
        grams = book.add_format({"num_format": '0" g"'})
        page.conditional_format("A1", {"type": "formula", "criteria": "=Small", "format": grams})

    assert meanings(written(fill)) == {(0, 0): ("950", "950 g")}


def test_a_value_under_a_merged_cell_is_a_doubt():
    rows = "<row><c><v>1</v></c></row><row><c><v>2</v></c></row>"
    grid = first(by_hand(rows, after='<mergeCells><mergeCell ref="A1:B9"/></mergeCells>'))
    assert (meanings(grid), grid.merged) == ({(1, 0): ("", "2")}, [Span(0, 0, 1, 0)])


FORMULAS = {
    "=8*0.775": "6.2",
    "=-2^2+2^3^2": "68",
    "=1-2-3+A3/A2/3": "-3.5",
    "=A2*15%": "0.3",
    "=SUM(A1:A4,10)+Z99": "16",
    "=SUM(A:A)": "6",
    "=PRODUCT(A2:A4)": "6",
    "=SUMPRODUCT(A1:A3,A2:A4)": "8",
    "=SUMPRODUCT(A1:A3*A1:A3)": "14",
    "=SUBTOTAL(9,B1:B3)": "5",
    "=ROUND(2.675,2)+ROUND(-1250,-2)": "-1297.32",
    "='It''s here'!$A$1*2": "42",
    '=IF(A1>=1,"yes",1/0)': "yes",
    "=A1/Z99": "#DIV/0!",
    "=IFERROR(1/0,7)": "7",
    "=VLOOKUP(1,A1:B3,2)": UNCALCULATED,
    "=C1+1": UNCALCULATED,  # itself
    "=SUM(D1:D2)": UNCALCULATED,  # one of which cannot be worked out
    "=A4+1": UNCALCULATED,  # text
    "=Nowhere!A1": UNCALCULATED,
    "=9^9^9^9^9": UNCALCULATED,
    "=1+": UNCALCULATED,
    "=" + "(" * 2000 + "1" + ")" * 2000: UNCALCULATED,
}


@pytest.mark.parametrize("formula", FORMULAS, ids=lambda formula: formula[:30])
@pytest.mark.parametrize("writer", ["openpyxl", "xlsxwriter"])
def test_a_formula_that_was_never_calculated(formula, writer):
    rows = [[1, 5, formula, "=RAND()"], [2, "=SUBTOTAL(9,B1)"], [3], ["text"]]
    if writer == "openpyxl":
        book, data = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append(row)
        book.create_sheet("It's here")["A1"] = "=20+1"
        book.save(data)
        grid = first(data.getvalue())
    else:

        def fill(page, book):
            for index, row in enumerate(rows):
                page.write_row(index, 0, row)
            book.add_worksheet("It's here").write("A1", "=20+1")

        grid = written(fill)
    assert cells(grid)[0][2] == FORMULAS[formula]
    if FORMULAS[formula] == UNCALCULATED:
        assert grid.doubts[0, 2].meanings == ()
        assert "never calculated" in grid.doubts[0, 2].cause
        assert "no saved values" in grid.doubts[0, 2].cause
    else:
        assert (0, 2) in grid.worked_out


def test_shared_and_array_formulas_with_no_values():
    rows = """<row><c><v>2</v></c><c><f t="shared" si="0" ref="B1:B2">A1*$A$1</f></c>
    <c><f t="array" ref="C1:C2">A1:A2*2</f><v/></c></row>
    <row><c><v>3</v></c><c><f t="shared" si="0"/><v></v></c></row>"""
    assert cells(first(by_hand(rows))) == [["2", "4", UNCALCULATED], ["3", "6", UNCALCULATED]]


def test_an_xls_whose_formulas_have_no_values():
    grid = first((DATA / "workbooks" / "unsaved.xls").read_bytes())
    assert grid.columns[0].to_pylist() == ["2", "3", "5", "4.1", UNCALCULATED]


def test_saved_values_stand_though_the_file_asks_for_recalculation():
    def fill(page, _):
        page.write_formula("A1", "=VLOOKUP(1,X:Y,2)", None, 4.5)
        page.write_formula("B1", "=Z1*2", None, 0)
        page.write_formula("C1", "=VLOOKUP(2,X:Y,2)", None, 0)

    grid = written(fill)
    assert cells(grid) == [["4.5", "0", "0"]]
    assert (meanings(grid), grid.worked_out) == ({(0, 2): ("0",)}, set())


def test_a_long_chain_of_formulas_is_worked_out_or_given_up():
    down = written(
        lambda page, _: page.write_column("A1", [1, *(f"=A{n}+1" for n in range(1, 999))])
    )
    assert cells(down)[-1] == ["999"]
    up = written(lambda page, _: page.write_column("A1", [f"=A{n}+1" for n in range(2, 1000)]))
    assert cells(up)[0][0] in ("998", UNCALCULATED)


def test_errors_read_as_their_text():
    rows = """<row><c t="e"><v>#SPILL!</v></c><c t="e" s="1"><f>X</f><v>#REF!</v></c>
    <c t="e"><v/></c><c t="b"><v>0</v></c><c t="d"><v>2024-05-06T00:00:00</v></c></row>"""
    assert cells(first(by_hand(rows))) == [["#SPILL!", "#REF!", "#ERROR", "FALSE", "2024-05-06"]]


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


@pytest.mark.parametrize(
    ("formula", "rows"),
    [
        ("=SUM(B1:B3)", [0, 1, 2]),
        ("=+B1+$B$3+B4", [0, 2, 3]),
        ("=ROUND(SUM(B1:B2,S!B4),1)", [0, 1, 3]),
        ("=SUBTOTAL(109,B2:B3)", [1, 2]),
        ("=SUMPRODUCT(A1:A2,B1:B2)", [0, 1]),
        ('=SUMPRODUCT(--(A1:A2="x"),B1:B2)', [0, 1]),
        ("=SUMIF(A1:A3,A5,B1:B3)", [0, 1, 2]),
        ('=SUMIFS(C:C,A:A,"x")', [0, 1, 2, 3]),
        ("=B3", None),
        ("=ROUND(B3,1)", None),
        ("=A5+C5", None),
        ("=B4+A5", None),
        ("=SUM(A1:A5)", None),
        ("=SUM(B1:B3)*0.05", None),
        ("=SUM(B1:B3)+2", None),
        ("=B1-B2", None),
        ("=SUBTOTAL(1,B1:B3)", None),
        ("=SUM(Other!B1:B3)", None),
    ],
)
def test_sums_of_other_rows(formula, rows):
    def fill(page, _):
        for index in range(4):
            page.write_row(index, 0, [1, 2, 3])
        page.write_row(4, 0, [1, formula])

    found = {row: list(each) for row, each in written(fill).sums(1).items()}
    assert found == ({4: rows} if rows else {})


def test_a_shared_sum_moves_with_its_cell():
    rows = """<row r="3"><c><f t="shared" si="7" ref="A3:A6">SUM(A1:A2)</f><v>1</v></c></row>
    <row r="6"><c><f t="shared" si="7"/><v>1</v></c></row>"""
    assert first(by_hand(rows)).sums(0) == {2: range(2), 5: range(3, 5)}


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

"""Formulas with no saved value, their errors, and the rows that they sum."""

import io

import openpyxl
import pytest
from workbooks import (
    DATA,
    by_hand,
    cells,
    first,
    meanings,
    written,
)

from mpcc.formats.sheets.grid import UNCALCULATED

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

"""Cells that show something other than they hold."""

import pytest
from workbooks import by_hand, cells, first, meanings, written

from mpcc.formats.sheets.grid import Span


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

"""Parts lists as people keep them."""

import csv
import io
import json
import zipfile

import openpyxl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.styles import Alignment, Font
from support import SHEETS, close, refusal, run

import mpcc
from mpcc import ReadOptions
from mpcc.formats.sheets import grid, workbook

EXPECTED = json.loads((SHEETS / "expected.json").read_text())


def read(path, **options):
    return mpcc.check(path, ReadOptions(**options), tree=True).configurations["default"]


def book(sheets, **formats):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as written:
        for name, rows in sheets.items():
            page = written.add_worksheet(name)
            for letter, format in formats.items():
                page.set_column(
                    f"{letter}:{letter}", 10, written.add_format({"num_format": format})
                )
            for number, row in enumerate(rows):
                page.write_row(number, 0, row)
    return data.getvalue()


@pytest.mark.parametrize("name", EXPECTED)
def test_sample_sheet(name):
    expected, done = EXPECTED[name], run("check", SHEETS / name, "--json")
    if "refused" in expected:
        assert done.status == 2
        assert all(word in done.err for word in expected["refused"])
        return
    for key in {"mass", "basic_mass", "cg", "inertia"} & set(expected):
        close(done.json["configurations"]["default"][key], expected[key], 1e-8)
    if "finding" in expected:
        assert expected["finding"] in [[f["rule"], f["status"]] for f in done.json["findings"]]


def test_it_says_what_it_understood():
    said = run("check", SHEETS / "grouped.xlsx").err
    assert all(
        words in said
        for words in (
            "sheet 'Masses'",
            "'MASS (g)' as mass in g",
            "row 8: repeated header",
            "row 12: a total, which agrees",
        )
    )


PARTS = [
    ("Gehäuse, top", 2, 1234.5, 10, 120.5),
    ("Träger", 1, 24.75, 25, -80.25),
    ("Lid", 3, 0.5, 0, 1500.75),
]
SPELLINGS = {
    "name": ["Part", "NAME", "Component", "Item name", "description"],
    "qty": ["Qty", "QUANTITY", "No. off", "Count"],
    "mass": ["Mass", "weight", "CBE", "Unit mass", "Wt each", "Basic Mass"],
    "mga": ["MGA", "Contingency", "Margin", "Growth allowance"],
    "x": ["X", "CG X", "Xcg", "STA", "x position"],
    "y": ["Y", "CoG Y", "Ycg", "BL"],
    "z": ["Z", "CG Z", "Zbar", "WL"],
}


@settings(max_examples=25)
@given(st.randoms(use_true_random=True))
def test_many_spellings_of_one_table_give_one_result(tmp_path_factory, random):
    pick = random.choice
    is_book, mark, style = (
        pick([0, 0, 1]),
        pick(".,"),
        pick(["[]", "()", ",", "/", "_", "cell", "row"]),
    )
    mass_unit, size = pick([("kg", 1), ("g", 1000), ("KG", 1)])
    growth = pick(["percent", "sign", "fraction"])
    units = {
        "mass": mass_unit,
        **dict.fromkeys("xyz", "mm"),
        **({"mga": "%"} if growth == "percent" else {}),
    }

    def heading(role):
        words, unit = pick(SPELLINGS[role]), units.get(role)
        forms = {"[]": "{} [{}]", "()": "{} ({})", ",": "{}, {}", "/": "{} / {}", "_": "{}_{}"}
        return forms[style].format(words, unit) if unit and style in forms else words

    def cell(role, value):
        suffix = (
            f" {units[role]}"
            if style == "cell" and role in units
            else "%" * (role == "mga" and growth == "sign")
        )
        if isinstance(value, str) or (is_book and not suffix):
            return value
        text = f"{value:,}" if role == "mass" else str(value)
        return (
            pick(["", " ", "\u200b"])
            + text.translate(str.maketrans(",.", ".," if mark == "," else ",."))
            + suffix
        )

    roles = ["name", *random.sample(list(SPELLINGS)[1:], 6)]
    rows = [[heading(role) for role in roles]] + [[units.get(role, "") for role in roles]] * (
        style == "row"
    )
    header = list(rows)
    for name, qty, mass, mga, x in PARTS:
        values = {
            "name": name,
            "qty": qty,
            "mass": mass * size,
            "mga": mga / 100 if growth == "fraction" else mga,
            "x": x,
            "y": 0,
            "z": -x,
        }
        rows += [[cell(role, values[role]) for role in roles], *pick([[], [], [[]], header])]
    if pick([0, 1]):
        rows.append(
            [
                pick(["Total", "SUM", "Grand total"])
                if r == "name"
                else cell(r, 2495.25 * size)
                if r == "mass"
                else ""
                for r in roles
            ]
        )
    rows = pick([[], [["Mass budget, issue C"], []]]) + rows
    if is_book:
        data = book({"Cover": [["Nothing here"]], "MEL": rows})
    else:
        text = io.StringIO()
        csv.writer(text, delimiter=pick(",;\t|"), lineterminator=pick(["\n", "\r\n"])).writerows(
            rows
        )
        data = text.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"]), "ignore")
    (path := tmp_path_factory.mktemp("spelling") / "list").write_bytes(data)

    result, masses = read(path), [qty * mass * (1 + mga / 100) for _, qty, mass, mga, _ in PARTS]
    x = sum(mass * row[4] for mass, row in zip(masses, PARTS, strict=True)) / sum(masses) / 1000
    close([result.basic_mass, result.mass], [2495.25, sum(masses)])
    close(result.cg, [x, 0, -x])
    assert list(mpcc.load(path).parts.ids) == [row[0] for row in PARTS]


@pytest.mark.parametrize(
    ("text", "basic", "predicted"),
    [
        (
            ",Mass (kg),,,CG "
            "(mm),,\nPart,Basic,Margin,Total,X,Y,Z\nA,10,2,12,1,2,3\nB,5,0.5,5.5,1,2,3",
            15,
            17.5,
        ),
        ("Part,Unit,Growth\n,Mass,\n,(lb),(%)\nA,10,20", 4.5359237, 5.44310844),
        ("Part,Mass,Unit\nA,500,g\nB,2,kg", 2.5, 2.5),
        ("Part,Mass (kg),,Limit,Mass (kg)\nA,1,,Launcher,99\nB,2,,,\nC,4,,,", 7, 7),
        ("Part,Qty,Total mass (kg)\nA,4,10", 10, 10),
        ("Part,Qty,Mass (kg)\nA,4,10\nB,1,3\nTotal,,13", 13, 13),
        ("Part,Qty,Unit mass (kg),Mass (kg)\nA,4,10,40\nB,2,,6", 46, 46),
        ("Part,CBE (kg),MEV (kg)\nA,10,12\nB,4,4.2\nTotal,14,16.2", 14, 16.2),
        ("Part,Mass (kg),Margin,Total (kg)\nA,10,1.2,12\nB,4,1.5,6", 14, 18),
        ("Part,Mass (kg),Margin (%),Total (kg)\nA,10,0.2,12\nB,4,0.5,6", 14, 18),
        ("Part,Mass (kg),Margin (%),Total (kg)\nA,10.000,0.2,10.02\nB,4.000,0.5,4.02", 14, 14.04),
        ("Part,Mass (kg)\nTotal,9\nA,4\nB,5", 9, 9),
        ("Part,Mass (kg)\nA,4\nB,5\nDry mass,9\nPropellant,3\nWet mass,12", 12, 12),
        ("Part,Mass (kg)\nA,4\nB,5\nSystem margin,2\nTotal,11", 9, 9),
        ("Part,Mass (kg)\nTotal ozone mapper,4\nB,5\nLaunch lock,1", 10, 10),
        ("Part,Mass (kg)\nPower,9\nCell,4\nBox,5\nRadio,3\nAerial,1\nUnit,2\nTotal,12", 12, 12),
        (
            "Part,Mass "
            "(kg)\nPower,\nCell,4\nBox,5\nSubtotal,9\nRadio,\nAerial,1\nSubtotal,1\nTotal,10",
            10,
            10,
        ),
        ("Part,Mass (kg)\nPower,9\n  Cell,4\n  Box,5\nRadio,3", 12, 12),
        ("Level,Part,Mass (kg)\n1,Power,9\n2,Cell,4\n2,Box,5\n1,Radio,3", 12, 12),
        ("Item,Name,Mass (kg)\n1,Power,9\n1.1,Cell,4\n1.2,Box,5\n2,Radio,3", 12, 12),
        (
            "Group,Part,Mass (kg)\nPower,,9\n,Cell,4\n,Box,5\nRadio,Box,3\nRadio "
            "total,,3\nHarness,,1",
            13,
            13,
        ),
        ("id,parent,mass [kg]\nG,,1.00\nA,G,0.333\nB,G,0.333\nC,G,0.333", 0.999, 0.999),
        ("Part,Mass (kg)\nScrews,0.1\nScrews,0.2\nNote: weighed on the bench scale,", 0.3, 0.3),
        ('Part,Mass (g)\nA,"1,200"\nB,300\nTotal,1500', 1.5, 1.5),
        ("id,mass [kg],x [m]\n,-,-\nA,2,1", 2, 2),
        ("Part,Mass（kg）\nA,１２．５", 12.5, 12.5),
        ("Part,Qty per S/C,Unit mass (kg),WGA (%)\nA,4,10,10", 40, 44),
        ("Part,Mass (kg),X (m)\nBus,10,0\nTarget,0.3,1\nRing,5,2", 15.3, 15.3),
        ("Part,Category,Maturity,Mass (kg),Margin (%)\nA,Comms,Calculated,10,20", 10, 12),
        ("Part,Mass (kg),Sigma tolerance (kg),Cost margin\nA,3,1,7\nB,2,1,7\nC,1,1,7", 6, 6),
        ("Part,CBE (kg),Allowable (kg),Margin (kg)\nA,41.2,45,3.8\nB,12.9,14,1.1", 54.1, 54.1),
        ("Part,Mass (kg),Allocation (kg),Margin (kg)\nA,41.2,45,3.8", 41.2, 41.2),
        ("Part,Mass (kg)\nA,4\nB,5\n\nLaunch capability,60", 9, 9),
        (
            "Part,Mass (kg)\nA,4\nB,6\nSum,10\nSystem margin,2\nTotal,12\nFuel,3\nTotal wet,15",
            13,
            13,
        ),
        ("Part,Mass (g)\nA,100\nB,100\nC,200\nD,400\nE,250\nF,50\nG,300", 1.4, 1.4),
        ("Part,Category,Mass (kg)\nA,Structure,4\nB,ADCS,5", 9, 9),
        ("```csv\nWBS,Part,Mass (kg)\n1,P,9\n1.1,A,4\n1.2,B,5\nX,Extra,1\n```", 10, 10),
        ("Part,Mass (kg)\nP,6\n  A,5.2\n  B,0.8\nQ,8.5\n  C,6\n  D,2.5", 14.5, 14.5),
        ("id,name,mass [kg]\n---,---,---\nA,---,2\nB,Box,3", 5, 5),
        ("Part,Qty,Unit mass (kg),Total (kg)\nP,,,6\nA,4,1,4\nB,2,1,2", 6, 6),
        ("sep=;\nPart;Mass (kg)\nA;1 200,5", 1200.5, 1200.5),
    ],
)
def test_layouts(sheet, text, basic, predicted):
    result = read(sheet(text))
    close([result.basic_mass, result.mass], [basic, predicted])
    assert result.parts_without_mass == 0


@pytest.mark.parametrize(
    ("text", "flag", "options", "mass"),
    [
        ("Part;Mass (kg)\nA;1.234", "--decimal", {"decimal": "comma"}, 1234),
        ('Part,Mass (kg)\nA,"1,234"', "--decimal", {"decimal": "point"}, 1234),
        ("Part,Mass (kg),Margin (%)\nA,10,0.2", "--growth-unit", {"growth_unit": "fraction"}, 12),
        ("Part,Mass (kg),Margin\nA,10,1.2", "--growth-unit", {"growth_unit": "factor"}, 12),
        ("Part,Mass (kg),CBE (kg)\nA,10,8", "--column mass=", {"columns": {"mass": "CBE"}}, 8),
        ("Part,Heft\nA,10", "--column mass=", {"columns": {"mass": "Heft"}, "mass_unit": "kg"}, 10),
        (
            "Part,Total mass (kg),MGA (%)\nA,12,20",
            "--column",
            {"columns": {"predicted": "Total mass"}},
            12,
        ),
        ("id,qty,mass [kg]\nA,2,4\nB,1,5\nTotal,3,9", "--skip-row 4", {"skip_rows": [4]}, 13),
        ("Part,Mass (kg)\nA,4\nB,5\nTotal,10", "--skip-row 4", {"skip_rows": [4]}, 9),
        ("Part,Mass (kg)\nA,4\nB,5\nTotal,9\nCamera,2", "--keep-row 5", {"keep_rows": [5]}, 11),
        ("Part,Qty,Mass (kg),Total (kg)\nA,2,4,9", "--text-column", {"text_columns": ["Total"]}, 8),
        ("Part,Qty aboard,Mass (kg)\nA,4,10", "--column qty=", {"columns": {"qty": "B"}}, 40),
        ("Part,Mass (kg)\nFlight,54.1\nA,41.2\nB,12.9", "--skip-row 2", {"skip_rows": [2]}, 54.1),
        ("Part,Spare qty,Mass (kg)\nA,4,10", "--text-column", {"text_columns": ["Spare qty"]}, 10),
        (
            "Part,Qty,Mass (kg),Margin (kg)\nA,2,10,4",
            "--growth-unit mass-of-one",
            {"growth_unit": "mass-of-one"},
            28,
        ),
        (
            "Part,Mass (kg)\nP,15\nA,10\nB,5\nQ,6\nC,2\nD,4",
            "--skip-row 5",
            {"skip_rows": [2, 5]},
            21,
        ),
        (
            "Part,Mass (kg)\nA,10\nB,5\nP,15\nC,2\nD,4\nQ,6",
            "--keep-row 7",
            {"keep_rows": [4, 7]},
            42,
        ),
        ("Part,Mass (kg),,Part,Mass (kg)\nA,4,,B,5", "--cells", {"cells": "D1:E2"}, 5),
    ],
)
def test_two_readings_are_refused_with_the_flag_that_settles_them(sheet, text, flag, options, mass):
    assert flag in refusal(read, sheet(text))
    close(read(sheet(text), **options).mass, mass)


def test_workbook_sheets_and_percent_formats(sheet):
    rows = [["Part", "Mass (kg)", "MGA (%)"], ["A", 10, 0.15]]
    path = sheet(book({"Old": [*rows[:1], ["A", 9, 0.1]], "New": rows}, C="0%"), "mel.xlsx")
    assert "--sheet" in refusal(read, path)
    close(read(path, sheet="new").mass, 11.5)


@pytest.mark.parametrize(
    ("value", "words"), [("#REF!", "#REF!"), ("=VLOOKUP(1,A1:B2,2)", "no saved values")]
)
def test_a_broken_formula_is_not_a_blank(tmp_path, value, words):
    written = openpyxl.Workbook()
    for row in (["Part", "Mass (kg)", "Qty"], ["A", 10, value]):
        written.active.append(row)
    written.save(tmp_path / "mel.xlsx")
    assert words in refusal(read, tmp_path / "mel.xlsx")


@pytest.fixture
def formatted(tmp_path):
    """Saves a workbook after `change` has formatted its sheet."""

    def save(rows, change):
        written = openpyxl.Workbook()
        for row in rows:
            written.active.append(row)
        change(written.active)
        written.save(tmp_path / "mel.xlsx")
        return tmp_path / "mel.xlsx"

    return save


def test_a_workbook_is_read_as_it_is_shown(formatted):
    def change(page):
        page["A3"].alignment = page["A4"].alignment = Alignment(indent=1)
        page["C4"].number_format = '0.0 "g"'
        page.merge_cells("B3:B4")
        page.row_dimensions[5].hidden = True

    rows = [
        ["Part", "Qty", "Mass (kg)"],
        ["Power", None, 9.001],
        ["Cell", 2, 4],
        ["Box", None, 500.5],
        ["Radio", 1, 3],
    ]
    done = run("check", formatted(rows, change), "--json")
    close(done.json["configurations"]["default"]["mass"], 12.001)
    assert "Counted hidden row 5 (Radio)" in done.err


def test_a_part_that_is_struck_through_must_be_settled(formatted):
    rows = [["Part", "Mass (kg)"], ["A", 4], ["B", 5]]
    path = formatted(rows, lambda page: setattr(page["A3"], "font", Font(strike=True)))
    assert "B is struck through" in refusal(read, path)
    assert (read(path, skip_rows=[3]).mass, read(path, keep_rows=[3]).mass) == (4, 9)


@pytest.mark.parametrize(
    ("x", "words"), [(2.5, "which agrees"), (2.9, "x is 2.9 m and the parts' 2.5 m")]
)
def test_a_totals_centre_is_checked_too(sheet, x, words):
    assert words in run("check", sheet(f"Part,Mass (kg),X (m)\nA,5,1\nB,15,3\nTotal,20,{x}")).err


@pytest.mark.parametrize("kind", ["ods", "xls"])
def test_other_workbook_formats(kind):
    close(read(SHEETS.parent / f"workbook.{kind}").mass, 2 * 1.5 * 1.1 + 4 * 1.2)


def test_limits_of_size_are_refused_quickly(sheet, monkeypatch):
    far = openpyxl.Workbook()
    far.active["A1"], far.active["XFD1000000"] = "mass [kg]", 1
    far.save("far.xlsx")
    assert "1,000,000 rows by 16,384 columns" in refusal(read, "far.xlsx")
    monkeypatch.setattr(
        workbook,
        "LARGEST_UNPACKED",
        sum(e.file_size for e in zipfile.ZipFile("far.xlsx").infolist()) - 1,
    )
    assert "unpacks" in refusal(read, "far.xlsx")
    monkeypatch.setattr(grid, "MOST_ROWS", 3)
    assert "the most is 3 rows" in refusal(read, sheet("id,mass [kg]\n" + "A,1\n" * 5))


def test_only_a_part_with_no_inertia_is_called_a_point_mass(sheet):
    text = "id,parent,mass [kg],ixx,iyy,izz\nBUS,,,-,-,-\nBOX,BUS,2,TBD,TBD,TBD"
    assert "\nBOX: no inertia, so a point mass." in run("check", sheet(text)).err

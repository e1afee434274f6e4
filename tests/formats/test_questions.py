"""Each shape of sheet, as rows between bars: what it comes to, and what it must ask on the way."""

import openpyxl
import pytest
from support import refusal

import mpcc
from mpcc import ReadOptions

PARTS = "Frame,300|Battery,251|OBC,93|Radio,82"  # 726 g
HEAD = "Part,Mass (g)|"
COPIES = "Frame,1,300|Wheel,4,480|Panel,6,310"  # 1090 g if each mass is of all copies


def outcome(path, answers):
    """The basic and predicted mass in grams. The answers must be to just the questions put."""
    questions = mpcc.read(path).questions
    offered = {each.key: each.choices for each in questions}
    assert {each.key for each in questions if not each.only_if} <= set(answers) <= set(offered)
    assert [key for key, each in answers.items() if each not in offered[key]] == []
    result = mpcc.check(path, ReadOptions(answers=answers)).heaviest
    return pytest.approx((1000 * result.basic_mass, 1000 * result.mass))


@pytest.mark.parametrize(
    ("rows", "basic", "predicted"),
    [
        (f"Total mass:,1090,g||Part,Qty,Mass (g)|{COPIES}", 1090, 1090),
        (f"Part,Qty,Combined mass (g)|{COPIES}", 1090, 1090),
        ("Part,Qty,Mass (g),Share|A,1,300,30%|B,4,500,50%|C,6,200,20%", 1000, 1000),
        ("Part,Mass (g),Margin (%)|Structure,,20|A,100,|B,23,|Power,,10|C,50,|D,11,", 184, 214.7),
        (f"All masses in grams||Part,Mass|{PARTS}", 726, 726),
        (f"{HEAD}{PARTS}|Limit switch,4|Total (kg),0.73", 730, 730),
        (f"{HEAD}{PARTS}|Total with 50% margin,1089", 726, 726),
        ("Part,Frame,Battery|Mass (g),300,251|Qty,1,2", 802, 802),
        (
            "Item,Qty,CBE (g),Margin (%),MEV (g)|A,4,480,10,528|B,2,80,20,96|Total,,560,,624",
            560,
            624,
        ),
        (
            "Item,Qty,CBE (g),MEV (g)|AOCS,,560,624|  A,4,480,528|  B,2,80,96|Total,,560,624",
            560,
            624,
        ),
        ("Item,Qty,CBE (g),MEV (g)|A,4,120,132|B,2,40,48|Total,,560,624", 560, 624),
        ("Item,Qty,Mass (g),Total (g)|A,4,120,480|B,2,40,80|Total,,160,560", 560, 560),
        ("Matériel,Nombre,Masse unitaire (g)|Rail,4,31|Carte,3,58|Pile,2,45", 388, 388),
        (
            ",Mass (g),,Power (W),|Part,CBE,Margin,CBE,Margin|A,120,5%,3,30%|B,70,20%,2,25%",
            190,
            210,
        ),
        (",Mass (g),Power (W),|Part,,Average,Margin|A,120,3,30%|B,70,2,25%", 190, 190),
        ("Power subsystem,,|Part,Mass (g),Margin|A,120,5%|B,70,20%", 190, 210),
        (f"{HEAD}Bus,726|{PARTS}|Camera,219|Lens,87|Sensor,19|Baffle,113|Dry mass,945", 945, 945),
        (f"Part,Qty,MEV (g)|{COPIES}|Total,,1090", 1090, 1090),
        (f"Part,Qty,MEV (g)|{COPIES}|Total,,4080", 4080, 4080),
        ("#,Part,Mass (g),Margin,MEV (g)|1,A,120,5%,126|2,B,70,20%,84|3,C,10,10%,11", 200, 221),
        ("N°,Désignation,Masse (g)|1,A,240|2,B,85|3,C,160", 485, 485),
        ("Line,Part,Mass (g),Mass fraction (%)|1,A,260,52|2,B,85,17|3,C,155,31", 500, 500),
        ("Composant,Masse hors marge (g),Masse margée (g)|A,240,264|B,85,102", 325, 366),
        ("Part,Mass (g),Uncertainty margin (g)|A,240,24|B,85,17", 325, 366),
        ("Part,Qty,CBE (g),MGA,MEV (g)|A,3,60,10%,66|B,1,80,5%,84|C,1,10,20%,12", 270, 294),
        ("Part,CBE (g),Margin (g),NTE (g)|A,240,60,300|B,85,15,100", 325, 325),
        ("Part,CBE (g),Margin (g),NTE (g)|A,240,24,300|B,85,17,120", 325, 366),
        ("Part,Qty,Mass (g),X (mm),MX (g mm)|A,2,120,7,840|B,1,85,3,255", 205, 205),
        ("Part,lb,oz|Wing,2,4|Tail,0,12", 3 * 453.59237, 3 * 453.59237),
        ("Bauteil;Anzahl;Einzelgewicht (g)|Rad;4;12,5|Akku;1;80|Summe;;130", 130, 130),
        ("Part,Mass (g),Include?|A,300,Y|B,70,N|C,93,Y|Total,393,", 393, 393),
        (
            f"{HEAD}A,10.4|B,7.7|Sum,18.1||Item,Qty,Mass (kg)|C,2,1|D,1,0.5|Total,,2.5181",
            2518.1,
            2518.1,
        ),
    ],
)
def test_the_sheet_settles_it(sheet, rows, basic, predicted):
    assert outcome(sheet(rows.replace("|", "\n")), {}) == (basic, predicted)


@pytest.mark.parametrize(
    ("rows", "answers", "basic"),
    [
        (
            "Item,Predicted mass (g),Measured mass (g)|Nose,150,142|Fin,80,|Bay,220,205",
            {"mass": "actual, else estimate"},
            427,
        ),
        (
            "Item,Qty,Estimate (g),Actual (g)|A,4,480,|B,2,80,84|C,1,33,31|Total,,593,115",
            {"mass": "actual, else estimate"},
            595,
        ),
        (f"Part,Qty,MEV (g)|{COPIES}", {"column: MEV (g)": "predicted"}, 1090),
        (f"Part,Qty,MEV (g)|{COPIES}", {"column: MEV (g)": "predicted_each"}, 4080),
        (f"Part,Qty,Each (g)|{COPIES}|Total,,1090", {"column: Each (g)": "mass_total"}, 1090),
        (f"Part,Qty,Each (g)|{COPIES}|Total,,1090", {"column: Each (g)": "mass"}, 4080),
        ("Part,Nº,Unit mass (g)|A,2,120|B,1,85|C,4,40", {"column: Nº": "qty"}, 485),
        ("Part,Each (g),FM,EM,Qty|A,120,2,1,3|B,85,1,1,2", {"qty: FM or Qty": "FM"}, 325),
        ("Part,Mass (g),Power (W),Margin|A,120,9,30%|B,85,2,20%", {"column: Margin": "text"}, 205),
        ("Body,m|Hub,120|Panel,8", {"mass": "m", "unit of mass": "g"}, 128),
        (
            f"{HEAD}{PARTS}||Peso máximo permitido,1330",
            {"row: Peso máximo permitido": "left out"},
            726,
        ),
        (
            f"{HEAD}{PARTS}||Razem,731|Thrust,60",
            {"row: Razem": "left out", "row: Thrust": "left out"},
            726,
        ),
        (f"{HEAD}{PARTS}|Total,644", {"row: Radio": "left out"}, 644),
        (f"{HEAD}{PARTS}|Total,700", {"total: Total of 700": "ignore the total"}, 726),
        (f"{HEAD}{PARTS}|,17", {"row: (no name) after Radio": "part"}, 743),
        (f"{HEAD}{PARTS}||Removed items,|GPS,30|Lid,9", {"under: Removed items": "left out"}, 726),
        (f"{HEAD}{PARTS}||Mode,Power (W)|Safe,3|Science,9", {"end": "before Mode"}, 726),
        (
            "Part,Mass (g),Status|A,300,Ok|B,70,Descoped|C,9,Ok",
            {"marked: Status is Descoped": "left out"},
            309,
        ),
        (
            f"{HEAD}STRUCTURE,410|Frame,300|Panels,120|POWER,330|Cells,250|Board,90",
            {"row: STRUCTURE": "left out", "row: POWER": "left out"},
            760,
        ),
        (
            f"{HEAD}Option A,|Tank,300|Valve,90|Option B,|PPU,500|Jet,95",
            {"only: sections": "Option A"},
            390,
        ),
        (
            "Level,Part,Qty,Mass (g)|1,Body,1,300|1,Leg,4,|2,Servo,3,50|2,Link,1,21",
            {"quantities": "one assembly"},
            984,
        ),
        (
            "Part,Qty,Mass (g)|A,1,300|Wheels (set of 4),4,480",
            {"column: Mass (g)": "mass_total"},
            780,
        ),
        ("Part,Mass (g)|A,300|B,see note", {"cell: B, Mass (g), see note": "not known"}, 300),
        ("Część,Waga (g),Ilość|A,300,2|B,41,3", {"mass": "Waga (g)", "column: Ilość": "qty"}, 723),
    ],
)
def test_the_sheet_leaves_it_open(sheet, rows, answers, basic):
    assert outcome(sheet(rows.replace("|", "\n")), answers) == (basic, basic)


def test_a_teams_categories_are_mapped_where_growth_depends_on_them(sheet):
    path = sheet("Part,Category,Maturity,Mass (g)\nA,Structure,E1,400\nB,Wiring,E1,100")
    assert outcome(path, {"category: Wiring": "harness"}) == (500, 400 * 1.25 + 100 * 1.55)


def book(path, **sheets):
    """With no saved values, so mpcc also works the formulas out."""
    written = openpyxl.Workbook()
    written.remove(written.active)
    for name, rows in sheets.items():
        page = written.create_sheet(name)
        for row in rows.split("|"):
            page.append(
                [int(cell) if cell.isdecimal() else cell or None for cell in row.split(",")]
            )
    written.save(path)
    return path


@pytest.mark.parametrize(
    ("sheets", "answers", "basic", "predicted"),
    [
        ({"S": f"{HEAD}A,300|B,200|Block,=SUM(B2:B3)|C,100"}, {}, 600, 600),
        ({"S": f"{HEAD}{PARTS}|Outlook,=SUM(B2:B5)*2"}, {"row: Outlook": "left out"}, 726, 726),
        ({"S": "Part,Qty,Mass (g)|A,1,300|B,4,=B3*120"}, {}, 780, 780),
        (
            {
                "Top": "Part,Qty,Mass (g)|Frame,1,300|Wheel,4,=Wheel!B4",
                "Wheel": f"{HEAD}Rotor,100|Hub,21|Total,121",
            },
            {},
            784,
            784,
        ),
        (
            {
                "Summary": "Part,Mass (g),Margin (%)|Structure,350,20|Power,340,10|Harness,40,0",
                "Structure": f"{HEAD}Frame,300|Panel,50",
                "Power": f"{HEAD}Cells,250|Board,90",
            },
            {},
            730,
            834,
        ),
        (
            {"Structure": f"{HEAD}Frame,300|Panel,50", "Power": f"{HEAD}Cells,250|Board,90"},
            {"tables: Power, Structure": "all of them"},
            690,
            690,
        ),
    ],
)
def test_formulas_and_sheets(tmp_path, sheets, answers, basic, predicted):
    assert outcome(book(tmp_path / "a.xlsx", **sheets), answers) == (basic, predicted)


def test_sizes_that_make_the_volume_are_no_positions(sheet):
    text = "Part,Mass (g),X (mm),Y (mm),Z (mm),Volume (cm3)\nA,9,96,90,10,86.4\nB,7,50,20,30,30"
    assert mpcc.check(sheet(text)).heaviest.cg is None


def test_a_mass_of_unknown_heading_is_offered_as_the_predicted(sheet):
    path = sheet("Part,Mass (g),Padded (g)\nA,240,264\nB,85,102")
    assert outcome(path, {"mass": "Mass (g), with Padded (g) as predicted"}) == (325, 366)


def test_a_column_that_may_count_copies_is_asked_about_beside_a_predicted_mass(sheet):
    path = sheet("Part,Sets,CBE (g),MEV (g)\nA,2,120,132\nB,1,85,102")
    assert outcome(path, {"column: Sets": "qty"}) == (325, 366)


def test_a_small_mass_of_unknown_heading_is_offered_as_the_growth(sheet):
    path = sheet("Part,Mass (g),Pad (g)\nA,240,24\nB,85,17")
    assert outcome(path, {"mass": "Mass (g)", "column: Pad (g)": "mga"}) == (325, 366)


def test_titles_and_footnotes_are_no_parts_of_unknown_mass(sheet):
    rows = f"POWER|{HEAD}Cell,90|Board,41||COMMS|{HEAD}Radio,75|Cable,|† vendor's estimate"
    (table,) = mpcc.read(sheet(rows.replace("|", "\n"))).tables
    parts = [row.cells[0] for row in table.rows() if row.row_class == "part"]
    assert parts == ["Cell", "Board", "Radio", "Cable"]


def test_a_header_alone_is_refused(sheet):
    assert "no part with a mass" in refusal(mpcc.check, sheet("name,mass [kg]\n"))

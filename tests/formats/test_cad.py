"""CAD and structural reports, written here from one known body."""

import hashlib
import re

import numpy as np
import pytest
from support import SHEETS, close, part, project, refusal, run

import mpcc
from mpcc import ReadOptions
from mpcc.formats.cad.reader import read_report
from mpcc.formats.questions import Interview

FIELD_SHEETS = SHEETS.parent / "field-sheets"
MASS, CENTRE = 4.25, np.array([0.12, -0.035, 0.06])
TENSOR = np.array([[0.021, -0.0018, 0.00095], [-0.0018, 0.034, 0.0026], [0.00095, 0.0026, 0.041]])
AT_ORIGIN = TENSOR + MASS * (CENTRE @ CENTRE * np.eye(3) - np.outer(CENTRE, CENTRE))
FLIP = 2 * np.eye(3) - 1


def entries(letter, tensor, form):
    return "".join(
        form.format(f"{letter}{a}{b}", tensor[i, j])
        for i, a in enumerate("xyz")
        for j, b in enumerate("xyz")
    )


def solidworks(signs, label="", redundant=True):
    unit, form = "( grams * square millimeters )", "\t{} = {:.2f}"
    text = (
        f"Mass properties of Bracket\nMass = {MASS * 1e3:.2f} grams\nCenter of mass: ( "
        "millimeters )\n"
    )
    text += "".join(
        f"\t{axis} = {value * 1e3:.2f}\n" for axis, value in zip("XYZ", CENTRE, strict=True)
    )
    if redundant:
        text += (
            f"Principal axes of inertia and principal moments of inertia: {unit}\nTaken at the "
            "center of mass.\n"
        )
        text += "".join(
            f"\tP{axis} = {value * 1e9:.2f}\n"
            for axis, value in zip("xyz", np.linalg.eigvalsh(TENSOR), strict=True)
        )
    text += (
        f"Moments of inertia: {unit}\nTaken at the center of mass and aligned with the output "
        f"coordinate system. {label}\n"
    )
    return text + entries("L", TENSOR * signs * 1e9, form)


def fusion(at_origin=AT_ORIGIN):
    centre, form = ", ".join(f"{value * 1e3:.3f} mm" for value in CENTRE), "\t\t{}\t{:.3E}\n"
    text = (
        f"Physical\n\tMass\t{MASS * 1e3:.3f} g\n\tWorld X,Y,Z\t0.00 mm, 0.00 mm, 0.00 "
        f"mm\n\tCenter of Mass\t{centre}\n"
    )
    text += "\tMoment of Inertia at Center of Mass   (g mm^2)\n" + entries("I", TENSOR * 1e9, form)
    return text + "\tMoment of Inertia at Origin   (g mm^2)\n" + entries("I", at_origin * 1e9, form)


def nastran(point=0):
    def block(title, rows):
        return f"   {title}\n" + "".join(
            " * " + " ".join(f"{v: .6E}" for v in row) + " *\n" for row in rows
        )

    first = MASS * np.cross(np.eye(3), CENTRE)
    text = (
        " O U T P U T   F R O M   G R I D   P O I N T   W E I G H T   G E N E R A T O R\n0  "
        f"REFERENCE POINT = {point}\n"
    )
    text += block("M O", np.block([[MASS * np.eye(3), first.T], [first, AT_ORIGIN]])) + block(
        "S", np.eye(3)
    )
    text += block(
        "MASS  X-C.G.  Y-C.G.  Z-C.G.", np.column_stack([[MASS] * 3, CENTRE * (1 - np.eye(3))])
    )
    return (
        text + block("I(S)", TENSOR * FLIP) + block("I(Q)", np.linalg.eigvalsh(TENSOR)[::-1, None])
    )


def read(text, answers=None, **options):
    """The part's row, the open questions and the whole result."""
    interview = Interview(answers or {})
    result = read_report("report.txt", text, ReadOptions(**options), interview)
    return result.table.parts.row(0), interview.open, result


def assert_is_the_body(row):
    close([row[key] for key in ("mass", "x", "y", "z")], [MASS, *CENTRE])
    close([row[key] for key in ("ixx", "iyy", "izz")], np.diag(TENSOR))
    close([row[key] for key in ("ixy", "ixz", "iyz")], TENSOR[[0, 0, 1], [1, 2, 2]])


@pytest.mark.parametrize(
    ("text", "how"),
    [
        (solidworks(FLIP), "integral convention, proven by its principal moments"),
        (solidworks(FLIP).replace(".", ",").replace("mass,", "mass."), "proven"),
        (solidworks(1, "(Using negative tensor notation.)"), "tensor convention, proven"),
        (solidworks(1), "tensor convention, proven"),
        (
            solidworks(1, "(Using negative tensor notation.)", False),
            "tensor convention, from SolidWorks's documentation",
        ),
        (solidworks(FLIP, "(Using positive tensor notation.)", False), "integral convention, from"),
        (fusion(), "tensor convention, proven by its tensor about the origin"),
        (nastran(), "integral convention, proven by its principal moments and"),
    ],
    ids=range(8),
)
def test_report_is_recognised_by_content(sheet, text, how):
    done = run(
        "check",
        sheet(text.encode("utf-16"), "report.dat"),
        "--mass-unit",
        "kg",
        "--length-unit",
        "m",
        "--json",
    )
    result = done.json["configurations"]["default"]
    close([result["mass"], *result["cg"]], [MASS, *CENTRE])
    close(result["inertia"], TENSOR)
    assert how in done.err


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (fusion(AT_ORIGIN * 1.1), {}, "disagree"),
        (fusion(), {"products": "integral"}, "can fit only tensor"),
        (solidworks(FLIP)[:-60], {}, "missing"),
        (solidworks(FLIP, redundant=False)[:-4], {}, "cut short"),
        (solidworks(FLIP).replace("Mass = ", "Volume = "), {}, "the mass is missing"),
        (solidworks(FLIP).replace("4250.00", "4250,00"), {}, "cannot have a decimal"),
        (solidworks(FLIP).replace("4250.00", "4e999"), {}, "sensible size"),
        (solidworks(FLIP).replace("Lyx = ", "Lyx = 9"), {}, "not symmetric"),
        (solidworks(FLIP).replace("-35.00", "-35.0O"), {}, "centre of mass"),
        ("Mass = 3.00 grams\n" + solidworks(FLIP), {}, "two masses"),
        (solidworks(FLIP) + "\n" + fusion(), {}, "several tools"),
        (fusion().replace("\t\tIyy\t3.400E+07\n", ""), {}, "missing"),
        (fusion(), {"decimal": "comma"}, "prove a decimal point"),
        ("Masseneigenschaften von Halter\n\nMasse = 4.25 Kilogramm\n", {}, "missing"),
    ],
    ids=range(14),
)
def test_damaged_or_contradicted_report_is_refused(text, options, words):
    said = refusal(read, text, **options)
    assert words in said
    assert "--" not in re.sub(r"\(--[a-z-]+\)\.$", "", said)


def test_report_updates_one_part_and_its_provenance_is_kept(tmp_path):

    db, report = mpcc.Database(), SHEETS / "bracket.m_p"
    db.commit(
        project(
            tmp_path / "p",
            [part("B1", 1, mga=10), part("B2", 1)],
            '[frames.f]\norigin = "[0, 0, 9] m"',
        ),
        "first",
    )
    assert "--part" in refusal(db.commit, report, "unnamed")
    db.commit(report, "from CAD", ReadOptions(part="B1", frame="f"))
    row = db.spacecraft().parts.row(0)
    assert (row["mass"], row["mga"], row["frame"], row["ixy"]) == (4.25, 0.1, "f", -0.0018)
    (source,) = db.sources()
    assert (source.name, source.digest) == (
        "bracket.m_p",
        hashlib.sha256(report.read_bytes()).hexdigest(),
    )
    assert "proven by" in source.note


def test_a_report_finds_its_part_by_name_and_inertia_rounded_to_nothing_is_left_out(sheet):
    db = mpcc.Database()
    db.commit(sheet([part("B1", 4, name="Big bracket", shape="sphere", radius=0.1)]), "first")
    coarse = sheet(solidworks(0 * FLIP, redundant=False), "coarse.txt")
    outcome = db.commit(coarse, "from CAD", ReadOptions(part="big bracket"))
    assert any("reads as zero" in note for note in outcome.notes)
    close(outcome.analysis.heaviest.inertia, 0.4 * MASS * 0.01 * np.eye(3))


@pytest.mark.parametrize(
    ("name", "mass"), [("comma_in_name.txt", 0.043721), ("report_in_spanish.txt", 1.2)]
)
def test_field_reports_need_no_question(name, mass):
    row, questions, _ = read((FIELD_SHEETS / name).read_text(encoding="utf-8"))
    assert (row["mass"], questions) == (pytest.approx(mass), {})


def test_a_decimal_mark_that_nothing_proves_is_asked():
    text = (FIELD_SHEETS / "fusion_decimal_comma.txt").read_text(encoding="utf-8")
    (question,) = read(text)[1].values()
    assert question.hints == {"point": "the mass is 1500 kg", "comma": "the mass is 1.5 kg"}
    for row, questions, _ in (read(text, {"decimal": "comma"}), read(text, decimal="comma")):
        assert (row["mass"], row["y"], questions) == (1.5, 0.002, {})


def three_decimals(more=""):
    """1.5 kg at (2, 0, 0) mm. Every figure could as well have its thousands set off."""
    tensor = entries("I", np.diag([900.125, 800.125, 700.125]), "{}\t{:.3f}\n")
    text = "Mass\t1.500 kg\nCenter of Mass\t2.000 mm; 0 mm; 0 mm\n"
    text += f"Moment of Inertia at Center of Mass (kg mm^2)\n{tensor}{more}"
    return text.replace("\t0.000", "\t0")


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize(
    "proof",
    [
        "Volume\t1.250 L\nDensity\t1.200 kg / L\n",
        "Volume\t1.250E+06 mm^3\n",
        "Moment of Inertia at Origin (kg mm^2)\n"
        + entries("I", np.diag([900.125, 806.125, 706.125]), "{}\t{:.3f}\n"),
    ],
    ids=["density", "exponent", "transfer"],
)
def test_the_figures_prove_the_decimal_mark(mark, proof):
    text, other = three_decimals(proof).replace(".", mark), "comma" if mark == "." else "point"
    assert "decimal" in read(three_decimals().replace(".", mark))[1]
    row, questions, _ = read(text, {"decimal": other})  # as remembered from another file
    assert (row["mass"], questions) == (1.5, {})
    assert "prove a decimal" in refusal(read, text, decimal=other)


@pytest.mark.parametrize(("group", "mark"), [",.", ".,", " ,", "'."])
def test_thousands_may_be_set_off(group, mark):
    def regrouped(figure):
        return f"{float(figure[0]):,.2f}".translate({ord(","): group, ord("."): mark})

    assert_is_the_body(read(re.sub(r"\d+\.\d+", regrouped, solidworks(FLIP)))[0])


# Title, density, mass, volume, area, centre, inertia, and the remark on negative notation.
LANGUAGES = {
    "Spanish": "Propiedades de masa de|Densidad = 0.00 gramos por milímetro cúbico|Masa = {} gramos"
    "|Volumen = 9.10 milímetros cúbicos|Área de superficie = 8.20 milímetros cuadrados"
    "|Centro de masa: ( milímetros )|Momentos de inercia: ( gramos *  milímetros cuadrados )"
    "|(Usando notación tensorial negativa.)",
    "French": "Propriétés de masse de|Masse volumique = 0.00 grammes par millimètre cube"
    "|Masse = {} grammes|Volume = 9.10 millimètres cubes|Superficie = 8.20 millimètres carrés"
    "|Centre de gravité : ( millimètres )|Moments d'inertie: ( grammes * millimètres carrés )"
    "|(Avec la notation tensorielle négative.)",
    "German": "Masseneigenschaften von|Dichte = 0.00 Gramm pro Kubikmillimeter|Masse = {} Gramm"
    "|Volumen = 9.10 Kubikmillimeter|Oberfläche = 8.20 Quadratmillimeter"
    "|Massenmittelpunkt: ( Millimeter )|Trägheitsmomente: ( Gramm * QuadratMillimeter )"
    "|(Mit negativer Tensornotation.)",
    "Italian": "Proprietà di massa di|Densità = 0.00 grammi per millimetro cubico|Massa = {} grammi"
    "|Volume = 9.10 millimetri cubici|Area di superficie = 8.20 millimetri quadrati"
    "|Centro di massa: ( millimetri )|Momenti di inerzia: ( grammi * millimetri quadrati )"
    "|(Con notazione tensoriale negativa.)",
    "Chinese": "质量属性|密度 = 0.00 克 / 立方毫米|质量 = {} 克|体积 = 9.10 立方毫米"
    "|表面积 = 8.20 平方毫米|重心：（ 毫米 ）|惯性张量: ( 克 * 平方毫米 )|(使用负张量记数法。)",
    "Finnish": "Massaominaisuudet|Tiheys = 0.00 grammaa kuutiomillimetrissä|Paino = {} grammaa"
    "|Tilavuus = 9.10 kuutiomillimetriä|Pinta-ala = 8.20 neliömillimetriä"
    "|Painopiste: ( millimetriä )|Hitausmomentit: ( grammaa * neliömillimetriä )|(Miinusmerkki.)",
}


def localised(language, *, negative):
    title, *lines, centre, inertia, remark = LANGUAGES[language].split("|")
    head = "\n\n".join([f"{title} Negative 2,5", *lines, centre]).format("4250.00")
    position = "\n\tX = 120.00\n\tY = -35.00\n\tZ = 60.00\n\n"
    tensor = entries("L", TENSOR * (1 if negative else FLIP) * 1e9, "\t{} = {:.2f}")
    return f"{head}{position}{inertia}\n{remark * negative}\n{tensor}\n"


@pytest.mark.parametrize("negative", [False, True])
@pytest.mark.parametrize("language", ["Spanish", "French", "German", "Italian"])
def test_solidworks_in_other_languages(language, negative):
    row, questions, result = read(localised(language, negative=negative))
    assert_is_the_body(row)
    assert (dict(result.figures)["part"], questions) == ("Negative 2,5", {})


def test_solidworks_in_chinese():
    row, questions, _ = read(localised("Chinese", negative=True))
    assert_is_the_body(row)
    assert not questions


def test_an_unknown_language_is_read_by_structure_and_asked_about_all_at_once():
    text = localised("Finnish", negative=True)
    answers = {
        "unit of mass: grammaa": "g",
        "unit of length: millimetriä": "mm",
        "unit of inertia: grammaa * neliömillimetriä": "g mm^2",
        "products": "tensor",
    }
    assert set(read(text)[1]) == set(answers)
    row, questions, _ = read(text, answers)
    assert_is_the_body(row)
    assert not questions


def test_a_remark_on_the_sign_that_is_not_understood_is_asked():
    assert list(read(solidworks(1, "(Using the other notation.)", False))[1]) == ["products"]
    assert not read(solidworks(1, "(Using the other notation.)"))[1]


def test_another_mass_is_never_taken_for_the_part_s():
    weld = "Total weld mass = 7.00 grams\nCenter of"
    assert_is_the_body(read(solidworks(FLIP).replace("Center of", weld))[0])
    text = solidworks(FLIP).replace("Center of", weld).replace("Mass =", "Heft =")
    assert read(text)[1]["mass line"].choices == ("Heft", "Total weld mass")
    assert_is_the_body(read(text, {"mass line": "Heft"})[0])


def test_nastran_s_units_and_frame_are_asked_at_once():
    questions = read(nastran(17))[1]
    assert list(questions) == ["unit of mass", "unit of length", "frame"]
    assert "grid point 17" in questions["frame"].text
    assert not any("--" in each.text for each in questions.values())
    answers = {"unit of mass": "tonne", "unit of length": "mm", "frame": "deck"}
    row, questions, _ = read(nastran(17), answers)
    close([row["mass"], row["x"]], [4250, 0.00012])
    assert (row["ixx"], row["frame"], questions) == (pytest.approx(0.021e-3), "deck", {})
    assert list(read(nastran(17), answers | {"unit of mass": "mm", "frame": " "})[1]) == [
        "unit of mass",
        "frame",
    ]


def test_an_ambiguous_unit_is_asked_and_no_unrelated_flag_settles_it():
    text = fusion().replace(" g\n", " gr\n")
    assert read(text, mass_unit="kg")[1]["unit of mass: gr"].choices == ("g", "grain")
    assert_is_the_body(read(text, mass_unit="g")[0])
    assert "disagree" in refusal(read, text, {"unit of mass: gr": "grain"})


def test_a_guessed_unit_refuses_nothing():
    text = fusion().replace("(g mm^2)", "")
    assert list(read(text)[1]) == ["unit of inertia"]
    assert_is_the_body(read(text, inertia_unit="g mm^2")[0])


@pytest.mark.parametrize(
    ("first", "name", "mass"),
    [
        (solidworks(FLIP), "Bracket", "4250.00"),
        (
            "Part Number\tBracket\n" + fusion().split("\tMoment of Inertia at O")[0],
            "Bracket",
            "4250",
        ),
    ],
    ids=["SolidWorks", "Fusion"],
)
def test_which_of_several_reports_is_asked(first, name, mass):
    both = first.replace(name, "Lid").replace(mass, "3000") + "\n" + first
    assert read(both)[1]["report"].choices == ("Lid", "Bracket")
    assert read(both, {"report": "Lid"})[0]["mass"] == 3
    assert_is_the_body(read(both, {"report": "Bracket"})[0])
    assert not read(first + "\n" + first)[1]


def test_several_reports_of_creo_and_of_nastran():
    creo = (SHEETS / "bracket.m_p").read_text()
    row, questions, _ = read(creo.replace("PART BRACKET", "PART LID") + creo, {"report": "BRACKET"})
    assert_is_the_body(row)
    assert not questions
    assert read(nastran() + nastran(17))[1]["report"].choices == ("report 1", "report 2")
    assert "report" not in read(nastran() * 2)[1]


def test_figures_are_shown_as_understood():
    assert dict(read(solidworks(FLIP))[2].figures) == {
        "part": "Bracket",
        "mass": "4.25 kg",
        "centre": "0.12, -0.035, 0.06 m",
        "moments": "0.021, 0.034, 0.041 kg m^2 (xx, yy, zz)",
        "products": "0.0018, -0.00095, -0.0026 kg m^2 (xy, xz, yz; integral convention)",
    }


@pytest.mark.parametrize(
    "text",
    [
        "name,mass [kg],Lxx,Lxy\nA,1,2,0\n",
        "name,mass [kg],note\nA,1,X = 1 Y = 2 Z = 3\n",
        "Mass properties of the bus\nname,mass [kg]\nA,1\n",
        "Mass properties of the bus\nLimit = 5 kg\nname,mass [kg]\nA,1\n",
    ],
)
def test_a_table_is_no_report(text):
    assert read_report("parts.csv", text, ReadOptions(), Interview()) is None

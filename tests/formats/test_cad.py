"""CAD and structural reports, written here from one known body."""

import hashlib

import numpy as np
import pytest
from support import SHEETS, close, part, project, refusal, run

import mpcc
from mpcc import ReadOptions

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
        (nastran(), {}, "--mass-unit"),
        (nastran(17), {"mass_unit": "kg", "length_unit": "m"}, "grid point 17"),
    ],
    ids=range(5),
)
def test_doubtful_report_is_refused(sheet, text, options, words):
    assert words in refusal(mpcc.load, sheet(text), ReadOptions(**options))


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


def test_a_file_of_two_reports_is_refused(sheet):
    both = solidworks(FLIP) + "\n" + solidworks(FLIP).replace("4250.00", "3000.00")
    assert "several reports" in refusal(mpcc.load, sheet(both, "two.txt"))


def test_a_report_finds_its_part_by_name_and_inertia_rounded_to_nothing_is_left_out(sheet):
    db = mpcc.Database()
    db.commit(sheet([part("B1", 4, name="Big bracket", shape="sphere", radius=0.1)]), "first")
    coarse = sheet(solidworks(0 * FLIP, redundant=False), "coarse.txt")
    outcome = db.commit(coarse, "from CAD", ReadOptions(part="big bracket"))
    assert any("reads as zero" in note for note in outcome.notes)
    close(outcome.analysis.heaviest.inertia, 0.4 * MASS * 0.01 * np.eye(3))

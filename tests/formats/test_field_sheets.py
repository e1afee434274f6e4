"""Files as teams keep them give the right mass, or one round of questions that leads to it."""

import json
import random

import numpy as np
import pytest
from dressing import Dressed
from support import DATA, close, finding, run

import mpcc
from mpcc import ReadOptions

FIELD = DATA / "field-sheets"
EXPECTED = json.loads((FIELD / "expected.json").read_text())
KG = {"unit of mass": "kg"}
# The owner's answers, to the very questions that each file must raise.
ANSWERS = {
    "no_header.csv": {
        "mass": "column D",
        **{f"column: column {c}": axis for c, axis in zip("ABC", "xyz", strict=True)},
        **KG,
        "unit of length": "m",
    },
    "unnamed_copies.xlsx": {**KG, "unit of length": "m"},
    "two_vehicles.csv": {"only: vehicle": "A"},
    "estimate_and_actual.xlsx": {"mass": "actual, else estimate"},
    "spanish_headings.xlsx": {"unit of mass": "g"},
    "ix_iy_iz_bare.csv": {**KG, "unit of inertia": "kg m^2"},
    "identical_rows.csv": {"identical: Locker × 2": "each counts"},
    "concept_matrix.xlsx": {"mass": "Capsule", "end": "before OPS", **KG},
    "moment_might_be_mass.csv": {"mass": "Optimized (lb)"},
    "prefixed_xml.xlsx": {"struck: Deleted box": "left out"},
    "fusion_decimal_comma.txt": {"decimal": "comma"},
    "scaled_by_format.xlsx": {"cells: mass [kg]": "as shown"},
    "struck_digit.xlsx": {"cell: B, mass [kg], 2": "2"},
    "footnote_on_mass.xlsx": {"cell: B, mass [kg], 12": "12"},
    "grams_in_the_plural.csv": {"meaning: grs": "g"},
}


@pytest.mark.parametrize("name", EXPECTED)
def test_field_sheet(name, tmp_path):
    expected, answers, path = EXPECTED[name], ANSWERS.get(name, {}), FIELD / name
    shown = run("read", path, "--json", "--save", "reading.toml").json
    offered = {each["key"]: each["choices"] for each in shown["questions"]}
    assert [key for key, answer in answers.items() if answer not in offered[key]] == []
    assert bool(offered) == bool(answers) == (shown["basic_mass"] is None)
    if answers:
        assert "ask" in expected
        unanswered = run("check", path, "--reading", "reading.toml")
        assert (unanswered.status, "mpcc read" in unanswered.err) == (2, True)
    saved = (tmp_path / "reading.toml").read_text()
    for key, answer in answers.items():
        saved = saved.replace(f'# "{key}" = "{answer}"', f'"{key}" = "{answer}"')
    (tmp_path / "reading.toml").write_text(saved)

    done = run("check", path, "--reading", "reading.toml", "--json")
    result = done.json["configurations"]["default"]
    for key in {"mass", "basic_mass", "cg"} & set(expected):
        assert result[key] == (expected[key] and pytest.approx(expected[key], abs=1e-12, rel=1e-9))
    if "cg_x" in expected:
        assert (result["cg"], result["inertia"]) == ([expected["cg_x"], None, None], None)
    assert done.json["parts"] == expected.get("parts", done.json["parts"])


def test_a_moment_or_a_saving_is_never_offered_as_the_mass():
    (question,) = mpcc.read(FIELD / "moment_might_be_mass.csv").questions
    assert question.choices == ("Baseline (lb)", "Optimized (lb)")


def test_a_dressed_list_gives_its_mass_or_a_question(sheet):
    rounds = []
    for seed in range(40):
        dressed, answers = Dressed(random.Random(seed)), {}
        path, count = sheet(dressed.data(), f"seed {seed}"), 0
        while (reading := mpcc.read(path, ReadOptions(answers=answers))).questions:
            told = {each.key: dressed.answer(each, reading) for each in reading.questions}
            answers, count = answers | {key: each for key, each in told.items() if each}, count + 1
            assert count <= 2, (seed, reading.questions)
        result = mpcc.check(path, ReadOptions(answers=answers)).heaviest
        wanted = pytest.approx((dressed.mass, dressed.predicted), rel=1e-9)
        assert (result.basic_mass, result.mass) == wanted, seed
        rounds.append(count)
    # Asking always would pass the above. Over half of these sheets do leave something unsaid.
    assert rounds.count(0) >= 10
    assert rounds.count(2) <= 1


@pytest.mark.parametrize(
    ("choice", "mass"),
    [
        ("Estimated Mass [kg]", 2.0216),
        ("Actual Mass [kg]", 1.9116),
        ("actual, else estimate", 1.9696),
    ],
)
def test_a_real_cubesat_takes_one_question(corpus, choice, mass):
    path = corpus / "cubesat_spirit_mass_budget.xlsx"
    (question,) = mpcc.read(path).questions
    analysis = mpcc.check(path, ReadOptions(answers={question.key: choice}))
    assert (analysis.parts, analysis.heaviest.basic_mass) == (35, pytest.approx(mass))
    if choice.startswith("Estimated"):
        np.testing.assert_allclose(analysis.heaviest.cg, (0.02375, 0.03115, 0.01422), atol=5e-6)


def test_stations_along_one_axis_follow_their_frames_and_earn_no_pass(tmp_path):
    (tmp_path / "parts.csv").write_text("id,frame,mass [kg],x [m]\nA,,3,1\nB,arm,1,2\nC,,4,")
    (tmp_path / "spacecraft.toml").write_text(
        '[frames.arm]\norigin = "[7, 5, 0] m"\nx_axis = [0, -1, 0]\ny_axis = [1, 0, 0]\n'
        '[limits.l]\nconfiguration = "default"\nx = { max = "9 m" }'
    )
    analysis = mpcc.check(tmp_path)
    assert analysis.heaviest.cg[2] is None
    close(analysis.heaviest.cg[:2], [1, 3])  # B's x runs along −y, and says nothing of x
    assert {finding(analysis, rule, ...).status for rule in ("limits", "data-complete")} == {"open"}

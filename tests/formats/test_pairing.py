"""Which recorded part a bare table's row means: by name, part number and former id."""

from pathlib import Path

import pytest
from support import part, project, refusal, run
from test_within import asked, recorded

import mpcc
from mpcc import ReadOptions

PN7 = {"name": "Bracket", "part number": "PN-7"}
ROWS = [
    {"id": "BUS"},
    part("DECK", 40, (0.1, 0, 0.2), parent="BUS", name="Deck"),
    part("HARNESS", 5, parent="BUS", name="Harness"),
    part("BAT", 6, (0.3, -0.2, 0.1), parent="BUS", name="Battery"),
    part("B1", 0.2, (0.5, 0, 0), parent="BUS", qty=3, **PN7),
    {"id": "ARM"},
    part("B2", 0.2, (0, 0, 0.7), parent="ARM", **PN7),
    part("WING", 10, (0.2, 1, 0), parent="ARM", name="Wing"),
]
MIRRORED = """
[frames.left]
x_axis = [1, 0, 0]
y_axis = [0, -1, 0]
left_handed = true
[copies.L]
of = "WING"
frame = "left"
"""
FIRST = {"DECK": 40, "HARNESS": 5, "BAT": 6, "B1": 0.6, "B2": 0.2, "WING": 10, "WING@L": 10}


@pytest.fixture
def db():
    (db := mpcc.Database()).commit(project(Path("sat"), ROWS, MIRRORED), "first")
    return db


def changed(db):
    now = recorded(db)
    return {key: now.get(key) for key in {*now, *FIRST} if now.get(key) != FIRST.get(key)}


def test_supplier_harness(case):
    assert "'Harness' (0.3 kg) would overwrite HARNESS" in case("supplier-harness")[1].err
    assert run("commit", "jan.csv", "-m", "jan", "--answer", "within=part of PROP").status == 0
    Path("feb.csv").write_text("Item,Mass [kg]\nValve,1\nFilter,2\nThruster,3\nHarness,0.4")
    assert run("commit", "feb.csv", "-m", "remembered").status == 0
    now = recorded(mpcc.Database())
    assert (now["HARNESS"], now["PROP/Harness"]) == (5, 0.4)


def test_shared(case):
    _, twice, _, by_number, by_name = case("shared")
    assert "PN7 reaches BRK1, BRK2: 0.3 kg each, 0.6 kg in all." in by_number.err
    assert (by_name.status, "BRK1, BRK2, all of them" in by_name.err) == (2, True)
    assert "head this column 'part number'" in twice.err
    Path("a.csv").write_text(Path("a.csv").read_text().replace("id,", "part number,"))
    assert run("commit", "a.csv", "-m", "x", "--answer", "every: renamed=new part").status == 0
    Path("c.csv").write_text("part number,mass [kg]\nBRK,0.5")
    assert "BRK reaches BRK, BRK (2)" in run("commit", "c.csv", "-m", "x").err


def test_a_new_id_for_the_battery_is_a_question(case):
    said = case("rename")[-1]
    assert (said.status, "looks like BATTERY (Li-ion battery, 7 kg)" in said.err) == (2, True)


def test_mirror(case):
    said = case("mirror")[-1].err
    assert "recorded one, R. In the spacecraft frame that puts PANEL at [0.4, 2, 0.5] m" in said


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("name,mass [kg]\nharness,7\nWing,11", {"HARNESS": 7, "WING": 11, "WING@L": 11}),
        ("name,mass [kg]\nWing,11\nWing (L),11", {"WING": 11, "WING@L": 11}),
        ("P/N,mass [kg]\npn 7,0.3", {"B1": 0.9, "B2": 0.3}),
        ("P/N,qty,mass [kg]\nPN7,4,0.3", {"B1": 0.9, "B2": 0.3}),
        ("P/N,Total mass [kg]\nPN7,1", {"B1": 0.75, "B2": 0.25}),
        ("P/N,parent,mass [kg]\nPN7,ARM,0.25\nPN7,BUS,0.3", {"B1": 0.9, "B2": 0.25}),
        ("P/N,parent,qty,mass [kg]\nPN7,ARM,2,0.3", {"B1": 0.9, "B2": 0.6}),
        ("id,name,parent,mass [kg],x [m],y [m],z [m]\nB9,Battery,BUS,6,1,1,1", {"B9": 6}),
    ],
)
def test_what_needs_no_question(db, sheet, text, expected):
    db.commit(sheet(text), "update")
    assert changed(db) == expected
    assert [recorded(db, key)["x"] for key in ("B1", "B2")] == [0.5, 0]


@pytest.mark.parametrize(
    ("text", "key", "answer", "expected"),
    [
        ("name,mass [kg]\nBracket,0.3", "match: Bracket", "all of them", {"B1": 0.9, "B2": 0.3}),
        ("P/N,mass [kg],x [m]\nPN7,0.3,2", "match: PN7", "B2", {"B2": 0.3}),
        (
            "name,P/N,mass [kg],x [m],y [m],z [m]\nClip,PN7,0.2,1,1,1",
            "match: PN7",
            "new part",
            {"PN7": 0.2},
        ),
        (
            "P/N,qty,mass [kg]\nPN7,7,0.3",
            "qty of: PN7",
            "as recorded, not 7",
            {"B1": 0.9, "B2": 0.3},
        ),
        (
            "name,mass [kg]\nCell,4\nCase,1\nHarness,0.3",
            "match: Harness",
            "new part",
            {"Cell": 4, "Case": 1, "Harness (2)": 0.3},
        ),
        ("name,mass [kg]\nWing,10\nHarness,1", "match: Harness", "HARNESS", {"HARNESS": 1}),
        ("name,parent,mass [kg]\nBattery,ARM,7", "match: Battery", "BAT", {"BAT": 7}),
        ("id,name,mass [kg]\nE1,Battery,7", "renamed: E1", "rename", {"BAT": None, "E1": 7}),
        ("id,name,mass [kg]\nE1,Battery,7", "renamed: E1", "same part", {"BAT": 7}),
        ("id,name,mass [kg]\nE1,Battery,7", "renamed: E1", "new part", {"E1": 7}),
        (
            "name,qty,mass [kg]\nWing,2,9",
            "qty of: Wing",
            "with the copies",
            {"WING": 9, "WING@L": 9},
        ),
        (
            "name,mass [kg]\nWing,21",
            "mass of: Wing",
            "all together",
            {"WING": 10.5, "WING@L": 10.5},
        ),
        ("name,mass [kg]\nWing,10\nLeft wing,10", "match: Left wing", "WING@L", {}),
    ],
)
def test_what_is_asked_once(db, sheet, text, key, answer, expected):
    file = sheet(text)
    assert asked(db, file) == [key]
    assert "mpcc read" in refusal(db.commit, file, "unanswered")
    db.commit(file, "answered", ReadOptions(answers={key: answer}))
    assert changed(db) == expected
    assert not (expected and db.commit(file, "again").changed)


def test_an_update_by_id_names_the_uses_that_it_leaves(db, sheet):
    assert "stays as it was in B1 (Bracket, 0.6 kg)" in str(
        db.preview(sheet("id,mass [kg]\nB2,0.3")).notes
    )


def test_many_doubts_are_one_question(sheet):
    def rows(prefix):
        return sheet([part(f"{prefix}{n}", n + 1, (), name=f"Unit {n}") for n in range(200)])

    (db := mpcc.Database()).commit(rows("A"), "first")
    assert asked(db, rows("B")) == ["every: renamed"]
    answers = {"every: renamed": "rename", "renamed: B7": "new part"}
    impact = db.commit(rows("B"), "renumbered", ReadOptions(answers=answers)).impact
    assert (len(impact.successions), impact.parts_added) == (199, 1)


def test_a_former_id_reaches_the_renamed_part(db, sheet):
    db.commit(sheet("id,former_ids\nE1,BAT"), "rename")
    assert "BAT is now E1" in str(db.commit(sheet("id,mass [kg]\nBAT,7"), "old id").notes)
    db.commit(sheet("Item,mass [kg]\nbat,8"), "the old id as a name")
    assert changed(db) == {"BAT": None, "E1": 8}


def test_a_part_that_was_split_or_merged_since_is_asked_about(db, sheet):
    db.commit(sheet("id,parent,mass [kg]\nH1,HARNESS,1\nH2,HARNESS,4"), "split")
    file = sheet("id,mass [kg]\nHARNESS,6")
    assert "sum to 5 kg: H1 (1 kg), H2 (4 kg)" in refusal(db.preview, file)
    db.commit(file, "weighed", ReadOptions(answers={"assembly: HARNESS": "share it out"}))
    assert changed(db) == {"HARNESS": None, "H1": 1.2, "H2": 4.8}
    db.commit(sheet("id,former_ids,mass [kg]\nCORE,DECK; BAT,46"), "merge")
    assert asked(db, sheet("id,mass [kg]\nDECK,41")) == ["match: DECK"]
    db.commit(sheet("id,former_ids,mass [kg]\nC1,CORE,40\nC2,CORE,6"), "split again")
    assert "split into C1, C2" in refusal(db.preview, sheet("id,mass [kg]\nCORE,47"))

"""A supplier's table as the whole of one assembly."""

from pathlib import Path

import numpy as np
import pytest
from paging import committed, opened, ran
from support import SHEETS, part, project, refusal, run

import mpcc
from mpcc import ReadOptions

ROWS = [
    {"id": "BUS"},
    part("1", 40, (0.1, 0, 0.2), parent="BUS", name="Deck"),
    part("HARNESS", 5, parent="BUS", name="Harness", **{"part number": "H-20"}),
    part("RW", 2, (0.3, 0.2, 0.1), [0.02, 0.03, 0.04], parent="BUS", name="Wheel", qty=3, mga=10),
    {"id": "PROP", "name": "Propulsion"},
    part("P1", 1, (0.1, 0.2, 0.3), parent="PROP", name="Valve", mga=20),
    {"id": "FEED", "parent": "PROP", "name": "Feed"},
    part("P2", 2, (0.4, 0, 0), parent="FEED", name="Filter"),
    part("P3", 3, (0, 0.5, 0), parent="PROP", name="Thruster", **{"part number": "T-9"}),
]
OUTSIDE = {"1": 40, "HARNESS": 5, "RW": 6}
JANUARY = "Item,Mass [kg]\nValve,1.2\nThruster,3.5\nHarness,0.3\nTotal,5"
PROP = ReadOptions(within="PROP")


@pytest.fixture
def db():
    (db := mpcc.Database()).commit(project(Path("sat"), ROWS), "first")
    return db


def masses(parts):
    basic = parts["mass"] * np.nan_to_num(parts["qty"], nan=1)
    return {key: round(m, 9) for key, m in zip(parts.ids, basic, strict=True) if m == m}


def recorded(db, key=None):
    parts = db.spacecraft().parts
    return parts.row(parts.index[key]) if key else masses(parts)


def asked(db, file, options=None):
    return [each.key for each in db.read(file, options).questions]


def test_it_matches_adds_and_drops_only_there(db, sheet):
    valve = recorded(db, "P1")
    outcome = db.commit(sheet(JANUARY), "January", ReadOptions(within="propulsion"))
    assert recorded(db) == OUTSIDE | {"P1": 1.2, "P3": 3.5, "PROP/Harness": 0.3}
    assert (recorded(db, "P1"), recorded(db, "PROP/Harness")["parent"]) == (
        valve | {"mass": 1.2},
        "PROP",
    )
    assert "with 2 kg: P2 (Filter, 2 kg)." in " ".join(outcome.notes)
    assert ("FEED" in db.spacecraft().parts.index, outcome.undoes) == (False, ())
    db.commit(sheet("Item,Mass [kg]\nHARNESS,0.4\nValve,\nThruster,3"), "next", PROP, replace=True)
    assert recorded(db) == OUTSIDE | {"P1": 1.2, "P3": 3, "PROP/Harness": 0.4}


def test_a_suppliers_own_numbers_may_shift(db, sheet):
    db.commit(sheet("id,name,mass [kg]\n1,Tank,7\n2,Valve,1.5\n3,Pipe,0.5"), "first", PROP)
    assert recorded(db) == OUTSIDE | {"PROP/1": 7, "P1": 1.5, "3": 0.5}
    db.commit(
        sheet("id,name,mass [kg]\n1,Heater,0.1\n2,Tank,8\n3,Valve,1\n4,Pipe,0.6"), "next", PROP
    )
    assert recorded(db) == OUTSIDE | {"PROP/1": 8, "P1": 1, "3": 0.6, "PROP/1 (2)": 0.1}


def test_its_own_breakdown_hangs_from_the_assembly(db, sheet):
    text = "Level,Item,Mass [kg]\n0,Module PM-2,6.5\n1,Lines,3.5\n2,Valve,1.5"
    text += "\n2,Filter,2\n1,Thruster,3"
    db.commit(sheet(text), "theirs", PROP)
    parts = db.spacecraft().parts.take(db.spacecraft().parts.under(["PROP"]))
    parents = {"PROP": "", "Lines": "PROP", "P1": "Lines", "P2": "Lines", "P3": "PROP"}
    assert dict(zip(parts.ids, parts["parent"], strict=True)) == parents


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("id,mass [kg]\nP1,1\nHARNESS,0.3", "points to HARNESS (Harness, 5 kg), outside PROP"),
        ("part number,mass [kg]\nT-9,3\nH-20,0.3", "points to HARNESS"),
        ("id,parent,mass [kg]\nP1,BUS,1", "its parent BUS would change what is outside PROP"),
        ("id,parent,mass [kg]\nPROP,BUS,\nP1,PROP,1", "its parent BUS"),
        ("id,former_ids,mass [kg]\nP9,HARNESS,1", "a part outside PROP"),
        (
            "id,parent,mass [kg]\nPROP,,4.5\nP1,PROP,1\nP3,PROP,3",
            "says 4.5 kg, but its parts sum to 4",
        ),
        ("Group,Item,Mass [kg]\nBus,Harness,0.4", "points to BUS"),
        ("Item,Mass [kg]\nDeck,41\nHarness,5.2\nValve,1", "points to 1 (Deck, 40 kg)"),
        ("Mass [kg]\n1.5\n3", "no names or ids"),
        ("id,mass [kg]\nPROP,4", "lists no part of PROP"),
    ],
)
def test_what_points_outside_or_does_not_add_up_is_refused(db, sheet, text, said):
    assert said in refusal(db.commit, sheet(text), "no", PROP)


def test_an_id_from_outside_can_be_a_part_of_its_own(db, sheet):
    options = ReadOptions(within="PROP", answers={"match: HARNESS": "new part"})
    db.commit(sheet("id,mass [kg]\nP1,1\nHARNESS,0.3"), "first", options)
    db.commit(sheet("id,mass [kg]\nP1,1\nHARNESS,0.4"), "the same answer adds nothing", options)
    assert recorded(db) == OUTSIDE | {"P1": 1, "PROP/HARNESS": 0.4}


def test_a_reworded_row_is_asked_about_and_keeps_its_place(db, sheet):
    file = sheet("Item,Mass [kg]\nLatch valve,1.1\nFilter,2\nThruster,3")
    (question,) = db.read(file, PROP).questions
    assert question.choices == ("P1", "Latch valve", "left out")
    db.commit(file, "reworded", ReadOptions(within="PROP", answers={question.key: "P1"}))
    assert [recorded(db, "P1")[n] for n in ("name", "mass", "z")] == ["Latch valve", 1.1, 0.3]


def test_the_first_breakdown_of_a_unit_that_flies_three_times(db, sheet):
    text = "Group,Item,Qty,Mass [kg]\nDrive,Rotor,1,1.5\nDrive,Bearing,2,0.1\nCase,Lid,1,{}"
    assert asked(db, sheet(text.format(0.5)), ReadOptions(within="RW")) == ["units of: RW"]
    options = ReadOptions(within="RW", answers={"units of: RW": "one unit of 3"})
    outcome = db.commit(sheet(text.format(0.5)), "first breakdown", options)
    assert "RW (Wheel, 6 kg) was one part, and is now an assembly of 6.6 kg" in str(outcome.notes)
    rotor = recorded(db, "Rotor")
    assert [rotor[n] for n in ("qty", "x", "mga", "ixx")] == pytest.approx([3, 0.3, 0.1, 0.015])
    assert outcome.analysis.heaviest.mass == pytest.approx(45 + 6.2 + 6.6 * 1.1)
    later = sheet(text.format(0.6))
    assert asked(db, later, ReadOptions(within="RW", reading="none"))
    db.commit(later, "next", ReadOptions(within="RW"))
    assert [recorded(db)[key] for key in ("Rotor", "Bearing", "Lid")] == [4.5, 0.6, 1.8]


def test_a_total_that_counts_a_recorded_quantity_once_is_asked_about(db, sheet):
    file = sheet("Item,Mass [kg]\nDeck,41\nHarness,5\nWheel,6.3\nTotal,52.3")
    assert asked(db, file, ReadOptions(within="BUS")) == ["mass of: Wheel"]
    db.commit(file, "bus", ReadOptions(within="BUS", answers={"mass of: Wheel": "all together"}))
    assert recorded(db)["RW"] == 6.3


def test_a_part_that_a_setting_names_is_not_dropped(sheet):
    db = mpcc.Database()
    db.commit(project(Path("sat"), ROWS, '[configurations.c]\nwithout = ["P2"]'), "first")
    said = refusal(db.commit, sheet(JANUARY), "no", PROP)
    assert "P2 would be dropped, but configurations.c names it" in said


def test_dropping_what_a_colleague_added_says_so(db, sheet):
    mpcc.Database(user="ann").commit(sheet("id,parent,mass [kg]\nHEATER,PROP,0.2"), "heater")
    assert [each.author for each in db.preview(sheet(JANUARY), PROP).undoes] == ["ann"]


def test_last_months_assembly_serves_only_the_same_list_and_drops_nothing(db, sheet):
    db.commit(sheet(JANUARY), "January", PROP)
    outcome = db.commit(sheet("Item,Mass [kg]\nValve,1\nThruster,3\nHarness,0.4"), "February")
    assert "As in revision 2: within = all of PROP." in outcome.notes
    assert recorded(db) == OUTSIDE | {"P1": 1, "P3": 3, "PROP/Harness": 0.4}
    for rows, keys in (
        ("Valve,1\nThruster,3\nTotal,4", ["within"]),
        ("Cell,4\nHarness,0.2\nTotal,4.2", ["match: Harness"]),
        ("Deck,41\nHarness,6", ["match: Harness"]),
        ("Valve,1.3", []),
    ):
        assert asked(db, sheet(f"Item,Mass [kg]\n{rows}")) == keys
    notes = db.preview(sheet("Item,Mass [kg]\nValve,2\nHarness,0.5")).notes
    assert "Kept 1 part of PROP that the table lacks, with 3 kg: P3 (Thruster, 3 kg)." in notes


def test_a_suppliers_part_number_finds_a_part_that_it_has_renamed(db, sheet):
    text = "Part No,Item,Mass [kg]\n,Propulsion,4.5\nAC-1,{},1.5\nT-9,Jet,3"
    db.commit(sheet(text.format("Valve")), "first", PROP)
    assert not db.commit(sheet(text.format("Isolator")), "next", PROP).changed
    assert recorded(db) == OUTSIDE | {"P1": 1.5, "P3": 3}


def test_the_upload_offers_the_assemblies_and_asks(db):
    app = opened("update", tab="upload")
    ran(app.file_uploader[0].set_value(("jan.csv", JANUARY.encode(), "text/csv")))
    assert "would overwrite HARNESS" in str([each.label for each in app.selectbox])
    (chooser,) = (each for each in app.selectbox if each.label == "What the table lists")
    committed(ran(chooser.select("The whole of PROP (Propulsion)")))
    assert recorded(db) == OUTSIDE | {"P1": 1.2, "P3": 3.5, "PROP/Harness": 0.3}


def test_a_saved_reading_drops_parts_only_for_its_own_sheet(db, sheet):
    db.read(file := sheet(JANUARY, "jan.csv"), PROP).save("jan.toml")
    saved = ReadOptions(reading="jan.toml")
    assert asked(db, sheet("Item,Mass [kg]\nValve,1\nThruster,3\nTotal,4"), saved) == ["within"]
    assert not db.preview(sheet("Item,Mass [kg]\nValve,1\nCell,4"), saved).impact.parts_removed
    db.commit(file, "January", saved)
    assert "P2" not in recorded(db)


def test_a_projects_entry(sheet):
    project(Path("sat"), ROWS, 'parts = ["parts.csv", { file = "jan.csv", within = "PROP" }]')
    sheet(JANUARY, "sat/jan.csv")
    parts = mpcc.load("sat").parts
    assert masses(parts) == OUTSIDE | {"P1": 1.2, "P3": 3.5, "PROP/Harness": 0.3}
    assert parts.row(parts.index["P1"])["z"] == 0.3


def test_an_export_cut_down_to_the_assembly(db, sheet):
    db.export(to="out")
    db.commit(sheet("id,mass [kg]\nP3,3.3"), "meanwhile")
    lines = Path("out/parts.csv").read_text().splitlines()
    sheet("\n".join(e for e in lines if e.startswith(("id", "PROP", "P1", "P3"))), "out/parts.csv")
    db.commit("out/parts.csv", "back from the supplier", PROP)
    assert recorded(db) == OUTSIDE | {"P1": 1, "P3": 3.3}


def test_a_list_of_both_wings_for_the_one_that_is_copied(sheet):
    toml = '[frames.up]\norigin = "[0, 0, 1] m"\n[copies.L]\nof = "PROP"\nframe = "up"'
    (db := mpcc.Database()).commit(project(Path("sat"), ROWS, toml), "first")
    for rows, key in (("Valve,1\nValve (L),1", "match: Valve (L)"), ("Valve,2", "mass of: Valve")):
        assert asked(db, sheet(f"Item,Mass [kg]\n{rows}"), PROP) == [key]
    db.commit(sheet(JANUARY), "one side", PROP)
    one_side = {"P1": 1.2, "P3": 3.5, "PROP/Harness": 0.3}
    assert recorded(db) == OUTSIDE | one_side | {f"{key}@L": m for key, m in one_side.items()}


def test_sources_that_are_no_list_of_an_assembly(db, sheet):
    db.export(format="xlsx", to="out")
    for source, options, said in (
        ("sat", PROP, "a project is the whole spacecraft"),
        ("out/parts.xlsx", PROP, "outside PROP"),
        (SHEETS / "bracket.m_p", PROP, "a CAD report is of one part"),
        (sheet("ISO-10303-21;", "a.step"), PROP, "a model is never the whole"),
        (sheet(JANUARY), ReadOptions(within="PRP"), "Did you mean 'PROP'"),
    ):
        assert said in refusal(db.preview, source, options)
    assert "no record here that has PROP" in run("check", sheet(JANUARY), "--within", "PROP").err


def test_supplier_replace(case):
    _, replacing, _, removing = case("supplier-replace")
    assert (replacing.status, removing.status) == (2, 0)
    assert "8 parts elsewhere, with 86.1 kg of the 92.1 kg" in replacing.err
    assert ("Removed P2 (Filter, 2 kg)." in removing.err, "undoes" in removing.err) == (True, False)
    (question,) = run("read", "nov.csv", "--replace", "--json").json["questions"]
    assert question["choices"] == ["all of PROP", "the whole spacecraft"]
    done = run("commit", "nov.csv", "-m", "so", "--answer", "within=the whole spacecraft")
    assert "replaces most of the record: FRAME" in done.err
    assert recorded(mpcc.Database()) == {"P1": 1.1, "P3": 3}


def test_a_removed_column(db, sheet):
    assert asked(db, sheet("id,Removed\nP2,Rev C")) == ["column: Removed"]
    text = "name,mass [kg],Deleted?\nValve,1.5,no\nFilter,2,x\nGhost,9,yes\nThruster,3,\nTotal,4.5,"
    assert "not in the record: Ghost" in " ".join(db.commit(sheet(text), "gone").notes)
    assert recorded(db) == OUTSIDE | {"P1": 1.5, "P3": 3}
    assert masses(mpcc.load(sheet(text)).parts) == {"Valve": 1.5, "Thruster": 3}
    db.commit(sheet("id,removed\nPROP,yes"), "an assembly goes with its parts")
    assert db.spacecraft().parts.ids.tolist() == ["BUS", *OUTSIDE]

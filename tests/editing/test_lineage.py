"""Renames and splits that come in tables and folders, and how the record follows them."""

import shutil
from datetime import date
from pathlib import Path

import pytest
from support import DATA, close, finding, part, project, refusal, run

import mpcc
from mpcc.editing.lineage import as_cell, ids_in

WEIGHED = """
[measurements.scale]
item = "BAT"
date = {}
reference = "r"
mass = "{} kg"
sigma_mass = "0.01 kg"
"""


def rows(battery="BAT", mass=6.2):
    return [
        {"id": "BUS"},
        part("DECK", 40, (0.1, 0, 0.2), parent="BUS", mga=5),
        part(battery, mass, (0.3, -0.2, 0.1), parent="BUS", name="Battery", maturity="A6"),
    ]


@pytest.fixture
def db():
    db = mpcc.Database()
    db.commit(project(Path("sat"), rows(), WEIGHED.format(date.today(), 6.2)), "first")
    return db


@pytest.fixture
def starter():
    shutil.copytree(DATA / "verdicts" / "split2", ".", dirs_exist_ok=True)
    (db := mpcc.Database()).commit("sat", "first")
    return db


def counts(impact):
    return impact.parts_added, impact.parts_changed, impact.parts_removed


def story(db, key):
    return db.history(key)[["revision", "id", "action"]].values.tolist()


def test_any_ids_fit_in_one_cell():
    ids = ["A;1", 'the "big" one', "B 2", "two\nlines"]
    assert ids_in(as_cell(ids)) == ids


def test_a_table_renames_a_part_with_all_that_names_it(db, sheet):
    outcome = db.commit(sheet("id,former_ids\nEPS-1,BAT"), "renumber")
    assert (counts(outcome.impact), outcome.impact.moved) == ((0, 0, 0), ())
    assert db.settings().measurements["scale"].item == "EPS-1"
    assert finding(outcome.analysis, "measured", ...).status == "pass"
    db.commit(sheet("id,former_ids,mass [kg]\nEPS-2,EPS-1,7"), "again, and heavier")
    expected = [[1, "BAT", "added"], [2, "EPS-1", "renamed"], [3, "EPS-2", "renamed"]]
    assert story(db, "EPS-2") == story(db, "BAT") == expected
    span = db.diff(1)
    assert [(s.action, s.old, s.new) for s in span.successions] == [
        ("renamed", ("BAT",), ("EPS-2",))
    ]
    assert [(c.field, c.old, c.new) for c in span.changes] == [
        ("id", "BAT", "EPS-2"),
        ("mass", 6.2, 7),
    ]
    assert db.show().measurements[0].stale
    assert counts(db.revert(1, "back").impact) == (0, 1, 0)
    assert db.verify().intact


def test_a_rename_does_not_wash_out_a_failed_weighing(sheet):
    db = mpcc.Database()
    db.commit(project(Path("sat"), rows(), WEIGHED.format(date.today(), 9)), "first")
    db.commit(sheet("id,former_ids,mass [kg]\nEPS-1,BAT,9"), "renumber, and fit it")
    (found,) = db.show().measurements
    assert (found.item, found.deleted, found.replaces) == ("EPS-1", False, None)
    assert finding(db.show(), "measured", ...).status == "fail"


def test_a_late_weighing_is_held_against_the_part_under_its_old_id(sheet):
    db = mpcc.Database()
    db.commit(project(Path("sat"), rows()), "first", as_of="2025-01-31")
    db.commit(sheet("id,mass [kg]\nBAT,8"), "larger", as_of="2025-03-31")
    db.commit(sheet("id,former_ids\nEPS-1,BAT"), "renumber")
    late = WEIGHED.format("2025-02-10", 6.2).replace("BAT", "EPS-1")
    (found,) = db.commit(project(Path("sat"), rows("EPS-1", 8), late), "w").analysis.measurements
    assert (found.stale, found.carried, found.failure) == (True, pytest.approx(1.8), None)


def test_a_folder_that_only_renumbers_a_part_keeps_its_history():
    db = mpcc.Database()
    db.commit(project(Path("sat"), rows()), "first")
    outcome = db.commit(project(Path("sat"), rows("EPS-1", 7)), "renumber")
    assert "Taken as renamed, so that the history goes on: BAT to EPS-1." in outcome.notes
    assert counts(outcome.impact) == (0, 1, 0)
    assert not db.commit("sat", "the folder knows nothing of former ids").changed
    other = [*rows()[:2], part("RADIO", 7, (0.3, -0.2, 0.1), parent="BUS", name="Radio")]
    assert counts(db.commit(project(Path("sat"), other), "swap").impact) == (1, 0, 1)


def test_an_edit_follows_a_part_that_was_renamed_meanwhile(db, sheet):
    db.propose(sheet("id,x [m]\nBAT,0.5"), "move it")
    db.propose(sheet("id,former_ids\nCELL,BAT"), "another name")
    db.commit(sheet("id,former_ids\nEPS-1,BAT"), "renumber")
    reviewer = mpcc.Database(user="reviewer")
    reviewer.approve(1)
    parts = db.spacecraft().parts
    assert (parts.ids.tolist(), parts["x"][2]) == (["BUS", "DECK", "EPS-1"], 0.5)
    assert "it is now EPS-1, and this change renames it CELL" in refusal(reviewer.approve, 2)


def test_the_halves_of_a_table_keep_the_growth_the_size_and_the_history(starter):
    before, outcome = starter.show().heaviest, starter.commit("b.csv", "split")
    after = outcome.analysis.heaviest
    assert (counts(outcome.impact), after.mass) == ((0, 0, 0), pytest.approx(before.mass))
    close(after.inertia, before.inertia)
    assert story(starter, "H1") == [[1, "HARNESS", "added"], [2, "H1", "split"]]
    assert "1 part split" in run("diff", 1).out
    outcome = starter.commit("a.csv", "split, into other places")
    assert outcome.analysis.heaviest.mass == pytest.approx(before.mass)
    assert any("WING-IN, WING-OUT: a point mass" in note for note in outcome.notes)


def test_a_table_replaces_parts_by_those_that_name_them_and_tells_the_difference(starter, sheet):
    text = "id,parent,former_ids,mass [kg],mga [%]\nPOWER,BUS,BATTERY; HARNESS,12,0"
    impact = starter.commit(sheet(text), "one unit").impact
    assert counts(impact) == (0, 0, 0)
    assert [(c.old, c.new) for c in impact.changes if c.action == "changed"] == [(11.2, 12)]
    assert not {"BATTERY", "HARNESS"} & set(starter.spacecraft().parts.ids)

"""A supplier's usual sheet, once the team has split, merged or moved its parts."""

from pathlib import Path

import pytest
from support import part, project, refusal

import mpcc
from mpcc import ReadOptions


def unit(key, name, number, mass, parent="PROP", **more):
    return part(key, mass, (), name=name, parent=parent, **{"part number": number}, **more)


ROWS = [
    {"id": "BUS"},
    unit("DECK", "Deck", "D-1", 30, "BUS"),
    {"id": "PROP"},
    unit("P1", "Valve", "V-1", 1, qty=2),
    unit("P2", "Filter", "F-2", 2),
    unit("P3", "Tank", "K-3", 6),
    unit("T1", "Thruster 1", "T-300", 3),
    unit("T2", "Thruster 2", "T-300", 3),
]
USUAL = "Item,Qty,Mass [kg]\nValve,2,1\nFilter,1,2\nTank,1,6\nThruster 1,1,3\nThruster 2,1,3"


@pytest.fixture
def db():
    (db := mpcc.Database()).commit(project(Path("sat"), ROWS), "first")
    return db


def told(within=None, **answers):
    return ReadOptions(within=within, answers={k.replace("_", ": "): a for k, a in answers.items()})


def questions(db, path, within=None):
    return [each.key for each in db.read(path, told(within)).questions]


def test_a_split_part_is_still_found_by_its_number(db, sheet):
    db.split("P3", ["A", "B"])
    path = sheet("Part number,Mass [kg]\nK-3,6.5")
    assert questions(db, path) == ["assembly: K-3"]
    options = ReadOptions(answers={"assembly: K-3": "share it out"})
    assert db.commit(path, "m", options).analysis.heaviest.mass == pytest.approx(46.5)


def test_a_split_parts_quantity_counts_when_its_mass_is_shared_out(db, sheet):
    db.split("P1", ["A=30 %", "B"])
    assert not db.commit(sheet(USUAL), "as it was", told("PROP")).changed
    heavier = sheet(USUAL.replace("Valve,2,1", "Valve,2,1.3"))
    found = db.commit(heavier, "m", told("PROP", assembly_Valve="share it out"))
    assert found.analysis.heaviest.mass == pytest.approx(46.6)


@pytest.mark.parametrize("text", ["Item,Mass [kg]\nTank,6", "Part number,Mass [kg]\nK-3,6"])
def test_a_part_that_was_merged_away_is_not_added_again(db, sheet, text):
    db.merge(["P2", "P3"], "FEED")
    assert "merged with others into FEED" in refusal(db.commit, sheet(text), "m")


def test_a_part_that_was_moved_out_is_asked_about(db, sheet):
    db.move("P2", "BUS")
    assert questions(db, sheet(USUAL), "PROP") == ["match: Filter"]


def test_a_quantity_that_was_passed_over_is_asked_about_again(db, sheet):
    text = "Part number,Qty,Mass [kg]\nV-1,2,1\nF-2,1,2\nK-3,1,{}\nT-300,{},3"
    options = ReadOptions(within="PROP", answers={"qty of: T-300": "as recorded, not 1"})
    db.commit(sheet(text.format(6.1, 1)), "m", options)
    assert questions(db, sheet(text.format(6.1, 4)), "PROP") == ["qty of: T-300"]


def test_a_line_total_with_no_quantity_is_asked_about(db, sheet):
    text = "Item,Mass [kg]\nValve,2.6\nFilter,2\nTank,6\nThruster 1,3\nThruster 2,3"
    assert questions(db, sheet(text), "PROP") == ["mass of: Valve"]


def test_a_line_total_by_name_is_asked_about_in_any_sheet(db, sheet):
    assert questions(db, sheet("Item,Mass [kg]\nValve,2.1")) == ["mass of: Valve"]


@pytest.mark.parametrize(
    "text", ["Part number,Mass [kg]\nV-1,1.1\nV-1,1.02", "Item,Mass [kg]\nValve,1.1\nValve,1.02"]
)
def test_a_row_for_each_unit_is_not_added_to_their_quantity(db, sheet, text):
    assert "whose qty counts it already" in refusal(db.commit, sheet(text), "m")


def test_a_row_that_removes_one_use_does_not_remove_both(db, sheet):
    text = "Part number,Qty,Mass [kg],Removed\nT-300,1,3,x"
    assert "it removes 1, of the 2" in refusal(db.commit, sheet(text), "m")

"""Copies: defined once, placed again, and reached by every update."""

from pathlib import Path

import numpy as np
import pytest
from support import DATA, close, craft, part, project, refusal, tensor_of_points, whole

import mpcc

FRAMES = """
[frames.left]
x_axis = [1, 0, 0]
y_axis = [0, -1, 0]
left_handed = true
[frames.up]
origin = "[0, 0, 0.7] m"
"""
LEFT = FRAMES + '[copies.L]\nof = "WING"\nframe = "left"\n'
WING = [
    part("BUS", 100, (0.1, 0.05, 0)),
    {"id": "WING"},
    part("YOKE", 2, (0.2, 1, 0.1), parent="WING", name="Yoke"),
    part("PANEL", 10, (0.3, 2, 0.4), parent="WING"),
]


@pytest.fixture
def db():
    (db := mpcc.Database()).commit(project(Path("sat"), WING, LEFT), "first")
    return db


def masses(db):
    parts = db.spacecraft().parts
    return {key: mass for key, mass in zip(parts.ids, parts["mass"], strict=True) if mass == mass}


def test_a_table_listed_again_in_a_mirrored_frame_is_the_same_as_a_second_table():
    folder = DATA / "verdicts" / "mirror"
    once, twice = (mpcc.check(folder / name).heaviest for name in ("sat", "two"))
    assert mpcc.load(folder / "sat").parts.ids.tolist() == ["BUS", "PANEL", "PANEL@L"]
    assert (once.mass, once.cg[1]) == (120, 0)
    close(once.inertia, twice.inertia)


def test_a_copy_inside_a_copied_assembly_is_copied_too():
    toml = LEFT.replace('frame = "left"', 'frames = { spacecraft = "left", up = "left_up" }')
    toml += '[copies.top]\nof = "PANEL"\nframe = "up"\n'
    toml += '[frames.left_up]\nparent = "left"\norigin = "[0, 0, 0.7] m"\n'
    right = np.array([(0.2, 1, 0.1), (0.3, 2, 0.4), (0.3, 2, 1.1)])
    points = [(0.1, 0.05, 0), *right, *(right * [1, -1, 1])]
    mass, centre, tensor = tensor_of_points([100, *[2, 10, 10] * 2], points)
    found = whole(WING, toml)
    close([found.mass, *found.cg], [mass, *centre])
    close(found.inertia, tensor)


def test_an_update_reaches_every_copy_and_so_do_new_and_dropped_parts(db, sheet):
    db.commit(sheet("name,mass [kg]\nYoke,3"), "by name")
    db.commit(sheet("id,parent,mass [kg],x [m],y [m],z [m]\nHINGE,WING,1,0,0.5,0"), "added")
    assert masses(db) == {
        "BUS": 100,
        **{
            key + end: m
            for key, m in (("YOKE", 3), ("PANEL", 10), ("HINGE", 1))
            for end in ("", "@L")
        },
    }
    db.commit(sheet("id,mass [kg]\nBUS,100\nPANEL,11"), "fewer", replace=True)
    assert masses(db) == {"BUS": 100, "PANEL": 11, "PANEL@L": 11}
    renamed = db.commit(sheet("id,former_ids\nARRAY,PANEL"), "renamed").impact
    assert [each.new for each in renamed.successions] == [("ARRAY",), ("ARRAY@L",)]


def test_a_copy_cannot_be_changed_apart_from_its_original(db, sheet):
    said = refusal(db.commit, sheet("id,mass [kg]\nPANEL@L,12"), "one side")
    assert "PANEL@L is a copy, and takes its mass from PANEL" in said
    db.commit(sheet("id,mass [kg]\nPANEL,12\nPANEL@L,12"), "both alike")
    assert db.show().heaviest.mass == 128


def test_an_export_lists_the_copies_and_commits_back(db):
    db.export(to="out")
    assert mpcc.load("out") == db.spacecraft()
    table = Path("out/parts.csv")
    table.write_text(table.read_text().replace("PANEL,,WING,,1,10", "PANEL,,WING,,1,13"))
    assert db.commit("out", "heavier").analysis.heaviest.mass == 130
    table.write_text(table.read_text().replace("left,1,2,", "left,1,5,"))
    outcome = db.commit("out", "only the copy")
    assert not outcome.changed
    assert "YOKE@L is a copy" in " ".join(outcome.notes)
    toml = Path("out/spacecraft.toml")
    toml.write_text(toml.read_text().replace("[copies.L]", "[copies.M]"))
    assert "no copy of that name is defined" in refusal(db.commit, "out", "orphans")


def test_changes_to_an_original_and_a_new_copy_merge(sheet):
    db = mpcc.Database()
    db.commit(project(Path("sat"), WING, FRAMES), "first")
    db.propose(sheet("id,mass [kg]\nPANEL,14"), "heavier")
    db.commit(project(Path("sat"), WING, LEFT), "second wing")
    assert db.proposals()[0].mass_change == pytest.approx(8)
    assert mpcc.Database(user="reviewer").approve(1).analysis.heaviest.mass == 132
    assert db.verify().intact


@pytest.mark.parametrize(
    ("copy", "said"),
    [
        ('of = "WNG"\nframe = "left"', "Did you mean 'WING'"),
        ('of = "WING"', "the copy has none in its place"),
        ('of = "WING"\nframe = "left"\nparent = "WING"', "would hold a copy of itself"),
        ('of = "WING"\nframes = { spacecraft = "lft" }', "unknown frame 'lft'"),
        ('of = "WING"\nframe = "lft"', "unknown frame 'lft'"),
    ],
)
def test_a_copy_that_cannot_be_placed_is_refused(copy, said):
    assert said in refusal(craft, WING, f"{FRAMES}[copies.L]\n{copy}")

"""Rename, move, split, merge and copy: nothing moves, and nothing is forgotten."""

from datetime import date
from pathlib import Path

import numpy as np
import pytest
from support import EXAMPLES, LOPSIDED, close, part, project, refusal, run, statuses

import mpcc

ROWS = [
    {"id": "BUS"},
    {"id": "BOXES", "parent": "BUS"},
    part("DECK", 40, (0.1, 0, 0.2), LOPSIDED / 50, parent="BUS", mga=5, maturity="C4"),
    part(
        "STACK",
        9,
        (-0.2, 0.3, 0.1),
        LOPSIDED / 900,
        parent="BOXES",
        category="electronics",
        maturity="C3",
        sigma_mass=0.3,
        sigma_x=0.004,
    ),
    part("CELL", 6, (0.3, -0.2, 0.5), [0.03, 0.04, 0.05], parent="BOXES", maturity="A6"),
    part("WHEEL", 2, (0, 0.1, 0), [0.01, 0.01, 0.015], qty=3, maturity="A6", sigma_mass=0.1),
]


def weighed(item, mass, more=""):
    return f"""
    [measurements.of_{item}]
    item = "{item}"
    date = {date.today()}
    reference = "r"
    mass = "{mass} kg"
    sigma_mass = "0.01 kg"
    {more}
    """


def started(toml="", rows=ROWS):
    (db := mpcc.Database()).commit(project(Path("sat"), rows, toml), "first")
    return db


def assert_nothing_moved(db, outcome):
    before, after = db.show(1).heaviest, outcome.analysis.heaviest
    close([after.mass, after.basic_mass], [before.mass, before.basic_mass])
    close(after.cg, before.cg)
    close(after.inertia, before.inertia)
    assert (outcome.impact.parts_added, outcome.impact.parts_removed) == (0, 0)


def test_a_split_keeps_growth_errors_and_a_fresh_measurement():
    db = started(weighed("STACK", 10.3, 'x = "-0.2 m"\nsigma_position = "1 mm"'))
    outcome = db.split("STACK", {"CPU": "2 kg", "RADIO": "50 %", "POWER": None})
    assert_nothing_moved(db, outcome)
    parts = db.spacecraft().parts
    # Each piece is light enough for the table's 20 %, where the whole had 15 %.
    assert [parts.row(parts.index[key])["mass"] for key in ("CPU", "RADIO", "POWER")] == [
        2,
        4.5,
        2.5,
    ]
    assert parts["mga"][-3:].tolist() == [0.15] * 3
    before, after = (db.show(n).measurements for n in (1, 2))
    close([each.sigma_predicted for each in after], [each.sigma_predicted for each in before])
    assert statuses(outcome.analysis, "measured") == {"pass"}
    assert db.history("RADIO")["action"].tolist() == ["added", "split"]


def test_a_quantity_splits_into_copies_that_still_share_their_error():
    db = started(weighed("WHEEL", 2))
    outcome = db.split("WHEEL", ["WX", "WY", "WZ"])
    assert_nothing_moved(db, outcome)
    assert db.show(tree=True).heaviest.assemblies["WHEEL"].sigma.mass == pytest.approx(0.3)
    assert statuses(outcome.analysis, "measured") == {"pass"}


def test_a_merge_keeps_the_predicted_body_and_the_measurement_of_a_piece(sheet):
    db = started(weighed("CELL", 6) + weighed("BOXES", 16.3))
    outcome = db.merge(["STACK", "CELL"], "UNIT")
    assert_nothing_moved(db, outcome)
    parts = db.spacecraft().parts
    row = parts.row(parts.index["UNIT"])
    assert (row["mass"], row["maturity"], row["mga"]) == (15, "C3", pytest.approx(1.35 / 15))
    assert [(m.item, m.piece, m.stale) for m in db.show().measurements] == [
        ("BOXES", None, False),
        ("UNIT", "CELL", False),
    ]
    assert statuses(outcome.analysis, "measured") == {"pass"}
    assert set(db.history("UNIT")["id"]) == {"STACK", "CELL", "UNIT"}
    later = db.commit(sheet("id,mass [kg]\nUNIT,15.5"), "heavier").analysis
    assert statuses(later, "measured") == {"warn"}
    assert db.verify().intact


def test_a_merge_undoes_a_split():
    db = started(weighed("DECK", 42))
    db.split("DECK", ["FORE", "AFT"])
    outcome = db.merge(["FORE", "AFT"], "DECK")
    assert_nothing_moved(db, outcome)
    assert statuses(outcome.analysis, "measured") == {"pass"}
    assert db.spacecraft().parts.ids.tolist() == [row["id"] for row in ROWS]


def test_a_merge_hides_no_failure_and_no_excess():
    db = started(weighed("CELL", 5) + weighed("DECK", 42.5))
    assert statuses(db.merge("BOXES", "BOXES").analysis, "measured") == {"fail", "pass"}
    assert "heavier than predicted" in refusal(db.merge, ["DECK", "BOXES"], "ALL")


@pytest.mark.parametrize(
    ("extra", "toml", "said"),
    [
        (part("X", 1, (1, 0, 0), mga=0), "", "no shape or inertia"),
        (part("X", 1, (1, 0, 0), [1, 1, 1]), "", "no growth allowance"),
        (part("X", 1, (), [1, 1, 1], mga=0), "", "no whole position"),
        (part("X", 1, (1, 0, 0), [1, 1, 1], mga=0, frame="f"), "[frames.f]", "different frames"),
        (
            part("X", 1, (1, 0, 0), [1, 1, 1], mga=0),
            '[configurations.a]\n[configurations.b]\nwithout = ["X"]',
            "only X is left out of configuration b",
        ),
    ],
)
def test_a_merge_that_would_hide_something_is_refused(extra, toml, said):
    assert said in refusal(started(toml, [*ROWS, extra]).merge, ["DECK", "X"], "BOTH")


def test_a_move_changes_the_breakdown_alone():
    db = started(weighed("CELL", 6))
    outcome = db.move(["STACK", "CELL"], "AVIONICS")
    parts = db.spacecraft().parts
    assert (outcome.impact.moved, statuses(outcome.analysis, "measured")) == ((), {"pass"})
    assert parts["parent"][parts.index["AVIONICS"]] == "BOXES"
    assert db.move("AVIONICS", None).notes == ("BOXES is left empty, and is dropped.",)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["rename", "DEKC", "A"], "Did you mean 'DECK'"),
        (["rename", "DECK", "cell"], "CELL is in use"),
        (["move", "BUS", "--to", "BOXES"], "inside"),
        (["move", "CELL", "--to", "DECK"], "a mass of its own"),
        (["split", "DECK", "A=30 kg", "B=20 kg"], "come to 50 kg"),
        (["split", "DECK", "A=45 kg", "B"], "is left for B"),
        (["split", "DECK", "A=20", "B"], "no unit"),
        (["split", "BUS", "A", "B"], "no mass of its own"),
        (["copy", "DECK", "--as", "b"], "exactly on its original"),
        (["copy", "DECK", "--as", "b", "--shift", "1 m"], "three"),
        (["detach", "b"], "no copy 'b'"),
    ],
)
def test_what_cannot_be_done_is_refused_with_a_remedy(arguments, said):
    db = started()
    result = run(*arguments)
    assert (result.status, said in result.err, len(db.log())) == (2, True, 1)


@pytest.mark.parametrize(
    ("flags", "moved"),
    [
        (["--mirror", "y", "--through", "[0, 0.1, 0] m"], lambda p: [p[0], 0.2 - p[1], p[2]]),
        (["--turn", "90 deg", "--shift", "[0, 0, 2] cm"], lambda p: [-p[1], p[0], p[2] + 0.02]),
    ],
)
def test_a_copy_deploys_as_its_original_does_and_takes_its_surfaces(flags, moved):
    text = (EXAMPLES / "starter" / "spacecraft.toml").read_text()
    rows = (EXAMPLES / "starter" / "parts.csv").read_text()
    db = started(text.replace('modes = ["science"]', ""), rows)
    assert run("copy", "WING", "--as", "left", *flags).status == 0
    before, after = db.show(1), db.show(2)
    # The wing's centre, stowed and then turned 90° about x through (0, 0.36, 0.8), by hand.
    for name, centre in (("launch", (0, 0.38, 0.4)), ("start_of_life", (0, 0.76, 0.82))):
        old, new = before.configurations[name], after.configurations[name]
        moment = new.mass * np.array(new.cg) - old.mass * np.array(old.cg)
        close(moment / (4.6 * 1.1), moved(centre))
    assert set(db.settings().surfaces) == {"bus", "wing", "wing@left"}


def test_a_detached_copy_goes_its_own_way(sheet):
    db = started()
    db.copy("CELL", "spare", mirror="x")
    assert "it is a copy of CELL" in refusal(db.rename, "CELL@spare", "SPARE")
    assert db.detach("spare").impact.moved == ()
    assert db.commit(sheet("id,mass [kg]\nCELL,7"), "one").impact.parts_changed == 1


def test_a_move_that_would_change_the_spacecraft_is_refused():
    db = started('[configurations.a]\n[configurations.b]\nwithout = ["BOXES"]')
    assert "left out of configuration b" in refusal(db.move, "DECK", "BOXES")
    db.copy("BUS", "left", mirror="y")
    assert "copied as left" in refusal(db.move, "DECK", None)


def test_detaching_a_copy_does_not_shed_what_its_original_weighed_more():
    db = started(weighed("DECK", 42.5))
    assert db.copy("DECK", "left", mirror="y").analysis.heaviest.unexplained == pytest.approx(1)
    assert "heavier than predicted" in refusal(db.detach, "left")


def test_a_split_does_not_fail_a_weighing_that_only_just_agrees():
    """3σ is 6 % of 42 kg, or 2.52 kg. Two halves with their own defaults would allow 2.03 kg."""
    db = started(weighed("DECK", 39.6))
    assert statuses(db.split("DECK", ["A=30 kg", "B"]).analysis, "measured") == {"pass"}
    assert db.spacecraft().parts["mass"][-2:].tolist() == [30, 10]


HINGED = """
[frames.arm]
origin = "[0, 0.6, 0] m"
hinge = { axis = [1, 0, 0] }
[configurations.c]
states = { arm = "10 deg" }
"""


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("0.6", "0.9", "frame arm@left is not as arm is"),
        ("10 deg", "45 deg", "joint arm@left does not stand as arm does"),
        ("states =", 'without = ["ARM"]\nstates =', "c has only one of ARM and its copy"),
        (
            "[frames",
            '[surfaces.s]\npart = "ARM"\nbox = "[1, 1, 1] m"\ncenter = "[0, 0, 0] m"\n[frames',
            "no surface like s",
        ),
    ],
)
def test_a_copy_that_parts_from_its_original_is_warned_of(old, new, said):
    rows = [ROWS[-1], part("ARM", 3, (0, 1, 0), frame="arm")]
    db = started(HINGED, rows)
    assert "differs" not in " ".join(db.copy("ARM", "left", mirror="y", propose=True).notes)
    db.commit(project(Path("sat"), rows, HINGED.replace(old, new)), "meanwhile")
    assert said in " ".join(mpcc.Database(user="reviewer").approve(1).notes)

"""A stale source says whose revision it undoes, and an up-to-date one does not."""

import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest
from support import part, project, refusal, run

import mpcc
from mpcc.cli import consent

BATTERY = "BATTERY mass from 9.2 kg to 6.2 kg"
HEAVIER = 'This undoes revision 2 by colleague ("heavier")'
FIRST = {"A": 10, "B": 5, "C": 1, "D": 2}


def rows(**masses):
    return [part(key, mass, ()) for key, mass in (FIRST | masses).items() if mass]


def folder(name="sat", toml="", **masses):
    return project(Path(name), rows(**masses), toml)


def undone(outcome):
    return {
        (each.revision, each.author): [(c.item, c.old, c.new) for c in each.changes]
        for each in outcome.undoes
    }


def masses(db):
    parts = db.spacecraft().parts
    return dict(zip(parts.ids, parts["mass"].tolist(), strict=True))


@pytest.fixture
def db():
    mpcc.Database().commit(folder(), "first")
    return mpcc.Database()


@pytest.fixture
def colleague(sheet):
    def commit(**masses):
        table = sheet([part(key, mass, ()) for key, mass in masses.items()], "theirs.csv")
        return mpcc.Database(user="colleague").commit(table, "heavier")

    return commit


def test_stale_folder(case):
    *before, stale = case("stale-folder")
    assert ["undoes" in each.err for each in before] == [False, False]
    assert all(words in stale.err for words in (HEAVIER, BATTERY, "RADIO is dropped (12 kg)"))
    assert ("CAMERA" in stale.err, "Recorded revision 3" in stale.out) == (False, True)


def test_stale_proposal(case):
    case("stale-proposal", 3)
    proposed = run("propose", "sat", "-m", "camera", "--json").json
    shown = run("proposals", 1, "--json").json
    assert f"{HEAVIER}: {BATTERY}." in run("proposals", 1).err
    approved = run("approve", 1, "--user", "reviewer", "--json").json
    change = {"kind": "part", "action": "changed", "item": "BATTERY", "field": "mass"}
    expected = {"revision": 2, "author": "colleague", "message": "heavier", "items": 1}
    expected["changes"] = [change | {"old": 9.2, "new": 6.2, "unit": "kg"}]
    for each in (proposed, shown, approved, run("proposals", 1, "--json").json):
        assert (each["undoes"], f"{HEAVIER}: {BATTERY}." in each["notes"]) == ([expected], True)


def test_each_kind_of_undoing_is_laid_at_its_revision(where):
    db, other = mpcc.Database(where), mpcc.Database(where, "colleague")
    db.commit(folder(toml='allowable_dry_mass = "30 kg"'), "first")
    other.commit(folder("theirs", 'allowable_dry_mass = "30 kg"', A=11), "2")
    other.commit(folder("theirs", 'milestone = "PDR"', A=11), "3")
    other.commit(folder("theirs", 'milestone = "PDR"', A=11, C=None, E=3), "4")
    other.commit(folder("theirs", 'milestone = "PDR"', A=11, B=6, C=None, E=3), "5")
    for name in ("sat", "copy"):
        outcome = db.preview(folder(name, 'allowable_dry_mass = "30 kg"', B=7, D=2.5))
        assert undone(outcome) == {
            (2, "colleague"): [("A", 11, 10)],
            (3, "colleague"): [("allowable_dry_mass", None, 30), ("milestone", "PDR", None)],
            (4, "colleague"): [("C", None, 1), ("E", 3, None)],
            (5, "colleague"): [("B", 6, 7)],
        }
    assert "allowable_dry_mass is brought back (30 kg); milestone is dropped (PDR)" in str(
        outcome.undoes[1]
    )


@pytest.mark.parametrize(
    ("replace", "expected"), [(False, [("A", 11, 10)]), (True, [("E", 3, None), ("A", 11, 10)])]
)
def test_a_stale_table(db, colleague, sheet, replace, expected):
    colleague(A=11, E=3)
    assert undone(db.commit(sheet(rows(D=2.5)), "old", replace=replace)) == {
        (2, "colleague"): expected
    }


def test_a_table_that_never_had_a_part_has_not_seen_it(db, colleague, sheet):
    colleague(E=3, F=4)
    assert db.commit(sheet(rows(D=2.5)), "mine").undoes == ()
    assert undone(db.preview(sheet(rows(D=2.5)), replace=True)) == {
        (2, "colleague"): [("E", 3, None), ("F", 4, None)]
    }


def test_ones_own_work_from_another_source_counts(db, sheet):
    db.commit(sheet("id,mass [kg]\nA,11"), "weighed")
    assert undone(db.preview(folder(D=3))) == {(2, "editor"): [("A", 11, 10)]}


def test_a_folder_that_caught_up_in_part_is_still_stale(db, colleague):
    colleague(A=11, B=6, C=1.5)
    assert undone(db.preview(folder(A=11, B=6))) == {(2, "colleague"): [("C", 1.5, 1)]}


def test_a_copy_that_missed_one_revision_is_not_trusted_with_the_next(db, colleague):
    colleague(A=11)
    colleague(B=6, C=1.5, D=3)
    assert undone(db.preview(folder("copy", B=6, C=1.5))) == {
        (2, "colleague"): [("A", 11, 10)],
        (3, "colleague"): [("D", 3, 2)],
    }


def test_an_old_edition_in_the_same_place_is_stale(db, colleague):
    colleague(A=11)
    db.commit(folder(A=11, B=6), "caught up")
    assert undone(db.preview(folder())) == {(2, "colleague"): [("A", 11, 10)]}


def test_an_approval_does_not_bring_the_proposers_folder_up_to_date(db, colleague):
    db.propose(folder(D=3), "mine")
    colleague(A=11)
    assert mpcc.Database(user="reviewer").approve(1).undoes == ()
    assert undone(db.preview(folder(D=4))) == {(2, "colleague"): [("A", 11, 10)]}


def test_the_reviewer_is_not_told_of_what_was_undone_already(db, colleague):
    colleague(A=11)
    assert db.propose(folder(D=3), "mine").undoes
    db.revert(2, "a slip")
    assert db.preview_proposal(1).undoes == ()


def test_a_folder_of_known_age_warns_of_a_third_value(db, colleague):
    colleague(A=12)
    (undone,) = db.commit(folder(A=10.1), "unaware").undoes
    assert (undone.author, undone.changes[0].old) == ("colleague", 12)


def test_ordinary_edits_raise_no_alarm(db, colleague, sheet):
    other = mpcc.Database(user="colleague")
    outcomes = [
        db.commit(folder(A=11, E=3), "add"),
        db.commit(folder(), "and back"),
        colleague(A=12, F=4),
        db.commit(folder(A=13, F=4), "caught up, and edited the same value"),
        other.commit(folder(D=3), "back, in the folder that they share"),
        db.commit(folder("copy", B=None, C=None, A=None, D=3), "drop parts, in a copy"),
        db.commit(sheet("id,mass [kg]\nD,6"), "a trial"),
        db.commit(sheet("id,mass [kg]\nD,3"), "and back"),
        db.revert(4, "on purpose"),
        db.revert(1, "on purpose", propose=True),
        other.approve(1),
    ]
    db.export(to="out")
    colleague(A=20)
    table = Path("out/parts.csv")
    table.write_text(table.read_text("utf-8").replace("\nD,", "\nG,"), "utf-8")
    outcomes.append(db.commit("out", "an export is merged"))
    assert [(each.changed, each.undoes) for each in outcomes] == [(True, ())] * 12


def test_another_spacecraft_undoes_the_first_revision_and_cannot_be_merged(db, sheet):
    other = sheet("id,mass [kg]\nZ,1")
    assert [each.items for each in db.preview(other, replace=True).undoes] == [4]
    assert "Export the head" in refusal(db.preview, other, replace=True, merge=True)


def test_merging_keeps_the_later_work_again_and_again(db, colleague):
    colleague(A=11, E=3)
    for mass in (3, 4, 2):
        assert run("commit", folder(D=mass), "-m", "mine", "--merge").status == 0
        assert masses(db) == {"A": 11, "B": 5, "C": 1, "D": mass, "E": 3}
    assert "mass = 11 kg, and this change sets mass = 12 kg" in refusal(
        db.commit, folder(A=12), "mine", merge=True
    )
    assert list(undone(db.preview(folder()))) == [(2, "colleague")]


def test_a_program_can_ask_first_and_record_only_what_it_saw(db, colleague):
    colleague(A=11)
    with pytest.raises(mpcc.Unconfirmed, match="would undo revision 2") as stop:
        db.commit(folder(), "mine", confirm=True)
    colleague(B=6)
    for record in (db.commit, db.propose):
        said = refusal(record, folder(), "mine", seen=stop.value.outcome.base)
        assert "revision 3 was recorded after it was shown" in said
    assert (len(db.log()), list(db.proposals())) == (3, [])


@pytest.fixture
def answers(monkeypatch):
    """What the person types. A function stands for what happens while they think."""
    queue, asked = [], []

    def type_in():
        asked.append(sys.stderr.getvalue().splitlines()[-1])
        with closing(sqlite3.connect("mpcc.db", timeout=0)) as other:
            other.execute("BEGIN EXCLUSIVE")  # fails if the question holds any lock
        return answer() if callable(answer := queue.pop(0)) else answer

    def script(*typed):
        queue.extend(typed)
        return asked

    monkeypatch.setattr(consent, "is_attended", lambda: True)
    monkeypatch.setattr("builtins.input", type_in)
    return script


@pytest.mark.parametrize(
    ("typed", "flags", "status", "a", "d"),
    [
        ([""], [], 2, 11, 2),
        (["u"], [], 0, 10, 3),
        (["m", "y"], [], 0, 11, 3),
        (["m", "n"], [], 2, 11, 2),
        ([], ["--undo"], 0, 10, 3),
        ([], ["--json"], 0, 10, 3),
    ],
)
def test_a_terminal_asks(db, colleague, answers, typed, flags, status, a, d):
    colleague(A=11)
    asked = answers(*typed)
    done = run("commit", folder(D=3), "-m", "mine", *flags)
    assert (done.status, len(asked), done.err.count(HEAVIER)) == (status, len(typed), 1)
    assert (masses(db)["A"], masses(db)["D"]) == (a, d)


def test_it_looks_again_if_the_head_moved_and_ignores_edits_made_meanwhile(db, colleague, answers):
    def meanwhile():
        colleague(B=6)
        folder(D=99)
        return "u"

    colleague(A=11)
    asked = answers(meanwhile, "u")
    assert "B mass from 6 kg to 5 kg" in run("commit", folder(D=3), "-m", "mine").err
    assert ("revision 2?" in asked[0], "revision 2, 3?" in asked[1]) == (True, True)
    assert masses(db) == FIRST | {"D": 3}


def test_the_proposer_and_the_reviewer_are_both_asked(db, colleague, answers):
    colleague(A=11)
    answers("u", "", "y")
    assert run("propose", folder(D=3), "-m", "mine").status == 0
    assert [run("approve", 1, "--user", "reviewer").status for _ in range(2)] == [2, 0]
    assert masses(db)["A"] == 10

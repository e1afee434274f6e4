"""Nothing that is typed is lost: not to another tab, a reload, or a colleague's commit."""

from pathlib import Path

import pytest
from paging import committed, field, opened, press, ran, said, typed
from support import part, project

import mpcc
from mpcc.api.editors import grid_update
from mpcc.api.grid_draft import GridDraft
from mpcc.editing.outline import carried
from mpcc.editing.update import Origin
from mpcc.present.access import Access

ROWS = [part("A", 10), part("B", 5)]
SETTINGS = 'name = "Sat"\nallowable_dry_mass = "125 kg"'


@pytest.fixture
def db(tmp_path):
    mpcc.Database().commit(project(tmp_path / "p", ROWS, SETTINGS), "first")
    return mpcc.Database()


def test_forms_and_toml_share_a_draft_that_outlasts_a_reload(db):
    before = Path("mpcc.db").read_bytes()
    typed(opened("settings"), "allowable_dry_mass", "13o,")
    app = opened("settings", tab="toml")
    typed(app, "toml", 'milestone = "CDR"\n' + field(app, "toml").value.replace("milestone", "#"))
    app = opened("settings")
    assert [field(app, key).value for key in ("allowable_dry_mass", "milestone")] == ["13o,", "CDR"]
    assert Path("mpcc.db").read_bytes() == before
    assert field(press(app, "Discard the draft"), "allowable_dry_mass").value == "125"
    assert "Your draft" not in said(opened("settings"))


def test_toml_that_cannot_be_read_is_kept_and_can_be_taken_back(db):
    typed(opened("settings"), "name", "Mine")
    typed(opened("settings", tab="toml"), "toml", "name = [")
    assert field(opened("settings", tab="toml"), "toml").value == "name = ["
    assert field(press(opened("settings"), "Take back"), "name").value == "Mine"


def test_a_draft_is_merged_with_a_colleagues_commit_and_then_is_gone(db, tmp_path):
    typed(opened("settings"), "allowable_dry_mass", "130")
    theirs = project(tmp_path / "q", [part("A", 12), part("B", 5)], SETTINGS.replace("Sat", "New"))
    mpcc.Database(user="colleague").commit(theirs, "meanwhile")
    committed(opened("settings", tab="impact"))
    now = db.show()
    assert (db.settings().allowable_dry_mass, now.name, now.heaviest.mass) == (130, "New", 17)
    assert "Nothing has been edited" in said(opened("settings", tab="impact"))


def test_a_conflict_is_shown_and_the_draft_can_be_carried_over(db, tmp_path):
    typed(opened("settings"), "allowable_dry_mass", "130")
    theirs = project(tmp_path / "q", ROWS, 'name = "New"\nallowable_dry_mass = "99 kg"')
    mpcc.Database(user="colleague").commit(theirs, "meanwhile")
    app = opened("settings", tab="impact")
    assert "it is now 99.0 kg and this change makes it 130.0 kg" in said(app)
    assert "carry your edits over to keep it" in said(app)
    committed(press(app, "Carry over to revision 2"))
    assert (db.settings().allowable_dry_mass, db.settings().name) == (130, "New")


def test_carrying_over_keeps_the_order_of_the_mission():
    before = {"configurations": {"z": {}, "a": {"extends": "z"}}}
    after = {"configurations": {"z": {"ground": True}, "a": {"extends": "z"}}}
    onto = {"configurations": {"z": {}, "m": {}, "a": {"extends": "z"}}}
    assert list(carried(before, after, onto)["configurations"]) == ["z", "m", "a"]


def test_a_signed_in_user_sees_only_their_own_draft(db, monkeypatch):
    def as_user(name):
        access = Access("signed-in", name), mpcc.Database(user=name)
        monkeypatch.setattr("report_kit.identity.viewer", lambda: access)
        return opened("settings")

    opened("settings")  # which makes report_kit importable
    typed(as_user("strauss@team.example"), "name", "Mine")
    assert field(as_user("strauß@team.example"), "name").value == "Sat"
    assert field(as_user("Strauss@team.example"), "name").value == "Mine"


def test_an_upload_its_answers_and_its_reason_outlast_a_reload(db):
    app = opened("update", tab="upload")
    ran(app.file_uploader[0].set_value(("a.csv", b"id,mass\nA,11000", "text/csv")))
    ran(next(each for each in app.selectbox if each.label == "Unit of mass").set_value("g"))
    ran(next(each for each in app.selectbox if each.label == "Reason").set_value("measured"))
    committed(opened("update"))
    assert (db.show().heaviest.mass, db.revision().reason) == (16, "measured")
    assert "a.csv" not in said(opened("update"))


def test_a_draft_that_cannot_be_kept_says_so(db, monkeypatch):
    monkeypatch.setenv("MPCC_DRAFTS", "mpcc.db")
    app = typed(opened("settings"), "name", "Mine")
    assert ("cannot keep it" in said(app), field(app, "name").value) == (True, "Mine")


def test_the_grids_edits_outlast_a_search_and_leave_copies_out(tmp_path):
    db, rows = mpcc.Database(), [part("A", 10), part("B", 5), part("C", 1)]
    db.commit(project(tmp_path / "p", rows, '[copies.x]\nof = "A"\nframe = "spacecraft"'), "first")
    parts, draft = db.spacecraft().parts, GridDraft(db.revision().digest)
    recorded, found = draft.rows(parts, "")
    assert (list(recorded["id"]), found, "copy_of" in recorded) == (["A", "B", "C"], 3, False)
    edits = {
        "edited_rows": {0: {"mass [kg]": "11,5"}},
        "deleted_rows": [1],
        "added_rows": [{"id": "D", "mass [kg]": "2"}, {}],
    }
    draft = draft.with_edits(recorded, draft.applied(recorded), edits)
    recorded, _ = draft.rows(parts, "c")
    start = draft.applied(recorded)
    assert list(start["id"]) == ["A", "C", "D"]
    edits = {"edited_rows": {1: {"mass [kg]": "3"}}, "deleted_rows": [], "added_rows": []}
    draft = draft.with_edits(recorded, start, edits)
    recorded, _ = draft.rows(parts, None)
    db.commit(grid_update(parts, recorded, draft.applied(recorded), Origin(1, draft.digest)), "m")
    now = db.spacecraft().parts
    assert dict(zip(now.ids, now["mass"], strict=True)) == {"A": 11.5, "C": 3, "D": 2, "A@x": 11.5}


def test_the_grids_edits_are_carried_to_a_part_that_was_renamed_and_not_to_one_that_was_split(db):
    before, draft = db.spacecraft().parts, GridDraft("", {"A": {"mass [kg]": "11"}}, [], ["B"])
    db.rename("A", "C")
    carried = draft.carried_to("now", before, db.spacecraft().parts)
    assert carried == GridDraft("now", {"C": {"mass [kg]": "11"}}, [], ["B"])
    db.split("B", ["D", "E"])
    with pytest.raises(mpcc.Refused, match="split into D, E"):
        draft.carried_to("now", before, db.spacecraft().parts)


def test_a_name_outlasts_a_reload(db):
    opened("status").sidebar.text_input(key="user").set_value("controls").run()
    assert opened("status").sidebar.text_input(key="user").value == "controls"


def test_the_bodys_box_and_the_envelope_stay_one_and_assumed_until_confirmed(tmp_path):
    box = 'box = "[1, 2, 3] m"\ncenter = "[0, 0, 1] m"\n'
    toml = f'unconfirmed = ["envelope"]\n[envelope]\n{box}[surfaces.body]\n{box}'
    (db := mpcc.Database()).commit(project(tmp_path / "p", ROWS, toml), "first")
    apart = project(
        tmp_path / "q",
        ROWS,
        toml.replace('[surfaces.body]\nbox = "[1', '[surfaces.body]\nbox = "[4'),
    )
    assert "but the envelope does not" in " ".join(db.preview(apart).notes)
    typed(opened("settings", section="surfaces", item="body"), "surfaces.body.box", "4")
    committed(opened("settings", tab="impact"))
    now = db.settings()
    assert (now.envelope.box, now.surfaces["body"].box) == ((4, 2, 3), (4, 2, 3))
    assert now.unconfirmed == ("envelope.box", "envelope.center")

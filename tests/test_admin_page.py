"""The Administration page under Streamlit's AppTest."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import streamlit as st
from streamlit import config
from streamlit.testing.v1 import AppTest
from support import ROOT, part, refusal

import mpcc


@pytest.fixture(autouse=True)
def _served_on_loopback():
    st.cache_resource.clear()
    config.set_option("server.address", "127.0.0.1")


@pytest.fixture
def db(sheet):
    """A weighs 1, 3 and 3 kg in turn, and B 10, 10 and 17 kg."""
    db = mpcc.Database()
    for number, (a, b) in enumerate([(1, 10), (3, 10), (3, 17)], 1):
        db.commit(sheet([part("A", a, mga=0), part("B", b, mga=0)]), f"step {number}")
    return db


def opened():
    app = AppTest.from_file(ROOT / "reports" / "app.py", default_timeout=120).run()
    return app.switch_page("views/admin.py").run()


def text_of(app):
    assert [each.value for each in app.exception] == []
    kinds = ("markdown", "info", "error", "success")
    text = " ".join(each.value for kind in kinds for each in app.get(kind))
    return text.replace("\\", "").replace("\u2060", "")


def field(app, label):
    widgets = (*app.text_input, *app.multiselect, *app.selectbox, *app.radio)
    return next(each for each in widgets if each.label.startswith(label))


def press(app, label):
    return text_of(next(each for each in app.button if each.label == label).click().run())


def add(app, name, *roles):
    field(app, "Name").set_value(name)
    field(app, "Roles").set_value(list(roles))
    return press(app, "Add user")


def test_users_are_added_changed_and_removed_and_a_refusal_keeps_what_was_typed(db):
    app = opened()
    assert "no admin would be left" in add(app, "Ann <b>", "editor")
    assert (field(app, "Name").value, field(app, "Roles").value) == ("Ann <b>", ["editor"])
    add(app, "editor", "admin")
    assert field(app, "Name").value == ""
    assert "none is chosen" in add(app, "Ann <b>")
    assert "Ann &lt;b&gt;" in add(app, "Ann <b>", "editor", "reviewer")
    assert "a user already" in add(app, " ann  <B>", "auditor")
    assert db.users() == {"editor": ("admin",), "Ann <b>": ("editor", "reviewer")}

    field(app, "User to change").set_value("Ann <b>").run()
    field(app, "Their roles").set_value([])
    assert "none is chosen" in press(app, "Save roles")
    field(app, "Their roles").set_value(["auditor"])
    press(app, "Save roles")
    assert db.users()["Ann <b>"] == ("auditor",)
    press(app, "Remove user")
    field(app, "User to change").set_value("editor").run()
    assert "no admin would be left" in press(app, "Remove user")
    assert db.users() == {"editor": ("admin",)}


def test_the_first_user_starts_an_empty_database():
    app = opened()
    assert "available with the first revision" in text_of(app)
    assert not Path("mpcc.db").exists()
    assert "editor is now: admin" in press(app, "Add user")
    add(app, "ann@team.example", "auditor")
    assert mpcc.Database().users() == {"editor": ("admin",), "ann@team.example": ("auditor",)}


def test_typed_words_outlast_a_reload_until_they_are_recorded(db):
    field(opened(), "Reason").set_value("Before the design review").run()
    press(opened(), "Switch review on")
    assert db.review_switches()[0].message == "Before the design review"
    assert field(opened(), "Reason").value == ""


def test_the_review_switch_keeps_its_reasons(db):
    app = opened()
    press(app, "Switch review on")
    assert "Say why" in press(app, "Switch review off")
    assert db.review_is_on()
    field(app, "Reason").set_value("The board has disbanded")
    assert "The board has disbanded" in press(app, "Switch review off")
    assert [(each.author, each.action, each.message) for each in db.review_switches()] == [
        ("editor", "on", ""),
        ("editor", "off", "The board has disbanded"),
    ]


@pytest.mark.parametrize(
    ("how", "number", "mass"), [(0, 1, 11), (0, 2, 13), (1, 2, 18), (1, 3, 13)]
)
def test_a_revert_restores_a_revision_or_undoes_one(db, how, number, mass):
    app = opened()
    field(app, "What to do").set_value(field(app, "What to do").options[how])
    field(app, "Which revision").set_value(number).run()
    assert [f">step {n}<" in text_of(app) for n in (2, 3)] == [mass in (11, 18), mass != 18]
    assert "message: it is empty" in press(app, "Commit")
    field(app, "Message").set_value("Back")
    assert "Recorded revision 4" in press(app, "Commit")
    assert (db.show().heaviest.mass, db.revision().message) == (mass, "Back")


def test_a_revert_holds_only_for_the_impact_that_was_shown(db, sheet):
    app = opened()
    field(app, "Which revision").set_value(2).run()
    field(app, "Message").set_value("Back")
    mpcc.Database(user="colleague").commit(sheet([part("A", 5)]), "meanwhile")
    shown = press(app, "Commit")
    assert all(
        each in shown for each in ("It undoes 2 revisions", "colleague", "has changed since")
    )
    assert (len(db.log()), field(app, "Message").value) == (4, "Back")
    db.switch_review(True)
    assert "Proposal 1 awaits review" in press(app.run(), "Propose")
    assert db.proposals()[0].mass_change == pytest.approx(13 - 22)


def test_a_revert_that_cannot_be_made_says_why_and_keeps_the_message(db):
    app = opened()
    field(app, "Message").set_value("Back")
    assert "is the head already" in text_of(field(app, "Which revision").set_value(3).run())
    field(app, "What to do").set_value(field(app, "What to do").options[1])
    assert "nothing before it" in text_of(field(app, "Which revision").set_value(1).run())
    assert field(app, "Message").value == "Back"
    assert "Commit" not in [each.label for each in app.button]


@pytest.mark.parametrize(
    ("role", "buttons"),
    [
        ("admin", ["Add user", "Switch review on", "Commit", "Propose", "Make a backup"]),
        ("editor", ["Commit", "Propose"]),
        ("reviewer", []),
        ("auditor", []),
    ],
)
def test_each_role_is_offered_only_what_it_may_do(db, role, buttons):
    db.set_user("chair", ["admin"])
    mpcc.Database(user="chair").set_user("editor", [role])
    app = opened()
    if buttons:
        field(app, "Which revision").set_value(1).run()
    assert [each.label for each in app.button] == buttons
    assert ("Ask an admin (chair)" in text_of(app)) == (role != "admin")


def test_a_read_only_report_offers_nothing(db):
    config.set_option("server.address", "0.0.0.0")  # only an option here: AppTest listens nowhere
    app = opened()
    assert list(app.button) == []
    assert "nobody may download a backup" in text_of(app)


def test_a_download_is_a_whole_database_from_either_back_end(where, sheet):
    db = mpcc.Database(where, "chair")
    db.commit(sheet([part("A", 7, mga=0)]), "first")
    db.set_user("chair", ["admin"])
    db.set_user("editor", ["editor", "reviewer", "auditor"])
    assert "takes the role admin" in refusal(mpcc.Database(where, "editor").backup_bytes)
    content, found = db.backup_bytes()
    Path("copy.db").write_bytes(content)
    copy = mpcc.Database("copy.db")
    assert (found.intact, found.records, copy.verify().intact) == (True, 3, True)
    assert (copy.state(), copy.show().heaviest.mass) == (db.state(), 7)


def test_a_backup_of_a_damaged_database_says_so(db):
    with closing(sqlite3.connect("mpcc.db")) as raw, raw:
        for (name,) in raw.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            raw.execute(f'DROP TRIGGER "{name}"')
        raw.execute("UPDATE record SET message = 'altered' WHERE number = 2")
    assert "The copy is damaged" in press(opened(), "Make a backup")

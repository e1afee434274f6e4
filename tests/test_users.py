"""When two names are one user, in new databases and in those of older releases."""

import sys

import pytest
from support import part, refusal

import mpcc
from mpcc.model.people import person
from mpcc.present.access import with_sign_in
from mpcc.store import schema

SHARP, PLAIN = "strauß@team.example", "strauss@team.example"


def admitted(email, users, **claims):
    return with_sign_in({"is_logged_in": True, "email": email, **claims}, users).kind == "signed-in"


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("strauß", "strauss"),
        ("STRAU\N{LATIN CAPITAL LETTER SHARP S}", "strauß"),
        ("\N{KELVIN SIGN}im", "kim"),
        ("\N{ANGSTROM SIGN}sa", "åsa"),
        ("\N{LATIN SMALL LETTER LONG S}am", "sam"),
        ("\N{LATIN SMALL LIGATURE FI}nn", "finn"),
        ("al\N{LATIN SMALL LETTER DOTLESS I}", "ALI"),
        ("\N{LATIN CAPITAL LETTER I WITH DOT ABOVE}pek", "i\N{COMBINING DOT ABOVE}pek"),
        ("νικος", "νικοσ"),
    ],
)
def test_distinct_addresses_stay_distinct(one, other):
    for a, b in ((one, other), (other, one)):
        assert not admitted(f"{a}@team.example", [f"{b}@team.example"])
        assert not admitted(f"ann@{a}.example", [f"ann@{b}.example"])
        assert admitted(f"{a}@TEAM.example", [f"{a}@team.example"])


def test_no_letter_of_unicode_joins_any_but_its_own_capital():
    firsts = {}
    for letter in map(chr, range(sys.maxunicode + 1)):
        if letter.lower() != letter or letter.upper() != letter:
            firsts.setdefault(person(f"{letter}@"), []).append(letter)
    joined = [letters for letters in firsts.values() if len(letters) > 1]
    assert all(len(each) == 2 and each[0].swapcase() == each[1] for each in joined)
    assert all(each in joined for each in (["K", "k"], ["É", "é"], ["Σ", "σ"]))


def test_sign_in_takes_no_plain_name_for_an_address():
    assert not admitted("admin", ["admin"])
    assert not admitted("ann@team.example", ["ann@team.example"], email_verified="false")


def test_lookalikes_have_their_own_roles_and_may_approve_each_other(where, sheet):
    db = mpcc.Database(where, "chair")
    db.commit(sheet([part("A", 1)]), "first")
    db.set_user("chair", ["admin"])
    db.set_user(SHARP, ["editor"])
    assert "takes the role" in refusal(mpcc.Database(where, PLAIN).revert, 1, "no")
    assert "no user" in refusal(db.set_user, PLAIN, [])
    db.set_user(PLAIN, ["reviewer"])
    assert db.users() == {"chair": ("admin",), SHARP: ("editor",), PLAIN: ("reviewer",)}
    mpcc.Database(where, SHARP).propose(sheet([part("A", 2)]), "heavier")
    assert mpcc.Database(where, "Strauss@Team.example").approve(1).revision == 2
    db.set_user(PLAIN.upper(), [])
    assert db.users() == {"chair": ("admin",), SHARP: ("editor",)}
    assert db.verify().intact


@pytest.mark.parametrize(
    ("author", "again"),
    [("Émile", "émile"), ("Strauß", "STRAUSS"), ("Émile@Team.example", "émile@team.example")],
)
def test_nobody_approves_their_own_change_under_another_spelling(sheet, author, again):
    db = mpcc.Database(user=author)
    db.commit(sheet([part("A", 1)]), "first")
    db.propose(sheet([part("A", 2)]), "heavier")
    assert "their own" in refusal(mpcc.Database(user=again).approve, 1)


@pytest.mark.parametrize(
    ("recorded", "held"),
    [
        ([(SHARP, "admin"), (PLAIN, "")], {}),
        ([(SHARP, "admin"), (PLAIN, "editor")], {SHARP: "editor", PLAIN: "editor"}),
        ([(SHARP, "editor"), (PLAIN, "admin")], {SHARP: "editor", PLAIN: "admin"}),
        ([(SHARP, "editor"), (PLAIN, "reviewer")], {SHARP: "auditor", PLAIN: "reviewer"}),
        ([(SHARP, "editor,reviewer"), (PLAIN, "reviewer")], {SHARP: "reviewer", PLAIN: "reviewer"}),
        ([(SHARP, "admin"), (PLAIN, ""), (PLAIN, "admin")], {PLAIN: "admin"}),
        ([(SHARP, "admin"), (PLAIN, "admin"), (SHARP, "")], {}),
        ([("Strauß", "admin"), ("STRAUSS", "editor")], {"STRAUSS": "editor"}),
    ],
)
def test_what_an_older_release_took_from_one_spelling_stays_taken_from_all(recorded, held):
    db = mpcc.Database(user="chair")
    db.set_user("chair", ["admin"])
    for name, roles in recorded:
        with db._writing(None) as connection:  # one row a record, as those releases wrote
            db._note(connection, schema.user_role, "", name=name, roles=roles)
    expected = {"chair": ("admin",), **{name: (role,) for name, role in held.items()}}
    assert db.users() == expected
    db.set_user(PLAIN, ["auditor", "editor"])
    assert db.users() == expected | {PLAIN: ("auditor", "editor")}

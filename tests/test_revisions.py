"""Commits, and reading the record."""

import sqlite3
from contextlib import closing
from datetime import date, timedelta

import pytest
from support import CASES, part, project, refusal

import mpcc

ROWS = [
    {"id": "BUS"},
    part("A", 10, (1, 2, 3), [2, 3, 4], parent="BUS", name="Deck", Vendor="X"),
    part("B", 5, parent="BUS"),
]


@pytest.fixture
def db(sheet):
    mpcc.Database().commit(sheet(ROWS), "first")
    return mpcc.Database()


def row(db, name="A"):
    parts = db.spacecraft().parts
    return parts.row(parts.index[name])


def test_any_old_revision_reads_back_exactly(where, sheet):
    db, sources = mpcc.Database(where), [CASES / "articulated", CASES / "envisat", sheet(ROWS)]
    outcomes = [db.commit(mpcc.load(source), "next") for source in (*sources, sources[0])]
    for number, source in enumerate((*sources, sources[0]), 1):
        assert db.spacecraft(number) == mpcc.load(source)
        assert db.show(number) == outcomes[number - 1].analysis
    assert db.show(1).model_dump(exclude={"revision", "digest"}) == mpcc.check(
        sources[0]
    ).model_dump(exclude={"revision", "digest"})


def test_a_commit_that_changes_nothing_makes_no_revision(db, sheet):
    assert not db.commit(sheet(ROWS[::-1]), "reordered").changed
    assert not db.commit(sheet(f"id,mass [lb],qty\nA,{10 / 0.45359237},1"), "in pounds").changed
    assert len(db.log()) == 1


def test_a_bare_table_changes_only_what_it_names(db, sheet):
    before = row(db)
    db.commit(sheet("id,x [mm],mass [kg]\nA,500,\nB,,6"), "move")
    assert (row(db), row(db, "B")["mass"], row(db, "B")["x"]) == (before | {"x": 0.5}, 6, 0)
    db.commit(sheet("id,x [mm]\nA,TBD"), "forget")
    assert "x" not in row(db)


def test_a_new_mass_alone_scales_the_inertia_and_says_so(db, sheet):
    outcome = db.commit(sheet("id,mass [kg]\nA,15"), "weigh")
    assert [row(db)[name] for name in ("ixx", "iyy", "izz")] == [3, 4.5, 6]
    assert "Scaled the own inertia of A" in " ".join(outcome.notes)
    db.commit(sheet([part("A", 20, (), [1, 2, 2])]), "restate")
    assert row(db)["ixx"] == 1


def test_inertia_about_the_origin_uses_the_recorded_mass_and_position(db, sheet):
    tensor = [[131, -20, -30], [-20, 102, -60], [-30, -60, 52]]
    given = {k: v for k, v in part("A", 0, (), tensor, about="origin").items() if k != "mass"}
    db.commit(sheet([given]), "from CAD")
    assert [row(db)[name] for name in ("ixx", "iyy", "izz", "ixy")] == [1, 2, 2, 0]


def test_a_list_of_names_finds_the_parts_and_adds_no_twins(db, sheet):
    db.commit(sheet("Part,Mass (kg)\nDeck,11\nB,6\nNew,1"), "by name")
    assert list(db.spacecraft().parts.ids) == ["BUS", "A", "B", "New"]
    assert db.show().heaviest.mass == 18
    assert "might be A" in refusal(
        db.commit, sheet("Group,Part,Mass (kg)\nOther,A,1"), "moved, or new?"
    )


def test_replace_drops_the_others_and_a_subtotal_is_checked(db, sheet):
    assert "parts sum to 15" in refusal(db.commit, sheet("id,mass [kg]\nBUS,99"), "no")
    assert "says 10 kg" in refusal(db.commit, sheet("id,parent,mass [kg]\nBOLT,A,1"), "no")
    db.commit(sheet("id,mass [kg]\nB,5"), "only B", replace=True)
    assert list(db.spacecraft().parts.ids) == ["BUS", "B"]


def test_history_diff_and_revert(db, sheet):
    db.commit(sheet("id,mass [kg]\nB,6"), "heavier", reason="vendor-change")
    db.commit(sheet(ROWS[:2]), "gone", replace=True)
    db.commit(sheet("id,x [m]\nA,9"), "moved")
    db.revert(3, "B is back", only=True)
    assert (row(db, "B")["mass"], row(db)["x"]) == (6, 9)
    db.revert(1, "as at first")
    assert db.spacecraft() == db.spacecraft(1)
    db.revert("head", "no, undo that")
    assert db.spacecraft() == db.spacecraft(5)
    history = db.history("B")
    assert list(history["action"]) == ["added", "changed", "removed", "added", "changed", "changed"]
    assert history["reason"][1] == "vendor change"
    impact = db.diff(1, 2)
    assert [(c.item, c.field, c.old, c.new) for c in impact.changes] == [("B", "mass", 5, 6)]
    assert (impact.moved[0].quantity, impact.moved[0].old, impact.moved[0].new) == ("mass", 15, 16)


def test_a_commit_tells_which_findings_appeared_and_cleared(db, sheet):
    broken = db.commit(sheet("id,izz [kg m^2]\nA,9"), "slip")
    assert (broken.revision, broken.analysis.verdict, broken.impact.appeared[0].item) == (
        2,
        "fail",
        "A",
    )
    assert [f.rule for f in db.commit(sheet("id,izz [kg m^2]\nA,4"), "mend").impact.cleared] == [
        "inertia-physical"
    ]


def test_a_failure_that_now_only_warns_has_eased_and_not_appeared(demo):
    impact = demo.diff(9, 10)
    assert [f for f in impact.appeared if f.rule.startswith("momentum")] == []
    assert ("momentum-storage", "warn") in [(f.rule, f.status) for f in impact.eased]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("id,Total mass [kg]\nRW,8.8", 2.2),
        ("id,MEV [kg],mga [%]\nRW,9.6,20", 2),
        ("name,mass [kg]\nWHEEL,2.5", 2.5),
        ("id,MEV [kg]\nRW,8.8", "10 % would be added"),
        ("id,CBE [kg],MEV [kg]\nRW,2,8.8", "the 4 recorded"),
        ("id,Measured mass [kg]\nRW,2.3", 2.3),
        ("id,mass [kg]\nrw,2.3", "Write 'RW'"),
    ],
)
def test_an_update_is_read_with_what_is_recorded(sheet, text, expected):
    db = mpcc.Database()
    db.commit(sheet([part("RW", 3, name="Wheel", qty=4, mga=10)]), "first")
    if isinstance(expected, str):
        assert expected in refusal(db.commit, sheet(text), "update")
    else:
        db.commit(sheet(text), "update")
        assert (len(db.spacecraft().parts), row(db, "RW")["mass"]) == (1, pytest.approx(expected))


def test_renumbered_rows_do_not_inherit_each_others_values(sheet):
    db = mpcc.Database()
    db.commit(sheet("WBS,Item,Qty,Mass [kg]\n1,Bus,,\n1.1,Wheel,4,2\n1.2,Battery,1,6"), "first")
    update = sheet("WBS,Item,Mass [kg]\n1,Bus,\n1.1,Antenna,1\n1.2,Wheel,2\n1.3,Battery,6")
    assert "'Wheel' is recorded as 1.1" in refusal(db.commit, update, "second")
    by_name = mpcc.ReadOptions(text_columns=["WBS"])
    assert db.commit(update, "second", by_name).analysis.heaviest.mass == 15


def test_one_of_two_namesakes_is_not_guessed(sheet):
    db = mpcc.Database()
    db.commit(sheet("Item,Mass [kg],X [m]\nJet,1,1\nJet,1,-1"), "first")
    assert "might be Jet, Jet (2)" in refusal(db.commit, sheet("Item,Mass [kg]\nJet,2"), "one")
    db.commit(sheet("Item,Mass [kg]\nJet,2\nJet,3"), "both")
    assert db.spacecraft().parts["mass"].tolist() == [2, 3]


def test_a_revision_stores_only_what_changed_in_typed_columns(db, sheet):
    db.commit(sheet([part(f"p{i}", 1) for i in range(300)]), "many")
    db.commit(sheet("id,mass [kg]\np7,2"), "one")
    with closing(sqlite3.connect("mpcc.db")) as raw:
        assert raw.execute("SELECT id, mass FROM part WHERE revision = 3").fetchall() == [
            ("p7", 2.0)
        ]
        assert raw.execute("SELECT count(*) FROM setting WHERE revision > 1").fetchone() == (0,)
        assert raw.execute(
            "SELECT mass FROM configuration_result WHERE revision = 3"
        ).fetchone() == (316.0,)
        assert raw.execute("SELECT DISTINCT computed_by FROM analysis").fetchall() == [
            (mpcc.__version__,)
        ]


def test_a_measurement_goes_stale_when_its_hardware_changes(tmp_path, sheet):
    def weighing(name, day):
        return (
            f'[measurements.{name}]\nitem = "BUS"\ndate = {day}\nreference = "r"\nmass = "15 '
            'kg"\nsigma_mass = "1 kg"\n'
        )

    def stale():
        return {each.measurement for each in db.show().measurements if each.stale}

    db, old = mpcc.Database(), date.today() - timedelta(days=30)
    db.commit(project(tmp_path / "p", ROWS, weighing("first", old)), "first")
    db.commit(sheet("id,mass [kg],name,x [m]\nOTHER,1,,\nA,,Renamed,5"), "not its mass")
    assert stale() == set()
    db.commit(sheet("id,mass [kg]\nA,10.1"), "as weighed", reason="measured")
    assert stale() == {"first"}
    toml = db.export(to="out")[0]
    toml.write_text(
        toml.read_text() + weighing("late", old) + weighing("new", date.today() + timedelta(days=1))
    )
    db.commit("out", "more reports")
    assert stale() == {"first", "late"}
    assert db.verify().intact


def test_unknown_names_are_refused(db, sheet):
    assert "1 to 1" in refusal(db.show, 2)
    assert "no baseline 'PDR'" in refusal(db.show, "PDR")
    assert "Did you mean 'BUS'" in refusal(db.history, "bus")
    assert "Did you mean 'redesign'" in refusal(db.commit, sheet(ROWS), "m", reason="redesing")
    assert "empty" in refusal(db.commit, sheet(ROWS), " ")

"""A total that lacks a recorded part, and a measured part that still grows."""

import pytest
from support import craft, part, refusal, run

import mpcc


def test_supplier(case):
    _, november, replacing, _, december, january = case("supplier")
    assert "lacks the recorded P2 (Filter, 2 kg). " in november.err
    assert "PROP comes to 6.1 kg. If it is gone, say" in november.err
    assert [each.status for each in (replacing, december, january)] == [2, 2, 2]
    assert all("--within PROP" in each.err for each in (november, replacing, december, january))
    assert "kg with the recorded P2 (Filter, 2 kg), which the sheet" in december.err
    assert "lacks the recorded P2" in run("read", "nov.csv").out


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    """Shared, so it is only previewed against."""
    rows = [
        {"id": "PROP"},
        part("Valve", 1, (), parent="PROP"),
        part("Filter", 2, (), parent="PROP", qty=2),
        part("Jet", 3, (), parent="PROP"),
        {"id": "POWER"},
        part("Cell", 7, (), parent="POWER"),
        part("Wire", 11, (), parent="POWER"),
    ]
    database = mpcc.Database(tmp_path_factory.mktemp("totals") / "mpcc.db", "editor")
    database.commit(craft(rows), "first")
    return database


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("valve,1.5\njet,3\nTotal,4.5", ["PROP comes to 8.5 kg"]),
        ("Valve,1.5\nFilter,\nJet,3\nTotal,4.5", ["PROP comes to 8.5 kg"]),
        ("Valve,1.5\nJet,3\nPipe,0.2\nTotal,4.7", ["PROP comes to 8.5 kg"]),
        ("Valve,1.5\nJet,3\nCell,7\nWire,11\nTotal,22.5", ["the spacecraft comes to 26.5 kg"]),
        (
            "Valve,1.5\nJet,3\nSubtotal,4.5\nCell,7\nWire,11\nSubtotal,18\nTotal,22.5",
            ["PROP comes to 8.5 kg", "the spacecraft comes to 26.5 kg"],
        ),
        ("Cell,7.5\nWire,11\nTotal,18.5", []),
        ("Valve,1.5\nJet,3", []),
        ("Lens,1.5\nHood,3\nTotal,4.5", []),
    ],
)
def test_a_total_is_held_against_the_assembly_that_it_covers(db, sheet, rows, expected):
    notes = db.preview(sheet(f"Item,Mass [kg]\n{rows}")).notes
    said = [note for note in notes if "agrees only" in note]
    assert len(said) == len(expected)
    for note, words in zip(said, expected, strict=True):
        assert ("lacks the recorded Filter (4 kg). " in note, words in note) == (True, True)


def test_a_total_above_the_table_counts_too(db, sheet):
    notes = db.preview(sheet("Total mass [kg],4.5\n\nItem,Mass [kg]\nValve,1.5\nJet,3")).notes
    assert "PROP comes to 8.5 kg" in " ".join(notes)


def test_a_part_that_is_gone_is_listed_with_no_copies(db, sheet):
    text = "id,parent,qty,mass [kg]\nPROP,,,4.5\nValve,PROP,1,1.5\nJet,PROP,1,3"
    assert "Filter (4 kg), which the sheet lacks" in refusal(db.preview, sheet(text))
    assert db.preview(sheet(f"{text}\nFilter,PROP,0,2")).analysis.heaviest.mass == 22.5


def test_weigh_growth(case):
    first, harness, frame = case("weigh-growth")
    assert "HARNESS (55 % by maturity E1, so 7.5 kg counts as 11.625 kg)" in harness.err
    assert "set maturity to A6." in harness.err
    assert "growth" not in first.err + frame.err


@pytest.mark.parametrize(
    ("text", "reason", "figures", "remedy"),
    [
        ("id,mass [kg]\nA,6", "measured", "12 kg counts as 13.2", "set maturity to A6 and clear"),
        ("id,maturity\nA,A6", None, "10 kg counts as 11 kg", "weighed, clear mga with TBD."),
        ("id,mass [kg]\nA,6", "redesign", None, None),
        ("id,x [m]\nA,6", "measured", None, None),
        ("id,mass [kg],maturity,mga [%]\nA,6,A6,TBD", "measured", None, None),
    ],
)
def test_a_stated_growth_outlives_a_weighing(sheet, text, reason, figures, remedy):
    db = mpcc.Database()
    db.commit(sheet([part("A", 5, qty=2, mga=10, maturity="C3"), part("B", 1, mga=20)]), "first")
    proposed = db.propose(sheet(text), "weighed", reason=reason)
    for outcome in (proposed, db.preview_proposal(1), db.preview(sheet(text), reason=reason)):
        said = [note for note in outcome.notes if "estimate's growth" in note]
        assert [figures in n and remedy in n and "B (" not in n for n in said] == [True] * bool(
            figures
        )

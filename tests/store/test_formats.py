"""Databases of older formats: reading them as they are, and upgrading them."""

import json
import os
import shutil
import signal
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest
import writers
from streamlit.testing.v1 import AppTest
from support import DATA, LOPSIDED, ROOT, in_orbit, part, project, refusal, run, statuses
from writers import PROCESSES, in_process

import mpcc
from mpcc.store import audit, formats
from mpcc.store.connection import Location

OLD = DATA / "formats" / "mpcc_0001"
FIRST_RELEASE = "eaa6756"


@pytest.fixture
def old(where):
    mpcc.Database(shutil.copy(OLD / "mpcc.sqlite", "source.sqlite")).backup(where)
    return mpcc.Database(where, "admin")


def format_of(where):
    with Location(where).transaction("read") as connection:
        return formats.format_of(connection, where)


def contents(db):
    return db.state(), db.show(1), db.show(2), db.waivers(), db.proposals(), db.baselines()


@pytest.mark.parametrize("format", formats.FORMATS)
def test_what_each_released_format_stored_still_opens_whole(format, monkeypatch):
    monkeypatch.setattr(audit, "__version__", "a later one")
    stored = DATA / "formats" / format
    db = mpcc.Database(shutil.copy(stored / "mpcc.sqlite", "mpcc.db"), "admin")
    assert format_of("mpcc.db") == format
    db.upgrade()
    checked = db.verify((stored / "digest.txt").read_text())
    assert (checked.damage, len(checked.notes)) == (None, 1)  # that the digest was found
    if format == "mpcc_0001":
        assert "computed by mpcc 0.1.0" in checked.differences[0]
        assert "computed by mpcc 0.1.0" in run("show", "--user", "admin").err
    assert db.spacecraft() == mpcc.load(stored / "folder")
    geometry = [mesh.triangles.shape for mesh in db.settings().meshes], len(db.reconciliations())
    assert geometry == (([(1, 3, 3)], 1) if format >= "mpcc_0003" else ([], 0))
    assert [each.status for each in db.proposals()] == ["approved", "open"]
    assert (db.show("SRR").revision, len(db.waivers()), db.review_is_on()) == (2, 1, True)
    assert not db.preview(stored / "parts.xlsx").changed
    assert mpcc.Database("mpcc.db", "reviewer").approve(2).revision == 3


@pytest.fixture
def first_release(tmp_path):
    """Runs a program with that release's own code, and returns what it prints."""
    archive = subprocess.run(
        ["git", "-C", ROOT, "archive", FIRST_RELEASE, "mpcc", "migrations"], capture_output=True
    )
    if archive.returncode:
        pytest.skip("the git history is not here")
    subprocess.run(["tar", "-x"], input=archive.stdout, check=True)
    env = {**os.environ, "PYTHONPATH": os.pathsep.join([str(tmp_path), str(DATA / "formats")])}
    return lambda *program: subprocess.check_output([sys.executable, "-Bc", *program], env=env)


def test_what_the_first_release_let_slip_is_judged_again(first_release, tmp_path, sheet):
    weighing = (
        'allowable_dry_mass = "125 kg"\n[measurements.m]\nconfiguration = "default"\n'
        f'date = {date.today()}\nreference = "r"\nmass = "130 kg"\nsigma_mass = "0.1 kg"'
    )
    project(tmp_path / "sat", [part("A", 100, inertia=LOPSIDED, maturity="A6")], weighing)
    sheet([{"id": "A", "mass": 102}])
    first_release(
        "import mpcc; db = mpcc.Database(); db.commit('sat', 'first'); "
        "db.commit('update.csv', 'more'); db.baseline('PSR', justification='no modes')"
    )
    db = mpcc.Database()
    assert (statuses(db.show(), "measured"), db.baselines()[0].judged_at) == ({"warn"}, "SRR")
    assert db.baseline("SRR", justification="It is known").verdict == "fail"
    later = db.commit(sheet([{"id": "A", "mass": 101}]), "less").analysis
    assert (statuses(later, "measured"), later.heaviest.margin) == ({"fail"}, pytest.approx(-6))
    assert db.verify().intact


def test_the_first_releases_waivers_hold_and_its_deleted_failures_return(first_release, sheet):
    top = 'allowable_dry_mass = "105 kg"\n'
    weighing = (
        '[measurements.m]\nitem = "B"\ndate = 2026-01-05\nreference = "r"\nmass = "0.5 kg"\n'
        'sigma_mass = "1 g"'
    )
    rows = [part("A", 100), part("B", 1)]
    project(Path("weighed"), rows, top + weighing)
    project(Path("sat"), rows, top)
    first_release(
        "import mpcc; db = mpcc.Database(); db.commit('weighed', 'a'); db.commit('sat', 'b'); "
        "db.waive('mass-margin', 'There is room'); db.waive('orientation', 'It is early')"
    )
    db = mpcc.Database()
    page = mpcc.review_package(db, to="r")[0].read_text("utf-8").replace("&#58;", ":")
    assert (db.show().verdict, "judges it at SRR: fail" in page) == ("open", True)
    later = db.commit(sheet([{"id": "A", "mass": 99}]), "less").analysis
    assert statuses(later, "mass-margin") == statuses(later, "orientation") == {"waived"}
    assert statuses(later, "measured") == {"fail"}
    weaker = db.commit(sheet([part("A", 50, mga=0), part("C", 49), part("B", "TBD")]), "blank")
    assert statuses(weaker.analysis, "mass-margin") == {"fail"}


def test_what_the_first_release_itself_writes_upgrades_whole(first_release, postgres, tmp_path):
    project(tmp_path / "sat", [part("BATTERY", 6, inertia=LOPSIDED / 100)], in_orbit())
    places = ["old.db", postgres()]
    program = (
        "import json, make, sys\n"
        "db = make.history(sys.argv[2], 'sat')\n"
        "db.backup(sys.argv[1])\n"
        "print(json.dumps(db.show().to_dict()))"
    )
    shown = json.loads(first_release(program, *places))
    for where in places:
        db = mpcc.Database(where, "reviewer")
        before = contents(db)
        assert (format_of(where), shown["computed_by"]) == ("mpcc_0001", "0.1.0")
        backup = mpcc.Database(db.upgrade())
        assert contents(db) == before == contents(backup)
        now = db.show()
        assert {name: each.mass for name, each in now.configurations.items()} == {
            name: each["mass"] for name, each in shown["configurations"].items()
        }
        assert [(f.rule, f.status, f.value) for f in now.findings] == [
            (f["rule"], f["status"], f["value"]) for f in shown["findings"]
        ]
        assert db.approve(2).revision == 3
        assert db.verify(shown["digest"], recompute=False).intact


def test_an_older_format_is_read_and_not_altered(tmp_path):
    path = Path(shutil.copy(OLD / "mpcc.sqlite", "mpcc.db"))
    for command in (
        ["show", "--all"],
        ["log"],
        ["diff", 1, 2],
        ["waivers"],
        ["baselines"],
        ["proposals", 2],
        ["verify"],
        ["report", "--to", "out/review"],
        ["export", "--to", "out/folder"],
        ["backup", "--to", "out/copy.db"],
    ):
        done = run(*command)
        assert (done.status, "triggers" in done.out) == (0, False), command
    assert path.read_bytes() == (OLD / "mpcc.sqlite").read_bytes()
    assert sorted(each.name for each in tmp_path.iterdir()) == ["mpcc.db", "out"]


def test_only_a_write_that_is_recorded_upgrades_and_it_says_so(old, where, tmp_path, sheet):
    assert "review is on" in refusal(old.commit, sheet([part("new", 1)]), "add")
    assert (format_of(where), list(tmp_path.glob("mpcc.*.db"))) == ("mpcc_0001", [])
    done = run("comment", 2, "-m", "seen", "--db", where)
    (backup,) = tmp_path.glob("mpcc.mpcc_0001.*.db")
    assert (done.status, f"The old one is in {backup}." in done.err) == (0, True)
    assert (format_of(where), old.upgrade()) == (formats.FORMATS[-1], None)


def test_the_report_reads_an_older_format_and_tells_of_its_upgrade(monkeypatch):
    shutil.copy(OLD / "mpcc.sqlite", "mpcc.db")
    monkeypatch.syspath_prepend(ROOT / "reports")

    def page():
        import streamlit as st
        from report_kit import visit

        from mpcc import Database
        from mpcc.present.access import Access

        seen = visit.begin()
        visit.current("Page")
        if st.button("Comment"):
            writer = visit.Visit(Database(), Access("local"), seen.state, seen.units)
            writer.act(lambda db: db.comment(2, "seen") or "Commented.")

    app = AppTest.from_function(page, default_timeout=60).run()
    assert (list(app.exception), format_of("mpcc.db")) == ([], "mpcc_0001")
    assert "The old one is in" in app.button[0].click().run().success[0].value


def test_an_upgrade_killed_half_way_loses_nothing_and_runs_again(old, where, tmp_path):
    before = contents(old)
    moments = [
        "INSERT INTO part",  # of the backup
        "ALTER TABLE finding",
        *["CREATE TRIGGER record_no_replace"] * (not where.startswith("postgres")),
        "UPDATE alembic_version",
    ]
    for words in moments:
        (process := in_process(writers.upgrade_until_killed, where, words)).join()
        assert (process.exitcode, format_of(where)) == (-signal.SIGKILL, "mpcc_0001")
        assert old.verify(before[0], recompute=False).intact
    old.upgrade()
    assert (contents(old), old.verify(recompute=False).notes) == (before, ())
    backups = [mpcc.Database(each) for each in tmp_path.glob("mpcc.mpcc_0001.*.db")]
    assert [each.verify(before[0], recompute=False).intact for each in backups] == [True] * len(
        moments
    )


def test_racing_writers_upgrade_once(old, where, tmp_path):
    state, gate = old.state(), PROCESSES.Barrier(3)
    processes = [in_process(writers.upgrade_together, where, gate) for _ in range(3)]
    for process in processes:
        process.join()
    assert [process.exitcode for process in processes] == [0] * 3
    assert (len(old.proposals()[1].remarks), old.verify(state, recompute=False).intact) == (3, True)
    assert [mpcc.Database(each).state() for each in tmp_path.glob("mpcc.*.db")] == [state]

"""Waits, Ctrl-C and faults: the user is always told whether anything was recorded."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import psycopg
import pytest
from support import DATA, part, run

import mpcc
from mpcc.api import changing
from mpcc.cli import terminal, views
from mpcc.store import formats, locks
from mpcc.store.connection import _WRITE_LOCK, Location

READER = "BEGIN; SELECT * FROM finding"
WAITS = {
    "a writer for a writer": ("sqlite", "BEGIN IMMEDIATE", "write"),
    "a commit for a reader": ("sqlite", READER, "write"),
    "a reader for a commit": ("sqlite", "BEGIN EXCLUSIVE", "read"),
    "a writer for its turn": ("postgresql", f"SELECT pg_advisory_lock({_WRITE_LOCK})", "write"),
    "a writer for a table": ("postgresql", "BEGIN; LOCK part IN SHARE MODE", "write"),
    "a reader for a table": ("postgresql", "BEGIN; LOCK finding", "read"),
}


def ctrl_c(*_):
    os.kill(os.getpid(), signal.SIGINT)


@pytest.fixture(autouse=True)
def _as_at_a_terminal(monkeypatch):
    monkeypatch.setattr(locks, "QUIET_WAIT", 0.05)
    monkeypatch.setattr(locks, "LONGEST_WAIT", 30)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    yield
    signal.signal(signal.SIGINT, usual)


@pytest.fixture
def db(where, sheet, monkeypatch):
    monkeypatch.setenv("MPCC_DB", where)
    sheet([part("B", 2), part("C", 3)], "more.csv")
    mpcc.Database().commit(sheet([part("A", 1)]), "first")
    return mpcc.Database()


def commit():
    return run("commit", "more.csv", "-m", "more")


def holding(where, statements):
    if where.startswith("postgres"):
        other = psycopg.connect(where, autocommit=True)
    else:
        other = sqlite3.connect(where, isolation_level=None)
    for statement in statements.split(";"):
        other.execute(statement)
    return closing(other)


def on_hearing_of_a_wait(monkeypatch, action):
    def tell(*notes, usual=terminal.tell):
        usual(*notes)
        if notes and notes[0].startswith("Waiting for another program"):
            action()

    monkeypatch.setattr(terminal, "tell", tell)


@pytest.mark.parametrize(("where", "lock", "kind"), WAITS.values(), ids=WAITS, indirect=["where"])
def test_a_wait_is_announced_and_ends_at_ctrl_c_or_release(db, where, lock, kind, monkeypatch):
    command = commit if kind == "write" else lambda: run("log")
    with holding(where, lock) as other:
        with monkeypatch.context() as patch:
            on_hearing_of_a_wait(patch, ctrl_c)
            done = command()
        assert (done.status, done.err.splitlines()[-1]) == (130, "Nothing was recorded.")
        on_hearing_of_a_wait(monkeypatch, other.close)
        done = command()
    assert (done.status, "Waiting" in done.err) == (0, True)
    assert [each.message for each in db.log()] == ["more"] * (kind == "write") + ["first"]
    assert kind == "read" or "evision 2" in done.out


def test_a_write_too_large_for_the_cache_waits_only_at_its_commit(monkeypatch):
    mpcc.Database().set_user("editor", ["admin"])
    with holding("mpcc.db", READER) as reader, Location("mpcc.db").transaction("write") as writer:
        writer.exec_driver_sql("CREATE TABLE large AS SELECT zeroblob(8000000) AS filling")
        reader.close()
    assert Path("mpcc.db").stat().st_size > 8_000_000


def test_an_upgrade_interrupted_while_it_waits_leaves_nothing(where, tmp_path, monkeypatch):
    source = shutil.copy(DATA / "formats" / "mpcc_0001" / "mpcc.sqlite", "source.sqlite")
    mpcc.Database(source).backup(where)
    on_hearing_of_a_wait(monkeypatch, ctrl_c)
    with holding(where, READER):
        done = run("upgrade", "--db", where)
    assert (done.status, done.err.splitlines()[-1]) == (130, "Nothing was recorded.")
    assert list(tmp_path.glob("mpcc.*.db")) == []
    assert mpcc.Database(where).upgrade().exists()


def test_ctrl_c_during_the_commit_itself_says_what_was_recorded(db, monkeypatch):
    class Interrupted:
        def __init__(self, driver):
            self.driver, self.Error = driver, driver.Error

        def commit(self):
            self.driver.commit()
            ctrl_c()

    usual = Location._commit
    monkeypatch.setattr(Location, "_commit", lambda s, d, r: usual(s, Interrupted(d), r))
    done = commit()
    assert (done.status, len(db.log())) == (130, 2)
    assert done.err == f"Interrupted.\nRecorded in {db.location}: record 2 (revision 2).\n"


def test_a_connection_lost_at_the_commit_is_not_called_nothing(postgres, monkeypatch):
    def cut_off(self, driver, receipt, usual=Location._commit):
        with psycopg.connect(url) as other:
            other.execute("SELECT pg_terminate_backend(%s, 9000)", [driver.info.backend_pid])
        usual(self, driver, receipt)

    monkeypatch.setattr(Location, "_commit", cut_off)
    done = run("users", "add", "me", "--role", "admin", "--db", url := postgres())
    assert (done.status, "Perhaps recorded" in done.err, "Nothing" in done.err) == (2, True, False)


@pytest.mark.parametrize("where", ["sqlite"], indirect=True)
def test_a_backup_counts_only_once_it_is_in_place(db, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(formats, "_copy", lambda *a, usual=formats._copy: ctrl_c(usual(*a)))
        assert run("backup", "copy.db").err == "Interrupted.\nNothing was recorded.\n"
    monkeypatch.setattr(terminal, "done", ctrl_c)
    assert "Recorded in copy.db: a whole copy" in run("backup", "copy.db").err


@pytest.mark.parametrize("where", ["sqlite"], indirect=True)
@pytest.mark.parametrize(
    ("error", "status"),
    [(KeyError("postgresql://u:secret@h/d"), 3), (EOFError(), 3), (OSError(28, "No space"), 2)],
)
def test_an_error_says_whether_anything_was_recorded(db, monkeypatch, error, status):
    def fail(*_, **__):
        raise error

    with monkeypatch.context() as patch:
        patch.setattr(changing.Editor, "prepare", fail)
        early = commit()
    assert (early.status, "\nNothing was" in early.err, len(db.log())) == (status, True, 1)
    monkeypatch.setattr(views, "show_outcome", fail)
    late = commit()
    assert (late.status, "Nothing" in late.err, len(db.log())) == (status, False, 2)
    assert late.err.endswith("record 2 (revision 2).\n")
    assert ("fault in mpcc" in late.err, "Traceback" in late.err) == (status == 3, status == 3)
    assert "secret" not in late.err


def test_a_closed_pipe_is_no_failed_rule():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "mpcc", "new", "sat"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")

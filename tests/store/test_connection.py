"""Addresses, and PostgreSQL servers that are set up otherwise than mpcc would like."""

import shutil
from pathlib import Path

import psycopg
import pytest
from support import DATA, part, refusal, run

import mpcc
from mpcc.store import formats
from mpcc.store.connection import Location

GREEK = "σ-sensor 重"


def alter(url, *statements):
    with psycopg.connect(url, autocommit=True) as connection:
        for statement in statements:
            connection.execute(statement.format(connection.info.dbname))


@pytest.mark.parametrize(
    ("given", "url"),
    [
        ("host=h dbname=d", "postgresql://h/d,"),
        ("user=u password = 'a secret host=secret' host=h port=54 dbname=d", "//u@h:54/d,"),
        ("host=/run/pg dbname=d password=secret", "postgresql:///d?host=%2Frun%2Fpg,"),
        ("service=heron", "postgresql:///?service=heron,"),
        *(
            (given, "postgresql://user@host/name,")
            for given in (
                "Server=h;Database=d;Pwd=secret",
                "jdbc:postgresql://h/d?password=secret",
                " postgresql://u:secret@h/d",
                "postgresql//u:secret@h/d",
                "postgres:heron",
                "u:secret@h",
                "u@h/d",
                "dbhost:5432",
                "sqlite:heron.db",
                ":memory:",
            )
        ),
    ],
)
def test_an_address_never_becomes_a_file(given, url, tmp_path):
    done = run("users", "add", "me", "--role", "admin", "--db", given)
    assert (done.status, url in done.err, "secret" in done.err) == (2, True, False)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["mass=5.db", "heron@pdr.db", "at 10:30.db", "./host=h"])
def test_an_odd_name_is_still_a_file(name):
    mpcc.Database(name).set_user("editor", ["admin"])
    assert Path(name).is_file()


def test_an_existing_file_named_like_an_address_opens(tmp_path):
    name = "host=h password='my secret' dbname=d"
    shutil.copy(DATA / "formats" / "mpcc_0001" / "mpcc.sqlite", name)
    done = run("comment", 2, "-m", "seen", "--db", name)
    assert (done.status, "Upgraded host=h" in done.err, "secret" in done.err) == (0, True, False)


def test_no_setting_of_the_server_or_the_environment_alters_the_record(
    postgres, sheet, monkeypatch
):
    settings = (
        "extra_float_digits = -3",
        "quote_all_identifiers = on",
        "standard_conforming_strings = off",
        "synchronous_commit = off",
        "default_transaction_isolation = serializable",
        "DateStyle = German",
        *(f"{each}_timeout = '1h'" for each in ("statement", "idle_in_transaction_session")),
    )
    url, copy = postgres(), postgres()
    for each in (url, copy):
        alter(each, *(f"ALTER DATABASE {{}} SET {setting}" for setting in settings))
    monkeypatch.setenv("PGCLIENTENCODING", "LATIN1")
    monkeypatch.setenv("PGOPTIONS", "-c client_encoding=SQL_ASCII")
    mpcc.Database(url).commit(sheet([part(GREEK, 0.1 + 0.2)]), GREEK)
    mpcc.Database(url).backup(copy)
    db = mpcc.Database(copy)
    assert (db.verify().intact, db.revision().message) == (True, GREEK)
    assert db.spacecraft().parts["mass"].tolist() == [0.1 + 0.2]
    with Location(url).transaction("write") as connection:
        assert [
            connection.exec_driver_sql(f"SHOW {name}").scalar()
            for name in (
                "synchronous_commit",
                "statement_timeout",
                "idle_in_transaction_session_timeout",
            )
        ] == ["on", "0", "0"]


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_another_encoding_takes_no_new_database_but_gives_up_an_old_one(postgres, encoding):
    url = postgres(f"ENCODING '{encoding}' TEMPLATE template0")
    db = mpcc.Database(url, "Zoë")
    assert f"its encoding is {encoding}" in refusal(db.set_user, "Zoë", ["admin"])
    with Location(url).transaction("create") as connection:  # as 0.1.0 did
        formats.migrate(connection, "mpcc_0001")
    db.set_user("Zoë", ["admin"])
    if encoding == "LATIN1":
        assert "mpcc backup into a UTF8" in refusal(db.set_user, GREEK, ["editor"])
    db.backup("copy.db")
    copy = mpcc.Database("copy.db")
    assert (copy.verify(db.state()).intact, copy.users()) == (True, {"Zoë": ("admin",)})
    empty = postgres(f"ENCODING '{encoding}' TEMPLATE template0")
    assert "UTF8" in refusal(copy.backup, empty)


@pytest.mark.parametrize(
    ("setting", "remedy"),
    [("default_transaction_read_only=on", "write to the primary"), ("search_path=", "search_path")],
)
def test_a_setting_that_cannot_work_is_refused(postgres, monkeypatch, setting, remedy):
    db = mpcc.Database(postgres())
    monkeypatch.setenv("PGOPTIONS", f"-c {setting}")
    assert remedy in refusal(db.set_user, "editor", ["admin"])


def test_rows_that_a_policy_hides_are_an_error(postgres, monkeypatch):
    db = mpcc.Database(url := postgres())
    db.set_user("editor", ["admin"])
    alter(url, "ALTER TABLE user_role ENABLE ROW LEVEL SECURITY")
    monkeypatch.setenv("PGOPTIONS", "-c role=pg_read_all_data")
    assert "row-level security" in refusal(db.users)
    assert refusal(db.backup, "copy.db").startswith(db.location)

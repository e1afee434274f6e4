"""The store under strain, on both back ends: tampering, rivals, kills, full disks and upgrades."""

import itertools
import shutil
import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg
import pytest
import sqlalchemy as sql
import writers
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from cad_models import body, exporter
from outlines import obj_text, panel
from support import LOPSIDED, ROOT, free_port, in_orbit, part, project, refusal, run, table
from writers import PROCESSES, in_process

import mpcc
from mpcc.api import database, drafts
from mpcc.store import audit, formats, schema
from mpcc.store.connection import Location


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("full")
    db = mpcc.Database(folder / "full.db", "admin")
    db.set_user("admin", ["admin"])
    db.set_user("other", ["reviewer"])
    with pytest.MonkeyPatch.context() as monkeypatch:
        model = exporter(monkeypatch)(
            [body("A", (0, 0, 0), volume=0.1, size=20)], folder / "sat.step"
        )
        settings = in_orbit(
            top=f'parts = ["parts.csv", "{model.name}"]',
            configuration='without = ["COVER"]',
            more='[surfaces.cover]\npart = "COVER"\nmesh = "cover.obj"\nlength_unit = "m"',
        )
        (folder / "cover.obj").write_text(obj_text(panel(1, 2)))
        rows = [part("A", 100, inertia=LOPSIDED, Vendor="X"), part("COVER", 1)]
        db.commit(project(folder, rows, settings), "first")
    (folder / "update.csv").write_text(table([part("B", 1)]))
    db.propose(folder / "update.csv", "add")
    mpcc.Database(db.location, "other").approve(1)
    db.waive("orientation", "known")
    db.baseline("SRR", justification="early")
    db.switch_review(True)
    return db


@pytest.fixture
def full(where, original):
    """A database with a row in every table."""
    original.backup(where)
    return mpcc.Database(where, "admin")


def writable(where):
    return Location(where).transaction("write")


def drop_triggers(connection):
    for name in schema.metadata.tables:
        for guard in ("no_update", "no_delete", "sealed"):
            on = f" ON {name}" * (connection.dialect.name == "postgresql")
            connection.exec_driver_sql(f"DROP TRIGGER {name}_{guard}{on}")


def test_the_database_itself_refuses_to_rewrite_history(full, where):
    for each in schema.metadata.tables.values():
        key = each.primary_key.columns[0]
        statements = [sql.update(each).values({key: key}), sql.delete(each)]
        if each is not schema.record:
            copied = [column + 999 if column.name == "line" else column for column in each.columns]
            statements.append(
                sql.insert(each).from_select(each.columns.keys(), sql.select(*copied))
            )
        if where.startswith("postgres"):
            statements.append(sql.text(f"TRUNCATE {each.name} CASCADE"))
        for statement in statements:
            with pytest.raises(mpcc.Refused, match="append-only"), writable(where) as connection:
                connection.execute(statement)


def test_no_replacement_or_upsert_gets_round_the_triggers(full, where):
    """From a plain client. Each new row collides with an old one by a single key."""
    is_file = not where.startswith("postgres")
    client = sqlite3.connect(where) if is_file else psycopg.connect(where)
    for each in schema.metadata.tables.values():
        keys = [each.primary_key, *(index for index in each.indexes if index.unique)]
        keys = [key.columns.keys() for key in keys] + [["rowid"]] * is_file
        for key in keys:
            names = dict.fromkeys([*each.columns.keys(), *key])
            changed = {name for other in keys for name in other} - set(key)
            if each is schema.record and key == ["rowid"]:  # its number is its rowid
                changed.remove("number")
            cells = ", ".join("'999'" if name in changed else f'"{name}"' for name in names)
            quoted = ", ".join(f'"{name}"' for name in names)
            row = f"INTO {each.name} ({quoted}) SELECT {cells} FROM {each.name} WHERE true LIMIT 1"
            upsert = f"INSERT {row} ON CONFLICT ({', '.join(key)}) DO UPDATE SET {key[0]} = '998'"
            for statement in [upsert, *[f"REPLACE {row}", f"INSERT OR REPLACE {row}"] * is_file]:
                with pytest.raises(client.IntegrityError, match="append-only"):
                    client.execute(statement)
                client.rollback()
    client.close()


def test_verify_notices_one_guard_that_is_out_of_action(where):
    mpcc.Database(where).set_user("editor", ["admin"])
    with writable(where) as connection:
        connection.exec_driver_sql(
            "ALTER TABLE baseline ENABLE REPLICA TRIGGER baseline_no_update"
            if where.startswith("postgres")
            else "DROP TRIGGER baseline_no_replace"
        )
    assert "triggers of baseline have been removed" in run("verify", "--db", where).out


def test_an_edit_to_any_recorded_column_is_found(full, where):
    with writable(where) as connection:
        drop_triggers(connection)
        assert audit.chain_damage(connection) is None
        for each in schema.metadata.tables.values():
            first = connection.execute(sql.select(each).order_by(*each.primary_key)).first()
            that_row = [column == first._mapping[column] for column in each.primary_key]
            changes = [sql.delete(each)]
            for column in each.columns:
                old = first._mapping[column]
                new = (
                    f"{old}x"
                    if isinstance(column.type, sql.Text)
                    else old + b"x"
                    if isinstance(column.type, sql.LargeBinary)
                    else (old or 0) * (1 + 1e-15) + 1e-300
                    if isinstance(column.type, sql.Double)
                    else (old or 0) + 1000
                )
                changes.append(sql.update(each).values({column: new}))
            for change in changes:
                with connection.begin_nested() as trial:
                    connection.execute(change.where(*that_row))
                    assert f"record {first[0]} " in (audit.chain_damage(connection) or ""), str(
                        change
                    )
                    trial.rollback()


def test_verify_names_the_first_damaged_record(full, where):
    with writable(where) as connection:
        drop_triggers(connection)
        connection.execute(sql.update(schema.part).values(mass=7))
    done = run("verify", "--db", where)
    assert (done.status, "record 3 (revision 1)" in done.out, "triggers" in done.out) == (
        1,
        True,
        True,
    )


def test_nothing_vouches_for_a_damaged_record(full, where):
    with writable(where) as connection:
        drop_triggers(connection)
        connection.execute(sql.update(schema.part).values(mass=7))
    assert "damaged: record 3" in refusal(mpcc.review_package, full, to="review")
    assert "damaged: record 3" in refusal(full.baseline, "later", justification="none")


def test_a_truncated_file_is_damage(demo):
    with open(demo.location, "r+b") as file:
        file.truncate(100_000)
    assert run("verify").status == 1


def test_an_old_digest_exposes_a_history_cut_short(full, where):
    early, late = full.revision(1).digest, full.state()
    with writable(where) as connection:
        drop_triggers(connection)
        connection.execute(sql.delete(schema.review_switch))
        connection.execute(sql.delete(schema.record).filter_by(digest=late))
    assert [full.verify(digest).intact for digest in (None, early, early[:12], late)] == [
        True,
        True,
        True,
        False,
    ]


@pytest.mark.parametrize("version", ["0.0.1", mpcc.__version__])
def test_a_result_from_another_version_is_no_damage(where, sheet, monkeypatch, version):
    def skewed(*args, **kwargs):
        analysis = mpcc.analyse(*args, **kwargs)
        result = analysis.configurations["default"].model_copy(update={"mass": 1.001})
        return analysis.model_copy(
            update={"computed_by": version, "configurations": {"default": result}}
        )

    monkeypatch.setattr(drafts, "analyse", skewed)
    mpcc.Database(where).commit(sheet([part("A", 1)]), "first")
    found = mpcc.Database(where).verify()
    assert found.intact == (version == "0.0.1")
    assert "mass was 1.001 and is now 1" in (found.damage or found.differences[0])


def test_eight_writers_at_once_lose_nothing(where, sheet):
    gate = PROCESSES.Barrier(8)
    jobs = [[sheet([part(f"p{i}-{k}", 1)], f"{i}-{k}.csv") for k in range(2)] for i in range(8)]
    processes = [in_process(writers.commit_together, where, paths, gate) for paths in jobs]
    for process in processes:
        process.join()
    db = mpcc.Database(where)
    assert [process.exitcode for process in processes] == [0] * 8
    assert [db.show(n).heaviest.mass for n in range(1, 17)] == list(range(1, 17))
    assert db.verify().intact


def test_a_writer_killed_after_any_write_leaves_the_revision_whole_or_absent(where, sheet):
    db, path = mpcc.Database(where), sheet([part("B", 2)], "more.csv")
    db.commit(sheet([part("A", 1)]), "first")
    for statements in itertools.count(1):
        (process := in_process(writers.commit_until_killed, where, path, statements)).join()
        assert db.verify(recompute=False).intact
        if process.exitcode == 0:
            break
        assert (process.exitcode, len(db.log())) == (-signal.SIGKILL, 1)
    assert (statements > 7, db.show().heaviest.mass) == (True, 3)


def test_a_full_disk_leaves_the_revision_absent(where, sheet):
    db, many = mpcc.Database(where), sheet([part(f"p{i}", 1) for i in range(5000)], "many.csv")
    db.commit(sheet([part("A", 1)]), "first")
    if where.startswith("postgres"):  # the server's own error, raised partway through the commit
        with writable(where) as connection:
            connection.exec_driver_sql(
                "CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE "
                "disk_full; END $$"
            )
            connection.exec_driver_sql(
                "CREATE TRIGGER no_room BEFORE INSERT ON finding EXECUTE FUNCTION no_room()"
            )
    limit = 2**40 if where.startswith("postgres") else Path(where).stat().st_size + 20_000
    (process := in_process(writers.commit_within, where, many, limit)).join()
    assert (process.exitcode, len(db.log()), db.verify().intact) == (2, 1, True)


def test_migrations_match_the_models_and_keep_the_triggers(full, where):
    scripts = ScriptDirectory(str(ROOT / "migrations"))
    assert tuple(each.revision for each in scripts.walk_revisions())[::-1] == formats.FORMATS
    with writable(where) as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []
        assert audit.unguarded_tables(connection) == []


def test_backup_keeps_every_digest_both_ways(full, postgres):
    full.backup("copy.db")
    mpcc.Database("copy.db").backup(server := postgres())
    for copy in (mpcc.Database("copy.db"), mpcc.Database(server)):
        assert (copy.verify(full.state()).intact, copy.show(), copy.proposals()) == (
            True,
            full.show(),
            full.proposals(),
        )
    assert "exists already" in refusal(full.backup, "copy.db")
    assert "not empty" in refusal(full.backup, server)


def test_an_older_database_is_backed_up_and_upgraded(full, where, tmp_path, monkeypatch):
    later = Path(shutil.copytree(ROOT / "migrations", tmp_path / "migrations"))
    (later / "versions" / "next.py").write_text(
        "import sqlalchemy as sa\nfrom alembic import op\n"
        f"revision, down_revision = 'next', '{formats.FORMATS[-1]}'\n"
        "def upgrade(): op.add_column('part', sa.Column('colour', sa.Text))"
    )
    state = full.state()
    with monkeypatch.context() as newer:
        newer.setattr(formats, "shipped_folder", lambda _: later)
        for module in (formats, database):
            newer.setattr(module, "FORMATS", (*module.FORMATS, "next"))
        assert full.show().revision == 2
        backup = full.upgrade()
        assert (full.verify(state).intact, full.verify().notes, full.upgrade()) == (True, (), None)
    assert mpcc.Database(backup).verify(state).intact
    assert "newer mpcc" in refusal(full.show)
    assert "newer mpcc" in refusal(full.switch_review, False, "why")


@pytest.mark.parametrize("kind", ["text", "other", "newer"])
def test_a_file_that_is_not_ours_is_refused_untouched(kind, sheet):
    path, parts = Path("mpcc.db"), sheet([part("A", 1)])
    if kind == "text":
        path.write_text("my notes " * 50)
    else:
        if kind == "newer":
            mpcc.Database().commit(parts, "first")
        with closing(sqlite3.connect(path)) as raw, raw:
            raw.execute(
                "CREATE TABLE notes (a)"
                if kind == "other"
                else "UPDATE alembic_version SET version_num = 'later'"
            )
    before = path.read_bytes()
    assert [
        run(*command).status
        for command in (["log"], ["commit", parts, "-m", "m"], ["upgrade"], ["demo", "--no-serve"])
    ] == [2] * 4
    assert path.read_bytes() == before


def test_reading_never_creates_or_alters_a_database(tmp_path, built_demo):
    commands = (
        ["show"],
        ["log"],
        ["diff", "1", "2"],
        ["history", "BATTERY"],
        ["proposals", "2"],
        ["verify", "--quick"],
        ["users"],
        ["review"],
    )
    assert {run(*command).status for command in commands} == {2}
    assert list(tmp_path.iterdir()) == []
    path = Path(shutil.copy(built_demo, "mpcc.db"))
    assert {run(*command).status for command in commands} == {0}
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (
        built_demo.read_bytes(),
        [tmp_path / "mpcc.db"],
    )


def test_passwords_never_appear_in_output(postgres, sheet):
    url = postgres()
    wrong = url.replace("made-up-secret", "wrong-secret")
    closed = f"postgresql://u@127.0.0.1:{free_port()}/d?password=secret"
    commands = [
        ["log", "--db", each]
        for each in (
            url,
            wrong,
            closed,
            url.replace("-secret", "@secret"),
            url.replace("postgresql", "mysql"),
        )
    ]
    commands += [
        ["commit", sheet([part("A", 1)]), "-m", "m"],
        ["backup", "--to", url],
        ["backup", "--to", url, "--json"],
        ["demo", "--db", url],
    ]
    said = [repr(mpcc.Database(url)), *(text for command in commands for text in run(*command)[1:])]
    assert [text for text in said if "secret" in text] == []
    assert "authentication failed" in said[4]

"""Which format a database has, making or upgrading it through Alembic, and copying it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import Connection, MetaData, Table, insert, inspect, select
from sqlalchemy.exc import DBAPIError

from mpcc.errors import Refused
from mpcc.resources import shipped_folder
from mpcc.store.address import without_password
from mpcc.store.connection import NEW_IN_UTF8, Access, Location, receipt_of
from mpcc.store.receipts import Receipt, uninterrupted

# The migrations' ids, oldest first. Listed here so that an ordinary command need not load Alembic.
FORMATS = ("mpcc_0001", "mpcc_0002", "mpcc_0003", "mpcc_0004")
_BATCH = 5000
_COPY = "a whole copy of the database"
_log = logging.getLogger(__name__)


def format_of(connection: Connection, where: Location) -> str | None:
    """None for an empty database. One that is newer, or not ours, is refused."""
    tables = set(inspect(connection).get_table_names())
    if not tables:
        return None
    found = None
    if "alembic_version" in tables:
        found = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    if found is None or not {"record", "revision"} <= tables:
        raise Refused.because(str(where), "it is not an mpcc database", "Give another (--db)")
    if found not in FORMATS:
        cause = f"it was written by a newer mpcc (format {found})"
        raise Refused.because(str(where), cause, "Upgrade mpcc")
    return str(found)


def migrate(connection: Connection, target: str) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(shipped_folder("migrations")).replace("%", "%%"))
    command.upgrade(config, target)
    connection.info.pop("columns", None)  # see ledger.stored_columns


def _create(connection: Connection, where: Location, version: str) -> None:
    if where.path is None:
        encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
        if encoding != "UTF8":
            cause = f"its encoding is {encoding}, which is not safe for all of mpcc's text"
            raise Refused.because(str(where), cause, f"Give a UTF8 database ({NEW_IN_UTF8})")
    migrate(connection, version)


def _batches(source: Connection, where: Location, table: Table) -> Iterator[list[dict[str, Any]]]:
    try:
        rows = source.execute(select(table).execution_options(yield_per=_BATCH))
        for batch in rows.mappings().partitions():
            yield [dict(row) for row in batch]
    except DBAPIError as error:  # else the copy's transaction would take it for its own
        raise where.refusal(error, receipt_of(source)) from None


def _copy(source: Connection, where: Location, version: str, target: Location) -> None:
    with target.transaction("create") as copy:
        if inspect(copy).get_table_names():
            raise Refused.because(str(target), "it is not empty", "Give an empty database")
        _create(copy, target, version)
        receipt_of(copy).changes.append(_COPY)
        tables = MetaData()
        tables.reflect(copy)
        # A record seals its details against additions, so it goes in last.
        for table in sorted(tables.tables.values(), key=lambda each: each.name == "record"):
            if table.name != "alembic_version":
                for batch in _batches(source, where, table):
                    copy.execute(insert(table), batch)


def copy_to(source: Connection, where: Location, version: str, target: Location) -> None:
    """A file appears whole or not at all, and never replaces another."""
    if target.path is None:
        _copy(source, where, version, target)
        return
    is_taken = target.path.exists() and (target.path.is_dir() or target.path.stat().st_size > 0)
    if is_taken or not target.path.parent.is_dir():
        cause = "it exists already" if is_taken else "its folder does not exist"
        raise Refused.because(str(target), cause, "Give a new file's name, in a folder that exists")
    try:
        with TemporaryDirectory(prefix="mpcc-unfinished-", dir=target.path.parent) as folder:
            _copy(source, where, version, Location(str(Path(folder, "copy.db"))))
            with uninterrupted():
                Path(folder, "copy.db").replace(target.path)
                Receipt(str(target), target.path, [_COPY], "yes").issue()
    except OSError as error:
        cause = f"the backup cannot be written ({error.strerror})"
        raise Refused.because(str(target), cause, "Check your access to its folder") from None


def upgrade(connection: Connection, where: Location, version: str) -> Path:
    """Returns the backup that was made first. It goes again if the transaction is rolled back."""
    stamp = datetime.now(UTC).strftime("%Y%m%dT%H%M%S%f")
    beside, receipt = where.path or Path("mpcc.db").absolute(), receipt_of(connection)
    stem = without_password(beside.stem).replace("*", "")
    receipt.backup = beside.with_name(f"{stem}.{version}.{stamp}.db")
    copy_to(connection, where, version, Location(str(receipt.backup)))
    migrate(connection, FORMATS[-1])
    receipt.changes.append(f"the upgrade to format {FORMATS[-1]}")
    return receipt.backup


@contextmanager
def opened(where: Location, access: Access) -> Iterator[Connection]:
    """One transaction. A reader takes an older format as it is, and a writer upgrades it.

    The upgrade is part of the write, so a write that is refused leaves the old format.
    """
    backup = None
    with where.transaction(access) as connection:
        version = format_of(connection, where)
        if version is None and access == "create":
            _create(connection, where, FORMATS[-1])
        elif version is None:
            raise Refused.because(str(where), "the database is empty", "Start it with mpcc commit")
        elif version != FORMATS[-1] and access != "read":
            backup = upgrade(connection, where, version)
        yield connection
    if backup:
        _log.warning(
            f"Upgraded {where} to format {FORMATS[-1]}, which an older mpcc cannot open. "
            f"The old one is in {backup}."
        )

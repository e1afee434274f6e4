"""Opening a database, by path or URL, for one transaction."""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, Literal

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from mpcc.errors import Refused
from mpcc.store import locks
from mpcc.store.address import URL_FORM, refuse_if_address, without_password
from mpcc.store.receipts import Receipt, uninterrupted

_WRITE_LOCK = int.from_bytes(b"mpcc")
_TO_OPEN = ContextVar[Path]("file")  # by this thread's next connection
Access = Literal["read", "write", "create"]

# What mpcc relies on, whatever the server, the database, the role or PGOPTIONS has set.
_SETTINGS = {
    "extra_float_digits": "3",  # with fewer, a double does not read back as it was written
    "row_security": "off",  # an error, where a policy would silently hide rows
    "standard_conforming_strings": "on",  # these two are for SQLAlchemy's reading of the catalogue
    "quote_all_identifiers": "off",
    "lock_timeout": f"{locks.LONGEST_WAIT}s",
    "statement_timeout": "0",
    "transaction_timeout": "0",
    "idle_in_transaction_session_timeout": "0",  # a writer analyses while it holds its turn
    "synchronous_commit": "on",  # if off, a crash loses what was reported as recorded
}
# Through pg_settings, which lacks those that this server is too old for.
_SET_LOCALLY = f"""
    SELECT set_config(name, wanted, true)
    FROM pg_settings JOIN (VALUES {", ".join(map(str, _SETTINGS.items()))}) AS ours (name, wanted)
    USING (name) WHERE name <> 'synchronous_commit' OR setting = 'off'
"""

RESTORE = "It is damaged; restore a backup"
NEW_IN_UTF8 = "createdb -E UTF8 -l C -T template0 NAME"
_FREE_SPACE = "Free some space and try again"
_CLOSE_OTHER = "Another program holds it; close that and try again"
# By SQLite's words, or by PostgreSQL's SQLSTATE, since its words may be in any language.
_REMEDIES = {
    "not a database": "It is not an mpcc database; give another (--db)",
    "full": _FREE_SPACE,
    "disk i/o": "Check the disk and its free space, and try again",
    "locked": _CLOSE_OTHER,
    "readonly": "Ask for permission to write to it and its folder",
    "malformed": RESTORE,
    "unable to open": "Check that the path is a file in a folder that exists",
    "22021": "Its text is not UTF-8; copy it with pg_dump -E, naming the one it is in, "
    f"into a new database ({NEW_IN_UTF8})",
    "22P05": f"Move it with mpcc backup into a UTF8 database ({NEW_IN_UTF8})",
    "25006": "It is a standby, or default_transaction_read_only is on; write to the primary, "
    "as a role that may",
    "3F000": "Give the role a search_path that names a schema in which it may create tables",
    "42501": "Ask the database's owner for the right, or to run mpcc upgrade, which only they can",
    "53100": _FREE_SPACE,
    "55P03": _CLOSE_OTHER,
}


def receipt_of(connection: Connection) -> Receipt:
    receipt: Receipt = connection.info["receipt"]
    return receipt


def _connect_to_file() -> sqlite3.Connection:
    # Not "rwc", which would create a file, nor "ro", which cannot undo a killed write.
    uri = f"{_TO_OPEN.get().as_uri()}?mode=rw"
    # With no timeout, a large write that finds a reader in its way stays in memory until the
    # commit. So only the beginning and the commit ever wait.
    connection = sqlite3.connect(uri, timeout=0, isolation_level=None, uri=True)
    connection.execute("PRAGMA foreign_keys = ON")
    return connection


@cache
def _engine_for_files() -> Engine:
    """One for all, since an engine keeps its compiled statements. It pools no connection."""
    return create_engine("sqlite://", creator=_connect_to_file, poolclass=NullPool)


class Location:
    """Where a database is. It prints without its password."""

    def __init__(self, given: str) -> None:
        self._shown = without_password(given)
        self.path: Path | None = None
        self._url: URL | None = None
        if not re.match(r"[a-zA-Z][\w+]+:/", given):
            refuse_if_address(expanded := os.path.expanduser(given))
            self.path = Path(expanded).absolute()
            return
        remedy = f"Give a file's path, or {URL_FORM}, percent-encoding any @ or /"
        try:
            url = make_url(given)
        except (ArgumentError, ValueError):
            raise Refused.because(self._shown, "the URL cannot be read", remedy) from None
        backend = url.drivername.partition("+")[0]
        if backend == "sqlite" and url.database not in (None, "", ":memory:"):
            self.path = Path(str(url.database)).absolute()
        elif backend in ("postgres", "postgresql") and "@" not in f"{url.host}{url.database}":
            self._url = url.set(drivername="postgresql+psycopg")
        else:
            raise Refused.because(self._shown, "that is no database that mpcc can use", remedy)

    def __str__(self) -> str:
        return self._shown

    @property
    def is_absent(self) -> bool:
        return self.path is not None and not self.path.exists()

    @cached_property
    def _engine(self) -> Engine:
        if self._url is None:
            return _engine_for_files()
        # The server converts to and from UTF-8, so one in another encoding can still be read.
        arguments = {"connect_timeout": 15, "client_encoding": "UTF8"}
        try:
            return create_engine(self._url, poolclass=NullPool, connect_args=arguments)
        except ImportError:
            remedy = 'In the mpcc folder, run pip install ".[postgres]"'
            raise Refused.because(self._shown, "the PostgreSQL driver is missing", remedy) from None

    @contextmanager
    def _begun_on_file(self, connection: Connection, access: Access) -> Iterator[None]:
        driver: Any = connection.connection.driver_connection
        # BEGIN alone takes no lock, so a reader takes it by reading.
        reading = ["PRAGMA query_only = ON", "BEGIN", "PRAGMA schema_version"]
        for statement in reading if access == "read" else ["BEGIN IMMEDIATE"]:
            locks.when_unlocked(partial(driver.execute, statement), self._shown)
        yield

    @contextmanager
    def _begun_on_server(self, connection: Connection, access: Access) -> Iterator[None]:
        level = "REPEATABLE READ, READ ONLY" if access == "read" else "READ COMMITTED"
        connection.exec_driver_sql(f"SET TRANSACTION ISOLATION LEVEL {level}")
        connection.exec_driver_sql(_SET_LOCALLY)
        with locks.watched(connection, self._shown):
            if access != "read":
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})")
            yield
            # Now, while Ctrl-C still works, and not as part of the commit.
            connection.exec_driver_sql("SET CONSTRAINTS ALL IMMEDIATE")

    def _commit(self, driver: Any, receipt: Receipt) -> None:
        with uninterrupted():
            receipt.kept = "perhaps"
            try:
                driver.commit()
            except driver.Error:
                if self.path or not driver.broken:  # else the answer was lost, not the request
                    receipt.kept = "no"
                raise
            receipt.kept = "yes"

    @contextmanager
    def transaction(self, access: Access) -> Iterator[Connection]:
        """A reader sees one moment of the history, and writers take turns."""
        if self.is_absent and access != "create":
            remedy = "Name one with --db or MPCC_DB, or start one with mpcc commit"
            raise Refused.because(self._shown, "there is no database here", remedy)
        engine, receipt = self._engine, Receipt(self._shown, self.path)
        begun = self._begun_on_file if self.path else self._begun_on_server
        try:
            if self.path and self.is_absent:
                self.path.touch()
            if self.path:
                _TO_OPEN.set(self.path)
            with engine.connect() as connection:  # which rolls back whatever is not committed
                connection.info["receipt"] = receipt
                with begun(connection, access):
                    yield connection
                if access != "read":
                    receipt.issue()
                    driver = connection.connection.driver_connection
                    locks.when_unlocked(partial(self._commit, driver, receipt), self._shown)
        except (DBAPIError, engine.dialect.loaded_dbapi.Error, OSError) as error:
            raise self.refusal(error, receipt) from None
        finally:
            if receipt.backup and receipt.kept == "no":
                receipt.backup.unlink(missing_ok=True)

    def refusal(self, error: BaseException, receipt: Receipt) -> Refused:
        error = getattr(error, "orig", error)  # the driver's own, without the SQL
        said = str(error.strerror if isinstance(error, OSError) else error)
        said = " ".join(said.split("\n")[0].split())
        secrets = (self._url.password, self._url.query.get("password")) if self._url else ()
        for secret in filter(None, secrets):
            said = said.replace(str(secret), "***")
        if receipt.kept != "no":
            cause = f"the connection failed at the commit, which may have been recorded ({said})"
            return Refused.because(self._shown, cause, "See mpcc log before you try again")
        signs = getattr(error, "sqlstate", None) or said.casefold()
        remedies = (remedy for sign, remedy in _REMEDIES.items() if sign in signs)
        remedy = next(remedies, "Check the address and your access to it, and try again")
        return Refused.because(self._shown, f"the database failed ({said})", remedy)

"""Opening a database, by path or URL, for one transaction."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Literal

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from mpcc.errors import Refused

WAIT_FOR_WRITER = 600  # seconds
_WRITE_LOCK = int.from_bytes(b"mpcc")
Access = Literal["read", "write", "create"]

RESTORE = "It is damaged; restore a backup"
_REMEDIES = {
    "not a database": "It is not an mpcc database; give another (--db)",
    "full": "Free some space and try again",
    "disk i/o": "Check the disk and its free space, and try again",
    "locked": "Another program holds it; close that and try again",
    "readonly": "Ask for permission to write to it and its folder",
    "malformed": RESTORE,
    "unable to open": "Check that the path is a file in a folder that exists",
}


def without_password(location: str) -> str:
    hidden = re.sub(r"(?s)(:/+[^:/@]*:).*@", r"\1***@", location)
    return re.sub(r"(?i)(password=)[^&\s]*", r"\1***", hidden)


class Location:
    """Where a database is. It prints without its password."""

    def __init__(self, given: str) -> None:
        self._shown = without_password(given)
        self.path: Path | None = None
        self._url: URL | None = None
        if not re.match(r"[a-zA-Z][\w+]+:/", given):
            self.path = Path(given).expanduser().absolute()
            return
        remedy = "Give a file's path, or postgresql://user@host/name, percent-encoding any @ or /"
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
            return create_engine("sqlite://", creator=self._connect_to_file, poolclass=NullPool)
        try:
            return create_engine(
                self._url, poolclass=NullPool, connect_args={"connect_timeout": 15}
            )
        except ImportError:
            remedy = 'In the mpcc folder, run pip install ".[postgres]"'
            raise Refused.because(self._shown, "the PostgreSQL driver is missing", remedy) from None

    def _connect_to_file(self) -> sqlite3.Connection:
        assert self.path is not None
        # Not "rwc", which would create a file, nor "ro", which cannot undo a killed write.
        uri = f"{self.path.as_uri()}?mode=rw"
        connection = sqlite3.connect(uri, timeout=WAIT_FOR_WRITER, isolation_level=None, uri=True)
        connection.execute("PRAGMA foreign_keys = ON")
        return connection

    def _begin(self, connection: Connection, access: Access) -> None:
        """A reader sees one moment of the history, and writers take turns."""
        if self.path and access == "read":
            statements = ["PRAGMA query_only = ON", "BEGIN"]
        elif self.path:
            statements = ["BEGIN IMMEDIATE"]
        elif access == "read":
            statements = ["SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"]
        else:
            statements = [
                "SET TRANSACTION ISOLATION LEVEL READ COMMITTED",
                f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})",
            ]
        for statement in statements:
            connection.exec_driver_sql(statement)

    @contextmanager
    def transaction(self, access: Access) -> Iterator[Connection]:
        if self.is_absent and access != "create":
            remedy = "Name one with --db or MPCC_DB, or start one with mpcc commit"
            raise Refused.because(self._shown, "there is no database here", remedy)
        try:
            if self.path and self.is_absent:
                self.path.touch()
            with self._engine.begin() as connection:
                self._begin(connection, access)
                yield connection
        except (DBAPIError, OSError) as error:
            raise self._refusal(error) from None

    def _refusal(self, error: DBAPIError | OSError) -> Refused:
        said = str(error.orig if isinstance(error, DBAPIError) else error.strerror)
        said = " ".join(said.split("\n")[0].split())
        secrets = (self._url.password, self._url.query.get("password")) if self._url else ()
        for secret in filter(None, secrets):
            said = said.replace(str(secret), "***")
        remedies = (remedy for sign, remedy in _REMEDIES.items() if sign in said.casefold())
        remedy = next(remedies, "Check the address and your access to it, and try again")
        return Refused.because(self._shown, f"the database failed ({said})", remedy)

"""Waiting for another program's lock, where the user can see it and Ctrl-C can end it."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from sqlalchemy import Connection, func, select
from sqlalchemy.exc import DBAPIError

LONGEST_WAIT = 600  # seconds
QUIET_WAIT = 1.0  # seconds; a shorter wait is not worth a line
_RETRY_AFTER = 0.02  # seconds
_log = logging.getLogger(__name__)


def _announce(place: str, holder: str) -> None:
    _log.warning(f"Waiting for {holder} to release {place}. Ctrl-C stops waiting.")


def when_unlocked(attempt: Callable[[], object], place: str) -> None:
    """Repeats what SQLite refuses as busy. Its own waiting is silent, and deaf to Ctrl-C."""
    start, is_announced = time.monotonic(), False
    while True:
        try:
            attempt()
            return
        except sqlite3.OperationalError as error:
            waited = time.monotonic() - start
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or waited > LONGEST_WAIT:
                raise
        if waited > QUIET_WAIT and not is_announced:
            _announce(place, "another program")
            is_announced = True
        time.sleep(_RETRY_AFTER)


@contextmanager
def watched(connection: Connection, place: str) -> Iterator[None]:
    """Announces PostgreSQL's waits. Any statement can wait, and only a second connection can ask.

    The driver itself cancels a statement at Ctrl-C.
    """
    driver: Any = connection.connection.driver_connection
    blockers = select(func.pg_blocking_pids(connection.scalar(select(func.pg_backend_pid()))))
    ended = threading.Event()

    def watch() -> None:
        known: set[int] = set()
        while not ended.wait(QUIET_WAIT):
            if driver.info.transaction_status.name != "ACTIVE":
                continue
            with suppress(DBAPIError), connection.engine.connect() as second:
                if new := set(second.scalar(blockers) or ()) - known:
                    _announce(place, f"another program (server process {min(new)})")
                    known |= new

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()

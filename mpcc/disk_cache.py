"""What is slow to work out and can be worked out again, kept between runs in the user's cache.

It is no part of the record. A cache that cannot be used is passed over, and a damaged entry too.
"""

import hashlib
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

MOST_BYTES = 500e6  # beyond which it starts again
_UNUSABLE = (OSError, sqlite3.Error)


def _path() -> Path | None:
    """MPCC_CACHE names another folder or, if empty, none."""
    if (folder := os.environ.get("MPCC_CACHE")) is None:
        from platformdirs import user_cache_dir

        folder = user_cache_dir("mpcc", appauthor=False)
    return Path(folder, "cache.sqlite") if folder else None


@contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with closing(sqlite3.connect(path, timeout=2)) as connection, connection:
            connection.execute("PRAGMA synchronous = OFF")
            connection.execute("CREATE TABLE IF NOT EXISTS entry (key, seal UNIQUE, data)")
            connection.execute("CREATE INDEX IF NOT EXISTS by_key ON entry (key)")
            yield connection
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname in ("SQLITE_CORRUPT", "SQLITE_NOTADB"):
            path.unlink()
        raise


def _seal(key: str, data: bytes) -> bytes:
    return hashlib.sha256(key.encode() + data).digest()


def read(key: str) -> list[bytes]:
    """Each piece that was added under the key."""
    if path := _path():
        with suppress(*_UNUSABLE, TypeError), _opened(path) as connection:
            rows = connection.execute("SELECT seal, data FROM entry WHERE key = ?", (key,))
            return [data for seal, data in rows if seal == _seal(key, data)]
    return []


def add(key: str, data: bytes) -> None:
    if path := _path():
        with suppress(*_UNUSABLE):
            if path.exists() and path.stat().st_size > MOST_BYTES:
                path.unlink()
            with _opened(path) as connection:
                connection.execute(
                    "REPLACE INTO entry VALUES (?, ?, ?)", (key, _seal(key, data), data)
                )

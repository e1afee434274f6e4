"""What has been cast, kept from one process to the next in a cache that the caller lends."""

import hashlib
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol

from mpcc import __version__


class Cache(Hashable, Protocol):
    def read(self, key: str) -> list[bytes]: ...

    def add(self, key: str, data: bytes) -> None: ...


class _NoCache:
    def read(self, key: str) -> list[bytes]:
        return []

    def add(self, key: str, data: bytes) -> None:
        pass


NO_CACHE = _NoCache()
_lent: list[Cache] = [NO_CACHE]
_is_afresh = ContextVar("afresh", default=False)


def keep_tables_in(cache: Cache) -> None:
    _lent[0] = cache


def cache_in_use() -> Cache:
    return NO_CACHE if _is_afresh.get() else _lent[0]


def key_of(*subject: object) -> str:
    return hashlib.sha256(f"{__version__} {subject!r}".encode()).hexdigest()


@contextmanager
def cast_afresh() -> Iterator[None]:
    """For an audit, which must trust nothing but the record."""
    token = _is_afresh.set(True)
    try:
        yield
    finally:
        _is_afresh.reset(token)

"""Remembers rows of arrays by key, so that an update computes only what it has not met before.

A row depends on its key alone, so what was asked earlier, or has been forgotten, changes no result.
"""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from functools import lru_cache
from threading import RLock
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mpcc.model.frozen import Floats, Indices

MOST_BYTES = 250e6  # of all the tables together; the least lately used go first
_KEY_BYTES = 150  # that Python spends on an entry, besides the key itself
Arrays = Mapping[str, NDArray[Any]]  # each (..., rows, samples), with a row for every key


@lru_cache(maxsize=512)
def token(*settings: Hashable) -> object:
    """One object for equal settings, which are too slow to hash and compare at every look-up."""
    return object()


class _Table:
    def __init__(self) -> None:
        self.slots: dict[bytes, int] = {}
        self.arrays: dict[str, NDArray[Any]] = {}
        self.bytes = 0

    def add(self, keys: list[bytes], fresh: Arrays) -> None:
        used, needed = len(self.slots), len(self.slots) + len(keys)
        arrays = dict(self.arrays)
        for name, rows in fresh.items():
            if not used or needed > arrays[name].shape[-2]:
                grown = np.empty((*rows.shape[:-2], 2 * needed, rows.shape[-1]), rows.dtype)
                grown[..., :used, :] = arrays.get(name, grown)[..., :used, :]
                arrays[name] = grown
            arrays[name][..., used:needed, :] = rows
            self.bytes += rows.nbytes
        self.arrays, self.bytes = arrays, self.bytes + len(keys) * (len(keys[0]) + _KEY_BYTES)
        self.slots.update(zip(keys, range(used, needed), strict=True))


_TABLES: OrderedDict[Hashable, _Table] = OrderedDict()
_LOCK = RLock()  # the report serves each viewer on a thread


def look_up(
    name: Hashable, keys: Floats, compute: Callable[[Floats], Arrays], batch: int
) -> tuple[Arrays, Indices]:
    """The table's arrays, and where the row of each of the (n, k) keys lies in them.

    Rows that are lacking are computed from their keys, `batch` at a time.
    """
    keys = np.ascontiguousarray(keys + 0.0)  # adding zero turns -0.0 into 0.0
    labels: list[bytes] = keys.view(f"V{keys.strides[0]}").ravel().tolist()
    with _LOCK:
        if (table := _TABLES.get(name)) is None:
            table = _TABLES[name] = _Table()
        _TABLES.move_to_end(name)
        if None in (slots := list(map(table.slots.get, labels))):
            lacking = {label: row for row, label in enumerate(labels) if slots[row] is None}
            new, rows = list(lacking), list(lacking.values())
            for at in range(0, len(new), batch):
                table.add(new[at : at + batch], compute(keys[rows[at : at + batch]]))
            # OrderedDict.values would hash every name again, and there can be thousands.
            excess = sum(each.bytes for each in dict.values(_TABLES)) - MOST_BYTES
            while excess > 0:
                excess -= _TABLES.popitem(last=False)[1].bytes
            slots = list(map(table.slots.get, labels))
        return table.arrays, np.array(slots, dtype=np.intp)


def forget() -> None:
    with _LOCK:
        _TABLES.clear()

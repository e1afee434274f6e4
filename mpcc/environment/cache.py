"""Remembers passes by key, so that an update recomputes only what depends on the spacecraft."""

from collections.abc import Callable
from threading import Lock

import numpy as np

from mpcc.model.frozen import Floats, Indices

MOST_NUMBERS = 6_000_000


class PassCache:
    """Wraps a function from n keys to a (fields, n, samples) array."""

    def __init__(self, compute: Callable[[Indices], Floats]) -> None:
        self._compute = compute
        self._lock = Lock()  # the report serves each viewer on a thread
        self._empty()

    def _empty(self) -> None:
        self._slots = np.zeros(0, dtype=np.intp)  # by key: one more than the slot, or zero
        self._values, self._used = np.empty((0, 0, 0)), 0

    def __call__(self, keys: Indices) -> Floats:
        with self._lock:
            if self._used and self._values[:, : self._used].size > MOST_NUMBERS:
                self._empty()
            if (short := int(keys.max()) + 1 - len(self._slots)) > 0:
                self._slots = np.pad(self._slots, (0, short))
            if len(new := keys[self._slots[keys] == 0]):
                self._add(np.unique(new))
            return self._values.take(self._slots[keys] - 1, axis=1)

    def _add(self, keys: Indices) -> None:
        fresh = self._compute(keys)
        used, needed = self._used, self._used + len(keys)
        if needed > self._values.shape[1]:
            grown = np.empty((fresh.shape[0], needed + used, fresh.shape[2]))
            if used:
                grown[:, :used] = self._values[:, :used]
            self._values = grown
        self._values[:, used:needed] = fresh
        self._slots[keys], self._used = np.arange(used, needed) + 1, needed

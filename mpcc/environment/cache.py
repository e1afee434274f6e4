"""Remembers passes by key, so that an update recomputes only what depends on the spacecraft."""

from collections.abc import Callable
from threading import Lock

import numpy as np

from mpcc.model.frozen import Floats, Indices

MOST_NUMBERS = 3_000_000


class PassCache:
    """Wraps a function from n keys to a (fields, n, samples) array."""

    def __init__(self, compute: Callable[[Indices], Floats]) -> None:
        self._compute = compute
        self._lock = Lock()  # the report serves each viewer on a thread
        self._slots: dict[int, int] = {}
        self._values = np.empty((0, 0, 0))

    def __call__(self, keys: Indices) -> Floats:
        wanted = keys.tolist()
        with self._lock:
            if self._values.size > MOST_NUMBERS:
                self._slots, self._values = {}, np.empty((0, 0, 0))
            if new := sorted(set(wanted) - self._slots.keys()):
                self._add(new)
            return self._values.take(list(map(self._slots.__getitem__, wanted)), axis=1)

    def _add(self, keys: list[int]) -> None:
        fresh = self._compute(np.array(keys))
        used, needed = len(self._slots), len(self._slots) + len(keys)
        if needed > self._values.shape[1]:
            grown = np.empty((fresh.shape[0], needed + used, fresh.shape[2]))
            if used:
                grown[:, :used] = self._values[:, :used]
            self._values = grown
        self._values[:, used:needed] = fresh
        self._slots.update(zip(keys, range(used, needed), strict=True))

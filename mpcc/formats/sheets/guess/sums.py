"""Running sums of the rows that count, from which any run's sum is one subtraction."""

from collections.abc import Sequence

import numpy as np

from mpcc.formats.sheets.amounts import Amounts
from mpcc.formats.sheets.check import fits
from mpcc.formats.sheets.reading import Total
from mpcc.model.frozen import Flags

_NEAREST = 40  # ends of a run that are tried before all the others are


class Sums:
    """`before[row]` sums the counted rows above it. A block may begin or end where `is_edge`."""

    def __init__(self, amounts: Amounts, counted: Flags, starts: Flags) -> None:
        self.amounts, self.counted, self._starts = amounts, counted, starts
        self.before = np.zeros((len(counted) + 1, amounts.series.shape[1]))
        np.cumsum(amounts.series * counted[:, None], axis=0, out=self.before[1:])
        # A block of rows begins after any that has no mass to add, or where its group does.
        breaks = ~counted | np.isnan(amounts.mass)
        self.is_edge = np.append(True, breaks) | np.append(breaks | starts, True)

    def with_toggled(self, toggled: Sequence[int]) -> "Sums":
        counted = self.counted.copy()
        counted[list(toggled)] ^= True
        sums = Sums(self.amounts, counted, self._starts)
        sums.is_edge |= self.is_edge
        return sums

    def drop(self, row: int) -> None:
        if self.counted[row]:
            self.before[row + 1 :] -= self.amounts.series[row]
            self.counted[row], self.is_edge[row : row + 2] = False, True

    def span(self, row: int, scale: float, *, below: bool, anywhere: bool = False) -> Total | None:
        """The widest run of rows next to `row` that adds up to all its figures."""
        edges = np.flatnonzero(self.is_edge | anywhere)
        ends = edges[edges > row + 1][::-1] if below else edges[edges < row]
        figures, own = self.amounts.figures(row), self.before[row + below]
        for tried in (np.append(ends[:1], ends[-_NEAREST:]), ends)[: 1 + (len(ends) > _NEAREST)]:
            found = fits((self.before[tried] - own) * (1 if below else -1), figures, scale)
            if found.any():
                start, stop = sorted((int(tried[np.argmax(found)]), row + below))
                members = start + np.flatnonzero(self.counted[start:stop])
                return Total(row, members, scale)
        return None

"""Which rows are parts, and which are blank, headers or notes."""

import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc

from mpcc.editing.check_parts import faults_at
from mpcc.errors import Fault
from mpcc.formats.sheets.cells import Cells
from mpcc.formats.sheets.numbers import flags, matches
from mpcc.model.frozen import Flags, Texts

_NOTE = (
    r"^(?:#|\*|//|notes?\b|source\b|generated\b|prepared\b|printed\b|exported\b|end of\b|page "
    r"\d)|:\s|(?:\S+\s+){6}"
)


@dataclass
class Rows:
    """`is_part` includes assemblies. `left_out` gives the reason for each row that had content."""

    is_part: Flags
    labels: Texts
    left_out: dict[int, str] = field(default_factory=dict)
    totals: list[int] = field(default_factory=list)
    confirmed: bool = False  # a total agrees with the sum of all the parts
    faults: list[Fault] = field(default_factory=list)
    contradictions: list[Fault] = field(default_factory=list)

    def leave_out(self, row: int, reason: str) -> None:
        self.is_part[row], self.left_out[row] = False, reason


def _repeated_headers(cells: Cells) -> Flags:
    layout, found = cells.layout, np.zeros(len(cells), dtype=bool)
    for header in cells.grid.rows(layout.top, layout.first):
        same = np.ones(len(cells), dtype=bool)
        for heading in map(cells.by_role.__getitem__, cells.numeric or cells.by_role):
            if same.any():
                same &= flags(pc.equal(cells.strings(heading), header[heading.index]))
        if any(header[cells.by_role[role].index] for role in cells.numeric or cells.by_role):
            found |= same
    return found


def _ruled(cells: Cells) -> Flags:
    """Rows that are blank but for a drawn line or a code fence."""
    found = np.ones(len(cells), dtype=bool)
    for heading in cells.by_role.values():
        if found.any():
            found &= matches(cells.strings(heading), r"^(?::?[-=_]{3,}:?|```\w*|)$")
    return found


def _overflowing(cells: Cells) -> Flags:
    """Rows with more cells than the header, as when a comma in a number or name is not quoted."""
    layout, widths = cells.layout, cells.grid.widths
    if widths is None or cells.options.cells:
        return np.zeros(len(cells), dtype=bool)
    width = int(widths[layout.top : layout.first].max())
    if width >= len(cells.grid.columns) or layout.headings[-1].index < width - 1:
        return np.zeros(len(cells), dtype=bool)
    return flags(pc.not_equal(pc.utf8_trim_whitespace(cells.raw(width)), ""))


def sort_out(cells: Cells) -> Rows:
    """Sets aside what holds no mass: blank rows, rules, repeated headers and notes."""
    keys = [cells.by_role.get("name"), cells.by_role.get("id"), *cells.groups[::-1]]
    labels = cells.texts(keys[0])
    for heading in filter(None, keys[1:]):
        labels = np.where(labels == "", cells.texts(heading), labels)
    named = labels != ""
    others = [heading for heading in cells.by_role.values() if heading not in keys]
    has_values = cells.filled(*others)
    rows = Rows(named | has_values, labels)
    kept = cells.numbered(list(cells.options.keep_rows))
    rows.is_part &= ~_ruled(cells)

    def set_aside(chosen: Flags, reason: str) -> None:
        for row in np.flatnonzero(chosen & rows.is_part & ~kept).tolist():
            rows.leave_out(row, reason)

    set_aside(cells.numbered(list(cells.options.skip_rows)), "as asked")
    set_aside(_repeated_headers(cells), "repeated header")
    if cells.numeric and (bare := named & ~has_values).any():
        lone = sum(cells.filled(h).astype(int) for h in cells.layout.headings) == 1
        parents = set(cells.texts(cells.by_role.get("parent"))) if (bare & lone).any() else set()
        wordy = np.zeros(len(cells), dtype=bool)
        for row in np.flatnonzero(bare & lone).tolist():
            wordy[row] = bool(re.search(_NOTE, labels[row], re.I)) and labels[row] not in parents
        set_aside(wordy, "a note")
    rows.faults += faults_at(
        _overflowing(cells) & rows.is_part,
        cells.place,
        "the row has more cells than the header",
        "Put quotes round any number or name that holds the separator, or head the extra column",
    )
    return rows

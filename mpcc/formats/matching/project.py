"""A `parts` entry with `within`, laid over the project's other tables as over a record."""

from dataclasses import replace

import numpy as np

from mpcc.editing.bare_table import laid_over
from mpcc.editing.check_parts import duplicates
from mpcc.editing.update import Table, Update
from mpcc.errors import Refused, refuse_if_any
from mpcc.model.parts import INERTIA, POSITION
from mpcc.model.spacecraft import Settings, Spacecraft


def laid_within(base: Table | None, settings: Settings, entry: Update) -> tuple[Table, Update]:
    """The tables together, and the entry with its notes. Raises `Refused`."""
    if base is None:
        cause = f"no other table has {entry.within}"
        raise Refused.because(entry.name, cause, "Give it a row in a table without within")
    refuse_if_any(duplicates(base.parts, base.place))
    assert entry.match is not None
    others = Spacecraft(settings, base.parts)
    entry = entry.match(entry, others)
    own = entry.table
    assert own is not None
    refuse_if_any(duplicates(own.parts, own.place))
    parts, rows, notes = laid_over(entry, own, others)
    before = base.parts.rows_of(parts.ids)
    source = before.copy()
    source[rows] = len(base.parts) + np.arange(len(rows))
    both = Table.joined([replace(base, totals=()), own])
    table, keeps_tensor = both.take(source), ~own.parts.any_given(INERTIA) & (before[rows] >= 0)
    about_origin, rounding = table.about_origin.copy(), table.inertia_rounding.copy()
    kept = rows[keeps_tensor]
    about_origin[kept], rounding[kept] = (
        base.about_origin[before[kept]],
        base.inertia_rounding[before[kept]],
    )
    for row in np.flatnonzero(about_origin[rows] & keeps_tensor & own.parts.any_given(POSITION)):
        cause = "it moves a part whose inertia another table gives about the origin"
        raise Refused.because(
            own.place(int(row)), cause, "Give that inertia about the part's centre"
        )
    table = replace(table, parts=parts, about_origin=about_origin, inertia_rounding=rounding)
    return table, replace(entry, notes=(*entry.notes, *notes))

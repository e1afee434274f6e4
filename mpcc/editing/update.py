"""What was read from a source, before it meets the spacecraft that it changes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from mpcc.errors import Fault
from mpcc.model.frozen import Flags, Floats, Indices, Texts
from mpcc.model.parts import Parts, blank_column
from mpcc.model.reconciliation import Reconciliation
from mpcc.model.records import SourceFile
from mpcc.model.spacecraft import Settings, Spacecraft

# What a row's figures were worked out under, for want of a quantity or a growth of its own.
Assumption = Literal["mass of all", "one copy", "no growth"]
_BY_ROW = (
    "about_origin",
    "keyed_by_name",
    "mass_rounding",
    "inertia_rounding",
    "removed",
    "numbers",
)


class StatedTotal(NamedTuple):
    """A total that the sheet states, and that agrees with these rows of the table."""

    place: str
    rows: Indices


@dataclass(frozen=True, eq=False)
class Table:
    """Rows in SI with the tensor's sign. `parts` has every column that the table names.

    The roundings are half the last digit given. `unread` lists columns with a faulty cell, on
    which no further fault is reported.
    """

    parts: Parts
    place: Callable[[int], str]
    about_origin: Flags
    keyed_by_name: Flags
    mass_rounding: Floats
    inertia_rounding: Floats
    removed: Flags  # the row says that its part is gone
    numbers: Texts  # its id as written, where that is a part number and so may recur
    cleared: Mapping[str, Flags] = field(default_factory=dict)  # cells that say "not known"
    unread: frozenset[str] = frozenset()
    assumed: Mapping[Assumption, Flags] = field(default_factory=dict)
    totals: tuple[StatedTotal, ...] = ()

    def clears(self, column: str) -> Flags:
        return self.cleared.get(column, np.zeros(len(self.parts), dtype=bool))

    def assumes(self, what: Assumption) -> Flags:
        return self.assumed.get(what, np.zeros(len(self.parts), dtype=bool))

    def take(self, kept: Flags | Indices) -> "Table":
        """A row may be taken more than once. A total then holds one of them."""
        rows, place = np.arange(len(self.parts))[kept], np.full(len(self.parts), -1)
        place[rows] = np.arange(len(rows))
        return replace(
            self,
            parts=self.parts.take(kept),
            place=lambda row: self.place(rows[row]),
            **{name: getattr(self, name)[kept] for name in _BY_ROW},
            cleared={name: flags[kept] for name, flags in self.cleared.items()},
            assumed={what: flags[kept] for what, flags in self.assumed.items()},
            totals=tuple(t._replace(rows=place[t.rows[place[t.rows] >= 0]]) for t in self.totals),
        )

    @classmethod
    def exact(cls, parts: Parts, where: str) -> "Table":
        no, none = np.zeros(len(parts), dtype=bool), np.zeros(len(parts))
        blank = blank_column("name", len(parts))
        return cls(parts, lambda row: f"{where}, {parts.ids[row]}", no, no, none, none, no, blank)

    @classmethod
    def joined(cls, tables: Sequence["Table"]) -> "Table":
        if len(tables) == 1:
            return tables[0]
        starts = np.cumsum([0, *(len(table.parts) for table in tables)])

        def place(row: int) -> str:
            index = int(np.searchsorted(starts, row, side="right")) - 1
            return tables[index].place(row - starts[index])

        joined: dict[str, Any] = {
            n: np.concatenate([getattr(table, n) for table in tables]) for n in _BY_ROW
        }
        return cls(
            Parts.joined([table.parts for table in tables]),
            place,
            **joined,
            cleared={
                name: np.concatenate([table.clears(name) for table in tables])
                for name in {name for table in tables for name in table.cleared}
            },
            unread=frozenset().union(*(table.unread for table in tables)),
            assumed={
                what: np.concatenate([table.assumes(what) for table in tables])
                for what in get_args(Assumption)
            },
            totals=tuple(
                total._replace(rows=total.rows + start)
                for table, start in zip(tables, starts, strict=False)
                for total in table.totals
            ),
        )


@dataclass(frozen=True)
class Origin:
    """The revision that an export was made from. `copy` tells this file from other copies."""

    revision: int
    digest: str
    copy: str | None = None


@dataclass(frozen=True, eq=False)
class Update:
    """With `settings` it is a whole project; without, a bare table called `name`.

    `table` is None, and `broken` names (section, item) pairs, where `faults` kept them unread.
    """

    name: str
    table: Table | None
    settings: Settings | None = None
    settings_file: str = "spacecraft.toml"
    replace: bool = False
    removed: tuple[str, ...] = ()
    # What a blank cell does to a recorded value. "unedited" keeps it, and says nothing.
    blanks: Literal["keep", "clear", "unedited"] = "keep"
    must_match: bool = False  # its one row was not named by the user, so it may add nothing
    origin: Origin | None = None
    sources: tuple[SourceFile, ...] = ()
    notes: tuple[str, ...] = ()
    faults: tuple[Fault, ...] = ()
    broken: frozenset[tuple[str, str]] = frozenset()
    location: str | None = None  # its machine and path, by which its next edition is known
    reconciliations: tuple[Reconciliation, ...] = ()  # of the CAD models that it was read from
    as_of: date | None = None  # the date that its figures describe
    history: bool = False  # it is for the trend alone, and the head's figures stay
    # A lone model's table holds for one revision only. This makes it for another, by its number.
    against: Callable[[Spacecraft | None, int], "Update"] | None = None
    # A file's rows go by names and part numbers too. This gives them the ids that they mean.
    match: Callable[["Update", Spacecraft], "Update"] | None = None
    within: str | None = None  # the assembly that the table, once matched, is the whole of

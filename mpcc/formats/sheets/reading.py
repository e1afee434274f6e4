"""How one table is read. Rows count from the first under the header, and columns from A."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np

from mpcc.formats.sheets.grid import Cell
from mpcc.model.frozen import Flags, Indices
from mpcc.model.parts import COLUMNS

# The roles that a column can have, with their SI units. A column with none is kept as text.
ROLES: dict[str, str | None] = {
    "id": None,
    **COLUMNS,
    "fallback_mass": "kg",  # stands in where the mass is blank or zero
    "added_mass": "kg",  # as ounces are, beside pounds
    "mass_total": "kg",  # of all copies
    "predicted": "kg",  # of all copies, with growth
    "predicted_each": "kg",
    **dict.fromkeys(("products", "about", "group", "level", "point_mass", "mass_unit")),
    "removed": None,  # yes where the part is gone
}
MASS_ROLES = ("mass", "fallback_mass", "mass_total", "predicted", "predicted_each")
OF_ALL = ("mass_total", "predicted")  # those of all a part's copies together
TEXT = "text"
GROWTH_AS_MASS = ("mass-of-one", "mass-of-all")
BREAKDOWNS = ("parent column", "outline numbers", "levels", "indents", "group column", "headings")


class RowClass(IntEnum):
    """Only parts count. The figures of groups and subtotals are checks."""

    BLANK = 0
    PART = 1
    GROUP = 2
    SUBTOTAL = 3
    SUMMARY = 4
    NOTE = 5
    LEFT_OUT = 6

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")


ROW_CLASSES = {str(each): each for each in RowClass if each != RowClass.BLANK}


@dataclass(frozen=True)
class Column:
    """`heading` is its key: no other column of the table has it. `text` is its own cells alone."""

    index: int
    heading: str
    text: str
    role: str | None = None
    unit: str | None = None
    says_each: bool = False  # its heading says that it is of one copy
    is_asked: bool = False  # its role comes of a question, so the answer is what is remembered


@dataclass(frozen=True, eq=False)
class Total:
    """A row that states the sum of `members`. Its figures are multiplied by `scale` first."""

    row: int
    members: Indices
    scale: float = 1.0


@dataclass(frozen=True, eq=False)
class TableReading:
    """The header is the grid's rows `top` to `first`, and the data run from `first` to `stop`."""

    top: int
    first: int
    stop: int
    columns: tuple[Column, ...]
    beside: tuple[int, ...] = ()  # filled columns that are no part of the table

    mark: str = "."
    growth: str | None = None  # percent, fraction, factor or one of GROWTH_AS_MASS
    products: str | None = None  # for rows that do not say
    frame: str | None = None  # likewise
    unit_meanings: Mapping[str, str] = field(default_factory=dict)  # such as grs: g
    edits: Mapping[Cell, str] = field(default_factory=dict)  # what a cell is taken to say

    classes: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    reasons: Mapping[int, str] = field(default_factory=dict)  # why a row has its class
    names: Mapping[int, str] = field(default_factory=dict)  # of the rows that have none
    inherited_growth: Mapping[int, float] = field(default_factory=dict)  # from a row's group
    totals: tuple[Total, ...] = ()
    breakdown: str | None = None
    ids_may_recur: bool = False  # they are part numbers, and not keys
    assembly: str | None = None  # that holds all the rows, where several tables are joined

    @cached_property
    def by_role(self) -> dict[str, Column]:
        return {column.role: column for column in self.columns if column.role}

    @property
    def groups(self) -> list[Column]:
        """Outermost first. Every other role has one column at most."""
        return [column for column in self.columns if column.role == "group"]

    @cached_property
    def listed(self) -> Flags:
        """The rows that become parts and assemblies."""
        return np.isin(self.classes, (RowClass.PART, RowClass.GROUP))

"""The parts table, as columns of arrays."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mpcc.model.frozen import Flags, Floats, FrozenDict, Indices, Texts, read_only
from mpcc.model.quantities import FRACTION
from mpcc.model.tree import Tree

POSITION = ("x", "y", "z")
MOMENTS = ("ixx", "iyy", "izz")
PRODUCTS = ("ixy", "ixz", "iyz")
INERTIA = MOMENTS + PRODUCTS
PRINCIPAL = ("i1", "i2", "i3")
DIMENSIONS = ("dx", "dy", "dz", "radius", "wall")
SIGMA_POSITION = tuple(f"sigma_{name}" for name in POSITION)
SIGMA_INERTIA = tuple(f"sigma_{name}" for name in INERTIA)
SIGMAS = ("sigma_mass", *SIGMA_POSITION, *SIGMA_INERTIA)
# Everything that belongs to one statement of a part's own inertia, and scales with its mass.
OWN_INERTIA = (*INERTIA, *PRINCIPAL, "inertia_rounding")

# The SI unit of each standard column, in the order they are written; None marks text.
COLUMNS: dict[str, str | None] = {
    **dict.fromkeys(("name", "parent", "frame")),
    "qty": "",
    "mass": "kg",
    **dict.fromkeys(POSITION, "m"),
    **dict.fromkeys(OWN_INERTIA, "kg m^2"),
    "shape": None,
    **dict.fromkeys(DIMENSIONS, "m"),
    **dict.fromkeys(("category", "maturity")),
    "mga": FRACTION,
    "allocation": "kg",
    "sigma_mass": "kg",
    **dict.fromkeys(SIGMA_POSITION, "m"),
    **dict.fromkeys(SIGMA_INERTIA, "kg m^2"),
    **dict.fromkeys(("copy_of", "former_ids")),
}
# The user's own columns are text, and carry this prefix so that they can never pass for ours.
EXTRA = "extra:"

Column = NDArray[Any]


def is_number(column: str) -> bool:
    return COLUMNS.get(column) is not None


def blank_column(column: str, rows: int) -> Column:
    blank = np.array(np.nan) if is_number(column) else np.array("", dtype=object)
    return np.broadcast_to(blank, rows)


def is_given(values: Column) -> Flags:
    given: Flags = values != "" if values.dtype == object else ~np.isnan(values)
    return given


def in_column_order(names: Iterable[str]) -> list[str]:
    present = set(names)
    return [name for name in COLUMNS if name in present] + sorted(present - set(COLUMNS))


def categories(values: Texts) -> tuple[list[str], Indices]:
    """The distinct texts, sorted, and each row's index among them."""
    texts = values.tolist()
    distinct = sorted(set(texts))
    if len(distinct) == 1:
        return distinct, np.zeros(len(texts), dtype=np.intp)
    code = {text: index for index, text in enumerate(distinct)}
    return distinct, np.fromiter(map(code.__getitem__, texts), np.intp, len(texts))


@dataclass(frozen=True, eq=False)
class Parts:
    """Rows of parts and assemblies. A blank is NaN or "".

    Values are SI and for one copy; inertia is tensor entries about the part's own centre of mass,
    in its frame. The arrays are handed over, not copied, and become read-only.
    """

    ids: Texts
    columns: Mapping[str, Column]

    def __post_init__(self) -> None:
        read_only(self.ids)
        ordered = {name: read_only(self.columns[name]) for name in in_column_order(self.columns)}
        object.__setattr__(self, "columns", FrozenDict(ordered))

    @classmethod
    def from_rows(cls, rows: Sequence[Mapping[str, Any]]) -> "Parts":
        """From one mapping a row, each with an `id`; None or a missing key is a blank."""
        columns: dict[str, Column] = {}
        for name in {name for row in rows for name in row} - {"id"}:
            cells = [row.get(name) for row in rows]
            if is_number(name):
                columns[name] = np.array(cells, dtype=float)
            else:
                columns[name] = np.array([cell or "" for cell in cells], dtype=object)
        return cls(np.array([row["id"] for row in rows], dtype=object), columns)

    @classmethod
    def joined(cls, tables: Sequence["Parts"]) -> "Parts":
        if len(tables) == 1:
            return tables[0]
        names = {name for table in tables for name in table.columns}
        return cls(
            np.concatenate([table.ids for table in tables]),
            {name: np.concatenate([table[name] for table in tables]) for name in names},
        )

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, column: str) -> Column:
        if column in self.columns:
            return self.columns[column]
        if column not in COLUMNS and not column.startswith(EXTRA):
            raise KeyError(column)
        return blank_column(column, len(self))

    def __eq__(self, other: object) -> bool:
        """Whether both hold exactly the same rows, in any order."""
        if not isinstance(other, Parts) or len(self) != len(other):
            return False
        rows = other.rows_of(self.ids)
        return bool((rows >= 0).all()) and all(
            np.array_equal(self[name], other[name][rows], equal_nan=is_number(name))
            for name in {*self.columns, *other.columns}
        )

    def stack(self, columns: Sequence[str], rows: Indices | slice = slice(None)) -> Floats:
        """A fresh (columns, rows) array."""
        return np.array([self[name][rows] for name in columns], dtype=float)

    def given(self, column: str) -> Flags:
        if column not in self.columns:
            return np.zeros(len(self), dtype=bool)
        return is_given(self.columns[column])

    def any_given(self, columns: Iterable[str]) -> Flags:
        found = np.zeros(len(self), dtype=bool)
        for name in set(columns) & set(self.columns):
            found |= self.given(name)
        return found

    def row(self, index: int) -> dict[str, Any]:
        """The values of one row that are not blank."""
        cells = {name: values[index : index + 1] for name, values in self.columns.items()}
        return {name: cell.item() for name, cell in cells.items() if is_given(cell)[0]}

    def take(self, rows: Indices | Flags) -> "Parts":
        return Parts(self.ids[rows], {name: values[rows] for name, values in self.columns.items()})

    def with_columns(self, columns: Mapping[str, Column]) -> "Parts":
        return self._with_same_rows({**self.columns, **columns})

    def without_blank_columns(self) -> "Parts":
        return self._with_same_rows({n: v for n, v in self.columns.items() if is_given(v).any()})

    def _with_same_rows(self, columns: Mapping[str, Column]) -> "Parts":
        changed = Parts(self.ids, columns)
        # Indexing the ids and building the tree dominate a large table, so they carry over.
        same_tree = columns.get("parent") is self.columns.get("parent")
        for cached in ("index", "tree") if same_tree else ("index",):
            if cached in self.__dict__:
                changed.__dict__[cached] = self.__dict__[cached]
        return changed

    @cached_property
    def index(self) -> Mapping[str, int]:
        return dict(zip(self.ids.tolist(), range(len(self)), strict=True))

    def rows_of(self, ids: Texts | Sequence[str]) -> Indices:
        """The row of each id, or -1."""
        if ids is self.ids and len(self.index) == len(self):
            return np.arange(len(self))
        return np.fromiter(map(self.index.get, ids, repeat(-1)), np.intp, len(ids))

    @cached_property
    def _coded(self) -> dict[str, tuple[list[str], Indices]]:
        return {}

    def coded(self, column: str) -> tuple[list[str], Indices]:
        """`categories` of a text column, worked out once."""
        if column not in self.columns:
            return [""], np.zeros(len(self), dtype=np.intp)
        if column not in self._coded:
            self._coded[column] = categories(self.columns[column])
        return self._coded[column]

    @cached_property
    def tree(self) -> Tree:
        if "parent" not in self.columns:
            return Tree(np.full(len(self), -1))
        return Tree(self.rows_of(self["parent"]))

    def under(self, ids: Sequence[str]) -> Flags:
        """The named rows and everything below them."""
        if not ids:
            return np.zeros(len(self), dtype=bool)
        rows = self.rows_of(ids)
        return self.tree.nearest(rows[rows >= 0]) >= 0


NO_PARTS = Parts(np.array([], dtype=object), {})

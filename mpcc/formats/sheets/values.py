"""From a sheet's classified rows to a table of parts in SI, with the tensor's sign."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass

import numpy as np

from mpcc.editing.check_parts import faults_at
from mpcc.editing.update import Table
from mpcc.errors import Fault, choices, listed
from mpcc.formats.sheets.amounts import Amounts, Reading
from mpcc.formats.sheets.cells import Cells
from mpcc.formats.sheets.doubts import struck_rows, unmarked_subtotals, unplaced_columns
from mpcc.formats.sheets.headings import compact
from mpcc.formats.sheets.numbers import NOT_KNOWN
from mpcc.formats.sheets.outline import Outline, outline, unique_ids
from mpcc.formats.sheets.rows import Rows, sort_out
from mpcc.formats.sheets.totals import settle_totals
from mpcc.model.frozen import Flags, Floats, Texts
from mpcc.model.parts import (
    COLUMNS,
    EXTRA,
    INERTIA,
    OWN_INERTIA,
    PRODUCTS,
    SIGMA_INERTIA,
    Column,
    Parts,
    blank_column,
    categories,
)
from mpcc.model.policy import EUROPEAN_CLASSES, MATURITIES

_SPELLINGS = {
    "products": {
        "tensor": "tensor",
        "-": "tensor",
        "negative": "tensor",
        "integral": "integral",
        "+": "integral",
        "positive": "integral",
    },
    "about": {**dict.fromkeys(("cg", "com", "cm", "cog"), "cg"), "origin": "origin"},
    "point_mass": {
        **dict.fromkeys(("true", "yes", "y", "1"), "yes"),
        **dict.fromkeys(("false", "no", "n", "0"), "no"),
    },
}
_MATURITY_CODES = {
    compact(spelling): code
    for spelling, code in (
        *EUROPEAN_CLASSES.items(),
        ("calculated", "C3"),
        ("weighed", "A6"),
        *(
            (spelling, code)
            for code, words in MATURITIES.items()
            for spelling in (code, words, code + words)
        ),
    )
}
_TIDY: dict[str, Callable[[str], str]] = {
    "frame": str,
    "shape": str.casefold,
    "category": lambda text: " ".join(text.casefold().replace("_", " ").split()),
    "maturity": lambda text: _MATURITY_CODES.get(compact(text), text),
}


def _each_distinct(texts: Texts, convert: Callable[[str], str]) -> Texts:
    distinct, code = categories(texts)
    return np.array([convert(text) for text in distinct], dtype=object)[code]


@dataclass(frozen=True, eq=False)
class Interpretation:
    """`contradictions` are faults that another reading of the sheet might not have."""

    reading: Reading
    table: Table
    rows: Rows
    outline: Outline
    units: dict[str, str | None]
    faults: list[Fault]

    @property
    def contradictions(self) -> list[Fault]:
        return self.rows.contradictions


class _Interpreter:
    def __init__(self, cells: Cells, reading: Reading, *, exported: bool) -> None:
        self.cells, self.amounts = cells, Amounts(cells, reading)
        self.rows = rows = sort_out(cells)
        sure = cells.filled(
            cells.by_role.get("parent"), cells.by_role.get("qty") if exported else None
        )
        sure &= cells.filled(cells.by_role.get("id"))
        self._outlined: tuple[Flags, Outline] | None = None
        settle_totals(cells, self.amounts, rows, lambda: self.tree.assembly_rows(len(cells)), sure)
        self.is_leaf = rows.is_part & ~self.tree.assembly_rows(len(cells))
        self.faults, self.unread = [*rows.faults, *struck_rows(cells, rows)], set[str]()
        if not exported:
            self.faults += unplaced_columns(cells)
        if not exported and np.array_equal(self.is_leaf, rows.is_part):
            self.faults += unmarked_subtotals(cells, self.amounts, rows)
        self.columns: dict[str, Column] = {}
        self.cleared: dict[str, Flags] = {}

    @property
    def tree(self) -> Outline:
        if self._outlined is None or not np.array_equal(self._outlined[0], self.rows.is_part):
            self._outlined = self.rows.is_part.copy(), outline(self.cells, self.rows)
        return self._outlined[1]

    def _fault(self, column: str, faults: Iterator[Fault]) -> None:
        if found := list(faults):
            self.faults += found
            self.unread.add(column)

    def _choice(self, role: str) -> Texts:
        """A column with a few allowed words; blank where it is blank."""
        if role not in self.cells.by_role:
            return np.broadcast_to(np.array("", dtype=object), len(self.cells))
        texts, allowed = self.cells.texts(self.cells.by_role[role]), _SPELLINGS[role]
        words = _each_distinct(
            texts,
            lambda t: allowed.get(t.casefold(), "" if t.casefold() in ("", *NOT_KNOWN) else "?"),
        )
        self.faults += faults_at(
            (words == "?") & self.rows.is_part,
            self.cells.place,
            lambda row: f"'{texts[row]}' is not allowed under {role}",
            lambda row: choices(texts[row], dict.fromkeys(allowed.values())),
        )
        return words

    def _numbers(self) -> None:
        for role, column in self.amounts.stated.items():
            self._fault(
                role if role in COLUMNS else "mass",
                self.cells.faults(role, column, self.rows.is_part),
            )
            if role in COLUMNS:
                self.cleared[role] = column.not_known
        self.columns = {n: v for n, v in self.amounts.columns.items() if n in COLUMNS}
        if "mass_total" in self.amounts.stated:  # an assembly's figure may stand in either column
            subtotal = (
                ~self.is_leaf
                & np.isnan(self.columns["mass"])
                & (self.amounts.columns["mass_total"] != 0)
            )
            self.columns["mass"] = np.where(
                subtotal, self.amounts.columns["mass_total"], self.columns["mass"]
            )
        if "qty" in self.columns:
            unknown = self.cleared["qty"] & self.is_leaf & (np.abs(self.amounts.mass) > 0)
            self._fault(
                "qty",
                faults_at(
                    unknown, self.cells.place, "the quantity is not known", "Give it, or 0 for none"
                ),
            )

    def _inertia(self) -> None:
        is_point = self._choice("point_mass") == "yes"
        for name in {*OWN_INERTIA, *SIGMA_INERTIA} & set(self.columns) if is_point.any() else ():
            self.columns[name] = np.where(is_point, np.nan, self.columns[name])
            self.cleared[name] = self.cleared[name] | is_point
        sign = self._choice("products")
        if told := self.cells.options.products:
            sign = np.where(sign == "", told, sign)
        is_integral, has_products = sign == "integral", np.zeros(len(sign), dtype=bool)
        for name in set(PRODUCTS) & set(self.columns):
            has_products |= np.abs(self.columns[name]) > 0
            self.columns[name] = (
                np.where(is_integral, -self.columns[name], self.columns[name]) + 0.0
            )
        if len(unsigned := np.flatnonzero(has_products & self.is_leaf & (sign == ""))):
            numbers = listed([str(self.cells.number_of(row)) for row in unsigned[:1000]], 10)
            remedy = (
                "Add a products column, or give --products: tensor if ixy is −∫xy dm, or integral "
                "if it is +∫xy dm"
            )
            place = f"{self.cells.grid.where}, row{'s' * (len(unsigned) > 1)} {numbers}"
            self.faults.append(Fault(place, "products of inertia have no sign convention", remedy))

    def _texts(self) -> None:
        cells = self.cells
        for name, tidy in _TIDY.items():
            if name in cells.by_role:
                texts = cells.texts(cells.by_role[name])
                self.columns[name] = _each_distinct(
                    texts,
                    lambda t, tidy=tidy: "" if t.casefold() in NOT_KNOWN else tidy(t),  # type: ignore[misc]
                )
                self.cleared[name] = (texts != "") & (self.columns[name] == "")
        if frame := cells.options.frame:
            stated = self.columns.get("frame", blank_column("frame", len(cells)))
            self.columns["frame"] = np.where((stated == "") & self.is_leaf, frame, stated).astype(
                object
            )
        unused = {"level"} if self.tree.source != "levels" else set()
        unused |= {"group"} if self.tree.source != "the group column" else set()
        unused |= set(self.amounts.columns) - set(self.amounts.stated) - set(COLUMNS)
        allocation = cells.by_role.get("allocation")
        if (
            allocation
            and not allocation.is_ours
            and (cells.filled(allocation) & self.is_leaf).any()
        ):
            unused.add("allocation")  # only an assembly's is judged
            del self.columns["allocation"], self.cleared["allocation"]
        for heading in cells.layout.headings:
            if heading.text and heading.role in (None, *unused):
                name = EXTRA + heading.text.removeprefix(EXTRA).strip()
                while name in self.columns:
                    name += "'"
                self.columns[name] = cells.texts(heading)

    def _rounding(self) -> tuple[Floats, Floats]:
        """A tensor is as rough as its coarsest term, but good to three digits of its largest."""
        stated = self.amounts.stated
        mass = stated.get("mass") or stated.get("mass_total")
        half_digit, size = np.zeros((2, len(self.cells)))
        for column in (stated[name] for name in INERTIA if name in stated):
            np.fmax(half_digit, column.rounding * (column.values != 0), out=half_digit)
            np.fmax(size, np.abs(column.values), out=size)
        return mass.rounding if mass else 0 * size, np.minimum(half_digit, 5e-3 * size)

    def table(self) -> Table:
        self._numbers()
        self._inertia()
        self._texts()
        cells, tree = self.cells, self.tree
        unnamed = (
            self.rows.is_part & (self.rows.labels == "") & bool({"id", "name"} & set(cells.by_role))
        )
        self._fault(
            "id", faults_at(unnamed, cells.place, "the row has no id or name", "Give it one")
        )

        def content(entry: int) -> Hashable:
            if self.rows.confirmed or tree.row[entry] < 0:
                return entry
            return tuple(cells.row_texts(tree.row[entry]))

        is_whole = len(tree.row) == len(cells) and tree.row.min(initial=0) == 0

        def of_entries(values: Column, blank: object) -> Column:
            return (
                values if is_whole else np.append(values, np.array([blank], values.dtype))[tree.row]
            )

        ids = unique_ids(cells, tree, content)
        columns = {
            n: of_entries(v, "" if v.dtype == object else np.nan) for n, v in self.columns.items()
        }
        if "name" in cells.by_role or tree.by_name.any():
            columns["name"] = tree.names
        cleared = {name: of_entries(flags, False) for name, flags in self.cleared.items()}
        if tree.parent_ids is not None:
            columns["parent"] = tree.parent_ids
            cleared["parent"] = of_entries(cells.filled(cells.by_role["parent"]), False)
        elif tree.source:
            columns["parent"] = np.append(ids, "")[tree.parent]
        mass_rounding, inertia_rounding = self._rounding()
        where, rows, first = cells.grid.where, tree.row, cells.number_of(0)
        return Table(
            Parts(ids, columns),
            lambda e: (
                f"{where}, row {rows[e] + first}" if rows[e] >= 0 else f"{where}, group {ids[e]}"
            ),
            of_entries(self._choice("about") == "origin", False),
            tree.by_name,
            of_entries(mass_rounding, 0.0),
            of_entries(inertia_rounding, 0.0),
            cleared=cleared,
            unread=frozenset(self.unread),
            assumed={
                what: of_entries(rows & self.is_leaf, False)
                for what, rows in self.amounts.assumed().items()
            },
        )


def interpret(cells: Cells, reading: Reading, *, exported: bool) -> Interpretation:
    reader = _Interpreter(cells, reading, exported=exported)
    table = reader.table()
    if reader.unread & {"mass", "qty", "mga"}:  # a sum of misread cells contradicts nothing
        reader.rows.contradictions.clear()
    units = {role: column.unit for role, column in reader.amounts.stated.items()}
    return Interpretation(reading, table, reader.rows, reader.tree, units, reader.faults)

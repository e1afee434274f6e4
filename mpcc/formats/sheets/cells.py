"""The cells under a table's header, as a reading has them: as text, and as numbers in SI."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpcc.formats.sheets.grid import Grid, Strings, letter
from mpcc.formats.sheets.numbers import Numbers, flags, matches, read_numbers
from mpcc.formats.sheets.reading import MASS_ROLES, ROLES, Column, TableReading
from mpcc.formats.text import FORMULA_START
from mpcc.formats.units import UnitError, is_common_unit, unit_for
from mpcc.model.frozen import Flags, Floats, Indices, Texts, read_only
from mpcc.model.parts import INERTIA, POSITION
from mpcc.model.quantities import LARGEST_INPUT

T = TypeVar("T")
# The cells of a `removed` column, in lower case.
YES, NO = (
    "y|yes|x|true|1|ja|oui|s[iíì]|removed?|deleted?|dropped|✓|✔",
    "|n|no|false|0|nein|non|-|n/a",
)
# A cell merged over several rows holds for each of them. A merged mass is not each row's own.
_SHARED = {"qty", "mga", "name", "parent", "frame", "category", "maturity", *POSITION}
_SHARED |= {"products", "about", "mass_unit"}
_COUNTING_WORDS = r"x|off|ea|each|pcs?|pieces?|sets?|units?|lots?|kits?|items?|no|nos|st(ü|u)?c?k?"
_COUNTING_WORDS += r"|uds?|unidad(es)?|pz|pezzi|pi[eè]ces?|pzas?|assy|assemblies|rolls?"


@dataclass(frozen=True, eq=False)
class Measured:
    """A column in SI, NaN wherever it gives no value. `rounding` is half the last digit."""

    values: Floats
    rounding: Floats
    not_known: Flags  # the cell says so
    bad: Flags  # the cell is no number, or none of any sensible size
    unitless: Flags
    odd_units: dict[str, Flags]  # those that cannot be used, each with its rows


@dataclass(frozen=True, eq=False)
class Cells:
    grid: Grid
    reading: TableReading
    # Shared by all the readings that are tried on one table, since parsing dominates a large one.
    _parsed: dict[Hashable, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return max(self.reading.stop - self.reading.first, 0)

    def read_with(self, **changes: Any) -> "Cells":
        return replace(self, reading=replace(self.reading, **changes))

    def number_of(self, row: int) -> int:
        """As the spreadsheet counts."""
        return int(self.reading.first + row + 1)

    def place(self, row: int) -> str:
        return f"{self.grid.where}, row {self.number_of(row)}"

    def address(self, row: int, column: Column) -> str:
        return f"{letter(column.index)}{self.number_of(row)}"

    def among(self, grid_rows: Iterable[int]) -> Flags:
        return np.isin(np.arange(len(self)) + self.reading.first, list(grid_rows))

    def raw(self, index: int) -> Strings:
        return self.grid.columns[index][self.reading.first : self.reading.stop]

    @cached_property
    def _edits(self) -> dict[int, tuple[tuple[int, str], ...]]:
        by_column: dict[int, list[tuple[int, str]]] = {}
        for (row, index), text in sorted(self.reading.edits.items()):
            by_column.setdefault(index, []).append((row, text))
        return {index: tuple(edits) for index, edits in by_column.items()}

    def _is_shared(self, column: Column) -> bool:
        is_mass = is_common_unit(column.unit or "", "kg")
        return bool(self.grid.merged) and column.role in _SHARED and not is_mass

    def _cached(self, column: Column, what: Hashable, compute: Callable[[], T]) -> T:
        key = column.index, self._is_shared(column), self._edits.get(column.index), what
        if key not in self._parsed:
            self._parsed[key] = compute()
        found: T = self._parsed[key]
        return found

    def _sources(self, column: Column) -> Indices:
        """For each row, the row whose cell covers it."""
        source, first = np.arange(len(self)), self.reading.first
        for span in self.grid.merged if self._is_shared(column) else ():
            if span.left == column.index and span.top >= first:
                source[span.top - first : span.bottom - first + 1] = span.top - first
        return source

    def _strings(self, column: Column) -> Strings:
        cells = pc.utf8_trim_whitespace(self.raw(column.index))
        if self._is_shared(column):
            cells = cells.take(self._sources(column))
        if self.grid.separator and pc.any(pc.starts_with(cells, "'")).as_py():
            cells = pc.replace_substring_regex(cells, f"^'({FORMULA_START})", r"\1")
        if edits := dict(self._edits.get(column.index, ())):
            edited = pa.array(np.isin(np.arange(len(self)), list(edits)))
            cells = pc.replace_with_mask(cells, edited, pa.array(list(edits.values())))
        return cells

    def strings(self, column: Column | None) -> Strings:
        if column is None:
            return pa.repeat("", len(self))
        return self._cached(column, "strings", lambda: self._strings(column))

    def texts(self, column: Column | None) -> Texts:
        """A fresh array."""
        if column is None:
            return np.full(len(self), "", dtype=object)
        return np.array(self.strings(column).to_numpy(zero_copy_only=False), dtype=object)

    def filled(self, *columns: Column | None) -> Flags:
        found = np.zeros(len(self), dtype=bool)
        for column in filter(None, columns):
            found |= flags(pc.not_equal(self.strings(column), ""))
        return found

    def row_texts(self, row: int) -> list[str]:
        return [self.strings(column)[row].as_py() for column in self.reading.columns]

    @cached_property
    def key_columns(self) -> list[Column]:
        by_role = self.reading.by_role
        named = [by_role[role] for role in ("name", "id") if role in by_role]
        return [*named, *self.reading.groups[::-1]]

    @cached_property
    def labels(self) -> Texts:
        """Each row's name, else its id, else its innermost group."""

        def first_filled() -> Texts:
            labels = self.strings(next(iter(self.key_columns), None))
            for column in self.key_columns[1:]:
                labels = pc.if_else(pc.equal(labels, ""), self.strings(column), labels)
            return read_only(np.asarray(labels.to_numpy(zero_copy_only=False), dtype=object))

        if not self.key_columns:
            return first_filled()
        indices = tuple(column.index for column in self.key_columns)
        return self._cached(self.key_columns[0], indices, first_filled)

    @cached_property
    def removed(self) -> Flags:
        """The rows that a `removed` column marks, with anything but a word for no."""
        column = self.reading.by_role.get("removed")
        if column is None:
            return np.zeros(len(self), dtype=bool)
        return ~matches(self.strings(column), f"^(?:{NO})$")

    def typed(self, column: Column) -> Flags:
        """The cells whose decimal mark is known to be a point."""
        typed = np.zeros(len(self), dtype=bool)
        if self.grid.typed:
            held = self.grid.typed[column.index][self.reading.first : self.reading.stop]
            typed = held[self._sources(column)]
        typed[[row for row, _ in self._edits.get(column.index, ())]] = True
        return typed

    def numbers(self, column: Column) -> Numbers:
        mark = self.reading.mark
        return self._cached(
            column, mark, lambda: read_numbers(self.strings(column), self.typed(column), mark)
        )

    def _units(self, column: Column, unit: str | None) -> Iterator[tuple[str | None, Flags]]:
        """A cell's own unit comes first, then its row's, then the column's."""
        numbers, of_rows = self.numbers(column), self.reading.by_role.get("mass_unit")
        left = ~np.isnan(numbers.values)
        for name, rows in numbers.units.items():
            chosen = np.zeros(len(self), dtype=bool)
            chosen[rows] = True
            left &= ~chosen
            yield name, chosen
        if of_rows and column.role in MASS_ROLES:
            units = self.texts(of_rows)
            for name in sorted(set(units) - {""}):
                yield name, left & (units == name)
            left &= units == ""
        yield unit, left

    def measured(self, column: Column, si: str | None = None, unit: str | None = None) -> Measured:
        """`si` and `unit` default to the role's and the column's."""
        numbers, si = self.numbers(column), si or ROLES[column.role or ""]
        values, unitless = numbers.values.copy(), np.zeros(len(self), dtype=bool)
        odd: dict[str, Flags] = {}
        is_rounded = si == "kg" or column.role in INERTIA
        rounding = numbers.rounding.copy() if is_rounded else np.zeros(len(self))
        bad = numbers.bad.copy()
        for name, rows in self._units(column, unit or column.unit):
            if not si:
                bad |= rows & bool(name and not _counts_copies(name))
            elif name is None:
                unitless = rows & (values != 0)  # zero is zero in any unit
            elif rows.any():
                try:
                    size = unit_for(self.reading.unit_meanings.get(name, name), si)
                except UnitError:
                    odd[name] = odd.get(name, False) | rows
                    continue
                if size.size != 1:
                    with np.errstate(over="ignore"):
                        values[rows] = size.to_si(values[rows])
                        rounding[rows] = size.to_si(rounding[rows])
        bad |= np.abs(values) >= LARGEST_INPUT
        values[bad] = np.nan
        return Measured(values, rounding, numbers.not_known, bad, unitless, odd)


def _counts_copies(word: str) -> bool:
    """A set is one copy, as its mass is given. A pair or a metre would be anyone's guess."""
    return bool(re.fullmatch(rf"(?i)(?:{_COUNTING_WORDS})\.?", word))

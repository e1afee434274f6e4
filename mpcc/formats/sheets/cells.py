"""The cells under a layout's header, by role: as text, and as numbers in SI."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpcc.editing.check_parts import faults_at
from mpcc.errors import Fault
from mpcc.formats.options import ReadOptions
from mpcc.formats.sheets.grid import UNCALCULATED, Strings, letter
from mpcc.formats.sheets.headings import MASS_ROLES, ROLES
from mpcc.formats.sheets.layout import Heading, Layout
from mpcc.formats.sheets.numbers import Numbers, flags, read_numbers
from mpcc.formats.text import FORMULA_START
from mpcc.formats.units import UnitError, is_common_unit, unit_for
from mpcc.model.frozen import Flags, Floats, Indices, Texts
from mpcc.model.parts import INERTIA, POSITION
from mpcc.model.quantities import LARGEST_INPUT

_FLAGS = {"kg": "mass_unit", "m": "length_unit", "kg m^2": "inertia_unit"}
_SHARED = (
    "qty",
    "mga",
    *POSITION,
    "parent",
    "frame",
    "category",
    "maturity",
    "products",
    "about",
    "mass_unit",
)
_ROUNDED = (*MASS_ROLES, *INERTIA)


@dataclass(eq=False)
class Measured:
    """A column in SI. Each problem is the rows that have it, its cause and its remedy."""

    values: Floats
    rounding: Floats
    not_known: Flags
    unit: str | None = None
    problems: list[tuple[Flags, str, str]] = field(default_factory=list)


class Cells:
    """Rows count from the first under the header."""

    def __init__(self, layout: Layout, options: ReadOptions) -> None:
        self.layout, self.options, self.grid = layout, options, layout.grid
        self.by_role = {heading.role: heading for heading in layout.headings if heading.role}
        self.numeric = [role for role in self.by_role if ROLES[role] is not None]
        self._strings: dict[int, Strings] = {}
        self._numbers: dict[tuple[str, str], Numbers] = {}

    def __len__(self) -> int:
        return max(self.layout.stop - self.layout.first, 0)

    def number_of(self, row: int) -> int:
        """As the spreadsheet counts."""
        return int(self.layout.first + row + 1)

    def place(self, row: int) -> str:
        return f"{self.grid.where}, row {self.number_of(row)}"

    def numbered(self, numbers: list[int] | tuple[int, ...]) -> Flags:
        return np.isin(np.arange(len(self)) + self.layout.first + 1, numbers)

    def raw(self, index: int) -> Strings:
        return self.grid.columns[index][self.layout.first : self.layout.stop]

    def _merged_from(self, heading: Heading) -> Indices | None:
        """For each row, the row whose cell covers it. A merged mass is not each row's own."""
        is_shared = heading.role in _SHARED and not is_common_unit(heading.unit or "", "kg")
        spans = [each for each in self.grid.merged if is_shared and each[0] == heading.index]
        if not spans:
            return None
        source, first = np.arange(len(self)), self.layout.first
        for _, top, end in spans:
            if top >= first:
                source[top - first : end - first + 1] = top - first
        return source

    def strings(self, heading: Heading | None) -> Strings:
        if heading is None:
            return pa.repeat("", len(self))
        if heading.index not in self._strings:
            cells = pc.utf8_trim_whitespace(self.raw(heading.index))
            if (source := self._merged_from(heading)) is not None:
                cells = cells.take(source)
            if self.grid.separator and pc.any(pc.starts_with(cells, "'")).as_py():
                cells = pc.replace_substring_regex(cells, f"^'({FORMULA_START})", r"\1")
            self._strings[heading.index] = cells
        return self._strings[heading.index]

    def texts(self, heading: Heading | None) -> Texts:
        if heading is None:
            return np.full(len(self), "", dtype=object)
        return np.array(self.strings(heading).to_numpy(zero_copy_only=False), dtype=object)

    def filled(self, *headings: Heading | None) -> Flags:
        found = np.zeros(len(self), dtype=bool)
        for heading in filter(None, headings):
            found |= flags(pc.not_equal(self.strings(heading), ""))
        return found

    def row_texts(self, row: int) -> list[str]:
        return [self.strings(heading)[row].as_py() for heading in self.layout.headings]

    @cached_property
    def groups(self) -> list[Heading]:
        return [heading for heading in self.layout.headings if heading.role == "group"]

    def _typed(self, heading: Heading) -> Flags | None:
        if not self.grid.typed:
            return None
        typed = self.grid.typed[heading.index][self.layout.first : self.layout.stop]
        source = self._merged_from(heading)
        return typed if source is None else typed[source]

    def written_numbers(self) -> Iterator[Strings]:
        """The numeric cells that are text, and so have a decimal mark to be found."""
        for heading in map(self.by_role.__getitem__, self.numeric):
            typed, cells = self._typed(heading), self.strings(heading)
            if typed is not None:
                cells = cells.filter(
                    ~typed & ~flags(pc.match_substring_regex(cells, r"\de[+-]\d+(%| \D.*)$"))
                )
            yield cells

    def numbers(self, role: str, mark: str) -> Numbers:
        if (role, mark) not in self._numbers:
            heading = self.by_role[role]
            self._numbers[role, mark] = read_numbers(
                self.strings(heading), self._typed(heading), mark, rounded=role in _ROUNDED
            )
        return self._numbers[role, mark]

    def unit_of(self, role: str, si: str) -> str | None:
        """The heading's, else a flag's. A column of totals shares the mass column's."""
        options, stated = self.options, self.by_role[role].unit
        if (
            not stated
            and si == "kg"
            and role != "mass"
            and "mass" in self.by_role
            and role in (*MASS_ROLES, "mga")
        ):
            stated = self.by_role["mass"].unit
        stated = stated or getattr(options, _FLAGS.get(si, ""), None)
        if not stated and si == "kg m^2" and options.mass_unit and options.length_unit:
            headed = any(h.unit for role, h in self.by_role.items() if role in ("mass", "x"))
            return None if headed else f"{options.mass_unit} {options.length_unit}^2"
        return stated

    def _unit_cells(self, role: str) -> dict[str, Flags]:
        if role not in MASS_ROLES or "mass_unit" not in self.by_role:
            return {}
        units = self.texts(self.by_role["mass_unit"])
        return {unit: units == unit for unit in set(units) - {""}}

    def measured(self, role: str, mark: str, si: str, unit: str | None = None) -> Measured:
        numbers, heading = self.numbers(role, mark), self.by_role[role]
        unit = unit or self.unit_of(role, si)
        result = Measured(numbers.values.copy(), numbers.rounding.copy(), numbers.not_known, unit)
        unworked = flags(pc.equal(self.strings(heading), UNCALCULATED))
        result.problems += [
            (numbers.bad & ~unworked, "'{}' is not a finite number", "Give a number, or TBD"),
            (unworked, "!formulas have no saved values", "Open it in a spreadsheet and save it"),
        ]
        bare = ~np.isnan(numbers.values)
        in_cells = {
            name: np.isin(np.arange(len(self)), rows) for name, rows in numbers.units.items()
        }
        for name, rows in (*in_cells.items(), *self._unit_cells(role).items()):
            if si or name.casefold() not in ("x", "off", "ea", "pcs", "pc"):
                self._convert(result, rows & bare, name, si)
            bare &= ~rows
        if unit:
            self._convert(result, bare, unit, si, once=True)
        elif si:
            bare &= numbers.values != 0  # zero is zero in any unit
            flag = f", or give --{_FLAGS[si].replace('_', '-')}" if si in _FLAGS else ""
            remedy = f"Put it in the heading, as '{heading.text} [{si}]'{flag}"
            result.problems.append((bare, f"!{role} has no unit", remedy))
        huge = np.abs(result.values) >= LARGEST_INPUT
        result.problems.append((huge, "'{}' is beyond any sensible size", "Check it"))
        result.values[huge] = np.nan
        return result

    @staticmethod
    def _convert(column: Measured, rows: Flags, name: str, si: str, *, once: bool = False) -> None:
        try:
            if not si:
                raise UnitError("'{}' is not a plain number. Give the number of copies")
            unit = unit_for(name, si)
        except UnitError as error:
            cause, _, remedy = str(error).partition(". ")
            column.problems.append((rows, "!" * once + cause, remedy))
            return
        if unit.size != 1:
            with np.errstate(over="ignore"):
                column.values[rows] = unit.to_si(column.values[rows])
                column.rounding[rows] = unit.to_si(column.rounding[rows])

    def faults(self, role: str, column: Measured, among: Flags) -> Iterator[Fault]:
        """A cause that begins with ! is the whole column's, and is told once."""
        heading = self.by_role[role]
        label = f"column '{heading.text or letter(heading.index)}'"
        for rows, cause, remedy in column.problems:
            if cause.startswith("!") and (rows & among).any():
                yield Fault(f"{self.grid.where}, {label}", cause[1:], remedy)
            elif not cause.startswith("!"):
                yield from faults_at(
                    rows & among,
                    lambda row: f"{self.place(row)}, {label}",
                    lambda row, cause=cause: cause.replace(
                        "{}", self.strings(heading)[row].as_py()
                    ),  # type: ignore[misc]
                    remedy,
                )

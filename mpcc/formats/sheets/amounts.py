"""Mass, quantity and growth of each row, from whichever of them the table states."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mpcc.editing.update import Assumption
from mpcc.formats.sheets.cells import Cells, Measured
from mpcc.formats.sheets.reading import GROWTH_AS_MASS, MASS_ROLES, OF_ALL, ROLES, Column
from mpcc.formats.units import is_common_unit
from mpcc.model.frozen import Flags, Floats
from mpcc.model.quantities import FRACTION

# A round figure such as 5 is not taken as 4.5 to 5.5: a part's is good to three digits, and a
# total's to a twentieth.
PART_ROUNDING, TOTAL_ROUNDING = 5e-3, 0.05
ROUNDING, BASIC, PREDICTED = range(3)  # the first columns of `Amounts.series`


class Figure(NamedTuple):
    """A mass that a row states, and the columns of `Amounts.series` whose sum it may be."""

    column: Column
    value: float
    rounding: float
    series: tuple[int, ...]


def divided(top: Floats, bottom: Floats) -> Floats:
    result: Floats = np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom != 0)
    return result


def _first_given(first: Floats, second: Floats) -> Floats:
    return np.where(np.isnan(first), second, first)


class Amounts:
    """`stated` has each numeric column in SI. `mass` is basic and of one copy; `growth` a share."""

    def __init__(self, cells: Cells) -> None:
        self.cells, self.reading = cells, cells.reading
        self.blank = np.full(len(cells), np.nan)
        numeric = [column for column in self.reading.columns if ROLES.get(column.role or "")]
        numeric += [column for column in self.reading.columns if column.role == "qty"]
        self.as_written = {str(column.role): self._measured(column) for column in numeric}
        self.stated = dict(self.as_written)
        self.base = next((role for role in MASS_ROLES if role in self.stated), None)
        if (fallback := self.stated.pop("fallback_mass", None)) is not None:
            self.base = next((role for role in MASS_ROLES if role in self.stated), "mass")
            self.stated[self.base] = _else(self.stated.get(self.base, fallback), fallback)
        if (added := self.stated.pop("added_mass", None)) is not None and self.base:
            self.stated[self.base] = self.as_written[self.base] = _plus(
                self.stated[self.base], added
            )
        self.copies = np.nan_to_num(self.values("qty"), nan=1.0)

        basic = _first_given(self.values("mass"), self._supplied("mass_total", self.copies))
        predicted = _first_given(
            self._supplied("predicted", self.copies), self._supplied("predicted_each", 1.0)
        )
        self.growth = self.values("mga") - (self.reading.growth == "factor")
        if self.reading.growth in GROWTH_AS_MASS:
            of_one = divided(self.growth, self.copies ** (self.reading.growth == "mass-of-all"))
            basic = _first_given(basic, predicted - of_one)
            self.growth = divided(of_one, basic)
        elif "mga" not in self.stated:
            self.growth = (divided(predicted, basic) - 1).round(12)
        for row, growth in self.reading.inherited_growth.items():
            self.growth[row] = growth
        self.mass = _first_given(basic, divided(predicted, self.grown))

    def under(self, cells: Cells) -> "Amounts":
        """The same figures, for a reading that differs only in how it classes the rows."""
        same = copy(self)
        same.cells, same.reading = cells, cells.reading
        return same

    def _measured(self, column: Column) -> Measured:
        growth = self.reading.growth
        if column.role != "mga":
            return self.cells.measured(column)
        if growth in GROWTH_AS_MASS:
            units = (each.unit for each in self.reading.columns if each.role in MASS_ROLES)
            return self.cells.measured(column, "kg", column.unit or next(units, None))
        is_odd = column.unit and not is_common_unit(column.unit, FRACTION)
        unit = column.unit if is_odd else "%" if growth == "percent" else "fraction"
        return self.cells.measured(column, FRACTION, unit)

    def values(self, role: str) -> Floats:
        return self.stated[role].values if role in self.stated else self.blank

    def _supplied(self, role: str, copies: Floats | float) -> Floats:
        """Beside a blank mass, a total of zero is a formula's doing and no mass."""
        if role not in self.stated:
            return self.blank
        values = divided(self.values(role), copies * np.ones(len(self.blank)))
        return values if role == self.base else np.where(values == 0, np.nan, values)

    @property
    def grown(self) -> Floats:
        return 1 + np.nan_to_num(self.growth)

    @cached_property
    def basic(self) -> Floats:
        """Of all copies, and nothing for a part that is removed."""
        return np.where(self.cells.removed, 0.0, self.mass * self.copies)

    @cached_property
    def rounding(self) -> Floats:
        """Of `basic`."""
        if self.base is None:
            return np.zeros(len(self.blank))
        half_digit = self.stated[self.base].rounding * (self.copies if self.base == "mass" else 1)
        size = np.abs(self.basic)
        result: Floats = np.nan_to_num(np.minimum(half_digit, PART_ROUNDING * size) + 1e-9 * size)
        return result

    @cached_property
    def _summable(self) -> tuple[Floats, dict[str, tuple[int, ...]]]:
        """Teams also sum a column as it stands, be it of one copy or full of gaps. The first
        counts only where the column is known to be of one, since it suggests that it is not."""
        series = [self.rounding * self.grown, self.basic, self.basic * self.grown]
        roles, sums = [role for role in MASS_ROLES if role in self.as_written], {}
        is_known = any(role in OF_ALL or self.reading.by_role[role].says_each for role in roles)
        for role in roles:
            written = self.as_written[role].values
            own = [written] * (is_known and (len(roles) > 1 or role not in OF_ALL))
            own += [written * self.copies] * (len(roles) > 1 and role not in OF_ALL)
            sums[role] = (BASIC, PREDICTED, *range(len(series), len(series) + len(own)))
            series += own
        return np.nan_to_num(np.column_stack(series)), sums

    @property
    def series(self) -> Floats:
        """(rows, n): what each row adds to each kind of total."""
        return self._summable[0]

    def figures(self, row: int) -> list[Figure]:
        """Totals of all copies first. A zero says nothing beside a figure that is not."""
        found = [
            Figure(
                self.reading.by_role[role],
                value,
                min(self.as_written[role].rounding[row], TOTAL_ROUNDING * abs(value)),
                self._summable[1][role],
            )
            for role in ("mass_total", "predicted", "mass", "fallback_mass", "predicted_each")
            if role in self.as_written
            if not np.isnan(value := float(self.as_written[role].values[row]))
        ]
        return [each for each in found if each.value] or found

    def assumed(self) -> dict[Assumption, Flags]:
        """The rows whose figures were worked out as if a blank quantity were 1, or growth 0."""

        def given(role: str) -> Flags:
            return ~np.isnan(self.values(role))

        as_mass = self.reading.growth in GROWTH_AS_MASS
        if not (as_mass or set(MASS_ROLES[2:]) & set(self.stated)):
            return {}
        basic = given("mass") | given("mass_total")
        by_totals = given("mga") & as_mass if "mga" in self.stated else given("predicted")
        of_all = given("mass_total") | (given("predicted") & ~basic)
        return {
            "mass of all": of_all & ~given("mass") & ~given("qty"),
            "one copy": by_totals & given("mass") & ~given("qty"),
            "no growth": (given("predicted") | given("predicted_each")) & ~basic & ~given("mga"),
        }


def _else(first: Measured, second: Measured) -> Measured:
    """What has not been weighed yet is often entered as zero."""
    falls = ~first.bad & ~(np.abs(first.values) > 0) & ~np.isnan(second.values)
    return replace(
        first,
        values=np.where(falls, second.values, first.values),
        rounding=np.where(falls, second.rounding, first.rounding),
        not_known=(first.not_known | second.not_known) & ~falls & np.isnan(first.values),
    )


def _plus(first: Measured, second: Measured) -> Measured:
    both = np.nan_to_num(first.values) + np.nan_to_num(second.values)
    is_blank = (np.isnan(first.values) & np.isnan(second.values)) | first.not_known
    return replace(first, values=np.where(is_blank, np.nan, both), rounding=second.rounding)

"""Mass, quantity and growth, under one reading of what the sheet leaves unsaid."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from mpcc.editing.check_parts import faults_at
from mpcc.editing.update import Assumption
from mpcc.errors import Fault
from mpcc.formats.sheets.cells import Cells, Measured
from mpcc.formats.sheets.headings import EXACT, LOOSE, ROLES, is_percent
from mpcc.formats.sheets.numbers import possible_marks
from mpcc.formats.units import is_common_unit
from mpcc.model.frozen import Flags, Floats, Indices
from mpcc.model.parts import POSITION
from mpcc.model.quantities import FRACTION

_AS_MASS = ("mass-of-all", "mass-of-one")


@dataclass(frozen=True)
class Reading:
    """`doubt` is zero for a likely reading, and more for one that only totals can prove."""

    mark: str
    growth: str | None
    mass_is_of_all: bool
    doubt: int


def _growth_readings(cells: Cells, mark: str) -> dict[str | None, int]:
    if "mga" not in cells.by_role:
        return {None: 0}
    heading, numbers = cells.by_role["mga"], cells.numbers("mga", mark)
    told = cells.options.growth_unit
    if any(is_common_unit(unit, "kg") for unit in (heading.unit or "", *numbers.units)):
        return {told: 0} if told in _AS_MASS else dict.fromkeys(_AS_MASS, 0)
    if told:
        return {told: 0}
    bare = np.delete(numbers.values, np.concatenate([[], *numbers.units.values()]).astype(int))
    bare = np.abs(bare[np.abs(bare) > 0])
    small = bool(len(bare)) and bare.max() < 1
    if is_percent(heading.unit) or not len(bare):
        if heading.unit and heading.unit.casefold() == "fraction":
            return {"fraction": 0}
        return {
            "percent": 0,
            "fraction": int((heading.is_ours and cells.grid.shows_percent) or not small),
        }
    # Allowances are round figures as shares, and seldom are as masses.
    is_round = np.allclose(bare * (200 if small else 2), np.round(bare * (200 if small else 2)))
    like_factor = bare.min() >= 1 and bare.max() < 2
    return {
        "percent": int(small and not heading.is_ours),
        "fraction": int(bare.max() > 1),
        "factor": int(not like_factor),
        **dict.fromkeys(_AS_MASS, int(is_round or heading.rank == EXACT)),
    }


def readings(cells: Cells) -> list[Reading]:
    told = {"point": ["."], "comma": [","], None: []}[cells.options.decimal]
    mass = cells.by_role.get("mass")
    may_be_of_all = (
        mass
        and mass.meaning
        and not (mass.meaning.says_each or mass.is_ours)
        and "qty" in cells.by_role
    )
    found = [
        Reading(mark, growth, of_all, doubt + of_all)
        for mark in told or possible_marks(cells.written_numbers(), cells.grid.separator)
        for (growth, doubt), of_all in product(
            _growth_readings(cells, mark).items(), (False, True)[: 1 + bool(may_be_of_all)]
        )
    ]
    return sorted(found, key=lambda reading: reading.doubt)


def _divided(top: Floats, bottom: Floats) -> Floats:
    result: Floats = np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom != 0)
    return result


class Amounts:
    """Every numeric column in SI. `columns` holds the mass of one copy, and growth as a share."""

    def __init__(self, cells: Cells, reading: Reading) -> None:
        self.cells, self.reading = cells, reading
        self.stated = {role: self._measured(role) for role in cells.numeric}
        self.columns = {role: each.values for role, each in self.stated.items()}
        self.blank = np.full(len(cells), np.nan)
        self.copies = np.nan_to_num(self.columns.get("qty", self.blank), nan=1.0)
        if reading.mass_is_of_all:
            self.columns["mass"] = _divided(self.columns["mass"], self.copies)
        if "mass" not in self.columns and "mass_total" in self.columns:
            self.columns["mass"] = _divided(self.columns["mass_total"], self.copies)
        if reading.growth == "factor":
            self.columns["mga"] = self.columns["mga"] - 1
        elif reading.growth in _AS_MASS:
            of_one = self.mass * (self.copies if reading.growth == "mass-of-all" else 1)
            self.columns["mga"] = _divided(self.columns["mga"], of_one)

    def _measured(self, role: str) -> Measured:
        growth, mark = self.reading.growth, self.reading.mark
        if role != "mga":
            return self.cells.measured(role, mark, ROLES[role] or "")
        if growth in _AS_MASS:
            return self.cells.measured(role, mark, "kg")
        stated = self.cells.by_role[role].unit
        unit = (
            stated
            if stated and not is_percent(stated)
            else "%"
            if growth == "percent"
            else "fraction"
        )
        return self.cells.measured(role, mark, FRACTION, unit)

    @property
    def mass(self) -> Floats:
        return self.columns.get("mass", self.blank)

    @property
    def _grown(self) -> Floats:
        return 1 + np.nan_to_num(self.columns.get("mga", self.blank))

    @cached_property
    def rounding(self) -> Floats:
        """Of a row's whole mass. A round figure is taken as good to three digits."""
        source = self.stated.get("mass") or self.stated.get("mass_total")
        half_digit = source.rounding * self.copies if source else self.blank
        size = np.abs(self.mass * self.copies)
        result: Floats = np.nan_to_num(np.minimum(half_digit, 5e-3 * size) + 1e-9 * size)
        return result

    def _agrees(self, column: Measured, expected: Floats) -> Flags:
        slack = np.minimum(column.rounding, 0.05 * np.abs(expected)) + self.rounding * self._grown
        return np.abs(column.values - expected) <= slack

    def reconcile(self, parts: Flags) -> Iterator[Fault]:
        """Holds each part's own total against its mass, quantity and growth.

        The totals then supply a mass or a growth that the sheet gives only through them.
        """
        if "mass" not in self.stated:
            yield from self._from_totals_alone()
            return
        for role in ("mass_total", "predicted"):
            if role not in self.stated:
                continue
            column, heading = self.stated[role], self.cells.by_role[role]
            both = parts & ~np.isnan(column.values) & ~np.isnan(self.mass)
            copies = [self.copies, *([np.ones(len(parts))] if role == "predicted" else [])]
            if role == "predicted" and "mga" not in self.stated:
                growth = _divided(column.values, self.mass * self._predicted_copies) - 1
                self.columns["mga"] = growth.round(12)
                remedy = (
                    "If it is of one copy, say 'each' in its heading; or give --text-column "
                    f'"{heading.text}"'
                )
                yield from faults_at(
                    both & (growth < -0.01),
                    self.cells.place,
                    f"'{heading.text}' is below the basic mass",
                    remedy,
                )
                continue
            scales = [
                each * grown
                for each in copies
                for grown in ((1, self._grown) if role == "mass_total" else (self._grown,))
            ]
            scale = min(
                scales, key=lambda each: (both & ~self._agrees(column, self.mass * each)).sum()
            )
            wrong = both & ~self._agrees(column, self.mass * scale)
            if (
                heading.rank == LOOSE
                and not heading.unit
                and wrong.sum() > both.sum() / 2
                and "mga" not in self.stated
            ):
                del self.stated[role]  # a bare "Total" of something else, such as cost
                continue
            yield from self._mismatches(role, wrong, scale)
            supplied = parts & np.isnan(self.mass) & (np.abs(column.values) > 0)
            self.columns["mass"] = np.where(supplied, _divided(column.values, scale), self.mass)

    def _mismatches(self, role: str, wrong: Flags, scale: Floats) -> Iterator[Fault]:
        text, stated = self.cells.by_role[role].text, self.stated[role].values
        return faults_at(
            wrong,
            self.cells.place,
            lambda row: (
                f"'{text}' says {stated[row]:.8g} kg, but the row's mass, quantity and "
                f"growth make {self.mass[row] * scale[row]:.8g} kg"
            ),
            f"Correct the row, {'add a qty column, ' * ('qty' not in self.stated)}or set that "
            f'column aside with --text-column "{text}"',
        )

    def _from_totals_alone(self) -> Iterator[Fault]:
        where, headings = self.cells.grid.where, self.cells.by_role
        if (
            "mass_total" in headings
            and headings["mass_total"].rank >= 0
            and (self._grown != 1).any()
            and "predicted" not in headings
        ):
            text = headings["mass_total"].text
            remedy = (
                f'Give --column mass_total="{text}" if not, or --column predicted="{text}" if so'
            )
            yield Fault(where, f"'{text}' might or might not include the growth", remedy)
        elif "predicted" in headings and "mass_total" not in headings:
            scale = self._grown * self._predicted_copies
            self.columns["mass"] = _divided(self.columns["predicted"], scale)
        elif "predicted" in headings and "mga" not in headings:
            self.columns["mga"] = (
                _divided(self.columns["predicted"], self.columns["mass_total"]) - 1
            ).round(12)

    @property
    def _predicted_is_of_one(self) -> bool:
        heading = self.cells.by_role.get("predicted")
        return bool(heading and heading.meaning and heading.meaning.says_each and heading.rank >= 0)

    @property
    def _predicted_copies(self) -> Floats | float:
        return 1.0 if self._predicted_is_of_one else self.copies

    def assumed(self) -> dict[Assumption, Flags]:
        """The rows whose figures were worked out as if a blank quantity were 1, or growth 0."""

        def given(role: str) -> Flags:
            return ~np.isnan(self.stated[role].values if role in self.stated else self.blank)

        if (
            not {"mass_total", "predicted"} & set(self.stated)
            and self.reading.growth not in _AS_MASS
        ):
            return {}
        from_predicted = given("predicted") & ~given("mass") & ~given("mass_total")
        of_all = given("mass_total") | (from_predicted & (not self._predicted_is_of_one))
        by_totals = given("mga") & (self.reading.growth in _AS_MASS)
        if "mga" not in self.stated and not self._predicted_is_of_one:
            by_totals = given("predicted")
        return {
            "mass of all": of_all & ~given("mass") & ~given("qty"),
            "one copy": by_totals & given("mass") & ~given("qty"),
            "no growth": from_predicted & ~given("mga"),
        }

    def series(self) -> Floats:
        """(rows, 4): basic mass, predicted mass, the mass column as it stands, and rounding."""
        basic = self.mass * self.copies
        naive = (
            self.mass
            if "mass_total" in self.stated or "predicted" in self.stated or self._says_each
            else basic
        )
        result: Floats = np.nan_to_num(
            np.column_stack([basic, basic * self._grown, naive, self.rounding * self._grown])
        )
        return result

    @property
    def _says_each(self) -> bool:
        heading = self.cells.by_role.get("mass")
        return bool(heading and heading.meaning and heading.meaning.says_each)

    def centre_misses(self, row: int, parts: Indices) -> str:
        """Words on a total's centre of mass, where it is not that of `parts`."""
        stated = [
            name for name in POSITION if not np.isnan(self.columns.get(name, self.blank)[row])
        ]
        if not stated or not len(parts):
            return ""
        masses = self.series()[parts, :2]
        for name in stated:
            axis = self.columns[name]
            centres = _divided(axis[parts] @ masses, masses.sum(axis=0))
            if np.abs(centres - axis[row]).min() > 0.01 * np.abs(axis[parts]).max() + 1e-3:
                return f"its {name} is {axis[row]:.5g} m and the parts' {centres[0]:.5g} m"
        return ""

    def figures(self, row: int) -> list[tuple[float, float]]:
        """The masses that a row states, each with its rounding."""
        found = (
            self.stated[role] for role in ("mass_total", "predicted", "mass") if role in self.stated
        )
        return [
            (value, min(column.rounding[row], 0.05 * abs(value)))
            for column in found
            if not np.isnan(value := column.values[row])
        ]

"""A table that any medium can show, and numbers with units and sensible figures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

from mpcc.formats.units import parse_unit
from mpcc.model.findings import Finding, Status

UNKNOWN = "–"
# A mark and a word, so that status never rests on colour alone.
MARKS: dict[Status, str] = {"fail": "✖", "open": "?", "warn": "▲", "waived": "◇", "pass": "✔"}


@dataclass(frozen=True)
class Figure:
    """A number in its column's unit, and how it is shown."""

    value: float | None
    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Badge:
    status: Status

    def __str__(self) -> str:
        return f"{MARKS[self.status]} {self.status}"


Cell = str | Figure | Badge


@dataclass(frozen=True)
class Table:
    """`findings` are those of its rows, to whose remedies a page can link."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    findings: Sequence[Finding] = ()

    def is_numeric(self, column: int) -> bool:
        return any(isinstance(row[column], Figure) for row in self.rows)

    def without_empty_columns(self) -> "Table":
        kept = [
            i
            for i in range(len(self.columns))
            if any(str(row[i]) not in ("", UNKNOWN) for row in self.rows)
        ]
        if not kept:
            return self
        rows = [[row[i] for i in kept] for row in self.rows]
        return replace(self, columns=[self.columns[i] for i in kept], rows=rows)


def significant(value: float, digits: int = 4) -> str:
    if value == 0:
        return "0"
    rounded = float(f"{value:.{digits - 1}e}")
    if not 1e-3 <= abs(rounded) < 1e9:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def when(time: datetime) -> str:
    return time.strftime("%Y-%m-%d %H:%M UTC")


_BOTH = {"rad": "deg", "fraction": "%", "1": "%"}
_US = {
    "kg": "lb",
    "m": "in",
    "m^2": "ft^2",
    "km": "nmi",
    "kg m^2": "slug ft^2",
    "N m": "ft lbf",
    "N m s": "ft lbf s",
}
_SIZES = {"nmi": 1852.0}
_NO_UNIT = (None, "ratio")


@dataclass(frozen=True)
class Units:
    """Takes values in SI. The unit "km" is a length in metres that is shown as an altitude."""

    system: Literal["SI", "US"] = "SI"

    def _shown(self, si: str) -> str:
        return _BOTH.get(si) or (_US.get(si, si) if self.system == "US" else si)

    def size(self, si: str | None) -> float:
        """How many SI units one shown unit is."""
        if si is None or (si not in _BOTH and si not in _US):
            return 1.0
        shown = self._shown(si)
        return _SIZES.get(shown) or float(parse_unit(shown).size)

    def label(self, si: str | None) -> str:
        return (
            ""
            if si is None or si in _NO_UNIT
            else self._shown(si).replace("^2", "²").replace("^3", "³")
        )

    def heading(self, name: str, si: str | None) -> str:
        return f"{name} [{label}]" if (label := self.label(si)) else name

    def figure(
        self, value: float | None, si: str | None, digits: int = 4, *, beside: float = 0.0
    ) -> Figure:
        """`beside` is the largest of its kind, whose last digit this one is rounded to."""
        if value is None or math.isnan(value):
            return Figure(None, UNKNOWN)
        shown, largest = value / self.size(si), abs(beside / self.size(si))
        if 1e-2 <= largest < 1e9:
            places = max(digits - 1 - math.floor(math.log10(largest)), 0)
            return Figure(shown, f"{round(shown, places) + 0.0:,.{places}f}")
        if si == "fraction":
            digits = min(digits, 3)
        is_count = si in ("parts", "states", "levels")
        return Figure(
            shown,
            f"{shown:,.0f}"
            if is_count
            else significant(shown * (abs(shown) >= 1e-12 * largest), digits),
        )

    def with_unit(
        self, value: float | None, si: str | None, digits: int = 4, *, signed: bool = False
    ) -> Figure:
        figure = self.figure(value, si, digits)
        if figure.value is None:
            return figure
        return Figure(
            figure.value,
            f"{'+' * (signed and figure.value > 0)}{figure.text} {self.label(si)}".strip(),
        )


SI = Units()

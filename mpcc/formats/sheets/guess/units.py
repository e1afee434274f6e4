"""Asking for the units that a table lacks, and about those that cannot be used."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mpcc.errors import listed
from mpcc.formats.questions import QUANTITIES, USUAL_UNITS, Question, key_of
from mpcc.formats.sheets.amounts import Amounts
from mpcc.formats.sheets.cells import Cells
from mpcc.formats.sheets.grid import letter
from mpcc.formats.sheets.guess.given import Given
from mpcc.formats.sheets.reading import GROWTH_AS_MASS, ROLES, Column
from mpcc.formats.units import AmbiguousUnit, UnitError, is_common_unit, unit_for
from mpcc.model.frozen import Flags
from mpcc.model.quantities import FRACTION


def column_place(cells: Cells, column: Column) -> str:
    return f"{cells.grid.where}, column '{column.text or letter(column.index)}'"


def si_of(amounts: Amounts, column: Column) -> str:
    is_mass = column.role == "mga" and amounts.reading.growth in GROWTH_AS_MASS
    return "kg" if is_mass else str(ROLES[str(column.role)])


def objection(unit: str, si: str) -> str:
    try:
        unit_for(unit, si)
    except UnitError as error:
        return str(error).partition(". ")[0]
    return ""


def is_of_the_column(cells: Cells, column: Column, unit: str) -> bool:
    """Any other text after a number, such as "to 60" or "W", is that cell's own affair."""
    own = cells.numbers(column).units.get(unit)
    is_usual = own is None or (len(own) > 1 and 2 * len(own) > cells.filled(column).sum())
    return is_usual or is_common_unit(unit, ROLES[str(column.role)] or "kg")


def _asked_unit(given: Given, question: Question, si: str, flagged: str | None = None) -> str:
    unit = given.interview.ask(question, flagged)
    return given.interview.reject(question, cause) if (cause := objection(unit, si)) else unit


def unit_meanings(amounts: Amounts, given: Given) -> dict[str, str]:
    """For units that are not known, or have two meanings."""
    meanings = {}
    for role, measured in amounts.as_written.items():
        column, si = amounts.reading.by_role[role], si_of(amounts, amounts.reading.by_role[role])
        for unit in (u for u in measured.odd_units if is_of_the_column(amounts.cells, column, u)):
            is_scaled = re.search(r"\d\d", unit)  # such as "g per 100", which no plain unit is
            offered = () if is_scaled else USUAL_UNITS.get(si, ("%", "fraction"))
            try:
                unit_for(unit, si)
            except AmbiguousUnit as error:
                offered = error.meanings
            except UnitError:
                pass
            question = Question(
                key_of("meaning", unit),
                column_place(amounts.cells, column),
                f"The unit {objection(unit, si)}. What does it stand for?",
                offered,
                typed="a unit",
            )
            meanings[unit] = _asked_unit(given, question, si)
    return meanings


def unit_question(place: str, si: str, columns: Sequence[Column], given: Given) -> Question:
    """One answer serves every column of its kind, but for those that have come since."""
    kind, new = QUANTITIES[si], [c.heading for c in columns if given.interview.is_new(c.heading)]
    names = listed([column.heading for column in columns], 6)
    return Question(
        key_of(f"unit of {kind}, for", ", ".join(new)) if new else f"unit of {kind}",
        place,
        f"What is the unit of {kind}? {names} {'have' if len(columns) > 1 else 'has'} no unit.",
        USUAL_UNITS[si],
        typed="a unit",
        flag=f"--{kind}-unit",
    )


def missing_units(amounts: Amounts, given: Given) -> Iterator[tuple[str, Question, str, Flags]]:
    """For each SI unit that some figures lack: the question, the answer if any, and their rows."""
    options, by_role = given.options, amounts.reading.by_role
    paired = None
    if options.mass_unit and options.length_unit:
        is_headed = any(by_role[role].unit for role in ("mass", "x") if role in by_role)
        paired = None if is_headed else f"{options.mass_unit} {options.length_unit}^2"
    flagged = {
        "kg": options.mass_unit,
        "m": options.length_unit,
        "kg m^2": options.inertia_unit or paired,
    }
    for si in QUANTITIES:
        lacking = {
            by_role[role]: measured.unitless
            for role, measured in amounts.as_written.items()
            if si_of(amounts, by_role[role]) == si and measured.unitless.any()
        }
        if lacking:
            question = unit_question(amounts.cells.grid.where, si, list(lacking), given)
            is_answered = flagged[si] or question.key in given.interview.answers
            unit = _asked_unit(given, question, si, flagged[si]) if is_answered else ""
            yield si, question, unit, np.logical_or.reduce(list(lacking.values()))


def with_units(amounts: Amounts, units: Mapping[str, str]) -> tuple[Column, ...]:
    """The columns, with `units`, by SI unit, where they state none."""
    return tuple(
        replace(column, unit=units.get(si_of(amounts, column)))
        if column.role in amounts.as_written
        and not column.unit
        and si_of(amounts, column) != FRACTION
        else column
        for column in amounts.reading.columns
    )

"""A file as mpcc understands it: the value that `mpcc read` and the report show."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mpcc.editing.update import Origin, Table
from mpcc.errors import Fault, counted
from mpcc.formats.answers import Answers, answers_toml
from mpcc.formats.matching.asking import Terms
from mpcc.formats.questions import Question, key_of
from mpcc.formats.sheets.amounts import Amounts
from mpcc.formats.sheets.grid import letter
from mpcc.formats.sheets.guess.rows import row_key, row_names
from mpcc.formats.sheets.reading import ROLES, TEXT, RowClass

MOST_ROWS_WRITTEN = 2000  # of a table whose guessed classes a saved reading lists


class ColumnRead(NamedTuple):
    sheet: str
    column: str
    heading: str
    role: str
    unit: str | None
    key: str  # under which its role is answered


class RowRead(NamedTuple):
    """`basic_mass` is that of all a part's copies, in kg."""

    sheet: str
    row: int
    label: str
    row_class: str
    reason: str | None
    basic_mass: float | None
    key: str  # under which its class is answered
    cells: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class TableRead:
    amounts: Amounts
    prefix: str = ""  # of its rows' keys

    @property
    def where(self) -> str:
        return self.amounts.cells.grid.where

    @property
    def range(self) -> str:
        reading = self.amounts.reading
        left, right = (letter(reading.columns[end].index) for end in (0, -1))
        return f"{left}{reading.top + 1}:{right}{reading.stop}"

    @property
    def columns(self) -> list[ColumnRead]:
        return [
            ColumnRead(
                self.amounts.cells.grid.sheet,
                letter(each.index),
                each.heading,
                each.role or TEXT,
                each.unit if ROLES.get(each.role or "") else None,
                key_of("column", each.heading),
            )
            for each in self.amounts.reading.columns
        ]

    @property
    def row_count(self) -> int:
        return int(np.count_nonzero(self.amounts.reading.classes))

    def rows(self, most: int | None = None) -> Iterator[RowRead]:
        """Those that hold anything. With `most`, the table's ends and its odd rows go first."""
        reading, cells, basic = self.amounts.reading, self.amounts.cells, self.amounts.basic
        rows, names = np.flatnonzero(reading.classes), row_names(cells)
        if most and len(rows) > most:
            from_an_end = np.minimum(np.arange(len(rows)), np.arange(len(rows))[::-1])
            is_odd = reading.classes[rows] > RowClass.GROUP
            is_odd &= np.cumsum(is_odd) <= most // 2
            rows = np.sort(rows[np.argsort(np.where(is_odd, 0, from_an_end), kind="stable")[:most]])
        texts = [cells.raw(each.index).take(rows).to_pylist() for each in reading.columns]
        for row, shown in zip(rows.tolist(), zip(*texts, strict=True), strict=True):
            row_class = RowClass(reading.classes[row])
            is_weighed = row_class == RowClass.PART and not np.isnan(basic[row])
            yield RowRead(
                cells.grid.sheet,
                cells.number_of(row),
                cells.labels[row],
                str(row_class),
                reading.reasons.get(row),
                float(basic[row]) if is_weighed else None,
                row_key(self.prefix, names[row]),
                shown,
            )


@dataclass(frozen=True, eq=False)
class Reading:
    """While `questions` are open it is provisional, and `basic_mass` is None.

    `answers` holds all that was told or proven, and is what a revision keeps.
    """

    file: str
    answers: Answers
    questions: tuple[Question, ...] = ()
    answered: tuple[Question, ...] = ()
    tables: tuple[TableRead, ...] = ()
    figures: tuple[tuple[str, str], ...] = ()  # of a CAD report
    sum: float | None = None  # in kg if `has_unit`, and else as the figures stand
    has_unit: bool = True
    checked_against: str | None = None  # the cell that states the sum
    subtotals_agreeing: int = 0
    parts_without_mass: int = 0
    notes: tuple[str, ...] = ()
    faults: tuple[Fault, ...] = ()  # that no answer can mend
    parts: Table | None = field(default=None, repr=False)
    origin: Origin | None = None
    provenance: str | None = None  # how the products' sign is known
    is_report: bool = False
    terms: Terms = field(default_factory=Terms, repr=False)  # for matching its rows with a record
    awaits_matching: bool = False  # its questions are only of which parts its rows mean

    @property
    def basic_mass(self) -> float | None:
        return None if self.questions or self.faults else self.sum

    @property
    def columns(self) -> list[ColumnRead]:
        return [each for table in self.tables for each in table.columns]

    @property
    def rows(self) -> list[RowRead]:
        return [each for table in self.tables for each in table.rows()]

    @property
    def sum_in_words(self) -> str:
        if self.sum is None:
            return "no mass"
        unit = "kg" if self.has_unit else "in the unit of the sheet"
        lacking = f", with {counted(self.parts_without_mass, 'part')} of unknown mass"
        return f"{self.sum:.8g} {unit}" + lacking * bool(self.parts_without_mass)

    @property
    def verdict(self) -> str:
        """The sum, and what it was checked against."""
        check = "No total in the sheet checks it"
        if self.checked_against:
            check = f"It agrees with {self.checked_against}"
        elif self.subtotals_agreeing:
            check = f"No total checks all of it; subtotals that agree: {self.subtotals_agreeing}"
        so_far = ", so far" * (bool(self.questions) and not self.awaits_matching)
        if self.sum is None:
            return f"The table gives no mass{so_far}."
        return f"The basic mass is {self.sum_in_words}{so_far}." + f" {check}." * (
            not self.is_report
        )

    def refusals(self, path: str) -> list[Fault]:
        """The open questions, as `check` and `commit` put them."""
        return [*(each.refusal(path) for each in self.questions), *self.faults]

    def to_dict(self) -> dict[str, Any]:
        def row(each: RowRead) -> dict[str, Any]:
            fields = each._asdict()
            fields["class"] = fields.pop("row_class")
            return fields

        return {
            "file": self.file,
            "basic_mass": self.basic_mass,
            "checked_against": self.checked_against,
            "tables": [
                {"sheet": t.amounts.cells.grid.sheet, "cells": t.range} for t in self.tables
            ],
            "columns": [each._asdict() for each in self.columns],
            "rows": [row(each) for each in self.rows],
            "figures": dict(self.figures),
            "questions": [
                {
                    "key": each.key,
                    "text": each.text,
                    "choices": list(each.choices),
                    "hints": {c: each.hints[c] for c in each.choices if c in each.hints},
                    "place": each.place,
                    "typed": each.typed or None,
                    "only_if": each.only_if or None,
                }
                for each in self.questions
            ],
            "answers": dict(self.answers.answers),
            "notes": list(self.notes),
            "faults": [vars(each) for each in self.faults],
        }

    def to_toml(self) -> str:
        """The answers, then as comments what was guessed and what is still open."""
        guessed: dict[str, str] = {}
        for table in self.tables:
            guessed |= {each.key: each.role for each in table.columns}
            if table.row_count <= MOST_ROWS_WRITTEN:
                odd = (row for row in table.rows() if row.row_class != "part")
                guessed |= {each.key: each.row_class for each in odd if each.label}
        return answers_toml(self.answers, guessed, self.questions)

    def save(self, path: str | PathLike[str]) -> None:
        Path(path).write_text(self.to_toml(), encoding="utf-8")

"""The rows of a table while they are being classed, and those that need no arithmetic."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpcc.formats.questions import Question, key_of
from mpcc.formats.sheets.amounts import Amounts
from mpcc.formats.sheets.cells import Cells
from mpcc.formats.sheets.grid import Cell
from mpcc.formats.sheets.guess.given import Given
from mpcc.formats.sheets.guess.labels import MAY_BE_NO_PART, NOTE, Kind, is_end, kind_of
from mpcc.formats.sheets.numbers import flags, matches
from mpcc.formats.sheets.reading import MASS_ROLES, ROLES, ROW_CLASSES, RowClass, Total
from mpcc.model.frozen import Flags, Indices
from mpcc.model.parts import POSITION

MOST_ASKED = 200  # of one kind, in one round
AS_TOLD, IGNORE = "as answered", "ignore the total"
CLASS_HINTS = {
    "part": "it counts",
    "subtotal": "it sums other rows",
    "left out": "it does not count",
}


def row_names(cells: Cells) -> list[str]:
    """What each row is called in a key: its label, or its place after the last that has one."""
    if not cells.key_columns:
        return [f"number {cells.number_of(row)}" for row in range(len(cells))]
    names, last, filled = [], "the header", cells.filled(*cells.reading.columns)
    for label, has_content in zip(cells.labels.tolist(), filled.tolist(), strict=True):
        names.append(label or f"(no name) after {last}" * has_content)
        last = label or last
    counts, seen = Counter(names), Counter[str]()
    for row, name in enumerate(names):
        if name and counts[name] > 1:
            seen[name] += 1
            names[row] += f" ({seen[name]} of {counts[name]})"
    return names


def row_key(prefix: str, name: str) -> str:
    return key_of(f"{prefix}row", name)


class Rows:
    """Each starts as a part, if it holds anything."""

    def __init__(self, amounts: Amounts, given: Given, *, is_native: bool) -> None:
        self.amounts, self.cells, self.given = amounts, amounts.cells, given
        self.reading, self.labels, self.is_native = amounts.reading, self.cells.labels, is_native
        self.classes = self.cells.filled(*self.reading.columns) * np.intp(RowClass.PART)
        self.reasons: dict[int, str] = {}
        self.told: dict[int, RowClass] = {}
        self.totals: list[Total] = []
        self.edits: dict[Cell, str] = {}
        self.asked: set[int] = set()
        self.variant = ""  # that was chosen, of several in the table
        self.objections = 0.0  # how much of the sheet's arithmetic this reading leaves unexplained
        self.has_figure = np.zeros(len(self.cells), dtype=bool)
        for role in set(MASS_ROLES) & set(amounts.as_written):
            self.has_figure |= np.abs(amounts.as_written[role].values) > 0

    @cached_property
    def names(self) -> list[str]:
        return row_names(self.cells)

    @cached_property
    def is_placed(self) -> Flags:
        placed: Flags = np.logical_or.reduce([~np.isnan(self.amounts.values(a)) for a in POSITION])
        return placed

    def are(self, *classes: RowClass) -> Flags:
        return np.isin(self.classes, classes)

    def untold(self, chosen: Flags) -> list[int]:
        """Of the chosen rows, those that are parts for want of anything else."""
        rows = np.flatnonzero(chosen & self.are(RowClass.PART)).tolist()
        return [row for row in rows if row not in self.told]

    def set(self, rows: Sequence[int] | Indices, row_class: RowClass, reason: str) -> None:
        for row in map(int, rows):
            self.classes[row], self.reasons[row] = row_class, reason

    def read(self, breakdown: str | None, without: Sequence[int] = ()) -> Cells:
        """The cells under the classes so far."""
        classes = self.classes.copy()
        classes[list(without)] = RowClass.SUBTOTAL
        return self.cells.read_with(classes=classes, breakdown=breakdown, names=self.nameless)

    def caption(self, row: int) -> str:
        """Its label or, failing that, the words that stand in its other cells."""
        words = [text for text in self.cells.row_texts(row) if re.match(r"[^\W\d]", text)]
        return str(self.labels[row] or " ".join(words))

    def called(self, row: int) -> str:
        return f"'{self.labels[row]}'" if self.labels[row] else "The row with no name"

    def figure(self, row: int) -> str:
        """Its mass, as it is written."""
        figures = self.amounts.figures(row)
        return self.cells.strings(figures[0].column)[row].as_py() if figures else "no mass"

    def ask(self, row: int, text: str, choices: Sequence[str] = ("part", "left out")) -> None:
        """An answer would have been among `told`, so the question stays open."""
        if row in self.asked or len(self.asked) >= MOST_ASKED:
            return
        self.asked.add(row)
        number = self.cells.number_of(row)
        self.given.interview.ask(
            Question(
                row_key(self.given.prefix, self.names[row]),
                self.cells.place(row),
                text,
                tuple(choices),
                CLASS_HINTS,
                flag=f"--skip-row {number} or --keep-row {number}",
                branches=True,
            )
        )

    @cached_property
    def kinds(self) -> dict[int, Kind]:
        """Of the rows whose labels suggest that they are no ordinary parts."""
        cells, by_role = self.cells, self.reading.by_role
        sure = cells.filled(
            by_role.get("parent"), by_role.get("qty") if self.given.exported else None
        )
        unsure = self.are(RowClass.PART) & ~(sure & cells.filled(by_role.get("id")))
        if not self.amounts.base or not unsure.any():
            return {}
        odd = matches(pa.array(self.labels, pa.string()), MAY_BE_NO_PART)
        found = {row: kind_of(self.labels[row]) for row in self.untold(unsure & odd)}
        for row in self.untold(unsure & self._has_no_name):
            kind = kind_of(self.caption(row))
            is_total = kind in (Kind.TOTAL, Kind.BUDGET)
            found[row] = kind if is_total or not cells.key_columns else Kind.UNNAMED
        if not cells.key_columns:
            found = {row: kind for row, kind in found.items() if kind != Kind.UNNAMED}
        return {row: kind for row, kind in sorted(found.items()) if kind != Kind.PART}

    def is_twin(self, row: int) -> bool:
        """Of the row above, in mass."""
        return bool(row and self.amounts.mass[row] == self.amounts.mass[row - 1] != 0)

    @cached_property
    def nameless(self) -> dict[int, str]:
        """What each row with no name is called, should it count. A copy is as its original."""
        found: dict[int, str] = {}
        rows = np.flatnonzero(self._has_no_name & (self.classes != RowClass.BLANK))
        for row in rows.tolist() if self.cells.key_columns else ():
            is_copy = self.is_twin(row) and "id" not in self.reading.by_role
            found[row] = found.get(row - 1, self.labels[row - 1]) if is_copy else self.names[row]
        return found

    @cached_property
    def _has_no_name(self) -> Flags:
        """A row that names only its group is the group's own, unless it continues the group."""
        cells, by_role = self.cells, self.reading.by_role
        if not cells.key_columns:
            return cells.filled(*(each for each in self.reading.columns if each.role is None))
        nameless: Flags = self.labels == ""
        if self.reading.groups:
            group = cells.texts(self.reading.groups[-1])
            continues = np.append(False, group[1:] == group[:-1]) & (group != "")
            if "name" in by_role:  # or is a copy, where groups are mere tags
                is_copy = self.amounts.mass[1:] == self.amounts.mass[:-1]
                continues[1:] |= is_copy & ~np.append(group[2:] == "", False)
            nameless |= continues & ~cells.filled(by_role.get("name"), by_role.get("id"))
        return nameless


def struck_key(rows: Rows, row: int) -> str:
    return key_of(f"{rows.given.prefix}struck", rows.names[row])


def total_key(rows: Rows, row: int) -> str:
    """With the figure, so that a total which has changed is asked about anew."""
    return key_of(f"{rows.given.prefix}total", f"{rows.names[row]} of {rows.figure(row)}")


def _repeated_headers(cells: Cells) -> Flags:
    reading, found = cells.reading, np.zeros(len(cells), dtype=bool)
    known = [column for column in reading.columns if column.role]
    compared = [column for column in known if ROLES[str(column.role)] is not None] or known
    for header in cells.grid.rows(reading.top, reading.first):
        same = np.full(len(cells), any(header[column.index] for column in compared))
        for column in compared:
            if same.any():
                lower = pc.utf8_lower(cells.strings(column))
                same &= flags(pc.equal(lower, header[column.index].lower()))
        found |= same
    return found


def _ruled(cells: Cells) -> Flags:
    """Rows that are blank but for a drawn line or a code fence."""
    found = np.ones(len(cells), dtype=bool)
    for column in cells.reading.columns:
        if found.any():
            found &= matches(cells.strings(column), r"^(?::?[-=_]{3,}:?|```\w*|)$")
    return found


def _take_answers(rows: Rows) -> None:
    cells, interview, options = rows.cells, rows.given.interview, rows.given.options
    start, flagged = row_key(rows.given.prefix, ""), dict[int, str]()
    for numbers, answer in ((options.skip_rows, "left out"), (options.keep_rows, "part")):
        chosen = cells.among(number - 1 for number in numbers) & rows.are(RowClass.PART)
        flagged |= dict.fromkeys(np.flatnonzero(chosen).tolist(), answer)
    answers = {key: each for key, each in interview.answers.items() if key.startswith(start)}
    if not (flagged or answers):
        return
    keys = [row_key(rows.given.prefix, name) for name in rows.names]
    for row, key in enumerate(keys):
        if rows.classes[row] and (told := flagged.get(row) or interview.told(key, ROW_CLASSES)):
            rows.told[row] = ROW_CLASSES[told]
            rows.set([row], rows.told[row], AS_TOLD)

    # A flag that only settled a doubt is remembered for as long as the doubt stands.
    struck = {row - rows.reading.first for row, _ in cells.grid.struck}
    for row, told in flagged.items():
        if told == "left out" and kind_of(rows.labels[row]) == Kind.TOTAL:
            interview.used[total_key(rows, row)] = IGNORE
        else:
            interview.used[struck_key(rows, row) if row in struck else keys[row]] = told

    def bare(key: str) -> str:
        return re.sub(r" \(\d+ of \d+\)$", "", key)

    # Namesakes have come or gone since one of them was set aside, so it is not known which it is.
    lost = {bare(k) for k in set(answers) - set(keys) if answers[k] not in ("part", "subtotal")}
    for row in rows.untold(rows.has_figure) if lost else ():
        if bare(keys[row]) in lost:
            rows.ask(
                row, f"A row like {rows.called(row)} was set aside before. Does this one count?"
            )


def _spare(rows: Rows) -> Flags:
    """Rows that wait for a part: a running number or a formula's zero, and nothing else."""
    cells, by_role = rows.cells, rows.reading.by_role
    unweighed = ~rows.has_figure & rows.are(RowClass.PART)
    if rows.is_native or not rows.amounts.base or not unweighed.any():
        return np.zeros(len(cells), dtype=bool)
    nameless = (rows.labels == "") & bool(cells.key_columns)
    if "name" in by_role and "id" in by_role:
        numbered = matches(cells.strings(by_role["id"]), r"^\d+\.?$")
        nameless |= numbered & ~cells.filled(by_role["name"], by_role.get("parent"))
    placed = np.logical_or.reduce([np.abs(rows.amounts.values(a)) > 0 for a in POSITION])
    unknown = rows.amounts.stated[rows.amounts.base].not_known & ~matches(
        cells.strings(by_role.get(rows.amounts.base)), r"^\W*$"
    )
    spare: Flags = unweighed & nameless & ~placed & ~unknown
    return spare


def sort_out(rows: Rows) -> None:
    """Takes the answers, and sets aside what holds no mass: headers, spare rows and notes."""
    cells = rows.cells
    rows.classes[_ruled(cells)] = RowClass.BLANK
    _take_answers(rows)
    with_roles = cells.filled(*(column for column in rows.reading.columns if column.role))
    rows.set(rows.untold(~with_roles), RowClass.NOTE, "a note")
    rows.set(rows.untold(_repeated_headers(cells)), RowClass.NOTE, "repeated header")
    rows.set(rows.untold(_spare(rows)), RowClass.BLANK, "no name and no mass")
    unweighed = rows.untold(~rows.has_figure) if rows.amounts.as_written else []
    if not unweighed or rows.given.exported:
        return
    lone = np.sum([cells.filled(column) for column in rows.reading.columns], axis=0) == 1
    parents = set(cells.texts(rows.reading.by_role.get("parent")))
    for row in [row for row in unweighed if rows.labels[row] not in parents]:
        if is_end(rows.labels[row]):
            rows.set([row], RowClass.NOTE, "an end marker")
        elif lone[row] and re.search(NOTE, rows.labels[row], re.I):
            rows.set([row], RowClass.NOTE, "a note")

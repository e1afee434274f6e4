"""Asking about cells: those that cannot be read, are in doubt, or disagree with their row."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mpcc.errors import choices, counted, listed
from mpcc.formats.questions import Question, key_of
from mpcc.formats.sheets.amounts import Amounts
from mpcc.formats.sheets.apply import SPELLINGS, word, words
from mpcc.formats.sheets.cells import Cells
from mpcc.formats.sheets.check import row_mismatches
from mpcc.formats.sheets.grid import Cell, letter
from mpcc.formats.sheets.guess.given import Given
from mpcc.formats.sheets.guess.headings import unit_in
from mpcc.formats.sheets.guess.rows import MOST_ASKED, row_names
from mpcc.formats.sheets.guess.units import column_place, is_of_the_column, objection, si_of
from mpcc.formats.sheets.numbers import matches, parse_number
from mpcc.formats.sheets.reading import ROLES, Column
from mpcc.formats.sheets.words import has
from mpcc.formats.units import is_common_unit, unit_for
from mpcc.mass.shapes import SHAPES
from mpcc.model.frozen import Flags
from mpcc.model.parts import PRODUCTS, categories
from mpcc.model.policy import MATURITIES
from mpcc.model.quantities import LARGEST_INPUT

NOT_KNOWN, AS_SHOWN, AS_HELD = "not known", "as shown", "as held"


@dataclass(frozen=True, eq=False)
class Issue:
    """A question about some cells, which is put only if one of `rows` turns out to count.

    `edits` gives, for each choice, what those cells then say. A typed answer goes in `cell`.
    """

    question: Question
    rows: list[int]
    edits: Mapping[str, Mapping[Cell, str]]
    cell: Cell | None = None

    def put(self, given: Given) -> Mapping[Cell, str]:
        answer = given.interview.ask(self.question)
        if answer in self.edits or self.cell is None:
            return self.edits.get(answer, {})
        number, other = (parse_number(answer, mark) for mark in ".,")
        if not number or ("," in answer and number != other) or not abs(number[0]) < LARGEST_INPUT:
            given.interview.reject(self.question, f"'{answer}' is no number with a decimal point")
            return {}
        return {self.cell: answer}


def _about_a_cell(
    cells: Cells,
    given: Given,
    name: str,
    cell: tuple[int, Column],
    cause: str,
    meanings: Sequence[str],
) -> Issue:
    """Its key has the cell's text, so the answer lapses when that changes."""
    row, column = cell
    said = cells.raw(column.index)[row].as_py().strip()
    is_count = column.role == "qty"
    offered = {each or "blank": each for each in meanings} or (
        {"1": "1", "0": "0"} if is_count else {NOT_KNOWN: "TBD"}
    )
    question = Question(
        key_of(f"{given.prefix}cell", f"{name}, {column.heading}, {said}"),
        f"{cells.place(row)}, column '{column.text or letter(column.index)}'",
        f"{cause}. What does it stand for?",
        tuple(offered),
        typed="a number",
    )
    at = row, column.index
    return Issue(question, [row], {choice: {at: text} for choice, text in offered.items()}, at)


def shown_or_held(cells: Cells, given: Given) -> Iterator[Issue]:
    """Cells of a workbook that show one thing and hold another."""
    reading, names = cells.reading, row_names(cells) if cells.grid.doubts else []
    for column in [each for each in reading.columns if ROLES.get(each.role or "") is not None]:
        doubts = {
            row - reading.first: doubt
            for (row, index), doubt in cells.grid.doubts.items()
            if index == column.index and reading.first <= row < reading.stop
        }
        alike = {row: doubt for row, doubt in sorted(doubts.items()) if len(doubt.meanings) == 2}
        if len(alike) > 1:
            row, first = next(iter(alike.items()))
            question = Question(
                key_of("cells", column.heading),
                column_place(cells, column),
                f"{counted(len(alike), 'cell')} differ from what they hold: "
                f"{cells.address(row, column)} {first.cause}. Which do they mean?",
                (AS_SHOWN, AS_HELD),
                dict(zip((AS_SHOWN, AS_HELD), first.meanings, strict=True)),
                branches=True,
            )
            edits = {
                choice: {(row, column.index): doubt.meanings[place] for row, doubt in alike.items()}
                for place, choice in enumerate(question.choices)
            }
            yield Issue(question, list(alike), edits)
        for row in [row for row in sorted(doubts) if len(alike) < 2 or row not in alike][
            :MOST_ASKED
        ]:
            cause = f"Cell {cells.address(row, column)} {doubts[row].cause}"
            yield _about_a_cell(
                cells, given, names[row], (row, column), cause, doubts[row].meanings
            )


def unreadable_cells(amounts: Amounts, given: Given) -> Iterator[Issue]:
    cells, names = amounts.cells, list[str]()
    for role, measured in amounts.as_written.items():
        column, bad = amounts.reading.by_role[role], measured.bad.copy()
        if role == "qty":
            bad |= measured.not_known & (np.abs(amounts.mass) > 0)
        for unit, rows in measured.odd_units.items():
            bad |= rows & (not is_of_the_column(cells, column, unit))
        doubted = (row for row, index in cells.grid.doubts if index == column.index)
        for row in np.flatnonzero(bad & ~cells.among(doubted)).tolist()[:MOST_ASKED]:
            names, text = names or row_names(cells), cells.strings(column)[row].as_py()
            cause = f"'{text}' is not a finite number of any sensible size"
            if measured.not_known[row]:
                cause = "The quantity is not known"
            for unit in (unit for unit, rows in measured.odd_units.items() if rows[row]):
                cause = f"In '{text}', {objection(unit, si_of(amounts, column))}"
            yield _about_a_cell(cells, given, names[row], (row, column), cause, ())


def counts_in_words(amounts: Amounts, given: Given) -> Iterator[Issue]:
    """A quantity that is a length, and a number of copies that stands in the name."""
    cells, by_role = amounts.cells, amounts.reading.by_role
    units = [
        c
        for c in cells.reading.columns
        if has("uom|unit of measure|units?", c.text) and c.role in (None, "mass_unit")
    ]
    if "qty" in by_role and units:
        texts = cells.texts(units[0])
        measures = [text for text in set(texts) if is_common_unit(text, "m") or text in ("ml", "l")]
        rows = np.flatnonzero(np.isin(texts, measures) & (amounts.copies != 1)).tolist()
        names = row_names(cells) if rows else []
        for row in rows[:MOST_ASKED]:
            count = f"{amounts.copies[row]:g}"
            cause = f"The quantity, {count}, is in {texts[row]}. The mass is multiplied by it"
            yield _about_a_cell(
                cells, given, names[row], (row, by_role["qty"]), cause, ("1", count)
            )
    elif (
        "qty" not in by_role
        and "mass" in by_role
        and by_role["mass"].says_each
        and "name" in by_role
    ):
        pattern = r"(?:^|[\s(])(?:[x×] ?(\d{1,3})|(\d{1,3}) ?[x×])(?:[\s)]|$)"
        rows = np.flatnonzero(matches(cells.strings(by_role["name"]), pattern)).tolist()
        for row in rows[:MOST_ASKED]:
            found, text = (
                re.search(pattern, cells.labels[row], re.I),
                cells.strings(by_role["mass"])[row].as_py(),
            )
            if found and (one := parse_number(text, cells.reading.mark)):
                of_all = f"{one[0] * int(found[1] or found[2]):.12g} {one[2]}".strip()
                cause = f"'{cells.labels[row]}' names its copies, and {text} is the mass of one"
                yield _about_a_cell(
                    cells, given, cells.labels[row], (row, by_role["mass"]), cause, (of_all, text)
                )


def units_in_titles(amounts: Amounts, given: Given) -> Iterator[Issue]:
    """A section's title, such as "Avionics (in grams)", that differs from the column's unit."""
    cells, column = amounts.cells, amounts.reading.by_role.get(amounts.base or "")
    if column is None or not column.unit or not cells.key_columns or given.exported:
        return
    is_blank, numbers = ~cells.filled(column), cells.numbers(column)
    bracketed = is_blank & matches(cells.strings(cells.key_columns[0]), r"[\[(][\pL ]+[\])]")
    for title in np.flatnonzero(bracketed).tolist()[:MOST_ASKED]:
        unit = unit_in(cells.labels[title]) or ""
        if (
            objection(unit, "kg")
            or objection(column.unit, "kg")
            or unit_for(unit, "kg") == unit_for(column.unit, "kg")
        ):
            continue
        rows = (title + 1 + np.flatnonzero(np.cumprod(~is_blank[title + 1 :]))).tolist()
        with_own = {row for each in numbers.units.values() for row in each.tolist()}
        edits = {
            (r, column.index): f"{numbers.values[r]!s} {unit}"
            for r in rows
            if r not in with_own and not np.isnan(numbers.values[r])
        }
        question = Question(
            key_of(f"{given.prefix}unit under", cells.labels[title]),
            cells.place(title),
            f"What is the unit of the masses under '{cells.labels[title]}'?",
            (unit, column.unit),
            branches=True,
        )
        yield Issue(question, rows, {unit: edits})


def unknown_words(cells: Cells, given: Given) -> Iterator[Issue]:
    """Such as a team's own categories, where growth depends on them."""
    valid: dict[str, Collection[str] | None] = {
        **SPELLINGS,
        "shape": SHAPES,
        "maturity": MATURITIES,
        "category": given.categories,
    }
    for role, allowed in valid.items():
        if (column := cells.reading.by_role.get(role)) is None or allowed is None:
            continue
        distinct, code = categories(cells.texts(column))
        for index, text in enumerate(distinct[:MOST_ASKED]):
            if word(role, text) in ("", *allowed):
                continue
            rows = np.flatnonzero(code == index).tolist()
            near = choices(word(role, text), allowed).rpartition("Choose from")[0]
            question = Question(
                key_of(role, text),
                cells.place(rows[0]),
                f"'{text}' is an unknown {role}. {near.strip() or 'What does it stand for?'}",
                (NOT_KNOWN, *allowed),
                MATURITIES if role == "maturity" else {},
                flag=f'--text-column "{column.text}"',
            )
            edits = {
                choice: {
                    (row, column.index): "TBD" if choice == NOT_KNOWN else choice for row in rows
                }
                for choice in question.choices
            }
            yield Issue(question, rows, edits)


def row_disputes(amounts: Amounts, given: Given) -> Iterator[Issue]:
    """Rows whose own total is not their mass times their quantity, with their growth."""
    cells, names, base = amounts.cells, list[str](), amounts.reading.by_role.get(amounts.base or "")
    for count, found in enumerate(row_mismatches(amounts, np.ones(len(cells), dtype=bool))):
        assert base is not None
        if count == 10 * MOST_ASKED:
            return
        names, (row, column) = names or row_names(cells), found[:2]
        written = " and ".join(cells.strings(each)[row].as_py() for each in (base, column))
        edits = {base.heading: {(row, column.index): ""}}
        if "mga" in amounts.stated or column.role == "mass_total":
            edits[column.heading] = {(row, base.index): ""}
        question = Question(
            key_of(f"{given.prefix}row's total", f"{names[row]}, {column.heading}, {written}"),
            cells.place(row),
            f"'{column.heading}' says {found.stated:.8g} kg, but the row's mass, quantity and "
            f"growth make {found.worked_out:.8g} kg. Which column is right in this row?",
            tuple(edits),
            flag=f'--text-column "{column.text}"',
            branches=True,
        )
        yield Issue(question, [row], edits)


def products_sign(amounts: Amounts, parts: Flags, given: Given) -> str | None:
    """For the parts that have products of inertia, and no convention of their own."""
    cells, stated = amounts.cells, [np.abs(amounts.values(name)) > 0 for name in PRODUCTS]
    unsigned = np.logical_or.reduce(stated) & parts & (words(cells, "products") == "")
    unsigned &= words(cells, "point_mass") != "yes"
    if not unsigned.any():
        return None
    numbers = [str(cells.number_of(row)) for row in np.flatnonzero(unsigned)[:1000]]
    question = Question(
        "products",
        f"{cells.grid.where}, row{'s' * (len(numbers) > 1)} {listed(numbers, 10)}",
        "The products of inertia have no sign convention. Which is it?",
        ("tensor", "integral"),
        {"tensor": "ixy is −∫xy dm", "integral": "ixy is +∫xy dm"},
        flag="--products",
    )
    return given.interview.ask(question, given.options.products)

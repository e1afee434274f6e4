"""From one file to its reading, with the answers that are known and every question that is left."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import cache
from pathlib import Path

import numpy as np

from mpcc.editing.check_parts import faults_at
from mpcc.editing.update import Origin, StatedTotal
from mpcc.errors import MOST_NAMES_SEARCHED, Fault, Refused, choices, listed, quoted, refuse_if_any
from mpcc.formats.answers import Answers, from_document
from mpcc.formats.cad.reader import ReadReport, read_report
from mpcc.formats.lookahead import looking_ahead
from mpcc.formats.matching.asking import WITHIN, is_about_matching
from mpcc.formats.matching.questioning import own_rows, with_matching
from mpcc.formats.matching.scope import ALL_OF
from mpcc.formats.questions import Interview, Question, key_of
from mpcc.formats.reading import Reading, TableRead
from mpcc.formats.recall import MOST_NAMES, Shape, has_jumped, recalled, shape_of, without_scale
from mpcc.formats.settings_file import load_toml
from mpcc.formats.sheets.amounts import Amounts
from mpcc.formats.sheets.apply import apply, joined
from mpcc.formats.sheets.check import check
from mpcc.formats.sheets.grid import SEPARATORS, Grid, text_grid
from mpcc.formats.sheets.guess.bounds import SEARCHED_ROWS, Bounds, is_figure, tables_in
from mpcc.formats.sheets.guess.given import Given
from mpcc.formats.sheets.guess.tables import Chosen, candidates, guess_tables
from mpcc.formats.sheets.notes import notes_on
from mpcc.formats.sheets.words import compact
from mpcc.formats.sheets.workbook import Workbook, is_workbook
from mpcc.formats.text import File

# The two sheets of an exported workbook.
PARTS_SHEET, ABOUT_SHEET = "Parts", "About this export"
AFRESH = "none"  # in place of a reading's file: use none that is kept


def _origin(about: Grid) -> Origin:
    stated = {row[0]: row[1] for row in about.rows(0, 30) if len(row) > 1}
    if not stated.get("Revision", "").isdecimal() or not stated.get("Digest"):
        cause = "the revision and digest that it was exported from have been changed"
        raise Refused.because(about.where, cause, "Restore them, or export again")
    return Origin(int(stated["Revision"]), stated["Digest"], stated.get("Export"))


def _text_grid(name: str, text: str, given: Given) -> Grid:
    """With the separator that gives the best header or, failing one, the most figures."""
    declared = re.match(r'"?sep=(.)"?\n', text)
    separators = declared[1] if declared else [s for s in SEPARATORS if s in text[:100_000]] or ","

    def merit(separator: str) -> tuple[bool, float, float]:
        look = text_grid(name, text, separator, rows=SEARCHED_ROWS)
        cells = [cell for row in look.rows(0, SEARCHED_ROWS) for cell in row if cell]
        is_whole = sum(not re.search(r"[;\t|]", cell) for cell in cells) / max(len(cells), 1)
        score = max((table.score for table in tables_in(look, given.trial())), default=0)
        return (
            is_whole > 0.7,
            score,
            is_whole * (len(look.columns) > 1) * any(map(is_figure, cells)),
        )

    return text_grid(name, text, max(separators, key=merit) if separators[1:] else separators[0])


def _overflows(amounts: Amounts, given: Given) -> Iterator[Fault]:
    """Rows with more cells than the header, as when a comma in a number or a name is not quoted."""
    cells, reading, widths = amounts.cells, amounts.reading, amounts.cells.grid.widths
    if widths is None or reading.top == reading.first or "cells" in given.interview.used:
        return
    width = int(widths[reading.top : reading.first].max())
    extra = [each for each in reading.columns if each.index == width and not each.is_asked]
    yield from faults_at(
        cells.filled(*extra) & reading.listed,
        cells.place,
        "the row has more cells than the header",
        "Put quotes round any number or name that holds the separator, or head the extra column",
    )


def _report(name: str, text: str, given: Given) -> ReadReport | None:
    """Where there are parts already, a report that names none of them must say which it is."""
    report = read_report(name, text, given.options, given.interview)
    if not (report and report.table and given.head) or given.options.part:
        return report
    own, parts = report.table.parts.ids[0], given.head().parts
    if own.casefold() in {each.casefold() for each in (*parts.ids, *parts["name"])}:
        return report
    leaves = parts.ids[~parts.tree.is_assembly][:MOST_NAMES_SEARCHED].tolist()
    question = Question(
        key_of("part", own),
        name,
        f"No part is called '{own}'. Which does the report describe?",
        (*get_close_matches(own, leaves, n=8, cutoff=0), own),
        {own: "a new part"},
        typed="a part's id",
        flag="--part",
    )
    told = replace(given.options, part=given.interview.ask(question))
    return read_report(name, text, told, given.interview)


class _Source:
    """One file, which may be read many times over with other answers."""

    def __init__(self, file: File) -> None:
        self.file, self.book = file, Workbook(file) if is_workbook(file) else None
        has_origin = self.book and ABOUT_SHEET in self.book.sheets
        self.origin = _origin(self.book.grid(ABOUT_SHEET)) if self.book and has_origin else None
        self._grids: dict[str | None, Grid] = {}
        self._tables: dict[tuple[object, ...], dict[str, Bounds]] = {}

    def _sheets(self, book: Workbook, given: Given) -> list[str]:
        names = [name for name in book.visible if name != ABOUT_SHEET]
        # The answer lapses when a sheet is added, since that may be the new edition.
        key = key_of("sheet, among", ", ".join(sorted(names)))
        wanted = given.options.sheet or given.interview.told(key)
        if wanted is None:
            return [PARTS_SHEET] if self.origin and PARTS_SHEET in names else names
        found = [
            name for name in book.sheets if name.strip().casefold() == wanted.strip().casefold()
        ]
        if not found:
            cause = f"there is no sheet '{wanted}'"
            raise Refused.because(book.name, cause, choices(wanted, book.sheets))
        given.interview.used[key] = found[0]
        return found

    def _found(
        self, given: Given, text: tuple[str, str | None] | None
    ) -> tuple[list[Grid], dict[str, Bounds]]:
        if self.book:
            grids = [self.book.grid(name) for name in self._sheets(self.book, given)]
        else:
            assert text is not None
            if text[1] not in self._grids:
                self._grids[text[1]] = _text_grid(self.file.name, text[0], given)
            grids = [self._grids[text[1]]]
        key = (*grids, given.interview.told("cells"))
        if key not in self._tables:
            self._tables[key] = candidates(grids, given)
        return grids, self._tables[key]

    def _text(self, given: Given) -> tuple[str, str | None] | None:
        return None if self.book else self.file.decoded(given.interview, given.options.encoding)

    def shapes(self, given: Given) -> list[Shape]:
        """Of each table, and of them all."""
        text = self._text(given)
        if text and read_report(self.file.name, text[0], given.options, given.interview):
            return [Shape()]
        tables = list(self._found(given, text)[1].values())
        return [shape_of([table]) for table in tables] + [shape_of(tables)]

    def read(self, given: Given) -> Reading:
        name, interview, text = self.file.name, given.interview, self._text(given)
        if text and text[1] and given.options.encoding:
            interview.used["encoding"] = text[1]
        notes = [f"{name} is not UTF-8; read it as {text[1]}."] if text and text[1] else []
        if text and (report := _report(name, text[0], given)):
            if given.options.within:
                cause = "a CAD report is of one part, and not the list of an assembly"
                raise Refused.because(name, cause, "Name that part (--part), and no assembly")
            reading = Reading(
                name,
                Answers(interview.used, file=name),
                figures=report.figures,
                sum=float(report.table.parts["mass"][0]) if report.table else None,
                notes=report.notes,
                parts=report.table,
                provenance=report.how_signed,
                is_report=True,
            )
        elif given.options.part:
            cause = "a part is named for a CAD report, and this is a table"
            raise Refused.because(name, cause, "Name none (--part)")
        else:
            grids, tables = self._found(given, text)
            given = replace(given, exported=given.exported or self.origin is not None)
            reading = self._of_tables(guess_tables(name, grids, tables, given), tables, given)
        return replace(
            reading,
            notes=(*notes, *reading.notes),
            has_unit=not any(key.startswith("unit of mass") for key in interview.open),
            questions=tuple(interview.open.values()),
            answered=tuple(q for key, q in interview.answered.items() if key not in interview.open),
        )

    def _of_tables(self, chosen: Chosen, found: Mapping[str, Bounds], given: Given) -> Reading:
        tables = chosen.tables
        checks = [check(each.amounts, each.tree) for each in tables]
        filled = [each for each in tables if len(each.tree.row)]
        notes = [note for each in tables for note in notes_on(each.amounts)]
        notes += [remark for each in checks for remark in each.remarks]
        used = {each.amounts.cells.grid.sheet for each in tables}
        unused = [name for name in (self.book.sheets if self.book else ()) if name not in used]
        unused = list(dict.fromkeys([*chosen.others, *unused]))
        notes += [f"Not used: {quoted(unused)}."] * bool(unused and not self.origin)
        faults = [fault for each in tables for fault in _overflows(each.amounts, given)]
        if not filled and not given.interview.open:
            faults.append(
                Fault(self.file.name, "there is no part with a mass", "Add rows under the header")
            )
        against = chosen.against
        if len(tables) == 1:
            against = checks[0].against or tables[0].total_outside or against
        shape = shape_of([table for name, table in found.items() if name not in chosen.others])
        totals = [c.totals for each, c in zip(tables, checks, strict=True) if len(each.tree.row)]
        pieces = [apply(t.amounts, t.tree, own) for t, own in zip(filled, totals, strict=True)]
        parts = joined(pieces, [t.amounts.reading.assembly for t in filled]) if pieces else None
        if parts and against and not any(each.against for each in checks if len(tables) == 1):
            outside = StatedTotal(f"{self.file.name}, {against}", np.arange(len(parts.parts)))
            parts = replace(parts, totals=(*parts.totals, outside))
        return Reading(
            self.file.name,
            Answers(given.interview.used, shape.headings, shape.names[:MOST_NAMES], self.file.name),
            tables=tuple(TableRead(each.amounts, each.given.prefix) for each in tables),
            sum=sum(c.basic_mass for c in checks) if any(t.amounts.base for t in tables) else None,
            checked_against=against,
            subtotals_agreeing=sum(each.agreeing for each in checks),
            parts_without_mass=sum(each.parts_without_mass for each in checks),
            notes=tuple(notes),
            faults=tuple(faults),
            parts=parts,
            origin=self.origin,
            provenance=next(
                (
                    f"products {t.amounts.reading.products}, as stated"
                    for t in tables
                    if t.amounts.reading.products
                ),
                None,
            ),
        )


def _refuse_misspelt(idle: Sequence[str], reading: Reading, source: str) -> None:
    """A key that all but names a row or a column was meant to, and must not just be passed over."""
    keys = [each.key for each in reading.columns]
    keys += [each.key for table in reading.tables for each in table.rows(2000)]
    by_letters = {compact(key): key for key in keys}
    refuse_if_any(
        Fault(f"{source}, '{key}'", "there is no such key", f"Did you mean '{meant}'")
        for key in idle
        if (meant := by_letters.get(compact(re.sub(r"^(row|column)s\b", r"\1", key)), key)) != key
    )


def _read_with(source: _Source, given: Given, known: Answers) -> Reading:
    options = given.options
    told = {key: answer for key, answer in options.answers.items() if answer}
    told |= {WITHIN: ALL_OF + options.within} if options.within else {}
    answers = {k: a for k, a in known.answers.items() if k not in options.answers} | told
    given = replace(given, interview=Interview(answers, known.headings))
    reading = source.read(given.trial())
    if checks := own_rows(reading, given):
        given = given.trial(checks)
        reading = source.read(given.trial())
    questions = looking_ahead(reading, lambda more: source.read(given.trial(more)))
    reading = with_matching(replace(reading, questions=questions), given, known, told)
    used, notes = reading.answers.answers, list(reading.notes)
    taken = [f"{k} = {a}" for k, a in known.answers.items() if used.get(k) == a and k not in told]
    notes += [f"As in {known.source}: {listed(taken, 12)}."] * bool(taken)
    in_use = {*used, *(each.key for each in reading.questions)}
    if reading.questions or not given.head:  # they are for later
        in_use |= set(filter(is_about_matching, answers))
    if idle := [key for key in (answers if options.reading else told) if key not in in_use]:
        _refuse_misspelt(idle, reading, known.source or "answer")
        notes.append(f"No use was found for the answer to {quoted(idle)}.")
    if reading.tables and not (reading.origin or given.exported or given.in_project):
        notes.append(reading.verdict)
    return replace(reading, notes=tuple(notes))


def read_file(file: File, given: Given, kept: Sequence[Answers] = ()) -> Reading:
    """Flags and single answers come first, then a saved reading, and else one that is kept."""
    source, saved_at = _Source(file), given.options.reading
    kept = [each for each in kept if not each.model]
    if saved_at not in (None, AFRESH):
        saved = File.read(Path(str(saved_at)))
        return _read_with(source, given, from_document(load_toml(saved), saved.name))
    # A reading with no answers matters too, if it is the likest: then no other one is used.
    if saved_at or source.origin or given.exported or not any(each.answers for each in kept):
        return _read_with(source, given, Answers())
    shapes = cache(lambda coded: source.shapes(given.trial({"encoding": coded} if coded else None)))
    known = recalled(kept, file.name, lambda each: shapes(each.answers.get("encoding")))
    reading, unscaled = _read_with(source, given, known), without_scale(known)
    if unscaled == known or not (reading.parts and given.head):
        return reading
    if not has_jumped(reading.parts, given.head().parts):
        return reading
    note = f"As {known.source} was read, these parts would be far from their recorded figures."
    reading = _read_with(source, given, unscaled)
    return replace(reading, notes=(note,) * bool(reading.questions) + reading.notes)

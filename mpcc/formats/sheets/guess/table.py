"""Guessing one table: its columns, then each notation in turn against the sheet's arithmetic."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from mpcc.formats.questions import QUANTITIES, key_of
from mpcc.formats.sheets.amounts import Amounts
from mpcc.formats.sheets.cells import Cells
from mpcc.formats.sheets.grid import Cell
from mpcc.formats.sheets.guess import breakdown, columns, figures, marks, units, variants
from mpcc.formats.sheets.guess.bounds import Bounds, ended
from mpcc.formats.sheets.guess.columns import Headings
from mpcc.formats.sheets.guess.doubts import Doubts
from mpcc.formats.sheets.guess.figures import Issue
from mpcc.formats.sheets.guess.given import Given
from mpcc.formats.sheets.guess.header import Heading
from mpcc.formats.sheets.guess.headings import Rank, resembles
from mpcc.formats.sheets.guess.masses import with_masses
from mpcc.formats.sheets.guess.notation import (
    Notation,
    belied_by_totals,
    notations,
    of_one_or_all,
    possible_marks,
    rivalries,
    with_stated_units,
)
from mpcc.formats.sheets.guess.rows import MOST_ASKED, Rows, sort_out
from mpcc.formats.sheets.guess.totals import Totals
from mpcc.formats.sheets.guess.unmarked import ask_about_unmarked
from mpcc.formats.sheets.guess.witnesses import held_against_the_rest
from mpcc.formats.sheets.outline import Outline, outline
from mpcc.formats.sheets.reading import MASS_ROLES, ROLES, Column, RowClass, TableReading
from mpcc.model.frozen import Flags, Floats


@dataclass(frozen=True, eq=False)
class Guessed:
    """A table under one reading, which is `amounts.reading`."""

    amounts: Amounts
    tree: Outline
    given: Given  # whose interview has this reading's questions
    objections: float
    disputes: dict[str, float]  # by its question's key, each total that does not agree
    total_outside: str | None  # a cell above or beside the table that states its sum

    def reads_like(self, other: "Guessed") -> bool:
        def values(each: Guessed) -> list[Floats]:
            amounts = each.amounts
            others = (
                v.values for r, v in amounts.stated.items() if r not in (*MASS_ROLES, "mga", "qty")
            )
            return [amounts.basic, amounts.basic * amounts.grown, *others]

        listed = self.amounts.reading.listed
        return np.array_equal(listed, other.amounts.reading.listed) and all(
            np.allclose(a[listed], b[listed], 1e-12, 0, equal_nan=True)
            for a, b in zip(values(self), values(other), strict=True)
        )


def _without_idle_allocation(cells: Cells, parts: Flags) -> tuple[Column, ...]:
    """Only an assembly's allocation is judged, so a team's column of them for parts is text."""
    return tuple(
        replace(each, role=None)
        if each.role == "allocation"
        and not each.text.islower()
        and (cells.filled(each) & parts).any()
        else each
        for each in cells.reading.columns
    )


class _Attempt:
    """Answers are taken first, since they change the sums. A question waits till its row counts."""

    def __init__(self, table: Bounds, cells: Cells, given: Given) -> None:
        self.table, self.given, self.amounts = table, given, Amounts(cells)
        self.waiting: list[Issue] = []

    def _reread(self, **changes: object) -> None:
        self.amounts = Amounts(self.amounts.cells.read_with(**changes))

    def _take(self, issues: Iterable[Issue]) -> list[Issue]:
        """Returns them all, answered or not."""
        found, edits = list(issues), dict[Cell, str]()
        for issue in found:
            if issue.question.key in self.given.interview.answers:
                edits |= issue.put(self.given)
            else:
                self.waiting.append(issue)
        if edits:
            self._reread(edits={**self.amounts.reading.edits, **edits})
        return found

    def _read_figures(self) -> list[Issue]:
        """Returns the rows' own totals that do not agree."""
        given = self.given
        self._take(figures.shown_or_held(self.amounts.cells, given))
        if meanings := units.unit_meanings(self.amounts, given):
            self._reread(unit_meanings=meanings)
        self._take(figures.unreadable_cells(self.amounts, given))
        self._take(figures.counts_in_words(self.amounts, given))
        self._take(figures.unknown_words(self.amounts.cells, given))
        told = {}
        for si, question, unit, rows in units.missing_units(self.amounts, given):
            if unit:
                told[si] = unit
            else:
                self.waiting.append(Issue(question, np.flatnonzero(rows).tolist(), {}))
        if told:
            self._reread(columns=units.with_units(self.amounts, told))
        self._take(figures.units_in_titles(self.amounts, given))
        return self._take(figures.row_disputes(self.amounts, given))

    def _classify(self, *, is_native: bool, is_known: bool) -> tuple[Totals, str | None, Outline]:
        rows = Rows(self.amounts, self.given, is_native=is_native)
        sort_out(rows)
        alternatives = variants.take_answers(rows)
        way, tree = breakdown.guess_breakdown(rows)
        if tree and (edits := breakdown.multiplied_out(rows, tree)):
            self._reread(edits={**self.amounts.reading.edits, **edits})
            return self._classify(is_native=is_native, is_known=is_known)
        assemblies = tree.assembly_rows(len(rows.cells)) if tree else rows.are(RowClass.GROUP)
        marked = marks.take_answers(rows, assemblies)
        totals = Totals(rows, assemblies, [each.rows for each in marked])
        totals.settle()
        doubts = Doubts(self.table, totals)
        doubts.under_the_total()
        doubts.by_kind()
        doubts.footer()
        doubts.titles()
        ask_about_unmarked(totals)
        for mark in [
            each for each in marked[:MOST_ASKED] if rows.are(RowClass.PART)[each.rows].any()
        ]:
            self.given.interview.ask(mark.question)
        doubts.where_it_ends(is_known=is_known)
        way = way or ("headings" if breakdown.mark_headings(rows) else None)
        listed = np.flatnonzero(rows.are(RowClass.PART, RowClass.GROUP))
        if not tree or not np.array_equal(tree.row[tree.row >= 0], listed):
            tree = outline(rows.read(way))
        if alternatives and not doubts.is_all_totalled:
            self.given.interview.ask(alternatives[0])
        elif doubts.twins(tree):
            tree = outline(rows.read(way))
        breakdown.mark_assemblies(rows, tree)
        return totals, way, tree

    def _ask_what_waits(self, rows: Rows, disputes: list[Issue]) -> bool:
        """Returns whether every mass is known, so that a total can be held against their sum."""
        parts, listed = rows.are(RowClass.PART), rows.are(RowClass.PART, RowClass.GROUP)
        due = [i for i in self.waiting if (parts if i in disputes else listed)[i.rows].any()]
        for issue in due[: 3 * MOST_ASKED]:
            self.given.interview.ask(issue.question)
        return not any(each.cell and np.isnan(self.amounts.basic[each.cell[0]]) for each in due)

    def run(self, *, is_native: bool, is_known: bool) -> Guessed:
        disputes, given = self._read_figures(), self.given
        self.given = given.trial()  # its questions are void if the growth then changes the sums
        totals, way, tree = self._classify(is_native=is_native, is_known=is_known)
        if inherited := breakdown.inherited_growth(totals, tree):
            self._reread(inherited_growth=inherited)
            self.given = given.trial()
            totals, way, tree = self._classify(is_native=is_native, is_known=is_known)
        given.interview.adopt(self.given.interview)
        self.given = given
        rows = totals.rows
        parts, is_sum_known = rows.are(RowClass.PART), self._ask_what_waits(rows, disputes)
        failed = {row: totals.dispute(row) for row in totals.failed[:MOST_ASKED]}
        for question in failed.values():
            if is_sum_known or question.key in given.interview.answers:
                given.interview.ask(question)
        cells = rows.read(way).read_with(
            columns=_without_idle_allocation(rows.cells, parts),
            reasons=rows.reasons,
            totals=tuple(rows.totals),
            edits={**rows.reading.edits, **rows.edits},
            products=figures.products_sign(self.amounts, parts, given),
        )
        is_changed = rows.edits or cells.reading.columns != rows.reading.columns
        outside = held_against_the_rest(self.table, self.amounts, parts)
        return Guessed(
            Amounts(cells) if is_changed else self.amounts.under(cells),
            tree,
            given,
            rows.objections
            + len(failed)
            + outside.objections
            + sum(parts[each.rows[0]] for each in disputes),
            {each.key: self.amounts.figures(row)[0].value for row, each in failed.items()},
            outside.total,
        )


def _ask_ahead(table: Bounds, roles: dict[Heading, list[str]], given: Given) -> None:
    """About the units that a column will need, if it turns out to be a length or an inertia."""
    for si, kind in QUANTITIES.items():
        bare = [h for h, could in roles.items() if not h.unit and si in map(ROLES.get, could)]
        question = units.unit_question(table.grid.where, si, bare, given)
        if (
            bare
            and question.key not in given.interview.answers
            and not getattr(given.options, f"{kind}_unit")
        ):
            given.interview.ask(replace(question, only_if=f"a column is a {kind}"))


def _remember(table: Bounds, headings: Headings, growth: str | None, given: Given) -> None:
    """What the headings do not say, since next month's sheet may lack the arithmetic that did."""
    interview, by_heading = given.interview, {each.index: each.role for each in table.headings}
    for each in headings if not interview.open else ():
        if each.role not in (None, by_heading[each.index]) and not each.is_asked:
            interview.used.setdefault(columns.column_key(each), str(each.role))
        if each.role == "mga" and growth:
            interview.used.setdefault(key_of("growth", each.heading), growth)


@dataclass(frozen=True)
class _Columns:
    """What the headings and the rows' own arithmetic say, before any total is looked at."""

    headings: Headings
    decimals: list[str]  # the marks that the figures allow
    unknown: dict[Heading, list[str]]  # the roles that a column of numbers might yet have
    is_known: bool  # a heading calls the mass so
    is_native: bool  # its rows mean what the manual says, and no more


def _guess_columns(table: Bounds, cells: Cells, given: Given) -> _Columns:
    headings = columns.by_content(table, columns.as_told(table, given), given)
    is_native = columns.is_native(headings, given)

    def may_hold_figures(each: Heading) -> bool:
        if each.role:
            return ROLES[each.role] is not None
        return not is_native and not each.is_foreign and table.is_numeric(each)

    decimals = possible_marks(cells, list(filter(may_hold_figures, headings)), given)
    headings, is_known = with_masses(table, headings, decimals, given)
    headings = columns.one_for_each_role(table, headings, given)
    headings = with_stated_units(table, columns.positions_or_sizes(table, headings, given), given)
    unknown = {
        each: roles
        for each in headings
        if not given.exported and (not is_native or resembles(each.heading))
        if (roles := columns.could_be(table, each, headings, is_known=is_known))
    }
    ours = {each.role for each in headings if each.is_ours}
    is_native |= {"id", "parent", "mass"} <= ours
    return _Columns(headings, decimals, unknown, is_known, is_native)


def _try_notations(
    table: Bounds, cells: Cells, found: _Columns, given: Given
) -> dict[Notation, Guessed]:
    """The likelier first, and no further once one leaves nothing to object to."""
    counts = [each for each, roles in found.unknown.items() if "qty" in roles]
    key = next((each for each in found.headings if each.role == "id"), None)
    tried = {}
    possible = notations(cells, found.headings, found.decimals, counts, given)
    for _, equals in groupby(possible, key=lambda each: each.doubt):
        for each in equals:
            read = cells.read_with(
                columns=tuple(each.on(found.headings)),
                mark=each.mark,
                growth=each.growth,
                ids_may_recur=bool(key and key.rank > Rank.SYNONYM),
            )
            attempt = _Attempt(table, read, given.trial())
            tried[each] = attempt.run(is_native=found.is_native, is_known=found.is_known)
        if not all(each.objections for each in tried.values()):
            break
    return tried


def guess_table(table: Bounds, given: Given) -> Guessed:
    table, interview = ended(table, given), given.interview
    bounds = table.top, table.first, table.stop
    cells = Cells(table.grid, TableReading(*bounds, (), table.beside, frame=given.options.frame))
    found = _guess_columns(table, cells, given)
    tried = _try_notations(table, cells, found, given)
    merit = {each: (guessed.objections, each.doubt) for each, guessed in tried.items()}
    chosen = min(merit, key=merit.__getitem__)
    best = tried[chosen]
    rivals = [n for n in tried if merit[n] == merit[chosen] and not tried[n].reads_like(best)]
    for question in rivalries(table, found.headings, [chosen, *rivals], found.unknown):
        interview.ask(question)
    if belied := belied_by_totals(chosen.on(found.headings), best.amounts, best.tree):
        interview.ask(of_one_or_all(table, belied))

    # The totals may have shown that a column is no quantity, and yet it may be something else.
    others = {
        h: roles for h, roles in found.unknown.items() if h != chosen.qty and roles != ["qty"]
    }
    has_qty = chosen.qty and all(each.qty == chosen.qty for each in rivals)
    for heading, roles in others.items():
        left = [role for role in roles if not (has_qty and role == "qty")]
        interview.ask(columns.role_question(table, heading, left))
    interview.adopt(best.given.interview)
    _ask_ahead(table, others, given)

    is_proven = any(n.growth != chosen.growth and merit[n][0] > best.objections for n in tried)
    _remember(table, chosen.on(found.headings), chosen.growth if is_proven else None, given)
    if len(found.decimals) > 1 and "decimal" not in interview.open:
        interview.used["decimal"] = "comma" if chosen.mark == "," else "point"
    return replace(best, given=given)

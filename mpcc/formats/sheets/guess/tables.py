"""Which of a file's tables make up the spacecraft: one, or one for each subsystem."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mpcc.errors import Fault, Refused, choices, listed, quoted, refuse_if_any
from mpcc.formats.questions import Question, key_of
from mpcc.formats.sheets.amounts import BASIC, PREDICTED, ROUNDING, Amounts
from mpcc.formats.sheets.check import fits
from mpcc.formats.sheets.grid import Grid
from mpcc.formats.sheets.guess.bounds import Bounds, tables_in
from mpcc.formats.sheets.guess.given import Given
from mpcc.formats.sheets.guess.header import find
from mpcc.formats.sheets.guess.headings import LIMIT
from mpcc.formats.sheets.guess.labels import names_a_subsystem, subject
from mpcc.formats.sheets.guess.rows import IGNORE, row_key, row_names
from mpcc.formats.sheets.guess.table import Guessed, guess_table
from mpcc.formats.sheets.guess.variants import ALL, overlap
from mpcc.formats.sheets.outline import outline
from mpcc.formats.sheets.reading import RowClass
from mpcc.formats.sheets.words import has, spaced
from mpcc.model.frozen import Floats, Indices

JOINER = " + "
_OLD = r"old|previous|backup|copy|archive\w*|obsolete"


@dataclass(frozen=True, eq=False)
class Chosen:
    """`against` is a total of all the tables, as the table that states it and its row."""

    tables: list[Guessed]
    others: tuple[str, ...] = ()  # that were found and are not used
    against: str | None = None


def _is_like(table: Bounds, known: Sequence[Bounds]) -> bool:
    """Whether a table with no known heading is laid out, or named, as one more of these."""
    numeric = [each for each in table.headings if table.is_numeric(each)]
    if not numeric or any(each.is_foreign for each in numeric) or len(table.sample(numeric[0])) < 2:
        return False
    name = subject(table.grid.sheet)
    labels = {subject(c) for each in known for h in each.headings[:3] for c in each.sample(h)}
    has_same_layout = table.top == table.first and any(
        {h.index for h in numeric} == {h.index for h in each.headings if each.is_numeric(h)}
        for each in known
    )
    return (
        has_same_layout or name in labels or (table.top == table.first and names_a_subsystem(name))
    )


def _lists_parts(table: Bounds) -> bool:
    wordy = (each for each in table.headings if table.sample(each) and not table.is_numeric(each))
    return any(not has(LIMIT, each.text) for each in wordy)


def _found(grids: Sequence[Grid], given: Given) -> list[Bounds]:
    """Those with masses under known headings, if there are any; else whatever has figures."""
    headed = [table for grid in grids for table in tables_in(grid, given)]
    weighed = [table for table in headed if table.has_masses]
    # A block with no names in it, or with limits for names, is about the whole.
    weighed = [table for table in weighed if _lists_parts(table)] or weighed
    unknown = [grid for grid in grids if not any(table.grid is grid for table in weighed or headed)]
    others = [table for grid in unknown for table in tables_in(grid, given, by_words=False)]
    if weighed:
        return weighed + [each for each in others if each.has_masses or _is_like(each, weighed)]
    if given.is_partial and headed:
        return headed
    turned = [table for grid in grids for table in tables_in(grid.turned(), given)]
    turned = [table for table in turned if table.top == 0 and table.has_masses]
    turned = [table for table in turned if table.headings[0].role in ("name", "id")]
    with_figures = [table for table in headed if any(map(table.is_numeric, table.headings))]
    return (
        [each for each in others if each.has_masses] or turned or with_figures or others or headed
    )


def candidates(grids: Sequence[Grid], given: Given) -> dict[str, Bounds]:
    """By name: its sheet's or, where a sheet has several, its title's or a count."""
    found = _found(grids, given)
    counts, seen, named = Counter(table.grid for table in found), Counter[Grid](), {}
    for table in found:
        seen[table.grid] += 1
        own = f"{table.title or f'table {seen[table.grid]}'}" * (counts[table.grid] > 1)
        name = ": ".join(filter(None, (table.grid.sheet, own))) or "table"
        named[name + "'" * (name in named)] = table
    return named


def _parts(guessed: Guessed) -> Indices:
    reading = guessed.amounts.reading
    return np.flatnonzero((reading.classes == RowClass.PART) & (np.abs(guessed.amounts.basic) > 0))


def _sum(tables: Sequence[Guessed]) -> Floats:
    """(1, 3): rounding, basic and predicted."""
    sums = [
        each.amounts.series[_parts(each)][:, [ROUNDING, BASIC, PREDICTED]].sum(axis=0)
        for each in tables
    ]
    total: Floats = np.sum(sums, axis=0, keepdims=True)
    return total


def _states(guessed: Guessed, row: int, tables: Sequence[Guessed]) -> bool:
    """Any one figure will do, since the others may have a growth or a quantity in them."""
    figures = [each._replace(series=(BASIC, PREDICTED)) for each in guessed.amounts.figures(row)]
    return any(fits(_sum(tables), [each])[0] for each in figures)


def _comes_to(whole: Floats, value: float) -> bool:
    """Whether a total that disagrees with its own table is of this sum."""
    return bool(np.abs(whole[1:] - value).min() <= 2 * whole[ROUNDING])


def _summary_rows(name: str, read: Mapping[str, Guessed]) -> dict[str, int]:
    """For each other table, the row of this one that stands for it: by name, or by its sum."""
    summary, found = read[name], dict[str, int]()
    rows, labels = _parts(summary).tolist()[:200], summary.amounts.cells.labels
    for other in (each for each in read if each != name):
        title = subject(other.rpartition(": ")[2])
        free = [row for row in rows if row not in found.values()]
        named = [row for row in free if subject(labels[row]) == title != ""]
        summing = [row for row in free if _states(summary, row, [read[other]])]
        own = set(map(spaced, read[other].amounts.cells.labels[_parts(read[other])]))
        summing = [row for row in summing if len(own) > 1 or spaced(labels[row]) not in own]
        if matching := [row for row in named if row in summing] or named or summing:
            found[other] = matching[0]
    return found


def _grown(table: Guessed, growth: float) -> Guessed:
    """With the growth that its row in the summary has, if none of its parts has its own."""
    parts = np.flatnonzero(table.amounts.reading.classes == RowClass.PART)
    if not growth > 0 or not np.isnan(table.amounts.growth[parts]).all():
        return table
    inherited = dict.fromkeys(parts.tolist(), float(growth))
    return replace(
        table, amounts=Amounts(table.amounts.cells.read_with(inherited_growth=inherited))
    )


class _Several:
    def __init__(self, where: str, tables: Mapping[str, Bounds], given: Given) -> None:
        self.where, self.tables, self.given = where, tables, given
        self.key = key_of("tables", ", ".join(sorted(tables)))
        self.read = {name: self._guess(name, given.trial()) for name in tables}

    def _guess(self, name: str, given: Given) -> Guessed:
        return guess_table(self.tables[name], replace(given, prefix=f"{name}, "))

    def _summary(self) -> tuple[str, dict[str, int]] | None:
        """The table that has a row for most of the others."""
        name, rows = max(
            ((n, _summary_rows(n, self.read)) for n in self.read), key=lambda pair: len(pair[1])
        )
        agreeing = sum(_states(self.read[name], row, [self.read[o]]) for o, row in rows.items())
        labels = self.read[name].amounts.cells.labels
        is_named = any(
            subject(labels[row]) == subject(o.rpartition(": ")[2]) for o, row in rows.items()
        )
        return (name, rows) if len(rows) > 1 or (agreeing and is_named) else None

    def _repeats(self) -> str | None:
        """The shorter of tables that come to the same mass: a summary by other headings."""
        for name in sorted(self.read, key=lambda each: len(_parts(self.read[each]))):
            own, rest = _sum([self.read[name]])[0], [g for n, g in self.read.items() if n != name]
            total = _sum(rest)[0]
            is_brief = len(_parts(self.read[name])) < sum(len(_parts(each)) for each in rest)
            if is_brief and np.abs(total[1:] - own[BASIC]).min() <= total[ROUNDING] + own[ROUNDING]:
                return name
        return None

    def _grand_total(self) -> bool:
        """Whether one table ends in the total of them all."""
        whole = _sum(list(self.read.values()))[0]
        stated = [value for each in self.read.values() for value in each.disputes.values()]
        return any(_comes_to(whole, value) for value in stated)

    def _asked(self, summary: tuple[str, dict[str, int]] | None) -> list[str]:
        names = list(self.read)
        together = []
        if summary:
            together = [JOINER.join([summary[0], *summary[1]]), ALL]
        elif not overlap(
            [each.amounts.cells.labels[_parts(each)].tolist() for each in self.read.values()]
        ):
            together = [ALL]
        # One that comes to about the others' sum is their summary, though it is out of date.
        masses = {name: _sum([each])[0, BASIC] for name, each in self.read.items()}
        for name, each in self.read.items() if not summary and len(names) > 2 else ():
            labels = each.amounts.cells.labels[_parts(each)][:50]
            is_near = abs(2 * masses[name] - sum(masses.values())) < 0.25 * masses[name]
            if has(_OLD, name) or (
                is_near and 2 * sum(map(names_a_subsystem, labels)) >= len(labels)
            ):
                together.insert(0, JOINER.join(each for each in names if each != name))
        question = Question(
            self.key,
            self.where,
            f"Which of {quoted(names, 10)} is the spacecraft? Each holds a parts table.",
            (*dict.fromkeys([*together, *names]),),
            {ALL: "each is a subsystem, and they are added up"},
            typed=f"names with '{JOINER.strip()}' between",
            flag="--sheet"
            if len({t.grid for t in self.tables.values()}) == len(names)
            else "--cells",
            branches=True,
        )
        answer = self.given.interview.ask(question)
        chosen = names if answer == ALL else [answer] if answer in names else answer.split(JOINER)
        if unknown := [each for each in chosen if each not in names]:
            self.given.interview.reject(question, f"there is no table '{unknown[0]}'")
            return names[:1]
        return chosen

    def chosen(self) -> Chosen:
        summary, names, against = self._summary(), list(self.read), None
        is_told = self.key in self.given.interview.answers
        if is_told or not ((summary and len(summary[1]) == len(names) - 1) or self._grand_total()):
            repeat = None if is_told or summary else self._repeats()
            if repeat:
                names.remove(repeat)
                against = f"the sum of '{repeat}'"
            else:
                names = self._asked(summary)
        if summary and summary[0] in names:  # a row with copies already has its table's mass
            copies = self.read[summary[0]].amounts.copies
            names = [n for n in names if n not in summary[1] or copies[summary[1][n]] == 1]
        if len(names) == 1:
            tables = [guess_table(self.tables[names[0]], self.given)]
        else:
            tables, total = self._joined(
                names, summary if summary and summary[0] in names else None
            )
            against = against or total
        return Chosen(tables, tuple(each for each in self.read if each not in names), against)

    def _joined(
        self, names: list[str], summary: tuple[str, dict[str, int]] | None
    ) -> tuple[list[Guessed], str | None]:
        """Each as an assembly. A summary's rows for them are checks, and its other rows parts."""
        tables = {name: self._guess(name, self.given) for name in names}
        interview, against = self.given.interview, None
        if summary:
            name, rows = summary[0], {o: row for o, row in summary[1].items() if o in names}
            for other, row in rows.items():
                tables[other] = _grown(tables[other], tables[name].amounts.growth[row])
            tables[name] = self._without(name, tables, rows)
        whole = _sum(list(tables.values()))[0]
        for name, each in tables.items():
            for key, value in each.disputes.items():
                if _comes_to(whole, value):
                    interview.open.pop(key, None)
            reading, cells = each.amounts.reading, each.amounts.cells
            for row in np.flatnonzero(reading.classes == RowClass.SUBTOTAL).tolist()[-50:]:
                if _states(each, row, list(tables.values())):
                    cell = cells.address(row, each.amounts.figures(row)[0].column)
                    against = against or f"{cells.grid.sheet}!{cell}".lstrip("!")
            if not summary or name != summary[0]:
                cells = cells.read_with(assembly=name.rpartition(": ")[2])
                tables[name] = replace(each, amounts=each.amounts.under(cells))
        return list(tables.values()), against

    def _without(
        self, name: str, tables: Mapping[str, Guessed], rows: Mapping[str, int]
    ) -> Guessed:
        summary = tables[name]
        amounts, reading = summary.amounts, summary.amounts.reading
        classes, reasons, names = (
            reading.classes.copy(),
            dict(reading.reasons),
            row_names(amounts.cells),
        )
        for other, row in rows.items():
            if self.given.interview.used.get(row_key(f"{name}, ", names[row])) == "part":
                continue
            classes[row], reasons[row] = RowClass.SUBTOTAL, "the total of another table"
            if not _states(summary, row, [tables[other]]):
                figure = amounts.figures(row)[0]
                written = amounts.cells.strings(figure.column)[row].as_py()
                text = (
                    f"The summary says {figure.value:.8g} kg, but the parts of '{other}' sum to "
                    f"{_sum([tables[other]])[0, BASIC]:.8g} kg. Correct one, unless every part is "
                    "right."
                )
                key = key_of(f"{name}, total", f"{names[row]} of {written}")
                self.given.interview.ask(Question(key, amounts.cells.place(row), text, (IGNORE,)))
        cells = amounts.cells.read_with(classes=classes, reasons=reasons)
        return replace(summary, amounts=amounts.under(cells), tree=outline(cells))


def _ask_if_rejected(where: str, name: str, given: Given) -> None:
    """The only table left may be one that an earlier answer passed over."""
    for key, answer in given.interview.answers.items():
        kind, _, among = key.partition(": ")
        was_offered = kind in ("tables", "sheet, among") and name in among.split(", ")
        if (
            was_offered
            and answer != ALL
            and name not in answer.split(JOINER)
            and not given.options.sheet
        ):
            text = f"'{answer}' was chosen before, and now there is only '{name}'. Is that meant?"
            given.interview.ask(
                Question(key_of("only table", name), where, text, (name,), flag="--sheet")
            )


def _no_table(where: str, grids: Sequence[Grid]) -> Refused:
    first = next((row for grid in grids for row in grid.rows(0, 20) if any(row)), [])
    seen = f" (it begins: {listed([cell[:30] for cell in first if cell], 8)})" if first else ""
    remedy = "Give a list of parts with their masses, or a CAD report"
    return Refused.because(
        where, f"no parts table was found, nor any column of numbers{seen}", remedy
    )


def guess_tables(
    where: str, grids: Sequence[Grid], tables: Mapping[str, Bounds], given: Given
) -> Chosen:
    if not tables:
        raise _no_table(where, grids)
    headings = [heading for table in tables.values() for heading in table.headings]
    refuse_if_any(
        Fault(
            where, f"no column is headed '{wanted}'", choices(wanted, [h.heading for h in headings])
        )
        for wanted in (*given.options.columns.values(), *given.options.text_columns)
        if not find(headings, wanted)
    )
    if len(tables) == 1:
        _ask_if_rejected(where, next(iter(tables)), given)
        return Chosen([guess_table(next(iter(tables.values())), given)])
    return _Several(where, tables, given).chosen()

"""Finding the tables in a grid: where each begins and ends, and which columns belong to it."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import pyarrow.compute as pc

from mpcc.errors import Refused
from mpcc.formats.questions import Question
from mpcc.formats.sheets.grid import Grid, column_number
from mpcc.formats.sheets.guess.given import Given
from mpcc.formats.sheets.guess.header import (
    Heading,
    headings_of,
    is_unit,
    roles_of,
    with_unique_keys,
)
from mpcc.formats.sheets.guess.headings import Rank, meaning
from mpcc.formats.sheets.numbers import NOT_KNOWN, matches, parse_number
from mpcc.formats.sheets.reading import MASS_ROLES, ROLES
from mpcc.formats.units import is_common_unit
from mpcc.model.parts import COLUMNS

SEARCHED_ROWS, DEEPEST_START = 100, 1000  # for a table's header: at a time, and in all
DEEPEST_HEADER = 3
MOST_TABLES = 50  # on one sheet
LAST_ROW = "at the last row"
_KEY_ROLES = {"id", "name", "group"}
_SAMPLE = 300
Rows = Sequence[Sequence[str]]


@lru_cache(maxsize=65536)
def is_figure(cell: str) -> bool:
    parsed = parse_number(cell, ".") if re.search(r"\d", cell) else None
    return bool(parsed and (not parsed[2] or is_common_unit(parsed[2])))


def _is_word(cell: str) -> bool:
    return bool(cell) and not re.match(r"[\W\d]*\d|#", cell) and cell.casefold() not in NOT_KNOWN


@dataclass(frozen=True, eq=False)
class Bounds:
    """The header is rows `top` to `first`, and the data run from `first` to `stop`."""

    grid: Grid
    top: int
    first: int
    stop: int
    headings: tuple[Heading, ...]
    beside: tuple[int, ...] = ()
    title: str = ""

    @cached_property
    def _samples(self) -> dict[int, list[str]]:
        return {}

    @property
    def score(self) -> float:
        return _score(self.headings)

    @property
    def has_masses(self) -> bool:
        """Figures stand under a heading, or a unit, of mass."""
        weighed = [each for each in self.headings if each.role in MASS_ROLES or each.is_in("kg")]
        return any(is_figure(cell) for each in weighed for cell in self.sample(each))

    def sample(self, heading: Heading) -> list[str]:
        """The first of a column's cells that are filled."""
        if heading.index not in self._samples:
            column = self.grid.columns[heading.index][self.first : self.stop]
            for cells in map(pc.utf8_trim_whitespace, (column[: 10 * _SAMPLE], column)):
                if len(filled := cells.filter(pc.not_equal(cells, ""))) >= _SAMPLE:
                    break
            self._samples[heading.index] = filled[:_SAMPLE].to_pylist()
        return self._samples[heading.index]

    def is_numeric(self, heading: Heading) -> bool:
        cells = self.sample(heading)
        figures = sum(map(is_figure, cells))
        return figures > 0 and figures >= sum(
            not is_figure(c) and c.casefold() not in NOT_KNOWN for c in cells
        )


def _score(headings: Sequence[Heading]) -> float:
    """Zero unless the headings could be a parts table's."""
    roles = roles_of(headings)
    keyed = roles & _KEY_ROLES
    weighed = any(h.role in MASS_ROLES and (h.rank < Rank.LOOSE or h.unit) for h in headings)
    named_more = "id" in roles and sum(bool(heading.text) for heading in headings) > 1
    if not (weighed or named_more or (keyed and (roles - keyed) & {*COLUMNS, "removed"})):
        return 0
    with_units = sum(bool(h.unit) and h.rank < Rank.ODD_UNIT for h in headings)
    return len(roles) + 2 * weighed + with_units / 2


def _with_unit_in_cells(heading: Heading, rows: Rows) -> Heading:
    figures = (parse_number(row[heading.index], ".") for row in rows if not heading.unit)
    units = Counter(figure[2] for figure in figures if figure and figure[0])
    for unit, count in units.most_common(1):
        if 2 * count > units.total() and is_common_unit(unit):
            return replace(heading, unit_in_cells=unit)
    return heading


@dataclass(frozen=True, eq=False)
class _Search:
    """Over the rows `start` to `stop` and these columns."""

    grid: Grid
    given: Given
    start: int
    stop: int
    columns: range

    def _headed(self, rows: Rows, top: int, first: int) -> list[Heading]:
        """A meaning that is less than sure must be borne out by the cells beneath."""
        found = headings_of(rows[top:first], self.start + top, self.columns, self.grid.merged)
        for place, each in enumerate(found):
            named = (r for r, text in self.given.options.columns.items() if each.is_named(text))
            if role := next(named, None):
                found[place] = each.taken_as(role, Rank.TOLD)
            elif (each.rank > Rank.SYNONYM or first > top + 1) and ROLES.get(each.role or ""):
                below = [row[each.index] for row in rows[first:] if row not in rows[top:first]]
                is_near = each.rank == Rank.NEAR
                if sum(map(_is_word, below)) > sum(map(is_figure, below)) - is_near:
                    is_loose_name = each.rank == Rank.LOOSE and not each.unit
                    found[place] = each if is_loose_name else each.taken_as(None, Rank.NONE)
        return found

    def _is_header(self, rows: Rows, top: int, first: int, headings: list[Heading]) -> bool:
        """Its lower rows hold words over the table's numbers or its names, and no figures."""
        numeric = [h.index for h in headings if ROLES.get(h.role or "") is not None]
        headed = [each.index for each in headings if each.text]
        below = next((row for row in rows[first:] if sum(map(bool, row)) > 1), None)
        if (
            len(headed) == 1
            and below
            and re.match(r"[^\W\d]|#$", below[headed[0]])
            and below[headed[0]].casefold() not in NOT_KNOWN
        ):
            return False  # a title
        keys = [h.index for h in headings if h.role in _KEY_ROLES and not rows[top][h.index]]
        return all(
            any(_is_word(row[i]) or row[i] in ("%", "[%]", "(%)") for i in (*numeric, *keys))
            and not any(re.match(r"[-+(]?[.,]?\d", row[i]) for i in numeric)
            for row in rows[top + 1 : first]
        )

    def _by_words(self, rows: Rows) -> tuple[int, int] | None:
        best, best_score = None, 0.0
        wordy = [2 * sum(map(is_figure, row)) < sum(map(_is_word, row)) + 1 for row in rows]
        for top in range(len(rows)):
            for first in range(top + 1, min(top + DEEPEST_HEADER, len(rows)) + 1):
                if not (any(rows[first - 1]) and wordy[first - 1]):
                    break
                if first == top + 1 and best and any(map(is_figure, rows[top])):
                    break
                if best and not any(meaning(cell) for row in rows[top:first] for cell in row):
                    continue
                headings = self._headed(rows, top, first)
                gain = _score(headings) - best_score
                # A later table must not displace an earlier one as good, nor a title join in.
                is_better = gain > 0 or (gain == 0 and best and first == best[1])
                if is_better and self._is_header(rows, top, first, headings):
                    best, best_score = (top, first), best_score + gain
        return best

    def _by_figures(self, rows: Rows) -> tuple[int, int] | None:
        """Where no heading is known, the header is whatever stands above the figures."""
        counts = Counter(i for row in rows for i in self.columns if is_figure(row[i]))
        if not counts:
            return None
        numeric = [index for index, count in counts.items() if 2 * count >= max(counts.values())]
        held = [sum(is_figure(row[index]) for index in numeric) for row in rows]
        usual = np.median([each for each in held if each])
        first = next(number for number, each in enumerate(held) if 2 * each >= usual)
        years = all(re.fullmatch(r"(19|20)\d\d", rows[first][index]) for index in numeric)
        if (years and len(numeric) > 1) or any(
            (sense := meaning(cell)) and sense.role in _KEY_ROLES and sense.rank <= Rank.SYNONYM
            for cell in rows[first][: min(numeric)]
        ):
            return first, first + 1
        over = [n for n in range(first) if any(_is_word(rows[n][i]) for i in numeric)]
        if len(over) > 1 and all(map(is_unit, filter(None, rows[over[-1]]))):
            over.pop()  # a row of units, which `_lowered` takes back in
        covers = over and 2 * sum(bool(rows[over[-1]][i]) for i in numeric) >= len(numeric)
        covers = covers and any(rows[over[-1]][self.columns.start + 1 :] or [True])
        return (over[-1], over[-1] + 1) if covers else (first, first)

    def _raised(self, rows: Rows, top: int, first: int, headings: Sequence[Heading]) -> int:
        """A row above belongs to the header if it spans columns, and is no mere title."""
        inner = [each.index for each in headings]
        while first > top > 0 and first - top < DEEPEST_HEADER and len(inner) > 1:
            cells = [rows[top - 1][index] for index in range(inner[0], inner[-1] + 1)]
            if not any(cells[1:]) or any(is_figure(cell) or cell.endswith(":") for cell in cells):
                break
            top -= 1
        return top

    def _lowered(self, rows: Rows, top: int, first: int) -> int:
        """So does a row beneath, if it has words over the figures and nowhere else."""
        while top < first < min(top + DEEPEST_HEADER, len(rows) - 1):
            filled = [index for index in self.columns if rows[first][index]]
            over_figures = [
                index
                for index in filled
                if _is_word(rows[first][index])
                if not ((above := meaning(rows[first - 1][index])) and above.role in _KEY_ROLES)
                if sum(is_figure(row[index]) - _is_word(row[index]) for row in rows[first + 1 :])
                > 0
            ]
            if not filled or over_figures != filled:
                break
            first += 1
        return first

    def first_tables(self, *, by_words: bool = True) -> list[Bounds]:
        """Those under the best header within reach: more than one if they stand side by side."""
        rows = self.grid.rows(self.start, min(self.start + SEARCHED_ROWS, self.stop))
        rows = [[c if i in self.columns else "" for i, c in enumerate(row)] for row in rows]
        if not (found := self._by_words(rows) if by_words else self._by_figures(rows)):
            return []
        top, first = found[0], self._lowered(rows, *found)

        def tables(top: int) -> list[Bounds]:
            headings = tuple(
                _with_unit_in_cells(h, rows[first:]) for h in self._headed(rows, top, first)
            )
            return _side_by_side(
                Bounds(self.grid, self.start + top, self.start + first, self.stop, headings)
            )

        return tables(self._raised(rows, top, first, tables(top)[0].headings))


def _blocks(table: Bounds) -> Iterator[list[Heading]]:
    """Runs of columns between wholly empty ones."""
    block: list[Heading] = []
    for heading in table.headings:
        if heading.text or table.sample(heading):
            block.append(heading)
        elif block:
            yield block
            block = []
    if block:
        yield block


def _side_by_side(whole: Bounds) -> list[Bounds]:
    """A neighbour joins the table if it repeats none of its roles, and adds one or lines up."""

    def height(block: Sequence[Heading]) -> int:
        return max(len(whole.sample(heading)) for heading in block)

    blocks = sorted(
        _blocks(whole), key=lambda b: (_score(b) > 0, height(b), _score(b)), reverse=True
    )
    tables, beside = [blocks[0]], list[int]()
    for block in blocks[1:]:
        lines_up = abs(height(block) - height(blocks[0])) <= 1 + height(blocks[0]) // 10
        lines_up &= len(block) == 1 or any(each.text for each in block) or whole.top == whole.first
        is_keyed = roles_of(block) & _KEY_ROLES
        is_list = not is_keyed and not whole.is_numeric(block[0]) and height(block) > 1
        is_named = is_keyed & roles_of(tables[0]) or is_list
        if _score(block) and is_named and roles_of(block) & roles_of(tables[0]) and len(block) > 1:
            tables.append(block)
        elif (
            height(block)
            and not is_keyed & roles_of(tables[0])
            and (lines_up or roles_of(block) - roles_of(tables[0]) == roles_of(block) != set())
        ):
            tables[0] = sorted([*tables[0], *block], key=lambda heading: heading.index)
        else:
            beside += [heading.index for heading in block]
    tables.sort(key=lambda block: block[0].index)
    return [
        replace(whole, headings=tuple(with_unique_keys(block)), beside=tuple(sorted(beside)))
        for block in tables
    ]


def _title(grid: Grid, top: int, headings: Sequence[Heading]) -> tuple[int, str]:
    """The row of a lone text just above a header, or else the header's own; and that text."""
    for number in range(top - 1, max(top - 3, -1), -1):
        row = grid.rows(number, number + 1)[0][headings[0].index : headings[-1].index + 1]
        if cells := [cell for cell in row if cell]:
            return (number, cells[0]) if len(cells) == 1 and _is_word(cells[0]) else (top, "")
    return top, ""


def _next_header(table: Bounds, search: _Search) -> Bounds | None:
    """A header further down that differs from this one, so that its columns may too."""
    numeric = [h for h in table.headings if h.role in MASS_ROLES]
    if not numeric:
        return None
    column = table.grid.columns[numeric[0].index][table.first : table.stop]
    own = table.grid.rows(table.top, table.first)
    indices = [h.index for h in table.headings if ROLES.get(h.role or "") is not None]
    seen = {tuple(row[i].casefold() for i in indices) for row in own}
    for row in (np.flatnonzero(matches(column, r"^\s*\pL")) + table.first).tolist()[:1000]:
        (cells,) = table.grid.rows(row, row + 1)
        if tuple(cells[i].casefold() for i in indices) in seen or any(map(is_figure, cells)):
            continue
        if any((sense := meaning(cell)) and sense.role in MASS_ROLES for cell in cells):
            near = replace(search, start=row, stop=min(row + DEEPEST_HEADER + 2, table.stop))
            for found in near.first_tables()[:1]:
                if found.top == row and found.has_masses and len(found.headings) > 1:
                    return replace(found, stop=table.stop)
    return None


def _stacked(table: Bounds, search: _Search) -> Iterator[Bounds]:
    """The table, and any others beneath it, each with its title."""
    search = replace(search, columns=range(table.headings[0].index, search.columns.stop))
    for _ in range(MOST_TABLES):
        table = replace(table, title=_title(table.grid, table.top, table.headings)[1])
        if (below := _next_header(table, search)) is None:
            break
        yield replace(
            table, stop=max(_title(table.grid, below.top, below.headings)[0], table.first)
        )
        table = below
    yield table


def _next_to(grid: Grid, cells: str) -> str:
    """The first text in the column just right of a range."""
    right = column_number(re.sub(r"[^A-Za-z]", "", cells.rpartition(":")[2])) + 1
    texts = grid.columns[right][:SEARCHED_ROWS].to_pylist() if right < len(grid.columns) else []
    return next(filter(None, map(str.strip, texts)), "nothing")


def _search(grid: Grid, given: Given) -> _Search:
    cells = given.options.cells or given.interview.told("cells")
    if cells and not given.options.cells and (beside := given.interview.told("beside the cells")):
        cells = cells if beside == _next_to(grid, cells) else None  # a column may have been added
    if cells is None:
        return _Search(grid, given, 0, len(grid), range(len(grid.columns)))
    match = re.fullmatch(r"([A-Za-z]{1,3})(\d*):([A-Za-z]{1,3})(\d*)", cells.strip())
    if not match:
        raise Refused.because("cells", f"'{cells}' is no range", "Write it as B4:H60")
    top, stop = max(int(match[2] or 1) - 1, 0), min(int(match[4] or len(grid)), len(grid))
    right = min(column_number(match[3]) + 1, len(grid.columns))
    return _Search(grid, given, top, stop, range(column_number(match[1]), right))


def tables_in(grid: Grid, given: Given, *, by_words: bool = True) -> list[Bounds]:
    """From top to bottom. `by_words` looks for known headings; otherwise any figures will do."""
    search = _search(grid, given)
    if not by_words:
        return search.first_tables(by_words=False)
    found, waiting = list[Bounds](), [search]
    while waiting and len(found) < MOST_TABLES:
        search = waiting.pop()
        tables = [each for each in search.first_tables() if each.has_masses or not found]
        found += [each for table in tables for each in _stacked(table, search)]
        if not tables:
            further = replace(search, start=search.start + SEARCHED_ROWS - DEEPEST_HEADER)
            waiting += [further] * (not found and further.start < min(search.stop, DEEPEST_START))
            continue
        # The best header need not be the only one, so the search goes on above and on either side.
        left, right = tables[0].headings[0].index, tables[-1].headings[-1].index + 1
        top = _title(grid, tables[0].top, tables[0].headings)[0]
        waiting.append(replace(search, stop=top, columns=range(left, right)))
        for side in (range(search.columns.start, left), range(right, search.columns.stop)):
            waiting += [replace(search, columns=side)] * (len(side) > 1)
    return sorted(found, key=lambda table: (table.top, table.headings[0].index))


def ends(table: Bounds, rows: Sequence[int]) -> list[str]:
    """Words for a table's ending before each of these rows of the grid, that outlast new rows."""
    firsts = _first_cells(table, max(rows) + 1)
    counts = [firsts[: row - table.first + 1].count(firsts[row - table.first]) for row in rows]
    return [
        f"before {firsts[row - table.first]}" + f" ({count})" * (count > 1)
        for row, count in zip(rows, counts, strict=True)
    ]


def _first_cells(table: Bounds, stop: int) -> list[str]:
    columns = (table.grid.columns[h.index][table.first : stop].to_pylist() for h in table.headings)
    rows = ([cell.strip() for cell in row] for row in zip(*columns, strict=True))
    return [next(filter(_is_word, row), next(filter(None, row), "")) for row in rows]


def end_question(table: Bounds, given: Given, choices: Sequence[str]) -> Question:
    text = "Where does the list of parts end? What follows may be no part of it."
    return Question(
        f"{given.prefix}end",
        table.grid.where,
        text,
        (*choices, LAST_ROW),
        flag="--cells",
        branches=True,
    )


def ended(table: Bounds, given: Given) -> Bounds:
    """Cut short where an answer says. A range given by a flag is put in the same words."""
    interview, key = given.interview, f"{given.prefix}end"
    if given.options.cells:
        interview.used["cells"] = re.sub(r"\d+$", "", given.options.cells.strip())
        interview.used["beside the cells"] = _next_to(table.grid, given.options.cells)
        rest = _first_cells(replace(table, first=table.stop), len(table.grid))
        if below := [table.stop + row for row, cell in enumerate(rest) if cell]:
            interview.used[key] = ends(table, below[:1])[0]
        return table
    if (answer := interview.answers.get(key)) is None:
        return table
    firsts, seen = _first_cells(table, table.stop), Counter[str]()
    for row, cell in enumerate(firsts):
        seen[cell] += 1
        if answer == f"before {cell}" + f" ({seen[cell]})" * (seen[cell] > 1):
            interview.ask(end_question(table, given, [answer]))
            return replace(table, stop=table.first + row)
    breaks = [table.first + n for n in range(1, len(firsts)) if firsts[n] and not firsts[n - 1]]
    interview.ask(end_question(table, given, ends(table, breaks) if breaks else []))
    return table

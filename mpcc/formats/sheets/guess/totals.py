"""Finding which rows each of a sheet's totals adds up, and what that proves about the others."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from mpcc.errors import listed
from mpcc.formats.questions import Question
from mpcc.formats.sheets.amounts import BASIC, PREDICTED
from mpcc.formats.sheets.check import agrees, fits
from mpcc.formats.sheets.guess.headings import unit_in
from mpcc.formats.sheets.guess.labels import TOTAL, Kind, is_plain_total, names_a_state, subject
from mpcc.formats.sheets.guess.rollups import rollups
from mpcc.formats.sheets.guess.rows import IGNORE, Rows, row_key, total_key
from mpcc.formats.sheets.guess.sums import Sums
from mpcc.formats.sheets.outline import group_paths
from mpcc.formats.sheets.reading import MASS_ROLES, RowClass, Total
from mpcc.formats.sheets.words import has, spaced
from mpcc.formats.units import UnitError, is_common_unit, unit_for
from mpcc.model.frozen import Flags, Indices

AGREES = "a total, which agrees"
PROVEN_ODDS = 0.01  # that unmarked subtotals which make a total agree are chance
_MOST_TRIED = 14  # rows in doubt that are tried one by one, or in sets


class Totals:
    """`counted` are the rows that are parts so far, and `kinds` those of them that are in doubt."""

    def __init__(self, rows: Rows, assemblies: Flags, marked: Sequence[Sequence[int]]) -> None:
        self.rows, self.amounts, self.marked = rows, rows.amounts, marked
        self.kinds = {row: kind for row, kind in rows.kinds.items() if not assemblies[row]}
        self.kinds = {r: kind for r, kind in self.kinds.items() if rows.classes[r] == RowClass.PART}
        self.failed: list[int] = []
        listed = rows.are(RowClass.PART) & ~assemblies
        self._add_kinds(listed)
        for row, kind in list(self.kinds.items()):
            if kind in (Kind.TOTAL, Kind.BUDGET):
                listed[row] = False
        starts = np.zeros(len(listed), dtype=bool)
        for texts in map(rows.cells.texts, rows.reading.groups):
            starts[1:] |= (texts[1:] != texts[:-1]) & (texts[1:] != "")
        self.sums = Sums(rows.amounts, listed, starts)

    @property
    def counted(self) -> Flags:
        return self.sums.counted

    @cached_property
    def _plain(self) -> list[int]:
        """The totals whose labels name no group."""
        totals = (row for row, kind in self.rows.kinds.items() if kind == Kind.TOTAL)
        return [row for row in totals if is_plain_total(self.rows.caption(row))]

    @cached_property
    def formulas(self) -> Mapping[int, Sequence[int]]:
        """The rows whose mass is a formula that sums other rows, and those rows of the grid."""
        reading, found = self.rows.reading, dict[int, Sequence[int]]()
        for role in set(MASS_ROLES) & set(reading.by_role):
            summed = self.rows.cells.grid.sums(reading.by_role[role].index)
            found |= {
                r - reading.first: of
                for r, of in summed.items()
                if reading.first <= r < reading.stop
            }
        return found

    def _derived(self) -> Iterator[int]:
        """The rows of the grid whose mass is worked out from a range of other rows."""
        reading = self.rows.reading
        for role in set(MASS_ROLES) & set(reading.by_role):
            yield from self.rows.cells.grid.derived(reading.by_role[role].index)

    def _add_kinds(self, listed: Flags) -> None:
        """What marks a total, besides the words of its label."""
        rows, amounts = self.rows, self.amounts
        likely = np.zeros(len(listed), dtype=bool)
        if "mass" in amounts.stated:  # it has only a total, where parts have a mass of their own
            likely = (
                rows.has_figure & np.isnan(amounts.values("mass")) & np.isnan(amounts.values("qty"))
            )
        if not rows.is_native and (titles := {rows.cells.grid.sheet, *self._named} - {""}):
            titles = set(map(spaced, titles))
            sampled = (
                np.flatnonzero(rows.has_figure)
                if len(listed) < 5000
                else np.array([0, len(listed) - 1])
            )
            likely[[row for row in sampled.tolist() if spaced(rows.labels[row]) in titles]] = True
        for row in rows.untold(listed & likely):
            self.kinds.setdefault(row, Kind.LIKELY_TOTAL)
        for row in rows.untold(listed & rows.cells.among(self._derived())):
            self.kinds.setdefault(row, Kind.DERIVED)
        summing = rows.untold(listed & np.isin(np.arange(len(listed)), list(self.formulas)))
        told = [row for row, each in rows.told.items() if each == RowClass.SUBTOTAL]
        self.kinds |= dict.fromkeys([*summing, *told], Kind.TOTAL)
        self.kinds = dict(sorted(self.kinds.items()))

    @cached_property
    def _named(self) -> dict[str, list[int]]:
        """The rows of each group, and those under each row that has only a name."""
        rows, found = self.rows, defaultdict[str, list[int]](list)
        weighed = np.flatnonzero(rows.has_figure)
        if rows.is_native or len(weighed) > 20_000:
            return {}
        if rows.reading.groups:
            for row, path in zip(
                weighed.tolist(), group_paths(rows.read(None), weighed), strict=True
            ):
                for name in path:
                    found[subject(name)].append(row)
        heads = np.flatnonzero(~rows.has_figure & (rows.labels != "")).tolist()
        for head, end in zip(heads, [*heads[1:], len(rows.labels)], strict=False):
            found[subject(rows.labels[head])] += range(head + 1, end)
        return {name: members for name, members in found.items() if name}

    def is_group(self, name: str) -> bool:
        return name in self._named

    def _scales(self, row: int) -> Iterator[float]:
        """A total's label may put it in another unit, or say that it includes a margin."""
        yield 1.0
        column = self.amounts.figures(row)[0].column
        for text in self.rows.cells.row_texts(row):
            if percent := re.search(r"(\d+(?:\.\d+)?) ?%", text) if has(TOTAL, text) else None:
                yield 1 / (1 + float(percent[1]) / 100)
            unit = unit_in(text) if re.match(r"[^\W\d]|[\[(]", text) else None
            if column.unit and is_common_unit(unit or "", "kg"):
                try:
                    yield float(unit_for(unit or "", "kg").size / unit_for(column.unit, "kg").size)
                except UnitError:
                    continue

    def _adjacent(self, row: int, sums: Sums, *, anywhere: bool = False) -> Total | None:
        spans = (
            sums.span(row, scale, below=below, anywhere=anywhere)
            for scale in self._scales(row)
            for below in (False, True)
        )
        return next(filter(None, spans), None)

    def _apart(self, row: int) -> Iterator[Indices]:
        """Sets of rows that a total may stand apart from: its group's, or its formula's."""
        rows, name = self.rows, subject(self.rows.labels[row])
        held = self.counted | rows.are(RowClass.LEFT_OUT)
        sets = [self._named.get(name, [])]
        if name:
            others = (rows.cells.texts(each) for each in rows.reading.columns if each.role is None)
            sets += [
                [r for r, text in enumerate(texts[:20_000]) if spaced(text) == name]
                for texts in others
            ]
        if row in self.formulas and not is_plain_total(rows.caption(row) or "?x"):
            sets.append(
                [
                    r
                    for each in self.formulas[row]
                    if 0 <= (r := each - rows.reading.first) < len(held)
                ]
            )
        for members in (
            np.array([r for r in each if held[r] and r != row], dtype=np.intp) for each in sets
        ):
            if len(members):
                yield members

    def _found(self, row: int) -> Total | None:
        apart = (Total(row, members) for members in self._apart(row))
        return self._adjacent(row, self.sums) or next(
            (t for t in apart if agrees(self.amounts, t)), None
        )

    def _accept(self, total: Total, reason: str = AGREES) -> None:
        self.rows.totals.append(total)
        self.rows.set([total.row], RowClass.SUBTOTAL, reason)
        self.sums.drop(total.row)
        self.kinds.pop(total.row, None)

    def _remember(self, row: int) -> None:
        """So that it does not pass for a part in a sheet where it is out of date."""
        if self.rows.labels[row]:
            key = row_key(self.rows.given.prefix, self.rows.names[row])
            self.rows.given.interview.used.setdefault(key, str(RowClass.SUBTOTAL))

    def _settle_likely(self) -> None:
        """Those that follow their rows are found downwards, and those that lead them upwards."""
        rows = self.rows
        for step, is_last in ((1, False), (-1, False), (1, True)):
            for row, kind in list(self.kinds.items())[::step]:
                is_likely = kind in (Kind.LIKELY_TOTAL, Kind.UNNAMED) and rows.has_figure[row]
                if not (total := self._found(row) if is_likely else None):
                    continue
                is_titled = spaced(rows.labels[row]) == spaced(rows.cells.grid.sheet) != ""
                if (
                    (self.amounts.basic[total.members] > 0).sum() > 1
                    or is_titled
                    or has(TOTAL, rows.labels[row])
                    or (is_last and kind == Kind.UNNAMED and self._follows_suit(total))
                ):
                    self._accept(total)
                    self._remember(row)

    def _follows_suit(self, total: Total) -> bool:
        """A row equal to the one above may be its copy, unless other blocks end in their sums."""
        rows, row = self.rows, total.row
        if (
            rows.is_placed[row]
            or total.members.max() > row
            or self.kinds.get(row + 1) == Kind.UNNAMED
        ):
            return False
        is_counted = any(row in each.members for each in rows.totals)
        return not is_counted and any(each.row in rows.nameless for each in rows.totals)

    def _with_others(self, row: int) -> bool:
        """Whether the total also counts rows that mpcc does not, such as a margin."""
        rows = self.rows
        margins = [
            r for r, kind in self.kinds.items() if kind == Kind.BUDGET and rows.has_figure[r]
        ]
        aside = np.flatnonzero(
            rows.are(RowClass.LEFT_OUT, RowClass.SUMMARY, RowClass.NOTE) & rows.has_figure
        ).tolist()
        singly = [[each] for each in [*margins, *aside][:_MOST_TRIED]]
        for added in filter(None, (margins, aside, margins + aside, *singly)):
            if total := self._adjacent(row, self.sums.with_toggled(added)):
                self._accept(total, "a total, which agrees but counts rows that are left out here")
                return True
        return False

    def _without_doubted(self, row: int) -> bool:
        """A row that is in doubt, and that the total leaves out too, is no part."""
        rows = self.rows
        hidden = rows.untold(rows.cells.among(rows.cells.grid.hidden))
        by_kind = [[r for r, each in self.kinds.items() if each == kind] for kind in Kind]
        sets = [
            [r for r in each if self.counted[r] and rows.has_figure[r]]
            for each in (
                *self.marked[:_MOST_TRIED],
                [r for m in self.marked for r in m],
                hidden,
                *by_kind,
            )
        ]
        everyone = sorted({r for each in sets for r in each})
        for doubted in filter(None, (*sets, everyone, *([r] for r in everyone[:_MOST_TRIED]))):
            if total := self._adjacent(row, self.sums.with_toggled(doubted)):
                low, high = min(row, total.members.min()), max(row, total.members.max())
                for each in [r for r in doubted if low - 1 <= r <= high + 1]:
                    self._leave_out(each)
                self._accept(total)
                return True
        return False

    def _leave_out(self, row: int) -> None:
        rows = self.rows
        if self.kinds.get(row) == Kind.UNNAMED:
            if (total := self._found(row)) is None:
                return  # it is asked about
            self._accept(total)
        else:
            rows.set([row], RowClass.LEFT_OUT, "in doubt, and the sheet's total leaves it out")
            self.sums.drop(row)
            self.kinds.pop(row, None)

    def _without_rollups(self, row: int, *, of_all: bool = False) -> bool:
        """Whether the total agrees once rows that sum others are left out."""
        rows = self.rows
        for scattered in (False, True):
            for found in rollups(self.amounts, self.counted, scattered=scattered, deep=True):
                heads = [head for head in found.members if head not in rows.told]
                few = heads if len(heads) <= _MOST_TRIED else []
                subsets = (
                    s for size in range(len(few) - 1, 0, -1) for s in combinations(few, size)
                )
                fitting = [
                    each
                    for each in filter(None, (heads, *subsets))
                    if self._fits_without(row, each, of_all)
                ]
                if not fitting:
                    continue
                is_sure = found.chance < PROVEN_ODDS or (found.is_whole and not scattered)
                is_sure = is_sure and fitting == [heads]
                for head in sorted({head for each in fitting for head in each}):
                    if is_sure:
                        total = Total(head, np.array(found.members[head]))
                        self._accept(total, "a subtotal of other rows")
                        self._remember(head)
                    else:
                        ask_if_subtotal(rows, head, found.members[head])
                        self.sums.drop(head)
                whole = self._adjacent(row, self.sums)
                self._accept(whole or Total(row, np.flatnonzero(self.counted)))
                return True
        return False

    def _fits_without(self, row: int, heads: Sequence[int], of_all: bool) -> bool:
        series = self.amounts.series
        left = self.sums.before[[row, -1]] - [
            series[[h for h in heads if h < row]].sum(axis=0),
            series[list(heads)].sum(axis=0),
        ]
        return bool(fits(left[int(of_all) :], self.amounts.figures(row)).any())

    def _without_some(self, row: int) -> bool:
        """The total may be right, and leave out on purpose the rows that would make it agree."""
        rows, basic, sets = self.rows, self.amounts.basic, list[list[int]]()
        weighed = self.counted & rows.has_figure
        if row in self.formulas:
            sets.append(rows.untold(weighed & ~rows.cells.among(self.formulas[row])))
        for column in (each for each in rows.reading.columns if each.role is None):
            texts = rows.cells.texts(column)
            if len(values := set(texts[weighed])) <= 3:
                sets += [rows.untold(weighed & (texts == each)) for each in sorted(values)]
        gap = self.sums.before[row, BASIC] - self.amounts.figures(row)[0].value
        if len(odd := rows.untold(weighed & np.isclose(basic, gap, 1e-6, 0))) == 1:
            sets.append(odd)
        for left_out in (each for each in sets if 0 < 2 * len(each) <= weighed.sum()):
            if total := self._adjacent(row, self.sums.with_toggled(left_out)):
                for each in left_out:
                    text = f"The total in row {rows.cells.number_of(row)} leaves out"
                    rows.ask(each, f"{text} {rows.called(each)}. Does it count?")
                    self.sums.drop(each)
                rows.objections += 1
                self._accept(total)
                return True
        return False

    def _as_told(self, row: int) -> Total | None:
        """A row that is known to be a subtotal may sum any run of rows, or any few."""
        held = self.counted | self.rows.are(RowClass.SUBTOTAL)
        for found in rollups(self.amounts, held, scattered=True, deep=True):
            if row in found.members:
                return Total(row, np.array(found.members[row]))
        return None

    def _settle_total(self, row: int) -> None:
        rows = self.rows
        is_partial = row in rows.told or not is_plain_total(rows.caption(row))
        total = self._found(row)
        # A lone plain total that is of only some rows may be counting a subtotal for the others.
        sure = np.setdiff1d(np.flatnonzero(self.counted & rows.has_figure), list(self.kinds))
        is_short = total and not np.isin(sure, total.members).all()
        if is_short and self._plain == [row] and self._without_rollups(row, of_all=True):
            return
        total = total or (self._adjacent(row, self.sums, anywhere=True) if is_partial else None)
        total = total or (self._as_told(row) if row in rows.told else None)
        above = [each for each in rows.totals if each.row < row and each.members.max() < each.row]
        last = max((*(each.row for each in above), *self.failed), default=None)
        if total:
            self._accept(total)
        elif (
            self._with_others(row)
            or (self._plain == [row] and self._without_rollups(row, of_all=True))
            or self._without_doubted(row)
        ):
            return
        elif (
            last is not None
            and not (self.counted & rows.has_figure)[last:].any()
            and any(self.is_grand(each) for each in above)
        ):
            rows.set([row], RowClass.SUMMARY, "a summary, not hardware")
        elif not self._without_rollups(row) and not self._without_some(row):
            self.failed.append(row)
            rows.set([row], RowClass.SUBTOTAL, "a total, which does not agree")
        self.kinds.pop(row, None)

    def is_grand(self, total: Total) -> bool:
        """It is of every part so far."""
        reach = max(total.row, int(total.members.max()) + 1)
        parts = np.flatnonzero((self.counted & self.rows.has_figure)[:reach])
        return bool(np.isin(parts, total.members).all())

    def _settle_whole(self) -> None:
        """A last row such as "Dry mass" may agree once unmarked subtotals are left out."""
        for row in np.flatnonzero(self.counted & self.rows.has_figure)[-1:].tolist():
            if self.kinds.get(row) == Kind.LIKELY_TOTAL and names_a_state(self.rows.labels[row]):
                before, self.sums = self.sums, self.sums.with_toggled([row])
                if not self._without_rollups(row):
                    self.sums = before

    def settle(self) -> None:
        self._settle_likely()
        self._settle_whole()
        for row in [row for row, kind in self.kinds.items() if kind == Kind.TOTAL]:
            if self.rows.has_figure[row]:
                self._settle_total(row)
            else:
                self.rows.set([row], RowClass.SUBTOTAL, "a total with no figure")
                del self.kinds[row]

    @cached_property
    def _counts_sums(self) -> bool:
        """Rows that nothing marks are sums of others, and not by chance. So more may be."""
        unmarked = self.counted.copy()
        unmarked[[row for row, each in self.rows.told.items() if each == RowClass.SUBTOTAL]] = True
        return any(
            found.chance < PROVEN_ODDS and unmarked[list(found.members)].any()
            for scattered in (False, True)
            for found in rollups(self.amounts, self.rows.has_figure, scattered=scattered, deep=True)
        )

    def dispute(self, row: int) -> Question:
        """About a total that nothing explains."""
        rows, figure = self.rows, self.amounts.figures(row)[0]
        before = self.sums.before[:, [BASIC, PREDICTED]]
        last = max((each.row for each in rows.totals if each.row < row), default=0)
        parts = min(
            (*before[row], *(before[row] - before[last]), *before[-1]),
            key=lambda each: abs(each - figure.value),
        )
        rows.reasons[row] = (
            f"a total of {figure.value:.8g} kg, where the parts sum to {parts:.8g} kg"
        )
        text = f"The total says {figure.value:.8g} kg, but the parts sum to {parts:.8g} kg."
        # Ignoring it would then count twice whatever subtotals are left.
        hides_subtotals = parts > 1.2 * figure.value and self._counts_sums
        advice = "Correct the sheet, unless every row is right."
        if hides_subtotals:
            advice = "Some of the rows may be subtotals: say which, or correct the total."
        return Question(
            total_key(rows, row),
            rows.cells.place(row),
            f"{text} {advice}",
            () if hides_subtotals else (IGNORE,),
            {IGNORE: "every part is right, and the total is out of date"},
            flag=f"--skip-row {rows.cells.number_of(row)}",
        )


def ask_if_subtotal(rows: Rows, row: int, members: Sequence[int]) -> None:
    numbers = [str(rows.cells.number_of(each)) for each in sorted(members)]
    summed = f"row{'s' * (len(numbers) > 1)} {listed(numbers, 8)}"
    rows.ask(
        row,
        f"{rows.called(row)} equals the sum of {summed}. Is it a subtotal?",
        ("subtotal", "part"),
    )

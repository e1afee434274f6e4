"""Rows that the totals did not settle: each is decided on other evidence, or asked about."""

from collections import defaultdict

import numpy as np

from mpcc.errors import listed
from mpcc.formats.questions import Question, key_of
from mpcc.formats.sheets.amounts import BASIC
from mpcc.formats.sheets.guess.bounds import LAST_ROW, Bounds, end_question, ends, is_figure
from mpcc.formats.sheets.guess.headings import is_foreign
from mpcc.formats.sheets.guess.labels import (
    TOTAL,
    Kind,
    is_margin,
    is_parameter,
    is_plain_total,
    is_summary,
    kind_of,
    may_be_a_limit,
    names_a_state,
    names_a_subsystem,
    subject,
)
from mpcc.formats.sheets.guess.rows import AS_TOLD, MOST_ASKED
from mpcc.formats.sheets.guess.totals import Totals
from mpcc.formats.sheets.outline import Outline
from mpcc.formats.sheets.reading import RowClass
from mpcc.formats.sheets.words import has
from mpcc.model.frozen import Flags
from mpcc.model.parts import POSITION

SUMMARY = "a summary, not hardware"
NEAR = 0.25  # a figure this close to a sum may be a total that is out of date
MOST_LATE_ROWS = 3  # under a total that are asked about one by one


class Doubts:
    def __init__(self, table: Bounds, totals: Totals) -> None:
        self.table, self.totals, self.rows = table, totals, totals.rows
        self.amounts, self.kinds = totals.amounts, totals.kinds
        self.covered = np.zeros(len(self.rows.classes), dtype=bool)  # by a total that agrees
        for total in self.rows.totals:
            self.covered[total.members] = True
        self.late: list[int] = []  # rows before which the list of parts may end

    @property
    def weighed(self) -> Flags:
        return self.totals.counted & self.rows.has_figure

    @property
    def is_all_totalled(self) -> bool:
        parts = np.flatnonzero(self.weighed)
        return any(np.isin(parts, each.members).all() for each in self.rows.totals[-50:])

    def _set_aside(self, row: int, row_class: RowClass, reason: str) -> None:
        self.rows.set([row], row_class, reason)
        self.totals.sums.drop(row)
        self.kinds.pop(row, None)

    def _is_of_no_group(self, row: int) -> bool:
        caption = self.rows.caption(row)
        if is_plain_total(caption):
            return True
        is_of_one = self.totals.is_group(subject(caption)) or names_a_subsystem(subject(caption))
        return has("total", caption) and not is_of_one and not has("sub", caption)

    def _grand_totals(self) -> list[int]:
        """The rows after which no part is expected, whether or not their total agrees."""
        rows, totals = self.rows, self.totals
        plain = [t for t in rows.totals[-50:] if self._is_of_no_group(t.row)]
        found = [max(t.row, int(t.members.max())) for t in plain if totals.is_grand(t)]
        unchecked = [*totals.failed, *(r for r, c in rows.told.items() if c != RowClass.PART)]
        labelled = [r for r in unchecked if kind_of(rows.caption(r)) == Kind.TOTAL]
        return sorted(found + [row for row in labelled if is_plain_total(rows.caption(row))])

    def under_the_total(self) -> None:
        rows, amounts = self.rows, self.amounts
        if not (grand := self._grand_totals()):
            return
        below = np.arange(len(rows.classes)) > grand[0]
        if "mass" in amounts.stated:  # such as propellant, which has no basic mass and no growth
            unbased = np.isnan(amounts.values("mass")) & np.isnan(amounts.values("qty"))
            is_last = not (below & self.weighed & ~unbased).any()
            for row in rows.untold(below & self.weighed & unbased) if is_last else ():
                self._set_aside(row, RowClass.SUMMARY, "under the total, with no basic mass")
        last = max(grand[-1], int(np.flatnonzero(self.covered).max(initial=0)))
        if (self.covered & self.weighed)[grand[-1] + 1 :].any():
            return  # it was the total of a first group, and the others have their own
        unsure = []
        for row in rows.untold(np.arange(len(rows.classes)) > last):
            caption, is_unnamed = rows.caption(row), self.kinds.get(row) == Kind.UNNAMED
            if rows.is_native and row not in self.kinds and not rows.has_figure[row]:
                continue
            if is_unnamed or (is_summary(caption) and not self._looks_like_a_part(row)):
                self._set_aside(row, RowClass.SUMMARY, SUMMARY)
            elif rows.has_figure[row]:
                unsure.append(row)
            elif amounts.stated[str(amounts.base)].bad[row] or caption.endswith(":"):
                self._set_aside(row, RowClass.NOTE, "a note")
        if len(unsure) > MOST_LATE_ROWS:
            self.late.append(unsure[0])
        elif self._end != LAST_ROW:
            for row in unsure:
                rows.ask(row, f"{rows.called(row)} stands under the total. Is it a part?")

    @property
    def _end(self) -> str | None:
        return self.rows.given.interview.answers.get(f"{self.rows.given.prefix}end")

    def _looks_like_a_part(self, row: int) -> bool:
        """It has a place or a number of copies, and is not called a total."""
        has_own = self.rows.is_placed[row] or not np.isnan(self.amounts.values("qty")[row])
        return (
            bool(has_own)
            and self.kinds.get(row) != Kind.BUDGET
            and not names_a_state(self.rows.labels[row])
        )

    def _parts_follow(self, row: int) -> bool:
        """Before the next total."""
        rest = self.rows.are(RowClass.SUBTOTAL)[row + 1 :]
        stop = row + 1 + int(np.argmax(rest) if rest.any() else len(rest))
        following = row + 1 + np.flatnonzero(self.weighed[row + 1 : stop])
        return any(each not in self.kinds for each in following[:50].tolist())

    def _is_near_a_sum(self, row: int) -> bool:
        before, edges = self.totals.sums.before[:, BASIC], np.flatnonzero(self.totals.sums.is_edge)
        counts, mass = np.append(0, np.cumsum(self.weighed)), self.amounts.basic[row]
        sides = ((row, edges[edges < row]), (row + 1, edges[edges > row + 1]))
        return any(
            (
                (np.abs(np.abs(before[ends] - before[at]) - mass) < NEAR * mass)
                & (np.abs(counts[ends] - counts[at]) > 1)
            ).any()
            for at, ends in sides
        )

    def _rivals_the_rest(self, row: int) -> bool:
        """It is as heavy as the other rows together, or nearly."""
        others = [
            each
            for each in np.flatnonzero(self.weighed).tolist()
            if each != row and each not in self.kinds
        ]
        return (
            len(others) > 1
            and self.amounts.basic[row] >= (1 - NEAR) * self.amounts.basic[others].sum()
        )

    def _derived(self, row: int) -> None:
        """Such as a harness at 5 % of the rest, or the total with a margin on top."""
        text = f"{self.rows.called(row)} is worked out from other rows. Is it a part?"
        if not self.covered[row]:
            self.rows.ask(row, text, ("left out", "part"))

    def _budget(self, row: int) -> None:
        rows = self.rows
        if not self._parts_follow(row) or not rows.has_figure[row]:
            self._set_aside(row, RowClass.SUMMARY, SUMMARY)
        elif rows.is_placed[row]:
            self.totals.counted[row] = True
        elif not self.weighed[:row].any() or rows.is_native:  # a limit stated above the parts
            self._set_aside(row, RowClass.SUMMARY, SUMMARY)
        else:
            text = f"{rows.called(row)} looks like a margin or a limit. Is it a part?"
            rows.ask(row, text, ("left out", "part"))
            rows.set([row], RowClass.SUMMARY, SUMMARY)

    def _doubtful(self, row: int) -> None:
        """A total that counts a margin does not make it hardware; parts on either side do."""
        rows, label = self.rows, self.rows.labels[row]
        is_word = len(label.split()) == 1
        if may_be_a_limit(label) and not is_word and not self._rivals_the_rest(row):
            return
        is_counted = self.covered[row] and (
            not is_margin(label) or (is_word and self._parts_follow(row))
        )
        if not (is_counted or self._looks_like_a_part(row) or (rows.is_native and not is_word)):
            what = "a parameter" if is_parameter(label) else "a margin or a limit"
            rows.ask(
                row, f"{rows.called(row)} might be {what}. Is it a part?", ("left out", "part")
            )

    def _likely(self, row: int) -> None:
        rows, label = self.rows, self.rows.labels[row]
        if self.covered[row]:
            return
        rows.objections += 0.5
        is_brief = has(TOTAL, label) and len(subject(label).split()) < 2  # no "total ozone mapper"
        is_called_so = names_a_state(label) or (is_brief and self.weighed[:row].any())
        if "mass" in self.amounts.stated and np.isnan(self.amounts.values("mass")[row]):
            is_called_so |= not self._parts_follow(row)
        is_whole = (
            is_plain_total(label) or has(TOTAL, label) or np.isnan(self.amounts.values("mass")[row])
        )
        if not self._looks_like_a_part(row) and (
            (is_called_so and not rows.is_native) or (is_whole and self._is_near_a_sum(row))
        ):
            text = (
                f"{rows.called(row)} looks like a total, but its {rows.figure(row)} is not the sum "
                "of the rows next to it. Is it a part?"
            )
            rows.ask(row, text, ("left out", "part"))

    def _unnamed(self, row: int) -> None:
        """A copy has the mass of the row above, and its own place or its share in the total."""
        rows = self.rows
        is_twin = rows.is_twin(row) and self.totals.counted[row - 1]
        places = [self.amounts.values(axis)[row - 1 : row + 1] for axis in POSITION]
        if is_twin and (self.covered[row] or any(abs(a - b) > 0 for a, b in places)):
            rows.reasons[row] = "a copy of the row above"
            return
        rows.objections += 1
        text = f"The row has {rows.figure(row)} and no name. Is it a part?"
        rows.ask(row, text, ("part", "subtotal", "left out"))

    def _is_idle_summary(self, row: int) -> bool:
        """Such as "Wet mass" with no figure, after the last part. It is no part of unknown mass."""
        label = self.rows.labels[row]
        if self.rows.is_native or self._parts_follow(row) or self._looks_like_a_part(row):
            return False
        return names_a_state(label) or is_parameter(label)

    def by_kind(self) -> None:
        ways = {
            Kind.BUDGET: self._budget,
            Kind.DERIVED: self._derived,
            Kind.DOUBTFUL: self._doubtful,
            Kind.LIKELY_TOTAL: self._likely,
            Kind.UNNAMED: self._unnamed,
        }
        for row, kind in list(self.kinds.items()):
            if self.rows.has_figure[row] or kind in (Kind.BUDGET, Kind.UNNAMED):
                ways[kind](row)
            elif self._is_idle_summary(row):
                self._set_aside(row, RowClass.NOTE, "a note")

    def titles(self) -> None:
        """A name alone, over a header, a summary or its variant, is no part of unknown mass."""
        rows = self.rows
        unweighed = rows.untold(self.totals.counted & ~rows.has_figure)
        for row in unweighed[:1000] if not rows.is_native else ():
            is_lone = sum(map(bool, rows.cells.row_texts(row))) == 1
            below, is_set_off = rows.reasons.get(row + 1), row > 0 and not rows.classes[row - 1]
            heads = below == "repeated header" or (is_set_off and below == SUMMARY)
            if is_lone and (heads or rows.labels[row] == rows.variant != ""):
                self._set_aside(row, RowClass.NOTE, "a title")

    def footer(self) -> None:
        """A short block after the parts, in which any row is odd, may all be about the whole."""
        rows, weighed = self.rows, np.flatnonzero(self.rows.has_figure)
        gaps = np.flatnonzero(rows.classes[: weighed.max(initial=0)] == RowClass.BLANK)
        block = weighed[weighed > gaps[-1]].tolist() if len(gaps) else []
        if rows.is_native or not 0 < 2 * len(block) <= len(weighed) + 1:
            return
        above = self.amounts.basic[: block[0]][self.weighed[: block[0]]]
        bare = [row for row in rows.untold(self.weighed & ~self.covered) if row in block]
        bare = [row for row in bare if not self._looks_like_a_part(row)]
        is_heavy = len(above) > 2 and (self.amounts.basic[bare] >= (1 - NEAR) * above.sum()).any()
        is_aside = rows.are(RowClass.SUMMARY, RowClass.LEFT_OUT)
        is_aside[block[0]] |= rows.classes[block[0]] == RowClass.SUBTOTAL
        is_odd = any(row in rows.asked or is_aside[row] for row in block)
        for row in bare if is_heavy or is_odd else ():
            rows.ask(row, f"{rows.called(row)} stands apart, under the parts. Is it one?")

    def where_it_ends(self, *, is_known: bool) -> None:
        """Another header or an end marker may begin something else; so may any break, in a column
        that no heading calls a mass."""
        rows, cells = self.rows, self.rows.cells
        base = self.amounts.stated.get(self.amounts.base or "")
        if base is None or rows.is_native or self._end or rows.given.options.cells:
            return
        unsure = np.flatnonzero(self.weighed & ~self.covered)
        first, last = np.flatnonzero(self.weighed).min(initial=len(cells)), unsure.max(initial=0)
        breaks = ~rows.has_figure & (np.arange(len(cells)) > first) & (np.arange(len(cells)) < last)
        for row in np.flatnonzero(breaks).tolist()[:1000]:
            texts = [text for text in cells.row_texts(row) if text]
            is_header = base.bad[row] and len(texts) > 1 and not any(map(is_figure, texts))
            is_header = is_header and (not rows.classes[row - 1] or any(map(is_foreign, texts[1:])))
            is_header = is_header and rows.reasons.get(row) != "repeated header"
            is_gap = len(texts) < 2 and not is_known
            if is_header or rows.reasons.get(row) == "an end marker" or is_gap:
                start = row + int(np.argmax(rows.classes[row:] != RowClass.BLANK))
                if not self.late or self.weighed[self.late[-1] : start].any():
                    self.late.append(start)
                if is_header and row not in rows.told:
                    rows.set([row], RowClass.NOTE, "a header")
        if self.late:
            choices = ends(
                self.table, [rows.reading.first + row for row in sorted(self.late)[-30:]]
            )
            rows.given.interview.ask(end_question(self.table, rows.given, choices))

    def twins(self, tree: Outline) -> bool:
        """Identical rows may be copies, or one pasted twice. Returns whether any is left out."""
        rows, same = self.rows, defaultdict[tuple[object, ...], list[int]](list)
        if not tree.by_name.any() and not rows.reading.ids_may_recur:
            return False
        entries = np.flatnonzero((tree.row >= 0) & (self.weighed & ~self.covered)[tree.row])
        _, code, counts = np.unique(
            tree.ids[entries].astype(str), return_inverse=True, return_counts=True
        )
        for entry in entries[counts[code] > 1].tolist():
            row = int(tree.row[entry])
            if rows.labels[row] and row not in rows.told:
                same[tree.parent[entry], *rows.cells.row_texts(row)].append(row)
        for twins in [each for each in same.values() if len(each) > 1][:MOST_ASKED]:
            numbers = [str(rows.cells.number_of(row)) for row in twins]
            question = Question(
                key_of(f"{rows.given.prefix}identical", f"{rows.labels[twins[0]]} × {len(twins)}"),
                rows.cells.place(twins[0]),
                f"Rows {listed(numbers, 8)} are identical. Does each of them count?",
                ("each counts", "only one counts"),
                flag=f"--keep-row {numbers[1]} or --skip-row {numbers[1]}",
            )
            if rows.given.interview.ask(question) != "each counts":
                rows.set(twins[1:], RowClass.LEFT_OUT, f"the same row again, {AS_TOLD}")
        return any(rows.classes[each[-1]] == RowClass.LEFT_OUT for each in same.values())

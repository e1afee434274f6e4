"""Several vehicles or concepts in one table, which must not be added together."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise

import numpy as np

from mpcc.errors import quoted
from mpcc.formats.questions import Question, key_of
from mpcc.formats.sheets.guess.headings import is_foreign
from mpcc.formats.sheets.guess.labels import (
    ALTERNATIVES,
    VARIANTS,
    Kind,
    is_plain_total,
    names_a_subsystem,
)
from mpcc.formats.sheets.guess.rows import Rows
from mpcc.formats.sheets.reading import Column, RowClass
from mpcc.formats.sheets.words import has, only, spaced

ALL = "all of them"
MOST_VARIANTS = 12
_SHARED = ("", "all", "both", "common", "shared", "any")


@dataclass(frozen=True)
class Variants:
    """`members` has the rows of each. Rows that are in none belong to all."""

    question: Question
    members: dict[str, list[int]]


def overlap(names: Sequence[Collection[str]]) -> bool:
    """Whether two of the lists are much the same parts, as editions or alternatives would be."""
    sets = [set(map(spaced, each)) - {""} for each in names]
    return any(
        len(a & b) > 1 and 2 * len(a & b) >= min(len(a), len(b)) for a, b in combinations(sets, 2)
    )


def _by_column(rows: Rows, column: Column) -> dict[str, list[int]]:
    """A value that is given once holds until the next. "A, B" is of both."""
    texts = rows.cells.texts(column)
    named = [text for text in texts.tolist() if text]
    if len(distinct := set(named)) > 3 * MOST_VARIANTS:
        return {}
    spelling = {text.casefold(): text for text in named[::-1]}
    members, last = defaultdict[str, list[int]](list), ""
    for row, text in enumerate(texts.tolist()):
        last = text or (last if len(distinct) == len(named) else "")
        several = re.split(r"\s*(?:[,/+&;]|\band\b)\s*", last)
        for name in several if distinct.issuperset(several) else [last]:
            if name.casefold() not in _SHARED:
                members[spelling[name.casefold()]].append(row)
    return members


def _by_sections(rows: Rows) -> dict[str, list[int]]:
    """Runs of rows under a title such as "Option B", or each closed by a plain total."""
    titles = np.flatnonzero(~rows.has_figure & (rows.labels != "")).tolist()[:1000]
    starts = [row for row in titles if has(VARIANTS, rows.labels[row])]
    if len(starts) == 1 and rows.has_figure[: starts[0]].any():
        starts.insert(0, 0)  # the first one's title stands above the header
    if len(starts) < 2:
        totals = [
            r for r, k in rows.kinds.items() if k == Kind.TOTAL and is_plain_total(rows.caption(r))
        ]
        headers = [row for row, reason in rows.reasons.items() if reason == "repeated header"]
        starts = (
            [0, *(row + 1 for row in totals[:-1])] if len(totals) > 1 else [0, *sorted(headers)]
        )
    found: dict[str, list[int]] = {}
    for start, stop in (
        pairwise([*starts, len(rows.labels)]) if 1 < len(starts) <= MOST_VARIANTS else ()
    ):
        named = [
            row
            for row in range(start, stop)
            if rows.labels[row] and rows.classes[row] == RowClass.PART
        ]
        if named and not names_a_subsystem(rows.labels[named[0]]):
            title = start if start in titles else named[0]
            name = rows.labels[title] if not rows.has_figure[title] else f"list {len(found) + 1}"
            found[name] = list(range(start, stop))
    return found


def variants(rows: Rows) -> Iterator[Variants]:
    if rows.is_native or not rows.amounts.base:
        return
    weighed = rows.has_figure & rows.are(RowClass.PART)
    weighed[list(rows.kinds)] = False
    recur = cache(lambda: len(set(rows.labels[weighed].tolist())) < weighed.sum())
    ways = [
        (each.heading, only(f"{VARIANTS}|name|id|no", each.text) and has(VARIANTS, each.text), each)
        for each in rows.reading.columns
        if each.role is None
        and (not each.is_asked or rows.given.interview.answers.get(key_of("only", each.heading)))
    ]
    for subject, is_called_so, column in (*ways, ("sections", False, None)):
        if column and not is_called_so and (is_foreign(column.heading) or not recur()):
            continue
        members = _by_column(rows, column) if column else _by_sections(rows)
        members = {name: each for name, each in members.items() if weighed[each].any()}
        key = key_of(f"{rows.given.prefix}only", subject)
        # The one that was chosen before may have gone, and another be left.
        if not (key not in rows.given.interview.answers) < len(members) <= MOST_VARIANTS:
            continue
        is_called_so = is_called_so or all(has(VARIANTS, name) for name in list(members)[1:])
        names = [
            rows.labels[[row for row in each if weighed[row]]].tolist() for each in members.values()
        ]
        if not (is_called_so or overlap(names) or key in rows.given.interview.answers):
            continue
        is_exclusive = is_called_so and (
            recur() or has(ALTERNATIVES, " ".join([subject, *members]))
        )
        question = Question(
            key,
            rows.cells.grid.where,
            f"The table seems to hold alternatives: {quoted(list(members))}. Which is meant?",
            (*members, *([] if is_exclusive else [ALL])),
            branches=True,
        )
        yield Variants(question, members)


def take_answers(rows: Rows) -> list[Question]:
    """Leaves out the variants that were not chosen. Returns the questions that have no answer."""
    interview, unanswered = rows.given.interview, []
    for found in list(variants(rows)):
        if found.question.key not in interview.answers:
            unanswered.append(found.question)
        elif (chosen := interview.ask(found.question)) != ALL:
            others = {row for each in found.members.values() for row in each}
            others -= set(found.members[chosen])
            dropped = rows.untold(np.isin(np.arange(len(rows.labels)), list(others)))
            rows.set(dropped, RowClass.LEFT_OUT, f"not of {chosen}")
            rows.variant = chosen
            return []
    return unanswered[:1]

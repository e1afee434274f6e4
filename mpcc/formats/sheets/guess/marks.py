"""Rows that a sheet marks as not counting: by a line through them, a flag, a remark or a title.

Its own sums usually count them all the same, so only a total that leaves them out settles it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mpcc.formats.questions import Question, key_of
from mpcc.formats.sheets.guess.rows import AS_TOLD, CLASS_HINTS, MOST_ASKED, Rows, struck_key
from mpcc.formats.sheets.numbers import matches
from mpcc.formats.sheets.reading import MASS_ROLES, Column, RowClass
from mpcc.formats.sheets.words import has
from mpcc.model.frozen import Flags

_EXCLUDED = (
    r"\b(?:de-?scoped|deleted|removed|obsolete|superseded|cancell?ed|excluded|dropped|"
    r"not (?:flown|used|installed|fitted|included|counted|on ?board|for flight)|non-flight|"
    r"do not (?:count|include|fly)|ground support|gse|incl(?:uded|\.)? (?:in|with)|"
    r"eliminado|supprimé|entfällt|entfallen|gestrichen|eliminato)(?:\b|$)"
)
_PART_OF_ANOTHER = (
    r"^(?:of which|thereof|davon|dont|di cui|incl\.|including|[-–•*>]+) |"
    r"(?:carried|brought) forward|übertrag|\b(?:option|alternative|alt\.) ?[a-d1-9]\b"
)
_FLAG_HEADINGS = (
    r"includ\w*|incl|count(?:ed)?|install\w*|fitted|flown|fl(?:y|ies|ight)|used?|active|enabled?|"
    r"selected|aboard|on ?board|in use|baseline|keep"
)
_NO = ("n", "no", "false", "nein", "non", "off", "-", "")


@dataclass(frozen=True)
class Mark:
    question: Question
    rows: list[int]


def _mark(rows: Rows, key: str, marked: list[int], cause: str) -> Mark:
    number = rows.cells.number_of(marked[0])
    others = f" So are {len(marked) - 1} more." * (len(marked) > 1)
    question = Question(
        key,
        rows.cells.place(marked[0]),
        f"{rows.labels[marked[0]] or 'The row'} is {cause}.{others} Does that count?",
        ("left out", "part"),
        CLASS_HINTS,
        flag=f"--skip-row {number} or --keep-row {number}",
        branches=True,
    )
    return Mark(question, marked)


def _by_cells(rows: Rows, column: Column, weighed: Flags) -> Iterator[Mark]:
    """One question serves every row with the same flag or remark."""
    flagged = matches(rows.cells.strings(column), _EXCLUDED)
    if has(_FLAG_HEADINGS, column.text):
        texts = np.array([text.casefold() for text in rows.cells.texts(column)], dtype=object)
        says_no = np.isin(texts, _NO)
        if 0 < len(set(texts[weighed & ~says_no])) <= 2:
            flagged |= says_no & ((texts != "") | (set(texts[weighed & says_no]) == {""}))
    if marked := rows.untold(flagged & weighed):
        texts = rows.cells.texts(column)
        for text in list(dict.fromkeys(texts[marked]))[:MOST_ASKED]:
            key = key_of("marked", f"{column.heading} is {text or 'blank'}")
            cause = f"marked '{text}' under" if text else "not marked under"
            yield _mark(
                rows, key, [r for r in marked if texts[r] == text], f"{cause} '{column.heading}'"
            )


def _by_labels(rows: Rows, weighed: Flags) -> Iterator[Mark]:
    prefix, labels = rows.given.prefix, pa.array(rows.labels, pa.string())
    excluded = matches(labels, _EXCLUDED)
    for title in np.flatnonzero(excluded & ~rows.has_figure).tolist()[:MOST_ASKED]:
        run = np.cumprod(rows.has_figure[title + 1 :]).astype(bool)
        if marked := rows.untold(np.append(np.zeros(title + 1, dtype=bool), run) & weighed):
            rows.set(rows.untold(np.arange(len(weighed)) == title), RowClass.NOTE, "a title")
            key = key_of(f"{prefix}under", rows.labels[title])
            yield _mark(rows, key, marked, f"under the title '{rows.labels[title]}'")
    within = matches(labels, _PART_OF_ANOTHER) & weighed
    remarked = excluded & matches(labels, r"[(:\[]| - ") if excluded.any() else excluded
    for row in rows.untold((remarked | (within & (within.sum() < weighed.sum()))) & weighed)[
        :MOST_ASKED
    ]:
        cause = "named as if it were left out, an alternative, or in another row's mass"
        yield _mark(rows, key_of(f"{prefix}marked", rows.names[row]), [row], cause)


def _marks(rows: Rows, assemblies: Flags) -> Iterator[Mark]:
    roles, grid = ("id", "name", "qty", *MASS_ROLES), rows.cells.grid
    columns = {each.index for each in rows.reading.columns if each.role in roles}
    struck = rows.cells.among(row for row, column in grid.struck if column in columns)
    for row in rows.untold(struck):
        yield _mark(rows, struck_key(rows, row), [row], "struck through")
    if rows.is_native:
        return
    weighed = rows.has_figure & ~assemblies & ~rows.cells.removed
    weighed[list(rows.kinds)] = False
    for column in rows.reading.columns:
        if column.role in (None, "group"):
            yield from _by_cells(rows, column, weighed)
    yield from _by_labels(rows, weighed)


def take_answers(rows: Rows, assemblies: Flags) -> list[Mark]:
    """Returns the marks that have none."""
    interview, unanswered = rows.given.interview, []
    for mark in list(_marks(rows, assemblies)):
        if mark.question.key not in interview.answers:
            unanswered.append(mark)
        elif interview.ask(mark.question) == "left out":
            rows.set(mark.rows, RowClass.LEFT_OUT, f"marked, and {AS_TOLD}")
    return unanswered

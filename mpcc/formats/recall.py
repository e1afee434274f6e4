"""Which of the readings that revisions keep serves a file, and whether it still fits."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpcc.editing.update import Table
from mpcc.formats.answers import Answers
from mpcc.formats.sheets.guess.bounds import Bounds, is_figure
from mpcc.formats.sheets.reading import OF_ALL
from mpcc.formats.sheets.words import compact
from mpcc.model.parts import POSITION, Parts

# The shares of their headings, and of their names, that two editions of a sheet have in common.
LIKE_HEADINGS, LIKE_NAMES = 0.6, 0.3
MOST_NAMES = 50  # that a reading keeps, to know its sheet again
LARGEST_CHANGE = 1.8  # of the typical part between editions; a pound for a kilogram is 2.2
# The keys of answers that set the size of figures.
_SCALING = re.compile(r"unit|decimal|growth|meaning|cells: ")
_CHOOSING = re.compile(r"mass$|(?:column|only|tables|sheet, among): ")


class Shape(NamedTuple):
    """Both are empty for a report, and the headings for a table with no header."""

    headings: tuple[str, ...] = ()
    names: tuple[str, ...] = ()


def shape_of(tables: Sequence[Bounds]) -> Shape:
    """The headings of the columns that hold anything, and the words of the wordiest."""
    headings, names = dict[str, None](), dict[str, None]()
    for table in tables:
        cells = {each.heading: table.sample(each) for each in table.headings}
        headings |= dict.fromkeys(h for h in cells if cells[h] and table.top < table.first)
        words = [dict.fromkeys(c for c in each if not is_figure(c)) for each in cells.values()]
        most = max(map(len, words))
        names |= {word: None for each in words if len(each) == most for word in each}
    return Shape(tuple(headings), tuple(names))


def _shared(old: Collection[str], new: Collection[str]) -> tuple[int, int, int]:
    """How many are in both, in the smaller and in either. A unit in brackets may have changed."""
    a, b = ({compact(re.sub(r"[\[(].*?[\])]", "", text)) for text in each} for each in (old, new))
    return len(a & b), max(min(len(a), len(b)), 1), max(len(a | b), 1)


def _likeness(kept: Answers, file: str, shape: Shape) -> tuple[bool, float]:
    """Whether it is an edition of the same list, and how like the file is, from zero."""
    both, fewer, _ = _shared(kept.names, shape.names)
    names = both / fewer if kept.names and shape.names else float(file == kept.file)
    both, _, either = _shared(kept.headings, shape.headings)
    headings = both / either if kept.headings or shape.headings else float(file == kept.file)
    if headings < LIKE_HEADINGS:
        return False, 0.0
    return names >= LIKE_NAMES, round(headings + names, 1) + 0.01 * (file == kept.file)


def recalled(
    kept: Sequence[Answers], file: str, shapes: Callable[[Answers], Sequence[Shape]]
) -> Answers:
    """The likest, and of those the first. `shapes` gives those of the file's tables.

    Another list under the same headings, as from another supplier, may be in other units and
    conventions. It is only told which column is which, and which table or vehicle is wanted.
    """
    found = [(max(_likeness(each, file, s) for s in shapes(each)), each) for each in kept]
    (is_same_list, likeness), best = max(found, key=lambda pair: pair[0])
    if is_same_list or not likeness:
        return best if likeness else Answers()
    choices = {
        key: answer
        for key, answer in best.answers.items()
        if _CHOOSING.match(key) and answer not in OF_ALL
    }
    return replace(best, answers=choices)


def without_scale(kept: Answers) -> Answers:
    return replace(kept, answers={k: a for k, a in kept.answers.items() if not _SCALING.match(k)})


def has_jumped(table: Table, recorded: Parts) -> bool:
    """Whether most of the parts that are recorded already would change as by a wrong unit."""
    parts = table.parts.take(np.arange(min(len(table.parts), 1000)))
    by_name = {name: row for row, name in enumerate(recorded["name"].tolist()) if name}
    rows = np.array(
        [
            recorded.index.get(k, by_name.get(n, -1))
            for k, n in zip(parts.ids, parts["name"], strict=True)
        ]
    )
    for name in ("mass", "mga", *POSITION, "ixx"):
        old, new = (each + (name == "mga") for each in (recorded[name][rows], parts[name]))
        known = (rows >= 0) & (np.abs(old) > 0) & (np.abs(new) > 0)
        change = np.log(np.abs(new[known] / old[known])) / np.log(LARGEST_CHANGE)
        if 2 * max((change > 1).sum(), (change < -1).sum()) > len(change):
            return True
    return False

"""From the rows of a header, which may be several deep, to one heading for each column."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from mpcc.formats.sheets.grid import Span, letter
from mpcc.formats.sheets.guess.headings import (
    OTHER_QUANTITIES,
    QUALIFIER,
    Meaning,
    Rank,
    is_foreign,
    meaning,
    resembles,
    unit_in,
)
from mpcc.formats.sheets.reading import MASS_ROLES, ROLES, Column
from mpcc.formats.sheets.words import compact, has, only
from mpcc.formats.units import is_common_unit
from mpcc.model.parts import POSITION


@dataclass(frozen=True)
class Heading(Column):
    """A column while it is being guessed. `context` is the heading that spans it."""

    rank: Rank = Rank.NONE
    context: str = ""
    unit_in_cells: str | None = None  # that most of them give, if the heading gives none

    def is_in(self, si: str) -> bool:
        return is_common_unit(self.unit or self.unit_in_cells or "", si)

    @property
    def is_foreign(self) -> bool:
        return self.role is None and (
            is_foreign(self.heading) or is_foreign(f"[{self.unit_in_cells}]")
        )

    @property
    def is_ours(self) -> bool:
        """Spelt as the manual spells it, and so meaning what the manual says."""
        return self.rank == Rank.EXACT and self.text.islower()

    def taken_as(self, role: str | None, rank: Rank | None = None) -> "Heading":
        return replace(self, role=role, rank=self.rank if rank is None else rank)

    def is_named(self, wanted: str) -> bool:
        spellings = (self.heading, self.text, re.sub(r"[\[(].*?[\])]", "", self.text))
        return wanted in spellings or compact(wanted) in set(map(compact, spellings)) - {""}


def roles_of(headings: Sequence[Heading]) -> set[str]:
    return {heading.role for heading in headings if heading.role}


def find(headings: Sequence[Heading], wanted: str) -> Heading | None:
    """By its heading, or else by its letter."""
    exact = [each for each in headings if wanted in (each.heading, each.text)]
    named = [each for each in headings if each.is_named(wanted)]
    lettered = [each for each in headings if letter(each.index) == wanted]
    return next(iter(exact or named or lettered), None)


def is_unit(cell: str) -> bool:
    return is_common_unit(cell.strip("[]() ")) and not re.fullmatch("[A-Z]", cell)


def _spanning(rows: Sequence[Sequence[str]], top: int, merged: Sequence[Span]) -> list[list[str]]:
    """A blank takes the text that is merged over it or, if none is merged, that to its left."""
    filled = [list(row) for row in rows]
    for level, row in enumerate(filled[:-1]):
        spans = [each for each in merged if each.top == top + level and each.right > each.left]
        for span in spans:
            for index in range(span.left + 1, min(span.right + 1, len(row))):
                row[index] = row[span.left]
        for index in range(1, 0 if spans else len(row)):
            below = [each[index - 1 : index + 1] for each in rows[level + 1 :]]
            is_past_axes = any(re.match(r"[zZ]\b", left) for left, _ in below)
            lines_up = any(all(cell and not is_unit(cell) for cell in pair) for pair in below)
            if not row[index] and lines_up and not is_past_axes:
                row[index] = row[index - 1]
    return filled


def _fits(unit: str | None, role: str) -> bool:
    si = ROLES[role]
    return bool(
        unit and si and any(is_common_unit(unit, s) for s in (si, "kg")[: 1 + (role == "mga")])
    )


def _in_context(leaf: str, above: list[str]) -> tuple[Meaning | None, bool]:
    """The meaning, and whether the headings above had a say in it."""
    own = meaning(leaf)
    if not above:
        return own, False
    units = [unit for text in above[::-1] if (unit := unit_in(text))]
    words = [re.sub(r"[\[(][^\])]*[\])]", " ", text) if unit_in(text) else text for text in above]
    joint = (meaning(" ".join([*words[n:], leaf])) for n in range(len(above)))
    best = next((each for each in joint if each and each.rank <= Rank.SYNONYM), None)
    if not best and (not own or own.rank == Rank.LOOSE) and not resembles(leaf):
        # Such as "Mass (kg)" over "Concept A" and "Concept B".
        spanned, near = meaning(above[-1]), meaning(f"{words[-1]} {leaf}")
        is_mass = spanned and (spanned.unit or spanned.rank <= Rank.SYNONYM)
        best = near if near and (is_mass or near.role in POSITION) else None
        best = None if own and own.role not in MASS_ROLES else best
    if not best and own and own.role in POSITION and is_foreign(above[-1]):
        return None, True  # X, Y and Z of a size, a tolerance or a moment
    if not (found := best or own):
        return None, not unit_in(leaf) and is_common_unit(unit_in(above[-1]) or "", "kg")
    unit = found.unit or next((unit for unit in units if _fits(unit, found.role)), None)
    return found._replace(unit=unit), found != own or unit != found.unit


def headings_of(
    rows: Sequence[Sequence[str]], top: int, columns: range, merged: Sequence[Span] = ()
) -> list[Heading]:
    rows = [[" ".join(cell.split()) for cell in row] for row in rows] or [[""] * columns.stop]
    spanning, found = _spanning(rows, top, merged), []
    for index in columns:
        own = [row[index] for row in rows]
        levels = [level for level, cell in enumerate(own) if cell and not is_unit(cell)]
        last = levels[-1] if levels else len(rows) - 1 if any(own) else 0
        units = [f"[{cell.strip('[]() ')}]" for cell in own[last + 1 :] if cell]
        leaf = " ".join([own[last], *units]).strip() or " ".join(own).strip()
        above = [text for row in spanning[:last] if (text := row[index])]
        sense, by_context = _in_context(leaf, above)
        context = above[-1] if above else ""
        heading = f"{context} {leaf}" if by_context else leaf or f"column {letter(index)}"
        role, rank, unit, says_each = sense or (None, Rank.NONE, unit_in(heading), False)
        text = " ".join(filter(None, own))
        found.append(Heading(index, heading, text, role, unit, says_each, False, rank, context))
    has_mass = any(
        each.role in MASS_ROLES and not has(OTHER_QUANTITIES, each.context) for each in found
    )
    return [_under_its_context(each) if has_mass else each for each in found]


def _under_its_context(heading: Heading) -> Heading:
    """Where the mass stands elsewhere, a "CBE" or a "Margin" under "Power" is the power's."""
    is_any_figure = only(QUALIFIER, re.sub(r"[\[(] ?% ?[\])]", "", heading.heading))
    if not (is_any_figure and has(OTHER_QUANTITIES, heading.context)):
        return heading
    words = f"{heading.context} {heading.heading}"
    return replace(heading, heading=words, role=None, rank=Rank.NONE)


def with_unique_keys(headings: Sequence[Heading]) -> list[Heading]:
    """Twins are told apart by what spans them, and then by a count."""
    counts = Counter(each.heading for each in headings)
    keys = [
        f"{h.context} {h.heading}".strip() if counts[h.heading] > 1 else h.heading for h in headings
    ]
    counts, seen, found = Counter(keys), Counter[str](), []
    for each, key in zip(headings, keys, strict=True):
        seen[key] += 1
        place = f" ({seen[key]} of {counts[key]})" * (counts[key] > 1)
        found.append(replace(each, heading=key + place))
    return found

"""How a table's figures could be meant: decimal mark, growth, and of one or of all."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from mpcc.formats.options import CHOICES
from mpcc.formats.questions import DECIMAL_MARKS, Question, key_of
from mpcc.formats.sheets.amounts import Amounts
from mpcc.formats.sheets.cells import Cells
from mpcc.formats.sheets.check import agrees, assembly_checks
from mpcc.formats.sheets.guess.bounds import Bounds, is_figure
from mpcc.formats.sheets.guess.columns import (
    ROLE_HINTS,
    Headings,
    column_key,
    place_of,
    role_question,
)
from mpcc.formats.sheets.guess.given import Given
from mpcc.formats.sheets.guess.header import Heading, roles_of
from mpcc.formats.sheets.guess.headings import LIMIT, MASS, PLACE, SIZES, Rank
from mpcc.formats.sheets.guess.relations import CLOSE
from mpcc.formats.sheets.numbers import matches
from mpcc.formats.sheets.outline import Outline
from mpcc.formats.sheets.reading import GROWTH_AS_MASS, MASS_ROLES, OF_ALL, ROLES
from mpcc.formats.sheets.words import has
from mpcc.formats.units import is_common_unit
from mpcc.model.quantities import FRACTION

_OF_ALL = r"\b(?:set of \d|all \d|for all\b|total for\b|pack of \d|in total\b)"
_OF_ALL_ROLE: dict[str | None, str] = {"mass": "mass_total", "predicted_each": "predicted"}
_GROWTH_HINTS = {
    "percent": "15 is 15 %",
    "fraction": "0.15 is 15 %",
    "factor": "1.15 is 15 %",
    "mass-of-one": "it is a mass, added to each copy",
    "mass-of-all": "it is a mass, added to all copies together",
}


class Notation(NamedTuple):
    """`doubt` is zero for a likely one, and more for one that only the arithmetic can prove."""

    doubt: int
    mark: str
    growth: str | None
    of_all: Heading | None  # the mass column, if it is of all copies
    qty: Heading | None  # a column with no known heading, if it is the quantity

    def on(self, headings: Headings) -> Headings:
        roles = {
            h: _OF_ALL_ROLE[h.role] for h in headings if self.of_all and h.role in _OF_ALL_ROLE
        }
        roles |= {self.qty: "qty"} if self.qty else {}
        return [each.taken_as(roles[each]) if each in roles else each for each in headings]


def possible_marks(cells: Cells, headings: Headings, given: Given) -> list[str]:
    """1,5 and 1.234,5 prove a mark; 1,234 does not. A proof is remembered."""
    interview, flagged = given.interview, given.options.decimal
    if flagged:
        interview.used["decimal"] = flagged
        return [DECIMAL_MARKS[flagged]]
    columns = [cells.strings(each) for each in headings]
    if cells.grid.typed:
        columns = [
            texts.filter(~cells.typed(h)) for texts, h in zip(columns, headings, strict=True)
        ]
    has_comma = any(pc.any(pc.match_substring(each, ",")).as_py() for each in columns)
    if not (has_comma or cells.grid.separator == ";" or "decimal" in interview.answers):
        return ["."]
    proven, in_doubt = set(), False
    for texts, (name, mark) in product(columns, DECIMAL_MARKS.items()):
        last = matches(texts, rf"^[^a-z]*[{mark}]\d+[^.,]*$")
        grouped = matches(texts, rf"^[^\d.,]*[1-9]\d{{0,2}}([{mark}]\d{{3}})+($|[^\d.,e])")
        proven |= {name} if (last & ~grouped).any() else set()
        in_doubt |= bool((last & grouped).any())
    if len(proven) == 1:
        interview.used["decimal"] = proven.pop()
        return [DECIMAL_MARKS[interview.used["decimal"]]]
    if in_doubt and (told := interview.told("decimal", DECIMAL_MARKS)):
        return [DECIMAL_MARKS[told]]
    return [".", ","] if in_doubt else ["."]


def _growths(cells: Cells, heading: Heading | None, given: Given) -> dict[str | None, int]:
    if heading is None:
        return {None: 0}
    numbers, key = cells.numbers(heading), key_of("growth", heading.heading)
    told = given.options.growth_unit or given.interview.told(key, CHOICES["growth_unit"])
    if told:
        given.interview.used[key] = told
    units = list(numbers.units) or [heading.unit or ""]
    if any(is_common_unit(unit, "kg") for unit in units):
        return {told: 0} if told in GROWTH_AS_MASS else dict.fromkeys(GROWTH_AS_MASS, 0)
    if told:
        return {told: 0}
    bare = np.delete(numbers.values, np.concatenate([[], *numbers.units.values()]).astype(int))
    bare = np.abs(bare[np.abs(bare) > 0])
    small = bool(len(bare)) and bare.max() < 1
    if is_common_unit(heading.unit or "", FRACTION) or not len(bare):
        if str(heading.unit).casefold() == "fraction":
            return {"fraction": 0}
        return {"percent": 0, "fraction": int(heading.is_ours or not small)}
    # Allowances are round figures as shares, and seldom are as masses.
    is_round = np.allclose(bare * (200 if small else 2), np.round(bare * (200 if small else 2)))
    is_usual = is_round and (small or np.median(bare) >= 5) and bare.max() <= 100
    return {
        "percent": int(small and not heading.is_ours),
        "fraction": int(bare.max() > 1),
        "factor": int(not (bare.min() >= 1 and bare.max() < 2)),
        **dict.fromkeys(GROWTH_AS_MASS, int(is_usual or heading.rank == Rank.EXACT)),
    }


def notations(
    cells: Cells, headings: Headings, marks: list[str], counts: Headings, given: Given
) -> list[Notation]:
    """Likeliest first. `counts` are columns that might be the quantity."""
    by_role = {each.role: each for each in headings}
    mass = by_role.get("mass") or by_role.get("predicted_each")
    is_settled = any(
        each.role in OF_ALL or each.says_each or each.is_ours or each.rank == Rank.TOLD
        for each in headings
        if each.role in MASS_ROLES
    )
    bases = (None, mass) if mass and not is_settled and "qty" in by_role else (None,)
    remarks = [each for each in headings if each.role in (None, "name")] if bases[1:] else []
    is_hinted = "mass" not in by_role  # a predicted mass is as often of all copies as of one
    is_hinted |= any(matches(cells.strings(each), _OF_ALL).any() for each in remarks)
    found = [
        Notation(doubt + bool(of_all and not is_hinted), mark, growth, of_all, count)
        for mark in marks
        for (growth, doubt), of_all, count in product(
            _growths(cells.read_with(mark=mark), by_role.get("mga"), given).items(),
            bases,
            (None, *counts),
        )
    ]
    return sorted(found, key=lambda each: each.doubt)


def of_one_or_all(table: Bounds, mass: Heading) -> Question:
    roles = str(mass.role), _OF_ALL_ROLE[mass.role]
    return Question(
        column_key(mass),
        place_of(table, mass),
        f"Is '{mass.heading}' the mass of one copy, or of all?",
        roles,
        ROLE_HINTS,
        flag=" or ".join(f'--column {role}="{mass.text}"' for role in roles),
    )


def belied_by_totals(headings: Headings, amounts: Amounts, tree: Outline) -> Heading | None:
    """A column that says it is of one copy, and that the sheet sums with no regard to quantity."""
    mass = next((each for each in headings if each.role == amounts.base), None)
    if not mass or mass.rank == Rank.TOLD or roles_of(headings) & set(OF_ALL):
        return None
    if not mass.says_each or mass.role not in _OF_ALL_ROLE or (amounts.copies == 1).all():
        return None
    sums = [
        (each.stated, each.worked_out) for each, agree in assembly_checks(amounts, tree) if agree
    ]
    sums += [
        (amounts.figures(each.row)[0].value * each.scale, amounts.basic[each.members].sum())
        for each in amounts.reading.totals
        if agrees(amounts, each)
    ]
    return mass if any(stated < (1 - CLOSE) * summed for stated, summed in sums) else None


def rivalries(
    table: Bounds, headings: Headings, rivals: list[Notation], roles: dict[Heading, list[str]]
) -> Iterator[Question]:
    """About whatever differs among notations that the sheet's arithmetic suits equally well."""
    if len({each.mark for each in rivals}) > 1:
        yield Question(
            "decimal",
            table.grid.where,
            "Which is the decimal mark? A figure such as 1,234 or 1.234 could be a little over one "
            "or over a thousand.",
            tuple(DECIMAL_MARKS),
            flag="--decimal point or --decimal comma",
            branches=True,
        )
    if len(forms := dict.fromkeys(str(each.growth) for each in rivals)) > 1:
        growth = next(each for each in headings if each.role == "mga")
        yield Question(
            key_of("growth", growth.heading),
            place_of(table, growth),
            f"How does '{growth.heading}' give the growth?",
            tuple(forms),
            _GROWTH_HINTS,
            flag=" or ".join(f"--growth-unit {form}" for form in forms),
        )
    if len(masses := {each.of_all for each in rivals}) > 1:
        yield from (of_one_or_all(table, each) for each in masses if each)
    if len(counts := dict.fromkeys(each.qty for each in rivals)) > 1:
        yield from (role_question(table, each, roles[each]) for each in counts if each)


def with_stated_units(table: Bounds, headings: Headings, given: Given) -> Headings:
    """A unit may be told, be stated above the table, or be that of the other mass columns."""
    above = [
        row
        for row in table.grid.rows(max(table.top - 10, 0), table.top)
        if not any(map(is_figure, row))
    ]
    lines = [
        cell
        for row in above
        for cell in row
        if cell and not has(LIMIT.replace("budget\\w*|", ""), cell)
    ]
    pattern = r"(?:\b(?:in|en)\s+|[\[(:,=]\s*)([^\W\d_]+)(?=\s*(?:$|[\]),;.]|and\b|unless\b))"
    stated: dict[str, str] = {}
    for si, words in (("kg", f"{MASS}|units?"), ("m", f"{SIZES}|{PLACE}|positions|lengths|units?")):
        found = {
            u
            for line in lines
            if has(words, line)
            for u in re.findall(pattern, line)
            if is_common_unit(u, si)
        }
        stated |= {si: found.pop()} if len(found) == 1 else {}
    masses = [
        h.unit for h in headings if h.role in MASS_ROLES and is_common_unit(h.unit or "", "kg")
    ]
    stated |= {"kg": str(masses[0])} if masses else {}

    def with_unit(heading: Heading) -> Heading:
        si = ROLES.get(heading.role or "")
        if not si:
            return heading
        flagged = getattr(given.options, {"kg": "mass_unit", "m": "length_unit"}.get(si, ""), None)
        unit = given.interview.told(key_of("unit", heading.heading)) or heading.unit
        shared = (
            stated.get(si)
            if not flagged or (si == "kg" and masses and heading.role != "mass")
            else None
        )
        return replace(heading, unit=unit or shared)

    return list(map(with_unit, headings))

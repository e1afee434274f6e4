"""Which of several columns is the mass, and what the others are, by the rows' own arithmetic."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from mpcc.errors import quoted
from mpcc.formats.questions import Question, key_of
from mpcc.formats.sheets.amounts import divided
from mpcc.formats.sheets.cells import Cells
from mpcc.formats.sheets.grid import letter
from mpcc.formats.sheets.guess.bounds import Bounds
from mpcc.formats.sheets.guess.columns import (
    ROLE_HINTS,
    Headings,
    figures_in,
    is_native,
    is_running,
    place_of,
    roles_of,
)
from mpcc.formats.sheets.guess.given import Given
from mpcc.formats.sheets.guess.header import Heading
from mpcc.formats.sheets.guess.headings import ACTUAL, ESTIMATED, LIMIT, MASS, MONEY, Rank
from mpcc.formats.sheets.guess.labels import MAY_BE_TOTAL
from mpcc.formats.sheets.numbers import matches
from mpcc.formats.sheets.reading import MASS_ROLES, TableReading
from mpcc.formats.sheets.words import has, only
from mpcc.model.frozen import Floats

SAMPLED_ROWS = 2000
MOST_RIVALS = 12  # of each kind, that are tried against one another
AGREEING = 0.6  # the share of rows that makes a relation; the others are then asked about
CLOSE = 0.02  # the most that rounding may explain
ACTUAL_ELSE_ESTIMATE = "actual, else estimate"


@dataclass(frozen=True, eq=False)
class _Fit:
    """The roles that columns have if `base` is the mass, by index. None is text."""

    roles: dict[int, str | None]
    evidence: int  # how many columns the arithmetic explains


class _Choice(NamedTuple):
    base: Heading
    fallback: Heading | None = None
    predicted: Heading | None = None
    added: Heading | None = None


class _Arithmetic:
    """Over a sample of the rows that are no totals. A column with no unit shares its neighbour's."""

    def __init__(self, table: Bounds, headings: Headings, family: Headings, mark: str) -> None:
        stop = min(table.stop, table.first + SAMPLED_ROWS)
        self.cells = Cells(table.grid, TableReading(table.top, table.first, stop, (), mark=mark))
        self.family = family[:MOST_RIVALS]
        self.unit = next((each.unit for each in family if each.unit and each.is_in("kg")), "kg")
        self.rows = np.ones(len(self.cells), dtype=bool)
        for each in [each for each in headings if each.role in ("id", "name", "group")]:
            self.rows &= ~matches(self.cells.strings(each), MAY_BE_TOTAL)
        unknown = [
            h for h in headings if h.role is None and h.rank != Rank.TOLD and not h.is_in("kg")
        ]
        unknown = [h for h in unknown if not h.is_foreign and table.is_numeric(h)]
        self.counts = [h for h in headings if h.role == "qty"]
        self.counts = self.counts or [h for h in unknown if not h.unit and self._is_whole(h)]
        self.growths = [h for h in headings if h.role == "mga"] or unknown
        self._masses: dict[int, tuple[Floats, Floats]] = {}

    def _is_whole(self, heading: Heading) -> bool:
        values = self.cells.numbers(heading).values[self.rows]
        return not (np.abs(values - values.round()) > 0).any()

    def masses(self, heading: Heading) -> tuple[Floats, Floats]:
        """Values and their rounding."""
        if heading.index not in self._masses:
            column = self.cells.measured(heading, "kg", heading.unit or self.unit)
            self._masses[heading.index] = column.values[self.rows], column.rounding[self.rows]
        return self._masses[heading.index]

    def of(self, choice: _Choice) -> tuple[Floats, Floats]:
        values, rounding = self.masses(choice.base)
        if choice.fallback is None:
            return values, rounding
        others, falls = self.masses(choice.fallback), ~(np.abs(values) > 0)
        return np.where(falls, others[0], values), np.where(falls, others[1], rounding)

    def _follows(self, heading: Heading, base: tuple[Floats, Floats], scale: Floats) -> bool:
        """Whether the column is the base times the scale, in rows where that says something."""
        (stated, rounding), expected = self.masses(heading), base[0] * scale
        both = ~np.isnan(stated) & (np.abs(expected) > 0)
        slack = np.minimum(rounding + base[1] * np.abs(scale), CLOSE * np.abs(expected))
        agree = np.abs(stated - expected) <= slack + 1e-9 * np.abs(expected)
        telling = both & (np.abs(expected - base[0]) > 2 * slack)
        return bool(telling.any() and min(agree[both].mean(), agree[telling].mean()) >= AGREEING)

    def is_same(self, heading: Heading, choice: _Choice) -> bool:
        """It adds nothing: it is the base again, or the base in other units."""
        (stated, rounding), base = self.masses(heading), self.of(choice)
        slack = (rounding + base[1]) * (
            (heading.unit or self.unit) != (choice.base.unit or self.unit)
        )
        given = np.abs(stated) > 0
        return bool((np.abs(stated - base[0]) <= slack + 1e-9 * np.abs(stated))[given].all())

    def _shares(self, mass: Floats, copies: Floats) -> Iterator[tuple[Heading | None, Floats]]:
        """Each column that could be the growth, in each form that it could take."""
        yield None, np.zeros(len(mass))
        for each in self.growths[:MOST_RIVALS]:
            written = self.cells.numbers(each).values[self.rows]
            forms = [] if each.is_in("kg") else [written / 100]
            if not each.is_in("kg") and not (written >= 2).any():
                forms += [written, written - 1]
            if each.role and (each.is_in("kg") or not each.unit):
                forms += [divided(self.masses(each)[0], mass * scale) for scale in (1, copies)]
            yield from ((each, np.nan_to_num(form)) for form in forms)

    def fit(self, choice: _Choice) -> _Fit:
        """The quantity and growth under which the most other columns follow from the base."""
        base, best = self.of(choice), _Fit({}, 0)
        others = [each for each in self.family if each not in choice]
        is_of_all = choice.base.role in ("mass_total", "predicted")
        for count in [*([] if is_of_all else self.counts[:MOST_RIVALS]), None]:
            copies = np.ones(len(base[0]))
            if count:
                copies = np.nan_to_num(self.cells.numbers(count).values[self.rows], nan=1.0)
            for growth, share in self._shares(base[0], copies):
                if choice.base in (count, growth) or (count and count == growth):
                    continue
                scales = {
                    "mass_total": copies,
                    "predicted": copies * (1 + share),
                    "predicted_each": 1 + share,
                }
                roles: dict[int, str | None] = {}
                for each, (role, scale) in product(others, scales.items()):
                    is_free = each not in (count, growth) and each.index not in roles
                    is_rival = role != "mass_total" and has(ACTUAL, each.heading)
                    if is_free and not is_rival and self._follows(each, base, scale):
                        roles[each.index] = None if role in roles.values() else role
                if len(roles) > best.evidence:
                    best = _Fit(roles | self._used(count, growth), len(roles))
        return best

    def _used(self, count: Heading | None, growth: Heading | None) -> dict[int, str | None]:
        """The quantity and growth that were proven, and their rivals that were thereby not."""
        found: dict[int, str | None] = {}
        if count:
            found |= {each.index: None for each in self.counts if each.role} | {count.index: "qty"}
        if growth:
            found |= {each.index: None for each in self.growths if each.role} | {
                growth.index: "mga"
            }
        return found


def _family(table: Bounds, headings: Headings, given: Given) -> tuple[Headings, bool]:
    """The columns that could be a mass, and whether any heading says so in words."""
    free = [h for h in headings if h.role is None and h.rank != Rank.TOLD and not h.is_foreign]
    named = [each for each in headings if each.role in MASS_ROLES]
    if is_native(headings, given):
        return named, True
    free = [each for each in free if table.is_numeric(each)]
    weighed = [each for each in free if each.is_in("kg") and not has(LIMIT, each.heading)]
    if named and not any(has(MONEY, each.heading) for each in headings):  # such as "Weighed"
        weighed += [
            h for h in free if h.text and only(f"{ACTUAL}|{ESTIMATED}", h.text) and h not in weighed
        ]
    if named or weighed:
        return sorted([*named, *weighed], key=lambda each: each.index), bool(named)
    limits = [each for each in free if each.is_in("kg") or has(MASS, each.heading)]
    if given.is_partial and (table.score or limits) and not given.mass_answers:
        return [], True
    bare = [each for each in free if not (each.unit or each.unit_in_cells)]
    # Coordinates and running numbers stand among them, and could not be masses.
    fitting = [h for h in bare if not (is_running(v := figures_in(table, h)) or (v < 0).any())]
    fitting.sort(key=lambda each: (figures_in(table, each) == 0).any())
    return limits or fitting or bare, False


def _choices(sums: _Arithmetic, bases: Headings) -> dict[str, _Choice]:
    """Each base alone, and one with another in its gaps."""
    found = {each.heading: _Choice(each) for each in bases}
    if [each.unit for each in bases] == ["lb", "oz"] and not (
        sums.masses(bases[1])[0] > 0.4536
    ).any():
        return {f"{bases[0].heading} plus {bases[1].heading}": _Choice(bases[0], added=bases[1])}
    actual = [each for each in bases if has(ACTUAL, each.heading)]
    estimates = [each for each in bases if each not in actual]
    estimates = [each for each in estimates if has(ESTIMATED, each.heading)] or estimates
    if len(actual) == len(estimates) == 1:
        return {ACTUAL_ELSE_ESTIMATE: _Choice(actual[0], estimates[0]), **found}
    for first, second in product(actual or bases[:3], bases[:3]):
        if (np.isnan(sums.masses(first)[0]) & (np.abs(sums.masses(second)[0]) > 0)).any():
            found[f"{first.heading}, else {second.heading}"] = _Choice(first, second)
    return found


def _bases(sums: _Arithmetic, family: Headings) -> Headings:
    """The columns that follow from no other, of the most basic kind that the table has."""
    filled = [each for each in family if (np.abs(sums.masses(each)[0]) > 0).any()]
    kinds = ((None, "mass", "fallback_mass"), ("mass_total",), ("predicted", "predicted_each"))
    bases = next(filter(None, ([h for h in filled if h.role in kind] for kind in kinds)), [])
    if not any(each.role for each in bases):  # a known total beside a column that only might be
        bases += [each for each in filled if each.role and each not in bases]
    for base in sorted(bases, key=lambda each: (not each.says_each, each.rank)):
        if base in bases:
            fit = sums.fit(_Choice(base))
            # Mass and quantity could change places in their product, if both are whole numbers.
            bases = [
                each
                for each in bases
                if each == base
                or (fit.roles.get(each.index) == "qty" and sums.fit(_Choice(each)).evidence)
                or not (each.index in fit.roles or sums.is_same(each, _Choice(base)))
            ]
    return bases or family[:1]


def _unexplained(sums: _Arithmetic, options: dict[str, _Choice], headings: Headings) -> Headings:
    """Totals that follow from no base. A predicted mass need not, where it is the growth's source."""
    fits = [(choice, sums.fit(choice)) for choice in options.values()]
    is_priced = any(has(MONEY, each.heading) for each in headings)
    return [
        each
        for each in sums.family
        if each.role == "mass_total" or (each.role == "predicted" and "mga" in roles_of(headings))
        if not each.is_asked and not (is_priced and each.rank == Rank.LOOSE and not each.unit)
        if not any(
            each in choice or each.index in fit.roles or _mostly_same(sums, each, choice)
            for choice, fit in fits
        )
    ]


def _mostly_same(sums: _Arithmetic, heading: Heading, choice: _Choice) -> bool:
    """As a line's total is, where most quantities are 1. The other rows are asked about."""
    (stated, rounding), base = sums.masses(heading), sums.of(choice)
    both = ~np.isnan(stated) & (np.abs(base[0]) > 0)
    slack = np.minimum(rounding + base[1], CLOSE * np.abs(stated))
    return not both.any() or (np.abs(stated - base[0]) <= slack)[both].mean() >= AGREEING


def _mass_question(table: Bounds, options: dict[str, _Choice], given: Given) -> Question:
    bases = list(dict.fromkeys(choice.base for choice in options.values()))
    names = [each.heading for each in bases]
    new = [name for name in names if given.interview.is_new(name)]
    text = f"Which column is the mass of each part? It could be {quoted(names)}."
    if not any(each.text for each in table.headings):
        text = f"The table has no header. {text}"
    key = (
        key_of("mass", " or ".join(sorted(names))) if given.prefix else "mass"
    )  # tables may differ
    return Question(
        key_of("mass, now with", ", ".join(new)) if new else key,
        table.grid.where,
        text,
        tuple(options),
        flag=f"--column mass={letter(bases[0].index)}" + " or --text-column" * (len(bases) > 1),
        branches=True,
    )


def _as_told(family: Headings, given: Given) -> _Choice | None:
    """A told mass holds against every column that was there when it was told."""
    told = {each.role: each for each in family if each.is_asked}
    base = next((told[r] for r in MASS_ROLES if r in told and r != "fallback_mass"), None)
    rivals = [h for h in family if not h.is_asked and given.interview.is_new(h.heading)]
    twins = sum(each.is_asked and each.role == "mass" for each in family) > 1
    is_outranked = base and base.role != "mass" and any(h.role == "mass" for h in family)
    if not base or rivals or twins or is_outranked or given.mass_answers:
        return None
    return _Choice(base, told.get("fallback_mass"))


def _role_beside(
    sums: _Arithmetic, heading: Heading, choice: _Choice, rivals: Headings
) -> str | None:
    """Of a column that the arithmetic does not explain."""
    if heading.is_asked and heading.role != "mass":
        return heading.role
    if heading in rivals:
        return None
    is_line = heading.role == "mass_total" or (heading.role == "mass" and choice.base.says_each)
    if heading.role == "predicted":
        # Among rival masses, a predicted one belongs to the nearest on its left.
        owner = max(
            (h for h in rivals if h.index < heading.index), key=lambda h: h.index, default=None
        )
        return "predicted" if owner in (None, choice.base, choice.fallback) else None
    return "mass_total" if is_line and _mostly_same(sums, heading, choice) else None


def _of_one_or_all(sums: _Arithmetic, heading: Heading, choice: _Choice, headings: Headings) -> str:
    """With no growth column to tell, a predicted mass below that of all copies is of one."""
    counts = [each for each in headings if each.role == "qty"]
    if not counts or choice.base.role != "mass" or heading == choice.base:
        return "predicted_each" if heading.says_each and counts else "predicted"
    copies = np.nan_to_num(sums.cells.numbers(counts[0]).values[sums.rows], nan=1.0)
    ratio = divided(sums.masses(heading)[0], sums.of(choice)[0] * copies)[copies > 1]
    is_of_one = (ratio < 1 - CLOSE).sum() > (ratio >= 1 - CLOSE).sum()
    return "predicted_each" if is_of_one or (heading.says_each and not len(ratio)) else "predicted"


def _includes_growth(table: Bounds, base: Heading, headings: Headings, given: Given) -> str | None:
    """A total beside a growth, with no other mass to compare it with."""
    others = roles_of([each for each in headings if each.index != base.index])
    growths = [each for each in headings if each.role == "mga" and table.sample(each)]
    if (
        base.role != "mass_total"
        or base.rank == Rank.TOLD
        or not growths
        or others & set(MASS_ROLES)
    ):
        return base.role
    question = Question(
        key_of("total", base.heading),
        place_of(table, base),
        f"Does '{base.heading}' include the growth?",
        ("mass_total", "predicted"),
        ROLE_HINTS,
        flag=f'--column mass_total="{base.text}" or --column predicted="{base.text}"',
        branches=True,
    )
    return given.interview.ask(question)


def with_masses(
    table: Bounds, headings: Headings, marks: list[str], given: Given
) -> tuple[Headings, bool]:
    """The headings with their roles, and whether the mass was known by its heading's words."""
    family, is_known = _family(table, headings, given)
    if not family or (is_known and len(family) == 1 and not given.mass_answers):
        sole = [replace(h, role=_includes_growth(table, h, headings, given)) for h in family]
        if family and family[0].role == "predicted" and family[0].says_each:
            sole = [family[0].taken_as("predicted_each")]
        changed = [replace(h, is_asked=True) if h.role != family[0].role else h for h in sole]
        return [changed[0] if each in family else each for each in headings], is_known
    trials = [_Arithmetic(table, headings, family, mark) for mark in marks]
    sums = max(trials, key=lambda each: max(each.fit(_Choice(h)).evidence for h in each.family))
    rivals, is_asked = _bases(sums, sums.family), False
    options = _choices(sums, rivals) if len(rivals) > 1 else {rivals[0].heading: _Choice(rivals[0])}
    for total in _unexplained(sums, options, headings):
        if "mga" not in roles_of(headings):
            options[f"{rivals[0].heading}, with {total.heading} as predicted"] = _Choice(
                rivals[0], None, total
            )
        options[total.heading] = _Choice(total)
        rivals = [*rivals, total]
    choice = next(iter(options.values()))
    is_sure = is_known or (choice.base.is_in("kg") and sums.fit(choice).evidence > 0)
    if told := _as_told(family, given):
        choice = told
    elif len(options) > 1 or not is_sure or (choice.base.role is None and is_known):
        choice, is_asked = options[given.interview.ask(_mass_question(table, options, given))], True

    roles = {each.index: _role_beside(sums, each, choice, rivals) for each in family}
    proven = sums.fit(choice).roles
    roles |= {
        h.index: proven[h.index] for h in headings if h.index in proven and h.rank != Rank.TOLD
    }
    for each, role in zip(
        choice,
        (choice.base.role or "mass", "fallback_mass", "predicted", "added_mass"),
        strict=True,
    ):
        roles |= {each.index: role} if each else {}
    for each in [h for h in family if roles[h.index] == "predicted" and h.index not in proven]:
        roles[each.index] = _of_one_or_all(sums, each, choice, headings)

    def settled(heading: Heading) -> Heading:
        role = roles.get(heading.index, heading.role)
        # Where no heading is known, a column that is not the mass may be something else.
        is_spent = (
            role is None
            and heading.index in roles
            and (heading.role or heading.is_in("kg") or heading.index in proven)
        )
        rank = (
            Rank.TOLD
            if is_spent
            else min(heading.rank, Rank.SYNONYM)
            if heading.index in proven
            else heading.rank
        )
        return replace(
            heading,
            role=role,
            rank=rank,
            is_asked=heading.is_asked or (is_asked and heading.index in roles),
        )

    headings = list(map(settled, headings))
    base = next(each for each in headings if each.index == choice.base.index)
    meant = _includes_growth(table, base, headings, given)
    grown = replace(base, role=meant, is_asked=base.is_asked or meant != base.role)
    return [grown if each == base else each for each in headings], is_known

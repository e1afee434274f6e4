"""Which of several columns is the mass, and what the others are, by the rows' own arithmetic."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from mpcc.errors import quoted
from mpcc.formats.questions import Question, key_of
from mpcc.formats.sheets.amounts import divided
from mpcc.formats.sheets.grid import letter
from mpcc.formats.sheets.guess.bounds import Bounds
from mpcc.formats.sheets.guess.columns import (
    ROLE_HINTS,
    Headings,
    figures_in,
    is_native,
    is_running,
    place_of,
)
from mpcc.formats.sheets.guess.given import Given
from mpcc.formats.sheets.guess.header import Heading, roles_of
from mpcc.formats.sheets.guess.headings import ACTUAL, ESTIMATED, LIMIT, MASS, MONEY, Rank
from mpcc.formats.sheets.guess.labels import TOTAL
from mpcc.formats.sheets.guess.relations import CLOSE, Arithmetic, Choice
from mpcc.formats.sheets.reading import MASS_ROLES
from mpcc.formats.sheets.words import has, only

ACTUAL_ELSE_ESTIMATE = "actual, else estimate"
MOST_GROWN = 1.5  # times the basic mass, for a column with no known heading to be the predicted


def _family(table: Bounds, headings: Headings, given: Given) -> tuple[Headings, bool]:
    """The columns that could be a mass, and whether any heading says so in words."""
    free = [h for h in headings if h.role is None and h.rank != Rank.TOLD and not h.is_foreign]
    named = [each for each in headings if each.role in MASS_ROLES]
    if is_native(headings, given):
        return named, True
    free = [each for each in free if table.is_numeric(each)]
    weighed = [each for each in free if each.is_in("kg") and not has(LIMIT, each.heading)]
    if named and not any(has(MONEY, each.heading) for each in headings):  # such as "Weighed"
        words = f"{ACTUAL}|{ESTIMATED}"
        said = [each for each in free if has(words, each.text) and only(words, each.text)]
        weighed += [each for each in said if each not in weighed]
    bare = [each for each in free if not (each.unit or each.unit_in_cells)]
    # Coordinates and running numbers stand among them, and could not be masses.
    fitting = [h for h in bare if not (is_running(v := figures_in(table, h)) or (v < 0).any())]
    if roles_of(named) == {"predicted"} and not weighed:  # the basic mass may be among them
        weighed = [each for each in fitting if not has(LIMIT, each.heading)]
    if named or weighed:
        return sorted([*named, *weighed], key=lambda each: each.index), bool(named)
    limits = [each for each in free if each.is_in("kg") or has(MASS, each.heading)]
    if given.is_partial and (table.score or limits) and not given.mass_answers:
        return [], True
    fitting.sort(key=lambda each: (figures_in(table, each) == 0).any())
    return limits or fitting or bare, False


def _choices(sums: Arithmetic, bases: Headings) -> dict[str, Choice]:
    """Each base alone, and one with another in its gaps."""
    found = {each.heading: Choice(each) for each in bases}
    in_pounds_and_ounces = [each.unit for each in bases] == ["lb", "oz"]
    if in_pounds_and_ounces and not (sums.cells.numbers(bases[1]).values >= 16).any():
        return {f"{bases[0].heading} plus {bases[1].heading}": Choice(bases[0], added=bases[1])}
    actual = [each for each in bases if has(ACTUAL, each.heading)]
    estimates = [each for each in bases if each not in actual]
    estimates = [each for each in estimates if has(ESTIMATED, each.heading)] or estimates
    if len(actual) == len(estimates) == 1:
        return {ACTUAL_ELSE_ESTIMATE: Choice(actual[0], estimates[0]), **found}
    for first, second in product(actual or bases[:3], bases[:3]):
        if (np.isnan(sums.masses(first)[0]) & (np.abs(sums.masses(second)[0]) > 0)).any():
            found[f"{first.heading}, else {second.heading}"] = Choice(first, second)
    return found


def _bases(sums: Arithmetic, family: Headings) -> Headings:
    """The columns that follow from no other, of the most basic kind that the table has."""
    filled = [each for each in family if (np.abs(sums.masses(each)[0]) > 0).any()]
    kinds = ((None, "mass", "fallback_mass"), ("mass_total",), ("predicted", "predicted_each"))
    bases = next(filter(None, ([h for h in filled if h.role in kind] for kind in kinds)), [])
    if not any(each.role for each in bases):  # a known total beside a column that only might be
        bases += [each for each in filled if each.role and each not in bases]
    for base in sorted(bases, key=lambda each: (not each.says_each, each.rank)):
        if base in bases:
            fit = sums.fit(Choice(base))
            # Mass and quantity could change places in their product, if both are whole numbers.
            bases = [
                each
                for each in bases
                if each == base
                or (fit.roles.get(each.index) == "qty" and sums.fit(Choice(each)).evidence)
                or not (each.index in fit.roles or sums.is_same(each, Choice(base)))
            ]
    return bases or family[:1]


def _unexplained(sums: Arithmetic, options: dict[str, Choice], headings: Headings) -> Headings:
    """Totals that follow from no base. A predicted mass need not, if it gives the growth."""
    fits = [(choice, sums.fit(choice)) for choice in options.values()]
    is_priced = any(has(MONEY, each.heading) for each in headings)
    return [
        each
        for each in sums.family
        if each.role == "mass_total" or (each.role == "predicted" and "mga" in roles_of(headings))
        if not each.is_asked and not (is_priced and each.rank == Rank.LOOSE and not each.unit)
        if not any(
            each in choice or each.index in fit.roles or sums.is_mostly_same(each, choice)
            for choice, fit in fits
        )
    ]


def _mass_question(table: Bounds, options: dict[str, Choice], given: Given) -> Question:
    bases = list(dict.fromkeys(choice.base for choice in options.values()))
    names = [each.heading for each in bases]
    new = [name for name in names if given.interview.is_new(name)]
    text = f"Which column is the mass of each part? It could be {quoted(names)}."
    if not any(each.text for each in table.headings):
        text = f"The table has no header. {text}"
    # Where there are several tables, each may have rivals of its own.
    key = key_of("mass", " or ".join(sorted(names))) if given.prefix else "mass"
    return Question(
        key_of("mass, now with", ", ".join(new)) if new else key,
        table.grid.where,
        text,
        tuple(options),
        flag=f"--column mass={letter(bases[0].index)}" + " or --text-column" * (len(bases) > 1),
        branches=True,
    )


def _as_told(family: Headings, given: Given) -> Choice | None:
    """A told mass holds against every column that was there when it was told."""
    told = {each.role: each for each in family if each.is_asked}
    base = next((told[r] for r in MASS_ROLES if r in told and r != "fallback_mass"), None)
    rivals = [h for h in family if not h.is_asked and given.interview.is_new(h.heading)]
    twins = sum(each.is_asked and each.role == "mass" for each in family) > 1
    is_outranked = base and base.role != "mass" and any(h.role == "mass" for h in family)
    is_in_doubt = rivals or twins or is_outranked or given.mass_answers
    if not base or (is_in_doubt and base.role not in given.options.columns):
        return None
    return Choice(base, told.get("fallback_mass"))


def _role_beside(
    sums: Arithmetic, heading: Heading, choice: Choice, rivals: Headings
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
    return "mass_total" if is_line and sums.is_mostly_same(heading, choice) else None


def _of_one_or_all(sums: Arithmetic, heading: Heading, choice: Choice) -> str:
    """With no growth column to tell, a predicted mass below that of all copies is of one."""
    if not sums.counts:
        return "predicted"
    if heading == choice.base:  # of one, until the totals or an answer say otherwise
        is_sure = heading.is_asked or heading.is_ours or has(TOTAL, heading.heading)
        return "predicted" if is_sure and not heading.says_each else "predicted_each"
    if choice.base.role not in ("mass", None):
        return "predicted_each" if heading.says_each else "predicted"
    grown = divided(sums.masses(heading)[0], sums.of(choice)[0])
    if not sums.counts[0].role:  # any of several columns may yet be the quantity
        return "predicted" if (grown >= 2).any() else "predicted_each"
    copies = np.nan_to_num(sums.cells.numbers(sums.counts[0]).values[sums.rows], nan=1.0)
    ratio = divided(grown, copies)[copies > 1]
    is_of_one = (ratio < 1 - CLOSE).sum() > (ratio >= 1 - CLOSE).sum()
    return "predicted_each" if is_of_one or (heading.says_each and not len(ratio)) else "predicted"


def _with_growth_or_not(table: Bounds, base: Heading, headings: Headings, given: Given) -> Heading:
    """A total beside a growth, with no other mass to compare it with."""
    is_alone = not roles_of([each for each in headings if each != base]) & set(MASS_ROLES)
    has_growth = any(each.role == "mga" and table.sample(each) for each in headings)
    if base.role != "mass_total" or base.rank == Rank.TOLD or not (is_alone and has_growth):
        return base
    question = Question(
        key_of("total", base.heading),
        place_of(table, base),
        f"Does '{base.heading}' include the growth?",
        ("mass_total", "predicted"),
        ROLE_HINTS,
        flag=f'--column mass_total="{base.text}" or --column predicted="{base.text}"',
        branches=True,
    )
    return replace(base, role=given.interview.ask(question), is_asked=True)


def _options(sums: Arithmetic, headings: Headings) -> dict[str, Choice]:
    """Each way to take the mass, by the words in which it is offered."""
    bases = _bases(sums, sums.family)
    options = _choices(sums, bases)
    unweighed = [each for each in bases[:3] if not has(ACTUAL, each.heading)]
    has_growth = roles_of(headings) & {"mga", "predicted", "predicted_each"}
    for base, other in product(unweighed, unweighed) if not has_growth else ():
        ratios = divided(sums.masses(other)[0], sums.masses(base)[0])
        if (ratios > 1).any() and not ((ratios < 1) | (ratios > MOST_GROWN)).any():
            options[f"{base.heading}, with {other.heading} as predicted"] = Choice(
                base, None, other
            )
    for total in _unexplained(sums, options, headings):
        if "mga" not in roles_of(headings):
            words = f"{bases[0].heading}, with {total.heading} as predicted"
            options[words] = Choice(bases[0], predicted=total)
        options[total.heading] = Choice(total)
    return options


def _may_be_growth(sums: Arithmetic, heading: Heading, choice: Choice) -> bool:
    shares = divided(sums.masses(heading)[0], sums.of(choice)[0])
    is_small = (shares >= 0).any() and not (shares < 0).any()
    return bool(is_small and np.nanmedian(shares) <= MOST_GROWN - 1)


def _under(
    choice: Choice, rivals: Headings, sums: Arithmetic, headings: Headings, *, is_asked: bool
) -> Iterator[Heading]:
    """Every column, with the role that it has once the mass is chosen."""
    proven = sums.fit(choice).roles
    own = (choice.base.role or "mass", "fallback_mass", "predicted", "added_mass")
    chosen = dict(zip(choice, own, strict=True))
    for each in headings:
        is_proven = each.index in proven and each.rank != Rank.TOLD
        if not (is_proven or each in sums.family):
            yield each
            continue
        role = proven[each.index] if is_proven else _role_beside(sums, each, choice, rivals)
        role = chosen.get(each, role)
        if role == "predicted" and not is_proven:
            role = _of_one_or_all(sums, each, choice)
        rank = min(each.rank, Rank.SYNONYM) if is_proven else each.rank
        # A column that could only have been a mass is now text. Any other may yet be asked about.
        is_spent = each.is_in("kg") and not _may_be_growth(sums, each, choice)
        if role is None and (each.role or is_spent or is_proven):
            rank = Rank.TOLD
        yield replace(each, role=role, rank=rank, is_asked=each.is_asked or is_asked)


def with_masses(
    table: Bounds, headings: Headings, marks: list[str], given: Given
) -> tuple[Headings, bool]:
    """The headings with their roles, and whether the mass was known by its heading's words."""
    family, is_known = _family(table, headings, given)
    if not family:
        return headings, is_known
    trials = [Arithmetic(table, headings, family, mark) for mark in marks]
    sums = max(trials, key=lambda each: max(each.fit(Choice(h)).evidence for h in each.family))
    options = _options(sums, headings)
    likeliest, told = next(iter(options.values())), _as_told(family, given)
    is_proven = likeliest.base.is_in("kg") and sums.fit(likeliest).evidence > 0
    is_sure = bool(likeliest.base.role) if is_known else is_proven
    is_asked = not told and (len(options) > 1 or not is_sure)
    choice = told or likeliest
    if is_asked:
        choice = options[given.interview.ask(_mass_question(table, options, given))]
    rivals = [each.base for each in options.values()]
    headings = list(_under(choice, rivals, sums, headings, is_asked=is_asked))
    base = next(each for each in headings if each.index == choice.base.index)
    settled = _with_growth_or_not(table, base, headings, given)
    return [settled if each == base else each for each in headings], is_known

"""Giving each column its role: as told, by its heading, and by what it holds."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from mpcc.errors import listed, quoted
from mpcc.formats.questions import Question, key_of
from mpcc.formats.sheets.apply import word
from mpcc.formats.sheets.cells import NO, YES
from mpcc.formats.sheets.grid import letter
from mpcc.formats.sheets.guess.bounds import Bounds, is_figure
from mpcc.formats.sheets.guess.given import Given
from mpcc.formats.sheets.guess.header import Heading, find, roles_of
from mpcc.formats.sheets.guess.headings import (
    ACTUAL,
    GROWTH,
    LIMIT,
    MASS,
    MONEY,
    PLACE,
    POWER,
    THING,
    Rank,
    resembles,
)
from mpcc.formats.sheets.numbers import parse_number
from mpcc.formats.sheets.reading import MASS_ROLES, OF_ALL, ROLES, TEXT
from mpcc.formats.sheets.words import compact, has, only
from mpcc.formats.units import is_common_unit
from mpcc.model.frozen import Floats
from mpcc.model.parts import EXTRA, INERTIA, MOMENTS, POSITION

Headings = list[Heading]
# Bounds on a column that could be a count or a growth, by its median.
MOST_COPIES, MOST_GROWTH = 100, 100
ROLE_HINTS = {
    TEXT: "it plays no part in the sum",
    "qty": "the number of copies, by which the mass is multiplied",
    "mga": "the mass growth allowance",
    "removed": "a part is gone if the cell holds anything but a word for no",
    "mass": "the basic mass of one copy",
    "mass_total": "the basic mass of all copies",
    "predicted_each": "the mass of one copy, with growth",
    "predicted": "the mass of all copies, with growth",
    **{axis: f"{axis} of the part's centre of mass" for axis in POSITION},
}


def column_key(heading: Heading) -> str:
    return key_of("column", heading.heading)


def place_of(table: Bounds, heading: Heading) -> str:
    return f"{table.grid.where}, column {letter(heading.index)}"


def is_native(headings: Sequence[Heading], given: Given) -> bool:
    """A project's table in the manual's own format, where any other column is text."""
    ours = {heading.role for heading in headings if heading.is_ours}
    return given.exported or (given.in_project and {"id", "mass"} <= ours)


def as_told(table: Bounds, given: Given) -> Headings:
    """By the flags, which also take their roles away from other columns, and by the answers."""
    options, interview, flagged = given.options, given.interview, dict[int, str]()
    for role, wanted in (
        *((TEXT, name) for name in options.text_columns),
        *options.columns.items(),
    ):
        if found := find(table.headings, wanted):
            flagged[found.index] = role
    taken, headings = set(flagged.values()) - {"group"}, []
    for each in table.headings:
        if told := flagged.get(each.index):
            interview.used[column_key(each)] = told
        elif each.heading in given.mass_answers and "mass" not in taken:
            told = None  # its role was asked only in case it was not the mass
        elif interview.answers.get(column_key(each)) not in taken - {TEXT}:
            told = interview.told(column_key(each), (TEXT, *ROLES))
        if not told:
            headings.append(each.taken_as(None, Rank.TOLD) if each.role in taken else each)
        elif told == each.role == "id" and each.index not in flagged:
            headings.append(replace(each, is_asked=True))  # a part number may still recur
        else:
            is_each = each.says_each or flagged.get(each.index) == "mass"
            sure = each.taken_as(None if told == TEXT else told, Rank.TOLD)
            headings.append(replace(sure, says_each=is_each, is_asked=True))
    return headings


def _holds_masses_units(cells: list[str]) -> bool:
    return 2 * sum(is_common_unit(cell, "kg") for cell in cells) > len(cells)


def _by_content(table: Bounds, heading: Heading, headings: Headings, given: Given) -> Heading:
    """Headings that mean different things in different sheets."""
    role, cells, roles = heading.role, table.sample(heading), roles_of(headings)
    if heading.text == "m" and not any(h.role in MASS_ROLES or h.is_in("kg") for h in headings):
        heading = replace(heading, unit=None)  # the symbol of a mass, and no metre
    if role == "removed" and not (heading.rank == Rank.TOLD or heading.is_asked):
        return (
            heading
            if _says_what_is_gone(table, heading, given)
            else heading.taken_as(None, Rank.TOLD)
        )
    if heading.rank == Rank.TOLD or heading.is_asked or not cells:
        return heading
    if role == "predicted" and _is_an_estimate(heading, headings):
        return heading.taken_as("mass")
    numbers = 2 * sum(bool(re.fullmatch(r"[\d.,]+", cell)) for cell in cells) > len(cells)
    if numbers and heading.rank == Rank.LOOSE and _may_number_the_rows(table, heading):
        return heading.taken_as(None, Rank.NONE)
    if numbers and role is None and _counts_what_flies(heading, headings):
        return heading.taken_as("qty", min(h.rank for h in headings if h.role == "qty"))
    if role == "mga" and _may_be_anothers(heading, headings):
        return heading.taken_as(None, Rank.NONE)
    if heading.rank >= Rank.LOOSE and role in ("qty", "mass_unit", "name", None):
        before = [h.role for h in headings if h.index == heading.index - 1]
        if _holds_masses_units(cells) and (role or set(before) & set(MASS_ROLES)):
            return heading.taken_as("mass_unit", Rank.LOOSE)
        if role == "mass_unit" or (role == "qty" and not numbers):
            is_name = compact(heading.text) == "unit" and not numbers
            return heading.taken_as("name" if is_name else None, Rank.LOOSE)
    if numbers and (role in ("name", None) or (role == "id" and heading.rank == Rank.LOOSE)):
        counts = role is not None or compact(heading.text) in ("", "no", "nr", "number", "pos")
        if (
            counts
            and table.top < table.first
            and any(
                re.fullmatch(r"\d+(\.\d+)+", c) and c.rpartition(".")[0] in cells for c in cells
            )
        ):
            return heading.taken_as("id", Rank.SYNONYM)
        if compact(heading.text) == "nombre" and "qty" not in roles:  # French, and not Spanish
            return heading.taken_as("qty")
        others = sum(h.role in ("id", "name") for h in headings) > 1 or _wordy(table, headings)
        is_item = role == "name" or compact(heading.text).startswith("item")
        if others and is_item and heading.rank != Rank.EXACT:
            return heading.taken_as(None)  # it numbers or counts the parts, and names none
    if role == "category" and (roles & set(MASS_ROLES) or not given.is_partial):
        is_ours = all(each.is_ours for each in headings if each.role in ("id", "name", "mass"))
        is_ours &= heading.is_ours
        # With no maturity beside it, a category picks no growth, so one odd name is enough.
        fits = any if "maturity" in roles or is_ours else all
        known = given.categories
        is_teams = known is not None and not fits(word(role, cell) in known for cell in cells)
        if not roles & {"id", "maturity", "group", "parent"} and ("mga" in roles or is_teams):
            return heading.taken_as("group")
        if is_teams and not is_ours and ("mga" in roles or "maturity" not in roles):
            return heading.taken_as(None)
    if role == "mga" and _is_room_to_a_limit(table, heading, headings):
        return heading.taken_as(None, Rank.TOLD)
    if role in ("group", "level") and "parent" in roles:
        return heading.taken_as(None)
    return heading


def _says_what_is_gone(table: Bounds, heading: Heading, given: Given) -> bool:
    """A project's or an export's column of that name may be text that the record keeps."""
    is_kept = given.head and f"{EXTRA}{heading.text}" in given.head().parts.columns
    if heading.unit or (is_native(table.headings, given) and (is_kept or not given.head)):
        return False
    if not all(re.fullmatch(f"{YES}|{NO}", cell.casefold()) for cell in table.sample(heading)):
        given.interview.put(role_question(table, heading, ["removed"]))
    return True


def _may_number_the_rows(table: Bounds, heading: Heading) -> bool:
    """Such as "Line" or "N°". It is then a quantity only if the sums or an answer say so."""
    is_number = heading.role == "qty" and compact(heading.text) == "n"
    if is_number and (heading.text not in "Nn" or heading.index == table.headings[0].index):
        return True
    is_bare = heading.role in ("qty", "mass_total") and not heading.unit
    return is_bare and is_running(figures_in(table, heading))


def _counts_what_flies(heading: Heading, headings: Headings) -> bool:
    """Beside test models and spares, the plain quantity may be of them all."""
    has_others = any(has("em|e?qm|stm|spares?|engineering", each.text) for each in headings)
    is_flight = has("flight|p?fm", heading.text) and not has("spares?", heading.text)
    return is_flight and has_others and not heading.unit and "qty" in roles_of(headings)


def _may_be_anothers(margin: Heading, headings: Headings) -> bool:
    """A plain margin that follows a power or a cost. Again, the sums or an answer must say."""
    before = [each.heading for each in headings if each.index == margin.index - 1]
    is_plain = not (margin.is_in("kg") or margin.is_ours or has(f"{MASS}|[mw]ga", margin.heading))
    return is_plain and any(has(f"{MONEY}|{POWER}", each) for each in before)


def _is_an_estimate(predicted: Heading, headings: Headings) -> bool:
    """Beside nothing but a weighed mass, "predicted" is what came before, and has no growth."""
    others = [h for h in headings if h != predicted and (h.role in MASS_ROLES or h.is_in("kg"))]
    others = others or [each for each in headings if each.role is None and only(ACTUAL, each.text)]
    is_grown = "mga" in roles_of(headings) or has(f"mev|{GROWTH}", predicted.heading)
    return bool(others) and not is_grown and all(has(ACTUAL, each.heading) for each in others)


def _is_room_to_a_limit(table: Bounds, margin: Heading, headings: Headings) -> bool:
    """A margin in kilograms beside an allowable mass is no growth if it is their difference."""
    in_mass = is_common_unit(margin.unit or "", "kg") and has("margin", margin.text)
    if not in_mass or roles_of(headings) & set(OF_ALL):
        return False
    limits = [figures_in(table, h) for h in headings if h != margin and has(LIMIT, h.text)]
    masses = [figures_in(table, each) for each in headings if each.role == "mass"]
    room = np.abs(figures_in(table, margin))
    return any(
        np.isclose(np.abs(limit - mass), room, rtol=0.02).mean() >= 0.5
        if len(limit) == len(mass) == len(room) > 0
        else len(limit) >= len(room)
        for limit, mass in product(limits, masses)
    )


def _wordy(table: Bounds, headings: Headings) -> dict[Heading, int]:
    """Columns with no role that could hold names, and how many different ones."""
    free = [h for h in headings if h.role is None and h.rank != Rank.TOLD and not h.is_foreign]
    wordy = {h: len({c for c in table.sample(h) if not is_figure(c)}) for h in free}
    tallest = max(len(table.sample(each)) for each in headings)
    return {
        each: count
        for each, count in wordy.items()
        if count and not table.is_numeric(each)
        if count > 1 or tallest <= 2 * len(table.sample(each))
    }


def _with_a_name(table: Bounds, headings: Headings) -> Headings:
    """Failing a heading for it: the innermost group, or the column with the most words."""
    wordy = _wordy(table, headings)
    groups = [heading for heading in headings if heading.role == "group"]
    if roles_of(headings) & {"id", "name"} or not (wordy or groups):
        return headings
    if groups:  # a column that adds nothing to the groups holds remarks, and no names
        known = len(set(table.sample(groups[-1])))
        wordy = {h: n for h, n in wordy.items() if n > known or has(THING, h.text) or not h.text}
    best = max(wordy, key=lambda h: (wordy[h] * (1 + has(THING, h.text)), -h.index), default=None)
    return [h.taken_as("name", Rank.LOOSE) if h == (best or groups[-1]) else h for h in headings]


def by_content(table: Bounds, headings: Headings, given: Given) -> Headings:
    if is_native(headings, given):
        unsure = {Rank.NEAR} | ({Rank.SYNONYM, Rank.LOOSE} if given.exported else set())
        headings = [
            h.taken_as(None)
            if h.rank in unsure and (h.rank == Rank.NEAR or h.role in MASS_ROLES)
            else h
            for h in headings
        ]
    headings = [_by_content(table, each, headings, given) for each in headings]
    bare = {
        f"i{match[1] * 2}": each
        for each in headings
        if each.rank == Rank.NONE and (match := re.fullmatch("[ij]([xyz])", compact(each.text)))
    }
    if set(bare) == set(MOMENTS) - roles_of(headings) == set(MOMENTS) and not is_native(
        headings, given
    ):
        roles = {heading: role for role, heading in bare.items()}
        headings = [h.taken_as(roles[h], Rank.LOOSE) if h in roles else h for h in headings]
    return _with_a_name(table, headings)


def _chosen(table: Bounds, role: str, rivals: Headings, given: Given) -> Heading:
    if told := [each for each in rivals if each.is_asked]:
        rivals = told + [
            each for each in rivals if not each.is_asked and given.interview.is_new(each.heading)
        ]
    if role == "mga":  # growth as a share, beside the same as a mass
        rivals = [h for h in rivals if not is_common_unit(h.unit or "", "kg")] or rivals
    if ROLES[role] is not None:
        rivals = [each for each in rivals if table.sample(each)] or rivals[:1]
    least = min(each.rank for each in rivals)
    # The exact name has no priority over a synonym that might be the same figure or another.
    floor = max(least, Rank.SYNONYM) if ROLES[role] and not is_native(rivals, given) else least
    best = [each for each in rivals if each.rank <= floor]
    twins = len({compact(h.text.replace(h.unit or "", "")) for h in best}) == 1
    in_other_units = twins and len({h.unit for h in best}) == len(best)
    if len(best) == 1 or in_other_units or (ROLES[role] is None and not twins):
        return best[0]
    names = [each.heading for each in best]
    question = Question(
        key_of(role, " or ".join(sorted(names))),
        table.grid.where,
        f"Which column is {role}? Each of {quoted(names)} could be.",
        tuple(names),
        flag=f"--column {role}={letter(best[0].index)}",
        branches=role in ("qty", "mga"),
    )
    return replace(best[names.index(given.interview.ask(question))], is_asked=True)


def one_for_each_role(table: Bounds, headings: Headings, given: Given) -> Headings:
    """But for groups, which nest."""
    rivals: dict[str, Headings] = defaultdict(list)
    for heading in headings:
        if heading.role and heading.role != "group":
            rivals[heading.role].append(heading)
    kept = {
        (best := each[0] if len(each) == 1 else _chosen(table, role, each, given)).index: best
        for role, each in rivals.items()
    }
    lost = {each.index for same in rivals.values() for each in same} - set(kept)
    return [
        h.taken_as(None, Rank.TOLD) if h.index in lost else kept.get(h.index, h) for h in headings
    ]


def _make_a_volume(table: Bounds, axes: Headings, headings: Headings) -> bool:
    volumes = [figures_in(table, each) for each in headings if has(r"vol\w*", each.text)][:1]
    sides = [figures_in(table, each) for each in axes] if volumes else []
    if len({len(each) for each in (*sides, *volumes)}) != 1 or len(volumes[0]) < 2:
        return False
    ratios = volumes[0] / np.where((box := np.prod(sides, axis=0)) > 0, box, np.nan)
    return bool(np.allclose(ratios, ratios[0], rtol=0.01, atol=0))


def positions_or_sizes(table: Bounds, headings: Headings, given: Given) -> Headings:
    """Bare X, Y and Z, under a heading of their own that is not understood."""
    axes = [each for each in headings if each.role in POSITION and not each.is_asked]
    if len(axes) == 3 and _make_a_volume(table, axes, headings):
        return [each.taken_as(None, Rank.TOLD) if each in axes else each for each in headings]
    context = axes[0].context if len(axes) > 1 else ""
    if not context or [each for each in headings if each.context == context] != axes:
        return headings
    if has(f"{PLACE}|gravity", context) or not compact(context.replace(axes[0].unit or "", "")):
        return headings
    text = f"Do the columns under '{context}' give each part's position? They might be its size."
    question = Question(
        key_of("axes", context),
        place_of(table, axes[0]),
        text,
        ("positions", TEXT),
        flag="--column",
    )
    keeps = given.interview.ask(question) == "positions"
    settled = {h: replace(h if keeps else h.taken_as(None, Rank.TOLD), is_asked=True) for h in axes}
    return [settled.get(each, each) for each in headings]


def is_running(values: Floats) -> bool:
    steps = np.diff(values)
    return len(values) > 2 and bool((steps > 0).all() and np.median(steps) == 1)


def figures_in(table: Bounds, heading: Heading) -> Floats:
    parsed = (parse_number(cell, ".") for cell in table.sample(heading))
    return np.array([each[0] for each in parsed if each])


def could_be(table: Bounds, heading: Heading, headings: Headings, *, is_known: bool) -> list[str]:
    """The roles that a column of numbers might have, though its heading gives it none.

    In a table whose language `is_known`, a growth or a position would have shown in the heading.
    """
    is_free = heading.role is None and heading.rank != Rank.TOLD
    if (
        not is_free
        or heading.is_foreign
        or has(LIMIT, heading.text)
        or not table.is_numeric(heading)
    ):
        return []
    values, hint = figures_in(table, heading), resembles(heading.heading)
    unit = heading.unit or heading.unit_in_cells
    in_percent = unit == "%" or any(cell.endswith("%") for cell in table.sample(heading))
    is_whole = (values >= 0).all() and np.mean(values == values.round()) >= 0.8
    is_numbering = is_running(values)
    is_count = is_whole and not is_numbering and not unit and not in_percent
    is_count = is_count and 0 < np.median(values) <= MOST_COPIES
    shares_all = in_percent and any(np.isclose(values.sum(), [1, 2, 100, 200], rtol=0.02))
    shares_all = shares_all and bool(
        (values * (100 if values.max() <= 1 else 1) % 5).round(6).any()
    )
    is_share = (values >= 0).all() and 0 < np.median(values) <= MOST_GROWTH and not is_numbering
    is_length = is_common_unit(unit or "", "m") or has(f"{PLACE}|[xyz]", heading.heading)
    is_length &= not (is_numbering and compact(heading.text) in ("pos", "position"))
    is_bare = not (is_known or unit or is_numbering) and not heading.text
    fitting = {
        "qty": (values != 1).any() and (hint == "qty" or is_count),
        "mga": hint == "mga"
        or heading.is_in("kg")
        or (is_share and not shares_all and (in_percent or not (is_known or unit))),
        **{axis: hint == axis or (not hint and (is_length or is_bare)) for axis in POSITION},
        **{name: hint == name for name in INERTIA},
    }
    taken = roles_of(headings) | ({"mga"} if "predicted" in roles_of(headings) else set())
    return [role for role, fits in fitting.items() if fits and role not in taken]


def role_question(table: Bounds, heading: Heading, roles: Sequence[str]) -> Question:
    name = f"'{heading.heading}'" if heading.text else heading.heading
    examples = listed(table.sample(heading)[:3])
    wanted = heading.text or letter(heading.index)
    return Question(
        column_key(heading),
        place_of(table, heading),
        f"What is {name}, which holds {examples}? It might be {' or '.join(roles)}.",
        (TEXT, *roles),
        ROLE_HINTS,
        flag=f'--column {roles[0]}="{wanted}" or --text-column "{wanted}"',
        branches=True,
    )

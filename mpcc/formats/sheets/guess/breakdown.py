"""Which of a sheet's ways of showing assemblies is its breakdown."""

from collections.abc import Iterator

import numpy as np

from mpcc.formats.questions import Question
from mpcc.formats.sheets.check import assembly_checks
from mpcc.formats.sheets.grid import Cell
from mpcc.formats.sheets.guess.labels import Kind, names_a_subsystem
from mpcc.formats.sheets.guess.rows import IGNORE, MOST_ASKED, Rows, total_key
from mpcc.formats.sheets.guess.totals import Totals
from mpcc.formats.sheets.numbers import matches
from mpcc.formats.sheets.outline import OUTLINE_NUMBER, Outline, indents, levels, outline
from mpcc.formats.sheets.reading import BREAKDOWNS, GROWTH_AS_MASS, MASS_ROLES, OF_ALL, RowClass
from mpcc.model.tree import Tree

NONE = "none"


def _shown(rows: Rows, totals: list[int]) -> Iterator[str]:
    """The ways that the table shows, surest first. A total has no place in them."""
    cells, by_role = rows.read(None, totals), rows.reading.by_role
    listed = np.flatnonzero(cells.reading.listed)
    if "parent" in by_role:
        yield "parent column"
    if not len(listed):
        return
    if "id" in by_role:
        numbered = matches(cells.strings(by_role["id"]), OUTLINE_NUMBER)[listed].sum()
        if numbered and 2 * numbered >= cells.filled(by_role["id"])[listed].sum():
            yield "outline numbers"  # a few rows may have other ids
    if "level" in by_role:
        depths = levels(cells, listed)
        if depths[0] == depths.min() >= 0 and np.diff(depths).max(initial=0) == 1:
            yield "levels"
    if (depths := indents(cells, listed)).min() == 0 < depths.max():
        yield "indents"
    if rows.reading.groups:
        yield "group column"


def _is_meant(rows: Rows, way: str, tree: Outline) -> bool:
    """Stray indents make assemblies of parts, none of which is then the sum of its own."""
    checks = list(assembly_checks(rows.amounts, tree))
    heads = tree.assembly_rows(len(rows.cells))
    if way == "indents" and rows.reading.groups:
        return bool(checks) and all(agree for _, agree in checks)
    if way in ("parent column", "group column") or any(agree for _, agree in checks):
        return True
    if len(checks) < heads.sum() or "maturity" in rows.reading.by_role or rows.is_native:
        return True
    if way == "indents" and not heads[tree.row[0]]:
        raw = rows.cells.raw(rows.cells.key_columns[0].index)
        if rows.is_placed[heads].all() or matches(raw, "^\t").any():
            return False
    found = checks[0][0]
    question = Question(
        f"{rows.given.prefix}breakdown",
        rows.cells.place(found.row),
        f"By its {way}, {rows.called(found.row)} is an assembly. It says {found.stated:.8g} kg, "
        f"but its parts sum to {found.worked_out:.8g} kg. Do the {way} show the breakdown?",
        (way, NONE),
        {way: "only the innermost rows count", NONE: "every row is a part, and counts"},
        branches=True,
    )
    return rows.given.interview.ask(question) == way


def guess_breakdown(rows: Rows) -> tuple[str | None, Outline | None]:
    """The way, and its tree so far. An assembly of that may be called a total."""
    unnamed = [r for r, kind in rows.kinds.items() if kind == Kind.UNNAMED and not rows.is_twin(r)]
    totals = [row for row, kind in rows.kinds.items() if kind in (Kind.TOTAL, Kind.BUDGET)]
    told = rows.given.interview.told(f"{rows.given.prefix}breakdown", (NONE, *BREAKDOWNS))
    ways = [*_shown(rows, unnamed), *(_shown(rows, unnamed + totals) if totals else ())]
    for way in dict.fromkeys(ways) if told != NONE else ():
        apart = totals
        if totals and (
            way == "parent column" or rows.are(RowClass.PART)[totals[0] :].sum() > len(totals)
        ):
            heads = outline(rows.read(way, unnamed)).assembly_rows(len(rows.cells))
            apart = [row for row in totals if not heads[row]]
        tree = outline(rows.read(way, unnamed + apart))
        has_tree = way == "parent column" or (tree.parent >= 0).any()
        if has_tree and (told == way or _is_meant(rows, way, tree)):
            return way, tree
    return None, None


def mark_headings(rows: Rows) -> bool:
    """Rows with only a name head those below, if there are several and each is set off as one.

    Any other is a part whose mass is not known yet.
    """
    cells, listed = rows.cells, np.flatnonzero(rows.are(RowClass.PART, RowClass.GROUP))
    if not rows.amounts.as_written or not len(listed):
        return False
    others = [each for each in rows.reading.columns if each.role not in ("id", "name", "mga")]
    bare = ~cells.filled(*others)[listed]
    opens, bold = np.append(True, np.diff(listed) > 1), cells.among(r for r, _ in cells.grid.bold)
    marks = (names_a_subsystem, str.isupper, lambda label: label.endswith(":"))
    heads = [
        row
        for entry in np.flatnonzero(bare & np.append(~bare[1:], False)).tolist()
        if (row := int(listed[entry])) not in rows.told
        if opens[entry]
        or (bold[row] and not bold[listed[entry + 1]])
        or any(
            mark(rows.labels[row]) and not mark(rows.labels[listed[entry + 1]]) for mark in marks
        )
    ]
    if (
        heads
        and heads[0] == listed[0]
        and (len(heads) > 1 or rows.are(RowClass.SUBTOTAL).sum() > 1)
    ):
        rows.classes[heads] = RowClass.GROUP
    return bool(rows.are(RowClass.GROUP).any())


def mark_assemblies(rows: Rows, tree: Outline) -> None:
    """And asks about those whose own mass is not their parts'."""
    heads, by_role = tree.assembly_rows(len(rows.cells)), rows.reading.by_role
    rows.classes[rows.are(RowClass.GROUP) & ~heads] = RowClass.PART
    rows.classes[heads] = RowClass.GROUP
    # Growth from the policy's table, and parts that are recorded already, are not known here.
    if "maturity" in by_role or (rows.given.is_partial and "parent" in by_role):
        return
    checks = [found for found, agree in assembly_checks(rows.amounts, tree) if not agree]
    for found in checks[:MOST_ASKED]:
        rows.objections += 1
        question = Question(
            total_key(rows, found.row),
            rows.cells.place(found.row),
            f"Assembly {rows.labels[found.row]} says {found.stated:.10g} kg, but its parts sum to "
            f"{found.worked_out:.10g} kg. Correct the sheet, or add a part for the difference, "
            "unless every part is right.",
            (IGNORE,),
        )
        rows.given.interview.ask(question)
        rows.reasons[found.row] = "its own mass is ignored"
        rows.edits |= {(found.row, by_role[r].index): "" for r in MASS_ROLES if r in by_role}


def multiplied_out(rows: Rows, tree: Outline) -> dict[Cell, str]:
    """Edits that move each assembly's quantity to its parts, unless it is in theirs already."""
    amounts, by_role, nodes = rows.amounts, rows.reading.by_role, Tree(tree.parent)
    copies = np.where(tree.row >= 0, amounts.copies[tree.row], 1.0)
    several = nodes.is_assembly & (copies != 1)
    if not several.any() or (nodes.depth < 0).any() or rows.is_native:
        return {}
    row = int(tree.row[np.argmax(several)])
    question = Question(
        f"{rows.given.prefix}quantities",
        rows.cells.place(row),
        f"Assembly {rows.labels[row]} has a qty of {amounts.copies[row]:g}. What are the "
        "quantities of its parts for?",
        ("one assembly", "all assemblies"),
        {"one assembly": "they are multiplied by the assembly's", "all assemblies": "they stand"},
        branches=True,
    )
    times, edits = np.ones(len(copies)), {}
    for level in nodes.levels if rows.given.interview.ask(question) == "one assembly" else ():
        times[level] = (times * copies)[tree.parent[level]]
    for entry in np.flatnonzero((several | (times != 1)) & (tree.row >= 0)).tolist():
        row, is_assembly = int(tree.row[entry]), nodes.is_assembly[entry]
        edits[row, by_role["qty"].index] = (
            "" if is_assembly else f"{copies[entry] * times[entry]:.12g}"
        )
        for role in set(MASS_ROLES) & set(by_role):
            of_all = role in OF_ALL
            scale = times[entry] if of_all else times[entry] * copies[entry] if is_assembly else 1
            if scale != 1 and not np.isnan(value := amounts.as_written[role].values[row]):
                edits[row, by_role[role].index] = f"{value * scale:.12g} kg"
    return edits


def inherited_growth(totals: Totals, tree: Outline) -> dict[int, float]:
    """A growth on a group's or a subtotal's row, for its parts if none of them has its own."""
    rows, amounts, found = totals.rows, totals.amounts, dict[int, float]()
    if rows.is_native or "mga" not in amounts.stated or amounts.reading.growth in GROWTH_AS_MASS:
        return {}
    nodes, is_part = Tree(tree.parent), rows.are(RowClass.PART)
    heads = np.flatnonzero(rows.are(RowClass.GROUP, RowClass.SUBTOTAL) & (amounts.growth > 0))
    spans = {each.row: each.members for each in rows.totals}
    for row in heads.tolist()[:MOST_ASKED]:
        if rows.classes[row] == RowClass.GROUP:
            spans[row] = tree.row[
                (nodes.nearest(np.flatnonzero(tree.row == row)) >= 0) & (tree.row >= 0)
            ]
        elif row not in spans:  # it could not agree while its parts lacked the growth
            spans[row] = np.arange(np.flatnonzero(totals.sums.is_edge[:row]).max(initial=0), row)
    for row in sorted(heads.tolist()[:MOST_ASKED], key=lambda each: -len(spans[each])):
        parts = spans[row][is_part[spans[row]]]
        if np.isnan(amounts.growth[parts]).all():
            found |= dict.fromkeys(parts.tolist(), float(amounts.growth[row]))
    return found

"""Asking about rows that may be subtotals, though no label or formula says so."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from mpcc.formats.sheets.guess.labels import ASSEMBLY, names_a_subsystem
from mpcc.formats.sheets.guess.rollups import rollups
from mpcc.formats.sheets.guess.rows import MOST_ASKED, Rows
from mpcc.formats.sheets.guess.totals import Totals, ask_if_subtotal
from mpcc.formats.sheets.reading import RowClass
from mpcc.formats.sheets.words import has

# The odds of chance below which sums are asked about: of neighbours, and of rows from anywhere.
SUSPECT_ODDS = {False: 0.05, True: 0.005}
STALE = 0.1  # how far from its rows' sum a subtotal that is out of date is still known as one
MOST_ROWS = 5000  # whose dress is looked at
Dress = Callable[[int], bool]


def _dresses(rows: Rows) -> list[Dress]:
    """The ways in which a subtotal is set off from its parts."""
    bold = {row - rows.reading.first for row, _ in rows.cells.grid.bold}
    labels, copies = rows.labels, rows.amounts.values("qty")
    return [
        lambda row: names_a_subsystem(labels[row]) or has(ASSEMBLY, labels[row]),
        lambda row: row in bold,
        lambda row: labels[row].isupper() and len(labels[row]) > 4,  # OBC and EPS are parts
        lambda row: not rows.is_placed[row],
        lambda row: np.isnan(copies[row]),
        lambda row: names_a_subsystem(labels[row]) and not labels[row].isupper(),
    ]


def _by_sums(totals: Totals, is_vouched: Callable[[list[int]], bool]) -> dict[int, list[int]]:
    rows = totals.rows
    for scattered, odds in SUSPECT_ODDS.items():
        ways = rollups(rows.amounts, totals.counted, scattered=scattered, deep=bool(totals.failed))
        for found in sorted(ways, key=lambda each: -len(each.members)):
            heads = {
                head: members
                for head, members in found.members.items()
                if head not in rows.told and not is_vouched([head, *members])
            }
            is_set_off = (
                dress(head) and 2 * sum(map(dress, members)) <= len(members)
                for head, members in list(heads.items())[:MOST_ASKED]
                for dress in _dresses(rows)
                if len(members) > 1 and not all(map(dress, members))
            )
            is_likely = not scattered and (
                found.is_whole or found.has_grand_total or any(is_set_off)
            )
            if heads and (found.chance < odds or is_likely):
                return heads
    return {}


def _by_dress(totals: Totals, weighed: list[int], known: set[int]) -> Iterator[int]:
    """Rows that are set off alike, where most are about the sum of the rows up to the next.

    So the one that is out of date, or rounded, is asked about with the others.
    """
    mass = totals.amounts.basic
    for dress in _dresses(totals.rows) if len(weighed) <= MOST_ROWS else ():
        for order in (weighed, weighed[::-1]):
            starts = [place for place, row in enumerate(order) if dress(row)]
            blocks = {
                order[a]: order[a + 1 : b] for a, b in pairwise([*starts, len(order)]) if b > a + 1
            }
            near = [
                head in known
                or (len(rest) > 1 and abs(mass[rest].sum() - mass[head]) <= STALE * mass[head])
                for head, rest in blocks.items()
            ]
            is_pattern = starts[:1] == [0] and len(blocks) > 1 and 2 * sum(near) > len(blocks)
            if is_pattern or (known & set(blocks) and len(blocks) > 1):
                yield from blocks
                return


def ask_about_unmarked(totals: Totals) -> None:
    """A typed total shows that there are none. A formula would only count them twice too."""
    rows = totals.rows
    typed = [set(t.members.tolist()) for t in rows.totals[-200:] if t.row not in totals.formulas]
    weighed = np.flatnonzero(totals.counted & (rows.amounts.basic > 0)).tolist()

    def is_vouched(some: list[int]) -> bool:
        return any(each.issuperset(some) for each in typed)

    if rows.is_native or not weighed or is_vouched(weighed):
        return
    heads = _by_sums(totals, is_vouched)
    for head in sorted(heads):
        ask_if_subtotal(rows, head, heads[head])
    told = {row for row, each in rows.told.items() if each == RowClass.SUBTOTAL}
    for head in _by_dress(totals, sorted({*weighed, *told}), {*heads, *told}):
        if head not in rows.told and not is_vouched([head]):
            text = f"{rows.called(head)} is set off as a subtotal would be. Is it one?"
            rows.ask(head, text, ("subtotal", "part", "left out"))

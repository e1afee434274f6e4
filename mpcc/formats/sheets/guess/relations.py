"""Which columns follow from which, row by row: quantity × mass, and mass with growth."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpcc.formats.sheets.amounts import divided
from mpcc.formats.sheets.cells import Cells
from mpcc.formats.sheets.guess.bounds import Bounds
from mpcc.formats.sheets.guess.columns import Headings
from mpcc.formats.sheets.guess.header import Heading
from mpcc.formats.sheets.guess.headings import ACTUAL, Rank
from mpcc.formats.sheets.guess.labels import MAY_BE_TOTAL
from mpcc.formats.sheets.numbers import matches
from mpcc.formats.sheets.reading import OF_ALL, TableReading
from mpcc.formats.sheets.words import has
from mpcc.model.frozen import Floats

SAMPLED_ROWS = 2000
MOST_RIVALS = 12  # of each kind, that are tried against one another
AGREEING = 0.6  # the share of rows that makes a relation; the others are then asked about
CLOSE = 0.02  # the most that rounding may explain


@dataclass(frozen=True, eq=False)
class Fit:
    """The roles that columns have if `base` is the mass, by index. None is text."""

    roles: dict[int, str | None]
    evidence: int  # how many columns the arithmetic explains


class Choice(NamedTuple):
    """A column taken as the mass, with any that fill its gaps, give its growth or add to it."""

    base: Heading
    fallback: Heading | None = None
    predicted: Heading | None = None
    added: Heading | None = None


class Arithmetic:
    """Over a sample of the rows that are no totals. A column with no unit shares another's."""

    def __init__(self, table: Bounds, headings: Headings, family: Headings, mark: str) -> None:
        stop = min(table.stop, table.first + SAMPLED_ROWS)
        self.cells = Cells(table.grid, TableReading(table.top, table.first, stop, (), mark=mark))
        self.family = family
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

    def of(self, choice: Choice) -> tuple[Floats, Floats]:
        values, rounding = self.masses(choice.base)
        if choice.fallback is None:
            return values, rounding
        others, falls = self.masses(choice.fallback), ~(np.abs(values) > 0)
        return np.where(falls, others[0], values), np.where(falls, others[1], rounding)

    def _follows(self, heading: Heading, base: tuple[Floats, Floats], scale: Floats) -> float:
        """The share of rows in which it is the base times the scale, where that says something."""
        (stated, rounding), expected = self.masses(heading), base[0] * scale
        both = ~np.isnan(stated) & (np.abs(expected) > 0)
        slack = np.minimum(rounding + base[1] * np.abs(scale), CLOSE * np.abs(expected))
        agree = np.abs(stated - expected) <= slack + 1e-9 * np.abs(expected)
        telling = both & (np.abs(expected - base[0]) > 2 * slack)
        return float(min(agree[both].mean(), agree[telling].mean())) if telling.any() else 0.0

    def is_same(self, heading: Heading, choice: Choice) -> bool:
        """It adds nothing: it is the base again, or the base in other units."""
        (stated, rounding), base = self.masses(heading), self.of(choice)
        slack = (rounding + base[1]) * (
            (heading.unit or self.unit) != (choice.base.unit or self.unit)
        )
        given = np.abs(stated) > 0
        return bool((np.abs(stated - base[0]) <= slack + 1e-9 * np.abs(stated))[given].all())

    def is_mostly_same(self, heading: Heading, choice: Choice) -> bool:
        """As a line's total is, where most quantities are 1. The other rows are asked about."""
        (stated, rounding), base = self.masses(heading), self.of(choice)
        both = ~np.isnan(stated) & (np.abs(base[0]) > 0)
        slack = np.minimum(rounding + base[1], CLOSE * np.abs(stated))
        return not both.any() or (np.abs(stated - base[0]) <= slack)[both].mean() >= AGREEING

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

    def fit(self, choice: Choice) -> Fit:
        """The quantity and growth under which the most other columns follow from the base."""
        base, best = self.of(choice), Fit({}, 0)
        others = [each for each in self.family if each not in choice][:MOST_RIVALS]
        if not others:
            return best
        is_of_all = choice.base.role in OF_ALL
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
                for each in (each for each in others if each not in (count, growth)):
                    shares = {
                        role: self._follows(each, base, scale)
                        for role, scale in scales.items()
                        if role == "mass_total" or not has(ACTUAL, each.heading)
                    }
                    if shares[role := max(shares, key=shares.__getitem__)] >= AGREEING:
                        roles[each.index] = None if role in roles.values() else role
                if len(roles) > best.evidence:
                    counted = count if set(roles.values()) & set(OF_ALL) else None
                    best = Fit(roles | self._used(counted, growth), len(roles))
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

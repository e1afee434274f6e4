"""The recorded parts, looked up by name, part number, former id and likeness."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher
from functools import cached_property

import numpy as np

from mpcc.editing.cautions import with_masses
from mpcc.editing.lineage import MERGED_FROM, ids_in
from mpcc.formats.recall import LARGEST_CHANGE
from mpcc.formats.sheets.words import spaced
from mpcc.model.frozen import Flags, Floats
from mpcc.model.part_numbers import label, part_number, part_number_columns, part_numbers
from mpcc.model.parts import Parts

Lookup = Mapping[str, list[int]]
LEAST_LIKENESS = 0.8  # of two spellings of one name


def is_running_number(key: str) -> bool:
    """Such as 7 or 2.1, which any list may have, and which shift when a row is added."""
    return bool(re.fullmatch(r"\d{1,3}(?:\.\d{1,3})*\.?", key))


def has_jumped(old: float, new: float) -> bool:
    return bool(abs(new) > LARGEST_CHANGE * abs(old) or abs(old) > LARGEST_CHANGE * abs(new))


def stems(name: str) -> frozenset[str]:
    return frozenset(word.removesuffix("s") for word in spaced(name).split())


def are_alike(first: str, second: str) -> bool:
    """One has all the words of the other, or is another spelling of it with the same figures."""
    few, many = sorted((stems(first), stems(second)), key=len)
    if few <= many:
        return any(len(word) > 1 and not word.isdigit() for word in few)
    texts = SequenceMatcher(None, label(first), label(second))
    if re.findall(r"\d+", first) != re.findall(r"\d+", second):
        return False
    return texts.quick_ratio() >= LEAST_LIKENESS and texts.ratio() >= LEAST_LIKENESS


def _lookup(pairs: Iterable[tuple[str, int]]) -> Lookup:
    found = defaultdict(list)
    for key, row in dict.fromkeys(pairs):
        if key:
            found[key].append(row)
    return found


class Record:
    """Each look-up is built when it is first needed, so that a table of known ids needs none."""

    def __init__(self, parts: Parts) -> None:
        self.parts, self.is_copy = parts, parts.given("copy_of")
        self.names, self.parents = parts["name"], parts["parent"]
        self.is_assembly = parts.tree.is_assembly
        self.is_part: Flags = ~self.is_assembly & ~self.is_copy
        self.qty: Floats = np.nan_to_num(parts["qty"], nan=1.0)

    def name(self, row: int) -> str:
        return str(self.names[row] or self.parts.ids[row])

    def called(self, rows: Iterable[int]) -> str:
        return with_masses(self.parts, np.array(list(rows), dtype=np.intp))

    def described(self, row: int) -> str:
        parent, mass = self.parts["parent"][row], self.parts["mass"][row]
        facts = [self.parts["name"][row], f"{mass:.8g} kg" * (not np.isnan(mass))]
        return ", ".join(filter(None, [*facts, parent and f"in {parent}"]))

    def _labels(self) -> Iterable[tuple[str, int]]:
        for row, texts in enumerate(zip(self.parts.ids, self.parts["name"], strict=True)):
            yield from ((text, row) for text in texts)

    @cached_property
    def _by_name(self) -> Lookup:
        return _lookup((text.casefold(), row) for text, row in self._labels())

    @cached_property
    def _by_letters(self) -> Lookup:
        return _lookup((label(text), row) for text, row in self._labels())

    def named(self, name: str) -> list[int]:
        """By name or id: in any case or, failing that, with any spacing and punctuation."""
        return self._by_name.get(name.casefold()) or self._by_letters.get(label(name), [])

    @cached_property
    def merged(self) -> Lookup:
        """By the names and part numbers of what was merged into each."""
        rows = np.flatnonzero(self.parts.given(MERGED_FROM) & ~self.is_copy).tolist()
        return _lookup(
            (label(t), row) for row in rows for t in ids_in(self.parts[MERGED_FROM][row])
        )

    @cached_property
    def by_number(self) -> Lookup:
        """The uses of each part number that has a column of its own."""
        if not part_number_columns(self.parts):
            return {}
        of_assemblies, of_parts = (
            _lookup(zip(part_numbers(self.parts, rows), rows.tolist(), strict=True))
            for rows in map(np.flatnonzero, (self.is_assembly & ~self.is_copy, self.is_part))
        )
        return {**of_assemblies, **of_parts}  # a part that was split is still known by its number

    @cached_property
    def by_number_in_id(self) -> Lookup:
        """A list by part numbers is recorded as PN7, PN7 (2) and BUS/PN7."""

        def number(row: int) -> str:
            key = re.sub(r" \(\d+\)$", "", self.parts.ids[row])
            key = key.removeprefix(f"{self.parents[row]}/")
            return "" if is_running_number(key) else part_number(key)

        return _lookup((number(row), row) for row in np.flatnonzero(self.is_part).tolist())

    @cached_property
    def heirs(self) -> Lookup:
        """By an id that is no more, in any case, the rows that came from it."""
        cells = self.parts["former_ids"]
        rows = np.flatnonzero(self.parts.given("former_ids")).tolist()
        pairs = ((key, row) for row in rows for key in ids_in(cells[row]))
        return _lookup((key.casefold(), row) for key, row in pairs if key not in self.parts.index)

    @cached_property
    def copies(self) -> Mapping[int, list[int]]:
        """The rows of each original's copies."""
        found, rows = defaultdict(list), np.flatnonzero(self.is_copy)
        originals = self.parts.rows_of(self.parts["copy_of"][rows])
        for original, row in zip(originals.tolist(), rows.tolist(), strict=True):
            found[original].append(row)
        return dict(found)

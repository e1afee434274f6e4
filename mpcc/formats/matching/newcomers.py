"""Rows that nothing in the record answers to. Each is a new part, unless it may count one twice."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mpcc.editing.check_parts import faults_at
from mpcc.errors import Fault, listed
from mpcc.formats.matching.asking import RENAMED
from mpcc.formats.matching.pairing import NEW, Pairing
from mpcc.formats.matching.record import are_alike, is_running_number, stems
from mpcc.formats.questions import Question, key_of
from mpcc.model.part_numbers import label
from mpcc.model.parts import POSITION, Parts

RENAME, SAME = "rename", "same part"
NEAR_MASS = 0.25  # of a part in two editions of a list
MOST_COMPARED = 40_000  # pairs of a new name and a missing one
_SIDES = frozenset(
    stems(
        "l r lh rh left right port starboard stbd upper lower top bottom fwd aft north south east"
    )
    | stems("west plus minus x y z px py pz mx my mz a b 1 2 3 4 copy mirror mirrored both pair of")
)


def _spot(parts: Parts, row: int) -> tuple[float, ...] | None:
    if not all(axis in parts.columns for axis in POSITION):
        return None
    place = tuple(round(float(parts[axis][row]), 6) for axis in POSITION)
    return None if math.isnan(sum(place)) else place


class Newcomers:
    def __init__(self, pairing: Pairing) -> None:
        self.pairing, self.record, self.table = pairing, pairing.record, pairing.table
        self.stated, self.head, self.rows = pairing.stated, pairing.head, pairing.waiting()
        self._is_copy = self.stated.given("copy_of")
        self.replaces_all = pairing.is_whole and pairing.scope < 0

    def _moved(self, row: int) -> None:
        """Its name is that of a part under another parent, which the table does not list."""
        pairing = self.pairing
        if not (self.table.keyed_by_name[row] or pairing.scope >= 0):
            return
        named = [each for each in pairing.namesakes(row) if each != pairing.scope]
        if len(named) == 1 and pairing.is_whole:
            pairing.give(row, named)
        elif named and not self.replaces_all:
            text = (
                f"{pairing.called(row)} might be {listed(self.head.ids[named].tolist())}, moved "
                f"to {pairing.parent(row)}, or a new part. Which is it?"
            )
            pairing.ask(row, text, named)

    @cached_property
    def _copied(self) -> dict[frozenset[str], list[int]]:
        """The parts that have copies, by the words of their names and ids that name no side."""
        found = defaultdict(list)
        for original in self.record.copies:
            labels = {self.record.name(original), self.head.ids[original]}
            for words in {stems(each) - _SIDES for each in labels} - {frozenset()}:
                found[words].append(original)
        return found

    @cached_property
    def _names_of_copies(self) -> frozenset[str]:
        return stems(
            " ".join({key.rpartition("@")[2] for key in self.head.ids[self.record.is_copy]})
        )

    def _a_copy(self, row: int) -> None:
        """Such as "Left wing", where the record has a wing and its copy."""
        pairing, record = self.pairing, self.record
        if not record.copies or self._is_copy[row]:
            return
        words = stems(pairing.name(row) or self.stated.ids[row]) - _SIDES
        originals = self._copied.get(words) or self._copied.get(words - self._names_of_copies, [])
        rows = [
            each for own in originals if pairing.inside[own] for each in (own, *record.copies[own])
        ]
        if found := [each for each in rows if not pairing.taken[each]]:
            text = (
                f"{pairing.called(row)} might be {listed(self.head.ids[found].tolist())}: the "
                f"record has {self.head.ids[rows[0]]} and its copies already. Which is it?"
            )
            pairing.ask(row, text, pairing.free(found))

    @cached_property
    def _by_mass_and_place(self) -> dict[tuple[object, ...], list[int]]:
        found, head = defaultdict[tuple[object, ...], list[int]](list), self.head
        masses = np.isin(head["mass"].round(9), self.stated["mass"][self.rows].round(9))
        for row in np.flatnonzero(masses & self.record.is_part).tolist():
            if any(spot := _spot(head, row) or ()):  # many a part is put at the origin
                found[head["mass"][row].round(9), spot].append(row)
        return found

    def _renumbered(self, row: int) -> None:
        """A new id, on a row that is otherwise a recorded part which the table lacks."""
        pairing, head, stated = self.pairing, self.head, self.stated
        if self.table.keyed_by_name[row] or pairing.is_whole or self._is_copy[row]:
            return
        spot, parent = _spot(stated, row), pairing.parent(row)
        twins = (
            self._by_mass_and_place.get((stated["mass"][row].round(9), spot), []) if spot else []
        )
        found = [
            each
            for each in pairing.namesakes(row) or pairing.free(twins)
            if parent in ("", head["parent"][each]) or (spot and spot == _spot(head, each))
            if not spot or _spot(head, each) in (None, spot)
            if not self.record.is_copy[each]
        ]
        if len(found) > 1:
            text = f"{pairing.called(row)} has a new id, but might be {self.record.called(found)}."
            pairing.ask(row, f"{text} Which is it?", found)
        elif found:
            self._ask_if_renamed(row, found[0])

    def _ask_if_renamed(self, row: int, was: int) -> None:
        pairing, key, old = self.pairing, self.stated.ids[row], self.head.ids[was]
        hints = {
            RENAME: "it takes the new id, and keeps its history",
            SAME: "it keeps the recorded id",
            NEW: "both count",
        }
        question = Question(
            key_of(RENAMED, pairing.subject(row)),
            self.table.place(row),
            f"{pairing.called(row)} has a new id, but looks like {self.record.called([was])}, "
            "which the table lacks. Is it that part, renamed?",
            tuple(hints),
            hints,
        )
        answer = pairing.asking.ask(question)
        if answer == NEW:
            pairing.add(row)
            return
        pairing.give(row, [was], keeps_name=False)
        if answer == RENAME:
            pairing.ids[row], pairing.renames[row] = key, old

    @cached_property
    def _missing(self) -> list[int]:
        pairing = self.pairing
        rows = np.flatnonzero(pairing.inside & ~pairing.taken & self.record.is_part)
        rows = rows[rows != pairing.scope]
        return list(map(int, rows)) if len(rows) * len(self.rows) <= MOST_COMPARED else []

    def _reworded(self, row: int) -> None:
        """In an assembly's own list, a name has gone and one like it has come."""
        pairing, key, name = self.pairing, self.stated.ids[row], self.pairing.name(row)
        if pairing.scope < 0 or not name or self.stated.tree.is_assembly[row]:
            return
        missing, mass = pairing.free(self._missing), self.stated["mass"][row]
        found = [each for each in missing if are_alike(name, self.record.name(each))]
        numbered = [each for each in missing if self.head.ids[each] in (key, pairing.scoped(key))]
        if (sure := [each for each in numbered if each in found]) and len(found) == 1:
            pairing.give(row, sure, keeps_name=False)
        elif found := found or [each for each in numbered if self.head["mass"][each] == mass]:
            text = (
                f"{pairing.called(row)} is new, and the sheet lacks {self.record.called(found)}. "
                "Is it that part under another name, which keeps its position and growth?"
            )
            pairing.ask(row, text, found)

    @cached_property
    def _of_another_list(self) -> dict[int, list[int]]:
        """The parts outside that have a row's name and about its mass, such as one moved out."""
        pairing, masses, recorded, found = self.pairing, self.stated["mass"], self.head["mass"], {}
        for row in self.rows:
            named = [
                each for each in self.record.named(pairing.name(row)) if not pairing.inside[each]
            ]
            if any(abs(recorded[each] - masses[row]) <= NEAR_MASS * masses[row] for each in named):
                found[row] = named
        return found

    def _from_outside(self, row: int) -> None:
        """A supplier's item 1 and its harness are its own. A recorded id or part number is not."""
        pairing, key = self.pairing, self.stated.ids[row]
        if pairing.scope < 0:
            return
        found = pairing.numbered(row) or pairing.assemblies_outside(row)
        found = found or self._of_another_list.get(row, [])
        if not self.table.keyed_by_name[row]:
            known = [self.head.index[key]] if key in self.head.index else []
            known = known or self.record.heirs.get(key.casefold(), [])
            is_own = is_running_number(key)
            found = found or [
                e for e in known if not is_own or self.record.name(e) == pairing.name(row)
            ]
        if found and not pairing.inside[found].any():
            scope = self.head.ids[pairing.scope]
            text = (
                f"{pairing.called(row)} points to {self.record.called(found)}, outside {scope}, "
                f"which this sheet cannot change. Is it another part, of {scope}?"
            )
            pairing.ask(row, text, [])

    def _merged_away(self, row: int) -> None:
        pairing, merged = self.pairing, self.record.merged
        labels = (pairing.name(row), self.stated.ids[row], pairing.numbers[row]) if merged else ()
        if found := next(filter(None, (merged.get(label(each)) for each in labels)), None):
            text = (
                f"{pairing.called(row)} has been merged with others into "
                f"{self.record.called(found)}, which needs one row with the whole mass. Is this it?"
            )
            pairing.ask(row, text, pairing.free(found))
            pairing.taken[found] = True  # the sheet does not lack it

    @cached_property
    def _uncounted(self) -> set[int]:
        """The parts with a quantity that a row has found, and leaves at that quantity."""
        at = self.pairing.at[(self.pairing.at >= 0) & ~self.stated.given("qty")]
        return set(at[self.record.qty[at] > 1].tolist())

    def _another_unit(self, row: int) -> None:
        """A weighing sheet has a row for each serial number."""
        pairing, name = self.pairing, self.pairing.name(row)
        if not self._uncounted or not (self.table.keyed_by_name[row] or self.table.numbers[row]):
            return
        alike = pairing.numbered(row) or (self.record.named(name) if name else [])
        if found := [each for each in alike if each in self._uncounted]:
            text = (
                f"{pairing.called(row)} might be one more unit of {self.record.called(found)}, "
                "whose qty counts it already. If so, give one row with their mean, or split that "
                "part into its units first. What is this row?"
            )
            pairing.ask(row, text, [])

    def _in_another_case(self, row: int) -> None:
        pairing, key = self.pairing, self.stated.ids[row]
        for each in (
            pairing.free(self.record.named(key)) if not self.table.keyed_by_name[row] else ()
        ):
            if (recorded := self.head.ids[each]).casefold() == key.casefold():
                cause = f"'{key}' differs only in case from a recorded id"
                pairing.refuse(row, cause, f"Write '{recorded}', or give a new part its own")

    def run(self) -> None:
        pairing = self.pairing
        steps = (
            self._in_another_case,
            self._merged_away,
            self._another_unit,
            self._moved,
            self._from_outside,
            self._a_copy,
        )
        for step in (*steps, self._renumbered, self._reworded):
            for row in self.rows:
                if not pairing.is_settled[row] and (step in steps or not self.table.removed[row]):
                    step(row)
        for row in pairing.waiting():
            is_plain = pairing.scope < 0 and self.stated.ids[row] not in self.head.index
            pairing.add(row, self.stated.ids[row] if is_plain else None)


def mistaken_ids(pairing: Pairing) -> Iterator[Fault]:
    """Numbers that would give one part's values to another, or count a part twice."""
    parts, head, rows, place = pairing.stated, pairing.head, pairing.at, pairing.table.place
    # A table whose names were not recognised was recorded by row; its next edition has names.
    unnamed = [key for key in head.ids[:1000] if re.fullmatch(r"row \d+", key)]
    are_back = np.isin(parts["mass"][rows < 0], head["mass"][head.rows_of(unnamed)])
    if unnamed and not pairing.is_whole and 2 * are_back.sum() >= max(parts.given("mass").sum(), 1):
        cause = f"the record calls its parts {listed(unnamed, 3)}, so these would be added again"
        yield Fault(place(0), cause, "Drop the parts that the table lacks (--replace)")
    was = np.append(head["name"], "")[rows]
    renamed = (
        (was != "") & parts.given("name") & (was != parts["name"]) & (pairing.ids == parts.ids)
    )
    renamed &= ~pairing.table.keyed_by_name
    if not renamed.any():
        return
    holder = dict(zip(head["name"].tolist(), head.ids.tolist(), strict=True))
    renamed_ids = set(parts.ids[renamed])
    moved = [
        name != before
        and holder.get(name, key) != key
        and bool(name and re.fullmatch(r"[\d.]+", key) and {key, holder[name]} & renamed_ids)
        for key, name, before in zip(parts.ids, parts["name"], was, strict=True)
    ]
    yield from faults_at(
        np.array(moved),
        place,
        lambda row: (
            f"'{parts['name'][row]}' is recorded as {holder[parts['name'][row]]}, so the rows "
            "seem to have been renumbered"
        ),
        "Keep the recorded numbers; or match by name, within one assembly (--within) or with "
        "their column as text (--text-column)",
    )

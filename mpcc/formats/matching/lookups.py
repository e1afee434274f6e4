"""Finding each row's recorded parts: as answered, or by id, part number, name or former id."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from mpcc.editing.lineage import former_ids, ids_in
from mpcc.errors import listed
from mpcc.formats.matching.asking import MATCH
from mpcc.formats.matching.pairing import Pairing
from mpcc.formats.matching.record import are_alike, has_jumped, is_running_number
from mpcc.model.frozen import Flags, Indices
from mpcc.model.part_numbers import label
from mpcc.model.parts import POSITION

SAME_PLACE = 1e-6  # m


class Lookups:
    def __init__(self, pairing: Pairing) -> None:
        self.pairing, self.record, self.table = pairing, pairing.record, pairing.table
        self.stated, self.head, self.scope = pairing.stated, pairing.head, pairing.scope
        self._is_placed = self.stated.any_given(POSITION)

    @cached_property
    def _listings(self) -> Counter[str]:
        pairing = self.pairing
        names = (pairing.name(row).casefold() for row in range(len(self.stated)))
        return Counter(names) + Counter(f"#{number}" for number in pairing.numbers)

    def _by_id(self) -> None:
        pairing, stated, head, table = self.pairing, self.stated, self.head, self.table
        at = head.rows_of(stated.ids)
        if self.scope >= 0:
            own = head.rows_of([pairing.scoped(key) for key in stated.ids])
            at = np.where(own >= 0, own, at)
        is_sure: Flags = (at >= 0) & pairing.inside[at] & ~table.keyed_by_name & ~pairing.is_settled
        renamed = (
            stated.given("name") & head.given("name")[at] & (stated["name"] != head["name"][at])
        )
        for row in np.flatnonzero(is_sure & renamed).tolist() if self.scope >= 0 else ():
            is_anothers = set(pairing.free(self.record.named(stated["name"][row]))) - {at[row]}
            is_sure[row] = not (is_running_number(stated.ids[row]) or is_anothers)
        for row in np.flatnonzero(is_sure & (table.numbers != "")).tolist():
            uses = pairing.free(pairing.numbered(row))
            is_sure[row] = len(uses) <= self._listings[f"#{pairing.numbers[row]}"] or not uses
        pairing.at[is_sure], pairing.ids[is_sure] = at[is_sure], head.ids[at[is_sure]]
        pairing.is_settled |= is_sure
        pairing.taken[at[is_sure]] = True

    def _by_stated_lineage(self) -> None:
        """A row that names its `former_ids` has said what it is."""
        pairing, stated, head = self.pairing, self.stated, self.head
        for row in np.flatnonzero(stated.given("former_ids") & ~stated.given("copy_of")).tolist():
            sources = set(ids_in(stated["former_ids"][row])) - set(
                former_ids(head, pairing.ids[row])
            )
            rows = [head.index[key] for key in sorted(sources) if key in head.index]
            if not pairing.inside[rows].all():
                cause = f"its former id is that of a part outside {head.ids[self.scope]}"
                pairing.refuse(row, cause, "Move that part in first, or clear the cell")
            elif rows:
                pairing.taken[rows] = True
                if not pairing.is_settled[row]:
                    pairing.add(row)

    def _is_there(self, row: int, parts: Indices) -> Flags:
        gaps = self.head.stack(POSITION, parts) - self.stated.stack(POSITION, np.array([row]))
        is_there: Flags = np.abs(gaps).max(axis=0) <= SAME_PLACE
        return is_there

    def _narrowed(self, row: int, parts: list[int]) -> list[int]:
        """By each thing that the row says of itself, where any of them agrees with it."""
        pairing = self.pairing
        head, name = self.head, pairing.name(row)
        if len(parts) < 2:
            return parts
        rows = np.array(parts)
        for agrees in (
            self.record.parents[rows] == (pairing.parent(row) or None),
            (self.record.names[rows] == (name or None)) | (head.ids[rows] == name),
            self._is_there(row, rows) if self._is_placed[row] else rows < 0,
        ):
            agreeing = set(rows[agrees].tolist())
            parts = [each for each in parts if each in agreeing] or parts
        return parts

    def _among(self, row: int, parts: list[int], listings: int, everyone: int) -> list[int]:
        """Namesakes are told apart by their order only if the table lists them all."""
        pairing = self.pairing
        parts = self._narrowed(row, parts)
        if len(parts) > 1 and listings > 1 and (pairing.is_whole or listings >= everyone):
            return [each for each in parts if self.head.ids[each] == pairing.ids[row]] or parts[:1]
        return parts

    def _by_number(self, row: int) -> None:
        pairing, name = self.pairing, self.pairing.name(row).casefold()
        if not (every := [each for each in pairing.numbered(row) if pairing.inside[each]]):
            return
        names = {each: self.record.name(each).casefold() for each in pairing.free(every)}
        if not (uses := [e for e, own in names.items() if own == name or not self._listings[own]]):
            return  # each has a row by its name
        listings = self._listings[f"#{pairing.numbers[row]}"] if pairing.numbers[row] else 1
        meant, parent = self._among(row, uses, listings, len(every)), pairing.parent(row)
        is_placed = self._is_placed[row]
        is_elsewhere = parent and parent not in self.head["parent"][meant]
        if is_placed and name and name not in names.values():
            is_elsewhere = is_elsewhere or not self._is_there(row, np.array(meant)).any()
        is_elsewhere = is_elsewhere and self.scope < 0
        if is_elsewhere and listings > 1:
            return  # another row may be that use
        if is_elsewhere or (len(meant) > 1 and (listings > 1 or is_placed)):
            text = (
                f"The part number of {pairing.called(row)} is that of {self.record.called(uses)}. "
                "Which of its uses is this row?"
            )
            pairing.ask(row, text, uses, may_be_all=len(uses) > 1 and listings == 1)
        elif listings > 1 or (pairing.is_whole and len(meant) == 1 and (parent or is_placed)):
            pairing.give(row, meant)
        else:
            pairing.give(row, meant + [each for each in uses if each not in meant])
            pairing.placed_use[row] = len(meant) == 1

    def _candidates(self, row: int) -> list[int]:
        """Its namesakes under its parent, as few as the row can make them."""
        pairing, parents = self.pairing, self.record.parents
        parent, name = pairing.parent(row), pairing.name(row)
        listings, own = self._listings[name.casefold()], self.head.index.get(pairing.ids[row], -1)
        if own >= 0 and not self._is_placed[row] and parent in ("", parents[own]):
            is_as_recorded = self.record.name(own) == name and pairing.free([own])
            if is_as_recorded and listings >= len(self.record.named(name)):
                return [own]
        named = pairing.namesakes(row)
        fitting = [each for each in named if parent in ("", parents[each])]
        if not fitting and len(named) == listings == 1 and not parents[named[0]]:
            fitting = named  # it has gained a group
        if len(fitting) < 2:
            return fitting
        twins = sum(label(self.record.name(each)) == label(name) for each in fitting)
        return self._among(row, fitting, listings, twins)

    def _by_name(self, row: int) -> None:
        pairing, head, meant = self.pairing, self.head, self._candidates(row)
        if meant == [self.scope] and not self._is_of_the_whole(row):
            text = f"Is {pairing.called(row)} the whole of {head.ids[self.scope]}, or a part of it?"
            pairing.ask(row, text, meant)
        elif len(meant) == 1:
            pairing.give(row, meant)
            pairing.by_name_alone[row] = not pairing.parent(row)
            if self.record.heirs.get(self.stated.ids[row].casefold()) == meant:
                pairing.by_former_id.append(row)
        elif meant:
            text = f"{pairing.called(row)} might be {listed(head.ids[meant].tolist())}."
            is_one_design = bool(self.record.is_part[meant].all())
            pairing.ask(row, f"{text} Which is it?", meant, may_be_all=is_one_design)

    def _is_of_the_whole(self, row: int) -> bool:
        """A row with the assembly's name is a part if the others outweigh it by far, or it them."""
        stated = self.stated
        if stated.tree.is_assembly[row] or np.isnan(own := stated["mass"][row]) or len(stated) == 1:
            return True
        basic = stated["mass"] * np.nan_to_num(stated["qty"], nan=1.0) * ~stated.tree.is_assembly
        is_summed = any(row in total.rows for total in self.table.totals)
        return not is_summed and not has_jumped(own, np.nansum(np.delete(basic, row)))

    def _by_former_id(self, row: int) -> None:
        """Several former ids may be renames or a merge, so the name or the mass must tell."""
        pairing = self.pairing
        if not self.record.heirs:
            return
        head, key, mass = self.head, self.stated.ids[row], self.stated["mass"][row]
        heirs = self.record.heirs.get(pairing.scoped(key).casefold())
        heirs = heirs or self.record.heirs.get(key.casefold(), [])
        if not (heirs := [each for each in heirs if pairing.inside[each]]):
            return
        now, heir = listed(head.ids[heirs].tolist()), heirs[0]
        name, was = pairing.name(row), head["mass"][heir]
        is_named = bool(name) and are_alike(name, self.record.name(heir))
        if is_running_number(key) and name and not is_named:
            return
        if len(heirs) > 1:
            pairing.ask(
                row, f"{key} has been split into {now}. Give each a row; or what is this?", []
            )
        elif pairing.taken[heir]:
            text = f"{key} is now part of {now}, which has another row. Give that the whole mass."
            pairing.ask(row, f"{text} What is this row then?", [])
        elif has_jumped(was, mass) or not (
            len(former_ids(head, head.ids[heir])) == 1
            or is_named
            or np.isnan(mass)
            or np.isclose(was, mass)
        ):
            text = f"{key} has been renamed, or merged with others, as {self.record.called(heirs)}."
            pairing.ask(row, f"{text} Is {pairing.called(row)} all of that?", heirs)
        else:
            pairing.give(row, heirs, keeps_name=bool(self.table.keyed_by_name[row]))
            pairing.by_former_id.append(row)

    def _as_told(self, row: int) -> None:
        pairing = self.pairing
        if pairing.key(row) in pairing.asking.answers:
            named = self.record.named(pairing.name(row)) if pairing.name(row) else []
            parts = [each for each in pairing.numbered(row) or named if pairing.inside[each]]
            text = f"Which part is {pairing.called(row)}?"
            pairing.ask(row, text, parts, may_be_all=len(parts) > 1)

    def _as_the_whole(self, row: int) -> None:
        """A breakdown with one row at its top starts from the assembly, whatever it calls that."""
        pairing, stated = self.pairing, self.stated
        if self.scope < 0 or pairing.taken[self.scope] or pairing.parent(row):
            return
        if not (self.table.keyed_by_name[row] or re.match(r"\d", stated.ids[row])):
            return  # it has an id of its own
        is_top = stated.tree.is_assembly[row] and (stated.tree.parent < 0).sum() == 1
        if is_top and not pairing.assemblies_outside(row):
            pairing.give(row, [self.scope])

    def run(self, doubted: Mapping[int, int]) -> None:
        """Settles the rows that the record answers to. The `doubted` may not be the part found."""
        pairing = self.pairing
        has_answers = any(key.startswith(MATCH) for key in pairing.asking.answers)
        for row in pairing.waiting() if has_answers else ():
            self._as_told(row)
        for row, part in doubted.items():
            text = f"{pairing.called(row)} would overwrite {self.record.called([part])}."
            if not pairing.is_settled[row]:
                pairing.ask(row, f"{text} Is it that part?", [part])
        self._by_id()
        self._by_stated_lineage()
        for row in pairing.waiting():
            goes_by_name = self.table.keyed_by_name[row] or self.scope >= 0
            steps = [self._by_number, *[self._by_name] * bool(goes_by_name), self._by_former_id]
            for step in (*steps, self._as_the_whole):
                if not pairing.is_settled[row]:
                    step(row)

"""A row for each recorded part that a row of the table means, with that part's share of it."""

from dataclasses import replace

import numpy as np

from mpcc.editing.lineage import as_cell
from mpcc.editing.update import Table
from mpcc.errors import listed
from mpcc.formats.matching.asking import ASSEMBLY, MASS_OF, QTY, UNITS
from mpcc.formats.matching.pairing import LEFT_OUT, Pairing
from mpcc.formats.questions import Question, key_of
from mpcc.mass.growth import allowance
from mpcc.model.frozen import Flags, Indices, Texts
from mpcc.model.part_numbers import PART_NUMBER, part_number_columns, part_numbers
from mpcc.model.parts import DIMENSIONS, OWN_INERTIA, SIGMAS, Parts, is_given
from mpcc.model.policy import Policy

# What is the same in every use of a part. Its place and its quantity are each use's own.
DESIGN = ("mass", "category", "maturity", "mga", *SIGMAS, "shape", *DIMENSIONS, *OWN_INERTIA)
TOGETHER, EACH = "all together", "each"
WITH_COPIES, WITHOUT_COPIES, AS_RECORDED = "with the copies", "without the copies", "as recorded"
SHARED_OUT, ONE_UNIT, ALL_UNITS = "share it out", "one unit", "all units"
NEAR = 0.1  # a mass this close to that of all a part's copies may be theirs
MOST_TOLD = 8


class Uses:
    """`mass` and `qty` are the table's, as they hold for each part that a row means."""

    def __init__(self, pairing: Pairing, policy: Policy) -> None:
        self.pairing, self.record, self.policy = pairing, pairing.record, policy
        self.table, self.stated, self.head = pairing.table, pairing.stated, pairing.head
        self.mass, self.qty = self.stated["mass"].copy(), self.stated["qty"].copy()
        self.is_of_all = self.table.assumes("mass of all").copy()
        self.shares: dict[int, Indices] = {}  # an assembly's row, and the parts that share its mass
        self.notes: list[str] = []
        self.is_whole_row: Flags = (pairing.at == pairing.scope) & (pairing.scope >= 0)
        self.is_summed = np.zeros(len(self.stated), dtype=bool)  # in a total, as the sheet has it
        for total in self.table.totals:
            self.is_summed[total.rows] = True
        is_leaf = ~self.stated.tree.is_assembly & ~self.is_whole_row
        basic = np.nansum((self.mass * np.nan_to_num(self.qty, nan=1.0))[is_leaf])
        self.is_summed |= np.isclose(self.mass[self.is_whole_row], basic, rtol=5e-3).any()

    def _ask(self, kind: str, row: int, text: str, hints: dict[str, str]) -> str | None:
        key = key_of(kind, self.pairing.subject(row))
        return self.pairing.asking.ask(
            Question(key, self.table.place(row), text, tuple(hints), hints)
        )

    def _quantity(self, row: int, parts: list[int], places: int) -> None:
        """`places` is how many times the first of the parts is placed, with its copies."""
        pairing, record, qty = self.pairing, self.record, self.qty[row]
        own, called = record.qty[parts], pairing.called(row)
        if len(parts) > 1 and not pairing.placed_use[row]:
            self.qty[row] = np.nan
            if qty != own.sum() and (pairing.is_whole or (own != qty).any()):
                text = (
                    f"{called} has a qty of {qty:g}, and its uses have {own.sum():g} together: "
                    f"{listed(self.head.ids[parts].tolist())}. To change that, give each its row."
                )
                # The choice holds the figure, so that a kept answer lapses with another.
                self._ask(QTY, row, text, {f"{AS_RECORDED}, not {qty:g}": "its qty is not used"})
        elif len(parts) > 1 and qty == own.sum() != own[0]:
            self.qty[row] = np.nan
        elif places > 1 and qty and qty != own[0] and not qty % places:
            copies = listed(self.head.ids[record.copies[parts[0]]].tolist())
            text = f"{called} has a qty of {qty:g}, and is placed again as {copies}. Is that qty"
            hints = {WITH_COPIES: f"{qty:g} in all", WITHOUT_COPIES: f"{qty * places:g} in all"}
            if self._ask(QTY, row, f"{text} with the copies?", hints) == WITH_COPIES:
                self.qty[row] /= places

    def _mass(self, row: int, parts: list[int]) -> None:
        """With no qty beside it, a mass may be that of all the copies and uses together."""
        pairing, record, mass = self.pairing, self.record, self.mass[row]
        copies = [each for own in parts for each in record.copies.get(own, ())]
        meant = parts[:1] if pairing.placed_use[row] else parts
        others = [each for each in copies if not pairing.taken[each]]
        count, was = record.qty[[*meant, *others]].sum(), self.head["mass"][parts[0]]
        is_near = abs(mass - count * was) <= NEAR * mass
        if not is_near:  # a list of one assembly knows nothing of the copies outside it
            others = [each for each in others if pairing.inside[each]]
            count = record.qty[[*meant, *others]].sum()
        if count <= 1:
            self.is_of_all[row] &= len(parts) == 1
            return
        is_together = self.is_of_all[row] and not others
        is_nearer = mass**2 > count * was**2  # in ratio, to the mass of all than to that of one
        is_checked = self.is_summed[row] and len(meant) > 1
        is_checked |= pairing.scope >= 0 and (self.is_summed[row] or is_nearer)
        is_by_id = pairing.ids[row] == self.stated.ids[row] and not self.table.keyed_by_name[row]
        may_be_all = (others and self.is_of_all[row]) or (is_near and (others or not is_by_id))
        if not is_together and (is_checked or may_be_all):
            text = (
                f"{pairing.called(row)} has no qty, and the record has {count:g} of it: "
                f"{record.called([*meant, *others])}. What is that the mass of?"
            )
            hints = {TOGETHER: f"{mass / count:.8g} kg each", EACH: f"{mass * count:.8g} kg in all"}
            is_together, self.is_of_all[row] = (
                self._ask(MASS_OF, row, text, hints) == TOGETHER,
                False,
            )
        if is_together:
            self.mass[row], self.is_of_all[row] = mass / count, False
            self.notes.append(
                f"Divided the total mass of {self.stated.ids[row]} among the {count:g} recorded."
            )

    def _assembly(self, row: int) -> None:
        """A mass for an assembly, such as a part since split, whose parts the table lacks."""
        pairing, head, key = self.pairing, self.head, self.pairing.ids[row]
        below = head.under([key])
        below[pairing.at[row]] = False
        if pairing.taken[below].any():
            return
        pairing.taken |= below  # the row stands for them, so they are not missing
        if self.qty[row] > 0:  # its parts have the quantity now
            self.mass[row], self.qty[row] = self.mass[row] * self.qty[row], np.nan
        rows = np.flatnonzero(below & ~self.record.is_assembly)
        basic, mass = np.nan_to_num(head["mass"][rows]) * self.record.qty[rows], self.mass[row]
        grown = basic * (1 + np.nan_to_num(allowance(head.take(rows), self.policy)))
        slack = min(self.table.mass_rounding[row], 5e-3 * abs(mass)) + 1e-9 * abs(mass)
        if not basic.sum() > 0 or not min(abs(basic.sum() - mass), abs(grown.sum() - mass)) > slack:
            return
        text = (
            f"{pairing.called(row)} is an assembly, whose parts sum to {basic.sum():.10g} kg: "
            f"{self.record.called(rows)}. Give each its row, or say what becomes of the difference."
        )
        hints = {
            SHARED_OUT: "each part's mass is scaled alike",
            LEFT_OUT: "its parts stay as they are",
        }
        if self._ask(ASSEMBLY, row, text, hints) == SHARED_OUT:
            self.shares[row] = rows[self.record.is_part[rows] & (basic != 0)]
            self.mass[row] /= basic.sum()
            self.notes.append(f"Scaled the parts of {key} to its {mass:.8g} kg.")
        else:
            pairing.left_out[row] = True

    def _units(self) -> None:
        """A supplier lists one unit, of which the spacecraft may have several."""
        pairing, record, scope = self.pairing, self.record, self.pairing.scope
        is_leaf = ~self.stated.tree.is_assembly & ~self.is_whole_row & ~pairing.left_out
        known = np.flatnonzero(is_leaf & (pairing.at >= 0))
        ratios = record.qty[pairing.at[known]] / np.where(self.qty[known] > 0, self.qty[known], 1)
        count, key = record.qty[scope], key_of(UNITS, self.head.ids[scope])
        answer = pairing.asking.answers.get(key, "")
        if record.is_assembly[scope]:
            is_told = answer.startswith(f"{ONE_UNIT} of ") and answer.split()[-1].isdecimal()
            is_alike = len(known) > 1 and np.ptp(ratios) == 0 and not ratios[0] % 1
            is_alike &= bool(self.stated.given("qty").any() or self.is_summed.any())
            is_told &= not (is_alike and ratios[0] > 1 and key in pairing.asking.recalled)
            count = int(answer.split()[-1]) if is_told else ratios[0] if is_alike else 1
        if count <= 1 or not is_leaf.any():
            return
        one = f"{ONE_UNIT} of {count:g}"
        question = Question(
            key,
            self.table.place(0),
            f"The record has {count:g} times what the sheet lists of {self.head.ids[scope]}. "
            "Is the sheet of one unit?"
            if record.is_assembly[scope]
            else f"{self.head.ids[scope]} has a qty of {count:g}. Is the sheet of one unit?",
            (one, ALL_UNITS),
            {one: f"its quantities are multiplied by {count:g}", ALL_UNITS: "they stand"},
        )
        if pairing.asking.ask(question) != ALL_UNITS:
            is_kept = np.isnan(self.qty) & (pairing.at >= 0)
            rows = is_leaf & ~is_kept
            self.qty[rows] = np.nan_to_num(self.qty[rows], nan=1.0) * count
            self.mass[~is_leaf] *= count
            self.is_of_all &= ~rows
            self.is_summed[known[ratios == count]] = False
            self.is_of_all[known[ratios == count]] = False

    def _removal(self, row: int, parts: list[int]) -> None:
        """A row that tells one use, or counts only some, does not remove them all."""
        pairing, count = self.pairing, self.record.qty[parts].sum()
        if pairing.placed_use[row]:
            del pairing.uses[row]
        elif 0 < self.qty[row] != count:
            cause = f"it removes {self.qty[row]:g}, of the {count:g} in {self.record.called(parts)}"
            pairing.refuse(row, cause, "Give the id or the parent of the use that is gone")

    def settle(self) -> None:
        pairing, record, at = self.pairing, self.record, self.pairing.at
        for row in [row for row in pairing.uses if self.table.removed[row]]:
            self._removal(row, pairing.uses[row])
        if pairing.scope >= 0:
            self._units()
        is_found = (at >= 0) & ~self.table.removed & ~pairing.left_out & ~self.is_whole_row
        is_found &= ~self.stated.tree.is_assembly
        is_shared = np.isin(at, list(record.copies)) | (record.qty[at] > 1)
        is_shared[list(pairing.uses)] = True
        for row in np.flatnonzero(is_found & is_shared & record.is_part[at]).tolist():
            parts = pairing.uses.get(row, [int(at[row])])
            if not np.isnan(self.qty[row]):
                self._quantity(row, parts, 1 + len(record.copies.get(parts[0], ())))
            elif not np.isnan(self.mass[row]):
                self._mass(row, parts)
            if len(parts) > 1 and self.table.about_origin[row]:
                cause = "inertia about the origin cannot serve several uses of a part"
                pairing.refuse(row, cause, "Give it about the part's own centre")
        rows = np.flatnonzero(
            is_found & record.is_assembly[at] & ~record.is_copy[at] & (self.mass > 0)
        )
        parents = {pairing.parent(row) for row in range(len(at))} if len(rows) else ()
        for row in (row for row in rows.tolist() if pairing.ids[row] not in parents):
            self._assembly(row)

    def _tell(self, row: int, parts: list[int]) -> str:
        mass, count = self.mass[row], self.record.qty[parts].sum()
        figures = f": {mass:.8g} kg each, {mass * count:.8g} kg in all" * (not np.isnan(mass))
        verb = "removes" if self.table.removed[row] else "reaches"
        return (
            f"{self.stated.ids[row]} {verb} {listed(self.head.ids[parts].tolist(), 12)}{figures}."
        )

    def _numbers_learnt(self) -> dict[str, Texts]:
        """A supplier's part numbers stay with the parts that their names found, for next month."""
        pairing, numbers = self.pairing, self.table.numbers
        is_new = (pairing.at >= 0) & (numbers != "") & (pairing.ids != self.stated.ids)
        if pairing.scope < 0 or not is_new.any() or part_number_columns(self.stated):
            return {}
        is_new &= (pairing.numbers != "") & (part_numbers(self.head, pairing.at) == "")
        recorded = np.append(self.head[PART_NUMBER], "")[pairing.at]
        return {PART_NUMBER: np.where(is_new, numbers, recorded)} if is_new.any() else {}

    def spread(self, parents: Texts) -> Table:
        """The table under the recorded ids, with a row more for each further use."""
        pairing, head, stated = self.pairing, self.head, self.stated
        more = {row: parts[1:] for row, parts in pairing.uses.items()} | self.shares
        source = np.array([row for row, parts in more.items() for _ in parts], dtype=np.intp)
        further = np.array([each for parts in more.values() for each in parts], dtype=np.intp)
        rows, at = np.append(np.arange(len(stated)), source), np.append(pairing.at, further)
        is_further = np.arange(len(rows)) >= len(stated)
        is_share = np.isin(rows, list(self.shares))
        has_no_place = is_further | (np.isin(rows, list(pairing.uses)) & ~pairing.placed_use[rows])
        is_check = (self.is_whole_row[rows] & (len(stated) > 1)) | is_share
        own = {"mass": self.mass, "qty": self.qty, "parent": parents}
        columns = {**stated.columns}
        columns |= {n: v for n, v in own.items() if n in columns or is_given(v).any()}
        if pairing.renames:
            columns["former_ids"] = stated["former_ids"].copy()
            columns["former_ids"][list(pairing.renames)] = [
                as_cell([k]) for k in pairing.renames.values()
            ]
        columns |= self._numbers_learnt()
        cleared = {name: flags[rows] for name, flags in self.table.cleared.items()}
        for name, values in columns.items():
            columns[name] = values = values[rows]
            is_kept = is_check & (name != "mass") | has_no_place & (name not in DESIGN)
            if name == "name":  # a name that found its part does not rename it
                is_id = (values == stated.ids[rows]) & ~self.table.keyed_by_name[rows]
                is_kept |= (at >= 0) & (pairing.keeps_name[rows] | is_id)
            values[is_kept] = head[name][at[is_kept]]  # restated, since a blank may clear
            cleared |= {name: cleared[name] & ~is_kept} if name in cleared else {}
        if self.shares:
            columns["mass"][is_share] *= head["mass"][at[is_share]]
        table = self.table.take(rows) if len(source) else self.table
        told = [self._tell(row, parts) for row, parts in list(pairing.uses.items())[:MOST_TOLD]]
        rest = len(pairing.uses) - len(told)
        self.notes += told + [f"{rest:,} more rows reach several uses."] * bool(rest)
        table = replace(
            table,
            parts=Parts(np.append(pairing.ids, head.ids[further]), columns),
            cleared=cleared,
            assumed={**table.assumed, "mass of all": self.is_of_all[rows] & ~is_share},
        )
        return table.take(~pairing.left_out[rows]) if pairing.left_out.any() else table

"""Finding each row's recorded parts: by id, part number, name or former id, and else by asking."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from mpcc.editing.lineage import former_ids, ids_in
from mpcc.editing.update import Table
from mpcc.errors import Fault, listed
from mpcc.formats.matching.asking import MATCH, Asking
from mpcc.formats.matching.record import Record, are_alike, has_jumped, is_running_number
from mpcc.formats.questions import Question, key_of
from mpcc.model.frozen import Flags, Texts
from mpcc.model.part_numbers import label, part_number, part_numbers
from mpcc.model.parts import POSITION

ALL, NEW, LEFT_OUT = "all of them", "new part", "left out"
MOST_CHOICES = 12


class Pairing:
    """`at` is each row's recorded row, or -1; `uses` has all of them, where a row means several.

    `scope` is the assembly that the table is of, or -1. The table `is_whole` of it, or of all.
    """

    def __init__(
        self, table: Table, record: Record, asking: Asking, scope: int = -1, *, is_whole: bool
    ) -> None:
        self.table, self.record, self.asking = table, record, asking
        self.stated, self.head, self.scope = table.parts, record.parts, scope
        self.is_whole, count = is_whole, len(table.parts)
        self.inside = np.ones(len(self.head), dtype=bool)
        if scope >= 0:
            self.inside = self.head.under([self.head.ids[scope]])
        self.at, self.ids = np.full(count, -1), self.stated.ids.copy()  # as they will be recorded
        self.uses: dict[int, list[int]] = {}
        self.taken = np.zeros(len(self.head), dtype=bool)
        self.is_settled, self.left_out = np.zeros((2, count), dtype=bool)
        self.keeps_name = np.zeros(count, dtype=bool)  # its part keeps the recorded one
        # The row tells which of its uses it is about, and that one comes first.
        self.placed_use = np.zeros(count, dtype=bool)
        self.by_name_alone = np.zeros(count, dtype=bool)
        self.by_former_id: list[int] = []
        self.renames: dict[int, str] = {}  # a row, and the id that it takes the place of
        self.faults: list[Fault] = []
        self._new_ids = set[str]()

    def name(self, row: int) -> str:
        own = self.stated.ids[row] if self.table.keyed_by_name[row] else ""
        return str(self.stated["name"][row] or own)

    def subject(self, row: int) -> str:
        """What a question's key calls the row. A running number may be another's next month."""
        key = str(self.stated.ids[row])
        is_number = is_running_number(key) and not self.table.keyed_by_name[row]
        return f"{key} {self.name(row)}".strip() if is_number else key

    def key(self, row: int) -> str:
        return key_of(MATCH, self.subject(row))

    def called(self, row: int) -> str:
        mass, key, name = self.stated["mass"][row], self.stated.ids[row], self.name(row)
        facts = [name * (name not in key), f"{mass:.8g} kg" * (not np.isnan(mass))]
        return f"'{key}'" + f" ({', '.join(filter(None, facts))})" * any(facts)

    @cached_property
    def _numbers(self) -> Texts:
        own = [part_number(n) if n and not is_running_number(n) else "" for n in self.table.numbers]
        numbers = part_numbers(self.stated)
        return np.where(numbers == "", np.array(own, dtype=object), numbers)

    @cached_property
    def _listings(self) -> Counter[str]:
        names = (self.name(row).casefold() for row in range(len(self.stated)))
        return Counter(names) + Counter(f"#{number}" for number in self._numbers)

    def numbered(self, row: int) -> list[int]:
        """Every use of the row's part number, inside the scope or not."""
        number, key, record = self._numbers[row], self.stated.ids[row], self.record
        if self.stated.tree.is_assembly[row]:
            return []
        if self.table.numbers[row]:
            found = (*record.by_number.get(number, ()), *record.by_number_in_id.get(number, ()))
            return sorted(set(found))
        if not (number or is_running_number(key)) and record.by_number:
            return record.by_number.get(part_number(key), [])  # it stands for an id or a name
        is_new_use = self.scope < 0 and not self.table.keyed_by_name[row]
        return [] if is_new_use else record.by_number.get(number, [])

    def free(self, rows: Sequence[int]) -> list[int]:
        """Those in the scope that no row has yet."""
        return [row for row in rows if self.inside[row] and not self.taken[row]]

    def parent(self, row: int) -> str:
        """The id that its parent will be recorded under, as far as is known; blank for none."""
        if (above := self.stated.tree.parent[row]) >= 0:
            return str(self.ids[above])
        if not (key := str(self.stated["parent"][row])):
            return ""
        for own in (self.scoped(key), key):
            if own in self.head.index and self.inside[self.head.index[own]]:
                return own
        found = self.record.named(key) or self.record.heirs.get(key.casefold(), [])
        found = [each for each in found if self.inside[each]] or found
        return str(self.head.ids[found[0]]) if len(found) == 1 else key

    def scoped(self, key: str) -> str:
        return f"{self.head.ids[self.scope]}/{key}" if self.scope >= 0 else key

    def new_id(self, row: int) -> str:
        """Its own if that is free; else with its assembly's, and then with a count."""
        own, parent = self.stated.ids[row], self.parent(row)
        longer = self.scoped(own) if self.scope >= 0 else f"{parent}/{own}" if parent else own
        key, count = own, 1
        while (
            key.casefold() in self._spent
            or key in self._new_ids
            or (key != own and key in self.stated.index)
        ):
            key, count = longer + f" ({count})" * (count > 1), count + 1
        return str(key)

    @cached_property
    def _spent(self) -> set[str]:
        return {*map(str.casefold, self.head.ids), *self.record.heirs}

    def give(self, row: int, parts: Sequence[int], *, keeps_name: bool = True) -> None:
        self.at[row], self.ids[row], self.taken[list(parts)] = (
            parts[0],
            self.head.ids[parts[0]],
            True,
        )
        self.is_settled[row], self.keeps_name[row] = True, keeps_name
        if len(parts) > 1:
            self.uses[row] = list(parts)

    def add(self, row: int, key: str | None = None) -> None:
        self.at[row], self.ids[row], self.is_settled[row] = -1, key or self.new_id(row), True
        self._new_ids.add(self.ids[row])

    def refuse(self, row: int, cause: str, remedy: str) -> None:
        self.faults.append(Fault(self.table.place(row), cause, remedy))
        self.is_settled[row] = self.left_out[row] = True

    def ask(self, row: int, text: str, parts: Sequence[int], *, may_be_all: bool = False) -> None:
        """Which of `parts` it is, if any. A new part is chosen by the id that it will have, so the
        same answer finds it next time."""
        key, answers, head = self.key(row), self.asking.answers, self.head
        hints = {str(head.ids[each]): self.record.described(each) for each in parts[:MOST_CHOICES]}
        hints |= {ALL: "each gets its mass and design"} if may_be_all else {}
        likeliest, new = ALL if may_be_all else next(iter(hints), LEFT_OUT), self.new_id(row)
        hints |= {new: "a new part", LEFT_OUT: "the row is not used"}
        question = Question(key, self.table.place(row), text, tuple(hints), hints, "a part's id")
        if answers.get(key, "").casefold().removeprefix("a ") in ("new", NEW):
            own = self.stated.ids[row]  # within an assembly, the same answer may have added it
            added = self.free([head.index[k] for k in (self.scoped(own), own) if k in head.index])
            is_added = added and self.scope >= 0 and len(parts) < 2 and added[0] != self.scope
            answers[key] = head.ids[added[0]] if is_added else new
        general = {"recorded parts": likeliest, "new parts": new, LEFT_OUT: LEFT_OUT}
        answer = self.asking.ask(question, general)
        found = head.index.get(answer or "", -1)
        if answer == new:
            self.add(row, new)
        elif answer == ALL and parts:
            self.give(row, parts)
        elif found >= 0 and self.inside[found]:
            self.give(row, [found], keeps_name=self.scope < 0 and self.table.keyed_by_name[row])
        elif answer in (None, LEFT_OUT):
            self.is_settled[row] = self.left_out[row] = True
        elif key in self.asking.recalled:  # the part has gone since
            del answers[key], self.asking.interview.used[key], self.asking.interview.answered[key]
        else:
            where = f" in {head.ids[self.scope]}" * (self.scope >= 0)
            self.asking.interview.reject(question, f"There is no part '{answer}'{where}")
            self.is_settled[row] = self.left_out[row] = True

    def _by_id(self) -> None:
        stated, head, table = self.stated, self.head, self.table
        at = head.rows_of(stated.ids)
        if self.scope >= 0:
            own = head.rows_of([self.scoped(key) for key in stated.ids])
            at = np.where(own >= 0, own, at)
        is_sure: Flags = (at >= 0) & self.inside[at] & ~table.keyed_by_name & ~self.is_settled
        renamed = (
            stated.given("name") & head.given("name")[at] & (stated["name"] != head["name"][at])
        )
        for row in np.flatnonzero(is_sure & renamed).tolist() if self.scope >= 0 else ():
            is_sure[row] = not is_running_number(stated.ids[row])
        for row in np.flatnonzero(is_sure & (table.numbers != "")).tolist():
            uses = self.free(self.numbered(row))
            is_sure[row] = len(uses) <= self._listings[f"#{self._numbers[row]}"] or not uses
        self.at[is_sure], self.ids[is_sure] = at[is_sure], head.ids[at[is_sure]]
        self.is_settled |= is_sure
        self.taken[at[is_sure]] = True

    def _by_stated_lineage(self) -> None:
        """A row that names its `former_ids` has said what it is."""
        stated, head = self.stated, self.head
        for row in np.flatnonzero(stated.given("former_ids") & ~stated.given("copy_of")).tolist():
            sources = set(ids_in(stated["former_ids"][row])) - set(former_ids(head, self.ids[row]))
            rows = [head.index[key] for key in sorted(sources) if key in head.index]
            if not self.inside[rows].all():
                cause = f"its former id is that of a part outside {head.ids[self.scope]}"
                self.refuse(row, cause, "Move that part in first, or clear the cell")
            elif rows:
                self.taken[rows] = True
                if not self.is_settled[row]:
                    self.add(row)

    def _narrowed(self, row: int, parts: list[int]) -> list[int]:
        """By each thing that the row says of itself, where any of them agrees with it."""
        head, stated, name = self.head, self.stated, self.name(row)
        if len(parts) < 2:
            return parts
        rows, place = np.array(parts), stated.stack(POSITION, np.array([row]))
        for agrees in (
            head["parent"][rows] == (self.parent(row) or None),
            (head["name"][rows] == (name or None)) | (head.ids[rows] == name),
            np.isclose(head.stack(POSITION, rows), place, rtol=0, atol=1e-6).all(axis=0),
        ):
            agreeing = set(rows[agrees].tolist())
            parts = [each for each in parts if each in agreeing] or parts
        return parts

    def _among(self, row: int, parts: list[int], listings: int, everyone: int) -> list[int]:
        """Namesakes are told apart by their order only if the table lists them all."""
        parts = self._narrowed(row, parts)
        if len(parts) > 1 and listings > 1 and (self.is_whole or listings >= everyone):
            return [each for each in parts if self.head.ids[each] == self.ids[row]] or parts[:1]
        return parts

    def _by_number(self, row: int) -> None:
        every = [each for each in self.numbered(row) if self.inside[each]]
        if not (uses := self.free(every)):
            return
        listings = self._listings[f"#{self._numbers[row]}"] if self._numbers[row] else 1
        meant, parent = self._among(row, uses, listings, len(every)), self.parent(row)
        is_elsewhere = parent and parent not in self.head["parent"][meant] and self.scope < 0
        is_placed = any(not np.isnan(self.stated[axis][row]) for axis in POSITION)
        if is_elsewhere and listings > 1:
            return  # another row may be that use
        if is_elsewhere or (len(meant) > 1 and (listings > 1 or is_placed)):
            text = (
                f"The part number of {self.called(row)} is that of {self.record.called(uses)}. "
                "Which of its uses is this row?"
            )
            self.ask(row, text, uses, may_be_all=len(uses) > 1 and listings == 1)
        elif listings > 1 or (self.is_whole and len(meant) == 1 and (parent or is_placed)):
            self.give(row, meant)
        else:
            self.give(row, meant + [each for each in uses if each not in meant])
            self.placed_use[row] = len(meant) == 1

    def namesakes(self, row: int) -> list[int]:
        name = self.name(row)
        found = self.free(self.record.named(name)) if name else []
        if len(found) > 1:  # such as the battery in the assembly Battery
            is_assembly = self.stated.tree.is_assembly[row] or np.isnan(self.stated["mass"][row])
            alike = [each for each in found if self.record.is_assembly[each] == is_assembly]
            found = alike or found
        return found

    def _by_name(self, row: int) -> None:
        head, parent, name = self.head, self.parent(row), self.name(row)
        named, listings = self.namesakes(row), self._listings[name.casefold()]
        fitting = [each for each in named if parent in ("", head["parent"][each])]
        if not fitting and len(named) == listings == 1 and not head["parent"][named[0]]:
            fitting = named  # it has gained a group
        twins = sum(label(self.record.name(each)) == label(name) for each in fitting)
        meant = self._among(row, fitting, listings, twins)
        if meant == [self.scope] and not self._is_of_the_whole(row):
            text = f"Is {self.called(row)} the whole of {head.ids[self.scope]}, or a part of it?"
            self.ask(row, text, meant)
        elif len(meant) == 1:
            self.give(row, meant)
            self.by_name_alone[row] = not parent
        elif meant:
            text = f"{self.called(row)} might be {listed(head.ids[meant].tolist())}. Which is it?"
            self.ask(row, text, meant, may_be_all=bool(self.record.is_part[meant].all()))

    def _is_of_the_whole(self, row: int) -> bool:
        """A row with the assembly's name is a part if the others outweigh it by far, or it them."""
        stated = self.stated
        if stated.tree.is_assembly[row] or np.isnan(own := stated["mass"][row]) or len(stated) == 1:
            return True
        basic = stated["mass"] * np.nan_to_num(stated["qty"], nan=1.0) * ~stated.tree.is_assembly
        is_summed = any(row in total.rows for total in self.table.totals)
        return not is_summed and not has_jumped(own, np.nansum(np.delete(basic, row)))

    def _by_former_id(self, row: int) -> None:
        """A part's former ids do not tell a rename from a merge, so its name or its mass must."""
        head, key, mass = self.head, self.stated.ids[row], self.stated["mass"][row]
        heirs = self.record.heirs.get(self.scoped(key).casefold())
        heirs = heirs or self.record.heirs.get(key.casefold(), [])
        if not (heirs := [each for each in heirs if self.inside[each]]):
            return
        now, heir = listed(head.ids[heirs].tolist()), heirs[0]
        name, was = self.name(row), head["mass"][heir]
        is_named = bool(name) and are_alike(name, self.record.name(heir))
        if is_running_number(key) and name and not is_named:
            return
        if len(heirs) > 1:
            self.ask(row, f"{key} has been split into {now}. Give each a row; or what is this?", [])
        elif self.taken[heir]:
            text = f"{key} is now part of {now}, which has another row. Give that the whole mass."
            self.ask(row, f"{text} What is this row then?", [])
        elif has_jumped(was, mass) or not (
            len(former_ids(head, head.ids[heir])) == 1
            or is_named
            or np.isnan(mass)
            or np.isclose(was, mass)
        ):
            text = f"{key} has been renamed, or merged with others, as {self.record.called(heirs)}."
            self.ask(row, f"{text} Is {self.called(row)} all of that?", heirs)
        else:
            self.give(row, heirs, keeps_name=bool(self.table.keyed_by_name[row]))
            self.by_former_id.append(row)

    def waiting(self) -> list[int]:
        """The rows that are not settled, each after its parent."""
        rows = np.flatnonzero(~self.is_settled)
        return list(map(int, rows[np.argsort(self.stated.tree.depth[rows], kind="stable")]))

    def _as_told(self, row: int) -> None:
        if self.key(row) in self.asking.answers:
            named = self.record.named(self.name(row)) if self.name(row) else []
            parts = [each for each in self.numbered(row) or named if self.inside[each]]
            text = f"Which part is {self.called(row)}?"
            self.ask(row, text, parts, may_be_all=len(parts) > 1)

    def _as_the_whole(self, row: int) -> None:
        """A breakdown with one row at its top starts from the assembly, whatever it calls that."""
        stated = self.stated
        has_own_id = not (self.table.keyed_by_name[row] or re.match(r"\d", stated.ids[row]))
        if self.scope < 0 or self.taken[self.scope] or has_own_id or self.parent(row):
            return
        if stated.tree.is_assembly[row] and (stated.tree.parent < 0).sum() == 1:
            self.give(row, [self.scope])

    def run(self, doubted: Mapping[int, int]) -> None:
        """Settles the rows that the record answers to. The `doubted` may not be the part found."""
        has_answers = any(key.startswith(MATCH) for key in self.asking.answers)
        for row in self.waiting() if has_answers else ():
            self._as_told(row)
        for row, part in doubted.items():
            text = f"{self.called(row)} would overwrite {self.record.called([part])}."
            if not self.is_settled[row]:
                self.ask(row, f"{text} Is it that part?", [part])
        self._by_id()
        self._by_stated_lineage()
        for row in self.waiting():
            goes_by_name = self.table.keyed_by_name[row] or self.scope >= 0
            steps = [self._by_number, *[self._by_name] * bool(goes_by_name), self._by_former_id]
            for step in (*steps, self._as_the_whole):
                if not self.is_settled[row]:
                    step(row)

"""A table's rows beside the recorded parts that they mean, and asking where that is in doubt."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mpcc.editing.update import Table
from mpcc.errors import Fault
from mpcc.formats.matching.asking import MATCH, Asking
from mpcc.formats.matching.record import Record, is_running_number
from mpcc.formats.questions import Question, key_of
from mpcc.model.frozen import Texts
from mpcc.model.part_numbers import part_number, part_numbers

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
        self._names, self._parents = self.stated["name"], self.stated["parent"]
        self._new_ids = set[str]()

    def name(self, row: int) -> str:
        own = self.stated.ids[row] if self.table.keyed_by_name[row] else ""
        return str(self._names[row] or own)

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
    def numbers(self) -> Texts:
        own = [part_number(n) if n and not is_running_number(n) else "" for n in self.table.numbers]
        numbers = part_numbers(self.stated)
        return np.where(numbers == "", np.array(own, dtype=object), numbers)

    def numbered(self, row: int) -> list[int]:
        """Every use of the row's part number, inside the scope or not."""
        number, key, record = self.numbers[row], self.stated.ids[row], self.record
        if self.stated.tree.is_assembly[row]:
            return []
        if self.table.numbers[row]:
            found = (*record.by_number.get(number, ()), *record.by_number_in_id.get(number, ()))
            return sorted(set(found))
        if record.by_number and not (number or is_running_number(key)):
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
        if not (key := str(self._parents[row])):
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
        self.at[row], self.ids[row] = parts[0], self.head.ids[parts[0]]
        for each in parts:
            self.taken[each] = True
        self.is_settled[row], self.keeps_name[row] = True, keeps_name
        if len(parts) > 1:
            self.uses[row] = list(parts)

    def add(self, row: int, key: str | None = None) -> None:
        self.at[row], self.ids[row], self.is_settled[row] = -1, key or self.new_id(row), True
        self._new_ids.add(self.ids[row])

    def leave_out(self, row: int) -> None:
        """With the rows under it."""
        is_assembly = self.stated.tree.is_assembly[row]
        rows = self.stated.tree.nearest(np.array([row])) >= 0 if is_assembly else row
        self.is_settled[rows] = self.left_out[rows] = True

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
            self.leave_out(row)
        elif key in self.asking.recalled:  # the part has gone since
            del answers[key], self.asking.interview.used[key], self.asking.interview.answered[key]
        else:
            where = f" in {head.ids[self.scope]}" * (self.scope >= 0)
            self.asking.interview.reject(question, f"There is no part '{answer}'{where}")
            self.leave_out(row)

    def namesakes(self, row: int) -> list[int]:
        name = self.name(row)
        found = self.free(self.record.named(name)) if name else []
        if len(found) > 1:  # such as the battery in the assembly Battery
            is_assembly = self.stated.tree.is_assembly[row] or np.isnan(self.stated["mass"][row])
            alike = [each for each in found if self.record.is_assembly[each] == is_assembly]
            found = alike or found
        return found

    def assemblies_outside(self, row: int) -> list[int]:
        """Those that have a group's name, and a part with the name of one of its rows."""
        if not self.stated.tree.is_assembly[row]:
            return []
        own = (self.name(each) for each in np.flatnonzero(self.stated.tree.parent == row).tolist())
        holders = {self.head.tree.parent[each] for name in own for each in self.record.named(name)}
        named = self.record.named(self.name(row))
        return [each for each in named if each in holders and not self.inside[each]]

    def waiting(self) -> list[int]:
        """The rows that are not settled, each after its parent."""
        rows = np.flatnonzero(~self.is_settled)
        return list(map(int, rows[np.argsort(self.stated.tree.depth[rows], kind="stable")]))

"""Which recorded part each of a model's instances is. Between candidates, it asks."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable

import numpy as np

from mpcc.errors import MOST_CHOICES_SHOWN, Refused, choices, counted, listed
from mpcc.formats.questions import Interview, Question, key_of
from mpcc.formats.reconcile.labels import stem, telling
from mpcc.formats.reconcile.namesakes import IN_PLACE, Namesakes
from mpcc.formats.reconcile.sides import (
    IS_LEFT_OUT,
    IS_NEW,
    IS_OPEN,
    UNMATCHED,
    Matching,
    Rows,
    Sides,
)
from mpcc.model.frozen import Flags
from mpcc.model.part_numbers import label, part_number_columns
from mpcc.model.reconciliation import Match

NEW_PART, LEFT_OUT, ITS_PARTS = "new part", "left out", "its parts"
CODES = {NEW_PART: IS_NEW, LEFT_OUT: IS_LEFT_OUT}
RENUMBERED, BY_POSITION, BY_NAME = "renumbered", "by position", "by name"
MOST_QUESTIONS = 200
UNLIKE = 0.05  # the share by which two volumes or masses differ, where they are not of one design
# Names cannot make these matches again, so the next export starts from them.
_UNREPEATABLE = ("position", "order", "addition", "as before")


def instance_key(instance: str) -> str:
    return key_of("instance", instance)


def product_key(name: str) -> str:
    return key_of("product", name)


class _Matcher:
    def __init__(
        self, sides: Sides, interview: Interview, fresh: Collection[str], inside: Flags
    ) -> None:
        """`fresh` keys were answered for this very export. `inside` flags the instances in an
        assembly that is itself a part, which count towards another part only if it needs them."""
        self.sides, self.model, self.parts = sides, sides.model, sides.parts
        self.interview, self.fresh, self.inside = interview, fresh, inside
        self.claims = np.full(len(self.model.ids), UNMATCHED)
        self.by = [""] * len(self.claims)
        self.namesakes = Namesakes(sides)
        self.qty, self.count = self.namesakes.qty, self.namesakes.count
        self.is_settled = np.zeros(len(self.claims), dtype=bool)  # though it has no claim
        self.is_in_doubt = np.zeros(len(self.parts), dtype=bool)

    def matching(self) -> Matching:
        model, parts = self.model, self.parts
        self._answers()
        self._as_before(lambda match: match.by in _UNREPEATABLE and len(match.instances) == 1)
        self._by_id()
        numbers = [parts[name] for name in part_number_columns(parts)]
        names = self.sides.recorded_labels

        def number(row: int) -> str:
            return label(model.part_numbers[row])

        def own_number(row: int) -> str:  # many tools write the name for want of a number
            return number(row) * (number(row) != label(model.names[row]))

        def stems(row: int) -> set[str]:
            return {telling(stem(parts.ids[row])), stem(parts["name"][row])}

        self._by_label("part number", number, lambda part: {label(each[part]) for each in numbers})
        self._by_label("part number", own_number, lambda part: {telling(label(parts.ids[part]))})
        by_name: list[tuple[Callable[[int], str], Callable[[int], set[str]]]] = [
            (lambda row: label(model.names[row]), names),
            (lambda row: label(model.instance_names[row]), names),
            (own_number, names),
            (lambda row: stem(model.names[row]), names),
            (lambda row: label(model.names[row]), lambda part: names(part) | stems(part)),
        ]
        for of_instance, of_part in by_name:
            self._by_label("name", of_instance, of_part, only_whole=True)
        for of_instance, of_part in reversed(by_name):  # the widest first, to ask among them all
            self._by_label("name", of_instance, of_part)
        self._as_before(lambda match: match.by != "answer")
        swapped = self._unswap()
        # Within an assembly that is a part, an instance is no further copy of that part.
        above = Matching(self.sides, self.claims, self.by).enclosing
        claims = np.where((above >= 0) & (above == self.claims), UNMATCHED, self.claims)
        return Matching(self.sides, claims, self.by, swapped)

    def _free_instances(self) -> Rows:
        return np.flatnonzero((self.claims == UNMATCHED) & ~self.is_settled).tolist()

    def _is_free(self, part: int) -> bool:
        has_room = self.count[part] < self.qty[part] or not self.count[part]
        return has_room and not self.is_in_doubt[part]

    def _claim(self, instances: Rows, part: int, by: str) -> None:
        for row in instances:
            self.claims[row], self.by[row] = part, by
        if part >= 0:
            self.count[part] += len(instances)

    def _answers(self) -> None:
        sides, model, interview = self.sides, self.model, self.interview
        for row in range(len(self.claims) if interview.answers else 0):
            keys = instance_key(model.ids[row]), product_key(model.names[row])
            if (key := next((each for each in keys if each in interview.answers), None)) is None:
                continue
            answer = interview.answers[key]
            if answer not in (NEW_PART, LEFT_OUT, ITS_PARTS) and answer not in sides.leaves:
                if key not in self.fresh:
                    continue  # its part is no longer recorded
                kind = "an assembly, and no part" if answer in self.parts.index else "not recorded"
                remedy = choices(answer, [NEW_PART, LEFT_OUT, *sides.leaves])
                raise Refused.because(f"the answer to '{key}'", f"'{answer}' is {kind}", remedy)
            interview.told(key)
            if answer == ITS_PARTS:
                self.is_settled[row] = model.is_assembly[row]
            elif answer == NEW_PART and (part := self._added_already(row)) is not None:
                self._claim([row], part, "as before")
            elif answer != NEW_PART or not model.is_assembly[row]:
                self._claim([row], CODES.get(answer, sides.leaves.get(answer, -1)), "answer")
        self._spread_over_assemblies()

    def _spread_over_assemblies(self) -> None:
        """What is said of an assembly holds for those of its parts of which nothing is said."""
        model, told = self.model, self.interview.used
        said = [
            row
            for row in np.flatnonzero(model.is_assembly).tolist()
            if told.get(instance_key(model.ids[row]), told.get(product_key(model.names[row])))
            in CODES
        ]
        nearest = self.sides.tree.nearest(np.array(said, dtype=np.intp))
        for row in (each for each in self._free_instances() if nearest[each] >= 0):
            if self.claims[nearest[row]] == IS_LEFT_OUT or model.is_assembly[row]:
                self.is_settled[row] = True
            elif (part := self._added_already(row)) is not None:
                self._claim([row], part, "as before")
            else:
                self._claim([row], IS_NEW, "answer")

    def _added_already(self, row: int) -> int | None:
        """So that an answer which added a part does not add it again from the next export."""
        key, leaves = self.model.ids[row], self.sides.leaves
        if (match := self.sides.before.get(key)) and match.added:
            return leaves[match.part]
        is_its_own = key in leaves and self.parts["name"][leaves[key]] == self.model.names[row]
        return leaves[key] if is_its_own else None

    def _as_before(self, holds: Callable[[Match], bool]) -> None:
        for row in self._free_instances() if self.sides.before else ():
            match = self.sides.before.get(self.model.ids[row])
            if match and holds(match) and self._is_free(part := self.sides.leaves[match.part]):
                self._claim([row], part, "id" if match.part == self.model.ids[row] else "as before")

    def _by_id(self) -> None:
        """The first of several namesakes has its bare name for an id, which may mean them all."""
        model, leaves = self.model, self.sides.leaves
        rows = [row for row in self._free_instances() if model.ids[row] in leaves]
        namesakes, recorded = Counter(model.names.tolist()), Counter(model.names[rows].tolist())
        products = {label(name) for name in namesakes}
        for row in rows:
            name, part = model.names[row], leaves[model.ids[row]]
            is_bare = label(model.ids[row]) in (label(name), label(model.part_numbers[row]))
            last = self.sides.before.get(model.ids[row])
            is_own = not is_bare or recorded[name] > 1 or bool(last and last.added)
            # SolidWorks calls the first Bracket "Bracket-1", which another product may be called.
            is_anothers = not is_bare and label(model.ids[row]) in products
            if is_anothers and not (last and last.added):
                continue
            if (is_own or namesakes[name] == 1) and self._is_free(part):
                self._claim([row], part, "id")

    def _by_label(
        self,
        by: str,
        of_instance: Callable[[int], str],
        of_part: Callable[[int], Iterable[str]],
        *,
        only_whole: bool = False,
    ) -> None:
        """`only_whole` passes over a label whose counts differ: a looser one may add up."""
        parts, instances = defaultdict(list), defaultdict(list)
        for part in filter(self._is_free, self.sides.leaves.values()):
            for each in filter(None, of_part(part)):
                parts[each].append(part)
        for row in self._free_instances() if parts else ():
            each = of_instance(row)
            if each in parts and not (
                self.model.is_assembly[row] and each in self.sides.assemblies
            ):
                instances[each].append(row)
        for each, rows in instances.items():
            free = list(filter(self._is_free, parts[each]))
            outside = [row for row in rows if not self.inside[row]]
            rows = outside if outside and not self.namesakes.adds_up(rows, free) else rows
            if free and (self.namesakes.adds_up(rows, free) or not only_whole):
                self._share(rows, free, by)

    def _share(self, instances: Rows, parts: Rows, by: str) -> None:
        """Namesakes among their candidates."""
        if self._holds_a_namesake(instances, parts):
            return
        is_lone = len(parts) == 1  # if its count then differs, that is asked about
        while (
            instances
            and parts
            and not (len(parts) == 1 and self.namesakes.adds_up(instances, parts))
        ):
            how, groups = self.namesakes.split(instances, parts, is_lone=is_lone)
            if not groups:
                break
            for group in groups:
                self._share(*group, by := how)
            placed, served = (set[int]().union(*side) for side in zip(*groups, strict=True))
            instances = [row for row in instances if row not in placed]
            parts = [part for part in parts if part not in served]
        is_last = len(parts) == 1 and (is_lone or self.namesakes.adds_up(instances, parts))
        if is_last and (by != "name" or self._could_be(instances, parts[0])):
            self._claim(instances, parts[0], by)
        elif instances and parts:
            self._ask(instances, parts)

    def _could_be(self, instances: Rows, part: int) -> bool:
        """Not if copies of one part differ in volume, or RW-5 is all that is left for RW-1."""
        model, labels = self.model, self.sides.recorded_labels(part)
        if self.qty[part] != 1 or len(instances) != 1:
            claimed = np.flatnonzero(self.claims == part).tolist() if self.count[part] else []
            volumes = model.volume[instances + claimed]
            is_unlike = (volumes < (1 - UNLIKE) * volumes.max(initial=0)).any()
            return self.qty[part] == 1 or not is_unlike
        (row,) = instances
        own, stems = (
            model.instance_names[row],
            {stem(self.parts["name"][part]), stem(self.parts.ids[part])},
        )
        is_numbered = own and stem(own) in stems - labels
        is_there = np.linalg.norm(self.sides.centres[row] - self.sides.positions[part]) <= IN_PLACE
        return not is_numbered or label(own) in labels | {stem(own)} or bool(is_there)

    def _holds_a_namesake(self, instances: Rows, parts: Rows) -> bool:
        """An assembly that is called as one of its own parts: the record could mean either."""
        outer, parent = set[int](), self.sides.tree.parent
        if assemblies := {row for row in instances if self.model.is_assembly[row]}:
            for row in instances:
                while (row := int(parent[row])) >= 0:
                    outer |= assemblies & {row}
        for name in {self.model.names[row] for row in outer}:
            text = f"The assembly '{name}' has a part of its own name. Is the assembly recorded?"
            options = (*self.parts.ids[parts[:MOST_CHOICES_SHOWN]], ITS_PARTS)
            hints = {ITS_PARTS: "no: match its parts one by one"}
            self.interview.put(Question(product_key(name), self.sides.where, text, options, hints))
        if outer:
            self._leave_open(instances, parts)
        return bool(outer)

    def _leave_open(self, instances: Rows, parts: Rows) -> None:
        self._claim(instances, IS_OPEN, "")
        self.is_in_doubt[parts] = True

    def _ask(self, instances: Rows, parts: Rows) -> None:
        name, ids = self.model.names[instances[0]], self.parts.ids
        key, room = key_of("namesakes", name), max(MOST_QUESTIONS - len(self.interview.open), 0)
        may_ask = room or key in self.interview.answers
        if (
            may_ask
            and min(len(instances), len(parts)) > 1
            and self.namesakes.adds_up(instances, parts)
        ):
            question = Question(
                key,
                self.sides.where,
                f"Nothing tells which of {counted(len(instances), 'instance')} of '{name}' is "
                f"which of {listed(ids[parts].tolist())}. How are they to be matched?",
                ("in order", "one by one"),
                {"in order": "the model's first is the record's first, and so on"},
            )
            answer = self.interview.ask(question)
            if key in self.interview.open:
                self._leave_open(instances, parts)
                return
            if answer == "in order":
                for part in parts:
                    wanted = round(self.namesakes.wanted(part))
                    self._claim(instances[:wanted], part, "order")
                    instances = instances[wanted:]
                return
        for row in instances[:room]:
            self.interview.put(self._which(row, parts))
        self._leave_open(instances, parts)

    def _which(self, row: int, parts: Rows) -> Question:
        centre = self.sides.centres[row]
        gaps = np.linalg.norm(self.sides.positions[parts] - centre, axis=1)
        nearest = np.argsort(gaps, kind="stable")[: MOST_CHOICES_SHOWN - 2].tolist()
        away = {self.parts.ids[parts[each]]: gaps[each] for each in nearest}
        at = f", at [{', '.join(f'{each:.4g}' for each in centre.round(9) + 0.0)}] m,"
        return Question(
            instance_key(self.model.ids[row]),
            self.sides.where,
            f"Which recorded part is {self.model.ids[row]}{at * (not np.isnan(centre[0]))} to be?",
            (*away, NEW_PART, LEFT_OUT),
            {key: f"{gap:.3g} m away" for key, gap in away.items() if not np.isnan(gap)},
            typed="a part's id",
        )

    def _unswap(self) -> Rows:
        """A tool may number the instances of a product otherwise in each export. One that stands
        where another's part is recorded is that part, whatever its id says."""
        model, claims, families = self.model, self.claims, defaultdict(list)
        owned = np.append((self.count == 1) & (self.qty == 1), False)[np.maximum(claims, -1)]
        for row in np.flatnonzero(owned | ((claims < 0) & (claims != IS_OPEN) & ~self.inside)):
            name, own = model.names[row], model.instance_names[row]
            is_ordinal = not own or stem(own) in (stem(name), label(name))
            if is_ordinal and not (self.fresh and instance_key(model.ids[row]) in self.fresh):
                families[name].append(int(row))
        lost, swapped = self._lost_parts(), []
        for name, rows in families.items():
            parts = [int(claims[row]) for row in rows if claims[row] >= 0]
            gaps = self.sides.centres[rows][claims[rows] >= 0] - self.sides.positions[parts]
            parts += lost.get(label(name), ())
            if max(len(rows), len(parts)) > 1 and (np.linalg.norm(gaps, axis=1) > IN_PLACE).any():
                swapped += self._put_in_place(rows, parts)
        return swapped

    def _lost_parts(self) -> dict[str, Rows]:
        """By product, the parts that had an instance last time and have none yet."""
        lost, sides = defaultdict(list), self.sides
        for match in (each for each in sides.earlier if each.part in sides.leaves):
            if not self.count[part := sides.leaves[match.part]] and self.qty[part] == 1:
                lost[label(match.product)].append(part)
        return lost

    def _have_moved(self, rows: Rows, parts: Rows) -> bool:
        """Named instances that change places, where it matters which is which."""
        masses, own = self.parts["mass"][parts], self.model.instance_names[rows]
        if not all(own) or not (masses < (1 - UNLIKE) * np.nanmax(masses, initial=0)).any():
            return False
        text = (
            f"{listed(own.tolist())} stand where others of their kind are recorded, and their "
            "masses differ. Has the CAD tool renumbered them, or have they changed places?"
        )
        hints = {BY_POSITION: "renumbered: nothing has moved", BY_NAME: "they have changed places"}
        question = Question(RENUMBERED, self.sides.where, text, tuple(hints), hints)
        return self.interview.ask(question) == BY_NAME

    def _put_in_place(self, rows: Rows, parts: Rows) -> Rows:
        claims, was = self.claims, {row: int(self.claims[row]) for row in rows}
        pinned = {a[0]: b[0] for a, b in self.namesakes.by_position(rows, parts, IN_PLACE)}
        # One that had no part must stand right on one to gain it; the others need only be nearest.
        others = [row for row in rows if was[row] >= 0 and row not in pinned]
        spare = sorted(set(parts) - set(pinned.values()))
        pinned |= {a[0]: b[0] for a, b in self.namesakes.by_position(others, spare)}
        moved = [row for row, part in pinned.items() if was[row] != part]
        if moved and self._have_moved(moved, [pinned[row] for row in moved]):
            return []
        taken = {pinned[row] for row in moved}
        self.count[list(taken)] = 1
        displaced = [row for row in rows if row not in pinned and was[row] in taken]
        vacated = [was[row] for row in moved if was[row] not in taken]
        for row in moved:
            claims[row], self.by[row] = pinned[row], "position"
        self._claim(displaced, UNMATCHED, "")
        free = [part for part in vacated if part >= 0]
        self.count[free] = 0
        if free and displaced:
            self._share(displaced, free, "position")
        elif len(set(vacated)) == 1 and not free:  # so that as many are left out as were
            self._claim(displaced, vacated[0], "")
        for row in moved + displaced:
            self.interview.used.pop(instance_key(self.model.ids[row]), None)
            if claims[row] == IS_LEFT_OUT:
                self.interview.used[instance_key(self.model.ids[row])] = LEFT_OUT
        return moved


def match(sides: Sides, interview: Interview, fresh: Collection[str]) -> Matching:
    """By answer, then id, part number and name. `fresh` keys were answered for this export."""
    inside, trial = np.zeros(len(sides.model.ids), dtype=bool), interview.trial()
    found = _Matcher(sides, trial, fresh, inside).matching()
    if (inside := found.enclosing >= 0).any():
        return _Matcher(sides, interview, fresh, inside).matching()
    interview.adopt(trial)
    return found

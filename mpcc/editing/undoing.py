"""Which revisions a change would undo, when its source does not say which one it was made from.

Each value that a revision set is held against the change, which keeps it, puts an earlier one
back, or overwrites it with a third. A value put back shows that the source missed that revision.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Literal, NamedTuple

import numpy as np

from mpcc.editing.cautions import Caution
from mpcc.editing.changes import Change, Delta, differs, same_setting
from mpcc.errors import listed
from mpcc.model.document import KeyPath, dotted, flatten
from mpcc.model.frozen import Flags, Indices, Texts
from mpcc.model.parts import EXTRA, Parts
from mpcc.model.spacecraft import Spacecraft

# How much of the record a source states: everything, every part, or only some rows.
Extent = Literal["project", "table", "rows"]
MOST_ITEMS_LISTED = 50  # of one revision
MOST_REVISIONS_TOLD = 10


@dataclass(frozen=True, eq=False)
class History:
    """Every version of some parts and of all settings: an item's together, and oldest first."""

    parts: Parts
    revision: Indices
    removed: Flags
    settings: Sequence[tuple[KeyPath, int, Any]]  # None is a removal


@dataclass(frozen=True)
class Lineage:
    """What the record knows of a source: the revisions made from it, and the last that it held."""

    extent: Extent
    own: Collection[int] = ()
    last: int = 0  # zero if it never held the whole of one

    def has_seen(self, revision: int) -> bool:
        return revision <= self.last or revision in self.own

    def may_have_missed(self, step: "Step") -> bool:
        """A third value is a sign of that only in a source whose age is known."""
        is_sign = step.fate == Fate.PUT_BACK or (step.fate == Fate.OVERWRITTEN and self.last > 0)
        return is_sign and not self.has_seen(step.revision)


class Fate(IntEnum):
    KEPT = 0
    PUT_BACK = 1
    OVERWRITTEN = 2


class Step(NamedTuple):
    """One thing that a revision did. With no `column`, it added or removed the part."""

    revision: int
    kind: Literal["part", "setting"]
    item: str
    column: str | None
    fate: Fate


@dataclass(frozen=True)
class Undone:
    """A revision that a change undoes, wholly or in part, in `items` parts and settings.

    `changes` run from the head to the change, and may be cut short.
    """

    revision: int
    author: str
    message: str
    items: int
    changes: tuple[Change, ...]

    def __str__(self) -> str:
        said: dict[str, list[str]] = defaultdict(list)
        for change in self.changes:
            said[change.item].append(_in_words(change))
        items = [f"{item} {listed(list(dict.fromkeys(each)), 2)}" for item, each in said.items()][
            :5
        ]
        more = f"; and {self.items - len(items):,} more" * (self.items > len(items))
        return (
            f'This undoes revision {self.revision} by {self.author} ("{self.message}"): '
            f"{'; '.join(items)}{more}."
        )


def _in_words(change: Change) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, tuple):
            return f"[{', '.join(map(shown, value))}]"
        return "blank" if value is None else format(value, ".8g" * isinstance(value, float))

    def with_unit(value: Any) -> str:
        has_unit = isinstance(value, float | tuple) and change.unit not in (None, "1", "fraction")
        return shown(value) + f" {change.unit}" * has_unit

    if change.action == "changed":
        return f"{change.field or 'goes'} from {with_unit(change.old)} to {with_unit(change.new)}"
    verb, value = ("is dropped", change.old)
    if change.action == "added":
        verb, value = "is brought back", change.new if change.field in (None, "mass") else None
    return verb if value is None else f"{verb} ({with_unit(value)})"


def cautions(undone: Sequence[Undone]) -> list[Caution]:
    rest = [f"{each.revision} by {each.author}" for each in undone[MOST_REVISIONS_TOLD:]]
    more = [f"It also undoes revision {listed(rest, MOST_REVISIONS_TOLD)}."] * bool(rest)
    return [Caution(each) for each in (*undone[:MOST_REVISIONS_TOLD], *more)]


def _firsts(keys: Texts) -> Flags:
    firsts: Flags = keys != np.append([None], keys[:-1])[: len(keys)]
    return firsts


def _fates(keys: Texts, matches: Flags, lacks: Flags) -> Indices:
    """Of each version, given those that the change `matches`, and the items that it `lacks`."""
    firsts, index = _firsts(keys), np.arange(len(keys))
    latest = np.full(len(keys), -1)
    np.maximum.at(latest, item := np.cumsum(firsts) - 1, np.where(matches, index, -1))
    earlier = np.where((latest[item] >= 0) | lacks, Fate.PUT_BACK, Fate.OVERWRITTEN)
    return np.where(latest[item] >= index, Fate.KEPT, earlier)


def part_steps(history: History, wanted: Parts) -> Iterator[Step]:
    def steps(rows: Indices, column: str | None, fates: Indices) -> Iterator[Step]:
        for revision, key, fate in zip(
            history.revision[rows].tolist(), ids[rows], fates.tolist(), strict=True
        ):
            yield Step(revision, "part", key, column, Fate(fate))

    ids, removed = history.parts.ids, history.removed
    places = wanted.rows_of(ids)
    came_or_went = np.flatnonzero(_firsts(ids) | (removed != np.roll(removed, 1)))
    fates = _fates(ids, removed == (places < 0), places < 0)
    yield from steps(came_or_went, None, fates[came_or_went])

    rows = np.flatnonzero(~removed)
    keys, places = ids[rows], places[rows]
    firsts, stays = _firsts(keys), places >= 0
    for column, all_values in history.parts.columns.items():
        values = all_values[rows]
        fates = _fates(keys, ~differs(values, wanted[column][places]) & stays, stays & False)
        # A new part is one step, and not one for each value, unless the change has other values.
        is_step = np.where(
            firsts, stays & (fates == Fate.OVERWRITTEN), differs(np.roll(values, 1), values)
        )
        yield from steps(rows[is_step], column, fates[is_step])


def steps_of(history: History, wanted: Spacecraft) -> list[Step]:
    """What becomes of everything in the history, if `wanted` is recorded."""
    flat, versions = flatten(wanted.settings), history.settings
    names = np.array([dotted(path) for path, _, _ in versions], dtype=object)
    fates = _fates(
        names,
        np.array([same_setting(value, flat.get(path)) for path, _, value in versions], dtype=bool),
        np.array([path not in flat for path, _, _ in versions], dtype=bool),
    )
    return [
        *part_steps(history, wanted.parts),
        *(
            Step(revision, "setting", name, None, Fate(fate))
            for name, (_, revision, _), fate in zip(names, versions, fates, strict=True)
        ),
    ]


def missed(steps: Iterable[Step], source: Lineage) -> dict[int, list[Step]]:
    """The revisions that the source was made without, each with the steps that would be lost."""
    lost: dict[int, list[Step]] = defaultdict(list)
    kept, put_back, agreeing = defaultdict(set), defaultdict(set), {0}
    for step in steps:
        if step.fate == Fate.KEPT:
            agreeing.add(step.revision)
            # A table keeps whatever it does not mention, which is no sign that it has seen it.
            is_listing = source.extent == "table" and step.kind == "part" and not step.column
            if source.extent == "project" or is_listing:
                kept[step.revision].add(step.item)
        elif not source.has_seen(step.revision):
            lost[step.revision].append(step)
            if step.fate == Fate.PUT_BACK:
                put_back[step.revision].add(step.item)

    def is_missed(number: int) -> bool:
        """A source of unknown age has seen one that it keeps most of, or the first if any."""
        keeps = len(kept[number] - put_back[number])
        return bool(source.last) or keeps <= (len(put_back[number]) if number > 1 else 0)

    # One that has anything of a revision has caught up with it, and may overwrite the rest.
    overwritten = [number for number in lost if source.last and not kept[number]]
    first = min([*filter(is_missed, list(put_back)), *overwritten], default=None)
    if first is None:
        return {}
    # It may be older still: as old as the last revision that it has anything of.
    start = source.last or max(n for n in agreeing if n < first)
    return {n: lost[n] for n in sorted(lost) if n >= first or (n > start and not kept[n])}


def effects(lost: dict[int, list[Step]], delta: Delta) -> Iterator[tuple[int, int, list[Change]]]:
    """Each revision that `delta` does undo, with its count of items and the first changes."""
    assert delta.old is not None
    old, new = delta.old.parts, delta.new.parts
    altered = {("part", key) for key in (*new.ids[delta.touched], *old.ids[delta.removed])}
    of_settings = [c for c in _restricted(delta, ()).changes() if c.kind == "setting"]
    altered |= {("setting", change.item) for change in of_settings}
    items = {
        number: list(dict.fromkeys(key for s in steps if (key := (s.kind, s.item)) in altered))
        for number, steps in lost.items()
    }
    ids = {item for each in items.values() for _, item in each[:MOST_ITEMS_LISTED]}
    changes = defaultdict(list)
    for change in _restricted(delta, ids).changes():
        changes[change.kind, change.item].append(change)
    for number, steps in lost.items():
        fields = {(step.item, (step.column or "").removeprefix(EXTRA)) for step in steps}
        found = [
            change
            for key in items[number][:MOST_ITEMS_LISTED]
            for change in changes[key]
            if (change.item, change.field or "") in fields
            or (change.action != "changed" and change.field == "mass")
        ]
        if found:
            yield number, len(items[number]), found


def _restricted(delta: Delta, ids: Collection[str]) -> Delta:
    def of(spacecraft: Spacecraft) -> Spacecraft:
        rows = spacecraft.parts.rows_of(sorted(ids))
        return Spacecraft(spacecraft.settings, spacecraft.parts.take(rows[rows >= 0]))

    return Delta(delta.old and of(delta.old), of(delta.new))

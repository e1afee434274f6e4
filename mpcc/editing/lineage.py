"""Which parts of one spacecraft became which of another: renames, splits and merges.

A part's `former_ids` lists every id that it came from, the latest first. So any two revisions can
be compared without those between them, and the lineage goes wherever the parts table goes.
"""

import csv
import io
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mpcc.model.frozen import Flags, FrozenDict
from mpcc.model.parts import EXTRA, POSITION, Parts
from mpcc.model.references import REFERENCES
from mpcc.model.spacecraft import Settings, Spacecraft

# The names and part numbers that ended in a merge, by which a supplier may still list them.
MERGED_FROM = f"{EXTRA}merged from"


def ids_in(cell: str) -> list[str]:
    found = csv.reader(io.StringIO(cell), delimiter=";", skipinitialspace=True)
    return [key.strip() for line in found for key in line if key.strip()]


def as_cell(ids: Iterable[str]) -> str:
    def quoted(key: str) -> str:
        return '"{}"'.format(key.replace('"', '""')) if set(key) & set(';"\r\n') else key

    return "; ".join(map(quoted, dict.fromkeys(ids)))


def former_ids(parts: Parts, key: str) -> list[str]:
    return ids_in(parts["former_ids"][parts.index[key]]) if key in parts.index else []


def descent(parts: Parts, sources: Iterable[str], key: str) -> str:
    """The `former_ids` of a part `key` that comes from these.

    One that was there already lists itself, so that a single id always means all of that part.
    """
    sources = [*[key] * (key in parts.index), *sources]
    earlier = (each for source in sources for each in former_ids(parts, source) if each != key)
    return as_cell([*sources, *earlier])


@dataclass(frozen=True)
class Succession:
    """Parts that became others, with the basic mass of each side, or None if any is unknown."""

    action: Literal["renamed", "split", "merged"]
    old: tuple[str, ...]
    new: tuple[str, ...]
    old_mass: float | None
    new_mass: float | None


def _links(old: Parts, new: Parts) -> Iterator[tuple[str, str]]:
    """Each part of `new` with those of `old` that it has taken the place of."""

    def has_ended(key: str) -> bool:
        if key not in new.index:
            return True
        return bool(old.tree.is_assembly[old.index[key]] != new.tree.is_assembly[new.index[key]])

    rows = np.flatnonzero(new.given("former_ids"))
    before = np.append(old["former_ids"], "")[old.rows_of(new.ids[rows])]
    for key in new.ids[rows[before != new["former_ids"][rows]]]:
        fresh = [each for each in former_ids(new, key) if each not in former_ids(old, key)]
        ended = [each for each in fresh if each in old.index and has_ended(each)]
        earlier = {each for source in ended for each in former_ids(old, source)}
        yield from ((source, key) for source in ended if source not in earlier)


def _basic_mass(parts: Parts, ids: Iterable[str]) -> float | None:
    rows = parts.rows_of(list(ids))
    total = float((parts["mass"][rows] * np.nan_to_num(parts["qty"][rows], nan=1.0)).sum())
    return None if np.isnan(total) else total


def successions(old: Parts, new: Parts) -> list[Succession]:
    """Either may be the later one, since a revert undoes a rename as a rename."""
    if old is new or "former_ids" not in {*old.columns, *new.columns}:
        return []
    family: dict[str, dict[str, None]] = {}
    for pair in (*_links(old, new), *_links(new, old)):
        larger, smaller = sorted((family.setdefault(k, {k: None}) for k in pair), key=len)[::-1]
        larger.update(smaller)
        family.update(dict.fromkeys(smaller, larger))
    found = []
    for members in {id(each): each for each in family.values()}.values():
        sides = [
            sorted(filter(p.index.__contains__, members), key=p.index.__getitem__)
            for p in (old, new)
        ]
        action: Any = "renamed"
        if len(sides[0]) > 1 or len(sides[1]) > 1:
            sides = [
                [key for key in side if not parts.tree.is_assembly[parts.index[key]]]
                for parts, side in zip((old, new), sides, strict=True)
            ]
            action = "merged" if len(sides[0]) > len(sides[1]) else "split"
        before, after = map(tuple, sides)
        if before and after:
            masses = _basic_mass(old, before), _basic_mass(new, after)
            found.append(Succession(action, before, after, *masses))
    return found


def renames(found: Iterable[Succession]) -> dict[str, str]:
    return {each.old[0]: each.new[0] for each in found if each.action == "renamed"}


def pointing_at(settings: Settings, ids: Mapping[str, str]) -> Settings:
    """With each reference to one of these parts going to its new id."""
    for section, key, target in REFERENCES:
        items = dict(getattr(settings, section)) if target == "parts" else {}
        for name, item in items.items():
            if isinstance(value := getattr(item, key), str):
                items[name] = item.model_copy(update={key: ids.get(value, value)})
            elif value:
                listed = tuple(dict.fromkeys(ids.get(each, each) for each in value))
                items[name] = item.model_copy(update={key: listed})
        if items:
            settings = settings.model_copy(update={section: FrozenDict(items)})
    return settings


def with_copies_of(parts: Parts, ids: Mapping[str, str]) -> dict[str, str]:
    """These new ids, and those that the parts' copies take with them."""
    pairs = zip(parts.ids, parts["copy_of"], strict=True)
    return {**ids, **{key: ids[of] + key.removeprefix(of) for key, of in pairs if of in ids}}


def renamed(spacecraft: Spacecraft, ids: Mapping[str, str]) -> Spacecraft:
    """Copies follow their original. An id that is not there, or whose new one is taken, stays."""
    parts = spacecraft.parts
    ids = {old: new for old, new in ids.items() if old in parts.index and new not in parts.index}
    if not ids:
        return spacecraft
    ids = with_copies_of(parts, ids)

    def mapped(values: Any) -> Any:
        return np.array([ids.get(each, each) for each in values], dtype=object)

    columns = {name: mapped(parts[name]) for name in ("parent", "copy_of") if name in parts.columns}
    columns["former_ids"] = parts["former_ids"].copy()
    for old, new in ids.items():
        columns["former_ids"][parts.index[old]] = descent(parts, [old], new)
    changed = Parts(mapped(parts.ids), {**parts.columns, **columns})
    return Spacecraft(pointing_at(spacecraft.settings, ids), changed)


def _marks(parts: Parts, rows: Flags, ids: Mapping[str, str]) -> dict[Hashable, str]:
    """What tells each of these rows from the others: its name, else its mass and its place."""
    found = defaultdict(list)
    for row in np.flatnonzero(rows).tolist():
        key, name, parent = parts.ids[row], parts["name"][row], parts["parent"][row]
        figures = tuple(parts[column][row] for column in ("mass", *POSITION))
        if name not in ("", key):
            found[ids.get(parent, parent), name].append(key)
        elif not np.isnan(figures).any():
            found[ids.get(parent, parent), figures].append(key)
    return {mark: keys[0] for mark, keys in found.items() if len(keys) == 1}


def _seeming_renames(old: Parts, new: Parts) -> dict[str, str]:
    """Where one row went and another came that is plainly the same part, assemblies first."""
    came, went = old.rows_of(new.ids) < 0, new.rows_of(old.ids) < 0
    if not (came.any() and went.any()):
        return {}
    claimed = {source for source, _ in _links(old, new)}
    came &= ~new.given("former_ids") & ~new.given("copy_of")
    went &= ~old.given("copy_of") & np.array([key not in claimed for key in old.ids])
    found: dict[str, str] = {}
    for depth in np.unique(new.tree.depth[came]).tolist():
        gone = _marks(old, went & (old.tree.depth == depth), found)
        for mark, key in _marks(new, came & (new.tree.depth == depth), {}).items():
            was = old.index.get(gone.get(mark, ""))
            if (
                was is not None
                and old.tree.is_assembly[was] == new.tree.is_assembly[new.index[key]]
            ):
                found[gone[mark]] = key
    return found


def pieces(old: Parts, new: Parts) -> Flags:
    """The new rows whose assembly was a part with a mass."""
    was_part = np.append(~old.tree.is_assembly & old.given("mass"), False)[old.rows_of(new.ids)]
    found: Flags = np.append(was_part, False)[new.tree.parent] & (old.rows_of(new.ids) < 0)
    return found & ~new.given("copy_of")


def traced(old: Parts, new: Parts) -> tuple[Parts, dict[str, str]]:
    """`new` with the lineage that its source does not state, and the renames that were inferred.

    A source need not know of `former_ids`, so what is recorded of them is kept.
    """
    cells, rows = new["former_ids"].copy(), old.rows_of(new.ids)
    recorded = np.append(old["former_ids"], "")[rows]
    cells[cells == ""] = recorded[cells == ""]
    found = _seeming_renames(old, new)
    sources = {key: [source] for source, key in found.items()}
    sources |= {new.ids[row]: [new["parent"][row]] for row in np.flatnonzero(pieces(old, new))}
    for row in np.flatnonzero(cells != recorded).tolist():
        sources[new.ids[row]] = [*ids_in(cells[row]), *ids_in(recorded[row])]
    for key, ids in sources.items():
        row = new.index[key]
        is_known = rows[row] >= 0 and set(ids) <= set(ids_in(recorded[row]))
        cells[row] = recorded[row] if is_known else descent(old, ids, key)
    return (new.with_columns({"former_ids": cells}) if (cells != "").any() else new), found

"""Settings while they are edited: nested tables as their file has them, which may hold faults.

Each function returns a new outline, in which `unconfirmed` has followed the edit.
"""

from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from typing import Any

from mpcc.model.copies import copy_id
from mpcc.model.document import KeyPath, dotted, undotted
from mpcc.model.references import REFERENCES

Outline = dict[str, Any]
UNCONFIRMED = "unconfirmed"


def value_at(outline: Outline, path: KeyPath) -> Any:
    value: Any = outline
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def table_at(outline: Outline, path: KeyPath) -> Outline:
    return value if isinstance(value := value_at(outline, path), dict) else {}


def with_envelope(outline: Outline, path: KeyPath) -> list[KeyPath]:
    """While a surface is the envelope's very box, its size and its place are the envelope's too."""
    envelope, surface = table_at(outline, ("envelope",)), table_at(outline, path[:2])
    is_size = path[0] == "surfaces" and path[2:] in (("box",), ("center",))
    is_one = "box" in envelope and all(envelope.get(k) == surface.get(k) for k in ("box", "center"))
    return [path, ("envelope", path[-1])] if is_size and is_one else [path]


def leaves(value: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Each value that is no table, and each empty table, by its path."""
    if isinstance(value, dict) and (value or not path):
        for key, each in value.items():
            yield from leaves(each, (*path, key))
    else:
        yield path, value


def is_under(path: KeyPath, table: KeyPath) -> bool:
    return path[: len(table)] == table


def _put(outline: Outline, path: KeyPath, value: Any) -> None:
    for key in path[:-1]:
        if not isinstance(outline.get(key), dict):
            outline[key] = {}
        outline = outline[key]
    outline[path[-1]] = value


def unconfirmed(outline: Outline) -> list[KeyPath]:
    """Each key whose value is a template's. A table that is listed stands for all of its keys."""
    listed, paths = outline.get(UNCONFIRMED), []
    for text in listed if isinstance(listed, list) else ():
        try:
            path = undotted(str(text))
        except ValueError:
            path = (text,)
        paths += [each for each, _ in leaves(value_at(outline, path), path)] if path else []
    return paths


def marked(outline: Outline, paths: Iterable[KeyPath]) -> Outline:
    """With just these unconfirmed. An item or a table is named in place of all of its keys."""
    assumed = dict.fromkeys(paths)

    def widest(path: KeyPath) -> KeyPath:
        for table in (path[:depth] for depth in range(2, len(path))):
            if all(each in assumed for each, _ in leaves(value_at(outline, table), table)):
                return table
        return path

    listed = sorted({dotted(widest(path)) for path in assumed})
    rest = {key: value for key, value in outline.items() if key != UNCONFIRMED}
    return {**rest, UNCONFIRMED: listed} if listed else rest


def confirmed(outline: Outline, tables: Iterable[KeyPath]) -> Outline:
    """With the values at or under these paths taken as the user's own."""
    before, mine = unconfirmed(outline), list(tables)
    left = [path for path in before if not any(is_under(path, table) for table in mine)]
    return outline if left == before else marked(outline, left)


def with_value(outline: Outline, path: KeyPath, value: Any, kept: int = 0) -> Outline:
    """None removes the key, and each table that this empties but for the first `kept` of `path`."""
    result = deepcopy(outline if path[0] == UNCONFIRMED else confirmed(outline, [path]))
    if value is not None:
        still = unconfirmed(result)
        _put(result, path, value)
        return result if path[0] == UNCONFIRMED or not still else marked(result, still)
    table_at(result, path[:-1]).pop(path[-1], None)
    for depth in range(len(path) - 1, kept, -1):
        if value_at(result, path[:depth]) == {}:
            del table_at(result, path[: depth - 1])[path[depth - 1]]
    return result


def _respelt(value: Any, names: Mapping[str, str | None]) -> Any:
    """A name, or a list of them, or a table's keys. One that is to be None leaves the last two."""
    if isinstance(value, dict):
        return {new: each for key, each in value.items() if (new := names.get(key, key))}
    if isinstance(value, list):
        return [_respelt(each, names) for each in value if names.get(str(each), True)]
    return names.get(value) or value if isinstance(value, str) else value


def _mentions(outline: Outline, path: KeyPath) -> Iterator[KeyPath]:
    """Where the name of the item at `path` may stand."""
    for section, key, target in REFERENCES:
        if (target,) == path[:-1] or (target, path[:-1]) == ("parts", ("copies",)):
            yield from ((section, name, key) for name in table_at(outline, (section,)))
    if path[:-1] == ("configurations",):
        yield ("sequence",)
    if path[:-1] == ("frames",):
        for name in table_at(outline, ("copies",)):
            table = ("copies", name, "frames")
            yield from ((*table, key) for key in table_at(outline, table) if key != path[-1])
    if path[::2] == ("frames", "states") and len(path) == 4:
        for name in table_at(outline, ("configurations",)):
            yield "configurations", name, "states", path[1]


def is_mentioned(outline: Outline, path: KeyPath) -> bool:
    values = (value_at(outline, place) for place in _mentions(outline, path))
    return any(value != _respelt(value, {path[-1]: f"{path[-1]}'"}) for value in values)


def renamed(outline: Outline, path: KeyPath, new: str | None) -> Outline:
    """The item and all that name it. With None, it goes, and leaves the lists that it was in."""
    old, result, assumed = path[-1], deepcopy(outline), unconfirmed(outline)
    for place in (*_mentions(outline, path), path[:-1]):
        if (value := value_at(result, place)) is None:
            continue
        names = {old: new}
        if path[0] == "copies" and place != path[:-1]:
            ids = map(str, value if isinstance(value, list) else [value])
            stems = (each.removesuffix(copy_id("", old)) for each in ids)
            names = {copy_id(stem, old): new and copy_id(stem, new) for stem in stems}
        _put(result, place, _respelt(value, names))
        if isinstance(value, dict):
            under = (*place, old)
            assumed = [
                (*place, new or "", *each[len(under) :]) if is_under(each, under) else each
                for each in assumed
                if new or not is_under(each, under)
            ]
    if value_at(result, path[:-1]) == {}:
        del table_at(result, path[:-2])[path[-2]]
    return result if assumed == unconfirmed(outline) else marked(result, assumed)


def _flat(outline: Outline) -> dict[KeyPath, tuple[Any, bool]]:
    """Each value, and whether it is unconfirmed."""
    assumed = set(unconfirmed(outline))
    return {p: (value, p in assumed) for p, value in leaves(outline) if p[0] != UNCONFIRMED}


def edited(before: Outline, after: Outline) -> list[KeyPath]:
    """The keys that were set, changed, confirmed or removed."""
    old, new = _flat(before), _flat(after)
    return [path for path in {**new, **old} if old.get(path) != new.get(path)]


def carried(before: Outline, after: Outline, onto: Outline) -> Outline:
    """`onto`, with the edits that led from `before` to `after`."""
    flat, mine = _flat(onto), _flat(after)
    for path in edited(before, after):
        if path in mine:
            flat[path] = mine[path]
        else:
            flat.pop(path, None)
    result: Outline = {}
    for path, (value, _) in flat.items():
        if value != {} or value_at(result, path) is None:
            _put(result, path, deepcopy(value))
    # The order of writing is the mission's.
    old, new, other = (list(table_at(each, ("configurations",))) for each in (before, after, onto))
    is_reordered = new != [name for name in dict.fromkeys(old + new) if name in new]
    if now := table_at(result, ("configurations",)):
        order = [*(new if is_reordered else other), *now]
        result["configurations"] = {name: now[name] for name in order if name in now}
    return marked(result, (path for path, (_, is_marked) in flat.items() if is_marked))

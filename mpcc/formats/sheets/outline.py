"""Ids and parents, from a parent column, outline numbers, levels, indents, groups or headings."""

import re
from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from mpcc.formats.sheets.cells import Cells
from mpcc.formats.sheets.headings import EXACT, SYNONYM
from mpcc.formats.sheets.numbers import NOT_KNOWN, matches
from mpcc.formats.sheets.rows import Rows
from mpcc.model.frozen import Flags, Indices, Texts


@dataclass(frozen=True, eq=False)
class Outline:
    """One entry a node. A group with no row of its own has `row` -1, and comes after the others."""

    row: Indices
    ids: Texts
    names: Texts
    parent: Indices  # the parent's entry, or -1
    by_name: Flags
    parent_ids: Texts | None = None  # as the sheet has them, where it has a parent column
    source: str | None = None

    def assembly_rows(self, rows: int) -> Flags:
        found = np.zeros(rows + 1, dtype=bool)
        found[self.row[self.parent[self.parent >= 0]]] = True
        return found[:-1]


def _from_depths(depths: list[int]) -> Indices:
    parent, above = np.full(len(depths), -1), list[int]()
    for entry, depth in enumerate(depths):
        while above and depths[above[-1]] >= depth:
            above.pop()
        parent[entry] = above[-1] if above else -1
        above.append(entry)
    return parent


def _from_numbers(cells: Cells, rows: Indices, ids: Texts) -> Indices | None:
    """1.2.3 belongs to 1.2, or to 1.2.0. They are text, so 1.10 is not 1.1."""
    numbered = matches(cells.strings(cells.by_role.get("id")), r"^\d+(\.\d+)*\.?$")[rows]
    if not numbered.any() or 2 * numbered.sum() < (ids != "").sum():  # a few may have other ids
        return None
    keys = [re.sub(r"(\.0+)*\.?$", "", text) for text in np.where(numbered, ids, "")]
    entry, parent = {key: index for index, key in enumerate(keys) if key}, np.full(len(keys), -1)
    for index, key in enumerate(keys):
        while (key := key.rpartition(".")[0]) and parent[index] < 0:
            parent[index] = entry.get(key, -1)
    return parent if (parent >= 0).any() else None


def _from_levels(cells: Cells, rows: Indices) -> Indices | None:
    levels = [text.lstrip(".Ll") for text in cells.texts(cells.by_role.get("level"))[rows]]
    if not all(level.isdecimal() for level in levels):
        return None
    depths = list(map(int, levels))
    return (
        _from_depths(depths)
        if depths[0] == min(depths) and np.diff(depths).max(initial=0) == 1
        else None
    )


def _from_indents(cells: Cells, rows: Indices) -> Indices | None:
    heading = cells.by_role.get("name") or cells.by_role.get("id")
    if heading is None:
        return None
    raw = cells.raw(heading.index).take(rows)
    indents = pc.subtract(
        pc.utf8_length(raw), pc.utf8_length(pc.utf8_ltrim_whitespace(raw))
    ).to_numpy()
    depths = (indents - indents[0]) // 2  # one stray space is no outline
    return _from_depths(depths.tolist()) if depths.min() == 0 < depths.max() else None


def _from_headings(cells: Cells, found: Rows, rows: Indices) -> Indices | None:
    """Rows with only a name head those below, if there are several and each opens a block."""
    keys = cells.by_role.get("id"), cells.by_role.get("name")
    bare = ~cells.filled(*(heading for heading in cells.layout.headings if heading not in keys))[
        rows
    ]
    opens = np.append(True, np.diff(rows) > 1)
    heads = bare & opens & np.append(~bare[1:], False)
    if not cells.numeric or not heads[0] or (heads.sum() < 2 and len(found.totals) < 2):
        return None
    return _from_depths((~heads).astype(int).tolist())


def _from_groups(cells: Cells, found: Rows, flat: Outline) -> Outline:
    rows, columns = flat.row, [cells.texts(heading)[flat.row] for heading in cells.groups]
    named_once = [not ((texts[1:] == texts[:-1]) & (texts[1:] != "")).any() for texts in columns]
    has_own_key = cells.filled(cells.by_role.get("id"), cells.by_role.get("name"))[rows]
    has_own_key |= flat.ids == ""
    after_total = np.diff(np.searchsorted(sorted(found.totals), rows), prepend=0) > 0
    paths, current = [], [""] * len(columns)
    for entry, texts in enumerate(zip(*columns, strict=True)):
        for level, text in enumerate(texts):
            if text and text != current[level]:
                current[level:] = [text] + [""] * (len(columns) - level - 1)
            elif not text and (
                not named_once[level] or (after_total[entry] and level == len(columns) - 1)
            ):
                current[level] = ""
        paths.append(tuple(filter(None, current)))
    # A row that names only its group is that group's own row.
    entry_of = {path: e for e, path in enumerate(paths) if path and not has_own_key[e]}
    above = [path if has_own_key[entry] else path[:-1] for entry, path in enumerate(paths)]
    added: list[str] = []
    for path in above:  # grows as groups are added
        if path and path not in entry_of:
            entry_of[path] = len(rows) + len(added)
            added.append(path[-1])
            above.append(path[:-1])
    labels = np.array(added, dtype=object)
    return Outline(
        np.append(rows, np.full(len(added), -1)),
        np.append(flat.ids, labels),
        np.append(flat.names, labels),
        np.array([entry_of.get(path, -1) for path in above]),
        np.append(flat.by_name, np.ones(len(added), dtype=bool)),
        source="the group column",
    )


def outline(cells: Cells, found: Rows) -> Outline:
    rows = np.flatnonzero(found.is_part)
    stated, names = (cells.texts(cells.by_role.get(role))[rows] for role in ("id", "name"))
    by_name = stated == ""
    ids = np.where(by_name, found.labels[rows], stated)
    if not {"id", "name"} & set(cells.by_role):
        ids = np.array([f"row {cells.number_of(row)}" for row in rows.tolist()], dtype=object)
    names = np.where(by_name, ids, names)
    if "parent" in cells.by_role:
        parents = cells.texts(cells.by_role["parent"])[rows]
        entry = dict(zip(ids.tolist(), range(len(ids)), strict=True))
        for text in {text for text in set(parents) - entry.keys() if text.casefold() in NOT_KNOWN}:
            parents[parents == text] = ""
        parent = np.array([entry.get(text, -1) if text else -1 for text in parents], dtype=np.intp)
        return Outline(rows, ids, names, parent, by_name, parents)
    flat = Outline(rows, ids, names, np.full(len(rows), -1), by_name)
    ways: dict[str, Callable[[], Indices | None]] = {
        "outline numbers": lambda: _from_numbers(cells, rows, stated),
        "levels": lambda: _from_levels(cells, rows) if "level" in cells.by_role else None,
        "indents": lambda: None if cells.groups else _from_indents(cells, rows),
        "headings": lambda: None if cells.groups else _from_headings(cells, found, rows),
    }
    for source, way in ways.items() if len(rows) else ():
        if (tree := way()) is not None:
            return Outline(rows, ids, names, tree, by_name, source=source)
    return _from_groups(cells, found, flat) if cells.groups and len(rows) else flat


def unique_ids(cells: Cells, tree: Outline, content: Callable[[int], Hashable]) -> Texts:
    """A name or part number that recurs is told apart by its assembly, then by a count.

    Entries with the same `content` keep the same id, and are refused as duplicates.
    """
    heading, ids = cells.by_role.get("id"), tree.ids.copy()
    may_recur = tree.by_name | (heading is not None and heading.rank not in (-1, EXACT, SYNONYM))
    if not may_recur.any():
        return ids
    counts = Counter(ids.tolist())
    if tree.parent_ids is not None:  # a parent's name must stay as the sheet has it
        counts.subtract({name: counts[name] for name in set(tree.parent_ids)})
    shared = [e for e in np.flatnonzero(may_recur).tolist() if counts[ids[e]] > 1]
    seen: dict[str, list[Hashable]] = {}
    for entry in sorted(shared, key=lambda each: tree.row[each] >= 0):
        if tree.parent[entry] >= 0:
            ids[entry] = f"{ids[tree.parent[entry]]}/{ids[entry]}"
        earlier = seen.setdefault(ids[entry], [])
        if content(entry) not in earlier:
            earlier.append(content(entry))
        if place := earlier.index(content(entry)):
            ids[entry] += f" ({place + 1})"
    return ids

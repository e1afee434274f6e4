"""Ids and parents, from a parent column, outline numbers, levels, indents, groups or headings."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from mpcc.formats.sheets.cells import Cells
from mpcc.formats.sheets.numbers import NOT_KNOWN, matches
from mpcc.formats.sheets.reading import RowClass
from mpcc.model.frozen import Flags, Indices, Texts
from mpcc.model.tree import Tree

OUTLINE_NUMBER = r"^\d+(\.\d+)*\.?$"


@dataclass(frozen=True, eq=False)
class Outline:
    """One entry a node. A group with no row of its own has `row` -1, and comes after the others."""

    row: Indices
    ids: Texts
    names: Texts
    parent: Indices  # the parent's entry, or -1
    by_name: Flags
    parent_ids: Texts | None = None  # as the sheet has them, where it has a parent column

    def assembly_rows(self, rows: int) -> Flags:
        found = np.zeros(rows + 1, dtype=bool)
        found[self.row[Tree(self.parent).is_assembly]] = True
        return found[:-1]


def _from_depths(depths: list[int]) -> Indices:
    parent, above = np.full(len(depths), -1), list[int]()
    for entry, depth in enumerate(depths):
        while above and depths[above[-1]] >= depth:
            above.pop()
        parent[entry] = above[-1] if above else -1
        above.append(entry)
    return parent


def _from_numbers(cells: Cells, flat: Outline) -> Indices:
    """1.2.3 belongs to 1.2, or to 1.2.0. They are text, so 1.10 is not 1.1."""
    numbered = matches(cells.strings(cells.reading.by_role.get("id")), OUTLINE_NUMBER)[flat.row]
    keys = [re.sub(r"(\.0+)*\.?$", "", text) for text in np.where(numbered, flat.ids, "")]
    entry, parent = {key: index for index, key in enumerate(keys) if key}, np.full(len(keys), -1)
    for index, key in enumerate(keys):
        while (key := key.rpartition(".")[0]) and parent[index] < 0:
            parent[index] = entry.get(key, -1)
    return parent


def levels(cells: Cells, rows: Indices) -> Indices:
    """As 2, L2 or ..2; -1 where a row has none."""
    texts = [text.lstrip(".Ll") for text in cells.texts(cells.reading.by_role.get("level"))[rows]]
    return np.array([int(text) if re.fullmatch(r"\d{1,6}", text) else -1 for text in texts])


def indents(cells: Cells, rows: Indices) -> Indices:
    """In steps of two spaces from the first row's, since one stray space is no outline."""
    if not cells.key_columns or not len(rows):
        return np.zeros(len(rows), dtype=np.intp)
    raw = cells.raw(cells.key_columns[0].index).take(rows)
    spaces = pc.subtract(pc.utf8_length(raw), pc.utf8_length(pc.utf8_ltrim_whitespace(raw)))
    steps: Indices = (spaces.to_numpy() - spaces[0].as_py()) // 2
    has_name = ~np.isin(rows, list(cells.reading.names))  # any other stands with the row above
    return steps[np.maximum.accumulate(np.arange(len(rows)) * has_name)]


def group_paths(cells: Cells, rows: Indices) -> list[tuple[str, ...]]:
    """Where a group is named once, it holds until the next is, or until its subtotal."""
    columns = [cells.texts(column)[rows] for column in cells.reading.groups]
    named_once = [not ((texts[1:] == texts[:-1]) & (texts[1:] != "")).any() for texts in columns]
    totals = np.flatnonzero(cells.reading.classes == RowClass.SUBTOTAL)
    after_total = np.diff(np.searchsorted(totals, rows), prepend=0) > 0
    differs = [np.append(True, texts[1:] != texts[:-1])[: len(rows)] for texts in columns]
    changes = np.flatnonzero(np.logical_or.reduce([after_total, *differs]))
    paths, current = list[tuple[str, ...]](), [""] * len(columns)
    for entry, stop in pairwise([*changes.tolist(), len(rows)]):
        for level, text in enumerate(texts[entry] for texts in columns):
            ends = not named_once[level] or (after_total[entry] and level == len(columns) - 1)
            if text and text != current[level]:
                current[level:] = [text] + [""] * (len(columns) - level - 1)
            elif not text and ends:
                current[level] = ""
        paths += [tuple(filter(None, current))] * (stop - entry)
    return paths


def _from_groups(cells: Cells, flat: Outline) -> Outline:
    by_role, paths = cells.reading.by_role, group_paths(cells, flat.row)
    has_own_key = cells.filled(by_role.get("id"), by_role.get("name"))[flat.row]
    has_own_key = (has_own_key | np.isin(flat.row, list(cells.reading.names))).tolist()
    # A row that names only its group is that group's own row.
    entry_of = {path: e for e, path in enumerate(paths) if path and not has_own_key[e]}
    above = [path if has_own_key[entry] else path[:-1] for entry, path in enumerate(paths)]
    added: list[str] = []
    for path in above:  # grows as groups are added
        if path and path not in entry_of:
            entry_of[path] = len(flat.row) + len(added)
            added.append(path[-1])
            above.append(path[:-1])
    labels = np.array(added, dtype=object)
    return Outline(
        np.append(flat.row, np.full(len(added), -1)),
        np.append(flat.ids, labels),
        np.append(flat.names, labels),
        np.array([entry_of.get(path, -1) for path in above], dtype=np.intp),
        np.append(flat.by_name, np.ones(len(added), dtype=bool)),
    )


def _from_parents(cells: Cells, flat: Outline) -> Outline:
    parents = cells.texts(cells.reading.by_role.get("parent"))[flat.row]
    entry = dict(zip(flat.ids.tolist(), range(len(flat.ids)), strict=True))
    for text in {text for text in set(parents) - entry.keys() if text.casefold() in NOT_KNOWN}:
        parents[parents == text] = ""
    parent = np.array([entry.get(text, -1) if text else -1 for text in parents], dtype=np.intp)
    return replace(flat, parent=parent, parent_ids=parents)


def outline(cells: Cells) -> Outline:
    """Of the rows that the reading lists, by the breakdown that it names."""
    reading, rows = cells.reading, np.flatnonzero(cells.reading.listed)
    stated, names = (cells.texts(reading.by_role.get(role))[rows] for role in ("id", "name"))
    by_name = stated == ""
    labels = cells.labels.copy() if reading.names else cells.labels
    for row, name in reading.names.items():
        labels[row] = name
    ids = np.where(by_name, labels[rows], stated)
    if not {"id", "name"} & set(reading.by_role):
        ids = np.array([f"row {cells.number_of(row)}" for row in rows.tolist()], dtype=object)
    flat = Outline(rows, ids, np.where(by_name, ids, names), np.full(len(rows), -1), by_name)
    match reading.breakdown:
        case "parent column":
            return _from_parents(cells, flat)
        case "group column":
            return _from_groups(cells, flat)
        case "outline numbers":
            return replace(flat, parent=_from_numbers(cells, flat))
        case "levels":
            depths = levels(cells, rows)
        case "indents":
            depths = indents(cells, rows)
        case "headings":
            depths = (reading.classes[rows] != RowClass.GROUP).astype(np.intp)
        case _:
            return flat
    return replace(flat, parent=_from_depths(depths.tolist()))


def unique_ids(tree: Outline, *, ids_may_recur: bool) -> Texts:
    """A name or part number that recurs is told apart by its assembly, then by a count."""
    ids, may_recur = tree.ids.copy(), tree.by_name | ids_may_recur
    if not may_recur.any() or len(set(ids.tolist())) == len(ids):
        return ids
    counts = Counter(ids.tolist())
    if tree.parent_ids is not None:  # a parent's name must stay as the sheet has it
        counts.subtract({name: counts[name] for name in set(tree.parent_ids)})
    shared = [e for e in np.flatnonzero(may_recur).tolist() if counts[ids[e]] > 1]
    seen = Counter[str]()
    for entry in sorted(shared, key=lambda each: tree.row[each] >= 0):
        if tree.parent[entry] >= 0:
            ids[entry] = f"{ids[tree.parent[entry]]}/{ids[entry]}"
        seen[ids[entry]] += 1
        if (place := seen[ids[entry]]) > 1:
            ids[entry] += f" ({place})"
    return ids

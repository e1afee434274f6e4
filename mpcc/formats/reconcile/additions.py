"""A model's parts as new rows: all of them, or those that are to join a record."""

from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import count

import numpy as np

from mpcc.editing.reconciling import Comparison, Composites
from mpcc.formats.reconcile.axes import Posture, frames_of
from mpcc.formats.reconcile.sides import Matching
from mpcc.model.frozen import Flags, Indices, Texts
from mpcc.model.part_numbers import PART_NUMBER, part_number_columns
from mpcc.model.parts import Parts


def _unused(key: str, *taken: Collection[str]) -> str:
    keys = (f"{key} ({number})" if number > 1 else key for number in count(1))
    return next(each for each in keys if not any(each in ids for ids in taken))


def _of_neighbours(matching: Matching, values: Texts) -> dict[int, set[str]]:
    """For each of the model's assemblies, and -1 for the top, the values of its matched parts."""
    found, parent = defaultdict(set), matching.sides.tree.parent
    for part, instances in matching.instances.items():
        for row in instances:
            found[int(parent[row])].add(values[part])
    return dict(found)


def _homes(matching: Matching, rows: Indices, new_ids: dict[int, str]) -> dict[int, str]:
    """The assembly, recorded or new, that each of the model's stands for, or "" for the top."""
    sides = matching.sides
    model, parts, tree = sides.model, sides.parts, sides.tree
    parents, homes = _of_neighbours(matching, parts["parent"]), {-1: ""}
    namesakes = Counter(model.names.tolist())
    holds_a_match = tree.sum_up((matching.claims >= 0).astype(float)) > 0
    for row in rows[model.is_assembly[rows]].tolist():
        named = {
            each for key in sides.modelled_labels(row) for each in sides.assemblies.get(key, ())
        }
        own = parts.index.get(model.ids[row], -1)
        if len(parents.get(row, ())) == 1:
            homes[row] = min(parents[row])
        elif own >= 0 and parts.tree.is_assembly[own]:
            homes[row] = model.ids[row]
        elif len(named) == 1 and namesakes[model.names[row]] == 1:
            homes[row] = parts.ids[min(named)]
        elif holds_a_match[row]:
            homes[row] = homes[int(tree.parent[row])]
        else:
            homes[row] = new_ids[row]
    return homes


def _frames(matching: Matching, rows: Indices, own: str) -> dict[int, str]:
    """A new part rides with the matched parts of its assembly, where they all ride together."""
    beside = _of_neighbours(matching, frames_of(matching.sides.parts))
    frames, parent = {-1: own}, matching.sides.tree.parent
    for row in rows.tolist():
        near = beside.get(row, {frames[int(parent[row])]})
        frames[row] = min(near) if len(near) == 1 else own
    return frames


def new_parts(
    matching: Matching, chosen: Flags, frame: str | None, posture: Posture | None
) -> tuple[Parts, Indices]:
    """The chosen bodies under the assemblies that they need, and the model's row of each."""
    sides = matching.sides
    model, tree, recorded = sides.model, sides.tree, sides.parts
    rows, own_ids = np.flatnonzero(tree.sum_up(chosen.astype(float)) > 0), set(model.ids.tolist())
    ids = {row: model.ids[row] for row in rows.tolist()}
    ids |= {
        r: _unused(key, recorded.index, own_ids) for r, key in ids.items() if key in recorded.index
    }
    homes = _homes(matching, rows, ids)
    frame_of = _frames(matching, rows, posture.frame if posture else frame or "")
    rows = np.array([row for row, key in ids.items() if homes.get(row, key) == key], dtype=np.intp)

    group = np.full(len(chosen), -1)
    group[rows] = np.arange(len(rows))
    frames = np.array([frame_of[row] for row in rows.tolist()], dtype=object)
    bodies = Composites.of(model, group, len(rows))
    bodies = bodies.in_frames(frames, posture.poses) if posture else bodies
    columns = {
        "name": model.names[rows],
        "parent": np.array([homes[row] for row in tree.parent[rows].tolist()], dtype=object),
        "frame": np.where(model.is_assembly[rows], "", frames),
        next(iter(part_number_columns(recorded)), PART_NUMBER): model.part_numbers[rows],
    }
    parts = Parts(np.array([ids[row] for row in rows.tolist()], dtype=object), columns)
    # They are new, so all that they hold is what a comparison with blank rows would set.
    everywhere = np.ones(len(rows), dtype=bool)
    figures = Comparison(parts, bodies, np.ones(len(rows)), ~everywhere, everywhere).table("").parts
    return parts.with_columns(figures.columns).without_blank_columns(), rows

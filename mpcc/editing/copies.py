"""The rows of `[copies]`, which are made afresh from their originals at every change.

They are ordinary rows to everything downstream. `copy_of` marks them, and names the first original.
"""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from mpcc.editing.changes import differs
from mpcc.editing.lineage import as_cell, ids_in
from mpcc.errors import Fault, Refused, choices, listed, refuse_if_any
from mpcc.model.copies import Copy, copy_id
from mpcc.model.document import dotted
from mpcc.model.frozen import Texts
from mpcc.model.hardware import ROOT_FRAME
from mpcc.model.parts import EXTRA, POSITION, Parts
from mpcc.model.spacecraft import Settings, Spacecraft


def originals(parts: Parts) -> Parts:
    """Without the rows of copies."""
    return parts.take(~parts.given("copy_of")) if "copy_of" in parts.columns else parts


def _frames(rows: Parts, copy: Copy, settings: Settings, place: str) -> Texts:
    """Each row's frame in the copy."""
    is_leaf = ~rows.tree.is_assembly
    own = np.where(rows.given("frame"), rows["frame"], ROOT_FRAME)
    used = sorted(set(own[is_leaf & rows.any_given(POSITION)]))
    counterpart = dict(copy.frames)
    lacking = [name for name in used if name not in counterpart]
    if copy.frame and len(lacking) == 1:
        counterpart[lacking.pop()] = copy.frame
    if lacking:
        cause = f"the original is in frame {listed(lacking)}, and the copy has none in its place"
        remedy = "Give frame" if len(used) == 1 else "Give each a frame of the copy's, under frames"
        raise Refused.because(place, cause, remedy)
    valid = [ROOT_FRAME, *settings.frames]
    refuse_if_any(
        Fault(f"{place}.frames", f"unknown frame '{name}'", choices(name, valid))
        for name in copy.frames.values()
        if name not in valid
    )
    frames = np.array([counterpart.get(name, copy.frame or name) for name in own], dtype=object)
    return np.where(is_leaf & (frames != ROOT_FRAME), frames, "")


def _rows_of(parts: Parts, name: str, copy: Copy, settings: Settings, place: str) -> Parts:
    rows = parts.take(parts.under(copy.of))

    def each(values: Texts, changed: Callable[[str], str]) -> Texts:
        return np.array([value and changed(value) for value in values], dtype=object)

    def suffixed(key: str) -> str:
        return copy_id(key, name)

    above = rows["parent"] if copy.parent is None else copy.parent
    columns = {
        "name": each(rows["name"], lambda label: f"{label} ({name})"),
        "parent": np.where(rows.tree.parent >= 0, each(rows["parent"], suffixed), above),
        "frame": _frames(rows, copy, settings, place),
        "copy_of": np.where(rows.given("copy_of"), rows["copy_of"], rows.ids),
        "former_ids": each(rows["former_ids"], lambda cell: as_cell(map(suffixed, ids_in(cell)))),
    }
    return Parts(each(rows.ids, suffixed), {**rows.columns, **columns})


def _next(parts: Parts, waiting: Mapping[str, Copy]) -> str | None:
    """A copy whose original is whole: no copy that is still to come lies inside it."""
    ready = {
        name: copy
        for name, copy in waiting.items()
        if all(key in parts.index for key in (*copy.of, *filter(None, [copy.parent])))
    }
    inside = {name: parts.under(copy.of) for name, copy in ready.items()}
    holders = {parts.index.get(copy.parent or "", -1) for copy in waiting.values()}
    for name in (name for name, copy in ready.items() if copy.parent is None):
        holders |= set(parts.tree.parent[inside[name]]) - set(np.flatnonzero(inside[name]))
    return next((name for name in ready if not inside[name][sorted(holders - {-1})].any()), None)


def with_copies(parts: Parts, settings: Settings, file: str) -> Parts:
    """The rows that are no copies, in their order, and then the copies. Raises `Refused`."""
    parts, waiting = originals(parts), dict(settings.copies)
    while waiting:
        name = _next(parts, waiting)
        if name is None:
            raise Refused(_why_waiting(parts, waiting, file))
        place = f"{file}, {dotted(('copies', name))}"
        rows = _rows_of(parts, name, waiting.pop(name), settings, place)
        if taken := rows.ids[parts.rows_of(rows.ids) >= 0].tolist():
            cause = f"its id {listed(taken)} is that of a part which is no copy"
            raise Refused.because(place, cause, "Rename the copy, or remove that part")
        parts = Parts.joined([parts, rows])
    return parts


def _why_waiting(parts: Parts, waiting: Mapping[str, Copy], file: str) -> list[Fault]:
    unknown = [
        Fault(f"{file}, {dotted(('copies', n))}", f"unknown part '{key}'", choices(key, parts.ids))
        for n, copy in waiting.items()
        for key in (*copy.of, *filter(None, [copy.parent]))
        if key not in parts.index
    ]
    cause = f"{listed(list(waiting))} would hold a copy of itself"
    return unknown or [Fault(f"{file}, copies", cause, "Give it a parent outside its original")]


def place_copies(spacecraft: Spacecraft) -> Spacecraft:
    """With the rows of its `copies`, which a spacecraft that was put together in Python lacks."""
    parts = with_copies(spacecraft.parts, spacecraft.settings, "settings")
    return Spacecraft(spacecraft.settings, parts.without_blank_columns())


def unplaced(stated: Parts, settings: Settings, place: Callable[[int], str]) -> Iterator[Fault]:
    """Rows of copies that no setting makes would be dropped, and their mass with them."""
    ends = tuple(copy_id("", name) for name in settings.copies)
    for row in (row for row, key in enumerate(stated.ids) if not key.endswith(ends)):
        yield Fault(
            place(row),
            f"{stated.ids[row]} is marked as a copy of {stated['copy_of'][row]}, but no copy of "
            "that name is defined",
            "Define that copy, delete the row, or clear its copy_of to make it a part of its own",
        )


def overruled(stated: Parts, before: Parts, after: Parts) -> Iterator[tuple[int, str]]:
    """The rows of copies that state a value which they never had and do not get, and why not."""
    old, new = before.rows_of(stated.ids), after.rows_of(stated.ids)
    lost: dict[int, list[str]] = {}
    for name in (each for each in stated.columns if each not in ("name", "former_ids")):
        is_lost = stated.given(name) & (new >= 0)
        for parts, rows in ((after, new), (before, old)):
            if len(parts):
                held = np.nan_to_num(parts[name], nan=1.0) if name == "qty" else parts[name]
                is_lost &= (rows < 0) | differs(held[rows], stated[name])
        for row in np.flatnonzero(is_lost).tolist():
            lost.setdefault(row, []).append(name.removeprefix(EXTRA))
    for row, names in sorted(lost.items()):
        original = after["copy_of"][new[row]]
        yield row, f"{stated.ids[row]} is a copy, and takes its {listed(names)} from {original}"

"""The settings that a copy has of its own, and where they have parted from its original's."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from mpcc.editing.changes import Delta
from mpcc.errors import listed
from mpcc.model.copies import copy_id
from mpcc.model.spacecraft import Spacecraft

# The sections whose items go with a copy, each with the key that ties one to a part.
CARRIED = {"surfaces": "part", "tanks": "parent", "booms": "parts"}


def goes_with(item: Any, tie: str, ids: Collection[str], frames: Collection[str]) -> bool:
    """Whether it names only these parts or, naming none, rides on one of these frames."""
    named = [value] if isinstance(value := getattr(item, tie), str) else value
    return all(key in ids for key in named) if named else item.frame in frames


def _alike(item: Any, *but: str) -> Any:
    values = item.model_dump(exclude=set(but))
    if hinge := values.get("hinge"):  # a mirrored one is reversed
        hinge["axis"] = max(hinge["axis"], tuple(0.0 - each for each in hinge["axis"]))
    return values


def _differences(spacecraft: Spacecraft, name: str) -> Iterator[tuple[str, Any]]:
    """Each in words, with the original's side of it."""
    settings, parts, copy = spacecraft.settings, spacecraft.parts, spacecraft.settings.copies[name]
    ids = parts.ids[parts.under(copy.of)]
    frames = {old: new for old, new in copy.frames.items() if new == copy_id(old, name)}
    for old, new in frames.items():
        if (own := _alike(settings.frames[old], "parent")) != _alike(
            settings.frames[new], "parent"
        ):
            yield f"frame {new} is not as {old} is", own
    for section, tie in CARRIED.items():
        items = getattr(settings, section)
        for key in (key for key, item in items.items() if goes_with(item, tie, set(ids), frames)):
            own, twin = _alike(items[key], "frame", tie), items.get(copy_id(key, name))
            if twin is None or own != _alike(twin, "frame", tie):
                yield f"it has no {section[:-1]} like {key}", own
    rows, twins = parts.rows_of(ids), parts.rows_of([copy_id(key, name) for key in ids])
    for label in settings.sequence:
        stated = settings.configuration(label)
        absent = parts.under(stated.without)
        if len(alone := np.flatnonzero(absent[rows] != absent[twins])):
            yield f"{label} has only one of {ids[alone[0]]} and its copy", alone.tolist()
        for old, new in frames.items():
            own, twin = ((stated.states.get(f), f in (stated.sweep or ())) for f in (old, new))
            if own != twin:
                yield f"in {label}, joint {new} does not stand as {old} does", own
    for label, mode in settings.modes.items():
        for old, new in frames.items():
            if mode.track.get(old) != mode.track.get(new):
                yield f"in {label}, joint {new} does not track as {old} does", mode.track.get(old)


def out_of_step(delta: Delta) -> Iterator[str]:
    """Only the differences that this change makes, since the others may well be meant."""
    for name in delta.new.settings.copies if delta.settings else ():
        was_there = delta.old is not None and name in delta.old.settings.copies
        known = list(_differences(delta.old, name)) if delta.old and was_there else []
        if fresh := [each[0] for each in _differences(delta.new, name) if each not in known]:
            yield (
                f"Copy {name} differs from its original: {listed(fresh, 6)}. It follows the "
                "original's parts only, so change its own settings too, unless that is meant."
            )

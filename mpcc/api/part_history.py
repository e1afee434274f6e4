"""One part's history, which goes on through renames, splits and merges."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection, select

from mpcc.api.frames import parts_frame
from mpcc.editing.lineage import ids_in
from mpcc.errors import Refused, choices
from mpcc.model.parts import EXTRA, Parts
from mpcc.store import revisions, schema
from mpcc.store.control import entries
from mpcc.store.ledger import stored_columns
from mpcc.store.snapshots import part_versions


def _descents(connection: Connection) -> dict[tuple[str, str], int]:
    """The revision in which each part first named each of its former ids."""
    part = {column.name: column for column in stored_columns(connection, schema.part)}
    key, cell, revision = (part[name] for name in ("id", "former_ids", "revision"))
    query = select(key, cell, revision).where(cell.is_not(None), revision.is_not(None))
    found: dict[tuple[str, str], int] = {}
    for heir, sources, number in connection.execute(query.order_by(revision)):
        for source in ids_in(sources):
            found.setdefault((heir, source), number)
    return found


def _actions(
    ids: list[str], numbers: list[int], removed: list[bool], descents: dict[tuple[str, str], int]
) -> list[str | None]:
    """Of versions in order. None for the removal of a part that goes on as another."""
    is_removal = dict(zip(zip(ids, numbers, strict=True), removed, strict=True))
    sources, heirs = defaultdict(list), defaultdict(list)
    for (heir, source), number in descents.items():
        if (source, number) in is_removal:
            sources[heir, number].append(source)
            heirs[source, number].append(heir)
    actions, present = list[str | None](), set[str]()
    for key, number, is_gone in zip(ids, numbers, removed, strict=True):
        came_from = [(source, number) for source in sources[key, number]]
        if is_gone:
            actions.append(None if heirs[key, number] else "removed")
        elif len(came_from) > 1 or (came_from and key in present):
            actions.append("merged")
        elif came_from and is_removal[came_from[0]] and len(heirs[came_from[0]]) == 1:
            actions.append("renamed")
        elif came_from or heirs[key, number]:
            actions.append("split")
        else:
            actions.append("changed" if key in present else "added")
        (present.discard if is_gone else present.add)(key)
    return actions


def part_history(connection: Connection, part: str) -> pd.DataFrame:
    """Its own versions, those of the parts that it came from until then, and of what it became."""
    descents = _descents(connection)
    until: dict[str, float] = {s: n for (heir, s), n in descents.items() if heir == part}
    until |= dict.fromkeys((part, *(heir for heir, s in descents if s == part)), np.inf)
    kin = {source for heir, source in descents if heir in until}
    found = [part_versions(connection, key) for key in {*until, *kin}]
    versions = Parts.joined([each for each, _ in found])
    if part not in versions.index:
        ids = connection.scalars(select(schema.part.c.id).distinct().limit(5000))
        raise Refused.because("part", f"'{part}' was never recorded", choices(part, sorted(ids)))
    numbers, removed = (
        np.array([value for _, stored in found for value in stored[name]])
        for name in ("revision", "removed")
    )
    order = np.lexsort((versions.ids.astype(str), numbers))
    ids, numbers = versions.ids[order].tolist(), numbers[order].tolist()
    actions = _actions(ids, numbers, removed[order].tolist(), descents)
    shown = [
        row
        for row, (key, number) in enumerate(zip(ids, numbers, strict=True))
        if actions[row] and number < until.get(key, 0)
    ]
    entry = {row.number: row for row in entries(connection, schema.revision)}
    made = [entry[numbers[row]] for row in shown]
    about: dict[str, Any] = {
        "revision": [row.number for row in made],
        "time": pd.to_datetime([row.time for row in made], utc=True),
        **{key: [getattr(row, key) for row in made] for key in ("author", "message", "reason")},
        "action": [actions[row] for row in shown],
    }
    values = parts_frame(versions.take(order[shown]).without_blank_columns())
    values = values.rename(columns={name: EXTRA + name for name in (*about, "as_of")})
    dates = pd.Series([revisions.as_of(row) for row in made], dtype=object)
    return pd.DataFrame(about).join(values).assign(as_of=dates)

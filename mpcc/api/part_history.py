"""One part's history, which goes on through renames, splits and merges."""

from collections import defaultdict
from collections.abc import Iterable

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

_ABOUT = ("revision", "time", "author", "message", "reason", "action")


def _descents(connection: Connection) -> dict[tuple[str, str], int]:
    """The revision in which each part first named each of its former ids."""
    part = {column.name: column for column in stored_columns(connection, schema.part)}
    key, cell, revision = (part[name] for name in ("id", "former_ids", "revision"))
    query = select(key, cell, revision).where(cell.is_not(None), revision.is_not(None))
    query = query.where(revision.not_in(schema.aside))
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


def _versions(connection: Connection, ids: Iterable[str], *, aside: bool) -> pd.DataFrame:
    """Oldest first. The part's own columns come after `revision` and `removed`."""
    found = [part_versions(connection, key, aside=aside) for key in sorted(ids)]
    values = parts_frame(Parts.joined([each for each, _ in found]))
    values = values.rename(columns={name: EXTRA + name for name in (*_ABOUT, "removed", "as_of")})
    about = {n: [v for _, stored in found for v in stored[n]] for n in ("revision", "removed")}
    return pd.DataFrame(about, dtype=int).join(values).sort_values("revision", kind="stable")


def part_history(connection: Connection, part: str) -> pd.DataFrame:
    """Its own versions, those of the parts that it came from until then, and of what it became."""
    descents = _descents(connection)
    until: dict[str, float] = {s: n for (heir, s), n in descents.items() if heir == part}
    until |= dict.fromkeys((part, *(heir for heir, s in descents if s == part)), np.inf)
    kin = {source for heir, source in descents if heir in until}
    rows = _versions(connection, {*until, *kin}, aside=False)
    keys, numbers, removed = (rows[name].tolist() for name in ("id", "revision", "removed"))
    rows["action"] = _actions(keys, numbers, removed, descents)
    rows = rows[rows["action"].notna() & (rows["revision"] < rows["id"].map(until))]
    past = _versions(connection, until, aside=True)
    entered = revisions.in_history_alone(connection)
    if len(past := past[past["revision"].isin(entered) & (past["removed"] == 0)]):
        rows = pd.concat([rows, past.assign(action="past")]).sort_values("revision", kind="stable")
    if part not in set(rows["id"]):
        ids = connection.scalars(select(schema.part.c.id).distinct().limit(5000))
        raise Refused.because("part", f"'{part}' was never recorded", choices(part, sorted(ids)))
    entry = {row.number: row for row in entries(connection, schema.revision)}
    made = [entry[number] for number in rows["revision"]]
    rows = rows.reset_index(drop=True).assign(
        time=pd.to_datetime([row.time for row in made], utc=True),
        **{key: [getattr(row, key) for row in made] for key in ("author", "message", "reason")},
        as_of=pd.Series([revisions.as_of(row) for row in made], dtype=object),
    )
    own = [name for name in rows.columns if name not in (*_ABOUT, "removed", "as_of")]
    used = [name for name in own if (rows[name].notna() & (rows[name] != "")).any()]
    return rows[[*_ABOUT, *used, "as_of"]]

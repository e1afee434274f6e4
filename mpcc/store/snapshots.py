"""A spacecraft at any revision. Each revision stores only the parts and settings that changed."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np
from sqlalchemy import Connection, Table, exists, select

from mpcc.editing.changes import Delta, plain
from mpcc.model.document import TABLE, KeyPath, dotted, flatten, nest, undotted
from mpcc.model.frozen import Indices
from mpcc.model.mesh import Mesh
from mpcc.model.parts import COLUMNS, EXTRA, NO_PARTS, Column, Parts, is_number
from mpcc.model.quantities import Amount
from mpcc.model.spacecraft import Settings, Spacecraft
from mpcc.store import schema
from mpcc.store.ledger import Columns, by_column, details_of, fetch, stored_columns, used_columns
from mpcc.store.meshes import new_mesh_rows, packed_mesh


@dataclass(frozen=True, eq=False)
class Snapshot:
    """`places` numbers the parts in the order in which they first came, which is their order."""

    spacecraft: Spacecraft
    places: Indices


@dataclass(frozen=True, eq=False)
class Changeset:
    """Whole new versions of some parts, ids to remove, and settings (None removes one)."""

    parts: Parts
    places: Indices
    removed: list[str]
    settings: Mapping[KeyPath, Any]

    @classmethod
    def between(cls, old: Snapshot | None, delta: Delta) -> "Changeset":
        known = np.append(old.places if old else [], -1).astype(np.intp)
        places = np.where(delta.added, known.max() + np.cumsum(delta.added), known[delta.old_rows])
        return cls(
            delta.new.parts.take(delta.touched) if old else delta.new.parts,
            places[delta.touched],
            delta.old_parts.ids[delta.removed].tolist(),
            {path: after for path, (_, after) in delta.settings.items()},
        )

    def applied_to(self, old: Snapshot | None) -> Snapshot:
        flat = {**(flatten(old.spacecraft.settings) if old else {}), **self.settings}
        settings = _settings({path: value for path, value in flat.items() if value is not None})
        if old is None:
            return Snapshot(Spacecraft(settings, self.parts), self.places)
        before = old.spacecraft.parts
        rows = before.rows_of(self.parts.ids)
        if not self.removed and (rows >= 0).all():  # the usual case, which keeps the ids' index
            columns = {}
            for name in {*before.columns, *self.parts.columns}:
                if not np.array_equal(
                    before[name][rows], self.parts[name], equal_nan=is_number(name)
                ):
                    columns[name] = before[name].copy()
                    columns[name][rows] = self.parts[name]
            parts, places = before.with_columns(columns), old.places
        else:
            kept = np.ones(len(before), dtype=bool)
            kept[rows[rows >= 0]] = kept[before.rows_of(self.removed)] = False
            places = np.concatenate([old.places[kept], self.places])
            order = np.argsort(places)
            parts, places = Parts.joined([before.take(kept), self.parts]).take(order), places[order]
        return Snapshot(Spacecraft(settings, parts.without_blank_columns()), places)

    def details(self, connection: Connection, revision: int | None) -> dict[Table, Columns]:
        gone = Parts(np.array(self.removed, dtype=object), {})
        rows = Parts.joined(
            [self.parts, gone] if self.removed else [self.parts]
        ).without_blank_columns()
        columns: dict[str, Any] = {
            "revision": [revision] * len(rows),
            "id": rows.ids.tolist(),
            "removed": [0] * len(self.parts) + [1] * len(gone),
            "place": self.places.tolist() + [-1] * len(gone),
        }
        for name in set(rows.columns) & set(COLUMNS):
            values = rows[name]
            columns[name] = (
                values if is_number(name) else [text or None for text in values.tolist()]
            )
        if extras := [name for name in rows.columns if name.startswith(EXTRA)]:
            labels = [name.removeprefix(EXTRA) for name in extras]
            columns["extras"] = [
                json.dumps(
                    {k: v for k, v in zip(labels, texts, strict=True) if v}, ensure_ascii=False
                )
                if any(texts)
                else None
                for texts in zip(*(rows[name].tolist() for name in extras), strict=True)
            ]
        settings = [
            {"revision": revision, "path": dotted(path), **_setting_cells(value)}
            for path, value in self.settings.items()
        ]
        meshes = (value for value in self.settings.values() if isinstance(value, Mesh))
        return {
            schema.part: columns,
            schema.setting: by_column(settings),
            schema.mesh: new_mesh_rows(connection, meshes),
        }


def _settings(flat: Mapping[KeyPath, Any]) -> Settings:
    return Settings.model_validate(nest(flat))


def _setting_cells(value: Any) -> dict[str, Any]:
    if value is None or value is TABLE:
        return {"kind": "removed" if value is None else "table"}
    if isinstance(value, Mesh):
        return {"kind": "mesh", "text": value.digest, "number": float(value.count)}
    bare, unit = plain(value)
    if isinstance(value, tuple) and unit:
        return {"kind": "range", "x": bare[0], "y": bare[1], "unit": unit}
    if isinstance(bare, tuple) and len(bare) == 3 and not isinstance(bare[0], str):
        return {"kind": "vector", **dict(zip("xyz", bare, strict=True)), "unit": unit}
    if isinstance(bare, tuple | bool):
        return {"kind": "json", "text": json.dumps(bare, ensure_ascii=False), "unit": unit}
    if isinstance(bare, date):
        return {"kind": "time" if isinstance(bare, datetime) else "date", "text": bare.isoformat()}
    if isinstance(bare, str):
        return {"kind": "text", "text": bare}
    return {"kind": "number", "number": bare, "unit": unit}


def setting_value(row: Any, connection: Connection | None = None) -> Any:
    """Without a connection, a mesh comes as its digest alone, which serves to compare it."""
    if row.kind == "mesh":
        packed = packed_mesh(connection, row.text) if connection else b""
        return Mesh(row.text, int(row.number), packed)
    if row.kind in ("removed", "table"):
        return None if row.kind == "removed" else TABLE
    if row.kind == "range":
        return Amount(row.x, row.unit), Amount(row.y, row.unit)
    readers = {
        "json": json.loads,
        "time": datetime.fromisoformat,
        "date": date.fromisoformat,
        "text": str,
    }
    if row.kind in readers:
        value = readers[row.kind](row.text)  # type: ignore[operator]
    else:
        value = row.number if row.kind == "number" else [row.x, row.y, row.z]
    value = tuple(value) if isinstance(value, list) else value
    return Amount(value, row.unit) if row.unit else value


def parts_from(stored: Columns) -> Parts:
    columns: dict[str, Column] = {}
    for name in set(stored) & set(COLUMNS):
        values = stored[name]
        columns[name] = (
            values if is_number(name) else np.array([t or "" for t in values], dtype=object)
        )
    if "extras" in stored:
        extras = json.loads(f"[{','.join(text or '{}' for text in stored['extras'])}]")
        for label in set().union(*extras):
            columns[EXTRA + label] = np.array(
                [each.get(label, "") for each in extras], dtype=object
            )
    return Parts(np.array(stored["id"], dtype=object), columns)


def _current(table: Table, key: str, revision: int) -> list[Any]:
    later = table.alias()
    superseded = exists().where(
        later.c[key] == table.c[key],
        later.c.revision > table.c.revision,
        later.c.revision <= revision,
    )
    return [table.c.revision <= revision, ~superseded]


def load_settings(connection: Connection, revision: int) -> Settings:
    setting = schema.setting
    query = select(setting).where(*_current(setting, "path", revision), setting.c.kind != "removed")
    rows = connection.execute(query).all()
    return _settings({undotted(row.path): setting_value(row, connection) for row in rows})


def load_snapshot(connection: Connection, revision: int) -> Snapshot:
    part = schema.part
    wanted = [
        c for c in used_columns(connection, part) if c.name in ("id", "place", "extras", *COLUMNS)
    ]
    query = select(*wanted).where(*_current(part, "id", revision), part.c.removed == 0)
    stored = fetch(connection, query)
    order = np.argsort(places := np.array(stored["place"], dtype=np.intp), kind="stable")
    parts = parts_from(stored).take(order).without_blank_columns()
    return Snapshot(Spacecraft(load_settings(connection, revision), parts), places[order])


def load_changeset(connection: Connection, record: int) -> Changeset:
    rows = connection.execute(select(schema.setting).filter_by(record=record)).all()
    settings = {undotted(row.path): setting_value(row, connection) for row in rows}
    if not (stored := details_of(connection, schema.part, record)):
        return Changeset(NO_PARTS, np.zeros(0, dtype=np.intp), [], settings)
    parts, gone = parts_from(stored), np.array(stored["removed"], dtype=bool)
    places = np.array(stored["place"], dtype=np.intp)
    return Changeset(parts.take(~gone), places[~gone], parts.ids[gone].tolist(), settings)


def part_versions(
    connection: Connection, part_id: str, *, aside: bool = False
) -> tuple[Parts, Columns]:
    """Every recorded version of one part, oldest first, and their `revision` and `removed`.

    They are those in the record's line of changes, or else those set `aside` from it.
    """
    part = schema.part
    query = select(*stored_columns(connection, part))
    query = query.where(part.c.id == part_id, part.c.revision.is_not(None))
    query = query.where(part.c.revision.in_(schema.aside) == aside)
    stored = fetch(connection, query.order_by(part.c.revision))
    return parts_from(stored).without_blank_columns(), stored

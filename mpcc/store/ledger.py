"""Appending records, and the digests that chain them.

The digest's recipe is part of the stored format. It passes over columns that are wholly null and
tables with no rows, so a migration can add either without disturbing old digests.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
from sqlalchemy import (
    Connection,
    Double,
    LargeBinary,
    Select,
    Table,
    cast,
    func,
    insert,
    null,
    select,
)

from mpcc.errors import Refused
from mpcc.store import schema
from mpcc.store.connection import receipt_of

# A table's rows, by column. A column of doubles is an array with NaN for null, or a list.
Columns = Mapping[str, Any]
_BATCH = 2000
HEADER = ("number", "kind", "author", "time", "message", "parent_digest")


def by_column(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def fetch(connection: Connection, query: Select[*tuple[Any, ...]]) -> dict[str, Any]:
    """Doubles as arrays and the rest as lists, a batch at a time to keep the memory low."""
    columns = list(query.selected_columns)
    pieces: list[list[Any]] = [[] for _ in columns]
    for rows in connection.execute(query.execution_options(yield_per=_BATCH)).partitions():
        for column, piece, values in zip(columns, pieces, zip(*rows, strict=True), strict=True):
            if isinstance(column.type, Double):
                piece.append(np.array(values, dtype=float))
            else:
                piece.extend(values)
    return {
        column.name: np.concatenate([[], *piece]) if isinstance(column.type, Double) else piece
        for column, piece in zip(columns, pieces, strict=True)
    }


def stored_format(connection: Connection) -> str:
    return str(connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar())


def stored_details(connection: Connection) -> list[Table]:
    """The tables of details that this database's format has."""
    version = stored_format(connection)
    return [table for table in schema.DETAILS if schema.ADDED_IN.get(table, "") <= version]


def stored_columns(connection: Connection, table: Table) -> list[Any]:
    """The table's columns to select, with null for any that this database's older format lacks."""
    known = connection.info.setdefault("columns", {})  # until a migration, which forgets them
    if table not in known:
        with connection.exec_driver_sql(f"SELECT * FROM {table.name} LIMIT 0") as nothing:
            known[table] = set(nothing.keys())
    return [c if c.name in known[table] else cast(null(), c.type).label(c.name) for c in table.c]


def used_columns(connection: Connection, table: Table, *where: Any) -> list[Any]:
    """The columns that hold a value in any of the rows. Most of a part's are usually null."""
    columns = stored_columns(connection, table)
    counts = connection.execute(select(*map(func.count, columns)).where(*where)).one()
    return [column for column, count in zip(columns, counts, strict=True) if count]


def details_of(connection: Connection, table: Table, record: int) -> Columns:
    where = table.c.record == record
    is_wide = table is schema.part
    columns = (
        used_columns(connection, table, where) if is_wide else stored_columns(connection, table)
    )
    if not columns:
        return {}
    return fetch(connection, select(*columns).where(where).order_by(table.c.line))


def _canonical(table: Table, columns: Columns) -> Iterator[tuple[str, bytes]]:
    for name in sorted(set(columns) - {"record"}):
        values = columns[name]
        if isinstance(table.c[name].type, Double):
            numbers = np.asarray(values, dtype=float)
            if not (blank := np.isnan(numbers)).all():
                yield (
                    name,
                    blank.tobytes() + np.where(blank, 0.0, numbers + 0.0).astype("<f8").tobytes(),
                )
        elif isinstance(table.c[name].type, LargeBinary):
            yield name, b"".join(hashlib.sha256(value).digest() for value in values)
        elif any(value is not None for value in values):
            yield name, json.dumps(list(values)).encode()


def digest_of(header: Mapping[str, Any], details: Iterable[tuple[Table, Columns]]) -> str:
    seals = {
        f"{table.name}.{name}": hashlib.sha256(data).hexdigest()
        for table, columns in details
        for name, data in _canonical(table, columns)
    }
    sealed = json.dumps([[header[name] for name in HEADER], seals], sort_keys=True)
    return hashlib.sha256(sealed.encode()).hexdigest()


def _insert(connection: Connection, table: Table, columns: Columns) -> None:
    """Straight to the driver as tuples: a dict a row would take most of a large commit's time."""
    names = [column.name for column in table.columns if column.name in columns]
    statement = insert(table).compile(dialect=connection.dialect, column_keys=names)
    for begin in range(0, len(columns["line"]), _BATCH):
        batch = [columns[name][begin : begin + _BATCH] for name in names]
        lists = [
            [v if v == v else None for v in each.tolist()] if isinstance(each, np.ndarray) else each
            for each in batch
        ]
        rows: list[Any] = list(zip(*lists, strict=True))
        if not statement.positional:
            rows = [dict(zip(names, row, strict=True)) for row in rows]
        connection.exec_driver_sql(str(statement), rows)


def last_record(connection: Connection) -> tuple[int, str | None]:
    record = schema.record
    query = select(record.c.number, record.c.digest).order_by(record.c.number.desc()).limit(1)
    number, digest = connection.execute(query).first() or (0, None)
    return number, digest


def append(
    connection: Connection, kind: str, author: str, message: str, details: Mapping[Table, Columns]
) -> str:
    """Writes one record, reads it back, and returns its digest."""
    last, parent = last_record(connection)
    time = datetime.now(UTC).isoformat(timespec="microseconds")
    header = dict(zip(HEADER, (last + 1, kind, author, time, message, parent), strict=True))
    written: dict[Table, Columns] = {}
    for table, columns in details.items():
        if count := len(next(iter(columns.values()), ())):
            written[table] = {**columns, "record": [last + 1] * count, "line": range(count)}
            _insert(connection, table, written[table])
    digest = digest_of(header, written.items())
    connection.execute(insert(schema.record), {**header, "digest": digest})
    stored = connection.execute(select(schema.record).filter_by(number=last + 1)).mappings().one()
    read_back = ((table, details_of(connection, table, last + 1)) for table in written)
    if digest_of(dict(stored), read_back) != digest:
        remedy = "Check the database's encoding and its disk; nothing was saved"
        raise Refused.because("database", "the change did not read back intact", remedy)
    number = "".join(
        f" {n}" for t in written if t.name == kind for n in written[t].get("number", ())
    )
    receipt_of(connection).changes.append(f"record {last + 1} ({kind}{number})")
    return digest


def next_number(connection: Connection, table: Table) -> int:
    return int(connection.scalar(select(func.max(table.c.number))) or 0) + 1

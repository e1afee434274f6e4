"""The reconciliations that revisions and proposals keep, and those that changed nothing."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, select

from mpcc.model.reconciliation import Reconciliation
from mpcc.store import schema
from mpcc.store.ledger import Columns, by_column, stored_details

_table, _record = schema.reconciliation, schema.record
_OF_THE_RECORD = {"revision", "made_revision", "author", "time", "message"}


def reconciliation_columns(
    found: Sequence[Reconciliation], revision: int | None, **review: Any
) -> Columns:
    """`review` is the approver and the proposal, if it came that way."""
    return by_column(
        [
            {
                "revision": revision,
                "model": each.model,
                "digest": each.digest,
                "document": each.model_copy(update=review).model_dump_json(
                    exclude=_OF_THE_RECORD, exclude_defaults=True
                ),
            }
            for each in found
        ]
    )


def records(connection: Connection, until: int) -> list[int]:
    """Those that hold one for a revision up to `until`, newest first."""
    if _table not in stored_details(connection):
        return []
    query = select(_table.c.record).distinct().where(_table.c.revision <= until)
    return list(connection.scalars(query.order_by(_table.c.record.desc())))


def of_record(connection: Connection, record: int) -> tuple[Reconciliation, ...]:
    if _table not in stored_details(connection):
        return ()
    header = (_record.c[name] for name in ("kind", "author", "time", "message"))
    query = select(_table, *header).join(_record).where(_table.c.record == record)
    return tuple(
        Reconciliation.model_validate_json(row.document).model_copy(
            update={
                "revision": row.revision,
                "made_revision": row.kind == "revision",
                "author": row.author,
                "time": datetime.fromisoformat(row.time),
                "message": row.message,
            }
        )
        for row in connection.execute(query.order_by(_table.c.line))
    )

"""The earlier versions of parts and settings, and the revisions that a source has made."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, select

from mpcc.editing.undoing import History
from mpcc.model.document import undotted
from mpcc.model.parts import EXTRA
from mpcc.store import schema
from mpcc.store.ledger import fetch, stored_columns
from mpcc.store.snapshots import parts_from, setting_value

_IDS_A_QUERY = 20_000  # within both back ends' limits on parameters


def load_history(
    connection: Connection, until: int, ids: Collection[str], columns: Collection[str]
) -> History:
    """Those columns of those parts, and all the settings, up to revision `until`."""
    part, setting, wanted = schema.part, schema.setting, sorted(ids)
    names = {"extras" if name.startswith(EXTRA) else name for name in columns}
    names |= {"id", "revision", "removed"}
    query = select(*(c for c in stored_columns(connection, part) if c.name in names))
    query = query.where(part.c.revision <= until, part.c.revision.not_in(schema.aside))
    query = query.order_by(part.c.id, part.c.revision)
    pieces = [
        fetch(connection, query.where(part.c.id.in_(wanted[start : start + _IDS_A_QUERY])))
        for start in range(0, len(wanted) or 1, _IDS_A_QUERY)
    ]
    stored: dict[str, Any] = {
        name: np.concatenate([each[name] for each in pieces])
        if isinstance(values, np.ndarray)
        else [value for each in pieces for value in each[name]]
        for name, values in pieces[0].items()
    }
    settings = select(setting).where(
        setting.c.revision <= until, setting.c.revision.not_in(schema.aside)
    )
    return History(
        parts_from(stored),
        np.array(stored["revision"], dtype=np.intp),
        np.array(stored["removed"], dtype=bool),
        [
            (undotted(row.path), row.revision, setting_value(row))
            for row in connection.execute(settings.order_by(setting.c.path, setting.c.revision))
        ],
    )


def first_ids(connection: Connection, until: int, most: int) -> set[str]:
    """The first `most` parts that each revision wrote."""
    part, revision = schema.part, schema.revision
    records = select(revision.c.record).where(revision.c.number <= until)
    query = select(part.c.id).where(part.c.record.in_(records), part.c.line < most)
    return set(connection.scalars(query))


class Made(NamedTuple):
    """A revision made from a source, which was then compared with revision `compared_with`.

    That is the revision itself or, since others may come before an approval, its proposal's base.
    """

    revision: int
    compared_with: int
    author: str
    working_copy: str
    digests: set[str]


def made_from(connection: Connection, until: int, working_copies: Collection[str]) -> list[Made]:
    """Oldest first."""
    revision, proposal, file = schema.revision, schema.proposal, schema.source_file
    chosen = revision.c.working_copy.in_(working_copies), revision.c.number <= until
    files = select(revision.c.number, file.c.digest).join(file, file.c.record == revision.c.record)
    digests = defaultdict(set)
    for number, digest in connection.execute(files.where(*chosen, file.c.digest != schema.READING)):
        digests[number].add(digest)
    wanted = revision.c.number, revision.c.working_copy, schema.record.c.author, proposal.c.base
    query = select(*wanted).select_from(
        revision.join(schema.record).outerjoin(proposal, proposal.c.number == revision.c.proposal)
    )
    return [
        Made(
            row.number,
            row.base if row.base and row.base + 1 < row.number else row.number,
            row.author,
            row.working_copy,
            digests[row.number],
        )
        for row in connection.execute(query.where(*chosen).order_by(revision.c.number))
    ]

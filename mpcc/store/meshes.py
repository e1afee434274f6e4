"""Meshes, each stored once however many revisions and proposals name it."""

from collections.abc import Iterable

from sqlalchemy import Connection, select

from mpcc.errors import Refused
from mpcc.model.mesh import Mesh
from mpcc.store import schema
from mpcc.store.ledger import Columns, by_column

_PIECE = 2**22  # bytes in a row


def new_mesh_rows(connection: Connection, meshes: Iterable[Mesh]) -> Columns:
    held = set(connection.scalars(select(schema.mesh.c.digest).distinct()))
    return by_column(
        [
            {"digest": mesh.digest, "data": mesh.packed[at : at + _PIECE]}
            for mesh in dict.fromkeys(meshes)
            if mesh.digest not in held
            for at in range(0, len(mesh.packed), _PIECE)
        ]
    )


def packed_mesh(connection: Connection, digest: str) -> bytes:
    query = select(schema.mesh.c.data).filter_by(digest=digest).order_by(schema.mesh.c.line)
    if not (packed := b"".join(connection.scalars(query))):
        raise Refused.because("database", f"mesh {digest[:12]} is missing", "Restore a backup")
    return packed

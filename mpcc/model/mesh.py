"""A surface of triangles, known by its digest."""

import hashlib
import zlib
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator

from mpcc.errors import Refused, counted

MOST_TRIANGLES = 5_000_000


class Mesh:
    """`digest` is the SHA-256 of the corners, in m, as little-endian singles; `packed` is those
    bytes deflated. They are unpacked only where rays are cast or a picture is drawn.

    Not a dataclass, which pydantic would flatten into a dict when dumping.
    """

    __slots__ = ("count", "digest", "packed")

    def __init__(self, digest: str, count: int, packed: bytes) -> None:
        self.digest, self.count, self.packed = digest, count, packed

    @classmethod
    def of(cls, triangles: NDArray[Any]) -> "Mesh":
        """From (triangles, 3 corners, 3 coordinates), in m."""
        data = (np.asarray(triangles) + 0.0).astype("<f4").tobytes()
        return cls(hashlib.sha256(data).hexdigest(), len(triangles), zlib.compress(data, 1))

    @property
    def triangles(self) -> NDArray[np.float64]:
        try:
            data = zlib.decompress(self.packed)
        except zlib.error:
            data = b""
        if hashlib.sha256(data).hexdigest() != self.digest:
            raise Refused.because(str(self), "it does not match its digest", "Restore a backup")
        return np.frombuffer(data, "<f4").reshape(-1, 3, 3).astype(float)

    @property
    def file_name(self) -> str:
        """In an export, and in the report's settings."""
        return f"mesh-{self.digest[:12]}.stl"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mesh) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"Mesh({self.digest!r})"

    def __str__(self) -> str:
        return f"mesh {self.digest[:12]} ({counted(self.count, 'triangle')})"


def _read_already(given: object) -> Mesh:
    if not isinstance(given, Mesh):
        raise ValueError('this should name a file. Write it as mesh = "body.stl"')
    return given


MeshField = Annotated[Mesh, PlainValidator(_read_already), PlainSerializer(lambda mesh: mesh)]

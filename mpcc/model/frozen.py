"""Containers that cannot change, so that values can be shared and used as cache keys."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BaseModel, ConfigDict

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]
Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]

K = TypeVar("K")
V = TypeVar("V")
Scalar = TypeVar("Scalar", bound=np.generic)


class FrozenDict(dict[K, V]):
    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("This mapping is frozen; copy it with dict() to change it.")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def _by_name(items: Mapping[str, V]) -> FrozenDict[str, V]:
    return FrozenDict(sorted(items.items()))


# Sorted, so that the order of tables in a file can change no result.
Named = Annotated[Mapping[str, V], AfterValidator(_by_name)]
Ordered = Annotated[Mapping[str, V], AfterValidator(FrozenDict)]
EMPTY: FrozenDict[str, Any] = FrozenDict()


class Value(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def read_only(array: NDArray[Scalar]) -> NDArray[Scalar]:
    """Freeze an array that the caller hands over for good."""
    array.flags.writeable = False
    return array


def as_vector(values: Floats) -> Vector:
    x, y, z = (values + 0.0).tolist()  # adding zero turns -0.0 into 0.0
    return x, y, z


def as_matrix(values: Floats) -> Matrix:
    return as_vector(values[0]), as_vector(values[1]), as_vector(values[2])


def unit(direction: Vector | Floats) -> Floats:
    vector = np.asarray(direction, dtype=float)
    return vector / float(np.linalg.norm(vector))

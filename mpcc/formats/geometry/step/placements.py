"""Placements, as 4×4 matrices that take a child's points to its parent's, both in metres."""

from collections.abc import Sequence
from math import hypot, isfinite
from typing import Any

import numpy as np

from mpcc.formats.geometry.step.part21 import Exchange
from mpcc.formats.geometry.step.units import Units
from mpcc.model.frozen import Floats, Vector, read_only

FARTHEST = 1e7  # m
IDENTITY = read_only(np.eye(4))
_OPERATOR = "CARTESIAN_TRANSFORMATION_OPERATOR_3D"
_PLAIN = {"REPRESENTATION_RELATIONSHIP", "SHAPE_REPRESENTATION_RELATIONSHIP"}
_OWN_PARTS = "Make each mirrored instance a part of its own, and export again"


def inverse(placement: Floats) -> Floats:
    return np.linalg.inv(placement).astype(float, copy=False)


class Placements:
    def __init__(self, exchange: Exchange, units: Units) -> None:
        self._exchange, self._units = exchange, units
        self._inverses: dict[tuple[int, int], Floats] = {}
        self._items: dict[int, set[int]] = {}

    def related(self, relationship: int) -> Floats:
        """From a representation relationship's first representation to its second."""
        exchange = self._exchange
        first, second = exchange.fields(relationship, "REPRESENTATION_RELATIONSHIP")[2:4]
        moved = exchange[relationship].get("REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION")
        if moved is None:
            if not exchange[relationship].keys() <= _PLAIN:
                raise exchange.refusal(relationship, "this is not a placement that can be read")
            return IDENTITY
        if _OPERATOR in exchange[moved[-1]]:
            return self._operated(moved[-1], second)
        origin, target = exchange[moved[-1]]["ITEM_DEFINED_TRANSFORMATION"][2:]
        own, other = self._items_of(first), self._items_of(second)
        if (origin in other) + (target in own) > (origin in own) + (target in other):
            origin, target = target, origin  # some exporters list them in the wrong order
        return self._frame(target, second) @ self._inverse(origin, first)

    def mapped(self, item: int, holder: int) -> tuple[int, Floats]:
        """The representation that a MAPPED_ITEM shows, and where in `holder`."""
        source, target = self._exchange.fields(item, "MAPPED_ITEM")[-2:]
        origin, shown = self._exchange.fields(source)
        return shown, self._frame(target, holder) @ self._inverse(origin, shown)

    def point(self, number: int, representation: int) -> Vector:
        unit = self._units.context(representation).length
        x, y, z = self._exchange[number]["CARTESIAN_POINT"][-1]
        if not hypot(x, y, z) * unit < FARTHEST:
            raise ValueError(number)
        return x * unit, y * unit, z * unit

    def _operated(self, operator: int, representation: int) -> Floats:
        """Open CASCADE writes x ↦ s R x + t with the scale 1/s and the origin t/s.

        Its mirrors have s = −1, which the standard forbids, so they are known without the header.
        """
        frame = self._frame(operator, representation)
        scale = self._operator(operator)[3] or 1.0
        if scale < 0 or self._exchange.is_by_open_cascade:
            if np.allclose(frame[:3, :3], -np.eye(3)) and frame[:3, 3].any():
                cause = "Open CASCADE writes a mirror in a point with an origin of either sign"
                raise self._exchange.refusal(operator, cause, _OWN_PARTS)
            frame[:3] /= [scale**2] * 3 + [scale]
        return frame

    def _items_of(self, representation: int) -> set[int]:
        if representation not in self._items:
            items = self._exchange.fields(representation, "REPRESENTATION")[1]
            self._items[representation] = set(items or ())
        return self._items[representation]

    def _inverse(self, item: int, representation: int) -> Floats:
        if (key := (item, representation)) not in self._inverses:
            self._inverses[key] = inverse(self._frame(item, representation))
        return self._inverses[key]

    def _frame(self, item: int, representation: int) -> Floats:
        """ISO 10303-42's build_axes for a placement, and base_axis for an operator."""
        entity = self._exchange[item]
        if _OPERATOR in entity:
            first, second, origin, scale, third = self._operator(item)
        else:
            fields = [*entity.get("PLACEMENT", []), *entity["AXIS2_PLACEMENT_3D"]]
            origin, third, first = fields[-3:]
            second = scale = None
        z = _normalised(self._direction(third) or (0, 0, 1))
        near = self._direction(first) or ((0, 1, 0) if abs(z[0]) > 1 - 1e-12 else (1, 0, 0))
        y = _normalised(_cross(z, _normalised(near)))
        x = _cross(y, z)
        if _OPERATOR in entity:
            side = float(np.dot(y, self._direction(second) or (0, 1, 0)))
            if second is None and side < 1e-9:
                cause = "this placement gives no y axis, so whether it mirrors is in doubt"
                raise self._exchange.refusal(item, cause, _OWN_PARTS)
            y = _normalised([side * term for term in y])
        frame = np.array(
            [*zip(x, y, z, self.point(origin, representation), strict=True), (0, 0, 0, 1)]
        )
        if scale is not None:
            if not (scale and isfinite(scale)):
                raise self._exchange.refusal(item, f"this placement has a scale of {scale:g}")
            frame[:3, :3] *= scale
        return frame

    def _operator(self, number: int) -> list[Any]:
        """Its first and second axes, origin, scale and third axis."""
        entity = self._exchange[number]
        return [*entity.get("CARTESIAN_TRANSFORMATION_OPERATOR", []), *entity[_OPERATOR]][-5:]

    def _direction(self, number: int | None) -> list[float] | None:
        return None if number is None else self._exchange[number]["DIRECTION"][-1]


# Plain floats, since numpy takes ten times as long over one short vector.
def _cross(a: Sequence[float], b: Sequence[float]) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def _normalised(vector: Sequence[float]) -> Vector:
    x, y, z = vector
    if not (isfinite(length := hypot(x, y, z)) and length > 1e-12):
        raise ValueError(vector)
    return x / length, y / length, z / length

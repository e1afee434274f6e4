"""The moments of a volume or a mass, to the second. Both processes use them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Moments(NamedTuple):
    """Of one body or, with a leading axis on each field, of many."""

    amount: Any  # m³ or kg
    centre: Array
    spread: Array  # the mean of r rᵀ about the centre; unlike a tensor, it maps simply under scale

    @classmethod
    def stacked(cls, pieces: Sequence["Moments"]) -> "Moments":
        return cls(*map(np.array, zip(*pieces, strict=True)))

    def placed(self, placement: Array) -> "Moments":
        """Under 4×4 placements: a mirror leaves the amount positive, and a scale cubes it."""
        linear = placement[..., :3, :3]
        scale = np.abs(np.linalg.det(linear))
        return Moments(
            self.amount * np.where(np.abs(scale - 1) < 1e-12, 1, scale),  # a turn changes no digit
            np.matvec(linear, self.centre) + placement[..., :3, 3],
            linear @ self.spread @ linear.mT,
        )

    def summed(self, *, known: bool = False) -> "Moments":
        """Many as one. `known` leaves out those of no known amount."""
        amounts, centres, spreads = (f[~np.isnan(self.amount)] if known else f for f in self)
        if not amounts.size:
            return UNKNOWN
        shares = amounts / amounts.sum()
        centre = shares @ centres
        offsets = centres - centre
        spread = np.einsum("n,nij->ij", shares, spreads) + offsets.T * shares @ offsets
        return Moments(float(amounts.sum()), centre, spread)

    @property
    def size(self) -> float:
        """The diagonal of the box that has this spread."""
        return float(np.sqrt(12 * np.trace(self.spread)))

    @property
    def gyration(self) -> Array:
        """The inertia tensor about the centre, for each unit of the amount."""
        trace: Array = np.einsum("...ii->...", self.spread)
        return trace[..., None, None] * np.eye(3) - self.spread


UNKNOWN = Moments(np.nan, np.full(3, np.nan), np.full((3, 3), np.nan))


def combined(pieces: Sequence[Moments]) -> Moments:
    if len(pieces) < 2:
        return pieces[0] if pieces else UNKNOWN
    return Moments.stacked(pieces).summed()


def enclosed_by(triangles: Array) -> Moments:
    """Of the polyhedron with these (n, 3, 3) faces, wound alike: a sum of signed tetrahedra."""
    apex = triangles.mean(axis=(0, 1))
    corners = triangles - apex
    volumes, centres = np.linalg.det(corners) / 6, corners.sum(axis=1) / 4
    spreads = (corners.mT @ corners - 4 * centres[:, :, None] * centres[:, None, :]) / 20
    whole = Moments(volumes, centres + apex, spreads).summed()
    return whole._replace(amount=abs(whole.amount))

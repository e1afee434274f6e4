"""Own inertia of uniform simple shapes, about their centre of mass and along their frame's axes.

A round shape or a rod lies along whichever of dx, dy and dz is given.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mpcc.model.frozen import Floats


@dataclass(frozen=True)
class Shape:
    lengths: int  # how many of dx, dy and dz it takes
    needs: tuple[str, ...]
    # Mean square coordinate along each axis, from (3, n) lengths, outer and inner radius.
    spread: Callable[[Floats, Floats, Floats], Floats]

    @property
    def described(self) -> str:
        lengths = ("", "one of dx, dy, dz", "two of dx, dy, dz", "dx, dy, dz")[self.lengths]
        return " and ".join(filter(None, (lengths, *self.needs)))


def _block(lengths: Floats, _outer: Floats, _inner: Floats) -> Floats:
    return lengths**2 / 12


def _tube(lengths: Floats, outer: Floats, inner: Floats) -> Floats:
    return np.where(lengths > 0, lengths**2 / 12, (outer**2 + inner**2) / 4)


def _cone(lengths: Floats, outer: Floats, _inner: Floats) -> Floats:
    return np.where(lengths > 0, 3 * lengths**2 / 80, 3 * outer**2 / 20)


def _ball(lengths: Floats, outer: Floats, inner: Floats) -> Floats:
    # (R⁵ − r⁵)/(R³ − r³) with the common factor taken out, so that a thin wall keeps its digits.
    k = inner / outer
    spread = outer**2 * (1 + k + k**2 + k**3 + k**4) / (1 + k + k**2) / 5
    return np.broadcast_to(spread, lengths.shape)


SHAPES = {
    "box": Shape(3, (), _block),
    "plate": Shape(2, (), _block),
    "rod": Shape(1, (), _block),
    "cylinder": Shape(1, ("radius",), _tube),
    "tube": Shape(1, ("radius", "wall"), _tube),
    "cone": Shape(1, ("radius",), _cone),
    "sphere": Shape(0, ("radius",), _ball),
    "shell": Shape(0, ("radius",), _ball),
}


def moments_per_mass(shape: str, dimensions: Floats) -> Floats:
    """The (3, n) moments of a unit mass, from rows dx, dy, dz, radius and wall."""
    lengths, outer, wall = np.split(np.nan_to_num(dimensions), [3, 4])
    hollow = shape in ("tube", "shell")
    spread = SHAPES[shape].spread(lengths, outer, (outer - wall) * hollow)
    moments: Floats = spread.sum(axis=0) - spread
    return moments

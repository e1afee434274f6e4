"""The ten moments of a mass distribution: ∫(1, x, y, z, xx, yy, zz, xy, xz, yz) dm.

They add, and a rigid motion acts on them linearly. So one 10×10 matrix carries both them and
their covariance through any frame, and no correlation is lost on the way up the tree.
"""

import numpy as np

from mpcc.mass.tensors import COLUMN, ROW, to_matrix, to_six
from mpcc.model.frozen import Floats

# Each moment is the product of two of (1, x, y, z).
_A = np.concatenate([[0, 0, 0, 0], ROW + 1])
_B = np.concatenate([[0, 1, 2, 3], COLUMN + 1])

_second = to_matrix(np.eye(6))
SECOND_TO_INERTIA = to_six(np.einsum("kii->k", _second)[:, None, None] * np.eye(3) - _second).T
INERTIA_TO_SECOND = np.linalg.inv(SECOND_TO_INERTIA)


def _shift_generators() -> Floats:
    """For each axis, the 10×10 derivative of the moments as all the mass moves along it."""
    generators = np.zeros((4, 10, 10))
    for moment, (a, b) in enumerate(zip(_A, _B, strict=True)):
        generators[a, moment, b] += 1
        generators[b, moment, a] += 1
    return generators[1:]


SLOPES = _shift_generators()


def monomials(points: Floats) -> Floats:
    """The (10, n) moments of a unit mass at each of (3, n) points."""
    result = np.empty((10, points.shape[1]))
    result[0], result[1:4] = 1.0, points
    np.square(points, out=result[4:7])
    np.multiply(points[0], points[1:], out=result[7:9])
    np.multiply(points[1], points[2], out=result[9])
    return result


def _shift_terms() -> Floats:
    """A shift by t is the polynomial E + Σ tₖSₖ + ½ (Σ tₖSₖ)², here by monomial of t."""
    second = SLOPES[ROW] @ SLOPES[COLUMN] * np.where(ROW == COLUMN, 0.5, 1.0)[:, None, None]
    return np.concatenate([np.eye(10)[None], SLOPES, second]).reshape(10, 100)


_SHIFT_TERMS = _shift_terms()


def shift(offsets: Floats) -> Floats:
    """The (n, 10, 10) maps of the moments when the mass moves by each of (n, 3) offsets."""
    return (monomials(offsets.T).T @ _SHIFT_TERMS).reshape(-1, 10, 10)


def turn(rotations: Floats) -> Floats:
    """The (n, 10, 10) maps of the moments under each of (n, 3, 3) rotations or reflections."""
    h = np.zeros((len(rotations), 4, 4))
    h[:, 0, 0], h[:, 1:, 1:] = 1.0, rotations
    a, b = _A[:, None], _B[:, None]
    maps: Floats = h[:, a, _A] * h[:, b, _B] + h[:, a, _B] * h[:, b, _A] * (_A != _B)
    return maps


def turn_errors(rotations: Floats) -> Floats:
    """The (n, 10, 10) orthogonal maps of unit errors in mass, position and tensor, likewise."""
    weight = np.repeat([1, 2**0.5], [7, 3])  # a product stands twice in the tensor
    maps: Floats = weight[:, None] * turn(rotations) / weight
    return maps


def _error_terms() -> Floats:
    """From Σ (m σₖ)² monomials for each axis, then Σ σ² of each inertia term, to covariance."""
    gram = np.zeros((10, 10, 10))
    gram[np.arange(10), _A, _B] = gram[np.arange(10), _B, _A] = 1.0
    position = np.einsum("kia,mab,kjb->kmij", SLOPES, gram, SLOPES).reshape(30, 100)
    own = np.zeros((6, 10, 10))
    own[:, 4:, 4:] = np.einsum("ik,jk->kij", INERTIA_TO_SECOND, INERTIA_TO_SECOND)
    return np.concatenate([position, own.reshape(6, 100)])


ERROR_TERMS = _error_terms()

"""Inertia tensors. Six-vectors are (ixx, iyy, izz, ixy, ixz, iyz), as tensor entries."""

import numpy as np

from mpcc.model.frozen import Flags, Floats, unit

ROW, COLUMN = np.array([0, 1, 2, 0, 0, 1]), np.array([0, 1, 2, 1, 2, 2])
ENTRY = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])
_IDENTITY = np.eye(3)
_SKEWS = np.cross(_IDENTITY, _IDENTITY[:, None]).reshape(3, 9)
# Relative noise that floating point alone can leave in a tensor.
NOISE = 1e-9


def to_matrix(six: Floats) -> Floats:
    return six[..., ENTRY]


def to_six(matrix: Floats) -> Floats:
    return matrix[..., ROW, COLUMN]


def transfer(offset: Floats) -> Floats:
    """d·d E − d dᵀ for (..., 3) offsets: the inertia of a unit point mass."""
    outer = offset[..., :, None] * offset[..., None, :]
    squared: Floats = np.einsum("...ii->...", outer)
    return squared[..., None, None] * np.eye(3) - outer


def skew(vector: Floats) -> Floats:
    """The (..., 3, 3) matrix of `vector ×`."""
    return (vector @ _SKEWS).reshape(*vector.shape, 3)


def rotation(vector: Floats) -> Floats:
    """Rodrigues' formula for (..., 3) rotation vectors; scipy's import outlasts an analysis."""
    half = np.sqrt(np.vecdot(vector, vector))[..., None] / 2 + 1e-300
    k = skew(vector * (np.sin(half) / (2 * half)))
    matrix: Floats = 2 * (np.cos(half)[..., None] * k + k @ k)
    return _IDENTITY + matrix


def axes_about(z: Floats, x_near: Floats | None = None) -> Floats:
    """Right-handed axes, as columns: the third along `z`, the first as near `x_near` as may be."""
    z = unit(z)
    if x_near is None or np.linalg.norm(np.cross(z, unit(x_near))) < 1e-9:
        x_near = np.eye(3)[np.argmin(np.abs(z))]
    y = unit(np.cross(z, x_near))
    return np.column_stack([np.cross(y, z), y, z])


def reexpression(axes: Floats) -> Floats:
    """The 6×6 map of a six-vector into the axes that are the rows of `axes`."""
    return to_six(axes @ to_matrix(np.eye(6)) @ axes.T).T


def spin_average(inertia: Floats, axis: Floats) -> Floats:
    """The mean of (..., 3, 3) tensors over a turn about the unit `axis`."""
    along = np.outer(axis, axis)
    axial = np.einsum("...ij,ij->...", inertia, along)[..., None, None]
    trace = np.einsum("...ii->...", inertia)[..., None, None]
    mean: Floats = axial * along + (trace - axial) / 2 * (np.eye(3) - along)
    return mean


def principal(inertia: Floats) -> tuple[Floats, Floats]:
    """Ascending moments, and their axes as the rows of a right-handed matrix.

    Repeatable: the largest component of each of the first two axes is positive, and among equal
    moments the axes lie as near the spacecraft's as they can.
    """
    moments, vectors = np.linalg.eigh(inertia)
    axes = vectors.T
    low_equal, high_equal = np.diff(moments) <= NOISE * np.abs(moments).max()
    if low_equal and high_equal:
        return moments, np.eye(3)
    if low_equal or high_equal:
        distinct = axes[2 if low_equal else 0]
        pair = axes_about(distinct, np.eye(3)[np.argmin(np.abs(distinct).round(6))]).T
        axes = pair if low_equal else pair[[2, 0, 1]]
    first, second = (axis * np.sign(axis[np.argmax(np.abs(axis).round(6))]) for axis in axes[:2])
    return moments, np.array([first, second, np.cross(first, second)])


def excess(six: Floats) -> tuple[Floats, Floats]:
    """By how much the largest principal moment exceeds the sum of the others, for (n, 6) tensors.

    Positive beyond noise means no real body; a negative moment also shows here. The second result
    is the most that the first can move for a unit error in every entry.
    """
    moments, vectors = np.linalg.eigh(to_matrix(six))
    major = vectors[..., 2]
    slope = 2 * major[:, :, None] * major[:, None, :] - np.eye(3)
    over = 2 * moments[:, 2] - moments.sum(axis=1) - NOISE * np.abs(moments).max(axis=1)
    return over, np.abs(slope).sum(axis=(1, 2))


def plainly_physical(six: Floats) -> Flags:
    """A quick screen of (6, n) tensors that spares most of them an eigenvalue problem."""
    half_trace = six[:3].sum(axis=0) / 2
    xx, yy, zz = half_trace * (1 + NOISE / 4) - six[:3]
    xy, xz, yz = -six[3:]
    minor = xx * yy - xy**2
    determinant = zz * minor - xx * yz**2 - yy * xz**2 + 2 * xy * xz * yz
    safe: Flags = ((xx > 0) & (minor > 0) & (determinant > 0)) | ~six.any(axis=0)
    return safe


def impossible(six: Floats, rounding: Floats) -> Floats:
    """The excess of each (6, n) tensor that its rounding cannot explain, else zero."""
    result = np.zeros(six.shape[1])
    suspects = np.flatnonzero(~plainly_physical(six))
    over, slope = excess(six[:, suspects].T)
    result[suspects] = np.where(over > slope * rounding[suspects], over, 0.0)
    return result


def sign_misfits(six: Floats, moments: Floats) -> tuple[Floats, Floats]:
    """How far (n, 3) principal moments lie from the (n, 6) tensors' own: as given, and flipped."""
    as_given, flipped = (
        np.abs(np.linalg.eigvalsh(to_matrix(terms)) - np.sort(moments, axis=1)).max(axis=1)
        for terms in (six, six * [1, 1, 1, -1, -1, -1])
    )
    return as_given, flipped

"""Vector algebra with the components first, (3, ...), which keeps numpy's inner loops long."""

import math
from functools import lru_cache

import numpy as np

from mpcc.model.frozen import Floats, Vector


def column(vector: Floats | Vector) -> Floats:
    return np.asarray(vector, dtype=float).reshape(3, 1, 1)


def hemisphere(count: int) -> Floats:
    """(count, 3) directions, spread evenly by the golden angle."""
    height, turn = (np.arange(count) + 0.5) / count, np.pi * (3 - 5**0.5) * np.arange(count)
    level = np.sqrt(1 - height**2)
    return np.column_stack([level * np.cos(turn), level * np.sin(turn), height])


@lru_cache(maxsize=32)
def spread(count: int, dimensions: int) -> Floats:
    """Quasi-random points of the unit cube: steps of the square roots of the primes.

    scipy.stats has better ones, but takes longer to import than an analysis does to run.
    """
    primes = [n for n in range(2, 12 * dimensions) if all(n % d for d in range(2, n))]
    points: Floats = np.outer(np.arange(1, count + 1), np.sqrt(primes[:dimensions])) % 1
    return points


def normalised(vectors: Floats) -> Floats:
    """Rows, as `hemisphere` and `spread` give them. A zero stays zero."""
    result: Floats = vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
    return result


def leading(array: Floats, axes: int) -> Floats:
    """A (..., 3) or (..., 3, 3) array with its `axes` component axes first and two behind."""
    padded = array.reshape((1,) * (2 + axes - array.ndim) + array.shape)
    return np.ascontiguousarray(padded.transpose(*range(2, 2 + axes), 0, 1))


def cross(a: Floats, b: Floats) -> Floats:
    first = a[1] * b[2]
    result = np.empty((3, *first.shape), dtype=first.dtype)
    np.subtract(first, a[2] * b[1], out=result[0])
    np.subtract(a[2] * b[0], a[0] * b[2], out=result[1])
    np.subtract(a[0] * b[1], a[1] * b[0], out=result[2])
    return result


def dot(a: Floats, b: Floats) -> Floats:
    result: Floats = np.einsum("i...,i...->...", a, b)
    return result


def norm(a: Floats) -> Floats:
    return np.sqrt(dot(a, a))


def across(vectors: Floats, axis: Floats) -> Floats:
    """The part of each vector that is perpendicular to the unit `axis`."""
    return vectors - axis * dot(axis, vectors)


def peak(a: Floats) -> Floats:
    """The largest magnitude along the last axis."""
    result: Floats = np.sqrt(dot(a, a).max(axis=-1))
    return result


def apply(matrix: Floats, vector: Floats) -> Floats:
    if matrix.shape[3:] == (1, 1) and vector.ndim == 3:  # several tensors that never change
        rows = matrix[..., 0, 0].swapaxes(1, 2).reshape(-1, 3)
        return combine(rows, vector).reshape(3, -1, *vector.shape[1:])
    result: Floats = np.einsum("ij...,j...->i...", matrix, vector)
    return result


def apply_transposed(matrix: Floats, vector: Floats) -> Floats:
    result: Floats = np.einsum("ji...,j...->i...", matrix, vector)
    return result


def combine(rows: Floats, vectors: Floats) -> Floats:
    """One constant (m, k) matrix applied to (k, ...) vectors."""
    return (rows @ vectors.reshape(len(vectors), math.prod(vectors.shape[1:]))).reshape(
        len(rows), *vectors.shape[1:]
    )

"""What units on fixed axes reach together: a zonotope, with a face normal to each pair of axes."""

from collections.abc import Sequence

import numpy as np

from mpcc.actuators.actuator import Envelope
from mpcc.model.frozen import Floats

_FLAT = 1e-6


def span(axes: Floats) -> bool:
    """Whether (n, 3) unit axes reach every direction."""
    return len(axes) >= 3 and bool(np.linalg.matrix_rank(axes, tol=_FLAT) == 3)


def zonotope(
    axes: Floats, ratings: Sequence[float], names: Sequence[str] | None = None
) -> Envelope:
    """With `names`, what is reached whichever one unit fails.

    A failure leaves each face its direction, and takes from it the most that one unit gives.
    """
    first, second = np.triu_indices(len(axes), 1)
    normals = np.cross(axes[first], axes[second])
    normals = normals[np.linalg.norm(normals, axis=1) > _FLAT]
    shares = np.abs(normals @ axes.T) * ratings
    if names is None:
        return Envelope(normals / shares.sum(axis=1, keepdims=True))
    reach = shares.sum(axis=1) - shares.max(axis=1)
    worst = shares.astype(np.float32).argmax(axis=1)  # so that rounding does not settle a tie
    return Envelope(normals / reach[:, None], tuple(names[each] for each in worst))

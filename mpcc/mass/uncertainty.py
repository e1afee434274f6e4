"""From the covariance of the tensor to principal moments, principal axes and limits."""

import math

import numpy as np

from mpcc.mass.tensors import NOISE, principal, reexpression, to_matrix, to_six
from mpcc.model.frozen import Floats

SIGMAS = 3.0  # design values and limits are taken this many standard deviations out
# NASA SP-8024, 4.1.4: inertia is rarely known better than this.
RIGID_FLOOR, FLEXIBLE_FLOOR = 0.01, 0.10


def deviations(covariance: Floats) -> Floats:
    result: Floats = np.sqrt(np.maximum(np.einsum("...ii->...i", covariance), 0.0))
    return result


def principal_sigmas(
    inertia: Floats, covariance: Floats, closer: float = 0.0
) -> tuple[Floats, Floats]:
    """Sigmas of the principal moments, and of the turn about each principal axis.

    First order gives σ(product)/gap for the turn, which has no bound as two moments meet. Each
    pair of axes is solved as a 2×2 problem instead: the turn stops at 45°, where the axes are
    simply unknown, and the product's error spreads the two moments.

    With `closer` they are bounds, for any tensor that differs by so much.
    """
    moments, axes = principal(inertia)
    into = reexpression(axes)
    sigma = to_matrix(deviations(into @ covariance @ into.T))
    gap = np.maximum(np.abs(moments[:, None] - moments) - closer, 0.0)
    coupling = sigma - np.diag(np.diag(sigma))
    spread = np.hypot(gap / 2, coupling) - gap / 2
    turn = np.arctan2(2 * coupling, gap) / 2
    swing = np.arctan2(closer, gap) * (1 - np.eye(3))  # twice the turn that such a change can give
    mixed = np.sin(swing) * coupling + np.sin(swing / 2) ** 2 * np.diag(sigma)
    own = np.diag(sigma) + mixed.sum(axis=1)
    return np.sqrt(own**2 + (spread**2).sum(axis=1)), turn[[1, 0, 0], [2, 2, 1]]


def moment_accuracy(inertia: Floats, covariance: Floats, closer: float = 0.0) -> float | None:
    """The worst 3σ of a principal moment, as a fraction of it. A rod's zero moment is left out."""
    moments = np.linalg.eigvalsh(inertia)
    real = moments > NOISE * np.abs(moments).max()
    sigmas = principal_sigmas(inertia, covariance, closer)[0]
    return float(SIGMAS * (sigmas[real] / moments[real]).max()) if real.any() else None


def half_axes(covariance: Floats) -> Floats:
    """The (k, n) half-axes of the 3σ ellipsoid: any error within it is a unit mix of the rows.

    The terms may differ in unit and size, so the correlations are factored.
    """
    sigma = deviations(covariance)
    scale = np.where(sigma > 0, sigma, 1.0)
    variances, directions = np.linalg.eigh(covariance / np.outer(scale, scale))
    kept = variances > NOISE
    axes: Floats = (directions[:, kept] * SIGMAS * np.sqrt(variances[kept])).T * sigma
    return axes


def floor_axes(inertia: Floats, errors: Floats, floor: float) -> Floats:
    """Three more half-axes, (..., 3, 6), that raise each principal moment's 3σ to `floor` of it.

    `inertia` is (..., 3, 3), and `errors` (..., k, 6) are its half-axes so far.
    """
    # Among equal moments, the nudge picks the axes that lie nearest the spacecraft's.
    nudge = NOISE * np.abs(inertia).max(axis=(-2, -1), keepdims=True) * np.diag([0.0, 1, 2])
    axes = np.linalg.eigh(inertia + nudge)[1].mT
    dyads = to_six(axes[..., :, None] * axes[..., None, :])
    along = dyads * [1, 1, 1, 2, 2, 2]
    moments, stated = np.matvec(along, to_six(inertia)), ((along @ errors.mT) ** 2).sum(axis=-1)
    added: Floats = np.sqrt(np.maximum((floor * moments) ** 2 - stated, 0.0))[..., None] * dyads
    return added


def chance_outside(value: float, sigma: float, low: float | None, high: float | None) -> float:
    """The probability that a normal variable lies beyond the bounds."""
    margins = [] if low is None else [value - low]
    margins += [] if high is None else [high - value]
    if sigma == 0:
        return float(min(margins) < 0)
    return sum(math.erfc(margin / sigma / math.sqrt(2)) / 2 for margin in margins)

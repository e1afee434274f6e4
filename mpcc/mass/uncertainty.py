"""From the covariance of the tensor to principal moments, principal axes and limits."""

import math
from collections.abc import Iterable

import numpy as np

from mpcc.mass.tensors import NOISE, principal, reexpression, to_matrix
from mpcc.model.frozen import Floats

SIGMAS = 3.0  # design values and limits are taken this many standard deviations out
# NASA SP-8024, 4.1.4: inertia is rarely known better than this.
RIGID_FLOOR, FLEXIBLE_FLOOR = 0.01, 0.10


def deviations(covariance: Floats) -> Floats:
    result: Floats = np.sqrt(np.maximum(np.einsum("...ii->...i", covariance), 0.0))
    return result


def principal_sigmas(inertia: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Sigmas of the principal moments, and of the turn about each principal axis.

    First order gives σ(product)/gap for the turn, which has no bound as two moments meet. Each
    pair of axes is solved as a 2×2 problem instead: the turn stops at 45°, where the axes are
    simply unknown, and the product's error spreads the two moments.
    """
    moments, axes = principal(inertia)
    into = reexpression(axes)
    sigma = to_matrix(deviations(into @ covariance @ into.T))
    gap, coupling = np.abs(moments[:, None] - moments), sigma - np.diag(np.diag(sigma))
    spread = np.hypot(gap / 2, coupling) - gap / 2
    turn = np.arctan2(2 * coupling, gap) / 2
    return np.sqrt(np.diag(sigma) ** 2 + (spread**2).sum(axis=1)), turn[[1, 0, 0], [2, 2, 1]]


def moment_accuracy(inertia: Floats, covariance: Floats) -> float | None:
    """The worst 3σ of a principal moment, as a fraction of it. A rod's zero moment is left out."""
    moments = np.linalg.eigvalsh(inertia)
    real = moments > NOISE * np.abs(moments).max()
    sigmas = principal_sigmas(inertia, covariance)[0]
    return float(SIGMAS * (sigmas[real] / moments[real]).max()) if real.any() else None


def with_floor(inertia: Floats, covariance: Floats, floor: float) -> Floats:
    """The 6×6 covariance, raised until each principal moment's 3σ is at least `floor` of it."""
    moments, axes = principal(inertia)
    into, back = reexpression(axes), reexpression(axes.T)
    stated = np.diag(into @ covariance @ into.T)[:3]
    added = np.maximum((floor * moments / SIGMAS) ** 2 - stated, 0.0)
    raised: Floats = covariance + (back[:, :3] * added) @ back[:, :3].T
    return raised


def error_axes(covariance: Floats) -> Floats:
    """The (k, 3, 3) half-axes of the 3σ ellipsoid of tensor errors, longest first."""
    variances, directions = np.linalg.eigh(covariance)
    directions *= np.sign(directions[np.abs(directions).argmax(axis=0), np.arange(6)])
    kept = variances > 1e-10 * variances.max()
    return to_matrix((directions[:, kept] * SIGMAS * np.sqrt(variances[kept])).T[::-1])


def chance_outside(value: float, sigma: float, low: float | None, high: float | None) -> float:
    """The probability that a normal variable lies beyond the bounds."""
    margins = [] if low is None else [value - low]
    margins += [] if high is None else [high - value]
    if sigma == 0:
        return float(min(margins) < 0)
    return sum(math.erfc(margin / sigma / math.sqrt(2)) / 2 for margin in margins)


def enclosing(covariances: Iterable[Floats]) -> Floats:
    """A covariance whose ellipsoid holds all of theirs."""
    whole = np.zeros((6, 6))
    for each in covariances:
        excess, directions = np.linalg.eigh(each - whole)
        whole = whole + (directions * np.maximum(excess, 0)) @ directions.T
    return whole

"""The worst over the 3σ ellipsoid of mass properties.

A signal is (cases, terms, 3, samples). Its first term is the nominal vector v, and the others G are
its changes along the ellipsoid's half-axes, so it can be v + Gᵀu for any |u| ≤ 1. Along a
direction f the most of that is f·v + |G f|, exactly. A magnitude is the most over all f.
"""

from dataclasses import dataclass

import numpy as np

from mpcc.model.frozen import Floats

# A search needs only the ranking of magnitudes, and a result needs them to SETTLED.
RANKING_STEPS, MOST_STEPS, RANKED_WITHIN, SETTLED = 2, 50, 2e-3, 1e-7
_CONTENDERS = 8  # samples of each case whose magnitude is worked out in full for a result
_MOST_NUMBERS = 2_000_000  # faces times samples, at a time
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Extreme:
    """Where a signal is worst. `mix` is (1, u), which gives the signal there from its terms."""

    value: float
    row: int
    mix: Floats
    vector: Floats
    face: int = 0
    sample: int = 0
    start: float = 0.0  # the true anomaly at which the wheels were emptied


def _scaled(signal: Floats) -> tuple[Floats, float]:
    """Single precision has too little range to square a torque twice."""
    if signal.dtype != np.float32:
        return signal, 1.0
    size = max(float(signal.max()), -float(signal.min()), _TINY)
    return (signal, 1.0) if 1e-6 < size < 1e6 else (signal / np.float32(size), size)


def _unit(vectors: Floats) -> Floats:
    result: Floats = vectors / (np.sqrt(np.vecdot(vectors, vectors))[..., None] + _TINY)
    return result


def farthest(signal: Floats, *, exact: bool) -> tuple[Floats, Floats]:
    """For each case, the most that the samples' magnitudes can sum to, and the u that gives it.

    That sum is convex in u, so moving u to where its slope points never loses. This begins from
    both ends of the half-axis that matters most.
    """
    signal, scale = _scaled(signal)
    cases, _, _, samples = signal.shape
    flat = signal.reshape(cases, -1, 3 * samples)
    nominal, changes, each = flat[:, :1], flat[:, 1:], np.arange(cases)
    u = np.zeros((cases, 1, 0), signal.dtype)
    if changes.size:
        gram = changes @ changes.mT
        longest = gram[each, np.einsum("nii->ni", gram).argmax(axis=1)]
        u = _unit(longest)[:, None] * np.array([[1], [-1]], signal.dtype)
    before = None
    for step in range((MOST_STEPS if exact else RANKING_STEPS) + 1):
        vectors = (nominal + u @ changes).reshape(cases, -1, 3, samples)
        sizes = np.sqrt(np.einsum("nkis,nkis->nks", vectors, vectors))
        total = sizes.sum(axis=-1)
        most = total.max(axis=1)
        if exact and before is not None and (most <= before * (1 + SETTLED)).all():
            break
        if step < (MOST_STEPS if exact else RANKING_STEPS):
            directions = vectors / (sizes[:, :, None] + _TINY)
            u, before = _unit(directions.reshape(cases, -1, 3 * samples) @ changes.mT), most
    return most * scale, u[each, total.argmax(axis=1)]


def _spread(signal: Floats) -> Floats:
    """(cases, 3, 3, samples): GᵀG."""
    spread: Floats = np.einsum("ngis,ngjs->nijs", signal[:, 1:], signal[:, 1:])
    return spread


def _magnitude_bounds(signal: Floats) -> tuple[Floats, Floats]:
    """(cases, samples) each. The lower is along the nominal vector."""
    nominal, spread = signal[:, 0], _spread(signal)
    square = np.einsum("nis,nis->ns", nominal, nominal)
    pulled = np.einsum("nijs,njs->nis", spread, nominal)
    along = np.sqrt(np.abs(np.einsum("nis,nis->ns", pulled, nominal)))
    size, widest = np.sqrt(square), np.sqrt(np.einsum("nijs,nijs->ns", spread, spread))
    return size + along / (size + _TINY), np.sqrt(square + 2 * along + widest)


def _by_face(signal: Floats, faces: Floats) -> Floats:
    """(cases, faces, samples), for (faces, 3) or (cases, faces, 3)."""
    faces = faces.astype(signal.dtype)
    pairs = (faces[..., :, None] * faces[..., None, :]).reshape(*faces.shape[:-1], 9)
    use: Floats = np.abs(faces @ signal[:, 0])
    variance = pairs @ _spread(signal).reshape(len(signal), 9, -1)
    use += np.sqrt(np.abs(variance, out=variance), out=variance)
    return use


def uses(signal: Floats, faces: Floats | None) -> Floats:
    """(cases, samples): the most of the way to any face. With none, a close bound on magnitude."""
    signal, scale = _scaled(signal)
    if faces is None:
        return _magnitude_bounds(signal)[1] * scale
    size = float(np.abs(faces).max())
    batch = max(_MOST_NUMBERS // (faces.shape[-2] * signal.shape[-1]), 1)
    parts = [
        _by_face(signal[at : at + batch], (faces[at : at + batch] if faces.ndim > 2 else faces) / size)
        .max(axis=1)
        for at in range(0, len(signal), batch)
    ]
    return np.concatenate(parts).astype(float) * (scale * size)


def peaks(signal: Floats, faces: Floats | None) -> Floats:
    """The worst of each case, closely enough to rank them."""
    if faces is not None:
        return uses(signal, faces).max(axis=1)  # type: ignore[no-any-return]
    signal, scale = _scaled(signal)
    lower, upper = _magnitude_bounds(signal)
    most: Floats = lower.max(axis=1)
    if (upper.max(axis=1) > most * (1 + RANKED_WITHIN)).any():
        best = signal[np.arange(len(signal)), ..., upper.argmax(axis=1), None]
        most = np.maximum(most, farthest(best, exact=False)[0])
    return most.astype(float) * scale


def first_best(values: Floats) -> int:
    """Near ties go by order, so that rounding cannot pick the case."""
    return int(np.argmax(values.ravel() >= values.max() * (1 - 1e-9)))


def extreme(signal: Floats, faces: Floats | None) -> Extreme:
    """The worst of all cases and samples."""
    face = 0
    if faces is None:
        lower, upper = _magnitude_bounds(signal)
        ranked = np.argsort(-upper.astype(np.float32), axis=1, kind="stable")[:, :_CONTENDERS]
        tried = np.column_stack([ranked, lower.argmax(axis=1)])
        rows = np.repeat(np.arange(len(signal)), tried.shape[1])
        values, errors = farthest(signal[rows, ..., tried.ravel(), None], exact=True)
        best = first_best(values)
        row, sample, u = int(rows[best]), int(tried.flat[best]), errors[best]
    else:
        row, sample = divmod(first_best(uses(signal, faces)), signal.shape[-1])
        along = faces @ signal[row, ..., sample].T
        face = first_best(np.abs(along[:, 0]) + np.linalg.norm(along[:, 1:], axis=1))
        u = _unit(along[face, 1:]) * (-1 if along[face, 0] < 0 else 1)
    mix = np.append(1.0, u)
    vector = mix @ signal[row, ..., sample]
    value = np.linalg.norm(vector) if faces is None else abs(faces[face] @ vector)
    return Extreme(float(value), row, mix, vector, face, sample)

"""Passive gravity stabilisation: A about the vertical, B along track, C about the orbit normal."""

import math
from itertools import permutations
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mpcc.attitude.budget import search
from mpcc.attitude.flight import Flight
from mpcc.attitude.history import History
from mpcc.attitude.vectors import apply, peak
from mpcc.mass.tensors import NOISE, axes_about, principal, reexpression
from mpcc.mass.uncertainty import deviations
from mpcc.model.dynamics import PassiveResult
from mpcc.model.frozen import Floats, Indices, Vector, as_vector

HARMONICS = 6  # of the orbit rate; the response falls with their square
Region = Literal["stable", "undamped_only", "unstable"]


def roll_yaw_frequencies(a: float, b: float, c: float) -> tuple[float, float] | None:
    """In orbit rates, or None if the coupled roll and yaw motion diverges."""
    if min(a, b) <= 0:
        return None
    k_roll, k_yaw = (c - a) / b, (c - b) / a
    half_sum, product = (1 + 3 * k_roll + k_roll * k_yaw) / 2, 4 * k_roll * k_yaw
    if product <= NOISE or half_sum <= 0 or half_sum**2 <= product:
        return None
    root = math.sqrt(half_sum**2 - product)
    return math.sqrt(half_sum - root), math.sqrt(half_sum + root)


def region(a: float, b: float, c: float) -> Region:
    if b - a <= NOISE * c or roll_yaw_frequencies(a, b, c) is None:
        return "unstable"
    return "stable" if c > b else "undamped_only"


def _commanded_axes(flight: Flight, inertia: Floats) -> Floats:
    """Rows: the vertical, along track and the orbit normal, in body axes.

    What the mode leaves open settles as gravity would have it.
    """
    mode = flight.mode
    if mode.point is None:
        return principal(inertia)[1]
    commanded = flight.fly(flight.nominal_cases()).attitude[:, :, 0, 0]
    if mode.then:
        return commanded
    fixed = int(np.argmax(np.abs(commanded @ mode.point.axis)))
    pair = axes_about(commanded[fixed])[:, :2]
    free = list((pair @ np.linalg.eigh(pair.T @ inertia @ pair)[1]).T)
    free.insert(fixed, commanded[fixed])
    return np.array(free)


def _equilibrium(commanded: Floats, inertia: Floats) -> tuple[Floats, Floats]:
    """The principal moments and axes that lie nearest to the commanded axes, in their order."""
    nudge = NOISE * np.abs(inertia).max() * (commanded.T * [0, 1, 2]) @ commanded
    axes = np.linalg.eigh(inertia + nudge)[1].T
    order = max(
        permutations(range(3)), key=lambda o: np.abs((axes[list(o)] * commanded).sum(1)).sum()
    )
    axes = axes[list(order)]
    axes *= np.where((axes * commanded).sum(axis=1, keepdims=True) < 0, -1, 1)
    return np.einsum("ki,ij,kj->k", axes, inertia, axes), axes


def _compliance(moments: Vector, damping: float, harmonics: Indices) -> NDArray[np.complex128]:
    """(harmonics, 3, 3): the steady yaw, roll and pitch per unit of torque over n².

    `damping` is over n.
    """
    (a, b, c), k = moments, harmonics.astype(float)
    stiffness = np.zeros((len(k), 3, 3), dtype=complex)
    stiffness[:, 0, 0], stiffness[:, 1, 1] = c - b - a * k**2, 4 * (c - a) - b * k**2
    stiffness[:, 0, 1], stiffness[:, 1, 0] = 1j * k * (c - b - a), 1j * k * (b + a - c)
    stiffness[:, 2, 2] = 3 * (b - a) - c * k**2
    # A trace of damping keeps an exact resonance finite, and still far beyond any limit.
    stiffness += 1j * (damping + NOISE * c) * k[:, None, None] * np.eye(3)
    return np.linalg.inv(stiffness).astype(np.complex128)


def _forced_by_torques(flight: Flight, commanded: Floats, moments: Vector) -> tuple[float, float]:
    """The worst lean under the other torques' orbit mean, and libration under the rest of them."""
    others = flight.coverage.computed[1:]
    if not others:
        return 0.0, 0.0
    counted = np.ones((3, 1))
    if flight.mode.then is None:  # a turn about the one commanded axis is no pointing error
        free = np.abs(commanded @ flight.mode.point.axis).argmax() if flight.mode.point else 0
        counted[free] = 0
    harmonics = np.arange(HARMONICS + 1)
    damping = (flight.mode.damping or 0.0) / flight.orbit.mean_motion
    compliance = counted * _compliance(moments, damping, harmonics)

    def response(history: History, chosen: slice) -> Floats:
        x, y, z = apply(history.attitude, history.torque)
        cos, sin, _ = history.sky.zenith
        torque = np.array([cos * x + sin * y, cos * y - sin * x, z]) * history.weights
        rate = 2 * np.pi / history.period[:, None]
        waves = np.exp(1j * harmonics[chosen, None, None] * rate * history.time)
        amplitudes = np.einsum("jcs,kcs->kjc", torque, waves.conj()) / (2 * np.pi * rate[:, 0])
        angles = np.einsum("kic,kcs->ics", compliance[chosen] @ amplitudes, waves)
        return peak(angles.real)

    quantities = {
        "lean": lambda history: response(history, slice(1)),
        "libration": lambda history: 2 * response(history, slice(1, None)),
    }
    worst = search(flight, others, quantities, flight.nominal_cases(0))
    return worst["lean"].value, worst["libration"].value


def _at(flight: Flight, inertia: Floats) -> tuple[PassiveResult, Floats]:
    commanded = _commanded_axes(flight, inertia)
    moments, axes = _equilibrium(commanded, inertia)
    a, b, c = moments.tolist()
    into = reexpression(axes)
    sigma = deviations(into @ flight.covariance @ into.T)[:3]
    if flight.mode.then:
        cosine = ((axes * commanded).sum() - 1) / 2
    else:
        point = commanded[0] if flight.mode.point is None else np.array(flight.mode.point.axis)
        cosine = np.abs(axes @ point).max() / np.linalg.norm(point)
    result = PassiveResult(
        moments=as_vector(moments),
        sigma_moments=as_vector(sigma) if sigma.any() else None,
        region=region(a, b, c),
        product_offset=math.acos(min(round(cosine, 14), 1.0)),
    )
    return result, commanded


def passive_result(flight: Flight) -> PassiveResult:
    """With swept joints, where the region is worst and then the offset largest."""
    inertias = flight.vehicle.swept_inertias()
    order = ["stable", "undamped_only", "unstable"]
    result, commanded = max(
        (_at(flight, inertia) for inertia in inertias[:: max(len(inertias) // 60, 1)]),
        key=lambda found: (order.index(found[0].region), found[0].product_offset),
    )
    a, b, c = result.moments
    coupled = roll_yaw_frequencies(a, b, c)
    if result.region == "unstable" or coupled is None:
        return result
    n, pitch = flight.orbit.mean_motion, 3 * (b - a) / c
    eccentricity = max(corner.eccentricity for corner in flight.corners)
    lean, libration = _forced_by_torques(flight, commanded, result.moments)
    detuning = abs(pitch - 1)
    return result.model_copy(
        update={
            "pitch_frequency": n * math.sqrt(pitch),
            "roll_yaw_frequencies": (n * coupled[0], n * coupled[1]),
            "torque_offset": lean,
            "torque_libration": libration,
            "eccentricity_libration": 2 * eccentricity / detuning if detuning > NOISE else None,
        }
    )

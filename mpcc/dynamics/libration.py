"""Passive gravity stabilisation: A about the vertical, B along track, C about the orbit normal.

These are the closed forms for gravity alone. `tide` is the gravity gradient over n², which is 1
except at a Lagrange point. Where there is air, `aerostability.py` takes over.
"""

import math
from itertools import permutations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpcc.disturbances.registry import SOURCES
from mpcc.dynamics import cases as layout
from mpcc.dynamics.aerostability import with_air
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import History, Largest, nominal_cases, one_orbit
from mpcc.dynamics.small_motion import HARMONICS, REGIONS, ROLL, YAW, in_orbit_axes, open_axis
from mpcc.dynamics.trim import AIR, Trial
from mpcc.mass.tensors import NOISE, axes_about, principal, reexpression, rotation
from mpcc.mass.uncertainty import deviations
from mpcc.model.dynamics import PassiveResult, Region
from mpcc.model.frozen import Floats, Indices, Vector, as_matrix, as_vector
from mpcc.model.quantities import HOUR
from mpcc.model.vectors import spread

# Each sum and difference of the three moments, either way. They include the normals of the planes
# on which two are equal, and come near any normal of the undamped region's curved edge.
_BOUNDARIES = np.array([each for each in product((-1.0, 0.0, 1.0), repeat=3) if any(each)])
# The other torques' stiffness is taken over this turn, on so many dates and steps of the orbit.
_SECANT, _DATES, _STEPS = math.radians(5), 24, 36


def roll_yaw_frequencies(
    a: float, b: float, c: float, tide: float = 1.0
) -> tuple[float, float] | None:
    """In orbit rates, or None if the coupled roll and yaw motion diverges."""
    if min(a, b) <= 0:
        return None
    k_roll, k_yaw = (c - a) / b, (c - b) / a
    half_sum = (1 + 3 * tide * k_roll + k_roll * k_yaw) / 2
    product = (1 + 3 * tide) * k_roll * k_yaw
    if product <= NOISE or half_sum <= 0 or half_sum**2 <= product:
        return None
    root = math.sqrt(half_sum**2 - product)
    return math.sqrt(half_sum - root), math.sqrt(half_sum + root)


def region(a: float, b: float, c: float, tide: float = 1.0) -> Region:
    if b - a <= NOISE * c or roll_yaw_frequencies(a, b, c, tide) is None:
        return "unstable"
    return "stable" if c > b else "undamped_only"


def _commanded_axes(flight: Flight, commanded: Floats, inertia: Floats) -> Floats:
    """Rows: the vertical, along track and the orbit normal, in body axes.

    What the mode leaves open settles as gravity would have it.
    """
    mode = flight.mode
    if mode.point is None:
        axes, fixed = principal(inertia)[1], None
    elif mode.then:
        return commanded
    else:
        fixed = int(np.argmax(np.abs(commanded @ mode.point.axis)))
        pair = axes_about(commanded[fixed])[:, :2]
        free = (pair @ np.linalg.eigh(pair.T @ inertia @ pair)[1]).T
        axes = np.insert(free, fixed, commanded[fixed], axis=0)
    # An axis that is left open comes with either sign, and the three must be right-handed.
    is_flipped = np.arange(3) == (ROLL if fixed == YAW else YAW)
    return axes * np.where(is_flipped, np.sign(np.linalg.det(axes)), 1)[:, None]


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


def _compliance(
    moments: Vector, tide: float, damping: float, harmonics: Indices
) -> NDArray[np.complex128]:
    """(harmonics, 3, 3): the steady yaw, roll and pitch per unit of torque over n².

    `damping` is over n.
    """
    (a, b, c), k = moments, harmonics.astype(float)
    stiffness = np.zeros((len(k), 3, 3), dtype=complex)
    stiffness[:, 0, 0], stiffness[:, 1, 1] = c - b - a * k**2, (1 + 3 * tide) * (c - a) - b * k**2
    stiffness[:, 0, 1], stiffness[:, 1, 0] = 1j * k * (c - b - a), 1j * k * (b + a - c)
    stiffness[:, 2, 2] = 3 * tide * (b - a) - c * k**2
    # A trace of damping keeps an exact resonance finite, and still far beyond any limit.
    stiffness += 1j * (damping + NOISE * c) * k[:, None, None] * np.eye(3)
    return np.linalg.inv(stiffness).astype(np.complex128)


def _forced_by_torques(
    flight: Flight, largest: Largest, moments: Vector, tide: float
) -> tuple[float, float]:
    """The worst offset under the other torques' orbit mean, and libration under the rest."""
    others = [name for name in flight.coverage.computed if name != "gravity"]
    if not others:
        return 0.0, 0.0
    counted = np.ones((3, 1))
    if flight.mode.then is None:  # a turn about the one commanded axis is no pointing error
        counted[open_axis(flight.mode) or 0] = 0
    harmonics = np.arange(HARMONICS + 1)
    damping = (flight.mode.damping or 0.0) / flight.orbit.mean_motion
    compliance = counted * _compliance(moments, tide, damping, harmonics)

    def response(history: History) -> dict[str, Floats]:
        torque = in_orbit_axes(history, history.torque)
        rate = 2 * np.pi / history.arc.period[history.corner, None]
        waves = np.exp(1j * harmonics[:, None, None] * rate * history.time)
        weights = waves.conj() * history.arc.seconds[history.corner] / (2 * np.pi * rate)
        amplitudes = np.einsum(
            "kij,jtck->itck", compliance, np.matvec(weights.swapaxes(0, 1), torque)
        )
        periodic = np.vecmat(amplitudes[..., 1:].conj(), waves[1:].swapaxes(0, 1))
        return {"offset": amplitudes[..., :1].real, "libration": 2 * periodic.real}

    worst = largest(others, "errors", response, ("offset", "libration"))
    return worst["offset"][0], worst["libration"][0]


def _extremes(flight: Flight, moments: Floats, errors: Floats) -> Floats:
    """(n, 3) moments at 3σ. `errors` are (k, 3, 3) half-axes, in yaw, roll and pitch axes.

    The stable region is bounded by planes, so the errors that press on each plane settle it.
    Errors in the products only part two moments further. What the mode leaves open settles either
    way round, so there the moments need not keep their order.
    """
    tried = [np.zeros(3)]
    changes = np.einsum("kii->ki", errors)
    for normal in _BOUNDARIES:
        along = changes @ normal
        tried.append(along @ changes / max(float(np.linalg.norm(along)), 1e-300))
    varied: Floats = moments + np.array(tried)
    if flight.mode.then is None:
        free = [axis for axis in range(3) if axis != open_axis(flight.mode)]
        varied[:, free] = np.sort(varied[:, free], axis=1)
    return varied


def _outweighing(flight: Flight, axes: Floats, own: Floats, *, is_held: bool) -> tuple[str, ...]:
    """The torques besides gravity's and the air's, if their stiffness could change the verdict.

    `own` is the least that those two give each axis, over n². The others' is the most that an
    orbit's mean can be either way, through the mission and within 3σ of the centre.
    """
    hours = np.append(0, spread(_DATES - 1, 1) * flight.orbit.duration // HOUR)
    cases, arc = nominal_cases(flight, _DATES), one_orbit(flight, _STEPS, frozen=True)
    cases[:, layout.HOUR], most = hours, {}
    attitude = np.broadcast_to(axes, (_DATES, 1, 3, 3))
    for name in (each for each in flight.coverage.computed if each not in ("gravity", AIR)):
        trial = Trial(History(flight, arc, cases, [name]), attitude[:, 0])
        torque, secants = trial.torque(attitude, "errors"), []
        for axis, angle in product(range(3), (-_SECANT, _SECANT)):
            turned = trial.torque(rotation(angle * np.eye(3)[axis]) @ attitude, "errors")
            mean = np.einsum("i,itps,ps->tp", axes[axis], turned - torque, trial.shares) / angle
            secants.append((np.abs(mean[0]) + np.linalg.norm(mean[1:], axis=0)).max())
        most[SOURCES[name].label] = np.reshape(secants, (3, 2)).max(axis=1)
    total = sum(most.values(), np.zeros(3))
    is_outweighed = total > np.abs(own) + NOISE * np.abs(flight.inertia).max()
    if is_held:  # any one axis could be lost, but for one that the mode leaves open
        left_open = None if flight.mode.then else open_axis(flight.mode) or YAW
        deciding = is_outweighed & (np.arange(3) != left_open)
    else:  # each that is lost would have to be held, by a torque that turns with the orbit
        deciding = (own <= 0) & is_outweighed[own <= 0].all() & (flight.orbit.body.near == "sun")
    return tuple(label for label, each in most.items() if (each > total / 10)[deciding].any())


def _air_missing(flight: Flight) -> tuple[str, ...]:
    """Where the air acts, all that the flight lacks but for the other torques' own inputs."""
    found = flight.coverage
    if AIR not in (*found.computed, *found.unknown):
        return ()
    others = tuple(f"{source.label} torque" for name, source in SOURCES.items() if name != AIR)
    return tuple(text for text in found.missing if not text.startswith(others))


def _labelled(flight: Flight, commanded: Floats, inertia: Floats) -> dict[str, object]:
    """The result's fields that depend on which way round it flies."""
    moments, axes = _equilibrium(commanded, inertia)
    into = reexpression(axes)
    sigma = deviations(into @ flight.covariance @ into.T)[:3]
    return {
        "moments": as_vector(moments),
        "sigma_moments": as_vector(sigma) if sigma.any() else None,
        "attitude": None if flight.mode.then else as_matrix(commanded),
    }


class _Posture(NamedTuple):
    result: PassiveResult
    inertia: Floats
    axes: Floats  # as commanded, or as gravity would settle it
    stiffness: Floats  # (3,): gravity's least about each axis within 3σ, over n²


def _at(flight: Flight, nominal: Floats, tide: float, inertia: Floats, errors: Floats) -> _Posture:
    commanded = _commanded_axes(flight, nominal, inertia)
    moments, axes = _equilibrium(commanded, inertia)
    a, b, c = moments.tolist()
    if flight.mode.then:
        cosine = ((axes * commanded).sum() - 1) / 2
    else:
        point = commanded[0] if flight.mode.point is None else np.array(flight.mode.point.axis)
        cosine = np.abs(axes @ point).max() / np.linalg.norm(point)
    varied = _extremes(flight, moments, axes @ errors @ axes.T)
    worst = max((region(x, y, z, tide) for x, y, z in varied.tolist()), key=REGIONS.index)
    fields = {
        "region": region(a, b, c, tide),
        "worst_region": worst,
        "least_difference": np.diff(varied).min(),
        "product_offset": math.acos(min(round(cosine, 14), 1.0)),
    }
    result = PassiveResult.model_validate(fields | _labelled(flight, commanded, inertia))
    differences = (varied[:, [2, 2, 1]] - varied[:, [1, 0, 0]]).min(axis=0)
    return _Posture(result, inertia, commanded, differences * [1, 1 + 3 * tide, 3 * tide])


def passive_result(flight: Flight, largest: Largest) -> PassiveResult:
    """With swept joints, where the region is worst and then the offset largest."""
    inertias, errors = flight.vehicle.swept_inertias(), flight.vehicle.posture_errors()
    nominal = History.nominal(flight).attitude[:, :, 0, 0]
    tide = flight.orbit.tidal_mu / flight.orbit.body.mu
    postures = [_at(flight, nominal, tide, *each) for each in zip(inertias, errors, strict=True)]
    found, stiffness = [p.result for p in postures], np.min([p.stiffness for p in postures], axis=0)
    result, inertia, axes, _ = max(
        postures, key=lambda each: (REGIONS.index(each.result.region), each.result.product_offset)
    )
    fields: dict[str, object] = {
        "worst_region": max((r.worst_region or r.region for r in found), key=REGIONS.index),
        "least_difference": min(each.least_difference or 0.0 for each in found),
        "air_missing": _air_missing(flight),
    }
    if min(result.moments) > 0 and (in_air := with_air(flight, largest, postures[0].axes)):
        by_air, axes, stiffness = in_air
        fields |= by_air | _labelled(flight, axes, inertia)
    is_held = fields["worst_region"] != "unstable"
    fields["outweighed_by"] = _outweighing(flight, axes, stiffness, is_held=is_held)
    result = result.model_copy(update=fields)
    if result.air:
        return result
    a, b, c = result.moments
    coupled = roll_yaw_frequencies(a, b, c, tide)
    if result.region == "unstable" or coupled is None:
        return result
    n, pitch = flight.orbit.mean_motion, 3 * tide * (b - a) / c
    eccentricity = max(corner.eccentricity for corner in flight.corners)
    offset, libration = _forced_by_torques(flight, largest, result.moments, tide)
    detuning = abs(pitch - 1)
    return result.model_copy(
        update={
            "pitch_frequency": n * math.sqrt(pitch),
            "roll_yaw_frequencies": (n * coupled[0], n * coupled[1]),
            "torque_offset": offset,
            "torque_libration": libration,
            "eccentricity_libration": 2 * eccentricity / detuning if detuning > NOISE else None,
        }
    )

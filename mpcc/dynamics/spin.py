"""Spinners and dual-spinners. NASA SP-8024, 4.2.1."""

import math
from dataclasses import dataclass

import numpy as np

from mpcc.dynamics.flight import Flight
from mpcc.dynamics.pointing import direction
from mpcc.dynamics.vehicle import Vehicle
from mpcc.environment.passes import Passes
from mpcc.mass.tensors import NOISE, axes_about, to_matrix
from mpcc.model.dynamics import SpinResult
from mpcc.model.frozen import Floats
from mpcc.model.quantities import DAY
from mpcc.model.vectors import column, dot, normalised

# A fixed direction counts as the orbit normal if it stays this near it, or within the mode's error.
ON_NORMAL = math.radians(1)
_ACROSS = np.linspace(0, np.pi, 90, endpoint=False)  # transverse axes tried, 2° apart
_RATIO_STEPS = 4  # Dinkelbach's iteration doubles its digits with each


@dataclass(frozen=True)
class Pushes:
    """The budget's design momenta, in N m s. The last two include following the axis's target."""

    per_orbit: float
    per_day: float
    between_corrections: float | None
    over_mission: float


def about_spin_axis(inertia: Floats, axis: Floats) -> tuple[Floats, Floats, Floats]:
    """Of (n, 3, 3) tensors: the moments (spin, lesser, larger), their axes as rows, and the tilt.

    The spin moment is that of the principal axis nearest to `axis`.
    """
    # A nudge along the axis settles which is meant where two moments are equal.
    nudge = NOISE * np.abs(inertia).max() * np.outer(axis, axis)
    vectors = np.linalg.eigh(inertia + nudge)[1].mT
    nearness = np.abs(vectors @ axis)
    order = np.argsort(nearness < nearness.max(axis=1, keepdims=True), axis=1, kind="stable")
    axes = np.take_along_axis(vectors, order[..., None], axis=1)
    moments = np.einsum("nki,nij,nkj->nk", axes, inertia, axes)
    return moments, axes, np.arcsin(np.linalg.norm(np.cross(axes[:, 0], axis), axis=1))


def largest_tilt(vehicle: Vehicle) -> float:
    """Of a spinner's principal axis, or of the coning that a rotor's unbalance causes."""
    assert vehicle.spin_axis is not None
    moments, _, tilts = about_spin_axis(vehicle.swept_inertias(), vehicle.spin_axis)
    if not vehicle.mode.rotor:
        return float(tilts.max())
    spun, (_, lesser, larger) = vehicle.spin_moment, moments.T
    forced = vehicle.rotor_unbalance() * (larger + spun)
    return float(np.arctan2(forced, np.abs(lesser * larger - spun**2)).max())


def _ratio(over: float, under: float) -> float | None:
    return float(over / under) if under > 0 else None


def _axis_on_normal(flight: Flight) -> Floats:
    """The cosine between the spin axis and the orbit normal through the mission, epoch first."""
    assert flight.mode.point is not None
    dates = np.linspace(0, flight.orbit.duration, 500)
    passes = Passes(flight.orbit, flight.weather, dates, np.zeros(1))
    return dot(direction(flight.mode.point.at, passes), column((0.0, 0.0, 1.0))).ravel()


def spins_on_orbit_normal(flight: Flight) -> bool:
    allowed = max(ON_NORMAL, flight.mode.error or 0.0)
    return bool(np.abs(_axis_on_normal(flight)).min() >= math.cos(allowed))


def most_precession(flight: Flight, seconds: float) -> float:
    """A bound on the angle by which gravity can turn any single spinning body's axis in this time.

    Over a spin the torque is (3μ/2R³)(Is − It) sin 2θ, with the axis θ off the vertical, and no
    real body has a mean It under Is/2. Only an axis aimed along the vertical has a limit to θ.
    """
    orbit, mode, off_vertical = flight.orbit, flight.mode, math.pi / 4
    assert mode.spin_rate is not None
    assert mode.point is not None
    if mode.point.at in ("nadir", "zenith") and mode.error is not None and mode.max_drift:
        off_vertical = min(mode.error + mode.max_drift, off_vertical)
    exposure = min(orbit.peak_gradient * seconds, orbit.mean_gradient * (seconds + orbit.period))
    return 0.75 * exposure * math.sin(2 * off_vertical) / abs(mode.spin_rate)


def _sigma_ratio(flight: Flight, moments: Floats, axes: Floats) -> float | None:
    if not flight.covariance.any() or moments[2] <= 0:
        return None
    spin, _, larger = np.einsum("ki,tij,kj->kt", axes, to_matrix(np.eye(6)), axes)
    slope = (spin - larger * moments[0] / moments[2]) / moments[2]
    return math.sqrt(max(slope @ flight.covariance @ slope, 0.0))


def _least_quotient(over: Floats, under: Floats) -> float:
    """The least of (..., terms) quotients, each of a nominal and its half-axes, within 3σ."""
    ratio = over[..., :1] / np.maximum(under[..., :1], 1e-300)
    for _ in range(_RATIO_STEPS):
        u = normalised((ratio * under - over)[..., 1:])
        top, bottom = (each[..., 0] + np.vecdot(each[..., 1:], u) for each in (over, under))
        ratio = np.where(top > 0, top / np.maximum(bottom, 1e-300), 0.0)[..., None]
    return float(ratio.min())


def least_ratio(vehicle: Vehicle) -> float:
    """Of the spin moment to a transverse one, within the stated 3σ and over the swept joints.

    If the moment about an axis exceeds that about every axis across it, the major axis is the
    nearest to it. A rotor's own moment is held against the whole's mean transverse one, √(I₁I₂).
    """
    assert vehicle.spin_axis is not None
    inertia, errors = vehicle.swept_inertias(), vehicle.posture_errors()
    axes = about_spin_axis(inertia, vehicle.spin_axis)[1]
    terms = np.einsum(
        "nai,ntij,nbj->abnt", axes, np.concatenate([inertia[:, None], errors], 1), axes
    )
    if vehicle.mode.rotor:
        lesser, larger = np.maximum(terms[[1, 2], [1, 2], :, :1], 1e-300)
        mean = np.sqrt(lesser * larger) * (terms[1, 1] / lesser + terms[2, 2] / larger) / 2
        return _least_quotient(
            np.broadcast_to(vehicle.spin_moments[: mean.shape[1]], mean.shape), mean
        )
    across = np.array([np.cos(_ACROSS), np.sin(_ACROSS)])
    transverse = np.einsum("ak,abnt,bk->knt", across, terms[1:, 1:], across)
    return _least_quotient(np.broadcast_to(terms[0, 0], transverse.shape), transverse)


def spin_result(flight: Flight, pushes: Pushes) -> SpinResult:
    mode, orbit, axis = flight.mode, flight.orbit, flight.vehicle.spin_axis
    assert axis is not None
    assert mode.spin_rate is not None
    every, axes, _ = about_spin_axis(flight.vehicle.swept_inertias(), axis)
    least = int(np.argmin(every[:, 0] / np.maximum(every[:, 2], 1e-300)))
    spin, lesser, larger = every[least].tolist()
    widest = every[np.argmax(every[:, 0] / np.maximum(every[:, 1:].sum(axis=1), 1e-300))]
    rate, transverse = abs(mode.spin_rate), math.sqrt(max(lesser * larger, 0.0))

    rotor_ratio = stability_ratio = bearing_skew = None
    if mode.rotor:
        across = axes_about(axis)[:, :2]
        own = np.linalg.eigvalsh(across.T @ flight.vehicle.rotor.inertia @ across)
        spun = np.array([flight.vehicle.spin_moment, *own])
        bearing_skew = math.acos(min(abs(float(flight.vehicle.bearing[0] @ axis)), 1.0))
        rotor_ratio, stability_ratio = _ratio(spun[0], spun[1:].mean()), _ratio(spun[0], transverse)
        nutation = _ratio(spun[0] * rate, transverse)
    else:
        spun = every[least]
        stiffness = (spin - lesser) * (spin - larger)
        nutation = _ratio(rate * math.sqrt(stiffness), transverse) if stiffness >= 0 else None
    momentum = float(spun[0] * rate)

    cosine = _axis_on_normal(flight)
    precession = -1.5 * orbit.mean_gradient * (spin - (lesser + larger) / 2) * cosine[0]
    stated, *errors = flight.vehicle.spin_moments * rate
    weakest = float(stated - np.linalg.norm(errors))
    between = None
    if mode.correction_every and pushes.between_corrections is not None and weakest > 0:
        pushed = pushes.between_corrections / weakest
        left_behind = min(flight.target_rate * mode.correction_every, math.pi)
        between = pushed + left_behind if flight.axis_circles else max(pushed, left_behind)
    # The axial torque comes twice for each turn relative to the vertical.
    fastest = flight.fastest_anomaly_rate
    axial_torque = 1.5 * max(c.peak_gradient for c in flight.corners) * (spun[2] - spun[1])
    return SpinResult(
        spin_moment=spin,
        transverse_moments=(lesser, larger),
        ratio=_ratio(spin, larger),
        mean_ratio=_ratio(widest[0], widest[1:].mean()),
        sigma_ratio=_sigma_ratio(flight, every[least], axes[least]),
        tilt=largest_tilt(flight.vehicle),
        on_orbit_normal=spins_on_orbit_normal(flight),
        momentum=momentum,
        nutation=nutation,
        precession_rate=_ratio(precession * math.copysign(1, mode.spin_rate), momentum),
        drift_per_orbit=_ratio(pushes.per_orbit, weakest),
        drift_per_day=_ratio(pushes.per_day, weakest),
        drift_between_corrections=between,
        target_motion_per_day=flight.target_rate * DAY,
        holding_impulse_per_day=pushes.over_mission * DAY / orbit.duration,
        is_lopsided=bool(spun[2] - spun[1] > 10 * NOISE * spun.max()),
        ripple=_ratio(max(axial_torque, 0.0), 2 * (rate - fastest) * momentum),
        spin_in_orbit_rates=rate / orbit.mean_motion,
        rotor_ratio=rotor_ratio,
        stability_ratio=stability_ratio,
        bearing_skew=bearing_skew,
        least_ratio=least_ratio(flight.vehicle) if larger > 0 else None,
    )

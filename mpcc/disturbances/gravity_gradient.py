"""Gravity-gradient torque. NASA SP-8024, 2.5."""

import numpy as np

from mpcc.disturbances.source import Body, Inputs, Source
from mpcc.environment.passes import Passes
from mpcc.model.frozen import Floats
from mpcc.model.vectors import apply, cross


def gravity_torque(gradient: Floats | float, zenith: Floats, inertia: Floats) -> Floats:
    """(3μ/R³) r̂ × I r̂, with `gradient` = μ/R³. NASA SP-8024, equation 2."""
    return cross(3 * gradient * zenith, apply(inertia, zenith))


def gravity_bound(gradient: float, principal_moments: Floats) -> float:
    """The most over all attitudes. NASA SP-8024, equation 10."""
    return 1.5 * gradient * float(np.ptp(principal_moments))


def point_mass_torque(mu: float, position: Floats, masses: Floats, offsets: Floats) -> Floats:
    """The exact Σ m s × [g(R + s) − g(R)] for (n, 3) offsets s from the centre of mass.

    s × g(R + s) is −μ (s × R)/|R + s|³, so only the change in 1/|R|³ is needed, and that is
    formed without subtracting near-equal numbers.
    """
    squared = position @ position
    growth = (2 * offsets @ position + np.einsum("ij,ij->i", offsets, offsets)) / squared
    weighted = (masses * np.expm1(-1.5 * np.log1p(growth))) @ offsets
    torque: Floats = -mu / squared**1.5 * np.cross(weighted, position)
    return torque


def _vertical(passes: Passes) -> Floats:
    """Towards the zenith, with √(μ/R³) as length."""
    return passes.zenith * np.sqrt(passes.orbit.tidal_mu / passes.radius**3)


def _torque(vertical: Floats, body: Body) -> Floats:
    return gravity_torque(1.0, vertical, body.inertia)


GRAVITY_GRADIENT = Source(
    label="gravity",
    inputs=lambda _: Inputs(),
    ambient=_vertical,
    torque=_torque,
    affine_in="inertia",
    seasonal=False,
)

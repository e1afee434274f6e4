"""Earth's rotation, air (NRLMSISE-00) and magnetic field (IGRF-14). Nothing is downloaded."""

from functools import cache

import erfa
import numpy as np

from mpcc.environment.orbits import J2000, J2000_JULIAN
from mpcc.model.frozen import Floats
from mpcc.model.quantities import DAY

_J2000 = np.datetime64(J2000.replace(tzinfo=None), "s")
IGRF_RADIUS = 6_371_200.0
IGRF_DEGREE = 13
IGRF_LAST_YEAR = 2030
# Between about 105 and 120 km, NRLMSISE-00's density falls to zero and below as Ap nears 250.
STORM_AP, STORM_HEIGHT = 150.0, 125e3
_WGS84 = 1


def to_equator_of_date(seconds: Floats) -> Floats:
    rotations: Floats = erfa.pmat76(J2000_JULIAN, seconds / DAY)
    return rotations


def longitude(position: Floats, seconds: Floats) -> Floats:
    """Of (3, ...) positions on the equator of date. UTC stands for UT1."""
    east: Floats = np.arctan2(position[1], position[0]) - erfa.gmst82(J2000_JULIAN, seconds / DAY)
    return east % (2 * np.pi)


def air_density(position: Floats, seconds: Floats, f107: float, ap: float) -> Floats:
    """At (3, n) positions on the equator of date. Ap is held within the model's range."""
    import pymsis

    _, latitude, height = erfa.gc2gd(_WGS84, position.T)
    flux = np.full(len(seconds), f107)
    # Version 0 is the one that is free for any use. Given the indices, pymsis fetches none.
    air = pymsis.calculate(
        _J2000 + seconds.round().astype("timedelta64[s]"),
        np.degrees(longitude(position, seconds)),
        np.degrees(latitude),
        height / 1e3,
        flux,
        flux,
        np.where(height < STORM_HEIGHT, min(ap, STORM_AP), ap)[:, None] * np.ones(7),
        version=0,
    )
    return np.asarray(air[..., pymsis.Variable.MASS_DENSITY], dtype=float).reshape(-1)


@cache
def _gauss_coefficients() -> tuple[Floats, Floats]:
    """Epochs in seconds, and tesla by (g or h, degree, order, epoch)."""
    from ppigrf.ppigrf import read_shc

    g, h = read_shc()
    table = np.zeros((2, IGRF_DEGREE + 1, IGRF_DEGREE + 1, len(g)))
    degree, order = np.array(list(g.columns)).T
    table[:, degree, order] = np.array([g.to_numpy().T, h.to_numpy().T]) * 1e-9
    return (g.index.to_numpy() - _J2000) / np.timedelta64(1, "s"), table


def magnetic_field(position: Floats, seconds: Floats, degree: int) -> Floats:
    """Tesla at (3, rows, samples) positions, on the equator of date. Degree 1 is the dipole.

    The coefficients are ppigrf's; the sum is done here because ppigrf evaluates every date at
    every point. Past its last epoch the field is held.
    """
    epochs, table = _gauss_coefficients()
    place = np.interp(seconds.mean(axis=1), epochs, np.arange(len(epochs)))
    before = np.minimum(place.astype(int), len(epochs) - 2)
    blend = place - before
    g, h = (table[..., before] * (1 - blend) + table[..., before + 1] * blend)[..., None]

    radius = np.linalg.norm(position, axis=0)
    polar = np.clip(np.arccos(position[2] / radius), 1e-6, np.pi - 1e-6)
    cos, sin = np.cos(polar), np.sin(polar)
    order = np.arange(degree + 1.0)[:, None, None]
    phase = np.ones((degree + 1, *radius.shape), dtype=complex)
    phase[1:] = np.exp(1j * longitude(position, seconds))
    phase = np.cumprod(phase, axis=0)
    cos_m, sin_m = phase.real.copy(), phase.imag.copy()

    up, south, east = np.zeros((3, *radius.shape))
    older, old = np.zeros((2, degree + 1, *radius.shape))  # Schmidt functions, by order
    old[0] = 1.0
    ratio = IGRF_RADIUS / radius
    scale = ratio**2
    for n in range(1, degree + 1):
        m = order[: n + 1]
        root = np.sqrt(n**2 - m**2)
        new = older
        new[:n] *= -np.sqrt((n - 1) ** 2 - m[:n] ** 2) / root[:n]
        new[:n] += (2 * n - 1) / root[:n] * cos * old[:n]
        new[n] = sin * old[n - 1] * (np.sqrt(1 - 0.5 / n) if n > 1 else 1.0)
        g_n, h_n, c, s = g[n, : n + 1], h[n, : n + 1], cos_m[: n + 1], sin_m[: n + 1]
        in_phase = g_n * c + h_n * s
        potential = np.einsum("m...,m...->...", in_phase, new[: n + 1])
        lower = np.einsum("m...,m...->...", in_phase * root, old[: n + 1])
        scale = scale * ratio
        up += (n + 1) * scale * potential
        south -= scale * (n * cos * potential - lower)
        east += scale * np.einsum("m...,m...->...", m * g_n * s - m * h_n * c, new[: n + 1])
        older, old = old, new
    south, east = south / sin, east / sin

    azimuth = np.arctan2(position[1], position[0])
    outward, x, y = up * sin + south * cos, np.cos(azimuth), np.sin(azimuth)
    return np.array([outward * x - east * y, outward * y + east * x, up * cos - south * sin])

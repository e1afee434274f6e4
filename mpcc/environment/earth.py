"""Earth's rotation, air (NRLMSISE-00) and magnetic field (IGRF-14). Nothing is downloaded."""

import math
from functools import cache, lru_cache
from typing import Any

import erfa
import numpy as np
from numpy.polynomial.legendre import leg2poly, legder
from numpy.typing import NDArray

from mpcc.environment.orbits import J2000, J2000_JULIAN
from mpcc.model.frozen import Floats
from mpcc.model.quantities import DAY
from mpcc.model.vectors import dot, norm

_J2000 = np.datetime64(J2000.replace(tzinfo=None), "s")
IGRF_RADIUS = 6_371_200.0
IGRF_DEGREE = 13
IGRF_LAST_YEAR = 2030
# Between about 105 and 120 km, NRLMSISE-00's density falls to zero and below as Ap nears 250.
STORM_AP, STORM_HEIGHT = 150.0, 125e3
_WGS84 = 1
_FIELD_BATCH = 400  # points at a time, to stay in the processor's cache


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


@cache
def _legendre(degree: int) -> tuple[Floats, Floats]:
    """Schmidt's functions as polynomials, and the powers (of z, of s) of their monomials.

    For a point q with s = |q|², |q|ⁿ Pₙᵐ eⁱᵐᵠ is (x + iy)ᵐ times a polynomial in z and s. The first
    result is (3, degree, order, monomial): that polynomial, and its slopes with z and with s.
    """
    powers = [(z, s) for z in range(degree + 1) for s in range((degree - z) // 2 + 1)]
    table = np.zeros((3, degree + 1, degree + 1, len(powers)))
    for n in range(1, degree + 1):
        for m in range(n + 1):
            scale = math.sqrt((2 if m else 1) * math.factorial(n - m) / math.factorial(n + m))
            terms = scale * leg2poly(legder(np.eye(n + 1)[n], m))
            for z in range(n - m, -1, -2):
                s = (n - m - z) // 2
                slopes = {(z, s): 1, (z - 1, s): z, (z, s - 1): s}
                for kind, (power, factor) in enumerate(slopes.items()):
                    if factor:
                        table[kind, n, m, powers.index(power)] = factor * terms[z]
    return table, np.array(powers).T


@lru_cache(maxsize=16)
def _potential(degree: int, epoch: int) -> Floats:
    """(2 × 3 × 2 × order, monomial): the epoch's polynomials, then their change by the next.

    Each has its two slopes after it, and a part for g and for h.
    """
    gauss = _gauss_coefficients()[1][:, : degree + 1, : degree + 1]
    ends = np.array([gauss[..., epoch], gauss[..., epoch + 1] - gauss[..., epoch]])
    table = _legendre(degree)[0]
    result: Floats = np.einsum("ecnm,knmp->ekcmp", ends, table).reshape(-1, table.shape[-1])
    return result


def _powers(base: NDArray[Any], count: int) -> NDArray[Any]:
    powers = np.ones((count, *base.shape), base.dtype)
    for at in range(1, count):
        np.multiply(powers[at - 1], base, out=powers[at])
    return powers


def _field(position: Floats, seconds: Floats, degree: int, epoch: int, blend: Floats) -> Floats:
    """At (3, n) positions. The potential is a |q| F(q), a polynomial in q = a r/|r|²."""
    radius = norm(position)
    turn = np.exp(-1j * erfa.gmst82(J2000_JULIAN, seconds / DAY))
    q = position * (IGRF_RADIUS / radius**2)
    square, (of_z, of_s) = dot(q, q), _legendre(degree)[1]
    monomials = _powers(q[2], degree + 1)[of_z] * _powers(square, degree // 2 + 1)[of_s]
    ends = (_potential(degree, epoch) @ monomials).reshape(2, 3, 2, degree + 1, -1)
    waves = _powers((q[0] + 1j * q[1]) * turn, degree + 1)
    waves = np.array([waves.real, waves.imag])
    lower = waves[:, :-1] * np.arange(1, degree + 1)[:, None]
    turned = np.array([lower, [-lower[1], lower[0]]])  # the waves' slopes with x and with y
    sums = (
        np.einsum("ekcmn,cmn->ekn", ends, waves),
        np.einsum("ecmn,kcmn->ekn", ends[:, 0, :, 1:], turned),
    )
    (value, by_z, by_s), (by_x, by_y) = (each[0] + blend * each[1] for each in sums)
    level = (by_x + 1j * by_y) / turn
    slope = np.array([level.real, level.imag, by_z]) + q * (2 * by_s + value / square)
    # Back through the inversion, which mirrors a gradient in the vertical and scales it.
    result: Floats = (2 * q * dot(q, slope) - square * slope) * np.sqrt(square)
    return result


def magnetic_field(position: Floats, seconds: Floats, degree: int) -> Floats:
    """Tesla at (3, rows, samples) positions, on the equator of date. Degree 1 is the dipole.

    The coefficients are ppigrf's; the sum is done here because ppigrf evaluates every date at
    every point. Past its last epoch the field is held.
    """
    epochs, points, moments = _gauss_coefficients()[0], position.reshape(3, -1), seconds.ravel()
    place = np.interp(moments, epochs, np.arange(len(epochs)))
    before, field = np.minimum(place.astype(int), len(epochs) - 2), np.empty_like(points)
    for epoch in range(before.min(), before.max() + 1):
        own = np.flatnonzero(before == epoch)
        for at in (own[first : first + _FIELD_BATCH] for first in range(0, len(own), _FIELD_BATCH)):
            field[:, at] = _field(points[:, at], moments[at], degree, epoch, place[at] - epoch)
    return field.reshape(position.shape)

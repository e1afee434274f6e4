"""Liquid in a sphere or a domed barrel, frozen in its shape, which is what gravity acts on."""

from functools import lru_cache

import numpy as np

from mpcc.mass.moments import turn
from mpcc.mass.tensors import axes_about
from mpcc.model.frozen import Floats, read_only, unit
from mpcc.model.hardware import Tank

# Gauss points, crowded towards both ends, where a slice's area has a root singularity.
_nodes, _weights = np.polynomial.legendre.leggauss(32)
_NODES = (1 + np.sin(_nodes * np.pi / 2)) / 2
_WEIGHTS = _weights * np.cos(_nodes * np.pi / 2) * np.pi / 4


def _beyond_plane(radius: float, half: float, down: Floats, level: float) -> Floats:
    """Volume moments of the part of a capsule along z where down·p ≥ level; `down` has no y.

    Each slice across the axis is a circular segment, whose moments are exact.
    """
    across, along = abs(down[0]), down[2]
    kinks = [-half - radius, -half, half, half + radius]
    for side in (-1, 1):
        if abs(along) > 1e-12:
            kinks.append((level + side * across * radius) / along)
        for centre in (-half, half):
            depth = level - along * centre
            rim = np.sqrt(max(radius**2 - depth**2, 0.0))
            kinks.append(centre + along * depth + side * across * rim)
    edges = np.unique(np.clip(kinks, -half - radius, half + radius))
    z = (edges[:-1, None] + np.diff(edges)[:, None] * _NODES).ravel()
    dz = (np.diff(edges)[:, None] * _WEIGHTS).ravel()

    r = np.sqrt(np.maximum(radius**2 - np.maximum(np.abs(z) - half, 0) ** 2, 0))
    gap = level - along * z
    a = np.arctan2(np.sqrt(np.maximum((across * r) ** 2 - gap**2, 0)), gap)  # half the wetted arc
    area = r**2 * (a - np.sin(2 * a) / 2)
    x = 2 / 3 * (r * np.sin(a)) ** 3
    xx = r**4 * (a / 4 - np.sin(4 * a) / 16)
    yy = r**4 * (a / 4 - np.sin(2 * a) / 6 + np.sin(4 * a) / 48)
    none = np.zeros_like(z)
    slices = np.array([area, x, none, area * z, xx, yy, area * z**2, none, x * z, none])
    moments: Floats = slices @ dz
    return moments


@lru_cache(maxsize=1024)
def liquid_moments(tank: Tank, mass: float) -> Floats:
    """The ten moments about the tank's centre, in its frame's axes.

    Liquid that is not settled takes the tank's shape, shrunk about the centre.
    """
    if mass == 0:
        return read_only(np.zeros(10))
    settle = unit(tank.settle) if tank.settle else None
    axes = axes_about(unit((tank.length and tank.axis) or tank.settle or (0, 0, 1)), settle)
    half, fill = tank.length / 2, mass / tank.capacity
    if settle is None:
        size = np.cbrt(fill)
        volume = _beyond_plane(tank.radius * size, half * size, np.array([0, 0, 1.0]), -1e9)
    else:
        down = axes.T @ settle
        dry = tank.radius + half * abs(down[2])
        wet = -dry
        for _ in range(44):
            level = (wet + dry) / 2
            if _beyond_plane(tank.radius, half, down, level)[0] * tank.density >= mass:
                wet = level
            else:
                dry = level
        volume = _beyond_plane(tank.radius, half, down, wet)
    return read_only(turn(axes[None])[0] @ volume * mass / volume[0])


def fill_slope(tank: Tank, mass: float) -> Floats:
    """The change in the moments for each kilogram more."""
    step = 1e-4 * tank.capacity
    low, high = max(mass - step, 0.0), min(mass + step, tank.capacity)
    return (liquid_moments(tank, high) - liquid_moments(tank, low)) / (high - low)

"""Magnetorquers, which unload. They give no torque along the field, so their reach is a mean."""

from collections.abc import Collection, Iterator, Mapping
from functools import partial

import numpy as np

from mpcc.actuators.actuator import Actuator, FieldEnvelope, Holder, Sizing
from mpcc.model.frozen import Floats, unit
from mpcc.model.hardware import Magnetorquer
from mpcc.model.mission import Mode
from mpcc.model.spacecraft import Settings
from mpcc.model.vectors import apply, column, cross

_THINNEST = 1e-12  # a flat reach is given this share of its square size, so that it has a face


def _hemisphere(count: int) -> Floats:
    """(count, 3) directions, spread evenly by the golden angle."""
    height, turn = (np.arange(count) + 0.5) / count, np.pi * (3 - 5**0.5) * np.arange(count)
    across = np.sqrt(1 - height**2)
    return np.column_stack([across * np.cos(turn), across * np.sin(turn), height])


def impulse_faces(
    rods: Mapping[str, Magnetorquer], attitude: Floats, field: Floats, seconds: Floats, count: int
) -> Floats:
    """The impulses within reach are a zonotope, with a generator for each rod and moment.

    It is stretched to nearly a sphere, on which evenly spread planes then lie close.
    """
    dipoles = (column(unit(rod.axis) * rod.dipole) for rod in rods.values())
    impulses = [apply(attitude, cross(dipole, field)) * seconds for dipole in dipoles]
    generators = np.concatenate(impulses, axis=-1).swapaxes(0, 1)
    squares, axes = np.linalg.eigh(generators @ generators.mT)
    sizes = np.sqrt(np.maximum(squares, _THINNEST * squares[:, -1:]) + 1e-100)
    normals = _hemisphere(count) @ (axes / sizes[:, None]) @ axes.mT
    reach = np.array([np.abs(n @ g).sum(axis=1) for n, g in zip(normals, generators, strict=True)])
    faces: Floats = normals / np.maximum(reach, _THINNEST**0.5)[..., None]
    return faces


def _sizings(
    settings: Settings, mode: Mode, held_by: Holder, sources: Collection[str]
) -> Iterator[Sizing]:
    unloading, rods = settings.unloading, settings.magnetorquers
    unloads = unloading and unloading.by == "magnetorquers" and held_by != "thrusters"
    if unloads and rods and "magnetic" in sources and mode.control != "passive":
        reach = FieldEnvelope("magnetic", partial(impulse_faces, rods), rods)
        yield Sizing("magnetorquers", "unloading", reach)


MAGNETORQUERS = Actuator(can_hold=lambda _: False, stores=False, sizings=_sizings)

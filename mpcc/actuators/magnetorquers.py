"""Magnetorquers, which unload or hold. With no torque along the field, their reach is a mean."""

from collections.abc import Collection, Iterator, Mapping
from functools import partial

import numpy as np

from mpcc.actuators.actuator import Actuator, FieldEnvelope, FieldLaw, Holder, Sizing
from mpcc.actuators.zonotope import span, zonotope
from mpcc.model.frozen import Floats, unit
from mpcc.model.hardware import Magnetorquer
from mpcc.model.mission import Mode
from mpcc.model.spacecraft import Settings
from mpcc.model.vectors import apply, column, cross, dot, hemisphere

_THINNEST = 1e-12  # a flat reach is given this share of its square size, so that it has a face


def dipole_for(torque: Floats, field: Floats) -> Floats:
    """B × L / B², the least dipole that gives all of a torque's part across the field."""
    return cross(field, torque) / dot(field, field)


def impulse_faces(
    rods: Mapping[str, Magnetorquer], attitude: Floats, field: Floats, seconds: Floats, count: int
) -> Floats:
    """The impulses within reach are a zonotope, with a generator for each rod and moment.

    It is stretched to nearly a sphere, on which evenly spread planes then lie close. A flat side,
    as a polar orbit gives it, is normal to one of its principal axes.
    """
    dipoles = (column(unit(rod.axis) * rod.dipole) for rod in rods.values())
    impulses = [apply(attitude, cross(dipole, field)) * seconds for dipole in dipoles]
    generators = np.concatenate(impulses, axis=-1).swapaxes(0, 1)
    squares, axes = np.linalg.eigh(generators @ generators.mT)
    sizes = np.sqrt(np.maximum(squares, _THINNEST * squares[:, -1:]) + 1e-100)
    normals = hemisphere(count) @ (axes / sizes[:, None]) @ axes.mT
    normals = np.concatenate([normals, (axes / sizes[:, None]).mT], axis=1)
    reach = np.array([np.abs(n @ g).sum(axis=1) for n, g in zip(normals, generators, strict=True)])
    faces: Floats = normals / np.maximum(reach, _THINNEST**0.5)[..., None]
    return faces


def _sizings(
    settings: Settings, mode: Mode, held_by: Holder, sources: Collection[str]
) -> Iterator[Sizing]:
    unloading, rods = settings.unloading, settings.magnetorquers
    if not rods or "magnetic" not in sources or mode.control == "passive":
        return
    holds, axes = held_by == "magnetorquers", np.array([unit(rod.axis) for rod in rods.values()])
    if holds and span(axes):
        faces = zonotope(axes, [rod.dipole for rod in rods.values()]).faces
        yield Sizing("torque", "command", FieldLaw("magnetic", dipole_for, faces))
    if holds or (unloading and unloading.by == "magnetorquers" and held_by != "thrusters"):
        reach = FieldEnvelope("magnetic", partial(impulse_faces, rods), rods)
        yield Sizing("magnetorquers", "unloading", reach)


# They hold only a mode that names them: with rods alone, the wheels may be yet to be sized.
MAGNETORQUERS = Actuator(can_hold=lambda _: False, stores=False, sizings=_sizings)

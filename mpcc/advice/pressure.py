"""Where air and sunlight push, seen from one direction, with the rays cast for that very one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mpcc.disturbances.aerodynamic import drag
from mpcc.disturbances.shading.casting import cast, wrenches_on
from mpcc.disturbances.solar_pressure import radiation_pressure
from mpcc.disturbances.surfaces import Plates
from mpcc.errors import Refused
from mpcc.mass.rollup import RollUp
from mpcc.model.frozen import Floats, Vector, as_vector
from mpcc.model.spacecraft import Spacecraft

_FINENESS = 16  # few directions can afford more rays than a table's thousands
ALONG_THE_AXES = tuple(as_vector(side * axis) for axis in np.eye(3) for side in (1, -1))


@dataclass(frozen=True)
class Pressure:
    """For a pressure of 1 Pa: ½ρv² of air, or P of sunlight. Spacecraft axes.

    The centre of pressure is the point of the force's line of action that is nearest to the
    centre of mass, and `offset` runs from the one to the other. Without a centre of mass, it is
    the point nearest to the origin, and there is no offset or torque.
    """

    force: Vector  # m²
    centre: Vector | None  # None where there is no force
    offset: Vector | None
    torque: Vector | None  # m³, about the centre of mass


@dataclass(frozen=True)
class Aspect:
    """The surfaces seen from a direction, which points to where the flow comes from."""

    direction: Vector
    area: float  # of the silhouette, m²
    moment: Vector  # Σ r × (−direction) dA over it, about the origin, m³
    air: Pressure
    sunlight: Pressure


def _stopped(plates: Plates, flow: Floats) -> tuple[Floats, Floats]:
    return plates.absorbed(plates.area, plates.facing(flow), flow)


def _pressure(wrench: Floats, centre_of_mass: Floats, least: float) -> Pressure:
    is_placed, about = not np.isnan(centre_of_mass).any(), np.nan_to_num(centre_of_mass)
    force, torque = wrench[:3], wrench[3:] - np.cross(about, wrench[:3])
    offset = np.cross(force, torque) / (force @ force) if np.linalg.norm(force) > least else None
    return Pressure(
        as_vector(force),
        None if offset is None else as_vector(about + offset),
        as_vector(offset) if is_placed and offset is not None else None,
        as_vector(torque) if is_placed else None,
    )


def centres_of_pressure(
    spacecraft: Spacecraft,
    configuration: str | None = None,
    directions: Sequence[Sequence[float]] = ALONG_THE_AXES,
) -> tuple[Aspect, ...]:
    """Area, force and centre of pressure from each direction, with shading."""
    rollup, name = RollUp(spacecraft), configuration or spacecraft.settings.sequence[0]
    stated = rollup.settings.configuration(name)
    if not (surfaces := list(rollup.surfaces(stated).values())):
        raise Refused.because(name, "it has no surfaces", "Add a box or a mesh under [surfaces]")
    for each in directions:
        if len(each) != 3 or not 0 < np.linalg.norm(each) < np.inf:
            cause = f"{list(each)} is no direction"
            raise Refused.because("--from", cause, "Give three numbers, as 1,2,2")
    towards = np.reshape(directions, (-1, 3)) / np.linalg.norm(directions, axis=-1, keepdims=True)
    laws = (_stopped, drag, radiation_pressure)
    wrenches = cast([pair for pair in surfaces if pair[0].area is None], towards, laws, _FINENESS)
    wrenches += wrenches_on(Plates.of(surfaces), towards, laws)
    centre = rollup.whole(stated).values[0, 1:4]
    least = 1e-9 * np.abs(wrenches[..., :3]).max()
    return tuple(
        Aspect(
            as_vector(direction),
            float(np.linalg.norm(stopped[:3])),
            as_vector(stopped[3:]),
            _pressure(air, centre, least),
            _pressure(light, centre, least),
        )
        for direction, (stopped, air, light) in zip(towards, wrenches, strict=True)
    )

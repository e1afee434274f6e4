"""Torque from solar radiation pressure (SRP) on flat plates."""

import numpy as np

from mpcc.disturbances.source import Inputs, Situation, Source
from mpcc.disturbances.surfaces import Plates
from mpcc.environment.passes import Passes
from mpcc.environment.sun import sun_is_placed
from mpcc.errors import listed
from mpcc.model.frozen import Floats
from mpcc.model.vectors import combine, cross, norm


def radiation_pressure(plates: Plates, light: Floats) -> tuple[Floats, Floats]:
    """F = −P A c [(1 − ρs) ŝ + 2(ρs c + ρd/3) n̂], with c = max(0, n̂·ŝ), for `light` = √P ŝ."""
    facing, normal = plates.facing(light), plates.normal.T
    force, torque = plates.absorbed(plates.area * (1 - plates.specular), facing, light)
    push = -2 * plates.area * np.vstack([normal, cross(plates.centre.T, normal)])
    reflected = combine(push * plates.diffuse / 3, facing) * norm(light)
    reflected += combine(push * plates.specular, facing**2)
    return force + reflected[:3], torque + reflected[3:]


def inputs(situation: Situation) -> Inputs:
    orbit, surfaces = situation.orbit, situation.surfaces
    needs = {
        "[surfaces]": bool(surfaces),
        f"a [bodies] entry for {orbit.body_name} that places the Sun": sun_is_placed(orbit.body),
    }
    black = [name for name, s in surfaces.items() if s.specular is None and s.diffuse is None]
    return Inputs(needs, assumed=[f"no reflection from {listed(black)}"] if black else [])


SOLAR_PRESSURE = Source(
    label="sunlight",
    inputs=inputs,
    ambient=Passes.sunlight,
    torque=lambda light, body: body.surface_torque(radiation_pressure, light),
    affine_in="centre",
)

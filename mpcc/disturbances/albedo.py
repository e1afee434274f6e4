"""Torque from the planet's reflected sunlight (albedo) and its infrared, on flat plates.

The planet is a sphere that reflects and glows by Lambert's law. All that comes from its visible cap
is taken as one beam, the net flux, which pushes a sphere exactly as the cap does.
"""

import numpy as np

from mpcc.disturbances import solar_pressure
from mpcc.disturbances.source import Inputs, Situation, Source
from mpcc.environment.passes import Passes
from mpcc.environment.sun import AU, LIGHT_SPEED, PRESSURE_AT_1_AU
from mpcc.model.frozen import Floats
from mpcc.model.vectors import dot, norm

_RINGS = 6  # of the cap, at Gauss's points in the angle at which the light leaves the ground
_WIDE = 0.5  # the planet's radius over the orbit's, beyond which one beam can err by a fifth


def _reflected(size: Floats, zenith: Floats, sun: Floats) -> Floats:
    """The net flux from a white sphere, towards it, as a share of the sunlight on it.

    `size` is its radius over its distance. Round each ring of the cap, the cosine of the Sun's
    zenith angle is mean + swing cos φ, and the lit part of that is integrated exactly.
    """
    height = dot(sun, zenith)
    level = sun - height * zenith
    aside = np.maximum(norm(level), 1e-12)
    down, sunward = np.zeros((2, *height.shape))
    for node, weight in zip(*np.polynomial.legendre.leggauss(_RINGS), strict=True):
        leaving = (node + 1) * np.pi / 4
        off_nadir = np.arcsin(size * np.sin(leaving))
        at_centre = leaving - off_nadir
        mean, swing = height * np.cos(at_centre), aside * np.sin(at_centre)
        lit = np.arccos(np.clip(-mean / swing, -1, 1))  # φ at the terminator
        ring = weight / 4 * size**2 * np.sin(leaving) * np.cos(leaving)  # cos θ dΩ/dφ, over π
        sine = np.sin(lit)
        down += ring * 2 * (mean * lit + swing * sine)
        sunward += ring * np.tan(off_nadir) * (2 * mean * sine + swing * (lit + sine * np.cos(lit)))
    flux: Floats = sunward * level / aside - down * zenith
    return flux


def planet_light(passes: Passes) -> Floats:
    """Towards where the net flux comes from, with the square root of its pressure as length."""
    body, distance = passes.orbit.body, norm(passes.sun)
    assert body.albedo is not None
    assert body.infrared is not None
    size, sunlight = body.radius / passes.radius, PRESSURE_AT_1_AU * (AU / distance) ** 2
    pressure = body.albedo * sunlight * _reflected(size, passes.zenith, passes.sun / distance)
    pressure -= body.infrared / LIGHT_SPEED * size**2 * passes.zenith
    light: Floats = pressure / np.sqrt(np.maximum(norm(pressure), 1e-300))
    return light


def _inputs(situation: Situation) -> Inputs | None:
    orbit, body = situation.orbit, situation.orbit.body
    if not situation.environment.albedo or body.near == "sun":
        return None
    is_known = body.albedo is not None and body.infrared is not None
    needs = {
        **solar_pressure.inputs(situation).needs,  # which also says what is assumed of the surfaces
        f"a [bodies] entry for {orbit.body_name} with its albedo and infrared": is_known,
    }
    note = (
        "Albedo and infrared come as one beam, though the planet is wide from here: a plate that "
        "faces it is pushed too hard, and one that is edge-on too little."
    )
    return Inputs(needs, notes=[note] * (body.radius > _WIDE * orbit.periapsis))


ALBEDO = Source(
    label="albedo",
    inputs=_inputs,
    ambient=planet_light,
    torque=solar_pressure.SOLAR_PRESSURE.torque,
    affine_in="centre",
)

"""What the settings leave unsaid of a flight, and the most that it could add to the torques."""

import math
from collections.abc import Iterator

import numpy as np

from mpcc.criteria.registry import Evidence, Flown, Scope
from mpcc.criteria.slack import Shortfall, Slack
from mpcc.model.findings import Gap
from mpcc.model.frozen import Floats

WORST_POINTING = math.radians(5)
DISPERSED_BY = 50e3  # m lower, at worst, where no dispersion is stated
DISPERSED_LOADS, DISPERSED_AIR = 0.05, 2.0  # what they gain there


def flown_in(evidence: Evidence, scope: Scope) -> Flown:
    assert scope.configuration is not None
    assert scope.mode is not None
    return evidence.flown(scope.configuration, scope.mode)


def disturbances(evidence: Evidence, scope: Scope) -> Iterator[Shortfall]:
    result = flown_in(evidence, scope).result
    if result.design is None:  # for want of positions, which says so itself
        return
    for text in result.missing:
        remedy = "Add that to the settings"
        yield Shortfall(Gap(need="disturbances", text=text, remedy=remedy, extent=1))
    if result.assumed:
        text, exposure = f"the budget takes {'; '.join(result.assumed)}", evidence.exposure(scope)
        extent = sum(
            (each.drag_coefficient is None) + (each.specular is None and each.diffuse is None)
            for each in evidence.settings.surfaces.values()
        )
        extent += evidence.settings.environment.indices[1] is None
        gap = Gap(need="air and sunlight", text=text, remedy="State the values", extent=extent)
        yield Shortfall(gap, Slack(torque=exposure.force * exposure.arm))


def has_dispersion(evidence: Evidence, orbit: str) -> bool:
    """Or needs none: a Lagrange point has no altitude to miss."""
    if evidence.settings.orbits[orbit].at:
        return True
    stated = evidence.settings.orbits[orbit].dispersion
    heights = (
        (stated.altitude, stated.periapsis_altitude, stated.apoapsis_altitude) if stated else ()
    )
    return any(each is not None for each in heights)


def no_dispersion(orbit: str) -> Gap:
    remedy = 'Add one, as dispersion = { altitude = "15 km" }'
    return Gap(need="dispersion", text=f"orbit {orbit} has no dispersion", remedy=remedy, extent=1)


def dispersion(evidence: Evidence, scope: Scope) -> Iterator[Shortfall]:
    flown = flown_in(evidence, scope)
    if (design := flown.result.design) and not has_dispersion(evidence, flown.mode.orbit):
        gradient = evidence.exposure(scope).gradient
        height = evidence.settings.orbits[flown.mode.orbit].scale_height
        gain = math.expm1(min(DISPERSED_BY / height, 100)) if height else DISPERSED_AIR
        air = gain * (design.aero.peak_torque if design.aero else 0.0)
        slack = Slack(share=DISPERSED_LOADS, torque=air * gradient / gradient[0])
        yield Shortfall(no_dispersion(flown.mode.orbit), slack)


def turned_torque(flown: Flown) -> Floats:
    """Its change for each radian that the attitude is off, at its peak and as an orbit's mean.

    A turn by θ changes a difference of moments by 2θ of it, and any other torque by θ.
    """
    exposure, design = flown.evidence.exposure(flown.scope), flown.result.design
    slack = Slack(
        inertia=2 * float(np.ptp(flown.masses.principal_moments or 0)), centre=exposure.arm
    )
    magnetic = design.magnetic.peak_torque if design and design.magnetic else 0.0
    torque: Floats = exposure.torque(slack) + magnetic * exposure.gradient / exposure.gradient[0]
    return torque


def pointing_error(evidence: Evidence, scope: Scope) -> Iterator[Shortfall]:
    flown = flown_in(evidence, scope)
    mode, design = flown.mode, flown.result.design
    if design is None or mode.error is not None or mode.point is None:
        return
    torque = turned_torque(flown)
    text = f"mode {flown.mode_name} has no pointing error"
    gap = Gap(need="pointing error", text=text, remedy='Add one, as error = "0.5 deg"', extent=1)
    yield Shortfall(gap, Slack(torque=WORST_POINTING * torque))

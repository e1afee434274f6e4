"""Which disturbances act in a mode, and whether the data to compute them are there."""

import math
from dataclasses import dataclass, field

from mpcc.disturbances.registry import SOURCES
from mpcc.disturbances.source import Situation
from mpcc.environment.earth import IGRF_DEGREE
from mpcc.environment.orbits import Elements
from mpcc.environment.passes import Weather
from mpcc.model.mission import Mode
from mpcc.model.spacecraft import Settings

USUAL_AP = 15.0


@dataclass
class Coverage:
    """A source that is neither `computed` nor `unknown` does not act."""

    computed: list[str] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def weather(settings: Settings, mode: Mode, nominal: Elements) -> Weather:
    given, orbit = settings.environment, settings.orbits[mode.orbit]
    f107, ap = given.indices
    # Air that an orbit states for itself is there, even where the body is taken to have none.
    is_above = nominal.periapsis > nominal.body.radius + nominal.body.air_height
    is_boundless = orbit.scale_height or (orbit.air_density and is_above)
    return Weather(
        air_density=given.air_density if orbit.air_density is None else orbit.air_density,
        f107=f107 or 0.0,
        ap=USUAL_AP if ap is None else ap,
        field_degree=IGRF_DEGREE if given.magnetic_model == "igrf" else 1,
        air_height=math.inf if is_boundless else None,
        scale_height=orbit.scale_height,
        air_radius=nominal.periapsis,
    )


def coverage(situation: Situation) -> Coverage:
    found = Coverage()
    for name, source in SOURCES.items():
        if (inputs := source.inputs(situation)) is None:
            continue
        if lacking := [what for what, is_there in inputs.needs.items() if not is_there]:
            found.unknown.append(name)
            found.missing.append(f"{source.label} torque needs {' and '.join(lacking)}")
        else:
            found.computed.append(name)
            found.missing += inputs.gaps
            found.assumed += inputs.assumed
            found.notes += inputs.notes
    return found

"""Which disturbances act in a mode, and whether the data to compute them are there."""

from dataclasses import dataclass, field

from mpcc.disturbances.registry import SOURCES
from mpcc.disturbances.source import Situation
from mpcc.environment.earth import IGRF_DEGREE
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


def weather(settings: Settings, mode: Mode) -> Weather:
    given, local = settings.environment, settings.orbits[mode.orbit].air_density
    return Weather(
        air_density=given.air_density if local is None else local,
        f107=given.f107 or 0.0,
        ap=USUAL_AP if given.ap is None else given.ap,
        field_degree=IGRF_DEGREE if given.magnetic_model == "igrf" else 1,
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

"""Which disturbances act in a mode, and whether the data to compute them are there."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from mpcc.attitude.pointing import CLEARANCE, moves_with_date, steerings
from mpcc.attitude.torques import USUAL_DRAG_COEFFICIENT
from mpcc.environment.bodies import FIELD_NOT_MODELLED, central_body
from mpcc.environment.earth import IGRF_DEGREE, IGRF_LAST_YEAR
from mpcc.environment.orbits import Elements
from mpcc.environment.passes import Weather
from mpcc.environment.sun import sun_is_placed
from mpcc.errors import listed
from mpcc.model.hardware import Surface
from mpcc.model.mission import Mode
from mpcc.model.spacecraft import Settings

USUAL_AP = 15.0


@dataclass
class Coverage:
    """A source that is neither `computed` nor `unknown` does not act."""

    computed: list[str] = field(default_factory=lambda: ["gravity"])
    unknown: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, source: str, called: str, needs: Mapping[str, bool]) -> None:
        lacking = [name for name, is_there in needs.items() if not is_there]
        (self.unknown if lacking else self.computed).append(source)
        if lacking:
            self.missing.append(f"{called} torque needs {' and '.join(lacking)}")


def as_flown(settings: Settings, mode: Mode) -> Mode:
    """In orbit about the Sun, the Sun is the nadir: it turns with the orbit."""
    if central_body(settings, settings.orbits[mode.orbit].body).near != "sun":
        return mode
    aims = {"point": mode.point, "then": mode.then}
    sunward = {key: aim for key, aim in aims.items() if aim and aim.at == "sun"}
    return mode.model_copy(
        update={key: aim.model_copy(update={"at": "nadir"}) for key, aim in sunward.items()}
    )


def weather(settings: Settings, mode: Mode) -> Weather:
    given, local = settings.environment, settings.orbits[mode.orbit].air_density
    return Weather(
        air_density=given.air_density if local is None else local,
        f107=given.f107 or 0.0,
        ap=USUAL_AP if given.ap is None else given.ap,
        field_degree=IGRF_DEGREE if given.magnetic_model == "igrf" else 1,
    )


def coverage(
    settings: Settings, mode: Mode, corners: tuple[Elements, ...], surfaces: Mapping[str, Surface]
) -> Coverage:
    orbit, given, found = corners[0], settings.environment, Coverage()
    body, is_earth = orbit.body, orbit.body_name == "earth"
    plates = {"[surfaces]": bool(surfaces)}
    stated_air = weather(settings, mode).air_density is not None
    if min(corner.periapsis for corner in corners) - body.radius <= body.air_height:
        air = "f107 with ap, or air_density" if is_earth else "air_density"
        known = stated_air or (is_earth and given.f107 is not None)
        found.add("aero", "air", {**plates, f"[environment] {air}": known})
    sun = {f"a [bodies] entry for {orbit.body_name} that places the Sun": sun_is_placed(body)}
    found.add("solar", "sunlight", plates | sun)
    unmodelled = orbit.body_name in FIELD_NOT_MODELLED
    if is_earth or body.dipole or unmodelled:
        needs = {
            "[environment] residual_dipole": given.residual_dipole is not None,
            f"a [bodies] entry for {orbit.body_name} with its dipole": not unmodelled,
        }
        found.add("magnetic", "magnetic", needs)

    stated = settings.orbits[mode.orbit]
    aims = [aim.at for aim in (mode.point, mode.then, *mode.track.values()) if aim]
    if not stated.tle and (len(found.computed) > 1 or any(map(moves_with_date, aims))):
        for key in ("inclination", "epoch"):
            if getattr(stated, key) is None:
                found.missing.append(f"orbit {mode.orbit} needs its {key}")

    if "aero" in found.computed:
        if bare := [name for name, s in surfaces.items() if s.drag_coefficient is None]:
            found.assumed.append(f"drag_coefficient {USUAL_DRAG_COEFFICIENT} for {listed(bare)}")
        if not stated_air and given.ap is None:
            found.assumed.append(f"ap = {USUAL_AP:g}")
    black = [name for name, s in surfaces.items() if s.specular is None and s.diffuse is None]
    if "solar" in found.computed and black:
        found.assumed.append(f"no reflection from {listed(black)}")

    last_year = orbit.date(orbit.duration).year
    if is_earth and "magnetic" in found.computed and last_year >= IGRF_LAST_YEAR:
        found.notes.append(f"IGRF-14 ends in {IGRF_LAST_YEAR}; its last field is held after that.")
    if any(steering.is_mixed for steering in steerings(mode).values()):
        found.notes.append(
            "Where the two targets would become parallel, the second is kept "
            f"{math.degrees(CLEARANCE):.0f} deg clear of the first, out of the orbit plane."
        )
    return found

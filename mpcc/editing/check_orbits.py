"""Orbits that cannot be flown, and targets that cannot be aimed at from them."""

from collections.abc import Iterator

from mpcc.environment.bodies import central_body
from mpcc.environment.orbits import ImpossibleOrbit, crowding, dispersed, elements
from mpcc.environment.sun import sun_is_placed
from mpcc.model.mission import Mode, Orbit
from mpcc.model.spacecraft import Settings

MOST_ECCENTRIC = 1 - 1e-9
MOST_AIR_SAMPLES = (
    1000  # an orbit, at one σ of the pass each; a budget's memory grows as the square
)
MOST_SCALE_HEIGHTS = 20  # of dispersion, in which the air grows 5e8 times as dense


def orbit_faults(
    settings: Settings, orbit: Orbit, has_environment: bool
) -> Iterator[tuple[tuple[str, ...], str, str]]:
    """The key within the orbit, if it is one key's fault; the cause; and the remedy."""
    try:
        corners = dispersed(nominal := elements(settings, orbit), orbit.dispersion)
    except ImpossibleOrbit as error:
        key, cause, remedy = error.args
        yield (key,), cause, remedy
        return
    lowest = min(each.periapsis for each in corners)
    if lowest <= nominal.body.radius:
        cause = "at its lowest the orbit passes through the central body"
        key = "altitude" if orbit.altitude else "periapsis_altitude"
        yield (key,) * (not orbit.tle), cause, "Raise it, or lessen its dispersion"
    elif nominal.eccentricity > MOST_ECCENTRIC:
        yield (), "the orbit is open", "Lower its apoapsis"
    elif height := orbit.scale_height:
        at = ("scale_height",)
        if has_environment and (orbit.air_density, settings.environment.air_density) == (
            None,
            None,
        ):
            yield at, "there is no density for it to scale", "Add air_density, as at periapsis"
        steps = max(each.steps_through(height) for each in corners)
        if (depth := (nominal.periapsis - lowest) / height) > MOST_SCALE_HEIGHTS:
            cause = f"the dispersion reaches {depth:.3g} scale heights below the periapsis"
            yield at, cause, "Check the unit of each, or lessen the dispersion"
        elif steps * crowding(nominal.eccentricity) > MOST_AIR_SAMPLES:
            cause = f"the pass through air of {height / 1e3:g} km is too brief to follow"
            yield at, cause, "Check its unit, or give a larger one, which overstates the drag"


def target_faults(settings: Settings, orbit: Orbit, mode: Mode) -> Iterator[tuple[str, str]]:
    """The cause and the remedy."""
    body = central_body(settings, orbit.primary)
    steered = [aim.at for aim in (mode.point, mode.then) if aim]
    targets = [*steered, *(each.at for each in mode.track.values())]
    if "sun" in targets and not sun_is_placed(body):
        remedy = "Define the body under [bodies], with near or sun_direction"
        yield "the Sun's place is unknown at this body", remedy
    if body.near == "sun" and "sun" in steered and {"nadir", "zenith"} & set(steered):
        yield "the Sun is the nadir here", "Choose another then.at"
    if orbit.at and "periapsis" in targets:
        yield f"there is no periapsis at {orbit.at}", "Aim at a J2000 direction, [x, y, z]"

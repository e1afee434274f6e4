"""Aerodynamic torque: drag on flat plates, with no lift."""

from mpcc.disturbances.source import Inputs, Situation, Source
from mpcc.disturbances.surfaces import USUAL_DRAG_COEFFICIENT, Plates
from mpcc.environment.bodies import BUILT_IN
from mpcc.environment.earth import STORM_AP, STORM_HEIGHT
from mpcc.environment.passes import Passes
from mpcc.errors import listed
from mpcc.model.frozen import Floats

_NEARLY_CIRCULAR = 0.005  # eccentricity: the height then varies by some tens of km


def drag(plates: Plates, wind: Floats) -> tuple[Floats, Floats]:
    """F = −½ρ Cd A max(0, n̂·v) v, for `wind` = √(½ρ) v."""
    return plates.absorbed(plates.area * plates.drag, plates.facing(wind), wind)


def _inputs(situation: Situation) -> Inputs | None:
    orbit, given, weather = situation.orbit, situation.environment, situation.weather
    body, (f107, ap) = orbit.body, given.indices
    lowest = min(corner.periapsis for corner in situation.corners)
    if lowest > weather.air_top(body):
        if weather.air_density and not body.air_height and orbit.body_name not in BUILT_IN:
            # Zero is the default, so it does not say that the density is meant for another body.
            need = f"an air_height for {orbit.body_name}, or air_density in each orbit that has air"
            return Inputs({need: False})
        return None
    is_earth, is_modelled = orbit.body_name == "earth", weather.air_density is None
    air = "solar_activity, or f107 with ap, or air_density" if is_earth else "air_density"
    assumed, gaps = [], []
    if bare := [name for name, s in situation.surfaces.items() if s.drag_coefficient is None]:
        assumed.append(f"drag_coefficient {USUAL_DRAG_COEFFICIENT} for {listed(bare)}")
    if is_modelled and ap is None:
        assumed.append(f"ap = {weather.ap:g}")
    if is_modelled and weather.ap > STORM_AP and lowest - body.radius < STORM_HEIGHT:
        gaps.append(
            f"air torque needs air_density, since NRLMSISE-00 fails below {STORM_HEIGHT / 1e3:g} "
            f"km for ap over {STORM_AP:g}, and ap was held at {STORM_AP:g} there"
        )
    needs = {
        "[surfaces]": bool(situation.surfaces),
        f"[environment] {air}": not is_modelled or (is_earth and f107 is not None),
    }
    notes = []
    if weather.air_density and not weather.scale_height and orbit.eccentricity > _NEARLY_CIRCULAR:
        notes.append("The air is as dense higher up as at periapsis. A scale_height would thin it.")
    return Inputs(needs, gaps, assumed, notes)


AERODYNAMIC = Source(
    label="air",
    inputs=_inputs,
    ambient=Passes.wind,
    torque=lambda wind, body: body.surface_torque(drag, wind),
    affine_in="centre",
    daily=0.1,
)

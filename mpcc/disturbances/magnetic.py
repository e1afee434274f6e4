"""Torque of the planet's magnetic field on the residual dipole."""

from mpcc.disturbances.source import Body, Inputs, Situation, Source
from mpcc.environment.bodies import FIELD_NOT_MODELLED
from mpcc.environment.earth import IGRF_LAST_YEAR
from mpcc.environment.passes import Passes
from mpcc.model.frozen import Floats
from mpcc.model.vectors import column, cross


def _torque(field: Floats, body: Body) -> Floats:
    """m × B."""
    return cross(column(body.dipole), field)[:, None]


def _inputs(situation: Situation) -> Inputs | None:
    orbit = situation.orbit
    is_earth, unmodelled = orbit.body_name == "earth", orbit.body_name in FIELD_NOT_MODELLED
    if not (is_earth or orbit.body.dipole or unmodelled):
        return None
    needs = {
        "[environment] residual_dipole": situation.environment.residual_dipole is not None,
        f"a [bodies] entry for {orbit.body_name} with its dipole": not unmodelled,
    }
    is_held = is_earth and orbit.date(orbit.duration).year >= IGRF_LAST_YEAR
    note = f"IGRF-14 ends in {IGRF_LAST_YEAR}; its last field is held after that."
    return Inputs(needs, notes=[note] * is_held)


MAGNETIC = Source(
    label="magnetic",
    inputs=_inputs,
    ambient=Passes.field,
    torque=_torque,
    affine_in=None,
    daily=1.0,
)

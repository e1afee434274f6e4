"""Everything that is reported for one configuration in one mode."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from mpcc.actuators.registry import holder
from mpcc.budget.bias import bias_result
from mpcc.budget.burns import burn_result
from mpcc.budget.design import design_loads, nominal_loads, unloaded_impulse
from mpcc.budget.manoeuvres import Hold
from mpcc.budget.slews import slew_result
from mpcc.budget.worst_case import WorstCases
from mpcc.disturbances.gravity_gradient import gravity_bound
from mpcc.dynamics import cases as layout
from mpcc.dynamics.booms import boom_result
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import History
from mpcc.dynamics.libration import passive_result
from mpcc.dynamics.spin import Pushes, spin_result
from mpcc.environment.cache import Arrays, look_up
from mpcc.environment.orbits import Elements, elements
from mpcc.mass.tensors import NOISE, to_matrix, to_six
from mpcc.model.frozen import Floats, FrozenDict
from mpcc.model.quantities import DAY
from mpcc.model.results import ConfigurationResult, Design, ModeResult
from mpcc.model.sizing import BiasResult
from mpcc.model.spacecraft import Settings
from mpcc.model.vectors import norm

_ESTIMATED = (
    "These figures take the parts with no position as spread evenly through the envelope. The "
    "findings allow for them being anywhere in it."
)


def gravity_slopes(flight: Flight, hour: float = 0) -> tuple[Floats, Floats]:
    """The nominal gravity torque for each unit inertia term: (3, 6, samples), and its orbit mean.

    The mean is (2, 3, 6): in inertial axes, and in body axes.
    """
    history = replace(History.nominal(flight, ["gravity"], hour), terms="unit")

    def compute(_: Floats) -> Arrays:
        slopes, arc = history.torque_of("gravity"), history.arc
        sums = history.running_integral(slopes)[..., 0, -1], slopes[:, :, 0] @ arc.seconds[0]
        return {"slopes": slopes, "means": np.array(sums)[:, :, None] / arc.period[0]}

    name = "gravity slopes", history.arc, flight.mode
    arrays, (slot,) = look_up(name, history.cases[:, [layout.HOUR]], compute, 1)
    return arrays["slopes"][:, :, slot], arrays["means"][:, :, slot]


def _relative_change(whole: float, change: float, noise: float) -> float:
    return 0.0 if change <= noise else change / whole if whole > noise else 1.0


def _gravity_fields(flight: Flight, result: ConfigurationResult) -> dict[str, float | None]:
    gradient, inertia = flight.orbit.peak_gradient, flight.inertia
    bound = gravity_bound(gradient, np.array(result.principal_moments))
    noise = NOISE * gradient * np.abs(inertia).max()
    sigma_torque = sigma_bound = None
    if flight.mode.attitude_is_given:
        slopes, means = gravity_slopes(flight)
        six = to_six(inertia)
        wholes, changes = norm((means @ six).T), norm((means[..., 3:] @ six[3:]).T)
        effect = max(map(_relative_change, wholes, changes, [noise] * 2))
        variance = (slopes * (flight.covariance @ slopes)).sum(axis=(0, 1))
        sigma_torque = math.sqrt(max(variance.max(), 0.0))
    else:
        effect = _relative_change(bound, bound - gravity_bound(gradient, np.diag(inertia)), noise)
    if result.sigma.inertia is not None and result.principal_axes is not None:
        least, _, most = np.array(result.principal_axes)
        slope = np.einsum(
            "tij,ij->t", to_matrix(np.eye(6)), np.outer(most, most) - np.outer(least, least)
        )
        sigma_bound = 1.5 * gradient * math.sqrt(max(slope @ flight.covariance @ slope, 0.0))
    return {
        "gravity_bound": bound,
        "sigma_gravity_bound": sigma_bound,
        "sigma_gravity_torque": None if sigma_bound is None else sigma_torque,
        "products_effect": effect,
    }


def field_error(orbit: Elements, reach: float) -> float:
    """A bound on the relative error of the first-order torque in an inverse-square field.

    Oblateness changes the gradient most over a pole, by 6 J2 (R/r)². The next term in the
    spacecraft's size is at most twice its reach over the radius.
    """
    oblateness = 6 * abs(orbit.body.j2) * (orbit.body.radius / orbit.periapsis) ** 2
    return oblateness + 2 * reach / orbit.periapsis


def _pushes(found: WorstCases, design: Design) -> Pushes:
    worst, duration = found.per_interval, found.flight.orbit.duration
    return Pushes(
        per_orbit=design.total.secular_momentum,
        per_day=worst["drift_per_day"].value * max(DAY / duration, 1.0),
        between_corrections=worst["drift"].value if "drift" in worst else None,
        over_mission=unloaded_impulse(found),
    )


def whole_design(found: WorstCases) -> tuple[Design, BiasResult | None]:
    """The burns and slews come on top of the disturbances."""
    flight, design = found.flight, design_loads(found)
    bias = bias_result(found, design)
    settings, hold = flight.settings, partial(Hold, flight, design, bias)
    burns = ((name, settings.burns[name]) for name in flight.mode.burns)
    slews = ((name, settings.slews[name]) for name in flight.mode.slews)
    results = {
        "burns": FrozenDict(
            (n, burn_result(b, hold("gimbal" if b.gimbal else b.held_by))) for n, b in burns
        ),
        "slews": FrozenDict((name, slew_result(s, hold(s.held_by))) for name, s in slews),
    }
    design = design.model_copy(update=results)
    if any(each.propellant is not None for each in design.manoeuvres):
        propellant = (design.propellant or 0.0) + design.manoeuvre_propellant
        design = design.model_copy(update={"propellant": propellant})
    return design, bias


def without_positions(settings: Settings, mode: str) -> ModeResult:
    orbit = elements(settings, settings.orbits[settings.modes[mode].orbit])
    return ModeResult(period=orbit.period, missing=("every torque needs parts with positions",))


def mode_result(flight: Flight, result: ConfigurationResult) -> ModeResult:
    settings = flight.settings
    stated = settings.configuration(flight.configuration)
    reach, is_estimate = flight.rollup.reach(stated), flight.rollup.is_estimate(stated)
    design, bias = whole_design(found := WorstCases(flight))
    return ModeResult.model_validate(
        {
            "period": flight.orbit.period,
            **_gravity_fields(flight, result),
            "field_error": field_error(flight.orbit, reach),
            "inertia_uncertainty": result.moment_accuracy or flight.vehicle.accuracy_floor,
            "actuators": holder(settings, flight.mode),
            "nominal": nominal_loads(found),
            "design": design,
            "bias": bias,
            "spin": spin_result(flight, _pushes(found, design)) if flight.mode.spins else None,
            "passive": passive_result(flight, found.largest)
            if flight.mode.control == "passive"
            else None,
            "booms": {
                key: boom_result(boom, found.largest) for key, boom in flight.vehicle.booms.items()
            },
            "missing": flight.coverage.missing,
            "assumed": flight.coverage.assumed,
            "notes": [*flight.coverage.notes, *[_ESTIMATED] * is_estimate],
        }
    )

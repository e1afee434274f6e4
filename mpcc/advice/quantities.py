"""The quantities that can be explained, each as a function of what rides on every frame."""

import math
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass
from functools import partial

import numpy as np

from mpcc.actuators.registry import drifts_on_bias
from mpcc.actuators.thrusters import thruster_propellant
from mpcc.budget.burns import ThrustLine
from mpcc.budget.coefficients import Coefficients
from mpcc.budget.design import mission_sums
from mpcc.budget.measures import Worst
from mpcc.budget.modes import whole_design
from mpcc.budget.slews import Turning
from mpcc.budget.worst_case import WorstCases
from mpcc.dynamics.fills import Drain
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.spin import about_spin_axis, largest_tilt
from mpcc.dynamics.vehicle import Vehicle, composed
from mpcc.errors import Refused, choices
from mpcc.mass.rollup import Link, RollUp
from mpcc.mass.tensors import to_matrix, to_six
from mpcc.model.assurance import TERM_UNITS, TERMS
from mpcc.model.frozen import unit
from mpcc.model.parts import PRINCIPAL
from mpcc.model.results import Design
from mpcc.model.spacecraft import Settings
from mpcc.model.vectors import norm

Links = Mapping[str, Link]
Function = Callable[[Links], float]
OfVehicle = Callable[[Vehicle], float]

_OF_BUDGET = {
    "peak-torque": "peak",
    "impulse": "impulse",
    "momentum": "storage",
    "propellant": "unloaded",
    "bias-drift": "drift",
}
_OF_MANOEUVRE = {"burn-torque": "burns", "slew-torque": "slews", "slew-momentum": "slews"}
_OF_SPIN = ("spin-ratio", "spin-tilt")
_ONLY_WHERE = {
    **dict.fromkeys(_OF_SPIN, "spins"),
    **{name: f"has {kind}" for name, kind in _OF_MANOEUVRE.items()},
    "bias-drift": "rests on a momentum bias",
}
UNITS = {
    **TERM_UNITS,
    "dry-mass": "kg",
    **dict.fromkeys(PRINCIPAL, "kg m^2"),
    "spin-ratio": "ratio",
    "spin-tilt": "rad",
    "peak-torque": "N m",
    "impulse": "N m s",
    "momentum": "N m s",
    "propellant": "kg",
    "bias-drift": "rad",
    "burn-torque": "N m",
    "slew-torque": "N m",
    "slew-momentum": "N m s",
}


@dataclass(frozen=True)
class Question:
    quantity: str
    configuration: str
    mode: str | None
    manoeuvre: str | None = None

    @classmethod
    def of(
        cls,
        settings: Settings,
        quantity: str,
        configuration: str | None,
        mode: str | None,
        manoeuvre: str | None = None,
    ) -> "Question":
        """With the first configuration, mode and burn or slew that fit, where none is named."""
        if quantity not in UNITS:
            raise Refused.because("quantity", f"'{quantity}' is unknown", choices(quantity, UNITS))
        if lacks := _ONLY_WHERE.get(quantity):
            fitting = (
                cls(quantity, name, flown, each)
                for name, flown in settings.flights()
                if configuration in (None, name) and mode in (None, flown)
                for each in getattr(settings.modes[flown], _OF_MANOEUVRE.get(quantity, ""), [None])
                if manoeuvre in (None, each)
            )
            if found := next((each for each in fitting if each.applies_to(settings)), None):
                return found
            raise Refused.because(quantity, f"no such mode {lacks}", "Name one that does")
        if quantity in _OF_BUDGET:
            return cls(quantity, *settings.flight(configuration, mode))
        settings.configuration(configuration := configuration or settings.sequence[0])
        return cls(quantity, configuration, None)

    def applies_to(self, settings: Settings) -> bool:
        if self.mode is None:
            return self.configuration in settings.configurations
        if (self.configuration, self.mode) not in settings.flights():
            return False
        mode = settings.modes[self.mode]
        if self.quantity in _OF_MANOEUVRE:
            return self.manoeuvre in getattr(mode, _OF_MANOEUVRE[self.quantity])
        if self.quantity == "bias-drift":
            return drifts_on_bias(settings, mode)
        return self.quantity not in _OF_SPIN or mode.spins

    @property
    def unit(self) -> str:
        return UNITS[self.quantity]

    @property
    def is_mass(self) -> bool:
        """Whether it is a plain sum of masses, to which parts add wherever they are."""
        return self.unit == "kg" and self.mode is None


def _of_mass(rollup: RollUp, question: Question) -> Function:
    name, stated = question.quantity, rollup.settings.configuration(question.configuration)
    poses, liquid = rollup.poses(stated), sum(rollup.liquid(stated).values())
    if not question.is_mass:
        rollup.placed_whole(question.configuration)

    def function(links: Links) -> float:
        whole = composed((link, poses[frame]) for frame, link in links.items())
        if name in PRINCIPAL:
            return float(np.linalg.eigvalsh(whole.inertia)[PRINCIPAL.index(name)])
        terms = [whole.mass + whole.unplaced_mass, *whole.centre, *to_six(whole.inertia)]
        return float(terms[0] - liquid if name == "dry-mass" else terms[TERMS.index(name)])

    return function


def _of_spin(vehicle: Vehicle, quantity: str) -> float:
    assert vehicle.spin_axis is not None
    if quantity == "spin-tilt":
        return largest_tilt(vehicle)
    moments = about_spin_axis(vehicle.swept_inertias(), vehicle.spin_axis)[0]
    return float((moments[:, 0] / np.maximum(moments[:, 2], 1e-300)).min())


# At a maximum, moving the case with the masses would change nothing to first order. So each of
# these holds the worst case and its errors, and gives its value for another vehicle.


def _of_burn(flight: Flight, name: str) -> OfVehicle:
    burn, fills = flight.settings.burns[name], Drain(flight.rollup, flight.configuration).fills()
    worst = ThrustLine(burn, flight.vehicle, fills).largest

    def torque(vehicle: Vehicle) -> float:
        torques = ThrustLine(burn, vehicle, fills).torques(np.array([worst.row]))[:, :, 0]
        return float(norm(worst.mix @ torques).max())

    return torque


def _of_slew(flight: Flight, name: str, quantity: str) -> OfVehicle:
    slew = flight.settings.slews[name]
    worst = Turning(flight.vehicle, unit(slew.axis) if slew.axis else None).largest
    scale = slew.acceleration if quantity == "slew-torque" else slew.peak_rate

    def value(vehicle: Vehicle) -> float:
        inertia = to_matrix(
            vehicle.inertia_terms(*vehicle.any_posture)[..., worst.row, 0] @ worst.mix
        )
        return scale * float(np.linalg.norm(inertia @ unit(slew.axis) if slew.axis else inertia, 2))

    return value


def _in_worst_case(flight: Flight, worst: Worst) -> OfVehicle:
    def value(vehicle: Vehicle) -> float:
        varied = copy(flight)
        varied.vehicle = vehicle
        return worst.value_for(Coefficients(varied))

    return value


def _of_propellant(found: WorstCases, design: Design, mode: str) -> OfVehicle:
    flight, settings = found.flight, found.flight.settings
    if design.propellant is None:
        cause = f"mode {mode} burns none"
        raise Refused.because("propellant", cause, "Give [unloading] thrusters, arm and isp")
    rate, steady = thruster_propellant(settings) or 0.0, found.propellant_rate or 0.0
    terms = [(steady, _in_worst_case(flight, each)) for each in mission_sums(found)]
    for name in (n for n, each in design.burns.items() if each.propellant):
        burn = settings.burns[name]
        terms.append((rate * burn.duration * burn.count, _of_burn(flight, name)))
    for name in (n for n, each in design.slews.items() if each.propellant):
        terms.append(
            (2 * rate * settings.slews[name].count, _of_slew(flight, name, "slew-momentum"))
        )
    rest = design.propellant - sum(scale * term(flight.vehicle) for scale, term in terms)
    return lambda vehicle: rest + sum(scale * term(vehicle) for scale, term in terms)


def _of_budget(flight: Flight, quantity: str, mode: str) -> OfVehicle:
    found, key = WorstCases(flight), _OF_BUDGET[quantity]
    if key in ("unloaded", "drift"):
        design, bias = whole_design(found)
        if key == "unloaded":
            return _of_propellant(found, design, mode)
        across = _in_worst_case(flight, found.per_interval[key])
        return lambda vehicle: math.atan2(across(vehicle), (bias and bias.least_momentum) or 0.0)
    if key == "storage" and found.stores:
        return _in_worst_case(flight, found.per_interval[key])
    # Where nothing is stored, the momentum that matters is the impulse.
    return _in_worst_case(flight, found.per_orbit[None, "impulse" if key == "storage" else key])


def _of_flight(rollup: RollUp, question: Question, mode: str) -> Function:
    flight, quantity = Flight(rollup, question.configuration, mode), question.quantity
    stated, name = rollup.settings.configuration(question.configuration), question.manoeuvre
    value: OfVehicle
    if quantity in _OF_SPIN:
        value = partial(_of_spin, quantity=quantity)
    elif name is None:
        value = _of_budget(flight, quantity, mode)
    else:
        value = (
            _of_burn(flight, name)
            if quantity == "burn-torque"
            else _of_slew(flight, name, quantity)
        )
    return lambda links: value(Vehicle(rollup, stated, flight.mode, links, flight.flows))


def function_of(rollup: RollUp, question: Question) -> Function:
    return (
        _of_flight(rollup, question, question.mode) if question.mode else _of_mass(rollup, question)
    )


def value_of(rollup: RollUp, question: Question) -> float:
    return function_of(rollup, question)(
        rollup.links(rollup.settings.configuration(question.configuration))
    )

"""The quantities that can be explained, each as a function of what rides on every frame."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass

import numpy as np

from mpcc.budget.coefficients import Coefficients
from mpcc.budget.design import unloaded_impulse
from mpcc.budget.worst_case import WorstCases
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.spin import about_spin_axis, largest_tilt
from mpcc.dynamics.vehicle import Vehicle, composed
from mpcc.errors import Refused, choices
from mpcc.mass.rollup import Link, RollUp
from mpcc.mass.tensors import to_six
from mpcc.model.assurance import TERM_UNITS, TERMS
from mpcc.model.parts import PRINCIPAL
from mpcc.model.spacecraft import Settings

Links = Mapping[str, Link]
Function = Callable[[Links], float]

_OF_BUDGET = {
    "peak-torque": "peak",
    "impulse": "impulse",
    "momentum": "storage",
    "propellant": "unloaded",
}
_OF_SPIN = ("spin-ratio", "spin-tilt")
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
}


@dataclass(frozen=True)
class Question:
    quantity: str
    configuration: str
    mode: str | None

    @classmethod
    def of(
        cls, settings: Settings, quantity: str, configuration: str | None, mode: str | None
    ) -> "Question":
        """With the first configuration and mode that fit, where none is named."""
        if quantity not in UNITS:
            raise Refused.because("quantity", f"'{quantity}' is unknown", choices(quantity, UNITS))
        if quantity in _OF_SPIN:
            spinning = [
                pair
                for pair in settings.flights()
                if settings.modes[pair[1]].spins
                and configuration in (None, pair[0])
                and mode in (None, pair[1])
            ]
            if not spinning:
                raise Refused.because(quantity, "no such mode spins", "Name one that does")
            return cls(quantity, *spinning[0])
        if quantity in _OF_BUDGET:
            return cls(quantity, *settings.flight(configuration, mode))
        settings.configuration(configuration := configuration or settings.sequence[0])
        return cls(quantity, configuration, None)

    def applies_to(self, settings: Settings) -> bool:
        if self.mode is None:
            return self.configuration in settings.configurations
        is_flown = (self.configuration, self.mode) in settings.flights()
        return is_flown and (self.quantity not in _OF_SPIN or settings.modes[self.mode].spins)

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


def _of_flight(rollup: RollUp, question: Question, mode: str) -> Function:
    flight = Flight(rollup, question.configuration, mode)
    stated = rollup.settings.configuration(question.configuration)

    def of_spin(links: Links) -> float:
        vehicle = Vehicle(rollup, stated, flight.mode, links)
        assert vehicle.spin_axis is not None
        if question.quantity == "spin-tilt":
            return largest_tilt(vehicle)
        moments = about_spin_axis(vehicle.swept_inertias(), vehicle.spin_axis)[0]
        return float((moments[:, 0] / np.maximum(moments[:, 2], 1e-300)).min())

    if question.quantity in _OF_SPIN:
        return of_spin
    found, key = WorstCases(flight), _OF_BUDGET[question.quantity]
    scale, rest = 1.0, 0.0
    if key == "unloaded":
        if found.propellant_rate is None:
            cause = f"mode {mode} burns none"
            raise Refused.because("propellant", cause, "Give [unloading] thrusters, arm and isp")
        worst, scale = found.per_interval[key], found.propellant_rate
        rest = unloaded_impulse(found) - worst.value
    elif key == "storage" and found.stores:
        worst = found.per_interval[key]
    else:  # where nothing is stored, the momentum that matters is the impulse
        worst = found.per_orbit[None, "impulse" if key == "storage" else key]

    def in_worst_case(links: Links) -> float:
        """At a maximum, moving the case with the masses would change nothing to first order."""
        varied = copy(flight)
        varied.vehicle = Vehicle(rollup, stated, flight.mode, links)
        return scale * (worst.value_for(Coefficients(varied)) + rest)

    return in_worst_case


def function_of(rollup: RollUp, question: Question) -> Function:
    return (
        _of_flight(rollup, question, question.mode) if question.mode else _of_mass(rollup, question)
    )


def value_of(rollup: RollUp, question: Question) -> float:
    return function_of(rollup, question)(
        rollup.links(rollup.settings.configuration(question.configuration))
    )

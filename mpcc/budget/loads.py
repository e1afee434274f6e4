"""Torque and momentum over one orbit: the peak, the secular part and the cyclic part."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from mpcc.budget.coefficients import Coefficients, Rows, Table
from mpcc.budget.measures import Worst
from mpcc.disturbances.registry import SOURCES
from mpcc.dynamics.arcs import Arc
from mpcc.dynamics.body import UNIT_TERMS, Terms
from mpcc.dynamics.history import NOMINAL_STEPS, YAW_FLIP_DETAIL, History, one_orbit
from mpcc.environment.cache import Arrays
from mpcc.model.frozen import Floats, Indices, as_vector
from mpcc.model.results import Load

# Steps an orbit. A peak that comes twice an orbit is then missed by at most 1.9 %, and 0.1 %.
COARSE_STEPS, FINE_STEPS = 32, 144
# A pass through the air at the periapsis of an orbit this eccentric needs twice the steps.
DIPPING = 0.1
JUMP_DETAIL = 3  # if a wing can jump within that pass, half a step of its torque is in doubt
# Steps to one σ of the pass through a stated scale height: for its impulse, and for its peak.
PASS_DETAIL, PEAK_DETAIL = 2, 4
LOADS = {"peak": "torque", "impulse": "impulse", "cyclic": "cyclic"}  # and their signals

_NOTHING = (0.0, 0.0, 0.0)
NO_LOAD = Load.model_construct(
    peak_torque=0.0,
    peak_torque_by_axis=_NOTHING,
    impulse_per_orbit=_NOTHING,
    secular_momentum=0.0,
    cyclic_momentum=0.0,
    cyclic_momentum_by_axis=_NOTHING,
)


def steps_of(table: Table, steps: int) -> int:
    """More, where something happens quickly."""
    flight, in_air = table.flight, "aero" in table.sources
    is_dipping = flight.orbit.eccentricity > DIPPING and in_air
    if is_dipping and flight.wing_jumps:
        wanted = max(steps, FINE_STEPS) * (JUMP_DETAIL if steps > COARSE_STEPS else 1)
    elif flight.flips_yaw:
        wanted = steps * YAW_FLIP_DETAIL
    else:
        wanted = steps * (2 if is_dipping and steps < FINE_STEPS else 1)
    detail = PASS_DETAIL if steps < FINE_STEPS else PEAK_DETAIL
    return max(wanted, math.ceil(in_air * flight.air_steps * detail))


class Orbits(Table):
    """One orbit of one source or, with none named, of them all and what the actuators feel.

    A `frozen` table is of the orbit as it stands at the start, which is how nominal loads are
    defined.
    """

    def __init__(
        self, coefficients: Coefficients, source: str | None = None, *, frozen: bool = False
    ) -> None:
        sources: Sequence[str] = [source] if source else coefficients.flight.coverage.computed
        super().__init__(coefficients, sources, source, frozen)
        self.source, self.frozen = source, frozen

    @cached_property
    def _own_weights(self) -> tuple[Indices, slice]:
        """A lone source keeps only the half-axes and the terms that it depends on."""
        weights, terms = self.coefficients.weights, slice(None)
        if self.source:
            affine_in = SOURCES[self.source].affine_in
            if self.coefficients.terms == "unit" or not affine_in:
                terms = UNIT_TERMS[affine_in]
        return np.append(0, 1 + np.flatnonzero(weights[1:, terms].any(axis=1))), terms

    @property
    def half_axes(self) -> Indices:
        return self._own_weights[0]

    @cached_property
    def weights(self) -> Floats:
        return self.coefficients.weights[self._own_weights]

    def new_arc(self, *, fine: bool) -> Arc:
        steps = (NOMINAL_STEPS if self.frozen else FINE_STEPS) if fine else COARSE_STEPS
        return one_orbit(self.flight, steps_of(self, steps), frozen=self.frozen)

    def build(self, cases: Floats, *, fine: bool) -> Arrays:
        history = self.history(cases, arc := self.arc(fine=fine))
        torque = history.torque_of(self.source) if self.source else history.torque
        momentum, period = history.running_integral(torque), arc.period[history.corner, None]
        wobble = momentum - momentum[..., -1:] * (history.time / period)
        wobble -= np.vecdot(wobble, arc.seconds[history.corner] / period)[..., None]
        signals = {"torque": torque, "impulse": momentum[..., -1:], "cyclic": wobble}
        if not self.source and not self.flight.mode.spins:
            signals["demand"] = torque + history.gyroscopic
            signals["drift"] = history.to_body(signals["impulse"])[..., ::2]
            if fine:
                signals |= {"gyroscopic": history.gyroscopic, "own": history.body_momentum}
        return signals


def load(worst: Mapping[str, Worst], *, with_cases: bool) -> Load:
    at_peak, at_impulse, at_cyclic = (worst[name] for name in LOADS)
    return Load(
        peak_torque=at_peak.value,
        peak_torque_by_axis=as_vector(at_peak.by_axis("torque")),
        impulse_per_orbit=as_vector(at_impulse.extreme.vector),
        secular_momentum=at_impulse.value,
        cyclic_momentum=at_cyclic.value,
        cyclic_momentum_by_axis=as_vector(at_cyclic.by_axis("cyclic")),
        **{f"{name}_case": worst[name].case for name in LOADS if with_cases},
    )


class Uncached(Table):
    """One orbit of `signals` that are not affine in the masses, and so are not worth keeping."""

    def __init__(
        self,
        coefficients: Coefficients,
        sources: Sequence[str],
        terms: Terms,
        signals: Callable[[History], Mapping[str, Floats]],
    ) -> None:
        super().__init__(coefficients, sources)
        self.terms, self._signals = terms, signals
        self.weights = np.eye(len(coefficients.weights) if terms == "errors" else 1)

    def new_arc(self, *, fine: bool) -> Arc:
        return one_orbit(self.flight, steps_of(self, FINE_STEPS if fine else COARSE_STEPS))

    def rows(self, cases: Floats, *, fine: bool) -> Rows:
        unlike, slots = np.unique(self.canonical(cases), axis=0, return_inverse=True)
        arc, batch = self.arc(fine=fine), self.batch(fine=fine)
        parts = [
            self._signals(self.history(unlike[at : at + batch], arc))
            for at in range(0, len(unlike), batch)
        ]
        arrays = {name: np.concatenate([part[name] for part in parts], 2) for name in parts[0]}
        return Rows(arrays, slots.ravel(), self.weights, fine=fine)

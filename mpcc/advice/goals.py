"""What balance masses can be asked to achieve, each as a miss that should be zero."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from mpcc.budget.burns import ThrustLine
from mpcc.budget.modes import gravity_slopes
from mpcc.criteria.spin import RATIO_AT_LEAST, RATIO_AT_MOST, why_ratio_is_uncapped
from mpcc.dynamics.fills import Drain
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.spin import about_spin_axis
from mpcc.dynamics.vehicle import Vehicle
from mpcc.errors import Refused
from mpcc.mass.rollup import RollUp
from mpcc.mass.tensors import axes_about, to_matrix, to_six
from mpcc.mass.uncertainty import SIGMAS, deviations
from mpcc.model.frozen import Floats, unit
from mpcc.model.parts import POSITION
from mpcc.model.quantities import HOUR

Measure = Callable[[Floats, Floats], Floats]  # of a centre and a tensor
_DATES = 13
# From the six terms to a vector as long as the tensor less its mean moment.
_DEVIATOR = (np.eye(6) - np.pad(np.full((3, 3), 1 / 3), (0, 3))) * np.sqrt([1, 1, 1, 2, 2, 2])
# Aims a hair inside a bound, so that rounding cannot leave the result outside.
_CUSHION = 1e-7
_OWN_INERTIA = 1e-4  # of a ratio: room for that of the balance masses, which draws it towards 1


@dataclass(frozen=True, eq=False)
class Aim:
    """A vector that should vanish or, if `one_sided`, values that should not be above zero.

    Misses are compared across goals as fractions of `scale`.
    """

    measure: Measure
    scale: float
    unit: str
    one_sided: bool = False

    def miss(self, centre: Floats, inertia: Floats) -> float:
        values = self.measure(centre, inertia)
        return float(max(values.max(), 0.0) if self.one_sided else np.linalg.norm(values))


def _off_line(across: Floats, target: Floats, centre: Floats, _inertia: Floats) -> Floats:
    return across @ centre - target


def _centring(offsets: Floats, masses: Floats) -> Floats:
    """The shift of the first of (n, 2) offsets that leaves the two farthest equal and opposite.

    Balance mass adds one first moment to them all, which moves a lighter spacecraft further.
    """
    moments, sums = offsets * masses[:, None], masses[:, None] + masses
    apart = np.linalg.norm(moments[:, None] - moments, axis=-1) / sums
    i, j = np.unravel_index(apart.argmax(), apart.shape)
    shift: Floats = -(moments[i] * masses[j] + moments[j] * masses[i]) / sums[i, j] / masses[0]
    return shift


class Aims:
    """The aims behind each goal, for one configuration."""

    def __init__(self, rollup: RollUp, configuration: str, centre: Mapping[str, float]) -> None:
        self.rollup, self.configuration, self.centre = rollup, configuration, centre
        rollup.require_no_estimate(configuration)
        self.totals = rollup.placed_whole(configuration)
        mass, self.inertia = self.totals.values[0, 0], to_matrix(self.totals.values[0, 4:])
        self.size = max(float(np.trace(self.inertia)) / 3, 1e-6 * mass)
        self.length = (self.size / mass) ** 0.5
        settings = rollup.settings
        self.modes = {
            name: settings.modes[name] for each, name in settings.flights() if each == configuration
        }
        self.burns = [
            (mode, settings.burns[name]) for mode in self.modes.values() for name in mode.burns
        ]
        self.spin_axes = {
            n: unit(m.point.axis) for n, m in self.modes.items() if m.control == "spin" and m.point
        }

    def _refusal(self, goal: str, lacks: str) -> Refused:
        cause = f"configuration {self.configuration} has no {lacks}"
        return Refused.because(f"goal {goal}", cause, "Choose another configuration or goal")

    def cg(self) -> Iterator[Aim]:
        """As stated; else within the limits; else on the spin axis, the thrust or the origin."""
        sigma, rows, bounds = deviations(self.totals.covariance[0])[1:4], [], []
        for limit in self.rollup.settings.limits.values():
            for axis, bound in enumerate(map(limit.bounds().get, POSITION)):
                for sign, end in ((-1, bound.min), (1, bound.max)) if bound else ():
                    if end is not None and limit.configuration == self.configuration:
                        rows.append(sign * np.eye(3)[axis])
                        bounds.append(sign * end - 1.05 * SIGMAS * sigma[axis] - _CUSHION)
        if self.burns and not (rows or self.centre or self.spin_axes):
            yield from self.thrust()
            return
        one_sided = bool(rows) and not self.centre
        if self.centre:
            rows, bounds = (
                [np.eye(3)[POSITION.index(n)] for n in self.centre],
                list(self.centre.values()),
            )
        elif not rows:
            rows = [
                row for axis in self.spin_axes.values() for row in axes_about(axis).T[:2]
            ] or list(np.eye(3))
            bounds = [0.0] * len(rows)
        matrix, target = np.array(rows), np.array(bounds)
        yield Aim(lambda centre, _: matrix @ centre - target, self.length, "m", one_sided)

    def thrust(self) -> Iterator[Aim]:
        """On the line of each burn, in the middle of its travel as the tanks drain."""
        if not self.burns:
            raise self._refusal("thrust", "burn")
        stated = self.rollup.settings.configuration(self.configuration)
        fills = Drain(self.rollup, self.configuration).fills()
        liquid = np.array([sum(fill.values()) for fill in fills])
        for mode, burn in self.burns:
            line = ThrustLine(burn, vehicle := Vehicle(self.rollup, stated, mode), fills)
            across = axes_about(line.direction[:, 0, 0]).T[:2]
            offsets = -(across @ line.arms[:, 0, : len(fills), 0]).T
            shift = _centring(offsets, vehicle.mass + liquid - liquid[0])
            target = across @ self.totals.values[0, 1:4] + shift
            yield Aim(partial(_off_line, across, target), self.length, "m")

    def products(self) -> Iterator[Aim]:
        """All three or, for a spinner, the two that tilt its axis."""
        for axis in self.spin_axes.values():
            yield self._linear(axes_about(axis).T[:2] @ (to_matrix(np.eye(6)) @ axis).T)
        if not self.spin_axes:
            yield self._linear(np.eye(6)[3:])

    def isoinertial(self) -> Iterator[Aim]:
        yield self._linear(_DEVIATOR)

    def _linear(self, rows: Floats, scale: float = 1.0, unit: str = "kg m^2") -> Aim:
        return Aim(lambda _, inertia: rows @ to_six(inertia), scale * self.size, unit)

    def spin_ratio(self) -> Iterator[Aim]:
        if not self.spin_axes:
            raise self._refusal("spin-ratio", "spin mode")
        for mode, axis in self.spin_axes.items():
            is_capped = not why_ratio_is_uncapped(Flight(self.rollup, self.configuration, mode))

            def beyond(
                _: Floats, inertia: Floats, axis: Floats = axis, is_capped: bool = is_capped
            ) -> Floats:
                spin, *transverse = np.maximum(
                    about_spin_axis(inertia[None], axis)[0][0], 1e-9 * self.size
                )
                high = [spin / np.mean(transverse) - RATIO_AT_MOST] * is_capped
                low = RATIO_AT_LEAST + _OWN_INERTIA - spin / np.array(transverse)
                return np.array([*low, *high]) + _CUSHION

            yield Aim(beyond, 1.0, "ratio", one_sided=True)

    def gravity(self) -> Iterator[Aim]:
        """No secular momentum in any mode, on any of a spread of dates."""
        if not self.modes:
            raise self._refusal("gravity", "mode")
        for name, mode in self.modes.items():
            flight = Flight(self.rollup, self.configuration, name)
            scale = 6 * np.pi * flight.orbit.mean_motion
            if not mode.attitude_is_given:  # only equal moments are safe in every attitude
                yield self._linear(scale * _DEVIATOR / 2**0.5, scale, "N m s")
                continue
            moves = next(iter(flight.steerings.values())).moves_with_date
            for hour in np.linspace(
                0, flight.orbit.duration // HOUR, _DATES if moves else 1
            ).round():
                slopes = gravity_slopes(flight, hour)[1][0] * flight.orbit.period
                yield self._linear(slopes, scale, "N m s")


GOALS: dict[str, Callable[[Aims], Iterator[Aim]]] = {
    "cg": Aims.cg,
    "thrust": Aims.thrust,
    "products": Aims.products,
    "spin-ratio": Aims.spin_ratio,
    "isoinertial": Aims.isoinertial,
    "gravity": Aims.gravity,
}

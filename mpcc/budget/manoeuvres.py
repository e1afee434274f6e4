"""What burns and slews share: the reach of what holds them, less what the disturbances take."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np

from mpcc.actuators.actuator import Envelope, Holder
from mpcc.actuators.momentum_bias import drift_allowed, faces_across
from mpcc.actuators.registry import ACTUATORS, holder, sizings
from mpcc.actuators.thrusters import thruster_propellant
from mpcc.dynamics.flight import Flight
from mpcc.mass.rollup import RollUp
from mpcc.mass.tensors import axes_about
from mpcc.model.frozen import Floats
from mpcc.model.results import Design
from mpcc.model.sizing import BiasResult, Use

ONE_FAILED = "_one_failed"
T = TypeVar("T")
_SHARED: WeakKeyDictionary[RollUp, dict[Hashable, object]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Reach:
    """|face · x| ≤ 1 for each of `faces`; or with none, |x| ≤ 1 / slope.

    `taken` is the share that the disturbances need or have stored, on whichever face.
    """

    load: str  # "torque" or "momentum"
    faces: Floats | None
    slopes: Floats  # the length of each face
    taken: float
    stored: float = 0.0  # the size of the momentum behind that, which a slew turns
    failed: tuple[str, ...] | None = None
    lost_with: str | None = None
    interval: float | None = None  # seconds between unloadings, where that is stated
    # For the tilt of a bias axis: the angle that is allowed; by how much the nutation's ellipse is
    # longer than round; and that over its frequency.
    angle: float | None = None
    aspect: float = 0.0
    ringing: float = 0.0

    def use(self, share: float, face: int) -> Use:
        """Along the normal of that face."""
        capacity, least = (
            self.angle or 1 / each for each in (self.slopes[face], self.slopes.max())
        )
        if self.lost_with:
            return Use(demand=share * capacity, capacity=0, margin=-1, failed_wheel=self.lost_with)
        return Use(
            demand=share * capacity,
            capacity=capacity,
            margin=1 / share - 1 if share else None,
            failed_wheel=self.failed[face] if self.failed else None,
            least_capacity=least,
        )


@dataclass(frozen=True, eq=False)
class Hold:
    """The actuators that hold a manoeuvre, in a flight whose `design` and `bias` are known."""

    flight: Flight
    design: Design
    bias: BiasResult | None
    named: Holder

    @property
    def name(self) -> Holder:
        return self.named or holder(self.flight.settings, self.flight.mode)

    @property
    def stores(self) -> bool:
        return self.name in ACTUATORS and ACTUATORS[self.name].stores

    @property
    def seconds(self) -> float:
        """That the mode is flown for."""
        share = self.flight.mode.share
        return self.flight.orbit.duration * (share or 1.0)

    def reaches(self) -> Iterator[tuple[str, Reach]]:
        flight, design = self.flight, self.design
        is_the_modes = self.name == holder(flight.settings, flight.mode)
        stored, unloading = (design.storage or 0.0) * is_the_modes, flight.settings.unloading
        every = unloading.every if unloading else None
        for each in sizings(flight.settings, flight.mode, (), self.name) if self.name else ():
            if each.load not in ("torque", "momentum"):
                continue
            faces, failed = None, None
            if isinstance(each.reach, Envelope):
                faces, failed = each.reach.faces, each.reach.failed
                slopes = np.linalg.norm(faces, axis=1)
            else:
                assert isinstance(each.reach, float)
                slopes = np.array([1 / each.reach])
            if is_the_modes:
                taken = getattr(design, each.load if each.lost_with else each.field).share
            else:  # the mode's own actuators may stand by meanwhile
                taken = design.total.peak_torque * slopes.max() * (each.load == "torque")
            reach = Reach(each.load, faces, slopes, taken, stored, failed, each.lost_with, every)
            yield each.field, reach
        if is_the_modes and (tilt := self._tilt()):
            yield "tilt", tilt

    def _tilt(self) -> Reach | None:
        flight, bias, allowed = self.flight, self.bias, drift_allowed(self.flight.mode)
        if not (bias and bias.drift is not None and bias.nutation and allowed is not None):
            return None
        allowed, stiffness = (
            max(allowed, 1e-12),
            max(bias.least_momentum or 0.0, 1e-9 * bias.momentum),
        )
        faces, sides = (
            faces_across(flight.bias) / (stiffness * allowed),
            axes_about(flight.bias)[:, :2],
        )
        lesser, larger = np.linalg.eigvalsh(sides.T @ flight.inertia @ sides)
        aspect = math.sqrt(larger / lesser)
        return Reach(
            "momentum",
            faces,
            np.linalg.norm(faces, axis=1),
            (bias.drift + (bias.nutation_angle or 0.0)) / allowed,
            interval=bias.correction_interval,
            angle=allowed,
            aspect=aspect,
            ringing=aspect / bias.nutation,
        )

    def propellant(self, impulse: float) -> float | None:
        """kg, for so many N m s that thrusters give or that they later unload."""
        settings = self.flight.settings
        is_unloaded = self.stores and settings.unloading and settings.unloading.by == "thrusters"
        rate = thruster_propellant(settings) if self.name == "thrusters" or is_unloaded else None
        return None if rate is None else impulse * rate


def shared(flight: Flight, key: Hashable, build: Callable[[], T]) -> T:
    """What depends on the masses alone, and so serves all the modes that move the same joints."""
    known = _SHARED.setdefault(flight.rollup, {})
    key = (
        key,
        flight.configuration,
        tuple(flight.mode.track),
        flight.mode.rotor,
        flight.mode.rotor and flight.mode.point,
    )
    if key not in known:
        known[key] = build()
    return cast(T, known[key])


def margins(uses: Mapping[str, Use]) -> dict[str, Any]:
    """The fields of a `Manoeuvre` that follow from its uses."""
    fields: dict[str, Any] = {"uses": uses}
    for key, is_failed in (("margin", False), ("margin" + ONE_FAILED, True)):
        own = (each.margin for name, each in uses.items() if name.endswith(ONE_FAILED) == is_failed)
        fields[key] = min((each for each in own if each is not None), default=None)
    return fields

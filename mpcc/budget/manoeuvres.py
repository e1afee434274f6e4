"""What burns and slews share: the reach of what holds them, less what the disturbances take."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpcc.actuators.actuator import Envelope, Holder
from mpcc.actuators.momentum_bias import drift_allowed, faces_across
from mpcc.actuators.registry import ACTUATORS, holder, sizings
from mpcc.actuators.thrusters import thruster_propellant
from mpcc.dynamics.flight import Flight
from mpcc.model.frozen import Floats
from mpcc.model.results import Design
from mpcc.model.sizing import BiasResult, Use

ONE_FAILED = "_one_failed"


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
    unit: float = 1.0  # of the load, for each of the unit that is reported

    def use(self, share: float, face: int) -> Use:
        """Along the normal of that face."""
        capacity, least = 1 / self.slopes[face] / self.unit, 1 / self.slopes.max() / self.unit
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

    def reaches(self) -> Iterator[tuple[str, Reach]]:
        flight, design = self.flight, self.design
        is_the_modes = self.name == holder(flight.settings, flight.mode)
        stored = (design.storage or 0.0) * is_the_modes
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
            yield each.field, Reach(each.load, faces, slopes, taken, stored, failed, each.lost_with)
        bias, allowed = self.bias, drift_allowed(flight.mode)
        if is_the_modes and bias and bias.drift is not None and allowed:
            stiffness = max(bias.least_momentum or 0.0, 1e-9 * bias.momentum)
            faces = faces_across(flight.bias) / (stiffness * allowed)
            slopes, taken = np.linalg.norm(faces, axis=1), bias.drift / allowed
            yield "tilt", Reach("momentum", faces, slopes, taken, unit=stiffness)

    def propellant(self, impulse: float) -> float | None:
        """kg, for so many N m s that thrusters give or that they later unload."""
        settings = self.flight.settings
        is_unloaded = self.stores and settings.unloading and settings.unloading.by == "thrusters"
        rate = thruster_propellant(settings) if self.name == "thrusters" or is_unloaded else None
        return None if rate is None else impulse * rate


def margins(uses: Mapping[str, Use]) -> dict[str, Any]:
    """The fields of a `Manoeuvre` that follow from its uses."""
    fields: dict[str, Any] = {"uses": uses}
    for key, is_failed in (("margin", False), ("margin" + ONE_FAILED, True)):
        own = (each.margin for name, each in uses.items() if name.endswith(ONE_FAILED) == is_failed)
        fields[key] = min((each for each in own if each is not None), default=None)
    return fields

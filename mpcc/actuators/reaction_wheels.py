"""Reaction wheels that span three axes."""

from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from typing import Literal

import numpy as np

from mpcc.actuators.actuator import Actuator, Envelope, Holder, Sizing
from mpcc.actuators.zonotope import span, zonotope
from mpcc.model.frozen import Floats, unit
from mpcc.model.hardware import Wheel
from mpcc.model.mission import Mode
from mpcc.model.spacecraft import Settings

MOST_WHEELS = 64  # n wheels have n(n − 1)/2 pairs of faces, and the budget tries each


def _axes(wheels: Mapping[str, Wheel]) -> Floats:
    return np.array([unit(wheel.axis) for wheel in wheels.values()])


def spans_three_axes(wheels: Mapping[str, Wheel]) -> bool:
    return span(_axes(wheels))


def envelope(
    wheels: Mapping[str, Wheel], rating: Literal["torque", "momentum"], *, one_failed: bool = False
) -> Envelope:
    """Of wheels that span three axes. Momentum is counted from their bias."""
    ratings = [each.torque if rating == "torque" else each.range for each in wheels.values()]
    return zonotope(_axes(wheels), ratings, list(wheels) if one_failed else None)


@lru_cache(maxsize=8)
def _of_set(wheels: Mapping[str, Wheel]) -> tuple[Sizing, ...]:
    if len(wheels) > MOST_WHEELS or not spans_three_axes(wheels):
        return ()
    axes, torque = _axes(wheels), envelope(wheels, "torque")
    found = [Sizing("motor_torque", "motor_torque", torque)]
    vital = next((n for i, n in enumerate(wheels) if not span(np.delete(axes, i, axis=0))), None)
    for load in ("torque", "momentum"):
        whole = envelope(wheels, load)
        found.append(Sizing(load, load, whole))
        if len(wheels) > 3:
            reach = whole if vital else envelope(wheels, load, one_failed=True)
            found.append(Sizing(f"{load}_one_failed", load, reach, vital))
    return tuple(found)


def _sizings(
    settings: Settings, _mode: Mode, held_by: Holder, _sources: Collection[str]
) -> Iterator[Sizing]:
    if held_by == "wheels":
        yield from _of_set(settings.wheels)


REACTION_WHEELS = Actuator(
    can_hold=lambda settings: bool(settings.wheels), stores=True, sizings=_sizings
)

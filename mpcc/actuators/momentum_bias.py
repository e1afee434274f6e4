"""A momentum bias in wheels that do not span three axes.

They take up only what lies along the bias. Momentum across it turns the spacecraft instead.
"""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from mpcc.actuators.actuator import Actuator, Envelope, Holder, Sizing
from mpcc.actuators.reaction_wheels import spans_three_axes
from mpcc.mass.tensors import axes_about
from mpcc.model.frozen import Floats, unit
from mpcc.model.hardware import SQUARENESS, Wheel
from mpcc.model.mission import Mode
from mpcc.model.spacecraft import Settings

_FACES = 12  # pairs, round a circle that they overstate by 0.9 % at most


def net_bias(wheels: Mapping[str, Wheel]) -> Floats:
    """N m s in body axes. Direction cosines are typed short, so what should cancel nearly does."""
    whole = sum((unit(each.axis) * each.bias for each in wheels.values()), np.zeros(3))
    is_left = np.linalg.norm(whole) > SQUARENESS * sum(abs(each.bias) for each in wheels.values())
    result: Floats = whole * is_left
    return result


def rests_on_bias(wheels: Mapping[str, Wheel]) -> bool:
    return bool(net_bias(wheels).any()) and not spans_three_axes(wheels)


def drift_allowed(mode: Mode) -> float | None:
    return mode.error if mode.max_drift is None else mode.max_drift


def faces_across(bias: Floats) -> Floats:
    """The most of |face · x| is the size of what x has across the bias."""
    angles = np.pi * np.arange(_FACES) / _FACES
    ring = np.column_stack([np.cos(angles), np.sin(angles)]) / np.cos(angles[1] / 2)
    faces: Floats = ring @ axes_about(unit(bias))[:, :2].T
    return faces


def _reach_along(axis: Floats, generators: Floats) -> float:
    """Of wheels on one line or in one plane, with nothing left over across `axis`."""
    directions = generators / np.linalg.norm(generators, axis=1, keepdims=True)
    _, sizes, rows = np.linalg.svd(directions)
    is_plane = len(sizes) > 1 and sizes[1] > SQUARENESS
    normals = np.cross(rows[2], directions) if is_plane else axis[None]
    reach = np.abs(normals @ generators.T).sum(axis=1)
    return float(1 / (np.abs(normals @ axis) / reach).max())


def _sizings(
    settings: Settings, _mode: Mode, held_by: Holder, _sources: Collection[str]
) -> Iterator[Sizing]:
    if held_by != "wheels" or not rests_on_bias(settings.wheels):
        return
    axis, wheels = unit(net_bias(settings.wheels)), settings.wheels.values()
    torques = np.array([unit(each.axis) * each.torque for each in wheels])
    ranges = np.array([unit(each.axis) * each.range for each in wheels])
    yield Sizing("torque", "torque", Envelope(axis[None] / _reach_along(axis, torques)))
    yield Sizing("momentum", "momentum", Envelope(axis[None] / _reach_along(axis, ranges)))


# A mode names it as "wheels".
MOMENTUM_BIAS = Actuator(can_hold=lambda _: False, stores=True, sizings=_sizings)

"""A flight's shading: the table, and finer ones where its air or sunlight comes from all along.

A flow that wanders averages a table's errors out. One that dwells meets the same error for the
whole mission, so there the table is checked against a finer one, which takes over if they differ.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpcc.disturbances.shading.table import LAWS, Layout, ShadeTable, table_of
from mpcc.disturbances.surfaces import PlateLaw, Plates, corners
from mpcc.mass.tensors import axes_about
from mpcc.model.frozen import Floats, unit
from mpcc.model.vectors import combine, cross, norm, normalised

# Each finer table, and the widest cone that it is cast over.
FINER = ((4, np.radians(12)), (16, np.radians(6)))
WITHIN = 2e-3  # of the force times the span, by which a torque may differ from the finer table's
_SPARE = np.radians(0.5)


class Flow(NamedTuple):
    """(3, n) directions that a flight's air or light comes from, with the joints' values then."""

    towards: Floats
    joints: Mapping[str, Floats]
    error: float  # of the pointing, by which each direction can be off


class _Cone(NamedTuple):
    axis: Floats
    cosine: float
    table: ShadeTable


def _off(axis: Floats, angles: Floats) -> Floats:
    """(3, n) directions at these angles from an axis, round it by the golden angle."""
    turn, sine = np.pi * (3 - 5**0.5) * np.arange(len(angles)), np.sin(angles)
    local: Floats = np.array([sine * np.cos(turn), sine * np.sin(turn), np.cos(angles)])
    return axes_about(axis) @ local


def _differ(coarse: ShadeTable, fine: ShadeTable, flow: Flow) -> bool:
    layout = coarse.layout
    placed = layout.placed({name: each[0] for name, each in flow.joints.items()}, 0.0)
    points = np.vstack([pose.place(corners(each)) for each, pose in placed])
    middle, span = (points.max(axis=0) + points.min(axis=0)) / 2, np.ptp(points, axis=0).max()
    plates = Plates.of([*placed, *coarse.flats_in(placed)])
    for law in LAWS:
        wrench, error = (each.wrench(law, flow.towards, flow.joints) for each in (fine, coarse))
        error -= wrench
        torque = norm(error[3:] - cross(middle[:, None], error[:3]))
        torque += norm(error[:3]) * span / 2  # about any centre of mass within the surfaces
        if torque.max() > WITHIN * span * norm(wrench[:3] + law(plates, flow.towards)[0]).mean():
            return True
    return False


def _cone(layout: Layout, flow: Flow) -> _Cone | None:
    axis, count = unit(flow.towards.sum(axis=1) + 1e-9), flow.towards.shape[1]
    radius = np.arccos(min((axis @ flow.towards).min(), 1.0)) + flow.error + _SPARE
    errors = _off(axis, (flow.error + _SPARE) * np.sqrt(np.arange(count) / count)) - axis[:, None]
    flow = flow._replace(towards=normalised((flow.towards + errors).T).T)
    cone, table = None, table_of(layout)
    for fineness, widest in FINER[: 1 if layout.moving else None]:
        if radius > widest or not _differ(table, finer := table_of(layout, fineness), flow):
            break
        cone = _Cone(axis, float(np.cos(radius)), table := finer)
    if cone and not layout.moving:  # all of it now, so that no update casts a ray
        count = int(20 * (radius / table.step) ** 2) + 20
        table.wrench(LAWS[0], _off(axis, radius * np.sqrt(np.arange(count + 1) / count)), {})
    return cone


@dataclass(frozen=True, eq=False)
class Shade:
    table: ShadeTable
    cones: tuple[_Cone, ...] = ()

    @classmethod
    def of(cls, layout: Layout, flows: Iterable[Flow]) -> "Shade":
        return cls(table_of(layout), tuple(filter(None, (_cone(layout, each) for each in flows))))

    def wrench(self, law: PlateLaw, flow: Floats, joints: Mapping[str, Floats]) -> Floats:
        """(6, ...): what shading adds to the force, and to the torque about the origin."""
        moving = self.table.layout.moving
        shape = np.broadcast_shapes(flow.shape[1:], *(joints[name].shape for name in moving))
        flow = np.broadcast_to(flow, (3, *shape)).reshape(3, -1)
        values = {name: np.broadcast_to(joints[name], shape).ravel() for name in moving}
        if not self.cones:
            return self.table.wrench(law, flow, values).reshape(6, *shape)
        wrench, is_left = np.zeros((6, flow.shape[1])), np.ones(flow.shape[1], dtype=bool)
        for axis, cosine, table in (*self.cones, _Cone(np.zeros(3), -1.0, self.table)):
            if (inside := is_left & (combine(axis[None], flow)[0] > cosine * norm(flow))).any():
                own = {name: each[inside] for name, each in values.items()}
                wrench[:, inside], is_left[inside] = table.wrench(law, flow[:, inside], own), False
        return wrench.reshape(6, *shape)

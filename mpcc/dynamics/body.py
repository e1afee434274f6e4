"""The vehicle as the torque laws see it, for several sets of mass properties at once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

import numpy as np

from mpcc.disturbances.surfaces import PlateLaw, Plates
from mpcc.dynamics.errors import Stance
from mpcc.dynamics.vehicle import Vehicle
from mpcc.mass.frames import Pose
from mpcc.mass.tensors import ENTRY, skew, spin_average, to_matrix, to_six
from mpcc.model.frozen import Floats
from mpcc.model.hardware import ROOT_FRAME
from mpcc.model.vectors import apply, apply_transposed, combine, cross, leading

Terms = Literal["nominal", "errors", "unit"]
# Of the ten unit terms: a constant, then one for each coordinate of the centre and tensor entry.
UNIT_COUNT = 10
UNIT_TERMS = {None: slice(0, 1), "centre": slice(0, 4), "inertia": slice(4, 10)}


@dataclass(frozen=True, eq=False)
class PosedBody:
    """The vehicle in a stance, with its swept joints at `sweep`.

    Its first term is a whole spacecraft, with the surfaces and the dipole. Any others are changes
    to its mass properties, and give the changes in torque. `terms` says which it has:

    | terms | |
    |---|---|
    | "nominal" | the spacecraft as it is |
    | "errors" | that, then each half-axis of its errors |
    | "unit" | `UNIT_TERMS`, whose torques are the coefficients for any masses |
    | (1, u) | the one spacecraft that lies at u in the ellipsoid of errors |
    """

    vehicle: Vehicle
    stance: Stance
    sweep: Floats
    terms: Terms | Floats = "nominal"
    averaged: bool = True  # over a turn of a spinner; a rotor always is

    def _chosen(self, nominal: Floats, unit: Floats, with_errors: Callable[[], Floats]) -> Floats:
        if not isinstance(self.terms, str):
            result: Floats = np.einsum("t,itps->ips", self.terms, with_errors())[:, None]
            return result
        if self.terms == "errors":
            return with_errors()
        return unit[..., None, None] if self.terms == "unit" else nominal

    @cached_property
    def centre(self) -> Floats:
        """(3, terms, passes, samples)."""
        with_errors = partial(self.vehicle.centre_terms, self.stance)
        return self._chosen(self.stance.centre_term, np.eye(4)[1:], with_errors)

    @cached_property
    def inertia(self) -> Floats:
        with_errors = partial(self.vehicle.inertia_terms, self.stance, self.sweep)
        six, axis = (
            self._chosen(self.stance.inertia_term, np.eye(6), with_errors),
            self.vehicle.spin_axis,
        )
        if self.averaged and self.vehicle.mode.control == "spin" and axis is not None:
            six = combine(to_six(spin_average(to_matrix(np.eye(6)), axis)).T, six)
        tensors: Floats = six[ENTRY]
        return tensors

    @property
    def dipole(self) -> Floats:
        dipole = np.array(self.vehicle.settings.environment.residual_dipole or (0.0, 0.0, 0.0))
        axis = self.vehicle.spin_axis
        if self.averaged and self.vehicle.mode.control == "spin" and axis is not None:
            return axis * float(axis @ dipole)
        return dipole

    def surface_torque(self, law: PlateLaw, flow: Floats) -> Floats:
        if self.averaged and self.vehicle.mode.control == "spin":
            return self._over_a_turn(law, flow)
        wrench = self._whole_wrench(law, flow)
        torque = cross(wrench[:3], self.centre)
        torque[:, 0] += wrench[3:]
        return torque

    def _whole_wrench(self, law: PlateLaw, flow: Floats) -> Floats:
        """(6, passes, samples): force, and torque about the origin."""
        wrench = np.zeros((6, *flow.shape[1:]))
        for (frame, on_rotor), plates in self.vehicle.plates.items():
            pose = None if frame == ROOT_FRAME else self.stance.poses[frame]
            if on_rotor:
                wrench += self._of_rotor(plates, pose, law, flow)
            else:
                wrench += np.concatenate(_wrench(plates, pose, law, flow))
        if self.vehicle.shade:
            wrench += self.vehicle.shade.wrench(law, flow, self.stance.joints)
        return wrench

    def _over_a_turn(self, law: PlateLaw, flow: Floats) -> Floats:
        """Of a spinner, which turns about its centre of mass: so the arms turn with it."""
        turns, sums = self.vehicle.spin_phases, np.zeros((12, *flow.shape[1:]))
        for turn, arms in zip(turns, turns[:, None] @ skew(np.eye(3)), strict=True):
            wrench = self._whole_wrench(law, combine(turn.T, flow))
            sums[:3] += combine(turn, wrench[3:])
            sums[3:] -= combine(arms.swapaxes(0, 1).reshape(9, 3), wrench[:3])
        torque = apply(sums[3:].reshape(3, 3, *flow.shape[1:]), self.centre)
        torque[:, 0] += sums[:3]
        return torque / len(turns)

    def _of_rotor(self, plates: Plates, pose: Pose | None, law: PlateLaw, flow: Floats) -> Floats:
        """Force, and torque about the origin, over a turn about the bearing."""
        pivot, turns = leading(self.vehicle.bearing[1], 1), self.vehicle.spin_phases
        force, torque = np.zeros((2, *flow.shape))
        for turn in turns:
            push, twist = _wrench(plates, pose, law, combine(turn.T, flow))
            force += combine(turn, push)
            torque += combine(turn, twist - cross(pivot, push))
        return np.concatenate([force, torque + cross(pivot, force)]) / len(turns)


def _wrench(
    plates: Plates, pose: Pose | None, law: PlateLaw, flow: Floats
) -> tuple[Floats, Floats]:
    """Force, and torque about the spacecraft's origin."""
    if pose is None:
        return law(plates, flow)
    axes = leading(pose.rotation, 2)
    force, torque = (apply(axes, each) for each in law(plates, apply_transposed(axes, flow)))
    # A torque is an axial vector: out of mirrored coordinates it comes with its sign changed.
    return force, torque * pose.handedness + cross(leading(pose.origin, 1), force)

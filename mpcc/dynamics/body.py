"""The vehicle as the torque laws see it, for several sets of mass properties at once."""

from dataclasses import dataclass

import numpy as np

from mpcc.disturbances.surfaces import PlateLaw, Plates
from mpcc.dynamics.vehicle import Stance, Vehicle
from mpcc.mass.frames import Pose
from mpcc.mass.tensors import spin_average, to_matrix, to_six
from mpcc.model.frozen import Floats
from mpcc.model.hardware import ROOT_FRAME
from mpcc.model.vectors import apply, apply_transposed, combine, cross, leading

# Of the ten unit terms: a constant, then one for each coordinate of the centre and tensor entry.
UNIT_TERMS = {None: slice(0, 1), "centre": slice(0, 4), "inertia": slice(4, 10)}
_ENTRY = to_matrix(np.arange(6))


@dataclass(frozen=True, eq=False)
class PosedBody:
    """`centre` is (3, terms, ...) and `inertia` (3, 3, terms, ...), in body axes.

    The first term is a whole spacecraft, with its surfaces and dipole. The others are changes to
    its mass properties, and give the changes in torque.
    """

    vehicle: Vehicle
    stance: Stance
    centre: Floats
    inertia: Floats
    averaged: bool = True  # over a turn of a spinner; a rotor always is

    @classmethod
    def of(
        cls, vehicle: Vehicle, stance: Stance, terms: Floats, *, averaged: bool = True
    ) -> "PosedBody":
        """From (9, terms, passes, samples): the centre, then the six entries of the tensor."""
        six = terms[3:]
        if averaged and vehicle.mode.control == "spin" and vehicle.spin_axis is not None:
            six = combine(to_six(spin_average(to_matrix(np.eye(6)), vehicle.spin_axis)).T, six)
        return cls(vehicle, stance, terms[:3], six[_ENTRY], averaged)

    @classmethod
    def of_unit_terms(cls, vehicle: Vehicle, stance: Stance) -> "PosedBody":
        """Its torques are the coefficients of the mass properties, and hold for any masses."""
        whole = cls.of(vehicle, stance, np.eye(10)[1:, :, None, None])
        centre, inertia = UNIT_TERMS["centre"], UNIT_TERMS["inertia"]
        return cls(vehicle, stance, whole.centre[:, centre], whole.inertia[:, :, inertia])

    @property
    def dipole(self) -> Floats:
        dipole = np.array(self.vehicle.settings.environment.residual_dipole or (0.0, 0.0, 0.0))
        axis = self.vehicle.spin_axis
        if self.averaged and self.vehicle.mode.control == "spin" and axis is not None:
            return axis * float(axis @ dipole)
        return dipole

    def surface_torque(self, law: PlateLaw, flow: Floats) -> Floats:
        vehicle = self.vehicle
        if self.averaged and vehicle.mode.control == "spin":  # the whole turns about its centre
            turns = vehicle.spin_phases
            turned = (combine(t, self._about_centre(law, combine(t.T, flow))) for t in turns)
            return sum(turned, np.zeros(1)) / len(turns)
        return self._about_centre(law, flow)

    def _about_centre(self, law: PlateLaw, flow: Floats) -> Floats:
        wrench = np.zeros((6, *flow.shape[1:]))
        for (frame, on_rotor), plates in self.vehicle.plates.items():
            pose = None if frame == ROOT_FRAME else self.stance.poses[frame]
            if on_rotor:
                wrench += self._of_rotor(plates, pose, law, flow)
            else:
                wrench += np.concatenate(_wrench(plates, pose, law, flow))
        torque = cross(wrench[:3], self.centre)
        torque[:, 0] += wrench[3:]
        return torque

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

"""The four disturbance torques. Vectors are (3, ...), in body axes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mpcc.attitude.vectors import apply, column, combine, cross, dot, norm
from mpcc.mass.frames import Pose
from mpcc.model.frozen import Floats, unit
from mpcc.model.hardware import Surface

USUAL_DRAG_COEFFICIENT = 2.2


def gravity_torque(gradient: Floats | float, zenith: Floats, inertia: Floats) -> Floats:
    """(3μ/R³) r̂ × I r̂, with `gradient` = μ/R³. NASA SP-8024, equation 2."""
    return 3 * gradient * cross(zenith, apply(inertia, zenith))


def gravity_bound(gradient: float, principal_moments: Floats) -> float:
    """The most over all attitudes. NASA SP-8024, equation 10."""
    return 1.5 * gradient * float(np.ptp(principal_moments))


def point_mass_torque(mu: float, position: Floats, masses: Floats, offsets: Floats) -> Floats:
    """The exact Σ m s × [g(R + s) − g(R)] for (n, 3) offsets s from the centre of mass.

    s × g(R + s) is −μ (s × R)/|R + s|³, so only the change in 1/|R|³ is needed, and that is
    formed without subtracting near-equal numbers.
    """
    squared = position @ position
    growth = (2 * offsets @ position + np.einsum("ij,ij->i", offsets, offsets)) / squared
    weighted = (masses * np.expm1(-1.5 * np.log1p(growth))) @ offsets
    torque: Floats = -mu / squared**1.5 * np.cross(weighted, position)
    return torque


@dataclass(frozen=True, eq=False)
class Plates:
    """Flat plates in one frame, a row each. They do not shade one another."""

    normal: Floats
    centre: Floats
    area: Floats
    drag: Floats
    specular: Floats
    diffuse: Floats

    @classmethod
    def of(cls, surfaces: Sequence[tuple[Surface, Pose]]) -> "Plates":
        drag = [s.drag_coefficient for s, _ in surfaces]
        return cls(
            np.array([pose.rotation @ unit(s.normal) for s, pose in surfaces]),
            np.array([pose.place(np.array(s.center)) for s, pose in surfaces]),
            np.array([s.area for s, _ in surfaces]),
            np.array([USUAL_DRAG_COEFFICIENT if each is None else each for each in drag]),
            np.array([s.specular or 0.0 for s, _ in surfaces]),
            np.array([s.diffuse or 0.0 for s, _ in surfaces]),
        )

    def _facing(self, flow: Floats) -> Floats:
        facing = combine(self.normal, flow)
        return np.maximum(facing, 0.0, out=facing)

    def _absorbed(self, area: Floats, facing: Floats, flow: Floats) -> tuple[Floats, Floats]:
        sums = combine(np.vstack([-area, -area * self.centre.T]), facing)
        return sums[0] * flow, cross(sums[1:], flow)

    def air(self, wind: Floats) -> tuple[Floats, Floats]:
        """Force, and torque about the frame's origin: F = −½ρ Cd A max(0, n̂·v) v."""
        return self._absorbed(self.area * self.drag, self._facing(wind), wind)

    def light(self, sunlight: Floats) -> tuple[Floats, Floats]:
        """The same for F = −P A c [(1 − ρs) ŝ + 2(ρs c + ρd/3) n̂], with c = max(0, n̂·ŝ)."""
        facing = self._facing(sunlight)
        force, torque = self._absorbed(self.area * (1 - self.specular), facing, sunlight)
        push = -2 * self.area * np.vstack([self.normal.T, cross(self.centre.T, self.normal.T)])
        reflected = combine(push * self.diffuse / 3, facing) * norm(sunlight)
        reflected += combine(push * self.specular, facing**2)
        return force + reflected[:3], torque + reflected[3:]


PlateLaw = Callable[[Plates, Floats], tuple[Floats, Floats]]


def magnetic_torque(dipole: Floats, field: Floats) -> Floats:
    return cross(column(dipole), field)


def across(vectors: Floats, axis: Floats) -> Floats:
    """The part of each vector that is perpendicular to the unit `axis`."""
    return vectors - axis * dot(axis, vectors)

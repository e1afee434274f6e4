"""What wheels, magnetorquers and thrusters can deliver."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from mpcc.attitude.flight import FINE
from mpcc.attitude.history import History
from mpcc.attitude.vectors import apply, column, combine, cross, dot, norm
from mpcc.model.frozen import Floats, unit
from mpcc.model.hardware import Magnetorquer, Wheel
from mpcc.model.mission import Mode
from mpcc.model.spacecraft import Settings

STANDARD_GRAVITY = 9.80665
_FLAT = 1e-6


def spans_three_axes(wheels: Mapping[str, Wheel]) -> bool:
    axes = np.array([unit(wheel.axis) for wheel in wheels.values()])
    return len(axes) >= 3 and bool(np.linalg.matrix_rank(axes, tol=_FLAT) == 3)


def actuators_of(settings: Settings, mode: Mode) -> Literal["wheels", "thrusters"] | None:
    """What holds the attitude of a three-axis mode."""
    if mode.control != "three_axis":
        return None
    has_thrust = settings.unloading is not None and settings.unloading.thrust is not None
    return mode.actuators or ("wheels" if settings.wheels else "thrusters" if has_thrust else None)


@dataclass(frozen=True, eq=False)
class Envelope:
    """Where x lies within reach, |face · x| ≤ 1 for every face. `failed` labels each face."""

    faces: Floats
    failed: tuple[str | None, ...]

    @classmethod
    def of(cls, wheels: Mapping[str, Wheel], rating: Literal["torque", "momentum"]) -> "Envelope":
        """The zonotope of wheels that span three axes. Its faces are normal to pairs of axes."""
        axes = np.array([unit(wheel.axis) for wheel in wheels.values()])
        first, second = np.array(list(combinations(range(len(axes)), 2))).T
        normals = cross(axes[first].T, axes[second].T).T
        normals = normals[np.linalg.norm(normals, axis=1) > _FLAT]
        reach = np.abs(normals @ axes.T) @ [getattr(wheel, rating) for wheel in wheels.values()]
        return cls(normals / reach[:, None], (None,) * len(normals))

    @classmethod
    def with_one_failed(
        cls, wheels: Mapping[str, Wheel], rating: Literal["torque", "momentum"]
    ) -> "Envelope":
        """What can be reached whichever wheel fails."""
        each = {name: cls.of(_without(wheels, name), rating).faces for name in wheels}
        failed = tuple(name for name, faces in each.items() for _ in faces)
        return cls(np.vstack(list(each.values())), failed)

    def use(self, vectors: Floats) -> Floats:
        """(faces, ...): the fraction of the way to each face."""
        use = combine(self.faces, vectors)
        return np.abs(use, out=use)

    def most_use(self, vectors: Floats) -> Floats:
        most: Floats = self.use(vectors).max(axis=0).max(axis=-1)
        return most


def _without(wheels: Mapping[str, Wheel], failed: str) -> dict[str, Wheel]:
    return {name: wheel for name, wheel in wheels.items() if name != failed}


def indispensable_wheel(wheels: Mapping[str, Wheel]) -> str | None:
    return next((name for name in wheels if not spans_three_axes(_without(wheels, name))), None)


def magnetorquer_use(history: History, rods: Mapping[str, Magnetorquer]) -> Floats:
    """The fraction of the rods' impulse over an orbit that it takes to cancel the drift.

    The impulses within reach are a zonotope with a generator for each rod and moment, none of
    them along the field. Reweighted least squares finds the face that the drift points at.
    """
    dipoles = (column(unit(rod.axis) * rod.dipole) for rod in rods.values())
    generators = np.concatenate(
        [apply(history.attitude, cross(m, history.field)) * history.weights for m in dipoles], -1
    )
    size, drift = norm(generators), history.impulse
    closeness, use = size + 1e-300, np.zeros(len(size))
    for _ in range(150 if history.time.shape[1] > FINE else 8):  # a search needs only the ranking
        spread = (generators / closeness).swapaxes(0, 1) @ generators.transpose(1, 2, 0)
        spread += np.eye(3) * (1e-12 * np.einsum("cii->c", spread) + 1e-100)[:, None, None]
        face = np.linalg.solve(spread, drift.T[..., None])[..., 0].T
        face /= norm(face) + 1e-300
        along = np.abs(dot(generators, face[..., None]))
        use = np.maximum(use, dot(drift, face) / (along.sum(axis=-1) + 1e-30))
        closeness = along + 1e-4 * size + 1e-300
    return use

"""The spacecraft's outside, as flat plates. `shading` adds meshes, and takes off shadows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from mpcc.mass.frames import Pose
from mpcc.mass.tensors import axes_about
from mpcc.model.frozen import Flags, Floats, unit
from mpcc.model.hardware import ORIGIN, ROOT_FRAME, Surface
from mpcc.model.mesh import Mesh
from mpcc.model.vectors import combine, cross

USUAL_DRAG_COEFFICIENT = 2.2
# Plates close if |Σ A n̂| is under this share of their area, which allows for typed figures, and
# under half a typical plate, so that a small face is missed even among many.
UNCLOSED_SHARE, UNCLOSED_PLATES = 0.05, 0.5
NO_AREA = 1e-6  # m²
SPIN_PHASES = 24  # over which a spinning plate's force averages to within 0.6 %


@lru_cache(maxsize=1024)
def placement(surface: Surface) -> Pose:
    """A box's, panel's or mesh's own coordinates, in its frame."""
    axes = axes_about(unit(surface.normal or (0.0, 0.0, 1.0)), unit(surface.x_axis or (1, 0, 0)))
    return Pose(axes, np.array(surface.center or ORIGIN))


@lru_cache(maxsize=64)
def _measured(mesh: Mesh) -> tuple[Floats, Floats, float]:
    triangles = mesh.triangles
    low, high = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
    twice = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    return (high + low) / 2, (high - low) / 2, float(np.linalg.norm(twice, axis=1).sum()) / 2


def bounds(surface: Surface) -> tuple[Floats, Floats]:
    """The middle and half-edges of the box that holds it, in its own coordinates."""
    if surface.mesh:
        return _measured(surface.mesh)[:2]
    return np.zeros(3), np.array(surface.box or (*(surface.panel or (0, 0)), 0.0)) / 2


def corners(surface: Surface) -> Floats:
    """(8, 3): those of its `bounds`, in its frame."""
    middle, half = bounds(surface)
    return placement(surface).place(middle + np.array(list(product((-1, 1), repeat=3))) * half)


@lru_cache(maxsize=1024)
def _faces(surface: Surface) -> tuple[tuple[float, Floats, Floats], ...]:
    return tuple(_each_face(surface))


def _each_face(surface: Surface) -> Iterator[tuple[float, Floats, Floats]]:
    """The area, centre and outward normal of each, in the surface's frame."""
    centre, normal = placement(surface).origin, unit(surface.normal or (0.0, 0.0, 1.0))
    if surface.area is not None:
        yield surface.area, centre, normal
    for side in (1, -1):
        if surface.panel:
            yield surface.panel[0] * surface.panel[1], centre, side * normal
        if surface.box:
            axes = placement(surface).rotation.T
            for edge, axis in zip(surface.box, side * axes, strict=True):
                yield float(np.prod(surface.box)) / edge, centre + axis * edge / 2, axis


def _finish(surface: Surface) -> tuple[float, float, float]:
    drag = USUAL_DRAG_COEFFICIENT if surface.drag_coefficient is None else surface.drag_coefficient
    return drag, surface.specular or 0.0, surface.diffuse or 0.0


@dataclass(frozen=True, eq=False)
class Plates:
    """One-sided plates in one frame, a row each. A flow is (3, ...), in that frame's axes."""

    area: Floats
    centre: Floats
    normal: Floats
    drag: Floats
    specular: Floats
    diffuse: Floats
    counted: Flags | None = None  # (plates, ...): which of them each flow acts on, if not all

    @classmethod
    def of(cls, surfaces: Sequence[tuple[Surface, Pose]]) -> "Plates":
        rows = [
            (area, pose.place(centre), pose.rotation @ normal, *_finish(each))
            for each, pose in surfaces
            for area, centre, normal in _faces(each)
        ]
        table = np.reshape([np.hstack(row) for row in rows], (-1, 10)).T.copy()
        return cls(table[0], table[1:4].T, table[4:7].T, table[7], table[8], table[9])

    @classmethod
    def alike(cls, surface: Surface, area: Floats, centre: Floats, normal: Floats) -> "Plates":
        """Pieces of one surface."""
        drag, specular, diffuse = np.outer(_finish(surface), np.ones(len(area)))
        return cls(area, centre, normal, drag, specular, diffuse)

    def facing(self, flow: Floats) -> Floats:
        """(plates, ...): max(0, n̂·flow)."""
        facing = combine(self.normal, flow)
        if self.counted is not None:
            facing *= self.counted
        return np.maximum(facing, 0.0, out=facing)

    def absorbed(self, area: Floats, facing: Floats, flow: Floats) -> tuple[Floats, Floats]:
        """The force, and the torque about the frame's origin, of stopping the flow."""
        sums = combine(np.vstack([-area, -area * self.centre.T]), facing)
        return sums[0] * flow, cross(sums[1:], flow)


# From plates and a flow to their force, and their torque about the frame's origin.
PlateLaw = Callable[[Plates, Floats], tuple[Floats, Floats]]


def most_drag_area(surfaces: Iterable[Surface], least_coefficient: float = 0.0) -> float:
    """A bound on Cd A from any direction. A closed surface shows half its area at most."""
    total = 0.0
    for each in surfaces:
        shown = sum(area for area, _, _ in _faces(each)) / 2
        if each.mesh:
            _, half, area = _measured(each.mesh)
            shown = min(area, 4 * float(np.linalg.norm(half * np.roll(half, 1))))
        total += shown * max(_finish(each)[0], least_coefficient)
    return total


def farthest(surfaces: Iterable[tuple[Surface, Pose]], point: Floats) -> float:
    """From a point to the farthest centre of a plate, or corner of a mesh's `bounds`."""
    return max(
        float(np.linalg.norm(pose.place(place) - point))
        for each, pose in surfaces
        for place in (corners(each) if each.mesh else [centre for _, centre, _ in _faces(each)])
    )


def missing_side(surfaces: Sequence[tuple[Surface, Pose]]) -> Floats | None:
    """The area times the normal that it takes to close these surfaces, unless they are closed.

    Boxes and panels close themselves, and their area must not hide a gap among the rest.
    """
    plates = [
        (s.area, pose.rotation @ unit(s.normal)) for s, pose in surfaces if s.area and s.normal
    ]
    if not plates:
        return None
    areas, normals = map(np.array, zip(*plates, strict=True))
    allowed = min(UNCLOSED_SHARE * areas.sum(), UNCLOSED_PLATES * np.median(areas))
    gap: Floats = -areas @ normals
    return gap if np.linalg.norm(gap) > max(allowed, NO_AREA) else None


def described(gap: Floats, frame: str) -> str:
    """What is missing, by the sides of `frame`, in whose axes `gap` is."""
    area = float(np.linalg.norm(gap))
    sides = [
        f"{abs(part):.3g} m^2 facing {'+' if part > 0 else '-'}{axis}"
        for axis, part in zip("xyz", gap, strict=True)
        if abs(part) > 0.01 * area
    ]
    where = "" if frame == ROOT_FRAME else f" of frame {frame}"
    return f"the surfaces{where} do not close, and need {' and '.join(sides)}"

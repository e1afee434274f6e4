"""The spacecraft's outside, as flat plates that do not shade one another."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mpcc.mass.frames import Pose
from mpcc.mass.tensors import axes_about
from mpcc.model.frozen import Floats, unit
from mpcc.model.hardware import ROOT_FRAME, Surface
from mpcc.model.vectors import combine, cross

USUAL_DRAG_COEFFICIENT = 2.2
# Plates close if |Σ A n̂| is under this share of their area, which allows for typed figures, and
# under half a typical plate, so that a small face is missed even among many.
UNCLOSED_SHARE, UNCLOSED_PLATES = 0.05, 0.5
NO_AREA = 1e-6  # m²


@lru_cache(maxsize=1024)
def _faces(surface: Surface) -> tuple[tuple[float, Floats, Floats], ...]:
    return tuple(_each_face(surface))


def _each_face(surface: Surface) -> Iterator[tuple[float, Floats, Floats]]:
    """The area, centre and outward normal of each, in the surface's frame."""
    centre, normal = np.array(surface.center), unit(surface.normal or (0.0, 0.0, 1.0))
    if surface.area is not None:
        yield surface.area, centre, normal
    for side in (1, -1):
        if surface.panel:
            yield surface.panel[0] * surface.panel[1], centre, side * normal
        if surface.box:
            axes = axes_about(normal, unit(surface.x_axis or (1.0, 0.0, 0.0))).T
            for edge, axis in zip(surface.box, side * axes, strict=True):
                yield float(np.prod(surface.box)) / edge, centre + axis * edge / 2, axis


@dataclass(frozen=True, eq=False)
class Plates:
    """One-sided plates in one frame, a row each. A flow is (3, ...), in that frame's axes."""

    area: Floats
    centre: Floats
    normal: Floats
    drag: Floats
    specular: Floats
    diffuse: Floats

    @classmethod
    def of(cls, surfaces: Sequence[tuple[Surface, Pose]]) -> "Plates":
        rows = [
            (
                area,
                pose.place(centre),
                pose.rotation @ normal,
                USUAL_DRAG_COEFFICIENT if each.drag_coefficient is None else each.drag_coefficient,
                each.specular or 0.0,
                each.diffuse or 0.0,
            )
            for each, pose in surfaces
            for area, centre, normal in _faces(each)
        ]
        return cls(*map(np.array, zip(*rows, strict=True)))

    def facing(self, flow: Floats) -> Floats:
        """(plates, ...): max(0, n̂·flow)."""
        facing = combine(self.normal, flow)
        return np.maximum(facing, 0.0, out=facing)

    def absorbed(self, area: Floats, facing: Floats, flow: Floats) -> tuple[Floats, Floats]:
        """The force, and the torque about the frame's origin, of stopping the flow."""
        sums = combine(np.vstack([-area, -area * self.centre.T]), facing)
        return sums[0] * flow, cross(sums[1:], flow)


# From plates and a flow to their force, and their torque about the frame's origin.
PlateLaw = Callable[[Plates, Floats], tuple[Floats, Floats]]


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

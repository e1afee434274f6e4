"""What shading changes in the force and moment, for given directions and poses, by casting rays.

A box or a panel is in the budget already, as whole plates: what is hidden of them is taken off.
What shows of a mesh is added, and the plates that stand in for its flat faces are taken off whole.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from mpcc.disturbances.shading.rays import GAP, Obstacle
from mpcc.disturbances.shading.silhouette import silhouette_of
from mpcc.disturbances.surfaces import PlateLaw, Plates, bounds, placement
from mpcc.mass.frames import Pose
from mpcc.model.frozen import Flags, Floats, Indices
from mpcc.model.hardware import Surface

# Fibonacci's lattice, in which no two points share a row or a column.
_POINTS, _STRIDE = 987, 610
_LATTICE = (np.outer(np.arange(_POINTS), (1, _STRIDE)) % _POINTS + 0.5) / _POINTS * 2 - 1
_AT_ONCE = 64  # directions, whose rays then stay in the processor's cache


class _Neighbour(NamedTuple):
    """Another outline, as one that it may shade sees it."""

    outline: "Outline"
    pose: Pose  # one for each direction
    gap: float  # how far off the surface rays start: below it, where the neighbour wins a tie

    def may_hide(self, middle: Floats, half: Floats, towards: Floats) -> Flags:
        """Whether its box and this one overlap, as seen from each direction."""
        axes, offset = self.pose.rotation.mT, self.pose.place(self.outline.middle) - middle
        along = np.concatenate([np.broadcast_to(np.eye(3), axes.shape), axes], axis=1)
        sides = np.cross(towards[:, None], along)  # the normals of the two silhouettes' edges
        reach = np.abs(sides @ axes.mT) @ self.outline.half + np.abs(sides) @ half
        overlap: Flags = (np.abs(np.matvec(sides, offset)) <= reach + 1e-12).all(axis=1)
        return overlap

    def is_in_front(self, point: Floats, normal: Floats) -> Flags:
        offset, along = self.pose.place(self.outline.middle) - point, normal @ self.pose.rotation
        reaches: Flags = offset @ normal + np.abs(along) @ self.outline.half > self.gap
        return reaches

    def hides(self, spots: Floats, normals: Floats, towards: Floats, rows: Indices) -> Flags:
        """(rows, spots), for those rows of the directions."""
        turn = self.pose.rotation[rows]
        middle = turn @ self.outline.middle + self.pose.origin[rows]
        origins = (spots + self.gap * normals - middle[:, None]) @ turn
        directions = np.vecmat(towards[rows], turn).astype(np.float32).repeat(len(spots), axis=0)
        return self.outline.obstacle.blocks(origins.reshape(-1, 3), directions).reshape(
            len(rows), -1
        )


def wrenches_on(plates: Plates, towards: Floats, laws: Sequence[PlateLaw]) -> Floats:
    """(directions, laws, 6): force and moment, for unit flows from (directions, 3)."""
    return np.transpose([np.concatenate(law(plates, towards.T)) for law in laws], (2, 0, 1))


def box_triangles(half: Floats) -> Floats:
    """(12, 3, 3), about the origin."""
    corners = np.array(list(product((-1, 1), repeat=3))) * half
    faces = ((0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3))
    triangles: Floats = corners[[each for a, b, c, d in faces for each in ((a, b, c), (a, c, d))]]
    return triangles


class Outline:
    """A box, panel or mesh, in its own coordinates: those that `placement` puts in its frame."""

    def __init__(self, surface: Surface) -> None:
        self.surface = surface
        self.middle, self.half = bounds(surface)

    @cached_property
    def obstacle(self) -> Obstacle:
        mesh = self.surface.mesh
        return silhouette_of(mesh).obstacle if mesh else Obstacle(box_triangles(self.half))

    @cached_property
    def faces(self) -> list[Plates]:
        """Of a box or panel, each cut into equal plates."""
        faces = []
        for axis, side in product(range(3), (1, -1)):
            if area := 4 * np.prod(np.delete(self.half, axis)):
                spots = np.insert(_LATTICE, axis, side, axis=1) * self.half
                normals = np.tile(side * np.eye(3)[axis], (_POINTS, 1))
                faces.append(
                    Plates.alike(self.surface, np.full(_POINTS, area / _POINTS), spots, normals)
                )
        return faces

    def hidden(
        self, neighbours: Sequence[_Neighbour], towards: Floats, laws: Sequence[PlateLaw]
    ) -> Floats:
        """(directions, laws, 6): the force and moment on what is hidden of a box or panel."""
        wrenches = np.zeros((len(towards), len(laws), 6))
        for face in self.faces if neighbours else ():
            normal = face.normal[0]
            middle, half = normal * self.half, np.where(normal, 0, self.half)
            may_hide = np.array([each.is_in_front(middle, normal) for each in neighbours])
            may_hide &= towards @ normal > 1e-12
            for each, may in zip(neighbours, may_hide, strict=True):
                may &= may.any() and each.may_hide(middle, half, towards)
            wanted = np.flatnonzero(may_hide.any(axis=0))
            for at in range(0, len(wanted), _AT_ONCE):
                rows = wanted[at : at + _AT_ONCE]
                hidden = np.zeros((len(rows), _POINTS), dtype=bool)
                for each, may in zip(neighbours, may_hide[:, rows], strict=True):
                    if may.any():
                        hidden[may] |= each.hides(face.centre, face.normal, towards, rows[may])
                wrenches[rows] += wrenches_on(replace(face, counted=hidden.T), towards[rows], laws)
        return wrenches

    def shown(
        self,
        neighbours: Sequence[_Neighbour],
        towards: Floats,
        laws: Sequence[PlateLaw],
        fineness: int,
    ) -> Floats:
        """The same, on what shows of a mesh."""
        assert self.surface.mesh is not None
        silhouette = silhouette_of(self.surface.mesh)
        wrenches, last = np.zeros((len(towards), len(laws), 6)), None
        may_hide = [each.may_hide(self.middle, self.half, towards) for each in neighbours]
        for row in np.lexsort(towards.T):  # in which one direction's postures come together
            if last is None or (towards[row] != towards[last]).any():
                area, spots, normals = silhouette.shown(towards[last := row], fineness)
                areas = area / np.maximum(normals @ towards[row], 1e-12)
                plates = Plates.alike(self.surface, areas, spots, normals)
            lit = np.ones((1, len(spots)), dtype=bool)
            for each, may in zip(neighbours, may_hide, strict=True):
                if may[row] and len(spots):
                    lit &= ~each.hides(spots, normals, towards, row[None])
            wrenches[row] = wrenches_on(replace(plates, counted=lit.T), towards[[row]], laws)[0]
        return wrenches


outline_of = lru_cache(maxsize=256)(Outline)


def cast(
    surfaces: Sequence[tuple[Surface, Pose]],
    towards: Floats,
    laws: Sequence[PlateLaw],
    fineness: int = 1,
) -> Floats:
    """(directions, laws, 6): force, and torque about the origin, for unit flows from `towards`.

    `towards` is (directions, 3). A pose is that of the surface's frame: one, or one a direction.
    `fineness` multiplies the rays on a mesh.
    """
    count, total = len(towards), np.zeros((len(towards), len(laws), 2, 3))
    # Where faces coincide the last counts: the thinnest, as a panel of cells does on a wall.
    surfaces = sorted(surfaces, key=lambda pair: sorted(2 * bounds(pair[0])[1]), reverse=True)
    outlines, poses = [outline_of(surface) for surface, _ in surfaces], []
    for surface, frame in surfaces:
        pose = frame.then(placement(surface))
        rotation, origin = np.broadcast_to(pose.rotation, (count, 3, 3)), pose.origin
        poses.append(Pose(rotation, np.broadcast_to(origin, (count, 3)), pose.handedness))
    gap = GAP * sum(float(np.linalg.norm(each.half)) for each in outlines)
    for own, (outline, pose) in enumerate(zip(outlines, poses, strict=True)):
        back, flow = pose.inverse(), np.vecmat(towards, pose.rotation)
        neighbours = [
            _Neighbour(other, back.then(poses[index]), -gap if index > own else gap)
            for index, other in enumerate(outlines)
            if index != own and other.surface.area is None
        ]
        if outline.surface.mesh:
            local = outline.shown(neighbours, flow, laws, fineness)
        elif area := outline.surface.area:
            plate = Plates.alike(outline.surface, np.array([area]), np.zeros((1, 3)), np.eye(3)[2:])
            local = -wrenches_on(plate, flow, laws)
        else:
            local = -outline.hidden(neighbours, flow, laws)
        force, torque = np.moveaxis(local.reshape(total.shape) @ pose.rotation.mT[:, None], 2, 0)
        total[:, :, 0] += force
        total[:, :, 1] += torque * pose.handedness + np.cross(pose.origin[:, None], force)
    return total.reshape(count, len(laws), 6)

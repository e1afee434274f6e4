"""What shows of a mesh from one direction, by a grid of parallel rays.

The rays go only where the mesh may be, so long booms do not thin them out over the body.
Triangles are two-sided, and the inside costs nothing: a mesh need not be closed or clean.
"""

from functools import lru_cache

import numpy as np

from mpcc.disturbances.shading.rays import Obstacle
from mpcc.mass.tensors import axes_about
from mpcc.model.frozen import Floats, Indices
from mpcc.model.mesh import Mesh
from mpcc.model.vectors import normalised

RAYS = 8000  # from each direction, at least
_MOST_CELLS = 6000
_POINTS = 200_000  # strewn over the mesh, to find the cells that it passes through
_GOLDEN = (5**0.5 - 1) / 2
_ROW = 2**21  # more cells than lie along any edge
_NEIGHBOURS = (np.arange(-1, 2)[:, None] * _ROW + np.arange(-1, 2)).ravel()
_TURNS = np.exp(0.5j * np.pi * (np.arange(40) + 0.3) / 40)  # of the grid, from which one is chosen
# The normals of a square grid's densest rows, as complex numbers.
_ROWS = np.array([p + 1j * q for p in range(5) for q in range(-4, 5) if p or q > 0])


def _grid_axes(towards: Floats) -> Floats:
    """(2, 3). An edge along a row of rays would gain or lose the whole row, and most edges follow
    the mesh's axes. So the grid is turned to where those lie farthest from any row."""
    plane = axes_about(towards).T[:2]
    edges = plane[0] + 1j * plane[1]
    slip = (edges[:, None, None] * np.conj(_ROWS[:, None] * _TURNS)).real
    turn = _TURNS[(1 / np.abs(_ROWS[:, None]) ** 2 / (1e-4 + slip**2)).sum(axis=(0, 1)).argmin()]
    axes: Floats = np.array([[turn.real, turn.imag], [-turn.imag, turn.real]]) @ plane
    return axes


def strewn(triangles: Floats, counts: Indices) -> Floats:
    """So many points on each triangle, evenly."""
    of = np.repeat(np.arange(len(counts)), counts)
    place = np.arange(len(of)) - (np.cumsum(counts) - counts)[of]
    outward, along = np.sqrt((place + 0.5) / counts[of]), (place * _GOLDEN + 0.5) % 1
    shares = np.column_stack([1 - outward, outward * (1 - along), outward * along])
    points: Floats = np.vecmat(shares, triangles[of])
    return points


class Silhouette:
    def __init__(self, mesh: Mesh) -> None:
        triangles = mesh.triangles
        self.obstacle = Obstacle(triangles)
        twice = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        self.areas, self.normals = np.linalg.norm(twice, axis=1) / 2, normalised(twice)
        counts = np.ceil(self.areas / self.areas.sum() * _POINTS).astype(np.intp)
        points = strewn(triangles, counts) - self.obstacle.middle
        cell = max(np.sqrt(self.areas.sum() / _POINTS) * 4, self.obstacle.radius / 2**16)
        while True:  # coarser and coarser, each time from the cells found so far
            cells = np.floor(points / cell).astype(np.int64)
            cells = cells[np.unique(cells @ (1, _ROW, _ROW**2), return_index=True)[1]]
            points = (cells + 0.5) * cell
            if len(cells) <= _MOST_CELLS:
                break
            cell *= 2
        # No point of a cell, nor one that the strewn ones missed, is this far from its centre.
        self._cells, self._pixel = points, 1.15 * cell

    def shown(self, towards: Floats, fineness: int) -> tuple[float, Floats, Floats]:
        """The area that each ray stands for, and the places that are hit, with their normals."""
        plane = _grid_axes(towards)
        pixels = np.floor(self._cells @ plane.T / self._pixel).astype(np.int64) + _ROW // 2
        pixels = np.unique(np.unique(pixels @ (_ROW, 1))[:, None] + _NEIGHBOURS)
        corners = np.column_stack(np.divmod(pixels, _ROW)) - _ROW // 2
        each_way = int(np.ceil(np.sqrt(fineness * RAYS / len(pixels))))
        within = (np.indices((each_way, each_way)).reshape(2, -1).T + 0.5) / each_way
        across = (corners[:, None] + within).reshape(-1, 2) @ (self._pixel * plane)
        starts = across + 1.1 * self.obstacle.radius * towards
        triangle, distance = self.obstacle.first_hits(starts, -towards)
        is_hit = triangle >= 0
        spots = starts[is_hit] - distance[is_hit, None] * towards + self.obstacle.middle
        normals = self.normals[triangle[is_hit]]
        normals *= np.where(normals @ towards < 0, -1.0, 1.0)[:, None]
        return (self._pixel / each_way) ** 2, spots, normals


silhouette_of = lru_cache(maxsize=8)(Silhouette)

"""A mesh's large flat faces, as plates.

The force on a flat face has a sharp corner where it is edge-on, which no table can follow. So
these plates are computed exactly, as a box's are, and the table holds only the rest.
"""

import numpy as np

from mpcc.disturbances.shading.rays import GAP
from mpcc.disturbances.shading.silhouette import Silhouette, strewn
from mpcc.mass.tensors import axes_about
from mpcc.model.frozen import Floats, Indices

MOST_FLATS = 16
_TRIED = 48  # of the ways that triangles face, those with the most area
_POINTS, _BEARINGS = 400, 8
_GRAZING = 0.02  # rad
_LEAST_SHARE = 0.02  # of the largest silhouette along an axis


def _outside(seen: Silhouette, triangles: Floats, rows: Indices, side: Floats) -> Floats:
    """The area and the centroid of what a flow reaches that grazes these triangles on one side."""
    picks = (np.arange(_POINTS) + 0.5) / _POINTS * (area := seen.areas[rows].sum())
    counts = np.bincount(np.searchsorted(np.cumsum(seen.areas[rows]), picks), minlength=len(rows))
    obstacle, points = seen.obstacle, strewn(triangles[rows], counts)
    starts = points - obstacle.middle + GAP * obstacle.radius * side
    turns = np.arange(_BEARINGS) * 2 * np.pi / _BEARINGS
    bearings = np.column_stack([np.cos(turns), np.sin(turns), np.full(_BEARINGS, _GRAZING)])
    ways = np.tile(bearings @ axes_about(side).T, (_POINTS, 1))
    is_hidden = obstacle.blocks(starts.repeat(_BEARINGS, axis=0), ways).reshape(_POINTS, -1)
    # Where triangles coincide, only the one that a ray finds counts.
    is_on_top = obstacle.first_hits(starts, -side)[0] == rows.repeat(counts)
    lit = points[is_on_top & ~is_hidden.all(axis=1)]
    return np.append(area * len(lit) / _POINTS, lit.sum(axis=0) / max(len(lit), 1))


def flats_of(seen: Silhouette, triangles: Floats) -> Floats:
    """(flats, 7): the area, centre and outward normal of each. Parallel faces are one."""
    normals = seen.normals * np.where(seen.normals @ (0.31, 0.53, 0.79) < 0, -1, 1)[:, None]
    way = np.unique(np.rint(200 * normals) @ (1, 500, 250_000), return_inverse=True)[1]
    found = []
    for each in np.argsort(-np.bincount(way, seen.areas), kind="stable")[:_TRIED]:
        rows = np.flatnonzero(way == each)
        normal = seen.areas[rows] @ normals[rows]
        for side in np.outer((1, -1), normal / np.linalg.norm(normal)):
            found.append([*_outside(seen, triangles, rows, side), *side])
    flats = np.array(sorted(found, reverse=True))
    # A curved surface's facets are many and small, and the table follows those.
    least = _LEAST_SHARE * max(
        a * len(spots) for a, spots, _ in (seen.shown(u, 1) for u in np.eye(3))
    )
    kept: Floats = flats[flats[:, 0] > least][:MOST_FLATS]
    return kept

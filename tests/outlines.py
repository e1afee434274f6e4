"""Triangles for the tests, and the torque on them by a plain grid of rays."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from mpcc.disturbances.shading import silhouette, table
from mpcc.environment import cache


@pytest.fixture
def coarse_tables(monkeypatch, tmp_path):
    """For tests of what happens to a mesh, and not of its torque."""
    monkeypatch.setenv("MPCC_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(table, "FACE_STEPS", 2)
    monkeypatch.setattr(silhouette, "RAYS", 500)
    table._table.cache_clear()
    yield
    table._table.cache_clear()
    cache.forget()


def box(edges):
    corners = np.array(list(product((-0.5, 0.5), repeat=3))) * edges
    return corners[ConvexHull(corners).simplices]


def panel(length, width):
    corners = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) * [length, width, 0] / 2
    return corners[[[0, 1, 2], [0, 2, 3]]]


def obj_text(triangles):
    vertices = (f"v {x:.9g} {y:.9g} {z:.9g}\n" for x, y, z in triangles.reshape(-1, 3))
    faces = (f"f {3 * n + 1} {3 * n + 2} {3 * n + 3}\n" for n in range(len(triangles)))
    return "".join([*vertices, *faces])


def rays_on(shapes, towards, about, each_way=220):
    """The torques of air and of light at 1 Pa, on (triangles, (Cd, specular, diffuse)) pairs."""
    first = np.cross(towards, [0.31, -0.77, 0.55])
    first /= np.linalg.norm(first)
    axes = np.array([first, np.cross(towards, first), towards])
    seen = np.vstack([triangles for triangles, _ in shapes]).reshape(-1, 3) @ axes.T
    low, size = seen.min(axis=0)[:2], np.ptp(seen, axis=0)[:2]
    grid = low + size * (np.indices((each_way, each_way)).reshape(2, -1).T + 0.5) / each_way
    height, hit = np.full(len(grid), -np.inf), np.zeros((len(grid), 6))
    for triangles, finish in shapes:
        for a, b, c in triangles:
            corner, edges = axes @ a, np.array([b - a, c - a]) @ axes.T
            u, v = ((grid - corner[:2]) @ np.linalg.inv(edges[:, :2])).T
            here = corner[2] + u * edges[0, 2] + v * edges[1, 2]
            nearer = (u >= 0) & (v >= 0) & (u + v <= 1) & (here > height)
            normal = np.cross(b - a, c - a)
            normal *= np.sign(normal @ towards) / np.linalg.norm(normal)
            height[nearer], hit[nearer] = here[nearer], [*normal, *finish]
    is_hit = height > -np.inf
    arms = np.column_stack([grid, height])[is_hit] @ axes - about
    normals, (drag, specular, diffuse) = hit[is_hit, :3], hit[is_hit, 3:].T[..., None]
    cosine = (normals @ towards)[:, None]
    light = (1 - specular) * towards + 2 * (specular * cosine + diffuse / 3) * normals
    torques = [np.cross(arms, -force).sum(axis=0) for force in (drag * towards, light)]
    return np.array(torques) * size.prod() / each_way**2

"""A model's triangles: each body meshed once, as finely as the limit allows, then placed."""

import heapq
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from mpcc.errors import Refused
from mpcc.formats.geometry.step.kernel import Kernel
from mpcc.formats.geometry.step.linking import Model
from mpcc.formats.geometry.step.products import Product, Shape, placements_in
from mpcc.model.frozen import Floats

COARSEST = 3  # the last of the worker's deflections
MOST_AREA_LOST = 0.01  # to coarsening, over the whole model
Triangles = NDArray[np.float32]


def triangles_of(model: Model, kernel: Kernel, most: int) -> Triangles:
    places = _places(model)
    meshes: dict[Shape, Triangles] = kernel.each("mesh", model.exchanges, list(places), "Meshing")
    count = sum(len(meshes[shape]) * len(at) for shape, at in places.items())
    areas = {shape: _area(mesh) for shape, mesh in meshes.items()}
    allowed = MOST_AREA_LOST * sum(areas[shape] * len(at) for shape, at in places.items())
    # The bodies with the smallest triangles go first: fasteners have most, and shade least.
    queue = [
        (areas[s] / len(m), n, s, 1)
        for n, (s, m) in enumerate(meshes.items())
        if len(m) and not s.is_faceted
    ]
    heapq.heapify(queue)
    finest = count
    while count > most and queue and allowed >= 0:
        _, number, shape, level = heapq.heappop(queue)
        step = (finest - count, finest - most, "Coarsening the mesh")
        mesh = kernel.ask(step, "remesh", (shape.file, shape.item), level)
        if 0 < len(mesh) < len(meshes[shape]):
            count -= (len(meshes[shape]) - len(mesh)) * len(places[shape])
            allowed -= (areas[shape] - _area(mesh)) * len(places[shape])
            meshes[shape], areas[shape] = mesh, _area(mesh)
        if level < COARSEST:
            heapq.heappush(queue, (areas[shape] / len(meshes[shape]), number, shape, level + 1))
    if count > most or allowed < 0:
        cause = f"its surfaces cannot be kept within 1 % by {most:,} triangles"
        raise Refused.because(model.files[0].name, cause, "Export only the outer parts")
    placed = [
        (meshes[shape].reshape(-1, 3) @ at[:, :3, :3].mT + at[:, None, :3, 3]).astype(np.float32)
        for shape, at in places.items()
    ]
    return np.concatenate([corners.reshape(-1, 3, 3) for corners in placed])


def _places(model: Model) -> dict[Shape, Floats]:
    """Every (n, 4, 4) placement of each shape in the top assembly."""
    products: dict[Product, list[Floats]] = defaultdict(list, {model.top: [np.eye(4)[None]]})
    shapes: dict[Shape, list[Floats]] = defaultdict(list)
    for product in reversed(model.products):
        at = np.concatenate(products.pop(product))
        for usage, placement in zip(product.usages, placements_in(product), strict=True):
            products[usage.product].append(at @ placement)
        for body in product.bodies:
            shapes[body.shape].append(at @ body.placement)
    return {shape: np.concatenate(at) for shape, at in shapes.items()}


def _area(triangles: Triangles) -> float:
    sides = triangles[:, 1:].astype(float) - triangles[:, :1]
    return float(np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1).sum() / 2)

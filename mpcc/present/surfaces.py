"""The surfaces and their centres of pressure: a table, and triangles to draw."""

from collections.abc import Sequence

import numpy as np

from mpcc.advice.pressure import Aspect, Pressure
from mpcc.disturbances.shading.casting import box_triangles
from mpcc.disturbances.surfaces import bounds, placement
from mpcc.mass.rollup import RollUp
from mpcc.model.frozen import Floats, Indices, Vector
from mpcc.model.hardware import Surface
from mpcc.model.spacecraft import Spacecraft
from mpcc.present.table import SI, Cell, Table, Units

MOST_DRAWN = 30_000  # triangles of one mesh


def direction_name(direction: Vector) -> str:
    if np.count_nonzero(direction) > 1:
        return ", ".join(f"{each:.3g}" for each in direction)
    return f"{'+' if sum(direction) > 0 else '−'}{'xyz'[np.flatnonzero(direction)[0]]}"


def pressure_table(configuration: str, aspects: Sequence[Aspect], units: Units = SI) -> Table:
    size = max(each.area for each in aspects) ** 0.5

    def cells(pressure: Pressure) -> list[Cell]:
        offset = pressure.offset and float(np.linalg.norm(pressure.offset))
        lengths = (*(pressure.centre or (None,) * 3), offset)
        return [units.figure(each, "m", beside=size) for each in lengths]

    return Table(
        f"Centres of pressure: {configuration}",
        [
            "From",
            "Flow",
            units.heading("Area", "m^2"),
            *(units.heading(name, "m") for name in ("x", "y", "z", "Offset")),
        ],
        [
            [direction_name(each.direction), name, units.figure(each.area, "m^2"), *cells(pressure)]
            for each in aspects
            for name, pressure in (("air", each.air), ("sunlight", each.sunlight))
        ],
        "With shading, and joints as the configuration states. Each centre is the point of the "
        "force's line of action that is nearest to the centre of mass, and the offset is how near.",
    )


def _indexed(triangles: Floats) -> tuple[Floats, Indices]:
    """Points, and three of them a triangle. Near points merge until few enough are left."""
    corners = triangles.reshape(-1, 3)
    offsets, cell = corners - corners.min(axis=0), np.ptp(corners, axis=0).max() / 2**20
    while True:
        keys = np.rint(offsets / cell).astype(np.int64) @ (1, 2**21, 2**42)
        _, first, merged = np.unique(keys, return_index=True, return_inverse=True)
        faces = np.sort(merged.reshape(-1, 3), axis=1)
        faces = faces[(np.diff(faces, axis=1) > 0).all(axis=1)]
        if len(faces) <= MOST_DRAWN:
            return corners[first], faces
        cell = max(1.6 * cell, offsets.max() / 400)


def _triangles(surface: Surface) -> Floats:
    if surface.mesh:
        return surface.mesh.triangles
    half = np.array([1, 1, 0]) * surface.area**0.5 / 2 if surface.area else bounds(surface)[1]
    triangles = box_triangles(half)
    return triangles if surface.box else triangles[-2:]


def drawn_surfaces(spacecraft: Spacecraft, configuration: str) -> dict[str, tuple[Floats, Indices]]:
    """Points in spacecraft axes, and triangles of them. A plate given by area is a square."""
    drawn, stated = {}, spacecraft.settings.configuration(configuration)
    for name, (surface, frame) in RollUp(spacecraft).surfaces(stated).items():
        points, faces = _indexed(_triangles(surface))
        drawn[name] = frame.then(placement(surface)).place(points), faces
    return drawn

"""The shading tables against a plain grid of rays: `python tests/random_outlines.py 0 12`.

The force's error is a share of itself. The torque's, about the middle, is a share of the force
times the span: how far the centre of pressure is out.
"""

import os
import sys
from pathlib import Path

import numpy as np
from outlines import box, panel, rays_on
from scipy.spatial.transform import Rotation

from mpcc.disturbances.aerodynamic import drag
from mpcc.disturbances.shading.table import Layout, table_of
from mpcc.disturbances.surfaces import Plates, placement
from mpcc.formats.geometry.meshes import MeshFiles
from mpcc.mass.tensors import axes_about
from mpcc.model.hardware import Frame, Surface


def bus_and_wings(random):
    """A bus, an instrument on it, and two wings on hinges."""
    edges, wing = random.uniform(1, 3, 3), random.uniform((1, 2), (2.5, 7))
    surfaces = [
        Surface(box=tuple(edges), center=(0, 0, 0)),
        Surface(box=tuple(random.uniform(0.3, 1, 3)), center=tuple(edges * (0.2, -0.2, 0.55))),
    ]
    frames = []
    for name, side in (("a", 1), ("b", -1)):
        origin = (0, side * (edges[1] / 2 + 0.2), random.uniform(-0.5, 0.5))
        frames.append((name, Frame(origin=origin, hinge={"axis": (0, 1, 0)})))
        centre = (0, side * wing[1] / 2, 0)
        surfaces.append(Surface(frame=name, panel=tuple(wing), center=centre, normal=(0, 0, 1)))
    return Layout(tuple(surfaces), tuple(frames), (), ("a", "b"))


def errors(layout, random, count):
    table = table_of(layout)
    for towards in Rotation.random(count, rng=random).apply([1, 0, 0]):
        joints = {name: np.array(random.uniform(-np.pi, np.pi)) for name in layout.moving}
        placed, shapes = layout.placed(joints, 0.0), []
        for each, pose in placed:
            own = (
                each.mesh.triangles
                if each.mesh
                else box(each.box)
                if each.box
                else panel(*each.panel)
            )
            shapes.append((pose.then(placement(each)).place(own), (2.2, 0, 0)))
        wrench = table.wrench(drag, towards[:, None], {n: v[None] for n, v in joints.items()})
        plates = Plates.of([*placed, *table.flats_in(placed)])
        wrench = (wrench + np.concatenate(drag(plates, towards[:, None]))).ravel()
        points = np.vstack([triangles for triangles, _ in shapes]).reshape(-1, 3)
        middle, span = (points.max(0) + points.min(0)) / 2, np.ptp(points, axis=0).max()
        aside = axes_about(towards)[:, 0]  # the torque a metre aside differs by the force
        found = [wrench[3:] - np.cross(about, wrench[:3]) for about in (middle, middle + aside)]
        errors = found - np.array(
            [rays_on(shapes, towards, middle + k * aside, 400)[0] for k in (0, 1)]
        )
        sizes = np.linalg.norm([errors[1] - errors[0], errors[0] / span], axis=1)
        yield sizes / np.linalg.norm(wrench[:3])


def tell(what, found):
    for name, each in zip(("force", "centre of pressure"), np.transpose(found), strict=True):
        median, most = 100 * np.percentile(each, (50, 100))
        print(f"{what}, {len(found)} directions, {name}: median {median:.3f} %, most {most:.3f} %")


if __name__ == "__main__":
    randoms = [np.random.default_rng(seed) for seed in range(*map(int, sys.argv[1:]))]
    tell("boxes and wings", [e for r in randoms for e in errors(bus_and_wings(r), r, 10)])
    for path in sorted(Path(os.environ.get("MPCC_CORPUS", "none")).glob("*.obj")):
        mesh = MeshFiles.within(path.parent).read(path.name, "m")
        tell(path.name, list(errors(Layout((Surface(mesh=mesh),), (), (), ()), randoms[0], 20)))

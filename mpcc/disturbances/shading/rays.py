"""Rays against triangles, by Embree."""

from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mpcc.errors import Refused
from mpcc.model.frozen import Flags, Floats

# A ray starts this far off its surface, as a share of the scene's radius: some forty times the
# rounding of the single precision in which Embree works.
GAP = 5e-6
_LOCK = Lock()  # a scene is built by its first ray, and the report has a thread for each viewer


class Obstacle:
    """Of (triangles, 3, 3) corners. Rays are (n, 3), in their axes, and start from `middle`."""

    def __init__(self, triangles: Floats) -> None:
        try:
            from embreex.mesh_construction import TriangleMesh
            from embreex.rtcore_scene import EmbreeScene
        except ImportError as error:
            remedy = "Install embreex or, where it has no build, give plates by their area"
            raise Refused.because("surfaces", f"rays cannot be cast ({error})", remedy) from None
        low, high = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
        # About its middle, since station coordinates would use up the digits.
        self.middle, self.radius = (low + high) / 2, float(np.linalg.norm(high - low)) / 2
        self._scene = EmbreeScene(robust=True)
        TriangleMesh(self._scene, _single(triangles - self.middle))

    def first_hits(self, origins: Floats, towards: Floats) -> tuple[NDArray[np.int32], Floats]:
        """Of parallel rays: which triangle, or -1, and how far along the ray."""
        directions = np.tile(_single(towards), (len(origins), 1))
        with _LOCK:
            hits = self._scene.run(_single(origins), directions, output=True)
        return hits["primID"], hits["tfar"]

    def blocks(self, origins: NDArray[Any], directions: NDArray[Any]) -> Flags:
        with _LOCK:
            hits = self._scene.run(_single(origins), _single(directions), query="OCCLUDED")
        blocked: Flags = hits >= 0
        return blocked


def _single(values: NDArray[Any]) -> NDArray[np.float32]:
    return np.ascontiguousarray(values, dtype=np.float32)

"""The shading of one layout of surfaces, tabulated over the flow's direction and the joints.

Force and moment about the origin are tabulated, so the centre of mass enters as it does for
plates, and no update of a mass casts a ray again. With no moving joint the table is cast whole.
With one, it would be too large for that, and each node is cast when it is first needed.
A node depends on the layout alone, so what was cast earlier changes no result.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mpcc.disturbances.aerodynamic import drag
from mpcc.disturbances.shading.casting import cast
from mpcc.disturbances.shading.flats import flats_of
from mpcc.disturbances.shading.kept import Cache, cache_in_use, key_of
from mpcc.disturbances.shading.silhouette import silhouette_of
from mpcc.disturbances.solar_pressure import radiation_pressure
from mpcc.disturbances.surfaces import SPIN_PHASES, PlateLaw, placement
from mpcc.mass.frames import IDENTITY, Pose, articulated, mounting
from mpcc.mass.tensors import rotation
from mpcc.model.frozen import Floats, Vector, as_vector
from mpcc.model.hardware import ROOT_FRAME, Frame, Surface
from mpcc.model.vectors import dot

LAWS: tuple[PlateLaw, ...] = (drag, radiation_pressure)
# Directions lie on the faces of a cube, 3.75° apart. The planes of the axes are rows of nodes,
# since that is where shadows begin and end, and where spacecraft point.
FACE_STEPS = 24
JOINT_STEPS = 72  # round a hinge, or along a slide's range
_NODE = np.dtype([("key", "<i8"), ("wrenches", "<f4", (len(LAWS), 6))])
Keys = NDArray[np.int64]
Placed = Sequence[tuple[Surface, Pose]]


@dataclass(frozen=True)
class Layout:
    """All that the shadows depend on. `frames` carry the surfaces, each after its parent."""

    surfaces: tuple[Surface, ...]
    frames: tuple[tuple[str, Frame], ...]
    held: tuple[tuple[str, float], ...]  # the joints that stay, and their values
    moving: tuple[str, ...]
    rotor: tuple[str, Vector, Vector] | None = None  # its frame, its axis and a point on that

    def span(self, joint: str) -> tuple[float, float]:
        """The joint's value at its first node, and its travel to the last."""
        frame = dict(self.frames)[joint]
        if frame.slide and frame.range:
            return frame.range[0].value, frame.range[1].value - frame.range[0].value
        return 0.0, 2 * np.pi

    def placed(self, values: Mapping[str, Floats], phase: float) -> list[tuple[Surface, Pose]]:
        poses, held = {ROOT_FRAME: IDENTITY}, dict(self.held)
        for name, frame in self.frames:
            at_zero = poses[frame.parent].then(mounting(frame))
            poses[name] = articulated(at_zero, frame, values.get(name, held.get(name, 0.0)))
            if self.rotor and name == self.rotor[0]:
                turn, pivot = rotation(phase * np.array(self.rotor[1])), np.array(self.rotor[2])
                poses[name] = Pose(turn, pivot - turn @ pivot).then(poses[name])
        return [(surface, poses[surface.frame]) for surface in self.surfaces]


def _flats(surface: Surface, cache: Cache) -> list[Surface]:
    if (mesh := surface.mesh) is None:
        return []
    if not (kept := cache.read(key := key_of("flats", mesh))):
        cache.add(key, *(kept := [flats_of(silhouette_of(mesh), mesh.triangles).tobytes()]))
    own, plain = placement(surface), {"mesh": None, "span": None, "x_axis": None}
    return [
        surface.model_copy(
            update=plain
            | {"area": float(flat[0]), "center": as_vector(own.place(flat[1:4]))}
            | {"normal": as_vector(own.rotation @ flat[4:])}
        )
        for flat in np.frombuffer(kept[0]).reshape(-1, 7)
    ]


class ShadeTable:
    """A node's coordinates are its face of the cube, two places on that, and one for each joint."""

    def __init__(self, layout: Layout, fineness: int, cache: Cache) -> None:
        self.layout, self._cache, self._lock = layout, cache, Lock()
        self._name, self._steps = key_of(layout, fineness), fineness * FACE_STEPS
        self.step = np.pi / 2 / self._steps
        # Plates that the vehicle must count with its own, since the table leaves them out.
        self.flats = [flat for each in layout.surfaces for flat in _flats(each, cache)]
        sizes = [6, *[self._steps + 1] * 2, *[JOINT_STEPS + 1] * len(layout.moving)]
        # Past eight joints these wrap round, and a key is a hash.
        self._strides = np.cumprod([1, *sizes[:0:-1]], dtype=np.int64)[::-1]
        self._held = np.zeros(0, dtype=np.int64), np.zeros((len(LAWS), 0, 6), dtype=np.float32)
        self._is_whole = fineness == 1 and not (layout.moving or layout.rotor)
        if kept := cache.read(self._name):
            self._hold(np.frombuffer(b"".join(kept), _NODE))
        elif self._is_whole:
            self._cast(np.indices(sizes).reshape(3, -1))

    def flats_in(self, placed: Placed) -> list[tuple[Surface, Pose]]:
        poses = {each.frame: pose for each, pose in placed}
        return [(flat, poses[flat.frame]) for flat in self.flats]

    def _hold(self, nodes: NDArray[Any]) -> None:
        with self._lock:
            keys, wrenches = self._held
            new, first = np.unique(nodes["key"], return_index=True)
            at, added = np.searchsorted(keys, new), nodes["wrenches"][first].swapaxes(0, 1)
            self._held = np.insert(keys, at, new), np.insert(wrenches, at, added, axis=1)

    def _cast(self, coordinates: Keys) -> None:
        layout, (face, *places) = self.layout, coordinates[:3]
        towards, each = np.empty((len(face), 3)), np.arange(len(face))
        towards[each, face // 2] = 1 - 2 * (face % 2)
        for turn, place in enumerate(places, 1):
            towards[each, (face // 2 + turn) % 3] = np.tan(place * self.step - np.pi / 4)
        towards /= np.linalg.norm(towards, axis=1, keepdims=True)
        values = {}
        for joint, place in zip(layout.moving, coordinates[3:], strict=True):
            start, travel = layout.span(joint)
            values[joint] = start + travel * place / JOINT_STEPS
        nodes, count = np.zeros(len(face), _NODE), SPIN_PHASES if layout.rotor else 1
        nodes["key"] = self._strides @ coordinates
        for phase in 2 * np.pi * np.arange(count) / count:
            placed = layout.placed(values, phase)
            nodes["wrenches"] += cast([*placed, *self.flats_in(placed)], towards, LAWS) / count
        self._hold(nodes)
        self._cache.add(self._name, nodes.tobytes())

    def _rows(self, keys: Keys) -> tuple[NDArray[np.intp], NDArray[np.bool_], NDArray[np.float32]]:
        held, wrenches = self._held
        rows = np.searchsorted(held, keys)
        is_new = held.take(rows, mode="clip") != keys if len(held) else np.ones_like(keys, bool)
        return rows, is_new, wrenches

    def wrench(self, law: PlateLaw, flow: Floats, joints: Mapping[str, Floats]) -> Floats:
        """(6, n), for (3, n) flows and n values of each moving joint."""
        each, axis = np.arange(flow.shape[1]), np.abs(flow).argmax(axis=0)
        ahead, *aside = flow[(axis + np.arange(3)[:, None]) % 3, each]
        places = [(np.arctan2(part, np.abs(ahead)) + np.pi / 4) / self.step for part in aside]
        for joint in self.layout.moving:
            start, travel = self.layout.span(joint)
            share, is_hinge = (
                (joints[joint] - start) / travel,
                dict(self.layout.frames)[joint].hinge,
            )
            places.append(JOINT_STEPS * (share % 1 if is_hinge else share.clip(0, 1)))

        # The simplex that holds each point: from the nearest even node, a step along each
        # coordinate in turn. Neighbouring cells are mirror images, so symmetry is kept.
        even = 2 * np.rint(np.array(places) / 2)
        offset = np.round(places - even, 9)
        order = np.argsort(-np.abs(offset), axis=0)
        offset, face = offset[order, each], 2 * axis + (ahead < 0)
        ends = np.vstack([np.ones(len(each)), np.abs(offset), np.zeros(len(each))])
        weights, steps = ends[:-1] - ends[1:], np.sign(offset).astype(np.int64)
        first = np.vstack([face, even.astype(np.int64)])
        keys = np.vstack([self._strides @ first, steps * self._strides[1:][order]]).cumsum(axis=0)

        rows, wrenches = keys, self._held[1]
        if not self._is_whole:
            weights *= flow.any(axis=0)  # in eclipse
            rows, is_new, wrenches = self._rows(keys)
            if (lacking := np.flatnonzero(is_new & (weights > 0))).size:
                unique = lacking[np.unique(keys.ravel()[lacking], return_index=True)[1]]
                corner, point = np.divmod(unique, len(each))
                nodes, taken = first[:, point], np.arange(len(steps))[:, None] < corner
                nodes[1 + order[:, point], np.arange(len(point))] += steps[:, point] * taken
                self._cast(nodes)
                rows, _, wrenches = self._rows(keys)
        if not wrenches.size:
            return np.zeros((6, len(each)))
        corners = wrenches[LAWS.index(law)].take(rows, axis=0, mode="clip")
        wrench: Floats = np.einsum("kn,kni->in", weights * dot(flow, flow), corners)
        return wrench


_table = lru_cache(maxsize=64)(ShadeTable)


def table_of(layout: Layout, fineness: int = 1) -> ShadeTable:
    return _table(layout, fineness, cache_in_use())

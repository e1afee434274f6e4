"""Wavefront OBJ. trimesh fans out concave faces, and misreads relative indices, without a word."""

import re
from collections.abc import Iterator

import numpy as np

from mpcc.errors import Refused
from mpcc.model.frozen import Floats

_AGAIN = "Export the mesh again"
_ATTRIBUTES = re.compile(r"/\S*")


def _turn(a: Floats, b: Floats, c: Floats, normal: Floats) -> Floats:
    turn: Floats = np.vecdot(np.cross(b - a, c - b), normal)
    return turn


def _ears(face: Floats, normal: Floats) -> Iterator[Floats]:
    """A concave face's triangles, by cutting off one corner after another."""
    while len(face) > 3:
        before, after = np.roll(face, 1, axis=0), np.roll(face, -1, axis=0)
        turns = _turn(before, face, after, normal)
        for corner in np.flatnonzero(turns >= 0):
            a, b, c = ear = np.array([before[corner], face[corner], after[corner]])
            others = face[(turns <= 0) & (face[:, None] != ear).any(axis=2).all(axis=1)]
            within = [_turn(p, q, others, normal) >= 0 for p, q in ((a, b), (b, c), (c, a))]
            if not turns[corner] or not np.all(within, axis=0).any():
                break
        else:
            raise ValueError
        yield ear
        face = np.delete(face, corner, axis=0)
    yield face


def _triangles(faces: Floats) -> Iterator[Floats]:
    """Of (faces, corners, 3), all with as many corners."""
    if faces.shape[1] == 3:
        yield faces
        return
    before, after = np.roll(faces, 1, axis=1), np.roll(faces, -1, axis=1)
    normal = np.cross(faces - faces[:, :1], after - faces[:, :1]).sum(axis=1, keepdims=True)
    is_concave = (_turn(before, faces, after, normal) < -1e-9 * np.vecdot(normal, normal)).any(1)
    for corner in range(1, faces.shape[1] - 1):
        yield faces[~is_concave][:, [0, corner, corner + 1]]
    for face, own in zip(faces[is_concave], normal[is_concave], strict=True):
        yield np.array(list(_ears(face, own[0])))


def obj_triangles(name: str, text: str) -> Floats:
    vertices: list[float] = []
    faces: dict[int, list[int]] = {}  # by how many corners they have
    for number, line in enumerate(text.replace("\\\n", " ").split("\n"), 1):
        kind, *words = _ATTRIBUTES.sub("", line.partition("#")[0]).split() or [""]
        try:
            if kind in ("v", "f", "V", "F") and len(words) < 3:
                raise ValueError
            if kind in ("v", "V"):
                vertices += map(float, words[:3])
            elif kind in ("f", "F"):
                # They count from 1 or, if negative, back from the last vertex so far.
                corners = [n - 1 if n >= 0 else len(vertices) // 3 + n for n in map(int, words)]
                faces.setdefault(len(words), []).extend(corners)
        except ValueError:
            cause = f"'{line.strip()[:60]}' is cut off, or is not three plain numbers"
            raise Refused.because(f"{name}, line {number}", cause, _AGAIN) from None
        if kind == "surf":
            cause = "it has free-form surfaces, which are not read"
            raise Refused.because(f"{name}, line {number}", cause, "Export them as triangles")
    points, found = np.reshape(vertices, (-1, 3)), [np.zeros((0, 3, 3))]
    for count, corners in sorted(faces.items()):
        if not 0 <= min(corners) <= max(corners) < len(points):
            raise Refused.because(name, "a face names a vertex that the file lacks", _AGAIN)
        try:
            found += _triangles(points[np.reshape(corners, (-1, count))])
        except ValueError:
            raise Refused.because(name, "a face crosses itself", "Export triangles") from None
    is_last_used = any(len(points) - 1 in corners for corners in faces.values())
    if kind in ("f", "F") and not is_last_used:  # of the last line, which no line end follows
        raise Refused.because(name, "it ends within its faces, so it is cut off", _AGAIN)
    stated = sum(map(int, re.findall(r"(?im)^# ?(?:\d+ vertices, )?(\d+) faces$", text)))
    if (held := sum(len(each) // count for count, each in faces.items())) < stated:
        cause = f"its comments count {stated:,} faces, and it has {held:,}, so it is cut off"
        raise Refused.because(name, cause, _AGAIN)
    return np.concatenate(found)

"""glTF and GLB, through trimesh, after refusing what it would pass over or take for zeros."""

import json
from collections.abc import Callable, Iterator
from io import BytesIO
from typing import Any, cast
from urllib.parse import unquote

import numpy as np

from mpcc.errors import Refused
from mpcc.formats.text import File
from mpcc.model.frozen import Floats
from mpcc.model.mesh import MOST_TRIANGLES

_LIST, _STRIP, _FAN = 4, 5, 6  # a primitive's modes; the lower ones are points and lines
_OF_LOOKS = ("KHR_materials", "KHR_texture", "EXT_texture", "KHR_lights")
_OWN = "glb:"  # stands for the address of a GLB's own buffer
_PLAIN = "Export it as plain triangles, uncompressed"


def _counts(name: str, tree: dict[str, Any]) -> Iterator[int]:
    """The triangles of each primitive of each node in the scene."""
    waiting = list(tree["scenes"][tree.get("scene", 0)]["nodes"])
    for _ in tree["nodes"]:  # each has one parent at most
        if not waiting:
            return
        node = tree["nodes"][waiting.pop()]
        waiting += node.get("children", ())
        mesh = tree["meshes"][node["mesh"]] if "mesh" in node else {"primitives": ()}
        for each in (p for p in mesh["primitives"] if p.get("mode", _LIST) >= _LIST):
            points = tree["accessors"][each["attributes"]["POSITION"]]
            corners = tree["accessors"][each["indices"]] if "indices" in each else points
            odd = {
                "a fan of triangles": each.get("mode") == _FAN,
                "a skin or a morph": "skin" in node
                or any(node.get("weights", mesh.get("weights", ()))),
                "instancing": "EXT_mesh_gpu_instancing" in node.get("extensions", ()),
                "packed data": any(
                    "sparse" in a or "bufferView" not in a for a in (points, corners)
                ),
            }
            for what in filter(odd.get, odd):
                raise Refused.because(name, f"it has {what}, which is not read", _PLAIN)
            yield corners["count"] - 2 if each.get("mode") == _STRIP else corners["count"] // 3
    if waiting:
        raise ValueError("a node is its own ancestor, or has two parents")


def gltf_triangles(file: File, beside: Callable[[str], File]) -> Floats:
    """In m, and the file's axes. `beside` gives a buffer that is a file of its own."""
    import trimesh
    from trimesh.exchange.gltf import load_gltf

    text, buffers = file.data, dict[str, Any]()
    if is_binary := text.startswith(b"glTF"):  # a header, then the JSON and a buffer as chunks
        end = 20 + int.from_bytes(text[12:16], "little")
        text, buffers[_OWN] = text[20:end], text[end + 8 :]
    tree = json.loads(text)
    for extension in tree.get("extensionsRequired", ()):
        if not extension.startswith(_OF_LOOKS):
            raise Refused.because(file.name, f"it needs {extension}, which is not read", _PLAIN)
    if (count := sum(_counts(file.name, tree))) > MOST_TRIANGLES:
        raise too_many(file.name, count)
    for node in tree["nodes"]:
        node.pop("camera", None)  # trimesh would drop the node, and lose what it carries
    for each in tree.get("buffers", ()):
        if not (name := each.setdefault("uri", _OWN * is_binary)).startswith(("data:", _OWN)):
            buffers[name] = beside(unquote(name)).data
    stream, resolver = BytesIO(json.dumps(tree).encode()), cast(Any, buffers)
    scene = trimesh.load_scene(load_gltf(stream, resolver=resolver, skip_materials=True))
    triangles = np.asarray(scene.triangles if count else np.zeros((0, 3, 3)), dtype=float)
    if len(triangles) != count:
        raise ValueError(f"{len(triangles):,} of its {count:,} triangles could be read")
    return triangles


def too_many(name: str, count: int) -> Refused:
    cause = f"it has {count:,} triangles, and the limit is {MOST_TRIANGLES:,}"
    return Refused.because(name, cause, "Export it more coarsely; some thousands will do")

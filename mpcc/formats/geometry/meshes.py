"""The meshes that settings name: from an STL, OBJ, glTF or STEP file to a `Mesh`, and back."""

import hashlib
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from typing import Self

import numpy as np

from mpcc import __version__, disk_cache
from mpcc.errors import Refused, choices
from mpcc.formats.geometry import step
from mpcc.formats.geometry.gltf import gltf_triangles, too_many
from mpcc.formats.geometry.obj import obj_triangles
from mpcc.formats.questions import USUAL_UNITS
from mpcc.formats.text import File
from mpcc.formats.units import UnitError, unit_for
from mpcc.model.frozen import Floats
from mpcc.model.mesh import MOST_TRIANGLES, Mesh
from mpcc.model.progress import Progress
from mpcc.model.records import SourceFile

SUFFIXES = (".stl", ".obj", ".gltf", ".glb")
LARGEST_COORDINATE = 1e6  # m
_AGAIN = "Export the mesh again"
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def as_stl(mesh: Mesh) -> bytes:
    """Binary, in m. It reads back with the same digest."""
    facets = np.zeros(mesh.count, _FACET)
    facets["corners"] = mesh.triangles
    header = b"Written by mpcc, in metres".ljust(80)
    return header + mesh.count.to_bytes(4, "little") + facets.tobytes()


def _text(file: File) -> str:
    """Only ASCII matters, so names may be in any code page."""
    is_wide = file.data.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = file.data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def _stl_triangles(file: File) -> Floats:
    from trimesh.exchange.stl import load_stl_ascii

    data, count = file.data, int.from_bytes(file.data[80:84], "little")
    if 0 <= len(data) - 84 - count * _FACET.itemsize < _FACET.itemsize:
        if count > MOST_TRIANGLES:
            raise too_many(file.name, count)
        corners = np.frombuffer(data, _FACET, count, 84)["corners"].astype(float)
        if not corners[-1:].any() or np.count_nonzero(~corners.any(axis=(1, 2))) > 1:
            raise ValueError("some triangles are all zeros, as after an interrupted copy")
        return corners
    text = _text(file).lower()
    if not (count := len(re.findall(r"(?m)^\s*facet", text))) or "endsolid" not in text[-500:]:
        raise ValueError("it is not as long as it says, or does not end with endsolid")
    if count > MOST_TRIANGLES:
        raise too_many(file.name, count)
    # One nameless solid: a name that holds "vertex" would be read as one.
    text = "solid\n" + re.sub(r"(?m)^\s*(end ?)?solid.*", "", text) + "\nendsolid\n"
    corners = np.asarray(load_stl_ascii(BytesIO(text.encode()))["vertices"], dtype=float)
    if len(corners) != 3 * count:
        raise ValueError(f"its {count:,} facets have {len(corners):,} corners")
    return corners.reshape(-1, 3, 3)


def _with_area(name: str, triangles: Floats) -> Floats:
    if len(triangles) > MOST_TRIANGLES:
        raise too_many(name, len(triangles))
    if not np.isfinite(triangles).all():
        raise Refused.because(name, "a coordinate is not a number", _AGAIN)
    edges = triangles[:, 1:] - triangles[:, :1]
    kept: Floats = triangles[np.cross(edges[:, 0], edges[:, 1]).any(axis=1)]
    if not len(kept):
        raise Refused.because(name, "it has no triangle with any area", _AGAIN)
    return kept


def _which_unit(name: str, triangles: Floats) -> Refused:
    span = np.ptp(triangles, axis=(0, 1)).max()
    sizes = (f"{unit_for(unit, 'm').to_si(span):.3g} m in {unit}" for unit in USUAL_UNITS["m"])
    question = f"it states no unit. Which is it in? It would span {', '.join(sizes)}"
    return Refused.because(name, question, 'Answer beside mesh, as length_unit = "mm"')


def _metres_in(unit: str) -> float:
    try:
        return float(unit_for(unit, "m").size)
    except UnitError as error:
        raise error.at("length_unit") from None


@dataclass
class MeshFiles:
    """Reads each mesh by its name, and keeps the `sources` that they came from.

    `on_disk` is False where files were uploaded, so that no name can reach a file of the server.
    """

    find: Callable[[str], File]
    on_disk: bool = False
    recorded: Mapping[str, Mesh] = field(default_factory=dict)
    progress: Progress | None = None
    sources: list[SourceFile] = field(default_factory=list)

    @classmethod
    def within(cls, folder: Path, progress: Progress | None = None) -> Self:
        return cls(lambda name: File.read(folder / name), True, progress=progress)

    @classmethod
    def among(cls, uploads: Iterable[File] = (), recorded: Iterable[Mesh] = ()) -> Self:
        files, meshes = {f.name: f for f in uploads}, {m.file_name: m for m in recorded}

        def find(name: str) -> File:
            if (file := files.get(Path(name).name)) is None:
                remedy = f"Upload it. {choices(name, [*files, *meshes])}" if files else "Upload it"
                raise Refused.because(name, "there is no such mesh", remedy)
            return file

        return cls(find, recorded=meshes)

    def _triangles(self, name: str, file: File, used: list[File]) -> tuple[Floats, bool]:
        """And whether they are in metres already. `used` gains any other file that is read."""

        def beside(other: str) -> File:
            used.append(self.find(str(Path(name).with_name(Path(other).name))))
            return used[-1]

        suffix = file.path.suffix.casefold()
        if step.is_step(file):
            return step.tessellate(file, self.progress, beside=self.on_disk).astype(float), True
        if suffix not in SUFFIXES:
            raise Refused.because(file.name, "it is no mesh", "Give STL, OBJ, glTF or STEP")
        try:
            if suffix in (".gltf", ".glb"):
                return gltf_triangles(file, beside), True
            if suffix == ".obj":
                return obj_triangles(file.name, _text(file)), False
            return _stl_triangles(file), False
        except (Refused, MemoryError):
            raise
        except Exception as error:  # trimesh lets through whatever a damaged file leads to
            why = f" ({error})" * (type(error) is ValueError)
            raise Refused.because(file.name, f"it is cut off or damaged{why}", _AGAIN) from None

    def _parsed(self, name: str, file: File, unit: str | None, used: list[File]) -> Mesh:
        if self.progress:
            self.progress(0, 1, f"Reading {file.name}")
        triangles, in_metres = self._triangles(name, file, used)
        triangles = _with_area(file.name, triangles)
        if unit is None and not in_metres:
            raise _which_unit(file.name, triangles)
        # glTF is in metres by its standard, which exporters often ignore.
        if unit is not None and not step.is_step(file):
            triangles = triangles * _metres_in(unit)
        if np.abs(triangles).max() > LARGEST_COORDINATE:
            raise Refused.because(file.name, "it reaches past 1,000 km", "Check length_unit")
        return Mesh.of(_with_area(file.name, triangles.astype(np.float32).astype(float)))

    def read(self, name: str, unit: str | None) -> Mesh:
        if name in self.recorded:
            mesh = self.recorded[name]
            scale = _metres_in(unit or "m")
            return mesh if scale == 1 else Mesh.of(mesh.triangles * scale)
        used = [file := self.find(name)]
        if unit is not None and step.is_step(file):
            raise Refused.because(file.name, "a STEP file states its unit", "Remove length_unit")
        digest = hashlib.sha256(file.data).hexdigest()
        key = f"mesh {__version__} {digest} {file.path.suffix} {unit}"
        if kept := disk_cache.read(key):
            count = int.from_bytes(kept[0][32:36])
            mesh = Mesh(kept[0][:32].hex(), count, kept[0][36:])
        else:
            mesh = self._parsed(name, file, unit, used)
            if len(used) == 1 and not _refers_to_others(file):
                disk_cache.add(
                    key, bytes.fromhex(mesh.digest) + mesh.count.to_bytes(4) + mesh.packed
                )
        self.sources += (each.source(str(mesh)) for each in used)
        return mesh


def _refers_to_others(file: File) -> bool:
    """Whether a STEP file may, so that its own digest does not settle its shape. Gzip hides it."""
    return step.is_step(file) and bool(
        re.search(rb"(?i)DOCUMENT|EXTERNAL|\A\x1f\x8b|\APK", file.data)
    )

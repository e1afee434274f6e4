"""The child process: the only code that calls Open CASCADE, which works in millimetres.

It reads pickled (method, *arguments) and writes pickled (succeeded, value).
"""

import os
import pickle
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from OCP.Bnd import Bnd_Box
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve, BRepAdaptor_Surface
from OCP.BRepBndLib import BRepBndLib
from OCP.BRepBuilderAPI import BRepBuilderAPI_NurbsConvert, BRepBuilderAPI_Sewing
from OCP.BRepGProp import BRepGProp, BRepGProp_Domain, BRepGProp_Face, BRepGProp_Vinert
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.BRepTools import BRepTools
from OCP.GeomAbs import GeomAbs_BSplineSurface, GeomAbs_Circle, GeomAbs_Torus
from OCP.gp import gp_Pnt
from OCP.GProp import GProp_GProps
from OCP.IFSelect import IFSelect_RetDone
from OCP.Interface import Interface_CheckTool
from OCP.ShapeCustom import ShapeCustom
from OCP.ShapeUpgrade import ShapeUpgrade_ShapeDivideClosed
from OCP.STEPControl import STEPControl_Reader
from OCP.StlAPI import StlAPI_Writer
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE, TopAbs_SHELL, TopAbs_SOLID, TopAbs_VERTEX
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS

from mpcc.formats.geometry.step.moments import Moments, combined, enclosed_by

# Of adaptive quadrature. The quicker default, of fixed order, is good to 1e-9 on planes, quadrics
# and tori between lines and circles, but 0.6 % out on a cylinder given as NURBS. Only the volume's
# error is controlled, so it takes this much to get the tensor to 1e-5.
PRECISION = 1e-11
LEAK = 5e-3  # the share of its volume by which a solid may depend on the point of integration
WIDEST_GAP = 0.02  # between faces, as a share of the solid's size
UNMESHED = 2e-3  # the share of its area that a body may lose in slivers too small to mesh
# Coarser in turn: the angular deflection in radians, and the linear one as a share of the body.
DEFLECTIONS = ((0.25, 5e-4), (0.5, 2e-3), (1.0, 1e-2), (2.0, 5e-2))
_IN_METRES = np.diag([1e-3, 1e-3, 1e-3, 1])
_STL = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
Key = tuple[int, int]  # a body's file and entity number


class Worker:
    def __init__(self) -> None:
        self._reader: Any = None
        self._kept: dict[Key, Any] = {}

    def load(self, path: str) -> tuple[int, str, list[tuple[int, str]]]:
        """How many entities there are, any error of syntax, and the malformed ones by rank."""
        self._reader = STEPControl_Reader()
        if self._reader.ReadFile(path) != IFSelect_RetDone:
            return 0, "", []
        model = self._reader.StepModel()
        complaints = []
        checks = Interface_CheckTool(self._reader.WS().HGraph()).AnalyseCheckList()
        checks.Start()
        while checks.More():
            complaints += [(checks.Number(), text) for text in _failures(checks.Value())]
            checks.Next()
        syntax = next(_failures(model.GlobalCheck()), "")
        return model.NbEntities(), syntax, [(rank, text) for rank, text in complaints if rank]

    def integrate(self, _: Key, rank: int, shells: int, is_faceted: bool) -> Moments | None:
        """A solid's volume, in SI; None if its faces do not enclose one."""
        shape = self._transferred(rank)
        if is_faceted:
            triangles = _triangles(shape).astype(float)
            return enclosed_by(triangles) if len(triangles) and _is_watertight(triangles) else None
        if len(_within(shape, TopAbs_SHELL)) < shells:
            raise ValueError("a shell of the solid is lost")
        solids = _within(shape, TopAbs_SOLID)
        faces = sum(len(_within(solid, TopAbs_FACE)) for solid in solids)
        if faces < len(_within(shape, TopAbs_FACE)):
            return None
        pieces = [piece for solid in solids if (piece := _integrated(solid))]
        return combined(pieces).placed(_IN_METRES) if len(pieces) == len(solids) else None

    def mesh(self, key: Key, rank: int, _: int, is_faceted: bool) -> NDArray[np.float32]:
        shape = self._transferred(rank)
        if is_faceted:
            return _triangles(shape)
        self._kept[key] = shape
        return self.remesh(key, 0)

    def remesh(self, key: Key, level: int) -> NDArray[np.float32]:
        shape, box = self._kept[key], Bnd_Box()
        angle, share = DEFLECTIONS[level]
        BRepTools.Clean_s(shape)
        BRepBndLib.Add_s(shape, box)
        for form in _forms(shape):
            BRepMesh_IncrementalMesh(form, share * box.SquareExtent() ** 0.5, False, angle)
            bare = [face for face in _faces(form) if not _is_meshed(face)]
            if not bare or sum(map(_area, bare)) <= UNMESHED * _area(shape) + 1e-6:
                return _triangles(form)
        raise ValueError("some of its faces cannot be meshed")

    def _transferred(self, rank: int) -> Any:
        self._reader.ClearShapes()
        if not self._reader.TransferOne(rank) or not _within(self._reader.Shape(), TopAbs_FACE):
            raise ValueError("Open CASCADE makes no shape of it")
        return self._reader.Shape()


def _failures(check: Any) -> Iterator[str]:
    texts = (check.CFail(number).strip() for number in range(1, check.NbFails() + 1))
    return (text for text in texts if "(name)" not in text)


def _within(shape: Any, kind: Any) -> list[Any]:
    explorer, found = TopExp_Explorer(shape, kind), []
    while explorer.More():
        found.append(explorer.Current())
        explorer.Next()
    return found


def _faces(shape: Any) -> list[Any]:
    return [TopoDS.Face(face) for face in _within(shape, TopAbs_FACE)]


def _integrated(solid: Any) -> Moments | None:
    if not all(map(_closes, _within(solid, TopAbs_SHELL))):
        return None
    kinds = {int(BRepAdaptor_Surface(face, False).GetType()) for face in _faces(solid)}
    if max(kinds) > int(GeomAbs_BSplineSurface):
        # Extruded, revolved and offset faces come out wrong by per cents, unless they are splines.
        solid = ShapeCustom.ConvertToBSpline_s(solid, True, True, True, False)
    properties = GProp_GProps()
    BRepGProp.VolumeProperties_s(solid, properties, *(() if _is_analytic(solid) else (PRECISION,)))
    if not (volume := properties.Mass()):  # negative for a solid that is inside out
        return None
    matrix = properties.MatrixOfInertia()
    tensor = np.array([[matrix.Value(i, j) for j in (1, 2, 3)] for i in (1, 2, 3)]) / volume
    spread = np.trace(tensor) / 2 * np.eye(3) - tensor
    centre = np.array(properties.CentreOfMass().Coord())
    if not np.isfinite(spread).all():
        return None
    variances, axes = np.linalg.eigh(spread)
    if variances[0] < -1e-6 * variances[2]:
        return None
    # Open CASCADE bridges any gap between faces, by widening its tolerance.
    if BRep_Tool.MaxTolerance_s(solid, TopAbs_VERTEX) > WIDEST_GAP * np.sqrt(12 * variances.sum()):
        return None
    # A face that is trimmed or turned wrongly makes the volume depend on where it is taken from.
    aside = centre + axes @ (np.sqrt(np.abs(variances)) * [1.0, 0.8, 0.6])
    others = (_volume_from(gp_Pnt(*aside), solid, precision) for precision in (1e-2, PRECISION))
    is_sound = any(abs(other / volume - 1) < LEAK for other in others)  # the rough one mostly does
    return Moments(abs(volume), centre, spread) if is_sound else None


def _is_analytic(solid: Any) -> bool:
    edges = (TopoDS.Edge(edge) for edge in _within(solid, TopAbs_EDGE))
    curves = (BRepAdaptor_Curve(edge) for edge in edges if not BRep_Tool.Degenerated_s(edge))
    surfaces = (BRepAdaptor_Surface(face, False) for face in _faces(solid))
    return all(int(surface.GetType()) <= int(GeomAbs_Torus) for surface in surfaces) and all(
        int(curve.GetType()) <= int(GeomAbs_Circle) for curve in curves
    )


def _closes(shell: Any) -> bool:
    """Whether each edge has a face on both sides or, as many exporters leave it, a twin."""
    if BRep_Tool.IsClosed_s(shell):
        return True
    sewing = BRepBuilderAPI_Sewing(max(BRep_Tool.MaxTolerance_s(shell, TopAbs_VERTEX), 1e-3))
    sewing.Add(shell)
    sewing.Perform()
    return not sewing.NbFreeEdges()


def _volume_from(point: Any, solid: Any, precision: float) -> float:
    volume = 0.0
    for face in _faces(solid):
        bounds = [BRepGProp_Domain(face)] if face.NbChildren() else []
        volume += BRepGProp_Vinert(BRepGProp_Face(face), *bounds, point, precision).Mass()
    return volume


def _forms(shape: Any) -> Iterator[Any]:
    """The mesher gives up on some sound faces, such as a cone's, and takes them in another form."""
    yield shape
    halved = ShapeUpgrade_ShapeDivideClosed(shape)
    halved.Perform()
    yield halved.Result()
    yield BRepBuilderAPI_NurbsConvert(shape, True).Shape()


def _is_meshed(face: Any) -> bool:
    return BRep_Tool.Triangulation_s(face, TopLoc_Location()) is not None


def _triangles(shape: Any) -> NDArray[np.float32]:
    """In metres. By way of a file, since a call for each corner would take far longer."""
    if not any(map(_is_meshed, _faces(shape))):
        return np.empty((0, 3, 3), np.float32)
    writer = StlAPI_Writer()
    writer.ASCIIMode = False
    if not writer.Write(shape, "body.stl"):
        raise OSError("its triangles cannot be written to a temporary file")
    corners: NDArray[np.float32] = np.fromfile("body.stl", _STL, offset=84)["corners"]
    return corners / np.float32(1e3)


def _area(shape: Any) -> float:
    properties = GProp_GProps()
    BRepGProp.SurfaceProperties_s(shape, properties)
    return abs(float(properties.Mass()))


def _is_watertight(triangles: NDArray[np.float64]) -> bool:
    """Whether each edge is run along as often in one direction as in the other."""
    corners = np.unique(triangles.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)[1].reshape(
        -1, 3
    )
    start, end, count = corners.ravel(), np.roll(corners, 1, axis=1).ravel(), corners.size
    return np.array_equal(np.sort(start * count + end), np.sort(end * count + start))


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Open CASCADE prints there
    worker = Worker()
    while True:  # until it is killed, or its parent is gone
        method, *arguments = pickle.load(sys.stdin.buffer)
        try:
            reply = True, getattr(worker, method)(*arguments)
        except Exception as error:  # Open CASCADE's exceptions share no narrower base
            reply = False, str(error) or type(error).__name__
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    serve()

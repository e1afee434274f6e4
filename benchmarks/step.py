"""Reading a STEP model, against Open CASCADE's own load and one integration of each solid.

Each is timed in a fresh process. `python benchmarks/step.py 200` tries one model of 200 MB.
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

OURS = """
import sys
from pathlib import Path
from mpcc.formats.geometry.step import read_model
from mpcc.formats.text import File
model = read_model(File.read(Path(sys.argv[1])), 2700)
assert len(model.ids) == int(sys.argv[2]) and (model.mass > 0).all() and not model.faults
"""
THEIRS = """
import sys
from OCP.BRepGProp import BRepGProp
from OCP.collections import Sequence_TDF_Label
from OCP.GProp import GProp_GProps
from OCP.STEPCAFControl import STEPCAFControl_Reader
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDocStd import TDocStd_Document
from OCP.XCAFDoc import XCAFDoc_DocumentTool
document, reader = TDocStd_Document(TCollection_ExtendedString("XCAF")), STEPCAFControl_Reader()
reader.ReadFile(sys.argv[1])
assert reader.Transfer(document)
shapes, labels = XCAFDoc_DocumentTool.ShapeTool_s(document.Main()), Sequence_TDF_Label()
shapes.GetShapes(labels)
for label in labels:
    if not shapes.IsAssembly_s(label):
        BRepGProp.VolumeProperties_s(shapes.GetShape_s(label), GProp_GProps())
"""
# A drilled plate with rounded edges, as Open CASCADE writes it
PART = """
import sys
from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut
from OCP.BRepFilletAPI import BRepFilletAPI_MakeFillet
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox, BRepPrimAPI_MakeCylinder
from OCP.gp import gp_Ax2, gp_Dir, gp_Pnt
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer
from OCP.TopAbs import TopAbs_EDGE
from OCP.TopExp import TopExp_Explorer
from OCP.TopoDS import TopoDS
box = BRepPrimAPI_MakeBox(60, 40, 8).Shape()
fillet, edges = BRepFilletAPI_MakeFillet(box), TopExp_Explorer(box, TopAbs_EDGE)
while edges.More():
    fillet.Add(2, TopoDS.Edge(edges.Current()))
    edges.Next()
plate = fillet.Shape()
for x in (10, 25, 45):
    hole = BRepPrimAPI_MakeCylinder(gp_Ax2(gp_Pnt(x, 15, -1), gp_Dir(0, 0, 1)), 3, 10)
    plate = BRepAlgoAPI_Cut(plate, hole.Shape()).Shape()
writer = STEPControl_Writer()
writer.Transfer(plate, STEPControl_AsIs)
writer.Write(sys.argv[1])
"""


def seconds(script, *arguments):
    began = time.perf_counter()
    command = [sys.executable, "-c", script, *map(str, arguments)]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - began


def write_model(path, solids, instances):
    """Each solid is a copy of the plate's entities, so each must be loaded and integrated."""
    sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "formats"))
    from step_files import Step

    seconds(PART, path)
    plate = re.findall(r"#\d+ = (.*?);", re.sub(r"\n *", "", path.read_text()))
    solid = next(n for n, text in enumerate(plate, 1) if text.startswith("MANIFOLD_SOLID_BREP"))
    end = next(n for n, text in enumerate(plate) if n > solid and "UNIT_ASSIGNED" in text)
    step, parts = Step(), []
    for number in range(solids):
        shift = len(step.entities) - solid + 1
        for text in plate[solid - 1 : end]:
            step.add(re.sub(r"#(\d+)", lambda found, by=shift: f"#{int(found[1]) + by}", text))
        parts.append(step.product(f"plate {number}", f"#{solid + shift}"))
    top = step.product("top")
    for number in range(instances):
        at = (100 * (number % 150), 100 * (number // 150), 0)
        top.use(parts[number % solids], step.axes(at, x=(1, number % 7, 0)))
    path.write_text(step.text())


def step(models=((500, 500, 3), (20, 20_000, 1))):
    """Each model is its distinct solids, its instances, and the runs to take the best of."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.step")
        for solids, instances, runs in models:
            write_model(path, solids, instances)
            pairs = [(seconds(OURS, path, instances), seconds(THEIRS, path)) for _ in range(runs)]
            ours, theirs = map(min, zip(*pairs, strict=True))
            print(
                f"STEP, {solids:,} solids in {instances:,} instances, "
                f"{path.stat().st_size / 1e6:.0f} MB: {ours:.1f} s, and Open CASCADE alone "
                f"{theirs:.1f} s; {ours / theirs:.2f}× (target 1.5×)"
            )


if __name__ == "__main__":
    if sys.argv[1:]:
        plates = round(int(sys.argv[1]) / 0.08)  # MB each
        step([(plates, plates, 1)])
    else:
        step()

"""STEP models: the public ones, and made-up ones whose answers are worked by hand."""

import gzip
import io
import random
import re
import subprocess
import zipfile
from contextlib import nullcontext
from math import pi
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from step_files import FACES, Step, X, Y

from mpcc.errors import Refused
from mpcc.formats.geometry.step import folders, is_step, kernel, read_model, reader, tessellate
from mpcc.formats.text import File
from mpcc.mass.tensors import to_matrix, transfer

STARTED = kernel.started
BOX = 6e-6  # m³, of the usual 10 × 20 × 30 mm


@pytest.fixture(scope="module")
def shared(cad):
    with STARTED("shared", print) as running:
        yield running


@pytest.fixture(autouse=True)
def _one_child(shared, monkeypatch):
    """Starting Open CASCADE takes far longer than any of these models."""
    monkeypatch.setattr(reader, "_cache", {})
    monkeypatch.setattr(
        kernel,
        "started",
        lambda *own: nullcontext(kernel.Kernel(shared._children, shared._folder, *own[:2])),
    )


def saved(step, name="model.step"):
    content = step.text() if isinstance(step, Step) else step
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return File.read(Path(name))


def read(step, density=None):
    return read_model(saved(step), density)


def by_id(model, column):
    return dict(zip(model.ids, getattr(model, column), strict=True))


def total(model):
    """Mass, centre and the tensor about it."""
    parts = ~model.is_assembly
    mass, centres = model.mass[parts], model.centre[parts]
    centre = mass @ centres / mass.sum()
    tensors = to_matrix(model.gyration[parts]) + transfer(centres - centre)
    return mass.sum(), centre, np.einsum("n,nij->ij", mass, tensors)


def noted(model, *words):
    return any(all(word in note for word in words) for note in model.notes)


def lone_box():
    step = Step()
    return step, step.product("block", step.box())


def pair(**placing):
    step, block = lone_box()
    step.product("top").use(block).use(block, step.axes((50, 0, 0)), **placing)
    return step


def test_as1_has_the_volume_and_centre_that_it_states(corpus):
    model = read_model(File.read(corpus / "as1-oc-214.stp"), 1000)
    mass, centre, _ = total(model)
    assert (~model.is_assembly).sum() == 18
    assert mass == pytest.approx(0.7645198156, rel=1e-5)
    assert_allclose(centre, [0.08999996, 0.075, 0.0188595], atol=1e-7)
    assert "764,519.8 mm³" in model.checked_against
    assert "rod-assembly_1/nut_2" in model.ids


def test_dm1_is_weighed_by_its_materials_in_pounds_and_inches(corpus):
    model = read_model(File.read(corpus / "dm1-id-214.stp"))
    mass, centre, _ = total(model)
    assert mass == pytest.approx(0.527096, abs=1e-6)
    assert_allclose(centre, [0.031905, 0.014825, 0.05], atol=1e-6)
    assert model.checked_against
    assert model.notes == model.faults == ()


def test_s1_finds_its_files_from_a_relative_path(corpus, monkeypatch):
    monkeypatch.chdir(corpus)
    model = read_model(File.read(Path("s1-c5-214/s1-c5-214.stp")))
    # The listed figure is by Open CASCADE's quadrature of fixed order, which is 0.017 % short.
    assert np.nansum(model.volume) == pytest.approx(1_237_680.5e-9, rel=2e-4)
    assert len(model.files) == 13
    assert np.isnan(model.mass).all()
    assert noted(model, "HEAD_BACK", "--density")


@pytest.mark.parametrize("form", ["defined", "reversed", "mapped"])
def test_a_lopsided_assembly_with_nested_rotations_matches_hand_work(form):
    step = Step()
    brick = step.product("brick", step.box((0.2, 0.4, 0.6)), unit="m").density(250)  # 12 kg
    cube = step.product("cube", step.box((100, 100, 100), (-50, -50, -50))).density(4000)  # 4 kg
    arm = step.product("arm", unit="cm")
    arm.use(brick, step.axes((100, 0, 0), z=X, x=Y), form=form)
    top = step.product("top").use(cube, form=form)
    top.use(arm, step.axes((0, 0, 200), x=(3, 4, 0)), form=form)
    # In the arm, the brick's centre is (1.3, 0.1, 0.2) and its moments are (0.2, 0.52, 0.4). In
    # the top, it is at (0.7, 1.1, 0.4), Ixx = 0.36·0.2 + 0.64·0.52 and Ixy = 0.48·(0.2 − 0.52).
    brick_own = [[0.4048, -0.1536, 0], [-0.1536, 0.3152, 0], [0, 0, 0.4]]
    apart = [[1.37, -0.77, -0.28], [-0.77, 0.65, -0.44], [-0.28, -0.44, 1.7]]
    reduced_mass = 12 * 4 / 16
    model = read(step)
    mass, centre, tensor = total(model)
    assert by_id(model, "parents") == {"arm": "", "arm/brick": "arm", "cube": ""}
    assert mass == pytest.approx(16, rel=1e-9)
    assert_allclose(centre, [0.525, 0.825, 0.3], rtol=1e-9)
    assert_allclose(tensor, brick_own + np.eye(3) * 0.04 / 6 + reduced_mass * np.array(apart), 1e-9)


@pytest.mark.parametrize("form", ["defined", "operator", "mapped"])
def test_a_mirror_turns_the_products_and_a_scale_cubes_the_mass(form):
    step = Step()
    # Two 10 mm cubes that meet along an edge: ∫xy dm is 25 mm² for each kg.
    cubes = step.box((10, 10, 10)), step.box((10, 10, 10), (10, 10, 0))
    part, top = step.product("p", *cubes).density(2000), step.product("top")
    top.use(part, step.operator(), "p plain", form)
    top.use(part, step.operator((0, 0, 5), y=-Y), "p mirrored", form)
    top.use(part, step.operator(scale=2), "p scaled", form)
    model = read(step)
    assert list(model.ids) == ["p mirrored", "p plain", "p scaled"]
    assert_allclose(model.mass, [0.004, 0.004, 0.032])
    assert_allclose(model.centre * 1e3, [[10, -10, 10], [10, 10, 5], [20, 20, 10]])
    assert_allclose(model.gyration[:, 3] * 1e6, [25, -25, -100])
    assert noted(model, "scaled")
    assert tessellate(saved(step))[..., 1].min() == pytest.approx(-0.02)


def test_a_part_may_be_a_mirrored_copy_of_another():
    step, right = lone_box()
    left = step.product(
        "left", step.mapped(right.representation, right.origin, step.operator(x=-X))
    )
    step.product("top").use(right).use(left)
    assert_allclose(read(step).centre * 1e3, [[5, 10, 15], [-5, 10, 15]])


def test_units_may_differ_from_part_to_part():
    step = Step()
    top = step.product("top", unit="INCH")
    for unit in ("FOOT", "INCH", "m"):
        top.use(step.product(unit, step.box((1, 1, 1)), unit=unit), step.axes((10, 0, 0)))
    model, sides = read(step), np.array([0.3048, 0.0254, 1])
    assert_allclose(model.volume, sides**3)
    assert_allclose(model.centre[:, 0], 0.254 + sides / 2)


def test_curved_solids_by_open_cascades_own_writer_are_exact():
    from OCP.BRepPrimAPI import BRepPrimAPI_MakeCone, BRepPrimAPI_MakeSphere, BRepPrimAPI_MakeTorus
    from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer

    # Volume, and the squared radii of gyration about x and z, from the textbook.
    shapes = {
        BRepPrimAPI_MakeSphere(10): (4e3 * pi / 3, 40, 40),
        BRepPrimAPI_MakeCone(10, 0, 40): (4e3 * pi / 3, 75, 30),
        BRepPrimAPI_MakeTorus(20, 4): (640 * pi**2, 210, 412),
    }
    for maker, (volume, across, along) in shapes.items():
        writer = STEPControl_Writer()
        writer.Transfer(maker.Shape(), STEPControl_AsIs)
        writer.Write("round.step")
        model = read_model(file := File.read(Path("round.step")))
        assert list(model.ids) == ["round"]
        assert model.volume[0] * 1e9 == pytest.approx(volume, rel=1e-7)
        assert_allclose(model.gyration[0] * 1e6, [across, across, along, 0, 0, 0], 1e-8, 1e-8)
    fine = tessellate(file)
    for triangles, error in ((fine, 3e-3), (tessellate(file, most=len(fine) - 1), 1e-2)):
        normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        assert np.abs(normals[:, 2]).sum() / 4 == pytest.approx(320e-6 * pi, rel=error)
    assert len(triangles) < len(fine)
    with pytest.raises(Refused, match="within 1 % by 100 triangles"):
        tessellate(file, most=100)


def test_extruded_ellipses_and_splines_are_integrated_rightly():
    """By hand for the ellipse, and for the spline by the shoelace formula on 20,000 points."""
    from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeEdge as Edge
    from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace as Face
    from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeWire as Wire
    from OCP.BRepPrimAPI import BRepPrimAPI_MakePrism
    from OCP.collections import HArray1_gp_Pnt
    from OCP.GeomAPI import GeomAPI_Interpolate
    from OCP.gp import gp_Ax2, gp_Elips, gp_Pnt, gp_Vec
    from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer

    def extruded(curve):
        face, writer = Face(Wire(Edge(curve).Edge()).Wire()).Face(), STEPControl_Writer()
        writer.Transfer(BRepPrimAPI_MakePrism(face, gp_Vec(0, 0, 20)).Shape(), STEPControl_AsIs)
        writer.Write("extruded.step")
        return read_model(File.read(Path("extruded.step")))

    ixx, iyy = 50**2 / 4 + 20**2 / 12, 100**2 / 4 + 20**2 / 12
    plate = extruded(gp_Elips(gp_Ax2(), 100, 50))
    assert_allclose(plate.gyration[0, :3] * 1e6, [ixx, iyy, (100**2 + 50**2) / 4], 1e-6)
    points = HArray1_gp_Pnt(1, 14)
    for index, turn in enumerate(np.arange(14) * pi / 7, 1):
        radius = 40 + 9 * np.cos(3 * turn) + 4 * np.sin(5 * turn)
        points.SetValue(index, gp_Pnt(1.5 * radius * np.cos(turn), radius * np.sin(turn), 0))
    (spline := GeomAPI_Interpolate(points, True, 1e-6)).Perform()
    curve = spline.Curve()
    along = np.linspace(curve.FirstParameter(), curve.LastParameter(), 20_001)
    x, y, _ = np.array([curve.Value(each).Coord() for each in along]).T
    area = (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2
    assert extruded(curve).volume[0] * 1e9 == pytest.approx(20 * area, rel=1e-6)


def test_a_placement_in_the_wrong_order_is_turned_round_though_both_share_an_origin():
    step, block = lone_box()
    top = step.product("top").use(block, target := step.axes((100, 0, 0), x=Y))
    top.items.append(block.origin)
    text = step.text().replace(f"{block.origin},{target})", f"{target},{block.origin})")
    assert text != step.text()
    assert_allclose(read(text).centre[0] * 1e3, [90, 5, 15])


def test_stated_centres_of_mass_and_absurd_figures_are_not_taken_on_trust():
    def model(of_part=(5, 10, 15), of_all=(5, 10, 15), mass=2, density=None):
        step, block = lone_box()
        block.density(density) if density else block.mass(mass)
        top = step.product("top").use(block)
        for product, centre in ((block, of_part), (top, of_all)):
            product.state("material property", step.point(centre, "centre of mass"))
        return read(step)

    assert "centre of mass (5, 10, 15) mm" in model().checked_against
    assert "as (900, 0, 0) mm, but it comes to" in model(of_all=(900, 0, 0)).faults[0].cause
    assert "far outside it" in model(of_part=(3700, 0, 0)).faults[0].cause
    assert np.isnan([model(mass=1e300).mass, model(density=7.85).mass]).all()
    with pytest.raises(Refused, match="malformed"):
        model(of_part=(1e200, 0, 0))


@pytest.mark.parametrize("in_one_file", [True, False])
def test_open_cascades_own_assemblies_in_inches(in_one_file):
    from OCP import XCAFDoc
    from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox
    from OCP.gp import gp_Ax2, gp_Dir, gp_Pnt, gp_Trsf
    from OCP.Interface import Interface_Static
    from OCP.STEPCAFControl import STEPCAFControl_Writer
    from OCP.STEPControl import STEPControl_AsIs
    from OCP.TCollection import TCollection_ExtendedString, TCollection_HAsciiString
    from OCP.TDocStd import TDocStd_Document
    from OCP.TopLoc import TopLoc_Location

    document = TDocStd_Document(TCollection_ExtendedString("XCAF"))
    shapes = XCAFDoc.XCAFDoc_DocumentTool.ShapeTool_s(document.Main())
    block, top = shapes.AddShape(BRepPrimAPI_MakeBox(10, 20, 30).Shape(), False), shapes.NewShape()
    word = TCollection_HAsciiString("density")
    materials = XCAFDoc.XCAFDoc_DocumentTool.MaterialTool_s(document.Main())
    materials.SetMaterial(block, word, word, 2.7, word, word)
    XCAFDoc.XCAFDoc_Centroid.Set_s(block, gp_Pnt(5, 10, 15))
    mirror, scale = gp_Trsf(), gp_Trsf()
    mirror.SetMirror(gp_Ax2(gp_Pnt(-20, 0, 0), gp_Dir(3, 4, 0)))  # the centre is 23 mm from it
    scale.SetScale(gp_Pnt(-5, 0, 0), 2)
    for placement in (mirror, scale):
        shapes.AddComponent(top, block, TopLoc_Location(placement))
    shapes.UpdateAssemblies()
    writer = STEPCAFControl_Writer()
    Interface_Static.SetCVal_s("write.step.unit", "INCH")
    writer.Transfer(document, STEPControl_AsIs, *[] if in_one_file else ["part"])
    writer.Write("top.stp")
    Interface_Static.SetCVal_s("write.step.unit", "MM")
    model = read_model(File.read(Path("top.stp")))
    assert_allclose(model.centre * 1e3, [[-22.6, -26.8, 15], [15, 20, 30]])
    assert_allclose(model.mass, [2700 * BOX, 8 * 2700 * BOX])
    assert len(model.files) == 2 - in_one_file
    assert not model.faults


def test_each_kind_of_body_is_counted_once_or_not_at_all():
    step = Step()
    top = step.product("top")
    inward = [face[::-1] for face in FACES]

    def hollow(faces):
        void = step.add(
            f"ORIENTED_CLOSED_SHELL('',*,{step.shell((5, 10, 20), (1, 1, 1), faces)},.F.)"
        )
        return step.add(f"BREP_WITH_VOIDS('',{step.shell((10, 20, 30))},({void}))")

    parts = {
        "hollow": (5e-6, hollow(FACES)),
        "hollow, void turned": (5e-6, hollow(inward)),
        "inside out": (BOX, step.box(faces=inward)),
        "triangles": (BOX, step.tessellated()),
        "previewed": (BOX, step.box(), step.tessellated()),
        "doubled": (2 * BOX, step.box(), step.box()),
        "copied": (BOX, step.box()),
        "skinned": (BOX, step.box(), step.sheet((5, 5))),
        "blanket": (np.nan, step.sheet((500, 500))),
        "lidless": (np.nan, step.box(faces=FACES[1:]), step.box(at=(50, 0, 0))),
        "tube": (np.nan, step.box(faces=FACES[2:])),
        "torn triangles": (np.nan, step.tessellated(faces=FACES[1:])),
        "empty": (np.nan,),
    }
    for name, (_, *items) in parts.items():
        top.use(part := step.product(name, *items))
        part.represent([step.box()] if name == "copied" else items)
    model = read(step, 1000)
    expected = {name: volume for name, (volume, *_) in parts.items()}
    assert by_id(model, "volume") == pytest.approx(expected, nan_ok=True)
    assert_allclose(model.mass, model.volume * 1000)
    assert_allclose(
        by_id(model, "gyration")["triangles"] * 12e6, [1300, 1e3, 500, 0, 0, 0], 0, 1e-3
    )
    assert noted(model, "'blanket'", "surface body has no volume")
    assert noted(model, "'skinned'", "surface bodies")
    assert noted(model, "'lidless', 'torn triangles', 'tube'", "do not close")
    assert noted(model, "'doubled'", "both are counted")
    assert noted(model, "'copied'", "counted once")
    assert noted(model, "'empty'")
    assert not model.faults
    assert tessellate(saved(step)).max() == pytest.approx(0.5)


def test_own_solids_of_an_assembly_several_roots_and_twins():
    step, block = lone_box()
    step.product("deck", step.box((10, 10, 10))).use(block).use(block)
    step.product("spare", step.box())
    model = read(step)
    assert list(model.ids) == ["deck", "deck/block", "deck/block#2", "deck/deck", "spare"]
    assert_allclose(model.volume, [np.nan, BOX, BOX, 1e-6, BOX])
    assert noted(model, "several top products")
    assert noted(model, "'block'", "same place")


@pytest.mark.parametrize(
    ("value", "written", "density", "note"),
    [
        (2.7, {"g": 1, "cm": -3}, 2700, None),
        (2.7e-6, {"kg": 1, "mm": -3}, 2700, None),
        (0.1, {"POUND": 1, "INCH": -3}, 2767.99047, None),
        (2.7, {"g": 3, "cm": 2}, 2700, "malformed"),  # Open CASCADE
        (2.7, {"g": 0, "mm": 0}, 2700, "malformed"),  # Inventor
        (2700, {"g": 3, "cm": 2}, np.nan, "in doubt"),
        (0.1, {"g": 3, "cm": 2}, np.nan, "in doubt"),
        (2700, {"g": 1, "cm": -3}, np.nan, "not plausible"),
        (-2700, {}, np.nan, "not plausible"),
        (1, {"POUND": 1, "INCH": -3}, 500, "CAD default"),
        (0, {}, 500, "500 kg/m³ is used"),
        (1000, {}, 1000, "throughout"),
        (7850, {}, 7850, "throughout"),
    ],
)
def test_a_density_is_right_or_flagged(value, written, density, note):
    step, block = lone_box()
    block.density(value, **written)
    model = read(step, 500)
    assert_allclose(model.mass, density * BOX)
    assert noted(model, "'block'", note) if note else not model.notes


def test_stated_masses_and_densities_of_single_solids():
    step = Step()
    heavy = step.box(at=(10, 0, 0))
    parts = [
        step.product("bimetal", step.box(), heavy).density(2000).density(6000, heavy),
        step.product("blanket", step.sheet((5, 5))).mass(300, "g"),
        step.product("radio", step.box()).density(2700).mass(2, "POUND"),
        step.product("twice", step.box()).density(2700).density(4400),
    ]
    top = step.product("top").mass(5)
    stray = step.measure("density", 8000, {"kg": 1, "m": -3})
    for part in parts:
        top.use(part)
    model = read(step)
    assert_allclose(model.mass, [0.048, 0.3, 0.90718474, np.nan])
    assert_allclose(model.centre[:, 0], [0.0125, np.nan, 0.005, 0.005])
    assert noted(model, "'radio'", "gives another")
    assert noted(model, "'twice'", "several")
    assert noted(model, stray, "for no part")
    assert noted(model, "5 kg for 'top'", "neither used nor checked")


@pytest.mark.parametrize(
    ("volume", "x", "mass", "outcome"),
    [
        (12000, 30, 0.024, "volume 12,000 mm³ and centre (30, 10, 15) mm and mass 0.024 kg"),
        (12050, 30, 0.024, "0.1 to 1 %"),
        (18000, 30, 0.024, "as 18,000 mm³, but it comes to 12,000 mm³"),
        (12000, 33, 0.024, "as (33, 10, 15) mm, but it comes to (30, 10, 15) mm"),
        (12000, 30, 0.03, "as 0.03 kg, but it comes to 0.024 kg"),
    ],
)
def test_the_files_own_figures_are_a_check(volume, x, mass, outcome):
    step, block = lone_box()
    top = step.product("top").use(block.density(2000)).use(block, step.axes((50, 0, 0)))
    top.validate(volume, (x, 10, 15)).mass(mass)
    model = read(step)
    (said,) = filter(None, (model.checked_against, *model.notes, *map(str, model.faults)))
    assert outcome in said
    assert bool(model.faults) == ("but" in outcome)


def test_ids_outlast_renumbering_reordering_a_nudge_and_a_new_sibling():
    def places(spots, seed):
        step = Step()
        bolt, top = step.product("M4/12", step.box()), step.product("top")
        names = ["", f"NAUO{seed}", f"=>[0:1:1:{seed}]", f"{seed}", f"*DIT{seed}"]
        for spot, name in zip(spots, names, strict=False):
            top.use(bolt, step.axes(spot), name)
        top.use(bolt, step.axes((-90, 0, 0)), r"\X2\03A9\X0\ d''axe")
        top.use(step.product("m4/12", step.box()), step.axes((900, 0, 0)))
        head, *lines, tail = re.split(r"(?m)^(?=#|ENDSEC;\nEND)", step.text())
        random.Random(seed).shuffle(lines)
        text = re.sub(r"#(\d+)", lambda m: f"#{int(m[1]) * seed % 10007}", "".join(lines))
        return by_id(read(head + text + tail), "centre")

    first = places([(0, 0, 0), (0, 50, 0), (50, 0, 0), (50, 50, 0)], 77)
    again = places([(50, 50, 0), (50, 0, 0), (-1, 50, 0), (1, 0, 0), (990, 0, 0)], 4321)
    assert list(first) == ["M4-12", "M4-12#2", "M4-12#3", "M4-12#4", "m4-12#5", "M4-12.Ω d'axe"]
    for name, centre in first.items():
        assert_allclose(again[name], centre, atol=1.1e-3)


def referring(*paths):
    step = Step()
    top = step.product("top")
    for number, path in enumerate(paths):
        top.use(step.product(f"p{number}").refer(path), step.axes((100, 0, 0)))
    return step


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, step in files.items():
            archive.writestr(name, step.text())
    return data.getvalue()


def test_external_references_are_followed_within_the_folder_or_the_zip():
    inch = Step()
    inch.product("cube", inch.box((1, 1, 1)), unit="INCH").density(2000)
    files = {
        "modèle/top.stp": referring("sub\\\\cube.stp", "C:\\\\Users\\\\x\\\\BLOCK.STP"),
        "modèle/sub/cube.stp": inch,
        "modèle/block.stp": lone_box()[0],
    }
    top, *_ = [saved(step, name) for name, step in files.items()]
    archive = File(Path("upload.zip"), zipped(files))
    assert is_step(archive)
    for model in (read_model(top), read_model(archive, beside=False)):
        assert_allclose(model.centre[:, 0], [0.1127, 0.105])
        assert_allclose(model.mass, [2000 * 0.0254**3, np.nan])
    before = read_model(top)
    assert [file.name for file in before.files] == ["top.stp", "block.stp", "sub/cube.stp"]
    with pytest.raises(Refused, match=r"as one \.zip"):
        read_model(top, beside=False)
    saved(inch, "modèle/block.stp")
    assert read_model(top).digest != before.digest
    assert read_model(top).volume[1] == pytest.approx(0.0254**3)


@pytest.mark.parametrize(
    ("path", "cause"),
    [("gone.stp", "not beside the"), ("../outside.stp", "not beside the"), ("top.stp", "circle")],
)
def test_a_bad_external_reference_is_refused(path, cause):
    saved(lone_box()[0], "outside.stp")
    with pytest.raises(Refused, match=cause):
        read_model(saved(referring(path), "in/top.stp"))


@pytest.mark.parametrize(
    "dress",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.lower(),
        lambda text: "\n".join(re.findall(".{1,72}", text.replace("\n", ""))),
        lambda text: text.replace("=", " = /* it's; #9 */ ").replace("made up", "Bob's; /* model"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_the_text_may_be_dressed_in_any_way(dress):
    model = read(dress(pair().text()))
    assert_allclose(model.centre[:, 0], [0.005, 0.055])


@pytest.mark.parametrize(
    ("pattern", "replacement", "cause"),
    [
        (r"(?s)#150=.*", "", "cut off"),
        (r"(?s).*", "id,mass\n", "not a STEP file"),
        (r"#20=.*\n", "", "#20: .* does not hold it"),
        (r"#20=", "#21=", "two entities"),
        (r"\);\n#20=", "\n#20=", "not whole"),
        (r"\n#20=", "\n\0\0#20=", "not an entity"),
        (r"(#5=CARTESIAN_POINT\('',\()", r"\1@", "damaged"),
        (r"(#5=CARTESIAN_POINT\('',\()[^,]*", r"\1'x'", "#5: .*damaged"),
        (r"=PLANE\(", "=PLAIN(", "damaged"),
        (r"=MANIFOLD_SOLID_BREP", "=CSG_SOLID", "B-reps"),
        (r"=MANIFOLD_SOLID_BREP", "=MANIFOLD_SOLD_BREP", "B-reps"),
        (r"_WITH_TRANSFORMATION", "_WITH_TRANS", "not a placement"),
        (r"#\d+=CONTEXT_DEPENDENT.*\n", "", "no placement"),
        (r"#\d+=SHAPE_DEFINITION_REP.*\n", "", "1 solid that no part has"),
        (r"(OCCURRENCE\(.*?)(#\d+),#\d+", r"\1\2,\2", "contains itself"),
        (r"(=PRODUCT_DEFINITION\().*", r"\1'');", "malformed"),
        (r"\.MILLI\.,\.METRE\.", "$,.SECOND.", "no length unit"),
    ],
)
def test_damage_is_refused(pattern, replacement, cause):
    with pytest.raises(Refused, match=cause):
        read(re.sub(pattern, replacement, pair().text(), count=1))


def test_limits_are_refused_before_any_work(monkeypatch):
    step, product = lone_box()
    for level in range(40):
        product = step.product(f"level {level}").use(product).use(product)
    with pytest.raises(Refused, match="2,199,023,255,550 instances"):
        read(step)
    monkeypatch.setattr(folders, "LARGEST_MODEL", 10**6)
    with pytest.raises(Refused, match="limit of 1 MB"):
        read(gzip.compress(bytes(2 * 10**6)))


def test_a_model_is_integrated_once_whatever_the_density():
    file, steps = saved(pair()), []
    read_model(file, None, lambda *step: steps.append(step))
    assert (0, 1, "Integrating solids") in steps
    assert_allclose(read_model(file, 2000, pytest.fail).mass, 0.012)


@pytest.mark.parametrize(
    ("script", "error", "cause"),
    [
        ("import os; os._exit(139)", Refused, "crashed"),
        ("import time; time.sleep(60)", Refused, "stuck"),
        ("import time; time.sleep(60)", KeyboardInterrupt, None),
    ],
)
def test_the_child_is_ended_whatever_happens(script, error, cause, monkeypatch):
    def progress(_, __, doing):
        if not cause and "Loading" in doing:
            raise KeyboardInterrupt

    def popen(*arguments, start=subprocess.Popen, **options):
        children.append(start(*arguments, **options))
        return children[-1]

    children = []
    monkeypatch.setattr(kernel, "Popen", popen)
    monkeypatch.setattr(kernel, "started", STARTED)
    monkeypatch.setattr(kernel, "WORKER", ("-c", script))
    monkeypatch.setattr(kernel, "PATIENCE", 1 if cause == "stuck" else 60)
    with pytest.raises(error, match=cause):
        read_model(saved(pair()), None, progress)
    assert children[0].returncode is not None


def test_the_solids_of_a_large_file_are_shared_among_children(monkeypatch):
    step = Step()
    top = step.product("top")
    for side in range(1, 8):
        top.use(step.product(f"cube {side}", step.box((side, side, side))))
    monkeypatch.setattr(kernel, "started", STARTED)
    monkeypatch.setattr(kernel, "crew_for", lambda _: 2)
    assert_allclose(read(step).volume * 1e9, np.arange(1, 8) ** 3)


def test_without_the_extra_the_remedy_is_its_command(monkeypatch):
    monkeypatch.setattr(kernel, "started", STARTED)
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    for work in (read_model, tessellate):
        with pytest.raises(Refused, match=r'pip install "\.\[cad\]"'):
            work(saved(pair()))


def test_a_model_is_known_by_its_name_or_its_opening():
    assert is_step(File(Path("a.STP"), b""))
    assert is_step(File(Path("a.txt"), pair().text().encode("utf-8-sig")))
    assert not is_step(File(Path("a.csv"), b"id,note\nx,ISO-10303-21;"))

"""Reading meshes, asking about their size, and keeping them in the record."""

import base64
import json
import shutil
import sqlite3
from io import BytesIO

import numpy as np
import pytest
import trimesh
from outlines import box, coarse_tables, obj_text  # noqa: F401
from scipy.spatial.transform import Rotation
from step_files import Step
from support import LOPSIDED, close, in_orbit, part, project, refusal, run

import mpcc
from mpcc.api.editors import settings_update
from mpcc.editing.update import Origin
from mpcc.formats.geometry import gltf, meshes
from mpcc.formats.geometry.meshes import MeshFiles
from mpcc.formats.settings_file import settings_toml
from mpcc.formats.source import uploaded

PARTS = [part("A", 300, (0.3, -0.2, -0.5), LOPSIDED)]
BODY = box((1, 2, 3)) + np.array([0.3, -0.2, 0.5])
SOLID = trimesh.Trimesh(BODY.reshape(-1, 3), np.arange(36).reshape(-1, 3), process=False)
STL, TEXT = SOLID.export(file_type="stl"), SOLID.export(file_type="stl_ascii")
GLB = SOLID.export(file_type="glb")
ELL = "v 0 0 0\nv 2 0 0\nv 2 1 0\nv 1 1 0\nv 1 2 0\nv 0 2 0\n"


def read(name, data, unit="m", **beside):
    files = {name: data, **beside}
    uploads = [uploaded(n, d.encode() if isinstance(d, str) else d) for n, d in files.items()]
    return MeshFiles.among(uploads).read(name, unit).triangles


def area(triangles):
    return trimesh.triangles.area(triangles).sum()


def with_mesh(folder, keys='length_unit = "m"', triangles=BODY, rows=PARTS):
    project(folder, rows, in_orbit(more=f'[surfaces.body]\nmesh = "body.obj"\n{keys}'))
    (folder / "body.obj").write_text(obj_text(triangles))
    return folder


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("m.stl", STL),
        ("m.stl", b"solid, though it is binary" + STL[26:] + b"\r\n"),
        ("m.STL", TEXT.upper().replace("\n", "\r\n")),
        ("m.stl", TEXT.replace("solid", "solid vertex ring").encode("utf-16")),
        ("m.obj", obj_text(BODY)),
        ("m.obj", "\ufeff" + obj_text(BODY).replace(" ", "\t").replace("\n", "  # é\r  ")),
        ("m.glb", GLB),
    ],
    ids=range(7),
)
def test_each_form_gives_the_same_triangles(name, data):
    close(read(name, data), BODY, 1e-6)


def test_an_obj_may_have_concave_faces_and_relative_indices():
    for first in range(6):
        corners = " ".join(f"{(first + n) % 6 + 1}/1/1" for n in range(6))
        assert area(read("m.obj", f"{ELL}f {corners}")) == 3
    assert area(read("m.obj", f"{ELL}f -6 -5 \\\n -4\nv 9 9 9\nl 1 2")) == 1


def test_a_gltf_is_in_metres_with_its_nodes_placed_and_its_buffers_beside_it():
    scene, place = trimesh.Scene(), np.eye(4)
    place[:3] = np.column_stack([2 * Rotation.from_rotvec([0.3, 0.5, -0.2]).as_matrix(), [1, 2, 3]])
    scene.add_geometry(SOLID, transform=place)
    files = scene.export(file_type="gltf")
    text = files.pop("model.gltf")
    close(read("m.gltf", text, None, **files), BODY @ place[:3, :3].T + [1, 2, 3], 1e-6)
    assert area(read("m.gltf", text, "cm", **files)) == pytest.approx(22 * 4e-4)
    assert "no such mesh" in refusal(read, "m.gltf", text)

    def with_camera(tree):
        tree["cameras"] = [{"type": "perspective", "perspective": {"yfov": 1, "znear": 1}}]
        tree["scenes"][0]["nodes"] = [len(tree["nodes"])]
        tree["nodes"].append({"camera": 0, "translation": [0, 0, 2], "children": [0]})

    close(read("m.gltf", edited_gltf(with_camera)), BODY + np.array([0, 0, 2]), 1e-6)


def test_a_step_model_is_a_mesh_in_its_own_unit(cad):
    model = Step()
    model.product("block", model.box((10, 20, 30)), unit="INCH")
    assert area(read("m.step", model.text(), None)) == pytest.approx(2200 * 0.0254**2)
    assert "Remove length_unit" in refusal(read, "m.step", model.text())


def edited_gltf(edit):
    files = trimesh.Scene(SOLID).export(file_type="gltf")
    tree = json.loads(files["model.gltf"])
    for each in tree["buffers"]:
        each["uri"] = f"data:;base64,{base64.b64encode(files[each['uri']]).decode()}"
    edit(tree)
    return json.dumps(tree)


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("m.stl", STL[:-70], "cut off"),
        ("m.stl", b"", "cut off"),
        ("m.stl", TEXT + TEXT[:-700], "cut off"),
        ("m.stl", TEXT.replace("vertex", "", 3), "damaged"),
        ("m.stl", STL[:96] + b"\xff" * 4 + STL[100:], "not a number"),
        ("m.glb", GLB[:-20], "cut off"),
        ("m.obj", f"{ELL}f 1 2 3\nf 1 2", "line 8"),
        ("m.obj", f"# 6 vertices, 2 faces\n{ELL}f 1 2 3\n", "cut off"),
        ("m.obj", ELL.replace("2", "2,5"), "line 2"),
        ("m.obj", f"{ELL}f 1 2 7\n", "a vertex that the file lacks"),
        ("m.obj", f"{ELL}f 1 2 0\n", "a vertex that the file lacks"),
        ("m.obj", obj_text(BODY)[:-30], "cut off"),
        ("m.stl", STL[:-300] + bytes(300), "all zeros"),
        ("m.obj", ELL, "no triangle"),
        ("m.ply", "ply", "Give STL, OBJ, glTF or STEP"),
        ("m.gltf", edited_gltf(lambda t: t.update(extensionsRequired=["KHR_draco"])), "draco"),
        ("m.gltf", edited_gltf(lambda t: t["accessors"][1].pop("bufferView")), "packed data"),
        ("m.gltf", edited_gltf(lambda t: t["meshes"][0]["primitives"][0].update(mode=6)), "fan"),
        ("m.gltf", edited_gltf(lambda t: t["nodes"][-1].update(children=[0])), "its own ancestor"),
    ],
    ids=range(19),
)
def test_a_damaged_mesh_is_refused(name, data, words):
    assert words in refusal(read, name, data)


@pytest.mark.parametrize("name", ["m.stl", "m.glb", "m.obj"])
def test_too_many_triangles_are_refused(name, monkeypatch):
    monkeypatch.setenv("MPCC_CACHE", "")
    for module in (gltf, meshes):
        monkeypatch.setattr(module, "MOST_TRIANGLES", 11)
    data = {"m.stl": STL, "m.glb": GLB, "m.obj": obj_text(BODY)}[name]
    assert "12 triangles, and the limit is 11" in refusal(read, name, data)


def test_a_mesh_with_no_unit_or_out_of_scale_gets_a_question(tmp_path):
    said = refusal(mpcc.load, with_mesh(tmp_path, "", 1000 * BODY))
    assert "surfaces.body, body.obj: it states no unit. Which is it in?" in said
    assert "3 m in mm" in said
    assert "under [surfaces.body]" in refusal(mpcc.read, tmp_path / "body.obj")
    for keys, scale in (("m", 1000), ("cm", 1000), ("mm", 1), ("mm", 1 / 0.0254)):
        folder = with_mesh(tmp_path, f'length_unit = "{keys}"', scale * BODY)
        assert "Is its unit right?" in refusal(mpcc.load, folder)
    assert mpcc.load(with_mesh(tmp_path, 'length_unit = "cm"\nspan = "30 m"', 1000 * BODY))
    wrong = with_mesh(tmp_path, 'length_unit = "mm"\nspan = "30 m"', 1000 * BODY)
    assert "span is 30 m, and the mesh spans 3 m" in refusal(mpcc.load, wrong)
    elsewhere = run("surfaces", with_mesh(tmp_path, triangles=BODY + np.array([0, 0, 4])))
    assert "the centre of mass lies 0.5 m outside all the surfaces" in " ".join(
        elsewhere.err.split()
    )


@pytest.mark.usefixtures("coarse_tables")
def test_a_mesh_is_stored_once_and_travels_with_exports_and_backups(where, tmp_path, sheet):
    db = mpcc.Database(where)
    first = db.commit(with_mesh(tmp_path / "p"), "first")
    assert [each.name for each in db.sources()] == ["spacecraft.toml", "parts.csv", "body.obj"]
    proposed = db.propose(with_mesh(tmp_path / "p", triangles=1.5 * BODY), "larger")
    (change,) = proposed.impact.changes
    assert (change.item, change.new[-14:]) == ("surfaces.body.mesh", "(12 triangles)")
    shutil.rmtree(tmp_path / "p")
    assert (
        mpcc.Database(where, "other").approve(1).analysis.configurations
        != first.analysis.configurations
    )
    assert db.revert(2, "back").analysis.configurations == first.analysis.configurations
    db.commit(sheet([{"id": "A", "mass": 290}]), "lighter")

    db.export(to="out")
    assert (mpcc.load("out"), db.preview("out").changed) == (db.spacecraft(), False)
    db.backup("copy.db")
    assert mpcc.Database("copy.db").verify(db.state()).intact
    with sqlite3.connect("copy.db") as connection:
        assert connection.execute("SELECT record FROM mesh").fetchall() == [(1,), (2,)]
        connection.execute("DROP TRIGGER mesh_no_update")
        connection.execute("UPDATE mesh SET data = (SELECT data FROM mesh WHERE record = 2)")
    connection.close()
    assert "record 1 " in mpcc.Database("copy.db").verify().damage


def test_settings_in_the_browser_name_recorded_or_uploaded_meshes_and_no_others(tmp_path):
    spacecraft = mpcc.load(with_mesh(tmp_path))
    text, (mesh,) = settings_toml(spacecraft.settings, {}), spacecraft.settings.meshes

    def update(name):
        files = MeshFiles.among([uploaded("new.stl", STL[:80] + b"\1\0\0\0" + STL[84:134])], [mesh])
        return settings_update(
            spacecraft.parts, text.replace(mesh.file_name, name), Origin(1, ""), files
        )

    assert update(mesh.file_name).settings == spacecraft.settings
    assert update("new.stl").settings.meshes[0].count == 1
    assert "no such mesh" in update((tmp_path / "body.obj").as_posix()).faults[0].cause
    assert area(trimesh.load(BytesIO(meshes.as_stl(mesh)), "stl").triangles) == pytest.approx(22)

"""Shadows, against hand work and against rays cast by plain arithmetic."""

import re
import sqlite3
import sys

import numpy as np
import pytest
from outlines import box, coarse_tables, obj_text, panel, rays_on  # noqa: F401
from scipy.spatial.transform import Rotation
from support import DATA, INERTIAL, LOPSIDED, close, craft, in_orbit, part, project, refusal, run

import mpcc
from mpcc.disturbances.aerodynamic import drag
from mpcc.disturbances.shading import rays, table
from mpcc.disturbances.solar_pressure import radiation_pressure
from mpcc.dynamics.body import PosedBody
from mpcc.dynamics.flight import Flight
from mpcc.environment import cache
from mpcc.mass.rollup import RollUp

CENTRE = np.array([0.1, -0.2, 0.3])
PARTS = [part("A", 300, CENTRE, LOPSIDED)]
BUS = """
[surfaces.bus]
box = "[2, 1.5, 3] m"
center = "[0.1, 0, 0.2] m"
specular = 0.3
diffuse = 0.1
drag_coefficient = 2.4
"""
WING = """
[surfaces.wing]
frame = "wing"
panel = "[3, 1.6] m"
center = "[1.6, 0.3, 0] m"
normal = [0, 0, 1]
specular = 0.05
diffuse = 0.5
drag_coefficient = 2.0
"""
OF_BUS, OF_WING = (2.4, 0.3, 0.1), (2.0, 0.05, 0.5)
BUS_TRIANGLES = box((2, 1.5, 3)) + np.array([0.1, 0, 0.2])
WING_TRIANGLES = panel(3, 1.6) + np.array([1.6, 0.3, 0])
DIRECTIONS = Rotation.random(12, rng=4).apply([1, 0, 0])


def torques(spacecraft, towards, sweep=()):
    """Of air and of light, as the budget takes them, for unit flows."""
    vehicle, sweep = Flight(RollUp(spacecraft), "c", "m").vehicle, np.array([sweep], dtype=float)
    body = PosedBody(vehicle, vehicle.stance(sweep, None), sweep)
    flow = np.reshape(towards, (3, 1, 1))
    return np.array([body.surface_torque(law, flow).ravel() for law in (drag, radiation_pressure)])


def test_a_wing_behind_the_bus_loses_its_shadow_by_hand():
    """From (−3, 0, 4)/5, the bus's top edge at x = 1, z = 1.5 shades the wing out to x = 2.125."""
    toml = """
    [surfaces.bus]
    box = "[2, 1, 3] m"
    center = "[0, 0, 0] m"
    [surfaces.wing]
    panel = "[4, 2] m"
    center = "[3, 0.3, 0] m"
    normal = [0, 0, 1]
    """
    (seen,) = mpcc.centres_of_pressure(craft(PARTS, toml), directions=[(-3, 0, 4)])
    bus, wing, shadow = 0.6 * 3 + 0.8 * 2, 0.8 * 8, 0.8 * 1.125
    first_moment = wing * np.array([3, 0.3, 0]) - shadow * np.array([1.5625, 0, 0])
    assert seen.area == pytest.approx(bus + wing - shadow, rel=2e-3)
    close(seen.moment, np.cross(first_moment, [0.6, 0, -0.8]), 2e-3)
    close(seen.air.torque, 2.2 * (seen.moment + np.cross(CENTRE, seen.direction) * seen.area))
    close(np.cross(seen.air.offset, seen.air.force), seen.air.torque)


def test_the_shaded_mission_has_the_torque_found_by_casting_rays():
    folder = DATA / "missions" / "shading"
    top = (folder / "spacecraft.toml").read_text().partition("[surfaces.")[0]
    finish = "specular = 0.1\ndiffuse = 0.2\n"
    top += f'[surfaces.bus]\nbox = "[2, 2, 3] m"\ncenter = "[0, 0, 0] m"\n{finish}'
    for name, y in (("a", 4.5), ("b", -4.5)):
        top += f'[surfaces.{name}]\npanel = "[2, 6] m"\ncenter = "[0, {y}, 0] m"\n{finish}'
        top += "normal = [0, 0, 1]\n"
    shaded, plain = (
        each.configurations["a"].modes["m"].nominal.solar.peak_torque
        for each in (
            mpcc.analyse(craft((folder / "parts.csv").read_text(), top)),
            mpcc.check(folder),
        )
    )
    assert (shaded, plain) == pytest.approx((7.07e-6, 5.56e-6), rel=0.02)


@pytest.mark.parametrize("mirrored", [False, True])
def test_a_swept_wing_shades_and_is_shaded_where_it_stands(mirrored):
    frame = f"""
    [frames.wing]
    origin = "[1.2, 0.1, -0.4] m"
    x_axis = [1, 0, 0]
    y_axis = [0, 0.6, 0.8]
    left_handed = {str(mirrored).lower()}
    hinge = {{ axis = [0, 1, 0] }}
    range = ["-80 deg", "70 deg"]
    """
    spacecraft = craft(PARTS, in_orbit(configuration='sweep = ["wing"]', more=BUS + WING + frame))
    y = np.array([0, 0.6, 0.8])
    axes = np.column_stack([[1, 0, 0], y, np.cross([1, 0, 0], y) * (-1 if mirrored else 1)])
    found, expected, unshaded = [], [], []
    for towards, share in zip(DIRECTIONS, np.linspace(0.02, 0.97, 12), strict=True):
        turn = Rotation.from_rotvec(np.radians(-80 + 150 * share) * y).as_matrix()
        wing = WING_TRIANGLES @ (turn @ axes).T + [1.2, 0.1, -0.4]
        shapes = [(BUS_TRIANGLES, OF_BUS), (wing, OF_WING)]
        found.append(torques(spacecraft, towards, [share]))
        expected.append(rays_on(shapes, towards, CENTRE))
        unshaded.append(sum(rays_on([each], towards, CENTRE) for each in shapes))
    close(found, expected, 0.01)
    assert np.abs(np.subtract(unshaded, expected)).max() > 0.1 * np.abs(expected).max()


def test_a_rotor_and_its_platform_shade_each_other_over_a_turn():
    mode = (
        'control = "dual_spin"\nrotor = "wing"\nspin_rate = "10 rpm"\n'
        'point = { axis = [1, 0, 0], at = "orbit_normal" }\n'
        'then = { axis = [0, 0, 1], at = "nadir" }'
    )
    frame = (
        '[frames.wing]\norigin = "[1.2, 0.4, 0] m"\nhinge = { axis = [1, 0, 0] }\n'
        'states = { any = "0 deg" }'
    )
    rows = [part("A", 300, (0, 0, 0), LOPSIDED), part("R", 100, (0, 0, 0), frame="wing")]
    toml = in_orbit(mode, configuration='states = { wing = "any" }', more=BUS + WING + frame)
    towards, centre = np.array([-0.8, 0.36, 0.48]), np.array([0.3, 0.1, 0])
    turns = Rotation.from_rotvec(np.outer(np.arange(20) * np.pi / 10, [1, 0, 0])).as_matrix()
    wings = [WING_TRIANGLES @ turn.T + [1.2, 0.4, 0] for turn in turns]
    expected = [rays_on([(BUS_TRIANGLES, OF_BUS), (w, OF_WING)], towards, centre) for w in wings]
    close(torques(craft(rows, toml), towards), np.mean(expected, axis=0), 0.03)


def test_faces_that_coincide_count_once_and_a_panel_covers_its_wall():
    cells = """
    [surfaces.a_cells]
    panel = "[1, 1.5] m"
    center = "[0.6, 0, 1.7] m"
    normal = [0, 0, 1]
    drag_coefficient = 1
    """
    twice = BUS + BUS.replace("surfaces.bus", "surfaces.again")
    above, below = mpcc.centres_of_pressure(
        craft(PARTS, twice + cells), None, [(0, 0, 1), (0, 0, -1)]
    )
    assert (above.area, below.area) == pytest.approx((3, 3), rel=2e-3)
    assert (above.air.force[2], below.air.force[2]) == pytest.approx((-5.1, 7.2), rel=2e-3)


def test_a_turned_mesh_with_an_inside_and_a_panel_shade_each_other(tmp_path):
    """Its triangles are wound anyhow, some are there twice, and a box lies within it."""
    arm = box((0.2, 3, 0.3)) + np.array([0.5, 2, 1])
    triangles = np.vstack([BUS_TRIANGLES, BUS_TRIANGLES[:5, ::-1], box((1, 1, 1))[:, ::-1], arm])
    mesh = BUS.replace('box = "[2, 1.5, 3] m"', 'mesh = "bus.obj"\nlength_unit = "in"')
    mesh += "normal = [0, 0.6, 0.8]\nx_axis = [1, 0, 0]\n"
    folder = project(tmp_path, PARTS, mesh + WING + '[frames.wing]\norigin = "[1, 0, 0] m"')
    (folder / "bus.obj").write_text(obj_text(triangles / 0.0254))
    placed = triangles @ np.array([[1, 0, 0], [0, 0.8, -0.6], [0, 0.6, 0.8]]) + [0.1, 0, 0.2]
    shapes = [(placed, OF_BUS), (WING_TRIANGLES + np.array([1, 0, 0]), OF_WING)]
    seen = mpcc.centres_of_pressure(mpcc.load(folder), None, DIRECTIONS[:6])
    found = [(each.air.torque, each.sunlight.torque) for each in seen]
    close(found, [rays_on(shapes, towards, CENTRE) for towards in DIRECTIONS[:6]], 0.01)


def test_a_flat_mesh_covers_the_box_that_it_lies_on_and_shows_nothing_edge_on(tmp_path):
    (tmp_path / "m.obj").write_text(obj_text(panel(1, 1.5) + np.array([0.6, 0, 1.7])))
    cells = '[surfaces.a]\nmesh = "m.obj"\nlength_unit = "m"\ndrag_coefficient = 1\n'
    alone, on_bus = (mpcc.load(project(tmp_path, PARTS, cells + more)) for more in ("", BUS))
    assert [each.area for each in mpcc.centres_of_pressure(alone)] == pytest.approx(
        [0, 0, 0, 0, 1.5, 1.5], rel=2e-3
    )
    assert mpcc.centres_of_pressure(on_bus)[4].air.force[2] == pytest.approx(-5.1, rel=2e-3)


def test_a_meshs_wing_that_is_edge_on_between_the_tables_directions(tmp_path, monkeypatch):
    """Even a table of 15° must follow it. The wing is feathered to a flow 37° off the x axis."""
    monkeypatch.setattr(table, "FACE_STEPS", 6)
    turn = np.array([[0.8, 0, 0.6], [0, 1, 0], [-0.6, 0, 0.8]])
    triangles = np.vstack([BUS_TRIANGLES, (box((3, 8, 0.02)) + np.array([0, 5.5, 0])) @ turn])
    (tmp_path / "m.obj").write_text(obj_text(triangles))
    mesh = '[surfaces.m]\nmesh = "m.obj"\nlength_unit = "m"\ndrag_coefficient = 2'
    spacecraft = mpcc.load(project(tmp_path, PARTS, in_orbit("", more=mesh)))
    exact = mpcc.centres_of_pressure(spacecraft, None, [turn[0]])[0].air.torque
    close(torques(spacecraft, turn[0])[0], exact, 0.1)


def test_the_table_is_finer_where_the_flow_dwells():
    """Two panels 8 m apart, of which one just hides the other, with the Sun 1.9° off their line."""
    towards = np.array([np.cos(0.033), 0, np.sin(0.033)])
    mode = f'point = {{ axis = {towards.tolist()}, at = "sun" }}\nerror = "0.01 deg"'
    panels = "".join(
        f'[surfaces.{name}]\npanel = "[4, 0.6] m"\ncenter = "[{x}, 3, {x * np.tan(0.033)}] m"\n'
        "normal = [1, 0, 0]\nx_axis = [0, 1, 0]\n"
        for name, x in (("fore", 4), ("aft", -4))
    )
    by_hand = np.cross([4, 3, 4 * np.tan(0.033)] - CENTRE, -2.4 * towards[0] * towards)
    close(torques(craft(PARTS, in_orbit(mode, more=panels)), towards)[1], by_hand, 0.03)


def test_without_the_ray_caster_shading_is_refused_and_not_skipped(monkeypatch):
    monkeypatch.setitem(sys.modules, "embreex.rtcore_scene", None)
    other = BUS.replace("bus", "other").replace("1.5", "0.7").replace("0.2]", "3]")
    assert "Install embreex" in refusal(mpcc.centres_of_pressure, craft(PARTS, BUS + other))


def test_a_long_wire_does_not_thin_out_the_rays_on_the_body(tmp_path):
    wire = box((100, 0.004, 0.004)) @ Rotation.from_rotvec([0, 0, 0.6]).as_matrix()
    (tmp_path / "m.obj").write_text(obj_text(np.vstack([box((1, 1.5, 0.5)), wire + 2])))
    toml = '[surfaces.m]\nmesh = "m.obj"\nlength_unit = "m"\nspan = "80 m"'
    (seen,) = mpcc.centres_of_pressure(mpcc.load(project(tmp_path, PARTS, toml)), None, [(0, 0, 1)])
    assert seen.area == pytest.approx(1.5 + 0.4, rel=0.02)


@pytest.mark.parametrize(
    ("name", "towards", "area", "moment"),
    [
        ("Kepler.obj", "1,2,2", 6.737, (1.236, -0.833, 0.215)),
        ("Kepler.obj", "0,0,1", 6.416, (1.625, -0.524, 0)),
        ("IonCruiser.obj", "1,2,2", 13.02, (0, 0, 0)),
    ],
)
def test_public_meshes_give_their_listed_answers(corpus, tmp_path, name, towards, area, moment):
    toml = f"[surfaces.m]\nmesh = '{corpus / name}'\nlength_unit = 'm'"
    rows = [part("A", 1000, inertia=10 * LOPSIDED)]
    (seen,) = run("surfaces", project(tmp_path, rows, toml), "--from", towards, "--json").json[
        "aspects"
    ]
    assert seen["area"] == pytest.approx(area, rel=0.005)
    assert np.linalg.norm(np.subtract(seen["moment"], moment)) < 0.03


@pytest.mark.usefixtures("coarse_tables")
def test_an_update_casts_no_ray_even_in_a_new_process_but_verify_does(tmp_path, monkeypatch, sheet):
    def forget():
        table._table.cache_clear()
        cache.forget()
        del cast[:]

    cast, blocks = [], rays.Obstacle.blocks
    monkeypatch.setattr(rays.Obstacle, "blocks", lambda *a: cast.append(1) or blocks(*a))
    db, fixed = mpcc.Database(), '[frames.wing]\norigin = "[1.1, 0, 0] m"'
    db.commit(project(tmp_path / "p", PARTS, in_orbit(INERTIAL, more=BUS + WING + fixed)), "first")
    assert cast
    forget()
    moved = db.commit(sheet([{"id": "A", "y": 0.4}]), "move").analysis
    assert not cast
    forget()
    assert (db.verify().intact, bool(cast)) == (True, True)

    kept = tmp_path / "cache" / "cache.sqlite"
    with sqlite3.connect(kept) as connection:
        connection.execute("UPDATE entry SET data = zeroblob(length(data))")
    connection.close()
    for _ in ("an entry that is damaged", "a file that is"):
        forget()
        assert (mpcc.analyse(db.spacecraft()).configurations, bool(cast)) == (
            moved.configurations,
            True,
        )
        kept.write_bytes(re.sub(b"SQLite", b"broken", kept.read_bytes()))

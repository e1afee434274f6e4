"""Surfaces, the air model's range, and what it takes to add a source."""

import json
import subprocess
import sys

import numpy as np
import pytest
from support import (
    INERTIAL,
    LOPSIDED,
    NADIR,
    analysed,
    close,
    craft,
    finding,
    flown,
    in_orbit,
    part,
    project,
    refusal,
    wheels,
)

import mpcc
from mpcc.disturbances.registry import SOURCES
from mpcc.disturbances.source import Inputs, Source
from mpcc.environment import earth
from mpcc.model.results import Analysis
from mpcc.present.budget import by_source
from mpcc.present.table import SI

OPTICS = "specular = 0.2\ndiffuse = 0.3\n"


def surface(name, **keys):
    return f"[surfaces.{name}]\n{OPTICS}" + "".join(f"{k} = {v!r}\n" for k, v in keys.items())


def plate(name, area, normal, centre=(0, 0, 0), **keys):
    centre = f"{[float(each) for each in centre]} m"
    return surface(
        name, area=f"{area} m^2", normal=[float(n) for n in normal], center=centre, **keys
    )


def sunlight(surfaces):
    return (
        mpcc.orbit_history(craft([part("A", 9)], in_orbit(NADIR, more=surfaces)))
        .filter(like="torque_")
        .to_numpy()
    )


def test_a_turned_box_and_a_panel_are_their_plates():
    axes, edges, centre = (
        np.array([[2, 2, -1], [-1, 2, 2], [2, -1, 2]]) / 3,
        (1, 2, 3),
        np.array([0.3, -0.2, 0.5]),
    )
    faces = (
        plate(f"f{i}{side + 1}", 6 / edge, side * axis, centre + side * axis * edge / 2)
        for i, (axis, edge) in enumerate(zip(axes, edges, strict=True))
        for side in (1, -1)
    )
    turned = {"center": "[0.3, -0.2, 0.5] m", "x_axis": [2, 2, -1], "normal": [2, -1, 2]}
    close(sunlight(surface("b", box="[1, 2, 3] m", **turned)), sunlight("".join(faces)))
    sides = plate("up", 6, axes[2], centre) + plate("down", 6, -axes[2], centre)
    close(sunlight(surface("p", panel="[2, 3] m", **turned)), sunlight(sides))


CUBE = [plate(f"f{i}", 1, normal) for i, normal in enumerate([*np.eye(3), *-np.eye(3)])]
WINGS = surface("wings", panel="[10, 20] m", center="[0, 0, 0] m", normal=[0, 0, 1])
TRACKING = NADIR + '\ntrack = { w = { face = [1, 0, 0], at = "sun" } }'


@pytest.mark.parametrize(
    ("surfaces", "mode", "missing"),
    [
        (CUBE, NADIR, None),
        ([*CUBE[1:], plate("near", 0.97, [1, 0.02, 0])], NADIR, None),
        ([*CUBE[:4], CUBE[5], WINGS], NADIR, "need 1 m^2 facing -y"),
        (
            [*CUBE[1:], plate("a", 90, [0, 0, 1]), plate("b", 90, [0, 0, -1])],
            NADIR,
            "1 m^2 facing +x",
        ),
        ([*CUBE[1:], plate("w", 1, [1, 0, 0], frame="w")], NADIR, None),
        ([*CUBE[1:], plate("w", 1, [1, 0, 0], frame="w")], TRACKING, "of frame w do not close"),
    ],
)
def test_surfaces_must_close(surfaces, mode, missing):
    more = "[frames.w]\nhinge = { axis = [0, 0, 1] }\n" + "".join(surfaces)
    toml = in_orbit(
        mode, orbit='duration = "2 day"', configuration='states = { w = "0 deg" }', more=more
    )
    found = finding(analysed([part("A", 9, inertia=LOPSIDED)], toml), "all-disturbances")
    assert found.status == ("open" if missing else "pass")
    assert (missing or "") in found.message


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "one of area, panel, box and mesh"),
        ({"box": "[1, 1, 1] m", "area": "1 m^2"}, "one of area, panel, box and mesh"),
        ({"panel": "[1, 2] m"}, "Add normal"),
        ({"box": "[1, 2] m"}, "surfaces.s.box"),
        ({"box": "[1, 0, 2] m"}, "surfaces.s.box"),
        ({"panel": "2 m", "normal": [0, 0, 1]}, "surfaces.s.panel"),
        ({"box": "[1, 2, 3] m", "normal": [1, 0, 0]}, "Add x_axis"),
        ({"panel": "[1, 2] m", "normal": [1, 0, 0], "x_axis": [1, 1, 0]}, "not square"),
    ],
)
def test_a_shape_that_cannot_be_is_refused(keys, words):
    assert words in refusal(craft, [part("A", 1)], surface("s", center="[0, 0, 0] m", **keys))


def test_boxes_and_panels_are_kept_in_the_record(tmp_path):
    spacecraft = craft(
        [part("A", 1)], WINGS + surface("b", box="[1, 2, 3] ft", center="[0, 1, 0] m")
    )
    (db := mpcc.Database()).commit(spacecraft, "first")
    db.export(to=tmp_path / "out")
    assert mpcc.load(tmp_path / "out").settings == db.spacecraft().settings == spacecraft.settings


@pytest.mark.parametrize("f107", [50, 400])
def test_the_air_is_never_negative_and_thins_with_height(f107):
    random = np.random.default_rng(0)
    up, seconds = random.normal(size=(3, 300)), random.uniform(8e8, 9e8, 300)
    up /= np.linalg.norm(up, axis=0)
    heights = np.array([30, 90, 105, 110, 113, 116, 122, 140, 200]) * 1e3
    ground = 6378137 * (1 - up[2] ** 2 / 298.257)
    density = np.array([earth.air_density(up * (ground + h), seconds, f107, 400) for h in heights])
    assert (density > 0).all()
    assert (np.diff(density[[0, 1, 2, 6, 7, 8]], axis=0) < 0).all()


def test_a_great_storm_at_a_low_periapsis_is_said_and_json_stays_pure(tmp_path):
    def toml(ap):
        return f"""
        [configurations.c]
        modes = ["m"]
        [orbits.o]
        periapsis_altitude = "110 km"
        apoapsis_altitude = "2000 km"
        inclination = "85 deg"
        argument_of_periapsis = "80 deg"
        epoch = 2028-04-10T00:00:00Z
        duration = "2 day"
        [modes.m]
        orbit = "o"
        {NADIR}
        [environment]
        residual_dipole = "[0, 0, 0] A m^2"
        f107 = 250
        ap = {ap}
        {surface("b", box="[1, 2, 3] m", center="[0.2, 0, 0.1] m", drag_coefficient=2.2)}"""

    rows = [part("A", 9, inertia=LOPSIDED)]
    command = [
        sys.executable,
        "-m",
        "mpcc",
        "check",
        project(tmp_path / "p", rows, toml(400)),
        "--json",
    ]
    fields = json.loads(subprocess.run(command, capture_output=True).stdout)
    storm, lesser = fields["configurations"]["c"]["modes"]["m"], flown(analysed(rows, toml(250)))
    assert storm["design"]["aero"]["peak_torque"] >= lesser.design.aero.peak_torque
    assert "NRLMSISE-00 fails below 125 km" in storm["missing"][0]
    assert finding(analysed(rows, toml(150)), "all-disturbances").status == "pass"


def test_a_new_source_takes_one_entry_in_the_registry(monkeypatch):
    leak = Source(
        label="leak",
        inputs=lambda _: Inputs(assumed=["a steady leak"]),
        ambient=lambda passes: passes.normal,
        torque=lambda normal, _: 1e-3 * normal[:, None],
        affine_in=None,
        seasonal=False,
    )
    monkeypatch.setitem(SOURCES, "leak", leak)
    toml = in_orbit(
        INERTIAL, orbit='duration = "2 day"', more=wheels() + '[unloading]\nevery = "1 day"'
    )
    analysis = mpcc.analyse(spacecraft := craft([part("A", 9, inertia=[5, 5, 5])], toml))
    design = flown(Analysis.model_validate_json(analysis.model_dump_json())).design
    assert (design.dominant, design.leak.peak_torque) == ("leak", pytest.approx(1e-3))
    assert [design.storage, mpcc.fly(spacecraft).storage.nominal] == pytest.approx(
        [86.4] * 2, rel=1e-3
    )
    assert "leak" in set(mpcc.to_frame(analysis, "budgets")["source"])
    assert "Leak" in [row[0] for row in by_source("", flown(analysis), SI).rows]
    assert mpcc.simulate(spacecraft, run=mpcc.Run(seconds=9, points=2))["torque_z"][
        1
    ] == pytest.approx(1e-3)
    assert "a steady leak" in finding(analysis, "all-disturbances").message
    assert "no torque" in refusal(mpcc.simulate, spacecraft, run=mpcc.Run(sources=["plume"]))

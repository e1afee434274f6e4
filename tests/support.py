"""Small builders that the tests share."""

import contextlib
import csv
import io
import json
import socket
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from scipy.optimize import linprog

import mpcc
from mpcc.cli import main
from mpcc.model.parts import SIGMAS

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
CASES, SHEETS, EXAMPLES = DATA / "cases", DATA / "sheets", ROOT / "mpcc" / "examples"
MU, RADIUS = 3.986004418e14, 6378137.0
LOPSIDED = np.array([[100.0, -5, 8], [-5, 150, 3], [8, 3, 200]])
TERMS = {"ixx": (0, 0), "iyy": (1, 1), "izz": (2, 2), "ixy": (0, 1), "ixz": (0, 2), "iyz": (1, 2)}
_UNITS = {
    "kg": ("mass", "allocation"),
    "m": ("x", "y", "z", "dx", "dy", "dz", "radius", "wall"),
    "kg m^2": (*TERMS, "i1", "i2", "i3"),
    "%": ("mga",),
}
EXACT = {"mga": 0, **dict.fromkeys(SIGMAS, 0)}  # a part of which nothing is in doubt
# With `error = "0 deg"` in the mode, nothing of the flight is left unstated.
AS_PLANNED = 'dispersion = { altitude = "0 km" }\nduration = "1 year"'
NADIR = (
    'point = { axis = [1, 0, 0], at = "zenith" }\nthen = { axis = [0, 0, 1], at = "orbit_normal" }'
)
INERTIAL = (
    'point = { axis = [1, 0, 0], at = "periapsis" }\nthen = { axis = [0, 0, 1], at = '
    '"orbit_normal" }'
)
# A body with no air and no field, and a plate too small to matter, leave gravity alone.
BARE_BODY = f"""
[bodies.bare]
mu = "{MU} m^3/s^2"
radius = "{RADIUS} m"
near = "earth"
{{}}
[surfaces.speck]
area = "1e-12 m^2"
center = "[0, 0, 0] m"
normal = [1, 0, 0]
specular = 0
"""


def table(rows):
    """CSV text in SI, from dicts. Growth is in per cent."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    units = {name: unit for unit, each in _UNITS.items() for name in each}
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(
        f"{n} [{units[key]}]" if (key := n.removeprefix("sigma_")) in units else n for n in names
    )
    writer.writerows([row.get(name, "") for name in names] for row in rows)
    return text.getvalue()


def part(id, mass, at=(0, 0, 0), inertia=None, **more):
    row = {"id": id, "mass": mass, **dict(zip("xyz", at, strict=False)), **more}
    if inertia is not None:
        tensor = np.diag(inertia) if np.ndim(inertia) == 1 else np.asarray(inertia)
        row = {
            "products": "tensor",
            **row,
            **{name: float(tensor[entry]) for name, entry in TERMS.items()},
        }
    return row


def project(folder, rows, toml=""):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "parts.csv").write_text(
        rows if isinstance(rows, str) else table(rows), encoding="utf-8"
    )
    (folder / "spacecraft.toml").write_text(toml, encoding="utf-8")
    return folder


def craft(rows, toml=""):
    with tempfile.TemporaryDirectory() as folder:
        return mpcc.load(project(Path(folder), rows, toml))


def analysed(rows, toml="", **more):
    return mpcc.analyse(craft(rows, toml), **more)


def whole(rows, toml=""):
    return next(iter(analysed(rows, toml).configurations.values()))


def in_orbit(mode=NADIR, a=7e6, e=0.0, orbit="", top="", configuration="", more="", body=""):
    """Settings for configuration c in mode m, under gravity alone."""
    return f"""{top}
    [configurations.c]
    modes = ["m"]
    {configuration}
    [orbits.o]
    body = "bare"
    periapsis_altitude = "{a * (1 - e) - RADIUS} m"
    apoapsis_altitude = "{a * (1 + e) - RADIUS} m"
    inclination = "30 deg"
    epoch = 2028-04-10T00:00:00Z
    {orbit}
    [modes.m]
    orbit = "o"
    {mode}
    {BARE_BODY.format(body)}
    {more}
    """


def wheels(torque=1.0, momentum=100.0, axes=((1, 0, 0), (0, 1, 0), (0, 0, 1))):
    entry = '[wheels.w{}]\naxis = {}\ntorque = "{} N m"\nmomentum = "{} N m s"\n'
    return "".join(entry.format(i, list(axis), torque, momentum) for i, axis in enumerate(axes))


def flying(inertia, *args, **settings):
    return analysed([part("A", 100, inertia=inertia, **EXACT)], in_orbit(*args, **settings))


def flown(analysis):
    return analysis.configurations["c"].modes["m"]


def finding(analysis, rule, item=None):
    (found,) = (f for f in analysis.findings if f.rule == rule and item in (f.item, ...))
    return found


def statuses(analysis, rule):
    return {f.status for f in analysis.findings if f.rule == rule}


def close(actual, expected, within=1e-9):
    """Relative to the largest entry, so that a zero entry needs no tolerance of its own."""
    np.testing.assert_allclose(actual, expected, rtol=0, atol=within * np.abs(expected).max())


def refusal(action, *args, **kwargs):
    with pytest.raises(mpcc.Refused) as caught:
        action(*args, **kwargs)
    assert all(fault.place and fault.cause and fault.remedy for fault in caught.value.faults)
    return str(caught.value)


def tensor_of_points(masses, points):
    """Mass, centre and tensor, straight from the definition."""
    masses, points = np.asarray(masses, float), np.asarray(points, float)
    centre = masses @ points / masses.sum()
    second = np.einsum("n,ni,nj->ij", masses, points - centre, points - centre)
    return masses.sum(), centre, np.trace(second) * np.eye(3) - second


def share_of_reach(generators, wanted):
    """Of the zonotope whose generators are the columns."""
    count = generators.shape[1]
    bounds = [(-1, 1)] * count + [(0, None)]
    balance = np.column_stack([generators, -wanted]) / np.abs(generators).max()
    return -1 / linprog([0] * count + [-1], A_eq=balance, b_eq=[0] * 3, bounds=bounds).fun


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def run(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as stop,
    ):
        main([str(each) for each in arguments])
    return Result(stop.value.code or 0, out.getvalue(), err.getvalue())


def free_port():

    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]

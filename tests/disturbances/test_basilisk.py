"""Against what Basilisk computed, as recorded by benchmarks/validate.py."""

import json

import numpy as np
from scipy.spatial.transform import Rotation
from support import DATA, INERTIAL, LOPSIDED, MU, craft, in_orbit, part

import mpcc
from mpcc.disturbances.aerodynamic import drag
from mpcc.disturbances.gravity_gradient import gravity_torque
from mpcc.disturbances.solar_pressure import radiation_pressure
from mpcc.disturbances.surfaces import Plates
from mpcc.environment.sun import AU, PRESSURE_AT_1_AU
from mpcc.mass.frames import IDENTITY
from mpcc.model.hardware import Surface

RECORDED = DATA / "basilisk.json"
OFFSET, RATE, TUMBLE_SECONDS = (0.3, -0.5, 0.2), (0.004, -0.003, 0.006), 12_000
DENSITY, SUN = 1e-12, [0.6 * AU, -0.48 * AU, 0.64 * AU]
THEIR_FLUX = 1368  # W/m², in Basilisk's faceted sunlight model
PLATES = [
    Surface(
        area=area,
        center=centre,
        normal=normal,
        specular=specular,
        diffuse=diffuse,
        drag_coefficient=2.2,
    )
    for area, centre, normal, specular, diffuse in (
        (2.0, (0.7, 0.1, -0.2), (1, 0.2, 0.1), 0.3, 0.2),
        (4.0, (-0.3, 1.9, 0.4), (-0.6, -0.5, 0.7), 0.15, 0.05),
        (1.5, (0.1, -0.6, 0.9), (-0.2, 0.6, -1), 0.0, 0.6),
    )
]


def spacecraft():
    return craft([part("A", 100, inertia=LOPSIDED)], in_orbit(INERTIAL, 7.1e6, 0.03))


def recorded(name):
    return {key: np.array(values) for key, values in json.loads(RECORDED.read_text())[name].items()}


def torque_differences():
    """The largest, as a fraction of each source's peak."""
    theirs, plates = recorded("torques"), Plates.of([(plate, IDENTITY) for plate in PLATES])
    to_body = Rotation.from_quat(theirs["attitude"]).inv()
    position, velocity, sun = (
        to_body.apply(v).T
        for v in (theirs["position"], theirs["velocity"], SUN - theirs["position"])
    )
    radius, distance = np.linalg.norm(position, axis=0), np.linalg.norm(sun, axis=0)
    ours = {
        "gravity": gravity_torque(MU / radius**3, position / radius, LOPSIDED[..., None]),
        "aero": drag(plates, velocity * (DENSITY / 2) ** 0.5)[1],
        "solar": radiation_pressure(
            plates, sun * (PRESSURE_AT_1_AU * THEIR_FLUX / 1361) ** 0.5 * AU / distance**2
        )[1],
    }
    return {
        name: np.abs(torque.T - theirs[name]).max() / np.abs(torque).max()
        for name, torque in ours.items()
    }


def tumble_differences():
    theirs = recorded("tumble")
    run = mpcc.Run(
        seconds=TUMBLE_SECONDS,
        offset=OFFSET,
        rate=RATE,
        wheels=False,
        sources=["gravity"],
        points=11,
    )
    ours = mpcc.simulate(spacecraft(), run=run)
    apart = Rotation.from_quat(
        ours.filter(regex="^q_").to_numpy(copy=True)
    ).inv() * Rotation.from_quat(theirs["attitude"])
    rates = ours.filter(regex="^rate_").to_numpy()
    return {
        "attitude, rad": apart.magnitude().max(),
        "rate": np.abs(rates - theirs["rate"]).max() / np.abs(rates).max(),
    }


def test_gravity_drag_and_sunlight_torques():
    assert max(torque_differences().values()) < 1e-8


def test_two_orbit_tumble():
    assert max(tumble_differences().values()) < 1e-8

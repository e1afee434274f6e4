"""Errors of the mass properties, and stability within them."""

import numpy as np
import pytest
from motion import PASSIVE, spin
from support import (
    EXACT,
    NADIR,
    analysed,
    close,
    craft,
    finding,
    flown,
    in_orbit,
    part,
    tensor_of_points,
    wheels,
)

import mpcc
from mpcc.dynamics.flight import Flight
from mpcc.mass.rollup import RollUp

WING = """[frames.wing]
origin = "[0.2, 0, 3] m"
hinge = { axis = [0, 0, 1] }
range = ["-180 deg", "180 deg"]
"""


def test_errors_turn_with_their_joint():
    masses, points = (
        np.array([30.0, 20, 5, 3]),
        np.array([[1, 0.2, 0], [-1, 0, 0.5], [2, 0.3, 1], [1, -1, 0]]),
    )
    sigmas = {"sigma_mass": 0.2, "sigma_x": 0.01, "sigma_y": 0.03, "sigma_z": 0.02}
    rows = [part(f"P{i}", masses[i], points[i], frame="wing" * (i > 1), **sigmas) for i in range(4)]
    toml = in_orbit(configuration='states = { wing = "0 deg" }\nsweep = ["wing"]', more=WING)
    terms = Flight(RollUp(craft(rows, toml)), "c", "m").vehicle.terms_at(np.array([0.7]))[:-3]
    cos, sin = np.cos(angle := np.radians(72)), np.sin(angle)

    def whole(change):
        at = points + change[:, 1:]
        at[2:] = at[2:] @ [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]] + [0.2, 0, 3]
        _, centre, tensor = tensor_of_points(masses + change[:, 0], at)
        return np.append(centre, tensor[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]])

    steps = (np.eye(16).reshape(16, 4, 4) * list(sigmas.values())) * 1e-4
    slopes = np.array([whole(step) - whole(-step) for step in steps]) * 3 / 2e-4
    close(terms[0], whole(np.zeros((4, 4))))
    for block in (slice(0, 3), slice(None)):
        close((terms[1:].T @ terms[1:])[block], (slopes.T @ slopes)[block], 1e-6)


def test_a_tracking_wings_misplaced_centre_gathers_momentum():
    """Fixed in the body, the same error would turn with the orbit and cancel."""
    panel = """[surfaces.w]
    frame = "wing"
    panel = "[4, 5] m"
    center = "[0, 0, 0] m"
    normal = [1, 0, 0]
    specular = 0
    """
    mode = NADIR + '\ntrack = { wing = { face = [1, 0, 0], at = "sun" } }'
    more = f'{WING.replace("0.2, 0, 3", "0, 0, 0")}{panel}{wheels()}[unloading]\nevery = "20 day"'
    toml = in_orbit(mode, 2e8, configuration='states = { wing = "0 deg" }', more=more)
    toml = toml.replace('near = "earth"', 'sun_direction = [1, 0, 0]\nsun_distance = "1 au"')
    rows = [part("BUS", 60, inertia=[1e-3] * 3), part("WING", 40, frame="wing", sigma_y=0.05)]
    lit = 1 - np.arcsin(6378137 / 2e8) / np.pi
    expected = 20 * 1361 / 299792458 * (3 * 0.05 * 0.4) * 20 * 86400 * lit
    assert flown(analysed(rows, toml)).design.storage == pytest.approx(1.02 * expected, rel=0.01)


def sigmas(x=0, y=0, z=0, xy=0):
    return {**EXACT, "sigma_ixx": x, "sigma_iyy": y, "sigma_izz": z, "sigma_ixy": xy}


@pytest.mark.parametrize(
    ("errors", "least"),
    [
        (sigmas(z=1.6), 1.002),
        (sigmas(z=1.7), 0.999),
        (sigmas(y=1.7), 105 / 105.1),
        (sigmas(x=2.9), 105 / 104.7),  # the lesser moment can become the larger
        (sigmas(x=3.1), 105 / 105.3),
        (sigmas(xy=2.3), 105 / (98 + np.hypot(2, 6.9))),  # a product parts them
        (sigmas(xy=2.2), 105 / (98 + np.hypot(2, 6.6))),
    ],
)
def test_a_spinner_passes_only_if_stable_at_three_sigma(errors, least):
    analysis = analysed(
        [part("A", 9, inertia=[96, 100, 105], **errors)], in_orbit(spin('"orbit_normal"'))
    )
    assert flown(analysis).spin.least_ratio == pytest.approx(least, rel=1e-4)
    for rule in ("spin-ratio", "spin-axis"):
        assert finding(analysis, rule).status == ("pass" if least > 1 else "fail")


@pytest.mark.parametrize(
    ("rotor", "platform", "damper", "status"),
    [
        (sigmas(z=0.3), sigmas(), "both", "pass"),
        (sigmas(z=0.4), sigmas(), "both", "warn"),
        (sigmas(), sigmas(x=0.7), "both", "warn"),
        (sigmas(z=0.4), sigmas(), "rotor", "fail"),
        (sigmas(z=0.4), sigmas(), "despun", "pass"),
    ],
)
def test_a_gyrostat_needs_its_despun_damper_unless_stable_at_three_sigma(
    rotor, platform, damper, status
):
    mode = spin('"orbit_normal"', more=f'rotor = "r"\ndamper = "{damper}"').replace(
        '"spin"', '"dual_spin"'
    )
    rows = [
        part("P", 10, inertia=[19, 19, 10], **platform),
        part("R", 10, inertia=[40, 40, 60], frame="r", **rotor),
    ]
    assert finding(analysed(rows, in_orbit(mode, more="[frames.r]")), "gyrostat").status == status


@pytest.mark.parametrize(
    ("moments", "errors", "mode", "status"),
    [
        ((40, 100, 105), sigmas(y=1.1, z=1.1), PASSIVE, "pass"),
        ((40, 100, 105), sigmas(y=1.2, z=1.2), PASSIVE, "fail"),
        ((95, 100, 150), sigmas(x=1.7), PASSIVE, "fail"),
        ((56, 100, 53), sigmas(x=0.1), PASSIVE, "warn"),
        ((56, 100, 53), sigmas(x=1.1), PASSIVE, "fail"),
        # With the yaw left open, roll and pitch may change places.
        (
            (40, 100, 105),
            sigmas(y=2),
            "\n".join(x for x in PASSIVE.split("\n") if "then" not in x),
            "pass",
        ),
    ],
)
def test_gravity_holds_only_what_is_stable_at_three_sigma(moments, errors, mode, status):
    analysis = mpcc.analyse(craft([part("A", 9, inertia=moments, **errors)], in_orbit(mode)))
    assert finding(analysis, "passive-stability").status == status

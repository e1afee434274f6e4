"""Gravity stabilisation: closed forms and the simulation check each other."""

import numpy as np
import pytest
from motion import GRAVITY, PASSIVE, N, frequencies, simulated
from support import (
    AS_PLANNED,
    EXACT,
    close,
    craft,
    finding,
    flown,
    flying,
    in_orbit,
    part,
)

import mpcc
from mpcc import Run
from mpcc.environment.orbits import Elements


def test_libration_frequencies():
    result = flown(flying([40, 100, 120], PASSIVE)).passive
    close(result.pitch_frequency, N * 1.5**0.5)
    history = simulated(
        [40, 100, 120], PASSIVE, Run(orbits=3, offset=(1e-3, 1e-3, 1e-3), sources=GRAVITY)
    )
    close(frequencies(history, "error_z", [result.pitch_frequency]), result.pitch_frequency, 1e-3)
    close(
        frequencies(history, "error_x", result.roll_yaw_frequencies),
        result.roll_yaw_frequencies,
        1e-3,
    )


def test_gravitys_stiffness_follows_the_gradient_and_not_the_orbit_rate(monkeypatch):
    """As at a Lagrange point. The orbit is one that no other test leaves in the caches."""
    monkeypatch.setattr(Elements, "tidal_mu", property(lambda orbit: 4 * orbit.body.mu))
    result = flown(flying([40, 100, 120], PASSIVE, a=7.7e6)).passive
    close(result.pitch_frequency, N * (7 / 7.7) ** 1.5 * 6**0.5)
    run = Run(orbits=2, offset=(1e-3, 1e-3, 1e-3), sources=GRAVITY)
    history, expected = (
        simulated([40, 100, 120], PASSIVE, run, a=7.7e6),
        result.roll_yaw_frequencies,
    )
    close(frequencies(history, "error_x", expected), expected, 1e-3)


def test_damped_motion_settles_on_the_eccentricity_response():
    history = simulated(
        [20, 100, 110], PASSIVE, Run(orbits=14, damping=0.02, sources=GRAVITY), e=0.005
    )
    predicted = flown(flying([20, 100, 110], PASSIVE, e=0.005)).passive.eccentricity_libration
    close(predicted, 0.01 / (240 / 110 - 1))
    close(np.ptp(history["error_z"].iloc[-150:]) / 2, predicted, 0.03)


def test_damped_motion_settles_on_the_offset_from_products():
    inertia = [[40, 2, 1], [2, 100, -1.5], [1, -1.5, 120]]
    history = simulated(inertia, PASSIVE, Run(orbits=12, damping=0.08, sources=GRAVITY))
    close(
        history["pointing_error"].iloc[-1],
        flown(flying(inertia, PASSIVE)).passive.product_offset,
        1e-3,
    )


def test_damped_motion_settles_on_the_offset_from_a_steady_torque():
    toml = in_orbit(
        PASSIVE.replace("5 deg", "0 deg"),
        more='[environment]\nresidual_dipole = "[0.02, 0, 0] A m^2"',
    ).replace("30 deg", "0 deg")
    spacecraft = craft(
        [part("A", 1, inertia=[40, 100, 120])],
        toml.replace('near = "earth"', 'near = "earth"\ndipole = "1e16 T m^3"'),
    )
    history = mpcc.simulate(
        spacecraft, run=Run(orbits=6, damping=0.08, sources=["gravity", "magnetic"])
    )
    close(
        history["pointing_error"].iloc[-1],
        flown(mpcc.analyse(spacecraft)).passive.torque_offset,
        0.01,
    )


def test_damped_motion_settles_on_the_libration_from_periodic_torques():
    mode = PASSIVE.replace("5 deg", "0 deg") + '\ndamping = "0.02 N m s"'
    toml = in_orbit(mode, more='[environment]\nresidual_dipole = "[0.004, -0.002, 0.003] A m^2"')
    field = 'near = "earth"\ndipole = "1e16 T m^3"'
    spacecraft = craft(
        [part("A", 1, inertia=[30, 100, 115])], toml.replace('near = "earth"', field)
    )
    run = Run(orbits=12, sources=["gravity", "magnetic"], points=1201)
    errors = mpcc.simulate(spacecraft, run=run).filter(regex="^error_").to_numpy()[-200:]
    swing = np.linalg.norm(errors - errors.mean(axis=0), axis=1).max()
    close(flown(mpcc.analyse(spacecraft)).passive.torque_libration, swing, 0.01)


@pytest.mark.parametrize(
    ("moments", "status", "stays", "stays_damped"),
    [
        ((40, 100, 120), "pass", True, True),
        ((56, 100, 53), "warn", True, False),
        ((40, 120, 100), "fail", False, False),
        ((100, 40, 120), "fail", False, False),
        ((80, 100, 50), "fail", False, False),
    ],
)
def test_each_region_behaves_as_classified(moments, status, stays, stays_damped):
    assert finding(flying(moments, PASSIVE), "passive-stability").status == status
    for damping, expected in ((0, stays), (0.03, stays_damped)):
        history = simulated(
            moments,
            PASSIVE,
            Run(orbits=8, offset=(1e-3, 1e-3, 1e-3), damping=damping, sources=GRAVITY, points=200),
        )
        assert (history["pointing_error"].max() < 0.05) == expected


# At 1 au sunlight pushes a black square metre with 4.54e-6 N, and gravity's stiffness in pitch is
# 3 n² × 60 kg m² = 7.14e-12 N m/rad. The two are equal at an arm of 1.57 µm.
@pytest.mark.parametrize(
    ("moments", "arm", "status"),
    [
        ((40, 100, 120), 1.4e-6, "pass"),
        ((40, 100, 120), 1.8e-6, "open"),
        ((100, 40, 120), 1.4e-6, "fail"),
        ((100, 40, 120), 1.8e-6, "open"),
    ],
)
def test_sunlight_that_could_outweigh_gravity_leaves_it_open(moments, arm, status):
    toml = in_orbit(
        PASSIVE.replace('[1, 0, 0], at = "zenith"', '[-1, 0, 0], at = "sun"').replace(
            "5 deg", "0 deg"
        ),
        a=1.495979e11,
        orbit=AS_PLANNED.replace("1 year", "1 hour"),
        more=f"""[surfaces.sail]
        panel = "[1, 1] m"
        center = "[{arm}, 0, 0] m"
        normal = [1, 0, 0]
        specular = 0""",
    ).replace('body = "bare"', 'body = "sun"')
    analysis = mpcc.analyse(craft([part("A", 100, inertia=moments, **EXACT)], toml))
    found = finding(analysis, "passive-stability")
    assert (found.status, "sunlight" in found.message) == (status, status == "open")


@pytest.mark.parametrize(("e", "status"), [(0.021, "pass"), (0.022, "fail")])
def test_libration_is_held_against_the_modes_error(e, status):
    assert (
        finding(
            flying([40, 100, 120], PASSIVE, e=e, orbit=AS_PLANNED), "passive-stability", "pointing"
        ).status
        == status
    )


@pytest.mark.parametrize(
    ("rate", "status"), [(1.09, "warn"), (1.11, "pass"), (0.89, "pass"), (0.91, "warn")]
)
def test_resonance(rate, status):
    assert (
        finding(
            flying([100 - 40 * rate**2, 100, 120], PASSIVE), "resonance", "pitch libration"
        ).status
        == status
    )

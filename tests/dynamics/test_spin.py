"""Spinners and gyrostats: closed forms and the simulation check each other."""

import numpy as np
import pytest
from motion import GRAVITY, N, frequencies, simulated, spin
from support import (
    AS_PLANNED,
    DATA,
    EXACT,
    analysed,
    close,
    craft,
    finding,
    flown,
    flying,
    in_orbit,
    part,
    statuses,
)

import mpcc
from mpcc import Run
from mpcc.advice.goals import Aims
from mpcc.mass.rollup import RollUp


@pytest.mark.parametrize(
    ("moments", "at", "status"),
    [
        ((100, 100, 101.9), '"periapsis"', "fail"),
        ((100, 100, 102), '"periapsis"', "warn"),
        ((100, 100, 102.9), '"periapsis"', "warn"),
        ((100, 100, 103), '"periapsis"', "pass"),
        ((100, 100, 107), '"periapsis"', "pass"),
        ((100, 100, 107.1), '"periapsis"', "fail"),
        ((94, 100, 105), '"periapsis"', "fail"),
        ((100, 100, 150), '"orbit_normal"', "pass"),
        ((100, 100, 150), f"[0, -0.5, {0.75**0.5}]", "pass"),
    ],
)
def test_spin_ratio(moments, at, status):
    found = finding(flying(moments, spin(at)), "spin-ratio")
    assert (found.status, found.value) == (status, pytest.approx(moments[2] / 100))


def test_the_ratio_has_no_upper_bound_where_gravity_cannot_precess_the_axis():
    spacecraft = mpcc.load(DATA / "missions" / "spin-ratio-deep-space")
    found = finding(mpcc.analyse(spacecraft), "spin-ratio")
    # (3/4)(μ/R³)T/ω over 15 years, at 33 au above the Sun's surface and 5 rpm
    angle = 0.75 * 1.32712e20 / (33 * 1.495979e11 + 6.957e8) ** 3 * 15 * 31557600 / (np.pi / 6)
    angle *= np.sin(2 * np.radians(0.2 + 0.3))  # off the vertical by the error and the drift
    assert found.status == "pass"
    assert f"by only {np.degrees(angle):.3g} deg in 15 years" in found.message


# At 200,000 km and 1 rad/s, (3/4)(μ/R³)/ω is 0.0678 deg a year.
@pytest.mark.parametrize(
    ("orbit", "allowance", "is_capped"),
    [
        ('duration = "1 year"', 'max_drift = "0.69 deg"', False),
        ('duration = "1 year"', 'max_drift = "0.67 deg"\ncorrection_every = "1 hour"', True),
        ('duration = "1 year"', 'error = "5 deg"', True),
        ("", 'max_drift = "10 deg"', True),
    ],
)
def test_the_upper_bound_is_judged_on_the_whole_missions_precession(orbit, allowance, is_capped):
    toml = in_orbit(spin(more=allowance), a=2e8, orbit=orbit)
    rollup = RollUp(craft([part("A", 100, inertia=(90, 100, 150), **EXACT)], toml))
    (aim,) = Aims(rollup, "c", {}).spin_ratio()
    close(aim.miss(np.zeros(3), np.diag([90.0, 100, 150])), is_capped * (150 / 95 - 1.07), 1e-5)


@pytest.mark.parametrize(
    ("orbit", "status", "words"),
    [
        ("", "open", "1.01 deg in 15 years"),
        ('duration = "2 year"', "fail", "0.135 deg in the whole"),
    ],
)
def test_an_assumed_duration_alone_does_not_fail_the_ratio(orbit, status, words):
    mode = spin(more='max_drift = "1 deg"')
    found = finding(flying((90, 100, 150), mode, a=2e8, orbit=orbit), "spin-ratio")
    assert found.status == status
    assert words in found.message
    assert "up to 0.1 deg" in found.message


@pytest.mark.parametrize(
    ("moments", "tilt", "status"),
    [
        ((90, 100, 120), 0.99, "pass"),
        ((90, 100, 120), 1.01, "fail"),
        ((90, 120, 100), 0, "fail"),
        ((100, 120, 90), 0, "fail"),
    ],
)
def test_spin_axis(moments, tilt, status):
    inertia = np.diag(np.array(moments, float))
    inertia[0, 2] = inertia[2, 0] = 15 * np.tan(2 * np.radians(tilt))
    analysis = flying(inertia, spin())
    assert finding(analysis, "spin-axis").status == status
    assert flown(analysis).spin.tilt == pytest.approx(np.radians(tilt), abs=1e-8)


def test_nutation_in_the_body_and_about_the_momentum():
    history = simulated([90, 100, 130], spin(), Run(seconds=100, rate=(0.001, 0, 0), sources=[]))
    predicted = flown(flying([90, 100, 130], spin())).spin.nutation
    close(predicted, (40 * 30 / 9000) ** 0.5)
    close(frequencies(history, "rate_x", [predicted]), predicted, 1e-4)


def test_precession_under_gravity():
    mode = spin("[2, 0, 1]", 0.05)
    result = flown(flying([100, 100, 140], mode, 8e6, 0.1)).spin
    history = simulated(
        [100, 100, 140], mode, Run(orbits=1, sources=GRAVITY, points=3), a=8e6, e=0.1
    )
    azimuth = np.arctan2(history["momentum_y"], history["momentum_x"]).to_numpy()
    close((azimuth[-1] - azimuth[0]) / history["time"].iloc[-1], result.precession_rate, 0.02)
    turned = (
        abs(azimuth[-1] - azimuth[0])
        * np.hypot(*history[["momentum_x", "momentum_y"]].iloc[0])
        / result.momentum
    )
    assert turned < result.drift_per_orbit < 1.1 * turned  # design values allow for errors


def test_spin_ripple():
    mode = spin('"orbit_normal"', 0.02)
    history = simulated([80, 100, 130], mode, Run(orbits=0.2, sources=GRAVITY))
    close(
        np.ptp(history["rate_z"]) / 2 / 0.02, flown(flying([80, 100, 130], mode)).spin.ripple, 0.01
    )


def test_spin_ripple_and_precession_rules():
    for rates, status in ((10, "warn"), (10.1, "pass")):
        assert finding(flying([80, 100, 130], spin(rate=rates * N)), "spin-ripple").status == status
    assert statuses(flying([100, 100, 130], spin(rate=5 * N)), "spin-ripple") == set()
    result = flown(flying([80, 100, 130], spin("[2, 0, 1]", more='correction_every = "2 day"')))
    assert result.spin.drift_between_corrections == pytest.approx(
        2 * result.spin.drift_per_day, rel=0.02
    )
    for factor, status in ((0.99, "fail"), (1.01, "pass")):
        limits = (
            'correction_every = "2 day"\nmax_drift = '
            f'"{result.spin.drift_between_corrections * factor} rad"\nmax_ripple = '
            f'"{100 * result.spin.ripple * factor} %"'
        )
        analysis = flying(
            [80, 100, 130], spin("[2, 0, 1]", more=f'{limits}\nerror = "0 deg"'), orbit=AS_PLANNED
        )
        assert (
            finding(analysis, "spin-precession").status
            == finding(analysis, "spin-ripple", "ripple").status
            == status
        )
    assert finding(flying([80, 100, 130], spin()), "spin-precession").status == "open"


def test_a_spinners_torques_are_averaged_over_the_spin():
    plate = (
        '[surfaces.side]\narea = "1 m^2"\ncenter = "[0.5, 0, 2] m"\nnormal = [1, 0, '
        "0]\nspecular = 0"
    )
    toml = in_orbit(spin('"orbit_normal"'), more=plate).replace(
        'near = "earth"', 'sun_direction = [1, 0, 0]\nsun_distance = "1 au"'
    )
    nominal = flown(analysed([part("A", 1, inertia=[80, 100, 130])], toml)).nominal
    close(nominal.solar.peak_torque, 1361 / 299792458 * 2 / np.pi, 0.01)
    assert nominal.gravity.peak_torque < 1e-15


def dual_spinner(platform, damper):
    mode = spin(
        '"orbit_normal"',
        more='rotor = "r"\nthen = { axis = [1, 0, 0], at = "periapsis" }'
        + f'\ndamper = "{damper}"' * bool(damper),
    ).replace('"spin"', '"dual_spin"')
    return craft(
        [
            part("P", 10, inertia=platform, **EXACT),
            part("R", 10, inertia=[40, 40, 60], frame="r", **EXACT),
        ],
        in_orbit(mode, more="[frames.r]"),
    )


@pytest.mark.parametrize(
    ("transverse", "damper", "status"),
    [
        (21, "despun", "pass"),
        (21, "rotor", "fail"),
        (21, "both", "warn"),
        (19, "rotor", "warn"),
        (19, "both", "pass"),
        (21, None, "open"),
    ],
)
def test_gyrostat(transverse, damper, status):
    analysis = mpcc.analyse(dual_spinner([transverse, transverse, 10], damper))
    assert finding(analysis, "gyrostat").status == status
    close(
        [flown(analysis).spin.rotor_ratio, flown(analysis).spin.mean_ratio],
        [1.5, 70 / (40 + transverse)],
    )


def unbalanced(product=0.0, offset=0.0, hinge=(0, 0, 1)):
    mode = spin('"orbit_normal"', more='rotor = "r"\nerror = "0.2 deg"').replace(
        '"spin"', '"dual_spin"'
    )
    rotor = [[200, 0, product], [0, 200, 0], [product, 0, 150]]
    rows = [
        part("R", 500, (offset, 0, 0), rotor, frame="r", **EXACT),
        part("P", 200, (0, 0, 1), [100, 100, 60], **EXACT),
    ]
    frame = f"[frames.r]\nhinge = {{ axis = {list(hinge)} }}"
    return analysed(rows, in_orbit(mode, configuration='states = { r = "0 deg" }', more=frame))


@pytest.mark.parametrize(
    ("product", "offset", "whole_product", "status"),
    [
        (1.0, 0, 1.0, "pass"),
        (1.1, 0, 1.1, "fail"),
        (2.0, -0.01, 2 - 10 / 7, "pass"),
        (2.0, 0.01, 2 + 10 / 7, "fail"),
    ],
)
def test_an_unbalanced_rotor_cones(product, offset, whole_product, status):
    # The rotor is 2/7 m below the whole's centre, so -m x z adds 500 × offset × 2/7 to its product.
    analysis, transverse = unbalanced(product, offset), 300 + 500 * 200 / 700
    found = finding(analysis, "gyrostat", "unbalance")
    assert (found.status, found.value) == (
        status,
        pytest.approx(whole_product / (transverse - 150), rel=1e-3),
    )
    close(flown(analysis).spin.momentum, 150 + 500 * offset**2)


def test_a_rotor_hinged_off_the_spin_axis_fails():
    assert finding(unbalanced(hinge=(1, 0, 0)), "gyrostat", "bearing").status == "fail"


@pytest.mark.parametrize(
    ("at", "degrees_a_day"),
    [('"sun"', 1.019), ('"orbit_normal"', 3.115), ('"nadir"', 5336.5), ("[1, 2, 3]", 0)],
)
def test_a_spin_axis_must_follow_its_target(at, degrees_a_day):
    # The Sun at perihelion; the node's 7.195 cos i deg a day at 7,000 km, times sin i; the orbit.
    limits = 'correction_every = "2 day"\nmax_drift = "1.9 deg"'
    unloading = '[unloading]\narm = "1 m"\nisp = "100 s"'
    toml = in_orbit(spin(at, 10, limits), more=unloading).replace(
        "near =", "j2 = 1.08263e-3\nnear ="
    )
    analysis = analysed([part("A", 1, inertia=[100, 100, 105], **EXACT)], toml)
    result, rate = flown(analysis), np.radians(degrees_a_day)
    assert result.spin.target_motion_per_day == pytest.approx(rate, rel=2e-3)
    assert finding(analysis, "spin-precession").status == ("fail" if rate else "pass")
    mean = 2 * np.pi / 365.25 if at == '"sun"' else rate
    expected = 1050 * mean * 365.25 / 980.665  # for the target alone; gravity adds a little
    assert 0.99 * expected <= result.design.propellant_per_year <= 1.03 * expected + 0.15


def test_a_gyrostats_nutation():
    spacecraft = dual_spinner([30, 60, 50], "despun")
    history = mpcc.simulate(spacecraft, run=Run(seconds=50, rate=(1e-4, 0, 0), sources=[]))
    predicted = flown(mpcc.analyse(spacecraft)).spin.nutation
    close(frequencies(history, "rate_x", [predicted]), predicted, 1e-4)

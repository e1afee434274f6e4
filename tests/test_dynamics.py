"""Spinners, gravity stabilisation and booms: closed forms and the simulation check each other."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import curve_fit
from support import (
    CASES,
    EXAMPLES,
    INERTIAL,
    LOPSIDED,
    MU,
    NADIR,
    analysed,
    close,
    craft,
    finding,
    flown,
    flying,
    in_orbit,
    part,
    refusal,
    run,
    statuses,
    wheels,
)

import mpcc
from mpcc import Run
from mpcc.attitude.flight import Flight
from mpcc.mass.rollup import RollUp

N = (MU / 7e6**3) ** 0.5
PASSIVE = f'control = "passive"\n{NADIR}\nerror = "5 deg"'
GRAVITY = ["gravity"]


def spin(at='"periapsis"', rate=1.0, more='error = "1 deg"'):
    return (
        f'control = "spin"\npoint = {{ axis = [0, 0, 1], at = {at} }}\nspin_rate = "{rate} '
        f'rad/s"\n{more}'
    )


def simulated(inertia, mode, run, **settings):
    return mpcc.simulate(
        craft([part("A", 100, inertia=inertia)], in_orbit(mode, **settings)), run=run
    )


def frequencies(history, column, guesses):
    """Fits a sum of sinusoids, starting 3 % off each guess."""
    time, signal = history["time"].to_numpy(), history[column].to_numpy()

    def fitted(_, *rates):
        basis = np.column_stack([f(rate * time) for rate in rates for f in (np.sin, np.cos)])
        return basis @ np.linalg.lstsq(basis, signal)[0]

    return curve_fit(fitted, time, signal, 1.03 * np.array(guesses))[0]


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
        analysis = flying([80, 100, 130], spin("[2, 0, 1]", more=limits))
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
        [part("P", 10, inertia=platform), part("R", 10, inertia=[40, 40, 60], frame="r")],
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
        part("R", 500, (offset, 0, 0), rotor, frame="r"),
        part("P", 200, (0, 0, 1), [100, 100, 60]),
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
    analysis = analysed([part("A", 1, inertia=[100, 100, 105])], toml)
    result, rate = flown(analysis), np.radians(degrees_a_day)
    assert result.spin.target_motion_per_day == pytest.approx(rate, rel=2e-3)
    assert finding(analysis, "spin-precession").status == ("fail" if rate else "pass")
    assert result.design.propellant_per_year >= 0.99 * 1050 * rate * 365.25 / 980.665


def test_a_gyrostats_nutation():
    spacecraft = dual_spinner([30, 60, 50], "despun")
    history = mpcc.simulate(spacecraft, run=Run(seconds=50, rate=(1e-4, 0, 0), sources=[]))
    predicted = flown(mpcc.analyse(spacecraft)).spin.nutation
    close(frequencies(history, "rate_x", [predicted]), predicted, 1e-4)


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


@pytest.mark.parametrize(("e", "status"), [(0.021, "pass"), (0.022, "fail")])
def test_libration_is_held_against_the_modes_error(e, status):
    assert (
        finding(flying([40, 100, 120], PASSIVE, e=e), "passive-stability", "pointing").status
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


def test_torque_free_tumble_keeps_energy_and_momentum():
    history = simulated(
        LOPSIDED, INERTIAL, Run(seconds=3000, rate=(0.02, 0.1, -0.01), wheels=False, sources=[])
    )
    momentum = history[["momentum_x", "momentum_y", "momentum_z"]].to_numpy()
    assert history["pointing_error"].max() > 3
    close(momentum, np.broadcast_to(LOPSIDED @ [0.02, 0.1, -0.01], momentum.shape), 1e-8)
    close(history["energy"], np.full(len(history), history["energy"][0]), 1e-8)


def test_simulated_wheel_momentum_matches_the_budget():
    toml = (
        (CASES / "four_torques" / "spacecraft.toml")
        .read_text()
        .replace('"parts.csv", "vendor.csv"', '"parts.csv"')
    )
    rows = [part("A", 300, (0.2, -0.3, 0.1), 3 * LOPSIDED), {"id": "COVER", "mass": 1}]
    spacecraft = craft(rows, toml + wheels(axes=((1, 1, 1), (-1, 1, 1), (-1, -1, 1), (1, -1, 1))))

    for mode in ("science", "safe"):
        flight = Flight(RollUp(spacecraft), "bol", mode)
        budget = flight.fly(flight.nominal_cases())
        history = mpcc.simulate(spacecraft, mode=mode, run=Run(orbits=1, points=100))
        expected = [
            np.interp(history["time"], budget.time[0], each[0, : len(budget.time[0])])
            for each in budget.stored
        ]
        close(history.filter(like="wheel_momentum").to_numpy().T, expected, 0.02)
        assert history["pointing_error"].max() < 1e-3


def test_wheels_stay_within_their_limits_and_then_lose_the_attitude():
    history = simulated(LOPSIDED, NADIR, Run(orbits=1, sources=GRAVITY), more=wheels(momentum=0.02))
    assert history.filter(like="wheel_momentum").abs().max().max() == pytest.approx(0.02, rel=1e-4)
    assert history["pointing_error"].max() > 0.05


def test_exact_gravity_differs_only_for_a_vast_body():
    def ratio(size):
        rows = [part("A", 1, (size, size, 0), [1, 1, 1]), part("B", 9, (0, 0, 0), [size**2] * 3)]
        torques = [
            mpcc.simulate(
                craft(rows, in_orbit(PASSIVE)),
                run=Run(seconds=1, points=2, exact_gravity=exact, sources=GRAVITY),
            )["torque_z"][0]
            for exact in (True, False)
        ]
        return torques[0] / torques[1] - 1

    assert abs(ratio(1)) < 1e-6
    # To second order a mass at (x, y) feels 1 + (y² − 4x²)/2xR times the first-order torque.
    close(ratio(1e4), -1.5 * 0.8 * 1e4 / 7e6, 0.01)


def boomed(direction, mode=NADIR, root=(0, 0, 0), stiffness=50.0, tip=2.0, limits=""):
    boom = f"""[booms.b]
    root = "{list(root)} m"
    direction = {list(direction)}
    length = "20 m"
    mass_per_length = "0.1 kg/m"
    tip_mass = "{tip} kg"
    stiffness = "{stiffness} N m^2"
    add_mass = true
    {limits}"""
    return analysed([part("A", 1e9, inertia=[1e4, 1e4, 1.5e4])], in_orbit(mode, more=boom))


@pytest.mark.parametrize(
    ("mode", "direction", "field"),
    [
        (NADIR, (0.6, 0.8, 0), (3, 0, 0)),
        (NADIR, (0.6, 0, 0.8), (3, 0, -1)),
        (INERTIAL, (0.6, 0, 0.8), (2, -1, -1)),
    ],
)
def test_boom_loads_by_beam_theory(mode, direction, field):
    along, root = np.array(direction), 1.5 * np.array(direction)

    def load(s):
        pull = N**2 * np.array(field) * (root + s * along)
        return np.linalg.norm(pull - along * (along @ pull))

    def moment(at):
        return quad(lambda s: 0.1 * load(s) * (s - at), at, 20)[0] + 2 * load(20) * (20 - at)

    result = flown(boomed(direction, mode, root.tolist())).booms["b"]
    deflection = quad(lambda s: moment(s) * (20 - s) / 50, 0, 20)[0]
    if mode == INERTIAL:  # the vertical sweeps past, and the worst is at 45 deg to the boom
        assert result.root_moment == pytest.approx(moment(0) * 1.5 / 1.44, rel=0.05)
    else:
        close([result.root_moment / moment(0), result.tip_deflection / deflection], [1, 1], 1e-4)


def test_boom_frequency_and_its_effect_on_the_tensor():
    close(
        flown(boomed((1, 0, 0), tip=0)).booms["b"].bending_frequency,
        3.51602 * (50 / (0.1 * 20**4)) ** 0.5,
        1e-5,
    )
    result = flown(boomed((0.6, 0.8, 0))).booms["b"]
    close(
        result.bending_frequency, 1.24792**2 * (50 / (0.1 * 20**4)) ** 0.5, 1e-5
    )  # tip as heavy as the beam
    s = np.append((np.arange(2000) + 0.5) / 2000, 1)
    masses, straight = np.append(np.full(2000, 1e-3), 2), np.outer(20 * s, [0.6, 0.8, 0])
    bent = straight + np.outer(result.tip_deflection * (3 * s**2 - s**3) / 2, [0.8, -0.6, 0])
    change = np.einsum("n,ni,nj->ij", masses, bent, bent) - np.einsum(
        "n,ni,nj->ij", masses, straight, straight
    )
    close(result.inertia_change, np.trace(change) * np.eye(3) - change, 2e-3)


def test_a_wire_swings_like_a_pendulum_in_the_spin_plane():
    result = flown(boomed((1, 0, 0), spin(rate=2.0), (0.5, 0, 0), stiffness=1e-6, tip=1e3)).booms[
        "b"
    ]
    close(result.bending_frequency, 2 * (0.5 / 20) ** 0.5, 1e-3)
    assert statuses(boomed((0, 0, 1), spin(rate=2.0)), "boom-deflection") == {"fail"}


def test_boom_limits_and_the_end_of_linear_theory():
    result = flown(boomed((0.6, 0.8, 0))).booms["b"]
    for factor, status in ((0.99, "fail"), (1.01, "pass")):
        limits = (
            f'max_root_moment = "{result.root_moment * factor} N m"\nmax_tip_deflection = '
            f'"{result.tip_deflection * factor} m"'
        )
        assert statuses(boomed((0.6, 0.8, 0), limits=limits), "boom-deflection") == {status}
    assert statuses(boomed((0.6, 0.8, 0)), "boom-deflection") == {"open"}
    limp = finding(
        boomed((0.6, 0.8, 0), stiffness=0.05, limits='max_tip_deflection = "9 m"'),
        "boom-deflection",
        "b tip deflection",
    )
    assert (limp.status, "linear theory" in limp.message) == ("open", True)


def test_a_boom_that_disagrees_with_its_parts_is_flagged():
    boom = (
        '[booms.b]\nroot = "[0, 0, 0] m"\ndirection = [1, 0, 0]\nlength = "2 m"\nmass_per_length '
        '= "1 kg/m"\nstiffness = "1 N m^2"\nparts = ["A"]'
    )
    assert statuses(analysed([part("A", 2.4)], boom), "boom-deflection") == set()
    assert statuses(analysed([part("A", 2.6)], boom), "boom-deflection") == {"warn"}


@pytest.mark.parametrize(
    ("run", "words"),
    [
        (Run(orbits=201), "at most 200"),
        (Run(orbits=-1), "above zero"),
        (Run(orbits=50, rate=(1, 0, 0)), "10,000 turns"),
        (Run(wheels=True), "--free"),
        (Run(sources=["aero"]), "no aero"),
    ],
)
def test_senseless_runs_are_refused(run, words):
    assert words in refusal(simulated, LOPSIDED, PASSIVE, run)


@pytest.mark.parametrize("example", ["spinner", "gravity"])
def test_simulate_writes_a_history_and_a_plot(example, tmp_path):
    done = run(
        "simulate", EXAMPLES / example, "--duration", "30 s", "--offset", "[2, 0, 0] deg", "--json"
    )
    assert done.json["peak_pointing_error"] >= np.radians(1.99)
    assert (
        (tmp_path / "simulation" / "history.csv")
        .read_text()
        .startswith("time [s],true_anomaly [rad],q_x")
    )
    assert "Attitude error" in (tmp_path / "simulation" / "plot.html").read_text()

"""Design values, actuators, and the rules that judge them."""

import numpy as np
import pytest
from brute_force import shortfalls
from random_missions import mission
from support import (
    AS_PLANNED,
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
    statuses,
    wheels,
)

import mpcc

N = (MU / 7e6**3) ** 0.5
PERIOD = 2 * np.pi / N
# With this tensor fixed to the vertical, the torque is a steady 3 n² Ixy about the orbit normal.
PITCHED = [[100, 10, 0], [10, 150, 0], [0, 0, 200]]
STEADY = NADIR + '\nerror = "0 deg"'
DAILY = '[unloading]\nevery = "1 day"\narm = "0.5 m"\nisp = "200 s"\n'
PYRAMID = ((1, 1, 1), (-1, 1, 1), (-1, -1, 1), (1, -1, 1))


def design(*args, **settings):
    return flown(flying(*args, **settings)).design


@pytest.mark.parametrize("seed", [11, 19, 33, 35])
def test_design_values_are_never_two_per_cent_under_brute_force(seed):
    assert max(shortfalls(mission(seed), 600, 3).values()) < 0.02


def test_design_is_never_below_nominal():
    for result in mpcc.check(CASES / "four_torques").configurations["bol"].modes.values():
        for source in ("gravity", "aero", "solar", "magnetic", "total"):
            nominal, worst = getattr(result.nominal, source), getattr(result.design, source)
            for figure in ("peak_torque", "secular_momentum", "cyclic_momentum"):
                assert getattr(worst, figure) >= getattr(nominal, figure) * (1 - 1e-9)


def test_pointing_error_dispersion_and_the_one_per_cent_floor():
    worst = design(
        [100, 150, 200], NADIR + '\nerror = "2 deg"', orbit='dispersion = { altitude = "50 km" }'
    ).gravity
    # Each moment's 3σ is 1 % of it, and the two add in quadrature.
    close(
        worst.peak_torque,
        1.5 * MU / 6.95e6**3 * (100 + np.hypot(1, 2)) * np.sin(np.radians(4)),
        1e-4,
    )
    close(worst.peak_case.periapsis_altitude, 6.95e6 - 6378137)
    close(np.abs(worst.peak_case.pointing_error), [0, np.radians(2), 0], 0.02)


def test_inertia_uncertainty_counts_at_three_sigma():
    analysis = analysed([part("A", 1, inertia=[100, 150, 200], sigma_ixy=2)], in_orbit())
    close(flown(analysis).design.gravity.peak_torque, 3 * N**2 * 6, 1e-4)


def test_unknown_attitude_reaches_the_bound():
    result, spread = flown(flying([100, 150, 200], "")), 100 + np.hypot(1, 2)
    assert result.nominal is None
    close(result.design.gravity.peak_torque, 1.5 * N**2 * spread, 1e-3)
    close(result.design.gravity.secular_momentum, 3 * np.pi * N * spread, 1e-3)


def test_unknown_roll_turns_the_torque_onto_the_normal():
    result = flown(flying(LOPSIDED, NADIR.split("\n")[0]))
    assert result.nominal is None
    assert result.design.gravity.secular_momentum == pytest.approx(
        6 * np.pi * N * np.hypot(5, 8), rel=0.03
    )
    assert result.design.gravity.secular_momentum >= 6 * np.pi * N * np.hypot(5, 8)


def test_a_swept_joint_is_taken_at_its_worst():
    more = '[frames.f]\nhinge = { axis = [0, 0, 1] }\nrange = ["0 deg", "80 deg"]'
    rows = [part("A", 1, inertia=[0, 10, 10], frame="f")]
    worst = flown(analysed(rows, in_orbit(configuration='sweep = ["f"]', more=more))).design.gravity
    assert worst.peak_torque / (1.5 * N**2) == pytest.approx(10.11, abs=0.03)
    assert worst.peak_case.joints["f"] == pytest.approx(np.pi / 4, abs=0.03)


def test_storage_saturation_and_propellant_by_hand():
    worst = design(
        PITCHED,
        NADIR + '\nshare = "25 %"',
        orbit='duration = "2 year"',
        more=wheels(momentum=6) + DAILY,
    )
    torque = worst.total.peak_torque
    assert torque == pytest.approx(3 * N**2 * 10, rel=0.05)
    close(worst.storage, torque * 86400, 1e-3)
    close(worst.momentum.margin + 1, 6 / (torque * 86400), 1e-3)
    close(worst.time_to_saturation, 6 / torque, 1e-3)
    close(worst.propellant, torque * 2 * 31557600 * 0.25 / (0.5 * 200 * 9.80665), 1e-6)
    close([worst.propellant_per_year, worst.unloadings_per_year], [worst.propellant / 2, 365.25])


@pytest.mark.parametrize("hours", [1, 6, 30])
def test_storage_on_an_orbit_far_longer_than_the_unloading_interval(hours):
    toml = f"""
    [configurations.c]
    modes = ["m"]
    [orbits.o]
    body = "sun"
    altitude = "{149597870.7 - 695700} km"
    [modes.m]
    orbit = "o"
    point = {{ axis = [0, 0, 1], at = "sun" }}
    then = {{ axis = [1, 0, 0], at = "along_track" }}
    [surfaces.sail]
    area = "10 m^2"
    center = "[0.5, 0, 0] m"
    normal = [0, 0, 1]
    specular = 0
    [unloading]
    every = "{hours} h"
    {wheels(momentum=0.1)}"""
    spacecraft, torque = craft([part("A", 100, inertia=[10, 12, 8])], toml), 5 * 1361 / 299792458
    result = flown(mpcc.analyse(spacecraft))
    close(result.design.storage, torque * hours * 3600, 1e-3)
    close(result.design.time_to_saturation, 0.1 / torque, 1e-3)
    assert result.nominal.total.cyclic_momentum < 1e-6  # the Sun is the nadir, and needs no lift
    history = mpcc.simulate(spacecraft, run=mpcc.Run(seconds=3000, points=20))
    assert history["pointing_error"].max() < np.radians(1.1)


def test_time_that_no_mode_claims_is_flagged():
    for share, expected in ((99, ["warn"]), (100, [])):
        analysis = flying(PITCHED, NADIR + f'\nshare = "{share} %"', more=wheels() + DAILY)
        assert [f.status for f in analysis.findings if f.item == "shares of o"] == expected


def test_thrusters_alone_pay_for_the_cyclic_part_too():
    analysis = flying([100, 150, 200], INERTIAL, more=DAILY + 'thrust = "2 N"\npropellant = "9 kg"')
    worst = flown(analysis).design
    close(
        worst.propellant,
        worst.total.peak_torque * 2 / np.pi * 31557600 / (0.5 * 200 * 9.80665),
        1e-3,
    )
    assert finding(analysis, "peak-torque").limit == 1
    assert statuses(analysis, "momentum-storage") == set()


@pytest.mark.parametrize(
    ("milestone", "margin"),
    [("SRR", 1.0), ("PDR", 0.5), ("CDR", 0.25), ("SIR", 0.25), ("PSR", 0.25)],
)
def test_actuator_margins_by_milestone(milestone, margin):
    need = design(PITCHED, more=wheels() + DAILY)
    for factor, status in (
        (0.99, "fail"),
        (1.01, "warn"),
        (0.99 + margin, "warn"),
        (1.01 + margin, "pass"),
    ):
        more = (
            wheels(need.total.peak_torque * factor, need.storage * factor)
            + DAILY
            + f'propellant = "{need.propellant * factor} kg"'
        )
        analysis = flying(
            PITCHED, STEADY, orbit=AS_PLANNED, top=f'milestone = "{milestone}"', more=more
        )
        assert [
            finding(analysis, rule).status
            for rule in ("peak-torque", "momentum-storage", "momentum-transfer")
        ] == [status] * 3


def test_one_failed_wheel_is_judged_apart():
    need = design(PITCHED, more=wheels() + DAILY).storage
    analysis = flying(
        PITCHED, STEADY, orbit=AS_PLANNED, more=wheels(momentum=need * 0.9, axes=PYRAMID) + DAILY
    )
    whole, failed = (
        finding(analysis, "momentum-storage", item) for item in (None, "one wheel failed")
    )
    close([whole.limit, failed.limit], 0.9 * need * np.array([4, 2]) / 3**0.5, 1e-3)
    assert (whole.status, failed.status) == ("pass", "warn")


def test_wheels_that_do_not_span_three_axes_are_named():
    flat = finding(
        flying(PITCHED, more=wheels(axes=((1, 0, 0), (0, 1, 0), (1, 1, 0)))), "peak-torque"
    )
    assert (flat.status, "w0, w1, w2" in flat.message) == ("fail", True)
    spare = finding(
        flying(PITCHED, more=wheels(axes=((1, 0, 0), (0, 1, 0), (1, 1, 0), (0, 0, 1)))),
        "peak-torque",
        "one wheel failed",
    )
    assert (spare.status, "w3 failed" in spare.message) == ("fail", True)


def test_motors_must_also_turn_the_stored_momentum():
    tilted = [[100, 0, 10], [0, 150, 0], [10, 0, 200]]
    analysis = flying(
        tilted,
        STEADY,
        1e7,
        0.3,
        AS_PLANNED,
        more=wheels(torque=2e-4) + DAILY.replace("1 day", "30 day"),
    )
    assert [
        finding(analysis, "peak-torque", item).status for item in (None, "stored momentum")
    ] == ["pass", "warn"]


def test_missing_actuators_and_unloading_never_pass():
    rules = ("peak-torque", "momentum-storage", "momentum-transfer")
    assert [finding(flying(PITCHED), rule).status for rule in rules] == ["open"] * 3
    assert [finding(flying(PITCHED, more=wheels()), rule).status for rule in rules] == [
        "pass",
        "open",
        "open",
    ]


def about(body, more="", altitude=7e6):
    toml = in_orbit(a=altitude, more=more).replace('body = "bare"', f'body = "{body}"')
    return analysed(
        [part("A", 1, inertia=PITCHED)],
        toml.replace("specular = 0", "specular = 0\ndrag_coefficient = 2"),
    )


def test_a_total_with_a_missing_source_can_fail_but_not_pass():
    analysis = about("earth", wheels())
    assert (flown(analysis).nominal.aero, flown(analysis).design.magnetic) == (None, None)
    assert all(
        word in finding(analysis, "all-disturbances").message
        for word in ("f107", "residual_dipole")
    )
    assert statuses(analysis, "all-disturbances") == statuses(analysis, "peak-torque") == {"open"}
    assert statuses(about("earth", wheels(torque=1e-9)), "peak-torque") == {"fail"}


DIPOLE = '[environment]\nresidual_dipole = "[0, 0, 1] A m^2"\n'


@pytest.mark.parametrize(
    ("body", "more", "altitude", "status"),
    [
        ("moon", "", 7e6, "pass"),
        ("sun", "", 1e11, "pass"),
        ("mars", "", 7e6, "open"),
        ("mars", '[environment]\nair_density = "1e-14 kg/m^3"', 7e6, "pass"),
        ("jupiter", DIPOLE, 9e7, "open"),
        ("earth", DIPOLE, 6378137 + 999e3, "open"),
        ("earth", DIPOLE, 6378137 + 1001e3, "pass"),
        ("earth", DIPOLE + "f107 = 150", 7e6, "warn"),
        ("earth", DIPOLE + "f107 = 150\nap = 10", 7e6, "pass"),
    ],
)
def test_which_disturbances_apply(body, more, altitude, status):
    assert finding(about(body, more, altitude), "all-disturbances").status == status


@pytest.mark.parametrize(("dipole", "status"), [(0.1, "fail"), (200, "pass")])
def test_unloading_by_magnetorquers(dipole, status):
    rods = "".join(
        f'[magnetorquers.{i}]\naxis = {row}\ndipole = "{dipole} A m^2"\n'
        for i, row in enumerate(np.eye(3).tolist())
    )
    more = f'{DIPOLE}{rods}[unloading]\nby = "magnetorquers"'
    assert finding(about("earth", more, 8e6), "momentum-transfer").status == status
    assert finding(about("moon", more), "momentum-transfer").status == "fail"


def test_mission_propellant_shares_the_time_among_the_modes():
    analysis = mpcc.check(EXAMPLES / "heron")
    by_mode = {
        (c, m): r.design.propellant
        for c, each in analysis.configurations.items()
        for m, r in each.modes.items()
    }
    science = max(by_mode["bol", "science"], by_mode["eol", "science"])
    close(
        finding(analysis, "momentum-transfer", "mission").value,
        by_mode["bol", "safe"] + 0.99 * science,
    )

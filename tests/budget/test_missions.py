"""Whole missions against hand work."""

import numpy as np
import pytest
from support import DATA, MU, RADIUS, craft, finding, flown, flying, part, statuses, wheels

import mpcc

MISSIONS = DATA / "missions"
SUNLIGHT, DAY, YEAR, G0 = 1361 / 299792458, 86400, 31557600, 9.80665


def edited(name, *changes):
    toml = (MISSIONS / name / "spacecraft.toml").read_text()
    for old, new in changes:
        assert old in toml
        toml = toml.replace(old, new)
    return craft((MISSIONS / name / "parts.csv").read_text(), toml)


def result(analysis):
    return analysis.configurations["a"].modes["m"]


def test_a_torque_that_cancels_over_the_orbit_is_paid_for_at_every_unloading():
    spacecraft, each = edited("propellant-cancels-over-orbit"), SUNLIGHT * 20 * 0.3 * 3 * DAY
    analysis, expected = mpcc.analyse(spacecraft), each * 1217.5 / (220 * G0)
    flight = mpcc.fly(spacecraft)
    assert (flight.storage.nominal, flight.propellant.nominal) == pytest.approx(
        (each, expected), rel=1e-3
    )
    assert expected <= result(analysis).design.propellant <= 1.02 * expected
    assert statuses(analysis, "momentum-transfer") == {"fail"}


def test_a_torque_that_turns_with_the_orbit_is_paid_by_its_chord():
    n, every = (MU / (RADIUS + 1.2e6) ** 3) ** 0.5, 47 * 60
    # The node and the periapsis add 3 J2 (R/r)²/2 to the rate at which the vertical turns.
    turning = n * (1 + 1.5 * 1.08263e-3 * (RADIUS / (RADIUS + 1.2e6)) ** 2)
    each = 2 * (3 * n**2 / turning + turning) * 100 * np.sin(turning * every / 2)
    analysis, expected = (
        mpcc.check(MISSIONS / "propellant-leo"),
        each * 5 * YEAR / every / (220 * G0),
    )
    assert expected <= result(analysis).design.propellant <= 1.25 * expected  # with its sigmas
    assert statuses(analysis, "momentum-transfer") == {"fail"}
    short = mpcc.fly(edited("propellant-leo", ('"5 year"', f'"{100 * every} s"')))
    assert short.propellant.nominal == pytest.approx(100 * each / (220 * G0), rel=2e-3)


def test_time_to_saturation_does_not_depend_on_the_unloading():
    times = {
        result(
            mpcc.analyse(edited("propellant-leo", ("47 min", every), ("5 year", "60 day")))
        ).design.time_to_saturation
        for every in ("47 min", "1 day", "20 day")
    }
    assert len(times) == 1


def test_a_spinner_drifts_by_the_day_and_not_by_the_orbit():
    analysis = mpcc.analyse(spacecraft := edited("spinner-drift-heliocentric"))
    flight, spin = mpcc.fly(spacecraft), result(analysis).spin
    assert np.degrees(flight.drift.nominal) == pytest.approx(0.203, rel=0.01)
    assert flight.propellant.nominal == pytest.approx(0.069, rel=0.01)
    assert flight.drift.nominal <= spin.drift_per_day <= 1.06 * flight.drift.nominal
    assert 1 <= flight.propellant.design / flight.propellant.nominal <= 1.04
    assert statuses(analysis, "spin-precession") == {"pass"}
    assert statuses(analysis, "momentum-transfer") == {"fail"}


def test_the_centres_uncertainty_gives_the_main_torque():
    analysis = mpcc.check(MISSIONS / "cg-uncertainty-ignored")
    design, week = result(analysis).design, 80 * SUNLIGHT * (1.15 + 0.1 / 3) * 0.075 * 7 * DAY
    assert design.storage == pytest.approx(week, rel=0.02)
    assert np.linalg.norm(design.storage_case.centre_error) == pytest.approx(0.075, rel=0.02)
    assert (
        statuses(analysis, "momentum-storage")
        == statuses(analysis, "momentum-transfer")
        == {"fail"}
    )
    # That is the worst week. The Sun's declination and the eclipses make the mean one less.
    rows = (
        (MISSIONS / "cg-uncertainty-ignored" / "parts.csv")
        .read_text()
        .replace("3000,0,0,0", "3000,0,0.075,0")
    )
    toml = (
        (MISSIONS / "cg-uncertainty-ignored" / "spacecraft.toml")
        .read_text()
        .replace("15 year", "1 year")
    )
    offset = 15 * mpcc.fly(craft(rows, toml)).propellant.nominal
    assert offset <= design.propellant <= 1.05 * offset < week * 15 * 52.18 / (220 * G0)


def test_a_spin_that_is_unstable_within_three_sigma_passes_nothing():
    analysis = mpcc.check(MISSIONS / "stability-not-at-3-sigma")
    assert statuses(analysis, "spin-ratio") == statuses(analysis, "spin-axis") == {"fail"}
    assert statuses(analysis, "spin-precession") == {"open"}


def test_a_body_with_no_back_cannot_pass():
    unclosed, closed = (mpcc.check(MISSIONS / f"surfaces-{each}") for each in ("open", "closed"))
    assert (
        statuses(unclosed, "all-disturbances") == statuses(unclosed, "momentum-storage") == {"open"}
    )
    assert (statuses(closed, "all-disturbances"), statuses(closed, "momentum-storage")) == (
        {"pass"},
        {"fail"},
    )
    (message,) = {f.message for f in unclosed.findings if f.rule == "all-disturbances"}
    assert "0.56 m^2 facing -x and 0.5 m^2 facing +z" in message


def test_a_sun_synchronous_tle_stays_with_the_sun():
    solar = result(mpcc.check(MISSIONS / "tle-sun-synchronous-drifts")).design.solar
    assert solar.peak_torque == pytest.approx(6.8e-7, rel=0.02)


PITCHED = [[100, 10, 0], [10, 150, 0], [0, 0, 200]]
# N m, about the orbit normal. The principal moments are 125 ± 26.93, and each may be 1 % out.
STEADY = 3 * MU / 7e6**3 * 10 * (1 + np.hypot(0.9807, 1.5193) / 53.85)


@pytest.mark.parametrize(
    ("every", "days"), [(7, 10), (30, 10), (0.01, 0.03), (0.0001, 2), (0.05, 0.04), (100, 365)]
)
def test_a_steady_torque_whatever_the_interval_and_the_duration(every, days):
    unloading = f'[unloading]\nevery = "{every} day"\narm = "1 m"\nisp = "100 s"\n'
    design = flown(
        flying(PITCHED, orbit=f'duration = "{days} day"', more=wheels() + unloading)
    ).design
    assert design.propellant == pytest.approx(STEADY * days * DAY / (100 * G0), rel=2e-3)
    assert design.storage == pytest.approx(STEADY * min(every, days) * DAY, rel=2e-3)


def test_magnetorquers_remove_what_is_held_at_each_unloading():
    """A roll torque turns with the orbit: it cancels over a whole one, but not over its halves."""
    n, rolled = (MU / 7e6**3) ** 0.5, [[100, 0, 10], [0, 150, 0], [10, 0, 200]]
    rods = "".join(
        f'[magnetorquers.{i}]\naxis = {row}\ndipole = "50 A m^2"\n'
        for i, row in enumerate(np.eye(3).tolist())
    )
    for orbits, expected in ((0.5, 2 * 2 * 4 * n * 10), (0.25, 4 * 2**0.5 * 4 * n * 10), (2, 0)):
        more = (
            f'[environment]\nresidual_dipole = "[0, 0, 0] A m^2"\n{rods}{wheels()}'
            f'[unloading]\nby = "magnetorquers"\nevery = "{orbits * 2 * np.pi / n} s"'
        )
        analysis = flying(rolled, more=more, body='dipole = "7.7e15 T m^3"')
        floor = 1 + np.hypot(0.99, 2.01) / 102  # each principal moment may be 1 % out
        found = finding(analysis, "momentum-transfer").value
        assert found == pytest.approx(floor * expected, abs=1e-3)


def test_propellant_is_explained_by_the_mission_and_not_by_one_orbit():
    rows = [part("BUS", 900, inertia=[900] * 3), part("BOX", 100, (0, 1, 0))]
    spacecraft = craft(
        rows, (MISSIONS / "propellant-cancels-over-orbit" / "spacecraft.toml").read_text()
    )
    found = mpcc.explain(spacecraft, "momentum-transfer")
    # The arm is 0.3 m less the centre's 0.1 m, which each part moves by m (y - 0.1 m)/M.
    per_metre = SUNLIGHT * 20 * 10 * YEAR / (220 * G0)
    assert (found.quantity, found.value) == ("propellant", pytest.approx(0.2 * per_metre, rel=0.01))
    drives = {each.item: each.drive for each in found.drivers}
    assert drives == pytest.approx({"BUS": 0.09 * per_metre, "BOX": -0.09 * per_metre}, rel=0.01)

"""Air with a scale height, against a plain quadrature; and solar activity as one word."""

import numpy as np
import pytest
from support import DATA, craft, refusal, wheels

import mpcc
from mpcc.advice.mitigation import mitigate

MARS = DATA / "missions" / "mars-constant-density"
MU, RADIUS, ROTATION = 4.282837e13, 3396190, 7.0882e-5
DENSITY = 'air_density = "1e-10 kg/m^3"'
ROCK = '[bodies.rock]\nmu = "4.282837e13 m^3/s^2"\nradius = "3396.19 km"\nnear = "mars"\n'


def probe(keys, more="", changes=()):
    toml = (MARS / "spacecraft.toml").read_text().replace(DENSITY, f'{keys}\nduration = "1 day"')
    for old, new in dict(changes).items():
        assert old in toml
        toml = toml.replace(old, new)
    return craft((MARS / "parts.csv").read_text(), f"{toml}\n{more}")


def result(spacecraft):
    return mpcc.analyse(spacecraft).configurations["a"].modes["m"]


def by_quadrature(height, apoapsis=6200e3, periapsis=150e3, arm=(0, 0, 0.3), rotation=ROTATION):
    """The peak torque, and the running impulse from periapsis, with 1e-10 kg/m³ at 150 km."""
    low, high, tilt = RADIUS + periapsis, RADIUS + apoapsis, np.radians(75)
    e, anomaly = (high - low) / (high + low), np.linspace(0, 2 * np.pi, 20001)
    radius, h = low * (1 + e) / (1 + e * np.cos(anomaly)), (MU * low * (1 + e)) ** 0.5
    up = np.column_stack([np.cos(anomaly), np.sin(anomaly), 0 * anomaly])
    ahead, pole = np.cross([0, 0, 1], up), [0, np.sin(tilt), np.cos(tilt)]
    wind = MU / h * (ahead + np.array([0, e, 0])) - rotation * radius[:, None] * np.cross(pole, up)
    density = 1e-10 * np.exp((RADIUS + 150e3 - radius) / height)
    force = -(density / 2 * 2.2 * 10 * np.vecdot(wind, ahead))[:, None] * wind
    torque = np.cross(arm[0] * ahead - arm[2] * up, force)
    impulse = np.cumsum(torque * (radius**2 / h * anomaly[1])[:, None], axis=0)
    return np.linalg.norm(torque, axis=1).max(), np.linalg.norm(impulse, axis=1)


@pytest.mark.parametrize(("height", "rounded"), [(10, 1.13), (15, 1.38)])
def test_a_pass_through_the_air_of_mars(height, rounded):
    peak, impulse = by_quadrature(height * 1e3)
    air = result(probe(f'{DENSITY}\nscale_height = "{height} km"')).nominal.aero
    assert [air.peak_torque, air.secular_momentum] == pytest.approx([peak, impulse[-1]], rel=2e-3)
    assert impulse[-1] == pytest.approx(rounded, abs=0.005)


def test_a_lower_periapsis_meets_denser_air():
    keys = f'{DENSITY}\nscale_height = "12 km"\ndispersion = {{ periapsis_altitude = "9 km" }}'
    air = result(probe(keys)).design.aero
    assert air.peak_torque == pytest.approx(by_quadrature(12e3, periapsis=141e3)[0], rel=0.04)


def test_a_brief_pass_that_cancels_itself_is_resolved():
    """With the plate ahead of the centre, the torque changes sign at periapsis."""
    changes = {'"mars"': '"rock"', "6200": "20000", "0.0, 0.0, 0.3": "30, 0, 0", "1 day": "1 h"}
    dark = ROCK.replace('near = "mars"', 'sun_direction = [1, 0, 0]\nsun_distance = "1e4 au"')
    design = result(probe(f'{DENSITY}\nscale_height = "5 km"', dark, changes)).design
    peak, impulse = by_quadrature(5e3, 20000e3, arm=(30, 0, 0), rotation=0)
    assert design.aero.peak_torque == pytest.approx(peak, rel=0.02)
    assert design.aero.cyclic_momentum == pytest.approx(impulse.max(), rel=0.02)


def test_a_density_is_never_dropped_in_silence():
    on_rock, shared = {'"mars"': '"rock"'}, f"[environment]\n{DENSITY}"
    own = result(probe(DENSITY, ROCK, on_rock))
    expected = by_quadrature(np.inf, rotation=0)[1][-1]
    assert own.nominal.aero.secular_momentum == pytest.approx(expected, rel=1e-3)
    unsure = result(probe("", ROCK + shared, on_rock))
    assert unsure.nominal.aero is None
    assert "an air_height for rock" in unsure.missing[0]
    assert "does not apply" in result(probe("", shared, {'"mars"': '"moon"'})).notes[0]


def test_raising_the_orbit_thins_the_air():
    spacecraft = probe(f'{DENSITY}\nscale_height = "12 km"', wheels(torque=6e-3), {"6200": "200"})
    # At 3.42 km/s through the air the peak is 3.9e-3 N m, and 3e-3 is allowed: 12 ln 1.3 km.
    assert 3e3 < mitigate(spacecraft, rule="peak-torque").altitude.raise_by < 6e3


def test_with_no_dispersion_the_air_could_be_many_times_denser():
    """At 50 km lower it is e^(50/12) = 64 times, and these wheels bear 26."""
    back = '[surfaces.q]\narea = "10 m^2"\ncenter = "[0, 0, 0.3] m"\nnormal = [-1, 0, 0]\n'
    more = f"{back}specular = 0\ndrag_coefficient = 2.2\n{wheels(torque=0.2)}"
    for keys, status in (("", "open"), ('dispersion = { altitude = "1 km" }', "pass")):
        spacecraft = probe(f'{DENSITY}\nscale_height = "12 km"\n{keys}', more, {"6200": "200"})
        analysis = mpcc.analyse(spacecraft)
        assert {f.status for f in analysis.findings if f.rule == "peak-torque"} == {status}


@pytest.mark.parametrize(
    ("keys", "more", "words"),
    [
        ('scale_height = "12 km"', "", "Add air_density"),
        (f'{DENSITY}\nscale_height = "12 m"', "", "too brief"),
        (
            f'{DENSITY}\nscale_height = "2 km"\ndispersion = {{ altitude = "50 km" }}',
            "",
            "25 scale",
        ),
        ("", '[environment]\nsolar_activity = "high"\nap = 0', "either it or them"),
        ("", '[environment]\nsolar_activity = "medium"', "moderate"),
    ],
)
def test_impossible_air_is_refused(keys, more, words):
    assert words in refusal(probe, keys, more)


@pytest.mark.parametrize(("word", "f107", "ap"), [("low", 65, 0), ("high", 250, 45)])
def test_solar_activity_stands_for_its_indices(word, f107, ap):
    changes = {'"mars"': '"earth"', "150": "400", "6200": "450"}
    named, spelt = (
        result(probe("", f"[environment]\n{keys}", changes))
        for keys in (f'solar_activity = "{word}"', f"f107 = {f107}\nap = {ap}")
    )
    assert named == spelt
    assert named.nominal.aero.peak_torque > 0
    assert not named.assumed

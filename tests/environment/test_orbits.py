"""Sun-synchronous orbits, Lagrange points and held attitudes, against ephemerides and hand work."""

import erfa
import numpy as np
import pytest
from support import (
    DATA,
    EXACT,
    LOPSIDED,
    MU,
    RADIUS,
    close,
    craft,
    flown,
    part,
    refusal,
    run,
    statuses,
    wheels,
)

import mpcc
from mpcc.advice.mitigation import mitigate
from mpcc.budget import mission as referee
from mpcc.dynamics.flight import Flight
from mpcc.environment.orbits import elements
from mpcc.environment.passes import Passes, Weather
from mpcc.mass.rollup import RollUp

DAY, YEAR, AU = 86400, 31557600, 149597870700
EPOCH, SECONDS = "epoch = 2031-08-20T05:00:00Z", (11554 - 7 / 24) * DAY  # from J2000
BODY = [part("A", 100, inertia=LOPSIDED, **EXACT)]
DOWN = 'point = { axis = [0, 0, 1], at = "nadir" }\nthen = { axis = [1, 0, 0], at = "along_track" }'
PANEL = """[surfaces.shade]
panel = "[2, 5] m"
center = "[0.3, 0, 1] m"
normal = [0, 0, 1]
specular = 0
"""
ROCK = '[bodies.rock]\nmu = "6e10 m^3/s^2"\nradius = "480 km"\n'


def mission(orbit, mode="", more=""):
    toml = f'[configurations.c]\nmodes = ["m"]\n[orbits.o]\n{orbit}\n'
    return craft(BODY, f'{toml}[modes.m]\norbit = "o"\n{mode}\n{more}')


def orbit_of(keys):
    settings = mission(f"{keys}\n{EPOCH}").settings
    return elements(settings, settings.orbits["o"])


@pytest.mark.parametrize(
    ("size", "inclination"),
    [  # by hand, from cos i = −(2π/year) / (1.5 J2 n (R/p)²)
        ('altitude = "800 km"', 98.603),
        ('periapsis_altitude = "520 km"\napoapsis_altitude = "7846 km"', 116.60),  # Ellipso's
    ],
)
def test_the_node_keeps_its_local_time_for_twenty_years(size, inclination):
    orbit = orbit_of(f'{size}\nlocal_time = "10:30"')
    assert np.degrees(orbit.inclination) == pytest.approx(inclination, abs=0.05)
    elapsed = np.linspace(0, 20 * YEAR, 37)
    days = (SECONDS + elapsed) / DAY
    normal = np.matvec(erfa.pmat76(erfa.DJ00, days), orbit.to_j2000(elapsed)[..., 2])
    longitude = np.arctan2(normal[:, 0], -normal[:, 1]) - erfa.gmst82(erfa.DJ00, days)
    hours = (24 * (days + 0.5) + np.degrees(longitude) / 15) % 24  # UT, and the node's longitude
    assert hours == pytest.approx(10.5, abs=15 / 3600)


def test_at_mars_the_true_sun_swings_about_the_local_time():
    orbit = orbit_of('body = "mars"\naltitude = "285 km"\nlocal_time = 15:00:00')
    assert np.degrees(orbit.inclination) == pytest.approx(92.65, abs=0.05)  # as MRO flies
    pole = erfa.s2c(*np.radians([317.681, 52.886]))
    for years in (0, 9):
        elapsed = (years + np.arange(200) / 200) * 686.98 * DAY
        sun = -erfa.plan94(erfa.DJ00, (SECONDS + elapsed) / DAY, 4)["p"]
        node = np.cross(pole, orbit.to_j2000(elapsed)[..., 2])
        minutes = 4 * np.degrees(np.arctan2(np.cross(sun, node) @ pole, np.vecdot(sun, node))) - 180
        assert minutes.mean() == pytest.approx(0, abs=0.5)
        assert [minutes.min(), minutes.max()] == pytest.approx([-51, 40], abs=1.5)  # its equation


def test_a_sun_synchronous_orbit_needs_an_epoch_but_no_inclination():
    keys = 'altitude = "1200 km"\nlocal_time = "6:00"\nduration = "1 day"\n'
    keys += 'dispersion = { inclination = "0.1 deg" }'
    result = flown(mpcc.analyse(mission(keys, DOWN, PANEL)))
    assert [each for each in result.missing if "orbit" in each] == ["orbit o needs its epoch"]
    assert "13.7 min a year" in " ".join(result.notes)  # 1440 min × tan 100.42° × 0.1°


@pytest.mark.parametrize(
    ("keys", "more", "words"),
    [
        ('altitude = "6000 km"\nlocal_time = "10:30"', "", "below 5,974 km"),
        ('body = "venus"\naltitude = "300 km"\nlocal_time = "10:30"', "", "at most. Give incl"),
        ('body = "sun"\naltitude = "1 au"\nlocal_time = "10:30"', "", "no ephemeris"),
        ('body = "rock"\naltitude = "9 km"\nlocal_time = "10:30"', ROCK, "no ephemeris"),
        ('body = "rock"\naltitude = "9 km"\nlocal_time = "10:30"', ROCK + 'near = "mars"', "no J2"),
        ('altitude = "600 km"\nlocal_time = "25:00"', "", "o.local_time: '25:00' is no time"),
        ('altitude = "600 km"\nlocal_time = 10.5', "", "no time of day"),
        ('altitude = "600 km"\nlocal_time = "10:30"\nraan = "0 deg"', "", "either it or raan"),
        ('tle = ["1", "2"]\nlocal_time = "10:30"', "", "either it or tle"),
        ('at = "sun-earth L3"', "", "sun-earth L2"),
        ('at = "sun-earth L2"\naltitude = "600 km"', "", "one way"),
        ('at = "sun-earth L2"\nbody = "mars"\nlocal_time = "6:00"', "", "Remove body"),
        ('at = "sun-earth L2"', DOWN.replace("along_track", "sun"), "the Sun is the nadir"),
        ('at = "sun-earth L2"', DOWN.replace("nadir", "periapsis"), "no periapsis"),
    ],
)
def test_an_impossible_orbit_is_refused(keys, more, words):
    assert words in refusal(mission, keys, more)


@pytest.mark.parametrize(
    ("point", "distance", "gradient"), [("L1", 0.989989, 4.0611), ("L2", 1.010078, 3.9405)]
)
def test_a_lagrange_point_follows_the_earth(point, distance, gradient):
    orbit, elapsed = orbit_of(f'at = "sun-earth {point}"'), np.linspace(0, 10 * YEAR, 47)
    passes = Passes(orbit, Weather(None, 0, 0, 1), np.zeros(1), orbit.anomaly(elapsed))
    earth = erfa.epv00(erfa.DJ00, (SECONDS + elapsed) / DAY)[0]["p"]
    close(passes.sun[:, 0].T @ orbit.to_j2000(np.zeros(1))[0].T, -earth * AU * distance, 3e-4)
    assert passes.time == pytest.approx(elapsed, abs=1e-3)
    tide = gradient * (2 * np.pi / (365.25636 * DAY)) ** 2 / np.linalg.norm(earth, axis=1) ** 3
    close(orbit.tidal_mu / passes.radius**3, tide, 5e-4)


def test_a_telescope_at_l2_earns_its_passes_with_no_dispersion():
    keys = f'at = "sun-earth L2"\n{EPOCH}\nduration = "1 year"'
    mode = DOWN.replace("nadir", "sun") + '\nerror = "0 deg"'
    more = f'{PANEL}{wheels()}[environment]\nalbedo = true\n[unloading]\nevery = "2 day"\n'
    spacecraft = mission(keys, mode, more + 'arm = "1 m"\nisp = "220 s"\npropellant = "9 kg"')
    result = flown(analysis := mpcc.analyse(spacecraft))
    for rule in ("orbit-dispersion", "all-disturbances", "momentum-storage", "momentum-transfer"):
        assert statuses(analysis, rule) == {"pass"}
    torque = 1361 / 299792458 * 10 * 0.3 / (1.010078 * 0.98329) ** 2  # at perihelion
    assert result.nominal.total.peak_torque == pytest.approx(torque, rel=1e-3)
    stored = mpcc.fly(spacecraft).storage
    assert [stored.nominal, stored.design] == pytest.approx([torque * 2 * DAY] * 2, rel=5e-3)


def test_mitigate_raises_only_what_can_be_raised():
    small = wheels(torque=1e-9) + '[environment]\nresidual_dipole = "[0, 0, 0] A m^2"\n' + PANEL
    high = f'altitude = "5940 km"\nlocal_time = "10:30"\n{EPOCH}\nduration = "1 day"'
    for keys, words in ((high, "50 km higher it cannot be"), ('at = "sun-earth L1"', "at sun-")):
        found = mitigate(mission(keys, DOWN, small), rule="peak-torque").altitude
        assert (words in found.summary, found.raise_by) == (True, None)


def test_an_attitude_that_is_held_against_the_stars():
    folder = DATA / "missions" / "any-inertial-attitude"
    toml = (folder / "spacecraft.toml").read_text().replace("1 year", "0.2 day")
    spacecraft = craft((folder / "parts.csv").read_text(), f'{toml}\nhold = "inertial"\n{wheels()}')
    most = 1.5 * np.pi * (MU / (RADIUS + 560e3) ** 3) ** 0.5 * (93200 - 38200)  # 283 N m s
    gravity = mpcc.analyse(spacecraft).configurations["a"].modes["m"].design.gravity
    assert gravity.secular_momentum == pytest.approx(300, rel=0.01)  # at 3σ
    flight = Flight(RollUp(spacecraft), "a", "m")
    logs = [referee.fly(flight, each, lambda _: None) for each in referee.draws(flight, 24, 0)]
    # Held against the orbit, an attitude gathers twice as much.
    assert 0.8 * most < max(log.held.max() for log in logs) < 1.1 * most


def test_the_new_settings_are_recorded_exported_and_compared(tmp_path):
    more = f"""{ROCK}albedo = 0.1
    infrared = "40 W/m^2"
    [orbits.far]
    at = "sun-earth L2"
    [environment]
    solar_activity = "high"
    albedo = true
    [limits.pod]
    configuration = "c"
    cubesat = "1.5U"
    center = "[1, 2, 3] cm"
    """
    keys = 'altitude = "600 km"\nair_density = "1e-13 kg/m^3"\nscale_height = "70 km"\n'
    keys += 'duration = "1 day"\nlocal_time = '
    first = mission(keys + "06:00:00", DOWN, more)
    (db := mpcc.Database()).commit(first, "first")
    db.export(to=tmp_path / "out")
    assert mpcc.load(tmp_path / "out").settings == db.spacecraft().settings == first.settings
    assert first.settings == mission(keys + '"6:00"', DOWN, more).settings
    db.commit(mission(keys + '"18:00:30"', DOWN, more.replace("L2", "L1")), "second")
    shown = run("diff", 1, 2).out
    assert all(word in shown for word in ("06:00", "18:00:30", "sun-earth L1"))

"""Closed forms, hand values and other libraries against the numerical path."""

import json
from datetime import datetime
from decimal import Decimal, localcontext

import numpy as np
import ppigrf
import pymsis
import pytest
from scipy.spatial.transform import Rotation
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle
from support import (
    INERTIAL,
    LOPSIDED,
    MU,
    NADIR,
    RADIUS,
    analysed,
    close,
    craft,
    flown,
    flying,
    in_orbit,
    part,
    tensor_of_points,
)

import mpcc
from mpcc.budget.modes import field_error
from mpcc.disturbances.aerodynamic import drag
from mpcc.disturbances.gravity_gradient import point_mass_torque
from mpcc.disturbances.solar_pressure import radiation_pressure
from mpcc.disturbances.surfaces import Plates
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.history import History
from mpcc.environment import earth
from mpcc.environment.bodies import BUILT_IN
from mpcc.environment.orbits import anomaly_grid, elements
from mpcc.environment.passes import Passes, Weather
from mpcc.environment.sun import AU, PRESSURE_AT_1_AU, sun_position
from mpcc.mass.frames import IDENTITY
from mpcc.mass.rollup import RollUp
from mpcc.model.hardware import Surface

N = (MU / 7e6**3) ** 0.5
WEATHER = Weather(None, 150, 15, 13)


def gravity(*args, **settings):
    return flown(flying(*args, **settings)).nominal.gravity


def orbit_of(keys):
    settings = craft([part("A", 1)], f"[orbits.o]\n{keys}").settings
    return elements(settings, settings.orbits["o"])


def test_published_figures_for_an_eccentric_orbit():
    close(gravity(LOPSIDED, NADIR, 1e7, 0.3).impulse_per_orbit, [0, -0.0164509, -0.0685453], 1e-6)
    close(gravity(LOPSIDED, INERTIAL, 1e7, 0.3).impulse_per_orbit, [0.0205636, -0.0548363, 0], 1e-6)


@pytest.mark.parametrize("e", [0, 0.3, 0.9, 0.999])
def test_impulse_and_bound_at_any_eccentricity(e):
    a = 7e6 / (1 - e)
    w, (_, ixy, ixz), iyz = (MU / (a * (1 - e**2)) ** 3) ** 0.5, LOPSIDED[0], LOPSIDED[1, 2]
    fixed = flown(flying(LOPSIDED, NADIR, a, e))
    close(fixed.nominal.gravity.impulse_per_orbit, w * np.pi * np.array([0, -3 * e * ixz, 6 * ixy]))
    close(fixed.nominal.gravity.peak_torque_by_axis, 3 * N**2 * np.abs([0, ixz, ixy]))
    close(fixed.gravity_bound, 1.5 * N**2 * np.ptp(np.linalg.eigvalsh(LOPSIDED)))
    close(
        gravity(LOPSIDED, INERTIAL, a, e).impulse_per_orbit,
        3 * np.pi * w * np.array([iyz, -ixz, 0]),
    )


def test_symmetry_axis_on_the_sun():
    mode = (
        'point = { axis = [1, 0, 0], at = "sun" }\nthen = { axis = [0, 0, 1], at = "orbit_normal" }'
    )
    toml = in_orbit(mode).replace(
        'near = "earth"', 'sun_direction = [3, 1, 2]\nsun_distance = "1 au"'
    )
    beta = np.arcsin(np.dot([3, 1, 2], [0, -0.5, 0.75**0.5]) / 14**0.5)
    load = flown(analysed([part("A", 1, inertia=[60, 100, 100])], toml)).nominal.gravity
    close(load.secular_momentum, 1.5 * np.pi * N * 40 * np.sin(2 * beta))


def test_small_offset_in_the_orbit_plane():
    mode = NADIR.replace("[1, 0, 0]", "[1, 0.001, 0]")
    close(gravity([100, 150, 200], mode).secular_momentum, 6 * np.pi * N * 50 * 0.001, 1e-5)


def test_held_inertially_the_torque_comes_twice_an_orbit():
    history = mpcc.orbit_history(craft([part("A", 1, inertia=[100, 150, 200])], in_orbit(INERTIAL)))
    close(history["torque_z"], 1.5 * N**2 * 50 * np.sin(2 * N * history["time"]))
    close(gravity([100, 150, 200], INERTIAL).cyclic_momentum, 0.75 * N * 50, 2e-4)


@pytest.mark.parametrize("axis", ["roll", "pitch", "yaw"])
def test_table_two_with_the_gyroscopic_terms_apart(axis):
    ix, iy, iz, angle, index = 150, 200, 100, 0.3, ["roll", "pitch", "yaw"].index(axis)
    to_body = Rotation.from_rotvec(angle * np.eye(3)[index]).inv()
    down, ahead = to_body.apply([[0, 0, 1], [1, 0, 0]]).tolist()
    mode = (
        f'point = {{ axis = {down}, at = "nadir" }}\nthen = '
        f'{{ axis = {ahead}, at = "along_track" }}'
    )
    flight = Flight(RollUp(craft([part("A", 1, inertia=[ix, iy, iz])], in_orbit(mode))), "c", "m")
    history, scale = (
        History.nominal(flight, ["gravity"]),
        N**2 * np.sin(2 * angle),
    )
    expected = {
        "roll": (-1.5 * (iy - iz), -0.5 * (iy - iz)),
        "pitch": (-1.5 * (ix - iz), 0),
        "yaw": (0, -0.5 * (iy - ix)),
    }[axis]
    close(
        [history.torque[index, 0, 0, 7], history.gyroscopic[index, 0, 0, 7]],
        scale * np.array(expected),
        1e-7,
    )


MASSES = np.array([3.0, 1, 2, 5])
POINTS = np.array([[1.0, 0.2, -0.3], [-0.5, 1, 0.4], [0.1, -0.7, 1], [0, 0, 0]])
POINTS -= MASSES @ POINTS / MASSES.sum()
UP = np.array([2.0, -1, 2]) / 3


def dyadic(radius, size):
    return 3 * MU / radius**3 * np.cross(UP, tensor_of_points(MASSES, POINTS * size)[2] @ UP)


def test_point_masses_tend_to_the_dyadic_formula_within_the_stated_bound():
    errors = []
    for size in (1e4, 1e3, 1e2):
        exact = point_mass_torque(MU, 7e6 * UP, MASSES, POINTS * size)
        errors.append(np.linalg.norm(exact - dyadic(7e6, size)) / np.linalg.norm(exact))
        moon = orbit_of(f'body = "moon"\naltitude = "{7e6 - 1737400} m"')
        assert errors[-1] < field_error(moon, 1.3 * size) - field_error(moon, 0)
    close(np.array(errors[:2]) / errors[1:], [10, 10], 0.02)


def test_no_digits_are_lost_for_a_ten_centimetre_body_at_geostationary_radius():

    position, offsets = 42_164e3 * UP, POINTS * 0.05
    with localcontext(prec=60):
        exact = np.vectorize(Decimal, otypes=[object])

        def pull(at):
            return -Decimal(MU) * at / (at @ at).sqrt() ** 3

        expected = sum(
            m * np.cross(s, pull(exact(position) + s) - pull(exact(position)))
            for m, s in zip(exact(MASSES), exact(offsets), strict=True)
        )
    close(point_mass_torque(MU, position, MASSES, offsets), expected.astype(float), 1e-13)
    close(expected.astype(float), dyadic(42_164e3, 0.05), 1e-8)


def plate(area, **more):
    return Plates.of([(Surface(area=area, center=(0, 2, 0), normal=(1, 0, 0), **more), IDENTITY)])


def test_air_on_a_plate_and_none_on_its_lee_side():
    wind = np.array([[7670.0, -7670], [0, 0], [0, 0]]) * (1e-11 / 2) ** 0.5
    force, torque = drag(plate(10, drag_coefficient=2.2), wind)
    close(force.T, [[-6.471179e-3, 0, 0], [0, 0, 0]], 1e-7)
    close(torque[:, 0], [0, 0, 2 * 6.471179e-3], 1e-7)


def test_sunlight_on_black_mirror_and_matt_plates():
    sun = np.array([0.5, 0, 0.75**0.5])
    light = (sun * PRESSURE_AT_1_AU**0.5)[:, None]
    close(radiation_pressure(plate(1), light)[0][:, 0], -2.270e-6 * sun, 2e-4)
    close(radiation_pressure(plate(1, specular=1.0), light)[0][:, 0], [-2.270e-6, 0, 0], 2e-4)
    close(
        radiation_pressure(plate(1, diffuse=1.0), light)[0][:, 0],
        -2.270e-6 * (sun + np.array([2 / 3, 0, 0])),
        2e-4,
    )


@pytest.mark.parametrize("degree", [1, 13])
def test_field_vector_equals_ppigrfs(degree):
    random, moment = np.random.default_rng(2), datetime(2027, 5, 17, 6)
    position = random.normal(size=(3, 1, 20))
    position *= random.uniform(6.6e6, 2e7, 20) / np.linalg.norm(position, axis=0)
    seconds = np.full((1, 20), (moment - datetime(2000, 1, 1, 12)).total_seconds())
    radius = np.linalg.norm(position[:, 0], axis=0)
    up = position[:, 0] / radius
    east = np.cross([0, 0, 1], up, axis=0) / np.hypot(up[0], up[1])
    where = (
        radius / 1e3,
        np.degrees(np.arccos(up[2])),
        np.degrees(earth.longitude(position, seconds)[0]),
    )
    b_up, b_south, b_east = ppigrf.igrf_gc(*where, moment, max_degree=degree)
    expected = 1e-9 * (b_up * up + b_south * np.cross(east, up, axis=0) + b_east * east)
    close(earth.magnetic_field(position, seconds, degree)[:, 0], expected, 1e-8)


def test_field_is_held_after_2030_and_the_dipole_has_its_known_strength():
    axes = np.eye(3)[:, None] * 1e8
    fields = [
        earth.magnetic_field(axes, np.full((1, 3), year * 31557600.0), 1) for year in (31, 45)
    ]
    # Over three perpendicular axes, a dipole's squared field sums to six times its strength's.
    strengths = [np.sqrt((field**2).sum() / 6) * 1e24 for field in fields]
    close(strengths[0], strengths[1], 1e-6)
    close(strengths[0], 7.7e15, 0.01)


def test_air_is_nrlmsise_at_the_right_place_and_turns_with_the_planet():
    orbit = orbit_of('altitude = "400 km"\ninclination = "0 deg"\nepoch = 2000-01-01T12:00:00Z')
    wind = Passes(orbit, WEATHER, np.zeros(1), np.zeros(1)).wind()[:, 0, 0]
    # At that instant Greenwich is 280.46 deg east of the equinox.
    density = pymsis.calculate(
        np.datetime64("2000-01-01T12:00"), 360 - 280.4606, 0, 400, 150, 150, [[15] * 7], version=0
    )[0, 0]
    speed = (MU / (RADIUS + 4e5)) ** 0.5 - 7.292115e-5 * (RADIUS + 4e5)
    close(wind, [0, speed * (density / 2) ** 0.5, 0], 1e-4)


def test_sun_at_solstice_and_the_length_of_the_shadow():
    solstice = np.array([(datetime(2028, 6, 20, 20) - datetime(2000, 1, 1, 12)).total_seconds()])
    close(
        sun_position(BUILT_IN["earth"], solstice)[:, 0] / AU,
        1.0162 * np.array([0, 0.91749, 0.39777]),
        8e-3,
    )
    orbit = orbit_of('altitude = "500 km"\ninclination = "0 deg"\nepoch = 2028-03-20T12:00:00Z')
    light = (
        Passes(orbit, WEATHER, np.zeros(1), anomaly_grid(0, 360)[0], frozen=True).sunlight()[
            :, 0, :-1
        ]
        ** 2
    ).sum(axis=0)
    close(1 - light.mean() / light.max(), np.arcsin(RADIUS / (RADIUS + 5e5)) / np.pi, 1e-3)


def test_j2_makes_a_sun_synchronous_and_a_frozen_orbit():
    close(
        orbit_of('altitude = "700 km"\ninclination = "98.19 deg"').raan_rate * 31556926,
        2 * np.pi,
        2e-3,
    )
    molniya = orbit_of(
        'periapsis_altitude = "600 km"\napoapsis_altitude = "39700 km"\ninclination = "63.435 deg"'
    )
    assert abs(molniya.argument_rate) < 1e-4 * abs(molniya.raan_rate)


def test_tle_is_where_sgp4_puts_it():

    made_up = Satrec()
    made_up.sgp4init(WGS72, "i", 99999, 18300.25, 0, 0, 0, 0.02, 1.1, 0.9, 2.0, 0.064, 4.0)
    lines = export_tle(made_up)
    orbit = orbit_of(f"tle = {json.dumps(lines)}")
    anomaly = np.linspace(0, 2 * np.pi, 9)
    days = (orbit.epoch + orbit.time(anomaly)) / 86400
    _, expected, _ = Satrec.twoline2rv(*lines).sgp4_array(np.full(9, 2451545.0), days)
    ours = orbit.to_j2000(np.zeros(1))[0] @ (
        orbit.radius(anomaly) * [np.cos(anomaly), np.sin(anomaly), 0 * anomaly]
    )
    close(ours.T, expected * 1e3, 6e-3)


WING = """[frames.wing]
origin = "[0, 0, 3] m"
hinge = { axis = [0, 0, 1] }
[surfaces.cells]
frame = "wing"
area = "2 m^2"
center = "[0, 0, 0] m"
normal = [1, 0, 0]
specular = 0
"""


def test_a_tracking_wing_keeps_facing_the_sun():
    mode = NADIR + '\ntrack = { wing = { face = [1, 0, 0], at = "sun" } }'
    toml = in_orbit(mode, configuration='states = { wing = "0 deg" }', more=WING)
    toml = toml.replace('near = "earth"', 'sun_direction = [1, 0, 0]\nsun_distance = "1 au"')
    solar = flown(analysed([part("A", 9)], toml)).nominal.solar
    lit = 2 * np.pi / N * (1 - np.arcsin(RADIUS / 7e6) / np.pi)
    close(solar.impulse_per_orbit, [0, -PRESSURE_AT_1_AU * 2 * 3 * lit, 0], 1e-3)


def test_a_mirrored_swept_plate_feels_what_a_plain_one_does():
    def torque(axes, centre):
        more = WING.replace("hinge", f'{axes}\nrange = ["0 deg", "1 deg"]\nhinge').replace(
            '"[0, 0, 0] m"', centre
        )
        toml = in_orbit(
            INERTIAL, configuration='states = { wing = "0 deg" }\nsweep = ["wing"]', more=more
        )
        return flown(analysed([part("A", 9)], toml)).nominal.solar.impulse_per_orbit

    mirrored = "x_axis = [1, 0, 0]\ny_axis = [0, -1, 0]\nleft_handed = true"
    close(torque(mirrored, '"[0, -2, 1] m"'), torque("", '"[0, 2, 1] m"'))


@pytest.mark.parametrize("targets", [("nadir", "periapsis"), ("periapsis", "along_track")])
def test_targets_that_meet_give_a_continuous_attitude_and_say_so(targets):
    mode = (
        'point = {{ axis = [0, 0, 1], at = "{}" }}\nthen = {{ axis = [1, 0, 0], at = "{}" }}'
    ).format(*targets)
    spacecraft = craft([part("A", 1, inertia=LOPSIDED)], in_orbit(mode))
    flight = Flight(RollUp(spacecraft), "c", "m")
    attitudes = Rotation.from_matrix(History.nominal(flight).attitude[:, :, 0].transpose(2, 0, 1))
    assert np.degrees((attitudes[1:] * attitudes[:-1].inv()).magnitude().max()) < 5
    assert "5 deg clear" in flown(mpcc.analyse(spacecraft)).notes[0]


@pytest.mark.parametrize("targets", [('"nadir"', "{}"), ("{}", '"nadir"')])
@pytest.mark.parametrize("elevation", [0.0, 1.0, 2.5, -4.0])
def test_a_yaw_flip_is_never_faster_than_its_clearance_allows(targets, elevation):
    # The orbit is inclined 30 deg about x.
    above = np.radians(elevation)
    star = [float(np.cos(above)), float(-0.5 * np.sin(above)), float(0.75**0.5 * np.sin(above))]
    aims = "point = {{ axis = [0, 0, 1], at = {} }}\nthen = {{ axis = [1, 0, 0], at = {} }}"
    mode = aims.format(*(each.format(star) for each in targets))
    flight = Flight(RollUp(craft([part("A", 1, inertia=LOPSIDED)], in_orbit(mode))), "c", "m")
    fastest = np.linalg.norm(History.nominal(flight).rate, axis=0).max()
    assert fastest == pytest.approx(N / np.sin(np.radians(5)), rel=0.01)

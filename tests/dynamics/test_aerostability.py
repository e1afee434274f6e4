"""The air's stiffness in a passive mode, against hand work and the simulation."""

import numpy as np
import pytest
from motion import PASSIVE, N, frequencies
from random_passive import in_air
from support import AS_PLANNED, DATA, EXACT, RADIUS, close, craft, finding, flown, in_orbit, part

import mpcc
from mpcc import Run

RULE, SOURCES = "passive-stability", ["gravity", "aero"]
BRIEF = AS_PLANNED.replace("1 year", "1 hour")
DENSITY = 1e-11
DRAG = DENSITY / 2 * (N * 7e6) ** 2 * 2.0 * 1.5  # N, on the vane when it faces the wind
VANE = 'panel = "[1, 1.5] m"\nnormal = [0, 1, 0]'
ROLL_FREE = 'point={axis=[0,0,1],at="nadir"}\nthen=', "point="
TIGHT = PASSIVE.replace("5 deg", "0 deg")  # stability is the same, and the budget is quicker
VANE_ONLY = 'control="passive"\npoint={axis=[0,1,0],at="along_track"}\ndamping="0.02 N m s"'
HELD = (40, 100, 120)  # by gravity alone, with 20 n² in yaw
LYING = np.array([[90, 0.3, -0.2], [0.3, 45, 0.4], [-0.2, 0.4, 120]])  # with its length along track


def vaned(inertia, aft, mode=PASSIVE, *, shape=VANE, up=0.0, errors=(), body="", **orbit):
    """A vane so far behind the centre of mass."""
    vane = f'{shape}\ncenter = "[{up}, {-aft}, 0] m"\ndrag_coefficient = 2'
    body = body if "air_height" in body else f'{body}\nair_height = "1000 km"'
    return in_air(inertia, mode, vane, DENSITY, errors, body=body, **{"orbit": BRIEF} | orbit)


def wanders(spacecraft, orbits, offset=(1e-3, 1e-3, 1e-3)):
    run = Run(orbits=orbits, offset=offset, sources=SOURCES, points=200)
    return np.degrees(mpcc.simulate(spacecraft, run=run)["pointing_error"].max())


def shuttlecock(*changes):
    folder = DATA / "missions" / "aero-stable-called-unstable"
    texts = [(folder / name).read_text() for name in ("parts.csv", "spacecraft.toml")]
    for old, new in (("2 day", "1 hour"), *changes):
        assert old in "".join(texts)
        texts = [text.replace(old, new) for text in texts]
    return mpcc.analyse(craft(*texts))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ((), ("neutral", ["warn", "open"])),
        # Past 20° the fins turn their backs one by one, which must not pass for flutter.
        ((ROLL_FREE, ("10 deg", "25 deg")), ("stable", ["pass", "pass"])),
        ((("0.01,0.05,0.05", "0.01,0.047,0.053"),), ("unstable", ["fail"])),
    ],
)
def test_the_air_holds_pitch_and_yaw_but_never_the_roll(changes, expected):
    analysis = shuttlecock(*changes)
    statuses = [each.status for each in analysis.findings if each.rule == RULE]
    assert (analysis.configurations["a"].modes["m"].passive.region, statuses) == expected


def test_a_body_that_lies_along_track_librates_as_simulated():
    spacecraft = vaned(LYING, 0.6, PASSIVE.replace("5 deg", "0.5 deg"))
    result = flown(mpcc.analyse(spacecraft)).passive
    assert result.region == "stable"
    close(result.air.yaw_stiffness, [0.6 * DRAG] * 2, 1e-3)
    close(
        result.pitch_frequency, ((0.6 * DRAG - 135 * N**2) / 120) ** 0.5, 5e-3
    )  # but for products
    history = mpcc.simulate(spacecraft, run=Run(orbits=3, offset=(5e-3,) * 3, sources=SOURCES))
    history -= history.mean()
    close(frequencies(history, "error_z", [result.pitch_frequency]), result.pitch_frequency, 0.01)
    coupled = result.roll_yaw_frequencies
    close(frequencies(history, "error_x", coupled), coupled, 0.01)


@pytest.mark.parametrize(
    ("ahead", "sigma", "region", "status"),
    [(0.9, 0.03, "stable", "pass"), (0.9, 0.04, "stable", "fail"), (1.1, 0, "unstable", "fail")],
)
def test_the_air_overturns_what_gravity_would_hold(ahead, sigma, region, status):
    limit = 20 * N**2 / DRAG
    spacecraft = vaned(HELD, -ahead * limit, TIGHT, errors={"sigma_y": sigma * limit})
    analysis = mpcc.analyse(spacecraft)
    found = finding(analysis, RULE)
    assert (flown(analysis).passive.region, found.status) == (region, status)
    close(found.value, 20 * (1 - ahead), 1e-3)
    assert ("the air overturns the yaw" in found.message) == (status == "fail")
    if sigma < 0.04:
        assert (wanders(spacecraft, 4) > 5) == (region == "unstable")


def test_an_edge_on_fin_holds_the_yaw_only_off_to_one_side():
    """Its torque goes as sin² ψ, and meets gravity's 4 n² sin ψ cos ψ at 2.4°."""
    fin = 'panel = "[1, 1.5] m"\nnormal = [0, 0, 1]'
    analysis = mpcc.analyse(vaned((40, 124, 120), 0.13, TIGHT, shape=fin))
    hangs = np.arctan(4 * N**2 / (0.13 * DRAG))
    assert finding(analysis, RULE).status == "pass"
    assert hangs < finding(analysis, RULE, "pointing").value < 2 * hangs


def test_a_weathervanes_error_is_the_swing_that_it_reaches():
    """The drag passes through both centres, so at 3σ it trims at atan(0.03/0.6)."""
    found = []
    for error in ("4 deg", "45 deg"):
        mode, cube = f'{VANE_ONLY}\nerror = "{error}"', 'box = "[1, 1, 1] m"'
        spacecraft = vaned((110, 110, 110.1), 0.6, mode, shape=cube, errors={"sigma_z": 0.01})
        found.append(finding(mpcc.analyse(spacecraft), RULE, "pointing"))
    # Released with no error, it overshoots to nearly twice that.
    assert [each.status for each in found] == ["warn", "pass"]
    close([each.value for each in found], np.arctan(0.05), 0.06)


def test_the_attitude_that_is_judged_is_named_and_labels_the_moments():
    """With the vane ahead of a body that is long along track, it flies tail first."""
    mode = 'control = "passive"\nerror = "5 deg"'
    analysis = mpcc.analyse(vaned(np.diag(LYING), -0.6, mode))
    assert flown(analysis).passive.moments == (90, 45, 120)
    assert "with -y ahead" in finding(analysis, RULE).message


def test_damped_motion_settles_on_the_libration_from_the_cross_wind():
    mode = TIGHT + '\ndamping = "0.1 N m s"'
    spacecraft = vaned(np.diag(LYING), 0.6, mode, up=0.004, body='rotation_rate = "7.3e-5 rad/s"')
    history = mpcc.simulate(spacecraft, run=Run(orbits=4, sources=SOURCES, points=401))
    errors = history.filter(regex="^error_").to_numpy()[-100:]
    result = flown(mpcc.analyse(spacecraft)).passive
    close(result.torque_offset, np.linalg.norm(errors.mean(axis=0)), 0.02)
    swing = np.linalg.norm(errors - errors.mean(axis=0), axis=1).max()
    close(result.torque_libration, swing, 0.02)


@pytest.mark.parametrize(("aft", "region"), [(0.069, "unstable"), (0.02, "stable")])
def test_air_at_periapsis_alone_can_pump_the_libration(aft, region):
    """Both are always stiff. In the first, (12 + 51/2) n²/150 puts pitch at n/2."""
    half_the_orbit = f'air_height = "{7e6 - RADIUS} m"'
    spacecraft = vaned((96, 100, 150), aft, TIGHT, e=1e-4, body=half_the_orbit)
    assert flown(mpcc.analyse(spacecraft)).passive.region == region
    assert (wanders(spacecraft, 3, (0, 0, 0.02)) > 4) == (region == "unstable")


@pytest.mark.parametrize(("ahead", "status"), [(0.3, "pass"), (0.36, "open")])
def test_with_no_dispersion_it_must_bear_three_times_the_air(ahead, status):
    spacecraft = vaned(HELD, -ahead * 20 * N**2 / DRAG, TIGHT, orbit='duration = "1 hour"')
    assert finding(mpcc.analyse(spacecraft), RULE).status == status


AIRY, MAGNETIC = 'air_height = "1000 km"', 'dipole = "1e16 T m^3"'


@pytest.mark.parametrize(
    ("body", "moments", "status"),
    [
        (AIRY, HELD, "open"),
        (AIRY, (90, 45, 120), "open"),
        (AIRY, (120, 45, 90), "fail"),  # no air mends the roll
        (MAGNETIC, HELD, "open"),
        (MAGNETIC, (90, 45, 120), "fail"),
    ],
)
def test_an_unknown_torque_opens_a_pass_and_only_air_a_failure(body, moments, status):
    toml = in_orbit(TIGHT, orbit=BRIEF, body=body)
    found = finding(mpcc.analyse(craft([part("A", 100, inertia=moments, **EXACT)], toml)), RULE)
    assert found.status == status
    assert "torque needs" in found.missing[0].text

"""A slew's torque and momentum against hand work, and against stepping it through plainly."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import (
    AS_PLANNED,
    EXACT,
    INERTIAL,
    LOPSIDED,
    MU,
    NADIR,
    analysed,
    craft,
    finding,
    flown,
    in_orbit,
    part,
    refusal,
    share_of_reach,
    statuses,
    wheels,
)

import mpcc

ANGLE = np.radians(30)
RATE, ACCELERATION = 2 * ANGLE / 600, 4 * ANGLE / 600**2
SLEW = '[slews.retarget]\nangle = "30 deg"\nduration = "10 min"\n'
UNLOADING = '[unloading]\nevery = "1 day"\narm = "1 m"\nisp = "200 s"\npropellant = "9 kg"\n'
SKEWED = [(1, 0.2, 0.7), (-0.8, 1, 0.6), (-0.3, -1, 0.9), (0.9, -0.8, -0.2)]


def settings(slew=SLEW, fitted=None, a=7e10, mode=INERTIAL):
    """By default so far out that the disturbances are nothing."""
    more = f"{slew}\n{wheels() if fitted is None else fitted}\n{UNLOADING}"
    return in_orbit(
        f'{mode}\nerror = "0 deg"\nslews = ["retarget"]', a, orbit=AS_PLANNED, more=more
    )


def body(inertia=LOPSIDED, **more):
    return [part("A", 100, inertia=inertia, **EXACT) | more]


def slew_of(analysis):
    return flown(analysis).design.slews["retarget"]


def test_the_worked_slew_with_the_least_doubt_of_a_moment():
    analysis = analysed(body([60, 90, 110]), settings(SLEW + "axis = [0, 1, 0]", wheels(0.01, 1)))
    slew = slew_of(analysis)
    assert (slew.torque, slew.momentum) == pytest.approx((1.01 * 5.24e-4, 1.01 * 0.157), rel=1e-3)
    assert slew.margin == pytest.approx(1 / (90.9 * RATE) - 1, rel=1e-4)
    assert statuses(analysis, "slew") == {"pass"}


def test_the_worst_axis_at_three_sigma_can_lie_between_equal_moments():
    row = body([90, 90, 50], sigma_ixy=4, sigma_ixx=0.3, sigma_iyy=0.3)
    slew = slew_of(analysed(row, settings()))
    assert slew.momentum == pytest.approx(102 * RATE, rel=2e-3)
    assert np.abs(slew.axis) == pytest.approx([0.5**0.5, 0.5**0.5, 0], abs=0.01)


@pytest.mark.parametrize("axis", [None, (2, -1, 3)])
def test_against_a_linear_programme_with_each_wheel_failed(axis):
    stated = f"axis = {list(axis)}" if axis else ""
    slew = slew_of(analysed(body(), settings(SLEW + stated, wheels(0.002, 1.5, SKEWED))))
    generators = np.array(SKEWED).T / np.linalg.norm(SKEWED, axis=1)
    for failed, key in (([None], ""), (range(4), "_one_failed")):
        sets = [generators if each is None else np.delete(generators, each, 1) for each in failed]
        # The hardest axis for a face is I times its normal.
        pairs = [np.cross(a, b) for a in generators.T for b in generators.T if (a != b).any()]
        axes = np.array([axis]) if axis else np.array(pairs) @ LOPSIDED
        axes = axes / np.linalg.norm(axes, axis=1, keepdims=True)
        share = max(share_of_reach(each, LOPSIDED @ e) for each in sets for e in axes)
        for load, plain in (
            ("momentum", share * RATE / 1.5),
            ("torque", share * ACCELERATION / 0.002),
        ):
            assert plain < slew.uses[load + key].share < 1.011 * plain
        quickest = max(share * 2 * ANGLE / 1.5, (share * 4 * ANGLE / 0.002) ** 0.5)
        assert getattr(slew, "quickest" + key) == pytest.approx(quickest, rel=0.011)


def test_the_quickest_slew_just_fits_and_lengthens_with_the_inertia(tmp_path):
    toml = settings(fitted=wheels(0.05, 30), a=7e6)
    quickest = slew_of(analysed(body(), toml)).quickest
    assert slew_of(analysed(body(), toml.replace("10 min", f"{quickest} s"))).margin == (
        pytest.approx(0, abs=1e-9)
    )
    db = mpcc.Database(tmp_path / "a.db")
    db.commit(craft(body(), toml), "first")
    moved = db.commit(craft(body(1.2 * LOPSIDED), toml), "heavier").impact.moved
    (agility,) = (each for each in moved if each.quantity == "quickest slew retarget")
    assert agility.new > 1.09 * agility.old == pytest.approx(1.09 * quickest)


def test_stored_momentum_passes_to_the_weak_wheel_and_takes_torque_to_turn():
    """Gravity fills the large z wheel, and a quarter turn about x would hand that to y."""
    inertia = [[100, 10, 0], [10, 150, 0], [0, 0, 200]]
    fitted = '"20 N m s"'.join(wheels(1, 2).rsplit('"2 N m s"', 1))
    slew = SLEW.replace("30 deg", "90 deg") + "axis = [1, 0, 0]"
    analysis = analysed(body(inertia), settings(slew, fitted, 7e6, NADIR))
    stored = 3 * MU / 7e6**3 * 10 * 86400
    assert statuses(analysis, "momentum-storage") == {"pass"}
    assert finding(analysis, "slew", "retarget momentum").status == "fail"
    assert stored < slew_of(analysis).uses["momentum"].demand < 1.15 * stored
    assert slew_of(analysis).uses["torque"].demand > 3 * RATE * stored


@pytest.mark.parametrize("seed", range(3))
def test_no_slew_from_a_turning_attitude_asks_more_of_a_wheel(seed):
    """Stepped through with no disturbance: the wheels keep the whole momentum still."""
    axis = np.random.default_rng(seed).normal(size=3)
    axis /= np.linalg.norm(axis)
    inertia, time = np.diag([100.0, 150, 200]), np.linspace(0, 600, 601)
    toml = settings(f"{SLEW}axis = {axis.tolist()}", wheels(1, 1), 7e6, NADIR)
    found = slew_of(analysed(body(inertia), toml)).uses
    speed = ACCELERATION * np.minimum(time, 600 - time)
    turned = Rotation.from_rotvec(np.outer(np.cumsum(speed), axis)).inv()
    orbit = np.array([0, 0, (MU / 7e6**3) ** 0.5])
    held = turned.apply(inertia @ orbit) - (turned.apply(orbit) + np.outer(speed, axis)) @ inertia
    assert np.abs(held).max() < found["momentum"].share < 1.5 * np.abs(held).max()
    assert np.abs(np.diff(held, axis=0)).max() < found["torque"].share


def test_gyros_reach_a_sphere():
    gyros = '[gyros.a]\nmomentum = "0.5 N m s"\ntorque = "1 N m"'
    slew = slew_of(analysed(body(), settings(fitted=gyros)))
    largest = 1.01 * np.linalg.eigvalsh(LOPSIDED)[-1]
    assert (slew.held_by, slew.margin) == ("gyros", pytest.approx(0.5 / largest / RATE - 1, 1e-3))


def test_thrusters_pay_for_each_slew():
    toml = (
        settings(SLEW + 'axis = [0, 1, 0]\nheld_by = "thrusters"\ncount = 1000') + 'thrust = "1 N"'
    )
    flight = mpcc.fly(craft(body([89, 90, 91]), toml))
    assert flight.slews["retarget"].nominal == pytest.approx(90 * RATE)
    assert flight.propellant.nominal == pytest.approx(2000 * 90 * RATE / (200 * 9.80665), rel=1e-3)
    assert 1.01 <= flight.propellant.design / flight.propellant.nominal < 1.02


def test_gravity_off_the_modes_attitude_can_open_it():
    toml = settings(SLEW + "axis = [0, 0, 1]", wheels(1, 0.5), 7e6, NADIR)
    found = finding(analysed(body([100, 150, 200]), toml), "slew", "retarget momentum")
    assert (found.status, found.as_given) == ("open", "warn")
    assert "leaves the attitude" in found.message


def test_it_is_open_until_the_wheels_are_said_to_be_unloaded():
    analysis = analysed(body(), settings().replace('every = "1 day"', ""))
    assert statuses(analysis, "slew") == {"open"}


def test_it_is_explained_by_each_parts_moment():
    rows = [*body([60, 90, 110]), part("TIP", 1, (3, 0, 0), [0.01] * 3, **EXACT)]
    found = mpcc.explain(craft(rows, settings(SLEW + "axis = [0, 1, 0]")), "slew-momentum")
    drives = {each.item: each.drive for each in found.drivers}
    assert drives["TIP"] == pytest.approx((9 * (100 / 101) ** 2 + 0.01) * RATE, rel=0.011)
    assert mpcc.explain(craft(rows, settings()), "slew").manoeuvre == "retarget"


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"10 min"', '"0 s"', "slews.retarget.duration"),
        ('duration = "10 min"', "", "slews.retarget.duration: it is missing"),
        ('angle = "30 deg"', 'angle = "0 deg"', "Give a turn"),
        ('angle = "30 deg"', 'angle = "30 deg"\naxis = [0, 0, 0]', "slews.retarget.axis"),
        ('slews = ["retarget"]', 'slews = ["target"]', "unknown slew 'target'"),
    ],
)
def test_an_impossible_slew_is_refused(old, new, said):
    assert said in refusal(craft, body(), settings().replace(old, new))


@pytest.mark.parametrize(("allowed", "status"), [(8, "open"), (30, "pass")])
def test_unknown_products_could_set_a_bias_nutating(allowed, status):
    """A nutation of 1/12 rad/s makes a product's tilt 1 + 8 × 12 s / 20 s times the momentum's."""
    row = part("A", 100, (0, 0, 0), [[140, -5, 4], [-5, 150, 2], [4, 2, 160]])
    more = '[slews.s]\nangle = "1 deg"\nduration = "20 s"\naxis = [0, 0, 1]\n'
    more += wheels(9, 40, [(0, 0, 1)]) + 'bias = "12 N m s"\n[unloading]\nevery = "1 min"'
    mode = f'{INERTIAL}\nerror = "0 deg"\nmax_drift = "{allowed} deg"\nslews = ["s"]'
    analysis = analysed([row], in_orbit(mode, a=7e10, orbit=AS_PLANNED, more=more))
    assert [each.status for each in analysis.findings if each.item == "s tilt"] == [status]

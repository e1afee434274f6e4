"""A biased wheel: the drift of its axis, its range and its nutation, against hand work."""

import numpy as np
import pytest
from support import (
    AS_PLANNED,
    DATA,
    EXACT,
    INERTIAL,
    MU,
    NADIR,
    craft,
    finding,
    flown,
    in_orbit,
    part,
    refusal,
    statuses,
    wheels,
)

import mpcc

A, G0, DAY = 4.2164e7, 9.80665, 86400
N = (MU / A**3) ** 0.5
# Held among the stars, gravity gives a mean torque of 3/2 n² (Iyz, −Ixz, 0), across the wheel.
TILTED = np.array([[900.0, 0, 0], [0, 1000, 400], [0, 400, 1000]])
# Held to the vertical, it gives 3 n² Ixy along the wheel.
PITCHED = np.array([[900.0, 400, 0], [400, 900, 0], [0, 0, 1000]])
WHEEL = '[wheels.pitch]\naxis = [0, 0, 1]\ntorque = "0.1 N m"\nmomentum = "60 N m s"\n'
BIASED = WHEEL + 'bias = "50 N m s"\n'


def spacecraft(inertia=TILTED, mode=INERTIAL, fitted=BIASED, more='max_drift = "1 deg"', orbits=2):
    unloading = (
        f'[unloading]\nevery = "{orbits * 2 * np.pi / N} s"\narm = "1 m"\nisp = "200 s"\n'
        'propellant = "9 kg"\n'
    )
    toml = in_orbit(
        f'{mode}\nerror = "0 deg"\n{more}',
        A,
        orbit=AS_PLANNED.replace("1 year", f"{24 * 2 * np.pi / N} s"),
        more=fitted + unloading,
    )
    return craft([part("A", 1000, inertia=inertia, **EXACT)], toml)


def test_one_biased_pitch_wheel_is_a_standard_design():
    folder = DATA / "missions" / "momentum-bias"
    assert statuses(mpcc.check(folder), "peak-torque") == {"fail"}
    toml = (folder / "spacecraft.toml").read_text().replace("[unl", 'bias = "50 N m s"\n[unl')
    analysis = mpcc.analyse(craft((folder / "parts.csv").read_text(), toml))
    assert [each.rule for each in analysis.findings if each.status == "fail"] == []
    bias = analysis.configurations["a"].modes["m"].bias
    assert bias.nutation == pytest.approx(50 / (3000 * 3160) ** 0.5)


def test_momentum_across_the_bias_turns_its_axis():
    across = 1.5 * N**2 * 400 * 2 * 2 * np.pi / N
    analysis, flight = mpcc.analyse(spacecraft()), mpcc.fly(spacecraft())
    assert flight.drift.nominal == pytest.approx(across / 50, rel=0.005)
    assert 1 < flown(analysis).bias.drift / (across / 50) < 1.04  # each moment may be 1 % out
    assert statuses(analysis, "momentum-bias") == {"pass"}
    tight = mpcc.analyse(spacecraft(more=f'max_drift = "{across / 50} rad"'))
    assert finding(tight, "momentum-bias", "drift").status == "fail"
    found = mpcc.explain(spacecraft(), "momentum-bias")
    assert (found.quantity, found.value) == ("bias-drift", pytest.approx(across / 50, rel=0.04))


def test_the_wheel_takes_only_what_is_along_it_within_its_range():
    along = 3 * N**2 * 400 * 2 * 2 * np.pi / N
    analysis = mpcc.analyse(spacecraft(PITCHED + TILTED[[1, 0, 2]][:, [1, 0, 2]], NADIR))
    stored = flown(analysis).design.momentum
    assert (stored.demand, stored.capacity) == pytest.approx((along, 10), rel=0.04)
    for bias in (59, -59):
        narrow = spacecraft(PITCHED, NADIR, f'{WHEEL}bias = "{bias} N m s"\n')
        assert statuses(mpcc.analyse(narrow), "momentum-storage") == {"fail"}


def test_two_canted_wheels_reach_along_their_bias_as_far_as_the_weaker_lets_them():
    pair = BIASED.replace("0, 0, 1", "3, 0, 4") + BIASED.replace("pitch", "b").replace(
        "0, 0, 1", "-3, 0, 4"
    ).replace("60", "55")
    result = flown(mpcc.analyse(spacecraft(PITCHED, NADIR, pair)))
    assert (result.bias.momentum, result.design.momentum.capacity) == pytest.approx((80, 8))


def test_a_bias_that_must_turn_with_the_orbit_fails_or_loads_the_other_wheels():
    rolled = BIASED.replace("0, 0, 1", "0, 1, 0")
    lone = mpcc.analyse(spacecraft(np.diag([900, 950, 1000]), NADIR, rolled))
    assert finding(lone, "momentum-bias", "drift").status == "fail"
    three = rolled + wheels(axes=[(1, 0, 0), (0, 0, 1)])
    design = flown(
        mpcc.analyse(held := spacecraft(np.diag([900, 950, 1000]), NADIR, three, ""))
    ).design
    assert (design.storage, design.torque.demand) == pytest.approx((100, 50 * N), rel=0.01)
    assert mpcc.fly(held).storage.nominal == pytest.approx(100, rel=0.01)


def test_the_axis_may_be_corrected_more_often_than_the_wheel_is_unloaded():
    """A roll torque turns with the orbit, so each half orbit gathers its diameter."""
    inertia = [[900, 400, 300], [400, 900, 0], [300, 0, 1000]]
    more = f'max_drift = "1 deg"\ncorrection_every = "{np.pi / N} s"'
    flight = mpcc.fly(spacecraft(inertia, NADIR, more=more))
    across, along = 2 * 4 * N * 300, 3 * N * 400 * 2 * np.pi
    assert flight.propellant.nominal == pytest.approx(
        (48 * across + 24 * along) / (200 * G0), rel=0.005
    )
    assert flight.wheel_use.nominal == pytest.approx(2 * along / 10, rel=0.005)
    for each in (flight.propellant, flight.wheel_use, flight.drift):
        assert each.nominal <= each.design < 1.07 * each.nominal


def test_a_weak_bias_earns_no_pass():
    weak = spacecraft(np.diag([900, 950, 1000]), NADIR, WHEEL + 'bias = "0.5 N m s"\n')
    found = {f.item: f.status for f in mpcc.analyse(weak).findings if f.rule == "momentum-bias"}
    assert found == {"drift": "open", "nutation": "warn"}


def test_a_bias_slews_only_about_itself():
    slew = '[slews.s]\nangle = "5 deg"\nduration = "10 min"\naxis = {}\n'
    for axis, status in (([0, 0, 1], "pass"), ([1, 0, 0], "fail")):
        more = 'max_drift = "9 deg"\nslews = ["s"]'
        turning = spacecraft(np.diag([900, 950, 1000]), INERTIAL, BIASED + slew.format(axis), more)
        assert statuses(mpcc.analyse(turning), "slew") == {status}


def test_three_wheels_may_turn_their_bias_right_round():
    """Half way, the y wheel holds all 4 N m s; at the end, z holds as much as it began with."""
    three = wheels(1, 10) + 'bias = "4 N m s"\n'
    slew = '[slews.s]\nangle = "180 deg"\nduration = "10 h"\naxis = [1, 0, 0]\n'
    turning = spacecraft(np.diag([900, 950, 1000]), INERTIAL, three + slew, 'slews = ["s"]')
    use = flown(mpcc.analyse(turning)).design.slews["s"].uses["momentum"]
    assert (use.demand, use.capacity) == pytest.approx((4, 10), rel=0.01)


@pytest.mark.parametrize(
    ("fitted", "said"),
    [
        (WHEEL + 'bias = "70 N m s"\n', "wheels.pitch: a bias of 70 N m s leaves no range"),
        (WHEEL + 'bias = "-60 N m s"\n', "Lower the bias"),
        (WHEEL, "give a wheel its bias"),
    ],
)
def test_an_impossible_bias_is_refused(fitted, said):
    assert said in refusal(spacecraft, fitted=fitted)

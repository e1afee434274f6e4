"""The budget's burn, slew and bias beside the simulation's, on a lopsided body."""

import numpy as np
import pytest
from support import EXACT, EXAMPLES, INERTIAL, LOPSIDED, NADIR, craft, flown, in_orbit, part, wheels

import mpcc

MANOEUVRES = """
[burns.b]
thrust = "4 N"
position = "[0.02, -0.05, -0.4] m"
direction = [1, 2, 20]
misalignment = "0 deg"
duration = "20 s"
[slews.s]
angle = "40 deg"
duration = "1 min"
axis = [2, -1, 3]
"""


def both(mode, more, a=7e6, inertia=LOPSIDED, **run):
    rows = [part("A", 100, (0.03, 0.01, 0.5), inertia, **EXACT)]
    toml = in_orbit(f'{mode}\nerror = "0 deg"', a, orbit='duration = "2 day"', more=more)
    spacecraft = craft(rows, toml)
    return flown(mpcc.analyse(spacecraft)), mpcc.simulate(spacecraft, run=mpcc.Run(**run))


def vectors(history, name):
    return history[[f"{name}_{axis}" for axis in "xyz"]].to_numpy()


def largest(history, name):
    return np.linalg.norm(vectors(history, name), axis=1).max()


def test_a_burns_torque_and_the_momentum_that_it_leaves():
    result, history = both(f'{NADIR}\nburns = ["b"]', MANOEUVRES + wheels(), burn="b")
    burn = result.design.burns["b"]
    assert burn.torque == pytest.approx(largest(history, "torque"), rel=0.002)
    assert burn.impulse == pytest.approx(largest(history, "wheel_momentum"), rel=0.002)


def test_a_slews_peak_wheel_momentum():
    result, history = both(f'{NADIR}\nslews = ["s"]', MANOEUVRES + wheels(), slew="s")
    slew, held = result.design.slews["s"], np.abs(vectors(history, "wheel_momentum")).max()
    assert slew.momentum == pytest.approx(largest(history, "wheel_momentum"), rel=0.02)
    assert held < slew.uses["momentum"].demand


@pytest.mark.parametrize(
    ("mode", "orbits"), [(INERTIAL, 1), (NADIR, 0.5)], ids=["inertial", "nadir"]
)
def test_a_bias_drifts_and_nutates_as_simulated(mode, orbits):
    inertia, every = [[140, -5, 45], [-5, 150, 20], [45, 20, 160]], orbits * 13_082
    wheel = wheels(momentum=20, axes=[(0, 0, 1)])
    wheel += f'bias = "12 N m s"\n[unloading]\nevery = "{every} s"'
    result, history = both(mode, wheel, 1.2e7, inertia, seconds=every, points=2000)
    drift = np.linalg.norm(vectors(history, "error")[:, :2], axis=1).max()
    assert drift < result.bias.drift + result.bias.nutation_angle < 1.08 * drift
    rate = history["rate_x"] - history["rate_x"].mean()
    spectrum = np.abs(np.fft.rfft(rate * np.hanning(len(rate)), 2**18))
    frequencies = 2 * np.pi * np.fft.rfftfreq(2**18, history["time"][1])
    nutation = frequencies[(spectrum * (frequencies > 0.01)).argmax()]
    assert result.bias.nutation == pytest.approx(nutation, rel=0.01)


def test_a_short_burn_tilts_a_bias_and_sets_it_nutating():
    wheel = wheels(momentum=40, axes=[(0, 0, 1)]) + 'bias = "30 N m s"\n'
    burn = MANOEUVRES.replace('"20 s"', '"1 s"') + wheel + '[unloading]\nevery = "1 min"'
    mode = f'{INERTIAL}\nmax_drift = "5 deg"\nburns = ["b"]'
    result, history = both(mode, burn, 7e8, burn="b", seconds=30, points=300)
    tilt = np.linalg.norm(vectors(history, "error")[:, :2], axis=1).max()
    assert tilt < result.design.burns["b"].uses["tilt"].demand < 1.25 * tilt


def test_the_cubesat_stays_within_a_few_times_its_least_swing():
    spacecraft = mpcc.load(EXAMPLES / "cubesat")
    swing = mpcc.analyse(spacecraft).heaviest.modes["listening"].design.swing
    assert mpcc.simulate(spacecraft, run=mpcc.Run(orbits=1))["pointing_error"].max() < 2 * swing

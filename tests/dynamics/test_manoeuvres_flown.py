"""Simulated burns, slews, a momentum bias and each kind of actuator, against hand work."""

import numpy as np
import pytest
from motion import GRAVITY, PASSIVE, N, frequencies, spin
from scipy.spatial.transform import Rotation
from support import INERTIAL, LOPSIDED, NADIR, close, craft, in_orbit, part, project, refusal, run
from support import wheels as wheel_set

import mpcc

BODY = [part("A", 100, (0.01, -0.02, 1.2), LOPSIDED)]
PYRAMID = wheel_set(axes=((1, 1, 1), (-1, 1, 1), (-1, -1, 1), (1, -1, 1)))
SKEW = np.array([2, -1, 2]) / 3
# In spacecraft axes the engine is at (0.03, 0.01, 0) m and pushes with 2 N along (0, 0.6, 0.8).
BURN = """
[frames.engine]
origin = "[0.03, 0, 0] m"
x_axis = [0, 1, 0]
y_axis = [0, 0, 1]
[burns.b]
frame = "engine"
thrust = "2 N"
position = "[0.01, 0, 0] m"
direction = [3, 4, 0]
misalignment = "1 deg"
duration = "10 s"
"""
ARM, THRUST = np.array([0.02, 0.03, -1.2]), np.array([0, 1.2, 1.6])
TORQUE = np.array([1.488, -0.032, 0.024])  # ARM × THRUST
SLEW = '[slews.s]\nangle = "0.6 rad"\nduration = "60 s"\n'  # it peaks at 0.02 rad/s
SKEW_SLEW = SLEW + "axis = [2, -1, 2]\n"
PEAK = np.array([221, -154, 413]) / 3 * 0.02  # LOPSIDED @ SKEW, at that rate
PITCH_WHEEL = """
[wheels.pitch]
axis = [2, -1, 2]
torque = "1 N m"
momentum = "12 N m s"
bias = "10 N m s"
"""


def thrusters(newtons):
    return f'[unloading]\nthrust = "{newtons} N"\narm = "0.5 m"\n'


def gyros(torque, momentum):
    """Two clusters, which share these."""
    entry = f'torque = "{torque / 2} N m"\nmomentum = "{momentum / 2} N m s"\n'
    return f"[gyros.a]\n{entry}[gyros.b]\n{entry}"


def flown(more, mode=INERTIAL, body="", **options):
    options = {"sources": [], "points": 20, **options}
    spacecraft = craft(BODY, in_orbit(mode, more=more, body=body))
    return mpcc.simulate(spacecraft, run=mpcc.Run(**options))


def vectors(history, name):
    return history[[f"{name}_{axis}" for axis in "xyz"]].to_numpy()


def largest(history, name):
    found = vectors(history, name)
    return found[np.linalg.norm(found, axis=1).argmax()]


def turned(history):
    first, last = Rotation.from_quat(history.filter(regex="^q_").to_numpy()[[0, -1]])
    return (first.inv() * last).as_rotvec()


def test_wheels_take_up_a_burns_torque_about_the_centre():
    history = flown(PYRAMID + BURN, burn="b")
    assert history["time"].iloc[-1] == pytest.approx(11)
    close(vectors(history, "torque"), np.outer(history["time"] <= 10, TORQUE))
    close(vectors(history, "wheel_momentum")[-1], 10 * TORQUE, 1e-6)
    assert history["pointing_error"].max() < 1e-6


@pytest.mark.parametrize("travel", [10, 30])
def test_a_gimbal_turns_the_thrust_towards_the_centre_as_far_as_it_can(travel):
    burn = BURN.replace("[3, 4, 0]", "[1, 4, 0]") + f'gimbal = "{travel} deg"'
    arm, thrust = np.linalg.norm(ARM), np.array([0, 1, 4]) / 17**0.5
    left = max(np.arccos(-ARM @ thrust / arm) - np.radians(travel), 0)  # it needs 15.5 deg
    axis = np.cross(ARM, thrust) / np.linalg.norm(np.cross(ARM, thrust))
    torque = vectors(flown(PYRAMID + burn, burn="b", seconds=1), "torque")[0]
    assert torque == pytest.approx(2 * arm * np.sin(left) * axis, abs=1e-9)


def test_thrusters_store_nothing_and_give_no_more_than_thrust_times_arm():
    held = flown(PITCH_WHEEL + thrusters(3) + BURN + 'held_by = "thrusters"', burn="b")
    assert held.attrs["control"] == "thrusters"
    assert held["pointing_error"].max() < 1e-6
    close(vectors(held, "wheel_momentum"), np.tile(10 * SKEW, (len(held), 1)))

    weak = flown(thrusters(2) + BURN, burn="b", seconds=0.01)
    close(vectors(weak, "momentum")[-1], 0.01 * TORQUE * (1 - 1 / np.linalg.norm(TORQUE)), 0.01)


def test_a_slew_peaks_at_its_middle_and_ends_turned_by_its_angle():
    history = flown(PYRAMID + SKEW_SLEW, slew="s")
    close(largest(history, "wheel_momentum"), -PEAK, 1e-6)
    close(turned(history), 0.6 * SKEW, 1e-6)
    assert history["pointing_error"].max() < 1e-6


def test_a_slew_with_no_axis_turns_about_the_major_one_on_top_of_the_modes_motion():
    history = flown(PYRAMID + SLEW.replace("0.6", "-0.6"), NADIR, slew="s")
    major = np.linalg.eigh(LOPSIDED)[1][:, 2]
    slew = Rotation.from_rotvec(-0.6 * major * np.sign(major[2]))
    close(turned(history), (Rotation.from_rotvec([0, 0, 66 * N]) * slew).as_rotvec(), 1e-6)
    assert history["pointing_error"].max() < 1e-7


def test_a_slew_can_use_nearly_all_of_the_wheels_and_is_lost_with_less():
    enough, short = (
        flown(wheel_set(momentum=share * PEAK[2]) + SKEW_SLEW, slew="s", seconds=seconds)
        for share, seconds in ((1.01, 31), (0.8, 37))
    )
    assert enough["pointing_error"].max() < 1e-6
    assert short["wheel_momentum_z"].min() == pytest.approx(-0.8 * PEAK[2], rel=1e-4)
    # It lags by the tip of the rate's triangle: a fifth as high, and so 0.2² of the turn about z.
    assert short["pointing_error"].max() == pytest.approx(0.04 * 0.6 * 2 / 3, rel=0.15)


def test_a_burn_and_a_slew_together_are_each_held_by_their_own():
    burn = BURN.replace('"10 s"', '"60 s"') + 'held_by = "thrusters"'
    history = flown(PYRAMID + thrusters(3) + SKEW_SLEW + burn, burn="b", slew="s", seconds=31)
    close(largest(history, "wheel_momentum"), -PEAK, 1e-6)
    close(vectors(history, "torque")[0], TORQUE)


def test_a_mode_on_thrusters_borrows_the_wheels_only_between_manoeuvres():
    mode, more = INERTIAL + '\nactuators = "thrusters"', thrusters(3) + BURN
    runs = ((more, None), (PYRAMID + more, None), (PYRAMID + more, "b"))
    held_by = [flown(each, mode, burn=burn, seconds=0.1).attrs["control"] for each, burn in runs]
    assert held_by == ["thrusters", "wheels", "thrusters"]


def test_gyros_saturate_on_their_summed_spheres():
    mode, size = INERTIAL + '\nactuators = "gyros"', np.linalg.norm(TORQUE)
    full = flown(gyros(5, 12) + BURN, mode, burn="b", seconds=8.5)
    assert full.attrs["control"] == "gyros"
    close(vectors(full, "wheel_momentum")[-1], 12 * TORQUE / size, 0.01)
    close(LOPSIDED @ vectors(full, "rate")[-1], TORQUE * (8.5 - 12 / size), 0.05)

    weak = flown(PYRAMID + gyros(1, 100) + BURN + 'held_by = "gyros"', burn="b", seconds=2)
    assert np.linalg.norm(vectors(weak, "wheel_momentum")[-1]) == pytest.approx(2, rel=1e-6)


def test_a_steady_torque_tips_a_bias_by_its_impulse_over_the_bias():
    # A feeble burn is steady among the stars too, while the body has hardly turned.
    burn = BURN.replace('"2 N"', '"2e-4 N"').replace('"10 s"', '"1000 s"')
    history = flown(PITCH_WHEEL + burn, burn="b", seconds=1000, points=200)
    torque = 1e-4 * TORQUE
    drift = np.polyfit(history["time"], vectors(history, "error"), 1)[0]
    close(drift, np.cross(SKEW, torque) / 10, 0.015)
    close(vectors(history, "wheel_momentum")[-1] @ SKEW - 10, 1000 * torque @ SKEW, 0.02)


def test_a_bias_nutates_at_its_momentum_over_the_transverse_moments():
    history = flown(PITCH_WHEEL, wheels=False, rate=(1e-5, 0, -1e-5), seconds=300, points=100)
    # The free gyrostat, which is h/√(Ix Iz) where the bias lies on a principal axis.
    expected = 10 * (SKEW @ LOPSIDED @ SKEW / np.linalg.det(LOPSIDED)) ** 0.5
    close(frequencies(history, "rate_x", [expected]), [expected], 1e-3)
    close(vectors(history, "wheel_momentum")[-1], 10 * SKEW)


def test_a_biased_wheel_corrects_pitch_and_leaves_roll_and_yaw_alone():
    roll = np.array([0.01, 0, -0.01])
    rolled = flown(PITCH_WHEEL, offset=tuple(roll), seconds=300)
    close(vectors(rolled, "wheel_momentum"), np.tile(10 * SKEW, (20, 1)), 1e-8)
    close(vectors(rolled, "error")[-1], roll, 1e-6)
    pitched = flown(PITCH_WHEEL, offset=tuple(0.01 * SKEW), seconds=300)
    assert abs(vectors(pitched, "error")[-1] @ SKEW) < 2e-4


def test_magnetorquers_give_no_torque_along_the_field_nor_more_than_their_dipoles():
    rods = "".join(
        f'[magnetorquers.r{i}]\naxis = {axis}\ndipole = "0.1 A m^2"\n'
        for i, axis in enumerate(np.eye(3).tolist())
    )
    mode, rate = INERTIAL + '\nactuators = "magnetorquers"', 0.001 * SKEW
    history = flown(rods, mode, 'dipole = "8e15 T m^3"', rate=tuple(rate), seconds=0.1)
    # At the node, the field points south along a pole that is 30 deg from the orbit's normal.
    field = -8e15 / 7e6**3 * np.array([0, 0.5, 0.75**0.5])
    torque = np.diff(vectors(history, "momentum")[[0, -1]], axis=0)[0] / 0.1
    assert abs(torque @ field) < 1e-3 * np.linalg.norm(torque) * np.linalg.norm(field)
    assert np.abs(np.cross(field, torque)).max() / (field @ field) == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize(
    ("more", "mode", "options", "words"),
    [
        (BURN, INERTIAL, {"burn": "c"}, "no burn 'c'. Choose from: b"),
        (SLEW, INERTIAL, {"slew": "S"}, "Did you mean 's'"),
        (PYRAMID + SLEW, INERTIAL, {"slew": "s", "wheels": False}, "no actuators hold"),
        (PYRAMID + SLEW, spin(), {"slew": "s"}, "three-axis mode"),
        (SLEW + 'held_by = "gyros"', PASSIVE, {"slew": "s"}, "Add [gyros]"),
        (SLEW + 'held_by = "thrusters"', INERTIAL, {"slew": "s"}, "thrust and arm"),
        (wheel_set(axes=[(0, 1, 0)]), INERTIAL, {}, "or have a bias"),
        (PITCH_WHEEL, INERTIAL, {"orbits": 150}, "10,000 turns"),
        (BURN, PASSIVE, {"burn": "b", "orbits": 150, "sources": GRAVITY}, "burn is not held"),
    ],
    ids=["burn", "slew", "free", "spinner", "gyros", "thrusters", "no bias", "long", "runaway"],
)
def test_what_cannot_be_flown_is_refused(more, mode, options, words):
    assert words in refusal(flown, more, mode, **options)


def test_the_command_says_what_was_flown(tmp_path):
    more = gyros(5, 50) + thrusters(3) + SKEW_SLEW + BURN + 'held_by = "thrusters"'
    folder = project(tmp_path / "p", BODY, in_orbit(INERTIAL + '\nactuators = "gyros"', more=more))
    flags = ("--burn", "b", "--slew", "s", "--duration", "1 s", "--points", 5, "--torques", "none")
    shown = " ".join(run("simulate", folder, *flags).out.split())
    assert "burn b (held by thrusters), slew s: gyros" in shown
    assert "The run ends before slew s does." in shown
    assert "Stored momentum" in (tmp_path / "simulation" / "plot.html").read_text()

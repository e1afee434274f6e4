"""A burn's torque against hand work and a plain brute force, and what holds it."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import (
    AS_PLANNED,
    EXACT,
    INERTIAL,
    LOPSIDED,
    analysed,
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

G0, HALF_DEGREE = 9.80665, np.radians(0.5)
WORKED = """
[burns.raise]
thrust = "22 N"
position = "[0, 0, 0] m"
direction = [0, 0, 1]
misalignment = "0.5 deg"
duration = "10 min"
"""
WORKED_TORQUE = 22 * (0.010 + 0.006 + 1.2 * np.sin(HALF_DEGREE))
BODY = part("A", 100, (0.006, -0.008, 1.2), LOPSIDED, **EXACT)
BODY |= {f"sigma_{axis}": 0.002 for axis in "xyz"}
TANK = """
[tanks.main]
center = "[0.3, -0.1, 0.5] m"
radius = "0.3 m"
density = "1000 kg/m^3"
"""


def thrusters(thrust=4.0, propellant=10):
    return (
        f'[unloading]\nevery = "1 day"\narm = "0.5 m"\nisp = "200 s"\nthrust = "{thrust} N"\n'
        f'propellant = "{propellant} kg"\n'
    )


def settings(burn=WORKED + 'held_by = "thrusters"', more=None, configuration="", mode=""):
    """So far out that the disturbances are nothing."""
    return in_orbit(
        f'{INERTIAL}\nerror = "0 deg"\nburns = ["raise"]\n{mode}',
        a=7e10,
        orbit=AS_PLANNED,
        configuration=configuration,
        more=f"{burn}\n{thrusters() if more is None else more}",
    )


def burn_of(analysis):
    return flown(analysis).design.burns["raise"]


def test_the_worked_burn():
    analysis = analysed([BODY], settings())
    burn = burn_of(analysis)
    assert (burn.torque, burn.impulse) == pytest.approx((0.582, 0.582 * 600), rel=1e-3)
    assert burn.torque == pytest.approx(WORKED_TORQUE, rel=3e-4)
    assert burn.margin == pytest.approx(4 * 0.5 / WORKED_TORQUE - 1, rel=1e-3)
    assert statuses(analysis, "burn-torque") == {"pass"}
    assert statuses(analysed([BODY], settings(more=thrusters(1.16))), "burn-torque") == {"fail"}


def test_its_propellant_joins_the_budget_for_each_firing_whatever_the_share():
    once = WORKED_TORQUE * 600 / (0.5 * 200 * G0)
    toml = settings(WORKED + "count = 30", mode='share = "1 %"')
    analysis = analysed([BODY], toml)
    assert flown(analysis).design.propellant == pytest.approx(30 * once, rel=1e-3)
    assert analysis.mission_propellant == pytest.approx(30 * once, rel=1e-3)
    assert finding(analysis, "momentum-transfer").status == "fail"


def test_the_missions_propellant_has_the_burns_of_every_mode():
    other = f'[modes.n]\norbit = "o"\n{INERTIAL}\nerror = "0 deg"\nburns = ["raise"]\n'
    toml = settings(more=thrusters(propellant=0.6) + other).replace('["m"]', '["m", "n"]')
    analysis = analysed([BODY], toml)
    once = WORKED_TORQUE * 600 / (0.5 * 200 * G0)
    assert analysis.mission_propellant == pytest.approx(2 * once, rel=1e-3)
    assert finding(analysis, "momentum-transfer", "mission").status == "fail"


def test_thrusters_that_only_hold_a_burn_still_need_their_propellant():
    more = wheels() + thrusters(propellant=0.3) + 'by = "magnetorquers"'
    found = finding(analysed([BODY], settings(more=more)), "momentum-transfer", "burns and slews")
    assert (found.status, found.value) == ("fail", pytest.approx(0.356, rel=2e-3))


def test_a_skew_burn_in_a_turned_frame_against_random_errors():
    random, sigma = np.random.default_rng(1), np.array([0.004, 0.001, 0.02])
    row = part("A", 100, (0.2, -0.1, 0.9), LOPSIDED, **EXACT)
    row |= {f"sigma_{axis}": each for axis, each in zip("xyz", sigma, strict=True)}
    burn = WORKED.replace("[0, 0, 1]", "[2, 1, 9]").replace("0.5 deg", "3 deg") + 'frame = "f"\n'
    frame = '[frames.f]\norigin = "[0.1, 0, -0.2] m"\nx_axis = [3, 4, 0]\ny_axis = [-4, 3, 0]\n'
    axes = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
    found = burn_of(analysed([row], settings(burn, frame + wheels(9.0, 1e6, axes) + thrusters())))

    def on_sphere(count):
        points = random.normal(size=(count, 3))
        return points / np.linalg.norm(points, axis=1, keepdims=True)

    nominal = np.array([0.6 * 2 - 0.8, 0.8 * 2 + 0.6, 9]) / 86**0.5
    pivots = np.cross(on_sphere(400), nominal)
    pivots *= np.radians(3) / np.linalg.norm(pivots, axis=1, keepdims=True)
    arms = [0.1, 0, -0.2] - (np.array([0.2, -0.1, 0.9]) + 3 * sigma * on_sphere(2000))
    torques = np.cross(arms[:, None], 22 * Rotation.from_rotvec(pivots).apply(nominal))
    assert found.torque == pytest.approx(np.linalg.norm(torques, axis=2).max(), rel=1e-3)
    assert found.uses["torque"].share == pytest.approx(np.abs(torques).max() / 9, rel=1e-3)
    assert found.uses["momentum"].share == pytest.approx(np.abs(torques).max() * 6e-4, rel=1e-3)


def with_tank(fill, burn=WORKED, later=None, thrust=4.0):
    after = f'[configurations.d]\nfill = {{ main = "{later} kg" }}' * (later is not None)
    toml = settings(
        burn.replace("0.5 deg", "0 deg"),
        TANK + thrusters(thrust) + after,
        f'fill = {{ main = "{fill} kg" }}\nsigma_fill = {{ main = "0 kg" }}',
    )
    return craft([part("A", 100, (-0.15, 0.05, 1.2), LOPSIDED, **EXACT)], toml)


def off_line(liquid):
    """50 kg puts the centre on the thrust line."""
    return abs(liquid - 50) * np.hypot(0.3, 0.1) / (100 + liquid)


@pytest.mark.parametrize(
    ("spacecraft", "worst"),
    [
        ({"fill": 55, "later": 20}, 20),
        ({"fill": 100, "later": 45}, 100),
        ({"fill": 50, "burn": WORKED + 'isp = "100 s"\ncount = 2'}, 50 - 2 * 132 / G0),
        ({"fill": 50, "burn": WORKED + 'isp = "10 s"'}, 0),
    ],
)
def test_the_fills_before_and_after(spacecraft, worst):
    found = burn_of(mpcc.analyse(with_tank(**spacecraft)))
    assert found.torque == pytest.approx(22 * off_line(worst))


def test_a_burn_that_does_not_say_what_it_draws_passes_only_if_any_isp_would():
    most = 22 * off_line(50 - 13200 / 30 / G0) / 0.5
    strong, weak = (mpcc.analyse(with_tank(50, thrust=each * most)) for each in (1.01, 0.99))
    assert (statuses(strong, "burn-torque"), statuses(weak, "burn-torque")) == ({"pass"}, {"open"})
    assert "isp" in finding(weak, "burn-torque", "raise").message


def test_the_centres_error_grows_as_the_tank_drains():
    row = part("A", 100, (0, 0, 1), LOPSIDED, **EXACT) | {"sigma_x": 0.01}
    tank = TANK.replace("0.3, -0.1", "0, 0")
    fill = 'fill = { main = "100 kg" }\nsigma_fill = { main = "0 kg" }'
    burn = WORKED.replace("0.5 deg", "0 deg") + 'isp = "1 s"'
    found = burn_of(analysed([row], settings(burn, tank + thrusters(), fill)))
    assert (found.torque, found.fill_after) == (pytest.approx(22 * 0.03), {"main": 0})


def test_a_tracking_wing_may_stand_anywhere():
    wing = "[frames.wing]\nhinge = { axis = [0, 1, 0] }\n" + thrusters()
    rows = [part("A", 90, (0, 0, 1), LOPSIDED, **EXACT)]
    rows.append(part("W", 10, (0, 0, 0.5), [1, 1, 1], frame="wing", **EXACT))
    toml = settings(
        WORKED.replace("0.5 deg", "0 deg"),
        wing,
        'states = { wing = "0 deg" }',
        'track = { wing = { face = [0, 0, 1], at = "sun" } }',
    )
    assert burn_of(analysed(rows, toml)).torque == pytest.approx(22 * 0.05, rel=1e-3)


def test_a_gimbal_must_reach_the_centre():
    needed = np.arctan(0.016 / 1.194) + HALF_DEGREE
    for degrees, status in ((5, "pass"), (1.25, "fail")):
        analysis = analysed([BODY], settings(f'{WORKED}gimbal = "{degrees} deg"'))
        assert burn_of(analysis).margin == pytest.approx(np.radians(degrees) / needed - 1, abs=1e-4)
        assert (statuses(analysis, "burn-torque"), burn_of(analysis).propellant) == ({status}, None)


def test_wheels_must_store_the_impulse_also_with_one_failed():
    pyramid = [(1, 1, 1), (-1, 1, 1), (-1, -1, 1), (1, -1, 1)]
    analysis = analysed([BODY], settings(WORKED, wheels(9, 250, pyramid) + thrusters()))
    found = {f.item: f.status for f in analysis.findings if f.rule == "burn-torque"}
    assert found == {
        "raise": "pass",
        "raise, one wheel failed": "pass",
        "raise momentum": "warn",
        "raise momentum, one wheel failed": "fail",
    }


@pytest.mark.parametrize(
    ("change", "word"),
    [
        (lambda row, toml: (row, toml.replace('misalignment = "0.5 deg"', "")), "misalignment"),
        (lambda row, toml: ({k: v for k, v in row.items() if "sigma" not in k}, toml), "sigmas"),
        (lambda row, toml: (row, toml.replace('thrust = "2.4 N"', "")), "thrust and arm"),
        (lambda row, toml: (row, toml.replace('"thrusters"', '"gyros"')), "[gyros]"),
    ],
)
def test_what_is_not_stated_earns_no_pass(change, word):
    toml = settings(more=thrusters(2.4))
    assert statuses(analysed([BODY], toml), "burn-torque") == {"pass"}
    row, toml = change(BODY, toml)
    found = finding(analysed([row], toml), "burn-torque", "raise")
    assert (found.status, word in found.message) == ("open", True)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("direction = [0, 0, 1]", "", "burns.raise.direction: it is missing"),
        ("direction = [0, 0, 1]", "direction = [0, 0, 0]", "no usable length"),
        ('"10 min"', '"0 s"', "burns.raise.duration"),
        ('"22 N"', '"-22 N"', "burns.raise.thrust"),
        ('"0.5 deg"', '"50 deg"', "at most 30 deg"),
        ('held_by = "thrusters"', 'held_by = "wheels"\ngimbal = "2 deg"', "Keep one"),
        ('held_by = "thrusters"', 'held_by = "gimbal"', "Add its half-angle"),
        ('held_by = "thrusters"', 'tanks = ["aft"]', "unknown tank 'aft'"),
        ('held_by = "thrusters"', "count = 0", "burns.raise.count"),
        ('held_by = "thrusters"', "count = 1.5", "a whole number"),
        ('burns = ["raise"]', 'burns = ["rise"]', "unknown burn 'rise'"),
    ],
)
def test_an_impossible_burn_is_refused(old, new, said):
    assert said in refusal(craft, [BODY], settings().replace(old, new))


def test_it_is_explained_by_the_parts_that_pull_the_centre_off_the_line():
    rows = [part("BUS", 90, (0, 0, 1), LOPSIDED, **EXACT)]
    box = part("BOX", 10, (0.3, 0.4, 1), [1, 1, 1], **EXACT)
    toml = settings(WORKED.replace("0.5 deg", "0 deg"))
    before, now = (craft([*rows, box | {"mass": mass}], toml) for mass in (5, 10))
    found = mpcc.explain(now, "burn-torque", before=before)
    assert (found.manoeuvre, found.value) == ("raise", pytest.approx(22 * 0.05))
    drives = {each.item: each.drive for each in found.drivers}
    assert drives == pytest.approx({"BOX": 22 * 0.045, "BUS": -22 * 0.045}, rel=1e-4)
    assert found.shares[0].amount == pytest.approx(22 * (0.05 - 2.5 / 95))
    propellant = mpcc.explain(now, "propellant")
    assert abs(propellant.drivers[0].drive) == pytest.approx(22 * 0.045 * 6 / G0, rel=1e-3)


def test_explaining_a_change_keeps_the_fill_after():
    found = mpcc.explain(with_tank(55, later=20), "burn-torque", before=with_tank(55, later=40))
    assert (found.value_before, found.value) == pytest.approx(
        (22 * off_line(40), 22 * off_line(20))
    )


def test_a_study_of_the_mode_keeps_the_fill_after():
    study = mpcc.mitigate(with_tank(55, later=20, thrust=40), rule="momentum-transfer")
    assert study.finding.value == pytest.approx(22 * off_line(20) * 6 / G0, rel=1e-3)


def test_the_flight_fires_it():
    spacecraft = craft([BODY], settings())
    flight = mpcc.fly(spacecraft, draws=6)
    burn = flight.burns["raise"]
    assert burn.nominal == pytest.approx(0.22)
    assert burn.nominal < burn.most <= burn.design
    assert flight.propellant.nominal == pytest.approx(0.22 * 6 / G0, rel=1e-3)
    assert mpcc.fly(with_tank(55, later=20)).to_dict()["burns"]["raise"]["nominal"] == (
        pytest.approx(22 * off_line(20))
    )


def test_the_centres_travel_beside_what_the_burn_can_bear():
    curve = mpcc.burn_travel(with_tank(100, later=20), "raise")
    assert list(curve["liquid"].iloc[[0, -1]]) == [100, 20]
    assert list(curve["offset"]) == pytest.approx(list(off_line(curve["liquid"])))
    assert list(curve["bearable"]) == pytest.approx([4 * 0.5 / 22] * len(curve))
    assert list(curve["fires"]) == list(curve["configuration"] == "c")


@pytest.mark.parametrize("goal", ["thrust", "cg"])
def test_balance_puts_the_centre_on_a_skew_thrust_line(goal):
    """At the centre's height the line has x = 0.12 m, so 100 kg lack 11.4 and 0.8 kg m."""
    places = (
        '[balance.a]\nposition = "[1.12, 0, 1.2] m"\n[balance.b]\nposition = "[0.12, 2, 1.2] m"\n'
    )
    toml = settings(WORKED.replace("[0, 0, 1]", "[1, 0, 10]"), thrusters() + places)
    found = mpcc.balance(craft([BODY], toml), [goal])
    assert (found.reached, found.masses) == (True, pytest.approx({"a": 11.4, "b": 0.4}, rel=1e-5))
    assert burn_of(found.analysis).offset < 1e-6


def two_tanks(first='tanks = ["a"]', second=None):
    """Each burn draws 50 kg. From one side alone, that leaves the centre 25/250 m off the line."""
    tanks = "".join(
        TANK.replace("main", name).replace("0.3, -0.1", f"{x}, 0")
        for name, x in (("a", 0.5), ("b", -0.5))
    )
    burn = WORKED.replace("0.5 deg", "0 deg") + f'isp = "{13200 / 50 / G0} s"\n'
    burns = burn + first + (burn.replace("raise", "trim") + second if second else "")
    fills = 'fill = { a = "100 kg", b = "100 kg" }\nsigma_fill = { a = "0 kg", b = "0 kg" }'
    toml = settings(burns, tanks + thrusters(), fills)
    toml = toml.replace('["raise"]', '["raise", "trim"]') if second else toml
    return analysed([part("A", 100, (0, 0, 1.2), LOPSIDED, **EXACT)], toml)


def test_either_of_two_burns_may_be_the_first():
    assert burn_of(two_tanks(second='tanks = ["b"]')).torque == pytest.approx(22 * 25 / 250)


def test_a_burn_that_names_no_tank_could_draw_on_either():
    assert statuses(two_tanks(), "burn-torque") == {"fail"}
    found = finding(two_tanks(""), "burn-torque", "raise")
    assert (found.status, "no tanks" in found.message) == ("open", True)


def test_thrust_settles_the_liquid_towards_the_gimbal():
    """Half a sphere's centre is 3r/8 from the tank's."""
    half = 1000 * 2 / 3 * np.pi * 0.3**3
    fill = f'fill = {{ main = "{half} kg" }}\nsigma_fill = {{ main = "0 kg" }}'
    burn = WORKED.replace("0.5 deg", "0 deg") + 'gimbal = "9 deg"\nisp = "1e9 s"'
    row = part("A", 10, (0, 0, 0.5), LOPSIDED, **EXACT)
    found = burn_of(analysed([row], settings(burn, TANK.replace("0.3, -0.1", "0.02, 0"), fill)))
    height = 10 * 0.5 + half * (0.5 - 3 * 0.3 / 8)
    assert found.uses["gimbal"].demand == pytest.approx(np.arctan(0.02 * half / height))


@pytest.mark.parametrize(
    ("old", "new", "seconds"), [('"1 day"', '"1 min"', 60), ("count = 3", "count = 1000", 1800)]
)
def test_wheels_hold_the_thrust_between_two_unloadings(old, new, seconds):
    toml = settings(WORKED + "count = 3", wheels(9, 1e4) + thrusters())
    found = burn_of(analysed([BODY], toml.replace(old, new)))
    along_x = 22 * (0.008 + 0.006 + 1.2 * np.sin(HALF_DEGREE))
    assert found.uses["momentum"].demand == pytest.approx(along_x * seconds, rel=0.01)


@pytest.mark.parametrize(("capacity", "status"), [(2500, "open"), (6000, "pass")])
def test_three_firings_leave_as_much_in_doubt_as_one_three_times_as_long(capacity, status):
    row = {name: value for name, value in BODY.items() if "sigma" not in name}
    for burn in (WORKED + "count = 1000", WORKED.replace('"10 min"', '"30 min"')):
        analysis = analysed([row], settings(burn, wheels(9, capacity) + thrusters()))
        found = {f.item: f.status for f in analysis.findings if f.rule == "burn-torque"}
        assert found["raise momentum"] == status


def test_magnetorquers_must_unload_what_the_burns_leave():
    rods = "".join(
        f'[magnetorquers.r{i}]\naxis = {axis}\ndipole = "10 A m^2"\n'
        for i, axis in enumerate(np.eye(3).tolist())
    )
    more = f'{WORKED}{wheels(9, 1e4)}{rods}[unloading]\nby = "magnetorquers"\nevery = "1 h"\n'
    more += '[environment]\nresidual_dipole = "[0, 0, 0] A m^2"'
    mode, orbit = (
        f'{INERTIAL}\nerror = "0 deg"\nburns = ["raise"]',
        AS_PLANNED.replace("year", "day"),
    )
    toml = in_orbit(mode, orbit=orbit, more=more, body='dipole = "7.7e15 T m^3"')
    found = finding(analysed([BODY], toml), "momentum-transfer", "burns' momentum")
    assert (found.status, found.value) == ("fail", pytest.approx(349 / 14.82, rel=0.02))


def test_a_waiver_of_a_torque_does_not_cover_a_gimbals_angle():
    db = mpcc.Database()
    db.commit(craft([BODY], settings(more=thrusters(1))), "weak thrusters")
    db.waive("burn-torque", "The burn is pulsed")
    assert statuses(db.show(), "burn-torque") == {"waived"}
    db.commit(craft([BODY], settings(WORKED + 'gimbal = "0.1 deg"')), "a gimbal")
    assert statuses(db.show(), "burn-torque") == {"fail"}


def test_balance_centres_the_travel_of_a_draining_tank():
    places = '[balance.a]\nposition = "[3, -1, 1.2] m"\n'
    toml = settings(
        WORKED.replace("0.5 deg", "0 deg") + 'isp = "1e9 s"',
        TANK + thrusters() + places + '[configurations.d]\nfill = { main = "0 kg" }',
        'fill = { main = "50 kg" }',
    )
    found = mpcc.balance(craft([part("A", 100, (-0.15, 0.05, 1.2), LOPSIDED)], toml), ["thrust"])
    # 3m/(150 + m) = (15 − 3m)/(100 + m) at m = 3, but for the balance mass's own 2 %.
    assert found.masses["a"] == pytest.approx(3, rel=0.03)


@pytest.mark.parametrize(
    ("spacecraft", "item"),
    [
        (lambda: craft([BODY], settings().replace('burns = ["raise"]', "")), "raise unused"),
        (lambda: craft([BODY], settings(WORKED + "count = 60000")), "raise duration"),
        (lambda: with_tank(50, WORKED + 'isp = "10 s"'), "raise feed"),
    ],
)
def test_a_burn_that_cannot_be_fired_is_named(spacecraft, item):
    assert finding(mpcc.analyse(spacecraft()), "burn-torque", item).status == "warn"

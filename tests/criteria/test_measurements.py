"""The scale wins, and what it said is carried forward. The figures are hand work."""

from datetime import date, timedelta

import pytest
from support import EXACT, LOPSIDED, analysed, close, finding, part, project, statuses

import mpcc

TODAY = date.today()
ROWS = [
    {"id": "BUS", "allocation": 100},
    part("FRAME", 60, inertia=LOPSIDED, parent="BUS", maturity="A6"),
    part("WHEEL", 5, (1, 0, 0), [1, 1, 1], parent="BUS", maturity="A6", qty=4),
    part("CAMERA", 20, (0, 0, 1), [2, 2, 2], maturity="A6"),
]
TOP = 'milestone = "PSR"\nallowable_dry_mass = "110 kg"\n'


def measured(name="m", of='configuration = "default"', day=TODAY, **keys):
    keys = {"sigma_mass": "0.05 kg", "sigma_position": "1 mm", "sigma_inertia": "0.1 kg m^2"} | keys
    stated = "".join(f'{key} = "{value}"\n' for key, value in keys.items())
    return f'[measurements.{name}]\n{of}\ndate = {day}\nreference = "r"\n{stated}'


def agreement(analysis):
    return {each.status for each in analysis.findings if each.rule == "measured" and each.item}


@pytest.fixture
def record(tmp_path):
    def commit(toml, rows=ROWS):
        return mpcc.Database().commit(project(tmp_path / "p", rows, TOP + toml), "m").analysis

    yield commit
    assert mpcc.Database().verify().intact


def with_camera(mass, **more):
    return [*ROWS[:3], {**ROWS[3], "mass": mass, **more}]


@pytest.mark.parametrize(
    ("toml", "whole", "bus"),
    [
        (measured(mass="97 kg"), 0, 0),
        (measured(mass="103 kg"), 3, 0),
        (measured(of='item = "WHEEL"', mass="5.5 kg"), 2, 2),
        (
            measured("a", 'item = "WHEEL"', mass="5.5 kg")
            + measured("b", 'item = "CAMERA"', mass="19.5 kg"),
            1.5,
            2,
        ),
        (
            measured("a", 'item = "WHEEL"', mass="5.5 kg")
            + measured("b", 'item = "BUS"', mass="83 kg"),
            3,
            3,
        ),
        (measured("a", 'item = "CAMERA"', mass="22 kg") + measured("b", mass="103 kg"), 3, 0),
        (measured(mass="103 kg", withdrawn="The scale was wet"), 0, 0),
        (measured(mass="103 kg", day=TODAY + timedelta(9)), 0, 0),
    ],
)
def test_unexplained_mass_comes_off_the_margin_once(toml, whole, bus):
    result = analysed(ROWS, TOP + toml, tree=True).heaviest
    assert [result.margin, result.unexplained, result.assemblies["BUS"].margin] == pytest.approx(
        [10 - whole, whole, 20 - bus]
    )


def test_limits_take_a_reading_into_another_configuration_and_round_a_joint():
    rows = [
        part("BUS", 90, inertia=LOPSIDED, **EXACT),
        part("WING", 10, (1, 0, 0), [1, 1, 1], frame="wing", **EXACT),
    ]
    toml = """[frames.wing]
    hinge = { axis = [0, 0, 1] }
    [configurations.stowed]
    states = { wing = "0 deg" }
    [configurations.out]
    states = { wing = "90 deg" }
    [limits.l]
    configuration = "out"
    y = { max = "0.12 m" }
    mass = { max = "101 kg" }
    izz = { max = "212 kg m^2" }
    """
    assert statuses(analysed(rows, toml), "limits") == {"pass"}
    toml += measured(of='item = "WING"\nconfiguration = "stowed"', mass="12 kg", x="1.1 m")
    analysis = analysed(rows, toml)
    values = [each.value for each in analysis.configurations["out"].limits]
    close(values, [102, 13.2 / 102, 201 + 12 * 90 / 102 * 1.1**2])
    assert statuses(analysis, "limits") == {"fail"}
    swept = toml.replace('states = { wing = "90 deg" }', 'sweep = ["wing"]')
    swept = swept.replace("1] }", '1] }\nrange = ["0 deg", "180 deg"]')
    close([each.value for each in analysed(rows, swept).configurations["out"].limits], values)
    assert "by measurement m" in finding(analysis, "limits", "l y").message


def test_a_failed_measurement_of_inertia_takes_away_the_accuracy():
    izz = 200 + 4 + 2 + 20 * 0.8
    assert statuses(analysed(ROWS, measured(izz=f"{izz} kg m^2")), "accuracy") == {"pass"}
    assert statuses(analysed(ROWS, measured(izz=f"{izz + 60} kg m^2")), "accuracy") == {"open"}


def test_edits_carry_a_weighing_by_their_own_mass_and_not_by_a_change_of_growth(record):
    toml = measured(mass="112 kg")
    assert record(toml).heaviest.margin == pytest.approx(-2)
    assert record(toml, with_camera(17)).heaviest.margin == pytest.approx(1)
    assert record(toml, with_camera(17, mga=40)).heaviest.margin == pytest.approx(1)
    added = [*ROWS, part("NEW", 4, mga=25)]
    assert record(toml, added).heaviest.margin == pytest.approx(-7)
    back = record(toml)
    assert (back.heaviest.margin, back.measurements[0].carried) == (pytest.approx(-2), 0)
    assert agreement(back) == {"fail"}


def test_a_weighing_entered_late_is_carried_through_the_changes_since(record):
    record("")
    record("", with_camera(23))
    late = record(measured(mass="100.1 kg", day=TODAY - timedelta(30)), with_camera(23))
    assert (late.heaviest.margin, agreement(late)) == (pytest.approx(6.9), {"warn"})


@pytest.mark.parametrize(
    ("toml", "rows"),
    [
        (measured(mass="112 kg"), with_camera(32)),
        (measured(mass="112 kg"), with_camera(20, sigma_mass=9)),
        (measured(mass="112 kg", sigma_mass="30 kg"), ROWS),
        (measured("renamed", mass="112 kg"), with_camera(32)),
        (measured(mass="112 kg", day=TODAY + timedelta(9)), ROWS),
        (measured(mass="112 kg", explanation="It is fine"), ROWS),
        (measured(mass="112 kg") + measured("rough", mass="100 kg", sigma_mass="3 kg"), ROWS),
        (measured(mass="112 kg") + measured("bit", 'item = "CAMERA"', mass="20 kg"), ROWS),
        ("", ROWS),
    ],
)
def test_what_does_not_settle_a_failure(record, toml, rows):
    record(measured(mass="112 kg"))
    record(toml, rows)
    later = record(f'name = "Later"\n{toml}', rows)
    assert ("fail" in agreement(later), later.heaviest.margin < -1.999) == (True, True)


@pytest.mark.parametrize(
    ("toml", "rows", "status", "margin"),
    [
        (
            measured(mass="112 kg", explanation="The baffle was left out"),
            with_camera(32),
            "pass",
            -2,
        ),
        (measured(mass="112 kg") + measured("again", mass="100.1 kg"), ROWS, "pass", 9.9),
        (measured("again", mass="100.1 kg"), ROWS, "pass", 9.9),
        (measured(mass="100.1 kg"), ROWS, "pass", 9.9),
        (measured(mass="112 kg", withdrawn="A tool was left aboard"), ROWS, "warn", 10),
    ],
)
def test_what_settles_a_failure(record, toml, rows, status, margin):
    record(measured(mass="112 kg"))
    for settled in (record(toml, rows), record(f'name = "Later"\n{toml}', rows)):
        assert (agreement(settled), settled.heaviest.margin) == ({status}, pytest.approx(margin))


@pytest.mark.parametrize(
    ("name", "key", "is_first", "status"),
    [
        ("launch", "", False, "fail"),
        ("launch_weight", "", True, "fail"),
        ("standalone", "", True, "fail"),
        ("wet", "ground = true", True, "pass"),
        ("cruise", "", False, "open"),
        ("launch_as_weighed", "", True, "open"),
        ("weighing", "", True, "pass"),
        ("MoiTest", "", False, "pass"),
        ("weighing", "ground = false", True, "fail"),
    ],
)
def test_a_jettisoned_stage_is_not_taken_for_ground_equipment(name, key, is_first, status):
    both = [f"[configurations.{name}]\n{key}\n", '[configurations.c]\nwithout = ["CAMERA"]\n']
    toml = TOP.replace("110", "90") + "".join(both if is_first else both[::-1])
    analysis = analysed(ROWS, toml + measured(of=f'configuration = "{name}"', mass="100 kg"))
    assert statuses(analysis, "mass-margin") == {"pass", status}


STAND = part("STAND", 40, (0, 0, -1), [700] * 3, category="structure", maturity="E1")
ON_STAND = '[configurations.c]\nwithout = ["STAND"]\n[configurations.weighing]\n'


@pytest.mark.parametrize(
    ("total", "tare", "flies"), [(148, None, 108), (148, 40, 108), (140, 32, 108), (148, 48, 100)]
)
def test_a_stand_is_taken_off_as_weighed_or_without_its_growth(total, tare, flies):
    toml = TOP + ON_STAND + measured(of='configuration = "weighing"', mass=f"{total} kg")
    toml += measured("tare", 'item = "STAND"', mass=f"{tare} kg") * bool(tare)
    margins = [each.margin for each in analysed([*ROWS, STAND], toml).configurations.values()]
    assert margins == pytest.approx([110 - flies] * 2)


def test_a_stand_or_a_long_arm_does_not_make_a_reading_fine():
    reading = measured(
        of='configuration = "weighing"', izz="1090 kg m^2", sigma_inertia="15 kg m^2"
    )
    assert analysed([*ROWS, STAND], ON_STAND + reading).measurements[0].coarse
    pendulum = (
        '[measurements.m.pendulum]\naxis = [0, 0, 1]\nperiods = "[6] s"\nsigma_period = "1e-6 s"\n'
        'stiffness = "1300 N m/rad"\nsigma_calibration = "1 %"\nthrough = "[3.3, 0, 0] m"'
    )
    assert analysed(ROWS, measured() + pendulum).measurements[0].coarse


@pytest.mark.parametrize(("masses", "more"), [((7, 7, 7, 5), 6), ((5.5, 6.5), 4), ((4.2,), -0.8)])
def test_each_weighing_of_a_part_with_copies_is_of_one_copy(masses, more):
    toml = TOP + measured("camera", 'item = "CAMERA"', mass="23 kg")
    for index, mass in enumerate(masses):
        day = TODAY - timedelta(9 - index)
        toml += measured(f"sn{index}", 'item = "WHEEL"', day, mass=f"{mass} kg")
    analysis = analysed(ROWS, toml)
    assert analysis.heaviest.unexplained == pytest.approx(3 + more)
    assert finding(analysis, "measured", "sn0 mass").status == "fail"


def test_an_explanation_of_nothing_keeps_nothing_fresh(record):
    record(measured(mass="100.1 kg"))
    record(measured(mass="100.1 kg"), with_camera(24))
    later = record(measured(mass="100.1 kg", explanation="Still valid"), with_camera(24))
    assert (agreement(later), later.heaviest.margin) == ({"warn"}, pytest.approx(5.9))


def test_parts_that_are_brought_to_an_agreeing_weighing_can_be_explained(record):
    record(measured(mass="104 kg"), with_camera(20, sigma_mass=2))
    assert record(measured(mass="104 kg"), with_camera(24)).heaviest.margin == pytest.approx(2)
    later = record(measured(mass="104 kg", explanation="As weighed"), with_camera(24))
    assert (agreement(later), later.heaviest.margin) == ({"pass"}, pytest.approx(6))


def test_a_failed_reading_that_is_typed_over_leaves_a_trace(record):
    record(measured(mass="112 kg"))
    record(measured(mass="100 kg"))
    found = finding(record('name = "Later"\n' + measured(mass="100 kg")), "measured", "m mass")
    assert "first entered as 112 kg for default, which failed" in found.message


def test_a_parts_first_listing_is_no_change_to_it(record):
    record("")
    record("", rows := [*ROWS, part("RADIO", 8, maturity="A6")])
    late = record(measured(of='item = "RADIO"', day=TODAY - timedelta(3), mass="8 kg"), rows)
    assert (agreement(late), late.heaviest.unexplained) == ({"pass"}, 0)


def test_taking_off_an_estimate_credits_no_growth_and_fails_no_weighing(record):
    record(
        toml := measured(mass="115 kg"), [*ROWS, part("H", 10, category="harness", maturity="E1")]
    )
    later = record(toml)
    assert (agreement(later), later.heaviest.margin) == ({"warn"}, pytest.approx(5))


def test_undoing_a_change_makes_a_measurement_fresh_again(record):
    record(toml := measured(izz="222 kg m^2"))
    assert agreement(record(toml, with_camera(20, z=2))) == {"warn"}
    assert statuses(record(toml), "measured") == {"pass"}


def test_regrouping_a_weighed_assembly_moves_no_limit(record):
    toml = '[limits.l]\nconfiguration = "default"\nmass = { max = "101 kg" }\n'
    record(toml := toml + measured(of='item = "BUS"', mass="80 kg"))
    assert statuses(record(toml, [*ROWS[:2], {**ROWS[2], "parent": ""}, ROWS[3]]), "limits") == {
        "pass"
    }


def test_pending_mass_is_against_the_head(record, sheet):
    record("")
    db = mpcc.Database()
    db.propose(sheet([{"id": "WHEEL", "mass": 6}]), "heavier")
    assert db.proposals()[0].mass_change == pytest.approx(4)
    db.commit(sheet([{"id": "WHEEL", "qty": 3}]), "one fewer")
    db.propose(sheet([{"id": "CAMERA", "mass": "TBD"}]), "unknown")
    assert [each.mass_change for each in db.proposals()] == [pytest.approx(3), None]

"""Threats and opportunities. Every total is worked by hand."""

import datetime

import numpy as np
import pytest
from support import (
    AS_PLANNED,
    EXACT,
    MU,
    analysed,
    craft,
    in_orbit,
    part,
    project,
    refusal,
    run,
    wheels,
)
from test_report import HOSTILE, _served_on_loopback, named, opened, text_of  # noqa: F401

import mpcc
from mpcc.advice.coming_true import what_if
from mpcc.advice.forecast import forecast
from mpcc.present.forecast import forecast_tables, what_if_tables
from mpcc.present.table import SI

# Basic 100 + 4 × 5 + 10 = 130 kg. Predicted 110 + 24 + 15 = 149 kg.
PARTS = [
    {"id": "BUS"},
    part("FRAME", 100, (0, 0, 1), (20, 30, 40), mga=10, parent="BUS"),
    part("WHEEL", 5, (0.3, 0, 0.5), (0.1, 0.1, 0.15), mga=20, qty=4, parent="BUS"),
    part("CAMERA", 10, (0, 0.4, 2), (1, 2, 2.5), mga=50),
]
WHO = {"owner": "power", "due": "2031-03-01"}


def entry(section, name, mass, likelihood, due="2031-03-01", **place):
    lines = "".join(f'{key} = "{value}"\n' for key, value in place.items())
    return (
        f'[{section}.{name}]\nmass = "{mass} kg"\nlikelihood = "{likelihood} %"\n'
        f'owner = "power"\ndue = {due}\n{lines}'
    )


ALLOWED = 'milestone = "PDR"\nallowable_dry_mass = "170 kg"\n'
ENTRIES = (
    entry("threats", "bearings", 2, 50, part="WHEEL", due="2030-12-31")  # 2.4 kg
    + entry("threats", "baffle", 8, 25, parent="BUS", position="[0, 1, 2] m", mga="25 %")  # 10 kg
    + entry("opportunities", "lens", 4, 10, part="CAMERA")  # 6 kg
)


def dry(found):
    return [getattr(found, case).dry_mass for case in ("predicted", "weighted", "worst", "best")]


def notes(found):
    return {each.name: " ".join(each.notes) for each in found.entries}


@pytest.fixture
def db(tmp_path):
    database = mpcc.Database()
    database.commit(project(tmp_path / "p", PARTS, ALLOWED + ENTRIES), "first")
    return database


def approved(outcome):
    return mpcc.Database(user="reviewer").approve(outcome.proposal)


def test_the_four_cases_against_the_allowable_and_the_required_margin():
    found = forecast(craft(PARTS, ALLOWED + ENTRIES), on=datetime.date(2031, 3, 1))
    assert dry(found) == pytest.approx([149, 149 + 1.2 + 2.5 - 0.6, 161.4, 143])
    assert (found.worst.margin, found.worst.margin_fraction) == pytest.approx((8.6, 8.6 / 140))
    # PDR requires 10 % of the basic mass: 130, 132.6, 140 and 126 kg.
    cases = found.predicted, found.weighted, found.worst, found.best
    assert [each.spare for each in cases] == pytest.approx([8, 4.64, -5.4, 14.4])
    assert [each.standing for each in cases] == ["met", "met", "short of the margin", "met"]
    assert [(e.name, e.effect, e.overdue) for e in found.entries] == [
        ("baffle", pytest.approx(10), False),
        ("bearings", pytest.approx(2.4), True),
        ("lens", pytest.approx(-6), False),
    ]
    tight = forecast(craft(PARTS, ALLOWED.replace("170", "160") + ENTRIES))
    assert tight.worst.standing == "over the allowable"


def test_a_system_margin_is_of_the_predicted_mass():
    found = forecast(craft(PARTS, ALLOWED + ENTRIES + '[policy]\nsystem_margin = "5 %"'))
    assert found.worst.spare == pytest.approx(170 - 1.05 * 161.4)


def test_they_change_no_number_and_no_finding():
    assert analysed(PARTS, ALLOWED + ENTRIES) == analysed(PARTS, ALLOWED)


def test_two_on_one_part_cross_a_band_of_growth_together():
    """4 kg of E1 electronics grows by 30 %, and over 5 kg by 25 %."""
    box = [part("BOX", 4, category="electronics", maturity="E1")]
    two = entry("threats", "a", 0.8, 50, part="BOX") + entry("threats", "b", 0.7, 100, part="BOX")
    found = forecast(craft(box, two))
    assert dry(found) == pytest.approx([5.2, 5.2 + 0.52 + 0.91, 5.5 * 1.25, 5.2])


def test_no_more_is_saved_than_there_is():
    def saving(*masses):
        listed = (entry("opportunities", f"o{kg}", kg, 100, part="CAMERA") for kg in masses)
        return forecast(craft(PARTS, "".join(listed)))

    assert saving(6, 7).best.dry_mass == pytest.approx(134)
    assert saving(11).best.dry_mass == pytest.approx(149)
    assert "CAMERA has only 10 kg" in notes(saving(11))["o11"]


def test_ground_equipment_is_left_out_and_unexplained_mass_takes_margin():
    toml = f"""{ALLOWED}
    [configurations.flight]
    without = ["STAND"]
    [configurations.weighing]
    ground = true
    [measurements.scale]
    item = "CAMERA"
    date = 2020-01-01
    reference = "test"
    mass = "18 kg"
    sigma_mass = "0.01 kg"
    {ENTRIES}{entry("threats", "feet", 9, 100, part="STAND")}"""
    found = forecast(craft([*PARTS, part("STAND", 40, mga=0)], toml))
    assert (found.worst.configuration, found.worst.dry_mass) == ("flight", pytest.approx(161.4))
    assert (found.worst.unexplained, found.worst.margin) == pytest.approx((3, 5.6))
    assert notes(found)["feet"] == "It changes no hardware that flies."


def test_a_threat_can_make_another_configuration_the_heaviest():
    toml = '[configurations.a]\nwithout = ["WHEEL"]\n[configurations.b]\nwithout = ["CAMERA"]\n'
    found = forecast(craft(PARTS, toml + entry("threats", "t", 8, 50, part="CAMERA")))
    assert [found.predicted.configuration, found.worst.configuration] == ["b", "a"]
    assert dry(found) == pytest.approx([134, 134, 137, 134])
    assert notes(found)["t"] == "It counts for more in a than in b."


def test_what_is_not_known_never_meets_the_margin():
    blank = [*PARTS, {"id": "HARNESS"}]
    found = forecast(craft(blank, ALLOWED + entry("threats", "t", 1, 50, part="HARNESS")))
    assert (found.best.standing, found.worst.dry_mass) == ("cannot tell", pytest.approx(150))
    assert "1 part with no mass" in forecast_tables(found, SI)[0].note
    # 8 kg is to spare. 6 kg more takes 6.6 of it, but 55 % of growth would take 3.3 besides.
    found = forecast(craft(PARTS, ALLOWED + entry("threats", "t", 6, 10)))
    assert [found.weighted.standing, found.worst.standing] == ["met", "cannot tell"]
    assert notes(found)["t"] == "Its growth is not known."


def test_what_one_would_do_to_the_torque_margin():
    """Yawed 45° from the vertical, the torque is 3 n² (Iyy − Ixx) / 2. A mass at x adds to Iyy."""
    mode = (
        'point = { axis = [1, 1, 0], at = "zenith" }\n'
        'then = { axis = [0, 0, 1], at = "orbit_normal" }\nerror = "0 deg"'
    )
    threats = entry("threats", "boom", 25, 5, position="[2, 0, 0] m", mga="0 %", maturity="A6")
    threats += entry("threats", "vague", 25, 5)
    more = wheels(torque=1.5e-4) + threats
    body = [part("A", 100, inertia=(100, 150, 200), **EXACT)]
    spacecraft = craft(body, in_orbit(mode, orbit=AS_PLANNED, more=more))
    found, rate = what_if(spacecraft, "boom"), 1.5 * MU / 7e6**3
    (torque,) = (each for each in found.figures if each.quantity == "peak torque")
    # Each moment is in doubt by 1 % at least. The reduced mass is 20 kg, at 2 m: 80 kg m² more.
    assert torque.old == pytest.approx(rate * (50 + np.hypot(1, 1.5)), rel=1e-6)
    assert torque.new == pytest.approx(rate * (130 + np.hypot(1, 2.3)), rel=0.02)
    changed = {new.rule: (old.status, new.status) for old, new in found.findings if old and new}
    assert changed["peak-torque"] == ("warn", "fail")
    vague = what_if(spacecraft, "vague")
    assert (vague.figures, "no place" in vague.cannot_tell) == ((), True)
    assert what_if_tables(vague, SI)[0].rows[0][0] == "Cannot tell"
    assert "no budget" in what_if(craft(PARTS, ENTRIES), "lens").cannot_tell


def test_a_saving_that_awaits_review_cannot_be_made_twice(db):
    lens = db.settings().opportunities["lens"]
    parts = db.spacecraft().parts
    most = 0.99 * parts["mass"][parts.index[lens.part]]
    told = {"likelihood": "50 %", "owner": "o", "due": "2031-01-01", "part": lens.part}
    db.set_opportunity("again", mass=float(most), **told)
    db.came_true("lens")
    assert "It counts as nothing" in notes(db.forecast())["again"]


def test_one_that_came_true_stays_certain_while_its_proposal_conflicts(db, sheet):
    db.came_true("bearings")
    key = db.settings().threats["bearings"].part
    parts, certain = db.spacecraft().parts, db.forecast().best.dry_mass
    db.commit(sheet(f"id,mass [kg]\n{key},{parts['mass'][parts.index[key]] + 0.001}"), "a gram")
    assert db.forecast().best.dry_mass == pytest.approx(certain)


@pytest.mark.parametrize(("name", "effect"), [("bearings", 2.4), ("baffle", 10), ("lens", -6)])
def test_one_that_comes_true_moves_the_mass_by_its_effect_and_counts_once(db, name, effect):
    before = db.forecast()
    outcome = db.came_true(name)
    assert db.proposals()[0].mass_change == pytest.approx(effect)
    pending = db.forecast()
    assert pending.predicted == before.predicted
    assert "proposal 1 awaits review" in refusal(db.came_true, name)
    assert "proposal 1 awaits review" in refusal(db.retire, name, "gone")
    assert approved(outcome).analysis.heaviest.dry_mass == pytest.approx(149 + effect)
    after = db.forecast()
    assert name not in notes(after)
    assert dry(after)[1:] == pytest.approx(dry(pending)[1:])
    assert after.worst.dry_mass == pytest.approx(161.4 + min(effect, 0))
    assert dry(db.forecast(1)) == dry(before)
    assert db.verify().damage is None


def test_it_turns_out_heavier_and_a_rejection_restores_it(db):
    outcome = db.came_true("bearings", mass="3 kg")
    assert db.forecast().worst.dry_mass == pytest.approx(149 + 3.6 + 10)
    mpcc.Database(user="reviewer").reject(outcome.proposal, "Not yet")
    assert db.forecast().worst.dry_mass == pytest.approx(161.4)
    approved(db.came_true("bearings", mass=3))
    parts = db.spacecraft().parts
    row = parts.row(parts.index["WHEEL"])
    assert (row["mass"], row["izz"]) == pytest.approx((5.75, 0.15 * 1.15))


def test_two_like_steps_on_one_part_do_not_merge_into_one(db):
    db.set_threat("seals", mass=2, likelihood=0.5, part="WHEEL", **WHO)
    first = db.came_true("bearings")
    assert "proposal 1 also changes WHEEL" in refusal(db.came_true, "seals")
    approved(first)
    assert approved(db.came_true("seals")).analysis.heaviest.dry_mass == pytest.approx(153.8)


def test_adding_changing_and_retiring_are_versioned_and_exported(db, tmp_path):
    db.set_threat("paint", mass="2.2046226218 lb", likelihood="30 %", position=np.ones(3), **WHO)
    db.set_threat("paint", part="FRAME", description="A second coat")
    paint = db.settings().threats["paint"]
    assert (paint.mass, paint.likelihood, paint.position) == (pytest.approx(1), 0.3, None)
    db.export(to=tmp_path / "out")
    assert dry(forecast(mpcc.load(tmp_path / "out")))[2] == pytest.approx(162.5)
    db.retire("paint", "One coat will do")
    assert db.settings() == db.settings(1)
    assert [each.message for each in db.log()[:3]] == [
        "Retire threat paint: One coat will do",
        "Change threat paint",
        "Add threat paint",
    ]


def test_review_roles_and_a_colleagues_commit_are_respected(db, sheet, monkeypatch):
    def meanwhile():
        mpcc.Database(user="colleague").commit(sheet("id,mass [kg]\nFRAME,110"), "heavier")
        return False

    with monkeypatch.context() as patch:
        patch.setattr(db, "review_is_on", meanwhile)
        assert db.set_threat("baffle", likelihood=1).revision == 3
    assert dry(db.forecast())[:2] == pytest.approx([160, 160 + 1.2 + 10 - 0.6])
    db.switch_review(True, "")
    assert db.retire("lens", "No vendor").proposal == 1
    assert [each.proposal for each in db.forecast().entries] == [None] * 3
    db.set_user("editor", ["admin"])
    db.set_user("auditor", ["auditor"])
    assert "role" in refusal(mpcc.Database(user="auditor").came_true, "baffle")


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"mass": 0}, "mass: it is zero"),
        ({"mass": -1}, "threats.t.mass"),
        ({"mass": float("nan")}, "not a finite number"),
        ({"likelihood": 40}, "4000 % is more than certain"),
        ({"owner": " "}, "names nobody"),
        ({"due": "soon"}, "threats.t.due"),
        ({"part": "WHEL"}, "Did you mean 'WHEEL'"),
        ({"part": "BUS"}, "BUS is an assembly"),
        ({"parent": "CAMERA"}, "is a part, not an assembly"),
        ({"part": "WHEEL", "position": (0, 0, 1)}, "not both"),
        ({"position": (0, 1)}, "threats.t.position"),
        ({"frame": "wing"}, "unknown frame 'wing'"),
        ({"category": "cheese", "maturity": "E1"}, "unknown category"),
        ({"colour": "red"}, "unknown key 'colour'"),
    ],
)
def test_a_bad_entry_is_refused(db, fields, said):
    assert said in refusal(db.set_threat, "t", **{"mass": 1, "likelihood": 0.5, **WHO, **fields})
    assert len(db.log()) == 1


def test_the_command_line(db, tmp_path):
    flags = ["--mass", "1kg", "--likelihood", "50%", "--owner", "power", "--due", "2031-03-01"]
    assert run("opportunity", "trim", *flags, "--json").json["revision"] == 2
    assert "already the opportunity trim" in run("threat", "trim", *flags).err
    assert run("forecast", "--json").json["best"]["dry_mass"] == pytest.approx(142)
    assert "where the mass is saved" in run("came-true", "trim").err
    assert run("came-true", "trim", "--part", "FRAME", "--json").json["proposal"] == 1
    assert "It has come true: proposal 1." in run("forecast").out
    assert run("retire", "lens", "-m", "No vendor").status == 0
    assert "Did you mean 'baffle'" in run("forecast", "--if", "bafle").err
    assert run("forecast", tmp_path / "p", "--json").json["worst"]["spare"] == pytest.approx(-5.4)
    assert "Cannot tell" in run("forecast", tmp_path / "p", "--if", "lens").out


def test_the_page_shows_the_forecast_and_turns_one_into_a_proposal(db):
    db.set_threat(HOSTILE, mass=1, likelihood=0, description=HOSTILE, mga=0, **WHO)
    app = opened("forecast")
    assert [each.value for each in app.metric] == ["149.0 kg", "152.1 kg", "162.4 kg", "143.0 kg"]
    assert not any("<script>" in each.value for each in app.markdown)
    named(app.selectbox, "What it would do").set_value("threats.bearings").run()
    assert "Cannot tell" in text_of(app)
    named(app.text_input, "The mass that").set_value("3 kg")
    named(app.button, "It came true").click().run()
    assert "Proposal 1 awaits review" in text_of(app)
    assert app.metric[2].value == "163.6 kg"
    named(app.selectbox, "What it would do").set_value("opportunities.lens").run()
    named(app.text_input, "Why it has gone").set_value("No vendor")
    named(app.button, "Retire it").click().run()
    assert not app.exception
    assert list(db.settings().opportunities) == []


def test_copies_share_the_mass_and_all_take_it(tmp_path):
    rows = [*PARTS, {"id": "WING"}, part("PANEL", 6, (0, 2, 0), mga=50, qty=3, parent="WING")]
    toml = '[frames.left]\nx_axis = [-1, 0, 0]\ny_axis = [0, -1, 0]\n[copies.left]\nof = "WING"\n'
    db = mpcc.Database()
    db.commit(project(tmp_path / "p", rows, toml + 'frame = "left"'), "first")
    db.set_threat("glass", mass=3, likelihood=0.5, part="PANEL@left", **WHO)
    db.set_threat("wire", mass=6, likelihood=0, part="PANEL", **WHO)
    db.set_threat("latch", mass=2, likelihood=1, parent="WING", position=(0, 3, 0), mga=0.1, **WHO)
    assert dry(db.forecast()) == pytest.approx([203, 203 + 2.25 + 2.2, 203 + 13.5 + 2.2, 203])
    approved(db.came_true("glass"))
    assert approved(db.came_true("latch")).analysis.heaviest.dry_mass == pytest.approx(209.7)
    masses = dict(zip(db.spacecraft().parts.ids, db.spacecraft().parts["mass"], strict=True))
    assert [masses[key] for key in ("PANEL", "PANEL@left", "latch", "latch@left")] == [
        6.5,
        6.5,
        1,
        1,
    ]

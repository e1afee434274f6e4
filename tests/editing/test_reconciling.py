"""What a CAD model makes of the recorded parts, against sums over its point masses."""

import numpy as np
import pytest
from cad_models import body, of_points
from support import TERMS, close, part, project, refusal, run, tensor_of_points

import mpcc
from mpcc.errors import Fault
from mpcc.formats.geometry import step
from mpcc.model.parts import POSITION

DECK, BOX, RADIO = [0.1, -0.2, 0.05], [0.4, 0.3, 0.6], [-0.3, 0.5, 0.2]
THREE = [body("deck", DECK, size=9), body("box", BOX, size=2), body("radio", RADIO)]
BUDGET = [part("deck", 12, ()), part("box", 3, ()), part("radio", 0.7, ())]
PLACED = [part("deck", 12, DECK), part("box", 3, BOX), part("radio", 0.7, RADIO)]
WING = """
[frames.wing]
origin = "[0.5, 0.1, 0.2] m"
x_axis = [0, 1, 0]
y_axis = [0, 0, 1]
hinge = { axis = [0, 0, 1] }
states = { stowed = "0 deg", out = "70 deg" }
[configurations.launch]
states = { wing = "stowed" }
[configurations.flight]
states = { wing = "out" }
"""


def told(answers=(), **flags):
    return mpcc.ReadOptions(answers=dict(answers), **flags)


MOVED = told({"axes": "moved"})


@pytest.fixture
def record(tmp_path):
    def make(rows, toml=""):
        db = mpcc.Database()
        db.commit(project(tmp_path / "p", rows, toml), "budget")
        return db

    return make


def row(db, key):
    parts = db.spacecraft().parts
    return parts.row(parts.index[key])


def holds(result, bodies, masses):
    centre, tensor = of_points(bodies, masses, sum(masses))
    close([result.basic_mass], [sum(masses)])
    close(result.cg, centre)
    close(result.inertia, tensor)


def asked(db, file, options=None):
    return {each.key: each for each in db.read(file, options).questions}


def test_a_model_alone_is_its_tree_and_a_part_with_no_mass_stays_blank(export):
    bodies = [body("bus/deck", DECK, 12, number="D-100"), body("bus/box", BOX), body("bus/mli")]
    parts = mpcc.load(export(bodies)).parts
    assert parts.row(1).items() >= {"parent": "bus", "extra:part number": "D-100"}.items()
    assert parts.given("mass").tolist() == [False, True, False, False]
    assert parts.given("x").tolist() == [False, True, True, False]
    holds(mpcc.check("sat.step", told(density="2.7 g/cm^3")).heaviest, bodies[:2], [12, 2.7])
    assert "--density" in refusal(mpcc.check, export(THREE))
    assert "no density" in refusal(mpcc.check, "sat.step", told(density="-1 kg/m^3"))


def test_one_step_keeps_the_masses_and_the_harness_and_takes_the_rest(export, record):
    more = {"maturity": "A6", "sigma_mass": 0.1, "name": "Main deck"}
    shaped = part("box", 3, (), shape="box", dx=1, dy=2, dz=3)
    db = record([part("deck", 12, (), **more), shaped, BUDGET[2], part("harness", 2, (0, 0, 1))])
    outcome = db.commit(export(THREE), "layout", replace=True)
    assert row(db, "deck").items() >= {"mass": 12, **more}.items()
    assert not {"shape", "dx"} & set(row(db, "box"))
    harness = {"points": np.tile([0, 0, 1], (4, 1))}
    holds(outcome.analysis.heaviest, [*THREE, harness], [12, 3, 0.7, 2])
    (found,) = outcome.reconciliations
    assert [(each.id, each.mass) for each in found.only_in_record] == [("harness", 2)]
    assert not found.agrees
    assert db.reconcile("sat.step").agrees


def test_copies_stand_at_their_common_centre_and_sum_exactly(export, record):
    bolts = [body(f"bolt#{n}", at) for n, at in enumerate([DECK, BOX, RADIO])]
    db = record([part("B7", 0.2, (), name="Bolt", qty=3)])
    holds(db.commit(export(bolts), "layout").analysis.heaviest, bolts, [0.2] * 3)

    bolts.append(body("bolt#3", [0.9, 0.1, 0]))
    key = "count: B7, 4 in the model"
    assert set(asked(db, export(bolts))) == {key, "axes"}
    (count, *_) = db.reconcile("sat.step", options=told({"axes": "moved"})).differences
    assert (count.quantity, count.recorded, count.model) == ("count", 3, 4)
    for answer, each in (("as recorded", 0.15), ("as in the model", 0.2)):
        outcome = db.preview("sat.step", told({key: answer, "axes": "moved"}))
        holds(outcome.analysis.heaviest, bolts, [each] * 4)


@pytest.mark.parametrize(("masses", "weights"), [((5, 1), (5, 1)), ((5, np.nan), (1, 3))])
def test_a_recorded_part_can_be_a_whole_assembly(export, record, masses, weights):
    inner = [body("radio/case", BOX, masses[0]), body("radio/screw", RADIO, masses[1], volume=3e-3)]
    screw = body("screw", DECK)
    db = record([part("RADIO", 4, ()), part("SCREW", 1, ())])
    outcome = db.commit(export([*inner, screw]), "layout")
    holds(outcome.analysis.heaviest, [*inner, screw], [*np.divide(weights, sum(weights)) * 4, 1])
    assert any("equally dense" in note for note in outcome.notes) == (weights != masses)


def test_a_whole_model_can_be_one_part(export, record):
    db = record([part("CAMERA", 6, ())])
    assert "only in the model" in asked(db, export(THREE))
    holds(db.commit("sat.step", "m", told(part="CAMERA")).analysis.heaviest, THREE, [2, 2, 2])
    assert db.reconcile("sat.step").agrees


def test_differences_are_those_beyond_three_sigma(export, record):
    tensor = of_points(THREE[:1], [1], 12)[1]
    rows = [
        part("deck", 12, DECK, tensor + np.diag([0, 0.031, 0]), sigma_mass=0.1, sigma_iyy=0.01),
        part("box", 3, np.add(BOX, [0, 0.023, 0]), maturity="C3"),  # 8 mm and 5 %
        part("radio", 0.7, np.add(RADIO, [0, 0, 0.0031])),  # as if measured: 1 mm and 0.2 %
    ]
    bodies = [
        {**each, "mass": mass} for each, mass in zip(THREE, (12.29, 3.46, 0.704), strict=True)
    ]
    found = record(rows).reconcile(export(bodies))
    assert [(d.part, d.term, d.taken) for d in found.differences if d.recorded is not None] == [
        ("box", "mass", False),
        ("radio", "z", True),
        ("deck", "iyy", True),
    ]
    assert [d.part for d in found.differences if d.recorded is None] == ["box", "radio"]


def test_a_mass_follows_the_model_until_it_is_weighed(export, sheet):
    db, density = mpcc.Database(), told(density="1000 kg/m^3")
    db.commit(export(THREE), "from CAD", density)
    db.commit(sheet("id,mass [kg]\nbox,1.3"), "weighed")
    grown = [{**each, "volume": 2e-3} for each in THREE] + [body("tank", [0, 0, 0.9], volume=5e-3)]
    outcome = db.commit(export(grown, "sat_v2.step"), "next export")
    holds(outcome.analysis.heaviest, grown, [2, 1.3, 2, 5])
    assert not outcome.undoes
    holds(db.preview("sat_v2.step", told(masses="model")).analysis.heaviest, grown, [2, 2, 2, 5])


def test_a_part_with_no_mass_takes_the_models_or_gets_no_tensor(export, record):
    db = record([BUDGET[0], part("box", "", ()), part("radio", "", ()), part("mli", 1, ())])
    outcome = db.commit(export([THREE[0], body("box", BOX, 2.5), THREE[2], body("mli")]), "layout")
    assert row(db, "box")["mass"] == 2.5
    assert set(row(db, "radio")) - {"name"} == set(POSITION)
    assert "x" not in row(db, "mli")
    assert outcome.reconciliations[0].not_placed == ("mli",)
    assert not db.reconcile("sat.step").agrees


def test_a_renamed_part_is_not_counted_twice(export):
    db = mpcc.Database()
    db.commit(export(THREE), "from CAD", told(density="1000 kg/m^3"))
    renamed = export([*THREE[:2], body("transceiver", RADIO)])
    assert "radio" in asked(db, renamed)["product: transceiver"].choices
    assert not db.commit(renamed, "m", told({"product: transceiver": "radio"})).changed
    outcome = db.preview(export(THREE[:2]))
    assert outcome.analysis.heaviest.mass == pytest.approx(3)
    assert any("no longer has radio" in note for note in outcome.notes)


def test_parts_only_in_the_model_are_listed_and_added_only_by_an_answer(export, record):
    db = record([{"id": "BUS"}, *({**each, "parent": "BUS"} for each in BUDGET)])
    bodies = [*({**each, "id": f"core/{each['id']}"} for each in THREE)]
    bodies += [body("kit/shim", [0, 0, 0.3], 0.5), body("core/clip", [0.2, 0, 0], 0.25)]
    (found,) = db.commit(export(bodies), "layout").reconciliations
    assert [(each.id, each.mass) for each in found.only_in_model] == [
        ("kit/shim", 0.5),
        ("core/clip", 0.25),
    ]
    assert not db.reconcile("sat.step").agrees
    assert db.reconcile("sat.step", options=told({"only in the model": "left out"})).agrees
    for _ in range(2):
        db.commit("sat.step", "one", told({"instance: core/clip": "new part"}))
    assert (db.show().heaviest.mass, row(db, "core/clip")["parent"]) == (
        pytest.approx(15.95),
        "BUS",
    )
    outcome = db.commit("sat.step", "all", told({"only in the model": "new part"}))
    holds(outcome.analysis.heaviest, bodies, [12, 3, 0.7, 0.5, 0.25])


def test_parts_on_a_joint_are_recorded_in_their_frame(export, record):
    db = record([*BUDGET, part("panel", 4, (), frame="wing")], WING)
    panel = body("panel", [0.9, 1.2, 0.4], size=7)
    assert set(asked(db, export([*THREE, panel]))) == {"configuration"}
    results = db.commit("sat.step", "m", told({"configuration": "flight"})).analysis.configurations
    holds(results["flight"], [*THREE, panel], [12, 3, 0.7, 4])

    # The hinge lies along the spacecraft's x, through the frame's origin.
    c, s, origin = np.cos(np.radians(70)), np.sin(np.radians(70)), [0.5, 0.1, 0.2]
    turn = np.array([[1, 0, 0], [0, c, s], [0, -s, c]])
    stowed = {**panel, "points": (panel["points"] - origin) @ turn.T + origin}
    holds(results["launch"], [*THREE, stowed], [12, 3, 0.7, 4])
    assert not asked(db, "sat.step")
    assert "does not fit" in asked(db, export([*THREE, stowed]))["configuration"].text
    assert db.reconcile("sat.step", options=told({"configuration": "launch"})).agrees
    assert db.reconcile("sat.step", options=told({"joint: wing": "0 deg"})).agrees


def test_a_model_in_other_axes_is_a_question_that_gives_its_frame(export, record):
    cad = '[frames.cad]\norigin = "[0, 0.2, 1] m"\nx_axis = [0, 1, 0]\ny_axis = [0, 0, 1]'
    db = record(PLACED, cad)
    turned = [{**each, "points": (each["points"] - [0, 0.2, 1])[:, [1, 2, 0]]} for each in THREE]
    said = 'origin = "[0, 0.2, 1] m", x_axis = [0, 1, 0], y_axis = [0, 0, 1]'
    assert said in refusal(db.commit, export(turned), "layout")
    holds(db.commit("sat.step", "m", told(frame="cad")).analysis.heaviest, THREE, [12, 3, 0.7])
    assert db.reconcile("sat.step").agrees
    assert "no frame 'cda'" in refusal(db.read, "sat.step", told(frame="cda"))


def test_moves_and_scale_are_asked_about_only_where_most_parts_show_them(export, record, tmp_path):
    db = record(PLACED)

    def moved(by, scale=1.0, rows=(0, 1, 2)):
        points = [scale * b["points"] + np.multiply(by, n in rows) for n, b in enumerate(THREE)]
        return export([{**b, "points": p} for b, p in zip(THREE, points, strict=True)])

    assert not asked(db, moved([0.5, 0, 0], rows=[1]))
    assert "25.4 times" in asked(db, moved([0, 0, 0], 25.4))["axes"].text
    assert "[0, 0, -0.02] m" in asked(db, moved([0, 0, 0.02]))["axes"].text
    db.commit("sat.step", "raised", told({"axes": "moved"}))
    assert "axes" in asked(db, moved([0, 0, 0.05]))
    db.commit(project(tmp_path / "q", BUDGET), "no positions")
    assert set(asked(db, export([{**each, "volume": 1e-12} for each in THREE]))) == {"scale"}


def test_a_turn_is_seen_though_most_parts_lie_on_its_axis(export, record):
    places = [[0, 0, 0.1], [0, 0, 0.5], [0, 0, 0.9], [0.4, 0.1, 0.2], [-0.2, 0.3, 0.7]]
    db = record([part(f"P{n}", 1, at) for n, at in enumerate(places)])
    turned = export([body(f"P{n}", [y, -x, z]) for n, (x, y, z) in enumerate(places)])
    assert "x_axis = [0, 1, 0], y_axis = [-1, 0, 0]" in asked(db, turned)["axes"].text


def test_a_stated_figure_that_disagrees_is_asked_about_for_each_export(export):
    db, faults = mpcc.Database(), (Fault("sat.step, deck", "it states 2 l", "Export it again"),)
    file = export([body("deck", DECK, 1)], faults=faults)
    assert "it states 2 l" in refusal(db.commit, file, "m")
    db.commit(file, "m", told({"stated figures": "use the geometry"}))
    assert "it states 2 l" in db.reconciliations()[0].notes[0]
    assert not asked(db, file)
    assert asked(db, export([body("deck", DECK, 2)], faults=faults))


def test_a_project_lays_its_model_over_its_tables(export, tmp_path):
    bodies = [*THREE, body("clip", [0.2, 0, 0])]
    export(bodies)
    entry = 'parts = ["parts.csv", {{ file = "../sat.step", density = "2000 kg/m^3"{} }}]'
    folder = project(tmp_path / "p", BUDGET, entry.format(""))
    assert "The tables lack 1 part" in refusal(mpcc.check, folder)
    project(folder, BUDGET, entry.format(', answers = { "only in the model" = "new part" }'))
    holds(mpcc.check(folder).heaviest, bodies, [12, 3, 0.7, 2])
    project(folder, [part("harness", 1, (0, 0, 1))], entry.format(""))
    points = [*np.concatenate([each["points"] for each in bodies]), (0, 0, 1)]
    db = mpcc.Database()
    close(
        db.commit(folder, "m").analysis.heaviest.inertia,
        tensor_of_points([0.5] * 16 + [1], points)[2],
    )
    assert db.reconcile("sat.step").agrees


def test_a_tensor_is_scaled_to_the_mass_that_it_is_recorded_with(export, record, sheet):
    db = record(BUDGET)
    update = db.prepare(export(THREE))
    db.propose(update, "layout")
    db.commit(sheet("id,mass [kg]\nbox,5"), "weighed")
    assert "conflict" in refusal(mpcc.Database(user="other").approve, 1)
    holds(db.commit(update, "layout").analysis.heaviest, THREE, [12, 5, 0.7])
    assert set(TERMS) <= set(row(db, "box"))


def test_the_commands(export, record):
    record([*BUDGET, part("harness", 2, ())])
    file = export([*THREE, body("<b>=clip", [0.2, 0, 0], 0.25)])
    read = run("read", file, "--json").json
    assert (read["basic_mass"], read["questions"], read["columns"]) == (0.25, [], [])
    assert [(each["match"], each["by"]) for each in read["rows"]][2:] == [
        ("radio", "id"),
        (None, None),
    ]
    assert "<b>=clip" in run("read", file, "--save", "r.toml").out
    compared = run("reconcile", file, "1")
    assert (compared.status, "The record lacked 3 positions" in compared.out) == (1, True)
    answer = "--answer", "product: <b> clip=left out"
    assert (
        "Only in the record" in run("commit", file, "-m", "m", "--reading", "r.toml", *answer).out
    )
    compared = run("reconcile", file, "--json")
    assert (compared.status, compared.json["agrees"], compared.json["matched"]) == (0, True, 3)
    assert "The reconciliation is recorded" in run("commit", file, "-m", "audit").out
    assert run("reconcile", "p/parts.csv").status == 2


def test_a_model_over_the_limit_is_refused_unread(monkeypatch, sheet):
    monkeypatch.setattr(step, "LARGEST_MODEL", 2_000_000)
    monkeypatch.delattr("pathlib.Path.read_bytes")
    assert "over 2 MB" in refusal(mpcc.check, sheet(b" " * 2_000_001, "large.STEP"))


def test_a_budget_of_one_density_gets_the_centre_that_the_public_model_states(cad, corpus, sheet):
    budget = (
        "Item,Qty,Unit mass (g)\nBase plate,1,530.575\nL bracket,2,96.8584\nRod,1,15.708\n"
        "Bolt,6,3.2005\nNut,8,0.664381"
    )
    db, model = mpcc.Database(), corpus / "as1-oc-214.stp"
    db.commit(sheet(budget), "budget")
    result = db.commit(model, "layout", told({"product: plate": "Base plate"})).analysis.heaviest
    close(result.cg, [0.08999996, 0.075, 0.0188595], 1e-5)
    density = told(density="1000 kg/m^3")
    close(result.inertia, mpcc.check(model, density).heaviest.inertia, 1e-5)
    assert db.reconcile(model, options=density).agrees


def test_a_projects_model_is_held_against_what_it_gave_last_time(export, tmp_path):
    def commit(bodies):
        export(bodies, "p/sat.step")
        return db.commit("p", "layout").reconciliations[0]

    project(tmp_path / "p", BUDGET, 'parts = ["parts.csv", "sat.step"]')
    db = mpcc.Database()
    assert not commit(THREE).agrees
    assert commit(THREE).agrees
    (moved,) = commit([*THREE[:2], body("radio", np.add(RADIO, [0, 0.5, 0]))]).differences
    assert (moved.part, moved.term, moved.model - moved.recorded) == ("radio", "y", 0.5)
    shifted = [body(b["id"], b["points"].mean(axis=0) + np.array([0, 0, 1.5])) for b in THREE]
    assert "would move" in refusal(commit, shifted)
    assert [each.gone for each in commit(THREE[:2]).only_in_record] == [True]


def test_a_unit_that_is_partly_a_surface_body_is_not_placed_at_its_solids(export, record):
    db = record([part("wing", 6, ()), *BUDGET])
    file = export([*THREE, body("wing/hinge", [0.3, 0, 0]), body("wing/sheet")])
    assert "The model cannot place wing" in " ".join(db.commit(file, "layout").notes)
    assert ("x" in row(db, "wing"), db.reconcile(file).agrees) == (False, False)
    db.commit(file, "a decal", told({"product: sheet": "left out"}))
    assert (row(db, "wing")["x"], db.reconcile(file).agrees) == (pytest.approx(0.3), True)


def test_the_namesake_that_has_gone_is_known_by_its_place(export, sheet):
    def ballast(places):
        ids = ["ballast", "ballast#2", "ballast#3", "ballast#4"]
        return export([body(key, [x, 0, 0], 1) for key, x in zip(ids, places, strict=False)])

    db = mpcc.Database()
    db.commit(ballast([0.1, 0.2, 0.3, 0.4]), "four")
    (found,) = db.commit(ballast([0.2, 0.3, 0.4]), "three").reconciliations
    assert ([each.id for each in found.only_in_record], found.differences) == (["ballast"], ())


def test_what_has_gone_stays_unsettled_until_it_is_answered(export, record):
    db = record(PLACED)
    db.commit(export(THREE), "all")
    for _ in range(2):
        db.commit(file := export(THREE[:2]), "no radio")
    assert not db.reconcile(file).agrees
    db.commit(file, "it is still aboard", told({"gone: radio": "not modelled"}))
    assert db.reconcile(file).agrees


def test_leaving_out_all_that_is_spare_does_not_cover_what_comes_later(export, record):
    db, screw = record(BUDGET), body("screw", [0, 0, 0.1], 0.002)
    db.commit(export([*THREE, screw]), "layout", told({"only in the model": "left out"}))
    assert db.reconcile(export([*THREE, screw, body("screw#2", DECK)])).agrees
    found = db.reconcile(export([*THREE, screw, body("payload", BOX, 48)]))
    assert (found.agrees, [e.fate for e in found.only_in_model]) == (
        False,
        ["left out", "not recorded"],
    )


def test_a_lump_stays_one_whatever_its_count(export, record):
    db, screws = record([part("screw", 2, ())]), [body(f"screw#{n}", [n, 0, 0]) for n in range(3)]
    db.commit(export(screws[:2]), "two", told({"count: screw, 2 in the model": "one lump"}))
    assert list(asked(db, export(screws), MOVED)) == []


def test_named_instances_of_unlike_mass_that_change_places_are_a_question(export, record):
    def panels(first, second):
        places = zip(("Panel 1", "Panel 2"), (first, second), strict=True)
        return export([body(key, at, name="Panel", instance=key) for key, at in places] + THREE)

    db = record([part("Panel 1", 1, (1, 0, 0)), part("Panel 2", 3, (-1, 0, 0)), *PLACED])
    file = panels([-1, 0, 0], [1, 0, 0])
    assert list(asked(db, file)) == ["renumbered"]
    db.commit(file, "swap", told({"renumbered": "by name"}))
    assert row(db, "Panel 2")["x"] == pytest.approx(1)


def test_matches_that_could_count_twice_or_mean_another_part_are_pointed_out(export, record):
    tank = '[tanks.t]\ncenter = "[0, 0, 0] m"\nradius = "0.2 m"\ndensity = "1000 kg/m^3"\n'
    rows = [{"id": "adcs"}, {"id": "power"}, part("tank", 5, ()), part("cover", 1, ())]
    rows += [part(key, 1, (), parent=up) for key, up in (("clip", "adcs"), ("cell", "power"))]
    db = record(rows, tank + '[configurations.c]\nfill = { t = "20 kg" }')
    ids = ["tank/shell", "tank/Hydrazine", "tank/cover", "power/clip", "power/cell", "adcs/x"]
    notes = " ".join(db.reconcile(export([body(key, BOX) for key in ids])).notes)
    for words in ("assemblies: power/clip as clip", "holds it: tank/cover", "If tank/Hydrazine is"):
        assert words in notes

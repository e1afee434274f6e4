"""Which recorded part each of a model's instances is taken for, and what is remembered of it."""

import time
from pathlib import Path

import numpy as np
import pytest
from cad_models import body
from step_files import Step
from support import close, craft, part, refusal

import mpcc
from mpcc.formats.reconcile.labels import label, stem
from mpcc.formats.source import Recorded, one_file, read_upload, reading_of
from mpcc.model.parts import Parts
from mpcc.model.spacecraft import Settings

A, B, C, D = [0.1, 0.2, 0.3], [0.7, -0.1, 0.2], [-0.4, 0.5, 0.9], [0.3, 0.9, -0.6]
WHEELS = [body("wheel", A), body("wheel#2", B), body("wheel#3", C)]
MOVED = mpcc.ReadOptions(answers={"axes": "moved"})


def reading(file, record, answers=()):
    spacecraft = craft(record) if isinstance(record, list | str) else record
    recorded = Recorded(head=lambda: spacecraft, revision=1)
    return reading_of(one_file(file), mpcc.ReadOptions(answers=dict(answers)), recorded)


def matches(found):
    assert found.questions == ()
    return [each.match for each in found.instances if each.row_class != "assembly"]


def keys(found):
    return [each.key for each in found.questions]


@pytest.mark.parametrize(
    "name", ["TOP_DECK", "Top Deck<1>", "top-deck:1", "TopDeck.1", "Top deck-1", "top deck.SLDPRT"]
)
def test_a_name_is_found_through_case_spacing_and_suffixes(export, name):
    record = [part("S1", 1, (), name="Top deck"), part("S2", 1, (), name="Top deck cover")]
    assert matches(reading(export([body("x", A, name=name)]), record)) == ["S1"]


@pytest.mark.parametrize(
    ("one", "other"),
    [("M2.5 screw", "M25 screw"), ("Panel +Y", "Panel -Y"), ("X-", "X"), ("M3", "M4")],
)
def test_names_that_mean_different_things_stay_apart(one, other):
    assert label(one) != label(other)
    assert stem(one) != stem(other)


def test_a_part_number_outranks_a_name_and_a_line_number_is_none(export):
    record = "id,name,mass [kg],P/N\n1,Bracket,1,4711-2\n2,Bracket,2,4711-1\nK-9,Clip,1,\n4,Pin,1,"
    bodies = [
        body("a", A, name="Bracket", number="4711-1"),
        body("b", B, name="Pin", number="k-9"),
        body("c", C, name="Shim", number="4"),
    ]
    assert matches(reading(export(bodies), record)) == ["2", "K-9", None]


def test_namesakes_go_by_assembly_or_by_a_clearly_nearest_position(export):
    record = [{"id": "Bus"}, {"id": "Payload"}]
    record += [part("P", 1, (), name="Bolt", parent="Payload")]
    record += [part("S", 1, (), name="Bolt", parent="Bus", qty=2)]
    bolts = [body("bus/bolt", A), body("bus/lid/bolt", B), body("payload/bolt", C)]
    assert matches(reading(export(bolts), record)) == ["S", "S", "P"]

    def wheels(*places):
        return [part(f"RW{n}", 1, at, name=f"Wheel {n}") for n, at in enumerate(places, 1)]

    near = wheels(np.add(C, 0.02), np.add(A, [0.01, -0.02, 0]), np.add(B, -0.01))
    assert matches(reading(export(WHEELS), near)) == ["RW2", "RW3", "RW1"]
    between = np.add(A, B) / 2
    found = reading("sat.step", wheels(C, between, between + 0.01))
    assert keys(found) == ["namesakes: wheel"]


def test_namesakes_that_nothing_tells_apart_are_asked_about(export):
    record = [part(key, 1, (), name="Wheel") for key in ("wheel", "W2", "W3")]
    assert keys(reading(export(WHEELS), record)) == ["namesakes: wheel"]
    in_order = reading("sat.step", record, {"namesakes: wheel": "in order"})
    assert matches(in_order) == ["wheel", "W2", "W3"]
    assert len(keys(reading("sat.step", record, {"namesakes: wheel": "one by one"}))) == 3
    answers = {"instance: wheel": "W3", "instance: wheel#3": "W2"}
    assert matches(reading("sat.step", record, answers)) == ["W3", "wheel", "W2"]
    assert "Did you mean 'W3'" in refusal(reading, "sat.step", record, {"product: wheel": "W33"})
    assert "mean 'product: wheel'" in refusal(reading, "sat.step", record, {"product: Wheel": "W3"})
    (key,) = keys(reading("sat.step", record[:1]))
    for answer, differing in (("as recorded", "count"), ("one lump", "position")):
        found = reading("sat.step", record[:1], {key: answer})
        assert found.reconciliation.differences[0].quantity == differing
    assert keys(reading(export(WHEELS[:1], "one.step"), record[1:])) == ["instance: wheel"]


def test_an_assembly_with_a_part_of_its_own_name_is_asked_about(export):
    file = export([body("pack/pack", A), body("pack/strap", B)])
    assert keys(reading(file, [part("PACK", 1, ())])) == ["product: pack"]
    for answer, expected in (("PACK", ["PACK", "PACK"]), ("its parts", ["PACK", None])):
        found = reading(file, [part("PACK", 1, ())], {"product: pack": answer})
        assert matches(found) == expected


def test_renumbered_instances_keep_their_own_masses(export, sheet):
    db = mpcc.Database()
    db.commit(export(WHEELS), "from CAD", mpcc.ReadOptions(density="1000 kg/m^3"))
    db.commit(sheet("id,mass [kg]\nwheel,1.1\nwheel#2,1.2\nwheel#3,1.3"), "weighed")
    ids = ["wheel", "wheel#2", "wheel#3", "wheel#4"]

    def exported(*places):
        return export([body(key, at) for key, at in zip(ids, places, strict=False)])

    assert not db.commit(exported(B, C, A), "renumbered").changed
    assert matches(db.read(exported(np.add(B, 0.03), np.add(A, -0.02), C), MOVED))[0] == "wheel#2"
    assert matches(db.read(exported(B, C, D))) == ["wheel#2", "wheel#3", "wheel"]
    db.commit(exported(D, A, B, C), "a fourth")
    parts = db.spacecraft().parts
    assert sorted(zip(parts["mass"], parts["x"].round(9), strict=True)) == [
        (1.0, D[0]),
        (1.1, A[0]),
        (1.2, B[0]),
        (1.3, C[0]),
    ]
    assert {each.quantity for each in db.reconcile("sat.step").differences} == {"mass"}


def test_answers_serve_the_next_export_and_no_other_file(export, sheet):
    db, bodies = mpcc.Database(), [body("PRT0001", A), body("deck", B), body("jig", C)]
    db.commit(sheet("id,mass\nBOX,3\ndeck,9", "sat.csv"), "m", mpcc.ReadOptions(mass_unit="kg"))
    answers = {"product: PRT0001": "BOX", "instance: jig": "left out"}
    db.commit(export(bodies), "m", mpcc.ReadOptions(answers=answers, density="2 g/cm^3"))
    again = db.read(export([*bodies, body("clip", D)], "sat_rev_B.step", name="sat B"))
    assert (matches(again), again.basic_mass) == (["BOX", "deck", "left out", None], 8)
    assert matches(db.read("sat.step", mpcc.ReadOptions(reading="none"))) == [None, "deck", None]
    other = db.read(export([bodies[0], body("lens", B), body("baffle", C)], name="camera"))
    assert (other.basic_mass, keys(other)) == (None, ["only in the model"])
    assert db.read("sat.csv").answers.answers.keys().isdisjoint({*answers, "density"})


def test_thousands_of_namesakes_are_matched_by_position_in_little_time(export):
    count, random = 3000, np.random.default_rng(1)
    places, order = random.uniform(-1, 1, (count, 3)), random.permutation(count)
    file = export([body(f"bay {n % 30}/bolt#{n}", at) for n, at in enumerate(places)])
    rows = [part(f"B{n}", 0.1, places[n] + 2e-4, name="Bolt") for n in order]
    began = time.process_time()
    found = reading(file, mpcc.Spacecraft(Settings(), Parts.from_rows(rows)))
    assert time.process_time() - began < 5
    assert {
        each.id.partition("#")[2] == each.match[1:] for each in found.instances if each.match
    } == {True}
    assert found.reconciliation.matched == count


def test_a_file_that_the_model_refers_to_is_a_source_but_is_never_opened_for_an_upload(cad, sheet):
    inner, outer = Step(), Step()
    inner.product("cell", inner.box((10, 20, 30)))
    outer.product("top").use(outer.product("cell").refer("cell.stp"), outer.axes((100, 0, 0)))
    Path("cell.stp").write_text(inner.text())
    Path("top.stp").write_text(outer.text())
    db = mpcc.Database()
    db.commit(sheet("id,mass [g]\nCell,12"), "budget")
    result = db.commit("top.stp", "layout").analysis.heaviest
    close(result.cg, [0.105, 0.01, 0.015])
    close(result.inertia, np.diag([1300, 1000, 500]) * 1e-9)  # m (b² + c²) / 12
    assert [each.name for each in db.sources()] == ["top.stp", "cell.stp"]
    upload = str(Path("top.stp").resolve()), outer.text().encode(), mpcc.ReadOptions()
    assert "cell.stp" in refusal(read_upload, *upload)


def test_an_instances_number_does_not_outrank_a_products_name(export):
    bodies = [
        body("Bracket-1", A, name="Bracket", instance="Bracket-1"),
        body("Bracket-1-1", B, name="Bracket-1", instance="Bracket-1-1"),
    ]
    record = [part("Bracket", 0.3, ()), part("Bracket-1", 2, ())]
    assert matches(reading(export(bodies), record)) == ["Bracket", "Bracket-1"]


def test_what_is_left_over_is_not_taken_for_a_part_that_it_cannot_be(export):
    wheels = [body(f"RW-{n}", [n, 0, 0], name="RW", instance=f"RW-{n}") for n in (2, 3)]
    record = [part(f"RW-{n}", 1, ()) for n in (1, 2)]
    assert keys(reading(export(wheels), record)) == ["instance: RW-3"]
    unlike = [body("Bracket", A), body("Bracket-1", B, volume=5e-3)]
    assert keys(reading(export(unlike), [part("Bracket", 1, (), qty=2)])) != []

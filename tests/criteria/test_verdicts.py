"""A hurried team's projects, played as they ran them. The figures are hand work."""

import html
import re
from pathlib import Path

import pytest
from support import finding, run, statuses

import mpcc


def margins(analysis):
    return [each.margin for each in analysis.configurations.values()]


def package(folder):
    (page,) = Path(folder).glob("*.html")
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page.read_text("utf-8"))).split())


def test_a_failed_weighing_outlasts_an_edit(case):
    *_, second_baseline, _ = case("measured-goes-stale")
    analysis = mpcc.Database().show()
    assert (analysis.revision, statuses(analysis, "measured")) == (2, {"fail"})
    assert analysis.measurements[0].carried == pytest.approx(0.00103)
    assert (second_baseline.status, "measured" in second_baseline.err) == (2, True)


def test_the_margin_is_judged_on_the_weighed_mass(case):
    (done,) = case("weighed-over-allowable")
    analysis = mpcc.check("sat")
    assert (done.status, statuses(analysis, "mass-margin")) == (1, {"fail"})
    assert margins(analysis) == pytest.approx([-2] * 4)
    assert analysis.heaviest.unexplained == pytest.approx(105 - 97.853)
    assert "Unexplained" in done.out


def test_a_baseline_is_judged_at_its_own_milestone(case):
    _, refused = case("baseline-milestone", 2)
    assert (refused.status, "at PSR" in refused.err, "accuracy" in refused.err) == (2, True, True)
    db = mpcc.Database()
    assert "Show them (--milestone PSR)" in refused.err
    assert run("waive", "measured", "-m", "It is booked", "--milestone", "PSR").status == 0
    assert statuses(db.show(milestone="psr"), "measured") == {"waived"}
    assert "judged at SRR" in run("baseline", "Delta CDR", "-m", "It has no modes").err
    made = db.baseline("PSR", justification="The board was told")
    assert (made.verdict, made.judged_at) == ("fail", "PSR")
    assert statuses(db.show("PSR"), "accuracy") == {"fail"}
    assert statuses(db.show(1), "accuracy") == {"pass"}
    assert run("report", "PSR", "--to", "r").status == 0
    assert re.search(r"Judged at PSR; .*; baseline PSR \(fail at PSR when set\)", package("r"))
    assert db.verify().intact


def test_two_hundred_guesses_do_not_meet_cdr(case):
    case("correlated-200")
    found = finding(mpcc.check("sat"), "accuracy")
    assert (found.status, found.value > 0.3 * 0.3**0.5) == ("fail", True)


def test_blank_categories_leave_the_margin_open(case):
    _, without, *_ = case("no-category")
    assert statuses(mpcc.check("with"), "mass-margin") == {"fail"}
    assert statuses(mpcc.Database().show(), "mass-margin") == {"open"}
    assert "What to add next" in without.out


def test_a_waiver_lapses_when_categories_are_blanked(case):
    case("waiver-grow")
    db = mpcc.Database()
    assert [statuses(db.show(n), "mass-margin") for n in (1, 2)] == [{"waived"}, {"fail"}]
    said = next(f.message for f in db.show().findings if f.rule == "mass-margin")
    assert "lapsed, since its evidence is weaker: there is no growth allowance for FRAME" in said
    assert db.log()[0].verdict == "fail"


def test_point_masses_leave_accuracy_and_an_inertia_limit_open(case):
    case("points")
    analysis = mpcc.check("sat")
    assert statuses(analysis, "accuracy") == statuses(analysis, "limits") == {"open"}
    assert "no size for BUS, PAYLOAD, ARRAY" in finding(analysis, "limits", "lv izz").message
    assert statuses(mpcc.check("sized"), "limits") == {"fail"}


@pytest.mark.parametrize(
    ("name", "why"),
    [
        ("measured-huge-sigma", "moi is too coarse"),
        ("measured-subset", "moi covers under 90 % of the mass"),
        ("measured-boom", "is to be measured whole by PSR"),
        ("measured-future", "moi is dated in the future"),
    ],
)
def test_what_does_not_close_the_measurement_at_psr(case, name, why):
    case(name, 0)
    settings = Path("sat/spacecraft.toml")
    settings.write_text(settings.read_text("utf-8").replace("2031-", "2931-"), "utf-8")
    analysis = mpcc.check("sat")
    required = finding(analysis, "measured")
    assert (required.status, why in required.message) == ("open", True)
    if name in ("measured-huge-sigma", "measured-future"):
        assert statuses(analysis, "measured") == {"open"}


def test_no_reason_keeps_a_measurement_fresh(case):
    case("measured-reason")
    db = mpcc.Database()
    assert [statuses(db.show(n), "measured") for n in (1, 2)] == [{"pass"}, {"warn", "open"}]
    assert db.show().measurements[0].stale


def test_ground_equipment_is_not_flight_mass(case):
    case("gse")
    db = mpcc.Database()
    analysis = db.show()
    assert statuses(analysis, "mass-margin") == {"pass"}
    assert margins(analysis) == pytest.approx([92 - 86.1] * 3 + [92 - 81.5])
    assert analysis.heaviest.dry_mass == pytest.approx(86.1)
    assert [each.mass_change for each in db.proposals()] == pytest.approx([2, 5])
    assert "GSE is ground equipment" in package("r")


@pytest.mark.parametrize("folder", ["sat", "q0"])
def test_a_mass_of_zero_is_named(case, folder):
    case("zero-mass", 0)
    found = finding(mpcc.check(folder), "data-complete", "zero masses")
    assert (found.status, "CAMERA" in found.message) == ("warn", True)


def test_a_negative_growth_is_named_and_earns_no_margin(case):
    case("leaf-alloc")
    db = mpcc.Database()
    assert finding(db.show(), "mass-margin", "FRAME (negative growth)").status == "warn"
    # 79.653 kg as given; 97.853 kg with the 15 % of a structure at E2. SRR asks 12.915 more.
    spacecraft = db.spacecraft()
    for allowable, status in ((110.7, "open"), (110.8, "pass")):
        settings = spacecraft.settings.model_copy(update={"allowable_dry_mass": allowable})
        analysis = mpcc.analyse(mpcc.Spacecraft(settings, spacecraft.parts))
        assert statuses(analysis, "mass-margin") == {"warn", status}


def test_a_deleted_allowable_is_open_and_said_to_be_gone(case):
    _, deleting, _ = case("allowable-deleted")
    assert finding(mpcc.Database().show(), "mass-margin").status == "open"
    assert run("report", "--to", "r").status == 0
    for said in (deleting.out, run("diff", 1, 2).out, package("r")):
        assert "Limits that are no longer judged" in said
    assert "mass-margin launch ✖ fail -9.12 % 10.0 % Revision 2, by editor: x" in package("r")


def test_an_overridden_limit_stands_beside_its_default(case):
    case("policy")
    assert "mass_margin.PDR 10 % 1 % mass_margin.CDR 5 % 1 %" in package("r2")

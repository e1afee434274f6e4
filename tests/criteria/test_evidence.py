"""Gaps in the evidence: when each opens a rule, and that knowing less never helps."""

import numpy as np
import pytest
import random_spacecraft
from support import (
    AS_PLANNED,
    EXACT,
    LOPSIDED,
    MU,
    NADIR,
    analysed,
    close,
    finding,
    flown,
    in_orbit,
    part,
    project,
    run,
    statuses,
    table,
    wheels,
)

import mpcc
from mpcc.criteria.catalogue import RULES

BUS = part("BUS", 100, inertia=LOPSIDED, **EXACT)
STEADY = NADIR + '\nerror = "0 deg"'


def limit(term, bound):
    return f'[limits.l]\nconfiguration = "default"\n{term} = {{ {bound} }}'


@pytest.mark.parametrize(
    ("known", "worst"),
    [({}, 55), ({"maturity": "C3"}, 25), ({"category": "structure"}, 25), ({"maturity": "A6"}, 0)],
)
def test_a_part_with_no_growth_passes_only_with_the_tables_worst(known, worst):
    rows = [part("A", 100, mga=10), part("B", 20, **known)]
    for extra, status in ((0.01, "pass"), (-0.01, "open" if worst else "fail")):
        allowable = 110 + 20 * (1 + worst / 100) + 0.15 * 120 + extra
        found = finding(analysed(rows, f'allowable_dry_mass = "{allowable} kg"'), "mass-margin")
        gaps = found.assumed if status == "pass" else found.missing
        assert (found.status, [gap.extent for gap in gaps]) == (status, [20] * bool(worst))


def test_a_gap_opens_only_the_allocation_that_holds_it():
    rows = [{"id": "G", "allocation": 13}, part("A", 10, parent="G", mga=0)]
    rows += [{"id": "H", "allocation": 13}, part("B", 10, parent="H")]
    assert [finding(analysed(rows), "mass-margin", item).status for item in "GH"] == [
        "pass",
        "open",
    ]


@pytest.mark.parametrize(("milestone", "expected"), [("SRR", set()), ("PDR", {"open"})])
def test_an_allowable_is_due_from_pdr(milestone, expected):
    analysis = analysed([BUS], f'milestone = "{milestone}"')
    assert statuses(analysis, "mass-margin") == expected
    assert ("needed from PDR" in analysis.not_applied.get("mass-margin", "")) == (not expected)


@pytest.mark.parametrize("own", [{}, {"inertia": [0, 0, 0]}])
def test_a_point_mass_could_be_a_sheet(own):
    # 0.3 kg of blanket is 0.6 m² and has 0.03 kg m², beside its 0.3 × 100/100.3 × 1² here.
    rows = [BUS, part("P", 0.3, (1, 0, 0), **own, **EXACT)]
    for most, status in ((200.330, "pass"), (200.328, "open"), (200.298, "fail")):
        analysis = analysed(rows, limit("izz", f'max = "{most} kg m^2"'))
        assert finding(analysis, "limits", "l izz").status == status
    assert statuses(analysed(rows, limit("izz", 'min = "200.298 kg m^2"')), "limits") == {"pass"}
    assert statuses(analysed(rows, limit("x", 'max = "3 mm"')), "limits") == {"pass"}


@pytest.mark.parametrize(("mass", "status"), [(0.001, "pass"), (0.5, "open")])
def test_a_little_mass_with_no_position_can_matter(mass, status):
    rows = [BUS, part("LOOSE", mass, (), [1e-6] * 3, **EXACT)]
    analysis = analysed(rows, limit("mass", 'max = "101 kg"'))
    assert (finding(analysis, "accuracy").status, statuses(analysis, "limits")) == (
        status,
        {"pass"},
    )


def test_gaps_that_are_harmless_alone_can_open_a_rule_together():
    point, ungrown = part("P", 0.3, (1, 0, 0), **EXACT), {**BUS, "id": "U", "mass": 1e-4}
    ungrown |= {"ixx": 0.03, "iyy": 0.03, "izz": 0.03, "ixy": 0, "ixz": 0, "iyz": 0}
    toml = limit("izz", 'max = "200.37 kg m^2"')
    sized = {**point, "shape": "sphere", "radius": 1e-4}
    for rows, needs in (
        ([point, ungrown], []),
        ([sized, {**ungrown, "mga": ""}], []),
        ([point, {**ungrown, "mga": ""}], ["growth", "sizes"]),
    ):
        found = finding(analysed([BUS, *rows], toml), "limits", "l izz")
        assert [gap.need for gap in found.missing] == needs


def test_a_missing_pointing_error_costs_five_degrees():
    def status(mode, torque):
        toml = in_orbit(mode, orbit=AS_PLANNED, more=wheels(torque))
        return finding(analysed([BUS], toml), "peak-torque").status

    toml = in_orbit(NADIR + '\nerror = "5 deg"', more=wheels())
    tilted = flown(analysed([BUS], toml)).design.torque
    too_weak = 0.99 / (1 + tilted.margin)
    assert (status(STEADY, too_weak), status(NADIR, too_weak)) == ("pass", "open")
    assert status(NADIR, 30 * MU / 7e6**3 * 9.5) == "pass"


@pytest.mark.parametrize(("duration", "status"), [('duration = "1 year"', "pass"), ("", "open")])
def test_a_stated_year_is_kept_apart_from_an_assumed_one(tmp_path, duration, status):
    unloading = '[unloading]\nevery = "1 day"\narm = "1 m"\nisp = "200 s"\npropellant = "2 kg"'
    orbit = f'dispersion = {{ altitude = "0 km" }}\n{duration}'
    folder = project(
        tmp_path / "p", [BUS], in_orbit(STEADY, orbit=orbit, more=wheels() + unloading)
    )
    db = mpcc.Database()
    assert finding(db.commit(folder, "first").analysis, "momentum-transfer").status == status
    db.export(to="out")
    assert finding(mpcc.check("out"), "momentum-transfer").status == status


@pytest.mark.parametrize(
    ("sigma", "top", "status"),
    [({}, "", "pass"), ({}, 'milestone = "PSR"', "open"), ({"sigma_ixz": 0.8}, "", "open")],
)
def test_a_spinners_tilt_must_hold_at_three_sigma_once_it_can_be_known(sigma, top, status):
    mode = 'control = "spin"\npoint = { axis = [0, 0, 1], at = "orbit_normal" }\nerror = "3 deg"'
    rows = [part("A", 50, inertia=[95, 96, 110], maturity="A6", **sigma)]
    toml = in_orbit(f'{mode}\nspin_rate = "9 rpm"', top=top)
    assert finding(analysed(rows, toml), "spin-axis").status == status
    balanced = (
        '[measurements.b]\nconfiguration = "c"\ndate = 2026-01-05\nreference = "r"\n'
        'ixz = "0 kg m^2"\niyz = "0 kg m^2"\nsigma_inertia = "0.1 kg m^2"'
    )
    assert finding(analysed(rows, toml + balanced), "spin-axis").status == "pass"


def test_a_beginners_table_gets_its_numbers_and_what_to_add(sheet):
    done = run("check", sheet("Item,Mass [kg]\nBus,40\nCamera,12.5"))
    steps = " ".join(done.out.partition("What to add next")[2].split())
    assert (done.status, "52.5" in done.out) == (0, True)
    assert steps.index("maturity") < steps.index("no position for") < steps.index("mode")


def test_the_demo_lists_what_each_pass_rests_on_and_has_no_gap_in_it(demo):
    analysis = demo.show()
    passes = [each for each in analysis.findings if each.status == "pass"]
    assert all(each.rests_on and not each.missing for each in passes)
    assert {gap.need for each in passes for gap in each.assumed if gap.extent} == set()
    assert set(RULES) == {each.rule for each in analysis.findings} ^ set(analysis.not_applied)
    shown = run("show", "--all").out
    assert "What each pass rests on" in shown
    assert "Rules that did not apply" in shown


def test_a_deleted_bound_is_said_to_be_gone(tmp_path):
    db = mpcc.Database()
    for bounds in ('min = "1 kg", max = "99 kg"', 'min = "1 kg"'):
        outcome = db.commit(project(tmp_path / "p", [BUS], limit("mass", bounds)), "m")
    assert [(each.item, each.status, each.limit) for each in outcome.impact.dropped] == [
        ("l mass", "fail", 99)
    ]
    assert [(ended.revision, each.limit) for ended, each in db.dropped()] == [(2, 99)]
    assert [
        each.limit for each in db.commit(project(tmp_path / "p", [BUS]), "m").impact.dropped
    ] == [1]


@pytest.mark.parametrize(("seed", "row"), [(1, 1), (125, 4)])
def test_a_blank_category_cannot_turn_near_equal_axes_to_a_better_accuracy(seed, row):
    rows = random_spacecraft.spacecraft(seed)[0]
    toml = f'[policy]\naccuracy = {{ SRR = "{99.9 * analysed(rows).heaviest.moment_accuracy} %" }}'
    del rows[2 + row]["category"]
    found = finding(analysed(rows, toml), "accuracy")
    assert (found.status, found.as_given) == ("open", "pass")


@pytest.mark.parametrize("seed", [1, 3, 4, 5])
def test_knowing_less_never_improves_a_finding(seed):
    fewer = [("inertia", "maturity", "setting")] * (seed == 3)  # a passive mode in air is slow
    found, tried = random_spacecraft.improvements(seed, *fewer)
    assert (found, tried > 20) == ([], True)


@pytest.mark.parametrize("seed", range(8, 12))
def test_no_verdict_depends_on_the_breakdown_the_units_or_the_order(seed):
    random, (rows, toml) = np.random.default_rng(seed), random_spacecraft.spacecraft(seed)
    rows, toml, _ = random_spacecraft.less_known(
        random, rows, toml, ("inertia", "category")[seed % 2]
    )
    first = analysed(rows, toml)
    pound, inch = 0.45359237, 0.0254
    sizes = {"mass": pound, **dict.fromkeys("xyz", inch)}
    others = [{"id": "G"}, {"id": "H", "parent": "G"}]
    for index, row in enumerate(random.permutation(rows[2:])):
        scaled = {
            k: v / sizes[n] for k, v in row.items() if (n := k.removeprefix("sigma_")) in sizes
        }
        others.append({**row, **scaled, "parent": ("H", "G", "")[index % 3]})
    second = analysed(table(others).replace("[kg]", "[lb]").replace("[m]", "[in]"), toml)

    def verdicts(analysis):
        return {f.key: f.status for f in analysis.findings if f.key[::3] != ("mass-margin", "A")}

    assert verdicts(second) == verdicts(first)
    close(second.heaviest.sigma.inertia, first.heaviest.sigma.inertia)

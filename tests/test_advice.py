"""Explaining, ranking, balancing and mitigating."""

from itertools import product

import numpy as np
import pytest
from support import (
    CASES,
    EXACT,
    EXAMPLES,
    LOPSIDED,
    NADIR,
    TERMS,
    close,
    craft,
    finding,
    flown,
    in_orbit,
    part,
    project,
    refusal,
    run,
    tensor_of_points,
    wheels,
)

import mpcc
from mpcc.editing.impact import terms
from mpcc.model.parts import OWN_INERTIA


def scaled(spacecraft, name, factor):
    parts = spacecraft.parts
    by = np.where(parts.ids == name, factor, 1)
    return mpcc.Spacecraft(
        spacecraft.settings, parts.with_columns({n: parts[n] * by for n in ("mass", *OWN_INERTIA)})
    )


@pytest.mark.parametrize(
    "quantity", ["mass", "y", "ixx", "iyz", "peak-torque", "impulse", "momentum"]
)
def test_sensitivities_equal_finite_differences(quantity):
    base = mpcc.load(CASES / "articulated")
    only = {
        "sequence": ("bol",),
        "configurations": {
            "bol": base.settings.configuration("bol").model_copy(update={"modes": ("science",)})
        },
    }
    spacecraft = mpcc.Spacecraft(base.settings.model_copy(update=only), base.parts)

    def value(varied):
        result = mpcc.analyse(varied).configurations["bol"]
        design = result.modes["science"].design
        return {
            **terms(result),
            "peak-torque": design.total.peak_torque,
            "impulse": design.total.secular_momentum,
            "momentum": design.storage,
        }[quantity]

    found = mpcc.explain(spacecraft, quantity, top=50)
    close(found.value, value(spacecraft))
    for driver in [each for each in found.drivers if each.item in base.parts.index][:2]:
        slope = (
            value(scaled(spacecraft, driver.item, 1.01))
            - value(scaled(spacecraft, driver.item, 0.99))
        ) / 0.02
        # A design value's allowance for inertia error is held fixed in the drive.
        assert driver.drive == pytest.approx(
            slope, rel=1e-4 if quantity in ("mass", "y", *TERMS) else 0.04
        )
    if quantity in ("mass", *TERMS):
        close(sum(each.drive for each in found.drivers), found.value, 1e-6)


def test_spin_ratios_sensitivity():
    spacecraft = mpcc.load(EXAMPLES / "spinner")
    stowed = {"stowed": spacecraft.settings.configurations["stowed"]}  # booms take seconds
    only = spacecraft.settings.model_copy(
        update={"configurations": stowed, "sequence": ("stowed",)}
    )
    spacecraft = mpcc.Spacecraft(only, spacecraft.parts)
    driver = mpcc.explain(spacecraft, "spin-ratio", configuration="stowed").drivers[0]
    ahead, behind = (
        mpcc.explain(scaled(spacecraft, driver.item, f), "spin-ratio", configuration="stowed").value
        for f in (1.0001, 0.9999)
    )
    close(driver.drive, (ahead - behind) / 2e-4, 1e-4)


def test_shares_by_hand_with_their_interaction():
    # Ixx of two points is m1 m2 d² / (m1 + m2): 8, then 12 or 18 with one change, 27 with both.
    old = craft([part("A", 4), part("B", 4, (0, 2, 0))])
    found = mpcc.explain(craft([part("A", 12), part("B", 4, (0, 3, 0))]), "ixx", before=old)
    assert [(each.item, each.amount) for each in found.shares] == [
        ("B", pytest.approx(10)),
        ("A", pytest.approx(4)),
        ("interaction", pytest.approx(5)),
    ]


def test_shares_cover_settings_new_frames_jettisons_and_the_rest():
    rows = [part(f"p{i}", 1 + i, (i, i % 3, -i)) for i in range(8)]
    old = craft(rows, in_orbit())
    changed = [row | {"mass": row["mass"] * 1.1} for row in rows] + [
        part("new", 3, (1, 1, 0), frame="f")
    ]
    new = craft(
        changed,
        in_orbit(
            a=7.2e6, configuration='without = ["p7"]', more='[frames.f]\norigin = "[0, 4, 0] m"'
        ),
    )
    found = mpcc.explain(new, "peak-torque", before=old, top=4)
    before, after = (flown(mpcc.analyse(each)).design.total.peak_torque for each in (old, new))
    close(sum(each.amount for each in found.shares), after - before)
    shares = {each.item: each.amount for each in found.shares}
    close(shares["orbits.o"], before * ((7 / 7.2) ** 3 - 1), 1e-4)
    assert {"p7", "5 other parts"} <= set(shares) or any("together" in name for name in shares)


def test_explain_names_when_a_finding_first_failed(demo):
    found = demo.explain("momentum-storage", 9)
    assert (found.began.revision, found.began.author, found.began.reason, found.since) == (
        8,
        "payload engineer",
        "redesign",
        7,
    )
    assert found.drivers[0].item == found.shares[0].item == "RADIOMETER"


def test_what_to_measure_next():
    rows = [
        part("A", 10, sigma_mass=3),
        part("B", 10, sigma_mass=4),
        part("C", 10, sigma_mass=12),
        part("D", 7),
    ]
    plan = mpcc.measure_next(craft(rows), "mass")
    assert ([each.item for each in plan.candidates], plan.mass_without_sigmas) == (
        ["C", "B", "A"],
        7,
    )
    close(
        [plan.sigma, plan.candidates[0].share, plan.candidates[0].sigma_after],
        [13, 144 / 169, np.hypot(5, 0.02)],
    )


def test_ranked_variances_add_up_to_the_roll_ups(demo):
    plan = mpcc.measure_next(
        demo.spacecraft(), "ixz", configuration="bol", top=99, analysis=demo.show()
    )
    close(plan.sigma, demo.show().configurations["bol"].sigma.inertia[0][2], 1e-6)


def places(*positions, most=50):
    return "".join(
        f'[balance.b{i}]\nposition = "{list(at)} m"\nmax_mass = "{most} kg"\n'
        for i, at in enumerate(positions)
    )


def test_centre_by_hand_uses_the_longest_arm_first():
    toml = places((-2, 0, 0), (-1, 0, 0), (3, 0, 0), most=4)
    found = mpcc.balance(craft([part("A", 100, (0.1, 0, 0), [9, 9, 9])], toml), ["cg"])
    close(list(found.masses.values()), [4, 2, 0], 1e-7)
    assert found.reached


def test_products_by_hand_allow_for_the_centre_moving():
    # The reduced mass must be 2 kg, and 10 m / (10 + m) = 2 at m = 2.5.
    found = mpcc.balance(
        craft(
            [part("A", 10, inertia=[[20, 4, 0], [4, 20, 0], [0, 0, 30]])],
            places((1, 2, 0), (1, -2, 0)),
        ),
        ["products"],
    )
    close(list(found.masses.values()), [2.5, 0], 1e-7)


def test_isoinertial_and_spin_ratio_by_hand():
    found = mpcc.balance(
        craft([part("A", 10, inertia=[20, 20, 28])], places((0, 0, 2), (2, 0, 0))), ["isoinertial"]
    )
    close(list(found.masses.values()), [2.5, 0], 1e-7)
    mode = 'control = "spin"\npoint = { axis = [0, 0, 1], at = "periapsis" }\nspin_rate = "9 rpm"'
    found = mpcc.balance(
        craft(
            [part("A", 10, inertia=[20, 20, 1.07 * 28], **EXACT)],
            in_orbit(mode, more=places((0, 0, 2))),
        ),
        ["spin-ratio"],
    )
    close(found.total, 2.5, 1e-5)
    assert finding(found.analysis, "spin-ratio").status == "pass"


def test_gravity_by_brute_force():
    spots = np.array([(1.0, -2, 0.5), (-1.5, 1, 0), (0.5, -1, -1)])
    spacecraft = craft(
        [part("A", 20, inertia=LOPSIDED)], in_orbit(NADIR, more=places(*spots.tolist(), most=2))
    )
    found = mpcc.balance(spacecraft, ["gravity"])
    # In a circular orbit only Ixy is secular. Two masses go on a grid, and the third is solved for.
    least = np.inf
    for a, b in product(np.linspace(0, 2, 41), repeat=2):
        thirds = np.linspace(0, 2, 9)
        ixy = [tensor_of_points([20, a, c, b], [(0, 0, 0), *spots])[2][0, 1] - 5 for c in thirds]
        least = min(least, a + b + np.interp(0, ixy, thirds, left=np.inf, right=np.inf))
    assert found.total == pytest.approx(least, rel=2e-3)
    assert flown(found.analysis).nominal.gravity.secular_momentum < 1e-8


def test_goals_and_configurations_are_met_together():
    spots = [(x, y, z) for x, y, z in product((-1.0, 1.0), repeat=3)]
    toml = '[configurations.a]\n[configurations.b]\nwithout = ["LID"]\n' + places(*spots)
    found = mpcc.balance(
        craft([part("A", 100, (0.02, -0.01, 0), LOPSIDED / 5), part("LID", 9)], toml),
        ["cg", "products"],
    )
    assert found.reached
    for result in found.analysis.configurations.values():
        assert np.abs([*result.cg, *np.triu(result.inertia, 1).ravel()]).max() < 1e-6


def test_an_unreachable_goal_says_so_and_gives_the_best(tmp_path):

    folder = project(
        tmp_path / "p",
        [part("A", 100, (0.1, 0, 0), [9, 9, 9])],
        places((-1, 0, 0), (1, 0, 0), most=3),
    )
    done = run("balance", folder, "--goal", "cg", "--json")
    assert (done.json["reached"], "cannot be reached" in done.err) == (False, True)
    close(list(done.json["masses"].values()), [3, 0], 1e-7)
    close(mpcc.check("balance.csv").heaviest.mass, 3, 1e-7)
    close(
        run("balance", folder, "--goal", "cg", "--cg", "x=80 mm", "--json").json["total"],
        2 / 1.08,
        1e-6,
    )
    assert "no spin mode" in refusal(mpcc.balance, mpcc.load(folder), ["spin-ratio"])


def test_mitigation_study_and_its_record(tmp_path):

    inertia = [[100, 10, 0], [10, 150, 0], [0, 0, 200]]
    more = wheels(momentum=3) + '[unloading]\nevery = "1 day"\n' + places((1, 2, 0))
    db = mpcc.Database()
    need = flown(
        db.commit(
            project(tmp_path / "p", [part("A", 20, inertia=inertia)], in_orbit(more=more)), "first"
        ).analysis
    ).design.storage
    study = mpcc.mitigate(db.spacecraft())
    assert (study.finding.rule, study.finding.status) == ("momentum-storage", "fail")
    # Storage goes as 1/R³, and SRR asks for twice the need.
    assert study.altitude.raise_by == pytest.approx(7e6 * ((2 * need / 3) ** (1 / 3) - 1), rel=0.04)
    close(study.reorientation.turn, np.arctan(20 / 50) / 2)
    close(study.redistribution.masses["b0"], 20 * 5 / 15, 1e-6)
    assert {
        each.as_given for each in (study.altitude, study.reorientation, study.redistribution)
    } == {"pass"}
    assert (
        finding(db.record_study(study, "Add the mass").analysis, "gravity-dominant").status
        == "pass"
    )


def test_earlier_balance_mass_stays_unless_balancing_afresh():
    rows = [
        part("A", 100, (0.01, 0, 0), [1, 1, 1], sigma_mass=1),
        part("BALANCE-b0", 3, (-1, 0, 0)),
    ]
    spacecraft = craft(rows, places((-1, 0, 0)))
    kept, afresh = (mpcc.balance(spacecraft, "cg", afresh=each) for each in (False, True))
    assert (kept.reached, kept.kept, afresh.reached) == (False, 3, True)
    close([afresh.masses["b0"], afresh.analysis.heaviest.mass], [1, 101], 1e-6)
    assert afresh.analysis.heaviest.shares.no_sigmas == 0


def test_no_goal_is_reached_while_much_mass_has_no_position():
    found = mpcc.balance(
        craft([part("A", 100, (0.01, 0, 0)), part("B", 40, ())], places((-1, 0, 0))), "cg"
    )
    assert (found.reached, found.missing) == (False, ("28.4 % of the mass has no position",))

"""Growth, sigmas, limits and measurements."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm
from support import (
    CASES,
    TERMS,
    analysed,
    close,
    craft,
    finding,
    flown,
    in_orbit,
    part,
    statuses,
    whole,
)

import mpcc
from mpcc.dynamics.flight import Flight
from mpcc.mass.rollup import RollUp
from mpcc.model.quantities import Amount


@pytest.mark.parametrize(
    ("category", "maturity", "mass", "percent"),
    [
        ("electronics", "E1", 5, 30),
        ("electronics", "E1", 5.01, 25),
        ("Electronics", "c3", 15, 15),
        ("electronics", "C3", 15.01, 10),
        ("harness", "estimated", 1, 55),
        ("solar array", "E2", 1, 20),
        ("brackets", "C4", 1, 6),
        ("thermal", "A5", 1, 2),
        ("structure", "A6", 1, 0),
        ("battery", "S7", 1, 0),
    ],
)
def test_default_growth_table_goes_by_the_mass_of_one(category, maturity, mass, percent):
    result = whole([part("A", mass, qty=4, category=category, maturity=maturity)])
    close([result.basic_mass, result.mass], [4 * mass, 4 * mass * (1 + percent / 100)])


def test_stated_growth_wins_and_scales_own_inertia():
    result = whole([part("A", 10, inertia=[2, 3, 4], mga=50, category="harness", maturity="E1")])
    close([result.mass, *np.diag(result.inertia)], [15, 3, 4.5, 6])


def test_european_preset_and_a_replaced_table():
    rows = [
        part("A", 100, maturity="off the shelf"),
        part("B", 50, maturity="modified"),
        part("C", 200, maturity="new"),
    ]
    result = whole(rows, '[policy]\ngrowth_preset = "european"')
    close([result.mass, result.with_system_margin], [400, 480])
    own = '[policy.growth.optics]\nE1 = "40 %"\nE2 = "30 %"\nC3 = "9 %"\nC4 = "5 %"\nA5 = "1 %"'
    close(whole([part("A", 100, category="optics", maturity="C3")], own).mass, 109)


def test_shares_of_the_mass_and_default_sigmas():
    stated = dict.fromkeys(("sigma_mass", "sigma_x", "sigma_y", "sigma_z"), 0)
    rows = [
        part("A", 10, maturity="E1", mga=0),
        part("B", 30, maturity="C4", mga=0, **stated),
        part("C", 40, maturity="A6", **stated),
        part("D", 20),
    ]
    result = whole(rows, '[policy]\nsigma_mass = { E1 = "20 %" }')
    shares = result.shares
    close(
        [
            shares.estimated,
            shares.calculated,
            shares.measured,
            shares.unclassified,
            shares.default_sigmas,
            shares.no_sigmas,
        ],
        [0.1, 0.3, 0.4, 0.2, 0.1, 0.2],
    )
    close(result.sigma.mass, 2)


def test_no_sigma_is_unknown_and_not_zero():
    assert whole([part("A", 1)]).sigma.mass is None


def test_sigmas_by_hand_and_copies_share_one_error():
    rows = [
        part("A", 1, (-3, -6, 0), sigma_mass=0.1, sigma_x=0.2),
        part("B", 1.5, (1, 2, 0), qty=2, sigma_mass=0.1, sigma_y=0.05),
    ]
    sigma = whole(rows).sigma
    close(sigma.mass, np.hypot(0.1, 0.2))
    close(sigma.cg[0], np.sqrt(0.2**2 + 0.3**2 + 0.2**2) / 4)
    close(sigma.inertia[0][0], np.sqrt((36 * 0.1) ** 2 + (4 * 0.2) ** 2 + (2 * 3 * 2 * 0.05) ** 2))
    close(
        sigma.inertia[0][1],
        np.sqrt((6 * 0.2) ** 2 + (18 * 0.1) ** 2 + (3 * 0.05) ** 2 + (2 * 0.2) ** 2),
    )


def test_sigmas_agree_with_monte_carlo_on_an_articulated_spacecraft():
    random, base, runs = np.random.default_rng(7), mpcc.load(CASES / "articulated"), 1200
    spans = {"mass": 0.3, **dict.fromkeys("xyz", 0.02), **dict.fromkeys(TERMS, 0.3)}
    sigmas = {name: random.uniform(0, span, len(base.parts)) for name, span in spans.items()}
    parts = base.parts.with_columns(
        {"mga": np.zeros(len(base.parts)), **{f"sigma_{n}": s for n, s in sigmas.items()}}
    )
    stated = base.settings.configuration("bol").model_copy(
        update={"sigma_fill": {"main": Amount(2.0, "kg")}, "modes": ("science",)}
    )
    settings = type(base.settings).model_validate(
        base.settings.model_dump() | {"configurations": {"c": stated.model_dump()}, "sequence": []}
    )
    result = mpcc.analyse(mpcc.Spacecraft(settings, parts)).configurations["c"]

    drawn = []
    for _ in range(runs):
        varied = parts.with_columns({n: parts[n] + random.normal(0, s) for n, s in sigmas.items()})
        fill = type(stated.fill)({"main": Amount(43.948 + round(random.normal(0, 2), 1), "kg")})
        rollup = RollUp(replace(base, parts=varied))
        drawn.append(
            rollup.whole(
                base.settings.configuration("bol").model_copy(update={"fill": fill})
            ).values[0]
        )
    drawn = np.array(drawn)
    tensors = drawn[:, 4:][:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]
    moments, axes = np.linalg.eigvalsh(tensors), np.array(result.principal_axes)
    turned = axes @ tensors @ axes.T
    turns = [
        np.arctan(2 * turned[:, i, j] / (turned[:, i, i] - turned[:, j, j])) / 2
        for i, j in ((1, 2), (0, 2), (0, 1))
    ]
    gradient = 3.986004418e14 / 6898137**3
    torques = 3 * gradient * np.hypot(tensors[:, 0, 2].std(), tensors[:, 1, 2].std())

    sigma, mode = result.sigma, result.modes["science"]
    got = [
        sigma.mass,
        *sigma.cg,
        *(sigma.inertia[i][j] for i, j in TERMS.values()),
        *sigma.principal_moments,
        *sigma.principal_axes,
        mode.sigma_gravity_bound,
        mode.sigma_gravity_torque,
    ]
    sampled = [
        *drawn.std(axis=0),
        *moments.std(axis=0),
        *np.std(turns, axis=1),
        1.5 * gradient * np.ptp(moments, axis=1).std(),
        torques,
    ]
    assert got == pytest.approx(sampled, rel=4 / (2 * runs) ** 0.5)


@pytest.mark.parametrize("gap", [0, 1e-9, 1e-3])
def test_nearly_equal_moments_give_unknown_axes_and_no_nonsense(gap):
    sigma = whole(
        [part("A", 1, inertia=[10, 10 + gap, 15], **{f"sigma_{name}": 0.1 for name in TERMS})]
    ).sigma
    assert sigma.principal_axes[2] == pytest.approx(np.pi / 4, abs=0.01)
    assert sigma.principal_axes[:2] == pytest.approx([0.02, 0.02], rel=0.01)
    assert all(0.09 < each < 0.15 for each in sigma.principal_moments)


def known_to(accuracy, **more):
    return [
        part(
            "A",
            50,
            inertia=[10, 12, 15],
            sigma_ixx=10 * accuracy / 3,
            **dict.fromkeys(("sigma_iyy", "sigma_izz", "sigma_ixy", "sigma_ixz", "sigma_iyz"), 0),
            **more,
        )
    ]


@pytest.mark.parametrize(
    ("milestone", "limit"),
    [("SRR", 0.3), ("PDR", 0.15), ("CDR", 0.07), ("SIR", 0.05), ("PSR", 0.03)],
)
def test_accuracy_by_milestone(milestone, limit):
    for factor, status in ((1.0, "pass"), (1.01, "fail")):
        assert (
            finding(
                analysed(known_to(limit * factor), f'milestone = "{milestone}"'), "accuracy"
            ).status
            == status
        )


def test_accuracy_is_open_without_sigmas_or_where_blank_ones_could_decide():
    assert finding(analysed([part("A", 1, inertia=[1, 2, 2])]), "accuracy").status == "open"
    assert (
        finding(analysed([part("A", 1, inertia=[1, 2, 2], sigma_mass=0.01)]), "accuracy").status
        == "open"
    )


BOOM = (
    '[booms.b]\nroot = "[0, 0, 0] m"\ndirection = [0, 0, 1]\nlength = "1 m"\nmass_per_length = '
    '"1 g/m"\nstiffness = "1 N m^2"\nadd_mass = true\n'
)
MEASURED = '[measurements.m]\ndate = 2026-01-05\nreference = "r"\n'
SWUNG = MEASURED + 'configuration = "default"\nixx = "10 kg m^2"\nsigma_inertia = "0.1 kg m^2"'


@pytest.mark.parametrize(
    ("accuracy", "toml", "status"),
    [
        (0.0099, "", "warn"),
        (0.0101, "", "pass"),
        (0.099, BOOM, "warn"),
        (0.101, BOOM, "pass"),
        (0.005, SWUNG, "pass"),
    ],
)
def test_accuracy_claim(accuracy, toml, status):
    assert finding(analysed(known_to(accuracy), toml), "accuracy-claim").status == status


@pytest.mark.parametrize(("accuracy", "status"), [(0.0053, "warn"), (0.0055, "pass")])
def test_field_model_against_the_inertias_uncertainty(accuracy, status):
    analysis = analysed(
        known_to(accuracy), in_orbit().replace('near = "earth"', 'near = "earth"\nj2 = 1.0826e-3')
    )
    close(flown(analysis).field_error, 6 * 1.0826e-3 * (6378.137 / 7000) ** 2)
    assert finding(analysis, "field-model").status == status


@pytest.mark.parametrize(
    ("milestone", "wanted"), [("SRR", 15), ("PDR", 10), ("CDR", 5), ("SIR", 2), ("PSR", 0)]
)
def test_mass_margin_is_of_the_basic_dry_mass(milestone, wanted):
    for extra, status in ((0, "pass"), (-0.1, "fail")):
        toml = f'milestone = "{milestone}"\nallowable_dry_mass = "{120 + wanted + extra} kg"'
        found = finding(analysed([part("A", 100, mga=20)], toml), "mass-margin")
        assert (found.status, found.value) == (status, pytest.approx((wanted + extra) / 100))


def test_allocations_and_a_missing_mass():
    rows = [
        {"id": "G", "allocation": 11},
        part("A", 10, parent="G"),
        {"id": "H", "allocation": 99},
        part("B", 1, parent="H"),
        {"id": "C", "parent": "H"},
    ]
    analysis = analysed(rows)
    assert [finding(analysis, "mass-margin", item).status for item in "GH"] == ["fail", "open"]


@pytest.mark.parametrize(
    ("bound", "status"),
    [
        ('max = "103.1 kg"', "pass"),
        ('max = "102.9 kg"', "fail"),
        ('min = "96.9 kg"', "pass"),
        ('min = "97.1 kg"', "fail"),
    ],
)
def test_limits_are_judged_at_three_sigma(bound, status):
    analysis = analysed(
        [part("A", 100, sigma_mass=1)],
        f'[limits.l]\nconfiguration = "default"\nmass = {{ {bound} }}',
    )
    assert finding(analysis, "limits", "l mass").status == status
    close(
        analysis.configurations["default"].limits[0].probability,
        norm.sf(3.1 if status == "pass" else 2.9),
    )


def test_limit_without_sigmas_can_fail_but_not_pass():
    toml = '[limits.l]\nconfiguration = "default"\nx = { max = "1 m" }\ny = { max = "1 m" }'
    analysis = analysed([part("A", 1, (0.5, 1.5, 0))], toml)
    assert [finding(analysis, "limits", f"l {axis}").status for axis in "xy"] == ["open", "fail"]


TILTED = [part("A", 50, inertia=[[10, -2, 0], [-2, 12, 0], [0, 0, 15]], maturity="A6")]


@pytest.mark.parametrize(("sign", "status"), [("tensor", "pass"), ("integral", "fail")])
def test_limit_on_a_product_follows_its_convention(sign, status):
    toml = (
        f'[limits.l]\nconfiguration = "default"\nproducts = "{sign}"\nixy = {{ max = "1 kg m^2" }}'
    )
    assert finding(analysed(TILTED, toml), "limits", "l ixy").status == status


@pytest.mark.parametrize(("reading", "status"), [(11.49, "pass"), (11.51, "fail"), (8.49, "fail")])
def test_weighing_agrees_within_the_joint_three_sigma(reading, status):
    rows = [part("A", 10, qty=3, sigma_mass=0.4), part("B", 99)]
    found = finding(
        analysed(rows, f'{MEASURED}item = "A"\nmass = "{reading} kg"\nsigma_mass = "0.3 kg"'),
        "measured",
        "m mass",
    )
    assert (found.status, found.limit) == (status, pytest.approx(1.5))


def test_assemblys_centre_is_compared_in_the_measurements_frame():
    rows = [
        {"id": "G"},
        part("A", 1, (1, 0, 0), parent="G", frame="f"),
        part("B", 3, (5, 0, 0), parent="G", frame="f"),
        part("C", 9),
    ]
    toml = (
        '[frames.f]\norigin = "[0, 7, 0] m"\nx_axis = [0, 1, 0]\ny_axis = [0, 0, '
        f'1]\n{MEASURED}item = "G"\nsigma_position = "1 mm"\n'
    )
    close(analysed(rows, toml + 'frame = "f"\nx = "4 m"').measurements[0].predicted, 4)
    close(analysed(rows, toml + 'y = "11 m"').measurements[0].predicted, 11)


@pytest.mark.parametrize(
    ("calibration", "moment"),
    [
        ('stiffness = "100 N m/rad"', 100 * 9 / (4 * np.pi**2)),
        ('stiffness = "100 N m/rad"\ntare_period = "1 s"', 100 * 8 / (4 * np.pi**2)),
        ('reference_inertia = "8 kg m^2"\nreference_period = "2 s"', 8 * (9 / 4 - 1)),
    ],
)
def test_torsion_pendulum_from_raw_periods(calibration, moment):
    toml = f"""{MEASURED}configuration = "default"
    [measurements.m.pendulum]
    axis = [1, 1, 0]
    through = "[0, 0, 0.1] m"
    periods = "[2.99, 3.01] s"
    sigma_period = "1e-9 s"
    sigma_calibration = "0 %"
    {calibration}"""
    (found,) = analysed(TILTED, toml).measurements
    close([found.measured, found.predicted], [moment, (10 + 12 - 4) / 2 + 50 * 0.01])
    slope = 2 * 3 * (100 / (4 * np.pi**2) if "stiffness" in calibration else 2)
    close(found.sigma_measured, slope * 0.01, 1e-6)


@pytest.mark.parametrize(("sign", "status"), [("integral", "pass"), ("tensor", "fail")])
def test_spin_balance_exposes_a_flipped_sign(sign, status):
    toml = (
        f'{MEASURED}configuration = "default"\nixy = "2 kg m^2"\nproducts = '
        f'"{sign}"\nsigma_inertia = "0.05 kg m^2"'
    )
    analysis = analysed(TILTED, toml)
    assert statuses(analysis, "product-sign") == statuses(analysis, "measured") == {status}


@pytest.mark.parametrize(
    ("milestone", "toml", "expected"),
    [
        ("SIR", "", set()),
        ("PSR", "", {"open"}),
        ("PSR", SWUNG, {"pass"}),
        ("PSR", BOOM, {"open"}),
        ("PSR", BOOM.replace("1 m", "20 m"), set()),
    ],
)
def test_a_compact_spacecraft_is_measured_by_psr(milestone, toml, expected):
    assert statuses(analysed(TILTED, f'milestone = "{milestone}"\n{toml}'), "measured") == expected


@pytest.mark.parametrize(
    ("policy", "shared"), [("", 0.3), ('correlation = "0 %"', 0), ('correlation = "80 %"', 0.8)]
)
def test_default_sigmas_are_partly_common_and_stated_ones_are_not(policy, shared):
    rows = [part(f"P{i}", 2, maturity="E1", mga=0) for i in range(50)]
    rows += [part(f"S{i}", 2, maturity="E1", mga=0, sigma_mass=0.3) for i in range(4)]
    variance = (1 - shared) * 50 * 0.2**2 + shared * (50 * 0.2) ** 2 + 4 * 0.3**2
    close(whole(rows, f"[policy]\n{policy}").sigma.mass, variance**0.5)


def test_common_errors_do_not_cancel_between_opposite_frames():
    places, toml = (
        np.random.default_rng(2).uniform(-1, 1, (20, 3)),
        "[frames.f]\nx_axis = [-1, 0, 0]\ny_axis = [0, -1, 0]",
    )
    rows = [part(f"P{i}", 2, at, [1, 2, 2.5], maturity="E1") for i, at in enumerate(places)]
    turned = [{**row, "x": -row["x"], "y": -row["y"], "frame": "f"} for row in rows[10:]]
    a, b = whole(rows).sigma, whole(rows[:10] + turned, toml).sigma
    close([b.cg, *b.inertia], [a.cg, *a.inertia])


def test_thousands_of_guesses_do_not_meet_psr():
    places = np.random.default_rng(1).uniform(-1, 1, (3000, 3))
    rows = [part(f"P{i}", 0.3, at, [1e-3] * 3, maturity="E1") for i, at in enumerate(places)]
    found = finding(analysed(rows, 'milestone = "PSR"'), "accuracy")
    assert (found.status, found.value) == ("fail", pytest.approx(0.3 * 0.3**0.5, rel=0.01))


def test_common_errors_agree_with_monte_carlo_and_reach_a_budget_across_a_joint():
    random, count, runs = np.random.default_rng(5), 8, 40_000
    masses, points = random.uniform(1, 9, count), random.uniform(-1, 2, (count, 3))
    own, riding = random.uniform(2, 3, (count, 3)), np.arange(count) >= 5
    rows = [
        part(
            f"P{i}", masses[i], points[i], own[i], maturity="E2", mga=0, frame="w" * int(riding[i])
        )
        for i in range(count)
    ]
    joint = '[frames.w]\nhinge = { axis = [0, 0, 1] }\nrange = ["90 deg", "100 deg"]'
    spacecraft = craft(rows, in_orbit(configuration='sweep = ["w"]', more=joint))

    def errors(*shape):
        shared = random.normal(size=(runs, 1, *shape))
        return 0.7**0.5 * random.normal(size=(runs, count, *shape)) + 0.3**0.5 * shared

    points[riding], own[riding] = (
        points[riding][:, [1, 0, 2]] * [-1, 1, 1],
        own[riding][:, [1, 0, 2]],
    )
    mass, at = masses * (1 + 0.07 * errors()), points + 0.015 * errors(3)
    moments = own * (1 + 0.1 * errors(3))
    centre = np.einsum("rn,rni->ri", mass, at) / mass.sum(axis=1, keepdims=True)
    squares = np.einsum("rn,rni->ri", mass, (at - centre[:, None]) ** 2)
    tensor = squares.sum(axis=1, keepdims=True) - squares + moments.sum(axis=1)
    sampled = [*centre.std(axis=0), *tensor.std(axis=0)]

    sigma = mpcc.analyse(spacecraft).heaviest.sigma
    assert [*sigma.cg, *np.diag(sigma.inertia)] == pytest.approx(sampled, rel=0.02)
    half_axes = Flight(RollUp(spacecraft), "c", "m").vehicle.stated_terms[1:, :6]
    assert np.linalg.norm(half_axes, axis=0) / 3 == pytest.approx(sampled, rel=0.02)


def test_measuring_parts_leaves_the_sigma_that_was_foretold():
    rows = [part(f"P{i}", 5 + 3 * i, maturity="E1", mga=0) for i in range(5)]
    plan = mpcc.measure_next(craft(rows), "mass", top=2)
    close(plan.sigma, whole(rows).sigma.mass)
    after = [*rows[:3], *({**row, "maturity": "A6"} for row in rows[3:])]
    close(plan.candidates[1].sigma_after, whole(after).sigma.mass)

"""Parts with no position, inside an envelope: the estimate, and its bound by brute force."""

import itertools

import numpy as np
import pytest
from support import (
    AS_PLANNED,
    EXACT,
    EXAMPLES,
    INERTIAL,
    NADIR,
    analysed,
    close,
    craft,
    finding,
    flown,
    in_orbit,
    part,
    statuses,
    tensor_of_points,
    wheels,
    whole,
)

import mpcc
from mpcc.criteria.actuators import stored_slack, torque_slack
from mpcc.criteria.needs import shortfalls
from mpcc.criteria.registry import Evidence
from mpcc.criteria.slack import Slack
from mpcc.dynamics.flight import Flight
from mpcc.formats.export.handover import caveat
from mpcc.mass.rollup import RollUp
from mpcc.mass.status import MassStatus
from mpcc.mass.tensors import to_six

EDGES, MIDDLE = np.array([0.6, 0.9, 1.5]), np.array([0.3, -0.2, 1.1])
ENVELOPE = f'[envelope]\nbox = "{EDGES.tolist()} m"\ncenter = "{MIDDLE.tolist()} m"\n'
CORNERS = MIDDLE + np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * EDGES
EVEN = np.diag((EDGES**2).sum() - EDGES**2) / 12  # of each kg
MASSES = [20.0, 19.0, 7.0, 6.0, 1.0]
STARTER = (EXAMPLES / "starter" / "spacecraft.toml").read_text(encoding="utf-8")
SMALL = (
    '[configurations.c]\nmodes = ["science"]\n'
    + STARTER[STARTER.index("[orbits.leo]") : STARTER.index("[surfaces.wing]")]
    + STARTER[STARTER.index("[environment]") : STARTER.index("[wheels.x]")]
)


def loose(**more):
    return [part(f"P{index}", mass, (), **more) for index, mass in enumerate(MASSES)]


def evidence_of(spacecraft):
    rollup, analysis = RollUp(spacecraft), mpcc.analyse(spacecraft)
    return Evidence(
        MassStatus(rollup, ()), analysis.configurations, (), lambda *at: Flight(rollup, *at)
    )


def arrangements(count, seed):
    """All at a corner, at the two ends of a diagonal, at any corners, and anywhere."""
    rng = np.random.default_rng(seed)
    for index in range(count):
        corner = index // 4 % 8
        yield [
            CORNERS[[corner] * 5],
            CORNERS[[corner, 7 - corner, 7 - corner, corner, corner]],
            CORNERS[rng.integers(8, size=5)],
            MIDDLE + rng.uniform(-0.5, 0.5, (5, 3)) * EDGES,
        ][index % 4]


def test_names_and_masses_are_a_solid_box_with_no_sigma():
    result = whole(loose(maturity="A6"), ENVELOPE)
    close(result.cg, MIDDLE)
    close(result.inertia, 53 * EVEN)
    assert (result.shares.unplaced, result.shares.spread) == (1, 1)
    assert result.sigma.mass > 0
    assert result.sigma.cg is result.sigma.inertia is result.moment_accuracy is None
    assert "an estimate from the envelope" in caveat(result)
    assert whole(loose()).inertia is None


def test_a_coordinate_and_a_size_that_are_given_are_kept():
    result = whole([{"id": "A", "mass": 12, "z": 1.7, "shape": "rod", "dy": 0.5}], ENVELOPE)
    close(result.cg, [0.3, -0.2, 1.7])
    close(result.inertia, np.diag([0.81, 0.36, 1.17]))


def test_a_part_in_a_fixed_frame_is_spread_through_the_same_box():
    frame = '[frames.f]\norigin = "[4, 5, 6] m"\nx_axis = [3, 4, 0]\ny_axis = [0, 0, 1]\n'
    result = whole(loose(frame="f"), ENVELOPE + frame + "left_handed = true")
    close(result.cg, MIDDLE)
    close(result.inertia, 53 * EVEN)


@pytest.mark.parametrize(
    "odd", [{"frame": "arm"}, {"z": 2.0}, {"shape": "rod", "dx": 3}, {"mass": -5}]
)
def test_what_the_envelope_cannot_hold_has_no_bound(odd):
    arm = '[frames.arm]\nhinge = { axis = [1, 0, 0] }\n[unloading]\nevery = "1 h"\n'
    toml = in_orbit(configuration='states = { arm = "0 deg" }', more=ENVELOPE + arm + wheels())
    found = finding(analysed([*loose(), {"id": "ODD", "mass": 5, **odd}], toml), "peak-torque")
    assert found.status == "open"
    assert [gap.extent for gap in found.missing] == [5]


@pytest.mark.parametrize("outside", [0.0, 4.0, 300.0])
@pytest.mark.parametrize("station", [None, 0.4])
def test_no_arrangement_is_beyond_the_slack(outside, station):
    rows, far = loose(**EXACT), [-1.0, 2.0, 0.2]
    rows[1]["z"] = station or ""
    rows += [part("OUT", outside, far, **EXACT)] * bool(outside)
    evidence = evidence_of(craft(rows, ENVELOPE))
    ((_, slack),) = shortfalls(evidence, "positions", evidence.scope("default"))
    estimate, reached = evidence.configurations["default"], 0.0
    for points in arrangements(400, 1):
        points[1, 2] = station or points[1, 2]
        _, centre, inertia = tensor_of_points([*MASSES, outside], [*points, far])
        change = np.append(centre - estimate.cg, to_six(inertia - estimate.inertia))
        assert (change <= slack.rise[1:] + 1e-9).all()
        assert (-change <= slack.fall[1:] + 1e-9).all()
        assert np.linalg.norm(change[:3]) <= slack.centre + 1e-9
        moments = np.linalg.eigvalsh(inertia - estimate.inertia)
        reached = max(reached, np.ptp(moments), np.abs(moments).max())
    assert slack.inertia / (2.6 if station else 2.2) < reached <= slack.inertia


YAWING = 'point = { axis = [1, 0, 0], at = "nadir" }\nthen = { axis = [0, 1, 0], at = "sun" }'
ERROR, EVERY = '\nerror = "1 deg"', '[unloading]\nevery = "5 h"\n'
FLIGHTS = {
    "nadir": (in_orbit(NADIR + ERROR, orbit=AS_PLANNED), EXACT),
    "inertial": (in_orbit(INERTIAL + ERROR, a=1e7, e=0.3, orbit=AS_PLANNED), EXACT),
    "yawing": (in_orbit(YAWING + ERROR, orbit=AS_PLANNED), EXACT),
    "in air, unclassed": (SMALL, {}),
}


@pytest.mark.parametrize("name", FLIGHTS)
def test_no_arrangement_asks_more_of_the_wheels_than_is_allowed_for(name):
    toml, known = FLIGHTS[name]
    toml += wheels() + EVERY
    evidence = evidence_of(craft(loose(**known), toml + ENVELOPE))
    (estimate,) = evidence.flights()
    needs = ("positions", "growth", "sizes", "sigmas")
    found = (each for need in needs for each in shortfalls(evidence, need, estimate.scope))
    slack, design = sum((each.slack for each in found), Slack()), estimate.result.design
    allowed = np.array(
        [
            design.torque.demand + torque_slack(estimate, slack),
            design.momentum.demand + stored_slack(estimate, slack),
        ]
    )
    reached, worst = np.zeros(2), known or {"category": "harness", "maturity": "E1"}
    for points in arrangements(4, 2):
        rows = [part(f"P{i}", MASSES[i], at, **worst) for i, at in enumerate(points.tolist())]
        (truth,) = analysed(rows, toml).configurations["c"].modes.values()
        reached = np.maximum(reached, [truth.design.torque.demand, truth.design.momentum.demand])
    assert (reached <= allowed).all()
    assert (allowed < 6 * reached).all()


@pytest.mark.parametrize(
    ("momentum", "status", "as_given"), [(4.0, "pass", None), (0.3, "open", "pass")]
)
def test_a_plain_list_earns_a_pass_with_ample_wheels(momentum, status, as_given):
    unloading = '[unloading]\nevery = "95 min"\n'
    analysis = analysed(loose(), SMALL + ENVELOPE + wheels(0.025, momentum) + unloading)
    storage = finding(analysis, "momentum-storage")
    assert (storage.status, storage.as_given) == (status, as_given)
    assert statuses(analysis, "peak-torque") == {"pass"}
    for rule in ("data-complete", "accuracy", "products-matter", "gravity-dominant"):
        assert statuses(analysis, rule) == {"open"}


def test_a_failure_stands_only_if_no_arrangement_mends_it():
    def storage(rows, actuators):
        toml = in_orbit(NADIR + ERROR, orbit=AS_PLANNED, more=ENVELOPE + actuators + EVERY)
        return finding(analysed(rows, toml), "momentum-storage")

    tiny = storage(loose(**EXACT), wheels(momentum=1e-4))
    assert (tiny.status, tiny.as_given) == ("open", "fail")
    assert storage(loose(**EXACT), wheels(axes=[(1, 0, 0)])).status == "fail"
    dumbbell = [part(f"T{s}", 500, (5 * s, 5 * s, 0), **EXACT) for s in (1, -1)]
    assert storage([*loose(**EXACT), *dumbbell], wheels(momentum=1)).status == "fail"


@pytest.mark.parametrize(
    ("bound", "status"),
    [("2 m", "pass"), ("1.5 m", "open"), ("0.5 m", "open"), ("0.3 m", "fail")],
)
def test_a_limit_on_the_centre_is_judged_over_the_whole_box(bound, status):
    limit = f'[limits.a]\nconfiguration = "default"\nz = {{ max = "{bound}" }}\n'
    analysis = analysed(loose(**EXACT), ENVELOPE + limit)
    assert statuses(analysis, "limits") == {status}
    assert analysis.configurations["default"].limits[0].probability is None


@pytest.mark.parametrize("axis", [[1, 0, 0], [0, 0, 1]])
@pytest.mark.parametrize(
    ("control", "rule"),
    [('"spin"\nspin_rate = "10 rpm"', "spin-axis"), ('"passive"', "passive-stability")],
)
def test_stability_neither_passes_nor_fails_on_the_estimate(axis, control, rule):
    mode = f'control = {control}\npoint = {{ axis = {axis}, at = "nadir" }}{ERROR}'
    analysis = analysed(loose(**EXACT), in_orbit(mode, orbit=AS_PLANNED, more=ENVELOPE))
    assert statuses(analysis, rule) == {"open"}
    assert "envelope" in flown(analysis).notes[-1]


def test_no_measurement_or_assembly_takes_the_estimate_for_a_prediction():
    swung = (
        '[measurements.m]\nconfiguration = "default"\ndate = 2020-01-01\nreference = "R"\n'
        'izz = "1 kg m^2"\nsigma_inertia = "0.01 kg m^2"\n'
    )
    analysis = analysed([{"id": "BUS"}, *loose(parent="BUS", **EXACT)], ENVELOPE + swung, tree=True)
    assert analysis.measurements[0].predicted is None
    assert statuses(analysis, "measured") == {"open"}
    assert analysis.configurations["default"].assemblies["BUS"].cg is None


def test_a_copy_of_a_part_with_no_position_is_not_put_back_into_the_box():
    """Shifted 3 m, half of the mass puts the centre beyond 1.5 m, wherever the parts lie."""
    copy = '[frames.f]\norigin = "[3, 0, 0] m"\n[copies.c]\nof = "P0"\nframe = "f"\n'
    limit = '[limits.l]\nconfiguration = "default"\nx = { max = "0.7 m" }\n'
    found = mpcc.analyse(craft(loose(mga=0)[:1], ENVELOPE + copy + limit))
    assert statuses(found, "limits") == {"open"}


def test_a_box_that_is_too_small_for_the_mass_holds_nothing():
    assert whole(loose(), '[envelope]\nbox = "[0.1, 0.1, 0.5] m"').inertia is None


def test_no_advice_takes_the_estimate_for_the_real_arrangement():
    place = '[balance.b]\nposition = "[1, 1, 1] m"'
    spacecraft = craft(loose(maturity="C4"), SMALL + ENVELOPE + place)
    for advise in (
        lambda: mpcc.mitigate(spacecraft, "c", "science"),
        lambda: mpcc.measure_next(spacecraft, "ixx"),
        lambda: mpcc.balance(spacecraft, ["products"], ["c"]),
    ):
        with pytest.raises(mpcc.Refused, match="only the envelope's estimate"):
            advise()
    assert mpcc.measure_next(spacecraft, "mass").candidates

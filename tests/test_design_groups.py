"""Copies share their errors. The reference is a Jacobian, by differences of plain sums."""

import numpy as np
import pytest
from support import (
    EXACT,
    EXAMPLES,
    NADIR,
    analysed,
    close,
    craft,
    finding,
    in_orbit,
    part,
    refusal,
    whole,
)

import mpcc
from mpcc.dynamics.flight import Flight
from mpcc.mass import bodies
from mpcc.mass.rollup import RollUp
from mpcc.mass.tensors import to_matrix, to_six
from mpcc.model.parts import INERTIA, POSITION, SIGMAS

MIRROR = "[frames.left]\nx_axis = [1, 0, 0]\ny_axis = [0, -1, 0]\nleft_handed = true\n"
WINGS = MIRROR + '[copies.left]\nof = "WING"\nframe = "left"\n'
FRAMES = """
[frames.turned]
origin = "[0.3, -1, 0.5] m"
x_axis = [3, 4, 0]
y_axis = [0, 0, 1]
left_handed = true
hinge = { axis = [1, 2, 2], through = "[0.1, 0, 0.2] m" }
range = ["0 deg", "90 deg"]
[copies.b]
of = "ARM"
frame = "turned"
parent = "DECK"
[configurations.dropped]
extends = "c"
without = ["HAND@b"]
"""


def wings(**wing):
    return [part("BUS", 100, **EXACT), part("WING", 10, (0, 2, 0), **{**EXACT, **wing})]


def test_mirrored_wings_add_their_mass_errors_and_cancel_in_the_centre():
    sigma = whole(wings(sigma_mass=0.5), WINGS).sigma
    close([sigma.mass, sigma.cg[1], sigma.inertia[0][0]], [1, 0, 2 * 0.5 * 2**2])


def test_default_sigmas_are_shared_as_those_of_a_quantity():
    bus, wing = part("BUS", 100, maturity="C3"), part("WING", 10, (0, 2, 0), maturity="E1")
    close(whole([bus, wing], WINGS).sigma.mass, whole([bus, {**wing, "qty": 2}]).sigma.mass)


@pytest.mark.parametrize(
    ("numbers", "mass", "sigma"),
    [(("PN-7", "pn 7"), 2, 0.7), (("PN-7", "PN-7"), 2.1, 0.5), (("TBD", "TBD"), 2, 0.5)],
)
def test_one_part_number_and_one_mass_make_one_design(numbers, mass, sigma):
    a, b = ({"Part No": each} for each in numbers)
    close(
        whole([part("A", 2, sigma_mass=0.3, **a), part("B", mass, sigma_mass=0.4, **b)]).sigma.mass,
        sigma,
    )


def lopsided(count, unplaced=(6, 7)):
    """An arm of two levels, copied onto a joint; and part numbers used all over, some unplaced."""
    rng = np.random.default_rng(count)
    rows = [{"id": "DECK"}, {"id": "BAY", "parent": "DECK"}, {"id": "ARM"}]
    rows.append({"id": "HAND", "parent": "ARM"})
    for index in range(count):
        number = int(rng.integers(count // 3))
        more = dict(zip(SIGMAS, rng.uniform(0.01, 0.1, 10).tolist(), strict=True))
        more |= {"parent": ("DECK", "BAY", "ARM", "HAND", "")[index % 5]}
        more |= {"P/N": f"N{number}" * bool(index % 4), "qty": 1 + (index % 7 == 0)}
        at = () if index in unplaced else rng.normal(size=3).tolist()
        rows.append(part(f"P{index}", 1 + number % 3, at, [2, 3, 4], **more))
    mode = 'states = { turned = "25 deg" }\nsweep = ["turned"]'
    return craft(rows, in_orbit(NADIR, configuration=mode, more=FRAMES))


def by_differences(spacecraft, inside, poses):
    """The covariance of mass, centre and tensor, from one error for each design and each term."""
    parts = spacecraft.parts.take(inside & ~spacecraft.parts.tree.is_assembly)
    placed = [poses[name or "spacecraft"] for name in parts["frame"]]
    turn, origin = np.array([p.rotation for p in placed]), np.array([p.origin for p in placed])
    values, sigma = parts.stack(("mass", *POSITION, *INERTIA)), parts.stack(SIGMAS)

    qty = np.nan_to_num(parts["qty"], nan=1)

    def terms(values):
        mass, at = values[0] * qty, np.matvec(turn, values[1:4].T) + origin
        has = ~np.isnan(at[:, 0])
        centre = mass[has] @ at[has] / mass[has].sum()
        second = np.einsum("n,ni,nj->ij", mass[has], at[has] - centre, at[has] - centre)
        own = np.tensordot(qty, turn @ to_matrix(values[4:].T) @ turn.mT, 1)
        return np.hstack([mass.sum(), centre, to_six(own + np.trace(second) * np.eye(3) - second)])

    named = zip(parts["extra:P/N"], parts["copy_of"], parts.ids, strict=True)
    designs, slopes = np.array([number or of or own for number, of, own in named]), []
    for term in range(10):
        keys = parts.ids if term in (1, 2, 3) else designs
        for key in set(keys):
            step = np.outer(np.eye(10)[term], 1e-4 * sigma[term] * (keys == key))
            slopes.append((terms(values + step) - terms(values - step)) / 2e-4)
    return np.transpose(slopes) @ slopes


@pytest.mark.parametrize(("count", "chunk"), [(15, 32768), (15, 4), (120, 32768)])
@pytest.mark.parametrize("name", ["c", "dropped"])
def test_the_whole_and_each_assembly_agree_with_the_jacobian(count, chunk, name, monkeypatch):
    monkeypatch.setattr(bodies, "CHUNK", chunk)
    spacecraft = lopsided(count)
    rollup, stated = RollUp(spacecraft), spacecraft.settings.configuration(name)
    poses, totals = rollup.poses(stated), rollup.assemblies(stated)
    expected = by_differences(spacecraft, ~rollup.absent(stated), poses)
    close(rollup.whole(stated).covariance[0], expected, 1e-6)
    for key, covariance in zip(
        rollup.parts.ids[rollup.assembly_rows], totals.covariance, strict=True
    ):
        if rollup.is_aboard(stated, key):
            close(covariance, by_differences(spacecraft, rollup.inside(stated, key), poses), 1e-6)
    hand = rollup.item(stated, "HAND@b", "spacecraft").covariance[0]
    close(hand, by_differences(spacecraft, rollup.parts.under(["HAND@b"]), poses), 1e-6)


def test_the_errors_of_links_stay_shared_as_the_joint_moves():
    spacecraft = lopsided(15, unplaced=())
    vehicle = Flight(RollUp(spacecraft), "c", "m").vehicle
    for share in (0.0, 0.8):
        stance = vehicle.stance(np.array([[share]]), None)
        errors = (vehicle.errors.centres(stance)[:-1], vehicle.errors.inertias(stance))
        axes = np.vstack([np.hstack([a[..., 0, 0] for a in each]) for each in errors]) / 3
        pose = stance.poses["turned"]
        poses = {**stance.poses, "turned": type(pose)(pose.rotation[0, 0], pose.origin[0, 0])}
        expected = by_differences(spacecraft, np.ones(len(spacecraft.parts), dtype=bool), poses)
        close(axes @ axes.T, expected[1:, 1:], 1e-6)
        close(axes[:3] @ axes[:3].T, expected[1:4, 1:4], 1e-6)


def test_measure_next_ranks_a_design_as_one():
    (wing,) = mpcc.measure_next(craft(wings(sigma_mass=0.5), WINGS), "mass").candidates
    assert (wing.item, wing.alike) == ("WING", ("WING@left",))
    close([wing.sigma, wing.share, wing.sigma_after], [1, 1, 2 * 0.002 * 10])
    spacecraft = lopsided(15)
    rollup, stated = RollUp(spacecraft), spacecraft.settings.configuration("dropped")
    expected = by_differences(spacecraft, ~rollup.absent(stated), rollup.poses(stated))[8, 8]
    close(mpcc.measure_next(spacecraft, "ixz", configuration="dropped").sigma ** 2, expected, 1e-5)


def weighing(item, mass):
    return (
        f'[measurements."{item}"]\nitem = "{item}"\ndate = 2020-01-01\nreference = "R"\n'
        f'mass = "{mass} kg"\nsigma_mass = "0.01 kg"\n'
    )


@pytest.mark.parametrize(
    ("weighed", "unexplained"),
    [({"WING": 11}, 2), ({"WING": 9}, 0), ({"WING": 11, "WING@left": 10.5}, 1.5)],
)
def test_a_weighing_speaks_for_the_copies_that_were_not_weighed(weighed, unexplained):
    toml = WINGS + "".join(weighing(*each) for each in weighed.items())
    assert whole(wings(sigma_mass=0.5), toml).unexplained == pytest.approx(unexplained)


def test_a_weighed_assembly_speaks_for_its_copy_once_it_is_gone_itself():
    rows = [part("BUS", 100, **EXACT), {"id": "WING", "allocation": 20}]
    rows += [part(n, 5, (0, y, 0), parent="WING", sigma_mass=0.4) for n, y in (("A", 1), ("B", 3))]
    toml = (
        WINGS
        + weighing("WING", 11)
        + '[configurations.both]\n[configurations.one]\nwithout = ["WING"]'
    )
    both, one = analysed(rows, toml, tree=True).configurations.values()
    close([both.unexplained, one.unexplained, both.assemblies["WING@left"].unexplained], [2, 1, 1])


def test_a_limit_as_weighed_is_that_of_a_quantity():
    limit = '[limits.a]\nconfiguration = "default"\nmass = { max = "125 kg" }\n'
    limit += weighing("WING", 11.6)
    (copied,) = whole(wings(sigma_mass=0.5), WINGS + limit).limits
    close([copied.value, copied.sigma], [123.2, 0.02])


def test_copies_that_have_no_rows_are_refused():
    bare = mpcc.Spacecraft(craft(wings(), WINGS).settings, craft(wings()).parts)
    assert "mpcc.place_copies" in refusal(mpcc.analyse, bare)


def test_two_wings_at_one_place_get_a_warning():
    rows = [part("BUS", 100, inertia=[17, 17, 17]), part("WING", 10, (0, 2, 0), qty=2)]
    found = finding(analysed(rows), "data-complete", "WING (qty)")
    assert found.status == "warn"
    for words in ("2 m from", "by 0.333 m", "66.7 kg m^2", "mpcc copy", "mpcc split"):
        assert words in found.message


@pytest.mark.parametrize(
    "row",
    [
        part("SCREWS", 0.004, (0.5, 0.5, 0.5), qty=40),
        part("TANKS", 30, (0, 0, 0.01), qty=4),
        part("ONE", 20, (0, 2, 0)),
    ],
)
def test_copies_that_cannot_matter_get_none(row):
    found = analysed([part("BUS", 100, inertia=[17, 17, 17]), row]).findings
    assert [each.status for each in found if each.rule == "data-complete"] == ["pass"]


def test_three_wheels_in_the_starter_get_none():
    found = mpcc.analyse(mpcc.load(EXAMPLES / "starter")).findings
    assert {each.status for each in found if each.rule == "data-complete"} == {"pass"}

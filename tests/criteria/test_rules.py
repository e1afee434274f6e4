"""The rules on data and coverage, on both sides of each threshold."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import (
    INERTIAL,
    LOPSIDED,
    NADIR,
    analysed,
    close,
    finding,
    flying,
    in_orbit,
    part,
    statuses,
    wheels,
)

from mpcc.criteria.catalogue import RULES
from mpcc.criteria.judge import JUDGES, MUSTS
from mpcc.model.parts import SIGMAS

TURN = Rotation.from_rotvec([0.3, -0.5, 0.7]).as_matrix()


def test_every_rule_has_a_judge():
    assert [name for name in RULES if not (JUDGES[name] or RULES[name].must in MUSTS)] == []


@pytest.mark.parametrize(
    ("inertia", "status"),
    [
        ([1, 2, 3], "pass"),
        ([0, 2, 2], "pass"),
        (TURN @ np.diag([1, 2, 3]) @ TURN.T, "pass"),
        ((TURN @ np.diag([0, 2, 2]) @ TURN.T).round(3), "pass"),
        ([0.333, 0.333, 0.667], "pass"),
        ([0.333, 0.333, 0.669], "fail"),
        ([1, 1, 2.1], "fail"),
        ([1, 1, 3], "fail"),
        ([-0.5, 2, 2], "fail"),
        (TURN @ np.diag([1, 2, 3.0001]) @ TURN.T, "fail"),
    ],
)
def test_inertia_physical_allows_the_boundary_and_the_inputs_rounding(inertia, status):
    assert statuses(analysed([part("A", 1, inertia=inertia)]), "inertia-physical") == {status}


def test_negative_mass_warns_and_an_impossible_whole_fails():
    solid = part("A", 10, inertia=[5, 6, 7])
    assert statuses(analysed([solid, part("hole", -1, (0.5, 0, 0))]), "inertia-physical") == {
        "warn"
    }
    assert statuses(analysed([solid, part("hole", -1, (5, 0, 0))]), "inertia-physical") == {
        "warn",
        "fail",
    }
    assert "fail" in statuses(analysed([solid, part("hole", -10)]), "inertia-physical")


def test_many_bad_parts_are_summed_up():
    analysis = analysed([part(f"p{i}", 1, inertia=[1, 1, 3 + i]) for i in range(40)])
    assert finding(analysis, "inertia-physical", "more parts").value == 15
    assert finding(analysis, "inertia-physical", "p39").value == pytest.approx(40)


@pytest.mark.parametrize(
    ("distance", "about", "status"),
    [(1.02, "cg", "warn"), (0.98, "cg", "pass"), (3, "origin", "pass")],
)
def test_inertia_origin(distance, about, status):
    inertia = np.array([0.6, 0.7, 0.7]) + distance**2 * np.array([0, 1, 1])
    assert statuses(
        analysed([part("A", 1, (distance, 0, 0), inertia, about=about)]), "inertia-origin"
    ) == {status}


def test_a_large_central_tensor_far_out_is_not_taken_for_one_about_the_origin():
    assert statuses(analysed([part("A", 1, (2, 0, 0), [5, 3, 3])]), "inertia-origin") == {"pass"}


@pytest.mark.parametrize(
    ("sign", "scale", "status"),
    [("tensor", 1, "pass"), ("integral", 1, "fail"), ("tensor", 1.1, "warn")],
)
def test_product_sign_from_principal_moments(sign, scale, status):
    principal = dict(zip(("i1", "i2", "i3"), scale * np.array([2, 3, 4]), strict=True))
    row = part("A", 1, inertia=TURN @ np.diag([2, 3, 4]) @ TURN.T, products=sign, **principal)
    assert statuses(analysed([row]), "product-sign") == {status}


@pytest.mark.parametrize(
    ("loose", "expected"), [(0, "pass"), (1, "warn"), (1.01, "open"), ("TBD", "open")]
)
def test_data_complete(loose, expected):
    analysis = analysed([part("A", 99), part("LOOSE", loose, ())])
    assert finding(analysis, "data-complete").status == expected
    assert ("LOOSE" in finding(analysis, "data-complete").message) == bool(loose)


@pytest.mark.parametrize(("product", "status"), [(1.9, "pass"), (2.6, "warn")])
def test_products_matter(product, status):
    # Turned 30 deg in pitch, the torque goes as 25 sin 60° from the moments plus Ixy cos 60°.
    mode = NADIR.replace("[1, 0, 0]", f"[{0.75**0.5}, 0.5, 0]")
    found = finding(
        flying([[100, 2 * product, 0], [2 * product, 150, 0], [0, 0, 200]], mode), "products-matter"
    )
    close(found.value, product / (25 * 0.75**0.5 + product))
    assert found.status == status


def test_products_do_not_matter_where_there_are_none():
    assert finding(flying([100, 150, 200]), "products-matter").status == "pass"


def test_orbit_dispersion():
    assert finding(flying(LOPSIDED), "orbit-dispersion", "o").status == "open"
    assert (
        finding(
            flying(LOPSIDED, orbit='dispersion = { altitude = "5 km" }'), "orbit-dispersion", "o"
        ).status
        == "pass"
    )


@pytest.mark.parametrize(
    ("second", "status"),
    [
        ('states = { f = "in" }', "warn"),
        ('states = { f = "1 m" }', "pass"),
        ('sweep = ["f"]', "pass"),
    ],
)
def test_every_joint_state_occurs(second, status):
    toml = f"""[frames.f]
    slide = {{ axis = [1, 0, 0] }}
    states = {{ in = "0 m", out = "1 m" }}
    range = ["0 m", "1 m"]
    [configurations.a]
    states = {{ f = "in" }}
    [configurations.b]
    {second}"""
    assert finding(analysed([part("A", 1)], toml), "mass-variation", "f").status == status


@pytest.mark.parametrize(
    ("fills", "status"), [((75, 10), "pass"), ((74, 10), "warn"), ((75, 11), "warn")]
)
def test_full_and_near_empty_tanks_occur(fills, status):
    toml = '[tanks.t]\ncenter = "[0, 0, 0] m"\nradius = "0.2 m"\ndensity = "1 g/cm^3"\n'
    toml += "".join(f'[configurations.c{fill}]\nfill = {{ t = "{fill} %" }}\n' for fill in fills)
    assert finding(analysed([part("A", 1)], toml), "mass-variation", "t").status == status


@pytest.mark.parametrize(
    ("mode", "status"),
    [(NADIR, "warn"), (NADIR + '\nerror = "0.1 deg"', "pass"), (INERTIAL, "pass"), ("", "pass")],
)
def test_orientation(mode, status):
    assert finding(flying(LOPSIDED, mode), "orientation").status == status


def test_no_mode_or_no_positions_is_open():
    assert finding(analysed([part("A", 1)]), "orientation").status == "open"
    analysis = analysed([part("A", 1, ())], in_orbit())
    assert {f.status for f in analysis.findings if f.mode and f.rule != "orientation"} == {"open"}


STUDY = '[studies.s]\nmode = "m"\naltitude = "It is fixed."\n'


@pytest.mark.parametrize(
    ("more", "status", "control"),
    [
        ("", "warn", {"open"}),
        (STUDY, "pass", {"open"}),
        ('[policy]\ngravity_dominant = "99 %"', "warn", {"open"}),
        ('[policy]\ngravity_dominant = "101 %"', "pass", set()),
    ],
)
def test_gravity_dominant_and_mass_control(more, status, control):
    analysis = flying(LOPSIDED, top='milestone = "PDR"', more=more)
    assert finding(analysis, "gravity-dominant").status == status
    assert statuses(analysis, "mass-control") == control


@pytest.mark.parametrize(("times", "status"), [(2.9, "warn"), (3.1, "pass")])
def test_gravity_dominates_above_a_quarter(times, status):
    # Ixz is 3, and the 1 % floor on moments of 147 and 153 adds to it.
    # A dipole along track, in a field along the orbit normal, adds a torque about the vertical.
    gravity, field = 3 * 3.986004418e14 / 7e6**3 * (3 + np.hypot(1.53, 1.47) / 2), 1e16 / 7e6**3
    more = (
        '[environment]\nresidual_dipole = "[0, '
        f'{((1 + times) ** 2 - 1) ** 0.5 * gravity / field}, 0] A m^2"'
    )
    toml = (
        in_orbit(more=more)
        .replace('near = "earth"', 'near = "earth"\ndipole = "1e16 T m^3"')
        .replace("30 deg", "0 deg")
    )
    rows = [part("A", 1, inertia=[[150, 0, 3], [0, 150, 0], [3, 0, 150]])]
    found = finding(analysed(rows, toml), "gravity-dominant")
    assert (found.status, found.value) == (status, pytest.approx(1 / (1 + times), rel=1e-3))


def test_mass_control_starts_at_pdr():
    assert statuses(flying(LOPSIDED), "mass-control") == set()


@pytest.mark.parametrize(("most", "status"), [(0.058, "fail"), (0.059, "pass")])
def test_limits_hold_wherever_a_swept_joint_stands(most, status):
    toml = f"""
    [frames.mast]
    slide = {{ axis = [0, 0, 1] }}
    range = ["0 m", "3 m"]
    [configurations.c]
    sweep = ["mast"]
    [limits.l]
    configuration = "c"
    z = {{ max = "{most} m" }}"""
    exact = dict.fromkeys(SIGMAS, 0)
    rows = [part("A", 100, **exact), part("B", 2, frame="mast", **exact)]
    found = finding(analysed(rows, toml), "limits", "l z")
    assert (found.status, found.value) == (status, pytest.approx(6 / 102))


@pytest.mark.parametrize(
    ("other", "status"),
    [(part("B", 5), "pass"), (part("B", "TBD"), "open"), (part("B", 5, ()), "open")],
)
def test_nothing_that_rests_on_the_tensor_passes_while_it_has_gaps(other, status):
    rows = [part("A", 100, inertia=LOPSIDED, maturity="A6"), {**other, "maturity": "A6"}]
    analysis = analysed(rows, in_orbit(more=wheels()))
    assert statuses(analysis, "peak-torque") == statuses(analysis, "accuracy") == {status}


@pytest.mark.parametrize(("mass", "warns"), [(19, False), (21, True)])
def test_a_point_that_holds_most_of_the_mass_makes_an_accuracy_doubtful(mass, warns):
    rows = [part("BUS", mass, maturity="A6"), part("B", 10, (0, 0, 1), LOPSIDED, maturity="A6")]
    assert any(f.item == "BUS" for f in analysed(rows).findings) == warns


def test_moments_about_the_origin_are_seen_without_products():
    row = part("A", 10, (2, 1, 0), ixx=10.5, iyy=40.6, izz=50.7)
    assert statuses(analysed([row]), "inertia-origin") == {"warn"}

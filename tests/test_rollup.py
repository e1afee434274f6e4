"""Mass, centre and tensor: by hand, by integration, and under changes that must not matter."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from scipy.stats import qmc
from support import CASES, TERMS, analysed, close, craft, part, table, tensor_of_points, whole

import mpcc
from mpcc.mass import bodies

seeds = st.integers(0, 2**32)


def random_parts(random, count=12):
    rows = []
    for index in range(count):
        mass, _, own = tensor_of_points(random.uniform(0.2, 3, 5), random.normal(0, 0.2, (5, 3)))
        sigmas = {f"sigma_{name}": random.uniform(0, 0.02) for name in ("mass", *"xyz", *TERMS)}
        rows.append(
            part(
                f"p{index}",
                mass,
                random.normal(0, [1, 2, 0.5]),
                own,
                qty=random.integers(1, 4),
                mga=random.integers(0, 30),
                **sigmas,
            )
        )
    return rows


def assert_same(a, b, within=1e-11, moved=0):
    close(a.mass, b.mass, within)
    close(np.array(a.cg) - moved, b.cg, within)
    close(a.inertia, b.inertia, within)
    for name in ("mass", "cg", "inertia"):
        close(getattr(a.sigma, name), getattr(b.sigma, name), within)


def test_two_points_by_hand():
    result = whole([part("A", 1, (0, 0, 0)), part("B", 3, (4, 8, 0))])
    assert (result.mass, result.cg) == (4, (3, 6, 0))
    close(result.inertia, [[48, -24, 0], [-24, 12, 0], [0, 0, 60]])  # reduced mass 3/4
    close(result.principal_moments, [0, 60, 60])
    close(result.principal_axes[0], np.array([1, 2, 0]) / 5**0.5)


def test_rod_turned_towards_plus_y_has_a_negative_xy_entry():
    toml = "[frames.f]\nx_axis = [3, 4, 0]\ny_axis = [-4, 3, 0]"
    close(
        whole([part("A", 2, inertia=[0, 25, 25], frame="f")], toml).inertia,
        [[16, -12, 0], [-12, 9, 0], [0, 0, 25]],
    )


def test_hinge_turns_right_handedly_about_its_own_line():
    toml = """[frames.f]
    hinge = { axis = [0, 0, 1], through = "[1, 0, 0] m" }
    [configurations.c]
    states = { f = "90 deg" }"""
    close(whole([part("A", 1, (3, 0, 5), frame="f")], toml).cg, [1, 2, 5])


def test_mirrored_frame_flips_products_and_its_hinge_stays_right_handed():
    axes = (
        "[frames.f]\nx_axis = [1, 0, 0]\ny_axis = [0, -1, 0]\nz_axis = [0, 0, 1]\nleft_handed "
        "= true\n"
    )
    row = part("A", 1, (1, 2, 3), [[4, 0.5, 0.2], [0.5, 5, 0.3], [0.2, 0.3, 6]], frame="f")
    result = whole([row], axes)
    close(result.cg, [1, -2, 3])
    close(result.inertia, [[4, -0.5, 0.2], [-0.5, 5, -0.3], [0.2, -0.3, 6]])
    close(
        whole(
            [row],
            axes + 'hinge = { axis = [0, 0, 1] }\n[configurations.c]\nstates = { f = "90 deg" }',
        ).cg,
        [2, 1, 3],
    )


def test_part_without_a_position_sits_at_the_centre_of_the_rest():
    result = whole(
        [part("A", 1, (0, 0, 0)), part("B", 3, (4, 0, 0)), part("C", 5, (), inertia=[1, 2, 2])]
    )
    assert (result.mass, result.cg) == (9, (3, 0, 0))
    close(np.diag(result.inertia), [1, 14, 14])


def test_configurations_extend_and_jettison():
    rows = [{"id": "LID"}, part("A", 1), part("B", 2, parent="LID"), part("C", 4)]
    toml = (
        '[configurations.z]\n[configurations.b]\nextends = "z"\nwithout = '
        '["LID"]\n[configurations.a]\nextends = "b"\nwithout = ["C"]'
    )
    results = analysed(rows, toml, tree=True).configurations
    assert [(name, each.mass, list(each.assemblies)) for name, each in results.items()] == [
        ("z", 7, ["LID"]),
        ("b", 5, []),
        ("a", 1, []),
    ]


def test_assembly_is_wet_with_its_tank_and_unknown_with_no_mass():
    rows = [
        {"id": "PROP"},
        {"id": "TBD"},
        part("SHELL", 4, parent="PROP", mga=25),
        {"id": "X", "parent": "TBD"},
    ]
    toml = (
        '[tanks.t]\nparent = "PROP"\ncenter = "[0, 0, 1] m"\nradius = "0.3 m"\ndensity = "1000 '
        'kg/m^3"\n[configurations.c]\nfill = { t = "15 kg" }'
    )
    found = analysed(rows, toml, tree=True).configurations["c"].assemblies
    wet = found["PROP"]
    assert (wet.mass, wet.dry_mass, wet.basic_mass, wet.growth, wet.cg[2]) == pytest.approx(
        (20, 5, 19, 1, 0.75)
    )
    assert (found["TBD"].mass, found["TBD"].parts_without_mass) == (None, 1)


@given(seeds)
def test_principal_axes_are_right_handed_and_diagonalise(seed):
    result = whole(random_parts(np.random.default_rng(seed), 3))
    axes = np.array(result.principal_axes)
    close(np.linalg.det(axes), 1)
    close(axes @ result.inertia @ axes.T, np.diag(sorted(result.principal_moments)))


@given(seeds)
def test_row_order_does_not_matter(seed):
    random = np.random.default_rng(seed)
    rows = random_parts(random)
    assert_same(whole(list(random.permutation(rows))), whole(rows))


@given(seeds)
def test_breakdown_does_not_matter_even_to_sigmas(seed):
    random = np.random.default_rng(seed)
    rows = random_parts(random)
    groups = [
        {"id": "g0"},
        *({"id": f"g{i}", "parent": f"g{random.integers(i)}"} for i in range(1, 6)),
    ]
    nested = [{**row, "parent": f"g{index % 6}"} for index, row in enumerate(rows)]
    result = analysed(nested + groups, tree=True).configurations["default"]
    assert_same(result, whole(rows))
    assert_same(result.assemblies["g0"], whole(rows))


@given(seeds)
def test_units_sign_convention_and_reference_point_do_not_matter(seed):
    rows, sizes = (
        random_parts(np.random.default_rng(seed)),
        {"mass": 0.45359237, **dict.fromkeys("xyz", 0.0254)},
    )
    sizes |= dict.fromkeys(TERMS, 14.59390293720636 * 0.3048**2)
    others = []
    for row in rows:
        at = np.array([row[axis] for axis in "xyz"])
        carried = row["mass"] * (at @ at * np.eye(3) - np.outer(at, at))
        other = row | {
            n: (row[n] + carried[i, j]) * (1 if i == j else -1) for n, (i, j) in TERMS.items()
        }
        other = {
            k: v / sizes[key] if (key := k.removeprefix("sigma_")) in sizes else v
            for k, v in other.items()
        }
        others.append(other | {"products": "integral", "about": "origin"})
    text = (
        table(others)
        .replace("[kg]", "(lbm)")
        .replace("[m]", "(in)")
        .replace("[kg m^2]", "(slug-ft2)")
    )
    assert_same(whole(text), whole(rows))


@given(seeds)
def test_a_far_off_origin_does_not_matter(seed):
    rows, far = random_parts(np.random.default_rng(seed)), np.array([3e6, -1e6, 7e5])
    moved = [
        row
        | {axis: row[axis] + shift for axis, shift in zip("xyz", far, strict=True)}
        | {"parent": "g"}
        for row in rows
    ]
    result = analysed(
        [*moved, {"id": "g"}, part("massless", 0, parent="g")], tree=True
    ).configurations["default"]
    assert_same(result, whole(rows), 1e-7, far)
    assert_same(result.assemblies["g"], whole(rows), 1e-7, far)


def test_sums_in_chunks_equal_the_definition(monkeypatch):
    monkeypatch.setattr(bodies, "CHUNK", 150)
    random = np.random.default_rng(4)
    masses, points = random.uniform(0.1, 2, 500), random.normal(0, [1, 2, 3], (500, 3))
    rows = [
        part(f"p{i}", m, p, parent=f"g{i % 3}", sigma_mass=0.01)
        for i, (m, p) in enumerate(zip(masses, points, strict=True))
    ]
    result = analysed([*rows, *({"id": f"g{i}"} for i in range(3))], tree=True).configurations[
        "default"
    ]
    for got, chosen in ((result, slice(None)), (result.assemblies["g1"], slice(1, None, 3))):
        mass, centre, inertia = tensor_of_points(masses[chosen], points[chosen])
        close([got.mass, *got.cg], [mass, *centre])
        close(got.inertia, inertia)
        close(got.sigma.mass, 0.01 * len(masses[chosen]) ** 0.5)


def test_a_tree_two_thousand_levels_deep():
    rows = [{"id": f"a{i}", "parent": f"a{i - 1}" if i else ""} for i in range(2000)]
    result = analysed([*rows, part("leaf", 2.5, (1, 2, 3), parent="a1999")], tree=True)
    assert result.configurations["default"].assemblies["a0"].cg == (1, 2, 3)


CUBE = qmc.Sobol(3, rng=1).random_base2(18) * 2 - 1
X, Y, Z = CUBE.T
SOLIDS = {
    "box": ({"dx": 2, "dy": 1, "dz": 0.6}, CUBE * [1, 0.5, 0.3]),
    "plate": ({"dx": 2, "dz": 0.6}, CUBE * [1, 0, 0.3]),
    "rod": ({"dy": 2}, CUBE * [0, 1, 0]),
    "cylinder": ({"radius": 0.5, "dx": 2}, CUBE[np.hypot(Y, Z) < 1] * [1, 0.5, 0.5]),
    "tube": (
        {"radius": 1, "wall": 0.3, "dz": 1},
        CUBE[abs(np.hypot(X, Y) - 0.85) < 0.15] * [1, 1, 0.5],
    ),
    "cone": ({"radius": 1, "dz": 4}, CUBE[np.hypot(X, Y) < (1 - Z) / 2] * [1, 1, 2]),
    "sphere": ({"radius": 1}, CUBE[np.linalg.norm(CUBE, axis=1) < 1]),
    "shell": ({"radius": 1, "wall": 0.2}, CUBE[abs(np.linalg.norm(CUBE, axis=1) - 0.9) < 0.1]),
}


@pytest.mark.parametrize("shape", SOLIDS)
def test_shape_against_direct_integration(shape):
    dimensions, points = SOLIDS[shape]
    expected = tensor_of_points(np.full(len(points), 7 / len(points)), points)[2]
    close(whole([part("A", 7, shape=shape, **dimensions)]).inertia, expected, 3e-3)


def test_thin_shell_and_stated_inertia_over_a_shape():
    close(whole([part("A", 3, shape="shell", radius=2)]).inertia, 8 * np.eye(3))
    close(
        whole([part("A", 3, inertia=[1, 2, 2], shape="sphere", radius=2)]).inertia,
        np.diag([1, 2, 2]),
    )


def liquid(keys, fill):
    toml = (
        '[tanks.t]\ncenter = "[0, 0, 0] m"\nradius = "1 m"\ndensity = "1 '
        f'kg/m^3"\n{keys}\n[configurations.c]\nfill = {{ t = "{fill}" }}'
    )
    return whole([part("speck", 1e-14)], toml)


def test_settled_half_full_sphere():
    result = liquid("settle = [0, 0, -1]", "50 %")
    close(result.cg, [0, 0, -3 / 8])
    close(np.array(result.inertia) / result.mass, np.diag([83 / 320, 83 / 320, 2 / 5]))


@pytest.mark.parametrize("fill", [0.05, 0.4, 0.85, 1.0])
@pytest.mark.parametrize("settle", [(1, 2, 2), (-2, -4, -4), (2, 1, -2), (1, 0.3, -0.2), None])
def test_domed_barrel_against_direct_integration(settle, fill):
    box = CUBE * [1, 1, 1.75]
    inside = box[np.hypot(np.hypot(box[:, 0], box[:, 1]), np.maximum(abs(box[:, 2]) - 0.75, 0)) < 1]
    points = Rotation.align_vectors([1, 2, 2], [0, 0, 1])[0].apply(inside)
    wet = (
        points[np.argsort(-points @ settle)[: round(fill * len(points))]]
        if settle
        else points * fill ** (1 / 3)
    )
    mass = fill * np.pi * (4 / 3 + 1.5)
    _, centre, inertia = tensor_of_points(np.full(len(wet), mass / len(wet)), wet)
    result = liquid(
        'axis = [1, 2, 2]\nlength = "1.5 m"\n' + (f"settle = {list(settle)}" if settle else ""),
        f"{100 * fill} %",
    )
    close(result.mass, mass)
    np.testing.assert_allclose(result.cg, centre, atol=2e-3)
    close(result.inertia, inertia, 8e-3)


def test_an_empty_tank_adds_nothing():
    assert liquid("settle = [0, 1, 0]", "0 kg").mass == 1e-14


def test_a_booms_mass_is_counted_once():
    boom = (
        '[booms.b]\nroot = "[0, 0, 1] m"\ndirection = [0, 0, 1]\nlength = "6 m"\nmass_per_length '
        '= "0.5 kg/m"\ntip_mass = "2 kg"\nstiffness = "1 N m^2"\n'
    )
    along = 1 + 6 * (np.arange(4000) + 0.5) / 4000
    expected = tensor_of_points([10, 2, *[3 / 4000] * 4000], np.outer([0, 7, *along], [0, 0, 1]))
    added = whole([part("A", 10)], boom + "add_mass = true")
    close(
        [added.mass, added.cg[2], added.inertia[0][0]],
        [expected[0], expected[1][2], expected[2][0, 0]],
        1e-7,
    )
    assert whole([part("A", 10), part("B", 5)], boom + 'parts = ["B"]').mass == 15
    close(
        whole(
            [part("A", 10)], boom + 'add_mass = true\n[configurations.c]\nstowed_booms = ["b"]'
        ).cg,
        [0, 0, 1 / 3],
    )


def test_curves_against_travel_and_fill():
    toml = (
        '[frames.f]\nslide = { axis = [0, 1, 0] }\nstates = { a = "0 m", b = "4 m" '
        '}\n[configurations.c]\nstates = { f = "a" }'
    )
    curve = mpcc.travel(craft([part("A", 3), part("B", 1, frame="f")], toml), "f", points=3)
    close(curve[["extension", "y", "ixx"]], [[0, 0, 0], [2, 0.5, 3], [4, 1, 12]])
    fills = mpcc.travel(mpcc.load(CASES / "articulated"), "main", "bol")
    close(fills["mass"] - fills["fill"], np.full(21, 312.60825 - 43.948))


def test_values_cannot_be_changed():
    spacecraft = mpcc.load(CASES / "articulated")
    with pytest.raises(ValueError, match="read-only"):
        spacecraft.parts["mass"][0] = 1
    with pytest.raises(TypeError, match="frozen"):
        spacecraft.settings.frames["x"] = None
    with pytest.raises(ValueError, match="frozen"):
        analysed([part("A", 1)]).name = "other"

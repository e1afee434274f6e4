"""Answers computed outside mpcc: the project cases, and other people's public files."""

import json

import numpy as np
import pandas as pd
import pytest
from support import CASES, TERMS, close, finding, run

import mpcc

SI = mpcc.ReadOptions(mass_unit="kg", length_unit="m", inertia_unit="kg m^2")


def leaves(expected, actual, path=""):
    if isinstance(expected, dict):
        for key, value in expected.items():
            yield from leaves(value, actual[key], f"{path}/{key}")
    else:
        yield path, expected, actual


@pytest.mark.parametrize("name", ["articulated", "envisat", "four_torques"])
def test_case_gives_its_expected_values(name):
    expected = json.loads((CASES / name / "expected.json").read_text())
    for path, wanted, got in leaves(expected, run("check", CASES / name, "--json").json):
        close(got, wanted, 1e-7 if "/modes/" not in path else 1e-3 if "gravity" in path else 2e-3)


def test_public_tree_is_committed_and_every_assembly_matches(corpus):
    flags = "--mass-unit", "kg", "--length-unit", "m", "--inertia-unit", "kg m^2"
    assert run("commit", corpus / "massprops_tree.tsv", "-m", "import", *flags).status == 0
    result = run("show", "--tree", "--json").json["configurations"]["default"]
    expected = pd.read_csv(corpus / "massprops_tree_rolled_up.csv", index_col="id")
    assert len(result["assemblies"]) == len(expected) == 498
    for name, row in expected.iterrows():
        got = result["assemblies"][name]
        close(got["mass"], row["mass"])
        close(got["cg"], row[["Cx", "Cy", "Cz"]].to_numpy())
        close([got["inertia"][i][j] for i, j in TERMS.values()], row.to_numpy()[4:])
    for sigma in (result["sigma"], result["assemblies"]["C.1"]["sigma"]):
        close(sigma["mass"], 10.294789, 1e-7)
        close(sigma["cg"], [1.3239556, 1.3416168, 1.3389083], 1e-7)
        close(sigma["inertia"][0][0], 128721.75, 1e-7)


def test_worked_example_of_sawe_paper_3360(corpus):
    result = mpcc.check(corpus / "sawe3360_table.tsv", SI).configurations["default"]
    sigma = result.sigma
    got = [
        result.mass,
        result.cg[0],
        result.inertia[1][1],
        -result.inertia[0][1],
        sigma.mass,
        sigma.cg[0],
        sigma.inertia[1][1],
        sigma.inertia[0][1],
    ]
    expected = [74.63, 109.87694, 42673.747, 1558.7145, 2.1300796, 0.95821, 2789.3133, 1488.0948]
    assert got == pytest.approx(expected, rel=1e-6)


def test_masses_without_positions_give_no_centre(corpus):
    result = mpcc.check(corpus / "aa279c_vol_mass_output.csv").configurations["default"]
    assert (result.mass, result.cg, result.inertia) == (pytest.approx(5931.21), None, None)


def test_rivets_without_positions_count_in_the_mass(corpus):
    analysis = mpcc.check(corpus / "mpc_scenario02_missing_cg.csv", SI)
    close(analysis.configurations["default"].mass, 0.424432008)
    found = finding(analysis, "data-complete")
    assert (found.status, found.value) == ("open", pytest.approx(1 - 0.40602 / 0.424432008))


@pytest.mark.parametrize(
    ("name", "mass", "ixy"),
    [
        ("solidworks_openwrist_fe_kg_m.txt", 0.891430, 0.000527),
        ("fusion360_mimic_A100.csv", 1.611602, 17173.448e-9),
    ],
)
def test_cad_report_proves_its_sign(corpus, name, mass, ixy):
    done = run("check", corpus / name, "--json")
    result = done.json["configurations"]["default"]
    assert (result["mass"], result["inertia"][0][1]) == pytest.approx((mass, ixy))
    assert "proven by" in done.err


def test_nastran_weight_generator(corpus):
    result = mpcc.check(corpus / "pyyeti_gpwg_excerpt.f06", SI).configurations["default"]
    close([result.mass, *result.cg], [50.05019, 3.420008, 0.09999156, 0.1999163])
    close(result.principal_moments, [154.2326, 502.7940, 557.0665], 1e-6)
    assert "--mass-unit" in run("check", corpus / "pyyeti_gpwg_excerpt.f06").err


def test_42_export_has_the_layout_of_a_real_body(corpus):
    db = mpcc.Database()
    db.commit(CASES / "envisat", "first")
    (ours,) = db.export_files(format="42").values()

    def body(text):
        lines = text.splitlines()
        at = next(i for i, line in enumerate(lines) if "= Body 0 =" in line)
        return [
            (len(np.array(values.split(), float)), label)
            for values, label in (line.split("!") for line in lines[at + 1 : at + 5])
        ]

    assert body(ours.decode()) == body((corpus / "SC_Orion.txt").read_text())

"""Exports: those that commit back, and those that controls engineers load."""

import csv
import io
import json
import re
import shutil

import mujoco
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES, EXAMPLES, close, part, project, refusal, tensor_of_points

import mpcc

ENVISAT = [[17023.3, 397.1, -2171.4], [397.1, 124825.7, 344.2], [-2171.4, 344.2, 129112.2]]
NASTY = [
    "=SUM(A1)",
    "'=quoted",
    "+1",
    "-x",
    "@me",
    'a "b", c;',
    "two\nlines",
    "Total",
    "007",
    "1.10",
    "TBD",
    "<b>--></b>",
    "]]>'; %{",
    "ünï 名",
]


@pytest.fixture
def db():
    return mpcc.Database()


@pytest.mark.parametrize(
    "source",
    [CASES / "articulated", *(EXAMPLES / name for name in ("heron", "gravity"))],
    ids=lambda path: path.name,
)
def test_export_then_commit_is_the_identity(db, tmp_path, source):
    db.commit(source, "first")
    db.export(to="out")
    db.export(to="out", format="xlsx")
    assert mpcc.load("out") == db.spacecraft() == mpcc.load(source)
    assert not db.commit("out", "again").changed
    assert not db.commit("out/parts.xlsx", "again", replace=True).changed


@settings(max_examples=10)
@given(st.integers(0, 2**32))
def test_any_parts_and_any_text_come_back_unchanged(tmp_path_factory, seed):
    random, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("trip")
    names = [str(each) for each in random.permutation(NASTY)]
    rows = [{"id": names[0]}]
    for index, name in enumerate(names[1:]):
        _, at, flat = tensor_of_points(
            random.uniform(0, 1, 3), random.normal(0, 10.0 ** random.integers(-3, 3), (3, 3))
        )
        rounded = [[float(f"{value:.4g}") for value in row] for row in flat]
        text = {
            "name": names[index - 1],
            "parent": names[0] * (index % 2),
            "extra: Weight": names[index],
            "Remarks": names[index - 3],
        }
        rows.append(
            part(
                name,
                random.lognormal(),
                at,
                rounded,
                mga=round(random.uniform(0, 1), 2),
                qty=random.integers(1, 4),
                **text,
            )
        )
    text = project(
        folder / "in",
        [
            {k: f"'{v}" if v == "'=quoted" else v for k, v in row.items()}
            | {"qty": row.get("qty", "")}
            for row in rows
        ],
        "based_on = { revision = 1, digest = 'none' }",
    )
    db = mpcc.Database(folder / "a.db")
    db.commit(text, "first")
    assert sorted(db.spacecraft().parts.ids) == sorted(NASTY)
    db.export(to=folder / "out")
    db.export(to=folder / "out", format="xlsx")
    assert mpcc.load(folder / "out").parts == db.spacecraft().parts
    assert not db.commit(folder / "out" / "parts.xlsx", "again", replace=True).changed
    assert "f" not in {
        cell.data_type
        for row in openpyxl.load_workbook(folder / "out" / "parts.xlsx")["Parts"]
        for cell in row
    }
    cells = [
        cell
        for row in csv.reader((folder / "out" / "parts.csv").open(newline="", encoding="utf-8"))
        for cell in row
    ]
    assert [cell for cell in cells if re.match(r"[=+@]|-\D", cell)] == []


def edit(path, changes):
    workbook = openpyxl.load_workbook(path)
    header, *rows = workbook["Parts"].iter_rows()
    for (name, heading), value in changes.items():
        row = next(row for row in rows if row[0].value == name)
        row[[cell.value for cell in header].index(heading)].value = value
    workbook.save(path)
    return path


@pytest.fixture
def exported(db, sheet):
    db.commit(sheet([part("A", 1), part("B", 2), part("C", 3)]), "first")
    return db.export(to="out", format="xlsx")[0]


def masses(db):
    return dict(mpcc.to_frame(db.spacecraft())[["id", "mass"]].to_numpy())


def test_an_old_export_merges_with_what_others_did_since(db, sheet, exported):
    db.commit(sheet([{"id": "A", "mass": 1.5}, {"id": "D", "mass": 4}]), "theirs")
    db.commit(edit(exported, {("B", "mass [kg]"): 2.5, ("A", "x [m]"): 7}), "mine", replace=True)
    assert masses(db) == {"A": 1.5, "B": 2.5, "C": 3, "D": 4}
    assert db.spacecraft().parts.row(0)["x"] == 7


def test_a_real_conflict_is_refused_with_both_values(db, sheet, exported):
    db.commit(sheet([{"id": "A", "mass": 1.25}, {"id": "B", "mass": 2}]), "theirs", replace=True)
    said = refusal(
        db.commit, edit(exported, {("A", "mass [kg]"): 1.75, ("C", "mass [kg]"): 9}), "mine"
    )
    assert all(words in said for words in ("part A", "1.25 kg", "1.75 kg", "part C", "removed"))
    assert len(db.log()) == 2


def test_a_file_can_be_edited_and_committed_again_but_its_copy_undoes_nothing(db, exported):
    copy = shutil.copy(exported, "copy.xlsx")
    for mass in (5, 6, 1, 8):
        db.commit(edit(exported, {("A", "mass [kg]"): mass}), "again")
        assert masses(db)["A"] == mass
    db.commit(edit(copy, {("B", "mass [kg]"): 7}), "the other copy")
    assert masses(db) == {"A": 8, "B": 7, "C": 3}


def test_an_exported_folders_table_merges_when_committed_alone(db, sheet):
    db.commit(sheet([part("A", 1), part("B", 2)]), "first")
    table = db.export(to="out")[1]
    db.commit(sheet([{"id": "A", "mass": 1.5}]), "theirs")
    table.write_text(table.read_text().replace(",1,2,", ",1,2.5,"))
    db.commit(table, "mine")
    assert masses(db) == {"A": 1.5, "B": 2.5}


def test_settings_of_an_exported_folder_merge_too(db, tmp_path):
    db.commit(project(tmp_path / "p", [part("A", 1)], 'allowable_dry_mass = "5 kg"'), "first")

    def edited(name, old, new):
        path = db.export(1, to=name)[0]
        path.write_text(path.read_text().replace(old, new))
        return name

    db.commit(edited("a", "5 kg", "6 kg"), "theirs")
    db.commit(edited("b", "SRR", "CDR"), "mine")
    assert (db.settings().allowable_dry_mass, db.settings().milestone) == (6, "CDR")
    assert "now 6.0 kg and this change makes it 7.0 kg" in refusal(
        db.commit, edited("c", "5 kg", "7 kg"), "clash"
    )


def test_an_export_does_not_overwrite_edits(db, exported):
    assert "--force" in refusal(db.export, to="out", format="xlsx")


@pytest.fixture
def handed(db):
    db.commit(CASES / "envisat", "first")
    return lambda format: next(iter(db.export_files(format=format).values())).decode()


@pytest.mark.parametrize("format", ["json", "csv", "matlab", "basilisk", "42", "urdf"])
def test_hand_over_states_its_conventions(db, handed, format):
    text = handed(format).replace("_", " ")
    sign = "Ixy = +integral" if format == "42" else "Ixy = -integral"
    assert all(
        words in text
        for words in ("frame", "reference point", "kg m^2", sign, "revision", db.revision().digest)
    )


def test_each_target_gets_its_own_sign(handed):
    close(json.loads(handed("json"))["configurations"]["flight"]["inertia"], ENVISAT)
    close(float(next(csv.DictReader(io.StringIO(handed("csv"))))["ixz [kg m^2]"]), -2171.4)
    rows = re.search(r"inertia = \[(.*)\];", handed("matlab"))[1].split(";")
    close([np.array(row.split(), float) for row in rows], ENVISAT)
    exec(handed("basilisk"), module := {})
    close(module["CONFIGURATIONS"]["flight"]["IHubPntBc_B"], ENVISAT)
    close(module["CONFIGURATIONS"]["flight"]["r_BcB_B"], [[-3.905], [-0.009], [0.003]])
    close(
        np.array(re.search(r"(.*)! Products", handed("42"))[1].split(), float),
        [-397.1, 2171.4, -344.2],
    )


def in_mujoco(urdf, joints=None):
    """The root link is hung from the world by a free joint, so that its mass counts."""
    free = (
        '<link name="world"/><joint name="free" type="floating"><parent link="world"/><child '
        'link="spacecraft"/></joint>'
    )
    model = mujoco.MjModel.from_xml_string(urdf.decode().replace("</robot>", f"{free}</robot>"))
    data = mujoco.MjData(model)
    for name, value in (joints or {}).items():
        data.joint(f"{name}_joint").qpos = value
    mujoco.mj_kinematics(model, data)
    mass, centre, inertia = tensor_of_points(model.body_mass, data.xipos)
    axes = data.ximat.reshape(-1, 3, 3)
    return mass, centre, inertia + np.einsum("bij,bj,bkj->ik", axes, model.body_inertia, axes)


def test_urdf_gives_the_same_body_in_mujoco_in_each_configuration(db):
    db.commit(CASES / "articulated", "first")
    files = db.export_files(format="urdf")
    expected = json.loads((CASES / "articulated" / "expected.json").read_text())["configurations"]
    for name, wanted in expected.items():
        for got, key in zip(
            in_mujoco(files[f"{name}.urdf"]), ("mass", "cg", "inertia"), strict=True
        ):
            close(got, wanted[key], 1e-6)
    moved = mpcc.travel(db.spacecraft(), "yoke", "launch").iloc[-1]
    close(
        in_mujoco(files["launch.urdf"], {"yoke": moved["angle"]})[1], moved[["x", "y", "z"]], 1e-7
    )


def test_no_name_breaks_out_of_generated_code(db, tmp_path):
    name = 'x\'; --> */ %}\nraise SystemExit # """ ../../up coding:utf-7'
    toml = (
        f"name = {json.dumps(name)}\n[frames.{json.dumps(name)}]\nhinge = {{ axis = [0, 0, 1] }}\n"
    )
    toml += "".join(
        f'[configurations.{json.dumps(each)}]\nstates = {{ {json.dumps(name)} = "1 deg" }}\n'
        for each in (name, "end", "END")
    )
    db.commit(project(tmp_path / "p", [part("A", 2, (1, 0, 0)), part("B", 1, ())], toml), "first")
    exec(db.export_files(format="basilisk")["mass_properties_basilisk.py"], module := {})
    assert list(module["CONFIGURATIONS"]) == [name, "end", "END"]
    statement = r"%[^\n]*|mpcc(\.[A-Za-z]\w*)* = (struct\(\)|'([^'\n]|'')*'|[-\d.e\[\]; ]+);|"
    matlab = db.export_files(format="matlab")["mass_properties.m"].decode()
    assert [line for line in matlab.splitlines() if not re.fullmatch(statement, line)] == []
    assert "without a position" in matlab
    for format in ("42", "urdf"):
        files = db.export_files(format=format)
        assert len({each.casefold() for each in files if re.fullmatch(r"\w+\.\w+", each)}) == 3
    close(in_mujoco(next(iter(files.values())))[0], 3, 1e-8)


def test_no_hand_over_is_made_of_unknown_inertia(db, sheet):
    db.commit(sheet("id,mass [kg]\nA,1"), "first")
    assert "not known" in refusal(db.export_files, format="matlab")

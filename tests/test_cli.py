"""The command line as a user meets it, and the manual, whose examples are run."""

import doctest
import re
import shlex
import subprocess
import sys
import zipfile
from dataclasses import fields
from pathlib import Path

import pytest
import typer
from support import CASES, ROOT, SHEETS, craft, finding, part, run

import mpcc
from mpcc.cli import app
from mpcc.criteria.catalogue import RULES
from mpcc.formats.settings_file import _model_in
from mpcc.model.document import to_document
from mpcc.model.parts import COLUMNS
from mpcc.model.spacecraft import Settings

COMMANDS = typer.main.get_command(app).commands


def manual(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(text):
    """Each fenced block as (language, file name or "", content)."""
    return re.findall(r"(?ms)^```(\w+) ?(\S*)\n(.*?)^```$", text)


def test_help_loads_no_numerical_or_database_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "mpcc", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert (
        loaded & {"numpy", "pandas", "scipy", "sqlalchemy", "pyarrow", "pydantic", "streamlit"}
        == set()
    )


def test_exit_status_of_check():
    sources = (SHEETS / "impossible.csv", SHEETS / "slugs.csv", SHEETS / "no_unit.csv")
    assert [run("check", source).status for source in sources] == [1, 0, 2]
    assert run("check", SHEETS / "slugs.csv", "--strict").status == 1
    assert run("commit", SHEETS / "impossible.csv", "-m", "a failing design").status == 0
    assert run("check", SHEETS / "impossible.csv").status == 1
    assert run("waive", "inertia-physical", "-m", "known").status == 0
    assert run("check", SHEETS / "impossible.csv", "--db", "mpcc.db").status == 0


def test_json_has_the_designed_fields():
    done = run("commit", CASES / "envisat", "-m", "first", "--user", "someone", "--json")
    shown, (entry,) = run("show", "--json").json, run("log", "--json").json
    assert (done.json["revision"], shown["revision"], entry["author"]) == (1, 1, "someone")
    assert {"revision", "author", "time", "message", "digest", "verdict"} <= set(entry)
    assert {
        "rule",
        "clause",
        "status",
        "configuration",
        "mode",
        "item",
        "value",
        "limit",
        "unit",
        "message",
    } <= set(shown["findings"][0])
    assert {"storage", "propellant", "total"} <= set(
        shown["configurations"]["flight"]["modes"]["inertial"]["design"]
    )


def test_users_text_is_not_markup_and_no_figure_is_cut(sheet, monkeypatch):
    monkeypatch.setattr("mpcc.cli.terminal._WIDTH_OF_A_FILE", 60)
    run(
        "commit",
        sheet(
            [{"id": "[red]G"}, part("A", 12345.6, (1, 2, 3), [7654.3, 8000, 9000], parent="[red]G")]
        ),
        "-m",
        "[/b]\x1b[2J",
    )
    said = run("show", "--tree").out
    assert all(words in said for words in ("[red]G", "[/b]", "7,654.3", "9,000.0"))
    assert "\x1b" not in said


@pytest.mark.parametrize(
    "example", ["starter", "spinner", "gravity", "cubesat", "geostationary", "telescope"]
)
def test_each_example_has_nothing_failing_or_open(example):
    assert run("new", "here", "--example", example).status == 0
    toml = Path("here/spacecraft.toml")  # years of tracking wings, or of spin, would take 13 s
    if example in ("geostationary", "spinner"):
        toml.write_text(re.sub(r'"\d+ year"', '"6 day"', toml.read_text("utf-8")), "utf-8")
    said = run("check", "here", "--all", "--tree", "--units", "US").out
    assert re.search("Verdict: (▲ warn|✔ pass)", said)
    assert run("new", "here").status == 2


def test_the_demo_breaks_a_rule_and_mends_it(demo):
    assert [each.revision for each in demo.log() if each.verdict == "fail"] == [9, 8]
    assert finding(demo.show(10), "momentum-transfer", "mission").status == "pass"
    assert run("demo", "--no-serve", "--json").json == {"built": False, "revisions": 13}


def test_the_example_in_each_commands_help_runs(demo, sheet):
    sheet("id,mass [kg]\nBATTERY,18.8", "weighed.csv")
    order = [
        "new",
        "check",
        "commit",
        "show",
        "log",
        "diff",
        "history",
        "export",
        "explain",
        "measure-next",
        "balance",
        "propose",
        "proposals",
        "comment",
        "reject",
        "baseline",
        "sign",
        "baselines",
        "waive",
        "waivers",
        "travel",
        "backup",
        "upgrade",
        "verify",
    ]
    for name in order:
        words = shlex.split(re.search(r"`mpcc (.*)`", COMMANDS[name].help)[1]) + ["--quick"] * (
            name == "verify"
        )
        for extra in (
            ([], ["--json"])
            if name in ("show", "diff", "history", "explain", "proposals", "travel")
            else ([],)
        ):
            done = run(*words, *extra)
            assert (done.status, bool(done.json if extra else done.out)) == (0, True), done.err


def test_the_examples_that_change_the_breakdown_run_on_the_starter():
    run("new", "sat")
    toml = Path("sat/spacecraft.toml")
    toml.write_text(toml.read_text("utf-8").replace('modes = ["science"]', ""), "utf-8")
    run("commit", "sat", "-m", "first")
    for name in ("rename", "move", "split", "merge", "copy", "detach"):
        done = run(*shlex.split(re.search(r"`mpcc (.*)`", COMMANDS[name].help)[1]), "--json")
        assert done.status == 0, done.err
        assert done.json["changed"]


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_and_flag_is_in_the_manual(name):
    text = manual("commands.md")
    assert f"`mpcc {name}" in COMMANDS[name].help
    assert f"`{name}" in text
    assert [
        each.opts[0]
        for each in COMMANDS[name].params
        if each.opts[0].startswith("--") and not any(flag in text for flag in each.opts)
    ] == []


def test_each_rule_key_column_and_public_name_is_in_the_manual():

    def keys(model):
        for name, field in model.model_fields.items():
            yield name
            if inner := _model_in(field.annotation):
                yield from keys(inner)

    def absent(names, page):
        return [
            name for name in names if not re.search(rf"(?<![\w-]){name}(?![\w-])", manual(page))
        ]

    assert absent(RULES, "rules.md") == []
    assert absent(set(keys(Settings)), "settings.md") == []
    assert absent([name for name in COLUMNS if not name.startswith("sigma")], "parts.md") == []
    assert absent([each.name for each in fields(mpcc.ReadOptions)], "reading.md") == []
    assert (
        absent(
            [*mpcc.__all__, *(name for name in dir(mpcc.Database) if name[0] != "_")], "python.md"
        )
        == []
    )


def test_the_manuals_settings_are_one_valid_project_that_is_stored_and_exported_whole():
    toml = "\n".join(
        text for language, _, text in blocks(manual("settings.md")) if language == "toml"
    )
    rows = [
        {"id": "PROP"},
        part("TANK", 5, parent="PROP"),
        part("COVER", 1),
        part("CAMERA", 90, inertia=[9, 11, 12], maturity="C4"),
    ]
    spacecraft = craft(rows, toml)
    assert set(to_document(spacecraft.settings)) == set(Settings.model_fields)
    analysis = mpcc.Database().commit(spacecraft, "every key").analysis
    assert len(analysis.configurations) == 4
    assert mpcc.Database().settings() == spacecraft.settings
    assert mpcc.Database().show().configurations == analysis.configurations
    assert run("export", "--to", "out").status == 0
    assert mpcc.load("out").settings == spacecraft.settings


@pytest.mark.parametrize(
    "page",
    [
        "tutorial-mass-properties.md",
        "tutorial-controls.md",
        "tutorial-board.md",
        "reading.md",
        "suppliers.md",
    ],
)
def test_tutorial(page, tmp_path, request):
    """A block with a file name is written. Each line under a command must be in what it prints."""
    if "mpcc demo" in manual(page):
        request.getfixturevalue("demo")
    commands = 0
    for language, name, text in blocks(manual(page)):
        if name:
            (tmp_path / name).write_text(text)
        for command, expected in re.findall(
            r"(?m)^\$ mpcc (.*)\n((?:[^$].*\n)*)", text * (language == "console")
        ):
            if command.startswith(("fly", "mitigate")):  # four years would take half a minute
                settings = mpcc.Database().export(to=command[:3])[0]
                text = re.sub(r"(?m)^duration = .*", 'duration = "9 day"', settings.read_text())
                settings.write_text(text)
                command += f" {command[:3]}"
            done, commands = run(*shlex.split(command)), commands + 1
            said = " ".join((done.err + done.out).split())
            assert done.status == (2 if expected.startswith("error") else 0), said
            assert [
                line for line in expected.splitlines() if " ".join(line.split()) not in said
            ] == [], said
    assert commands > 2


def test_python_page(demo):
    text = "\n".join(
        text for language, _, text in blocks(manual("python.md")) if language == "pycon"
    )
    run("new", "mysat")
    results = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, {}, "python.md", None, 0)
    )
    assert (results.failed, results.attempted > 5) == (0, True)


def test_links_in_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        links = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
        assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_wheel_holds_all_that_it_needs_to_run(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT],
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
    assert (tmp_path / "mpcc" / "reports" / "views" / "status.py").exists()
    assert (tmp_path / "mpcc" / "examples" / "heron" / "history.toml").exists()
    # From this folder, Python finds the unpacked wheel before the checkout.
    script = (
        f"import mpcc; db = mpcc.Database(); db.commit({str(SHEETS / 'slugs.csv')!r}, 'm'); "
        "mpcc.review_package(db, to='.'); print(mpcc.__file__)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert (done.stdout.startswith(str(tmp_path)), (tmp_path / "review-1.pdf").exists()) == (
        True,
        True,
    )

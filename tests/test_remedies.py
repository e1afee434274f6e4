"""In the browser, a remedy is a link: every finding has one, and no sentence names a command."""

import ast
import re
import shutil
from urllib.parse import parse_qsl

import pytest
from support import DATA, NADIR, ROOT, analysed, craft, finding, in_orbit, part, project, wheels
from test_report import _served_on_loopback, opened, text_of  # noqa: F401

import mpcc
from mpcc.criteria.catalogue import RULES
from mpcc.errors import Fault
from mpcc.model.findings import Finding, Gap
from mpcc.model.spacecraft import Settings
from mpcc.present import places
from mpcc.present.fields import sections
from mpcc.present.remedies import OF_NEEDS, OF_RULES, remedies
from mpcc.present.wording import fault_for_browser, for_browser

NOT_FOR_A_BROWSER = re.compile(
    r"\bmpcc (?!(?:database|reads|can|cannot|uses|folder|opens)\b)[a-z]|\bpip install"
    r"|\s--[a-z]|\s-m\b|MPCC_[A-Z]|\w\.toml\b|\w = [\"\[{]|\w = (true|origin)"
    rf"|\[({'|'.join(places.SECTIONS)}|section)[].]"
)
# What these say is shown only on the command line, is written into a file, or is about TOML that
# the user has typed.
ELSEWHERE = re.compile(
    r"mpcc/(cli/|examples/|present/(wording|form_faults|contents).py"
    r"|formats/(export/|answers.py|settings_file.py|source.py))"
)
# Pieces that are reworded once their sentence is whole, and a frame's values as they are entered.
PIECES = {
    'Meshes (STL, OBJ, glTF, STEP), to be named above, as mesh = "body.stl"',  # beside the TOML
    *("[environment] X", ' and tanks = ["NAME"]', "X.axis = [X]", " --replace"),
    *('the model\'s frame has origin = "X m"', ", left_handed = true"),
}


def sentences(path):
    """Each string of a source file, with X for what is filled in, and its line."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    skipped = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.JoinedStr):
            skipped |= set(node.values)
        if isinstance(node, ast.keyword) and node.arg == "flag":  # of a question
            skipped |= set(ast.walk(node))
    for node in (each for each in nodes if each not in skipped):
        if isinstance(node, ast.JoinedStr):
            pieces = (e.value if isinstance(e, ast.Constant) else "X" for e in node.values)
            yield "".join(pieces).replace("Add [X]", "Add [wheels]"), node.lineno
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value, node.lineno


def test_no_sentence_of_the_sources_reaches_the_browser_with_a_command():
    """Reword what this lists, or add its phrase to mpcc/present/wording.py."""
    found = [
        (f"{name}:{line}", for_browser(text).text if name.startswith("mpcc/") else text)
        for path in (*(ROOT / "mpcc").rglob("*.py"), *(ROOT / "reports").rglob("*.py"))
        if not ELSEWHERE.match(name := path.relative_to(ROOT).as_posix())
        for text, line in sentences(path)
        if NOT_FOR_A_BROWSER.search(text) and " " in text
        if text not in PIECES and not text.startswith("--")
    ]
    assert len(found) > 50
    left = [f"{place}: {text}" for place, text in found if NOT_FOR_A_BROWSER.search(text)]
    assert not left, "\n".join(left)


def needs_in_the_sources():
    for path in (ROOT / "mpcc" / "criteria").glob("*.py"):
        module = ast.parse(path.read_text(encoding="utf-8"))
        constants = {
            ast.unparse(node.targets[0]): node.value
            for node in module.body
            if isinstance(node, ast.Assign)
        }
        for call in (node for node in ast.walk(module) if isinstance(node, ast.Call)):
            called = getattr(call.func, "attr", getattr(call.func, "id", ""))
            given = [each.value for each in call.keywords if each.arg == "need"]
            given += {
                "lacking": call.args[:1],
                "_taken": call.args[:1],
                "_gap": call.args[1:2],
            }.get(called, [])
            for need in (constants.get(getattr(each, "id", None), each) for each in given):
                if isinstance(need, ast.Constant):
                    yield need.value


def addresses(found, settings):
    return [
        f"/{each.page}?" + "&".join(map("=".join, each.query)) for each in remedies(found, settings)
    ]


def test_every_rule_and_need_leads_to_a_place_that_exists():
    needs = set(needs_in_the_sources())
    assert {"masses", "template values", "fills", "balance"} <= needs <= set(OF_NEEDS)
    assert set(OF_RULES) == set(RULES)
    whole = mpcc.load(ROOT / "mpcc" / "examples" / "heron").settings
    for settings in (Settings(), whole):
        for rule in RULES:
            for need in (None, *OF_NEEDS):
                missing = (Gap(need=need, text=""),) if need else ()
                found = Finding(rule=rule, clause="", status="open", message="", missing=missing)
                assert remedies(found, settings), (rule, need)
                for place in remedies(found, settings):
                    assert (ROOT / "reports" / "views" / f"{place.page}.py").exists()
                    section = dict(place.query).get("section")
                    assert section in (None, *sections())


def test_a_finding_leads_to_the_item_that_closes_it():
    rows = [part("A", 100, inertia=(100, 150, 200)), part("mpcc show", -1, (0, 0, 1))]
    top = 'milestone = "PDR"\nunconfirmed = ["wheels.w1.torque"]'
    spacecraft = craft(rows, in_orbit(NADIR, top=top, more=wheels()))
    analysis = mpcc.analyse(spacecraft)

    def led(rule, item=None):
        return addresses(finding(analysis, rule, item), spacecraft.settings)

    assert led("orbit-dispersion", "o") == ["/settings?section=orbits&item=o"]
    assert led("orientation") == ["/settings?section=modes&item=m"]
    assert led("mass-margin") == ["/settings?section=general"]
    assert led("inertia-physical", "mpcc show (mass)") == ["/update?tab=parts&search=mpcc show"]
    assert led("mass-control") == ["/history?tab=baselines", "/admin?tab=review"]
    assert "/settings?section=wheels&item=w1" in led("peak-torque")
    assert "/settings?section=unloading" in led("momentum-storage")


def test_a_quantity_at_one_place_leads_to_copies():
    rows = [part("A", 100, inertia=(10, 15, 20)), part("WING", 10, (0, 2, 0), qty=2)]
    (found,) = (each for each in analysed(rows).findings if each.item == "WING (qty)")
    assert addresses(found, Settings()) == ["/structure?tab=copy", "/update?tab=parts&search=WING"]


@pytest.mark.parametrize(
    ("stored", "shown", "forms"),
    [
        (
            "There are no actuators to judge. Add [wheels], or thrust and arm to [unloading].",
            "There are no actuators to judge. Add wheels, or thrust and arm to unloading.",
            ["wheels", "unloading"],
        ),
        (
            "Air torque needs [surfaces] and [environment] air_density; solar torque needs "
            "[surfaces] and a [bodies] entry for ceres that places the Sun.",
            "Air torque needs surfaces and the environment's air_density; solar torque needs "
            "surfaces and an entry under bodies for ceres that places the Sun.",
            ["environment", "bodies", "surfaces"],
        ),
        (
            "[unloading] does not say how often.",
            "The unloading does not say how often.",
            ["unloading"],
        ),
        (
            "The drift is that of one orbit, since [unloading] every is not given.",
            "The drift is that of one orbit, since the unloading every is not given.",
            ["unloading"],
        ),
        (
            'Orbit o has no dispersion. Add one, as dispersion = { altitude = "15 km" }.',
            "Orbit o has no dispersion. Add one, such as 15 km in altitude.",
            [],
        ),
    ],
)
def test_the_words_of_any_release_are_reworded(stored, shown, forms):
    assert for_browser(stored) == (shown, tuple(map(places.form, forms)))


@pytest.mark.parametrize(
    "name", ["mpcc show", "Cover (--replace)", "Bracket [wheels]", "spacecraft.toml", 'a = "b"']
)
def test_users_own_text_is_left_alone(name):
    for text in (
        f"{name} has a negative mass.",
        f"There is no mass for A, {name}.",
        f"It fails. Waiver 2, by chair: {name}. See mpcc show.",
    ):
        assert for_browser(text) == (text, ())


def test_a_refusal_names_a_field_and_leads_to_its_form():
    fault = Fault("--reason", "it is odd", "Drop the parts that the table lacks (--replace)")
    assert (
        fault_for_browser(fault).text == "reason: it is odd. Drop the parts that the table lacks."
    )
    fault = Fault('p/spacecraft.toml, booms."a.b".parts', "unknown part 'X'", "Name one")
    assert fault_for_browser(fault) == (
        "booms.\"a.b\".parts: unknown part 'X'. Name one.",
        (places.form("booms", "a.b"),),
    )


def links_of(element):
    return [
        (each.proto.page, dict(parse_qsl(each.proto.query_string)))
        for each in element.get("page_link")
    ]


def test_each_finding_on_the_status_page_has_a_link_that_keeps_the_view(tmp_path):
    rows = [part("A", 100, inertia=(100, 150, 200)), part("[x](y) **b**", -1, (0, 0, 1))]
    mpcc.Database().commit(
        project(tmp_path / "p", rows, in_orbit(top='milestone = "PSR"')), "first"
    )
    app = opened(units="US")
    unsettled = [each for each in app.expander if "-badge[" in each.label]
    assert len(unsettled) > 8
    assert all(links_of(each) for each in unsettled)
    kept = {"revision": "1", "configuration": "c", "mode": "m", "units": "US"}
    assert ("settings", {**kept, "section": "orbits", "item": "o"}) in links_of(app)
    assert r"Edit \[x\]\(y\) \*\*b\*\*" in [each.proto.label for each in app.get("page_link")]
    assert NOT_FOR_A_BROWSER.findall(text_of(app).replace("&quot;", '"')) == []


def test_the_first_releases_findings_have_links_too():
    shutil.copy(DATA / "formats" / "mpcc_0001" / "mpcc.sqlite", "mpcc.db")
    db = mpcc.Database()
    stored = [f for each in db.log() for f in db.show(each.revision).findings if f.needs_attention]
    assert stored
    for each in stored:
        assert remedies(each, db.settings())
        assert not NOT_FOR_A_BROWSER.search(for_browser(each.message).text)


def test_a_link_opens_its_tab_on_its_own_configuration_and_mode(demo):
    app = opened("torque")
    app.query_params.update(tab="simulation", to_configuration="eol", to_mode="science")
    app.run()
    assert [app.session_state[key] for key in ("torque_tab", "configuration")] == [
        "Simulation",
        "eol",
    ]
    assert not app.exception

"""Every page under Streamlit's AppTest, who may do what, and the review package."""

import io
import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pypdf
import pytest
import streamlit as st
from cad_models import body
from outlines import box, obj_text
from streamlit import config
from streamlit.testing.v1 import AppTest
from support import DATA, EXAMPLES, ROOT, SHEETS, part, project, refusal

import mpcc
from mpcc.api.editors import grid_update, parts_grid
from mpcc.editing.update import Origin
from mpcc.formats.source import read_upload
from mpcc.present.access import with_sign_in, without_sign_in
from mpcc.present.charts import Chart, Series
from mpcc.present.figures import line_figure
from mpcc.present.package import package_files
from mpcc.present.table import Units

TABS = {
    "status": [None],
    "mass": ["Breakdown", "Tensors", "3-D view", "Fill and travel", "What to measure"],
    "torque": ["Budget", "Actuators", "Worst cases", "Flight", "Remedies", "Simulation"],
    "update": ["Upload", "Edit parts"],
    "settings": ["Forms", "TOML", "Impact and commit"],
    "review": [None],
    "history": [
        "Trends",
        "Compare",
        "One part",
        "Baselines, waivers, measurements",
        "Package and verification",
    ],
}
HOSTILE = '=1+1 <script>alert(1)</script> #panic("x") ![i](x.png) :red[y]'


@pytest.fixture(autouse=True)
def _served_on_loopback():
    st.cache_resource.clear()
    config.set_option("server.address", "127.0.0.1")


def opened(page="status", tab=None, **query):
    app = AppTest.from_file(ROOT / "reports" / "app.py", default_timeout=120)
    app.query_params.update(query)
    app.run()
    if tab:
        app.session_state[f"{page}_tab"] = tab
    if page != "status":
        app.switch_page(f"views/{page}.py").run()
    assert [each.value for each in app.exception] == []
    return app


def text_of(app):
    return " ".join(
        each.value
        for kind in ("markdown", "caption", "info", "error", "success")
        for each in app.get(kind)
    ).replace("\\", "")


def named(widgets, label):
    return next(each for each in widgets if each.label.startswith(label))


@pytest.fixture(params=["demo", "mass only", "spinner", "gravity", "public tree"])
def any_database(request):
    if request.param == "demo":
        return request.getfixturevalue("demo")
    sources = {
        "mass only": SHEETS / "grouped.xlsx",
        "spinner": EXAMPLES / "spinner",
        "gravity": EXAMPLES / "gravity",
    }
    source = sources.get(request.param) or request.getfixturevalue("corpus") / "massprops_tree.tsv"
    return mpcc.Database().commit(
        source, "first", mpcc.ReadOptions(mass_unit="kg", length_unit="m")
    )


def test_every_page_and_tab_opens(any_database):
    app = opened()
    for page, tabs in TABS.items():
        for tab in tabs:
            app.session_state[f"{page}_tab"] = tab
            assert list(app.switch_page(f"views/{page}.py").run().exception) == []
            assert app.title[0].value.lower().startswith(page)
            assert tab == "What to measure" or [each.value for each in app.error] == []


def test_a_model_is_uploaded_answered_and_reconciled(export, sheet):
    db = mpcc.Database()
    db.commit(sheet("id,qty,mass [kg]\nbolt,1,2\nharness,1,3"), "budget")
    assert "never been reconciled" in text_of(opened())
    bodies = [
        body("bolt", [0.1, 0.2, 0.3]),
        body("bolt#2", [0.5, 0.2, 0]),
        body(HOSTILE, [0, 1, 0]),
    ]
    data = Path(export(bodies)).read_bytes()
    for words in ("Recorded revision 2", "The reconciliation is recorded"):
        app = opened("update", "Upload")
        app.file_uploader[0].upload("sat.step", data).run()
        if len(db.log()) == 1:
            named(app.radio, "The record has 1 of bolt").set_value("as in the model").run()
        assert "<script>" not in text_of(app)
        named(app.text_input, "Message").set_value("Layout")
        named(app.button, "Commit").click().run()
        assert words in text_of(app)
    assert db.show().heaviest.mass == 7
    assert db.reconciliations()[0].digest in text_of(opened())


def test_a_mesh_is_uploaded_with_the_settings_and_drawn(sheet):
    db = mpcc.Database()
    db.commit(sheet([part("A", 300, (0.1, 0.2, 0), [100, 150, 200])]), "first")
    app = opened("settings", "TOML")

    def again(widget):
        app.session_state["settings_tab"] = "TOML"
        return widget.run()

    again(app.text_area[0].set_value('[surfaces."<b>"]\nmesh = "b.obj"\nlength_unit = "m"'))
    assert "no such mesh" in text_of(app)
    again(named(app.file_uploader, "Meshes").upload("b.obj", obj_text(box((1, 2, 3))).encode()))
    named(app.text_input, "Message").set_value("The body")
    assert "Recorded revision 2" in text_of(again(named(app.button, "Commit").click()))

    traces = json.loads(opened("mass", "3-D view").get("plotly_chart")[0].proto.spec)["data"]
    drawn = {each["name"]: each for each in traces}
    assert {"Parts", "Least MOI", "Centre of mass", "Centre of pressure, air"} < set(drawn)
    assert drawn["Surfaces"]["text"] == "&lt;b&gt;"


def test_burns_slews_and_a_bias_reach_the_report_and_the_package(tmp_path):
    slew = '[slews.nod]\nangle = "2 deg"\nduration = "9 min"\naxis = [0, 1, 0]\n'
    toml = (EXAMPLES / "geostationary" / "spacecraft.toml").read_text() + slew
    toml = toml.replace('"10 year"', '"6 day"').replace("track = ", 'slews = ["nod"]\n# ')
    mpcc.Database().commit(
        project(tmp_path / "geo", (EXAMPLES / "geostationary" / "parts.csv").read_text(), toml), "a"
    )
    app = opened("torque", "Actuators", configuration="transfer")
    assert all(words in text_of(app) for words in ("apogee", "Quickest"))
    assert "thrust line of apogee" in app.get("plotly_chart")[0].proto.spec
    app = opened("torque", "Simulation", configuration="start_of_life")
    app.session_state["torque_tab"] = "Simulation"
    named(app.selectbox, "Fly a slew").set_value("nod")
    assert "slew nod" in text_of(named(app.button, "Simulate").click().run())
    mpcc.review_package(mpcc.Database(), "head", to=tmp_path / "out")
    page = next((tmp_path / "out").glob("*.html")).read_text(encoding="utf-8")
    assert all(words in page for words in ("thrust line of apogee", "Momentum bias", "Quickest"))


def test_a_mission_is_flown_on_request():
    mpcc.Database().commit(DATA / "missions" / "propellant-cancels-over-orbit", "first")
    app = opened("torque", "Flight")
    assert "Design/flown" not in text_of(app)
    app.session_state["torque_tab"] = "Flight"
    named(app.button, "Fly").click().run()
    assert ("3.98" in text_of(app), len(app.get("plotly_chart"))) == (True, 2)


def test_the_address_holds_the_view_and_the_units(demo):
    app = opened(revision="8", configuration="eol", units="US")
    mass = demo.show(8).configurations["eol"].mass / 0.45359237
    assert all(
        words in text_of(app) for words in ("✖ fail", f"{mass:.2f}", "[lb]", "eol / science")
    )
    app.selectbox(key="revision").set_value(10).run()
    assert ("✖ fail" in text_of(app), str(app.query_params["revision"]).strip("[']")) == (
        False,
        "10",
    )


def test_a_finding_opens_to_its_drivers(demo):
    app = opened(revision="9")
    app.toggle(key="drivers_0").set_value(True).run()
    assert all(words in text_of(app) for words in ("RADIOMETER", "since revision 8"))


def test_an_empty_database_leads_to_the_guided_start_and_a_lost_one_to_a_message(sheet):
    assert opened().title[0].value == "Guided start"
    assert not Path("mpcc.db").exists()
    mpcc.Database().commit(sheet([part("A", 1)]), "first")
    app = opened()
    Path("mpcc.db").unlink()
    assert "has gone" in text_of(app.run())
    Path("mpcc.db").write_text("not a database " * 20)
    assert "not an mpcc database" in text_of(opened())


def test_a_write_without_the_role_is_refused(demo):
    demo.set_user("editor", ["admin"])
    demo.set_user("board", ["auditor"])
    app = opened("review")
    app.text_input(key="user").set_value("board").run()
    assert "takes the role reviewer" in text_of(named(app.button, "Approve").click().run())
    assert len(demo.log()) == 13


def test_on_another_address_it_is_read_only(demo):
    config.set_option("server.address", "0.0.0.0")  # only an option here: AppTest listens nowhere
    assert list(opened("review").button) == []
    assert "read-only" in text_of(opened("update"))


def test_with_sign_in_a_visitor_sees_only_the_button(demo):
    app = AppTest.from_file(ROOT / "reports" / "app.py")
    app.secrets["auth"] = {"client_id": "made-up"}
    app.run()
    assert ([each.label for each in app.button], text_of(app), list(app.selectbox)) == (
        ["Sign in"],
        "",
        [],
    )


def test_who_is_let_in():
    assert without_sign_in("127.0.0.1", {"Host": "localhost:8501"}).may_write
    for address, headers in (
        (None, {}),
        ("::1", {"Host": "report.example"}),
        ("127.0.0.1", {"X-Forwarded-For": "a"}),
    ):
        assert not without_sign_in(address, headers).may_write
    claims = {"is_logged_in": True, "email": "Editor@team.example", "name": "admin"}
    assert vars(with_sign_in(claims, ["editor@team.example"])) == {
        "kind": "signed-in",
        "name": "Editor@team.example",
    }
    assert with_sign_in(claims, ["admin"]).kind == with_sign_in(claims, []).kind == "stranger"
    assert (
        with_sign_in(claims | {"email_verified": False}, ["editor@team.example"]).kind == "stranger"
    )


def test_settings_are_edited_and_committed_on_the_page(sheet):
    db = mpcc.Database()
    db.commit(sheet([part("A", 1)]), "first")
    app = opened("settings", "TOML")

    def again(widget):
        app.session_state["settings_tab"] = "TOML"  # AppTest does not keep a tab open
        return widget.run()

    assert "SRR, PDR" in text_of(again(app.text_area[0].set_value('milestone = "XYZ"')))
    again(app.text_area[0].set_value('milestone = "CDR"'))
    named(app.text_input, "Message").set_value("On to CDR")
    assert "Recorded revision 2" in text_of(again(named(app.button, "Commit").click()))
    assert db.show().milestone == "CDR"


def uploading(text, name="mine.csv"):
    app = opened("update")
    return app.file_uploader[0].set_value((name, text.encode(), "text/csv")).run()


def press(app, label):
    named(app.text_input, "Message").set_value("why")
    return named(app.button, label).click().run()


@pytest.fixture
def two_parts(sheet):
    mpcc.Database().commit(sheet("id,mass [kg],mga [%]\nA,10,20\nB,5,20"), "first")
    return mpcc.Database()


@pytest.mark.parametrize(
    ("edit", "button"),
    [("file", "Propose"), *((each, "Commit") for each in ("switch", "answer", "reason", "head"))],
)
def test_a_click_counts_only_for_the_impact_that_was_shown(two_parts, sheet, button, edit):
    app = uploading("id,mass [kg]\nA,11")
    {
        "file": lambda: app.file_uploader[0].set_value(
            ("a.csv", b"id,mass [kg]\nA,99", "text/csv")
        ),
        "switch": lambda: named(app.checkbox, "Drop the parts").check(),
        "answer": lambda: named(app.selectbox, "Unit of mass").set_value("g"),
        "reason": lambda: named(app.selectbox, "Reason").set_value("measured"),
        "head": lambda: two_parts.commit(sheet("id,mass [kg]\nB,6"), "meanwhile"),
    }[edit]()
    before = two_parts.state()
    press(app, button)
    assert two_parts.state() == before
    assert any("11 kg counts as 13.2 kg" in w.value.replace("\\", "") for w in app.warning) == (
        edit == "reason"
    )
    press(app, button)
    assert two_parts.state() != before


@pytest.mark.parametrize(("choice", "expected"), [(0, [12, 6]), (1, [10, 6])])
def test_a_stale_upload_waits_for_a_choice(two_parts, sheet, choice, expected):
    mpcc.Database(user="colleague").commit(sheet("id,mass [kg]\nA,12"), HOSTILE)
    app = uploading("id,mass [kg]\nA,10\nB,6")
    (warning,) = (each.value for each in app.warning)
    assert "undoes revision 2 by colleague" in warning
    assert re.search(r"(?<!\\)(<script|!\[)", warning) is None
    assert [named(app.button, label).disabled for label in ("Commit", "Propose")] == [True, True]
    press(app.radio[0].set_value(app.radio[0].options[choice]).run(), "Commit")
    assert two_parts.spacecraft().parts["mass"].tolist() == expected


def test_the_reviewer_agrees_to_an_undoing_and_to_the_head_that_was_shown(two_parts, sheet):
    colleague = mpcc.Database(user="colleague")
    colleague.commit(sheet("id,mass [kg]\nA,12"), "heavier")
    mpcc.Database(user="proposer").propose(sheet("id,mass [kg]\nA,10\nB,6"), "stale")
    app = opened("review")
    assert "undoes revision 2 by colleague" in app.warning[0].value
    assert "Tick the box" in text_of(named(app.button, "Approve").click().run())
    colleague.commit(sheet("id,mass [kg]\nC,1"), "meanwhile")
    for status in ("open", "approved"):
        named(app.checkbox, "Undo revision 2").check()
        named(app.button, "Approve").click().run()
        assert two_parts.proposals()[0].status == status


def test_the_grid_sends_only_what_was_edited(sheet):
    db = mpcc.Database()
    db.commit(
        sheet(
            [
                part("A", 2, (1, 2, 3), [1, 2, 2], mga=7),
                part("B", 1),
                part("C", 1),
                part("HIDDEN", 1),
            ]
        ),
        "first",
    )
    parts, origin = db.spacecraft().parts, Origin(1, db.revision().digest)
    shown = parts_grid(parts, parts.ids != "HIDDEN")
    edited = shown.drop(index=2)
    edited.loc[0, "mass [kg]"], edited.loc[1, "x [m]"] = "4000 g", None
    edited.loc[9, ["id", "mass [kg]", "mga [%]"]] = "D", "5,0", "2e1"
    db.commit(grid_update(parts, shown, edited, origin), "edited")
    now = db.spacecraft().parts
    assert (list(now.ids), now.row(0)["ixx"], now.row(0)["mga"], "x" in now.row(1), now.row(3)) == (
        ["A", "B", "HIDDEN", "D"],
        2,
        0.07,
        False,
        {"mass": 5, "mga": 0.2},
    )
    edited.loc[9, ["id", "mass [kg]", "x [m]"]] = "HIDDEN", "1,250", "3 kg"
    said = refusal(grid_update, parts, shown, edited, origin)
    assert all(words in said for words in ("not shown", "decimal mark", "of a length"))


def test_a_decision_goes_to_the_proposal_that_was_chosen(demo, sheet):
    app = opened("review")
    demo.propose(sheet("id,mass [kg]\nBATTERY,99"), "filed meanwhile")
    named(app.text_input, "Comment").set_value("Agreed")
    assert "Agreed" in text_of(named(app.button, "Approve").click().run())
    assert [each.status for each in demo.proposals()] == ["approved", "approved", "open"]


def test_an_export_can_be_edited_and_uploaded_again(sheet):
    db = mpcc.Database()
    db.commit(sheet([part("A", 10)]), "first")
    book = openpyxl.load_workbook(io.BytesIO(db.export_files(format="xlsx")["parts.xlsx"]))
    for mass in (11, 12, 10):
        book["Parts"]["F2"] = mass
        book.save(data := io.BytesIO())
        update = read_upload("parts.xlsx", data.getvalue(), mpcc.ReadOptions())
        assert db.commit(update, "again").analysis.heaviest.mass == mass
    assert "no parts table" in refusal(read_upload, "spacecraft.toml", b"", mpcc.ReadOptions())


def contents(files):
    page, pdf, workbook = files.values()
    cells = [
        cell
        for sheet in openpyxl.load_workbook(io.BytesIO(workbook))
        for row in sheet
        for cell in row
    ]
    return (
        page.decode(),
        " ".join(each.extract_text() for each in pypdf.PdfReader(io.BytesIO(pdf)).pages),
        cells,
    )


def test_the_review_package_is_whole_and_self_contained(demo):
    page, pdf, cells = contents(package_files(demo))
    wanted = [
        "Summary",
        "Compliance",
        "Sequenced",
        "Budget",
        "Double the mass memory",
        "Review stays off",
        "telescope_weighing",
        "board chair",
        "Assumptions",
        "PCDU",
        "POWER",
        demo.revision().digest,
        demo.state(),
    ]
    for text in (page, pdf, " ".join(str(cell.value) for cell in cells)):
        assert [words for words in wanted if words not in text] == []
    assert re.findall(r"<script|<link|src=|url\(|href=\"[^#]", page) == []
    assert demo.show().configurations["bol"].mass in [
        pytest.approx(cell.value) for cell in cells if cell.data_type == "n" and cell.value
    ]


def test_users_text_stays_text_everywhere(tmp_path):
    db = mpcc.Database(user=HOSTILE)
    folder = project(
        tmp_path / "p",
        [part(HOSTILE, 1, inertia=[1, 1, 3])],
        f"name = '{HOSTILE}'\n[configurations.'{HOSTILE}']",
    )
    db.commit(folder, HOSTILE)
    db.baseline(HOSTILE, justification=HOSTILE)
    page, pdf, cells = contents(package_files(db, units=Units("US")))
    assert ("<script" in page, "&lt;script&gt;" in page, '#panic("x")' in pdf) == (
        False,
        True,
        True,
    )
    assert {cell.data_type for cell in cells if cell.value == HOSTILE} == {"s"}
    app = opened()
    assert [
        each.value for each in app.markdown if "<script" in each.value or ":red" in each.value
    ] == []
    assert [
        text
        for text in (*(c.value for c in app.caption), *(e.label for e in app.expander))
        if re.search(r"(?<!\\)(<script|!\[)", text)
    ] == []


def test_a_constant_torque_is_drawn_from_zero_and_not_as_its_rounding():
    torque = Series("Gravity", np.arange(3.0), 7e-10 * (1 + np.array([0, 2e-16, -2e-16])))
    figure = line_figure(Chart("Torque", "Time", "N m", [torque]))
    assert figure.layout.yaxis.range == (0, 14e-10)

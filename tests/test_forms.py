"""The forms of the settings: a field for each, what is typed in it, and what is said of it."""

import dataclasses
import math
import re
from collections.abc import Mapping
from typing import get_args, get_origin

import pytest
from outlines import box, obj_text
from paging import committed, field, opened, press, ran, said, typed
from pydantic import BaseModel, TypeAdapter
from support import CASES, EXAMPLES, craft, part, project, refusal

import mpcc
from mpcc.api.editors import outline_of
from mpcc.api.settings_draft import SettingsDraft
from mpcc.api.unrecorded import Unrecorded
from mpcc.editing import outline as edit
from mpcc.formats.settings_file import as_toml, settings_toml
from mpcc.formats.units import read_quantity
from mpcc.model.document import dotted
from mpcc.model.spacecraft import Settings
from mpcc.present import entries
from mpcc.present.fields import field_at, sections
from mpcc.present.form_faults import faults_by_field

PROJECTS = [*sorted(EXAMPLES.glob("*/spacecraft.toml")), *sorted(CASES.glob("*/spacecraft.toml"))]
ORBIT = '[orbits.leo]\naltitude = "500 km"\ninclination = "0.3 rad"\nepoch = 2028-04-10\n'


def draft_of(spacecraft):
    text = settings_toml(spacecraft.settings, {})
    return SettingsDraft("", text, text)


def store():
    return Unrecorded.of("mpcc.db", "local ", "settings")


def kept_draft():
    return SettingsDraft(**store().note("draft"))


def every_key(model=Settings, path=()):
    """Each key's path and type, straight from pydantic. Whatever is named is called "n"."""

    def within(annotation, at):
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            return list(every_key(annotation, at))
        if get_origin(annotation) is Mapping:
            value = get_args(annotation)[1]
            return within(value, (*at, "n")) or [((*at, "n"), value)]
        return [found for each in get_args(annotation) for found in within(each, at)]

    for key, info in model.model_fields.items():
        at = (*path, key)
        yield from within(info.annotation, at) or [(at, info.rebuild_annotation())]


def test_every_field_has_a_line_of_help():
    paths = {path[:end] for path, _ in every_key() for end in range(1, len(path) + 1)}
    helps = {dotted(path): field_at(path).help for path in paths if path[-1] != "n"}
    assert len(helps) > 250
    assert [path for path, text in helps.items() if not re.fullmatch(r".{9,110}\.", text)] == []


def sample(path, widget):
    """Something that a user might give, going by what the screen shows."""
    if widget.type == "checkbox":
        return True
    if widget.type == "multiselect":
        return [widget.options[0] if widget.options else "name"]
    if widget.type == "selectbox":
        return widget.options[-1]
    if unit := re.search(r"\[(\S+), .*…", widget.label):
        return f"3 {unit[1]}"
    special = {"local_time": "10:30", "albedo": "0,5", "specular": "0,5", "diffuse": "0,5"}
    return "2028-04-10" if "yyyy" in widget.placeholder else special.get(path[-1], "3")


def test_every_field_has_a_widget_that_gives_a_value_of_its_type(sheet):
    digest = mpcc.Database().commit(sheet([part("A", 1)]), "first").analysis.digest
    keys = {path: kind for path, kind in every_key() if path[-1] != "mesh"}  # see below for that
    app = opened("settings")
    for section in sections():
        here = [p for p in keys if p[0] == section or (section, len(p)) == ("general", 1)]
        outline = {name: {"other": {}} for name in ("configurations", "orbits", "modes")}
        for path in here:
            for end in (end for end, key in enumerate(path, 1) if key == "n"):
                if edit.value_at(outline, path[:end]) is None:
                    outline = edit.with_value(outline, path[:end], {} if end < len(path) else "")
        draft = SettingsDraft(digest, "", as_toml(outline))
        store().keep("draft", dataclasses.asdict(draft))
        app.query_params.update(section=section, item="n")
        ran(app)
        for path in here:
            for box_number in range(field_at(path).count):
                widget = field(app, dotted(path), box_number)
                widget.set_value(sample(path, widget))
        ran(app)
        outline = kept_draft().outline
        for path in here:
            value = edit.value_at(outline, path)
            assert value not in (None, ""), path
            TypeAdapter(keys.pop(path)).validate_python(value, context=read_quantity)
    assert keys == {}


@pytest.mark.parametrize("toml", PROJECTS, ids=lambda path: path.parent.name)
def test_a_project_passes_through_the_forms_unchanged(toml):
    """Even if each box is typed again as it is shown."""
    spacecraft = mpcc.load(toml.parent)
    draft = draft_of(spacecraft)
    outline = draft.outline
    for path, value in edit.leaves(outline):
        kind = field_at(path)
        if kind.kind not in ("group", "names", "flag"):
            again = entries.entered(kind, path, entries.shown(kind, path, value))
            outline = edit.with_value(outline, path, again)
    draft = draft.with_outline(outline)
    assert faults_by_field(outline, draft.faults(spacecraft, [])) == {}
    assert draft.update(spacecraft, 1, []).settings == spacecraft.settings


@pytest.mark.parametrize(
    ("path", "boxes", "expected"),
    [
        ("orbits.o.altitude", ["500"], 500e3),
        ("orbits.o.altitude", ["512,5"], 512.5e3),
        ("orbits.o.altitude", ["270 nmi"], 270 * 1852),
        ("modes.m.error", ["0,5"], math.pi / 360),
        ("modes.m.share", ["40"], 0.4),
        ("tanks.t.center", ["1,5", "20 cm", "−3"], (1.5, 0.2, -3)),
        ("frames.f.origin", ["", "2", ""], (0, 2, 0)),
        ("measurements.m.pendulum.periods", ["2,1; 2,3"], (2.1, 2.3)),
        ("measurements.m.pendulum.periods", ["2100, 2300 ms"], (2.1, 2.3)),
    ],
)
def test_a_number_is_in_the_unit_of_its_label_unless_it_brings_one(path, boxes, expected):
    kind = field_at(path := tuple(path.split(".")))
    value = read_quantity(entries.entered(kind, path, boxes), kind.units).value
    assert value == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    ("path", "boxes", "at", "words"),
    [
        ("orbits.leo.altitude", ["35,786"], "", "could be a decimal mark"),
        ("orbits.leo.altitude", ["500 kg"], "", "not a unit of a length"),
        ("orbits.leo.altitude", [""], "", "Give altitude, or periapsis altitude"),
        ("orbits.leo.duration", ["5"], "", '"5 year" or "5 day"'),
        ("orbits.leo.epoch", ["2028"], "", "is no date"),
        ("orbits.leo.local_time", ["10:30"], "", "local time fixes the inclination"),
        ("tanks.t.center", ["1", "", "3"], "", "Fill in all 3"),
        ("tanks.t.radius", ["1"], "tanks.t.density", "it is missing. Fill it in"),
        ("surfaces.s.specular", ["3 m"], "", "Type it with no unit"),
        ("burns.b.count", ["2,5"], "", "whole number. Type it with no unit"),
        ("modes.m.orbit", ["loe"], "", "Did you mean 'leo'"),
        ("copies.c.of", ["B"], "copies.c", "unknown part 'B'"),
    ],
)
def test_a_fault_stands_at_its_field_in_the_words_of_a_form(path, boxes, at, words):
    spacecraft, keys = craft([part("A", 1)], ORBIT), tuple(path.split("."))
    draft, value = draft_of(spacecraft), entries.entered(field_at(keys), keys, boxes)
    draft = draft.with_outline(edit.with_value(draft.outline, keys, value))
    faults = faults_by_field(draft.outline, draft.faults(spacecraft, []))
    assert words in " ".join(faults[tuple((at or path).split("."))])
    assert re.findall(r"quotes|toml| = |\w_\w", str(list(faults.values()))) == []


@pytest.mark.parametrize(
    ("toml", "advice"),
    [
        ("orbits.o.altitude = 500", '"500 km".'),
        ('orbits.o.altitude = "500"', '"500 km".'),
        ("orbits.o.altitude = 35786000", '"35786000 m".'),
        ("orbits.o.dispersion.altitude = 15", '"15 km".'),
        ("orbits.o.inclination = 97.6", '"97.6 deg".'),
        ("orbits.o.duration = 5", '"5 year" or "5 day".'),
        ("orbits.o.duration = 400", '"400 day".'),
        ("tanks.t.radius = 0.2", '"0.2 m".'),
        ("tanks.t.radius = 200", '"200 mm".'),
        ("bodies.b.radius = 480", '"480 km".'),
        ("frames.f.origin = [0, 12, 40]", '"[0, 12, 40] m" or "[0, 12, 40] mm".'),
        ("burns.b.isp = 220", '"220 s".'),
        ("unloading.every = 2", '"2 day" or "2 h".'),
        ("configurations.c.fill.t = 80", '"80 kg" or "80 %".'),
        ("modes.m.share = 0.9", '"0.9 %" or "0.9 fraction".'),
    ],
)
def test_a_bare_number_is_advised_a_unit_that_suits_its_key_and_size(toml, advice):
    assert f"Write it as {advice}" in refusal(craft, [part("A", 1)], toml)


def test_an_edit_leaves_every_other_value_to_its_last_digit(tmp_path):
    db, origin = mpcc.Database(), '[frames.f]\norigin = "[0.1234567890123456, 1, 2] in"\n'
    db.commit(project(tmp_path / "p", [part("A", 1)], ORBIT + origin), "first")
    app = opened("settings", section="orbits", item="leo")
    shown = field(app, "orbits.leo.inclination")
    assert (shown.label, shown.value) == ("inclination [deg]", "17.1887338539")
    typed(typed(app, "orbits.leo.inclination", "17"), "orbits.leo.inclination", "17.1887338539")
    typed(app, "orbits.leo.altitude", "512,5")
    ran(field(press(app, "Frames"), "frames.f.origin", 2).set_value("30 cm"))
    assert "Recorded revision 2" in said(committed(press(app, "Review")))
    before, after = db.settings(1), db.settings(2)
    assert after.orbits["leo"] == before.orbits["leo"].model_copy(update={"altitude": 512500})
    assert after.frames["f"].origin == (*before.frames["f"].origin[:2], 0.3)


JOINTED = """
[frames.wing]
hinge = { axis = [1, 0, 0] }
states = { stowed = "0 deg", out = "90 deg" }
[frames.other]
parent = "wing"
[copies.b]
of = "PANEL"
frames = { wing = "other" }
[configurations.launch]
states = { wing = "stowed" }
[configurations.late]
extends = "launch"
without = ["PANEL@b"]
"""


def test_all_that_names_an_item_follows_its_new_name():
    rows = [part("BUS", 9), part("PANEL", 2, (0, 1, 2), frame="wing")]
    spacecraft = craft(rows, f'unconfirmed = ["frames.wing.hinge"]{JOINTED}')
    draft, expected = draft_of(spacecraft), f'unconfirmed = ["frames.wing.hinge"]{JOINTED}'
    for path, name in (
        ("frames.wing.states.stowed", "folded"),
        ("frames.wing", "interim"),
        ("frames.interim", "array"),
        ("frames.other", "mirror"),
        ("configurations.launch", "zero"),
        ("copies.b", "aft"),
    ):
        draft = draft.renamed(tuple(path.split(".")), name)
        expected = re.sub(rf"\b{path.split('.')[-1]}\b", name, expected)
    rows[1]["frame"] = "array"
    update = draft.update(spacecraft, 1, [])
    assert update.settings == craft(rows, expected).settings
    assert update.settings.sequence == ("zero", "late")
    assert list(update.table.parts["frame"]) == ["", "array"]


def test_an_item_is_added_renamed_and_removed_on_the_page(tmp_path):
    db = mpcc.Database()
    db.commit(project(tmp_path / "p", [part("A", 1)], ORBIT), "first")
    app = opened("settings", section="modes", item="science")
    assert "There is none yet" in said(app)
    assert "No configuration lists it" in said(press(app, "Add"))
    assert field(app, "modes.science.orbit").options == ["–", "leo"]
    typed(app, "modes.science.orbit", "leo")
    typed(press(app, "Configurations"), "configurations.default.modes", ["science"])
    hostile = '<b>![i](x) "a.b"'
    press(app, "Orbits").text_input(key="rename orbits.leo name").set_value(hostile)
    assert "<b>![" not in " ".join(each.value for each in press(app, "Rename it").markdown)
    assert kept_draft().outline["modes"] == {"science": {"orbit": hostile}}
    press(press(app, "Modes"), "Remove science")
    committed(press(app, "Review"))
    assert (list(db.settings().orbits), db.settings().flights()) == ([hostile], [])


def test_a_mesh_is_uploaded_at_its_field_and_outlasts_a_reload(sheet):
    db = mpcc.Database()
    db.commit(sheet([part("A", 300, (0.1, 0.2, 0), [100, 150, 200])]), "first")
    app = press(opened("settings", section="surfaces", item="body"), "Add")
    ran(app.file_uploader[0].upload("b.obj", obj_text(box((1000, 2000, 3000))).encode()))
    app = opened("settings", section="surfaces")
    assert "Choose its length unit" in said(app)
    committed(press(typed(app, "surfaces.body.length_unit", "mm"), "Review"))
    corners = db.settings().surfaces["body"].mesh.triangles
    assert (corners.max(axis=(0, 1)) - corners.min(axis=(0, 1))).tolist() == [1, 2, 3]


def test_editing_a_value_confirms_it_alone():
    toml = f'unconfirmed = ["orbits.leo"]\n{ORBIT}'
    draft, others = SettingsDraft("", toml, toml), ["orbits.leo.epoch", "orbits.leo.inclination"]
    by_form = edit.with_value(draft.outline, ("orbits", "leo", "altitude"), "600 km")
    by_hand = dataclasses.replace(draft, typed=toml.replace("500", "600")).outline
    assert by_form == by_hand == {**outline_of(ORBIT.replace("500", "600")), "unconfirmed": others}
    assert "unconfirmed" not in edit.renamed(draft.outline, ("orbits", "leo"), None)

"""The guided start, and its templates."""

import pytest
from paging import committed, field, opened, press, ran, said, typed
from support import craft, finding, part

import mpcc
from mpcc.api.settings_draft import SettingsDraft
from mpcc.editing import outline as edit
from mpcc.examples.kinds import KINDS, of_kind
from mpcc.formats.settings_file import settings_toml
from mpcc.present.guide import STEPS, first_mode, rows_of

PLAIN = "name,mass [kg]\nBus,60\nCamera,25\nBattery,9"


def started(spacecraft, kind):
    text = settings_toml(spacecraft.settings, {})
    return of_kind(SettingsDraft("", text, text), spacecraft, kind)


@pytest.mark.parametrize("kind", KINDS)
def test_a_template_fits_bare_parts_and_the_steps_show_all_that_it_assumes(kind):
    spacecraft = craft(PLAIN)
    draft = started(spacecraft, kind)
    outline, mode = draft.outline, first_mode(draft.outline)
    assert draft.faults(spacecraft, []) == []
    chosen = [("modes", mode, "orbit"), ("configurations", "default", "modes")]
    assumed = set(edit.unconfirmed(outline))
    assert set(draft.edits) - assumed == {*chosen, ("configurations", "default")}
    rows = [row for step in STEPS for row in rows_of(step, outline, outline, mode)]
    assert assumed <= {path for row in rows for path in row.paths}


def test_a_template_leaves_what_is_recorded_and_encloses_the_parts():
    own = '[gyros.g]\nmomentum = "9 N m s"\ntorque = "1 N m"\n[configurations.a]\n'
    rows = [part("A", 5, (-1, 0, 1)), part("B", 9, (2, 0.1, 1.2))]
    outline = started(craft(rows, own + "[configurations.b]\nground = true"), "observer").outline
    assert ("wheels" in outline, outline["configurations"]["a"]) == (False, {"modes": ["nominal"]})
    assert outline["envelope"] == {"box": "[3.01, 0.7, 0.8] m", "center": "[0.5, 0.05, 1.1] m"}


def test_what_was_typed_survives_another_kind_and_an_emptied_box_keeps_its_row():
    spacecraft = craft(PLAIN)
    draft, orbit = started(spacecraft, "observer"), ("orbits", "mission")
    emptied = edit.with_value(draft.outline, (*orbit, "epoch"), None)
    assert "epoch" in [row.name for row in rows_of("orbit", emptied, draft.outline, "nominal")]
    draft = draft.with_outline(edit.with_value(draft.outline, (*orbit, "altitude"), "450 km"))
    outline = of_kind(draft, spacecraft, "cubesat").outline
    assert outline["unloading"] == {"by": "magnetorquers"}
    assert edit.value_at(outline, (*orbit, "altitude")) == "450 km"
    assert (*orbit, "altitude") not in edit.unconfirmed(outline)


def test_parts_with_no_mode_are_guided_and_a_pass_waits_for_confirmation(sheet):
    db = mpcc.Database()
    db.commit(sheet(PLAIN), "first")
    app = press(opened("start"), "Earth observer")
    typed(typed(app, "orbits.mission.duration", "2 day"), "orbits.mission.altitude", "550")
    app.session_state["work"][1].result()
    assert "momentum-storage" in said(ran(app))
    app = typed(opened("start", step="size"), "surfaces.body.box", "0,9", "0.6", "110 cm")
    assert field(app, "surfaces.body.box", 2).value == "110 cm"
    committed(opened("start", step="record"))
    settings = db.settings()
    assert settings.envelope.box == settings.surfaces["body"].box == (0.9, 0.6, 1.1)
    storage = finding(db.show(), "momentum-storage", None)
    assert (storage.status, storage.as_given) == ("open", "pass")
    assert "template values" in [gap.need for gap in storage.missing]

    app = opened("start")
    for step in STEPS:
        press(app, f"Confirm the {step}")
    committed(app)
    assert db.settings() == settings.model_copy(update={"unconfirmed": ()})
    assert "template values" not in [gap.need for f in db.show().findings for gap in f.missing]

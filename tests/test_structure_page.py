"""The page that renames, splits and copies, and dating a change there."""

from datetime import date
from pathlib import Path

import pytest
from paging import committed, opened, ran, said
from support import part, project

import mpcc


def filled(app, values):
    for label, value in values.items():
        widgets = (*app.text_input, *app.selectbox, *app.multiselect, *app.date_input)
        next(each for each in widgets if each.label == label).set_value(value)
    return ran(app)


@pytest.fixture
def db():
    rows = [part("A", 10, (0, 1, 0), [1, 2, 2]), part("B", 4, (1, 0, 0), [1, 1, 1])]
    (db := mpcc.Database()).commit(project(Path("sat"), rows), "first")
    return db


@pytest.mark.parametrize(
    ("tab", "values", "ids"),
    [
        ("rename", {"Part or assembly": "A", "New id": "C"}, {"B", "C"}),
        ("move", {"Parts or assemblies": ["A"], "Into": "TOP"}, {"A", "B", "TOP"}),
        ("split", {"Part": "B", "Id of piece 1": "C", "Id of piece 2": "D"}, set("ABCD")),
        ("merge", {"Parts or assemblies": ["A", "B"], "Id of the merged part": "C"}, {"C"}),
        (
            "copy",
            {"Parts or assemblies": ["A"], "Name of the copy": "L", "Mirror, by reversing": "y"},
            {"A", "B", "A@L"},
        ),
    ],
)
def test_each_change_outlasts_a_reload_and_is_recorded(db, tab, values, ids):
    if tab == "move":
        db.move("B", "TOP")
    filled(opened("structure", tab=tab), values)
    committed(opened("structure"))
    assert set(db.spacecraft().parts.ids) == ids


def test_a_back_dated_change_waits_for_a_choice_and_can_go_into_the_history(db):
    app = filled(opened("structure"), {"Part or assembly": "A", "New name": "Old name"})
    app = filled(filled(app, {"New id": "C"}), {"As of": date(2025, 1, 31)})
    assert "This undoes revision 1" in said(app)
    committed(ran(app.radio[0].set_value(app.radio[0].options[0])))
    assert (db.revision(2).as_of, db.spacecraft()) == (date(2025, 1, 31), db.spacecraft(1))

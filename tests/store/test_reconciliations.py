"""Reconciliations in the record, under review, and in the review package."""

import hashlib
import io
import shutil
from pathlib import Path

import openpyxl
import pypdf
from cad_models import body
from support import DATA, refusal

import mpcc
from mpcc.present.package import package_files
from mpcc.present.reconciling import NEVER, standing_tables
from mpcc.present.table import SI

BODIES = [body("deck", [0.1, 0.2, 0.3], 15), body("=1+1 <i>", [0.5, -0.1, 0.2], 2)]
BUDGET = "id,mass [kg]\ndeck,12\nharness,2"
LEFT_OUT = mpcc.ReadOptions(answers={"only in the model": "left out"})


def standing(db, number):
    return dict(standing_tables(db, number, SI, 10)[0].rows)


def test_a_model_that_changes_nothing_is_recorded_with_its_answers(where, export, sheet):
    db = mpcc.Database(where)
    db.commit(sheet(BUDGET), "budget")
    db.commit(export(BODIES), "layout")
    assert not db.commit("sat.step", "audit", LEFT_OUT).changed
    digest = hashlib.sha256(Path("sat.step").read_bytes()).hexdigest()
    assert [(r.revision, r.made_revision, r.message, r.digest) for r in db.reconciliations()] == [
        (2, False, "audit", digest),
        (2, True, "layout", digest),
    ]
    assert (db.sources()[0].digest, len(db.log()), db.verify().intact) == (digest, 2, True)
    assert db.reconcile("sat.step").only_in_model[0].fate == "left out"


def test_review_and_roles_hold_for_a_reconciliation(export, sheet):
    db, reviewer = mpcc.Database(), mpcc.Database(user="reviewer")
    db.commit(sheet(BUDGET), "budget")
    db.switch_review(True)
    db.propose(export(BODIES), "layout")
    db.propose(sheet("id,mass [kg]\nharness,3"), "meanwhile")
    assert db.reconciliations() == ()
    reviewer.approve(2)
    assert reviewer.approve(1).revision == 3
    assert standing(db, 3)["Changed since"] == "harness"

    assert "review is on" in refusal(db.commit, "sat.step", "audit")
    assert db.propose("sat.step", "audit", LEFT_OUT).proposal == 3
    assert db.reconcile("sat.step").only_in_model[0].fate == "not recorded"
    assert reviewer.approve(3).revision is None
    last = db.reconciliations()[0]
    assert (last.revision, last.author, last.approver, last.proposal) == (
        3,
        "editor",
        "reviewer",
        3,
    )
    assert standing(db, 3)["Changed since"] == "No part or frame."
    db.switch_review(False, "done")
    db.set_user("editor", ["admin"])
    assert "takes the role editor" in refusal(reviewer.commit, "sat.step", "audit")
    assert db.verify().intact


def test_the_package_says_how_its_revision_stands_to_the_model(export, sheet):
    db = mpcc.Database()
    db.commit(sheet(BUDGET), "budget")
    db.commit(export(BODIES), "layout")
    db.commit(sheet("id,mass [kg]\ndeck,13"), "weighed")
    assert standing(db, 1) == {"Last reconciled": NEVER}
    assert standing(db, 3)["Changed since"] == "deck"
    assert "deck (as recorded, though the model differs)" in standing(db, 2)["Left unsettled"]

    page, pdf, book = package_files(db).values()
    digest, sheet = db.sources(2)[0].digest, openpyxl.load_workbook(io.BytesIO(book))["CAD model"]
    cells = {cell.value: cell.data_type for line in sheet.rows for cell in line}
    assert (cells[digest], cells["=1+1 <i>"]) == ("s", "s")
    assert digest in page.decode()
    assert "=1+1 &lt;i&gt;" in page.decode()
    assert digest in "".join(p.extract_text() for p in pypdf.PdfReader(io.BytesIO(pdf)).pages)


def test_an_older_format_is_compared_without_being_altered(export):
    old = Path(shutil.copy(DATA / "formats" / "mpcc_0002" / "mpcc.sqlite", "old.db"))
    db, before = mpcc.Database(old), old.read_bytes()
    parts = db.spacecraft().parts
    key = parts.ids[parts.given("x") & ~parts.given("frame")][0]
    at = [parts.row(parts.index[key])[axis] for axis in "xyz"]
    assert db.reconcile(export([body(key, at)])).matched == 1
    assert (db.reconciliations(), old.read_bytes()) == ((), before)

"""A reading is shown, answered, saved, and kept for the next edition of its sheet."""

import os
import pty
import subprocess
import sys

import pytest
import xlsxwriter
from support import SHEETS, part, refusal, run

import mpcc
from mpcc import ReadOptions

MARCH = "Osa,Paino,Kpl\nPack,300,1\nRadio,110,2\nMock-up,70,1"
TOLD = {"mass": "Paino", "unit of mass": "g", "column: Kpl": "qty", "row: Mock-up": "left out"}


def keys(reading):
    return [each.key for each in reading.questions if not each.only_if]


def workbook(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            page = book.add_worksheet(name)
            for number, row in enumerate(rows):
                page.write_row(number, 0, row)
    return path


@pytest.fixture
def db(sheet):
    db = mpcc.Database()
    db.commit(sheet(MARCH, "march.csv"), "March", ReadOptions(answers=TOLD))
    return db


def test_read_shows_roles_classes_and_the_total_and_records_nothing(tmp_path):
    done = run("read", SHEETS / "grouped.xlsx", "--json")
    assert (done.json["basic_mass"], done.json["checked_against"]) == (pytest.approx(0.626), "G12")
    roles = [each["role"] for each in done.json["columns"]]
    assert roles == ["group", "name", "qty", "mass", "mga", "predicted", "text"]
    classes = {each["row"]: each["class"] for each in done.json["rows"]}
    assert classes == {
        4: "part",
        5: "part",
        6: "part",
        8: "note",
        9: "part",
        10: "part",
        12: "subtotal",
    }
    said = run("read", SHEETS / "grouped.xlsx").out
    assert all(words in said for words in ("12 subtotal", "MASS", "It agrees with G12"))
    assert list(tmp_path.iterdir()) == []


def test_next_months_sheet_is_read_with_rows_added_and_columns_moved(db, sheet):
    april = sheet("Kpl,Osa,Paino\n1,Mock-up,70\n4,Rail,20\n1,Pack,310\n2,Radio,110", "april.csv")
    outcome = db.commit(april, "April")
    assert outcome.analysis.heaviest.mass == pytest.approx(0.61)
    assert any(note.startswith("As in revision 1") for note in outcome.notes)
    assert '"unit of mass" = "g"' in db.sources()[0].reading
    assert "unit of mass" in keys(db.read(april, ReadOptions(reading="none")))
    assert (
        db.verify().intact,
        run("check", april).status,
        run("check", april, "--db", "mpcc.db").status,
    ) == (True, 2, 0)


@pytest.mark.parametrize(
    ("text", "asked"),
    [
        ("Osa,Paino,Kpl,Vara (%)\nPack,300,1,15\nRadio,110,2,5", ["column: Vara (%)"]),
        ("Osa,Paino,Kpl,X\nPack,300,1,15\nRadio,110,2,5", ["unit of length, for: X"]),
        ("Osa,Paino,Kpl,Uusi\nPack,300,1,310.5\nRadio,110,2,99.5", ["mass, now with: Uusi"]),
        (f"{MARCH}\nMock-up,75,1", ["row: Mock-up (1 of 2)"]),
        ("Part,Weight\nPack,300", ["unit of mass"]),
    ],
)
def test_only_what_is_new_is_asked(db, sheet, text, asked):
    assert keys(db.read(sheet(text)))[:1] == asked


def test_a_stated_unit_and_a_flag_beat_what_is_kept(db, sheet):
    assert db.read(sheet(MARCH.replace("300", "3 kg"))).basic_mass == pytest.approx(3.22)
    assert db.read(sheet(MARCH), ReadOptions(mass_unit="kg", keep_rows=[4])).basic_mass == 590


def test_flags_are_kept_by_label_and_not_by_number(sheet):
    db, flags = mpcc.Database(), ReadOptions(skip_rows=[2], cells="A1:B4", mass_unit="kg")
    db.commit(sheet("Part,Mass\nJig,9\nA,4\nB,7\nFixture,50"), "first", flags)
    assert db.read(sheet("Part,Mass\nC,1\nA,4\nJig,9\nB,7\nD,20\nFixture,50")).basic_mass == 32


def test_what_a_total_proved_outlasts_the_total(sheet):
    db = mpcc.Database()
    db.commit(sheet("Part,Qty,Mass (kg)\nA,4,10\nB,1,3\nTotal,,13"), "first")
    assert db.read(sheet("Part,Qty,Mass (kg)\nA,4,12\nB,1,3")).basic_mass == 15


def test_an_ignored_total_is_asked_again_when_it_changes(sheet):
    db, text = mpcc.Database(), "Part,Mass (kg)\nA,4\nB,5.5\nTotal,{}"
    db.commit(
        sheet(text.format(8)),
        "first",
        ReadOptions(answers={"total: Total of 8": "ignore the total"}),
    )
    assert (keys(db.read(sheet(text.format(8)))), keys(db.read(sheet(text.format(7))))) == (
        [],
        ["total: Total of 7"],
    )


def test_a_chosen_sheet_lapses_when_another_is_added(tmp_path):
    db, table = mpcc.Database(), [["Part", "Mass (kg)"], ["A", 4], ["B", 5.5]]
    first = workbook(tmp_path / "a.xlsx", {"Feb": table, "Mar": table})
    db.commit(first, "first", ReadOptions(sheet="Mar"))
    later = workbook(tmp_path / "b.xlsx", {"Feb": table, "Mar": table, "Apr": table})
    assert (keys(db.read(first)), keys(db.read(later))) == ([], ["tables: Apr, Feb, Mar"])


def test_a_proposals_reading_is_kept_once_it_is_approved(sheet):
    db = mpcc.Database()
    db.commit(sheet([part("Bus", 1)]), "first")
    db.propose(march := sheet(MARCH), "March", ReadOptions(answers=TOLD))
    assert "mass" in keys(db.read(march, ReadOptions(answers={"unit of mass": "g"})))
    mpcc.Database(user="reviewer").approve(1)
    assert db.read(march).basic_mass == pytest.approx(0.52)


def test_a_projects_entry_names_a_saved_reading(tmp_path, sheet):
    (tmp_path / "p").mkdir()
    march = sheet(MARCH, "p/march.csv")
    mpcc.read(march, ReadOptions(answers=TOLD)).save("p/march.toml")
    sheet('parts = [{ file = "march.csv", reading = "march.toml" }]', "p/spacecraft.toml")
    assert mpcc.check("p").heaviest.mass == pytest.approx(0.52)
    assert "no saved reading" in run("read", march, "--save", "p/spacecraft.toml").err


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ({"unit of mass": "m"}, "not a unit of a mass"),
        ({"mass": "Painoo"}, "not among the choices"),
        ({"column: Kpl": "quty"}, "Did you mean 'qty'"),
        ({"row: Pack": "gone"}, "left out"),
    ],
)
def test_a_bad_answer_is_never_taken(sheet, answers, words):
    assert words in refusal(mpcc.check, sheet(MARCH), ReadOptions(answers=TOLD | answers))


def test_a_report_that_names_no_part_asks_which(sheet):
    db, report = mpcc.Database(), SHEETS / "bracket.m_p"
    db.commit(sheet([part("BRACKET_L", 1), part("DECK", 9)]), "first")
    (question,) = db.read(report).questions
    outcome = db.commit(report, "CAD", ReadOptions(answers={question.key: question.choices[0]}))
    assert (outcome.analysis.parts, outcome.analysis.heaviest.mass) == (2, 13.25)


def test_parts_recorded_by_row_number_are_not_added_again_by_name(sheet):
    db = mpcc.Database()
    db.commit(sheet("Mass (kg)\n4\n5.5"), "first")
    named = sheet("Thing,Mass (kg)\nA,4\nB,5.5")
    assert "would be added again" in refusal(db.commit, named, "second")
    assert db.commit(named, "second", replace=True).analysis.heaviest.mass == 9.5


def test_in_a_terminal_it_asks_and_saves(sheet):
    ours, theirs = pty.openpty()
    path = sheet("Part,Estimated mass,Actual mass\nA,300,260\nB,100,")
    os.write(ours, b"a\ng\n\n")
    command = [sys.executable, "-m", "mpcc", "read", path]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        try:
            while os.read(ours, 4096):
                pass
        except OSError:  # the terminal has closed
            os.close(ours)
    saved = ReadOptions(reading=path.with_suffix(".reading.toml"))
    assert (process.returncode, mpcc.read(path, saved).basic_mass) == (0, pytest.approx(0.36))


def test_another_suppliers_list_does_not_lend_its_unit(sheet):
    db = mpcc.Database()
    db.commit(sheet("Item,Mass\nBus,9000\nCam,700", "acme.csv"), "a", ReadOptions(mass_unit="g"))
    other = sheet("Item,Mass\nTank,30\nValve,0.4", "bolt.csv")
    assert keys(db.read(other)) == ["unit of mass"]
    db.commit(other, "b", ReadOptions(mass_unit="kg"))
    assert db.read(sheet("Item,Mass\nBus,9100\nCam,700")).basic_mass == pytest.approx(9.8)


def test_a_kept_unit_is_asked_again_if_the_parts_would_jump(db, sheet):
    in_kilograms = sheet("Osa,Paino,Kpl\nPack,0.3,1\nRadio,0.11,2")
    assert keys(db.read(in_kilograms)) == ["unit of mass"]


def test_the_vehicle_that_was_passed_over_is_not_taken_when_it_is_alone(sheet):
    db, header = mpcc.Database(), "Vehicle,Item,Mass (kg)\n"
    a, b = "A,Deck,9.5\nA,Cam,3.1\n", "B,Deck,20.2\nB,Cam,4.4\n"
    db.commit(sheet(header + a + b), "first", ReadOptions(answers={"only: Vehicle": "A"}))
    assert keys(db.read(sheet(header + b))) == ["only: Vehicle"]


def test_a_recorded_part_that_the_sheet_now_leaves_out_is_named(db, sheet):
    outcome = db.commit(sheet(MARCH + "\nLid,5,1"), "April", ReadOptions(skip_rows=[3]))
    assert any("lacks or leaves out (Radio)" in note for note in outcome.notes)


def test_a_misspelt_key_is_refused(sheet):
    told = ReadOptions(answers=TOLD | {"rows:pack": "left out"})
    assert "Did you mean 'row: Pack'" in refusal(mpcc.check, sheet(MARCH), told)

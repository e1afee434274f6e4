"""Figures of a past date."""

from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest
from support import finding, part, project, refusal, run

import mpcc
from mpcc.present.contents import contents
from mpcc.present.table import Units
from mpcc.present.trends import mass_trend

JANUARY, FEBRUARY = date(2025, 1, 31), date(2025, 2, 28)
WEIGHED = f"""
[measurements.scale]
item = "A"
date = {date.today()}
reference = "r"
mass = "{{}} kg"
sigma_mass = "0.01 kg"
"""


def started(where=None, weighed=100):
    db = mpcc.Database(where)
    rows = [part("A", 100, maturity="A6"), part("B", 20, (1, 0, 0), maturity="A6")]
    db.commit(project(Path("sat"), rows, WEIGHED.format(weighed)), "today")
    return db


def test_old_reports_go_into_the_trend_and_leave_the_present_and_the_baseline(where, sheet):
    db = started(where)
    db.baseline("SRR", justification="early")
    held, present = db.show("SRR"), db.show()
    db.commit(sheet("id,mass [kg]\nA,80\nB,15"), "January", as_of=JANUARY, history=True)
    db.commit(sheet("id,mass [kg]\nA,90"), "February", as_of="2025-02-28", history=True)
    chart = mass_trend(db.trend(), db.baselines(), Units())
    today = (datetime.now(UTC).date() - JANUARY).days
    assert chart.series[0].x.tolist() == [0, 28, today, today, today]
    assert chart.series[0].y.tolist() == [95, 105, 120, 120, 120]  # February has January's B
    assert (chart.marks, next(iter(chart.ticks))) == ({"SRR": today}, "2025-01-31")
    assert (db.show("SRR"), db.spacecraft()) == (held, db.spacecraft(1))
    assert (db.show().measurements, db.show(2).measurements) == (present.measurements, ())
    entry = db.revision(2)
    assert (entry.as_of, entry.time.date()) == (JANUARY, datetime.now(UTC).date())
    assert db.verify().intact


def test_an_entry_in_the_history_does_not_wash_out_a_failure(sheet):
    db = started(weighed=130)
    db.commit(sheet("id,mass [kg]\nA,130"), "January", as_of=JANUARY, history=True)
    assert finding(db.show(), "measured", ...).status == "fail"
    assert db.show().heaviest.unexplained == pytest.approx(30)


def test_old_figures_that_replace_later_ones_say_so(sheet):
    db = started()
    old = sheet("id,mass [kg]\nB,15")
    with pytest.raises(mpcc.Unconfirmed):
        db.commit(old, "January", as_of=JANUARY, confirm=True)
    result = run("commit", old, "-m", "January", "--as-of", JANUARY)
    assert "undoes revision 1" in result.err
    assert "--history" in result.err
    assert not db.commit(sheet("id,mass [kg]\nB,17"), "February", as_of=FEBRUARY).undoes
    chart = mass_trend(db.trend(), [], Units())
    assert chart.series[0].y.tolist() == [115, 117, 120, 117]  # it ends in what stands now
    assert [each["as_of"] for each in run("log", "--json").json] == [
        "2025-02-28",
        "2025-01-31",
        None,
    ]
    assert "As of" in run("log").out
    facts = dict(contents(db, "head", Units()).sections[0].tables[0].rows)
    assert ("2025-02-28" in facts["As of"], str(date.today().year) in facts["Revision"]) == (
        True,
        True,
    )


def test_a_proposal_keeps_its_date_until_it_is_approved(sheet):
    db = started()
    db.propose(sheet("id,mass [kg]\nB,15"), "January", as_of=JANUARY)
    assert db.proposals()[0].as_of == JANUARY
    assert mpcc.Database(user="reviewer").approve(1).undoes[0].revision == 1
    assert db.revision().as_of == JANUARY


@pytest.mark.parametrize(
    ("told", "said"),
    [
        ({"as_of": date.today() + timedelta(2)}, "in the future"),
        ({"as_of": "31/01/2025"}, "is no date"),
        ({"history": True}, "no date to go under"),
    ],
)
def test_a_date_that_cannot_be_is_refused(told, said, sheet):
    assert said in refusal(started().commit, sheet("id,mass [kg]\nB,15"), "m", **told)


def test_an_old_report_reaches_a_part_under_either_of_its_ids(sheet):
    db = mpcc.Database()
    db.commit(sheet("id,mass [kg]\nA,100\nB,20"), "January", as_of=JANUARY)
    db.rename("B", "C")
    for key, day in (("C", "2025-03-31"), ("B", FEBRUARY)):
        outcome = db.commit(sheet(f"id,mass [kg]\n{key},15"), "old", as_of=day, history=True)
        assert outcome.analysis.heaviest.mass == 115
    assert "as of 2025-03-31 were made before this one" in " ".join(outcome.notes)

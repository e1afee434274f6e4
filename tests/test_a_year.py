"""A year of a programme, on the command line. Every total is worked by hand."""

from datetime import date
from pathlib import Path

import pytest
from support import run

import mpcc

SETTINGS = """
name = "Year"
allowable_dry_mass = "140 kg"
[frames.wing]
hinge = { axis = [1, 0, 0], through = "[0, 0.5, 0] m" }
states = { stowed = "0 deg", open = "90 deg" }
[configurations.launch]
states = { wing = "stowed" }
[configurations.flight]
states = { wing = "open" }
"""
PARTS = """id,name,parent,frame,mass [kg],x [m],y [m],z [m],shape,radius [m],maturity,mga [%]
DECK,Deck,,,50,0,0,0.1,sphere,0.4,C4,10
BAT,Battery,,,8,0.2,0,0,sphere,0.1,A5,0
HARNESS,Harness,,,5,0,0,0.2,sphere,0.3,E1,40
PANEL,Panel,,wing,4,0,0.5,-0.6,sphere,0.2,C3,25
PROP,Propulsion,,,,,,,,,,
P1,Valve,PROP,,1,0,0,-0.3,sphere,0.05,C4,0
P2,Filter,PROP,,2,0,0,-0.3,sphere,0.05,C4,0
P3,Thruster,PROP,,3,0,0,-0.4,sphere,0.05,C4,0
"""
WEIGHING = f"""
[measurements.whole]
configuration = "launch"
date = {date.today()}
reference = "Scale"
mass = "90.5 kg"
sigma_mass = "0.1 kg"
"""


def does(*arguments, basic, predicted):
    result = run(*arguments)
    assert result.status == 0, result.err
    now = mpcc.Database().show().heaviest
    assert (now.basic_mass, now.mass) == pytest.approx((basic, predicted))
    return result.err + result.out


def test_a_year(sheet):
    db = mpcc.Database()
    Path("sat").mkdir()
    Path("sat/spacecraft.toml").write_text(SETTINGS)
    Path("sat/parts.csv").write_text(PARTS)

    # Three old reports. 55 + 8 + 7 + 5 + 6; then 2 kg more deck at 10 %; then 1 kg more battery.
    does("commit", "sat", "-m", "January", "--as-of", "2025-01-31", basic=73, predicted=81)
    february, march = (
        sheet("Name,Mass [kg]\nDeck,52", "2.csv"),
        sheet("Name,Mass [kg]\nBattery,9", "3.csv"),
    )
    does("commit", february, "-m", "February", "--as-of", "2025-02-28", basic=75, predicted=83.2)
    does("commit", march, "-m", "March", "--as-of", "2025-03-31", basic=76, predicted=84.2)

    # The supplier drops the 2 kg filter, adds 0.1 kg of valve, and later a harness of their own.
    first = sheet("Item,Mass [kg]\nValve,1.1\nThruster,3\nTotal,4.1", "april.csv")
    said = does("commit", first, "-m", "April", "--within", "PROP", basic=74.1, predicted=82.3)
    assert "P2 (Filter, 2 kg)" in said
    second = sheet("Item,Mass [kg]\nValve,1.1\nThruster,3\nHarness,0.3\nTotal,4.4", "may.csv")
    assert run("commit", second, "-m", "May", "--reading", "none").status == 2
    does("commit", second, "-m", "May", "--within", "PROP", basic=74.4, predicted=82.6)

    # A second wing, 4 kg at 25 %. Then 0.4 kg more on each.
    does("copy", "PANEL", "--as", "left", "--mirror", "y", basic=78.4, predicted=87.6)
    does("commit", sheet("id,mass [kg]\nPANEL,4.4"), "-m", "Cells", basic=79.2, predicted=88.6)
    assert db.show().configurations["flight"].cg[1] == pytest.approx(0, abs=1e-15)

    does("rename", "BAT", "EPS-101", basic=79.2, predicted=88.6)
    does("split", "HARNESS", "POWER=2 kg", "DATA", basic=79.2, predicted=88.6)

    # 1 kg at 50 % is in no total. It comes true as 1.5 kg, on a piece that kept its 40 %.
    threat = ["--mass", "1 kg", "--likelihood", "50 %", "--owner", "power", "--due", "2031-01-01"]
    does("threat", "shield", *threat, "--part", "DATA", basic=79.2, predicted=88.6)
    assert "89.3" in run("forecast").out
    does("came-true", "shield", "--mass", "1.5 kg", basic=79.2, predicted=88.6)
    does("approve", 1, "--user", "reviewer", basic=80.7, predicted=90.7)

    run("export", "--to", "now")
    with Path("now/spacecraft.toml").open("a") as file:
        file.write(WEIGHING)
    does("commit", "now", "-m", "Weighed", basic=80.7, predicted=90.7)
    (weighed,) = db.show().measurements
    assert (weighed.residual, weighed.stale, weighed.failure) == (pytest.approx(-0.2), False, None)
    does("baseline", "SRR", "-m", "No orbit yet", basic=80.7, predicted=90.7)

    held = db.show("SRR")
    found = sheet("id,mass [kg]\nDECK,51", "found.csv")
    late = "--as-of", "2025-02-14", "--history"
    does("commit", found, "-m", "Mid-February", *late, basic=80.7, predicted=90.7)
    trend = db.trend().query("configuration == 'launch'").sort_values("date", kind="stable")
    assert trend["mass"].tolist()[:4] == pytest.approx([81, 82.1, 83.2, 84.2])
    assert (db.show("SRR"), held.heaviest.margin) == (held, pytest.approx(49.3))

    since = db.diff(1, "SRR")
    assert (since.parts_added, since.parts_removed) == (2, 1)  # their harness, a wing; the filter
    assert db.history("EPS-101")[["action", "mass"]].values.tolist() == [
        ["added", 8],
        ["changed", 9],
        ["renamed", 9],
        ["past", 8],
    ]
    assert "present figures as they were" in run("revert", "head", "-m", "No").err
    assert run("verify").status == run("report", "SRR", "--to", "board").status == 0

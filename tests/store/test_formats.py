"""Databases of older formats: reading them as they are, and upgrading them."""

import shutil
from pathlib import Path

from support import DATA, part, refusal, run

import mpcc

OLD = DATA / "formats" / "mpcc_0001"


def test_an_older_format_is_read_and_not_altered(tmp_path):
    path = Path(shutil.copy(OLD / "mpcc.sqlite", "mpcc.db"))
    for command in (
        ["show", "--all"],
        ["log"],
        ["diff", 1, 2],
        ["waivers"],
        ["baselines"],
        ["proposals", 2],
        ["verify"],
        ["report", "--to", "out/review"],
        ["export", "--to", "out/folder"],
        ["backup", "--to", "out/copy.db"],
    ):
        done = run(*command)
        assert (done.status, "triggers" in done.out) == (0, False), command
    assert path.read_bytes() == (OLD / "mpcc.sqlite").read_bytes()
    assert sorted(each.name for each in tmp_path.iterdir()) == ["mpcc.db", "out"]


def test_only_a_write_that_is_recorded_upgrades_and_it_says_so(tmp_path, sheet, caplog):
    path = Path(shutil.copy(OLD / "mpcc.sqlite", "mpcc.db"))
    db = mpcc.Database(path, "admin")
    assert "review is on" in refusal(db.commit, sheet([part("new", 1)]), "add")
    assert path.read_bytes() == (OLD / "mpcc.sqlite").read_bytes()
    assert (list(tmp_path.glob("mpcc.*.db")), caplog.messages) == ([], [])
    db.comment(2, "seen")
    (backup,) = tmp_path.glob("mpcc.mpcc_0001.*.db")
    assert f"The old one is in {backup}." in caplog.text
    assert db.upgrade() is None

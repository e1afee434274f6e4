"""Writes the present format's folder beside this file. Never run it for a released format.

`history` keeps to the interface of 0.1.0, since a test also runs it with that release.
"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import mpcc
from mpcc.examples import FOLDER
from mpcc.store.formats import FORMATS


def history(where, project=FOLDER / "starter"):
    """Two revisions, a waiver, a baseline, review switched on, and a proposal left open."""
    admin, editor, reviewer = (mpcc.Database(where, n) for n in ("admin", "editor", "reviewer"))
    for each in (admin, editor, reviewer):
        admin.set_user(each.user, [each.user])
    with TemporaryDirectory() as folder:
        update = Path(folder, "update.csv")
        editor.commit(project, "First")
        update.write_text("id,mass [kg]\nBATTERY,6.4\n")
        editor.propose(update, "Weigh the battery", reason="measured")
        reviewer.approve(1, "Agreed")
        reviewer.waive("products-matter", "The whole tensor is handed over")
        reviewer.baseline("SRR", justification="It is early")
        admin.switch_review(True)
        update.write_text("id,z [m]\nBATTERY,0.3\n")
        editor.propose(update, "Move the battery")
    return admin


if __name__ == "__main__":
    target = Path(__file__).with_name(FORMATS[-1])
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir()
    db = history(target / "mpcc.sqlite")
    db.export(to=target / "folder")
    db.export(to=target, format="xlsx")
    (target / "digest.txt").write_text(f"{db.state()}\n")

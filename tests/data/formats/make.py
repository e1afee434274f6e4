"""Writes the present format's folder beside this file. Never run it for a released format.

`history` keeps to the interface of 0.1.0, since a test also runs it with that release.
"""

import shutil
import sys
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


def with_geometry(folder):
    """The starter, with a cover that is a mesh and a tank shell from a STEP model."""
    sys.path.append(str(Path(__file__).parents[2] / "formats"))
    from step_files import Step

    shutil.copytree(FOLDER / "starter", folder, dirs_exist_ok=True)
    step, toml, parts = Step(), folder / "spacecraft.toml", folder / "parts.csv"
    step.product("sat").use(step.product("TANK", step.box((100, 120, 140), (-50, -60, 150))))
    (folder / "sat.step").write_text(step.text())
    (folder / "cover.obj").write_text("v 0 0 1\nv 0.4 0 1\nv 0 0.3 1\nf 1 2 3\n")
    parts.write_text(parts.read_text() + "COVER,Cover,PAYLOAD,,1,0.2,0,0,1000\n")
    text = toml.read_text().replace('"parts.csv"]', '"parts.csv", "sat.step"]')
    text = text.replace("modes = [", 'without = ["COVER"]\nmodes = [')
    toml.write_text(
        f'{text}[surfaces.cover]\npart = "COVER"\nmesh = "cover.obj"\nlength_unit = "m"'
    )
    return folder


if __name__ == "__main__":
    target = Path(__file__).with_name(FORMATS[-1])
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir()
    with TemporaryDirectory() as project:
        db = history(target / "mpcc.sqlite", with_geometry(Path(project)))
    db.export(to=target / "folder")
    db.export(to=target, format="xlsx")
    (target / "digest.txt").write_text(f"{db.state()}\n")

"""Playing the example programme into a database."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import tomlkit

from mpcc.api.database import Database
from mpcc.api.reading import default_database
from mpcc.editing.apply import apply_update
from mpcc.errors import Refused
from mpcc.examples import FOLDER
from mpcc.formats.export.tables import parts_csv
from mpcc.formats.source import read_source
from mpcc.model.progress import Progress

_HERON = FOLDER / "heron"
_FIRST = "First estimate of Heron, a made-up Earth observer"


def _merged(base: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    nested = {k: _merged(base.get(k, {}), v) if isinstance(v, dict) else v for k, v in more.items()}
    return {**base, **nested}


def _source(step: Mapping[str, Any], db: Database, document: dict[str, Any], folder: Path) -> Path:
    table = folder / "update.csv"
    table.write_text(step.get("parts", ""), encoding="utf-8")
    if "settings" not in step:
        return table
    head = db.spacecraft()
    parts = apply_update(read_source(table), head)[0].parts if "parts" in step else head.parts
    document |= _merged(document, step["settings"])
    (folder / "spacecraft.toml").write_text(tomlkit.dumps(document), encoding="utf-8")
    (folder / "parts.csv").write_text(parts_csv(parts), encoding="utf-8")
    return folder


def _play(
    step: Mapping[str, Any], where: str | None, document: dict[str, Any], folder: Path
) -> None:
    db = Database(where, step["by"])
    if "baseline" in step:
        db.baseline(step["baseline"])
        for signer in step["signed"]:
            Database(where, signer).sign_off(step["baseline"])
    elif "waive" in step:
        db.waive(step["waive"], step["message"])
    else:
        record = db.propose if "approved_by" in step or "left_open" in step else db.commit
        outcome = record(
            _source(step, db, document, folder), step["message"], reason=step.get("reason")
        )
        if outcome.proposal and "approved_by" in step:
            Database(where, step["approved_by"]).approve(outcome.proposal, step["comment"])


def build_demo(where: str | None, progress: Progress | None = None) -> bool:
    """False if the database holds the example already. Any other content is left alone."""
    db = Database(where, "mass properties engineer")
    if db.state() is not None:
        if [revision.message for revision in db.log()[-1:]] == [_FIRST]:
            return False
        raise Refused.because("demo", "the database holds other work", "Name a new one with --db")
    document, history = (
        tomllib.loads((_HERON / name).read_text(encoding="utf-8"))
        for name in ("spacecraft.toml", "history.toml")
    )
    with TemporaryDirectory() as folder:  # so that an interrupted build leaves no half history
        draft = Database(Path(folder, "draft.db"), db.user)
        draft.commit(_HERON, _FIRST)
        for done, step in enumerate(history["steps"]):
            if progress:
                progress(done, len(history["steps"]), step.get("message", "Set a baseline"))
            _play(step, draft.location, document, Path(folder))
        draft.backup(default_database(where))
    return True

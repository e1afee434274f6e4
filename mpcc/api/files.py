"""Working on files, with no database."""

from dataclasses import replace

from mpcc.analysis import analyse
from mpcc.editing.apply import apply_update
from mpcc.editing.cautions import Caution
from mpcc.errors import Refused, refuse_if_any
from mpcc.formats.geometry.step import is_step
from mpcc.formats.options import ReadOptions
from mpcc.formats.reading import Reading
from mpcc.formats.reconcile.plan import COUNT
from mpcc.formats.reconcile.reading import ModelReading
from mpcc.formats.source import (
    NOTHING_RECORDED,
    Location,
    Recorded,
    one_file,
    read_source,
    reading_of,
    update_of,
)
from mpcc.model.progress import Progress
from mpcc.model.reconciliation import Reconciliation
from mpcc.model.results import Analysis
from mpcc.model.spacecraft import Spacecraft


def load_with_notes(
    source: Location,
    options: ReadOptions | None = None,
    recorded: Recorded = NOTHING_RECORDED,
    progress: Progress | None = None,
) -> tuple[Spacecraft, tuple[str, ...]]:
    return apply_update(read_source(source, options, recorded, progress), None)[:2]


def read_against(
    source: Location,
    options: ReadOptions | None,
    recorded: Recorded,
    progress: Progress | None = None,
    *,
    replacing: bool = False,
) -> Reading:
    """With the faults that its parts would have, alone or laid over the head."""
    file, options = one_file(source), options or ReadOptions()
    reading = reading_of(file, options, recorded, progress, replacing=replacing)
    if not reading.questions:
        try:
            head = recorded.head() if recorded.head else None
            update = replace(update_of(file, reading, options), replace=replacing)
            notes = apply_update(update, head).notes
        except Refused as refusal:
            return replace(reading, faults=refusal.faults)
        more = (note for note in notes if isinstance(note, Caution) or (head and update.match))
        return replace(reading, notes=tuple(dict.fromkeys((*reading.notes, *more))))
    return reading


def reconcile_with(
    source: Location, options: ReadOptions | None, recorded: Recorded, progress: Progress | None
) -> Reconciliation:
    """A count that differs is a difference; only recording it needs an answer."""
    if not is_step(file := one_file(source)):
        raise Refused.because(str(source), "it is no STEP model", "Export one as AP203, 214 or 242")
    reading = reading_of(file, options or ReadOptions(), recorded, progress)
    assert isinstance(reading, ModelReading)
    needed = tuple(each for each in reading.questions if not each.key.startswith(f"{COUNT}: "))
    refuse_if_any(replace(reading, questions=needed).refusals(str(source)))
    return reading.reconciliation.model_copy(update={"notes": tuple(map(str, reading.notes))})


def read(source: Location, options: ReadOptions | None = None) -> Reading:
    """How a table, CAD report or STEP model is understood, with every open question."""
    return read_against(source, options, NOTHING_RECORDED)


def load(source: Location, options: ReadOptions | None = None) -> Spacecraft:
    """Read a project folder, its TOML file, a table, CAD report or STEP model. Raises `Refused`."""
    return load_with_notes(source, options)[0]


def check(
    source: Location,
    options: ReadOptions | None = None,
    *,
    tree: bool = False,
    progress: Progress | None = None,
) -> Analysis:
    """Read and analyse a source. `tree` adds every assembly."""
    spacecraft = load_with_notes(source, options, progress=progress)[0]
    return analyse(spacecraft, tree=tree, progress=progress)

"""Working on files, with no database."""

from dataclasses import replace

from mpcc.analysis import analyse
from mpcc.editing.apply import apply_update
from mpcc.editing.cautions import Caution
from mpcc.errors import Refused
from mpcc.formats.options import ReadOptions
from mpcc.formats.reading import Reading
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
from mpcc.model.results import Analysis
from mpcc.model.spacecraft import Spacecraft


def load_with_notes(
    source: Location, options: ReadOptions | None = None, recorded: Recorded = NOTHING_RECORDED
) -> tuple[Spacecraft, tuple[str, ...]]:
    return apply_update(read_source(source, options, recorded), None)[:2]


def read_against(source: Location, options: ReadOptions | None, recorded: Recorded) -> Reading:
    """With the faults that its parts would have, alone or laid over the head."""
    file, options = one_file(source), options or ReadOptions()
    reading = reading_of(file, options, recorded)
    if not reading.questions:
        try:
            head = recorded.head() if recorded.head else None
            notes = apply_update(update_of(file, reading, options), head).notes
        except Refused as refusal:
            return replace(reading, faults=refusal.faults)
        cautions = (note for note in notes if isinstance(note, Caution))
        return replace(reading, notes=(*reading.notes, *cautions))
    return reading


def read(source: Location, options: ReadOptions | None = None) -> Reading:
    """How a table or a CAD report is understood, with every question that is open about it."""
    return read_against(source, options, NOTHING_RECORDED)


def load(source: Location, options: ReadOptions | None = None) -> Spacecraft:
    """Read a project folder, its TOML file, a table or a CAD report. Raises `Refused`."""
    return load_with_notes(source, options)[0]


def check(
    source: Location,
    options: ReadOptions | None = None,
    *,
    tree: bool = False,
    progress: Progress | None = None,
) -> Analysis:
    """Read and analyse a source. `tree` adds every assembly."""
    return analyse(load(source, options), tree=tree, progress=progress)

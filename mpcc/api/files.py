"""Working on files, with no database."""

from mpcc.analysis import analyse
from mpcc.editing.apply import apply_update
from mpcc.formats.options import ReadOptions
from mpcc.formats.source import Location, read_source
from mpcc.model.progress import Progress
from mpcc.model.results import Analysis
from mpcc.model.spacecraft import Spacecraft


def load_with_notes(
    source: Location, options: ReadOptions | None = None
) -> tuple[Spacecraft, tuple[str, ...]]:
    return apply_update(read_source(source, options), None)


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

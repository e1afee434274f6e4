"""Updates made on a screen: in a grid of parts, or in the settings' text."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from mpcc.editing.changes import differs
from mpcc.editing.update import Origin, Table, Update
from mpcc.errors import Refused
from mpcc.formats.export.tables import written_columns
from mpcc.formats.options import ReadOptions
from mpcc.formats.settings_file import FILE_KEYS, SETTINGS_FILE, ReadSettings, load_toml
from mpcc.formats.source import read_source
from mpcc.formats.text import File, cleaned
from mpcc.model.frozen import Flags
from mpcc.model.parts import COLUMNS, Column, Parts, blank_column, is_given, is_number


def _heading(name: str) -> str:
    unit = COLUMNS.get(name)
    return f"{name} [{'%' if name == 'mga' else unit}]" if unit else name


def parts_grid(parts: Parts, chosen: Flags) -> pd.DataFrame:
    """The chosen rows in SI, in outline order, with room for growth and uncertainty."""
    always = (
        "name",
        "parent",
        "frame",
        "qty",
        "mass",
        "x",
        "y",
        "z",
        "ixx",
        "iyy",
        "izz",
        "ixy",
        "ixz",
        "iyz",
    )
    columns = written_columns(parts, (*always, "category", "maturity", "mga", "sigma_mass"))
    standard = {"id", *map(_heading, COLUMNS)}
    grid = pd.DataFrame(
        {heading: values for heading, values in columns.items() if heading in standard}
    )
    return grid[chosen[parts.tree.outline_order()]].reset_index(drop=True)


def _as_parts(grid: pd.DataFrame) -> Parts:
    def texts(heading: str) -> Column:
        return np.array(
            [cleaned(t).strip() if isinstance(t, str) else "" for t in grid[heading]], dtype=object
        )

    columns = {
        name: grid[heading].to_numpy(float, na_value=np.nan) / (100 if name == "mga" else 1)
        if is_number(name)
        else texts(heading)
        for name in COLUMNS
        if (heading := _heading(name)) in grid
    }
    parts = Parts(texts("id"), columns)
    return parts.take((parts.ids != "") | parts.any_given(columns))


def grid_update(parts: Parts, shown: pd.DataFrame, edited: pd.DataFrame, origin: Origin) -> Update:
    """Only the cells that were edited, so that a new mass alone still scales the part's inertia."""
    before, after = _as_parts(shown), _as_parts(edited)
    rows = before.rows_of(after.ids)
    for name in after.ids[(after.ids == "") | ((rows < 0) & (parts.rows_of(after.ids) >= 0))]:
        cause = f"'{name}' is the id of a part that is not shown" if name else "a row has no id"
        raise Refused.because("grid", cause, "Give the row an id of its own")
    columns, cleared = {}, {}
    for name, values in after.columns.items():
        changed = differs(np.concatenate([before[name], blank_column(name, 1)])[rows], values)
        if np.isinf(values[changed]).any() if is_number(name) else False:
            raise Refused.because("grid", f"a value of {name} is not finite", "Give a number")
        if changed.any():
            columns[name] = np.where(changed, values, blank_column(name, len(after)))
            cleared[name] = changed & ~is_given(values)
    table = replace(Table.exact(Parts(after.ids, columns), "grid"), cleared=cleared)
    removed = tuple(before.ids[after.rows_of(before.ids) < 0])
    return Update("grid", table, removed=removed, origin=origin, blanks="unedited")


def settings_update(parts: Parts, text: str, origin: Origin) -> Update:
    document, reader = (
        load_toml(File(Path(SETTINGS_FILE), text.encode())),
        ReadSettings(SETTINGS_FILE),
    )
    for key in set(FILE_KEYS) & set(document):
        raise Refused.because(
            f"{SETTINGS_FILE}, {key}", "it belongs only in a folder's file", "Remove that line"
        )
    settings = reader.read(document)
    table = Table.exact(parts, "parts")
    return Update(
        settings.name,
        table,
        settings,
        origin=origin,
        faults=tuple(reader.faults),
        broken=frozenset(reader.broken),
    )


def uploaded_update(name: str, data: bytes, options: ReadOptions) -> Update:
    """One table or report. A TOML file is not taken, since it could name any file on the server."""
    path = Path(name.replace("\\", "/"))
    if path.suffix.casefold() == ".toml" or path.name in ("", ".."):
        raise Refused.because(
            name, "it is no parts table or report", "Paste settings under Settings"
        )
    with TemporaryDirectory() as folder:
        (saved := Path(folder, path.name)).write_bytes(data)
        return read_source(saved, options)

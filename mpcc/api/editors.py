"""Updates made on a screen: in a grid of parts, or in the settings' text."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mpcc.editing.copies import originals
from mpcc.editing.outline import Outline
from mpcc.editing.update import Origin, Table, Update
from mpcc.errors import Fault, Refused, refuse_if_any
from mpcc.formats.export.tables import USUAL_COLUMNS
from mpcc.formats.geometry.meshes import MeshFiles
from mpcc.formats.settings_file import FILE_KEYS, ReadSettings, load_toml
from mpcc.formats.sheets.numbers import NOT_KNOWN, parse_number
from mpcc.formats.text import File, cleaned
from mpcc.formats.units import UnitError, unit_for
from mpcc.model.frozen import Flags, Texts
from mpcc.model.parts import (
    COLUMNS,
    Parts,
    blank_column,
    in_column_order,
    is_given,
    is_number,
)
from mpcc.model.quantities import LARGEST_INPUT

TYPED_SETTINGS = "settings"  # in a fault's place, where a folder has the name of its file
_ALWAYS = (*USUAL_COLUMNS, "category", "maturity", "sigma_mass")
_NOT_TYPED = {"copy_of", "former_ids"}


def _heading(name: str) -> str:
    unit = COLUMNS.get(name)
    return f"{name} [{'%' if name == 'mga' else unit}]" if unit else name


def parts_grid(parts: Parts, chosen: Flags) -> pd.DataFrame:
    """The chosen rows in SI, in outline order, with room for growth and uncertainty.

    Every cell is text, since a browser's number cell reads 1,5 as 15 and drops what it cannot read.
    Copies are left out, since they follow their originals.
    """
    order = parts.tree.outline_order()
    shown = parts.take(order[(chosen & ~parts.given("copy_of"))[order]])
    columns = {"id": shown.ids}
    for name in in_column_order({*_ALWAYS, *parts.columns} & set(COLUMNS) - _NOT_TYPED):
        values = shown[name]
        if is_number(name):
            scaled = values * (100 if name == "mga" else 1)
            values = np.array([f"{v:.12g}" if v == v else "" for v in scaled], dtype=object)
        columns[_heading(name)] = values
    return pd.DataFrame(columns, dtype=object)


def _texts(grid: pd.DataFrame, heading: str) -> Texts:
    cells = [cleaned(cell).strip() if isinstance(cell, str) else "" for cell in grid[heading]]
    return np.array(cells, dtype=object)


def typed_number(text: str) -> tuple[float, str]:
    """And the unit after it, if any. A decimal comma is taken where it can be nothing else."""
    first, second = (parse_number(text, mark) for mark in ".,")
    if first is None or not abs(first[0]) < LARGEST_INPUT:
        raise UnitError(f"'{text}' is not a number. Give one, or leave it blank")
    if "," in text and first != second:
        raise UnitError(f"the comma in '{text}' could be a decimal mark or not. Use a point")
    return first[0], first[2]


def _number(text: str, name: str) -> float:
    """In SI. A cell may have its own unit. Raises UnitError."""
    if not text or text.casefold() in NOT_KNOWN:
        return np.nan
    (value, unit), si = typed_number(text), COLUMNS[name]
    if unit and not si:
        raise UnitError(f"'{text}' is not a number. Give one, or leave it blank")
    return unit_for(unit or ("%" if name == "mga" else si), si).to_si(value) if si else value


def grid_update(parts: Parts, shown: pd.DataFrame, edited: pd.DataFrame, origin: Origin) -> Update:
    """Only the cells that were edited, so that a new mass alone still scales the part's inertia."""
    edited = edited[np.logical_or.reduce([_texts(edited, each) != "" for each in edited.columns])]
    before, after = (Parts(_texts(grid, "id"), {}) for grid in (shown, edited))
    rows, faults = before.rows_of(after.ids), []
    for name in after.ids[(after.ids == "") | ((rows < 0) & (parts.rows_of(after.ids) >= 0))]:
        cause = f"'{name}' is the id of a part that is not shown" if name else "a row has no id"
        faults.append(Fault("grid", cause, "Give the row an id of its own"))
    columns, cleared = {}, {}
    for name in (each for each in COLUMNS if _heading(each) in shown):
        texts = _texts(edited, _heading(name))
        changed = texts != np.append(_texts(shown, _heading(name)), "")[rows]
        if not changed.any():
            continue
        columns[name] = values = blank_column(name, len(after)).copy()
        for row in np.flatnonzero(changed).tolist():
            try:
                values[row] = _number(texts[row], name) if is_number(name) else texts[row]
            except UnitError as error:
                faults.append(Fault(f"{after.ids[row]}, {name}", *str(error).rsplit(". ", 1)))
        cleared[name] = changed & ~is_given(values)
    refuse_if_any(faults)
    table = replace(Table.exact(Parts(after.ids, columns), "grid"), cleared=cleared)
    removed = tuple(before.ids[after.rows_of(before.ids) < 0])
    return Update("grid", table, removed=removed, origin=origin, blanks="unedited")


def outline_of(text: str) -> Outline:
    return load_toml(File(Path(TYPED_SETTINGS), text.encode()))


def settings_update(
    parts: Parts, text: str, origin: Origin, meshes: MeshFiles | None = None
) -> Update:
    document = outline_of(text)
    reader = ReadSettings(TYPED_SETTINGS, meshes or MeshFiles.among())
    for key in set(FILE_KEYS) & set(document):
        raise Refused.because(
            f"{TYPED_SETTINGS}, {key}", "it belongs only in a folder's file", "Remove that line"
        )
    settings = reader.read(document)
    table = Table.exact(originals(parts), "parts")
    return Update(
        settings.name,
        table,
        settings,
        TYPED_SETTINGS,
        origin=origin,
        sources=tuple(reader.meshes.sources),
        faults=tuple(reader.faults),
        broken=frozenset(reader.broken),
    )

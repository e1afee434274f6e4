"""Changing the spacecraft: by upload, in a grid, or in its settings."""

from dataclasses import replace

import numpy as np
import streamlit as st
from report_kit import panels, reading, show, visit

from mpcc.api.editors import grid_update, parts_grid, settings_update
from mpcc.editing.update import Origin, Update
from mpcc.formats.geometry.meshes import MeshFiles
from mpcc.formats.settings_file import settings_toml
from mpcc.formats.source import uploaded
from mpcc.model.policy import MATURITIES
from mpcc.present.mass import CONVENTION

MOST_GRID_ROWS = 1000

view = visit.current("Update")
edition = visit.acts()
if not view.access.may_write:
    st.info("This report is read-only." + " Nothing is recorded yet." * (not view.revision))
    st.stop()
if not view.revision:
    st.info(
        "Nothing is recorded yet. Upload your parts list as you keep it: a column of names and one "
        "of masses is enough. Frames, orbits and wheels can follow, under Settings."
    )


def preview(key: str, update: Update, *content: object) -> None:
    panels.submission(view, f"{key}_{edition}", update, *content)


def upload() -> None:
    label = "A parts table (CSV, TSV, xlsx, xls, ods), a CAD report or a STEP model"
    file = st.file_uploader(label, key=f"file_{edition}")
    if view.revision and st.toggle("Get this revision as a workbook to edit"):
        show.downloads(
            view.derived(lambda: view.db.export_files(view.revision, "xlsx"), "export", "xlsx")
        )
    if file is None:
        return
    if read := reading.settled(view, uploaded(file.name, file.getvalue()), file.file_id):
        update, content = read
        may_drop = bool(view.revision) and not update.reconciliations
        drops = may_drop and st.checkbox("Drop the parts that this table lacks")
        preview("upload", replace(update, replace=drops), content, drops)


def grid(origin: Origin) -> None:
    """Streamlit forgets an editor that is not drawn, so its edits are also kept as a draft."""
    parts, state, top = view.spacecraft.parts, st.session_state, st.container()
    draft = f"draft_{edition}_{view.revision}"
    if draft in state:
        state["grid_search"] = state[draft][0]
    search = state.get("grid_search", "")
    labels = zip(parts.ids, parts["name"], strict=True)
    chosen = np.array([search.casefold() in f"{key} {name}".casefold() for key, name in labels])
    shown = view.derived(
        lambda: parts_grid(parts, chosen & (np.cumsum(chosen) <= MOST_GRID_ROWS)), "grid", search
    )
    key = f"grid_{draft}_{state.get('discards', 0)}_{search}"
    if key not in state:
        state["grid_start"] = state[draft][1].reset_index(drop=True) if draft in state else shown
    kinds = {
        name: st.column_config.TextColumn(alignment="right" if "[" in name else None)
        for name in shown.columns
    }
    maturity = st.column_config.SelectboxColumn(options=list(MATURITIES))
    edited = st.data_editor(
        state["grid_start"],
        num_rows="dynamic",
        hide_index=True,
        placeholder="",
        column_config={**kinds, "maturity": maturity},
        key=key,
    )
    is_edited = edited.to_csv(index=False) != shown.to_csv(index=False)
    state.pop(draft, None)
    if is_edited:
        state[draft] = search, edited
    label = "Search by id or name" + " (first commit or discard your edits)" * is_edited
    top.text_input(label, key="grid_search", disabled=is_edited)
    cut = (
        f"The first {MOST_GRID_ROWS:,} of {chosen.sum():,} rows are shown; search for the others. "
    )
    show.caption(
        f"{cut * bool(chosen.sum() > MOST_GRID_ROWS)}Basic values of one copy, in the part's own "
        f"frame. A cell may have its own unit, as 12 lb. {CONVENTION.partition('. ')[2]}"
    )
    if is_edited and st.button("Discard the edits"):
        del state[draft]
        state["discards"] = state.get("discards", 0) + 1
        st.rerun()
    if is_edited:
        preview("grid", grid_update(parts, shown, edited, origin), search, edited.to_csv())


def settings(origin: Origin) -> None:
    recorded = settings_toml(view.spacecraft.settings, {})
    text = st.text_area(
        "Frames, tanks, configurations, orbits, modes, wheels, limits and measurements, as in "
        "spacecraft.toml. Any unit will do; values are recorded in SI, and comments are not",
        recorded,
        height=460,
        key=f"settings_{edition}_{view.revision}",
    )
    files = st.file_uploader(
        'Meshes (STL, OBJ, glTF, STEP), to be named above, as mesh = "body.stl"',
        accept_multiple_files=True,
        key=f"meshes_{edition}",
    )
    if text != recorded:
        uploads = [uploaded(each.name, each.getvalue()) for each in files]
        meshes = MeshFiles.among(uploads, view.spacecraft.settings.meshes)
        update = settings_update(view.spacecraft.parts, text, origin, meshes)
        preview("settings", update, text, *(each.file_id for each in files))


if not view.revision:
    upload()
else:
    uploading, editing, setting = st.tabs(
        ["Upload", "Edit parts", "Settings"], key="update_tab", on_change="rerun"
    )
    origin = Origin(view.revision, view.entry.digest)
    with uploading, show.refusals():
        if uploading.open:
            upload()
    for tab, editor in ((editing, grid), (setting, settings)):
        with tab, show.refusals():
            if tab.open:
                editor(origin)

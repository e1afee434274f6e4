"""Changing the spacecraft: by upload, in a grid, or in its settings."""

import hashlib
import re
from dataclasses import replace

import numpy as np
import streamlit as st
from report_kit import panels, show, visit

from mpcc.api.editors import grid_update, parts_grid, settings_update, uploaded_update
from mpcc.editing.update import Origin, Update
from mpcc.formats.options import CHOICES, ReadOptions
from mpcc.formats.settings_file import settings_toml
from mpcc.model.policy import MATURITIES
from mpcc.present.mass import CONVENTION

MOST_GRID_ROWS = 1000
_UNITS = {
    "Mass unit": ["kg", "g", "lb", "slug"],
    "Length unit": ["m", "mm", "cm", "in", "ft"],
    "Inertia unit": ["kg m^2", "kg mm^2", "g mm^2", "lb in^2", "lb ft^2", "slug ft^2"],
}

view = visit.current("Update")
edition = st.session_state.get("edition", 0)
if not view.access.may_write:
    st.info("This report is read-only." + " Nothing is recorded yet." * (not view.revision))
    st.stop()
if not view.revision:
    st.info(
        "Nothing is recorded yet. Upload your parts list as you keep it: a column of names and one "
        "of masses is enough. Frames, orbits and wheels can follow, under Settings."
    )


def preview(key: str, update: Update, *content: object) -> None:
    fingerprint = hashlib.sha256(repr(content).encode()).hexdigest()
    outcome = view.recorded(
        lambda: view.db.preview(update), "preview", view.db.user, view.revision, key, fingerprint
    )
    panels.submission(view, f"{key}_{edition}", update, outcome)


def reading_options() -> ReadOptions:
    labels = {
        **_UNITS,
        **{name.replace("_", " ").capitalize(): list(valid) for name, valid in CHOICES.items()},
    }
    told = {
        label.lower().replace(" ", "_"): column.selectbox(
            label, options, index=None, placeholder="As it says"
        )
        for column, (label, options) in zip(st.columns(len(labels)), labels.items(), strict=True)
    }
    texts = {
        "sheet": "Sheet",
        "cells": "Cells, as B4:H60",
        "part": "Part (CAD report)",
        "frame": "Frame",
        "skip": "Rows to skip",
        "keep": "Rows that are parts",
    }
    typed = {
        key: column.text_input(label).strip()
        for column, (key, label) in zip(st.columns(len(texts)), texts.items(), strict=True)
    }
    roles = ("id", "name", "parent", "qty", "mass", "mass_total", "mga", "x", "y", "z")
    st.caption("Columns: give a heading or a letter where one was not found, or was taken wrongly.")
    columns = {
        role: column.text_input(role).strip()
        for column, role in zip(st.columns(len(roles)), roles, strict=True)
    }
    as_text = st.text_input("Columns to keep as plain text, with semicolons between")
    skip, keep = (
        [int(number) for number in re.findall(r"\d+", typed.pop(key))] for key in ("skip", "keep")
    )
    return ReadOptions(
        **told,
        **{key: value or None for key, value in typed.items()},
        columns={role: heading for role, heading in columns.items() if heading},
        text_columns=[each.strip() for each in as_text.split(";") if each.strip()],
        skip_rows=skip,
        keep_rows=keep,
    )


def upload() -> None:
    file = st.file_uploader(
        "A parts table (CSV, TSV, xlsx, xls, ods) or a CAD report", key=f"file_{edition}"
    )
    if view.revision and st.toggle("Get this revision as a workbook to edit"):
        show.downloads(
            view.derived(lambda: view.db.export_files(view.revision, "xlsx"), "export", "xlsx")
        )
    if file is None:
        return
    with st.expander("Correct the columns and units"):
        options = reading_options()
    drops = bool(view.revision) and st.checkbox("Drop the parts that this table lacks")
    content = hashlib.sha256(file.getvalue()).hexdigest(), file.name, repr(options)
    update = view.recorded(
        lambda: uploaded_update(file.name, file.getvalue(), options), "upload", content
    )
    preview("upload", replace(update, replace=drops), content, drops)


def grid(origin: Origin) -> None:
    parts = view.spacecraft.parts
    wanted = st.text_input("Search by id or name").casefold()
    chosen = np.array(
        [
            wanted in f"{key} {name}".casefold()
            for key, name in zip(parts.ids, parts["name"], strict=True)
        ]
    )
    if chosen.sum() > MOST_GRID_ROWS:
        st.caption(
            f"The first {MOST_GRID_ROWS:,} of {chosen.sum():,} rows are shown; search for "
            "the others."
        )
    shown = view.derived(
        lambda: parts_grid(parts, chosen & (np.cumsum(chosen) <= MOST_GRID_ROWS)), "grid", wanted
    )
    maturity = st.column_config.SelectboxColumn(options=list(MATURITIES))
    key = f"grid_{edition}_{view.revision}_{wanted}"
    edited = st.data_editor(
        shown,
        num_rows="dynamic",
        hide_index=True,
        placeholder="",
        column_config={"maturity": maturity},
        key=key,
    )
    show.caption(
        f"Basic values of one copy, in SI, in the part's own frame. {CONVENTION.partition('. ')[2]}"
    )
    if not edited.equals(shown):
        preview("grid", grid_update(parts, shown, edited, origin), wanted, edited.to_csv())


def settings(origin: Origin) -> None:
    recorded = settings_toml(view.spacecraft.settings, {})
    text = st.text_area(
        "Frames, tanks, configurations, orbits, modes, wheels, limits and measurements, as in "
        "spacecraft.toml",
        recorded,
        height=460,
        key=f"settings_{edition}_{view.revision}",
    )
    if text != recorded:
        preview("settings", settings_update(view.spacecraft.parts, text, origin), text)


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

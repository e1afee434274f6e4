"""Changing the parts: by upload, or in a grid."""

from dataclasses import asdict, replace
from typing import Any

import streamlit as st
from report_kit import kept, show, visit
from report_kit.uploading import upload

from mpcc.api.editors import grid_update
from mpcc.api.grid_draft import MOST_ROWS, GridDraft
from mpcc.editing.update import Origin
from mpcc.errors import counted
from mpcc.model.policy import MATURITIES
from mpcc.present.form_faults import of_a_draft
from mpcc.present.mass import CONVENTION

UNEDITED: dict[str, Any] = {"edited_rows": {}, "added_rows": [], "deleted_rows": []}

view = visit.current("Update")
if not view.access.may_write:
    st.info("This report is read-only.")
    st.stop()
store = kept.unrecorded(view, "grid")


def uploading() -> None:
    if st.toggle("Get this revision as a workbook to edit"):
        show.downloads(
            view.derived(lambda: view.db.export_files(view.revision, "xlsx"), "export", "xlsx")
        )
    upload(view)


def keep(draft: GridDraft) -> GridDraft:
    if draft:
        store.keep("draft", asdict(draft))
    else:
        store.discard()
    return draft


def searched() -> str:
    def take(held: list[str]) -> str:
        st.query_params["search"] = held[0]
        return held[0]

    search = st.query_params.get("search", "")
    st.text_input(
        "Search by id or name", search, key=kept.bound("search", search, [search], take)[0]
    )
    return search


def editor(base: visit.Visit, draft: GridDraft, search: str) -> int:
    """Returns how many rows the search finds. The editor's edits are of the rows it began with."""
    state = st.session_state

    def take(held: list[Any]) -> tuple[GridDraft, str]:
        return keep(draft.with_edits(recorded, start, held[0])), search

    (key,) = kept.bound("grid", (draft, search), [UNEDITED], take)
    if state.get("grid_rows", [None])[0] != key:
        recorded, found = draft.rows(base.spacecraft.parts, search)
        state["grid_rows"] = key, recorded, draft.applied(recorded), found
    _, recorded, start, found = state["grid_rows"]
    kinds = {
        name: st.column_config.TextColumn(alignment="right" if "[" in name else None)
        for name in start.columns
    }
    maturity = st.column_config.SelectboxColumn(options=list(MATURITIES))
    st.data_editor(
        start,
        num_rows="dynamic",
        hide_index=True,
        placeholder="",
        column_config={**kinds, "maturity": maturity},
        key=key,
    )
    return int(found)


def grid() -> None:
    note = store.note("draft")
    draft = GridDraft(**note) if note else GridDraft(view.entry.digest)
    base = replace(view, revision=kept.revision_of(view, draft.digest) or len(view.log))
    found = editor(base, draft, searched())
    cut = f"The first {MOST_ROWS:,} of {found:,} rows are shown; search for the others. "
    show.caption(
        f"{cut * (found > MOST_ROWS)}Basic values of one copy, in the part's own frame. A cell may "
        f"have its own unit, as 12 lb. {CONVENTION.partition('. ')[2]}"
    )
    if not draft:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        rows = counted(len(draft), "edited row")
        st.markdown(f":blue[●] Your draft: {rows}. Not yet recorded.", width="stretch")
        kept.discard_button(store, "the edits")
    parts, head = base.spacecraft.parts, replace(view, revision=len(view.log))
    kept.offer_to_carry(
        view,
        base.revision,
        lambda: keep(draft.carried_to(head.entry.digest, parts, head.spacecraft.parts)),
    )
    recorded, _ = draft.rows(parts, None)
    origin = Origin(base.revision, base.entry.digest)
    update = grid_update(parts, recorded, draft.applied(recorded), origin)
    kept.submission(view, store, update, draft, reworded=of_a_draft)


tab, place = visit.tabs("update_tab", {"upload": "Upload", "parts": "Edit parts"})
with place, show.refusals():
    {"upload": uploading, "parts": grid}[tab]()

"""An uploaded table or model, which is kept with its answers until it is recorded."""

from dataclasses import replace

import streamlit as st

from mpcc.formats.source import uploaded
from report_kit import kept, reading, show
from report_kit.visit import Visit, acts


def upload(view: Visit, message: str = "") -> None:
    """From the file to the buttons that record it. `message` is the one that is proposed."""
    draft, state = kept.unrecorded(view, "upload"), st.session_state
    key = f"file_{acts()}_{state.get('discards', 0)}"
    label = "A parts table (CSV, TSV, xlsx, xls, ods), a CAD report or a STEP model"
    given = st.file_uploader(label, key=key, on_change=draft.discard)
    if given is not None and state.get("upload_taken") != given.file_id:
        data = uploaded(given.name, given.getvalue()).data
        draft.keep(
            "file", {"name": given.name, "id": given.file_id, "digest": draft.keep_file(data)}
        )
        state["upload_taken"] = given.file_id
    note = draft.note("file")
    if note is None or (content := draft.file(note["digest"])) is None:
        return
    name, upload = note["name"], note["id"]
    with st.container(horizontal=True, vertical_alignment="center"):
        show.caption(f"{name} and your answers are kept until you record or discard them.")
        kept.discard_button(draft, "the upload")
    with kept.remembered(draft, "answers", f"{upload} "):
        read = reading.settled(view, uploaded(name, content), upload)
        may_drop = read and view.revision and not read[0].reconciliations
        label = "Drop the parts that this table lacks"
        drops = bool(may_drop) and st.checkbox(label, key=f"{upload} drops")
    if read:
        update, digest = read
        kept.submission(view, draft, replace(update, replace=drops), digest, drops, message=message)

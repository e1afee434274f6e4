"""An uploaded model's tree, with a chooser for the recorded part that each instance is."""

import pandas as pd
import streamlit as st

from mpcc.formats.reconcile.matching import ITS_PARTS, LEFT_OUT, NEW_PART
from mpcc.formats.reconcile.plan import ONLY_IN_MODEL
from mpcc.formats.reconcile.reading import ModelReading
from mpcc.present.reconciling import shown_instances
from report_kit import show

MOST_ROWS, MOST_OPTIONS = 1000, 2000  # with more recorded parts than that, an id is typed
MATCH = "recorded as"


def _spares(reading: ModelReading, upload: str, answers: dict[str, str]) -> None:
    rule = reading.answers.answers.get(ONLY_IN_MODEL)
    is_asked = ONLY_IN_MODEL in {each.key for each in (*reading.questions, *reading.answered)}
    if reading.reconciliation.only_in_model and not is_asked:
        labels = {"": "Only list them", NEW_PART: "Add them", LEFT_OUT: "Leave them out for good"}
        widget = repr((upload, ONLY_IN_MODEL, rule))
        st.radio(
            "Parts that only the model has",
            list(labels),
            list(labels).index(rule or ""),
            format_func=labels.__getitem__,
            key=widget,
            on_change=lambda: answers.update({ONLY_IN_MODEL: st.session_state[widget]}),
            horizontal=True,
        )


def choosers(reading: ModelReading, upload: str, answers: dict[str, str]) -> None:
    """`answers` is all that the viewer has said about this upload, and gains what is chosen."""
    rows, count = shown_instances(reading, MOST_ROWS), len(reading.instances)
    if count > MOST_ROWS and (text := st.text_input("Search the model", key=f"{upload} search")):
        found = (r for r in reading.instances if text.casefold() in f"{r.id} {r.label}".casefold())
        rows = list(found)[:MOST_ROWS]
    show.caption(reading.file + f" · {len(rows):,} of {count:,} rows" * (len(rows) < count))
    frame = pd.DataFrame(
        {
            "name": ["· " * row.depth + row.label for row in rows],
            MATCH: [row.match for row in rows],
            "by": [row.by for row in rows],
            "class": [row.row_class for row in rows],
            "volume [cm³]": [row.volume and row.volume * 1e6 for row in rows],
            "mass [kg]": [row.basic_mass for row in rows],
            "part number": [row.part_number for row in rows],
            "id": [row.id for row in rows],
        }
    )
    leaves = list(reading.plan.matching.sides.leaves)
    chooser = st.column_config.TextColumn(help=f"A recorded id, {NEW_PART} or {LEFT_OUT}")
    if len(leaves) <= MOST_OPTIONS:
        options = [NEW_PART, LEFT_OUT, ITS_PARTS, *leaves]
        chooser = st.column_config.SelectboxColumn(options=options, help="Click to change it")
    figure = st.column_config.NumberColumn(format="%.6g")
    widget = repr((upload, sorted(answers.items()), hash(tuple(row.id for row in rows))))

    def keep() -> None:
        for place, edits in st.session_state[widget]["edited_rows"].items():
            answers[rows[int(place)].key] = edits.get(MATCH) or ""

    st.data_editor(
        frame,
        hide_index=True,
        placeholder="",
        disabled=[name for name in frame.columns if name != MATCH],
        column_config={MATCH: chooser, "volume [cm³]": figure, "mass [kg]": figure},
        key=widget,
        on_change=keep,
    )
    if reading.has_record:
        _spares(reading, upload, answers)

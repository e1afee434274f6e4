"""An uploaded model's tree, with a chooser for the recorded part that each instance is."""

import pandas as pd
import streamlit as st

from mpcc.formats.questions import key_of
from mpcc.formats.reconcile.matching import ITS_PARTS, LEFT_OUT, NEW_PART, product_key
from mpcc.formats.reconcile.plan import ONLY_IN_MODEL
from mpcc.formats.reconcile.reading import ModelReading
from mpcc.present.markup import markdown_text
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


def _joints(reading: ModelReading, upload: str, answers: dict[str, str]) -> None:
    def keep(key: str, widget: str) -> None:
        answers[key] = st.session_state[widget].strip()

    frames = reading.plan.terms.record.settings.frames
    if joints := [name for name, frame in frames.items() if frame.is_joint]:
        with st.expander("Joints that the model shows otherwise than its configuration"):
            for name in joints:
                told = reading.answers.answers.get(key := key_of("joint", name), "")
                widget = repr((upload, key, told))
                label = markdown_text(f"State or value of {name}")
                st.text_input(label, told, key=widget, on_change=keep, args=(key, widget))


def choosers(reading: ModelReading, upload: str, answers: dict[str, str]) -> None:
    """`answers` is all that the viewer has said about this upload, and gains what is chosen."""
    rows, count = shown_instances(reading, MOST_ROWS), len(reading.instances)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        text = st.text_input("Search the model", key=f"{upload} search", width=320).casefold()
        only_spares = reading.has_record and st.toggle("Only unmatched", key=f"{upload} spares")
        of_all = st.toggle("A choice holds for all the product's instances", key=f"{upload} all")
    if text or only_spares:
        rows = [row for row in reading.instances if text in f"{row.id} {row.label}".casefold()]
        rows = [row for row in rows if row.is_unmatched or not only_spares][:MOST_ROWS]
    show.caption(reading.file + f" · {len(rows):,} of {count:,} rows" * (len(rows) < count))
    frame = pd.DataFrame(
        {
            "name": ["· " * row.depth + row.label for row in rows],
            MATCH: pd.Series([row.match for row in rows], dtype="string"),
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
            row = rows[int(place)]
            answers[row.key] = ""
            answers[product_key(row.label) if of_all else row.key] = edits.get(MATCH) or ""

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
        _joints(reading, upload, answers)

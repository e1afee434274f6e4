"""An uploaded file as it is read: its questions, and a chooser on each column and row."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from mpcc.editing.cautions import Caution
from mpcc.editing.update import Update
from mpcc.formats.geometry.step import is_step
from mpcc.formats.matching.asking import WITHIN
from mpcc.formats.matching.scope import ALL_OF, EVERYTHING
from mpcc.formats.options import CHOICES, ReadOptions
from mpcc.formats.questions import USUAL_UNITS, Question, is_choice_of_mass, key_of
from mpcc.formats.reader import AFRESH
from mpcc.formats.reading import ColumnRead, Reading, TableRead
from mpcc.formats.reconcile.reading import ModelReading
from mpcc.formats.sheets.reading import MASS_ROLES, ROLES, ROW_CLASSES, TEXT
from mpcc.formats.source import reading_of, update_of
from mpcc.formats.text import File
from mpcc.present.markup import markdown_text
from mpcc.present.reading import reading_tables, remarks, role_of, shown
from report_kit import matching, show
from report_kit.visit import Visit

MOST_ROWS, MOST_QUESTIONS, CHOOSERS_ACROSS = 1000, 30, 6
MOST_BUTTONS = 6  # a question with more choices gets a list
_USUAL_ROLES = (TEXT, "name", "mass", "qty", "mga", "x", "y", "z", "id", "group", "parent")
_OVERRIDES = {
    "sheet": "Sheet",
    "cells": "Cells, as B4:H60",
    "encoding": "Encoding, as cp1251",
    "frame": "Frame",
    "part": "Part that a report describes",
}
_OF_A_MODEL = {
    "density": "Density where the model states none, as 2700 kg/m^3",
    "frame": "Frame of the model's axes",
    "part": "Part that the whole model is",
}


@dataclass(frozen=True)
class _Choosers:
    """A chooser's key holds the value that it shows, so it always follows the reading."""

    upload: str
    reading: Reading
    answers: dict[str, str]  # all that the viewer has said about this upload

    def _key(self, *parts: object) -> str:
        return repr((self.upload, *parts))

    def _keep(self, key: str, widget: str) -> None:
        self.answers[key] = st.session_state[widget] or ""

    def question(self, question: Question) -> None:
        answer = self.reading.answers.answers.get(question.key)
        choices = list(dict.fromkeys([*question.choices, *filter(None, [answer])]))
        widget = self._key(question.key, answer, choices)
        usual: dict[str, Any] = {
            "label": markdown_text(question.text),
            "options": choices,
            "index": choices.index(answer) if answer else None,
            "key": widget,
            "on_change": self._keep,
            "args": (question.key, widget),
        }
        hints = [question.hints.get(each, "") for each in choices]
        with st.container(border=True, gap=None):
            show.caption(question.place + f" · only if {question.only_if}" * bool(question.only_if))
            if question.typed or len(choices) > MOST_BUTTONS:
                st.selectbox(
                    **usual,
                    format_func=lambda each: " — ".join(
                        filter(None, (each, question.hints.get(each)))
                    ),
                    accept_new_options=bool(question.typed),
                    placeholder="Choose" + f", or type {question.typed}" * bool(question.typed),
                )
            else:
                captions = list(map(markdown_text, hints)) if any(hints) else None
                st.radio(**usual, format_func=markdown_text, captions=captions, horizontal=True)

    def _keep_role(self, table: TableRead, column: ColumnRead, widget: str) -> None:
        """The column that had the role loses it, and a choice among masses gives way to this."""
        role, answered = st.session_state[widget], [each.key for each in self.reading.answered]
        if {role, column.role} & set(MASS_ROLES):
            asked = [key for key in answered if is_choice_of_mass(key)]
            self.answers.update(dict.fromkeys(asked, ""))
            self.answers.update(
                {c.key: c.role for c in table.columns if asked and c.role in MASS_ROLES}
            )
        self.answers.update({c.key: TEXT for c in table.columns if c.role == role != "group"})
        self.answers[column.key] = role

    def _column(self, table: TableRead, column: ColumnRead) -> None:
        roles, si = list(dict.fromkeys([*_USUAL_ROLES, *ROLES])), ROLES.get(column.role)
        widget = self._key(table.where, table.range, column)
        label = markdown_text(f"{column.column}: {column.heading}")
        arguments = table, column, widget
        st.selectbox(
            label,
            roles,
            roles.index(column.role),
            key=widget,
            on_change=self._keep_role,
            args=arguments,
        )
        if si in USUAL_UNITS:
            units = list(dict.fromkeys([*filter(None, [column.unit]), *USUAL_UNITS[si]]))
            st.selectbox(
                markdown_text(f"Unit of {column.heading}"),
                units,
                0 if column.unit else None,
                key=f"{widget} unit",
                on_change=self._keep,
                args=(key_of("unit", column.heading), f"{widget} unit"),
                placeholder="unit",
                accept_new_options=True,
                label_visibility="collapsed",
            )

    def _keep_classes(self, keys: list[str], widget: str) -> None:
        for place, edits in st.session_state[widget]["edited_rows"].items():
            self.answers[keys[int(place)]] = edits.get("class") or ""

    def table(self, table: TableRead) -> None:
        columns, rows = table.columns, list(table.rows(MOST_ROWS))
        cut = f" · {len(rows):,} of {table.row_count:,} rows" * (len(rows) < table.row_count)
        show.caption(f"{table.where}, {table.range}{cut}")
        for start in range(0, len(columns), CHOOSERS_ACROSS):
            places = st.columns(CHOOSERS_ACROSS)
            for place, column in zip(places, columns[start:], strict=False):
                with place:
                    self._column(table, column)
        counts = "counts [kg]" if self.reading.has_unit else "counts"
        frame = pd.DataFrame(
            [
                [row.row, row.row_class, row.basic_mass, *map(shown, row.cells), row.reason or ""]
                for row in rows
            ],
            columns=[
                "row",
                "class",
                counts,
                *(f"{c.column}: {role_of(c)}" for c in columns),
                "why",
            ],
        )
        widget = self._key(table.where, table.range, sorted(self.answers.items()))
        st.data_editor(
            frame,
            hide_index=True,
            placeholder="",
            disabled=[name for name in frame.columns if name != "class"],
            column_config={
                "row": st.column_config.NumberColumn(pinned=True),
                "class": st.column_config.SelectboxColumn(
                    options=list(ROW_CLASSES), pinned=True, help="Click a class to change it"
                ),
                counts: st.column_config.NumberColumn(format="%.8g", pinned=True),
            },
            key=widget,
            on_change=self._keep_classes,
            args=([row.key for row in rows], widget),
        )


def _overrides(upload: str, *, is_model: bool) -> dict[str, Any]:
    """Drawn before the file is read, so that one which makes it unreadable can be taken back."""
    told: dict[str, Any] = {}
    typed = _OF_A_MODEL if is_model else _OVERRIDES
    chosen = {name: valid for name, valid in CHOICES.items() if name != "masses"}
    title = "Density, frame" if is_model else "Sheet, cells, decimal mark"
    with st.expander(f"{title} and other overrides", expanded=is_model):
        for place, (name, label) in zip(st.columns(len(typed)), typed.items(), strict=True):
            told[name] = place.text_input(label, key=f"{upload} {name}").strip() or None
        if not is_model:
            for place, (name, valid) in zip(st.columns(len(chosen)), chosen.items(), strict=True):
                label = name.replace("_", " ").capitalize()
                told[name] = place.selectbox(
                    label, valid, None, placeholder="As it says", key=f"{upload} {name}"
                )
        elif st.checkbox(
            "Take the model's masses in place of the recorded", key=f"{upload} masses"
        ):
            told["masses"] = "model"
        if st.checkbox("Ignore the answers that earlier revisions keep", key=f"{upload} afresh"):
            told["reading"] = AFRESH
        if st.button("Forget my answers about this file"):
            st.session_state.pop(f"{upload} answers", None)
    return told


def _scope(view: Visit, upload: str, answers: dict[str, str]) -> None:
    """Drawn before the file is read, like the overrides. It is the answer to the same question."""

    def listed_assemblies() -> dict[str, str]:
        parts = view.spacecraft.parts
        rows = np.flatnonzero(~parts.given("copy_of"))
        rows = rows[np.argsort(~parts.tree.is_assembly[rows], kind="stable")][:MOST_ROWS]
        return {
            ALL_OF + key: f"The whole of {key}" + f" ({name})" * (name not in ("", key))
            for key, name in zip(parts.ids[rows], parts["name"][rows], strict=True)
        }

    def keep() -> None:
        typed = st.session_state[widget] or ""
        answers[WITHIN] = labels.get(typed, typed)

    offered = {EVERYTHING: "The whole spacecraft", **view.derived(listed_assemblies, "assemblies")}
    if (answer := answers.get(WITHIN, "")) and answer not in offered:
        offered = {answer: answer[0].upper() + answer[1:], **offered}
    labels, widget = {label: key for key, label in offered.items()}, repr((upload, WITHIN, answer))
    st.selectbox(
        "What the table lists",
        list(labels),
        list(offered).index(answer) if answer else None,
        key=widget,
        on_change=keep,
        placeholder="Some parts. For a supplier's list, choose its assembly",
        accept_new_options=True,
        help="A table that is the whole of an assembly matches names only there, and drops the "
        "parts of it that it lacks. Nothing outside changes.",
    )


def settled(view: Visit, file: File, upload: str) -> tuple[Update, str] | None:
    """Once no question is open: the update, and a digest of the file with all that was said."""
    st.subheader("How it is read", anchor=False)
    top, told = st.container(), _overrides(upload, is_model=is_step(file))
    answers: dict[str, str] = st.session_state.setdefault(f"{upload} answers", {})
    if view.revision and not is_step(file):
        with top:
            _scope(view, upload, answers)
    options = ReadOptions(**told, answers=dict(answers))
    digest = view.recorded(lambda: file.source().digest, "digest", upload)
    replacing = bool(st.session_state.get(f"{upload} drops"))
    content = hashlib.sha256(repr((digest, file.name, options, replacing)).encode()).hexdigest()

    def read() -> Reading:
        with show.progress() as progress:
            return reading_of(file, options, view.db.recorded(), progress, replacing=replacing)

    reading = view.recorded(read, "reading", content)
    choosers = _Choosers(upload, reading, answers)
    with top:
        if reading.questions:
            st.warning("The file leaves these open. It can be recorded once they are answered.")
        for question in reading.questions[:MOST_QUESTIONS]:
            choosers.question(question)
        if reading.answered:
            with st.expander(f"Answered: {len(reading.answered)}"):
                for question in reading.answered[:MOST_QUESTIONS]:
                    choosers.question(question)
    show.tables(table for table in reading_tables(reading, 1) if reading.is_report)
    for table in reading.tables:
        choosers.table(table)
    if isinstance(reading, ModelReading):
        matching.choosers(reading, upload, answers)
    (st.success if reading.checked_against else st.info)(markdown_text(reading.verdict))
    show.cautions(note for note in remarks(reading) if isinstance(note, Caution))
    show.words(*(note for note in remarks(reading) if not isinstance(note, Caution)))
    if reading.questions:
        return None
    return replace(update_of(file, reading, options), notes=()), content

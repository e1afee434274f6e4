"""Renaming, moving, splitting, merging and copying parts."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st
from report_kit import kept, panels, show, visit

from mpcc.api.restructuring import amounts, placement, restructured
from mpcc.editing import placing, restructuring
from mpcc.model.hardware import ROOT_FRAME

Edit = partial[restructuring.Restructured]
TOP = "(the top)"

view = visit.current("Rename, split and copy")
if not view.access.may_write:
    st.info("This report is read-only.")
    st.stop()
parts, settings = view.spacecraft.parts, view.spacecraft.settings
is_own = ~parts.given("copy_of")
draft, typed = kept.unrecorded(view, "structure"), f"structure_{visit.acts()}_"
view = replace(view, on_recorded=draft.discard)


def held(name: str) -> dict[str, Any]:
    """For an input that holds until the change is recorded."""
    return {"key": typed + name, "persist_state": "session"}


def labelled(key: str) -> str:
    name = parts["name"][parts.index[key]] if key in parts.index else ""
    return key + f" · {name}" * (name not in ("", key))


def one(label: str, name: str, ids: Sequence[str], **more: Any) -> str | None:
    return st.selectbox(label, ids, None, format_func=labelled, **held(name), **more)


def several(label: str, name: str) -> list[str]:
    return st.multiselect(label, parts.ids[is_own].tolist(), format_func=labelled, **held(name))


def text(label: str, name: str, example: str = "", place: Any = st) -> str:
    return str(place.text_input(label, placeholder=example, **held(name))).strip()


def rename() -> Edit | None:
    part, (left, right) = (
        one("Part or assembly", "renamed", parts.ids[is_own].tolist()),
        st.columns(2),
    )
    new, name = (
        text("New id", "new_id", place=left),
        text("New name", "new_name", "As it is", right),
    )
    if not (part and (new or name)):
        return None
    return partial(restructuring.rename, part=part, new=new or part, name=name or None)


def move() -> Edit | None:
    ids, assemblies = several("Parts or assemblies", "moved"), parts.ids[parts.tree.is_assembly]
    to = one("Into", "moved_to", [TOP, *assemblies], accept_new_options=True)
    st.caption("Type an id for a new assembly. The parts stay where they are in space.")
    return (
        partial(restructuring.move, ids=ids, to=None if to == TOP else to) if ids and to else None
    )


def split() -> Edit | None:
    part = one("Part", "whole", parts.ids[is_own & parts.given("mass")].tolist())
    count, pieces = st.number_input("Pieces", 2, 50, width=160, **held("pieces")), []
    for index in range(1, count + 1):
        left, right = st.columns(2)
        key = text(f"Id of piece {index}", f"piece_{index}", place=left)
        example = "2 kg or 40 %; blank shares what is left"
        pieces.append((key, text(f"Mass of piece {index}", f"share_{index}", example, right)))
    if not (part and all(key for key, _ in pieces)):
        return None
    return partial(restructuring.split, part=part, pieces=amounts(list(map("=".join, pieces))))


def merge() -> Edit | None:
    ids, (left, right) = several("Parts or assemblies", "merged"), st.columns(2)
    into = text("Id of the merged part", "merged_id", "One of theirs, or a new one", left)
    name = text("Its name", "merged_name", place=right) or None
    return partial(restructuring.merge, ids=ids, into=into, name=name) if ids and into else None


def copy() -> Edit | None:
    ids, (first, second, third) = several("Parts or assemblies", "copied"), st.columns(3)
    name = text("Name of the copy", "copy_name", "left", first)
    mirror = second.selectbox("Mirror, by reversing", placing.AXES, None, **held("mirror"))
    on = third.selectbox("On frame", [ROOT_FRAME, *settings.frames], **held("on"))
    turn = text("Then turn by", "turn", "180 deg", first)
    about = text("About", "about", "z, or [1, 1, 0]", second) or "z"
    through = text("Both through", "through", "[0, 0, 0] m", third)
    shift = text("Then shift by", "shift", "[0, 0, 0.4] m", first)
    with second:
        parent = one(
            "In assembly",
            "holder",
            parts.ids[parts.tree.is_assembly].tolist(),
            placeholder="The original's",
        )
    if not (ids and name and (mirror or turn or shift)):
        return None
    where = placement(mirror, turn, about, through, shift, on)
    return partial(placing.copy, ids=ids, name=name, placement=where, parent=parent)


def detach() -> Edit | None:
    name = st.selectbox("Copy", list(settings.copies), None, **held("detached"))
    st.caption("Its rows become parts of their own. To remove a copy, delete it under Settings.")
    return partial(placing.detach, name=name) if name else None


st.caption("History, growth and measurements go with the parts.")
editors = {each.__name__.capitalize(): each for each in (rename, move, split, merge, copy, detach)}
draft.keep("typed", draft.note("typed") or {})  # which starts the draft
with kept.remembered(draft, "typed", typed):
    tabs = show.tabs(list(editors), f"{typed}tab")
    for tab, (title, editor) in zip(tabs, editors.items(), strict=True):
        with tab, show.refusals():
            if tab.open and (edit := editor()):
                update = restructured(edit, view.spacecraft, view.analysis)
                panels.submission(view, typed + title, update, repr(edit.keywords))

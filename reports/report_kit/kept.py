"""Keeping what is typed in a draft on disk, since Streamlit forgets a widget that is not drawn."""

import datetime
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from mpcc.api.unrecorded import Unrecorded
from mpcc.editing.update import Update
from mpcc.errors import Fault, Refused
from mpcc.model.people import person
from report_kit import panels, show
from report_kit.visit import Visit, acts


def unrecorded(view: Visit, name: str) -> Unrecorded:
    """Without sign-in a name is only a claim that a reload forgets, so drafts are the machine's."""
    is_signed_in = view.access.kind == "signed-in"
    owner = view.access.kind, person(view.db.user) if is_signed_in else ""
    return Unrecorded.of(view.db.location, " ".join(owner), name)


def revision_of(view: Visit, digest: str) -> int | None:
    """None where the database has been replaced by one without it."""
    return next((each.revision for each in view.log if each.digest == digest), None)


@dataclass
class _Binding:
    keys: list[str]
    held: list[Any]  # by the widgets, when last looked at
    stored: Any  # what the draft then had
    on_edit: Callable[[list[Any]], Any]


def bound(
    name: str, stored: Any, shown: Sequence[Any], on_edit: Callable[[list[Any]], Any]
) -> list[str]:
    """Keys for the widgets that start at `shown`, for a value that the draft has as `stored`.

    `on_edit` takes what they hold, and returns what it has stored. If anything else changes that,
    they get new keys, so what is being typed is never overwritten and what is stale never taken.
    """
    state = st.session_state
    binding = state.setdefault("bindings", {}).get(name)
    if binding is None or binding.stored != stored or any(k not in state for k in binding.keys):
        state["widgets_bound"] = number = state.get("widgets_bound", 0) + 1
        keys = [f"{name} {box} {number}" for box in range(len(shown))]
        binding = state["bindings"][name] = _Binding(keys, list(shown), stored, on_edit)
    binding.on_edit = on_edit
    return list(binding.keys)


def take_edits() -> None:
    """Before any page is drawn. A callback would be lost with a run that the next cuts short."""
    state = st.session_state
    for binding in list(state.get("bindings", {}).values()):
        if all(key in state for key in binding.keys):
            held = deepcopy([state[key] for key in binding.keys])
            if held != binding.held:
                with show.refusals():
                    binding.stored, binding.held = binding.on_edit(held), held


@contextmanager
def remembered(draft: Unrecorded, note: str, prefix: str) -> Iterator[None]:
    """Keeps the texts, dates, counts, choices and answers whose keys start with `prefix`."""
    state = st.session_state
    for name, (value, is_date) in (draft.note(note) or {}).items():
        state.setdefault(prefix + name, datetime.date.fromisoformat(value) if is_date else value)
    try:
        yield
    finally:
        values = {
            key.removeprefix(prefix): [str(value) if is_date else value, is_date]
            for key in state
            if isinstance(key, str) and key.startswith(prefix) and (value := state[key])
            if (is_date := type(value) is datetime.date)
            or isinstance(value, str | int | list | dict)
        }
        if draft.folder.exists():  # else it has just been recorded
            draft.keep(note, values)


def submission(
    view: Visit,
    draft: Unrecorded,
    update: Update,
    *content: object,
    message: str = "",
    reworded: Callable[[Fault], Fault] = lambda fault: fault,
) -> None:
    """The impact and its buttons. The draft keeps what is filled in there, until it is recorded."""
    key = f"{draft.folder.name}_{acts()}_{st.session_state.get('discards', 0)}"
    with remembered(draft, "submission", f"{key}_"):
        st.session_state.setdefault(f"{key}_message", message)
        try:
            panels.submission(replace(view, on_recorded=draft.discard), key, update, *content)
        except Refused as refusal:
            raise Refused(map(reworded, refusal.faults)) from None


def discard_button(draft: Unrecorded, what: str) -> None:
    with st.popover("Discard", icon=":material/delete:"):
        if st.button(f"Discard {what}", type="primary"):
            draft.discard()
            st.session_state["discards"] = st.session_state.get("discards", 0) + 1
            st.rerun()


def offer_to_carry(view: Visit, base: int, carry: Callable[[], object]) -> None:
    """Where the head has moved on since the draft's `base`."""
    if (head := len(view.log)) == base:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.info(
            f"Your draft starts from revision {base}, and will be merged with revision {head}. To "
            "see the newer values, or to let yours prevail in a conflict, carry your edits over."
        )
        if st.button(f"Carry over to revision {head}"):
            carry()
            st.session_state["to_head"] = True
            st.rerun()

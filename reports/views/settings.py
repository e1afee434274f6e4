"""Every setting, in forms or as TOML, and the impact of the draft that they share."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import streamlit as st
from report_kit import kept, show, visit
from report_kit.drafting import Drafting
from report_kit.forms import Form

from mpcc.editing.outline import is_mentioned, is_under, table_at
from mpcc.errors import Refused, counted
from mpcc.model.document import KeyPath, dotted
from mpcc.present.fields import GENERAL, sections
from mpcc.present.markup import markdown_text

TABS = {"forms": "Forms", "toml": "TOML", "impact": "Impact and commit"}
LISTED_BY = {"modes": "configuration", "burns": "mode", "slews": "mode"}
MOST_FAULTS = 30

view = visit.current("Settings")
drafting = Drafting(view)


def go(path: KeyPath) -> None:
    is_general = not path or path[0] not in sections()
    section, item = (GENERAL, "") if is_general else (*path, "")[:2]
    st.query_params.update(tab="forms", section=section, item=item)


def marks(form: Form, tables: Collection[KeyPath]) -> str:
    def has(paths: Collection[KeyPath]) -> bool:
        return any(is_under(path, table) for path in paths for table in tables)

    shown = {":red[✖]": drafting.faults, ":violet[?]": form.unconfirmed, ":blue[●]": edits}
    return "".join(f" {mark}" for mark, paths in shown.items() if has(paths))


def contents(form: Form, chosen: str) -> None:
    for name, field in sections().items():
        tables = [(each.key,) for each in field.members] if name == GENERAL else [(name,)]
        count = len(table_at(form.outline, (name,))) * (field.kind == "named")
        title = field.label.capitalize()
        label = (f"**{title}**" if name == chosen else title) + f" :gray[{count}]" * bool(count)
        kind: Any = "secondary" if name == chosen else "tertiary"
        st.button(
            label + marks(form, tables), f"section {name}", on_click=go, args=[(name,)], type=kind
        )


def items(form: Form, section: str) -> None:
    names, asked = list(table_at(form.outline, (section,))), st.query_params.get("item", "")
    chosen = asked if asked in names else next(iter(names), None)
    with st.container(horizontal=True, gap="xsmall"):
        for name in names:
            st.button(
                markdown_text(name) + marks(form, [(section, name)]) * (name != chosen),
                f"item {dotted((section, name))}",
                on_click=go,
                args=[(section, name)],
                type="primary" if name == chosen else "secondary",
            )
        form.adding((section,), proposed=asked * (asked not in names))
    form.faults((section,))
    if chosen is None:
        st.info("There is none yet." + " Give the first a name." * view.access.may_write)
        return
    with st.container(border=True):
        form.heading((section, chosen))
        if section in LISTED_BY and not is_mentioned(form.outline, (section, chosen)):
            st.warning(f"No {LISTED_BY[section]} lists it yet, so it is not judged.")
        form.group(sections()[section].member(chosen), (section, chosen))


def forms() -> None:
    form = Form(drafting)
    section = visit.addressed("section", sections())
    field = sections()[section]
    left, right = st.columns([1, 5])
    with left, st.container(gap=None, key="sections"):
        contents(form, section)
        st.space("small")
        st.caption(":red[✖] fault  \n:violet[?] assumed  \n:blue[●] edited")
    with right:
        show.caption(field.help)
        if field.kind == "named":
            items(form, section)
            return
        with st.container(border=True):
            if section != GENERAL:
                form.heading((section,), may_rename=False)
            form.group(field, () if section == GENERAL else (section,))


def toml() -> None:
    def take(held: list[str]) -> str:
        return drafting.change(lambda draft: replace(draft, typed=held[0])).toml

    text = drafting.draft.toml
    st.text_area(
        "The same draft. Any unit will do; values are recorded in SI, and comments are not",
        text,
        height=460,
        key=kept.bound("toml", text, [text], take)[0],
        disabled=not view.access.may_write,
    )
    if not view.access.may_write:
        return
    turn = st.session_state.get("meshes_taken", 0)
    label = "Meshes (STL, OBJ, glTF, STEP), each to be named above as a surface's mesh"
    if files := st.file_uploader(label, accept_multiple_files=True, key=f"meshes {turn}"):
        drafting.keep_meshes(files)
        st.session_state["meshes_taken"] = turn + 1
        st.rerun()
    if drafting.draft.meshes:
        show.caption(f"Uploaded: {', '.join(drafting.draft.meshes)}")
    if drafting.draft.is_changed:
        drafting.submission()


def impact() -> None:
    if not drafting.draft.is_changed:
        st.info("Nothing has been edited.")
        return
    for path, texts in list(drafting.faults.items())[:MOST_FAULTS]:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.error(markdown_text(f"{' › '.join(path)}: {' '.join(texts)}"))
            st.button("Mend it", f"mend {dotted(path)}", on_click=go, args=[path])
    if not drafting.faults:
        drafting.submission()


try:
    edits, is_toml = drafting.draft.edits, True
except Refused:
    edits, is_toml = [], False

# Always drawn, so that the first edit does not move the form under the pointer.
with st.container(horizontal=True, vertical_alignment="center", height=44, border=False):
    if drafting.exists:
        summary = counted(len(edits), "edit") if is_toml else "TOML that cannot be read"
        if is_toml and drafting.faults:
            summary += f", {counted(len(drafting.faults), 'fault')}"
        st.markdown(f":blue[●] Your draft: {summary}. Not yet recorded.", width="stretch")
        st.button(
            "Review", type="primary", on_click=st.query_params.update, args=[{"tab": "impact"}]
        )
        kept.discard_button(drafting.store, "the draft")
    elif view.access.may_write:
        st.caption("Edits are kept as your draft until you commit or discard them.")
    else:
        st.caption("This report is read-only.")
with st.container(), show.refusals():
    drafting.offer_to_carry()

tab, place = visit.tabs("settings_tab", TABS)
with place, show.refusals():
    if tab != "toml" and not is_toml:
        st.warning("The TOML that you typed cannot be read. Mend it there, or take it back.")
        if st.button("Take back the TOML edits"):
            drafting.change(lambda draft: replace(draft, typed=None))
            st.rerun()
    {"forms": forms, "toml": toml, "impact": impact}[tab]()

"""A form for any table of the settings: a row for each field, with its unit, help and faults."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path
from typing import Any

import streamlit as st

from mpcc.api.settings_draft import new_name
from mpcc.editing import outline as edit
from mpcc.editing.outline import Outline, table_at, value_at
from mpcc.model.document import KeyPath, dotted
from mpcc.present import entries
from mpcc.present.fields import Field, field_at, kept_depth
from mpcc.present.markup import html_heading, html_text, markdown_text
from mpcc.present.options import keys_offered, options_for
from report_kit import kept, show
from report_kit.drafting import Drafting

_NOTHING = "(none)"  # an empty list, where no list at all means something else
_MARKUP = re.compile(r"[^\w \[\],…%/^-]")  # a hidden label is read aloud, so it cannot be escaped
_YES_NO = {"yes": True, "no": False}
_STYLE = """<style>
.field { margin-bottom: 0.7rem; }
.field b { font-weight: 600; }
.field small { display: block; color: #52606D; font-size: 0.78rem; line-height: 1.25; }
.field .unit { white-space: nowrap; font-weight: 400; }
.field .badge { font-size: 0.72rem; margin-left: 0.4rem; }
.field-fault { color: #9B1C1C; font-size: 0.85rem; margin: -0.6rem 0 0.8rem; }
.st-key-sections button { min-height: 1.55rem; padding: 0 0.5rem; }
</style>"""


class Form:
    def __init__(self, drafting: Drafting) -> None:
        self.drafting, self.outline = drafting, drafting.draft.outline
        self.unconfirmed = edit.unconfirmed(self.outline)
        self._locked = not drafting.view.access.may_write
        st.html(_STYLE)

    def assumed(self, tables: Collection[KeyPath]) -> list[KeyPath]:
        return [p for p in self.unconfirmed if any(edit.is_under(p, table) for table in tables)]

    def confirm(self, tables: Collection[KeyPath]) -> None:
        self.drafting.edit(lambda outline: edit.confirmed(outline, tables))

    def faults(self, *paths: KeyPath) -> None:
        texts = (text for path in paths for text in self.drafting.faults.get(path, ()))
        for text in dict.fromkeys(texts):
            said = html_text(text[0].upper() + text[1:])
            show.html(f'<div class="field-fault" role="alert">✖ {said}</div>')

    def _set(self, paths: Sequence[KeyPath], value: Any) -> Any:
        def put(outline: Outline, path: KeyPath) -> Outline:
            changed = edit.with_value(outline, path, value, kept_depth(path))
            # An edit of one of its boxes says nothing of the others.
            if value is not None and path in edit.unconfirmed(outline) and field_at(path).count > 1:
                return edit.marked(changed, [*edit.unconfirmed(changed), path])
            return changed

        self.drafting.edit(lambda outline: reduce(put, paths, outline))
        return value

    def _bound(
        self, paths: Sequence[KeyPath], shown: Sequence[Any], read: Callable[[list[Any]], Any]
    ) -> list[dict[str, Any]]:
        """What each of a field's widgets takes, whatever its kind."""
        stored = value_at(self.outline, paths[0])
        keys = kept.bound(dotted(paths[0]), stored, shown, lambda v: self._set(paths, read(v)))
        return [{"key": k, "disabled": self._locked, "label_visibility": "collapsed"} for k in keys]

    def _boxes(self, field: Field, paths: Sequence[KeyPath], label: str) -> None:
        path = paths[0]
        texts = entries.shown(field, path, value_at(self.outline, path))
        recorded, table = value_at(self.drafting.draft.recorded_outline, path), field_at(path[:-1])
        is_users = table.kind == "named" and keys_offered(table, self.outline) is None

        def read(held: list[str]) -> Any:
            """An edit that is taken back restores every digit. A blank keeps its name's row."""
            is_as_recorded = held == entries.shown(field, path, recorded)
            value = recorded if is_as_recorded else entries.entered(field, path, held)
            return "" if value is None and is_users else value

        widgets = self._bound(paths, texts, read)
        names = [*"xyz"] if field.count == 3 else ["first", "second"] if field.count == 2 else [""]
        hints = entries.default_shown(field, path)
        for name, text, hint, widget in zip(names, texts, hints, widgets, strict=True):
            hint = hint or name or "yyyy-mm-dd" * (field.kind in ("date", "moment"))
            st.text_input(
                f"{label} {name}".strip(), text, placeholder=hint, live=show.PAUSE, **widget
            )

    def _chooser(
        self, field: Field, paths: Sequence[KeyPath], label: str, options: Sequence[str]
    ) -> None:
        path, value = paths[0], value_at(self.outline, paths[0])
        (text,), (default,) = entries.shown(field, path, value), entries.default_shown(field, path)
        is_open = field.kind in ("target", "state") or field.refers_to == "parts"
        if field.kind == "flag":
            text = next((word for word, each in _YES_NO.items() if each is value), text)

        def read(held: list[Any]) -> Any:
            if field.kind == "flag":
                return _YES_NO.get(held[0])
            return entries.entered(field, path, [held[0] or ""])

        listed = list(dict.fromkeys(["", *options, text]))
        blank = f"{default} (default)" if default else "–"
        st.selectbox(
            label,
            listed,
            listed.index(text),
            format_func=lambda each: each or blank,
            accept_new_options=is_open,
            placeholder=blank,
            **self._bound(paths, [text], read)[0],
        )

    def _names(
        self, field: Field, paths: Sequence[KeyPath], label: str, options: Sequence[str]
    ) -> None:
        value = value_at(self.outline, paths[0])
        names = [*map(str, value if isinstance(value, list) else [value] * (value is not None))]
        nothing = [_NOTHING] * (field.default is None and not field.is_required)
        names = list(dict.fromkeys(nothing if value == [] else names))

        def read(held: list[Any]) -> list[str] | None:
            return [each for each in held[0] if each != _NOTHING] if held[0] else None

        st.multiselect(
            label,
            list(dict.fromkeys([*options, *names, *nothing])),
            names,
            accept_new_options=field.refers_to == "parts" or not (field.refers_to or field.choices),
            placeholder="–",
            select_all=False,
            **self._bound(paths, [names], read)[0],
        )

    def _mesh(self, path: KeyPath, label: str) -> None:
        """The uploader empties itself, since the draft has the file from then on."""
        name, unit = value_at(self.outline, path), (*path[:-1], "length_unit")
        if name is not None:
            st.text(str(name), width="stretch")
            if st.button("Remove the mesh", disabled=self._locked):
                self._set([path, unit], None)
                st.rerun()
            return
        turn = st.session_state.get("meshes_taken", 0)
        if files := st.file_uploader(
            label,
            accept_multiple_files=True,  # a glTF may keep its buffers apart
            key=f"{dotted(path)} {turn}",
            disabled=self._locked,
            label_visibility="collapsed",
        ):
            taken = self.drafting.draft.meshes

            def unused(name: str) -> str:
                is_taken = name in taken and Path(name).suffix.casefold() != ".bin"
                return f"{len(taken)}-{name}" if is_taken else name

            names = self.drafting.keep_meshes(files, unused)
            self._set([path], min(names, key=lambda each: each.casefold().endswith(".bin")))
            st.session_state["meshes_taken"] = turn + 1
            st.rerun()

    def _widgets(self, field: Field, paths: Sequence[KeyPath], label: str) -> None:
        options = options_for(field, paths[0], self.outline, self.drafting.base.parts)
        if field.kind == "mesh":
            self._mesh(paths[0], label)
        elif field.kind == "names":
            self._names(field, paths, label, options or ())
        elif field.kind == "flag" and field.default is None:
            self._chooser(field, paths, label, list(_YES_NO))
        elif field.kind == "flag":
            value = value_at(self.outline, paths[0])
            is_on = field.default if value is None else value is True
            widget = self._bound(paths, [is_on], lambda v: None if v[0] == field.default else v[0])
            st.checkbox(label, is_on, **widget[0])
        elif options is not None:
            self._chooser(field, paths, label, options)
        else:
            self._boxes(field, paths, label)

    def row(self, *paths: KeyPath, name: str = "", more: Callable[[], object] = str) -> None:
        """One field, which sets each of `paths` alike. `more` draws after its widgets."""
        field = field_at(paths[0])
        label = entries.label_of(replace(field, key=name or field.key), paths[0])
        is_assumed = bool(self.assumed(paths))
        left, right = st.columns([4, 5])
        badge = '<span class="badge open">assumed</span>' * is_assumed
        about = f"<small>{html_text(entries.help_of(field))}</small>"
        with left:
            show.html(f'<div class="field"><b>{html_heading(label)}</b>{badge}{about}</div>')
        with right, show.refusals():
            with st.container(horizontal=True, wrap=False, gap="xsmall"):
                self._widgets(field, paths, _MARKUP.sub("", label))
                more()
                key = f"confirm {dotted(paths[0])}"
                if is_assumed and st.button("Confirm", key, disabled=self._locked):
                    self.confirm(paths)
                    st.rerun()
            self.faults(*paths)

    def group(self, field: Field, path: KeyPath, skipped: Collection[KeyPath] = ()) -> None:
        self.faults(path)
        for member in field.members:
            if (at := (*path, member.key)) in skipped:
                continue
            if member.kind not in ("group", "named"):
                self.row(*edit.with_envelope(self.outline, at))
                continue
            opened = st.session_state.setdefault("opened", set())  # not to shut as it is emptied
            if value_at(self.outline, at) or any(
                edit.is_under(p, at) for p in self.drafting.faults
            ):
                opened.add(at)
            with st.expander(f"**{markdown_text(member.label)}**", expanded=at in opened):
                show.caption(entries.help_of(member))
                (self.group if member.kind == "group" else self._named)(member, at)

    def _named(self, field: Field, path: KeyPath) -> None:
        self.faults(path)
        offered, present = keys_offered(field, self.outline), table_at(self.outline, path)
        holds_tables = field.members[0].kind == "group"
        for key in dict.fromkeys([*(() if holds_tables else offered or ()), *present]):
            at = (*path, key)
            if holds_tables:
                self.heading(at, may_rename=offered is None)
                self.group(field.member(key), at)
            else:
                self.row(at, more=partial(self._actions, at) if offered is None else str)
        if offered is None or holds_tables:
            self.adding(path, offered and [key for key in offered if key not in present])

    def adding(
        self, table: KeyPath, offered: Sequence[str] | None = None, proposed: str = ""
    ) -> None:
        """Under any name, unless some are `offered`."""
        if self._locked or offered == []:
            return
        key, label = f"add {dotted(table)}", f"Name to add to {field_at(table).label}"
        with (
            st.form(key, clear_on_submit=True, border=False, width=340),
            st.container(horizontal=True, wrap=False, gap="xsmall"),
        ):
            quiet: dict[str, Any] = {"key": f"{key} {proposed}", "label_visibility": "collapsed"}
            if offered:
                typed = st.selectbox(label, offered, **quiet)
            else:
                typed = st.text_input(label, proposed, placeholder="A new one's name", **quiet)
            adds = st.form_submit_button("Add", icon=":material/add:", key=f"{key} button")
        with show.refusals():
            if adds:
                name = new_name(self.outline, table, typed or "")
                self._set([(*table, name)], {} if field_at(table).members[0].members else "")
                self._moved(table, name)

    def _moved(self, table: KeyPath, name: str | None) -> None:
        if len(table) == 1:
            st.query_params["item"] = name or ""
        st.rerun()

    def _renaming(self, path: KeyPath) -> None:
        key = f"rename {dotted(path)}"
        with st.popover("Rename", key=f"{key} popover", disabled=self._locked), show.refusals():
            with st.form(key, border=False):
                typed = st.text_input("New name", path[-1], key=f"{key} name")
                st.caption("All that names it will follow.")
                renames = st.form_submit_button("Rename it", key=f"{key} button")
            if renames and typed != path[-1]:
                name = new_name(self.outline, path[:-1], typed)
                self.drafting.change(lambda draft: draft.renamed(path, name))
                self._moved(path[:-1], name)

    def heading(self, path: KeyPath, *, may_rename: bool = True) -> None:
        """An item's name, and what can be done to the whole of it."""
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.markdown(f"**{markdown_text(path[-1])}**", width="stretch")
            key = dotted(path)
            if self.assumed([path]) and st.button(
                "Confirm all", f"confirm all {key}", disabled=self._locked
            ):
                self.confirm([path])
                st.rerun()
            if value_at(self.outline, path) is not None:
                self._actions(path, may_rename=may_rename)

    def _actions(self, path: KeyPath, *, may_rename: bool = True) -> None:
        key = f"remove {dotted(path)}"
        if may_rename:
            self._renaming(path)
        with st.popover("Remove", key=f"{key} popover", disabled=self._locked):
            if st.button(markdown_text(f"Remove {path[-1]}"), key, type="primary"):
                self.drafting.edit(lambda outline: edit.renamed(outline, path, None))
                self._moved(path[:-1], None)

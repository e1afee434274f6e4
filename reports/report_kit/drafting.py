"""The viewer's draft of the settings, which the forms, the TOML and the guided start all edit."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import streamlit as st

from mpcc.api.settings_draft import SettingsDraft
from mpcc.editing.outline import Outline
from mpcc.editing.update import Update
from mpcc.formats.settings_file import settings_toml
from mpcc.formats.source import uploaded
from mpcc.formats.text import File
from mpcc.model.document import KeyPath
from mpcc.model.spacecraft import Spacecraft
from mpcc.present.form_faults import faults_by_field, of_a_draft, refuse_slips
from report_kit import kept
from report_kit.visit import Visit


def _afresh(view: Visit) -> SettingsDraft:
    text = view.derived(lambda: settings_toml(view.spacecraft.settings, {}), "toml")
    return SettingsDraft(view.entry.digest, text, text)


class Drafting:
    """`draft` is as this run found it. Each change is made to the one on disk, as another of the
    viewer's tabs may have edited that.
    """

    def __init__(self, view: Visit) -> None:
        self.view, self.store = view, kept.unrecorded(view, "settings")
        self._untouched = _afresh(view)
        self.draft = self._stored()
        self.exists = self.draft is not self._untouched
        self.revision = kept.revision_of(view, self.draft.digest) or view.revision

    def _stored(self) -> SettingsDraft:
        note = self.store.note("draft")
        return SettingsDraft(**note) if note else self._untouched

    def change(self, edit: Callable[[SettingsDraft], SettingsDraft]) -> SettingsDraft:
        self.view.require_writer()
        draft = edit(self._stored())
        if draft.is_changed or draft.meshes:
            self.store.keep("draft", asdict(draft))
        else:
            self.store.discard()
        return draft

    def edit(self, edit: Callable[[Outline], Outline]) -> None:
        self.change(lambda draft: draft.with_outline(edit(draft.outline)))

    def keep_meshes(self, files: Iterable[Any], rename: Callable[[str], str] = str) -> list[str]:
        """From an uploader. Returns the names by which a surface can have them."""
        self.view.require_writer()
        read = [uploaded(each.name, each.getvalue()) for each in files]
        digests = {rename(each.name): self.store.keep_file(each.data) for each in read}
        self.change(lambda draft: replace(draft, meshes=draft.meshes | digests))
        return list(digests)

    @property
    def base(self) -> Spacecraft:
        return replace(self.view, revision=self.revision).spacecraft

    @cached_property
    def _uploads(self) -> list[File]:
        found = {name: self.store.file(digest) for name, digest in self.draft.meshes.items()}
        return [uploaded(name, data) for name, data in found.items() if data is not None]

    @cached_property
    def faults(self) -> dict[KeyPath, list[str]]:
        return faults_by_field(self.draft.outline, self.draft.faults(self.base, self._uploads))

    def update(self) -> Update:
        refuse_slips(self.draft.outline)
        return self.draft.update(self.base, self.revision, self._uploads)

    def submission(self, message: str = "") -> None:
        kept.submission(
            self.view, self.store, self.update(), self.draft, message=message, reworded=of_a_draft
        )

    def offer_to_carry(self) -> None:
        def carry() -> None:
            head = _afresh(replace(self.view, revision=len(self.view.log)))
            self.change(lambda draft: draft.carried_to(head.digest, head.recorded))

        if not self.exists:
            return
        if kept.revision_of(self.view, self.draft.digest) is None:
            carry()
            st.rerun()
        kept.offer_to_carry(self.view, self.revision, carry)

"""Settings that someone is editing, in forms or as TOML, and has not yet recorded."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from mpcc.api.editors import TYPED_SETTINGS, outline_of, settings_update
from mpcc.editing import outline as edit
from mpcc.editing.check_settings import SettingsChecks
from mpcc.editing.copies import with_copies
from mpcc.editing.outline import Outline
from mpcc.editing.update import Origin, Update
from mpcc.errors import Fault, Refused
from mpcc.formats.geometry.meshes import MeshFiles
from mpcc.formats.settings_file import ReadSettings, as_toml
from mpcc.formats.text import File, cleaned
from mpcc.model.document import KeyPath
from mpcc.model.hardware import ROOT_FRAME
from mpcc.model.parts import Parts
from mpcc.model.spacecraft import Spacecraft


@dataclass(frozen=True)
class SettingsDraft:
    """Made from the revision with this `digest`, whose settings are the TOML `recorded`.

    `text` is what the forms have made of those, and `typed` is that text as since edited by hand.
    """

    digest: str
    recorded: str
    text: str
    typed: str | None = None
    frames: dict[str, str] = field(default_factory=dict)  # new names, for the parts to follow
    meshes: dict[str, str] = field(default_factory=dict)  # each upload's digest, by its name
    kind: str | None = None  # of the template that it has taken

    @property
    def toml(self) -> str:
        return self.text if self.typed is None else self.typed

    @cached_property
    def outline(self) -> Outline:
        """Refused while what is typed is no TOML. A value that is retyped there is confirmed."""
        now = outline_of(self.toml)
        if self.typed is None:
            return now
        before = dict(edit.leaves(outline_of(self.text)))
        retyped = (path for path, value in edit.leaves(now) if before.get(path, value) != value)
        return edit.confirmed(now, retyped)

    @cached_property
    def recorded_outline(self) -> Outline:
        return outline_of(self.recorded)

    @property
    def edits(self) -> list[KeyPath]:
        return edit.edited(self.recorded_outline, self.outline)

    @property
    def is_changed(self) -> bool:
        if self.typed is not None:
            return self.typed != self.recorded
        order = (
            edit.table_at(o, ("configurations",)) for o in (self.outline, self.recorded_outline)
        )
        return bool(self.edits) or len(set(map(tuple, order))) > 1

    def with_outline(self, outline: Outline) -> Self:
        return replace(self, text=as_toml(outline), typed=None)

    def renamed(self, path: KeyPath, name: str) -> Self:
        draft = self.with_outline(edit.renamed(self.outline, path, name))
        if path[:-1] != ("frames",):
            return draft
        frames = {old: name if new == path[-1] else new for old, new in self.frames.items()}
        if path[-1] not in self.frames.values():
            frames.setdefault(path[-1], name)
        return replace(draft, frames=frames)

    def carried_to(self, digest: str, recorded: str) -> Self:
        """The same edits of another revision. Where that has changed the same key, they prevail."""
        outline = edit.carried(self.recorded_outline, self.outline, outline_of(recorded))
        return replace(self.with_outline(outline), digest=digest, recorded=recorded)

    def _parts(self, base: Spacecraft) -> Parts:
        defined = edit.table_at(self.outline, ("frames",))
        if not (names := {old: new for old, new in self.frames.items() if new in defined}):
            return base.parts
        frames = np.array([names.get(each, each) for each in base.parts["frame"]], dtype=object)
        return base.parts.with_columns({"frame": frames})

    def faults(self, base: Spacecraft, uploads: Iterable[File]) -> list[Fault]:
        """Those of the settings themselves, which are found with no analysis."""
        reader = ReadSettings(TYPED_SETTINGS, MeshFiles.among(uploads, base.settings.meshes))
        settings = reader.read(deepcopy(self.outline))
        faults, parts = reader.faults, None
        if settings.copies == base.settings.copies:
            parts = base.parts
        elif not any(section == "copies" for section, _ in reader.broken):
            try:
                parts = with_copies(self._parts(base), settings, TYPED_SETTINGS)
            except Refused as refusal:
                faults += refusal.faults
        faults += SettingsChecks(settings, parts, TYPED_SETTINGS, reader.broken).all()
        return list(dict.fromkeys(faults))

    def update(self, base: Spacecraft, revision: int, uploads: Iterable[File]) -> Update:
        origin, meshes = (
            Origin(revision, self.digest),
            MeshFiles.among(uploads, base.settings.meshes),
        )
        return settings_update(self._parts(base), as_toml(self.outline), origin, meshes)


def new_name(outline: Outline, table: KeyPath, typed: str) -> str:
    """The name as it will be kept, if an item of that table can have it."""
    name = " ".join(cleaned(typed).split())
    if not name:
        raise Refused.because("name", "it is blank", "Type one")
    if name in edit.table_at(outline, table) or (*table, name) == ("frames", ROOT_FRAME):
        raise Refused.because("name", f"'{name}' is taken", "Choose another")
    return name

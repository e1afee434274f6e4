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
from mpcc.editing.outline import Outline
from mpcc.editing.update import Origin, Update
from mpcc.errors import Fault, Refused
from mpcc.formats.geometry.meshes import MeshFiles
from mpcc.formats.settings_file import ReadSettings, as_toml
from mpcc.formats.text import File, cleaned
from mpcc.model.document import KeyPath
from mpcc.model.hardware import ROOT_FRAME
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

    @property
    def edits(self) -> list[KeyPath]:
        return edit.edited(outline_of(self.recorded), self.outline)

    @property
    def is_changed(self) -> bool:
        return self.toml != self.recorded and (self.typed is not None or bool(self.edits))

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
        outline = edit.carried(outline_of(self.recorded), self.outline, outline_of(recorded))
        return replace(self.with_outline(outline), digest=digest, recorded=recorded)

    def faults(self, base: Spacecraft, uploads: Iterable[File]) -> list[Fault]:
        """Those of the settings themselves, which are found with no analysis."""
        reader = ReadSettings(TYPED_SETTINGS, MeshFiles.among(uploads, base.settings.meshes))
        settings = reader.read(deepcopy(self.outline))
        # The rows of a copy that is not yet recorded are not among the parts.
        parts = base.parts if settings.copies == base.settings.copies else None
        checks = SettingsChecks(settings, parts, TYPED_SETTINGS, reader.broken)
        return list(dict.fromkeys([*reader.faults, *checks.all()]))

    def update(self, base: Spacecraft, revision: int, uploads: Iterable[File]) -> Update:
        parts = base.parts
        if self.frames:
            frames = np.array([self.frames.get(each, each) for each in parts["frame"]], object)
            parts = parts.with_columns({"frame": frames})
        meshes = MeshFiles.among(uploads, base.settings.meshes)
        return settings_update(parts, as_toml(self.outline), Origin(revision, self.digest), meshes)


def new_name(outline: Outline, table: KeyPath, typed: str) -> str:
    """The name as it will be kept, if an item of that table can have it."""
    name = " ".join(cleaned(typed).split())
    if not name:
        raise Refused.because("name", "it is blank", "Type one")
    if name in edit.table_at(outline, table) or (*table, name) == ("frames", ROOT_FRAME):
        raise Refused.because("name", f"'{name}' is taken", "Choose another")
    return name

"""What a form offers to choose from, given the rest of the draft."""

from mpcc.editing.outline import Outline, table_at
from mpcc.environment.bodies import BUILT_IN
from mpcc.model.document import KeyPath
from mpcc.model.hardware import ROOT_FRAME
from mpcc.model.parts import Parts
from mpcc.present.fields import Field

MOST_PARTS_OFFERED = 20_000  # any other's id can be typed
# The keys that name frames, but only those with one of these joints.
_JOINTED = {"states": {"hinge", "slide"}, "sweep": {"hinge", "slide"}, "track": {"hinge"}}


def _names(field: Field, outline: Outline) -> list[str]:
    section = field.refers_to or ""
    names = list(table_at(outline, (section,)))
    if section == "frames" and (joints := _JOINTED.get(field.key)):
        return [name for name in names if joints & set(table_at(outline, (section, name)))]
    return [*{"frames": [ROOT_FRAME], "bodies": list(BUILT_IN)}.get(section, ()), *names]


def options_for(field: Field, path: KeyPath, outline: Outline, parts: Parts) -> list[str] | None:
    """None for a field that is typed."""
    if field.kind == "state":
        return list(table_at(outline, ("frames", path[-1], "states"))) or None
    if field.refers_to == "parts":
        return list(parts.ids[:MOST_PARTS_OFFERED])
    if field.refers_to:
        return [name for name in _names(field, outline) if (field.refers_to, name) != path[:2]]
    return list(field.choices) or None


def keys_offered(field: Field, outline: Outline) -> list[str] | None:
    """The names that a table's entries may have. None where they are the user's to choose."""
    return _names(field, outline) if field.refers_to else list(field.default or ()) or None

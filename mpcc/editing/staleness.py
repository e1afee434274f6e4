"""Whether a change touches the hardware that a measurement or a CAD model describes."""

import numpy as np

from mpcc.editing.changes import Delta
from mpcc.model.assurance import Measurement
from mpcc.model.frozen import Flags
from mpcc.model.parts import DIMENSIONS, INERTIA, POSITION
from mpcc.model.spacecraft import Spacecraft

# Growth, sigmas and names say what is known of a part; these say what it is.
_MASS = ("qty", "mass")
_LAYOUT = ("frame", *POSITION, *INERTIA, "shape", *DIMENSIONS)
_SETTINGS = ("frames", "tanks", "booms")


def moved_or_reweighed(delta: Delta) -> list[str]:
    """The parts that came, went or changed in what they are, and the frames that changed."""
    columns = [delta.by_column[name] for name in _MASS + _LAYOUT if name in delta.by_column]
    new, old = delta.new.parts, delta.old_parts
    changed = np.logical_or.reduce([delta.added, *columns]) & ~new.tree.is_assembly
    frames = {f"frame {path[1]}" for path in delta.settings if path[0] == "frames" and path[1:]}
    return [*new.ids[changed], *old.ids[delta.removed & ~old.tree.is_assembly], *sorted(frames)]


def _on_the_stand(spacecraft: Spacecraft, measurement: Measurement) -> Flags:
    parts, settings = spacecraft.parts, spacecraft.settings
    rows = parts.under([measurement.item]) if measurement.item else np.ones(len(parts), dtype=bool)
    if measurement.configuration and measurement.configuration in settings.configurations:
        rows &= ~parts.under(settings.configuration(measurement.configuration).without)
    return rows & ~parts.tree.is_assembly


def touches(delta: Delta, measurement: Measurement) -> bool:
    if delta.old is None:
        return False
    before, after = (_on_the_stand(each, measurement) for each in (delta.old, delta.new))
    if before.sum() != after.sum() or not np.append(before, False)[delta.old_rows[after]].all():
        return True
    only_weighed = list(measurement.readings()) == ["mass"] and not measurement.pendulum
    columns = _MASS if only_weighed else _MASS + _LAYOUT
    if any(delta.by_column[name][after].any() for name in columns if name in delta.by_column):
        return True
    if measurement.item is None:
        sections = ("booms",) if only_weighed else _SETTINGS
        return any(path[0] in sections for path in delta.settings)
    settings = delta.new.settings
    riding = {
        f for name in set(delta.new.parts["frame"][after]) for f in settings.frame_chain(name)
    }
    between = riding ^ set(settings.frame_chain(measurement.frame))
    moved = any(path[0] == "frames" and path[1:2] and path[1] in between for path in delta.settings)
    return moved and not only_weighed

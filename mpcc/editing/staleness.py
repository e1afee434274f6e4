"""Whether a change touches the hardware that a measurement or a CAD model describes."""

from collections.abc import Sequence

import numpy as np

from mpcc.editing.changes import Delta
from mpcc.editing.lineage import Succession
from mpcc.editing.regrouping import alone
from mpcc.mass.tensors import NOISE
from mpcc.model.assurance import Measurement
from mpcc.model.frozen import Flags, Floats
from mpcc.model.mission import Configuration
from mpcc.model.parts import DIMENSIONS, INERTIA, POSITION
from mpcc.model.spacecraft import Spacecraft

# Growth, sigmas and names say what is known of a part; these say what it is.
_MASS = ("qty", "mass")
_LAYOUT = ("frame", *POSITION, *INERTIA, "shape", *DIMENSIONS)
_SETTINGS = ("frames", "tanks", "booms")


def moved_or_reweighed(delta: Delta) -> list[str]:
    """The parts that came, went or changed in what they are, and the frames that changed."""
    delta = delta.followed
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


def _basic_terms(spacecraft: Spacecraft, ids: Sequence[str]) -> Floats:
    parts = spacecraft.parts
    bare = parts.with_columns({"mga": np.zeros(len(parts))})
    terms: Floats = alone(bare, ids, spacecraft.settings.policy).whole(Configuration()).values[0]
    return terms


def _is_same_hardware(delta: Delta, each: Succession, only_weighed: bool) -> bool:
    """Whether a split or a merge only describes it anew."""
    assert delta.old is not None
    if each.old_mass is None or not np.isclose(
        each.old_mass, each.new_mass or 0, rtol=NOISE, atol=0
    ):
        return False
    if only_weighed:
        return True
    sides = (delta.old, each.old), (delta.new, each.new)
    frames = {s.parts["frame"][s.parts.index[key]] for s, ids in sides for key in ids}
    a, b = (_basic_terms(*side) for side in sides)
    return len(frames) == 1 and np.allclose(a, b, rtol=NOISE, atol=NOISE * 1e-3, equal_nan=True)


def touches(delta: Delta, measurement: Measurement) -> bool:
    """`measurement` names the parts as `delta.new` does."""
    if (delta := delta.followed).old is None:
        return False
    only_weighed = list(measurement.readings()) == ["mass"] and not measurement.pendulum
    before, after = (_on_the_stand(each, measurement) for each in (delta.old, delta.new))
    for each in delta.successions:
        old, new = delta.old_parts.rows_of(each.old), delta.new.parts.rows_of(each.new)
        is_on = each.new == (measurement.item,) or (before[old].all() and after[new].all())
        if is_on and _is_same_hardware(delta, each, only_weighed):
            before[old], after[new] = False, False
    if before.sum() != after.sum() or not np.append(before, False)[delta.old_rows[after]].all():
        return True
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

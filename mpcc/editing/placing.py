"""Placing a copy turned or mirrored, with frames and joints of its own; and detaching one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpcc.editing.restructuring import Restructured, require_own, with_cells
from mpcc.editing.twins import CARRIED, goes_with
from mpcc.errors import Refused, choices, listed
from mpcc.mass.tensors import rotation
from mpcc.model.copies import Copy, copy_id
from mpcc.model.frozen import FrozenDict, Vector, as_vector, unit
from mpcc.model.hardware import ORIGIN, ROOT_FRAME, Frame
from mpcc.model.spacecraft import Settings, Spacecraft

AXES = ("x", "y", "z")


@dataclass(frozen=True, kw_only=True)
class Placement:
    """Mirrored, then turned, both at `through`, and then shifted; in SI, in the axes of frame `on`.

    `mirror` is the axis that is reversed. `turn` is right-handed about the axis `about`.
    """

    mirror: str | None = None
    turn: float = 0.0
    about: Vector = (0.0, 0.0, 1.0)
    through: Vector = ORIGIN
    shift: Vector = ORIGIN
    on: str = ROOT_FRAME

    def frame(self) -> Frame:
        if self.mirror not in (None, *AXES):
            cause = f"'{self.mirror}' is no axis"
            raise Refused.because("mirror", cause, choices(self.mirror or "", AXES))
        if not 0 < np.linalg.norm(self.about) < np.inf:
            raise Refused.because("about", "the axis has no length", "Give one such as z")
        axes = rotation(self.turn * unit(self.about)) * [
            -1 if a == self.mirror else 1 for a in AXES
        ]
        axes = axes.round(15)  # so that a quarter turn reads as one
        origin = np.add(self.through, self.shift) - axes @ self.through
        if np.allclose(axes, np.eye(3), rtol=0, atol=1e-12) and not origin.round(12).any():
            cause = "the copy would lie exactly on its original"
            raise Refused.because("copy", cause, "Mirror, turn or shift it; or raise the qty")
        return Frame(
            parent=self.on,
            origin=as_vector(origin),
            x_axis=as_vector(axes[:, 0]),
            y_axis=as_vector(axes[:, 1]),
            left_handed=self.mirror is not None,
        )


def _below(settings: Settings, frames: set[str], on: str) -> list[str]:
    """These frames and those that carry them, up to but without `on`."""
    found: list[str] = []
    for name in sorted(frames):
        chain = [*settings.frame_chain(name), ROOT_FRAME]
        if on not in chain:
            cause = f"the original has something in frame {name}, which {on} does not carry"
            raise Refused.because("copy", cause, "Place it on a frame that carries all of it")
        found += chain[: chain.index(on)]
    return list(dict.fromkeys(found))


def _doubled(values: Any, twins: Mapping[str, str]) -> Any:
    """A list of names, or a table by name, with an entry for each twin of one that is there."""
    if isinstance(values, Mapping):
        added = {twins[name]: value for name, value in values.items() if name in twins}
        return FrozenDict(sorted({**values, **added}.items()))
    return values and (*values, *(twins[name] for name in values if name in twins))


def _twin_frame(frame: Frame, parent: str, is_mirrored: bool) -> Frame:
    changes: dict[str, Any] = {"parent": parent}
    if frame.hinge and is_mirrored:  # a mirror image turns the other way
        axis = as_vector(-np.array(frame.hinge.axis))
        changes["hinge"] = frame.hinge.model_copy(update={"axis": axis})
    return frame.model_copy(update=changes)


def copy(
    spacecraft: Spacecraft, ids: Sequence[str], name: str, placement: Placement, parent: str | None
) -> Restructured:
    """What rides with the original is given to the copy too: joints, surfaces, tanks and booms."""
    parts, settings, on = spacecraft.parts, spacecraft.settings, placement.on
    require_own(parts, *ids)
    if not name.strip() or name in (*settings.copies, *settings.frames, ROOT_FRAME):
        cause = f"'{name}' is blank, or the name of a copy or a frame"
        raise Refused.because("copy", cause, "Give it another")
    if on not in (valid := [ROOT_FRAME, *settings.frames]):
        raise Refused.because("copy", f"there is no frame '{on}'", choices(on, valid))
    inside = parts.under(ids)
    rows = {key: copy_id(key, name) for key in parts.ids[inside]}
    used = {frame or ROOT_FRAME for frame in parts["frame"][inside & ~parts.tree.is_assembly]}
    ridden = _below(settings, used, on)
    carried = {
        section: {
            key: item
            for key, item in getattr(settings, section).items()
            if goes_with(item, tie, rows, ridden)
        }
        for section, tie in CARRIED.items()
    }
    used |= {item.frame for items in carried.values() for item in items.values()}
    frames = {frame: copy_id(frame, name) for frame in _below(settings, used, on)}
    counterpart = {on: name, **frames}
    is_mirrored = placement.mirror is not None
    added: dict[str, dict[str, Any]] = {
        "copies": {name: Copy(of=tuple(ids), frames=counterpart, parent=parent)},
        "frames": {name: placement.frame()},
    }
    for old, new in frames.items():
        frame = settings.frames[old]
        added["frames"][new] = _twin_frame(frame, counterpart[frame.parent], is_mirrored)
    for section, tie in CARRIED.items():
        added[section] = {}
        for key, item in carried[section].items():
            held = getattr(item, tie)
            tied = rows[held] if isinstance(held, str) else held and tuple(map(rows.get, held))
            twin = item.model_copy(update={"frame": counterpart[item.frame], tie: tied})
            added[section][copy_id(key, name)] = twin
    tanks, booms = ({key: copy_id(key, name) for key in carried[s]} for s in ("tanks", "booms"))
    twins = {"states": frames, "sweep": frames, "without": rows, "stowed_booms": booms}
    twins |= {"fill": tanks, "sigma_fill": tanks}
    for section, keys in (("configurations", twins), ("modes", {"track": frames})):
        added[section] = {
            key: item.model_copy(update={k: _doubled(getattr(item, k), v) for k, v in keys.items()})
            for key, item in getattr(settings, section).items()
        }
    sections = {
        s: FrozenDict(sorted({**getattr(settings, s), **new}.items())) for s, new in added.items()
    }
    made = [f"{s[:-1]} {key}" for s in ("frames", *CARRIED) for key in added[s]]
    notes = [
        f"Every update of {listed(list(ids))} now reaches its copy, which has its own "
        f"{listed(made, 12)}."
    ]
    if settings.surfaces and not carried["surfaces"]:
        notes.append("No surface names the original or rides with it, so the copy has none.")
    return Restructured(Spacecraft(settings.model_copy(update=sections), parts), tuple(notes))


def detach(spacecraft: Spacecraft, name: str) -> Restructured:
    """A copy's rows become parts of their own, as they are now."""
    parts, settings = spacecraft.parts, spacecraft.settings
    if name not in settings.copies:
        raise Refused.because("copy", f"there is no copy '{name}'", choices(name, settings.copies))
    # Those in a copy of the assembly that holds it have a further suffix, and stay copies.
    own = [k for k in parts.ids[parts.given("copy_of")] if k.endswith(copy_id("", name))]
    copies = FrozenDict({key: each for key, each in settings.copies.items() if key != name})
    freed = with_cells(parts, {key: {"copy_of": None} for key in own})
    note = f"{listed(own)} no longer follows its original."
    return Restructured(Spacecraft(settings.model_copy(update={"copies": copies}), freed), (note,))

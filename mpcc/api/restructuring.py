"""Renaming, moving, splitting, merging and copying parts in the record."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any, TypedDict, Unpack

import numpy as np

from mpcc.api.changing import Editor
from mpcc.api.drafts import Outcome
from mpcc.editing import placing, restructuring
from mpcc.editing.copies import originals
from mpcc.editing.placing import AXES, Placement
from mpcc.editing.restructuring import Restructured
from mpcc.editing.update import Origin, Table, Update
from mpcc.errors import Fault, Refused, listed, refuse_if_any
from mpcc.formats.units import UnitError, read_quantity
from mpcc.model.hardware import ROOT_FRAME
from mpcc.model.quantities import FRACTION, Amount
from mpcc.model.results import Analysis
from mpcc.model.spacecraft import Spacecraft

Edit = Callable[[Spacecraft], Restructured]


class Recording(TypedDict, total=False):
    """How a change is recorded. Without a `message`, it gets one that says what was done."""

    message: str | None
    reason: str | None
    as_of: date | str | None
    propose: bool


def _amount(place: str, text: str, *units: str, count: int = 1) -> Amount:
    try:
        amount = read_quantity(text, units)
        if (len(amount.value) if isinstance(amount.value, tuple) else 1) != count:
            wanted = "one number" if count == 1 else f"three, as [0, 0.5, 0] {units[0]}"
            raise UnitError(f"'{text}' has the wrong count of numbers. Give {wanted}")
    except UnitError as error:
        raise error.at(place) from None
    return amount


def amounts(pieces: Mapping[str, str | None] | Sequence[str]) -> dict[str, Amount | None]:
    """A list holds ids, each alone or as "H1=2 kg"."""
    stated = pieces
    if not isinstance(stated, Mapping):
        stated = {key.strip(): text for key, _, text in (each.partition("=") for each in pieces)}
    if len(stated) < len(pieces):
        raise Refused.because("pieces", "one is named twice", "Give each its own id")
    return {k: _amount(k, text, "kg", FRACTION) if text else None for k, text in stated.items()}


def placement(
    mirror: str | None = None,
    turn: str | None = None,
    about: str | Sequence[float] = "z",
    through: str | None = None,
    shift: str | None = None,
    on: str | None = None,
) -> Placement:
    """From quantities with units. `about` is x, y, z or a direction."""
    told: dict[str, Any] = {
        key: _amount(key, text, "m", count=3).value
        for key, text in (("through", through), ("shift", shift))
        if text
    }
    if about in AXES:
        told["about"] = tuple(float(axis == about) for axis in AXES)
    else:
        listing = about if isinstance(about, str) else str(list(about))
        told["about"] = _amount("about", f"{listing} m", "m", count=3).value
    angle = _amount("turn", turn, "rad").value if turn else 0.0
    return Placement(mirror=mirror, turn=angle, on=on or ROOT_FRAME, **told)


def restructured(edit: Edit, spacecraft: Spacecraft, analysis: Analysis) -> Update:
    """The edit of an analysed revision, as an update that merges with any made since."""
    after, notes = edit(spacecraft)
    before, now = spacecraft.settings.measurements, after.settings.measurements
    parts = spacecraft.parts  # a weighing of one copy speaks for the others, until they part
    freed = (
        parts.given("copy_of")
        & ~np.append(after.parts.given("copy_of"), True)[after.parts.rows_of(parts.ids)]
    )
    is_detached = freed | parts.under(parts["copy_of"][freed].tolist())
    refuse_if_any(
        Fault(
            f"measurement {each.measurement}",
            f"it found {each.item} heavier than predicted, which could no longer be followed",
            "Take its reading into the parts first",
        )
        for each in analysis.measurements
        if each.counts and each.is_heavier and not each.deleted
        if now[each.measurement].piece != before[each.measurement].piece
        or (each.item and (parts.under([each.item]) & is_detached).any())
    )
    table, origin = (
        Table.exact(originals(after.parts), "parts"),
        Origin(analysis.revision or 0, analysis.digest or ""),
    )
    return Update(
        after.settings.name, table, after.settings, "settings", origin=origin, notes=notes
    )


def _ids(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(dict.fromkeys(given))


class Restructurer(Editor):
    """Each keeps the parts' history, growth and measurements."""

    def _restructure(self, edit: Edit, what: str, how: Recording) -> Outcome:
        analysis = self.show()
        update = restructured(edit, self.spacecraft(analysis.revision or 1), analysis)
        record = self.propose if how.get("propose") else self.commit
        return record(
            update, how.get("message") or what, reason=how.get("reason"), as_of=how.get("as_of")
        )

    def rename(
        self, part: str, new: str, name: str | None = None, **how: Unpack[Recording]
    ) -> Outcome:
        """Give a part or an assembly a new id, and perhaps a new name."""
        edit = partial(restructuring.rename, part=part, new=new, name=name)
        return self._restructure(edit, f"Rename {part} to {new}", how)

    def move(self, parts: str | Sequence[str], to: str | None, **how: Unpack[Recording]) -> Outcome:
        """Into another assembly, which may be a new one, or with None to the top."""
        edit = partial(restructuring.move, ids=_ids(parts), to=to)
        return self._restructure(edit, f"Move {listed(_ids(parts))} to {to or 'the top'}", how)

    def split(
        self, part: str, pieces: Mapping[str, str | None] | Sequence[str], **how: Unpack[Recording]
    ) -> Outcome:
        """Each piece has a mass or a share, as "2 kg" or "40 %", or shares what is left."""
        edit = partial(restructuring.split, part=part, pieces=(stated := amounts(pieces)))
        return self._restructure(edit, f"Split {part} into {listed(list(stated))}", how)

    def merge(
        self,
        parts: str | Sequence[str],
        into: str,
        name: str | None = None,
        **how: Unpack[Recording],
    ) -> Outcome:
        """One part with their predicted mass, centre and tensor."""
        edit = partial(restructuring.merge, ids=_ids(parts), into=into, name=name)
        return self._restructure(edit, f"Merge {listed(_ids(parts))} into {into}", how)

    def copy(
        self,
        parts: str | Sequence[str],
        name: str,
        *,
        mirror: str | None = None,
        turn: str | None = None,
        about: str | Sequence[float] = "z",
        through: str | None = None,
        shift: str | None = None,
        on: str | None = None,
        parent: str | None = None,
        **how: Unpack[Recording],
    ) -> Outcome:
        """Place them again: with the axis `mirror` reversed, then turned, and then shifted."""
        where = placement(mirror, turn, about, through, shift, on)
        edit = partial(placing.copy, ids=_ids(parts), name=name, placement=where, parent=parent)
        return self._restructure(edit, f"Copy {listed(_ids(parts))} as {name}", how)

    def detach(self, copy: str, **how: Unpack[Recording]) -> Outcome:
        """Make a copy's rows parts of their own, which no longer follow the original."""
        return self._restructure(partial(placing.detach, name=copy), f"Detach copy {copy}", how)

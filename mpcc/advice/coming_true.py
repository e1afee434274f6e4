"""The spacecraft with one threat or opportunity come true, and what that does to its budgets."""

from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from mpcc.analysis import analyse, analyse_again
from mpcc.editing.apply import Applied, apply_update
from mpcc.editing.impact import Movement, figures
from mpcc.editing.update import Table, Update
from mpcc.errors import Refused, choices
from mpcc.model.document import dotted
from mpcc.model.findings import Finding
from mpcc.model.forecast import SECTIONS, Kind, PossibleChange
from mpcc.model.frozen import Flags
from mpcc.model.parts import POSITION, Parts
from mpcc.model.results import Analysis
from mpcc.model.spacecraft import Settings, Spacecraft


@dataclass(frozen=True)
class Entry:
    kind: Kind
    name: str
    stated: PossibleChange

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"

    @property
    def path(self) -> str:
        return dotted((SECTIONS[self.kind], self.name))

    @property
    def basic_mass(self) -> float:
        """Negative for an opportunity."""
        return self.stated.mass if self.kind == "threat" else -self.stated.mass


def entries(settings: Settings) -> list[Entry]:
    return [
        Entry(kind, name, stated)
        for kind, section in SECTIONS.items()
        for name, stated in getattr(settings, section).items()
    ]


def entry_named(settings: Settings, name: str) -> Entry:
    """By its name or, should a threat and an opportunity share one, by its path."""
    every = entries(settings)
    found = [e for e in every if e.path == name] or [e for e in every if e.name == name]
    if len(found) > 1:
        remedy = f"Say which: {' or '.join(each.path for each in found)}"
        raise Refused.because(name, "a threat and an opportunity have that name", remedy)
    if not found:
        remedy = choices(name, (each.name for each in every))
        raise Refused.because(name, "no threat or opportunity has that name", remedy)
    return found[0]


def original_of(parts: Parts, part: str) -> str:
    while source := parts["copy_of"][parts.index[part]]:
        part = source
    return part


def uses_of(parts: Parts, original: str) -> Flags:
    """The part's own row, and those of its copies."""
    uses: Flags = parts.ids == original
    while (copies := np.isin(parts["copy_of"], parts.ids[uses]) & ~uses).any():
        uses |= copies
    return uses


def _units(parts: Parts, original: str) -> float:
    return float(np.nan_to_num(parts["qty"][uses_of(parts, original)], nan=1.0).sum())


def held_by(parts: Parts, original: str) -> float:
    """The basic mass of all its units and copies."""
    return float(parts["mass"][parts.index[original]]) * _units(parts, original)


def _with_row(spacecraft: Spacecraft, entry: Entry, **row: Any) -> Applied:
    table = Table.exact(Parts.from_rows([row]), str(entry))
    return apply_update(Update(str(entry), table, blanks="unedited"), spacecraft)


def _on_its_part(spacecraft: Spacecraft, entry: Entry, part: str) -> Applied:
    parts, place = spacecraft.parts, str(entry)
    if part not in parts.index:
        raise Refused.because(place, f"unknown part '{part}'", choices(part, parts.ids))
    original = original_of(parts, part)
    units, held = _units(parts, original), held_by(parts, original)
    if parts.tree.is_assembly[parts.index[original]]:
        remedy = "Name one of its parts, or make it the parent of a new one"
        raise Refused.because(place, f"{part} is an assembly, with no mass of its own", remedy)
    if np.isnan(held) or not units:
        cause = f"{part} has no mass yet" if units else f"the quantity of {part} is zero"
        raise Refused.because(place, cause, "Give it one, or name another part")
    left = held + entry.basic_mass
    left *= abs(left) > 1e-12 * abs(held)
    if left < 0 <= held:
        cause = f"it would save {entry.stated.mass:.6g} kg, but {part} has only {held:.6g} kg"
        raise Refused.because(place, cause, "Give a smaller mass, or name another part")
    return _with_row(spacecraft, entry, id=original, mass=left / units + 0.0)


def _as_new_part(spacecraft: Spacecraft, entry: Entry) -> Applied:
    stated, names = entry.stated, (f"{entry.name}-{n}" if n > 1 else entry.name for n in count(1))
    taken = {each.casefold() for each in spacecraft.parts.ids}
    row = {
        "id": next(name for name in names if name.casefold() not in taken),
        **dict(zip(POSITION, stated.position or (), strict=False)),
        **stated.model_dump(include={"parent", "frame", "category", "maturity"}),
        "mga": stated.mga,
    }
    holder = spacecraft.parts.index.get(stated.parent or "")
    if holder is not None and spacecraft.parts.given("mass")[holder]:
        cause = f"its parent {stated.parent} is a part, not an assembly"
        raise Refused.because(str(entry), cause, "Name it as the part, or choose an assembly")
    applied = _with_row(spacecraft, entry, **row, mass=entry.basic_mass)
    units = _units(applied.spacecraft.parts, row["id"])  # its assembly may be copied
    if units == 1:
        return applied
    return _with_row(spacecraft, entry, **row, mass=entry.basic_mass / units)


def come_true(spacecraft: Spacecraft, entry: Entry) -> Applied:
    """The parts as they would be, by the path that any update takes. The entry is left in."""
    if entry.stated.part is None:
        return _as_new_part(spacecraft, entry)
    return _on_its_part(spacecraft, entry, entry.stated.part)


@dataclass(frozen=True)
class WhatIf:
    """The budgets as they are, beside those with one entry come true.

    `findings` pairs those of a mode whose status would change; None where there is none.
    Where `cannot_tell` gives a reason, all else is empty, which does not mean that nothing moves.
    """

    kind: Kind
    name: str
    cannot_tell: str | None = None
    figures: tuple[Movement, ...] = ()
    findings: tuple[tuple[Finding | None, Finding | None], ...] = ()


def _unplaced(parts: Parts, stated: PossibleChange) -> str | None:
    if stated.part is None:
        return None if stated.position else "It has no place. Give it a part or a position."
    if np.isnan(parts.stack(POSITION)[:, parts.index[stated.part]]).any():
        return f"{stated.part} has no position. Give it its x, y and z."
    return None


def what_if(spacecraft: Spacecraft, name: str, analysis: Analysis | None = None) -> WhatIf:
    """What one threat or opportunity would do to the torque and momentum margins.

    Both sides are analysed afresh, without waivers. A stored `analysis` lends its measurements.
    """
    entry = entry_named(spacecraft.settings, name)
    try:
        changed = come_true(spacecraft, entry).spacecraft
    except Refused as refusal:
        return WhatIf(entry.kind, entry.name, str(refusal))
    if reason := _unplaced(spacecraft.parts, entry.stated):
        return WhatIf(entry.kind, entry.name, reason)
    now = analyse_again(spacecraft, analysis) if analysis else analyse(spacecraft)
    before = {key: found for key, found in figures(now).items() if key[1]}
    if not before:
        reason = "There is no budget yet. That takes a mode, and positions for the parts."
        return WhatIf(entry.kind, entry.name, reason)
    then = analyse_again(changed, now)
    after = figures(then)
    moved = (
        Movement(*key, value, after.get(key, (None,))[0], unit)
        for key, (value, unit) in before.items()
    )
    old, new = ({f.key: f for f in each.findings if f.mode} for each in (now, then))
    pairs = ((old.get(key), new.get(key)) for key in {**old, **new})
    return WhatIf(
        entry.kind,
        entry.name,
        figures=tuple(each for each in moved if (each.old, each.new) != (None, None)),
        findings=tuple((a, b) for a, b in pairs if (a and a.status) != (b and b.status)),
    )

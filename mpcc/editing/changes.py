"""What differs between two spacecraft."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from mpcc.editing.lineage import Succession, renamed, renames, successions
from mpcc.model.document import TABLE, KeyPath, dotted, flatten
from mpcc.model.frozen import Flags, Indices
from mpcc.model.mesh import Mesh
from mpcc.model.parts import COLUMNS, EXTRA, NO_PARTS, Column, Parts, in_column_order, is_given
from mpcc.model.quantities import Amount
from mpcc.model.spacecraft import Spacecraft

# Spreadsheets keep 15 digits, and a change of unit costs one or two. That is no change.
SAME_WITHIN = 1e-13
# A mass, and how well it is known: one statement, made by one person at one time.
MASS_STATEMENT = ("mass", "maturity", "mga", "sigma_mass")
_OF_A_NEW_PART = ("qty", "frame", "x", "y", "z")


def differs(old: Column, new: Column) -> Flags:
    if old.dtype == object:
        return np.not_equal(old, new)
    close = np.abs(old - new) <= SAME_WITHIN * np.abs(old)
    changed: Flags = ~(close | (np.isnan(old) & np.isnan(new)))
    return changed


def same_setting(old: Any, new: Any) -> bool:
    if isinstance(old, Amount) and isinstance(new, Amount):
        return old.unit == new.unit and same_setting(old.value, new.value)
    if isinstance(old, tuple) and isinstance(new, tuple):
        return len(old) == len(new) and all(map(same_setting, old, new))
    if isinstance(old, float) and isinstance(new, float):
        return abs(old - new) <= SAME_WITHIN * abs(old)
    return bool(old == new)


@dataclass(frozen=True)
class Change:
    """One value before and after, in SI. An added or removed part has one for its mass."""

    kind: Literal["part", "setting"]
    action: Literal["added", "removed", "changed", "renamed", "split", "merged"]
    item: str
    field: str | None
    old: Any
    new: Any
    unit: str | None


def plain(value: Any) -> tuple[Any, str | None]:
    """A setting's value without its `Amount`s, and its unit."""
    if isinstance(value, Amount):
        return value.value, value.unit
    if isinstance(value, tuple) and value and isinstance(value[0], Amount):
        return tuple(each.value for each in value), value[0].unit
    if isinstance(value, Mesh):
        return str(value), None
    return (None if value is TABLE else value), None


@dataclass(frozen=True, eq=False)
class Delta:
    """From `old`, which is None before the first revision, to `new`."""

    old: Spacecraft | None
    new: Spacecraft

    @property
    def old_parts(self) -> Parts:
        return self.old.parts if self.old else NO_PARTS

    @cached_property
    def old_rows(self) -> Indices:
        """For each new row, the old one with its id, or -1."""
        return self.old_parts.rows_of(self.new.parts.ids)

    @cached_property
    def added(self) -> Flags:
        return self.old_rows < 0

    @cached_property
    def removed(self) -> Flags:
        """Over the old rows."""
        removed = np.ones(len(self.old_parts), dtype=bool)
        removed[self.old_rows[~self.added]] = False
        return removed

    @cached_property
    def by_column(self) -> dict[str, Flags]:
        """For each column that differs anywhere, the new rows where it does. None is added."""
        old, new, found = self.old_parts, self.new.parts, {}
        for name in in_column_order({*old.columns, *new.columns}) if len(old) else ():
            if old.ids is new.ids and old.columns.get(name) is new.columns.get(name):
                continue
            changed = differs(old[name][self.old_rows], new[name]) & ~self.added
            if changed.any():
                found[name] = changed
        return found

    @cached_property
    def touched(self) -> Flags:
        """The new rows that are added or changed."""
        touched: Flags = np.logical_or.reduce([self.added, *self.by_column.values()])
        return touched

    @cached_property
    def settings(self) -> Mapping[KeyPath, tuple[Any, Any]]:
        """Old and new value, None where there is none."""
        old, new = flatten(self.old.settings) if self.old else {}, flatten(self.new.settings)
        pairs = ((path, old.get(path), new.get(path)) for path in sorted({*old, *new}))
        return {path: (a, b) for path, a, b in pairs if not same_setting(a, b)}

    @cached_property
    def successions(self) -> list[Succession]:
        return successions(self.old_parts, self.new.parts)

    @cached_property
    def followed(self) -> "Delta":
        """The same, as if the parts had had their new ids all along."""
        ids = renames(self.successions)
        return Delta(renamed(self.old, ids), self.new) if self.old and ids else self

    def __bool__(self) -> bool:
        return bool(self.touched.any() or self.removed.any() or self.settings)

    def changes(self) -> Iterator[Change]:
        for path, (before, after) in self.settings.items():
            has_keys = TABLE in (before, after) and any(p[:-1] == path for p in self.settings)
            if not has_keys:
                action: Any = (
                    "added" if before is None else "removed" if after is None else "changed"
                )
                (a, old_unit), (b, unit) = plain(before), plain(after)
                if old_unit and unit and old_unit != unit:
                    a = f"{a:g} {old_unit}" if old_unit != "1" else f"{100 * a:g} %"
                yield Change("setting", action, dotted(path), None, a, b, unit or old_unit)
        old, new = self.old_parts, self.new.parts
        for row in np.flatnonzero(self.touched).tolist():
            if self.added[row]:
                # In a first revision every part is new, and their masses are enough.
                stated = [n for n in _OF_A_NEW_PART if self.old and is_given(new[n][[row]])[0]]
                for name in ("mass", *stated):
                    value, unit = _cell(new, name, row), COLUMNS[name] or None
                    yield Change("part", "added", new.ids[row], name, None, value, unit)
            for name, changed in self.by_column.items():
                if changed[row]:
                    before, after = _cell(old, name, self.old_rows[row]), _cell(new, name, row)
                    label, unit = name.removeprefix(EXTRA), COLUMNS.get(name) or None
                    yield Change("part", "changed", new.ids[row], label, before, after, unit)
        for row in np.flatnonzero(self.removed).tolist():
            yield Change(
                "part", "removed", old.ids[row], "mass", _cell(old, "mass", row), None, "kg"
            )


def _cell(parts: Parts, column: str, row: int) -> Any:
    value = parts[column][row]
    if isinstance(value, str):
        return value or None
    return (1.0 if column == "qty" else None) if np.isnan(value) else float(value)

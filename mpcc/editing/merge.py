"""Three-way merging, part by part and setting by setting."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import ValidationError

from mpcc.editing.changes import MASS_STATEMENT, Delta, differs, plain, same_setting
from mpcc.editing.check_parts import faults_at
from mpcc.editing.lineage import renamed, renames, successions
from mpcc.errors import Fault, Refused
from mpcc.model.document import TABLE, dotted, flatten, nest
from mpcc.model.frozen import Flags, Indices
from mpcc.model.parts import COLUMNS, DIMENSIONS, OWN_INERTIA, POSITION, Column, Parts, blank_column
from mpcc.model.spacecraft import Settings, Spacecraft

_REMEDY = "Start again from the head, and make the change there"
Groups = tuple[tuple[str, ...], ...]
# Columns that make sense only together, so that one side's x never meets the other's frame, nor
# one side's estimate the other's "measured".
TOGETHER: Groups = (MASS_STATEMENT, ("frame", *POSITION), OWN_INERTIA, ("shape", *DIMENSIONS))
# A tensor from a CAD model is scaled to the part's mass, and is that of its copies in its frame.
WHOLE_BODY: Groups = (("qty", *(name for group in TOGETHER for name in group)),)


def _groups(names: set[str], together: Groups) -> Groups:
    grouped = {name for group in together for name in group}
    return (*(g for g in together if names & set(g)), *((n,) for n in sorted(names - grouped)))


def _at(parts: Parts, name: str, rows: Indices) -> Column:
    """The column's values at `rows`, and blank where the row is -1."""
    return np.concatenate([parts[name], blank_column(name, 1)])[rows]


def _shown(parts: Parts, row: int, names: tuple[str, ...]) -> str:
    cells = parts.row(row)
    shown = [
        f"{name} = {value if isinstance(value, str) else format(value, '.10g')} "
        f"{COLUMNS.get(name) or ''}".removesuffix(" 1").strip()
        for name, value in cells.items()
        if name in names
    ]
    return ", ".join(shown) or f"no {names[0]}"


class Merge:
    """`theirs` is what was recorded since `base`; `mine` is the change being brought in.

    Where they conflict, the result takes mine, and `conflicts` says so.
    """

    def __init__(
        self,
        base: Spacecraft | None,
        theirs: Spacecraft,
        mine: Spacecraft,
        together: Groups = TOGETHER,
    ) -> None:
        self.conflicts: list[Fault] = []
        if base:  # an edit follows a part that the other side has renamed
            there, here = (renames(successions(base.parts, s.parts)) for s in (theirs, mine))
            self.conflicts += (
                Fault(
                    f"part {key}",
                    f"conflict: it is now {there[key]}, and this change renames it {new}",
                    _REMEDY,
                )
                for key, new in here.items()
                if there.get(key, new) != new
            )
            base = renamed(base, here | there)
            theirs, mine = renamed(theirs, here), renamed(mine, there)
        self._theirs, self._mine = Delta(base, theirs), Delta(base, mine)
        self.parts = self._merged_parts(together)
        self._settings = self._merged_settings()

    def spacecraft(self) -> Spacecraft:
        try:
            return Spacecraft(Settings.model_validate(nest(self._settings)), self.parts)
        except ValidationError as error:
            place = dotted(map(str, error.errors()[0]["loc"]))
            cause = "the two changes do not fit together"
            raise Refused([*self.conflicts, Fault(place, cause, _REMEDY)]) from None

    def _merged_settings(self) -> dict[tuple[str, ...], Any]:
        merged, theirs = flatten(self._theirs.new.settings), self._theirs.settings
        for path, (before, after) in self._mine.settings.items():
            if path in theirs and not same_setting(theirs[path][1], after):
                values = [self._setting(value) for value in (theirs[path][1], after, before)]
                cause = "conflict: it is now {} and this change makes it {}; it was {}"
                self.conflicts.append(Fault(dotted(path), cause.format(*values), _REMEDY))
            if after is None:
                merged.pop(path, None)
            else:
                merged[path] = after
        for path in [path for path in merged if len(path) > 1]:
            if path[:-1] not in merged and len(path) == 2:
                merged[path[:-1]] = TABLE  # a section's last item went, and another came
            elif path[:-1] not in merged:
                cause = f"conflict: one change sets it, and the other removes {dotted(path[:-1])}"
                self.conflicts.append(Fault(dotted(path), cause, _REMEDY))
        return merged

    @staticmethod
    def _setting(value: Any) -> str:
        bare, unit = plain(value)
        return "absent" if value is None else f"{bare} {unit or ''}".strip()

    def _removal_conflicts(self, remover: Delta, editor: Delta, who: str) -> Iterator[Fault]:
        edited = editor.new.parts
        lost = editor.touched & ~edited.given("copy_of")
        lost &= np.append(remover.removed, False)[editor.old_rows]

        def cause(row: int) -> str:
            names = tuple(name for name, flags in editor.by_column.items() if flags[row])
            return f"conflict: {who} it, while the other sets {_shown(edited, row, names)}"

        return faults_at(lost, lambda row: f"part {edited.ids[row]}", cause, _REMEDY)

    def _merged_parts(self, together: Groups) -> Parts:
        theirs, mine = self._theirs, self._mine
        self.conflicts += self._removal_conflicts(theirs, mine, "a later revision removed")
        self.conflicts += self._removal_conflicts(mine, theirs, "this change removes")
        head, new = theirs.new.parts, mine.new.parts
        kept = ~np.append(mine.removed, False)[theirs.old_rows]
        ids = np.concatenate([head.ids[kept], new.ids[mine.touched & (head.rows_of(new.ids) < 0)]])
        in_head, in_new = head.rows_of(ids), new.rows_of(ids)

        def changed(delta: Delta, rows: Indices, group: tuple[str, ...]) -> Flags:
            flags = [delta.by_column[name] for name in group if name in delta.by_column]
            return np.append(np.logical_or.reduce([delta.added, *flags]), False)[rows]

        is_copy = (_at(head, "copy_of", in_head) != "") & (_at(new, "copy_of", in_new) != "")
        columns: dict[str, Column] = {}
        for group in _groups({*head.columns, *new.columns}, together):
            by_me = changed(mine, in_new, group) | (in_head < 0)
            unlike = np.zeros(len(ids), dtype=bool)
            for name in group:
                there, here = _at(head, name, in_head), _at(new, name, in_new)
                unlike |= differs(there, here)
                columns[name] = np.where(by_me, here, there)

            def cause(row: int, group: tuple[str, ...] = group) -> str:
                return (
                    f"conflict: a later revision set {_shown(head, in_head[row], group)}, and "
                    f"this change sets {_shown(new, in_new[row], group)}"
                )

            clash = by_me & unlike & changed(theirs, in_head, group) & ~is_copy
            self.conflicts += faults_at(clash, lambda row: f"part {ids[row]}", cause, _REMEDY)
        return Parts(ids, columns).without_blank_columns()

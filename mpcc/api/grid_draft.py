"""Edits of the grid of parts that are not yet recorded, by id, so that they outlast a search."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mpcc.api.editors import parts_grid
from mpcc.editing.lineage import renames, successions
from mpcc.errors import Fault, listed, refuse_if_any
from mpcc.model.parts import Parts

Cells = dict[str, str]  # by heading
MOST_ROWS = 1000


@dataclass(frozen=True)
class GridDraft:
    """Made from the revision with this `digest`."""

    digest: str
    changed: dict[str, Cells] = field(default_factory=dict)
    added: list[Cells] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.changed) + len(self.added) + len(self.removed)

    def rows(self, parts: Parts, search: str | None) -> tuple[pd.DataFrame, int]:
        """As recorded: those that are edited, and the first that are found. Also how many are."""
        found = np.zeros(len(parts), dtype=bool)
        if search is not None:
            labels = zip(parts.ids, parts["name"], strict=True)
            found[:] = [search.casefold() in f"{key} {name}".casefold() for key, name in labels]
            found &= ~parts.given("copy_of")
        chosen = found & (np.cumsum(found) <= MOST_ROWS)
        rows = parts.rows_of([*self.changed, *self.removed])
        chosen[rows[rows >= 0]] = True
        grid = parts_grid(parts, chosen)
        typed = (heading for cells in (*self.changed.values(), *self.added) for heading in cells)
        headings = list(dict.fromkeys([*grid.columns, *typed]))
        return grid.reindex(columns=headings, fill_value=""), int(found.sum())

    def carried_to(self, digest: str, before: Parts, after: Parts) -> Self:
        """The same edits of another revision, each following a part that was renamed."""
        found = successions(before, after)
        refuse_if_any(
            Fault(
                key,
                f"it has been {each.action} into {listed(each.new)} meanwhile",
                "Take back your edit of its row, carry the rest over, and make it there",
            )
            for each in found
            for key in each.old
            if each.action != "renamed" and key in (*self.changed, *self.removed)
        )
        ids = renames(found)

        def followed(cells: Cells) -> Cells:
            return {h: ids.get(text, text) if h == "parent" else text for h, text in cells.items()}

        changed = {ids.get(key, key): followed(cells) for key, cells in self.changed.items()}
        removed = [ids.get(key, key) for key in self.removed]
        return type(self)(digest, changed, list(map(followed, self.added)), removed)

    def applied(self, recorded: pd.DataFrame) -> pd.DataFrame:
        """A part that a later revision has removed comes back with only what was typed."""
        rows: dict[str, Any] = {row["id"]: row for row in recorded.to_dict("records")}
        for key, cells in self.changed.items():
            rows[key] = {"id": key, **rows.get(key, {}), **cells}
        kept = [row for key, row in rows.items() if key not in self.removed]
        return pd.DataFrame([*kept, *self.added], columns=recorded.columns, dtype=object).fillna("")

    def with_edits(
        self, recorded: pd.DataFrame, start: pd.DataFrame, edits: Mapping[str, Any]
    ) -> Self:
        """`edits` are those of `start`, as Streamlit's editor states them."""
        rows: list[Any] = start.to_dict("records")
        for place, cells in edits["edited_rows"].items():
            rows[int(place)] |= cells
        rows = [row for place, row in enumerate(rows) if place not in edits["deleted_rows"]]
        unseen = {row["id"]: row for row in recorded.to_dict("records")}
        changed, added = {}, []
        for row in (*rows, *edits["added_rows"]):
            cells = {heading: row.get(heading) or "" for heading in recorded.columns}
            if (before := unseen.pop(cells["id"], None)) is None:
                added += [{h: text for h, text in cells.items() if text}] * any(cells.values())
            elif typed := {h: text for h, text in cells.items() if text != before[h]}:
                changed[cells["id"]] = typed
        return replace(self, changed=changed, added=added, removed=list(unseen))

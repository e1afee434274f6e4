"""A CAD model as mpcc understands it: its tree, and the recorded part that each instance is."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mpcc.errors import counted
from mpcc.formats.answers import answers_toml
from mpcc.formats.reading import MOST_ROWS_WRITTEN, Reading
from mpcc.formats.reconcile.matching import LEFT_OUT, NEW_PART, instance_key
from mpcc.formats.reconcile.plan import Plan, known
from mpcc.model.reconciliation import Reconciliation

if TYPE_CHECKING:
    from mpcc.formats.reconcile.reader import ModelSource


class InstanceRead(NamedTuple):
    """`basic_mass` (kg) and `volume` (m³) are the model's; an assembly's are its parts' sums."""

    id: str
    parent: str | None
    depth: int
    label: str
    part_number: str
    row_class: str  # "assembly", "part" or "surface"
    volume: float | None
    basic_mass: float | None
    match: str | None  # a recorded part's id, "new part" or "left out"
    by: str | None
    key: str  # under which its match is answered

    @property
    def is_unmatched(self) -> bool:
        return not self.match and self.row_class != "assembly"


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelReading(Reading):
    source: "ModelSource"
    plan: Plan
    reconciliation: Reconciliation

    @property
    def has_record(self) -> bool:
        return len(self.plan.terms.record.parts) > 0

    @cached_property
    def instances(self) -> list[InstanceRead]:
        """In outline order."""
        return list(self._instances())

    def _instances(self) -> Iterator[InstanceRead]:
        plan, model, matching = self.plan, self.plan.model, self.plan.matching
        tree, figures = matching.sides.tree, np.column_stack([model.volume, model.mass])
        sums = tree.sum_up(np.where(model.is_assembly[:, None], 0.0, figures))
        for row in tree.outline_order().tolist():
            owner, match, by = int(matching.owners[row]), None, matching.by[row]
            if owner >= 0:
                match, by = matching.sides.parts.ids[owner], by or "its assembly"
            elif plan.adding[row] or plan.left_out[row]:
                match = NEW_PART if plan.adding[row] else LEFT_OUT
            kind = "surface" if np.isnan(model.centre[row, 0]) else "part"
            yield InstanceRead(
                model.ids[row],
                model.parents[row] or None,
                int(tree.depth[row]),
                model.names[row],
                model.part_numbers[row],
                "assembly" if model.is_assembly[row] else kind,
                known(sums[row, 0]),
                known(sums[row, 1]),
                match,
                by or None,
                instance_key(model.ids[row]),
            )

    @property
    def verdict(self) -> str:
        count = counted(int((~self.plan.model.is_assembly).sum()), "part")
        mass = "no mass" if self.sum is None else f"a basic mass of {self.sum_in_words}"
        check = "It states no volume or centre to check them by"
        if self.checked_against or self.plan.model.faults:
            check = f"It agrees with {self.checked_against}" * bool(self.checked_against)
        return f"The model has {count}, and {mass}." + f" {check}." * bool(check)

    def to_dict(self) -> dict[str, Any]:
        rows = [each._asdict() for each in self.instances]
        for row in rows:
            row["class"] = row.pop("row_class")
        found = self.reconciliation.to_dict() if self.has_record else None
        return {**super().to_dict(), "rows": rows, "reconciliation": found}

    def to_toml(self) -> str:
        """The answers, then as comments what is still open and how each instance is matched."""
        shown = self.instances if self.has_record else ()
        guessed = {
            each.key: each.match or LEFT_OUT
            for each in shown[:MOST_ROWS_WRITTEN]
            if each.by != "its assembly" and (each.match or each.row_class != "assembly")
        }
        return answers_toml(self.answers, guessed, self.questions)

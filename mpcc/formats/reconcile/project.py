"""The models among a project's `parts`, laid over its tables so that no part counts twice."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mpcc.editing.check_parts import PartChecks
from mpcc.editing.check_settings import SettingsChecks
from mpcc.editing.overlay import overlaid
from mpcc.editing.update import Table, Update
from mpcc.errors import Fault, counted, listed
from mpcc.formats.reconcile.axes import frames_of
from mpcc.formats.reconcile.plan import Plan
from mpcc.formats.reconcile.reader import ModelSource
from mpcc.model.parts import INERTIA, POSITION, Parts
from mpcc.model.reconciliation import Reconciliation
from mpcc.model.spacecraft import Settings, Spacecraft


def _unsound(table: Table, settings: Settings, where: str) -> list[Fault]:
    """What would keep the table's parts from being placed."""
    checks = SettingsChecks(settings, None, where, frozenset())
    of_parts = PartChecks(table.parts, table.place, (), lambda _: "")
    return [*checks.all(), *of_parts.names(checks.names("frames"), None)]


def _with_figures(table: Table, plan: Plan) -> Table:
    update = Update(plan.where, None, blanks="unedited")
    figures = plan.compared.table(plan.where)
    parts, rows, _ = overlaid(update, figures, table.parts)
    as_typed = np.ones(len(parts), dtype=bool)
    as_typed[rows[figures.parts.given("ixx")]] = False
    return replace(
        table,
        parts=parts,
        about_origin=table.about_origin & as_typed,
        inertia_rounding=table.inertia_rounding * as_typed,
        cleared={name: flags & as_typed for name, flags in table.cleared.items()},
    )


def _as_last_placed(parts: Parts, head: Parts, last: Reconciliation) -> Parts:
    """With the positions and tensors that the model gave them last time. The tables lack those,
    and it is against those that a move, or other axes, can be seen."""
    ids = [each.part for each in last.matches]
    rows, old = parts.rows_of(ids), head.rows_of(ids)
    is_same = (rows >= 0) & (old >= 0) & (frames_of(parts)[rows] == frames_of(head)[old])
    is_same &= head.given("x")[old]
    rows, old = rows[is_same], old[is_same]
    figures, was = parts.stack(POSITION + INERTIA), head["mass"][old]
    figures[:, rows] = head.stack(POSITION + INERTIA, old)
    figures[3:, rows] *= np.nan_to_num(parts["mass"][rows] / np.where(was, was, np.nan), nan=1)
    return parts.with_columns(dict(zip(POSITION + INERTIA, figures, strict=True)))


def with_models(
    table: Table | None,
    settings: Settings,
    models: Sequence[ModelSource],
    where: str,
    head: Callable[[], Spacecraft] | None = None,
    revision: int = 0,
) -> tuple[Table | None, list[Update]]:
    """The table with what the models set and add, and what each of them came to."""
    if table and (faults := _unsound(table, settings, where)):
        return table, [Update(where, None, faults=tuple(faults))]
    typed, updates, added, matched = table.parts if table else None, [], [], set[str]()
    for model in models:
        parts, last = typed, model.last
        if typed and head and last:  # a mass in a table is the table's, wherever it came from
            parts = _as_last_placed(typed, head().parts, last)
            matches = tuple(each.model_copy(update={"mass": None}) for each in last.matches)
            model = replace(model, last=last.model_copy(update={"matches": matches}))
        reading = model.read(Spacecraft(settings, parts) if parts else None)
        if parts is not typed:
            found = reading.reconciliation.model_copy(update={"compared_with": revision})
            reading = replace(reading, reconciliation=found)
        plan, update = reading.plan, model.update(reading)
        if shared := sorted(matched.intersection(plan.compared.parts.ids)):
            cause = f"another model has {listed(shared)} too"
            fault = Fault(plan.where, cause, "Answer in one entry that it is left out, or new")
            update = replace(update, faults=(*update.faults, fault))
        if table and len(plan.rows):
            table = _with_figures(table, plan)
            matched.update(plan.compared.parts.ids)
        elif table:
            count = counted(int(plan.adding.sum()), "part")
            note = f"The tables have nothing of {plan.where}, whose {count} are added to theirs."
            update = replace(update, notes=(*update.notes, note))
        updates.append(update)
        added.append(Table.exact(plan.added, plan.where))
    return Table.joined([table, *added] if table else added), updates

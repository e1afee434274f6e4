"""The models among a project's `parts`, laid over its tables so that no part counts twice."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mpcc.editing.check_parts import PartChecks
from mpcc.editing.check_settings import SettingsChecks
from mpcc.editing.overlay import overlaid
from mpcc.editing.update import Table, Update
from mpcc.errors import Fault, counted, listed
from mpcc.formats.reconcile.plan import Plan
from mpcc.formats.reconcile.reader import ModelSource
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


def with_models(
    table: Table | None, settings: Settings, models: Sequence[ModelSource], where: str
) -> tuple[Table | None, list[Update]]:
    """The table with what the models set and add, and what each of them came to."""
    if table and (faults := _unsound(table, settings, where)):
        return table, [Update(where, None, faults=tuple(faults))]
    record = Spacecraft(settings, table.parts) if table else None
    updates, added, matched = [], [], set[str]()
    for model in models:
        reading = model.read(record)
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

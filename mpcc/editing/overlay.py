"""Laying a bare table over the parts there are: only the rows and cells that it names change."""

import numpy as np

from mpcc.editing.changes import differs
from mpcc.editing.update import Table, Update
from mpcc.errors import counted, listed
from mpcc.model.frozen import Flags, Indices
from mpcc.model.parts import INERTIA, OWN_INERTIA, Column, Parts, blank_column, is_given


def _spoken(update: Update, table: Table, column: str) -> Flags:
    """The rows for which the table has something to say in this column."""
    if column not in table.parts.columns:
        return np.zeros(len(table.parts), dtype=bool)
    if update.blanks == "clear" or update.replace:
        return np.ones(len(table.parts), dtype=bool)
    return table.parts.given(column) | table.cleared.get(column, False)


def overlaid(update: Update, table: Table, head: Parts) -> tuple[Parts, Indices, list[str]]:
    """The parts after the update, the row there of each of the table's, and what to tell."""
    new, notes = table.parts, []
    rows = head.rows_of(new.ids)
    added = rows < 0
    rows[added] = len(head) + np.arange(added.sum())
    ids = np.concatenate([head.ids, new.ids[added]]) if added.any() else head.ids
    columns: dict[str, Column] = {}

    def edited(name: str) -> Column:
        if name not in columns:
            columns[name] = np.concatenate([head[name], blank_column(name, int(added.sum()))])
        return columns[name]

    def tell(flags: Flags, text: str) -> None:
        if flags.any():
            notes.append(text.format(listed(new.ids[flags].tolist())))

    old_mass, old_inertia = edited("mass")[rows], [edited(name)[rows] for name in INERTIA]
    kept = 0
    for name in new.columns:
        spoken = _spoken(update, table, name)
        kept += int((~spoken & is_given(edited(name)[rows]) & (name != "name")).sum())
        edited(name)[rows[spoken]] = new[name][spoken]
    copies = np.nan_to_num(edited("qty")[rows], nan=1.0)
    shared = table.assumes("mass of all") & (copies != 1) & (copies != 0)
    edited("mass")[rows[shared]] /= copies[shared]
    tell(shared, "Divided the total mass of {} by the recorded quantity.")
    if "maturity" in new.columns:
        matured = ~added & (
            np.append(head["maturity"], "")[np.where(added, -1, rows)] != new["maturity"]
        )
        matured &= new.given("maturity")
        tell(
            matured & ~_spoken(update, table, "mga") & (edited("mga")[rows] > 0),
            "The maturity of {} changed, but its stated mga still applies; TBD clears it.",
        )
    if kept and update.blanks == "keep":
        notes.append(
            f"Kept the recorded value behind {counted(kept, 'blank cell')}; TBD clears one."
        )

    restated = np.logical_or.reduce([_spoken(update, table, name) for name in INERTIA])
    retyped = np.logical_or.reduce(
        [differs(old, edited(name)[rows]) for name, old in zip(INERTIA, old_inertia, strict=True)]
    )
    for name in set(OWN_INERTIA) - set(INERTIA):  # these described the old tensor
        edited(name)[rows[retyped & ~_spoken(update, table, name)]] = np.nan
    whole = np.logical_and.reduce([new.given(name) for name in INERTIA[:3]])
    old_products = np.logical_or.reduce(
        [~_spoken(update, table, n) & (np.abs(edited(n)[rows]) > 0) for n in INERTIA[3:]]
    )
    tell(whole & retyped & old_products, "The recorded products of inertia of {} were kept.")

    mass = edited("mass")[rows]
    reweighed = differs(old_mass, mass) & ~np.isnan(mass) & ~np.isnan(old_inertia[0])
    scaled = reweighed & ~restated & (np.abs(old_mass) > 0)
    for name in OWN_INERTIA:
        edited(name)[rows[scaled]] *= mass[scaled] / old_mass[scaled]
    tell(scaled, "Scaled the own inertia of {} with the new mass.")
    tell(
        reweighed & ~scaled & ~retyped, "The mass of {} changed, but its own inertia is as stated."
    )
    if added.any():
        columns = {name: edited(name) for name in {*head.columns, *columns}}
        return Parts(ids, columns), rows, notes
    return head.with_columns(columns), rows, notes

"""Laying a bare table over the parts there are: only the rows and cells that it names change."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mpcc.editing.changes import differs
from mpcc.editing.check_parts import faults_at
from mpcc.editing.update import Table, Update
from mpcc.errors import Fault, counted, listed
from mpcc.model.frozen import Flags, Indices
from mpcc.model.parts import INERTIA, OWN_INERTIA, Column, Parts, blank_column, is_given


def matched_by_name(table: Table, head: Parts, *, replacing: bool) -> tuple[Table, list[Fault]]:
    """Rows that have no id take that of the existing part with their name.

    Otherwise they would be added beside it, and its mass would count twice.
    """
    if not table.keyed_by_name.any():
        return table, []
    parts, faults = table.parts, []
    known: dict[str, list[int]] = defaultdict(list)
    for row, (key, name) in enumerate(zip(head.ids, head["name"], strict=True)):
        for label in {key.casefold(), name.casefold()} - {""}:
            known[label].append(row)
    listings = Counter(name.casefold() for name in parts["name"])
    ids, parents, taken = parts.ids.copy(), parts["parent"].copy(), set()
    for row in np.argsort(parts.tree.depth, kind="stable").tolist():
        if parts.tree.parent[row] >= 0:
            parents[row] = ids[parts.tree.parent[row]]
        if not table.keyed_by_name[row]:
            continue
        name = parts["name"][row] or ids[row]
        named = [each for each in known.get(name.casefold(), []) if each not in taken]
        named = [each for each in named if name in (head.ids[each], head["name"][each])] or named
        fitting = [each for each in named if parents[row] in ("", head["parent"][each])]
        if not fitting and len(named) == listings[name.casefold()] == 1:
            fitting = [each for each in named if not head["parent"][each]]  # it has gained a group
        twins = sum(head["name"][each] == name for each in fitting)
        # Namesakes are told apart by their order only if the table lists them all.
        if len(fitting) > 1 and (replacing or twins <= listings[name.casefold()]):
            fitting = [each for each in fitting if head.ids[each] == ids[row]] or fitting
        if len(fitting) == 1:
            ids[row] = head.ids[fitting[0]]
            taken.add(fitting[0])
        elif not replacing and (
            fitting or (named and (ids[row] in head.index or not all(head["parent"][named])))
        ):
            cause = f"'{name}' might be {listed(head.ids[named].tolist())}, or a new part"
            faults.append(Fault(table.place(row), cause, "Add an id column to say which"))
    columns = {**parts.columns, **({"parent": parents} if "parent" in parts.columns else {})}
    if "name" in columns:  # a name that found its part does not rename it
        columns["name"] = np.where(
            (table.keyed_by_name | (columns["name"] == ids)) & (head.rows_of(ids) >= 0),
            "",
            columns["name"],
        )
    return replace(table, parts=Parts(ids, columns)), faults


def mistaken_ids(table: Table, head: Parts, *, replacing: bool) -> Iterator[Fault]:
    """Ids that would give one part's values to another, or count a part twice."""
    parts, rows = table.parts, head.rows_of(table.parts.ids)
    if (rows < 0).any():
        folded = {key.casefold(): key for key in head.ids[parts.rows_of(head.ids) < 0]}
        yield from faults_at(
            (rows < 0) & np.array([key.casefold() in folded for key in parts.ids]),
            table.place,
            lambda row: f"'{parts.ids[row]}' differs only in case from a recorded id",
            lambda row: f"Write '{folded[parts.ids[row].casefold()]}', or give a new part its own",
        )
    # A table whose names were not recognised was recorded by row; its next edition has names.
    unnamed = [key for key in head.ids[:1000] if re.fullmatch(r"row \d+", key)]
    are_back = np.isin(parts["mass"][rows < 0], head["mass"][head.rows_of(unnamed)])
    if unnamed and not replacing and 2 * are_back.sum() >= max(parts.given("mass").sum(), 1):
        cause = f"the record calls its parts {listed(unnamed, 3)}, so these would be added again"
        yield Fault(table.place(0), cause, "Drop the parts that the table lacks (--replace)")
    was = np.append(head["name"], "")[rows] if "name" in parts.columns else parts["name"]
    renamed = (was != "") & parts.given("name") & (was != parts["name"])
    if not renamed.any():
        return
    holder = dict(zip(head["name"].tolist(), head.ids.tolist(), strict=True))
    renamed_ids = set(parts.ids[renamed])
    moved = [
        name != before
        and holder.get(name, key) != key
        and bool(name and re.fullmatch(r"[\d.]+", key) and {key, holder[name]} & renamed_ids)
        for key, name, before in zip(parts.ids, parts["name"], was, strict=True)
    ]
    yield from faults_at(
        np.array(moved),
        table.place,
        lambda row: (
            f"'{parts['name'][row]}' is recorded as {holder[parts['name'][row]]}, so the rows "
            "seem to have been renumbered"
        ),
        "Keep the recorded numbers, or make their column text (--text-column) to match by name",
    )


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

"""The parts tree with its masses, for tables and pictures."""

import numpy as np
import pandas as pd

from mpcc.mass.leaves import Tally
from mpcc.mass.rollup import RollUp
from mpcc.mass.summary import known_terms
from mpcc.model.spacecraft import Spacecraft
from mpcc.present.table import Cell, Table, Units

INDENT = "\u2003"


def breakdown(spacecraft: Spacecraft, configuration: str) -> pd.DataFrame:
    """Every row aboard, in outline order. Positions are in spacecraft axes."""
    rollup, parts = RollUp(spacecraft), spacecraft.parts
    stated, leaves, tree = (
        spacecraft.settings.configuration(configuration),
        rollup.leaves,
        parts.tree,
    )
    basic, dry, wet, sigma, x, y, z = columns = np.full((7, len(parts)), np.nan)
    position, placed = rollup.as_given.leaf_positions(stated)
    known = leaves.rows[leaves.has_mass]
    basic[known] = leaves.basic_mass[leaves.has_mass]
    dry[known] = wet[known] = leaves.mass[leaves.has_mass]
    columns[4:, leaves.rows[placed]] = position[placed].T
    if leaves.sigma is not None:
        sigma[leaves.rows] = np.where(leaves.sigma[0] > 0, leaves.sigma[0], np.nan)
    if len(rows := rollup.assembly_rows):
        totals = rollup.assemblies(stated)
        values, sigmas = known_terms(totals)
        wet[rows], sigma[rows], columns[4:, rows] = values[:, 0], sigmas[:, 0], values[:, 1:4].T
        dry[rows] = wet[rows] - totals.tallies[:, Tally.LIQUID]
        basic[rows] = totals.tallies[:, Tally.BASIC] + 0 * wet[rows]
    frame = pd.DataFrame(
        {
            "id": parts.ids,
            **{name: parts[name] for name in ("name", "parent", "qty", "maturity", "allocation")},
            "depth": tree.depth,
            "is_assembly": tree.is_assembly,
            **{"basic": basic, "dry": dry, "wet": wet, "sigma": sigma, "x": x, "y": y, "z": z},
        }
    )
    order = tree.outline_order()
    return frame.iloc[order[~rollup.absent(stated)[order]]].reset_index(drop=True)


def subsystem_depth(rows: pd.DataFrame) -> int:
    """The first level that has more than one assembly."""
    counts = rows["depth"][rows["is_assembly"]].value_counts().sort_index()
    return int(next(iter(counts.index[counts > 1]), 0))


def breakdown_table(title: str, rows: pd.DataFrame, units: Units, most: int) -> Table:
    """Beyond `most` rows, the heaviest."""
    shown = rows.loc[rows["wet"].abs().fillna(0).nlargest(most).index.sort_values()]
    largest, cells = float(np.nan_to_num(rows["wet"].max())), list[list[Cell]]()
    for row in shown.to_dict("records"):
        margin = row["allocation"] - row["dry"]
        masses = (
            row["basic"],
            row["dry"] - row["basic"],
            row["dry"],
            row["wet"],
            row["allocation"],
            margin,
        )
        # A small part must not be rounded to nothing.
        digits, beside = (2, 0.0) if 0 < abs(row["wet"]) < 1e-3 * largest else (5, largest)
        cells.append(
            [
                INDENT * min(row["depth"], 12) + row["id"],
                row["name"] * (row["name"] != row["id"]),
                units.figure(row["qty"], "parts") if row["qty"] == row["qty"] else "",
                row["maturity"],
                *(units.figure(mass, "kg", digits, beside=beside) for mass in masses),
                units.figure(margin / row["basic"] if row["basic"] else None, "fraction", 3),
                units.figure(row["sigma"], "kg", 2),
            ]
        )
    names = ("Basic", "Growth", "Predicted dry", "Wet", "Allocation", "Margin")
    columns = [
        "Id",
        "Name",
        "Qty",
        "Maturity",
        *(units.heading(name, "kg") for name in names),
        "Margin [% of basic]",
        units.heading("σ", "kg"),
    ]
    note = f"The heaviest {most:,} of {len(rows):,} rows are shown." * (len(rows) > most)
    return Table(title, columns, cells, note).without_empty_columns()

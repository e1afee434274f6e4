"""Tables of burns, slews and a momentum bias."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from mpcc.model.results import Analysis, Design
from mpcc.model.sizing import BiasResult
from mpcc.present.table import Cell, Figure, Table, Units

if TYPE_CHECKING:
    import pandas as pd


def margin_figure(margin: float | None, units: Units) -> Figure:
    figure = units.figure(margin, "fraction", 3)
    return Figure(figure.value, ">999") if figure.value and figure.value > 999 else figure


def _designs(analysis: Analysis) -> Iterator[tuple[str, str, Design]]:
    for name, result in analysis.configurations.items():
        for mode, flown in result.modes.items():
            if flown.design:
                yield name, mode, flown.design


def burns_table(analysis: Analysis, units: Units) -> Table:
    rows: list[list[Cell]] = [
        [
            *scope,
            name,
            each.held_by or "",
            units.figure(each.offset, "m", 3),
            units.figure(each.torque, "N m", 3),
            units.figure(each.impulse, "N m s", 3),
            units.figure(each.uses["gimbal"].demand if "gimbal" in each.uses else None, "rad", 3),
            units.figure(each.propellant, "kg", 3),
            margin_figure(each.margin, units),
            margin_figure(each.margin_one_failed, units),
        ]
        for *scope, design in _designs(analysis)
        for name, each in design.burns.items()
    ]
    columns = [
        *("Configuration", "Mode", "Burn", "Held by"),
        units.heading("Centre's offset", "m"),
        units.heading("Torque", "N m"),
        units.heading("Impulse", "N m s"),
        units.heading("Gimbal angle", "rad"),
        units.heading("Propellant", "kg"),
        *("Margin [%]", "… one wheel failed [%]"),
    ]
    note = (
        "The worst over the centre at 3σ, the misalignment and the fills before and after. The "
        "offset is the nominal centre's, and the propellant is for attitude control."
    )
    return Table("Burns", columns, rows, note).without_empty_columns()


def slews_table(analysis: Analysis, units: Units) -> Table:
    rows: list[list[Cell]] = [
        [
            *scope,
            name,
            each.held_by or "",
            ", ".join(f"{round(v, 2) + 0.0:g}" for v in each.axis),
            units.figure(each.torque, "N m", 3),
            units.figure(each.momentum, "N m s", 3),
            units.figure(each.propellant, "kg", 3),
            margin_figure(each.margin, units),
            units.figure(each.quickest, "s", 3),
            margin_figure(each.margin_one_failed, units),
            units.figure(each.quickest_one_failed, "s", 3),
        ]
        for *scope, design in _designs(analysis)
        for name, each in design.slews.items()
    ]
    columns = [
        *("Configuration", "Mode", "Slew", "Held by", "Axis"),
        units.heading("Torque", "N m"),
        units.heading("Momentum", "N m s"),
        units.heading("Propellant", "kg"),
        *("Margin [%]", "Quickest [s]", "Margin, one wheel failed [%]", "… and quickest [s]"),
    ]
    note = (
        "Torque and momentum are the slew's alone, with the tensor at 3σ. Margins include the "
        "disturbances, and the quickest slew leaves none."
    )
    return Table("Slews", columns, rows, note).without_empty_columns()


def bias_table(scope: str, bias: BiasResult, units: Units) -> Table:
    facts = [
        ("Bias", bias.momentum, "N m s"),
        ("… at its least", bias.least_momentum, "N m s"),
        (
            "Time between corrections",
            bias.correction_interval and bias.correction_interval / 3600,
            "h",
        ),
        ("Momentum that gathers across it", bias.momentum_across, "N m s"),
        ("Design drift of its axis", bias.drift, "rad"),
        ("Nutation", bias.nutation, "rad/s"),
        ("… its period", bias.nutation and 2 * math.pi / bias.nutation, "s"),
        ("… its angle, from a sudden torque", bias.nutation_angle, "rad"),
    ]
    rows: list[list[Cell]] = [[k, units.with_unit(v, u)] for k, v, u in facts if v is not None]
    return Table(f"Momentum bias: {scope}", ["", "Value"], rows)


def centre_travel_table(item: str, curve: "pd.DataFrame", units: Units) -> Table:
    rows: list[list[Cell]] = [
        [
            row["configuration"] + ", draining" * bool(row["stage"] % 1),
            "fires" * row["fires"],
            units.figure(row["liquid"], "kg"),
            *(
                units.figure(row[key], "m", 3)
                for key in ("offset", "offset_at_3_sigma", "bearable")
            ),
        ]
        for row in curve.to_dict("records")
    ]
    columns = ["Configuration", "Burn", units.heading("Liquid", "kg")]
    columns += [units.heading(each, "m") for each in ("Offset", "At 3σ", "Bearable")]
    note = "Bearable is what the misalignment leaves, in the weakest direction and with no margin."
    return Table(f"The centre's offset from the thrust line of {item}", columns, rows, note)

"""A flown mission beside its budget: the table, the charts and the files."""

from collections.abc import Iterator

import numpy as np

from mpcc.api.flying import Flown, MissionFlight
from mpcc.model.quantities import DAY
from mpcc.present.charts import Chart, Series
from mpcc.present.figures import charts_page
from mpcc.present.table import SI, Cell, Table, Units

_FIGURES = {
    "storage": ("Stored momentum", "N m s"),
    "wheel_use": ("Share of the wheels' reach", "fraction"),
    "dipole_use": ("Share of the magnetorquers' dipole", "fraction"),
    "drift": ("Drift between corrections", "rad"),
    "propellant": ("Propellant", "kg"),
    "peak_torque": ("Peak torque", "N m"),
}
_COLUMNS = {"time": "s", "momentum": "N m s", "propellant": "kg"}


def _title(flown: MissionFlight) -> str:
    draws = f"nominal and {flown.draws} draw{'s' * (flown.draws > 1)}" if flown.draws else "nominal"
    return (
        f"{flown.configuration} / {flown.mode}, flown for {flown.duration / DAY:,.4g} days: {draws}"
    )


def _labelled(flown: MissionFlight) -> Iterator[tuple[str, str, Flown]]:
    yield from ((label, unit, getattr(flown, name)) for name, (label, unit) in _FIGURES.items())
    yield from ((f"Torque of burn {name}", "N m", each) for name, each in flown.burns.items())
    yield from ((f"Momentum of slew {name}", "N m s", each) for name, each in flown.slews.items())


def flight_table(flown: MissionFlight, units: Units = SI) -> Table:
    rows: list[list[Cell]] = []
    for label, unit, each in _labelled(flown):
        if each.most is not None:
            drawn = (each.median, each.most) if flown.draws else ()
            ratio = each.design / each.most if each.design is not None and each.most else None
            figures = (units.figure(v, unit, 3) for v in (each.nominal, *drawn, each.design))
            rows.append([units.heading(label, unit), *figures, units.figure(ratio, None, 3)])
    columns = ["", "Nominal", *["Median", "Most"] * bool(flown.draws), "Design", "Design/flown"]
    note = "A design value is the worst of all errors together, which few draws come near."
    return Table(_title(flown), columns, rows, note)


def flight_warnings(flown: MissionFlight) -> list[str]:
    under = [label for label, _, each in _labelled(flown) if not each.is_covered]
    return [
        *(
            f"{label} is more in flight than in the budget. Size on what was flown."
            for label in under
        ),
        *(f"Both are incomplete: {gap}." for gap in flown.missing),
    ]


def flight_charts(flown: MissionFlight, units: Units) -> Iterator[Chart]:
    history = flown.history
    days, first = history["time"].to_numpy() / DAY, f"{flown.epoch:%Y-%m-%d}"
    held = "Wheel momentum" if flown.storage.most is not None else "Momentum across the spin axis"
    for column, title, design in (
        ("momentum", f"{held}, at its most", flown.storage.design),
        ("propellant", "Propellant burnt", flown.propellant.design),
    ):
        unit = _COLUMNS[column]
        lines = [
            Series(label, days, history[name].to_numpy() / units.size(unit))
            for name, label in ((column, "Nominal"), (f"most_{column}", "Most of any flight"))
            if name in history
        ]
        if lines and design is not None:
            level = np.full(2, design / units.size(unit))
            lines.append(Series("Design", days[[0, -1]], level, is_limit=True))
        if lines:
            yield Chart(title, f"Days from {first}", units.label(unit), lines)


def flight_files(flown: MissionFlight) -> dict[str, bytes]:
    headings = {
        name: f"{name} [{unit}]"
        for name in flown.history.columns
        if (unit := _COLUMNS.get(name.removeprefix("most_")))
    }
    return {
        "history.csv": flown.history.rename(columns=headings).to_csv(index=False).encode(),
        "plot.html": charts_page(_title(flown), flight_charts(flown, SI)).encode(),
    }

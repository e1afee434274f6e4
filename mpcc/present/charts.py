"""Line charts, described once and drawn by Plotly or as SVG."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mpcc.model.parts import MOMENTS, POSITION, PRODUCTS
from mpcc.model.quantities import DAY
from mpcc.present.budget import source_names
from mpcc.present.mass import TRAVEL_UNITS
from mpcc.present.table import Units

# Okabe and Ito's colours, which stay apart under colour blindness; dashes differ as well.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
INK = "#1F2933"


@dataclass(frozen=True, eq=False)
class Series:
    name: str
    x: NDArray[np.floating[Any]]
    y: NDArray[np.floating[Any]]
    is_total: bool = False
    is_limit: bool = False


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    marks: Mapping[str, float] = field(default_factory=dict)  # labelled places along x
    stepped: bool = False
    ticks: Mapping[str, float] = field(default_factory=dict)  # names along x, in place of numbers


def _lines(
    x: "pd.Series[float]", data: pd.DataFrame, names: Mapping[str, str], size: float
) -> list[Series]:
    return [
        Series(label, x.to_numpy(), data[column].to_numpy(float) / size, is_total=label == "Total")
        for column, label in names.items()
        if column in data
    ]


def _components(prefix: str, labels: Sequence[str] = POSITION) -> dict[str, str]:
    return {f"{prefix}_{axis}": label for axis, label in zip("xyz", labels, strict=True)}


def orbit_charts(history: pd.DataFrame, units: Units) -> Iterator[Chart]:
    minutes, label = history["time"] / 60, "Time from periapsis [min]"
    yield Chart(
        "Torque over an orbit, by source",
        label,
        units.heading("Torque", "N m"),
        _lines(minutes, history, source_names(), units.size("N m")),
    )
    axes = _components("momentum", ("Towards periapsis", "90° ahead", "Orbit normal"))
    yield Chart(
        "Momentum over an orbit, in inertial axes",
        label,
        units.heading("Momentum", "N m s"),
        _lines(minutes, history, axes, units.size("N m s")),
    )


def mission_charts(history: pd.DataFrame, units: Units) -> Iterator[Chart]:
    for key, name, unit in (
        ("peak", "Peak torque", "N m"),
        ("impulse", "Secular momentum per orbit", "N m s"),
    ):
        names = {f"{source}_{key}": label for source, label in source_names().items()}
        lines = _lines(history["time"] / DAY, history, names, units.size(unit))
        yield Chart(
            f"{name} over the mission", "Days from the epoch", units.heading("Nominal", unit), lines
        )


def travel_charts(item: str, curve: pd.DataFrame, units: Units) -> Iterator[Chart]:
    kind = str(curve.columns[0])
    unit = TRAVEL_UNITS[kind]
    x, label = curve[kind] / units.size(unit), units.heading(f"{item} {kind}", unit)
    for title, names, si in (
        ("Centre of mass", POSITION, "m"),
        ("Moments", MOMENTS, "kg m^2"),
        ("Products (tensor entries)", PRODUCTS, "kg m^2"),
    ):
        yield Chart(
            title,
            label,
            units.label(si),
            _lines(x, curve, {name: name for name in names}, units.size(si)),
        )


def burn_chart(burn: str, curve: pd.DataFrame, units: Units) -> Chart:
    x, size = curve["stage"], units.size("m")
    lines = _lines(x, curve, {"offset": "Nominal", "offset_at_3_sigma": "At 3σ"}, size)
    if curve["bearable"].notna().any():
        bearable = curve["bearable"].to_numpy() / size
        lines.append(Series("What the burn can bear", x.to_numpy(), bearable, is_limit=True))
    starts = curve.drop_duplicates("configuration").to_dict("records")
    return Chart(
        f"The centre's travel against the thrust line of {burn}",
        "Configurations, in mission order",
        units.heading("Offset", "m"),
        lines,
        ticks={
            each["configuration"] + " (fires)" * each["fires"]: each["stage"] for each in starts
        },
    )


def simulation_charts(history: pd.DataFrame, units: Units) -> Iterator[Chart]:
    minutes = history["time"] / 60
    panels = [
        ("Attitude error", "error", "rad"),
        ("Body rate", "rate", "rad/s"),
        ("Disturbance torque", "torque", "N m"),
    ]
    control = history.attrs["control"]
    on_gyros = "gyros" in (control, history.attrs["burn_held_by"])
    if control == "wheels" or on_gyros or history.filter(like="wheel_momentum").any(axis=None):
        title = "Stored momentum" if on_gyros else "Wheel momentum"
        panels.append((title, "wheel_momentum", "N m s"))
    for title, prefix, unit in panels:
        yield Chart(
            title,
            "Time [min]",
            units.label(unit),
            _lines(minutes, history, _components(prefix), units.size(unit)),
        )


def styles(chart: Chart) -> Iterator[tuple[Series, str, str]]:
    """Each series with its colour and its dash pattern."""
    dashes = ("", "7,3", "2,3", "9,3,2,3")
    limit_dashes = cycle(("4,4", "12,4", "1,3"))
    for index, series in enumerate(chart.series):
        if series.is_total:
            yield series, INK, ""
        elif series.is_limit:
            yield series, INK, next(limit_dashes)
        else:
            yield series, PALETTE[index % len(PALETTE)], dashes[index % len(dashes)]

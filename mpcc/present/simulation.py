"""A simulation's summary and files."""

from typing import Any

import numpy as np
import pandas as pd

from mpcc.present.charts import simulation_charts
from mpcc.present.figures import charts_page
from mpcc.present.table import SI, Table, Units

_UNITS = {
    "time": "s",
    "true": "rad",
    "pointing": "rad",
    "error": "rad",
    "rate": "rad/s",
    "torque": "N m",
    "wheel": "N m s",
    "momentum": "N m s",
    "energy": "J",
}
_FIGURES = {
    "duration": ("Duration", "s"),
    "peak_pointing_error": ("Largest pointing error", "rad"),
    "final_pointing_error": ("Final pointing error", "rad"),
    "peak_torque": ("Largest disturbance torque", "N m"),
    "peak_wheel_momentum": ("Largest wheel momentum", "N m s"),
}


def _title(history: pd.DataFrame) -> str:
    about = history.attrs
    flown = [f"{about['configuration']} / {about['mode']}"]
    if about["burn"]:
        held_by = about["burn_held_by"]
        apart = f" (held by {held_by})" * (held_by not in (None, about["control"]))
        flown.append(f"burn {about['burn']}{apart}")
    if about["slew"]:
        flown.append(f"slew {about['slew']}")
    torques = ", ".join(about["torques"]) or ("no other torque" if about["burn"] else "no torque")
    return f"Simulation of {', '.join(flown)}: {about['control']}, under {torques}"


def simulation_summary(history: pd.DataFrame) -> dict[str, Any]:
    def peak(prefix: str) -> float:
        return float(np.linalg.norm(history[[f"{prefix}_{axis}" for axis in "xyz"]], axis=1).max())

    error = history["pointing_error"]
    values = (
        history["time"].iloc[-1],
        error.max(),
        error.iloc[-1],
        peak("torque"),
        peak("wheel_momentum"),
    )
    return {
        **{str(key): value for key, value in history.attrs.items()},
        **dict(zip(_FIGURES, map(float, values), strict=True)),
    }


def simulation_table(history: pd.DataFrame, units: Units = SI) -> Table:
    summary = simulation_summary(history)
    figures = dict(_FIGURES)
    if "gyros" in (summary["control"], summary["burn_held_by"]):
        figures["peak_wheel_momentum"] = ("Largest stored momentum", "N m s")
    note = " ".join(f"The run ends before {each} does." for each in summary["unfinished"])
    return Table(
        _title(history),
        ["", "Value"],
        [[name, units.with_unit(summary[key], unit)] for key, (name, unit) in figures.items()],
        note,
    )


def simulation_files(history: pd.DataFrame) -> dict[str, bytes]:
    headings = {
        name: f"{name} [{unit}]"
        for name in history.columns
        if (unit := _UNITS.get(name.split("_")[0]))
    }
    return {
        "history.csv": history.rename(columns=headings).to_csv(index=False).encode(),
        "plot.html": charts_page(_title(history), simulation_charts(history, SI)).encode(),
    }

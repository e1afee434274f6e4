"""Figures from revision to revision: by date once any revision states one, else by number."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd

from mpcc.model.records import Baseline
from mpcc.present.charts import Chart, Series
from mpcc.present.table import Units

MOST_DATES = 5  # that are written along the axis


def in_order(trend: pd.DataFrame) -> pd.DataFrame:
    """By date, and ending in the last revision, which is what stands now whatever its date."""
    ordered = trend.sort_values("date", kind="stable")
    if len(trend) and ordered["revision"].iloc[-1] != trend["revision"].iloc[-1]:
        ordered = pd.concat([ordered, trend.tail(1).assign(date=trend["date"].max())])
    return ordered.reset_index(drop=True)


def trend_chart(
    title: str,
    trend: pd.DataFrame,
    columns: Mapping[str, str],
    unit: str,
    limits: Mapping[str, float | str],
    baselines: Sequence[Baseline],
    units: Units,
) -> Chart:
    """Of one configuration's rows. A limit is a value, or the column that holds it."""
    trend, ticks = in_order(trend), {}
    x, label = trend["revision"].to_numpy(float), "Revision"
    if trend["as_of"].notna().any():
        first: date = trend["date"].min()
        x, label = np.array([(day - first).days for day in trend["date"]], float), "As of"
        spaced = np.linspace(0, x[-1], MOST_DATES).round().tolist()
        ticks = {str(first + timedelta(days)): days for days in spaced}

    def line(name: str, source: float | str, *, is_limit: bool) -> Series:
        y = trend[source].to_numpy(float) if isinstance(source, str) else np.full(len(x), source)
        return Series(name, x, y / units.size(unit), is_limit=is_limit)

    lines = [line(name, column, is_limit=False) for column, name in columns.items()]
    lines += [line(name, limit, is_limit=True) for name, limit in limits.items()]
    shown = [each for each in lines if pd.notna(each.y).any()]
    places = dict(zip(trend["revision"][::-1], x[::-1].tolist(), strict=True))
    marks = {each.name: places[each.revision] for each in baselines if each.revision in places}
    return Chart(title, label, units.label(unit), shown, marks, stepped=True, ticks=ticks)


def mass_trend(trend: pd.DataFrame, baselines: Sequence[Baseline], units: Units) -> Chart:
    trend = trend.assign(basic_dry=trend["basic_mass"] - trend["mass"] + trend["dry_mass"])
    names = {"dry_mass": "Predicted", "basic_dry": "Basic"}
    return trend_chart("Dry mass", trend, names, "kg", {"Allowable": "allowable"}, baselines, units)

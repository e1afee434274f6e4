"""Interactive pictures. Plotly reads tags in its text, so users' text is escaped."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mpcc.actuators.reaction_wheels import spans_three_axes
from mpcc.advice.pressure import Aspect
from mpcc.model.frozen import EMPTY, Floats, Indices, unit
from mpcc.model.records import Revision
from mpcc.model.results import ConfigurationResult, ModeResult
from mpcc.model.spacecraft import Settings
from mpcc.model.vectors import hemisphere
from mpcc.present.charts import INK, PALETTE, Chart, styles
from mpcc.present.table import Units
from mpcc.present.trends import in_order

MOST_SHOWN = 400
_WHEELS_DRAWN = 12
Drawn = Mapping[str, tuple[Floats, Indices]]  # each surface's points, and its triangles of them


def _plain(text: str) -> str:
    return escape(text, quote=False)


def _styled(figure: go.Figure, title: str, height: int = 330, **layout: Any) -> go.Figure:
    return figure.update_layout(
        template="plotly_white",
        title={
            "text": _plain(title),
            "font": {"size": 14},
            "x": 0,
            "xref": "container",
            "y": 0.98,
            "yref": "container",
            "yanchor": "top",
        },
        font={"color": INK, "size": 12},
        height=height,
        margin={"l": 10, "r": 10, "t": 62, "b": 10},
        legend={"orientation": "h", "y": 1.0, "yanchor": "bottom", "x": 0},
    ).update_layout(**layout)


def line_figure(chart: Chart) -> go.Figure:
    figure = go.Figure()
    for series, colour, dashes in styles(chart):
        dash = ",".join(f"{each}px" for each in dashes.split(",")) if dashes else "solid"
        line = {
            "color": colour,
            "dash": dash,
            "width": 1.8,
            "shape": "hv" if chart.stepped else "linear",
        }
        mode = "lines+markers" if len(series.x) < 2 else "lines"
        figure.add_scatter(x=series.x, y=series.y, name=_plain(series.name), mode=mode, line=line)
    for name, x in chart.marks.items():
        figure.add_vline(
            x,
            line={"color": "#8793A1", "dash": "dot", "width": 1},
            annotation_text=_plain(name),
            annotation_position="bottom left",
        )
    axes = {"xaxis": chart.x_label, "yaxis": chart.y_label}
    titles: dict[str, Any] = {
        key: {"title": _plain(label), "exponentformat": "e", "automargin": True}
        for key, label in axes.items()
    }
    if chart.ticks:
        last = max(chart.ticks.values())
        pad = max(0.3, 0.09 * last)  # or a name at the edge is dropped
        titles["xaxis"] |= {
            "range": [-pad, last + pad],
            "tickvals": [*chart.ticks.values()],
            "ticktext": [*map(_plain, chart.ticks)],
        }
    # Left to itself, plotly magnifies a constant's rounding, or loses a small one on -1 to 1.
    values = np.concatenate([[], *(each.y[np.isfinite(each.y)] for each in chart.series)])
    if len(values) and np.ptp(values) < 1e-9 * abs(values[0]):
        titles["yaxis"]["range"] = sorted((0, 2 * values[0]))
    return _styled(figure, chart.title, hovermode="x unified", showlegend=True, **titles)


def charts_page(title: str, charts: Iterable[Chart]) -> str:
    """A page that needs no network."""
    drawn = (
        line_figure(c).to_html(full_html=False, include_plotlyjs=index == 0)
        for index, c in enumerate(charts)
    )
    heading = (
        f'<meta charset="utf-8"><title>{escape(title)}</title><h2 '
        f'style="font-family:sans-serif">{escape(title)}</h2>'
    )
    return f"<!doctype html>{heading}{''.join(drawn)}"


def treemap(rows: pd.DataFrame, units: Units) -> go.Figure:
    """The heaviest rows. An assembly is never lighter than its parts, so none is left an orphan."""
    shown = (
        rows[rows["dry"] > 0]
        .sort_values(["dry", "depth"], ascending=[False, True])
        .head(MOST_SHOWN)
    )
    inside = shown.groupby("parent")["dry"].sum().reindex(shown["id"]).fillna(0).to_numpy()
    tiles = go.Treemap(
        ids=shown["id"],
        parents=shown["parent"].where(shown["parent"].isin(shown["id"]), ""),
        labels=[_plain(name or key) for name, key in zip(shown["name"], shown["id"], strict=True)],
        values=np.maximum(shown["dry"] - inside, 0),
        text=[units.with_unit(mass, "kg").text for mass in shown["dry"]],
        textinfo="label+text",
        hoverinfo="label+text",
        marker={"colors": shown["depth"], "colorscale": [[0, "#EEF2F6"], [1, "#9CC3DE"]]},
        root={"color": "#FFFFFF"},
        maxdepth=4,
    )
    return _styled(go.Figure(tiles), "Predicted dry mass", 460, margin={"t": 40})


def _scene(label: str) -> dict[str, Any]:
    axes = {
        f"{axis}axis": {"title": f"{axis} [{label}]", "showbackground": False, "nticks": 5}
        for axis in "xyz"
    }
    return {**axes, "aspectmode": "data", "camera": {"eye": {"x": 1.7, "y": -2.2, "z": 1.0}}}


def _xyz(points: Floats) -> dict[str, Floats]:
    return dict(zip("xyz", np.moveaxis(points, -1, 0), strict=True))


def _add_surfaces(figure: go.Figure, surfaces: Drawn, size: float) -> None:
    for index, (name, (points, faces)) in enumerate(surfaces.items()):
        figure.add_mesh3d(
            **_xyz(points / size),
            **dict(zip("ijk", faces.T, strict=True)),
            name="Surfaces",
            legendgroup="surfaces",
            showlegend=not index,
            text=_plain(name),
            hoverinfo="text",
            color="#8FA8BF",
            opacity=0.3,
            flatshading=True,
        )


def _add_pressure(figure: go.Figure, aspect: Aspect, size: float) -> None:
    """Each centre of pressure, with its line of action as far as the side that the flow is from."""
    flows = ("air", aspect.air, "square", 1.5), ("sunlight", aspect.sunlight, "circle", 1.0)
    for (name, pressure, symbol, length), colour in zip(flows, PALETTE[3:], strict=False):
        if pressure.centre:
            line = pressure.centre - np.outer([0, length * aspect.area**0.5], unit(pressure.force))
            figure.add_scatter3d(
                **_xyz(line / size),
                mode="lines+markers",
                name=f"Centre of pressure, {name}",
                line={"color": colour, "width": 3},
                marker={"size": [16, 0], "color": colour, "symbol": symbol, "opacity": 1},
            )


def layout_view(
    title: str,
    rows: pd.DataFrame,
    result: ConfigurationResult,
    units: Units,
    surfaces: Drawn = EMPTY,
    aspect: Aspect | None = None,
) -> go.Figure:
    """Parts, surfaces, centres, principal axes, and the solid ellipsoid with the same tensor."""
    size = units.size("m")
    parts = rows[~rows["is_assembly"] & rows["x"].notna() & (rows["dry"] > 0)].nlargest(
        MOST_SHOWN, "dry"
    )
    figure = go.Figure()
    figure.add_scatter3d(
        **_xyz(parts[["x", "y", "z"]].to_numpy() / size),
        mode="markers",
        name="Parts",
        marker={
            "size": 4 + 20 * np.cbrt(parts["dry"] / parts["dry"].max()),
            "color": "#7B8794",
            "opacity": 0.3 if surfaces else 0.65,
        },
        text=[
            f"{_plain(key)}: {units.with_unit(mass, 'kg')}"
            for key, mass in zip(parts["id"], parts["dry"], strict=True)
        ],
        hoverinfo="text",
    )
    if result.mass and result.cg and result.principal_moments and result.principal_axes:
        centre, axes, moments = (
            np.array(result.cg) / size,
            np.array(result.principal_axes),
            np.array(result.principal_moments),
        )
        radii = np.sqrt(np.maximum(2.5 * (moments.sum() - 2 * moments) / result.mass, 0)) / size
        around, down = np.meshgrid(np.linspace(0, 2 * np.pi, 33), np.linspace(0, np.pi, 17))
        ball = np.stack(
            [np.cos(around) * np.sin(down), np.sin(around) * np.sin(down), np.cos(down)], axis=-1
        )
        shade = [[0, PALETTE[5]], [1, PALETTE[5]]]
        figure.add_surface(
            **_xyz(centre + ball * radii @ axes),
            opacity=0.2,
            colorscale=shade,
            showscale=False,
            hoverinfo="skip",
            name="Ellipsoid",
            showlegend=True,
            visible="legendonly" if surfaces else True,
        )
        for name, axis, radius, colour in zip(
            ("Least", "Middle", "Greatest"), axes, radii, PALETTE, strict=False
        ):
            ends = centre + np.outer([-1, 1], axis) * (radius + 0.3 * radii.max())
            figure.add_scatter3d(
                **_xyz(ends), mode="lines", name=f"{name} MOI", line={"color": colour, "width": 5}
            )
        figure.add_scatter3d(
            **_xyz(centre[None]),
            mode="markers",
            name="Centre of mass",
            marker={"size": 5, "color": INK, "symbol": "diamond"},
        )
    _add_surfaces(figure, surfaces, size)
    if aspect:
        _add_pressure(figure, aspect, size)
    legend = {"orientation": "v", "yanchor": "top"}
    return _styled(figure, title, 620, scene=_scene(units.label("m")), legend=legend)


def _reach_points(settings: Settings, flown: ModeResult) -> Floats | None:
    """Whose hull is the momentum that the mode's actuators can store, unless that is flat."""
    wheels, stored = settings.wheels, flown.design.momentum if flown.design else None
    if flown.actuators == "gyros" and stored:
        return stored.capacity * np.vstack([hemisphere(150), -hemisphere(150)])
    if flown.actuators != "wheels" or not spans_three_axes(wheels) or len(wheels) > _WHEELS_DRAWN:
        return None
    reach = np.array([unit(wheel.axis) * wheel.range for wheel in wheels.values()])
    corners: Floats = np.array(list(product((-1, 1), repeat=len(reach)))) @ reach
    return corners


def envelope_view(
    settings: Settings, flown: ModeResult, stored: pd.DataFrame, units: Units
) -> go.Figure:
    size, figure = units.size("N m s"), go.Figure()
    if (corners := _reach_points(settings, flown)) is not None:
        figure.add_mesh3d(
            **_xyz(corners / size),
            alphahull=0,
            opacity=0.18,
            color=PALETTE[0],
            flatshading=True,
            name=f"The {flown.actuators}' reach",
            showlegend=True,
            hoverinfo="skip",
        )
    marker = {"size": 2.5, "color": PALETTE[1]}
    figure.add_scatter3d(
        **_xyz(stored.to_numpy() / size),
        mode="markers",
        name="Through the worst interval",
        marker=marker,
    )
    return _styled(
        figure,
        "Stored momentum in the worst case, in body axes",
        420,
        scene=_scene(units.label("N m s")),
    )


def waterfall(trend: pd.DataFrame, revisions: Sequence[Revision], units: Units) -> go.Figure:
    """Of one configuration's rows: the change in predicted dry mass, by the reason given."""
    trend = in_order(trend)
    reasons = trend["revision"].map(
        {each.revision: each.reason or "no reason given" for each in revisions}
    )
    masses = trend["dry_mass"] / units.size("kg")
    changes = masses.diff().iloc[1:].groupby(reasons.iloc[1:]).sum().sort_values(ascending=False)
    changes, first, last = changes[changes.abs() > 1e-9], masses.iloc[0], masses.iloc[-1]
    bars = go.Waterfall(
        x=[
            f"Revision {trend['revision'].iloc[0]}",
            *changes.index,
            f"Now, revision {trend['revision'].iloc[-1]}",
        ],
        y=[first, *changes, 0],
        measure=["absolute", *["relative"] * len(changes), "total"],
        text=[f"{first:,.5g}", *(f"{change:+,.3g}" for change in changes), f"{last:,.5g}"],
        textposition="outside",
        **{
            key: {"marker": {"color": colour}}
            for key, colour in (
                ("increasing", PALETTE[1]),
                ("decreasing", PALETTE[2]),
                ("totals", "#7B8794"),
            )
        },
    )
    levels = first + np.cumsum([0, *changes])
    pad = 0.3 * np.ptp(levels) or 1.0
    axis = {
        "title": units.label("kg"),
        "range": [levels.min() - pad, levels.max() + pad],
        "automargin": True,
    }
    return _styled(
        go.Figure(bars), "Change in dry mass, by reason", yaxis=axis, xaxis={"automargin": True}
    )

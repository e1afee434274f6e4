"""Charts as SVG, for the review package: Plotly needs a browser to make a still picture."""

import math
from html import escape

import numpy as np

from mpcc.model.frozen import Floats
from mpcc.present.charts import INK, Chart, styles

WIDTH, HEIGHT = 520, 290
_LEFT, _RIGHT, _TOP, _BOTTOM = 66, 505, 52, 248
_GRID = "#DDE3EA"


def _ticks(values: Floats, *, whole: bool = False) -> Floats:
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    rough = max((high - low) / 5, 1e-6 * abs(high), float(whole)) or 1.0
    power = 10 ** math.floor(math.log10(rough))
    step = next(each * power for each in (1, 2, 5, 10) if each * power >= rough)
    first = math.floor(low / step + 1e-9)
    return np.arange(first, max(math.ceil(high / step - 1e-9), first + 1) + 1) * float(step)


def _text(x: float, y: float, words: str, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {more}>{escape(words)}</text>'


def _path(steps: str, colour: str, dashes: str = "", width: float = 1.0) -> str:
    return (
        f'<path d="{steps}" fill="none" stroke="{colour}" stroke-width="{width}" '
        f'stroke-dasharray="{dashes or "none"}"/>'
    )


def to_svg(chart: Chart) -> str:
    x_ticks = _ticks(np.concatenate([[], *(each.x for each in chart.series)]), whole=chart.stepped)
    y_ticks = _ticks(np.concatenate([[], *(each.y for each in chart.series)]))

    def across(x: float) -> float:
        return float(np.interp(x, x_ticks[[0, -1]], [_LEFT, _RIGHT]))

    def up(y: float) -> float:
        return float(np.interp(y, y_ticks[[0, -1]], [_BOTTOM, _TOP]))

    drawn = [_text(4, 15, chart.title, "start", 'font-size="13" font-weight="bold"')]
    for y in y_ticks:
        drawn += [
            _path(f"M{_LEFT} {up(y):.1f}H{_RIGHT}", _GRID),
            _text(_LEFT - 6, up(y) + 4, f"{y:.7g}", "end"),
        ]
    for name, x in (chart.ticks or {f"{x:.7g}": x for x in x_ticks}).items():
        anchor = "end" if chart.ticks and x == x_ticks[-1] else "middle"
        drawn.append(_text(across(x), _BOTTOM + 15, name, anchor))
    drawn.append(_text((_LEFT + _RIGHT) / 2, HEIGHT - 8, chart.x_label))
    drawn.append(_text(-(_TOP + _BOTTOM) / 2, 12, chart.y_label, more='transform="rotate(-90)"'))
    for name, x in chart.marks.items():
        drawn += [
            _path(f"M{across(x):.1f} {_TOP}V{_BOTTOM}", "#8793A1", "2,2"),
            _text(across(x) - 3, _BOTTOM - 5, name, "end"),
        ]
    legend = float(_LEFT)
    for series, colour, dashes in styles(chart):
        points = [
            (across(x), up(y)) for x, y in zip(series.x, series.y, strict=True) if np.isfinite(y)
        ]
        step = "H{:.1f}V{:.1f}" if chart.stepped else "L{:.1f} {:.1f}"
        if points:
            drawn.append(
                _path(
                    "M{:.1f} {:.1f}".format(*points[0])
                    + "m-9 0h18" * (len(points) == 1)
                    + "".join(step.format(*p) for p in points[1:]),
                    colour,
                    dashes,
                    1.6,
                )
            )
        drawn += [
            _path(f"M{legend} 34h20", colour, dashes, 1.6),
            _text(legend + 24, 38, series.name, "start"),
        ]
        legend += 38 + 6 * len(series.name)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" role="img" '
        'font-family="Helvetica, Arial, Liberation Sans, Libertinus Serif" font-size="11" '
        f'fill="{INK}">'
        f"<title>{escape(chart.title)}</title>{''.join(drawn)}</svg>"
    )

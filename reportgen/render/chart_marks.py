"""How each kind of mark looks in a picture. Widths and sizes are in points."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from reportgen.render.plane_marks import PLANE_STYLES
from reportgen.report.document.chart import WIDENING, Chart, Mark, Trace

MANY_DOTS = 200  # So many would touch, and are drawn smaller.
MANY_TURNS, VERY_MANY_TURNS = 30, 150  # Lines that turn so often would run together, and are drawn thinner.
SHADE_STRENGTH, STRIP_STRENGTH = 0.13, 0.75
PALE_STRENGTH = 0.4
WIDER_DOT = 2

_DASHES: tuple[Any, ...] = ("-", (0, (4, 2)), (0, (1, 1.6)), (0, (5, 1.5, 1, 1.5)))
_SYMBOL = {"linestyle": "", "zorder": 6, "clip_on": False}
_STYLES: dict[Mark, dict[str, Any]] = {
    **PLANE_STYLES,
    Mark.LINE: {"zorder": 3},
    Mark.PATH: {"linewidth": 0.6, "alpha": 0.55},
    Mark.LEVEL: {"linewidth": 1.4, "zorder": 4},
    Mark.REFERENCE: {"linewidth": 1.0, "zorder": 4},
    Mark.CURVE: {"linewidth": 1.3, "zorder": 4},
    Mark.TODAY: {"linewidth": 1.0, "zorder": 2},
    Mark.JOINED_POINTS: {"linewidth": 1.6, "marker": "o", "markersize": 4, "zorder": 3},
    Mark.POINTS: {"linestyle": "", "marker": "o", "markeredgewidth": 0, "zorder": 5},
    Mark.PEAK: {**_SYMBOL, "marker": "o", "markersize": 7, "markeredgecolor": "white"},
    Mark.STABLE: {**_SYMBOL, "marker": "D", "markersize": 5.5},
    Mark.UNSTABLE: {**_SYMBOL, "marker": "D", "markersize": 5.5, "markerfacecolor": "white"},
}


def draw_trace(axes: Axes, trace: Trace, chart: Chart) -> Artist:
    x, y = trace.outline()
    if trace.upper is not None:
        strength = 0.32 if trace.mark is Mark.INNER_BAND else 0.18
        return axes.fill_between(x, y, trace.upper, color=trace.colour, alpha=strength, linewidth=0)
    if chart.y.log:
        y = np.where(y > 0, y, np.nan)
    if trace.mark is Mark.BARS:
        return axes.fill_between(x, 0, y, facecolor=(trace.colour, 0.3), edgecolor=trace.colour, linewidth=0.9)

    style = {"color": trace.colour, "linestyle": _DASHES[trace.dash % len(_DASHES)]} | _STYLES[trace.mark]
    if trace.mark is Mark.LINE:
        style["linewidth"] = _line_width(chart)
    if trace.is_widened:
        style["alpha"] = PALE_STRENGTH
        style["linewidth"] *= WIDENING
        style["linestyle"] = _with_dashes_as_before(style["linestyle"])
        if trace.mark is Mark.JOINED_POINTS:
            style["markersize"] += WIDER_DOT
    if trace.mark is Mark.POINTS:
        style["markersize"] = 1.8 if len(x) >= MANY_DOTS else 2.6 if chart.is_small else 4
        style["clip_on"] = chart.x.log or chart.y.log  # Otherwise a dot on the edge is drawn whole.
    return axes.plot(x, y, **style)[0]


def _with_dashes_as_before(pattern: Any) -> Any:
    """matplotlib measures dashes in widths of the line."""
    return pattern if isinstance(pattern, str) else (0, tuple(length / WIDENING for length in pattern[1]))


def draw_overlays(axes: Axes, chart: Chart) -> None:
    """Once the axes have their limits, which these do not change."""
    for threshold in chart.thresholds:
        line = axes.axvline if threshold.is_on_x else axes.axhline
        line(threshold.at, color=threshold.colour, linewidth=0.9, linestyle=(0, (3, 2)), zorder=2)
    for shading in chart.shadings:
        foot, top = shading.strip or (0, 1)
        corners = [[(low, foot), (low, top), (high, top), (high, foot)] for low, high in shading.stretches]
        boxes = np.reshape(corners, (-1, 4, 2))
        shaded = PolyCollection(
            list(boxes if shading.is_on_x else boxes[..., ::-1]),
            transform=axes.get_xaxis_transform() if shading.is_on_x else axes.get_yaxis_transform(),
            facecolor=shading.colour,
            alpha=STRIP_STRENGTH if shading.strip else SHADE_STRENGTH,
            linewidth=0,
        )
        axes.add_collection(shaded, autolim=False)


def _line_width(chart: Chart) -> float:
    turns = max(_turns(trace) for trace in chart.traces if trace.mark is Mark.LINE)
    if turns < MANY_TURNS:
        return 1.9
    return 1.4 if turns < VERY_MANY_TURNS else 1.0


def _turns(trace: Trace) -> int:
    is_rising = np.diff(np.nan_to_num(trace.y)) > 0
    return int(np.count_nonzero(np.diff(is_rising)))

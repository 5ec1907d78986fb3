"""How the marks of portraits and bifurcation diagrams look in a picture. Widths and sizes are in points."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes

from reportgen.report.document.chart import Frame, Mark

FRAMED_HEIGHT = 340  # In the page's pixels, without the legend. A plane needs more than curves in time do.
OVERHANG = 0.012  # Of the frame, so that a line along its edge is seen whole.

_SYMBOL = {"linestyle": "", "zorder": 7, "clip_on": False, "markeredgecolor": "white", "markeredgewidth": 0.8}
PLANE_STYLES: dict[Mark, dict[str, Any]] = {
    Mark.HAIRLINE: {"linewidth": 0.7, "zorder": 2},
    Mark.STROKE: {"linewidth": 1.2, "zorder": 3},
    Mark.BOLD_STROKE: {"linewidth": 1.7, "zorder": 4},
    Mark.SPECK: {"linestyle": "", "marker": "o", "markersize": 1.0, "markeredgewidth": 0, "zorder": 3},
    Mark.DOT: {"linestyle": "", "marker": "o", "markersize": 4, "markeredgewidth": 0, "zorder": 5},
    Mark.CIRCLE: {**_SYMBOL, "marker": "o", "markersize": 8.5},
    Mark.SQUARE: {**_SYMBOL, "marker": "s", "markersize": 7.5},
    Mark.DIAMOND: {**_SYMBOL, "marker": "D", "markersize": 7},
    Mark.TRIANGLE: {**_SYMBOL, "marker": "^", "markersize": 8},
}


def show_frame(axes: Axes, frame: Frame) -> None:
    x, y = ((low - OVERHANG * (high - low), high + OVERHANG * (high - low)) for low, high in frame)
    axes.set_xlim(x)
    axes.set_ylim(y)

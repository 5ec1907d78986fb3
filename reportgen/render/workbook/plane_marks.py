"""How the marks of portraits and bifurcation diagrams look in a native chart. Widths and sizes are in points."""

from __future__ import annotations

import math
from typing import Any

from reportgen.report.document.chart import Chart, Mark

FEWEST_INTERVALS, MOST_INTERVALS = 4, 14
WHOLE = 1e-6
WIDTH_AN_EXTRA_ROW = 110  # Pixels.

PLANE_LINE_WIDTHS = {Mark.HAIRLINE: 0.75, Mark.STROKE: 1.25, Mark.BOLD_STROKE: 2.0}
PLANE_MARKERS = {
    Mark.SPECK: ("circle", 2),
    Mark.DOT: ("circle", 4),
    Mark.CIRCLE: ("circle", 9),
    Mark.SQUARE: ("square", 8),
    Mark.DIAMOND: ("diamond", 10),
    Mark.TRIANGLE: ("triangle", 9),
}


def plane_rows(chart: Chart, width: int) -> int:
    """The rows of a sheet that a chart with a frame needs beyond the usual, so as not to be a flat strip."""
    return width // WIDTH_AN_EXTRA_ROW if chart.frame else 0


def framed_axis(low: float, high: float) -> dict[str, Any]:
    """Excel counts its ticks from the low end, so they are round only if their step divides that."""
    power = 10.0 ** math.floor(math.log10(high - low))
    steps = (power * share for share in (2, 1, 0.5, 0.2, 0.1))
    fitting = (step for step in steps if FEWEST_INTERVALS <= (high - low) / step + WHOLE <= MOST_INTERVALS)
    step = next((step for step in fitting if abs(low / step - round(low / step)) < WHOLE), None)
    return {"min": low, "max": high, "major_unit": step}

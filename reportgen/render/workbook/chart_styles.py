"""The look of a native chart's marks and axes, as XlsxWriter's options. Widths and sizes are in points."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from reportgen.formula.functions import Array
from reportgen.language import DIGITS
from reportgen.render.workbook.number_formats import number_format
from reportgen.render.workbook.plane_marks import PLANE_LINE_WIDTHS, PLANE_MARKERS
from reportgen.render.workbook.styles import GREY, NAVY
from reportgen.report.document.chart import NEARLY_ALL, WIDENING, Axis, Mark, Trace, visible_floor
from reportgen.report.document.workbook import excel_calendar

Options = dict[str, Any]

FONT: Options = {"name": "Arial", "size": 9, "color": GREY, "bold": False}
AXIS_TITLE_FONT: Options = FONT | {"size": 10}
AXIS: Options = {"num_font": FONT, "line": {"color": "#B5BCC6"}, "label_position": "low"}
NO_LINE: Options = {"line": {"none": True}}
NO_MARKER: Options = {"marker": {"type": "none"}}

LONG_TITLE = 55  # Characters.
DENSE_LINE, MANY_DOTS = 1000, 200  # Points. So many are drawn finer.
PATH_STRENGTH = 0.55
MOST_DATE_INTERVALS = 7
OVER_A_YEAR = 400  # Days.

_DASHES = ("solid", "dash", "round_dot", "dash_dot")
_DAY_STEPS = (1, 2, 7, 14, 28, 56, 91, 182, 365)
_LINE_WIDTHS = {
    **PLANE_LINE_WIDTHS,
    Mark.LINE: 2.0,
    Mark.JOINED_POINTS: 1.75,
    Mark.PATH: 0.5,
    Mark.BARS: 1.5,
    Mark.LEVEL: 1.5,
    Mark.REFERENCE: 1.25,
    Mark.CURVE: 1.25,
    Mark.TODAY: 1.0,
}
# LibreOffice draws no border round a marker, so a hollow one would vanish.
_MARKERS = {
    **PLANE_MARKERS,
    Mark.POINTS: ("circle", 5),
    Mark.JOINED_POINTS: ("circle", 5),
    Mark.PEAK: ("circle", 8),
    Mark.STABLE: ("diamond", 8),
    Mark.UNSTABLE: ("triangle", 8),
}


def title_font(title: str) -> Options:
    return {"name": "Arial", "size": 11 if len(title) < LONG_TITLE else 10, "bold": True, "color": NAVY}


def trace_style(trace: Trace) -> Options:
    style = _line(trace) | _marker(trace)
    if trace.mark is Mark.PEAK and trace.label:
        style["data_labels"] = {
            "value": True,
            "position": "above",
            "num_format": number_format(trace.y, digits=DIGITS, may_change=True),
            "font": FONT | {"bold": True, "color": trace.colour},
        }
    return style


def _line(trace: Trace) -> Options:
    if trace.mark not in _LINE_WIDTHS:
        return NO_LINE
    line = {"color": trace.colour, "width": _LINE_WIDTHS[trace.mark], "dash_type": _DASHES[trace.dash % len(_DASHES)]}
    if trace.mark is Mark.LINE and len(trace.x) >= DENSE_LINE:
        line["width"] = 1.5
    if trace.is_widened:
        # LibreOffice draws the first series on top, and Excel the last. Either way, the thinner line shows through.
        line |= {"width": _LINE_WIDTHS[trace.mark] * WIDENING, "transparency": 60}
    if trace.mark is Mark.PATH:
        line |= {"color": paled(trace.colour, PATH_STRENGTH), "transparency": 40}
    return {"line": line}


def _marker(trace: Trace) -> Options:
    if trace.mark not in _MARKERS:
        return NO_MARKER
    shape, size = _MARKERS[trace.mark]
    if trace.mark is Mark.POINTS and len(trace.x) >= MANY_DOTS:
        size = 2
    border = {"none": True} if trace.mark is Mark.SPECK else {"color": trace.colour}
    return {"marker": {"type": shape, "size": size, "fill": {"color": trace.colour}, "border": border}}


def paled(colour: str, strength: float) -> str:
    """Mixed with white."""
    channels = bytes.fromhex(colour.removeprefix("#"))
    return "#" + bytes(round(255 - strength * (255 - channel)) for channel in channels).hex().upper()


def axis_style(axis: Axis, values: Array, *, has_grid: bool) -> Options:
    return AXIS | {"major_gridlines": {"visible": has_grid, "line": {"color": "#E8EBF0"}}} | _scale(axis, values)


def _scale(axis: Axis, values: Array) -> Options:
    values = values / axis.scale
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    if axis.log:
        floor = 10.0 ** math.floor(math.log10(visible_floor(values)))
        is_short_in_full = floor >= 1e-5 and largest < 1e7
        return {"log_base": 10, "min": floor, "num_format": "General" if is_short_in_full else "0E+00"}
    if calendar := excel_calendar(axis.dates):
        days = _extent(values) * calendar.days
        step = next((step for step in _DAY_STEPS if days <= MOST_DATE_INTERVALS * step), None)
        return {"num_format": "d mmm" if days < OVER_A_YEAR else "mmm yyyy", "major_unit": step}
    if axis.is_share:
        return {"num_format": _share_format(largest)} | ({"max": 1} if NEARLY_ALL < largest <= 1 else {})
    has_whole_thousands = 1000 <= largest < 1e10 and _extent(values) > 20  # A shorter axis has ticks with decimals.
    return {"num_format": "#,##0" if has_whole_thousands else "General"}


def _extent(values: Array) -> float:
    return float(np.nanmax(values) - np.nanmin(values))


def _share_format(largest: float) -> str:
    """With the digits that tell about eight ticks apart."""
    if largest > 0.08:
        return "0%"
    return "0.0%" if largest > 0.008 else "0.0E+00"

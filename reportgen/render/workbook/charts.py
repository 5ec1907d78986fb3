"""Native charts."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from reportgen.formula import excel_limits
from reportgen.formula.functions import Array
from reportgen.render.workbook.chart_data import Cells, ChartData
from reportgen.render.workbook.chart_styles import (
    AXIS,
    AXIS_TITLE_FONT,
    FONT,
    NO_LINE,
    NO_MARKER,
    Options,
    axis_style,
    title_font,
    trace_style,
)
from reportgen.render.workbook.dates import serials
from reportgen.render.workbook.sheet import Sheet
from reportgen.render.workbook.styles import RULE
from reportgen.report.document.chart import Axis, Chart, Mark, Trace, visible_floor
from reportgen.report.document.workbook import excel_calendar

SHADING_STROKES = 240  # Across a band: so many just touch.
EDGE_OF_A_BAND = 1  # The one of its series that stands for it in the legend.
LEGEND_SYMBOL_PIXELS, LEGEND_LETTER_PIXELS = 70, 6
LONGEST_ALT_TEXT = 1000
_MOVES_BUT_KEEPS_ITS_SIZE = 2


class Box(NamedTuple):
    """Where a chart stands: in a row, and in pixels from the sheet's left edge."""

    row: int
    left: int
    width: int
    height: int


def legend_rows(chart: Chart, width: int) -> int:
    """The rows of a sheet that the legend will take from the plot."""
    if not chart.legend:
        return 0
    entry_width = LEGEND_SYMBOL_PIXELS + LEGEND_LETTER_PIXELS * max(map(len, chart.legend))
    return math.ceil(len(chart.legend) / max(1, width // entry_width))


def draw_chart(sheet: Sheet, box: Box, chart: Chart, data: ChartData) -> None:
    drawn = _bars(chart, data) if chart.categories else _Scatter(chart, data).drawn()
    drawn.set_title({"name": data.text(chart.title), "name_font": title_font(chart.title)})
    drawn.set_chartarea({"border": {"color": RULE}})
    drawn.set_size({"width": box.width, "height": box.height})
    drawn.show_hidden_data()
    options = {
        "x_offset": box.left,
        "y_offset": 2,
        "object_position": _MOVES_BUT_KEEPS_ITS_SIZE,
        "description": chart.alt[:LONGEST_ALT_TEXT],
    }
    sheet.raw.insert_chart(box.row, 0, drawn, options)


def _axis(axis: Axis, values: Array, data: ChartData, *, has_grid: bool) -> Options:
    options = axis_style(axis, values, has_grid=has_grid)
    if axis.label:
        options |= {"name": data.text(axis.label), "name_font": AXIS_TITLE_FONT}
    return options


def _points(x: Cells, y: Cells) -> Options:
    return {"categories": x.for_series, "values": y.for_series}


def _bars(chart: Chart, data: ChartData) -> Any:
    [bars] = chart.traces
    drawn = data.sheet.book.workbook.add_chart({"type": "bar"})
    points = _points(data.texts(chart.categories), data.numbers(chart.x.label, bars.y))
    drawn.add_series(points | {"fill": {"color": bars.colour}, "gap": 60})
    # The first bar is to be on top. That turns the chart over, so "high" is at the bottom.
    drawn.set_x_axis(_axis(chart.x, bars.y, data, has_grid=True) | {"label_position": "high"})
    drawn.set_y_axis(AXIS | {"reverse": True})
    drawn.set_legend({"none": True})
    return drawn


class _Scatter:
    """Every chart but one of bars by category."""

    def __init__(self, chart: Chart, data: ChartData) -> None:
        self.chart = chart
        self.data = data
        self.every_x = np.concatenate([trace.outline()[0] for trace in chart.traces])
        self.every_y = chart.heights()
        self.x_floor = visible_floor(self.every_x) if chart.x.log else -np.inf
        self.y_floor = visible_floor(self.every_y) if chart.y.log else -np.inf

    def drawn(self) -> Any:
        chart = self.chart
        drawn = self.data.sheet.book.workbook.add_chart({"type": "scatter", "subtype": "straight_with_markers"})
        not_in_legend = []
        bands_first = sorted(chart.traces, key=lambda trace: trace.upper is None)
        for trace in bands_first:
            for part, series in enumerate(self._series(trace)):
                if trace.is_in_legend and (trace.upper is None or part == EDGE_OF_A_BAND):
                    series["name"] = self.data.text(trace.label)
                else:
                    not_in_legend.append(len(drawn.series))
                if len(drawn.series) == excel_limits.CHART_SERIES:  # XlsxWriter would drop it.
                    raise RuntimeError(f"Excel does not allow so many series in the chart '{chart.title}'.")
                drawn.add_series(series)
        at_the_edge = {"crossing": "min"}
        drawn.set_x_axis(_axis(chart.x, self.every_x, self.data, has_grid=False) | self._time_limits() | at_the_edge)
        from_zero = {"min": 0} if chart.y_range and chart.y_range[0] == 0 else {}
        drawn.set_y_axis(_axis(chart.y, self.every_y, self.data, has_grid=True) | at_the_edge | from_zero)
        if chart.legend:
            drawn.set_legend({"position": "bottom", "font": FONT, "delete_series": not_in_legend})
        else:
            drawn.set_legend({"none": True})
        return drawn

    def _time_limits(self) -> Options:
        """Time fills its axis, but a live chart must be free to grow with t_end."""
        axis = self.chart.x
        if axis.log or not (axis.is_time or axis.dates):
            return {}
        ends = np.array([np.nanmin(self.every_x), np.nanmax(self.every_x)])
        if calendar := excel_calendar(axis.dates):
            ends = serials(calendar, ends)
        first, last = ends.tolist()
        is_live = any(self.data.live_run(trace) for trace in self.chart.traces)
        return {"min": first} if is_live else {"min": first, "max": last}

    def _series(self, trace: Trace) -> list[Options]:
        if trace.upper is not None:
            return self._band(trace, trace.upper)
        if level := self.data.live_level(trace, self.chart.y):
            return [_points(self.data.fixed(trace.x, self.chart.x, self.x_floor), level) | trace_style(trace)]
        if trace.link and (run := self.data.live_run(trace)):
            x = self.data.live(run, trace, trace.link.x, self.chart.x)
            y = self.data.live(run, trace, trace.link.y, self.chart.y)
            return [_points(x, y) | trace_style(trace)]
        return [self._fixed(*trace.outline()) | trace_style(trace)]

    def _fixed(self, x: Array, y: Array) -> Options:
        return _points(self.data.fixed(x, self.chart.x, self.x_floor), self.data.fixed(y, self.chart.y, self.y_floor))

    def _band(self, trace: Trace, upper: Array) -> list[Options]:
        """Its two edges, with close-set error bars as shading: a scatter chart has no fill."""
        is_inner = trace.mark is Mark.INNER_BAND
        faint = {"line": {"color": trace.colour, "width": 1.0 if is_inner else 0.5, "transparency": 60}}
        edges = [self._fixed(trace.x, edge) | faint | NO_MARKER for edge in (trace.y, upper)]

        even = np.linspace(trace.x[0], trace.x[-1], SHADING_STROKES)
        low = np.interp(even, trace.x, np.maximum(trace.y, self.y_floor))
        high = np.interp(even, trace.x, np.maximum(upper, self.y_floor))
        lengths = "=" + self.data.numbers(self.chart.y.label, np.nan_to_num(high - low)).reference
        strokes = {
            "type": "custom",
            "direction": "minus",
            "end_style": 0,
            "plus_values": lengths,
            "minus_values": lengths,
            "line": {"color": trace.colour, "width": 1.25, "transparency": 85},
        }
        shading = self._fixed(even, high) | NO_LINE | NO_MARKER | {"y_error_bars": strokes}
        return [shading, *edges]

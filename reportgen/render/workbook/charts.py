"""Native charts."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from reportgen.formula import excel_limits
from reportgen.formula.functions import Array
from reportgen.render.workbook.chart_data import Cells, ChartData
from reportgen.render.workbook.chart_overlays import UNSEEN_AXIS, Overlays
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
from reportgen.render.workbook.plane_marks import framed_axis
from reportgen.render.workbook.sheet import Sheet
from reportgen.render.workbook.styles import RULE
from reportgen.report.document.chart import Axis, Chart, Mark, Trace, extent_of, visible_floor
from reportgen.report.document.workbook import excel_calendar

SHADING_STROKES = 240  # Across a band: so many just touch.
EDGE_OF_A_BAND = 1  # The one of its series that stands for it in the legend.
LEGEND_SYMBOL_PIXELS, LEGEND_LETTER_PIXELS = 70, 6
ENDS_APART = 0.09  # Of the lines' height: room for a label between two.
ROOM_FOR_ENDS = 0.3  # Of the chart's width.
PLOT_LEFT, PLOT_TOP, PLOT_BOTTOM = 85, 48, 58  # Pixels, round a plot whose lines are named at their ends.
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
    drawn = _bars(chart, data) if chart.categories else _Scatter(chart, data, box).drawn()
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

    def __init__(self, chart: Chart, data: ChartData, box: Box) -> None:
        self.chart = chart
        self.box = box
        self.overlays = Overlays(chart, data, box.width)
        self.data = data
        self.every_x = chart.widths()
        self.every_y = chart.heights()
        self.x_floor = visible_floor(self.every_x) if chart.x.log else -np.inf
        self.y_floor = visible_floor(self.every_y) if chart.y.log else -np.inf

    def drawn(self) -> Any:
        chart = self.chart
        drawn = self.data.sheet.book.workbook.add_chart({"type": "scatter", "subtype": "straight_with_markers"})
        not_in_legend = []
        named_at_ends, extras = self._named_at_their_ends(), self._for_shared_scales()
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
            if any(trace is each for each in named_at_ends):
                x, y = self._cells(trace.x[-1:], trace.y[-1:])
                extras.append(self.overlays.label(x, y, trace.label, trace.colour, "right"))
        for series in (*extras, *self.overlays.series()):
            not_in_legend.append(len(drawn.series))
            drawn.add_series(series)
            if "y2_axis" in series:
                drawn.set_y2_axis(UNSEEN_AXIS)
        at_the_edge = {"crossing": "min"}
        x_frame, y_frame = (framed_axis(*ends) for ends in chart.frame) if chart.frame else ({}, {})
        drawn.set_x_axis(
            _axis(chart.x, self.every_x, self.data, has_grid=False) | self._time_limits() | at_the_edge | x_frame
        )
        from_zero = {"min": 0} if chart.y_range and chart.y_range[0] == 0 else {}
        to_one = {"max": 1} if chart.ends_at_one else {}
        drawn.set_y_axis(
            _axis(chart.y, self.every_y, self.data, has_grid=True) | at_the_edge | from_zero | to_one | y_frame
        )
        if named_at_ends:
            drawn.set_plotarea({"layout": self._layout(named_at_ends)})
        if chart.legend and not named_at_ends:
            drawn.set_legend({"position": "bottom", "font": FONT, "delete_series": not_in_legend})
        else:
            drawn.set_legend({"none": True})
        return drawn

    def _named_at_their_ends(self) -> list[Trace]:
        """Only lines that end well apart, since a label cannot be moved aside; and none that an edit could move."""
        chart = self.chart
        lines = chart.lines_named_at_their_ends
        if not lines or chart.y.log or not chart.x.is_time or any(map(self.data.live_run, chart.traces)):
            return []
        low, high = extent_of(np.append(self.every_y, 0), chart.y)
        are_apart = np.diff(np.sort([line.y[-1] for line in lines])).min(initial=np.inf) > ENDS_APART * (high - low)
        return lines if are_apart and self._room_for_names(lines) < ROOM_FOR_ENDS else []

    def _room_for_names(self, lines: list[Trace]) -> float:
        return LEGEND_LETTER_PIXELS * (3 + max(len(line.label) for line in lines)) / self.box.width

    def _layout(self, named_at_ends: list[Trace]) -> Options:
        left, top, bottom = PLOT_LEFT / self.box.width, PLOT_TOP / self.box.height, PLOT_BOTTOM / self.box.height
        return {
            "x": left,
            "y": top,
            "width": 1 - left - self._room_for_names(named_at_ends),
            "height": 1 - top - bottom,
        }

    def _for_shared_scales(self) -> list[Options]:
        """Two unseen points, in the corners. Unlike fixed limits, they let a live chart grow."""
        chart = self.chart
        if not (chart.x_covers or chart.y_covers):
            return []
        corners = np.array(extent_of(self.every_x, chart.x)), np.array(extent_of(self.every_y, chart.y))
        return [self._fixed(*corners) | NO_LINE | NO_MARKER]

    def _time_limits(self) -> Options:
        """Time fills its axis."""
        axis = self.chart.x
        if axis.log or not (axis.is_time or axis.dates):
            return {}
        ends = np.array([np.nanmin(self.every_x), np.nanmax(self.every_x)])
        calendar = excel_calendar(axis.dates)
        first, last = (serials(calendar, ends) if calendar else ends / axis.scale).tolist()
        run = next(filter(None, map(self.data.live_run, self.chart.traces)), None)
        if not run:
            return {"min": first, "max": last}
        if not (axis.is_time and "t_end" in run.cells):
            return {"min": first}
        return {"min": first, "max": last, "name": self.data.title_of_time(run, axis.label, float(ends[1]))}

    def _series(self, trace: Trace) -> list[Options]:
        if trace.upper is not None:
            return self._band(trace, trace.upper)
        if curve := self.overlays.curve(trace):
            return [curve]
        if level := self.data.live_level(trace, self.chart.y):
            return [_points(self.data.fixed(trace.x, self.chart.x, self.x_floor), level) | trace_style(trace)]
        if trace.link and (run := self.data.live_run(trace)):
            x = self.data.live(run, trace, trace.link.x, self.chart.x)
            y = self.data.live(run, trace, trace.link.y, self.chart.y)
            return [_points(x, y) | trace_style(trace)]
        return [self._fixed(*trace.outline()) | trace_style(trace)]

    def _fixed(self, x: Array, y: Array) -> Options:
        return _points(*self._cells(x, y))

    def _cells(self, x: Array, y: Array) -> tuple[Cells, Cells]:
        return self.data.fixed(x, self.chart.x, self.x_floor), self.data.fixed(y, self.chart.y, self.y_floor)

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

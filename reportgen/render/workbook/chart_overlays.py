"""Marks, shading and curves in a native chart, as series. They are formulas where the run's sheet allows.

What is upright goes on a second y axis, unseen, from 0 to 1. So it always fills the chart's height, and leaves the
first axis free to follow the lines.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from reportgen.formula.functions import Array
from reportgen.formula.tree import Node, Number, call
from reportgen.render.workbook.chart_data import Cells, ChartData
from reportgen.render.workbook.chart_label_places import LabelPlaces
from reportgen.render.workbook.chart_styles import FONT, NO_LINE, NO_MARKER, Options, paled, trace_style
from reportgen.render.workbook.written_run import WrittenRun
from reportgen.report.document.chart import Axis, Chart, Formulas, Shading, Threshold, Trace, darkened, extent_of
from reportgen.text import Text

STROKES = 241  # So many just touch. Being odd, they seldom fall on the very time of a row.
STROKE_PIXELS = 0.62  # Of a stroke's width in points, for each pixel of the chart's that it has to itself.
TOP_OF_UPRIGHTS = 1.0
AT_THE_FOOT = 0.12  # Of the chart's height.
UNSEEN_AXIS: Options = {
    "min": 0,
    "max": TOP_OF_UPRIGHTS,
    "label_position": "none",
    "major_tick_mark": "none",
    "line": {"none": True},
    "major_gridlines": {"visible": False},
}
_PLAIN = Axis()
_UPRIGHT = {"y2_axis": True}


class Overlays:
    def __init__(self, chart: Chart, data: ChartData, width: int) -> None:
        self.chart, self.data = chart, data
        self.span = extent_of(chart.widths(), chart.x)
        self.stroke_width = round(max(0.75, STROKE_PIXELS * width / STROKES), 2)
        self.places = LabelPlaces(chart, width)

    def series(self) -> list[Options]:
        """Those on the second axis come last, as they do in the file."""
        every = [series for each in self.chart.shadings for series in self._shading(each)]
        every += [series for each in self.chart.thresholds for series in self._threshold(each)]
        if self.places.raised_top is not None:  # Unlike a fixed limit, an unseen point lets a live chart grow.
            corner = self._fixed(self.span[:1], self.chart.x), self._fixed([self.places.raised_top], self.chart.y)
            every.append(_points(*corner) | NO_LINE | NO_MARKER)
        return sorted(every, key=lambda series: "y2_axis" in series)

    def curve(self, trace: Trace) -> Options | None:
        """None if it cannot be live."""
        run = self.data.run_for(trace.formulas)
        if not (run and trace.formulas):
            return None
        y = self.data.worked_out(run, trace.formulas.trees[0], trace.x, self.chart.y)
        return _points(self._fixed(trace.x, self.chart.x), y) | trace_style(trace)

    def _threshold(self, threshold: Threshold) -> Iterator[Options]:
        chart, run = self.chart, self.data.run_for(threshold.formulas)
        axis = chart.x if threshold.is_on_x else chart.y
        at = self._repeated(run, threshold.formulas, 0, threshold.at, 2, axis)
        line = {"line": {"color": threshold.colour, "width": 1.0, "dash_type": "dash"}} | NO_MARKER
        text = (
            threshold.label if run else self._not_live(threshold.text, threshold.formulas)
        )  # A live value may change.
        if threshold.is_on_x:
            yield _points(at, self._fixed([0, TOP_OF_UPRIGHTS], _PLAIN)) | line | _UPRIGHT
            place = self.places.take(threshold.at, text)
            height = self._fixed([place.height], _PLAIN)
            x = at._replace(length=1)
            yield self.label(x, height, text, threshold.colour, place.side, is_backed=place.is_over_lines) | _UPRIGHT
        else:
            across = self._fixed(self.span, chart.x)
            yield _points(across, at) | line
            yield self.label(across.last, at.last, text, threshold.colour, "left", is_backed=True)

    def _shading(self, shading: Shading) -> Iterator[Options]:
        chart, run = self.chart, self.data.run_for(shading.formulas)
        text = shading.label if run else self._not_live(shading.label, shading.formulas)
        edges = (np.geomspace if chart.x.log else np.linspace)(*self.span, STROKES + 1)
        along = (edges[:-1] + edges[1:]) / 2
        x = self._fixed(along, chart.x)
        if shading.strip:
            line = {"color": shading.colour, "width": self.stroke_width}
        else:
            line = {"color": paled(shading.colour, 0.6), "width": self.stroke_width, "transparency": 72}
        strokes = {"direction": "minus", "end_style": 0, "line": line}
        if shading.is_on_x:
            foot, top = shading.strip or (0, TOP_OF_UPRIGHTS)
            if run and shading.formulas:
                y = self.data.worked_out(run, shading.formulas.trees[0], along, _PLAIN, where_true=top)
            elif shading.stretches:
                holds = np.any([(along >= low) & (along <= high) for low, high in shading.stretches], axis=0)
                y = self._fixed(np.where(holds, top, np.nan), _PLAIN)
            else:
                return
            bars = {"y_error_bars": strokes | {"type": "fixed", "value": top - foot}}
            yield _points(x, y) | NO_LINE | NO_MARKER | bars | _UPRIGHT
            if shading.label and (run or shading.stretches):
                start = shading.stretches[0][0] if shading.stretches else self.span[0]
                first = self.data.first_with_a_number(x, y) if run else self._fixed([start], chart.x)
                height = self._fixed([AT_THE_FOOT], _PLAIN)  # The top is where a peak has its label.
                yield self.label(first, height, text, shading.colour, "right") | _UPRIGHT
            return
        [(low, high)] = shading.stretches
        y = self._repeated(run, shading.formulas, 1, high, STROKES, chart.y)
        if run and shading.formulas:
            lengths = self.data.worked_out(run, call("-", *reversed(shading.formulas.trees)), along, _PLAIN)
        else:
            lengths = self._fixed(np.full(STROKES, high - low), _PLAIN)
        custom = dict.fromkeys(["plus_values", "minus_values"], "=" + lengths.reference) | {"type": "custom"}
        yield _points(x, y) | NO_LINE | NO_MARKER | {"y_error_bars": strokes | custom}
        yield self.label(x.last, y.last, text, shading.colour, "left", is_backed=True)

    def _not_live(self, text: str, formulas: Formulas | None) -> str:
        """What stays put while the lines round it follow an edit must say so."""
        stays_behind = formulas and not formulas.is_given and any(map(self.data.live_run, self.chart.traces))
        return self.data.sheet.say(Text("{mark} (as built)", mark=text)) if stays_behind else text

    def _repeated(
        self, run: WrittenRun | None, formulas: Formulas | None, place: int, value: float, count: int, axis: Axis
    ) -> Cells:
        tree: Node = formulas.trees[place] if formulas else Number(value)
        if run and tree.names:
            return self.data.worked_out(run, tree, np.zeros(count), axis)
        return self._fixed(np.full(count, value), axis)

    def label(self, x: Cells, y: Cells, text: str, colour: str, side: str, *, is_backed: bool = False) -> Options:
        """A point that shows nothing but its name."""
        label = {"series_name": True, "value": False, "position": side, "font": FONT | {"color": darkened(colour)}}
        if is_backed:
            label["fill"] = {"color": "#FFFFFF"}
        return _points(x, y) | NO_LINE | NO_MARKER | {"name": self.data.text(text or " "), "data_labels": label}

    def _fixed(self, values: Sequence[float] | Array, axis: Axis) -> Cells:
        return self.data.fixed(np.array(values, float), axis, floor=0)


def _points(x: Cells, y: Cells) -> Options:
    return {"categories": x.for_series, "values": y.for_series}

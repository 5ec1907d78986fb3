"""From chart rows, or our own choice, to charts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from reportgen.formula import excel_limits
from reportgen.formula.functions import Array
from reportgen.model.charts import ChartRequest
from reportgen.report.charts import results as result_charts
from reportgen.report.charts.choosing import chosen_charts, run_charts
from reportgen.report.charts.selecting import group_name, grouped, selected
from reportgen.report.charts.series import series_charts
from reportgen.report.document.sections import Axis, Chart, Mark
from reportgen.report.formatter import Voice
from reportgen.report.tables.results import spaced
from reportgen.text import Text

MOST_SPLITS, MOST_ON_A_SHEET = 12, 3


def study_charts(voice: Voice) -> tuple[list[Chart], list[str]]:
    """The charts, and a note for each row that could not be drawn."""
    asked, notes = voice.study.plan.charts, []
    charts = list(result_charts.data_charts(voice))
    for request in asked or chosen_charts(voice):
        drawn = list(_charts(voice, request, range(len(voice.runs))))
        if asked and not drawn and request.cell:
            notes.append(
                voice.say(
                    Text(
                        "{cell}: this chart is left out, because no run has anything to draw in it.",
                        cell=request.cell.place,
                    )
                )
            )
        charts += drawn
    charts += [*result_charts.influence_chart(voice), *result_charts.convergence_chart(voice)]
    return [replace(chart, alt=_described(voice, chart)) for chart in charts], notes


def charts_of_run(voice: Voice, place: int) -> list[Chart]:
    run = voice.runs[place]
    asked = [
        replace(request, by=())
        for request in voice.study.plan.charts or run.model.charts
        if request.style == "lines" and request.names[0] in run.table and selected(voice, request, [place])
    ]
    distinct = {
        (request.names, request.against, request.log_y): request for request in reversed(asked or run_charts(run))
    }
    charts = [
        chart for request in reversed(distinct.values()) for chart in _charts(voice, request, [place], named=False)
    ]
    return [replace(chart, alt=_described(voice, chart)) for chart in charts[:MOST_ON_A_SHEET]]


def _charts(voice: Voice, request: ChartRequest, among: Sequence[int], *, named: bool = True) -> Iterator[Chart]:
    groups = grouped(voice, selected(voice, request, among), request.by)
    for places in (groups[k] for k in spaced(len(groups), MOST_SPLITS)):
        run = voice.runs[places[0]]
        title = voice.say(request.title) or _title(voice, request, places[0])
        if request.by:
            title += f": {group_name(voice, run, request.by)}"
        elif not request.title and named and len(places) == 1 < len(voice.runs):
            title += f": {voice.run_name(run)}"
        if request.style != "lines":
            found = [result_charts.histogram_chart(voice, request, places, title)]
        elif request.against and request.against not in run.table:
            is_series = any(name in run.table for name in request.names)
            found = [] if is_series else [result_charts.result_chart(voice, request, places, title)]
        else:
            drawable = any(name in run.table or (name in run.values and not request.against) for name in request.names)
            found = list(series_charts(voice, request, places, title)) if drawable else []
        for chart in found:
            if chart and _has_points(chart):
                yield from _in_parts(voice, chart)


def _in_parts(voice: Voice, chart: Chart) -> list[Chart]:
    """A chart with more lines than Excel can draw, as several. In a workbook a band takes three series."""
    series_a_trace = 3 if any(trace.mark is Mark.BAND for trace in chart.traces) else 1
    count = math.ceil(len(chart.traces) / (excel_limits.CHART_SERIES // series_a_trace))
    if count == 1:
        return [chart]
    size = math.ceil(len(chart.traces) / count)
    return [
        replace(
            chart,
            title=voice.say(Text("{title} ({part} of {count})", title=chart.title, part=part + 1, count=count)),
            traces=chart.traces[part * size : (part + 1) * size],
        )
        for part in range(count)
    ]


def _has_points(chart: Chart) -> bool:
    def visible(values: Array, axis: Axis) -> Array:
        return np.asarray(values > 0 if axis.log else np.isfinite(values))

    x, y = (chart.y, chart.x) if chart.categories else (chart.x, chart.y)
    return any(
        (visible(trace.x, x) & visible(trace.y, y)).any() for trace in chart.traces if trace.mark is not Mark.REFERENCE
    )


def _title(voice: Voice, request: ChartRequest, place: int) -> str:
    run = voice.runs[place]
    labels = [
        voice.label(run, name)
        for name in request.names
        if name in run.table or request.against or request.style != "lines"
    ]
    names = ", ".join(labels if len(", ".join(labels)) < 60 else request.names) or ", ".join(request.names)
    if request.style == "distribution":
        return voice.say(Text("Distribution of {series} at the end", series=names))
    if request.style == "histogram":
        return voice.say(Text("Histogram: {series}", series=names))
    return (
        voice.say(Text("{y} against {x}", y=names, x=voice.label(run, request.against))) if request.against else names
    )


def _described(voice: Voice, chart: Chart) -> str:
    """Alt text: what is drawn, and the range of each named line."""
    say = voice.say
    spell = say.percent if (chart.x if chart.categories else chart.y).is_share else say.number
    if chart.categories:
        bars = [
            f"{name}: {spell(value, 2)}"
            for name, value in zip(chart.categories, chart.traces[0].y.tolist(), strict=True)
        ]
        return f"{chart.title}. {'; '.join(bars)}."
    lines = []
    for trace in chart.traces:
        if (
            trace.mark in (Mark.LINE, Mark.POINTS, Mark.JOINED_POINTS, Mark.BARS, Mark.LEVEL)
            and np.isfinite(trace.y).any()
        ):
            low, high = (spell(float(end), 3) for end in (np.nanmin(trace.y), np.nanmax(trace.y)))
            extent = voice.between(low, high)
            lines += [] if chart.y.dates else [f"{trace.label or chart.y.label}: {extent}"]
    return f"{chart.title}. {say(Text('{y} against {x}', y=chart.y.label, x=chart.x.label))}. {'; '.join(lines[:8])}"

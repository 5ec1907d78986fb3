"""Charts of series: against time, and against each other."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.functions import Array
from reportgen.formula.tree import Name
from reportgen.model.charts import ChartRequest
from reportgen.model.model import peak_of, peak_time_of
from reportgen.report.charts import by_group, captions, curves
from reportgen.report.charts.axes import axis_of
from reportgen.report.charts.selecting import MOST_LINES, colour, dash_of_method, differing_keys
from reportgen.report.charts.steady_states import steady_state_marks
from reportgen.report.document.chart import DASHED, INK, RED, Axis, Chart, Link, Mark, Trace
from reportgen.report.formatter import joined, with_aside
from reportgen.report.quantities import has_many_outcomes
from reportgen.report.study import ReportedStudy
from reportgen.report.thinning import spaced
from reportgen.text import Text

MOST_RUNS_BY_DASH = 3  # With more, each series has a chart of its own.
LEVEL_DASHES = 3  # Every pattern but the solid one.
PATHS_SHOWN = 3
MOST_MEMBERS_WITH_BANDS = 4  # Their lines run close together, and more bands would hide each other.
MOST_LINES_WITH_PATHS = 2  # Among more, single paths are a tangle.
SAME_CURVE = 0.01  # Of a curve's height.


@dataclass(frozen=True)
class _Line:
    """One series of one run, and how it is drawn."""

    index: int
    name: str
    mark: Mark
    label: str
    colour: str
    dash: int

    def through(self, x: Array, y: Array, link: Link | None = None) -> Trace:
        return Trace(self.mark, x, y, self.label, self.colour, self.dash, link=link, run_index=self.index)


def series_charts(study: ReportedStudy, request: ChartRequest, selected: list[int], title: str) -> Iterator[Chart]:
    """One chart, or one for each series where that would have too many lines."""
    indices = study.telling(selected, MOST_LINES)
    runs = [study.runs[index] for index in indices]
    series = [name for name in request.names if _is_series(name, runs)]
    levels = [name for name in request.names if name not in series and _is_level(name, runs)]

    if parts := by_group.parts_of(study, series, selected):
        yield from _in_parts(study, request, parts, levels, title)
        return
    is_crowded = len(runs) > MOST_RUNS_BY_DASH or len(series) * len(runs) > MOST_LINES
    if len(series) > 1 and len(runs) > 1 and is_crowded:
        for name in series:
            part, label = replace(request, names=(name, *levels)), study.words(runs[0]).label(name)
            yield from series_charts(study, part, selected, f"{title}: {label}")
        return

    lines = list(_lines(study, request, indices, series))
    if request.against:
        traces = [_in_a_plane(study, line, request.against) for line in lines]
        for name in series:
            traces += steady_state_marks(study, request, indices, name, traces)
    else:
        traces = [trace for line in lines for trace in _against_time(study, line, len(lines))]
        traces = _without_needless_references(study, traces) + _levels(study, indices, levels)

    x = axis_of(study.words(runs[0]), [request.against or "t"], log=request.log_x)
    y = _y_axis(study, runs[0], series, levels, log=request.log_y)
    caption = study.sentences(
        captions.on_bands(traces, runs) or _on_means_of_members(runs[0], series),
        captions.on_paths(traces),
        captions.on_runs(len(runs), len(selected)),
        _on_rows_left_out(runs, traces),
    )
    yield Chart(title, x, y, _without_repeated_labels(traces), caption)


def _in_parts(
    study: ReportedStudy, request: ChartRequest, parts: list[by_group.Part], levels: list[str], title: str
) -> Iterator[Chart]:
    shown = spaced(parts, by_group.MOST_CHARTS)
    left_out = Text("{shown} of {count} charts are drawn.", shown=len(shown), count=len(parts))
    for subtitle, names, indices in shown:
        part = replace(request, names=(*names, *levels))
        for chart in series_charts(study, part, indices, joined(": ", title, subtitle)):
            yield replace(chart, caption=study.sentences(chart.caption, left_out if len(shown) < len(parts) else None))


def _is_series(name: str, runs: Sequence[Outcome]) -> bool:
    return any(name in run.table for run in runs)


def _is_level(name: str, runs: Sequence[Outcome]) -> bool:
    return any(name in run.values for run in runs)


def _lines(study: ReportedStudy, request: ChartRequest, indices: list[int], series: list[str]) -> Iterator[_Line]:
    """Colour tells runs apart, or the series of one run. With a few of each, colour is the series and dash the run."""
    runs = [study.runs[index] for index in indices]
    keys = differing_keys(runs)
    mark = Mark.POINTS if request.points else Mark.LINE
    runs_keep_their_colours = len(study.runs) <= MOST_LINES and not request.by and not request.only
    looks = by_group.looks_of(study, runs[0].model, series)
    for run_number, index in enumerate(indices):
        run = study.runs[index]
        for series_number, name in enumerate(series):
            label = _legend_entry(
                looks[name].label if looks else study.words(run).label(name),
                study.run_name(run, keys),
                several_series=len(series) > 1,
                several_runs=len(runs) > 1,
            )
            if looks:
                tint, dash = looks[name].colour, looks[name].dash + run_number
            elif len(series) > 1:
                tint = colour(series_number)
                dash = run_number + series_number // MOST_LINES  # When the colours come round again, so does this.
            else:
                tint = colour(index if runs_keep_their_colours else run_number)
                dash = dash_of_method(run, runs)
            yield _Line(index, name, mark, label, tint, dash)


def _legend_entry(series: str, run: str, *, several_series: bool, several_runs: bool) -> str:
    """Name only what tells this line from the others."""
    if not several_runs:
        return series
    return f"{series}, {run}" if several_series else run


def _points_of(study: ReportedStudy, line: _Line, names: list[str]) -> Array:
    trajectory = study.solved.trajectory(line.index)
    return curves.at_rows(trajectory, names) if line.mark is Mark.POINTS else curves.smooth(trajectory, names)


def _in_a_plane(study: ReportedStudy, line: _Line, against: str) -> Trace:
    run = study.runs[line.index]
    if run.is_uncertain:
        columns = np.array([run.table[against], run.table[line.name]])
        x, y = columns[:, curves.with_extremes(columns)]
        return line.through(x, y)
    _, x, y = _points_of(study, line, [against, line.name])
    return line.through(x, y, Link(line.index, against, line.name))


def _against_time(study: ReportedStudy, line: _Line, line_count: int) -> Iterator[Trace]:
    run = study.runs[line.index]
    if line.name not in run.table:  # It is a series in other runs, and a constant in this one.
        yield line.through(np.array(run.settings.span), np.full(2, run.values[line.name]))
    elif run.is_uncertain and line_count > MOST_MEMBERS_WITH_BANDS and line.name in run.model.groups.members:
        rows = curves.with_extremes(run.table[line.name][None])
        yield line.through(run.table["t"][rows], run.table[line.name][rows])
    elif run.is_uncertain:
        yield from _with_scatter(study, line, with_paths=line_count <= MOST_LINES_WITH_PATHS)
    else:
        times, values = _points_of(study, line, [line.name])
        yield line.through(times, values, Link(line.index, "t", line.name))
        yield from _peak(study, line, is_labelled=line_count == 1)


def _with_scatter(study: ReportedStudy, line: _Line, *, with_paths: bool) -> Iterator[Trace]:
    """The mean, over its band and a few paths, and the curve that there would be without chance."""
    run, name = study.runs[line.index], line.name
    is_random = run.model.method.is_random
    rows = curves.with_extremes(run.table[name][None])
    times = run.table["t"][rows]
    if has_many_outcomes(run):
        band = run.bands[name]
        yield Trace(Mark.BAND, times, band.p05[rows], colour=line.colour, upper=band.p95[rows])
        if run.ensemble and is_random and with_paths:
            for path in run.ensemble.paths[name][:PATHS_SHOWN]:
                yield Trace(Mark.PATH, times, path[rows], colour=line.colour)
    yield line.through(times, run.table[name][rows])
    if is_random and not run.model.has_uncertain_inputs:
        times, values = curves.smooth(study.solved.trajectory(line.index), [name])
        yield Trace(Mark.REFERENCE, times, values, study.say(Text("Deterministic")), INK, DASHED)


def _without_needless_references(study: ReportedStudy, traces: list[Trace]) -> list[Trace]:
    """The curve without chance says nothing new where a deterministic run in the chart follows it."""
    certain = [each for each in traces if each.run_index is not None and not study.runs[each.run_index].is_uncertain]

    def is_drawn_already(curve: Trace) -> bool:
        tolerance = SAME_CURVE * np.ptp(curve.y)
        return any(np.abs(np.interp(curve.x, line.x, line.y) - curve.y).max() <= tolerance for line in certain)

    return [each for each in traces if not (each.mark is Mark.REFERENCE and is_drawn_already(each))]


def _peak(study: ReportedStudy, line: _Line, *, is_labelled: bool) -> Iterator[Trace]:
    """Where a result asks for it."""
    run = study.runs[line.index]
    link = Link(line.index, peak_time_of(Name(line.name)), peak_of(Name(line.name)))
    if math.isfinite(run.values.get(link.y, math.nan)):
        words, time, height = study.words(run), run.values[link.x], run.values[link.y]
        label = f"{words.number(line.name, height)} {words.when(link.x, time)}" if is_labelled else ""
        yield Trace(Mark.PEAK, np.array([time]), np.array([height]), label, line.colour, link=link)


def _levels(study: ReportedStudy, indices: Sequence[int], names: Sequence[str]) -> list[Trace]:
    """A level line for each value that the runs have of each constant."""
    traces: list[Trace] = []
    for name in names:
        # From the last run back, so that each value is left with the first run that has it.
        having = [index for index in reversed(indices) if name in study.runs[index].values]
        first_with = {study.runs[index].values[name]: index for index in having}
        for value, index in reversed(first_with.items()):
            if math.isfinite(value):
                run = study.runs[index]
                label = with_aside(study.words(run).label(name), study.run_name(run) if len(first_with) > 1 else "")
                dash = DASHED + len(traces) % LEVEL_DASHES
                x, y = np.array(run.settings.span), np.full(2, value)
                traces.append(Trace(Mark.LEVEL, x, y, label, RED, dash, link=Link(index, "t", name)))
    return traces


def _y_axis(study: ReportedStudy, run: Outcome, series: list[str], levels: list[str], *, log: bool) -> Axis:
    """A lone series with no unit borrows that of its level."""
    words = study.words(run)
    axis = axis_of(words, series or levels, log=log)
    if len(series) == 1 and levels and not words.unit_text(series[0]):
        return replace(axis, label=with_aside(axis.label, words.unit_text(levels[0])))
    return axis


def _on_means_of_members(run: Outcome, series: Sequence[str]) -> Text | None:
    are_means = has_many_outcomes(run) and any(name in run.model.groups.members for name in series)
    return Text("Lines are means.") if are_means else None


def _on_rows_left_out(runs: Sequence[Outcome], traces: Sequence[Trace]) -> Text | None:
    drawn = [len(trace.x) for trace in traces if trace.mark is Mark.POINTS]
    return captions.on_points(max(drawn), max(len(run.table["t"]) for run in runs)) if drawn else None


def _without_repeated_labels(traces: Sequence[Trace]) -> tuple[Trace, ...]:
    """With the deterministic curves last, under one entry of the legend."""
    seen: set[str] = set()
    kept = []
    for trace in sorted(traces, key=lambda trace: trace.mark is Mark.REFERENCE):
        kept.append(replace(trace, label="") if trace.label in seen else trace)
        seen.add(trace.label)
    return tuple(kept)

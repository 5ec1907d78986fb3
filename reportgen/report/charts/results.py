"""Charts of results against an input: bars for words, a cloud for samples, and lines for a sweep."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.functions import Array
from reportgen.model.charts import ChartRequest
from reportgen.report.charts import by_group, captions
from reportgen.report.charts.axes import axis_of
from reportgen.report.charts.curves import MOST_POINTS
from reportgen.report.charts.selecting import (
    MOST_LINES,
    Setting,
    colour,
    dash_of_method,
    differing_keys,
    group_name,
    grouped,
    setting,
)
from reportgen.report.document.chart import Axis, Chart, Mark, Trace
from reportgen.report.formatter import joined
from reportgen.report.quantities import has_many_outcomes, value_of
from reportgen.report.study import SCENARIO, ReportedStudy
from reportgen.report.thinning import spaced
from reportgen.text import Text

MOST_BARS = 16
MOST_MARKED_POINTS = 25  # On a line through more runs, the marks would touch.
MOST_BANDS = 3  # More would hide each other.
FEWEST_GROUPS = 2  # The first and the last, however many results each has.
COINCIDENT = 1e-5  # Lines that differ by a smaller share cannot be seen apart.


def result_charts(study: ReportedStudy, request: ChartRequest, indices: list[int], title: str) -> Iterator[Chart]:
    key = request.against
    assert key
    runs = [study.runs[index] for index in indices]
    first, words = runs[0], study.words(runs[0])
    if isinstance(setting(first, key), str):
        for name in request.names:
            own_title = f"{title}: {words.label(name)}" if len(request.names) > 1 else title
            yield _bar_chart(study, runs, name, axis_of(words, [name], log=request.log_y), own_title)
        return
    if key in first.samples and key not in first.swept:
        traces, caption = _clouds(study, runs, key, request.names)
    else:
        traces, caption = _lines(study, request, indices, key)
    x = axis_of(words, [key], log=request.log_x)
    y = axis_of(words, request.names, log=request.log_y)
    yield Chart(title, x, y, tuple(traces), caption)


def _numbers(values: Iterable[Setting]) -> Array:
    return np.array([value if isinstance(value, float) else math.nan for value in values])


def _bar_chart(study: ReportedStudy, runs: list[Outcome], name: str, axis: Axis, title: str) -> Chart:
    shown = runs[:MOST_BARS]
    lengths = _numbers(value_of(run, name) for run in shown)
    bars = Trace(Mark.BARS, np.arange(len(shown)), lengths, colour=colour(0))
    caption = study.sentences(captions.on_runs(len(shown), len(runs)))
    return Chart(title, axis, Axis(), (bars,), caption, categories=tuple(study.run_name(run) for run in shown))


def _clouds(study: ReportedStudy, runs: list[Outcome], key: str, names: tuple[str, ...]) -> tuple[list[Trace], str]:
    """A dot for each sample, and the caption."""
    clouds = [(run, name) for run in runs for name in names if name in run.samples]
    shown = clouds[:MOST_LINES]
    traces = []
    for number, (run, name) in enumerate(shown):
        x, y = run.samples[key][:MOST_POINTS], run.samples[name][:MOST_POINTS]
        result = study.words(run).label(name) if len(names) > 1 else ""
        traces.append(Trace(Mark.POINTS, x, y, joined(", ", result, study.run_name(run)), colour(number)))
    drawn = sum(len(trace.x) for trace in traces)
    count = sum(len(run.samples[name]) for run, name in clouds)
    return traces, study.sentences(captions.on_points(drawn, count))


def _lines(study: ReportedStudy, request: ChartRequest, indices: list[int], key: str) -> tuple[list[Trace], str]:
    """A line for each result and each value of the other sweeps, and the caption."""
    names, every = request.names, [study.runs[index] for index in indices]
    keys = _keys_of_lines(study, indices, key)
    groups = [_runs(study, group) for group in grouped(study, indices, keys)]
    if len(groups) > 1 and not every[0].is_uncertain and _coincide(groups, [key, *names]):
        shown = [groups[0]]
        keys = []  # The one line stands for all, so it is not named.
        on_lines: Text | None = Text("All {count} lines coincide.", count=len(groups))
    else:
        shown = spaced(groups, max(FEWEST_GROUPS, MOST_LINES // len(names)))
        on_lines = captions.on_lines(len(shown), len(groups))

    traces, looks = [], by_group.looks_of(study, every[0].model, names) if len(shown) == 1 else {}
    for group_number, group in enumerate(shown):
        along_x = np.argsort(_numbers(setting(run, key) for run in group), kind="stable")
        runs = spaced([group[index] for index in along_x], MOST_POINTS)
        x, mark = _numbers(setting(run, key) for run in runs), _mark(request, len(runs))
        for result_number, name in enumerate(names):
            result = study.words(every[0]).label(name) if len(names) > 1 else ""
            label = joined(", ", result, group_name(study, runs[0], keys))
            tint = colour(group_number * len(names) + result_number)
            # The first result's dash tells methods apart, and each later result has one of its own.
            dash = dash_of_method(runs[0], every) if result_number == 0 else result_number
            if looks:
                label, tint, dash = looks[name]
            if has_many_outcomes(runs[0]) and name in runs[0].spread and max(len(shown), len(looks)) <= MOST_BANDS:
                traces.append(_band(runs, name, x, tint))
            traces.append(Trace(mark, x, _numbers(value_of(run, name) for run in runs), label, tint, dash))
    on_points = captions.on_points(MOST_POINTS, max(map(len, shown)))
    return traces, study.sentences(on_lines, on_points, captions.on_bands(traces, every))


def _runs(study: ReportedStudy, indices: list[int]) -> list[Outcome]:
    return [study.runs[index] for index in indices]


def _keys_of_lines(study: ReportedStudy, indices: list[int], key: str) -> list[str]:
    """Those that tell one line from another."""
    runs = _runs(study, indices)
    keys = [other for other in differing_keys(runs) if other != key]
    some_line_has_two_points = len(grouped(study, indices, keys)) < len(runs)
    if some_line_has_two_points:
        return keys
    # Each line would be one point: the input differs by scenario, or follows from a sweep.
    return [other for other in keys if other != SCENARIO and isinstance(setting(runs[0], other), str)]


def _coincide(groups: list[list[Outcome]], names: list[str]) -> bool:
    def points(runs: list[Outcome]) -> Array:
        return _numbers(run.swept.get(name, value_of(run, name)) for run in runs for name in names)

    first = points(groups[0])
    return all(
        len(group) == len(groups[0]) and np.allclose(points(group), first, rtol=COINCIDENT, atol=0, equal_nan=True)
        for group in groups[1:]
    )


def _mark(request: ChartRequest, point_count: int) -> Mark:
    if request.points:
        return Mark.POINTS
    return Mark.JOINED_POINTS if point_count <= MOST_MARKED_POINTS else Mark.LINE


def _band(runs: list[Outcome], name: str, x: Array, tint: str) -> Trace:
    spreads = [run.spread.get(name) for run in runs]
    low = _numbers(spread.p05 if spread else None for spread in spreads)
    high = _numbers(spread.p95 if spread else None for spread in spreads)
    return Trace(Mark.BAND, x, low, colour=tint, upper=high)

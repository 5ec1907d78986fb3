"""Charts of results against an input: bars for words, a cloud for samples, and lines for a sweep."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.functions import Array
from reportgen.model.charts import ChartRequest
from reportgen.model.model import Kind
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
    is_selected,
    setting,
)
from reportgen.report.document.chart import DASHED, INK, Axis, Chart, Mark, Trace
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
    y = axis_of(words, _names_for_the_axis(study, first, request.names), log=request.log_y)
    yield Chart(title, x, y, tuple(traces), caption)


def _names_for_the_axis(study: ReportedStudy, run: Outcome, names: tuple[str, ...]) -> Sequence[str]:
    """A formula that is set beside one result is named in the legend alone, unless it has a unit of its own."""
    words, constants = study.words(run), run.model.shown(Kind.CONSTANT)
    results = [name for name in names if name not in constants]
    if len(results) == 1 and all(words.unit_text(name) in ("", words.unit_text(results[0])) for name in names):
        return results
    return names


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
    every, keys = _runs(study, indices), _keys_of_lines(study, indices, key)
    groups, failed = grouped(study, indices, keys), _failed_among(study, request, every[0])
    runs_of = {group[0]: _along(key, _runs(study, group), failed, keys) for group in groups}
    # What is the same on every line, such as a formula from theory, is drawn once.
    common = [name for name in request.names if len(groups) > 1 and _coincide(list(runs_of.values()), key, name)]
    names = [name for name in request.names if name not in common]
    if names:
        shown = study.telling_groups(groups, max(FEWEST_GROUPS, MOST_LINES // len(names)))
        on_lines = captions.on_lines(len(shown), len(groups))
    else:
        shown, names, common, keys = groups[:1], common, [], []  # The one line stands for all, so it is not named.
        on_lines = Text("All {count} lines coincide.", count=len(groups))

    lines = [runs_of[group[0]] for group in shown]
    traces = list(_traces(study, request, lines, names, keys))
    for number, name in enumerate(common):
        x, y = _points(lines[0], key, name)
        traces.append(Trace(Mark.LINE, x, y, study.words(every[0]).label(name), INK, DASHED + number))
    has_gaps = any(run.failure for line in lines for run in line)
    on_gaps = Text("Runs that could not be solved are left as gaps.") if has_gaps else None
    on_points = captions.on_points(MOST_POINTS, max(map(len, shown)))
    return traces, study.sentences(on_lines, on_points, on_gaps, captions.on_bands(traces, every))


def _traces(
    study: ReportedStudy, request: ChartRequest, lines: list[list[Outcome]], names: list[str], keys: list[str]
) -> Iterator[Trace]:
    """Colour tells the lines of a sweep apart, and dash their results. On a lone line, colour does that too."""
    assert request.against
    firsts = [next(run for run in line if not run.failure) for line in lines]
    looks = by_group.looks_of(study, firsts[0].model, names) if len(lines) == 1 else {}
    for line_number, (runs, first) in enumerate(zip(lines, firsts, strict=True)):
        for result_number, name in enumerate(names):
            is_named = len(names) > 1 or (len(request.names) > 1 and not keys)
            label = joined(", ", study.words(first).label(name) if is_named else "", group_name(study, first, keys))
            tint = colour(line_number if len(lines) > 1 else result_number)
            dash = result_number if len(names) > 1 else dash_of_method(first, firsts)
            if looks:
                label, tint, dash = looks[name]
            x, y = _points(runs, request.against, name)
            if has_many_outcomes(first) and name in first.spread and max(len(lines), len(looks)) <= MOST_BANDS:
                yield _band(runs, name, x, tint)
            yield Trace(_mark(request, y), x, y, label, tint, dash)


def _failed_among(study: ReportedStudy, request: ChartRequest, first: Outcome) -> list[Outcome]:
    """The runs that would be in the chart of `first`, had they been solved."""
    return [run for run in study.solved.failed_runs if is_selected(request, run) and _agree(run, first, request.by)]


def _agree(one: Outcome, other: Outcome, keys: Iterable[str]) -> bool:
    return all(setting(one, key) == setting(other, key) for key in keys)


def _along(key: str, solved: list[Outcome], failed: list[Outcome], keys: list[str]) -> list[Outcome]:
    """The runs of one line, in the order of the x axis. Those that failed break it."""
    runs = spaced(_sorted_by(key, solved), MOST_POINTS)
    gaps = [run for run in failed if _agree(run, solved[0], keys) and np.isfinite(_numbers([setting(run, key)])[0])]
    return _sorted_by(key, [*runs, *spaced(gaps, MOST_POINTS)])


def _sorted_by(key: str, runs: list[Outcome]) -> list[Outcome]:
    return [runs[index] for index in np.argsort(_numbers(setting(run, key) for run in runs), kind="stable")]


def _points(runs: list[Outcome], key: str, name: str) -> tuple[Array, Array]:
    return _numbers(setting(run, key) for run in runs), _numbers(value_of(run, name) for run in runs)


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


def _coincide(lines: list[list[Outcome]], key: str, name: str) -> bool:
    """What has a band of its own on each line does not, even if its means do."""
    first = np.array(_points(lines[0], key, name))
    return not any(name in line[0].spread for line in lines) and all(
        len(line) == len(lines[0])
        and np.allclose(_points(line, key, name), first, rtol=COINCIDENT, atol=0, equal_nan=True)
        for line in lines[1:]
    )


def _mark(request: ChartRequest, heights: Array) -> Mark:
    """A point between two gaps shows only if it is marked."""
    if request.points:
        return Mark.POINTS
    is_drawn = np.pad(np.isfinite(heights), 1)
    has_a_lone_point = (is_drawn[1:-1] & ~is_drawn[:-2] & ~is_drawn[2:]).any()
    return Mark.JOINED_POINTS if len(heights) <= MOST_MARKED_POINTS or has_a_lone_point else Mark.LINE


def _band(runs: list[Outcome], name: str, x: Array, tint: str) -> Trace:
    spreads = [run.spread.get(name) for run in runs]
    low = _numbers(spread.p05 if spread else None for spread in spreads)
    high = _numbers(spread.p95 if spread else None for spread in spreads)
    return Trace(Mark.BAND, x, low, colour=tint, upper=high)

"""From chart rows, or our own choice, to charts."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula import excel_limits
from reportgen.formula.functions import Array
from reportgen.model.charts import ChartRequest, ChartStyle
from reportgen.report.charts.alt_text import with_alt_text
from reportgen.report.charts.by_group import lone_family, member_bars, title_of
from reportgen.report.charts.choosing import chart_by_group, charts_to_draw, on_states_left_out, run_charts
from reportgen.report.charts.coinciding import with_no_line_hidden
from reportgen.report.charts.convergence import convergence_charts
from reportgen.report.charts.histograms import histogram_charts
from reportgen.report.charts.influence import influence_charts
from reportgen.report.charts.observations import observation_charts, on_observations_left_out
from reportgen.report.charts.overlays import with_overlays
from reportgen.report.charts.results import result_charts
from reportgen.report.charts.scales import with_shared_scales
from reportgen.report.charts.selecting import group_name, grouped, is_selected
from reportgen.report.charts.series import series_charts
from reportgen.report.document.chart import Axis, Chart, Mark
from reportgen.report.members import families_for_members
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

MOST_SPLITS = 12  # Charts of one row, with `by`.
MOST_ON_A_RUN_SHEET = 3  # They only accompany its table. Summary has them all.
LONGEST_TITLE = 59  # Characters. Labels that come to more give way to the bare names.
SERIES_OF_A_BAND = 3  # In a workbook: its shading and its two edges.
SERIES_OF_AN_OVERLAY, SERIES_FOR_SCALES = 2, 2

# Draws a request for the runs with these indices, under this title.
Drawer = Callable[[ReportedStudy, ChartRequest, list[int], str], Iterator[Chart]]


@dataclass(frozen=True)
class Drawn:
    charts: list[Chart]
    notes: list[str]  # On those that were left out.


def study_charts(study: ReportedStudy) -> Drawn:
    requests = charts_to_draw(study)
    asked = requested_charts(study, requests)
    errors = [with_no_line_hidden(study, chart) for chart in convergence_charts(study)]
    before = [with_alt_text(chart, study.say) for chart in (*errors, *observation_charts(study))]
    after = [with_alt_text(chart, study.say) for chart in influence_charts(study)]
    left_out = [
        study.say(note) for note in (on_observations_left_out(study), on_states_left_out(study, requests)) if note
    ]
    return Drawn([*before, *asked.charts, *after], [*left_out, *asked.notes])


def requested_charts(study: ReportedStudy, requests: Iterable[ChartRequest]) -> Drawn:
    charts: list[Chart] = []
    kinds: list[Hashable] = []
    notes: list[Text | None] = []
    for request in requests:
        selected = [index for index, run in enumerate(study.runs) if is_selected(request, run)]
        groups = grouped(study, selected, request.by)
        drawn: list[Chart] = []
        for indices in study.telling_groups(groups, MOST_SPLITS):
            drawn += _charts(study, request, indices, _runs_in_title(study, request, indices))
        charts += drawn
        kinds += [(request.style, request.names, request.against)] * len(drawn)
        notes += _on_dynamics_left_out(study, request, groups) or [_on_charts_left_out(study, request, groups, drawn)]
    charts = [with_no_line_hidden(study, chart) for chart in with_shared_scales(charts, kinds, study.say)]
    return Drawn([with_alt_text(chart, study.say) for chart in charts], [study.say(note) for note in notes if note])


def charts_of_run(study: ReportedStudy, index: int) -> list[Chart]:
    """For the run's own sheet: the study's charts of series, or failing those our own choice."""
    run = study.runs[index]
    asked = [
        request
        for request in study.plan.charts or run.model.charts
        if request.style is ChartStyle.LINES and request.names[0] in run.table and is_selected(request, run)
    ]
    chosen = [*run_charts(run), *chart_by_group(run)]
    # From the last back, so that of rows that draw the same, the first is kept.
    distinct = {(each.names, each.against, each.log_y): each for each in reversed(asked or chosen)}
    charts: list[Chart] = []
    for request in reversed(distinct.values()):
        charts += _charts(study, replace(request, by=()), [index], runs_in_title="")
        if len(charts) >= MOST_ON_A_RUN_SHEET:
            break
    return [with_alt_text(with_no_line_hidden(study, chart), study.say) for chart in charts[:MOST_ON_A_RUN_SHEET]]


def _drawer(request: ChartRequest, run: Outcome) -> Drawer | None:
    """The kind of chart that a request is, for runs such as this. None if they have nothing to draw."""
    if request.style.is_a_histogram:
        return histogram_charts
    if request.style.is_of_dynamics:
        from reportgen.report.charts.dynamics.rows import dynamics_charts

        return dynamics_charts
    has_series = any(name in run.table for name in request.names)
    if request.against is None:
        if not has_series and lone_family(run.model, request.names):
            return member_bars
        has_levels = any(name in run.values for name in request.names)
        return series_charts if has_series or has_levels else None
    if request.against in run.table:
        return series_charts if has_series else None
    return None if has_series else result_charts


def _charts(study: ReportedStudy, request: ChartRequest, indices: list[int], runs_in_title: str) -> Iterator[Chart]:
    first = study.runs[indices[0]]
    if draw := _drawer(request, first):
        subject = _subject(study, request, first)
        title = f"{subject}: {runs_in_title}" if runs_in_title else subject
        for chart in draw(study, request, indices, title):
            if _has_points(chart):
                yield from _in_parts(study, with_overlays(study, request, indices, replace(chart, subject=subject)))


def _subject(study: ReportedStudy, request: ChartRequest, run: Outcome) -> str:
    """The row's title, or one made from its names."""
    if request.title:
        return study.say(request.title)
    words = study.words(run)
    is_against_time = request.style is ChartStyle.LINES and not request.against
    # Against time, a constant is only a level behind the series.
    named = [name for name in request.names if name in run.table] if is_against_time else request.names
    labels = ", ".join(words.labels_by_family(named))
    if members := lone_family(run.model, named or request.names):
        labels = title_of(study, run.model, members)
    elif not labels or len(labels) > LONGEST_TITLE:
        first, *others = families_for_members(run.model, request.names)
        labels = ", ".join([first, *others])
        if len(labels) > LONGEST_TITLE and len(others) > 1:
            labels = study.say(Text("{first} and {count} other series", first=first, count=len(others)))
    if request.style is ChartStyle.DISTRIBUTION:
        return study.say(Text("Distribution of {series} at the end", series=labels))
    if request.style is ChartStyle.HISTOGRAM:
        return study.say(Text("Histogram: {series}", series=labels))
    if request.against:
        return study.say(Text("{y} against {x}", y=labels, x=words.label(request.against)))
    return labels


def _runs_in_title(study: ReportedStudy, request: ChartRequest, indices: list[int]) -> str:
    first = study.runs[indices[0]]
    if request.by:
        return group_name(study, first, request.by)
    is_one_of_several = len(indices) == 1 and len(study.runs) > 1
    return study.run_name(first) if is_one_of_several and not request.title else ""


def _on_charts_left_out(
    study: ReportedStudy, request: ChartRequest, groups: list[list[int]], drawn: list[Chart]
) -> Text | None:
    if not drawn and request.cell and study.plan.charts:
        return Text(
            "{cell}: this chart is left out, because no run has anything to draw in it.",
            cell=request.cell.shown_address,
        )
    if drawn and len(groups) > MOST_SPLITS:
        title = drawn[0].subject
        return Text("{title}: {shown} of {count} charts are drawn.", title=title, shown=MOST_SPLITS, count=len(groups))
    return None


def _on_dynamics_left_out(study: ReportedStudy, request: ChartRequest, groups: list[list[int]]) -> list[Text]:
    if not request.style.is_of_dynamics:
        return []
    from reportgen.report.charts.dynamics.rows import on_what_is_left_out

    return on_what_is_left_out(study, request, study.telling_groups(groups, MOST_SPLITS))


def _has_points(chart: Chart) -> bool:
    def is_visible(values: Array, axis: Axis) -> Array:
        return np.asarray(values > 0 if axis.log else np.isfinite(values))

    x, y = (chart.y, chart.x) if chart.categories else (chart.x, chart.y)
    traces = (trace for trace in chart.traces if trace.mark is not Mark.REFERENCE)
    return any((is_visible(trace.x, x) & is_visible(trace.y, y)).any() for trace in traces)


def _in_parts(study: ReportedStudy, chart: Chart) -> Iterator[Chart]:
    """A chart with more lines than Excel can draw, as several."""
    has_bands = any(trace.mark is Mark.BAND for trace in chart.traces)
    most_traces = excel_limits.CHART_SERIES // SERIES_OF_A_BAND if has_bands else excel_limits.CHART_SERIES
    most_traces -= SERIES_OF_AN_OVERLAY * (len(chart.thresholds) + len(chart.shadings)) + SERIES_FOR_SCALES
    count = math.ceil(len(chart.traces) / most_traces)
    if count == 1:
        yield chart
        return
    size = math.ceil(len(chart.traces) / count)
    for part in range(count):
        title = Text("{title} ({part} of {count})", title=chart.title, part=part + 1, count=count)
        yield replace(chart, title=study.say(title), traces=chart.traces[part * size : (part + 1) * size])

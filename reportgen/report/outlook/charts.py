"""A forecast's pictures: the data and what lies ahead; and earlier forecasts against what came."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from reportgen.analysis.core.forecast import LEVELS, Quantiles
from reportgen.formula.functions import Array
from reportgen.model.charts import ChartRequest, ChartStyle
from reportgen.report.charts.axes import axis_of
from reportgen.report.charts.overlays import with_overlays
from reportgen.report.document.chart import DASHED, GREY, INK, PALETTE, RED, Chart, Link, Mark, Trace
from reportgen.report.outlook.record import Score
from reportgen.report.outlook.series import Outlook
from reportgen.report.outlook.study import Outlooks
from reportgen.report.outlook.wording import NOT_OBSERVED, Wording, with_full_stop
from reportgen.text import Text

PAST_SHOWN = 1.5  # Lengths of the forecast.
FEWEST_POINTS = 12
HEADROOM = 1.12
FAR_TAIL = 1.6  # A 90% range that reaches so far above all else runs off the top, or it would flatten the data.
BLUE, ORANGE = PALETTE[:2]


def outlook_chart(outlooks: Outlooks, outlook: Outlook, *, is_small: bool = False) -> Chart:
    say, wording, first = outlooks.say, Wording(outlook), outlooks.first_of(outlook)
    times, quantiles = _from_today(outlook)
    traces = [
        Trace(Mark.BAND, times, quantiles.p05, say(Text("90% range")), BLUE, upper=quantiles.p95),
        Trace(Mark.INNER_BAND, times, quantiles.p25, say(Text("50% range")), BLUE, upper=quantiles.p75),
        Trace(Mark.LINE, times, quantiles.p50, say(Text("Likely")), BLUE, run_index=outlook.index),
    ]
    if is_drawn_with_first(outlooks, outlook):
        first_times, of_first = _from_today(first)
        traces.append(Trace(Mark.REFERENCE, first_times, of_first.p50, outlooks.run_name(first), INK, DASHED))
    if outlook.observed:
        traces.insert(0, _data(outlook, _shown_from(outlook)))
    if outlook.capacity:
        span = np.array([min(float(trace.x[0]) for trace in traces), outlook.end])
        link = Link(outlook.index, "t", outlook.capacity.name)
        traces.append(Trace(Mark.LEVEL, span, np.full(2, outlook.level), say(Text("Capacity")), RED, DASHED, link=link))
    low, high = _extent(outlooks.of_place(outlook))
    as_of = outlook.forecast.as_of
    traces.append(Trace(Mark.TODAY, np.full(2, as_of), np.array([low, high]), wording.time(as_of), GREY))

    course = Text(
        "{series}: from {latest} to about {value} {by}",
        series=outlooks.run_name(outlook) if outlooks.has_many_runs else wording.label,
        latest=wording.latest_or_about,
        value=wording.likely(outlook.at_end),
        by=wording.by(outlook.end),
    )
    y = axis_of(outlook.words, [outlook.name])
    x = axis_of(outlook.words, ["t"])
    chart = Chart(
        title=outlooks.run_name(outlook) if is_small else say(course),
        x=replace(x, label="") if x.dates else x,
        y=y,
        traces=tuple(traces),
        caption=say(NOT_OBSERVED) if outlook.observed is None and not outlooks.has_many_runs else "",
        alt=outlooks.study.sentences(
            with_full_stop(say(course)), Text("The 90% range is {range}.", range=wording.range(outlook.at_end))
        ),
        y_range=(low, high),
        is_small=is_small,
    )
    request = ChartRequest("", (outlook.name,), marks_unasked=not is_small)
    return with_overlays(outlooks.study, request, [outlook.index], chart)


def is_drawn_with_first(outlooks: Outlooks, outlook: Outlook) -> bool:
    """A what-if is, with the likely course of the scenario that it departs from."""
    first = outlooks.first_of(outlook)
    return first is not outlook and not np.array_equal(first.quantiles.p50, outlook.quantiles.p50)


def _from_today(outlook: Outlook) -> tuple[Array, Quantiles]:
    """The fan opens from the last observation, unless the data had stopped before as_of."""
    if outlook.observed is None:
        first = np.quantile(outlook.forecast.curves[outlook.name][:, 0], LEVELS)
    elif outlook.forecast.as_of - outlook.latest.time <= outlook.observed.spacing:
        first = np.full(len(LEVELS), outlook.latest.value)
    else:
        return outlook.times, outlook.quantiles
    joined = (np.append(value, later) for value, later in zip(first, outlook.quantiles, strict=True))
    return np.append(outlook.latest.time, outlook.times), Quantiles(*joined)


def _shown_from(outlook: Outlook) -> float:
    assert outlook.observed
    as_of = outlook.forecast.as_of
    return min(as_of - PAST_SHOWN * (outlook.end - as_of), float(outlook.observed.times[-FEWEST_POINTS:][0]))


def _data(outlook: Outlook, start: float) -> Trace:
    assert outlook.observed
    shown = outlook.observed.between(start, np.inf)
    return Trace(Mark.POINTS, shown.times, shown.values, outlook.words.say(Text("Data")), INK)


def _extent(of_place: Sequence[Outlook]) -> tuple[float, float]:
    """Of the y axis, which what-ifs share."""
    needed, tails = [], []
    for each in of_place:
        needed += [each.quantiles.p05, each.quantiles.p75, np.array([each.level, each.latest.value])]
        if each.observed:
            needed.append(_data(each, _shown_from(each)).y)
        tails.append(each.quantiles.p95)
    values = np.concatenate(needed)
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    low, high = float(values.min()), float(values.max())
    is_from_zero = low >= 0 and (Wording(of_place[0]).is_counted or 2 * low < high)
    base = 0.0 if is_from_zero else low - (HEADROOM - 1) * (high - low)
    tail = float(np.nan_to_num(np.concatenate(tails), nan=high).max())
    height = max(high - base, min(tail - base, FAR_TAIL * (high - base)))
    return base, base + HEADROOM * (height or 1)


def record_chart(outlook: Outlook, score: Score) -> Chart:
    say, observed = outlook.words.say, outlook.observed
    assert observed
    traces: list[Trace] = []
    for as_of in sorted({trial.as_of for trial in score.trials}):
        trials = [trial for trial in score.trials if trial.as_of == as_of]
        times = np.array(
            [observed.between(-np.inf, as_of).times.max(initial=observed.times[0]), *(each.time for each in trials)]
        )
        medians = np.array([trials[0].latest, *(each.median for each in trials)])
        label = "" if traces else say(Text("Likely figures of earlier forecasts"))
        traces.append(Trace(Mark.JOINED_POINTS, times, medians, label, ORANGE))
    data = replace(_data(outlook, float(traces[0].x[0])), mark=Mark.JOINED_POINTS)
    title = say(Text("{series}: earlier forecasts, and what came", series=Wording(outlook).label))
    x, y = axis_of(outlook.words, ["t"]), axis_of(outlook.words, [outlook.name])
    return Chart(title, replace(x, label="") if x.dates else x, y, (*traces, data), alt=title)


def other_requests(outlooks: Outlooks) -> Iterator[ChartRequest]:
    """The file's own chart rows, but for those that ask for what is drawn already."""
    drawn = [{each.name, each.capacity.name if each.capacity else ""} for each in outlooks.all]
    for request in outlooks.study.plan.charts:
        is_plain = request.style is ChartStyle.LINES and not (
            request.against or request.log_y or request.log_x or request.overlays
        )
        if not (is_plain and any(set(request.names) <= names for names in drawn)):
            yield request

"""Histograms and distributions. Those of several runs share one width of bar, so that heights compare."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reportgen.analysis.core.histograms import Histogram, histogram
from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.functions import Array
from reportgen.model.charts import ChartRequest, ChartStyle
from reportgen.report.charts import captions
from reportgen.report.charts.axes import axis_of
from reportgen.report.charts.selecting import colour, differing_keys
from reportgen.report.document.chart import Axis, Chart, Mark, Trace
from reportgen.report.formatter import BRIEF_DIGITS, joined, rounded
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

MOST_RUNS = 4  # Their bars lie over each other.
MOST_BARS = 60
UNSEEN = 1e-4  # Of the tallest bar. Tails that are lower are under a pixel, and only widen the axis.
ON_AN_EDGE = 1e-9  # Of a bar's width. Rounding must not drop a value into the bar before.


@dataclass(frozen=True)
class _Bins:
    run: Outcome
    label: str
    values: Array
    shares: Array

    @property
    def width(self) -> float:
        return float(self.values[1] - self.values[0]) if len(self.values) > 1 else 1.0


def histogram_charts(study: ReportedStudy, request: ChartRequest, indices: list[int], title: str) -> Iterator[Chart]:
    runs = [study.runs[index] for index in indices]
    shown = [study.runs[index] for index in study.telling(indices, MOST_RUNS)]
    every = list(_bins_of(study, request, shown, differing_keys(runs)))
    if not every:
        return
    width = _common_width(every)
    first = every[0].run
    x = axis_of(study.words(first), request.names, log=request.log_x)
    y = Axis(
        study.say(Text("Probability") if first.is_uncertain else Text("Share of rows")),
        log=request.log_y,
        is_share=True,
    )
    on_width = None
    if width != 1 and not x.is_share:
        on_width = Text("Heights are for bars {width} wide.", width=rounded(width, BRIEF_DIGITS))
    caption = study.sentences(on_width, captions.on_runs(len(shown), len(runs)))
    yield Chart(title, x, y, tuple(_traces(every, width)), caption, bar_width=width)


def _bins_of(study: ReportedStudy, request: ChartRequest, runs: list[Outcome], keys: list[str]) -> Iterator[_Bins]:
    for run in runs:
        for name in request.names:
            found = _histogram_of(run, name, request.style)
            if found and len(found.values):
                seen = np.flatnonzero(found.shares > UNSEEN * found.shares.max())
                kept = slice(seen[0], seen[-1] + 1)
                series = study.words(run).label(name) if len(request.names) > 1 else ""
                label = joined(", ", series, study.run_name(run, keys))
                yield _Bins(run, label, found.values[kept], found.shares[kept])


def _histogram_of(run: Outcome, name: str, style: ChartStyle) -> Histogram | None:
    if name in run.samples:
        return histogram(run.samples[name]) if len(run.samples[name]) > 1 else None
    if style is ChartStyle.DISTRIBUTION:
        return run.distribution.at_end.get(name) if run.distribution else None
    return run.histogram_over_time(name)


def _common_width(every: list[_Bins]) -> float:
    widest = max(bins.width for bins in every)
    extent = max(float(np.ptp(bins.values)) for bins in every)
    return widest * max(1, math.ceil(extent / widest / MOST_BARS))


def _traces(every: list[_Bins], common_width: float) -> Iterator[Trace]:
    """An exact distribution is a line where it has others to be compared with."""
    lines_drawn = 0
    for number, bins in enumerate(every):
        if bins.run.model.method.gives_distribution and len(every) > 1:
            heights = bins.shares * common_width / bins.width
            yield Trace(Mark.LINE, bins.values, heights, bins.label, colour(number), dash=lines_drawn)
            lines_drawn += 1
        else:
            width = bins.width * max(1, round(common_width / bins.width))
            centres, shares = _merged(bins, width)
            yield Trace(Mark.BARS, centres, shares * common_width / width, bins.label, colour(number))


def _merged(bins: _Bins, width: float) -> tuple[Array, Array]:
    """The centres and shares of bars that are each a whole number of bins."""
    first = bins.values[0]
    bars = np.floor((bins.values - first) / width + ON_AN_EDGE).astype(int)
    shares = np.bincount(bars, bins.shares)
    first_centre = first + (width - bins.width) / 2 if len(bins.values) > 1 else first
    return first_centre + width * np.arange(len(shares)), shares

"""A chart in words, for a reader who cannot see it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reportgen.language import Language
from reportgen.report.document.chart import Axis, Chart, Mark
from reportgen.report.formatter import BRIEF_DIGITS, between
from reportgen.text import Text

MOST_RANGES = 8  # It is read aloud, so it is brief.
BAR_DIGITS = 2
_DESCRIBED = (Mark.LINE, Mark.POINTS, Mark.JOINED_POINTS, Mark.BARS, Mark.LEVEL, Mark.CURVE)


def with_alt_text(chart: Chart, say: Language) -> Chart:
    described = _bars(chart, say) if chart.categories else _lines(chart, say)
    marked = [each.text for each in chart.thresholds] + [each.label for each in chart.shadings if each.stretches]
    if any(marked):
        described += ". " + say(Text("Marked: {marks}.", marks="; ".join(filter(None, marked))))
    return replace(chart, alt=f"{chart.title}. {described}")


def _bars(chart: Chart, say: Language) -> str:
    bars = zip(chart.categories, chart.traces[0].y.tolist(), strict=True)
    return "; ".join(f"{name}: {_number(length, chart.x, BAR_DIGITS, say)}" for name, length in bars) + "."


def _lines(chart: Chart, say: Language) -> str:
    """What is drawn against what, and the range of each line."""
    ranges = []
    for trace in chart.traces:
        if trace.mark in _DESCRIBED and np.isfinite(trace.y).any() and not chart.y.dates:
            low = _number(float(np.nanmin(trace.y)), chart.y, BRIEF_DIGITS, say)
            high = _number(float(np.nanmax(trace.y)), chart.y, BRIEF_DIGITS, say)
            ranges.append(f"{trace.label or chart.y.label}: {between(say, low, high)}")
    axes = say(Text("{y} against {x}", y=chart.y.label, x=chart.x.label))
    if chart.frame:
        ranges = chart.legend
    return f"{axes}. {'; '.join(ranges[:MOST_RANGES])}"


def _number(value: float, axis: Axis, digits: int, say: Language) -> str:
    return say.percent(value, digits) if axis.is_share else say.number(value, digits)

"""What a caption says of a chart's marks, and of what was left out. Each is None where there is nothing to say."""

from __future__ import annotations

from collections.abc import Sequence

from reportgen.report.document.chart import Mark, Trace
from reportgen.text import Text


def on_bands(traces: Sequence[Trace]) -> Text | None:
    has_bands = any(trace.mark is Mark.BAND for trace in traces)
    return Text("Lines are means; bands hold 90% of outcomes (5–95%).") if has_bands else None


def on_paths(traces: Sequence[Trace]) -> Text | None:
    has_paths = any(trace.mark is Mark.PATH for trace in traces)
    return Text("Thin lines are single paths.") if has_paths else None


def on_runs(shown: int, count: int) -> Text | None:
    return Text("{shown} of {count} runs are drawn.", shown=shown, count=count) if shown < count else None


def on_lines(shown: int, count: int) -> Text | None:
    return Text("{shown} of {count} lines are drawn.", shown=shown, count=count) if shown < count else None


def on_points(shown: int, count: int) -> Text | None:
    return Text("{shown} of {count} points are drawn.", shown=shown, count=count) if shown < count else None

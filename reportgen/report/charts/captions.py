"""What a caption says of a chart's marks, and of what was left out. Each is None where there is nothing to say."""

from __future__ import annotations

from collections.abc import Sequence

from reportgen.analysis.core.outcome import Outcome
from reportgen.report.document.chart import Mark, Trace
from reportgen.text import Text


def on_bands(traces: Sequence[Trace], runs: Sequence[Outcome]) -> Text | None:
    if not any(trace.mark is Mark.BAND for trace in traces):
        return None
    if any(run.has_too_few_for_a_band for run in runs):
        return Text("Lines are means. With so few replicates, bands only show the lowest and the highest.")
    return Text("Lines are means; bands hold 90% of outcomes (5–95%).")


def on_paths(traces: Sequence[Trace]) -> Text | None:
    has_paths = any(trace.mark is Mark.PATH for trace in traces)
    return Text("Thin lines are single paths.") if has_paths else None


def on_runs(shown: int, count: int) -> Text | None:
    return Text("{shown} of {count} runs are drawn.", shown=shown, count=count) if shown < count else None


def on_lines(shown: int, count: int) -> Text | None:
    return Text("{shown} of {count} lines are drawn.", shown=shown, count=count) if shown < count else None


def on_points(shown: int, count: int) -> Text | None:
    return Text("{shown} of {count} points are drawn.", shown=shown, count=count) if shown < count else None

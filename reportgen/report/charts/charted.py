"""Which series of which runs a report draws against time."""

from __future__ import annotations

from reportgen.model.charts import ChartStyle
from reportgen.report.charts.choosing import charts_to_draw
from reportgen.report.charts.selecting import is_selected
from reportgen.report.study import ReportedStudy


def charted_series(study: ReportedStudy) -> list[tuple[int, str]]:
    """The index of a run, and a name."""
    against_time = (each for each in charts_to_draw(study) if each.style is ChartStyle.LINES and not each.against)
    found = (
        (index, name)
        for request in against_time
        for index, run in enumerate(study.runs)
        if is_selected(request, run)
        for name in request.names
        if name in run.table
    )
    return list(dict.fromkeys(found))

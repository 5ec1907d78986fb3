"""From a chart row to the charts of its cases."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from reportgen.model.charts import ChartRequest, ChartStyle
from reportgen.report.charts.dynamics.bifurcations import bifurcation_chart, orbit_chart
from reportgen.report.charts.dynamics.cobwebs import cobweb_chart
from reportgen.report.charts.dynamics.portraits import portrait_chart
from reportgen.report.document.chart import Chart
from reportgen.report.dynamics import cases_of
from reportgen.report.formatter import joined
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

_DRAWERS = {
    ChartStyle.PORTRAIT: portrait_chart,
    ChartStyle.BIFURCATION: bifurcation_chart,
    ChartStyle.ORBIT: orbit_chart,
    ChartStyle.COBWEB: cobweb_chart,
}


def dynamics_charts(study: ReportedStudy, request: ChartRequest, indices: list[int], title: str) -> Iterator[Chart]:
    for case in cases_of(study, request, tuple(indices)).drawn:
        chart = _DRAWERS[request.style](study, request, case)
        yield replace(chart, title=joined(": ", title, case.name), run_indices=case.indices)


def on_what_is_left_out(study: ReportedStudy, request: ChartRequest, groups: list[list[int]]) -> list[Text]:
    notes = (note for indices in groups for note in cases_of(study, request, tuple(indices)).notes)
    return list(dict.fromkeys(notes))

"""The sheets of runs: the study's own, their central runs, and those that several runs share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from reportgen.formula import excel_limits
from reportgen.live.budget import central_runs, run_sheets
from reportgen.live.inputs import Inputs
from reportgen.live.sharing import shared
from reportgen.live.sheet import LiveSheet, RunSheet
from reportgen.report.document.chart import Chart, Mark
from reportgen.report.document.workbook import ListedRun, LiveRun, RunList, SharedRun, ValuesRun
from reportgen.report.outlook.study import Outlooks
from reportgen.report.study import ReportedStudy
from reportgen.report.workbook.outlook import as_a_forecast
from reportgen.report.workbook.runs import run_content
from reportgen.text import Text

MOST_RUNS, MOST_CENTRAL_RUNS = 8, 4  # On Summary, so that it prints on one page across.
MOST_SHEETS_WITH_CHARTS = 24  # Excel is slow to open a workbook with hundreds.
ABOUT_CENTRAL_RUNS = Text(
    "A central run is one curve, with each uncertain input at its median. It is not the samples' mean."
)


class RunSheets:
    def __init__(self, study: ReportedStudy, inputs: Inputs, outlooks: Outlooks | None) -> None:
        self.study, self._outlooks = study, outlooks
        self.central = ReportedStudy(central_runs(study.solved), study.say)
        sheets = run_sheets(study.solved, self.central.solved, inputs)
        self.of_runs = [sheet for sheet in sheets if not sheet.is_central]
        self.of_central_runs = [sheet for sheet in sheets if sheet.is_central]
        self.on_summary = [*self.of_runs[:MOST_RUNS], *self.of_central_runs[:MOST_CENTRAL_RUNS]]
        self.all = [*self.on_summary, *self.of_runs[MOST_RUNS:], *self.of_central_runs[MOST_CENTRAL_RUNS:]]

        self._sharing: dict[int, list[RunSheet]] = {}
        for sheet in sheets:
            if sheet.shared_sheet:
                self._sharing.setdefault(sheet.shared_sheet, []).append(sheet)
        self._sharing = {number: _opening_run_first(sharing) for number, sharing in sorted(self._sharing.items())}
        self.lists = tuple(self._list_of(number, sharing) for number, sharing in self._sharing.items())

    def study_of(self, sheet: RunSheet) -> ReportedStudy:
        return self.central if sheet.is_central else self.study

    def index_of(self, sheet: RunSheet) -> int:
        return sheet.index + (len(self.study.runs) if sheet.is_central else 0)

    def name_of(self, sheet: RunSheet) -> str:
        name = self.study.run_name(self.study.runs[sheet.index])
        if not sheet.is_central:
            return name
        return self.study.say(Text("Central: {run}", run=name) if len(self.study.runs) > 1 else Text("Central run"))

    def contents(self) -> list[ValuesRun | LiveRun]:
        """Those on Summary come first."""
        own = [self._content(sheet, with_charts=n <= MOST_SHEETS_WITH_CHARTS) for n, sheet in enumerate(self.all, 1)]
        return [*own, *map(self._shared_content, self.lists)]

    def _list_of(self, number: int, sharing: Sequence[RunSheet]) -> RunList:
        """A list cannot tell two entries of one name apart."""
        names, seen = [], Counter[str]()
        for name in map(self.name_of, sharing):
            seen[name] += 1
            names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
        return RunList(number, tuple(map(self.index_of, sharing)), tuple(names))

    def _content(self, sheet: RunSheet, *, with_charts: bool) -> ValuesRun | LiveRun:
        study = self.study_of(sheet)
        run = study.runs[sheet.index]
        if self._outlooks and run.forecast:
            values = run_content(study, sheet, with_charts=False)
            assert isinstance(values, ValuesRun)
            return as_a_forecast(self._outlooks, values, with_charts=with_charts)
        content = run_content(
            study, replace(sheet, live=None) if sheet.shared_sheet else sheet, with_charts=with_charts
        )
        if sheet.is_central:
            index, name = self.index_of(sheet), self.name_of(sheet)
            fits_a_tab = len(name) <= excel_limits.SHEET_NAME
            tab = name if fits_a_tab else study.say(Text("Central run {number}", number=str(sheet.index + 1)))
            charts = tuple(_fed_by(chart, index) for chart in content.charts)
            content = replace(content, index=index, name=name, tab=tab, charts=charts, about=ABOUT_CENTRAL_RUNS)
        if sheet.shared_sheet is None:
            return content
        return ListedRun(
            **vars(content), live=_live(sheet), peak_times=run.model.peak_times, list_number=sheet.shared_sheet
        )

    def _shared_content(self, run_list: RunList) -> SharedRun:
        sharing = self._sharing[run_list.number]
        listed, first = tuple(map(_live, sharing)), sharing[0]
        content = run_content(self.study_of(first), replace(first, live=shared(listed)), with_charts=True)
        index = 2 * len(self.study.runs) + run_list.number
        name = Text("Chosen run") if len(self.lists) == 1 else Text("Chosen run {number}", number=run_list.number)
        charts = (_fed_by(chart, index) for chart in content.charts)
        content = replace(
            content,
            index=index,
            name=self.study.say(name),
            tab=self.study.say(name),
            charts=tuple(chart for chart in map(_only_what_is_fed, charts) if chart.traces),
            about=ABOUT_CENTRAL_RUNS if first.is_central else None,
        )
        return SharedRun(**vars(content), run_list=run_list, listed=listed)


def _live(sheet: RunSheet) -> LiveSheet:
    assert sheet.live
    return sheet.live


def _opening_run_first(sharing: Sequence[RunSheet]) -> list[RunSheet]:
    """Its table must be as long as any other's."""
    opening = max(sharing, key=lambda sheet: (_live(sheet).grid.rows, sheet.opens_it))
    return [opening, *(sheet for sheet in sharing if sheet is not opening)]


def _fed_by(chart: Chart, index: int) -> Chart:
    traces = (replace(each, link=replace(each.link, run_index=index)) if each.link else each for each in chart.traces)
    return replace(chart, traces=tuple(traces))


def _only_what_is_fed(chart: Chart) -> Chart:
    """The rest would be of the first run, whichever is chosen."""
    fed = (replace(each, label="") if each.mark is Mark.PEAK else each for each in chart.traces if each.link)
    return replace(chart, traces=tuple(fed))

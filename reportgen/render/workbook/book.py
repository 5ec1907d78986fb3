"""The whole workbook, sheet by sheet."""

from __future__ import annotations

import io
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import xlsxwriter

from reportgen.reading.stored import RECORD_SHEET, WORKBOOK_FORMAT
from reportgen.render import fingerprint
from reportgen.render.workbook.chart_data import ChartData
from reportgen.render.workbook.charts import Box, draw_chart
from reportgen.render.workbook.grid_sheet import write_grid_sheet
from reportgen.render.workbook.groups_sheet import GroupsSheet, write_groups
from reportgen.render.workbook.inputs_sheet import write_inputs, write_target
from reportgen.render.workbook.live_sheet import LiveWriter
from reportgen.render.workbook.model_sheet import write_model
from reportgen.render.workbook.outlook_summary import OutlookSummaryWriter
from reportgen.render.workbook.record import Record
from reportgen.render.workbook.run_sheet import CHART_ROWS, PANEL_COLUMNS, ValuesWriter
from reportgen.render.workbook.samples_sheet import stale_flag, write_samples
from reportgen.render.workbook.series_sheet import SeriesSheet, write_series
from reportgen.render.workbook.shared_sheet import ListedWriter, SharedWriter
from reportgen.render.workbook.sheet import ROW_PIXELS, Book, Sheet
from reportgen.render.workbook.styles import FONT
from reportgen.render.workbook.summary import SummaryWriter
from reportgen.render.workbook.table_sheet import write_table_sheet
from reportgen.render.workbook.written_run import WrittenRun
from reportgen.report.document.workbook import ListedRun, LiveRun, SharedRun, ValuesRun, WorkbookContent
from reportgen.text import Text

VALUE_BUDGET = 2_500_000  # Cells, over all the sheets that hold values.
LONGEST_PROPERTY = 250  # Characters, of Excel's 255.
CREATED = datetime(2000, 1, 1)  # So that the same study gives the same bytes.
WINDOW_PIXELS = (2400, 1400)
MOST_SCENARIOS_IN_PORTRAIT = 2
CHART_GAP_PIXELS = 8


@dataclass(frozen=True)
class _Sheets:
    summary: Sheet
    inputs: Sheet
    groups: Sheet | None  # Inputs by group.
    series: Sheet | None  # Those from files.
    grids: Sheet | None  # Results over two sweeps.
    runs: list[Sheet]
    tables: list[Sheet]
    model: Sheet
    samples: Sheet | None  # Of a forecast with a live capacity.
    chart_data: Sheet
    record: Sheet


def as_workbook(content: WorkbookContent) -> tuple[bytes, list[str]]:
    """The file, and warnings of any table that it could not hold whole. Each sheet is written after those it reads."""
    output = io.BytesIO()
    workbook = _new_workbook(output, content.report.title)
    book = Book(workbook, content.report.language)
    sheets = _add_sheets(book, content)

    groups = write_groups(sheets.groups, content.blocks, sheets.inputs) if sheets.groups else GroupsSheet()
    write_inputs(sheets.inputs, content, groups.homes)
    series = write_series(sheets.series, content.series) if sheets.series else SeriesSheet()
    record = Record(sheets.record, sheets.inputs, content.inputs, series, groups)
    record.write_for_rebuild(content.rebuild)
    stale = stale_flag(record, content.inputs, content.outlook.followed) if content.outlook else record.changed
    runs = _write_runs(sheets.runs, content, record, stale)
    warnings = list(dict.fromkeys(warning for run in runs for warning in run.warnings))

    chart_data = ChartData(sheets.chart_data, {run.content.index: run for run in runs})
    _summary_writer(sheets, content, record, chart_data, stale).write(runs, warnings)
    for run in runs:
        _draw_own_charts(run, chart_data)
    for sheet, table_sheet in zip(sheets.tables, content.table_sheets, strict=True):
        write_table_sheet(sheet, table_sheet.tables, stale)
    if sheets.grids:
        write_grid_sheet(sheets.grids, content.grids, stale)
    write_model(sheets.model, content.report, stale)
    if target := content.target:
        write_target(sheets.inputs, target, runs[0].cells[target.peak.name].reference, content.inputs)

    workbook.close()
    return fingerprint.sealed(output.getvalue(), book.finished), warnings


def _new_workbook(output: io.BytesIO, title: str) -> Any:
    workbook = xlsxwriter.Workbook(output, {"in_memory": True, "default_format_properties": FONT})
    workbook.set_properties({"title": title[:LONGEST_PROPERTY], "author": "reportgen", "created": CREATED})
    workbook.set_custom_property("reportgen format", WORKBOOK_FORMAT)
    workbook.set_custom_property("reportgen fingerprint", fingerprint.PLACEHOLDER)
    workbook.set_size(*WINDOW_PIXELS)
    return workbook


def _add_sheets(book: Book, content: WorkbookContent) -> _Sheets:
    """Our own sheets choose their titles first, so that a scenario called Summary gives way."""
    summary = book.free_title(book.say(Text("Summary")))
    inputs = book.free_title(book.say(Text("Inputs")))
    groups = book.free_title(book.say(Text("Groups"))) if content.blocks else None
    series = book.free_title(book.say(Text("Series from files"))) if content.series else None
    tables = [book.free_title(each.title) for each in content.table_sheets]
    grids = book.free_title(book.say(Text("Grids"))) if content.grids else None
    model = book.free_title(book.say(Text("Model")))
    samples = book.free_title(book.say(Text("Samples"))) if content.outlook and content.outlook.followed else None
    chart_data = book.free_title(book.say(Text("Chart data")))
    record = book.free_title(RECORD_SHEET)
    return _Sheets(
        summary=Sheet(book, summary),
        inputs=Sheet(book, inputs, landscape=len(content.inputs.scenarios) > MOST_SCENARIOS_IN_PORTRAIT),
        groups=Sheet(book, groups, landscape=True) if groups else None,
        series=Sheet(book, series) if series else None,
        grids=Sheet(book, grids, landscape=True) if grids else None,
        runs=[Sheet(book, book.free_title(run.tab)) for run in content.runs],
        tables=[Sheet(book, title, landscape=True) for title in tables],
        model=Sheet(book, model, landscape=True),
        samples=Sheet(book, samples, landscape=True) if samples else None,
        chart_data=Sheet(book, chart_data, landscape=True),
        record=Sheet(book, record, landscape=True),
    )


def _summary_writer(
    sheets: _Sheets, content: WorkbookContent, record: Record, chart_data: ChartData, stale: str
) -> SummaryWriter:
    """For a forecast, the samples that its Summary reads are written first."""
    if content.outlook is None:
        return SummaryWriter(sheets.summary, content, record, chart_data)
    live_checks = write_samples(sheets.samples, content.outlook, sheets.inputs, stale) if sheets.samples else {}
    for index, row in enumerate(content.outlook.rows):
        if row.check and index in live_checks:
            chart_data.levels[row.check.run_index, row.check.name] = live_checks[index].level
    return OutlookSummaryWriter(sheets.summary, content, record, chart_data, stale, live_checks)


def _write_runs(sheets: Sequence[Sheet], content: WorkbookContent, record: Record, stale: str) -> list[WrittenRun]:
    """Shared sheets are written first, since the runs in their lists read them."""
    shared: dict[int, SharedWriter] = {}
    for sheet, run in zip(sheets, content.runs, strict=True):
        if isinstance(run, SharedRun):
            shared[run.run_list.number] = SharedWriter(sheet, run, record, content.defined_names)
            shared[run.run_list.number].write()
    most_cells = VALUE_BUDGET // len(content.runs)

    def written(sheet: Sheet, run: ValuesRun | LiveRun) -> WrittenRun:
        if isinstance(run, SharedRun):
            return shared[run.run_list.number].written
        if isinstance(run, LiveRun):
            return LiveWriter(sheet, run, record, content.defined_names).write()
        if isinstance(run, ListedRun):
            return ListedWriter(sheet, run, shared[run.list_number], most_cells).write()
        return ValuesWriter(sheet, run, stale, most_cells).write()

    return list(map(written, sheets, content.runs))


def _draw_own_charts(run: WrittenRun, chart_data: ChartData) -> None:
    width = run.sheet.pixels_across(PANEL_COLUMNS)
    height = CHART_ROWS * ROW_PIXELS - CHART_GAP_PIXELS
    for number, chart in enumerate(run.content.charts):
        draw_chart(run.sheet, Box(run.chart_row + number * CHART_ROWS, 0, width, height), chart, chart_data)

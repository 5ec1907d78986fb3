"""All that goes into a study's workbook."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reportgen.analysis.core.outcome import Outcome
from reportgen.errors import Cell as FileCell
from reportgen.formula import excel_limits
from reportgen.formula.names import End
from reportgen.live.defined_names import defined_names
from reportgen.live.input_rows import inputs_of
from reportgen.live.sheet import RunSheet
from reportgen.model.model import Kind
from reportgen.reading.table import Table as FileTable
from reportgen.report.charts.heat_maps import maps_for_a_sheet
from reportgen.report.document.sections import Report
from reportgen.report.document.table import Table
from reportgen.report.document.workbook import (
    Range,
    Rebuild,
    StoredCell,
    StoredFile,
    TableSheet,
    WorkbookContent,
)
from reportgen.report.outlook.study import Outlooks
from reportgen.report.prose.remarks import notes_for_a_reader
from reportgen.report.study import ReportedStudy
from reportgen.report.tables.convergence import convergence_table
from reportgen.report.tables.equilibria import equilibria_in_columns
from reportgen.report.tables.events import MOST_LISTED_IN_A_SHEET, events_table
from reportgen.report.tables.fit import estimates_table, observations_table
from reportgen.report.tables.influence import influence_table
from reportgen.report.tables.sweep import sweep_table
from reportgen.report.workbook.blocks import input_blocks
from reportgen.report.workbook.by_group import member_tables
from reportgen.report.workbook.file_series import series_blocks, series_left_out
from reportgen.report.workbook.input_uses import input_uses
from reportgen.report.workbook.outlook import forecast_sheets, outlook_content
from reportgen.report.workbook.runs import constants_in
from reportgen.report.workbook.sheets import MOST_RUNS, MOST_SHEETS_WITH_CHARTS, RunSheets
from reportgen.report.workbook.summary import summary_table
from reportgen.report.workbook.target import solver_target
from reportgen.scenario.plan import Plan
from reportgen.scenario.translations import to_store
from reportgen.text import Text


def workbook_content(study: ReportedStudy, report: Report) -> WorkbookContent:
    inputs = inputs_of(study.plan)
    outlooks = Outlooks(study) if study.has_forecasts else None
    sheets = RunSheets(study, inputs, outlooks)
    outlook = outlook_content(outlooks, inputs) if outlooks else None
    blocks, blocks_left_out = input_blocks(study, inputs, sheets.all)
    notes = [*_notes(sheets), *series_left_out(study, inputs.series), *blocks_left_out]
    grids = [] if outlooks else maps_for_a_sheet(study)
    if grids:
        notes.append(Text("The sheet '{sheet}' has the results over both sweeps, as heat maps.", sheet=Text("Grids")))
    ranged = [study.quantity_of(row.name) for row in inputs.rows]
    on_summary = [sheet.index for sheet in sheets.of_runs[:MOST_RUNS]]
    first = sheets.all[0]
    return WorkbookContent(
        report=report,
        notes=(*notes_for_a_reader(study, unasked=True), *map(study.say, notes)),
        summary=summary_table(sheets),
        inputs=inputs,
        ranges=tuple(_fixed_range(study.run_with(name), name) for name in ranged),
        uses=tuple(input_uses(sheets, inputs, outlook.followed if outlook else ())),
        defined_names=_defined_names(study, sheets.all),
        target=solver_target(study, study.runs[first.index], first.live, inputs) if first.live else None,
        runs=tuple(sheets.contents()),
        table_sheets=tuple(forecast_sheets(outlooks) if outlooks else _table_sheets(study)),
        rebuild=_rebuild(study.plan),
        outlook=outlook,
        series=tuple(series_blocks(study, inputs.series)),
        blocks=tuple(blocks),
        grids=tuple(grids),
        member_tables=() if outlooks else tuple(member_tables(study, on_summary)),
    )


def _table_sheets(study: ReportedStudy) -> Iterator[TableSheet]:
    is_sweep = any(run.swept for run in study.runs) or len(study.runs) > MOST_RUNS
    influence = influence_table(study)
    sheets = {
        Text("Sweep"): [sweep_table(study) if is_sweep else None],
        Text("Events"): [events_table(study, MOST_LISTED_IN_A_SHEET)],
        Text("Accuracy"): [convergence_table(study)],
        Text("Equilibria"): [equilibria_in_columns(study)],
        Text("Bifurcations"): _bifurcation_tables(study),
        Text("Fit"): [estimates_table(study), observations_table(study)],
        Text("Uncertainty"): [influence, sweep_table(study) if influence and not is_sweep else None],
    }
    for title, tables in sheets.items():
        if any(tables):
            yield TableSheet(study.say(title), tuple(table for table in tables if table))


def _bifurcation_tables(study: ReportedStudy) -> list[Table | None]:
    if not study.diagram_rows:
        return []
    from reportgen.report.bifurcations import bifurcation_tables

    return list(bifurcation_tables(study, in_columns=True))


def _notes(sheets: RunSheets) -> Iterator[Text]:
    sheet_count, run_count = len(sheets.of_runs), len(sheets.study.runs)
    if sheet_count < run_count:
        yield Text(
            "Runs with a sheet of their own: {shown} of {count}. Build with --format csv for the table of every run.",
            shown=sheet_count,
            count=run_count,
        )
    if len(sheets.all) > MOST_SHEETS_WITH_CHARTS:
        yield Text("Only the first {count} runs have charts on their own sheets.", count=MOST_SHEETS_WITH_CHARTS)


def _fixed_range(run: Outcome, name: str) -> Range:
    """Only ends that are plain numbers: one that reads other inputs may move when they are edited."""

    def fixed(end: End) -> float | None:
        bound = run.model.bound_of(name, end)
        if bound is None or bound not in run.values or run.model.quantities[bound].tree.names:
            return None
        return run.values[bound] if excel_limits.can_hold(run.values[bound]) else None

    return Range(fixed(End.MIN), fixed(End.MAX))


def _defined_names(study: ReportedStudy, sheets: Sequence[RunSheet]) -> dict[str, str]:
    constants = study.models[0].shown(Kind.CONSTANT)
    for sheet in sheets:
        if sheet.live:
            constants += constants_in(sheet.live)
    # A matrix would fill the list of names, and formulas read it by its rows.
    entries = {name for model in study.models for name, each in model.groups.members.items() if len(each.kinds) > 1}
    return defined_names(name for name in constants if name not in entries)


def _rebuild(plan: Plan) -> Rebuild:
    files = {path: _stored(table) for path, table in plan.files.items()}
    return Rebuild(plan.source.dialect.usual_mark, files, plan.excerpts, to_store(plan.source.layout))


def _stored(table: FileTable) -> StoredFile:
    def stored(cell: FileCell) -> StoredCell:
        return StoredCell(cell.row, cell.column, cell.text, cell.exact)

    rows = tuple(tuple(map(stored, row.values())) for row in table.rows)
    merges = tuple((stored(merge.cell), merge.last_row, merge.last_column) for merge in table.merges)
    return StoredFile(table.delimiter, rows, merges)

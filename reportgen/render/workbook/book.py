"""The whole workbook, sheet by sheet."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import xlsxwriter

from reportgen.formula.excel_limits import number_in_formula
from reportgen.formula.tree import arguments
from reportgen.live.budget import run_sheets
from reportgen.live.defined_names import defined_names
from reportgen.live.grid import Role
from reportgen.live.input_rows import inputs_of
from reportgen.live.inputs import Inputs
from reportgen.model.model import Kind
from reportgen.reading.stored import RECORD_SHEET, WORKBOOK_FORMAT
from reportgen.render import fingerprint
from reportgen.render.workbook import inputs_sheet
from reportgen.render.workbook.charts import Charts
from reportgen.render.workbook.inputs_sheet import Record
from reportgen.render.workbook.live_sheet import LiveWriter
from reportgen.render.workbook.run_sheet import CHART_ROWS, Placed, RunWriter, flagged, value_style
from reportgen.render.workbook.sheet import FONT, LINED, MUTED, ROW_PIXELS, SECTION, TITLE, WRAP, Book, Sheet, address
from reportgen.render.workbook.shrinking import shrunk
from reportgen.render.workbook.solver import set_up_solver
from reportgen.render.workbook.summary import Summary
from reportgen.report.charts.requests import charts_of_run
from reportgen.report.document.sections import Report, Table
from reportgen.report.formatter import Voice, measure_behind
from reportgen.report.tables.results import sweep_table
from reportgen.text import Text

VALUE_BUDGET = 2_500_000  # Cells, over all the sheets that hold values.
MOST_SHEETS_WITH_CHARTS = 24
SOLVER_ROW = 2


def as_workbook(voice: Voice, report: Report) -> tuple[bytes, list[str]]:
    """The file, and warnings of any table that it could not hold whole."""
    study, say, output = voice.study, voice.say, io.BytesIO()
    workbook = xlsxwriter.Workbook(output, {"in_memory": True, "default_format_properties": FONT})
    workbook.set_properties({"title": report.title[:250], "author": "reportgen", "created": datetime(2000, 1, 1)})
    workbook.set_custom_property("reportgen format", WORKBOOK_FORMAT)
    workbook.set_custom_property("reportgen fingerprint", fingerprint.PLACEHOLDER)
    workbook.set_size(2400, 1400)
    book, inputs = Book(workbook, say), inputs_of(study.plan)
    planned, extras = run_sheets(study, inputs), _extra_tables(voice, report)
    # Our own sheets choose their names first, so that a scenario called Summary gives way.
    ours = [Text("Summary"), Text("Inputs"), *extras, Text("Model"), Text("Chart data")]
    titles = [*(book.free_title(say(title)) for title in ours), book.free_title(RECORD_SHEET)]
    summary, entry = Sheet(book, titles[0]), Sheet(book, titles[1], landscape=len(inputs.scenarios) > 2)
    sheets = [Sheet(book, book.free_title(voice.run_name(study.runs[each.index]))) for each in planned]
    *tables, model, data, hidden = (Sheet(book, title, landscape=True) for title in titles[2:])

    constants = (
        name
        for each in planned
        if each.live
        for name, single in each.live.grid.singles.items()
        if single.role is Role.CONSTANT
    )
    names = defined_names([*(name for each in voice.models[:1] for name in each.shown(Kind.CONSTANT)), *constants])
    inputs_sheet.write_inputs(entry, inputs, voice, names)
    record = Record(hidden, entry, inputs)
    record.write_for_rebuild(study.plan)

    own_charts = [
        charts_of_run(voice, each.index) if place < MOST_SHEETS_WITH_CHARTS else []
        for place, each in enumerate(planned)
    ]
    placed = {}
    for sheet, each, drawn in zip(sheets, planned, own_charts, strict=True):
        writer = (
            LiveWriter(sheet, voice, each, record, names)
            if each.live
            else RunWriter(sheet, voice, each, record.changed)
        )
        placed[each.index] = writer.write(len(drawn), VALUE_BUDGET // len(planned))
    charts = Charts(data, placed)
    data.text(0, 0, say(Text("The numbers behind the charts. There is nothing to edit here.")), MUTED)
    cuts = list(dict.fromkeys(each.cut for each in placed.values() if each.cut))
    if len(planned) < len(study.runs):
        few = Text(
            "Runs with a sheet of their own: {shown} of {count}. Build with --format csv for the table of every run.",
            shown=len(planned),
            count=len(study.runs),
        )
        report = replace(report, notes=(*report.notes, say(few)))
    Summary(summary, voice, report, list(placed.values()), record).write(charts, cuts)
    for own, drawn in zip(placed.values(), own_charts, strict=True):
        size = (own.sheet.pixels(range(3)), CHART_ROWS * ROW_PIXELS - 8)
        for place, chart in enumerate(drawn):
            charts.draw(own.sheet, own.chart_row + place * CHART_ROWS, chart, 0, size)
    for sheet, listed in zip(tables, extras.values(), strict=True):
        _write_tables(sheet, listed, record.changed)
    _write_model(model, report, record.changed)
    _set_up_target(entry, voice, inputs, list(placed.values()))
    data.raw.print_area(0, 0, 30, 9)
    workbook.close()
    return fingerprint.sealed(output.getvalue(), shrunk), cuts


def _extra_tables(voice: Voice, report: Report) -> dict[Text, list[Table]]:
    is_sweep = any(run.swept for run in voice.runs) or len(voice.runs) > 8
    tables: dict[Text, Sequence[Table | None]] = {
        Text("Sweep"): [sweep_table(voice) if is_sweep else None],
        Text("Accuracy"): [report.convergence],
        Text("Equilibria"): list(report.equilibria[1:]),
        Text("Fit"): list(report.fit),
        Text("Uncertainty"): [report.influence, sweep_table(voice) if report.influence and not is_sweep else None],
    }
    return {title: found for title, listed in tables.items() if (found := [table for table in listed if table])}


def _write_tables(sheet: Sheet, tables: Sequence[Table], changed: str) -> None:
    row, headings = 3, []
    for table in tables:
        headings.append((row, table))
        row = sheet.table(row + 1, table) + 3
    last = min(max(5, *(len(table.header) - 1 for table in tables)), 8)
    if last < 7:
        sheet.raw.set_portrait()
    sheet.paragraph(0, last, sheet.title, TITLE)
    flagged(sheet, 1, last, changed, sheet.say(Text("Values, as built.")))
    for start, table in headings:
        if table.title != sheet.title:
            sheet.paragraph(start, last, table.title, SECTION)
        if table.note:
            sheet.paragraph(start + len(table.rows) + 2, last, table.note, MUTED)
    if len(tables) == 1 and len(tables[0].rows) > 20:
        sheet.raw.freeze_panes(5, 0)
        sheet.raw.repeat_rows(4)
        sheet.raw.autofilter(4, 0, 4 + len(tables[0].rows), len(tables[0].header) - 1)


def _write_model(sheet: Sheet, report: Report, changed: str) -> None:
    say, row = sheet.say, 3
    sheet.set_width(0, 40)
    sheet.set_width(1, 95)
    sheet.paragraph(0, 1, say(Text("Model")), TITLE)
    flagged(sheet, 1, 1, changed, say(Text("As built.")), Text("As built: Inputs have been edited since."))
    sections = [
        (each.title or say(Text("Equations")), [line[::-1] for line in each.lines]) for each in report.equations
    ]
    sections += [(say(Text("Assumptions")), [("", report.assumptions)])] if report.assumptions else []
    for heading, lines in [*sections, (say(Text("Method")), list(report.method))]:
        sheet.paragraph(row, 1, heading, SECTION)
        for row, (label, text) in enumerate(lines, row + 1):  # noqa: B020
            sheet.text(row, 0, label, LINED, MUTED, WRAP)
            sheet.text(row, 1, text, LINED, WRAP)
        row += 2


def _set_up_target(sheet: Sheet, voice: Voice, inputs: Inputs, placed: Sequence[Placed]) -> None:
    """Where a peak has no closed form, Solver seeks a lower one by changing an input. Both must be on one sheet."""
    first = placed[0]
    run, live = voice.runs[first.run.index], first.run.live
    peaks = [
        name for name in voice.results if name in first.cells and arguments(measure_behind(run.model, name), "PEAK")
    ]
    if not live or live.closed_form or not peaks or not math.isfinite(peak := first.cells[peaks[0]][1]):
        return
    column = inputs.scenarios.index(run.scenario)
    driving = run.model.reach(name for rate in run.model.rates for name in rate.names)
    candidates = [
        (place, row)
        for place, row in enumerate(inputs.rows)
        if row.name in driving
        and row.name in run.model.listed
        and not row.name.endswith("(0)")
        and row.name not in run.inputs
        and (cell := row.cells.get(column) or row.cells.get(0))
        and cell.number
        and not cell.is_date
    ]
    if not candidates:
        return
    # A share, such as contacts, is the likeliest lever; a population the least likely.
    place, row = min(
        candidates, key=lambda pair: (f"{pair[1].name}(max)" not in run.values, abs(run.values[pair[1].name]) > 100)
    )
    changing = (inputs_sheet.FIRST_ROW + place, 1 + (column if column in row.cells else 0))
    low, high = (
        number_in_formula(run.values[end]) if math.isfinite(run.values.get(end, math.nan)) else None
        for end in (f"{row.name}(min)", f"{row.name}(max)")
    )
    target = float(f"{0.8 * peak:.2g}")
    label = voice.label(run, peaks[0]) + (f" ({voice.run_name(run)})" if len(voice.runs) > 1 else "")
    sheet.text(SOLVER_ROW, 0, label, {"bold": True}, WRAP)
    sheet.formula(
        SOLVER_ROW,
        1,
        first.cells[peaks[0]][0],
        peak,
        value_style(voice, run, peaks[0], [peak], live=True),
        {"bold": True},
    )
    set_up_solver(sheet, (SOLVER_ROW, 1), changing, target, low, high)
    steps = Text(
        "To reach a target, use Data > Solver: set the objective {objective} to the value {target}, or your own, "
        "by changing {changing} ({name}).",
        objective=address(SOLVER_ROW, 1),
        target=target,
        changing=address(*changing),
        name=row.name,
    )
    sheet.paragraph(SOLVER_ROW + 1, min(len(inputs.scenarios) + 3, 7), sheet.say(steps), MUTED)

"""The Summary sheet: the answer first."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

from reportgen.formula.excel_limits import number_in_formula
from reportgen.render.workbook.charts import Charts, legend_rows
from reportgen.render.workbook.inputs_sheet import Record
from reportgen.render.workbook.live_sheet import TROUBLES
from reportgen.render.workbook.run_sheet import (
    SUBHEADER,
    Placed,
    has_excel_dates,
    serial_formula,
    shown_value,
    value_style,
    write_static,
)
from reportgen.render.workbook.sheet import (
    DOUBTED,
    HEADER,
    LINED,
    MUTED,
    NAVY,
    PALE,
    RIGHT,
    ROW_PIXELS,
    SECTION,
    TITLE,
    WRAP,
    Sheet,
    address,
    literal,
)
from reportgen.report.document.sections import Chart, Report
from reportgen.report.formatter import Voice
from reportgen.report.units import Special
from reportgen.text import Text

MOST_RUNS = 8
FIRST_RUN_COLUMN = 2
CHART_ROWS, LONG_TABLE = 16, 8
PAGE_SHAPE = 1.38  # A4's printable height over its width, with a little to spare.


class Summary:
    def __init__(self, sheet: Sheet, voice: Voice, report: Report, placed: Sequence[Placed], record: Record) -> None:
        self.sheet, self.voice, self.report, self.record, self.say = sheet, voice, report, record, sheet.say
        self.placed, self.row = list(placed[:MOST_RUNS]), 0
        self.runs = [voice.runs[each.run.index] for each in self.placed]
        self.last = FIRST_RUN_COLUMN + max(len(self.placed), 3) - 1
        for column, width in enumerate([38, 16, *[max(16, 78 / (self.last - 1))] * (self.last - 1)]):
            sheet.set_width(column, width)
        self.breaks, self.status_row = [0], 0

    def paragraph(self, text: str, *styles: dict[str, object], **options: str) -> None:
        self.sheet.paragraph(self.row, self.last, text, *styles, **options)
        self.row += 1

    def write(self, charts: Charts, more: Sequence[str]) -> None:
        report, say = self.report, self.say
        self.paragraph(report.title, TITLE)
        if report.description:
            self.paragraph(report.description, MUTED)
        self.write_headline()
        listed = report.charts
        # A long table would push the picture of the answer off the first screen.
        above = int(len(self.voice.results) > LONG_TABLE)
        alone = None if above else report.wide_chart
        starts = (
            range(0, len(listed), 2) if alone is None else [*range(0, alone + 1, 2), *range(alone + 1, len(listed), 2)]
        )
        rows = [listed[start:end] for start, end in pairwise([*starts, len(listed)])]
        self.write_charts(charts, rows[:above])
        self.row += 1
        self.write_results()
        self.write_late_peak_flag()
        if len(self.runs) < len(self.voice.runs):
            self.paragraph(
                say(
                    Text(
                        "Runs shown here: {shown} of {count}. The sheet '{sheet}' has them all.",
                        shown=len(self.runs),
                        count=len(self.voice.runs),
                        sheet=Text("Sweep"),
                    )
                ),
                MUTED,
            )
        self.write_remarks(
            Text("Warnings, as built"), [*report.warnings, *more], {"font_color": "#7A3E00", "bg_color": "#FFF4E0"}
        )
        self.write_charts(charts, rows[above:])
        self.write_remarks(Text("Notes, as built"), [*filter(None, [report.assumptions]), *report.notes], MUTED)
        self.sheet.raw.set_h_pagebreaks(self.breaks[1:])
        self.sheet.raw.print_area(0, 0, self.row, self.last)

    def write_headline(self) -> None:
        """A sentence cannot follow an edit, so it gives way."""
        record, text = self.record, "\n".join(self.report.headline)
        edited = self.say(
            Text(
                "Inputs have been edited. Live figures and charts follow; whatever is marked in red needs "
                "'reportgen build' on this file."
            )
        )
        added = self.say(
            Text(
                "A scenario has been added on Inputs. To see it, save and close, then run 'reportgen build' on "
                "this file."
            )
        )
        otherwise = f"IF({record.changed}>0,{literal(edited)},{record.kept(text)})"
        formula = f"IF({record.has_new_column}>0,{literal(added)},{otherwise})"
        self.paragraph(
            text,
            {"font_size": 12, "bold": True, "font_color": NAVY, "bg_color": PALE},
            formula=formula,
            room_for=edited,
        )

    def write_results(self) -> None:
        sheet, voice, say = self.sheet, self.voice, self.say
        names = [
            name
            for name in dict.fromkeys(
                [*voice.results, *voice.finals(0 if voice.results and self.runs[0].samples else 6)]
            )
            if any(voice.value_of(run, name) is not None for run in self.runs)
        ]
        headings = [
            voice.run_name(run, between="\n") if len(voice.runs) > 1 else say(Text("Value")) for run in self.runs
        ]
        for column, heading in enumerate([say(Text("Result")), say(Text("Unit")), *headings]):
            sheet.text(self.row, column, heading, HEADER, RIGHT if column >= FIRST_RUN_COLUMN else {})
        self.row += 1
        self.status_row = self.write_status()
        rows = {name: self.write_result(name) for name in names}
        if voice.has_scenarios and len(self.runs) > 1 and not self.placed[0].in_trouble:
            compared = [name for name in names[:4] if name in voice.results or not voice.results]
            self.write_changes(
                {
                    name: rows[name]
                    for name in compared
                    if voice.unit(voice.having(name), name) not in (Special.MOMENT, Special.TEST)
                }
            )
        # A whole column turns red with its status, so that no stale figure passes for a live one.
        for column in range(FIRST_RUN_COLUMN, FIRST_RUN_COLUMN + len(self.runs)):
            unsound = f"NOT({self.is_sound(column)})"
            sheet.alarm_when(self.status_row, column, unsound)
            if rows:
                sheet.alarm_when(self.status_row + 1, column, unsound, (self.row - 1, column), DOUBTED)

    def write_late_peak_flag(self) -> None:
        """A line that is blank until an edit pushes a peak to the end of the span."""
        tests = [
            f"IF({placed.trouble}>0,0,IF(N({cell})>={placed.cells['t_end'][0]},1,0))"
            for placed in self.placed
            for name, (cell, time) in placed.cells.items()
            if name.startswith("PEAK_TIME(") and time < placed.cells["t_end"][1]
        ]
        if tests:
            said = self.say(Text("A peak now lies at t_end, so the true peak may come later. Raise t_end on Inputs."))
            self.flag_line(f'IF({self.record.total(tests)}>0,{literal(said)},"")')

    def flag_line(self, formula: str) -> None:
        self.paragraph(" ", {"font_size": 9}, formula=f'{formula}&" "')
        self.sheet.alarm_when(self.row - 1, 0, f"LEN({address(self.row - 1, 0)})>1", (self.row - 1, self.last))

    def is_sound(self, column: int) -> str:
        status = address(self.status_row, column)
        return f"OR({status}={literal(self.say(Text('Live')))},{status}={literal(self.say(Text('Values')))})"

    def label(self, text: str, unit: str = "", *styles: dict[str, object]) -> int:
        self.sheet.text(self.row, 0, text, LINED, WRAP, *styles)
        self.sheet.text(self.row, 1, unit, LINED, MUTED, WRAP)
        self.row += 1
        return self.row - 1

    def write_result(self, name: str) -> int:
        sheet, voice = self.sheet, self.voice
        row = self.label(voice.label(voice.having(name), name), voice.unit_text(voice.having(name), name))
        values = [value for run in self.runs if (value := voice.value_of(run, name)) is not None]
        stale = self.say(Text("out of date"))
        for column, (run, placed) in enumerate(zip(self.runs, self.placed, strict=True), FIRST_RUN_COLUMN):
            value = voice.value_of(run, name)
            style = {**value_style(voice, run, name, values, live=name in placed.cells), **LINED, "bold": True}
            if value is None:
                sheet.text(row, column, "–", LINED, RIGHT)
            elif name in placed.cells:
                cell, value = placed.cells[name]
                dated = voice.is_date(run, name) and has_excel_dates(run.model.calendar, run.settings.start)
                formula = f"IF(ISNUMBER({cell}),{serial_formula(run.model.calendar, cell)},{cell})" if dated else cell
                sheet.formula(
                    row,
                    column,
                    formula,
                    placed.empty[name] if math.isnan(value) else shown_value(voice, run, name, value),
                    style,
                )
            elif placed.run.live:  # Among live figures, one that is not must not stay as if it were.
                shown = voice.number(run, name, value) if math.isnan(value) else shown_value(voice, run, name, value)
                as_built = literal(shown) if isinstance(shown, str) else number_in_formula(shown)
                formula = f"IF({self.record.changed}>0,{literal(stale)},{as_built})"
                sheet.formula(row, column, formula, shown, style)
            elif math.isnan(value):
                write_static(sheet, row, column, voice, run, name, value, LINED)
            else:
                sheet.number(row, column, shown_value(voice, run, name, value), style)
        sheet.alarm_when(
            row, FIRST_RUN_COLUMN, f"{address(row, FIRST_RUN_COLUMN, fixed=False)}={literal(stale)}", (row, self.last)
        )
        spreads = [voice.spread(run, name) for run in self.runs]
        if any(spreads):
            is_fit = any(spread.startswith("±") for spread in spreads)
            below = self.label(
                self.say(Text("standard error") if is_fit else Text("90% of outcomes")), "", MUTED, {"indent": 1}
            )
            for column, spread in enumerate(spreads, FIRST_RUN_COLUMN):
                sheet.text(below, column, spread, LINED, MUTED, RIGHT, WRAP, {"font_size": 9})
        return row

    def write_changes(self, rows: dict[str, int]) -> None:
        sheet, voice = self.sheet, self.voice
        for column in range(FIRST_RUN_COLUMN + len(self.runs)) if rows else ():
            heading = self.say(Text("Change from the first: {first}", first=voice.run_name(self.runs[0])))
            sheet.text(self.row, column, "" if column else heading, SUBHEADER, WRAP)
        self.row += bool(rows)
        for name, source in rows.items():
            run = voice.having(name)
            values = [
                each.cells[name][1] if name in each.cells else voice.value_of(other, name)
                for other, each in zip(self.runs, self.placed, strict=True)
            ]
            base, *others = (math.nan if value is None else value for value in values)
            amounts, shares = self.label(voice.label(run, name), voice.unit_text(run, name)), self.label("", "%")
            plain = str(value_style(voice, run, name, [base, *others], live=True)["num_format"]).rpartition(";")[2]
            for row in (amounts, shares):
                sheet.text(row, FIRST_RUN_COLUMN, "", LINED)
            for column, value in enumerate(others, FIRST_RUN_COLUMN + 1):
                this, first = address(source, column, fixed=False), address(source, FIRST_RUN_COLUMN)
                comparable = f"AND({self.is_sound(FIRST_RUN_COLUMN)},{self.is_sound(column)})"
                is_comparable = not (self.placed[0].in_trouble or self.placed[column - FIRST_RUN_COLUMN].in_trouble)
                share = (value - base) / abs(base) if base and abs(value) < 1e4 * abs(base) else math.nan
                for row, formula, found, pattern in (
                    (amounts, f"{this}-{first}", value - base, plain),
                    (shares, f'IF(ABS({this})<10000*ABS({first}),({this}-{first})/ABS({first}),"–")', share, "0.0%"),
                ):
                    style = {"num_format": f"+{pattern};-{pattern};{pattern}", **RIGHT, **LINED}
                    sheet.formula(
                        row,
                        column,
                        f'IF({comparable},IFERROR({formula},"–"),"–")',
                        found if math.isfinite(found) and is_comparable else "–",
                        style,
                    )

    def write_status(self) -> int:
        sheet, say = self.sheet, self.say
        row = self.label(say(Text("Status")), "", MUTED)
        live, values, troubles = say(Text("Live")), say(Text("Values")), [say(short) for short, _ in TROUBLES]
        for column, placed in enumerate(self.placed, FIRST_RUN_COLUMN):
            if placed.run.live:
                formula, said = (
                    f"CHOOSE({placed.trouble}+1,{','.join(map(literal, [live, *troubles]))})",
                    troubles[-1] if placed.in_trouble else live,
                )
            else:
                formula, said = f"IF({placed.out_of_date}>0,{literal(troubles[0])},{literal(values)})", values
            sheet.formula(row, column, formula, said, LINED, MUTED, RIGHT, {"shrink": True})
        return row

    def write_remarks(self, heading: Text, remarks: Sequence[str], style: dict[str, object]) -> None:
        if remarks:
            self.row += 1
            self.paragraph(self.say(heading), SECTION)
        for remark in remarks:
            self.paragraph(remark, style)

    def write_charts(self, charts: Charts, rows: Sequence[Sequence[Chart]]) -> None:
        sheet, width = self.sheet, self.sheet.pixels(range(self.last + 1))
        for pair in rows:
            self.write_chart_flag(charts, pair)
            height = CHART_ROWS + max(legend_rows(chart, width // len(pair)) for chart in pair)
            top = sum(sheet.heights.get(row, 15) * 4 / 3 for row in range(self.breaks[-1], self.row))
            if top + (height + 2) * ROW_PIXELS > PAGE_SHAPE * width:
                self.breaks.append(self.row - 1)
            size = (width // len(pair) - 6, height * ROW_PIXELS - 6)
            for place, chart in enumerate(pair):
                charts.draw(sheet, self.row, chart, place * (width // 2), size)
            self.row += height
            if captions := " ".join(dict.fromkeys(chart.caption for chart in pair if chart.caption)):
                self.paragraph(captions, MUTED, {"font_size": 9})

    def write_chart_flag(self, charts: Charts, pair: Sequence[Chart]) -> None:
        """A line above each row of charts, blank until one of them is out of date."""
        said = [
            self.record.kept(self.say(Text("Out of date, in whole or in part: {chart}.", chart=chart.title)) + " ")
            for chart in pair
        ]
        formula = "&".join(
            f'IF({charts.flags(chart, self.record.changed)}>0,{text},"")'
            for chart, text in zip(pair, said, strict=True)
        )
        self.flag_line(formula)

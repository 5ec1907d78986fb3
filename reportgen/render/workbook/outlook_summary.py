"""The Summary sheet of a forecast: the answer, a row for each series with its live capacity, and the charts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from reportgen.render.workbook import status
from reportgen.render.workbook.chart_data import ChartData
from reportgen.render.workbook.dates import serial_of
from reportgen.render.workbook.number_formats import DATE, number_format, without_conditions
from reportgen.render.workbook.record import Record
from reportgen.render.workbook.samples_sheet import LiveCheck, chance_format
from reportgen.render.workbook.sheet import Sheet, address, literal
from reportgen.render.workbook.styles import BOLD, DOUBTED, HEADER, LINED, MUTED, RIGHT, SHRINK, TITLE, WARNING, WRAP
from reportgen.render.workbook.summary import SummaryWriter, rows_of_charts
from reportgen.render.workbook.written_run import WrittenRun
from reportgen.report.document.chart import Chart
from reportgen.report.document.outlook import CapacityCheck, OutlookRow
from reportgen.report.document.sections import About, Charts, Headline, Notes, Warnings
from reportgen.report.document.table import DASH
from reportgen.report.document.workbook import WorkbookContent
from reportgen.text import Text

_COLUMNS = (
    (Text("Series"), 30),
    (Text("Last figure"), 13),
    (Text("Forecast for"), 13),
    (Text("Likely"), 10),
    (Text("90% range"), 18),
    (Text("Capacity"), 11),
    (Text("Chance of passing capacity"), 15),
    (Text("If passed, around"), 15),
    (Text("Status"), 13),
)
LABEL, LATEST, END, LIKELY, RANGE, LEVEL, CHANCE, WHEN, STATUS = range(len(_COLUMNS))


class OutlookSummaryWriter(SummaryWriter):
    def __init__(
        self,
        sheet: Sheet,
        content: WorkbookContent,
        record: Record,
        chart_data: ChartData,
        stale: str,
        live_checks: Mapping[int, LiveCheck],
    ) -> None:
        """`stale` is the flag for any edit but that of a live capacity."""
        super().__init__(sheet, content, record, chart_data)
        self.last_column = STATUS
        self.stale = stale
        self.live_checks = live_checks

    def write(self, runs: Sequence[WrittenRun], more_warnings: Sequence[str]) -> None:
        report, outlook = self.content.report, self.content.outlook
        assert outlook
        for column, (_, width) in enumerate(_COLUMNS):
            self.sheet.set_width(column, width)
        self._paragraph(report.title, TITLE)
        if report.question:
            self._paragraph(report.question, MUTED)
        self._write_headline(report.section(Headline))
        self.row += 1
        self._write_rows(outlook.rows)
        if outlook.note:
            self._paragraph(outlook.note, MUTED)
        self._write_remarks(Text("Warnings, as built"), [*report.section(Warnings).remarks, *more_warnings], WARNING)
        notes: list[str] = []
        for section in report.sections:
            if isinstance(section, Charts):
                self._write_charts(rows_of_charts(section, table_is_long=False)[1])
                if section.caption:
                    self._paragraph(section.caption, MUTED)
            elif isinstance(section, About):
                notes += filter(None, (section.description, section.assumptions))
        self._write_remarks(
            Text("Notes, as built"), [*notes, *report.section(Notes).remarks, *self.content.notes], MUTED
        )
        self.sheet.raw.set_h_pagebreaks(self.page_starts[1:])
        self.sheet.raw.print_area(0, 0, self.row, self.last_column)

    def _out_of_date(self, chart: Chart) -> str:
        """A chart with a subject is of the file's own asking, and may show something that reads a capacity."""
        return self.record.changed if chart.subject else self.stale

    def _write_rows(self, rows: Sequence[OutlookRow]) -> None:
        sheet, out_of_date = self.sheet, literal(self.say(status.OUT_OF_DATE.short))
        for column, (heading, _) in enumerate(_COLUMNS):
            if column == LATEST and not any(row.is_observed for row in rows):
                heading = Text("Model's estimate")
            sheet.text(self.row, column, self.say(heading), HEADER, RIGHT if column else {})
        first = self.row = self.row + 1
        for index, row in enumerate(rows):
            live = self.live_checks.get(index)
            self._write_forecast(row)
            if row.check:
                self._write_check(row, row.check, live)
            else:
                for column in (LEVEL, CHANCE, WHEN):
                    sheet.text(self.row, column, DASH, LINED, RIGHT)
            as_built = self.say(Text("Live") if live else Text("Values"))
            formula = f"IF({self.stale}>0,{out_of_date},{literal(as_built)})"
            sheet.formula(self.row, STATUS, formula, as_built, LINED, MUTED, RIGHT, SHRINK)
            self.row += 1
        is_stale = f"{address(first, STATUS)}={out_of_date}"
        sheet.style_when(is_stale, (first, STATUS), (self.row - 1, STATUS))
        sheet.style_when(is_stale, (first, LATEST), (self.row - 1, WHEN), DOUBTED)

    def _write_forecast(self, row: OutlookRow) -> None:
        sheet = self.sheet
        sheet.text(self.row, LABEL, row.label, LINED, WRAP, WARNING if row.is_unreliable else {})
        pattern = _format_of(row, row.latest)["num_format"]
        if not row.is_observed:  # Among counts, an estimate must not pass for one.
            pattern = f'"{self.say(Text("estimate"))} "{without_conditions(pattern)}'
        sheet.number(self.row, LATEST, row.latest, LINED, SHRINK, {"num_format": pattern})
        sheet.number(self.row, END, _shown_time(row, row.end), LINED, _time_format(row))
        sheet.number(
            self.row, LIKELY, row.likely, LINED, WARNING if row.is_unreliable else BOLD, _format_of(row, row.likely)
        )
        sheet.text(self.row, RANGE, row.range, LINED, RIGHT, SHRINK)

    def _write_check(self, row: OutlookRow, check: CapacityCheck, live: LiveCheck | None) -> None:
        already, stale = self.say(Text("already over")), literal(self.say(Text("out of date")))
        chance, least = float(check.counts[-1] / len(check.highest)), check.least_percent / 100
        when: float | str = DASH if chance < least else _shown_time(row, check.time)
        cells = {
            LEVEL: (check.level, _format_of(row, check.level)),
            CHANCE: (chance, BOLD | chance_format(check, self.sheet)),
            WHEN: (already if check.is_already else when, _time_format(row)),
        }
        formulas = {}
        if live:
            unless_already = f'IF({live.chance}<{least},"{DASH}",{live.time})'
            when_formula = f"IF({live.is_already},{literal(already)},{unless_already})"
            formulas = {
                LEVEL: live.level,
                CHANCE: f"IF({self.stale}>0,{stale},{live.chance})",
                WHEN: f"IF({self.stale}>0,{stale},{when_formula})",
            }
        for column, (value, style) in cells.items():
            if column in formulas:
                self.sheet.formula(self.row, column, formulas[column], value, LINED, RIGHT, SHRINK, style)
            elif isinstance(value, str):
                self.sheet.text(self.row, column, value, LINED, RIGHT, SHRINK)
            else:
                self.sheet.number(self.row, column, value, LINED, RIGHT, SHRINK, style)


def _format_of(row: OutlookRow, value: float) -> dict[str, str]:
    return {"num_format": number_format([value], is_share=row.is_share, digits=4)}


def _shown_time(row: OutlookRow, time: float) -> float:
    return serial_of(row.dates, time) if row.dates else time


def _time_format(row: OutlookRow) -> dict[str, str]:
    return {"num_format": DATE if row.dates else '"t = "General'}

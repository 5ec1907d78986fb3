"""The Summary sheet: the answer first. It takes the report's sections in an order of its own."""

from __future__ import annotations

from collections.abc import Sequence

from reportgen.render.workbook.chart_data import ChartData
from reportgen.render.workbook.charts import Box, draw_chart, legend_rows
from reportgen.render.workbook.live_answer import LiveAnswer
from reportgen.render.workbook.plane_marks import plane_rows
from reportgen.render.workbook.record import Record
from reportgen.render.workbook.remarks import write_remark
from reportgen.render.workbook.sheet import ROW_PIXELS, Sheet, address, literal
from reportgen.render.workbook.styles import ANSWER, MUTED, SECTION, SMALL, TITLE, WARNING, Style
from reportgen.render.workbook.summary_table import FIRST_RUN_COLUMN, LABEL_COLUMN, UNIT_COLUMN, TableWriter
from reportgen.render.workbook.written_run import WrittenRun
from reportgen.report.document.chart import Chart
from reportgen.report.document.sections import About, Charts, Headline, Notes, Warnings
from reportgen.report.document.workbook import MemberTable, WorkbookContent
from reportgen.text import Text

LABEL_WIDTH, UNIT_WIDTH, NARROWEST_RUN = 38, 16, 16
FEWEST_RUN_COLUMNS, WIDTH_OF_RUNS = 3, 78  # So that two charts fit side by side.
CHART_ROWS, CHART_GAP_PIXELS = 16, 6
ROWS_BESIDE_CHARTS = 2  # The flag above, and the caption below.
PAGE_SHAPE = 1.38  # A4's printable height over its width, with a little to spare.


class SummaryWriter:
    def __init__(self, sheet: Sheet, content: WorkbookContent, record: Record, chart_data: ChartData) -> None:
        self.sheet = sheet
        self.say = sheet.say
        self.content = content
        self.record = record
        self.chart_data = chart_data
        self.last_column = FIRST_RUN_COLUMN + max(len(content.summary.headings), FEWEST_RUN_COLUMNS) - 1
        self.row = 0  # The next.
        self.page_starts = [0]
        self._results: TableWriter | None = None  # Once their table is written.

    def write(self, runs: Sequence[WrittenRun], more_warnings: Sequence[str]) -> None:
        report, table = self.content.report, self.content.summary
        about = report.section(About)
        above, below = rows_of_charts(report.section(Charts), table_is_long=table.is_long)
        assumptions = [about.assumptions] if about.assumptions else []

        self._set_widths()
        self._paragraph(report.title, TITLE)
        if report.question:
            self._paragraph(report.question, MUTED)
        self._write_headline(report.section(Headline), runs)
        self._write_charts(above)
        self._write_table(runs[: len(table.headings)])
        self._write_remarks(Text("Warnings, as built"), [*report.section(Warnings).remarks, *more_warnings], WARNING)
        self._write_charts(below)
        for by_group in self.content.member_tables:
            self._write_member_table(by_group)
        notes = [*assumptions, *report.section(Notes).remarks, *self.content.notes]
        self._write_remarks(Text("Notes, as built"), notes, MUTED)
        self.sheet.raw.set_h_pagebreaks(self.page_starts[1:])
        self.sheet.raw.print_area(0, 0, self.row, self.last_column)

    def _set_widths(self) -> None:
        self.sheet.set_width(LABEL_COLUMN, LABEL_WIDTH)
        self.sheet.set_width(UNIT_COLUMN, UNIT_WIDTH)
        run_columns = range(FIRST_RUN_COLUMN, self.last_column + 1)
        for column in run_columns:
            self.sheet.set_width(column, max(NARROWEST_RUN, WIDTH_OF_RUNS / len(run_columns)))

    def _paragraph(self, text: str, *styles: Style, formula: str = "", room_for: str = "") -> None:
        self.sheet.paragraph(self.row, self.last_column, text, *styles, formula=formula, room_for=room_for)
        self.row += 1

    def _alarm_line(self, formula: str) -> None:
        """It turns red when the formula has something to say."""
        row = self.row
        self._paragraph(" ", SMALL, formula=f'{formula}&" "')
        self.sheet.style_when(f"LEN({address(row, 0)})>1", (row, 0), (row, self.last_column))

    def _write_headline(self, headline: Headline, runs: Sequence[WrittenRun] = ()) -> None:
        """After an edit, what cannot be said again from the live cells gives way."""
        record, text = self.record, "\n".join(headline.sentences)
        edited = Text(
            "Inputs have been edited. Live figures and charts follow; whatever is marked in red needs "
            "'reportgen build' on this file."
        )
        added = Text(
            "A scenario has been added on Inputs. To see it, save and close, then run 'reportgen build' on this file."
        )
        after_an_edit = literal(self.say(edited))
        if headline.formulas:
            after_an_edit = LiveAnswer(headline.formulas, runs, record).after_an_edit(after_an_edit)
        unless_added = f"IF({record.changed}>0,{after_an_edit},{record.kept(text)})"
        formula = f"IF({record.has_new_column}>0,{literal(self.say(added))},{unless_added})"
        self._paragraph(text, ANSWER, formula=formula, room_for=f"{text}\n." if headline.formulas else self.say(edited))

    def _write_table(self, runs: Sequence[WrittenRun]) -> None:
        table = self.content.summary
        self._results = TableWriter(self.sheet, runs, self.record.changed, self.row + 1, self.last_column)
        self.row = self._results.write(table)
        self._write_late_peak_alarm(runs)
        if table.note:
            self._paragraph(table.note, MUTED)

    def _write_member_table(self, table: MemberTable) -> None:
        assert self._results
        self.row += 1
        self._paragraph(table.title, SECTION)
        self.row = self._results.write_by_group(table, self.row)
        if table.note:
            self._paragraph(table.note, MUTED)

    def _write_late_peak_alarm(self, runs: Sequence[WrittenRun]) -> None:
        """For when an edit pushes a peak to the end of the span."""
        tests = []
        for run in runs:
            for time in run.peak_times:
                end = run.cells["t_end"]
                if time.value < end.value:
                    tests.append(f"IF({run.check_cell}>0,0,IF(N({time.reference})>={end.reference},1,0))")
        if tests:
            said = self.say(Text("A peak now lies at t_end, so the true peak may come later. Raise t_end on Inputs."))
            self._alarm_line(f'IF({self.record.total(tests)}>0,{literal(said)},"")')

    def _write_remarks(self, heading: Text, remarks: Sequence[str], style: Style) -> None:
        if remarks:
            self.row += 1
            self._paragraph(self.say(heading), SECTION)
        for remark in remarks:
            write_remark(self.sheet, self.row, self.last_column, remark, style, self.record.inputs_sheet)
            self.row += 1

    def _write_charts(self, rows: Sequence[Sequence[Chart]]) -> None:
        sheet_width = self.sheet.pixels_across(range(self.last_column + 1))
        for charts in rows:
            self._write_chart_alarm(charts)
            width = sheet_width // len(charts)
            row_count = CHART_ROWS + max(legend_rows(chart, width) + plane_rows(chart, width) for chart in charts)
            self._keep_on_one_page(row_count, PAGE_SHAPE * sheet_width)
            for number, chart in enumerate(charts):
                box = Box(self.row, number * width, width - CHART_GAP_PIXELS, row_count * ROW_PIXELS - CHART_GAP_PIXELS)
                draw_chart(self.sheet, box, chart, self.chart_data)
            self.row += row_count
            if captions := dict.fromkeys(chart.caption for chart in charts if chart.caption):
                self._paragraph(" ".join(captions), MUTED, SMALL)

    def _keep_on_one_page(self, chart_rows: int, page_height: float) -> None:
        used = self.sheet.pixels_down(range(self.page_starts[-1], self.row))
        if used + (chart_rows + ROWS_BESIDE_CHARTS) * ROW_PIXELS > page_height:
            self.page_starts.append(self.row - 1)  # With the alarm above them.

    def _write_chart_alarm(self, charts: Sequence[Chart]) -> None:
        """For when any of a row of charts is out of date."""
        parts = []
        for chart in charts:
            said = self.say(Text("Out of date, in whole or in part: {chart}.", chart=chart.title))
            parts.append(f'IF({self._out_of_date(chart)}>0,{self.record.kept(said + " ")},"")')
        self._alarm_line("&".join(parts))

    def _out_of_date(self, chart: Chart) -> str:
        return self.chart_data.out_of_date(chart, self.record.changed)


ChartRows = list[Sequence[Chart]]


def rows_of_charts(section: Charts, *, table_is_long: bool) -> tuple[ChartRows, ChartRows]:
    """Those above the table, and those below. A long one would push the picture of the answer off the first screen."""
    charts, wide = section.charts, section.wide_index
    if table_is_long:
        return _in_pairs(charts[:2]), _in_pairs(charts[2:])
    if wide is None:
        return [], _in_pairs(charts)
    return [], [*_in_pairs(charts[:wide]), [charts[wide]], *_in_pairs(charts[wide + 1 :])]


def _in_pairs(charts: Sequence[Chart]) -> ChartRows:
    return [charts[start : start + 2] for start in range(0, len(charts), 2)]

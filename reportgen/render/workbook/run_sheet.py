"""A run's own sheet: a panel of results, charts and inputs on the left, and its table on the right."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from reportgen.render.workbook.amounts import write_amount
from reportgen.render.workbook.dates import date_column_style, serials
from reportgen.render.workbook.number_formats import number_format
from reportgen.render.workbook.sheet import Sheet
from reportgen.render.workbook.status import write_status
from reportgen.render.workbook.styles import (
    BOLD,
    HEADER,
    INDENT,
    LINED,
    MUTED,
    RIGHT,
    SHRINK,
    SUBHEADER,
    TITLE,
    Style,
)
from reportgen.render.workbook.text_sizes import text_width, within, wrapped_heading_width
from reportgen.render.workbook.written_run import WrittenRun
from reportgen.report.document.workbook import Amount, RunContent, TableColumn, ValuesRun
from reportgen.text import Text, Words

WARNING_ROW, HEADER_ROW, FIRST_ROW = 2, 3, 4
LABEL_COLUMN, VALUE_COLUMN, REMARK_COLUMN, TABLE_COLUMN = 0, 1, 2, 4
PANEL_COLUMNS = range(REMARK_COLUMN + 1)
PANEL_WIDTHS = (38, 15, 20, 2)  # The last is a gap before the table.
LAST_COLUMN_OF_PROSE = 7
CHART_ROWS = 16

TABLE_WIDTHS = (13.5, 30)  # The least and the most.
HEADING_LINES = 2.4  # Three lines, less what wrapping wastes.
TABLE_DIGITS, SAMPLED_TABLE_DIGITS = 6, 4
MOST_COLUMNS = 16_000  # Of Excel's 16,384.
WIDEST_IN_PORTRAIT, WIDEST_IN_LANDSCAPE = 1250, 1750  # Pixels. These shrink to just over half, on A4.
FEWEST_ROWS = 200  # However many columns and sheets share the budget.


def column_style(column: TableColumn) -> Style:
    digits = SAMPLED_TABLE_DIGITS if column.notation.is_sampled else TABLE_DIGITS
    return {"num_format": number_format(column.values, is_share=column.notation.is_share, digits=digits)}


class RunWriter(ABC):
    """The layout that sheets of values and live sheets share."""

    def __init__(self, sheet: Sheet, content: RunContent, changed: str) -> None:
        self.sheet = sheet
        self.say = sheet.say
        self.written = WrittenRun(sheet, content, out_of_date=changed)
        self.row = HEADER_ROW  # The panel's next.

    def write(self) -> WrittenRun:
        sheet, content = self.sheet, self.written.content
        for column, width in enumerate(PANEL_WIDTHS):
            sheet.set_width(column, width)
        self.write_table()
        self.write_title()
        self.panel_header(Text("Result"), Text("Value"), Text("Unit"), HEADER)
        for result in content.results:
            self.write_result(result)
        self.written.chart_row = self.row + 1
        self.row = self.written.chart_row + CHART_ROWS * len(content.charts) + 1
        if content.member_results:
            self.panel_header(Text("By group"), Text("Value"), Text("Unit"))
            for result in content.member_results:
                self.write_result(result)
            self.row += 1
        self.write_constants()
        self.finish()
        sheet.raw.freeze_panes(FIRST_ROW, 0)
        self._set_up_printing()
        return self.written

    def write_title(self) -> None:
        self.sheet.paragraph(0, LAST_COLUMN_OF_PROSE, self.written.content.name, TITLE)

    def _set_up_printing(self) -> None:
        """A wide table goes on over more pages across, each with its times, rather than shrink past reading."""
        sheet, content = self.sheet, self.written.content
        sheet.raw.repeat_rows(HEADER_ROW)
        printed = sum(not column.is_of_a_member for column in content.columns) or len(content.columns)
        last_of_time = TABLE_COLUMN + bool(content.dates)
        last_column = max(LAST_COLUMN_OF_PROSE, last_of_time + min(printed, MOST_COLUMNS))
        if printed < len(content.columns):
            sheet.raw.print_area(0, 0, max(self.row, FIRST_ROW + len(content.times.values)), last_column)
        width = sheet.pixels_across(range(last_column + 1))
        if width > WIDEST_IN_PORTRAIT:
            sheet.raw.set_landscape()
        if width > WIDEST_IN_LANDSCAPE:
            repeated = sheet.pixels_across(range(TABLE_COLUMN, last_of_time + 1))
            sheet.raw.fit_to_pages(math.ceil(width / (WIDEST_IN_LANDSCAPE - repeated)), 0)
            sheet.raw.repeat_columns(TABLE_COLUMN, last_of_time)

    @abstractmethod
    def write_table(self) -> None: ...

    @abstractmethod
    def write_result(self, result: Amount) -> None: ...

    @abstractmethod
    def write_constants(self) -> None: ...

    @abstractmethod
    def finish(self) -> None:
        """Writes the line under the title that says what the sheet is, and whatever has had to wait."""

    def panel_header(self, label: Words, value: Words = "", remark: Words = "", style: Style = SUBHEADER) -> None:
        self.sheet.text(self.row, LABEL_COLUMN, self.say(label), style)
        self.sheet.text(self.row, VALUE_COLUMN, self.say(value), style, RIGHT)
        self.sheet.text(self.row, REMARK_COLUMN, self.say(remark), style, INDENT)
        self.row += 1

    def panel_row(self, label: Words, remark: str = "") -> int:
        """Its value is left to the caller. Its height is that of the table's rows beside it, so long text shrinks."""
        row = self.row
        self.sheet.text(row, LABEL_COLUMN, self.say(label), LINED, SHRINK)
        self.sheet.text(row, REMARK_COLUMN, remark, LINED, MUTED, INDENT, SHRINK)
        self.row += 1
        return row

    def table_header(self, column: int, heading: str, *styles: Style, folded: bool = False) -> None:
        width = max(wrapped_heading_width(heading), text_width(heading) / HEADING_LINES)
        self.sheet.set_width(column, within(width, *TABLE_WIDTHS), folded=folded)
        self.sheet.text(HEADER_ROW, column, heading, HEADER, RIGHT, *styles)

    def warn(self, *cuts: Text) -> None:
        """That the table is not whole."""
        if cuts:
            self.written.warnings += map(self.say, cuts)
            self.sheet.paragraph(WARNING_ROW, LAST_COLUMN_OF_PROSE, " ".join(self.written.warnings), BOLD)


class ValuesWriter(RunWriter):
    def __init__(self, sheet: Sheet, run: ValuesRun, changed: str, most_cells: int) -> None:
        super().__init__(sheet, run, changed)
        self.run = run
        self.most_cells = most_cells

    def write_table(self) -> None:
        run, sheet = self.run, self.sheet
        columns, times = run.columns[:MOST_COLUMNS], run.times.values
        most_rows = max(FEWEST_ROWS, self.most_cells // (1 + len(columns)))
        stride = math.ceil(len(times) / most_rows)
        rows = np.union1d(np.arange(0, len(times), stride), [len(times) - 1])
        self.warn(*self._cuts(stride))

        def write_column(column: int, heading: str, values: list[float], style: Style) -> None:
            self.table_header(column, heading)
            sheet.numbers(FIRST_ROW, column, values, style)

        write_column(TABLE_COLUMN, run.times.heading, times[rows].tolist(), column_style(run.times))
        first = TABLE_COLUMN + 1
        if run.dates:
            dates = serials(run.dates, times[rows]).tolist()
            write_column(first, self.say(Text("Date")), dates, date_column_style(run.dates, times))
            first += 1
        for column, each in enumerate(columns, first):
            write_column(column, each.heading, each.values[rows].tolist(), column_style(each))

    def _cuts(self, stride: int) -> list[Text]:
        rows = Text(
            "The table has {count} rows, too many for this workbook: one in {every} is shown. Build with "
            "--format csv for all.",
            count=len(self.run.times.values),
            every=stride,
        )
        columns = Text(
            "The table has {count} columns, too many for a sheet: the first {shown} are shown. Build with "
            "--format csv for all.",
            count=len(self.run.columns),
            shown=MOST_COLUMNS,
        )
        cuts = [rows] if stride > 1 else []
        if len(self.run.columns) > MOST_COLUMNS:
            cuts.append(columns)
        return cuts

    def write_result(self, result: Amount) -> None:
        write_amount(self.sheet, self.panel_row(result.label, result.unit), VALUE_COLUMN, result, LINED)

    def write_constants(self) -> None:
        self.panel_header(Text("Input"), Text("Value"), Text("Name"))
        for constant in self.run.constants:
            write_amount(self.sheet, self.panel_row(constant.label, constant.name), VALUE_COLUMN, constant, LINED)

    def finish(self) -> None:
        usual = Text("Values, not formulas, because {reason}.", reason=self.run.why_not_live)
        write_status(self.sheet, LAST_COLUMN_OF_PROSE, self.written.out_of_date, usual)

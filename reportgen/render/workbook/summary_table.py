"""The table on Summary: the status of each run, its results, and their changes from the first run."""

from __future__ import annotations

import math
from collections.abc import Sequence

from reportgen.formula.excel_limits import number_in_formula
from reportgen.render.workbook import status
from reportgen.render.workbook.amounts import amount_format, amount_style, shown_formula, shown_value, write_amount
from reportgen.render.workbook.number_formats import without_conditions
from reportgen.render.workbook.shared_sheet import write_list
from reportgen.render.workbook.sheet import Sheet, address, literal
from reportgen.render.workbook.styles import (
    BOLD,
    DOUBTED,
    HEADER,
    INDENT,
    LINED,
    MUTED,
    RIGHT,
    SHRINK,
    SMALL,
    SUBHEADER,
    WRAP,
    Style,
)
from reportgen.render.workbook.written_run import WrittenRun
from reportgen.report.document.table import DASH
from reportgen.report.document.workbook import Amount, MemberTable, RunList, SummaryRow, SummaryTable
from reportgen.text import Text

LABEL_COLUMN, UNIT_COLUMN, FIRST_RUN_COLUMN = 0, 1, 2
LARGEST_RATIO = 10_000  # Of a value to the first run's. Beyond it, a percentage means nothing.


class TableWriter:
    def __init__(self, sheet: Sheet, runs: Sequence[WrittenRun], changed: str, row: int, last_column: int) -> None:
        self.sheet = sheet
        self.say = sheet.say
        self.runs = dict(enumerate(runs, FIRST_RUN_COLUMN))  # By their column.
        self.changed = changed
        self.row = row  # The next.
        self.status_row = row  # Once it is written.
        self.first_central = FIRST_RUN_COLUMN + len(runs)  # The column.
        self.has_live = any(run.is_live for run in runs)
        self.last_column = last_column
        self.live, self.values = self.say(Text("Live")), self.say(Text("Values"))
        self.stale = literal(self.say(Text("out of date")))

    def write(self, table: SummaryTable) -> int:
        """Returns the row after it."""
        self.first_central -= table.central_runs
        self._write_lists(table.run_lists)
        self._write_header(table.headings)
        self._write_status()
        compared = {}
        for result in table.rows:
            row = self._write_result(result)
            if result.is_compared:
                compared[row] = result
        if compared and not self.runs[FIRST_RUN_COLUMN].is_too_coarse:
            self._write_changes_header()
            for row, result in compared.items():
                self._write_changes(result, row)

        # A whole column turns red with its status, so that no stale figure passes for a live one.
        for column in self.runs:
            is_unsound = f"NOT({self._is_sound(column)})"
            self.sheet.style_when(is_unsound, (self.status_row, column))
            if table.rows:
                self.sheet.style_when(is_unsound, (self.status_row + 1, column), (self.row - 1, column), DOUBTED)
        return self.row

    def write_by_group(self, table: MemberTable, top: int) -> int:
        """Under the results, whose status it shares. Returns the row after it."""
        sheet, last_row = self.sheet, top + len(table.labels)
        sheet.text(top, LABEL_COLUMN, table.kinds, HEADER)
        for row, label in enumerate(table.labels, top + 1):
            sheet.text(row, LABEL_COLUMN, label, LINED, WRAP)
        for column, each in enumerate(table.columns, UNIT_COLUMN):
            of_run, values = FIRST_RUN_COLUMN + each.run_position, [amount.value for amount in each.amounts if amount]
            sheet.text(top, column, each.heading, HEADER, RIGHT)
            for row, amount in enumerate(each.amounts, top + 1):
                if amount:
                    self._write_amount(self.runs[of_run], row, column, amount, values)
                else:
                    sheet.text(row, column, DASH, LINED, RIGHT)
            is_stale = f"{address(top + 1, column, fixed=False)}={self.stale}"
            is_doubted = f"OR({is_stale},NOT({self._is_sound(of_run)}))"
            sheet.style_when(is_doubted, (top + 1, column), (last_row, column), DOUBTED)
        return last_row + 1

    def _new_row(self, label: str, unit: str = "", *styles: Style) -> int:
        row = self.row
        self.sheet.text(row, LABEL_COLUMN, label, LINED, WRAP, *styles)
        self.sheet.text(row, UNIT_COLUMN, unit, LINED, MUTED, WRAP)
        self.row += 1
        return row

    def _write_lists(self, run_lists: Sequence[RunList]) -> None:
        for run_list in run_lists:
            label = Text("Choose the run that is live")
            if len(run_lists) > 1:
                label = Text("Choose the live run, in list {number}", number=run_list.number)
            self.sheet.text(self.row, LABEL_COLUMN, self.say(label), BOLD, WRAP)
            write_list(self.sheet, (self.row, UNIT_COLUMN), (self.row, FIRST_RUN_COLUMN + 1), run_list)
            self.row += 1
        self.row += bool(run_lists)

    def _write_header(self, headings: Sequence[str]) -> None:
        self.sheet.text(self.row, LABEL_COLUMN, self.say(Text("Result")), HEADER)
        self.sheet.text(self.row, UNIT_COLUMN, self.say(Text("Unit")), HEADER)
        for column, heading in enumerate(headings, FIRST_RUN_COLUMN):
            self.sheet.text(self.row, column, heading, HEADER, RIGHT)
        self.row += 1

    def _write_status(self) -> None:
        say, row = self.say, self._new_row(self.say(Text("Status")), "", MUTED)
        self.status_row = row
        for column, run in self.runs.items():
            if run.is_live:
                formula = status.by_code(run.check_cell, [self.live, *(say(each.short) for each in status.TROUBLES)])
                as_built = self.values if run.waits_its_turn else self.live
                if run.is_chosen:
                    formula = f"IF(OR({run.is_chosen},{run.check_cell}>0),{formula},{literal(self.values)})"
                if run.is_too_coarse:
                    as_built = say(status.TOO_COARSE.short)
            else:
                formula = f"IF({run.out_of_date}>0,{literal(say(status.OUT_OF_DATE.short))},{literal(self.values)})"
                as_built = self.values
            self.sheet.formula(row, column, formula, as_built, LINED, MUTED, RIGHT, SHRINK)

    def _is_sound(self, column: int) -> str:
        cell = address(self.status_row, column)
        return f"OR({cell}={literal(self.live)},{cell}={literal(self.values)})"

    def _write_result(self, result: SummaryRow) -> int:
        sheet, row = self.sheet, self._new_row(result.label, result.unit)
        values = [amount.value for amount in result.amounts if amount]
        for column, amount in zip(self.runs, result.amounts, strict=True):
            if amount:
                self._write_amount(self.runs[column], row, column, amount, values)
            else:
                sheet.text(row, column, DASH, LINED, RIGHT)
        is_stale = f"{address(row, FIRST_RUN_COLUMN, fixed=False)}={self.stale}"
        sheet.style_when(is_stale, (row, FIRST_RUN_COLUMN), (row, self.last_column))
        if any(result.spreads):
            below = self._new_row(result.spread_label, "", MUTED, INDENT)
            for column, spread in zip(self.runs, result.spreads, strict=True):
                style = LINED | MUTED | RIGHT | WRAP | SMALL
                sheet.text(below, column, spread, style)
                if spread and self.runs[column].is_live:  # A fit's errors are not those of a number typed over it.
                    sheet.formula(below, column, f"IF({self.changed}>0,{self.stale},{literal(spread)})", spread, style)
        return row

    def _write_amount(self, run: WrittenRun, row: int, column: int, amount: Amount, values_in_row: list[float]) -> None:
        sheet, notation = self.sheet, amount.notation
        cell = run.cells.get(amount.name)
        style = amount_style(notation, values_in_row, self.say, is_live=cell is not None) | LINED
        if cell and run.is_chosen:
            is_live = f"{address(self.status_row, self._column_of(run))}={literal(self.live)}"
            sheet.style_when(is_live, (row, column), style=BOLD)
        elif cell or not self.has_live:
            style |= BOLD
        if cell:
            shown = cell.no_answer if math.isnan(cell.value) else shown_value(notation, cell.value)
            sheet.formula(row, column, shown_formula(notation, cell.reference), shown, style)
        elif run.is_live:  # Among live figures, one that is not must not stay as if it were.
            shown = amount.no_answer if math.isnan(amount.value) else shown_value(notation, amount.value)
            as_built = literal(shown) if isinstance(shown, str) else number_in_formula(shown)
            sheet.formula(row, column, f"IF({self.changed}>0,{self.stale},{as_built})", shown, style)
        elif math.isnan(amount.value):
            write_amount(sheet, row, column, amount, LINED)
        else:
            sheet.number(row, column, shown_value(notation, amount.value), style)

    def _column_of(self, run: WrittenRun) -> int:
        return next(column for column, each in self.runs.items() if each is run)

    def _write_changes_header(self) -> None:
        heading = Text("Change from the first: {first}", first=self.runs[FIRST_RUN_COLUMN].content.name)
        self.sheet.text(self.row, LABEL_COLUMN, self.say(heading), SUBHEADER, WRAP)
        for column in (UNIT_COLUMN, *self.runs):
            self.sheet.text(self.row, column, "", SUBHEADER, WRAP)
        self.row += 1

    def _write_changes(self, result: SummaryRow, result_row: int) -> None:
        """A row of differences, and one of percentages."""
        values = [_value_shown(run, amount) for run, amount in zip(self.runs.values(), result.amounts, strict=True)]
        pattern = without_conditions(amount_format(result.notation, values, self.say, is_live=True))
        differences, shares = self._new_row(result.label, result.unit), self._new_row("", "%")
        for column, value in enumerate(values, FIRST_RUN_COLUMN):
            base_column = self._base_of(column)
            if column == base_column:
                self.sheet.text(differences, column, "", LINED)
                self.sheet.text(shares, column, "", LINED)
                continue
            base, first = values[base_column - FIRST_RUN_COLUMN], address(result_row, base_column)
            this = address(result_row, column, fixed=False)
            self._write_change(differences, column, f"{this}-{first}", value - base, pattern)
            share = (value - base) / abs(base) if abs(value) < LARGEST_RATIO * abs(base) else math.nan
            formula = f'IF(ABS({this})<{LARGEST_RATIO}*ABS({first}),({this}-{first})/ABS({first}),"{DASH}")'
            self._write_change(shares, column, formula, share, "0.0%")

    def _base_of(self, column: int) -> int:
        """A central run is compared with the first central run, and never with a mean."""
        return self.first_central if column >= self.first_central else FIRST_RUN_COLUMN

    def _write_change(self, row: int, column: int, formula: str, value: float, pattern: str) -> None:
        both_sound = f"AND({self._is_sound(self._base_of(column))},{self._is_sound(column)})"
        guarded = f'IF({both_sound},IFERROR({formula},"{DASH}"),"{DASH}")'
        as_built = value if math.isfinite(value) and not self.runs[column].is_too_coarse else DASH
        signed = {"num_format": f"+{pattern};-{pattern};{pattern}"}
        self.sheet.formula(row, column, guarded, as_built, signed, RIGHT, LINED)


def _value_shown(run: WrittenRun, amount: Amount | None) -> float:
    if amount is None:
        return math.nan
    return run.cells[amount.name].value if amount.name in run.cells else amount.value

"""A run's sheet in formulas. Every cell is laid out first, since a formula needs the addresses that it reads."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from xlsxwriter.utility import xl_range

from reportgen.errors import column_letters
from reportgen.formula.tree import call
from reportgen.live.grid import Column, Role, Single
from reportgen.live.sheet import ClosedForm
from reportgen.model.settings import Calendar
from reportgen.render.workbook import status
from reportgen.render.workbook.amounts import amount_style, shown_formula, shown_value, write_amount
from reportgen.render.workbook.dates import date_column_style, serial_formula, serials
from reportgen.render.workbook.live_formulas import Formulas
from reportgen.render.workbook.number_formats import number_format
from reportgen.render.workbook.record import Record
from reportgen.render.workbook.run_sheet import (
    FIRST_ROW,
    LABEL_COLUMN,
    LAST_COLUMN_OF_PROSE,
    REMARK_COLUMN,
    TABLE_COLUMN,
    TABLE_DIGITS,
    VALUE_COLUMN,
    RunWriter,
    column_style,
)
from reportgen.render.workbook.sheet import Sheet, address, literal
from reportgen.render.workbook.solver import set_up_solver
from reportgen.render.workbook.styles import (
    BOLD,
    GREY,
    INDENT,
    INPUT,
    INVISIBLE,
    ITALIC,
    LINED,
    MUTED,
    RIGHT,
    SHRINK,
    SOUND,
    WRAP,
    Style,
)
from reportgen.render.workbook.written_run import LiveCell, LiveColumn
from reportgen.report.document.workbook import Amount, LiveRun, TableColumn
from reportgen.text import Text

FAULTS_A_CELL = 16  # So that the longest names stay within the length of a formula.
LONGEST_WORKING_TITLE = 60
LONGEST_TYPED = 8  # Characters. A constant so short is shown as it is.
FOLD_MARK_WIDTH = 2
SOLVER_STEPS_ROWS = 3


class LiveWriter(RunWriter):
    def __init__(self, sheet: Sheet, run: LiveRun, record: Record, defined_names: Mapping[str, str]) -> None:
        super().__init__(sheet, run, record.changed)
        self.run = run
        self.live = run.live
        self.grid = run.live.grid
        self.record = record
        self.formulas = Formulas(run.live, record, defined_names)
        self.column = TABLE_COLUMN  # The table's next.
        self.waiting: list[Callable[[], None]] = []  # Each writes some formulas.

    # The table.

    def write_table(self) -> None:
        run, last_row = self.run, FIRST_ROW + self.grid.rows - 1
        if self.grid.rows < run.table_rows:
            cut = Text(
                "The table has {count} rows, but the live sheet shows its own {steps} steps. Build with "
                "--format csv for every row.",
                count=run.table_rows,
                steps=self.grid.rows - 1,
            )
            self.warn(cut)
        self._lay_out_shown(run.times)
        if run.dates:
            self._write_dates(run.dates)
        for column in run.columns:
            self._lay_out_shown(column)
        last_shown = self.column - 1
        self._lay_out_working()
        self.sheet.ignore_odd_formulas(xl_range(last_row - 1, TABLE_COLUMN, last_row - 1, self.column))

        # Spare rows, for switches that an edit may move off the grid, repeat the last one.
        time = column_letters(TABLE_COLUMN)
        rows_back = 2 if self.live.has_events else 1
        repeats = f"${time}{FIRST_ROW + 1 + rows_back}=${time}{FIRST_ROW + 1}"
        self.sheet.style_when(repeats, (FIRST_ROW + rows_back, TABLE_COLUMN), (last_row, last_shown), INVISIBLE)

    def _lay_out_shown(self, shown: TableColumn) -> None:
        self.table_header(self.column, shown.heading)
        self.written.columns[shown.name] = LiveColumn(self.column, shown.values)
        self._lay_out_column(self.grid.index_of(self.live.columns[shown.name]), column_style(shown))

    def _lay_out_working(self) -> None:
        for index, working in enumerate(self.grid.columns):
            if index not in self.formulas.columns and len(working.values):
                title = self.say(working.title)[:LONGEST_WORKING_TITLE]
                self.table_header(self.column, title, {"bg_color": GREY}, folded=True)
                self._lay_out_column(index, {"num_format": number_format(working.values, digits=TABLE_DIGITS), **MUTED})
        self.sheet.raw.set_column(self.column, self.column, FOLD_MARK_WIDTH, None, {"collapsed": True})

    def _lay_out_column(self, index: int, style: Style) -> None:
        self.formulas.columns[index] = self.column
        self.waiting.append(partial(self._write_column, self.grid.columns[index], self.column, style))
        self.column += 1

    def _write_dates(self, calendar: Calendar) -> None:
        times = self.run.times.values
        days = serials(calendar, times)
        self.table_header(self.column, self.say(Text("Date")))
        formula = serial_formula(calendar, address(FIRST_ROW, TABLE_COLUMN, fixed=False))
        cell_format = self.sheet.book.format(date_column_style(calendar, times))
        self.sheet.filled_down(FIRST_ROW, self.column, formula, days.tolist(), cell_format)
        self.written.dates = LiveColumn(self.column, days)
        self.column += 1

    def _write_column(self, source: Column, column: int, style: Style) -> None:
        """A few rows have a formula of their own. Between them, the usual one is filled down."""
        sheet, formulas, count = self.sheet, self.formulas, self.grid.rows
        values = source.values.tolist()
        if source.tree is None:
            sheet.numbers(FIRST_ROW, column, values, style)
            return
        is_folded = source.role is not Role.SHOWN
        usual, cell_format = formulas.guarded(source.tree), sheet.book.format(style)

        # In a full recalculation, LibreOffice 7.4 tries neighbouring columns together when their runs of one formula
        # span the same rows, and can then read stale values. Brackets end the run sooner in every other column.
        last = count - 1
        has_inner_rows = count > 3
        bracketed = {last - 1} if column % 2 and has_inner_rows else set()
        unanswered = np.flatnonzero(np.isnan(source.values)).tolist()

        # These rows are written one by one. Between them the usual formula is filled down.
        special_rows = sorted({0, last, *bracketed, *unanswered})
        for index, next_special in pairwise([*special_rows, count]):
            row, value = FIRST_ROW + index, values[index]
            formula = formulas.in_row(usual, row)
            if index == 0 and source.first:
                formula = formulas.in_row(formulas.guarded(source.first), row)
            if index in bracketed:
                formula = f"({formula})"
            if math.isnan(value):
                formula, value = formulas.or_no_answer(formula), formulas.no_answer
            sheet.formatted_formula(row, column, formula, value, cell_format)
            values_below = values[index + 1 : next_special]
            sheet.filled_down(
                row + 1, column, formulas.in_row(usual, row + 1), values_below, cell_format, folded=is_folded
            )

    # The panel.

    def write_result(self, result: Amount) -> None:
        if self.live.is_live(result.name):
            row = self.panel_row(result.label, result.unit)
            self.waiting.append(partial(self._write_result_formula, result, row, BOLD))
        else:
            self._write_result_as_built(result)

    def _write_result_formula(self, result: Amount, row: int, emphasis: Style) -> None:
        notation, value = result.notation, self.grid.singles[result.name].value
        formula = shown_formula(notation, self.formulas.reference(result.name))
        shown = self.formulas.without_answer(result.name) if math.isnan(value) else shown_value(notation, value)
        style = amount_style(notation, [value], self.say, is_live=True)
        self.sheet.formula(row, VALUE_COLUMN, formula, shown, style, LINED, emphasis)

    def _write_result_as_built(self, result: Amount) -> None:
        """Its remark says that it is not live, and turns red at any edit."""
        sheet, row = self.sheet, self.panel_row(result.label)
        single = self.grid.singles.get(result.name)
        if single and single.is_as_built:
            self.waiting.append(partial(self._write_result_formula, result, row, ITALIC))
        else:
            write_amount(sheet, row, VALUE_COLUMN, result, LINED, ITALIC)
        not_live = self.say(Text("not live"))
        remark = f"{result.unit}, {not_live}" if result.unit else not_live
        stale = literal(self.say(status.OUT_OF_DATE.short))
        formula = f"IF({self.record.changed}>0,{stale},{self.record.kept(remark)})"
        sheet.formula(row, REMARK_COLUMN, formula, remark, LINED, MUTED, INDENT, SHRINK)
        sheet.style_when(f"{address(row, REMARK_COLUMN)}={stale}", (row, VALUE_COLUMN), (row, REMARK_COLUMN))

    def write_constants(self) -> None:
        sheet = self.sheet
        self.panel_header(Text("Input (change it on Inputs)"), Text("Value"), Text("Name in formulas"))
        for name, heading in self.run.constants.items():
            defined = self.formulas.defined_names.get(name, "")
            row = self._lay_out_single(name, self.panel_row(heading, defined))
            if defined:
                sheet.book.define(f"{sheet.quoted}!{defined}", sheet.ref(row, VALUE_COLUMN))
        self.row += 1
        if self.live.closed_form:
            self._write_solver(self.live.closed_form)
        self.panel_header(Text("Working"), Text("Value"))
        for name, single in self.grid.singles.items():
            if name not in self.formulas.rows:
                self._lay_out_single(name, self.panel_row(single.title))

    def _lay_out_single(self, name: str, row: int, *styles: Style) -> int:
        self.formulas.rows[name] = row
        single = self.grid.singles[name]
        cell = LiveCell(self.sheet.ref(row, VALUE_COLUMN), single.value, self.formulas.without_answer(name))
        if self.live.is_live(name):
            self.written.cells[name] = cell
            if name in self.run.peak_times:
                self.written.peak_times.append(cell)
        self.waiting.append(partial(self._write_single, single, row, cell.no_answer, *styles))
        return row

    def _write_single(self, single: Single, row: int, no_answer: str, *styles: Style) -> None:
        is_constant, has_answer = single.role is Role.CONSTANT, not math.isnan(single.value)
        looks_typed = is_constant and len(f"{single.value:.15g}") <= LONGEST_TYPED
        style = {"num_format": "General" if looks_typed else number_format([single.value], may_change=True)}
        if single.tree is not None:
            formula = self.formulas.guarded(single.tree)
            if single.tree.depth > 1 and not (is_constant and has_answer):
                formula = self.formulas.or_no_answer(formula)
            value = single.value if has_answer else no_answer
            self.sheet.formula(row, VALUE_COLUMN, formula, value, style, RIGHT, LINED, *styles)
        elif has_answer:
            self.sheet.number(row, VALUE_COLUMN, single.value, style, RIGHT, LINED, *styles)
        else:
            self.sheet.text(row, VALUE_COLUMN, no_answer, style, RIGHT, LINED)

    def _write_solver(self, closed_form: ClosedForm) -> None:
        sheet = self.sheet
        self.panel_header(Text("Find the peak with Excel's Solver"))
        time_row = self._lay_out_single(closed_form.time.name, self.panel_row(Text("A time to try")), INPUT)
        value_label = Text("{name} at that time", name=closed_form.series)
        value_row = self._lay_out_single(closed_form.value.name, self.panel_row(value_label))

        changing, objective = (time_row, VALUE_COLUMN), (value_row, VALUE_COLUMN)
        low, high = (self.formulas.rows["t_start"], VALUE_COLUMN), (self.formulas.rows["t_end"], VALUE_COLUMN)
        set_up_solver(sheet, objective, changing, None, sheet.ref(*low), sheet.ref(*high))
        steps = Text(
            "Data > Solver: set the objective {objective} to Max, by changing {changing}, subject to {changing} "
            ">= {low} and {changing} <= {high}.",
            objective=address(*objective),
            changing=address(*changing),
            low=address(*low),
            high=address(*high),
        )
        cell_format = sheet.book.format(MUTED, WRAP, {"valign": "top"})
        last_row = self.row + SOLVER_STEPS_ROWS - 1
        sheet.raw.merge_range(self.row, LABEL_COLUMN, last_row, REMARK_COLUMN, self.say(steps), cell_format)
        self.row = last_row + 2

    # The check.

    def finish(self) -> None:
        doubts = [self.sheet.ref(self.formulas.rows[cell.name], VALUE_COLUMN) for cell in self.grid.doubts]
        self.written.out_of_date = self.out_of_date(doubts)
        self._write_status(*self._write_check())
        for write in self.waiting:
            write()

    def out_of_date(self, doubts: Sequence[str]) -> str:
        return self.record.out_of_date(self.live, doubts)

    def _write_check(self) -> tuple[int, int]:
        """A cell with the code of the first trouble that holds, or 0. Returns its row, and its code as built."""
        live = self.live
        tests = {
            status.OUT_OF_DATE: f"{self.written.out_of_date}>0",
            status.OUT_OF_RANGE: f"SUM({self._write_faults()})>0",
            status.TOO_SHORT: self.formulas.plain(live.stops_short),
            status.TOO_COARSE: self.formulas.plain(live.is_coarse),
        }
        codes, formula = status.CODES, "0"
        for trouble in reversed(tests):
            formula = f"IF({tests[trouble]},{codes[trouble]},{formula})"

        self.written.is_too_coarse = bool(self.grid.value(live.is_coarse))
        as_built = codes[status.TOO_COARSE] if self.written.is_too_coarse else 0
        row = self.panel_row(Text("Check (0 is sound)"))
        # Steps that are far too coarse overflow.
        self.sheet.formula(row, VALUE_COLUMN, f"IFERROR({formula},{codes[status.TOO_COARSE]})", as_built, LINED)
        self.written.check_cell = self.sheet.ref(row, VALUE_COLUMN)
        return row, as_built

    def _write_faults(self) -> str:
        """Cells that are 1 when an input is out of range. Returns their range."""
        faults, first_row = self.live.faults, self.row
        for start in range(0, len(faults), FAULTS_A_CELL):
            any_fault = self.formulas.plain(call("OR", *faults[start : start + FAULTS_A_CELL]))
            row = self.panel_row(status.OUT_OF_RANGE.short)
            self.sheet.formula(row, VALUE_COLUMN, f"IFERROR({any_fault},1)", 0, LINED)
        return f"{address(first_row, VALUE_COLUMN)}:{address(self.row - 1, VALUE_COLUMN)}"

    def _write_status(self, check_row: int, code: int) -> None:
        sound = Text(
            "Live: change a number on Inputs, and this sheet follows. The working of each step is in the folded "
            "columns (+)."
        )
        said = " ".join(self.say(each) for each in (self.run.about, sound) if each)
        messages = [said, *(self.say(trouble.long) for trouble in status.TROUBLES)]
        check_cell, row = address(check_row, VALUE_COLUMN), status.STATUS_ROW
        formula, longest = status.by_code(check_cell, messages), max(messages, key=len)
        self.sheet.paragraph(row, LAST_COLUMN_OF_PROSE, messages[code], SOUND, formula=formula, room_for=longest)
        self.sheet.style_when(f"{check_cell}>0", (row, 0), (row, LAST_COLUMN_OF_PROSE))

"""A run's sheet in formulas."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from xlsxwriter.utility import xl_range

from reportgen.errors import column_letters
from reportgen.formula.tree import ZERO, Name, Node, call
from reportgen.live.grid import Column, Role
from reportgen.live.references import NEVER, NO_ANSWER, InputReference, Rows
from reportgen.live.sheet import LiveSheet, RunSheet
from reportgen.live.sheet_functions import formula_text
from reportgen.render.workbook.inputs_sheet import Record, input_ref
from reportgen.render.workbook.run_sheet import (
    FIRST_ROW,
    STATUS_COLUMNS,
    TABLE_COLUMN,
    RunWriter,
    serial_formula,
    serials,
    shown_value,
    value_style,
    write_static,
)
from reportgen.render.workbook.sheet import (
    GREY,
    INPUT,
    LINED,
    MUTED,
    RIGHT,
    WRAP,
    Sheet,
    Style,
    address,
    literal,
    number_format,
)
from reportgen.render.workbook.solver import set_up_solver
from reportgen.report.formatter import Voice
from reportgen.text import Text

# What the check cell can find, in the order of its codes from 1.
TROUBLES = (
    (
        Text("Out of date"),
        Text(
            "Out of date: this sheet cannot follow an edit on Inputs. Save and close, then run 'reportgen build' "
            "on this file."
        ),
    ),
    (
        Text("Input out of range"),
        Text("An input is outside its allowed range, or two inputs disagree. Do not rely on these numbers."),
    ),
    (
        Text("Table too short"),
        Text("The table no longer reaches t_end. Save and close, then run 'reportgen build' on this file."),
    ),
    (
        Text("Step too coarse"),
        Text(
            "The step is too coarse for these inputs, so the numbers are not accurate. Save and close, then run "
            "'reportgen build' on this file."
        ),
    ),
)
FAULTS_A_CELL = 16  # So that the longest names stay within the length of a formula.
_PREVIOUS_ROW, _THIS_ROW, _NEXT_ROW = "{0}", "{1}", "{2}"


class LiveWriter(RunWriter):
    def __init__(self, sheet: Sheet, voice: Voice, planned: RunSheet, record: Record, names: dict[str, str]) -> None:
        super().__init__(sheet, voice, planned, record.changed)
        assert planned.live
        self.live: LiveSheet = planned.live
        self.grid, self.record, self.names = planned.live.grid, record, names
        self.no_answer = self.say(Text("no answer"))
        self.places: dict[int, int] = {}  # A column of the grid, and where it is on the sheet.
        self.rows: dict[str, int] = {}  # A single cell, and its row in the panel.
        self.later: list[Callable[[], None]] = []  # Formulas wait until every cell has its place.

    def reference(self, name: str) -> str:
        if name in (NO_ANSWER.name, NEVER.name):
            return literal(self.no_answer if name == NO_ANSWER.name else self.say(Text("never")))
        meaning = self.grid.references.get(name)
        if isinstance(meaning, InputReference):
            return input_ref(self.record.inputs_sheet, meaning)
        if meaning is None:
            return (
                self.names[name]
                if name in self.names and self.grid.singles[name].role is Role.CONSTANT
                else address(self.rows[name], 1)
            )
        column = self.places[meaning.index]
        if meaning.rows is Rows.ALL:
            return f"{address(FIRST_ROW, column)}:{address(FIRST_ROW + self.grid.rows - 1, column)}"
        return column_letters(column) + {Rows.PREVIOUS: _PREVIOUS_ROW, Rows.NEXT: _NEXT_ROW}.get(
            meaning.rows, _THIS_ROW
        )

    def text_of(self, tree: Node) -> str:
        """A result with no answer is text, which a comparison would take for a very large number."""
        formula = formula_text(tree, self.reference)
        if isinstance(tree, Name):
            return formula
        doubtful = [
            self.reference(name) for name in sorted(tree.names) if name in self.grid.singles and self.may_be_text(name)
        ]
        return (
            f"IF(COUNT({','.join(doubtful)})={len(doubtful)},{formula},{literal(self.no_answer)})"
            if doubtful
            else formula
        )

    def empty_text(self, name: str) -> str:
        """What a cell with no answer shows."""
        tree = self.grid.singles[name].tree
        if isinstance(tree, Name) and tree.name in self.grid.singles:
            return self.empty_text(tree.name)
        sound = tree and not any(
            math.isnan(self.grid.singles[used].value) for used in tree.names if used in self.grid.singles
        )
        return self.say(Text("never")) if tree and sound and NEVER.name in tree.names else self.no_answer

    def may_be_text(self, name: str) -> bool:
        single = self.grid.singles[name]
        names = single.tree.names if single.tree else frozenset()
        return (
            math.isnan(single.value)
            or not names.isdisjoint([NO_ANSWER.name, NEVER.name])
            or any(
                self.may_be_text(used)
                for used in names
                if used in self.grid.singles and self.grid.singles[used].role is not Role.CONSTANT
            )
        )

    def write_table(self, most_cells: int) -> None:
        grid, place = self.grid, TABLE_COLUMN
        if grid.rows < (count := len(self.run.table["t"])):
            self.say_cut(
                Text(
                    "The table has {count} rows, but the live sheet shows its own {steps} steps. Build with "
                    "--format csv for every row.",
                    count=count,
                    steps=grid.rows - 1,
                )
            )
        for name, column in self.live.columns.items():
            index = grid.index_of(column)
            self.header(place, self.heading(name))
            self.place_column(index, place, self.column_style(name, grid.columns[index].values))
            self.placed.columns[name] = (place, grid.columns[index].values)
            place += 1
            if name == "t" and self.dated:
                self.write_dates(place)
                place += 1
        shown = place - 1
        for index, working in enumerate(grid.columns):
            if index not in self.places and len(working.values):
                self.header(place, self.say(working.title)[:60], {"bg_color": GREY}, level=1, hidden=True)
                self.place_column(index, place, {"num_format": number_format(working.values, digits=6), **MUTED})
                place += 1
        self.sheet.raw.set_column(place, place, 2, None, {"collapsed": True})
        second_last = FIRST_ROW + grid.rows - 2
        self.sheet.ignore_odd_formulas(xl_range(second_last, TABLE_COLUMN, second_last, place))
        # Spare rows, for switches that an edit may move off the grid, repeat the last one.
        time = column_letters(TABLE_COLUMN)
        rule = {
            "type": "formula",
            "criteria": f"=${time}{FIRST_ROW + 2}=${time}{FIRST_ROW + 1}",
            "format": self.sheet.book.workbook.add_format({"font_color": "#FFFFFF"}),
        }
        self.sheet.raw.conditional_format(FIRST_ROW + 1, TABLE_COLUMN, FIRST_ROW + grid.rows - 1, shown, rule)

    def write_dates(self, place: int) -> None:
        calendar, times = self.run.model.calendar, self.placed.columns["t"][1]
        self.header(place, self.say(Text("Date")))
        days, style = serials(calendar, times), self.sheet.book.style(self.date_style(times))
        formula = serial_formula(calendar, address(FIRST_ROW, TABLE_COLUMN, fixed=False))
        self.sheet.filled_down(FIRST_ROW, place, formula, days.tolist(), style)
        self.placed.columns["(date)"] = (place, days)

    def place_column(self, index: int, place: int, style: Style) -> None:
        self.places[index] = place
        self.later.append(lambda: self.write_column(self.grid.columns[index], place, style))

    def write_column(self, column: Column, place: int, style: Style) -> None:
        if column.tree is None:
            self.sheet.numbers(FIRST_ROW, place, column.values.tolist(), style)
            return
        usual, shared, count = self.text_of(column.tree), self.sheet.book.style(style), self.grid.rows
        values = column.values.tolist()
        if column.role is not Role.SHOWN:  # The last digits of folded cells would be a fifth of the file.
            values = [float(f"{value:.11g}") for value in values]
        # In a full recalculation, LibreOffice 7.4 tries neighbouring columns together when their runs of one formula
        # span the same rows, and can then read stale values. Brackets end the run sooner in every other column.
        bracketed = {count - 2} if place % 2 and count > 3 else set()
        odd = sorted({0, count - 1, *bracketed, *np.flatnonzero(np.isnan(column.values)).tolist()})
        for index, following in zip(odd, [*odd[1:], count], strict=True):
            row, value = FIRST_ROW + index, values[index]
            formula = usual.format(row, row + 1, min(row + 2, FIRST_ROW + count))
            if column.first and not index:
                formula = self.text_of(column.first)
            if index in bracketed:
                formula = f"({formula})"
            if math.isnan(value):
                formula, value = f"IFERROR({formula},{literal(self.no_answer)})", self.no_answer
            self.sheet.styled_formula(row, place, formula, value, shared)
            below = usual.format(row + 1, row + 2, row + 3)
            self.sheet.filled_down(row + 1, place, below, values[index + 1 : following], shared)

    def write_result(self, name: str) -> None:
        voice, run, sheet = self.voice, self.run, self.sheet
        unit = voice.unit_text(run, name)
        if not self.live.is_live(name):
            row = self.line(voice.label(run, name))
            write_static(sheet, row, 1, voice, run, name, voice.value_of(run, name) or 0.0, LINED, {"italic": True})
            usual, stale = ", ".join(filter(None, [unit, self.say(Text("not live"))])), self.say(TROUBLES[0][0])
            sheet.formula(
                row,
                2,
                f"IF({self.changed}>0,{literal(stale)},{self.record.kept(usual)})",
                usual,
                LINED,
                MUTED,
                {"indent": 1, "shrink": True},
            )
            sheet.alarm_when(row, 1, f"{address(row, 2)}={literal(stale)}", (row, 2))
            return
        row, value = self.line(voice.label(run, name), unit), self.grid.singles[name].value

        def write() -> None:
            cell = self.reference(name)
            formula = (
                f"IF(ISNUMBER({cell}),{serial_formula(run.model.calendar, cell)},{cell})"
                if self.dated and voice.is_date(run, name)
                else cell
            )
            shown = self.empty_text(name) if math.isnan(value) else shown_value(voice, run, name, value)
            sheet.formula(
                row, 1, formula, shown, value_style(voice, run, name, [value], live=True), LINED, {"bold": True}
            )

        self.later.append(write)

    def write_constants(self) -> None:
        singles, voice, say = self.grid.singles, self.voice, self.say
        self.section(Text("Input (change it on Inputs)"), Text("Value"), Text("Name in formulas"))
        order = {name: place for place, name in enumerate(self.run.model.listed)}
        for name in sorted(
            (name for name, single in singles.items() if single.role is Role.CONSTANT),
            key=lambda name: order.get(name, len(order)),
        ):
            heading = voice.heading(self.run, name) + (" (t)" if voice.is_date(self.run, name) else "")
            self.place_single(name, self.line(heading, self.names[name]))
            self.sheet.book.define(f"{self.sheet.quoted}!{self.names[name]}", self.sheet.ref(self.rows[name], 1))
        self.row += 1
        self.write_solver()
        self.section(Text("Working"), Text("Value"))
        for name, single in singles.items():
            if name not in self.rows:
                self.place_single(name, self.line(say(single.title)))

    def place_single(self, name: str, row: int, *styles: Style) -> None:
        single, sheet = self.grid.singles[name], self.sheet
        self.rows[name] = row
        if self.live.is_live(name):
            self.placed.cells[name] = (sheet.ref(row, 1), single.value)
            self.placed.empty[name] = self.empty_text(name)
        is_plain = single.role is Role.CONSTANT and len(f"{single.value:.15g}") < 9
        style = {
            "num_format": "General" if is_plain else number_format([single.value], may_change=True),
            **RIGHT,
            **LINED,
        }

        def write() -> None:
            value = self.empty_text(name) if math.isnan(single.value) else single.value
            if single.tree is not None:
                formula = self.text_of(single.tree)
                guarded = single.role is not Role.CONSTANT or isinstance(value, str)
                sheet.formula(
                    row,
                    1,
                    f"IFERROR({formula},{literal(self.no_answer)})" if guarded and single.tree.depth > 1 else formula,
                    value,
                    style,
                    *styles,
                )
            elif isinstance(value, str):
                sheet.text(row, 1, value, style)
            else:
                sheet.number(row, 1, value, style, *styles)

        self.later.append(write)

    def write_solver(self) -> None:
        if not self.live.closed_form:
            return
        series, time, value = self.live.closed_form
        self.section(Text("Find the peak with Excel's Solver"))
        self.place_single(time.name, self.line(self.say(Text("A time to try"))), INPUT)
        self.place_single(value.name, self.line(self.say(Text("{name} at that time", name=series))))
        at, objective, low, high = (self.rows[name] for name in (time.name, value.name, "t_start", "t_end"))
        set_up_solver(self.sheet, (objective, 1), (at, 1), None, self.sheet.ref(low, 1), self.sheet.ref(high, 1))
        steps = Text(
            "Data > Solver: set the objective {objective} to Max, by changing {changing}, subject to {changing} "
            ">= {low} and {changing} <= {high}.",
            objective=address(objective, 1),
            changing=address(at, 1),
            low=address(low, 1),
            high=address(high, 1),
        )
        self.sheet.raw.merge_range(
            self.row, 0, self.row + 2, 2, self.say(steps), self.sheet.book.style(MUTED, WRAP, {"valign": "top"})
        )
        self.row += 4

    def write_status(self) -> None:
        live, sheet, placed, say = self.live, self.sheet, self.placed, self.say
        placed.out_of_date = self.changed if live.rests_on_values else self.record.unfollowed(live.watches)
        faults = [
            call("OR", *live.faults[start : start + FAULTS_A_CELL])
            for start in range(0, len(live.faults), FAULTS_A_CELL)
        ]
        fault_rows = [self.line(say(TROUBLES[1][0])) for _ in faults]
        for row, fault in zip(fault_rows, faults, strict=True):
            sheet.formula(row, 1, f"IFERROR({formula_text(fault, self.reference)},1)", 0, LINED)
        coarse = ZERO if live.error == ZERO else call(">", live.error, live.allowed)
        tests = [
            f"{placed.out_of_date}>0",
            f"SUM({address(fault_rows[0], 1)}:{address(fault_rows[-1], 1)})>0",
            *(formula_text(test, self.reference) for test in (live.stops_short, coarse)),
        ]
        row, code = self.line(say(Text("Check (0 is sound)"))), len(TROUBLES) * int(self.grid.value(coarse))
        nested = "".join(f"IF({test},{number}," for number, test in enumerate(tests, 1)) + "0" + ")" * len(tests)
        sheet.formula(row, 1, f"IFERROR({nested},{len(TROUBLES)})", code, LINED)
        placed.trouble, placed.in_trouble = sheet.ref(row, 1), bool(code)
        sound = Text(
            "Live: change a number on Inputs, and this sheet follows. The working of each step is in the folded "
            "columns (+)."
        )
        messages = [say(sound), *(say(long) for _, long in TROUBLES)]
        formula = f"CHOOSE({address(row, 1)}+1,{','.join(map(literal, messages))})"
        sheet.paragraph(
            1,
            STATUS_COLUMNS,
            messages[code],
            {"font_color": "#1B5E20"},
            formula=formula,
            room_for=max(messages, key=len),
        )
        sheet.alarm_when(1, 0, f"{address(row, 1)}>0", (1, STATUS_COLUMNS))
        for write in self.later:
            write()

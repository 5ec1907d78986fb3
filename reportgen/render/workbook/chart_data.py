"""Where a chart's numbers are: on a live run's own sheet, or in a column of the sheet of chart data."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from reportgen.formula.functions import Array, evaluate
from reportgen.formula.to_text import as_sheet
from reportgen.formula.tree import Node, Number, substitute
from reportgen.render.workbook.dates import serial_formula, serial_of, serials
from reportgen.render.workbook.number_formats import number_format
from reportgen.render.workbook.run_sheet import FIRST_ROW as FIRST_RUN_ROW
from reportgen.render.workbook.sheet import Sheet, address
from reportgen.render.workbook.styles import HEADER, MUTED, SHRINK
from reportgen.render.workbook.written_run import WrittenRun
from reportgen.report.document.chart import ALONG_X, Axis, Chart, Formulas, Mark, Trace
from reportgen.report.document.workbook import excel_calendar
from reportgen.text import Text

HEADER_ROW, FIRST_ROW = 2, 3
COLUMN_WIDTH, LONGEST_HEADING = 14, 60
STORED_DIGITS = 9  # More than any chart can show.
LATER = 1e-6  # A share of a time that is more than its rounding.
LAST_PRINTED = (30, 9)  # A row and column, so that printing the whole workbook takes one page of this sheet.


class Cells(NamedTuple):
    """Part of a column."""

    sheet: Sheet
    first_row: int
    column: int
    length: int

    @property
    def for_series(self) -> list[Any]:
        """As XlsxWriter takes a range."""
        return [self.sheet.title, self.first_row, self.column, self.first_row + self.length - 1, self.column]

    @property
    def last(self) -> Cells:
        return self._replace(first_row=self.first_row + self.length - 1, length=1)

    @property
    def reference(self) -> str:
        return self.sheet.ref(self.first_row, self.column, (self.first_row + self.length - 1, self.column))


class _Source(NamedTuple):
    formula: str
    value: float


class ChartData:
    """What several charts share is stored once."""

    def __init__(self, sheet: Sheet, runs: Mapping[int, WrittenRun]) -> None:
        self.sheet = sheet
        self.runs = runs  # By their index in the study.
        self.levels: dict[tuple[int, str], str] = {}  # The cell of each live capacity, by its run and name.
        self._stored: dict[object, Cells] = {}
        self._values: dict[int, list[float]] = {}  # Of each column of numbers.
        sheet.text(0, 0, sheet.say(Text("The numbers behind the charts. There is nothing to edit here.")), MUTED)
        sheet.raw.print_area(0, 0, *LAST_PRINTED)

    def live_run(self, trace: Trace) -> WrittenRun | None:
        """The run whose sheet can feed the trace."""
        link = trace.link
        if link is None or link.run_index not in self.runs:
            return None
        run = self.runs[link.run_index]
        return run if all(name in run.columns or name in run.cells for name in (link.x, link.y)) else None

    def run_for(self, formulas: Formulas | None) -> WrittenRun | None:
        """The run whose sheet has all that the formulas read."""
        run = self.runs.get(formulas.run_index) if formulas else None
        if not (formulas and run and run.is_live and "t" in run.columns):
            return None
        read = {name for tree in formulas.trees for name in tree.names}
        return run if read and read <= {ALONG_X.name, *run.cells, *run.columns} else None

    def worked_out(self, run: WrittenRun, tree: Node, along: Array, axis: Axis, where_true: float = 0) -> Cells:
        """A formula at each of these times, where a series is read from the row in force. A test gives `where_true`."""
        times, calendar = run.columns["t"], excel_calendar(axis.dates)
        rows = np.searchsorted(times.values, along, side="right") - 1
        series = {name: run.columns[name] for name in tree.names if name in run.columns}
        values: dict[str, Any] = {name: np.array(run.cells[name].value) for name in tree.names if name in run.cells}
        values |= {name: column.values[rows] for name, column in series.items()}
        with np.errstate(all="ignore"):
            found = np.broadcast_to(evaluate(tree, values | {ALONG_X.name: along}), along.shape)

        def whole(column: int) -> str:
            return Cells(run.sheet, FIRST_RUN_ROW, column, len(times.values)).reference

        def source(time: float, value: float) -> _Source:
            def reference(name: str) -> str:
                if name in series:
                    return f"LOOKUP({repr(time).upper()},{whole(times.column)},{whole(series[name].column)})"
                return run.cells[name].reference

            formula = as_sheet(substitute(tree, {ALONG_X.name: Number(time)}), reference)
            if where_true:
                return _Source(f"IF({formula},{where_true:g},NA())", where_true if abs(value) > 0 else math.nan)
            if calendar:
                return _Source(serial_formula(calendar, f"({formula})"), serial_of(calendar, value))
            return _Source(f"({formula})", value)

        sources = [source(*each) for each in zip(along.tolist(), found.tolist(), strict=True)]
        return self._formulas(sources, axis, are_drawable=bool(where_true))

    def first_with_a_number(self, x: Cells, y: Cells) -> Cells:
        """The x of the first point that is drawn."""
        formula = f"INDEX({x.reference},MATCH(1,{y.reference},0))"
        drawn = np.flatnonzero(np.isfinite(self._values[y.column]))
        value = self._values[x.column][drawn[0]] if len(drawn) else math.nan
        return self._formulas([_Source(formula, value)], Axis(), are_drawable=True)

    def title_of_time(self, run: WrittenRun, label: str, end: float) -> list[Any]:
        """An axis's end is a number, not a formula. So its title says when a longer run has gone past that."""
        warning = self.sheet.say(Text("The run now goes on past this axis. Reset its maximum, or build again."))
        words, last = self.texts([label, warning]), run.cells["t_end"].reference
        usual, added = (self.sheet.ref(words.first_row + row, words.column) for row in (0, 1))
        formula = f'{usual}&IF({last}>{repr(end + LATER * abs(end)).upper()},". "&{added},"")'
        if formula not in self._stored:
            self.sheet.formula(FIRST_ROW, self._new_column(formula, "", 1).column, formula, label, SHRINK)
        return [self.sheet.title, FIRST_ROW, self._stored[formula].column]

    def live_level(self, trace: Trace, axis: Axis) -> Cells | None:
        """The heights of a forecast's capacity, if that is live."""
        cell = self.levels.get((trace.link.run_index, trace.link.y)) if trace.link else None
        return self._formulas([_Source(cell, value) for value in trace.y.tolist()], axis) if cell else None

    def out_of_date(self, chart: Chart, changed: str) -> str:
        """A flag for when the chart no longer shows the inputs' true outcome. `changed` is that for any edit."""
        flags = []
        for trace in chart.traces:
            run = self.live_run(trace) or self.run_for(trace.formulas)
            if run is None:
                return changed
            flags.append(run.out_of_date)
        overlays = [each.formulas for each in chart.thresholds] + [each.formulas for each in chart.shadings]
        if any(each and not each.is_given and not self.run_for(each) for each in overlays):
            return changed
        return "+".join(dict.fromkeys(flags))

    def text(self, text: str) -> list[Any]:
        """As a cell, because XlsxWriter takes a title that looks like a reference for one."""
        cells = self.texts([text])
        return [self.sheet.title, cells.first_row, cells.column]

    def texts(self, texts: Sequence[str]) -> Cells:
        key = tuple(texts)
        if key not in self._stored:
            cells = self._new_column(key, "", len(texts))
            for row, text in enumerate(texts, FIRST_ROW):
                self.sheet.text(row, cells.column, text, SHRINK)
        return self._stored[key]

    def numbers(self, heading: str, values: Array) -> Cells:
        key = values.tobytes()
        if key not in self._stored:
            cells = self._new_column(key, heading, len(values))
            rounded = [float(f"{value:.{STORED_DIGITS}g}") for value in values.tolist()]
            self._values[cells.column] = rounded
            self.sheet.numbers(FIRST_ROW, cells.column, rounded, {"num_format": number_format(values)})
        return self._stored[key]

    def fixed(self, values: Array, axis: Axis, floor: float) -> Cells:
        """Numbers along an axis. On a log axis, those under `floor` are left blank."""
        if calendar := excel_calendar(axis.dates):
            values = serials(calendar, values)
        if axis.log:
            values = np.where(values >= floor, values, np.nan)
        return self.numbers(axis.label, np.asarray(values, float) / axis.scale)

    def live(self, run: WrittenRun, trace: Trace, name: str, axis: Axis) -> Cells:
        """The run's own column where a chart can read it as it is, and otherwise formulas that read the run."""
        if trace.mark in (Mark.PEAK, Mark.LEVEL):
            names = ["t_start", "t_end"] if name == "t" else [name] * len(trace.x)
            return self._formulas([_single(run, each, axis) for each in names], axis)
        is_dated = name == "t" and excel_calendar(axis.dates)
        live = run.dates if is_dated and run.dates else run.columns[name]
        if not axis.log and axis.scale == 1 and np.isfinite(live.values).all():
            return Cells(run.sheet, FIRST_RUN_ROW, live.column, len(live.values))
        sources = [
            _Source(f"{run.sheet.quoted}!{address(row, live.column, fixed=False)}", value)
            for row, value in enumerate(live.values.tolist(), FIRST_RUN_ROW)
        ]
        return self._formulas(sources, axis)

    def _formulas(self, sources: list[_Source], axis: Axis, *, are_drawable: bool = False) -> Cells:
        if axis.scale != 1:
            sources = [_Source(f"{formula}/{axis.scale:.15G}", value / axis.scale) for formula, value in sources]
        key = (sources[0].formula, sources[-1].formula, len(sources), axis.log)
        if key not in self._stored:
            cells = self._new_column(key, axis.label, len(sources))
            self._values[cells.column] = [source.value for source in sources]
            cell_format = self.sheet.book.format({"num_format": number_format(source.value for source in sources)})
            for row, (formula, value) in enumerate(sources, FIRST_ROW):
                is_drawable = value > 0 if axis.log else math.isfinite(value)
                stored = value if is_drawable else "#N/A"
                drawable = formula if are_drawable else _drawable(formula, axis)
                self.sheet.formatted_formula(row, cells.column, drawable, stored, cell_format)
        return self._stored[key]

    def _new_column(self, key: object, heading: str, length: int) -> Cells:
        column = len(self._stored)
        self.sheet.set_width(column, COLUMN_WIDTH)
        self.sheet.text(HEADER_ROW, column, heading[:LONGEST_HEADING], HEADER)
        self._stored[key] = Cells(self.sheet, FIRST_ROW, column, length)
        return self._stored[key]


def _single(run: WrittenRun, name: str, axis: Axis) -> _Source:
    cell = run.cells[name]
    if calendar := excel_calendar(axis.dates):
        return _Source(serial_formula(calendar, cell.reference), serial_of(calendar, cell.value))
    return _Source(cell.reference, cell.value)


def _drawable(formula: str, axis: Axis) -> str:
    """A chart skips #N/A, but draws text as 0, and cannot draw 0 on a log axis."""
    if axis.log:
        return f"IF(N({formula})>0,{formula},NA())"
    return formula if excel_calendar(axis.dates) else f"IF(ISNUMBER({formula}),{formula},NA())"

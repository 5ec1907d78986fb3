"""Where a chart's numbers are: on a live run's own sheet, or in a column of the sheet of chart data."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from reportgen.formula.functions import Array
from reportgen.render.workbook.dates import serial_formula, serial_of, serials
from reportgen.render.workbook.number_formats import number_format
from reportgen.render.workbook.run_sheet import FIRST_ROW as FIRST_RUN_ROW
from reportgen.render.workbook.sheet import Sheet, address
from reportgen.render.workbook.styles import HEADER, MUTED, SHRINK
from reportgen.render.workbook.written_run import WrittenRun
from reportgen.report.document.chart import Axis, Chart, Mark, Trace
from reportgen.report.document.workbook import excel_calendar
from reportgen.text import Text

HEADER_ROW, FIRST_ROW = 2, 3
COLUMN_WIDTH, LONGEST_HEADING = 14, 60
STORED_DIGITS = 9  # More than any chart can show.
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
        sheet.text(0, 0, sheet.say(Text("The numbers behind the charts. There is nothing to edit here.")), MUTED)
        sheet.raw.print_area(0, 0, *LAST_PRINTED)

    def live_run(self, trace: Trace) -> WrittenRun | None:
        """The run whose sheet can feed the trace."""
        link = trace.link
        if link is None or link.run_index not in self.runs:
            return None
        run = self.runs[link.run_index]
        return run if all(name in run.columns or name in run.cells for name in (link.x, link.y)) else None

    def live_level(self, trace: Trace, axis: Axis) -> Cells | None:
        """The heights of a forecast's capacity, if that is live."""
        cell = self.levels.get((trace.link.run_index, trace.link.y)) if trace.link else None
        return self._formulas([_Source(cell, value) for value in trace.y.tolist()], axis) if cell else None

    def out_of_date(self, chart: Chart, changed: str) -> str:
        """A flag for when the chart no longer shows the inputs' true outcome. `changed` is that for any edit."""
        flags = []
        for trace in chart.traces:
            run = self.live_run(trace)
            if run is None:
                return changed
            flags.append(run.out_of_date)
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
            rounded = (float(f"{value:.{STORED_DIGITS}g}") for value in values.tolist())
            self.sheet.numbers(FIRST_ROW, cells.column, rounded, {"num_format": number_format(values)})
        return self._stored[key]

    def fixed(self, values: Array, axis: Axis, floor: float) -> Cells:
        """Numbers along an axis. On a log axis, those under `floor` are left blank."""
        if calendar := excel_calendar(axis.dates):
            values = serials(calendar, values)
        if axis.log:
            values = np.where(values >= floor, values, np.nan)
        return self.numbers(axis.label, np.asarray(values, float))

    def live(self, run: WrittenRun, trace: Trace, name: str, axis: Axis) -> Cells:
        """The run's own column where a chart can read it as it is, and otherwise formulas that read the run."""
        if trace.mark in (Mark.PEAK, Mark.LEVEL):
            names = ["t_start", "t_end"] if name == "t" else [name] * len(trace.x)
            return self._formulas([_single(run, each, axis) for each in names], axis)
        is_dated = name == "t" and excel_calendar(axis.dates)
        live = run.dates if is_dated and run.dates else run.columns[name]
        if not axis.log and np.isfinite(live.values).all():
            return Cells(run.sheet, FIRST_RUN_ROW, live.column, len(live.values))
        sources = [
            _Source(f"{run.sheet.quoted}!{address(row, live.column, fixed=False)}", value)
            for row, value in enumerate(live.values.tolist(), FIRST_RUN_ROW)
        ]
        return self._formulas(sources, axis)

    def _formulas(self, sources: list[_Source], axis: Axis) -> Cells:
        key = (sources[0].formula, sources[-1].formula, len(sources), axis.log)
        if key not in self._stored:
            cells = self._new_column(key, axis.label, len(sources))
            cell_format = self.sheet.book.format({"num_format": number_format(source.value for source in sources)})
            for row, (formula, value) in enumerate(sources, FIRST_ROW):
                is_drawable = value > 0 if axis.log else math.isfinite(value)
                stored = value if is_drawable else "#N/A"
                self.sheet.formatted_formula(row, cells.column, _drawable(formula, axis), stored, cell_format)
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

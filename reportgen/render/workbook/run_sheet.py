"""A run's own sheet: its results and charts on the left, its table on the right."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.functions import Array
from reportgen.live.inputs import FIRST_EXCEL_DATE, serial
from reportgen.live.sheet import RunSheet
from reportgen.model.model import Kind
from reportgen.model.settings import Calendar
from reportgen.render.workbook.sheet import (
    DATE,
    HEADER,
    LINED,
    MUTED,
    PALE,
    RIGHT,
    TITLE,
    WRAP,
    Sheet,
    Style,
    address,
    literal,
    number_format,
    text_width,
)
from reportgen.report.data import flat_table
from reportgen.report.formatter import Voice
from reportgen.report.units import Special
from reportgen.text import Text

HEADER_ROW, FIRST_ROW, TABLE_COLUMN = 3, 4, 4
CHART_ROWS = 16
STATUS_COLUMNS = 7
SUBHEADER: Style = {"bold": True, "bg_color": PALE}
_PARTS = {"sd": Text("standard deviation"), "p05": Text("5% point"), "p95": Text("95% point")}


def has_excel_dates(calendar: Calendar | None, earliest: float = 0.0) -> bool:
    moment = calendar.moment_of(earliest) if calendar else None
    return moment is not None and moment >= FIRST_EXCEL_DATE


def serials(calendar: Calendar, times: Array) -> Array:
    assert calendar.start
    return np.asarray(serial(calendar.start) + times * calendar.days)


def serial_formula(calendar: Calendar, time: str) -> str:
    assert calendar.start
    days = time if calendar.days == 1 else f"{time}*{repr(calendar.days).upper()}"
    return f"{serial(calendar.start):.15g}+{days}"


@dataclass
class Placed:
    """Where a run's numbers are, for the Summary and the charts to read."""

    sheet: Sheet
    run: RunSheet
    cells: dict[str, tuple[str, float]] = field(default_factory=dict)  # The live ones: a reference and its value.
    columns: dict[str, tuple[int, Array]] = field(default_factory=dict)  # The live ones.
    empty: dict[str, str] = field(default_factory=dict)  # What each of `cells` says when it has no answer.
    out_of_date: str = ""  # A flag.
    trouble: str = ""  # A cell that is 0 while a live sheet can be trusted.
    in_trouble: bool = False
    chart_row: int = 0
    cut: str = ""  # What the reader must be told if the table is not whole.


def value_style(voice: Voice, run: Outcome, name: str, values: Iterable[float], *, live: bool) -> Style:
    if voice.is_date(run, name) and has_excel_dates(run.model.calendar, run.settings.start):
        return {"num_format": DATE, **RIGHT}
    unit, say = voice.unit(run, name), voice.say
    if unit is Special.TEST:
        return {"num_format": '"{0}";"{0}";"{1}"'.format(say(Text("yes")), say(Text("no"))), **RIGHT}
    digits = 3 if name in run.samples or (run.samples and name.startswith("FINAL(")) else 5
    return {
        "num_format": number_format(values, is_share=unit is Special.SHARE, digits=digits, may_change=live),
        **RIGHT,
    }


def shown_value(voice: Voice, run: Outcome, name: str, value: float) -> float:
    """A time becomes a date where the run has them."""
    dated = voice.is_date(run, name) and has_excel_dates(run.model.calendar, run.settings.start)
    return float(serials(run.model.calendar, np.array(value))) if dated else value


def write_static(
    sheet: Sheet, row: int, column: int, voice: Voice, run: Outcome, name: str, value: float, *styles: Style
) -> None:
    if math.isnan(value):
        sheet.text(row, column, voice.number(run, name, value), RIGHT, *styles)
    else:
        sheet.number(
            row,
            column,
            shown_value(voice, run, name, value),
            value_style(voice, run, name, [value], live=False),
            *styles,
        )


class RunWriter:
    """Writes values. `LiveWriter` replaces the parts that are formulas."""

    def __init__(self, sheet: Sheet, voice: Voice, planned: RunSheet, changed: str) -> None:
        self.sheet, self.voice, self.say, self.changed = sheet, voice, sheet.say, changed
        self.run = voice.runs[planned.index]
        self.placed = Placed(sheet, planned, out_of_date=changed)
        self.results = [
            name
            for name in dict.fromkeys([*voice.results, *voice.finals(4)])
            if voice.value_of(self.run, name) is not None
        ]
        self.dated = has_excel_dates(self.run.model.calendar, self.run.settings.start)
        self.row = FIRST_ROW

    def write(self, charts: int, most_cells: int) -> Placed:
        sheet, say = self.sheet, self.say
        for column, width in enumerate((38, 15, 20, 2)):
            sheet.set_width(column, width)
        self.write_table(most_cells)
        sheet.paragraph(0, STATUS_COLUMNS, self.voice.run_name(self.run), TITLE)
        for column, heading in enumerate((Text("Result"), Text("Value"), Text("Unit"))):
            sheet.text(HEADER_ROW, column, say(heading), HEADER, RIGHT if column == 1 else {"indent": column // 2})
        for name in self.results:
            self.write_result(name)
        self.placed.chart_row = self.row + 1
        self.row += 2 + CHART_ROWS * charts
        self.write_constants()
        self.write_status()
        sheet.raw.freeze_panes(FIRST_ROW, 0)
        sheet.raw.repeat_rows(HEADER_ROW)
        return self.placed

    def section(self, *headings: Text) -> None:
        for column in range(3):
            style = RIGHT if column == 1 else {"indent": column // 2}
            self.sheet.text(
                self.row, column, self.say(headings[column]) if column < len(headings) else "", SUBHEADER, style
            )
        self.row += 1

    def line(self, label: str, remark: str = "") -> int:
        """A row of the panel. Its height is that of the table's rows beside it, so long text shrinks."""
        self.sheet.text(self.row, 0, label, LINED, {"shrink": True})
        self.sheet.text(self.row, 2, remark, LINED, MUTED, {"indent": 1, "shrink": True})
        self.row += 1
        return self.row - 1

    def write_result(self, name: str) -> None:
        row = self.line(self.voice.label(self.run, name), self.voice.unit_text(self.run, name))
        write_static(self.sheet, row, 1, self.voice, self.run, name, self.voice.value_of(self.run, name) or 0.0, LINED)

    def write_constants(self) -> None:
        self.section(Text("Input"), Text("Value"), Text("Name"))
        for name in self.run.model.shown(Kind.CONSTANT):
            row = self.line(self.voice.heading(self.run, name), name)
            write_static(self.sheet, row, 1, self.voice, self.run, name, self.run.values[name], LINED)

    def write_status(self) -> None:
        said = self.say(Text("Values, not formulas, because {reason}.", reason=self.placed.run.why_not))
        flagged(self.sheet, 1, STATUS_COLUMNS, self.changed, said)

    def header(self, column: int, heading: str, *styles: Style, **options: object) -> None:
        longest = max((text_width(word) for word in heading.split()), default=0)
        self.sheet.set_width(column, min(30, max(13.5, 1.15 * longest + 2, text_width(heading) / 2.4)), **options)
        self.sheet.text(HEADER_ROW, column, heading, HEADER, RIGHT, *styles)

    def heading(self, name: str) -> str:
        subject, _, part = name.partition(".")
        voice, run = self.voice, self.run
        if part:
            return f"{subject}\n{self.say(_PARTS[part])}"
        if name == "t":
            unit = voice.unit_text(run, "dt")
            return f"t ({unit})" if unit else "t"
        heading = voice.heading(run, name)
        return heading if voice.label(run, name) == name else f"{name}\n{heading}"

    def column_style(self, name: str, values: Array) -> Style:
        is_share = self.voice.unit(self.run, name.partition(".")[0]) is Special.SHARE
        digits = 4 if self.run.is_uncertain and name != "t" else 6
        return {"num_format": number_format(values, is_share=is_share, digits=digits)}

    def date_style(self, times: Array) -> Style:
        whole_days = np.allclose(days := serials(self.run.model.calendar, times), np.round(days), rtol=0, atol=1e-6)
        return {
            "num_format": DATE if whole_days or self.run.model.calendar.days > 1 else "d mmm yy hh:mm",
            "shrink": True,
        }

    def say_cut(self, cut: Text) -> None:
        self.placed.cut = self.say(cut)
        self.sheet.paragraph(2, STATUS_COLUMNS, self.placed.cut, {"bold": True}, WRAP)

    def write_table(self, most_cells: int) -> None:
        table, column = flat_table(self.run), TABLE_COLUMN
        names = [name for name in table if "." not in name or self.voice.has_replicates(self.run)][:16_000]
        count = len(table["t"])
        every = math.ceil(count / max(200, most_cells // len(names)))
        rows = np.union1d(np.arange(0, count, every), [count - 1])
        if every > 1 or len(names) == 16_000:
            cut = Text(
                "The table has {count} rows, too many for this workbook: one in {every} is shown. Build with "
                "--format csv for all.",
                count=count,
                every=every,
            )
            self.say_cut(cut)
        for name in names:
            self.header(column, self.heading(name))
            self.sheet.numbers(FIRST_ROW, column, table[name][rows].tolist(), self.column_style(name, table[name]))
            column += 1
            if name == "t" and self.dated:
                self.header(column, self.say(Text("Date")))
                self.sheet.numbers(
                    FIRST_ROW,
                    column,
                    serials(self.run.model.calendar, table["t"][rows]).tolist(),
                    self.date_style(table["t"]),
                )
                column += 1


def flagged(sheet: Sheet, row: int, last_column: int, flag: str, usual: str, stale: Text | None = None) -> None:
    """A line that turns red, and says so, once `flag` shows that what is near it is out of date."""
    warning = sheet.say(
        stale or Text("Out of date: Inputs have changed. Save and close, then run 'reportgen build' on this file.")
    )
    sheet.paragraph(
        row, last_column, usual, MUTED, formula=f"IF({flag}>0,{literal(warning)},{literal(usual)})", room_for=warning
    )
    sheet.alarm_when(row, 0, f"{address(row, 0)}<>{literal(usual)}", (row, last_column))

"""The sheet of series from files: for each, its times, and its numbers as inputs. A rebuild reads them back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from reportgen.live.file_lookups import numbers_of, times_of
from reportgen.render.workbook.dates import date_column_style, serial_formula, serials
from reportgen.render.workbook.sheet import Sheet, address
from reportgen.render.workbook.styles import HEADER, INPUT, LINED, MUTED, RIGHT, TITLE, WRAP
from reportgen.report.document.workbook import SeriesBlock
from reportgen.text import Text

GUIDE_ROW, SOURCE_ROW, HEADER_ROW, FIRST_ROW = 1, 3, 4, 5
TIME_WIDTH, DATE_WIDTH, NUMBER_WIDTH, GAP_WIDTH = 10, 15, 22, 3
LAST_COLUMN_OF_PROSE = 7
PRINTED_ROWS = 40  # So that printing the whole workbook takes few pages of this sheet.
SPARE_ROWS = 30  # Under each series, watched for rows that are added.

_FileCell = tuple[str, int, int]  # Its file, row and column.


@dataclass(frozen=True)
class WrittenSeries:
    """Each text is a range, as other sheets name it."""

    block: SeriesBlock
    times: str
    numbers: str
    rows_below: str


@dataclass
class SeriesSheet:
    series: list[WrittenSeries] = field(default_factory=list)
    for_rebuild: list[dict[str, Any]] = field(default_factory=list)  # A stored format: see `reading/edited_series.py`.

    @property
    def ranges(self) -> dict[str, str]:
        """For each name by which a live formula reads one."""
        times = {times_of(each.block.rows).name: each.times for each in self.series}
        return times | {numbers_of(each.block.rows).name: each.numbers for each in self.series}


def write_series(sheet: Sheet, blocks: Sequence[SeriesBlock]) -> SeriesSheet:
    writer = _Writer(sheet)
    for block in blocks:
        writer.write(block)
    guide = Text(
        "The numbers that were read from files. Change one in a shaded cell, and the live sheets follow, as does a "
        "rebuild from this workbook. To add a row or change a time, change the file and build from the scenario file."
    )
    sheet.paragraph(0, LAST_COLUMN_OF_PROSE, sheet.title, TITLE)
    sheet.paragraph(GUIDE_ROW, LAST_COLUMN_OF_PROSE, sheet.say(guide), MUTED)
    sheet.raw.freeze_panes(FIRST_ROW, 0)
    sheet.raw.print_area(0, 0, FIRST_ROW + PRINTED_ROWS, max(writer.column - 1, LAST_COLUMN_OF_PROSE))
    return writer.written


class _Writer:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.written = SeriesSheet()
        self.column = 0  # The next that is free.
        self._addresses: dict[_FileCell, str] = {}  # Of those that are on the sheet so far.

    def write(self, block: SeriesBlock) -> None:
        sheet, rows = self.sheet, block.rows
        times = self._new_column("t", TIME_WIDTH)
        sheet.numbers(FIRST_ROW, times, rows.times.tolist(), LINED, MUTED)
        if block.dates:
            dates = self._new_column(sheet.say(Text("Date")), DATE_WIDTH)
            formula = serial_formula(block.dates, address(FIRST_ROW, times, fixed=False))
            cell_format = sheet.book.format(date_column_style(block.dates, rows.times), LINED, MUTED)
            sheet.filled_down(FIRST_ROW, dates, formula, serials(block.dates, rows.times).tolist(), cell_format)
        numbers = self._new_column(rows.origin.heading, NUMBER_WIDTH)
        file_rows = self._write_numbers(block, numbers)
        sheet.text(SOURCE_ROW, numbers, block.source, MUTED, RIGHT, WRAP)
        sheet.set_width(self.column, GAP_WIDTH)
        self.column += 1
        self._note(block, times, numbers, file_rows)

    def _new_column(self, heading: str, width: float) -> int:
        self.sheet.set_width(self.column, width)
        self.sheet.text(HEADER_ROW, self.column, heading, HEADER, RIGHT)
        self.column += 1
        return self.column - 1

    def _write_numbers(self, block: SeriesBlock, column: int) -> list[int | None]:
        """Gives the row in the file of each. A cell that two series read is an input once, and then None."""
        origin, file_rows = block.rows.origin, list[int | None]()
        cells = zip(origin.row_numbers, block.rows.values.tolist(), strict=True)
        for row, (file_row, value) in enumerate(cells, FIRST_ROW):
            here = address(row, column)
            first = self._addresses.setdefault((origin.path, file_row, origin.column), here)
            if first == here:
                self.sheet.number(row, column, value, INPUT, RIGHT)
            else:
                self.sheet.formula(row, column, first, value, LINED, MUTED)
            file_rows.append(file_row if first == here else None)
        return file_rows

    def _note(self, block: SeriesBlock, times: int, numbers: int, file_rows: list[int | None]) -> None:
        sheet, origin, last = self.sheet, block.rows.origin, FIRST_ROW + len(file_rows) - 1
        written = WrittenSeries(
            block,
            times=sheet.ref(FIRST_ROW, times, (last, times)),
            numbers=sheet.ref(FIRST_ROW, numbers, (last, numbers)),
            rows_below=sheet.ref(last + 1, times, (last + SPARE_ROWS, numbers)),
        )
        self.written.series.append(written)

        # Defined names follow the headings, if columns are inserted or the sheet is renamed.
        names = [f"reportgen_{part}_{len(self.written.series)}" for part in ("times", "numbers")]
        for name, column in zip(names, (times, numbers), strict=True):
            sheet.book.define(name, sheet.ref(HEADER_ROW, column))
        self.written.for_rebuild.append(
            {
                "headings": names,
                "path": origin.path,
                "column": origin.column,
                "rows": file_rows,
                "times": block.rows.times.tolist(),
            }
        )

"""The samples that keep a forecast's capacities live. Each is stored as its running maximum, so a chance is a count."""

from __future__ import annotations

from typing import NamedTuple

from reportgen.live.inputs import Inputs
from reportgen.live.references import InputReference
from reportgen.live.sheet import Watch
from reportgen.render.workbook.dates import date_column_style, serials
from reportgen.render.workbook.inputs_sheet import input_position
from reportgen.render.workbook.record import Record
from reportgen.render.workbook.sheet import Sheet, address
from reportgen.render.workbook.status import write_status
from reportgen.render.workbook.styles import BOLD, HEADER, MUTED, RIGHT, SECTION, TITLE
from reportgen.report.document.outlook import CapacityCheck, OutlookContent, OutlookRow
from reportgen.text import Text

FIRST_BLOCK_ROW, ROWS_BETWEEN = 3, 2
ROWS_OF_CHANCES = 6  # The title, capacity, the latest figure, the times, the counts and the chances.
LABEL_COLUMN, FIRST_COLUMN = 0, 1
LABEL_WIDTH, TIME_WIDTH = 34, 12
LAST_COLUMN_OF_PROSE = 7
LAST_PRINTED = (30, 9)  # A row and column, so that printing the whole workbook takes one page of this sheet.


class LiveCheck(NamedTuple):
    """Formulas, as other sheets write them."""

    level: str
    is_already: str
    chance: str
    time: str


def stale_flag(record: Record, inputs: Inputs, followed: frozenset[InputReference]) -> str:
    """For any edit but a new number in a live capacity."""
    flags = [record.has_new_column]
    for column in range(len(inputs.scenarios)):
        cells = (InputReference(row, column) for row in range(len(inputs.rows)))
        watches = [Watch.FOLLOWED if cell in followed else Watch.OUT_OF_DATE for cell in cells]
        flags.append(record.unfollowed({column: watches}))
    return record.flag(record.total(flags))


def write_samples(sheet: Sheet, content: OutlookContent, inputs_sheet: Sheet, stale: str) -> dict[int, LiveCheck]:
    """By the index among the rows of Summary."""
    checks = {index: row.check for index, row in enumerate(content.rows) if row.check and row.check.cell}
    sheet.set_width(LABEL_COLUMN, LABEL_WIDTH)
    for column in range(max(len(check.times) for check in checks.values())):
        sheet.set_width(FIRST_COLUMN + column, TIME_WIDTH)
    sheet.paragraph(0, LAST_COLUMN_OF_PROSE, sheet.title, TITLE)
    usual = Text("Each row is one possible future, as the most that it has come to by each time.")
    write_status(sheet, LAST_COLUMN_OF_PROSE, stale, usual)
    sheet.raw.print_area(0, 0, *LAST_PRINTED)

    # The chances of all come first, where a reader will find them.
    written, top = {}, FIRST_BLOCK_ROW
    samples_top = top + len(checks) * (ROWS_OF_CHANCES + ROWS_BETWEEN)
    for index, check in checks.items():
        assert check.cell
        level = inputs_sheet.ref(*input_position(check.cell.row, check.cell.column))
        first_sample = _write_futures(sheet, samples_top, content.rows[index], check)
        written[index] = _write_chances(sheet, top, content.rows[index], check, level, first_sample)
        top += ROWS_OF_CHANCES + ROWS_BETWEEN
        samples_top = first_sample + len(check.highest) + ROWS_BETWEEN
    return written


def chance_format(check: CapacityCheck, sheet: Sheet) -> dict[str, str]:
    """Samples never show that something is certain, or impossible."""
    say, low, high = sheet.say, check.least_percent / 100, (100 - check.least_percent) / 100
    under, over = (
        say(Text("under {share}", share=say.percent(low))),
        say(Text("over {share}", share=say.percent(high))),
    )
    return {"num_format": f'[<{low}]"{under}";[>{high}]"{over}";0%'}


def _write_times(sheet: Sheet, at: int, heading: str, row: OutlookRow, check: CapacityCheck) -> None:
    sheet.text(at, LABEL_COLUMN, heading, HEADER)
    times = serials(row.dates, check.times) if row.dates else check.times
    style = date_column_style(row.dates, check.times) if row.dates else {}
    for column, time in enumerate(times.tolist(), FIRST_COLUMN):
        sheet.number(at, column, time, HEADER, RIGHT, style)


def _write_futures(sheet: Sheet, top: int, row: OutlookRow, check: CapacityCheck) -> int:
    """Returns the row of the first."""
    _write_times(sheet, top, row.label, row, check)
    for column, values in enumerate(check.highest.T, FIRST_COLUMN):
        sheet.numbers(top + 1, column, values.tolist())
    return top + 1


def _write_chances(
    sheet: Sheet, top: int, row: OutlookRow, check: CapacityCheck, level_on_inputs: str, first_sample: int
) -> LiveCheck:
    say, samples = sheet.say, len(check.highest)
    level_row, latest_row, times_row, counts_row, chances_row = range(top + 1, top + ROWS_OF_CHANCES)
    sheet.text(top, LABEL_COLUMN, row.label, SECTION)
    sheet.text(level_row, LABEL_COLUMN, say(Text("Capacity")), MUTED)
    sheet.formula(level_row, FIRST_COLUMN, level_on_inputs, check.level)
    sheet.text(
        latest_row, LABEL_COLUMN, say(Text("Last figure") if row.is_observed else Text("Model's estimate")), MUTED
    )
    sheet.number(latest_row, FIRST_COLUMN, row.latest)
    _write_times(sheet, times_row, say(Text("Date") if row.dates else Text("Time")), row, check)
    sheet.text(counts_row, LABEL_COLUMN, say(Text("Futures that have passed it")), MUTED)
    sheet.text(chances_row, LABEL_COLUMN, say(Text("Chance of passing capacity")), BOLD)

    passes, level = ">=" if check.is_inclusive else ">", address(level_row, FIRST_COLUMN)
    for column, count in enumerate(check.counts.tolist(), FIRST_COLUMN):
        futures = f"{address(first_sample, column)}:{address(first_sample + samples - 1, column)}"
        # COUNTIF would take the capacity through text, and lose its last digits.
        sheet.formula(counts_row, column, f"SUMPRODUCT(--({futures}{passes}{level}))", count, MUTED)
        chance = f"{address(counts_row, column)}/{samples}"
        sheet.formula(chances_row, column, chance, count / samples, BOLD, RIGHT, chance_format(check, sheet))

    last = FIRST_COLUMN + len(check.times) - 1
    times, counts = (sheet.ref(at, FIRST_COLUMN, (at, last)) for at in (times_row, counts_row))
    return LiveCheck(
        level=sheet.ref(level_row, FIRST_COLUMN),
        is_already=f"{sheet.ref(latest_row, FIRST_COLUMN)}{passes}{sheet.ref(level_row, FIRST_COLUMN)}",
        chance=sheet.ref(chances_row, last),
        time=f"INDEX({times},1,1+SUMPRODUCT(--(2*{counts}<{sheet.ref(counts_row, last)})))",
    )

"""The time of each row of a data file, in the model's own unit. Totals and footnotes have none."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from itertools import pairwise

import numpy as np

from reportgen.errors import Cell, Problems, quoted, refusal, sentences
from reportgen.formula.functions import Array
from reportgen.model.settings import DAYS_IN, Calendar
from reportgen.reading.data_dates import WAYS_TO_WRITE, date_readings
from reportgen.reading.data_file import DataFile
from reportgen.reading.table import folded
from reportgen.scenario.data_selection import Selection
from reportgen.scenario.data_values import SHORT_QUOTE, has_too_many
from reportgen.scenario.time_column import TimeColumn, in_doubt
from reportgen.text import Text

_TOTAL = re.compile(r"(?:(?:grand|sub) ?)?(?:total(?:s|es|e)?|sum|suma|mean|average|media|mitjana|promedio)\b")
_ROUND_THE_NEW_YEAR = ({52, 1}, {53, 1})
_WORD = re.compile(r"[^\W\d_]{3}")
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class Timed:
    rows: list[int]  # In order of time.
    times: Array
    warnings: tuple[Text, ...] = ()


def timed_rows(
    data: DataFile,
    rows: Sequence[int],
    column: TimeColumn,
    measured: Collection[int],
    selection: Selection,
    calendar: Calendar,
    until: float = math.inf,
) -> Timed:
    """Days after `until` have no say in how the others are read."""
    found, undated = _read(data, rows, column, measured, may_be_undated=bool(selection.series))
    if not found:
        cause = Text("This column holds no time or date.")
        raise refusal(data.heading(column.column), cause, Text("Name another in 'observed: t'."))
    warnings = list(column.warnings)
    if undated:
        warnings.append(_undated(data, undated, column))

    scale = 1.0
    has_numbers = any(isinstance(each, float) for each in found.values())
    if has_numbers and column.unit and calendar.unit in DAYS_IN and column.unit != calendar.unit:
        is_converted = bool(selection.series or selection.time)
        scale = DAYS_IN[column.unit] / calendar.days if is_converted else 1.0
        if not selection.time:
            warnings.append(_in_other_unit(data, column, calendar, is_converted=is_converted))

    if column.unit == "week" and (index := _new_year(found)) is not None:
        warnings.append(_weeks_begin_again(data.table.cell(index, column.column)))

    time_of = _times_of_dates(data, column, found, calendar, until)
    times = np.array([time_of[each] if isinstance(each, datetime) else each * scale for each in found.values()])
    if column.unread_dates and _disagree(data, column.unread_dates, list(found), times, calendar):
        warnings.append(in_doubt(data, column, column.unread_dates))
    order = np.argsort(times, kind="stable")
    return Timed(np.array(list(found))[order].tolist(), times[order], tuple(warnings))


def _read(
    data: DataFile, rows: Sequence[int], column: TimeColumn, measured: Collection[int], *, may_be_undated: bool
) -> tuple[dict[int, datetime | float], list[int]]:
    """The time of each row that has one; and the rows of a download whose date is not known."""
    problems = Problems()
    found: dict[int, datetime | float] = {}
    timeless = []
    for index in rows:
        with problems.gathering():
            when: datetime | float | None = column.moment(data, index)
            if when is None and column.years is None:
                when = data.number(index, column.column)
            if when is None:
                timeless.append(index)
            else:
                found[index] = when
        if problems.found and has_too_many(problems, data.table.cell(index, column.column)):
            break
    problems.raise_any()

    undated = []
    for index in _observations_among(data, timeless, column, measured, last_timed=max(found, default=-1)):
        cell = data.table.cell(index, column.column)
        if may_be_undated and not _DIGIT.search(cell.text):
            undated.append(index)
        elif has_too_many(problems, cell):
            break
        elif cell.text:
            cause = Text("{text} is not a time or a date.", text=quoted(cell.text, SHORT_QUOTE))
            problems.add(cell, cause, sentences(Text("Mend it, or start the row with # to skip it."), WAYS_TO_WRITE))
        else:
            where = next(iter(data.table.row(index).values()))
            cause = Text("This row has no time or date.")
            problems.add(where, cause, Text("Fill in {cell}, or remove the row.", cell=cell.address))
    problems.raise_any()
    return found, undated


def _observations_among(
    data: DataFile, timeless: Sequence[int], column: TimeColumn, measured: Collection[int], last_timed: int
) -> Iterator[int]:
    """As opposed to totals, and to footnotes."""
    for index in timeless:
        row = data.table.row(index)
        text = row[column.column].text if column.column in row else ""
        if not _DIGIT.search(text) and any(_TOTAL.match(folded(cell.text)) for cell in row.values()):
            continue
        has_values = any(data.number(index, each) is not None for each in measured)
        is_footnote = index > last_timed and any(_WORD.search(cell.text) for cell in row.values())
        if has_values or (_DIGIT.search(text) and not is_footnote):
            yield index


def _new_year(found: dict[int, datetime | float]) -> int | None:
    """The row at which the numbers of weeks begin again, if they do and no week has two rows."""
    weeks = [each for each in found.values() if isinstance(each, float)]
    if len(set(weeks)) < len(found) or sorted(weeks) in (weeks, weeks[::-1]):
        return None
    steps = pairwise(found.items())
    return next((index for (_, one), (index, other) in steps if {one, other} in _ROUND_THE_NEW_YEAR), None)


def _times_of_dates(
    data: DataFile, column: TimeColumn, found: dict[int, datetime | float], calendar: Calendar, until: float
) -> dict[datetime, float]:
    rows = {moment: index for index, moment in reversed(found.items()) if isinstance(moment, datetime)}
    if not rows:
        return {}
    cell = data.table.cell(min(rows.values()), column.column)
    if calendar.start is None:
        hint = Text(
            "Add a row 'start_date' with the date of t = 0. The data begin on {date}.", date=f"{min(rows):%Y-%m-%d}"
        )
        raise refusal(cell, Text("A date is used, but the scenario has no start_date."), hint, incomplete=True)
    # The hour at which a daily figure was published is no part of it.
    counts_whole_days = calendar.days >= 1 and calendar.start.time() == time.min
    day_of = {moment: calendar.time_of(datetime.combine(moment, time.min), cell) for moment in rows}
    days = [day for day in day_of.values() if day <= until]
    is_daily = counts_whole_days and len(set(days)) == len(days)
    return day_of if is_daily else {moment: calendar.time_of(moment, cell) for moment in rows}


def _disagree(data: DataFile, dates: TimeColumn, rows: Sequence[int], times: Array, calendar: Calendar) -> bool:
    """Whether some time is on another day than the date beside it."""
    for index, own_time in zip(rows, times.tolist(), strict=True):
        own = calendar.moment_of(own_time)
        beside = date_readings(data.table.texts(dates.column)[index], dates.digits).values()
        if own and beside and all(own.date() != each.date() for each in beside):
            return True
    return False


def _undated(data: DataFile, rows: Sequence[int], column: TimeColumn) -> Text:
    return Text(
        "{cell}: rows with no time or date are left out ({count} in all).",
        cell=data.table.cell(rows[0], column.column).shown_address,
        count=len(rows),
    )


def _weeks_begin_again(cell: Cell) -> Text:
    return Text(
        "{cell}: the weeks seem to begin again with a new year, but week 1 is read as the earliest. Write them as "
        "2027-W01, or add a column headed 'year'.",
        cell=cell.shown_address,
    )


def _in_other_unit(data: DataFile, column: TimeColumn, calendar: Calendar, *, is_converted: bool) -> Text:
    heading = data.heading(column.column)
    size = DAYS_IN[column.unit or calendar.unit] / calendar.days
    if is_converted:
        return Text(
            "{cell}: the times under '{heading}' are converted to the model's unit, so 1 is t = {size}. If that is "
            "right, add a row 'observed: t' with that heading; if not, give dates.",
            cell=heading.shown_address,
            heading=heading.text,
            size=size,
        )
    return Text(
        "{cell}: the times are headed '{heading}', but are read in the model's unit of time, which is another. To "
        "convert them, so that 1 is t = {size}, add a row 'observed: t' with that heading.",
        cell=heading.shown_address,
        heading=heading.text,
        size=size,
    )

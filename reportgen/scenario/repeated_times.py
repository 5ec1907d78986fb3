"""Rows of a data file that share a time. They may be repeats of a measurement, or several places read as one."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from reportgen.errors import abridged, quoted
from reportgen.formula.functions import Array
from reportgen.model.settings import Calendar
from reportgen.reading.data_file import DataFile
from reportgen.reading.numbers import is_number
from reportgen.scenario.data_selection import Selection
from reportgen.scenario.data_times import Timed
from reportgen.scenario.time_column import TimeColumn
from reportgen.text import Text

_TIMES_COMPARED = 4
_ROWS_COMPARED = 60  # At each of those times.
_MOST_LISTED = 3
_FEW_OF_THE_ROWS = 0.2
_ROUNDING_OF_A_DAY = 1e-9


class _Telling(NamedTuple):
    """A column that tells rows apart. The greatest is the best to name: words before codes."""

    is_words: bool
    groups: int
    letters: int
    column: int
    values: list[str]


class Doubt(NamedTuple):
    column: int  # That which shows its cause.
    warning: Text


def repeated_times(
    data: DataFile, timed: Timed, times: TimeColumn, taken: Collection[int], selection: Selection, calendar: Calendar
) -> Doubt | None:
    """`taken` holds the columns of values and of conditions. In a plain table, mere repeats are no cause for doubt."""
    repeats = _repeats_among(timed.rows, timed.times)
    on_one_day = repeats
    if times.is_dated and calendar.start and calendar.days >= 1:  # Places may report at different hours.
        on_one_day = _repeats_among(timed.rows, np.floor(timed.times * calendar.days + _ROUNDING_OF_A_DAY))
    if not on_one_day:
        return None
    if pooled := _pooled_places(data, on_one_day, ignored={times.column, *taken}):
        return pooled
    is_mostly_daily = len(on_one_day) <= _FEW_OF_THE_ROWS * len(timed.rows)
    if times.is_dated and (selection.series or selection.conditions) and (repeats or is_mostly_daily):
        return Doubt(times.column, _repeated_dates(data, repeats or on_one_day, times.column))
    return None


def _repeats_among(rows: Sequence[int], times: Array) -> list[Sequence[int]]:
    """For each time that has several rows, those rows. `times` is in order."""
    _, starts, counts = np.unique(times, return_index=True, return_counts=True)
    return [rows[start : start + count] for start, count in zip(starts[counts > 1], counts[counts > 1], strict=True)]


def _pooled_places(data: DataFile, repeats: Sequence[Sequence[int]], ignored: Collection[int]) -> Doubt | None:
    """The column that tells the rows apart, if one does, and a warning that names it."""
    compared = repeats[:: max(1, len(repeats) // _TIMES_COMPARED)]
    groups = [[data.table.row(index) for index in group[:_ROWS_COMPARED]] for group in compared]
    found = []
    for column in data.headings.keys() - set(ignored):
        texts = [[row[column].text if column in row else "" for row in group] for group in groups]
        if telling := _telling(column, texts):
            found.append(telling)
    if not found:
        return None
    best = max(found)
    heading = data.heading(best.column)
    warning = Text(
        "{cell}: several rows have the same time, and differ under '{heading}' ({values}). They are all read as "
        "repeats of one series. To choose among them, add a row 'where: {heading}'.",
        cell=heading.shown_address,
        heading=heading.text,
        values=", ".join(abridged([quoted(value, 30) for value in best.values], _MOST_LISTED)),
    )
    return Doubt(best.column, warning)


def _repeated_dates(data: DataFile, repeats: Sequence[Sequence[int]], time_column: int) -> Text:
    earlier, later, *_ = (data.table.cell(index, time_column) for index in repeats[0][:2])
    return Text(
        "{cell}: the date is the same as in {other}, and both rows count as observations (dates with several rows: "
        "{count}). If one row corrects or copies the other, remove it. If they are parts of a total, add them up.",
        cell=later.shown_address,
        other=earlier.address,
        count=len(repeats),
    )


def _telling(column: int, groups: Sequence[Sequence[str]]) -> _Telling | None:
    """Names and codes come again at other times, as measurements and remarks do not."""
    distinct = [set(group) for group in groups]
    values = list(dict.fromkeys(text for group in groups for text in group if text))
    count = max(map(len, distinct))
    is_words = not all(map(is_number, values))
    comes_again = 2 * len(values) <= sum(len(each - {""}) for each in distinct)
    always_differs = all(len(each - {""}) > 1 for each in distinct)
    tells_apart = (always_differs or comes_again) if is_words else (always_differs and comes_again)
    if count < 2 or not tells_apart:
        return None
    return _Telling(is_words, count, sum(letter.isalpha() for value in values for letter in value), column, values)

"""A cell such as `STEPS(weather.csv, temp)` as a tree. Its file is read as the data are (`observations.py`)."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import compress

import numpy as np

from reportgen import limits
from reportgen.errors import ScenarioError, quoted, refusal
from reportgen.formula.file_series import STEPS, FileRows, Origin, series_tree
from reportgen.formula.functions import Array
from reportgen.formula.tree import Node
from reportgen.model.keys import KeyKind
from reportgen.model.settings import Calendar
from reportgen.reading.data_dates import Digits
from reportgen.reading.data_file import DataFile
from reportgen.scenario.data_selection import Selection, place_in, selection_in
from reportgen.scenario.data_times import Timed, timed_rows
from reportgen.scenario.data_values import is_gap, refuse_shifted_cells, values_in
from reportgen.scenario.file_calls import FileCall, as_argument
from reportgen.scenario.file_conditions import selection_for
from reportgen.scenario.library import Library, blamed_on, path_in
from reportgen.scenario.repeated_times import Doubt, repeated_times
from reportgen.scenario.sources import Entry
from reportgen.scenario.time_column import TimeColumn, time_column
from reportgen.text import Text

_ALWAYS_CONSTANT = (KeyKind.INITIAL, KeyKind.BOUND, KeyKind.SETTING)
_TIME_DIGITS = 12  # One fewer than the times of steps and of a table's rows have.
_FEW_ROUNDINGS = 1e-15
_FEWEST_REGULAR_GAPS, _REGULAR_SHARE = 10, 0.9  # So many, and so many of them alike, make a longer one a hole.
_HOLE = 1.5  # Usual gaps. Months differ by less.
_WEEK = re.compile(r"\d{4}\W?[WS]\W?\d", re.IGNORECASE)  # 2027-W01


def series_from(
    call: FileCall, entry: Entry, entries: Mapping[str, Entry], calendar: Calendar, library: Library
) -> Node:
    """`entries` holds the scenario's rows and its model's, by identity."""
    assert call.column is not None
    if entry.key.kind in _ALWAYS_CONSTANT:
        cause = Text(
            "{function} gives a series, but '{key}' must be a constant.", function=call.function, key=str(entry.key)
        )
        hint = Text("Give the series a row of its own, such as x, and write AT(x, t_start) here.")
        raise refusal(entry.cell, cause, hint)
    file = replace(entry, part=call.file)
    selection = replace(selection_in(entries), series=(replace(entry, part=call.column),))
    asked = json.dumps(["series", selection.text])
    known = (path_in(file), asked, call.function, calendar)
    if known not in library.series:
        try:
            library.series[known] = _read(call, file, asked, selection, entries, calendar, library)
        except ScenarioError as error:
            raise blamed_on(replace(entry.cell, text=call.file), error) from None
    return series_tree(call.function, library.series[known])


def _read(
    call: FileCall,
    file: Entry,
    asked: str,
    selection: Selection,
    entries: Mapping[str, Entry],
    calendar: Calendar,
    library: Library,
) -> FileRows:
    data, use = library.data(file, asked)
    heading = selection.series[0].text
    column = data.column_headed(heading, file.cell)
    selection = selection_for(data, selection, entries, library)
    place = place_in(data, selection.conditions)
    taken = {*place.columns, column}
    times = time_column(data, place.rows, selection, taken, has_calendar=calendar.start is not None)
    timed = timed_rows(data, place.rows, times, {column}, selection, calendar)
    warnings = [*place.warnings, *timed.warnings]
    refuse_shifted_cells(data, timed.rows, checked={column}, ignored=range(data.table.widths[data.header]))

    values = values_in(data, column, timed.rows, warnings)
    has_value = ~np.isnan(values)
    if not has_value.any():
        cause = Text("The rows that are read have no number under {heading}.", heading=quoted(heading))
        raise refusal(file.cell, cause, Text("Choose another column. Its cells must be plain numbers, with no unit."))
    warnings += _gaps(data, column, timed, has_value)
    warnings += _holes(data, times.column, timed)
    filled = Timed(list(compress(timed.rows, has_value)), _rounded_down(timed.times[has_value]))
    values = values[has_value]

    is_first = np.append(True, np.diff(filled.times) > 0)
    doubt = repeated_times(data, filled, times, taken, selection, calendar)
    if not is_first.all():
        warnings.append(_copies(data, times.column, filled, values, doubt))
    elif doubt and doubt.column != times.column:
        use.add(columns=[doubt.column])
        warnings.append(doubt.warning)
    rows = list(compress(filled.rows, is_first))
    if len(rows) > limits.SERIES_ROWS:
        cause = Text("The series has more rows than the limit of {limit}.", limit=limits.SERIES_ROWS)
        hint = Text("Keep only the rows that the run needs, or average them over longer times.")
        raise refusal(file.cell, cause, hint)
    if call.function == STEPS and _are_weeks(data, times, rows[0]):
        warnings.append(_from_sunday(data, times.column, rows[0]))

    # A workbook shows each time once, and an edit there must not be at odds with a copy.
    use.add(set(place.rows) - set(compress(filled.rows, ~is_first)), {times.column, *times.rivals, *taken})
    library.warnings += warnings
    origin = Origin(
        path=path_in(file),
        heading=data.heading(column).text,
        column=column,
        row_numbers=tuple(data.table.row_numbers[index] for index in rows),
        chosen_by=tuple(f"{each.key.name} = {each.text}" for each in selection.conditions),
    )
    return FileRows(filled.times[is_first], values[is_first], origin, (as_argument(call.file), as_argument(heading)))


def _rounded_down(times: Array) -> Array:
    """A step at 1/7 is at that time rounded, perhaps down. It must still read the row for 1/7."""
    decimals = _TIME_DIGITS - math.ceil(math.log10(np.abs(times).max() or 1))
    nearest = np.round(times, decimals)
    is_late = nearest - times > _FEW_ROUNDINGS * np.abs(times)
    return np.where(is_late, np.round(nearest - 10.0**-decimals, decimals), nearest)


def _gaps(data: DataFile, column: int, timed: Timed, has_value: Array) -> Iterator[Text]:
    """Blanks before the first number, or after the last, are only the ends of the series."""
    first, last = np.flatnonzero(has_value)[[0, -1]].tolist()
    texts = data.table.texts(column)
    if blank := [index for index in timed.rows[first:last] if is_gap(texts[index])]:
        yield Text(
            "{cell}: cells under '{heading}' are empty ({count} in all), so the series goes from the row before each "
            "to the row after. If 0 is meant, write 0.",
            cell=data.table.cell(blank[0], column).shown_address,
            heading=data.heading(column).text,
            count=len(blank),
        )


def _holes(data: DataFile, column: int, timed: Timed) -> Iterator[Text]:
    """Rows may be spaced at will. But where nearly all are evenly spaced, the others are likely to be missing."""
    times, firsts = np.unique(timed.times, return_index=True)
    gaps = np.diff(times)
    if len(gaps) < _FEWEST_REGULAR_GAPS:
        return
    usual = np.median(gaps)
    holes = np.flatnonzero(gaps > _HOLE * usual)
    is_regular = (gaps <= _HOLE * usual) & (gaps >= usual / _HOLE)
    if len(holes) and is_regular.mean() >= _REGULAR_SHARE:
        yield Text(
            "{cell}: rows seem to be missing after this one (such places: {count}), so the series goes from it to the "
            "next that there is. If 0 is meant, add rows with 0.",
            cell=data.table.cell(timed.rows[firsts[holes[0]]], column).shown_address,
            count=len(holes),
        )


def _copies(data: DataFile, column: int, filled: Timed, values: Array, doubt: Doubt | None) -> Text:
    """Rows with the same time and number count once. With different numbers, they are refused."""
    is_repeat = np.diff(filled.times) == 0
    is_at_odds = is_repeat & (np.diff(values) != 0)
    first = int(np.argmax(is_at_odds if is_at_odds.any() else is_repeat))
    earlier, later = (data.table.cell(index, column) for index in filled.rows[first : first + 2])
    if is_at_odds.any():
        hint = Text("Keep one of the two. If they are parts of a total, add them up.")
        if doubt and doubt.column != column:
            hint = Text(
                "To choose among the rows, add a row 'where: {heading}'.", heading=data.heading(doubt.column).text
            )
        cause = Text("The time is the same as in {cell}, but a series has one value at a time.", cell=earlier.address)
        raise refusal(later, cause, hint)
    return Text(
        "{cell}: the time and the number are the same as in {other}. Such rows count once ({count} left out). If they "
        "are parts of a total, add them up.",
        cell=later.shown_address,
        other=earlier.address,
        count=int(is_repeat.sum()),
    )


def _are_weeks(data: DataFile, times: TimeColumn, row: int) -> bool:
    text = data.table.texts(times.column)[row]
    is_number_of_a_week = times.digits is Digits.WEEKS and times.is_dated and len(re.sub(r"\D", "", text)) <= 6
    return times.years is not None or is_number_of_a_week or bool(_WEEK.match(text))


def _from_sunday(data: DataFile, column: int, row: int) -> Text:
    return Text(
        "{cell}: a week is read as the Sunday that ends it, so its value holds through the following week. For it to "
        "hold through its own, give the date of each week's first day.",
        cell=data.table.cell(row, column).shown_address,
    )

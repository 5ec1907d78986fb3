"""The columns of a scenario's data file, matched to the series of its model.

The rows are chosen first (`data_selection.py`). Then come their times (`time_column.py`, `data_times.py`), their values
(`data_values.py`), and a look at those that share a time (`repeated_times.py`).
"""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime, time
from itertools import compress

import numpy as np

from reportgen.errors import Cell, Problems, ScenarioError, did_you_mean, listed, quoted, refusal
from reportgen.formula.functions import Array
from reportgen.model.keys import Key, KeyKind
from reportgen.model.model import Model
from reportgen.model.observed import Noise, Observed
from reportgen.reading.data_file import DataFile
from reportgen.reading.numbers import is_number
from reportgen.scenario.data_selection import Selection, columns_added, place_in, selection_in
from reportgen.scenario.data_times import Timed, timed_rows
from reportgen.scenario.data_values import refuse_shifted_cells, values_in
from reportgen.scenario.file_conditions import selection_for
from reportgen.scenario.inheritance import spelt_out
from reportgen.scenario.library import Library, blamed_on
from reportgen.scenario.noise_rows import impossible_under, read_noise
from reportgen.scenario.repeated_times import repeated_times
from reportgen.scenario.sources import Entry
from reportgen.scenario.time_column import first_with_digits, time_column, unread_time
from reportgen.scenario.week_starts import at_week_ends
from reportgen.text import Text

_MOST_SERIES_SUGGESTED = 8
_NUMBER_AND_UNIT = re.compile(r"[-−]?\d[\d.,]* ?[^\W\d_]{1,3}(?:/[^\W\d_]{1,3})?")  # 50 mg, 3mg/dL

_Measured = list[tuple[str, list[int]]]  # Each series, with the columns that add up to it.


def observed_series(
    model: Model, entries: Mapping[str, Entry], library: Library, until: float = math.inf
) -> tuple[Observed, ...]:
    """`entries` holds the scenario's rows and its model's, by identity. After `until`, only times are read."""
    noises = _noises(model, entries)
    source = _data_row(entries)
    if source is None:
        if fitted := list(model.requests(["FIT"])):
            hint = Text("Add a row 'data' with the name of a CSV file.")
            raise refusal(model.cell_of(fitted[0]), Text("FIT has no observations to fit."), hint, incomplete=True)
        return ()
    with _faults_at(source):
        return _observed_in(source, entries, model, noises, library, until)


def earliest_date(entries: Mapping[str, Entry], library: Library) -> datetime | None:
    """The first day in the data file, of any place. None if there is no file, or its times are numbers."""
    source = _data_row(entries)
    if source is None:
        return None
    selection = selection_in(entries)
    data, use = library.data(source, selection.text)
    with _faults_at(source):
        selection = selection_for(data, selection, entries, library)
        place = place_in(data, selection.conditions)
        named = {column for entry in selection.series for column in columns_added(data, entry)}
        times = time_column(data, place.rows, selection, {*place.columns, *named}, has_calendar=True)
        if not times.is_dated:
            _require_numbers(data, place.rows, times.column)
    if not times.is_dated:
        return None
    dated = []
    first_of_each = (rows[0] for rows in data.rows_by_text(times.column).values())
    for index in first_of_each if times.years is None else data.rows:
        with suppress(ScenarioError):  # A date in doubt is refused if its row is read.
            if moment := times.moment(data, index):
                dated.append((moment, index))
    if not dated:
        return None
    earliest, row = min(dated)
    use.add(rows=[row])
    return datetime.combine(earliest, time.min)


def _require_numbers(data: DataFile, rows: Sequence[int], column: int) -> None:
    """Or dates in a spelling that is not read would be answered with a call for a start_date."""
    index = first_with_digits(data, rows, column)
    if index is not None and all(data.number(each, column) is None for each in rows):
        raise unread_time(data.table.cell(index, column))


def _data_row(entries: Mapping[str, Entry]) -> Entry | None:
    entry = entries.get("data")
    return entry if entry and entry.text else None


@contextmanager
def _faults_at(source: Entry) -> Iterator[None]:
    try:
        yield
    except ScenarioError as error:
        raise blamed_on(source.cell, error) from None


def _observed_in(
    source: Entry,
    entries: Mapping[str, Entry],
    model: Model,
    noises: Mapping[str, Noise],
    library: Library,
    until: float,
) -> tuple[Observed, ...]:
    selection = selection_in(entries)
    data, use = library.data(source, selection.text)
    selection = selection_for(data, selection, entries, library)
    place = place_in(data, selection.conditions)
    measured = _named_columns(data, selection, model) if selection.series else _columns_by_name(data, model)
    taken = {*place.columns, *(column for _, columns in measured for column in columns)}
    times = time_column(data, place.rows, selection, taken, has_calendar=model.calendar.start is not None)
    if not selection.series:
        measured = [(series, [column]) for series, [column] in measured if column not in {times.column, *place.columns}]
    value_columns = {column for _, columns in measured for column in columns}

    timed = timed_rows(data, place.rows, times, value_columns, selection, model.calendar, until)
    timed = at_week_ends(timed, data, times, selection, model, [series for series, _ in measured])
    warnings = [*place.warnings, *timed.warnings]
    if count := int(np.searchsorted(timed.times, until, side="right")):  # With none, a forecast is refused later.
        timed = Timed(timed.rows[:count], timed.times[:count])
    if selection.series:
        refuse_shifted_cells(data, timed.rows, checked=value_columns, ignored=range(data.table.widths[data.header]))
    else:
        others = [column for column in data.headings if column > times.column and column not in place.columns]
        refuse_shifted_cells(data, timed.rows, checked=others, ignored=range(times.column + 1))
        unmatched = [column for column in others if column not in {*value_columns, *times.rivals}]
        warnings += _judge_unmatched(data, unmatched, timed.rows, model)

    cells = tuple(data.table.cell(index, times.column) for index in timed.rows)
    found, has_value = [], np.zeros(len(cells), bool)
    for series, columns in measured:
        values = np.sum([values_in(data, column, timed.rows, warnings) for column in columns], axis=0)
        _require_possible(data, series, columns[0], timed.rows, values, noises.get(series))
        filled = ~np.isnan(values)
        has_value |= filled
        if filled.any():
            found.append(Observed(series, timed.times, values, cells, noises.get(series)).where(filled))
        elif selection.series:
            warnings.append(_no_numbers(data.heading(columns[0]), series))
    if not found:
        raise _nothing_observed(source, selection)

    use.add(place.rows, {times.column, *times.rivals, *taken})
    with_values = Timed(list(compress(timed.rows, has_value)), timed.times[has_value])
    if doubt := repeated_times(data, with_values, times, taken, selection, model.calendar):
        use.add(columns=[doubt.column])
        warnings.append(doubt.warning)
    library.warnings += warnings
    return tuple(found)


def _named_columns(data: DataFile, selection: Selection, model: Model) -> _Measured:
    problems, measured = Problems(), []
    for entry in selection.series:
        with problems.gathering():
            measured.append((_series_in(entry, model), columns_added(data, entry)))
    problems.raise_any()
    return measured


def _columns_by_name(data: DataFile, model: Model) -> _Measured:
    headed = ((_series_headed(cell.text, model.columns), column) for column, cell in data.headings.items())
    return [(series, [column]) for series, column in headed if series]


def _series_in(entry: Entry, model: Model) -> str:
    """The one that a key such as `observed: ward` names."""
    name = entry.key.name
    if series := _series_headed(name, model.columns):
        return series
    if name in model.left_out:
        cause = Text("'{name}' is left out of the model.", name=name)
        raise refusal(entry.key_cell, cause, Text("Give the input that it needs."))
    hint = did_you_mean(name, model.columns) or Text(
        "Choose from {choices}.", choices=listed(model.columns, _MOST_SERIES_SUGGESTED)
    )
    if "(" in name or "+" in name:
        hint = Text("Give the formula a row of its own, and use that row's name here.")
    cause = Text("{name} is not a series of the model.", name=quoted(name))
    raise refusal(entry.key_cell, cause, hint, incomplete=True)


def _series_headed(heading: str, series: Sequence[str]) -> str | None:
    if heading in series:
        return heading
    alike = [name for name in series if spelt_out(name) == spelt_out(heading)]
    return alike[0] if len(alike) == 1 else None


def _noises(model: Model, entries: Mapping[str, Entry]) -> dict[str, Noise]:
    """A model may give the noise of a series that it then leaves out."""
    problems, noises = Problems(), {}
    for entry in entries.values():
        if entry.key.kind is KeyKind.NOISE and entry.text and (entry.own or entry.key.name in model.columns):
            with problems.gathering():
                noises[_series_in(entry, model)] = read_noise(entry)
    problems.raise_any()
    return noises


def _judge_unmatched(data: DataFile, columns: Sequence[int], rows: Sequence[int], model: Model) -> list[Text]:
    """Where columns are matched by name, one of numbers that matches none is likely to be misspelt."""
    problems, warnings = Problems(), []
    for column in columns:
        heading, texts = data.heading(column), data.table.texts(column)
        if heading.text.startswith("#"):
            continue
        if any(is_number(texts[index]) for index in rows):
            _refuse_heading(heading, _charted_first(model), problems)
        elif all(_NUMBER_AND_UNIT.fullmatch(texts[index]) for index in rows):
            warnings.append(_skipped(heading))
    problems.raise_any()
    return warnings


def _charted_first(model: Model) -> list[str]:
    """What a model draws is the likeliest to have been measured."""
    charted = [name for chart in model.charts for name in chart.names if name in model.columns]
    return list(dict.fromkeys([*charted, *model.columns]))


def _refuse_heading(heading: Cell, series: Sequence[str], problems: Problems) -> None:
    close = difflib.get_close_matches(heading.text, series, n=1) or series
    key = Key(KeyKind.OBSERVED, close[0] if close else "x")
    hint = Text(
        "Name it after one ({choices}), or start its heading with # to skip it. Or add a row such as '{key}' "
        "with the heading to read, and other columns are ignored.",
        choices=listed(close, _MOST_SERIES_SUGGESTED),
        key=str(key),
    )
    problems.add(heading, Text("The column {text} is not a series of the model.", text=quoted(heading.text, 30)), hint)


def _require_possible(
    data: DataFile, series: str, column: int, rows: Sequence[int], values: Array, noise: Noise | None
) -> None:
    if noise and (impossible := impossible_under(noise, series, values)):
        place, cause, hint = impossible
        raise refusal(data.table.cell(rows[place], column), cause, hint)


def _nothing_observed(source: Entry, selection: Selection) -> ScenarioError:
    if not selection.series:
        hint = Text("Name a column after a series, or add a row such as 'observed: I' with its heading.")
        return refusal(source.cell, Text("The data file has no column of numbers."), hint)
    entry = selection.series[0]
    cause = Text("The rows that are read have no number under {text}.", text=quoted(entry.text))
    return refusal(entry.cell, cause, Text("Choose another column. Its cells must be plain numbers, with no unit."))


def _no_numbers(heading: Cell, series: str) -> Text:
    return Text(
        "{cell}: the rows that are read have no number for {series}, so it is not compared with the data.",
        cell=heading.shown_address,
        series=series,
    )


def _skipped(heading: Cell) -> Text:
    return Text(
        "{cell}: the column '{heading}' is skipped, because its numbers have units. To use it, write plain numbers and "
        "name it after a series. To skip it, start its heading with #.",
        cell=heading.shown_address,
        heading=heading.text,
    )

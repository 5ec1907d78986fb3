"""A table of observations: time or date first, then a column for each series."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from reportgen.errors import Cell, Problems, quoted, refusal
from reportgen.formula.functions import Array
from reportgen.reading import dates
from reportgen.reading.merged_cells import covered_cells
from reportgen.reading.numbers import Dialect, dialect_of, is_number, read_number
from reportgen.reading.stray_cells import catch_split_numbers, refuse_unheaded
from reportgen.reading.table import Row, Table, first, folded

_GAPS = {"", "na", "n/a", "#n/a", "n/d", "#n/d", "nd", "nan", "null", "none", "-", "–", "—", "."}
_MOST_PROBLEMS = 20  # One mistake is often made in every row.
_SHORT_QUOTE = 20  # Characters. A wrong file may be named, and little of it should be repeated.

TimeOf = Callable[[datetime, Cell], float]  # A date's time in the model; the cell is for a refusal.


@dataclass(frozen=True)
class Observations:
    times: Array
    time_cells: tuple[Cell, ...]
    columns: tuple[tuple[Cell, Array], ...]  # A heading and its values; NaN is a gap.


def read_observations(table: Table, time_of: TimeOf) -> Observations:
    header, body = _header_and_body(table)
    body = _with_merges_spread(table, header, body)
    problems = Problems()
    catch_split_numbers(table, header, body, problems)
    time_column = first(body[0]).column
    time_cells = tuple(row[time_column] for row in body if time_column in row)
    dialect = dialect_of((cell for row in body for cell in row.values()), table.delimiter)
    order = dates.order_of(time_cells, dialect)
    measured = [cell for column, cell in header.items() if column > time_column and _has_numbers(body, column)]

    times = []
    values = []
    for row in body:
        if len(problems.found) > _MOST_PROBLEMS:
            problems.add(first(row), "The rows from here on were not read.", "Mend the other mistakes first.")
            break
        refuse_unheaded(table, row, {time_column, *header}, problems)
        with problems.gathering():
            times.append(_time(row, time_column, dialect, order, time_of))
            values.append([_value(row.get(heading.column), dialect) for heading in measured])
    problems.raise_any()
    by_column = np.reshape(values, (len(body), len(measured))).T
    return Observations(np.array(times), time_cells, tuple(zip(measured, by_column, strict=True)))


def _header_and_body(table: Table) -> tuple[Row, Sequence[Row]]:
    """The body begins at the first row with a time and a value. The header is the last before it that is no title."""
    start = next((index for index, row in enumerate(table.rows) if len(row) > 1 and _is_time(first(row))), 0)
    body = table.rows[start:]
    for row in reversed(table.rows[:start]):
        if len(row) > 1 or first(row).column > first(body[0]).column:
            return row, body
    cause = "This is not a table of observations, with a header and then rows that begin with a time or date."
    raise refusal(table.file, cause, "Put time first, and name each other column after a series.")


def _with_merges_spread(table: Table, header: Row, body: Sequence[Row]) -> Sequence[Row]:
    """As where one date stands beside several observations."""
    top = first(body[0])
    merges = [merge for merge in table.merges if merge.cell.row >= top.row]
    if not merges:
        return body
    rows = {first(row).row: dict(row) for row in body}
    of_times = [merge for merge in merges if merge.cell.column == top.column]
    of_values = [merge for merge in merges if merge.cell.column > top.column]
    for cell in (*covered_cells(of_times, rows, [top.column]), *covered_cells(of_values, rows, header)):
        rows[cell.row][cell.column] = cell
    return [dict(sorted(row.items())) for row in rows.values()]


def _is_time(cell: Cell) -> bool:
    return is_number(cell.text) or bool(dates.readings(cell.text))


def _has_numbers(body: Sequence[Row], column: int) -> bool:
    return any(is_number(row[column].text) for row in body if column in row)


def _time(row: Row, column: int, dialect: Dialect, order: dates.Order | None, time_of: TimeOf) -> float:
    if column not in row:
        raise refusal(first(row), "This row has no time or date.", "Fill in the first column, or remove the row.")
    cell = row[column]
    if dates.readings(cell.text):
        return time_of(dates.read_date(cell, order), cell)
    if number := read_number(cell, dialect):
        return number.value
    cause = f"{quoted(cell.text, _SHORT_QUOTE)} is not a time or a date."
    raise refusal(cell, cause, "Mend it, or start the row with # to skip it.")


def _value(cell: Cell | None, dialect: Dialect) -> float:
    if cell is None or folded(cell.text) in _GAPS:
        return math.nan
    if number := read_number(cell, dialect):
        return number.value
    cause = f"{quoted(cell.text, _SHORT_QUOTE)} is not a number."
    raise refusal(cell, cause, "Mend it, or leave the cell empty for a gap.")

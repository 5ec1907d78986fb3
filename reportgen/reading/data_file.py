"""A table of observations: time or date first, then a column for each series."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from reportgen.errors import Cell, Problems, quoted, refusal
from reportgen.formula.functions import Array
from reportgen.reading import dates
from reportgen.reading.numbers import Dialect, dialect_of, is_number, read_number
from reportgen.reading.stray_cells import catch_split_numbers, refuse_unheaded
from reportgen.reading.table import Row, Table, first, folded

_GAPS = {"", "na", "n/a", "#n/a", "n/d", "#n/d", "nd", "nan", "null", "none", "-", "–", "—", "."}
MOST_PROBLEMS = 20


@dataclass(frozen=True)
class Observations:
    times: Array
    time_cells: tuple[Cell, ...]
    columns: tuple[tuple[Cell, Array], ...]  # A heading and its values; NaN is a gap.


def _is_time(cell: Cell) -> bool:
    return is_number(cell.text) or bool(dates.readings(cell.text))


def read_observations(table: Table, time_of: Callable[[datetime, Cell], float]) -> Observations:
    start = next((place for place, row in enumerate(table.rows) if len(row) > 1 and _is_time(first(row))), 0)
    headers = [row for row in table.rows[:start] if len(row) > 1 or first(row).column > first(table.rows[start]).column]
    if not headers:
        cause = "This is not a table of observations, with a header and then rows that begin with a time or date."
        raise refusal(table.file, cause, "Put time first, and name each other column after a series.")
    problems = Problems()
    header, body = headers[-1], table.rows[start:]
    time_column = first(body[0]).column
    catch_split_numbers(table, header, body, problems)
    dialect = dialect_of((cell for row in body for cell in row.values()), table.delimiter)
    order = dates.order_of((row[time_column] for row in body if time_column in row), dialect)
    headings = [cell for column, cell in header.items() if column > time_column]
    measured = [
        cell for cell in headings if any(is_number(row[cell.column].text) for row in body if cell.column in row)
    ]
    times, values = [], []
    for row in body:
        refuse_unheaded(table, row, {time_column, *header}, problems)
        with problems.gathering():
            times.append(_time(row, time_column, dialect, order, time_of))
            values.append([_value(row.get(cell.column), dialect) for cell in measured])
        if len(problems.found) > MOST_PROBLEMS:
            break
    problems.raise_any()
    columns = tuple(zip(measured, np.reshape(values, (len(body), len(measured))).T, strict=True))
    return Observations(np.array(times), tuple(row[time_column] for row in body), columns)


def _time(
    row: Row, column: int, dialect: Dialect, order: str | None, time_of: Callable[[datetime, Cell], float]
) -> float:
    if column not in row:
        raise refusal(first(row), "This row has no time or date.", "Fill in the first column, or remove the row.")
    cell = row[column]
    if dates.readings(cell.text):
        return time_of(dates.read_date(cell, order), cell)
    if number := read_number(cell, dialect):
        return number.value
    raise refusal(
        cell, f"{quoted(cell.text, 20)} is not a time or a date.", "Mend it, or start the row with # to skip it."
    )


def _value(cell: Cell | None, dialect: Dialect) -> float:
    if cell is None or folded(cell.text) in _GAPS:
        return math.nan
    if number := read_number(cell, dialect):
        return number.value
    raise refusal(cell, f"{quoted(cell.text, 20)} is not a number.", "Mend it, or leave the cell empty for a gap.")

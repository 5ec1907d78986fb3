"""Weekly totals that are dated by their first day. TOTAL(x, 7) looks back, so they belong at their last."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reportgen.errors import Cell
from reportgen.formula.functions import Array, evaluate
from reportgen.formula.tree import Node
from reportgen.model.model import Kind, Model
from reportgen.reading.data_dates import REST_OF_A_WEEK, names_a_week
from reportgen.reading.data_file import DataFile
from reportgen.scenario.data_selection import Selection
from reportgen.scenario.data_times import Timed
from reportgen.scenario.time_column import TimeColumn, heads_first_days, heads_last_days
from reportgen.text import Text

DAYS_IN_A_WEEK = 7
MONDAY = 0
DIGITS_OF_A_DAY = 6  # Decimal places. Beyond them is rounding.


def at_week_ends(
    timed: Timed, data: DataFile, column: TimeColumn, selection: Selection, model: Model, series: Sequence[str]
) -> Timed:
    """Moved where the heading leaves no doubt, and with a warning wherever they are moved or may need to be."""
    if not (_are_days_a_week_apart(timed, data, column, model) and _has_weekly_total(model, series)):
        return timed
    heading = data.heading(column.column)
    if heads_first_days(heading.text):
        moved = timed.times + REST_OF_A_WEEK.days / model.calendar.days
        # A fit refuses rows after t_end, and a file that built must still build.
        is_too_late = not model.is_forecast and moved[-1] > _constant(model, model.quantities["t_end"].tree)
        if selection.series and not is_too_late:
            return Timed(timed.rows, moved, (*timed.warnings, _moved(heading)))
        return replace(timed, warnings=(*timed.warnings, _not_moved(heading)))
    first = model.calendar.moment_of(float(timed.times[0]))
    if first and first.weekday() == MONDAY and not (selection.time or heads_last_days(heading.text)):
        return replace(timed, warnings=(*timed.warnings, _on_mondays(heading)))
    return timed


def _are_days_a_week_apart(timed: Timed, data: DataFile, column: TimeColumn, model: Model) -> bool:
    """Some weeks may be missing. A cell that names a whole week is at its end already."""
    if not column.is_dated or column.years is not None or model.calendar.start is None:
        return False
    if names_a_week(data.table.texts(column.column)[timed.rows[0]], column.digits):
        return False
    gaps = np.round(np.diff(np.unique(timed.times)) * model.calendar.days, DIGITS_OF_A_DAY)
    return bool(DAYS_IN_A_WEEK in gaps and not (gaps % DAYS_IN_A_WEEK).any())


def _has_weekly_total(model: Model, series: Sequence[str]) -> bool:
    """TOTAL(x, 1) says that each row is one day's count."""
    lengths = (_constant(model, window) for name in series for window in model.windows_behind(name))
    return any(round(length * model.calendar.days, DIGITS_OF_A_DAY) >= DAYS_IN_A_WEEK for length in lengths)


def _constant(model: Model, tree: Node) -> float:
    """NaN if it is not known before the run."""
    used = model.reach(tree.names)
    values: dict[str, Array] = {}
    for name, quantity in model.quantities.items():
        if name in used:
            if quantity.kind is not Kind.CONSTANT or quantity.request:
                return math.nan
            values[name] = evaluate(quantity.tree, values)
    return float(evaluate(tree, values)) if tree.names <= values.keys() else math.nan


def _moved(heading: Cell) -> Text:
    return Text(
        "{cell}: '{heading}' gives the first day of each week, so each row is dated six days later, at the week's end.",
        cell=heading.shown_address,
        heading=heading.text,
    )


def _not_moved(heading: Cell) -> Text:
    return Text(
        "{cell}: '{heading}' gives the first day of each week, but it is read as the last. To have the rows moved six "
        "days on, name their column in an 'observed:' row, and let the run reach the end of the last week.",
        cell=heading.shown_address,
        heading=heading.text,
    )


def _on_mondays(heading: Cell) -> Text:
    return Text(
        "{cell}: every date is a Monday, and is read as the last day of its week. If it is the first, head the column "
        "'week starting'. If it is the last, add a row 'observed: t' with the heading '{heading}'.",
        cell=heading.shown_address,
        heading=heading.text,
    )

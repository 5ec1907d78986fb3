"""Values that come with a type, from a workbook or a DataFrame, as cells."""

from __future__ import annotations

import datetime
import numbers

from reportgen.errors import Cell
from reportgen.formula.to_text import number_text
from reportgen.formula.tree import Number
from reportgen.reading.table import tidy

# What the workbook writer and its reader agree on.
INPUTS_SHEET = "Inputs"
RECORD_SHEET = "reportgen"
WORKBOOK_FORMAT = 1
INPUTS_NAME = "reportgen_inputs"  # The table's corner: a defined name follows the sheet if it is renamed.
REMARKS_NAME = "reportgen_remarks"  # The heading of our own column on Inputs, which is no part of the table.

_EXCEL_DAY_ZERO = datetime.datetime(1899, 12, 31)


def stored_cell(
    file: str, row: int, column: int, value: object, *, percent: bool = False, included: bool = False
) -> Cell:
    if isinstance(value, datetime.datetime) and _is_number_formatted_as_date(value):
        return Cell(file, row, column, number_text(Number(_serial_number(value))), exact=True, included=included)
    if isinstance(value, numbers.Real):
        return Cell(file, row, column, _number_text(value, percent), exact=True, included=included)
    return Cell(file, row, column, _text(value), included=included)


def _is_number_formatted_as_date(moment: datetime.datetime) -> bool:
    """A small number, typed into a cell that once held a date, comes as a day early in Excel's first year."""
    return moment.year == 1900 and moment.month < 12


def _serial_number(moment: datetime.datetime) -> float:
    days = (moment - _EXCEL_DAY_ZERO) / datetime.timedelta(days=1)
    return days + 1 if moment.month > 2 else days  # Excel counts a 29 February 1900, which never was.


def _number_text(value: numbers.Real, percent: bool) -> str:
    if isinstance(value, int) and not percent:
        return str(int(value))  # So that True is 1.
    return number_text(Number(float(value), percent))


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return tidy(str(value))

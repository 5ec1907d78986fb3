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


def stored_cell(
    file: str, row: int, column: int, value: object, *, percent: bool = False, included: bool = False
) -> Cell:
    if isinstance(value, numbers.Real):
        text = str(value) if isinstance(value, int) and not percent else number_text(Number(float(value), percent))
        return Cell(file, row, column, {"True": "1", "False": "0"}.get(text, text), True, included)
    if isinstance(value, datetime.datetime) and value.year == 1900 and value.month < 12:
        # A small number, typed into a cell that was formatted for a date.
        days = (value - datetime.datetime(1899, 12, 31)) / datetime.timedelta(1) + (value.month > 2)
        return Cell(file, row, column, number_text(Number(days)), True, included)
    if isinstance(value, datetime.datetime):
        value = value.isoformat(" ").removesuffix(" 00:00:00")
    return Cell(file, row, column, "" if value is None else tidy(str(value)), False, included)

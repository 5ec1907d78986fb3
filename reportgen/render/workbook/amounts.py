"""A constant or result in a cell: as a number, a share, a date, or yes or no."""

from __future__ import annotations

import math
from collections.abc import Iterable

from reportgen.language import Language
from reportgen.render.workbook.dates import serial_formula, serial_of
from reportgen.render.workbook.number_formats import DATE, SHOWN_DIGITS, number_format
from reportgen.render.workbook.sheet import Sheet
from reportgen.render.workbook.styles import RIGHT, Style
from reportgen.report.document.workbook import Amount, Notation
from reportgen.text import Text

SAMPLED_DIGITS = 3
COUNT = "[=0]0;[<10]0.0#;#,##0"  # Whole, unless they are few.
LEAST_COUNT = 0.05  # Of less, that format would show too little.


def amount_format(notation: Notation, values: Iterable[float], say: Language, *, is_live: bool) -> str:
    """`values` are all that should line up with it."""
    if notation.dates:
        return DATE
    if notation.is_test:
        yes, no = say(Text("yes")), say(Text("no"))
        return f'"{yes}";"{yes}";"{no}"'
    values = list(values)
    if notation.is_whole and all(value == 0 or value >= LEAST_COUNT for value in values if math.isfinite(value)):
        return COUNT
    digits = SAMPLED_DIGITS if notation.is_sampled else SHOWN_DIGITS
    return number_format(values, is_share=notation.is_share, digits=digits, may_change=is_live)


def amount_style(notation: Notation, values: Iterable[float], say: Language, *, is_live: bool) -> Style:
    return {"num_format": amount_format(notation, values, say, is_live=is_live), **RIGHT}


def shown_value(notation: Notation, value: float) -> float:
    return serial_of(notation.dates, value) if notation.dates else value


def shown_formula(notation: Notation, cell: str) -> str:
    """Shows a cell, which holds text if it has no answer."""
    return f"IF(ISNUMBER({cell}),{serial_formula(notation.dates, cell)},{cell})" if notation.dates else cell


def write_amount(sheet: Sheet, row: int, column: int, amount: Amount, *styles: Style) -> None:
    """As a value, not a formula."""
    if math.isnan(amount.value):
        sheet.text(row, column, amount.no_answer, RIGHT, *styles)
    else:
        style = amount_style(amount.notation, [amount.value], sheet.say, is_live=False)
        sheet.number(row, column, shown_value(amount.notation, amount.value), style, *styles)

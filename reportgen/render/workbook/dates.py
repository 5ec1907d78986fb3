"""A run's times as Excel's dates, which count days."""

from __future__ import annotations

import numpy as np

from reportgen.formula.functions import Array
from reportgen.live.inputs import serial
from reportgen.model.settings import Calendar
from reportgen.render.workbook.number_formats import DATE
from reportgen.render.workbook.styles import SHRINK, Style

MIDNIGHT = 1e-6  # Days. What is nearer to a whole number is on it.


def serials(calendar: Calendar, times: Array) -> Array:
    assert calendar.start
    return np.asarray(serial(calendar.start) + times * calendar.days)


def serial_of(calendar: Calendar, time: float) -> float:
    return float(serials(calendar, np.array(time)))


def serial_formula(calendar: Calendar, time: str) -> str:
    assert calendar.start
    days = time if calendar.days == 1 else f"{time}*{repr(calendar.days).upper()}"
    return f"{serial(calendar.start):.15g}+{days}"


def date_column_style(calendar: Calendar, times: Array) -> Style:
    """With the time of day, if rows fall within days of a run that counts in days or less."""
    days = serials(calendar, times)
    are_whole_days = np.allclose(days, np.round(days), rtol=0, atol=MIDNIGHT)
    return {"num_format": DATE if are_whole_days or calendar.days > 1 else "d mmm yy hh:mm", **SHRINK}

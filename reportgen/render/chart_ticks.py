"""Where the ticks of a picture's axis stand, and how they are spelt."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import datetime, timedelta

from matplotlib import axis as drawn_axis
from matplotlib import ticker

from reportgen.language import Language
from reportgen.model.settings import Calendar
from reportgen.report.document.chart import Axis

TICK_DIGITS = 3
LONG_NUMBER = 7  # Characters. Side by side, longer ones would touch, so they get fewer ticks.
LOG_TICKS = 8
ROUNDED_ZERO = 1e-9  # Of the axis's length.
_ROUND_STEPS = (1, 2, 2.5, 5, 10)
_POWERS = {9: "⁹", 10: "¹⁰", 11: "¹¹"}  # Too long for a tick in full, though a sentence writes them so.

MONTHLY_FROM_DAYS = 75
NEARLY_A_YEAR = 330  # Days. Within less, a tick needs no year.
DAYS_A_MONTH = 30.4
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 12_000)
_DAY_STEPS = (1 / 24, 1 / 8, 1 / 4, 1 / 2, 1, 2, 3, 7, 14, 28)


def set_ticks(drawn: drawn_axis.Axis, axis: Axis, say: Language, most: int) -> None:
    low, high = sorted(drawn.get_view_interval())
    if axis.dates and (ticks := _date_ticks(axis.dates, low, high, most - 1, say)):
        drawn.set_ticks(list(ticks), list(ticks.values()))
        return
    if axis.scale != 1:
        shown = ticker.MaxNLocator(most, steps=_ROUND_STEPS).tick_values(low / axis.scale, high / axis.scale)
        ticks = {value * axis.scale: say.number(value) for value in shown if low <= value * axis.scale <= high}
        drawn.set_ticks(list(ticks), list(ticks.values()))
        return
    if axis.log:
        drawn.set_major_locator(ticker.LogLocator(subs=_ticks_in_a_decade(low, high), numticks=LOG_TICKS))
        drawn.set_minor_locator(ticker.NullLocator())
        digits, zero_below = TICK_DIGITS, 0.0
    else:
        largest = max(abs(low), abs(high))
        if isinstance(drawn, drawn_axis.XAxis) and len(say.number(largest)) > LONG_NUMBER:
            most -= 2
        drawn.set_major_locator(ticker.MaxNLocator(most, steps=_ROUND_STEPS))
        shared_digits = max(0, math.ceil(math.log10(largest / (high - low))))  # Those that every tick begins with.
        digits, zero_below = TICK_DIGITS + shared_digits, ROUNDED_ZERO * (high - low)

    def spelt(value: float, _position: object) -> str:
        return _number(0 if abs(value) < zero_below else value, digits, axis, say)

    drawn.set_major_formatter(ticker.FuncFormatter(spelt))


def _ticks_in_a_decade(low: float, high: float) -> Sequence[float]:
    """More, the shorter the axis, so that it always has a few."""
    if high > 40 * low:
        return (1.0,)
    return (1.0, 2.0, 5.0) if high > 3 * low else tuple(range(1, 10))


def _number(value: float, digits: int, axis: Axis, say: Language) -> str:
    if abs(value) >= 10 ** min(_POWERS):
        power = math.floor(math.log10(abs(value)))
        if power in _POWERS:
            return f"{say.number(value / 10**power, digits)}×10{_POWERS[power]}"
        return say.number(value, digits)
    spelt = say.percent(value, digits) if axis.is_share else say.number(value, digits)
    return spelt.removeprefix("1×")


def _date_ticks(calendar: Calendar, low: float, high: float, most: int, say: Language) -> dict[float, str]:
    """The label at each time: on the first of a month or year where the span allows, else every few days or hours."""
    first, last = calendar.moment_of(low), calendar.moment_of(high)
    if not (calendar.start and first and last):
        return {}
    days = (high - low) * calendar.days
    is_monthly = days > MONTHLY_FROM_DAYS
    labels = _by_months(first, last, days, most, say) if is_monthly else _by_days(first, days, most, say)
    unit = timedelta(days=calendar.days)
    return {(moment - calendar.start) / unit: label for moment, label in labels.items() if first <= moment <= last}


def _finest_step(steps: Sequence[float], length: float, most: int) -> float:
    """That gives about `most` intervals or fewer. Failing that, the coarsest."""
    return next((step for step in steps if length / step <= most + 0.5), steps[-1])


def _by_months(first: datetime, last: datetime, days: float, most: int, say: Language) -> dict[datetime, str]:
    step = int(_finest_step(_MONTH_STEPS, days / DAYS_A_MONTH, most))
    if step >= 12:
        pattern = "y"
    elif days < NEARLY_A_YEAR:
        pattern = "d MMM"
    else:
        pattern = "MMM y"
    labels = {}
    for months in range(12 * first.year // step * step, 12 * (last.year + 1), step):
        year, month = divmod(months, 12)
        if year >= datetime.min.year:
            moment = datetime(year, month + 1, 1)
            labels[moment] = say.date(moment, pattern)
    return labels


def _by_days(first: datetime, days: float, most: int, say: Language) -> dict[datetime, str]:
    step = _finest_step(_DAY_STEPS, days, most)
    midnight = first.replace(hour=0, minute=0, second=0)
    moments = [midnight + timedelta(days=step * count) for count in range(int((days + 1) / step) + 1)]
    return {moment: say.date(moment, "d MMM") if step >= 1 else f"{moment:%H:%M}" for moment in moments}

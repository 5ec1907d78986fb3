"""Dates, however a spreadsheet has spelt them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from enum import Enum, auto

from reportgen.errors import Cell, quoted, refusal
from reportgen.reading.numbers import Dialect, plain
from reportgen.reading.table import folded
from reportgen.text import Text


class Order(Enum):
    """How a date is read."""

    DAY_FIRST = auto()
    MONTH_FIRST = auto()
    CERTAIN = auto()  # The year comes first, or the month is named.


DAY_ZERO = datetime(1899, 12, 30)  # A spreadsheet stores a date as the days since then.
SERIAL = re.compile(r"[2-6][0-9]{4}")  # 1954 to 2091. A year, or a date without its marks, has other lengths.
_LONGEST_DATE = 40  # Characters. Every cell is asked whether it is a date, so long ones are spared the patterns.
_CENTURY_PIVOT = 30  # Excel's rule: 29 is 2029, and 30 is 1930.
_MONTH_NAMES = (
    "january enero gener",
    "february febrero febrer",
    "march marzo marc",
    "april abril",
    "may mayo maig",
    "june junio juny",
    "july julio juliol",
    "august agosto agost ag",
    "september septiembre setembre",
    "october octubre",
    "november noviembre novembre",
    "december diciembre desembre",
)
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3], name[:4])
}

# These patterns are for text in lower case.
_CLOCK = re.compile(  # " 14:30", "t14:30:05.2z", " 2:30 pm"
    r"[ t](?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)? ?(?P<half>[ap]m)?z?$"
)
_NUMERIC = re.compile(r"(\d{1,4})(?P<mark>[-/.])(\d{1,2})(?P=mark)(\d{1,4})")  # 2027-01-15, 15.1.27
_FUNCTION = re.compile(r"=?date ?\( ?(\d{4}) ?[,;] ?(\d\d?) ?[,;] ?(\d\d?) ?\)")  # date(2027, 1, 15)
_DAY_MONTH = r"(?P<day>\d\d?)[-/ ](?:de |d')?(?P<month>[a-z]+)\.?"  # 15-jan, 15 de enero
_MONTH_DAY = r"(?P<month>[a-z]+)\.?[-/ ](?P<day>\d\d?)"  # jan 15
_YEAR = r"(?:,?[-/ ](?:del? )?(?P<year>\d{4}|\d\d))?"  # ", 2027", " de 2027", "-27", or none
_WORDED = (re.compile(_DAY_MONTH + _YEAR), re.compile(_MONTH_DAY + _YEAR))

_NOT_AS_ARITHMETIC_IS_TYPED = re.compile(
    r"""
      (?<!\d) 0\d                   # A leading zero.
    | (?<!\d) (?:19|20)\d\d (?!\d)  # A year.
    | [a-zA-Z]                      # The name of a month.
    """,
    re.VERBOSE,
)
_INSIDE_A_FORMULA = re.compile(
    r"""
      (?<![\w./])  \d{1,4} ([-/]) \d\d? \1 \d{2,4}  (?![\w/]|\.\d)    # 15/12/27: a comma beside it separates arguments.
    | (?<![\w.,/]) \d{1,4} [-/] \d\d?               (?![\w/]|[.,]\d)  # 30/06
    """,
    re.VERBOSE,
)
_PADDED_DAY_AND_MONTH = re.compile(r"\d\d?[-/]0[1-9]")  # 30/06


def readings(text: str) -> dict[Order, datetime]:
    """The date under each order that makes sense of it. Empty if the text is no date."""
    if len(text) > _LONGEST_DATE:
        return {}
    text = folded(plain(text))
    time_of_day = timedelta()
    if clock := _CLOCK.search(text):
        time_of_day = _time_of_day(clock)
        text = text[: clock.start()]
    found = {}
    for order, (year, month, day) in _candidates(text).items():
        with suppress(ValueError, OverflowError):
            found[order] = datetime(year, month, day) + time_of_day
    return found


def read_date(cell: Cell, order: Order | None) -> datetime:
    """Of a cell that can only be a date."""
    if SERIAL.fullmatch(cell.text):
        return DAY_ZERO + timedelta(int(cell.text))
    found = readings(cell.text)
    if not found:
        cause = Text("{text} is not a date.", text=quoted(cell.text))
        raise refusal(cell, cause, Text("Write it as year-month-day: 2027-01-15."))
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    if order is None:
        cause = Text("The date {text} could be day first or month first.", text=quoted(cell.text))
        first, second = (f"{found[order]:%Y-%m-%d}" for order in (Order.DAY_FIRST, Order.MONTH_FIRST))
        raise refusal(cell, cause, Text("Write {first} or {second}.", first=first, second=second))
    return found[order]


def order_of(cells: Iterable[Cell], dialect: Dialect) -> Order | None:
    """Day first or month first, as the dates that can be only one of them say. None if that is not settled."""
    orders: set[Order] = set()
    for cell in cells:
        found = readings(cell.text)
        if len(found) == 1:
            orders.update(found)
    orders.discard(Order.CERTAIN)
    if orders:
        return orders.pop() if len(orders) == 1 else None
    return Order.DAY_FIRST if dialect.is_continental else None


def looks_like_date(text: str) -> bool:
    """Whether a cell that could be arithmetic is a date: 6/3/2 is not, but 06/03/02 and 6/3/2002 are."""
    if not readings(text) or _FUNCTION.fullmatch(folded(text)):
        return False
    return bool(_NOT_AS_ARITHMETIC_IS_TYPED.search(text))


def loose_date_in(text: str, *, has_calendar: bool) -> str | None:
    """What is more likely a date than arithmetic. 15/12/27 is, where a file has dates; 30/06 always is."""
    for match in _INSIDE_A_FORMULA.finditer(text):
        part = match[0]
        if looks_like_date(part) or (has_calendar and readings(part)) or _PADDED_DAY_AND_MONTH.fullmatch(part):
            return part
    return None


def month_in(text: str) -> str | None:
    """The month's name, if the text is what a spreadsheet makes of a fraction: 08-Jan."""
    match = _worded(folded(text)) if len(text) <= _LONGEST_DATE else None
    return match["month"] if match else None


def _time_of_day(clock: re.Match[str]) -> timedelta:
    hour = int(clock["hour"])
    if clock["half"]:
        hour %= 12
    if clock["half"] == "pm":
        hour += 12
    return timedelta(hours=hour, minutes=int(clock["minute"]), seconds=int(clock["second"] or 0))


def _candidates(text: str) -> dict[Order, tuple[int, int, int]]:
    """The year, month and day under each order, whether or not there is such a day."""
    if match := _FUNCTION.fullmatch(text):
        return {Order.CERTAIN: (int(match[1]), int(match[2]), int(match[3]))}
    if match := _NUMERIC.fullmatch(text):
        first, _, middle, last = match.groups()
        if len(first) == 4 and len(last) <= 2:
            return {Order.CERTAIN: (int(first), int(middle), int(last))}
        if len(first) < 4 and len(last) in (2, 4):
            return {
                Order.DAY_FIRST: (_year(last), int(middle), int(first)),
                Order.MONTH_FIRST: (_year(last), int(first), int(middle)),
            }
    if (match := _worded(text)) and match["year"]:
        return {Order.CERTAIN: (_year(match["year"]), _MONTHS[match["month"]], int(match["day"]))}
    return {}


def _worded(text: str) -> re.Match[str] | None:
    for pattern in _WORDED:
        if (match := pattern.fullmatch(text)) and match["month"] in _MONTHS:
            return match
    return None


def _year(digits: str) -> int:
    year = int(digits)
    if len(digits) > 2:
        return year
    return 2000 + year if year < _CENTURY_PIVOT else 1900 + year

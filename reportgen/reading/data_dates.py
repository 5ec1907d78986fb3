"""The further ways in which data files spell dates: zones, weeks, and bare digits under a telling heading."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime, timedelta
from enum import Enum, auto

from reportgen.reading import dates
from reportgen.reading.dates import Order
from reportgen.text import Text

WAYS_TO_WRITE = Text("Write a day as 2027-01-15, and a week as 2027-W02 or as its last day.")
REST_OF_A_WEEK = timedelta(days=6)  # From its first day to its last.

_SUNDAY = 7
_LONGEST_RANGE = 60  # Characters.
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d:\d\d)?", re.ASCII)
_ZONE = re.compile(
    r"(?P<clock>\d:\d\d(?:\.\d+)?(?: ?[ap]m)?) ?(?:z|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?|utc|gmt|ces?t)$", re.I
)
_ISO_WEEK = re.compile(rf"{_YEAR}[-_ ]?[WS](?P<week>\d\d?)(?:-(?P<day>[1-7]))?", re.I)  # 2027-W01; S is for semana.
_BARE_WEEK = re.compile(rf"{_YEAR}[-_/]?(?P<week>\d\d)")  # 2027-01, 202701
_WEEK_THEN_YEAR = re.compile(  # 1/2027, S01-2027, Semana 1 de 2027
    rf"(?P<word>(?:w|wk|week|s|se|sem|semana|setm|setmana)\.? ?)?(?P<week>\d\d?)(?:[-/ ]|, | de | of ){_YEAR}", re.I
)
_BETWEEN_DAYS = re.compile(r" (?:to|a|al) | ?[-–—/] ?", re.I)
_FROM = re.compile(r"^(?:from|del?) ", re.I)
_DAY_AND_MONTH = re.compile(r"\d\d?(?P<mark>[-/.])\d\d?")
_BARE_DATE = re.compile(rf"{_YEAR}\d{{4}}")  # 20270115


class Digits(Enum):
    """What the heading says that bare digits are."""

    NUMBERS = auto()
    DATES = auto()
    WEEKS = auto()


def is_date(text: str, digits: Digits = Digits.NUMBERS) -> bool:
    return bool(date_readings(text, digits))


def date_readings(text: str, digits: Digits = Digits.NUMBERS) -> dict[Order, datetime]:
    """The date under each order that makes sense of it. A zone is dropped, which leaves the local time."""
    with suppress(ValueError):  # There is no such day or week.
        if _ISO_DATE.fullmatch(text) or (digits is Digits.DATES and _BARE_DATE.fullmatch(text)):
            return {Order.CERTAIN: datetime.fromisoformat(text)}
        if digits is Digits.DATES and dates.SERIAL.fullmatch(text):
            return {Order.CERTAIN: dates.DAY_ZERO + timedelta(int(text))}
        if week := _numbered_week(text, digits):
            day = int(week.groupdict().get("day") or _SUNDAY)
            return {Order.CERTAIN: datetime.fromisocalendar(int(week["year"]), int(week["week"]), day)}
    return dates.readings(without_zone(text)) or _end_of_range(text)


def names_a_week(text: str, digits: Digits) -> bool:
    """As opposed to one of its days."""
    return bool(_numbered_week(text, digits) or _end_of_range(text))


def _numbered_week(text: str, digits: Digits) -> re.Match[str] | None:
    """With no word for a week in the cell or its heading, 01/2027 may be a month."""
    is_headed = digits is Digits.WEEKS
    if (week := _WEEK_THEN_YEAR.fullmatch(text)) and (week["word"] or is_headed):
        return week
    return _ISO_WEEK.fullmatch(text) or (_BARE_WEEK.fullmatch(text) if is_headed else None)


def _end_of_range(text: str) -> dict[Order, datetime]:
    """Of a week such as 10/08/2026 - 16/08/2026. Only one order of day and month makes it seven days long."""
    if len(text) > _LONGEST_RANGE:
        return {}
    text = _FROM.sub("", text)
    for between in _BETWEEN_DAYS.finditer(text):
        for order, last in dates.readings(text[between.end() :]).items():
            if last.year > datetime.min.year and _spells(text[: between.start()], last - REST_OF_A_WEEK, order):
                return {Order.CERTAIN: last}
    return {}


def _spells(text: str, day: datetime, order: Order) -> bool:
    """The first day of a range may leave out its year, or its month too."""
    if text in (str(day.day), f"{day.day:02}"):
        return True
    short = _DAY_AND_MONTH.fullmatch(text)
    with_year = f"{text}{short['mark'] if short else ' '}{day.year}"
    return (dates.readings(text) or dates.readings(with_year)).get(order) == day


def end_of_week(year: str, week: str) -> datetime | None:
    """Of an ISO week whose year and number stand in two cells."""
    return date_readings(f"{year}-W{week}").get(Order.CERTAIN)


def without_zone(text: str) -> str:
    return _ZONE.sub(r"\g<clock>", text)

"""The further ways in which data files spell dates: zones, ISO weeks, and bare digits under a telling heading."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime, timedelta
from enum import Enum, auto

from reportgen.reading import dates
from reportgen.reading.dates import Order

_SUNDAY = 7
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d:\d\d)?", re.ASCII)
_ZONE = re.compile(
    r"(?P<clock>\d:\d\d(?:\.\d+)?(?: ?[ap]m)?) ?(?:z|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?|utc|gmt|ces?t)$", re.I
)
_ISO_WEEK = re.compile(rf"{_YEAR}[-_ ]?[WS](?P<week>\d\d?)(?:-(?P<day>[1-7]))?", re.I)  # 2027-W01; S is for semana.
_BARE_WEEK = re.compile(rf"{_YEAR}[-_/]?(?P<week>\d\d)")  # 2027-01, 202701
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
        if week := _ISO_WEEK.fullmatch(text) or (digits is Digits.WEEKS and _BARE_WEEK.fullmatch(text)):
            day = int(week.groupdict().get("day") or _SUNDAY)
            return {Order.CERTAIN: datetime.fromisocalendar(int(week["year"]), int(week["week"]), day)}
    return dates.readings(without_zone(text))


def end_of_week(year: str, week: str) -> datetime | None:
    """Of an ISO week whose year and number stand in two cells."""
    return date_readings(f"{year}-W{week}").get(Order.CERTAIN)


def without_zone(text: str) -> str:
    return _ZONE.sub(r"\g<clock>", text)

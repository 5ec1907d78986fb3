"""Dates, however a spreadsheet has spelt them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta

from reportgen.errors import Cell, quoted, refusal
from reportgen.reading.numbers import Dialect, plain
from reportgen.reading.table import folded

_MONTH_NAMES = (
    "january enero gener|february febrero febrer|march marzo marc|april abril|may mayo maig|june junio juny|"
    "july julio juliol|august agosto agost|september septiembre setembre|october octubre|"
    "november noviembre novembre|december diciembre desembre"
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
    for name in names.split()
    for length in (3, 4, 99)
} | {"ag": 8}
_CLOCK = re.compile(r"[ t](\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?z?$")
_NUMERIC = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})")
_FUNCTION = re.compile(r"=?date ?\( ?(\d{4}) ?[,;] ?(\d\d?) ?[,;] ?(\d\d?) ?\)")
_WORDED = re.compile(
    r"(?:(\d\d?)[-/ ](?:de |d')?([a-z]+)\.?|([a-z]+)\.?[-/ ](\d\d?))(?:,?[-/ ](?:del? )?(\d{4}|\d\d))?"
)
_LOOSE = re.compile(
    r"(?<![\w./])\d{1,4}([-/])\d\d?\1\d{2,4}(?![\w/]|\.\d)"  # A comma beside a whole date separates arguments.
    r"|(?<![\w.,/])\d{1,4}[-/]\d\d?(?![\w/]|[.,]\d)"
)
DAY_FIRST, MONTH_FIRST, CERTAIN = "day", "month", "certain"


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year < 30 else 1900)  # Excel's rule.


def _candidates(text: str) -> dict[str, tuple[int, int, int]]:
    if match := _FUNCTION.fullmatch(text):
        return {CERTAIN: (int(match[1]), int(match[2]), int(match[3]))}
    if match := _NUMERIC.fullmatch(text):
        a, _, b, c = match.groups()
        if len(a) == 4:
            return {CERTAIN: (int(a), int(b), int(c))} if len(c) < 3 else {}
        if len(c) in (2, 4):
            return {DAY_FIRST: (_year(c), int(b), int(a)), MONTH_FIRST: (_year(c), int(a), int(b))}
    if (match := _WORDED.fullmatch(text)) and match[5] and (month := _MONTHS.get(match[2] or match[3])):
        return {CERTAIN: (_year(match[5]), month, int(match[1] or match[4]))}
    return {}


def readings(text: str) -> dict[str, datetime]:
    if len(text) > 40:
        return {}
    text, clock = folded(plain(text)), timedelta()
    if match := _CLOCK.search(text):
        hour = int(match[1]) % 12 + 12 * (match[4] == "pm") if match[4] else int(match[1])
        text, clock = text[: match.start()], timedelta(hours=hour, minutes=int(match[2]), seconds=int(match[3] or 0))
    found = {}
    for order, parts in _candidates(text).items():
        with suppress(ValueError, OverflowError):
            found[order] = datetime(*parts) + clock
    return found


def looks_like_date(text: str) -> bool:
    """Whether a cell that could be arithmetic is a date: 6/3/2 is not, but 06/03/02 and 6/3/2002 are."""
    found = readings(text)
    padded = re.search(r"(?<!\d)0\d|(?<!\d)(?:19|20)\d\d(?!\d)|[a-zA-Z]", text)
    return bool(found and padded) and not _FUNCTION.fullmatch(folded(text))


def loose_date_in(text: str, *, has_calendar: bool) -> str | None:
    """What is more likely a date than arithmetic. 15/12/27 is, where a file has dates; 30/06 always is."""
    for match in _LOOSE.finditer(text):
        if (
            looks_like_date(match[0])
            or (has_calendar and readings(match[0]))
            or re.fullmatch(r"\d\d?[-/]0[1-9]", match[0])
        ):
            return match[0]
    return None


def month_in(text: str) -> str | None:
    """The month's name, if the text is what a spreadsheet makes of a fraction: 08-Jan."""
    match = _WORDED.fullmatch(folded(text)) if len(text) < 40 else None
    word = match and (match[2] or match[3])
    return word if word in _MONTHS else None


def order_of(column: Iterable[Cell], dialect: Dialect) -> str | None:
    """Day first or month first, as the dates that can be only one of them say."""
    orders = {next(iter(found)) for cell in column if len(found := readings(cell.text)) == 1} - {CERTAIN}
    if orders:
        return orders.pop() if len(orders) == 1 else None
    return DAY_FIRST if dialect.is_continental else None


def read_date(cell: Cell, order: str | None) -> datetime:
    found = readings(cell.text)
    if not found:
        raise refusal(cell, f"{quoted(cell.text)} is not a date.", "Write it as year-month-day: 2027-01-15.")
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    if order is None:
        cause = f"The date {quoted(cell.text)} could be day first or month first."
        raise refusal(cell, cause, f"Write {found[DAY_FIRST]:%Y-%m-%d} or {found[MONTH_FIRST]:%Y-%m-%d}.")
    return found[order]

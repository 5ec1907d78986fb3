"""Which column of a data file holds the times, judged by its contents and its heading."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from reportgen.errors import Cell, ScenarioError, abridged, any_of, quoted, refusal
from reportgen.model.settings import DAYS_IN, TIME_UNITS
from reportgen.reading.data_dates import WAYS_TO_WRITE, Digits, end_of_week, is_date
from reportgen.reading.data_file import DataFile
from reportgen.reading.numbers import is_number
from reportgen.reading.table import folded
from reportgen.scenario.data_selection import Selection
from reportgen.text import Text

_SAMPLE_ROWS = 25
_MOST_LISTED = 4
_WORD = re.compile(r"[^\W\d_]+")
_YEAR = re.compile(r"(?:19|20)\d\d")
_TIME_WORDS = {"t", "time", "times", "tiempo", "temps"}
_DATE_WORDS = {"date", "dates", "fecha", "fechas", "data", "datetime", "timestamp"}
_WEEK_WORDS = {"yearweek", "epiweek", "isoweek", "wk"}
_START_WORDS = {
    *("start", "starts", "starting", "beginning", "begins", "commencing", "from", "first", "monday"),
    *("inicio", "inicial", "comienzo", "desde", "lunes", "inici", "comencament", "des", "dilluns"),
}
_END_WORDS = {"end", "ends", "ending", "ended", "last", "to", "fin", "final", "hasta", "cierre", "fi", "fins"}
_ONSET_WORDS = {"symptom", "symptoms", "onset", "sintomas", "simptomes"}  # It is then an illness that starts.
_WEEK_COMMENCING, _WEEK_ENDING = re.compile(r"\bw[/.]?[cb]\b|^week of$"), re.compile(r"\bw[/.]e\b")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_ROW_NUMBER_WORDS = {
    *("id", "objectid", "index", "idx", "unnamed", "x", "n", "nº", "no", "nr", "num", "number", "row", "rownames"),
    *("obs", "record", "fila", "indice", "numero", "registro", "registre"),
}
_CODE_WORDS = {"code", "cod", "codigo", "codi", "fips", "location", "region"}
_SHORTEST_UNIT = 3  # Letters. A shorter one is a unit only beside a word for time, as in 'Time (h)'.
_NAME_IT = Text("Add a row 'observed: t' with the heading of the column of times.")


@dataclass(frozen=True)
class TimeColumn:
    column: int
    digits: Digits
    is_dated: bool
    unit: str | None  # That which its heading names.
    years: int | None = None  # The column that makes dates of week numbers.
    rivals: frozenset[int] = frozenset()  # The other columns that had a part in the choice.
    unread_dates: TimeColumn | None = None  # Where numbers are read although the file has dates too.
    warnings: tuple[Text, ...] = ()

    def moment(self, data: DataFile, index: int) -> datetime | None:
        """The date of a row, if it has one."""
        if self.years is None:
            return data.moment(index, self.column, self.digits)
        return end_of_week(data.table.texts(self.years)[index], data.table.texts(self.column)[index])


def time_column(
    data: DataFile, rows: Sequence[int], selection: Selection, taken: Collection[int], *, has_calendar: bool
) -> TimeColumn:
    """`taken` holds the columns that have another use."""
    samples = _samples(data, rows)

    def described(column: int) -> TimeColumn:
        words = _words(data, column)
        digits = _digits(words) if has_calendar else Digits.NUMBERS
        texts = samples.get(column, [])
        is_dated = bool(texts) and 2 * sum(is_date(text, digits) for text in texts) >= len(texts)
        return TimeColumn(column, digits, is_dated, _unit(words))

    if selection.time:
        named = described(data.column_headed(selection.time.text, selection.time.cell))
        return _with_years(data, named, samples) or named

    leading = min(samples, default=None)
    may_lead = not selection.series and not selection.conditions  # In a plain table, time may have any heading.
    free = [described(column) for column in sorted(samples) if column not in taken or (may_lead and column == leading)]
    free = [each for each in free if each.column == leading or not data.heading(each.column).text.startswith("#")]
    fullest = max((len(samples[each.column]) for each in free if each.is_dated), default=0)
    dated = [each for each in free if each.is_dated and 2 * len(samples[each.column]) >= fullest]
    numeric = [each for each in free if not each.is_dated and any(map(is_number, samples[each.column]))]
    headed = [each for each in numeric if each.unit or _TIME_WORDS.intersection(_words(data, each.column))]
    first = next((each for each in numeric if each.column == leading), None)

    if not dated:
        if not headed and not first:
            _refuse_unread_spelling(data, rows, free)
        weeks = (_with_years(data, each, samples) for each in headed)
        chosen = next(filter(None, weeks), None) or _among_numbers(data, headed, first)
    else:
        chosen = _among_dates(data, dated, samples, may_lead and dated[0].column == leading)
        if not has_calendar:
            chosen = _without_calendar(data, chosen, headed, first if may_lead else None)
        elif first and may_lead and (first in headed or first.column not in taken):
            chosen = _dates_or_first(data, chosen, first, samples, is_headed_as_time=first in headed)
    rivals = {*chosen.rivals, min(samples), *(each.column for each in (*dated, *headed))}
    return replace(chosen, rivals=frozenset(rivals - {chosen.column}))


def heads_first_days(heading: str) -> bool:
    """Such as "Week starting", "w/c" or "Fecha de inicio"."""
    words = _WORD.findall(folded(_CAMEL_HUMP.sub(" ", heading)))
    says_start = _START_WORDS.intersection(words) or _WEEK_COMMENCING.search(folded(heading))
    return bool(says_start) and _ONSET_WORDS.isdisjoint(words) and not heads_last_days(heading)


def heads_last_days(heading: str) -> bool:
    words = _WORD.findall(folded(_CAMEL_HUMP.sub(" ", heading)))
    return bool(_END_WORDS.intersection(words) or _WEEK_ENDING.search(folded(heading)))


def unread_time(cell: Cell) -> ScenarioError:
    return refusal(cell, Text("{text} is not a time or a date.", text=quoted(cell.text)), WAYS_TO_WRITE)


def first_with_digits(data: DataFile, rows: Sequence[int], column: int) -> int | None:
    texts = data.table.texts(column)
    return next((index for index in rows if any(map(str.isdigit, texts[index]))), None)


def _refuse_unread_spelling(data: DataFile, rows: Sequence[int], columns: Sequence[TimeColumn]) -> None:
    """Where a heading says plainly that it holds the times, naming it would not help."""
    for each in columns:
        is_headed = each.unit or (_TIME_WORDS | _DATE_WORDS).intersection(_words(data, each.column))
        if is_headed and (index := first_with_digits(data, rows, each.column)) is not None:
            raise unread_time(data.table.cell(index, each.column))


def _samples(data: DataFile, rows: Sequence[int]) -> dict[int, list[str]]:
    """By column, the filled cells of a few rows from all along the table."""
    samples: dict[int, list[str]] = {}
    for index in rows[:: max(1, len(rows) // _SAMPLE_ROWS)]:
        for column, cell in data.table.row(index).items():
            if any(map(str.isdigit, cell.text)):
                samples.setdefault(column, []).append(cell.text)
    return samples


def _words(data: DataFile, column: int) -> list[str]:
    return _WORD.findall(folded(data.heading(column).text))


def _unit(words: Sequence[str]) -> str | None:
    is_time = not _TIME_WORDS.isdisjoint(words)
    units = {TIME_UNITS[word] for word in words if word in TIME_UNITS and (is_time or len(word) >= _SHORTEST_UNIT)}
    if _WEEK_WORDS.intersection(words) or units == {"year", "week"}:
        return "week"
    return units.pop() if len(units) == 1 else None


def _digits(words: Sequence[str]) -> Digits:
    if _DATE_WORDS.intersection(words):
        return Digits.DATES
    return Digits.WEEKS if _unit(words) == "week" else Digits.NUMBERS


def _with_years(data: DataFile, weeks: TimeColumn, samples: dict[int, list[str]]) -> TimeColumn | None:
    """Week numbers as dates, if another column has their years."""
    if weeks.unit != "week" or weeks.is_dated:
        return None
    for column, texts in sorted(samples.items()):
        if _unit(_words(data, column)) == "year" and 2 * sum(map(bool, map(_YEAR.fullmatch, texts))) > len(texts):
            return replace(weeks, is_dated=True, years=column, rivals=frozenset({column}))
    return None


def _among_numbers(data: DataFile, headed: Sequence[TimeColumn], first: TimeColumn | None) -> TimeColumn:
    plainly_time = [each for each in headed if _TIME_WORDS.intersection(_words(data, each.column))]
    candidates = plainly_time or list(headed) or list(filter(None, [first]))
    if not candidates:
        raise refusal(data.table.file, Text("No column holds times or dates."), _NAME_IT)
    if len(candidates) > 1:
        headings = any_of(abridged([quoted(data.heading(each.column).text) for each in candidates], _MOST_LISTED))
        raise refusal(data.table.file, Text("The times could be under {headings}.", headings=headings), _NAME_IT)
    return candidates[0]


def _among_dates(
    data: DataFile, dated: Sequence[TimeColumn], samples: dict[int, list[str]], first_leads: bool
) -> TimeColumn:
    """A date that is the same in every row is that of the download."""
    varying = [each for each in dated if len(set(samples[each.column])) > 1] or list(dated)
    plainly_dates = [each for each in varying if folded(data.heading(each.column).text) in _DATE_WORDS]
    chosen = dated[0] if first_leads and dated[0] in varying else (plainly_dates or varying)[0]
    others = [each for each in varying if samples[each.column] != samples[chosen.column]]
    if not others or plainly_dates == [chosen]:
        return chosen
    return replace(chosen, warnings=(in_doubt(data, chosen, others[0]),))


def _without_calendar(
    data: DataFile, dates: TimeColumn, headed: Sequence[TimeColumn], first: TimeColumn | None
) -> TimeColumn:
    """Numbers, if any will do. Dates would be refused."""
    model_times = list(filter(_is_fine_grained, headed))
    if first and (first in headed or not model_times):
        return (
            replace(first, warnings=(_no_calendar(data, first, dates),)) if _heads_row_numbers(data, first) else first
        )
    return model_times[0] if len(model_times) == 1 else dates


def _dates_or_first(
    data: DataFile, dates: TimeColumn, first: TimeColumn, samples: dict[int, list[str]], *, is_headed_as_time: bool
) -> TimeColumn:
    """Dates win over a code, or the number of a row or a week. A plain table that opens with its own time keeps it."""
    if is_headed_as_time:
        return replace(first, unread_dates=dates) if _is_fine_grained(first) else dates
    numbers = samples[first.column]
    is_code = len(set(numbers)) < len(set(samples[dates.column])) or _CODE_WORDS.intersection(
        _words(data, first.column)
    )
    if is_code or _heads_row_numbers(data, first):
        return dates
    return replace(first, unread_dates=dates)


def _is_fine_grained(column: TimeColumn) -> bool:
    """It tells at least as much as a date."""
    return DAYS_IN[column.unit or "day"] <= 1


def _heads_row_numbers(data: DataFile, column: TimeColumn) -> bool:
    words = _words(data, column.column)
    return not words or not _ROW_NUMBER_WORDS.isdisjoint(words)


def in_doubt(data: DataFile, chosen: TimeColumn, other: TimeColumn) -> Text:
    return Text(
        "{cell}: times are read from '{chosen}', but '{other}' gives different ones. To choose, add a row "
        "'observed: t' with the heading.",
        cell=data.heading(chosen.column).shown_address,
        chosen=data.heading(chosen.column).text,
        other=data.heading(other.column).text,
    )


def _no_calendar(data: DataFile, chosen: TimeColumn, dates: TimeColumn) -> Text:
    return Text(
        "{cell}: this column is read as the time, but it looks like a row number. To use the dates under '{dates}', "
        "add a row 'start_date'.",
        cell=data.heading(chosen.column).shown_address,
        dates=data.heading(dates.column).text,
    )

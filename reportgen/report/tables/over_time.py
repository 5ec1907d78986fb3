"""A short table of the main series, at round times."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from reportgen.formula.functions import Array
from reportgen.language import DIGITS
from reportgen.model.settings import Calendar
from reportgen.report.document.table import DASH, Table, Value
from reportgen.report.formatter import SAMPLED_DIGITS, Formatter, between, joined, rounded, with_aside
from reportgen.report.members import with_totals
from reportgen.report.prose.figures import about_ranges
from reportgen.report.quantities import has_many_outcomes
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

MOST_STEPS = 14  # Between the rows: a fortnight day by day, or a quarter week by week.
MOST_COLUMNS = 4  # So that it fits a phone.
TIME_DIGITS = 6
A_TRACE = 0.01  # Of a person, or of anything else that is counted.
ON_A_STEP = 1e-6  # A row is at a round time if it is within this share of a step of it.

_DECIMAL_STEPS = ((1, 2, 5), (2.5, 3, 4, 1.5, 6))  # The rounder ones first.
_STEPS_OF_A_CLOCK = {"hour": (1, 2, 3, 6, 12, 24, 48, 168), "month": (1, 2, 3, 6, 12, 24, 60, 120)}
_STEPS_OF_DATES = (1, 2, 7, 14, 28, 56)  # Days. Whole weeks keep to one day of the week.


class Column(NamedTuple):
    run_index: int
    series: str


def over_time_table(study: ReportedStudy, charted: Sequence[tuple[int, str]]) -> Table | None:
    """`charted` are the series that are drawn against time, each with the index of its run."""
    columns = _columns(study, [Column(*each) for each in charted])
    if not columns:
        return None
    say, run = study.say, study.runs[columns[0].run_index]
    words, times = study.words(run), run.table["t"]
    is_one_run = len({column.run_index for column in columns}) == 1
    is_one_series = len({column.series for column in columns}) == 1

    title = say(Text("Over time"))
    if not is_one_run and is_one_series:
        title = say(Text("{series}, over time", series=words.heading(columns[0].series)))
    elif is_one_run and len(study.runs) > 1:
        title = f"{title}: {study.run_name(run)}"
    header = [say(Text("Date")) if words.is_date("t") else with_aside(say(Text("Time")), words.time_unit)]
    for index, series in columns:
        heading = study.words(study.runs[index]).heading(series) if is_one_run or not is_one_series else ""
        header.append(joined(": ", "" if is_one_run else study.run_name(study.runs[index]), heading))

    rows = []
    for row in round_rows(times, run.model.calendar):
        cells = (_cell(study.words(study.runs[index]), series, row) for index, series in columns)
        rows.append((Value(words.exact_number("t", float(times[row]), TIME_DIGITS)), *cells))
    on_ranges = Text("{sentence}.", sentence=about_ranges(run)) if has_many_outcomes(run) else None
    note = study.sentences(on_ranges, Text("The workbook has the full series."))
    return Table(title, tuple(header), tuple(rows), note=note)


def _columns(study: ReportedStudy, charted: Sequence[Column]) -> list[Column]:
    """Several runs side by side, if all that is charted fits; else the first that is charted, with its states."""
    if not charted and study.is_long_sweep:
        return []
    index = charted[0].run_index if charted else 0
    run = study.runs[index]
    share_times = all(np.array_equal(study.runs[each.run_index].table["t"], run.table["t"]) for each in charted)
    if len(charted) <= MOST_COLUMNS and len({each.run_index for each in charted}) > 1 and share_times:
        return list(charted)
    drawn = with_totals(run.model, (each.series for each in charted if each.run_index == index))
    states = with_totals(run.model, run.model.states or run.model.columns)
    names = list(dict.fromkeys([*states, *drawn]))
    if len(names) > MOST_COLUMNS:
        names = drawn or states
    return [Column(index, name) for name in names[:MOST_COLUMNS] if name in run.table]


def round_rows(times: Array, calendar: Calendar) -> list[int]:
    """The first, the last, and those between at the shortest round step that has a row at each of its times."""
    last = len(times) - 1
    if last <= MOST_STEPS:
        return list(range(last + 1))
    start, end = float(times[0]), float(times[-1])
    for step in _round_steps(end - start, calendar):
        counts = times / step
        rows = np.flatnonzero(np.abs(counts - np.rint(counts)) < ON_A_STEP).tolist()
        if len(rows) > math.floor(end / step + ON_A_STEP) - math.ceil(start / step - ON_A_STEP):
            return sorted({0, *rows, last})
    return sorted({*range(0, last, math.ceil(last / MOST_STEPS)), last})


def _round_steps(span: float, calendar: Calendar) -> Iterator[float]:
    """Those that give neither too many rows nor too few, the most natural first."""
    shortest = span / MOST_STEPS
    is_in_dates = calendar.start is not None and calendar.unit in ("", "day")
    natural = _STEPS_OF_DATES if is_in_dates else _STEPS_OF_A_CLOCK.get(calendar.unit, ())
    power = math.floor(math.log10(shortest))
    decimal = [step * 10.0**exponent for steps in _DECIMAL_STEPS for exponent in (power, power + 1) for step in steps]
    return (step for step in (*natural, *decimal) if shortest * (1 - ON_A_STEP) <= step <= 4 * shortest)


def _cell(words: Formatter, series: str, row: int) -> Value:
    value = float(words.run.table[series][row])
    if not math.isfinite(value):
        return Value(DASH)
    band = words.run.bands.get(series)
    if band is None or not has_many_outcomes(words.run):
        return Value(_written(words, series, value, DIGITS), value, words.is_share(series))
    mean, low, high = (
        _written(words, series, rounded(float(each), SAMPLED_DIGITS), SAMPLED_DIGITS)
        for each in (value, band.p05[row], band.p95[row])
    )
    return Value(mean, value, words.is_share(series), between(words.say, low, high) if low != high else "")


def _written(words: Formatter, series: str, value: float, digits: int) -> str:
    """The tail of an outbreak is not nothing, but nor is it 6×10⁻¹⁹ people."""
    if 0 < value < A_TRACE and words.is_whole(series) and np.nanmax(words.run.table[series]) >= 1:
        return words.say(Text("under {amount}", amount=A_TRACE))
    return words.number(series, value, digits)

"""One cell to one tree. A spreadsheet turns fractions into dates unasked, so dates are told from arithmetic here."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace

from reportgen.errors import Cell, ScenarioError, quoted, refusal
from reportgen.formula.function_names import with_truths
from reportgen.formula.tree import Name, Node, call, substitute
from reportgen.model.settings import NUMERIC_SETTINGS, Calendar
from reportgen.reading import dates
from reportgen.reading.numbers import read_formula
from reportgen.scenario.sources import Entry
from reportgen.scenario.sweeps import is_sweep, refuse_loose_date
from reportgen.text import Text

_TIME_OF_DAY = re.compile(r"\d+:\d\d(:\d\d)?")  # 1:30, 01:30:00


def tree_of(entry: Entry, states: Collection[str], known: Collection[str], calendar: Calendar) -> Node:
    cell, text = entry.cell, entry.text
    if is_sweep(entry):
        raise refusal(cell, Text("A model file cannot hold a sweep."), Text("Move it to the scenario file."))
    if _is_date(text, calendar):
        return _date(entry, calendar)
    month = dates.month_in(text)
    if month and month not in {name.lower() for name in known}:  # 1-mar is arithmetic, if there is a row 'mar'.
        raise date_damage(cell)
    refuse_loose_date(entry, text, has_calendar=calendar.start is not None)
    if _TIME_OF_DAY.fullmatch(text):
        cause = Text("{text} is a time of day.", text=quoted(text))
        raise refusal(cell, cause, Text("Write a plain number, in the model's unit of time."))
    return _with_settings_in_lower_case(with_truths(read_formula(cell, entry.dialect, states, entry.part), known))


def date_damage(cell: Cell) -> ScenarioError:
    cause = Text("{text} is a date: a spreadsheet has probably turned a fraction into one.", text=quoted(cell.text))
    hint = Text(
        "If a fraction such as 1/8 was meant, write =1/8 or 0.125. If a date was meant, give a start_date and "
        "write DATE(2027, 1, 15)."
    )
    return refusal(cell, cause, hint)


def _is_date(text: str, calendar: Calendar) -> bool:
    """In a file with a start_date, even 6/3/27 is one."""
    if dates.looks_like_date(text):
        return True
    return calendar.start is not None and text[0].isdigit() and bool(dates.readings(text))


def _date(entry: Entry, calendar: Calendar) -> Node:
    if calendar.start is None:
        raise date_damage(entry.cell)
    moment = dates.read_date(replace(entry.cell, text=entry.text), entry.date_order)
    share_of_day = (moment.hour + moment.minute / 60) / 24
    return call("DATE", moment.year, moment.month, moment.day) + share_of_day / calendar.days


def _with_settings_in_lower_case(tree: Node) -> Node:
    respelt = {name for name in tree.names if name.lower() in NUMERIC_SETTINGS and name != name.lower()}
    return substitute(tree, {name: Name(name.lower()) for name in respelt})

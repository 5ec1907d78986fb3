"""`when` and `every` rows. The formulas in their keys become hidden quantities, and rows that share them one event."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from reportgen.errors import quoted, refusal
from reportgen.formula import names
from reportgen.formula.tree import Name, Node
from reportgen.model.events import Change, Event, Schedule
from reportgen.model.keys import KeyKind, Trigger
from reportgen.model.settings import DAYS_IN, Calendar
from reportgen.reading import dates
from reportgen.scenario.choices import time_unit_named
from reportgen.scenario.sources import Entry
from reportgen.text import Text

if TYPE_CHECKING:
    from reportgen.scenario.draft import Draft

_DATE = re.compile(r"(?<![\w./-])\d{1,4}(?P<mark>[-/.])\d\d?(?P=mark)\d{1,4}(?![\w./-])")  # 2027-01-15, 15/1/27
_WITH_A_UNIT = re.compile(r"(?<![\w.])(?P<number>\d+(?:[.,]\d+)?) ?(?P<unit>[^\W\d_]+)\b")  # 8 hours, 12h
_CALL_OF_DATE = re.compile(r"\bDATE\s*\(", re.IGNORECASE)


def trigger_entries(entry: Entry, calendar: Calendar) -> Iterator[tuple[str, Entry]]:
    """Each formula in the key of an event's row, by its hidden name, as if it were typed in a cell."""
    trigger = entry.key.trigger
    assert trigger
    for part, text in trigger.parts.items():
        if not calendar.start:
            _refuse_dates(text, entry)
        typed = _in_units_of_time(_with_dates_as_calls(text, entry) if calendar.start else text, entry, calendar)
        cell = replace(entry.key_cell, text=typed, exact=False)
        yield names.trigger_part(part, str(trigger)), replace(entry, cell=cell, part=None)


def _in_units_of_time(text: str, entry: Entry, calendar: Calendar) -> str:
    """So that `every 8 hours` is three times a day in a model of days."""

    def converted(match: re.Match[str]) -> str:
        unit = time_unit_named(match["unit"])
        if unit not in DAYS_IN:
            return match[0]
        if calendar.unit not in DAYS_IN:
            cause = Text("{text} has a unit, but the model's unit of time is not known.", text=quoted(match[0]))
            hint = Text(
                "Add a row 'time_unit' with the unit of its rates: one of {choices}.", choices=", ".join(DAYS_IN)
            )
            raise refusal(entry.key_cell, cause, hint, incomplete=True)
        ratio = Fraction(round(DAYS_IN[unit] / DAYS_IN["ms"]), round(calendar.days / DAYS_IN["ms"]))
        return f"({match['number']}*{ratio.numerator}/{ratio.denominator})"

    return _WITH_A_UNIT.sub(converted, text)


def _refuse_dates(text: str, entry: Entry) -> None:
    if _CALL_OF_DATE.search(text) or any(dates.looks_like_date(match[0]) for match in _DATE.finditer(text)):
        cause = Text("{text} holds a date, but the scenario has no start_date.", text=quoted(text))
        raise refusal(entry.key_cell, cause, Text("Add a row 'start_date' with the date of t = 0."), incomplete=True)


def _with_dates_as_calls(text: str, entry: Entry) -> str:
    """So that t >= 2027-01-15 is no subtraction."""

    def as_call(match: re.Match[str]) -> str:
        if not dates.readings(match[0]):
            return match[0]
        day = dates.read_date(replace(entry.key_cell, text=match[0]), entry.date_order)
        return f"DATE({day.year}; {day.month}; {day.day})"

    return text if dates.readings(text) else _DATE.sub(as_call, text)


def events_of(draft: Draft, trees: Mapping[str, Node]) -> tuple[Event, ...]:
    """In the order of their first rows. `trees` holds the plain formula of every quantity."""
    rows_by_trigger: dict[Node | Schedule, list[Entry]] = {}
    for entry in draft.filled(KeyKind.EVENT):
        assert entry.key.trigger
        rows = rows_by_trigger.setdefault(_parsed(entry.key.trigger, trees), [])
        _refuse_clash(entry, rows, draft)
        rows.append(entry)
    return tuple(
        Event(
            name=str(rows[0].key.trigger),
            cell=draft.visible(rows[0].key_cell),
            trigger=trigger,
            changes=tuple(Change(row.key, draft.visible(row.cell)) for row in rows),
            label=next((row.description.label for row in rows if row.description.label), ""),
        )
        for trigger, rows in rows_by_trigger.items()
    )


def _parsed(trigger: Trigger, trees: Mapping[str, Node]) -> Node | Schedule:
    parts = {part: trees[names.trigger_part(part, str(trigger))] for part in trigger.parts}
    if trigger.test:
        return parts["test"]
    return Schedule(parts["period"], parts.get("first", Name("t_start") + parts["period"]), parts.get("last"))


def _refuse_clash(entry: Entry, earlier_rows: list[Entry], draft: Draft) -> None:
    """Moves add up, but a state that is given a new value can take no other change at the same moment."""
    key = entry.key
    for earlier in earlier_rows:
        shared = [state for state in key.states if state in earlier.key.states]
        if shared and (key.name or earlier.key.name or key.route == earlier.key.route):
            cause = Text(
                "'{state}' is also changed by {cell}, at the same moment.",
                state=shared[0],
                cell=earlier.key_cell.shown_address,
            )
            draft.problems.add(entry.key_cell, cause, Text("Put the whole change in one of the two rows."))

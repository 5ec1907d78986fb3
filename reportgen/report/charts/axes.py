"""An axis for some of a run's names."""

from __future__ import annotations

from collections.abc import Sequence

from reportgen.model.settings import DAYS_IN
from reportgen.report.document.chart import Axis
from reportgen.report.formatter import Formatter, with_aside
from reportgen.report.members import families_for_members
from reportgen.text import Text

LONGEST_LABEL = 41  # Characters. Labels that come to more give way to the bare names.
LONGEST_SYMBOL = 3  # A unit such as mg or mol keeps its case. A longer one is a word, and takes a capital.
SCALE_DECIMALS = 6

# The unit that takes over from each, and how many of it the run must last.
_LONGER_UNITS = {
    "ms": ("second", Text("seconds"), 10),
    "second": ("minute", Text("minutes"), 20),
    "minute": ("hour", Text("hours"), 10),
    "hour": ("day", Text("days"), 10),
    "day": ("year", Text("years"), 4),
    "week": ("year", Text("years"), 4),
    "month": ("year", Text("years"), 10),
}


def axis_of(words: Formatter, names: Sequence[str], *, log: bool = False) -> Axis:
    dates = words.run.model.calendar if words.is_date(names[0]) and not log else None
    if names[0] == "t":
        if dates:
            return Axis(words.say(Text("Date")), dates=dates, is_time=True)
        unit, scale = (words.time_unit, 1.0) if log else _unit_of_time(words)
        return Axis(with_aside(words.say(Text("Time")), unit), log, is_time=True, scale=scale)
    return Axis(_label(words, names), log, all(map(words.is_share, names)), dates)


def _unit_of_time(words: Formatter) -> tuple[str, float]:
    """One that suits the length of the run, and how many of the model's units it holds."""
    own = unit = words.run.model.calendar.unit
    said, scale = words.time_unit, 1.0
    while unit in _LONGER_UNITS:
        unit, plural, fewest = _LONGER_UNITS[unit]
        its_scale = round(DAYS_IN[unit] / DAYS_IN[own], SCALE_DECIMALS)
        if words.run.settings.length < fewest * its_scale:
            break
        said, scale = words.say(plural), its_scale
    return said, scale


def _label(words: Formatter, names: Sequence[str]) -> str:
    if len(names) == 1:
        return words.heading(names[0])
    unit = words.unit_text(names[0])
    if unit and all(words.unit_text(name) == unit for name in names):
        return _capitalised(unit)
    labels = ", ".join(words.labels_by_family(names))
    bare = ", ".join(families_for_members(words.run.model, names))
    return next((each for each in (labels, bare) if len(each) <= LONGEST_LABEL), words.say(Text("Value")))


def _capitalised(unit: str) -> str:
    first_word = unit.split()[0]
    if first_word.isalpha() and len(first_word) > LONGEST_SYMBOL:
        return unit[0].upper() + unit[1:]
    return unit

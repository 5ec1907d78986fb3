"""An axis for some of a run's names."""

from __future__ import annotations

from collections.abc import Sequence

from reportgen.report.document.chart import Axis
from reportgen.report.formatter import Formatter, with_aside
from reportgen.report.members import families_for_members
from reportgen.text import Text

LONGEST_LABEL = 41  # Characters. Labels that come to more give way to the bare names.
LONGEST_SYMBOL = 3  # A unit such as mg or mol keeps its case. A longer one is a word, and takes a capital.


def axis_of(words: Formatter, names: Sequence[str], *, log: bool = False) -> Axis:
    dates = words.run.model.calendar if words.is_date(names[0]) and not log else None
    if names[0] == "t":
        label = words.say(Text("Date")) if dates else with_aside(words.say(Text("Time")), words.time_unit)
        return Axis(label, log, dates=dates, is_time=True)
    return Axis(_label(words, names), log, all(map(words.is_share, names)), dates)


def _label(words: Formatter, names: Sequence[str]) -> str:
    if len(names) == 1:
        return words.heading(names[0])
    unit = words.unit_text(names[0])
    if unit and all(words.unit_text(name) == unit for name in names):
        return _capitalised(unit)
    labels = ", ".join(words.labels_by_family(names))
    return labels if len(labels) <= LONGEST_LABEL else ", ".join(families_for_members(words.run.model, names))


def _capitalised(unit: str) -> str:
    first_word = unit.split()[0]
    if first_word.isalpha() and len(first_word) > LONGEST_SYMBOL:
        return unit[0].upper() + unit[1:]
    return unit

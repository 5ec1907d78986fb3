"""A run's constants and results, with all that a sheet needs to show them."""

from __future__ import annotations

import math

from reportgen.report.document.workbook import Amount, Notation, excel_calendar
from reportgen.report.formatter import Formatter
from reportgen.report.quantities import likely_value, value_of
from reportgen.report.units import Special


def amount_of(words: Formatter, name: str) -> Amount | None:
    """None if the run has no such name."""
    is_a_chance = words.units.get(name) is Special.TEST
    value = value_of(words.run, name) if is_a_chance else likely_value(words.run, name)
    if value is None:
        return None
    no_answer = words.no_answer(name) if math.isnan(value) else ""
    return Amount(name, words.label(name), words.unit_text(name), value, notation_of(words, name), no_answer)


def notation_of(words: Formatter, name: str) -> Notation:
    run = words.run
    return Notation(
        is_share=words.is_share(name),
        is_test=words.unit(name) is Special.TEST,
        is_sampled=name in run.samples or (bool(run.samples) and name in run.model.finals),
        is_whole=words.is_whole(name),
        dates=excel_calendar(run.model.calendar, run.settings.start) if words.is_date(name) else None,
    )

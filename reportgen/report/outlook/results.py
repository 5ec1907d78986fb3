"""A forecast's results and beliefs, as medians: the mean of a skewed outcome is not its likely figure."""

from __future__ import annotations

import math

import numpy as np

from reportgen.formula.tree import arguments
from reportgen.report.document.table import DASH, Table, Value
from reportgen.report.formatter import BRIEF_DIGITS, Formatter, between, joined
from reportgen.report.outlook.capacities import passing_in
from reportgen.report.outlook.study import Outlooks
from reportgen.report.outlook.wording import EXACT_DIGITS, chance_in_words, rough
from reportgen.report.quantities import likely_value
from reportgen.report.units import Special
from reportgen.text import Text

AT_THE_END = 1e-6  # Of the run's length.


def told_results(outlooks: Outlooks) -> list[str]:
    """Without a second figure for passing capacity, or a model's own results on series that nothing bears on."""
    study = outlooks.study
    capacities = {each.capacity[:2] for each in outlooks.all if each.capacity}
    told = []
    for name in (*study.results, *study.member_results):
        model = study.run_with(name).model
        test, measure = passing_in(model, name), model.measure_behind(name)
        measured = measure.names.intersection(model.columns) if measure else set()
        is_unfounded = not model.quantities[name].own and not measured <= set(outlooks.series)
        is_told_elsewhere = name in model.beliefs or name in ("as_of", "forecast", "history")
        if not (is_told_elsewhere or is_unfounded or (test and test[:2] in capacities)):
            told.append(name)
    return told


def are_asked_for(outlooks: Outlooks) -> bool:
    """Whether the file has results of its own, or runs with nothing else to show. Those of its model are working."""
    study = outlooks.study
    has_own = any(study.run_with(name).model.quantities[name].own for name in told_results(outlooks))
    return has_own or not all(run.forecast for run in study.runs)


def result_cell(words: Formatter, name: str) -> Value:
    run, say = words.run, words.say
    value = likely_value(run, name)
    if value is None:
        return Value(DASH)
    if name not in run.samples or math.isnan(value):
        return Value(words.number(name, value, BRIEF_DIGITS))
    samples = run.samples[name]
    answered = samples[np.isfinite(samples)]
    if words.units.get(name) is Special.TEST:
        return Value(chance_in_words(int(answered.sum()), len(answered), say))

    low, high = run.spread[name].p05, run.spread[name].p95
    is_peak_time = bool(arguments(run.model.measure_behind(name), "PEAK_TIME"))

    def is_cut_off(time: float) -> bool:
        return is_peak_time and time >= run.settings.end - AT_THE_END * run.settings.length

    def shown(number: float) -> str:
        text = words.exact_number(name, number if words.is_date(name) else rough(number, high - low), EXACT_DIGITS)
        return say(Text("{time} or later", time=text)) if is_cut_off(number) else text

    extent = between(say, shown(low), shown(high))
    if is_cut_off(high) and not is_cut_off(low):
        extent = say(Text("{time} or later", time=shown(low)))
    chance = Text("if it happens: {chance} chance", chance=chance_in_words(len(answered), len(samples), say))
    detail = joined("\n", "" if extent == shown(value) else extent, say(chance) if len(answered) < len(samples) else "")
    return Value(shown(value), detail=detail)


def results_table(outlooks: Outlooks) -> Table | None:
    study, say, names = outlooks.study, outlooks.say, told_results(outlooks)
    if not names:
        return None
    headings = [study.words_for(name).heading(name) for name in names]
    if len(study.runs) > 1:
        header = (say(outlooks.run_heading), *headings)
        rows = [
            (Value(study.run_name(run)), *(result_cell(study.words(run), name) for name in names)) for run in study.runs
        ]
    else:
        header = (say(Text("Result")), say(Text("Value")))
        words = study.words(study.runs[0])
        rows = [(Value(heading), result_cell(words, name)) for heading, name in zip(headings, names, strict=True)]
    note = Text(
        "Likely figures, with their 90% ranges. They look only as far as the forecast does, so a true peak may come "
        "later. They are the model's own values, without the scatter of the counts."
    )
    return Table(say(Text("Results")), header, tuple(rows), note=say(note))

"""A headline's sentences on series that the results hold against a limit, such as beds against capacity."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.tree import Name, Node, arguments
from reportgen.model.model import Kind, Model
from reportgen.report.formatter import BRIEF_DIGITS, Formatter, between, joined, with_aside
from reportgen.report.quantities import moves_with_states
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

MOST_TESTS = 2  # A headline is brief.
ROUGH_DIGITS = 2  # Of a chance.
NEARLY_SURE = 0.99  # From here a chance needs a third digit, or it would read as 100%.


@dataclass(frozen=True)
class Threshold:
    """The names in a test `series > limit`, and of the results that measure it."""

    series: str
    limit: str
    first_time: str
    time_while: str | None
    is_inclusive: bool  # The test is >=, which also holds for a ward that is just full.


def threshold_sentences(study: ReportedStudy, run: Outcome, *, only_own: bool = False) -> Iterator[str]:
    """`only_own` leaves out those of the model, whose answer has told of them."""
    quantities = run.model.quantities
    results = [name for name in study.results if name in quantities and (quantities[name].own or not only_own)]
    for threshold in _thresholds(run.model, results):
        yield _sentence(study.words(run), threshold)


def _thresholds(model: Model, results: list[str]) -> Iterator[Threshold]:
    tests: dict[Node, dict[str, str]] = {}  # For each test, the result that applies each function to it.
    for name in results:
        measure = model.measure_behind(name)
        if measure and measure.function in ("FIRST_TIME", "TIME_WHILE"):
            tests.setdefault(measure.args[0], {})[measure.function] = name
    for test, measures in islice(tests.items(), MOST_TESTS):
        match arguments(test, ">", ">="):
            case (Name() as series, Name() as limit) if "FIRST_TIME" in measures and _is_limit(model, limit.name):
                first, lasting = measures["FIRST_TIME"], measures.get("TIME_WHILE")
                yield Threshold(series.name, limit.name, first, lasting, is_inclusive=bool(arguments(test, ">=")))


def _is_limit(model: Model, name: str) -> bool:
    return name in model.quantities and not moves_with_states(model, name)


def _sentence(words: Formatter, threshold: Threshold) -> str:
    run, say = words.run, words.say
    series, level = words.label(threshold.series), _level(words, threshold.limit)
    time = run.values[threshold.first_time]
    if math.isnan(time):
        return say(Text("{series}: never above the limit of {level}.", series=series, level=level))

    when = words.when(threshold.first_time, time)
    spread = run.spread.get(threshold.first_time)
    if spread and run.has_too_few_for_a_band:  # Five of five is no certainty.
        sentence = Text(
            "{series}: {count} of only {all} replicates pass the limit of {level}, typically {when}",
            series=series,
            count=round(spread.answered * run.settings.replicates),
            all=run.settings.replicates,
            level=level,
            when=when,
        )
    elif spread and run.settings.replicates > 1:
        sentence = Text(
            "{series}: {chance} chance of passing the limit of {level}, typically {when}",
            series=series,
            chance=say.percent(spread.answered, ROUGH_DIGITS if spread.answered < NEARLY_SURE else BRIEF_DIGITS),
            level=level,
            when=when,
        )
    elif threshold.is_inclusive:
        sentence = Text(
            "{series}: at or above the limit of {level}, first {when}", series=series, level=level, when=when
        )
    else:
        sentence = Text("{series}: above the limit of {level}, first {when}", series=series, level=level, when=when)

    if lasting := threshold.time_while:
        span = words.amount(lasting, run.values[lasting], BRIEF_DIGITS)
        if if_any := words.mean_if_any(lasting):  # The large figures give both means, so this does too.
            return with_aside(say(Text("{above}, for {span} on average", above=sentence, span=span)), if_any) + "."
        sentence = Text("{above}, for {span}", above=sentence, span=span)
    return f"{say(sentence)}."


def _level(words: Formatter, limit: str) -> str:
    """A limit that changes with time is given by its range."""
    run = words.run
    levels = run.table[limit] if run.model.quantities[limit].kind is Kind.SERIES else np.array(run.values[limit])
    low, high = words.number(limit, float(levels.min())), words.number(limit, float(levels.max()))
    return joined(" ", between(words.say, low, high), words.unit_text(limit))

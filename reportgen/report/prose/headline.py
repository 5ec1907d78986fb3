"""The answer, in a few sentences."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.functions import SEARCHES
from reportgen.formula.tree import Name, arguments
from reportgen.language import DIGITS
from reportgen.model.model import peak_time_of
from reportgen.report.answer.saying import Answer
from reportgen.report.breakdown import of_results
from reportgen.report.convergence import finest_orders
from reportgen.report.document.sections import Headline
from reportgen.report.formatter import BRIEF_DIGITS, joined, method_in_words, with_aside
from reportgen.report.prose.authored import answers_of_the_model, authored_headline
from reportgen.report.prose.failed_runs import with_failures_told
from reportgen.report.prose.labelled import with_labels
from reportgen.report.prose.thresholds import threshold_sentences
from reportgen.report.quantities import has_answer, value_or_nan
from reportgen.report.study import ReportedStudy
from reportgen.report.units import Special
from reportgen.text import Text

# A headline is brief. The tables have the rest.
MOST_RUNS_COMPARED = 4
MOST_FITTED_STATED = 4

SAME_VALUE = 1e-9  # Runs that differ by a smaller share differ by rounding.
SMALLEST_CHANGE, LARGEST_CHANGE = 0.005, 10  # Outside these, a percentage reads as 0% or means little.
NEARLY_GONE = 1 / 50  # What has fallen to this share needs a third digit, or it would read as "100% less".
ORDER_DIGITS = 2


def headline(study: ReportedStudy) -> Headline:
    return with_failures_told(study, _of_solved_runs(study))


def _of_solved_runs(study: ReportedStudy) -> Headline:
    if authored := authored_headline(study):
        return authored
    lead = study.lead_result
    if lead is None:
        return Headline((study.say(Text("The run has no result with an answer.")),))
    if len(study.runs) <= MOST_RUNS_COMPARED and not finest_orders(study) and (answers := answers_of_the_model(study)):
        return _in_the_models_words(study, answers)
    sentences = (
        *_observed_orders(study),
        *(() if study.results else _ranges_over_members(study)),
        *_answer(study, lead),
        *(_ranges_over_members(study) if study.results else ()),
        *_caveat(study),
        *_optimum_and_estimates(study),
        *_sought_inputs(study, lead),
        *_strongest_influence(study, lead),
    )
    return Headline(sentences)


def _in_the_models_words(study: ReportedStudy, answers: Sequence[Answer]) -> Headline:
    first = answers[0]
    quantities = study.runs[0].model.quantities
    main = next((name for name in study.results if name in quantities and not quantities[name].own), "")
    is_of_all_runs = all(answer.sentences == first.sentences for answer in answers)
    opening = "" if is_of_all_runs else f"{study.run_name(study.runs[0])}: "
    others = (
        *threshold_sentences(study, study.runs[0], only_own=True),
        *_ranges_over_members(study),
        *_caveat(study),
        *(_first_that_varies(study) if is_of_all_runs else _other_answers(study, answers, main)),
        *_sought_inputs(study, main),
        *_strongest_influence(study, main),
    )
    formulas = replace(first.formulas, is_whole_headline=not others)
    if len(answers) > 1:  # An edit may part runs that now agree.
        formulas = replace(formulas, opening=f"{study.run_name(study.runs[0])}: ", is_whole_headline=False)
    return Headline((opening + first.sentences[0], *first.sentences[1:], *others), formulas=formulas)


def _other_answers(study: ReportedStudy, answers: Sequence[Answer], main: str) -> Iterator[str]:
    for run, answer in zip(study.runs[1:], answers[1:], strict=True):
        if not _is_told_by_its_search(study, run):
            change = _change_from_first(study, run, main)
            compared = f"{study.words(run).label(main)}: {change}." if change else ""
            yield joined(" ", f"{study.run_name(run)}:", answer.sentences[0], compared)


def _observed_orders(study: ReportedStudy) -> Iterator[str]:
    orders = sorted((method_in_words(method.name, study.say), order) for method, order in finest_orders(study).items())
    if orders:
        listed = tuple(f"{method} {study.say.number(order, ORDER_DIGITS)}" for method, order in orders)
        yield study.say(Text("Observed order of convergence: {orders}.", orders=listed))


def _answer(study: ReportedStudy, lead: str) -> Iterator[str]:
    first = study.runs[0]
    if not _varies(study, lead):
        yield _statement(study, first, lead)
        yield from threshold_sentences(study, first)
        yield from _first_that_varies(study)
    elif study.is_long_sweep:
        yield from _range_then_runs(study, lead)
    else:
        yield _statement(study, first, lead, names_run=True)
        yield from threshold_sentences(study, first)
        yield from _other_runs(study, lead)


def _ranges_over_members(study: ReportedStudy) -> Iterator[str]:
    """Of the first grouped result. Where there are several runs, it only stands in for other results."""
    breakdown, run = next(of_results(study), None), study.runs[0]
    if breakdown is None or study.is_long_sweep or (study.results and len(study.runs) > 1):
        return
    answered = {member: name for member, name in breakdown.names.items() if has_answer(run, name)}
    in_order = sorted(answered, key=lambda member: value_or_nan(run, answered[member]))
    if len(in_order) < 2 or len(answered) < sum(name in run.values for name in breakdown.names.values()):
        return
    low, high = (_brief_amount(study, run, answered[member]) for member in (in_order[0], in_order[-1]))
    label = with_aside(breakdown.label, study.run_name(run) if len(study.runs) > 1 else "")
    if low != high:
        ends = {"low": low, "low_run": in_order[0], "high": high, "high_run": in_order[-1]}
        yield study.say(Text("{label}: from {low} ({low_run}) to {high} ({high_run}).", label=label, **ends))


def _caveat(study: ReportedStudy) -> Iterator[str]:
    """The first remark without which the first run's answer would mislead."""
    caveats = [remark.text for remark in study.runs[0].remarks if remark.belongs_in_headline]
    if caveats and not study.is_long_sweep:
        yield study.say(with_labels(study.words(study.runs[0]), caveats[0]))


def _optimum_and_estimates(study: ReportedStudy) -> Iterator[str]:
    """Of a single run: what its search reached, and the fitted parameters after the one that leads."""
    if len(study.runs) > 1:
        return
    [run] = study.runs
    for request in run.model.requests(["MINIMISE", "MAXIMISE"]).values():
        if isinstance(goal := request.args[0], Name):
            yield _statement(study, run, goal.name)
    if run.fit:
        for name in run.fit.parameters[1:MOST_FITTED_STATED]:
            if name in study.results:
                yield _statement(study, run, name)


def _sought_inputs(study: ReportedStudy, lead: str) -> Iterator[str]:
    if len(study.runs) > MOST_RUNS_COMPARED:
        return
    for run in study.runs:
        for name in run.model.requests(SEARCHES):
            if name != lead:
                yield _statement(study, run, name, names_run=len(study.runs) > 1)


def _strongest_influence(study: ReportedStudy, lead: str) -> Iterator[str]:
    first = study.runs[0]
    influence = first.influence.get(lead, {})
    if len(influence) > 1:
        strongest = max(influence, key=lambda source: abs(influence[source]))
        label = study.words(first).label(strongest)
        yield study.say(Text("The uncertain input that matters most: {name}.", name=label))


# One result of one run.


def _statement(study: ReportedStudy, run: Outcome, name: str, *, names_run: bool = False) -> str:
    subject = with_aside(study.words(run).label(name), study.run_name(run) if names_run else "")
    return f"{subject}: {_stated(study, run, name)}."


def _stated(study: ReportedStudy, run: Outcome, name: str) -> str:
    """The value with its unit, its spread and, for a peak, its time."""
    words, value = study.words(run), value_or_nan(run, name)
    if words.has_standard_error(name):
        stated = joined(" ", words.number(name, value), words.spread(name), words.unit_after_number(name))
    else:
        digits = DIGITS if name in run.inputs else BRIEF_DIGITS  # A sought input may be typed in again.
        stated = with_aside(words.amount(name, value, digits), words.spread(name))
    if peaked := arguments(run.model.measure_behind(name), "PEAK"):
        time = peak_time_of(peaked[0])
        if math.isfinite(run.values.get(time, math.nan)):
            return f"{stated}, {words.when(time, run.values[time])}"
    return stated


# One result over the runs.


def _varies(study: ReportedStudy, name: str) -> bool:
    every = (value_or_nan(run, name) for run in study.runs)
    values = [value for value in every if not math.isnan(value)]
    return bool(values) and max(values) - min(values) > SAME_VALUE * abs(max(values))


def _first_that_varies(study: ReportedStudy) -> Iterator[str]:
    if varying := next((name for name in study.shown_results if _varies(study, name)), None):
        yield _range_with_runs(study, varying)


def _is_told_by_its_search(study: ReportedStudy, run: Outcome) -> bool:
    """A run that seeks a goal is told by what it finds."""
    return bool(run.model.requests(SEARCHES)) and not study.runs[0].model.requests(SEARCHES)


def _other_runs(study: ReportedStudy, name: str) -> Iterator[str]:
    if len(study.runs) > MOST_RUNS_COMPARED:
        yield _range_with_runs(study, name, Text("Over all {count} runs", count=len(study.runs)))
        return
    for run in study.runs[1:]:
        if has_answer(run, name) and not _is_told_by_its_search(study, run):
            compared = joined("; ", _stated(study, run, name), _change_from_first(study, run, name))
            yield f"{study.run_name(run)}: {compared}."


def _change_from_first(study: ReportedStudy, run: Outcome, name: str) -> str:
    """Such as "20% less". Only a peak or a total is a size of which a share means something."""
    base, value = value_or_nan(study.runs[0], name), value_or_nan(run, name)
    is_size = arguments(run.model.measure_behind(name), "PEAK", "TOTAL")
    if not is_size or isinstance(study.words(run).unit(name), Special) or base <= 0:
        return ""
    change = abs(value / base - 1)
    if not SMALLEST_CHANGE < change < LARGEST_CHANGE:
        return ""
    share = study.say.percent(change, 2 if value > NEARLY_GONE * base else 3)
    return study.say(Text("{share} less", share=share) if value < base else Text("{share} more", share=share))


def _lowest_and_highest(study: ReportedStudy, name: str) -> tuple[Outcome, Outcome]:
    def value(run: Outcome) -> float:
        return value_or_nan(run, name)

    runs = [run for run in study.runs if has_answer(run, name)]
    return min(runs, key=value), max(runs, key=value)


def _brief_amount(study: ReportedStudy, run: Outcome, name: str) -> str:
    return study.words(run).amount(name, value_or_nan(run, name), BRIEF_DIGITS)


def _range_then_runs(study: ReportedStudy, name: str) -> Iterator[str]:
    low, high = _lowest_and_highest(study, name)
    words = study.words(low)
    least = words.number(name, value_or_nan(low, name), BRIEF_DIGITS)
    most = _brief_amount(study, high, name)
    yield study.say(Text("{label}: from {low} to {high}.", label=words.label(name), low=least, high=most))
    yield study.say(Text("Lowest with {low}; highest with {high}.", low=study.run_name(low), high=study.run_name(high)))


def _range_with_runs(study: ReportedStudy, name: str, subject: Text | None = None) -> str:
    low, high = _lowest_and_highest(study, name)
    sentence = Text(
        "{label}: from {low} ({low_run}) to {high} ({high_run}).",
        label=subject or study.words(low).label(name),
        low=_brief_amount(study, low, name),
        low_run=study.run_name(low),
        high=_brief_amount(study, high, name),
        high_run=study.run_name(high),
    )
    return study.say(sentence)

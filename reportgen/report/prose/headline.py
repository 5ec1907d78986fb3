"""The answer, in a few sentences and large figures."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.functions import SEARCHES
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import Name, Node, arguments
from reportgen.model.model import Kind
from reportgen.report.convergence import observed_orders
from reportgen.report.document.sections import Figure
from reportgen.report.formatter import Voice, measure_behind
from reportgen.report.units import Special
from reportgen.text import Text

HEADLINE_DIGITS = 3
MOST_FIGURES, MOST_COMPARED, MOST_LISTED = 6, 4, 8


def shown_results(voice: Voice) -> list[str]:
    return voice.results or voice.finals(4)


def lead_result(voice: Voice) -> str | None:
    run = voice.runs[0]
    answered = [name for name in shown_results(voice) if not math.isnan(_value(voice, run, name))]
    return next(iter(answered), None)


def _value(voice: Voice, run: Outcome, name: str) -> float:
    value = voice.value_of(run, name)
    return math.nan if value is None else value


def _stated(voice: Voice, run: Outcome, name: str) -> str:
    """The value with its unit, its range and, for a peak, its time."""
    value, spread = _value(voice, run, name), voice.spread(run, name)
    said = voice.amount(run, name, value, HEADLINE_DIGITS + (name in run.inputs)) + (f" ({spread})" if spread else "")
    if spread.startswith("±"):
        said = f"{voice.number(run, name, value)} {spread} {voice.unit_after_number(run, name)}".strip()
    peaked = arguments(measure_behind(run.model, name), "PEAK")
    time = f"PEAK_TIME({as_text(peaked[0])})" if peaked else ""
    if math.isfinite(run.values.get(time, math.nan)):
        return f"{said}, {voice.when(run, time, run.values[time])}"
    return said


def is_long_sweep(voice: Voice) -> bool:
    """Then no one run speaks for the study."""
    return len(voice.runs) > max(MOST_LISTED, len(voice.per_scenario))


def _varies(voice: Voice, name: str) -> bool:
    values = [value for run in voice.runs if not math.isnan(value := _value(voice, run, name))]
    return bool(values) and max(values) - min(values) > 1e-9 * abs(max(values))


def sentences(voice: Voice) -> Iterator[str]:
    runs, first, name = voice.runs, voice.runs[0], lead_result(voice)
    if name is None:
        yield voice.say(Text("The run has no result with an answer."))
        return
    if orders := observed_orders(voice):
        yield voice.say(Text("Observed order of convergence: {orders}.", orders=orders))
    if not _varies(voice, name):
        yield _statement(voice, first, name, named=False)
        yield from _thresholds(voice, first)
        yield from [_range_sentence(voice, other) for other in shown_results(voice) if _varies(voice, other)][:1]
    elif is_long_sweep(voice):
        yield from _range_in_short(voice, name)
    else:
        yield _statement(voice, first, name, named=True)
        yield from _thresholds(voice, first)
        yield from _other_runs(voice, name)
    still_rising = (remark.text for remark in first.remarks if remark.belongs_in_headline)
    yield from map(voice.say, list(dict.fromkeys(still_rising))[:1] if not is_long_sweep(voice) else [])
    for request in first.model.requests(["MINIMISE", "MAXIMISE"]).values() if len(runs) == 1 else ():
        if isinstance(request.args[0], Name):
            yield _statement(voice, first, request.args[0].name, named=False)
    for other in first.fit.parameters[1:4] if first.fit and len(runs) == 1 else ():
        yield _statement(voice, first, other, named=False)
    for run in runs if len(runs) <= MOST_COMPARED else ():
        yield from (
            _statement(voice, run, other, named=len(runs) > 1)
            for other in run.model.requests(SEARCHES)
            if other != name
        )
    if len(influence := first.influence.get(name, {})) > 1:
        strongest = max(influence, key=lambda source: abs(influence[source]))
        yield voice.say(Text("The uncertain input that matters most: {name}.", name=voice.label(first, strongest)))


def _statement(voice: Voice, run: Outcome, name: str, *, named: bool) -> str:
    subject = f"{voice.label(run, name)} ({voice.run_name(run)})" if named else voice.label(run, name)
    return f"{subject}: {_stated(voice, run, name)}."


def _other_runs(voice: Voice, name: str) -> Iterator[str]:
    if len(voice.runs) > MOST_COMPARED:
        yield _range_sentence(voice, name, voice.say(Text("Over all {count} runs", count=len(voice.runs))))
        return
    first = voice.runs[0]
    for run in voice.runs[1:]:
        # A run that seeks a goal is told by what it finds.
        is_search = run.model.requests(SEARCHES) and not first.model.requests(SEARCHES)
        if not is_search and not math.isnan(_value(voice, run, name)):
            yield f"{voice.run_name(run)}: {_stated(voice, run, name)}{_change(voice, run, name)}."


def _lowest_and_highest(voice: Voice, name: str) -> list[Outcome]:
    runs = [run for run in voice.runs if not math.isnan(_value(voice, run, name))]
    return [pick(runs, key=lambda run: _value(voice, run, name)) for pick in (min, max)]


def _range_in_short(voice: Voice, name: str) -> Iterator[str]:
    low, high = _lowest_and_highest(voice, name)
    least = voice.number(low, name, _value(voice, low, name), HEADLINE_DIGITS)
    most = voice.amount(high, name, _value(voice, high, name), HEADLINE_DIGITS)
    yield voice.say(Text("{label}: from {low} to {high}.", label=voice.label(low, name), low=least, high=most))
    yield voice.say(Text("Lowest with {low}; highest with {high}.", low=voice.run_name(low), high=voice.run_name(high)))


def _range_sentence(voice: Voice, name: str, subject: str = "") -> str:
    low, high = _lowest_and_highest(voice, name)
    text = Text(
        "{label}: from {low} ({low_run}) to {high} ({high_run}).",
        label=subject or voice.label(low, name),
        low=voice.amount(low, name, _value(voice, low, name), HEADLINE_DIGITS),
        low_run=voice.run_name(low),
        high=voice.amount(high, name, _value(voice, high, name), HEADLINE_DIGITS),
        high_run=voice.run_name(high),
    )
    return voice.say(text)


def _change(voice: Voice, run: Outcome, name: str) -> str:
    base, value = _value(voice, voice.runs[0], name), _value(voice, run, name)
    is_size = arguments(measure_behind(run.model, name), "PEAK", "TOTAL") and not isinstance(
        voice.unit(run, name), Special
    )
    if not is_size or base <= 0 or not 0.005 < abs(value / base - 1) < 10:
        return ""
    share = voice.say.percent(abs(value / base - 1), 2 if value > base / 50 else 3)
    return "; " + voice.say(Text("{share} less", share=share) if value < base else Text("{share} more", share=share))


def _thresholds(voice: Voice, run: Outcome) -> Iterator[str]:
    """A sentence for each series that the results hold against a constant, such as beds against capacity."""
    tests: dict[Node, dict[str, str]] = {}
    for name in voice.results:
        if (node := measure_behind(run.model, name)) and node.function in ("FIRST_TIME", "TIME_WHILE"):
            tests.setdefault(node.args[0], {})[node.function] = name
    for test, names in list(tests.items())[:2]:
        series, limit = arguments(test, ">", ">=") or (None, None)
        quantity = run.model.quantities.get(limit.name) if isinstance(limit, Name) else None
        if (
            not isinstance(series, Name)
            or not quantity
            or not run.model.reach([quantity.name]).isdisjoint(run.model.states)
            or "FIRST_TIME" not in names
        ):
            continue
        subject, time = voice.label(run, series.name), run.values[names["FIRST_TIME"]]
        levels = run.table[quantity.name] if quantity.kind is Kind.SERIES else np.array(run.values[quantity.name])
        low, high = (voice.number(run, quantity.name, float(end)) for end in (levels.min(), levels.max()))
        level = f"{voice.between(low, high)} {voice.unit_text(run, quantity.name)}".strip()
        if math.isnan(time):
            yield voice.say(Text("{series}: never above the limit of {level}.", series=subject, level=level))
            continue
        when, chance = (
            voice.when(run, names["FIRST_TIME"], time),
            getattr(run.spread.get(names["FIRST_TIME"]), "answered", None),
        )
        if chance is None or run.settings.replicates == 1:
            said = Text("{series}: above the limit of {level}, first {when}", series=subject, level=level, when=when)
        else:
            said = Text(
                "{series}: {chance} chance of passing the limit of {level}, typically {when}",
                series=subject,
                chance=voice.say.percent(chance, 2 if chance < 0.99 else 3),
                level=level,
                when=when,
            )
        if lasting := names.get("TIME_WHILE"):
            span = voice.amount(run, lasting, run.values[lasting] / (chance or 1), 2 if chance else HEADLINE_DIGITS)
            said = Text("{above}, for {span}", above=said, span=span)
        yield voice.say(said) + "."


def figures(voice: Voice) -> tuple[list[Figure], str]:
    """Those of the first run; for a long sweep, the range over all runs."""
    runs, first = voice.runs, voice.runs[0]
    swept = is_long_sweep(voice)
    found = []
    for name in shown_results(voice):
        values = [value for run in (runs if swept else runs[:1]) if not math.isnan(value := _value(voice, run, name))]
        if not values and (voice.value_of(first, name) is None or swept):
            continue
        run = voice.having(name)
        if swept and voice.unit(run, name) is Special.TEST and len(set(values)) > 1:
            found.append(Figure(voice.label(run, name), voice.say(Text("in {count} runs", count=sum(values)))))
            continue
        low, high = (
            voice.number(run, name, pick(values, default=math.nan), 3 if len(set(values)) > 1 else 4)
            for pick in (min, max)
        )
        text = voice.between(low, high)
        found.append(
            Figure(
                voice.label(run, name),
                text,
                voice.unit_after_number(run, name) if values else "",
                "" if swept else voice.spread(run, name),
            )
        )
    for name, chance in (
        first.distribution.extinction.items()
        if first.distribution and not swept and voice.has_replicates(first)
        else ()
    ):
        label = voice.say(Text("Chance that {name} has died out by the end", name=name))
        found.insert(
            min(len(found), MOST_FIGURES - 1), Figure(label, voice.say.percent(chance if chance > 1e-12 else 0))
        )
    caption = (
        voice.say(Text("Over all {count} runs", count=len(runs)))
        if swept
        else voice.run_name(first)
        if len(runs) > 1
        else ""
    )
    if not swept and voice.has_replicates(first):
        caption = " · ".join(
            filter(None, [caption, voice.say(Text("Means, with the range that holds 90% of outcomes"))])
        )
    return found[:MOST_FIGURES], caption

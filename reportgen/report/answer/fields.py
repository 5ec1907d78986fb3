"""A field that holds a number, written as the report writes that quantity."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from reportgen.analysis.core.outcome import Ensemble, Spread, Uncertainty
from reportgen.analysis.methods.replicates import spread_of
from reportgen.formula.functions import FUNCTIONS, Array
from reportgen.formula.tree import ONE, Call, Name, Node, Number, call, rewrite
from reportgen.language import DIGITS
from reportgen.model.model import Kind
from reportgen.report.answer.resolving import Resolver, extreme
from reportgen.report.document.answer import Figure
from reportgen.report.formatter import BRIEF_DIGITS, Formatter, between, joined, with_aside
from reportgen.report.units import Special, unit_of_formula
from reportgen.scenario.answers.run_choices import Choice
from reportgen.scenario.answers.terms import Chosen, Field, Question, term_text

_FORMULA = "the field's formula"  # Stands for a field that is no plain name. No row can have this one.


def figure_of(field: Field, choice: Choice, resolver: Resolver) -> tuple[str | None, Figure]:
    """Its words, if it has an answer in all its runs; and its formula."""
    term, choice, runs = resolver.scope(field.term, choice)
    trees = [resolver.likely_in(term, index, choice) for index in runs]
    low, high = extreme("MIN", trees), extreme("MAX", trees)
    first = runs[0]
    words, name = _words_for(field, term, resolver.study.words(resolver.runs[first]))
    digits = field.digits or _usual_digits(words, name)
    figure = _figure(field, words, name, Figure(low, high, digits))

    least, most = resolver.value(low), resolver.value(high)
    if math.isnan(least) or math.isnan(most):
        return None, figure
    if len(set(trees)) > 1:
        words = _with_outcomes(words, name, np.array(most))  # No one run's range speaks for them all.
    elif name == _FORMULA or name not in words.run.values or not isinstance(term, Name):
        words = _with_outcomes(words, name, resolver.outcomes(resolver.in_run(term, first, choice)))
    if isinstance(term, Question) and term.function == "CHANCE" and (said := _chance(words, least, most, field)):
        return said, figure
    return _said(field, words, name, least, most, digits), figure


def _words_for(field: Field, term: Node, words: Formatter) -> tuple[Formatter, str]:
    """And the name under which they know the field."""
    like = _with_plain_leaves(term)
    name = like.name if isinstance(like, Name) and like.name in words.units else _FORMULA
    unit = Special.SHARE if field.is_share else unit_of_formula(like, words.units)
    if field.says_when:
        unit = Special.MOMENT
    return replace(words, units={**words.units, name: unit}), name


def _with_plain_leaves(term: Node) -> Node:
    """A formula with the same unit."""

    def plain(node: Node) -> Node:
        match node:
            case Chosen(inner, _) | Question("GREATEST" | "LEAST", (inner, *_)):
                return _with_plain_leaves(inner)
            case Question("CHANCE", _):
                return Number(0.5, percent=True)
            case Question("COUNT" | "OUTCOMES", _):
                return Number(2.0)
            case Question():
                return call("NOT", ONE)
            case Call(function, _) if function not in FUNCTIONS:
                return Name(term_text(node))
        return node

    return rewrite(term, plain)


def _usual_digits(words: Formatter, name: str) -> int:
    """An input may be typed in again."""
    quantity = words.run.model.quantities.get(name)
    is_typed = quantity and quantity.kind is Kind.CONSTANT and not quantity.tree.names
    return DIGITS if is_typed or name in words.run.inputs else BRIEF_DIGITS


def _with_outcomes(words: Formatter, name: str, outcomes: Array) -> Formatter:
    """For a run in which `name` has these, and no standard error."""
    spread: dict[str, Spread] = {}
    samples: dict[str, Array] = {}
    if outcomes.size > 1:
        spread[name], samples[name] = spread_of(outcomes), outcomes
    uncertainty = Uncertainty(spread, {}, ensemble=Ensemble(samples, {}, {})) if words.run.is_uncertain else None
    return replace(words, run=replace(words.run, uncertainty=uncertainty, fit=None, carried_errors={}))


def _chance(words: Formatter, least: float, most: float, field: Field) -> str:
    """What is not certain must not be rounded to 100%."""
    is_rounded_up = least == most < 1 and words.say.percent(most, field.digits or BRIEF_DIGITS) == words.say.percent(1)
    return f"> {words.say.percent(0.99)}" if is_rounded_up else ""


def _said(field: Field, words: Formatter, name: str, least: float, most: float, digits: int) -> str:
    def number(value: float) -> str:
        is_chosen = field.digits is not None
        return words.exact_number(name, value, digits) if is_chosen else words.number(name, value, digits)

    spread = words.spread(name) if field.has_range else ""
    ends = words.run.spread.get(name)
    if spread and field.digits and ends and ends.answered == 1:
        spread = between(words.say, number(ends.p05), number(ends.p95))
    extent = between(words.say, number(least), number(most))
    before, after = _around(field, words, name, extent)
    if spread and words.has_standard_error(name):
        return before + joined(" ", extent, spread) + after
    return with_aside(before + extent + after, spread)


def _around(field: Field, words: Formatter, name: str, number: str) -> tuple[str, str]:
    """The words before and after a number that is written so."""
    if field.says_when:
        time, plain = 1.0 if number == "1" else 2.0, _with_outcomes(words, name, np.array(0.0))
        before, _, after = plain.when(name, time).partition(plain.number("t", time, BRIEF_DIGITS))
        return before, after
    unit = words.unit_after_number(name, number) if field.has_unit else ""
    return "", f" {unit}".replace(" /", "/").rstrip()


def _figure(field: Field, words: Formatter, name: str, bare: Figure) -> Figure:
    before, after = _around(field, words, name, "2")
    return replace(
        bare,
        before=before,
        after=after,
        after_one=_around(field, words, name, "1")[1],
        percent_sign=words.say.percent(0).removeprefix("0") if words.is_share(name) else "",
        is_whole=not field.digits and words.is_whole(name),
        is_test=words.unit(name) is Special.TEST,
        dates=words.run.model.calendar if words.is_date(name) else None,
    )

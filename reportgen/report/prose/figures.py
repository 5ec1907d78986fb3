"""The large figures under the headline: those of the first run, or for a long sweep the range over all runs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.tree import Name
from reportgen.language import DIGITS
from reportgen.report.answer.saying import own_answer
from reportgen.report.document.sections import Figure, Figures
from reportgen.report.formatter import BRIEF_DIGITS, Formatter, between, joined
from reportgen.report.prose.labelled import with_labels
from reportgen.report.quantities import has_many_outcomes, value_of, value_or_nan
from reportgen.report.study import ReportedStudy
from reportgen.report.units import Special
from reportgen.scenario.answers.terms import Field, unchosen
from reportgen.text import Text

MOST_FIGURES = 6  # Two rows of three. The table of results has the rest.
NO_CHANCE = 1e-12  # A smaller one is the rounding of a sum of probabilities.


def figures(study: ReportedStudy) -> Figures:
    if study.is_long_sweep:
        over_all = tuple(islice(_over_all_runs(study), MOST_FIGURES))
        return Figures(over_all, study.say(Text("Over all {count} runs", count=len(study.runs))) if over_all else "")

    first = study.runs[0]
    found = list(_of_first_run(study))
    is_of_one_run = any(map(study.differs_by_run, study.shown_results[:MOST_FIGURES]))
    caption = study.run_name(first) if len(study.runs) > 1 and is_of_one_run else ""
    if has_many_outcomes(first):
        for chance in _chances_of_extinction(study):
            found.insert(MOST_FIGURES - 1, chance)  # If there is no room, it displaces the last.
        if any(study.words(first).spread(name) for name in study.shown_results):
            caption = joined(" · ", caption, study.say(about_ranges(first)))
    return Figures(tuple(found[:MOST_FIGURES]), caption)


def about_ranges(run: Outcome) -> Text:
    if run.has_too_few_for_a_band:
        return Text("Means, with the lowest and the highest of a few replicates")
    return Text("Means, with the range that holds 90% of outcomes")


def _of_first_run(study: ReportedStudy) -> Iterator[Figure]:
    first = study.runs[0]
    words = study.words(first)
    for name in study.shown_results:
        value = value_of(first, name)
        if value is not None:
            number, label = _number(study, words, name, value), words.label(name)
            unit = "" if math.isnan(value) else words.unit_after_number(name, number)
            if words.units.get(name) is Special.TEST and words.is_share(name):
                unit = study.say(Text("chance"))
            yield Figure(label, number, unit, joined("; ", words.spread(name), words.mean_if_any(name)))


def _number(study: ReportedStudy, words: Formatter, name: str, value: float) -> str:
    """With the digits that the answer has, so that 129.6 there is not 130 here."""
    fields = (piece for row in study.plan.answers for piece in row.pieces(study.say) if isinstance(piece, Field))
    asked = [field.digits for field in fields if field.digits and unchosen(field.term)[0] == Name(name)]
    if max(asked, default=0) > BRIEF_DIGITS:
        return words.exact_number(name, value, max(asked))
    return words.number(name, value, DIGITS if name in words.run.inputs and not study.is_long_sweep else BRIEF_DIGITS)


def _chances_of_extinction(study: ReportedStudy) -> Iterator[Figure]:
    words = study.words(study.runs[0])
    if distribution := words.run.distribution:
        for name, chance in distribution.extinction.items():
            label = study.say(with_labels(words, Text("Chance that {name} has died out by the end", name=name)))
            yield Figure(label, study.say.percent(chance if chance > NO_CHANCE else 0))


def _over_all_runs(study: ReportedStudy) -> Iterator[Figure]:
    """Under an author's answer, a range over unlike runs would only blur it."""
    for name in study.shown_results:
        if own_answer(study).sentences and study.differs_by_run(name):
            continue
        every = (value_or_nan(run, name) for run in study.runs)
        values = [value for value in every if not math.isnan(value)]
        if not values:
            continue
        words, least, most = study.words_for(name), min(values), max(values)
        if least < most and words.unit(name) is Special.TEST:
            yield Figure(
                words.label(name), study.say(Text("in {count} of {all} runs", count=sum(values), all=len(study.runs)))
            )
        else:
            extent = between(study.say, *(_number(study, words, name, end) for end in (least, most)))
            yield Figure(words.label(name), extent, words.unit_after_number(name, extent))

"""The large figures under the headline: those of the first run, or for a long sweep the range over all runs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

from reportgen.language import DIGITS
from reportgen.report.document.sections import Figure, Figures
from reportgen.report.formatter import BRIEF_DIGITS, between, joined
from reportgen.report.quantities import has_many_outcomes, value_of, value_or_nan
from reportgen.report.study import ReportedStudy
from reportgen.report.units import Special
from reportgen.text import Text

MOST_FIGURES = 6  # Two rows of three. The table of results has the rest.
NO_CHANCE = 1e-12  # A smaller one is the rounding of a sum of probabilities.


def figures(study: ReportedStudy) -> Figures:
    if study.is_long_sweep:
        caption = study.say(Text("Over all {count} runs", count=len(study.runs)))
        return Figures(tuple(islice(_over_all_runs(study), MOST_FIGURES)), caption)

    first = study.runs[0]
    found = list(_of_first_run(study))
    caption = study.run_name(first) if len(study.runs) > 1 else ""
    if has_many_outcomes(first):
        for chance in _chances_of_extinction(study):
            found.insert(MOST_FIGURES - 1, chance)  # If there is no room, it displaces the last.
        if first.has_too_few_for_a_band:
            ranges = Text("Means, with the lowest and the highest of a few replicates")
        else:
            ranges = Text("Means, with the range that holds 90% of outcomes")
        caption = joined(" · ", caption, study.say(ranges))
    return Figures(tuple(found[:MOST_FIGURES]), caption)


def _of_first_run(study: ReportedStudy) -> Iterator[Figure]:
    first = study.runs[0]
    words = study.words(first)
    for name in study.shown_results:
        value = value_of(first, name)
        if value is not None:
            unit = "" if math.isnan(value) else words.unit_after_number(name)
            yield Figure(words.label(name), words.number(name, value), unit, words.spread(name))


def _chances_of_extinction(study: ReportedStudy) -> Iterator[Figure]:
    if distribution := study.runs[0].distribution:
        for name, chance in distribution.extinction.items():
            label = study.say(Text("Chance that {name} has died out by the end", name=name))
            yield Figure(label, study.say.percent(chance if chance > NO_CHANCE else 0))


def _over_all_runs(study: ReportedStudy) -> Iterator[Figure]:
    for name in study.shown_results:
        every = (value_or_nan(run, name) for run in study.runs)
        values = [value for value in every if not math.isnan(value)]
        if not values:
            continue
        words, least, most = study.words_for(name), min(values), max(values)
        if least < most and words.unit(name) is Special.TEST:
            yield Figure(words.label(name), study.say(Text("in {count} runs", count=sum(values))))
        else:
            digits = BRIEF_DIGITS if least < most else DIGITS
            extent = between(study.say, words.number(name, least, digits), words.number(name, most, digits))
            yield Figure(words.label(name), extent, words.unit_after_number(name))

"""The tables of a fit: its estimates, and each observation beside its fitted value."""

from __future__ import annotations

import math
from collections.abc import Iterator

from reportgen.analysis.core.observations import observed_in_run
from reportgen.analysis.core.outcome import Fit, FittedNoise, Outcome
from reportgen.model.observed import Scatter
from reportgen.report.document.table import DASH, Table, Value
from reportgen.report.formatter import Formatter, rounded
from reportgen.report.prose.fitting import has_noise_rows, how_fitted, size_heading
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

STORED_ERROR_DIGITS = 3
NOISE_DIGITS = 3


def estimates_table(study: ReportedStudy) -> Table | None:
    """The parameters, then the results that follow from them."""
    fits = _fits(study)
    if not fits:
        return None
    rows: list[tuple[Value, ...]] = []
    has_noises = any(has_noise_rows(run) for _, run, _ in fits)
    for prefix, run, fit in fits:
        words = study.words(run)
        parameters = [name for name in fit.standard_errors if name in fit.parameters]
        results = [name for name in fit.standard_errors if name in study.results and name not in parameters]
        for name in [*parameters, *results]:
            rows.append((Value(prefix + words.heading(name)), words.cell(name, run.values[name]), _error(words, name)))
        if has_noises:
            rows += [_noise_row(study, noise, prefix) for noise in fit.noises]

    _, _, first_fit = fits[0]
    count = sum(map(len, first_fit.predicted))
    if has_noises:
        independent = Text("Standard errors assume independent errors in the {count} observations.", count=count)
        note = study.sentences(*how_fitted(study.runs), independent)
    else:
        plain = Text(
            "Least squares on {count} observations, with a residual standard deviation of {sd}. Standard errors assume "
            "independent errors of equal size.",
            count=count,
            sd=first_fit.noises[0].size,
        )
        note = study.say(plain)
    header = (Text("Quantity"), Text("Estimate"), Text("Standard error"))
    return Table(study.say(Text("Fit to the data")), tuple(map(study.say, header)), tuple(rows), note=note)


def _noise_row(study: ReportedStudy, noise: FittedNoise, prefix: str) -> tuple[Value, ...]:
    say, is_share = study.say, noise.scatter is not Scatter.CONSTANT
    if math.isnan(noise.size):
        size = Value(say(Text("not determined")))
    else:
        text = say.percent(noise.size, NOISE_DIGITS) if is_share else say.number(noise.size, NOISE_DIGITS)
        size = Value(text, noise.size, is_share)
    return Value(prefix + say(size_heading(noise))), size, Value(DASH)


def observations_table(study: ReportedStudy) -> Table | None:
    rows: list[tuple[Value, ...]] = []
    for prefix, run, fit in _fits(study):
        rows += _observations(study.words(run), fit, prefix)
    if not rows:
        return None
    header = (Text("Series"), Text("Time"), Text("Observed"), Text("Fitted"), Text("Residual"))
    return Table(study.say(Text("Observations")), tuple(map(study.say, header)), tuple(rows))


def _fits(study: ReportedStudy) -> list[tuple[str, Outcome, Fit]]:
    """Each with what its rows start with: the name of its run, if there are several."""
    fits = [(run, run.fit) for run in study.runs if run.fit]
    return [(f"{study.run_name(run)}: " if len(fits) > 1 else "", run, fit) for run, fit in fits]


def _error(words: Formatter, name: str) -> Value:
    if not words.has_standard_error(name):
        return Value(words.standard_error(name))
    error = rounded(words.run.standard_errors[name], STORED_ERROR_DIGITS)
    return Value(words.standard_error(name), error, words.is_share(name))


def _observations(words: Formatter, fit: Fit, prefix: str) -> Iterator[tuple[Value, ...]]:
    for observed, predicted in zip(observed_in_run(words.run.model, words.run.settings), fit.predicted, strict=True):
        series = Value(prefix + observed.series)
        points = zip(observed.times.tolist(), observed.values.tolist(), predicted.tolist(), strict=True)
        for time, seen, fitted in points:
            yield series, words.cell("t", time), Value(number=seen), Value(number=fitted), Value(number=seen - fitted)

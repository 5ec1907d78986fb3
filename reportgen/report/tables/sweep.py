"""The table of every run, for a sheet: a column for each swept key, result and statistic."""

from __future__ import annotations

import math
from collections.abc import Iterator

from reportgen.analysis.core.outcome import Outcome
from reportgen.report.document.table import BLANK, Table, Value
from reportgen.report.formatter import Formatter
from reportgen.report.prose.failed_runs import why_it_failed
from reportgen.report.quantities import value_of
from reportgen.report.statistics import TITLES, Statistic, statistics_of
from reportgen.report.study import FINALS_IN_FULL, ReportedStudy
from reportgen.report.units import Special
from reportgen.text import Text

Column = tuple[str, Statistic | None]


def sweep_table(study: ReportedStudy) -> Table:
    keys = list(dict.fromkeys(key for run in study.solved.every_run for key in run.swept))
    columns = list(_columns(study))
    labels = [study.say(Text("Scenario")), *keys] if study.has_scenarios else keys
    header = (*labels, *(_heading(study, *column) for column in columns))
    rows = tuple(_row(study, run, keys, columns) for run in study.solved.every_run)
    if study.solved.failed_runs:
        header += (study.say(Text("Why it could not be solved")),)
    return Table(study.say(Text("Every run")), header, rows, labels=len(labels))


def _columns(study: ReportedStudy) -> Iterator[Column]:
    are_single_paths = all(run.settings.replicates == 1 and run.samples for run in study.runs)
    with_statistics = [] if are_single_paths else [run for run in study.runs if run.is_uncertain or run.standard_errors]
    for name in [*study.results, *study.finals[:FINALS_IN_FULL], *study.member_results]:
        yield name, None
        telling = {statistic for run in with_statistics for statistic in _telling_statistics(run, name)}
        yield from ((name, statistic) for statistic in Statistic if statistic in telling)


def _telling_statistics(run: Outcome, name: str) -> Iterator[Statistic]:
    """That every outcome has an answer is no news."""
    if name in run.model.listed:
        for statistic, value in statistics_of(run, name).items():
            if statistic is not Statistic.ANSWERED or value < 1:
                yield statistic


def _heading(study: ReportedStudy, name: str, statistic: Statistic | None) -> str:
    heading = study.words_for(name).heading(name)
    return f"{heading}, {study.say(TITLES[statistic])}" if statistic else heading


def _row(study: ReportedStudy, run: Outcome, keys: list[str], columns: list[Column]) -> tuple[Value, ...]:
    words = study.words(run)
    row = [Value(study.scenario_name(run.scenario))] if study.has_scenarios else []
    for key in keys:
        item = run.swept.get(key, "")
        row.append(Value(item) if isinstance(item, str) else words.cell(key, item))
    if run.failure:
        return (*row, *(BLANK for _ in columns), Value(why_it_failed(study, run)))
    row += (_cell(words, *column) for column in columns)
    if study.solved.failed_runs:
        row.append(BLANK)
    return tuple(row)


def _cell(words: Formatter, name: str, statistic: Statistic | None) -> Value:
    value = statistics_of(words.run, name).get(statistic) if statistic else value_of(words.run, name)
    if value is None:
        return BLANK
    if statistic is Statistic.ANSWERED:
        return Value(number=value, is_share=True)
    if math.isfinite(value):
        if statistic in (Statistic.SD, Statistic.STANDARD_ERROR):  # Of a date too, this is a plain number.
            return Value(number=value, is_share=words.is_share(name))
        if not isinstance(words.unit(name), Special):
            return Value(number=value)  # A sheet needs no text, and a long sweep has very many cells.
    return words.cell(name, value)

"""A study's numbers for programs: for JSON, for CSV and for the Python API."""

from __future__ import annotations

from collections.abc import Container

import numpy as np

from reportgen.analysis.core.forecast import Forecast
from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.study import SolvedStudy
from reportgen.formula.functions import Array
from reportgen.language import ENGLISH
from reportgen.model.model import Kind
from reportgen.model.settings import Calendar
from reportgen.report.document.data import (
    Columns,
    FlatRun,
    FlatTables,
    ForecastData,
    FutureObservations,
    Probabilities,
    Row,
    RunData,
    SteadyState,
    StudyData,
)
from reportgen.report.prose.failed_runs import why_it_failed
from reportgen.report.prose.headline import headline
from reportgen.report.prose.remarks import notes_of, on_equilibria_left_out, warnings_of
from reportgen.report.statistics import Statistic, columns_with_bands, listed_statistics
from reportgen.report.study import SCENARIO, ReportedStudy
from reportgen.solvers.time_grids import time_decimals

MOST_RUNS_WITH_EQUILIBRIA = 200  # Each is solved again and searched, which costs far more than its part of a sweep.


def values_of(run: Outcome) -> dict[str, float]:
    return {name: run.values[name] for name in run.model.shown(Kind.CONSTANT, Kind.RESULT)}


def study_data(solved: SolvedStudy) -> StudyData:
    """Always in English, so that a program can rely on it."""
    study = ReportedStudy(solved, ENGLISH)
    searched = range(min(len(study.runs), MOST_RUNS_WITH_EQUILIBRIA))
    notes = notes_of(study, searched)
    if left_out := on_equilibria_left_out(study, searched):
        notes.append(study.say(left_out))
    steady_states = {id(study.runs[index]): _steady_states(study, index) for index in searched}
    runs = (_run_data(study, run, steady_states.get(id(run))) for run in solved.every_run)
    data = StudyData(study.plan.title, tuple(warnings_of(study)), tuple(notes), tuple(runs), _answer(study))
    if study.diagram_rows:
        from reportgen.report.bifurcations import with_diagrams

        return with_diagrams(study, data)
    return data


def _answer(study: ReportedStudy) -> tuple[str, ...]:
    if not study.has_forecasts:
        return headline(study).sentences
    from reportgen.report.outlook.headline import headline as outlook_headline
    from reportgen.report.outlook.study import Outlooks

    return outlook_headline(Outlooks(study), with_record=False).sentences


def _steady_states(study: ReportedStudy, index: int) -> tuple[SteadyState, ...]:
    return tuple(
        SteadyState(each.state, each.stability.value, each.period, each.eigenvalues)
        for each in study.solved.equilibria(index).listed
    )


def _run_data(study: ReportedStudy, run: Outcome, equilibria: tuple[SteadyState, ...] | None) -> RunData:
    distribution = None
    if run.distribution:
        distribution = {name: Probabilities(each.values, each.shares) for name, each in run.distribution.at_end.items()}
    return RunData(
        scenario=run.scenario,
        swept=run.swept,
        method=run.model.method.name,
        values=values_of(run),
        spread={name: _by_spelling(statistics) for name, statistics in listed_statistics(run).items()},
        equilibria=equilibria,
        distribution=distribution,
        table=_flat_table(run),
        forecast=_forecast_data(run.forecast, run.model.calendar) if run.forecast else None,
        failure=why_it_failed(study, run) if run.failure else None,
    )


def _forecast_data(forecast: Forecast, calendar: Calendar) -> ForecastData:
    series = {}
    for name, each in forecast.series.items():
        dates = [calendar.moment_of(time) for time in each.times.tolist()] if calendar.start else None
        series[name] = FutureObservations(each.times, dates, each.quantiles._asdict())
    return ForecastData(calendar.moment_of(forecast.as_of) or forecast.as_of, series)


def _by_spelling(statistics: dict[Statistic, float]) -> dict[str, float]:
    return {statistic.value: value for statistic, value in statistics.items()}


def flat_tables(solved: SolvedStudy) -> FlatTables:
    scenario = _scenario_heading(solved)
    runs = []
    for run in solved.every_run:
        columns = _with_forecast(run, run.forecast) if run.forecast else table_columns(run)
        keys: Row = {scenario: run.scenario, **run.swept}
        runs.append(FlatRun({_free(key, columns): value for key, value in keys.items()}, columns))
    return FlatTables(tuple(summary_rows(solved)), tuple(runs))


def _with_forecast(run: Outcome, forecast: Forecast) -> Columns:
    """The table, and the quantiles of each future observation. One between two rows gets a row of its own."""
    decimals = time_decimals(run.settings.start, run.settings.end)
    timed = [(name, run.table["t"], values) for name, values in _flat_table(run).items()]
    for name, each in forecast.series.items():
        timed += [
            (f"{name}.forecast.{level}", each.times, values) for level, values in each.quantiles._asdict().items()
        ]
    times = np.unique(np.concatenate([own_times.round(decimals) for _, own_times, _ in timed]))
    columns = _time_columns(run, times)
    for heading, own_times, values in timed:
        if heading != "t":
            columns[heading] = column = np.full(len(times), np.nan)
            column[np.searchsorted(times, own_times.round(decimals))] = values
    return columns


def summary_rows(solved: SolvedStudy) -> list[Row]:
    scenario = _scenario_heading(solved)
    rows = []
    for run in solved.every_run:
        row: Row = {scenario: run.scenario, **run.swept, **values_of(run)}
        for name, statistics in listed_statistics(run).items():
            row |= {_heading(name, statistic): value for statistic, value in statistics.items()}
        rows.append(row)
    return rows


def table_columns(run: Outcome) -> Columns:
    columns = _time_columns(run, run.table["t"])
    columns.update(_flat_table(run))
    return columns


def _time_columns(run: Outcome, times: Array) -> Columns:
    """With dates beside the times, where the run has them."""
    calendar = run.model.calendar
    columns: Columns = {"t": times}
    if calendar.start:
        columns[_free("date", run.table)] = [calendar.moment_of(time) for time in times.tolist()]
    return columns


def _flat_table(run: Outcome) -> dict[str, Array]:
    return {_heading(column.name, column.statistic): column.values for column in columns_with_bands(run)}


def _heading(name: str, statistic: Statistic | None) -> str:
    return f"{name}.{statistic}" if statistic else name


def _scenario_heading(solved: SolvedStudy) -> str:
    return _free(SCENARIO, {name for scenario in solved.plan.scenarios for name in scenario.entries})


def _free(heading: str, taken: Container[str]) -> str:
    """Our own columns give way to the user's names."""
    return f"({heading})" if heading in taken else heading

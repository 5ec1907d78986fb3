"""What is on a run's own sheet."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from reportgen.formula.functions import Array
from reportgen.live.grid import Role
from reportgen.live.sheet import LiveSheet, RunSheet
from reportgen.model.model import Kind
from reportgen.report.charts.requests import charts_of_run
from reportgen.report.document.workbook import (
    Amount,
    LiveRun,
    Notation,
    RunContent,
    TableColumn,
    ValuesRun,
    excel_calendar,
)
from reportgen.report.formatter import Formatter, with_aside
from reportgen.report.members import members_last
from reportgen.report.quantities import has_many_outcomes
from reportgen.report.statistics import TITLES, Statistic, columns_with_bands
from reportgen.report.study import FINALS_IN_BRIEF, ReportedStudy
from reportgen.report.workbook.amounts import amount_of
from reportgen.report.workbook.tabs import tab_name


def run_content(study: ReportedStudy, sheet: RunSheet, *, with_charts: bool) -> ValuesRun | LiveRun:
    run, live = study.runs[sheet.index], sheet.live
    words = study.words(run)
    results = dict.fromkeys([*study.results, *study.finals[:FINALS_IN_BRIEF]])
    times, *columns = _live_columns(words, live) if live else _value_columns(words)
    if run.model.groups.kinds:
        order = {name: place for place, name in enumerate(members_last(run.model, run.table))}
        columns.sort(key=lambda column: order[column.name])
        columns = [replace(column, is_of_a_member=column.name in run.model.groups.members) for column in columns]
    common = RunContent(
        index=sheet.index,
        name=study.run_name(run),
        tab=tab_name(study, run),
        results=tuple(amount for name in results if (amount := amount_of(words, name))),
        member_results=tuple(amount for name in study.member_results if (amount := amount_of(words, name))),
        charts=tuple(charts_of_run(study, sheet.index)) if with_charts else (),
        times=times,
        columns=tuple(columns),
        dates=excel_calendar(run.model.calendar, run.settings.start),
    )
    if live is None:
        return ValuesRun(**vars(common), constants=tuple(_constants(words)), why_not_live=sheet.why_not)
    return LiveRun(
        **vars(common),
        live=live,
        constants=_live_constants(words, live),
        peak_times=run.model.peak_times,
        table_rows=len(run.table["t"]),
    )


def constants_in(live: LiveSheet) -> list[str]:
    return [name for name, single in live.grid.singles.items() if single.role is Role.CONSTANT]


def _constants(words: Formatter) -> Iterator[Amount]:
    for name in words.run.model.shown(Kind.CONSTANT):
        if amount := amount_of(words, name):
            yield replace(amount, label=words.heading(name))


def _live_constants(words: Formatter, live: LiveSheet) -> dict[str, str]:
    """Formulas read a date as a time, so that is how it is shown."""
    order = {name: position for position, name in enumerate(words.run.model.listed)}
    members = words.run.model.groups.members
    names = sorted(constants_in(live), key=lambda name: (name in members, order.get(name, len(order))))
    return {name: with_aside(words.heading(name), "t" if words.is_date(name) else "") for name in names}


def _live_columns(words: Formatter, live: LiveSheet) -> Iterator[TableColumn]:
    for name, column in live.columns.items():
        yield _column(words, name, None, live.grid.column_of(column).values)


def _value_columns(words: Formatter) -> Iterator[TableColumn]:
    """One path has a band only in name."""
    for name, statistic, values in columns_with_bands(words.run):
        if statistic is None or has_many_outcomes(words.run):
            yield _column(words, name, statistic, values)


def _column(words: Formatter, name: str, statistic: Statistic | None, values: Array) -> TableColumn:
    if name == "t":
        return TableColumn(name, with_aside(name, words.unit_text("dt")), values, Notation())
    if statistic:
        heading = f"{name}\n{words.say(TITLES[statistic])}"
    elif words.has_label(name):
        heading = f"{name}\n{words.heading(name)}"
    else:
        heading = words.heading(name)
    return TableColumn(name, heading, values, Notation(words.is_share(name), is_sampled=words.run.is_uncertain))

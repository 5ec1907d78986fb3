"""The sections of a forecast's report, in order: the answer, its pictures, its record, and last its working."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reportgen.report.charts.requests import requested_charts
from reportgen.report.diagram.section import flow_diagram
from reportgen.report.document.sections import (
    About,
    Charts,
    Notes,
    Report,
    Section,
    Tabulation,
    Warnings,
    Working,
)
from reportgen.report.document.table import Table
from reportgen.report.outlook import charts, record, remarks, tables, working
from reportgen.report.outlook.headline import headline
from reportgen.report.outlook.results import are_asked_for, results_table
from reportgen.report.outlook.series import Outlook
from reportgen.report.outlook.study import Outlooks
from reportgen.report.prose.equations import equations
from reportgen.report.tables.events import events_table
from reportgen.report.tables.inputs import input_tables
from reportgen.text import Text

MOST_LARGE_CHARTS, MOST_SMALL_CHARTS = 2, 24  # Of one series.

_CANNOT_FORESEE = Text(
    "A forecast carries forward what the data show so far. It cannot foresee a new variant, new measures, or a change "
    "in how the figures are reported."
)
_KEY_TO_SMALL_CHARTS = Text(
    "Dots are the data, and the blue line is the likely course, within its 50% and 90% ranges. A dashed red line is "
    "capacity. Mind the scales, which may differ."
)


def outlook_report(outlooks: Outlooks) -> Report:
    study = outlooks.study
    asked = requested_charts(study, list(charts.other_requests(outlooks)))
    assumptions = dict.fromkeys(study.say(model.assumptions) for model in study.models)
    results, is_asked_for = _tabulation(results_table(outlooks)), are_asked_for(outlooks)
    sections = (
        headline(outlooks, with_record=True),
        Warnings(tuple(remarks.warnings(study))),
        *_ahead(outlooks),
        About(study.say(_CANNOT_FORESEE), ""),
        *_record(outlooks),
        Charts(tuple(asked.charts)) if asked.charts else None,
        results if is_asked_for else None,
        flow_diagram(study),
        Working(),
        About("", study.sentences(*assumptions)),
        None if is_asked_for else results,
        Notes((*remarks.notes(study), *asked.notes, *_on_other_runs(outlooks))),
        _tabulation(events_table(study)),
        _tabulation(working.data_table(outlooks)),
        _tabulation(working.beliefs_table(outlooks)),
        *map(Tabulation, input_tables(study)),
        equations(study),
        working.method_facts(outlooks),
    )
    question = study.say(study.plan.description)
    return Report(study.say, study.title, tuple(section for section in sections if section), question)


def _ahead(outlooks: Outlooks) -> Iterator[Section]:
    for series in outlooks.series:
        ranked = outlooks.ranked(series)
        if outlooks.has_many_runs:
            yield Tabulation(tables.comparison_table(outlooks, series))
        else:
            yield tables.large_figures(outlooks, ranked[0])
        are_small, shown = len(ranked) > MOST_LARGE_CHARTS, ranked[:MOST_SMALL_CHARTS]
        left_out = Text("The first {shown} of {count} are drawn.", shown=len(shown), count=len(ranked))
        key = _key_to_small_charts(outlooks, shown) if are_small else ()
        caption = outlooks.study.sentences(*key, left_out if len(shown) < len(ranked) else None)
        yield Charts(tuple(charts.outlook_chart(outlooks, each, is_small=are_small) for each in shown), caption)


def _key_to_small_charts(outlooks: Outlooks, shown: Sequence[Outlook]) -> Iterator[Text]:
    """They have no legend."""
    yield _KEY_TO_SMALL_CHARTS
    what_ifs = (each for each in shown if charts.is_drawn_with_first(outlooks, each))
    if names := tuple(dict.fromkeys(outlooks.run_name(outlooks.first_of(each)) for each in what_ifs)):
        compared = tuple(Text("“{name}”", name=name) for name in names)
        yield Text("A dashed black line is the likely course to compare with: {names}.", names=compared)


def _record(outlooks: Outlooks) -> Iterator[Section]:
    yield from map(Tabulation, record.record_tables(outlooks))
    if not outlooks.has_many_places:
        firsts = (outlooks.firsts(series)[0] for series in outlooks.series)
        if drawn := [charts.record_chart(each, score) for each in firsts if (score := record.score_of(outlooks, each))]:
            yield Charts(tuple(drawn))


def _on_other_runs(outlooks: Outlooks) -> Iterator[str]:
    study = outlooks.study
    if names := tuple(dict.fromkeys(study.scenario_name(run.scenario) for run in study.runs if not run.forecast)):
        yield study.say(Text("These are not forecasts, and are only among the results: {names}.", names=names))


def _tabulation(table: Table | None) -> Tabulation | None:
    return Tabulation(table) if table else None

"""A study to its report: which sections there are, and in what order."""

from __future__ import annotations

from reportgen.report.charts.charted import charted_series
from reportgen.report.charts.heat_maps import heat_maps
from reportgen.report.charts.requests import study_charts
from reportgen.report.convergence import finest_orders
from reportgen.report.diagram.section import flow_diagram
from reportgen.report.document.sections import About, Charts, Fact, Notes, Report, Tabulation, Warnings, Working
from reportgen.report.document.table import Table
from reportgen.report.outlook.sections import outlook_report
from reportgen.report.outlook.study import Outlooks
from reportgen.report.prose.equations import equations
from reportgen.report.prose.figures import figures
from reportgen.report.prose.headline import headline
from reportgen.report.prose.method import method_facts
from reportgen.report.prose.remarks import notes_for_a_reader, notes_on_equilibria, warnings_of
from reportgen.report.study import ReportedStudy
from reportgen.report.tables.by_group import tables_by_group
from reportgen.report.tables.convergence import convergence_table
from reportgen.report.tables.equilibria import equilibria_in_words, runs_with_equilibria
from reportgen.report.tables.events import events_table
from reportgen.report.tables.fit import estimates_table
from reportgen.report.tables.grids import grids, grids_tell_all
from reportgen.report.tables.inputs import input_tables, settings_of_the_working
from reportgen.report.tables.over_time import over_time_table
from reportgen.report.tables.results import results_section
from reportgen.text import Text


def compose(study: ReportedStudy) -> Report:
    if study.has_forecasts:
        return outlook_report(Outlooks(study))
    drawn = study_charts(study)
    maps = heat_maps(study)
    large_figures = figures(study)
    notes = [*notes_for_a_reader(study), *drawn.notes, *maps.notes]
    equilibria, eigenvalues = equilibria_in_words(study)
    errors_of_steps, compares_steps = _tabulation(convergence_table(study)), bool(finest_orders(study))
    sections = (
        headline(study),
        large_figures,
        Warnings(tuple(warnings_of(study))),
        Charts(tuple(drawn.charts)),
        maps.section,
        Notes(tuple(notes)),
        grids(study),
        None if grids_tell_all(study) else results_section(study, large_figures),
        *map(Tabulation, _bifurcation_tables(study)),
        *map(Tabulation, tables_by_group(study)),
        _tabulation(events_table(study)),
        errors_of_steps if compares_steps else None,
        _tabulation(estimates_table(study)),
        _tabulation(equilibria),
        _tabulation(over_time_table(study, charted_series(study))),
        flow_diagram(study),
        *map(Tabulation, input_tables(study)),
        _about(study),
        Working(),
        equations(study),
        _tabulation(eigenvalues),
        None if compares_steps else errors_of_steps,
        method_facts(study, [*settings_of_the_working(study), *([] if eigenvalues else _why_no_equilibria(study))]),
    )
    question = study.say(study.plan.description)
    return Report(study.say, study.title, tuple(section for section in sections if section), question)


def _why_no_equilibria(study: ReportedStudy) -> list[Fact]:
    notes = notes_on_equilibria(study, runs_with_equilibria(study))
    return [Fact(study.say(Text("Equilibria")), study.sentences(*notes))] if notes else []


def _about(study: ReportedStudy) -> About:
    assumptions = dict.fromkeys(study.say(model.assumptions) for model in study.models)
    return About("", study.sentences(*assumptions))


def _bifurcation_tables(study: ReportedStudy) -> list[Table]:
    if not study.diagram_rows:
        return []
    from reportgen.report.bifurcations import bifurcation_tables

    return list(bifurcation_tables(study, in_columns=False))


def _tabulation(table: Table | None) -> Tabulation | None:
    return Tabulation(table) if table else None

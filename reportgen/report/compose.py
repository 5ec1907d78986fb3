"""A solved study to its report."""

from __future__ import annotations

from reportgen.report.charts.requests import study_charts
from reportgen.report.convergence import convergence_table
from reportgen.report.document.sections import Report
from reportgen.report.formatter import Voice
from reportgen.report.prose import headline, method
from reportgen.report.prose.remarks import notes_of, warnings_of
from reportgen.report.tables import results as tables
from reportgen.report.tables.equilibria import equilibria_tables

MOST_RUNS_WITH_EQUILIBRIA = 12


def compose(voice: Voice) -> Report:
    plan = voice.study.plan
    steady = tables.spaced(len(voice.runs), MOST_RUNS_WITH_EQUILIBRIA)
    if all(run.model.calendar.start for run in voice.runs):
        # With real dates the reader is planning a season, and that every epidemic ends is no news.
        steady = [place for place in steady if any(e.stability != "neutral" for e in voice.study.equilibria(place)[0])]
    charts, undrawn = study_charts(voice)
    figures, caption = headline.figures(voice)
    return Report(
        language=voice.say,
        title=plan.title,
        description=plan.description,
        headline=tuple(headline.sentences(voice)),
        figures=tuple(figures),
        figures_caption=caption,
        assumptions=" ".join(dict.fromkeys(filter(None, (voice.say(model.assumptions) for model in voice.models)))),
        warnings=tuple(warnings_of(voice)),
        notes=(*notes_of(voice, steady), *undrawn),
        charts=tuple(charts),
        results=tables.results_table(voice),
        convergence=convergence_table(voice),
        fit=tuple(tables.fit_tables(voice)),
        influence=tables.influence_table(voice),
        equilibria=equilibria_tables(voice, steady),
        inputs=tables.inputs_table(voice),
        equations=tuple(method.equations(voice)),
        method=tuple(method.method_facts(voice)),
    )

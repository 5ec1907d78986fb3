"""The table of results: a column a run if they are few, else a row a run. Scenarios are compared with the first."""

from __future__ import annotations

from collections.abc import Iterator

from reportgen.analysis.core.outcome import Outcome
from reportgen.report.differences import difference
from reportgen.report.document.sections import Figures, Tabulation
from reportgen.report.document.table import DASH, Table, Value
from reportgen.report.formatter import joined
from reportgen.report.prose.failed_runs import with_failed_runs
from reportgen.report.prose.figures import MOST_FIGURES, about_ranges
from reportgen.report.quantities import value_of
from reportgen.report.study import ReportedStudy
from reportgen.report.tables.settings import OF_THE_WORKING
from reportgen.text import Text

MOST_RUNS_AS_COLUMNS = 4  # So that the table fits a phone.
MOST_RUNS = 20
MOST_RESULTS_OF_A_SWEEP = 8


def results_section(study: ReportedStudy, figures: Figures) -> Tabulation | None:
    table = _results_table(study)
    if table is None:
        return None
    drawn = {figure.value for figure in figures.figures}
    adds_nothing = len(table.rows) <= len(figures.figures) and all(row[1].text in drawn for row in table.rows)
    repeats = len(table.header) == 2 and adds_nothing and not figures.caption
    return Tabulation(table, repeats_figures=repeats)


def _results_table(study: ReportedStudy) -> Table | None:
    say = study.say
    worth_showing = _worth_showing(study)
    is_one_fit = len(study.runs) == 1 and study.runs[0].fit  # Its table of estimates has the results.
    if not worth_showing or is_one_fit:
        return None
    names = worth_showing[:MOST_RESULTS_OF_A_SWEEP] if study.is_long_sweep else worth_showing
    runs = [study.runs[index] for index in study.telling(range(len(study.runs)), MOST_RUNS, fills=True)]

    runs = with_failed_runs(study, runs)

    headings = [study.words_for(name).heading(name) for name in names]
    titles = [study.run_name(run) for run in runs] if len(runs) > 1 else [say(Text("Value"))]
    rows, labels = [], 1
    if len(runs) <= min(MOST_RUNS_AS_COLUMNS, len(names)):
        header = (say(Text("Result")), *titles)
        for heading, name in zip(headings, names, strict=True):
            rows.append((Value(heading), *(_cell(study, run, name) for run in runs)))
    else:
        headings_of_runs, names_of_runs = _stub(study, runs, room=1 + MOST_RUNS_AS_COLUMNS - len(names))
        header, labels = (*headings_of_runs, *headings), len(headings_of_runs)
        for parts, run in zip(names_of_runs, runs, strict=True):
            rows.append((*map(Value, parts), *(_cell(study, run, name) for name in names)))
    note = study.sentences(*_notes(study, runs, names, len(worth_showing)))
    return Table(
        say(Text("Scenarios compared") if study.has_scenarios else Text("Results")), header, tuple(rows), labels, note
    )


def _stub(study: ReportedStudy, runs: list[Outcome], room: int) -> tuple[list[str], list[list[str]]]:
    """The headings and cells of the columns that name the runs: one for each swept key, if there is `room`."""
    first, say = runs[0], study.say
    if study.has_scenarios or not 1 <= len(first.swept) <= max(1, room):
        heading = Text("Run") if any(run.swept for run in runs) else Text("Scenario")
        return [say(heading)], [[study.run_name(run)] for run in runs]
    headings = [say(OF_THE_WORKING.get(key) or study.key_in_words(first, key)) for key in first.swept]
    return headings, [[study.swept_value(run, key) for key in first.swept] for run in runs]


def _notes(study: ReportedStudy, runs: list[Outcome], names: list[str], result_count: int) -> Iterator[Text]:
    """`runs` and `names` are those that are shown."""
    if any(study.words(run).spread(name) and name in run.spread for run in runs for name in names):
        yield Text("{sentence}.", sentence=about_ranges(runs[0]))
    if any(difference(study, run, name) for run in runs for name in names):
        yield Text("Changes are measured from “{first}”.", first=study.run_name(study.runs[0]))
    if len(runs) < (count := len(study.solved.every_run)):
        yield Text("{shown} of the {count} runs are shown. The workbook has them all.", shown=len(runs), count=count)
    if len(names) < result_count:
        yield Text(
            "{shown} of the {count} results are shown. The workbook has them all.", shown=len(names), count=result_count
        )


def _worth_showing(study: ReportedStudy) -> list[str]:
    """With many runs, what is the same in all of them is left to the large figures."""
    names = study.shown_results
    if len(study.runs) <= MOST_RUNS_AS_COLUMNS:
        return names
    same = [name for name in names[:MOST_FIGURES] if not study.differs_by_run(name)]
    return [name for name in names if name not in same]


def _cell(study: ReportedStudy, run: Outcome, name: str) -> Value:
    if run.failure:
        return Value(study.say(Text("not solved")))
    value = value_of(run, name)
    if value is None:
        return Value(DASH)
    words = study.words(run)
    details = words.spread(name), words.mean_if_any(name), difference(study, run, name)
    return words.cell(name, value, joined("\n", *details))

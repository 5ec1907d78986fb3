"""What is said of the runs of a sweep that could not be solved."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from reportgen.analysis.core.outcome import Outcome
from reportgen.errors import listed, without_folders
from reportgen.report.document.sections import Headline
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

MOST_TOLD_IN_FULL = 4
MOST_NAMED = 12  # Of the others.


def failure_warnings(study: ReportedStudy) -> Iterator[str]:
    failed = study.solved.failed_runs
    for run in failed[:MOST_TOLD_IN_FULL]:
        assert run.failure
        text = Text(
            "The run with {run} could not be solved, and has no figures. {why} {hint}",
            run=study.run_name(run),
            why=why_it_failed(study, run),
            hint=run.failure.hint,
        )
        yield study.say(text)
    if others := failed[MOST_TOLD_IN_FULL:]:
        names = [study.run_name(run) for run in others[: MOST_NAMED + 1]]
        text = Text(
            "Other runs that could not be solved ({count}): {runs}. The workbook's sheet '{sheet}' says why for each.",
            count=len(others),
            runs=listed(names, MOST_NAMED, " | "),
            sheet=Text("Sweep"),
        )
        yield study.say(text)


def with_failed_runs(study: ReportedStudy, runs: list[Outcome]) -> list[Outcome]:
    """For a table of these runs: those that the warnings tell of in full stand in their places among them."""
    shown = {id(run) for run in (*runs, *study.solved.failed_runs[:MOST_TOLD_IN_FULL])}
    return [run for run in study.solved.every_run if id(run) in shown]


def why_it_failed(study: ReportedStudy, run: Outcome) -> str:
    """The cell and the cause, which gives the time."""
    assert run.failure
    where = run.failure.where
    return (
        f"{without_folders(where) if isinstance(where, str) else where.shown_address}: {study.say(run.failure.cause)}"
    )


def with_failures_told(study: ReportedStudy, headline: Headline) -> Headline:
    """Its figures would otherwise seem to be those of every run."""
    if not study.solved.failed_runs:
        return headline
    told = study.say(_in_brief(study))
    formulas = headline.formulas and replace(headline.formulas, is_whole_headline=False)
    return replace(headline, sentences=(*headline.sentences, told), formulas=formulas)


def _in_brief(study: ReportedStudy) -> Text:
    failed, count = study.solved.failed_runs, len(study.solved.every_run)
    if len(study.runs) == 1:
        return Text("Only the run with {run} could be solved.", run=study.run_name(study.runs[0]))
    if len(failed) == 1:
        return Text("The run with {run} could not be solved, and is left out.", run=study.run_name(failed[0]))
    return Text("{failed} of the {count} runs could not be solved, and are left out.", failed=len(failed), count=count)

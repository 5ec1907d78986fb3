"""A study's warnings and notes, each told once."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from reportgen.analysis.core.remarks import Remark
from reportgen.report.answer.saying import own_answer
from reportgen.report.prose.failed_runs import failure_warnings
from reportgen.report.prose.labelled import labelled
from reportgen.report.study import ReportedStudy
from reportgen.scenario.groups.repeats import texts_once
from reportgen.text import Text

MOST_RUNS_NAMED = 3  # Of more, the first is named and the rest are counted.


def warnings_of(study: ReportedStudy) -> list[str]:
    on_the_file = [study.say(warning) for warning in (*study.plan.warnings, *own_answer(study).warnings)]
    return [
        *failure_warnings(study),
        *on_the_file,
        *told_once(study, _of_runs(study, are_warnings=True), len(study.runs)),
    ]


def notes_of(study: ReportedStudy, with_equilibria: Sequence[int] = ()) -> list[str]:
    """For a program, which knows quantities by their keys. Steady states are given for `with_equilibria`."""
    on_runs = told_once(study, _of_runs(study, are_warnings=False), len(study.runs))
    on_equilibria = told_once(study, _of_equilibria(study, with_equilibria), len(with_equilibria))
    return list(dict.fromkeys([*on_runs, *on_equilibria]))


def notes_for_a_reader(study: ReportedStudy, *, unasked: bool = False) -> list[str]:
    """On what the page shows; or else on the `unasked` quantities, which only the workbook has."""
    remarks = _of_runs(study, are_warnings=False)
    chosen = ((index, remark) for index, remark in remarks if (remark.subject in study.unasked) == unasked)
    return told_with_labels(study, chosen, len(study.runs))


def notes_on_equilibria(study: ReportedStudy, with_equilibria: Sequence[int]) -> list[str]:
    """But for those that the runs' own notes have told."""
    told = {remark.topic for run in study.runs for remark in run.remarks}
    remarks = (each for each in _of_equilibria(study, with_equilibria) if each[1].topic not in told)
    return told_with_labels(study, remarks, len(with_equilibria))


def told_with_labels(study: ReportedStudy, remarks: Iterator[tuple[int, Remark]], run_count: int) -> list[str]:
    def reworded() -> Iterator[tuple[int, Remark]]:
        for index, remark in remarks:
            if text := labelled(study.words(study.runs[index]), remark):
                yield index, replace(remark, text=text)

    return list(dict.fromkeys(told_once(study, reworded(), run_count, names_lead=True)))


def on_equilibria_left_out(study: ReportedStudy, with_equilibria: Sequence[int]) -> Text | None:
    shown, count = len(with_equilibria), len(study.runs)
    if shown == count:
        return None
    return Text("Steady states are listed for {shown} of the {count} runs.", shown=shown, count=count)


def _of_runs(study: ReportedStudy, *, are_warnings: bool) -> Iterator[tuple[int, Remark]]:
    for index, run in enumerate(study.runs):
        remarks = [remark for remark in run.remarks if remark.is_warning == are_warnings]
        if run.model.groups.kinds:
            told = texts_once(remark.text for remark in remarks)
            remarks = [replace(remark, text=told[remark.text]) for remark in remarks if remark.text in told]
        for remark in remarks:
            yield index, remark


def _of_equilibria(study: ReportedStudy, indices: Sequence[int]) -> Iterator[tuple[int, Remark]]:
    for index in indices:
        if study.lists_equilibria(study.runs[index]):
            yield from ((index, remark) for remark in study.solved.equilibria(index).remarks)


def told_once(
    study: ReportedStudy, remarks: Iterator[tuple[int, Remark]], run_count: int, *, names_lead: bool = False
) -> list[str]:
    """Each remark comes with the index of its run, of the `run_count` that could have made one.

    The names of runs lead a note, but follow a warning, which begins with its cell.
    """
    topics: dict[tuple[str, str], dict[int, Text]] = {}
    for index, remark in remarks:
        topics.setdefault(remark.topic, {}).setdefault(index, remark.text)
    return [sentence for by_run in topics.values() for sentence in _on_one_topic(study, by_run, run_count, names_lead)]


def _on_one_topic(study: ReportedStudy, by_run: Mapping[int, Text], run_count: int, names_lead: bool) -> Iterator[str]:
    first, first_text = next(iter(by_run.items()))
    if len(by_run) == run_count and len(set(by_run.values())) == 1:
        yield study.say(first_text)
    elif len(by_run) <= MOST_RUNS_NAMED:
        for text in dict.fromkeys(by_run.values()):
            names = study.name_of_runs([index for index in by_run if by_run[index] == text])
            yield f"{names}: {study.say(text)}" if names_lead else f"{study.say(text)} ({names})"
    else:
        name, others = study.run_name(study.runs[first]), len(by_run) - 1
        yield study.say(Text("{remark} ({run}, and {count} more runs)", remark=first_text, run=name, count=others))

"""A headline that the file's `answer:` rows write."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from reportgen.report.answer.saying import own_answer
from reportgen.report.document.sections import Headline
from reportgen.report.formatter import with_aside
from reportgen.report.study import ReportedStudy


def authored_headline(study: ReportedStudy, after: Headline | None = None) -> Headline | None:
    """None if no row has anything to say. A forecast's own headline comes `after` it, cautions and all."""
    answer = own_answer(study)
    if not answer.sentences:
        return None
    others = after.sentences if after else tuple(_caveat(study, answer.runs_read))
    formulas = replace(answer.formulas, is_whole_headline=not others)
    return Headline((*answer.sentences, *others), after.cautions if after else (), formulas)


def _caveat(study: ReportedStudy, runs_read: Sequence[int]) -> Iterator[str]:
    """The first remark without which the answer would mislead. That of one run among many is left to the notes."""
    if len(runs_read) > 1 and study.is_long_sweep:
        return
    for run in (study.runs[index] for index in runs_read):
        for remark in run.remarks:
            if remark.belongs_in_headline:
                yield with_aside(study.say(remark.text), study.run_name(run) if len(study.runs) > 1 else "")
                return

"""A headline that `answer:` rows write: the file's own, or its model's."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from reportgen.formula.functions import SEARCHES
from reportgen.model.model import Kind, Model
from reportgen.report.answer.saying import Answer, answer_of, own_answer
from reportgen.report.document.sections import Headline
from reportgen.report.formatter import with_aside
from reportgen.report.prose.labelled import with_labels
from reportgen.report.study import ReportedStudy
from reportgen.text import Text


def authored_headline(study: ReportedStudy, after: Headline | None = None) -> Headline | None:
    """None if no row has anything to say. A forecast's own headline comes `after` it, cautions and all."""
    answer = own_answer(study)
    if not answer.sentences:
        return None
    others = after.sentences if after else tuple(_caveat(study, answer.runs_read))
    formulas = replace(answer.formulas, is_whole_headline=not others)
    return Headline((*answer.sentences, *others), after.cautions if after else (), formulas)


def answers_of_the_model(study: ReportedStudy) -> list[Answer]:
    """One for each run. None at all unless the model's words suit every run, and are all that the file asks."""
    rows, model = study.plan.model_answers, study.runs[0].model
    if not rows or any(run.model.name != model.name for run in study.runs) or _asks_its_own_question(study):
        return []
    answers = []
    for index, run in enumerate(study.runs):
        answer = answer_of(study, rows, [index])
        is_built_in = isinstance(rows[0].words, Text)
        is_changed = any(_is_the_users(run.model, name, is_built_in=is_built_in) for name in answer.names_read)
        if answer.warnings or not answer.sentences or is_changed:
            return []
        answers.append(answer)
    return answers


def _asks_its_own_question(study: ReportedStudy) -> bool:
    """As it does with a labelled result of its own, a fit, or a search in its first run."""
    lead = study.runs[0].model.quantities.get(study.lead_result or "")
    if lead is None or any(scenario.fitted_from for scenario in study.plan.scenarios):
        return True
    is_sought_elsewhere = not lead.request and any(lead.name in model.requests(SEARCHES) for model in study.models)
    return lead.own and not is_sought_elsewhere


def _is_the_users(model: Model, name: str, *, is_built_in: bool) -> bool:
    """A result with another formula or label may no longer mean what the model's sentence says of it."""
    quantity = model.quantities.get(name)
    if quantity is None or quantity.kind is not Kind.RESULT:
        return False
    return quantity.own or (is_built_in and not isinstance(quantity.description.label, Text))


def _caveat(study: ReportedStudy, runs_read: Sequence[int]) -> Iterator[str]:
    """The first remark without which the answer would mislead. That of one run among many is left to the notes."""
    if len(runs_read) > 1 and study.is_long_sweep:
        return
    for run in (study.runs[index] for index in runs_read):
        for remark in run.remarks:
            if remark.belongs_in_headline:
                caveat = study.say(with_labels(study.words(run), remark.text))
                yield with_aside(caveat, study.run_name(run) if len(study.runs) > 1 else "")
                return

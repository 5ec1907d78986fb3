"""Rows to sentences. What cannot be said truly is left out, with a warning."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from reportgen.errors import quoted
from reportgen.formula.tree import Node, call
from reportgen.report.answer.fields import figure_of
from reportgen.report.answer.resolving import Resolver, extreme
from reportgen.report.answer.run_names import names_of
from reportgen.report.document.answer import AnswerFormulas, Clause, Figure, RunNames
from reportgen.report.quantities import has_many_outcomes
from reportgen.report.study import ReportedStudy
from reportgen.scenario.answers.rows import AnswerRow
from reportgen.scenario.answers.run_choices import narrowed
from reportgen.scenario.answers.terms import NAMING_RUNS, Field, Piece, Question, term_text, unchosen
from reportgen.text import Text

_ENDS_A_SENTENCE = re.compile(r"""[.!?…]["'”’»)]*\s*$""")
_ATTACHED = (",", ";", ":", ".", ")")


@dataclass(frozen=True)
class Answer:
    sentences: tuple[str, ...]
    warnings: tuple[Text, ...]
    runs_read: tuple[int, ...]
    names_read: frozenset[str]
    formulas: AnswerFormulas


@dataclass(frozen=True)
class _Filled:
    clause: Clause
    text: str  # Empty if its test fails.
    doubt: Text | None  # Why it cannot be said.
    is_an_option: bool  # Another row may stand in for it.


_own_answers: WeakKeyDictionary[ReportedStudy, Answer] = WeakKeyDictionary()


def own_answer(study: ReportedStudy) -> Answer:
    """That of the scenario file's rows."""
    if study not in _own_answers:
        _own_answers[study] = answer_of(study, study.plan.answers)
    return _own_answers[study]


def answer_of(study: ReportedStudy, rows: Sequence[AnswerRow], among: Sequence[int] | None = None) -> Answer:
    resolver = Resolver(study, among)
    passages = list(_passages(_filled_rows(rows, resolver)))
    doubts = [each.doubt for passage in passages for each in passage if each.doubt]
    said = [each for passage in passages if not any(each.doubt for each in passage) for each in passage if each.text]
    formulas = AnswerFormulas(tuple(tuple(each.clause for each in passage) for passage in passages), resolver.readings)
    sentences, warnings = tuple(_sentences(said)), tuple(dict.fromkeys(doubts))
    return Answer(sentences, warnings, tuple(resolver.runs_read), frozenset(resolver.names_read), formulas)


def _passages(rows: Iterator[_Filled]) -> Iterator[list[_Filled]]:
    """A sentence of several rows stays together with all its possible endings."""
    passage: list[_Filled] = []
    for row in rows:
        passage.append(row)
        if row.clause.ends_sentence and (len(passage) == 1 or not row.is_an_option):
            yield passage
            passage = []
    if passage:
        yield passage


def _sentences(rows: Sequence[_Filled]) -> Iterator[str]:
    sentence = ""
    for row in rows:
        sentence += row.text if row.clause.is_attached or not sentence else f" {row.text}"
        if row.clause.ends_sentence:
            yield sentence
            sentence = ""
    if sentence:
        yield sentence


def _filled_rows(rows: Sequence[AnswerRow], resolver: Resolver) -> Iterator[_Filled]:
    tests_above: dict[int, list[Node]] = {}  # In each column, since its last row without one.
    has_ended: dict[int, bool] = {}  # Whether its last row ended a sentence.
    for row in rows:
        pieces = row.pieces(resolver.study.say)
        above, test = tests_above.pop(row.column, []), None
        if row.test:
            test = resolver.truth(row.test, row.choice)
            is_alike = has_ended.get(row.column) == _ends_a_sentence(pieces)  # A part is no option to a whole.
            tests_above[row.column] = [*above, test] if is_alike else [test]
        elif row.is_otherwise and above:
            test = call("NOT", extreme("MAX", above))
        has_ended[row.column] = _ends_a_sentence(pieces)
        yield _filled(row, pieces, test, resolver)


def _ends_a_sentence(pieces: Sequence[Piece]) -> bool:
    last = pieces[-1]
    return isinstance(last, str) and bool(_ENDS_A_SENTENCE.search(last))


def _filled(row: AnswerRow, pieces: Sequence[Piece], test: Node | None, resolver: Resolver) -> _Filled:
    texts: list[str] = []
    formulas: list[str | Figure | RunNames | None] = []
    unanswered: list[Field] = []
    for piece in pieces:
        text, formula = (piece, piece) if isinstance(piece, str) else _field(piece, row, resolver)
        texts.append(text or "")
        formulas.append(formula)
        if text is None and isinstance(piece, Field):
            unanswered.append(piece)
    clause = Clause(test, tuple(formulas), _ends_a_sentence(pieces), is_attached=texts[0].startswith(_ATTACHED))

    holds = 1.0 if test is None else resolver.value(test)
    doubt = None
    if math.isnan(holds):
        doubt = _on_a_test(row, resolver)
    elif holds and unanswered:
        doubt = Text(
            "{cell}: {field} has no answer, so that sentence is left out. Give it a test, as in 'answer: "
            "ISNUMBER(x)', and a row 'answer: otherwise' that says so in words.",
            cell=row.cell.shown_address,
            field=quoted(term_text(unanswered[0].term)),
        )
    return _Filled(clause, "".join(texts) if holds else "", doubt, is_an_option=row.test is not None)


def _field(field: Field, row: AnswerRow, resolver: Resolver) -> tuple[str | None, Figure | RunNames | None]:
    term, choice = unchosen(field.term)
    if isinstance(term, Question) and term.function in NAMING_RUNS:
        return names_of(term, narrowed(resolver.settings, row.choice, choice), resolver)
    return figure_of(field, row.choice, resolver)


def _on_a_test(row: AnswerRow, resolver: Resolver) -> Text:
    cell = row.key_cell.shown_address
    if row.test is None:
        return Text("{cell}: a test above is undecided, so this sentence is left out too.", cell=cell)
    test, choice, runs = resolver.scope(row.test, row.choice)
    undecided = [index for index in runs if math.isnan(resolver.value(resolver.truth_in(test, index, choice)))]
    if not undecided:
        return Text(
            "{cell}: the test holds in some runs and not in others, so that sentence is left out. Write ANY(test) or "
            "ALL(test), or choose a run in square brackets.",
            cell=cell,
        )
    if has_many_outcomes(resolver.runs[undecided[0]]):
        return Text(
            "{cell}: the test is not the same in every outcome, so that sentence is left out. Test its chance, as in "
            "CHANCE(test) > 50%.",
            cell=cell,
        )
    return Text(
        "{cell}: the test reads something that has no answer, so that sentence is left out. To count that as false, "
        "write IFERROR(test, 0).",
        cell=cell,
    )

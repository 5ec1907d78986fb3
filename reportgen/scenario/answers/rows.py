"""Reading `answer:` rows, those of the scenario file and those of its model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from reportgen.errors import Cell, Problem, Problems, refusal
from reportgen.formula.tree import Node
from reportgen.language import LANGUAGES, Language
from reportgen.model.keys import KeyKind
from reportgen.reading.numbers import Dialect
from reportgen.reading.table import folded
from reportgen.scenario.answers.checks import check_term
from reportgen.scenario.answers.run_choices import SCENARIO, Choice, Condition, chosen_runs
from reportgen.scenario.answers.sentences import pieces_of
from reportgen.scenario.answers.term_reader import TermReader, Vocabulary
from reportgen.scenario.answers.terms import Field, Piece
from reportgen.scenario.sources import Entry, Source
from reportgen.scenario.variants import Scenario
from reportgen.text import Text, Translated, Words

_OTHERWISE = ("otherwise", "else", "si no", "sino", "altrament")


@dataclass(frozen=True)
class AnswerRow:
    cell: Cell
    key_cell: Cell
    words: Words
    column: int  # Among those with values. Each has its own `otherwise`.
    choice: Choice  # The runs that it speaks of.
    test: Node | None
    is_otherwise: bool
    dialect: Dialect
    vocabulary: Vocabulary

    def pieces(self, say: Language) -> tuple[Piece, ...]:
        return pieces_of(say(self.words), TermReader(self.cell, self.dialect, self.vocabulary))


def own_answers(source: Source, scenarios: Sequence[Scenario], problems: Problems) -> list[AnswerRow]:
    """In the order of their keys, and then of their columns."""
    columns, vocabulary = source.layout.value_columns, Vocabulary(scenarios)
    if not any(key.kind is KeyKind.ANSWER for key in source.keys.values()):
        return []
    rows: list[AnswerRow] = []
    for entries in zip(*map(source.entries, columns), strict=True):
        for number, (column, entry) in enumerate(zip(columns, entries, strict=True)):
            if entry.key.kind is KeyKind.ANSWER and entry.text:
                is_for_all = column is source.shared or len(columns) == 1
                choice = () if is_for_all else (Condition(SCENARIO, source.name_of(column)),)
                with problems.gathering():
                    _refuse_split_sentence(entry)
                    _refuse_shared_translation(entry, entries)
                    rows.append(_row(entry, number, choice, vocabulary))
    if not problems.found:
        problems.extend(_stray_otherwise(rows))
    return rows


def model_answers(scenarios: Sequence[Scenario], problems: Problems) -> list[AnswerRow]:
    """Of the first run's model."""
    rows, vocabulary = [], Vocabulary(scenarios)
    for entry in scenarios[0].model_answers:
        with problems.gathering():
            rows.append(_row(entry, 0, (), vocabulary))
    return rows


def with_colon_hinted(source: Source, problems: list[Problem]) -> list[Problem]:
    """Without its colon, `answer` is a name, and its sentence fails as a formula."""
    better: dict[Cell | str, Problem] = {}
    for index, key in source.keys.items():
        if key.kind is KeyKind.NAME and key.name.lower() in ("answer", "respuesta", "resposta"):
            hint = Text("For a sentence, write the key as '{name}:'.", name=key.name)
            cells = [column.cells[index] for column in source.layout.value_columns if index in column.cells]
            cause = Text("This was read as a formula, and is none.")
            better |= {cell: Problem(cell, cause, hint) for cell in cells if "{" in cell.text or cell.text[-1] == "."}
    return [better.get(problem.where, problem) for problem in problems]


def _row(entry: Entry, column: int, choice: Choice, vocabulary: Vocabulary) -> AnswerRow:
    reader = TermReader(entry.key_cell, entry.dialect, vocabulary)
    own_choice, condition = reader.leading_choice(entry.key.name)
    choice = (*choice, *own_choice)
    if choice and not chosen_runs(vocabulary.runs, choice):
        hint = Text("Move the sentence to the shared column, or change the brackets in its key.")
        raise refusal(entry.cell, Text("This scenario has no such run."), hint)
    is_otherwise = folded(condition) in _OTHERWISE
    test = reader.term(condition) if condition and not is_otherwise else None
    words = Text(entry.text) if entry.built_in else entry.text
    row = AnswerRow(entry.cell, entry.key_cell, words, column, choice, test, is_otherwise, entry.dialect, vocabulary)
    if not entry.built_in:
        _check(row)
    return row


def _check(row: AnswerRow) -> None:
    if row.test:
        check_term(row.test, row.key_cell, row.vocabulary, is_a_field=False)
    for code in LANGUAGES:
        for piece in row.pieces(Language(code)):
            if isinstance(piece, Field):
                check_term(piece.term, row.cell, row.vocabulary, is_a_field=True)


def _refuse_split_sentence(entry: Entry) -> None:
    if entry.description.unit or entry.description.label:
        hint = Text("If a comma has split the sentence, put it between quotation marks. A remark goes under 'note'.")
        raise refusal(entry.cell, Text("An answer has no unit or label."), hint)


def _refuse_shared_translation(entry: Entry, of_its_row: Sequence[Entry]) -> None:
    if isinstance(entry.text, Translated) and len({each.text for each in of_its_row if each.text}) > 1:
        cause = Text("This row holds different sentences, but only one translation.")
        raise refusal(entry.key_cell, cause, Text("Give each sentence a row of its own."))


def _stray_otherwise(rows: Sequence[AnswerRow]) -> Iterator[Problem]:
    before: dict[int, AnswerRow] = {}
    for row in rows:
        if row.is_otherwise and (row.column not in before or before[row.column].test is None):
            hint = Text("Put it under a row such as 'answer: peak > 100', with its sentence in the same column.")
            yield Problem(row.key_cell, Text("'otherwise' follows no test."), hint)
        before[row.column] = row

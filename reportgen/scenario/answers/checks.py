"""What a field or a test may read."""

from __future__ import annotations

from reportgen.errors import Cell, quoted, refusal
from reportgen.formula.functions import FUNCTIONS
from reportgen.formula.tree import Call, Name, Node
from reportgen.model.model import Kind, Model
from reportgen.scenario import name_hints
from reportgen.scenario.answers.term_reader import Vocabulary
from reportgen.scenario.answers.terms import NAMING_RUNS, Chosen, Question, term_text, unchosen
from reportgen.text import Text


def check_term(term: Node, cell: Cell, vocabulary: Vocabulary, *, is_a_field: bool) -> None:
    whole, _ = unchosen(term)
    names_runs = is_a_field and isinstance(whole, Question) and whole.function in NAMING_RUNS
    for part in _parts_of(whole) if names_runs else [whole]:
        _check(part, cell, vocabulary)


def _parts_of(node: Node) -> tuple[Node, ...]:
    if isinstance(node, Chosen):
        return (node.term,)
    return node.args if isinstance(node, Call | Question) else ()


def _check(node: Node, cell: Cell, vocabulary: Vocabulary) -> None:
    if isinstance(node, Name):
        _check_name(node.name, cell, vocabulary)
    elif isinstance(node, Question) and node.function in NAMING_RUNS:
        cause = Text("{function} gives the names of runs, so it must fill its braces.", function=node.function)
        raise refusal(cell, cause, Text("To test runs, write ANY(test), ALL(test) or COUNT(test)."))
    elif isinstance(node, Call) and node.function not in FUNCTIONS:
        text = term_text(node)
        if not any(_is_worked_out(text, model) for model in vocabulary.models):
            hint = Text("Give it a row of its own, and use that row's name here.")
            raise refusal(cell, Text("No row works out {text}.", text=quoted(text)), hint)
    else:
        for part in _parts_of(node):
            _check(part, cell, vocabulary)


def _check_name(name: str, cell: Cell, vocabulary: Vocabulary) -> None:
    if name != "t" and name not in vocabulary.names:
        meant = name_hints.for_undefined(name, vocabulary.names, vocabulary.scenarios[0].entries)
        raise refusal(cell, Text("The answer reads '{name}', which is not defined.", name=name), meant)
    if not any(name in model.left_out or _is_worked_out(name, model) for model in vocabulary.models):
        hint = Text("Add a row such as PEAK({name}) or FINAL({name}), and use that row's name here.", name=name)
        raise refusal(cell, Text("'{name}' changes over time, and an answer needs one number.", name=name), hint)


def _is_worked_out(name: str, model: Model) -> bool:
    """Of a last value that no row asks for, a run with many outcomes keeps only the mean."""
    if name in model.quantities:
        return model.quantities[name].kind is not Kind.SERIES
    return name in model.finals and not (model.has_uncertain_inputs or model.method.is_random)

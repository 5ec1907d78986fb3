"""The formulas of an answer. They are ordinary trees with two more kinds of leaf, which look to other runs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from reportgen.formula.to_text import as_text
from reportgen.formula.tree import Name, Node, rewrite, walk
from reportgen.scenario.answers.run_choices import Choice, choice_text

# The functions that only an answer has, with the fewest and the most arguments of each.
NAMING_RUNS = {"WHICH": (1, 1), "WHICH_GREATEST": (1, 1), "WHICH_LEAST": (1, 1)}
ACROSS_RUNS = {"GREATEST": (1, 2), "LEAST": (1, 2), "ANY": (1, 1), "ALL": (1, 1), "COUNT": (1, 1), **NAMING_RUNS}
OF_ONE_RUN = {"CHANCE": (1, 1), "OUTCOMES": (0, 0), "SETTLES": (0, 0), "OSCILLATES": (0, 0)}
QUESTIONS = ACROSS_RUNS | OF_ONE_RUN


class _Leaf(Node):
    names: frozenset[str] = frozenset()
    functions: frozenset[str] = frozenset()
    depth = 1


@dataclass(frozen=True)
class Chosen(_Leaf):
    """A formula in other runs: peak[lockdown]."""

    term: Node
    choice: Choice


@dataclass(frozen=True)
class Question(_Leaf):
    """A call of one of `QUESTIONS`."""

    function: str
    args: tuple[Node, ...]


@dataclass(frozen=True)
class Field:
    """What stands between braces."""

    term: Node
    digits: int | None = None
    has_unit: bool = True
    has_range: bool = True
    is_share: bool = False
    says_when: bool = False  # "at day 12", or "on 5 Jan 2027".


Piece = str | Field


def every_node(term: Node) -> Iterator[Node]:
    """Those inside its leaves too."""
    for node in walk(term):
        yield node
        if isinstance(node, Chosen):
            yield from every_node(node.term)
        elif isinstance(node, Question):
            for arg in node.args:
                yield from every_node(arg)


def unchosen(term: Node) -> tuple[Node, Choice]:
    """Without the choices of runs that hold for the whole of it; and those, the outermost first."""
    choice: Choice = ()
    while isinstance(term, Chosen):
        choice += term.choice
        term = term.term
    return term, choice


def term_text(term: Node) -> str:
    def spelt(node: Node) -> Node:
        if isinstance(node, Chosen):
            inner = term_text(node.term)
            return Name((inner if node.term.depth == 1 else f"({inner})") + choice_text(node.choice))
        if isinstance(node, Question):
            return Name(f"{node.function}({', '.join(map(term_text, node.args))})")
        return node

    return as_text(rewrite(term, spelt))

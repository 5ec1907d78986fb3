"""Inputs that a model defines by each other, such as R0 = beta/gamma and beta = R0*gamma.

A scenario gives one, which breaks the circle. If it gives neither, both are blank. If it gives both, they must agree.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from reportgen.errors import ScenarioError
from reportgen.formula.tree import Name, Node
from reportgen.model.model import Agreement
from reportgen.scenario.definitions import Definitions
from reportgen.scenario.draft import Draft


@dataclass(frozen=True)
class Pair:
    first: str
    second: str
    formula: Node  # The model's, for the first in terms of the second.


@dataclass
class Pairs:
    given_twice: list[Pair] = field(default_factory=list)
    not_given: dict[str, str] = field(default_factory=dict)  # Each name, and its partner.


def settle_pairs(draft: Draft) -> Pairs:
    """Sort the model's pairs by how they are given. Those that are not given become blanks of the draft."""

    def is_given(name: str) -> bool:
        return draft.entries[name].cell != draft.merged.model_entries[name].cell

    pairs = Pairs()
    for pair in _pairs_among(_model_formulas(draft)):
        first, second = pair.first, pair.second
        if not is_given(first) and not is_given(second):
            pairs.not_given |= {first: second, second: first}
        elif is_given(first) and is_given(second):
            are_independent = not _uses(draft.written, first, second) and not _uses(draft.written, second, first)
            if are_independent and pair.formula.names <= draft.known:
                pairs.given_twice.append(pair)
    for name in pairs.not_given:
        draft.written.pop(name, None)
        draft.blank.add(name)
    return pairs


def agreement_of(pair: Pair, draft: Draft, definitions: Definitions) -> Agreement:
    """Define the two hidden constants that must be equal."""
    cell = draft.entries[pair.first].cell
    as_given = f"{pair.first} as given"
    as_derived = f"{pair.first} from {pair.second}"
    definitions.add_at_start(as_given, Name(pair.first), cell)
    definitions.add_at_start(as_derived, pair.formula, cell)
    return Agreement((pair.first, pair.second), (as_given, as_derived))


def _model_formulas(draft: Draft) -> dict[str, Node]:
    """The model's own formulas, even where the scenario has replaced them."""
    formulas = {}
    for name, entry in draft.merged.model_entries.items():
        if not entry.text or entry.is_text or name not in draft.entries:
            continue
        if draft.entries[name].cell != entry.cell:
            with suppress(ScenarioError):  # A mistake in a formula that is replaced is of no concern.
                formulas[name] = draft.tree_of(entry)
        elif name in draft.written:
            formulas[name] = draft.written[name]
    return formulas


def _pairs_among(formulas: Mapping[str, Node]) -> Iterator[Pair]:
    for first, formula in formulas.items():
        for second in sorted(formula.names):
            if first < second and second in formulas and first in formulas[second].names:
                yield Pair(first, second, formula)


def _uses(formulas: Mapping[str, Node], user: str, used: str) -> bool:
    """However indirectly."""
    reached = set()
    pending = [user]
    while pending:
        name = pending.pop()
        if name not in reached and name in formulas:
            pending += formulas[name].names
        reached.add(name)
    return used in reached

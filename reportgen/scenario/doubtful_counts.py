"""A percentage where a count belongs: 85% of the beds is not 0.85 beds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from reportgen.formula import names
from reportgen.formula.tree import Name, Node, Number
from reportgen.model.model import Model
from reportgen.reading.table import folded
from reportgen.scenario.sums import joined_to, like_terms, names_among, terms_of
from reportgen.text import Text, Words

_MANY = 10  # A model whose numbers are all smaller may be one of shares.
_COUNTED = frozenset(
    {"beds", "people", "persons", "patients", "cases", "individuals", "doses", "animals"}
    | {"camas", "personas", "pacientes", "casos", "individuos", "habitantes", "dosis"}
    | {"llits", "persones", "pacients", "individus", "habitants"}
)


def doubtful_counts(model: Model) -> Iterator[Text]:
    groups = list(like_terms(model))
    if not any(_is_percentage(term) for _, terms in groups for term in terms):
        return
    counts = _counts(model, [*(terms for _, terms in groups), *_like_states(model)])
    for name, terms in groups:
        quantity = model.quantities[name]
        share = next((term for term in terms if isinstance(term, Number) and _is_percentage(term)), None)
        if share is None or quantity.cell.included or not (quantity.own or quantity.key is None):
            continue
        if counted := next((each for each in names_among(terms) if each in counts), None):
            yield Text(
                "{cell}: '{name}' is a count, so {percent}% is read as just {value}, and not as a share of anything. "
                "Give the number, or multiply the percentage by the whole.",
                cell=quantity.cell.shown_address,
                name=counted,
                percent=100 * share.value,
                value=share.value,
            )


def _is_percentage(term: Node) -> bool:
    return isinstance(term, Number) and term.percent and term.value != 0


def _counts(model: Model, groups: list[list[Node]]) -> set[str]:
    """What has the unit of a count, and what is added to or compared with many of something."""
    large = [
        name
        for name, quantity in model.quantities.items()
        if isinstance(quantity.tree, Number) and not quantity.tree.percent and quantity.tree.value >= _MANY
    ]
    counts = joined_to(large, groups)
    by_unit = {name for name in (*model.states, *model.quantities) if _is_counted(model.description_of(name).unit)}
    if not counts.isdisjoint(model.states):
        counts |= joined_to(by_unit, groups)
    return (counts | by_unit) - joined_to(["t", "t_start", "t_end"], groups)


def _is_counted(unit: Words) -> bool:
    return folded(unit.template if isinstance(unit, Text) else unit) in _COUNTED


def _like_states(model: Model) -> Iterator[list[Node]]:
    """A state is of one kind with its initial value, and with those that it passes into."""
    for state in model.states:
        yield [Name(state), Name(names.initial(state))]
    for flow in model.flows:
        yield [Name(state) for state in flow.key.states if flow.change(state)]
    sharing: dict[frozenset[str], list[Node]] = defaultdict(list)
    for state in model.states:
        if derivative := model.quantities.get(names.derivative(state)):
            for term in terms_of(derivative.tree):
                if len(term.names) > 1:
                    sharing[term.names].append(Name(state))
    yield from sharing.values()

"""Formulas that were meant to act on the model, and do not.

A formula that nothing reads is usually an output. These are the ones that do not look like one.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator

from reportgen.formula import names
from reportgen.formula.subscripts import family_of, reference_in
from reportgen.formula.tree import COMPARISONS, TIME, Node, Number, arguments, calls
from reportgen.model.keys import KeyKind
from reportgen.model.model import Kind, Model, Quantity
from reportgen.model.settings import SETTINGS
from reportgen.scenario.sums import names_among, terms_of
from reportgen.scenario.variants import Scenario
from reportgen.text import Text

_AS_A_DERIVATIVE = ("d{}", "D{}", "d{}dt", "d{}_dt", "d_{}", "d_{}_dt", "{}dot", "{}_dot", "{}_prime", "Δ{}")


def idle_formulas(scenario: Scenario, used: Collection[str], told: Collection[str]) -> Iterator[Text]:
    """`used` holds the names that any formula or chart of the file reads, and `told` those already warned of."""
    model = scenario.variants[0].model
    derivatives = {_spelt(form, name): name for name in _could_be_states(model) for form in _AS_A_DERIVATIVE}
    driving = model.reach([*(name for tree in model.drivers for name in tree.names), *map(names.initial, model.states)])
    observed = {each.series for each in model.observed}
    for name, entry in scenario.entries.items():
        row = model.groups.rows.get(name)
        quantity = model.quantities.get(row.gives[0] if row and name not in model.groups.shared else name)
        if quantity is None or not entry.own or entry.key.kind is not KeyKind.NAME:
            continue
        is_used = family_of(name) in used
        state = derivatives.get(quantity.name)
        if state and quantity.name not in driving and _is_meant_as_rate(state, is_used, model):
            state = names.member(family_of(state), reference_in(name).subscripts)
            yield Text(
                "{cell}: '{name}' is an ordinary name, so it does not change {state}. For the derivative, write "
                "'{meant}'; otherwise choose another name.",
                cell=entry.key_cell.shown_address,
                name=name,
                state=state,
                meant=names.derivative(state),
            )
        elif is_used or quantity.name in observed or name in told:
            continue
        elif model.states and _looks_like_an_input(quantity, model, driving):
            yield Text(
                "{cell}: nothing uses '{name}', so it changes nothing. Use it in a rate or in an input of the model; "
                "or, if it is only to be shown, put it in a chart.",
                cell=entry.key_cell.shown_address,
                name=name,
            )


def _spelt(form: str, state: str) -> str:
    reference = reference_in(state)
    return str(reference._replace(family=form.format(reference.family)))


def _could_be_states(model: Model) -> list[str]:
    """With no derivative, a bare S is a constant."""
    return [*model.states, *(name for name in model.shown(Kind.CONSTANT) if model.quantities[name].own)]


def _is_meant_as_rate(subject: str, is_used: bool, model: Model) -> bool:
    """Beside a state's own rates, dS may well be an output that shows them."""
    if subject not in model.states:
        return not is_used
    rates = model.stepping_rates[model.states.index(subject)].names
    return not rates or not (is_used or any(model.quantities[rate].own for rate in rates))


def _looks_like_an_input(quantity: Quantity, model: Model, driving: set[str]) -> bool:
    if quantity.kind is Kind.RESULT:
        return False
    reach = model.reach([quantity.name])
    behind = [model.quantities[name] for name in reach if name in model.quantities]
    if quantity.kind is Kind.CONSTANT:  # A sweep, a fraction or a date; one worked out from other rows is an output.
        if _cuts_a_rate(quantity.tree, model):
            return True
        reads_no_row = all(each.is_date or each is quantity for each in behind)
        return reads_no_row and not any(node.function.isupper() for node in calls(quantity.tree))
    if not reach.isdisjoint(model.states):
        return _is_a_factor(quantity.tree)
    # A function of time alone may be an exact solution to compare with, but that reads the model's own inputs.
    switches = (node for node in calls(*(each.tree for each in behind)) if node.function in COMPARISONS)
    is_an_intervention = any(TIME in terms_of(*node.args) for node in switches)
    return is_an_intervention or driving.isdisjoint(reach - {"t", *SETTINGS})


def _cuts_a_rate(tree: Node, model: Model) -> bool:
    """50%*beta, where the rates are multiplied by beta."""
    sides = arguments(tree, "*")
    if not any(isinstance(side, Number) and 0 < side.value < 1 for side in sides):
        return False
    rates = (model.quantities[name].tree for rate in model.stepping_rates for name in rate.names)
    factors = {name for node in calls(*rates) for name in names_among(arguments(node, "*"))}
    return not factors.isdisjoint(names_among(sides))


def _is_a_factor(tree: Node) -> bool:
    """IF(I > 100, 50%, 1), as opposed to a flag such as IF(I > 100, 1, 0)."""
    outcomes = terms_of(tree) if arguments(tree, "IF") else []
    values = [term.value for term in outcomes if isinstance(term, Number)]
    return len(values) == len(outcomes) and any(0 < value < 1 for value in values)

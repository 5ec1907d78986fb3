"""Which parts of the infected states' rates may be new infections."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from reportgen.analysis.core.equations import Equations
from reportgen.formula import names
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import NEGATE, Call, Name, Node, arguments
from reportgen.model.model import Flow

Signed = tuple[int, Node]  # 1 or -1, and a term.

MOST_TERMS = 200  # A product that would multiply out to more is one term. A note lists the terms that were counted.
_SIGNS = {"+": (1, 1), "-": (1, -1), NEGATE: (-1,)}


@dataclass(frozen=True)
class InfectionTerm:
    state: str  # The infected state that it adds to.
    tree: Node
    flow: Flow | None = None  # None for a term of a derivative.
    is_clear: bool = False  # It is a flow from a state that is not infected.

    @property
    def text(self) -> str:
        return str(self.flow.key) if self.flow else as_text(self.tree)


def infection_terms(equations: Equations) -> list[InfectionTerm]:
    """Shedding into an infected reservoir passes an infection on. It is new only where nothing else clearly is."""
    terms = [*_of_flows(equations), *_of_derivatives(equations)]
    clearly_infected = {term.state for term in terms if term.is_clear}
    infected = set(equations.model.infected)

    def is_shedding(term: InfectionTerm) -> bool:
        read = equations.graph.leaves(term.tree).intersection(equations.states)
        return term.state not in clearly_infected and read <= infected - {term.state}

    return [term for term in terms if not (clearly_infected and is_shedding(term))]


def _of_flows(equations: Equations) -> Iterator[InfectionTerm]:
    infected = equations.model.infected
    for flow in equations.model.flows:
        adds_infected = sum(map(flow.change, infected)) > 0
        if adds_infected and equations.reads(flow.rate, infected):
            is_clear = any(flow.change(state) < 0 for state in flow.key.states if state not in infected)
            for state in infected:
                if flow.change(state) > 0:
                    yield InfectionTerm(state, flow.change(state) * flow.rate, flow, is_clear)


def _of_derivatives(equations: Equations) -> Iterator[InfectionTerm]:
    """What is linear in another infected state is progress from one stage to the next, and not new."""
    model = equations.model
    for state in model.infected:
        if not model.state_info[state].has_derivative:
            continue
        for sign, tree in _signed_terms(equations, Name(names.derivative(state))):
            slopes = equations.gradients([tree], model.infected)
            is_linear = not any(equations.reads(slope, model.states) for slope in slopes)
            is_progress = is_linear and not equations.reads(tree, [state])
            if sign > 0 and equations.reads(tree, model.infected) and not is_progress:
                yield InfectionTerm(state, tree)


def _signed_terms(equations: Equations, tree: Node) -> list[Signed]:
    """With brackets multiplied out where they hold states."""
    if not equations.reads(tree, equations.states):
        return [(1, tree)]
    node = equations.graph.resolved(tree)
    if not isinstance(node, Call):
        return [(1, node)]
    if node.function in _SIGNS:
        terms = []
        for sign, arg in zip(_SIGNS[node.function], node.args, strict=True):
            terms += [(sign * inner, term) for inner, term in _signed_terms(equations, arg)]
        return terms
    if node.function == "/":
        return [(sign, term / node.args[1]) for sign, term in _terms_of_a_factor(equations, node.args[0])]
    return _terms_of_a_product(equations, node) if node.function == "*" else [(1, node)]


def _terms_of_a_product(equations: Equations, product: Call) -> list[Signed]:
    infected = [Name(state) for state in equations.model.infected]
    for net_rate, state in (product.args, product.args[::-1]):  # As in (births - deaths)*I.
        sides = arguments(net_rate, "-")
        if sides and state in infected and not equations.reads(net_rate, equations.states):
            return [(1, sides[0] * state), (-1, sides[1] * state)]
    left, right = (_terms_of_a_factor(equations, factor) for factor in product.args)
    if len(left) * len(right) > MOST_TERMS:
        return [(1, product)]
    return [(left_sign * right_sign, a * b) for left_sign, a in left for right_sign, b in right]


def _terms_of_a_factor(equations: Equations, factor: Node) -> list[Signed]:
    """A pool of susceptibles, such as N - I - R, is kept whole."""
    terms = _signed_terms(equations, factor)
    is_pool = len(terms) > 1 and all(sign < 0 for sign, term in terms if equations.reads(term, equations.states))
    return [(1, factor)] if is_pool else terms

"""Which parts of the infected states' rates may be new infections."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from reportgen.analysis.core.equations import Equations
from reportgen.analysis.core.signed_terms import signed_terms
from reportgen.formula import names
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import Name, Node
from reportgen.model.model import Flow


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
        for sign, tree in signed_terms(equations, Name(names.derivative(state))):
            slopes = equations.gradients([tree], model.infected)
            is_linear = not any(equations.reads(slope, model.states) for slope in slopes)
            is_progress = is_linear and not equations.reads(tree, [state])
            if sign > 0 and equations.reads(tree, model.infected) and not is_progress:
                yield InfectionTerm(state, tree)

"""The reproduction number, by the next-generation matrix (van den Driessche and Watmough, 2002)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.analysis.core.equations import Dynamics, dynamics_of
from reportgen.analysis.core.outcome import Remark
from reportgen.analysis.core.parameters import initial_states
from reportgen.analysis.core.run_settings import Timing
from reportgen.analysis.steady_state.long_run import heading
from reportgen.analysis.steady_state.newton import Landscape
from reportgen.formula.functions import Array
from reportgen.formula.to_python import Values
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import NEGATE, Call, Name, Node, arguments
from reportgen.model.model import Model
from reportgen.text import Text

MOST_TERMS = 200


@dataclass(frozen=True)
class _Term:
    """A part of an infected state's rate that may be new infections."""

    state: str
    tree: Node
    text: str
    is_clear: bool  # A flow from a state that is not infected.


@np.errstate(all="ignore")
def reproduction_number(
    model: Model, timing: Timing, values: Values, lanes: int
) -> tuple[Array, list[tuple[int, Remark]]]:
    dynamics = dynamics_of(model, "t_start")
    infected, every = [model.states.index(state) for state in model.infected], np.arange(lanes)
    terms = _candidates(model)
    slopes = dynamics.gradients(dynamics.held([term.tree for term in terms]), model.infected)

    def split(states: Array) -> tuple[Array, Array, Array]:
        """The whole Jacobian, its new infections among the infected, and which terms those are."""
        parts = dynamics.for_lanes(slopes, values)(every)(0.0, states).reshape(len(terms), len(infected), lanes)
        counted, new = parts.sum(axis=1) > 0, np.zeros((lanes, len(infected), len(infected)))
        for term, part, counts in zip(terms, parts, counted, strict=True):
            new[:, model.infected.index(term.state)] += (part * counts).T
        return dynamics.jacobians(values, every, 0.0, states), new, counted

    initial = initial_states(model, values, lanes)
    start = _made_susceptible(dynamics, values, initial, infected, terms)
    free = heading(Landscape.of(dynamics, values, start, np.abs(initial) + np.abs(start)), timing)
    jacobians, new, counted = split(free)
    leaving = new - jacobians[:, infected][:, :, infected]
    sound = np.isfinite(leaving).all(axis=(1, 2)) & (free[infected] == 0).all(axis=0) & bool(terms)
    sound &= (dynamics.for_lanes(dynamics.rates, values)(every)(0.0, start)[infected] == 0).all(axis=0)  # No imports.
    leaving[~sound], new[~sound] = np.eye(len(infected)), 0
    sound &= (np.linalg.eigvals(leaving).real > 1e-14 * np.abs(leaving).max(axis=(1, 2))[:, None]).all(axis=1)
    radius = np.abs(np.linalg.eigvals(new @ np.linalg.pinv(leaving, 1e-15))).max(axis=1)
    used = [term for term, counts in zip(terms, counted, strict=True) if counts.any()]
    note = Text(
        "For the reproduction number, these were taken to be the new infections: {terms}.",
        terms=tuple(t.text for t in used),
    )
    remarks = [] if all(term.is_clear for term in used) else [(lane, Remark(note)) for lane in range(lanes)]
    return np.where(sound, radius, np.nan), remarks


def _candidates(model: Model) -> list[_Term]:
    dynamics, infected = dynamics_of(model), set(model.infected)
    graph, terms = dynamics.graph, []
    for flow in model.flows:
        if sum(map(flow.change, infected)) > 0 and not graph.leaves(flow.rate).isdisjoint(infected):
            clear = any(flow.change(state) < 0 for state in flow.key.states if state not in infected)
            gains = [state for state in model.infected if flow.change(state) > 0]
            terms += [_Term(state, flow.change(state) * flow.rate, str(flow.key), clear) for state in gains]
    for state in model.infected:
        for sign, tree in _summands(dynamics, Name(f"d{state}/dt")) if model.state_info[state].has_derivative else []:
            leaves = graph.leaves(tree)
            # What is linear in another infected state is progress from one stage to the next.
            nonlinear = not graph.leaves(*dynamics.gradients([tree], model.infected)).isdisjoint(model.states)
            if sign > 0 and not leaves.isdisjoint(infected) and (nonlinear or state in leaves):
                terms.append(_Term(state, tree, as_text(tree), is_clear=False))
    # Shedding into an infected reservoir passes an infection on; it is new only where nothing else is.
    infections = [term for term in terms if term.is_clear]
    reservoirs = {term.state for term in terms} - {term.state for term in infections}
    shedding = [
        t
        for t in terms
        if infections
        and t.state in reservoirs
        and graph.leaves(t.tree).intersection(model.states) <= infected - {t.state}
    ]
    return [term for term in terms if term not in shedding]


def _summands(dynamics: Dynamics, tree: Node) -> list[tuple[int, Node]]:
    """Signed terms, with brackets multiplied out where they hold states, but a pool such as N - I - R kept whole."""

    def has_states(node: Node) -> bool:
        return not dynamics.graph.leaves(node).isdisjoint(dynamics.states)

    def factor(node: Node) -> list[tuple[int, Node]]:
        parts = _summands(dynamics, node)
        is_pool = len(parts) > 1 and all(sign < 0 for sign, part in parts if has_states(part))
        return [(1, node)] if is_pool else parts

    node = dynamics.graph.resolved(tree)
    if not isinstance(node, Call) or not has_states(node):
        return [(1, tree if not has_states(node) else node)]
    if node.function in ("+", "-", NEGATE):
        signs = {"+": (1, 1), "-": (1, -1), NEGATE: (-1,)}[node.function]
        return [
            (sign * inner, part)
            for sign, arg in zip(signs, node.args, strict=True)
            for inner, part in _summands(dynamics, arg)
        ]
    if node.function == "/":
        return [(sign, part / node.args[1]) for sign, part in factor(node.args[0])]
    if node.function == "*":
        left, right = map(factor, node.args)
        for net, state in (node.args, node.args[::-1]):  # (births - deaths)*I
            if (
                (sides := arguments(net, "-"))
                and not has_states(net)
                and state in [*map(Name, dynamics.model.infected)]
            ):
                return [(1, sides[0] * state), (-1, sides[1] * state)]
        if len(left) * len(right) <= MOST_TERMS:
            return [(a * b, x * y) for a, x in left for b, y in right]
    return [(1, node)]


def _made_susceptible(
    dynamics: Dynamics, values: Values, initial: Array, infected: list[int], terms: list[_Term]
) -> Array:
    """Return each infected individual to the states that its kind of infection drains, in proportion to their sizes."""
    model, graph = dynamics.model, dynamics_of(dynamics.model).graph
    every, start = np.arange(initial.shape[1]), initial.copy()
    start[infected] = 0
    probe = np.where(start == 0, np.abs(initial).max(axis=0), start)
    probe[infected] = 0
    drained = dynamics.jacobians(values, every, 0.0, probe)[:, :, infected].min(axis=(0, 2)) < 0
    sources: dict[str, set[int]] = {state: set() for state in model.infected}
    for term in terms:
        leaves = graph.leaves(term.tree)
        taken = {s for flow in model.flows if str(flow.key) == term.text for s in flow.key.states if flow.change(s) < 0}
        sources[term.state] |= {
            k
            for k, s in enumerate(model.states)
            if k not in infected and (s in taken or (not taken and s in leaves and drained[k]))
        }
    direct = {state for state in model.infected if any(term.state == state for term in terms)}
    people = {
        s
        for s in model.infected
        if model.state_info[s].has_derivative
        or any(f.change(s) > 0 and any(f.change(o) < 0 for o in f.key.states) for f in model.flows)
    }
    for _ in infected:
        for state in people - direct:  # A later stage has the sources of the stages that lead to it.
            feeders = graph.leaves(model.rates[model.states.index(state)]).intersection(model.infected)
            sources[state] |= {place for feeder in feeders for place in sources[feeder]}
    for state, place in zip(model.infected, infected, strict=True):
        if pool := sorted(sources[state]):
            weights = np.where(initial[pool].sum(axis=0) > 0, initial[pool], 1.0)
            start[pool] += initial[place] * weights / weights.sum(axis=0)
    return start

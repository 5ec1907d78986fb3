"""The reproduction number, by the next-generation matrix (van den Driessche and Watmough, Math. Biosci. 180, 2002).

At the infection-free steady state, the Jacobian among the infected is F - V: new infections, less all other moves. The
reproduction number is the spectral radius of F V^-1. Matrices are (lanes, infected, infected).
"""

from __future__ import annotations

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.equations import Equations, equations_of
from reportgen.analysis.core.remarks import LaneRemark, Remark, in_every_lane
from reportgen.analysis.steady_state.infection_terms import InfectionTerm, infection_terms
from reportgen.analysis.steady_state.long_run import long_run_states
from reportgen.analysis.steady_state.newton import AutonomousSystem
from reportgen.formula.functions import Array
from reportgen.model.model import Model
from reportgen.text import Text

SLOWEST_EXIT = 1e-14  # Beside the fastest. Below this, infections never end, and V has no inverse.
SINGULAR = 1e-15


@np.errstate(all="ignore")
def reproduction_number(batch: Batch) -> tuple[Array, list[LaneRemark]]:
    """With inputs as they are at t_start."""
    model, values = batch.model, batch.values
    equations, terms = equations_of(model, "t_start"), infection_terms(equations_of(model))
    infected = [model.states.index(state) for state in model.infected]
    initial = batch.initial_states()
    start = _made_susceptible(batch, equations, infected, terms)
    system = AutonomousSystem.of(equations, values, start, np.abs(initial) + np.abs(start))
    infection_free = long_run_states(system, batch.settings)

    new, counted = _new_infections(batch, equations, terms, infection_free)
    exits = new - equations.jacobians(values, batch.lanes, 0.0, infection_free)[:, infected][:, :, infected]
    imports = equations.for_lanes(equations.rates, values)(batch.lanes)(0.0, start)[infected]
    is_sound = np.isfinite(exits).all(axis=(1, 2)) & bool(terms)
    is_sound &= (infection_free[infected] == 0).all(axis=0) & (imports == 0).all(axis=0)
    exits[~is_sound], new[~is_sound] = np.eye(len(infected)), 0
    fastest_exit = np.abs(exits).max(axis=(1, 2))
    is_sound &= (np.linalg.eigvals(exits).real > SLOWEST_EXIT * fastest_exit[:, None]).all(axis=1)
    radius = np.abs(np.linalg.eigvals(new @ np.linalg.pinv(exits, SINGULAR))).max(axis=1)

    remarks = []
    if not all(term.is_clear for term in counted):
        text = Text(
            "For the reproduction number, these were taken to be the new infections: {terms}.",
            terms=tuple(term.text for term in counted),
        )
        remarks = in_every_lane(batch.size, [Remark(text)])
    return np.where(is_sound, radius, np.nan), remarks


def _new_infections(
    batch: Batch, equations: Equations, terms: list[InfectionTerm], states: Array
) -> tuple[Array, list[InfectionTerm]]:
    """F, and the terms that went into it: those that grow with the infected."""
    infected = batch.model.infected
    gradients = equations.gradients(equations.held([term.tree for term in terms]), infected)
    slopes = equations.for_lanes(gradients, batch.values)(batch.lanes)(0.0, states)
    new, counted = np.zeros((batch.size, len(infected), len(infected))), []
    for term, term_slopes in zip(terms, slopes.reshape(len(terms), len(infected), batch.size), strict=True):
        grows = term_slopes.sum(axis=0) > 0
        new[:, infected.index(term.state)] += (term_slopes * grows).T
        if grows.any():
            counted.append(term)
    return new, counted


def _made_susceptible(batch: Batch, equations: Equations, infected: list[int], terms: list[InfectionTerm]) -> Array:
    """The initial states, with the infected returned to the states that they came from, in proportion to those."""
    model, initial = batch.model, batch.initial_states()
    start = initial.copy()
    start[infected] = 0
    probe = np.where(start == 0, np.abs(initial).max(axis=0), start)  # So that no drain hides in an empty state.
    probe[infected] = 0
    jacobians = equations.jacobians(batch.values, batch.lanes, 0.0, probe)
    is_drained = jacobians[:, :, infected].min(axis=(0, 2)) < 0
    drained = {state for state, is_so in zip(model.states, is_drained, strict=True) if is_so}

    sources = _sources(model, terms, drained)
    for state, index in zip(model.infected, infected, strict=True):
        if pool := sorted(map(model.states.index, sources[state])):
            weights = np.where(initial[pool].sum(axis=0) > 0, initial[pool], 1.0)
            start[pool] += initial[index] * weights / weights.sum(axis=0)
    return start


def _sources(model: Model, terms: list[InfectionTerm], drained: set[str]) -> dict[str, set[str]]:
    """For each infected state, the uninfected ones that its members came from. A reservoir has none."""
    graph = equations_of(model).graph
    sources: dict[str, set[str]] = {state: set() for state in model.infected}
    for term in terms:
        flow = term.flow
        taken = {state for state in flow.key.states if flow.change(state) < 0} if flow else set()
        sources[term.state] |= (taken or graph.leaves(term.tree) & drained) - set(model.infected)

    infected_directly = {term.state for term in terms}
    later_stages = [state for state in model.infected if state not in infected_directly and _holds_hosts(model, state)]
    for _ in model.infected:  # Enough rounds to pass sources down the longest chain of stages.
        for state in later_stages:
            for earlier in graph.leaves(model.rates[model.states.index(state)]).intersection(model.infected):
                sources[state] |= sources[earlier]
    return sources


def _holds_hosts(model: Model, state: str) -> bool:
    """As opposed to a reservoir, which flows add to without taking from anywhere."""
    inflows = [flow for flow in model.flows if flow.change(state) > 0]
    is_moved_into = any(flow.change(other) < 0 for flow in inflows for other in flow.key.states)
    return model.state_info[state].has_derivative or is_moved_into

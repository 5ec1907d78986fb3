"""The state into which an infection is taken to arrive, for its reproduction number.

Where susceptibles are replenished, that is the steady state with no infection. Where they only drain away, as under a
campaign, or grow for ever, or what drains them comes to an end, it is the start.
Imported cases and tallies have no part in either.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import compress

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.equations import Equations, equations_of
from reportgen.analysis.core.signed_terms import signed_terms
from reportgen.analysis.steady_state.infection_terms import InfectionTerm
from reportgen.analysis.steady_state.long_run import long_run_of
from reportgen.analysis.steady_state.newton import AutonomousSystem
from reportgen.formula import discontinuities, names
from reportgen.formula.functions import Array
from reportgen.formula.tree import Name
from reportgen.model.model import Model

UNCHANGED = 1e-6  # Of the largest state.
NO_TURNOVER = 1e-9  # Of the largest state, in the length of the run.


@dataclass(frozen=True)
class InfectionFree:
    start: Array  # (states, lanes): the initial states, with the infected made susceptible.
    steady: Array  # The same shape: where they lead. NaN if nowhere.
    is_replenished: Array  # (lanes,): so that `steady` is the one to use.
    susceptible: tuple[str, ...]

    @property
    def moves(self) -> Array:
        """(lanes,): whether the start is not itself steady, so that the choice matters."""
        is_unchanged = np.abs(self.steady - self.start) <= UNCHANGED * np.abs(self.start).max(axis=0)
        return np.asarray(~is_unchanged.all(axis=0))


def infection_free(batch: Batch, terms: list[InfectionTerm]) -> InfectionFree:
    """With inputs as they are at t_start."""
    model, initial = batch.model, batch.initial_states()
    susceptible = _drained_by_infection(batch)
    start = _made_susceptible(batch, terms, susceptible)
    equations = _without_infection(model, "t_start")

    def steady_under(held: Equations) -> Array:
        system = AutonomousSystem.of(held, batch.values, start, np.abs(initial) + np.abs(start))
        return long_run_of(system, batch.settings).states

    steady = steady_under(equations)
    in_time = _without_infection(model, None)
    has_measures = bool(discontinuities.jumps(in_time.graph, in_time.rates, ["t"]))
    afterwards = steady_under(_without_infection(model, "t_end")) if has_measures else steady

    largest = np.abs(start).max(axis=0)
    turnover = equations.for_lanes(equations.rounding, batch.values)(batch.lanes)(0.0, steady).max(axis=0)
    is_alive = turnover * batch.settings.length > NO_TURNOVER * largest
    is_replenished = np.asarray(np.isfinite(steady).all(axis=0))
    for state in susceptible:
        index = model.states.index(state)
        declines = steady[index] < start[index] - UNCHANGED * largest
        is_called_off = afterwards[index] > steady[index] + UNCHANGED * largest  # As a campaign of a few weeks is.
        is_replenished &= ~declines | (is_alive & _has_an_inflow(equations, state) & ~is_called_off)
    return InfectionFree(start, steady, is_replenished, susceptible)


@lru_cache(maxsize=32)
def _without_infection(model: Model, held_at: str | None) -> Equations:
    """A flow that changes the infected is, when there are none, either idle or an import."""
    flows = tuple(flow for flow in model.flows if not any(map(flow.change, model.infected)))
    still = (*model.infected, *equations_of(model).tallies)
    return Equations(replace(model, flows=flows), held_at, still)


def _has_an_inflow(equations: Equations, state: str) -> bool:
    model = equations.model
    if model.state_info[state].has_derivative:
        terms = signed_terms(equations, Name(names.derivative(state)))
        if any(sign > 0 for sign, _ in terms):
            return True
    return any(flow.change(state) > 0 for flow in model.flows)


def _drained_by_infection(batch: Batch) -> tuple[str, ...]:
    model, initial = batch.model, batch.initial_states()
    infected = np.isin(model.states, model.infected)
    probe = np.where(initial == 0, np.abs(initial).max(axis=0), initial)  # So that no drain hides in an empty state.
    probe[infected] = 0
    equations = equations_of(model, "t_start")
    jacobians = equations.jacobians(batch.values, batch.lanes, 0.0, probe)
    is_drained = (jacobians[:, :, infected].min(axis=(0, 2)) < 0) & ~infected

    def has_more_to_lose_when_larger(state: str) -> bool:
        slopes = equations.gradients([equations.rates[model.states.index(state)]], model.infected)
        return any(equations.reads(slope, [state]) for slope in slopes)

    return tuple(filter(has_more_to_lose_when_larger, compress(model.states, is_drained)))


def _made_susceptible(batch: Batch, terms: list[InfectionTerm], susceptible: tuple[str, ...]) -> Array:
    """The initial states, with the infected returned to the states that they came from, in proportion to those."""
    model, initial = batch.model, batch.initial_states()
    start = np.where(np.isin(model.states, model.infected)[:, None], 0.0, initial)
    for state, sources in _sources(model, terms, set(susceptible)).items():
        if pool := sorted(map(model.states.index, sources)):
            weights = np.where(initial[pool].sum(axis=0) > 0, initial[pool], 1.0)
            start[pool] += initial[model.states.index(state)] * weights / weights.sum(axis=0)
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

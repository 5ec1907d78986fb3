"""The reproduction number, by the next-generation matrix (van den Driessche and Watmough, Math. Biosci. 180, 2002).

At the infection-free state, the Jacobian among the infected is F - V: new infections, less all other moves. The
reproduction number is the spectral radius of F V^-1. Matrices are (lanes, infected, infected).
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.equations import Equations, equations_of
from reportgen.analysis.core.remarks import LaneRemark, Remark, in_every_lane, in_lanes, warning
from reportgen.analysis.steady_state.infection_free import InfectionFree, infection_free
from reportgen.analysis.steady_state.infection_terms import InfectionTerm, infection_terms
from reportgen.formula.functions import Array
from reportgen.model.model import Model
from reportgen.text import Text

SLOWEST_EXIT = 1e-14  # Beside the fastest. Below this, infections never end, and V has no inverse.
SINGULAR = 1e-15
DRAINED = 1e-6  # Of the number at the start.


@np.errstate(all="ignore")
def reproduction_number(batch: Batch) -> tuple[Array, list[LaneRemark]]:
    """With inputs as they are at t_start."""
    model = batch.model
    equations, terms = equations_of(model, "t_start"), infection_terms(equations_of(model))
    free = infection_free(batch, terms)
    at_start, _ = _spectral_radius(batch, equations, terms, free.start)
    when_steady, _ = _spectral_radius(batch, equations, terms, free.steady)
    is_steady = free.is_replenished
    if not free.susceptible:  # They are a pool such as N - I - V, whose draining shows only in the answer.
        is_steady = is_steady & ~(when_steady < DRAINED * at_start)
    found, counted = _spectral_radius(batch, equations, terms, np.where(is_steady, free.steady, free.start))

    remarks = list(_unlisted(batch, equations, free))
    if not all(term.is_clear for term in counted):
        text = Text(
            "For the reproduction number, these were taken to be the new infections: {terms}.",
            terms=tuple(term.text for term in counted),
        )
        remarks.append(Remark(text))
    if model.events:
        remarks.append(Remark(Text("The reproduction number is that before any event, even one at the start.")))
    inflows = equations.for_lanes(equations.rates, batch.values)(batch.lanes)(0.0, free.start)
    has_imports = inflows[np.isin(model.states, model.infected)].max(axis=0) > 0
    imports = Remark(Text("The reproduction number leaves out the cases that come from outside."))
    of_the_state = [*_states_used(model, free, is_steady), *in_lanes(has_imports, imports)]
    return found, in_every_lane(batch.size, remarks) + [each for each in of_the_state if np.isfinite(found[each[0]])]


def _spectral_radius(
    batch: Batch, equations: Equations, terms: list[InfectionTerm], states: Array
) -> tuple[Array, list[InfectionTerm]]:
    """At `states`; and the terms that were counted as new infections."""
    infected = [batch.model.states.index(state) for state in batch.model.infected]
    new, counted = _new_infections(batch, equations, terms, states)
    exits = new - equations.jacobians(batch.values, batch.lanes, 0.0, states)[:, infected][:, :, infected]
    is_sound = np.isfinite(exits).all(axis=(1, 2)) & np.isfinite(states).all(axis=0) & bool(terms)
    exits[~is_sound], new[~is_sound] = np.eye(len(infected)), 0
    fastest_exit = np.abs(exits).max(axis=(1, 2))
    is_sound &= (np.linalg.eigvals(exits).real > SLOWEST_EXIT * fastest_exit[:, None]).all(axis=1)
    radius = np.abs(np.linalg.eigvals(new @ np.linalg.pinv(exits, SINGULAR))).max(axis=1)
    return np.where(is_sound, radius, np.nan), counted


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


def _states_used(model: Model, free: InfectionFree, is_steady: Array) -> Iterator[LaneRemark]:
    """Where the start is itself steady, there is no choice to tell of."""
    at_start = Text(
        "The reproduction number is that at the start, with the infected counted as susceptible. With no infection "
        "the susceptibles would drain away, grow or follow a passing measure, so no steady state stands for them."
    )
    yield from in_lanes(free.moves & ~is_steady, Remark(at_start))
    for lane in np.flatnonzero(free.moves & is_steady).tolist():
        levels = tuple(
            Text("{name} = {value}", name=state, value=float(free.steady[model.states.index(state), lane]))
            for state in free.susceptible or model.states
        )
        text = Text(
            "The reproduction number is that at the infection-free steady state, not at the start: {levels}.",
            levels=levels,
        )
        yield lane, Remark(text)


def _unlisted(batch: Batch, equations: Equations, free: InfectionFree) -> Iterator[Remark]:
    """A state that the infected lead to, and that leads back to them other than by way of the susceptible."""
    model = batch.model
    raises = np.fmax.reduce(equations.jacobians(batch.values, batch.lanes, 0.0, free.start)) > 0  # [raised, raiser]
    is_passable = ~np.isin(model.states, free.susceptible)
    is_fed = feeds = is_listed = np.isin(model.states, model.infected)
    for _ in model.states:
        is_fed = is_fed | (raises[:, is_fed].any(axis=1) & is_passable)
        feeds = feeds | (raises[feeds].any(axis=0) & is_passable)
    if missing := tuple(compress(model.states, is_fed & feeds & ~is_listed)):
        text = Text(
            "{cell}: infection also passes through {names}, so the reproduction number is wrong. Write "
            "infected_states as {all}.",
            cell=model.setting_cell("infected_states").shown_address,
            names=missing,
            all=" + ".join([*model.infected, *missing]),
        )
        yield warning(text)

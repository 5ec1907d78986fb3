"""A batch as the random methods need it, and what they all ask of their solutions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reportgen import limits
from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.equations import equations_of
from reportgen.analysis.core.parameters import holds_paths
from reportgen.analysis.core.remarks import Remark, warning
from reportgen.analysis.core.signed_terms import signed_terms
from reportgen.errors import refusal
from reportgen.formula import discontinuities, names
from reportgen.formula.functions import Array, evaluate
from reportgen.formula.graph import Graph
from reportgen.formula.tree import Name, Node, Number, arguments
from reportgen.model.model import Model
from reportgen.solvers.resets import Watch
from reportgen.solvers.stochastic.reactions import Reactions, TimeDependence
from reportgen.solvers.stochastic.windows import MOST_WINDOWS, find_windows
from reportgen.solvers.time_grids import time_decimals
from reportgen.text import Text

LEAST_PROBE = 2.0  # Rates are probed with at least so many in each state, so that none hides behind an empty one.


@dataclass(frozen=True)
class RandomProblem:
    reactions: Reactions
    times: Array  # At which the states are needed: the table's rows, and the other times that formulas ask for.
    remarks: list[Remark]


def stoichiometry_of(model: Model) -> Array:
    """(states, flows)"""
    changes = [[flow.change(state) for flow in model.flows] for state in model.states]
    return np.array(changes).reshape(len(model.states), -1)


def random_problem(batch: Batch) -> RandomProblem:
    model, span, equations = batch.model, batch.settings.span, equations_of(batch.model)
    flow_rates = [flow.rate for flow in model.flows]
    rates, stops = equations.for_lanes(flow_rates, batch.values), equations.stops(batch.values, span, batch.size)
    initial, time_dependence = batch.initial_states(), _time_dependence(model)
    times, remarks = _sample_times(batch)
    remarks += _net_rates(model)

    windows = np.array(span)
    if time_dependence is TimeDependence.SMOOTH:
        probe = np.maximum(initial, LEAST_PROBE)
        windows, are_fine = find_windows(rates, _distinct_lanes(batch), probe, span, stops)
        if not are_fine:
            remarks.append(_too_many_windows(model))

    lower, upper = batch.state_bounds()
    if not model.method.counts_individuals:
        # The noise of a diffusion can run a flow backwards. Were a tally to forbid that, it would bias the rest.
        only_rises = np.isin(model.states, equations.tallies) & (stoichiometry_of(model) >= 0).all(axis=1)
        lower = np.where(only_rises[:, None], -np.inf, lower)
    proportional = [[_has_factor(equations.graph, rate, state) for rate in flow_rates] for state in model.states]
    is_whole = np.isin(model.states, model.counted_states) & model.method.counts_individuals
    resets = equations.resets(batch.values)
    reactions = Reactions(
        rates=rates,
        stoichiometry=stoichiometry_of(model),
        initial=np.where(is_whole[:, None], np.rint(initial), initial),
        lower=lower,
        upper=upper,
        time_dependence=time_dependence,
        stops=stops,
        proportional=np.array(proportional),
        windows=windows,
        watch=Watch(resets, batch.size) if resets else None,
    )
    return RandomProblem(reactions, times, remarks)


def _net_rates(model: Model) -> Iterator[Remark]:
    """Two flows that nearly cancel have the noise of both. Their difference, as one flow, has next to none."""
    equations = equations_of(model)

    def without_pairing(node: Node) -> Node:
        """In A*(A - 1), the difference only counts pairs."""
        sides = arguments(node, "-")
        return sides[0] if sides and isinstance(sides[1], Number) else node

    for flow in model.flows:
        moved = [state for state in flow.key.states if flow.change(state)]
        [rate] = equations.graph.variants([flow.rate], without_pairing)
        if any(sign < 0 and equations.reads(term, moved) for sign, term in signed_terms(equations, rate)):
            text = Text(
                "{cell}: the rate of '{flow}' is a difference. If it nets two flows that run opposite ways, the noise "
                "of both is lost and the ranges are too narrow. Write each as a flow of its own.",
                cell=flow.cell.shown_address,
                flow=str(flow.key),
            )
            yield warning(text, str(flow.key))


def _time_dependence(model: Model) -> TimeDependence:
    graph, rates = equations_of(model).graph, [flow.rate for flow in model.flows]
    if "t" not in graph.leaves(*rates):
        return TimeDependence.NONE
    is_stepwise = discontinuities.is_stepwise_in_time(graph, rates, model.states)
    return TimeDependence.STEPWISE if is_stepwise else TimeDependence.SMOOTH


def _distinct_lanes(batch: Batch) -> Array:
    """One of each set of lanes that are replicates of the same inputs."""
    varied = [np.broadcast_to(value, batch.size) for value in batch.inputs.values() if not holds_paths(value)]
    if not varied:
        return np.zeros(1, int)
    return np.sort(np.unique(varied, axis=1, return_index=True)[1])


def _too_many_windows(model: Model) -> Remark:
    text = Text(
        "{cell}: the rates vary too quickly to be followed closely in the limit of {limit} stretches of time, so the "
        "results may be biased. Shorten the span.",
        cell=model.setting_cell("method").shown_address,
        limit=MOST_WINDOWS,
    )
    return warning(text)


def _has_factor(graph: Graph, tree: Node, state: str) -> bool:
    node = graph.resolved(tree)
    factors = arguments(node, "*") or arguments(node, "/")[:1]
    holders = [factor for factor in factors if state in graph.leaves(factor)]
    return node == Name(state) or any(_has_factor(graph, factor, state) for factor in holders)


def _sample_times(batch: Batch) -> tuple[Array, list[Remark]]:
    """Every lane is kept at every time that any lane asks for, up to a limit."""
    model, settings = batch.model, batch.settings
    rows = settings.rows()
    extra, remarks = [np.array([settings.burn_in])], []
    times_left = limits.EXTRA_SAMPLES // (batch.size * len(model.states))
    for name, quantity in model.quantities.items():
        args = arguments(quantity.tree, "AT", "LAG")
        if not args or not args[1].names <= batch.values.keys():
            continue
        asked = np.unique(evaluate(args[1], batch.values))
        count = len(asked) * len(rows) if name in model.lags else len(asked)
        if len(asked) > 1 and count > times_left:
            remarks.append(_read_from_rows(model, name))
            continue
        extra.append((rows[:, None] - asked).ravel() if name in model.lags else asked)
        times_left -= count
    ends = np.concatenate([rows, *extra])
    for name, (_, length) in model.windows.items():
        lengths = np.unique(evaluate(length, batch.values))
        if len(lengths) > 1 and len(lengths) * len(ends) > times_left:
            cause = Text("{name} has too many different lengths for the events in each to be counted.", name=name)
            raise refusal(model.cell_of(name), cause, Text("Give it one length, or take a larger output_step."))
        extra.append((ends[:, None] - lengths).ravel())
        times_left -= len(lengths) * len(ends)
    wanted = np.round(np.concatenate(extra), time_decimals(*settings.span))
    return np.union1d(rows, wanted[(wanted > settings.start) & (wanted < settings.end)]), remarks


def _read_from_rows(model: Model, name: str) -> Remark:
    text = Text(
        "{cell}: {name} asks for too many different times, so it reads the table's row before each. Take a smaller "
        "output_step, or fewer replicates.",
        cell=model.cell_of(name).shown_address,
        name=name,
    )
    return warning(text, name)


def extinctions(batch: Batch, states: Array, lanes: Array) -> dict[str, Array]:
    """For each column of `states` at t_end: whether the infection has died out, or else each self-breeding state."""
    model, equations = batch.model, equations_of(batch.model)
    if model.infected:
        infected = states[[model.states.index(state) for state in model.infected]]
        return {" + ".join(model.infected): (infected == 0).all(axis=0)}
    found, (lower, _) = {}, batch.state_bounds()
    for index, state in enumerate(model.states):
        gains = [flow.rate for flow in model.flows if flow.change(state) > 0]
        is_its_own_source = all(equations.reads(rate, [state]) for rate in gains) if gains else len(model.states) == 1
        can_die_out = np.all(batch.values[names.initial(state)] > 0) and np.all(lower[index] == 0)
        if is_its_own_source and can_die_out:
            inflows = equations.for_lanes(gains, batch.values)(lanes)(batch.settings.end, states)
            found[state] = (states[index] == 0) & ~(inflows > 0).any(axis=0)
    return found

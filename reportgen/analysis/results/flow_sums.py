"""Recognising a sum of flows, whose TOTAL in a random path is a count of events."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from reportgen.analysis.core.equations import equations_of
from reportgen.analysis.core.trajectory import Integral, Trajectory
from reportgen.formula.functions import Array
from reportgen.formula.tree import ONE, ZERO, Name, Node, arguments
from reportgen.model.model import Flow, Model


def flow_weights(model: Model, tree: Node, weight: Node = ONE) -> dict[Flow, Node]:
    """For a sum of flows with constant weights, such as `admit + 0.1*refer`, each weight. For anything else, none."""
    graph = equations_of(model).graph
    for flow in model.flows:
        if flow.rate == tree:
            return {flow: weight}
    if isinstance(tree, Name) and tree.name in graph.definitions:
        return flow_weights(model, graph.definitions[tree.name], weight)

    if sides := arguments(tree, "+", "-"):
        left = flow_weights(model, sides[0], weight)
        right = flow_weights(model, sides[1], weight if arguments(tree, "+") else -weight)
        return {flow: left.get(flow, ZERO) + right.get(flow, ZERO) for flow in left | right} if left and right else {}
    if (sides := arguments(tree, "/")) and _is_constant(model, sides[1]):
        return flow_weights(model, sides[0], weight / sides[1])
    factors = arguments(tree, "*")
    for factor, other in zip(factors, factors[::-1], strict=True):
        if _is_constant(model, factor):
            return flow_weights(model, other, weight * factor)
    return {}


def count_events_in_windows(trajectory: Trajectory, counts: Mapping[Flow, Array]) -> None:
    """`counts` has each flow's events so far, as (lanes, steps)."""
    for tree, _ in trajectory.model.windows.values():
        if weights := flow_weights(trajectory.model, tree):
            trajectory.integrals[tree] = _events_between(trajectory, weights, counts)


def _events_between(trajectory: Trajectory, weights: Mapping[Flow, Node], counts: Mapping[Flow, Array]) -> Integral:
    def events(since: Array, until: Array, lanes: Array) -> Array:
        first, last = trajectory.step_at(since), trajectory.step_at(until)
        parts = [
            trajectory.constant(weight)[lanes] * (counts[flow][lanes, last] - counts[flow][lanes, first])
            for flow, weight in weights.items()
        ]
        return np.asarray(np.sum(parts, axis=0))

    return events


def _is_constant(model: Model, tree: Node) -> bool:
    """It names no series, not even a flow with a constant rate."""
    moving = {"t", *model.states, *model.retrospects, *equations_of(model).graph.definitions}
    return tree.names.isdisjoint(moving | {flow.rate.name for flow in model.flows})

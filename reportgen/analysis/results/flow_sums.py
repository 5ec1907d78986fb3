"""Recognising a sum of flows, whose TOTAL in a random path is a count of events."""

from __future__ import annotations

from reportgen.analysis.core.equations import equations_of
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


def _is_constant(model: Model, tree: Node) -> bool:
    """It names no series, not even a flow with a constant rate."""
    moving = {"t", *model.states, *model.lags, *equations_of(model).graph.definitions}
    return tree.names.isdisjoint(moving | {flow.rate.name for flow in model.flows})

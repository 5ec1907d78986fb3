"""Formulas that flicker when a rule holds a run on its threshold. Only the solver can add them up, as a tally."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reportgen.analysis.core.equations import equations_of
from reportgen.analysis.core.integrate import integrate, step_tolerance
from reportgen.analysis.core.trajectory import Integral, Trajectory
from reportgen.formula import discontinuities, names
from reportgen.formula.tree import Call, Name, Node
from reportgen.model.description import NO_DESCRIPTION
from reportgen.model.model import Kind, Model, Quantity, State

_TALLY = "running total"  # No row can have such a name.
_INCLUSIVE = (">=", "<=")


def has_a_rule(model: Model, tree: Node) -> bool:
    """Whether `tree` compares the same two things as a switch in the rates does."""
    graph = equations_of(model).graph
    rules = {frozenset(jump.args) for jump in discontinuities.jumps(graph, model.rates, model.states)}
    return any(frozenset(jump.args) in rules for jump in discontinuities.jumps(graph, [tree], model.states))


def is_a_named_rule(model: Model, tree: Node) -> bool:
    return isinstance(tree, Name) and tree.name in equations_of(model).graph.needed(model.rates)


def reads_a_rule(model: Model, tree: Node) -> bool:
    """Whether `tree` follows what a rule does, as a flow does, and so flickers with it.

    A bare test such as `beds >= 100` does not: it asks where the state is, and a state that is held is at its
    threshold. A strict test that the rates use by name, as `lockdown` for `I > 100`, would then never hold. It can
    only mean the rule.
    """
    node = equations_of(model).graph.resolved(tree)
    if not isinstance(node, Call) or node.function not in discontinuities.LOGICAL:
        return has_a_rule(model, tree)
    if is_a_named_rule(model, tree) and node.function not in _INCLUSIVE:
        return has_a_rule(model, tree)
    return any(reads_a_rule(model, arg) for arg in node.args)


def reads_the_past(model: Model, tree: Node) -> bool:
    return equations_of(model).reads(tree, list(model.retrospects))


def needs_a_tally(model: Model, tree: Node) -> bool:
    return reads_a_rule(model, tree) and not reads_the_past(model, tree)


def tallied(trajectory: Trajectory, tree: Node) -> Integral:
    """Its integral, as one more state, which the solver averages as it does the others."""
    inputs = {**trajectory.values, names.initial(_TALLY): 0.0}
    batch = replace(trajectory.batch, model=_with_a_tally_of(trajectory.model, tree), inputs=inputs)
    tally = integrate(batch, step_tolerance(trajectory.settings)).output.of_states([len(trajectory.model.states)])
    return lambda since, until, lanes: np.asarray(tally(until, lanes)[0] - tally(since, lanes)[0])


def _with_a_tally_of(model: Model, tree: Node) -> Model:
    cell, rate = model.setting_cell(), names.derivative(_TALLY)
    return replace(
        model,
        state_info=model.state_info | {_TALLY: State(_TALLY, cell, NO_DESCRIPTION, has_derivative=True)},
        quantities=model.quantities | {rate: Quantity(rate, tree, Kind.SERIES, cell)},
    )

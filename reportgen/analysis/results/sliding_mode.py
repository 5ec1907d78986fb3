"""The measures of a run that a rule may hold on its threshold, where the rule's value is a mixture of both sides."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reportgen.analysis.core.equations import equations_of
from reportgen.analysis.core.integrate import integrate, step_tolerance
from reportgen.analysis.results.continuous import ContinuousMeasures
from reportgen.analysis.results.measures import Spells
from reportgen.formula import discontinuities, names
from reportgen.formula.functions import Array
from reportgen.formula.tree import Node, call
from reportgen.model.description import NO_DESCRIPTION
from reportgen.model.model import Kind, Model, Quantity, State

_TALLY = "running total"  # No row can have such a name.
_AVERAGED = ("TOTAL", "MEAN", "TIME_WHILE")
_UNHARMED = ("PEAK", "PEAK_TIME", "TROUGH", "FIRST_TIME")


def reads_a_rule(model: Model, tree: Node) -> bool:
    """Whether `tree` compares the same two things as a switch in the rates does."""
    graph = equations_of(model).graph
    rules = {frozenset(jump.args) for jump in discontinuities.jumps(graph, model.rates, model.states)}
    return any(frozenset(jump.args) in rules for jump in discontinuities.jumps(graph, [tree], model.states))


def _reads_a_lag(model: Model, tree: Node) -> bool:
    return equations_of(model).reads(tree, list(model.lags))


def flickering_results(model: Model) -> list[str]:
    """Those that read a rule in a way that no average can mend."""
    found = []
    for name, quantity in model.quantities.items():
        node = quantity.measure
        if node is None or node.function in _UNHARMED or not reads_a_rule(model, node):
            continue
        if node.function not in _AVERAGED or _reads_a_lag(model, node):
            found.append(name)
    return found


class SlidingMeasures(ContinuousMeasures):
    """An integral is taken as one more state, which the solver averages as it does the others."""

    def integral(self, tree: Node, since: float) -> Array:
        model, lanes = self.trajectory.model, self.trajectory.lanes
        if not reads_a_rule(model, tree) or _reads_a_lag(model, tree):
            return super().integral(tree, since)
        inputs = {**self.trajectory.values, names.initial(_TALLY): 0.0}
        batch = replace(self.trajectory.batch, model=_with_a_tally_of(model, tree), inputs=inputs)
        output = integrate(batch, step_tolerance(self.settings)).output
        return np.asarray(output(np.array(self.settings.end), lanes)[-1] - output(np.array(since), lanes)[-1])

    def find_spells(self, test: Node) -> Spells:
        spells = super().find_spells(test)
        if reads_a_rule(self.trajectory.model, test):
            return spells._replace(duration=self.total(call("IF", test, 1, 0)))
        return spells


def _with_a_tally_of(model: Model, tree: Node) -> Model:
    cell, rate = model.setting_cell(), names.derivative(_TALLY)
    return replace(
        model,
        state_info=model.state_info | {_TALLY: State(_TALLY, cell, NO_DESCRIPTION, has_derivative=True)},
        quantities=model.quantities | {rate: Quantity(rate, tree, Kind.SERIES, cell)},
    )

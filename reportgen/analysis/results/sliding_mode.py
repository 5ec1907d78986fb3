"""Results of a run that a rule holds on its threshold. There a rule's value is its share of time on each side."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reportgen.analysis.core import integrate
from reportgen.analysis.core.equations import dynamics_of
from reportgen.analysis.core.trajectory import Curve
from reportgen.analysis.results.measures import Continuous
from reportgen.formula import discontinuities
from reportgen.formula.functions import Array
from reportgen.formula.tree import Node, call
from reportgen.model.model import Kind, Model, Quantity, State
from reportgen.scenario.sources import Description

_TALLY = "running total"
_AVERAGED = ("TOTAL", "MEAN", "TIME_WHILE")
_UNHARMED = ("PEAK", "PEAK_TIME", "TROUGH", "FIRST_TIME")


def reads_a_rule(model: Model, tree: Node) -> bool:
    graph = dynamics_of(model).graph
    rules = {frozenset(jump.args) for jump in discontinuities.jumps(graph, model.rates, model.states)}
    return any(frozenset(jump.args) in rules for jump in discontinuities.jumps(graph, [tree], model.states))


def flickering_results(model: Model) -> list[str]:
    """Those that read a rule in a way that no average can mend."""
    graph = dynamics_of(model).graph
    return [
        name
        for name, quantity in model.quantities.items()
        if (node := quantity.measure)
        and node.args
        and node.function not in _UNHARMED
        and reads_a_rule(model, node)
        and (node.function not in _AVERAGED or not graph.leaves(node).isdisjoint(model.lags))
    ]


class Sliding(Continuous):
    """An integral is taken as one more state, which the solver averages as it does the others."""

    def integral(self, tree: Node, since: float) -> Array:
        model, lanes = self.curve.model, self.curve.lanes
        if not reads_a_rule(model, tree) or not dynamics_of(model).graph.leaves(tree).isdisjoint(model.lags):
            return super().integral(tree, since)
        cell, rate = model.setting_cell(), f"d{_TALLY}/dt"
        tallied = replace(
            model,
            state_info=model.state_info | {_TALLY: State(_TALLY, cell, Description(), has_derivative=True)},
            quantities=model.quantities | {rate: Quantity(rate, tree, Kind.SERIES, cell)},
        )
        values = self.curve.values | {f"{_TALLY}(0)": np.array(0.0)}
        solution = integrate.adaptive(
            tallied, self.timing, values, lanes, integrate.step_tolerance(self.timing)
        ).solution
        return np.asarray(
            solution(np.array(self.timing.end), self.every)[-1] - solution(np.array(since), self.every)[-1]
        )

    def holding(self, test: Node) -> tuple[Array, Array, Array]:
        first, duration, last = super().holding(test)
        if reads_a_rule(self.curve.model, test):
            duration = self.integral(call("IF", test, 1, 0), self.timing.start)
        return first, duration, last


def continuous_measures(curve: Curve) -> Continuous:
    has_rules = curve.model.method == "auto" and curve.model.states and dynamics_of(curve.model).has_switches
    return Sliding(curve) if has_rules else Continuous(curve)

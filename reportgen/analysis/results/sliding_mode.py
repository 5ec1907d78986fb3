"""The measures of a run that a rule may hold on its threshold, where the rule's value is a mixture of both sides."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reportgen.analysis.core.equations import equations_of
from reportgen.analysis.core.integrate import integrate, step_tolerance
from reportgen.analysis.core.remarks import LaneRemark, Remark, warning
from reportgen.analysis.results.continuous import ContinuousMeasures
from reportgen.analysis.results.thresholds import Ties
from reportgen.formula import discontinuities, names
from reportgen.formula.functions import Array
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import Call, Name, Node, arguments, call
from reportgen.model.description import NO_DESCRIPTION
from reportgen.model.model import Kind, Model, Quantity, State
from reportgen.text import Text

_TALLY = "running total"  # No row can have such a name.
_AVERAGED = ("TOTAL", "MEAN", "TIME_WHILE")
_INCLUSIVE = (">=", "<=")
_UNHARMED = ("PEAK", "PEAK_TIME", "TROUGH", "FIRST_TIME")


def _has_a_rule(model: Model, tree: Node) -> bool:
    """Whether `tree` compares the same two things as a switch in the rates does."""
    graph = equations_of(model).graph
    rules = {frozenset(jump.args) for jump in discontinuities.jumps(graph, model.rates, model.states)}
    return any(frozenset(jump.args) in rules for jump in discontinuities.jumps(graph, [tree], model.states))


def _is_a_named_rule(model: Model, tree: Node) -> bool:
    return isinstance(tree, Name) and tree.name in equations_of(model).graph.needed(model.rates)


def reads_a_rule(model: Model, tree: Node) -> bool:
    """Whether `tree` follows what a rule does, as a flow does, and so flickers with it.

    A bare test such as `beds >= 100` does not: it asks where the state is, and a state that is held is at its
    threshold. A strict test that the rates use by name, as `lockdown` for `I > 100`, would then never hold. It can
    only mean the rule.
    """
    node = equations_of(model).graph.resolved(tree)
    if not isinstance(node, Call) or node.function not in discontinuities.LOGICAL:
        return _has_a_rule(model, tree)
    if _is_a_named_rule(model, tree) and node.function not in _INCLUSIVE:
        return _has_a_rule(model, tree)
    return any(reads_a_rule(model, arg) for arg in node.args)


def _reads_a_lag(model: Model, tree: Node) -> bool:
    return equations_of(model).reads(tree, list(model.lags))


def sliding_remarks(model: Model, slides_from: Array) -> Iterator[LaneRemark]:
    """`slides_from` has a time for each lane, or NaN."""
    for lane in np.flatnonzero(np.isfinite(slides_from)).tolist():
        text = Text(
            "From t = {time} a rule holds the run on its own threshold, switching on and off without end. The states "
            "follow the average of its two sides; series that read the rule flicker.",
            time=float(slides_from[lane]),
        )
        yield lane, Remark(text)
        for name in _flickering_results(model):
            text = Text(
                "{cell}: {name} reads a rule that is switching without end, so its value is arbitrary. Use MEAN.",
                cell=model.cell_of(name).shown_address,
                name=name,
            )
            yield lane, warning(text, name)
        for remark in _tests_that_are_rules(model):
            yield lane, remark


def _tests_that_are_rules(model: Model) -> Iterator[Remark]:
    """The user may have meant the time for which the rule acts: most likely so, if the rates use the test by name."""
    for name, quantity in model.quantities.items():
        for test in arguments(quantity.tree, *_AVERAGED):
            if _has_a_rule(model, test) and not reads_a_rule(model, test):
                text = Text(
                    "{cell}: {name} takes a state that is held to be exactly on its threshold. For the time in which "
                    "the rule acts, write IF({test}, 1, 0) in place of the test.",
                    cell=quantity.cell.shown_address,
                    name=name,
                    test=as_text(test),
                )
                yield Remark(text, name, is_warning=_is_a_named_rule(model, test))


def _flickering_results(model: Model) -> list[str]:
    """Those that read a rule in a way that no average can mend."""
    found = []
    for name, quantity in model.quantities.items():
        node = quantity.measure
        if node is None or node.function in _UNHARMED or not any(reads_a_rule(model, arg) for arg in node.args):
            continue
        if node.function not in _AVERAGED or _reads_a_lag(model, node):
            found.append(name)
    return found


class SlidingMeasures(ContinuousMeasures):
    """An integral is taken as one more state, which the solver averages as it does the others."""

    def ties_in(self, tree: Node) -> dict[Call, Ties]:
        return {} if reads_a_rule(self.trajectory.model, tree) else super().ties_in(tree)

    def integral(self, tree: Node, since: float) -> Array:
        model, lanes = self.trajectory.model, self.trajectory.lanes
        if not reads_a_rule(model, tree) or _reads_a_lag(model, tree):
            return super().integral(tree, since)
        inputs = {**self.trajectory.values, names.initial(_TALLY): 0.0}
        batch = replace(self.trajectory.batch, model=_with_a_tally_of(model, tree), inputs=inputs)
        output = integrate(batch, step_tolerance(self.settings)).output
        return np.asarray(output(np.array(self.settings.end), lanes)[-1] - output(np.array(since), lanes)[-1])

    def duration(self, test: Node) -> Array:
        if reads_a_rule(self.trajectory.model, test):
            return self.total(call("IF", test, 1, 0))
        return super().duration(test)


def _with_a_tally_of(model: Model, tree: Node) -> Model:
    cell, rate = model.setting_cell(), names.derivative(_TALLY)
    return replace(
        model,
        state_info=model.state_info | {_TALLY: State(_TALLY, cell, NO_DESCRIPTION, has_derivative=True)},
        quantities=model.quantities | {rate: Quantity(rate, tree, Kind.SERIES, cell)},
    )

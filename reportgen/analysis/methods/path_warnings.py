"""Results that a random path cannot give as exactly as it seems to."""

from __future__ import annotations

from collections.abc import Iterator

from reportgen.analysis.core.equations import equations_of
from reportgen.analysis.core.remarks import Remark, warning
from reportgen.analysis.results.flow_sums import flow_weights
from reportgen.formula import discontinuities
from reportgen.formula.names import End
from reportgen.formula.tree import COMPARISONS, Call, Node
from reportgen.model.methods import Step
from reportgen.model.model import Model
from reportgen.text import Text

_OF_AN_INSTANT = ("PEAK", "PEAK_TIME", "TROUGH", "FIRST_TIME", "SETTLE_TIME")


def path_warnings(model: Model) -> Iterator[Remark]:
    for name, quantity in model.quantities.items():
        node, cell = quantity.measure, quantity.cell.shown_address
        if name in model.windows:
            yield from _of_a_window(model, name)
        if node is None:
            continue
        if node.function in _OF_AN_INSTANT and equations_of(model).reads(node, list(model.lags)):
            text = Text(
                "{cell}: {name} has a LAG, so it is read from the table's rows and misses what happens between them. "
                "Take a smaller output_step, and see whether it changes.",
                cell=cell,
                name=name,
            )
            yield warning(text, name)
        if node.function in _OF_AN_INSTANT and equations_of(model).reads(node, list(model.windows)):
            yield _read_from_rows(model, name)
        if node.function == "TOTAL" and _has_uncounted_flows(model, node.args[0]):
            yield _rate_for_events(model, name)
        if state := _stepped_over(model, node):
            text = Text(
                "{cell}: the steps of '{method}' overshoot the rule or the bound that holds {state}, so {name} is "
                "not exact there. Use the method 'gillespie' for it.",
                cell=cell,
                method=model.method.name,
                state=state,
                name=name,
            )
            yield warning(text, name)


def _of_a_window(model: Model, name: str) -> Iterator[Remark]:
    tree, _ = model.windows[name]
    if _has_uncounted_flows(model, tree):
        yield _rate_for_events(model, name)
    if not flow_weights(model, tree):
        yield _read_from_rows(model, name)


def _read_from_rows(model: Model, name: str) -> Remark:
    text = Text(
        "{cell}: {name} is read from the table's rows, and misses what happens between them. Take a smaller "
        "output_step, and see whether it changes.",
        cell=model.cell_of(name).shown_address,
        name=name,
    )
    return warning(text, name)


def _rate_for_events(model: Model, name: str) -> Remark:
    text = Text(
        "{cell}: {name} adds up a flow's rate, not its events, so its range is too narrow and a chance from it "
        "is wrong. Total a flow on its own, or add a flow that counts just what you want.",
        cell=model.cell_of(name).shown_address,
        name=name,
    )
    return warning(text, name)


def _has_uncounted_flows(model: Model, tree: Node) -> bool:
    read = {*tree.names, *equations_of(model).graph.needed([tree])}
    return any(flow.rate.name in read for flow in model.flows) and not flow_weights(model, tree)


def _stepped_over(model: Model, measure: Call) -> str | None:
    """A state that the measure holds against a level, and that a step can take past a rule or bounce off a bound."""
    if model.method.step is Step.UNUSED or measure.function not in (*_OF_AN_INSTANT, "TIME_WHILE"):
        return None
    graph = equations_of(model).graph
    rules = [node for node in discontinuities.jumps(graph, model.rates, model.states) if node.function in COMPARISONS]
    held = set(graph.leaves(*rules))
    if not model.method.counts_individuals:
        held |= {state for state in model.states if _has_own_ceiling(model, state)}
    return next((state for state in model.states if state in held and state in graph.leaves(measure)), None)


def _has_own_ceiling(model: Model, state: str) -> bool:
    bound = model.bound_of(state, End.MAX)
    return bound is not None and model.quantities[bound].own

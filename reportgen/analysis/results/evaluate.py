"""Working out a model's results, in order, from a solved batch."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np

from reportgen.analysis.core.equations import dynamics_of
from reportgen.analysis.core.outcome import Remark
from reportgen.analysis.core.trajectory import Curve
from reportgen.analysis.results.measures import Measures
from reportgen.formula.functions import Array, evaluate, finite_or_nan
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import Call, Node
from reportgen.model.model import Kind, Model
from reportgen.solvers.ode.dense_output import Piecewise
from reportgen.text import Text

Remarks = list[tuple[int, Remark]]


def find_results(measures: Measures, reference: Callable[[], Curve], wanted: Collection[str] | None = None) -> Remarks:
    """Adds them to the curve's values. `reference` gives the `auto` solution, if one is needed."""
    curve, remarks = measures.curve, []
    needed = None if wanted is None else curve.model.reach(wanted)
    for name, quantity in curve.model.quantities.items():
        if quantity.kind is not Kind.RESULT or (needed is not None and name not in needed):
            continue
        if node := quantity.measure:
            found, said = _measured(measures, node, reference)
            remarks += said
        else:
            found = evaluate(quantity.tree, curve.values)
        curve.values[name] = finite_or_nan(np.broadcast_to(found, curve.lanes))
    return remarks


def _measured(measures: Measures, node: Call, reference: Callable[[], Curve]) -> tuple[Array, Remarks]:
    curve = measures.curve
    if node.function == "REPRODUCTION_NUMBER":
        from reportgen.analysis.steady_state.reproduction_number import reproduction_number

        return reproduction_number(curve.model, curve.timing, curve.values, curve.lanes)
    if node.function == "EQUILIBRIUM":
        from reportgen.analysis.steady_state.long_run import at_equilibrium

        return at_equilibrium(curve if curve.model.method == "discrete" else reference(), node.args[0], curve.values)
    if node.function == "ERROR":
        return greatest_distance(curve, reference(), [node.args[0]])[0][0], []
    found = measures.measure(node)
    if node.function not in ("PEAK", "PEAK_TIME"):
        return found, []
    series = as_text(node.args[0])
    curve.values[f"PEAK_TIME({series})"] = measures.peak(node.args[0]).time  # A report marks every peak.
    rising = Remark(
        Text("{series} is still rising at t_end, so its true peak may come later.", series=series),
        series,
        belongs_in_headline=True,
    )
    return found, [(int(lane), rising) for lane in np.flatnonzero(measures.peak(node.args[0]).still_rising)]


@np.errstate(all="ignore")
def greatest_distance(curve: Curve, reference: Curve, trees: list[Node]) -> tuple[Array, Array]:
    """For each tree and lane: the greatest distance from the reference at the curve's own steps, and the range."""
    if isinstance(curve.solution, Piecewise) and curve.model.method != "auto":
        times = curve.solution.starts[: len(curve.solution.starts) // curve.lanes]
    else:
        times = curve.timing.rows()
    reference.values.update({name: value for name, value in curve.values.items() if name not in reference.values})
    every = np.repeat(np.arange(curve.lanes), len(times))
    ours, true = (
        c.at(trees, np.tile(times, curve.lanes), every).reshape(len(trees), curve.lanes, -1) for c in (curve, reference)
    )
    return np.abs(ours - true).max(axis=2), np.maximum(np.ptp(true, axis=2), 1e-9 * np.abs(true).max(axis=2))


def unanswered(model: Model, values: Mapping[str, float]) -> Iterator[Remark]:
    for name in model.listed:
        if name in values and values[name] != values[name]:
            yield Remark(
                Text("{name} has no answer: {reason}.", name=name, reason=reason_for(model, values, name)), name
            )


def reason_for(model: Model, values: Mapping[str, float], name: str) -> Text:
    """Why a value is empty: the first thing that it uses which has no answer."""
    graph, quantity = dynamics_of(model).graph, model.quantities[name]
    while empty := [used for used in sorted(graph.leaves(quantity.tree)) if np.isnan(values.get(used, 0.0))]:
        quantity = model.quantities[empty[0]]
    node = quantity.measure
    subject = as_text(node.args[0]) if node and node.args else quantity.name
    if quantity.request:
        return Text("no value of {name} in its range meets the goal", name=quantity.name)
    match node.function if node else "":
        case "FIRST_TIME":
            return Text("{test} never holds", test=subject)
        case "PERIOD":
            return Text("{series} has fewer than two maxima", series=subject)
        case "AT":
            return Text("the time is outside the run, or {series} has no value then", series=subject)
        case "EQUILIBRIUM":
            return Text("the run does not head for a steady state, or circle one")
        case "REPRODUCTION_NUMBER":
            return Text("the model has no infection-free steady state from which infections arise and end")
    return Text("{name} is not a finite number", name=subject)

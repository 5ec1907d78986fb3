"""The results that give a bifurcation point, such as HOPF_POINT(b, 0, 5)."""

from __future__ import annotations

import numpy as np

from reportgen import limits
from reportgen.analysis.core.parameters import of_lanes
from reportgen.analysis.core.remarks import LaneRemark, Remark, in_every_lane, warning
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.analysis.dynamics.diagram import SAME_INPUT, Diagram, diagram_of, setup_for
from reportgen.analysis.dynamics.setup import UnsuitableError, require_autonomous
from reportgen.analysis.dynamics.special_points import Change
from reportgen.errors import refusal
from reportgen.formula.functions import Array
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import ONE, Call
from reportgen.model.model import Kind
from reportgen.text import Text

_CHANGES = {
    "FOLD_POINT": {Change.FOLD},
    "CROSSING_POINT": {Change.CROSSING, Change.PITCHFORK},
    "HOPF_POINT": {Change.HOPF},
    "DOUBLING_POINT": {Change.DOUBLING},
}


def bifurcation_point(trajectory: Trajectory, node: Call) -> tuple[Array, list[LaneRemark]]:
    """(lanes,), and what there is to say of it."""
    model, name = trajectory.model, as_text(node)
    cell, varied = model.cell_of(name), as_text(node.args[0])
    lows, highs, ranks = _range_and_rank(trajectory, node)
    found, remarks = np.full(trajectory.size, np.nan), []
    try:
        require_autonomous(model)
        inputs = (
            {key: float(value) for key, value in of_lanes(trajectory.batch.inputs, lane).items()}
            for lane in trajectory.lanes
        )
        setups = [setup_for(model, each, trajectory.settings.dt, varied) for each in inputs]
        asked = list(zip(setups, zip(lows.tolist(), highs.tolist(), strict=True), strict=True))
        if len(set(asked)) > limits.DIAGRAMS:
            raise UnsuitableError(Text("it is asked for more cases than the limit of {limit}", limit=limits.DIAGRAMS))
        for lane, (setup, span) in enumerate(asked):
            diagram = diagram_of(setup, span)
            values = _values_of(diagram, _CHANGES[node.function])
            found[lane] = values[int(ranks[lane]) - 1] if ranks[lane] <= len(values) else np.nan
            for doubt in diagram.doubts:
                text = Text("{cell}: {name} may miss a point. {doubt}", cell=cell.shown_address, name=name, doubt=doubt)
                remarks.append((lane, Remark(text, name)))
    except UnsuitableError as error:
        text = Text(
            "{cell}: {name} cannot be found: {reason}.", cell=cell.shown_address, name=name, reason=error.reason
        )
        remarks += in_every_lane(trajectory.size, [warning(text, name)])
    return found, remarks


def _range_and_rank(trajectory: Trajectory, node: Call) -> list[Array]:
    model, trees = trajectory.model, [*node.args[1:], ONE][:3]
    read = (model.quantities.get(name) for tree in trees for name in tree.names)
    if all(each and each.kind is Kind.CONSTANT for each in read):
        lows, highs, ranks = (np.broadcast_to(trajectory.constant(tree), trajectory.size) for tree in trees)
        if ((lows < highs) & np.isfinite(highs - lows) & (ranks >= 1) & (ranks == np.rint(ranks))).all():
            return [lows, highs, ranks]
    cause = Text("{function} needs an input, and the low and high ends of a range.", function=node.function)
    hint = Text("Write {function}(r, 0, 4), or {function}(r, 0, 4, 2) for the second point.", function=node.function)
    raise refusal(model.cell_of(as_text(node)), cause, hint)


def _values_of(diagram: Diagram, changes: set[Change]) -> list[float]:
    """From the lowest. Mirror images, as in the Lorenz equations, count once."""
    low, high = diagram.corrector.family.span
    values: list[float] = []
    for each in diagram.bifurcations:
        if each.change in changes and (not values or each.value - values[-1] > SAME_INPUT * (high - low)):
            values.append(each.value)
    return values

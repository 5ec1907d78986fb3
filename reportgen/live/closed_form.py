"""Cells for Excel's Solver, where a peak is that of a formula in t alone."""

from __future__ import annotations

import math

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.core.remarks import roughly
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import Node, arguments, substitute
from reportgen.live.sheet import ClosedForm
from reportgen.live.step_columns import Stepper
from reportgen.model.model import Kind, peak_time_of
from reportgen.text import Text


def add_closed_form(stepper: Stepper, run: Outcome) -> ClosedForm | None:
    """For the first such peak."""
    known = {"t", "t_start", "t_end", *stepper.inlined, *run.model.shown(Kind.CONSTANT)}
    for quantity in run.model.quantities.values():
        for tree in arguments(quantity.measure, "PEAK"):
            leaves = stepper.graph.leaves(tree)
            if "t" in leaves and leaves <= known:
                return _cells_for(stepper, run, tree)
    return None


def _cells_for(stepper: Stepper, run: Outcome, tree: Node) -> ClosedForm:
    grid, start, peak_time = stepper.grid, run.settings.start, run.values[peak_time_of(tree)]
    first_try = start if math.isnan(peak_time) else roughly((start + peak_time) / 2)  # So that Solver has work to do.
    time = grid.new_working("t", None, first_try)
    cells: dict[str, Node] = {"t": time, **stepper.inlined}
    for name in stepper.graph.needed([tree]):
        formula = substitute(stepper.graph.definitions[name], cells)
        cells[name] = grid.working(Text("{name} at that time", name=name), formula)
    formula = substitute(tree, cells)
    return ClosedForm(as_text(tree), time, grid.new_working(as_text(tree), formula, float(grid.value(formula))))

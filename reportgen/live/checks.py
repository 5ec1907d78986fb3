"""The formulas by which a live sheet tells that an edit has taken it past what it can be trusted with."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from reportgen.analysis.core.parameter_checks import AGREEMENT
from reportgen.formula.names import End
from reportgen.formula.tree import Name, Node, call
from reportgen.live.cubic import Cubic
from reportgen.live.precision import precision_of
from reportgen.live.sheet_functions import HIGHEST, LOWEST, SUM
from reportgen.live.step_columns import UNTITLED, Stepper
from reportgen.live.switch_times import END, START, watched_trees
from reportgen.model.model import Kind
from reportgen.solvers.common import TINY
from reportgen.solvers.time_grids import SLIVER
from reportgen.text import Text

BOUND_ROUNDING = 1e-9
LEAST_BEND = 1e-9  # This lifts rounding noise clear of zero, where spreadsheets differ.
BENDS_A_COLUMN = 40  # So that one formula stays within Excel's length.


def range_faults(stepper: Stepper) -> list[Node]:
    """Tests that hold when a constant is out of its range, or two inputs are at odds."""
    model, faults = stepper.model, list[Node]()
    faults.append(call("<=", END, START))
    for name in model.shown(Kind.CONSTANT):
        if math.isnan(stepper.grid.singles[name].value):
            continue
        for end, beyond, slack in ((End.MIN, "<", -BOUND_ROUNDING), (End.MAX, ">", BOUND_ROUNDING)):
            if bound := model.bound_of(name, end):
                faults.append(call(beyond, Name(name), stepper.inlined.get(bound, Name(bound)) + slack))
    for agreement in model.agreements:
        given, implied = map(Name, agreement.sides)
        faults.append(call(">", call("ABS", given - implied), AGREEMENT * call("ABS", given)))
    return faults


def stops_short(stepper: Stepper) -> Node:
    grid = stepper.grid
    is_short = call("<", grid.over(HIGHEST, stepper.time), END - SLIVER * (END - START))
    return call("OR", is_short, call(">", grid.in_row(stepper.jumps, grid.last_row), 0)) if stepper.events else is_short


class StepErrors(NamedTuple):
    """Estimates of the relative error, from how far each step bends."""

    summed: Node  # If all is smooth. It is right only up to a factor.
    worst_bend: Node  # Where a step has a pulse or a cliff in it, the error is about this.


def step_errors(stepper: Stepper, of_results: Sequence[Cubic]) -> StepErrors | None:
    grid, model = stepper.grid, stepper.model
    cubics = list(state_cubics(stepper).values())
    # The states' own bends say nothing of a formula that reads time itself.
    if model.method.is_adaptive and (not cubics or "t" in stepper.graph.leaves(*watched_trees(model))):
        cubics += of_results
    bends = [_bend(stepper, cubic) for cubic in dict.fromkeys(cubics) if grid.columns_in(cubic.start)]
    if not bends:
        return None
    while len(bends) > BENDS_A_COLUMN:
        groups = [bends[start : start + BENDS_A_COLUMN] for start in range(0, len(bends), BENDS_A_COLUMN)]
        bends = [grid.column(UNTITLED, call("MAX", *group)) for group in groups]
    worst = stepper.unless_jumping(call("MAX", *bends) if len(bends) > 1 else bends[0])
    # For growth at the rate r, RK4's bend is (rh)³/24 and its error (rh)⁵/120. Euler's bend is its error.
    errors = grid.column(Text("error of the step"), (24 * worst) ** (5 / 3) / 120 if stepper.is_rk4 else worst)
    greatest = grid.over(HIGHEST, errors)
    return StepErrors(grid.over(SUM, errors), (120 * greatest) ** (3 / 5) / 24 if stepper.is_rk4 else greatest)


def state_cubics(stepper: Stepper) -> dict[str, Cubic]:
    return {
        state: Cubic(column, stepper.in_next_row(column), stepper.stages[0][state], stepper.stages[-1][state])
        for state, column in stepper.states.items()
    }


def _largest(stepper: Stepper, cubic: Cubic) -> Node:
    grid = stepper.grid
    column = grid.column(UNTITLED, cubic.start)
    size = call("MAX", grid.over(HIGHEST, column), -grid.over(LOWEST, column), TINY)
    return grid.working(Text("Size of {name}", name=grid.column_of(column).title), size)


def size_in_row(stepper: Stepper, cubic: Cubic) -> Node:
    """What an error in each row is a share of."""
    least = precision_of(stepper.model).smallest_share * _largest(stepper, cubic)
    return call("ABS", cubic.start) + call("ABS", cubic.end) + least


def _bend(stepper: Stepper, cubic: Cubic) -> Node:
    if not stepper.is_rk4:
        turn = stepper.width * (stepper.in_next_row(cubic.start_slope) - cubic.start_slope)
        return call("ABS", turn) / 2 / _largest(stepper, cubic)
    return LEAST_BEND + call("ABS", cubic.beyond_the_trapezium(stepper.width)) / size_in_row(stepper, cubic)

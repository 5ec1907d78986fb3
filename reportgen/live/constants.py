"""A run's constants as cells that follow the Inputs sheet."""

from __future__ import annotations

from collections.abc import Collection
from enum import IntEnum

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.tree import COMPARISONS, TIME, Name, Node, Number, arguments, call, calls, substitute
from reportgen.live.grid import Grid, Role
from reportgen.live.inputs import Inputs, input_cell, serial
from reportgen.model.model import Kind, Model

FOLLOWED_SETTINGS = ("t_start", "t_end", "dt", "burn_in")
A_DATE = 10_000  # To a sheet a date is just a large number, and users type dates and times into the same cells.
_OF_NO_CONCERN = ("title", "description", "language", "output_step", "tolerance", "replicates", "seed")


class Watch(IntEnum):
    """What a change to a cell of Inputs means for one live sheet."""

    NOTHING = 0
    OUT_OF_DATE = 1
    FOLLOWED = 2  # So long as the cell holds a number.


def input_values(inputs: Inputs) -> dict[str, float]:
    cells = ((place, column, cell) for place, row in enumerate(inputs.rows) for column, cell in row.cells.items())
    return {input_cell(place, column).name: cell.number for place, column, cell in cells if cell.number is not None}


def _consulted(inputs: Inputs, run: Outcome, row: int) -> list[int]:
    """The run's own column, then the shared one if its own is blank."""
    own = inputs.scenarios.index(run.scenario)
    return [own] if not own or own in inputs.rows[row].cells else [own, 0]


def add_constants(grid: Grid, inputs: Inputs, run: Outcome) -> dict[str, Node]:
    """Returns the hidden constants that are plain numbers, which formulas hold in place."""
    model, inlined = run.model, dict[str, Node]()
    for name, quantity in model.quantities.items():
        if quantity.kind is not Kind.CONSTANT or name in _OF_NO_CONCERN:
            continue
        row, tree = inputs.row_of(name), substitute(quantity.tree, inlined)
        if name in run.inputs:
            grid.fixed(name, run.values[name], Role.CONSTANT)
        elif row is None and not quantity.shown and isinstance(tree, Number) and name not in FOLLOWED_SETTINGS:
            inlined[name] = tree
        else:
            role = Role.CONSTANT if quantity.shown or name in FOLLOWED_SETTINGS else Role.WORKING
            grid.single(name, name, tree if row is None else _following(inputs, run, row, tree), role)
    return inlined


def _is_a_time(model: Model, name: str) -> bool:
    """Whether a constant is a moment: one that is held against t, alone or in a sum."""

    def summands(node: Node) -> list[Node]:
        return [term for side in sides for term in summands(side)] if (sides := arguments(node, "+", "-")) else [node]

    for node in calls(*(quantity.tree for quantity in model.quantities.values())):
        if node.function in (*COMPARISONS, "-") and {TIME, Name(name)} <= {
            term for side in node.args for term in summands(side)
        }:
            return True
    return name in ("t_start", "t_end", "burn_in")


def _following(inputs: Inputs, run: Outcome, row: int, formula: Node) -> Node:
    """The first number in the cells that the run consults; failing that, the formula that it was built with."""
    cells, calendar, tree, name = inputs.rows[row].cells, run.model.calendar, formula, inputs.rows[row].name
    has_date = any(cell.is_date for cell in cells.values())
    start = serial(calendar.start) if calendar.start and (has_date or _is_a_time(run.model, name)) else None
    for column in reversed(_consulted(inputs, run, row)):
        cell, content = input_cell(row, column), cells.get(column)
        value: Node = cell
        if start is not None and content and content.is_date and (content.number or 0) <= A_DATE:
            value = (cell - start) / calendar.days
        elif start is not None and (has_date or abs(run.values[name]) < A_DATE):
            value = call("IF", call(">", cell, A_DATE), (cell - start) / calendar.days, cell)
        tree = value if content and content.number is not None else call("IF", call("ISNUMBER", cell), value, tree)
    return tree


def watches(inputs: Inputs, run: Outcome, grid: Grid, frozen: Collection[str]) -> dict[int, list[Watch]]:
    """For each value column that the run reads, what a change in each row means."""
    model = run.model
    tied = {name for agreement in model.agreements for name in agreement.names}
    found = {column: [Watch.NOTHING] * len(inputs.rows) for column in {inputs.scenarios.index(run.scenario), 0}}
    for place, row in enumerate(inputs.rows):
        single = grid.singles.get(row.name)
        follows = (
            single and single.tree is not None and single.role is not Role.RESULT and row.name not in {*frozen, *tied}
        )
        if row.name not in _OF_NO_CONCERN and not row.name.startswith("chart:"):
            for column in _consulted(inputs, run, place):
                found[column][place] = Watch.FOLLOWED if follows else Watch.OUT_OF_DATE
    return found


def range_faults(grid: Grid, run: Outcome, inlined: dict[str, Node]) -> list[Node]:
    """Tests that hold when an edit has put a constant out of range, or two inputs at odds."""
    model, faults = run.model, [call("<=", Name("t_end"), Name("t_start"))]
    for name in model.shown(Kind.CONSTANT):
        for end, test, slack in (("min", "<", -1e-9), ("max", ">", 1e-9)):
            bound = f"{name.removesuffix('(0)')}({end})"
            if bound in model.quantities and grid.singles[name].value == grid.singles[name].value:
                faults.append(call(test, Name(name), inlined.get(bound, Name(bound)) + slack))
    for agreement in model.agreements:
        given, implied = map(Name, agreement.sides)
        faults.append(call(">", call("ABS", given - implied), 1e-6 * call("ABS", given)))
    return list(faults)

"""A run's constants as cells that follow the Inputs sheet, and what an edit there means for them."""

from __future__ import annotations

from collections.abc import Collection

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula import eigenvalue
from reportgen.formula.tree import COMPARISONS, TIME, Name, Node, Number, arguments, call, calls, substitute
from reportgen.live.grid import Grid, Role
from reportgen.live.inputs import SHARED_COLUMN, Inputs, serial
from reportgen.live.references import InputReference
from reportgen.live.sheet import Watch
from reportgen.model.events import Schedule
from reportgen.model.keys import KeyKind
from reportgen.model.model import Kind, Model

_MOMENT_SETTINGS = ("t_start", "t_end", "burn_in")
_FOLLOWED_SETTINGS = (*_MOMENT_SETTINGS, "dt")
_OF_NO_CONCERN = ("title", "description", "language", "output_step", "tolerance", "replicates", "seed")
# To a sheet a date is just a large number, and users type dates and times into the same cells. This is 1927.
EARLIEST_DATE = 10_000


def add_constants(grid: Grid, inputs: Inputs, run: Outcome) -> dict[str, Node]:
    """Returns the hidden constants that are plain numbers. These get no cell, and are written into the formulas."""
    inlined: dict[str, Node] = {}
    eigenvalues = _eigenvalues(run.model)
    for name, quantity in run.model.quantities.items():
        if quantity.kind is not Kind.CONSTANT or name in _OF_NO_CONCERN:
            continue
        row, tree = inputs.row_of(name), substitute(quantity.tree, inlined)
        role = Role.CONSTANT if quantity.shown or name in _FOLLOWED_SETTINGS else Role.WORKING
        if name in run.inputs or name in eigenvalues:  # Swept, sought or fitted; or beyond a sheet.
            grid.fixed(name, run.values[name], Role.CONSTANT)
        elif row is not None:
            grid.single(name, _following(grid, inputs, run, row, tree), role)
        elif role is Role.WORKING and isinstance(tree, Number):
            inlined[name] = tree
        else:
            grid.single(name, tree, role)
    return inlined


def _eigenvalues(model: Model) -> list[str]:
    return [name for name, each in model.quantities.items() if arguments(each.tree, eigenvalue.WRITTEN_OUT)]


def _following(grid: Grid, inputs: Inputs, run: Outcome, row: int, as_built: Node) -> Node:
    """The first number in the cells that the run reads; failing that, the formula that it was built with."""
    tree = as_built
    for column in reversed(inputs.columns_read(run.scenario, row)):
        cell, content = grid.name_for(InputReference(row, column)), inputs.rows[row].cells.get(column)
        value = _as_a_time(inputs, run, InputReference(row, column), cell)
        is_number = content is not None and content.number is not None
        tree = value if is_number else call("IF", call("ISNUMBER", cell), value, tree)
    return tree


def _as_a_time(inputs: Inputs, run: Outcome, reference: InputReference, cell: Name) -> Node:
    """The cell's value, with a date turned into the model's time where the row may hold one."""
    row, calendar = inputs.rows[reference.row], run.model.calendar
    if calendar.start is None:
        return cell
    from_date, content = (cell - serial(calendar.start)) / calendar.days, row.cells.get(reference.column)
    if content and content.is_date and (content.number or 0) <= EARLIEST_DATE:
        return from_date  # So early a date cannot be told from a time by its size.
    has_dates = any(each.is_date for each in row.cells.values())
    if has_dates or (_is_a_moment(run.model, row.name) and abs(run.values[row.name]) < EARLIEST_DATE):
        return call("IF", call(">", cell, EARLIEST_DATE), from_date, cell)
    return cell


def _is_a_moment(model: Model, name: str) -> bool:
    """Whether a constant is held against t, alone or in a sum."""
    for node in calls(*(quantity.tree for quantity in model.quantities.values())):
        if node.function in (*COMPARISONS, "-"):
            terms = {term for side in node.args for term in _summands(side)}
            if TIME in terms and Name(name) in terms:
                return True
    schedules = [event.trigger for event in model.events if isinstance(event.trigger, Schedule)]
    return name in _MOMENT_SETTINGS or any(Name(name) in (each.first, each.last) for each in schedules)


def _summands(node: Node) -> list[Node]:
    sides = arguments(node, "+", "-")
    return [term for side in sides for term in _summands(side)] if sides else [node]


def watches(inputs: Inputs, run: Outcome, grid: Grid, frozen: Collection[str]) -> dict[int, list[Watch]]:
    """For each value column that the run reads, what a change in each row means.

    The `frozen` constants have cells, but the times of the steps were worked out from their values as built.
    """
    not_followed = {*frozen, *(name for agreement in run.model.agreements for name in agreement.names)}
    not_followed |= run.model.reach(_eigenvalues(run.model))
    columns = {inputs.scenarios.index(run.scenario), SHARED_COLUMN}
    found = {column: [Watch.NOTHING] * len(inputs.rows) for column in columns}
    for index, row in enumerate(inputs.rows):
        if row.name in _OF_NO_CONCERN or row.kind is KeyKind.CHART:
            continue
        single = grid.singles.get(row.name)
        reads_its_cell = single is not None and single.tree is not None and single.role is not Role.RESULT
        watch = Watch.FOLLOWED if reads_its_cell and row.name not in not_followed else Watch.OUT_OF_DATE
        for column in inputs.columns_read(run.scenario, index):
            found[column][index] = watch
    return found

"""A run's constants as cells that follow the Inputs sheet, and what an edit there means for them."""

from __future__ import annotations

from collections.abc import Collection
from functools import lru_cache

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula import eigenvalue, names
from reportgen.formula.functions import SEARCHES
from reportgen.formula.tree import COMPARISONS, TIME, Name, Node, Number, arguments, call, calls, substitute
from reportgen.live.grid import Grid, Role
from reportgen.live.inputs import SHARED_COLUMN, Inputs, serial
from reportgen.live.member_inputs import constants_set_by, rows_read, table_cell_of
from reportgen.live.references import InputReference
from reportgen.live.sheet import Found, Watch, Watches
from reportgen.live.spectral_radius import add_spectral_radius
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
    for name, quantity in run.model.quantities.items():
        if quantity.kind is not Kind.CONSTANT or name in _OF_NO_CONCERN:
            continue
        rows, tree = rows_read(inputs, run.model, name), _as_built(grid, inputs, run, name, inlined)
        role = Role.CONSTANT if quantity.shown or name in _FOLLOWED_SETTINGS else Role.WORKING
        if tree is None:
            grid.fixed(name, run.values[name], Role.CONSTANT)
        elif rows:
            for row in rows:
                tree = _following(grid, inputs, run, name, row, tree)
            grid.single(name, tree, role)
        elif role is Role.WORKING and isinstance(tree, Number):
            inlined[name] = tree
        else:
            grid.single(name, tree, role)
    return inlined


def _as_built(grid: Grid, inputs: Inputs, run: Outcome, name: str, inlined: dict[str, Node]) -> Node | None:
    """None if no cell can set it, as when it is swept; or if it is beyond a sheet."""
    if name in run.inputs:
        return Number(run.values[name]) if _cells_over(inputs, run, name) else None
    if in_table := table_cell_of(run.model, name):
        return grid.name_for(in_table)
    tree = substitute(run.model.quantities[name].tree, inlined)
    entries = arguments(tree, eigenvalue.WRITTEN_OUT)
    return add_spectral_radius(grid, name, entries) if entries else tree


def _cells_over(inputs: Inputs, run: Outcome, name: str) -> tuple[InputReference, ...]:
    """Where a number can be typed in place of a search or a fit."""
    rows = rows_read(inputs, run.model, name) if run.model.quantities[name].request else []
    cells = tuple(InputReference(row, column) for row in rows for column in inputs.columns_read(run.scenario, row))
    return cells if inputs.numbers().keys().isdisjoint(cells) else ()


def found_inputs(inputs: Inputs, run: Outcome, of_the_sheet: Watches) -> Found | None:
    """A search rests only on what its goal reads. A fit may rest on anything, even another scenario."""
    model = run.model
    requests = {name: each.request for name, each in model.quantities.items() if each.request}
    if not requests:
        return None
    cells = tuple(_cells_over(inputs, run, name) for name in requests)
    if any(request.function not in SEARCHES for request in requests.values()):
        return Found(cells, None)
    trees = [*model.drivers, *requests.values()]
    read = [*(name for tree in trees for name in tree.names), *map(names.goal, requests), *_FOLLOWED_SETTINGS]
    read += [*map(names.initial, model.states), *bounds_of(model, requests)]
    others = {column: [_unless_followed(watch) for watch in watched] for column, watched in of_the_sheet.items()}
    return Found(cells, holding(others, inputs, run, model.reach(read)))


def _unless_followed(watch: Watch) -> Watch:
    return Watch.NOTHING if watch is Watch.FOLLOWED else watch


def bounds_of(model: Model, constants: Collection[str]) -> list[str]:
    return [bound for name in constants for end in names.End if (bound := model.bound_of(name, end))]


def holding(watches: Watches, inputs: Inputs, run: Outcome, held: set[str]) -> Watches:
    """The same, but that an edit of any of the `held` constants cannot be followed."""
    found = {column: list(watched) for column, watched in watches.items()}
    for index, row in enumerate(inputs.rows):
        if not held.isdisjoint(constants_set_by(run.model, row.name)):
            for column in inputs.columns_read(run.scenario, index):
                found[column][index] = Watch.OUT_OF_DATE
    return found


def not_followed_by(run: Outcome, grid: Grid, frozen: Collection[str]) -> set[str]:
    """The constants that have cells, but whose values as built are relied on.

    The times of the steps were worked out from the `frozen` ones.
    """
    model = run.model
    eigenvalues = [name for name, each in model.quantities.items() if arguments(each.tree, eigenvalue.WRITTEN_OUT)]
    fixed = [name for name in eigenvalues if name in grid.singles and grid.singles[name].tree is None]
    return {*frozen, *(name for agreement in model.agreements for name in agreement.names), *model.reach(fixed)}


def _following(grid: Grid, inputs: Inputs, run: Outcome, name: str, row: int, as_built: Node) -> Node:
    """The first number in the cells that the run reads; failing that, the formula that it was built with."""
    tree = as_built
    for column in reversed(inputs.columns_read(run.scenario, row)):
        cell, content = grid.name_for(InputReference(row, column)), inputs.rows[row].cells.get(column)
        value = _as_a_time(inputs, run, name, InputReference(row, column), cell)
        is_number = content is not None and content.number is not None
        tree = value if is_number else call("IF", call("ISNUMBER", cell), value, tree)
    return tree


def _as_a_time(inputs: Inputs, run: Outcome, name: str, reference: InputReference, cell: Name) -> Node:
    """The cell's value, with a date turned into the model's time where the row may hold one."""
    row, calendar = inputs.rows[reference.row], run.model.calendar
    if calendar.start is None:
        return cell
    from_date, content = (cell - serial(calendar.start)) / calendar.days, row.cells.get(reference.column)
    if content and content.is_date and (content.number or 0) <= EARLIEST_DATE:
        return from_date  # So early a date cannot be told from a time by its size.
    has_dates = any(each.is_date for each in row.cells.values())
    if has_dates or (name in _moments(run.model) and abs(run.values[name]) < EARLIEST_DATE):
        return call("IF", call(">", cell, EARLIEST_DATE), from_date, cell)
    return cell


@lru_cache(maxsize=1)
def _moments(model: Model) -> set[str]:
    """The constants that are held against t, alone or in a sum."""
    found = set(_MOMENT_SETTINGS)
    for node in calls(*(quantity.tree for quantity in model.quantities.values() if "t" in quantity.tree.names)):
        if node.function in (*COMPARISONS, "-"):
            terms = {term for side in node.args for term in _summands(side)}
            if TIME in terms:
                found |= {term.name for term in terms if isinstance(term, Name)}
    schedules = [event.trigger for event in model.events if isinstance(event.trigger, Schedule)]
    return found | {end.name for each in schedules for end in (each.first, each.last) if isinstance(end, Name)}


def _summands(node: Node) -> list[Node]:
    sides = arguments(node, "+", "-")
    return [term for side in sides for term in _summands(side)] if sides else [node]


def watches(inputs: Inputs, run: Outcome, grid: Grid, not_followed: Collection[str]) -> Watches:
    """For each value column that the run reads, what a change in each row means."""

    def reads_its_cell(name: str) -> bool:
        single = grid.singles.get(name)
        return bool(single and single.tree and single.role is not Role.RESULT and name not in not_followed)

    columns = {inputs.scenarios.index(run.scenario), SHARED_COLUMN}
    found = {column: [Watch.NOTHING] * len(inputs.rows) for column in columns}
    for index, row in enumerate(inputs.rows):
        if row.name in _OF_NO_CONCERN or row.kind is KeyKind.CHART:
            continue
        if row.kind is KeyKind.SHOW:
            continue
        constants = constants_set_by(run.model, row.name)
        watch = Watch.FOLLOWED if constants and all(map(reads_its_cell, constants)) else Watch.OUT_OF_DATE
        for column in inputs.columns_read(run.scenario, index):
            found[column][index] = watch
    return found

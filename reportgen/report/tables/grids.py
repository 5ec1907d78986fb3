"""Two sweeps as grids: one sweep down, the other across, and a grid for each result."""

from __future__ import annotations

from collections.abc import Iterator

from reportgen.analysis.core.outcome import Outcome
from reportgen.model.model import Kind
from reportgen.report.document.sweeps import NOT_SOLVED, Grid, Grids
from reportgen.report.document.table import DASH, Table, Value
from reportgen.report.lattices import Lattice, lattices_of, results_on
from reportgen.report.prose.figures import about_ranges
from reportgen.report.quantities import value_of
from reportgen.report.study import ReportedStudy
from reportgen.report.tables.results import MOST_RUNS
from reportgen.text import Text

MOST_ROWS, MOST_COLUMNS = 14, 6  # So that one is taken in at a glance, and fits a phone.
MOST_COLUMNS_WITH_RANGES = 3
MOST_GRIDS = 4
FEWEST_RUNS = 5  # Fewer stand side by side in the table of results.


def grids(study: ReportedStudy) -> Grids | None:
    lattices, names = _lattices(study), results_on(study)
    wanted = [(lattice, name) for name in names for lattice in lattices]
    if not wanted or (len(study.runs) <= MOST_RUNS and not grids_tell_all(study)):  # The table has every figure.
        return None
    shown = wanted[:MOST_GRIDS]
    note = study.sentences(*_notes(study, shown, len(wanted)))
    return Grids(tuple(_grid(lattice, name) for lattice, name in shown), note)


def grids_tell_all(study: ReportedStudy) -> bool:
    """Then a table with a row for each run would only repeat them."""
    lattices = _lattices(study)
    has_every_scenario = len({lattice.first.scenario for lattice in lattices}) == len(study.plan.scenarios)
    return has_every_scenario and 0 < len(results_on(study)) * len(lattices) <= MOST_GRIDS


def _lattices(study: ReportedStudy) -> list[Lattice]:
    every = lattices_of(study, (MOST_ROWS, MOST_COLUMNS))
    return [lattice for lattice in every if lattice.size >= FEWEST_RUNS]


def _grid(lattice: Lattice, name: str) -> Grid:
    """A formula that reads only the sweep that goes down needs one column."""
    study, model, columns = lattice.study, lattice.first.model, lattice.columns
    cells = [[_cell(study, run, name, with_range=_has_room_for_ranges(lattice)) for run in row] for row in lattice.runs]
    is_a_formula = name in model.shown(Kind.CONSTANT) and model.reach([name]).isdisjoint(lattice.across)
    if is_a_formula and all(len(set(row)) == 1 for row in cells):
        columns, cells = (study.say(Text("Any")),), [row[:1] for row in cells]
    rows = tuple((Value(label), *row) for label, row in zip(lattice.rows, cells, strict=True))
    return Grid(Table(lattice.title_of(name), (lattice.down_heading, *columns), rows), lattice.across_heading)


def _has_failures(lattice: Lattice) -> bool:
    return any(run.failure for row in lattice.runs for run in row)


def _has_room_for_ranges(lattice: Lattice) -> bool:
    return len(lattice.runs[0]) <= MOST_COLUMNS_WITH_RANGES


def _cell(study: ReportedStudy, run: Outcome, name: str, *, with_range: bool) -> Value:
    if run.failure:
        return NOT_SOLVED
    value, words = value_of(run, name), study.words(run)
    if value is None:
        return Value(DASH)
    is_of_some_outcomes = name in run.spread and run.spread[name].answered < 1  # Its mean alone would mislead.
    return words.cell(name, value, words.spread(name) if with_range or is_of_some_outcomes else "")


def _notes(study: ReportedStudy, shown: list[tuple[Lattice, str]], grid_count: int) -> Iterator[Text]:
    cells = ((run, name) for lattice, name in shown for row in lattice.runs for run in row)
    if spread := next((run for run, name in cells if name in run.spread and study.words(run).spread(name)), None):
        if all(_has_room_for_ranges(lattice) for lattice, _ in shown):
            yield Text("{sentence}.", sentence=about_ranges(spread))
        else:
            yield Text("Figures are means. The workbook's sheet '{sheet}' has their ranges.", sheet=Text("Sweep"))
    if any(_has_failures(lattice) for lattice, _ in shown):
        yield Text("× marks a run that could not be solved.")
    sizes = {lattice.first.scenario: lattice.size for lattice, _ in shown}
    count = sum(run.scenario in sizes for run in study.solved.every_run)
    if sum(sizes.values()) < count:
        yield Text(
            "{shown} of the {count} runs are shown. The workbook has them all.", shown=sum(sizes.values()), count=count
        )
    if len(shown) < grid_count:
        yield Text("{shown} of the {count} grids are shown.", shown=len(shown), count=grid_count)

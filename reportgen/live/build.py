"""One run as a live sheet, at a step that is checked against the solver."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.formula.functions import Array
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import ZERO, Call, Name, Node, arguments, call, substitute
from reportgen.live import constants, time_column
from reportgen.live.constants import Watch
from reportgen.live.grid import NEXT, Grid, NotLiveError, Role, over, shifted
from reportgen.live.inputs import Inputs
from reportgen.live.result_formulas import LiveResults
from reportgen.live.step_columns import Stepper, Track
from reportgen.model.model import Kind
from reportgen.text import Text

SIX_DIGITS, RESULT_AGREEMENT = 1e-6, 2e-5
FOUR_DIGITS, ONE_PER_CENT = 4e-5, 0.01  # What the check cell allows under `auto`, and under a fixed step.
FEWEST_STEPS, MOST_TABLE_STEPS = 180, 2000
SMALLEST_SHARE = 0.01  # Of a state's largest value: below this, its error is judged as if it were this large.
_ROUND_PARTS = sorted({digit * 10**power for digit in (1, 2, 4, 5, 8, 16, 25) for power in range(7)})


@dataclass
class LiveSheet:
    grid: Grid
    columns: dict[str, Name]  # Time, the states and the series.
    error: Node = ZERO  # The check cell's estimate.
    allowed: float = math.inf
    faults: list[Node] = field(default_factory=list)
    stops_short: Node = ZERO
    watches: dict[int, list[Watch]] = field(default_factory=dict)
    rests_on_values: bool = False  # On something that any edit may put out of date.
    closed_form: tuple[str, Name, Name] | None = None  # A series, a cell for a time, and a cell for its value then.

    @property
    def formulas(self) -> int:
        return self.grid.rows * self.grid.width

    def is_live(self, name: str) -> bool:
        return name in self.columns or (
            name in self.grid.singles
            and (self.grid.singles[name].tree is not None or self.grid.singles[name].role is Role.CONSTANT)
        )


def live_sheet(run: Outcome, curve: Trajectory, inputs: Inputs, budget: int) -> LiveSheet:
    """Raises NotLiveError if no sheet within `budget` formulas agrees with the solver."""
    if not run.model.method.is_adaptive:
        return _Builder(run, curve, inputs, time_column.Switching()).build(run.settings.step_count, budget).finish()
    switched, rows = time_column.switching(curve), run.settings.row_count - 1
    base = rows if rows <= MOST_TABLE_STEPS else 200
    wanted: float = FEWEST_STEPS
    best: _Builder | None = None
    retries = 2  # For results that lag behind the states. Some never agree, and are then left as values.
    while True:
        steps = base * _parts(wanted / base)
        try:
            builder = _Builder(run, curve, inputs, switched).build(steps, budget)
        except NotLiveError as error:
            if error.args != ("unstable",):
                if best:
                    break
                raise
            wanted = 4 * steps
            continue
        shortfall = max(builder.state_error, builder.estimate) / SIX_DIGITS
        if builder.state_error <= SIX_DIGITS:
            if best is None or len(builder.disagreeing) < len(best.disagreeing) or best.estimate > SIX_DIGITS:
                best = builder
            if (shortfall <= 1 and not builder.disagreeing) or not retries:
                break
            retries -= 1
        wanted = steps * min(1.05 * shortfall**0.25, 5) if shortfall > 1 else 2 * steps
    return best.finish()


def _parts(wanted: float) -> int:
    """How many steps to make of each table row: a number that gives round times, if one is near."""
    round_parts = next(parts for parts in _ROUND_PARTS if parts >= wanted)
    return round_parts if round_parts <= 1.25 * math.ceil(wanted) else math.ceil(wanted)


class _Builder:
    def __init__(self, run: Outcome, curve: Trajectory, inputs: Inputs, switched: time_column.Switching) -> None:
        self.run, self.curve, self.inputs, self.switched = run, curve, inputs, switched
        self.model, self.is_auto = run.model, run.model.method.is_adaptive
        self.disagreeing: list[str] = []
        self.state_error = self.estimate = 0.0

    def build(self, steps: int, budget: int) -> _Builder:
        model, switched = self.model, self.switched
        fixed = time_column.fixed_times(self.curve, switched, steps) if switched.frozen else None
        rows = steps + 1 + len(switched.formulas) if fixed is None else len(fixed)
        scheme = "rk4" if self.is_auto else model.method.name
        if rows * (2 + len(model.columns) + len(model.states) * (5 if scheme == "rk4" else 1)) > budget:
            raise NotLiveError("budget")
        self.grid = grid = Grid(rows, constants.input_values(self.inputs))
        self.inlined = constants.add_constants(grid, self.inputs, self.run)
        time = grid.reserve("t")
        if fixed is not None:
            grid.column_of(time.name).values = fixed
        else:
            time_column.add_time(
                grid, time, self.curve, self.step(steps), [substitute(end, self.inlined) for end in switched.formulas]
            )
        self.stepper = Stepper(grid, model, self.inlined, time, scheme, self.is_auto)
        self.results = LiveResults(self.stepper)
        self.sheet = LiveSheet(grid, {"t": time})
        self.add_series_and_results()
        self.add_check()
        self.add_closed_form()
        grid.prune([self.sheet.error, *self.sheet.faults, *(self.sheet.closed_form or ())[1:]])
        if self.sheet.formulas > budget:
            raise NotLiveError("budget")
        return self

    def step(self, steps: int) -> Node:
        if self.is_auto:
            return self.grid.working(Text("Step"), (time_column.END - time_column.START) / steps)
        if "dt" not in self.grid.singles:
            self.grid.fixed("dt", self.run.settings.dt or 0.0, Role.CONSTANT)
        return Name("dt")

    def add_series_and_results(self) -> None:
        grid, stepper, model = self.grid, self.stepper, self.model
        values: set[str] = set()  # The results that are not live.
        for name, quantity in model.quantities.items():
            if quantity.kind is not Kind.RESULT:
                continue
            if not (values.isdisjoint(model.reach([name])) and self.add_result(name, quantity.tree)):
                values.add(name)
                grid.fixed(name, self.run.values[name], Role.RESULT if quantity.shown else Role.WORKING)
        for name in model.columns:
            column = stepper.read(Name(name), stepper.row)
            assert isinstance(column, Name)
            self.sheet.columns[name] = column
            if f"FINAL({name})" not in values:
                grid.single(f"FINAL({name})", name, self.results.final(Name(name)), Role.RESULT)
        for name, quantity in model.quantities.items():  # Charts mark every peak, so each needs its time.
            if (peaked := arguments(quantity.measure, "PEAK")) and name not in values:
                time = f"PEAK_TIME({as_text(peaked[0])})"
                grid.singles[name] = replace(grid.singles[name], role=Role.RESULT)
                if time not in values:
                    grid.single(time, time, self.results.peak(peaked[0])[1], Role.RESULT)
        is_asked = any(quantity.request for quantity in model.quantities.values())
        self.sheet.rests_on_values = is_asked or not values.isdisjoint(model.reach(model.shown(Kind.SERIES)))
        self.compare_columns()

    def add_result(self, name: str, tree: Node) -> bool:
        quantity, tracked = self.model.quantities[name], len(self.results.tracked)
        try:
            formula = (
                self.results.formula(tree)
                if isinstance(tree, Call) and quantity.measure
                else substitute(tree, self.inlined)
            )
        except NotLiveError:
            del self.results.tracked[tracked:]
            return False
        found, true = float(self.grid.value(formula)), self.run.values[name]
        size = abs(true)
        if quantity.measure:
            is_time = quantity.measure.function in ("PEAK_TIME", "FIRST_TIME", "TIME_WHILE")
            sizes = [
                np.abs(np.nan_to_num(self.grid.value(track.start))).max() for track in self.results.tracked[tracked:]
            ]
            size = max(size, 1e-6 * (self.run.settings.length if is_time else max(sizes, default=0)))
        sound = all(
            np.isfinite(self.grid.value(part)).all()
            for track in self.results.tracked[tracked:]
            for part in vars(track).values()
        )
        if sound and (
            not quantity.measure
            or abs(found - true) <= RESULT_AGREEMENT * size
            or (math.isnan(found) and math.isnan(true))
        ):
            self.grid.single(name, name, formula, Role.RESULT if quantity.shown else Role.WORKING)
            return True
        del self.results.tracked[tracked:]
        self.disagreeing += [name] * sound
        return False

    def compare_columns(self) -> None:
        model, moments = self.model, self.grid[self.stepper.time.name]
        for name in [*model.states, *model.lags]:
            ours = self.grid.value(self.stepper.read(Name(name), self.stepper.row))
            true = self.curve.of(Name(name))(moments, np.array(0))
            self.state_error = max(self.state_error, _relative(ours - true, true))
        if not self.is_auto and self.state_error > 1e-3:  # Only chaos can do this: the steps are the same.
            raise NotLiveError("sensitive")
        for name in model.shown(Kind.SERIES):
            true = self.curve.of(Name(name))(moments, np.array(0))
            if (np.isfinite(true) & np.isnan(self.grid[self.sheet.columns[name].name])).any():
                raise NotLiveError("overflow")

    def add_check(self) -> None:
        """An estimate of the error from how far each step bends, scaled to match the true error at this build."""
        stepper, grid, sheet = self.stepper, self.grid, self.sheet
        sheet.faults = constants.range_faults(grid, self.run, self.inlined)
        sheet.stops_short = call(
            "<", over("MAX", stepper.time), time_column.END - 1e-9 * (time_column.END - time_column.START)
        )
        if stepper.scheme == "discrete":
            return
        states = [
            Track(column, shifted(column, NEXT), stepper.stages[0][s], stepper.stages[-1][s])
            for s, column in stepper.states.items()
        ]
        others = (
            self.results.tracked
            if self.is_auto and (not states or "t" in stepper.graph.leaves(*time_column.watched_trees(self.model)))
            else []
        )
        bends = [
            self.bend(track)
            for track in list(dict.fromkeys([*states, *others]))[:40]
            if any(name.startswith("@") for name in track.start.names)
        ]
        if not bends:
            return
        worst = call("MAX", *bends) if len(bends) > 1 else bends[0]
        local = worst if stepper.scheme == "euler" else (24 * worst) ** (5 / 3) / 120
        total = over("SUM", grid.column(Text("error of the step"), local))
        raw = float(grid.value(total)) + 1e-300
        if self.is_auto:
            factor = min(max(self.state_error / raw, 0.2), 100)
            self.estimate, sheet.allowed = factor * raw, FOUR_DIGITS
            factor = min(factor, SIX_DIGITS / raw)
        else:
            known = self.run.accuracy.error is not None and self.run.accuracy.error > 1e-11
            factor, sheet.allowed = (self.run.accuracy.error or 0.0) / raw if known else 1.0, ONE_PER_CENT
        sheet.error = grid.working(Text("Estimated error of the steps"), float(f"{factor:.2g}") * total)

    def bend(self, track: Track) -> Node:
        grid, width = self.grid, self.stepper.width
        column = grid.column("…", track.start)
        largest = grid.working(
            Text("Size of {name}", name=grid.column_of(column.name).title),
            call("MAX", over("MAX", column), -over("MIN", column), 1e-300),
        )
        if self.stepper.scheme == "euler":
            return call("ABS", width * (shifted(track.start_slope, NEXT) - track.start_slope)) / 2 / largest
        gap = track.end - track.start - width * (track.start_slope + track.end_slope) / 2
        # The first term lifts rounding noise clear of zero, where spreadsheets differ.
        return 1e-9 + call("ABS", gap) / (call("ABS", track.start) + call("ABS", track.end) + SMALLEST_SHARE * largest)

    def add_closed_form(self) -> None:
        """Cells for Excel's Solver, where a peak is that of a formula in t alone."""
        graph = self.stepper.graph
        for quantity in self.model.quantities.values():
            for tree in arguments(quantity.measure, "PEAK"):
                leaves = graph.leaves(tree)
                if "t" in leaves and all(
                    name == "t"
                    or name in self.inlined
                    or name in self.model.shown(Kind.CONSTANT)
                    or name in ("t_start", "t_end")
                    for name in leaves
                ):
                    start, when = self.run.settings.start, self.run.values[f"PEAK_TIME({as_text(tree)})"]
                    self.grid.fixed(
                        "#time", float(f"{(start + when) / 2:.2g}") if when == when else start, Role.WORKING
                    )
                    cells: dict[str, Node] = {"t": Name("#time"), **self.inlined}
                    for name in graph.needed([tree]):
                        cells[name] = self.grid.working(
                            Text("{name} at that time", name=name), substitute(graph.definitions[name], cells)
                        )
                    value = self.grid.single("#value", as_text(tree), substitute(tree, cells))
                    self.sheet.closed_form = (as_text(tree), Name("#time"), value)
                    return

    def finish(self) -> LiveSheet:
        self.sheet.watches = constants.watches(self.inputs, self.run, self.grid, self.switched.frozen)
        return self.sheet


def _relative(gaps: Array, true: Array) -> float:
    scale = np.maximum(np.abs(true), SMALLEST_SHARE * np.nanmax(np.abs(true)) + 1e-300)
    return float(np.nan_to_num(np.abs(gaps) / scale, nan=np.inf).max())

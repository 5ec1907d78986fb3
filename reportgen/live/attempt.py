"""One try at a live sheet, with given steps, and how well it agrees with the solver."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.core.remarks import roughly
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.formula.file_series import rows_in
from reportgen.formula.functions import Array
from reportgen.formula.tree import ZERO, Call, Name, Node, arguments, call, substitute
from reportgen.live import checks, constants, roughness
from reportgen.live.closed_form import add_closed_form
from reportgen.live.event_times import EventTimes, rows_for_events
from reportgen.live.grid import Grid, Role
from reportgen.live.inputs import Inputs
from reportgen.live.not_live import NotLiveError, Obstacle
from reportgen.live.pace import Pace
from reportgen.live.precision import precision_of
from reportgen.live.result_formulas import ResultFormulas
from reportgen.live.sheet import LiveSheet, Steps
from reportgen.live.step_columns import Stepper
from reportgen.live.switch_times import END, START, SwitchTimes, watched_trees
from reportgen.live.time_column import add_time_formulas, fixed_times
from reportgen.model.lags import delays_of
from reportgen.model.model import Kind, final_of, part_of_peak, peak_of, peak_time_of
from reportgen.solvers.common import TINY
from reportgen.text import Text

SAME_STEPS_AGREEMENT = 1e-3  # A fixed step is the solver's own, so only chaos can part the two by more.
ONE_PER_CENT = 0.01  # What the check cell allows under a fixed step.
LEAST_FACTOR, MOST_FACTOR = 0.2, 100  # By which the check cell's estimate is scaled to the true error.
BEND_WEIGHT = 0.3  # A smooth step bends more than it errs, and should not turn red too soon.
CORNER_ERROR = 1e-3  # A result with a corner inside a step is held to three digits.
DELAY_WEIGHT = 0.01  # A lag that rates read is held to four digits: not all its corners can have a row.
AT_BUILD = 1 / 4  # Of what the check cell allows.
MEASURABLE_ERROR = 1e-11
JUST_AFTER = 1e-11  # Of the span. The time of an event is rounded otherwise in a sheet than in the solver.
_TIMES = ("PEAK_TIME", "FIRST_TIME", "TIME_WHILE")


class Attempt:
    """Raises NotLiveError if the sheet cannot be made, or would have more than `budget` formulas."""

    def __init__(
        self, run: Outcome, trajectory: Trajectory, inputs: Inputs, switches: SwitchTimes, steps: Steps, budget: int
    ) -> None:
        self.run, self.model, self.trajectory = run, run.model, trajectory
        self.precision = precision_of(run.model)
        self.disagreeing: list[str] = []  # Results that are values for that reason alone. Finer steps may mend them.
        self.estimate = 0.0  # The check cell's, before it is scaled down to pass at this build.

        self.stepper = self._stepped(inputs, switches, steps, budget)
        self.grid, self.formulas = self.stepper.grid, ResultFormulas(self.stepper)
        as_values = self._add_results()
        columns = self._add_columns(as_values)
        self._add_peak_times(as_values)
        self.state_error = self._compare_columns(columns)

        series_read_values = not as_values.isdisjoint(self.model.reach(self.model.shown(Kind.SERIES)))
        faults, error = checks.range_faults(self.stepper), self._error_estimate()
        if self.stepper.delays:
            error = call("MAX", error, self.stepper.delays.is_too_short)
        closed_form = add_closed_form(self.stepper, run)
        faults += self.stepper.events.faults if self.stepper.events else []
        self.grid.prune([error, *faults, closed_form.time, closed_form.value] if closed_form else [error, *faults])
        not_followed = constants.not_followed_by(run, self.grid, switches.frozen)
        watches = constants.watches(inputs, run, self.grid, not_followed)
        self.sheet = LiveSheet(
            grid=self.grid,
            columns=columns,
            error=error,
            allowed=self.precision.allowed if self.model.method.is_adaptive else ONE_PER_CENT,
            faults=faults,
            stops_short=checks.stops_short(self.stepper),
            watches=watches,
            rests_on_values=series_read_values,
            closed_form=closed_form,
            has_events=bool(self.model.events),
            steps=steps,
            found=constants.found_inputs(inputs, run, watches),
            has_groups=bool(self.model.groups.kinds),
            follows_tables=not_followed.isdisjoint(self.model.groups.from_tables),
            follows_files=not rows_in(
                *(each.tree for each in self.model.quantities.values() if each.name in switches.frozen)
            ),
        )
        if self.sheet.formulas > budget:
            raise NotLiveError(Obstacle.BUDGET)

    def _stepped(self, inputs: Inputs, switches: SwitchTimes, steps: Steps, budget: int) -> Stepper:
        model, span = self.model, self.run.settings.span
        times = fixed_times(span, switches.found, steps.number) if switches.frozen else None
        rows = steps.number + 1 + len(switches.formulas) if times is None else len(times)
        rows += rows_for_events(self.trajectory) if model.events else 0
        rows = max(rows, steps.least_rows)
        columns_a_state = 1 if model.method.order == 1 else 5
        if rows * (2 + len(model.columns) + columns_a_state * len(model.states)) > budget:  # At the very least.
            raise NotLiveError(Obstacle.BUDGET)

        grid = Grid(rows, inputs.numbers())
        inlined = constants.add_constants(grid, inputs, self.run)
        time = grid.reserve("t")
        if steps.bend:
            formulas = [substitute(switch, inlined) for switch in switches.formulas]
            return Stepper(grid, model, inlined, time, pace=Pace(grid, time, steps, formulas, self.trajectory))
        step = self._step(grid, steps.number)
        events = EventTimes(grid, model, inlined, time, step) if model.events else None
        if times is None:
            formulas = [substitute(switch, inlined) for switch in switches.formulas]
            add_time_formulas(grid, time, span, step, formulas, events)
        else:
            grid.column_of(time).values = np.pad(times, (0, rows - len(times)), "edge")
        if events:
            events.add_columns()
        return Stepper(grid, model, inlined, time, events)

    def _step(self, grid: Grid, steps: int) -> Node:
        if self.model.method.is_adaptive:
            return grid.working(Text("Step"), (END - START) / steps)
        if "dt" not in grid.singles:  # It was chosen, not given.
            grid.fixed("dt", self.run.settings.dt or 0.0, Role.CONSTANT)
        return Name("dt")

    def _add_results(self) -> set[str]:
        """Gives those that had to be values."""
        as_values: set[str] = set()
        for name, quantity in self.model.quantities.items():
            if quantity.kind is not Kind.RESULT:
                continue
            role = Role.RESULT if quantity.shown else Role.WORKING
            formula = self._formula_of(name) if as_values.isdisjoint(self.model.reach([name])) else None
            if formula:
                self.grid.single(name, formula, role)
            else:
                as_values.add(name)
                self.grid.fixed(name, self.run.values[name], role)
        return as_values

    def _formula_of(self, result: str) -> Node | None:
        """None if it has none, or one that does not agree with the solver."""
        quantity = self.model.quantities[result]
        if quantity.measure is None:
            return substitute(quantity.tree, self.stepper.inlined)
        trial = ResultFormulas(self.stepper)
        try:
            formula = trial.formula(quantity.measure)
        except NotLiveError:
            return None
        if not all(np.isfinite(self.grid.value(part)).all() for cubic in trial.cubics for part in cubic):
            return None
        largest = max((np.abs(self.grid.value(cubic.start)).max() for cubic in trial.cubics), default=0)
        agrees = self._agrees(quantity.measure, float(self.grid.value(formula)), self.run.values[result], largest)
        if not agrees or any(self.grid.value(count) for count in trial.grazes):
            self.disagreeing.append(result)
            return None
        self.formulas.adopt(trial)
        return formula

    def _agrees(self, measure: Call, found: float, true: float, largest: float) -> bool:
        """A result near zero is judged against the size of what it measures."""
        least_size = self.precision.states * (self.run.settings.length if measure.function in _TIMES else largest)
        if math.isnan(true):
            return math.isnan(found)
        return abs(found - true) <= self.precision.results * max(abs(true), least_size)

    def _add_columns(self, as_values: set[str]) -> dict[str, Name]:
        columns = {"t": self.stepper.time}
        for name in self.model.columns:
            column = self.stepper.read(Name(name), self.stepper.row)
            assert isinstance(column, Name)
            columns[name] = column
            if final_of(name) not in as_values:
                self.grid.single(final_of(name), self.formulas.final(Name(name)), Role.RESULT)
        return columns

    def _add_peak_times(self, as_values: set[str]) -> None:
        """Charts mark every peak, so each is kept, and needs its time."""
        for name, quantity in self.model.quantities.items():
            for tree in arguments(quantity.measure, "PEAK") if name not in as_values else ():
                self.grid.singles[name] = replace(self.grid.singles[name], role=Role.RESULT)
                if peak_time_of(tree) not in as_values:
                    self.grid.single(peak_time_of(tree), self.formulas.peak(tree).time, Role.RESULT)
                    if isinstance(tree, Name) and tree.name in self.model.groups.totals:
                        self._add_parts_of_peak(tree.name)

    def _add_parts_of_peak(self, total: str) -> None:
        """For Summary's table by group. The check cell already watches all that they read."""
        formulas, time = ResultFormulas(self.stepper), Name(peak_time_of(Name(total)))
        members = self.model.groups.totals[total]
        if members[0] in self.model.state_info:  # A flow's slopes would take columns of their own.
            for name in members:
                self.grid.single(part_of_peak(name, total), formulas.at(Name(name), time), Role.RESULT)
            self.grid.single(part_of_peak(total, total), Name(peak_of(Name(total))), Role.RESULT)

    def _compare_columns(self, columns: dict[str, Name]) -> float:
        """Gives the greatest relative error of a state, lag or window."""
        times, rows = self.grid.value(self.stepper.time), self.grid.value(self.stepper.jumps) == 0
        rows = np.broadcast_to(rows, len(times))  # Not those just before an event.
        if self.model.events:
            span = self.run.settings.span
            times = np.minimum(times + JUST_AFTER * (span[1] - span[0]), span[1])

        def true(name: str) -> Array:
            return self.trajectory.of(Name(name))(times, np.array(0))

        error = 0.0
        for name in [*self.model.states, *self.model.retrospects]:
            ours = self.grid.value(self.stepper.read(Name(name), self.stepper.row))
            weight = DELAY_WEIGHT if name in delays_of(self.model) else 1
            error = max(error, weight * self.precision.error_of(ours[rows], true(name)[rows]))
        if not self.model.method.is_adaptive and error > SAME_STEPS_AGREEMENT:
            raise NotLiveError
        for name in self.model.shown(Kind.SERIES):
            overflows = np.isfinite(true(name)) & np.isnan(self.grid.value(columns[name]))
            if overflows.any():
                raise NotLiveError
        return error

    def _error_estimate(self) -> Node:
        """The check cell's formula. Its part for smooth steps is scaled to match the true error at this build."""
        errors = None if self.model.method.is_map else checks.step_errors(self.stepper, self.formulas.cubics)
        if errors is None:
            return ZERO
        unscaled, known = float(self.grid.value(errors.summed)) + TINY, self.run.accuracy.error
        if self.model.method.is_adaptive:
            factor = min(max(self.state_error / unscaled, LEAST_FACTOR), MOST_FACTOR)
            self.estimate = factor * unscaled
            factor = min(factor, self.precision.states / unscaled)
            others = self._rough_errors(errors.worst_bend)
        else:
            factor = known / unscaled if known is not None and known > MEASURABLE_ERROR else 1.0
            others = self.formulas.grazes
        estimate = roughly(factor) * errors.summed
        return self.grid.working(
            Text("Estimated error of the steps"), call("MAX", estimate, *others) if others else estimate
        )

    def _rough_errors(self, worst_bend: Node) -> list[Node]:
        """Each is scaled down if need be, since the sheet as built is known to be right."""
        stepper, allowed, scaled = self.stepper, self.precision.allowed, []
        sizes = {state: checks.size_in_row(stepper, cubic) for state, cubic in checks.state_cubics(stepper).items()}
        at_switches = roughness.error_at_switches(stepper, sizes)
        weighted = [
            (BEND_WEIGHT, worst_bend),
            *([(1.0, at_switches)] if at_switches else []),
            *((allowed / CORNER_ERROR, error) for error in self.formulas.corner_errors),
        ]
        for weight, error in weighted:
            cell = self.grid.working(Text("Error where a step is not smooth"), error)
            scaled.append(roughly(min(weight, AT_BUILD * allowed / (float(self.grid.value(cell)) + TINY))) * cell)
        waves = roughness.outrun_waves(stepper, watched_trees(self.model))
        return [*scaled, *self.formulas.grazes, *(wave for wave in waves if not self.grid.value(wave))]

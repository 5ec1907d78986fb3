"""A model's states and series as columns: Euler or RK4 steps that a student can follow."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from reportgen.formula import discontinuities, file_series, names
from reportgen.formula.functions import Array
from reportgen.formula.graph import Graph
from reportgen.formula.to_python import Program
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import ONE, TIME, ZERO, Call, Name, Node, call, substitute, walk
from reportgen.live.cubic import Cubic
from reportgen.live.delay_columns import DelayColumns
from reportgen.live.event_times import EventTimes
from reportgen.live.grid import Grid, Role
from reportgen.live.not_live import NotLiveError, Obstacle
from reportgen.live.pace import Pace
from reportgen.live.references import ColumnReference, Rows
from reportgen.live.switch_times import END, START
from reportgen.live.time_column import SAME_TIME
from reportgen.model.lags import delays_of, given_before, value_before
from reportgen.model.model import Model
from reportgen.solvers.time_grids import SLIVER
from reportgen.text import Text, Words

LONGEST_INLINE = 40  # Nodes. A longer series gets a column, rather than being written out wherever it is read.
TEXTBOOK_STATES = 3  # A larger model saves a quarter of its columns by having none for the trial states.
UNTITLED = "…"
UNUSED_TIME = 0.0  # For a program of the steps, whose formulas read time from its column.


@dataclass(frozen=True, eq=False)
class Moment:
    """A point in each row's step at which formulas are read."""

    title: str
    time: Node
    states: dict[str, Node] = field(default_factory=dict)
    slopes: dict[str, Node] = field(default_factory=dict)
    tests_at_middle: bool = False  # Steps end on switches, so a test on t belongs to the step, and is read inside it.
    stage: int = 0  # If it is one, counting from 1.


class Stepper:
    """Adds the steps to `grid`, and then puts any of the model's formulas in terms of its cells."""

    def __init__(
        self,
        grid: Grid,
        model: Model,
        inlined: dict[str, Node],
        time: Name,
        events: EventTimes | None = None,
        pace: Pace | None = None,
    ) -> None:
        self.grid, self.model, self.inlined, self.time = grid, model, inlined, time
        self.events, self.jumps = events, events.jumps if events else ZERO
        self.pace, self.in_logs = pace, pace.in_logs if pace else []
        self.graph: Graph = model.graph()
        self.is_map = model.method.is_map
        self.is_rk4 = model.method.is_adaptive or model.method.order == 4
        self._subject_of_slope = {names.slope(name): name for name in (*model.states, *model.retrospects)}
        self.solved = {*self._subject_of_slope, *self._subject_of_slope.values()}  # What the steps give.
        self._read: dict[tuple[Node, Moment], Node] = {}
        self._slopes: dict[Node, Node] = {}
        self._running_totals: dict[Node, Name] = {}

        self.states = {state: grid.reserve(state) for state in model.states}
        self.width = grid.column(Text("step, h"), self.in_next_row(time) - time)
        self.delays = DelayColumns(grid, model, inlined, time, self.width) if delays_of(model) else None
        self.row = Moment("", time, dict(self.states))
        self.stages: list[dict[str, Node]] = []  # The slope of each state, at each stage.
        self._stepped: list[dict[str, Node]] = []  # Likewise, or of its logarithm if it is stepped in that.
        self.moments: list[Moment] = []  # Of the stages.
        stage_count = 4 if self.is_rk4 and self.states else 1
        for stage in range(1, stage_count + 1):
            self._add_stage(stage)
        for lag in delays_of(model):
            assert self.delays
            self.delays.define(lag, [self.read(model.lags[lag][0], moment) for moment in self.moments])
        after_events = self._after_events()
        self._solve([self._update(state, after_events[state]) for state in self.states])
        next_states = {state: self.in_next_row(column) for state, column in self.states.items()}
        self.start = Moment("", time, dict(self.states), self.stages[0], tests_at_middle=True)
        self.end = Moment("→", self.in_next_row(time), next_states, self.stages[-1], tests_at_middle=True)

    def unless_passing(self, tree: Node, instead: Node) -> Node:
        """`tree`, but for rows that are no part of the run: before an event at the start, or before any in a map."""
        if self.events is None:
            return tree
        jumps = call(">", self.jumps, 0)
        return call("IF", jumps if self.is_map else call("AND", jumps, call("=", self.time, START)), instead, tree)

    def unless_jumping(self, error: Node) -> Node:
        """A jump is no error of the step."""
        return call("IF", call(">", self.jumps, 0), 0, error) if self.events else error

    def in_next_row(self, tree: Node) -> Node:
        return self.grid.shifted(tree, Rows.NEXT)

    @property
    def middle(self) -> Node:
        return self.grid.column("t + h/2", self.time + self.width / 2)

    # The steps.

    def _add_stage(self, stage: int) -> None:
        """Stages count from 1, as k1 to k4 do."""
        read = self.graph.leaves(*self.model.rates, *(self.model.lags[lag][0] for lag in delays_of(self.model)))
        states = {state: self._trial(state, stage) for state in self.states if state in {*read, *self.in_logs}}
        if stage == 1 or "t" not in read:
            time: Node = self.time
        else:
            time = self.in_next_row(self.time) if stage == 4 else self.middle
        moment = Moment(f"k{stage}", time, states, tests_at_middle=self.model.method.is_adaptive, stage=stage)
        slopes: dict[str, Node] = {}
        for state, rate in zip(self.states, self.model.rates, strict=True):
            title = f"k{stage} {state}" if self.is_rk4 else names.derivative(state)
            slopes[state] = self.grid.column(title, self.read(rate, moment))
        self.stages.append(slopes)
        of_logs = {
            state: self.grid.column(f"k{stage} LN({state})", slopes[state] / states[state]) for state in self.in_logs
        }
        self._stepped.append(slopes | of_logs)
        self.moments.append(moment)

    def _trial(self, state: str, stage: int) -> Node:
        if stage == 1:
            return self.states[state]
        reach, spelt = (self.width, "h") if stage == 4 else (self.width / 2, "h/2")
        if state in self.in_logs:
            grown = self.states[state] * call("EXP", reach * self._stepped[-1][state])
            return self.grid.column(f"{state}·EXP({spelt}·k{stage - 1})", grown)
        trial = self.states[state] + reach * self.stages[-1][state]
        has_a_column = len(self.states) <= TEXTBOOK_STATES
        return self.grid.column(f"{state} + {spelt}·k{stage - 1}", trial) if has_a_column else trial

    def _after_events(self) -> dict[str, Node]:
        """Each state once this row's events have happened, one after another."""
        states: dict[str, Node] = dict(self.states)
        for event, happens in zip(self.model.events, self.events.happens if self.events else [], strict=True):
            before = Moment(event.name, self.time, dict(states))
            for state in event.states:
                after = call("IF", call(">", happens, 0), self.read(event.new_value(state), before), states[state])
                states[state] = self.grid.column(Text("{name} after '{event}'", name=state, event=event.name), after)
        return states

    def _update(self, state: str, start: Node) -> Node:
        """The state in the next row, from this row's cells. A row with an event has a step of no width."""
        if next_value := self.model.next_values.get(state):
            given = self.grid.column(next_value.name, self.read(next_value, self.moments[0]))
            return call("IF", call(">", self.width, 1 - SAME_TIME), given, start)
        slopes = [stage[state] for stage in self._stepped]
        if not self.is_rk4:
            return start + self.width * slopes[0]
        k1, k2, k3, k4 = slopes
        change = self.width / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        return start * call("EXP", change) if state in self.in_logs else start + change

    def _solve(self, updates: list[Node]) -> None:
        """Run the sheet's own formulas, row by row, and then fill in the columns that follow from the states."""
        grid = self.grid
        initial = [grid.singles[names.initial(state)].value for state in self.states]
        rows = self._paced_rows(self.pace, updates, initial) if self.pace else self._timed_rows(updates, initial)
        for index, (state, name) in enumerate(self.states.items()):
            column = grid.column_of(name)
            column.first, column.tree = Name(names.initial(state)), grid.shifted(updates[index], Rows.PREVIOUS)
            column.values = np.array([row[index] for row in rows])
        grid.is_solved = True
        for column in grid.columns:
            grid.fill(column)
            if not np.isfinite(column.values).all():
                raise NotLiveError

    def _formulas_and_constants(self) -> tuple[dict[str, Node], dict[str, Array]]:
        grid = self.grid
        formulas = {ColumnReference(index).name: each.tree for index, each in enumerate(grid.columns) if each.tree}
        formulas.pop(self.time.name, None)
        return formulas, {name: np.array(single.value) for name, single in grid.singles.items()}

    @property
    def _next_time(self) -> str:
        return ColumnReference(self.grid.index_of(self.time), Rows.NEXT).name

    def _timed_rows(self, updates: list[Node], initial: list[float]) -> list[list[float]]:
        """The states in each row, where the times are known beforehand."""
        grid, (formulas, constants) = self.grid, self._formulas_and_constants()
        happens = self.events.happens if self.events else []
        for each in happens:
            del formulas[each.name]
        variables = [self.time.name, self._next_time, *(each.name for each in (*happens, *self.states.values()))]
        if self.delays:
            step = self.delays.stepping(formulas, updates, variables, constants)
        else:
            step = Program(Graph(formulas), updates, variables).on_floats(constants)

        rows, times = [initial], grid.value(self.time).tolist()
        for known in zip(times[:-1], times[1:], *(grid.value(each)[:-1].tolist() for each in happens), strict=True):
            rows.append(list(step(UNUSED_TIME, (*known, *rows[-1]))))
        if not np.isfinite(rows).all():
            raise NotLiveError(Obstacle.UNSTABLE)
        if self.delays:  # The last row has its lags too.
            step(UNUSED_TIME, (times[-1], times[-1], *[0.0] * len(happens), *rows[-1]))
            self.delays.fill()
        return rows

    def _paced_rows(self, pace: Pace, updates: list[Node], initial: list[float]) -> list[list[float]]:
        """Likewise, where each row gives the time of the next."""
        next_wanted = pace.next_wanted(self.width, self.states, self._stepped)
        formulas, constants = self._formulas_and_constants()
        graph = Graph({self._next_time: pace.next_time, **formulas})
        variables = [each.name for each in (self.time, pace.wanted, *self.states.values())]
        step = Program(graph, [pace.next_time, next_wanted, *updates], variables).on_floats(constants)
        rows = [[float(self.grid.value(START)), float(self.grid.value(pace.first)), *initial]]
        for _ in range(self.grid.rows - 1):
            rows.append(list(step(UNUSED_TIME, rows[-1])))
        if not np.isfinite(rows).all():
            raise NotLiveError(Obstacle.UNSTABLE)
        if rows[-1][0] < self.grid.value(END):
            raise NotLiveError(Obstacle.BUDGET)
        pace.fill(next_wanted, [row[0] for row in rows], [row[1] for row in rows])
        return [row[2:] for row in rows]

    # The model's formulas, in terms of cells.

    def read(self, tree: Node, moment: Moment) -> Node:
        if (tree, moment) not in self._read:
            self._read[tree, moment] = self._translated(tree, moment)
        return self._read[tree, moment]

    def is_of_time_alone(self, node: Node) -> bool:
        leaves = self.graph.leaves(node)
        return "t" in leaves and leaves.isdisjoint(self.solved)

    def _is_switch_in_time(self, node: Call) -> bool:
        return node.function in discontinuities.JUMPS and self.is_of_time_alone(node)

    def _translated(self, node: Node, moment: Moment) -> Node:
        if isinstance(node, Name):
            return self._named(node.name, moment)
        if not isinstance(node, Call):
            return node
        is_read_at_middle = moment.tests_at_middle and self._is_switch_in_time(node)
        if is_read_at_middle and node.function != "MOD":  # A test, or a FLOOR, is the same all through the step.
            return self.read(node, self._at_middle)
        whole_cycles = self.read(discontinuities.jump_level(node), self._at_middle) if is_read_at_middle else None
        translated = Call(node.function, tuple(self.read(arg, moment) for arg in node.args))
        if node.function == file_series.PIECE:  # A lookup is slow, and its row is read several times.
            return self.grid.column(Text("row of the file"), translated)
        # MOD(a, b) is a - b × its whole cycles. Those are counted at the middle, while a moves on.
        return discontinuities.with_level(translated, whole_cycles) if whole_cycles else translated

    @cached_property
    def _at_middle(self) -> Moment:
        return Moment("t + h/2", self.middle)

    def _named(self, name: str, moment: Moment) -> Node:
        if name == TIME.name:
            return moment.time
        if name in self.states:
            return moment.states[name]
        if self.delays and name in self.delays.lags and (moment.stage or self.is_map or not self.grid.is_solved):
            return self.delays.in_stage(name, moment.stage)
        if name in self.model.lags:
            return self._lagged(name, moment, as_slope=False)
        if name in self.model.windows:
            return self._over_window(name, moment)
        if subject := self._subject_of_slope.get(name):
            if subject in self.model.windows:
                return self._slope_of_window(subject, moment)
            return moment.slopes[subject] if subject in self.states else self._lagged(subject, moment, as_slope=True)
        if name in self.graph.definitions:
            return self._series(name, moment)
        return self.inlined.get(name, Name(name))

    def _series(self, name: str, moment: Moment) -> Node:
        tree, is_shown = self.read(self.graph.definitions[name], moment), name in self.model.listed
        if is_shown and moment is self.row:
            return self.grid.column(name, tree, Role.SHOWN)
        is_long = sum(1 for _ in walk(tree)) > LONGEST_INLINE
        # Within a stage a series of the states is written out, so that the slope reads like its equation.
        is_worth_naming = is_shown and (self.grid.is_solved or self.is_of_time_alone(Name(name)))
        if is_long or is_worth_naming:
            return self.grid.column(f"{name if is_shown else UNTITLED} {moment.title}".strip(), tree)
        return tree

    def _lagged(self, lag: str, moment: Moment, *, as_slope: bool) -> Node:
        tree, delay = self.model.retrospects[lag]
        delay = self.read(delay, self.row)
        if self.is_map:
            past_row = self.row_at(call("MAX", START, self.time - delay + SAME_TIME * Name("dt")))
            return self._unless_young(lag, moment, self.cubic_in_row(self.cubic(tree), past_row).start)
        # All the moments of a step read the one past step that its middle falls in, so no switch comes between them.
        is_one_time = moment is self.row and lag in delays_of(self.model)  # Its past has too many corners for that.
        inside = self.time + SLIVER * (END - START) if is_one_time else self.middle
        past_middle = call("MAX", START, inside - delay)
        past_row = self.grid.column(Text("row of {name}", name=lag), self.row_at(past_middle))
        cubic = self.cubic_in_row(self.cubic(tree), past_row)
        width, share = self.position_in(past_row, call("MAX", START, moment.time - delay))
        share = self.grid.column(Text("share of the step"), share)
        if not as_slope:
            value = self._unless_young(lag, moment, cubic.value(width, share))
            return self.grid.column(f"{lag} {moment.title}".strip(), value)
        is_flat = call("OR", call("<", self.middle - delay, START), call("=", width, 0))
        slope = call("IF", is_flat, 0, cubic.gradient(width, share) / width)
        return self.grid.column(Text("slope of {name}", name=lag), slope)

    def _unless_young(self, lag: str, moment: Moment, value: Node) -> Node:
        """A lag may have a value of its own until the run is that old."""
        if lag not in self.model.lags or not (given_before(self.model, lag) or self.model.events):
            return value
        time = self.time if moment is self.row else self.middle
        is_young = call("<", time - self.read(self.model.lags[lag][1], self.row), START - SLIVER * (END - START))
        return call("IF", is_young, substitute(value_before(self.model, lag), self.inlined), value)

    def _over_window(self, window: str, moment: Moment) -> Node:
        """The running total now, less what it was when the window began."""
        tree, length = self.model.windows[window]
        running, cubic = self._running_total(tree), self.cubic(tree)
        if moment.time == self.time:
            now: Node = running
        elif moment is self.end:
            now = self.in_next_row(running)
        else:
            so_far = call("IF", call(">", self.width, 0), (moment.time - self.time) / self.width, 0)
            now = running + cubic.area_to(self.width, so_far)
        began = call("MAX", START, moment.time - self.read(length, self.row))
        past_row = self.grid.column(Text("row of {name}", name=window), self.row_at(began))
        width, share = self.position_in(past_row, began)
        share = self.grid.column(Text("share of the step"), share)
        then = self.grid.in_row(running, past_row) + self.cubic_in_row(cubic, past_row).area_to(width, share)
        return self.grid.column(f"{window} {moment.title}".strip(), now - then)

    def _slope_of_window(self, window: str, moment: Moment) -> Node:
        """What enters it, less what leaves it once it is full."""
        tree, length = self.model.windows[window]
        is_filling = call("<", self.middle - self.read(length, self.row), START)
        return self.read(tree, moment) - call("IF", is_filling, 0, self._lagged(window, moment, as_slope=False))

    def _running_total(self, tree: Node) -> Name:
        if tree not in self._running_totals:
            grid, name = self.grid, as_text(tree)
            area = grid.column(Text("area under {name}", name=name), self.cubic(tree, name).area(self.width))
            running = grid.reserve(Text("{name}, added up so far", name=name), Role.WORKING)
            column = grid.column_of(running)
            column.first, column.tree = ZERO, grid.shifted(running + area, Rows.PREVIOUS)
            column.values = np.append(0.0, np.cumsum(grid.value(area))[:-1])
            self._running_totals[tree] = running
        return self._running_totals[tree]

    # Between the rows.

    def row_at(self, time: Node) -> Node:
        return call("MATCH", time, self.grid.shifted(self.time, Rows.ALL), 1)

    def position_in(self, row: Node, time: Node) -> tuple[Node, Node]:
        """The width of that row's step, and the share of it at which `time` is."""
        width = self.grid.in_row(self.width, row)
        return width, call("IF", call(">", width, 0), (time - self.grid.in_row(self.time, row)) / width, 0)

    def cubic(self, tree: Node, title: str = "") -> Cubic:
        """A formula across each row's step. A map's value holds until its next step."""
        title = title or (tree.name if isinstance(tree, Name) else UNTITLED)
        if self.is_map:
            value = self._kept(self.read(tree, self.row), title)
            return Cubic(value, value, ZERO, ZERO)
        values = self._at_both_ends(tree, title, is_continuous=self._is_continuous(tree))
        if tree not in self._slopes:
            seeds = {subject: Name(slope) for slope, subject in self._subject_of_slope.items()}
            self._slopes[tree] = self.graph.slopes([tree], {"t": ONE, **seeds})[0]
        slope = self._slopes[tree]
        is_continuous = self.is_rk4 and self._rates_are_continuous and self._is_continuous(slope)
        slopes = self._at_both_ends(slope, Text("slope of {name}", name=title), is_continuous=is_continuous)
        return Cubic(*values, *slopes)

    def cubic_in_row(self, cubic: Cubic, row: Node) -> Cubic:
        """The cubic of a row that is looked up, in place of the formula's own."""

        def looked_up(part: Node) -> Node:
            if not self.grid.columns_in(part):
                return part
            return self.grid.in_row(self.grid.column(Text("for looking up"), part), row)

        return Cubic(*map(looked_up, cubic))

    @cached_property
    def _rates_are_continuous(self) -> bool:
        return self._is_continuous(*self.model.rates)

    def _is_continuous(self, *trees: Node) -> bool:
        """Whether one step's end is the next one's start."""
        slopes_of_lags = [*map(names.slope, self.model.retrospects), *(self.model.lags if self.events else ())]
        has_switch = any(map(self._is_switch_in_time, self.graph.calls(trees)))
        may_jump = [lag for lag in self.model.lags if lag in delays_of(self.model) or given_before(self.model, lag)]
        return not has_switch and self.graph.leaves(*trees).isdisjoint([*slopes_of_lags, *may_jump])

    def _at_both_ends(self, tree: Node, title: Words, *, is_continuous: bool) -> tuple[Node, Node]:
        start = self._kept(self.read(tree, self.start), title)
        if is_continuous:
            return start, self.in_next_row(start)
        return start, self._kept(self.read(tree, self.end), Text("{name}, end of step", name=title))

    def _kept(self, formula: Node, title: Words) -> Node:
        """In a column of its own, unless it is a cell already or the same in every row."""
        needs_a_column = self.grid.columns_in(formula) and not isinstance(formula, Name)
        return self.grid.column(title, formula) if needs_a_column else formula

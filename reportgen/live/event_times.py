"""The rows at which a live sheet's events happen.

An event is a step of no width. Its row has the values from before, and the next row has the same time and the values
after. So peaks count both sides, areas need no correction, and a chart draws the jump upright.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from reportgen.analysis.core.trajectory import Trajectory
from reportgen.formula.functions import Array
from reportgen.formula.tree import TIME, ZERO, Name, Node, arguments, call, rewrite, substitute, total
from reportgen.live.grid import Grid, Role
from reportgen.live.not_live import NotLiveError, Obstacle
from reportgen.live.references import Rows
from reportgen.live.switch_times import END, START
from reportgen.live.time_column import SAME_TIME
from reportgen.model.events import Event, Schedule
from reportgen.model.model import Model
from reportgen.text import Text

FEWEST_SPARE, MOST_SPARE = 12, 200  # Regular times, beyond those as built, for an edit that shortens a period.


def rows_for_events(trajectory: Trajectory) -> int:
    """Those that they may add to the table. Raises NotLiveError if the states set any off."""
    model, equations = trajectory.model, trajectory.equations
    if any(equations.reads(tree, model.states) for event in model.events for tree in event.trigger_trees):
        raise NotLiveError(Obstacle.EVENTS_ON_STATES)
    rows = 0
    for event, count in zip(model.events, trajectory.event_counts().counts[:, 0].tolist(), strict=True):
        if isinstance(event.trigger, Schedule):
            # Each time has a row for either side, and one more for each LAG or window that repeats it.
            rows += (2 + len(model.retrospects)) * (count + min(max(count, FEWEST_SPARE), MOST_SPARE))
        else:
            rows += count + len(list(equations.graph.calls(event.trigger_trees))) + 1
    return rows


class EventTimes:
    def __init__(self, grid: Grid, model: Model, inlined: dict[str, Node], time: Name, step: Node) -> None:
        self._grid, self._model, self._inlined, self._time, self._step = grid, model, inlined, time, step
        self._instant = grid.working(Text("An instant"), SAME_TIME * step)
        self._schedules = {
            event.name: self._in_cells(event.trigger) for event in model.events if isinstance(event.trigger, Schedule)
        }
        self.happens: list[Name] = []  # For each event, a column that is 1 in the row before its jump.
        self.jumps: Node = ZERO  # Not 0 in a row in which any is.

    def _in_cells(self, schedule: Schedule) -> Schedule:
        def cell(title: Text, tree: Node) -> Node:
            return tree if isinstance(tree, Name) else self._grid.working(title, tree)

        period, first, last = (
            substitute(tree, self._inlined) for tree in (schedule.period, schedule.first, schedule.last or END)
        )
        return Schedule(cell(Text("Period"), period), cell(Text("First"), first), cell(Text("Last"), last))

    @property
    def faults(self) -> list[Node]:
        """A map has one row for an event in each step."""
        shortest = self._step - self._instant if self._model.method.is_map else ZERO
        return [call("<=", schedule.period, shortest) for schedule in self._schedules.values()]

    # The time column.

    def _repeated(self) -> Iterator[Schedule]:
        """Each schedule, and its echo through each LAG or window. A map has no rows but its steps."""
        method, retrospects = self._model.method, self._model.retrospects.values()
        delays = [substitute(delay, self._inlined) for _, delay in retrospects] if method.is_adaptive else []
        for schedule in () if method.is_map else self._schedules.values():
            for delay in dict.fromkeys([ZERO, *delays]):
                yield Schedule(schedule.period, schedule.first + delay, (schedule.last or END) + delay)

    def next_times(self, previous: Node) -> list[Node]:
        """The next regular time of each schedule, or else the end."""
        found: list[Node] = []
        for schedule in self._repeated():
            time = schedule.first + schedule.period * _passed(schedule, previous + self._instant)
            found.append(call("IF", call(">", time, (schedule.last or END) + self._instant), END, time))
        return found

    def regular_times(self) -> list[float]:
        """Those that the formulas above give."""
        times: list[float] = []
        start, end, instant = (float(self._grid.value(each)) for each in (START, END, self._instant))
        for schedule in self._repeated():
            period, first, last = (
                float(self._grid.value(each)) for each in (schedule.period, schedule.first, schedule.last or END)
            )
            turns = np.arange(max(0, (start - first) // period), (min(last, end) + instant - first) // period + 1)
            times += (first + period * turns).tolist()
        return times

    def add_columns(self) -> None:
        """The time column has each time once. Those at which an event happens are then given a second row."""
        grid, column = self._grid, self._grid.column_of(self._time)
        due = [self._is_due(event) for event in self._model.events]
        column.values = self._with_second_rows(column.values, total(due))
        is_new = call(">", self._time, grid.shifted(self._time, Rows.PREVIOUS))
        for event, is_due in zip(self._model.events, due, strict=True):
            self.happens.append(grid.reserve(event.name, Role.WORKING))
            happens = grid.column_of(self.happens[-1])
            happens.first, happens.tree = call("IF", is_due, 1, 0), call("IF", call("AND", is_new, is_due), 1, 0)
            grid.require_writable(happens.tree)
            happens.values = np.append(grid.value(happens.first)[0], grid.value(happens.tree)[1:])
        self.jumps = grid.column(Text("Events"), total(self.happens))
        assert isinstance(self.jumps, Name)
        grid.fill(grid.column_of(self.jumps))
        if column.tree:
            waits = grid.shifted(call(">", self.jumps, 0), Rows.PREVIOUS)
            column.tree = call("IF", waits, grid.shifted(self._time, Rows.PREVIOUS), column.tree)

    def _with_second_rows(self, times: Array, due: Node) -> Array:
        is_new = np.append(True, np.diff(times) > 0)
        return np.repeat(times, 1 + (is_new & (self._grid.value(due) > 0)))[: self._grid.rows]

    # Whether an event is due at a row's time.

    def _is_due(self, event: Event) -> Node:
        time, is_map = self._time, self._model.method.is_map
        just_before = time - self._step + self._instant if is_map else time - self._instant
        if schedule := self._schedules.get(event.name):
            last = (schedule.last or END) + self._instant
            since = call("MAX", just_before, START - self._instant) if is_map else just_before
            by_now, earlier = (_passed(schedule, call("MIN", each, last)) for each in (time + self._instant, since))
            return call(">", by_now, earlier)

        test = self._written_out(event)
        if is_map:
            holds, just_before = substitute(test, {"t": time}), time - self._step
        else:
            just_after = call("MIN", time + self._instant, END)
            holds = call("OR", substitute(self._lenient(test), {"t": time}), substitute(test, {"t": just_after}))
        held = call("AND", call(">", time, START), substitute(test, {"t": just_before}))
        return call("AND", holds, call("NOT", held))

    def _written_out(self, event: Event) -> Node:
        """Its test, as a formula of t and cells."""
        graph, cells = self._model.graph(), dict(self._inlined)
        for name in graph.needed(event.trigger_trees):
            cells[name] = substitute(graph.definitions[name], cells)
        test = substitute(event.trigger_trees[0], cells)
        if not test.names <= {TIME.name, *self._grid.singles}:
            raise NotLiveError
        return test

    def _lenient(self, test: Node) -> Node:
        """A row's time is rounded, so it may be an instant from the time that it should equal."""

        def nearly(node: Node) -> Node:
            sides = arguments(node, "=")
            is_of_time = sides and TIME.name in node.names
            return call("<=", call("ABS", call("-", *sides)), self._instant) if is_of_time else node

        return rewrite(test, nearly)


def _passed(schedule: Schedule, time: Node) -> Node:
    """How many of its times have come, were there no last."""
    return call("MAX", 0, call("FLOOR", (time - schedule.first) / schedule.period) + 1)

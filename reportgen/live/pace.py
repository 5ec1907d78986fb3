"""Uneven steps: each row chooses the length of the next, so the short ones go where an edit moves the action.

A state that falls through many powers of ten takes its RK4 steps in its logarithm, in which growth is a straight line.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from reportgen.analysis.core.trajectory import Trajectory
from reportgen.formula.tree import Name, Node, call
from reportgen.live.grid import Grid, Role
from reportgen.live.precision import precision_of
from reportgen.live.references import Rows
from reportgen.live.sheet import Steps
from reportgen.live.switch_times import END, START
from reportgen.live.time_column import SAME_TIME
from reportgen.solvers.common import TINY
from reportgen.text import Text

DEEP_FALL = 1e-6  # Of a state's largest value.
TIMES_SURVEYED = 2000
# No step is taken back, so none may outrun its warning: the first is short, they grow slowly, and a logarithm moves
# by little in each, since the state may be about to matter.
FIRST_STEP = 1e-3  # Of the longest.
MOST_LOG_CHANGE = 0.75
# Steps change by whole notches, so that the rounding of another spreadsheet gives the same times.
NOTCHES_TO_DOUBLE, MOST_NOTCHES_UP = 8, 3
LEAST_OVERSHOOT = 0.1  # It only keeps a logarithm away from 0.


class Pace:
    def __init__(self, grid: Grid, time: Name, steps: Steps, switches: Sequence[Node], trajectory: Trajectory) -> None:
        assert steps.bend
        self._grid, self._time = grid, time
        model, times = trajectory.model, np.linspace(*trajectory.settings.span, TIMES_SURVEYED)
        courses = dict(zip(model.states, trajectory.states_at(times, np.array(0)), strict=True))
        self.in_logs = [state for state, course in courses.items() if 0 < course.min() < DEEP_FALL * course.max()]
        share = precision_of(model).smallest_share
        self._least_sizes = {
            state: grid.new_working(
                Text("Small value of {name}", name=state), None, share * np.abs(course).max() + TINY
            )
            for state, course in courses.items()
            if state not in self.in_logs
        }
        self._bend = grid.new_working(Text("Most that a step may bend"), None, steps.bend)
        self._longest = grid.working(Text("Longest step"), (END - START) / steps.number)
        self.first = FIRST_STEP * self._longest
        self.wanted = grid.reserve(Text("step wanted"), Role.WORKING)

        cells = [grid.working(Text("Time of a switch"), switch) for switch in switches]
        ahead = [call("IF", call(">", cell, time + SAME_TIME * self.wanted), cell, END) for cell in cells]
        self.next_time = call("MIN", END, time + self.wanted, *ahead)
        grid.require_writable(self.next_time)

    def next_wanted(self, width: Node, states: Mapping[str, Name], stages: Sequence[Mapping[str, Node]]) -> Node:
        """`stages` have the slope of each state, or of its logarithm."""
        bends: list[Node] = []
        for state, column in states.items():
            k1, k2, k3, k4 = (stage[state] for stage in stages)
            bend = call("ABS", k1 - k2 - k3 + k4)
            bends.append(bend if state in self.in_logs else bend / (call("ABS", column) + self._least_sizes[state]))
        # A bend grows as the cube of the step.
        by_bend = (width * call("MAX", 0, *bends) / self._bend) ** (1 / 3)
        by_change = [width * call("ABS", stages[-1][state]) / MOST_LOG_CHANGE for state in self.in_logs]
        overshoot = self._grid.column(Text("step over its ideal"), call("MAX", LEAST_OVERSHOOT, by_bend, *by_change))
        notches = call("MIN", MOST_NOTCHES_UP, call("FLOOR", -NOTCHES_TO_DOUBLE / math.log(2) * call("LN", overshoot)))
        return call("MIN", self._longest, self.wanted * call("^", 2, notches / NOTCHES_TO_DOUBLE))

    def fill(self, next_wanted: Node, times: Sequence[float], wanted: Sequence[float]) -> None:
        """Its two columns, once the steps have been taken."""
        grid = self._grid
        for name, first, tree, values in (
            (self._time, START, self.next_time, times),
            (self.wanted, self.first, next_wanted, wanted),
        ):
            column = grid.column_of(name)
            column.first, column.tree, column.values = first, grid.shifted(tree, Rows.PREVIOUS), np.array(values)

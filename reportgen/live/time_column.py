"""The time column of a live sheet: even steps, with a row at each switch."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from reportgen.formula.functions import Array
from reportgen.formula.tree import Name, Node, call
from reportgen.live.grid import Grid
from reportgen.live.references import Rows
from reportgen.live.switch_times import END, START
from reportgen.solvers.common import Span
from reportgen.solvers.time_grids import SLIVER, time_decimals, time_grid
from reportgen.text import Text

SAME_TIME = 1e-6  # Of a step.


def fixed_times(span: Span, switches: Sequence[float], steps: int) -> Array:
    """For a sheet whose switches cannot be formulas."""
    start, end = span
    inside = np.round([time for time in switches if start < time < end], time_decimals(start, end))
    times = np.union1d(time_grid(start, end, (end - start) / steps), inside)
    return np.asarray(times[np.append(True, np.diff(times) > SLIVER * (end - start))])


class RegularTimes(Protocol):
    def next_times(self, previous: Node) -> list[Node]: ...

    def regular_times(self) -> list[float]: ...


def add_time_formulas(
    grid: Grid, time: Name, span: Span, step: Node, switches: Sequence[Node], events: RegularTimes | None = None
) -> None:
    """Each row is the next multiple of `step`, or the next of `switches` if that comes sooner."""
    previous = grid.shifted(time, Rows.PREVIOUS)
    decimals = time_decimals(*span) - 1  # A digit to spare, for an edit that lengthens the span.
    steps_taken = call("FLOOR", (previous - START) / step + SAME_TIME) + 1
    cells = [grid.working(Text("Time of a switch"), switch) for switch in switches]
    still_ahead: list[Node] = [call("IF", call(">", cell, previous + SAME_TIME * step), cell, END) for cell in cells]
    still_ahead += events.next_times(previous) if events else []
    tree = call("MIN", END, call("ROUND", START + steps_taken * step, decimals), *still_ahead)
    grid.require_writable(tree)

    column = grid.column_of(time)
    column.first, column.tree = START, tree
    moments = [float(grid.value(cell)) for cell in cells] + (events.regular_times() if events else [])
    column.values = _as_a_sheet_finds_them(span, float(grid.value(step)), moments, decimals, grid.rows)


def _as_a_sheet_finds_them(span: Span, step: float, switches: list[float], decimals: int, rows: int) -> Array:
    """The formula above, row by row."""
    start, end = span
    times = [start]
    for _ in range(rows - 1):
        steps_taken = math.floor((times[-1] - start) / step + SAME_TIME) + 1
        still_ahead = [switch for switch in switches if switch > times[-1] + SAME_TIME * step]
        times.append(min(end, float(np.round(start + steps_taken * step, decimals)), *still_ahead))
    return np.array(times)

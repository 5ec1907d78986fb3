"""The lags that rates read, as columns. They repeat the steps of `solvers/delay/fixed_step.py`.

Each row keeps the lagged series across its step as a polynomial in the time elapsed, and its running total. A lag looks
up only the rows above its own, so that no reference is circular.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from reportgen.formula.functions import Array
from reportgen.formula.graph import Graph
from reportgen.formula.to_python import Program
from reportgen.formula.tree import ZERO, Name, Node, call, rewrite, substitute
from reportgen.live.grid import Grid, Role
from reportgen.live.not_live import NotLiveError, Obstacle
from reportgen.live.references import Rows
from reportgen.live.sheet_functions import HIGHEST
from reportgen.live.switch_times import END, START
from reportgen.model.lags import circular_lags, delays_of, value_before
from reportgen.model.model import Model
from reportgen.solvers.delay.fixed_step import FLAT
from reportgen.solvers.time_grids import SLIVER
from reportgen.text import Text

Step = Callable[[float, Sequence[float]], Sequence[float]]

_ROUNDING = SLIVER * (END - START)


class _Place(NamedTuple):
    """A time in the past."""

    row: Name  # Of the step that holds it, or 0 before the start.
    elapsed: Name  # Since that step began.


class _Columns(NamedTuple):
    """Of one lag. A map has only `start`, and Euler's method no `middle`."""

    start: Name
    end: Name
    mean: Name
    middle: Name


class DelayColumns:
    def __init__(self, grid: Grid, model: Model, inlined: Mapping[str, Node], time: Name, width: Name) -> None:
        self._grid, self._model, self._inlined, self._time, self._width = grid, model, inlined, time, width
        self._is_map, self._is_euler = model.method.is_map, model.method.order == 1
        self.lags = delays_of(model)
        if circular_lags(model) and not self._is_map:
            raise NotLiveError(Obstacle.DELAY)
        grid.fill(grid.column_of(width))
        if grid.value(self.is_too_short):
            is_none = not all(grid.value(self._delay(lag)) > 0 for lag in self.lags)
            raise NotLiveError(Obstacle.UNSTABLE if model.method.is_adaptive and not is_none else Obstacle.DELAY)

        self._columns = {lag: self._reserved(lag) for lag in self.lags}
        self._lookups: dict[Node, tuple[Name, Name]] = {}  # Each with the column that it reads, and that of its row.
        self._totals: dict[Name, Node] = {}  # Each running total, and its value in the next row.
        self._found: dict[Name, Array] = {}

    @property
    def is_too_short(self) -> Node:
        """1 if a step would have to read itself, or else 0."""
        longest_step = 2 * _ROUNDING if self._is_map else self._grid.over(HIGHEST, self._width)
        shortest = call("MIN", END - START + longest_step, *dict.fromkeys(map(self._delay, self.lags)))
        return call("IF", call("<", shortest, longest_step - _ROUNDING), 1, 0)

    def in_stage(self, lag: str, stage: int) -> Name:
        """Stages count from 1. With 0, it is the value at the row's own time."""
        start, end, mean, middle = self._columns[lag]
        if self._is_euler:
            return mean if stage and not self._is_map else start
        return (start, start, middle, middle, end)[stage]

    def _delay(self, lag: str) -> Node:
        return substitute(self._model.lags[lag][1], self._inlined)

    def _reserved(self, lag: str) -> _Columns:
        titles = (
            lag,
            Text("{name}, end of step", name=lag),
            Text("{name}, mean in the step", name=lag),
            f"{lag} t + h/2",
        )
        return _Columns(*(self._grid.reserve(title, Role.WORKING) for title in titles))

    # The formulas.

    def define(self, lag: str, stages: Sequence[Node]) -> None:
        """`stages` holds the lagged series at each stage of the step."""
        grid, width, (start, end, mean, middle) = self._grid, self._width, self._columns[lag]
        before = substitute(value_before(self._model, lag), self._inlined)
        before = grid.working(Text("{name}, before the start", name=lag), before) if before.names else before
        powers = self._powers(lag, stages)

        def at(place: _Place) -> Node:
            value = _series([self._looked_up(column, place) for column in powers], place.elapsed)
            return call("IF", call("=", place.row, 0), before, value)

        def give(column: Name, tree: Node) -> None:
            grid.require_writable(tree)
            grid.column_of(column).first, grid.column_of(column).tree = before, tree

        since = self._place(lag, self._time, _ROUNDING)
        give(start, at(since))
        if self._is_map:
            return
        until, total = self._place(lag, grid.shifted(self._time, Rows.NEXT), -_ROUNDING), self._total(lag, powers)

        def total_to(place: _Place) -> Node:
            area = _area([self._looked_up(column, place) for column in powers], place.elapsed)
            return call("IF", call("=", place.row, 0), before * place.elapsed, self._looked_up(total, place) + area)

        give(end, at(until))
        is_start = call("OR", call("=", width, 0), call("=", start, end)) if self._is_euler else call("=", width, 0)
        give(mean, call("IF", is_start, start, (total_to(until) - total_to(since)) / width))
        if not self._is_euler:
            is_flat = call(
                "AND", call("=", start, end), call("<=", call("ABS", mean - start), FLAT * call("ABS", start))
            )
            give(middle, call("IF", is_flat, start, (6 * mean - start - end) / 4))

    def _powers(self, lag: str, stages: Sequence[Node]) -> list[Name]:
        """The series at the start of the step; and under RK4, the other two coefficients of its parabola."""
        grid, width, title = self._grid, self._width, Text("kept for {name}", name=lag)
        first = grid.column(title, stages[0])
        if self._is_euler:
            return [first]
        to_middle, to_last = (
            grid.column(title, (stages[1] + stages[2]) / 2 - first),
            grid.column(title, stages[3] - first),
        )
        others = ((4 * to_middle - to_last) / width, (2 * to_last - 4 * to_middle) / (width * width))
        return [first, *(grid.column(title, call("IF", call(">", width, 0), tree, 0)) for tree in others)]

    def _total(self, lag: str, powers: Sequence[Name]) -> Name:
        total = self._grid.reserve(Text("kept for {name}", name=lag), Role.WORKING)
        self._totals[total] = total + _area(powers, self._width)
        column = self._grid.column_of(total)
        column.first, column.tree = ZERO, self._grid.shifted(self._totals[total], Rows.PREVIOUS)
        return total

    def _place(self, lag: str, time: Node, side: Node) -> _Place:
        """`side` decides a time that is a row's but for rounding."""
        grid, then = self._grid, time - self._delay(lag)
        found = call("MATCH", then + side, grid.shifted(self._time, Rows.EARLIER), 1)
        row = grid.column(Text("row of {name}", name=lag), call("IF", call("<", then + side, START), 0, found))
        grid.column_of(row).first = ZERO
        began = grid.in_row(self._time, call("MAX", row, 1))
        elapsed = grid.column(Text("time into that row"), then - began)
        for column in (row, elapsed):
            grid.fill(grid.column_of(column))
        return _Place(row, elapsed)

    def _looked_up(self, column: Name, place: _Place) -> Node:
        lookup = call("INDEX", self._grid.shifted(column, Rows.EARLIER), place.row)
        self._lookups[lookup] = column, place.row
        return lookup

    # Their values.

    def stepping(
        self,
        formulas: Mapping[str, Node],
        updates: Sequence[Node],
        variables: Sequence[str],
        constants: Mapping[str, Array],
    ) -> Step:
        """The sheet's step, to be called for each row in turn. What it would look up is handed to it as variables."""
        grid, lookups = self._grid, self._lookups
        stand_ins: dict[Node, Node] = {lookup: Name(f"lookup {index}") for index, lookup in enumerate(lookups)}
        graph = Graph({name: rewrite(tree, lambda node: stand_ins.get(node, node)) for name, tree in formulas.items()})
        filled = {name: grid.column_of(Name(name)).values for name in formulas}
        filled = {name: values for name, values in filled.items() if len(values) and name not in variables}
        lags = [column for each in self._columns.values() for column in each if grid.column_of(column).tree]
        kept = list(dict.fromkeys([*lags, *(column for column, _ in lookups.values() if column not in self._totals)]))
        found = self._found = {column: np.zeros(grid.rows + 1) for column in (*kept, *self._totals)}

        given = [
            *variables,
            *filled,
            *(total.name for total in self._totals),
            *(f"lookup {i}" for i in range(len(lookups))),
        ]
        step = Program(graph, [*updates, *kept, *self._totals.values()], given).on_floats(constants)
        sources = [(found[column], grid.value(row).astype(int) - 1) for column, row in lookups.values()]
        indices = count()

        def take_step(time: float, values: Sequence[float]) -> Sequence[float]:
            index = next(indices)
            known = [each.item(index) for each in (*filled.values(), *(found[total] for total in self._totals))]
            outputs = step(time, [*values, *known, *(column.item(rows[index]) for column, rows in sources)])
            for column, value in zip(found, outputs[len(updates) :], strict=True):
                found[column][index + (column in self._totals)] = value
            return outputs[: len(updates)]

        return take_step

    def fill(self) -> None:
        """Once every row has been stepped from, the last included."""
        for column, values in self._found.items():
            self._grid.column_of(column).values = values[:-1]


def _series(powers: Sequence[Node], elapsed: Node) -> Node:
    value: Node = ZERO
    for power in reversed(powers):
        value = power + elapsed * value
    return value


def _area(powers: Sequence[Node], elapsed: Node) -> Node:
    return elapsed * _series([power / (index + 1) for index, power in enumerate(powers)], elapsed)

"""A model's states and series as columns: Euler or RK4 steps that a student can follow."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from reportgen.formula import discontinuities
from reportgen.formula.graph import Graph
from reportgen.formula.to_python import Program
from reportgen.formula.tree import ONE, TIME, ZERO, Call, Name, Node, call, walk
from reportgen.live.grid import NEXT, PREVIOUS, Grid, NotLiveError, Role, shifted, whole
from reportgen.model.model import Model
from reportgen.text import Text

LONGEST_INLINE = 40  # Nodes.
TEXTBOOK_STATES = 3  # A larger model saves a quarter of its columns by having none for the trial states.


@dataclass(frozen=True, eq=False)
class Moment:
    """A place in each row's step at which formulas are read."""

    title: str
    time: Node
    states: dict[str, Node] = field(default_factory=dict)
    slopes: dict[str, Node] = field(default_factory=dict)
    mid_step_tests: bool = False


@dataclass(frozen=True)
class Track:
    """A quantity and its slope at both ends of each step, which fix a cubic across it."""

    start: Node
    end: Node
    start_slope: Node
    end_slope: Node

    def terms(self, width: Node) -> tuple[Node, Node, Node]:
        """a, b and c of start + a·x + b·x² + c·x³, where x goes from 0 to 1 across the step."""
        change = ZERO if self.end == self.start else self.end - self.start
        bend = 3 * change - width * (2 * self.start_slope + self.end_slope)
        return width * self.start_slope, bend, width * (self.start_slope + self.end_slope) - 2 * change

    def value(self, width: Node, share: Node) -> Node:
        a, b, c = self.terms(width)
        return self.start + share * (a + share * (b + share * c))

    def gradient(self, width: Node, share: Node) -> Node:
        a, b, c = self.terms(width)
        return a + share * (2 * b + 3 * share * c)

    def in_row(self, row: Node, grid: Grid) -> Track:
        def read(part: Node) -> Node:
            return (
                part
                if not any(name.startswith("@") for name in part.names)
                else call("INDEX", whole(grid.column(Text("for looking up"), part)), row)
            )

        return Track(read(self.start), read(self.end), read(self.start_slope), read(self.end_slope))


def slope_name(name: str) -> Name:
    return Name(f"slope of {name}")


class Stepper:
    """`scheme` is euler, rk4 or discrete. With `mid_step_tests`, each step reads tests on t at its middle."""

    def __init__(
        self, grid: Grid, model: Model, inlined: dict[str, Node], time: Name, scheme: str, mid_step_tests: bool
    ):
        self.grid, self.model, self.inlined, self.time, self.scheme = grid, model, inlined, time, scheme
        self.graph: Graph = model.graph()
        self.moving = {*model.states, *model.lags}
        self.moving |= {slope_name(name).name for name in self.moving}
        self._read: dict[tuple[Node, Moment], Node] = {}
        self._slopes: dict[Node, Node] = {}
        self.states: dict[str, Node] = {state: grid.reserve(state) for state in model.states}
        self.width: Node = grid.column(Text("step, h"), shifted(time, NEXT) - time)
        self.row = Moment("", time, self.states)
        self.stages: list[dict[str, Node]] = []
        self._add_steps(mid_step_tests)
        following = {state: shifted(column, NEXT) for state, column in self.states.items()}
        self.start = Moment("", time, self.states, self.stages[0], mid_step_tests=True)
        self.end = Moment("→", shifted(time, NEXT), following, self.stages[-1], mid_step_tests=True)

    @property
    def middle(self) -> Node:
        return self.grid.column("t + h/2", self.time + self.width / 2)

    def _add_steps(self, mid_step_tests: bool) -> None:
        read = self.graph.leaves(*self.model.rates)
        for stage in range(4 if self.scheme == "rk4" and self.states else 1):
            reach = self.width if stage == 3 else self.width / 2
            states = {state: column for state, column in self.states.items() if state in read}
            if stage:
                states = {state: column + reach * self.stages[-1][state] for state, column in states.items()}
            if stage and len(self.states) <= TEXTBOOK_STATES:
                part = "h" if stage == 3 else "h/2"
                states = {state: self.grid.column(f"{state} + {part}·k{stage}", tree) for state, tree in states.items()}
            time = (
                self.time if not stage or "t" not in read else shifted(self.time, NEXT) if stage == 3 else self.middle
            )
            moment = Moment(f"k{stage + 1}", time, states, mid_step_tests=mid_step_tests)
            titles = (f"k{stage + 1} {state}" if self.scheme == "rk4" else f"d{state}/dt" for state in self.states)
            slopes = (
                self.grid.column(title, self.read(rate, moment))
                for title, rate in zip(titles, self.model.rates, strict=True)
            )
            self.stages.append(dict(zip(self.states, slopes, strict=True)))
        updates = []
        for state, name in self.states.items():
            k = [stage[state] for stage in self.stages]
            updates.append(
                name + (self.width / 6 * (k[0] + 2 * k[1] + 2 * k[2] + k[3]) if len(k) == 4 else self.width * k[0])
            )
        self._solve(updates)

    def _solve(self, updates: list[Node]) -> None:
        """Run the sheet's own formulas, row by row."""
        grid, names = self.grid, [name for state in self.states.values() for name in state.names]
        graph = Graph(
            {
                f"@{place}": column.tree
                for place, column in enumerate(grid.columns)
                if column.tree and f"@{place}" != self.time.name
            }
        )
        constants = {name: grid[name] for name in grid}
        step = Program(graph, updates, [self.time.name, self.time.name + NEXT, *names]).on_floats(constants)
        rows = [[float(grid[f"{state}(0)"]) for state in self.states]]
        times = grid[self.time.name].tolist()
        for start, end in pairwise(times):
            rows.append(list(step(0.0, (start, end, *rows[-1]))))
        if not np.isfinite(rows).all():
            raise NotLiveError("unstable")
        for state, name, update, values in zip(self.states, names, updates, np.transpose(rows), strict=False):
            column = grid.column_of(name)
            column.first, column.tree, column.values = Name(f"{state}(0)"), shifted(update, PREVIOUS), values
        grid.is_solved = True
        for column in grid.columns:
            grid.fill(column)
            if not np.isfinite(column.values).all():
                raise NotLiveError("overflow")

    def read(self, tree: Node, moment: Moment) -> Node:
        """`tree` in terms of this sheet's cells."""
        if (tree, moment) not in self._read:
            self._read[tree, moment] = self._translated(tree, moment)
        return self._read[tree, moment]

    def _is_timed(self, node: Node) -> bool:
        leaves = self.graph.leaves(node)
        return "t" in leaves and leaves.isdisjoint(self.moving)

    def _translated(self, node: Node, moment: Moment) -> Node:
        if isinstance(node, Name):
            return self._named(node.name, moment)
        if not isinstance(node, Call):
            return node
        if moment.mid_step_tests and node.function in discontinuities.JUMPS and self._is_timed(node):
            level = self.read(discontinuities.jump_level(node), self._mid_step)
            return (
                discontinuities.with_level(Call("MOD", tuple(self.read(arg, moment) for arg in node.args)), level)
                if node.function == "MOD"
                else level
            )
        return Call(node.function, tuple(self.read(arg, moment) for arg in node.args))

    @cached_property
    def _mid_step(self) -> Moment:
        return Moment("t + h/2", self.middle)

    def _named(self, name: str, moment: Moment) -> Node:
        subject = name.removeprefix("slope of ")
        if name == TIME.name:
            return moment.time
        if subject in self.model.states:
            return (moment.states if subject == name else moment.slopes)[subject]
        if subject in self.model.lags:
            return self._lagged(subject, moment, slope=subject != name)
        if name not in self.graph.definitions:
            return self.inlined.get(name, Name(name))
        tree = self.read(self.graph.definitions[name], moment)
        is_shown = name in self.model.listed
        if is_shown and moment is self.row:
            return self.grid.column(name, tree, Role.SHOWN)
        if sum(1 for _ in walk(tree)) > LONGEST_INLINE or (
            is_shown and (self.grid.is_solved or self._is_timed(Name(name)))
        ):
            return self.grid.column(f"{name if is_shown else '…'} {moment.title}".strip(), tree)
        return tree

    def _lagged(self, name: str, moment: Moment, *, slope: bool) -> Node:
        tree, delay = self.model.lags[name]
        start, delay = Name("t_start"), self.read(delay, self.row)
        if self.scheme == "discrete":
            row = self.row_at(call("MAX", start, self.time - delay + 1e-6 * Name("dt")))
            return self.track(tree).in_row(row, self.grid).start
        row = self.grid.column(Text("row of {name}", name=name), self.row_at(call("MAX", start, self.middle - delay)))
        track, (width, share) = (
            self.track(tree).in_row(row, self.grid),
            self.place_in(row, call("MAX", start, moment.time - delay)),
        )
        share = self.grid.column(Text("share of the step"), share)
        if slope:
            gradient = call(
                "IF",
                call("OR", call("<", self.middle - delay, start), call("=", width, 0)),
                0,
                track.gradient(width, share) / width,
            )
            return self.grid.column(Text("slope of {name}", name=name), gradient)
        return self.grid.column(f"{name} {moment.title}".strip(), track.value(width, share))

    def row_at(self, time: Node) -> Node:
        return call("MATCH", time, whole(self.time), 1)

    def place_in(self, row: Node, time: Node) -> tuple[Node, Node]:
        """The width of that row's step, and how far across it `time` is."""
        width = call("INDEX", whole(self.width), row)
        return width, call("IF", call(">", width, 0), (time - call("INDEX", whole(self.time), row)) / width, 0)

    def is_smooth(self, *trees: Node) -> bool:
        """Whether one step's end is the next one's start."""
        jumps = [
            node for node in self.graph.calls(trees) if node.function in discontinuities.JUMPS and self._is_timed(node)
        ]
        return not jumps and self.graph.leaves(*trees).isdisjoint(slope_name(name).name for name in self.model.lags)

    def ends(self, tree: Node, title: Text | str, *, smooth: bool) -> tuple[Node, Node]:
        def kept(formula: Node, heading: Text | str) -> Node:
            is_column = any(name.startswith("@") for name in formula.names) and not isinstance(formula, Name)
            return self.grid.column(heading, formula) if is_column else formula

        start = kept(self.read(tree, self.row if self.scheme == "discrete" else self.start), title)
        if self.scheme == "discrete":
            return start, start
        return start, shifted(start, NEXT) if smooth else kept(
            self.read(tree, self.end), Text("{name}, end of step", name=title)
        )

    def track(self, tree: Node, title: str = "") -> Track:
        title = title or (tree.name if isinstance(tree, Name) else "…")
        start, end = self.ends(tree, title, smooth=self.is_smooth(tree))
        if self.scheme == "discrete":
            return Track(start, end, ZERO, ZERO)
        if tree not in self._slopes:
            seeds = {"t": ONE, **{name: slope_name(name) for name in (*self.model.states, *self.model.lags)}}
            self._slopes[tree] = self.graph.slopes([tree], seeds)[0]
        slope = self._slopes[tree]
        smooth = self.scheme == "rk4" and self.is_smooth(slope, *self.model.rates)
        return Track(start, end, *self.ends(slope, Text("slope of {name}", name=title), smooth=smooth))

"""The equations as a function of the free states and of one input.

Each conserved total fixes one state, and the others are *free*. A *point* is the free states and then the input.
"""

from __future__ import annotations

import numpy as np

from reportgen.analysis.core.parameters import state_bounds
from reportgen.analysis.dynamics.setup import Setup, UnsuitableError
from reportgen.formula import discontinuities, eigenvalue, names
from reportgen.formula.functions import Array
from reportgen.formula.names import End
from reportgen.formula.to_python import OnFloats, Program
from reportgen.formula.tree import ONE, Name, Node, Number, call
from reportgen.solvers.common import Span
from reportgen.text import Text

PROBES = np.array([0.382, 0.854])  # Shares of the range, at which no input is likely to have a special value.
SAME_WEIGHTS, NO_WEIGHT = 1e-7, 1e-10  # Of states in a total.
UNBOUNDED = 1e300


def fixed_by_totals(totals: Array, sizes: Array) -> list[int]:
    """For each row of weights, the state that it is to fix: the largest, which loses least by being a difference."""
    rows, fixed = totals * sizes, []
    for _ in totals:
        row, state = np.unravel_index(np.abs(rows).argmax(), rows.shape)
        rows = rows - np.outer(rows[:, state] / rows[row, state], rows[row])
        fixed.append(int(state))
    return fixed


def moves_with(directions: Array, free: list[int]) -> Array:
    """(states, free states): how all the states move with each free one. `directions` span the allowed moves."""
    moves = directions @ np.linalg.inv(directions[free])
    return np.asarray(np.where(np.abs(moves) > NO_WEIGHT, moves, 0))


class Family:
    def __init__(self, setup: Setup, span: Span) -> None:
        assert setup.varied
        self.setup, self.span, self.varied = setup, span, setup.varied
        self.is_map = setup.step is not None
        probes = span[0] + PROBES * (span[1] - span[0])
        self._values = setup.values(probes[0])
        self._require_slopes()

        system = setup.system(probes)
        first, second = (weights.T @ weights for weights in system.conserved)
        if np.abs(first - second).max() > SAME_WEIGHTS:
            raise UnsuitableError(Text("what the model conserves changes with {name}", name=self.varied))
        self.start_sizes = system.scale.max(axis=1)
        totals = system.conserved[0][: system.total_counts(0)]
        fixed = fixed_by_totals(totals, self.start_sizes)
        self.free = [index for index in range(len(self.start_sizes)) if index not in fixed]
        if not self.free:
            raise UnsuitableError(Text("no rate depends on a state, so there are no steady states to follow"))
        self.moves = moves_with(system.free_directions(0), self.free)

        states, graph = setup.model.states, setup.graph
        starts = [Name(names.initial(state)) for state in states]
        rules = [setup.rules[index] for index in self.free]
        slopes = [slope for name in (*states, self.varied) for slope in graph.slopes(rules, {name: ONE})]
        self._starts = self._compiled([*starts, *graph.slopes(starts, {self.varied: ONE})], [self.varied])
        self._rules = self._compiled([*rules, *slopes], [*states, self.varied])
        self._bounds = self._compiled(self._bound_trees(), [self.varied])
        self._sides = self._compiled(self._corner_levels(), [*states, self.varied])
        self._held = np.eye(len(states))  # Takes a state to the part of it that the totals decide.
        self._held[:, self.free] -= self.moves
        if self.varied not in graph.leaves(*rules, *(starts if len(totals) > len(setup.still) else ())):
            raise UnsuitableError(Text("no rate depends on {name}", name=self.varied))

    def _compiled(self, trees: list[Node], variables: list[str]) -> OnFloats:
        return Program(self.setup.graph, trees, variables).on_floats(self._values)

    def _require_slopes(self) -> None:
        graph, rules = self.setup.graph, self.setup.rules
        if discontinuities.jumps(graph, rules, [*self.setup.model.states, self.varied]):
            raise UnsuitableError(Text("the rates jump, so their steady states cannot be followed"))
        if any(
            each.function == eigenvalue.WRITTEN_OUT and self.varied in graph.leaves(each) for each in graph.calls(rules)
        ):
            raise UnsuitableError(Text("{name} acts through EIGENVALUE, whose slope is not known", name=self.varied))

    def _bound_trees(self) -> list[Node]:
        """The lower bound of each state, and then the upper."""
        model = self.setup.model
        trees: list[Node] = []
        for end, usual in zip((End.MIN, End.MAX), state_bounds(model, self._values, 1), strict=True):
            for state, value in zip(model.states, usual[:, 0].clip(-UNBOUNDED, UNBOUNDED).tolist(), strict=True):
                given = model.bound_of(state, end)
                trees.append(Name(given) if given else Number(value))
        return trees

    def _corner_levels(self) -> list[Node]:
        levels = []
        for node in self.setup.graph.calls(self.setup.rules):
            if node.function in ("MIN", "MAX"):
                levels += discontinuities.corner_levels(node)
            elif node.function == "ABS":
                levels.append(call("SIGN", node.args[0]))
        return levels

    def _offsets(self, value: float) -> Array:
        """(2, states): the states where the free ones are 0, and their slopes in the input."""
        return np.asarray(np.array(self._starts(0.0, [value])).reshape(2, -1) @ self._held.T)

    def states_at(self, point: Array) -> Array:
        return np.asarray(self._offsets(float(point[-1]))[0] + self.moves @ point[:-1])

    def bounds_at(self, value: float) -> Array:
        """(2, states)"""
        return np.array(self._bounds(0.0, [value])).reshape(2, -1)

    def has_corner_between(self, one: Array, other: Array) -> bool:
        first, second = (self._sides(0.0, [*self.states_at(each).tolist(), float(each[-1])]) for each in (one, other))
        return list(first) != list(second)

    def rule_at(self, point: Array) -> tuple[Array, Array]:
        """The rates or next values of the free states; and their slopes, (free states, free states + 1)."""
        value = float(point[-1])
        offset, drift = self._offsets(value)
        states = offset + self.moves @ point[:-1]
        found = np.array(self._rules(0.0, [*states.tolist(), value])).reshape(-1, len(self.free)).T
        in_states = found[:, 1:-1]
        slopes = np.empty((len(self.free), len(point)))
        slopes[:, :-1], slopes[:, -1] = in_states @ self.moves, found[:, -1] + in_states @ drift
        return found[:, 0], slopes

    def residual_at(self, point: Array, period: int) -> tuple[Array, Array]:
        """What is 0 at a steady state, or where a map returns after `period` steps; and its slopes."""
        if not self.is_map:
            return self.rule_at(point)
        moved, slopes = point.copy(), np.eye(len(point))
        for _ in range(period):
            moved[:-1], of_one_step = self.rule_at(moved)
            slopes[:-1] = of_one_step @ slopes
        return (moved - point)[:-1], (slopes - np.eye(len(point)))[:-1]

    def next_point(self, point: Array) -> Array:
        """Of a map."""
        return np.append(self.rule_at(point)[0], point[-1])

"""Any formula along a solved run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from reportgen import limits
from reportgen.analysis.core.equations import dynamics_of
from reportgen.analysis.core.run_settings import Timing
from reportgen.formula import discontinuities
from reportgen.formula.functions import Array, evaluate
from reportgen.formula.tree import Name, Node
from reportgen.model.model import Model
from reportgen.solvers.common import SolverError, time_decimals
from reportgen.solvers.ode.dense_output import Piecewise
from reportgen.solvers.stops import changes

POINTS_A_STEP, POINTS_IN_A_BATCH = 4, 2
GRID_POINTS = 1024
_BLOCK = 100_000  # Points at a time, which bounds the memory that a formula's parts take.


@dataclass(frozen=True)
class Knots:
    """Times in order of lane, then time. Every lane has both ends of the span."""

    lanes: Array
    times: Array

    def joined(self, lanes: Array, times: Array) -> Knots:
        keys = np.unique(np.concatenate([self.lanes + 1j * self.times, lanes + 1j * times]))
        return Knots(keys.real.astype(int), keys.imag.copy())

    @property
    def firsts(self) -> Array:
        return np.flatnonzero(np.append(True, self.lanes[1:] != self.lanes[:-1]))

    def intervals(self) -> tuple[Array, Array, Array]:
        within = self.lanes[1:] == self.lanes[:-1]
        return self.lanes[1:][within], self.times[:-1][within], self.times[1:][within]


@dataclass(frozen=True)
class Sampled:
    """States known only at `times`, as (states, lanes, times)."""

    times: Array
    states: Array


@dataclass
class Curve:
    """With `steps`, only those times exist, and any other reads the step before it."""

    model: Model
    timing: Timing
    values: dict[str, Array]  # Results join the constants as they are found.
    lanes: int
    solution: Piecewise | Sampled | None
    steps: Array | None = None
    memory: dict[str, Array] = field(default_factory=dict)  # What several results share.
    _parts: dict[tuple[int, ...], Piecewise] = field(default_factory=dict)

    def at(self, trees: Sequence[Node], times: Array, lanes: Array) -> Array:
        """A row for each tree, in the shape of `times` and `lanes` broadcast together."""
        shape = np.broadcast_shapes(np.shape(times), np.shape(lanes))
        if len(shape) == 1 and shape[0] > _BLOCK:
            times, lanes = np.broadcast_arrays(times, lanes)
            blocks = (slice(start, start + _BLOCK) for start in range(0, shape[0], _BLOCK))
            return np.concatenate([self.at(trees, times[block], lanes[block]) for block in blocks], axis=1)
        dynamics = dynamics_of(self.model)
        leaves = dynamics.graph.leaves(*trees)
        places = tuple(place for place, state in enumerate(self.model.states) if state in leaves)
        lags = [name for name in self.model.lags if name in leaves]
        times = np.broadcast_to(times if self.steps is None else self.steps[self.step_at(times)], shape)
        variables = [*self._states(places, times, lanes), *(self._lagged(name, times, lanes) for name in lags)]
        program = dynamics.program(trees, [*(self.model.states[place] for place in places), *lags])
        return program.on_arrays(self.values, lanes)(times, variables)

    def of(self, tree: Node) -> Callable[[Array, Array], Array]:
        return lambda times, lanes: np.asarray(self.at([tree], times, lanes)[0])

    def table(self, names: Sequence[str], times: Array) -> dict[str, Array]:
        """Each name as (lanes, times)."""
        trees, size = [Name(name) for name in names], max(1, _BLOCK // len(times))
        blocks = [
            self.at(trees, times, np.arange(self.lanes)[start : start + size, None])
            for start in range(0, self.lanes, size)
        ]
        return dict(zip(names, blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=1), strict=True))

    def constant(self, tree: Node) -> Array:
        return np.broadcast_to(evaluate(tree, self.values), self.lanes)

    def step_at(self, times: Array) -> Array:
        assert self.steps is not None
        nudge = 10.0 ** (1 - time_decimals(*self.timing.span))
        return np.maximum(np.searchsorted(self.steps, times + nudge, side="right") - 1, 0)

    def _states(self, places: tuple[int, ...], times: Array, lanes: Array) -> Sequence[Array]:
        if self.solution is None or not places:
            return []
        if isinstance(self.solution, Sampled):
            rows = self.step_at(times)
            return [self.solution.states[place][lanes, rows] for place in places]
        if places not in self._parts:
            whole = len(places) == len(self.model.states)
            self._parts[places] = (
                self.solution if whole else replace(self.solution, terms=self.solution.terms.take(places, axis=1))
            )
        return list(self._parts[places](times, lanes))

    def _lagged(self, name: str, times: Array, lanes: Array) -> Array:
        tree, delay = self.model.lags[name]
        earlier = times - self.constant(delay)[lanes]
        known = np.clip(np.nan_to_num(earlier), *self.timing.span)
        return np.where(earlier <= times, self.of(tree)(known, lanes), np.nan)

    def knots(self, tree: Node) -> Knots:
        """Points so close that `tree` is smooth between them, and has no feature that they miss."""
        graph, (start, end) = dynamics_of(self.model).graph, self.timing.span
        leaves, moving = graph.leaves(tree), [*self.model.states, *self.model.lags]
        if isinstance(self.solution, Piecewise) and not leaves.isdisjoint(self.model.states):
            knots = self._step_knots(self.solution)
        else:
            knots = self._even_knots(1)
        if "t" in leaves:
            grid = self._even_knots(GRID_POINTS if self.lanes < 50 else GRID_POINTS // 4)
            knots = knots.joined(grid.lanes, grid.times)
        for name in sorted(leaves.intersection(self.model.lags)):
            inner = self.knots(self.model.lags[name][0])
            later = inner.times + np.nan_to_num(self.constant(self.model.lags[name][1]))[inner.lanes]
            knots = knots.joined(inner.lanes, np.clip(later, start, end))
        levels = [*discontinuities.time_levels(graph, [tree], moving), *discontinuities.levels(graph, [tree], moving)]
        with suppress(SolverError):  # A level that flickers with rounding noise marks nothing.
            knots = self.with_changes(knots, levels)
        return knots

    def with_changes(self, knots: Knots, levels: Sequence[Node]) -> Knots:
        if not levels:
            return knots
        found = changes(lambda times, lanes: self.at(levels, times, lanes), knots.times, knots.lanes, limits.SWITCHES)
        return knots.joined(np.tile(found.lanes, 2), np.append(found.before, found.after))

    def _even_knots(self, intervals: int) -> Knots:
        grid = np.linspace(*self.timing.span, intervals + 1)
        return Knots(np.repeat(np.arange(self.lanes), len(grid)), np.tile(grid, self.lanes))

    def _step_knots(self, solution: Piecewise) -> Knots:
        points = POINTS_A_STEP if self.model.method == "auto" or len(solution.starts) < 500 * self.lanes else 1
        points = points if self.lanes < 50 else min(points, POINTS_IN_A_BATCH)
        widths = np.maximum(np.diff(solution.starts, append=0), 0) * np.append(np.diff(solution.lanes) == 0, False)
        times = (solution.starts[:, None] + widths[:, None] * np.arange(points) / points).ravel()
        lanes = np.repeat(solution.lanes, points)
        distinct = np.append(True, (np.diff(times) != 0) | (np.diff(lanes) != 0))
        return Knots(lanes[distinct], times[distinct])

"""Any formula along the solved lanes of a batch."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.equations import equations_of
from reportgen.analysis.core.event_counts import EventCounts
from reportgen.formula.functions import Array, evaluate
from reportgen.formula.tree import Name, Node
from reportgen.model.lags import circular_lags, delays_of, given_before, value_before
from reportgen.solvers.ode.dense_output import DenseOutput
from reportgen.solvers.resets import NO_HISTORY, History
from reportgen.solvers.time_grids import time_decimals

if TYPE_CHECKING:
    from reportgen.solvers.delay.delays import Record

Curve = Callable[[Array, Array], Array]  # (times, lanes) -> the values of one formula
Integral = Callable[[Array, Array, Array], Array]  # (since, until, lanes) -> the area under one formula

BLOCK = 100_000  # Points at a time, which bounds the memory that a formula's parts take.


@dataclass(frozen=True)
class Sampled:
    """States that are known only at the trajectory's steps."""

    states: Array  # (states, lanes, steps)


class Trajectory:
    """`solution` is None for a model with no states. With `steps`, any other time reads the step before it."""

    def __init__(
        self,
        batch: Batch,
        solution: DenseOutput | Sampled | None,
        steps: Array | None = None,
        history: History = NO_HISTORY,
    ) -> None:
        self.batch, self.solution, self.steps = batch, solution, steps
        self.history = history  # Of its events.
        self.model, self.settings, self.size = batch.model, batch.settings, batch.size
        self.equations = equations_of(batch.model)
        self.values = dict(batch.values)  # Results join the constants as they are found.
        self.curves: dict[str, Curve] = {}  # Series that are given outright, and have no formula.
        self.integrals: dict[Node, Integral] = {}  # Of what windows add up: given by the method, or found when read.
        self._parts: dict[tuple[int, ...], DenseOutput] = {}  # The solution, for just these states.

    @property
    def lanes(self) -> Array:
        return self.batch.lanes

    def event_counts(self) -> EventCounts:
        return EventCounts.of(self.history, len(self.model.events), self.size)

    def with_values(self, values: Mapping[str, Array]) -> Trajectory:
        """The same, but its formulas can also read `values`."""
        other = copy.copy(self)
        other.values = {**self.values, **values}
        return other

    def with_curves(self, curves: Mapping[str, Curve]) -> Trajectory:
        other = copy.copy(self)
        other.curves = dict(curves)
        return other

    def at(self, trees: Sequence[Node], times: Array, lanes: Array) -> Array:
        """A row for each tree, in the shape of `times` and `lanes` broadcast together."""
        shape = np.broadcast_shapes(np.shape(times), np.shape(lanes))
        if len(shape) == 1 and shape[0] > BLOCK:
            times, lanes = np.broadcast_arrays(times, lanes)
            blocks = (slice(start, start + BLOCK) for start in range(0, shape[0], BLOCK))
            return np.concatenate([self.at(trees, times[block], lanes[block]) for block in blocks], axis=1)

        leaves = self.equations.graph.leaves(*trees)
        states = {index: state for index, state in enumerate(self.model.states) if state in leaves}
        lags = [name for name in self.model.lags if name in leaves]
        windows = [name for name in self.model.windows if name in leaves]
        times = np.broadcast_to(times if self.steps is None else self.steps[self.step_at(times)], shape)
        variables = [*self._states(tuple(states), times, lanes), *(self._lagged(lag, times, lanes) for lag in lags)]
        variables += [self._over_window(window, times, lanes) for window in windows]
        variables += [curve(times, lanes) for curve in self.curves.values()]
        program = self.equations.program(trees, [*states.values(), *lags, *windows, *self.curves])
        return program.on_arrays(self.values, lanes)(times, variables)

    def states_at(self, times: Array, lanes: Array) -> Array:
        return self.at([Name(state) for state in self.model.states], times, lanes)

    def of(self, tree: Node) -> Curve:
        return lambda times, lanes: np.asarray(self.at([tree], times, lanes)[0])

    def table(self, columns: Sequence[str], times: Array) -> dict[str, Array]:
        """Each column as (lanes, times)."""
        trees, count = [Name(column) for column in columns], max(1, BLOCK // len(times))
        blocks = [
            self.at(trees, times, self.lanes[start : start + count, None]) for start in range(0, self.size, count)
        ]
        return dict(zip(columns, blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=1), strict=True))

    def constant(self, tree: Node) -> Array:
        """(lanes,): a formula of constants and results."""
        return np.broadcast_to(evaluate(tree, self.values), self.size)

    def step_at(self, times: Array) -> Array:
        """The index of the step in force. A time that is a step's but for rounding counts as that step's."""
        assert self.steps is not None
        rounding = 10.0 ** (1 - time_decimals(*self.settings.span))
        return np.maximum(np.searchsorted(self.steps, times + rounding, side="right") - 1, 0)

    def _states(self, indices: tuple[int, ...], times: Array, lanes: Array) -> Sequence[Array]:
        if self.solution is None or not indices:
            return []
        if isinstance(self.solution, Sampled):
            steps = self.step_at(times)
            return [self.solution.states[index][lanes, steps] for index in indices]
        if indices not in self._parts:
            self._parts[indices] = self.solution.of_states(indices)
        return list(self._parts[indices](times, lanes))

    def _lagged(self, lag: str, times: Array, lanes: Array) -> Array:
        """A delay that is negative, or unknown, gives no answer."""
        model, (tree, delay) = self.model, self.model.lags[lag]
        earlier = times - self.constant(delay)[lanes]
        within_the_run = np.clip(np.nan_to_num(earlier), *self.settings.span)
        if record := self.record_of(lag):
            found = record.at(delays_of(model).index(lag), within_the_run, lanes, self.rounding)
        elif model.events:  # Rounding must not put it before a jump that it has reached, nor after one that it awaits.
            nudge = np.where(self._awaits_an_event(times, lanes), -2 * self.rounding, self.rounding / 10)
            found = self.of(tree)(np.clip(within_the_run + nudge, *self.settings.span), lanes)
        else:
            found = self.of(tree)(within_the_run, lanes)
        if model.events or given_before(model, lag):  # Otherwise it is the first value, as found.
            before = value_before(model, lag)
            found = np.where(earlier < self.settings.start - self.rounding, self.constant(before)[lanes], found)
        return np.where(earlier <= times, found, np.nan)

    def _awaits_an_event(self, times: Array, lanes: Array) -> Array:
        """Whether the lane has one an instant later. Complex numbers sort by their real part first."""
        events = self.history.lanes + 1j * self.history.times
        so_far = np.searchsorted(events, lanes + 1j * times, side="right")
        soon = np.searchsorted(events, lanes + 1j * (times + self.rounding), side="right")
        return np.asarray(soon > so_far)

    @property
    def rounding(self) -> float:
        """Times that are nearer than this are one."""
        return 10.0 ** -time_decimals(*self.settings.span)

    def record_of(self, lag: str) -> Record | None:
        """The solver's own, for a lag that its formula cannot give: one that reads itself, or a flickering rule."""
        may_flicker = self.model.method.is_adaptive and lag in delays_of(self.model) and self.equations.has_switches
        return self._record if may_flicker or lag in circular_lags(self.model) else None

    @cached_property
    def _record(self) -> Record:
        from reportgen.analysis.core.delays import record_of

        return record_of(self.batch, self.solution)

    def _over_window(self, window: str, times: Array, lanes: Array) -> Array:
        """Nothing is counted before the start. A length that is negative, or unknown, gives no answer."""
        tree, length = self.model.windows[window]
        if tree not in self.integrals:
            from reportgen.analysis.core.windows import integral_of  # It is built on this class.

            self.integrals[tree] = integral_of(self.with_curves({}), tree)
        earlier = times - self.constant(length)[lanes]
        since, until = (np.clip(np.nan_to_num(each), *self.settings.span) for each in (earlier, times))
        return np.where(earlier <= times, self.integrals[tree](since, until, lanes), np.nan)

"""The adaptive method for many runs at once. Every lane keeps its own time and step.

Lanes go together by the explicit method, then those that have turned stiff by the implicit one. Whatever is left, or
needs more care, is finished one lane at a time by `single.py`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from reportgen.solvers.common import Array, ForLanes, OnFloats, SolverError, Span, remembering
from reportgen.solvers.ode import dop853, radau, single
from reportgen.solvers.ode import step_control as control
from reportgen.solvers.ode.dense_output import DenseOutput, constant_pieces, joined
from reportgen.solvers.ode.reset_screen import ResetScreen
from reportgen.solvers.ode.reset_search import StateTests
from reportgen.solvers.ode.step_control import ON_ARRAYS, Options
from reportgen.solvers.resets import NO_HISTORY, History, LaneWatch, Resets, Watch
from reportgen.solvers.stops import StopQueue, Stops

FEWEST_EXPLICIT, FEWEST_IMPLICIT = 10, 2  # With fewer lanes left, one run at a time is quicker.
MOST_ROUNDS = 20_000  # Lanes that take longer go on alone, where their steps are counted against the limit.
NEAR_SHORTEST = 10  # Shortest steps. A lane that needs less goes on alone, where steps can be forced.
MOST_PIECE_VALUES = 60_000_000  # About 500 MB.


@dataclass(frozen=True)
class System:
    rates: ForLanes
    rounding: ForLanes  # Of each rate, in units of the machine's precision.
    jacobian: ForLanes  # Row by row.
    alone: Callable[[int], single.System]
    needs_care: bool = False  # The states throw switches or pass corners, so each lane must be taken alone.
    resets: Resets | None = None
    test_signs: ForLanes | None = None  # For `ResetScreen`, if the states set off resets.


@dataclass(frozen=True)
class Solution:
    """A lane that failed has no values from then on, and `failures` says why."""

    output: DenseOutput
    was_stiff: Array  # (lanes,), as is the next.
    slides_from: Array  # When a sliding mode first began, or NaN.
    failures: list[SolverError]
    history: History = NO_HISTORY
    grazes: dict[int, float] = field(default_factory=dict)  # See `Watch`.


class TooLargeError(Exception):
    """The solutions would not fit in memory together: solve fewer lanes at a time."""


@np.errstate(all="ignore")
def solve(system: System, span: Span, initial: Array, options: Options, stops: Stops) -> Solution:
    """`initial` is (states, lanes)."""
    system = replace(system, rates=remembering(system.rates), rounding=remembering(system.rounding))
    batch = Lockstep(system, span, initial, options, stops)
    if not system.needs_care:
        batch.begin()
        batch.advance(np.arange(initial.shape[1]), FEWEST_EXPLICIT, stiff=False)
        batch.advance(np.flatnonzero(batch.stiff), FEWEST_IMPLICIT, stiff=True)
    is_over = batch.time >= span[1]
    is_over[list(batch.watch.failures) if batch.watch else []] = False  # Alone, it tells of its failure.
    batch.keep_constant_pieces(np.flatnonzero(is_over))
    for lane in np.flatnonzero(~is_over).tolist():
        batch.finish_alone(lane)
    history, grazes = (batch.watch.history(), batch.watch.grazes) if batch.watch else (NO_HISTORY, {})
    return Solution(joined(batch.pieces), batch.stiff, batch.slides_from, batch.failures, history, grazes)


class Lockstep:
    def __init__(self, system: System, span: Span, initial: Array, options: Options, stops: Stops) -> None:
        count = initial.shape[1]
        self.system, self.options, self.stops = system, options, stops
        self.end, self.length = span[1], span[1] - span[0]
        self.queue = StopQueue(stops, count, self.end)
        self.watch = Watch(system.resets, count) if system.resets else None
        self.screen = None
        if self.watch and system.test_signs:
            self.screen = ResetScreen(system.test_signs, self.state_tests_of, self.watch, span)
        self.time, self.state = np.full(count, span[0], float), initial.astype(float)
        self.step = np.full(count, control.FIRST_STEP_IN_LANES * self.length)
        self.stiff, self.slides_from = np.zeros(count, bool), np.full(count, np.nan)
        self.failures: list[SolverError] = []
        self.pieces: list[DenseOutput] = []
        self.values_kept = 0

    def state_tests_of(self, lane: int) -> tuple[StateTests, OnFloats]:
        alone = self.system.alone(lane)
        assert alone.state_tests
        return alone.state_tests, alone.rates

    def keep(self, pieces: DenseOutput) -> None:
        self.pieces.append(pieces if self.options.dense else replace(pieces, terms=pieces.terms[:1]))
        self.values_kept += pieces.terms.size
        if self.values_kept > MOST_PIECE_VALUES and len(self.time) > 1:
            raise TooLargeError

    def keep_constant_pieces(self, lanes: Array) -> None:
        self.keep(constant_pieces(lanes, self.time[lanes], self.state[:, lanes]))

    def begin(self) -> None:
        """A lane with a stop at the start takes its first step an instant late, so its first state needs a piece."""
        every = np.arange(len(self.time))
        self.reset(every)
        late = np.flatnonzero(self.queue.ahead(every) <= self.time)
        self.keep_constant_pieces(late)
        self.cross_stops(late)

    def cross_stops(self, lanes: Array) -> None:
        if self.watch is None:
            self.time[lanes] = self.queue.cross(self.time[lanes], lanes)
            return
        while len(lanes := lanes[self.queue.have_arrived(self.time[lanes], lanes)]):
            self.keep_constant_pieces(lanes)  # The states may last only for this instant.
            self.time[lanes] = self.queue.cross_one(self.time[lanes], lanes)
            self.reset(lanes)

    def reset(self, lanes: Array) -> None:
        if self.watch:
            self.state[:, lanes] = self.watch.settle(lanes, self.time[lanes], self.state[:, lanes])

    def advance(self, lanes: Array, fewest: int, *, stiff: bool) -> None:
        """Step `lanes` until each ends, turns stiff or needs the care that a run gets alone."""
        for turn in range(1, MOST_ROUNDS):
            self.cross_stops(lanes)
            lanes = lanes[self.time[lanes] < self.end]
            if len(lanes) < fewest:
                return
            self.take_step(lanes, stiff=stiff)
            lanes = lanes[self.step[lanes] > NEAR_SHORTEST * control.shortest_step(self.time[lanes], self.length)]
            if not stiff and turn % control.STIFFNESS_CHECK_EVERY == 0:
                time_left = self.end - self.time[lanes]
                self.stiff[lanes] = control.is_stiff(self.jacobians(lanes), self.step[lanes], time_left)
                lanes = lanes[~self.stiff[lanes]]

    def jacobians(self, lanes: Array) -> Array:
        """(lanes, states, states)"""
        size = len(self.state)
        return self.system.jacobian(lanes)(self.time[lanes], self.state[:, lanes]).T.reshape(-1, size, size)

    def take_step(self, lanes: Array, *, stiff: bool) -> None:
        """One attempt in each lane. Those that fail stay where they are, with a shorter step."""
        time, state, wanted = self.time[lanes], self.state.take(lanes, axis=1), self.step[lanes]
        reached = np.minimum(time + wanted, self.queue.ahead(lanes))
        width = reached - time
        new, error, terms = self.attempt(lanes, time, reached, state, stiff=stiff)
        self.step[lanes] = ON_ARRAYS.next_step(width, error, wanted, self.length, stiff=stiff)
        new[control.is_lost(new, state)] = 0  # Too small to follow, and slow to compute with.

        good = np.flatnonzero(error <= 1)
        if len(good) < len(lanes):
            lanes, time, width, reached = lanes[good], time[good], width[good], reached[good]
            new, terms = new.take(good, axis=-1), terms.take(good, axis=-1)
        self.keep(DenseOutput(lanes, time, width, terms))
        self.time[lanes] = reached
        for row, values in zip(self.state, new, strict=True):  # Row by row is quicker than indexing columns.
            row[lanes] = values
        if self.screen:
            for lane, moment, before in self.screen.resets_in(DenseOutput(lanes, time, width, terms), reached):
                self.time[lane], self.state[:, lane] = moment, before
            self.reset(lanes)

    def attempt(
        self, lanes: Array, time: Array, reached: Array, state: Array, *, stiff: bool
    ) -> tuple[Array, Array, Array]:
        """The new states (states, lanes); the errors (lanes,), 1 at the tolerance; and the dense output's terms."""
        rates, tolerance, width = self.system.rates(lanes), self.options.tolerance, reached - time
        rate_rounding = control.ROUNDING * self.system.rounding(lanes)(time, state)
        rate_rounding[~np.isfinite(rate_rounding)] = 0
        least_allowance = tolerance * control.FOLLOWED_TO
        if not stiff:
            allowance = least_allowance + rate_rounding * width  # Absolute, beside the relative tolerance.
            is_dense = self.options.dense or self.screen is not None
            return dop853.attempt(rates, time, reached, state, tolerance, allowance, dense=is_dense)
        jacobians = self.jacobians(lanes)
        allowance = least_allowance + rate_rounding * radau.time_for_noise(jacobians, width)
        return radau.attempt(rates, jacobians, time, reached, state, tolerance, allowance)

    def finish_alone(self, lane: int) -> None:
        rest, state = (float(self.time[lane]), self.end), self.state[:, lane].tolist()
        watch = LaneWatch(self.watch, lane) if self.watch else None
        try:
            solution = single.solve(self.system.alone(lane), rest, state, self.options, self.stops.of_lane(lane), watch)
        except SolverError as error:
            self.failures.append(SolverError(error.failure, error.time, error.index, lane))
            self.keep(constant_pieces(np.array([lane, lane]), np.array(rest), np.full((len(state), 2), np.nan)))
            return
        self.keep(solution.output.in_lane(lane))
        self.stiff[lane] |= solution.was_stiff
        self.slides_from[lane] = solution.slides_from

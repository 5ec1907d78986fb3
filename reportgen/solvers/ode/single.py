"""The adaptive method for one run, on plain floats: explicit while it can be, implicit while the problem is stiff.

This is the careful driver. Runs with switches or corners in the states come here from `batch.py`, as do those
that need their shortest steps.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reportgen.solvers.common import TINY, Array, Failure, Floats, OnFloats, SolverError, Span
from reportgen.solvers.ode import radau
from reportgen.solvers.ode import step_control as control
from reportgen.solvers.ode.crossings import CLOSELY, Path, first_change
from reportgen.solvers.ode.dense_output import TERMS, DenseOutput, path_through
from reportgen.solvers.ode.dop853_unrolled import unrolled_attempt
from reportgen.solvers.ode.reset_search import ResetSearch, StateTests
from reportgen.solvers.ode.state_switches import Regime, Switches
from reportgen.solvers.ode.step_control import ON_FLOATS, Options
from reportgen.solvers.resets import LaneWatch

NEARLY_SHORTEST = 1.1  # Rounding in the time makes the shortest step a little longer.
MOST_FORCED_STEPS = 500  # In a row.
FORCED_TOLERANCE = 1e-9  # Of the largest state.
ANY_ERROR = 1e300
ARRIVING_WITHIN = 20  # Shortest steps. A state that would reach zero so soon is put there.
DIFFERENCE_STEP = 1e-7  # Of a state, for a Jacobian by differences: about the root of the machine's precision.
LANDMARK_AFTER = 1e-3  # Of a step. A landmark that the last step ended on may lie a hair ahead.
LANDMARK_WIDTH = 1e4  # Shortest steps. A step narrower than this is not cut again.
NEAR_OVERFLOW = 1e290
EXPLOSIVE = 1e6  # Growth rate × span, at which a stall is a blow-up.


@dataclass(frozen=True)
class System:
    rates: OnFloats
    rounding: OnFloats  # Of each rate, in units of the machine's precision.
    jacobian: OnFloats  # Row by row.
    switches: Switches | None = None
    landmarks: OnFloats | None = None  # Levels that change at corners and narrow pulses in the states.
    state_tests: StateTests | None = None  # Of resets.


@dataclass(frozen=True)
class Solution:
    output: DenseOutput
    was_stiff: bool
    slides_from: float  # When a sliding mode first began, or NaN.


@dataclass
class Step:
    reached: float
    state: Floats
    slope: Floats | None  # At its end, if the method has it for free.
    error: float  # 1 at the tolerance.
    terms: Floats  # Of its polynomial: every state's first term, then every second, and so on.


def solve(
    system: System,
    span: Span,
    initial: Floats,
    options: Options,
    stops: Sequence[tuple[float, float]] = (),
    watch: LaneWatch | None = None,
) -> Solution:
    """`stops` holds the times just before and after each jump in the rates. No step reaches across one."""
    return followed(Run(system, span, initial, options, watch), stops)


def followed(run: Run, stops: Sequence[tuple[float, float]]) -> Solution:
    with np.errstate(all="ignore"):
        run.restart(run.time, run.state)
        for before, after in stops:
            if before >= run.time:
                run.advance(before)
                run.cross_stop(after)
        run.advance(run.end)
    return Solution(run.finish(), run.was_stiff, run.slides_from)


class Run:
    def __init__(self, system: System, span: Span, initial: Floats, options: Options, watch: LaneWatch | None) -> None:
        self.system, self.options, self.watch = system, options, watch
        self.reset_search = ResetSearch(system.state_tests, watch, span) if system.state_tests and watch else None
        self.time, self.end = span
        self.length = self.end - self.time
        self.state, self.size = initial, len(initial)
        self.slope: Floats | None = None  # At `time`, once it is known.
        self.rates = system.rates  # Those of the regime, where there are switches.
        self.regime: Regime | None = None
        self.slides_from = math.nan

        self.step = control.FIRST_STEP * self.length
        looks_inside_steps = bool(system.switches or system.landmarks or system.state_tests)
        self.explicit_attempt = unrolled_attempt(self.size, dense=options.dense or looks_inside_steps)
        self.floor = options.tolerance * control.FOLLOWED_TO  # The error that any state is allowed.
        self.stiff = self.was_stiff = False
        self.steps_between_reviews = self.steps_to_review = control.STIFFNESS_CHECK_EVERY
        self.steps_left, self.switches_left = options.most_steps, options.most_switches
        self.forced_steps = 0
        self.left_zero: list[bool] = []  # The states that were 0 when steps began to be forced.

        self.starts, self.widths, self.terms = array("d"), array("d"), array("d")

    def restart(self, time: float, state: Floats) -> None:
        """Go on from here, with nothing carried over but the size of the step."""
        self.time, self.slope = time, None
        self.state = self.watch.settle(time, state) if self.watch else state
        if self.system.switches:
            self.enter(Regime.at(self.system.switches, self.system.rates, time, self.state))

    def enter(self, regime: Regime) -> None:
        self.regime, self.rates, self.slope = regime, regime.rates, None
        if regime.slides and math.isnan(self.slides_from):
            self.slides_from = self.time

    def cross_stop(self, after: float) -> None:
        """The last piece covers the instant that this takes. There is none yet at the start, or after a reset."""
        if not self.starts or self.watch:
            self.keep_constant_piece()
        self.restart(after, self.state)

    def advance(self, stop: float) -> None:
        while self.time < stop:
            self.commit(self.accepted_step(min(stop, self.time + self.step)))
            self.steps_to_review -= 1
            if not self.steps_to_review:
                self.review_method()

    def finish(self) -> DenseOutput:
        self.keep_constant_piece()
        by_piece = np.reshape(self.terms, (-1, TERMS, self.size))
        terms = np.ascontiguousarray(by_piece.transpose(1, 2, 0))
        return DenseOutput(np.zeros(len(self.starts), int), np.array(self.starts), np.array(self.widths), terms)

    def keep_piece(self, width: float, terms: Floats) -> None:
        self.starts.append(self.time)
        self.widths.append(width)
        self.terms.extend(terms)

    def keep_constant_piece(self) -> None:
        self.keep_piece(1.0, [*self.state, *[0.0] * (self.size * (TERMS - 1))])

    # Finding a step that is accurate.

    def accepted_step(self, reached: float) -> Step:
        shortest = control.shortest_step(self.time, self.length)
        has_failed, may_cut = False, self.system.landmarks is not None
        while True:
            self.steps_left -= 1
            if self.steps_left < 0:
                raise SolverError(Failure.TOO_MUCH_WORK, self.time, self.busiest_state())
            step, width = self.attempt(reached), reached - self.time
            if step.error <= 1:
                next_step = ON_FLOATS.next_step(width, step.error, self.step, self.length, stiff=self.stiff)
                if has_failed:  # Then the step may not grow at once, or it would fail again.
                    next_step = min(width, ON_FLOATS.proposal(width, step.error, stiff=self.stiff))
                self.step = max(next_step, shortest)
                landmark = self.landmark_in(step) if may_cut else None
                if landmark is None:
                    self.forced_steps = 0
                    return step
                reached, may_cut = landmark, False
            elif width <= NEARLY_SHORTEST * shortest:
                self.step = shortest
                return self.forced_step(reached)
            else:
                has_failed = True
                reached = self.time + max(ON_FLOATS.proposal(width, step.error, stiff=self.stiff), shortest)

    def attempt(self, reached: float, slack: Floats | None = None) -> Step:
        """`slack` is the absolute error allowed in each state; by default, what rounding makes unavoidable."""
        if self.slope is None:
            self.slope = self.rates(self.time, self.state)
        if self.stiff:
            return self.implicit_attempt(reached, slack)
        if slack is None:
            floor, weight = self.floor, control.ROUNDING * (reached - self.time)
            slack = [floor + weight * noise if noise < math.inf else floor for noise in self.rate_noise()]
        found = self.explicit_attempt(
            self.rates, self.time, reached, self.state, self.slope, self.options.tolerance, slack
        )
        return Step(reached, *found)

    def rate_noise(self) -> Floats:
        noise = self.system.rounding(self.time, self.state)
        if self.regime and self.regime.slides:  # A mixture has the rounding of every side.
            noise = (np.abs(self.regime.sides(self.time, self.state)).sum(axis=0) + noise).tolist()
        return noise

    def implicit_attempt(self, reached: float, slack: Floats | None) -> Step:
        """As a batch of one lane."""

        def rates(times: Array, states: Array) -> Array:
            stages = zip(times[:, 0].tolist(), states[..., 0].T.tolist(), strict=True)
            return np.array([self.rates(time, state) for time, state in stages]).T[..., None]

        jacobians, time, end = self.jacobian()[None], np.array([self.time]), np.array([reached])
        if slack is None:
            noise = control.ROUNDING * np.nan_to_num(self.rate_noise(), posinf=0)[:, None]
            slacks = noise * radau.time_for_noise(jacobians, end - time) + self.floor
        else:
            slacks = np.array(slack)[:, None]
        state = np.array(self.state)[:, None]
        new, error, terms = radau.attempt(rates, jacobians, time, end, state, self.options.tolerance, slacks)
        return Step(reached, new[:, 0].tolist(), None, float(error[0]), terms.ravel().tolist())

    def jacobian(self) -> Array:
        if not self.regime:
            return np.reshape(self.system.jacobian(self.time, self.state), (self.size, self.size))
        # By differences: the exact one reads the switches afresh, and knows nothing of slides.
        state = np.array(self.state)
        size_of_a_zero = np.abs(state).max() + 1e-30
        nudges = DIFFERENCE_STEP * np.where(state == 0, size_of_a_zero, np.abs(state))
        nudged = np.array([self.rates(self.time, row) for row in (state + np.diag(nudges)).tolist()])
        return np.asarray((nudged - self.rates(self.time, self.state)).T / nudges)

    def review_method(self) -> None:
        """Each return to the explicit method makes it wait longer, so that the two do not alternate for ever."""
        jacobian = self.jacobian()
        if self.stiff and self.step * control.fastest_decay(jacobian) < control.LEAVE_IMPLICIT:
            self.stiff = False
            self.steps_between_reviews += control.STIFFNESS_CHECK_EVERY
        elif not self.stiff and control.is_stiff(jacobian, self.step, self.end - self.time):
            self.stiff = self.was_stiff = True
        self.steps_to_review = control.STIFFNESS_CHECK_EVERY if self.stiff else self.steps_between_reviews

    # When even the shortest step is not accurate.

    def forced_step(self, reached: float) -> Step:
        """A state that is leaving zero, or arriving at it, cannot be accurate relative to its own size."""
        if not self.forced_steps:
            self.left_zero = [value == 0 for value in self.state]
        self.forced_steps += 1
        slack = FORCED_TOLERANCE * max(map(abs, self.state)) + self.floor
        step = self.attempt(reached, [ANY_ERROR if is_new else slack for is_new in self.left_zero])
        if not step.error <= 1:
            failure = self.failure_at(step)
            self.zero_arriving_states(ARRIVING_WITHIN * (reached - self.time))
            step = self.attempt(reached, [slack] * self.size)
            if not step.error <= 1:
                raise failure
        if self.forced_steps > MOST_FORCED_STEPS:
            raise self.failure_at(step)
        return step

    def zero_arriving_states(self, within: float) -> None:
        pairs = zip(self.state, self.rates(self.time, self.state), strict=True)
        self.state = [0.0 if value and -within * slope / value > 1 else value for value, slope in pairs]
        self.slope = None

    def busiest_state(self) -> int:
        """The one that changes fastest for its size."""
        speeds = np.abs(self.rates(self.time, self.state)) / (np.abs(self.state) + TINY)
        return int(np.argmax(np.nan_to_num(speeds, nan=np.inf)))

    def failure_at(self, step: Step) -> SolverError:
        """Why the run cannot go on."""
        if max(map(abs, self.state)) > NEAR_OVERFLOW:
            return SolverError(Failure.BLOWS_UP, self.time, int(np.argmax(np.abs(self.state))))
        busiest, slopes = self.busiest_state(), self.rates(self.time, self.state)
        value, slope = self.state[busiest], slopes[busiest]
        if value * slope > 0 and abs(slope) * self.length > EXPLOSIVE * abs(value):
            return SolverError(Failure.BLOWS_UP, self.time, busiest)
        just_ahead = np.add(self.state, 2 * (step.reached - self.time) * np.nan_to_num(slopes)).tolist()
        for numbers in (slopes, self.rates(step.reached, just_ahead), step.state):
            if broken := np.flatnonzero(~np.isfinite(numbers)).tolist():
                return SolverError(Failure.NOT_A_NUMBER, self.time, broken[0])
        return SolverError(Failure.STALLS, self.time, busiest)

    # What happens inside a step.

    def path(self, step: Step) -> Path:
        start, width = self.time, step.reached - self.time
        by_state = [step.terms[index :: self.size] for index in range(self.size)]
        return path_through(by_state, start, width)

    def landmark_in(self, step: Step) -> float | None:
        """Where the step should end instead, so that its last stage sees the corner or pulse."""
        landmarks, path = self.system.landmarks, self.path(step)
        is_narrow = step.reached - self.time < LANDMARK_WIDTH * control.shortest_step(self.time, self.length)
        if landmarks is None or is_narrow:
            return None

        def levels(time: float) -> list[float | None]:
            return [None if math.isnan(level) else level for level in landmarks(time, path(time))]

        return first_change(levels, self.time, step.reached, skip=LANDMARK_AFTER, halvings=CLOSELY)

    def commit(self, step: Step) -> None:
        """Move to the end of the step, or to the first switch or reset inside it."""
        self.keep_piece(step.reached - self.time, step.terms)
        if self.regime is None and self.reset_search is None:
            self.move_to_the_end_of(step)
            return
        path = self.path(step)
        switch = self.regime.next_switch(path, self.time, step.reached) if self.regime else None
        end = switch[0] if switch else step.reached
        reset = self.reset_search.first_reset(path, self.rates, self.time, end) if self.reset_search else None
        if reset:
            self.restart(*reset)
        elif switch:
            self.count_switch()
            self.time, self.state = end, self.state_at_a_switch(path, end)
            self.enter(switch[1])
        else:
            self.move_to_the_end_of(step)

    def count_switch(self) -> None:
        self.switches_left -= 1
        if self.switches_left < 0:
            raise SolverError(Failure.CHATTERS, self.time, self.busiest_state())

    def move_to_the_end_of(self, step: Step) -> None:
        state, slope = step.state, step.slope
        if min(map(abs, state)) < control.LOST:
            kept = [0.0 if control.is_lost(new, old) else new for new, old in zip(state, self.state, strict=True)]
            if kept != list(state):
                state, slope = kept, None
        self.time, self.state, self.slope = step.reached, state, slope

    def state_at_a_switch(self, path: Path, time: float) -> Floats:
        """A stock that has just run dry is zero, not a rounding error below it."""
        just_before = path(time - control.shortest_step(time, self.length))
        return [0.0 if now * earlier < 0 else now for now, earlier in zip(path(time), just_before, strict=True)]

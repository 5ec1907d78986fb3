"""The adaptive method for one run, on plain floats: explicit while it can be, implicit while the problem is stiff."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reportgen.solvers.common import Array, Floats, OnFloats, SolverError, Trouble
from reportgen.solvers.ode import dop853, radau, step_control
from reportgen.solvers.ode.dense_output import TERMS, Piecewise, nested
from reportgen.solvers.ode.state_switches import CHECKS, Path, Regime, Switches, first_moment

MOST_FORCED_STEPS = 500
MOST_EVENTS = 20_000
FORCED_TOLERANCE = 1e-9  # Of the largest state.
LEAVE_IMPLICIT = 3.0  # Step × fastest rate, below which the explicit method is cheaper.


@dataclass(frozen=True)
class Equations:
    rates: OnFloats
    rounding: OnFloats  # Of each rate, in units of the machine's precision.
    jacobian: OnFloats  # Row by row.
    switches: Switches | None = None
    landmarks: OnFloats | None = None  # Levels that change at corners and narrow pulses in the states.


@dataclass(frozen=True)
class Solved:
    solution: Piecewise
    stiff: bool = False
    slides_from: float | None = None


@dataclass
class _Step:
    reached: float
    state: Floats
    slope: Floats | None
    error: float
    terms: Floats


def solve(
    equations: Equations,
    span: tuple[float, float],
    initial: Floats,
    tolerance: float,
    stops: Sequence[tuple[float, float]] = (),
    most_steps: int = 500_000,
) -> Solved:
    """`stops` holds the times just before and after each jump in the rates. No step reaches across one."""
    start, end = span
    run = _Run(equations, start, end, initial, tolerance, most_steps)
    with np.errstate(all="ignore"):
        for before, after in [*stops, (end, end)]:
            if before >= run.time:
                run.advance(before)
                run.cross_to(after)
    return Solved(run.finish(), run.was_stiff, run.slides_from)


class _Run:
    def __init__(
        self, equations: Equations, start: float, end: float, initial: Floats, tolerance: float, most_steps: int
    ) -> None:
        self.equations, self.tolerance, self.steps_left = equations, tolerance, most_steps
        self.time, self.end, self.span = start, end, end - start
        self.state: Floats = tuple(initial)
        self.size = len(initial)
        self.step = step_control.FIRST_STEP * self.span
        self.explicit = dop853.unrolled(self.size)
        self.rates = equations.rates
        self.slope: Floats | None = None
        self.regime: Regime | None = None
        self.stiff = self.was_stiff = False
        self.patience = self.until_check = step_control.STIFFNESS_CHECK_EVERY
        self.forced = self.events = 0
        self.newborn: list[bool] = []
        self.slides_from: float | None = None
        self.starts, self.widths, self.terms = array("d"), array("d"), array("d")

    def advance(self, stop: float) -> None:
        self.slope = None
        if self.equations.switches:
            self.enter(Regime.at(self.equations.switches, self.equations.rates, self.time, self.state))
        while self.time < stop:
            step = self.accepted_step(min(stop, self.time + self.step))
            self.commit(step)
            self.until_check -= 1
            if not self.until_check:
                self.review_method()

    def cross_to(self, time: float) -> None:
        """Pass a stop. The last piece covers the instant that this takes; at the very start there is none yet."""
        if not self.starts:
            self.keep_state()
        self.time = time

    def keep_state(self) -> None:
        self.starts.append(self.time)
        self.widths.append(1.0)
        self.terms.extend([*self.state, *[0.0] * (self.size * (TERMS - 1))])

    def enter(self, regime: Regime) -> None:
        self.regime, self.rates, self.slope = regime, regime.rates, None
        if regime.slides and self.slides_from is None:
            self.slides_from = self.time

    def accepted_step(self, reached: float) -> _Step:
        order = step_control.IMPLICIT_ORDER if self.stiff else step_control.EXPLICIT_ORDER
        shortest = step_control.shortest_step(self.time, self.span)
        growth, may_land = step_control.MAX_GROWTH, self.equations.landmarks is not None
        while True:
            self.steps_left -= 1
            if self.steps_left < 0:
                raise SolverError(Trouble.TOO_MUCH_WORK, self.time, self.busiest_state())
            step, width = self.attempt(reached), reached - self.time
            proposal = width * min(growth, step_control.step_factor(step.error, order))
            if step.error <= 1:
                cut_short = width < 0.99 * self.step and growth > 1
                self.step = min(max(proposal, self.step * cut_short, shortest), step_control.LONGEST_STEP * self.span)
                if may_land and (landmark := self.landmark(step)) is not None:
                    reached, may_land = landmark, False
                    continue
                self.forced = 0
                return step
            if width <= 1.1 * shortest:
                self.step = shortest
                return self.forced_step(reached)
            reached, growth = self.time + max(proposal, shortest), 1.0

    def attempt(self, reached: float, leeway: Floats = ()) -> _Step:
        if self.slope is None:
            self.slope = self.rates(self.time, self.state)
        noise = self.equations.rounding(self.time, self.state)
        if self.regime and self.regime.slides:
            noise = (np.abs(self.regime.sides(self.time, self.state)).sum(axis=0) + noise).tolist()
        if self.stiff:
            return self.implicit_attempt(reached, noise, leeway)
        floor, weight = self.tolerance * step_control.FOLLOWED_TO, step_control.ROUNDING * (reached - self.time)
        slack = leeway or [floor + weight * size if size < math.inf else floor for size in noise]
        outcome = self.explicit(self.rates, self.time, reached, self.state, self.slope, self.tolerance, slack)
        return _Step(reached, *outcome)

    def implicit_attempt(self, reached: float, noise: Floats, leeway: Floats) -> _Step:
        def rates(times: Array, states: Array) -> Array:
            pairs = zip(times[:, 0].tolist(), states[..., 0].T.tolist(), strict=True)
            return np.array([self.rates(time, state) for time, state in pairs]).T[..., None]

        jacobians, time, end = self.jacobian()[None], np.array([self.time]), np.array([reached])
        slack = (
            step_control.ROUNDING
            * np.nan_to_num(noise, posinf=0)[:, None]
            * radau.time_for_noise(jacobians, end - time)
        )
        slack = np.array(leeway)[:, None] if leeway else slack + self.tolerance * step_control.FOLLOWED_TO
        state = np.array(self.state)[:, None]
        new, error, terms = radau.attempt(rates, jacobians, time, end, state, self.tolerance, slack)
        return _Step(reached, new[:, 0].tolist(), None, float(error[0]), terms.ravel().tolist())

    def jacobian(self) -> Array:
        if not self.regime:
            return np.reshape(self.equations.jacobian(self.time, self.state), (self.size, self.size))
        # The exact one reads the switches afresh, and knows nothing of slides.
        state = np.array(self.state)
        nudges = 1e-7 * np.where(state == 0, np.abs(state).max() + 1e-30, np.abs(state))
        moved = np.array([self.rates(self.time, row) for row in (state + np.diag(nudges)).tolist()])
        return np.asarray((moved - self.rates(self.time, self.state)).T / nudges)

    def forced_step(self, reached: float) -> _Step:
        """At the shortest step, a state that is leaving zero or arriving at it cannot be relatively accurate."""
        if not self.forced:
            self.newborn = [value == 0 for value in self.state]
        self.forced += 1
        leeway = FORCED_TOLERANCE * max(map(abs, self.state)) + self.tolerance * step_control.FOLLOWED_TO
        step = self.attempt(reached, [1e300 if newborn else leeway for newborn in self.newborn])
        if not step.error <= 1:
            slopes, soon = self.slope or (), 20 * (reached - self.time)
            arriving = [
                -soon * slope / value > 1 if value else False for value, slope in zip(self.state, slopes, strict=True)
            ]
            trouble = self.trouble(step)
            self.state = [0.0 if arrives else value for value, arrives in zip(self.state, arriving, strict=True)]
            self.slope = None
            step = self.attempt(reached, [leeway] * self.size)
            if not step.error <= 1:
                raise trouble
        if self.forced > MOST_FORCED_STEPS:
            raise self.trouble(step)
        return step

    def busiest_state(self) -> int:
        slopes = np.abs(self.rates(self.time, self.state))
        return int(np.argmax(np.nan_to_num(slopes / (np.abs(self.state) + 1e-300), nan=np.inf)))

    def trouble(self, step: _Step) -> SolverError:
        index = self.busiest_state()
        value, slope = self.state[index], self.rates(self.time, self.state)[index]
        if max(map(abs, self.state)) > 1e290:
            return SolverError(Trouble.BLOWS_UP, self.time, int(np.argmax(np.abs(self.state))))
        if value * slope > 0 and abs(slope) * self.span > 1e6 * abs(value):
            return SolverError(Trouble.BLOWS_UP, self.time, index)
        ahead = np.add(self.state, 2 * (step.reached - self.time) * np.nan_to_num(self.slope or 0.0)).tolist()
        for rates in (self.rates(self.time, self.state), self.rates(step.reached, ahead), step.state):
            if broken := np.flatnonzero(~np.isfinite(rates)).tolist():
                return SolverError(Trouble.NOT_A_NUMBER, self.time, broken[0])
        return SolverError(Trouble.STALLS, self.time, index)

    def path(self, step: _Step) -> Path:
        start, width = self.time, step.reached - self.time
        columns = [step.terms[place :: self.size] for place in range(self.size)]
        return lambda time: [nested(column, (time - start) / width) for column in columns]

    def landmark(self, step: _Step) -> float | None:
        """Where the step should end instead, so that its last stage sees the corner or pulse."""
        levels, path, width = self.equations.landmarks, self.path(step), step.reached - self.time
        if levels is None or width < 1e4 * step_control.shortest_step(self.time, self.span):
            return None
        before = self.time + 1e-3 * width  # One that the last step ended on may lie a hair ahead.

        def signature(time: float) -> list[float]:
            return [level if level == level else 0.5 for level in levels(time, path(time))]

        first = signature(before)
        for place in range(1, CHECKS + 1):
            after = min(step.reached, self.time + width * place / CHECKS)
            if signature(after) != first:
                return first_moment(lambda time: signature(time) != first, before, after, 40)
            before = after
        return None

    def commit(self, step: _Step) -> None:
        self.starts.append(self.time)
        self.widths.append(step.reached - self.time)
        self.terms.extend(step.terms)
        event = self.regime.next_event(self.path(step), self.time, step.reached) if self.regime else None
        if event is None:
            if min(map(abs, step.state)) < step_control.LOST:
                pairs = zip(step.state, self.state, strict=True)
                kept = tuple(0.0 if abs(new) < step_control.LOST <= abs(old) else new for new, old in pairs)
                step.state, step.slope = kept, step.slope if kept == step.state else None
            self.time, self.state, self.slope = step.reached, step.state, step.slope
            return
        self.events += 1
        if self.events > MOST_EVENTS:
            raise SolverError(Trouble.CHATTERS, self.time, self.busiest_state())
        time, regime = event
        path, instant = self.path(step), step_control.shortest_step(time, self.span)
        # A stock that has just run dry is zero, not a rounding error below it.
        pairs = zip(path(time), path(time - instant), strict=True)
        self.time, self.state = time, [0.0 if now * earlier < 0 else now for now, earlier in pairs]
        self.enter(regime)

    def review_method(self) -> None:
        jacobian = self.jacobian()
        if self.stiff and self.step * step_control.fastest_decay(jacobian) < LEAVE_IMPLICIT:
            self.stiff, self.patience = False, self.patience + step_control.STIFFNESS_CHECK_EVERY
        elif not self.stiff and step_control.is_stiff(jacobian, self.step, self.end - self.time):
            self.stiff = self.was_stiff = True
        self.until_check = step_control.STIFFNESS_CHECK_EVERY if self.stiff else self.patience

    def finish(self) -> Piecewise:
        self.keep_state()
        terms = np.ascontiguousarray(np.reshape(self.terms, (-1, TERMS, self.size)).transpose(1, 2, 0))
        return Piecewise(np.zeros(len(self.starts), int), np.array(self.starts), np.array(self.widths), terms)

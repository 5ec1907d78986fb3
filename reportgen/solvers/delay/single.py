"""The adaptive method for one run with delays, on plain floats."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable
from typing import Any

import numpy as np

from reportgen.solvers.common import Array, Failure, Floats, SolverError, Span
from reportgen.solvers.delay import pieces
from reportgen.solvers.delay.corners import BEND, Corners
from reportgen.solvers.delay.delays import Delays, Record, instant_of
from reportgen.solvers.ode.dense_output import TERMS
from reportgen.solvers.ode.single import Run, Step, System
from reportgen.solvers.ode.step_control import ROUNDING, Options
from reportgen.solvers.resets import LaneWatch

LENIENCE = 1e12  # An explicit step gives its polynomial only if it passes, and a first guess may be far off.
PACE_EVERY = 4_000  # Steps.
HOPELESS = 10  # Times the limit on a history: a run that would need so many steps at its pace is refused at once.


class LanePast:
    """What the rates of one run read. `now` is the lagged series' present value.

    A lag that is *short* falls within the step. It is then read as the present value less the change since, which
    settles the sooner the shorter the delay, and lets the implicit method see it.
    """

    def __init__(self, delays: Delays, lane: int, span: Span, sources: int) -> None:
        self.lengths: list[float] = delays.lengths[:, lane].tolist()
        self._before: list[float] = delays.before[:, lane].tolist()
        self._start, self._instant = span[0], instant_of(span)
        circular = [length for length, is_so in zip(self.lengths, delays.is_circular, strict=True) if is_so]
        self._distinct = sorted(set(self.lengths) - {0.0})
        long_ones = [length for length in self._distinct if length * pieces.FEW_DELAYS >= span[1] - span[0]]
        self._longest_step = min([*circular, *long_ones], default=math.inf)
        self.corners = Corners(self.lengths, delays.nested, self._instant, sources)
        self.step = 0.0  # While one is being tried.
        self.starts: list[float] = []
        self._widths: list[float] = []
        self._powers: list[list[list[float]]] = []  # By piece, then lag.

    def add(self, start: float, width: float, powers: Array) -> None:
        self.starts.append(start)
        self._widths.append(width)
        self._powers.append(powers[:, 0].tolist())

    def forget_after(self, count: int) -> None:
        del self.starts[count:], self._widths[count:], self._powers[count:]

    def record(self, lane: int) -> Record:
        powers = np.array(self._powers).swapaxes(0, 1)
        return Record(np.full(len(self.starts), lane), np.array(self.starts), np.array(self._widths), powers)

    def furthest(self, time: float, reached: float) -> float:
        """Where a step that would end at `reached` must end instead."""
        reached = min(reached, self.corners.ahead, time + self._longest_step)
        for length in self._distinct:
            last = bisect_right(self.starts, time + self._instant - length) + pieces.MOST_PIECES_A_STEP - 1
            if last < len(self.starts):
                reached = min(reached, self.starts[last] + length)
        if self._distinct and reached - time < pieces.WORTH_OVERLAPPING * self._distinct[0]:
            return min(reached, time + self._distinct[0])
        return reached

    def is_overlapped(self, width: float) -> bool:
        return bool(self._distinct) and width > self._distinct[0] + self._instant / 2

    def _piece(self, length: float, time: float) -> int:
        """At a corner, rounding must not decide the side: a step reads what lies within it. Before the start, -1."""
        then = min(time + self._instant, self.corners.ahead - self._instant / 4) - length
        return max(bisect_right(self.starts, then) - 1, 0) if then >= self._start and self.starts else -1

    def _value_in(self, piece: int, lag: int, time: float) -> float:
        x = min((time - self.starts[piece]) / self._widths[piece], pieces.FURTHEST_GUESS)
        a, b, c, d, e, f, g, h = self._powers[piece][lag]
        return a + x * (b + x * (c + x * (d + x * (e + x * (f + x * (g + x * h))))))

    def _slope_in(self, piece: int, lag: int, time: float) -> float:
        x = min((time - self.starts[piece]) / self._widths[piece], pieces.FURTHEST_GUESS)
        _, b, c, d, e, f, g, h = self._powers[piece][lag]
        slope = b + x * (2 * c + x * (3 * d + x * (4 * e + x * (5 * f + x * (6 * g + x * 7 * h)))))
        return slope / self._widths[piece]

    def value(self, lag: int, time: float, now: float) -> float:
        length = self.lengths[lag]
        if not length:
            return now
        piece = self._piece(length, time)
        if piece < 0:
            return self._before[lag]
        then = self._value_in(piece, lag, time - length)
        return now + (then - self._value_in(-1, lag, time)) if length < self.step else then

    def slope(self, lag: int, time: float, now: float) -> float:
        """In time. Of a short lag, the present value carries nearly all of it."""
        if self.share_of_now(lag, time, now) or (piece := self._piece(self.lengths[lag], time)) < 0:
            return 0.0
        return self._slope_in(piece, lag, time - self.lengths[lag])

    def share_of_now(self, lag: int, time: float, now: float) -> float:
        return float(not self.lengths[lag] or self.lengths[lag] < self.step)

    def on_arrays(self, name: str, lag: int, lanes: Any, times: Any, now: Any) -> Any:
        """One of the three above, for the few formulas that are read as arrays of one."""
        return np.vectorize(getattr(self, name), otypes=[float], excluded={0})(lag, times, now)


class DelayedRun(Run):
    """`tests_read_past` says whether a jump in a lag may throw a switch or set off a reset."""

    def __init__(
        self,
        system: System,
        span: Span,
        initial: Floats,
        options: Options,
        watch: LaneWatch | None,
        *,
        delays: Delays,
        past: LanePast,
        tests_read_past: bool,
    ) -> None:
        super().__init__(system, span, initial, options, watch)
        self.delays, self.past, self.tests_read_past = delays, past, tests_read_past
        self.tallies = slice(delays.state_count, None)
        self.largest = self.extra_noise = np.zeros(self.size - delays.state_count)
        self.first_rates: Floats = ()
        self.noise: Floats = ()
        self.paced_from = self.time
        self.strict_attempt = self.explicit_attempt

    def restart(self, time: float, state: Floats) -> None:
        self.past.corners.arrive(time)
        self.past.corners.start_at(time)
        super().restart(time, self.with_empty_tallies(state))

    def with_empty_tallies(self, state: Floats) -> Floats:
        return [*state[: self.delays.state_count], *[0.0] * len(self.largest)]

    def accepted_step(self, reached: float) -> Step:
        return super().accepted_step(self.past.furthest(self.time, reached))

    def rate_noise(self) -> Floats:
        noise = self.noise = list(super().rate_noise())
        noise[self.tallies] = (self.extra_noise + noise[self.tallies]).tolist()
        return noise

    def attempt(self, reached: float, slack: Floats | None = None) -> Step:
        if self.slope is None:
            self.slope = self.rates(self.time, self.state)
        width, self.first_rates = reached - self.time, self.slope
        if len(self.largest):
            rates = np.array([rate if math.isfinite(rate) else 0.0 for rate in self.slope[self.tallies]])
            self.largest = np.maximum(self.largest, np.abs(rates))
            self.extra_noise = pieces.tally_noise(rates, self.largest, width, self.options.tolerance, self.length)
        if self.past.is_overlapped(width):
            step = self.overlapping_attempt(reached, slack)
        else:
            step = super().attempt(reached, slack)
        if step.error <= 1 and slack is None:
            terms = np.reshape(step.terms, (TERMS, self.size, 1))
            step.error = max(step.error, pieces.inner_error(terms, self.options.tolerance, self.slack(width)).item())
        return step

    def slack(self, width: float) -> Array:
        """(rows, 1), from the rounding as it was last found."""
        noise = np.array(self.noise)[:, None]
        return np.where(noise < math.inf, ROUNDING * width * noise, 0)

    def overlapping_attempt(self, reached: float, slack: Floats | None) -> Step:
        width, kept = reached - self.time, len(self.past.starts)
        self.past.step, self.explicit_attempt = width, _lenient(self.strict_attempt)
        step = self.settled_attempt(reached, slack)
        self.past.step, self.explicit_attempt, self.slope = 0.0, self.strict_attempt, self.first_rates
        self.past.forget_after(kept)
        return step

    def settled_attempt(self, reached: float, slack: Floats | None) -> Step:
        width, kept = reached - self.time, len(self.past.starts)

        def attempt() -> pieces.Attempted:
            self.slope = None
            step = Run.attempt(self, reached, slack)
            terms = np.reshape(step.terms or [math.nan] * (TERMS * self.size), (TERMS, self.size, 1))
            return np.array(step.state), np.array([step.error]), terms

        def propose(terms: Array) -> None:
            self.past.forget_after(kept)
            self.remember(width, terms)

        self.rate_noise()
        allowed = self.slack(width) if slack is None else np.array(slack)[:, None]
        new, error, terms = pieces.settled(attempt, propose, self.options.tolerance, allowed)
        return Step(reached, new.tolist(), None, float(error[0]), terms.ravel().tolist())

    def remember(self, width: float, terms: Array) -> None:
        first_rates = np.array(self.first_rates)[:, None]
        self.past.add(self.time, width, pieces.piece_of(self.delays, terms, np.array([width]), first_rates))

    def review_method(self) -> None:
        self.past.step = self.step if self.past.is_overlapped(self.step / pieces.WORTH_OVERLAPPING) else 0.0
        super().review_method()
        self.past.step = 0.0

    def landmark_in(self, step: Step) -> float | None:
        kept = len(self.past.starts)
        if self.past.is_overlapped(step.reached - self.time):
            self.remember(step.reached - self.time, np.reshape(step.terms, (TERMS, self.size, 1)))
        landmark = super().landmark_in(step)
        self.past.forget_after(kept)
        if landmark is not None:
            self.past.corners.start_at(landmark, BEND)
        return landmark

    def commit(self, step: Step) -> None:
        self.remember(step.reached - self.time, np.reshape(step.terms, (TERMS, self.size, 1)))
        self.check_history()
        regime = self.regime
        super().commit(step)
        self.state = self.with_empty_tallies(self.state)
        if self.past.corners.arrive(self.time):
            self.turn_corner()
        elif self.regime is regime:
            return
        if _modes(self.regime) != _modes(regime) or (self.regime and self.regime.slides):
            self.past.corners.start_at(self.time)  # What holds a slide follows the lags at once.

    def turn_corner(self) -> None:
        self.slope = None
        if self.tests_read_past:
            state = list(self.state)
            super().restart(self.time, state)
            if list(self.state) != state:
                self.past.corners.start_at(self.time)

    def check_history(self) -> None:
        count, most = len(self.past.starts), self.delays.most_steps
        if count % PACE_EVERY == 0:
            if (
                PACE_EVERY * (self.end - self.time) > HOPELESS * most * (self.time - self.paced_from)
                and count > PACE_EVERY
            ):
                raise SolverError(Failure.HISTORY_TOO_LONG, self.time)
            self.paced_from = self.time
        if count > most:
            raise SolverError(Failure.HISTORY_TOO_LONG, self.time)

    def busiest_state(self) -> int:
        """A tally is always at 0, and would always seem the busiest."""
        state, self.state = self.state, [*self.state[: self.delays.state_count], *[math.inf] * len(self.largest)]
        busiest, self.state = super().busiest_state(), state
        return busiest


def _modes(regime: Any) -> object:
    return regime and (regime.modes, regime.slides)


def _lenient(attempt: Callable[..., Any]) -> Callable[..., Any]:
    """The same explicit step with the same error, but it gives its polynomial even if that error is large."""

    def lenient(*arguments: Any) -> Any:
        *others, tolerance, slack = arguments
        new, slope, error, terms = attempt(*others, LENIENCE * tolerance, [LENIENCE * each for each in slack])
        return new, slope, LENIENCE * error, terms

    return lenient

"""The adaptive method for many runs with delays, stepped together."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from reportgen.solvers.common import Array, OnArrays, Span
from reportgen.solvers.delay import pieces
from reportgen.solvers.delay.corners import Corners
from reportgen.solvers.delay.delays import Delays, Record, instant_of, power_series_at
from reportgen.solvers.ode.batch import MOST_PIECE_VALUES, Lockstep, System, TooLargeError
from reportgen.solvers.ode.dense_output import TERMS
from reportgen.solvers.ode.dop853_tableau import NODES
from reportgen.solvers.ode.step_control import CUT_SHORT, ROUNDING, Options
from reportgen.solvers.stops import Stops

FIRST_CAPACITY = 64  # Pieces a lane.
_NODES = np.unique(NODES)[:, None]
_AHEAD = np.arange(1, pieces.MOST_PIECES_A_STEP + 1)


class BatchPast:
    """As `single.LanePast`, for every lane. Each lag keeps its place, and a step reads only the next few pieces."""

    def __init__(self, delays: Delays, span: Span, sources: Array) -> None:
        lags, count = delays.lengths.shape
        self._delays, self._lengths = delays, delays.lengths
        self._start, self._instant = span[0], instant_of(span)
        self._shortest = np.where(self._lengths > 0, self._lengths, np.inf).min(axis=0)
        is_long = self._lengths * pieces.FEW_DELAYS >= span[1] - span[0]
        self._longest_steps = np.where(is_long | delays.is_circular[:, None], self._lengths, np.inf).min(axis=0)
        self._corners = [
            Corners(lengths, delays.nested, self._instant, sources_in_lane)
            for lengths, sources_in_lane in zip(self._lengths.T.tolist(), sources.tolist(), strict=True)
        ]
        self._ahead = np.full(count, np.inf)  # The next corner.
        self.steps = np.zeros(count)  # Of the lanes that are trying one that overlaps a delay.
        self._foreseen: dict[tuple[int, bytes], tuple[Array, Array | None]] | None = None

        self.counts, self._places = np.zeros(count, int), np.zeros((lags, count), int)
        self._last = np.zeros(count, int)  # The latest piece, even if it is only proposed.
        self._starts, self._widths = np.full((count, FIRST_CAPACITY), np.inf), np.ones((count, FIRST_CAPACITY))
        self._powers = np.zeros((lags, count, FIRST_CAPACITY, TERMS))

    def propose(self, lanes: Array, starts: Array, widths: Array, powers: Array) -> None:
        """A piece that holds until it is kept or withdrawn."""
        if self.counts.max() + len(_AHEAD) + 1 >= self._starts.shape[1]:
            self._grow()
        slots = self._last[lanes] = self.counts[lanes]
        self._starts[lanes, slots], self._widths[lanes, slots], self._powers[:, lanes, slots] = starts, widths, powers

    def withdraw(self, lanes: Array) -> None:
        self._starts[lanes, self.counts[lanes]] = np.inf
        self._last[lanes] = np.maximum(self.counts[lanes] - 1, 0)

    def _grow(self) -> None:
        if 2 * self._powers.size > MOST_PIECE_VALUES:
            raise TooLargeError
        self._starts = np.hstack([self._starts, np.full(self._starts.shape, np.inf)])
        self._widths = np.hstack([self._widths, np.ones(self._widths.shape)])
        self._powers = np.concatenate([self._powers, np.zeros(self._powers.shape)], axis=2)

    def record(self, is_wanted: Array) -> Record:
        lanes, slots = np.nonzero(np.isfinite(self._starts) & is_wanted[:, None])
        return Record(lanes, self._starts[lanes, slots], self._widths[lanes, slots], self._powers[:, lanes, slots])

    def start_corners(self, lanes: Array, times: Array) -> None:
        for lane, time in zip(lanes.tolist(), times.tolist(), strict=True):
            self._corners[lane].start_at(time)
            self._ahead[lane] = self._corners[lane].ahead

    def move_to(self, lanes: Array, times: Array) -> None:
        is_due = self._ahead[lanes] <= times + self._instant / 2
        for lane, time in zip(lanes[is_due].tolist(), times[is_due].tolist(), strict=True):
            self._corners[lane].arrive(time)
            self._ahead[lane] = self._corners[lane].ahead
        for lag in range(len(self._lengths)):
            self._places[lag, lanes] = self._pieces(lag, lanes, times)[0]

    def furthest(self, lanes: Array, times: Array, reached: Array) -> Array:
        lengths, shortest = self._lengths[:, lanes], self._shortest[lanes]
        crowded = self._starts[lanes, self._places[:, lanes] + len(_AHEAD)] + lengths
        crowded[crowded <= times] = np.inf
        limits = [reached, self._ahead[lanes], times + self._longest_steps[lanes], crowded.min(axis=0)]
        reached = np.min(limits, axis=0)
        is_worth_it = reached - times >= pieces.WORTH_OVERLAPPING * shortest
        return np.asarray(np.where(is_worth_it, reached, np.minimum(reached, times + shortest)))

    def is_overlapped(self, lanes: Array, widths: Array) -> Array:
        return np.asarray(widths > self._shortest[lanes] + self._instant / 2)

    def _pieces(self, lag: int, lanes: Array, times: Array) -> tuple[Array, Array]:
        """Those that the lag reads, and whether it still reads from before the start."""
        then = np.minimum(times + self._instant, self._ahead[lanes] - self._instant / 4) - self._lengths[lag, lanes]
        places = self._places[lag, lanes]
        found, latest = np.broadcast_to(places, then.shape), then.max(axis=0) if then.ndim > 1 else then
        for ahead in _AHEAD:
            starts = self._starts[lanes, places + ahead]
            if not (starts <= latest).any():
                break
            found = found + (starts <= then)
        return found, then < self._start

    def _shares(self, lanes: Array, slots: Array, times: Array) -> Array:
        cells = lanes * self._starts.shape[1] + slots
        shares = (times - self._starts.take(cells)) / self._widths.take(cells)
        return np.asarray(np.minimum(shares, pieces.FURTHEST_GUESS))

    def _values_in(self, lag: int, lanes: Array, slots: Array, times: Array) -> Array:
        powers = self._powers[lag].reshape(-1, TERMS).take(lanes * self._starts.shape[1] + slots, axis=0)
        return np.asarray(power_series_at(powers, self._shares(lanes, slots, times)))

    def _recalled(self, lag: int, lanes: Array, times: Array) -> tuple[Array, Array | None]:
        """What does not depend on the present value; and the lanes, if any, in which that is to be added."""
        lengths = self._lengths[lag, lanes]
        slots, is_young = self._pieces(lag, lanes, times)
        found = np.where(is_young, self._delays.before[lag, lanes], self._values_in(lag, lanes, slots, times - lengths))
        if not (is_short := (lengths == 0) | (lengths < self.steps[lanes])).any():
            return found, None
        change = np.where(lengths == 0, 0, found - self._values_in(lag, lanes, self._last[lanes], times))
        return np.where(is_short, change, found), is_short

    @contextmanager
    def foreseeing(self, lanes: Array, times: Array) -> Iterator[None]:
        """Within one attempt each time is looked up once, and `times` (stages, lanes) all at once, for speed."""
        self._foreseen = {}
        for lag in range(len(self._lengths)):
            found, is_short = self._recalled(lag, lanes, times)
            self._foreseen |= {(lag, at.tobytes()): (row, is_short) for at, row in zip(times, found, strict=True)}
        yield
        self._foreseen = None

    def value(self, lag: int, lanes: Array, times: Array, now: Any) -> Array:
        known, key = {} if self._foreseen is None else self._foreseen, (lag, times.tobytes())
        if key not in known:
            known[key] = self._recalled(lag, lanes, times)
        found, is_short = known[key]
        return found if is_short is None else np.where(is_short, found + now, found)

    def slope(self, lag: int, lanes: Array, times: Array, now: Any) -> Array:
        slots, is_young = self._pieces(lag, lanes, times)
        shares = self._shares(lanes, slots, times - self._lengths[lag, lanes])
        found = (
            power_series_at(self._powers[lag, lanes, slots] @ pieces.TO_SLOPE.T, shares) / self._widths[lanes, slots]
        )
        return np.where(is_young | (self.share_of_now(lag, lanes, times, now) > 0), 0.0, found)

    def share_of_now(self, lag: int, lanes: Array, times: Array, now: Any) -> Array:
        lengths = self._lengths[lag, lanes]
        return np.asarray(((lengths == 0) | (lengths < self.steps[lanes])) * 1.0)

    def on_arrays(self, name: str, lag: int, lanes: Any, times: Any, now: Any) -> Any:
        return getattr(self, name)(lag, lanes.astype(int), times, now)


class DelayedLockstep(Lockstep):
    def __init__(
        self,
        system: System,
        span: Span,
        initial: Array,
        options: Options,
        stops: Stops,
        *,
        delays: Delays,
        past: BatchPast,
    ) -> None:
        self.extra_noise = np.zeros(initial.shape)

        def rounding(lanes: Array) -> OnArrays:
            return lambda time, state: system.rounding(lanes)(time, state) + self.extra_noise[:, lanes]

        super().__init__(replace(system, rounding=rounding), span, initial, options, stops)
        self.delays, self.past, self.is_attempting = delays, past, False
        self.tallies = slice(delays.state_count, None)
        self.largest = np.zeros(initial[self.tallies].shape)
        past.start_corners(np.arange(len(self.time)), self.time)

    def cross_stops(self, lanes: Array) -> None:
        crossing = lanes[self.queue.have_arrived(self.time[lanes], lanes)]
        super().cross_stops(lanes)
        if len(crossing):
            self.past.move_to(crossing, self.time[crossing])
            self.past.start_corners(crossing, self.time[crossing])

    def take_step(self, lanes: Array, *, stiff: bool) -> None:
        time, wanted = self.time[lanes], self.step[lanes]
        allowed = self.step[lanes] = self.past.furthest(lanes, time, time + wanted) - time
        super().take_step(lanes, stiff=stiff)
        was_cut_short = (self.time[lanes] > time) & (allowed < CUT_SHORT * wanted)
        self.step[lanes] = np.maximum(self.step[lanes], wanted * was_cut_short)
        self.step[lanes[self.past.counts[lanes] > self.delays.most_steps]] = 0  # Alone, it tells of its failure.
        self.state[self.tallies] = 0
        self.past.move_to(lanes, self.time[lanes])

    def jacobians(self, lanes: Array) -> Array:
        """For a review of the method, they are those of the step that is wanted."""
        steps = self.past.steps[lanes]
        if not self.is_attempting:
            is_long = self.past.is_overlapped(lanes, self.step[lanes] / pieces.WORTH_OVERLAPPING)
            self.past.steps[lanes] = self.step[lanes] * is_long
        found, self.past.steps[lanes] = super().jacobians(lanes), steps
        return found

    def attempt(self, lanes: Array, time: Array, reached: Array, state: Array, *, stiff: bool) -> pieces.Attempted:
        widths, tolerance = reached - time, self.options.tolerance
        first_rates = self.system.rates(lanes)(time, state)
        series = np.nan_to_num(first_rates[self.tallies], posinf=0, neginf=0)
        largest = self.largest[:, lanes] = np.maximum(self.largest[:, lanes], np.abs(series))
        self.extra_noise[self.tallies, lanes] = pieces.tally_noise(series, largest, widths, tolerance, self.length)
        slack = ROUNDING * widths * np.nan_to_num(self.system.rounding(lanes)(time, state), posinf=0)

        def attempt_of(some: Array) -> pieces.Attempted:
            nodes = _NODES[:1] if stiff else _NODES
            with self.past.foreseeing(
                lanes[some], np.where(nodes == 1, reached[some], time[some] + nodes * widths[some])
            ):
                return Lockstep.attempt(self, lanes[some], time[some], reached[some], state[:, some], stiff=stiff)

        def propose(some: Array, terms: Array) -> None:
            piece = pieces.piece_of(self.delays, terms, widths[some], first_rates[:, some])
            self.past.propose(lanes[some], time[some], widths[some], piece)

        new, error, terms = np.empty(state.shape), np.empty(len(lanes)), np.empty((TERMS, *state.shape))
        is_long = self.past.is_overlapped(lanes, widths)
        self.is_attempting = True
        if len(plain := np.flatnonzero(~is_long)):
            new[:, plain], error[plain], terms[..., plain] = attempt_of(plain)
        if len(long := np.flatnonzero(is_long)):
            self.past.steps[lanes[long]] = widths[long]
            new[:, long], error[long], terms[..., long] = pieces.settled(
                lambda: attempt_of(long), lambda found: propose(long, found), tolerance, slack[:, long]
            )
            self.past.steps[lanes[long]] = 0
            self.past.withdraw(lanes[long])
        self.is_attempting = False
        error = np.maximum(error, pieces.inner_error(terms, tolerance, slack))

        good = np.flatnonzero(error <= 1)
        propose(good, terms[..., good])
        self.past.counts[lanes[good]] += 1
        return new, error, terms

"""The textbook steps with delays.

Each step keeps every lagged series as the parabola through its stages: a constant, under Euler's method. A lag takes
its ends from that record, and its middle is such that the step adds up just what the record did. So RK4 keeps its
order, a delay need not be whole steps, and all that enters a fixed stay leaves it. A map reads the step then in force.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from reportgen.solvers.common import Array, ForLanes, OnArrays
from reportgen.solvers.delay.delays import Delays, Record
from reportgen.solvers.ode.fixed_step import Moments, Rates, Scheme, State

WHOLE_STEPS = 1e-9  # A delay that is so near a whole number of steps is that number.
FLAT = 1e-9  # A lag that changes by less in a step is constant, and is read exactly: a flag must stay 1.
ROUNDS = 5  # Of a step that is longer than a delay, and so reads itself. Each gains an order.
_MOMENT_OF_STAGE = (0, 1, 1, 2)


class SteppedPast:
    """What the rates read, and the scheme that keeps it. The rates give the lagged series after the states' own."""

    def __init__(self, delays: Delays, times: Array, step: float, order: int, *, is_map: bool) -> None:
        lags, count = delays.lengths.shape
        self._delays, self._times, self._step, self._order, self._is_map = delays, times, step, order, is_map
        in_steps = np.where(delays.is_sound, np.minimum(delays.lengths / step, len(times) + 1), 1.0)
        in_steps = np.where(np.abs(in_steps - np.rint(in_steps)) < WHOLE_STEPS, np.rint(in_steps), in_steps)
        self._is_now = in_steps == 0
        self._back = np.ceil(in_steps).astype(int)  # To the step in which the lag begins,
        self._share = np.zeros(in_steps.shape) if is_map else self._back - in_steps  # and how far into it.
        self._are_whole = not self._share.any()  # Then each step reads just one earlier step.
        self._rounds = ROUNDS if ((self._back == 1) & (self._share > 0)).any() else 1
        self._cells = np.arange(lags * count).reshape(lags, count)

        # Slot 0 is all the time before the start, and step n is in slot n + 1.
        self._powers = np.zeros((3, len(times) + 1, lags, count))
        self._powers[0, 0] = np.where(delays.is_sound, delays.before, np.nan)
        self._taken = 0
        self._has_now = self._is_now.any(axis=1).tolist()
        self._read: Array | None = self._powers[0, 0]  # (lags, lanes): for the rates. None between whole steps.
        self._last_lags: list[Array] = []  # Of the step that was last taken, as are its start and width.
        self._began, self._width = 0.0, step

    def value(self, lag: int, time: float, now: float) -> float:
        assert self._read is not None
        return now if self._has_now[lag] else self._read.item(lag)

    def on_arrays(self, name: str, lag: int, lanes: Any, times: Any, now: Any) -> Any:
        lanes = np.asarray(lanes, dtype=int)
        if name != "value":  # Slopes serve only to locate events, which fixed steps do not.
            return np.zeros(lanes.shape)
        read = self._within_last_step(lag, lanes, times) if self._read is None else self._read[lag, lanes]
        return np.where(self._is_now[lag, lanes], now, read) if self._has_now[lag] else read

    def on_a_step(self, lag: int, lanes: Array, times: Array) -> tuple[Array, Array]:
        """The step that each time is in, counted from 0; and the series as it began, or NaN if that was not then."""
        places = (times - self._times[0]) / self._step
        steps = np.floor(np.nan_to_num(places, nan=-1) + WHOLE_STEPS).astype(int)
        began_then = (places - steps < WHOLE_STEPS) & (steps >= 0) & (steps < self._taken)
        return steps, np.where(began_then, self._powers[0, np.where(began_then, steps + 1, 0), lag, lanes], np.nan)

    def _within_last_step(self, lag: int, lanes: Array, times: Any) -> Array:
        """For the resets, and the parts into which they cut it."""
        stages = [each[lag, lanes] for each in self._last_lags]
        return stages[0] if len(stages) == 1 else _at(_parabola(*stages), (times - self._began) / self._width)

    def around(self, scheme: Scheme) -> Scheme:
        def take_step(rates: Rates, moments: Moments, width: float, state: State) -> list[State]:
            slot = self._taken + 1
            if self._rounds > 1:
                self._powers[0, slot] = self._powers[:, slot - 1].sum(axis=0)  # As a first guess, it stays put.
            for _ in range(self._rounds):
                found = self._attempt(scheme, rates, moments, width, state)
            self._taken += 1
            self._began, self._width = moments[0], width
            self._read = self._piece(0)[0] if self._is_map else None  # A map's resets belong to its next step.
            return found

        return take_step

    def _attempt(self, scheme: Scheme, rates: Rates, moments: Moments, width: float, state: State) -> list[State]:
        lags = self._last_lags = self._lags(width / self._step)
        series: list[State] = []

        def with_lags(time: float, stage_state: State) -> State:
            self._read = lags[_MOMENT_OF_STAGE[len(series)]]
            found = rates(time, stage_state)
            series.append(found[len(state) :])
            return found[: len(state)]  # type: ignore[no-any-return]

        found = scheme(with_lags, moments, width, state)
        stages: Array = np.reshape(series, (len(series), *self._cells.shape))
        first, *others = stages
        middle, last = ((others[0] + others[1]) / 2, others[2]) if others else (first, first)
        self._powers[:, self._taken + 1] = self._stretched(_parabola(first, middle, last), width)
        return found

    def _stretched(self, powers: Array, width: float) -> Array:
        """The last step may be short, and shares are of a whole one."""
        return powers if width == self._step else powers * (self._step / width) ** np.arange(3)[:, None, None]

    def mend_last_step(self, lanes: Array, areas: Array, lasts: Array) -> None:
        """For lanes in which resets cut it: what each series added up to over the parts, and its last value."""
        first, mean = self._powers[0, self._taken][:, lanes], areas / self._width
        stages = (mean, mean, mean) if self._order == 1 else (first, _middle_for(first, mean, lasts), lasts)
        self._powers[:, self._taken][..., lanes] = self._stretched(_parabola(*stages), self._width)

    def _piece(self, later: int) -> Array:
        """(3, lags, lanes): that in which each lag begins this step, or a `later` one."""
        slots = np.maximum(self._taken + 1 + later - np.maximum(self._back, later), 0)
        return np.asarray(self._powers.reshape(3, -1).take(slots * self._cells.size + self._cells, axis=1))

    def _lags(self, length: float) -> list[Array]:
        """At the start, middle and end of a step that is `length` whole steps long. For Euler, just the mean."""
        first, since = self._piece(0), self._share
        if self._is_map or (self._are_whole and self._order == 1):
            return [first[0]]
        if self._are_whole:
            return [first[0], _at(first, length / 2), _at(first, length)]
        second, until = self._piece(1), since + length
        in_first, in_second = np.minimum(until, 1), np.maximum(until - 1, 0)
        reaches_second = in_second > WHOLE_STEPS
        start, end = _at(first, since), np.where(reaches_second, _at(second, in_second), _at(first, in_first))
        area = _area(first, in_first) - _area(first, since) + np.where(reaches_second, _area(second, in_second), 0)
        if self._order == 1:
            return [np.where(start == end, start, area / length)]
        return [start, _middle_for(start, area / length, end), end]

    def record(self) -> Record:
        _, _, lags, count = self._powers.shape
        steps = len(self._times) - 1
        powers = self._powers[:, 1:-1].transpose(2, 3, 1, 0).reshape(lags, count * steps, 3)
        lanes = np.repeat(np.arange(count), steps)
        return Record(lanes, np.tile(self._times[:-1], count), np.full(len(lanes), self._step), powers)


class _Beginning(NamedTuple):
    """Of one part of a cut step."""

    lanes: Array  # In order.
    times: Array
    series: Array  # (lags, lanes)


class CutSteps:
    """For steps that resets cut. Each lagged series has a tally after the states, which only the parts move.

    It is also the past that the resets read. A step's parabola smears a jump, so a lag that lands on one is given
    the value with which the step, or the part of it, began after that jump.
    """

    def __init__(self, past: SteppedPast, scheme: Scheme, rates: ForLanes, lengths: Array, step: float) -> None:
        """`lengths` is (lags, lanes)."""
        self._past, self._scheme, self._rates = past, past.around(scheme), rates
        self._lengths, self._instant = lengths, WHOLE_STEPS * step
        self._tallies, self._lasts = np.zeros(lengths.shape), np.zeros(lengths.shape)
        self._was_cut = np.zeros(lengths.shape[1], bool)
        self._beginnings: list[list[_Beginning]] = []  # For each step.

    def on_arrays(self, name: str, lag: int, lanes: Any, times: Any, now: Any) -> Any:
        smeared = self._past.on_arrays(name, lag, lanes, times, now)
        if name != "value":
            return smeared
        lanes = np.asarray(lanes, dtype=int)
        earlier = times - self._lengths[lag, lanes]
        steps, exact = self._past.on_a_step(lag, lanes, earlier)
        for step in np.unique(steps[(steps >= 0) & (steps < len(self._beginnings))]).tolist():
            for part in self._beginnings[step]:
                places = np.minimum(np.searchsorted(part.lanes, lanes), len(part.lanes) - 1)
                began_then = (part.lanes[places] == lanes) & (np.abs(part.times[places] - earlier) < self._instant)
                exact = np.where(began_then, part.series[lag, places], exact)
        return np.where(np.isnan(exact) | (self._lengths[lag, lanes] < self._instant), smeared, exact)

    def take_step(self, rates: Rates, moments: Moments, width: float, state: State) -> list[State]:
        count = len(state) - len(self._tallies)
        self.catch_up(np.reshape(state[count:], self._tallies.shape))
        self._beginnings.append([])
        new, *slopes = self._scheme(rates, moments, width, state[:count])
        return [[*new, *state[count:]], *([*slope, *(0 * tally for tally in state[count:])] for slope in slopes)]

    def catch_up(self, tallies: Array) -> None:
        if len(cut := np.flatnonzero(self._was_cut)):
            self._past.mend_last_step(cut, (tallies - self._tallies)[:, cut], self._lasts[:, cut])
        self._tallies, self._was_cut[:] = tallies, False

    def rates_of_parts(self, lanes: Array) -> OnArrays:
        """For one part."""
        rates, lags = self._rates(lanes), len(self._tallies)
        has_begun = False

        def with_tallies(times: Any, state: Any) -> Array:
            nonlocal has_begun
            found = rates(times, state[:-lags])
            self._lasts[:, lanes], self._was_cut[lanes] = found[-lags:], True
            if not has_begun:
                self._beginnings[-1].append(_Beginning(lanes, times, found[-lags:]))
                has_begun = True
            return found

        return with_tallies


def _parabola(first: Array, middle: Array, last: Array) -> Array:
    to_middle, to_last = middle - first, last - first
    return np.array([first, 4 * to_middle - to_last, 2 * to_last - 4 * to_middle])


def _middle_for(first: Array, mean: Array, last: Array) -> Array:
    """That with which Simpson's rule gives the mean."""
    is_flat = (first == last) & (np.abs(mean - first) <= FLAT * np.abs(first))
    return np.where(is_flat, first, (6 * mean - first - last) / 4)


def _at(powers: Array, share: Array | float) -> Array:
    return np.asarray(powers[0] + share * (powers[1] + share * powers[2]))


def _area(powers: Array, share: Array) -> Array:
    return np.asarray(share * (powers[0] + share * (powers[1] / 2 + share * powers[2] / 3)))

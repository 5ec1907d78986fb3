"""A model as the random methods see it: flows, what each event changes, and the range that states must keep."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from reportgen.solvers.common import Array, ForLanes, OnArrays, SolverError, Trouble
from reportgen.solvers.stops import Changes

WINDOWS, MOST_WINDOWS = 256, 50_000
WINDOW_ERROR = 1e-6  # Of a rate's integral over the span.
ROUNDED_BELOW_ZERO = -1e-12


class Timing(Enum):
    CONSTANT = auto()
    STEPWISE = auto()  # Constant between stops.
    SMOOTH = auto()


@dataclass(frozen=True)
class Reactions:
    rates: ForLanes
    changes: Array  # (states, flows)
    initial: Array  # (states, lanes), as are the bounds.
    lower: Array
    upper: Array
    timing: Timing
    stops: Changes
    proportional: Array  # (states, flows): whether the rate has the state as a factor, and so dies with it.
    windows: Array  # Times between which a smooth rate is nearly straight. For any other, just the ends of the span.

    def window_ends(self, times: Array) -> Array:
        return np.asarray(self.windows.take(self.windows.searchsorted(times, side="right"), mode="clip"))


def smooth_windows(rates: OnArrays, probe: Array, span: tuple[float, float], stops: Array) -> Array:
    """Halve each window until its middle can stand for it. `probe` holds a state for each lane of `rates`."""
    times = np.union1d(np.linspace(*span, WINDOWS + 1), stops[:MOST_WINDOWS])
    while len(times) < MOST_WINDOWS:
        middles, widths = (times[1:] + times[:-1]) / 2, np.diff(times)
        ends, centres = (np.nan_to_num(rates(each[:, None], probe), posinf=0, neginf=0) for each in (times, middles))
        area = (np.abs(ends[:, 1:] + centres + ends[:, :-1]) * widths[:, None]).sum(axis=1, keepdims=True) / 3
        bent = np.abs(ends[:, 1:] - 2 * centres + ends[:, :-1]) * widths[:, None] > WINDOW_ERROR * area
        if not (bent := bent.any(axis=(0, 2)) & (widths > 1e-9 * (span[1] - span[0]))).any():
            break
        times = np.union1d(times, middles[bent])
    return times


class Propensities:
    """The rates of some lanes, with those of events that would leave the allowed range set to zero."""

    def __init__(self, reactions: Reactions, lanes: Any) -> None:
        self.lanes, self.raw = lanes, reactions.rates(lanes)
        self._needed: list[tuple[int, int, np.ufunc, Array]] = []
        self._implied: list[tuple[int, int, np.ufunc, Array]] = []
        for state, flow in np.argwhere(reactions.changes).tolist():
            change = reactions.changes[state, flow]
            bound = (reactions.lower if change < 0 else reactions.upper)[state, lanes]
            if np.isfinite(bound).any():
                implied = change == -1 and reactions.proportional[state, flow] and not bound.any()
                block = (state, flow, np.less if change < 0 else np.greater, bound - change)
                (self._implied if implied else self._needed).append(block)

    def unchecked(self, time: Any, state: Array) -> tuple[Array, bool]:
        """The rates, and whether none is negative or NaN."""
        rates = self.raw(time, state)
        for blocks in (self._needed, self._implied):  # The second only for 0/0, as when a population has died out.
            for row, flow, beyond, edge in blocks:
                np.copyto(rates[flow], 0.0, where=beyond(state[row], edge))
            if rates.min(initial=0) >= 0:
                return rates, True
        return rates, False

    def __call__(self, time: Any, state: Array) -> Array:
        rates, sound = self.unchecked(time, state)
        return rates if sound and rates.max(initial=0) < np.inf else self.checked(rates, time)

    def checked(self, rates: Array, time: Any) -> Array:
        wrong = ~((rates > ROUNDED_BELOW_ZERO) & (rates < np.inf))
        if not wrong.any():
            return np.maximum(rates, 0)
        place, flow = (int(index[0]) for index in np.nonzero(wrong.T))
        trouble = Trouble.NEGATIVE_RATE if rates[flow, place] < 0 else Trouble.NOT_A_NUMBER
        when, lane = (np.broadcast_to(each, rates.shape[1:])[place] for each in (time, self.lanes))
        raise SolverError(trouble, float(when), flow, int(lane))

    def continuous(self, time: Any, state: Array) -> Array:
        """For diffusions. X(X - 1) is negative between 0 and 1, which is no fault of the model's, and counts as 0."""
        rates = self.raw(time, state)
        if rates.min() >= 0 and rates.max() < np.inf:
            return rates
        doubtful = ~((rates >= 0) & (rates < np.inf))
        self.checked(np.where(doubtful, self.unchecked(time, np.rint(state))[0], 0), time)
        return np.where(doubtful, 0, rates)


def running_total(rates: Array) -> Array:
    """In place, row by row, which for a few rows is far quicker than numpy's cumsum."""
    for flow in range(1, len(rates)):
        rates[flow] += rates[flow - 1]
    return rates


def chosen(totals: Array, marks: Array) -> Array:
    """The flow in whose share each mark falls, or one past the last for no event."""
    passed = (marks >= totals).view(np.int8)
    if len(totals) > 8:
        return np.asarray(passed.sum(axis=0))
    return np.asarray(running_total(passed)[-1])


def with_no_event(changes: Array) -> Array:
    return np.column_stack([changes, np.zeros(len(changes))])


class Recorder:
    """The state of each lane at each row's time, whatever the number of events between rows."""

    def __init__(self, times: Array, initial: Array) -> None:
        self.times = times
        self._ahead = np.append(times, np.inf)
        self._rows = np.zeros(initial.shape[1], int)
        self._states = np.full((*initial.shape, len(times)), np.nan)  # Until the end, only a stay's first row is set.
        self._flat = self._states.reshape(len(initial), -1)

    def next_times(self, lanes: Array) -> Array:
        return np.asarray(self._ahead.take(self._rows.take(lanes)))

    def hold(self, lanes: Array, states: Array, until: Array) -> Array:
        """These lanes keep `states` up to, but not at, `until`, which is past their next rows. Gives the new next."""
        places = lanes * len(self.times) + self._rows.take(lanes)
        self._flat[:, places] = states
        rows = self._rows[lanes] = self.times.searchsorted(until)
        return np.asarray(self._ahead.take(rows))

    def follow(self, lane: int, states: Array, until: Array) -> None:
        """One lane keeps each column of `states` in turn."""
        rows = slice(self._rows[lane], self.times.searchsorted(until[-1]))
        self._states[:, lane, rows] = states[:, until.searchsorted(self.times[rows], side="right")]
        self._rows[lane] = max(rows.start, rows.stop)

    def table(self) -> Array:
        """(states, lanes, rows)"""
        flat = self._flat
        latest = np.maximum.accumulate(np.where(np.isnan(flat[0]), 0, np.arange(flat.shape[1])))
        return np.asarray(flat.take(latest, axis=1).reshape(self._states.shape))

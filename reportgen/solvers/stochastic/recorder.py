"""Keeping a random path only at the times that are wanted, so that memory does not grow with its events."""

from __future__ import annotations

import numpy as np

from reportgen.solvers.common import Array
from reportgen.solvers.stochastic.stays import Observer, StayLog


class Recorder:
    """The state of each lane at each of `times`, or *rows*. With an observer, every stay is also to go in the `log`."""

    def __init__(self, times: Array, initial: Array, observer: Observer | None = None) -> None:
        self.times = times
        self.log = StayLog(observer, times[-1]) if observer else None
        self._ahead = np.append(times, np.inf)
        self._next_rows = np.zeros(initial.shape[1], int)
        self._states = np.full((*initial.shape, len(times)), np.nan)  # Until the end, only a stay's first row is set.
        self._flat = self._states.reshape(len(initial), -1)

    def next_times(self, lanes: Array) -> Array:
        """Infinite for a lane that has all its rows."""
        return np.asarray(self._ahead.take(self._next_rows.take(lanes)))

    def hold(self, lanes: Array, states: Array, until: Array) -> Array:
        """These lanes keep `states` up to, but not at, `until`, which is past their next rows. Gives the new next."""
        self._flat[:, lanes * len(self.times) + self._next_rows.take(lanes)] = states
        rows = self._next_rows[lanes] = self.times.searchsorted(until)
        return np.asarray(self._ahead.take(rows))

    def follow(self, lane: int, start: float, states: Array, until: Array) -> None:
        """From `start`, one lane keeps each column of `states` in turn, until the time at the same index."""
        if self.log:
            self.log.add(np.full(len(until), lane), np.append(start, until[:-1]), until, states[:, : len(until)])
        rows = slice(self._next_rows[lane], self.times.searchsorted(until[-1]))
        self._states[:, lane, rows] = states[:, until.searchsorted(self.times[rows], side="right")]
        self._next_rows[lane] = max(rows.start, rows.stop)

    def table(self) -> Array:
        """(states, lanes, rows), once the simulation is over."""
        if self.log:
            self.log.flush()
        is_set = ~np.isnan(self._flat[0])
        latest_set = np.maximum.accumulate(np.where(is_set, np.arange(len(is_set)), 0))
        return np.asarray(self._flat.take(latest_set, axis=1).reshape(self._states.shape))

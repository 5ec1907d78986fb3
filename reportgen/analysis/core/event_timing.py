"""Comparing two solutions whose events happen at slightly different times."""

from __future__ import annotations

import numpy as np

from reportgen.formula.functions import Array
from reportgen.solvers.resets import History


def event_lateness(ours: History, theirs: History, lanes: Array, times: Array) -> Array:
    """Where one solution has had an event that the other is yet to have: the time between the two. Else infinity.

    There they differ by the whole jump, though the error is only one of timing.
    """
    lateness = np.full(len(times), np.inf)
    for event in np.intersect1d(ours.resets, theirs.resets).tolist():
        our_times, their_times = (_Times(history, event, lanes, times) for history in (ours, theirs))
        in_question = np.minimum(our_times.passed, their_times.passed)
        apart = np.abs(our_times.of(in_question) - their_times.of(in_question))
        lateness = np.where(our_times.passed != their_times.passed, np.fmin(lateness, apart), lateness)
    return lateness


class _Times:
    """Those of one event, as seen from some points of a solution."""

    def __init__(self, history: History, event: int, lanes: Array, times: Array) -> None:
        its_lanes, self._times = history.lanes[history.resets == event], history.times[history.resets == event]
        self._firsts, self._ends = np.searchsorted(its_lanes, lanes), np.searchsorted(its_lanes, lanes, side="right")
        self.passed = np.searchsorted(its_lanes + 1j * self._times, lanes + 1j * times, side="right") - self._firsts

    def of(self, turns: Array) -> Array:
        """For each point, when its lane has the event after so many before. NaN if it never does."""
        indices = self._firsts + turns
        return np.where(indices < self._ends, self._times.take(indices, mode="clip"), np.nan)

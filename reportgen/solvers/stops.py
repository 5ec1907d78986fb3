"""Finding the times at which whole-number functions change, to the last bit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reportgen.solvers.common import Array, SolverError, Trouble

Levels = Callable[[Array, Array], Array]  # (times, lanes) -> a row a level

GRID = 256
SAME_INSTANT = 1e-13
MOST_INTERVALS = 5_000_000


@dataclass(frozen=True)
class Changes:
    """Each change lies between `before` and `after`, which are next to each other. In order of lane, then time."""

    lanes: Array
    before: Array
    after: Array

    def of_lane(self, lane: int) -> list[tuple[float, float]]:
        mine = slice(*np.searchsorted(self.lanes, [lane, lane + 1]))
        return list(zip(self.before[mine].tolist(), self.after[mine].tolist(), strict=True))

    def repeated(self, lanes: int) -> Changes:
        return Changes(np.repeat(np.arange(lanes), len(self.lanes)), *np.tile([self.before, self.after], lanes))


NO_CHANGES = Changes(np.empty(0, int), np.empty(0), np.empty(0))


class StopQueue:
    """Each lane's next stop, with the end as its last."""

    def __init__(self, stops: Changes, lanes: int, end: float) -> None:
        ends = np.searchsorted(stops.lanes, np.arange(lanes), side="right")
        self._before, self._after = np.insert(stops.before, ends, end), np.insert(stops.after, ends, end)
        self._next = np.append(0, ends[:-1]) + np.arange(lanes)
        self._end = end

    def ahead(self, lanes: Array) -> Array:
        return np.asarray(self._before[self._next[lanes]])

    def cross(self, times: Array, lanes: Array) -> Array:
        """`times`, with those that have reached a stop moved to its far side."""
        while (arrived := (times >= self.ahead(lanes)) & (times < self._end)).any():
            times = np.where(arrived, np.maximum(times, self._after[self._next[lanes]]), times)
            self._next[lanes[arrived]] += 1
        return times


def _differ(levels: Array) -> Array:
    left, right = levels[..., :-1], levels[..., 1:]
    return np.asarray(((left != right) & ~(np.isnan(left) & np.isnan(right))).any(axis=0))


def changes(levels: Levels, times: Array, lanes: Array, most: int) -> Changes:
    """Split every interval whose ends differ, keeping each part whose ends differ.

    One level's change draws in the points that reveal another's, so ABS(t - 100) < 1e-6 is found from any grid.
    """
    differ = _differ(levels(times, lanes)) & (lanes[:-1] == lanes[1:])
    before, after, lanes = times[:-1][differ], times[1:][differ], lanes[:-1][differ]
    floor = 1e-18 * np.ptp(times)
    while len(lanes) and ((after - before > floor) & (np.nextafter(before, np.inf) < after)).any():
        if len(lanes) > MOST_INTERVALS or np.bincount(lanes).max() > most:
            raise SolverError(Trouble.TOO_MANY_SWITCHES, float(before[0]), lane=int(lanes[0]))
        parts = 32 if len(lanes) < 50 else 4
        points = before[:, None] + (after - before)[:, None] * np.linspace(0, 1, parts + 1)
        points[:, -1] = after
        interval, part = np.nonzero(_differ(levels(points, lanes[:, None])))
        before, after, lanes = points[interval, part], points[interval, part + 1], lanes[interval]
    return Changes(lanes, before, after)


def find_stops(levels: Levels, start: float, end: float, lanes: int, most: int) -> Changes:
    """The changes over a span, with those that differ only by rounding taken as one."""
    grid = np.linspace(start, end, GRID + 1)
    found = changes(levels, np.tile(grid, lanes), np.repeat(np.arange(lanes), len(grid)), most)
    if not len(found.lanes):
        return found
    gap = found.before[1:] - found.after[:-1]
    apart = (found.lanes[1:] != found.lanes[:-1]) | (gap > SAME_INSTANT * np.abs(found.after[:-1]))
    first, last = np.append(True, apart), np.append(apart, True)
    return Changes(found.lanes[first], found.before[first], found.after[last])

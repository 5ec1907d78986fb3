"""Stops: the times at which whole-number functions, or *levels*, change. They are found to the last bit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reportgen.solvers.common import Array, Failure, SolverError

Levels = Callable[[Array, Array], Array]  # (times, lanes) -> a row a level

FIRST_INTERVALS = 256
SAME_INSTANT = 1e-13  # Changes this share of their time apart differ only by rounding.
NARROWEST = 1e-18  # Of the span. Near t = 0, neighbouring floats are a thousand halvings away.
MOST_INTERVALS = 5_000_000  # At once, over all lanes, for memory's sake.
FEW_INTERVALS = 50  # So few cost only numpy's overhead, so each is split into many parts at once.


@dataclass(frozen=True)
class Stops:
    """Each lies between `before` and `after`, which are next to each other. In order of lane, then time."""

    lanes: Array
    before: Array
    after: Array

    def of_lane(self, lane: int) -> list[tuple[float, float]]:
        mine = slice(*np.searchsorted(self.lanes, [lane, lane + 1]))
        return list(zip(self.before[mine].tolist(), self.after[mine].tolist(), strict=True))

    def joined(self, other: Stops) -> Stops:
        if not (len(self.lanes) and len(other.lanes)):
            return self if len(self.lanes) else other
        lanes, before = np.append(self.lanes, other.lanes), np.append(self.before, other.before)
        order = np.lexsort((before, lanes))
        return Stops(lanes[order], before[order], np.append(self.after, other.after)[order])

    def repeated(self, count: int) -> Stops:
        """One lane's stops, for `count` lanes."""
        lanes = np.repeat(np.arange(count), len(self.lanes))
        return Stops(lanes, np.tile(self.before, count), np.tile(self.after, count))


NO_STOPS = Stops(np.empty(0, int), np.empty(0), np.empty(0))


class StopQueue:
    """Each lane's next stop, with the end as its last."""

    def __init__(self, stops: Stops, count: int, end: float) -> None:
        lane_ends = np.searchsorted(stops.lanes, np.arange(count), side="right")
        self._before = np.insert(stops.before, lane_ends, end)
        self._after = np.insert(stops.after, lane_ends, end)
        self._next = np.append(0, lane_ends[:-1]) + np.arange(count)
        self._end = end

    def ahead(self, lanes: Array) -> Array:
        return np.asarray(self._before[self._next[lanes]])

    def beyond(self, lanes: Array) -> Array:
        """The far side of the stop that is ahead."""
        return np.asarray(self._after[self._next[lanes]])

    def have_arrived(self, times: Array, lanes: Array) -> Array:
        return np.asarray((times >= self.ahead(lanes)) & (times < self._end))

    def cross_one(self, times: Array, lanes: Array) -> Array:
        """As `cross`, but past one stop at most: a reset may be due between two that touch."""
        arrived = self.have_arrived(times, lanes)
        times = np.where(arrived, np.maximum(times, self.beyond(lanes)), times)
        self._next[lanes[arrived]] += 1
        return times

    def cross(self, times: Array, lanes: Array) -> Array:
        """`times`, with those that have reached a stop moved to its far side."""
        while self.have_arrived(times, lanes).any():
            times = self.cross_one(times, lanes)
        return times


def _differ(levels: Array) -> Array:
    """Whether any level differs between each point and the next."""
    left, right = levels[..., :-1], levels[..., 1:]
    both_nan = np.isnan(left) & np.isnan(right)
    return np.asarray(((left != right) & ~both_nan).any(axis=0))


def level_changes(levels: Levels, times: Array, lanes: Array, most: int) -> Stops:
    """Split every interval whose ends differ, keeping each part whose ends differ. `most` is for one lane.

    One level's change draws in the points that reveal another's, so ABS(t - 100) < 1e-6 is found from any grid.
    """
    changes = _differ(levels(times, lanes)) & (lanes[:-1] == lanes[1:])
    before, after, lanes = times[:-1][changes], times[1:][changes], lanes[:-1][changes]
    narrowest = NARROWEST * np.ptp(times)

    def is_wide(before: Array, after: Array) -> Array:
        return np.asarray((after - before > narrowest) & (np.nextafter(before, np.inf) < after))

    is_sought = is_wide(before, after)
    known = Stops(lanes[~is_sought], before[~is_sought], after[~is_sought])  # Both sides were among `times`.
    before, after, lanes = before[is_sought], after[is_sought], lanes[is_sought]
    while is_wide(before, after).any():
        if len(lanes) > MOST_INTERVALS or np.bincount(lanes).max() > most:
            raise SolverError(Failure.TOO_MANY_STOPS, float(before[0]), lane=int(lanes[0]))
        parts = 32 if len(lanes) < FEW_INTERVALS else 4
        points = before[:, None] + (after - before)[:, None] * np.linspace(0, 1, parts + 1)
        points[:, -1] = after
        interval, part = np.nonzero(_differ(levels(points, lanes[:, None])))
        before, after, lanes = points[interval, part], points[interval, part + 1], lanes[interval]
    return known.joined(Stops(lanes, before, after))


def _first_grid(start: float, end: float, known: Array | None) -> Array:
    """`known` holds the instants on both sides of those changes that need no search."""
    grid = np.linspace(start, end, FIRST_INTERVALS + 1)
    return grid if known is None else np.union1d(grid, known[(known >= start) & (known <= end)])


def find_instants(levels: Levels, start: float, end: float, count: int, most: int, known: Array | None = None) -> Stops:
    """The changes of `count` lanes over a span, each on its own, so that t >= 10 comes before t > 10."""
    grid = _first_grid(start, end, known)
    if start < 0 < end:
        grid = np.union1d(grid, [0.0])  # Halving never lands on it.
    return level_changes(levels, np.tile(grid, count), np.repeat(np.arange(count), len(grid)), most)


def find_stops(levels: Levels, start: float, end: float, count: int, most: int, known: Array | None = None) -> Stops:
    """The changes of `count` lanes over a span, with those that differ only by rounding taken as one."""
    grid = _first_grid(start, end, known)
    found = level_changes(levels, np.tile(grid, count), np.repeat(np.arange(count), len(grid)), most)
    if not len(found.lanes):
        return found
    gaps = found.before[1:] - found.after[:-1]
    apart = (found.lanes[1:] != found.lanes[:-1]) | (gaps > SAME_INSTANT * np.abs(found.after[:-1]))
    opens, closes = np.append(True, apart), np.append(apart, True)
    return Stops(found.lanes[opens], found.before[opens], found.after[closes])

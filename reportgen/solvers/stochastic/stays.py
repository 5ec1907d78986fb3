"""Showing the whole of each random path to an observer, a batch at a time, so that none of it need be kept.

A *stay* is the time that a lane spends in one state, from one event to the next.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from reportgen.solvers.common import Array

STAYS_AT_ONCE = 30_000  # Enough to spread numpy's overhead, and few enough to remain in the processor's cache.


class Stays(NamedTuple):
    """Those of one lane come in order of time."""

    lanes: Array
    starts: Array
    ends: Array
    states: Array  # (states, stays)

    def part(self, indices: Array) -> Stays:
        return Stays(*(each.take(indices, axis=-1) for each in self))


class Observer(Protocol):
    def begin(self) -> None:
        """Forget all that was seen: the simulation starts, or starts again."""

    def see(self, stays: Stays) -> None: ...


class StayLog:
    """Gathers stays for the observer, and cuts them off at `end`. It keeps the arrays that it is given."""

    def __init__(self, observer: Observer, end: float) -> None:
        self._observer, self._end = observer, end
        self._gathered: list[Stays] = []
        self._count = 0
        observer.begin()

    def add(self, lanes: Array, starts: Array, ends: Array, states: Array) -> None:
        self._gathered.append(Stays(lanes, starts, ends, states))
        self._count += len(lanes)
        if self._count >= STAYS_AT_ONCE:
            self.flush()

    def flush(self) -> None:
        if not self._gathered:
            return
        stays = Stays(*(np.concatenate(parts, axis=-1) for parts in zip(*self._gathered, strict=True)))
        self._gathered, self._count = [], 0
        if stays.ends.max(initial=-np.inf) > self._end:
            stays = stays.part(np.flatnonzero(stays.starts <= self._end))
            np.minimum(stays.ends, self._end, out=stays.ends)
        self._observer.see(stays)

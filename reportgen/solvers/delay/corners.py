"""The corners that delays pass on (Bellen and Zennaro, Numerical Methods for Delay Differential Equations, 2003, 2.2).

A jump in a series comes back in its lag. There it bends the states, and that bend comes back in turn, smoother each
time. A corner's *order* is that of the derivative which jumps. Steps end on those of low order, and step control is
left to find the rest.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence

JUMP, BEND = 0, 1
HIGHEST_ORDER = 4
CORNERS_WORTH_FOLLOWING = 600  # In a run. Past this, each order costs more steps than it saves. Jumps are always met.


def highest_order(lengths: Sequence[float], sources: int) -> int:
    """The corners of each order are all the sums of so many delays, which are many if the delays are."""
    kinds = len(set(lengths))
    orders = range(HIGHEST_ORDER + 1)
    affordable = (order for order in orders if sources * math.comb(order + 1 + kinds, kinds) <= CORNERS_WORTH_FOLLOWING)
    return max(affordable, default=JUMP)


class Corners:
    """Those still ahead of one run. `nested` is as in `Delays`, and `sources` guesses how many will start."""

    def __init__(self, lengths: Sequence[float], nested: Sequence[frozenset[int]], instant: float, sources: int):
        self._lengths, self._nested, self._instant = lengths, nested, instant
        self._highest_order = highest_order(lengths, sources)
        self._waiting = [(math.inf, 0, 0)]  # A heap of times, each with its lag and its order.
        self.ahead = math.inf

    def start_at(self, time: float, order: int = JUMP) -> None:
        """Any series may have a corner here."""
        self._pass_on(time, [order] * len(self._lengths))

    def arrive(self, time: float) -> bool:
        """Whether a corner was due. If so it is passed on."""
        due = []
        while self._waiting[0][0] <= time + self._instant / 2:
            due.append(heapq.heappop(self._waiting))
        if due:
            orders = [min(order if lag in read else order + 1 for _, lag, order in due) for read in self._nested]
            self._pass_on(time, orders)
        return bool(due)

    def _pass_on(self, time: float, orders: Sequence[int]) -> None:
        for lag, (length, order) in enumerate(zip(self._lengths, orders, strict=True)):
            if length > 0 and order <= self._highest_order:
                heapq.heappush(self._waiting, (time + length, lag, order))
        self.ahead = self._waiting[0][0]

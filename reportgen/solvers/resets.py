"""Resets: the one way in which any stepping loop stops, takes new values for its states, and goes on.

A reset happens when its test turns true, or at the start if it is true there. Each loop hands its states to
`Watch.settle` whenever they or time have moved, and goes on from what comes back. A test on time alone is met exactly
if its change is among the loop's stops. A test on the states is located on the dense output by the adaptive method,
after each event by Gillespie's, and at the end of each step by the others.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from reportgen.solvers.common import Array, Failure, Floats, ForLanes, SolverError

MOST_AT_AN_INSTANT = 5_000  # Resets that go on setting one another off are a failure.


@dataclass(frozen=True)
class Resets:
    tests: ForLanes  # A row a reset, which is not 0 while its test holds.
    new_states: Sequence[ForLanes]  # For each reset: all the states after it, from those before.
    reads_states: bool  # Whether any test does.


class Watch:
    """The resets of one solution, and which of their tests held when each lane was last seen."""

    def __init__(self, resets: Resets, count: int) -> None:
        self._resets = resets
        self._held = np.zeros((len(resets.new_states), count), bool)

    def holding(self, lanes: Array, times: Any, states: Array) -> Array:
        """(resets, lanes). A test with no value does not hold."""
        return np.asarray(np.abs(self._resets.tests(lanes)(times, states)) > 0)

    def settle(self, lanes: Array, times: Any, states: Array) -> Array:
        """`states` after every reset that is due. The first in order goes first, and may set off others."""
        times, states = np.broadcast_to(times, len(lanes)), np.array(states, dtype=float)
        for _ in range(MOST_AT_AN_INSTANT):
            holding = self.holding(lanes, times, states)
            self._held[:, lanes] &= holding
            due = holding & ~self._held[:, lanes]
            if not due.any():
                return states
            first_due = due & (due.cumsum(axis=0) == 1)
            self._held[:, lanes] |= first_due
            for new_states, chosen in zip(self._resets.new_states, first_due, strict=True):
                if chosen.any():
                    states[:, chosen] = new_states(lanes[chosen])(times[chosen], states[:, chosen])
        stuck = int(due.any(axis=0).argmax())
        raise SolverError(Failure.CHATTERS, float(times[stuck]), lane=int(lanes[stuck]))


@dataclass(frozen=True)
class LaneWatch:
    """One lane of a watch, for a loop that works on plain floats."""

    watch: Watch
    lane: int

    def holding(self, time: float, state: Floats) -> list[bool]:
        return list(self.watch.holding(np.array([self.lane]), time, np.array(state)[:, None])[:, 0].tolist())

    def settle(self, time: float, state: Floats) -> list[float]:
        return list(self.watch.settle(np.array([self.lane]), time, np.array(state)[:, None])[:, 0].tolist())

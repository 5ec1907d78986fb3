"""Resets: the one way in which any stepping loop stops, takes new values for its states, and goes on.

Each reset has a *level*, and happens once for each rise in it: the level of a test is 1 while that holds, and that of
regular times is how many have come. Each loop hands its states to `Watch.settle` whenever they or time have moved, and
goes on from what comes back. A level that follows time alone is met exactly, since its changes are among the loop's
stops. A test on the states is located on the dense output by the adaptive method (`ode/reset_search.py`), after each
event by Gillespie's, inside its step by Euler's and RK4, and at the end of each step by the others.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from reportgen.solvers.common import Array, Failure, Floats, ForLanes, OnArrays, SolverError

MOST_AT_AN_INSTANT = (
    1_000  # Rounds, besides one for each reset. Those that go on setting one another off are a failure.
)
TO_THE_LAST_BIT = 70  # Halvings.
WHOLE_BUT_FOR_ROUNDING = 1e-9


@dataclass(frozen=True)
class Change:
    """A new value for the state `sets`; or else a move, of which each unit adds `moves` to the states."""

    sets: int | None = None
    moves: dict[int, float] = field(default_factory=dict)
    is_whole: bool = False  # It counts individuals.


@dataclass(frozen=True)
class Reset:
    values: ForLanes  # A row a change, from the states before any of them.
    changes: Sequence[Change]


@dataclass(frozen=True)
class Resets:
    levels: ForLanes  # A row a reset.
    each: Sequence[Reset]
    state_count: int  # That they read. A loop may carry more.
    reads_states: bool  # Whether any level does.
    most: int = 100_000  # In one lane.
    mixes_time_and_states: bool = False  # As t >= next does. No stop can be known for it in advance.


class Chance(NamedTuple):
    """What a random path adds: its states keep to a range, and a fraction of an individual is a chance of one."""

    random: np.random.Generator
    lower: Array  # (states, lanes), as is the next.
    upper: Array


class History(NamedTuple):
    """Each reset that happened, in order of lane and then of happening."""

    lanes: Array
    times: Array
    resets: Array
    sides: Array  # (2, states, happenings): just before each, and just after.


NO_HISTORY = History(np.empty(0, int), np.empty(0), np.empty(0, int), np.empty((2, 0, 0)))


class Watch:
    """The resets of one solution: their levels when each lane was last seen, and what has happened so far.

    A lane that fails is NaN from then on, and `failures` says why. A random path raises the failure at once.
    """

    def __init__(self, resets: Resets, count: int) -> None:
        self.resets, self._lane_count = resets, count
        self.begin()

    def begin(self, chance: Chance | None = None) -> None:
        """Forget all that was seen: the solution starts, or starts again."""
        self._chance = chance
        self.levels = np.zeros((len(self.resets.each), self._lane_count))
        self.counts = np.zeros(self.levels.shape, int)
        self.first_times = np.full(self.counts.shape, np.nan)
        self.was_cut = np.zeros(self.counts.shape, bool)  # To keep a state in its range.
        self.failures: dict[int, SolverError] = {}  # By lane.
        self.grazes: dict[int, float] = {}  # By lane: the first time at which a test just touched its threshold.
        self._happened: list[History] = []  # Not kept for random paths, which may be millions.
        self._bound: tuple[Array, OnArrays] | None = None

    def history(self) -> History:
        if not self._happened:
            return NO_HISTORY
        fields = [np.concatenate(parts, axis=-1) for parts in zip(*self._happened, strict=True)]
        order = np.argsort(fields[0], kind="stable")
        return History(*(each.take(order, axis=-1) for each in fields))

    def latest(self, lane: int) -> int:
        """The reset that last happened in a lane."""
        return next(int(each.resets[0]) for each in reversed(self._happened) if lane in each.lanes)

    def levels_at(self, lanes: Array, times: Any, states: Array) -> Array:
        """(resets, lanes). A test with no value does not hold."""
        if self._bound is None or self._bound[0] is not lanes:
            self._bound = lanes, self.resets.levels(lanes)
        return np.asarray(np.fmax(self._bound[1](times, states[: self.resets.state_count]), 0))

    def first_due(self, lanes: Array, start: Array, end: Array, path: Callable[[Array, Array], Array]) -> Array:
        """For each lane in which a reset is due at `end`, the first time at which it is. For the others, infinity.

        `path` gives the states at some times, of the lanes at some places in `lanes`.
        """

        def is_due(some_lanes: Array, times: Array, among: Array) -> Array:
            levels = self.levels_at(some_lanes, times, path(times, among))
            return np.asarray((levels > self.levels[:, some_lanes]).any(axis=0))

        found, due = np.full(len(lanes), np.inf), np.flatnonzero(is_due(lanes, end, np.arange(len(lanes))))
        due_lanes, before, after = lanes[due], start[due], end[due]
        for _ in range(TO_THE_LAST_BIT):
            middle = (before + after) / 2
            if not ((before < middle) & (middle < after)).any():
                break
            holds = is_due(due_lanes, middle, due)
            before, after = np.where(holds, before, middle), np.where(holds, middle, after)
        found[due] = after
        return found

    def settle(self, lanes: Array, times: Any, states: Array) -> Array:
        """`states` after every reset that is due. The first in order goes first, and may set off others."""
        due = self._rises(lanes, times, states)
        if not due.any():
            return states
        times, states = np.broadcast_to(times, len(lanes)), np.array(states, dtype=float)
        for _ in range(MOST_AT_AN_INSTANT + len(due)):
            firsts = np.where(due.any(axis=0), (due > 0).argmax(axis=0), -1)
            for index in np.unique(firsts[firsts >= 0]).tolist():
                chosen = np.flatnonzero(firsts == index)
                states[:, chosen] = self._happen(index, lanes[chosen], times[chosen], states[:, chosen])
                due[index, chosen] -= 1
            due += self._rises(lanes, times, states)
            if not due.any():
                return states
        for stuck in np.flatnonzero(due.any(axis=0)).tolist():
            self.fail(Failure.RESETS_PILE_UP, times[stuck], int(due[:, stuck].argmax()), lanes[stuck])
            states[:, stuck] = np.nan
        return states

    def _rises(self, lanes: Array, times: Any, states: Array) -> Array:
        """(resets, lanes), since each was last seen."""
        levels = self.levels_at(lanes, times, states)
        rises = np.maximum(levels - self.levels[:, lanes], 0)
        self.levels[:, lanes] = levels
        return np.asarray(rises)

    def _happen(self, index: int, lanes: Array, times: Array, states: Array) -> Array:
        reset, before = self.resets.each[index], states.copy()
        values = reset.values(lanes)(times, states[: self.resets.state_count])
        for change, asked in zip(reset.changes, values, strict=True):
            value = self._possible(index, change, asked, lanes, states) if self._chance else asked
            if change.sets is not None:
                states[change.sets] = value
            for state, multiple in change.moves.items():
                states[state] += multiple * value

        self.counts[index, lanes] += 1
        self.first_times[index, lanes] = np.fmin(self.first_times[index, lanes], times)
        if not self._chance:
            self._happened.append(History(lanes, times, np.full(len(lanes), index), np.array([before, states])))
        faults = {
            Failure.RESET_HAS_NO_VALUE: ~np.isfinite(values).all(axis=0),
            Failure.TOO_MANY_RESETS: self.counts[:, lanes].sum(axis=0) > self.resets.most,
        }
        for failure, has_failed in faults.items():
            for column in np.flatnonzero(has_failed).tolist():
                self.fail(failure, times[column], index, lanes[column])
                states[:, column] = np.nan
        return states

    def _possible(self, index: int, change: Change, asked: Array, lanes: Array, states: Array) -> Array:
        """Rounding up with the chance of the fraction keeps the mean: 30% of one person is not always nobody."""
        assert self._chance
        random, lower, upper = self._chance
        least, most = np.full(len(lanes), -np.inf), np.full(len(lanes), np.inf)
        if change.sets is not None:
            least, most = lower[change.sets, lanes], upper[change.sets, lanes]
        for state, multiple in change.moves.items():
            ends = (np.array([lower[state, lanes], upper[state, lanes]]) - states[state]) / multiple
            least, most = np.maximum(least, ends.min(axis=0)), np.minimum(most, ends.max(axis=0))
        if change.is_whole:
            asked = np.floor(asked + np.maximum(random.random(len(lanes)), WHOLE_BUT_FOR_ROUNDING))
            least, most = np.ceil(least), np.floor(most)
        self.was_cut[index, lanes] |= (asked < least) | (asked > most)
        return np.asarray(np.clip(asked, least, most))

    def fail(self, failure: Failure, time: float, index: int, lane: int) -> None:
        error = self.failures.setdefault(int(lane), SolverError(failure, float(time), index, int(lane)))
        if self._chance:
            raise error


class LaneWatch:
    """One lane of a watch, for a loop that works on plain floats. It raises the lane's failure."""

    def __init__(self, watch: Watch, lane: int) -> None:
        self._watch, self._lane, self._lanes = watch, lane, np.array([lane])

    @property
    def levels(self) -> list[float]:
        return list(self._watch.levels[:, self._lane].tolist())

    def rearm(self, index: int) -> None:
        """Its test no longer holds."""
        self._watch.levels[index, self._lane] = 0

    def note_graze(self, time: float) -> None:
        self._watch.grazes.setdefault(self._lane, time)

    def settle(self, time: float, state: Floats) -> list[float]:
        settled = self._watch.settle(self._lanes, time, np.array(state)[:, None])
        if failure := self._watch.failures.get(self._lane):
            raise failure
        return list(settled[:, 0].tolist())

"""Finding, on one step's polynomial, the first moment at which a test on the states turns true.

A test can change only where one of its *parts* does, such as x > 5 in AND(x > 5, x < 5.01). A part can change and
change back within a step only if the difference that it compares turns round. So the step is cut at such turns, each
change of a part is found by bisection, and the tests are read there.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from reportgen.solvers.common import Failure, Floats, OnFloats, SolverError, Span
from reportgen.solvers.ode.crossings import CHECKS, CLOSELY, Path, first_moment
from reportgen.solvers.resets import LaneWatch

# Each of these three is a share of the size of the times.
ROUND_TIME = 1e-7  # Rows of a table, and the end, fall on multiples of about this.
SAME_MOMENT = 1e-12  # A threshold that is reached so soon after such a time is reached at it, but for rounding.
PILING_UP = 1e-9  # A reset that comes back so soon, and then again, would do so for ever.
MOST_CHANGES_BETWEEN_CHECKS = 1_000  # More is rounding noise, in a part that sits on its threshold.


@dataclass(frozen=True)
class StateTests:
    """The tests of the resets that read the states."""

    resets: Sequence[int]  # Their indices.
    tests: OnFloats
    parts: OnFloats  # Whole numbers. No test changes unless one of these does.
    drifts: OnFloats  # How fast each compared difference moves. It takes the states, and then their rates.


class ResetSearch:
    def __init__(self, tests: StateTests, watch: LaneWatch, span: Span) -> None:
        self._tests, self._watch = tests, watch
        self._end, self._time_size = span[1], max(map(abs, span))
        self._recent_times: dict[int, list[float]] = {index: [] for index in tests.resets}

    def first_reset(self, path: Path, rates: OnFloats, start: float, end: float) -> tuple[float, Floats] | None:
        """The time and the states at which a reset is first due. Tests that fail on the way are armed again."""
        for time in self._moments(path, rates, start, end):
            state = path(time)
            if due := self._due(time, state):
                self._refuse_pile_up(due, time)
                return self._rounded(time, start), state
        if end == self._end:
            just_beyond = path(end + SAME_MOMENT * self._time_size)
            if self._due(end, just_beyond):
                return end, just_beyond
        return None

    def _moments(self, path: Path, rates: OnFloats, start: float, end: float) -> Iterator[float]:
        """In order: the checkpoints, and each change of a part."""

        def parts_at(time: float) -> list[float | None]:
            return [None if math.isnan(part) else part for part in self._tests.parts(time, path(time))]

        def first_change(before: float, after: float, was: list[float | None]) -> float:
            return first_moment(lambda time: parts_at(time) != was, before, after)

        time, parts = start, parts_at(start)
        for checkpoint in self._checkpoints(path, rates, start, end):
            parts_there = parts_at(checkpoint)
            for _ in range(MOST_CHANGES_BETWEEN_CHECKS):
                if parts == parts_there:
                    break
                time = first_change(time, checkpoint, parts)
                parts = parts_at(time)
                yield time
            time, parts = checkpoint, parts_there
            yield time

    def _checkpoints(self, path: Path, rates: OnFloats, start: float, end: float) -> list[float]:
        """Even points after the start, and those where a compared difference turns round."""

        def rising(time: float) -> list[bool]:
            state = path(time)
            return [drift > 0 for drift in self._tests.drifts(time, (*state, *rates(time, state)))]

        def turn_of(index: int, was_rising: bool, before: float, after: float) -> float:
            return first_moment(lambda time: rising(time)[index] != was_rising, before, after, CLOSELY)

        times = [start + (end - start) * check / CHECKS for check in range(CHECKS)] + [end]
        turns = [
            turn_of(index, was_rising, before, after)
            for (before, after), (earlier, later) in zip(pairwise(times), pairwise(map(rising, times)), strict=True)
            for index, was_rising in enumerate(earlier)
            if was_rising != later[index]
        ]
        return sorted(times[1:] + turns)

    def _due(self, time: float, state: Floats) -> list[int]:
        levels, due = self._watch.levels, []
        for index, test in zip(self._tests.resets, self._tests.tests(time, state), strict=True):
            holds = test > 0
            if holds and not levels[index]:
                due.append(index)
            elif levels[index] and not holds:
                self._watch.rearm(index)
        return due

    def _refuse_pile_up(self, due: list[int], time: float) -> None:
        """As when a ball comes to rest. Left to go on, it would sink through the floor by rounding."""
        for index in due:
            recent = self._recent_times[index] = [*self._recent_times[index][-2:], time]
            if len(recent) > 2 and time - recent[0] < PILING_UP * self._time_size:
                raise SolverError(Failure.RESETS_PILE_UP, time, index)

    def _rounded(self, time: float, start: float) -> float:
        round_time = round(time, -math.floor(math.log10(ROUND_TIME * self._time_size)))
        is_just_after = start < round_time < time <= round_time + SAME_MOMENT * self._time_size
        return round_time if is_just_after else time

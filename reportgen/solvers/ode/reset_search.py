"""Finding, on one step's polynomial, the first moment at which a test on the states turns true.

A test can change only where one of its *parts* does, such as x > 5 in AND(x > 5, x < 5.01). A part can change and
change back within a step only if the difference that it compares turns round. So the step is cut at such turns, each
change of a part is found by bisection, and the tests are read there.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from reportgen.solvers.common import Failure, Floats, OnFloats, SolverError, Span
from reportgen.solvers.ode.crossings import CHECKS, CLOSELY, Path, first_moment
from reportgen.solvers.resets import LaneWatch

# Each of these three is a share of the size of the times.
ROUND_TIME = 1e-7  # Rows of a table, and the end, fall on multiples of about this.
SAME_MOMENT = 1e-12  # A threshold that is reached so soon after such a time is reached at it, but for rounding.
PILING_UP = 1e-9  # A reset that comes back so soon, and then again, would do so for ever.
OUT_OF_REACH = 4  # A gap so many times what its speed could close between two checks stays open as it turns.
GRAZE = 1e-5  # Of the gap at the checks either side. A turn so near its threshold may be on either side of it.
SECANT_STEPS, SECANT_ULPS = 8, 4  # They come within about so many floats of a crossing.
MOST_CHANGES_BETWEEN_CHECKS = 1_000  # More is rounding noise, in a part that sits on its threshold.


@dataclass(frozen=True)
class StateTests:
    """The tests of the resets that read the states."""

    resets: Sequence[int]  # Their indices.
    tests: OnFloats
    parts: OnFloats  # Whole numbers. No test changes unless one of these does.
    gaps: OnFloats  # Each compared difference. It is 0 for a part with many thresholds, such as FLOOR.
    drifts: OnFloats  # How fast each of those moves. It takes the states, and then their rates.
    has_instants: bool = False  # Whether any test can change with no change in its parts, as x = 5 does.


class ResetSearch:
    def __init__(self, tests: StateTests, watch: LaneWatch, span: Span) -> None:
        self._tests, self._watch = tests, watch
        self._end, self._time_size = span[1], max(map(abs, span))
        self._recent_times: dict[int, list[float]] = {index: [] for index in tests.resets}

    def first_reset(self, path: Path, rates: OnFloats, start: float, end: float) -> tuple[float, Floats] | None:
        """The time and the states at which a reset is first due. Tests that fail on the way are armed again."""
        path = cache(path)  # Each checkpoint is read several times.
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
            for guess in self._near_a_crossing(path, before, after):
                if before < guess < after:
                    before, after = (guess, after) if parts_at(guess) == was else (before, guess)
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
            if self._tests.has_instants:  # Such a test fails again with no change in its parts.
                yield time

    def _near_a_crossing(self, path: Path, before: float, after: float) -> tuple[float, ...]:
        """Times that probably lie just either side of one, by the secant method. They spare most of a bisection."""
        pairs = list(zip(self._tests.gaps(before, path(before)), self._tests.gaps(after, path(after)), strict=True))
        index = next((index for index, (one, other) in enumerate(pairs) if one * other < 0), None)
        if index is None:
            return ()
        (earlier, latest), (earlier_gap, gap) = (before, after), pairs[index]
        for _ in range(SECANT_STEPS):
            guess = latest - gap * (latest - earlier) / (gap - earlier_gap) if gap != earlier_gap else latest
            if guess == latest or not before < guess < after:
                break
            earlier, earlier_gap, latest, gap = latest, gap, guess, self._tests.gaps(guess, path(guess))[index]
        return latest - SECANT_ULPS * math.ulp(latest), latest + SECANT_ULPS * math.ulp(latest)

    def _checkpoints(self, path: Path, rates: OnFloats, start: float, end: float) -> list[float]:
        """Even points after the start, and those where a compared difference turns round."""

        def drifts(time: float) -> Floats:
            state = path(time)
            return self._tests.drifts(time, (*state, *rates(time, state)))

        def turn_of(index: int, was_rising: bool, before: float, after: float) -> float:
            return first_moment(lambda time: (drifts(time)[index] > 0) != was_rising, before, after, CLOSELY)

        times, turns = [start + (end - start) * check / CHECKS for check in range(CHECKS)] + [end], []
        for (before, after), (earlier, later) in zip(pairwise(times), pairwise(map(drifts, times)), strict=True):
            for index, speeds in enumerate(zip(earlier, later, strict=True)):
                if (speeds[0] > 0) == (speeds[1] > 0):
                    continue
                reach = OUT_OF_REACH * (after - before) * max(map(abs, speeds))
                if not abs(self._tests.gaps(before, path(before))[index]) > reach:
                    turn = turn_of(index, speeds[0] > 0, before, after)
                    turns.append(turn)
                    gaps = [abs(self._tests.gaps(time, path(time))[index]) for time in (before, turn, after)]
                    if speeds[0] * speeds[1] < 0 and start < turn and gaps[1] < GRAZE * max(gaps):
                        self._watch.note_graze(turn)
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

"""One long path of events, vectorised exactly.

Draw a block of random numbers and guess every event from the state at the block's start. Add the events up, and
choose again from the states that this gives. Every choice up to the first that changes was made from the true state,
so repeating on the rest ends with the very path of the one-by-one loop.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from reportgen.solvers.common import Array, SolverError, Trouble
from reportgen.solvers.stochastic.reactions import (
    Propensities,
    Reactions,
    Recorder,
    chosen,
    running_total,
    with_no_event,
)

SMALLEST_BLOCK, LARGEST_BLOCK = 64, 16384
FEW_PASSES, MANY_PASSES = 2, 6


class Moves:
    """What each event adds to each state. States that move alike or in opposition, as S and I may, share one sum."""

    def __init__(self, changes: Array) -> None:
        self.changes = with_no_event(changes)
        self.signs = np.sign(self.changes[np.arange(len(changes)), (self.changes != 0).argmax(axis=1)])
        patterns, self.pattern_of = np.unique(self.changes * self.signs[:, None], axis=0, return_inverse=True)
        self.patterns = patterns.astype(np.int64)  # Whole numbers add up several times faster.

    def fill(self, states: Array, choices: Array) -> None:
        """From the first column of `states`, the others."""
        sums = self.patterns.take(choices, axis=1, mode="clip")
        sums = sums.cumsum(axis=1, out=sums).astype(float)
        for row, sign, pattern in zip(states, self.signs, self.pattern_of, strict=True):
            (np.subtract if sign < 0 else np.add)(row[0], sums[pattern], out=row[1:])


def settle(rates: Propensities, moves: Moves, time: float, state: Array, marks: Array) -> tuple[Array, Array, int]:
    """The state before each event and after the last, the total rate at each, and the passes taken."""
    states, kept = np.empty((len(state), len(marks) + 1)), np.empty(len(marks))
    states[:, 0] = state
    totals = running_total(rates(time, states[:, :1]))
    choices = chosen(totals / max(totals[-1, 0], 1e-300), marks)
    settled = passes = 0
    while settled < len(marks):
        rest = states[:, settled:]
        moves.fill(rest, choices)
        found, sound = rates.unchecked(time, rest[:, :-1])
        totals = running_total(found if sound else np.maximum(found, 0))
        again = chosen(totals, marks[settled:] * totals[-1])
        first = int((again != choices).argmax())
        count = first + 1 if again[first] != choices[first] else len(again)
        rest[:, count] = rest[:, count - 1] + moves.changes[:, again[count - 1]]
        kept[settled : settled + count] = totals[-1, :count]
        if not sound:  # A negative rate is marked by the sign, and judged later: the path may end before it gets there.
            kept[settled : settled + count] = np.where(found.min(axis=0) >= 0, totals[-1], -totals[-1] - 1e-300)[:count]
        choices, settled, passes = again[count:], settled + count, passes + 1
    return states, kept, passes


def follow(
    reactions: Reactions,
    lane: int,
    time: float,
    state: Array,
    recorder: Recorder,
    marks: Callable[[int], Array],
    waits: Callable[[int], Array],
    most_events: int,
) -> None:
    """Take one lane to the end. Its rates may jump at stops, but not vary between them."""
    rates, moves = Propensities(reactions, lane), Moves(reactions.changes)
    end, size, owed = recorder.times[-1], SMALLEST_BLOCK, None
    ends = [*(after for _, after in reactions.stops.of_lane(lane) if time < after < end), np.nextafter(end, np.inf)]
    for stop in ends:
        while time < stop:
            states, totals, passes = settle(rates, moves, time, state, marks(size))
            hazards = waits(size)
            if owed is not None:
                hazards[0], owed = owed, None
            gaps = hazards / np.abs(totals)
            gaps[0] += time
            times = np.cumsum(gaps, out=gaps)
            count = int(np.searchsorted(times, stop))
            if not (totals[: count + 1].min() >= 0 and totals[: count + 1].max() < np.inf):
                rates(np.append(time, times)[: min(count + 1, size)], states[:, : min(count + 1, size)])
            if count < size:  # The wait that the stop cuts short goes on at the new rate.
                owed = hazards[count] - (stop - (times[count - 1] if count else time)) * abs(totals[count])
                times = np.append(times[:count], stop)
            recorder.follow(lane, states, times)
            time, state, most_events = times[-1], states[:, count], most_events - count
            if most_events < 0:
                raise SolverError(Trouble.TOO_MUCH_WORK, float(time), lane=lane)
            size = min(2 * size, LARGEST_BLOCK) if passes <= FEW_PASSES else size
            size = max(size // 2, SMALLEST_BLOCK) if passes > MANY_PASSES else size

"""One long path of events, vectorised exactly.

Draw a block of random numbers and guess every event from the state at the block's start. Add the events up, and
choose again from the states that this gives. Every choice up to the first that changes was made from the true state,
so repeating on the rest ends with the very path of the one-by-one loop.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reportgen.solvers.common import TINY, Array, Failure, SolverError
from reportgen.solvers.stochastic.reactions import Propensities, Reactions, chosen_flows, running_total, with_no_event
from reportgen.solvers.stochastic.recorder import Recorder

SMALLEST_BLOCK, LARGEST_BLOCK = 64, 16384
FEW_PASSES, MANY_PASSES = 2, 6  # After so few the next block is doubled, and after more than so many it is halved.


@dataclass(frozen=True)
class Chance:
    """Each gives so many random numbers."""

    marks: Callable[[int], Array]  # Even from 0 to 1, to choose events by.
    hazards: Callable[[int], Array]  # To wait for.


class _Moves:
    """What each event adds to each state. States that move alike or in opposition, as S and I may, share one sum."""

    def __init__(self, stoichiometry: Array) -> None:
        self.changes = with_no_event(stoichiometry)
        first_flows = (self.changes != 0).argmax(axis=1)
        self.signs = np.sign(self.changes[np.arange(len(stoichiometry)), first_flows])
        patterns, self.pattern_of = np.unique(self.changes * self.signs[:, None], axis=0, return_inverse=True)
        self.patterns = patterns.astype(np.int64)  # Whole numbers add up several times faster.

    def fill(self, states: Array, choices: Array) -> None:
        """From the first column of `states`, the others."""
        sums = self.patterns.take(choices, axis=1, mode="clip")
        sums = sums.cumsum(axis=1, out=sums).astype(float)
        for row, sign, pattern in zip(states, self.signs, self.pattern_of.ravel(), strict=True):
            combine = np.subtract if sign < 0 else np.add
            combine(row[0], sums[pattern], out=row[1:])


def _block(rates: Propensities, moves: _Moves, time: float, state: Array, marks: Array) -> tuple[Array, Array, int]:
    """The state before each event and after the last, the total rate before each, and the passes taken.

    Where a rate is negative so is the total. That is judged later, since the path may end before it gets there.
    """
    states, total_rates = np.empty((len(state), len(marks) + 1)), np.empty(len(marks))
    states[:, 0] = state
    totals = running_total(rates(time, states[:, :1]))
    guesses = chosen_flows(totals / max(totals[-1, 0], TINY), marks)
    settled = passes = 0
    while settled < len(marks):
        rest = states[:, settled:]
        moves.fill(rest, guesses)
        found, is_sound = rates.unchecked(time, rest[:, :-1])
        totals = running_total(found if is_sound else np.maximum(found, 0))
        choices = chosen_flows(totals, marks[settled:] * totals[-1])

        first_wrong = int((choices != guesses).argmax())
        count = first_wrong + 1 if choices[first_wrong] != guesses[first_wrong] else len(choices)
        rest[:, count] = rest[:, count - 1] + moves.changes[:, choices[count - 1]]
        signed = totals[-1] if is_sound else np.where(found.min(axis=0) >= 0, totals[-1], -totals[-1] - TINY)
        total_rates[settled : settled + count] = signed[:count]
        guesses, settled, passes = choices[count:], settled + count, passes + 1
    return states, total_rates, passes


def _next_size(size: int, passes: int) -> int:
    if passes <= FEW_PASSES:
        return min(2 * size, LARGEST_BLOCK)
    return max(size // 2, SMALLEST_BLOCK) if passes > MANY_PASSES else size


def follow(
    reactions: Reactions, lane: int, time: float, state: Array, recorder: Recorder, chance: Chance, most_events: int
) -> None:
    """Take one lane to the end. Its rates may jump at stops, but not vary between them, and it has no resets."""
    rates, moves = Propensities(reactions, lane), _Moves(reactions.stoichiometry)
    end, size = recorder.times[-1], SMALLEST_BLOCK
    stops = [after for _, after in reactions.stops.of_lane(lane) if time < after < end]
    owed = None  # What is left of a wait that a stop cut short. It goes on at the new rate.
    for stop in [*stops, np.nextafter(end, np.inf)]:
        while time < stop:
            states, totals, passes = _block(rates, moves, time, state, chance.marks(size))
            hazards = chance.hazards(size)
            if owed is not None:
                hazards[0], owed = owed, None
            waits = hazards / np.abs(totals)
            waits[0] += time
            times = np.cumsum(waits, out=waits)

            count = int(np.searchsorted(times, stop))  # Of the events that happen.
            visited = min(count + 1, size)
            if not (totals[:visited].min() >= 0 and totals[:visited].max() < np.inf):
                rates(np.append(time, times)[:visited], states[:, :visited])  # Raises, unless it is only rounding.
            if count < size:
                last_event = times[count - 1] if count else time
                owed = hazards[count] - (stop - last_event) * abs(totals[count])
                times = np.append(times[:count], stop)

            recorder.follow(lane, time, states, times)
            time, state, size = times[-1], states[:, count], _next_size(size, passes)
            most_events -= count
            if most_events < 0:
                raise SolverError(Failure.TOO_MUCH_WORK, float(time), lane=lane)

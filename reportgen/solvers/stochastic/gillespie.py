"""Event-by-event simulation of many lanes at once: Gillespie's direct method, or the same with mean waits."""

from __future__ import annotations

import numpy as np

from reportgen.solvers.common import Array, SolverError, Trouble
from reportgen.solvers.stochastic import gillespie_blocks
from reportgen.solvers.stochastic.reactions import (
    Propensities,
    Reactions,
    Recorder,
    Timing,
    chosen,
    running_total,
    with_no_event,
)
from reportgen.solvers.stops import StopQueue

FEWEST_TOGETHER = 16  # With fewer lanes left, a block of events at a time is quicker.
MOST_ROUNDS = 10_000_000
FIRST_MARGIN = 1.2


class _BoundBrokenError(Exception):
    """A rate rose above the bound used for thinning."""


@np.errstate(all="ignore")
def simulate(
    reactions: Reactions, times: Array, seed: np.random.SeedSequence, *, mean_wait: bool, most: tuple[int, int]
) -> Array:
    """The states, as (states, lanes, rows). `most` limits the events in all, and in one path."""
    margin = FIRST_MARGIN
    while True:
        try:
            return _Simulation(reactions, times, np.random.Generator(np.random.SFC64(seed)), mean_wait, margin).run(
                *most
            )
        except _BoundBrokenError:
            margin *= 2


class _Simulation:
    def __init__(self, reactions: Reactions, times: Array, random: np.random.Generator, mean_wait: bool, margin: float):
        count = reactions.initial.shape[1]
        self.reactions, self.random, self.mean_wait, self.margin = reactions, random, mean_wait, margin
        self.end = times[-1]
        self.recorder, self.stops = Recorder(times, reactions.initial), StopQueue(reactions.stops, count, times[-1])
        self.lanes, self.time, self.state = np.arange(count), np.full(count, times[0]), reactions.initial.copy()
        self.changes = with_no_event(reactions.changes)
        self.owed = self.waits(count)  # The hazard that each lane must yet run up before its next event.
        self.rates = Propensities(reactions, self.lanes)

    def waits(self, count: int) -> Array:
        return np.ones(count) if self.mean_wait else self.random.standard_exponential(count)

    def run(self, most_events: int, most_in_a_path: int) -> Array:
        timing = self.reactions.timing
        fewest = 1 if timing is Timing.SMOOTH or (self.mean_wait and timing is Timing.STEPWISE) else FEWEST_TOGETHER
        ahead, rounds, ended = self.recorder.next_times(self.lanes), 0, 0
        while len(self.lanes) >= fewest:
            totals, bound = self.wait() if timing is Timing.CONSTANT else self.wait_in_window()
            if len(due := (self.time > ahead).nonzero()[0]):
                following = self.recorder.hold(self.lanes.take(due), self.state.take(due, axis=1), self.time.take(due))
                ahead[due], ended = following, ended + int(np.count_nonzero(following == np.inf))
            marks = self.random.random(len(bound))
            marks *= bound
            self.state += self.changes.take(chosen(totals, marks), axis=1, mode="clip")
            # Lanes that have ended run on unrecorded for a while, which costs less than dropping each at once.
            if ended and (20 * ended > len(ahead) or timing is not Timing.CONSTANT):
                ahead, ended = self.drop_ended(ahead), 0
            rounds, most_events = rounds + 1, most_events - len(bound)
            if most_events < 0 or rounds > MOST_ROUNDS:
                raise SolverError(Trouble.TOO_MUCH_WORK, float(self.time.min(initial=self.end)))
        for lane, time, state in zip(self.lanes.tolist(), self.time.tolist(), self.state.T, strict=True):
            gillespie_blocks.follow(
                self.reactions, lane, time, state, self.recorder, self.random.random, self.waits, most_in_a_path
            )
        return self.recorder.table()

    def drop_ended(self, ahead: Array) -> Array:
        going = ahead < np.inf
        self.lanes, self.time, self.owed = self.lanes[going], self.time[going], self.owed[going]
        self.state, self.rates = self.state.compress(going, axis=1), Propensities(self.reactions, self.lanes)
        return np.asarray(ahead[going])

    def totals(self, time: Array) -> Array:
        return running_total(self.rates(time, self.state))

    def wait(self) -> tuple[Array, Array]:
        """Move each lane to its next event. Gives the running totals there, and the range to choose in."""
        try:
            totals = self.totals(self.time)
        except SolverError:  # No fault, if it is in a lane that has ended.
            rates = self.rates.unchecked(self.time, self.state)[0]
            totals = running_total(self.rates.checked(np.where(self.time > self.end, 0, rates), self.time))
        waits = self.waits(len(self.time))
        waits /= np.abs(totals[-1])
        self.time += waits
        return totals, totals[-1]

    def wait_in_window(self) -> tuple[Array, Array]:
        """The same when rates depend on time. A lane that reaches the end of its window has no event.

        Under a smooth rate, candidates come at a constant rate above it, and each is kept with the chance
        rate / bound (Lewis and Shedler's thinning), which is exact.
        """
        smooth = self.reactions.timing is Timing.SMOOTH
        time = self.time
        limit = np.maximum(time, np.minimum(self.stops.ahead(self.lanes), self.reactions.window_ends(time)))
        totals = self.totals(time)
        bound = np.abs(totals[-1])
        if smooth and self.mean_wait:
            totals = self.totals(time + np.minimum(self.owed / bound, limit - time) / 2)
            bound = np.abs(totals[-1])
        elif smooth:
            bound = self.margin * np.max([bound, self.totals((time + limit) / 2)[-1], self.totals(limit)[-1]], axis=0)
        candidate = time + self.owed / bound
        happens = candidate <= limit
        self.owed = np.where(happens, self.waits(len(time)), np.maximum(self.owed - bound * (limit - time), 1e-300))
        if smooth and not self.mean_wait:
            totals = self.totals(np.minimum(candidate, limit))
            if (totals[-1] > bound).any():
                raise _BoundBrokenError if self.margin < 1e4 else SolverError(Trouble.STALLS, float(time.min()))
        moved = self.stops.cross(np.minimum(candidate, limit), self.lanes)
        self.time = np.where(~happens & (moved >= self.end), np.inf, moved)
        return totals * happens, bound

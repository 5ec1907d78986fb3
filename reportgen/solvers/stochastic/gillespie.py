"""Event-by-event simulation of many lanes at once, by Gillespie's direct method (J. Phys. Chem. 81, 1977).

In each round every lane waits, and then has one event, chosen in proportion to the rates. A wait is drawn as a
*hazard*, the integral of the total rate over it, so it can go on where the rates jump.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.solvers.common import TINY, Array, Failure, SolverError
from reportgen.solvers.stochastic import gillespie_blocks
from reportgen.solvers.stochastic.reactions import (
    Propensities,
    Reactions,
    TimeDependence,
    chosen_flows,
    running_total,
    with_no_event,
)
from reportgen.solvers.stochastic.recorder import Recorder
from reportgen.solvers.stochastic.stays import Observer
from reportgen.solvers.stops import StopQueue

FEWEST_TOGETHER = 16  # With fewer lanes left, a block of events at a time is quicker.
DROP_WHEN_ONE_IN = 20  # Lanes that have ended run on unrecorded for a while, which costs less than dropping each.
FIRST_MARGIN, WIDEST_MARGIN = 1.2, 1e4  # Of the bound for thinning, over the rates seen in a window.


@dataclass(frozen=True)
class Options:
    mean_waits: bool  # Every hazard is 1, its mean, as in some textbooks' Monte Carlo.
    most_events: int  # In all lanes together.
    most_in_a_path: int


class _BoundBrokenError(Exception):
    """A rate rose above the bound used for thinning."""


@np.errstate(all="ignore")
def simulate(
    reactions: Reactions, times: Array, seed: np.random.SeedSequence, options: Options, observer: Observer | None = None
) -> Array:
    """The states at `times`, as (states, lanes, times)."""
    margin = FIRST_MARGIN
    while True:
        random, recorder = np.random.Generator(np.random.SFC64(seed)), Recorder(times, reactions.initial, observer)
        try:
            return _Simulation(reactions, recorder, random, options, margin).run()
        except _BoundBrokenError:
            margin *= 2


class _Simulation:
    """Its arrays hold only the lanes that are still going, which `lanes` lists."""

    def __init__(
        self, reactions: Reactions, recorder: Recorder, random: np.random.Generator, options: Options, margin: float
    ) -> None:
        count, times = reactions.lane_count, recorder.times
        self.reactions, self.random, self.options, self.margin = reactions, random, options, margin
        self.is_smooth = reactions.time_dependence is TimeDependence.SMOOTH
        self.has_windows = reactions.time_dependence is not TimeDependence.NONE or reactions.watch is not None
        self.changes = with_no_event(reactions.stoichiometry)
        self.end = times[-1]
        self.recorder, self.stops = recorder, StopQueue(reactions.stops, count, self.end)

        self.lanes, self.time = np.arange(count), np.full(count, times[0])
        self.state, self.watch = reactions.begin(times[0], random)
        self.rates = Propensities(reactions, self.lanes)
        self.owed = self.hazards(count)  # What each lane must yet run up before its next event.
        self.next_row = self.recorder.next_times(self.lanes)

    def hazards(self, count: int) -> Array:
        return np.ones(count) if self.options.mean_waits else self.random.standard_exponential(count)

    def run(self) -> Array:
        blocks_can_follow = not (self.is_smooth or self.watch or (self.options.mean_waits and self.has_windows))
        fewest = FEWEST_TOGETHER if blocks_can_follow else 1
        rounds = events = ended = 0
        while len(self.lanes) >= fewest:
            began = self.time
            totals, bound = self.wait_in_window() if self.has_windows else self.wait()
            if self.recorder.log:
                self.recorder.log.add(self.lanes, began, self.time, self.state.copy())
            ended += self.record_rows_passed()
            self.have_events(totals, bound)
            if ended and (self.has_windows or DROP_WHEN_ONE_IN * ended > len(self.lanes)):
                self.drop_ended()
                ended = 0
            rounds, events = rounds + 1, events + len(bound)
            if events > self.options.most_events or rounds > self.options.most_in_a_path:
                raise SolverError(Failure.TOO_MUCH_WORK, float(self.time.min(initial=self.end)))

        chance = gillespie_blocks.Chance(self.random.random, self.hazards)
        for lane, time, state in zip(self.lanes.tolist(), self.time.tolist(), self.state.T, strict=True):
            gillespie_blocks.follow(
                self.reactions, lane, time, state, self.recorder, chance, self.options.most_in_a_path
            )
        return self.recorder.table()

    def record_rows_passed(self) -> int:
        """Gives the number of lanes that this ends."""
        due = (self.time > self.next_row).nonzero()[0]
        if not len(due):
            return 0
        following = self.recorder.hold(self.lanes.take(due), self.state.take(due, axis=1), self.time.take(due))
        self.next_row[due] = following
        return int(np.count_nonzero(following == np.inf))

    def have_events(self, totals: Array, bound: Array) -> None:
        marks = self.random.random(len(bound))
        marks *= bound
        self.state += self.changes.take(chosen_flows(totals, marks), axis=1, mode="clip")
        if self.watch:
            time, before = np.minimum(self.time, self.end), self.state
            self.state = self.watch.settle(self.lanes, time, before)
            if self.recorder.log and self.state is not before:
                self.recorder.log.add(self.lanes, time, time, before)  # So that a peak counts both sides.

    def drop_ended(self) -> None:
        going = self.next_row < np.inf
        self.lanes, self.time = self.lanes[going], self.time[going]
        self.owed, self.next_row = self.owed[going], self.next_row[going]
        self.state = self.state.compress(going, axis=1)
        self.rates = Propensities(self.reactions, self.lanes)

    def totals(self, time: Array) -> Array:
        """(flows, lanes): the running total of the rates. The last row is the total rate."""
        return running_total(self.rates(time, self.state))

    def wait(self) -> tuple[Array, Array]:
        """Move each lane to its next event. Gives the running totals there, and the range to choose in."""
        try:
            totals = self.totals(self.time)
        except SolverError:  # No fault, if it is in a lane that has ended.
            rates, _ = self.rates.unchecked(self.time, self.state)
            totals = running_total(self.rates.checked(np.where(self.time > self.end, 0, rates), self.time))
        waits = self.hazards(len(self.time))
        waits /= np.abs(totals[-1])  # A total of -0.0 must give a wait of +inf.
        self.time = np.add(self.time, waits, out=waits)
        return totals, totals[-1]

    def wait_in_window(self) -> tuple[Array, Array]:
        """The same when rates depend on time. A lane that reaches the end of its window has no event.

        Under a smooth rate, candidates come at a constant rate above it, and each is kept with the chance
        rate / bound. That is exact (Lewis and Shedler's thinning, Naval Res. Logist. Q. 26, 1979).
        """
        time = self.time
        limit = np.maximum(time, np.minimum(self.stops.ahead(self.lanes), self.reactions.window_ends(time)))
        is_thinned = self.is_smooth and not self.options.mean_waits
        totals = self.totals(time)
        bound = np.abs(totals[-1])
        if is_thinned:
            at_middle, at_limit = self.totals((time + limit) / 2)[-1], self.totals(limit)[-1]
            bound = self.margin * np.max([bound, at_middle, at_limit], axis=0)
        elif self.is_smooth:  # A mean wait takes the rates at its middle.
            totals = self.totals(time + np.minimum(self.owed / bound, limit - time) / 2)
            bound = np.abs(totals[-1])

        candidate = time + self.owed / bound
        if self.watch:
            to_a_reset = self.reactions.until_a_reset(self.lanes, time, np.minimum(candidate, limit), self.state)
            limit = np.minimum(limit, to_a_reset)
        happens, reached = candidate <= limit, np.minimum(candidate, limit)
        still_owed = np.maximum(self.owed - bound * (limit - time), TINY)
        self.owed = np.where(happens, self.hazards(len(time)), still_owed)
        if is_thinned:
            totals = self.totals(reached)
            if (totals[-1] > bound).any():
                if self.margin < WIDEST_MARGIN:
                    raise _BoundBrokenError
                raise SolverError(Failure.STALLS, float(time.min()))

        reached = (self.stops.cross_one if self.watch else self.stops.cross)(reached, self.lanes)
        # A reset may be due at the very end, so with resets a lane is over only a round after it gets there.
        is_over = ~happens & ((time if self.watch else reached) >= self.end)
        self.time = np.where(is_over, np.inf, reached)
        return totals * happens, bound

"""Tau-leaping: many events a step, in Poisson numbers (Gillespie, J. Chem. Phys. 115, 2001).

Rates are taken at the leap's expected midpoint, as in that paper, which removes the first-order bias of plain leaping.
A leap that would leave the allowed range is tried again at half the length. An observer sees all the
events of a leap at its middle.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.solvers.common import Array, Failure, SolverError
from reportgen.solvers.stochastic.reactions import Propensities, Reactions, chosen_flows, running_total
from reportgen.solvers.stochastic.recorder import Recorder
from reportgen.solvers.stochastic.stays import Observer
from reportgen.solvers.stops import StopQueue

TURNOVER = 0.03  # The share of a state that may come and go in one leap.
FEWEST_EVENTS = 3  # A leap with fewer is not worth its error, and one exact event is taken instead.
LARGEST_MEAN = 1e18  # That numpy's Poisson takes. A state has blown up long before.
LARGEST_COUNT = 2.0**53  # Past this, floats no longer count one by one.


@dataclass(frozen=True)
class Options:
    longest: float  # Leap.
    is_read: Array  # (states,): whether some rate depends on the state.
    most_steps: int  # Besides those that end on a row.


@np.errstate(all="ignore")
def simulate(
    reactions: Reactions, times: Array, seed: np.random.SeedSequence, options: Options, observer: Observer | None = None
) -> Array:
    """The states at `times`, as (states, lanes, times)."""
    random, count = np.random.default_rng(seed), reactions.lane_count
    recorder, stops = Recorder(times, reactions.initial, observer), StopQueue(reactions.stops, count, times[-1])
    limits_leaps = options.is_read | (reactions.stoichiometry < 0).any(axis=1)
    lanes, time, caution = np.arange(count), np.full(count, times[0]), np.ones(count)
    state, watch = reactions.begin(times[0], random)
    for _ in range(options.most_steps + len(times)):
        due = time >= recorder.next_times(lanes)
        recorder.hold(lanes[due], state[:, due], np.nextafter(time[due], np.inf))
        going = time < times[-1]
        if not going.any():
            return recorder.table()
        lanes, time, state, caution = lanes[going], time[going], state[:, going], caution[going]

        ends = [recorder.next_times(lanes), stops.ahead(lanes), time + options.longest, reactions.window_ends(time)]
        leap = _Leap(reactions, lanes, time, state)
        limit = np.minimum.reduce(ends)
        if watch:
            limit = np.maximum(time, np.minimum(limit, reactions.until_a_reset(lanes, time, limit, state)))
        reached, new = leap.taken(limit, caution * TURNOVER, limits_leaps, random)
        is_kept = ((new >= leap.lower) & (new <= leap.upper)).all(axis=0)
        if recorder.log:
            changes_at = np.where(leap.is_exact, reached, (time + reached) / 2)[is_kept]
            recorder.log.add(lanes[is_kept], time[is_kept], changes_at, state[:, is_kept])
            recorder.log.add(lanes[is_kept], changes_at, reached[is_kept], new[:, is_kept])
        time = (stops.cross_one if watch else stops.cross)(np.where(is_kept, reached, time), lanes)
        state, caution = np.where(is_kept, new, state), np.where(is_kept, 1, caution / 2)
        if watch:
            state = watch.settle(lanes, time, state)
            if recorder.log:
                recorder.log.add(lanes, time, time, state)  # A reset at the very end has no stay after it.
        if not np.abs(state).max() < LARGEST_COUNT:
            broken, column = np.argwhere(~(np.abs(state) < LARGEST_COUNT))[0].tolist()
            raise SolverError(Failure.BLOWS_UP, float(time[column]), broken, int(lanes[column]))
    raise SolverError(Failure.TOO_MUCH_WORK, float(time.min()))


class _Leap:
    """One step of some lanes: in each, a leap or a single exact event."""

    def __init__(self, reactions: Reactions, lanes: Array, time: Array, state: Array) -> None:
        self.changes, self.time, self.state = reactions.stoichiometry, time, state
        self.lower, self.upper = reactions.lower[:, lanes], reactions.upper[:, lanes]
        self.propensities = Propensities(reactions, lanes)
        self.rates = self.propensities(time, state)

    def taken(
        self, limit: Array, turnover: Array, limits_leaps: Array, random: np.random.Generator
    ) -> tuple[Array, Array]:
        """The times reached, which are not past `limit`, and the states there."""
        time, total = self.time, self.rates.sum(axis=0)
        length = turnover * np.min(self.turnover_times()[limits_leaps], axis=0, initial=np.inf)
        is_exact = self.is_exact = length * total < FEWEST_EVENTS
        reached = np.where(is_exact, limit, np.minimum(limit, time + length))
        half_leap = np.where(is_exact, 0, (reached - time) / 2)
        half_wait = np.minimum(limit - time, 1 / np.abs(total)) / 2
        middle = time + np.where(is_exact, half_wait, half_leap)
        in_leaps = self.midpoint_rates(middle, half_leap)
        rates = np.where(is_exact, self.propensities(middle, self.state), in_leaps)

        events = random.poisson(np.minimum(2 * half_leap * rates, LARGEST_MEAN)).astype(float)
        totals = running_total(rates)
        event_time = time + random.standard_exponential(len(time)) / np.abs(totals[-1])
        has_one_event = is_exact & (event_time <= limit)
        flows = chosen_flows(totals, random.random(len(time)) * totals[-1])
        events += has_one_event & (np.arange(len(events))[:, None] == flows)
        return np.where(has_one_event, event_time, reached), self.state + self.changes @ events

    def turnover_times(self) -> Array:
        """(states, lanes): how long the flows would take to move all of a state, or all its room to a bound."""
        to_a_bound = np.minimum(self.state - self.lower, self.upper - self.state)
        room = np.maximum(np.minimum(to_a_bound, np.abs(self.state)), 1)
        return np.asarray(room / np.abs(np.abs(self.changes) @ self.rates))

    def midpoint_rates(self, middle: Array, half_leap: Array) -> Array:
        """(flows, lanes), with 0 for a flow whose very next event would leave the range."""
        midpoint = np.clip(self.state + half_leap * (self.changes @ self.rates), self.lower, self.upper)
        after_one = self.state[:, None] + self.changes[..., None]
        is_possible = ((after_one >= self.lower[:, None]) & (after_one <= self.upper[:, None])).all(axis=0)
        return np.asarray(self.propensities.continuous(middle, midpoint) * is_possible)

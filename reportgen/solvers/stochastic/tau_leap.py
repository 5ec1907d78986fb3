"""Tau-leaping: many events a step, in Poisson numbers."""

from __future__ import annotations

import numpy as np

from reportgen.solvers.common import Array, SolverError, Trouble
from reportgen.solvers.stochastic.reactions import Propensities, Reactions, Recorder, chosen, running_total
from reportgen.solvers.stops import StopQueue

TURNOVER = 0.03  # The share of a state that may come and go in one leap.
FEWEST_EVENTS = 3  # A leap with fewer is not worth its error, and one exact event is taken instead.


@np.errstate(all="ignore")
def simulate(
    reactions: Reactions, times: Array, seed: np.random.SeedSequence, longest: float, read: Array, most_steps: int
) -> Array:
    """The states, as (states, lanes, rows). `read` marks the states that some rate depends on.

    Rates are taken at the leap's expected midpoint, which removes the first-order bias of plain leaping.
    """
    random, changes, count = np.random.default_rng(seed), reactions.changes, reactions.initial.shape[1]
    recorder, stops = Recorder(times, reactions.initial), StopQueue(reactions.stops, count, times[-1])
    watched = read | (changes < 0).any(axis=1)
    lanes, time, state, caution = np.arange(count), np.full(count, times[0]), reactions.initial.copy(), np.ones(count)
    for _ in range(most_steps):
        due = time >= recorder.next_times(lanes)
        recorder.hold(lanes[due], state[:, due], np.nextafter(time[due], np.inf))
        going = time < times[-1]
        if not going.any():
            return recorder.table()
        lanes, time, state, caution = lanes[going], time[going], state[:, going], caution[going]
        propensities, lower, upper = (
            Propensities(reactions, lanes),
            reactions.lower[:, lanes],
            reactions.upper[:, lanes],
        )
        limit = np.minimum(np.minimum(recorder.next_times(lanes), stops.ahead(lanes)), time + longest)
        limit, rates = np.minimum(limit, reactions.window_ends(time)), propensities(time, state)
        room = np.maximum(np.minimum(np.minimum(state - lower, upper - state), np.abs(state)), 1)
        leap = caution * TURNOVER * np.min((room / np.abs(np.abs(changes) @ rates))[watched], axis=0, initial=np.inf)
        exact = leap * rates.sum(axis=0) < FEWEST_EVENTS
        reached = np.where(exact, limit, np.minimum(limit, time + leap))
        halfway = np.where(exact, 0, (reached - time) / 2)
        middle = np.where(exact, time + np.minimum(limit - time, 1 / np.abs(rates.sum(axis=0))) / 2, time + halfway)
        ahead = propensities.continuous(middle, np.clip(state + halfway * (changes @ rates), lower, upper))
        expected = np.where(exact, propensities(middle, state), ahead * _possible(changes, state, lower, upper))
        events = random.poisson(np.minimum(2 * halfway * expected, 1e18)).astype(float)
        totals = running_total(expected)
        event_time = time + random.standard_exponential(len(lanes)) / np.abs(totals[-1])
        single = exact & (event_time <= limit)
        events += single & (np.arange(len(events))[:, None] == chosen(totals, random.random(len(lanes)) * totals[-1]))
        new = state + changes @ events
        kept = ((new >= lower) & (new <= upper)).all(axis=0)
        time = stops.cross(np.where(kept, np.where(single, event_time, reached), time), lanes)
        state, caution = np.where(kept, new, state), np.where(kept, 1, caution / 2)
        if not np.abs(state).max() < 2.0**53:
            raise SolverError(Trouble.BLOWS_UP, float(time.min()), int(np.abs(state).max(axis=1).argmax()))
    raise SolverError(Trouble.TOO_MUCH_WORK, float(time.min()))


def _possible(changes: Array, state: Array, lower: Array, upper: Array) -> Array:
    after = state[:, None] + changes[..., None]
    return np.asarray(((after >= lower[:, None]) & (after <= upper[:, None])).all(axis=0))

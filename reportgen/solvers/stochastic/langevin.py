"""The chemical Langevin equation (Gillespie, J. Chem. Phys. 113, 2000), by Itô Euler–Maruyama steps.

In each step a flow has a normal number of events, whose mean and variance are both its rate times the step. An
observer sees them at its middle.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from reportgen.solvers.common import TINY, Array, Failure, SolverError
from reportgen.solvers.stochastic.lines import lines_of, room_along
from reportgen.solvers.stochastic.reactions import Propensities, Reactions
from reportgen.solvers.stochastic.stays import Observer, StayLog
from reportgen.solvers.time_grids import step_count


@np.errstate(all="ignore")
def simulate(
    reactions: Reactions,
    times: Array,
    seed: np.random.SeedSequence,
    step: float,
    most_steps: int,
    observer: Observer | None = None,
) -> Array:
    """The states at `times`, as (states, lanes, times). Steps also end on every window, and on every lane's stops."""
    edges = np.union1d(np.append(times, reactions.windows), reactions.stops.after)
    if len(edges) - len(times) > most_steps:
        raise SolverError(Failure.TOO_MUCH_WORK, float(times[0]))
    diffusion, every = _Diffusion(reactions, np.random.default_rng(seed)), np.arange(reactions.lane_count)
    state, watch = reactions.begin(times[0], diffusion.random)
    table = np.empty((*state.shape, len(times)))
    table[..., 0], row = state, 1
    log, since = StayLog(observer, times[-1]) if observer else None, np.full(len(every), times[0])
    for start, end in pairwise(edges.tolist()):
        count = step_count(start, end, step)
        width = (end - start) / count
        for index in range(count):
            middle = start + (index + 0.5) * width
            if log:
                until = np.full(len(every), middle)
                log.add(every, since, until, state)
                since = until
            state = diffusion.stepped(state, middle, width)
            if watch:
                time, before = end - (count - 1 - index) * width, state
                state = watch.settle(every, time, before)
                if log and state is not before:
                    until = np.full(len(every), time)
                    log.add(every, since, until, before)
                    since = until
        if not np.isfinite(state).all():
            broken, lane = np.argwhere(~np.isfinite(state))[0].tolist()
            raise SolverError(Failure.BLOWS_UP, end, broken, lane)
        if end == times[row]:
            table[..., row], row = state, row + 1
    if log:
        log.add(every, since, np.full(len(every), times[-1]), state)
        log.flush()
    return table


class _Diffusion:
    """A state with no bounds, such as a tally, has no say in how the others reflect."""

    def __init__(self, reactions: Reactions, random: np.random.Generator) -> None:
        self.reactions, self.random = reactions, random
        self.rates = Propensities(reactions, np.arange(reactions.lane_count))
        self.is_free: Array = np.all(np.isinf(reactions.lower) & np.isinf(reactions.upper), axis=1)
        self.lines, self.multiples = lines_of(np.where(self.is_free[:, None], 0, reactions.stoichiometry))

    def stepped(self, state: Array, middle: float, width: float) -> Array:
        expected = width * self.rates.continuous(middle, state)
        events = expected + np.sqrt(expected) * self.random.standard_normal(expected.shape)
        new = state + self.reactions.stoichiometry @ events
        outside = np.flatnonzero(((new < self.reactions.lower) | (new > self.reactions.upper)).any(axis=0))
        if len(outside):
            new[:, outside] = self.kept_inside(
                outside, middle, state[:, outside], events[:, outside], expected[:, outside]
            )
        return np.asarray(new)

    def kept_inside(self, lanes: Array, time: float, state: Array, events: Array, expected: Array) -> Array:
        """Reflect along each line in turn. Where its flows die at the edge, stay on it, as in extinction."""
        lower, upper = self.reactions.lower[:, lanes], self.reactions.upper[:, lanes]
        rates = self.reactions.rates(lanes)
        for line, multiple in zip(self.lines.T, self.multiples, strict=True):
            move = multiple @ events
            back, forward = room_along(line, state, lower, upper)
            to_edge = np.clip(move, back, forward)
            at_edge = np.clip(state + line[:, None] * to_edge, lower, upper)
            is_alive = (rates(time, at_edge)[multiple != 0] > 0).any(axis=0)
            made = np.where(is_alive, np.clip(2 * to_edge - move, back, forward), to_edge)
            state = np.clip(state + line[:, None] * made, lower, upper)
            # The line's flows share the difference by their noise, so that the free states count what took place.
            shares = multiple[:, None] * expected / (multiple**2 @ expected + TINY)
            events = events + shares * (made - move)
        state[self.is_free] += self.reactions.stoichiometry[self.is_free] @ events
        return state

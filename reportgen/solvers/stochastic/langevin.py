"""The chemical Langevin equation (Gillespie, J. Chem. Phys. 113, 2000), by Itô Euler–Maruyama steps.

In each step a flow has a normal number of events, whose mean and variance are both its rate times the step.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from reportgen.solvers.common import Array, Failure, SolverError
from reportgen.solvers.stochastic.lines import lines_of, room_along
from reportgen.solvers.stochastic.reactions import Propensities, Reactions
from reportgen.solvers.time_grids import step_count


@np.errstate(all="ignore")
def simulate(reactions: Reactions, times: Array, seed: np.random.SeedSequence, step: float, most_steps: int) -> Array:
    """The states at `times`, as (states, lanes, times). Steps also end on every window, and on every lane's stops."""
    edges = np.union1d(np.append(times, reactions.windows), reactions.stops.after)
    if len(edges) - len(times) > most_steps:
        raise SolverError(Failure.TOO_MUCH_WORK, float(times[0]))
    diffusion, every = _Diffusion(reactions, np.random.default_rng(seed)), np.arange(reactions.lane_count)
    state, watch = reactions.begin(times[0])
    table = np.empty((*state.shape, len(times)))
    table[..., 0], row = state, 1
    for start, end in pairwise(edges.tolist()):
        count = step_count(start, end, step)
        width = (end - start) / count
        for index in range(count):
            state = diffusion.stepped(state, start + (index + 0.5) * width, width)
            if watch:
                state = watch.settle(every, end - (count - 1 - index) * width, state)
        if not np.isfinite(state).all():
            broken, lane = np.argwhere(~np.isfinite(state))[0].tolist()
            raise SolverError(Failure.BLOWS_UP, end, broken, lane)
        if end == times[row]:
            table[..., row], row = state, row + 1
    return table


class _Diffusion:
    def __init__(self, reactions: Reactions, random: np.random.Generator) -> None:
        self.reactions, self.random = reactions, random
        self.rates = Propensities(reactions, np.arange(reactions.lane_count))
        self.lines, self.multiples = lines_of(reactions.stoichiometry)

    def stepped(self, state: Array, middle: float, width: float) -> Array:
        expected = width * self.rates.continuous(middle, state)
        events = expected + np.sqrt(expected) * self.random.standard_normal(expected.shape)
        moves = self.multiples @ events  # (lines, lanes)
        new = state + self.lines @ moves
        outside = np.flatnonzero(((new < self.reactions.lower) | (new > self.reactions.upper)).any(axis=0))
        if len(outside):
            new[:, outside] = self.kept_inside(outside, middle, state[:, outside], moves[:, outside])
        return np.asarray(new)

    def kept_inside(self, lanes: Array, time: float, state: Array, moves: Array) -> Array:
        """Reflect along each line in turn. Where its flows die at the edge, stay on it, as in extinction."""
        lower, upper = self.reactions.lower[:, lanes], self.reactions.upper[:, lanes]
        rates = self.reactions.rates(lanes)
        for line, is_on_line, move in zip(self.lines.T, self.multiples != 0, moves, strict=True):
            back, forward = room_along(line, state, lower, upper)
            to_edge = np.clip(move, back, forward)
            reflected = np.clip(2 * to_edge - move, back, forward)
            at_edge = np.clip(state + line[:, None] * to_edge, lower, upper)
            is_alive = (rates(time, at_edge)[is_on_line] > 0).any(axis=0)
            state = np.where(is_alive, np.clip(state + line[:, None] * reflected, lower, upper), at_edge)
        return state

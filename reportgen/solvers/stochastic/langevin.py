"""The chemical Langevin equation, by Itô Euler–Maruyama steps with a noise term for each flow."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from reportgen.solvers.common import Array, SolverError, Trouble, step_count
from reportgen.solvers.stochastic.reactions import Propensities, Reactions


def directions(changes: Array) -> tuple[Array, Array]:
    """Flows that move the state along the same line share it: changes = lines @ multiples."""
    lines: list[Array] = []
    multiples = []
    for flow in sorted(np.flatnonzero(changes.any(axis=0)), key=lambda flow: np.abs(changes[:, flow]).sum()):
        column = changes[:, flow]
        along = [float(column @ line / (line @ line)) for line in lines]
        place = next((k for k, line in enumerate(lines) if np.allclose(along[k] * line, column)), len(lines))
        if place == len(lines):
            lines, along = [*lines, column], [*along, 1.0]
        multiples.append((place, flow, along[place]))
    table = np.zeros((len(lines), changes.shape[1]))
    for place, flow, multiple in multiples:
        table[place, flow] = multiple
    return np.reshape(lines, (len(lines), len(changes))).T, table


def room_along(line: Array, state: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """How far the state can move back and forward along a line."""
    moved = line != 0
    ends = np.array([(bound[moved] - state[moved]) / line[moved, None] for bound in (lower, upper)])
    return ends.min(axis=0).max(axis=0), ends.max(axis=0).min(axis=0)


@np.errstate(all="ignore")
def simulate(reactions: Reactions, times: Array, seed: np.random.SeedSequence, step: float) -> Array:
    """The states, as (states, lanes, rows). Steps also end on every row, window and stop."""
    random, state = np.random.default_rng(seed), reactions.initial.copy()
    rates = Propensities(reactions, np.arange(state.shape[1]))
    lines, multiples = directions(reactions.changes)
    stops = np.unique(reactions.stops.after)
    edges = np.union1d(np.append(times, reactions.windows), stops if len(stops) < 10_000 else [])
    table = np.empty((*state.shape, len(times)))
    table[..., 0], row = state, 1
    for start, end in pairwise(edges.tolist()):
        count = step_count(start, end, step)
        width = (end - start) / count
        for place in range(count):
            time = start + (place + 0.5) * width
            expected = width * rates.continuous(time, state)
            moves = multiples @ (expected + np.sqrt(expected) * random.standard_normal(expected.shape))
            new = state + lines @ moves
            outside = np.flatnonzero(((new < reactions.lower) | (new > reactions.upper)).any(axis=0))
            if len(outside):
                new[:, outside] = _kept_inside(
                    reactions, outside, time, state[:, outside], lines, multiples, moves[:, outside]
                )
            state = new
        if not np.isfinite(state).all():
            index, lane = np.argwhere(~np.isfinite(state))[0]
            raise SolverError(Trouble.BLOWS_UP, end, int(index), int(lane))
        if end == times[row]:
            table[..., row], row = state, row + 1
    return table


def _kept_inside(
    reactions: Reactions, lanes: Array, time: float, state: Array, lines: Array, multiples: Array, moves: Array
) -> Array:
    """Reflect along each line in turn, which keeps conserved totals. Where the flows die at the edge, stay on it."""
    lower, upper, rates = reactions.lower[:, lanes], reactions.upper[:, lanes], reactions.rates(lanes)
    for line, members, move in zip(lines.T, multiples != 0, moves, strict=True):
        back, forward = room_along(line, state, lower, upper)
        edge = np.clip(move, back, forward)
        at_edge = np.clip(state + line[:, None] * edge, lower, upper)
        alive = (rates(time, at_edge)[members] > 0).any(axis=0)
        bounced = np.clip(2 * edge - move, back, forward)
        state = np.where(alive, np.clip(state + line[:, None] * bounced, lower, upper), at_edge)
    return state

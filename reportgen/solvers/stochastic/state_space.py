"""The states that a run can reach, as a Markov chain: for the master equation, and for Fokker–Planck on a grid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from reportgen.solvers.common import Array, SolverError, Trouble
from reportgen.solvers.stochastic.langevin import directions, room_along
from reportgen.solvers.stochastic.reactions import Propensities, Reactions, Timing

FINE_GRID, FINE_GRID_IN_TIME = 550, 150
_RAY_BUDGET = 4096


@dataclass(frozen=True)
class Chain:
    states: Array  # (model states, chain states), in lexicographic order.
    start: int
    sources: Array  # (jumps, chain states): the state from which each jump arrives, or -1.
    rates: Callable[[float], Array]  # (jumps, chain states): of leaving by each jump.


def _keys(points: Array) -> Array:
    """A 64-bit fingerprint of each column of whole numbers."""
    weights = np.random.default_rng(0).integers(1, 2**62, len(points)) | 1
    return np.asarray(np.tensordot(weights, points, 1))


def _reachable(jumps: Array, is_open: Callable[[Array], Array], inside: Callable[[Array], Array], most: int) -> Array:
    """Search outwards from 0, following each jump many times in a row so that a long chain takes few rounds."""
    frontier = np.zeros((len(jumps), 1), np.int64)
    seen, found = {0}, [frontier]
    while frontier.size and jumps.size:
        length = max(1, _RAY_BUDGET // (frontier.shape[1] * jumps.shape[1]))
        arrivals = []
        for place, jump in enumerate(jumps.T):
            rays = frontier[..., None] + jump[:, None, None] * np.arange(length + 1)
            starts, ends = rays[..., :-1].reshape(len(jump), -1), rays[..., 1:].reshape(len(jump), -1)
            valid = (is_open(starts)[place] & inside(ends)).reshape(-1, length)
            arrivals.append(ends[:, np.logical_and.accumulate(valid, axis=1).ravel()])
        points = np.concatenate(arrivals, axis=1)
        keys, firsts = np.unique(_keys(points), return_index=True)
        frontier = points[:, firsts[[key not in seen for key in keys.tolist()]]] if len(keys) else points
        seen.update(keys.tolist())
        found.append(frontier)
        if len(seen) > most:
            raise SolverError(Trouble.TOO_MANY_STATES, 0.0)
    points = np.concatenate(found, axis=1)
    return np.asarray(points[:, np.lexsort(points[::-1])])


def _chain(
    jumps: Array,
    to_states: Callable[[Array], Array],
    rates: Callable[[float, Array, bool], Array],
    box: Array,
    moments: Array,
    most: int,
) -> Chain:
    def is_open(points: Array) -> Array:
        return np.asarray(np.any([rates(time, to_states(points), False) > 0 for time in moments], axis=0))

    def inside(points: Array) -> Array:
        states = to_states(points)
        return np.asarray(((states >= box[0][:, None]) & (states <= box[1][:, None])).all(axis=0))

    points = _reachable(jumps, is_open, inside, most)
    keys = _keys(points)
    order = np.argsort(keys)
    sources = np.full((jumps.shape[1], len(keys)), -1)
    for place, jump in enumerate(jumps.T):
        wanted = _keys(points - jump[:, None])
        nearest = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
        sources[place] = np.where(keys[nearest] == wanted, nearest, -1)
    states = to_states(points)
    return Chain(states, int(np.flatnonzero(keys == 0)[0]), sources, lambda time: rates(time, states, True))


def _moments(reactions: Reactions, lane: int, span: tuple[float, float]) -> Array:
    """Times at which to ask whether a flow can ever happen."""
    stops = [after for _, after in reactions.stops.of_lane(lane)][:60]
    return np.append(np.linspace(*span, 8 if reactions.timing is Timing.SMOOTH else 1), stops)


def master_chain(reactions: Reactions, lane: int, span: tuple[float, float], box: Array, most: int) -> Chain:
    """Jumps that leave `box`, a row of least and a row of greatest values, lose their probability."""
    propensities, real = Propensities(reactions, lane), reactions.changes.any(axis=0)

    def rates(time: float, states: Array, check: bool) -> Array:
        return np.asarray((propensities(time, states) if check else propensities.unchecked(time, states)[0])[real])

    def to_states(points: Array) -> Array:
        return np.asarray(reactions.initial[:, [lane]] + points)

    return _chain(
        reactions.changes[:, real].astype(np.int64), to_states, rates, box, _moments(reactions, lane, span), most
    )


@np.errstate(all="ignore")
def diffusion_chain(reactions: Reactions, lane: int, span: tuple[float, float], box: Array, most: int) -> Chain:
    """Central differences along the one free direction, as jumps to the neighbouring grid points.

    The spacing is never above one event, which keeps both rates, and so every probability, non-negative.
    """
    lines, multiples = directions(reactions.changes)
    line, multiple, propensities = lines[:, 0], multiples[0], Propensities(reactions, lane)
    initial, lower, upper = (part[:, [lane]] for part in (reactions.initial, reactions.lower, reactions.upper))
    back, forward = room_along(line, initial, np.maximum(lower, box[0][:, None]), np.minimum(upper, box[1][:, None]))
    nodes = FINE_GRID_IN_TIME if reactions.timing is Timing.SMOOTH else FINE_GRID
    parts = max(1, int(nodes / max(float(forward[0] - back[0]), 1e-3)) - 1) | 1

    def to_states(points: Array) -> Array:
        return np.asarray(initial + line[:, None] * points / parts)

    def rates(time: float, states: Array, check: bool) -> Array:
        flows: Any = propensities.continuous(time, states) if check else np.fmax(propensities.raw(time, states), 0)
        drift, spread = parts * multiple @ flows, parts**2 * multiple**2 @ flows
        up, down = np.maximum(spread + drift, 0) / 2, np.maximum(spread - drift, 0) / 2
        below, above = room_along(line, states, lower, upper)
        can_rise, can_fall = above * parts > 1 - 1e-6, below * parts < -1 + 1e-6
        return np.array([can_rise * (up + ~can_fall * down), can_fall * (down + ~can_rise * up)])  # Edges reflect.

    wide = box + np.array([[-1e-9], [1e-9]])
    return _chain(np.array([[1, -1]]), to_states, rates, wide, _moments(reactions, lane, span), most)

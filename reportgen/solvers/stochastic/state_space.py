"""The states that a run can reach, as a Markov chain: for the master equation, and for Fokker–Planck on a grid.

A *point* is a column of whole numbers that counts from the initial state. The chain is cut off at a box, and a jump out
of it loses its probability (the finite state projection of Munsky and Khammash, J. Chem. Phys. 124, 2006).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reportgen.solvers.common import Array, Failure, SolverError, Span
from reportgen.solvers.stochastic.lines import lines_of, room_along
from reportgen.solvers.stochastic.reactions import Propensities, Reactions, TimeDependence

Rates = Callable[[float, Array], Array]  # (time, model states with a column a point) -> (jumps, points)

GRID_NODES = 550  # Few enough for a dense matrix.
GRID_NODES_IN_TIME = 150  # Rates that vary smoothly make every step new work.
NARROWEST_RANGE = 1e-3  # Events. A state with no room at all still has a grid.
NODE_ROUNDING = 1e-6  # Of the grid's spacing.
BOX_ROUNDING = 1e-9
RAY_BUDGET = 4096  # Points tried in one round of the search.
PROBES = 64  # States at which two times must have the same rates, to count as alike.
NOWHERE = -1


@dataclass(frozen=True)
class Box:
    """The least and greatest value of each state, as (states, 1)."""

    lowest: Array
    highest: Array

    def holds(self, states: Array) -> Array:
        return np.asarray(((states >= self.lowest) & (states <= self.highest)).all(axis=0))


@dataclass(frozen=True)
class Chain:
    states: Array  # (model states, points), in lexicographic order.
    start: int
    sources: Array  # (jumps, points): the point from which each jump arrives, or NOWHERE.
    rates: Callable[[float], Array]  # (jumps, points): of leaving by each jump.


@dataclass(frozen=True)
class _Lattice:
    jumps: Array  # (dimensions, jumps), in whole numbers.
    states_at: Callable[[Array], Array]  # The model's states at some points.
    rates: Rates
    trial_rates: Rates  # The same with no check, for points that the run may never reach.
    box: Box


def master_chain(reactions: Reactions, span: Span, box: Box, most_points: int) -> Chain:
    """For the first lane. Each flow that changes something is a jump."""
    propensities, moves = Propensities(reactions, 0), reactions.stoichiometry.any(axis=0)
    lattice = _Lattice(
        jumps=reactions.stoichiometry[:, moves].astype(np.int64),
        states_at=lambda points: reactions.initial[:, :1] + points,
        rates=lambda time, states: propensities(time, states)[moves],
        trial_rates=lambda time, states: propensities.unchecked(time, states)[0][moves],
        box=box,
    )
    return _chain(lattice, _telling_times(reactions, span, box), most_points)


@np.errstate(all="ignore")
def diffusion_chain(reactions: Reactions, span: Span, box: Box, most_points: int) -> Chain:
    """Central differences along the one free direction, as jumps to the neighbouring grid points.

    The spacing is never above one event, which keeps both rates, and so every probability, non-negative.
    """
    lines, multiples = lines_of(reactions.stoichiometry)
    line, multiple, propensities = lines[:, 0], multiples[0], Propensities(reactions, 0)
    initial, lower, upper = reactions.initial[:, :1], reactions.lower[:, :1], reactions.upper[:, :1]
    back, forward = room_along(line, initial, np.maximum(lower, box.lowest), np.minimum(upper, box.highest))
    nodes = GRID_NODES_IN_TIME if reactions.time_dependence is TimeDependence.SMOOTH else GRID_NODES
    parts = max(1, int(nodes / max(float(forward[0] - back[0]), NARROWEST_RANGE)) - 1)  # Of one event.
    if parts % 2 == 0:  # No node may lie halfway between whole numbers, where a histogram could put it in either.
        parts += 1

    def jump_rates(flows: Array, states: Array) -> Array:
        drift, diffusion = parts * multiple @ flows, parts**2 * multiple**2 @ flows
        up, down = np.maximum(diffusion + drift, 0) / 2, np.maximum(diffusion - drift, 0) / 2
        below, above = room_along(line, states, lower, upper)
        can_rise, can_fall = above * parts > 1 - NODE_ROUNDING, below * parts < -1 + NODE_ROUNDING
        reflected_up, reflected_down = np.where(can_fall, up, up + down), np.where(can_rise, down, down + up)
        return np.array([can_rise * reflected_up, can_fall * reflected_down])

    lattice = _Lattice(
        jumps=np.array([[1, -1]]),
        states_at=lambda points: initial + line[:, None] * points / parts,
        rates=lambda time, states: jump_rates(propensities.continuous(time, states), states),
        trial_rates=lambda time, states: jump_rates(np.fmax(propensities.raw(time, states), 0), states),
        box=Box(box.lowest - BOX_ROUNDING, box.highest + BOX_ROUNDING),
    )
    return _chain(lattice, _telling_times(reactions, span, box), most_points)


def _telling_times(reactions: Reactions, span: Span, box: Box) -> list[float]:
    """Times at which to ask whether a flow can ever happen: one for each pattern of flows that are open.

    Every stretch between stops and windows is looked at. Were a pattern missed, probability would leave the chain,
    and that is reported.
    """
    edges = np.union1d(np.append(span, reactions.windows), [after for _, after in reactions.stops.of_lane(0)])
    middles = (edges[1:] + edges[:-1]) / 2
    probes = np.rint(np.random.default_rng(0).uniform(box.lowest, box.highest, (len(box.lowest), PROBES)))
    probes = np.hstack([reactions.initial[:, :1], np.clip(probes, reactions.lower[:, :1], reactions.upper[:, :1])])
    rates = reactions.rates(0)
    by_pattern = {(rates(time, probes) > 0).tobytes(): time for time in middles.tolist()}
    return [*by_pattern.values(), *np.quantile(middles, np.linspace(0, 1, 8), method="nearest").tolist()]


def _keys(points: Array) -> Array:
    """A 64-bit fingerprint of each point: a sum with random odd weights, which is 0 for the start."""
    weights = np.random.default_rng(0).integers(1, 2**62, len(points)) | 1
    return np.asarray(np.tensordot(weights, points, 1))


def _chain(lattice: _Lattice, times: list[float], most_points: int) -> Chain:
    points = _reachable(lattice, list(dict.fromkeys(times)), most_points)
    keys = _keys(points)
    order = np.argsort(keys)
    sources = np.full((lattice.jumps.shape[1], len(keys)), NOWHERE)
    for index, jump in enumerate(lattice.jumps.T):
        wanted = _keys(points - jump[:, None])
        nearest = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
        sources[index] = np.where(keys[nearest] == wanted, nearest, NOWHERE)
    states = lattice.states_at(points)
    return Chain(states, int(np.flatnonzero(keys == 0)[0]), sources, lambda time: lattice.rates(time, states))


def _reachable(lattice: _Lattice, times: list[float], most_points: int) -> Array:
    """Search outwards from the start, following each jump many times in a row so that a long chain takes few rounds."""
    dimensions, jump_count = lattice.jumps.shape
    frontier = np.zeros((dimensions, 1), np.int64)
    seen, found = {0}, [frontier]
    while frontier.size and jump_count:
        length = max(1, RAY_BUDGET // (frontier.shape[1] * jump_count))
        points = np.hstack([_along_rays(lattice, times, frontier, jump, length) for jump in range(jump_count)])
        keys, firsts = np.unique(_keys(points), return_index=True)
        is_new = np.array([key not in seen for key in keys.tolist()], bool)
        frontier = points[:, firsts[is_new]]
        seen.update(keys.tolist())
        found.append(frontier)
        if len(seen) > most_points:
            raise SolverError(Failure.TOO_MANY_STATES, 0.0)
    points = np.hstack(found)
    return np.asarray(points[:, np.lexsort(points[::-1])])


def _along_rays(lattice: _Lattice, times: list[float], origins: Array, jump: int, length: int) -> Array:
    """The points reached by up to `length` of one jump in a row, until it cannot happen or leaves the box."""
    rays = origins[..., None] + lattice.jumps[:, jump, None, None] * np.arange(length + 1)
    starts, ends = rays[..., :-1].reshape(len(origins), -1), rays[..., 1:].reshape(len(origins), -1)
    states = lattice.states_at(starts)
    can_happen = np.any([lattice.trial_rates(time, states)[jump] > 0 for time in times], axis=0)
    is_open = (can_happen & lattice.box.holds(lattice.states_at(ends))).reshape(-1, length)
    return np.asarray(ends[:, np.logical_and.accumulate(is_open, axis=1).ravel()])

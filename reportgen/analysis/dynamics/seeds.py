"""Steady states at some values of an input, from which their branches can be followed. Points are rows here."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reportgen.analysis.core.parameters import of_lanes
from reportgen.analysis.dynamics.family import Family
from reportgen.analysis.steady_state.equilibria import MOST_LISTED, distinct, starts_for
from reportgen.analysis.steady_state.newton import STILL_ZERO, AutonomousSystem
from reportgen.formula.functions import Array

FIRST_VALUES, SECOND_VALUES = 8, 23
OFF_CENTRE = 0.4142  # Of the gap between two values, so that none is a round number, where a bifurcation may be.
WIDE = 30  # A range whose ends differ by this factor is also searched at even ratios.
SHARED_AMONG = 4  # Each value of the first search gets this fraction of the usual starts.
STARTS_NEARBY, NEARBY_ITERATIONS = 24, 25
AROUND = 1.5  # Times the largest that a state has been found to be.
INFINITE = 300  # Times the largest steady state that was found.
NEAREST_OF_MANY, REACH_AMONG_MANY = 2, 8  # Branches are followed to so many times the size of those nearest.
BESIDE_A_CROSSING = 2e-3  # Of the range.


class Seeds(NamedTuple):
    points: Array  # Those nearest to the start of the run come first.
    scale: Array  # (free states,): the usual size of each.
    furthest: Array  # (free states,): beyond this a branch is not followed.
    are_too_many: bool


def seeds_of(family: Family) -> Seeds:
    """From starts of every magnitude; and then, more finely, from starts of the magnitudes that those led to."""
    values = _values_across(family, FIRST_VALUES)
    system = family.setup.system(values)
    first_lane = replace(
        system, values=of_lanes(system.values, 0), anchor=system.anchor[:, :1], scale=system.scale[:, :1]
    )
    every = starts_for(first_lane)
    starts = [np.hstack([every[:, lane % SHARED_AMONG :: SHARED_AMONG], every[:, -1:]]) for lane in range(len(values))]
    found = _by_lane(system, starts)

    if any(each.shape[1] > MOST_LISTED for each in found):
        return _nearest_of_many(family, values, found)

    largest = np.abs(np.hstack([system.anchor, *(each[:, :MOST_LISTED] for each in found)])).max(axis=1)
    more_values = _values_across(family, SECOND_VALUES)
    random = np.random.default_rng(0)
    shares = random.uniform(-AROUND, AROUND, (len(more_values), len(largest), STARTS_NEARBY))
    shares[..., ::2] = shares[..., ::2] ** 2 / AROUND  # Half are positive, and crowd towards 0.
    found += _by_lane(family.setup.system(more_values, largest), list(largest[:, None] * shares), NEARBY_ITERATIONS)

    points = _as_points(family, np.append(values, more_values), found)
    scale = _usual_sizes(family, points)
    furthest = INFINITE * np.abs(np.vstack([points[:, :-1], scale])).max(axis=0)
    return Seeds(points, scale, furthest, any(each.shape[1] > MOST_LISTED for each in found))


def _nearest_of_many(family: Family, values: Array, found: list[Array]) -> Seeds:
    """Where they go on for ever, as those of SIN(x) do."""
    nearest = _as_points(family, values, [each[:, :NEAREST_OF_MANY] for each in found])
    scale = _usual_sizes(family, nearest)
    points, furthest = _as_points(family, values, found), REACH_AMONG_MANY * scale
    return Seeds(points[(np.abs(points[:, :-1]) <= furthest).all(axis=1)], scale, furthest, are_too_many=True)


def seeds_beside(family: Family, crossings: list[Array], scale: Array) -> Array:
    """The other branch of a crossing may be too short to have been met."""
    low, high = family.span
    random, values, starts = np.random.default_rng(0), [], []
    for point in crossings:
        for side in (-1, 1):
            values.append(np.clip(point[-1] + side * BESIDE_A_CROSSING * (high - low), low, high))
            nudges = random.normal(size=(len(scale), STARTS_NEARBY)) * np.geomspace(1e-3, 1, STARTS_NEARBY)
            starts.append(family.states_at(point)[:, None] + family.moves @ (scale[:, None] * nudges))
    system = family.setup.system(np.array(values), np.abs(family.moves) @ scale)
    return _as_points(family, np.array(values), _by_lane(system, starts, NEARBY_ITERATIONS))


def _values_across(family: Family, count: int) -> Array:
    low, high = family.span
    shares = (np.arange(count) + OFF_CENTRE) / count
    even = low + shares * (high - low)
    return np.append(even, low * (high / low) ** shares[::2]) if 0 < WIDE * low < high else even


def _by_lane(system: AutonomousSystem, starts: list[Array], *iterations: int) -> list[Array]:
    """The distinct steady states that each lane's starts lead to, (states, points), from the nearest."""
    lanes = np.repeat(np.arange(len(starts)), [each.shape[1] for each in starts])
    found = system.steady_near(np.hstack(starts), lanes, *iterations)
    by_lane = []
    for lane in range(len(starts)):
        scale = system.scale[:, [lane]]
        points = distinct(found[:, lanes == lane], replace(system, scale=scale))
        by_lane.append(points[:, (np.abs(points - system.anchor[:, [lane]]) / scale).sum(axis=0).argsort()])
    return by_lane


def _as_points(family: Family, values: Array, found: list[Array]) -> Array:
    points = [
        np.append(states[family.free, rank], value)
        for rank in range(MOST_LISTED)
        for value, states in zip(values, found, strict=True)
        if rank < states.shape[1]
    ]
    return np.reshape(points, (-1, len(family.free) + 1))


def _usual_sizes(family: Family, points: Array) -> Array:
    sizes = []
    for column, at_the_start in zip(np.abs(points[:, :-1].T), family.start_sizes[family.free], strict=True):
        above_zero = column[column > STILL_ZERO * at_the_start]
        sizes.append(np.median(above_zero) if len(above_zero) else at_the_start)
    return np.array(sizes)

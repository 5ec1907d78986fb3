"""All the steady states of one run that Newton's method can find, from starts of every magnitude."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reportgen.analysis.core.parameters import state_bounds
from reportgen.analysis.core.remarks import Remark
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.analysis.steady_state.long_run import destination_of, held_inputs, later_events, map_step
from reportgen.analysis.steady_state.newton import SMALL_FOR_A_SLOPE, STILL_ZERO, AutonomousSystem
from reportgen.analysis.steady_state.stability import Equilibrium, Fate, judged
from reportgen.formula import discontinuities
from reportgen.formula.functions import Array
from reportgen.model.lags import delays_of
from reportgen.text import Text

MOST_STARTS, FEWEST_STARTS = 240, 12
SEARCH_WORK = 9600  # Starts × states², since a step of Newton's method costs about the square.
MOST_STATES_SEARCHED = 60
MOST_LISTED = 12
SAME = 1e-5  # Two points are one steady state if each state agrees to this share.
BALANCED = 1e-8

FLAT = 1e-7  # A singular value under which a steady state may have neighbours.
NUDGE, NUDGE_ITERATIONS = 1e-2, 15
NEAREST_NEIGHBOUR, FURTHEST_NEIGHBOUR = 1e-3, 0.1  # Relative distances at which one is found after the nudge.


class SteadyStates(NamedTuple):
    listed: tuple[Equilibrium, ...]  # The one that the run reaches, then the others from the nearest.
    remarks: list[Remark]


def _first_lane(points: Array) -> Array:
    return np.zeros(points.shape[1], int)


@np.errstate(all="ignore")
def find_equilibria(trajectory: Trajectory) -> SteadyStates:
    """`trajectory` has one lane."""
    model = trajectory.model
    if delays_of(model):
        return SteadyStates(
            (), [Remark(Text("Steady states and their stability are not given for a model with a delay."))]
        )
    jumps = discontinuities.jumps(trajectory.equations.graph, model.rates, model.states)
    if model.method.is_map and any(jump.function == "MOD" for jump in jumps):
        return SteadyStates((), [])  # A map that wraps round has no neighbourhoods for Newton's method to work in.
    destination = destination_of(trajectory)
    if destination.has_later_events.any():
        return SteadyStates((), [later_events(destination, 0)])
    system = destination.system
    if not np.isfinite(system.anchor).all():
        return SteadyStates((), [])

    starts = starts_for(system)
    points = distinct(np.hstack([destination.states, system.steady_near(starts, _first_lane(starts))]), system)
    is_reached = (np.arange(points.shape[1]) == 0) & np.isfinite(destination.states).all()
    on_continuum = on_a_continuum(system, points)
    kept = np.flatnonzero((is_reached | ~on_continuum) & (system.imbalance(points, _first_lane(points)) < BALANCED))
    distances = (np.abs(points - system.anchor) / system.scale).sum(axis=0)
    kept = kept[np.lexsort([distances[kept], ~is_reached[kept]])]

    listed, step = [], map_step(model, trajectory.settings)
    for index in kept[:MOST_LISTED]:
        fate = None
        if is_reached[index]:
            fate = Fate.CIRCLES if destination.is_circled[0] else Fate.ARRIVES
        found = judged(system, points[:, index], step, fate, on_continuum=on_continuum[index])
        state = {name: value for name, value in found.state.items() if name not in destination.tallies}
        listed.append(replace(found, state=state))

    notes = []
    if destination.tallies and listed:
        text = Text("These keep growing, and are left out of the steady states: {names}.", names=destination.tallies)
        notes.append(text)
    if model.events and listed:
        notes.append(Text("The steady states are those of the rates, once the last event is over."))
    if on_continuum.any():
        notes.append(_continuum_note(is_reached=bool((on_continuum & is_reached).any())))
    if len(kept) > MOST_LISTED:
        notes.append(
            Text("There are more steady states than the {count} nearest, which are listed.", count=MOST_LISTED)
        )
    if len(model.states) > MOST_STATES_SEARCHED:
        notes.append(Text("In a model this large, only the steady state that the run heads for is sought."))
    return SteadyStates(tuple(listed), [*map(Remark, notes), *(held_inputs(model) if listed else [])])


def _continuum_note(*, is_reached: bool) -> Text:
    if is_reached:
        return Text(
            "The steady states form a continuum, so where the run ends depends on where it starts. The one that it "
            "reaches is given."
        )
    return Text("Some steady states form a continuum that the run does not reach. They are not listed.")


def starts_for(system: AutonomousSystem) -> Array:
    """(states, starts), a third of each kind, and the origin."""
    size, scale, random = len(system.anchor), system.scale, np.random.default_rng(0)
    if size > MOST_STATES_SEARCHED:
        return np.empty((size, 0))
    count = max(FEWEST_STARTS, min(MOST_STARTS, SEARCH_WORK // size**2)) // 3
    shape = (size, count)
    of_one_magnitude = scale * 10 ** (np.linspace(-9, 12, count) + random.uniform(-1, 1, shape))
    near_the_run = scale * random.uniform(0, 2, shape)
    of_mixed_magnitudes = scale * 10 ** random.uniform(-6, 6, shape)
    starts = np.hstack([near_the_run, of_one_magnitude, of_mixed_magnitudes])

    # In about a third of the starts some states are 0, where many steady states lie; in another third, negative.
    lower, upper = state_bounds(system.equations.model, system.values, 1)
    has_zeros, has_negatives = random.random((2, starts.shape[1])) < 0.3
    starts[has_zeros & (random.random(starts.shape) < 0.5)] = 0
    starts[has_negatives & (random.random(starts.shape) < 0.6) & (lower < 0)] *= -1
    return np.asarray(np.clip(np.hstack([starts, np.zeros((size, 1))]), lower, upper))


def distinct(points: Array, system: AutonomousSystem) -> Array:
    kept = np.empty((len(points), 0))
    for point in points.T[np.isfinite(points).all(axis=0)]:
        allowed = SAME * np.abs(point[:, None]) + STILL_ZERO * system.scale
        is_known = (np.abs(kept - point[:, None]) <= allowed).all(axis=0).any()
        if not is_known:
            kept = np.column_stack([kept, point])
    return kept


def on_a_continuum(system: AutonomousSystem, points: Array) -> Array:
    """Whether a nudge along the flattest free direction leads to another steady state, and not back."""
    found = np.zeros(points.shape[1], bool)
    if not len(found) or not system.free_directions(0).size:
        return found
    sizes = (np.abs(points) + SMALL_FOR_A_SLOPE * system.scale).T
    matrices = system.jacobians_with_totals(points, _first_lane(points), sizes)
    _, singular, directions = np.linalg.svd(np.nan_to_num(matrices / np.abs(matrices).max(axis=2, keepdims=True)))
    flat = np.flatnonzero(singular[:, -1] <= FLAT)

    nudges, tried = NUDGE * (directions[flat, -1] * sizes[flat]).T, np.tile(flat, 2)
    nudged = points[:, tried] + np.hstack([nudges, -nudges])
    moves = system.steady_near(nudged, _first_lane(nudged), NUDGE_ITERATIONS) - points[:, tried]
    distances = np.linalg.norm(moves / sizes[tried].T, axis=0)
    found[tried[(distances > NEAREST_NEIGHBOUR) & (distances < FURTHEST_NEIGHBOUR)]] = True
    return found

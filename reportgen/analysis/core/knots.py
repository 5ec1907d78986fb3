"""Knots: times so close that a formula is smooth between them, and has no feature that they miss."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reportgen import limits
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.formula import discontinuities
from reportgen.formula.file_series import times_of_rows
from reportgen.formula.functions import Array
from reportgen.formula.tree import Node
from reportgen.model.lags import delays_of, given_before
from reportgen.solvers.common import SolverError, ends_lane, lane_firsts
from reportgen.solvers.ode.dense_output import DenseOutput
from reportgen.solvers.stops import level_changes

MANY_LANES = 50  # From so many, knots are fewer: they only bracket what an optimiser or a bisection then finds.
KNOTS_A_STEP, KNOTS_A_STEP_IN_MANY = 4, 2
EVEN_INTERVALS, EVEN_INTERVALS_IN_MANY = 1024, 256  # For a formula that reads time itself.
MANY_FIXED_STEPS = 500  # Such steps are short already, and need no knots inside.


@dataclass(frozen=True)
class Knots:
    """In order of lane, then time. Every lane has both ends of the span."""

    lanes: Array
    times: Array
    are_complete: bool = True  # False if the formula switches in time more often than the limit.

    @property
    def firsts(self) -> Array:
        return lane_firsts(self.lanes)

    def joined(self, lanes: Array, times: Array) -> Knots:
        # A stable sort merges what is in order already, many times quicker than np.unique.
        keys = np.sort(np.concatenate([self.lanes + 1j * self.times, lanes + 1j * times]), kind="stable")
        keys = np.append(keys[:1], keys[1:][keys[1:] != keys[:-1]])
        return replace(self, lanes=keys.real.astype(int), times=keys.imag.copy())

    def in_every_lane(self, times: Array) -> Knots:
        """With those of `times` that lie among the knots."""
        inside = times[(times > self.times.min()) & (times < self.times.max())] if len(times) else times
        if not len(inside):
            return self
        every = self.lanes[self.firsts]
        return self.joined(np.repeat(every, len(inside)), np.tile(inside, len(every)))

    def since(self, time: float) -> Knots:
        is_later, every = self.times > time, np.unique(self.lanes)
        later = replace(self, lanes=self.lanes[is_later], times=self.times[is_later])
        return later.joined(every, np.full(len(every), time))

    def intervals(self) -> tuple[Array, Array, Array]:
        """The lane, start and end of each."""
        within_a_lane = self.lanes[1:] == self.lanes[:-1]
        return self.lanes[1:][within_a_lane], self.times[:-1][within_a_lane], self.times[1:][within_a_lane]


def knots_of(trajectory: Trajectory, tree: Node) -> Knots:
    model, graph, solution = trajectory.model, trajectory.equations.graph, trajectory.solution
    leaves = graph.leaves(tree)
    if isinstance(solution, DenseOutput) and not leaves.isdisjoint(model.states):
        knots = _with_both_sides_of_events(trajectory, _knots_in_steps(trajectory, solution))
    else:
        knots = _even_knots(trajectory, 1)
    if "t" in leaves:
        even = _even_knots(trajectory, EVEN_INTERVALS if trajectory.size < MANY_LANES else EVEN_INTERVALS_IN_MANY)
        knots = knots.joined(even.lanes, even.times)
    for name in sorted(leaves.intersection(model.retrospects)):
        lagged, delay = model.retrospects[name]
        earlier = _knots_lagged(trajectory, name) if name in model.lags else knots_of(trajectory, lagged)
        if name in model.windows:  # It changes with what enters it, as well as with what leaves.
            knots = knots.joined(earlier.lanes, earlier.times)
        delayed = earlier.times + np.nan_to_num(trajectory.constant(delay))[earlier.lanes]
        knots = knots.joined(earlier.lanes, np.clip(delayed, *trajectory.settings.span))
        knots = replace(knots, are_complete=knots.are_complete and earlier.are_complete)

    moving = [*model.states, *model.retrospects]
    of_time = discontinuities.time_levels(graph, [tree], moving)
    # A level of the states that changes past the limit is flickering with rounding noise, and marks nothing.
    for levels in ([*of_time, *discontinuities.levels(graph, [tree], moving)], of_time):
        try:
            return with_level_changes(trajectory, knots, levels)
        except SolverError:
            continue
    return replace(knots, are_complete=False)


def _knots_lagged(trajectory: Trajectory, lag: str) -> Knots:
    """Those of what a lag reads. The two sides of each jump are set apart, or adding the delay may join them."""
    if record := trajectory.record_of(lag):
        lanes, times = record.knots(delays_of(trajectory.model).index(lag), KNOTS_A_STEP)
        knots = _even_knots(trajectory, 1).joined(lanes, times)
    else:
        knots = knots_of(trajectory, trajectory.model.lags[lag][0])
    margin = 2 * trajectory.rounding
    pairs = np.flatnonzero((np.diff(knots.times) < margin) & (np.diff(knots.lanes) == 0))
    knots = knots.joined(
        np.tile(knots.lanes[pairs], 2), np.append(knots.times[pairs] - margin, knots.times[pairs + 1] + margin)
    )
    if trajectory.model.events or given_before(trajectory.model, lag):
        return knots.joined(trajectory.lanes, np.full(trajectory.size, trajectory.settings.start - margin))
    return knots


def knots_in_time(trajectory: Trajectory, tree: Node) -> Knots:
    """For a formula whose states are held still. If it switches at the same times in every lane, only the first's."""
    model, graph = trajectory.model, trajectory.equations.graph
    levels = discontinuities.time_levels(graph, [tree], model.states)
    if any(trajectory.values[name].ndim for name in graph.leaves(*levels) - {"t"}):
        knots = _even_knots(trajectory, EVEN_INTERVALS_IN_MANY)
    else:
        times = np.linspace(*trajectory.settings.span, EVEN_INTERVALS + 1)
        knots = Knots(np.zeros(len(times), int), times)
    try:
        return with_level_changes(trajectory, knots, levels)
    except SolverError:
        return replace(knots, are_complete=False)


def with_level_changes(trajectory: Trajectory, knots: Knots, levels: Sequence[Node]) -> Knots:
    """`knots`, and one on each side of every change in a level."""
    if not levels:
        return knots
    knots = knots.in_every_lane(times_of_rows(levels))
    found = level_changes(
        lambda times, lanes: trajectory.at(levels, times, lanes), knots.times, knots.lanes, limits.SWITCHES
    )
    return knots.joined(np.tile(found.lanes, 2), np.append(found.before, found.after))


def _with_both_sides_of_events(trajectory: Trajectory, knots: Knots) -> Knots:
    """A step begins at each event, so only the instant before it is missing."""
    lanes, times = trajectory.history.lanes, trajectory.history.times
    if not len(lanes):
        return knots
    return knots.joined(lanes, np.maximum(np.nextafter(times, -np.inf), trajectory.settings.start))


def _even_knots(trajectory: Trajectory, intervals: int) -> Knots:
    times = np.linspace(*trajectory.settings.span, intervals + 1)
    return Knots(np.repeat(trajectory.lanes, len(times)), np.tile(times, trajectory.size))


def _knots_in_steps(trajectory: Trajectory, solution: DenseOutput) -> Knots:
    count = KNOTS_A_STEP if trajectory.size < MANY_LANES else KNOTS_A_STEP_IN_MANY
    if trajectory.model.method.is_stepped and len(solution.starts) >= MANY_FIXED_STEPS * trajectory.size:
        count = 1
    widths = np.where(ends_lane(solution.lanes), 0, np.diff(solution.starts, append=0))
    times = (solution.starts[:, None] + widths[:, None] * np.arange(count) / count).ravel()
    lanes = np.repeat(solution.lanes, count)
    is_distinct = np.append(True, (np.diff(times) != 0) | (np.diff(lanes) != 0))
    return Knots(lanes[is_distinct], times[is_distinct])

"""The measures of a solution that has a value at every instant."""

from __future__ import annotations

from functools import partial

import numpy as np

from reportgen.analysis.core.arrivals import beside_events
from reportgen.analysis.core.knots import Knots, knots_of, with_level_changes
from reportgen.analysis.core.trajectory import Curve, Trajectory
from reportgen.analysis.results import peaks, thresholds
from reportgen.analysis.results.measures import Measures, Peak, Spells
from reportgen.analysis.results.period import NoPeriod
from reportgen.analysis.results.quadrature import integral
from reportgen.analysis.results.thresholds import Ties
from reportgen.formula import discontinuities
from reportgen.formula.functions import Array
from reportgen.formula.tree import COMPARISONS, Call, Node, call
from reportgen.solvers.common import SolverError

# As shares of the span.
NO_DURATION = 1e-12  # The two knots either side of a change.
AT_THE_START = 1e-14  # t > 0 first holds an instant after 0, which is 0 to any reader.

SMOOTH_CROSSING = 1e-9  # Of its size: a gap that changes sign by more than this in an instant has jumped.


class ContinuousMeasures(Measures):
    def __init__(self, trajectory: Trajectory) -> None:
        super().__init__(trajectory)
        self._watched = (self.settings.watched_from, self.settings.end)
        self._crossings: dict[Node, Knots] = {}
        self._ties: dict[Call, Ties | None] = {}

    def forget(self) -> None:
        super().forget()
        self._crossings, self._ties = {}, {}

    def curve(self, tree: Node) -> Curve:
        """With each comparison decided beyond the solution's error."""
        ties = self.ties_in(tree)
        gaps = {node: partial(self._corrected_gap, node, each) for node, each in ties.items()}
        return thresholds.reading_gaps(self.trajectory, tree, gaps)

    def _corrected_gap(self, comparison: Call, ties: Ties, times: Array, lanes: Array) -> Array:
        return ties.corrected(self.trajectory.of(thresholds.gap_of(comparison))(times, lanes), times, lanes)

    def ties_in(self, tree: Node) -> dict[Call, Ties]:
        found = {}
        for node in thresholds.comparisons_in(self.trajectory, tree):
            if node not in self._ties:
                self._ties[node] = thresholds.ties_of(self.trajectory, node, self._knots_of_test(node))
            if ties := self._ties[node]:
                found[node] = ties
        return found

    def knots(self, tree: Node) -> Knots:
        return self._with_ties(self._plain_knots(tree), tree)

    def _plain_knots(self, tree: Node) -> Knots:
        knots = knots_of(self.trajectory, tree)
        if not knots.are_complete:
            self.unresolved.add(tree)
        return knots if self.settings.as_of is None else knots.since(self.settings.as_of)

    def _with_ties(self, knots: Knots, tree: Node) -> Knots:
        for ties in self.ties_in(tree).values():
            lanes, times = ties.edges()
            knots = knots.joined(lanes, np.clip(times, *self._watched))
        return knots

    def _note_undecided(self, tree: Node) -> None:
        for ties in self.ties_in(tree).values():
            self.is_undecided[ties.lanes[ties.is_undecided]] = True

    def find_peak(self, tree: Node) -> Peak:
        return peaks.peak(self.curve(tree), self.knots(tree), self._watched)

    def periods(self, tree: Node) -> list[float | NoPeriod]:
        return peaks.periods(self.curve(tree), self.knots(tree))

    def integral(self, tree: Node, since: float) -> Array:
        self._note_undecided(tree)
        lanes, starts, ends = self.knots(tree).intervals()
        counts = (ends > since) & (ends > np.nextafter(starts, np.inf))  # A value for one instant has no area.
        starts = np.maximum(starts[counts], since)
        return integral(self.curve(tree), lanes[counts], starts, ends[counts], self.trajectory.size)

    def _decidable(self, test: Node) -> Node:
        spelt_out = thresholds.with_rounding_as_tests(self.trajectory, test)
        try:
            self._knots_of_test(spelt_out)
        except SolverError:  # Spelt out, it switches twice as often, which may be past the limit.
            return test
        return spelt_out

    def duration(self, test: Node) -> Array:
        test = self._decidable(test)
        self._note_undecided(test)
        return super().duration(test)

    def first_time(self, test: Node) -> Array:
        """A doubt matters only if the test had not held before it."""
        test = self._decidable(test)
        first = super().first_time(test)
        for ties in self.ties_in(test).values():
            had_held = first[ties.lanes] < ties.starts
            self.is_undecided[ties.lanes[ties.is_undecided & ~had_held]] = True
        return first

    def find_spells(self, test: Node) -> Spells:
        """The test is the same all the way between two knots, but may hold at a knot alone."""
        knots, tested, settings = self._with_ties(self._knots_of_test(test), test), self.curve(test), self.settings
        times = np.where(np.abs(tested(knots.times, knots.lanes)) > 0, knots.times, np.nan)
        first, last = np.fmin.reduceat(times, knots.firsts), np.fmax.reduceat(times, knots.firsts)
        np.fmin.at(first, *self._passings(test, knots))
        np.fmin.at(first, *self._undone_by_events(test))
        first = np.where(first - settings.watched_from < AT_THE_START * settings.length, settings.watched_from, first)

        lanes, starts, ends = knots.intervals()
        widths = ends - starts
        holds = np.abs(np.sign(tested((starts + ends) / 2, lanes)))
        durations = np.where(widths > NO_DURATION * settings.length, widths * holds, 0)
        return Spells(first, last, np.bincount(lanes, durations, self.trajectory.size))

    def _knots_of_test(self, test: Node) -> Knots:
        """A threshold just under a peak is passed only between two knots, so the peaks join them."""
        model, graph = self.trajectory.model, self.trajectory.equations.graph
        if test in self._crossings:
            return self._crossings[test]
        solved = [*model.states, *model.retrospects]
        knots = self._plain_knots(test)
        for jump in discontinuities.jumps(graph, [test], solved):
            if jump.function in COMPARISONS:
                gap = discontinuities.jump_guard(jump)
                knots = knots.joined(*peaks.turning_points(self.trajectory.of(gap), self._plain_knots(gap)))
        levels = [call("SIGN", test), *discontinuities.levels(graph, [test], ["t", *solved])]
        self._crossings[test] = with_level_changes(self.trajectory, knots, levels)
        return self._crossings[test]

    def _undone_by_events(self, test: Node) -> tuple[Array, Array]:
        """Lanes and times. A threshold that resets its own state is met only by the states just before the reset."""
        trajectory, history = self.trajectory, self.trajectory.history
        model, equations = trajectory.model, trajectory.equations
        if not len(history.times) or equations.reads(test, [*model.retrospects, *trajectory.curves]):
            return np.empty(0, int), np.empty(0)
        before = history.sides[0, : len(model.states)]
        decided = beside_events(equations, [test], model.event_tests) if model.method.is_adaptive else [test]
        [tested] = equations.program(decided).on_arrays(trajectory.values, history.lanes)(history.times, before)
        holds = (np.abs(tested) > 0) & (history.times > self.settings.watched_from)
        return history.lanes[holds], history.times[holds]

    def _passings(self, test: Node, knots: Knots) -> tuple[Array, Array]:
        """Lanes and times. x = 5 holds as x passes 5, though no float may be exactly there."""
        node = self.trajectory.equations.graph.resolved(test)
        if not isinstance(node, Call) or node.function != "=":
            return np.empty(0, int), np.empty(0)
        gaps = self.trajectory.of(discontinuities.jump_guard(node))(knots.times, knots.lanes)
        sizes = np.fmax.reduceat(np.abs(gaps), knots.firsts)[knots.lanes[1:]]
        changes_sign = (gaps[:-1] * gaps[1:] < 0) & (np.diff(knots.lanes) == 0)
        passes = changes_sign & (np.abs(np.diff(gaps)) < SMOOTH_CROSSING * sizes)
        lanes, times = knots.lanes[1:][passes], knots.times[1:][passes]
        if ties := self.ties_in(test).get(node):
            is_untied = np.isnan(ties.corrected(np.full(len(times), np.nan), times, lanes))
            return lanes[is_untied], times[is_untied]
        return lanes, times

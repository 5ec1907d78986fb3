"""The measures of a solution that has a value at every instant."""

from __future__ import annotations

import numpy as np

from reportgen.analysis.core.knots import Knots, knots_of, with_level_changes
from reportgen.analysis.results import peaks
from reportgen.analysis.results.measures import Measures, Peak, Spells
from reportgen.analysis.results.quadrature import integral
from reportgen.formula import discontinuities
from reportgen.formula.functions import Array
from reportgen.formula.tree import COMPARISONS, Call, Node, call

# As shares of the span.
NO_DURATION = 1e-12  # The two knots either side of a change.
AT_THE_START = 1e-14  # t > 0 first holds an instant after 0, which is 0 to any reader.

SMOOTH_CROSSING = 1e-9  # Of its size: a gap that changes sign by more than this in an instant has jumped.


class ContinuousMeasures(Measures):
    def knots(self, tree: Node) -> Knots:
        knots = knots_of(self.trajectory, tree)
        if not knots.are_complete:
            self.unresolved.add(tree)
        return knots

    def find_peak(self, tree: Node) -> Peak:
        return peaks.peak(self.trajectory.of(tree), self.knots(tree), self.settings.span)

    def period(self, tree: Node) -> Array:
        return peaks.period(self.trajectory.of(tree), self.knots(tree))

    def integral(self, tree: Node, since: float) -> Array:
        lanes, starts, ends = self.knots(tree).intervals()
        counts = ends > since
        starts = np.maximum(starts[counts], since)
        return integral(self.trajectory.of(tree), lanes[counts], starts, ends[counts], self.trajectory.size)

    def find_spells(self, test: Node) -> Spells:
        """The test is the same all the way between two knots, but may hold at a knot alone."""
        knots, tested, settings = self._knots_of_test(test), self.trajectory.of(test), self.settings
        times = np.where(np.abs(tested(knots.times, knots.lanes)) > 0, knots.times, np.nan)
        first, last = np.fmin.reduceat(times, knots.firsts), np.fmax.reduceat(times, knots.firsts)
        np.fmin.at(first, *self._passings(test, knots))
        first = np.where(first - settings.start < AT_THE_START * settings.length, settings.start, first)

        lanes, starts, ends = knots.intervals()
        widths = ends - starts
        holds = np.abs(np.sign(tested((starts + ends) / 2, lanes)))
        durations = np.where(widths > NO_DURATION * settings.length, widths * holds, 0)
        return Spells(first, last, np.bincount(lanes, durations, self.trajectory.size))

    def _knots_of_test(self, test: Node) -> Knots:
        """A threshold just under a peak is passed only between two knots, so the peaks join them."""
        model, equations = self.trajectory.model, self.trajectory.equations
        solved = [*model.states, *model.lags]
        knots = self.knots(test)
        for jump in discontinuities.jumps(equations.graph, [test], solved):
            if jump.function in COMPARISONS:
                gap = discontinuities.jump_guard(jump)
                knots = knots.joined(*peaks.turning_points(self.trajectory.of(gap), self.knots(gap)))
        levels = [call("SIGN", test), *discontinuities.levels(equations.graph, [test], ["t", *solved])]
        return with_level_changes(self.trajectory, knots, levels)

    def _passings(self, test: Node, knots: Knots) -> tuple[Array, Array]:
        """Lanes and times. x = 5 holds as x passes 5, though no float may be exactly there."""
        node = self.trajectory.equations.graph.resolved(test)
        if not isinstance(node, Call) or node.function != "=":
            return np.empty(0, int), np.empty(0)
        gaps = self.trajectory.of(discontinuities.jump_guard(node))(knots.times, knots.lanes)
        sizes = np.fmax.reduceat(np.abs(gaps), knots.firsts)[knots.lanes[1:]]
        changes_sign = (gaps[:-1] * gaps[1:] < 0) & (np.diff(knots.lanes) == 0)
        passes = changes_sign & (np.abs(np.diff(gaps)) < SMOOTH_CROSSING * sizes)
        return knots.lanes[1:][passes], knots.times[1:][passes]

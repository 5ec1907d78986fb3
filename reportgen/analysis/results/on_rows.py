"""The measures of a solution that is known only at certain times: a map's steps, or the rows of a table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reportgen.analysis.core.trajectory import Curve, Trajectory
from reportgen.analysis.results import thresholds
from reportgen.analysis.results.measures import Measures, Peak, Spells
from reportgen.analysis.results.peaks import clear_maxima
from reportgen.analysis.results.period import Maxima, NoPeriod, period_of
from reportgen.formula.functions import Array
from reportgen.formula.tree import Call, Node


class RowMeasures(Measures):
    """Rows that are `joined` have straight lines between them. Otherwise each value holds until the next."""

    def __init__(self, trajectory: Trajectory, times: Array, *, joined: bool) -> None:
        super().__init__(trajectory)
        self.times, self.joined = times, joined

    def rows_of(self, tree: Node) -> Array:
        """(lanes, rows)"""
        return self.curve(tree)(self.times, self.trajectory.lanes[:, None])

    def weights(self, since: float) -> Array:
        """The time that each row stands for."""
        widths = np.diff(np.maximum(self.times, since))
        after, before = np.append(widths, 0), np.append(0, widths)
        return np.asarray((after + before) / 2) if self.joined else after

    def find_peak(self, tree: Node) -> Peak:
        """Only the first row may have no value, as 0/0 at the start has not."""
        values = self.rows_of(tree)
        rows = np.nan_to_num(values, nan=-np.inf).argmax(axis=1)
        highest = np.where(np.isnan(values[:, 1:]).any(axis=1), np.nan, np.fmax.reduce(values, axis=1))
        return Peak(highest, np.where(np.isfinite(highest), self.times[rows], np.nan), rows == len(self.times) - 1)

    def integral(self, tree: Node, since: float) -> Array:
        weights = self.weights(since)
        return np.asarray(self.rows_of(tree)[:, weights > 0] @ weights[weights > 0])

    def find_spells(self, test: Node) -> Spells:
        return self.spells_in(self.rows_of(test))

    def spells_in(self, tested: Array) -> Spells:
        holds = np.abs(np.sign(tested))
        times = np.where(holds > 0, self.times, np.nan)
        duration = holds @ self.weights(self.settings.watched_from)
        return Spells(np.fmin.reduce(times, axis=1), np.fmax.reduce(times, axis=1), duration)

    def periods(self, tree: Node) -> Sequence[float | NoPeriod]:
        found = []
        for values in self.rows_of(tree):
            rows = clear_maxima(values)
            found.append(period_of(Maxima(self.times[rows], values[rows]), self.times, values))
        return found


class MapMeasures(RowMeasures):
    def __init__(self, trajectory: Trajectory, steps: Array) -> None:
        first_watched = int(trajectory.step_at(np.array(trajectory.settings.watched_from)))
        super().__init__(trajectory, steps[first_watched:], joined=False)
        self._every_step = steps

    def curve(self, tree: Node) -> Curve:
        """With each comparison decided beyond rounding, unless it is one by which the map itself steps."""
        trajectory = self.trajectory
        rules = set(trajectory.equations.graph.calls(trajectory.model.rates))
        asked = [node for node in thresholds.comparisons_in(trajectory, tree) if node not in rules]
        return thresholds.reading_gaps(trajectory, tree, {node: self._sides(node) for node in asked})

    def _sides(self, comparison: Call) -> Curve:
        trajectory = self.trajectory
        distance = trajectory.of(thresholds.distance_of(trajectory, comparison))
        sides = thresholds.sides_at_steps(distance(self._every_step, trajectory.lanes[:, None]))
        return lambda times, lanes: sides[lanes, trajectory.step_at(times)]

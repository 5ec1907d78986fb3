"""The measures of a solution that is known only at certain times: a map's steps, or the rows of a random path."""

from __future__ import annotations

import numpy as np

from reportgen.analysis.core.trajectory import Trajectory
from reportgen.analysis.results.measures import Measures, Peak, Spells
from reportgen.analysis.results.peaks import clear_maxima
from reportgen.formula.functions import Array
from reportgen.formula.tree import Node


class RowMeasures(Measures):
    """Rows that are `joined` have straight lines between them. Otherwise each value holds until the next."""

    def __init__(self, trajectory: Trajectory, times: Array, *, joined: bool) -> None:
        super().__init__(trajectory)
        self.times, self.joined = times, joined

    def rows_of(self, tree: Node) -> Array:
        """(lanes, rows)"""
        return self.trajectory.of(tree)(self.times, self.trajectory.lanes[:, None])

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
        duration = holds @ self.weights(self.settings.start)
        return Spells(np.fmin.reduce(times, axis=1), np.fmax.reduce(times, axis=1), duration)

    def period(self, tree: Node) -> Array:
        maxima = (self.times[clear_maxima(values)] for values in self.rows_of(tree))
        return np.array([times[-1] - times[-2] if len(times) > 1 else np.nan for times in maxima])

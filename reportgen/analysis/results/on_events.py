"""The measures of random paths, from the events themselves: a table's rows would miss most peaks.

What can be asked in advance is answered as the paths are drawn. A question that needs an earlier result, such as
`FIRST_TIME(I > PEAK(I)/2)`, is answered by drawing the same paths again from the same seed.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.analysis.results.flow_sums import flow_weights
from reportgen.analysis.results.measures import Peak, Spells
from reportgen.analysis.results.on_rows import RowMeasures
from reportgen.analysis.results.period import NoPeriod
from reportgen.analysis.results.questions import Area, Highest, Question, Questions, WhenTrue
from reportgen.formula.functions import Array, finite_or_nan
from reportgen.formula.tree import Node
from reportgen.model.model import Flow
from reportgen.solvers.stochastic.stays import Observer

Replay = Callable[[Observer], object]
Asked = TypeVar("Asked", bound=Question)

_VARIANCE_ROUNDING = 1e-12  # Of the mean square.


class Prepared:
    """The questions that a batch's results will ask, as far as they are known before the run."""

    def __init__(self, batch: Batch) -> None:
        self.peaks: dict[Node, Highest] = {}
        self.spells: dict[Node, WhenTrue] = {}
        self.areas: dict[tuple[Node, float], Area] = {}
        self.counted: list[Flow] = []  # The flows whose events a TOTAL counts.
        for tree, _ in batch.model.windows.values():
            self.counted += [flow for flow in flow_weights(batch.model, tree) if flow not in self.counted]
        self._unsolved = Trajectory(batch, None)
        known = {"t", *batch.model.states, *batch.values}
        for quantity in batch.model.quantities.values():
            if not (node := quantity.measure) or not node.args:
                continue
            if node.function == "TOTAL" and (weights := flow_weights(batch.model, node.args[0])):
                self.counted += [flow for flow in weights if flow not in self.counted]
            elif self._unsolved.equations.graph.leaves(node.args[0]) <= known:
                self._prepare(node.function, node.args[0])

    def _prepare(self, function: str, tree: Node) -> None:
        unsolved, settings = self._unsolved, self._unsolved.settings
        match function:
            case "PEAK" | "PEAK_TIME":
                self.peaks[tree] = Highest(unsolved, tree)
            case "TROUGH":
                self.peaks[-tree] = Highest(unsolved, -tree)
            case "FIRST_TIME" | "TIME_WHILE":
                self.spells[tree] = WhenTrue(unsolved, tree)
            case "TOTAL":
                self.areas[tree, settings.start] = Area(unsolved, tree, settings.start)
            case "MEAN" | "SD":
                for each in [tree, tree**2] if function == "SD" else [tree]:
                    self.areas[each, settings.burn_in] = Area(unsolved, each, settings.burn_in)

    def observer(self) -> Observer | None:
        questions = [*self.peaks.values(), *self.spells.values(), *self.areas.values()]
        return Questions(questions) if questions else None


class EventMeasures(RowMeasures):
    """`counts` has the events of each counted flow in each lane. `replay` shows the same paths to another observer."""

    def __init__(
        self, trajectory: Trajectory, prepared: Prepared, counts: Mapping[Flow, Array], replay: Replay
    ) -> None:
        super().__init__(trajectory, trajectory.settings.rows(), joined=True)
        self.prepared, self.counts, self.replay = prepared, counts, replay

    def _needs_rows(self, tree: Node) -> bool:
        return self.trajectory.equations.reads(tree, list(self.trajectory.model.retrospects))

    def _answered(self, tree: Node, prepared: Asked | None, ask: Callable[[Trajectory, Node], Asked]) -> Asked:
        question = prepared
        if question is None:
            question = ask(Trajectory(self.trajectory.batch, None).with_values(self.trajectory.values), tree)
            self.replay(question)
        if question.knots and not question.knots.are_complete:
            self.unresolved.add(tree)
        return question

    def find_peak(self, tree: Node) -> Peak:
        """A formula may have no value in the first row, as 0/0 at the start has not."""
        if self._needs_rows(tree):
            return super().find_peak(tree)
        found = self._answered(tree, self.prepared.peaks.get(tree), Highest)
        has_answer = np.isfinite(found.value) & (found.last_gap <= self.times[1])
        still_rising = (found.value == self.at(tree, self.settings.end)) & (found.time > self.times[-2])
        return Peak(np.where(has_answer, found.value, np.nan), np.where(has_answer, found.time, np.nan), still_rising)

    def find_spells(self, test: Node) -> Spells:
        if self._needs_rows(test):
            return super().find_spells(test)
        found = self._answered(test, self.prepared.spells.get(test), WhenTrue)
        return Spells(finite_or_nan(found.first), finite_or_nan(found.last), found.duration)

    def integral(self, tree: Node, since: float) -> Array:
        if self._needs_rows(tree):
            return super().integral(tree, since)
        return self._answered(tree, self.prepared.areas.get((tree, since)), partial(Area, since=since)).area

    def total(self, tree: Node) -> Array:
        """The total of a flow is the number of its events."""
        if weights := flow_weights(self.trajectory.model, tree):
            parts = [self.trajectory.constant(weight) * self.counts[flow] for flow, weight in weights.items()]
            return np.asarray(np.sum(parts, axis=0))
        return super().total(tree)

    def variance(self, tree: Node) -> Array:
        """From the mean square, which needs no second pass."""
        square = self.mean(tree**2)
        variance = square - self.mean(tree) ** 2
        return np.where(variance < _VARIANCE_ROUNDING * square, 0, variance)

    def periods(self, tree: Node) -> Sequence[float | NoPeriod]:
        if self.trajectory.equations.reads(tree, self.trajectory.model.states):
            return [NoPeriod.NEVER_REPEATS] * self.trajectory.size  # The maxima of a random path are its noise.
        return super().periods(tree)

"""What the methods that find the whole distribution of one run have in common."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.histograms import Histogram, histogram
from reportgen.analysis.core.integrate import exact_trajectory
from reportgen.analysis.core.outcome import Band, Distribution, Spread, Uncertainty
from reportgen.analysis.core.remarks import Remark, in_every_lane, roughly
from reportgen.analysis.core.solved import Solved
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.analysis.methods.failures import random_refusal
from reportgen.analysis.methods.probabilities import BuildChain, Probabilities, probabilities_of
from reportgen.analysis.methods.reactions import extinctions, random_problem
from reportgen.analysis.results.evaluate import add_results
from reportgen.analysis.results.measures import Spells
from reportgen.analysis.results.on_rows import RowMeasures
from reportgen.formula.functions import Array, finite_or_nan
from reportgen.formula.tree import Name, Node
from reportgen.model.model import Kind, Model
from reportgen.solvers.common import SolverError
from reportgen.text import Text

LOSS_TOLD, LOSS_WARNED = 1e-11, 1e-5
# The results that the distribution at each time settles. The others would need paths, and are of the mean curve.
_EXACT_RESULTS = ("FINAL", "AT", "MEAN", "SD", "TOTAL", "EQUILIBRIUM", "REPRODUCTION_NUMBER")


class _MeanTrajectory(Trajectory):
    """Formulas have their expected values."""

    def __init__(self, batch: Batch, times: Array, probabilities: Probabilities) -> None:
        super().__init__(batch, None, times)
        self.times, self.probabilities = times, probabilities

    def is_random(self, tree: Node) -> bool:
        return self.equations.reads(tree, self.model.states)

    def outcomes(self, trees: Sequence[Node], steps: Array) -> Iterator[tuple[Array, Array]]:
        """At each of `steps`: the value of each tree at every point, and the probability of the point."""
        function = self.equations.program(trees).on_arrays(self.values, 0)
        for step in steps.ravel().tolist():
            yield function(self.times[step], self.probabilities.states_at(step)), self.probabilities.shares[step]

    def at(self, trees: Sequence[Node], times: Array, lanes: Array) -> Array:
        if not any(map(self.is_random, trees)):
            return super().at(trees, times, lanes)
        steps = np.broadcast_to(self.step_at(times), np.broadcast_shapes(np.shape(times), np.shape(lanes)))
        means = [values @ shares for values, shares in self.outcomes(trees, steps)]
        return np.transpose(means).reshape(len(trees), *steps.shape)

    def statistics(self, tree: Node, steps: Array) -> Array:
        """(4, steps): the mean, the standard deviation, and the 5% and 95% points."""
        return np.transpose([_statistics(values[0], shares) for values, shares in self.outcomes([tree], steps)])

    def pooled(self, column: str, steps: Array) -> Histogram:
        values, shares = zip(*self.outcomes([Name(column)], steps), strict=True)
        return histogram(np.hstack(values)[0], np.concatenate(shares), are_counts=column in self.model.states)


class _MeanMeasures(RowMeasures):
    def find_spells(self, test: Node) -> Spells:
        """The test is put to the mean curve."""
        trajectory, equations = self.trajectory, self.trajectory.equations
        node = equations.graph.resolved(test)
        series = sorted(node.names & {*trajectory.model.columns, *equations.graph.definitions})
        means = trajectory.at([Name(name) for name in series], self.times, np.array(0))
        return self.spells_in(equations.program([node], series).on_arrays(trajectory.values, 0)(self.times, means))


def _statistics(values: Array, shares: Array) -> tuple[float, float, float, float]:
    if not np.isfinite(values).all():
        return math.nan, math.nan, math.nan, math.nan
    mean, order = float(values @ shares), np.argsort(values, kind="stable")
    ranks = np.minimum(np.searchsorted(np.cumsum(shares[order]), [0.05, 0.95]), len(order) - 1)
    low, high = values[order[ranks]].tolist()
    return mean, float(np.sqrt((values - mean) ** 2 @ shares)), low, high


@np.errstate(all="ignore")
def solve_distribution(batch: Batch, build: BuildChain) -> Solved:
    """`batch` has one lane."""
    model, rows = batch.model, batch.settings.rows()
    try:
        problem = random_problem(batch)
        trajectory = _MeanTrajectory(batch, problem.times, probabilities_of(batch, problem, build))
    except SolverError as error:
        raise random_refusal(batch, error) from None
    remarks = add_results(_MeanMeasures(trajectory, rows, joined=True), cache(lambda: exact_trajectory(batch)))
    remarks += in_every_lane(1, [*problem.remarks, *_remarks(model, trajectory.probabilities.lost)])

    steps, table, bands = np.searchsorted(problem.times, rows), {}, {}
    for column in model.columns:
        if trajectory.is_random(Name(column)):
            statistics = trajectory.statistics(Name(column), steps)
        else:
            values = trajectory.of(Name(column))(rows, np.array(0))
            statistics = np.array([values, 0 * values, values, values])
        mean, *band = finite_or_nan(statistics)
        table[column], bands[column] = mean[None], Band(*band)

    random = [column for column in model.columns if trajectory.is_random(Name(column))]
    charted, counted = batch.histogrammed, steps[rows >= batch.settings.burn_in]
    at_end = {each: trajectory.pooled(each, steps[-1:]) for each in random if each in charted or each in model.states}
    uncertainty = Uncertainty(
        spread=_spread_of_results(trajectory),
        bands=bands,
        over_time={column: trajectory.pooled(column, counted) for column in random if column in charted},
        distribution=Distribution(at_end, _chances_of_extinction(trajectory)),
    )
    return Solved(1, trajectory.values, table, remarks, uncertainty=uncertainty)


def _spread_of_results(trajectory: _MeanTrajectory) -> dict[str, Spread]:
    """Only a value at one time has a spread that the distribution can tell."""
    model, found = trajectory.model, {}
    for name in model.shown(Kind.RESULT):
        node = model.measure_behind(name)
        if node is None or node.function not in ("FINAL", "AT") or trajectory.equations.reads(node, list(model.lags)):
            continue
        if np.isfinite(trajectory.values[name]).all():
            time = trajectory.constant(node.args[1]) if node.function == "AT" else np.array([trajectory.settings.end])
            _, sd, low, high = trajectory.statistics(node.args[0], trajectory.step_at(time))[:, 0].tolist()
            found[name] = Spread(sd, low, high, answered=1.0)
    return found


def _chances_of_extinction(trajectory: _MeanTrajectory) -> dict[str, float]:
    states, shares = trajectory.probabilities.states_at(-1), trajectory.probabilities.shares[-1]
    is_extinct = extinctions(trajectory.batch, states, np.zeros(len(shares), int))
    return {name: float(flags @ shares) for name, flags in is_extinct.items()}


def _remarks(model: Model, lost: float) -> Iterator[Remark]:
    measures = {name: each.measure for name, each in model.quantities.items() if each.measure}
    of_the_mean = {name for name, node in measures.items() if node.function not in _EXACT_RESULTS}
    if shown := tuple(name for name in model.shown(Kind.RESULT) if of_the_mean & model.reach([name])):
        # The mean may stay under a limit that most paths pass.
        text = Text("These results are of the mean curve, not means over paths: {names}.", names=shown)
        yield Remark(text, belongs_in_headline=True)
    if lost > LOSS_TOLD:
        text = Text(
            "A probability of {lost} left the states that were kept. The figures are of the rest.", lost=roughly(lost)
        )
        yield Remark(text, is_warning=lost > LOSS_WARNED)

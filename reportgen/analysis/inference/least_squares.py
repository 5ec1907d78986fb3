"""The sum of squares between a model and its observations, and the search for its least value.

The squares are of scores (`noise.py`), so the least sum is the greatest likelihood under any law of noise.

A *point* is a value for each fitted parameter. Arrays of points have a row for each.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.observations import observed_in_run
from reportgen.analysis.core.parameters import bounds_of, of_lanes
from reportgen.analysis.inference.likelihood import Likelihood
from reportgen.analysis.methods.deterministic import with_results
from reportgen.formula.functions import Array, evaluate
from reportgen.formula.tree import Name
from reportgen.solvers.common import SolverError

NUDGE = 1e-5  # Of a parameter, for central differences: about the cube root of the machine's precision.
LEAST_NUDGED = 1e-6  # Of its guess. A parameter nearer to 0 is nudged as if it were this large.
LARGEST = 1e150  # A residual whose square still fits a float.
FAILED_TRIAL = 1e6  # The residual where a trial cannot be solved, as a multiple of the largest observation.
SCOUTS, RESTARTS = 200, 3
SCOUTED_POWERS_OF_TEN = 1.3  # Either side of the guess.
CLEARLY_BETTER, PERFECT = 1e-6, 1e-26  # A relative gain in the cost; and a cost that is only rounding.
MOST_ROUNDS, SETTLED_NOISE = 50, 1e-5  # Of finding the sizes of noise again; and the change in a weight that ends that.
OUT_OF_TRIALS = 0  # SciPy's status.

# A closed form is exact and cheap, so it is followed further than a solver's noise would allow.
_WITH_STATES = {"ftol": 1e-12, "xtol": 1e-11, "gtol": 1e-15, "max_nfev": 150}
_CLOSED_FORM = {"ftol": 1e-15, "xtol": 1e-14, "gtol": 1e-15, "max_nfev": 3000}


class BestFit(NamedTuple):
    point: Array
    noise: Array  # The sizes by which the observations were weighed.
    has_settled: bool


class Problem:
    """The fit of one run."""

    def __init__(self, batch: Batch) -> None:
        self.batch = replace(batch, inputs=of_lanes(batch.inputs, 0))
        self.model, values = batch.model, self.batch.values
        requests = self.model.requests(["FIT"])
        self.names = tuple(requests)
        self.low, self.high = np.array([bounds_of(self.model, name, values) for name in self.names], float).T
        for index, request in enumerate(requests.values()):
            if len(request.args) > 1:
                self.low[index] = np.maximum(self.low[index], evaluate(request.args[1], values))
                self.high[index] = np.minimum(self.high[index], evaluate(request.args[2], values))
        self.guess = np.clip([float(values[name]) for name in self.names], self.low, self.high)
        self.sizes = np.where(self.guess == 0, 1, np.abs(self.guess))
        self.observed = observed_in_run(self.model, batch.settings)
        self.likelihood = Likelihood(self.observed)
        self.data = self.likelihood.data

    def batch_of(self, points: Array) -> Batch:
        return replace(self.batch.with_inputs(dict(zip(self.names, points.T, strict=True))), size=len(points))

    def predicted(self, points: Array) -> Array:
        """(points, observations)"""
        observed, span = self.observed, self.batch.settings.span
        try:
            trajectory = with_results(self.batch_of(points), [each.series for each in observed])
        except SolverError:
            return np.full((len(points), len(self.data)), np.nan)
        lanes = trajectory.lanes[:, None]
        return np.hstack([trajectory.of(Name(each.series))(np.clip(each.times, *span), lanes) for each in observed])

    def either_side(self, point: Array, nudges: Array) -> tuple[Array, Array]:
        """Points with each parameter nudged up, then with each nudged down; and the distance between each pair."""
        above, below = np.minimum(point + np.diag(nudges), self.high), np.maximum(point - np.diag(nudges), self.low)
        return np.vstack([above, below]), np.diagonal(above - below)

    def jacobian(self, point: Array, nudges: Array, measure: Callable[[Array], Array]) -> Array:
        """(observations, parameters): the slopes of a `measure` of the predictions, by central differences."""
        points, widths = self.either_side(point, nudges)
        above, below = np.split(measure(self.predicted(points)), 2)
        return np.asarray(np.nan_to_num((above - below).T / widths, posinf=0, neginf=0).clip(-LARGEST, LARGEST))

    def best_fit(self) -> BestFit:
        """The likeliest point for the sizes of noise, and the likeliest sizes for the point, in turn."""
        likelihood = self.likelihood
        noise = likelihood.first_sizes
        best, has_settled = self._search(noise), not likelihood.depends_on_sizes
        for _ in range(MOST_ROUNDS):
            predicted = self.predicted(best.x[None])[0]
            if has_settled or not np.isfinite(predicted).all():
                break
            last_weights = likelihood.weights(predicted, noise)
            noise = likelihood.usable(likelihood.likeliest_sizes(predicted, np.zeros(len(predicted))))
            has_settled = np.allclose(likelihood.weights(predicted, noise), last_weights, rtol=SETTLED_NOISE, atol=0)
            best = self._descend(best.x, "jac", noise)
        return BestFit(best.x, noise, has_settled and best.status != OUT_OF_TRIALS)

    def _search(self, noise: Array) -> Any:
        """SciPy's result. Of equal fits, such as two exponentials that swap, the one reached from the guess is kept."""
        best = self._descend(self.guess, self.sizes, noise)
        for start in [self.guess, *self._other_starts(noise)]:
            other = self._descend(start, "jac", noise)
            if other.cost < best.cost * (1 - CLEARLY_BETTER) - PERFECT:
                best = other
        return min(best, self._descend(best.x, "jac", noise), key=lambda result: result.cost)

    def _descend(self, start: Array, scale: Array | str, noise: Array) -> Any:
        """SciPy's test on the gradient is absolute, so the residuals are put in units of the data."""
        unit = self.likelihood.data_in_scores(noise).max() or 1.0

        def in_units(predicted: Array) -> Array:
            return np.asarray(self.likelihood.scores(predicted, noise) / unit)

        def residuals(point: Array) -> Array:
            """A trial that cannot be solved is merely a very bad one."""
            found = np.nan_to_num(in_units(self.predicted(point[None])[0]), nan=FAILED_TRIAL * len(self.data))
            return np.asarray(found.clip(-LARGEST, LARGEST))

        def jacobian(point: Array) -> Array:
            return self.jacobian(point, NUDGE * np.maximum(np.abs(point), LEAST_NUDGED * self.sizes), in_units)

        stopping = _WITH_STATES if self.model.states else _CLOSED_FORM
        return least_squares(residuals, start, jacobian, (self.low, self.high), x_scale=scale, **stopping)

    def _other_starts(self, noise: Array) -> Array:
        """The best few of a scatter round the guess, in case the guess lies on a plateau or by a false minimum."""
        random, shape = np.random.default_rng(0), (SCOUTS, len(self.names))
        round_zero = random.normal(size=shape)
        factors = 10 ** random.uniform(-SCOUTED_POWERS_OF_TEN, SCOUTED_POWERS_OF_TEN, shape)
        points = np.where(self.guess == 0, round_zero, self.guess * factors)
        is_bounded = np.isfinite(self.high - self.low)  # Half of the scouts cover such a range evenly.
        even = random.uniform(self.low[is_bounded], self.high[is_bounded], (SCOUTS // 2, is_bounded.sum()))
        points[::2, is_bounded] = even
        points = np.clip(points, self.low, self.high)
        costs = np.nan_to_num((self.likelihood.scores(self.predicted(points), noise) ** 2).sum(axis=1), nan=np.inf)
        return np.asarray(points[np.argsort(costs)[:RESTARTS]])

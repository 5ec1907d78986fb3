"""How likely a fit's observations are, under the noise of each series.

The series that share one size of noise are a *group*: each that has a `noise:` row alone, and all the others together.
Arrays of *sizes* have one for each group. Predictions run over all the observations, along their last axis.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from reportgen.analysis.inference import noise
from reportgen.formula.functions import Array
from reportgen.model.observed import Noise, Observed, Scatter

UNSTATED = Noise(Scatter.CONSTANT)
LEAST_SIZE = 1e-8  # Of the first guess at it. A series that is matched exactly would otherwise have infinite weight.
LEAST_FREEDOM = 0.5  # In observations. With less to spare, the residuals say nothing of the noise.
WIDEST_COUNTS = 30.0
SIZES_SCANNED = 40
SIZE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Group:
    noise: Noise
    series: tuple[str, ...]
    places: Array  # Of its observations, among all.
    values: Array

    @property
    def first_size(self) -> float:
        """As given; or else as large as the data, so that series in different units start with the same weight."""
        if self.noise.size is not None:
            return self.noise.size
        return float(np.abs(self.values).max() or 1.0) if self.noise.scatter is Scatter.CONSTANT else 1.0

    def scores(self, predicted: Array, size: float) -> Array:
        return noise.scores(self.noise.scatter, self.values, predicted[..., self.places], size)

    def likeliest_size(self, predicted: Array, leverages: Array) -> float:
        """An observation's *leverage* is the share of it that the fit used up, which leaves its residual too small.

        For a normal law this is the usual division by the degrees of freedom. With no leverages it is the maximum of
        the likelihood.
        """
        if self.noise.size is not None:
            return self.noise.size
        freedom = len(self.places) - leverages[self.places].sum()
        if freedom < LEAST_FREEDOM:
            return math.nan
        if self.noise.scatter is Scatter.COUNTS:
            return self._likeliest_for_counts(predicted, leverages[self.places])
        return math.sqrt((self.scores(predicted, 1.0) ** 2).sum() / freedom)

    def _likeliest_for_counts(self, predicted: Array, leverages: Array) -> float:
        """After Cox and Reid (J. R. Stat. Soc. B 49, 1987). The cost is flat near Poisson, so it is scanned first."""

        def cost(logarithm: float) -> float:
            size = math.exp(logarithm)
            perfect = noise.cost_of_a_perfect_fit(Scatter.COUNTS, self.values, size)
            costs = perfect + self.scores(predicted, size) ** 2 / 2
            deviations = noise.standard_deviation(Scatter.COUNTS, predicted[self.places], size)
            return float(costs.sum() - leverages @ np.log(deviations))

        scanned = np.linspace(math.log(noise.NEARLY_POISSON), math.log(WIDEST_COUNTS), SIZES_SCANNED)
        best = int(np.argmin([cost(each) for each in scanned]))
        if best == 0:
            return 0.0
        bounds = (scanned[best - 1], scanned[min(best + 1, SIZES_SCANNED - 1)])
        return math.exp(minimize_scalar(cost, bounds=bounds, options={"xatol": SIZE_TOLERANCE}).x)


class Likelihood:
    def __init__(self, observed: Sequence[Observed]) -> None:
        self.data = np.concatenate([each.values for each in observed])
        ends = np.cumsum([len(each.values) for each in observed])
        self.places = np.split(np.arange(len(self.data)), ends[:-1])  # Of each series.

        members: dict[int | None, list[int]] = {}
        for index, each in enumerate(observed):
            members.setdefault(index if each.noise else None, []).append(index)
        self.groups = []
        for indices in members.values():
            places = np.concatenate([self.places[index] for index in indices])
            series = tuple(observed[index].series for index in indices)
            self.groups.append(Group(observed[indices[0]].noise or UNSTATED, series, places, self.data[places]))
        self.first_sizes = np.array([group.first_size for group in self.groups])

    @property
    def depends_on_sizes(self) -> bool:
        """Whether the best fit does. A lone size only multiplies the sum of squares, unless it is of counts."""
        has_unknown = any(group.noise.size is None for group in self.groups)
        return has_unknown and (len(self.groups) > 1 or self.groups[0].noise.scatter is Scatter.COUNTS)

    def scores(self, predicted: Array, sizes: Array) -> Array:
        found = np.empty(predicted.shape)
        for group, size in zip(self.groups, sizes, strict=True):
            found[..., group.places] = group.scores(predicted, size)
        return found

    def weights(self, predicted: Array, sizes: Array) -> Array:
        """1 over each observation's standard deviation. One that the model puts at 0 says nothing by its slope."""
        found = np.empty(predicted.shape)
        for group, size in zip(self.groups, sizes, strict=True):
            scatter, means = group.noise.scatter, predicted[group.places]
            has_a_law = (means > 0) | (scatter is Scatter.CONSTANT)
            found[group.places] = np.where(has_a_law, 1 / noise.standard_deviation(scatter, means, size), 0)
        return found

    def data_in_scores(self, sizes: Array) -> Array:
        """How large each observation is itself, beside its noise."""
        return np.asarray(np.abs(self.data) * self.weights(self.data, sizes))

    def likeliest_sizes(self, predicted: Array, leverages: Array) -> Array:
        return np.array([group.likeliest_size(predicted, leverages) for group in self.groups])

    def usable(self, sizes: Array) -> Array:
        """For weighing the observations: none is 0, or unknown."""
        return np.asarray(np.fmax(sizes, LEAST_SIZE * self.first_sizes))

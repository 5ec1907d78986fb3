"""What a fit's residuals say against it."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from reportgen.analysis.core.remarks import Remark, roughly, warning
from reportgen.analysis.inference.data_doubts import as_a_daily_rate, as_a_running_total
from reportgen.analysis.inference.least_squares import Problem
from reportgen.analysis.inference.likelihood import LEAST_FREEDOM
from reportgen.formula.functions import Array
from reportgen.text import Text

NEARLY_PERFECT = 1e-3  # Residuals, as a share of the data. What is left is rounding, or the solver's error.
STREAKY = 0.4  # A correlation between neighbours at which standard errors are a third too small.
BEYOND_CHANCE = 2.6  # In standard deviations.
FAR_LARGER, UNLIKELY = 1.5, 1e-3  # Residuals as a multiple of a noise that is given; and the chance of such.


class Residuals:
    """Each as a score: in units of its noise."""

    def __init__(self, problem: Problem, predicted: Array, sizes: Array) -> None:
        self.problem, self.likelihood, self.predicted = problem, problem.likelihood, predicted
        self.scores = self.likelihood.scores(predicted, sizes)
        # At sizes that come from the data alone, fits to the same data can be compared.
        first_sizes = self.likelihood.first_sizes
        scores, data = self.likelihood.scores(predicted, first_sizes), self.likelihood.data_in_scores(first_sizes)
        by_series = self.likelihood.places
        self._misfits = np.array([np.linalg.norm(scores[places]) for places in by_series])
        self._negligible = NEARLY_PERFECT * np.array([np.linalg.norm(data[places]) for places in by_series])

    @property
    def misfits(self) -> tuple[float, ...]:
        """Of each series. Fits that are nearly perfect are equal."""
        return tuple(np.maximum(self._misfits, self._negligible).tolist())

    def doubts(self, leverages: Array) -> Iterator[Remark]:
        model = self.problem.model
        for index, observed in enumerate(self.problem.observed):
            if mismatch := as_a_daily_rate(model, observed):
                yield mismatch
            elif self._misfits[index] <= self._negligible[index]:
                continue
            elif running := as_a_running_total(model, observed):
                yield running
            elif runs_in_streaks(observed.times, self.scores[self.likelihood.places[index]]):
                text = Text(
                    "{cell}: the residuals of {series} run in long streaks, so the standard errors are too small. The "
                    "model may miss something, or the data may be smoothed or added up. See the chart of residuals.",
                    cell=model.setting_cell("data").shown_address,
                    series=observed.series,
                )
                yield warning(text, observed.series)
        yield from self._beyond_known_noise(leverages)

    def _beyond_known_noise(self, leverages: Array) -> Iterator[Remark]:
        for group in self.likelihood.groups:
            freedom = len(group.places) - leverages[group.places].sum()
            if group.noise.size is None or group.noise.cell is None or freedom < LEAST_FREEDOM:
                continue
            squares = float((self.scores[group.places] ** 2).sum())
            ratio = math.sqrt(squares / freedom)
            if ratio > FAR_LARGER and chdtrc(freedom, squares) < UNLIKELY:
                text = Text(
                    "{cell}: the residuals of {series} are {ratio} times the noise that is given, so the standard "
                    "errors are too small. Check the model, or write {scatter} to find the size from the data.",
                    cell=group.noise.cell.shown_address,
                    series=group.series,
                    ratio=roughly(ratio),
                    scatter=group.noise.scatter.value,
                )
                yield warning(text, group.series[0])


def runs_in_streaks(times: Array, scores: Array) -> bool:
    """Whether neighbours are correlated, by much and beyond chance. Those at one time count as one.

    Chance is judged from the products of neighbours themselves, which holds even if the noise is uneven in size.
    """
    _, moments, repeats = np.unique(times, return_inverse=True, return_counts=True)
    pooled = np.bincount(moments, scores) / np.sqrt(repeats)
    products = pooled[1:] * pooled[:-1]
    return bool(products.sum() > max(STREAKY * (pooled @ pooled), BEYOND_CHANCE * np.linalg.norm(products)))

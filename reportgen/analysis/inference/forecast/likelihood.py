"""How well predictions account for one series, when the noise itself is only partly known.

The noise has a size, and a *persistence*: the correlation between the errors of neighbouring observations. A ward that
is fuller than the model says today will be so tomorrow, and to count those as two pieces of evidence would give false
confidence. So scores (`noise.py`, `count_scores.py`) are taken as an autoregression, and *whitened* to be independent.

Like every other unknown, both are set by *coordinates* that are standard normal before the data: (..., 2).
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from reportgen.analysis.inference import noise
from reportgen.analysis.inference.forecast.count_scores import CountScores
from reportgen.analysis.inference.forecast.history import History
from reportgen.formula.functions import Array
from reportgen.model.observed import Scatter

COORDINATES = 2
# What is believed of the size: its median, as a share of the data, and the standard deviations of its logarithm below
# and above that. Counts have a noise of their own besides, so a large size is less likely for them.
USUAL_SIZE = 0.1
DOUBT_IN_SIZE = {Scatter.CONSTANT: (1.5, 1.5), Scatter.RELATIVE: (1.0, 1.0), Scatter.COUNTS: (1.2, 0.6)}
FURTHEST_SIZE = 4.0  # In those standard deviations. Data with no noise at all would otherwise drive it to 0.
TAIL = 2.5  # Beyond this residual the likelihood falls as a power, as Student's does.
MOST_PERSISTENCE = 0.95  # It is 0 by even odds, and otherwise anything up to this.


class Misfit(NamedTuple):
    """The negative log-likelihood is `cost`, plus half the sum of the squares of `residuals`."""

    residuals: Array  # (..., observations)
    cost: Array  # (...)
    weights: Array  # Of the residuals: below 1 in the tails.

    @property
    def total(self) -> Array:
        """Infinite where the model has no value."""
        total = self.cost + (self.residuals**2).sum(axis=-1) / 2
        return np.asarray(np.where(np.isfinite(total), total, np.inf))


class Likelihood:
    def __init__(self, history: History) -> None:
        self.history = history
        self.times, self.values = history.used.times, history.used.values
        self._reported_shares = history.reported_share(self.times)
        self._counts = CountScores(self.values) if history.scatter is Scatter.COUNTS else None
        gaps = np.diff(self.times, prepend=-np.inf) / history.spacing
        self._gaps = np.where(gaps > 0, gaps, np.inf)  # Repeats at one time are independent.

    @cached_property
    def _usual_size(self) -> float:
        if self.history.scatter is not Scatter.CONSTANT:
            return USUAL_SIZE
        return USUAL_SIZE * float(np.ptp(self.values) or np.abs(self.values).max() or 1)

    def size(self, coordinates: Array) -> Array:
        if self.history.known_size is not None:
            return np.full(coordinates.shape[:-1], self.history.known_size)
        deviations = np.clip(coordinates[..., 0], -FURTHEST_SIZE, FURTHEST_SIZE)
        doubt = np.where(deviations < 0, *DOUBT_IN_SIZE[self.history.scatter])
        return np.asarray(self._usual_size * np.exp(doubt * deviations))

    def persistence(self, coordinates: Array) -> Array:
        if self.history.known_size is not None:
            return np.zeros(coordinates.shape[:-1])
        return np.asarray(MOST_PERSISTENCE * np.maximum(2 * ndtr(coordinates[..., 1]) - 1, 0))

    def scores(self, predicted: Array, coordinates: Array) -> Array:
        """`predicted` is (..., observations), as is the answer."""
        size = self.size(coordinates)[..., None]
        means = predicted * self._reported_shares
        if self._counts:
            return self._counts.scores(means, size)
        return noise.scores(self.history.scatter, self.values, means, size)

    def correlations(self, coordinates: Array) -> Array:
        """(..., observations): of each error with the one before."""
        return np.asarray(self.persistence(coordinates)[..., None] ** self._gaps)

    def tamed(self, residuals: Array) -> tuple[Array, Array]:
        """Residuals with heavy tails, unless the noise is given; and how fast each changes with the untamed one.

        A change in how counts are reported is one huge residual, which must not pass for great noise in all the rest.
        """
        if self.history.known_size is not None:
            return residuals, np.ones_like(residuals)
        excess = np.maximum(np.abs(residuals) / TAIL, 1)
        growth = np.sqrt(1 + 2 * np.log(excess))
        return residuals * growth / excess, 1 / (excess * growth)

    def misfit(self, predicted: Array, coordinates: Array) -> Misfit:
        correlations, size = self.correlations(coordinates), self.size(coordinates)[..., None]
        if self._counts:
            costs = self._counts.costs(size)
        else:
            costs = noise.cost_of_a_perfect_fit(self.history.scatter, self.values, size)
        costs = costs + np.log1p(-(correlations**2)) / 2
        residuals, slopes = self.tamed(whitened(self.scores(predicted, coordinates), correlations))
        return Misfit(residuals, costs.sum(axis=-1), slopes)


def whitened(scores: Array, correlations: Array) -> Array:
    """What is new in each score, given the one before it."""
    return np.asarray((scores - correlations * np.roll(scores, 1, axis=-1)) / np.sqrt(1 - correlations**2))

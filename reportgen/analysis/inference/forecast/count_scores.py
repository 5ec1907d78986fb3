"""Scores for counts whose errors persist: negative binomial counts on a scale where their variance is 1.

The scale is Anscombe's (Biometrika 35, 1948). Deviance residuals will not do here. They move less from one count to the
next when the model is far above the data, so with persistent errors a model that is far off would seem to fit better.
On this scale the distance between two counts does not depend on the model.
"""

from __future__ import annotations

import numpy as np

from reportgen.analysis.inference.noise import NEARLY_POISSON
from reportgen.formula.functions import Array

OFFSET = 3 / 8
# Fitted to Poisson counts, for which the mean and the variance on this scale are otherwise right only from about 3 on.
MEAN_FADES, VARIANCE_GROWS = 1.26, 1.3
LEAST_VARIANCE = 0.15
NEIGHBOURS = 7  # On each side, for the level of small counts.


class CountScores:
    def __init__(self, counts: Array) -> None:
        self.counts = counts
        window = np.ones(2 * NEIGHBOURS + 1)
        sums, numbers = (np.convolve(each, window)[NEIGHBOURS:-NEIGHBOURS] for each in (counts, np.ones(len(counts))))
        self._deviations = np.sqrt(np.maximum(1 - np.exp(-VARIANCE_GROWS * sums / numbers), LEAST_VARIANCE))

    def scores(self, means: Array, size: Array) -> Array:
        """The scale bends, so the count that is typical on it is a little below the mean."""
        means = np.maximum(means, 0)
        typical = means * np.exp(-(size**2) / 2) - (1 - np.exp(-MEAN_FADES * means)) / 4
        return np.asarray((_scaled(self.counts, size) - _scaled(typical, size)) / self._deviations)

    def costs(self, size: Array) -> Array:
        """The logarithm of the counts that a score of 1 stands for."""
        shifted = self.counts + OFFSET
        return np.asarray(np.log(shifted + (size * shifted) ** 2) / 2 + np.log(self._deviations))


def _scaled(counts: Array, size: Array) -> Array:
    size = np.maximum(size, NEARLY_POISSON)
    return np.asarray(2 / size * np.arcsinh(size * np.sqrt(counts + OFFSET)))

"""The model as a straight line through one point, and all that can be worked out exactly from that.

With residuals r + J·step and standard normal coordinates, what is believed after the data is normal, with the
*precision* I + JᵀJ. So the best step, and the evidence for any noise, come from one linear system and no solving.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from reportgen.analysis.inference.forecast.likelihood import FURTHEST_SIZE, Likelihood, whitened
from reportgen.formula.functions import Array
from reportgen.solvers.common import TINY

NUDGE = 1e-4  # Of a prediction, for the slope of its score.

# The noises that are weighed: sizes round the present one, each with every persistence.
_OFFSETS = np.array([0.1, 0.2, 0.35, 0.6, 1.0, 1.6, 2.4])
_SIZE_OFFSETS = np.concatenate([-_OFFSETS[::-1], [0], _OFFSETS])
_PERSISTENCE_EDGES = np.array([0, 0.5, 0.6, 0.7, 0.8, 0.9, 1])  # Shares of the belief. The first half is all 0.
_PERSISTENCES = ndtri((_PERSISTENCE_EDGES[1:] + _PERSISTENCE_EDGES[:-1]) / 2)


@dataclass(frozen=True)
class Linearised:
    point: Array
    likelihoods: Sequence[Likelihood]
    predicted: Sequence[Array]  # For each series: (observations,), and
    slopes: Sequence[Array]  # (unknowns, observations).

    def of_series(self, index: int, noise: Array) -> tuple[Array, Array, Array]:
        """For noises (..., 2): the residuals, their slopes as (..., unknowns, observations), and the fixed cost."""
        likelihood, predicted = self.likelihoods[index], self.predicted[index]
        nudges = NUDGE * np.where(predicted == 0, np.abs(likelihood.values).max() + TINY, np.abs(predicted))
        above, below = (likelihood.scores(predicted + sign * nudges, noise) for sign in (1, -1))
        of_scores = ((above - below) / (2 * nudges))[..., None, :] * self.slopes[index]
        misfit = likelihood.misfit(predicted, noise)
        slopes = whitened(of_scores, likelihood.correlations(noise)[..., None, :]) * misfit.weights[..., None, :]
        return misfit.residuals, slopes, misfit.cost

    def of_all(self, noises: Array) -> tuple[Array, Array]:
        """For one noise of each series: all the residuals in a row, and their slopes."""
        residuals, slopes, _ = zip(*(self.of_series(index, noise) for index, noise in enumerate(noises)), strict=True)
        return np.concatenate(residuals), np.hstack(slopes)

    def weighed_noises(self, index: int, noises: Array) -> tuple[Array, Array]:
        """Noises (count, 2) that one series may have, and the logarithm of the belief in each, after the data.

        The other series keep theirs, as in `noises`.
        """
        if self.likelihoods[index].history.known_size is not None:
            return noises[index][None], np.zeros(1)
        candidates, log_priors = _noises_near(noises[index])
        residuals, slopes, costs = self.of_series(index, candidates)
        precisions = np.eye(len(self.point)) + slopes @ slopes.swapaxes(1, 2)
        gradients = self.point + (slopes @ residuals[..., None])[..., 0]
        for other in np.delete(np.arange(len(noises)), index).tolist():
            residuals_of_other, slopes_of_other, _ = self.of_series(other, noises[other])
            precisions += slopes_of_other @ slopes_of_other.T
            gradients += slopes_of_other @ residuals_of_other
        gains = (gradients * np.linalg.solve(precisions, gradients[..., None])[..., 0]).sum(axis=1)
        least_squares = (residuals**2).sum(axis=1) - gains
        return candidates, log_priors - costs - (least_squares + np.linalg.slogdet(precisions)[1]) / 2

    def likeliest_noises(self, noises: Array) -> Array:
        """The size is the mean of what is believed, since the likeliest of an uneven grid is just its widest cell."""
        noises = noises.copy()
        for index in range(len(noises)):
            candidates, log_beliefs = self.weighed_noises(index, noises)
            persistence = candidates[np.nanargmax(log_beliefs), 1]
            beliefs = np.nan_to_num(np.exp(log_beliefs - np.nanmax(log_beliefs))) * (candidates[:, 1] == persistence)
            noises[index] = np.average(candidates[:, 0], weights=beliefs), persistence
        return noises


def _noises_near(noise: Array) -> tuple[Array, Array]:
    """Coordinates, and the logarithm of the share of the belief before the data that each stands for."""
    sizes = np.clip(noise[0], -FURTHEST_SIZE, FURTHEST_SIZE) + _SIZE_OFFSETS
    of_sizes = np.log(np.gradient(sizes)) - sizes**2 / 2
    log_priors = of_sizes[:, None] + np.log(np.diff(_PERSISTENCE_EDGES))
    grid = np.stack(np.meshgrid(sizes, _PERSISTENCES, indexing="ij"), axis=-1)
    return grid.reshape(-1, 2), log_priors.ravel()

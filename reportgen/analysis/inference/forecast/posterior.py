"""Samples of what is believed after the data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reportgen.analysis.inference.forecast.likelihood import Likelihood
from reportgen.formula.functions import Array

LAST_FEW = 2


class NoValueError(Exception):
    """No point that was tried gives the model a value at every observation."""


@dataclass(frozen=True)
class Posterior:
    points: Array  # (samples, unknowns)
    # The noise of each sample, and where it stood at the last observation. Each is (samples, series).
    sizes: Array
    persistences: Array
    last_scores: Array
    last_times: Array
    mean_squares: Array  # Of the residuals: near 1 if the noise accounts for them.
    surprises: Array  # The largest residual among the last few.
    has_settled: bool  # Whether the search for the samples came to a proper end.


def posterior_of(
    points: Array, noises: Array, predicted: Sequence[Array], likelihoods: Sequence[Likelihood], *, has_settled: bool
) -> Posterior:
    """`noises` is (samples, series, coordinates), and `predicted` has (samples, observations) for each series."""
    by_series = []
    for likelihood, noise, values in zip(likelihoods, noises.swapaxes(0, 1), predicted, strict=True):
        last_scores = likelihood.scores(values, noise)[:, -1]
        last_times = np.full(len(points), likelihood.times[-1])
        residuals = likelihood.misfit(values, noise).residuals
        fit = (residuals**2).mean(axis=1), np.abs(residuals[:, -LAST_FEW:]).max(axis=1)
        by_series.append((likelihood.size(noise), likelihood.persistence(noise), last_scores, last_times, *fit))
    sizes, persistences, last_scores, last_times, mean_squares, surprises = np.moveaxis(np.array(by_series), 0, -1)
    return Posterior(points, sizes, persistences, last_scores, last_times, mean_squares, surprises, has_settled)


def halves_of(first: Posterior, second: Posterior) -> Posterior:
    """Where there are two accounts of the data, as likely as each other. The second leaves out what is doubted."""
    from_second = (np.arange(len(first.points)) // 2 % 2 == 1)[:, None]  # By twos, since shocks come in pairs.
    return Posterior(
        points=np.where(from_second, second.points, first.points),
        sizes=np.where(from_second, second.sizes, first.sizes),
        persistences=np.where(from_second, second.persistences, first.persistences),
        last_scores=np.where(from_second, second.last_scores, first.last_scores),
        last_times=np.where(from_second, second.last_times, first.last_times),
        mean_squares=np.minimum(first.mean_squares, second.mean_squares),
        surprises=second.surprises,
        has_settled=first.has_settled or second.has_settled,
    )


def resampled(weights: Array, count: int, offset: float) -> Array:
    """Indices in proportion to `weights`, by an even comb that starts `offset` of a tooth along."""
    comb = (np.arange(count) + offset) / count
    return np.asarray(np.searchsorted(np.cumsum(weights) / weights.sum(), comb).clip(max=len(weights) - 1))

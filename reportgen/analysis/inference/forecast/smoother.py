"""Samples for a model with drifts, whose unknowns are too many to be found by trial.

This is randomised maximum likelihood (Oliver, Reynolds and Liu, Inverse Theory for Petroleum Reservoir Characterization
and History Matching, 2008). Each sample is the best compromise between its own draw from the beliefs, and its own
noisy copy of the data. That is exact for a linear model, and close for an epidemic, which is nearly linear in
logarithms.

1. Find the likeliest point by Levenberg–Marquardt steps, weighing the noise again after every few.
2. Give each group of samples one of the noises that the data allow.
3. Move every sample to its compromise. All use the slopes at the likeliest point, but their own runs of the model.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reportgen.analysis.core.drifts import shocks_of
from reportgen.analysis.core.streams import stream_of
from reportgen.analysis.inference.forecast.history import History
from reportgen.analysis.inference.forecast.likelihood import COORDINATES, Likelihood
from reportgen.analysis.inference.forecast.linearised import Linearised
from reportgen.analysis.inference.forecast.posterior import NoValueError, Posterior, posterior_of, resampled
from reportgen.analysis.inference.forecast.unknowns import NO_EFFECT, Unknowns
from reportgen.formula.functions import Array

SCOUTS = 150
NUDGE = 3e-3  # Of a coordinate, for slopes: far above the error of a trial run.
MOST_WEIGHINGS, STEPS_A_WEIGHING = 12, 4
FIRST_DAMPING, MOST_DAMPING = 3.0, 1e9
# The steps that are tried, all in one batch: their damping, as a multiple of the present one, and how much is taken.
DAMPINGS_TRIED, SHARES_TRIED = np.array([0.0, 1.0, 10.0]), np.array([1.0, 1.0, 0.4])
DAMPING_AFTER = np.array([0.3, 0.7, 2.0])  # Its change, by which of those did best; and when none helped.
DAMPING_AFTER_FAILURE = 30.0

# Squared distances still to go, in standard deviations of what is believed after the data.
AT_THE_MODE, NEAR_THE_MODE = 1.0, 10.0
ARRIVED, ASTRAY = 1.5, 20.0

NOISE_GROUPS = 20
MOST_MOVES = 12
MOST_ASTRAY = 0.25  # A share of the samples.
ALWAYS_KEPT = 0.1  # The nearest share of them, so that a search which has not settled still gives samples to warn of.
STRAGGLERS = 0.04  # Once so few are astray, another run of the model is not worth its time.


@np.errstate(all="ignore")
def sample(unknowns: Unknowns, histories: Sequence[History]) -> Posterior:
    search = _Search(unknowns, histories)
    mode, noises, distance = search.likeliest()
    samples = _Samples(search, mode, _noises_of_groups(mode, noises, unknowns.settings.seed))
    for _ in range(MOST_MOVES):
        samples.move()
        if (samples.distances > ASTRAY).mean() <= STRAGGLERS and np.median(samples.distances) <= ARRIVED:
            break

    # One that is astray gives way to a copy of one that has arrived. Their futures still differ.
    is_astray = samples.distances > max(ASTRAY, np.quantile(samples.distances, ALWAYS_KEPT, method="lower"))
    is_astray |= np.isinf(samples.distances)
    if is_astray.all():
        raise NoValueError
    chosen = np.arange(len(is_astray))
    chosen[is_astray] = np.resize(chosen[~is_astray], is_astray.sum())
    predicted = [values[chosen] for values in samples.predicted]
    has_settled = distance <= NEAR_THE_MODE and bool(is_astray.mean() <= MOST_ASTRAY)
    noises = samples.noises[samples.groups[chosen]]
    return posterior_of(samples.points[chosen], noises, predicted, search.likelihoods, has_settled=has_settled)


class _Search:
    """For the likeliest point. `noises` is (series, coordinates) throughout."""

    def __init__(self, unknowns: Unknowns, histories: Sequence[History]) -> None:
        self.unknowns, self.histories = unknowns, histories
        self.likelihoods = [Likelihood(history) for history in histories]
        self.damping = FIRST_DAMPING

    def likeliest(self) -> tuple[Linearised, Array, float]:
        """The model there, the noises, and the squared distance that was still to go."""
        noises = np.zeros((len(self.likelihoods), COORDINATES))
        [here] = self._linearised(self._best_scout(noises)[None])
        has_effect = np.hstack(here.slopes).any(axis=1)
        if here.point[~has_effect].any():  # Or a belief that acts only after as_of would sway the search.
            [here] = self._linearised(here.point[None] * has_effect)
        # Weighed too soon, a great noise would excuse a model that is still far from the data.
        here, distance = self._descended(here, noises)
        for _ in range(MOST_WEIGHINGS):
            noises = here.likeliest_noises(noises)
            reached, distance = self._descended(here, noises)
            if reached is here:
                break
            here = reached
        return here, noises, distance

    def _descended(self, here: Linearised, noises: Array) -> tuple[Linearised, float]:
        """A few steps with the noise held; and the squared distance that is then still to go."""
        for steps_left in range(STEPS_A_WEIGHING, -1, -1):
            residuals, slopes = here.of_all(noises)
            gradient, curvature = here.point + slopes @ residuals, slopes @ slopes.T
            precisions = curvature + (1 + self.damping * DAMPINGS_TRIED)[:, None, None] * np.eye(len(gradient))
            steps = -np.linalg.solve(precisions, gradient[None, :, None])[..., 0]
            distance = float(-gradient @ steps[0])
            if distance < AT_THE_MODE or self.damping > MOST_DAMPING or not steps_left:
                break
            trials = self._linearised(here.point + steps * SHARES_TRIED[:, None])
            costs = [self._costs(each.point, each.predicted, noises) for each in trials]
            best = int(np.argmin(costs))
            if costs[best] < self._costs(here.point, here.predicted, noises):
                here = trials[best]
                self.damping *= DAMPING_AFTER[best]
            else:
                self.damping *= DAMPING_AFTER_FAILURE
        return here, distance

    def _costs(self, points: Array, predicted: Sequence[Array], noises: Array) -> Array:
        """The negative logarithm of the belief in each point after the data, less a constant."""
        misfits = (each.misfit(*of_it) for each, *of_it in zip(self.likelihoods, predicted, noises, strict=True))
        return np.asarray((points**2).sum(axis=-1) / 2 + sum(misfit.total for misfit in misfits))

    def _best_scout(self, noises: Array) -> Array:
        """Scouts try the beliefs, with no drift, and are judged by their fit alone."""
        points = self.unknowns.drawn(SCOUTS)
        points[:, len(self.unknowns.beliefs) :] = 0
        points[0] = 0
        costs = self._costs(np.zeros_like(points), self.unknowns.predicted(points, self.histories), noises)
        if np.isinf(costs).all():
            raise NoValueError
        return np.asarray(points[costs.argmin()])

    def _linearised(self, points: Array) -> list[Linearised]:
        """At each point, by forward differences, all in one batch."""
        count, size = points.shape
        nudged = points[:, None] + NUDGE * np.vstack([np.zeros(size), np.eye(size)])
        values, slopes = [], []
        for predicted in self.unknowns.predicted(nudged.reshape(-1, size), self.histories):
            at_points, beside = np.split(predicted.reshape(count, size + 1, -1), [1], axis=1)
            changes = beside - at_points
            is_real = np.isfinite(changes) & (np.abs(changes) > NO_EFFECT * np.abs(at_points))
            values.append(at_points[:, 0])
            slopes.append(np.where(is_real, changes / NUDGE, 0))
        return [
            Linearised(point, self.likelihoods, [each[index] for each in values], [each[index] for each in slopes])
            for index, point in enumerate(points)
        ]


def _noises_of_groups(mode: Linearised, noises: Array, seed: int) -> Array:
    """(groups, series, coordinates)"""
    drawn = []
    for index, likelihood in enumerate(mode.likelihoods):
        candidates, log_beliefs = mode.weighed_noises(index, noises)
        chosen = resampled(np.nan_to_num(np.exp(log_beliefs - np.nanmax(log_beliefs))), NOISE_GROUPS, 0.5)
        drawn.append(candidates[stream_of(f"noise of {likelihood.history.series}", seed).permutation(chosen)])
    return np.stack(drawn, axis=1)


class _Samples:
    """On their way to their compromises. Arrays have a row for each sample."""

    def __init__(self, search: _Search, mode: Linearised, noises: Array) -> None:
        self.search, self.noises = search, noises
        count, seed = search.unknowns.settings.replicates, search.unknowns.settings.seed
        self.groups = np.arange(count) // 2 % NOISE_GROUPS  # By twos, since shocks come in pairs.
        residuals, slopes = zip(*(mode.of_all(of_group) for of_group in noises), strict=True)
        self.slopes = np.array(slopes)  # (groups, unknowns, observations)
        self.covariances = np.linalg.inv(np.eye(len(mode.point)) + self.slopes @ self.slopes.swapaxes(1, 2))

        self.believed = search.unknowns.drawn(count)
        self.errors = shocks_of("errors of observation", seed, count, self.slopes.shape[2])
        every = np.arange(count)
        self.points = np.tile(mode.point, (count, 1))
        self.predicted = [np.tile(values, (count, 1)) for values in mode.predicted]
        self.steps, _ = self._steps(every, self.points, np.array(residuals)[self.groups])
        self.distances = np.full(count, np.inf)

    def move(self) -> None:
        """Those that have not arrived try their step. If it takes one further off, it tries half of it next."""
        moving = np.flatnonzero(self.distances > ARRIVED)
        trials = self.points[moving] + self.steps[moving]
        predicted = self.search.unknowns.predicted(trials, self.search.histories)
        by_series = zip(
            self.search.likelihoods, predicted, self.noises[self.groups[moving]].swapaxes(0, 1), strict=True
        )
        residuals = np.hstack([each.misfit(values, noise).residuals for each, values, noise in by_series])
        steps, distances = self._steps(moving, trials, residuals)

        is_nearer = distances < self.distances[moving]
        moved = moving[is_nearer]
        self.steps[moving] /= 2
        self.points[moved], self.steps[moved] = trials[is_nearer], steps[is_nearer]
        self.distances[moved] = distances[is_nearer]
        for kept, values in zip(self.predicted, predicted, strict=True):
            kept[moved] = values[is_nearer]

    def _steps(self, samples: Array, points: Array, residuals: Array) -> tuple[Array, Array]:
        """Gauss–Newton steps, and their squared lengths."""
        gradients, steps = points - self.believed[samples], np.empty_like(points)
        for group in range(NOISE_GROUPS):
            rows = self.groups[samples] == group
            gradients[rows] += (residuals[rows] + self.errors[samples[rows]]) @ self.slopes[group].T
            steps[rows] = -gradients[rows] @ self.covariances[group]
        return steps, -(gradients * steps).sum(axis=1)

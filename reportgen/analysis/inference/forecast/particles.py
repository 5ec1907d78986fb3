"""Samples for a model with no drift, whose unknowns are few, but may lie on a curved ridge or in several places.

This is sequential Monte Carlo with tempering (Del Moral, Doucet and Jasra, J. R. Statist. Soc. B 68, 2006), which tends
to the exact answer for any model. Particles start as draws from the beliefs, and the weight of the data is raised from
0 to 1 in stages. At each, the particles that fit better are copied, and all then take Metropolis steps, which spread
the copies out without changing what they stand for.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reportgen.analysis.inference.forecast.history import History
from reportgen.analysis.inference.forecast.likelihood import COORDINATES, Likelihood
from reportgen.analysis.inference.forecast.posterior import NoValueError, Posterior, posterior_of, resampled
from reportgen.analysis.inference.forecast.unknowns import Unknowns, evenly_drawn, stream_of
from reportgen.formula.functions import Array

FEWEST_PARTICLES = 300
KEPT_AT_A_STAGE = 0.5  # The effective share of the particles.
MOST_STAGES = 80
MOST_MOVES, MOST_MOVES_AT_THE_END = 8, 25
MOVED, MOVED_AT_THE_END = 0.7, 0.95  # The share that must have left the place where they were copied.
FEWEST_MOVED = 0.5  # With less at the end, the samples are too few to be trusted.
BISECTIONS = 60
PROBES = np.array([-2.0, 2.0])  # Coordinates, for whether a belief has any effect on the past.
NO_EFFECT = 1e-9
TAIL_FREEDOM = 6  # Of Student's t, so that proposals reach further than the particles do.
LEAST_VARIANCE = 1e-14
SHORTEST_STRIDE = 0.1  # Of the distance between two other particles. The longest is all of it.


@dataclass(frozen=True)
class _Particles:
    coordinates: Array  # (particles, those of the beliefs that have an effect, and then of each series' noise)
    predicted: list[Array]
    misfits: Array  # Negative log-likelihoods.

    def chosen(self, indices: Array) -> _Particles:
        return _Particles(self.coordinates[indices], [each[indices] for each in self.predicted], self.misfits[indices])

    def replaced(self, is_replaced: Array, others: _Particles) -> _Particles:
        rows = is_replaced[:, None]
        predicted = [np.where(rows, new, old) for new, old in zip(others.predicted, self.predicted, strict=True)]
        misfits = np.where(is_replaced, others.misfits, self.misfits)
        return _Particles(np.where(rows, others.coordinates, self.coordinates), predicted, misfits)


@np.errstate(all="ignore")
def sample(unknowns: Unknowns, histories: Sequence[History]) -> Posterior:
    sampler = _Sampler(unknowns, histories)
    particles, weight, moved = sampler.first_particles(), 0.0, 0.0
    for _ in range(MOST_STAGES):
        rise = _next_rise(particles.misfits, 1 - weight)
        weight = 1.0 if rise == 1 - weight else weight + rise
        copies = resampled(_weights(particles.misfits, rise), sampler.count, sampler.random.uniform())
        particles, moved = sampler.spread_out(particles.chosen(copies), weight)
        if weight == 1:
            break

    particles = particles.chosen(sampler.random.permutation(sampler.count)[: unknowns.settings.replicates])
    points = sampler.points_of(particles.coordinates, unknowns.drawn(len(particles.misfits)))
    has_settled = weight == 1 and moved >= FEWEST_MOVED
    noises = sampler.noises_of(particles.coordinates)
    return posterior_of(points, noises, particles.predicted, sampler.likelihoods, has_settled=has_settled)


def _weights(misfits: Array, rise: float) -> Array:
    return np.where(np.isinf(misfits), 0, np.exp(-rise * (misfits - misfits.min())))


def _next_rise(misfits: Array, most: float) -> float:
    """The greatest that keeps enough of the particles. It may be tiny, so it is sought in its logarithm."""

    def keeps_enough(rise: float) -> bool:
        weights = _weights(misfits, rise)
        return bool(weights.sum() ** 2 / (weights**2).sum() >= KEPT_AT_A_STAGE * np.isfinite(misfits).sum())

    if keeps_enough(most):
        return most
    low, high = np.log(np.finfo(float).tiny), np.log(most)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if keeps_enough(np.exp(middle)) else (low, middle)
    return float(np.exp(low))


class _Sampler:
    def __init__(self, unknowns: Unknowns, histories: Sequence[History]) -> None:
        self.unknowns, self.histories = unknowns, histories
        self.likelihoods = [Likelihood(history) for history in histories]
        self.count = max(unknowns.settings.replicates, FEWEST_PARTICLES)
        self.random = stream_of("particles", unknowns.settings.seed)
        self.has_effect = self._beliefs_with_an_effect()
        self.has_unknown_noise = np.array([history.known_size is None for history in histories])

    def _beliefs_with_an_effect(self) -> Array:
        """One that acts only after as_of keeps its draws, and leaves the past as it is in a scenario without it."""
        size = self.unknowns.size
        probes = np.vstack([np.zeros(size), *(probe * np.eye(size) for probe in PROBES)])
        usual, *probed = np.hstack(self.unknowns.predicted(probes, self.histories))
        is_same = [np.allclose(values, usual, rtol=NO_EFFECT, atol=0) for values in probed]
        return np.asarray(~np.array(is_same, bool).reshape(len(PROBES), size).all(axis=0))

    def points_of(self, coordinates: Array, otherwise: Array) -> Array:
        points = otherwise.copy()
        points[:, self.has_effect] = coordinates[:, : self.has_effect.sum()]
        return points

    def noises_of(self, coordinates: Array) -> Array:
        """(particles, series, coordinates)"""
        noises = np.zeros((len(coordinates), len(self.histories), COORDINATES))
        unknown = coordinates[:, self.has_effect.sum() :]
        noises[:, self.has_unknown_noise] = unknown.reshape(len(coordinates), self.has_unknown_noise.sum(), COORDINATES)
        return noises

    def first_particles(self) -> _Particles:
        seed, of_noises = self.unknowns.settings.seed, range(COORDINATES * self.has_unknown_noise.sum())
        noises = [evenly_drawn(f"noise {index}", seed, self.count) for index in of_noises]
        particles = self._tried(np.column_stack([self.unknowns.drawn(self.count)[:, self.has_effect], *noises]))
        if np.isinf(particles.misfits).all():
            raise NoValueError
        return particles

    def _tried(self, coordinates: Array) -> _Particles:
        points = self.points_of(coordinates, np.zeros((len(coordinates), self.unknowns.size)))
        predicted = self.unknowns.predicted(points, self.histories)
        by_series = zip(self.likelihoods, predicted, self.noises_of(coordinates).swapaxes(0, 1), strict=True)
        misfits = np.sum([each.misfit(values, noise).total for each, values, noise in by_series], axis=0)
        return _Particles(coordinates, predicted, misfits)

    def spread_out(self, particles: _Particles, weight: float) -> tuple[_Particles, float]:
        """The particles after Metropolis steps, and the share of them that moved."""
        most_moves, wanted = (MOST_MOVES_AT_THE_END, MOVED_AT_THE_END) if weight == 1 else (MOST_MOVES, MOVED)
        has_moved = np.full(self.count, particles.coordinates.size == 0)

        def cost(of: _Particles) -> Array:
            return np.asarray(weight * of.misfits + (of.coordinates**2).sum(axis=1) / 2)

        for move in range(most_moves):
            if has_moved.mean() >= wanted:
                break
            propose = self._fresh_draws if move % 2 == 0 else self._strides
            coordinates, log_bias = propose(particles.coordinates)
            proposed = self._tried(coordinates)
            is_taken = np.log(self.random.uniform(size=self.count)) < cost(particles) - cost(proposed) - log_bias
            particles, has_moved = particles.replaced(is_taken, proposed), has_moved | is_taken
        return particles, float(has_moved.mean())

    def _fresh_draws(self, coordinates: Array) -> tuple[Array, Array]:
        """From a bell fitted to all the particles; and the logarithm of how much it favours each over the old one."""
        count, size = coordinates.shape
        centred = coordinates - coordinates.mean(axis=0)
        root = np.linalg.cholesky(centred.T @ centred / count + LEAST_VARIANCE * np.eye(size))
        old = np.linalg.solve(root, centred.T).T
        stretches = np.sqrt(TAIL_FREEDOM / self.random.chisquare(TAIL_FREEDOM, (count, 1)))
        new = stretches * self.random.standard_normal((count, size))

        def log_density(standard: Array) -> Array:
            return np.asarray(-(TAIL_FREEDOM + size) / 2 * np.log1p((standard**2).sum(axis=1) / TAIL_FREEDOM))

        return coordinates.mean(axis=0) + new @ root.T, log_density(new) - log_density(old)

    def _strides(self, coordinates: Array) -> tuple[Array, Array]:
        """Along the line between two other particles, which follows a ridge (ter Braak, Stat. Comput. 16, 2006)."""
        count = len(coordinates)
        lines = coordinates[self.random.permutation(count)] - coordinates[self.random.permutation(count)]
        shares = SHORTEST_STRIDE ** self.random.uniform(size=(count, 1))
        return coordinates + shares * lines, np.zeros(count)

"""Samples for a model with no drift, whose unknowns are few, but may lie on a curved ridge or in several places.

This is sequential Monte Carlo with tempering (Del Moral, Doucet and Jasra, J. R. Statist. Soc. B 68, 2006), which tends
to the exact answer for any model. Particles start as draws from the beliefs, and the weight of the data is raised from
0 to 1 in stages. At each, the particles that fit better are copied, and all then take Metropolis steps, which spread
the copies out without changing what they stand for.

That is done twice. First the data are weighed by a usual noise, and then that gives way to each particle's own. In one
go, a great noise that excuses a poor fit would win the early stages, and the good fits would be lost.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reportgen.analysis.core.streams import stream_of
from reportgen.analysis.inference.forecast.history import History
from reportgen.analysis.inference.forecast.likelihood import COORDINATES, Likelihood
from reportgen.analysis.inference.forecast.posterior import NoValueError, Posterior, posterior_of, resampled
from reportgen.analysis.inference.forecast.unknowns import NO_EFFECT, Unknowns, evenly_drawn
from reportgen.formula.functions import Array

FEWEST_PARTICLES = 300
KEPT_AT_A_STAGE = 0.5  # The effective share of the particles.
MOST_STAGES = 80
MOST_MOVES, MOST_MOVES_AT_THE_END = 8, 25
MOVED, MOVED_AT_THE_END = 0.6, 0.95  # The share that must have left the place where they were copied.
FEWEST_MOVED = 0.5  # With less at the end, the samples are too few to be trusted.
BISECTIONS = 60
PROBES = np.array([-2.0, 2.0])  # Coordinates, for whether a belief has any effect on the past.
TAIL_FREEDOM = 6  # Of Student's t, so that proposals reach further than the particles do.
LEAST_VARIANCE = 1e-14
SHORTEST_STRIDE = 0.1  # Of the distance between two other particles. The longest is all of it.


@dataclass(frozen=True)
class _Particles:
    coordinates: (
        Array  # (particles, those of the beliefs that have an effect, and in the second leg those of the noise)
    )
    predicted: list[Array]
    # Negative log-likelihoods, (particles, 3): with no data, under the usual noise, and under the particle's own.
    misfits: Array

    def chosen(self, indices: Array) -> _Particles:
        return _Particles(self.coordinates[indices], [each[indices] for each in self.predicted], self.misfits[indices])

    def replaced(self, is_replaced: Array, others: _Particles) -> _Particles:
        rows = is_replaced[:, None]
        predicted = [np.where(rows, new, old) for new, old in zip(others.predicted, self.predicted, strict=True)]
        misfits = np.where(rows, others.misfits, self.misfits)
        return _Particles(np.where(rows, others.coordinates, self.coordinates), predicted, misfits)

    def change(self, leg: int) -> Array:
        """In the misfit, over a whole leg. It is infinite where the model has no value."""
        return np.asarray(np.nan_to_num(self.misfits[:, leg + 1] - self.misfits[:, leg], nan=np.inf, posinf=np.inf))

    def costs(self, leg: int, weight: float) -> Array:
        """The negative logarithm of the belief in each, so far along a leg."""
        return np.asarray((self.coordinates**2).sum(axis=1) / 2 + self.misfits[:, leg] + weight * self.change(leg))


@np.errstate(all="ignore")
def sample(unknowns: Unknowns, histories: Sequence[History]) -> Posterior:
    sampler = _Sampler(unknowns, histories)
    particles, last_leg = sampler.first_particles(), int(sampler.has_unknown_noise.any())
    leg, weight, moved = 0, 0.0, 0.0
    for _ in range(MOST_STAGES):
        rise = _next_rise(particles.change(leg), 1 - weight)
        weight = 1.0 if rise == 1 - weight else weight + rise
        copies = resampled(_weights(particles.change(leg), rise), sampler.count, sampler.random.uniform())
        is_the_end = (leg, weight) == (last_leg, 1)
        particles, moved = sampler.spread_out(particles.chosen(copies), leg, weight, is_the_end=is_the_end)
        if is_the_end:
            break
        if weight == 1:
            particles, leg, weight = sampler.with_noises_drawn(particles), leg + 1, 0.0

    particles = particles.chosen(sampler.random.permutation(sampler.count)[: unknowns.settings.replicates])
    points = sampler.points_of(particles.coordinates, unknowns.drawn(len(particles.misfits)))
    has_settled = is_the_end and moved >= FEWEST_MOVED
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
        """(particles, series, coordinates). In the first leg, particles have none, and it is the usual one."""
        noises = np.zeros((len(coordinates), len(self.histories), COORDINATES))
        own = coordinates[:, self.has_effect.sum() :]
        if own.size:
            noises[:, self.has_unknown_noise] = own.reshape(len(coordinates), -1, COORDINATES)
        return noises

    def first_particles(self) -> _Particles:
        particles = self._tried(self.unknowns.drawn(self.count)[:, self.has_effect])
        if np.isinf(particles.change(0)).all():
            raise NoValueError
        return particles

    def with_noises_drawn(self, particles: _Particles) -> _Particles:
        seed, of_noises = self.unknowns.settings.seed, range(COORDINATES * self.has_unknown_noise.sum())
        noises = [evenly_drawn(f"noise {index}", seed, self.count) for index in of_noises]
        return self._judged(np.column_stack([particles.coordinates, *noises]), particles.predicted)

    def _tried(self, coordinates: Array) -> _Particles:
        points = self.points_of(coordinates, np.zeros((len(coordinates), self.unknowns.size)))
        return self._judged(coordinates, self.unknowns.predicted(points, self.histories))

    def _judged(self, coordinates: Array, predicted: list[Array]) -> _Particles:
        misfits = np.zeros((len(coordinates), 3))
        noises = self.noises_of(coordinates).swapaxes(0, 1)
        for likelihood, values, noise in zip(self.likelihoods, predicted, noises, strict=True):
            misfits[:, 1] += likelihood.misfit(values, np.zeros(COORDINATES)).total
            misfits[:, 2] += likelihood.misfit(values, noise).total
        return _Particles(coordinates, predicted, misfits)

    def spread_out(
        self, particles: _Particles, leg: int, weight: float, *, is_the_end: bool
    ) -> tuple[_Particles, float]:
        """The particles after Metropolis steps, and the share of them that moved."""
        most_moves, wanted = (MOST_MOVES_AT_THE_END, MOVED_AT_THE_END) if is_the_end else (MOST_MOVES, MOVED)
        has_moved = np.full(self.count, particles.coordinates.size == 0)
        for move in range(most_moves):
            if has_moved.mean() >= wanted:
                break
            propose = self._fresh_draws if move % 2 == 0 else self._strides
            coordinates, log_bias = propose(particles.coordinates)
            proposed = self._tried(coordinates)
            gains = particles.costs(leg, weight) - proposed.costs(leg, weight) - log_bias
            is_taken = np.log(self.random.uniform(size=self.count)) < gains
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

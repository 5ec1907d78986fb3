"""The probabilities of a Markov chain over time, by uniformisation (Jensen, Skand. Aktuarietidskr. 36, 1953).

Let every point jump at the fastest rate of any, the slower ones mostly to themselves. The number of jumps in a step is
then Poisson, and the new probabilities are a sum of non-negative terms, so none is ever negative.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from reportgen.solvers.common import TINY, Array, Failure, SolverError
from reportgen.solvers.stochastic.reactions import TimeDependence
from reportgen.solvers.stochastic.state_space import NOWHERE, Chain
from reportgen.solvers.time_grids import step_count

NEGLIGIBLE = 1e-17  # A probability or weight that cannot change a sum of 1.
LONGEST_SUM = 500.0  # Expected jumps; e^-500 is still a float.
SMOOTH_STEPS = 2000  # Over the span, for rates that vary smoothly.
GAUSS_POINTS = (0.5 - 3**0.5 / 6, 0.5 + 3**0.5 / 6)

DENSE_POINTS = 620  # Up to so many, a dense matrix exponential is quick.
DENSE_JUMPS = 20  # Expected in a step, above which it is also quicker than the sum.
FLUSHED_IN_A_MATRIX, FLUSHED = 1e-100, 1e-30  # Arithmetic near underflow is very slow.

FIRST_MARGIN, LEAST_MARGIN = 32, 8  # Jumps by which the band of points worked on passes those that hold probability.
MARGIN_DECAY = 0.98
LEAK = 1e-13  # More probability than rounding could lose in a step.
STEADY = 1e-10  # The most that could yet change before the end, for the chain to count as settled.

STEP_OVERHEAD = 2000  # What one pass costs in numpy, in points.
FAIR_TRIAL, HOPELESS = 0.03, 3  # After this share of the work allowed, stop if the rest would need so many times more.


def evolve(
    chain: Chain, times: Array, time_dependence: TimeDependence, stops: list[float], most_work: float
) -> Iterator[Array]:
    """The probability of each point at each of `times`. What they lack of 1 has left the chain."""
    evolution = _Evolution(chain, times[-1], most_work)
    yield evolution.probabilities
    is_smooth = time_dependence is TimeDependence.SMOOTH
    longest = (times[-1] - times[0]) / SMOOTH_STEPS if is_smooth else math.inf
    rows, jumps, rates_are_stale = set(times.tolist()), set(stops), True
    for start, end in pairwise(np.union1d(times, stops).tolist()):
        for before, after in pairwise(np.linspace(start, end, step_count(start, end, longest) + 1).tolist()):
            if rates_are_stale or is_smooth:
                early, late = (chain.rates(before + share * (after - before)) for share in GAUSS_POINTS)
                evolution.set_rates((early + late) / 2, will_last=not is_smooth)
            evolution.advance(before, after)
        rates_are_stale = end in jumps
        if end in rows:
            yield evolution.probabilities


def _poisson_weights(mean: float) -> list[float]:
    """The chances of 0, 1, 2 and more jumps, until they are negligible."""
    weights = [math.exp(-mean)]
    while len(weights) < mean + 2 or weights[-1] > NEGLIGIBLE:
        weights.append(weights[-1] * mean / len(weights))
    total = math.fsum(weights)
    return [weight / total for weight in weights]


class _Evolution:
    """`probabilities` and `leaving` are (points,). `sources` and `arriving` are (jumps, points).

    A source of NOWHERE still reads some point when it is used as an index, but its rate of arriving is 0.
    """

    def __init__(self, chain: Chain, end: float, most_work: float) -> None:
        self.size, self.sources, self.end = chain.states.shape[1], chain.sources, end
        self.most_work = self.work_left = most_work
        self.probabilities = np.zeros(self.size)
        self.probabilities[chain.start] = 1.0
        distances = np.where(self.sources == NOWHERE, 0, self.sources - np.arange(self.size))
        self.longest_jump = int(np.abs(distances).max(initial=1))  # In the order of the points.
        self.margin = FIRST_MARGIN * self.longest_jump

    def set_rates(self, rates: Array, *, will_last: bool) -> None:
        """`rates` is (jumps, points)."""
        self.leaving = rates.sum(axis=0)
        self.arriving = np.where(self.sources == NOWHERE, 0, np.take_along_axis(rates, self.sources, axis=1))
        self.may_use_matrix = will_last and self.size <= DENSE_POINTS
        self.propagators: dict[str, Array] = {}  # By the duration of the step, to ten digits.
        self.is_steady = False

    def advance(self, time: float, end: float) -> None:
        if self.may_use_matrix and self.leaving.max() * (end - time) > DENSE_JUMPS:
            key = f"{end - time:.9e}"
            if key not in self.propagators:
                self.propagators[key] = self.propagator(end - time)
            self.probabilities = self.propagators[key] @ self.probabilities
            return
        while time < end and not self.is_steady:
            time = self.step_in_band(time, end)

    def propagator(self, duration: float) -> Array:
        """The matrix exponential, by squaring a short step: quick however fast the rates are."""
        fastest = self.leaving.max()
        squarings = max(0, math.ceil(math.log2(fastest * duration)))
        stay, move = (1 - self.leaving / fastest)[:, None], (self.arriving / fastest)[..., None]
        term, matrix = np.eye(self.size), np.zeros((self.size, self.size))
        for weight in _poisson_weights(fastest * duration / 2**squarings):
            matrix += weight * term
            term = stay * term + (move * term[self.sources]).sum(axis=0)
        for _ in range(squarings):
            matrix[matrix < FLUSHED_IN_A_MATRIX] = 0
            matrix = matrix @ matrix
        return matrix

    def step_in_band(self, time: float, end: float) -> float:
        """Work only on the points near those that hold probability. Gives the time reached.

        If any probability leaks from that band, the band is widened and the time stays as it was.
        """
        held = np.flatnonzero(self.probabilities > NEGLIGIBLE)
        if not len(held):
            return end
        band = slice(max(0, held[0] - self.margin), min(self.size, held[-1] + self.margin + 1))
        point_count = band.stop - band.start
        fastest = max(self.leaving[band].max(), TINY)
        reached = min(end, time + LONGEST_SUM / fastest)
        weights = _poisson_weights(fastest * (reached - time))
        self.spend(len(weights) * ((1 + len(self.sources)) * point_count + STEP_OVERHEAD), time, reached)

        new = np.zeros(self.size)
        new[band] = self.after_jumps(band, fastest, weights)
        if point_count < self.size and self.probabilities.sum() - new.sum() > LEAK:
            self.margin *= 2
            return time
        new[new < FLUSHED] = 0
        change_per_time = np.abs(new - self.probabilities).sum() / max(reached - time, TINY)
        self.is_steady = change_per_time * (self.end - time) < STEADY
        self.probabilities = new
        self.margin = max(LEAST_MARGIN * self.longest_jump, int(self.margin * MARGIN_DECAY))
        return reached

    def after_jumps(self, band: slice, fastest: float, weights: list[float]) -> Array:
        """The probabilities after 0, 1, 2 and more jumps, weighted and summed. The first kind of jump is to stay."""
        point_count = band.stop - band.start
        sources = np.vstack([np.arange(point_count), self.sources[:, band] - band.start])
        shares = np.vstack([fastest - self.leaving[band], self.arriving[:, band]]) / fastest
        shares[(sources < 0) | (sources >= point_count)] = 0
        term, total = self.probabilities[band], np.zeros(point_count)
        for weight in weights:
            if weight > NEGLIGIBLE:
                total += weight * term
            term = np.einsum("js,js->s", shares, term.take(sources, mode="clip"))
        return total

    def spend(self, cost: float, time: float, reached: float) -> None:
        """Rates may yet fall, or the chain settle, so the outlook counts only after a fair trial."""
        self.work_left -= cost
        outlook = cost * (self.end - time) / (reached - time)
        has_had_a_trial = self.work_left < (1 - FAIR_TRIAL) * self.most_work
        if self.work_left < 0 or (has_had_a_trial and outlook > HOPELESS * self.work_left):
            raise SolverError(Failure.TOO_MUCH_WORK, time)

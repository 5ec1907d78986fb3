"""The probabilities of a Markov chain over time, by uniformisation: a sum of non-negative terms, so never negative."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from reportgen.solvers.common import Array, SolverError, Trouble, step_count
from reportgen.solvers.stochastic.reactions import Timing
from reportgen.solvers.stochastic.state_space import Chain

NEGLIGIBLE = 1e-17
LONGEST_SUM = 500.0  # Expected jumps; e^-500 is still a float.
DENSE_STATES = 620
SMOOTH_STEPS = 2000
GAUSS_POINTS = (0.5 - 3**0.5 / 6, 0.5 + 3**0.5 / 6)
STEP_OVERHEAD = 2000  # What one pass costs in numpy, in states.


def _poisson_weights(mean: float) -> list[float]:
    weights = [math.exp(-mean)]
    while len(weights) < mean + 2 or weights[-1] > NEGLIGIBLE:
        weights.append(weights[-1] * mean / len(weights))
    total = math.fsum(weights)
    return [weight / total for weight in weights]


def evolve(chain: Chain, times: Array, timing: Timing, stops: list[float], most_work: float) -> Iterator[Array]:
    """The distribution at each time. What it lacks of 1 has left the chain's states."""
    state = _Evolution(chain, times[-1], most_work)
    yield state.chances
    smooth_step = (times[-1] - times[0]) / SMOOTH_STEPS if timing is Timing.SMOOTH else math.inf
    rows, jumps, fresh = set(times.tolist()), set(stops), True
    for start, end in pairwise(np.union1d(times, stops).tolist()):
        for before, after in pairwise(np.linspace(start, end, step_count(start, end, smooth_step) + 1).tolist()):
            if fresh or timing is Timing.SMOOTH:
                early, late = (chain.rates(before + share * (after - before)) for share in GAUSS_POINTS)
                state.set_rates((early + late) / 2, reusable=timing is not Timing.SMOOTH)
            state.advance(before, after)
        fresh = end in jumps
        if end in rows:
            yield state.chances


class _Evolution:
    def __init__(self, chain: Chain, end: float, most_work: float) -> None:
        self.size, self.end, self.work_left = chain.states.shape[1], end, most_work
        self.sources, self.most_work = chain.sources, most_work
        self.chances = np.zeros(self.size)
        self.chances[chain.start] = 1.0
        self.reach = int(np.abs(np.where(self.sources < 0, 0, self.sources - np.arange(self.size))).max(initial=1))
        self.margin = 32 * self.reach

    def set_rates(self, rates: Array, reusable: bool) -> None:
        self.leaving = rates.sum(axis=0)
        self.arriving = np.where(self.sources < 0, 0, np.take_along_axis(rates, self.sources, axis=1))
        self.dense = reusable and self.size <= DENSE_STATES
        self.propagators: dict[str, Array] = {}
        self.steady = False

    def advance(self, time: float, end: float) -> None:
        if self.dense and self.leaving.max() * (end - time) > 20:
            key = f"{end - time:.9e}"
            if key not in self.propagators:
                self.propagators[key] = self.propagator(end - time)
            self.chances = self.propagators[key] @ self.chances
            return
        while time < end and not self.steady:
            time = self.windowed_step(time, end)

    def propagator(self, width: float) -> Array:
        """The matrix exponential, by squaring a short step: quick however fast the rates are."""
        fastest = self.leaving.max()
        squarings = max(0, math.ceil(math.log2(fastest * width)))
        stay, move = (1 - self.leaving / fastest)[:, None], (self.arriving / fastest)[..., None]
        term, matrix = np.eye(self.size), np.zeros((self.size, self.size))
        for weight in _poisson_weights(fastest * width / 2**squarings):
            matrix += weight * term
            term = stay * term + (move * term[self.sources]).sum(axis=0)
        for _ in range(squarings):
            matrix[matrix < 1e-100] = 0  # Arithmetic near underflow is very slow.
            matrix = matrix @ matrix
        return matrix

    def windowed_step(self, time: float, end: float) -> float:
        """Work only on the states near those that hold probability, and widen the window if any leaks from it."""
        held = np.flatnonzero(self.chances > NEGLIGIBLE)
        if not len(held):
            return end
        low, high = max(0, held[0] - self.margin), min(self.size, held[-1] + self.margin + 1)
        fastest = max(self.leaving[low:high].max(), 1e-300)
        reached = min(end, time + LONGEST_SUM / fastest)
        weights = _poisson_weights(fastest * (reached - time))
        sources = np.vstack([np.arange(high - low), self.sources[:, low:high] - low])
        shares = np.vstack([fastest - self.leaving[low:high], self.arriving[:, low:high]]) / fastest
        shares[(sources < 0) | (sources >= high - low)] = 0
        cost = len(weights) * (sources.size + STEP_OVERHEAD)
        self.work_left -= cost
        # Rates may yet fall, or the chain settle, so the outlook counts only after a fair trial.
        outlook = cost * (self.end - time) / (reached - time)
        if self.work_left < 0 or (self.work_left < 0.97 * self.most_work and outlook > 3 * self.work_left):
            raise SolverError(Trouble.TOO_MUCH_WORK, time)
        term, new = self.chances[low:high], np.zeros(self.size)
        for weight in weights:
            if weight > NEGLIGIBLE:
                new[low:high] += weight * term
            term = np.einsum("js,js->s", shares, term.take(sources, mode="clip"))
        if high - low < self.size and self.chances.sum() - new.sum() > 1e-13:
            self.margin *= 2
            return time
        new[new < 1e-30] = 0
        unchanged = np.abs(new - self.chances).sum() * (self.end - time) < 1e-10 * (reached - time)
        self.chances, self.steady = new, unchanged and reached < self.end
        self.margin = max(8 * self.reach, int(self.margin * 0.98))
        return reached

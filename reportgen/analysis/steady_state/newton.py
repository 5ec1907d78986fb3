"""Steady states by Newton's method, from many starts at once, with conserved totals held."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reportgen.analysis.core.equations import Dynamics
from reportgen.analysis.core.parameters import state_bounds
from reportgen.formula.functions import Array
from reportgen.formula.to_python import Values
from reportgen.solvers.common import ForLanes

ITERATIONS = 60
SINGULAR = 1e-13
CONSERVED = 1e-13
NEARLY_ZERO = 1e-9


@dataclass(frozen=True)
class Landscape:
    """The autonomous equations of some lanes, and the totals that each keeps."""

    dynamics: Dynamics
    values: Values
    anchor: Array  # (states, lanes): a point that has the right totals.
    scale: Array  # (states, lanes): the size of each state.
    conserved: Array  # (lanes, states, states): orthonormal rows, padded with rows of zeros.

    @staticmethod
    @np.errstate(all="ignore")
    def of(dynamics: Dynamics, values: Values, anchor: Array, scale: Array) -> Landscape:
        """A total is conserved if its rate is zero everywhere, which holds however the model is written."""
        size, lanes = anchor.shape
        scale = np.where(scale > 0, scale, np.where(scale.max(axis=0) > 0, scale.max(axis=0), 1.0))
        random, count = np.random.default_rng(0), 4 * size + 24
        spread = 10 ** (random.uniform(-1, 1, (size, count, 1)) * np.linspace(0.1, 8, count)[:, None])
        rates = dynamics.for_lanes(dynamics.rates, values)(np.arange(lanes))
        points = scale[:, None] * spread
        samples = np.concatenate(
            [rates(0.0, points), rates(0.0, points * np.where(spread > 1, spread**-2, 1))], axis=1
        ).T
        samples = np.where(np.isfinite(samples).all(axis=2, keepdims=True), samples, 0)  # (lanes, points, states)
        samples /= np.abs(samples).max(axis=2, keepdims=True) + 1e-300
        weights = np.abs(samples).max(axis=1, keepdims=True)
        weights = np.where(weights > 1e-14, weights, 1)
        _, singular, rows = np.linalg.svd(samples / weights, full_matrices=False)
        null = singular <= CONSERVED * singular[:, :1]
        basis = np.linalg.qr((rows / weights)[:, ::-1].swapaxes(1, 2))[0].swapaxes(1, 2) * null[:, ::-1, None]
        return Landscape(dynamics, values, anchor, scale, np.where(np.abs(basis) > 1e-11, basis, 0))

    def free_directions(self, lane: int) -> Array:
        """Orthonormal columns that span the moves which keep every total."""
        count = int(self.conserved[lane].any(axis=1).sum())
        return np.asarray(np.linalg.svd(self.conserved[lane])[2][count:].T if count else np.eye(len(self.anchor)))

    def jacobians(self, states: Array, lanes: Array) -> Array:
        found = self.dynamics.jacobians(self.values, lanes, 0.0, states)
        return np.asarray(np.where(np.isnan(found), 0, found).clip(-1e150, 1e150))

    def rate_noise(self, states: Array, lanes: Array) -> Array:
        """The size below which an eigenvalue is what rounding leaves of rates that cancel."""
        sizes = np.abs(states) + 1e-3 * self.scale[:, lanes]
        noise = self.dynamics.for_lanes(self.dynamics.rounding, self.values)(lanes)(0.0, sizes) / sizes
        return np.asarray(1e-15 * np.nan_to_num(noise, posinf=0).max(axis=0))

    def imbalance(self, states: Array, lanes: Array) -> tuple[Array, Array]:
        """The equations' residuals, a row a point; and the worst of each row, relative to the size of its terms."""
        rates, noise = np.split(self._rates_and_noise(lanes)(0.0, states).T, 2, axis=1)
        totals, anchor = self.conserved[lanes], self.anchor[:, lanes]
        residuals = np.concatenate([rates, np.einsum("pij,jp->pi", totals, states - anchor)], axis=1)
        sums = 100 * np.einsum("pij,jp->pi", np.abs(totals), np.abs(states) + np.abs(anchor))
        sizes = np.concatenate([np.where(noise < np.inf, noise, 0), sums], axis=1)
        return residuals, np.where(residuals == 0, 0, np.abs(residuals) / sizes).max(axis=1)

    @cached_property
    def _rates_and_noise(self) -> ForLanes:
        return self.dynamics.for_lanes([*self.dynamics.rates, *self.dynamics.rounding], self.values)

    @np.errstate(all="ignore")
    def steady_near(self, starts: Array, lanes: Array, iterations: int = ITERATIONS) -> Array:
        """A steady state for each start, within the allowed ranges, or NaN."""
        lower, upper = state_bounds(self.dynamics.model, self.values, self.anchor.shape[1])
        found, going, states = np.full(starts.shape, np.nan), np.arange(len(lanes)), starts
        moved = np.full(len(lanes), np.inf)
        for _ in range(iterations):
            mine, scale = lanes[going], self.scale[:, lanes[going]]
            residuals, worst = self.imbalance(states, mine)
            done = (worst <= 1e-14) | ((worst <= 1e-10) & (moved <= 1e-11))
            found[:, going[done]] = states[:, done]
            keep = ~done & np.isfinite(residuals).all(axis=1) & (np.abs(states).max(axis=0) < 1e100) & (moved > 1e-15)
            going, states, mine, scale = going[keep], states[:, keep], mine[keep], scale[:, keep]
            if not len(going):
                break
            step = self._step(states, mine, scale, residuals[keep])
            new = np.clip(states + step, lower[:, mine], upper[:, mine])
            # Newton's method only approaches a zero, and a rate such as -k*x balances nowhere else.
            vanishing = (np.abs(new) < NEARLY_ZERO * scale) & (np.abs(new) < 0.7 * np.abs(states))
            vanishing |= np.abs(new) < 1e-14 * np.abs(states)
            snapped = np.where(vanishing | ((states == 0) & (np.abs(new) < 1e-13 * scale)), 0, new)
            if (snapped != new).any():
                better = self.imbalance(snapped, mine)[1] <= np.maximum(1e-3, self.imbalance(new, mine)[1])
                new = np.where(better, snapped, new)
            moved, states = (np.abs(new - states) / (np.abs(states) + 1e-300)).max(axis=0), new
        return found

    def _step(self, states: Array, lanes: Array, scale: Array, residuals: Array) -> Array:
        """Least squares, so that a continuum of steady states is no trouble."""
        sizes = np.where(states == 0, scale, np.abs(states) + 1e-6 * scale).T
        matrices = np.concatenate([self.jacobians(states, lanes), self.conserved[lanes]], axis=1) * sizes[:, None]
        rows = np.abs(matrices).max(axis=2)
        rows = np.where(rows > 0, rows, np.inf)
        step = -np.einsum("pij,pj->pi", np.linalg.pinv(matrices / rows[..., None], SINGULAR), residuals / rows) * sizes
        longest = (np.abs(step) / (100 * (sizes + scale.T))).max(axis=1, keepdims=True)
        return np.asarray((step / np.maximum(longest, 1)).T)

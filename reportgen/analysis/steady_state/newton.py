"""Steady states by Newton's method, from many starts at once, with conserved totals held.

Arrays of points are (states, points). With them goes `lanes`, the lane whose constants each point has.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reportgen.analysis.core.equations import Equations
from reportgen.analysis.core.parameters import state_bounds
from reportgen.analysis.steady_state.conservation import conserved_directions
from reportgen.formula.to_python import Values
from reportgen.solvers.common import TINY, Array, ForLanes

ITERATIONS = 60
BALANCED = 1e-14  # An imbalance that is rounding.
NEARLY_BALANCED, SETTLED = 1e-10, 1e-11  # Such an imbalance will do, once a step moves the point by no more than this.
STUCK = 1e-15  # A relative move that is no move.
DIVERGED = 1e100
STEEPEST = 1e150  # A slope whose square still fits a float.
SINGULAR = 1e-13  # A singular value that is rounding, beside the largest.
LONGEST_STEP = 100  # Sizes of a state.
TOTAL_ROUNDING = 100  # How much less exactly a total is known than its terms, since its weights are themselves found.
RATE_ROUNDING = 1e-15

# As shares of a state's scale.
SMALL_FOR_A_STEP = 1e-6  # The least size by which a step is measured.
SMALL_FOR_A_SLOPE = 1e-3  # The least size at which a slope is judged.
NEARLY_ZERO, STILL_ZERO = 1e-9, 1e-13

SHRINKING, COLLAPSING = 0.7, 1e-14  # Of a state in one step, as it makes for zero.
GOOD_SNAP = 1e-3  # An imbalance that is low enough to try a state at zero.


@dataclass(frozen=True)
class AutonomousSystem:
    """The equations of some lanes with time held still, and the totals that each keeps."""

    equations: Equations
    values: Values
    anchor: Array  # (states, lanes): a point that has the right totals.
    scale: Array  # (states, lanes): the size of each state.
    conserved: Array  # (lanes, states, states): orthonormal rows, padded with rows of zeros.

    @staticmethod
    def of(equations: Equations, values: Values, anchor: Array, sizes: Array) -> AutonomousSystem:
        """A state with no size of its own takes that of the largest."""
        largest = sizes.max(axis=0)
        scale = np.where(sizes > 0, sizes, np.where(largest > 0, largest, 1.0))
        rates = equations.for_lanes(equations.rates, values)(np.arange(anchor.shape[1]))
        return AutonomousSystem(equations, values, anchor, scale, conserved_directions(rates, scale))

    def total_counts(self, lanes: Array | int) -> Array:
        return np.asarray(self.conserved[lanes].any(axis=-1).sum(axis=-1))

    def free_directions(self, lane: int) -> Array:
        """Orthonormal columns that span the moves which keep every total."""
        count = int(self.total_counts(lane))
        if not count:
            return np.eye(len(self.anchor))
        return np.asarray(np.linalg.svd(self.conserved[lane])[2][count:].T)

    def jacobians(self, points: Array, lanes: Array) -> Array:
        """(points, states, states)"""
        found = self.equations.jacobians(self.values, lanes, 0.0, points)
        return np.asarray(np.where(np.isnan(found), 0, found).clip(-STEEPEST, STEEPEST))

    def jacobians_with_totals(self, points: Array, lanes: Array, sizes: Array) -> Array:
        """(points, 2 × states, states): the slopes of the rates and then of the totals, for moves of `sizes`."""
        return np.asarray(
            np.concatenate([self.jacobians(points, lanes), self.conserved[lanes]], axis=1) * sizes[:, None]
        )

    def eigenvalue_noise(self, points: Array, lanes: Array) -> Array:
        """The size below which an eigenvalue is what rounding leaves of rates that cancel."""
        sizes = np.abs(points) + SMALL_FOR_A_SLOPE * self.scale[:, lanes]
        noise = self.equations.for_lanes(self.equations.rounding, self.values)(lanes)(0.0, sizes) / sizes
        return np.asarray(RATE_ROUNDING * np.nan_to_num(noise, posinf=0).max(axis=0))

    def imbalance(self, points: Array, lanes: Array) -> Array:
        """For each point, the worst residual as a share of the terms that make it."""
        return self._residuals(points, lanes)[1]

    def _residuals(self, points: Array, lanes: Array) -> tuple[Array, Array]:
        """(points, 2 × states): the rates, and how far each total is off. Then the imbalance."""
        rates, rate_terms = np.split(self._rates_and_terms(lanes)(0.0, points).T, 2, axis=1)
        weights, anchor = self.conserved[lanes], self.anchor[:, lanes]
        totals = np.einsum("pij,jp->pi", weights, points - anchor)
        total_terms = TOTAL_ROUNDING * np.einsum("pij,jp->pi", np.abs(weights), np.abs(points) + np.abs(anchor))
        residuals = np.concatenate([rates, totals], axis=1)
        terms = np.concatenate([np.where(rate_terms < np.inf, rate_terms, 0), total_terms], axis=1)
        return residuals, np.where(residuals == 0, 0, np.abs(residuals) / terms).max(axis=1)

    @cached_property
    def _rates_and_terms(self) -> ForLanes:
        return self.equations.for_lanes([*self.equations.rates, *self.equations.rounding], self.values)

    @np.errstate(all="ignore")
    def steady_near(self, starts: Array, lanes: Array, iterations: int = ITERATIONS) -> Array:
        """A steady state for each start, within the allowed ranges, or NaN."""
        lower, upper = state_bounds(self.equations.model, self.values, self.anchor.shape[1])
        found = np.full(starts.shape, np.nan)
        going, points, moved = np.arange(len(lanes)), starts, np.full(len(lanes), np.inf)
        for _ in range(iterations):
            residuals, imbalance = self._residuals(points, lanes[going])
            is_done = (imbalance <= BALANCED) | ((imbalance <= NEARLY_BALANCED) & (moved <= SETTLED))
            found[:, going[is_done]] = points[:, is_done]
            has_hope = np.isfinite(residuals).all(axis=1) & (np.abs(points).max(axis=0) < DIVERGED) & (moved > STUCK)
            goes_on = has_hope & ~is_done
            going, points = going[goes_on], points[:, goes_on]
            if not len(going):
                break
            mine = lanes[going]
            new = np.clip(points + self._step(points, mine, residuals[goes_on]), lower[:, mine], upper[:, mine])
            new = self._snapped_to_zero(points, new, mine)
            moved, points = (np.abs(new - points) / (np.abs(points) + TINY)).max(axis=0), new
        return found

    def _step(self, points: Array, lanes: Array, residuals: Array) -> Array:
        """By least squares, so that a continuum of steady states is no trouble. Rows and columns are equilibrated."""
        scale = self.scale[:, lanes]
        sizes = np.where(points == 0, scale, np.abs(points) + SMALL_FOR_A_STEP * scale).T
        matrices = self.jacobians_with_totals(points, lanes, sizes)
        row_sizes = np.abs(matrices).max(axis=2)
        row_sizes = np.where(row_sizes > 0, row_sizes, np.inf)
        inverses = np.linalg.pinv(matrices / row_sizes[..., None], SINGULAR)
        step = -np.einsum("pij,pj->pi", inverses, residuals / row_sizes) * sizes
        excess = (np.abs(step) / (LONGEST_STEP * (sizes + scale.T))).max(axis=1, keepdims=True)
        return np.asarray((step / np.maximum(excess, 1)).T)

    def _snapped_to_zero(self, old: Array, new: Array, lanes: Array) -> Array:
        """Newton's method only approaches a zero, and a rate such as -k*x balances nowhere else."""
        scale, size = self.scale[:, lanes], np.abs(new)
        is_vanishing = (size < NEARLY_ZERO * scale) & (size < SHRINKING * np.abs(old))
        is_vanishing |= size < COLLAPSING * np.abs(old)
        is_vanishing |= (old == 0) & (size < STILL_ZERO * scale)
        snapped = np.where(is_vanishing, 0, new)
        if not (snapped != new).any():
            return new
        is_no_worse = self.imbalance(snapped, lanes) <= np.maximum(GOOD_SNAP, self.imbalance(new, lanes))
        return np.where(is_no_worse, snapped, new)

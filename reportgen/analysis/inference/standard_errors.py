"""What the data say of each direction in the space of parameters, and so the standard errors of a fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.analysis.core.integrate import step_tolerance
from reportgen.analysis.inference.least_squares import NUDGE, Problem
from reportgen.analysis.methods.deterministic import trial_values
from reportgen.model.model import Kind
from reportgen.solvers.common import EPSILON, Array

UNDETERMINED = 1e-7  # A singular value, beside the largest.
FORMULA_NOISE = 100 * EPSILON  # The relative rounding error of a closed form or a fixed step.
MOST_NOISE = 1e-4  # Nudged runs take nearly the same steps, so most of a loose solver's error cancels between them.
UNSEEN_SHARE = 1e-3  # A quantity has no standard error if more of its slope than this lies where the data are blind.


@dataclass(frozen=True)
class Sensitivity:
    """At the best fit. Matrices have a row a parameter."""

    point: Array
    nudges: Array
    effects: Array  # How far a unit of each parameter moves the predictions.
    factors: Array  # Columns L, such that the covariance is σ² L Lᵀ.
    blind: Array  # Orthonormal columns, in units of equal effect: the directions of which the data say nothing.

    def correlations(self) -> Array:
        directions = self.factors / np.linalg.norm(self.factors, axis=1, keepdims=True)
        return np.asarray(directions @ directions.T)

    def is_blind_to(self, slopes: Array) -> bool:
        is_idle = self.effects == 0
        if slopes[is_idle].any():
            return True
        scaled = slopes / np.where(is_idle, 1, self.effects)
        return bool(np.linalg.norm(scaled @ self.blind) > UNSEEN_SHARE * np.linalg.norm(scaled))


def sensitivity_at(problem: Problem, point: Array, predicted: Array) -> Sensitivity:
    """A direction is known only if its singular value exceeds what the predictions' own error could fake.

    That error is bounded from the solver's tolerance, not measured, so no processor's rounding decides.
    """
    nudges = _telling_nudges(problem, point, predicted)
    jacobian = problem.jacobian(point, nudges)
    effects = np.linalg.norm(jacobian, axis=0)
    units = np.where(effects > 0, effects, 1)
    is_adaptive = problem.model.states and problem.model.method.is_adaptive
    accuracy = step_tolerance(problem.batch.settings) if is_adaptive else FORMULA_NOISE
    column_noise = np.minimum(accuracy * np.linalg.norm(predicted) / (nudges * units), MOST_NOISE)

    _, singular, directions = np.linalg.svd(jacobian / units, full_matrices=False)
    is_known = singular > np.maximum(UNDETERMINED * singular[0], np.linalg.norm(directions * column_noise, axis=1))
    factors = directions[is_known] / singular[is_known, None] / units
    return Sensitivity(point, nudges, effects, factors.T, directions[~is_known].T)


def _telling_nudges(problem: Problem, point: Array, predicted: Array) -> Array:
    """Nudges whose effect stands clear of rounding. A share of its own value will not do for a parameter near 0."""
    widest = np.maximum(np.abs(point), problem.sizes)
    effects = np.linalg.norm(problem.jacobian(point, NUDGE * widest), axis=0)
    doubling = np.linalg.norm(predicted) / effects  # The change in each that would double the predictions.
    return np.asarray(NUDGE * np.maximum(np.abs(point), np.where(doubling > 0, np.fmin(widest, doubling), widest)))


def standard_errors(problem: Problem, sensitivity: Sensitivity, residual_sd: float) -> dict[str, float]:
    """Of the parameters, and by their slopes of every constant and result that follows from them."""
    points, widths = problem.either_side(sensitivity.point, sensitivity.nudges)
    shown = problem.model.shown(Kind.CONSTANT, Kind.RESULT)
    values = trial_values(problem.batch_of(points), shown).values
    errors = {}
    for name in shown:
        above, below = np.split(np.broadcast_to(values[name], len(points)), 2)
        slopes = (above - below) / widths
        if sensitivity.is_blind_to(slopes):
            errors[name] = np.nan
        elif slopes.any():
            errors[name] = residual_sd * float(np.linalg.norm(slopes @ sensitivity.factors))
    return errors

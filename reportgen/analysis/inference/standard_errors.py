"""The standard errors of a fit, from the slopes of its predictions and the noise of its observations."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reportgen.analysis.core.integrate import step_tolerance
from reportgen.analysis.core.sensitivity import Sensitivity
from reportgen.analysis.inference.least_squares import NUDGE, Problem
from reportgen.analysis.methods.deterministic import trial_values
from reportgen.model.model import Kind
from reportgen.solvers.common import EPSILON, Array

UNDETERMINED = 1e-7  # A singular value, beside the largest.
FORMULA_NOISE = 100 * EPSILON  # The relative rounding error of a closed form or a fixed step.
MOST_NOISE = 1e-4  # Nudged runs take nearly the same steps, so most of a loose solver's error cancels between them.


def sensitivity_and_noise(problem: Problem, point: Array, predicted: Array, sizes: Array) -> tuple[Sensitivity, Array]:
    """`sizes` of noise are those that the fit was made with. The ones given back allow for what it used up."""
    likelihood = problem.likelihood
    sensitivity = _sensitivity_at(problem, point, predicted, likelihood.weights(predicted, sizes))
    found = likelihood.likeliest_sizes(predicted, sensitivity.leverages)
    if not likelihood.depends_on_sizes:
        return replace(sensitivity, scale=float(found[0] / sizes[0])), found
    if np.isnan(found).any():
        return replace(sensitivity, scale=np.nan), found
    return _sensitivity_at(problem, point, predicted, likelihood.weights(predicted, likelihood.usable(found))), found


def _sensitivity_at(problem: Problem, point: Array, predicted: Array, weights: Array) -> Sensitivity:
    """A direction is known only if its singular value exceeds what the predictions' own error could fake.

    That error is bounded from the solver's tolerance, not measured, so no processor's rounding decides.
    """
    size = float(np.linalg.norm(weights * predicted))
    nudges = _telling_nudges(problem, point, size, weights)
    jacobian = problem.jacobian(point, nudges, lambda trials: weights * trials)
    effects = np.linalg.norm(jacobian, axis=0)
    units = np.where(effects > 0, effects, 1)
    is_adaptive = problem.model.states and problem.model.method.is_adaptive
    accuracy = step_tolerance(problem.batch.settings) if is_adaptive else FORMULA_NOISE
    column_noise = np.minimum(accuracy * size / (nudges * units), MOST_NOISE)

    patterns, singular, directions = np.linalg.svd(jacobian / units, full_matrices=False)
    is_known = singular > np.maximum(UNDETERMINED * singular[0], np.linalg.norm(directions * column_noise, axis=1))
    factors = directions[is_known] / singular[is_known, None] / units
    leverages = (patterns**2).sum(axis=1)
    trials, widths = problem.either_side(point, nudges)
    return Sensitivity(point, trials, widths, effects, factors.T, directions[~is_known].T, leverages)


def _telling_nudges(problem: Problem, point: Array, size: float, weights: Array) -> Array:
    """Nudges whose effect stands clear of rounding. A share of its own value will not do for a parameter near 0."""
    widest = np.maximum(np.abs(point), problem.sizes)
    effects = np.linalg.norm(problem.jacobian(point, NUDGE * widest, lambda trials: weights * trials), axis=0)
    doubling = size / effects  # The change in each that would double the predictions.
    return np.asarray(NUDGE * np.maximum(np.abs(point), np.where(doubling > 0, np.fmin(widest, doubling), widest)))


def standard_errors(problem: Problem, sensitivity: Sensitivity) -> dict[str, float]:
    """Of the parameters, and of every constant and result that follows from them."""
    shown = problem.model.shown(Kind.CONSTANT, Kind.RESULT)
    return sensitivity.standard_errors(shown, trial_values(problem.batch_of(sensitivity.trials), shown).values)

"""The laws by which observations scatter about a model's value.

A *score* is a deviance residual (McCullagh and Nelder, Generalized Linear Models, 1989, section 2.4): nearly a standard
normal, and above 0 where the observation is above the model. Half its square is the observation's negative
log-likelihood, less a `cost_of_a_perfect_fit` that does not depend on the model. So least squares on scores is maximum
likelihood, under every law. All arguments broadcast together.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from reportgen.formula.functions import Array
from reportgen.model.observed import Scatter

LEAST_MEAN = 1e-100  # For a law that needs a mean above 0. A model that is lower is simply very wrong.
NEARLY_POISSON = 1e-4  # A smaller size changes nothing that data could show, and would lose digits.
_HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)


@np.errstate(all="ignore")
def scores(scatter: Scatter, observed: Array, mean: Array, size: Any) -> Array:
    if scatter is Scatter.CONSTANT:
        return np.asarray((observed - mean) / size)
    mean = np.maximum(mean, LEAST_MEAN)
    if scatter is Scatter.RELATIVE:
        return np.asarray(np.log(observed / mean) / size)
    shape, excess = _gamma_shape(size), observed - mean
    own = np.where(observed > 0, observed * np.log(observed / mean), 0)
    deviance = 2 * (own - (observed + shape) * np.log1p(excess / (mean + shape)))
    return np.asarray(np.sign(excess) * np.sqrt(np.maximum(deviance, 0)))


@np.errstate(all="ignore")
def cost_of_a_perfect_fit(scatter: Scatter, observed: Array, size: Any) -> Array:
    """The negative log-likelihood of each observation, were the model to pass through it."""
    if scatter is not Scatter.COUNTS:
        unit = observed if scatter is Scatter.RELATIVE else np.ones_like(observed)
        return np.asarray(np.log(size * unit) + _HALF_LOG_TWO_PI)
    from scipy.special import gammaln, xlogy

    shape = _gamma_shape(size)
    ways = gammaln(observed + shape) - gammaln(shape) - gammaln(observed + 1)
    return np.asarray(shape * np.log1p(observed / shape) - xlogy(observed, observed / (observed + shape)) - ways)


def standard_deviation(scatter: Scatter, mean: Array, size: Any) -> Array:
    """Of an observation. Under `relative` it is to first order in the size."""
    if scatter is Scatter.CONSTANT:
        return np.asarray(size * np.ones_like(mean))
    mean = np.maximum(mean, LEAST_MEAN)
    return np.asarray(size * mean if scatter is Scatter.RELATIVE else np.sqrt(mean + (size * mean) ** 2))


def _gamma_shape(size: Any) -> Array:
    """A negative binomial count is a Poisson one whose mean is drawn from a gamma law of this shape."""
    return np.asarray(np.maximum(size, NEARLY_POISSON) ** -2.0)

"""Step control, shared by the explicit and implicit methods and by the single and batch drivers.

The error allowed in a state is relative to its own size, however small. The only absolute allowance is what rounding
in its rate makes unavoidable. That is how an infection is followed down to 1e-200 and back.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from reportgen.solvers.common import EPSILON, Array

FOLLOWED_TO = 1e-210
LOST = 1e-215  # A state that sinks below this is set to 0. Left alone, it would come back early, with either sign.
ROUNDING = 20 * EPSILON
HEADROOM, MAX_SHRINK, MAX_GROWTH = 0.9, 0.2, 6.0
EXPLICIT_ORDER, IMPLICIT_ORDER = 8, 6  # The power of the step in each method's error estimate.
FIRST_STEP, LONGEST_STEP = 1e-4, 1 / 16  # As shares of the span.
STIFFNESS_CHECK_EVERY = 50
STIFF_STEP = 1.5  # Step × fastest rate. Accuracy alone keeps it near 0.5.
WORTH_SWITCHING = 1000  # Steps to go.


def shortest_step(time: Any, span: float) -> Any:
    return 200 * EPSILON * abs(time) + 1e-30 * span


def step_factor(error: float, order: int) -> float:
    """`error` is 1 at the tolerance, and not finite when a long trial step overshoots into SQRT of a negative."""
    if not error < math.inf:
        return MAX_SHRINK
    return min(MAX_GROWTH, max(MAX_SHRINK, HEADROOM * math.pow(error + 1e-30, -1 / order)))


def step_factors(errors: Array, order: int) -> Array:
    ideal = HEADROOM * (errors + 1e-30) ** (-1 / order)
    return np.asarray(np.fmin(MAX_GROWTH, np.fmax(MAX_SHRINK, ideal)))


def fastest_decay(jacobians: Array) -> Array:
    """For each matrix, the size of its largest eigenvalue among those that decay."""
    eigenvalues = np.linalg.eigvals(np.where(np.isfinite(jacobians), jacobians, 0))
    return np.asarray(np.where(eigenvalues.real < 0, np.abs(eigenvalues), 0).max(axis=-1))


def is_stiff(jacobians: Array, step: Any, left: Any) -> Array:
    """Whether stability, not accuracy, holds the explicit step down, and for long enough to matter."""
    return np.asarray((left > WORTH_SWITCHING * step) & (step * fastest_decay(jacobians) > STIFF_STEP))

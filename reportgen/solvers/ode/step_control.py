"""Step control, for both adaptive methods and for both drivers (Hairer, Nørsett and Wanner, Solving ODEs I, II.4).

The error allowed in a state is relative to its own size, however small. The only absolute allowance, its *slack*, is
what rounding in its rate makes unavoidable. That is how an infection is followed down to 1e-200 and back.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from reportgen.solvers.common import EPSILON, Array

FOLLOWED_TO = 1e-210
LOST = 1e-215  # A state that sinks below this is set to 0. Left alone, it would come back early, with either sign.
ROUNDING = 20 * EPSILON  # Of a rate, as a share of the size of its terms, summed over a step's stages.

HEADROOM = 0.9  # Aim this far under the tolerance, so that few steps fail.
MAX_SHRINK, MAX_GROWTH = 0.2, 6.0
CUT_SHORT = 0.99  # A step under this share of the one wanted was ended by a stop.
EXACT = 1e-30  # Stands for an error of 0, which has no negative power.
EXPLICIT_ORDER, IMPLICIT_ORDER = 8, 6  # The power of the step in each method's error estimate.
FIRST_STEP, LONGEST_STEP = 1e-4, 1 / 16  # As shares of the span.
FIRST_STEP_IN_LANES = 4e-3  # Lanes take few steps, and two that are too short would be a twentieth of them.

STIFFNESS_CHECK_EVERY = 50  # Steps.
STIFF_STEP = 1.5  # Step × fastest rate. Accuracy alone keeps it near 0.5.
LEAVE_IMPLICIT = 3.0  # Step × fastest rate, below which the explicit method is cheaper.
WORTH_SWITCHING = 1000  # Steps to go.


@dataclass(frozen=True)
class Options:
    tolerance: float  # Of one step, relative to each state.
    most_steps: int = 500_000  # In one lane.
    most_switches: int = 20_000  # That the states throw, in one lane.
    dense: bool = True  # Without it, the solution is right only at the start of each piece.


@dataclass(frozen=True)
class Controller:
    """Chooses the next step, on floats or on arrays: `smaller` and `larger` must ignore a NaN on their right."""

    smaller: Callable[[Any, Any], Any]
    larger: Callable[[Any, Any], Any]

    def proposal(self, width: Any, error: Any, *, stiff: bool) -> Any:
        """`error` is 1 at the tolerance, and NaN when a long trial step overshoots into SQRT of a negative."""
        order = IMPLICIT_ORDER if stiff else EXPLICIT_ORDER
        ideal = HEADROOM * (error + EXACT) ** (-1 / order)
        return width * self.smaller(MAX_GROWTH, self.larger(MAX_SHRINK, ideal))

    def next_step(self, width: Any, error: Any, wanted: Any, span: float, *, stiff: bool) -> Any:
        """A good step that a stop has cut short says nothing against the longer one that was `wanted`."""
        was_cut_short = (error <= 1) & (width < CUT_SHORT * wanted)
        step = self.larger(self.proposal(width, error, stiff=stiff), wanted * was_cut_short)
        return self.smaller(step, LONGEST_STEP * span)


ON_FLOATS, ON_ARRAYS = Controller(min, max), Controller(np.fmin, np.fmax)


def shortest_step(time: Any, span: float) -> Any:
    """Below this, a step's stages no longer fall at distinct times."""
    return 200 * EPSILON * abs(time) + 1e-30 * span


def is_lost(new: Any, old: Any) -> Any:
    return (abs(new) < LOST) & (abs(old) >= LOST)


def fastest_decay(jacobians: Array) -> Array:
    """For each matrix, the size of its largest eigenvalue among those that decay."""
    eigenvalues = np.linalg.eigvals(np.where(np.isfinite(jacobians), jacobians, 0))
    return np.asarray(np.where(eigenvalues.real < 0, np.abs(eigenvalues), 0).max(axis=-1))


def is_stiff(jacobians: Array, step: Any, time_left: Any) -> Array:
    """Whether stability, not accuracy, holds the explicit step down, and for long enough to matter."""
    return np.asarray((time_left > WORTH_SWITCHING * step) & (step * fastest_decay(jacobians) > STIFF_STEP))

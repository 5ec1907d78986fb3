"""The exact trajectory of a batch, by the adaptive method. Other methods are measured against it, or start from it."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

from reportgen import limits
from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.equations import equations_of
from reportgen.analysis.core.run_settings import RunSettings
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.model.lags import delays_of
from reportgen.model.methods import AUTO
from reportgen.model.model import Model
from reportgen.solvers.ode import batch as adaptive
from reportgen.solvers.ode.step_control import Options

# Tolerances of one step.
TIGHTEST = 1e-13  # Any tighter, and rounding takes over.
REFERENCE = 1e-10  # Far below any difference that is looked for.
LOOSEST = 1e-6
STEP_SHARE = 1e-4  # Of the tolerance of the whole run: errors add up over steps, and grow with the solution.
LARGE_BATCH, LARGE_BATCH_ALLOWANCE = 100, 20  # A large batch starts with less margin; the same check holds it.
TIGHTER_WITH_DELAYS = 20  # A stock with a fixed stay keeps the errors of its peak, however low it then falls.


def step_tolerance(settings: RunSettings) -> float:
    return min(max(settings.tolerance * STEP_SHARE, TIGHTEST), LOOSEST)


def first_tolerance(batch: Batch) -> float:
    """The loosest with which its answers are found."""
    tolerance = step_tolerance(batch.settings) * (LARGE_BATCH_ALLOWANCE if batch.size >= LARGE_BATCH else 1)
    return max(tolerance / TIGHTER_WITH_DELAYS, TIGHTEST) if delays_of(batch.model) else tolerance


def integrate(batch: Batch, tolerance: float, *, dense: bool = True) -> adaptive.Solution:
    equations, span = equations_of(batch.model), batch.settings.span
    options = Options(tolerance, limits.ADAPTIVE_STEPS, limits.STATE_SWITCHES, dense)
    if delays_of(batch.model):
        from reportgen.analysis.core.delays import integrate_with_delays

        return integrate_with_delays(batch, options)
    stops = equations.stops(batch.values, span, batch.size)
    return adaptive.solve(equations.system(batch.values), span, batch.initial_states(), options, stops)


def exact_trajectory(batch: Batch, tolerance: float = REFERENCE) -> Trajectory:
    """Whatever the batch's own method. A lane that cannot be solved is NaN."""
    if batch.model.method != AUTO:
        batch = replace(batch, model=_under_auto(batch.model))
    if not batch.model.states:
        return Trajectory(batch, None)
    solution = integrate(batch, tolerance)
    return Trajectory(batch, solution.output, history=solution.history)


@lru_cache(maxsize=32)
def _under_auto(model: Model) -> Model:
    """The same object each time, so that its equations are compiled once."""
    return replace(model, method=AUTO)

"""Running the deterministic solvers on a model, and putting their failures into words."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen import limits
from reportgen.analysis.core.equations import dynamics_of
from reportgen.analysis.core.parameters import initial_states
from reportgen.analysis.core.run_settings import Timing
from reportgen.errors import ScenarioError, refusal
from reportgen.formula.functions import Array
from reportgen.formula.to_python import Values
from reportgen.model.model import Model
from reportgen.solvers.common import SolverError, Trouble, time_grid
from reportgen.solvers.ode import batch, fixed_step
from reportgen.solvers.ode.dense_output import Piecewise

TIGHTEST = 1e-13
LARGE_BATCH, LARGE_BATCH_ALLOWANCE = 100, 20  # A large batch starts with less margin; the same check holds it.
LOOSER = 300  # The tolerance of the check, as a multiple of that of the solution.
CAUTION = 20  # The solution is taken to be only this much better than the check.


@dataclass(frozen=True)
class Checked:
    solved: batch.Solved
    error: Array
    doubtful_from: Array


def step_tolerance(timing: Timing) -> float:
    return min(max(timing.tolerance * 1e-4, TIGHTEST), 1e-6)


def adaptive(
    model: Model, timing: Timing, values: Values, lanes: int, tolerance: float, *, continuous: bool = True
) -> batch.Solved:
    dynamics = dynamics_of(model)
    stops = dynamics.stops(values, timing.span, lanes)
    initial = initial_states(model, values, lanes)
    return batch.solve(
        dynamics.system(values), timing.span, initial, tolerance, stops, limits.ADAPTIVE_STEPS, continuous=continuous
    )


def checked(model: Model, timing: Timing, values: Values, lanes: int) -> Checked:
    """Solve at two tolerances. Their difference bounds the error; where that is too great, solve more tightly."""
    tolerance = step_tolerance(timing) * (LARGE_BATCH_ALLOWANCE if lanes >= LARGE_BATCH else 1)
    solved = adaptive(model, timing, values, lanes, tolerance)
    if solved.failures:
        raise solved.failures[0]
    result = _compared(
        solved, adaptive(model, timing, values, lanes, min(tolerance * LOOSER, 1e-3), continuous=False), timing
    )
    if not result.error.max() <= timing.tolerance / 2 and tolerance > TIGHTEST:
        tighter = adaptive(model, timing, values, lanes, TIGHTEST)
        if not tighter.failures:
            return _compared(tighter, solved, timing)
    return result


@np.errstate(all="ignore")
def _compared(solved: batch.Solved, check: batch.Solved, timing: Timing) -> Checked:
    times, lanes = check.solution.starts, check.solution.lanes
    values, firsts = solved.solution(times, lanes), np.flatnonzero(np.append(True, np.diff(lanes)))
    high, low = np.maximum.reduceat(values, firsts, axis=1), np.minimum.reduceat(values, firsts, axis=1)
    largest = np.maximum(high, -low)
    largest = np.where(largest > 1e-13 * largest.max(axis=0), largest, np.inf)  # The rest may be rounding noise.
    # A state that passes through zero has no relative accuracy there.
    floor = np.where((high > 0) & (low < 0), largest, 1e-3 * largest)
    errors = (np.abs(values - check.solution.terms[0]) / np.maximum(np.abs(values), floor[:, lanes])).max(
        axis=0
    ) / CAUTION
    errors = np.nan_to_num(errors, nan=1.0)
    doubtful = np.minimum.reduceat(np.where(errors > 10 * max(timing.tolerance, 1e-9), times, np.inf), firsts)
    return Checked(solved, np.maximum.reduceat(errors, firsts), doubtful)


def stepped(model: Model, timing: Timing, values: Values, lanes: int) -> Piecewise:
    assert timing.dt is not None
    dynamics = dynamics_of(model)
    program, initial = dynamics.program(dynamics.rates), initial_states(model, values, lanes)
    times, rk4 = time_grid(*timing.span, timing.dt), model.method == "rk4"
    if lanes == 1:
        return fixed_step.solve(program.on_floats(values), times, timing.dt, initial[:, 0].tolist(), rk4=rk4)
    return fixed_step.solve(program.on_arrays(values), times, timing.dt, list(initial), rk4=rk4)


def require_finite(solution: Piecewise) -> None:
    broken = ~np.isfinite(solution.terms[0])
    if broken.any():
        piece = int(broken.any(axis=0).argmax())
        last = np.abs(solution.terms[0][:, piece - 1])
        trouble = (
            Trouble.BLOWS_UP
            if last.max() > 1e50 or np.isinf(solution.terms[0][:, piece]).any()
            else Trouble.NOT_A_NUMBER
        )
        raise SolverError(
            trouble, float(solution.starts[piece]), int(broken[:, piece].argmax()), int(solution.lanes[piece])
        )


def which_lane(model: Model, values: Values, lane: int) -> str:
    varied = [
        f"{name} = {value[lane]:.6g}" for name, value in values.items() if value.size > 1 and name in model.listed
    ]
    return f" (with {', '.join(varied[:4])})" if varied else ""


def failure(model: Model, values: Values, error: SolverError) -> ScenarioError:
    when = f"t = {error.time:.6g}{which_lane(model, values, error.lane)}"
    if error.trouble is Trouble.TOO_MANY_SWITCHES:
        cause = f"The formulas switch or turn more often than the limit of {limits.SWITCHES:,} times."
        return refusal(model.setting_cell(), cause, "Shorten the span, or lengthen the cycle.")
    state = model.states[error.index]
    cause, hint = {
        Trouble.BLOWS_UP: (
            f"'{state}' blows up: it grows without bound at {when}.",
            "Check its rate, or end the run sooner.",
        ),
        Trouble.NOT_A_NUMBER: (
            f"The rate of '{state}' has no value at {when}.",
            "Look for a division by zero, or a root or logarithm of a negative.",
        ),
        Trouble.CHATTERS: (
            f"The rate of '{state}' has switched more often than the limit allows by {when}.",
            "Make the switch gradual, or use the method 'rk4'.",
        ),
        Trouble.TOO_MUCH_WORK: (
            f"The limit of {limits.ADAPTIVE_STEPS:,} steps was reached at {when}, where '{state}' changes fastest.",
            "Shorten the span, or check the rates.",
        ),
    }.get(
        error.trouble,
        (f"'{state}' cannot be followed past {when}: its rate becomes infinite.", "Look for a division by zero."),
    )
    if model.method in ("euler", "rk4"):
        return refusal(model.setting_cell("dt", "method"), cause, "Take a smaller dt, or use the method 'auto'.")
    return refusal(model.cell_of(state), cause, hint)

"""The method `auto`: solve at two tolerances, and take their difference as a bound on the error."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.integrate import TIGHTEST, exact_trajectory, integrate, step_tolerance
from reportgen.analysis.core.remarks import LaneRemark, Remark, roughly, warning
from reportgen.analysis.core.solved import Solved
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.analysis.methods import solution_checks
from reportgen.analysis.methods.deterministic import answered, exact_of, in_parts
from reportgen.analysis.results.sliding_mode import flickering_results
from reportgen.formula.functions import Array
from reportgen.model.model import Model
from reportgen.solvers.ode.batch import Solution
from reportgen.solvers.ode.dense_output import DenseOutput
from reportgen.text import Text

LARGE_BATCH, LARGE_BATCH_ALLOWANCE = 100, 20  # A large batch starts with less margin; the same check holds it.
LOOSER, LOOSEST_CHECK = 300, 1e-3  # The tolerance of the check, as a multiple of that of the solution, and at most.
CAUTION = 20  # The solution is taken to be only this much better than the check.
NOISE_STATE = 1e-13  # A state that is never more than this share of the largest may be rounding noise.
SMALL_VALUE = 1e-3  # Of a state's largest value. Below it, error is judged as if the state were this large.
UNTRUSTED, LEAST_UNTRUSTED = 10, 1e-8  # An error so many times the tolerance, and at least so large, is warned of.


@dataclass(frozen=True)
class _Checked:
    solution: Solution
    errors: Array  # (lanes,): the estimated relative error.
    untrusted_from: Array  # (lanes,): the time at which that passes the tolerance by far, or infinity.


def prepare(batch: Batch) -> tuple[Batch, list[Remark]]:
    return batch, []


def trajectory(batch: Batch) -> Trajectory:
    return exact_trajectory(batch, step_tolerance(batch.settings))


def solve(batch: Batch) -> Solved:
    return in_parts(batch, _solve)


def _solve(batch: Batch) -> Solved:
    if not batch.model.states:
        closed_form = Trajectory(batch, None)
        return answered(closed_form, exact_of(closed_form))
    checked = _checked(batch)
    solution = checked.solution
    found = Trajectory(batch, solution.output)
    remarks = [
        *_sensitive(checked),
        *_sliding(batch.model, solution),
        *solution_checks.lost_states(found, solution.output),
    ]
    solved = answered(found, exact_of(found))
    return replace(solved, remarks=[*remarks, *solved.remarks], errors=checked.errors, was_stiff=solution.was_stiff)


def _checked(batch: Batch) -> _Checked:
    """Where the error is too great, the run is solved again as tightly as it can be."""
    wanted, tolerance = batch.settings.tolerance, step_tolerance(batch.settings)
    if batch.size >= LARGE_BATCH:
        tolerance *= LARGE_BATCH_ALLOWANCE
    solution = integrate(batch, tolerance)
    if solution.failures:
        raise solution.failures[0]
    looser = integrate(batch, min(tolerance * LOOSER, LOOSEST_CHECK), dense=False)
    checked = _compared(solution, looser.output, wanted)
    if checked.errors.max() <= wanted / 2 or tolerance <= TIGHTEST:
        return checked
    tighter = integrate(batch, TIGHTEST)
    return checked if tighter.failures else _compared(tighter, solution.output, wanted)


@np.errstate(all="ignore")
def _compared(solution: Solution, looser: DenseOutput, wanted: float) -> _Checked:
    """At the looser solution's own steps."""
    values, firsts = solution.output(looser.starts, looser.lanes), looser.firsts
    highest, lowest = np.maximum.reduceat(values, firsts, axis=1), np.minimum.reduceat(values, firsts, axis=1)
    largest = np.maximum(highest, -lowest)
    largest = np.where(largest > NOISE_STATE * largest.max(axis=0), largest, np.inf)
    # A state that passes through zero has no relative accuracy there.
    least_size = np.where((highest > 0) & (lowest < 0), largest, SMALL_VALUE * largest)
    differences = np.abs(values - looser.states) / np.maximum(np.abs(values), least_size[:, looser.lanes])
    errors = np.nan_to_num(differences.max(axis=0) / CAUTION, nan=1.0)
    untrusted_times = np.where(errors > max(UNTRUSTED * wanted, LEAST_UNTRUSTED), looser.starts, np.inf)
    return _Checked(solution, np.maximum.reduceat(errors, firsts), np.minimum.reduceat(untrusted_times, firsts))


def _sensitive(checked: _Checked) -> Iterator[LaneRemark]:
    for lane in np.flatnonzero(np.isfinite(checked.untrusted_from)).tolist():
        text = Text(
            "From about t = {time} the solution is so sensitive that its digits cannot be trusted, as in a chaotic "
            "system. Shorten the span, or rely only on averages.",
            time=roughly(checked.untrusted_from[lane]),
        )
        yield lane, warning(text)


def _sliding(model: Model, solution: Solution) -> Iterator[LaneRemark]:
    for lane in np.flatnonzero(np.isfinite(solution.slides_from)).tolist():
        text = Text(
            "From t = {time} a rule holds the run on its own threshold, switching on and off without end. The states "
            "follow the average of its two sides; series that read the rule flicker.",
            time=float(solution.slides_from[lane]),
        )
        yield lane, Remark(text)
        for name in flickering_results(model):
            text = Text(
                "{cell}: {name} reads a rule that is switching without end, so its value is arbitrary. Use MEAN.",
                cell=model.cell_of(name).place,
                name=name,
            )
            yield lane, warning(text, name)

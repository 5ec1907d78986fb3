"""What the methods that give one curve have in common."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import cache

from reportgen.analysis.core.batch import Batch, lanes_at_once
from reportgen.analysis.core.integrate import TIGHTEST, exact_trajectory
from reportgen.analysis.core.remarks import LaneRemark
from reportgen.analysis.core.solved import Solved, joined
from reportgen.analysis.core.tables import BatchTable
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.analysis.methods import invariants, solution_checks
from reportgen.analysis.methods.failed_lanes import with_runs_at_fault
from reportgen.analysis.methods.failures import curve_refusal
from reportgen.analysis.methods.registry import quick_trajectory
from reportgen.analysis.results.evaluate import add_results, measures_of
from reportgen.solvers.common import SolverError
from reportgen.solvers.ode.batch import TooLargeError
from reportgen.solvers.ode.dense_output import DenseOutput

PARTS_WHEN_TOO_LARGE = 4


def in_parts(batch: Batch, solve: Callable[[Batch], Solved]) -> Solved:
    """`solve`, on as many lanes at a time as fit in memory."""
    size = lanes_at_once(batch.model, batch.settings)
    if batch.size <= size:
        try:
            return solve(batch)
        except TooLargeError:
            size = max(1, batch.size // PARTS_WHEN_TOO_LARGE)
        except SolverError as error:
            raise with_runs_at_fault(batch, error, curve_refusal) from None
    parts = (batch.part(batch.lanes[start : start + size]) for start in range(0, batch.size, size))
    return joined([in_parts(part, solve) for part in parts])


def exact_of(trajectory: Trajectory) -> Callable[[], Trajectory]:
    """The adaptive method's solution of the same lanes, found only if it is asked for."""
    if trajectory.model.method.is_adaptive:
        return lambda: trajectory
    return cache(lambda: exact_trajectory(trajectory.batch, TIGHTEST))


def answered(trajectory: Trajectory, exact: Callable[[], Trajectory]) -> Solved:
    """Check what must hold of a solution, find its results, and say what a reader should know of it."""
    solution = trajectory.solution
    remarks: list[LaneRemark] = []
    if isinstance(solution, DenseOutput):
        invariants.require_finite(solution)
        invariants.require_initial_values(trajectory)
        remarks += invariants.drifting_totals(trajectory, solution)
    remarks += add_results(measures_of(trajectory), exact)
    if isinstance(solution, DenseOutput):
        remarks += solution_checks.out_of_range(trajectory, solution)
        remarks += solution_checks.infection_too_low(trajectory, solution)
    events = trajectory.event_counts() if trajectory.model.events else None
    return Solved(trajectory.size, trajectory.values, BatchTable(trajectory), remarks, events=events)


def with_results(batch: Batch, wanted: Collection[str]) -> Trajectory:
    """For the trials of a search or fit: just these results, with no checks. A lane that fails is NaN."""
    trajectory = quick_trajectory(batch)
    add_results(measures_of(trajectory), exact_of(trajectory), wanted)
    return trajectory


def trial_values(batch: Batch, wanted: Collection[str]) -> Solved:
    """The values of `with_results`, for a batch of any size."""
    return in_parts(batch, lambda part: Solved(part.size, with_results(part, wanted).values))

"""A batch's refusal that also says which of its runs are at fault, so that the others need not be sought out."""

from __future__ import annotations

from collections.abc import Callable

from reportgen.analysis.core.batch import Batch
from reportgen.errors import Problem, ScenarioError, problems_of
from reportgen.solvers.common import Failure, SolverError

# Other failures, such as a limit on work, may be those of the whole batch.
_OF_ONE_LANE = (
    Failure.BLOWS_UP,
    Failure.NOT_A_NUMBER,
    Failure.NEGATIVE_RATE,
    Failure.RESETS_PILE_UP,
    Failure.RESET_HAS_NO_VALUE,
)


class FailedLanesError(ScenarioError):
    lane_count: int  # Of the batch, which may be only a part of a task's, or the trials of a search.
    by_run: dict[int, Problem]


def with_runs_at_fault(
    batch: Batch, error: SolverError, worded: Callable[[Batch, SolverError], ScenarioError]
) -> FailedLanesError:
    refused = FailedLanesError(*problems_of(worded(batch, error)))
    refused.lane_count, refused.by_run = batch.size, {}
    replicates = batch.settings.replicates
    for each in (error, *error.others):
        run, lane = divmod(each.lane, replicates)
        stalls_alone = each.failure is Failure.STALLS and not batch.model.method.is_random
        if (each.failure in _OF_ONE_LANE or stalls_alone) and run not in refused.by_run:
            alone = batch.part(batch.lanes[run * replicates : (run + 1) * replicates])
            refused.by_run[run] = problems_of(worded(alone, SolverError(each.failure, each.time, each.index, lane)))[0]
    return refused
